"""Metallic yielding dampers and buckling-restrained braces."""

import math
from dataclasses import dataclass, field

from dashpot._base.arrays import Values
from dashpot._base.units import FORCE
from dashpot._model.devices.damper import AxialDamper, damper_parameters
from dashpot._model.devices.law import FRACTION, SIZE, BilinearFlow, Kelvin, Law, Parts


def elastoplastic(stiffness: float, strength: float, amplitude: float, omega: float) -> Kelvin:
    """The first harmonic of a spring in series with a slider (Caughey 1960)."""
    if strength == 0:
        return Kelvin(0.0, 0.0)
    elastic_share = strength / (stiffness * amplitude)
    if elastic_share >= 1:
        return Kelvin(stiffness, 0.0)
    c = 4 * strength * (1 - elastic_share) / (math.pi * omega * amplitude)
    if elastic_share == 0:
        return Kelvin(0.0, c)
    angle = 2 * math.asin(math.sqrt(elastic_share))
    return Kelvin(stiffness * (angle - math.sin(2 * angle) / 2) / math.pi, c)


@dataclass(frozen=True)
class YieldingLaw(Law):
    kind = "yielding"
    scaling = ("yield_force", "stiffness")
    size_dimension = FORCE

    yield_force: float = field(metadata=SIZE)
    stiffness: float = field(metadata=SIZE)
    hardening: float = field(default=0.0, metadata=FRACTION)

    def parts(self) -> Parts:
        if self.yield_force == 0:
            return Parts()
        plastic = 1 - self.hardening
        return Parts(
            spring=self.hardening * self.stiffness,
            flow=BilinearFlow(math.inf, plastic * self.yield_force),
            flow_stiffness=plastic * self.stiffness,
        )

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        if self.yield_force == 0:
            return Kelvin(0.0, 0.0)
        plastic = 1 - self.hardening
        loop = elastoplastic(plastic * self.stiffness, plastic * self.yield_force, amplitude, omega)
        return Kelvin(loop.stiffness + self.hardening * self.stiffness, loop.c)


@damper_parameters
@dataclass(frozen=True)
class Yielding(AxialDamper):
    """Metallic dampers and buckling-restrained braces: bilinear, with kinematic hardening.

    $parameters
    yield_force : float or list of float
        In N.
    stiffness : float or list of float
        The elastic axial stiffness, brace included, in N/m.
    hardening : float or list of float, optional
        The stiffness after yield over the elastic stiffness.
    """

    yield_force: Values
    stiffness: Values
    hardening: Values = 0.0

    law_type = YieldingLaw
    _nonzero = "stiffness"
