"""Fitting sizes to a problem: their ranges, scaling to the limits, and correction by analyses."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import Problem
from dashpot.design._quantities import MET
from dashpot.design._result import Proposal

MODERATE_SHARE = 0.3
"""This share of the reference sizes adds about 15% of critical damping: a good first guess."""
TINY_RATIO = 1e-12
"""Stands for a response of zero where its logarithm is needed."""
LONGEST_STRIDE = 0.7
"""One step changes a size by at most a factor of about 2, so that it passes no narrow optimum."""

# A place outside a layout gets this share of its smallest size, and so fills up last.
_LAST_TO_FILL = 1e-9

# A scale is the logarithm of a factor on the sizes.
# A layout without any damper starts from this share of the reference sizes.
_FIRST_SHARE = 0.1
# Steps towards the limit start short, since most layouts are near it, and then grow.
_FIRST_STRIDE, _STRIDE_GROWTH = 0.05, 4
# A layout that still meets the limits at this factor needs no dampers.
_SMALLEST_FACTOR = 1e-7
# The scale at the limit is found this closely, and a scale that only comes nearest this closely.
_ROOT_TOLERANCE, _NEAREST_TOLERANCE = 2e-5, 0.005
# A scan starts at this share of the reference sizes, and spans at least this range of scales.
_SCAN_START, _SCAN_SPAN = 1e-3, 3
_SCAN_STEP, _MOST_SCAN_STEPS = 0.5, 40
# The response has levelled off within this of its least, or this share of its whole fall.
_PLATEAU, _PLATEAU_SHARE = 0.002, 0.01

# Estimate and analysis are compared where either reaches this share of the worst ratio.
_NEAR_THE_WORST = 0.98
# The gap at which they agree, and the ratio that is then accepted. Both are eased from round to
# round, since the converged step differs between designs and leaves a little noise.
_FIRST_GAP, _FIRST_RATIO, _RATIO_PER_ROUND = 3e-4, (1 + FEASIBLE) / 2, 4e-5
# The gaps with a budget, where the drift is no limit: if the other limits are met, and if not.
_GAP_WITH_BUDGET, _GAP_IF_OTHERS_EXCEEDED = 1e-3, 1e-4
# A design surely exceeds its limits if the gap is below this share of the excess.
_SURE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class SizeRanges:
    """The least and the largest size of each group, and its number of dampers."""

    lower: Array
    upper: Array
    counts: Array

    @property
    def open(self) -> NDArray[np.bool_]:
        """Whether each group may have dampers."""
        return self.upper > 0

    def only(self, used: NDArray[np.bool_], least: float | None = None) -> "SizeRanges":
        """With dampers in these groups alone, of at least that size."""
        upper = self.upper * used
        return replace(self, lower=np.minimum(least or 0.0, upper), upper=upper)

    def clip(self, sizes: Array) -> Array:
        return np.clip(sizes, self.lower, self.upper)

    def holds(self, sizes: Array) -> bool:
        return np.array_equal(self.clip(sizes), sizes)

    def nearest(self, sizes: Array, total: float | None) -> Array:
        """These sizes within their ranges, and adding up to `total` if there is one."""
        return self.clip(sizes) if total is None else self.spread(sizes, total)

    def spread(self, shape: Array, total: float) -> Array:
        """Sizes in proportion to `shape`, as far as their ranges allow, that add up to `total`."""
        shape = shape * self.open
        if not self.counts @ np.where(shape > 0, self.upper, self.lower) >= total:
            # What the layout's own places cannot hold is shared equally by the others.
            least = _LAST_TO_FILL * shape[shape > 0].min(initial=1)
            shape = np.where(shape > 0, shape, least) * self.open
        plain = shape * (total / (self.counts @ shape))
        if self.holds(plain):
            return np.asarray(plain)
        # The sum is linear in the scale, between the scales at which a size meets an end.
        used = shape > 0
        ends = np.concatenate([self.lower[used], self.upper[used]])
        kinks = np.sort(ends / np.tile(shape[used], 2))
        sums = self.clip(np.outer(kinks, shape)) @ self.counts
        return self.clip(np.interp(total, sums, kinks) * shape)


Solve: TypeAlias = Callable[[SizeRanges, Proposal | None], Proposal]
"""Sizes within the ranges, by the estimates. Given an earlier answer, a small change to it."""


def ranges_of(evaluator: Evaluator) -> SizeRanges:
    """From zero to max_size, or to the size that locks a storey or takes the whole budget."""
    problem, counts = evaluator.problem, evaluator.candidates.counts
    upper = np.maximum(evaluator.ceiling, problem.min_size or 0)
    if problem.total is not None:
        upper = problem.total / counts
    return SizeRanges(np.zeros(len(counts)), np.minimum(upper, problem.max_size or np.inf), counts)


def can_spend(problem: Problem, ranges: SizeRanges) -> bool:
    """Whether there are places, and they can share any total with no damper below min_size."""
    held = ranges.lower > 0
    certain, optional = ranges.counts[held], ranges.counts[ranges.open & ~held]
    return bool(ranges.open.any()) and (not problem.total or problem._can_split(certain, optional))


def fitted(evaluator: Evaluator, ranges: SizeRanges, sizes: Array) -> Array:
    """The multiple of `sizes` that spends the problem's budget, or else just meets its limits."""
    total = evaluator.problem.total
    if total is None:
        return scaled_to_limits(evaluator, ranges, sizes)
    return ranges.spread(sizes, total)


