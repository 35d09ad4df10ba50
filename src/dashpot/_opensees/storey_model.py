"""A storey model as the plain data of an OpenSeesPy script, and the step that OpenSees needs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._model.assembly import assemble
from dashpot._model.inherent import DampingMatrix, Modal, Rayleigh
from dashpot._model.structure import (
    Structure,
)
from dashpot._model.structures.frame import Frame, resistance
from dashpot._model.structures.plane import Building
from dashpot._model.structures.spatial import Building3D
from dashpot._model.structures.storeys import chain, floor_weights
from dashpot._opensees.stand_ins import effect_on_drift, stiff_brace
from dashpot._solve.history.collapse import softens
from dashpot._solve.history.response import Response

Data = dict[str, Any]
StoreyModel = Building | Building3D

_KNOWN = ("viscous", "oil", "friction", "yielding", "viscoelastic", "tuned-mass", "active")
# A stand-in brace's stretch over the stroke, and its most stiffness over the frame's. The power
# law's is the softer, since OpenSees' time for it grows with the stiffness.
_STAND_IN = {"friction": (1e-4, 1e4), "viscous": (1e-3, 3e3)}
# Below this, Newton's method overshoots on a dashpot without a brace.
_LEAST_RIGID_EXPONENT = 0.7
# A real brace this many times stiffer than the stand-in would only slow OpenSees down.
_AS_GOOD_AS_RIGID = 10
# Stand-ins are stiffened by these factors in turn, until they move no drift more than this share.
_STIFFENINGS, _HARMLESS_CHANGE = (1, 4, 16), 0.004
# Steps per radian of a brace's vibration. Some materials give Newton's method no true tangent, and
# so need more. An actuator's force lags by a step, which must be far shorter than its response.
_STEPS_WITHOUT_TANGENT, _STEPS_OF_STAND_IN, _STEPS_OF_ACTUATOR = 1 / 0.8, 1 / 3, 20
# A frame that can collapse is followed for this many first periods after its record.
_TAIL_PERIODS = 10
# Entries of a matrix below this share of the largest come from rounding, and need no element.
_ROUNDING = 1e-13


def describe(name: str, response: Response, eccentricity: float) -> tuple[Data, float]:
    """The model that `storey_program` builds, and the longest step that it can take."""
    building = response.building
    if not isinstance(building, StoreyModel):
        raise NotApplicableError("Only a storey model can be written as a stand-alone script.")
    for stiffer in _STIFFENINGS:
        braces = _stand_ins(response, stiffer)
        longest = _longest_step(building, braces)
        effect = effect_on_drift(response, braces, longest) if braces else 0.0
        if effect <= _HARMLESS_CHANGE:
            break
    nominal = _building(building, braces)
    model = {"name": name, "notes": _notes(building, nominal, effect), **nominal}
    model["conditions"] = [condition._asdict() for condition in response.conditions]
    if response.conditions[0].side is not None:
        assert eccentricity, "the response was computed with an eccentricity"
        # Each position of the masses lists only what it changes.
        model["mass_positions"] = {
            side: {k: v for k, v in _building(moved, braces).items() if v != nominal.get(k)}
            for side, moved in building.mass_positions(eccentricity).items()
        }
    return model, longest


def _building(building: StoreyModel, braces: Mapping[int, float]) -> Data:
    model: Data = {"storeys": _storeys(building)}
    if isinstance(building, Building3D):
        model["centres"] = building.centre_of_mass.tolist()
        if building.stiffness_matrix is not None:
            model["stiffness_matrix"] = _matrix(building.stiffness_matrix)
    model |= {
        "frames": _frames(building),
        "damping": _damping(building),
        "devices": _devices(building, braces),
        "drift_rows": _drift_rows(building),
    }
    if _can_collapse(building):
        model["tail"] = round(_TAIL_PERIODS * 2 * math.pi / building.lowest_frequency, 1)
    return model


def _storeys(building: StoreyModel) -> list[Data]:
    columns: dict[str, Any] = {"mass": building.mass, "height": building.height}
    if building.p_delta:
        columns["weight"] = floor_weights(building.mass, building.gravity_load)
    if isinstance(building, Building3D):
        columns["rotational_mass"] = building.rotational_mass
        columns["extent"] = np.array([[c.min(axis=0), c.max(axis=0)] for c in building.outline])
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _frames(building: StoreyModel) -> list[Data]:
    if isinstance(building, Building3D):
        return [_frame(frame.name, frame, building.storeys) for frame in building.frames]
    only = Frame(
        "plane",
        "x",
        (0, 0),
        building.stiffness,
        stiffness_matrix=building.stiffness_matrix if building.stiffness is None else None,
        yield_force=building.yield_force,
        hardening=building.hardening,
    )
    return [_frame(None, only, building.storeys)]


def _frame(name: str | None, frame: Frame, storeys: int) -> Data:
    through = np.asarray(frame.through).tolist()
    entry: Data = {"name": name, "direction": frame.direction, "through": through}
    own = resistance(frame, storeys)
    if own is None:
        return entry
    elastic = own.matrix
    if frame.stiffness is not None or own.yield_force is not None:
        entry["stiffness"], elastic = own.springs.tolist(), own.matrix - chain(own.springs)
    if own.yield_force is not None:
        entry |= {"yield_force": own.yield_force.tolist(), "hardening": own.hardening.tolist()}
    if frame.stiffness is None:
        entry["stiffness_matrix"] = _matrix(elastic)
    return entry


def _matrix(values: Array) -> Any:
    return np.where(np.abs(values) > _ROUNDING * np.abs(values).max(), values, 0.0).tolist()


def _per_script_unit(building: StoreyModel) -> Array:
    """Each of our degrees of freedom for a unit of the script's, whose rotations are in rad."""
    if isinstance(building, Building):
        return np.ones(building.storeys)
    radius = np.sqrt(building.rotational_mass / building.mass)
    return np.column_stack([np.ones((building.storeys, 2)), radius]).ravel()


