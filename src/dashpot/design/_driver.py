"""What every method goes through: from its rule for sizes to a checked design."""

import math
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import replace
from functools import partial, wraps
from typing import ParamSpec, TypeAlias

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.docstrings import shared_parameters
from dashpot._base.errors import ConvergenceError, NotApplicableError, UnreachableError
from dashpot.design._allowed_sizes import with_few_sizes, without_small_dampers
from dashpot.design._choices import Choices
from dashpot.design._evaluator import Evaluator
from dashpot.design._few_places import with_few_places
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import Problem
from dashpot.design._progress import TRACKER, StopSearch, Tracker
from dashpot.design._quantities import MET
from dashpot.design._result import Design, Proposal
from dashpot.design._sizing import (
    LONGEST_STRIDE,
    MODERATE_SHARE,
    SizeRanges,
    Solve,
    corrected,
    fitted,
    is_result,
    ranges_of,
    scaled_to_limits,
)
from dashpot.design._unreachable import locks, unreachable
from dashpot.design._verdict import LimitRatios, checked

_Arguments = ParamSpec("_Arguments")
Search: TypeAlias = Callable[[Proposal | None], Proposal]
"""Meets the limits or raises an error. Given an earlier answer, it goes on from there."""
SpreadBudget: TypeAlias = Callable[[SizeRanges, float], Proposal]

# Within this ratio of the limits, uncorrected estimates might call for no dampers at all.
_NEARLY_MET = 1.15
# The search is repeated at most this often for properties between the bounds.
_MOST_ADDED_FACTORS = 4

# The search for the least budget ends after so many layouts, or at one between this ratio and MET.
_MOST_LAYOUTS, _JUST_MET = 24, 0.9997
# How closely a jump of the layout is bracketed, as a ratio of budgets.
_JUMP = 1.002
# A result below this ratio of its limits would puzzle the reader without a note.
_WORTH_A_NOTE = 0.995
_SPARE = "There is room to spare, but at a slightly lower budget the layout exceeds a limit."
_SCALED = "No budget was found at which the method's layout meets the limits, so one was scaled."

_PARAMETERS = {
    "problem": "Problem\nWhat to design.",
    "noise": "WhiteNoise or KanaiTajimi, optional\n"
    "The default is white. `KanaiTajimi.fit(records)` follows the records.",
    "increments": "int, optional\nThe number of equal parts of the budget.",
}
_RETURNS = """

Returns
-------
Design
    The method's layout, at the problem's total or else at the least that meets its limits."""


