"""[building]: a plane or a 3D building, from lists, a storey table, a matrix or its modes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._model.inherent import DampingMatrix, InherentDamping, Modal, Rayleigh
from dashpot._model.structure import Structure
from dashpot._model.structures import stiffness
from dashpot._model.structures.plane import Building
from dashpot._model.structures.spatial import Building3D
from dashpot._project.file import storey_values
from dashpot._project.file.context import Context
from dashpot._project.file.damping_table import EXAMPLE, read_damping
from dashpot._project.file.frames_table import check_heights, read_frames
from dashpot._project.file.section import Value
from dashpot._read.buildings.storeys import Choices

_PLACE = "[building]"
_MATRIX_SOURCES = (*storey_values.MATRICES, "mode_shapes")
_PLANE_ONLY = ("stiffness", "yield_force", "hardening", *_MATRIX_SOURCES, "periods")
_3D_ONLY = {
    "plan": units.LENGTH,
    "outline": units.LENGTH,
    "centre_of_mass": units.LENGTH,
    "rotational_mass": units.ROTATIONAL_MASS,
}
_POINTS = ("plan", "outline", "centre_of_mass")
# Outside these, a value is more likely in the wrong unit than meant.
_USUAL_HEIGHTS = (0.5, 30.0)  # m
_USUAL_PLANS = (1.0, 1000.0)  # m
_USUAL_YIELD_DRIFTS = (5e-5, 0.2)


class _Building(storey_values.Lateral):
    mass: Value = None
    height: Value = None
    damping: Value = None
    periods: Value = None
    mode_shapes: Value = None
    p_delta: bool = False
    gravity_load: Value = None
    frames: Value = None
    plan: Value = None
    outline: Value = None
    centre_of_mass: Value = None
    rotational_mass: Value = None

    hints: ClassVar[Mapping[str, str]] = {
        **{
            key: f'It belongs with the file: table = {{ path = "storeys.xlsx", {key} = "..." }}.'
            for key in ("direction", "case", "sheet", "order")
        },
        **dict.fromkeys(("damping_ratio", "ratio"), f"Write {EXAMPLE}."),
        **dict.fromkeys(("name", "format"), "It belongs at the top, above every table."),
        **dict.fromkeys(("angles", "eccentricity"), "It belongs under [analysis]."),
        "weight": 'Give mass. A weight can be written as mass = "5000 kN/g".',
        "storeys": "The length of the lists sets the number of storeys.",
    }


def read_building(raw: Any, context: Context) -> Structure:
    """The frame, without dampers."""
    table = _Building.read(raw)
    lists = storey_values.read_lists(table, raw, context)
    shared: dict[str, Any] = {
        "damping": read_damping(table.damping, _PLACE, context),
        "p_delta": table.p_delta,
    }
    if table.gravity_load is not None:
        load = context.quantities("gravity_load", table.gravity_load, units.FORCE, least=0)
        shared["gravity_load"] = load
    building = (_plane if table.frames is None else _spatial)(table, lists, shared, context)
    _warn_of_odd_values(building, table, context)
    return building


def _plane(
    table: _Building, lists: dict[str, Array], shared: dict[str, Any], context: Context
) -> Building:
    for key in table.given(*_3D_ONLY):
        raise InputError(f"{key} is for a 3D building. Add [[building.frames]], or remove it.")
    choices = Choices(with_stiffness=not table.given(*_MATRIX_SOURCES), given=lists)
    lists = _with_storey_file(table, choices, shared["damping"], context)
    building = Building(
        lists["mass"],
        lists.get("stiffness"),
        lists["height"],
        stiffness_matrix=_read_stiffness_matrix(table, lists, context),
        yield_force=lists.get("yield_force"),
        hardening=lists.get("hardening", 0.0),
        **shared,
    )
    if table.stiffness_matrix is not None:
        flexibility = np.linalg.inv(building.stiffness_matrix).astype(np.float64)
        stiffness.check_bottom_up("stiffness_matrix", flexibility)
    return building


def _spatial(
    table: _Building, lists: dict[str, Array], shared: dict[str, Any], context: Context
) -> Building3D:
    for key in table.given(*_PLANE_ONLY):
        raise InputError(f"{key} is for a plane building. In a 3D one, give it for each frame.")
    if isinstance(shared["damping"], DampingMatrix):
        raise InputError(
            'damping cannot be a matrix in a 3D building. Use model = "rayleigh" or "modal".'
        )
    frames, heights = read_frames(table.frames, context)
    values: dict[str, Any] = {
        key: _read_outlines(table.outline, context)
        if key == "outline"
        else context.quantities(key, getattr(table, key), _3D_ONLY[key])
        for key in table.given(*_3D_ONLY)
    }
    elastic = any(f.stiffness is not None or f.stiffness_matrix is not None for f in frames)
    choices = Choices(subject="3D", with_stiffness=not elastic, given=lists | values)
    values = _with_storey_file(table, choices, shared["damping"], context)
    for key in ("stiffness", "yield_force", "hardening"):
        if key in values:
            raise InputError(f"table gives {key} for the whole building. Give it for each frame.")
    building = Building3D(frames=frames, **values, **shared)
    check_heights(heights, building.height, context)
    return building


def _read_outlines(raw: Any, context: Context) -> Array | list[Array]:
    """Floors may differ in their number of corners, so each is read by itself."""
    first = raw[0] if isinstance(raw, list) and raw else None
    if isinstance(first, list) and first and isinstance(first[0], list):
        return [context.quantities("outline", corners, units.LENGTH) for corners in raw]
    return context.quantities("outline", raw, units.LENGTH)


def _with_storey_file(
    table: _Building, choices: Choices, damping: InherentDamping | None, context: Context
) -> dict[str, Any]:
    """What the project gives, joined with what its `table` gives."""
    lists = dict(choices.given)
    if table.table is not None:
        if isinstance(damping, Rayleigh | Modal):
            choices = replace(choices, damping=tuple(np.ravel(damping.ratio)))
        lists |= storey_values.read_storey_file(table, _PLACE, choices, context)
    for key in ("mass", "height"):
        if key not in lists:
            column = ", or a column of that name in the table" if table.table else ""
            raise InputError(f"{key} is missing. Give a value for each storey{column}.")
    lengths = {
        key: len(values) for key, values in lists.items() if key not in _POINTS and values.ndim == 1
    }
    first = next(iter(lengths), "")
    for key, length in lengths.items():
        if length != lengths[first]:
            raise InputError(
                f"{key} has {length} values, but {first} has {lengths[first]}. "
                "Give one for each storey, or one number for all."
            )
    return lists


def _read_stiffness_matrix(
    table: _Building, lists: dict[str, Array], context: Context
) -> Array | None:
    if len(table.given("periods", "mode_shapes")) == 1:
        raise InputError("periods and mode_shapes go together. Give both, or neither.")
    if lists.keys() & {"stiffness", "stiffness_matrix"} and not table.given(*_MATRIX_SOURCES):
        return lists.get("stiffness_matrix")
    source = table.one_of("stiffness", *_MATRIX_SOURCES)
    if source == "mode_shapes":
        periods = context.quantities("periods", table.periods, units.TIME, above=0)
        shapes = storey_values.read_matrix(
            _PLACE, source, table.mode_shapes, units.PLAIN, context, periods.size
        )
        matrix = stiffness.stiffness_from_modes(lists["mass"], periods, shapes)
    else:
        matrix = storey_values.read_stiffness_matrix(table, _PLACE, context)
    for key, values in lists.items():
        if values.ndim == 1 and matrix.ndim == 2 and len(values) != len(matrix):
            raise InputError(
                f"{source} is for {len(matrix)} floors, but {key} has {len(values)} values. "
                "Give each the same floors, without the base."
            )
    return matrix


def _warn_of_odd_values(building: Structure, table: _Building, context: Context) -> None:
    place, system = f"{context.path}: {_PLACE}", building.bare_system

    def check(values: Array, usual: tuple[float, float], finding: str, key: str) -> None:
        for odd in values[np.isfinite(values) & ((values < usual[0]) | (values > usual[1]))][:1]:
            warn(f"{place} has {finding.format(odd)}. Check the unit of {key}.")

    check(building.height, _USUAL_HEIGHTS, "a storey height of {:.4g} m", "height")
    if system.yield_drift is not None:
        finding = "a storey that yields at a drift ratio of {:.2g}"
        check(
            system.yield_drift / system.outputs.height, _USUAL_YIELD_DRIFTS, finding, "yield_force"
        )
    if isinstance(building, Building3D):
        sizes = np.array([np.ptp(corners, axis=0).max() for corners in building.outline])
        check(sizes, _USUAL_PLANS, "a plan that is {:.4g} m long", "the plan")
    if table.damping is None:
        warn(
            f"{place} gives no damping, so the frame has none. "
            f'Add {EXAMPLE}, or model = "none" if that is meant.'
        )
