"""What every method goes through: from its rule for sizes to a verified design."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from dashpot._base.errors import ConvergenceError, NotApplicableError
from dashpot.design._budget import MET, Room, merit
from dashpot.design._least_budget import LeastBudget
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._trials import FEASIBLE, Trials
from dashpot.design._verify import Proposal, locks, unreachable, verified

Solve: TypeAlias = Callable[[Room, Proposal | None], Proposal]
"""Sizes within the room, by the trials' estimates; given an earlier answer, a touch-up of it."""

_ROUNDS = 12
# Below this share of its limits, a design has room to spare.
_SPARE = 0.99


def design(trials: Trials, method: str, solve: Solve, *, weigh_min_size: bool = False) -> Design:
    """Run a method. With `weigh_min_size`, a small device is enlarged if that beats dropping it."""
    problem = trials.problem
    if problem.catalogue is not None:
        raise NotApplicableError(
            f'{method} gives sizes of any value. Only "optimal" chooses from a catalogue.'
        )
    if passes_already(trials):
        return without_dampers(trials, method)
    room = room_for(trials)
    # So near to passing, uncorrected estimates might call for no dampers at all.
    nearly = problem.total is None and (trials.peaks_before / trials.allowed).max() < 1.15
    if nearly and not trials.calibrated:
        trials.calibrate(np.zeros(len(trials.slots)))
    proposal = _settled(trials, solve, room, solve(room, None))
    if _is_result(trials, proposal):
        proposal = _without_small_devices(trials, solve, room, proposal, weigh_min_size)
    if not _is_result(trials, proposal):
        raise unreachable(trials, method, proposal)
    if problem.total is None and locks(trials, proposal):
        note = "Some dampers are so large that they lock their storeys. Check the limits."
        proposal = replace(proposal, notes=(*proposal.notes, note))
    return verified(trials, method, proposal)


def design_by_layout(
    trials: Trials, method: str, layout: Callable[[Room, float], Proposal]
) -> Design:
    """Run a method that spreads a given budget."""
    total = trials.problem.total
    searches: dict[Room, LeastBudget] = {}

    def solve(room: Room, earlier: Proposal | None) -> Proposal:
        if total is not None:
            return earlier or layout(room, total)
        return searches.setdefault(room, LeastBudget(trials, room, layout)).find()

    return design(trials, method, solve)


def passes_already(trials: Trials) -> bool:
    worst = (trials.peaks_before / trials.allowed).max()
    return trials.problem.total is None and bool(worst <= FEASIBLE)


def without_dampers(trials: Trials, method: str) -> Design:
    note = "The building meets the limits as it is, so no dampers were added."
    return verified(trials, method, Proposal(np.zeros(len(trials.slots)), notes=(note,)))


def room_for(trials: Trials) -> Room:
    problem, slots = trials.problem, trials.slots
    upper = np.maximum(trials.ceiling, problem.min_size or 0)
    if problem.total is not None:
        upper = problem.total / slots.counts
    return Room(np.zeros(len(slots)), np.minimum(upper, problem.max_size or np.inf), slots.counts)


def _is_result(trials: Trials, proposal: Proposal) -> bool:
    if trials.problem.total is not None:
        return True
    return bool((trials.envelope(trials.exact(proposal.sizes)) / trials.allowed).max() <= FEASIBLE)