def method(name: str) -> Callable[[Callable[_Arguments, Design]], Callable[_Arguments, Design]]:
    """Mark a function, whose first argument is the problem, as the design method of this name."""

    def decorate(function: Callable[_Arguments, Design]) -> Callable[_Arguments, Design]:
        if "$parameters" in (function.__doc__ or ""):
            function.__doc__ = f"{shared_parameters(_PARAMETERS)(function).__doc__}{_RETURNS}"

        @wraps(function)
        def run(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Design:
            if tracker := TRACKER.get():
                tracker.start(name)
            try:
                design = function(*arguments, **options)
            except (StopSearch, KeyboardInterrupt):
                problem = arguments[0] if arguments else options["problem"]
                if tracker is None or not isinstance(problem, Problem):
                    raise
                design = copy_context().run(_best_so_far, name, problem, tracker)
            warn(*design.cautions)
            return design

        return run

    return decorate


def _best_so_far(name: str, problem: Problem, tracker: Tracker) -> Design:
    """The best trial was only estimated, so it is scaled to the limits and checked."""
    # Nothing watches, or could stop, what this context runs from here on.
    TRACKER.set(None)
    problem, best = tracker.best or (problem, Proposal(np.zeros(len(problem._candidates))))
    evaluator = Evaluator(problem)
    if not best.sizes.any() or best.products:
        design = checked(evaluator, name, best)
    elif problem.catalogue:
        choices = Choices(evaluator)
        design = checked(evaluator, name, choices.proposal(choices.rounded_up(best.sizes)))
    else:
        try:
            design = design_by_shape(evaluator, name, best, nearly_sized=True)
        except UnreachableError as error:
            design = error.closest
    note = "The search was stopped early. This is the best design that it had found by then."
    return replace(design, stopped=True, notes=(*design.notes, note))


def design_by_rule(
    evaluator: Evaluator, method: str, solve: Solve, *, optimise: bool = False
) -> Design:
    """Run a method that gives sizes of any value.

    With `optimise`, min_size and max_sizes are met in the cheapest way that is found.
    """
    if evaluator.problem.catalogue is not None:
        raise NotApplicableError(
            f'{method} gives sizes of any value. Only "optimal" chooses from a catalogue.'
        )
    return design_by(evaluator, method, partial(_sized, evaluator, method, solve, optimise))


def design_by(evaluator: Evaluator, method: str, search: Search) -> Design:
    """Run a search, and go on from its result while that exceeds a limit between the bounds.

    The search sees only the evaluator's factors, which are the property bounds at first.
    """
    if evaluator.problem.total is not None:
        return checked(evaluator, method, search(None))

    def anew() -> Proposal:
        if evaluator.ratio_before > FEASIBLE:
            return search(None)
        note = "The building meets the limits as it is, so no dampers were added."
        return Proposal(np.zeros(len(evaluator.candidates)), notes=(note,))

    def continued(earlier: Proposal, factor: float) -> Proposal | None:
        evaluator.follow([*evaluator.factors, factor])
        try:
            return search(earlier if earlier.sizes.any() else None)
        except (UnreachableError, ConvergenceError):
            return None

    proposal = anew()
    if LimitRatios(evaluator, proposal).worst() > FEASIBLE:
        proposal = continued(proposal, 1.0) or anew()
    best = proposal
    for _ in range(_MOST_ADDED_FACTORS):
        ratios = LimitRatios(evaluator, proposal)
        governing = ratios.governing([1.0, *ratios.factors_between])
        if governing.ratio <= FEASIBLE or governing.bound is None:
            return checked(evaluator, method, proposal)
        if not (found := continued(proposal, governing.bound)):
            break
        proposal = found
        if LimitRatios(evaluator, proposal).worst() <= FEASIBLE:
            best = proposal
    # A design that exceeds a limit only between the bounds stands, with a caution.
    return checked(evaluator, method, best)


def design_by_layout(evaluator: Evaluator, method: str, layout: SpreadBudget) -> Design:
    """Run a method that spreads a given budget."""
    total = evaluator.problem.total
    searches: dict[SizeRanges, _LeastBudget] = {}

    def solve(ranges: SizeRanges, earlier: Proposal | None) -> Proposal:
        if total is not None:
            return earlier or layout(ranges, total)
        return searches.setdefault(ranges, _LeastBudget(evaluator, ranges, layout)).find()

    return design_by_rule(evaluator, method, solve)


def design_by_shape(
    evaluator: Evaluator, method: str, shape: Proposal, *, nearly_sized: bool = False
) -> Design:
    """Scale a layout to the problem's budget, or else to its limits."""
    candidates, start = evaluator.candidates, shape.sizes
    if evaluator.problem.total is None and not nearly_sized:
        start = start * MODERATE_SHARE * candidates.total(candidates.reference)
        start = start / candidates.total(shape.sizes)

    def solve(ranges: SizeRanges, earlier: Proposal | None) -> Proposal:
        factor = 1.0
        if earlier is not None and evaluator.problem.total is None:
            factor = (earlier.sizes[start > 0] / start[start > 0]).max()
        return shape.resized(candidates, fitted(evaluator, ranges, start * factor))

    return design_by_rule(evaluator, method, solve)


def _sized(
    evaluator: Evaluator, method: str, solve: Solve, optimise: bool, earlier: Proposal | None
) -> Proposal:
    to_limits, ranges = evaluator.problem.total is None, ranges_of(evaluator)
    if earlier is not None:
        earlier = Proposal(earlier.sizes, earlier.history)
        evaluator.calibrate(earlier.sizes)
    elif to_limits and evaluator.ratio_before < _NEARLY_MET and not evaluator.calibrated:
        evaluator.calibrate(np.zeros(len(evaluator.candidates)))
    proposal = corrected(evaluator, solve, ranges, solve(ranges, earlier))
    if is_result(evaluator, proposal):
        proposal = without_small_dampers(evaluator, solve, ranges, proposal, optimise)
    if evaluator.problem._has_too_many_places(proposal.sizes):
        ranges, found = with_few_places(
            evaluator, ranges, proposal.sizes, None if optimise else solve
        )
        if optimise:
            evaluator.calibrate(found.sizes)
            found = solve(ranges, replace(found, history=proposal.history + found.history))
        proposal = corrected(evaluator, solve, ranges, found)
    proposal = with_few_sizes(evaluator, proposal, optimise=optimise)
    if not is_result(evaluator, proposal):
        raise unreachable(evaluator, method, proposal)
    if to_limits and locks(evaluator, proposal):
        note = "Some dampers are so large that they lock their storeys. Check the limits."
        proposal = proposal.noting(note)
    if to_limits and not optimise and _wasteful(evaluator, ranges, proposal):
        proposal = proposal.noting(
            "Equal dampers at every place meet the limits with half of this total. This method "
            'does not suit these lines: use "optimal".'
        )
    return proposal


def _wasteful(evaluator: Evaluator, ranges: SizeRanges, proposal: Proposal) -> bool:
    """A rule by place can pour dampers into a line that hardly acts on the drift that governs."""
    candidates = evaluator.candidates
    half = candidates.total(proposal.sizes) / 2
    if len(evaluator.problem.building.lines) < 2 or half <= candidates.total(ranges.lower):
        return False
    return evaluator.worst(ranges.spread(1 / candidates.count_per_place, half)) <= 1


class _LeastBudget:
    """A search that keeps its layouts, which are costly, for when the estimates are corrected.

    A layout changes with its budget, and may jump. So one made for another budget and then scaled
    is not the method's own, and can need far less or far more than that does.
    """

    def __init__(self, evaluator: Evaluator, ranges: SizeRanges, layout: SpreadBudget) -> None:
        self._evaluator, self._ranges, self._layout = evaluator, ranges, layout
        self._layouts: dict[float, Proposal] = {}
        # Budgets that fail for being too large, as with a force limit or on soft braces.
        self._excessive: set[float] = set()
        self._looks_below = True
        # By the present estimates: each budget's worst ratio, and its layout at the best scale.
        self._worst: dict[float, float] = {}
        self._scaled: dict[float, Array] = {}

    def find(self) -> Proposal:
        evaluator, candidates = self._evaluator, self._evaluator.candidates
        self._worst = {total: evaluator.worst(each.sizes) for total, each in self._layouts.items()}
        self._scaled = {}
        if not self._layouts:
            first = scaled_to_limits(evaluator, self._ranges, MODERATE_SHARE * candidates.reference)
            self._try(candidates.total(first))
        self._search()
        if self._worst[self._best] > MET and self._excessive:
            # A larger budget may yet meet the limits, by sharing the force between more places.
            self._excessive, self._looks_below = set(), False
            self._search()
        total = self._best
        found = self._layouts[total]
        if self._worst[total] > MET:
            tried = [(total, found.sizes), *self._scaled.items()]
            total, sizes = min(tried, key=lambda entry: evaluator.score(entry[1]))
            return self._layouts[total].noting(_SCALED).resized(candidates, sizes)
        if self._worst[total] < _WORTH_A_NOTE and total > candidates.total(self._ranges.lower):
            found = found.noting(_SPARE)
        return found.resized(candidates, found.sizes)

    @property
    def _best(self) -> float:
        """The least budget that meets the limits, or else the one that comes closest."""
        return min(self._worst, key=lambda total: (max(self._worst[total], MET), total))

    def _search(self) -> None:
        candidates = self._evaluator.candidates
        least, most = candidates.total(self._ranges.lower), candidates.total(self._ranges.upper)
        total, shortest, boost = self._best, math.inf, 1.0
        for _ in range(_MOST_LAYOUTS):
            if _JUST_MET <= self._worst[self._best] <= MET and self._bracket()[1] == self._best:
                return
            step = self._step(total)
            low, high = self._bracket()
            if high <= least or low >= most:
                return
            slow, shortest = abs(step) >= shortest / 2, min(abs(step), shortest)
            bracketed = low > 0 and high < math.inf
            boost = 2 * boost if slow and not bracketed else 1.0
            total *= math.exp(min(max(boost * step, -LONGEST_STRIDE), LONGEST_STRIDE))
            if bracketed and (slow or not low < total < high):
                if high < _JUMP * low:
                    return
                total = math.sqrt(low * high)
            elif not low < total < high:
                total = 2 * low if low else high / 2
            total = min(max(total, least), most)
            self._try(total)

    def _bracket(self) -> tuple[float, float]:
        enough = [total for total, worst in self._worst.items() if worst <= MET]
        high = min([*enough, *self._excessive], default=math.inf)
        return max((total for total in self._worst if total < high), default=0.0), high

    def _step(self, total: float) -> float:
        """The logarithm of the factor to the least budget, if the layout keeps its shares."""
        evaluator, layout = self._evaluator, self._layouts[total].sizes
        sizes = self._scaled[total] = scaled_to_limits(evaluator, self._ranges, layout)
        step = math.log(evaluator.candidates.total(sizes) / total)
        fits = evaluator.worst(sizes) <= MET
        if step < 0 and self._worst[total] > MET:
            if not (self._looks_below and (fits or evaluator.drift_ratios(layout).max() <= MET)):
                return math.inf
            self._excessive.add(total)
        return step if fits or step < 0 else math.inf

    def _try(self, total: float) -> None:
        self._layouts[total] = self._layout(self._ranges, total)
        self._worst[total] = self._evaluator.worst(self._layouts[total].sizes)
