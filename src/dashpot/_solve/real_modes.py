"""Undamped modes of the bare elastic frame."""

from dataclasses import dataclass

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.building import Building
from dashpot._model.inherent import undamped_modes


@dataclass(frozen=True, eq=False)
class RealModes:
    """Modes by rising frequency. `shapes` is [floor, mode], with φᵀMφ = 1 and the roof positive.

    `participation` is φᵀM·1, and `damping_ratio` the inherent φᵀCφ/2ω.
    """

    omega: Array
    shapes: Array
    participation: Array
    damping_ratio: Array

    @property
    def period(self) -> Array:
        return 2 * np.pi / self.omega

    @property
    def mass_share(self) -> Array:
        """Each mode's effective mass over the total."""
        return self.participation**2 / float(self.participation @ self.participation)


def real_modes(building: Building) -> RealModes:
    """The modes of the building's frame, without its dampers."""
    omega, shapes = undamped_modes(building.mass, building.stiffness_matrix)
    shapes = shapes * np.where(shapes[-1] < 0, -1.0, 1.0)
    inherent = np.sum(shapes * (building.damping_matrix @ shapes), axis=0) / (2 * omega)
    return RealModes(omega, shapes, building.mass @ shapes, inherent)
