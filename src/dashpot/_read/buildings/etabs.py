"""A plane or 3D building from an ETABS workbook."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import STIFFNESS
from dashpot._model.structures.plan import Plan, point_for_each_floor, read_outlines
from dashpot._model.structures.stiffness import stiffness_from_modes
from dashpot._read.buildings.etabs_modes import EXPORT_MODES, MORE_DIGITS, modal_cases, read_modes
from dashpot._read.buildings.etabs_tables import (
    CENTRES,
    DIAPHRAGM_MASSES,
    JOINT_MASSES,
    JOINTS,
    MASS_TOLERANCE,
    STIFFNESSES,
    STOREY_MASSES,
    RigidFloors,
    Storeys,
    Workbook,
    floor_masses,
    joint_outlines,
    measured_values,
    plan_positions,
    required_column,
    rigid_floors,
    row_of_each_storey,
)
from dashpot._read.buildings.storeys import (
    Choices,
    is_empty,
)
from dashpot._read.table import HeadedTable, NamedColumn, SheetRow

# A plane model misses much of a main mode that has less than this share of its energy in the plane.
_SHARE_IN_PLANE = 0.9
# Modes whose periods are this close may be any mix of each other, so they count as one.
_SAME_PERIOD = 0.01
# The modes give one more mode of the plane once they hold this share of it.
_NEARLY_WHOLE = 0.75

_INERTIA = ("mass", "centre_of_mass", "rotational_mass")
# Slabs overhang the grid a little. Edges further apart than this share of the plan do not match.
_EDGE_TOLERANCE = 0.05
# A centre of mass is seldom further than this share of the plan from the plan's centroid.
_CENTRE_TOLERANCE = 0.1


def read_plane_building(book: Workbook, choices: Choices) -> dict[str, Array]:
    """Height, mass, and stiffness or stiffness_matrix in SI, from the bottom up.

    Mass is left out where the project gives it.
    """
    storeys = book.storeys(choices.order)
    table = book.find(STIFFNESSES) if choices.with_stiffness else None
    needs_stiffness = choices.with_stiffness and "stiffness" not in choices.given
    modal = [name.casefold() for name in modal_cases(book)] if needs_stiffness else []
    if needs_stiffness and not table and not modal:
        raise book.missing(
            STIFFNESSES,
            "The workbook has no mode shapes either, so nothing gives the stiffness. Export that "
            f"table for a lateral load case; or {EXPORT_MODES}; or give stiffness in [building].",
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
        column = required_column(table, f"Stiff {axis}", "stiffness", direction=axis)
        rows = row_of_each_storey(table, _case_rows(table, column, choices.case), storeys)
        values["stiffness"] = measured_values(table, rows, column, STIFFNESS, above=0)
    elif modal:
        values["stiffness_matrix"] = _stiffness_from_modes(book, storeys, axis, choices.case)
    return values


def _mass(book: Workbook, storeys: Storeys, axis: str, given: Array | None) -> dict[str, Array]:
    mass = floor_masses(book, storeys, axis, whole=given is not None)
    if given is None:
        if mass is None:
            raise book.missing(STOREY_MASSES, "Export it, or give mass in [building].")
        return {"mass": mass}
    # A list of the wrong length is refused later, with the other lists.
    fits = given.shape in ((), storeys.height.shape)
    if mass is not None and fits and not np.allclose(given, mass, rtol=MASS_TOLERANCE):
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
    joints = joint_outlines(book, storeys)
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
        floors = rigid_floors(book, storeys)
        return dict(
            zip(_INERTIA, (floors.mass, floors.centre, floors.rotational_mass), strict=True)
        )
    found = {}
    if (mass := floor_masses(book, storeys, "X", whole=mass_given)) is not None:
        found["mass"] = mass
    if table := book.find(CENTRES):
        rows = row_of_each_storey(table, table.rows, storeys)
        found["centre_of_mass"] = plan_positions(table, rows)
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
        if np.any(np.abs(stated[key] - found[key]) > MASS_TOLERANCE * size):
            differing.append(key)
    return differing


def _floors_of_the_modes(
    book: Workbook, found: dict[str, Array], stated: dict[str, Array]
) -> RigidFloors:
    """The masses that ETABS computed its modes for. Nothing is assumed."""
    if not modal_cases(book):
        raise InputError(
            f"{book.path}: the workbook has no mode shapes with their periods, and no frame has "
            f"stiffness. Give the frames their stiffness, or run the modal case in ETABS, and "
            f"{EXPORT_MODES}."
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
    if modal_cases(book):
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
    modes = read_modes(book, storeys, floors, case)
    count, needed = len(modes.periods), 3 * len(storeys.names)
    if count < needed:
        remedy = f"Set the number of modes in the modal case to {needed}, run it, and export again."
        if modes.left_out:
            remedy = (
                f"In {len(modes.left_out)} more, such as mode {modes.left_out[0]}, the floors "
                "hardly move. If these are vertical or local modes, lump only lateral mass at the "
                f"storey levels, and ask for {needed} modes. If they are rounded to zero, "
                f"export more digits. {MORE_DIGITS}"
            )
        raise InputError(
            f"{book.path}: the workbook has {count} modes of the floors, but {len(storeys.names)} "
            f"floors need {needed}. {remedy}"
        )
    # With all modes at a modal mass of 1, K = M Φ Ω² Φᵀ M.
    inertia = np.column_stack([floors.mass, floors.mass, floors.rotational_mass])
    forces = (modes.shapes * inertia).reshape(count, -1) * (2 * np.pi / modes.periods)[:, None]
    return np.asarray(forces.T @ forces)
