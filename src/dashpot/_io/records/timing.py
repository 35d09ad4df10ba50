"""The time step of a column of times."""

from collections.abc import Callable

import numpy as np

from dashpot._base.arrays import Array
from dashpot._io.records.channel import uneven


def rises(values: Array) -> bool:
    """Whether a column counts upwards as times do, a few faults aside."""
    steps = np.diff(values[~np.isnan(values)])
    if not steps.size:
        return False
    return bool(np.mean(steps < 0) <= 0.02 and np.mean(steps > 0) > 0.3)


def time_step(times: Array, place: Callable[[int], str]) -> float:
    """The one step of these times, which may have been rounded when they were written."""
    count = times.size - 1
    steps = np.diff(times)
    dt = float(times[-1] - times[0]) / count
    wander = float(np.abs(times - times[0] - dt * np.arange(times.size)).max())
    # A lost row moves the times by half a step or more, so rounding is allowed less than that.
    rounded = wander <= min(_last_digit(times[-200:]), 0.3 * dt) and count > 10
    if dt <= 0 or not (rounded or np.abs(steps - dt).max() <= 0.01 * dt):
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
