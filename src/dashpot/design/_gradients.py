"""How peaks change with the sizes, by forward differences on as few records as will do.

A case is what a limit applies to: one record at one property bound, or the mean at one bound.
"""

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot.design._budget import Room
from dashpot.design._trials import Trials

_SAMPLE = 8
# A sample updates the gradient of all records only this far, in steps, from where that was taken.
_REACH = 1.0


class Gradients:
    """Call `peaks` at a design, and then `at` for its slopes."""

    def __init__(self, trials: Trials, room: Room) -> None:
        self._trials = trials
        self._free = np.flatnonzero(room.upper > room.lower)
        self._by_record: Array = np.zeros(0)
        # Sizes, and the slopes [bound, record, quantity, slot] of all records there.
        self._anchor: tuple[Array, Array] | None = None

    def peaks(self, sizes: Array) -> Array:
        """[case, quantity]. Cases run by record, then by bound."""
        peaks = self._by_record = self._trials.estimate([sizes])[0]
        if self._trials.problem.statistic == "mean":
            return np.asarray(peaks.mean(axis=1))
        return np.asarray(peaks.transpose(1, 0, 2).reshape(-1, peaks.shape[-1]))

    def at(
        self, sizes: Array, scale: Array, cases: NDArray[np.intp], quantities: NDArray[np.intp]
    ) -> Array:
        """The slopes [row, slot] of each row's quantity in its case. `scale` is a step of 1."""
        if self._trials.problem.statistic == "mean":
            return np.asarray(self._of_the_mean(sizes, scale)[cases, quantities])
        records, bounds = np.divmod(cases, len(self._by_record))
        used, position = np.unique(records, return_inverse=True)
        return np.asarray(self._slopes(sizes, scale, used.tolist())[bounds, position, quantities])

    def _of_the_mean(self, sizes: Array, scale: Array) -> Array:
        """Near a full gradient, only its change is needed, and a sample of records gives that."""
        trials, peaks = self._trials, self._by_record
        count = peaks.shape[1]
        anchor = self._anchor if count >= 2 * _SAMPLE and trials.slow else None
        if anchor is None or np.abs((sizes - anchor[0]) / scale).max() > _REACH:
            self._anchor = sizes, self._slopes(sizes, scale, list(range(count)))
            return np.asarray(self._anchor[1].mean(axis=1))
        by_strength = np.argsort(peaks[:, :, trials.drift].sum(axis=(0, 2)))
        sample = by_strength[((np.arange(_SAMPLE) + 0.5) * count / _SAMPLE).astype(int)].tolist()
        change = self._slopes(sizes, scale, sample) - anchor[1][:, sample]
        return np.asarray(anchor[1].mean(axis=1) + change.mean(axis=1))

    def _slopes(self, sizes: Array, scale: Array, records: list[int]) -> Array:
        """[bound, record, quantity, slot]."""
        here, free = self._by_record[:, records], self._free
        slopes = np.zeros((*here.shape, len(sizes)))
        if free.size and records:
            # A nonlinear step is solved to about 1e-5, so a smaller difference would be noise.
            nudges = (5e-4 if self._trials.linear else 2e-3) * scale
            nudged = self._trials.estimate(sizes + np.diag(nudges)[free], records=records)
            slopes[..., free] = np.moveaxis(nudged - here, 0, -1) / nudges[free]
        return slopes
