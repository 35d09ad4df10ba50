"""Finding the block of numbers in free text or a sheet, and the step of its column of times."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.errors import InputError
from dashpot._read.grid import COMMENT, Cell, DelimitedText, Sheet, is_number
from dashpot._read.records.channel import (
    NotARecordError,
    check_sample_count,
    damaged,
    ends_within_number,
    uneven,
)

MAX_HEADER_LINES = 2000
NO_NUMBERS = "no rows of numbers"

_MISSING = re.compile(r"(?i)[-+]?(nan|inf\w*|null|none|n/?a|#\S+|\*+|-+|\?+)")
_TIME_STAMP = re.compile("[0-9][-:/][0-9]")
_FIGURES = re.compile(r"[-+\s,;.0-9eE]*[0-9]\s*")
_SEPARATORS = ' \t,;"'
# So many rows in a run are data; fewer, with text below them, may be part of a header.
_RUN = 40
# So many rows with the same number of decimals are no coincidence.
_LIKE_ROWS = 200
# Shares of the steps in a column of times. Rounded times repeat, and a few may be wrong.
_MOST_FALLING, _LEAST_RISING = 0.02, 0.3
# Shares of the time step: how much even steps may differ, and how far rounding may move a time.
# A lost row moves the times by half a step or more.
STEP_TOLERANCE, _MOST_ROUNDING = 0.01, 0.3


class HeaderLine(NamedTuple):
    """A line above the numbers, and its cells. It has none where only spaces part the numbers."""

    text: str
    cells: Sequence[str] = ()


@dataclass(frozen=True)
class NumberBlock:
    """A block of numbers, with NaN in its empty cells."""

    values: Array
    place: Callable[[int], str]
    """The file and line of a row, for a message."""
    offsets: tuple[int, ...]
    """Where each column lies among a line's cells, some of which may be empty throughout."""
    origin: int = 0
    """The offset of column 1, the first that holds anything."""
    header: tuple[HeaderLine, ...] = ()
    remarks: tuple[str, ...] = ()
    """Other text about the numbers: the lines below them, and the name of their sheet."""
    separator: str = " "
    interruption: str | None = None
    """The first comment among the rows, which may be the title of another record."""
    cautions: tuple[Caution, ...] = ()


def text_block(text: str, path: Path) -> NumberBlock:
    """The numbers in a text file."""
    check_sample_count(text.count("\n") - text.count("\n\n") - MAX_HEADER_LINES, path)
    grid = DelimitedText(text, path)
    block = _BlockFinder(grid, str(path)).block()
    if ends_within_number(text):
        raise damaged(f"{path}, line {len(grid)}", "the last number is incomplete")
    # Where all the numbers have as many decimals, a shorter one without a line end has been cut.
    *others, last = [len(line.rpartition(".")[2]) for line in grid.lines[-_LIKE_ROWS:]]
    are_alike = len(grid) > _LIKE_ROWS and len(set(others)) == 1
    if are_alike and 0 < last < others[0] and not text.endswith("\n"):
        cut = "the last number is shorter than the others. Check that the file is not cut short."
        return replace(block, cautions=(*block.cautions, Caution("cut-short", cut)))
    return block


def sheet_block(sheet: Sheet, path: Path) -> NumberBlock:
    """The numbers in a sheet."""
    block = _BlockFinder(sheet, f'{path}, sheet "{sheet.name}"').block()
    return replace(block, remarks=(*block.remarks, sheet.name))


class _RowShape(NamedTuple):
    """A row as any time stamps, then so many numbers, and then perhaps text."""

    has_stamps: bool
    numbers: int
    has_text: bool


def _shape(cells: list[str]) -> _RowShape:
    kinds = "".join("n" if is_number(c) else "s" if _TIME_STAMP.search(c) else "t" for c in cells)
    rest = kinds.lstrip("s")
    text = rest.lstrip("n")
    return _RowShape(rest != kinds, len(rest) - len(text), bool(text))


