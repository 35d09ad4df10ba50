"""Numbers in the agencies' text formats, most of which follow Fortran layouts."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._motion.record import MAX_SAMPLES
from dashpot._read.records.channel import damaged
from dashpot._read.records.units import unit_size

NUMBER = r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,3})?"
FORTRAN_EXPONENT = str.maketrans("dD", "ee")

_NOT_NUMERIC = re.compile(r"[^-+.0-9\seEdD]")
_TOUCHING = re.compile(r"(\.[0-9]*(?:[eE][-+]?[0-9]+)?)(?=[-+][0-9]*\.)")


def part_touching(text: str) -> str:
    """Put a space where a number's sign fills the gap before it: 1.5E+0-2.2E+0."""
    return _TOUCHING.sub(r"\1 ", text)


def check_count(count: float, path: Path) -> None:
    """Refuse more samples than the limit."""
    if count > MAX_SAMPLES:
        raise InputError(
            f"{path}: the record is over the limit of {MAX_SAMPLES:,} samples. "
            "Cut it to the strong motion, or resample it."
        )


def ends_within_number(text: str) -> bool:
    """Whether the text stops partway through the last of a run of like numbers.

    The count is then still right, but 0.179E-03 has become 0.179.
    """
    if text[-1:].isspace():
        return False
    *others, last = re.findall(r"\.[0-9]+(?:[eE][-+]?[0-9]*)?", text[-300:])[-9:] or [""]
    return (
        len(others) == 8
        and text.endswith(last)
        and all("e" in other.lower() and len(other) == len(others[0]) for other in others)
        and len(last) < len(others[0])
        and bool(last.strip(".0"))
    )


@dataclass(frozen=True)
class Document:
    """The text of a file in a recognised format. Positions are offsets into `text`."""

    path: Path
    text: str

    def place(self, position: int) -> str:
        """The file and line, for a message."""
        line = self.text.count("\n", 0, position) + 1
        return f"{self.path}, line {line}"

    def next_line(self, position: int) -> int:
        """The start of the line after the one that holds `position`."""
        return self.text.find("\n", position) + 1 or len(self.text)

    def skip_lines(self, position: int, count: int) -> int:
        """The position `count` lines on, not counting empty ones."""
        while count > 0 and position < len(self.text):
            start, position = position, self.next_line(position)
            count -= not self.text[start:position].isspace()
        return position

    def find(self, pattern: str, start: int = 0, end: int | None = None) -> re.Match[str] | None:
        """The first match in a header, in any letter case."""
        stop = start + 20_000 if end is None else min(end, start + 20_000)
        return re.compile(pattern, re.IGNORECASE | re.MULTILINE).search(self.text, start, stop)

    def need(self, what: str, pattern: str, start: int = 0) -> re.Match[str]:
        """As `find`, for something that the format requires."""
        if match := self.find(pattern, start):
            return match
        raise damaged(self.place(start) if start else self.path, f"the header lacks {what}")

    def entry(self, pattern: str, start: int = 0, end: int | None = None) -> str:
        """The text of the pattern's first group with single spaces, or "" if it is not found."""
        match = self.find(pattern, start, end)
        return " ".join(match[1][:300].split()) if match else ""

    def quantity(self, pattern: str, unit: float, start: int = 0, end: int | None = None) -> float:
        """The number at the {} in `pattern`, times `unit`; or 0 if it is not found."""
        return float(self.entry(pattern.replace("{}", f"({NUMBER})"), start, end) or 0) * unit

    def units(self, name: str) -> tuple[float, ...]:
        """The unit of acceleration that the header names, if it names one."""
        size = unit_size(name)
        if size is None and name.strip():
            raise InputError(
                f'{self.path}: the header gives the unit "{name.strip():.30}", which is not one '
                "of acceleration. Correct the header, or get the file again."
            )
        return () if size is None else (size,)

    def numbers(self, start: int, end: int, width: int | None = None) -> Array:
        """The numbers between two positions, in fields of `width` characters where they touch."""
        block = self.text[start:end].translate(FORTRAN_EXPONENT)
        values = _floats(block)
        if values is None and width:
            values = _floats(_part_fields(block, width))
        if values is None:
            values = _floats(part_touching(block))
        if values is not None:
            return values
        for line in block.split("\n"):
            if _floats(_part_fields(line, width) if width else part_touching(line)) is None:
                break
            start += len(line) + 1
        line = self.text[start : self.next_line(start)].strip()
        raise damaged(self.place(start), f"{line!r:.90} is not a row of numbers")

    def samples(self, start: int, count: float, width: int | None = None, spare: int = 0) -> Array:
        """The `count` values, and at most `spare` more, from `start` up to the next text."""
        check_count(count, self.path)
        stop = _NOT_NUMERIC.search(self.text, start)
        end = max(start, self.text.rfind("\n", 0, stop.start()) + 1) if stop else len(self.text)
        check_count(self.text.count(".", start, end), self.path)
        values = self.numbers(start, end, width)
        # Some writers fill the last row with zeros.
        last_row = len(self.text[max(start, end - 400) : end].rstrip().rpartition("\n")[2].split())
        if not spare and 0 < values.size - count < last_row and not values[int(count) :].any():
            values = values[: int(count)]
        if values.size < count and stop:
            line = self.text[end : self.next_line(end)].strip()
            fault = f"{line!r:.90} breaks the data off at {values.size:,} of {count:,.0f} samples"
            raise damaged(self.place(end), fault)
        if not count <= values.size <= count + spare:
            fault = f"the header gives {count:,.0f} samples, but {values.size:,} follow"
            raise damaged(self.place(start - 1), fault)
        if not stop and ends_within_number(self.text):
            raise damaged(self.place(end), "the last number is incomplete")
        return values


def _part_fields(block: str, width: int) -> str:
    lines = block.split("\n")
    return " ".join([line[i : i + width] for line in lines for i in range(0, len(line), width)])


def _floats(block: str) -> Array | None:
    try:
        values = np.array(block.split(), dtype=np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in block else None
