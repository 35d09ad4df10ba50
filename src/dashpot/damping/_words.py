"""Damping ratios in sentences and tables."""

from collections.abc import Iterable

import numpy as np

from dashpot._base import units
from dashpot._base.tables import Column, ColumnCells, format_number

# Later decimals of a ratio are rounding noise.
DECIMALS = 6


def ratio_column(title: str, ratios: Iterable[float], digits: int = 3) -> ColumnCells:
    """A column of percentages for `table_of`. NaN is left empty."""
    cells = (round(float(ratio), DECIMALS) if np.isfinite(ratio) else None for ratio in ratios)
    return Column(title, units.PERCENT, digits), list(cells)


def percent(ratio: float, digits: int = 3) -> str:
    """A ratio for a sentence."""
    return f"{format_number(100 * round(float(ratio), DECIMALS), digits)}%"
