"""The numbers in a column of a storey table, in SI."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from dashpot._base import units as dimensions
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import GRAVITY, Units
from dashpot._io.grid import Sheet, text_sheet, workbook_sheets
from dashpot._io.quantities import quantity, unit_size
from dashpot._io.spreadsheet import is_workbook
from dashpot._io.storeys.columns import Column, Layout, Row
from dashpot._io.text import decode, read_bytes
from dashpot._model.building import MAX_STOREYS

MAX_TABLE_BYTES = 10_000_000
MAX_TABLE_LINES = 20_000
# As in "x 1000" and "10^3", but not in "30 x 100 m".
FACTOR = re.compile(
    r"(?i)10 ?(?:\^|\*\*) ?[-+(]*\d|10[⁻²³⁴-⁹]|\bin (?:thousands|millions)"
    r"|(?<![\d,.a-z])(?<!\d )(?<!\d[m'])(?<!\d m )[x×*] ?1(?:0+|,000|e[-+]?\d+)(?![\d.])"
)
_DIMENSIONS = {
    "elevation": dimensions.LENGTH,
    "hardening": dimensions.PLAIN,
    "height": dimensions.LENGTH,
    "mass": dimensions.MASS,
    "stiffness": dimensions.STIFFNESS,
    "translation": dimensions.MASS,
    "weight": dimensions.FORCE,
    "yield_force": dimensions.FORCE,
}
_BOUNDS = {"elevation": {}, "hardening": {"least": 0, "below": 1, "hint": "Give 0.03 for 3%."}}


@dataclass(frozen=True)
class Choices:
    """What the user says about a table that the file leaves open."""

    sheet: str | None = None
    order: str | None = None
    direction: str | None = None
    case: str | None = None
    # False when the frame's stiffness comes from a matrix or from modes.
    with_stiffness: bool = True


def read_table_file(path: Path) -> list[Sheet]:
    """The sheets of a file that should be short. A long text file is refused before it is split."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if is_workbook(data):
        return workbook_sheets(data, path, MAX_TABLE_LINES)
    text = decode(data, path)
    if next(islice(re.finditer(r"[0-9].*", text), MAX_TABLE_LINES, None), None):
        raise InputError(
            f"{path}: the table is over the limit of {MAX_TABLE_LINES:,} lines of numbers. "
            "Check that it is the right file."
        )
    return [text_sheet(text, path)]


def place_of(path: Path, sheet: str) -> str:
    """A file and sheet, for messages."""
    return f'{path}, sheet "{sheet}"' if sheet else str(path)


def named_sheet(sheets: list[Sheet], name: str, path: Path) -> Sheet:
    """The sheet of that name, in any letter case."""
    for sheet in sheets:
        if sheet.name.strip().casefold() == name.strip().casefold():
            return sheet
    names = ", ".join(f'"{sheet.name}"' for sheet in sheets if sheet.name)
    remedy = f"Use one of: {names:.300}." if names else "A text file has none: remove sheet."
    raise InputError(f"{path}: there is no sheet {name!r:.60}. {remedy}")


def check_rows(place: str, rows: list[Row]) -> None:
    """Refuse a table without storeys, or with too many."""
    if not rows:
        raise InputError(
            f"{place}: there are no rows of numbers under the header. Add one for each storey."
        )
    if len(rows) > MAX_STOREYS + 1:
        raise InputError(
            f"{place}: {len(rows):,} rows are over the limit of {MAX_STOREYS} storeys."
        )


def column_for(layout: Layout, key: str, direction: str | None, place: str) -> Column | None:
    """The one column that holds `key` for the chosen direction, if there is any."""
    columns = layout.all(key)
    fitting = [c for c in columns if c.direction == direction] or [
        c for c in columns if not (direction and c.direction)
    ]
    listed = " and ".join(f'"{column.heading}"' for column in fitting[:2] or columns[:1])
    if columns and not fitting:
        raise InputError(f"{place}: {listed} is not for direction {direction}. Change direction.")
    if len(fitting) > 1:
        remedy = "Remove or rename one."
        if fitting[0].direction != fitting[1].direction:
            remedy = 'Choose one, as in table = { path = "...", direction = "X" }.'
        raise InputError(f"{place}: the columns {listed} give the same thing. {remedy}")
    return fitting[0] if fitting else None


def is_blank(row: Row, column: Column | None) -> bool:
    """Whether the cell is empty, zero or a dash."""
    return row.text(column).lower() in ("", "0", "-", "–", "—", "n/a", "na")


def read_column(rows: list[Row], column: Column, units: Units, place: str) -> Array:
    """The column's values in SI; a weight gives a mass. Numbers without a unit are in `units`."""
    dimension, name = _DIMENSIONS[column.key], f'{place}: the column "{column.heading}"'
    weighs = column.key == "weight"
    if weighs and re.fullmatch(r"(?i)kg|t|tonnes?", column.unit):
        dimension, weighs = dimensions.MASS, False
    if column.unit:
        unit_size(name, column.unit, dimension, units)
    values = []
    for row in rows:
        cell, name = row[column], f'{place}, row {row.number}: "{column.heading}"'
        if cell is None:
            raise InputError(f"{name} is empty. Give every storey a value.")
        if isinstance(cell, float):
            cell = f"{cell!r} {column.unit.strip('-')}"
        elif re.fullmatch(r"[-+]?\d+,\d{1,2} ?%", cell):
            cell = cell.replace(",", ".")
        bounds = _BOUNDS.get(column.key, {"above": 0})
        values.append(quantity(name, cell, dimension, units, **bounds))
    return np.array([value / GRAVITY for value in values] if weighs else values)
