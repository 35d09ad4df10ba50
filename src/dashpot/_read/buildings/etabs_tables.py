"""The tables of an ETABS workbook, found by their titles, and the storeys and floors in them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import LENGTH, MASS, ROTATIONAL_MASS, Dimension
from dashpot._read.buildings.storeys import (
    HEIGHT_HEADING,
    MASS_HEADING,
    NAME_HEADING,
    STIFFNESS_HEADING,
    bottom_up,
    check_storey_count,
    is_empty,
    is_summary,
    rank,
    running_order,
    sorted_as_text,
)
from dashpot._read.grid import Sheet
from dashpot._read.table import HeadedTable, KnownHeadings, NamedColumn, SheetRow, find_table

STOREYS = "Story Definitions"
STIFFNESSES = "Story Stiffness"
STOREY_MASSES = "Mass Summary by Story"
JOINT_MASSES = "Assembled Joint Masses"
DIAPHRAGM_MASSES = "Mass Summary by Diaphragm"
CENTRES = "Centers Of Mass And Rigidity"
SHAPES = "Diaphragm Center Of Mass Displacements"
PERIODS = "Modal Periods And Frequencies"
MASS_RATIOS = "Modal Participating Mass Ratios"
JOINTS = "Objects and Elements - Joints"
POINTS = "Point Object Connectivity"
# Patterns for the letters of each title. Excel cuts a sheet's name at 31 characters.
_TITLES = {
    STOREYS: r"store?y(definitions?|data)",
    STIFFNESSES: r"store?ystiffness",
    STOREY_MASSES: r"mass(summary)?bystore?y",
    JOINT_MASSES: r"assembled(joint|point)masses",
    DIAPHRAGM_MASSES: r"masssummarybydiaphragm",
    CENTRES: r"centers?ofmassandrigidity",
    SHAPES: r"diaphragm(cm|centerofmass)displa\w*",
    PERIODS: r"modalperiodsandfrequencies",
    MASS_RATIOS: r"modalparticipatingmassratios",
    JOINTS: r"objectsandelementsjoints",
    POINTS: r"pointobjectconnectivity",
}
_HEADINGS = KnownHeadings(
    labels={
        "name": NAME_HEADING,
        "tower": "tower",
        "case": r"(?:output|load) ?case(?:/combo)?|case",
        "step": r"step (?:number|num|type)",
        "mode": "mode",
    },
    numbers={
        "height": HEIGHT_HEADING,
        "mass": MASS_HEADING,
        "stiffness": STIFFNESS_HEADING,
        "shear": "shear",
        "period": "period",
        "ux": "ux",
        "uy": "uy",
        "rz": "rz|mass moment of inertia|mmi",
        "x": "(?:global )?x|xcm|x mass center",
        "y": "(?:global )?y|ycm|y mass center",
        "z": "(?:global )?z",
    },
)
# Masses that should be equal may differ by this share, through rounding.
MASS_TOLERANCE = 0.02


@dataclass(frozen=True)
class Storeys:
    """The storeys' names and heights in m, from the bottom up, and the table that lists them."""

    names: list[str]
    height: Array
    source: str


class Workbook:
    """The ETABS tables among the sheets of a file."""

    def __init__(self, sheets: list[Sheet], path: Path) -> None:
        self.path = path
        self._sheets = dict(_titled(sheets))
        self._tables: dict[str, HeadedTable | None] = {}

    @property
    def is_export(self) -> bool:
        """Whether these are ETABS tables, not a table of the user's with a similar title."""
        if len(self._sheets) > 1 or self._sheets.keys() - {STOREYS, STIFFNESSES, STOREY_MASSES}:
            return True
        table = self.find(*self._sheets)
        return bool(table and (table.all("case") or table.all("ux") or table.all("uy")))

    def find(self, *titles: str) -> HeadedTable | None:
        """The first of these tables that the workbook has, with at least one row."""
        for title in filter(self._sheets.__contains__, titles):
            if title not in self._tables:
                self._tables[title] = find_table(self._sheets[title], self.path, _HEADINGS)
            if (table := self._tables[title]) and any(row.numbers for row in table.rows):
                return table
        return None

    def missing(self, title: str, remedy: str = "") -> InputError:
        """The error for a table that is needed."""
        state = "has no rows" if title in self._sheets else "is missing"
        remedy = remedy or "Export it to the same workbook."
        return InputError(f'{self.path}: the ETABS table "{title}" {state}. {remedy}')

    def storeys(self, order: str | None) -> Storeys:
        """The storeys as they are defined, or else from the levels of their joints."""
        if table := self.find(STOREYS):
            return _defined_storeys(table, order)
        if table := self.find(JOINTS, POINTS):
            return _storeys_of_joints(table)
        raise self.missing(STOREYS)


def _title(text: object) -> str | None:
    letters = re.sub("[^a-z]", "", str(text)[:100].lower()).removeprefix("table")
    return next((title for title, form in _TITLES.items() if re.fullmatch(form, letters)), None)


