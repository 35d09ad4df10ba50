"""The keys of one table of the project file, checked by pydantic."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, ValidationError

from dashpot._base import checks
from dashpot._base.errors import InputError

Value: TypeAlias = Any
"""A number, a number with its unit, or lists of them: for `Context.quantities` to read."""

_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys and values",
    "model_type": "a table of keys and values",
}


class Section(BaseModel):
    """Declare a table's keys as fields, and get it checked from `read`.

    `hints` holds the remedy for a key that is missing, or that people put here by mistake.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)
    hints: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def read(cls, raw: Any) -> Self:
        """The checked table, or an InputError about its first fault."""
        known = [field.alias or name for name, field in cls.model_fields.items()]
        try:
            return cls.model_validate(check_keys(raw, known, hints=cls.hints))
        except ValidationError as error:
            fault = error.errors()[0]
        key = str(fault["loc"][0]) if fault["loc"] else "this table"
        if fault["type"] == "missing":
            raise InputError(f"{key} is missing. {cls.hints.get(key, 'Add it.')}")
        if fault["type"] == "value_error":
            raise InputError(str(fault["ctx"]["error"]))
        expected = _EXPECTED.get(fault["type"], fault["msg"].removeprefix("Input should be "))
        raise InputError(f"{key} must be {expected}, not {fault['input']!r:.60}.")

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that the file sets."""
        return [key for key in keys if key in self.model_fields_set]

    def one_of(self, *keys: str) -> str:
        """The one of `keys` that the file sets."""
        given = self.given(*keys)
        if not given:
            raise InputError(f"{keys[0]} is missing. Give one of: {', '.join(keys)}.")
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} cannot both be given. Keep one of them.")
        return given[0]


def check_keys(
    raw: Any,
    known: Iterable[str],
    required: Iterable[str] = (),
    hints: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """`raw` as a table that has only `known` keys, and all the `required` ones."""
    if not isinstance(raw, dict):
        raise InputError(f"must be a table of keys and values, not {raw!r:.60}.")
    options, hints = list(known), hints or {}
    for key in raw:
        if key not in options:
            remedy = hints.get(key) or _nearest(key[:60], options)
            raise InputError(f'unknown key "{key:.60}". {remedy}')
    for key in required:
        if key not in raw:
            raise InputError(f"{key} is missing. {hints.get(key, 'Add it.')}")
    return raw


def _nearest(key: str, known: list[str]) -> str:
    # Spelling distance alone misses a known key with a word more, such as damping_ratio.
    if not difflib.get_close_matches(key.lower(), known):
        key = next((word for word in key.lower().split("_") if word in known), key)
    return checks.suggestion(key, known) if known else "Remove it."


def word(name: str, raw: Any, known: Iterable[str]) -> str:
    """One of the `known` words, in any letter case, and with - or _ or a space between parts."""

    def folded(text: str) -> str:
        return text.strip().lower().replace("_", "-").replace(" ", "-")

    options = {folded(option): option for option in known}
    if isinstance(raw, str) and folded(raw) in options:
        return options[folded(raw)]
    return checks.choice(name, raw[:60] if isinstance(raw, str) else raw, options.values())
