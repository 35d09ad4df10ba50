"""Friction dampers."""

import math
from dataclasses import dataclass
from typing import ClassVar

from dashpot._base.arrays import Values
from dashpot._base.units import FORCE
from dashpot._model.devices.damper import AxialDamper
from dashpot._model.devices.law import (
    BRACE,
    SIZE,
    BilinearFlow,
    Bounds,
    Kelvin,
    Law,
    Parts,
    elastoplastic,
)


@dataclass(frozen=True)
class FrictionLaw(Law):
    kind = "friction"
    bounds: ClassVar[Bounds] = {"slip_force": SIZE, "brace_stiffness": BRACE}
    scaling = ("slip_force",)
    size_dimension = FORCE

    slip_force: float
    brace_stiffness: float = math.inf

    @property
    def linear(self) -> bool:
        return self.slip_force == 0

    def parts(self) -> Parts:
        if self.slip_force == 0:
            return Parts()
        return Parts(
            flow=BilinearFlow(math.inf, self.slip_force),
            flow_stiffness=self.brace_stiffness,
            brace_stiffness=self.brace_stiffness,
        )

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        return elastoplastic(self.brace_stiffness, self.slip_force, amplitude, omega)


@dataclass(frozen=True)
class Friction(AxialDamper):
    """Friction dampers, which stick until the force reaches the slip force (Coulomb friction).

    Values are per damper. Each is one number, or a list with one for each entry of `storeys`.

    Parameters
    ----------
    slip_force : float or list of float
        In N.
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

    slip_force: Values
    brace_stiffness: Values | None = None

    law_type = FrictionLaw
