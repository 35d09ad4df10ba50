"""The forces on the way from the places of a reduced model to the ground."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.devices.damper import Device
from dashpot._model.place import Location


@dataclass(frozen=True, eq=False)
class AxialForces:
    """A reading is the tension at the foot of a column or a bearing, or the uplift at a support.

    It is `gravity`, plus `rows` times the coordinates, plus `shares` times the places' forces.
    """

    # Of each reading: its storey from 1, or 0 for a support, and its point in plan.
    storeys: NDArray[np.int64]
    plans: Array
    # In the script, it is a sum of the forces on elements. This is their list, as JSON.
    terms: NDArray[np.str_]
    # NaN where no element has such a force, as in a wall of shells.
    gravity: Array
    rows: Array
    # [reading, place]: what passes through no element, and whether it is on that place's way.
    shares: Array
    on_path: NDArray[np.bool_]

    def of_devices(self, places: Sequence[Location], devices: Sequence[Device]) -> Array:
        """[reading, device]: the `shares` of the force of one damper. A tuned mass has none."""
        factors = [d.count * d.factor * (d.law.kind != "tuned-mass") for d in devices]
        return np.asarray(self.shares[:, [places.index(d.location) for d in devices]] * factors)
