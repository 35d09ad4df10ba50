"""Matrices and mode shapes from CSV, text or Excel, with or without labels."""

import re
from pathlib import Path

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.cautions import gathering
from dashpot._base.errors import InputError
from dashpot._base.units import PLAIN, Dimension, Units
from dashpot._read.buildings.storeys import bottom_up, check_storey_count, rank, running_order
from dashpot._read.grid import cell_text
from dashpot._read.quantities import is_common_unit, unit_size
from dashpot._read.remarks import check_no_factor, check_project_units
from dashpot._read.table import SheetRow, agreed_size, filled_rows, sheet_of_numbers
from dashpot._read.vocabulary import plain


@gathering(then_warn=True)
def read_matrix(
    path: Path,
    dimension: Dimension,
    units: Units,
    *,
    sheet: str | None = None,
    order: str | None = None,
    unit: str | None = None,
    modes: int | None = None,
) -> Array:
    """A square matrix in SI, or with `modes` that many shapes [mode, floor], from the bottom up.

    The file has a row for each floor. Without labels or `order`, they run from the bottom up.
    """
    source = sheet_of_numbers(path, sheet)
    place, filled = source.place, filled_rows(source)
    rows = _rows_of_numbers(filled, modes is None, place)
    values = np.array([row.numbers for row in rows])
    names = [_label(row) for row in rows]
    if values.shape[1] == (modes or len(rows)) + 1 and _is_count(values[:, 0].tolist()):
        names, values = [f"{number:g}" for number in values[:, 0]], values[:, 1:]
    if values.shape[1] != (modes or len(values)):
        wanted = f"each of the {modes} periods" if modes else "each floor"
        raise InputError(
            f"{place}: there are {len(values)} rows of {values.shape[1]} numbers. "
            f"Give a row for each floor, and a column for {wanted}."
        )
    if not order and not running_order([rank(name) for name in names]):
        order = "bottom-up"
    upwards = bottom_up(place, names, [], order)
    headings = _headings(filled, rows[0])[-values.shape[1] :]
    if modes is None:
        ours, theirs = ([name.casefold() for name in labels] for labels in (names, headings))
        if len(set(ours)) == len(ours) and sorted(ours) == sorted(theirs):
            values = values[:, [theirs.index(name) for name in ours]]
        size = _size(filled, dimension, units, unit, place)
        return checks.numbers(f"{place}: the matrix", values[np.ix_(upwards, upwards)]) * size
    if unit is not None:
        raise InputError("units does not apply: mode shapes may have any scale. Remove it.")
    numbered = [re.fullmatch(r"(?i)(?:mode)?[ _]?(\d{1,4})", heading) for heading in headings]
    if all(numbered):
        values = values[:, np.argsort([int(match[1]) for match in numbered if match])]
    shapes = values[upwards]
    return np.asarray((shapes if shapes[0].any() else shapes[1:]).T)


def _rows_of_numbers(rows: list[SheetRow], square: bool, place: str) -> list[SheetRow]:
    """The rows that hold numbers, all equally many, without a header that numbers the columns."""
    rows = [row for row in rows if row.numbers]
    # A header that numbers the columns takes the row that a base would.
    check_storey_count(place, len(rows), may_hold_base=True)
    widest = max(len(row.numbers) for row in rows)
    first = rows[0].numbers
    if len(rows) > 1 and _is_count(first) and not (square and len(first) == len(rows) == widest):
        rows = rows[1:]
    for row in rows:
        if len(row.numbers) != widest:
            words = [cell for cell in row.cells[1:] if isinstance(cell, str)]
            fault = f'"{words[-1]:.40}" is not a number' if words else "a cell is empty"
            raise InputError(
                f"{place}, row {row.number}: {fault}. Give each row {widest} numbers, "
                "with 0 where there is none."
            )
    return rows


def _headings(rows: list[SheetRow], first: SheetRow) -> list[str]:
    """The label above each number of the first row, or empty text."""
    header = rows[at - 1].cells if (at := rows.index(first)) else [None] * len(first.cells)
    return [cell_text(header[n]) for n, cell in enumerate(first.cells) if isinstance(cell, float)]


def _label(row: SheetRow) -> str:
    return next((cell for cell in row.cells if isinstance(cell, str)), "")


def _is_count(values: list[float]) -> bool:
    """Whether the values number floors or modes: from 0 or 1 upwards, or down to it."""
    counted = [min(values) + n for n in range(len(values))]
    return min(values) in (0, 1) and values in (counted, counted[::-1])


def _size(
    rows: list[SheetRow], dimension: Dimension, units: Units, unit: str | None, place: str
) -> float:
    """The SI size of the numbers' unit: the one given, or stated in a title, or the project's."""
    remarks = [_label(row) if row.numbers else row.remark for row in rows]
    # "Kx1000" is a factor too.
    check_no_factor((re.sub(r"(?i)(?<=[a-z])(?=[x×*]1[0e])", " ", text) for text in remarks), place)
    words = re.split(r"\s|(?<=\w)[(\[]", plain(" ".join(remarks)))
    stated = [word.strip("()[],.:;") for word in words if "/" in word and is_common_unit(word)]
    sizes = {it: unit_size(place, it, dimension, units) for it in stated if dimension != PLAIN}
    if unit is not None:
        sizes[unit] = unit_size("units", unit, dimension, units)
    if sizes:
        return agreed_size(place, sizes)
    remedy = f'Give its unit, as in {{ path = "...", units = "{units.label(dimension)}" }}.'
    check_project_units(remarks, "the matrix", dimension, units, place, remedy=remedy)
    return units.size(dimension)
