"""The least design, by gradient-based optimisation on the time histories."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot.design._budget import MET, Room, merit, rescaled, scaled_to_limits
from dashpot.design._catalogue import cheapest
from dashpot.design._descent import descend
from dashpot.design._driver import design, passes_already, room_for, without_dampers
from dashpot.design._problem import Problem
from dashpot.design._redesign import first_sizes, redesign
from dashpot.design._result import Design
from dashpot.design._trials import Trials
from dashpot.design._verify import Proposal

# By default, further starts are tried until about this many seconds of work are done.
_WORK_FOR_STARTS = 2.0
_MOST_STARTS, _MOST_LINEAR_STARTS = 8, 3
_ROUGH, _CLOSE = 1e-3, 5e-5


def optimal(problem: Problem, *, starts: int | None = None) -> Design:
    """The least objective that meets the limits; with a total, the least drift over its limit.

    The problem need not be convex, so the search is repeated from `starts` layouts. By default
    that is from one for a large problem to eight for a small one. With a catalogue, the result is
    the least price. The history's index is drift over its limit.
    """
    if starts is not None:
        starts = checks.whole_number("starts", starts, least=1, most=1000)
    trials = Trials(problem)
    if problem.catalogue is None:
        return _optimised(trials, starts, ())
    if passes_already(trials):
        return without_dampers(trials, "optimal")
    return cheapest(trials, _search(trials, _room_for_products(trials), starts or 1).sizes)


def improved(problem: Problem, layouts: Sequence[Array]) -> Design:
    """The best design that descends from these sizes by storey."""
    return _optimised(Trials(problem), len(layouts), [s[problem._slots.rows] for s in layouts])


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


def _room_for_products(trials: Trials) -> Room:
    """A catalogue reaches large sizes by the number of units, so max_size does not bound them."""
    room = room_for(trials)
    return replace(room, upper=trials.slots.ceiling(trials.peaks_before[trials.drift]))


def _search(
    trials: Trials, room: Room, starts: int | None, layouts: Sequence[Array] = ()
) -> Proposal:
    problem, work = trials.problem, trials.work
    plain = (
        trials.linear and problem.objective == "size" and len(trials.allowed) == trials.drift.stop
    )
    plain = plain and getattr(problem.damper, "brace_stiffness", None) is None
    most = starts or (_MOST_LINEAR_STARTS if plain else _MOST_STARTS)
    found = []
    for sizes in layouts or _layouts(trials, room):
        start = Proposal(_fitted(trials, room, sizes))
        end = descend(trials, room, start.sizes, 0.3, _ROUGH)
        found.append(_no_worse(trials, room, end, start))
        if len(found) >= min(most, 1 if len(sizes) == 1 else most):
            break
        reached = any(score[0] == 0 for score, _ in found)
        if starts is None and trials.work - work > _WORK_FOR_STARTS * (1 if reached else 4):
            break
    return _polished(trials, room, min(found, key=lambda entry: entry[0])[1], 0.05)


def _layouts(trials: Trials, room: Room) -> Iterator[Array]:
    """Places to start from: the classic layouts, the best first, and then seeded random ones."""
    slots, equal = trials.slots, first_sizes(trials, None)
    stressed = redesign(
        trials,
        room,
        lambda sizes: trials.ratios(sizes)[trials.drift],
        equal,
        q=None,
        total=trials.problem.total,
        tolerance=3e-3,
        most_iterations=25,
    )
    classic = [_fitted(trials, room, sizes) for sizes in (stressed.sizes, equal)]
    yield from sorted(classic, key=lambda sizes: merit(trials, sizes))
    random = np.random.default_rng(0)
    typical = slots.total(classic[1]) / slots.total(slots.reference)
    while True:
        yield min(typical, 1.0) * slots.reference * random.gamma(1.0, size=len(slots))


def _fitted(trials: Trials, room: Room, sizes: Array) -> Array:
    total = trials.problem.total
    return scaled_to_limits(trials, room, sizes) if total is None else room.spread(sizes, total)


def _polished(trials: Trials, room: Room, proposal: Proposal, radius: float) -> Proposal:
    end = descend(trials, room, proposal.sizes, radius, _CLOSE)
    end = replace(end, history=proposal.history + end.history[bool(proposal.history) :])
    inside = np.array_equal(room.clip(proposal.sizes), proposal.sizes)
    return _no_worse(trials, room, end, proposal if inside else end)[1]


def _no_worse(
    trials: Trials, room: Room, end: Proposal, start: Proposal
) -> tuple[tuple[float, float], Proposal]:
    """The better of a descent's two ends. It may stop just outside the limits, so scale it in."""
    scored = [(merit(trials, proposal.sizes), proposal) for proposal in (end, start)]
    if trials.problem.total is None and MET < scored[0][0][0] < 1.05:
        sizes = scaled_to_limits(trials, room, end.sizes)
        scored.append((merit(trials, sizes), rescaled(trials, end, sizes)))
    return min(scored, key=lambda entry: entry[0])
