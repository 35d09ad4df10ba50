"""Viscoelastic dampers."""

import math
from dataclasses import dataclass, field

from dashpot._base.arrays import Values
from dashpot._base.units import coefficient
from dashpot._model.devices.damper import AxialDamper, damper_parameters
from dashpot._model.devices.law import BRACE, SIZE, BilinearFlow, Kelvin, Law, Parts


@dataclass(frozen=True)
class ViscoelasticLaw(Law):
    kind = "viscoelastic"
    scaling = ("c", "stiffness")
    size_dimension = coefficient()
    linear = True

    c: float = field(metadata=SIZE)
    stiffness: float = field(metadata=SIZE)
    brace_stiffness: float = field(default=math.inf, metadata=BRACE)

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


@damper_parameters
@dataclass(frozen=True)
class Viscoelastic(AxialDamper):
    """Viscoelastic dampers: a spring and a dashpot side by side (a Kelvin solid).

    $parameters
    c : float or list of float
        The dashpot's coefficient, in N·s/m.
    stiffness : float or list of float
        The spring's stiffness, in N/m.
    """

    c: Values
    stiffness: Values
    brace_stiffness: Values | None = None

    law_type = ViscoelasticLaw