def _damping(building: StoreyModel) -> Data:
    scale = _per_script_unit(building)
    match building.damping:
        case None:
            return {"model": "none"}
        case Rayleigh(ratio=ratio, modes=modes, except_storeys=()):
            chosen = modes or (1, min(3, len(scale)))
            return {"model": "rayleigh", "ratio": ratio, "modes": list(chosen)}
        case Modal(ratio=ratios, except_storeys=()):
            return {"model": "modal", "ratio": np.broadcast_to(ratios, len(scale)).tolist()}
    matrix = building.bare_system.damping * np.outer(scale, scale)
    return {"model": "matrix", "matrix": _matrix(matrix)}


def _devices(building: StoreyModel, braces: Mapping[int, float]) -> list[Data]:
    """Each device that has a size, with its number among all the building's devices."""
    system = assemble(building)
    entries = []
    for index, device in enumerate(building.devices):
        law = device.law
        if law.kind not in _KNOWN:
            raise NotApplicableError(
                f"The {law.kind} device in {device.location} has no OpenSees model. "
                "Export to xlsx or csv instead."
            )
        if law.size == 0:
            continue
        entry: Data = {"number": index + 1, "type": law.kind, "at": device.at}
        entry |= {"storey": device.storey, "count": device.count}
        entry |= {name: value for name, value in vars(law).items() if value != math.inf}
        entry |= {"factor": device.factor, "anchor": device.anchor}
        if (feedback := system.links[index].feedback) is not None:
            gains = feedback[:, system.frame_dofs] * _per_script_unit(building)
            entry |= {"anchor": "ground", "gains": gains.T.tolist()}
        if index in braces:
            entry["stand_in_brace"] = braces[index]
        entries.append(entry)
    return entries


def _drift_rows(building: StoreyModel) -> list[Data]:
    """Where drift is read: along a frame, or at an edge of the plan, as displacement is."""
    outputs, gauges = building.bare_system.outputs, building.geometry.gauges
    rows = []
    for location in outputs.drift.locations:
        row: Data = {"storey": location.storey, "at": location.at}
        if location.detail and gauges is not None:
            point, (x, y) = gauges[outputs.displacement.locations.index(location)].tolist()
            row |= {"edge": location.detail, "direction": math.degrees(math.atan2(y, x))}
            row["through"] = point
        rows.append(row)
    return rows


