"""A building and its dampers as the plain data that the worker builds in OpenSees."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.units import SI, Units
from dashpot._model.assembly import assemble
from dashpot._model.devices.damper import Device
from dashpot._model.devices.law import PowerFlow
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.inherent import (
    DampingMatrix,
    Modal,
    Proportional,
    Rayleigh,
    fitted_modes,
    rayleigh_factors,
)
from dashpot._model.structure import Structure
from dashpot._model.structures.frame import Frame, resistance
from dashpot._model.structures.imported import ImportedModel, modal_ratios
from dashpot._model.structures.plane import Building
from dashpot._model.structures.spatial import Building3D
from dashpot._model.structures.storeys import chain, floor_weights
from dashpot._opensees.stand_ins import lacks_tangent, longest_step, record_steps, stand_in_braces
from dashpot._opensees.worker.dampers import Data
from dashpot._solve.history.packing import softens
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many

# Iterations end when they move the model by less than this share of a storey's height.
_TOLERANCE = 1e-8
# A storey has collapsed at this drift ratio, unless that is less than this many times Dashpot's.
_COLLAPSE_RATIO, _COLLAPSE_FACTOR = 0.2, 10
# For bearings, this length in m takes the place of that ratio.
_BEARING_TRAVEL = 2.0

StoreyModel = Building | Building3D

# Accelerations beside rigid devices need very short steps, which would take OpenSees hours. So the
# step that drifts need is divided by this at most.
_MOST_DIVISIONS = 4
# The tail after a record lasts this many first periods.
_TAIL_PERIODS = 10
# There a storey model's step may grow to these shares of its first and of its shortest period.
_TAIL_STEP_PER_PERIOD, _TAIL_STEP_PER_SHORTEST = 1 / 50, 1 / 10
# Entries of a matrix below this share of the largest come from rounding, and need no element.
_ROUNDING = 1e-13


class FullModel(NamedTuple):
    """What the worker needs to repeat a response, besides the ground's motion.

    There is a step for each record. `storeys` has the storey, from 0, of each reading of drift,
    and `floors` that of each reading of acceleration.
    """

    request: Data
    steps: list[float]
    storeys: NDArray[np.intp]
    floors: NDArray[np.intp]
    # What divides each reading of drift into a ratio, in m.
    heights: Array
    notes: list[str]
    units: Units = SI


def _imported_model(building: ImportedModel, response: Response) -> FullModel:
    """Values are in the script's units."""
    model, units, axes = building.reduced, building.units, range(building.reduced.components)
    braces, notes = stand_in_braces(building, response)
    longest = longest_step(building, braces)
    steps = [r.dt / math.ceil(r.dt / longest * (1 - 1e-9)) for r in response.records]
    columns = model.tags[model.columns[:, 1:]].tolist()
    storeys = np.repeat(model.columns[:, 0] - 1, len(axes))
    drift = response.envelope("drift")
    heights = np.repeat(model.heights, len(axes))
    collapse = np.maximum(_COLLAPSE_RATIO * heights, _COLLAPSE_FACTOR * drift[storeys])
    bearings = np.isin(storeys + 1, model.isolation)
    collapse[bearings] = _BEARING_TRAVEL + _COLLAPSE_FACTOR * drift[storeys[bearings]]
    drifts = [
        [(n, a, sign * way[a]) for n, sign in ((head, 1), (foot, -1)) for a in axes if way[a]]
        for (foot, head), ways in zip(columns, model.directions.tolist(), strict=True)
        for way in ways
    ]
    nodes, masses = model.tags[model.carried].tolist(), (model.node_mass / units.kilograms).tolist()
    of_acceleration = {
        "acceleration": [[(head, a, 1.0)] for _, head in columns for a in axes],
        "base_shear": [[(n, a, m[a]) for n, m in zip(nodes, masses, strict=True)] for a in axes],
    }
    request = {
        "tolerance": _TOLERANCE * float(np.median(building.height)) / units.metres,
        "damping": damping_data(building),
        "dampers": damper_data(building, braces),
        "axial": _axial_data(building),
        "drifts": drifts,
        "collapse": (collapse / units.metres).tolist(),
        "of_acceleration": of_acceleration,
        # A script's stiff hinges need the record's step in the tail too, or the frame runs away.
        "tail": [_tail(building, building.estimated), 0.0],
    }
    return FullModel(request, steps, storeys, storeys, heights, notes, units)