def _settled(trials: Trials, solve: Solve, room: Room, proposal: Proposal) -> Proposal:
    """Correct the estimates by a full analysis and solve again, until the two agree."""
    for attempt in range(_ROUNDS):
        estimate = trials.ratios(proposal.sizes)
        exact = trials.envelope(trials.exact(proposal.sizes)) / trials.allowed
        worst = exact.max()
        near = np.maximum(exact, estimate) >= 0.98 * worst
        gap = np.abs(exact - estimate)[near].max() / max(worst, 1e-12)
        if trials.problem.total is not None:
            others = exact[trials.drift.stop :].max(initial=0)
            if gap < (1e-3 if others <= FEASIBLE else 1e-4) or attempt == 5:
                return proposal
        elif estimate.max() > MET and worst > FEASIBLE:
            if gap < (worst - 1) / 4:
                return proposal
        # The converged step differs from one design to the next, which leaves a little noise.
        elif gap < 3e-4 * (1 + attempt // 2) ** 2 and worst < (1 + FEASIBLE) / 2 + attempt * 4e-5:
            return proposal
        if attempt in (3, 6):
            trials.refine()
        trials.calibrate(proposal.sizes)
        proposal = solve(room, proposal)
    if _is_result(trials, proposal) or trials.worst(proposal.sizes) > MET:
        return proposal
    raise ConvergenceError(
        "The design did not settle: its response jumps as the sizes change. "
        "Set the analysis step yourself, or give the braces a stiffness."
    )


def _without_small_devices(
    trials: Trials, solve: Solve, room: Room, proposal: Proposal, weigh: bool
) -> Proposal:
    narrowed, found = _dropped_or_raised(trials, solve, room, proposal, weigh)
    if _is_result(trials, found):
        raised = trials.problem.total is None and narrowed.lower.any()
        if not (raised and trials.worst(found.sizes) < _SPARE):
            return found
        # A device that was raised early may not be needed beside those that were raised later.
        fewer = _thinned_out(trials, solve, narrowed, found, weigh)
        return fewer if _is_result(trials, fewer) else found
    # Raising one device shifts drift to other storeys, which may have been closed by then.
    room = replace(room, lower=np.full(len(room.lower), trials.problem.min_size))
    again = _thinned_out(trials, solve, room, solve(room, None), weigh)
    if _is_result(trials, again):
        return again
    return min(found, again, key=lambda own: merit(trials, own.sizes))


def _dropped_or_raised(
    trials: Trials, solve: Solve, room: Room, proposal: Proposal, weigh: bool
) -> tuple[Room, Proposal]:
    """Drop devices below min_size, the smallest first, or hold them at it if they are needed."""
    least, total = trials.problem.min_size or 0.0, trials.problem.total
    while (small := (proposal.sizes > 0) & (proposal.sizes < least * (1 - 1e-9))).any():
        # Of equals, the highest storey goes first.
        slot = len(small) - 1 - int(np.argmin(np.where(small, proposal.sizes, np.inf)[::-1]))
        chosen = np.arange(len(small)) == slot
        rooms = [
            replace(room, upper=np.where(chosen, 0.0, room.upper)),
            replace(room, lower=np.where(chosen, np.minimum(least, room.upper), room.lower)),
        ]
        options = []
        for narrower in rooms:
            if narrower.open.any() and (total is None or _splits(trials.problem, narrower)):
                found = solve(narrower, proposal if weigh else None)
                options.append((merit(trials, found.sizes), narrower, found))
                if not weigh and (total is not None or options[-1][0][0] == 0):
                    break
        _, room, proposal = min(options, key=lambda option: option[0])
        if not ((proposal.sizes > 0) & (proposal.sizes < least * (1 - 1e-9))).any():
            proposal = _settled(trials, solve, room, proposal)
    return room, proposal


def _splits(problem: Problem, room: Room) -> bool:
    """Whether the total can still be shared out, with no device below min_size."""
    held = room.lower > 0
    return problem._splits(room.counts[held], room.counts[room.open & ~held])


def _thinned_out(trials: Trials, solve: Solve, room: Room, best: Proposal, weigh: bool) -> Proposal:
    """Drop each device at min_size that the design is better without, from the top down."""
    least = trials.problem.min_size or 0.0
    # What has no device now must not get one below min_size.
    used = best.sizes > 0
    room = replace(room, lower=np.where(used, least, 0.0), upper=room.upper * used)
    for slot in reversed(range(len(room.lower))):
        kept = np.arange(len(room.lower)) != slot
        narrower = replace(room, lower=room.lower * kept, upper=room.upper * kept)
        if narrower.open.any() and 0 < best.sizes[slot] <= least * (1 + 1e-9):
            found = solve(narrower, best if weigh else None)
            if merit(trials, found.sizes) < merit(trials, best.sizes):
                room, best = narrower, found
    return _settled(trials, solve, room, best)
