"""Steepest descent of the largest drift amplitude at resonance (Takewaki et al. 2010)."""

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot.design._driver import design_by_layout
from dashpot.design._increments import add_increments, increment_count
from dashpot.design._linear import Resonance, require_linear_problem
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._trials import Trials


def transfer_function(
    problem: Problem, *, increments: int = 100, share_within: float = 0.02
) -> Design:
    """Add each of `increments` where it most lowers the largest drift amplitude for its limit.

    Amplitudes are at the bare frame's first frequency. Storeys whose sensitivities are
    `share_within` of the best share the increment. The history's index is the amplitude, in m per
    m/s² of ground acceleration.
    """
    trials, increments = Trials(problem), increment_count(increments)
    within = checks.number("share_within", share_within, least=0, below=1, hint="Give 0.02 for 2%.")
    require_linear_problem(trials, "transfer-function")
    resonance = Resonance(trials)

    def rank(sizes: Array) -> tuple[Array, Array]:
        amplitudes, rates = resonance.amplitudes(sizes)
        worst = np.argmax(amplitudes / trials.allowed[trials.drift])
        return amplitudes, -rates[worst] / trials.slots.counts

    return design_by_layout(
        trials,
        "transfer-function",
        lambda room, total: add_increments(trials, room, total, increments, rank, within),
    )
