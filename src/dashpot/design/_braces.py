"""How stiff the braces must be, where a design takes them as rigid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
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
_Key: TypeAlias = tuple[Location, Law]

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
    """The braces of the `rows` of a schedule. Nothing is analysed until they are asked for.

    `worst_with` gives the largest ratio to a limit in any responses. On `rigid` braces that ratio
    is `in_dashpot`, and in the verdict it is `judged`, which may be that of OpenSees.
    """

    evaluator: Evaluator
    building: Structure
    rows: Sequence[ScheduleRow]
    worst_with: Callable[[Responses], float]
    rigid: Sequence[Response]
    in_dashpot: float
    judged: float

    def least(self, row: ScheduleRow) -> float | None:
        """None if the row's brace is not to be chosen, or if even very stiff ones do harm."""
        key = row.location, row.law
        if key not in self._chosen or self._share is None:
            return None
        return self._unit[key] / self._share

    @cached_property
    def _chosen(self) -> set[_Key]:
        """The rigid braces of the dampers to be bought or, if there are none to buy, of all."""
        rows = [row for row in self.rows if not row.existing] or self.rows
        return {
            (r.location, r.law) for r in rows if getattr(r.law, "brace_stiffness", 0) == math.inf
        }

    @cached_property
    def _share(self) -> float | None:
        if math.isinf(self.in_dashpot) or any(run.collapsed.any() for run in self.rigid):
            return None
        # A design with room to spare keeps it, and one that exceeds a limit gets little worse.
        growth = _MOST_RATIO / min(max(self.judged, FEASIBLE), MET_IN_OPENSEES)
        allowed = growth * self._worst(self._estimate, 0.0)
        passing = takewhile(lambda share: self._worst(self._estimate, share) <= allowed, _SHARES)
        estimated = max(passing, default=_SHARES[0])
        for share in (estimated / factor for factor in _STIFFER):
            if self._worst(self._analysis, share) <= growth * self.in_dashpot:
                return share
        return None

    @cached_property
    def _unit(self) -> dict[_Key, float]:
        """The stiffness at which each brace would take the whole drift of its storey."""
        devices, rows = self.building.devices, self.building.bare_system.outputs.drift
        force, drift = (peaks_of(self.rigid, name, "max") for name in ("force", "drift"))
        motion = [rows.by_storey(drift)[device.storey - 1] * device.factor for device in devices]
        stiffness = np.maximum(force, _LEAST_FORCE * force.max()) / motion
        return {(d.location, d.law): k for d, k in zip(devices, stiffness.tolist(), strict=True)}

    def _worst(self, run: Callable[..., list[Response]], share: float) -> float:
        def braced(device: Device) -> Device:
            if share and (key := (device.location, device.law)) in self._chosen:
                return replace(device, law=device.law.on_brace(self._unit[key] / share))
            return device

        once = cache(partial(run, self.building.with_devices(map(braced, self.building.devices))))
        return self.worst_with(lambda factors, scale: once(tuple(factors), scale))

    def _estimate(
        self, braced: Structure, factors: Sequence[float], scale: float
    ) -> list[Response]:
        buildings, evaluator = [with_properties(braced, f) for f in factors], self.evaluator
        return evaluator.run_coarse(buildings, scale, eccentricity=evaluator.problem.eccentricity)

    def _analysis(
        self, braced: Structure, factors: Sequence[float], scale: float
    ) -> list[Response]:
        problem, outputs = self.evaluator.problem, self.evaluator.quantities.outputs
        return analyse(problem, braced, factors, outputs, CLOSE_TOLERANCE, scale)
