"""Tuned mass dampers."""

import math
from dataclasses import dataclass, field

from dashpot._base.arrays import Values
from dashpot._base.units import MASS
from dashpot._model.devices.damper import Damper, damper_parameters
from dashpot._model.devices.law import FRACTION, SIZE, Kelvin, Law, Parts


@dataclass(frozen=True)
class TunedMassLaw(Law):
    """The spring and dashpot between the added mass and its floor."""

    kind = "tuned-mass"
    scaling = ("mass",)
    size_dimension = MASS
    linear = True

    mass: float = field(metadata=SIZE)
    period: float = field(metadata={"above": 0})
    damping_ratio: float = field(metadata=FRACTION)

    def parts(self) -> Parts:
        omega = 2 * math.pi / self.period
        dashpot = 2 * self.damping_ratio * self.mass * omega
        return Parts(spring=self.mass * omega**2, dashpot=dashpot)

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        parts = self.parts()
        return Kelvin(parts.spring, parts.dashpot)


@damper_parameters
@dataclass(frozen=True)
class TunedMass(Damper):
    """Tuned mass dampers: a mass on a spring and a dashpot, on the floor above each storey.

    In a 3D building the mass moves, and acts, along its line only.

    $parameters
    mass : float or list of float
        In kg.
    period : float or list of float
        The period of the mass on its spring, in s.
    damping_ratio : float or list of float
        The fraction of critical damping of the mass on its spring.
    """

    mass: Values
    period: Values
    damping_ratio: Values

    law_type = TunedMassLaw
