"""The peaks that time histories give, and their tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, Literal, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from dashpot._base import checks, units
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.tables import Cell, Column, ColumnCells, Table, Tabulated, peak_cell, table_of
from dashpot._base.words import listed
from dashpot._model.outputs import Output
from dashpot._model.place import Location, location_columns
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion, Shaking
from dashpot._solve.history import layout as at
from dashpot._solve.history.history import Energy, History
from dashpot._solve.history.statistics import Condition, envelope

Source: TypeAlias = Literal["dashpot", "opensees", "both"]


class Quantity(NamedTuple):
    """The entry of `outputs` that gives it, the level that measures it, and the rows it is on."""

    output: str
    level: int
    rows: str | None = None


QUANTITIES = {
    "drift": Quantity("drift", at.DRIFT, "drift"),
    "drift_ratio": Quantity("drift", at.DRIFT, "drift"),
    "ductility": Quantity("drift", at.DRIFT, "drift"),
    "residual_drift": Quantity("residual", at.DRIFT, "drift"),
    "drift_velocity": Quantity("velocity", at.MOTION, "drift"),
    "displacement": Quantity("displacement", at.MOTION, "displacement"),
    "acceleration": Quantity("acceleration", at.FORCES, "acceleration"),
    "shear": Quantity("shear", at.FORCES, "shear"),
    "frame_shear": Quantity("shear", at.FORCES, "shear"),
    "rms_drift": Quantity("rms", at.FORCES, "drift"),
    "rms_displacement": Quantity("rms", at.FORCES, "displacement"),
    "rms_acceleration": Quantity("rms", at.FORCES, "acceleration"),
    "force": Quantity("devices", at.DEVICES),
    "stroke": Quantity("devices", at.DEVICES),
    "device_velocity": Quantity("devices", at.DEVICES),
}
# Energy errors and residual drift ratios are shown without their rounding noise.
_ERROR_DECIMALS, RESIDUAL_DECIMALS = 5, 6
# What is said of the peak accelerations, if several devices reverse their force at once.
_SPIKES = (
    "On rigid braces, friction and exponents under 0.25 reverse their force at once. "
    "Peak floor accelerations leave out the spikes shorter than a step that this "
    "causes, and the vibration of real braces. Give a brace_stiffness if they matter."
)


def _attribute(quantity: str, doc: str) -> Array:
    """The property of a Response that gives a quantity under each motion."""
    return cast(Array, property(lambda response: response._by_motion(quantity), doc=doc))


@dataclass(frozen=True, eq=False)
class Response(Tabulated):
    """The absolute peaks of time histories, in SI.

    The `peak_` arrays are [motion, storey], [motion, device] or [motion]. There is one motion for
    each record and angle, by record and then by angle; in a plane, one for each record. A
    storey's value is the largest of its lines and edges, and of the positions of the masses.
    `peaks` gives them one by one, and `envelope` the statistic to which limits apply.

    Reading an output that was not asked for is an error. After a collapse, values are infinite.
    Root-mean-square (RMS) values are taken over the record's duration.

    Attributes
    ----------
    building : Building
        The structure, with its dampers.
    records : tuple
        The records or pairs.
    step : ndarray
        The time step at which each motion's result was computed, in s.
    peak_drift : ndarray
        Storey drift, in m.
    conditions : tuple of Condition
        Each angle, with each position of the masses.
    source : "dashpot", "opensees" or "both"
        The program that gave the peaks. OpenSees gives drift, residual drift, acceleration, base
        shear and the dampers' peaks. For a script that leaves its linear range, what the program
        cannot give is NaN.
    """

    building: Structure = field(repr=False)
    records: tuple[Shaking, ...] = field(repr=False)
    step: Array
    peak_drift: Array = field(init=False)
    conditions: tuple[Condition, ...] = field(repr=False)
    # Each is [condition, record, row].
    _values: Mapping[str, Array] = field(repr=False)
    _histories: tuple[History, ...] | None = field(repr=False)
    source: Source = field(default="dashpot", repr=False)
    _dashpot: "Response | None" = field(default=None, repr=False)
    # The quantities and statistics that a stored verification of format 1 gave.
    _envelopes: frozenset[tuple[str, str]] = field(default=frozenset(), repr=False)

    peak_drift_ratio = _attribute("drift_ratio", "Drift over height; NaN for bearings without any.")
    ductility = _attribute(
        "ductility", "Drift over yield drift; zero for storeys that cannot yield."
    )
    residual_drift = _attribute(
        "residual_drift", "The size of the drift that is left after a tail of free vibration, in m."
    )
    peak_displacement = _attribute("displacement", "Floor motion relative to the ground, in m.")
    peak_drift_velocity = _attribute("drift_velocity", "The rate of storey drift, in m/s.")
    peak_acceleration = _attribute("acceleration", "Absolute floor acceleration, in m/s².")
    peak_shear = _attribute(
        "shear",
        "Storey shear in N: the inertia of everything above, however it reaches the ground.",
    )
    peak_frame_shear = _attribute(
        "frame_shear", "The storey shear in the frame's own springs in N, less that of P-delta."
    )
    peak_force = _attribute("force", "The axial force per damper, in N.")
    peak_stroke = _attribute("stroke", "Axial deformation of a device without its brace, in m.")
    peak_device_velocity = _attribute("device_velocity", "The rate of a device's stroke, in m/s.")
    rms_drift = _attribute("rms_drift", "RMS storey drift, in m.")
    rms_displacement = _attribute("rms_displacement", "RMS floor displacement, in m.")
    rms_acceleration = _attribute("rms_acceleration", "RMS absolute floor acceleration, in m/s².")

    def __post_init__(self) -> None:
        object.__setattr__(self, "peak_drift", self._by_motion("drift"))

    @property
    def shown_steps(self) -> list[Cell]:
        """Internal: each record's shortest step, for a table. OpenSees notes its own."""
        steps = self.step.reshape(len(self.records), -1).min(axis=1).tolist()
        return [None if self.source == "opensees" else step for step in steps]

    @property
    def in_dashpot(self) -> "Response":
        """Internal: the same analyses with Dashpot's own peaks."""
        return self._dashpot or self

    @property
    def supersedes_dashpot(self) -> bool:
        """Internal: whether these peaks are of a full model that Dashpot's only estimates."""
        return self.source != "dashpot" and self.building.estimated

    def comparable_with(self, other: "Response") -> bool:
        """Internal: whether the peaks of both are those of one model, reduced or full."""
        return not self.building.estimated or source_of([self, other]) != "both"

    def verified_for(self, quantity: str, statistic: str) -> bool:
        """Internal: whether this `envelope` is that of OpenSees."""
        return self.source == "opensees" or (quantity, statistic) in self._envelopes

    @cached_property
    def angles(self) -> tuple[float, ...]:
        """The angles of the first component from x, in degrees."""
        return tuple(dict.fromkeys(condition.angle for condition in self.conditions))

    @property
    def motions(self) -> tuple[Motion, ...]:
        """The `record` and the `angle` of each row of the `peak_` arrays."""
        return tuple(Motion(record, angle) for record in self.records for angle in self.angles)

    def peaks(self, quantity: str) -> Array:
        """Every peak of one quantity.

        Parameters
        ----------
        quantity : str
            "drift", "drift_ratio", "ductility", "residual_drift", "drift_velocity",
            "displacement", "acceleration", "shear", "frame_shear", "rms_drift",
            "rms_displacement", "rms_acceleration", "force", "stroke" or "device_velocity".

        Returns
        -------
        ndarray
            [condition, record, location], in SI.
        """
        system, estimated = self.building.bare_system, self.building.estimated
        if estimated and quantity == "ductility" and not system.yields:
            return np.full_like(self._values["drift"], np.nan)
        if quantity == "drift_ratio":
            return self._values["drift"] / system.outputs.height
        if quantity == "ductility":
            drift = self._values["drift"]
            yields_at = np.inf if system.yield_drift is None else system.yield_drift
            return np.divide(drift, yields_at, out=drift.copy(), where=drift < np.inf)
        if quantity not in self._values:
            needed = QUANTITIES[checks.choice("quantity", quantity, QUANTITIES)].output
            raise InputError(f'This result was not computed. Add "{needed}" to outputs.')
        # A reduced model gives residual drifts that can be off by half.
        if estimated and quantity == "residual_drift" and self.source == "dashpot":
            return np.full_like(self._values[quantity], np.nan)
        abrupt = (device.law.parts().abrupt for device in self.building.devices)
        if quantity == "acceleration" and sum(abrupt) > 1:
            warn(Caution("acceleration-spikes", _SPIKES))
        return self._values[quantity]

    def locations(self, quantity: str) -> tuple[Location, ...]:
        """Where one quantity is read.

        Parameters
        ----------
        quantity : str
            As in `peaks`.

        Returns
        -------
        tuple of Location
            One for each entry along the last axis of `peaks`.
        """
        output = output_of(self.building, quantity)
        return output.locations if output else tuple(d.location for d in self.building.devices)

    def envelope(self, quantity: str, statistic: str = "max") -> Array:
        """The statistic over the records, taken for each location and condition.

        Parameters
        ----------
        quantity : str
            As in `peaks`.
        statistic : "max" or "mean"
            How the records are combined.

        Returns
        -------
        ndarray
            The largest such value for each storey, or for each device, in SI. For bearings without
            height, read "drift": their "drift_ratio" is next to zero, as it is in `peaks`.
        """
        return self._by_storey(quantity, envelope(self.peaks(quantity), statistic))

    @property
    def lines(self) -> dict[str, Array]:
        """The drift ratio of each named line: [motion, storey], with NaN where it is absent."""
        drift = self.building.bare_system.outputs.drift
        ratios = self._by_side(self.peaks("drift_ratio")).max(axis=0)
        return drift.by_line(self.building.with_height(ratios, drift.storeys))

    @property
    def collapsed(self) -> NDArray[np.bool_]:
        """Whether the frame collapsed under each motion."""
        return np.isinf(self.peak_drift[:, 0])

    @property
    def peak_plastic(self) -> Array:
        """[motion, hinge]: the plastic rotation or stretch of an imported model's hinges."""
        return self._by_hinge("plastic")

    @property
    def share_of_reach(self) -> Array:
        """[motion, hinge]: `peak_plastic` over the amount up to which the hinge's law holds."""
        return self._by_hinge("share_of_reach")

    @property
    def outside(self) -> NDArray[np.bool_]:
        """Whether each motion takes a hinge past its peak strength, where its law does not hold."""
        return np.asarray((self.share_of_reach > 1).any(axis=1) & ~self.in_dashpot.collapsed)

    @property
    def peak_base_shear(self) -> Array:
        """All the force that reaches the ground, dampers included, in N."""
        return self.peak_shear[:, 0]

    @property
    def device_storey(self) -> tuple[int, ...]:
        """The storey of each device, from 1."""
        return tuple(device.storey for device in self.building.devices)

    @property
    def energy(self) -> Energy:
        """The energy balance at the end of each motion, with the masses where drift is largest."""
        if "energy" not in self._values:
            raise InputError('This result was not computed. Add "energy" to outputs.')
        return Energy(*frozen(self._at_worst_side(self._values["energy"])).T)

    @property
    def histories(self) -> tuple[History, ...]:
        """The full history under each motion, with the masses where drift is largest."""
        if self._histories is None:
            raise InputError("Histories were not kept. Pass histories=True.")
        places = np.arange(len(self._histories)).reshape(len(self.conditions), -1, 1)
        return tuple(self._histories[place] for (place,) in self._at_worst_side(places))

    def tables(self) -> dict[str, Table]:
        """The peaks as tables.

        Returns
        -------
        dict
            "records", "storeys" and, where they apply, "lines" and "devices".
        """
        tables = {"records": _record_table(self), "storeys": _storey_table(self)}
        if self.building.lines:
            tables["lines"] = _line_table(self)
        if "force" in self._values and self.building.devices:
            tables["devices"] = _device_table(self)
        return tables

    def _at_worst_side(self, values: NDArray[Any]) -> NDArray[Any]:
        """From [condition, record, row] to [motion, row], on the side of the largest drift."""
        sides = self._by_side(self.peaks("drift_ratio")).max(axis=-1).argmax(axis=0)
        return np.asarray(self._by_side(values)[sides, np.arange(len(sides))])

    def _by_side(self, values: Array) -> Array:
        """From [condition, record, row] to [side, motion, row]."""
        sides = len(self.conditions) // len(self.angles)
        by_angle = values.reshape(sides, len(self.angles), *values.shape[1:])
        return by_angle.swapaxes(1, 2).reshape(sides, len(self.step), values.shape[-1])

    def _by_hinge(self, name: str) -> Array:
        """Always from Dashpot's own analyses, since OpenSees has no such hinges."""
        none = np.zeros((len(self.conditions), len(self.records), 0))
        return frozen(self._by_side(self.in_dashpot._values.get(name, none)).max(axis=0))

    def _by_storey(self, quantity: str, values: Array) -> Array:
        output = output_of(self.building, quantity)
        return frozen(output.by_storey(values) if output else values)

    def _by_motion(self, quantity: str) -> Array:
        values = self._by_storey(quantity, self._by_side(self.peaks(quantity)).max(axis=0))
        return self.building.with_height(values) if quantity == "drift_ratio" else values