class _BlockFinder:
    """Tells the rows of data from the text around them. Only the two ends are looked at."""

    def __init__(self, grid: DelimitedText | Sheet, source: str) -> None:
        self.grid, self.source = grid, source
        self.separator = grid.separator if isinstance(grid, DelimitedText) else "\t"
        self.row = "line" if isinstance(grid, DelimitedText) else "row"
        later = range(len(grid) // 2, len(grid), len(grid) // _RUN + 1)
        shapes = Counter(_shape(cells) for index in later if (cells := self._cells(index)))
        usual = [s for s, count in shapes.items() if s.numbers and 2 * count > shapes.total()]
        # In a short file, most of these rows may be a header.
        self.usual = usual[0] if usual and len(grid) >= _RUN else _RowShape(False, 0, False)

    def block(self) -> NumberBlock:
        first, end = self._extent()
        self._check_size(first, end)
        grid, origin = self.grid, None
        values = grid.plain_numbers(first, end) if isinstance(grid, DelimitedText) else None
        if values is None:
            values, origin = self._cell_by_cell(first, end)
        used = np.flatnonzero(~np.isnan(values).all(axis=0))
        # These are searched only if some of them gave no row.
        lines = list(map(grid.line, range(first, end))) if len(values) < end - first else []
        return NumberBlock(
            values[:, used],
            lambda row: self._place(self._index(first, row)),
            offsets=tuple(used.tolist()),
            origin=int(used[0]) if origin is None else origin,
            header=tuple(
                HeaderLine(line, grid.cells(index) if self.separator != " " else ())
                for index in range(first)
                if (line := self._text(index))
            ),
            remarks=tuple(filter(None, map(self._text, range(end, len(grid))[:_RUN]))),
            separator=self.separator,
            interruption=next(map(str.strip, filter(COMMENT.match, lines)), None),
            cautions=(*self._strays(first), *self._gap(lines if used.size == 1 else [], first)),
        )

    def _text(self, index: int) -> str:
        """The start of a line, or nothing if it holds only separators."""
        line = self.grid.line(index)[:1000]
        return line if line.strip(_SEPARATORS) else ""

    def _cells(self, index: int) -> list[str]:
        """The cells of a line that hold anything. A comment has none."""
        is_comment = COMMENT.match(self.grid.line(index))
        return [] if is_comment else list(filter(None, self.grid.cells(index)))

    def _place(self, index: int) -> str:
        return f"{self.source}, {self.row} {index + 1}"

    def _index(self, first: int, row: int) -> int:
        """The line of a row of the block, which leaves out empty lines and comments."""
        return next(islice(filter(self._cells, range(first, len(self.grid))), row, None))

    def _extent(self) -> tuple[int, int]:
        """The first line of the data, and the one after the last."""
        count = len(self.grid)
        runs: list[list[int]] = [[]]
        for index in filter(self._cells, range(min(count, MAX_HEADER_LINES + _RUN))):
            if self._is_data(index, follows_data=bool(runs[-1])):
                runs[-1].append(index)
                if len(runs[-1]) >= _RUN:
                    break
            elif self._is_bad_row(index) and (runs[-1] or self._opens_data(index)):
                raise self._bad_row(index)
            else:
                runs.append([])
        longest = max(reversed(runs), key=len)
        if not longest or longest[0] > MAX_HEADER_LINES:
            where = "here"
            if count > MAX_HEADER_LINES:
                where = f"within the limit of {MAX_HEADER_LINES:,} lines of header"
            raise NotARecordError(
                f"{self.source}: there are no rows of numbers {where}, and the format is not a "
                "known one. Give a record file, or save time and acceleration as two columns.",
                NO_NUMBERS,
            )
        for index in filter(self._cells, range(count - 1, longest[-1], -1)):
            if self._is_data(index, follows_data=False):
                return longest[0], index + 1
            if self._is_bad_row(index) or count - index > MAX_HEADER_LINES:
                raise self._bad_row(index)
        return longest[0], longest[-1] + 1

    def _is_data(self, index: int, *, follows_data: bool) -> bool:
        """Whether a line is numbers, perhaps with a time stamp before and a remark after them."""
        cells = self._cells(index)
        shape = _shape(cells)
        if not shape.numbers or (shape.has_stamps and not self.usual.has_stamps):
            return False
        if not shape.has_text or (self.usual.has_text and shape.numbers >= self.usual.numbers):
            return True
        if shape.numbers < 2:  # "0.02 s" is more likely a header than a sample with a remark
            return False
        if follows_data or shape.has_stamps or isinstance(self.grid, Sheet):
            return True
        # A title may open with numbers too, but a count or a year is whole, and large.
        is_counted = any(re.fullmatch("[2-9][0-9]|[0-9]{3,}", cell) for cell in cells[:2])
        return not is_counted and bool(re.search("^0$|[.,]", cells[0]))

    def _is_bad_row(self, index: int) -> bool:
        """Whether a line that is not all numbers is a bad row of data, rather than words."""
        line, cells = self._text(index), self._cells(index)
        if all(_MISSING.fullmatch(cell) or is_number(cell.rstrip(",")) for cell in cells):
            return any(re.search(r"[0-9A-Za-z]", cell) for cell in cells)
        # Titles such as "1940 El Centro", "0.02 sec" and "12.5.1999" start with a number too.
        if re.search(r"(?i)\b(dt|s|sec|hz)\b", line) or len(re.findall(r"[^\W\d_]{2,}", line)) > 1:
            return False
        return bool(re.match(r'[\s"(]*(0\b|[-+]?[0-9]*[.,][0-9]+(?![0-9]*[./][0-9]))', line))

    def _opens_data(self, index: int) -> bool:
        """Whether the rows below are like this one, so that it is the first and no title."""
        width = len(self._cells(index))
        below = range(len(self.grid))[index + 1 : index + 4]
        return any(_shape(self._cells(row)).numbers == width for row in below)

    def _bad_row(self, index: int) -> InputError:
        return InputError(
            f"{self._place(index)}: {self._text(index).strip()!r:.70} is not a row of numbers. "
            "Correct it, and keep one record to a file."
        )

    def _check_size(self, first: int, end: int) -> None:
        """Refuse too many samples before the lines are split, going by the opening ones."""
        if isinstance(self.grid, DelimitedText):
            lines = self.grid.lines[first:end]
            rows = list(filter(None, map(self._cells, range(first, end)[:_RUN])))
            starts = [row[0] for row in rows[1:]]
            has_times = len(set(starts)) == len(starts) > 1 and not any(
                "-" in s[:1] for s in starts
            )
            samples = (len(lines) - lines.count("")) * max(_shape(rows[-1]).numbers - has_times, 1)
            longest = max(line.count(".") for line in lines[:_RUN])
            check_sample_count(max(samples, longest), self.grid.path)

    def _cell_by_cell(self, first: int, end: int) -> tuple[Array, int]:
        """The numbers without time stamps and remarks, and the first column that holds anything."""
        rows = self.grid.typed_rows(first, end)
        filled = {n for row in rows for n, cell in enumerate(row) if isinstance(cell, float)}
        start, stop = min(filled, default=0), max(filled, default=0) + 1
        check_sample_count(len(rows) * stop / 4, Path(self.source))
        origin, numbers = start, list[list[Cell]]()
        for index, row in enumerate(rows, first):
            if str in map(type, row):
                texts = {n: cell for n, cell in enumerate(row) if isinstance(cell, str)}
                may_remark = stop - start > 1 or self.usual.has_text
                if float not in map(type, row) or not all(
                    _TIME_STAMP.search(text)
                    if n < start
                    else n >= stop and may_remark and not _MISSING.fullmatch(text)
                    for n, text in texts.items()
                ):
                    raise self._bad_row(index)
                origin = min(origin, *texts)
            if float in map(type, row):
                numbers.append(
                    [*[None] * start, *row[start:stop], *[None] * (stop - len(row))][:stop]
                )
        return np.array(numbers, dtype=np.float64), origin

    def _strays(self, first: int) -> tuple[Caution, ...]:
        """Rows of numbers within the header may be data above a damaged row."""
        count = sum(
            self._is_data(index, follows_data=False) or bool(_FIGURES.fullmatch(self._text(index)))
            for index in range(first)
        )
        message = f"{count} row(s) of numbers above the last heading were left out."
        return (Caution("unused-rows", message),) if count else ()

    def _gap(self, lines: list[str], first: int) -> tuple[Caution, ...]:
        """An empty row in a lone column may be a missing sample, unless one follows every row."""
        empty = [index for index, line in enumerate(lines, first) if not line.strip(_SEPARATORS)]
        if not 0 < len(empty) < len(lines) // 2:
            return ()
        message = (
            f"empty rows were skipped, first at {self.row} {empty[0] + 1}. If samples are "
            "missing there, fill them in: the later ones now come too early."
        )
        return (Caution("empty-rows", message),)


def rises(values: Array) -> bool:
    """Whether a column counts upwards as times do, apart from a few faults."""
    steps = np.diff(values[~np.isnan(values)])
    if not steps.size:
        return False
    return bool(np.mean(steps < 0) <= _MOST_FALLING and np.mean(steps > 0) > _LEAST_RISING)


def clock_of(column: int, clocks: Sequence[int], width: int) -> int | None:
    """The time column of a column of values: the one before it, or after it if times come last."""
    before, after = [c for c in clocks if c < column], [c for c in clocks if c > column]
    if after and (not before or (width - 1 in clocks and 0 not in clocks)):
        return after[0]
    return before[-1] if before else None


def time_step(times: Array, place: Callable[[int], str]) -> float:
    """The one step of these times, which may have been rounded when they were written."""
    count = times.size - 1
    steps = np.diff(times)
    dt = float(times[-1] - times[0]) / count
    wander = float(np.abs(times - times[0] - dt * np.arange(times.size)).max())
    rounded = wander <= min(_last_digit(times[-200:]), _MOST_ROUNDING * dt) and count > 10
    if dt <= 0 or not (rounded or np.abs(steps - dt).max() <= STEP_TOLERANCE * dt):
        usual = float(np.median(steps))
        faults = np.abs(steps - usual)
        row = int(np.argmax(faults >= 0.5 * faults.max()))
        detail = f"time goes from {times[row]:g} to {times[row + 1]:g}; the usual step is {usual:g}"
        raise uneven(place(row + 1), detail)
    # The roundest step or rate that fits as well as the measured one is the one that was meant.
    slack = max(2 * wander / count, 1e-12 * dt)
    for digits in range(1, 13):
        rounds = (float(f"{dt:.{digits}g}"), 1 / float(f"{1 / dt:.{digits}g}"))
        if fitting := [step for step in rounds if abs(step - dt) <= slack]:
            return min(fitting, key=lambda step: np.ptp(times - step * np.arange(times.size)))
    return dt


def same_step(first: float, second: float) -> bool:
    """Whether two statements of a step agree, as 0.00781 and 1/128 do."""
    return abs(first - second) <= 1e-3 * max(first, second)


def _last_digit(times: Array) -> float:
    for decimals in range(9):
        if np.abs(times - times.round(decimals)).max() < 1e-10:
            return 10.0**-decimals
    return 0.0
