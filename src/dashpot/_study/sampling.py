"""The buildings of a study: with scatter in their properties, or without one device."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.devices.damper import Device
from dashpot._model.structure import Structure
from dashpot._study.settings import Variation

# Stored studies resume with these streams, so their numbers never change.
_STREAMS = {"size": 0, "stiffness": 1, "mass": 2}


def factors(variation: Variation, name: str, seed: int, sample: int, count: int) -> Array:
    """Lognormal factors with a median of 1 on one property, from that sample's own stream."""
    sigma = math.sqrt(math.log1p(getattr(variation, name) ** 2))
    stream = np.random.SeedSequence(seed, spawn_key=(sample, _STREAMS[name]))
    # NumPy keeps raw streams the same in every release, but not its distributions.
    words = np.random.PCG64(stream).random_raw(count).tolist()
    normal = NormalDist().inv_cdf
    return np.array([math.exp(sigma * normal(((word >> 12) + 0.5) / 2**52)) for word in words])


def sampled(building: Structure, variation: Variation, seed: int, sample: int) -> Structure:
    """One sample, counted from 0. Its frame is the same with or without the dampers."""
    if variation.stiffness or variation.mass:
        on_stiffness = factors(variation, "stiffness", seed, sample, building.varied_parts)
        on_mass = factors(variation, "mass", seed, sample, building.varied_parts)
        building = building.varied(on_stiffness, on_mass)
    if variation.size and building.devices:
        on_size = factors(variation, "size", seed, sample, len(building.devices)).tolist()
        building = building.with_devices(map(Device.scaled, building.devices, on_size))
    return building


def has_size(device: Device) -> bool:
    """Whether scatter in size changes this device. An actuator has no size."""
    return device.law.size > 0 and bool(device.law.scaling)


def without(building: Structure, index: int, *, one_unit: bool) -> Structure:
    """The building without its device at `index`, or without one damper of that device."""
    devices = list(building.devices)
    if one_unit and devices[index].count > 1:
        devices[index] = replace(devices[index], count=devices[index].count - 1)
    else:
        del devices[index]
    return building.with_devices(devices)
