"""Reading the values of a project file by their schema, with what is known of the project."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.errors import DashpotError, InputError
from dashpot._base.units import PLAIN, SI, Dimension, Units
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.schema import SIZE, Key, Schema
from dashpot._read import quantities

_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    list: "a list in square brackets",
}
_T = TypeVar("_T")
Stamp: TypeAlias = tuple[int, int] | None


def stamp(path: Path) -> Stamp:
    """A file's size and time of change, or None if there is no such file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


@dataclass
class Context:
    """The project as far as it has been read. [design] and [study] come last, and see all of it."""

    path: Path
    units: Units = SI
    text: str = ""
    line_ending: str = "\n"
    building: Structure = field(init=False)
    records: tuple[Shaking, ...] = ()
    spectrum: TargetSpectrum | None = None
    # The step, the angles and the eccentricity.
    analysis: dict[str, Any] = field(default_factory=dict)
    # Whether each of the building's dampers is to be bought. None if the file does not say.
    new: tuple[bool, ...] | None = None
    design: Any = None
    study: Any = None
    # The dimension of the size of the damper in [design].
    size: Dimension = PLAIN
    inputs: dict[Path, Stamp] = field(default_factory=dict)
    # About the project file itself. They do not name it, since a report must not show its folder.
    cautions: list[Caution] = field(default_factory=list)
    place: str = ""

    @cached_property
    def folders(self) -> tuple[Path, ...]:
        """Where the project may have stored analyses, once it is read. Its own is the first."""
        return tuple(dict.fromkeys(file.parent.resolve() for file in self.inputs))

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Start errors with the file and `place`, such as "[design.lqr]".

        Of nested places, the innermost is named.
        """
        outer, self.place = self.place, place
        try:
            yield
        except DashpotError as error:
            if error.file is None:
                error.file, error.place = self.path, place
            raise
        finally:
            self.place = outer

    def each(self, heading: str, tables: Sequence[Any], read: Callable[[Any], _T]) -> list[_T]:
        """Read each table of a kind that may repeat, at its place."""
        found = []
        for number, table in enumerate(tables, 1):
            with self.at(f"{heading} no. {number}:" if len(tables) > 1 else heading):
                found.append(read(table))
        return found

    def under(self, name: str) -> str:
        """The place of a key of the table that is being read."""
        return f"{self.place.removesuffix(':')} {name}:"

    def note_caution(self, code: str, message: str) -> None:
        """Note a doubt about the table that is being read."""
        self.cautions.append(Caution(code, f"{self.place} {message}"))

    def read(self, schema: Schema, raw: Any) -> dict[str, Any]:
        """The values that a table gives, in SI. Tables within it stay as they are."""
        check_table(raw)
        for name in raw:
            if name not in schema.keys:
                remedy = schema.misplaced.get(name) or nearest_key(name, schema.keys)
                raise InputError(f'unknown key "{name:.60}". {remedy}')
        for name, key in schema.keys.items():
            if key.missing and name not in raw:
                raise InputError(f"{name} is missing. {key.missing}")
        return {name: self.value(name, value, schema.keys[name]) for name, value in raw.items()}

    def value(self, name: str, raw: Any, key: Key) -> Any:
        """One value, in SI. A file that can have options gives a table, with its full `path`."""
        is_text, only_path = isinstance(raw, str), not (key.dimension or key.kind)
        if key.is_path and key.table and (is_text or only_path or isinstance(raw, dict)):
            with self.at(self.under(name)):
                file = self.read(key.table, raw if isinstance(raw, dict) else {"path": raw})
            return file | {"path": self.add_input(self.path.parent / file["path"])}
        if key.is_path and (is_text or only_path):
            return typed_path(name, raw)
        if key.words and (not key.dimension or (is_text and not any(map(str.isdigit, raw)))):
            return word(name, raw, key.words, key.hint)
        if key.dimension:
            dimension = self.size if key.dimension is SIZE else key.dimension
            read = self.quantity if key.single else self.quantities
            return read(name, raw, dimension, **key.bounds)
        if key.kind and type(raw) is not key.kind:
            fault = f"{name} must be {_KINDS[key.kind]}, not {raw!r:.60}. {key.hint}"
            raise InputError(fault.rstrip())
        if key.heading and not (isinstance(raw, list) and all(isinstance(t, dict) for t in raw)):
            raise InputError(f"{name} must be tables. Head each {key.heading}, in double brackets.")
        return raw

    def quantities(self, name: str, raw: Any, dimension: Dimension = PLAIN, **bounds: Any) -> Array:
        """A value or lists of them, in SI. `bounds` are those of `checks.numbers`."""
        return quantities.quantities(name, raw, dimension, self.units, **bounds)

    def quantity(self, name: str, raw: Any, dimension: Dimension = PLAIN, **bounds: Any) -> float:
        """One value in SI, read as by `quantities`."""
        return quantities.quantity(name, raw, dimension, self.units, **bounds)

    def add_input(self, path: Path) -> Path:
        """Note a file that the project reads, and return it."""
        self.inputs.setdefault(path.absolute(), stamp(path))
        return path


def check_table(raw: Any) -> None:
    if isinstance(raw, list) and raw and isinstance(raw[0], dict):
        raise InputError("must be a table, and not several. Head it in single brackets.")
    if not isinstance(raw, dict):
        raise InputError(f"must be a table of keys and values, not {raw!r:.60}.")


def nearest_key(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown key."""
    name, options = name[:60], list(known)
    # Spelling distance alone misses a known key with a word more, such as damping_ratio.
    if not difflib.get_close_matches(name.lower(), options):
        name = next((part for part in name.lower().split("_") if part in options), name)
    return checks.suggestion(name, options) if options else "Remove it."


