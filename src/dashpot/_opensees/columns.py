"""The columns and bearings of a mesh, from how its members connect."""

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.units import Units

# A member is a column if it leans by less than this, and a beam if it slopes by less.
SLOPE = 0.25
# A joint, such as a panel zone, reaches this share of a storey above and below its floor.
JOINT = 0.25
# A level has the mass of a floor if it has this share of that of the floors next to it.
HEAVY = 0.3
# Two directions are the same if the sine between them is below this.
PARALLEL = 0.02


def extent(points: Array, units: Units) -> str:
    """Such as "at x 0 to 16 m, elevation 4.5 m"."""
    names = [*"xy"[: points.shape[1] - 1], "elevation"]
    ranges = []
    for name, values in zip(names, np.round(points.T / units.metres, 6) + 0.0, strict=True):
        ends = dict.fromkeys(f"{value:.6g}" for value in (values.min(), values.max()))
        ranges.append(f"{name} {' to '.join(ends)} {units.length}")
    return f"at {', '.join(ranges)}"
