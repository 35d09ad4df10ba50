"""Steady response of a linear building to harmonic ground motion."""

from dataclasses import dataclass, field, replace

import numpy as np

from dashpot._base import checks, units
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.tables import Column, Table, Tabulated
from dashpot._model.assembly import assemble
from dashpot._model.structure import Structure
from dashpot._motion.motion import as_angle
from dashpot._solve.complex_modes import ComplexArray, complex_modes
from dashpot._solve.state_space import StateSpace, require_linear, state_space

MAX_FREQUENCIES = 100_000
# From this many frequencies on, one Schur form costs less than a factorisation at each.
_MANY = 30
# A magnification past this is that of a mode without damping.
_UNBOUNDED = 1e11
# The default frequencies: so many from a tenth of the lowest mode's to twice the highest, and
# more at these bandwidths from each mode whose damping ratio lies in the range.
_BROAD_COUNT = 400
_BANDWIDTHS = np.array([-2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2])
_SHARP_RATIOS = 1e-9, 0.1
_PER_ACCELERATION = units.Dimension("{length} per g", length=1, shown_per_si=units.GRAVITY)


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
        columns = [
            Column("Storey"),
            Column("Drift", _PER_ACCELERATION),
            Column("At", units.ANGULAR_FREQUENCY),
            Column("Acceleration over the ground's"),
            Column("At", units.ANGULAR_FREQUENCY),
        ]
        outputs, peaks = self.building.bare_system.outputs, []
        for output, values in (
            (outputs.drift, self.drift),
            (outputs.acceleration, self.acceleration),
        ):
            amplitudes = output.by_storey(np.abs(values))
            peaks += [amplitudes.max(axis=0), self.omega[amplitudes.argmax(axis=0)]]
        rows = [[storey, *row] for storey, row in enumerate(np.transpose(peaks).tolist(), 1)]
        return {"storeys": Table("Largest harmonic amplitudes", columns, rows)}


def frequency_response(
    building: Structure, omega: Values | None = None, *, angle: float = 0.0
) -> FrequencyResponse:
    """The steady response of a linear building to harmonic ground motion.

    Parameters
    ----------
    building : Building or Building3D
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
    system = assemble(building)
    require_linear(system, "A frequency response")
    space = replace(state_space(system), angle=as_angle(angle, plane=building.plane))
    if omega is None:
        omega = _spanning_frequencies(space)
    listed = np.atleast_1d(checks.numbers("omega", omega, least=0))
    if listed.ndim != 1 or not 1 <= listed.size <= MAX_FREQUENCIES:
        raise InputError(f"omega must be one list of 1 to {MAX_FREQUENCIES:,} values, in rad/s.")
    states, outputs = harmonic_states(space, listed), system.outputs
    acceleration = states @ (outputs.acceleration.rows @ space.acceleration).T
    base_shear, shaking = states @ space.base_shear[0], system.shaking(space.angle)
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


def harmonic_states(space: StateSpace, omega: Array) -> ComplexArray:
    """The state's complex amplitude per unit ground acceleration: [omega, state]."""
    with np.errstate(all="ignore"):
        if omega.size < _MANY:
            states = np.array([_at_one_frequency(space, each) for each in omega.tolist()])
        else:
            states = _by_schur_form(space, omega)
        # The state's size is about 1/(2ξω) of the load's at a resonance.
        magnification = np.abs(states).max(axis=1) * omega / np.abs(space.ground).max()
    unbounded = ~(magnification < _UNBOUNDED)
    if unbounded.any():
        raise NotApplicableError(
            f"An undamped mode resonates at {omega[unbounded][0]:.6g} rad/s, so there is no steady "
            "response. Give the building inherent damping, or leave out that frequency."
        )
    return states


def _at_one_frequency(space: StateSpace, omega: float) -> ComplexArray:
    dynamic = 1j * omega * np.eye(len(space.matrix)) - space.matrix
    try:
        return np.asarray(np.linalg.solve(dynamic, space.ground), dtype=np.complex128)
    except np.linalg.LinAlgError:
        return np.full(len(dynamic), np.inf, dtype=np.complex128)


def _by_schur_form(space: StateSpace, omega: Array) -> ComplexArray:
    """Unlike a sum over modes, this stays exact where roots coincide."""
    from scipy.linalg import rsf2csf, schur

    triangle, basis = rsf2csf(*schur(space.matrix))
    load = basis.conj().T @ space.ground
    states = np.zeros((len(load), omega.size), dtype=np.complex128)
    for row in reversed(range(len(load))):
        coupled = triangle[row, row + 1 :] @ states[row + 1 :]
        states[row] = (load[row] + coupled) / (1j * omega - triangle[row, row])
    return np.asarray((basis @ states).T, dtype=np.complex128)


def _spanning_frequencies(space: StateSpace) -> Array:
    modes = complex_modes(space)
    sharp = (modes.damping_ratio > _SHARP_RATIOS[0]) & (modes.damping_ratio < _SHARP_RATIOS[1])
    near = modes.omega[sharp] * (1 + _BANDWIDTHS[:, None] * modes.damping_ratio[sharp])
    broad = np.geomspace(modes.omega[0] / 10, 2 * modes.omega[-1], _BROAD_COUNT)
    return np.unique(np.concatenate([broad, near.ravel()]))
