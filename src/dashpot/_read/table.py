"""A sheet as a table: its titles, its columns with their headings, and its numbers in SI.

Storeys, catalogues, spectra and ETABS tables are all read so. What a table says is used, refused,
or named in a caution.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import note_caution
from dashpot._base.checks import LARGEST
from dashpot._base.errors import InputError
from dashpot._base.units import SI, Dimension, Units
from dashpot._read.grid import Cell, DelimitedText, Sheet, cell_text, workbook_sheets
from dashpot._read.quantities import is_common_unit, quantity, unit_size
from dashpot._read.remarks import check_no_factor, check_project_units, names_damping
from dashpot._read.spreadsheet import is_workbook, too_long
from dashpot._read.text import decode, read_bytes
from dashpot._read.vocabulary import plain

MAX_TABLE_BYTES = 10_000_000
MAX_TABLE_LINES = 20_000

_ETABS_MODEL = re.compile(r'^\s*(?:\$ PROGRAM INFORMATION|PROGRAM\s+"ETABS)', re.MULTILINE)
_IS_ETABS_MODEL = (
    "this is an ETABS model file, not a table. Give it to `dashpot import`. For a storey model, "
    'export "Story Definitions", "Mass Summary by Story" and "Story Stiffness" to one workbook.'
)


def read_table_file(path: Path, name: str | None = None) -> list[Sheet]:
    """The sheets of a workbook, or the one table in a text file, whatever the extension.

    With a `name`, in any letter case, only that sheet.
    """
    sheets = _sheets(path)
    if name is None:
        return sheets
    if named := [s for s in sheets if s.name.strip().casefold() == name.strip().casefold()]:
        return named[:1]
    names = ", ".join(f'"{sheet.name}"' for sheet in sheets if sheet.name)
    remedy = f"Use one of: {names:.300}." if names else "A text file has none: remove sheet."
    raise InputError(f"{path}: there is no sheet {name!r:.60}. {remedy}")


def _sheets(path: Path) -> list[Sheet]:
    if path.suffix.lower() in (".edb", ".e2k", ".$et"):
        raise InputError(f"{path}: {_IS_ETABS_MODEL}")
    data = read_bytes(path, MAX_TABLE_BYTES)
    if is_workbook(data):
        return workbook_sheets(data, path, MAX_TABLE_LINES)
    decoded = decode(data, path)
    if _ETABS_MODEL.search(decoded.text[:1000]):
        raise InputError(f"{path}: {_IS_ETABS_MODEL}")
    # Counting lines is much quicker than splitting them into cells.
    if next(islice(re.finditer(r"\w.*", decoded.text), MAX_TABLE_LINES, None), None):
        raise too_long(path, MAX_TABLE_LINES, "lines")
    decoded.note_guessed_encoding()
    return [DelimitedText(decoded.text, path).sheet()]


def sheet_of_numbers(path: Path, name: str | None) -> Sheet:
    """The file's sheet of that name, or else its only one that holds numbers."""
    sheets = read_table_file(path, name)
    filled = [s for s in sheets if any(isinstance(cell, float) for row in s.rows for cell in row)]
    if not filled:
        raise InputError(f"{path}: there are no numbers. Check that it is the right file.")
    if len(filled) > 1:
        raise InputError(
            f"{path}: several sheets hold numbers. "
            f'Choose one, as in {{ path = "...", sheet = "{filled[0].name}" }}.'
        )
    return filled[0]


CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[£¥฿\u20a0-\u20bf元円원]|руб\.?|zł|kr\.?|Kc|R[sp]\.?|S/\.?|lei|euros?|dollars?"
    r"|USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|INR|KRW|TRY|TL|MXN|CLP|COP|PEN|BRL|TWD|NTD|RUB"
    r"|SEK|NOK|DKK|PLN|CZK|RON|IDR|PHP|THB|IRR|ILS|AED|SGD|HKD|ARS)"
)
"""A pattern for the sign or code of a currency."""

# Longer text is a sentence, not a heading.
_LONGEST_HEADING = 100
# Brackets that are part of a unit, as in kN/(mm/s)^0.3, are left alone.
_BRACKETED = re.compile(r"(?<![/*·^])(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))(?!\^)")
_PLUS_MINUS = re.compile(r"±|\+ ?/? ?-")
_NO_UNIT = ("-", "1", "n/a", "text", "unitless")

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
class NamedColumn:
    """One column. `key` is empty if it is not known, and `unit` if none is stated.

    `direction` is X, Y or empty.
    """

    index: int
    heading: str
    key: str = ""
    direction: str = ""
    unit: str = ""