def _titled(sheets: list[Sheet]) -> Iterator[tuple[str, Sheet]]:
    """Each known table, by its sheet's name or title. One sheet may hold several in turn."""
    for sheet in sheets:
        starts = [
            n for n, row in enumerate(sheet.rows) if row and str(row[0])[:6].upper() == "TABLE:"
        ]
        if not starts:
            heads = [sheet.name, *(row[0] for row in sheet.rows[:3] if row)]
            if title := next(filter(None, map(_title, heads)), None):
                yield title, sheet
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            if title := _title(sheet.rows[start][0]):
                # Empty rows stand in for those above, so that row numbers stay true.
                yield title, Sheet(sheet.name, ((),) * start + sheet.rows[start:end])


def required_column(
    table: HeadedTable, heading: str, *keys: str, direction: str | None = None
) -> NamedColumn:
    """The column of the first of `keys` that the table has. `heading` names it in the error."""
    for key in keys:
        if column := table.one(key, direction):
            return column
    raise InputError(f'{table.place}: there is no column "{heading}". Export the table with it.')


def measured_values(
    table: HeadedTable,
    rows: list[SheetRow],
    column: NamedColumn,
    dimension: Dimension,
    **bounds: Any,
) -> Array:
    """The column's numbers in SI. ETABS states every unit, so none is assumed."""
    if not column.unit:
        raise InputError(
            f'{table.place}: "{column.heading}" has no unit. '
            "Keep the row of units that ETABS writes under the header."
        )
    # In ETABS, ton is 1000 kg; its weight is tonf.
    unit = re.sub(r"(?i)\bton\b", "t" if dimension.mass else "tf", column.unit)
    return table.values(rows, replace(column, unit=unit), dimension, **bounds)


def _storey_column(table: HeadedTable) -> NamedColumn:
    """The column of storey names. A table of joints has a "Label" or a "Name" too."""
    named = [c for c in table.all("name") if c.heading.lower().startswith("stor")]
    return named[0] if named else required_column(table, "Story", "name")


def _rows_by_storey(
    table: HeadedTable, rows: list[SheetRow], storeys: Storeys
) -> list[list[SheetRow]]:
    """The rows of each storey, from the bottom up. Only the base may be left over."""
    column = _storey_column(table)
    by_name: dict[str, list[SheetRow]] = defaultdict(list)
    for row in rows:
        by_name[row.text(column).casefold()].append(row)
    for name in storeys.names:
        if name.casefold() not in by_name:
            raise InputError(
                f'{table.place}: there is no row for "{name:.60}". '
                "Export all the tables from one model, for all its storeys."
            )
    groups = [by_name.pop(name.casefold()) for name in storeys.names]
    last = max(group[0].number for group in groups)
    others = [g[0] for name, g in by_name.items() if g[0].numbers and not is_summary(name)]
    bases = [row for row in others if _may_be_base(row.text(column), row.number > last)]
    for row in others:
        if row not in bases[-1:]:
            raise InputError(
                f'{table.place}, row {row.number}: "{row.text(column):.60}" is not in '
                f'"{storeys.source}". Export all the tables from one model.'
            )
    return groups


def row_of_each_storey(
    table: HeadedTable, rows: list[SheetRow], storeys: Storeys
) -> list[SheetRow]:
    """As `_rows_by_storey`, for a table that has one row for each."""
    groups = _rows_by_storey(table, rows, storeys)
    for name, group in zip(storeys.names, groups, strict=True):
        if len(group) > 1:
            raise InputError(
                f'{table.place}, row {group[1].number}: "{name:.60}" appears again. '
                "Each storey must have one row, and one rigid diaphragm."
            )
    return [group[0] for group in groups]


def _may_be_base(name: str, is_last: bool) -> bool:
    level = rank(name)
    return is_last if level is None else level <= 0


def _defined_storeys(table: HeadedTable, order: str | None) -> Storeys:
    name, height = (
        required_column(table, "Name", "name"),
        required_column(table, "Height", "height"),
    )
    rows = [row for row in table.rows if row[name] is not None and row[height] is not None]
    check_storey_count(table.place, len(rows), may_hold_base=True)
    if len({row.text(table.first("tower")) for row in rows}) > 1:
        raise InputError(f"{table.place}: the model has several towers. Keep the rows of one.")
    listed = [row.text(name) for row in rows]
    if sorted_as_text(listed):
        rows = [rows[index] for index in bottom_up(table.place, listed, [], None)]
        order = "bottom-up"
    if not order and running_order([rank(text) for text in listed]) == "bottom-up":
        raise InputError(
            f"{table.place}: ETABS lists the top storey first, but these names run from the bottom "
            'up. Add order = "bottom-up" or "top-down" to say which holds.'
        )
    rows = rows if order == "bottom-up" else rows[::-1]
    if len(rows) > 1 and is_empty(rows[0], height):
        rows = rows[1:]
    check_storey_count(table.place, len(rows))
    names = [row.text(name) for row in rows]
    storeys = Storeys(names, measured_values(table, rows, height, LENGTH, above=0), STOREYS)
    row_of_each_storey(table, rows, storeys)
    return storeys


