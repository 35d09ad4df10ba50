"""A sheet as a table: its titles, its columns with their units, and its numbers in SI."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.checks import LARGEST
from dashpot._base.errors import InputError
from dashpot._base.units import SI, Dimension, Units
from dashpot._read.grid import Cell, Sheet
from dashpot._read.quantities import is_common_unit, quantity, unit_size
from dashpot._read.tables.files import place_of
from dashpot._read.tables.headings import CURRENCY, Column, Vocabulary, plain, unit_in
from dashpot._read.tables.remarks import check_no_factor, check_project_units

TOTALS = (
    r"(?:(?:grand|sub|building)[ -]?)?(?:totals?|totale|sum|summe|suma|somme|gesamt|toplam"
    r"|average|avg|mean|Σ|∑|合计|合計|总计|합계|итого)"
)
"""A pattern for the label of a row that sums or averages the others."""

# How far the search for a header goes, and how much of a remark is read.
_DEEPEST_HEADER, _WIDEST_HEADER, _LONGEST_REMARK = 50, 200, 1000
_STARTS_AS_NUMBER = re.compile(rf"(?i)[-+±/ ]*(?:{CURRENCY} ?)?\.?\d(?!0\^|/[a-z])")
_WITH_UNIT = re.compile(r"[-+±/ ]*\d[\d.,]*\s*(.*)")
# But not a spreadsheet's error, such as #REF!.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")
_BLANKS = ("", "-", "–", "—", "n/a", "na")


@dataclass(frozen=True)
class Row:
    """The cells of one row, and its number in the file."""

    number: int
    cells: tuple[Cell, ...]

    def __getitem__(self, column: Column | None) -> Cell:
        return None if column is None else self.cells[column.index]

    def text(self, column: Column | None) -> str:
        """The cell as a label."""
        return _as_text(self[column])

    def is_blank(self, column: Column | None) -> bool:
        """Whether the cell is empty or a dash."""
        return self.text(column).lower() in _BLANKS

    def has_number(self, columns: Iterable[Column]) -> bool:
        """Whether any of these cells is a number, perhaps with a unit or a sign."""
        return any(_STARTS_AS_NUMBER.match(plain(self.text(column))) for column in columns)

    @property
    def numbers(self) -> list[float]:
        """The cells that are plain numbers."""
        return [cell for cell in self.cells if isinstance(cell, float)]

    @property
    def texts(self) -> list[str]:
        """The cells that are not empty, as text."""
        return [_as_text(cell) for cell in self.cells if cell is not None]

    @property
    def remark(self) -> str:
        """The whole row as one line of text."""
        return " ".join(self.texts)[:_LONGEST_REMARK]


def _as_text(cell: Cell) -> str:
    return f"{cell:.12g}" if isinstance(cell, float) else cell or ""


@dataclass(frozen=True)
class Table:
    """A sheet, split into its columns, the rows below their headings, and the text around them.

    `titles` holds the sheet's name, the rows above the header, and comments.
    """

    place: str
    sheet: str
    titles: list[str]
    columns: list[Column]
    rows: list[Row]
    # Columns whose heading and row of units disagree.
    with_two_units: Collection[int] = ()

    def all(self, key: str) -> list[Column]:
        """The columns that hold `key`. An empty key gives those that are not known."""
        return [column for column in self.columns if column.key == key]

    def first(self, key: str) -> Column | None:
        """The leftmost column that holds `key`."""
        return next(iter(self.all(key)), None)

    def one(self, key: str, direction: str | None = None) -> Column | None:
        """The one column that holds `key` for the chosen direction, if there is any."""
        columns = self.all(key)
        fitting = [c for c in columns if c.direction == direction] or [
            c for c in columns if not (direction and c.direction)
        ]
        listed = " and ".join(f'"{column.heading}"' for column in fitting[:2] or columns[:1])
        if columns and not fitting:
            raise InputError(
                f"{self.place}: {listed} is not for direction {direction}. Change direction."
            )
        if len(fitting) > 1:
            remedy = "Remove or rename one."
            if fitting[0].direction != fitting[1].direction:
                remedy = 'Choose one, as in table = { path = "...", direction = "X" }.'
            raise InputError(f"{self.place}: two columns give {key}, {listed}. {remedy}")
        return fitting[0] if fitting else None

    def remarks(self, rows: Sequence[Row]) -> list[str]:
        """All the text that is not data: titles, notes outside `rows`, and notes beside them."""
        data = {row.number for row in rows}
        notes = [row.remark for row in self.rows if row.number not in data]
        # A unit in a column that has its own belongs to that column.
        beside = [row[column] for column in self.all("") if not column.unit for row in rows]
        words = (cell for cell in beside if isinstance(cell, str) and not _has_unit(cell))
        return [*self.titles, *notes, *dict.fromkeys(word[:_LONGEST_REMARK] for word in words)]

    def check_units(
        self,
        rows: Sequence[Row],
        used: Mapping[Column, Dimension],
        units: Units,
        remarks: list[str] | None = None,
    ) -> list[Column]:
        """Refuse remarks that change the meaning of the numbers in the `used` columns.

        `remarks` stand in for the table's own. Returns the columns that state no unit, and so are
        in the project's.
        """
        remarks = self.remarks(rows) if remarks is None else remarks
        check_no_factor(remarks, self.place)
        bare = [
            column
            for column, dimension in used.items()
            if dimension.pattern and not column.unit
            if any(row.has_number([column]) and not _has_unit(row.text(column)) for row in rows)
        ]
        for column in bare:
            check_project_units(
                remarks,
                f'"{column.heading}"',
                used[column],
                units,
                self.place,
                remedy="Write the unit of its numbers in its heading, in brackets.",
                has_masses=any(dimension.mass for dimension in used.values()),
            )
        return bare

    def unused(self, rows: Sequence[Row]) -> list[Column]:
        """The unknown columns that have a unit or hold quantities. Row numbers are no quantity."""

        def holds_quantities(column: Column) -> bool:
            cells = [row[column] for row in rows]
            if any(cells == list(range(start, start + len(rows))) for start in (0, 1)):
                return False
            return any(isinstance(cell, float) or _has_unit(cell or "") for cell in cells)

        return [column for column in self.all("") if column.unit or holds_quantities(column)]

    def warn_of_unused(self, rows: Sequence[Row], known: str) -> None:
        """Name the columns of quantities that are left out. `known` lists the usable headings."""
        if unused := self.unused(rows):
            names = ", ".join(f'"{column.heading:.60}"' for column in unused)
            subject = f"column {names} is" if len(unused) == 1 else f"columns {names:.300} are"
            warn(f"{self.place}: the {subject} not used. The columns that are read: {known}.")

    def values(
        self,
        rows: Iterable[Row],
        column: Column,
        dimension: Dimension,
        units: Units = SI,
        *,
        either_way: bool = False,
        **bounds: Any,
    ) -> Array:
        """The column's numbers in SI. A unit in the cell holds, or else the column's, or `units`.

        `either_way` allows "±75". `bounds` are those of `checks.numbers`.
        """
        name = f'{self.place}: the column "{column.heading}"'
        if column.index in self.with_two_units:
            raise InputError(f"{name} has another unit in the row below. Keep one of them.")
        size = unit_size(name, column.unit, dimension, units) if column.unit else None
        values = []
        for row in rows:
            cell = row[column]
            if isinstance(cell, float) and size and not bounds and abs(cell) <= LARGEST:
                values.append(cell * size)  # the quick way, for the long tables of ETABS
                continue
            name = f'{self.place}, row {row.number}: "{column.heading}"'
            if cell is None:
                raise InputError(f"{name} is empty. Give every row a value.")
            text = repr(cell) if isinstance(cell, float) else plain(cell)
            if either_way:
                text = re.sub(r"^(?:±|\+ ?/? ?-) ?| ?\(?±\)?$", "", text)
            # A comma before three digits may separate thousands, and is refused.
            text = re.sub(r"^([-+]?\d+),(\d{1,2})(?![\d.,])", r"\1.\2", text)
            if re.fullmatch(r"[-+.\deE]+", text):
                text = f"{text} {column.unit}".strip()
            values.append(quantity(name, text, dimension, units, **bounds))
        return np.array(values)


def _has_unit(text: str) -> bool:
    """Whether the text is a number with its unit, such as "500 kN"."""
    match = _WITH_UNIT.fullmatch(plain(text[:_LONGEST_REMARK]))
    return bool(match and is_common_unit(match[1]))


def filled_rows(sheet: Sheet) -> list[Row]:
    """The rows that hold anything but a line drawn with dashes."""
    return [
        Row(number, cells)
        for number, cells in enumerate(sheet.rows, 1)
        if not all(c is None or re.fullmatch(r"[-=:_+ ]{2,}", str(c)) for c in cells)
    ]


def find_table(sheet: Sheet, path: Path, vocabulary: Vocabulary) -> Table | None:
    """The table in a sheet, whose header is the row that names the most known columns."""
    rows = filled_rows(sheet)
    scores = [
        len({column.key for column in _columns(row, vocabulary)} - {""})
        for row in rows[:_DEEPEST_HEADER]
    ]
    if not any(scores):
        return None
    at = scores.index(max(scores))
    columns = _columns(rows[at], vocabulary)
    measured = [c for c in columns if c.key and c.key not in vocabulary.labels]
    end = at + 1
    while end < len(rows) and _continues_header(rows[end], measured, end == at + 1):
        end += 1
    return _table(sheet, path, vocabulary, rows, at, end)


def table_of_numbers(sheet: Sheet, path: Path, vocabulary: Vocabulary) -> Table:
    """The table that starts at the first row with several numbers. It need not have a header."""
    rows = filled_rows(sheet)
    counts = [0 if row.texts[0][0] == "#" else min(len(row.numbers), 2) for row in rows]
    end = counts.index(max(counts))
    under = [n for n, cell in enumerate(rows[end].cells) if isinstance(cell, float)][-2:]
    # Take in a first row that has lost a number, so that it is refused and not taken for a title.
    while end and _is_damaged(rows[end - 1]):
        end -= 1
    if end > 1 and rows[end - 1].numbers and not rows[end - 2].numbers:
        end -= any(column.key for column in _columns(rows[end - 2], vocabulary))

    filled = {n for row in rows[end:] for n, cell in enumerate(row.cells) if cell is not None}

    def names_columns(row: Row) -> bool:
        # Split at its spaces, a header may have more cells than the rows, and not line up.
        fits = all(cell is None or n in filled for n, cell in enumerate(row.cells))
        return fits and not row.numbers and all(row.cells[n] for n in under)

    def holds_units(row: Row) -> bool:
        cells = [unit_in(_as_text(row.cells[n])) for n in under if row.cells[n]]
        known = [is_common_unit(cell.lstrip("%") or cell) for cell in cells if cell]
        # One character under an empty cell may be a unit in another script.
        is_sign = len(row.remark) == 1 and not (row.cells[0] or row.remark.isascii())
        return not row.numbers and bool(known) and (all(known) or is_sign)

    at = end
    if at and (names_columns(rows[at - 1]) or holds_units(rows[at - 1])):
        at -= 1
        if at and holds_units(rows[at]) and names_columns(rows[at - 1]):
            at -= 1
    return _table(sheet, path, vocabulary, rows, at, end)


def _is_damaged(row: Row) -> bool:
    """Whether a row with one number is data, and not a title such as "Damping, 0.05"."""
    words = [cell.lower() for cell in row.cells if isinstance(cell, str)]
    gaps = (*_BLANKS, "nan", "pga", "#ref!", "#n/a", "#value!", "#div/0!")
    return bool(row.numbers) and (isinstance(row.cells[0], float) or set(words) <= set(gaps))


def _columns(header: Row, vocabulary: Vocabulary) -> list[Column]:
    return [
        vocabulary.column(index, cell)
        if isinstance(cell, str) and index < _WIDEST_HEADER
        else Column(index, _as_text(cell) or f"no. {index + 1}")
        for index, cell in enumerate(header.cells)
    ]


def _is_header(row: Row, vocabulary: Vocabulary) -> bool:
    keys = {column.key for column in _columns(row, vocabulary)}
    return len(keys - {"", *vocabulary.labels}) > 1


def _continues_header(row: Row, measured: list[Column], is_next: bool) -> bool:
    """Whether the row gives units, or the headings again as symbols or in another language."""
    texts = [unit for column in measured if (unit := unit_in(row.text(column)))]
    if not texts or row.has_number(measured):
        return False
    # Other text is taken for units too, and refused later, unless it is a note in the first cell.
    return any(map(is_common_unit, texts)) or (is_next and any(row.cells[1:]))


def _table(
    sheet: Sheet, path: Path, vocabulary: Vocabulary, rows: list[Row], start: int, end: int
) -> Table:
    """The table whose header is `rows[start:end]`: the headings, and then rows of units."""
    header = rows[start:end] or [Row(0, (None,) * len(rows[0].cells))]
    columns, with_two_units = _columns(header[0], vocabulary), set()
    for row in header[1:]:
        for index, column in enumerate(columns):
            again = vocabulary.column(index, row.text(column))
            unit = (
                again.unit if again.key and again.key == column.key else unit_in(row.text(column))
            )
            if column.key in vocabulary.labels or not unit:
                continue
            if column.unit and unit.lower() != column.unit.lower():
                with_two_units.add(index)
            columns[index] = replace(column, unit=column.unit or unit)
    repeats = {row.cells for row in header}
    below = [row for row in rows[end:] if row.cells not in repeats]
    for row in [row for row in below if not row.numbers][:_DEEPEST_HEADER]:
        if _is_header(row, vocabulary):
            raise InputError(
                f"{place_of(path, sheet)}, row {row.number}: a second table starts here, with "
                "other headings. Keep one table on the sheet."
            )
    comments = [row for row in below if _COMMENT.match(row.texts[0])]
    # If every row with numbers starts with #, that sign numbers the rows.
    if sum(bool(row.numbers) for row in comments) == sum(bool(row.numbers) for row in below):
        comments = [row for row in comments if not row.numbers]
    left_out = {row.number for row in comments}
    return Table(
        place=place_of(path, sheet),
        sheet=sheet.name,
        titles=[sheet.name, *(row.remark for row in [*rows[:start], *comments])],
        columns=columns,
        rows=[row for row in below if row.number not in left_out],
        with_two_units=with_two_units,
    )