def output_of(building: Structure, quantity: str) -> Output | None:
    """The rows that a quantity is read at, or None for a quantity of the devices."""
    name = QUANTITIES[checks.choice("quantity", quantity, QUANTITIES)].rows
    return None if name is None else getattr(building.bare_system.outputs, name)


def sharpened(full: Response, close: Response) -> Response:
    """`full`, with the values of a more closely converged analysis wherever that has them."""
    return replace(full, _values={**full._values, **close._values})


def source_of(responses: Iterable[Response]) -> Source:
    """The program that gave the peaks of all these responses."""
    sources = {response.source for response in responses}
    return sources.pop() if len(sources) == 1 else "both"


def source_notes(building: Structure, source: Source) -> list[str]:
    """What a table of peaks must say of the model that gave them."""
    if source == "opensees":
        return ["Peaks are those of OpenSees."]
    ours = "estimates by the reduced model" if building.estimated else ""
    if source == "both":
        return [f"Peaks that OpenSees has not run yet are {ours or 'those of Dashpot'}."]
    return [f"Peaks are {ours}."] if ours else []


def motion_names(response: Response) -> list[str]:
    """The name of each motion: its record's, with the angle if there are several."""
    if len(response.angles) == 1:
        return [record.name for record in response.records]
    return [f"{record.name} at {angle:g}°" for record, angle in response.motions]