def one_of(given: Mapping[str, Any], *names: str) -> str:
    """The one of these keys that a table gives."""
    found = [name for name in names if name in given]
    if not found:
        raise InputError(f"{names[0]} is missing. Give one of: {', '.join(names)}.")
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} cannot both be given. Keep one of them.")
    return found[0]


def selected(given: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Those of these keys that a table gives, with their values."""
    return {name: given[name] for name in names if name in given}


def refuse(given: Mapping[str, Any], names: Iterable[str], reason: str) -> None:
    """Raise if the table gives one of these keys. The message is the key, and then `reason`."""
    if found := selected(given, *names):
        raise InputError(f"{next(iter(found))} {reason}")


def word(name: str, raw: Any, known: Iterable[str], hint: str = "") -> str:
    """One of the `known` words, in any letter case, and with - or _ or a space between parts."""

    def folded(text: str) -> str:
        return "-".join(text.lower().replace("_", " ").split())

    options = {folded(option): option for option in known}
    if isinstance(raw, str) and folded(raw) in options:
        return options[folded(raw)]
    remedy = hint or checks.suggestion(str(raw)[:60], options.values())
    raise InputError(f"{name} cannot be {raw!r:.60}. {remedy}")


def typed_path(name: str, raw: Any) -> Path:
    """A path as typed on any system: a backslash separates folders, and ~ is the home folder."""
    if not isinstance(raw, str) or not raw.strip() or len(raw) > 4096:
        raise InputError(f"{name} must be a file name in quotes, not {raw!r:.60}.")
    if re.search(r"[\x00-\x1f]", raw):
        raise InputError(
            f"{name} holds a control character, {raw!r:.80}: between double quotes, a backslash "
            "starts an escape. Write the path with / or in 'single quotes'."
        )
    path = Path(raw.replace("\\", "/"))
    try:
        return path.expanduser() if path.parts[:1] == ("~",) else path
    except RuntimeError:
        raise InputError(f"{name}: the home folder is not known. Write it out.") from None
