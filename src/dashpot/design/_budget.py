"""Budgets: spreading one over a layout, and scaling a layout to the limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot.design._trials import Trials
from dashpot.design._verify import Proposal, iteration

MET = 1.0002
"""An estimate over its limit counts as meeting it up to here."""

_SMALLEST_SCALE = 1e-7


@dataclass(frozen=True, eq=False)
class Room:
    """The least and the largest size in each slot, and its number of units."""

    lower: Array
    upper: Array
    counts: Array

    @property
    def open(self) -> NDArray[np.bool_]:
        return self.upper > 0

    def clip(self, sizes: Array) -> Array:
        return np.clip(sizes, self.lower, self.upper)

    def spread(self, shape: Array, total: float) -> Array:
        """Sizes in proportion to `shape`, as far as their bounds allow, that add up to `total`."""
        shape = shape * self.open
        if not self.counts @ np.where(shape > 0, self.upper, self.lower) >= total:
            # What the layout's own slots cannot hold is shared equally by the others.
            shape = np.where(shape > 0, shape, 1e-9 * shape[shape > 0].min(initial=1)) * self.open
        plain = shape * (total / (self.counts @ shape))
        if np.array_equal(plain, self.clip(plain)):
            return np.asarray(plain)
        # The sum is linear in the scale, between the scales at which a slot meets a bound.
        used = shape > 0
        kinks = np.sort(
            np.concatenate([self.lower[used], self.upper[used]]) / np.tile(shape[used], 2)
        )
        sums = self.clip(np.outer(kinks, shape)) @ self.counts
        return self.clip(np.interp(total, sums, kinks) * shape)


def scaled_to_limits(trials: Trials, room: Room, sizes: Array) -> Array:
    """The least multiple of `sizes` that meets the limits, or else the one that comes closest."""
    from scipy.optimize import brentq

    sizes = sizes * room.open
    if not sizes.any():
        sizes = 0.1 * trials.slots.reference * room.open
    used = sizes > 0
    # Past this scale every slot is full.
    top = math.log((room.upper[used] / sizes[used]).max())

    def at(log_scale: float) -> Array:
        return room.clip(sizes * math.exp(log_scale))

    @cache
    def excess(log_scale: float) -> float:
        return math.log(max(trials.worst(at(log_scale)), 1e-12))

    high, stride = min(0.0, top), 0.05
    while excess(high) > 0 and high < top and excess(min(high + stride, top)) < excess(high):
        high, stride = min(high + stride, top), min(4 * stride, 0.7)
    if excess(high) > 0:
        least = math.log(1e-3 * (trials.slots.reference[used] / sizes[used]).min())
        high = _closest(excess, min(least, top - 3), top)
        if excess(high) > 0:
            return at(high)
    stride = 0.05
    while excess(high - stride) <= 0:
        high, stride = high - stride, min(4 * stride, 0.7)
        if high < math.log(_SMALLEST_SCALE):
            return at(high)
    return at(brentq(excess, high - stride, high, xtol=2e-5))


def _closest(excess: Callable[[float], float], low: float, high: float) -> float:
    """Larger is not always better, so scan: for the first scale that passes, or the best."""
    from scipy.optimize import minimize_scalar

    grid: list[float] = np.linspace(low, high, min(math.ceil((high - low) / 0.5), 40) + 1).tolist()
    passing = next((scale for scale in grid if excess(scale) <= 0), None)
    if passing is not None:
        return passing
    least = min(map(excess, grid))
    # Where the response has levelled off, the smallest size on the plateau stands for it.
    plateau = least + min(0.002, least / 2, 0.01 * (excess(low) - least))
    best = next(i for i, scale in enumerate(grid) if excess(scale) <= plateau)
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(excess, bounds=around, method="bounded", options={"xatol": 0.005})
    return min(float(found.x), grid[best], key=excess)


def merit(trials: Trials, sizes: Array, peaks: Array | None = None) -> tuple[float, float]:
    """For sorting designs, the best first: how far past its limits one is, then its objective."""
    problem = trials.problem
    peaks = trials.envelope(trials.estimate([sizes])[0]) if peaks is None else peaks
    ratios = peaks / trials.allowed
    if problem.total is not None:
        others = float(ratios[trials.drift.stop :].max(initial=0))
        return round(others, 3) if others > MET else 0.0, float(ratios[trials.drift].max())
    worst = float(ratios.max())
    cost = trials.slots.total(peaks[trials.force] if problem.objective == "force" else sizes)
    return worst if worst > MET else 0.0, cost


def rescaled(trials: Trials, proposal: Proposal, sizes: Array) -> Proposal:
    """The proposal, with a last step to `sizes`."""
    return replace(proposal, sizes=sizes, history=[*proposal.history, iteration(trials, sizes)])
