"""Descriptions of parameters that many functions share, written once."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SECTION = re.compile(r"^\$parameters((?:\n.+)*)", re.MULTILINE)


def shared_parameters(descriptions: Mapping[str, str]) -> Callable[[_Function], _Function]:
    """A decorator that turns the docstring's line "$parameters" into its Parameters section.

    A description is the type, and then the text on further lines. Entries right under
    "$parameters" add to the descriptions or replace them. The section follows the signature.
    """

    def decorator(function: _Function) -> _Function:
        def section(match: re.Match[str]) -> str:
            written = re.findall(r"^\S.*(?:\n .*)*", match[1], re.MULTILINE)
            lines = ["Parameters", "----------"]
            for name in inspect.signature(function).parameters:
                entry = next((each for each in written if name in _names(each)), None)
                if entry is None and name in descriptions:
                    entry = f"{name} : {descriptions[name]}".replace("\n", "\n    ")
                if entry is not None and entry not in lines:
                    lines.append(entry)
            return "\n".join(lines)

        function.__doc__ = _SECTION.sub(section, inspect.cleandoc(function.__doc__ or ""))
        return function

    return decorator


def _names(entry: str) -> list[str]:
    """The parameters that an entry such as "x, **options : float" describes."""
    return re.findall(r"\w+", entry.splitlines()[0].partition(":")[0])
