"""Repeating a search with corrected estimates, until they agree with the full analysis."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dashpot._base.errors import ConvergenceError
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._evaluation.quantities import MET
from dashpot.design._limits import FEASIBLE
from dashpot.design._search.ranges import SizeRanges
from dashpot.design._search.scaling import TINY_RATIO

Solve: TypeAlias = Callable[[SizeRanges, Proposal | None], Proposal]
"""Sizes within the ranges, by the estimates. Given an earlier answer, a small change to it."""

_ROUNDS, _ROUNDS_WITH_BUDGET = 12, 6
# If these rounds still disagree, the estimates get a finer step.
_ROUNDS_THAT_REFINE = (3, 6)
# Estimate and analysis are compared where either reaches this share of the worst ratio.
_NEAR_THE_WORST = 0.98
# The gap at which they agree, and the ratio that is then accepted. Both are eased from round to
# round, since the converged step differs between designs and leaves a little noise.
_FIRST_GAP, _FIRST_RATIO, _RATIO_PER_ROUND = 3e-4, (1 + FEASIBLE) / 2, 4e-5
# The gaps with a budget, where the drift is no limit: if the other limits are met, and if not.
_GAP_WITH_BUDGET, _GAP_IF_OTHERS_EXCEEDED = 1e-3, 1e-4
# A design surely exceeds its limits if the gap is below this share of the excess.
_SURE_SHARE = 0.25


def is_result(evaluator: Evaluator, proposal: Proposal) -> bool:
    """Whether a proposal meets the limits in the full analysis, or has a budget and need not."""
    if evaluator.problem.total is not None:
        return True
    return bool(evaluator.exact_ratios(proposal.sizes).max() <= FEASIBLE)


def corrected(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, proposal: Proposal
) -> Proposal:
    """Correct the estimates by a full analysis and solve again, until the two agree."""
    for attempt in range(_ROUNDS):
        if _agree(evaluator, proposal, attempt):
            return proposal
        if attempt in _ROUNDS_THAT_REFINE:
            evaluator.coarse.refine()
        evaluator.calibrate(proposal.sizes)
        proposal = solve(ranges, proposal)
    if is_result(evaluator, proposal) or evaluator.worst(proposal.sizes) > MET:
        return proposal
    if evaluator.quantities.collapses(evaluator.exact(proposal.sizes)):
        return proposal
    raise ConvergenceError(
        "The design did not settle: its response jumps as the sizes change. "
        "Set the analysis step yourself, or give the braces a stiffness."
    )


def _agree(evaluator: Evaluator, proposal: Proposal, attempt: int) -> bool:
    estimate, exact = evaluator.ratios(proposal.sizes), evaluator.exact_ratios(proposal.sizes)
    worst = float(exact.max())
    near = np.maximum(exact, estimate) >= _NEAR_THE_WORST * worst
    gap = float(np.abs(exact - estimate)[near].max()) / max(worst, TINY_RATIO)
    if evaluator.problem.total is not None:
        others_met = exact[evaluator.quantities.limited].max(initial=0) <= FEASIBLE
        allowed = _GAP_WITH_BUDGET if others_met else _GAP_IF_OTHERS_EXCEEDED
        return gap < allowed or attempt + 1 == _ROUNDS_WITH_BUDGET
    if estimate.max() > MET and worst > FEASIBLE:
        return gap < _SURE_SHARE * (worst - 1)
    easing = (1 + attempt // 2) ** 2
    return gap < _FIRST_GAP * easing and worst < _FIRST_RATIO + attempt * _RATIO_PER_ROUND
