"""A 3D building with rigid floors, from the tables of ETABS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._model.structures.plan import Plan, point_for_each_floor, read_outlines
from dashpot._read.buildings import etabs_workbook as etabs
from dashpot._read.buildings.choices import Choices
from dashpot._read.buildings.etabs_floors import (
    MASS_TOLERANCE,
    RigidFloors,
    floor_masses,
    outlines,
    positions,
    rigid_floors,
)
from dashpot._read.buildings.etabs_modes import EXPORT, MORE_DIGITS, modal_cases, read_modes
from dashpot._read.buildings.etabs_workbook import Storeys, Workbook

_INERTIA = ("mass", "centre_of_mass", "rotational_mass")
# Slabs overhang the grid a little. Edges further apart than this share of the plan do not match.
_EDGE_TOLERANCE = 0.05
# A centre of mass is seldom further than this share of the plan from the plan's centroid.
_CENTRE_TOLERANCE = 0.1


def read_spatial_building(book: Workbook, choices: Choices) -> dict[str, Any]:
    """The arguments of `Building3D` that the workbook gives and the project does not, in SI.

    `stiffness_matrix` is among them unless the frames have their own stiffness.
    """
    if choices.direction:
        raise InputError("direction is for a plane building: a 3D one has both. Remove it.")
    storeys, given = book.storeys(choices.order), choices.given
    count = len(storeys.names)
    own = {
        key: point_for_each_floor(key, given[key], count)
        if key == "centre_of_mass"
        else checks.one_each(key, given[key], count, f"storeys in {book.path.name}")
        for key in _INERTIA
        if key in given
    }
    found = _inertia(book, storeys, mass_given="mass" in own)
    if "mass" not in found | own:
        raise book.missing(
            etabs.JOINT_MASSES,
            "It gives the masses and rotational masses. Export it, or give mass in [building].",
        )
    values: dict[str, Any] = {"height": storeys.height}
    joints = outlines(book, storeys)
    if given.keys() & {"plan", "outline"}:
        corners = read_outlines(given.get("plan"), given.get("outline"), count)
        _check_origin(book, storeys, corners, joints, found.get("centre_of_mass"))
    elif joints is None:
        raise book.missing(etabs.JOINTS, "Export it, or give plan or outline in [building].")
    else:
        values["outline"] = joints
    if choices.with_stiffness:
        floors = _floors_of_the_modes(book, found, own)
        values["stiffness_matrix"] = _stiffness(book, storeys, floors, choices.case)
    else:
        _check_beside_frames(book, found, own, choices.case)
        if "mass" in own and "rotational_mass" in found:
            found["rotational_mass"] = found["rotational_mass"] * own["mass"] / found["mass"]
    return values | {key: value for key, value in found.items() if key not in own}


def _inertia(book: Workbook, storeys: Storeys, *, mass_given: bool) -> dict[str, Array]:
    """Those of mass, centre_of_mass and rotational_mass that the workbook has."""
    if book.find(etabs.JOINT_MASSES, etabs.DIAPHRAGM_MASSES):
        floors = rigid_floors(book, storeys)
        return dict(
            zip(_INERTIA, (floors.mass, floors.centre, floors.rotational_mass), strict=True)
        )
    found = {}
    if (mass := floor_masses(book, storeys, "X", whole=mass_given)) is not None:
        found["mass"] = mass
    if table := book.find(etabs.CENTRES):
        rows = etabs.row_of_each_storey(table, table.rows, storeys)
        found["centre_of_mass"] = positions(table, rows)
    return found


def _differing(found: Mapping[str, Array], own: Mapping[str, Array]) -> list[str]:
    """The keys for which the project and the workbook differ by more than rounding."""
    differing = []
    for key in (key for key in own if key in found):
        size = found[key]
        if key == "centre_of_mass":
            # The radius of gyration, or else 1 m.
            inertia = found.get("rotational_mass")
            size = np.ones(1) if inertia is None else np.sqrt(inertia / found["mass"])[:, None]
        if np.any(np.abs(own[key] - found[key]) > MASS_TOLERANCE * size):
            differing.append(key)
    return differing


def _floors_of_the_modes(
    book: Workbook, found: dict[str, Array], own: dict[str, Array]
) -> RigidFloors:
    """The masses that ETABS computed its modes for. Nothing is assumed."""
    if not modal_cases(book):
        raise InputError(
            f"{book.path}: the workbook has no mode shapes with their periods, and no frame has "
            f"stiffness. Give the frames their stiffness, or run the modal case in ETABS, and "
            f"{EXPORT}."
        )
    for key in _differing(found, own):
        raise InputError(
            f"{key} differs from that in {book.path.name}, for which its modes were computed. "
            f"Remove {key}, or change it in ETABS and export again."
        )
    known = found | own
    if lacking := [key for key in _INERTIA if key not in known]:
        raise book.missing(
            etabs.JOINT_MASSES,
            f'The modes need it, or "{etabs.DIAPHRAGM_MASSES}". Export one of them, or give '
            f"{' and '.join(lacking)} in [building], as they are in ETABS.",
        )
    return RigidFloors(*(known[key] for key in _INERTIA))


def _check_beside_frames(
    book: Workbook, found: dict[str, Array], own: dict[str, Array], case: str | None
) -> None:
    """Say what is left out or assumed when the frames give the stiffness."""
    if case is not None:
        raise InputError("case has no effect, since the frames give the stiffness. Remove it.")
    if modal_cases(book):
        warn(
            f"{book.path}: its modes are not used, since the frames have stiffness. To use them, "
            "leave out the stiffness of every frame."
        )
    for key in _differing(found, own):
        warn(
            f"{book.path}: {key} in [building] is used, but differs from the workbook's. "
            f"Remove {key} to use the workbook's."
        )
    if lacking := [key for key in _INERTIA if key not in found | own]:
        warn(
            f"{book.path}: it gives no {' or '.join(lacking)}, so the floors are taken as uniform "
            f'slabs. Export "{etabs.JOINT_MASSES}", or give the values in [building].'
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
        warn(f"{doubt} {remedy}")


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
