"""What OpenSees needs to solve a building's devices: stiff braces for rigid ones, and a step."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.words import counted, storeys_named
from dashpot._model.assembly import assemble
from dashpot._model.devices.law import Law, PowerFlow
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many

# Below this exponent, OpenSees' iterations overshoot on a dashpot without a brace.
_LEAST_RIGID_EXPONENT = 0.7
# A stand-in brace's stretch over the stroke.
_STRETCH = 1e-3
# Its most stiffness: over a floor's in a storey model, and over the place's in an imported one.
_OVER_FLOOR, _OVER_PLACE = 1000, 500
# A real brace this many times stiffer than the stand-in would only slow OpenSees down.
_AS_GOOD_AS_RIGID = 10
# Stand-ins are stiffened by these factors in turn, until they move no drift more than this share.
_STIFFENINGS, _HARMLESS_CHANGE = (1, 4, 16, 64, 256), 0.004
# OpenSees' time for a power law grows with its brace, so that bound grows by this factor at most.
_POWER_LAW_STIFFENING = 3
# A storey that hardly moves is treated as if it moved this share of the largest drift.
_LEAST_DRIFT_SHARE = 0.05
# Drifts below this, in m, are those of a locked frame, and are not compared.
_LEAST_DRIFT = 1e-5

# An imported model's step is no longer than this, in s, nor than this share of the first period.
_LONGEST_STEP, _STEP_PER_PERIOD = 0.005, 1 / 200
# Steps per radian of a brace's vibration. Some materials give Newton's method no true tangent, and
# so need more. An actuator's force lags by a step, which must be far shorter than its response.
_STEPS_WITHOUT_TANGENT, _STEPS_OF_STAND_IN, _STEPS_OF_ACTUATOR = 1 / 0.8, 1 / 3, 20


def lacks_tangent(law: Law) -> bool:
    """Whether the law's slope is infinite or zero somewhere, so that its material needs the brace.

    Such materials integrate their force within each step, and give OpenSees no true tangent.
    """
    flow = law.parts().flow
    if isinstance(flow, PowerFlow):
        return flow.alpha < 1
    return flow is not None and max(flow.c, flow.limit) < math.inf and flow.c_beyond == 0


def stand_in_braces(
    building: Structure, response: Response | None
) -> tuple[dict[int, float], list[str]]:
    """By index, a stiff brace for each device that OpenSees cannot solve on a rigid one.

    A note says what they change. Without a response, they are those for an unknown stroke.
    """
    for stiffer in _STIFFENINGS:
        braces = _stand_ins(building, response, stiffer)
        if response is None or not braces:
            return braces, []
        effect = _effect_on_drift(response, braces)
        if effect <= _HARMLESS_CHANGE:
            break
    storeys = storeys_named(building.devices[index].storey for index in braces)
    return braces, [
        f"OpenSees cannot solve {counted(len(braces), 'device')} on a rigid brace, or on a nearly "
        f"rigid one. In {storeys}, a stiff brace stands in (series_stiffness). In Dashpot, that "
        f"changes drifts by up to {effect:.2%}. The brace vibrates, so floor accelerations come "
        "out higher."
    ]


def _stand_ins(building: Structure, response: Response | None, stiffer: float) -> dict[int, float]:
    braces = {}
    for index, device in enumerate(building.devices):
        law, brace = device.law, device.law.parts().brace_stiffness
        least_exponent = _LEAST_RIGID_EXPONENT if brace == math.inf else 1
        if law.size > 0 and (law.kind == "friction" or getattr(law, "alpha", 1) < least_exponent):
            stand_in = stiff_brace(building, response, index, stiffer)
            if brace > _AS_GOOD_AS_RIGID * stand_in:
                braces[index] = stand_in
    return braces


def stiff_brace(
    building: Structure, response: Response | None, index: int, stiffer: float = 1
) -> float:
    """The axial stiffness at which a device's brace hardly changes its length.

    It stretches by a small share of the stroke under every record. A device that stays stuck has no
    stroke, so there is a bound, which also serves where no stroke is known.
    """
    device, system = building.devices[index], building.bare_system
    place = building.place_at(device.location)
    if isinstance(building, ImportedModel):
        most = _OVER_PLACE * place.stiffness
    else:
        # The motion of least kinetic energy that moves this floor by 1 along the line.
        motion = place.floor_row / system.mass / (place.floor_row @ (place.floor_row / system.mass))
        most = _OVER_FLOOR * float(motion @ system.stiffness @ motion)
    most /= device.count * device.factor**2
    most *= stiffer if device.law.kind == "friction" else min(stiffer, _POWER_LAW_STIFFENING)
    most = float(f"{most:.2g}")
    if response is None or response.collapsed.all():
        return most
    standing = ~response.collapsed
    slight = _LEAST_DRIFT_SHARE * device.factor * response.peak_drift[standing].max(axis=1)
    stroke = np.maximum(response.peak_stroke[standing, index], slight) + np.finfo(float).tiny
    needed = float(np.max(response.peak_force[standing, index] / stroke)) / _STRETCH * stiffer
    if not 0 < needed < most:
        return most
    power = math.floor(math.log10(needed))
    return min(float(f"{math.ceil(needed / 10.0**power)}e{power}"), most)


def _effect_on_drift(response: Response, braces: dict[int, float]) -> float:
    """The largest relative change in a peak drift when the devices, by index, get these braces."""
    building, records = response.building, response.records
    devices, longest = list(building.devices), longest_step(building, braces)
    for index, stiffness in braces.items():
        devices[index] = replace(devices[index], law=devices[index].law.on_brace(stiffness))
    steps = np.minimum(record_steps(response), [min(r.dt, longest) for r in records])
    both, angles = [building, building.with_devices(devices)], response.angles
    rigid, braced = simulate_many(both, records, step=steps, outputs=["drift"], angles=angles)
    standing = ~(rigid.collapsed | braced.collapsed)
    before, after = rigid.peak_drift[standing], braced.peak_drift[standing]
    least = np.maximum(_LEAST_DRIFT_SHARE * before.max(axis=1, keepdims=True), _LEAST_DRIFT)
    return float((np.abs(after - before) / np.maximum(before, least)).max(initial=0))


def record_steps(response: Response) -> Array:
    """The shortest step at which each record was analysed."""
    return np.asarray(response.step.reshape(len(response.records), -1).min(axis=1))


def longest_step(building: Structure, braces: Mapping[int, float]) -> float:
    """The longest step at which OpenSees can follow the frame, the braces and the actuators."""
    if isinstance(building, ImportedModel):
        return min(_LONGEST_STEP, _STEP_PER_PERIOD * 2 * math.pi / building.lowest_frequency)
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
        no_tangent = lacks_tangent(law)
        brace = braces.get(index, law.parts().brace_stiffness)
        if law.size > 0 and brace < math.inf and (no_tangent or index in braces):
            steps = _STEPS_WITHOUT_TANGENT if no_tangent else _STEPS_OF_STAND_IN
            below = (place.floor_row - place.row) * (device.anchor != "ground")
            ends = np.array([place.floor_row, below]) / np.sqrt(mass)
            bound += 2 * brace * device.count * (device.factor * steps) ** 2 * ends.T @ ends
    rate = max(actuators, math.sqrt(np.linalg.eigvalsh(bound)[-1]))
    return 1 / rate if rate else math.inf
