"""Oil dampers with a relief valve."""

import math
from dataclasses import dataclass, field

from dashpot._base.arrays import Values
from dashpot._base.units import coefficient
from dashpot._model.devices.braced_cycle import braced_dashpot, relief_valve_harmonic
from dashpot._model.devices.damper import AxialDamper, damper_parameters
from dashpot._model.devices.law import BRACE, FRACTION, SIZE, BilinearFlow, Kelvin, Law, Parts


@dataclass(frozen=True)
class OilLaw(Law):
    kind = "oil"
    scaling = ("c", "relief_force")
    size_dimension = coefficient()

    c: float = field(metadata=SIZE)
    relief_force: float = field(metadata=SIZE)
    post_relief_ratio: float = field(metadata={"least": 0, "most": 1, "hint": FRACTION["hint"]})
    brace_stiffness: float = field(default=math.inf, metadata=BRACE)

    @property
    def linear(self) -> bool:
        return self.c == 0 or self.post_relief_ratio == 1

    def parts(self) -> Parts:
        if self.c == 0:
            return Parts()
        flow = BilinearFlow(self.c, self.relief_force, self.c * self.post_relief_ratio)
        return Parts.braced(flow, self.brace_stiffness)

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        if self.linear:
            return Kelvin(0.0, self.c, self.brace_stiffness)
        brace, ratio = self.brace_stiffness, self.post_relief_ratio
        scaled = omega * self.c / brace, self.relief_force / (brace * amplitude)
        share = min(self.relief_force / (self.c * (omega * amplitude)), 1.0)
        below_relief = 2 / math.pi * (math.asin(share) + share * math.sqrt(1 - share**2))
        c = self.c * (ratio + (1 - ratio) * below_relief)
        return braced_dashpot(c, brace, omega, lambda: relief_valve_harmonic(*scaled, ratio))


@damper_parameters
@dataclass(frozen=True)
class Oil(AxialDamper):
    """Oil dampers with a relief valve: the force is bilinear in the velocity.

    $parameters
    c : float or list of float
        The slope up to the relief force, in N·s/m.
    relief_force : float or list of float
        The force at which the valve opens, in N.
    post_relief_ratio : float or list of float
        The slope beyond that force, over `c`.
    """

    c: Values
    relief_force: Values
    post_relief_ratio: Values
    brace_stiffness: Values | None = None

    law_type = OilLaw
    _nonzero = "relief_force"
