"""The equivalent oscillator of Lee et al. (2004): the frame in its static deflected shape."""

import math
from dataclasses import dataclass

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot.damping._case import Case


@dataclass(frozen=True, eq=False)
class StaticShape:
    """`shape` is 1 at the roof, and `strokes` are the devices' axial motions in it.

    `gains` are the actuators' generalised stiffness and damping coefficient.
    """

    shape: Array
    strokes: Array
    mass: float
    omega: float
    inherent: float
    participation: float
    gains: tuple[float, float]


def static_shape(case: Case) -> StaticShape:
    """The deflection under a triangular load with an extra force at the roof (eq. 29 and 30)."""
    case.refuse("tuned-mass")
    building, period = case.building, 2 * math.pi / case.omega
    at_roof = 0.0 if period <= 0.7 else min(0.07 * period, 0.25)
    load = building.mass * building.elevation
    load *= (1 - at_roof) / load.sum()
    load[-1] += at_roof
    shape = np.asarray(np.linalg.solve(building.stiffness_matrix, load), dtype=np.float64)
    if shape[-1] <= 0:
        raise NotApplicableError("The roof does not follow a lateral load.")
    shape /= shape[-1]
    mass = float(building.mass @ shape**2)
    omega = math.sqrt(shape @ building.stiffness_matrix @ shape / mass)
    return StaticShape(
        shape,
        np.abs(case.axes @ shape),
        mass,
        omega,
        float(shape @ building.damping_matrix @ shape) / (2 * mass * omega),
        float(building.mass @ shape) / mass,
        tuple((case.gains @ shape @ shape).tolist()),
    )
