"""Stationary response of a linear building to random ground motion."""

from dataclasses import dataclass, field

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._base.tables import Column, Table, Tabulated
from dashpot._model.building import Building
from dashpot._model.system import assemble
from dashpot._motion.noise import KanaiTajimi, Noise, WhiteNoise, as_noise
from dashpot._solve.state_space import StateSpace, require_linear, state_space


@dataclass(frozen=True, eq=False)
class StationaryResponse(Tabulated):
    """Root-mean-square values in SI, for each storey or each device.

    Displacement and velocity are relative to the ground, and acceleration is absolute. Force is
    axial, in one unit.
    """

    building: Building = field(repr=False)
    noise: Noise
    rms_drift: Array
    rms_drift_velocity: Array
    rms_displacement: Array
    rms_velocity: Array
    rms_acceleration: Array
    rms_force: Array
    rms_base_shear: float

    def _tables(self) -> list[Table]:
        columns = [
            Column("Storey"),
            Column("Drift", units.LENGTH),
            Column("Displacement", units.LENGTH),
            Column("Velocity", units.VELOCITY),
            Column("Acceleration", units.ACCELERATION),
        ]
        shown = [self.rms_drift, self.rms_displacement, self.rms_velocity, self.rms_acceleration]
        rows = [[storey, *row] for storey, row in enumerate(np.transpose(shown).tolist(), 1)]
        tables = [Table(f"RMS response to {self.noise._title}", columns, rows)]
        if self.building._devices:
            forces = zip(self.building._devices, self.rms_force.tolist(), strict=True)
            tables.append(
                Table(
                    "RMS force by device, of one unit",
                    [Column("Storey"), Column("Type"), Column("Force", units.FORCE)],
                    [[device.storey, device.law.kind, force] for device, force in forces],
                )
            )
        return tables


def stationary_response(building: Building, noise: Noise | None = None) -> StationaryResponse:
    """The exact RMS response of a linear building; by default to white noise of unit intensity."""
    system = assemble(building)
    noise = WhiteNoise() if noise is None else as_noise(noise)
    require_linear(system, "A stationary response")
    space = state_space(system)
    states, floors = covariance(space, noise), list(system.floors)

    def rms(outputs: Array) -> Array:
        return np.sqrt(mean_squares(outputs, states))

    return StationaryResponse(
        building,
        noise,
        rms(space.drift),
        rms(space.drift_velocity),
        rms(space.displacement[floors]),
        rms(space.velocity[floors]),
        rms(space.acceleration[floors]),
        rms(space.force),
        float(rms(space.base_shear)[0]),
    )


def mean_squares(outputs: Array, states: Array) -> Array:
    """The mean square of each row of an output matrix, given the covariance of the `states`."""
    return np.asarray(np.maximum(np.sum((outputs @ states) * outputs, axis=1), 0))


def covariance(space: StateSpace, noise: Noise) -> Array:
    """E[x·xᵀ] of the state, from the Lyapunov equation."""
    from scipy.linalg import lapack, schur

    matrix, load = _with_soil(space, noise)
    # SciPy's solver does the same, but hides the roots that tell whether an answer exists.
    triangle, basis = schur(matrix, check_finite=False)
    if triangle.diagonal().max() > -1e-14 * np.linalg.norm(triangle):
        raise NotApplicableError(
            "A mode has no damping, so its response to noise grows without bound. "
            "Give the building inherent damping."
        )
    load = basis.T @ load
    solved, scale, _ = lapack.dtrsyl(triangle, triangle, -np.outer(load, load), tranb="T")
    own = basis[: len(space.matrix)]
    return np.asarray(own @ solved @ own.T * (noise.intensity / scale), dtype=np.float64)


def _with_soil(space: StateSpace, noise: Noise) -> tuple[Array, Array]:
    """The state matrix and the white noise's column, with the soil layer's two states if any."""
    if not isinstance(noise, KanaiTajimi):
        return space.matrix, space.ground
    size = len(space.matrix)
    # The soil's states are scaled like the building's, to keep the matrix balanced.
    weight = np.linalg.norm(space.ground)
    surface = -noise.omega * np.array([1, 2 * noise.damping_ratio])
    matrix, load = np.zeros((size + 2, size + 2)), np.zeros(size + 2)
    matrix[:size, :size] = space.matrix
    matrix[:size, size:] = np.outer(space.ground / weight, surface)
    matrix[size:, size:] = [[0, noise.omega], surface]
    load[-1] = -weight
    return matrix, load
