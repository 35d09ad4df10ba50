"""Descent to a local optimum: cutting planes in a trust region.

A peak has kinks, where another instant or record takes over, and one gradient describes only one
side of a kink. So each linear program keeps the tangent planes from nearby points too, rejected
ones included. Limits enter through an exact penalty whose weight follows their multipliers.

Distances are in steps: a step of 1 changes each size by about its own value.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.gradients import Gradients
from dashpot.design._evaluation.proposal import Proposal, iteration
from dashpot.design._evaluation.quantities import MET
from dashpot.design._result import Iteration
from dashpot.design._search.ranges import SizeRanges

_MOST_ITERATIONS = 120
# The counted work of one linear program, in rough seconds.
_WORK_PER_PROGRAM = 3e-3
# The objective divides the gains, so it is kept above zero.
_LEAST_OBJECTIVE = 1e-30


class _Region:
    """A step is judged by the share of its promised gain that it really gives."""

    ACCEPTED, POOR, GOOD = 0.05, 0.2, 0.6
    # A poor step shrinks the radius to a share of its length, but not below a share of the radius.
    SHRINK_TO_LENGTH, SHRINK_AT_MOST = 0.6, 0.3
    # Below the smallest radius, gains are lost in the noise of the estimates.
    SMALLEST, LARGEST = 2e-4, 1.0


class _Steps:
    """A step of 1 mixes a size with the typical one, so that an unused place can come in."""

    OWN_SHARE, TYPICAL_SHARE = 0.7, 0.3
    # Typical shares of the reference sizes: without any damper, and the least.
    TYPICAL_IF_EMPTY, LEAST_TYPICAL = 0.1, 1e-6
    # A few large dampers must not make the typical one larger than this many times the mean.
    MOST_OVER_MEAN = 3
    # A size below this many steps is rounding, and becomes zero.
    ZERO = 1e-6


class _Penalty:
    """The weight of the limits' excess, against an objective of 1."""

    FIRST, LEAST = 5.0, 0.3
    # With a budget, the other limits must not outweigh the drift without end.
    MOST, MOST_WITH_BUDGET = 3000.0, 30.0
    # It must exceed the multipliers to be exact. It rises and falls by at most these factors.
    MARGIN, RISE, FALL = 1.5, 4, 3
    # It rises until a step promises to leave only this share of the excess, or none.
    WANTED_SHARE, NO_EXCESS = 0.3, 1e-7
    # From this excess on, a design is far from the limits.
    FAR = 0.005


class _Kept:
    """Which tangent planes are made and kept."""

    # Only quantities above this share of their limit are differentiated.
    RELEVANT = 0.5
    # The adjoint's work grows with their number, so it takes only those within a margin of it.
    MARGIN, MARGIN_PER_STEP = 0.03, 0.15
    # Besides a quantity's worst case: up to so many cases in all, within this share of the worst,
    # and above this share of the limit.
    CASES, NEAR_THE_WORST, NEAR_THE_LIMIT = 3, 0.93, 0.9
    # Points within so many radii are kept: one for each size, and so many more.
    RADII, EXTRA_POINTS = 5, 6
    # Tangents from this near are trusted, even when they leave no way down.
    NEAR = 0.01
    # When they leave none, the distance within which they are kept is divided by this.
    NARROWING = 3


class _Stall:
    """The search has stalled if so many iterations gain next to nothing."""

    ITERATIONS = 9
    # An excess of more than this has stalled if it falls by less than this share.
    LARGE_EXCESS, LEAST_FALL = 0.01, 1e-3
    # While a limit is exceeded, gains count that are this many times smaller.
    PATIENCE = 10
    # The descent aims inside MET, so that the next estimate still meets the limits.
    ALLOWED_EXCESS = (MET - 1) / 2


@dataclass(frozen=True, eq=False)
class _Tangents:
    """Planes at one point, each for one quantity in one case."""

    sizes: Array
    cases: NDArray[np.intp]
    quantities: NDArray[np.intp]
    values: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class _Step:
    sizes: Array
    objective: float
    excess: float
    multiplier: float


def descend(
    evaluator: Evaluator, ranges: SizeRanges, sizes: Array, radius: float, tolerance: float
) -> Proposal:
    """Improve `sizes`, by steps of `radius` at first, until gains are below `tolerance`."""
    return _Descent(evaluator, ranges, sizes).run(radius, tolerance)


