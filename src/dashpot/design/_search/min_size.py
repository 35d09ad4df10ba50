"""Ridding a design of dampers below min_size.

With `weigh`, a small damper is enlarged if that is cheaper than dropping it. Without, it is dropped
unless the limits need it.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._problem import ROUNDING, Problem
from dashpot.design._search.correction import Solve, corrected, is_result
from dashpot.design._search.ranges import SizeRanges

# Below this ratio of its limits, a design may do without one of its dampers.
_ROOM_TO_SPARE = 0.99


def without_small_dampers(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, proposal: Proposal, weigh: bool
) -> Proposal:
    """A proposal in which every size is zero, or min_size or more."""
    narrowed, found = _dropped_or_raised(evaluator, solve, ranges, proposal, weigh)
    if is_result(evaluator, found):
        raised = evaluator.problem.total is None and narrowed.lower.any()
        if not (raised and evaluator.worst(found.sizes) < _ROOM_TO_SPARE):
            return found
        # A damper that was raised early may not be needed beside those that were raised later.
        fewer = _without_unneeded(evaluator, solve, narrowed, found, weigh)
        return fewer if is_result(evaluator, fewer) else found
    # Raising one damper shifts drift to other places, which may have been closed by then.
    ranges = replace(ranges, lower=np.full(len(ranges.lower), evaluator.problem.min_size))
    again = _without_unneeded(evaluator, solve, ranges, solve(ranges, None), weigh)
    if is_result(evaluator, again):
        return again
    return min(found, again, key=lambda own: evaluator.score(own.sizes))


def _too_small(problem: Problem, proposal: Proposal) -> NDArray[np.bool_]:
    return (proposal.sizes > 0) & (proposal.sizes < (problem.min_size or 0) * (1 - ROUNDING))


def _dropped_or_raised(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, proposal: Proposal, weigh: bool
) -> tuple[SizeRanges, Proposal]:
    """Drop small dampers, the smallest first, or hold them at min_size if they are needed."""
    problem = evaluator.problem
    while (small := _too_small(problem, proposal)).any():
        options = []
        for narrower in _narrowed(evaluator, ranges, proposal.sizes, small):
            if narrower.open.any() and (problem.total is None or _can_split(problem, narrower)):
                found = solve(narrower, proposal if weigh else None)
                options.append((evaluator.score(found.sizes), narrower, found))
                if not weigh and (problem.total is not None or options[-1][0][0] == 0):
                    break
        _, ranges, proposal = min(options, key=lambda option: option[0])
        if not _too_small(problem, proposal).any():
            proposal = corrected(evaluator, solve, ranges, proposal)
    return ranges, proposal


def _narrowed(
    evaluator: Evaluator, ranges: SizeRanges, sizes: Array, small: NDArray[np.bool_]
) -> list[SizeRanges]:
    """The ranges with a small damper dropped, and with it raised.

    A large problem cannot afford a search for each. There the empty places stay empty, and the
    largest of the small dampers are raised at once: those of half the least size, as many as make
    up the sum of the small ones, or all.
    """
    least = np.minimum(evaluator.problem.min_size or 0, ranges.upper)
    if evaluator.large and evaluator.problem.total is None:
        shares = np.sort(sizes[small] / least[small])[::-1]
        halves, enough = np.count_nonzero(shares >= 1 / 2), math.ceil(shares.sum())
        cuts = np.append(1, shares)[sorted({halves, enough, len(shares)})] * (1 - ROUNDING)
        kept = [(sizes > 0) & (sizes >= cut * least) for cut in np.unique(cuts)[::-1]]
        return [replace(ranges, lower=least * own, upper=ranges.upper * own) for own in kept]
    # Of equals, the highest storey goes first.
    group = len(small) - 1 - int(np.argmin(np.where(small, sizes, np.inf)[::-1]))
    chosen = np.arange(len(small)) == group
    return [
        replace(ranges, upper=np.where(chosen, 0.0, ranges.upper)),
        replace(ranges, lower=np.where(chosen, least, ranges.lower)),
    ]


def _can_split(problem: Problem, ranges: SizeRanges) -> bool:
    """Whether the total can still be shared out, with no damper below min_size."""
    held = ranges.lower > 0
    return problem._can_split(ranges.counts[held], ranges.counts[ranges.open & ~held])


def _without_unneeded(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, best: Proposal, weigh: bool
) -> Proposal:
    """Drop each damper at min_size that the design is better without, from the top down."""
    least = evaluator.problem.min_size or 0.0
    # What has no damper now must not get one below min_size.
    used = best.sizes > 0
    ranges = replace(ranges, lower=np.where(used, least, 0.0), upper=ranges.upper * used)
    for group in reversed(range(len(used))):
        kept = np.arange(len(used)) != group
        narrower = replace(ranges, lower=ranges.lower * kept, upper=ranges.upper * kept)
        if narrower.open.any() and 0 < best.sizes[group] <= least * (1 + ROUNDING):
            found = solve(narrower, best if weigh else None)
            if evaluator.score(found.sizes) < evaluator.score(best.sizes):
                ranges, best = narrower, found
    return corrected(evaluator, solve, ranges, best)
