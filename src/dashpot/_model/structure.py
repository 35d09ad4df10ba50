"""What every kind of structure has. A member marked "Internal" is left out of the manual."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from dashpot._base import checks
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._model.devices import DAMPER_TYPES
from dashpot._model.devices.damper import Damper, Device, as_damper, entries
from dashpot._model.geometry import Geometry, plane_schematic
from dashpot._model.inherent import InherentDamping
from dashpot._model.place import Location, Place
from dashpot._model.real_modes import ReferenceMode
from dashpot._model.softened import isolated_periods
from dashpot._model.system import System

MAX_STOREYS = 500
MAX_DEVICES = 5000
# First periods outside this range, in s, mostly come from a wrong unit.
_USUAL_PERIODS = 0.02, 20
# Below this share of the highest frequency, rounding hides the lowest.
_LEAST_FREQUENCY_SHARE = 1e-7

DERIVED = {"derived": True}
"""Marks a field that follows from the others, and so is no input."""


def _dampers(structure: "Structure") -> tuple[Damper, ...]:
    return tuple(as_damper(device, DAMPER_TYPES[device.law.kind]) for device in structure.devices)


@dataclass(frozen=True, eq=False, init=False)
class Structure(ABC):
    """A plane building, a 3D building or an imported model, with its dampers.

    Attributes
    ----------
    mass : ndarray
        The mass of each floor from the bottom up, in kg.
    height : ndarray
        The height of each storey, in m.
    damping : Rayleigh, Modal, StiffnessDamping, DampingMatrix or None
        The frame's own damping.
    dampers : tuple
        The dampers, as they were given.
    devices : tuple of Device
        The dampers at each place: by damper, then by line, then by storey. Results have this order.
    stability : ndarray or None
        With P-delta, each storey's stability coefficient P·Δ/(V·h), in its worst direction.
    """

    mass: Array
    height: Array
    damping: InherentDamping | None
    # A design sets thousands of trial devices one by one, so their dampers are made on first use.
    dampers: tuple[Damper, ...] = field(
        default=cast(Any, cached_property(_dampers)), metadata=DERIVED
    )
    devices: tuple[Device, ...] = field(default=(), repr=False)
    stability: Array | None = field(default=None, repr=False, metadata=DERIVED)
    # The frame without its devices. Its `modes` are computed once.
    bare_system: System = field(init=False, repr=False, metadata=DERIVED)
    _places: Mapping[Location, Place] = field(init=False, repr=False, metadata=DERIVED)
    # The storeys, from 1, of a storey model that are isolators.
    _isolators: tuple[int, ...] | None = field(default=None, repr=False, metadata=DERIVED)

    @property
    def storeys(self) -> int:
        """The number of storeys."""
        return len(self.height)

    @property
    def elevation(self) -> Array:
        """The height of each floor above the base, in m."""
        return np.cumsum(self.height)

    @property
    def places(self) -> tuple[Location, ...]:
        """Where dampers can go: by line, then from the bottom up."""
        return tuple(self._places)

    @property
    def lines(self) -> tuple[str, ...]:
        """The names of the lines. A plane building has none."""
        return tuple(dict.fromkeys(place.at for place in self._places if place.at is not None))

    @property
    def plane(self) -> bool:
        """Whether it moves in one plane, under single records along x."""
        return self.bare_system.components == 1

    @property
    def yields(self) -> bool:
        """Whether the frame can yield."""
        return self.bare_system.yields

    def with_dampers(self, *dampers: Damper) -> Self:
        """Add dampers to those that the building has.

        Parameters
        ----------
        *dampers : Viscous, Oil, Friction, Yielding, Viscoelastic, TunedMass or Active
            The dampers to add.

        Returns
        -------
        Building
            A new building of the same kind. This one does not change.
        """
        devices = self.devices
        for damper in dampers:
            devices = (*devices, *self.devices_of(damper))
            if len(devices) > MAX_DEVICES:
                raise InputError(
                    f"dampers has over {MAX_DEVICES} entries. Use count for equal dampers."
                )
        return self._changed(devices=devices, dampers=(*self.dampers, *dampers))

    def bare(self) -> Self:
        """Take all dampers out.

        Returns
        -------
        Building
            A new building of the same kind. This one does not change.
        """
        return self._changed(devices=(), dampers=())

    @cached_property
    def geometry(self) -> Geometry:
        """Internal: the shape to draw."""
        return plane_schematic(self.height, self.places)

    @property
    def estimated(self) -> bool:
        """Internal: whether it stands for a full model that can leave its linear range."""
        return False

    def left_elastic(self) -> Iterator[Caution]:
        """Internal: what can yield in the real building, but does not here."""
        return iter(())

    @property
    def unchecked_parts(self) -> tuple[str, ...]:
        """Words for each part that carries mass and has no drift check."""
        return ()

    @property
    def isolation_storeys(self) -> tuple[int, ...]:
        """Internal: the storeys, from 1, that an import found to be made of bearings."""
        return ()

    @property
    def drift_height(self) -> Array:
        """Internal: what turns each storey's drift into a ratio. Unlike `height`, it is never 0."""
        return self.height

    @property
    def lowest_frequency(self) -> float:
        """Internal: the lowest circular frequency of the bare frame, as a scale of time."""
        return float(self.bare_system.modes.omega[0])

    @property
    def place_stiffness(self) -> Array:
        """Internal: the reference stiffness of each place."""
        return np.array([place.stiffness for place in self._places.values()])

    @property
    def reference_modes(self) -> list[ReferenceMode]:
        """Internal: the reference mode of each direction in which the ground can move."""
        return [self.reference_mode(axis) for axis in range(self.bare_system.components)]

    @property
    def reference_period(self) -> float:
        """Internal: the period at which shaking is measured, the mean of the `scaling_periods`."""
        return float(np.mean(self.scaling_periods))

    @property
    def scaling_periods(self) -> list[float]:
        """Internal: those of the reference modes or, on isolators, those after they yield."""
        if self.yields and (storeys := self._isolators or self.isolation_storeys):
            return isolated_periods(self.bare_system, storeys)
        return [mode.period for mode in self.reference_modes]

    @property
    def varied_parts(self) -> int:
        """Internal: the number of factors that `varied` takes."""
        return self.storeys

    @abstractmethod
    def varied(self, on_stiffness: Array, on_mass: Array) -> Self:
        """Internal: with a factor on each part's stiffness and mass. It may be unstable."""

    def reference_mode(self, direction: int = 0) -> ReferenceMode:
        """Internal: the bare mode with the largest effective mass along x (0) or y (1)."""
        system, index = self.bare_system, self._reference_index(direction)
        modes, roof = system.modes, system.outputs.roof[direction]
        return ReferenceMode(
            direction,
            index,
            float(modes.omega[index]),
            float(modes.damping_ratio[index]),
            float(modes.participation[direction, index]),
            modes.shapes[:, index],
            roof,
            float(system.outputs.displacement.rows[roof] @ modes.shapes[:, index]),
        )

    def with_height(self, ratios: Array, storeys: Any = slice(None)) -> Array:
        """Internal: drift ratios [..., storey] to show, with NaN for a storey without height.

        With `storeys`, from 0, they are [..., row] instead.
        """
        return frozen(np.where(self.height[storeys] > 0, ratios, np.nan))

    @property
    def _is_isolated(self) -> NDArray[np.bool_]:
        return np.isin(range(1, self.storeys + 1), self.isolation_storeys)

    def of_frame(self, ratios: Array, storeys: Any = slice(None)) -> Array:
        """Internal: as `with_height`, but with NaN for all bearings. Tables give their travel."""
        return frozen(np.where(self._is_isolated[storeys], np.nan, ratios))

    def without_bearings(self, ratios: Array, storeys: Any = slice(None)) -> Array:
        """Internal: as `of_frame`, but with zero, for taking the largest. A collapse stays.

        The travel of bearings over their small height would hide the drift of the frame.
        """
        return np.where(self._is_isolated[storeys] & np.isfinite(ratios), 0.0, ratios)

    def largest_drift_ratio(self, drifts: Array) -> Array:
        """Internal: of drifts [..., storey] in m, without bearings unless there is nothing else."""
        ratios = drifts / self.drift_height
        if not self._is_isolated.all():
            ratios = self.without_bearings(ratios)
        return np.asarray(ratios.max(axis=-1))

    def travel(self, drifts: Array) -> Array:
        """Internal: drifts [..., storey] in m, with NaN for a storey that is not of bearings."""
        return frozen(np.where(self._is_isolated, drifts, np.nan))

    def place_at(self, location: Location) -> Place:
        """Internal: one of the places."""
        return self._places[location]

    def lines_at(self, at: Sequence[str] | None) -> Sequence[str | None]:
        """Internal: the lines that `at` names, or all of them."""
        known = self.lines
        for line in at or ():
            if not known:
                raise InputError("at names lines, but a plane building has none. Remove it.")
            if line not in known:
                use = ", ".join(known)
                raise InputError(f'at names "{line:.60}", which is no line. Use: {use}.')
        return at or known or (None,)

    def with_devices(self, devices: Iterable[Device]) -> Self:
        """Internal: the same frame with exactly these devices, unchecked for speed."""
        changed = self._changed(devices=tuple(devices))
        vars(changed).pop("dampers", None)
        return changed

    def with_elastic_frame(self, more_damping: Array | float = 0.0) -> Self:
        """Internal: a frame that cannot yield, with this matrix added to C."""
        elastic = replace(self.bare_system, yielding=(), yield_drift=None, hinges=None)
        return self._changed(bare_system=replace(elastic, damping=elastic.damping + more_damping))

    def mass_positions(self, eccentricity: float) -> dict[str | None, Self]:
        """Internal: the structure with its masses moved to each of four sides, or as it is."""
        if not eccentricity:
            return {None: self}
        sides = {"+x": (1, 0), "-x": (-1, 0), "+y": (0, 1), "-y": (0, -1)}
        return {
            side: self._with_masses_moved((x * eccentricity, y * eccentricity))
            for side, (x, y) in sides.items()
        }

    def coordinates(self, name: str, values: object) -> Array:
        """Internal: the degrees of freedom, from a displacement or velocity of the floors."""
        return checks.one_each(name, checks.numbers(name, values), len(self.bare_system.mass))

    def devices_of(self, damper: Damper) -> list[Device]:
        """Internal: the devices that a damper gives in this structure."""
        if not isinstance(damper, Damper):
            raise InputError(f"dampers must be devices such as Viscous(c=1e6), not {damper!r:.60}.")
        named = damper.storeys if isinstance(damper.storeys, tuple) else None
        storeys = named or range(1, self.storeys + 1)
        if max(storeys) > self.storeys:
            raise InputError(
                f"storeys names storey {max(storeys)}, but the building has {self.storeys}. "
                f"Use numbers from 1 to {self.storeys}."
            )
        if damper.at is None and len(self.lines) > 1:
            raise InputError(f"at is missing. Name some of the lines: {', '.join(self.lines)}.")
        devices = [d for line in self.lines_at(damper.at) for d in entries(damper, storeys, line)]
        for device in devices if named else ():
            if device.location not in self._places:
                raise InputError(
                    f"there is no place in {device.location}: the line does not reach it. "
                    "Leave out that storey, or give this line dampers of its own."
                )
        return [device for device in devices if device.location in self._places]

    @abstractmethod
    def _assemble(self) -> None:
        """Set `bare_system`, the places, and all else that follows from the inputs."""

    def _with_masses_moved(self, shares: tuple[float, float]) -> Self:
        """With every floor's mass moved by these shares of its plan, along x and y."""
        raise NotApplicableError(
            "eccentricity needs a 3D building with rigid floors. Remove it, or add frames."
        )

    def _reference_index(self, direction: int) -> int:
        return int(self.bare_system.modes.mass_share[direction].argmax())

    def without_paths(self) -> Self:
        """Internal: the structure for a worker. A path cannot be sent to another kind of system."""
        return self

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _changed(self, **values: object) -> Self:
        changed = copy.copy(self)
        changed._set(**values)
        return changed

    def _reassembled(self, **values: object) -> Self:
        changed = self._changed(**values)
        vars(changed).pop("geometry", None)
        changed._assemble()
        return changed

    def _finish(self, dampers: Iterable[Damper]) -> list[Caution]:
        """Put the dampers into a new structure, and check its first period."""
        omega = self.bare_system.modes.omega
        if omega[0] <= _LEAST_FREQUENCY_SHARE * omega[-1]:
            raise InputError(
                "stiffness and mass span too many orders of magnitude. Check their units."
            )
        damped = self.with_dampers(*(dampers if isinstance(dampers, Iterable) else [dampers]))
        self._set(devices=damped.devices, dampers=damped.dampers)
        period, (shortest, longest) = 2 * math.pi / omega[0], _USUAL_PERIODS
        if shortest <= period <= longest:
            return []
        message = (
            f"The first period is {period:.3g} s, outside the usual {shortest} to {longest} s. "
            "Check the units of mass and stiffness."
        )
        return [Caution("unusual-period", message)]


_Structure = TypeVar("_Structure", bound=Structure)


def as_structure(building: _Structure) -> _Structure:
    """The argument, if it is a structure."""
    if not isinstance(building, Structure):
        raise InputError("building must be a Building. For a project, pass project.building.")
    return building
