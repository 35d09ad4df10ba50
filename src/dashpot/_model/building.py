"""The building as an engineer describes it."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.errors import InputError, warn
from dashpot._model.devices import DAMPER_TYPES
from dashpot._model.devices.base import FRACTION, AxialDamper, Damper, Device
from dashpot._model.inherent import InherentDamping, undamped_modes

MAX_STOREYS = 500
MAX_DEVICES = 5000


def drift_matrix(storeys: int) -> Array:
    """D, such that storey drifts are D times the floor displacements."""
    return np.eye(storeys) - np.eye(storeys, k=-1)


def _chain(springs: Array) -> Array:
    drift = drift_matrix(len(springs))
    return drift.T @ (springs[:, None] * drift)


@dataclass(frozen=True, eq=False, init=False)
class Building:
    """A plane frame with one lateral degree of freedom per floor, in SI.

    Lists run from the bottom up, and a single number serves every storey. Give the storeys'
    `stiffness`, or a full `stiffness_matrix`. With `yield_force`, storeys are bilinear kinematic.
    `damping` is the frame's own; without it there is none.
    """

    mass: Array
    stiffness: Array | None
    height: Array
    damping: InherentDamping | None
    yield_force: Array | None
    hardening: Array
    dampers: tuple[Damper, ...]
    stiffness_matrix: Array = field(repr=False)
    damping_matrix: Array = field(repr=False)
    # The dampers, one entry per storey of each, in the order given. Results follow this order.
    _devices: tuple[Device, ...] = field(repr=False)
    # Circular frequencies of the bare elastic frame.
    _omega: Array = field(repr=False)

    def __init__(
        self,
        mass: Values,
        stiffness: Values | None = None,
        height: Values | None = None,
        damping: InherentDamping | None = None,
        *,
        stiffness_matrix: ArrayLike | None = None,
        yield_force: Values | None = None,
        hardening: Values = 0.0,
        dampers: Iterable[Damper] = (),
    ) -> None:
        if (stiffness is None) == (stiffness_matrix is None):
            raise InputError("stiffness or stiffness_matrix is needed. Give exactly one of them.")
        if height is None:
            raise InputError("height is missing. Give the height of each storey, or one for all.")
        if not isinstance(damping, InherentDamping | None):
            raise InputError("damping must be a model, such as Rayleigh(0.02) or Modal(0.05).")
        given = {"mass": mass, "height": height, "stiffness": stiffness, "yield_force": yield_force}
        lists = {n: checks.numbers(n, v, above=0) for n, v in given.items() if v is not None}
        lists["hardening"] = checks.numbers("hardening", hardening, **FRACTION)
        matrix = (
            None
            if stiffness_matrix is None
            else checks.numbers("stiffness_matrix", stiffness_matrix)
        )
        storeys = _count_storeys(lists.values(), matrix)
        lists = {name: checks.one_each(name, values, storeys) for name, values in lists.items()}
        if yield_force is None and lists["hardening"].any():
            raise InputError("hardening has no effect without yield_force. Give both or neither.")
        matrix = _lateral_stiffness(lists, matrix)
        self._set(
            **{"stiffness": None, "yield_force": None, **lists},
            damping=damping,
            dampers=(),
            _devices=(),
        )
        self._set_matrices(matrix)
        self._add(dampers)
        self._check_period()
        self._check_yielding()

    @property
    def storeys(self) -> int:
        """The number of storeys."""
        return len(self.mass)

    @property
    def elevation(self) -> Array:
        """The height of each floor above the base."""
        return np.cumsum(self.height)

    def with_dampers(self, *dampers: Damper) -> "Building":
        """This building with `dampers` added to those it has."""
        building = copy.copy(self)
        building._add(dampers)
        return building

    def bare(self) -> "Building":
        """This building without its dampers."""
        return self._with_devices(())

    def _with_devices(self, devices: Iterable[Device]) -> "Building":
        """The same frame with exactly these devices, for varying or removing them one by one."""
        building = copy.copy(self)
        placed = tuple(devices)
        building._set(dampers=tuple(_as_damper(device) for device in placed), _devices=placed)
        return building

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _add(self, dampers: Iterable[Damper]) -> None:
        for damper in dampers:
            if not isinstance(damper, Damper):
                raise InputError(
                    f"dampers must be devices such as Viscous(c=1e6), not {damper!r:.60}."
                )
            devices = (*self._devices, *damper._devices(self.storeys))
            if len(devices) > MAX_DEVICES:
                raise InputError(
                    f"dampers has over {MAX_DEVICES} entries. Use count for equal units."
                )
            self._set(dampers=(*self.dampers, damper), _devices=devices)

    def _with_frame(self, on_stiffness: Array, on_mass: Array) -> "Building":
        """This building with its storeys scaled, without checks or warnings."""
        drift, mass = drift_matrix(self.storeys), frozen(self.mass * on_mass)
        if self.stiffness is not None:
            stiffness = frozen(self.stiffness * on_stiffness)
            matrix = _chain(stiffness)
        else:
            # Scaling each storey's drift keeps the matrix positive definite, and a chain a chain.
            stiffness = None
            stretch = np.cumsum(np.sqrt(on_stiffness)[:, None] * drift, axis=0)
            matrix = stretch.T @ self.stiffness_matrix @ stretch
            matrix = (matrix + matrix.T) / 2
            # Rounding must not fill in a band, which would cost the solver its fast path.
            matrix[np.abs(matrix) < 1e-14 * np.abs(matrix).max()] = 0
        varied = copy.copy(self)
        varied._set(mass=mass, stiffness=stiffness)
        varied._set_matrices(matrix)
        return varied

    def _set_matrices(self, stiffness: Array) -> None:
        inherent = self.damping._matrix(self.mass, stiffness) if self.damping else 0 * stiffness
        self._set(
            stiffness_matrix=frozen(stiffness),
            damping_matrix=frozen(inherent),
            _omega=frozen(undamped_modes(self.mass, stiffness)[0]),
        )

    def _check_yielding(self) -> None:
        if self.yield_force is None or self.stiffness is not None:
            return
        omega = undamped_modes(self.mass, _chain(storey_springs(self)))[0][0]
        remainder = 1 - (omega / self._omega[0]) ** 2
        if remainder > 0.01:
            warn(
                f"The stiffness matrix couples the storeys, so about {remainder:.0%} of the first "
                "mode's stiffness stays elastic when they yield, as extra hardening. "
                "Give stiffness per storey for storeys that yield in full."
            )

    def _check_period(self) -> None:
        if self._omega[0] <= 1e-7 * self._omega[-1]:
            raise InputError(
                "stiffness and mass span too many orders of magnitude. Check their units."
            )
        period = 2 * math.pi / self._omega[0]
        if not 0.02 <= period <= 20:
            warn(
                f"The first period is {period:.3g} s, outside the usual 0.02 to 20 s. "
                "Check the units of mass and stiffness."
            )


def storey_springs(building: Building) -> Array:
    """The stiffness of the spring that yields in each storey.

    A full matrix couples the storeys, so it is split into storey springs and a remainder that
    stays elastic. Each spring is the storey's shear over its drift when that storey alone carries
    shear, all reduced by one factor so that the remainder is never negative. A matrix that is a
    chain of springs leaves no remainder.
    """
    if building.stiffness is not None:
        return building.stiffness
    drift = drift_matrix(building.storeys)
    flexibility = drift @ np.linalg.solve(building.stiffness_matrix, drift.T)
    own: Array = 1 / np.diag(flexibility)
    return own / float(np.linalg.eigvalsh(flexibility * np.sqrt(np.outer(own, own)))[-1])


def _count_storeys(lists: Iterable[Array], matrix: Array | None) -> int:
    lengths = [len(values) for values in (*lists, matrix) if values is not None and values.ndim]
    storeys = lengths[0] if lengths else 1
    if not 1 <= max(lengths, default=1) <= MAX_STOREYS or not storeys:
        raise InputError(f"mass and the other storey lists must have 1 to {MAX_STOREYS} entries.")
    return storeys


def _lateral_stiffness(lists: dict[str, Array], matrix: Array | None) -> Array:
    storeys = len(lists["mass"])
    if matrix is None:
        return _chain(lists["stiffness"])
    if matrix.shape != (storeys, storeys):
        raise InputError(f"stiffness_matrix must be {storeys} by {storeys}: a row for each floor.")
    return checks.symmetric_matrix("stiffness_matrix", matrix, definite=True)


def _as_damper(device: Device) -> Damper:
    kind = DAMPER_TYPES[device.law.kind]
    values = {name: value for name, value in vars(device.law).items() if value != math.inf}
    if issubclass(kind, AxialDamper):
        values |= {"magnification": device.factor, "anchor": device.anchor}
    return kind(storeys=(device.storey,), count=device.count, **values)