def drift_by_line(response: Response, statistic: str) -> dict[str, Array]:
    """The statistic of each named line's drift ratio by storey, with NaN where it is absent."""
    drift = response.building.bare_system.outputs.drift
    ratios = envelope(response.peaks("drift_ratio"), statistic)
    return drift.by_line(response.building.with_height(ratios, drift.storeys))


def residual_ratio(response: Response, statistic: str) -> Array:
    """The statistic of the residual drift over height, at the worst row of each storey."""
    outputs = response.building.bare_system.outputs
    residual = envelope(response.peaks("residual_drift"), statistic)
    return outputs.drift.by_storey(residual / outputs.height)


def collapsed_motions(response: Response) -> str:
    """The motions under which the frame collapses, for a sentence."""
    return listed(compress(motion_names(response), response.collapsed), 3)


def collapse_caution(response: Response) -> Caution:
    """What is said of time histories with a collapse."""
    return Caution(
        "collapse",
        f"The frame collapses under {collapsed_motions(response)}: after yielding, it cannot carry "
        "its weight. There are no peaks for a collapse. Add strength, hardening or dampers.",
    )


def _cells(peaks: Array) -> list[Cell]:
    return [peak_cell(peak) for peak in peaks.tolist()]


def _record_table(response: Response) -> Table:
    ratio, motions = np.fmax(response.peak_drift_ratio, 0), response.motions
    ratio = response.building.without_bearings(ratio)
    worst_storeys = (None if row[0] == np.inf else int(row.argmax()) + 1 for row in ratio)
    columns: list[ColumnCells] = [
        (Column("Record"), [record.name for record, _ in motions]),
        (Column("Angle"), [None if response.building.plane else f"{a:g}°" for _, a in motions]),
        (Column("PGA", units.ACCELERATION, 3), [record.pga for record, _ in motions]),
        (Column("Drift ratio", units.PERCENT), _cells(ratio.max(axis=1))),
        (Column("In storey"), [*worst_storeys]),
    ]
    if "acceleration" in response._values:
        peaks = response.peak_acceleration.max(axis=1)
        columns.append((Column("Acceleration", units.ACCELERATION, 3), _cells(peaks)))
    if "shear" in response._values:
        columns.append((Column("Base shear", units.FORCE), _cells(response.peak_base_shear)))
    if "energy" in response._values and response.source == "dashpot":
        error = np.round(response.energy.error, _ERROR_DECIMALS)
        columns.append((Column("Energy error", units.PERCENT, 1), _cells(error)))
    return table_of("Peaks by record", columns, source_notes(response.building, response.source))


