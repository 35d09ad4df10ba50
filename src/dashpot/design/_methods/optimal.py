"""The least design, by descents on the time histories from several starts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot.design._catalogue import cheapest
from dashpot.design._descent import Scored, close_descent, rough_descent
from dashpot.design._driver import design_by, design_by_rule, method
from dashpot.design._evaluator import Evaluator
from dashpot.design._few_places import with_few_places
from dashpot.design._methods.redesign import first_sizes, redesign
from dashpot.design._problem import Problem
from dashpot.design._result import Design, Proposal
from dashpot.design._sizing import SizeRanges, fitted, ranges_of


def optimal(problem: Problem, *, starts: int | None = None) -> Design:
    """The least objective that meets the limits; with a total, the least drift over its limit.

    With a catalogue, the result is the least price. The history's index is drift over its limit.

    Parameters
    ----------
    problem : Problem
        What to design.
    starts : int, optional
        The problem need not be convex, so the search is repeated from this many layouts. By
        default it goes on until several agree, or about two seconds are spent.

    Returns
    -------
    Design
        The best local optimum that was found.

    Raises
    ------
    UnreachableError
        If no design was found that meets the limits. Its `closest` is the design that came nearest.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = dp.artificial_records(dp.Asce7Spectrum(9.8, 5.9, 8), 1, duration=10, seed=1)
    >>> design = dp.design.optimal(dp.design.Problem(frame, records, drift_limit=0.006))
    >>> design.feasible, round(design.governing.ratio, 2)
    (True, 1.0)
    """
    if starts is not None:
        starts = checks.whole_number("starts", starts, least=1, most=1000)
    return optimal_with(problem, Evaluator(problem), starts)


@method("optimal")
def optimal_with(
    problem: Problem, evaluator: Evaluator, starts: int | None = None, near: Design | None = None
) -> Design:
    """As `optimal`, with this evaluator. The first start is the design that it is `near`."""
    first = None
    if near is not None and near.dampers:
        evaluator.calibrate(near._proposal.sizes, near._proposal.counts)
        first = _at_usual_counts(evaluator, near._proposal)
    if problem.catalogue is None:
        return _least_sizes(evaluator, starts, first)

    def search(earlier: Proposal | None) -> Proposal:
        guide = _at_usual_counts(evaluator, earlier) if earlier else _guide(evaluator, first)
        return cheapest(evaluator, guide, starts)

    return design_by(evaluator, "optimal", search)


def _at_usual_counts(evaluator: Evaluator, proposal: Proposal) -> Array:
    """The sizes that give the same count × size with the count of the problem's damper."""
    if proposal.counts is None:
        return proposal.sizes
    return np.asarray(proposal.sizes * proposal.counts / evaluator.candidates.count_per_place)


def _guide(evaluator: Evaluator, first: Array | None) -> Array:
    """A rough optimum of sizes of any value, for the search of a catalogue."""
    # A catalogue reaches large sizes by the count, so max_size does not bound them.
    ranges = replace(ranges_of(evaluator), upper=evaluator.ceiling)
    start = next(_layouts(evaluator, ranges, first))
    if evaluator.omits_traces:
        # The first slopes take far less work without the dampers that are about to vanish.
        start = np.where(start < evaluator.tuning.negligible_share * start.max(), 0.0, start)
    found = rough_descent(evaluator, ranges, start, evaluator.guide_iterations).proposal
    problem = evaluator.problem
    if (problem.place_price and found.sizes.any()) or problem._has_too_many_places(found.sizes):
        found = with_few_places(evaluator, ranges, found.sizes)[1]
    return found.sizes


def _least_sizes(evaluator: Evaluator, starts: int | None, first: Array | None) -> Design:
    tuning = evaluator.tuning

    def solve(ranges: SizeRanges, earlier: Proposal | None) -> Proposal:
        if earlier is None and first is not None and evaluator.problem._has_too_many_places(first):
            # That is the optimum with more places, from which the search of places starts.
            return Proposal(first)
        if earlier is None and first is not None and evaluator.costly:
            # The estimates are corrected at a design nearby, so one descent is enough.
            radius = evaluator.graded(tuning.start_radius)
            return close_descent(evaluator, ranges, Proposal(first), radius)
        if earlier is None:
            return _best_of_starts(evaluator, ranges, starts, first)
        if ranges.holds(earlier.sizes):
            return close_descent(evaluator, ranges, earlier, tuning.corrected_radius)
        found = close_descent(evaluator, ranges, earlier, tuning.narrowed_radius)
        if not evaluator.score(found.sizes)[0]:
            return found
        anew = _best_of_starts(evaluator, ranges, 2, None)
        return min(found, anew, key=lambda proposal: evaluator.score(proposal.sizes))

    return design_by_rule(evaluator, "optimal", solve, optimise=True)


def _best_of_starts(
    evaluator: Evaluator, ranges: SizeRanges, starts: int | None, first: Array | None
) -> Proposal:
    """Descend from so many `starts`, or from as many as are worthwhile, and refine the best."""
    tuning, first_work, random = evaluator.tuning, evaluator.work, np.random.default_rng(1)
    found: list[Scored] = []
    for sizes in islice(_layouts(evaluator, ranges, first), starts or tuning.most_starts):
        work = evaluator.work
        if len(found) >= tuning.first_varied_start and len(found) % 2:
            # If the response is rough, a better optimum is often near the best so far.
            near = found[0].proposal.sizes * random.lognormal(0, tuning.variation, len(sizes))
            kept = random.random(len(sizes)) > tuning.share_left_out
            sizes = fitted(evaluator, ranges, near * kept)
        found.append(rough_descent(evaluator, ranges, sizes))
        found.sort(key=lambda entry: entry.score)
        best = found[0].score
        agreeing = sum(
            np.allclose(f.score, best, rtol=2 * tuning.least_gain, atol=0) for f in found
        )
        # One more start would take about as much work as the last.
        spent = 2 * evaluator.work - work - first_work > evaluator.allowance(not best[0])
        if starts is None and (spent or agreeing >= tuning.agreeing_starts):
            break
    if found[0].score[0] < tuning.worth_analysing:
        evaluator.calibrate(found[0].proposal.sizes)
    return close_descent(
        evaluator, ranges, found[0].proposal, evaluator.graded(tuning.close_radius)
    )


def _layouts(evaluator: Evaluator, ranges: SizeRanges, first: Array | None) -> Iterator[Array]:
    """Sizes to start from: any that are given, fully stressed and equal ones, then random ones."""
    if first is not None:
        yield fitted(evaluator, ranges, first)
    candidates, tuning, total = evaluator.candidates, evaluator.tuning, evaluator.problem.total
    equal, most = first_sizes(evaluator, None), round(evaluator.graded(tuning.stressed_iterations))
    index, tolerance = evaluator.drift_ratios, tuning.stressed_tolerance
    stressed = redesign(
        evaluator, ranges, index, equal, total=total, tolerance=tolerance, most_iterations=most
    ).sizes
    if total is None and evaluator.worst(stressed) < tuning.worth_analysing:
        yield stressed
        yield (equal := fitted(evaluator, ranges, equal))
    else:
        equal = fitted(evaluator, ranges, equal)
        yield from sorted([fitted(evaluator, ranges, stressed), equal], key=evaluator.score)
    random = np.random.default_rng(0)
    typical = min(candidates.total(equal) / candidates.total(candidates.reference), 1)
    while True:
        sizes = typical * candidates.reference * random.gamma(1, size=len(candidates))
        yield ranges.nearest(sizes, total)
