"""Tuned mass dampers."""

import math
from dataclasses import dataclass
from typing import ClassVar

from dashpot._base.arrays import Values
from dashpot._base.units import MASS
from dashpot._model.devices.damper import Damper
from dashpot._model.devices.law import FRACTION, SIZE, Bounds, Kelvin, Law, Parts


@dataclass(frozen=True)
class TunedMassLaw(Law):
    """The spring and dashpot between the added mass and its floor."""

    kind = "tuned-mass"
    bounds: ClassVar[Bounds] = {"mass": SIZE, "period": {"above": 0}, "damping_ratio": FRACTION}
    scaling = ("mass",)
    size_dimension = MASS
    linear = True

    mass: float
    period: float
    damping_ratio: float

    def parts(self) -> Parts:
        omega = 2 * math.pi / self.period
        return Parts(
            spring=self.mass * omega**2, dashpot=2 * self.damping_ratio * self.mass * omega
        )

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        parts = self.parts()
        return Kelvin(parts.spring, parts.dashpot)


@dataclass(frozen=True)
class TunedMass(Damper):
    """Tuned mass dampers: a mass on a spring and a dashpot, on the floor above each storey.

    In a 3D building the mass moves, and acts, along its line only.

    Values are per damper. Each is one number, or a list with one for each entry of `storeys`.

    Parameters
    ----------
    mass : float or list of float
        In kg.
    period : float or list of float
        The period of the mass on its spring, in s.
    damping_ratio : float or list of float
        The fraction of critical damping of the mass on its spring.
    storeys : int or list of int, optional
        The storeys, from 1. The default is every storey that the line reaches.
    count : int or list of int, optional
        The number of equal dampers at each place.
    at : str or list of str, optional
        The lines, by name. It is required where the structure has several.
    """

    mass: Values
    period: Values
    damping_ratio: Values

    law_type = TunedMassLaw
