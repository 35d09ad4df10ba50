"""The least design, by gradient-based optimisation on the time histories."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, NotApplicableError, UnreachableError
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._methods.fully_stressed import fully_stressed
from dashpot.design._problem import Problem
from dashpot.design._ranking import cost, rank
from dashpot.design._result import Design
from dashpot.design._search.catalogue.search import cheapest
from dashpot.design._search.driver import design, design_by
from dashpot.design._search.method import method
from dashpot.design._search.ranges import SizeRanges
from dashpot.design._search.starts import best_of_starts, close_descent

NO_DESIGN = (NotApplicableError, UnreachableError, ConvergenceError)
"""The errors with which a method ends when it cannot serve a valid problem."""

# The first radius of a descent after the estimates were corrected, and after a range was narrowed.
_RADIUS_AFTER_CORRECTION, _RADIUS_AFTER_NARROWING = 0.02, 0.2
# Another method's design must be cheaper by this factor to count as better.
_CLEARLY_CHEAPER = 1.0005
# The mean drift at the dampers, weighted by their sizes, over the worst one.
_NEARLY_STRESSED = 0.99


@method("optimal")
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
    evaluator = Evaluator(problem)
    if problem.catalogue is None:
        return _compared_with_fully_stressed(evaluator, starts)
    return design_by(evaluator, "optimal", partial(cheapest, evaluator, starts))


@method("optimal")
def improved(problem: Problem, other: Design) -> Design:
    """The better of another method's design and the optimum that lies downhill of it."""
    evaluator = Evaluator(problem)
    sizes = evaluator.candidates.from_places(other.sizes)
    evaluator.calibrate(sizes)
    try:
        return min(_optimised(evaluator, 1, [sizes]), _adopted(other), key=rank)
    except NO_DESIGN:
        return _adopted(other)


def _adopted(other: Design) -> Design:
    return replace(other, method="optimal", notes=(f"The best design found is {other.method}'s.",))


def _compared_with_fully_stressed(evaluator: Evaluator, starts: int | None) -> Design:
    """A nonlinear response can be rough enough to hold the descent just short of the optimum.

    Fully stressed design takes no gradients, so it is tried as well where that is quick. In a 3D
    or imported model, the descent stops early to save work. There it is also tried if the result
    is close to it, or if dampers were rounded to `min_size`.
    """
    problem, effort = evaluator.problem, evaluator.effort
    quick = effort.quick and not (effort.linear or evaluator.large)
    plane = not problem.building.lines
    try:
        found = _optimised(evaluator, starts, ())
    except (UnreachableError, ConvergenceError):
        if quick and (other := _fully_stressed_if_any(problem)):
            return improved(problem, other)
        raise
    if not found.dampers or (plane and not quick):
        return found
    doubtful = quick or problem.min_size or _nearly_stressed(evaluator, found)
    if not (doubtful and (other := _fully_stressed_if_any(problem))):
        return found
    if quick and rank(found) > (rank(other)[0], _CLEARLY_CHEAPER * cost(other)):
        return improved(problem, other)
    # A plane building keeps the sizes that earlier releases gave it.
    return found if plane else min(found, _adopted(other), key=rank)


def _nearly_stressed(evaluator: Evaluator, found: Design) -> bool:
    """Whether the drifts at its dampers are all about as near their limits as the worst drift."""
    candidates = evaluator.candidates
    sizes = candidates.from_places(found.sizes)
    ratios = evaluator.drift_ratios(sizes)
    mean = np.average(candidates.at_groups(ratios), weights=sizes * candidates.count_per_place)
    return bool(mean > _NEARLY_STRESSED * ratios.max())


def _fully_stressed_if_any(problem: Problem) -> Design | None:
    try:
        return fully_stressed(problem)
    except NO_DESIGN:
        return None


def _optimised(evaluator: Evaluator, starts: int | None, layouts: Sequence[Array]) -> Design:
    def solve(ranges: SizeRanges, earlier: Proposal | None) -> Proposal:
        if earlier is None:
            return best_of_starts(evaluator, ranges, starts, layouts)
        if ranges.holds(earlier.sizes):
            return close_descent(evaluator, ranges, earlier, _RADIUS_AFTER_CORRECTION)
        found = close_descent(evaluator, ranges, earlier, _RADIUS_AFTER_NARROWING)
        if not evaluator.score(found.sizes)[0]:
            return found
        anew = best_of_starts(evaluator, ranges, 2)
        return min(found, anew, key=lambda own: evaluator.score(own.sizes))

    return design(evaluator, "optimal", solve, optimise=True)
