"""An imported model's dampers, damping and motions, as plain data in the units of its script."""

import math
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.devices.damper import Device
from dashpot._model.devices.law import PowerFlow
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.inherent import Modal, Rayleigh, rayleigh_factors
from dashpot._model.structures.imported import ImportedModel, modal_ratios
from dashpot._motion.motion import Motion

# OpenSees needs a spring in series with a damper. For a rigid brace, this many times the stiffness
# of the frame at the place stands in.
STAND_IN_BRACE = 500
# From this exponent on, a viscous damper needs no such spring.
_LEAST_RIGID_EXPONENT = 1.0
# The step is no longer than this, in s, nor than this share of the first period.
_LONGEST_STEP, _STEP_PER_PERIOD = 0.005, 1 / 200
# Iterations end when they move the model by less than this share of a storey's height.
_TOLERANCE = 1e-8
# A storey has collapsed at this drift ratio, unless that is less than this many times Dashpot's.
_COLLAPSE_RATIO, _COLLAPSE_FACTOR = 0.2, 10


def damper_data(building: ImportedModel) -> dict[int, dict[str, Any]]:
    """What `worker.dampers` builds each device from, by its index. One of size zero is left out."""
    return {n: _damper(building, d) for n, d in enumerate(building.devices) if d.law.size > 0}


def needs_stand_in(device: Device) -> bool:
    """Whether OpenSees gets a stiff brace in place of this device's rigid one."""
    parts = device.law.parts()
    smooth = isinstance(parts.flow, PowerFlow) and parts.flow.alpha >= _LEAST_RIGID_EXPONENT
    return parts.flow is not None and parts.flow_stiffness == math.inf and not smooth


def _damper(building: ImportedModel, device: Device) -> dict[str, Any]:
    model, units, parts = building.reduced, building.units, device.law.parts()
    place, rate = building.places.index(device.location), units.newtons / units.metres
    axis, flow, series = model.axes[place].copy(), parts.flow, parts.flow_stiffness
    if needs_stand_in(device):
        frame = building.place_at(device.location).stiffness
        series = STAND_IN_BRACE * frame / (device.count * device.factor**2)
    law = {"spring": parts.spring / rate, "dashpot": parts.dashpot / rate}
    if isinstance(device.law, TunedMassLaw):
        axis[-1], law["mass"] = 0, device.law.mass / units.kilograms
    elif isinstance(flow, PowerFlow):
        law |= {"c": flow.c * units.metres**flow.alpha / units.newtons, "alpha": flow.alpha}
    elif flow is not None and flow.c == math.inf:
        law["slip_force"] = flow.limit / units.newtons
    elif flow is not None and flow.limit == math.inf:
        law |= {"c": flow.c / rate, "alpha": 1.0}
    elif flow is not None:
        law |= {"c": flow.c / rate, "relief_force": flow.limit / units.newtons}
        law["post_relief_ratio"] = flow.c_beyond / flow.c
    law |= {"series_stiffness": series / rate, "brace_stiffness": parts.brace_stiffness / rate}
    return {
        **{"at": device.at, "storey": device.storey, "type": device.law.kind},
        "nodes": model.tags[model.places[place, 1:]].tolist(),
        "axis": (axis / np.linalg.norm(axis) + 0.0).tolist(),
        **{"count": device.count, "magnification": device.factor},
        **{
            name: float(value)
            for name, value in law.items()
            if value < math.inf and (value or name == "post_relief_ratio")
        },
    }


def damping_data(building: ImportedModel) -> dict[str, Any]:
    """Rayleigh's factors on the mass and on the initial stiffness, or a ratio for each mode."""
    model, damping = building.reduced, building.damping
    factors, ratios = (0.0, 0.0), []
    if isinstance(damping, Rayleigh):
        factors = rayleigh_factors(damping, model.omega[: model.modes])
    elif isinstance(damping, Modal):
        ratios = modal_ratios(model, damping.ratio)[: model.modes].tolist()
    return {"on_mass": factors[0], "on_stiffness": factors[1], "ratios": ratios}


def step_for(building: ImportedModel, dt: float, refine: int) -> float:
    """A whole part of the record's step."""
    longest = min(_LONGEST_STEP, _STEP_PER_PERIOD * 2 * math.pi / building.lowest_frequency)
    return dt / (math.ceil(dt / longest * (1 - 1e-9)) * refine)


def shake_request(
    building: ImportedModel, motion: Motion, drift: Array, refine: int, *, inertia: bool
) -> tuple[dict[str, Any], Array]:
    """The request for `worker.shake`, and its samples. `drift` is Dashpot's, for each storey."""
    model, units, (record, angle) = building.reduced, building.units, motion
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    samples = np.atleast_2d(record.acceleration) / units.metres
    turn = np.array([[cosine, -sine], [sine, cosine]])[: model.components, : len(samples)]
    collapse = np.maximum(_COLLAPSE_RATIO * building.height, _COLLAPSE_FACTOR * drift)
    masses = np.column_stack([model.tags[model.carried], model.node_mass / units.kilograms])
    request = {
        "request": "shake",
        "dt": record.dt,
        "step": step_for(building, record.dt, refine),
        "components": model.components,
        "tolerance": _TOLERANCE * float(np.median(building.height)) / units.metres,
        "damping": damping_data(building),
        "dampers": list(damper_data(building).values()),
        "columns": model.tags[model.columns[:, 1:]].tolist(),
        "collapse": (collapse[model.columns[:, 0] - 1] / units.metres).tolist(),
        "masses": masses.tolist() if inertia else None,
    }
    return request, (turn @ samples).ravel()
