"""A plane or 3D building from the tables of an ETABS workbook, which are found by their titles."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import LENGTH, MASS, PLAIN, ROTATIONAL_MASS, STIFFNESS, TIME, Dimension
from dashpot._model.structures.plan import Plan, point_for_each_floor, read_outlines
from dashpot._model.structures.stiffness import stiffness_from_modes
from dashpot._read.buildings.storeys import (
    HEIGHT_HEADING,
    MASS_HEADING,
    NAME_HEADING,
    STIFFNESS_HEADING,
    Choices,
    bottom_up,
    check_storey_count,
    is_empty,
    is_summary,
    rank,
    running_order,
    sorted_as_text,
)
from dashpot._read.grid import Sheet
from dashpot._read.quantities import ANGLE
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
_MASS_TOLERANCE = 0.02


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


def _required(
    table: HeadedTable, heading: str, *keys: str, direction: str | None = None
) -> NamedColumn:
    """The column of the first of `keys` that the table has. `heading` names it in the error."""
    for key in keys:
        if column := table.one(key, direction):
            return column
    raise InputError(f'{table.place}: there is no column "{heading}". Export the table with it.')


def _measured(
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
    return named[0] if named else _required(table, "Story", "name")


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


def _row_of_each_storey(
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
    name, height = _required(table, "Name", "name"), _required(table, "Height", "height")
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
    storeys = Storeys(names, _measured(table, rows, height, LENGTH, above=0), STOREYS)
    _row_of_each_storey(table, rows, storeys)
    return storeys


def _storeys_of_joints(table: HeadedTable) -> Storeys:
    """A storey's floor is at its highest joint. The lowest level is the base."""
    name = _storey_column(table)
    rows = [row for row in table.rows if row.numbers]
    levels: dict[str, float] = {}
    for row, z in zip(
        rows, _measured(table, rows, _required(table, "Z", "z"), LENGTH), strict=True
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


def _floor_masses(
    book: Workbook, storeys: Storeys, axis: str, *, whole: bool = False
) -> Array | None:
    """The masses in kg along "X" or "Y", from the best table that has them, if any does.

    With `whole`, the tables that give only the masses of the diaphragms are left out.
    """
    if table := book.find(STOREY_MASSES):
        groups = [[row] for row in _row_of_each_storey(table, table.rows, storeys)]
    elif table := book.find(JOINT_MASSES):
        groups = _rows_by_storey(table, table.rows, storeys)
    elif not whole and (table := book.find(DIAPHRAGM_MASSES, CENTRES)):
        groups = _rows_by_storey(table, table.rows, storeys)
        _note_diaphragms(table, STOREY_MASSES)
    else:
        return None
    return np.array([_masses(table, rows, axis).sum() for rows in groups])


def _masses(table: HeadedTable, rows: list[SheetRow], axis: str) -> Array:
    column = _required(table, f"U{axis}", f"u{axis.lower()}", "mass", direction=axis)
    masses = _measured(table, rows, column, MASS)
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


def _rigid_floors(book: Workbook, storeys: Storeys) -> RigidFloors:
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
        masses, points = _masses(table, rows, "X"), _positions(table, rows)
        if not np.isclose(_masses(table, rows, "Y").sum(), masses.sum(), rtol=_MASS_TOLERANCE):
            raise InputError(
                f'{table.place}: "{name:.60}" has different masses along X and Y. '
                "Give it the same mass in both directions in ETABS."
            )
        centre = masses @ points / masses.sum()
        of_parts = _measured(table, rows, _required(table, "RZ", "rz"), ROTATIONAL_MASS)
        rotational = of_parts.sum() + masses @ np.sum((points - centre) ** 2, axis=1)
        if of_parts.min() < 0 or rotational <= 0:
            raise InputError(
                f'{table.place}: "{name:.60}" has no rotational mass. '
                "Give each floor a rigid diaphragm in ETABS, with its mass spread over the plan."
            )
        floors.append((masses.sum(), centre, rotational))
    return RigidFloors(*map(np.array, zip(*floors, strict=True)))


def _positions(table: HeadedTable, rows: list[SheetRow]) -> Array:
    """The plan coordinates [row, (x, y)] in m."""
    columns = (_required(table, key.upper(), key) for key in "xy")
    return np.column_stack([_measured(table, rows, column, LENGTH) for column in columns])


def _outlines(book: Workbook, storeys: Storeys) -> list[Array] | None:
    """The convex outline [corner, (x, y)] of each floor's joints, anticlockwise, or None."""
    from scipy.spatial import ConvexHull, QhullError

    table = book.find(JOINTS, POINTS)
    if table is None:
        return None
    # Rounding to 0.1 mm keeps joints along an edge from becoming corners.
    joints = [
        _positions(table, rows).round(4) for rows in _rows_by_storey(table, table.rows, storeys)
    ]
    try:
        return [points[ConvexHull(points).vertices] for points in joints]
    except QhullError:  # a floor's joints lie on one line
        return None


# A plane model misses much of a main mode that has less than this share of its energy in the plane.
_SHARE_IN_PLANE = 0.9
# Modes whose periods are this close may be any mix of each other, so they count as one.
_SAME_PERIOD = 0.01
# The modes give one more mode of the plane once they hold this share of it.
_NEARLY_WHOLE = 0.75

_EXPORT = f'export "{SHAPES}" for the modal case, "{PERIODS}" and "{JOINT_MASSES}"'
_MORE_DIGITS = (
    "In ETABS, raise the decimal places and significant figures of displacements, rotations and "
    "periods (Options, Display Units), and export again."
)
# The cosine between two true modes, weighted by mass, is zero. It measures the shapes' error:
# above the first value that may show in the results, and above the second it spoils them.
_NOTICEABLE_COSINE, _LARGEST_COSINE = 0.002, 0.05
# Rounding may change a period by this share without a warning.
_PERIOD_TOLERANCE = 0.005
# ETABS gives all modes the same modal mass. Where the floors hold less than this share of it, the
# mode is vertical or local.
_SHARE_IN_FLOORS = 0.5
# Our effective mass ratios may differ from those of ETABS by this much without a warning.
_RATIO_TOLERANCE = 0.02

_INERTIA = ("mass", "centre_of_mass", "rotational_mass")
# Slabs overhang the grid a little. Edges further apart than this share of the plan do not match.
_EDGE_TOLERANCE = 0.05
# A centre of mass is seldom further than this share of the plan from the plan's centroid.
_CENTRE_TOLERANCE = 0.1


@dataclass(frozen=True)
class FloorModes:
    """The modes in which the floors move, from the longest period.

    `shapes` [mode, floor, (ux, uy, rz)] are orthogonal, with a modal mass of 1.
    `left_out` lists the other modes' numbers.
    """

    periods: Array
    shapes: Array
    left_out: list[int]


def read_plane_building(book: Workbook, choices: Choices) -> dict[str, Array]:
    """Height, mass, and stiffness or stiffness_matrix in SI, from the bottom up.

    Mass is left out where the project gives it.
    """
    storeys = book.storeys(choices.order)
    table = book.find(STIFFNESSES) if choices.with_stiffness else None
    needs_stiffness = choices.with_stiffness and "stiffness" not in choices.given
    modal = [name.casefold() for name in _modal_cases(book)] if needs_stiffness else []
    if needs_stiffness and not table and not modal:
        raise book.missing(
            STIFFNESSES,
            "The workbook has no mode shapes either, so nothing gives the stiffness. Export that "
            f"table for a lateral load case; or {_EXPORT}; or give stiffness in [building].",
        )
    axis = choices.direction
    if axis is None:
        cases = list(_cases(table)) if table else []
        case = f', case = "{cases[0]}"' if cases else ""
        listed = f" Its cases are: {', '.join(cases):.300}." if cases else ""
        raise InputError(
            f"{book.path}: an ETABS workbook needs a direction, X or Y. Write table = "
            f'{{ path = "{book.path.name}", direction = "X"{case} }}.{listed}'
        )
    values = {"height": storeys.height}
    if choices.subject != "frame":
        values |= _mass(book, storeys, axis, choices.given.get("mass"))
    elif needs_stiffness:
        note_caution(
            "whole-model-as-frame",
            f"{book.path}: this frame gets the stiffness of the whole ETABS model along {axis}. "
            "If that model is the whole building, name it under [building] instead.",
        )
    if table and (choices.case or "").strip().casefold() not in modal:
        column = _required(table, f"Stiff {axis}", "stiffness", direction=axis)
        rows = _row_of_each_storey(table, _case_rows(table, column, choices.case), storeys)
        values["stiffness"] = _measured(table, rows, column, STIFFNESS, above=0)
    elif modal:
        values["stiffness_matrix"] = _stiffness_from_modes(book, storeys, axis, choices.case)
    return values


def _mass(book: Workbook, storeys: Storeys, axis: str, given: Array | None) -> dict[str, Array]:
    mass = _floor_masses(book, storeys, axis, whole=given is not None)
    if given is None:
        if mass is None:
            raise book.missing(STOREY_MASSES, "Export it, or give mass in [building].")
        return {"mass": mass}
    # A list of the wrong length is refused later, with the other lists.
    fits = given.shape in ((), storeys.height.shape)
    if mass is not None and fits and not np.allclose(given, mass, rtol=_MASS_TOLERANCE):
        note_caution(
            "masses-differ",
            f"{book.path}: the masses in [building] are used, but they differ from the workbook's "
            f"by up to {np.abs(given / mass - 1).max():.0%}. Remove mass to use the workbook's.",
        )
    return {}


def _stiffness_from_modes(book: Workbook, storeys: Storeys, axis: str, case: str | None) -> Array:
    """The stiffness for forces along the axis at the centres of mass, with the floors free to turn.

    Its inverse is the sum of φφᵀ/ω² over the modes, where φ is a mode's part along the axis.
    """
    floors = _rigid_floors(book, storeys)
    modes = _read_modes(book, storeys, floors, case)
    root_mass = np.sqrt(floors.mass)
    parts = modes.shapes[:, :, "XY".index(axis)] * root_mass
    shares = np.sum(parts**2, axis=1)
    count = int(shares.sum() + 1 - _NEARLY_WHOLE)
    if not count:
        raise InputError(
            f"{book.path}: none of the {len(shares)} modes sways mainly along {axis}. Set the "
            f"number of modes in the modal case to {3 * len(root_mass)}, run it, and export again."
        )
    main = modes.periods[np.argmax(np.abs(parts @ root_mass))]
    share = shares[np.isclose(modes.periods, main, rtol=_SAME_PERIOD, atol=0)].sum()
    if share < _SHARE_IN_PLANE:
        note_caution(
            "twisting-mode",
            f"{book.path}: only {share:.0%} of the main mode along {axis} is sway in that "
            "direction. A plane building leaves out the twist, so it misses the larger drifts at "
            "the edges. Analyse it as a 3D building.",
        )
    # The singular values of φT are the periods of the plane building.
    _, periods, vectors = np.linalg.svd(parts * modes.periods[:, None], full_matrices=False)
    return stiffness_from_modes(floors.mass, periods[:count], vectors[:count] / root_mass)


def _steps(table: HeadedTable) -> dict[str, dict[str, list[SheetRow]]]:
    """The rows of each step of each load case."""
    case, steps = table.first("case"), table.all("step")
    by_case: dict[str, dict[str, list[SheetRow]]] = defaultdict(lambda: defaultdict(list))
    for row in table.rows:
        if row.numbers:
            step = next((row.text(column) for column in steps[::-1] if row[column] is not None), "")
            by_case[row.text(case)][step].append(row)
    return by_case


def _cases(table: HeadedTable) -> dict[str, list[SheetRow]]:
    """The rows of each load case. Each step of a case with several counts as a case."""
    return {
        f"{name} {step}" if len(by_step) > 1 else name: rows
        for name, by_step in _steps(table).items()
        for step, rows in by_step.items()
    }


def _case_rows(table: HeadedTable, stiffness: NamedColumn, chosen: str | None) -> list[SheetRow]:
    cases = _cases(table)
    usable = [n for n, rows in cases.items() if not all(is_empty(r, stiffness) for r in rows)]
    if not usable:
        raise InputError(
            f'{table.place}: no case gives "{stiffness.heading}". '
            "Export a lateral load case in that direction."
        )
    wanted = (usable[0] if chosen is None and len(cases) == 1 else chosen or "").strip().casefold()
    name = next((n for n in usable if n.casefold() == wanted), None)
    if name is None:
        if chosen is None:
            fault = "there are several load cases"
        elif wanted in map(str.casefold, cases):
            fault = f'case {chosen!r:.60} gives no "{stiffness.heading}"'
        elif wanted in map(str.casefold, _steps(table)):
            fault = f"case {chosen!r:.60} has several steps"
        else:
            fault = f"there is no case {chosen!r:.60}"
        raise InputError(
            f"{table.place}: {fault}. Set case to one of: {', '.join(usable):.300}, as in "
            f'table = {{ ..., direction = "{stiffness.direction}", case = "{usable[0]}" }}.'
        )
    shear = {
        column.direction: sum(abs(v) for row in cases[name] if isinstance(v := row[column], float))
        for column in table.all("shear")
    }
    if shear.get(stiffness.direction, float("inf")) < max(shear.values(), default=0):
        note_caution(
            "case-direction",
            f'{table.place}: case "{name}" loads mainly the other direction, so its '
            f'"{stiffness.heading}" may mean little. Choose a case along {stiffness.direction}.',
        )
    return cases[name]


def _modal_cases(book: Workbook) -> dict[str, dict[int, list[SheetRow]]]:
    """The rows of the shapes, by case and mode, for the modes that have a period too."""
    shapes, periods = book.find(SHAPES), book.find(PERIODS, MASS_RATIOS)
    if not shapes or not periods:
        return {}
    case, steps = _required(shapes, "Output Case", "case"), shapes.all("step")
    by_label = defaultdict(list)
    for row in shapes.rows:
        # The older layout writes "Modal 1" in one cell.
        numbers = [row.text(step) for step in steps if isinstance(row[step], float)]
        by_label[" ".join([row.text(case), *numbers]).casefold()].append(row)
    cases: dict[str, dict[int, list[SheetRow]]] = defaultdict(dict)
    for name, mode in _rows_by_mode(periods):
        if rows := by_label.get(f"{name} {mode}".casefold()):
            cases[name][mode] = rows
    return dict(cases)


def _rows_by_mode(table: HeadedTable) -> dict[tuple[str, int], SheetRow]:
    case, mode = _required(table, "Case", "case"), _required(table, "Mode", "mode")
    return {(r.text(case), int(n)): r for r in table.rows if isinstance(n := r[mode], float)}


def _read_modes(
    book: Workbook, storeys: Storeys, floors: RigidFloors, case: str | None
) -> FloorModes:
    """The modes of the modal case of that name, or of the only one."""
    cases = _modal_cases(book)
    table, listed = book.find(SHAPES), book.find(PERIODS, MASS_RATIOS)
    if not (cases and table and listed):
        raise InputError(
            f"{book.path}: the workbook has no mode shapes with their periods. "
            f"Run the modal case in ETABS, and {_EXPORT}."
        )
    names = [n for n in cases if case is None or n.casefold() == case.strip().casefold()]
    if len(names) != 1:
        fault = f"{case!r:.60} is no modal case" if case else "there are several modal cases"
        raise InputError(f"{book.path}: {fault}. Set case to one of: {', '.join(cases):.300}.")
    name, by_mode = names[0], _rows_by_mode(listed)
    numbers = np.array(sorted(cases[name]))
    rows = [by_mode[name, number] for number in numbers]
    periods = _measured(listed, rows, _required(listed, "Period", "period"), TIME, above=0)
    shapes = np.array([_shape(table, cases[name][number], storeys, floors) for number in numbers])
    root_mass = np.sqrt(np.column_stack([floors.mass, floors.mass, floors.rotational_mass]))
    vectors = (shapes * root_mass).reshape(len(numbers), -1)
    moves = _moves_the_floors(np.sum(vectors**2, axis=1))
    kept = [index for index in np.argsort(-periods, kind="stable") if moves[index]]
    if not kept:
        raise InputError(f"{table.place}: the mode shapes are all zero. {_MORE_DIGITS}")
    basis = _orthonormal(vectors[kept], numbers[kept].tolist(), table.place)
    _check_digits(periods[kept], listed.place)
    shapes = basis.reshape(len(kept), -1, 3) / root_mass
    _check_mass_ratios(book, [(name, number) for number in numbers[kept]], shapes, floors)
    return FloorModes(periods[kept], shapes, numbers[~moves].tolist())


def _shape(
    table: HeadedTable, rows: list[SheetRow], storeys: Storeys, floors: RigidFloors
) -> Array:
    """One mode [floor, (ux, uy, rz)], moved from the diaphragms' points to the centres of mass."""
    rows = _row_of_each_storey(table, rows, storeys)
    ux, uy = (_measured(table, rows, _required(table, k.upper(), k), LENGTH) for k in ("ux", "uy"))
    rz = np.radians(_measured(table, rows, _required(table, "RZ", "rz"), ANGLE))
    if table.all("x"):
        dx, dy = (floors.centre - _positions(table, rows)).T
        ux, uy = ux - rz * dy, uy + rz * dx
    return np.column_stack([ux, uy, rz])


def _moves_the_floors(modal_mass: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    """Which modes are those of the floors, from the part of each one's modal mass in them."""
    large = modal_mass > _SHARE_IN_FLOORS * modal_mass.max()
    # Shapes that someone has scaled one by one do not share a modal mass, and are all kept.
    share_a_mass = np.sum(modal_mass > (1 - _LARGEST_COSINE) * modal_mass.max()) >= 3
    return large if share_a_mass else modal_mass > 0


def _orthonormal(vectors: Array, numbers: list[int], place: str) -> Array:
    """The mass-scaled shapes [mode, dof], made orthogonal by adjusting the higher modes."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    cosines = np.abs(np.triu(vectors @ vectors.T, 1))
    one, other = (numbers[n] for n in np.unravel_index(np.argmax(cosines), cosines.shape))
    fault = (
        f"{place}: modes {one} and {other} are not orthogonal for the floors' masses (their cosine "
        f"is {cosines.max():.2g}), so the shapes are probably rounded."
    )
    remedy = (
        f"{_MORE_DIGITS} If they are not rounded, give each floor one rigid diaphragm, and lump "
        "only lateral mass at the storey levels."
    )
    if cosines.max() > _LARGEST_COSINE or len(vectors) > vectors.shape[1]:
        raise InputError(f"{fault} {remedy}")
    if cosines.max() > _NOTICEABLE_COSINE:
        note_caution("rounded-modes", f"{fault} The higher mode was adjusted. {remedy}")
    basis, triangle = np.linalg.qr(vectors.T)
    return np.asarray((basis * np.sign(np.diag(triangle))).T)


def _check_digits(periods: Array, place: str) -> None:
    # Half of the last decimal place that any period uses.
    errors = (0.5 / 10**n for n in range(8) if np.allclose(periods, periods.round(n), 0, 1e-12))
    share = next(errors, 0.0) / periods.min()
    if share > _PERIOD_TOLERANCE:
        note_caution(
            "rounded-modes",
            f"{place}: the periods are rounded, so the shortest may be wrong by {share:.1%}. "
            f"{_MORE_DIGITS}",
        )


def _check_mass_ratios(
    book: Workbook, modes: list[tuple[str, int]], shapes: Array, floors: RigidFloors
) -> None:
    """The ratios that ETABS reports check the masses and shapes that were read."""
    table = book.find(MASS_RATIOS)
    by_mode = _rows_by_mode(table) if table else {}
    if not table or not by_mode.keys() >= set(modes):
        return
    rows = [by_mode[mode] for mode in modes]
    columns = (_required(table, key.upper(), key) for key in ("ux", "uy"))
    theirs = np.column_stack([table.values(rows, column, PLAIN) for column in columns])
    ours = (floors.mass @ shapes[:, :, :2]) ** 2 / floors.mass.sum()
    mode, axis = np.unravel_index(np.argmax(np.abs(ours - theirs)), ours.shape)
    if abs(ours[mode, axis] - theirs[mode, axis]) > _RATIO_TOLERANCE:
        note_caution(
            "mass-ratios-differ",
            f"{table.place}: mode {modes[mode][1]} has {theirs[mode, axis]:.1%} of the mass along "
            f"{'XY'[axis]}, but the floors' masses and shapes give {ours[mode, axis]:.1%}. "
            "Check that all mass is on the rigid diaphragms, and all tables are from one analysis.",
        )


def read_spatial_building(book: Workbook, choices: Choices) -> dict[str, Any]:
    """The arguments of `Building3D` that the workbook gives and the project does not, in SI.

    `stiffness_matrix` is among them unless the frames have their own stiffness.
    """
    if choices.direction:
        raise InputError("direction is for a plane building: a 3D one has both. Remove it.")
    storeys, given = book.storeys(choices.order), choices.given
    count = len(storeys.names)
    stated = {
        key: point_for_each_floor(key, given[key], count)
        if key == "centre_of_mass"
        else checks.one_each(key, given[key], count, f"storeys in {book.path.name}")
        for key in _INERTIA
        if key in given
    }
    found = _inertia(book, storeys, mass_given="mass" in stated)
    if "mass" not in found | stated:
        raise book.missing(
            JOINT_MASSES,
            "It gives the masses and rotational masses. Export it, or give mass in [building].",
        )
    values: dict[str, Any] = {"height": storeys.height}
    joints = _outlines(book, storeys)
    if given.keys() & {"plan", "outline"}:
        corners = read_outlines(given.get("plan"), given.get("outline"), count)
        _check_origin(book, storeys, corners, joints, found.get("centre_of_mass"))
    elif joints is None:
        raise book.missing(JOINTS, "Export it, or give plan or outline in [building].")
    else:
        values["outline"] = joints
    if choices.with_stiffness:
        floors = _floors_of_the_modes(book, found, stated)
        values["stiffness_matrix"] = _stiffness(book, storeys, floors, choices.case)
    else:
        _check_beside_frames(book, found, stated, choices.case)
        if "mass" in stated and "rotational_mass" in found:
            found["rotational_mass"] = found["rotational_mass"] * stated["mass"] / found["mass"]
    return values | {key: value for key, value in found.items() if key not in stated}


def _inertia(book: Workbook, storeys: Storeys, *, mass_given: bool) -> dict[str, Array]:
    """Those of mass, centre_of_mass and rotational_mass that the workbook has."""
    if book.find(JOINT_MASSES, DIAPHRAGM_MASSES):
        floors = _rigid_floors(book, storeys)
        return dict(
            zip(_INERTIA, (floors.mass, floors.centre, floors.rotational_mass), strict=True)
        )
    found = {}
    if (mass := _floor_masses(book, storeys, "X", whole=mass_given)) is not None:
        found["mass"] = mass
    if table := book.find(CENTRES):
        rows = _row_of_each_storey(table, table.rows, storeys)
        found["centre_of_mass"] = _positions(table, rows)
    return found


def _differing(found: Mapping[str, Array], stated: Mapping[str, Array]) -> list[str]:
    """The keys for which the project and the workbook differ by more than rounding."""
    differing = []
    for key in (key for key in stated if key in found):
        size = found[key]
        if key == "centre_of_mass":
            # The radius of gyration, or else 1 m.
            inertia = found.get("rotational_mass")
            size = np.ones(1) if inertia is None else np.sqrt(inertia / found["mass"])[:, None]
        if np.any(np.abs(stated[key] - found[key]) > _MASS_TOLERANCE * size):
            differing.append(key)
    return differing


def _floors_of_the_modes(
    book: Workbook, found: dict[str, Array], stated: dict[str, Array]
) -> RigidFloors:
    """The masses that ETABS computed its modes for. Nothing is assumed."""
    if not _modal_cases(book):
        raise InputError(
            f"{book.path}: the workbook has no mode shapes with their periods, and no frame has "
            f"stiffness. Give the frames their stiffness, or run the modal case in ETABS, and "
            f"{_EXPORT}."
        )
    for key in _differing(found, stated):
        raise InputError(
            f"{key} differs from that in {book.path.name}, for which its modes were computed. "
            f"Remove {key}, or change it in ETABS and export again."
        )
    known = found | stated
    if lacking := [key for key in _INERTIA if key not in known]:
        raise book.missing(
            JOINT_MASSES,
            f'The modes need it, or "{DIAPHRAGM_MASSES}". Export one of them, or give '
            f"{' and '.join(lacking)} in [building], as they are in ETABS.",
        )
    return RigidFloors(*(known[key] for key in _INERTIA))


def _check_beside_frames(
    book: Workbook, found: dict[str, Array], stated: dict[str, Array], case: str | None
) -> None:
    """Say what is left out or assumed when the frames give the stiffness."""
    if case is not None:
        raise InputError("case has no effect, since the frames give the stiffness. Remove it.")
    if _modal_cases(book):
        note_caution(
            "unused-modes",
            f"{book.path}: its modes are not used, since the frames have stiffness. To use them, "
            "leave out the stiffness of every frame.",
        )
    for key in _differing(found, stated):
        note_caution(
            "masses-differ",
            f"{book.path}: {key} in [building] is used, but differs from the workbook's. "
            f"Remove {key} to use the workbook's.",
        )
    if lacking := [key for key in _INERTIA if key not in found | stated]:
        note_caution(
            "uniform-slabs",
            f"{book.path}: it gives no {' or '.join(lacking)}, so the floors are taken as uniform "
            f'slabs. Export "{JOINT_MASSES}", or give the values in [building].',
        )


def _check_origin(
    book: Workbook,
    storeys: Storeys,
    corners: tuple[Array, ...],
    joints: list[Array] | None,
    centres: Array | None,
) -> None:
    """Refuse, or warn of, a plan in the project that does not lie where the model does."""
    remedy = (
        "The plan and the frames must be in the axes of ETABS. Give outline in those axes"
        f"{', or remove the plan to use the joints' if joints else ''}."
    )
    doubts = []
    for floor, (name, plan) in enumerate(zip(storeys.names, map(Plan, corners), strict=True)):
        start = f'{book.path}: the plan of "{name:.60}" spans {_extent(plan.corners)}, but in ETABS'
        if centres is not None:
            centre = centres[floor]
            fault = f"{start} its centre of mass is at ({centre[0]:.4g}, {centre[1]:.4g}) m"
            if not plan.surrounds(centre):
                raise InputError(f"{fault}, outside it. {remedy}")
            if not joints and np.any(abs(centre - plan.centroid) > _CENTRE_TOLERANCE * plan.size):
                doubts.append(f"{fault}, far from its middle.")
        if joints:
            apart = np.abs(_ends(joints[floor]) - _ends(plan.corners))
            if np.any(apart > _EDGE_TOLERANCE * plan.size):
                doubts.append(f"{start} its joints span {_extent(joints[floor])}.")
    for doubt in doubts[:1]:
        note_caution("plan-differs", f"{doubt} {remedy}")


def _ends(corners: Array) -> Array:
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _extent(corners: Array) -> str:
    (x0, y0), (x1, y1) = _ends(corners)
    return f"x = {x0:.4g} to {x1:.4g} m and y = {y0:.4g} to {y1:.4g} m"


def _stiffness(book: Workbook, storeys: Storeys, floors: RigidFloors, case: str | None) -> Array:
    """For (ux, uy, rz) at the first floor's centre of mass, then at the second's, and so on."""
    modes = _read_modes(book, storeys, floors, case)
    count, needed = len(modes.periods), 3 * len(storeys.names)
    if count < needed:
        remedy = f"Set the number of modes in the modal case to {needed}, run it, and export again."
        if modes.left_out:
            remedy = (
                f"In {len(modes.left_out)} more, such as mode {modes.left_out[0]}, the floors "
                "hardly move. If these are vertical or local modes, lump only lateral mass at the "
                f"storey levels, and ask for {needed} modes. If they are rounded to zero, "
                f"export more digits. {_MORE_DIGITS}"
            )
        raise InputError(
            f"{book.path}: the workbook has {count} modes of the floors, but {len(storeys.names)} "
            f"floors need {needed}. {remedy}"
        )
    # With all modes at a modal mass of 1, K = M Φ Ω² Φᵀ M.
    inertia = np.column_stack([floors.mass, floors.mass, floors.rotational_mass])
    forces = (modes.shapes * inertia).reshape(count, -1) * (2 * np.pi / modes.periods)[:, None]
    return np.asarray(forces.T @ forces)
