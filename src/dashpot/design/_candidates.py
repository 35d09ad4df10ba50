"""The places that may get a damper, and which of them share one size."""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._model.devices.damper import AxialDamper, Damper, Device, line_names
from dashpot._model.place import Location
from dashpot._model.structure import Structure

# A damper this many times as stiff as its place has locked it, and a larger one changes nothing.
_LOCKING_STIFFNESS = 100
# A usual total of tuned masses, and the heaviest that is tried, as shares of the building's mass.
_USUAL_MASS, _HEAVIEST_MASS = 0.1, 0.25
# A law has no linear form at rest, so it is taken at this motion or more, in m.
_LEAST_MOTION = 1e-12
# Every mode is taken to have this much more effective mass, since masses are never quite centred.
_ACCIDENTAL_SHARE = 0.01


class Candidates:
    """A damper of unit size at each place that may get one, in `devices`.

    Devices that must be equal form a group, and a search has one size for each group. Results are
    listed by `places`: every storey of the chosen lines, whether it may get a damper or not.
    """

    def __init__(
        self,
        building: Structure,
        damper: Damper,
        storeys: int | Sequence[int] | None,
        at: tuple[str, ...] | None,
        same_size: Sequence[Sequence[str]],
        drift_limit: Array,
        forbidden: Collection[Location] = (),
    ) -> None:
        self._building = building
        self.axial = isinstance(damper, AxialDamper)
        unit, lines = _unit_damper(damper, storeys, building), building.lines_at(at)
        self.places = tuple(p for line in lines for p in building.places if p.at == line)
        self.storeys = _reached_storeys(unit, self.places, named=storeys is not None)
        leader = {line: group[0] for group in same_size for line in group}

        def group_of(place: Location | Device) -> tuple[int, str | None]:
            return place.storey, leader.get(place.at or "", place.at)

        # Equal dampers cannot stand at only some places of their group.
        closed = set(map(group_of, forbidden))
        self._units = _on_lines(unit, [p for p in self.places if group_of(p) not in closed])
        self.devices = [device for unit in self._units for device in building.devices_of(unit)]
        self.size_dimension = self.devices[0].law.size_dimension
        if any(device.law.size_dimension != self.size_dimension for device in self.devices):
            raise InputError("alpha must be the same in every storey, so that sizes can be added.")
        position = {place: index for index, place in enumerate(self.places)}
        self._positions = np.array([position[device.location] for device in self.devices])
        self.device_counts = np.array([device.count for device in self.devices], dtype=np.float64)

        storey_of = np.array([device.storey - 1 for device in self.devices])
        # The places of one storey and direction share the work of damping it.
        sharing = np.maximum(np.bincount(storey_of) / building.bare_system.components, 1)
        allowed = (drift_limit * building.drift_height)[building.bare_system.outputs.drift.storeys]
        self._at_limits = self._matching_sizes(allowed)
        self._reference = self._at_limits / (sharing[storey_of] if self.axial else 1)
        self._regroup([*map(group_of, self.devices)])

    def __len__(self) -> int:
        return len(self.counts)

    def merged(self, labels: Sequence[int]) -> Self:
        """The same candidates, with the groups of equal label as one group."""
        merged = copy.copy(self)
        merged._regroup([labels[group] for group in self.group])
        return merged

    def total(self, sizes: Array) -> float:
        """The sum of count × size."""
        return float(self.counts @ sizes)

    def places_used(self, sizes: Array) -> int:
        """The number of places that these sizes give dampers."""
        return int(self.members @ (sizes > 0))

    def mean(self, values: Array) -> Array:
        """From a value for each device to the mean in each group."""
        return np.asarray(np.bincount(self.group, values) / self.members)

    def largest(self, values: Array) -> Array:
        """From a value for each device to the largest in each group."""
        largest = np.full(len(self), -np.inf)
        np.maximum.at(largest, self.group, values)
        return largest

    def by_place(self, values: Array) -> Array:
        """From a value for each group to one for each of `places`, with zeros for the others."""
        spread = np.zeros(len(self.places))
        spread[self._positions] = values[self.group]
        return spread

    def from_places(self, values: Array) -> Array:
        """From a value for each of `places` to the largest in each group."""
        return self.largest(values[self._positions])

    def at_places(self, by_row: Array) -> Array:
        """From a value for each row of drift to the largest that each of `places` is sized by."""
        rows, starts = self._drift_rows
        return np.asarray(np.maximum.reduceat(by_row[rows], starts))

    def at_groups(self, by_row: Array) -> Array:
        """The same for each group."""
        return self.from_places(self.at_places(by_row))

    def ceiling(self, drift: Array) -> Array:
        """The largest size worth trying for each device, if the rows of drift reach these."""
        if not self.axial:
            return _HEAVIEST_MASS * float(self._building.mass.sum()) / self.device_counts
        return _LOCKING_STIFFNESS * np.maximum(self._at_limits, self._matching_sizes(drift))

    def sized_devices(self, sizes: Array, counts: Array | None = None) -> list[Device]:
        """The devices whose groups have a size. `counts` replaces the number at each place."""
        groups = self.group[used := sizes[self.group] > 0]
        devices = map(Device.scaled, compress(self.devices, used), sizes[groups].tolist())
        if counts is None:
            return list(devices)
        each = counts[groups].tolist()
        return [replace(device, count=int(n)) for device, n in zip(devices, each, strict=True)]

    def dampers(self, sizes: Array, counts: Array | None = None) -> tuple[Damper, ...]:
        """The same as a damper for each line, without the devices of size zero."""
        dampers, first = [], 0
        for unit in self._units:
            groups = self.group[first : first + len(_lists(unit)["storeys"])]
            first += len(groups)
            counted = unit if counts is None else replace(unit, count=counts[groups].tolist())
            if kept := np.flatnonzero(sizes[groups] > 0).tolist():
                dampers.append(_entries(counted, kept).scaled(sizes[groups][kept]))
        return tuple(dampers)

    def _regroup(self, keys: Sequence[object]) -> None:
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self.group = np.array([numbers[key] for key in keys])
        # For each group: its places, its dampers in all, and its dampers at each place.
        self.members = np.bincount(self.group)
        self.counts = np.asarray(np.bincount(self.group, self.device_counts), dtype=np.float64)
        self.count_per_place = self.counts / self.members
        # For viscous dampers in every storey, these sizes add about half of critical damping.
        self.reference = self.mean(self._reference)

    @cached_property
    def _drift_rows(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows of drift of all places in one list, and where each place's rows start.

        A row that no candidate spans goes to the candidate of its storey that moves most like it
        when the ground shakes. There a mode counts by its RMS response to white noise.
        """
        system = self._building.bare_system
        output, modes = system.outputs.drift, system.all_modes
        shares = modes.mass_share[: system.components].sum(axis=0) + _ACCIDENTAL_SHARE
        shaken = modes.shapes * np.sqrt(shares / modes.omega**3)
        places = [self._building.place_at(location) for location in self.places]
        rows = [list(place.drifts) for place in places]
        spanned = {row for position in self._positions for row in rows[position]}
        motions = np.array([places[position].row for position in self._positions]) @ shaken
        motions /= np.linalg.norm(motions, axis=1, keepdims=True)
        storeys = np.array([device.storey - 1 for device in self.devices])
        for row, storey in enumerate(output.storeys):
            if row not in spanned and storey in storeys:
                likeness = np.abs(motions @ (output.rows[row] @ shaken))
                nearest = np.argmax(np.where(storeys == storey, likeness, -1))
                rows[self._positions[nearest]].append(row)
        # A place that spans no row of its own is sized by its whole storey.
        for listed, place in zip(rows, self.places, strict=True):
            if not listed:
                listed += np.flatnonzero(output.storeys == place.storey - 1).tolist()
        return np.concatenate(rows), np.cumsum([0, *map(len, rows[:-1])])

    def _matching_sizes(self, drift: Array) -> Array:
        """Sizes at which the devices, on rigid braces, are as stiff as their places."""
        building = self._building
        if not self.axial:
            mass = _USUAL_MASS * float(building.mass.sum())
            return mass / len(self.devices) / self.device_counts
        drift = np.maximum(building.bare_system.outputs.drift.by_storey(drift), _LEAST_MOTION)
        omega, sizes = building.lowest_frequency, []
        for device in self.devices:
            place = building.place_at(device.location)
            stiffness, motion = place.stiffness, drift[device.storey - 1]
            if device.anchor == "ground":
                stiffness, motion = place.mass * omega**2, np.cumsum(drift)[device.storey - 1]
            form = on_rigid_brace(device.law).equivalent(device.factor * motion, omega)
            axial = abs(form.complex_stiffness(omega))
            sizes.append(stiffness / (device.count * device.factor**2 * axial))
        return np.array(sizes)


def chosen_lines(building: Structure, damper: Damper, at: Any) -> tuple[str, ...] | None:
    """The lines that may get dampers: `at`, the damper's own, or all. None without names."""
    if not isinstance(damper, Damper):
        raise InputError(f"damper must be a device such as Viscous(c=1), not {damper!r:.60}.")
    names = damper.at if at is None else line_names("at", at)
    if names and damper.at and not set(names) <= set(damper.at):
        raise InputError("at has lines that the damper's own at lacks. Give only one list.")
    return tuple(filter(None, building.lines_at(names))) or None


def equal_lines(given: Any, lines: tuple[str, ...] | None) -> tuple[tuple[str, ...], ...]:
    """`same_size`, as groups of the chosen lines."""
    groups = isinstance(given, Sequence) and not isinstance(given, str)
    if not groups or any(isinstance(group, str) for group in given):
        raise InputError('same_size must list groups of lines, such as [["A", "C"], ["1", "2"]].')
    named = tuple(line_names("same_size", group) for group in given)
    if named and lines is None:
        raise InputError("same_size names lines, but a plane building has none. Remove it.")
    for line in line_names("same_size", sum(named, ())) if named else ():
        if lines is not None and line not in lines:
            raise InputError(
                f'same_size names "{line:.60}", which gets no dampers. Use: {", ".join(lines)}.'
            )
    return named


def forbidden_places(given: Any, building: Structure) -> tuple[Location, ...]:
    """`forbidden`, as those of the building's places that its entries name."""
    example = 'such as [{ at = "C", storeys = [1, 2] }, { at = "A" }]'
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise InputError(f"forbidden must list places, {example}.")
    named: set[Location] = set()
    for each in given:
        entry = {"at": each.at, "storeys": each.storey} if isinstance(each, Location) else each
        if not (isinstance(entry, Mapping) and entry and set(entry) <= {"at", "storeys"}):
            raise InputError(f"forbidden has {entry!r:.60}. Give at, storeys or both, {example}.")
        at, count = entry.get("at"), building.storeys
        try:
            lines = building.lines_at(None if at is None else line_names("at", at))
            hint = f"The building has storeys 1 to {count}."
            storeys = entry.get("storeys", range(1, count + 1))
            storeys = checks.whole_numbers("storeys", storeys, least=1, most=count, hint=hint)
            if not storeys.size:
                raise InputError("storeys is empty. List some, or leave it out for all.")
        except InputError as error:
            raise InputError(f"forbidden: {error}") from None
        named |= {Location(int(storey), line) for storey in storeys.flat for line in lines}
    return tuple(place for place in building.places if place in named)


def on_rigid_brace(law: Any) -> Any:
    return replace(law, brace_stiffness=math.inf) if hasattr(law, "brace_stiffness") else law


def _lists(damper: Damper) -> dict[str, tuple[Any, ...]]:
    """The damper's values that run by storey."""
    values = {f.name: getattr(damper, f.name) for f in fields(damper) if f.name != "at"}
    return {name: value for name, value in values.items() if isinstance(value, tuple)}


def _entries(damper: Damper, kept: Sequence[int]) -> Damper:
    lists: dict[str, Any] = {n: [values[i] for i in kept] for n, values in _lists(damper).items()}
    return replace(damper, **lists)


def _unit_damper(damper: Damper, storeys: Any, building: Structure) -> Damper:
    """The damper at size 1 in the storeys that may get one, from the bottom up."""
    if not damper.law_type.scaling:
        raise InputError(
            f"damper cannot be {damper.law_type.kind}: it has no size. Use a passive type."
        )
    count = building.storeys
    everywhere = tuple(range(1, count + 1))
    if storeys is None:
        storeys = damper.storeys or everywhere
    hint = f"The building has storeys 1 to {count}."
    listed = checks.whole_numbers("storeys", storeys, least=1, most=count, hint=hint)
    wanted = [int(storey) for storey in listed.flat]
    if not wanted or listed.ndim > 1 or len(set(wanted)) < len(wanted):
        raise InputError("storeys must list at least one storey, and each once. Omit it for all.")
    if damper.storeys is None:
        for_all = any(len(values) == count > len(wanted) for values in _lists(damper).values())
        damper = replace(damper, storeys=everywhere if for_all else wanted)
    given = _lists(damper)["storeys"]
    if not set(wanted) <= set(given):
        raise InputError("storeys has some that the damper's own storeys lack. Give only one list.")
    damper = _entries(damper, [given.index(storey) for storey in sorted(wanted)])
    scaling = damper.law_type.scaling
    if not np.all(size := getattr(damper, scaling[0])):
        raise InputError(f"the damper to size needs {scaling[0]} above 0. Any value serves: try 1.")
    unit: dict[str, Any] = {name: np.divide(getattr(damper, name), size) for name in scaling}
    return replace(damper, **unit)


def _reached_storeys(damper: Damper, places: Sequence[Location], *, named: bool) -> list[int]:
    """Those of the damper's storeys that have a place. All must, if the user `named` them."""
    storeys, reached = _lists(damper)["storeys"], {place.storey for place in places}
    missed = [storey for storey in storeys if storey not in reached]
    if missed and (named or len(missed) == len(storeys)):
        raise InputError(
            f"none of the lines in at reaches storey {missed[0]}. "
            "Leave it out of storeys, or add a line that does."
        )
    return [storey for storey in storeys if storey in reached]


def _on_lines(damper: Damper, places: Sequence[Location]) -> list[Damper]:
    """The damper on each line, in those of its storeys that are among the places."""
    storeys, dampers = _lists(damper)["storeys"], []
    for line in dict.fromkeys(place.at for place in places):
        if kept := [n for n, storey in enumerate(storeys) if Location(storey, line) in places]:
            dampers.append(replace(_entries(damper, kept), at=line))
    if not dampers:
        raise InputError(
            "forbidden leaves no place for a damper. Allow one, with those that same_size ties "
            "to it, or widen at or storeys."
        )
    return dampers
