"""Metallic yielding dampers and buckling-restrained braces."""

import math
from dataclasses import dataclass
from typing import ClassVar

from dashpot._base.arrays import Values
from dashpot._base.units import FORCE
from dashpot._model.devices.damper import AxialDamper
from dashpot._model.devices.law import (
    FRACTION,
    SIZE,
    BilinearFlow,
    Bounds,
    Kelvin,
    Law,
    Parts,
    elastoplastic,
)


@dataclass(frozen=True)
class YieldingLaw(Law):
    kind = "yielding"
    bounds: ClassVar[Bounds] = {"yield_force": SIZE, "stiffness": SIZE, "hardening": FRACTION}
    scaling = ("yield_force", "stiffness")
    size_dimension = FORCE

    yield_force: float
    stiffness: float
    hardening: float = 0.0

    @property
    def linear(self) -> bool:
        return self.yield_force == 0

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


@dataclass(frozen=True)
class Yielding(AxialDamper):
    """Metallic dampers and buckling-restrained braces: bilinear, with kinematic hardening.

    Values are per damper. Each is one number, or a list with one for each entry of `storeys`.

    Parameters
    ----------
    yield_force : float or list of float
        In N.
    stiffness : float or list of float
        The elastic axial stiffness, brace included, in N/m.
    hardening : float or list of float, optional
        The stiffness after yield over the elastic stiffness.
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

    yield_force: Values
    stiffness: Values
    hardening: Values = 0.0

    law_type = YieldingLaw

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_where_sized("stiffness")
