"""Short, coarse copies of the records, on which trial designs are quick to run."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._motion.motion import RecordPair, Shaking, components
from dashpot.design._problem import Problem

# The coarsest step keeps peak drifts within a few percent: per first period, and at most in s.
_STEPS_PER_PERIOD, _LONGEST_STEP = 70, 0.03
# A step must be this many times longer to be worth its error.
_WORTHWHILE_GAIN = 1.5
# A record with fewer coarse steps than this is not resampled.
_FEWEST_STEPS = 50
# A step may be longer than wanted by this share, if that saves dividing the record's step again.
_STEP_SLACK = 0.2
# Shares of the record's energy that are left off at its start and at its end.
_HEAD, _TAIL = 2e-4, 0.03
# Peaks are expected while some oscillator is above a share of its own peak. These have shares of
# the first period, and the damping of a design.
_NEAR_A_PEAK, _PERIOD_SHARES, _DAMPING = 0.85, (1.2, 0.9, 0.6, 0.3, 0.1), 0.15
# So many first periods are kept before that time, for the motion to build up, and after it.
_BEFORE, _AFTER = 2.5, 0.5
_MOST_HALVINGS = 4


class CoarseSuite:
    """A problem's `records` at each scale, as coarse copies with their `steps`."""

    def __init__(self, problem: Problem, scales: Sequence[float]) -> None:
        self._problem, self._scales, self._short = problem, scales, False
        self.halvings = np.zeros(len(problem.records), dtype=np.int64)
        self._only_peaks = np.zeros(len(problem.records), dtype=np.bool_)
        self._make()

    def count_steps(self, records: Sequence[int] | None = None) -> float:
        """The time steps of these copies, or of all."""
        chosen = range(len(self.steps)) if records is None else records
        return sum(self.records[1.0][i].duration / self.steps[i] for i in chosen)

    def shorten(self) -> None:
        """Cut the copies to the time of their peaks. A frame that yields remembers more."""
        self._short = self._only_peaks[:] = not self._problem.building.yields
        self._make()

    def refine(self) -> None:
        """Halve every step."""
        self.halvings = np.minimum(self.halvings + 1, _MOST_HALVINGS)
        self._make()

    def improve(self, poor: NDArray[np.bool_]) -> bool:
        """Lengthen these copies or, if that has not helped, halve their steps. True if done."""
        longer = poor & self._only_peaks
        halved = poor & ~longer & (self.halvings < _MOST_HALVINGS)
        self.halvings += halved
        self._only_peaks[longer], self._only_peaks[halved] = False, self._short
        if changed := bool((longer | halved).any()):
            self._make()
        return changed

    def _make(self) -> None:
        problem = self._problem
        period = 2 * np.pi / problem.building.lowest_frequency
        step = None if isinstance(problem.step, str) else problem.step
        each = zip(problem.records, self.halvings.tolist(), self._only_peaks.tolist(), strict=True)
        coarse = [coarse_record(r, period, n, step, only_peaks=cut) for r, n, cut in each]
        self.steps = [coarse_step for _, coarse_step in coarse]
        self.records = {
            scale: [record if scale == 1 else record.scaled(scale) for record, _ in coarse]
            for scale in self._scales
        }


def coarse_record(
    record: Shaking, period: float, halvings: int, step: float | None, *, only_peaks: bool = False
) -> tuple[Shaking, float]:
    """A copy and its step, for a building of this first period.

    Only the copy without `halvings` of its step is cut short. With `only_peaks`, it is cut to the
    time in which a damped building has its peaks. Where little would be gained over the problem's
    own `step`, it has that step.
    """
    coarse = min(period / _STEPS_PER_PERIOD, _LONGEST_STEP) / 2**halvings
    if step is not None and coarse < _WORTHWHILE_GAIN * step:
        if not only_peaks:
            return record, step
        coarse = step
    samples, dt = np.atleast_2d(record.acceleration), record.dt
    if coarse >= _WORTHWHILE_GAIN * dt and record.duration > _FEWEST_STEPS * coarse:
        samples, dt = _resampled(samples, dt, coarse), coarse
    if only_peaks:
        samples = _around_peaks(samples, dt, period)
    elif halvings == 0:
        samples = _strong_part(samples, dt, period)
    parts = [
        replace(r, acceleration=a, dt=dt) for r, a in zip(components(record), samples, strict=True)
    ]
    copy = RecordPair(parts[0], parts[1], record.name) if len(parts) > 1 else parts[0]
    return copy, dt / max(math.ceil(dt / coarse - _STEP_SLACK), 1)


def _velocity(samples: Array, dt: float) -> Array:
    steps = (samples[:, 1:] + samples[:, :-1]) * dt / 2
    return np.pad(np.cumsum(steps, axis=1), [(0, 0), (1, 0)])


def _resampled(samples: Array, dt: float, coarse: float) -> Array:
    """Each sample is the mean over its interval, so that high frequencies do not alias."""
    time = np.arange(samples.shape[1]) * dt
    edges = (np.arange(math.floor(time[-1] / coarse) + 2) - 1 / 2) * coarse
    return np.diff([np.interp(edges, time, row) for row in _velocity(samples, dt)]) / coarse


def _strong_part(samples: Array, dt: float, period: float) -> Array:
    """Stiff modes follow the ground's acceleration and soft ones its velocity, so both count."""
    first, last = samples.shape[1], 0
    for motion in (samples, _velocity(samples, dt)):
        energy = np.cumsum(np.sum(motion**2, axis=0))
        start, end = np.searchsorted(energy, np.array([_HEAD, 1 - _TAIL]) * energy[-1]).tolist()
        first, last = min(first, start), max(last, end)
    return samples[:, max(first - 1, 0) : last + math.ceil(period / dt) + 2]


def _around_peaks(samples: Array, dt: float, period: float) -> Array:
    count = samples.shape[1]
    length = 2 * count + math.ceil(period / _DAMPING / dt)
    ratios = np.outer(_PERIOD_SHARES, period * np.fft.rfftfreq(length, dt))[:, None]
    spectra = np.fft.rfft(samples, length) / (1 - ratios**2 + 2j * _DAMPING * ratios)
    motions = np.abs(np.fft.irfft(spectra, length)[..., :count]).reshape(-1, count)
    peaks = motions.max(axis=1, keepdims=True)
    times = np.flatnonzero((motions > _NEAR_A_PEAK * peaks).any(axis=0))
    if not times.size:
        return samples
    first = max(times[0] - math.ceil(_BEFORE * period / dt), 0)
    return samples[:, first : times[-1] + math.ceil(_AFTER * period / dt) + 2]
