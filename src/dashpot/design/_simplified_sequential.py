"""The simplified sequential search algorithm (Lopez Garcia 2001)."""

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot.design._driver import design_by_layout
from dashpot.design._increments import add_increments, increment_count
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._trials import Trials

INDICES = ("velocity", "drift")


def simplified_sequential(
    problem: Problem, *, index: str = "velocity", increments: int = 100
) -> Design:
    """Add each of `increments` where the time histories give the largest `index`.

    That is the peak drift "velocity" in m/s, or the peak "drift" over its limit. At each step it is
    combined over the records by the problem's statistic.
    """
    trials, increments = Trials(problem), increment_count(increments)
    by_velocity = checks.choice("index", index, INDICES) == "velocity"
    # Trials of its own are never corrected, so a budget gives one layout however it was reached.
    guide = Trials(problem)

    def rank(sizes: Array) -> tuple[Array, Array]:
        peaks = guide.drift_velocity(sizes) if by_velocity else guide.ratios(sizes)[guide.drift]
        return peaks, peaks[trials.slots.rows]

    return design_by_layout(
        trials,
        "simplified-sequential",
        lambda room, total: add_increments(trials, room, total, increments, rank),
    )
