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
