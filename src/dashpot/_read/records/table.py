"""Finding the block of numbers in free text, between whatever people wrote around it."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._read.grid import TYPOGRAPHY, Cell, Sheet, find_separator, text_sheet
from dashpot._read.records.channel import NotARecordError, damaged
from dashpot._read.records.fields import (
    FORTRAN_EXPONENT,
    NUMBER,
    check_count,
    ends_within_number,
    part_touching,
)

MAX_HEADER_LINES = 2000
NO_NUMBERS = "no rows of numbers"

_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]{3,6}[!?]|N/A)|[%$!]|//)")
_MISSING = re.compile(r"(?i)[-+]?(nan|inf\w*|null|none|n/?a|#\S+|\*+|-+|\?+)")
_NUMBER = re.compile(NUMBER)
_PLAIN_DECIMAL_COMMA = re.compile(r"(?<![0-9])0?,[0-9]|,[0-9]{1,2}(?![0-9])|,[0-9]{4}")
# So many rows in a run are data; fewer, with text below them, may be part of a header.
_RUN = 40
# So many rows with the same number of decimals are no coincidence.
_LIKE_ROWS = 200
_SLOW_PATH_SIZE = 2_000_000


@dataclass(frozen=True)
class Table:
    """A block of numbers, with NaN in its empty cells."""

    values: Array
    place: Callable[[int], str]
    """The file and line of a row, for a message."""
    header: tuple[str, ...] = ()
    """The lines above the numbers."""
    separator: str = " "
    offsets: tuple[int, ...] = ()
    """Where each column lies among a line's cells, some of which may be empty throughout."""
    interruption: str | None = None
    """The first comment among the rows, which may be the title of another record."""
    origin: int = 0
    """The offset of column 1, the first that holds anything."""
    notes: tuple[str, ...] = ()
    """Warnings about how the rows were read."""
    remarks: tuple[str, ...] = ()
    """Other text about the numbers: the lines below them, and the name of their sheet."""


