"""What time histories give."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError, warn
from dashpot._base.tables import Cell, Column, Table, Tabulated, table_of
from dashpot._model.building import Building
from dashpot._motion.record import Record


@dataclass(frozen=True, eq=False)
class Energy:
    """Energy in J at the end of each record, in motion relative to the ground.

    `dampers` and `hysteretic` (the frame's yielding) are dissipated; `stored` is the kinetic and
    elastic energy that is left. `input` includes what the initial conditions hold. `error` is the
    largest imbalance over the peak input, and 0 when there is no input.
    """

    input: Array
    inherent: Array
    dampers: Array
    hysteretic: Array
    stored: Array
    error: Array


@dataclass(frozen=True, eq=False)
class History:
    """One record's response at every step of its analysis: [time], [time, storey], [time, device].

    `displacement` and `velocity` are relative to the ground, and `acceleration` is absolute. Device
    values are axial, of one unit; a positive force resists a positive stroke. `energy` runs over
    time.
    """

    time: Array
    ground_acceleration: Array
    drift: Array
    displacement: Array
    velocity: Array
    acceleration: Array
    shear: Array
    frame_shear: Array
    force: Array
    stroke: Array
    device_velocity: Array
    energy: Energy


@dataclass(frozen=True, eq=False)
class Response(Tabulated):
    """Absolute peaks in SI: [record, storey], [record, device] or [record].

    Devices run in the order given, one for each storey of each damper. `step` is the time step
    that each record's result was computed at. Reading an output that was not asked for is an error.
    """

    building: Building = field(repr=False)
    records: tuple[Record, ...] = field(repr=False)
    step: Array
    peak_drift: Array
    _values: Mapping[str, Array] = field(repr=False)
    _histories: tuple[History, ...] | None = field(repr=False)

    def _output(self, name: str, output: str) -> Array:
        if name not in self._values:
            raise InputError(f'This result was not computed. Add "{output}" to outputs.')
        return self._values[name]

    @property
    def peak_drift_ratio(self) -> Array:
        """Drift over storey height."""
        return self.peak_drift / self.building.height

    @property
    def ductility(self) -> Array:
        """Drift over yield drift; zero for storeys that cannot yield."""
        return self._values["ductility"]

    @property
    def residual_drift(self) -> Array:
        """The size of the drift that is left after a tail of free vibration."""
        return self._output("residual", "residual")

    @property
    def peak_displacement(self) -> Array:
        """Floor displacement relative to the ground."""
        return self._output("displacement", "displacement")

    @property
    def peak_drift_velocity(self) -> Array:
        """The rate of storey drift."""
        return self._output("drift_velocity", "velocity")

    @property
    def peak_acceleration(self) -> Array:
        """Absolute floor acceleration."""
        peaks = self._output("acceleration", "acceleration")
        if sum(device.law.parts().abrupt for device in self.building._devices) > 1:
            warn(
                "On rigid braces, friction and exponents under 0.25 reverse their force at once. "
                "Peak floor accelerations leave out the spikes shorter than a step that this "
                "causes, and the vibration of real braces. Give a brace_stiffness if they matter."
            )
        return peaks

    @property
    def peak_shear(self) -> Array:
        """Storey shear: the inertia of everything above, however it reaches the ground."""
        return self._output("shear", "shear")

    @property
    def peak_frame_shear(self) -> Array:
        """The storey shear in the frame's own springs, without dampers or inherent damping."""
        return self._output("frame_shear", "shear")

    @property
    def peak_base_shear(self) -> Array:
        """All the force that reaches the ground, dampers included."""
        return self.peak_shear[:, 0]

    @property
    def device_storey(self) -> tuple[int, ...]:
        """The storey of each device, from 1."""
        return tuple(device.storey for device in self.building._devices)

    @property
    def peak_force(self) -> Array:
        """The axial force in one unit of each device."""
        return self._output("force", "devices")

    @property
    def peak_stroke(self) -> Array:
        """Each device's own axial deformation, without its brace's."""
        return self._output("stroke", "devices")

    @property
    def peak_device_velocity(self) -> Array:
        """The rate of each device's stroke."""
        return self._output("device_velocity", "devices")

    @property
    def rms_drift(self) -> Array:
        """Root-mean-square drift over the record's duration."""
        return self._output("rms_drift", "rms")

    @property
    def rms_displacement(self) -> Array:
        """Root-mean-square displacement over the record's duration."""
        return self._output("rms_displacement", "rms")

    @property
    def rms_acceleration(self) -> Array:
        """Root-mean-square absolute acceleration over the record's duration."""
        return self._output("rms_acceleration", "rms")

    @property
    def energy(self) -> Energy:
        """The energy balance of each record."""
        return Energy(*self._output("energy", "energy").T)

    @property
    def histories(self) -> tuple[History, ...]:
        """The full history under each record."""
        if self._histories is None:
            raise InputError("Histories were not kept. Pass histories=True.")
        return self._histories

    def _tables(self) -> list[Table]:
        tables = [self._record_table(), self._storey_table()]
        if "force" in self._values and self.building._devices:
            tables.append(self._device_table())
        return tables

    def _record_table(self) -> Table:
        ratio = self.peak_drift_ratio
        columns: list[tuple[Column, list[Cell]]] = [
            (Column("Record"), [record.name for record in self.records]),
            (Column("PGA", units.ACCELERATION, 3), [record.pga for record in self.records]),
            (Column("Drift ratio", units.PERCENT), ratio.max(axis=1).tolist()),
            (Column("In storey"), (ratio.argmax(axis=1) + 1).tolist()),
        ]
        if "acceleration" in self._values:
            peaks = self.peak_acceleration.max(axis=1)
            columns.append((Column("Acceleration", units.ACCELERATION, 3), peaks.tolist()))
        if "shear" in self._values:
            columns.append((Column("Base shear", units.FORCE), self.peak_base_shear.tolist()))
        if "energy" in self._values:
            error = np.round(self.energy.error, 5)
            columns.append((Column("Energy error", units.PERCENT, 1), error.tolist()))
        return table_of("Peaks by record", columns)

    def _storey_table(self) -> Table:
        shown = [("Drift ratio", units.PERCENT, self.peak_drift_ratio)]
        if "acceleration" in self._values:
            shown.append(("Acceleration", units.ACCELERATION, self.peak_acceleration))
        if self.building.yield_force is not None:
            shown.append(("Ductility", units.PLAIN, self.ductility))
            if "residual" in self._values:
                residual = np.round(self.residual_drift / self.building.height, 6)
                shown.append(("Residual drift", units.PERCENT, residual))
        storeys: list[Cell] = list(range(1, self.building.storeys + 1))
        return table_of(
            "Peaks by storey", [(Column("Storey"), storeys), *self._over_records(shown)]
        )

    def _device_table(self) -> Table:
        devices = self.building._devices
        shown = [
            ("Force", units.FORCE, self.peak_force),
            ("Stroke", units.LENGTH, self.peak_stroke),
            ("Velocity", units.VELOCITY, self.peak_device_velocity),
        ]
        return table_of(
            "Peaks by device, of one unit",
            [
                (Column("Storey"), [device.storey for device in devices]),
                (Column("Type"), [device.law.kind for device in devices]),
                *self._over_records(shown),
            ],
        )

    def _over_records(
        self, shown: list[tuple[str, units.Dimension, Array]]
    ) -> list[tuple[Column, list[Cell]]]:
        several = len(self.records) > 1
        return [
            (Column(title + suffix, dimension), statistic(values, axis=0).tolist())
            for title, dimension, values in shown
            for suffix, statistic in (
                ((", mean", np.mean), (", max", np.max)) if several else (("", np.max),)
            )
        ]
