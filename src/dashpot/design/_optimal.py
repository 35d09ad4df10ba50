"""The least design, by gradient-based optimisation on the time histories."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, NotApplicableError, UnreachableError
from dashpot.design._budget import MET, Room, merit, rescaled, scaled_to_limits
from dashpot.design._catalogue import cheapest
from dashpot.design._descent import descend
from dashpot.design._driver import design, passes_already, room_for, without_dampers
from dashpot.design._fully_stressed import fully_stressed
from dashpot.design._problem import Problem
from dashpot.design._ranking import as_optimal, cost, rank
from dashpot.design._redesign import first_sizes, redesign
from dashpot.design._result import Design
from dashpot.design._trials import Trials
from dashpot.design._verify import Proposal

# By default, further starts are tried until about this many seconds of work are done.
_WORK_FOR_STARTS = 2.0
_MOST_STARTS = 12
# Gains that end a search from one start, and the last descent.
_ROUGH, _CLOSE, _CLOSE_IF_SLOW = 1e-3, 5e-5, 3e-4
# As a share of the largest device.
_SPECK = 0.02


def optimal(problem: Problem, *, starts: int | None = None) -> Design:
    """The least objective that meets the limits; with a total, the least drift over its limit.

    The problem need not be convex, so the search is repeated from `starts` layouts. By default
    it goes on until several agree, or about two seconds are spent. With a catalogue, the result
    is the least price. The history's index is drift over its limit.
    """
    if starts is not None:
        starts = checks.whole_number("starts", starts, least=1, most=1000)
    trials = Trials(problem)
    if problem.catalogue is None:
        return _challenged(trials, starts)
    if passes_already(trials):
        return without_dampers(trials, "optimal")
    # A catalogue reaches large sizes by the number of units, so max_size does not bound them.
    room = replace(room_for(trials), upper=trials.ceiling)
    return cheapest(trials, _search(trials, room, starts or 1).sizes)


def descended(rival: Design) -> Design:
    """The better of another method's design and the optimum that lies downhill of it."""
    trials = Trials(rival.problem)
    sizes = rival.sizes[trials.slots.rows]
    trials.calibrate(sizes)
    try:
        return min(_optimised(trials, 1, [sizes]), as_optimal(rival), key=rank)
    except (NotApplicableError, UnreachableError, ConvergenceError):
        return as_optimal(rival)


def _challenged(trials: Trials, starts: int | None) -> Design:
    """A nonlinear response can be rough enough to hold the search just short of the optimum.

    Fully stressed design takes no gradients, so where it is quick it gets a chance to do better.
    """
    challenge = trials.quick and not trials.linear
    try:
        found = _optimised(trials, starts, ())
    except (UnreachableError, ConvergenceError):
        if challenge and (rival := _rival(trials.problem)):
            return descended(rival)
        raise
    rival = _rival(trials.problem) if challenge and found.damper is not None else None
    if rival is None or rank(found) <= (rank(rival)[0], 1.0005 * cost(rival)):
        return found
    return descended(rival)


def _rival(problem: Problem) -> Design | None:
    try:
        return fully_stressed(problem)
    except (NotApplicableError, UnreachableError, ConvergenceError):
        return None


def _optimised(trials: Trials, starts: int | None, layouts: Sequence[Array]) -> Design:
    def solve(room: Room, earlier: Proposal | None) -> Proposal:
        if earlier is None:
            return _search(trials, room, starts, layouts)
        moved = not np.array_equal(room.clip(earlier.sizes), earlier.sizes)
        found = _polished(trials, room, earlier, 0.2 if moved else 0.02)
        if moved and merit(trials, found.sizes)[0]:
            return min(found, _search(trials, room, 2), key=lambda p: merit(trials, p.sizes))
        return found

    return design(trials, "optimal", solve, weigh_min_size=True)


