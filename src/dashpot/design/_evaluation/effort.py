"""What trials cost, in rough seconds. Work is counted, not timed, so results can be repeated."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dashpot.design._evaluation.coarse_records import CoarseSuite
from dashpot.design._problem import Problem

_PER_BUILDING, _PER_LINEAR_STEP, _PER_NONLINEAR_STEP = 5e-4, 2e-9, 3e-8
# A step of the adjoint: at least, and for each entry of B.
_PER_ADJOINT_STEP, _PER_ADJOINT_ENTRY = 3e-6, 3e-9
# A problem is slow if a gradient by differences takes this long.
_SLOW_GRADIENT = 0.05
# It is quick if a trial takes less than this many times the work of setting it up.
_QUICK_IF_LINEAR, _QUICK_IF_NONLINEAR = 2, 10
# Up to these multiples a finer step is as good as free. Sticking gains most from one.
_FREE_IF_LINEAR, _FREE_IF_NONLINEAR, _FREE_IF_STICKING = 1.1, 1.6, 3


class Effort:
    """The `work` so far. A trial has `factors` times `copies` buildings, and `groups` sizes."""

    def __init__(self, problem: Problem, coarse: CoarseSuite, copies: int) -> None:
        self._problem, self._coarse, self._copies = problem, coarse, copies
        self.work, self.factors, self.groups = 0.0, 1, len(problem._candidates)
        devices = (*problem.building.devices, *problem._candidates.devices)
        self.linear = not problem.building.yields and all(d.law.linear for d in devices)
        # A device that sticks stiffens the frame, and a coarse step then misleads.
        flows = [device.law.parts().flow for device in devices]
        self.sticks = any(flow and flow.c == np.inf for flow in flows)

    @property
    def trial(self) -> float:
        """The work of estimating one design under all the records."""
        return self.factors * self.at_one_factor(range(len(self._problem.records)))

    @property
    def sweep(self) -> float:
        """The work of the adjoint for all the records, beyond that of their trial."""
        problem = self._problem
        entries = len(problem.building.bare_system.mass) * len(problem._candidates.devices)
        steps = self._coarse.count_steps(range(len(problem.records))) * len(problem.angles)
        each = _PER_ADJOINT_STEP + _PER_ADJOINT_ENTRY * entries
        return each * steps * self.factors * self._copies

    @property
    def quick(self) -> bool:
        """Whether trials cost so little that the search can afford to be thorough."""
        most = _QUICK_IF_LINEAR if self.linear else _QUICK_IF_NONLINEAR
        return self.trial < most * self._set_up

    @property
    def nearly_free(self) -> bool:
        """Whether a finer step would cost next to nothing."""
        free = _FREE_IF_LINEAR if self.linear else _FREE_IF_NONLINEAR
        return self.trial < (_FREE_IF_STICKING if self.sticks else free) * self._set_up

    @property
    def differences(self) -> float:
        """The work of a gradient by differences."""
        return self.trial * self.groups

    @property
    def slow(self) -> bool:
        """Whether a gradient costs so much that the search must save work."""
        return self.differences > _SLOW_GRADIENT

    def at_one_factor(self, records: Sequence[int]) -> float:
        """The work of one design at one factor, under these records."""
        per_step = _PER_LINEAR_STEP if self.linear else _PER_NONLINEAR_STEP
        steps, angles = self._coarse.count_steps(records), len(self._problem.angles)
        return (_PER_BUILDING + per_step * steps * self._equations * angles) * self._copies

    @property
    def _set_up(self) -> float:
        return _PER_BUILDING * self.factors * self._copies

    @cached_property
    def _equations(self) -> float:
        """The work of one time step, in equations of a chain. Wide rows cost more than its two."""
        building, devices = self._problem.building, self._problem._candidates.devices
        width = np.mean([np.count_nonzero(building.place_at(d.location).row) for d in devices])
        count = max(len(building.bare_system.mass), len(devices))
        return float(count * max(np.sqrt(width / 2), 1))