def text_table(text: str, path: Path) -> Table:
    """The numbers in a text file."""
    check_count(text.count("\n") - text.count("\n\n") - MAX_HEADER_LINES, path)
    lines = text.split("\n")
    separator = find_separator(lines, path)
    middle = "\n".join(lines[len(lines) // 2 :][:200])[:20_000]
    if re.search(r"(?m)^[^a-df-zA-DF-Z\n]*$", middle.strip()) and _needs_care(middle, separator):
        return sheet_table(text_sheet(text, path), str(path), "line")
    try:
        table = _Lines(lines, separator, str(path), "line").table()
    except InputError:
        # A column of time stamps or remarks is no fault, but is too rare to look for first.
        if len(text) < _SLOW_PATH_SIZE:
            with suppress(InputError):
                sheet = text_sheet(text, path)
                if _without_text_columns(sheet.rows)[1]:
                    return sheet_table(sheet, str(path), "line")
        raise
    if ends_within_number(text):
        raise damaged(f"{path}, line {len(lines)}", "the last number is incomplete")
    # Where all the numbers have as many decimals, a shorter one without a line end has been cut.
    *others, last = [len(line.rpartition(".")[2]) for line in lines[-_LIKE_ROWS:]]
    if len(lines) > _LIKE_ROWS and len(set(others)) == 1 and 0 < last < others[0]:
        cut = "the last number is shorter than the others. Check that the file is not cut short."
        return replace(table, notes=(*table.notes, cut))
    return table


def sheet_table(sheet: Sheet, source: str, row: str = "row") -> Table:
    """The numbers in a sheet."""
    rows, dropped = _without_text_columns(sheet.rows)
    lines = ["\t".join("" if cell is None else str(cell) for cell in cells) for cells in rows]
    table = _Lines(lines, "\t", source, row, decimal_comma=False).table()
    return replace(
        table, origin=min([table.origin, *dropped]), remarks=(*table.remarks, sheet.name)
    )


def _without_text_columns(
    rows: Sequence[Sequence[Cell]],
) -> tuple[Sequence[Sequence[Cell]], set[int]]:
    """The rows less any time stamps before their numbers or remarks after, and those columns."""
    numeric = [row for row in rows if any(isinstance(cell, float) for cell in row)]
    if len(numeric) < _RUN:
        return rows, set()
    filled = {
        i
        for row in numeric[-len(numeric) * 3 // 4 :]
        for i, c in enumerate(row)
        if isinstance(c, float)
    }
    first, last = min(filled), max(filled)
    cleaned = []
    dropped: set[int] = set()
    for row in rows:
        text = {i: cell for i, cell in enumerate(row) if isinstance(cell, str)}
        if isinstance(row[first], float) and all(
            i > last or (i < first and re.search("[0-9][-:/][0-9]", cell))
            for i, cell in text.items()
        ):
            dropped |= text.keys()
            row = [None if i in text else cell for i, cell in enumerate(row)]
        cleaned.append(row)
    # In a lone column, "0.02 s" is more likely a header than a sample with a remark.
    return (cleaned, dropped) if first < last or _mostly_text(numeric) else (rows, set())


def _mostly_text(rows: Sequence[Sequence[Cell]]) -> bool:
    return 2 * sum(any(isinstance(cell, str) for cell in row) for row in rows) > len(rows)


def _needs_care(sample: str, separator: str) -> bool:
    """Whether quotes, typography or thousands separators call for reading cell by cell."""
    rows = "\n".join(row for row in sample.split("\n") if not re.search(r"[a-df-zA-DF-Z]", row))
    if '"' in rows or re.search("[0-9]['’\u00a0\u202f\u2009][0-9]{3}", rows):
        return True
    if separator == "," or "," not in rows:
        return False
    return "." in rows or not _PLAIN_DECIMAL_COMMA.search(rows)


@dataclass(frozen=True)
class _Lines:
    lines: list[str]
    separator: str
    source: str
    row: str
    decimal_comma: bool = True

    def table(self) -> Table:
        first, end = self._extent()
        body = self.lines[first:end]
        # One endless row is refused before it is split.
        check_count(max(line.count(".") for line in body[:50]), Path(self.source))
        opening = [self._cells(line) for line in body[:50]]
        check_count(
            len(body) * _series_count(opening) - body.count("") * len(opening[0]), Path(self.source)
        )
        values = self._regular(body)
        interruption = None
        if values is None:
            values = self._irregular(first, end)
            interruption = next((line.strip() for line in body if _COMMENT.match(line)), None)
        used = np.flatnonzero(~np.isnan(values).all(axis=0))

        def place(row: int) -> str:
            filled = (i for i in range(first, end) if any(self._cells(self.lines[i])))
            return self._place(next(islice(filled, row, None)))

        header = tuple(line[:1000] for line in self.lines[:first] if line.strip(" \t,;"))
        offsets = tuple(used.tolist())
        gap = self._gap(first, end) if len(offsets) == 1 and len(values) < len(body) else ()
        below = tuple(line[:1000] for line in self.lines[end:][:_RUN] if line.strip(" \t,;"))
        table = Table(values[:, used], place, header, self.separator, offsets, interruption)
        return replace(table, origin=offsets[0], notes=gap, remarks=below)

    def _gap(self, first: int, end: int) -> tuple[str, ...]:
        """An empty row in a lone column may be a missing sample, unless one follows every row."""
        empty = [i for i in range(first, end) if not self.lines[i].strip(' \t,;"')]
        if not 0 < len(empty) < (end - first) // 2:
            return ()
        return (
            f"empty rows were skipped, first at {self.row} {empty[0] + 1}. If samples are "
            "missing there, fill them in: the later ones now come too early.",
        )

    def _place(self, index: int) -> str:
        return f"{self.source}, {self.row} {index + 1}"

    def _plain(self, text: str) -> str:
        if not text.isascii():
            text = text.translate(TYPOGRAPHY)
        if self.decimal_comma and self.separator != ",":
            text = text.replace(",", ".")
        return text.translate(FORTRAN_EXPONENT) if "D" in text or "d" in text else text

    def _cells(self, line: str) -> list[str]:
        """The cells of a line, ready for `float`. A comment has none."""
        if _COMMENT.match(line):
            return []
        line = self._plain(line.partition(" # ")[0])
        if self.separator == " ":
            return part_touching(line).split()
        return [cell.strip(' \t"') for cell in line.rstrip(self.separator).split(self.separator)]

    def _is_numeric(self, index: int) -> bool | None:
        """Whether a line is all numbers, or None if it is empty."""
        line = self.lines[index]
        cells = self._cells(line) if len(line) < 4000 else self._cells(line[:4000])[:-1] or ["?"]
        cells = [cell for cell in cells if cell]
        return all(map(_NUMBER.fullmatch, cells)) if cells else None

    def _is_bad_row(self, index: int) -> bool:
        """Whether a line that is not all numbers is a bad row of data, rather than words."""
        line = self.lines[index][:1000]
        cells = [cell for cell in self._cells(line) if cell]
        if all(_MISSING.fullmatch(cell) or _NUMBER.fullmatch(cell) for cell in cells):
            return any(re.search(r"[0-9A-Za-z]", cell) for cell in cells)
        # Titles such as "1940 El Centro", "0.02 sec" and "12.5.1999" start with a number too.
        if re.search(r"(?i)\b(dt|s|sec|hz)\b", line) or len(re.findall(r"[^\W\d_]{2,}", line)) > 1:
            return False
        return bool(re.match(r'[\s"(]*(0\b|[-+]?[0-9]*[.,][0-9]+(?![0-9]*[./][0-9]))', line))

    def _has_remark(self, index: int) -> bool:
        """Whether a line opens with a time and a value. A count or a year is whole, and large."""
        cells = self._cells(self.lines[index][:1000])
        if len(cells) < 3 or not all(map(_NUMBER.fullmatch, cells[:2])):
            return False
        counted = any(float(cell) >= 20 and "." not in cell for cell in cells[:2])
        return not counted and (float(cells[0]) == 0 or "." in cells[0])

    def _extent(self) -> tuple[int, int]:
        """The first line of the data, and the one after the last."""
        runs: list[list[int]] = [[]]
        for index in range(min(len(self.lines), MAX_HEADER_LINES + _RUN)):
            numeric = self._is_numeric(index)
            if numeric:
                runs[-1].append(index)
                if len(runs[-1]) >= _RUN:
                    break
            elif numeric is not None:
                bad = self._is_bad_row(index) and (runs[-1] or self._opens_data(index))
                if bad or self._has_remark(index):
                    raise self._bad_row(index)
                runs.append([])
        longest = max(reversed(runs), key=len)
        if not longest or longest[0] > MAX_HEADER_LINES:
            where = "here"
            if len(self.lines) > MAX_HEADER_LINES:
                where = f"within the limit of {MAX_HEADER_LINES:,} lines of header"
            raise NotARecordError(
                f"{self.source}: there are no rows of numbers {where}, and the format is not a "
                "known one. Give a record file, or save time and acceleration as two columns.",
                NO_NUMBERS,
            )
        end = len(self.lines)
        while not (numeric := self._is_numeric(end - 1)):
            end -= 1
            if numeric is not None and (self._is_bad_row(end) or self._has_remark(end)):
                raise self._bad_row(end)
            if len(self.lines) - end > MAX_HEADER_LINES and numeric is not None:
                raise self._bad_row(end)
        return longest[0], end

    def _opens_data(self, index: int) -> bool:
        """Whether the rows below are like this one, so that it is the first and no title."""
        below = range(index + 1, min(index + 4, len(self.lines)))
        width = len(self._cells(self.lines[index][:4000]))
        return any(
            self._is_numeric(i) and len(self._cells(self.lines[i][:4000])) == width for i in below
        )

    def _bad_row(self, index: int) -> InputError:
        return InputError(
            f"{self._place(index)}: {self.lines[index].strip()!r:.70} is not a row of numbers. "
            "Correct it, and keep one record to a file."
        )

    def _regular(self, body: list[str]) -> Array | None:
        """The fast path: full rows of plain numbers, but for the last, which may be short."""
        rows = body[:-1]
        if not rows:
            return None
        if re.search("[dD]" if self.separator == "," else "[,dD]", "".join(rows[:200])):
            rows = self._plain("\n".join(rows)).split("\n")
        try:
            delimiter = None if self.separator == " " else self.separator
            values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
            last = np.array(self._cells(body[-1]), dtype=np.float64)
        except (ValueError, TypeError):
            return None
        spare = values.shape[1] - last.size
        if spare < 0 or not (np.isfinite(values).all() and np.isfinite(last).all()):
            return None
        return np.vstack([values, np.append(last, [np.nan] * spare)])

    def _irregular(self, first: int, end: int) -> Array:
        rows = []
        for index in range(first, end):
            cells = self._cells(self.lines[index])
            if not all(_NUMBER.fullmatch(cell) for cell in cells if cell):
                raise self._bad_row(index)
            if any(cells):
                rows.append([float(cell or "nan") for cell in cells])
                if float("inf") in map(abs, rows[-1]):
                    raise self._bad_row(index)
        width = max(map(len, rows))
        check_count(len(rows) * width / 4, Path(self.source))
        return np.array([row + [np.nan] * (width - len(row)) for row in rows])


def _series_count(rows: list[list[str]]) -> int:
    """How many values in a row are samples, going by the opening rows."""
    filled = [[cell for cell in row if cell] for row in rows if any(row)]
    firsts = [float(row[0]) for row in filled[1:] if _NUMBER.fullmatch(row[0])]
    timed = len(firsts) > 1 and firsts == sorted(set(firsts))
    return max(len(filled[-1]) - timed, 1)
