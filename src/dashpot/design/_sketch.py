"""Short, coarse stand-ins for the records, on which trial designs are quick to run."""

import math
from dataclasses import replace

import numpy as np

from dashpot._base.arrays import Array
from dashpot._motion.record import Record

_STEPS_PER_PERIOD = 70
_LONGEST_STEP = 0.03
# Shares of the record's energy that are left off at its start and at its end.
_HEAD, _TAIL = 2e-4, 0.03


def sketch(record: Record, period: float, level: int, step: float | None) -> tuple[Record, float]:
    """A stand-in and its step, for a building of this first period.

    Each level halves the step, and only level 0 is cut short. Where little would be gained over
    the problem's own `step`, it is the record itself at that step.
    """
    coarse = min(period / _STEPS_PER_PERIOD, _LONGEST_STEP) / 2**level
    if step is not None and coarse < 1.5 * step:
        return record, step
    if coarse >= 1.5 * record.dt and record.duration > 50 * coarse:
        record = _resampled(record, coarse)
    if level == 0:
        record = _strong_part(record, period)
    return record, record.dt / max(math.ceil(record.dt / coarse - 0.2), 1)


def _velocity(record: Record) -> Array:
    steps = (record.acceleration[1:] + record.acceleration[:-1]) * record.dt / 2
    return np.concatenate([[0.0], np.cumsum(steps)])


def _resampled(record: Record, dt: float) -> Record:
    """Each sample is the mean over its interval, so that high frequencies do not alias."""
    edges = (np.arange(math.floor(record.duration / dt) + 2) - 0.5) * dt
    velocity = np.interp(edges, record.time, _velocity(record))
    return replace(record, acceleration=np.diff(velocity) / dt, dt=dt)


def _strong_part(record: Record, period: float) -> Record:
    """Stiff modes follow the ground's acceleration and soft ones its velocity, so both count."""
    first, last = record.npts, 0
    for motion in (record.acceleration, _velocity(record)):
        energy = np.cumsum(motion**2)
        start, end = np.searchsorted(energy, np.array([_HEAD, 1 - _TAIL]) * energy[-1]).tolist()
        first, last = min(first, start), max(last, end)
    last += math.ceil(period / record.dt) + 2
    return replace(record, acceleration=record.acceleration[max(first - 1, 0) : last])