def _axial_data(building: ImportedModel) -> Data:
    """What `worker.axial.Extremes` reads."""
    if not (axial := building.reduced.axial):
        return {"readings": [], "shares": []}
    shares = axial.of_devices(building.places, [d for d in building.devices if d.law.size > 0])
    direct = [(*index, shares[*index]) for index in np.argwhere(shares).tolist()]
    return {"readings": json.loads(str(axial.terms)), "shares": direct}


def damping_data(building: ImportedModel) -> dict[str, Any]:
    """Rayleigh's factors on the mass and on the initial stiffness, or a ratio for each mode."""
    model, damping = building.reduced, building.damping
    factors, ratios = (0.0, 0.0), []
    if isinstance(damping, Proportional):
        factors = rayleigh_factors(damping, model.omega[: model.modes])
    elif isinstance(damping, Modal):
        ratios = modal_ratios(model, damping.ratio)[: model.modes].tolist()
    # If the elements were not tested and some may yield, None leaves every spring undamped.
    undamped = list(model.undamped) if model.tested or not model.nonlinear else None
    rayleigh = {"on_mass": factors[0], "on_stiffness": factors[1], "undamped": undamped}
    return rayleigh | {"ratios": ratios}


def damper_data(building: ImportedModel, braces: Mapping[int, float]) -> list[Data]:
    """What `worker.dampers` builds each device from. One of size zero is left out."""
    model, dampers = building.reduced, []
    for index, device in enumerate(building.devices):
        if device.law.size > 0:
            place = building.places.index(device.location)
            axis = model.axes[place].copy()
            if isinstance(device.law, TunedMassLaw):
                axis[-1] = 0
            # OpenSees' modal damping fails on a node that is added after the modes are found.
            damper = _damper_law(device, braces.get(index), building.units, add_brace_node=False)
            damper["nodes"] = model.tags[model.places[place, 1:]].tolist()
            damper["axis"] = (axis / np.linalg.norm(axis) + 0.0).tolist()
            dampers.append(damper)
    return dampers


def _damper_law(
    device: Device, stand_in: float | None, units: Units, *, add_brace_node: bool
) -> Data:
    """A device as `worker.dampers` takes it, but for its nodes and its axis.

    Its brace is part of its material. With `add_brace_node` it is instead a spring with a node, if
    the damper allows that: OpenSees then has a true tangent, and can take longer steps.
    """
    law, rate = device.law, units.newtons / units.metres
    parts, brace = law.parts(), law.parts().brace_stiffness
    slips = parts.flow is not None and parts.flow.c == math.inf
    if stand_in is not None:
        parts = law.on_brace(stand_in).parts()
    elif add_brace_node and brace < math.inf and not (slips or lacks_tangent(law)):
        parts = law.on_brace(math.inf).parts()
    flow, values = parts.flow, {"spring": parts.spring / rate, "dashpot": parts.dashpot / rate}
    if isinstance(law, TunedMassLaw):
        values["mass"] = law.mass / units.kilograms
    elif isinstance(flow, PowerFlow):
        values |= {"c": flow.c * units.metres**flow.alpha / units.newtons, "alpha": flow.alpha}
    elif flow is not None and flow.c == math.inf:
        values["slip_force"] = flow.limit / units.newtons
    elif flow is not None and flow.limit == math.inf:
        values |= {"c": flow.c / rate, "alpha": 1.0}
    elif flow is not None:
        values |= {"c": flow.c / rate, "relief_force": flow.limit / units.newtons}
        values["post_relief_ratio"] = flow.c_beyond / flow.c
    values |= {"series_stiffness": parts.flow_stiffness / rate, "brace_stiffness": brace / rate}
    damper: Data = {"at": device.at, "storey": device.storey, "type": law.kind}
    damper |= {"count": device.count, "magnification": device.factor}
    return damper | {
        name: float(value)
        for name, value in values.items()
        if value < math.inf and (value or name == "post_relief_ratio")
    }