def _search(
    trials: Trials, room: Room, starts: int | None, layouts: Sequence[Array] = ()
) -> Proposal:
    first_work, random = trials.work, np.random.default_rng(1)
    # Without sticking, the starts of a large problem seldom end apart.
    thrifty = starts is None and trials.slow and not trials.sticks
    found: list[tuple[tuple[float, float], Proposal]] = []
    for sizes in islice(layouts or _layouts(trials, room), starts or _MOST_STARTS):
        work = trials.work
        if len(found) >= 3 and len(found) % 2:
            # On rough ground, a better optimum is often near the best so far.
            near = found[0][1].sizes * random.lognormal(0, 0.6, len(sizes))
            sizes = _fitted(trials, room, near * (random.random(len(sizes)) > 0.2))
        start = Proposal(_fitted(trials, room, sizes) if layouts else sizes)
        end = descend(trials, room, start.sizes, 0.3, _ROUGH * (4 if thrifty else 1))
        found.append(_no_worse(trials, room, end, start))
        found.sort(key=lambda entry: entry[0])
        if starts is not None:
            continue
        # Giving up is worth more work than a slightly better design is.
        allowance = _WORK_FOR_STARTS * (4 if found[0][0][0] else 0.5 if thrifty else 1)
        agreeing = sum(
            np.allclose(score, found[0][0], rtol=2 * _ROUGH, atol=0) for score, _ in found
        )
        if agreeing >= _agreement(trials) or 2 * trials.work - work - first_work > allowance:
            break
    (missed, _), best = found[0]
    if missed < 1.1:
        trials.calibrate(best.sizes)
    return _polished(trials, room, best, 0.1)


def _agreement(trials: Trials) -> int:
    """How many searches must end alike. Linear dampers on rigid braces are nearly convex."""
    braced = getattr(trials.problem.damper, "brace_stiffness", None) is not None
    only_drift = len(trials.allowed) == trials.drift.stop
    return 2 if trials.linear and only_drift and not braced else 4


def _layouts(trials: Trials, room: Room) -> Iterator[Array]:
    """Sizes to start from: two classic layouts, the better first, then seeded random ones."""
    slots, total, equal = trials.slots, trials.problem.total, first_sizes(trials, None)
    stressed = redesign(
        trials,
        room,
        lambda sizes: trials.ratios(sizes)[trials.drift],
        equal,
        q=None,
        total=total,
        tolerance=3e-3,
        most_iterations=10 if trials.slow else 80 if trials.quick and not trials.linear else 15,
    )
    classic = [_fitted(trials, room, sizes) for sizes in (stressed.sizes, equal)]
    yield from sorted(classic, key=lambda sizes: merit(trials, sizes))
    random = np.random.default_rng(0)
    typical = slots.total(classic[1]) / slots.total(slots.reference)
    while True:
        sizes = min(typical, 1.0) * slots.reference * random.gamma(1.0, size=len(slots))
        yield room.clip(sizes) if total is None else room.spread(sizes, total)


def _fitted(trials: Trials, room: Room, sizes: Array) -> Array:
    total = trials.problem.total
    return scaled_to_limits(trials, room, sizes) if total is None else room.spread(sizes, total)


def _polished(trials: Trials, room: Room, proposal: Proposal, radius: float) -> Proposal:
    end = descend(trials, room, proposal.sizes, radius, _CLOSE_IF_SLOW if trials.slow else _CLOSE)
    end = replace(end, history=proposal.history + end.history[bool(proposal.history) :])
    inside = np.array_equal(room.clip(proposal.sizes), proposal.sizes)
    return _without_specks(trials, room, *_no_worse(trials, room, end, proposal if inside else end))


def _without_specks(
    trials: Trials, room: Room, score: tuple[float, float], proposal: Proposal
) -> Proposal:
    """The optimum is flat, and may keep a tiny device that saves next to nothing."""
    amounts = proposal.sizes * room.counts
    specks = (amounts > 0) & (amounts < _SPECK * amounts.max()) & (room.lower == 0)
    if score[0] or not specks.any():
        return proposal
    sizes = _fitted(trials, room, np.where(specks, 0.0, proposal.sizes))
    if merit(trials, sizes) > (0.0, (1 + _ROUGH) * score[1]):
        return proposal
    return rescaled(trials, proposal, sizes)


def _no_worse(
    trials: Trials, room: Room, end: Proposal, start: Proposal
) -> tuple[tuple[float, float], Proposal]:
    """The better of a descent's two ends. It may stop just outside the limits, so scale it in."""
    scored = [(merit(trials, proposal.sizes), proposal) for proposal in (end, start)]
    if trials.problem.total is None and MET < scored[0][0][0] < 1.05:
        sizes = scaled_to_limits(trials, room, end.sizes)
        scored.append((merit(trials, sizes), rescaled(trials, end, sizes)))
    return min(scored, key=lambda entry: entry[0])
