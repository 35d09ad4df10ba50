"""The lines of a text model as keys and values, with a record of what was read.

A reader takes what it translates. Whatever is left at the end, and is not known to be harmless,
is refused. So nothing that could change stiffness or mass is ever skipped.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dashpot._base.errors import InputError
from dashpot._base.words import listed, named

Name = tuple[str, ...]

_REPLACE = "Remove or replace it in a copy of the model, analyse that copy, and import it."


@dataclass(slots=True)
class Value:
    """The text after a key, and the number of its line."""

    text: str
    line: int
    read: bool = False


@dataclass(slots=True)
class Entry:
    """One line, or all the lines of one object. Keywords and keys are in upper case.

    `keys` arguments hold all the spellings of one key, with spaces between them.
    """

    file: Path
    keyword: str
    name: Name = ()
    line: int = 0
    values: dict[str, Value] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)
    """What follows the name, in a line that has no keys."""
    used: bool = False

    def error(self, reason: str, line: int = 0) -> InputError:
        """An error that names this entry and its line."""
        name = "".join(f' "{part:.60}"' for part in self.name)
        return InputError(f"{self.file}, line {line or self.line}: {self.keyword}{name} {reason}")

    def has(self, keys: str) -> bool:
        """Whether the key is there. This does not count as reading it."""
        return any(key in self.values for key in keys.split())

    def _take(self, keys: str) -> Value | None:
        for key in keys.split():
            if value := self.values.get(key):
                value.read = True
                return value
        return None

    def text(self, keys: str, default: str | None = None) -> str:
        """The value as it is written. Without a default it must be there."""
        if value := self._take(keys):
            return value.text
        if default is None:
            raise self.error(f"has no {keys.split()[0]}. Save the model as text again.")
        return default

    def number(self, keys: str, default: float | None = None) -> float:
        """The value as a number. Without a default it must be there."""
        if value := self._take(keys):
            return self.as_number(value.text, value.line)
        return float(self.text(keys)) if default is None else default

    def size(self, keys: str, default: float | None = None, *, or_zero: bool = False) -> float:
        """A number that must be above zero."""
        if (number := self.number(keys, default)) < 0 or not (number or or_zero):
            raise self.error(f"has {keys.split()[0]} {number:g}, which is too small. Correct it.")
        return number

    def as_number(self, text: str, line: int = 0) -> float:
        """The programs write the decimal mark of the computer, and never group digits."""
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(f'has "{text:.40}" where a number must stand. Correct it.', line)
        return number

    def choice(self, keys: str, known: str, default: str = "") -> str:
        """The value in upper case if it fits the pattern `known`. Any other is left unread."""
        if not (value := self._take(keys)):
            return default
        value.read = bool(re.fullmatch(known, value.text.upper()))
        return value.text.upper() if value.read else default

    def kind(self, keys: str, known: str) -> str:
        """A `choice` that decides which other keys there are, so any other is refused at once."""
        for key in self.values.keys() & keys.split():
            if not re.fullmatch(known, (value := self.values[key]).text.upper()):
                reason = f'has {key} "{value.text:.40}", which Dashpot does not translate.'
                raise self.error(f"{reason} {_REPLACE}", value.line)
        return self.choice(keys, known)

    def yes(self, keys: str, *, default: bool = False) -> bool:
        """Whether the value is Yes."""
        return self.choice(keys, "YES|NO", "YES" if default else "NO") == "YES"

    def skip(self, keys: str = ".*") -> None:
        """Pass over the keys that fit the pattern, since they have no effect here."""
        for key, value in self.values.items():
            value.read |= bool(re.fullmatch(keys, key))


class Entries:
    """All the lines of a file, by keyword and name."""

    def __init__(self, file: Path, lines: Iterable[Entry]) -> None:
        self.file = file
        self.groups: dict[str, dict[Name, list[Entry]]] = {}
        for entry in lines:
            self.groups.setdefault(entry.keyword, {}).setdefault(entry.name, []).append(entry)

    def lines(self, keyword: str, *name: str) -> list[Entry]:
        """The lines of one object, which now count as used."""
        found = self.groups.get(keyword, {}).get(name, [])
        for entry in found:
            entry.used = True
        return found

    def merged(self, keyword: str, *name: str) -> Entry:
        """The lines of one object as one, which is empty if there are none."""
        whole = Entry(self.file, keyword, name)
        for entry in self.lines(keyword, *name):
            whole.line, whole.words = whole.line or entry.line, entry.words
            # The later value holds, as in the programs. But each DOF of a link has its own values.
            if not entry.has("DOF"):
                for key in entry.values.keys() & whole.values.keys():
                    whole.values[key].read = True
            whole.values |= entry.values
        return whole

    def all(self, keyword: str) -> Iterator[Entry]:
        """Each object of a kind, in the order of the file."""
        return (self.merged(keyword, *name) for name in self.groups.get(keyword, {}))

    def needed(self, keyword: str, name: str, user: Entry) -> Entry:
        """The object that `user` refers to."""
        if not (entry := self.merged(keyword, name)).line:
            raise user.error(
                f'needs {keyword} "{name:.60}", which is not in the file. '
                "Save the whole model as text again."
            )
        return entry

    def refuse_the_rest(self, idle: str, harmless: str) -> None:
        """Refuse what was not read, but for two patterns.

        `idle` fits the keywords that have no effect unless they were used. `harmless` fits the
        start of a key that has none, written as "KEYWORD: KEY=VALUE;".
        """
        left: dict[str, list[int]] = {}
        is_harmless = re.compile(harmless).match
        for keyword, objects in self.groups.items():
            is_idle = re.fullmatch(idle, keyword)
            for entry in (entry for lines in objects.values() for entry in lines):
                if not entry.used:
                    if not is_idle:
                        left.setdefault(f"{keyword:.60}", []).append(entry.line)
                    continue
                for key, value in entry.values.items():
                    if not (value.read or is_harmless(f"{keyword}: {key}={value.text.upper()};")):
                        shown = f' "{value.text:.40}"' if value.text[:1].isalpha() else ""
                        left.setdefault(f"{keyword}: {key:.40}{shown}", []).append(value.line)
        if left:
            kinds = sorted(left.items(), key=lambda item: min(item[1]))
            found = [f"{kind} ({named('line', sorted(lines), 3)})" for kind, lines in kinds]
            raise InputError(
                f"{self.file}: Dashpot does not translate {listed(found, 10)}. That could change "
                f"stiffness or mass. {_REPLACE}"
            )
