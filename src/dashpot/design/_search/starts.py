"""Descents from several layouts, since the problem need not be convex."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._evaluation.quantities import MET
from dashpot.design._search.descent import descend
from dashpot.design._search.ranges import SizeRanges
from dashpot.design._search.redesign import first_sizes, redesign
from dashpot.design._search.scaling import fitted, scaled_to_limits

# By default, further starts are tried until about this many seconds of work are done. Giving up
# is worth more work than a slightly better design is, and the starts of a slow problem seldom
# end apart.
_WORK, _WORK_IF_NOT_MET, _WORK_IF_SLOW = 2.0, 8.0, 1.0
_MOST_STARTS = 12
# So many descents must end alike. Linear dampers on rigid braces are nearly convex.
_AGREEING, _AGREEING_IF_CONVEX = 4, 2
# The gains that end a descent from one start, and the last descent.
_ROUGH, _ROUGH_IF_SLOW, _CLOSE, _CLOSE_IF_SLOW = 1e-3, 4e-3, 5e-5, 3e-4
# The first radius of those two descents.
_FIRST_RADIUS, _LAST_RADIUS = 0.3, 0.1
# The two gains in a large problem. Its first radius lets a place become empty in one step.
_ROUGH_IF_LARGE, _CLOSE_IF_LARGE, _RADIUS_IF_LARGE = 2e-2, 2e-3, 1.0
# With a budget the gain is in drift, of which one share is worth about four of the total.
_CLOSE_IF_LARGE_BUDGET = _CLOSE_IF_LARGE / 4
# From so many starts on, every other one varies the best: by this logarithmic deviation, and with
# this share of its dampers left out.
_STARTS_BEFORE_VARYING, _VARIATION, _LEFT_OUT = 3, 0.6, 0.2
# The fully stressed layout is only a start, so its tolerance and iterations are modest.
_STRESSED_TOLERANCE = 3e-3
_STRESSED_ITERATIONS, _STRESSED_IF_SLOW, _STRESSED_IF_ROUGH = 15, 10, 80
# A design within the first ratio of its limits is worth a full analysis. One within the second
# is worth scaling to them.
_WORTH_ANALYSING, _WORTH_SCALING = 1.1, 1.05
# A damper below this share of the largest is dropped, if that costs next to nothing.
_NEGLIGIBLE = 0.02


class Scored(NamedTuple):
    """A proposal with its estimated score: the worst ratio if it is not met, and the objective."""

    score: tuple[float, float]
    proposal: Proposal


def best_of_starts(
    evaluator: Evaluator, ranges: SizeRanges, starts: int | None, layouts: Sequence[Array] = ()
) -> Proposal:
    """Descend from so many `starts`, or from as many as are worthwhile, and refine the best."""
    first_work, random = evaluator.effort.work, np.random.default_rng(1)
    saving = starts is None and evaluator.effort.slow and not evaluator.effort.sticks
    found: list[Scored] = []
    for sizes in islice(layouts or _layouts(evaluator, ranges), starts or _MOST_STARTS):
        work = evaluator.effort.work
        if len(found) >= _STARTS_BEFORE_VARYING and len(found) % 2:
            # If the response is rough, a better optimum is often near the best so far.
            near = found[0].proposal.sizes * random.lognormal(0, _VARIATION, len(sizes))
            sizes = fitted(evaluator, ranges, near * (random.random(len(sizes)) > _LEFT_OUT))
        start = fitted(evaluator, ranges, sizes) if layouts else sizes
        found.append(rough_descent(evaluator, ranges, start, saving=saving))
        found.sort(key=lambda entry: entry.score)
        if starts is not None:
            continue
        best = found[0].score
        allowance = _WORK_IF_NOT_MET if best[0] else _WORK_IF_SLOW if saving else _WORK
        agreeing = sum(np.allclose(own.score, best, rtol=2 * _ROUGH, atol=0) for own in found)
        # One more start would take about as much work as the last.
        if (
            agreeing >= _agreement(evaluator)
            or 2 * evaluator.effort.work - work - first_work > allowance
        ):
            break
    if found[0].score[0] < _WORTH_ANALYSING:
        evaluator.calibrate(found[0].proposal.sizes)
    return close_descent(evaluator, ranges, found[0].proposal, _LAST_RADIUS)


def stressed_layout(evaluator: Evaluator, ranges: SizeRanges) -> Array:
    """Sizes that are roughly fully stressed, as a start."""
    iterations = _STRESSED_ITERATIONS
    if evaluator.effort.slow:
        iterations = _STRESSED_IF_SLOW
    elif evaluator.effort.quick and not evaluator.effort.linear:
        iterations = _STRESSED_IF_ROUGH
    return redesign(
        evaluator,
        ranges,
        evaluator.drift_ratios,
        first_sizes(evaluator, None),
        q=None,
        total=evaluator.problem.total,
        tolerance=_STRESSED_TOLERANCE,
        most_iterations=iterations,
    ).sizes


def rough_descent(
    evaluator: Evaluator, ranges: SizeRanges, start: Array, *, saving: bool = False
) -> Scored:
    """A descent that is good enough to choose between starts."""
    radius, tolerance = _FIRST_RADIUS, _ROUGH_IF_SLOW if saving else _ROUGH
    if evaluator.large:
        radius, tolerance = _RADIUS_IF_LARGE, _ROUGH_IF_LARGE
    end = descend(evaluator, ranges, start, radius, tolerance)
    return _better_end(evaluator, ranges, end, Proposal(start))


def close_descent(
    evaluator: Evaluator, ranges: SizeRanges, proposal: Proposal, radius: float
) -> Proposal:
    """Go on from a proposal to the optimum nearby."""
    tolerance = _CLOSE_IF_SLOW if evaluator.effort.slow else _CLOSE
    sizes = proposal.sizes
    if evaluator.large:
        # From outside the limits, short steps would fill every empty place, which is slow.
        sizes = _scaled_in(evaluator, ranges, sizes)
        tolerance = _CLOSE_IF_LARGE if evaluator.problem.total is None else _CLOSE_IF_LARGE_BUDGET
    end = descend(evaluator, ranges, sizes, radius, tolerance)
    end = replace(end, history=proposal.history + end.history[bool(proposal.history) :])
    start = proposal if ranges.holds(proposal.sizes) else end
    return _without_negligible(evaluator, ranges, _better_end(evaluator, ranges, end, start))


def _agreement(evaluator: Evaluator) -> int:
    braced = getattr(evaluator.problem.damper, "brace_stiffness", None) is not None
    only_drift = evaluator.quantities.outputs == ["drift"]
    return (
        _AGREEING_IF_CONVEX if evaluator.effort.linear and only_drift and not braced else _AGREEING
    )


def _layouts(evaluator: Evaluator, ranges: SizeRanges) -> Iterator[Array]:
    """Sizes to start from: fully stressed and equal ones, the better first, then random ones."""
    candidates, total = evaluator.candidates, evaluator.problem.total
    shapes = stressed_layout(evaluator, ranges), first_sizes(evaluator, None)
    if evaluator.large:
        # Scaling it to the limits takes as long as the descent's first steps, which do that too.
        yield shapes[0]
    classic = [fitted(evaluator, ranges, sizes) for sizes in shapes]
    yield from sorted(classic, key=evaluator.score)
    random = np.random.default_rng(0)
    typical = min(candidates.total(classic[1]) / candidates.total(candidates.reference), 1)
    while True:
        sizes = typical * candidates.reference * random.gamma(1, size=len(candidates))
        yield ranges.nearest(sizes, total)


def _without_negligible(evaluator: Evaluator, ranges: SizeRanges, found: Scored) -> Proposal:
    """The optimum is flat, and may keep a tiny damper that saves next to nothing."""
    (exceeded, objective), proposal = found
    amounts = proposal.sizes * evaluator.candidates.count_per_place
    tiny = (amounts > 0) & (amounts < _NEGLIGIBLE * amounts.max()) & (ranges.lower == 0)
    if exceeded or not tiny.any():
        return proposal
    sizes = fitted(evaluator, ranges, np.where(tiny, 0.0, proposal.sizes))
    if evaluator.score(sizes) > (0, (1 + _ROUGH) * objective):
        return proposal
    return proposal.resized(evaluator.candidates, sizes)


def _scaled_in(evaluator: Evaluator, ranges: SizeRanges, sizes: Array) -> Array:
    """These sizes or, if they are just outside the limits, the multiple that meets them."""
    if evaluator.problem.total is None and MET < evaluator.worst(sizes) < _WORTH_SCALING:
        return scaled_to_limits(evaluator, ranges, sizes)
    return sizes


def _better_end(evaluator: Evaluator, ranges: SizeRanges, end: Proposal, start: Proposal) -> Scored:
    """The better of a descent's two ends. It may stop just outside the limits, so scale it in."""
    scored = [Scored(evaluator.score(proposal.sizes), proposal) for proposal in (end, start)]
    if evaluator.problem.total is None and MET < scored[0].score[0] < _WORTH_SCALING:
        sizes = scaled_to_limits(evaluator, ranges, end.sizes)
        scored.append(Scored(evaluator.score(sizes), end.resized(evaluator.candidates, sizes)))
    return min(scored, key=lambda entry: entry.score)
