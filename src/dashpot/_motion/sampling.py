"""What all generated records share: their time axis and their random numbers."""

import math

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._motion.record import MAX_SAMPLES


def sample_times(duration: float, dt: float, most: int = MAX_SAMPLES) -> Array:
    """Times every `dt` from zero, to the first that reaches `duration`."""
    dt = checks.number("dt", dt, above=0)
    steps = checks.number("duration", duration, least=dt) / dt - 1e-6
    if steps > most - 1:
        raise InputError(
            f"duration and dt give {steps + 1:.4g} samples, over the limit of {most:,}. "
            "Shorten the duration, or lengthen dt."
        )
    return np.arange(math.ceil(steps) + 1, dtype=np.float64) * dt


def random_stream(seed: int, index: int = 0) -> np.random.Generator:
    """The random numbers of a seed's `index`th record, which depend on no other record."""
    checked = checks.whole_number("seed", seed, least=0)
    # A large seed would lose its last digits as a float.
    exact = int(seed) if isinstance(seed, int | np.integer) else checked
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(exact, spawn_key=(index,))))