def unit_in(text: str) -> str:
    """The unit in a cell that holds only a unit, with or without brackets."""
    text = _PLUS_MINUS.sub("", plain(text[:_LONGEST_HEADING])).strip()
    if bracketed := _BRACKETED.fullmatch(text):
        text = (bracketed[1] or bracketed[2] or "").strip()
    return "" if text.lower() in _NO_UNIT else re.sub(r"^in (?=\w)", "", text)


class KnownHeadings:
    """The columns that a reader knows: for each key, a pattern for its names, without accents.

    `labels` are the columns of text, and `numbers` those that may have a unit.
    """

    def __init__(self, labels: Mapping[str, str], numbers: Mapping[str, str]) -> None:
        self.labels = set(labels)
        before, after = r"(?:(?P<before>[xy]) )?", r"(?:[ ,]*(?P<after>[xy])(?: dir(?:ection)?)?)?"
        self._patterns = {
            key: re.compile(f"{before}(?:{names}){after}", re.IGNORECASE)
            for key, names in {**labels, **numbers}.items()
        }

    def column(self, index: int, heading: str) -> NamedColumn:
        """Read headings such as "Mass (t)", "mass_t", "Stiffness X, kN/m" and "Height h [m]"."""
        if len(heading) > _LONGEST_HEADING:
            return NamedColumn(index, heading)
        text = _PLUS_MINUS.sub(" ", plain(heading)).strip("#*: ").replace("_", " ")
        brackets = [unit_in(match[0]) for match in _BRACKETED.finditer(text)]
        directions = [part for part in brackets if part.upper() in ("X", "Y")]
        stated = [part for part in brackets if part and part not in directions]
        text = " ".join([*_BRACKETED.sub(" ", text).split(), *directions])
        # The name is as long as it can be, and only a unit may follow it.
        for end in [*(gap.start() for gap in re.finditer(r"\W", text)), len(text)][::-1]:
            rest = re.sub(r"^[ ,:/.*]*(?:in (?=\w))?", "", text[end:]).replace(" per ", "/")
            if rest and (stated or not _is_unit(rest)):
                continue
            for key, pattern in self._patterns.items():
                # Hyphens join words in a name, but multiply in a unit.
                match = pattern.fullmatch(text[:end].replace("-", " "))
                if match and not (rest and key in self.labels):
                    direction = (match["before"] or match["after"] or "").upper()
                    return NamedColumn(index, heading, key, direction, rest or " ".join(stated))
        units = [part for part in [*stated, *re.split("[ ,]+", text)[1:][-1:]] if _is_unit(part)]
        return NamedColumn(index, heading, unit=units[0] if units else "")


def _is_unit(text: str) -> bool:
    return is_common_unit(text) or bool(re.fullmatch(CURRENCY, text, re.IGNORECASE))


@dataclass(frozen=True)
class SheetRow:
    """The cells of one row, and its number in the file."""

    number: int
    cells: tuple[Cell, ...]

    def __getitem__(self, column: NamedColumn | None) -> Cell:
        return None if column is None else self.cells[column.index]

    def text(self, column: NamedColumn | None) -> str:
        """The cell as a label."""
        return cell_text(self[column])

    def is_blank(self, column: NamedColumn | None) -> bool:
        """Whether the cell is empty or a dash."""
        return self.text(column).lower() in _BLANKS

    def has_number(self, columns: Iterable[NamedColumn]) -> bool:
        """Whether any of these cells is a number, perhaps with a unit or a sign."""
        return any(_STARTS_AS_NUMBER.match(plain(self.text(column))) for column in columns)

    @property
    def numbers(self) -> list[float]:
        """The cells that are plain numbers."""
        return [cell for cell in self.cells if isinstance(cell, float)]

    @property
    def texts(self) -> list[str]:
        """The cells that are not empty, as text."""
        return [cell_text(cell) for cell in self.cells if cell is not None]

    @property
    def remark(self) -> str:
        """The whole row as one line of text."""
        return " ".join(self.texts)[:_LONGEST_REMARK]