def _storeys_of_joints(table: HeadedTable) -> Storeys:
    """A storey's floor is at its highest joint. The lowest level is the base."""
    name = _storey_column(table)
    rows = [row for row in table.rows if row.numbers]
    levels: dict[str, float] = {}
    for row, z in zip(
        rows, measured_values(table, rows, required_column(table, "Z", "z"), LENGTH), strict=True
    ):
        levels[row.text(name)] = max(z, levels.get(row.text(name), z))
    names = sorted(levels, key=levels.__getitem__)
    height = np.diff([levels[name] for name in names])
    if not _may_be_base(names[0], is_last=True) or not height.size or height.min() <= 0:
        raise InputError(
            f'{table.place}: the joints do not give the storey heights. Export "{STOREYS}" too.'
        )
    check_storey_count(table.place, height.size)
    return Storeys(names[1:], height, JOINTS)


@dataclass(frozen=True)
class RigidFloors:
    """Each floor's mass, its centre [floor, (x, y)], and its rotational mass about that centre."""

    mass: Array
    centre: Array
    rotational_mass: Array


def floor_masses(
    book: Workbook, storeys: Storeys, axis: str, *, whole: bool = False
) -> Array | None:
    """The masses in kg along "X" or "Y", from the best table that has them, if any does.

    With `whole`, the tables that give only the masses of the diaphragms are left out.
    """
    if table := book.find(STOREY_MASSES):
        groups = [[row] for row in row_of_each_storey(table, table.rows, storeys)]
    elif table := book.find(JOINT_MASSES):
        groups = _rows_by_storey(table, table.rows, storeys)
    elif not whole and (table := book.find(DIAPHRAGM_MASSES, CENTRES)):
        groups = _rows_by_storey(table, table.rows, storeys)
        _note_diaphragms(table, STOREY_MASSES)
    else:
        return None
    return np.array([_masses(table, rows, axis).sum() for rows in groups])


def _masses(table: HeadedTable, rows: list[SheetRow], axis: str) -> Array:
    column = required_column(table, f"U{axis}", f"u{axis.lower()}", "mass", direction=axis)
    masses = measured_values(table, rows, column, MASS)
    if masses.min() < 0 or not masses.any():
        raise InputError(
            f'{table.place}, row {rows[np.argmin(masses)].number}: "{column.heading}" gives the '
            "floor no mass, or a negative one. Check the mass source in ETABS."
        )
    return masses


def _note_diaphragms(table: HeadedTable, better: str) -> None:
    note_caution(
        "diaphragm-masses",
        f"{table.place}: these are the masses of the diaphragms only, without any mass that is "
        f'not attached to one. For the whole masses, export "{better}" too.',
    )


def rigid_floors(book: Workbook, storeys: Storeys) -> RigidFloors:
    """The floors as rigid bodies, each the sum of its joints or diaphragms."""
    table = book.find(JOINT_MASSES, DIAPHRAGM_MASSES)
    if table is None:
        raise book.missing(
            JOINT_MASSES,
            f'The modes need the rotational masses. Export it, or "{DIAPHRAGM_MASSES}".',
        )
    if not book.find(JOINT_MASSES):
        _note_diaphragms(table, JOINT_MASSES)
    floors = []
    for name, rows in zip(storeys.names, _rows_by_storey(table, table.rows, storeys), strict=True):
        masses, points = _masses(table, rows, "X"), plan_positions(table, rows)
        if not np.isclose(_masses(table, rows, "Y").sum(), masses.sum(), rtol=MASS_TOLERANCE):
            raise InputError(
                f'{table.place}: "{name:.60}" has different masses along X and Y. '
                "Give it the same mass in both directions in ETABS."
            )
        centre = masses @ points / masses.sum()
        of_parts = measured_values(table, rows, required_column(table, "RZ", "rz"), ROTATIONAL_MASS)
        rotational = of_parts.sum() + masses @ np.sum((points - centre) ** 2, axis=1)
        if of_parts.min() < 0 or rotational <= 0:
            raise InputError(
                f'{table.place}: "{name:.60}" has no rotational mass. '
                "Give each floor a rigid diaphragm in ETABS, with its mass spread over the plan."
            )
        floors.append((masses.sum(), centre, rotational))
    return RigidFloors(*map(np.array, zip(*floors, strict=True)))


def plan_positions(table: HeadedTable, rows: list[SheetRow]) -> Array:
    """The plan coordinates [row, (x, y)] in m."""
    columns = (required_column(table, key.upper(), key) for key in "xy")
    return np.column_stack([measured_values(table, rows, column, LENGTH) for column in columns])


def joint_outlines(book: Workbook, storeys: Storeys) -> list[Array] | None:
    """The convex outline [corner, (x, y)] of each floor's joints, anticlockwise, or None."""
    from scipy.spatial import ConvexHull, QhullError

    table = book.find(JOINTS, POINTS)
    if table is None:
        return None
    # Rounding to 0.1 mm keeps joints along an edge from becoming corners.
    joints = [
        plan_positions(table, rows).round(4) for rows in _rows_by_storey(table, table.rows, storeys)
    ]
    try:
        return [points[ConvexHull(points).vertices] for points in joints]
    except QhullError:  # a floor's joints lie on one line
        return None
