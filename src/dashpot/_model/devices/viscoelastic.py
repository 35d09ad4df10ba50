"""Viscoelastic dampers."""

import math
from dataclasses import dataclass
from typing import ClassVar

from dashpot._base.arrays import Values
from dashpot._base.units import coefficient
from dashpot._model.devices.damper import AxialDamper
from dashpot._model.devices.law import BRACE, SIZE, BilinearFlow, Bounds, Kelvin, Law, Parts


@dataclass(frozen=True)
class ViscoelasticLaw(Law):
    kind = "viscoelastic"
    bounds: ClassVar[Bounds] = {"c": SIZE, "stiffness": SIZE, "brace_stiffness": BRACE}
    scaling = ("c", "stiffness")
    size_dimension = coefficient()
    linear = True

    c: float
    stiffness: float
    brace_stiffness: float = math.inf

    def parts(self) -> Parts:
        if self.c == 0:
            return Parts()
        if self.brace_stiffness == math.inf:
            return Parts(spring=self.stiffness, dashpot=self.c)
        # A Kelvin solid on a brace is exactly a spring beside a Maxwell branch.
        share = self.brace_stiffness / (self.stiffness + self.brace_stiffness)
        return Parts(
            spring=self.stiffness * share,
            flow=BilinearFlow(self.c * share**2),
            flow_stiffness=self.brace_stiffness * share,
            brace_stiffness=self.brace_stiffness,
            velocity_per_flow=share,
        )

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        return Kelvin(self.stiffness if self.c else 0.0, self.c, self.brace_stiffness)


@dataclass(frozen=True)
class Viscoelastic(AxialDamper):
    """Viscoelastic dampers: a spring and a dashpot side by side (a Kelvin solid).

    Values are per damper. Each is one number, or a list with one for each entry of `storeys`.

    Parameters
    ----------
    c : float or list of float
        The dashpot's coefficient, in N·s/m.
    stiffness : float or list of float
        The spring's stiffness, in N/m.
    brace_stiffness : float or list of float, optional
        The axial stiffness of the brace in series, in N/m. The default is a rigid brace.
    storeys : int or list of int, optional
        The storeys, from 1. The default is every storey that the line reaches.
    count : int or list of int, optional
        The number of equal dampers at each place.
    at : str or list of str, optional
        The lines, by name. It is required where the structure has several.
    angle : float or list of float, optional
        The angle of the brace from the horizontal, in degrees. The default is 0.
    magnification : float or list of float, optional
        The axial motion per unit of drift, in place of `angle`.
    anchor : "storey" or "ground", optional
        Whether the damper spans its storey, or joins the floor above to a fixed point.
    """

    c: Values
    stiffness: Values
    brace_stiffness: Values | None = None

    law_type = ViscoelasticLaw