def scaled_to_limits(evaluator: Evaluator, ranges: SizeRanges, sizes: Array) -> Array:
    """The least multiple of `sizes` that meets the limits, or else the one that comes closest."""
    from scipy.optimize import brentq

    reference, sizes = evaluator.candidates.reference, sizes * ranges.open
    if not sizes.any():
        sizes = _FIRST_SHARE * reference * ranges.open
    used = sizes > 0
    # Past this scale every size is at its largest.
    top = math.log((ranges.upper[used] / sizes[used]).max())

    def at(scale: float) -> Array:
        return ranges.clip(sizes * math.exp(scale))

    @cache
    def excess(scale: float) -> float:
        return math.log(max(evaluator.worst(at(scale)), TINY_RATIO))

    high, stride = min(0.0, top), _FIRST_STRIDE
    while excess(high) > 0 and high < top and excess(min(high + stride, top)) < excess(high):
        high, stride = min(high + stride, top), min(_STRIDE_GROWTH * stride, LONGEST_STRIDE)
    if excess(high) > 0:
        least = math.log(_SCAN_START * (reference[used] / sizes[used]).min())
        high = _closest(excess, min(least, top - _SCAN_SPAN), top)
        if excess(high) > 0:
            return at(high)
    stride = _FIRST_STRIDE
    while excess(high - stride) <= 0:
        high, stride = high - stride, min(_STRIDE_GROWTH * stride, LONGEST_STRIDE)
        if high < math.log(_SMALLEST_FACTOR):
            return at(high)
    root = brentq(excess, high - stride, high, xtol=_ROOT_TOLERANCE)
    # At the edge of a collapse the response jumps, and the root may lie on the wrong side.
    if evaluator.problem.building.stability is not None and excess(root) > math.log(MET):
        root = min(root + 2 * _ROOT_TOLERANCE, high)
    return at(root)


def _closest(excess: Callable[[float], float], low: float, high: float) -> float:
    """Larger is not always better, so scan: for the first scale that meets, or the nearest."""
    from scipy.optimize import minimize_scalar

    steps = min(math.ceil((high - low) / _SCAN_STEP), _MOST_SCAN_STEPS)
    grid: list[float] = np.linspace(low, high, steps + 1).tolist()
    meeting = next((scale for scale in grid if excess(scale) <= 0), None)
    if meeting is not None:
        return meeting
    least = min(map(excess, grid))
    # Where the response has levelled off, the smallest size on the plateau stands for it.
    plateau = least + min(_PLATEAU, least / 2, _PLATEAU_SHARE * (excess(low) - least))
    best = next(i for i, scale in enumerate(grid) if excess(scale) <= plateau)
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(
        excess, bounds=around, method="bounded", options={"xatol": _NEAREST_TOLERANCE}
    )
    return min(float(found.x), grid[best], key=excess)


def is_result(evaluator: Evaluator, proposal: Proposal) -> bool:
    """Whether a proposal meets the limits in the full analysis, or has a budget and need not."""
    if evaluator.problem.total is not None:
        return True
    return bool(evaluator.exact_ratios(proposal.sizes).max() <= FEASIBLE)


def corrected(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, proposal: Proposal
) -> Proposal:
    """Correct the estimates by a full analysis and solve again, until the two agree."""
    for attempt in range(evaluator.tuning.corrections):
        if _agree(evaluator, proposal, attempt):
            return proposal
        if attempt in evaluator.tuning.corrections_that_refine:
            evaluator.coarse.refine()
        evaluator.calibrate(proposal.sizes)
        proposal = solve(ranges, proposal)
    if is_result(evaluator, proposal) or evaluator.worst(proposal.sizes) > MET:
        return proposal
    if evaluator.quantities.collapses(evaluator.exact(proposal.sizes)):
        return proposal
    raise ConvergenceError(
        "The design did not settle: its response jumps as the sizes change. "
        "Set the analysis step yourself, or give the braces a stiffness."
    )


def _agree(evaluator: Evaluator, proposal: Proposal, attempt: int) -> bool:
    estimate, exact = evaluator.ratios(proposal.sizes), evaluator.exact_ratios(proposal.sizes)
    worst = float(exact.max())
    near = np.maximum(exact, estimate) >= _NEAR_THE_WORST * worst
    gap = float(np.abs(exact - estimate)[near].max()) / max(worst, TINY_RATIO)
    if evaluator.problem.total is not None:
        others_met = exact[evaluator.quantities.limited].max(initial=0) <= FEASIBLE
        allowed = _GAP_WITH_BUDGET if others_met else _GAP_IF_OTHERS_EXCEEDED
        return gap < allowed or attempt + 1 == evaluator.tuning.corrections_with_budget
    if estimate.max() > MET and worst > FEASIBLE:
        return gap < _SURE_SHARE * (worst - 1)
    easing = (1 + attempt // 2) ** 2
    return gap < _FIRST_GAP * easing and worst < _FIRST_RATIO + attempt * _RATIO_PER_ROUND