def _storey_table(response: Response) -> Table:
    building = response.building
    columns: list[ColumnCells] = [(Column("Storey"), [*range(1, building.storeys + 1)])]
    for suffix, statistic in _statistics(response):
        ratio = building.of_frame(response.envelope("drift_ratio", statistic))
        columns.append((Column(f"Drift ratio{suffix}", units.PERCENT), _cells(ratio)))
    for suffix, statistic in _statistics(response) if building.isolation_storeys else ():
        travel = building.travel(response.envelope("drift", statistic))
        columns.append((Column(f"Travel{suffix}", units.LENGTH), _cells(travel)))
    if "acceleration" in response._values:
        columns += _over_records(response, "acceleration", "Acceleration", units.ACCELERATION)
    if building.yields:
        columns += _over_records(response, "ductility", "Ductility", units.PLAIN)
    if (building.yields or building.estimated) and "residual_drift" in response._values:
        for suffix, statistic in _statistics(response):
            ratio = building.of_frame(residual_ratio(response, statistic))
            column = Column(f"Residual drift{suffix}", units.PERCENT)
            columns.append((column, _cells(np.round(ratio, RESIDUAL_DECIMALS))))
    moved = "" if response.conditions[0].side is None else ", position of the masses"
    note = f"Records are combined for each line{moved} and angle. The largest result is shown."
    return table_of("Peaks by storey", columns, [] if building.plane else [note])


