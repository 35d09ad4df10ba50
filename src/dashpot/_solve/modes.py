"""Periods, damping ratios and shapes of a building with its dampers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dashpot._base import units
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.tables import Cell, Column, Table, Tabulated, format_number, table_of
from dashpot._model.assembly import assemble
from dashpot._model.real_modes import DIRECTIONS
from dashpot._model.structure import Structure
from dashpot._model.system import System
from dashpot._solve.linearise import fundamental_omega, linearise, sway
from dashpot._solve.state_space import DOUBLE_ROOT, ComplexArray, ComplexModes, Indices
from dashpot._solve.tracking import bare_mode_numbers

# Past this damping ratio, a mode's two roots lie further apart than floats can resolve.
_UNRESOLVED_RATIO = 1e5
# The frequency of the linear forms should equal that of their own first mode this closely.
_SAME_FREQUENCY = 1e-3
# Effective masses are shown without their rounding noise.
_SHARE_DECIMALS = 5


@dataclass(frozen=True, eq=False)
class Modes(Tabulated):
    """Modes by rising frequency: one for each degree of freedom, a tuned mass's included.

    Attributes
    ----------
    building : Building
        The structure, with its dampers.
    omega : ndarray
        The circular frequencies, in rad/s.
    damping_ratio : ndarray
        The fractions of critical damping.
    shapes : ndarray
        Complex, [mode, floor], with the largest motion 1 in size. An overdamped mode has the shape
        of its slow decay. Outside a plane, the second axis runs over the locations of
        `Response.locations("displacement")`.
    amplitude : ndarray or None
        The storey drifts in m at which nonlinear devices were made linear. None without any.
    equivalent_omega : float or None
        The circular frequency at which they were, in rad/s.
    """

    building: Structure = field(repr=False)
    omega: Array
    damping_ratio: Array
    shapes: ComplexArray = field(repr=False)
    amplitude: Array | None
    equivalent_omega: float | None
    _solution: ComplexModes = field(repr=False)

    @property
    def solution(self) -> ComplexModes:
        """Internal: the roots and vectors, with those of an imported model's residual shapes."""
        return self._solution

    @property
    def period(self) -> Array:
        """The natural period 2π/ω, in s."""
        return 2 * np.pi / self.omega

    @property
    def overdamped(self) -> NDArray[np.bool_]:
        """Whether each mode is damped critically or more, and so decays without vibrating."""
        return self.damping_ratio >= 1 - DOUBLE_ROOT

    @cached_property
    def bare_mode(self) -> Indices:
        """The bare mode (from 1) that each grows out of as sizes rise from zero.

        A tuned mass's own mode has 0. This takes many eigenvalue solutions, on first use.
        """
        strokes = sway(self.building, self.amplitude).strokes
        omega = self.equivalent_omega or float(self.omega[0])
        numbers = bare_mode_numbers(assemble(self.building), strokes, omega, self._solution)
        return numbers[: len(self.omega)]

    @property
    def mass_share(self) -> Mapping[str, Array]:
        """Each mode's effective mass over the total: along "x" and, in 3D, "y" and in "twist".

        A damped mode has that of the bare mode that it grows out of, and a tuned mass's own has 0.
        """
        shares = np.pad(self.building.bare_system.all_modes.mass_share, ((0, 0), (1, 0)))
        return dict(zip(DIRECTIONS, frozen(shares[:, self.bare_mode]), strict=False))

    def tables(self) -> dict[str, Table]:
        """The modes as a table.

        Returns
        -------
        dict
            "modes".
        """
        columns: list[tuple[Column, list[Cell]]] = [
            (Column("Mode"), [*range(1, len(self.omega) + 1)]),
            (Column("Period", units.TIME), self.period.tolist()),
            (Column("Frequency", units.FREQUENCY), (1 / self.period).tolist()),
            (Column("Damping", units.PERCENT), self.damping_ratio.tolist()),
        ]
        if self.building.devices:
            numbers: list[Cell] = [number or "tuned mass" for number in self.bare_mode.tolist()]
            columns.append((Column("From bare mode"), numbers))
            return {"modes": table_of("Damped modes", columns, self._notes())}
        for direction, shares in self.mass_share.items():
            title = "Effective mass" if self.building.plane else f"Mass in {direction}"
            shown = np.round(shares, _SHARE_DECIMALS).tolist()
            columns.append((Column(title, units.PERCENT, 3), shown))
        return {"modes": table_of("Bare modes", columns, self._notes())}

    def _notes(self) -> list[str]:
        notes = []
        if self.overdamped.any():
            notes.append("A mode with 100% damping or more is overdamped: it does not vibrate.")
        if self.amplitude is not None and self.equivalent_omega is not None:
            percent = format_number(
                100 * float(self.building.largest_drift_ratio(self.amplitude)), 3
            )
            period = format_number(2 * np.pi / self.equivalent_omega)
            notes.append(
                f"Nonlinear devices are made linear at a largest drift ratio of {percent}% and a "
                f"period of {period} s. Other amplitudes give other modes."
            )
        if self.building.yields:
            notes.append("The frame is taken as elastic.")
        return notes


