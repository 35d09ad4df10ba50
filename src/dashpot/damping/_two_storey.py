"""Two equal storeys with one damper in the first (Suarez and Gaviria 2015)."""

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values


def two_storey_modes(x: Values) -> tuple[Array, Array]:
    """ω/√(k/m) and the damping ratio of both modes, [..., mode], at sizes x = c/√(km).

    The modes fuse at x = 2, and the first is overdamped past 2.5.
    """
    size = checks.numbers("x", x, least=0)[..., None]
    sign = np.array([-1.0, 1.0])
    q = (1 + np.sqrt(25 - 4 * np.minimum(size, 2) ** 2)) / 2
    omega = (np.sqrt(q + 2) + sign * np.sqrt(q - 2)) / 2
    larger = (np.maximum(size, 2) + np.sqrt(np.maximum(size**2 - 4, 0))) / 2
    return omega, np.where(size <= 2, size / (2 * np.sqrt(q + 2)), larger**-sign / 2)


def two_storey_size(added: Values) -> Array:
    """The size x = c/√(km) that gives the first mode this ratio; up to 0.5, the second too."""
    hint = "Give a fraction: 0.15 for 15%."
    ratio = checks.numbers("added", added, least=0, below=2, hint=hint)
    apart, fused = 2 * np.minimum(ratio, 0.5), 2 * np.maximum(ratio, 0.5)
    return np.asarray(np.where(ratio <= 0.5, apart * np.sqrt(5 - apart**2), fused + 1 / fused))