def full_model(response: Response, step: Literal["auto"] | float, eccentricity: float) -> FullModel:
    """For a response with this `step` and `eccentricity`."""
    building = response.building
    if isinstance(building, ImportedModel):
        return _imported_model(building, response)
    assert isinstance(building, StoreyModel)
    braces, notes = stand_in_braces(building, response)
    nominal = _building_data(building, braces)
    notes += _notes(building, nominal)
    wanted, longest = record_steps(response), longest_step(building, braces)
    if step == "auto":
        records, angles = response.records, response.angles
        (for_drift,) = simulate_many([building], records, outputs=["drift"], angles=angles)
        wanted = np.maximum(wanted, record_steps(for_drift) / _MOST_DIVISIONS)
    steps = [each / max(math.ceil(each / longest), 1) for each in wanted.tolist()]
    if step != "auto" and steps != wanted.tolist():
        notes.append(
            f"Dashpot's drifts are at the fixed step of {step:g} s. OpenSees needs a shorter one "
            "for these devices, so the differences include the error of Dashpot's step."
        )
    model = {"notes": notes, **nominal, "conditions": [c._asdict() for c in response.conditions]}
    if response.conditions[0].side is not None:
        assert eccentricity, "the response was computed with an eccentricity"
        positions = building.mass_positions(eccentricity)
        moved = {side: _building_data(each, braces) for side, each in positions.items()}
        # Each position of the masses lists only what it changes.
        model["mass_positions"] = {
            side: {key: value for key, value in data.items() if value != nominal.get(key)}
            for side, data in moved.items()
        }
    outputs = building.bare_system.outputs
    # Two edges of the plan, along x and y.
    floors = np.repeat(np.arange(building.storeys), 1 if building.plane else 4)
    return FullModel({"model": model}, steps, outputs.drift.storeys, floors, outputs.height, notes)


def _building_data(building: StoreyModel, braces: Mapping[int, float]) -> Data:
    in_plan: Data = {}
    columns: dict[str, Any] = {"mass": building.mass, "height": building.height}
    if building.p_delta:
        columns["weight"] = floor_weights(building.mass, building.gravity_load)
    if isinstance(building, Building3D):
        columns["rotational_mass"] = building.rotational_mass
        columns["extent"] = np.array([[c.min(axis=0), c.max(axis=0)] for c in building.outline])
        in_plan["centres"] = building.centre_of_mass.tolist()
        if building.stiffness_matrix is not None:
            in_plan["stiffness_matrix"] = _matrix(building.stiffness_matrix)
    storeys = [{key: columns[key][n].tolist() for key in columns} for n in range(building.storeys)]
    model: Data = {
        "storeys": storeys,
        **in_plan,
        "frames": _frames(building),
        "damping": _storey_damping(building),
        "devices": list(_devices(building, braces)),
        "drift_rows": list(_drift_rows(building)),
    }
    # A frame can collapse if its weight overcomes the stiffness that is left once it has yielded.
    elastic, springs = building.bare_system.stiffness, building.bare_system.yielding
    lost = (s.law.parts().flow_stiffness * np.outer(s.direction, s.direction) for s in springs)
    model["can_collapse"] = bool(building.p_delta and softens(elastic, elastic - sum(lost)))
    model["tail"] = _tail(building, building.yields or model["can_collapse"])
    return model | {"tail_step": min(_tail_step(building), longest_step(building, braces))}


def _tail(building: Structure, yields: bool) -> float:
    """The time of still ground after a record. Only what yields or slips can hold a drift."""
    if not (yields or any(device.law.kind == "friction" for device in building.devices)):
        return 0.0
    return round(_TAIL_PERIODS * 2 * math.pi / building.lowest_frequency, 1)


def _tail_step(building: StoreyModel) -> float:
    """Once springs yield, the method is stable only at a step that follows every mode."""
    system = building.bare_system
    per_mass = system.stiffness / np.sqrt(np.outer(system.mass, system.mass))
    highest = math.sqrt(np.linalg.eigvalsh(per_mass)[-1])
    steps = _TAIL_STEP_PER_PERIOD / building.lowest_frequency, _TAIL_STEP_PER_SHORTEST / highest
    return float(f"{2 * math.pi * min(steps):.2g}")


