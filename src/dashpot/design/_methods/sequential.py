"""The sequential search algorithms, which spend a budget in equal increments."""

from collections.abc import Callable

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._motion.noise import Noise, WhiteNoise, as_noise
from dashpot.design._driver import design_by_layout, method
from dashpot.design._evaluator import Evaluator
from dashpot.design._methods.linear import mean_square_drift, require_linear_problem
from dashpot.design._problem import ROUNDING, Problem
from dashpot.design._result import Design, Proposal, iteration
from dashpot.design._sizing import SizeRanges

INDICES = ("velocity", "drift")


@method("sequential")
def sequential(problem: Problem, *, noise: Noise | None = None, increments: int = 100) -> Design:
    """Add each increment where the RMS drift is largest for its limit (Zhang and Soong 1992).

    For linear models. The history's index is the mean-square drift, in m².

    $parameters
    """
    evaluator, increments = Evaluator(problem), increment_count(increments)
    ground = WhiteNoise() if noise is None else as_noise(noise)
    require_linear_problem(evaluator, "sequential")
    candidates, allowed = evaluator.candidates, evaluator.quantities.allowed_linear_drift

    def rank(sizes: Array) -> tuple[Array, Array]:
        squares = mean_square_drift(evaluator, sizes, ground)
        return squares, candidates.at_groups(squares / allowed**2)

    return design_by_increments(evaluator, "sequential", increments, rank)


@method("simplified-sequential")
def simplified_sequential(
    problem: Problem, *, index: str = "velocity", increments: int = 100
) -> Design:
    """Add each increment where the time histories give the largest index (Lopez Garcia 2001).

    $parameters
    index : "velocity" or "drift", optional
        The peak drift velocity in m/s, or the peak drift over its limit. It is combined over the
        records by the problem's statistic.
    """
    evaluator, increments = Evaluator(problem), increment_count(increments)
    by_velocity = checks.choice("index", index, INDICES) == "velocity"
    # These estimates are never corrected, so a budget gives one layout however it was reached.
    guide, candidates = Evaluator(problem), evaluator.candidates

    def rank(sizes: Array) -> tuple[Array, Array]:
        peaks = guide.drift_velocity(sizes) if by_velocity else guide.drift_ratios(sizes)
        return peaks, candidates.at_groups(peaks)

    return design_by_increments(evaluator, "simplified-sequential", increments, rank)


def increment_count(increments: int) -> int:
    return checks.whole_number("increments", increments, least=1, most=10_000)


def design_by_increments(
    evaluator: Evaluator,
    name: str,
    increments: int,
    rank: Callable[[Array], tuple[Array, Array]],
    share_within: float = 0.0,
) -> Design:
    """Add each increment where it is most needed, sharing it between groups that come that close.

    `rank` gives an index for each row of drift, for the history, and the need of each group.
    """
    candidates = evaluator.candidates

    def layout(ranges: SizeRanges, total: float) -> Proposal:
        sizes, history = ranges.lower.copy(), []
        increment = (total - candidates.total(sizes)) / increments
        for _ in range(increments):
            index, need = rank(sizes)
            history.append(iteration(candidates, sizes, index))
            left = increment
            # What a full place cannot take goes to the next in line.
            while left > ROUNDING * increment and (free := sizes < ranges.upper).any():
                best = np.argmax(np.where(free, need, -np.inf))
                chosen = free & (need > need[best] - share_within * abs(need[best]))
                chosen[best] = True
                grown = ranges.clip(sizes + chosen * left / chosen.sum() / ranges.counts)
                if np.array_equal(grown, sizes):
                    break
                left -= candidates.total(grown - sizes)
                sizes = grown
        return Proposal(sizes, history)

    return design_by_layout(evaluator, name, layout)
