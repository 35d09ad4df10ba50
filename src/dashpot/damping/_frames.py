"""Variants of a building that the estimators compare it with."""

import copy
from dataclasses import replace

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._model.building import Building
from dashpot._model.devices import DAMPER_TYPES
from dashpot._model.devices.base import Law
from dashpot._solve.real_modes import RealModes

# A mode damped this heavily stands still, and more would only slow its analysis.
MOST_ADDED = 20.0


def elastic(building: Building) -> Building:
    """The building with storeys that cannot yield."""
    frame = copy.copy(building)
    frame._set(yield_force=None, hardening=frozen(np.zeros(building.storeys)))
    return frame


def with_added_damping(building: Building, modes: RealModes, added: Array) -> Building:
    """The bare elastic frame with `added` on top of its own damping, by mode.

    The last ratio serves the remaining modes too. No mode falls below zero.
    """
    ratios = np.pad(added, (0, building.storeys - added.size), mode="edge")
    ratios = np.clip(ratios, -modes.damping_ratio, MOST_ADDED)
    momenta = building.mass[:, None] * modes.shapes
    matrix = (momenta * (2 * ratios * modes.omega)) @ momenta.T
    frame = elastic(building.bare())
    frame._set(damping_matrix=frozen(building.damping_matrix + (matrix + matrix.T) / 2))
    return frame


def scaled_law(law: Law, factor: float) -> Law:
    """The device scaled as a whole, on the same brace."""
    names = DAMPER_TYPES[law.kind]._scaling
    return type(law)(**vars(law) | {name: getattr(law, name) * factor for name in names})


def on_brace(law: Law, stiffness: float) -> Law:
    """The same device on another brace, if it is of a type that has one."""
    if "brace_stiffness" not in vars(law):
        return law
    return type(law)(**vars(law) | {"brace_stiffness": stiffness})


def scaled(building: Building, factor: float) -> Building:
    """The building with every device scaled by `factor`, which leaves none at zero."""
    devices = building._devices if factor else ()
    return building._with_devices(replace(d, law=scaled_law(d.law, factor)) for d in devices)


def without_empty_devices(building: Building) -> Building:
    """A size of zero means no device, so it must not rule a method out."""
    return building._with_devices(device for device in building._devices if device.law.size > 0)
