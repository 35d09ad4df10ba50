"""Stiff braces in place of rigid ones, for programs that cannot model a rigid brace."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many

# A storey that hardly moves is treated as if it moved this share of the largest drift.
_LEAST_DRIFT_SHARE = 0.05
# Drifts below this, in m, are those of a locked frame, and are not compared.
_LEAST_DRIFT = 1e-5


def record_steps(response: Response) -> Array:
    """The shortest step at which each record was analysed."""
    return np.asarray(response.step.reshape(len(response.records), -1).min(axis=1))


def stiff_brace(response: Response, index: int, stretch: float, most: float) -> float:
    """The axial stiffness, to one figure, at which a device's brace all but keeps its length.

    It stretches by at most the share `stretch` of the stroke under every record. A device that
    stays stuck has no stroke, so all its dampers together get at most `most` times the stiffness
    that the frame gives their floor.
    """
    building, standing = response.building, ~response.collapsed
    device, system = building.devices[index], building.bare_system
    row = building.place_at(device.location).floor_row
    # The motion of least kinetic energy that moves this floor by 1 along the line.
    motion = row / system.mass / (row @ (row / system.mass))
    frame = float(motion @ system.stiffness @ motion) / (device.count * device.factor**2)
    slight = _LEAST_DRIFT_SHARE * device.factor * response.peak_drift[standing].max(axis=1)
    stroke = np.maximum(response.peak_stroke[standing, index], slight) + np.finfo(float).tiny
    needed = response.peak_force[standing, index] / stroke / stretch
    stiffness = min(float(needed.max()) or frame if standing.any() else math.inf, most * frame)
    power = math.floor(math.log10(stiffness))
    return float(f"{math.ceil(stiffness / 10.0**power)}e{power}")


def effect_on_drift(response: Response, braces: dict[int, float], longest_step: float) -> float:
    """The largest relative change in a peak drift when the devices, by index, get these braces."""
    building, records = response.building, response.records
    devices = list(building.devices)
    for index, stiffness in braces.items():
        law: Any = devices[index].law
        devices[index] = replace(devices[index], law=replace(law, brace_stiffness=stiffness))
    steps = np.minimum(record_steps(response), [min(r.dt, longest_step) for r in records])
    both = [building, building.with_devices(devices)]
    rigid, braced = simulate_many(
        both, records, step=steps, outputs=["drift"], angles=response.angles
    )
    standing = ~(rigid.collapsed | braced.collapsed)
    before, after = rigid.peak_drift[standing], braced.peak_drift[standing]
    least = np.maximum(_LEAST_DRIFT_SHARE * before.max(axis=1, keepdims=True), _LEAST_DRIFT)
    return float((np.abs(after - before) / np.maximum(before, least)).max(initial=0))
