"""Oil dampers with a relief valve."""

import math
from dataclasses import dataclass
from typing import ClassVar

from dashpot._base.arrays import Values
from dashpot._base.units import coefficient
from dashpot._model.devices.braced_cycle import relief_valve_harmonic
from dashpot._model.devices.damper import AxialDamper
from dashpot._model.devices.law import (
    BRACE,
    FRACTION,
    SIZE,
    BilinearFlow,
    Bounds,
    Kelvin,
    Law,
    Parts,
    braced_dashpot,
)


@dataclass(frozen=True)
class OilLaw(Law):
    kind = "oil"
    bounds: ClassVar[Bounds] = {
        "c": SIZE,
        "relief_force": SIZE,
        "post_relief_ratio": {"least": 0, "most": 1, "hint": FRACTION["hint"]},
        "brace_stiffness": BRACE,
    }
    scaling = ("c", "relief_force")
    size_dimension = coefficient()

    c: float
    relief_force: float
    post_relief_ratio: float
    brace_stiffness: float = math.inf

    @property
    def linear(self) -> bool:
        return self.c == 0 or self.post_relief_ratio == 1

    def parts(self) -> Parts:
        if self.c == 0:
            return Parts()
        flow = BilinearFlow(self.c, self.relief_force, self.c * self.post_relief_ratio)
        return Parts(
            flow=flow, flow_stiffness=self.brace_stiffness, brace_stiffness=self.brace_stiffness
        )

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        if self.linear:
            return Kelvin(0.0, self.c, self.brace_stiffness)
        brace = self.brace_stiffness
        scaled = omega * self.c / brace, self.relief_force / (brace * amplitude)
        return braced_dashpot(
            self._equivalent_c(omega * amplitude),
            brace,
            omega,
            lambda: relief_valve_harmonic(*scaled, self.post_relief_ratio),
        )

    def _equivalent_c(self, velocity: float) -> float:
        share = min(self.relief_force / (self.c * velocity), 1.0)
        below_relief = 2 / math.pi * (math.asin(share) + share * math.sqrt(1 - share**2))
        return self.c * (self.post_relief_ratio + (1 - self.post_relief_ratio) * below_relief)


@dataclass(frozen=True)
class Oil(AxialDamper):
    """Oil dampers with a relief valve: the force is bilinear in the velocity.

    Values are per damper. Each is one number, or a list with one for each entry of `storeys`.

    Parameters
    ----------
    c : float or list of float
        The slope up to the relief force, in N·s/m.
    relief_force : float or list of float
        The force at which the valve opens, in N.
    post_relief_ratio : float or list of float
        The slope beyond that force, over `c`.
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
    relief_force: Values
    post_relief_ratio: Values
    brace_stiffness: Values | None = None

    law_type = OilLaw

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_where_sized("relief_force")
