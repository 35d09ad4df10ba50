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
from dashpot._read.buildings import etabs_modes
from dashpot._read.buildings import etabs_tables as titles
from dashpot._read.buildings.etabs_modes import EXPORT_MODES, modal_cases
from dashpot._read.buildings.etabs_tables import MASS_TOLERANCE, EtabsTable, RigidFloors, Workbook
from dashpot._read.buildings.storeys import Choices, is_empty
from dashpot._read.table import SheetRow

_INERTIA = RigidFloors._fields
# Slabs overhang the grid a little. Edges further apart than this share of the plan do not match.
_EDGE_TOLERANCE = 0.05
# A centre of mass is seldom further than this share of the plan from the plan's centroid.
_CENTRE_TOLERANCE = 0.1


def read_plane_building(book: Workbook, choices: Choices) -> dict[str, Array]:
    """Height, mass, and stiffness or stiffness_matrix in SI, from the bottom up.

    Mass is left out where the project gives it.
    """
    values = {"height": book.storeys.height}
    table = book.find(titles.STIFFNESSES) if choices.with_stiffness else None
    needs_stiffness = choices.with_stiffness and "stiffness" not in choices.given
    modal = [name.casefold() for name in modal_cases(book)] if needs_stiffness else []
    if needs_stiffness and not table and not modal:
        raise book.missing(
            titles.STIFFNESSES,
            "The workbook has no mode shapes either, so nothing gives the stiffness. Export that "
            f"table for a lateral load case; or {EXPORT_MODES}; or give stiffness in [building].",
        )
    if (axis := choices.direction) is None:
        cases = list(_cases(table)) if table else []
        case = f', case = "{cases[0]}"' if cases else ""
        listed = f" Its cases are: {', '.join(cases):.300}." if cases else ""
        raise InputError(
            f"{book.path}: an ETABS workbook needs a direction, X or Y. Write table = "
            f'{{ path = "{book.path.name}", direction = "X"{case} }}.{listed}'
        )
    if choices.subject != "frame":
        values |= _mass(book, axis, choices.given.get("mass"))
    elif needs_stiffness:
        note_caution(
            "whole-model-as-frame",
            f"{book.path}: this frame gets the stiffness of the whole ETABS model along {axis}. "
            "If that model is the whole building, name it under [building] instead.",
        )
    if table and (choices.case or "").strip().casefold() not in modal:
        table = book.storeys.one_row_each(_chosen_case(table, axis, choices.case))
        values["stiffness"] = table.measured(f"Stiff {axis}", STIFFNESS, above=0)
    elif modal:
        values["stiffness_matrix"] = etabs_modes.plane_stiffness(book, axis, choices.case)
    return values


def _mass(book: Workbook, axis: str, given: Array | None) -> dict[str, Array]:
    mass = book.floor_masses(axis, whole=given is not None)
    if given is None:
        if mass is None:
            raise book.missing(titles.STOREY_MASSES, "Export it, or give mass in [building].")
        return {"mass": mass}
    # A list of the wrong length is refused later, with the other lists.
    fits = given.shape in ((), book.storeys.height.shape)
    if mass is not None and fits and not np.allclose(given, mass, rtol=MASS_TOLERANCE):
        note_caution(
            "masses-differ",
            f"{book.path}: the masses in [building] are used, but they differ from the workbook's "
            f"by up to {np.abs(given / mass - 1).max():.0%}. Remove mass to use the workbook's.",
        )
    return {}


def _cases(table: EtabsTable) -> dict[str, list[SheetRow]]:
    """The rows of each load case. Each step of a case with several counts as a case."""
    case, steps = table.first("case"), table.all("step")
    by_case: dict[str, dict[str, list[SheetRow]]] = defaultdict(lambda: defaultdict(list))
    for row in (row for row in table.rows if row.numbers):
        step = next((row.text(column) for column in steps[::-1] if row[column] is not None), "")
        by_case[row.text(case)][step].append(row)
    return {
        f"{name} {step}" if len(by_step) > 1 else name: rows
        for name, by_step in by_case.items()
        for step, rows in by_step.items()
    }


def _chosen_case(table: EtabsTable, axis: str, chosen: str | None) -> EtabsTable:
    """The rows of that load case, or of the only one."""
    cases, stiffness = _cases(table), table.column(f"Stiff {axis}")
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
        elif any(wanted == row.text(table.first("case")).casefold() for row in table.rows):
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
    return table.with_rows(cases[name])


def read_spatial_building(book: Workbook, choices: Choices) -> dict[str, Any]:
    """The arguments of `Building3D` that the workbook gives and the project does not, in SI.

    `stiffness_matrix` is among them unless the frames have their own stiffness.
    """
    if choices.direction:
        raise InputError("direction is for a plane building: a 3D one has both. Remove it.")
    count, given = len(book.storeys.names), choices.given
    stated = {
        key: point_for_each_floor(key, given[key], count)
        if key == "centre_of_mass"
        else checks.one_each(key, given[key], count, f"storeys in {book.path.name}")
        for key in _INERTIA
        if key in given
    }
    found = _inertia(book, mass_given="mass" in stated)
    if "mass" not in found | stated:
        remedy = "It gives the masses and rotational masses. Export it, or give mass in [building]."
        raise book.missing(titles.JOINT_MASSES, remedy)
    values: dict[str, Any] = {"height": book.storeys.height}
    joints = book.joint_outlines()
    if given.keys() & {"plan", "outline"}:
        corners = read_outlines(given.get("plan"), given.get("outline"), count)
        _check_origin(book, corners, joints, found.get("centre_of_mass"))
    elif joints is None:
        raise book.missing(titles.JOINTS, "Export it, or give plan or outline in [building].")
    else:
        values["outline"] = joints
    if choices.with_stiffness:
        floors = _floors_of_the_modes(book, found, stated)
        values["stiffness_matrix"] = etabs_modes.spatial_stiffness(book, floors, choices.case)
    else:
        _check_beside_frames(book, found, stated, choices.case)
        if "mass" in stated and "rotational_mass" in found:
            found["rotational_mass"] = found["rotational_mass"] * stated["mass"] / found["mass"]
    return values | {key: value for key, value in found.items() if key not in stated}


def _inertia(book: Workbook, *, mass_given: bool) -> dict[str, Array]:
    """Those of mass, centre_of_mass and rotational_mass that the workbook has."""
    if book.find(titles.JOINT_MASSES, titles.DIAPHRAGM_MASSES):
        return book.rigid_floors()._asdict()
    found = {}
    if (mass := book.floor_masses("X", whole=mass_given)) is not None:
        found["mass"] = mass
    if table := book.find(titles.CENTRES):
        found["centre_of_mass"] = book.storeys.one_row_each(table).positions()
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
            titles.JOINT_MASSES,
            f'The modes need it, or "{titles.DIAPHRAGM_MASSES}". Export one of them, or give '
            f"{' and '.join(lacking)} in [building], as they are in ETABS.",
        )
    return RigidFloors(**known)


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
            f'slabs. Export "{titles.JOINT_MASSES}", or give the values in [building].',
        )


def _check_origin(
    book: Workbook, corners: tuple[Array, ...], joints: list[Array] | None, centres: Array | None
) -> None:
    """Refuse, or warn of, a plan in the project that does not lie where the model does."""
    remedy = (
        "The plan and the frames must be in the axes of ETABS. Give outline in those axes"
        f"{', or remove the plan to use the joints' if joints else ''}."
    )
    doubts = []
    for floor, name in enumerate(book.storeys.names):
        plan = Plan(corners[floor])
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
