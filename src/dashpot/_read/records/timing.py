"""The time step of a column of times."""

from collections.abc import Callable, Sequence

import numpy as np

from dashpot._base.arrays import Array
from dashpot._read.records.channel import uneven

# Shares of the steps in a column of times. Rounded times repeat, and a few may be wrong.
_MOST_FALLING, _LEAST_RISING = 0.02, 0.3
# Shares of the time step: how much even steps may differ, and how far rounding may move a time.
# A lost row moves the times by half a step or more.
STEP_TOLERANCE, _MOST_ROUNDING = 0.01, 0.3


def rises(values: Array) -> bool:
    """Whether a column counts upwards as times do, apart from a few faults."""
    steps = np.diff(values[~np.isnan(values)])
    if not steps.size:
        return False
    return bool(np.mean(steps < 0) <= _MOST_FALLING and np.mean(steps > 0) > _LEAST_RISING)


def own_clock(column: int, clocks: Sequence[int], width: int) -> int | None:
    """The time column of a column of values: the one before it, or after it if times come last."""
    before, after = [c for c in clocks if c < column], [c for c in clocks if c > column]
    if after and (not before or (width - 1 in clocks and 0 not in clocks)):
        return after[0]
    return before[-1] if before else None


def time_step(times: Array, place: Callable[[int], str]) -> float:
    """The one step of these times, which may have been rounded when they were written."""
    count = times.size - 1
    steps = np.diff(times)
    dt = float(times[-1] - times[0]) / count
    wander = float(np.abs(times - times[0] - dt * np.arange(times.size)).max())
    rounded = wander <= min(_last_digit(times[-200:]), _MOST_ROUNDING * dt) and count > 10
    if dt <= 0 or not (rounded or np.abs(steps - dt).max() <= STEP_TOLERANCE * dt):
        usual = float(np.median(steps))
        faults = np.abs(steps - usual)
        row = int(np.argmax(faults >= 0.5 * faults.max()))
        detail = f"time goes from {times[row]:g} to {times[row + 1]:g}; the usual step is {usual:g}"
        raise uneven(place(row + 1), detail)
    # The roundest step or rate that fits as well as the measured one is the one that was meant.
    slack = max(2 * wander / count, 1e-12 * dt)
    for digits in range(1, 13):
        rounds = (float(f"{dt:.{digits}g}"), 1 / float(f"{1 / dt:.{digits}g}"))
        if fitting := [step for step in rounds if abs(step - dt) <= slack]:
            return min(fitting, key=lambda step: np.ptp(times - step * np.arange(times.size)))
    return dt


def same_step(first: float, second: float) -> bool:
    """Whether two statements of a step agree, as 0.00781 and 1/128 do."""
    return abs(first - second) <= 1e-3 * max(first, second)


def _last_digit(times: Array) -> float:
    for decimals in range(9):
        if np.abs(times - times.round(decimals)).max() < 1e-10:
            return 10.0**-decimals
    return 0.0
