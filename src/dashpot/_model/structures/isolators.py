"""Telling from a storey model alone which storeys are plainly isolators."""

import math
from collections.abc import Sequence

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.units import GRAVITY
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.system import Link

# At this travel in m, an isolator has at most this share of the stiffness of the storey above, and
# gives the mass that it carries at least this period in s.
_TRAVEL, _SECANT_SHARE, _LEAST_PERIOD = 0.2, 0.1, 1.5
# A frame that has yielded is as soft as that. So an isolator must also be soft before it yields,
_ELASTIC_SHARE = 0.2
# or be this weak for the weight on it, and too low for a storey or far weaker than all above.
_MOST_STRENGTH, _HEIGHT_SHARE, _STRENGTH_SHARE = 0.15, 0.5, 0.2


def plain_isolators(
    mass: Array, height: Array, stiffness: Array, drift: Array, yielding: Sequence[Link]
) -> tuple[int, ...]:
    """The storeys, from 1, that are isolators along every axis.

    `drift` is the square matrix of the storeys' deformations: along x or, in 3D, along x and y and
    in twist. `stiffness` is that of the elastic frame without P-delta.
    """
    per_floor, carried = len(drift) // len(mass), np.cumsum(mass[::-1])[::-1]
    flexibility = np.einsum("ij,ji->i", drift, np.linalg.solve(stiffness, drift.T))
    strength, lost, motions = np.zeros(len(drift)), np.zeros(len(drift)), np.linalg.inv(drift)
    for link in yielding:
        law, stretch = link.law, np.abs(link.direction @ motions).round(12)
        assert isinstance(law, YieldingLaw)
        strength += (1 - law.hardening) * law.yield_force * stretch
        lost += (1 - law.hardening) * law.stiffness * stretch**2

    found = np.ones(len(mass) - 1, dtype=np.bool_)
    for axis in range(min(per_floor, 2)):
        elastic, slip = 1 / flexibility[axis::per_floor], strength[axis::per_floor]
        hardened = np.maximum(elastic - lost[axis::per_floor], 0)
        secant = np.minimum(elastic, hardened + slip / _TRAVEL)
        found &= secant[:-1] <= _SECANT_SHARE * elastic[1:]
        found &= (secant <= carried * (2 * math.pi / _LEAST_PERIOD) ** 2)[:-1]
        # Strengths are compared over the weight that each storey carries.
        share = np.where(slip > 0, slip / (GRAVITY * carried), math.inf)
        weakest_above = np.minimum.accumulate(share[::-1])[::-1][1:]
        low = height[:-1] <= _HEIGHT_SHARE * height[1:]
        alone = share[:-1] <= _STRENGTH_SHARE * weakest_above
        weak = (share[:-1] <= _MOST_STRENGTH) & (low | alone)
        found &= weak | (elastic[:-1] <= _ELASTIC_SHARE * elastic[1:])
    return tuple((np.flatnonzero(found) + 1).tolist())
