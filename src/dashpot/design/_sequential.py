"""The sequential search algorithm (Zhang and Soong 1992)."""

from dashpot._base.arrays import Array
from dashpot._motion.noise import Noise, WhiteNoise, as_noise
from dashpot.design._driver import design_by_layout
from dashpot.design._increments import add_increments, increment_count
from dashpot.design._linear import mean_square_drift, require_linear_problem
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._trials import Trials


def sequential(problem: Problem, *, noise: Noise | None = None, increments: int = 100) -> Design:
    """Add each of `increments` where the RMS drift under `noise` is largest for its limit.

    The noise is white by default; `KanaiTajimi.fit(records)` follows the records. The history's
    index is the mean-square drift, in m².
    """
    trials, increments = Trials(problem), increment_count(increments)
    ground = WhiteNoise() if noise is None else as_noise(noise)
    require_linear_problem(trials, "sequential")

    def rank(sizes: Array) -> tuple[Array, Array]:
        squares = mean_square_drift(trials, sizes, ground)
        return squares, (squares / trials.allowed[trials.drift] ** 2)[trials.slots.rows]

    return design_by_layout(
        trials,
        "sequential",
        lambda room, total: add_increments(trials, room, total, increments, rank),
    )