def _can_collapse(building: StoreyModel) -> bool:
    system = building.bare_system
    yielded = system.stiffness.copy()
    for link in system.yielding:
        yielded -= link.law.parts().flow_stiffness * np.outer(link.direction, link.direction)
    return building.p_delta and softens(system.stiffness, yielded)


def _stand_ins(response: Response, stiffer: float) -> dict[int, float]:
    """By index, the brace of each device that OpenSees cannot solve on a rigid one."""
    braces = {}
    for index, device in enumerate(response.building.devices):
        law = device.law
        rigid = law.parts().brace_stiffness == math.inf
        needs_brace = getattr(law, "alpha", 1) < (_LEAST_RIGID_EXPONENT if rigid else 1)
        if law.size > 0 and (law.kind == "friction" or needs_brace):
            stretch, most = _STAND_IN[law.kind]
            most *= stiffer if law.kind == "friction" else 1
            stand_in = stiff_brace(response, index, stretch / stiffer, most)
            if law.parts().brace_stiffness > _AS_GOOD_AS_RIGID * stand_in:
                braces[index] = stand_in
    return braces


def _longest_step(building: Structure, braces: Mapping[int, float]) -> float:
    """The longest step at which OpenSees can follow the braces and the actuators."""
    mass = building.bare_system.mass
    # A brace is never stiffer than two of twice its stiffness, one from each floor to the ground.
    bound, actuators = np.zeros((len(mass), len(mass))), 0.0
    links = assemble(building).links
    for index, device in enumerate(building.devices):
        law, place = device.law, building.place_at(device.location)
        if (feedback := links[index].feedback) is not None:
            inverse_mass = place.floor_row @ (place.floor_row / mass)
            on_u, on_v = device.count * np.abs(feedback).sum(axis=1) * inverse_mass
            actuators += _STEPS_OF_ACTUATOR * (math.sqrt(on_u) + on_v)
        no_tangent = getattr(law, "alpha", 1) < 1 or getattr(law, "post_relief_ratio", 1) == 0
        brace = braces.get(index, law.parts().brace_stiffness)
        if law.size > 0 and brace < math.inf and (no_tangent or index in braces):
            steps = _STEPS_WITHOUT_TANGENT if no_tangent else _STEPS_OF_STAND_IN
            below = (place.floor_row - place.row) * (device.anchor != "ground")
            ends = np.array([place.floor_row, below]) / np.sqrt(mass)
            bound += 2 * brace * device.count * (device.factor * steps) ** 2 * ends.T @ ends
    rate = max(actuators, math.sqrt(np.linalg.eigvalsh(bound)[-1]))
    return 1 / rate if rate else math.inf


def _notes(building: StoreyModel, model: Data, effect: float) -> list[str]:
    notes, devices = [], model["devices"]
    if stiffened := sorted({device["storey"] for device in devices if "stand_in_brace" in device}):
        notes.append(
            "OpenSees cannot solve friction, or a low exponent, on a rigid or nearly rigid "
            f"brace. Such devices in storey {', '.join(map(str, stiffened))} have a stiff brace "
            f"instead (stand_in_brace). In Dashpot, that changes drifts by up to {effect:.2%}. "
            "The brace vibrates, so floor accelerations come out higher."
        )
    if any(device["type"] == "active" for device in devices):
        notes.append(
            "OpenSees has no feedback element, so each active force is a load that is set before "
            "each step, from the extrapolated motion. Its gains (on the displacement and "
            "velocity of each floor) are Dashpot's, and this script does not check them."
        )
    if any("stiffness_matrix" in frame and "yield_force" in frame for frame in model["frames"]):
        notes.append(
            "The frame's stiffness matrix is split into a yielding spring in each storey and a "
            "remainder that stays elastic (stiffness_matrix). The split is Dashpot's."
        )
    if model["damping"]["model"] == "matrix" and not isinstance(building.damping, DampingMatrix):
        notes.append(
            "Inherent damping is kept off some storeys (except_storeys). The matrix that does so "
            "is Dashpot's, and this script does not check it."
        )
    return notes
