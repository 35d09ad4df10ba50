"""The tables of an ETABS workbook, found by their titles, and the storeys and floors in them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import LENGTH, MASS, ROTATIONAL_MASS, Dimension
from dashpot._read.buildings import storeys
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
        "name": storeys.NAME_HEADING,
        "tower": "tower",
        "case": r"(?:output|load) ?case(?:/combo)?|case",
        "step": r"step (?:number|num|type)",
        "mode": "mode",
    },
    numbers={
        "height": storeys.HEIGHT_HEADING,
        "mass": storeys.MASS_HEADING,
        "stiffness": storeys.STIFFNESS_HEADING,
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


class EtabsTable(HeadedTable):
    """A table whose columns are asked for by the headings that ETABS gives them."""

    def column(self, *headings: str) -> NamedColumn:
        """The first of these columns that the table has, in any spelling."""
        for wanted in (_HEADINGS.column(0, heading) for heading in headings):
            if column := self.one(wanted.key, wanted.direction or None):
                return column
        raise InputError(
            f'{self.place}: there is no column "{headings[0]}". Export the table with it.'
        )

    def measured(self, heading: str, dimension: Dimension, **bounds: Any) -> Array:
        """The column's numbers in SI. ETABS states every unit, so none is assumed."""
        column = self.column(heading)
        if not column.unit:
            raise InputError(
                f'{self.place}: "{column.heading}" has no unit. '
                "Keep the row of units that ETABS writes under the header."
            )
        # In ETABS, ton is 1000 kg; its weight is tonf.
        unit = re.sub(r"(?i)\bton\b", "t" if dimension.mass else "tf", column.unit)
        return self.values(self.rows, replace(column, unit=unit), dimension, **bounds)

    def masses(self, axis: str) -> Array:
        """The masses in kg along "X" or "Y", of rows that belong to one floor."""
        heading = self.column(f"U{axis}", f"Mass {axis}").heading
        masses = self.measured(heading, MASS)
        if masses.min() < 0 or not masses.any():
            raise InputError(
                f'{self.place}, row {self.rows[np.argmin(masses)].number}: "{heading}" gives the '
                "floor no mass, or a negative one. Check the mass source in ETABS."
            )
        return masses

    def positions(self) -> Array:
        """The plan coordinates [row, (x, y)] in m."""
        return np.column_stack([self.measured(axis, LENGTH) for axis in "XY"])

    def storey_names(self) -> list[str]:
        """The storey of each row. A table of joints has a "Label" or a "Name" too."""
        named = [c for c in self.all("name") if c.heading.lower().startswith("stor")]
        column = named[0] if named else self.column("Story")
        return [row.text(column) for row in self.rows]


class Storeys(NamedTuple):
    """The storeys' names and heights in m, from the bottom up, and the table that lists them."""

    names: list[str]
    height: Array
    source: str

    def parts(self, table: EtabsTable) -> list[EtabsTable]:
        """The table's rows for each storey. Only the base may be left over."""
        by_name: dict[str, list[SheetRow]] = defaultdict(list)
        written = dict(zip(table.rows, table.storey_names(), strict=True))
        for row, name in written.items():
            by_name[name.casefold()].append(row)
        for name in self.names:
            if name.casefold() not in by_name:
                raise InputError(
                    f'{table.place}: there is no row for "{name:.60}". '
                    "Export all the tables from one model, for all its storeys."
                )
        groups = [by_name.pop(name.casefold()) for name in self.names]
        last = max(group[0].number for group in groups)
        others = [g[0] for n, g in by_name.items() if g[0].numbers and not storeys.is_summary(n)]
        bases = [row for row in others if _may_be_base(written[row], row.number > last)]
        for row in others:
            if row not in bases[-1:]:
                raise InputError(
                    f'{table.place}, row {row.number}: "{written[row]:.60}" is not in '
                    f'"{self.source}". Export all the tables from one model.'
                )
        return list(map(table.with_rows, groups))

    def one_row_each(self, table: EtabsTable) -> EtabsTable:
        """A table that must have one row for each storey, with those rows from the bottom up."""
        parts = self.parts(table)
        for name, part in zip(self.names, parts, strict=True):
            if len(part.rows) > 1:
                raise InputError(
                    f'{table.place}, row {part.rows[1].number}: "{name:.60}" appears again. '
                    "Each storey must have one row, and one rigid diaphragm."
                )
        return table.with_rows([part.rows[0] for part in parts])


