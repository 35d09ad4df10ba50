"""A plane building along X or Y, from the storey stiffnesses or the modes of ETABS."""

from collections import defaultdict

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.units import STIFFNESS
from dashpot._model.structures.stiffness import stiffness_from_modes
from dashpot._read.buildings import etabs_workbook as etabs
from dashpot._read.buildings.choices import Choices
from dashpot._read.buildings.columns import is_empty
from dashpot._read.buildings.etabs_floors import MASS_TOLERANCE, floor_masses, rigid_floors
from dashpot._read.buildings.etabs_modes import EXPORT, modal_cases, read_modes
from dashpot._read.buildings.etabs_workbook import Storeys, Workbook, measured, required
from dashpot._read.tables.headings import Column
from dashpot._read.tables.table import Row, Table

# A plane model misses much of a main mode that has less than this share of its energy in the plane.
_SHARE_IN_PLANE = 0.9
# Modes whose periods are this close may be any mix of each other, so they count as one.
_SAME_PERIOD = 0.01
# The modes give one more mode of the plane once they hold this share of it.
_NEARLY_WHOLE = 0.75


def read_plane_building(book: Workbook, choices: Choices) -> dict[str, Array]:
    """Height, mass, and stiffness or stiffness_matrix in SI, from the bottom up.

    Mass is left out where the project gives it.
    """
    storeys = book.storeys(choices.order)
    table = book.find(etabs.STIFFNESSES) if choices.with_stiffness else None
    needs_stiffness = choices.with_stiffness and "stiffness" not in choices.given
    modal = [name.casefold() for name in modal_cases(book)] if needs_stiffness else []
    if needs_stiffness and not table and not modal:
        raise book.missing(
            etabs.STIFFNESSES,
            "The workbook has no mode shapes either, so nothing gives the stiffness. Export that "
            f"table for a lateral load case; or {EXPORT}; or give stiffness in [building].",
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
        warn(
            f"{book.path}: this frame gets the stiffness of the whole ETABS model along {axis}. "
            "If that model is the whole building, name it under [building] instead."
        )
    if table and (choices.case or "").strip().casefold() not in modal:
        column = required(table, f"Stiff {axis}", "stiffness", direction=axis)
        rows = etabs.row_of_each_storey(table, _case_rows(table, column, choices.case), storeys)
        values["stiffness"] = measured(table, rows, column, STIFFNESS, above=0)
    elif modal:
        values["stiffness_matrix"] = _stiffness_from_modes(book, storeys, axis, choices.case)
    return values


def _mass(book: Workbook, storeys: Storeys, axis: str, given: Array | None) -> dict[str, Array]:
    mass = floor_masses(book, storeys, axis, whole=given is not None)
    if given is None:
        if mass is None:
            raise book.missing(etabs.STOREY_MASSES, "Export it, or give mass in [building].")
        return {"mass": mass}
    # A list of the wrong length is refused later, with the other lists.
    fits = given.shape in ((), storeys.height.shape)
    if mass is not None and fits and not np.allclose(given, mass, rtol=MASS_TOLERANCE):
        warn(
            f"{book.path}: the masses in [building] are used, but they differ from the workbook's "
            f"by up to {np.abs(given / mass - 1).max():.0%}. Remove mass to use the workbook's."
        )
    return {}


def _stiffness_from_modes(book: Workbook, storeys: Storeys, axis: str, case: str | None) -> Array:
    """The stiffness for forces along the axis at the centres of mass, with the floors free to turn.

    Its inverse is the sum of φφᵀ/ω² over the modes, where φ is a mode's part along the axis.
    """
    floors = rigid_floors(book, storeys)
    modes = read_modes(book, storeys, floors, case)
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
        warn(
            f"{book.path}: only {share:.0%} of the main mode along {axis} is sway in that "
            "direction. A plane building leaves out the twist, so it misses the larger drifts at "
            "the edges. Analyse it as a 3D building."
        )
    # The singular values of φT are the periods of the plane building.
    _, periods, vectors = np.linalg.svd(parts * modes.periods[:, None], full_matrices=False)
    return stiffness_from_modes(floors.mass, periods[:count], vectors[:count] / root_mass)


def _steps(table: Table) -> dict[str, dict[str, list[Row]]]:
    """The rows of each step of each load case."""
    case, steps = table.first("case"), table.all("step")
    by_case: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in table.rows:
        if row.numbers:
            step = next((row.text(column) for column in steps[::-1] if row[column] is not None), "")
            by_case[row.text(case)][step].append(row)
    return by_case


def _cases(table: Table) -> dict[str, list[Row]]:
    """The rows of each load case. Each step of a case with several counts as a case."""
    return {
        f"{name} {step}" if len(by_step) > 1 else name: rows
        for name, by_step in _steps(table).items()
        for step, rows in by_step.items()
    }


def _case_rows(table: Table, stiffness: Column, chosen: str | None) -> list[Row]:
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
        warn(
            f'{table.place}: case "{name}" loads mainly the other direction, so its '
            f'"{stiffness.heading}" may mean little. Choose a case along {stiffness.direction}.'
        )
    return cases[name]
