"""Spending a budget in equal increments."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot.design._budget import Room
from dashpot.design._trials import Trials
from dashpot.design._verify import Proposal, iteration


def increment_count(increments: int) -> int:
    return checks.whole_number("increments", increments, least=1, most=10_000)


def add_increments(
    trials: Trials,
    room: Room,
    total: float,
    increments: int,
    rank: Callable[[Array], tuple[Array, Array]],
    share_within: float = 0.0,
) -> Proposal:
    """Add each increment where it is most wanted, sharing it between slots that come that close.

    `rank` gives the index by storey, for the history, and how much each slot wants the next one.
    """
    sizes, history = room.lower.copy(), []
    increment = (total - trials.slots.total(sizes)) / increments
    for _ in range(increments):
        index, want = rank(sizes)
        history.append(iteration(trials, sizes, index))
        left = increment
        # What a full slot cannot take passes to the next in line.
        while left > 1e-9 * increment and (free := sizes < room.upper).any():
            chosen = _leaders(np.where(free, want, -np.inf), share_within)
            grown = room.clip(sizes + chosen * left / chosen.sum() / room.counts)
            if np.array_equal(grown, sizes):
                break
            left -= trials.slots.total(grown - sizes)
            sizes = grown
    return Proposal(sizes, history)


def _leaders(want: Array, within: float) -> NDArray[np.bool_]:
    best = int(np.argmax(want))
    chosen: NDArray[np.bool_] = want > want[best] - within * abs(want[best])
    chosen[best] = True
    return chosen