def _line_table(response: Response) -> Table:
    suffix, statistic = _statistics(response)[0]
    rows = response.building.bare_system.outputs.drift
    drift = envelope(response.peaks("drift_ratio"), statistic)
    lines = drift_by_line(response, statistic)
    columns: list[ColumnCells] = [(Column("Storey"), [*range(1, response.building.storeys + 1)])]
    columns += [
        (Column(name, units.PERCENT), _cells(response.building.of_frame(ratio)))
        for name, ratio in lines.items()
    ]
    return table_of(f"Drift ratio by line{suffix}", columns, rows.notes_on_lines(drift))


def _device_table(response: Response) -> Table:
    devices = response.building.devices
    columns: list[ColumnCells] = [
        *location_columns([device.location for device in devices]),
        (Column("Type"), [device.law.kind for device in devices]),
        *_over_records(response, "force", "Force", units.FORCE),
        *_over_records(response, "stroke", "Stroke", units.LENGTH),
        *_over_records(response, "device_velocity", "Velocity", units.VELOCITY),
    ]
    return table_of("Peaks by device, per damper", columns)


def _statistics(response: Response) -> list[tuple[str, str]]:
    return [(", mean", "mean"), (", max", "max")] if len(response.records) > 1 else [("", "max")]


def _over_records(
    response: Response, quantity: str, title: str, dimension: units.Dimension
) -> list[ColumnCells]:
    return [
        (Column(title + suffix, dimension), _cells(response.envelope(quantity, statistic)))
        for suffix, statistic in _statistics(response)
    ]
