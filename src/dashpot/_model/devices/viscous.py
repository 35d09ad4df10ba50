"""Fluid viscous dampers with a power law."""

import math
from dataclasses import dataclass, field

from dashpot._base.arrays import Values
from dashpot._base.units import Dimension, coefficient
from dashpot._model.devices.braced_cycle import braced_dashpot, power_law_harmonic
from dashpot._model.devices.damper import AxialDamper, damper_parameters
from dashpot._model.devices.law import BRACE, SIZE, BilinearFlow, Kelvin, Law, Parts, PowerFlow

_EXPONENT = {"least": 0.1, "most": 2, "hint": "For an exponent of 0, use a friction device."}


def cycle_factor(alpha: float) -> float:
    """λ: a cycle of amplitude u at frequency ω dissipates λ·c·ω^α·u^(1+α)."""
    return float(2 ** (2 + alpha) * math.gamma(1 + alpha / 2) ** 2 / math.gamma(2 + alpha))


@dataclass(frozen=True)
class ViscousLaw(Law):
    kind = "viscous"
    scaling = ("c",)

    c: float = field(metadata=SIZE)
    alpha: float = field(default=1.0, metadata=_EXPONENT)
    brace_stiffness: float = field(default=math.inf, metadata=BRACE)

    @property
    def size_dimension(self) -> Dimension:
        return coefficient(self.alpha)

    @property
    def linear(self) -> bool:
        return self.alpha == 1 or self.c == 0

    def parts(self) -> Parts:
        if self.c == 0 or (self.alpha == 1 and self.brace_stiffness == math.inf):
            return Parts(dashpot=self.c)
        flow = BilinearFlow(self.c) if self.alpha == 1 else PowerFlow(self.c, self.alpha)
        return Parts.braced(flow, self.brace_stiffness)

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        if self.linear:
            return Kelvin(0.0, self.c, self.brace_stiffness)
        c, brace = self.c * math.pow(omega * amplitude, self.alpha - 1), self.brace_stiffness
        rigid, strength = cycle_factor(self.alpha) / math.pi * c, omega * c / brace
        return braced_dashpot(rigid, brace, omega, lambda: power_law_harmonic(strength, self.alpha))


@damper_parameters
@dataclass(frozen=True)
class Viscous(AxialDamper):
    """Fluid viscous dampers, with the force c·sgn(v)·|v|^alpha at an axial velocity v.

    $parameters
    c : float or list of float
        The coefficient, in N·(s/m)^alpha.
    alpha : float or list of float, optional
        The velocity exponent, from 0.1 to 2.

    Examples
    --------
    >>> import dashpot as dp
    >>> diagonals = dp.Viscous(c=[2e6, 1e6], alpha=0.5, storeys=[1, 2], angle=30, count=2)
    >>> diagonals.scaled(2).c
    (4000000.0, 2000000.0)
    """

    c: Values
    alpha: Values = 1.0
    brace_stiffness: Values | None = None

    law_type = ViscousLaw
