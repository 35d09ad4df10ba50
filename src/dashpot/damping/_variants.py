"""Variants of a building or a device that the estimators compare it with."""

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.devices.law import Law
from dashpot._model.structure import Structure
from dashpot.damping._case import Case

# A mode damped this heavily stands still, and more would only slow its analysis.
MOST_ADDED = 20.0


def with_added_damping(case: Case, added: Array) -> Structure:
    """The bare elastic frame with `added` on top of its own damping, in the case's first modes.

    The other modes take a ratio that is interpolated by frequency. No mode falls below zero.
    """
    modes, given = case.frame.modes, case.indices[: added.size]
    order = np.argsort(given)
    ratios = np.interp(modes.omega, modes.omega[given][order], added[order])
    ratios[given] = added
    ratios = np.clip(ratios, -modes.damping_ratio, MOST_ADDED)
    momenta = case.frame.mass[:, None] * modes.shapes
    matrix = (momenta * (2 * ratios * modes.omega)) @ momenta.T
    return case.building.bare().with_elastic_frame((matrix + matrix.T) / 2)


def on_brace(law: Law, stiffness: float) -> Law:
    """The same device on another brace, if it is of a type that has one."""
    if "brace_stiffness" not in vars(law):
        return law
    return type(law)(**vars(law) | {"brace_stiffness": stiffness})


def scaled(building: Structure, factor: float) -> Structure:
    """The building with every device scaled by `factor`. At zero it has none, and no actuator."""
    devices = building.devices if factor else ()
    return building.with_devices(device.scaled(factor) for device in devices)
