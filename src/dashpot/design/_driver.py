"""What every method goes through: from its rule for sizes to a verified design."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from dashpot._base.errors import ConvergenceError, NotApplicableError
from dashpot.design._budget import MET, Room, least_budget, merit, rescaled, scaled_to_limits
from dashpot.design._result import Design
from dashpot.design._trials import FEASIBLE, Trials
from dashpot.design._verify import Proposal, locks, unreachable, verified

Solve: TypeAlias = Callable[[Room, Proposal | None], Proposal]
"""Sizes within the room, by the trials' estimates; given an earlier answer, a touch-up of it."""

_ROUNDS = 12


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

    def solve(room: Room, earlier: Proposal | None) -> Proposal:
        if total is not None:
            return earlier or layout(room, total)
        if earlier is None:
            return least_budget(trials, room, lambda budget: layout(room, budget))
        return rescaled(trials, earlier, scaled_to_limits(trials, room, earlier.sizes))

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
    """Drop devices below min_size, the smallest first, or hold them at it if they are needed."""
    least, total = trials.problem.min_size or 0.0, trials.problem.total
    while (small := (proposal.sizes > 0) & (proposal.sizes < least * (1 - 1e-9))).any():
        # Of equals, the highest storey goes first.
        slot = len(small) - 1 - int(np.argmin(np.where(small, proposal.sizes, np.inf)[::-1]))
        chosen = np.arange(len(small)) == slot
        rooms = [
            replace(room, upper=np.where(chosen, 0.0, room.upper)),
            replace(room, lower=np.where(chosen, least, room.lower)),
        ]
        options = []
        for narrower in rooms:
            fits = narrower.open.any() and (narrower.lower <= narrower.upper).all()
            if fits and (total is None or narrower.holds(total)):
                found = solve(narrower, proposal if weigh else None)
                options.append((merit(trials, found.sizes), narrower, found))
                if not weigh and (total is not None or options[-1][0][0] == 0):
                    break
        if not options:
            raise NotApplicableError(
                "total cannot be split into devices from min_size to max_size. Widen them."
            )
        _, room, proposal = min(options, key=lambda option: option[0])
        if not ((proposal.sizes > 0) & (proposal.sizes < least * (1 - 1e-9))).any():
            proposal = _settled(trials, solve, room, proposal)
    return proposal
