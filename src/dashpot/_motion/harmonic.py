"""Harmonic ground motion."""

import numpy as np

from dashpot._base import checks
from dashpot._motion.record import Record, sample_times

# Straight lines between this many samples lose under 0.01% of a sine's amplitude.
_SAMPLES_PER_CYCLE = 200


def harmonic_record(
    pga: float, period: float, duration: float, *, dt: float | None = None, ramp: float = 0.0
) -> Record:
    """Make the ground acceleration pga·sin(2πt/period).

    Parameters
    ----------
    pga : float
        The amplitude, in m/s².
    period : float
        The period, in s.
    duration : float
        The length of the record, in s.
    dt : float, optional
        The time step, in s. The default gives 200 samples a cycle.
    ramp : float, optional
        The time in s over which the amplitude grows from zero. A ramp makes the transient smaller.

    Returns
    -------
    Record
        The motion, marked as artificial.

    Examples
    --------
    >>> import dashpot as dp
    >>> dp.harmonic_record(pga=1.0, period=2.0, duration=10).npts
    1001
    """
    pga = checks.number("pga", pga, least=0)
    period = checks.number("period", period, above=0)
    hint = "A cycle needs at least 8 samples."
    step = period / _SAMPLES_PER_CYCLE if dt is None else dt
    step = checks.number("dt", step, above=0, most=period / 8, hint=hint)
    time = sample_times(duration, step)
    ramp = checks.number("ramp", ramp, least=0, most=float(duration))
    growth = np.sin(np.pi / 2 * np.minimum(time / ramp, 1)) ** 2 if ramp else 1.0
    acceleration = pga * growth * np.sin(2 * np.pi * time / period)
    return Record(acceleration, step, f"artificial harmonic ({period:.4g} s)", artificial=True)
