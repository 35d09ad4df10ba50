"""The steady response of a linear building to harmonic or to random ground motion."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from dashpot._base import checks, units
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, table_of
from dashpot._model.assembly import assemble
from dashpot._model.outputs import Output
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._motion.motion import as_angle
from dashpot._motion.noise import KanaiTajimi, Noise, WhiteNoise, as_noise
from dashpot._solve.state_space import ComplexArray, StateSpace, complex_modes, linear_space

MAX_FREQUENCIES = 100_000
# A magnification past this is that of a mode without damping.
_UNBOUNDED = 1e11
# The default frequencies: so many from a tenth of the lowest mode's to twice the highest, and
# more at these bandwidths from each mode whose damping ratio lies in the range.
_BROAD_COUNT = 400
_BANDWIDTHS = np.array([-2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2])
_SHARP_RATIOS = 1e-9, 0.1
_PER_ACCELERATION = units.Dimension("{length} per g", length=1, shown_per_si=units.GRAVITY)
# A root that decays more slowly than this share of the matrix's size has no damping.
_NO_DECAY = 1e-14


@dataclass(frozen=True, eq=False)
class FrequencyResponse(Tabulated):
    """Complex amplitudes in SI, per 1 m/s² of ground acceleration e^(iωt).

    Outside a plane, the axis of storeys runs over the locations of `Response.locations`.

    Attributes
    ----------
    building : Building
        The structure, with its dampers.
    omega : ndarray
        The circular frequencies, in rad/s.
    drift, displacement, acceleration : ndarray
        [omega, storey]. Displacement is relative to the ground, and acceleration is absolute.
    force : ndarray
        [omega, device]: axial, per damper.
    base_shear : ndarray
        [omega], along the shaking.
    """

    building: Structure = field(repr=False)
    omega: Array
    drift: ComplexArray
    displacement: ComplexArray
    acceleration: ComplexArray
    force: ComplexArray
    base_shear: ComplexArray

    def tables(self) -> dict[str, Table]:
        """The largest amplitudes as a table.

        Returns
        -------
        dict
            "storeys".
        """
        outputs = self.building.bare_system.outputs
        columns: list[ColumnCells] = [(Column("Storey"), [*range(1, self.building.storeys + 1)])]
        for column, output, values in (
            (Column("Drift", _PER_ACCELERATION), outputs.drift, self.drift),
            (Column("Acceleration over the ground's"), outputs.acceleration, self.acceleration),
        ):
            amplitudes = output.by_storey(np.abs(values))
            largest, omega = amplitudes.max(axis=0), self.omega[amplitudes.argmax(axis=0)]
            columns.append((column, largest.tolist()))
            columns.append((Column("At", units.ANGULAR_FREQUENCY), omega.tolist()))
        return {"storeys": table_of("Largest harmonic amplitudes", columns)}


def frequency_response(
    building: Structure, omega: Values | None = None, *, angle: float = 0.0
) -> FrequencyResponse:
    """The steady response of a linear building to harmonic ground motion.

    Parameters
    ----------
    building : Building, Building3D or imported model
        An elastic structure with linear dampers.
    omega : float or list of float, optional
        Circular frequencies, in rad/s. The default spans all the modes, with more frequencies
        near each resonance.
    angle : float, optional
        The direction of the shaking, in degrees from x.

    Returns
    -------
    FrequencyResponse
        Complex amplitudes per unit of ground acceleration.
    """
    space = _shaken(building, angle, "A frequency response")
    if omega is None:
        omega = _spanning_frequencies(space)
    listed = np.atleast_1d(checks.numbers("omega", omega, least=0))
    if listed.ndim != 1 or not 1 <= listed.size <= MAX_FREQUENCIES:
        raise InputError(f"omega must be one list of 1 to {MAX_FREQUENCIES:,} values, in rad/s.")
    states, outputs = _harmonic_states(space, listed), space.system.outputs
    acceleration = states @ (outputs.acceleration.rows @ space.acceleration).T
    base_shear, shaking = states @ space.base_shear[0], space.system.shaking(space.angle)
    if outputs.acceleration.ground is not None:
        acceleration += outputs.acceleration.ground @ shaking
    if outputs.shear.ground is not None:
        base_shear += shaking @ outputs.shear.ground[outputs.shear.storeys == 0] @ shaking
    return FrequencyResponse(
        building,
        listed,
        states @ space.drift.T,
        states @ (outputs.displacement.rows @ space.displacement).T,
        acceleration,
        states @ space.force.T,
        base_shear,
    )


def _shaken(building: Structure, angle: float, analysis: str) -> StateSpace:
    space = linear_space(assemble(building), analysis)
    return replace(space, angle=as_angle(angle, plane=building.plane))


def _harmonic_states(space: StateSpace, omega: Array) -> ComplexArray:
    """The state's complex amplitude per unit ground acceleration: [omega, state]."""
    # Unlike a sum over modes, the Schur form stays exact where roots coincide.
    triangle, basis = scipy.linalg.rsf2csf(*scipy.linalg.schur(space.matrix))
    load = basis.conj().T @ space.ground
    solved = np.zeros((len(load), omega.size), dtype=np.complex128)
    with np.errstate(all="ignore"):
        for row in reversed(range(len(load))):
            coupled = triangle[row, row + 1 :] @ solved[row + 1 :]
            solved[row] = (load[row] + coupled) / (1j * omega - triangle[row, row])
        states: ComplexArray = (basis @ solved).T
        # The state's size is about 1/(2ξω) of the load's at a resonance.
        magnification = np.abs(states).max(axis=1) * omega / np.abs(space.ground).max()
    unbounded = ~(magnification < _UNBOUNDED)
    if unbounded.any():
        raise NotApplicableError(
            f"An undamped mode resonates at {omega[unbounded][0]:.6g} rad/s, so there is no steady "
            "response. Give the building inherent damping, or leave out that frequency."
        )
    return states