def modes(building: Structure, amplitude: Values | None = None) -> Modes:
    """The complex modes of the elastic frame with its dampers. They are exact for linear devices.

    Nonlinear devices take their equivalent linear form, at the frequency of the fundamental mode
    that results.

    Parameters
    ----------
    building : Building, Building3D or imported model
        The structure, with its dampers.
    amplitude : float or list of float, optional
        The storey drift in m at which nonlinear devices are made linear: one number, or one for
        each storey. The default is the bare first mode (in 3D, that of each direction) with a
        largest drift ratio of 1%.

    Returns
    -------
    Modes
        Periods, damping ratios, shapes and effective masses.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> found = dp.modes(frame.with_dampers(dp.Viscous(c=4e6)))
    >>> print(f"{found.period[0]:.3f} s, {found.damping_ratio[0]:.1%}")
    0.516 s, 10.1%
    """
    return modes_at(building, amplitude)


def modes_at(building: Structure, amplitude: Values | None, shape: Array | None = None) -> Modes:
    """As `modes`, with linear forms at the frequency of the mode that is like a bare `shape`."""
    system = assemble(building)
    moving, linear = sway(building, amplitude), system.linear_devices
    omega, found = linearise(system, moving.strokes, building.lowest_frequency, shape)
    kept = slice(len(system.mass) - system.bare.residual)
    if found.damping_ratio[kept].max() > _UNRESOLVED_RATIO:
        message = (
            "A device is so large that it locks its storey, and the overdamped modes have lost "
            "accuracy. Check its size and units, or give it a brace_stiffness."
        )
        warn(Caution("unresolved-modes", message))
    mismatch = abs(fundamental_omega(system, found, shape) / omega - 1)
    if not linear and mismatch > _SAME_FREQUENCY:
        message = (
            "The nonlinear devices almost lock at this amplitude, so no frequency "
            f"agrees with its own modes. They were made linear at {omega:.4g} rad/s. "
            "Try a larger amplitude."
        )
        warn(Caution("no-equivalent-frequency", message))
    return Modes(
        building,
        found.omega[kept],
        found.damping_ratio[kept],
        _shapes(system, found)[kept],
        None if linear else moving.drift,
        None if linear else omega,
        found,
    )


def _shapes(system: System, solution: ComplexModes) -> ComplexArray:
    """Scaled so that the largest motion is ±1, and the roof's real part is positive."""
    shapes = (solution.vectors[0].T / np.sqrt(system.mass)) @ system.outputs.displacement.rows.T
    every = np.arange(len(shapes))
    largest = shapes[every, np.abs(shapes).argmax(axis=1)]
    shapes = shapes / np.where(largest == 0, 1, largest)[:, None]
    roof = shapes[:, list(system.outputs.roof)].real
    signs = np.where(roof[every, np.abs(roof).argmax(axis=1)] < 0, -1, 1)
    return np.asarray(shapes * signs[:, None], dtype=np.complex128)
