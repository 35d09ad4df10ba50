"""Leaving out of a large problem's trials the records and orientations that cannot govern."""

import numpy as np

from dashpot._base.arrays import Array
from dashpot._solve.history.statistics import over_records
from dashpot.design._evaluation.evaluator import Evaluator

# Within so many steps of a design that ran in full, a peak that was below this share of its limit,
# or of the worst case of its quantity, is taken not to govern.
_REACH, _SHARE = 0.5, 0.8


class Screen:
    """Estimates for one descent. What is left out keeps the peaks of the last full estimate.

    The design that the descent ends with is run in full, so a wrong guess costs only time.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._last_full: tuple[Array, Array] | None = None

    def estimate(self, sizes: Array, scale: Array) -> Array:
        """[condition, record, quantity]. `scale` is the change in each size that is a step of 1."""
        evaluator, last = self._evaluator, self._last_full
        if last is not None and np.all(np.abs(sizes - last[0]) <= _REACH * scale):
            peaks, (records, orientations) = last[1].copy(), self._that_may_govern(last[1])
            conditions = [
                n for n in range(len(peaks)) if n % evaluator.orientations in orientations
            ]
            found = evaluator.estimate([sizes], None, records, orientations)[0]
            peaks[np.ix_(conditions, records)] = found[conditions]
            return peaks
        peaks = evaluator.estimate([sizes])[0]
        self._last_full = (sizes, peaks) if evaluator.large else None
        return np.asarray(peaks)

    def _that_may_govern(self, peaks: Array) -> tuple[list[int], list[int]]:
        """The records, and the orientations. A mean needs all its records."""
        own = self._evaluator.quantities
        cases = np.where(own.by_mean, over_records(peaks, "mean")[:, None], peaks)
        worst = cases.max(axis=(0, 1))
        ratios = worst / own.allowed
        matters = (ratios >= _SHARE * min(ratios.max(), 1)) | (own.term >= 0)
        conditions, records = np.nonzero((cases >= _SHARE * worst)[..., matters].any(axis=-1))
        orientations = conditions % self._evaluator.orientations
        return np.unique(records).tolist(), np.unique(orientations).tolist()