@dataclass(frozen=True)
class HeadedTable:
    """A sheet, split into its columns, the rows below their headings, and the text around them.

    `titles` holds the sheet's name, the rows above the header, and comments. `rows` are the data:
    at first all the rows `below` the header, of which a reader may leave some out as notes.
    """

    place: str
    sheet: str
    titles: list[str]
    columns: list[NamedColumn]
    rows: list[SheetRow]
    below: list[SheetRow]

    def with_rows(self, rows: list[SheetRow]) -> Self:
        """The same table, with only these rows as its data."""
        return replace(self, rows=rows)

    def all(self, key: str) -> list[NamedColumn]:
        """The columns that hold `key`. An empty key gives those that are not known."""
        return [column for column in self.columns if column.key == key]

    def first(self, key: str) -> NamedColumn | None:
        """The leftmost column that holds `key`."""
        return next(iter(self.all(key)), None)

    def one(self, key: str, direction: str | None = None) -> NamedColumn | None:
        """The one column that holds `key` for the chosen direction, if there is any."""
        columns = self.all(key)
        for_any = [c for c in columns if not (direction and c.direction)]
        fitting = [c for c in columns if c.direction == direction] or for_any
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

    def remarks(self) -> list[str]:
        """All the text that is not data: titles, other rows, and notes beside the data."""
        data = {row.number for row in self.rows}
        notes = [row.remark for row in self.below if row.number not in data]
        # A unit in a column that has its own belongs to that column.
        beside = [row[column] for column in self.all("") if not column.unit for row in self.rows]
        words = (cell for cell in beside if isinstance(cell, str) and not _has_unit(cell))
        return [*self.titles, *notes, *dict.fromkeys(word[:_LONGEST_REMARK] for word in words)]

    def check_units(
        self, used: Mapping[NamedColumn, Dimension], units: Units, remarks: list[str]
    ) -> list[NamedColumn]:
        """Refuse `remarks` that change the meaning of the numbers in the `used` columns.

        Returns the columns that state no unit, and so are in the project's.
        """
        check_no_factor(remarks, self.place)
        bare = [c for c in used if used[c].pattern and self._has_bare_numbers(c)]
        has_masses = any(dimension.mass for dimension in used.values())
        remedy = "Write the unit of its numbers in its heading, in brackets."
        for column in bare:
            about = f'"{column.heading}"', used[column], units, self.place
            check_project_units(remarks, *about, remedy=remedy, has_masses=has_masses)
        return bare

    def _has_bare_numbers(self, column: NamedColumn) -> bool:
        numbers = [row.text(column) for row in self.rows if row.has_number([column])]
        return not column.unit and not all(map(_has_unit, numbers))

    def holds_quantities(self, column: NamedColumn) -> bool:
        """Whether the column has a unit, or numbers other than those of the rows."""
        cells = [row[column] for row in self.rows]
        counts = any(cells == list(range(start, start + len(cells))) for start in (0, 1))
        has_numbers = any(isinstance(cell, float) or _has_unit(cell or "") for cell in cells)
        return bool(column.unit) or (has_numbers and not counts)

    def note_unused(self, known: str) -> None:
        """Name the columns of quantities that are left out. `known` lists the usable headings."""
        if unused := list(filter(self.holds_quantities, self.all(""))):
            names = ", ".join(f'"{column.heading:.60}"' for column in unused)
            subject = f"column {names} is" if len(unused) == 1 else f"columns {names:.300} are"
            note_caution(
                "unused-column",
                f"{self.place}: the {subject} not used. The columns that are read: {known}.",
            )

    def values(
        self,
        rows: Iterable[SheetRow],
        column: NamedColumn,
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


def agreed_size(place: str, sizes: Mapping[str, float]) -> float:
    """The one size of the units, by name, that a file and then the project state."""
    first, *others = sizes
    for name in (name for name in others if not math.isclose(sizes[name], sizes[first])):
        raise InputError(
            f'{place}: the file says "{first}", which disagrees with "{name}". Keep one of them.'
        )
    return sizes[first]


def _has_unit(text: str) -> bool:
    """Whether the text is a number with its unit, such as "500 kN"."""
    match = _WITH_UNIT.fullmatch(plain(text[:_LONGEST_REMARK]))
    return bool(match and is_common_unit(match[1]))


def filled_rows(sheet: Sheet) -> list[SheetRow]:
    """The rows that hold anything but a line drawn with dashes."""
    return [
        SheetRow(number, cells)
        for number, cells in enumerate(sheet.rows, 1)
        if not all(c is None or re.fullmatch(r"[-=:_+ ]{2,}", str(c)) for c in cells)
    ]


def find_table(sheet: Sheet, known: KnownHeadings) -> HeadedTable | None:
    """The table in a sheet, whose header is the row that names the most known columns."""
    rows = filled_rows(sheet)
    scores = [len({c.key for c in _columns(row, known)} - {""}) for row in rows[:_DEEPEST_HEADER]]
    if not any(scores):
        return None
    at = scores.index(max(scores))
    measured = [c for c in _columns(rows[at], known) if c.key and c.key not in known.labels]
    end = at + 1
    if end < len(rows) and not rows[end].has_number(measured):
        # Any text makes a row of units, and is refused later if it is none, but for a note in the
        # first cell.
        texts = [unit for column in measured if (unit := unit_in(rows[end].text(column)))]
        end += any(is_common_unit(text) or any(rows[end].cells[1:]) for text in texts)
    return _table(sheet, known, rows, at, end)


def table_of_numbers(sheet: Sheet, known: KnownHeadings) -> HeadedTable:
    """The table that starts at the first row with several numbers. It need not have a header."""
    rows = filled_rows(sheet)
    counts = [0 if _COMMENT.match(row.texts[0]) else min(len(row.numbers), 2) for row in rows]
    end = counts.index(max(counts))
    under = [n for n, cell in enumerate(rows[end].cells) if isinstance(cell, float)][-2:]
    # Take in a first row that has lost a number, so that it is refused and not taken for a title.
    while end and counts[end - 1] and not names_damping(rows[end - 1].remark):
        end -= 1
    filled = {n for row in rows[end:] for n, cell in enumerate(row.cells) if cell is not None}

    def names_columns(row: SheetRow) -> bool:
        # Split at its spaces, a header may have more cells than the rows, and not line up.
        fits = all(cell is None or n in filled for n, cell in enumerate(row.cells))
        return fits and not row.numbers and all(row.cells[n] for n in under)

    def holds_units(row: SheetRow) -> bool:
        cells = [unit_in(cell_text(row.cells[n])) for n in under if row.cells[n]]
        units = [is_common_unit(cell.lstrip("%") or cell) for cell in cells if cell]
        # One character under an empty cell may be a unit in another script.
        is_sign = len(row.remark) == 1 and not (row.cells[0] or row.remark.isascii())
        return not row.numbers and bool(units) and (all(units) or is_sign)

    at = end
    if at and (names_columns(rows[at - 1]) or holds_units(rows[at - 1])):
        at -= 1
        if at and holds_units(rows[at]) and names_columns(rows[at - 1]):
            at -= 1
    return _table(sheet, known, rows, at, end)


def _columns(header: SheetRow, known: KnownHeadings) -> list[NamedColumn]:
    return [
        known.column(index, cell)
        if isinstance(cell, str) and index < _WIDEST_HEADER
        else NamedColumn(index, cell_text(cell) or f"no. {index + 1}")
        for index, cell in enumerate(header.cells)
    ]


def _table(
    sheet: Sheet, known: KnownHeadings, rows: list[SheetRow], start: int, end: int
) -> HeadedTable:
    """The table whose header is `rows[start:end]`: the headings, and then rows of units."""
    header = rows[start:end] or [SheetRow(0, (None,) * len(rows[0].cells))]
    place, columns = sheet.place, _columns(header[0], known)
    for index, column in enumerate(columns if header[1:] else []):
        if column.key not in known.labels and (unit := unit_in(header[1].text(column))):
            if column.unit and unit.lower() != column.unit.lower():
                raise InputError(
                    f'{place}: the column "{column.heading}" has another unit in the row below. '
                    "Keep one of them."
                )
            columns[index] = replace(column, unit=column.unit or unit)
    repeats = {row.cells for row in header}
    below = [row for row in rows[end:] if row.cells not in repeats]
    for row in [row for row in below if not row.numbers][:_DEEPEST_HEADER]:
        if len({column.key for column in _columns(row, known)} - {"", *known.labels}) > 1:
            raise InputError(
                f"{place}, row {row.number}: a second table starts here, with other headings. "
                "Keep one table, with one row of headings, on the sheet."
            )
    comments = [row for row in below if _COMMENT.match(row.texts[0])]
    titles = [sheet.name, *(row.remark for row in [*rows[:start], *comments])]
    data = [row for row in below if not _COMMENT.match(row.texts[0])]
    return HeadedTable(place, sheet.name, titles, columns, rows=data, below=data)
