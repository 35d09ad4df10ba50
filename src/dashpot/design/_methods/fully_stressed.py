"""Fully stressed design."""

from dataclasses import replace

import numpy as np

from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError
from dashpot._motion.motion import components
from dashpot._motion.spectrum import response_spectrum
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._evaluation.quantities import MET
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._search.driver import design
from dashpot.design._search.method import method
from dashpot.design._search.ranges import SizeRanges
from dashpot.design._search.redesign import convergence_parameter, first_sizes, redesign
from dashpot.design._search.scaling import scaled_to_limits

# Drifts end this close to their limits, which is well inside MET.
_TOLERANCE = 1e-4
# The damping of a typical design, at which the records are ranked before there is one.
_TYPICAL_DAMPING = 0.2
# A record joins the active ones if it brings a drift to this share of its limit.
_AT_THE_LIMIT = 0.999


@method("fully-stressed")
def fully_stressed(
    problem: Problem,
    *,
    q: float | None = None,
    start: Values | None = None,
    active_records: bool = True,
) -> Design:
    """Resize until every place with a damper is at its drift limit (Levy and Lavan 2006).

    The rule is size ← size·(drift/limit)^(1/q). The history's index is drift over its limit.

    Parameters
    ----------
    problem : Problem
        What to design.
    q : float, optional
        A larger value is slower and steadier. By default it adapts.
    start : float or list of float, optional
        The first size per damper, in SI: one value, or one for each of the problem's storeys.
    active_records : bool, optional
        With the statistic "max", whether each iteration runs only the records found to govern.

    Returns
    -------
    Design
        The method's layout, at the problem's total or else at the least that meets its limits.
    """
    evaluator, q = Evaluator(problem), convergence_parameter(q)
    if not isinstance(active_records, bool):
        raise InputError(f"active_records must be true or false, not {active_records!r:.60}.")
    first, candidates = first_sizes(evaluator, start), evaluator.candidates
    screened = active_records and problem.statistic == "max" and len(problem.records) > 1
    active = [_strongest_record(problem)] if screened else list(range(len(problem.records)))

    def index(sizes: Array) -> Array:
        return evaluator.drift_ratios(sizes, active if screened else None)

    def solve(ranges: SizeRanges, earlier: Proposal | None) -> Proposal:
        proposal, total = earlier or Proposal(first), problem.total
        # Sizes that never settled would only wander further.
        while not (earlier and earlier.notes):
            found = redesign(
                evaluator, ranges, index, proposal.sizes, q=q, total=total, tolerance=_TOLERANCE
            )
            proposal = replace(found, history=proposal.history + found.history)
            missed = _missed_records(evaluator, proposal.sizes, active) if screened else []
            if not missed:
                break
            active.extend(missed)
        if total is not None:
            return proposal
        if not proposal.notes and abs(evaluator.worst(proposal.sizes) - 1) <= MET - 1:
            return proposal
        # The rule sees only the drifts at places with dampers, and may overshoot on soft braces.
        seen = [(float(s.index.max()), s.sizes) for s in proposal.history if s.index is not None]
        layouts = [proposal.sizes, candidates.from_places(min(seen, key=lambda step: step[0])[1])]
        scaled = [scaled_to_limits(evaluator, ranges, sizes) for sizes in layouts]
        return proposal.resized(candidates, min(scaled, key=evaluator.score))

    return design(evaluator, "fully-stressed", solve)


def _strongest_record(problem: Problem) -> int:
    """The record that moves a well-damped oscillator of the first period furthest."""
    period = 2 * np.pi / problem.building.lowest_frequency
    spectra = (
        response_spectrum(components(r), [period], _TYPICAL_DAMPING) for r in problem.records
    )
    return int(np.argmax([spectrum.sd.max() for spectrum in spectra]))


def _missed_records(evaluator: Evaluator, sizes: Array, active: list[int]) -> list[int]:
    """The records that govern a drift at or near its limit, and are not active yet."""
    ratios = (evaluator.estimate([sizes])[0] / evaluator.allowed).max(axis=0)
    ratios, level = evaluator.quantities.worst_level(ratios), 1.0
    if evaluator.problem.total is not None:
        level = evaluator.candidates.at_groups(ratios[active].max(axis=0)).max()
    governing = ratios.argmax(axis=0)[ratios.max(axis=0) > _AT_THE_LIMIT * level]
    return sorted(set(governing.tolist()).difference(active))
