"""Periods, damping ratios and shapes of a building with its dampers."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dashpot._base import units
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import warn
from dashpot._base.tables import Cell, Column, Table, Tabulated, format_number
from dashpot._model.building import Building
from dashpot._model.system import System, assemble
from dashpot._solve.complex_modes import DOUBLE_ROOT, ComplexArray, ComplexModes, Indices
from dashpot._solve.linearise import drift_amplitudes, fundamental_omega, is_linear, linearise
from dashpot._solve.tracking import bare_mode_numbers

# Past this damping ratio, a mode's two roots lie further apart than floats can resolve.
_LOCKED_RATIO = 1e5


@dataclass(frozen=True, eq=False)
class Modes(Tabulated):
    """Modes by rising frequency: one for each floor, and one for each tuned mass.

    `shapes` is complex, [mode, floor], with the largest motion 1 in size; an overdamped mode has
    the shape of its slow decay. Nonlinear devices were made linear at the storey drifts
    `amplitude` (m) and the circular frequency `equivalent_omega`; without any, both are None.
    """

    building: Building = field(repr=False)
    omega: Array
    damping_ratio: Array
    shapes: ComplexArray = field(repr=False)
    amplitude: Array | None
    equivalent_omega: float | None
    _solution: ComplexModes = field(repr=False)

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
        drift = drift_amplitudes(self.building, None) if self.amplitude is None else self.amplitude
        omega = self.equivalent_omega or float(self.omega[0])
        return bare_mode_numbers(self.building, drift, omega, self._solution)

    def _tables(self) -> list[Table]:
        columns = [
            Column("Mode"),
            Column("Period", units.TIME),
            Column("Frequency", units.FREQUENCY),
            Column("Damping", units.PERCENT),
        ]
        values = zip(self.period.tolist(), self.damping_ratio.tolist(), strict=True)
        rows: list[list[Cell]] = [
            [mode, period, 1 / period, ratio] for mode, (period, ratio) in enumerate(values, 1)
        ]
        if not self.building.dampers:
            return [Table("Bare modes", columns, rows, self._notes())]
        for row, number in zip(rows, self.bare_mode.tolist(), strict=True):
            row.append(number or "tuned mass")
        return [Table("Damped modes", [*columns, Column("From bare mode")], rows, self._notes())]

    def _notes(self) -> list[str]:
        notes = []
        if self.overdamped.any():
            notes.append("A mode with 100% damping or more is overdamped: it does not vibrate.")
        if self.amplitude is not None and self.equivalent_omega is not None:
            percent = format_number(100 * float(np.max(self.amplitude / self.building.height)), 3)
            period = format_number(2 * np.pi / self.equivalent_omega)
            notes.append(
                f"Nonlinear devices are made linear at a largest drift ratio of {percent}% and a "
                f"period of {period} s. Other amplitudes give other modes."
            )
        if self.building.yield_force is not None:
            notes.append("The frame is taken as elastic.")
        return notes


def modes(building: Building, amplitude: Values | None = None) -> Modes:
    """The complex modes of the elastic frame with its dampers. They are exact for linear devices.

    Nonlinear devices take their equivalent linear form, at the frequency of the fundamental mode
    that results. `amplitude` is the storey drift in m at which they do: one number, or one for
    each storey. The default is the bare first mode with a largest drift ratio of 1%.
    """
    system = assemble(building)
    drift = drift_amplitudes(building, amplitude)
    found = linearise(system, drift, float(building._omega[0]))
    if found.modes.damping_ratio.max() > _LOCKED_RATIO:
        warn(
            "A device is so large that it locks its storey, and the overdamped modes have lost "
            "accuracy. Check its size and units, or give it a brace_stiffness."
        )
    linear = is_linear(system)
    if not linear and abs(fundamental_omega(system, found.modes) / found.omega - 1) > 1e-3:
        warn(
            "The nonlinear devices are on the point of locking at this amplitude, so no frequency "
            f"agrees with its own modes. They were made linear at {found.omega:.4g} rad/s. "
            "Try a larger amplitude."
        )
    return Modes(
        building,
        found.modes.omega,
        found.modes.damping_ratio,
        _floor_shapes(system, found.modes),
        None if linear else drift,
        None if linear else found.omega,
        found.modes,
    )


def _floor_shapes(system: System, solution: ComplexModes) -> ComplexArray:
    """Scaled so that the floor that moves most is at ±1, and the roof's real part is positive."""
    shapes = (solution.vectors[0].T / np.sqrt(system.mass))[:, list(system.floors)]
    largest = shapes[np.arange(len(shapes)), np.abs(shapes).argmax(axis=1)]
    shapes = shapes / np.where(largest == 0, 1, largest)[:, None]
    return np.asarray(shapes * np.where(shapes[:, -1:].real < 0, -1, 1), dtype=np.complex128)
