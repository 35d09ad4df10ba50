"""The least sum of drift amplitudes at resonance (Takewaki 1997)."""

import numpy as np

from dashpot._base.arrays import Array
from dashpot.design._budget import Room
from dashpot.design._driver import design_by_layout
from dashpot.design._linear import Resonance, require_linear_problem
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._trials import Trials
from dashpot.design._verify import Proposal, iteration


def transfer_sum(problem: Problem) -> Design:
    """Spread the budget for the least sum of drift amplitudes at the bare first frequency.

    The history starts from a uniform layout. Its index is the amplitude, in m per m/s² of ground
    acceleration.
    """
    from scipy.optimize import Bounds, LinearConstraint, minimize

    trials = Trials(problem)
    require_linear_problem(trials, "transfer-sum")
    resonance = Resonance(trials)

    def layout(room: Room, total: float) -> Proposal:
        per_share = total / room.counts
        steps = [room.spread(1 / room.counts, total)]

        def log_sum(shares: Array) -> tuple[float, Array]:
            amplitudes, rates = resonance.amplitudes(shares * per_share)
            return float(np.log(amplitudes.sum())), rates.sum(axis=0) * per_share / amplitudes.sum()

        found = minimize(
            log_sum,
            steps[0] / per_share,
            jac=True,
            method="SLSQP",
            bounds=Bounds(room.lower / per_share, room.upper / per_share),
            constraints=LinearConstraint(np.ones((1, len(per_share))), 1, 1),
            callback=lambda shares: steps.append(shares * per_share),
            tol=1e-13,
            options={"maxiter": 500},
        )
        steps.append(room.spread(np.where(found.x > 1e-7, found.x, 0) * per_share, total))
        best = min(steps[-1], steps[0], key=lambda sizes: log_sum(sizes / per_share)[0])
        return Proposal(best, [iteration(trials, s, resonance.amplitudes(s)[0]) for s in steps])

    return design_by_layout(trials, "transfer-sum", layout)
