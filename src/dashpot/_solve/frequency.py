"""Steady response of a linear building to harmonic ground motion."""

from dataclasses import dataclass, field

import numpy as np

from dashpot._base import checks, units
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.tables import Column, Table, Tabulated
from dashpot._model.building import Building
from dashpot._model.system import assemble
from dashpot._solve.complex_modes import ComplexArray, complex_modes
from dashpot._solve.state_space import StateSpace, require_linear, state_space

MAX_FREQUENCIES = 100_000
# From this many frequencies on, one Schur form costs less than a factorisation at each.
_MANY = 30
_PER_ACCELERATION = units.Dimension("{length} per g", length=1, shown_per_si=units.GRAVITY)


@dataclass(frozen=True, eq=False)
class FrequencyResponse(Tabulated):
    """Complex amplitudes per 1 m/s² of ground acceleration e^(iωt).

    They are [omega, storey], [omega, device] or [omega]. `displacement` is relative to the ground,
    `acceleration` is absolute, and `force` is axial, in one unit.
    """

    building: Building = field(repr=False)
    omega: Array
    drift: ComplexArray
    displacement: ComplexArray
    acceleration: ComplexArray
    force: ComplexArray
    base_shear: ComplexArray

    def _tables(self) -> list[Table]:
        columns = [
            Column("Storey"),
            Column("Drift", _PER_ACCELERATION),
            Column("At", units.ANGULAR_FREQUENCY),
            Column("Acceleration over the ground's"),
            Column("At", units.ANGULAR_FREQUENCY),
        ]
        peaks = []
        for amplitudes in (np.abs(self.drift), np.abs(self.acceleration)):
            peaks += [amplitudes.max(axis=0), self.omega[amplitudes.argmax(axis=0)]]
        rows = [[storey, *row] for storey, row in enumerate(np.transpose(peaks).tolist(), 1)]
        return [Table("Largest harmonic amplitudes", columns, rows)]


def frequency_response(building: Building, omega: Values | None = None) -> FrequencyResponse:
    """The steady response of a linear building at circular frequencies, in rad/s.

    The default frequencies span all the modes, and crowd round each resonance.
    """
    system = assemble(building)
    require_linear(system, "A frequency response")
    space = state_space(system)
    if omega is None:
        omega = _spanning_frequencies(space)
    listed = np.atleast_1d(checks.numbers("omega", omega, least=0))
    if listed.ndim != 1 or not 1 <= listed.size <= MAX_FREQUENCIES:
        raise InputError(f"omega must be one list of 1 to {MAX_FREQUENCIES:,} values, in rad/s.")
    states, floors = harmonic_states(space, listed), list(system.floors)
    return FrequencyResponse(
        building,
        listed,
        states @ space.drift.T,
        states @ space.displacement[floors].T,
        states @ space.acceleration[floors].T,
        states @ space.force.T,
        states @ space.base_shear[0],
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
    unbounded = ~(magnification < 1e11)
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
    sharp = (modes.damping_ratio > 1e-9) & (modes.damping_ratio < 0.1)
    bandwidths = np.array([-2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2])[:, None]
    near = modes.omega[sharp] * (1 + bandwidths * modes.damping_ratio[sharp])
    broad = np.geomspace(modes.omega[0] / 10, 2 * modes.omega[-1], 400)
    return np.unique(np.concatenate([broad, near.ravel()]))
