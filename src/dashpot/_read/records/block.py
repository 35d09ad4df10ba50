"""Finding the block of numbers in free text or a sheet, and the step of its column of times."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array, last_digit
from dashpot._base.cautions import Caution
from dashpot._base.errors import InputError
from dashpot._motion.record import MAX_SAMPLES
from dashpot._read.grid import COMMENT, NUMBER, Cell, DelimitedText, Sheet, is_number
from dashpot._read.records.channel import check_sample_count, uneven
from dashpot._read.text import OtherContentError

MAX_HEADER_LINES = 2000
NO_NUMBERS = "no rows of numbers"

_MISSING = re.compile(r"(?i)[-+]?(nan|inf\w*|null|none|n/?a|#\S+|\*+|-+|\?+)")
_TIME_STAMP = re.compile("[0-9][-:/][0-9]")
# With the letters that stand in for 0 and 1 in typed and scanned tables, and never a date.
_DECIMAL = r"[-+]?[0-9OolI]*[.,][0-9]+(?:[eE][-+]?[0-9]{1,3})?(?![0-9]*[./][0-9])"
_TIME_WORD = r"(?i)\b(dt|s|sec|hz)\b"
_SEPARATORS = ' \t,;"'
# So many rows in a run are data; fewer, with text below them, may be part of a header.
_RUN = 40
# So many rows with the same number of decimals are no coincidence.
_LIKE_ROWS = 200
# Shares of the steps in a column of times. Rounded times repeat, and a few may be wrong.
_MOST_FALLING, _LEAST_RISING = 0.02, 0.3
# Shares of the time step: how much even steps may differ, and how far rounding may move a time.
# A lost row moves the times by half a step or more.
_STEP_TOLERANCE, _MOST_ROUNDING = 0.01, 0.3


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
    """Other text about the numbers: the lines below them, and `sheet`."""
    sheet: str = ""
    may_be_garbled: bool = False
    """Whether the encoding of the headings was guessed."""
    is_spaced: bool = True
    """Whether only spaces part the numbers, so that no cell can be marked as empty."""
    cautions: tuple[Caution, ...] = ()


class BlockFinder:
    """Tells the rows of data from the text around them. Only the two ends are looked at."""

    def __init__(self, grid: DelimitedText | Sheet, path: Path) -> None:
        self.grid, self.path = grid, path
        self.row = "row" if grid.name else "line"

    def block(self) -> NumberBlock:
        """The numbers in the text file or the sheet, and the text around them."""
        grid, origin = self.grid, None
        first, end = self._extent()
        values = self._plain_numbers(first, end)
        if values is None:
            values, origin = self._cell_by_cell(first, end)
        used = np.flatnonzero(~np.isnan(values).all(axis=0))
        values = values[:, used] if used.size < values.shape[1] else values
        is_spaced = grid.separator == " "
        cautions = [*self._doubts_above(first, values), *self._doubts_within(first, end, values)]
        below = map(self._text, range(end, len(grid))[:_RUN])
        return NumberBlock(
            values,
            lambda row: self._place(self._index(first, row)),
            offsets=tuple(used.tolist()),
            origin=int(used[0]) if origin is None else origin,
            header=tuple(
                HeaderLine(line, () if is_spaced else grid.cells(index))
                for index in range(first)
                if (line := self._text(index))
            ),
            remarks=tuple(filter(None, [*below, grid.name])),
            sheet=grid.name,
            is_spaced=is_spaced,
            cautions=tuple(cautions),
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
        return f"{self.grid.place}, {self.row} {index + 1}"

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
            elif runs[-1] and self._is_bad_row(index):
                raise self._bad_row(index)
            else:
                runs.append([])
        longest = max(reversed(runs), key=len)
        if not longest or longest[0] > MAX_HEADER_LINES:
            raise OtherContentError(
                f"{self.grid.place}: there are no rows of numbers within the limit of "
                f"{MAX_HEADER_LINES:,} lines of header, and the format is not a known one. "
                "Give a record file, or save time and acceleration as two columns.",
                NO_NUMBERS,
            )
        for index in filter(self._cells, range(count - 1, longest[-1], -1)):
            if self._is_data(index, follows_data=True):
                return longest[0], index + 1
            if self._is_bad_row(index) or count - index > MAX_HEADER_LINES:
                raise self._bad_row(index)
        return longest[0], longest[-1] + 1

    def _is_data(self, index: int, *, follows_data: bool = False) -> bool:
        """Whether a line is numbers (n), perhaps with time stamps (s) before and text (t) after."""
        cells = self._cells(index)
        kinds = "".join(
            "n" if is_number(c) else "s" if _TIME_STAMP.search(c) else "t" for c in cells
        )
        if not re.match("nn|s+n", kinds):
            return kinds == "n"
        # A title may open with numbers too, but a count or a year is whole, and large.
        is_counted = any(re.fullmatch("[2-9][0-9]|[0-9]{3,}", cell) for cell in cells[:2])
        return follows_data or "t" not in kinds or not is_counted

    def _is_bad_row(self, index: int) -> bool:
        """Whether a line that is not all numbers is a bad row of data, rather than words."""
        line, cells = self._text(index), self._cells(index)
        if all(_MISSING.fullmatch(cell) or is_number(cell.rstrip(",")) for cell in cells):
            return any(re.search(r"[0-9A-Za-z]", cell) for cell in cells)
        # Titles such as "1940 El Centro", "0.02 sec" and "12.5.1999" start with a number too.
        if re.search(_TIME_WORD, line) or len(re.findall(r"[^\W\d_]{2,}", line)) > 1:
            return False
        return bool(re.match(rf'[\s"(]*(?:0\b|(?![OolI]){_DECIMAL})', line))

    def _bad_row(self, index: int) -> InputError:
        return InputError(
            f"{self._place(index)}: {self._text(index).strip()!r:.70} is not a row of numbers. "
            'Correct it, or start it with "# " if it is a title. Keep one record to a file.'
        )

    def _plain_numbers(self, first: int, end: int) -> Array | None:
        """The quick way for text. Too many samples are refused before the lines are split."""
        if isinstance(self.grid, Sheet):
            return None
        lines, separator = self.grid.lines[first:end], self.grid.separator.strip(" ") or None
        count = len(lines) - lines.count("")
        # Numbers that touch have no separator, but each has a point.
        width = max(len(lines[0].split(separator, MAX_SAMPLES)), lines[0].count("."))
        if width > count:  # a row for each series, of which one may hold the times
            samples = max(count - 1, 1) * width
        else:
            rows = list(filter(None, map(self._cells, range(first, end)[:_RUN])))
            has_times = len({row[0] for row in rows if row[0][0] != "-"}) == len(rows)
            samples = count * max(sum(map(is_number, rows[0])) - has_times, 1)
        check_sample_count(samples, self.path)
        return self.grid.plain_numbers(first, end)

    def _cell_by_cell(self, first: int, end: int) -> tuple[Array, int]:
        """The numbers without time stamps and remarks, and the first column that holds anything."""
        rows = self.grid.typed_rows(first, end)
        filled = {n for row in rows for n, cell in enumerate(row) if isinstance(cell, float)}
        start, stop = min(filled, default=0), max(filled, default=0) + 1
        check_sample_count(len(rows) * stop / 4, self.path)
        origin, numbers = start, list[list[Cell]]()
        for index, row in enumerate(rows, first):
            for n, text in [(n, cell) for n, cell in enumerate(row) if isinstance(cell, str)]:
                is_stamp = n < start and _TIME_STAMP.search(text)
                is_remark = n >= stop > 1 and not _MISSING.fullmatch(text)
                if not (is_stamp or is_remark) or float not in map(type, row):
                    raise self._bad_row(index)
                origin = min(origin, n)
            if float in map(type, row):
                numbers.append([*[None] * start, *row[start:stop], *[None] * stop][:stop])
        return np.array(numbers, dtype=np.float64), origin

    def _doubts_above(self, first: int, values: Array) -> Iterator[Caution]:
        """Refuse the line above the numbers if it is a bad row, and doubt one that may be."""
        above = list(filter(self._cells, range(first)))
        if count := sum(map(self._is_data, above)):
            message = f"{count} row(s) of numbers above the last heading were left out."
            yield Caution("unused-rows", message)
        for index in above[-1:]:
            line, cells = self._text(index).strip(), self._cells(index)
            if self._is_bad_row(index) or _holds_time_before(cells, values):
                raise self._bad_row(index)
            ends_as_row = re.fullmatch(rf"{_DECIMAL}|-[0-9]+", cells[-1])
            is_statement = re.search(rf"{_TIME_WORD}|[:=]", line)
            is_like_row = ends_as_row and len(cells) == values.shape[1] > 1
            if (is_like_row or re.match(_DECIMAL, line)) and not is_statement:
                message = f"{line!r:.60} was taken for a title. If it is a sample, correct it."
                yield Caution("maybe-a-sample", message)

    def _doubts_within(self, first: int, end: int, values: Array) -> Iterator[Caution]:
        """Cautions of a last number that was cut, and of gaps where there are no times."""
        if isinstance(self.grid, DelimitedText) and not self.grid.ends_its_line:
            *others, last = [len(line.rpartition(".")[2]) for line in self.grid.lines[-_LIKE_ROWS:]]
            if len(values) > _LIKE_ROWS and len(set(others)) == 1 and 0 < last < others[0]:
                message = "the last number is shorter than the others. Check that it is whole."
                yield Caution("cut-short", message)
        if len(values) == end - first or (values.shape[1] > 1 and rises(values[:, 0])):
            return
        lines = list(map(self.grid.line, range(first, end)))
        if comment := next(filter(COMMENT.match, lines), None):
            yield Caution(
                "joined-rows",
                f"the rows above and below {comment.strip()!r:.40} were read as one record. "
                "If they are two, save each in its own file.",
            )
        empty = [index for index, line in enumerate(lines, first) if not line.strip(_SEPARATORS)]
        # An empty row after every row is only the way that the file was saved.
        if values.shape[1] == 1 and 0 < len(empty) < len(lines) // 2:
            yield Caution(
                "empty-rows",
                f"empty rows were skipped, first at {self.row} {empty[0] + 1}. If samples are "
                "missing there, fill them in: the later ones now come too early.",
            )


def _holds_time_before(cells: list[str], values: Array) -> bool:
    """Whether a row's first cell holds the time one step before that of the first row."""
    times, words = values[:50, 0], cells[0].replace(",", ".").split()
    words = words if is_number(cells[-1]) else words[:1]
    if values.shape[1] < 2 or len(times) < 3 or not rises(times):
        return False
    step = times[1] - times[0]
    found = [float(word) for word in words if re.fullmatch(NUMBER, word)]
    return any(abs(time + step - times[0]) < _STEP_TOLERANCE * step for time in found)


def filled(series: Array, block: NumberBlock, per_row: int = 1, *, whole: bool = False) -> Array:
    """A series of the block, which may have empty cells only at its end, and none if `whole`."""
    empty = np.isnan(series)
    size = series.size if whole else np.count_nonzero(~empty)
    if empty[:size].any() or size < 2:
        raise InputError(
            f"{block.place(int(np.argmax(empty)) // per_row)}: a value is missing, or another row "
            "has one too many. Give every row the same number of values."
        )
    return series[:size]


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
    rounded = wander <= min(last_digit(times[-200:]), _MOST_ROUNDING * dt) and count > 10
    if dt <= 0 or not (rounded or np.abs(steps - dt).max() <= _STEP_TOLERANCE * dt):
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


def agreed_step(stated: Sequence[float | None], path: Path, remedy: str) -> float | None:
    """The first of the time steps that are known. They must all agree."""
    steps = [step for step in stated if step is not None]
    if others := [step for step in steps if not same_step(step, steps[0])]:
        raise InputError(
            f"{path}: there are two time steps, {steps[0]:g} s and {others[0]:g} s. {remedy}"
        )
    return steps[0] if steps else None