class _Descent:
    def __init__(self, evaluator: Evaluator, ranges: SizeRanges, sizes: Array) -> None:
        self.evaluator, self.ranges, self.total = evaluator, ranges, evaluator.problem.total
        self.quantities, self.candidates = evaluator.quantities, evaluator.candidates
        self.sizes = ranges.nearest(sizes, self.total)
        self.gradients = Gradients(evaluator, np.flatnonzero(ranges.upper > ranges.lower))
        self.peaks = self.gradients.peaks(self.sizes, self._scale)
        self.tangents: list[_Tangents] = []
        self.penalty = _Penalty.FIRST
        self.most_penalty = _Penalty.MOST if self.total is None else _Penalty.MOST_WITH_BUDGET

    def run(self, radius: float, tolerance: float) -> Proposal:
        history, measures = [self._iteration()], []
        self._add_tangents(self.sizes, self.peaks, radius)
        for _ in range(_MOST_ITERATIONS):
            objective, excess = self._measure(self.sizes, self.peaks)
            # Far from the limits, a small total must not make every increase look costly.
            unit = objective if excess < _Penalty.FAR else max(objective, self.quantities.heavy)
            step = self._step_towards_limits(radius, unit, excess)
            if step is None:
                break
            promised = objective / unit - step.objective
            promised += self.penalty * (excess - step.excess)
            if promised < tolerance / (1 if excess <= _Stall.ALLOWED_EXCESS else _Stall.PATIENCE):
                if self._forget_distant():
                    continue
                break
            peaks = self.gradients.peaks(step.sizes, self._scale)
            new_objective, new_excess = self._measure(step.sizes, peaks)
            gained = (objective - new_objective) / unit + self.penalty * (excess - new_excess)
            length = self._distance(step.sizes)
            if gained > _Region.ACCEPTED * promised:
                self.sizes, self.peaks = step.sizes, peaks
                history.append(self._iteration())
            if gained > _Region.GOOD * promised:
                radius = min(max(radius, 2 * length), _Region.LARGEST)
            elif gained < _Region.POOR * promised:
                radius = max(_Region.SHRINK_TO_LENGTH * length, _Region.SHRINK_AT_MOST * radius)
            measures.append(self._measure(self.sizes, self.peaks))
            if radius < _Region.SMALLEST or self._stalled(measures, tolerance):
                break
            # A collapse has no slopes. The smaller radius is all that it teaches.
            if step.sizes is self.sizes or not self.quantities.collapses(peaks):
                self._add_tangents(step.sizes, peaks, radius)
            reach = max(_Kept.RADII * radius, _Kept.NEAR)
            nearby = [t for t in self.tangents if self._distance(t.sizes) <= reach]
            centre = [t for t in nearby if t.sizes is self.sizes]
            latest = nearby[-len(self.sizes) - _Kept.EXTRA_POINTS :]
            self.tangents = list(dict.fromkeys(centre + latest))
        return Proposal(self.sizes, history)

    def _stalled(self, measures: list[tuple[float, float]], tolerance: float) -> bool:
        if len(measures) < _Stall.ITERATIONS:
            return False
        (old, old_excess), (new, excess) = measures[-_Stall.ITERATIONS], measures[-1]
        fall = abs(old_excess - excess)
        if excess > _Stall.ALLOWED_EXCESS:
            return excess > _Stall.LARGE_EXCESS and fall < _Stall.LEAST_FALL * excess
        return abs(1 - new / old) + self.penalty * fall < 2 * tolerance

    def _iteration(self) -> Iteration:
        ratios = self.peaks.max(axis=0) / self.quantities.allowed
        return iteration(self.candidates, self.sizes, self.quantities.worst_level(ratios))

    @property
    def _scale(self) -> Array:
        """The change in each size that counts as a step of 1."""
        reference = self.candidates.reference
        shares, typical = self.sizes / reference, _Steps.TYPICAL_IF_EMPTY
        if shares.any():
            typical = min(
                float(np.median(shares[shares > 0])), _Steps.MOST_OVER_MEAN * shares.mean()
            )
        # One vanishing damper must not shrink the steps of all the unused places.
        typical = max(typical, min(shares.mean(), 1), _Steps.LEAST_TYPICAL)
        return np.asarray(
            _Steps.OWN_SHARE * self.sizes + _Steps.TYPICAL_SHARE * typical * reference
        )

    def _distance(self, sizes: Array) -> float:
        return float(np.abs((sizes - self.sizes) / self._scale).max())

    def _forget_distant(self) -> bool:
        """Where the problem is not convex, a far tangent can hide a way down."""
        distances = [self._distance(tangents.sizes) for tangents in self.tangents]
        if max(distances) <= _Kept.NEAR:
            return False
        reach = max(max(distances) / _Kept.NARROWING, _Kept.NEAR)
        self.tangents = [t for t, d in zip(self.tangents, distances, strict=True) if d <= reach]
        return True

    def _measure(self, sizes: Array, peaks: Array) -> tuple[float, float]:
        """The objective, and the share by which the worst limit is exceeded."""
        quantities, values = self.quantities, peaks.max(axis=0)
        excess = float((values / quantities.allowed)[quantities.limited].max(initial=1)) - 1
        objective = quantities.objective(self.candidates.total(sizes), values)
        return max(objective, _LEAST_OBJECTIVE), excess

    def _add_tangents(self, sizes: Array, peaks: Array, radius: float) -> None:
        """Differentiate what governs, or nearly does. Other records are not run."""
        own, worst = self.quantities, peaks.max(axis=0)
        ratios = peaks / own.allowed
        level = ratios.max() if self.total is not None else 1.0
        relevant = ratios > _Kept.RELEVANT * np.where(own.limited, 1.0, level)
        if self.gradients.by_adjoint:
            reach = _Kept.MARGIN + _Kept.MARGIN_PER_STEP * radius
            relevant &= own.distinct & (ratios > (1 - reach) * np.where(own.limited, 1.0, level))
        relevant |= (own.term >= 0) & (self.total is None)
        last_of_the_worst = np.sort(peaks, axis=0)[-_Kept.CASES :][0]
        leading = peaks >= np.maximum(last_of_the_worst, _Kept.NEAR_THE_WORST * worst)
        leading &= (
            (peaks == worst) | (ratios > _Kept.NEAR_THE_LIMIT * level) | np.isinf(own.allowed)
        )
        cases, quantities = np.nonzero(relevant & leading)
        slopes = self.gradients.at(sizes, self._scale, cases, quantities)
        self.tangents.append(_Tangents(sizes, cases, quantities, peaks[cases, quantities], slopes))

    def _step_towards_limits(self, radius: float, unit: float, excess: float) -> _Step | None:
        """Raise the penalty until the step makes real progress towards the limits."""
        while (step := self._step(radius, unit)) is not None:
            if step.excess <= _Penalty.NO_EXCESS:
                exact = _Penalty.MARGIN * step.multiplier
                wanted = max(exact, self.penalty / _Penalty.FALL, _Penalty.LEAST)
                self.penalty = min(wanted, self.most_penalty)
                break
            if step.excess <= _Penalty.WANTED_SHARE * excess or self.penalty >= self.most_penalty:
                break
            self.penalty = min(_Penalty.RISE * self.penalty, self.most_penalty)
        return step

    def _step(self, radius: float, unit: float) -> _Step | None:
        """Solve for the scaled changes of size, the objective's terms, and the excess."""
        from scipy.optimize import linprog

        own, scale = self.quantities, self._scale
        groups, terms = len(self.sizes), len(own.weights)
        quantities = np.concatenate([t.quantities for t in self.tangents])
        actual = self.peaks[np.concatenate([t.cases for t in self.tangents]), quantities]
        slopes = np.concatenate([t.slopes for t in self.tangents]) * scale
        here = np.concatenate([t.values + t.slopes @ (self.sizes - t.sizes) for t in self.tangents])
        # A tangent that lies above the function here is lowered by as much again.
        here = actual - np.abs(actual - here)

        def rows(chosen: NDArray[np.bool_], per: Array, columns: NDArray[np.intp]) -> Array:
            block = np.zeros((int(chosen.sum()), groups + terms + 2))
            block[:, :groups], block[:, -1] = slopes[chosen], -here[chosen]
            block /= per[quantities[chosen], None]
            block[np.arange(len(block)), groups + columns[quantities[chosen]]] = -1
            return block

        limits = rows(own.limited[quantities], own.allowed, np.full_like(own.term, terms))
        limits[:, -1] += 1
        caps = rows(own.term[quantities] >= 0, own.term_unit * unit, own.term)
        table = np.concatenate([limits, caps])
        per_size = self.ranges.counts * scale
        cost = np.concatenate([per_size * own.size_weight / unit, own.weights, [self.penalty]])
        least = np.maximum((self.ranges.lower - self.sizes) / scale, -radius)
        most = np.minimum((self.ranges.upper - self.sizes) / scale, radius)
        budget = np.concatenate([per_size / per_size.sum(), np.zeros(terms + 1)])[None]
        self.evaluator.effort.work += _WORK_PER_PROGRAM
        found = linprog(
            cost,
            A_ub=table[:, :-1],
            b_ub=table[:, -1],
            A_eq=None if self.total is None else budget,
            b_eq=None if self.total is None else np.zeros(1),
            bounds=[*zip(least, most, strict=True), *[(0, None)] * (terms + 1)],
            method="highs-ds",
        )
        if not found.success or found.x is None:
            return None
        sizes = self.sizes + scale * found.x[:groups]
        sizes = self.ranges.clip(np.where(sizes < _Steps.ZERO * scale, 0.0, sizes))
        spent = own.size_weight * self.candidates.total(self.sizes) / unit
        return _Step(
            self.ranges.nearest(sizes, self.total),
            float(cost[:-1] @ found.x[:-1]) + spent,
            float(found.x[-1]),
            float(-found["ineqlin"]["marginals"][: len(limits)].sum()),
        )