class RigidFloors(NamedTuple):
    """Each floor's mass, its centre [floor, (x, y)], and its rotational mass about that centre."""

    mass: Array
    centre_of_mass: Array
    rotational_mass: Array

    @property
    def inertia(self) -> Array:
        """[floor, (ux, uy, rz)]."""
        return np.column_stack([self.mass, self.mass, self.rotational_mass])


class Workbook:
    """The ETABS tables among the sheets of a file. `order` is that of its storeys, if given."""

    def __init__(self, sheets: list[Sheet], path: Path, order: str | None) -> None:
        self.path, self._order = path, order
        self._sheets = dict(_titled(sheets))
        self._tables: dict[str, HeadedTable | None] = {}

    @property
    def is_export(self) -> bool:
        """Whether these are ETABS tables, not a table of the user's with a similar title."""
        if len(self._sheets) > 1 or self._sheets.keys() - {STOREYS, STIFFNESSES, STOREY_MASSES}:
            return True
        table = self.find(*self._sheets)
        return bool(table and (table.all("case") or table.all("ux") or table.all("uy")))

    def find(self, *titles: str) -> EtabsTable | None:
        """The first of these tables that the workbook has, with at least one row."""
        for title in filter(self._sheets.__contains__, titles):
            if title not in self._tables:
                self._tables[title] = find_table(self._sheets[title], _HEADINGS)
            if (table := self._tables[title]) and any(row.numbers for row in table.rows):
                return EtabsTable(**vars(table))
        return None

    def missing(self, title: str, remedy: str) -> InputError:
        """The error for a table that is needed."""
        state = "has no rows" if title in self._sheets else "is missing"
        return InputError(f'{self.path}: the ETABS table "{title}" {state}. {remedy}')

    @cached_property
    def storeys(self) -> Storeys:
        """The storeys as they are defined, or else from the levels of their joints."""
        if table := self.find(STOREYS):
            return _defined_storeys(table, self._order)
        if table := self.find(JOINTS, POINTS):
            return _storeys_of_joints(table)
        raise self.missing(STOREYS, "Export it to the same workbook.")

    def floor_masses(self, axis: str, *, whole: bool) -> Array | None:
        """The masses in kg along "X" or "Y", from the best table that has them, if any does.

        With `whole`, the tables that give only the masses of the diaphragms are left out.
        """
        if table := self.find(STOREY_MASSES):
            table = self.storeys.one_row_each(table)
        elif not (table := self.find(JOINT_MASSES)):
            if whole or not (table := self.find(DIAPHRAGM_MASSES, CENTRES)):
                return None
            _note_diaphragms(table, STOREY_MASSES)
        return np.array([part.masses(axis).sum() for part in self.storeys.parts(table)])

    def rigid_floors(self) -> RigidFloors:
        """The floors as rigid bodies, each the sum of its joints or diaphragms."""
        if not (table := self.find(JOINT_MASSES, DIAPHRAGM_MASSES)):
            remedy = f'The modes need the rotational masses. Export it, or "{DIAPHRAGM_MASSES}".'
            raise self.missing(JOINT_MASSES, remedy)
        if not self.find(JOINT_MASSES):
            _note_diaphragms(table, JOINT_MASSES)
        floors = map(_rigid_floor, self.storeys.names, self.storeys.parts(table))
        return RigidFloors(*map(np.array, zip(*floors, strict=True)))

    def joint_outlines(self) -> list[Array] | None:
        """The convex outline [corner, (x, y)] of each floor's joints, anticlockwise, or None."""
        from scipy.spatial import ConvexHull, QhullError

        if not (table := self.find(JOINTS, POINTS)):
            return None
        # Rounding to 0.1 mm keeps joints along an edge from becoming corners.
        joints = [part.positions().round(4) for part in self.storeys.parts(table)]
        try:
            return [points[ConvexHull(points).vertices] for points in joints]
        except QhullError:  # a floor's joints lie on one line
            return None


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
                yield title, replace(sheet, rows=((),) * start + sheet.rows[start:end])


