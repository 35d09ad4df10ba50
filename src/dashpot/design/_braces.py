"""How stiff the braces must be, where a design takes them as rigid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import takewhile
from typing import TypeAlias

import numpy as np

from dashpot._model.devices.damper import Device
from dashpot._model.devices.law import Law
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE, MET_IN_OPENSEES
from dashpot.design._problem import CLOSE_TOLERANCE, analyse, with_properties
from dashpot.design._schedule import ScheduleRow, peaks_of

Responses: TypeAlias = Callable[[Sequence[float], float], list[Response]]
"""A response for each factor on the dampers' properties, at a scale of the records."""

# The braces may bring a limit to this ratio. The rest of 1% is left for the error of the analysis.
_MOST_RATIO = 1.009
# Under its damper's largest force, each brace stretches by one share of the storey's drift. These
# shares are estimated in turn, until one is too large.
_SHARES = tuple(1 / 50 * 1.4**step for step in range(11))
# While the full analysis exceeds a limit, the braces are stiffened by these factors. Friction
# needs the last ones: the excess falls only as the square root of its brace's flexibility.
_STIFFER = 1, 1.4, 2, 4, 10, 30, 100, 300, 1000
# A damper that the records hardly move gets a brace for this share of the largest force.
_LEAST_FORCE = 0.01


@dataclass(frozen=True, eq=False)
class Braces:
    """The braces of a design. Nothing is analysed until they are asked for.

    Each of the building's devices is to be `bought` or not. `worst_with` gives the largest ratio to
    a limit in any responses, or for None on `rigid` braces. In the verdict that ratio is `judged`,
    which may be that of OpenSees.
    """

    evaluator: Evaluator
    building: Structure
    bought: Sequence[bool]
    worst_with: Callable[[Responses | None], float]
    rigid: Sequence[Response]
    judged: float = 1.0

    def least(self, row: ScheduleRow) -> float | None:
        """None if the row's brace is not to be chosen, or if even very stiff ones do harm."""
        unit = self._unit.get((row.location, row.law))
        return unit and self._share and unit / self._share

    @cached_property
    def _share(self) -> float | None:
        in_dashpot = self.worst_with(None)
        if math.isinf(in_dashpot):
            return None
        # A design with room to spare keeps it, and one that exceeds a limit gets little worse.
        growth = _MOST_RATIO / min(max(self.judged, FEASIBLE), MET_IN_OPENSEES)
        allowed = growth * self._worst(0.0, estimated=True)
        passing = takewhile(lambda share: self._worst(share, estimated=True) <= allowed, _SHARES)
        estimated = max(passing, default=_SHARES[0])
        for share in (estimated / factor for factor in _STIFFER):
            if self._worst(share) <= growth * in_dashpot:
                return share
        return None

    @cached_property
    def _unit(self) -> dict[tuple[Location, Law], float]:
        """The stiffness at which each brace to be chosen would take the whole drift of its storey.

        Those are the rigid ones of the dampers to be bought or, if there are none to buy, of all.
        """
        if any(run.collapsed.any() for run in self.rigid):
            return {}
        devices, rows = self.building.devices, self.building.bare_system.outputs.drift
        force, drift = (peaks_of(self.rigid, name, "max") for name in ("force", "drift"))
        motion = [rows.by_storey(drift)[device.storey - 1] * device.factor for device in devices]
        stiffness = np.maximum(force, _LEAST_FORCE * force.max()) / motion
        sized = [n for n, device in enumerate(devices) if device.law.size > 0]
        return {
            (devices[n].location, devices[n].law): float(stiffness[n])
            for n in [n for n in sized if self.bought[n]] or sized
            if getattr(devices[n].law, "brace_stiffness", 0) == math.inf
        }

    def _worst(self, share: float, *, estimated: bool = False) -> float:
        """The largest ratio to a limit, on braces that take this share of the drift."""
        evaluator, problem = self.evaluator, self.evaluator.problem

        def braced(device: Device) -> Device:
            unit = share and self._unit.get((device.location, device.law))
            return replace(device, law=device.law.on_brace(unit / share)) if unit else device

        @cache
        def run(factors: tuple[float, ...], scale: float) -> list[Response]:
            if estimated:
                buildings = [with_properties(building, factor) for factor in factors]
                return evaluator.run_coarse(buildings, scale, eccentricity=problem.eccentricity)
            outputs = evaluator.quantities.outputs
            return analyse(problem, building, factors, outputs, CLOSE_TOLERANCE, scale)

        building = self.building.with_devices(map(braced, self.building.devices))
        return self.worst_with(lambda factors, scale: run(tuple(factors), scale))