def _spanning_frequencies(space: StateSpace) -> Array:
    modes = complex_modes(space)
    sharp = (modes.damping_ratio > _SHARP_RATIOS[0]) & (modes.damping_ratio < _SHARP_RATIOS[1])
    near = modes.omega[sharp] * (1 + _BANDWIDTHS[:, None] * modes.damping_ratio[sharp])
    broad = np.geomspace(modes.omega[0] / 10, 2 * modes.omega[-1], _BROAD_COUNT)
    return np.unique(np.concatenate([broad, near.ravel()]))


@dataclass(frozen=True, eq=False)
class StationaryResponse(Tabulated):
    """Root-mean-square values in SI. Each storey has the largest of its lines and edges.

    Attributes
    ----------
    building : Building
        The structure, with its dampers.
    noise : WhiteNoise or KanaiTajimi
        The ground motion.
    rms_drift, rms_drift_velocity : ndarray
        For each storey.
    rms_displacement, rms_velocity, rms_acceleration : ndarray
        For each floor. The first two are relative to the ground, and acceleration is absolute.
    rms_force : ndarray
        For each device: axial, per damper.
    rms_base_shear : float
        Along the shaking.
    """

    building: Structure = field(repr=False)
    noise: Noise
    rms_drift: Array
    rms_drift_velocity: Array
    rms_displacement: Array
    rms_velocity: Array
    rms_acceleration: Array
    rms_force: Array
    rms_base_shear: float

    def tables(self) -> dict[str, Table]:
        """The values as tables.

        Returns
        -------
        dict
            "storeys" and, with dampers, "devices".
        """
        columns: list[ColumnCells] = [
            (Column("Storey"), [*range(1, self.building.storeys + 1)]),
            (Column("Drift", units.LENGTH), self.rms_drift.tolist()),
            (Column("Displacement", units.LENGTH), self.rms_displacement.tolist()),
            (Column("Velocity", units.VELOCITY), self.rms_velocity.tolist()),
            (Column("Acceleration", units.ACCELERATION), self.rms_acceleration.tolist()),
        ]
        tables = {"storeys": table_of(f"RMS response to {self.noise.title}", columns)}
        if devices := self.building.devices:
            columns = location_columns([device.location for device in devices])
            columns.append((Column("Type"), [device.law.kind for device in devices]))
            columns.append((Column("Force", units.FORCE), self.rms_force.tolist()))
            tables["devices"] = table_of("RMS force by device, per damper", columns)
        return tables


def stationary_response(
    building: Structure, noise: Noise | None = None, *, angle: float = 0.0
) -> StationaryResponse:
    """The exact RMS response of a linear building to random ground motion.

    Parameters
    ----------
    building : Building, Building3D or imported model
        An elastic structure with linear dampers.
    noise : WhiteNoise or KanaiTajimi, optional
        The default is white noise of unit intensity.
    angle : float, optional
        The direction of the shaking, in degrees from x.

    Returns
    -------
    StationaryResponse
        Root-mean-square values, from the Lyapunov equation.
    """
    noise = WhiteNoise() if noise is None else as_noise(noise)
    space = _shaken(building, angle, "A stationary response")
    states, outputs = covariance(space, noise), space.system.outputs

    def rms(rows: Array) -> Array:
        return np.sqrt(mean_squares(rows, states))

    def by_storey(output: Output, motion: Array) -> Array:
        return output.by_storey(rms(output.rows @ motion))

    return StationaryResponse(
        building,
        noise,
        by_storey(outputs.drift, space.displacement),
        by_storey(outputs.drift, space.velocity),
        by_storey(outputs.displacement, space.displacement),
        by_storey(outputs.displacement, space.velocity),
        by_storey(outputs.acceleration, space.acceleration),
        rms(space.force),
        float(rms(space.base_shear)[0]),
    )


def mean_squares(outputs: Array, states: Array) -> Array:
    """The mean square of each row of an output matrix, given the covariance of the `states`."""
    return np.asarray(np.maximum(np.sum((outputs @ states) * outputs, axis=1), 0))


def covariance(space: StateSpace, noise: Noise) -> Array:
    """E[x·xᵀ] of the state, from the Lyapunov equation."""
    matrix, load = _with_soil(space, noise)
    # SciPy's solver does the same, but hides the roots that tell whether an answer exists.
    triangle, basis = scipy.linalg.schur(matrix, check_finite=False)
    if triangle.diagonal().max() > -_NO_DECAY * np.linalg.norm(triangle):
        raise NotApplicableError(
            "A mode has no damping, so its response to noise grows without bound. "
            "Give the building inherent damping."
        )
    load = basis.T @ load
    solved, scale, _ = scipy.linalg.lapack.dtrsyl(
        triangle, triangle, -np.outer(load, load), tranb="T"
    )
    structure = basis[: len(space.matrix)]
    return np.asarray(structure @ solved @ structure.T * (noise.intensity / scale))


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
