"""Storey tables from CSV and Excel, with columns matched by name."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError, warn
from dashpot._base.units import Units
from dashpot._io.quantities import is_common_unit
from dashpot._io.storeys import etabs
from dashpot._io.storeys.cells import (
    FACTOR,
    Choices,
    check_rows,
    column_for,
    is_blank,
    named_sheet,
    place_of,
    read_column,
    read_table_file,
)
from dashpot._io.storeys.columns import Column, Layout, Row, find_layout
from dashpot._io.storeys.order import bottom_up, rank
from dashpot._io.storeys.rows import check_no_sum, check_single_storeys, is_summary

_KEYS = ("mass", "weight", "stiffness", "height", "elevation", "yield_force", "hardening")
# But not a spreadsheet's error, such as #REF!.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")


def read_storey_table(path: Path, units: Units, choices: Choices) -> dict[str, Array]:
    """Those of mass, stiffness, height, yield_force and hardening that the file gives.

    Values are in SI, from the bottom up. Numbers without a unit are in `units`.
    """
    sheets = read_table_file(path)
    if choices.sheet is not None:
        sheets = [named_sheet(sheets, choices.sheet, path)]
    elif etabs.is_export(sheets):
        return etabs.read_workbook(sheets, path, units, choices)
    if choices.case is not None:
        raise InputError(f"{path}: case is for ETABS workbooks, and this is not one. Remove case.")
    layouts = [layout for layout in map(find_layout, sheets) if layout and _keys(layout)]
    layouts = [layout for layout in layouts if len(_keys(layout)) > 1] or layouts
    if not layouts:
        raise InputError(
            f"{path}: no row names the columns. Give a header such as "
            '"Storey, Mass (t), Stiffness (kN/mm), Height (m)", and below it a row for each storey.'
        )
    if len(layouts) > 1:
        names = ", ".join(f'"{layout.sheet}"' for layout in layouts)
        raise InputError(
            f"{path}: several sheets hold storey tables ({names:.300}). "
            f'Choose one, as in table = {{ path = "...", sheet = "{layouts[0].sheet}" }}.'
        )
    return _read_table(layouts[0], place_of(path, layouts[0].sheet), units, choices)


def _keys(layout: Layout) -> set[str]:
    return {column.key for column in layout.columns if column.key in _KEYS}


def _read_table(layout: Layout, place: str, units: Units, choices: Choices) -> dict[str, Array]:
    columns = _choose_columns(layout, place, choices)
    _check_units(layout, columns, place, units)
    rows, base = _storey_rows(layout, columns, place, units, choices.order)
    elevation = columns.pop("elevation", None)
    values = {key: read_column(rows, column, units, place) for key, column in columns.items()}
    if "weight" in values:
        values["mass"] = values.pop("weight")
    if elevation:
        has_datum = base is not None and base[elevation] is not None
        levels = read_column([base, *rows] if base and has_datum else rows, elevation, units, place)
        rises = np.diff(levels) if has_datum else np.diff(levels, prepend=0.0)
        _reconcile_heights(values, rises, has_datum, place)
    elif "height" in values and len(rows) > 2:
        height = values["height"]
        if np.all(np.diff(height) > 0.4 * height[0]):
            raise InputError(
                f'{place}: "{columns["height"].heading}" grows like a height above the ground. '
                'If it is one, name it "Elevation"; if not, give height in the project file.'
            )
    return values


def _choose_columns(layout: Layout, place: str, choices: Choices) -> dict[str, Column]:
    keys = [key for key in _KEYS if key != "weight" or not layout.all("mass")]
    if not choices.with_stiffness and layout.all("stiffness"):
        keys.remove("stiffness")
        warn(f"{place}: its stiffness is not used, since the project gives a matrix or modes.")
    found = {key: column_for(layout, key, choices.direction, place) for key in keys}
    columns = {key: column for key, column in found.items() if column}
    if len({column.direction for column in columns.values()} - {""}) > 1:
        raise InputError(f"{place}: some columns are for X and others for Y. Keep one direction.")
    for heading in layout.unknown.values():
        for key, sign in (
            ("yield_force", "yield|yeild|strength"),
            ("hardening", "harden|post.?yield"),
        ):
            if key not in columns and re.search(sign, heading, re.IGNORECASE):
                warn(f'{place}: the column "{heading:.60}" is not used. To use it, name it {key}.')
    return columns


def _check_units(layout: Layout, columns: dict[str, Column], place: str, units: Units) -> None:
    if layout.second_unit:
        raise InputError(
            f'{place}: "{layout.second_unit}" has another unit in the row below. Keep one of them.'
        )
    if factor := FACTOR.search(layout.title[:5000]):
        raise InputError(
            f'{place}: a title gives a factor on the numbers, "{factor[0]}". '
            "Multiply it in, and remove it from the title."
        )
    measured = [column for key, column in columns.items() if key != "hardening"]
    bare = [
        column
        for column in measured
        if not column.unit and any(isinstance(row[column], float) for row in layout.rows)
    ]
    if not bare:
        return
    own = f"{units.force}, {units.length}, {units.mass}"
    remarks = " ".join(
        [layout.title, *(c for r in layout.rows for c in r.cells if isinstance(c, str))]
    )
    mentioned = {
        word.lower()
        for word in re.findall(r"(?<![\w'’])[A-Za-z]+\b", remarks[:5000])
        if is_common_unit(word) and word.lower() not in ("in", "s", "g", "n")
    }
    if foreign := sorted(mentioned - set(re.findall("[a-z]+", own.lower().replace("kips", "kip")))):
        raise InputError(
            f'{place}: "{bare[0].heading}" has no unit, and a remark mentions "{foreign[0]}" where '
            f'the project has {own}. Put each column\'s unit in its heading, as in "Mass (t)".'
        )
    if len(bare) < len(measured):
        warn(f'{place}: "{bare[0].heading}" has no unit, so it is in the project\'s ({own}).')


def _storey_rows(
    layout: Layout, columns: dict[str, Column], place: str, units: Units, order: str | None
) -> tuple[list[Row], Row | None]:
    """The storeys from the bottom up, and the row of the base if the table has one."""
    rows = [row for row in layout.rows if not is_summary(_first_cell(row))]
    # If every row starts with #, that numbers the storeys.
    rows = [row for row in rows if not _COMMENT.match(_first_cell(row))] or rows
    labels = [c for c in layout.all("name") if any(row[c] is not None for row in rows)]
    name = max(
        labels, key=lambda c: sum(rank(r.text(c)) is not None for r in rows[:600]), default=None
    )
    # A row without numbers is a remark, unless it names a storey or lies between two.
    filled = [
        n
        for n, row in enumerate(rows)
        if rank(row.text(name)) is not None
        or any(re.match(r"[-+]?\d", row.text(column)) for column in columns.values())
    ]
    rows = rows[filled[0] : filled[-1] + 1] if filled else []
    check_rows(place, rows)
    names = [row.text(name) for row in rows]
    if name:
        for row, text in zip(rows, names, strict=True):
            if not text and not all(is_blank(row, column) for column in columns.values()):
                raise InputError(
                    f"{place}, row {row.number}: the storey has no name. "
                    'Name it, or write "Total" if the row is a sum.'
                )
        repeated, count = Counter(text.casefold() for text in names).most_common(1)[0]
        if count > 1:
            raise InputError(f'{place}: storey "{repeated:.60}" has {count} rows. Keep one.')
    check_single_storeys(layout, rows, name, place)
    check_no_sum(rows, name, [c for key, c in columns.items() if key != "elevation"], place)
    level = columns.get("elevation")
    elevations = [
        float(read_column([row], level, units, place)[0])
        if level and row[level] is not None
        else None
        for row in rows
    ]
    indices = bottom_up(place, names, elevations, order)
    rows = [rows[index] for index in indices]
    if len(rows) > 1 and _is_base(rows[0], rank(names[indices[0]]), columns):
        return rows[1:], rows[0]
    return rows, None


def _first_cell(row: Row) -> str:
    return str(next(cell for cell in row.cells if cell is not None))


def _is_base(row: Row, rank_of_name: float | None, columns: dict[str, Column]) -> bool:
    """Whether the lowest row is the ground, with no storey below it."""
    on_the_ground = "elevation" in columns and row[columns["elevation"]] == 0
    if not on_the_ground and (rank_of_name is None or rank_of_name > 0):
        return False
    below = [columns[key] for key in ("stiffness", "height") if key in columns]
    if below:
        return all(is_blank(row, column) for column in below)
    return (
        on_the_ground or rank_of_name == -np.inf or all(is_blank(row, c) for c in columns.values())
    )


def _reconcile_heights(values: dict[str, Array], rises: Array, has_datum: bool, place: str) -> None:
    """Take heights from the elevations, or check them against each other."""
    if "height" in values:
        apart = np.abs(values["height"] - rises) > 0.02 * values["height"]
        apart[0] &= has_datum
        if apart.any():
            raise InputError(
                f"{place}: the height of storey {np.argmax(apart) + 1} from the bottom is not the "
                "rise in elevation up to its floor. Correct one, or remove a column."
            )
        return
    if not has_datum and (rises[0] <= 0 or rises[0] > 3 * max(rises[1:], default=np.inf)):
        raise InputError(
            f"{place}: the elevations do not seem to start from 0 at the base, one storey below "
            'the lowest row. Add a row "Base" with its elevation, or a column of heights.'
        )
    values["height"] = rises
