"""Fluid viscous dampers with a power law."""

import math
from dataclasses import dataclass
from typing import ClassVar

from dashpot._base.arrays import Values
from dashpot._base.units import Dimension, coefficient
from dashpot._model.devices.braced_cycle import power_law_harmonic
from dashpot._model.devices.damper import AxialDamper
from dashpot._model.devices.law import (
    BRACE,
    SIZE,
    BilinearFlow,
    Bounds,
    Kelvin,
    Law,
    Parts,
    PowerFlow,
    braced_dashpot,
)


def cycle_factor(alpha: float) -> float:
    """λ: a cycle of amplitude u at frequency ω dissipates λ·c·ω^α·u^(1+α)."""
    return float(2 ** (2 + alpha) * math.gamma(1 + alpha / 2) ** 2 / math.gamma(2 + alpha))


@dataclass(frozen=True)
class ViscousLaw(Law):
    kind = "viscous"
    bounds: ClassVar[Bounds] = {
        "c": SIZE,
        "alpha": {"least": 0.1, "most": 2, "hint": "For an exponent of 0, use a friction device."},
        "brace_stiffness": BRACE,
    }
    scaling = ("c",)

    c: float
    alpha: float = 1.0
    brace_stiffness: float = math.inf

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
        return Parts(
            flow=flow, flow_stiffness=self.brace_stiffness, brace_stiffness=self.brace_stiffness
        )

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        if self.linear:
            return Kelvin(0.0, self.c, self.brace_stiffness)
        c, brace = self.c * math.pow(omega * amplitude, self.alpha - 1), self.brace_stiffness
        return braced_dashpot(
            cycle_factor(self.alpha) / math.pi * c,
            brace,
            omega,
            lambda: power_law_harmonic(omega * c / brace, self.alpha),
        )


@dataclass(frozen=True)
class Viscous(AxialDamper):
    """Fluid viscous dampers, with the force c·sgn(v)·|v|^alpha at an axial velocity v.

    Values are per damper. Each is one number, or a list with one for each entry of `storeys`.

    Parameters
    ----------
    c : float or list of float
        The coefficient, in N·(s/m)^alpha.
    alpha : float or list of float, optional
        The velocity exponent, from 0.1 to 2.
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
