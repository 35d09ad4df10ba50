"""The methods that lower the drift amplitudes at resonance."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._model.assembly import assemble
from dashpot.design._driver import design_by_layout, method
from dashpot.design._evaluator import Evaluator
from dashpot.design._methods.linear import dynamic_stiffness, require_linear_problem
from dashpot.design._methods.sequential import design_by_increments, increment_count
from dashpot.design._problem import Problem
from dashpot.design._result import Design, Proposal, iteration
from dashpot.design._sizing import SizeRanges

# So many of the unused places are tried in, and so many of the used ones out.
_MARGINAL = 2
# The minimum is very flat, so the solver needs a tolerance near rounding to fix the sizes.
_TOLERANCE, _MOST_ITERATIONS = 1e-13, 500
# A share of the budget, or a relative gain, below this is the solver's noise.
_NOISE = 1e-7


@method("transfer-function")
def transfer_function(
    problem: Problem, *, increments: int = 100, share_within: float = 0.02
) -> Design:
    """Add each increment where it most lowers the largest drift amplitude (Takewaki et al. 2010).

    For linear, plane models. Amplitudes are at the bare frame's first frequency, and count over
    their limits. The history's index is the amplitude, in m per m/s² of ground acceleration.

    $parameters
    share_within : float, optional
        Places whose sensitivities are within this share of the best share the increment.
    """
    evaluator, increments = Evaluator(problem), increment_count(increments)
    within = checks.number("share_within", share_within, least=0, below=1, hint="Give 0.02 for 2%.")
    require_linear_problem(evaluator, "transfer-function", model="plane")
    resonance, candidates = Resonance(evaluator), evaluator.candidates

    def rank(sizes: Array) -> tuple[Array, Array]:
        amplitudes, rates = resonance.amplitudes(sizes)
        worst = np.argmax(amplitudes / evaluator.quantities.allowed_linear_drift)
        return amplitudes, -rates[worst] / candidates.counts

    return design_by_increments(evaluator, "transfer-function", increments, rank, within)


@method("transfer-sum")
def transfer_sum(problem: Problem) -> Design:
    """The least sum of drift amplitudes at the bare first frequency (Takewaki 1997).

    For linear, plane models. The history starts from a uniform layout. Its index is the amplitude,
    in m per m/s² of ground acceleration.

    $parameters
    """
    from scipy.optimize import Bounds, LinearConstraint, minimize

    evaluator = Evaluator(problem)
    require_linear_problem(evaluator, "transfer-sum", model="plane")
    resonance = Resonance(evaluator)

    def layout(ranges: SizeRanges, total: float) -> Proposal:
        per_share = total / ranges.counts

        def log_sum(shares: Array) -> tuple[float, Array]:
            amplitudes, rates = resonance.amplitudes(shares * per_share)
            return float(np.log(amplitudes.sum())), rates.sum(axis=0) * per_share / amplitudes.sum()

        def descent(shape: Array) -> tuple[float, Array, list[Array]]:
            steps = [ranges.spread(shape, total)]
            found = minimize(
                log_sum,
                steps[0] / per_share,
                jac=True,
                method="SLSQP",
                bounds=Bounds(ranges.lower / per_share, ranges.upper / per_share),
                constraints=LinearConstraint(np.ones((1, len(per_share))), 1, 1),
                callback=lambda shares: steps.append(shares * per_share),
                tol=_TOLERANCE,
                options={"maxiter": _MOST_ITERATIONS},
            )
            steps.append(ranges.spread(np.where(found.x > _NOISE, found.x, 0) * per_share, total))
            best = min(steps[-1], steps[0], key=lambda sizes: log_sum(sizes / per_share)[0])
            return log_sum(best / per_share)[0], best, steps

        value, best, steps = descent(1 / ranges.counts)
        for _ in per_share:
            others = _other_places(ranges, best * ranges.counts, log_sum(best / per_share)[1])
            ends = (descent(amounts / ranges.counts) for amounts in others)
            better = next((end for end in ends if end[0] < value - _NOISE), None)
            if better is None:
                break
            value, best, steps = better[0], better[1], steps + better[2]
        return Proposal(
            best, [iteration(evaluator.candidates, s, resonance.amplitudes(s)[0]) for s in steps]
        )

    return design_by_layout(evaluator, "transfer-sum", layout)


def _other_places(ranges: SizeRanges, amounts: Array, slopes: Array) -> Iterator[Array]:
    """Layouts with a marginal place taken in, left out, or both.

    A small damper does little until it rivals its storey's stiffness, so each choice of places
    has a minimum of its own.
    """
    used = np.flatnonzero(amounts > 0)
    idle = np.flatnonzero((amounts == 0) & ranges.open)
    entering = idle[np.argsort(slopes[idle])[:_MARGINAL]].tolist()
    leaving = used[np.argsort(amounts[used])[: min(_MARGINAL, len(used) - 1)]].tolist()
    for new, old in islice(product([None, *entering], [None, *leaving]), 1, None):
        changed = amounts.copy()
        if new is not None:
            changed[new] = amounts[used].mean()
        if old is not None:
            changed[old] = 0
        yield changed


class Resonance:
    """Drift amplitudes under 1 m/s² of harmonic ground motion, at the bare first frequency."""

    def __init__(self, evaluator: Evaluator) -> None:
        building, candidates = evaluator.problem.building, evaluator.candidates
        omega = building.lowest_frequency
        self._evaluator, self._system = evaluator, assemble(building)
        self._frame = dynamic_stiffness(self._system, omega) - omega**2 * np.diag(self._system.mass)
        damped = assemble(evaluator.trial(building, np.ones(len(candidates))))
        links = damped.links[len(building.devices) :]
        self._directions = np.array([link.direction for link in links])
        forms = [link.law.equivalent(1.0, omega) for link in links]
        self._per_size = np.array([complex(form.stiffness, omega * form.c) for form in forms])
        self._brace = np.array([form.brace_stiffness for form in forms])

    def amplitudes(self, sizes: Array) -> tuple[Array, Array]:
        """The amplitude of each row, and its rate of change with each size: [row, group]."""
        system, directions, candidates = self._system, self._directions, self._evaluator.candidates
        counts, rows = candidates.device_counts, system.outputs.drift.rows
        sized = self._evaluator.with_traces(sizes)[candidates.group] * self._per_size
        share = 1 / (1 + sized * (1 / self._brace))
        matrix = self._frame + (directions.T * (counts * sized * share)) @ directions
        loads = np.column_stack([-system.mass * system.influence[0], directions.T])
        solved = np.linalg.solve(matrix, loads)
        drift = rows @ solved[:, 0]
        forces = counts * self._per_size * share**2 * (directions @ solved[:, 0])
        amplitude, rates = np.abs(drift), -(rows @ solved[:, 1:]) * forces
        by_device = (drift.conj()[:, None] * rates).real / amplitude[:, None]
        return amplitude, by_device @ np.eye(len(candidates))[candidates.group]
