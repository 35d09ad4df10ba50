"""The least sum of drift amplitudes at resonance (Takewaki 1997)."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from dashpot._base.arrays import Array
from dashpot.design._budget import Room
from dashpot.design._driver import design_by_layout
from dashpot.design._linear import Resonance, require_linear_problem
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._trials import Trials
from dashpot.design._verify import Proposal, iteration

_MARGINAL = 2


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

        def log_sum(shares: Array) -> tuple[float, Array]:
            amplitudes, rates = resonance.amplitudes(shares * per_share)
            return float(np.log(amplitudes.sum())), rates.sum(axis=0) * per_share / amplitudes.sum()

        def descent(shape: Array) -> tuple[float, Array, list[Array]]:
            steps = [room.spread(shape, total)]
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
            return log_sum(best / per_share)[0], best, steps

        value, best, steps = descent(1 / room.counts)
        for _ in per_share:
            others = _other_storeys(room, best * room.counts, log_sum(best / per_share)[1])
            ends = (descent(amounts / room.counts) for amounts in others)
            better = next((end for end in ends if end[0] < value - 1e-7), None)
            if better is None:
                break
            value, best, steps = better[0], better[1], steps + better[2]
        return Proposal(best, [iteration(trials, s, resonance.amplitudes(s)[0]) for s in steps])

    return design_by_layout(trials, "transfer-sum", layout)


def _other_storeys(room: Room, amounts: Array, slopes: Array) -> Iterator[Array]:
    """Layouts with a marginal storey taken in, left out, or both.

    A small damper does little until it rivals its storey's stiffness, so each choice of storeys
    has a minimum of its own.
    """
    used = np.flatnonzero(amounts > 0)
    idle = np.flatnonzero((amounts == 0) & room.open)
    entering = idle[np.argsort(slopes[idle])[:_MARGINAL]].tolist()
    leaving = used[np.argsort(amounts[used])[: min(_MARGINAL, len(used) - 1)]].tolist()
    for new, old in islice(product([None, *entering], [None, *leaving]), 1, None):
        changed = amounts.copy()
        if new is not None:
            changed[new] = amounts[used].mean()
        if old is not None:
            changed[old] = 0
        yield changed
