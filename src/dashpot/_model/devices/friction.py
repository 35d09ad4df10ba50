"""Friction dampers."""

import math
from dataclasses import dataclass, field

from dashpot._base.arrays import Values
from dashpot._base.units import FORCE
from dashpot._model.devices.damper import AxialDamper, damper_parameters
from dashpot._model.devices.law import BRACE, SIZE, BilinearFlow, Kelvin, Law, Parts
from dashpot._model.devices.yielding import elastoplastic


@dataclass(frozen=True)
class FrictionLaw(Law):
    kind = "friction"
    scaling = ("slip_force",)
    size_dimension = FORCE

    slip_force: float = field(metadata=SIZE)
    brace_stiffness: float = field(default=math.inf, metadata=BRACE)

    def parts(self) -> Parts:
        if self.slip_force == 0:
            return Parts()
        return Parts.braced(BilinearFlow(math.inf, self.slip_force), self.brace_stiffness)

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        return elastoplastic(self.brace_stiffness, self.slip_force, amplitude, omega)


@damper_parameters
@dataclass(frozen=True)
class Friction(AxialDamper):
    """Friction dampers, which stick until the force reaches the slip force (Coulomb friction).

    $parameters
    slip_force : float or list of float
        In N.
    """

    slip_force: Values
    brace_stiffness: Values | None = None

    law_type = FrictionLaw
