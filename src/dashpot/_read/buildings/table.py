"""Storey tables from CSV and Excel, with columns matched by name."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import gathering, note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import GRAVITY, Units
from dashpot._read.buildings.etabs import read_plane_building, read_spatial_building
from dashpot._read.buildings.etabs_tables import Workbook
from dashpot._read.buildings.storeys import (
    DIMENSIONS,
    HEADINGS,
    Choices,
    bottom_up,
    check_storey_count,
    is_empty,
    is_summary,
    rank,
)
from dashpot._read.remarks import stated_damping
from dashpot._read.table import HeadedTable, NamedColumn, SheetRow, find_table, read_table_file

_OF_A_FRAME = ("stiffness", "yield_force", "hardening")
_BOUNDS: dict[str, dict[str, Any]] = {
    "elevation": {},
    "hardening": {"least": 0, "below": 1, "hint": "Give 0.03 for 3%."},
}
# Two columns that give the same thing may differ by this share, through rounding.
_AGREEMENT = 0.02
# Heights that each grow by this share of the first are elevations.
_GROWTH_OF_ELEVATIONS = 0.4
# A first storey this many times as tall as any other shows that elevations do not start at 0.
_TALLEST_FIRST_STOREY = 3
# A remark about the dampers or the spectrum does not give the frame's own damping.
_OTHER_DAMPING = re.compile(r"(?i)target|added|supplement|spe[ck]tr")
_DIRECTION = re.compile(r"(?i)\b([xy])[ -]dir|\bdir(?:ection|eccion)?\W{1,3}([xy])\b|([xy])方?向")
# A sum of rounded values is this close to their rounded sum.
_SUM_TOLERANCE = 2e-3
_RANGE = re.compile(r"(?i)(\d+)[a-z]{0,2} ?(?:-|–|~|\.\.+|to|thru|through) ?[a-z]* ?(\d+)")
_TIMES = re.compile(r"(?i)(?<![a-z0-9])(?:[x×] ?(\d+)|(\d+) ?(?:[x×]|floors|stor(?:eys|ies)))\b")
_COUNT = re.compile(
    r"(?i)(?:(?:no\.?|number|#) of (?:floors|stor(?:eys|ies)|levels)|count|repeats?|qty|quantity)"
)


@gathering(then_warn=True)
def read_storey_table(path: Path, units: Units, choices: Choices) -> dict[str, Any]:
    """Those of mass, stiffness, height, yield_force and hardening that the file gives.

    Values are in SI, from the bottom up. Numbers without a unit are in `units`. An ETABS workbook
    may give stiffness_matrix in place of stiffness, and the floors of a 3D building.
    """
    sheets = read_table_file(path, choices.sheet)
    if choices.sheet is None and (workbook := Workbook(sheets, path, choices.order)).is_export:
        read = read_spatial_building if choices.subject == "3D" else read_plane_building
        return read(workbook, choices)
    if choices.case is not None:
        raise InputError(f"{path}: case is for ETABS workbooks, and this is not one. Remove case.")
    found = (find_table(sheet, HEADINGS) for sheet in sheets)
    tables = [table for table in map(_with_elevations, filter(None, found)) if _keys(table)]
    fault, columns = "no row names the columns", "Mass (t), Stiffness (kN/mm), Height (m)"
    if choices.subject == "frame":
        fault, columns = "no column gives this frame's stiffness or strength", "Stiffness (kN/mm)"
        tables = [table for table in tables if _keys(table) & set(_OF_A_FRAME)]
    else:
        tables = [table for table in tables if len(_keys(table)) > 1] or tables
    if not tables:
        raise InputError(
            f'{path}: {fault}. Give a header such as "Storey, {columns}", and below it a row for '
            "each storey."
        )
    if len(tables) > 1:
        names = ", ".join(f'"{table.sheet}"' for table in tables)
        raise InputError(
            f"{path}: several sheets hold storey tables ({names:.300}). "
            f'Choose one, as in table = {{ path = "...", sheet = "{tables[0].sheet}" }}.'
        )
    return _read_table(tables[0], units, choices)


def _with_elevations(table: HeadedTable) -> HeadedTable:
    """The table, with a column such as "Level (m)" taken for elevations."""
    levels = [c for c in table.all("name") if c.unit.lower() in ("m", "mm", "cm", "ft", "in")]
    columns = [replace(c, key="elevation") if c in levels else c for c in table.columns]
    return replace(table, columns=columns)


def _keys(table: HeadedTable) -> set[str]:
    return {column.key for column in table.columns if column.key in DIMENSIONS}


def _read_table(table: HeadedTable, units: Units, choices: Choices) -> dict[str, Array]:
    columns = _choose_columns(table, choices)
    rows, base = _storey_rows(table, columns, units, choices.order)
    check_storey_count(table.place, len(rows))
    _check_remarks(table.with_rows([*rows, base] if base else rows), columns, units, choices)
    elevation = columns.pop("elevation", None)
    zeros = choices.subject == "frame"
    values = {key: _values(table, rows, columns[key], units, zeros=zeros) for key in columns}
    if "weight" in values:
        values["mass"] = values.pop("weight")
    if elevation:
        has_datum = base is not None and base[elevation] is not None
        levels = _values(table, [base, *rows] if base and has_datum else rows, elevation, units)
        rises = np.diff(levels) if has_datum else np.diff(levels, prepend=0.0)
        _reconcile_heights(values, rises, has_datum, table.place)
    elif "height" in values and len(rows) > 2:
        height = values["height"]
        if np.all(np.diff(height) > _GROWTH_OF_ELEVATIONS * height[0]):
            raise InputError(
                f'{table.place}: "{columns["height"].heading}" grows like a height above the '
                'ground. If it is one, name it "Elevation"; if not, give height in the project '
                "file."
            )
    table.with_rows(rows).note_unused(", ".join(DIMENSIONS))
    if "mass" in columns and (weight := table.first("weight")):
        _note_unused(table, f'"{weight.heading}" is not used, since the table gives the mass.')
    return values


def _values(
    table: HeadedTable, rows: list[SheetRow], column: NamedColumn, units: Units, zeros: bool = False
) -> Array:
    """The column's values in SI; a weight gives a mass. Numbers without a unit are in `units`.

    With `zeros`, stiffness and strength may be 0, as where a frame is absent.
    """
    key = column.key
    if key == "weight" and re.fullmatch(r"(?i)kg|t|tonnes?", column.unit):
        key = "mass"
    bounds = _BOUNDS.get(key, {"least": 0} if zeros and key in _OF_A_FRAME else {"above": 0})
    values = table.values(rows, column, DIMENSIONS[key], units, **bounds)
    return values / GRAVITY if key == "weight" else values


def _note_unused(table: HeadedTable, message: str) -> None:
    note_caution("unused-column", f"{table.place}: {message}")


def _choose_columns(table: HeadedTable, choices: Choices) -> dict[str, NamedColumn]:
    keys = [key for key in DIMENSIONS if key != "weight" or not table.all("mass")]
    if not choices.with_stiffness and table.all("stiffness"):
        keys.remove("stiffness")
        source = "frames" if choices.subject == "3D" else "a matrix or modes"
        _note_unused(table, f"its stiffness is not used, since the project gives {source}.")
    if choices.subject == "frame" and (mass := table.first("mass") or table.first("weight")):
        keys = [key for key in keys if key not in ("mass", "weight")]
        reason = "The masses are those of [building], for the whole floors."
        _note_unused(table, f'"{mass.heading}" is not used. {reason}')
    columns = {key: column for key in keys if (column := table.one(key, choices.direction))}
    if len({column.direction for column in columns.values()} - {""}) > 1:
        raise InputError(
            f"{table.place}: some columns are for X and others for Y. Keep one direction."
        )
    return columns


def _check_remarks(
    table: HeadedTable, columns: dict[str, NamedColumn], units: Units, choices: Choices
) -> None:
    """Refuse a title or note that contradicts the project."""
    used = {column: DIMENSIONS[key] for key, column in columns.items()}
    bare = table.check_units(used, units, table.remarks())
    if bare and len(bare) < len(columns.keys() - {"hardening"}):
        note_caution(
            "assumed-unit",
            f'{table.place}: "{bare[0].heading}" has no unit, so it is in the project\'s '
            f"({units.label(used[bare[0]])}).",
        )
    stated = stated_damping(r for r in table.remarks() if not _OTHER_DAMPING.search(r))
    if stated and choices.damping and not stated.keys() & {round(r, 9) for r in choices.damping}:
        ratio, remark = next(iter(stated.items()))
        raise InputError(
            f'{table.place}: "{remark:.80}" states {100 * ratio:g}% damping, but the project gives '
            f"{100 * choices.damping[0]:g}%. Correct one, or remove the remark."
        )
    named = {"".join(m).upper() for title in table.titles for m in _DIRECTION.findall(title)}
    is_plain = not any(column.direction for column in columns.values())
    if choices.direction and is_plain and named and choices.direction not in named:
        raise InputError(
            f"{table.place}: the title says direction {named.pop()}, but the project asks for "
            f"{choices.direction}. Correct one of them."
        )


def _storey_rows(
    table: HeadedTable, columns: dict[str, NamedColumn], units: Units, order: str | None
) -> tuple[list[SheetRow], SheetRow | None]:
    """The storeys from the bottom up, and the row of the base if the table has one."""
    place = table.place
    rows = [row for row in table.rows if not is_summary(row.texts[0])]
    labels = [c for c in table.all("name") if any(row[c] is not None for row in rows)]
    name = max(labels, key=lambda c: sum(rank(r.text(c)) is not None for r in rows), default=None)
    # A row without numbers is a remark, unless it names a storey or lies between two.
    kept = [r for r in rows if rank(r.text(name)) is not None or r.has_number(columns.values())]
    rows = [row for row in rows if kept and kept[0].number <= row.number <= kept[-1].number]
    check_storey_count(place, len(rows), may_hold_base=True)
    names = [row.text(name) for row in rows]
    if name:
        for row in rows:
            if not row.text(name) and not all(is_empty(row, column) for column in columns.values()):
                raise InputError(
                    f"{place}, row {row.number}: the storey has no name. "
                    'Name it, or write "Total" if the row is a sum.'
                )
        repeated, count = Counter(text.casefold() for text in names).most_common(1)[0]
        if count > 1:
            raise InputError(f'{place}: storey "{repeated:.60}" has {count} rows. Keep one.')
    _check_single(table, rows, name)
    _check_no_sum(rows, name, [c for key, c in columns.items() if key != "elevation"], place)
    level = columns.get("elevation")
    elevations = [
        _values(table, [row], level, units).item() if level and row[level] is not None else None
        for row in rows
    ]
    rows = [rows[index] for index in bottom_up(place, names, elevations, order)]
    if len(rows) > 1 and _is_base(rows[0], rank(rows[0].text(name)), columns):
        return rows[1:], rows[0]
    return rows, None


def _check_single(table: HeadedTable, rows: list[SheetRow], name: NamedColumn | None) -> None:
    """Refuse a row that stands for several storeys, which would be read as one."""
    place = table.place
    counts = [column for column in table.all("") if _COUNT.fullmatch(column.heading)]
    for row in rows:
        text = row.text(name)[:100]
        span, times = _RANGE.search(text), _TIMES.search(text)
        if (
            # "2-3" may be the one storey between those floors.
            (span and abs(int(span[2]) - int(span[1])) > 1)
            or (times and int(times[1] or times[2]) > 1)
            or any(isinstance(cell := row[c], float) and cell > 1 for c in counts)
        ):
            raise InputError(
                f"{place}, row {row.number}: this row seems to stand for several storeys. "
                "Give each storey a row of its own, with a name such as its number."
            )
        if re.match(r"(?i)typ(?:ical)?\b", text):
            note_caution(
                "typical-storey",
                f'{place}: "{text}" is read as one storey. If it is more, give each a row.',
            )


def _check_no_sum(
    rows: list[SheetRow], name: NamedColumn | None, columns: list[NamedColumn], place: str
) -> None:
    """Refuse a first or last row that adds up the others under a name that does not say so."""
    for row, others in ((rows[-1], rows[:-1]), (rows[0], rows[1:])):
        summed = []
        for column in columns:
            parts = [cell for other in others if isinstance(cell := other[column], float) and cell]
            total = cell if isinstance(cell := row[column], float) else math.nan
            if len(parts) > 1 and math.isclose(total, sum(parts), rel_tol=_SUM_TOLERANCE):
                summed.append(column)
        # One column may add up by chance, as for a podium twice as heavy as two floors above.
        suspect = len(summed) > 1 or (summed and len(others) > 2)
        if suspect and rank(row.text(name)) is None:
            raise InputError(
                f'{place}, row {row.number}: "{summed[0].heading}" is the sum of the other rows. '
                'Start the row with "Total", or remove it. If it is a storey, give it its number.'
            )


def _is_base(row: SheetRow, rank_of_name: float | None, columns: dict[str, NamedColumn]) -> bool:
    """Whether the lowest row is the ground, with no storey below it."""
    on_the_ground = "elevation" in columns and row[columns["elevation"]] == 0
    if not on_the_ground and (rank_of_name is None or rank_of_name > 0):
        return False
    below = [columns[key] for key in ("stiffness", "height") if key in columns]
    if below:
        return all(is_empty(row, column) for column in below)
    is_blank = all(is_empty(row, column) for column in columns.values())
    return on_the_ground or rank_of_name == -np.inf or is_blank


def _reconcile_heights(values: dict[str, Array], rises: Array, has_datum: bool, place: str) -> None:
    """Take heights from the elevations, or check them against each other."""
    if "height" in values:
        apart = np.abs(values["height"] - rises) > _AGREEMENT * values["height"]
        apart[0] &= has_datum
        if apart.any():
            raise InputError(
                f"{place}: the height of storey {np.argmax(apart) + 1} from the bottom is not the "
                "rise in elevation up to its floor. Correct one, or remove a column."
            )
        return
    if not has_datum and not 0 < rises[0] <= _TALLEST_FIRST_STOREY * max(rises[1:], default=np.inf):
        raise InputError(
            f"{place}: the elevations do not seem to start from 0 at the base, one storey below "
            'the lowest row. Add a row "Base" with its elevation, or a column of heights.'
        )
    values["height"] = rises