def _may_be_base(name: str, is_last: bool) -> bool:
    level = storeys.rank(name)
    return is_last if level is None else level <= 0


def _defined_storeys(table: EtabsTable, order: str | None) -> Storeys:
    name, height = table.column("Name"), table.column("Height")
    rows = [row for row in table.rows if row[name] is not None and row[height] is not None]
    storeys.check_storey_count(table.place, len(rows), may_hold_base=True)
    if len({row.text(table.first("tower")) for row in rows}) > 1:
        raise InputError(f"{table.place}: the model has several towers. Keep the rows of one.")
    listed = [row.text(name) for row in rows]
    if storeys.sorted_as_text(listed):
        rows = [rows[index] for index in storeys.bottom_up(table.place, listed, [], None)]
    elif not order and storeys.running_order([*map(storeys.rank, listed)]) == "bottom-up":
        raise InputError(
            f"{table.place}: ETABS lists the top storey first, but these names run from the bottom "
            'up. Add order = "bottom-up" or "top-down" to say which holds.'
        )
    elif order != "bottom-up":
        rows.reverse()
    table = table.with_rows(rows[1:] if rows[1:] and storeys.is_empty(rows[0], height) else rows)
    storeys.check_storey_count(table.place, len(table.rows))
    found = Storeys(table.storey_names(), table.measured("Height", LENGTH, above=0), STOREYS)
    found.one_row_each(table)  # refuses a name that is repeated
    return found


def _storeys_of_joints(table: EtabsTable) -> Storeys:
    """A storey's floor is at its highest joint. The lowest level is the base."""
    table = table.with_rows([row for row in table.rows if row.numbers])
    levels: dict[str, float] = {}
    for name, z in zip(table.storey_names(), table.measured("Z", LENGTH), strict=True):
        levels[name] = max(z, levels.get(name, z))
    base, *names = sorted(levels, key=levels.__getitem__)
    height = np.diff(sorted(levels.values()))
    if not _may_be_base(base, is_last=True) or not names or height.min() <= 0:
        raise InputError(
            f'{table.place}: the joints do not give the storey heights. Export "{STOREYS}" too.'
        )
    storeys.check_storey_count(table.place, len(names))
    return Storeys(names, height, JOINTS)


def _note_diaphragms(table: EtabsTable, better: str) -> None:
    note_caution(
        "diaphragm-masses",
        f"{table.place}: these are the masses of the diaphragms only, without any mass that is "
        f'not attached to one. For the whole masses, export "{better}" too.',
    )


def _rigid_floor(name: str, parts: EtabsTable) -> tuple[float, Array, float]:
    masses, points = parts.masses("X"), parts.positions()
    if not np.isclose(parts.masses("Y").sum(), masses.sum(), rtol=MASS_TOLERANCE):
        raise InputError(
            f'{parts.place}: "{name:.60}" has different masses along X and Y. '
            "Give it the same mass in both directions in ETABS."
        )
    centre, of_parts = masses @ points / masses.sum(), parts.measured("RZ", ROTATIONAL_MASS)
    rotational = of_parts.sum() + masses @ np.sum((points - centre) ** 2, axis=1)
    if of_parts.min() < 0 or rotational <= 0:
        raise InputError(
            f'{parts.place}: "{name:.60}" has no rotational mass. '
            "Give each floor a rigid diaphragm in ETABS, with its mass spread over the plan."
        )
    return masses.sum(), centre, rotational