def _frames(building: StoreyModel) -> list[Data]:
    if isinstance(building, Building3D):
        return [_frame(frame.name, frame, building.storeys) for frame in building.frames]
    matrix = building.stiffness_matrix if building.stiffness is None else None
    strength: Data = {"yield_force": building.yield_force, "hardening": building.hardening}
    only = Frame("plane", "x", (0, 0), building.stiffness, stiffness_matrix=matrix, **strength)
    return [_frame(None, only, building.storeys)]


def _frame(name: str | None, frame: Frame, storeys: int) -> Data:
    through = np.asarray(frame.through).tolist()
    entry: Data = {"name": name, "direction": frame.direction, "through": through}
    if (resists := resistance(frame, storeys)) is None:
        return entry
    elastic = resists.matrix
    if frame.stiffness is not None or resists.yield_force is not None:
        entry["stiffness"], elastic = resists.springs.tolist(), elastic - chain(resists.springs)
    if resists.yield_force is not None:
        entry["yield_force"] = resists.yield_force.tolist()
        entry["hardening"] = resists.hardening.tolist()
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


def _storey_damping(building: StoreyModel) -> Data:
    scale = _per_script_unit(building)
    match building.damping:
        case None:
            return {"model": "none"}
        case Rayleigh(ratio=ratio, except_storeys=()) as damping:
            chosen = fitted_modes(damping, len(scale))
            return {"model": "rayleigh", "ratio": ratio, "modes": list(chosen)}
        case Modal(ratio=ratios, except_storeys=()):
            return {"model": "modal", "ratio": np.broadcast_to(ratios, len(scale)).tolist()}
    matrix = building.bare_system.damping * np.outer(scale, scale)
    return {"model": "matrix", "matrix": _matrix(matrix)}


def _devices(building: StoreyModel, braces: Mapping[int, float]) -> Iterator[Data]:
    """Each device that has a size, with its number among all the building's devices."""
    system = assemble(building)
    for index, device in enumerate(building.devices):
        if device.law.size == 0:
            continue
        entry: Data = {"number": index + 1, "anchor": device.anchor}
        entry |= _damper_law(device, braces.get(index), SI, add_brace_node=True)
        if (feedback := system.links[index].feedback) is not None:
            gains = feedback[:, system.frame_dofs] * _per_script_unit(building)
            entry |= {"anchor": "ground", "gains": gains.T.tolist()}
        yield entry


def _drift_rows(building: StoreyModel) -> Iterator[Data]:
    """Where drift is read: along a frame, or at an edge of the plan, as displacement is."""
    outputs, gauges = building.bare_system.outputs, building.geometry.gauges
    for location in outputs.drift.locations:
        row: Data = {"storey": location.storey, "at": location.at}
        if location.detail and gauges is not None:
            point, (x, y) = gauges[outputs.displacement.locations.index(location)].tolist()
            row |= {"edge": location.detail, "direction": math.degrees(math.atan2(y, x))}
            row["through"] = point
        yield row


def _notes(building: StoreyModel, model: Data) -> Iterator[str]:
    if any(device["type"] == "active" for device in model["devices"]):
        yield (
            "OpenSees has no feedback element, so each active force is a load that is set before "
            "each step, from the extrapolated motion. Its gains (on the displacement and "
            "velocity of each floor) are Dashpot's, and this script does not check them."
        )
    if any("stiffness_matrix" in frame and "yield_force" in frame for frame in model["frames"]):
        yield (
            "The frame's stiffness matrix is split into a yielding spring in each storey and a "
            "remainder that stays elastic (stiffness_matrix). The split is Dashpot's."
        )
    if model["damping"]["model"] == "matrix" and not isinstance(building.damping, DampingMatrix):
        yield (
            "Inherent damping is kept off some storeys (except_storeys). The matrix that does so "
            "is Dashpot's, and this script does not check it."
        )
