"""Harmonic ground motion."""

import numpy as np

from dashpot._base import checks
from dashpot._motion.record import Record
from dashpot._motion.sampling import sample_times

# Straight lines between this many samples lose under 0.01% of a sine's amplitude.
_SAMPLES_PER_CYCLE = 200


def harmonic_record(
    pga: float, period: float, duration: float, *, dt: float | None = None, ramp: float = 0.0
) -> Record:
    """The acceleration pga·sin(2πt/period) in m/s², by default at 200 samples a cycle.

    It grows smoothly from zero over the first `ramp` seconds, which quietens the transient.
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
