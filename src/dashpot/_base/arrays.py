"""Array types."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = float | Sequence[float] | NDArray[Any]
"""One number for every entry, or a list with one each."""


def frozen(values: ArrayLike) -> Array:
    """A read-only copy, so that neither the caller nor we can change the other's data."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array


def last_digit(values: Array) -> float:
    """The size of the last decimal place that any value uses, or 0 if they are not rounded."""
    places = (n for n in range(9) if np.abs(values - values.round(n)).max() < 1e-10)
    return next((10.0**-n for n in places), 0.0)
