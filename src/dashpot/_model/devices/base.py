"""What all devices share: a law along an axis, and a place in the building."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError
from dashpot._base.units import Dimension


@dataclass(frozen=True)
class PowerFlow:
    """Force c·sgn(w)·|w|^alpha at a rate of flow w."""

    c: float
    alpha: float


@dataclass(frozen=True)
class BilinearFlow:
    """Slope `c` up to `limit`, and `c_beyond` past it. An infinite `c` is a Coulomb slider."""

    c: float
    limit: float = math.inf
    c_beyond: float = 0.0


@dataclass(frozen=True)
class Parts:
    """A law as the solvers take it: a spring, a dashpot and a flow branch, side by side.

    The branch is `flow` in series with a spring of `flow_stiffness`. With a brace, the stroke is
    the axial motion less force / `brace_stiffness`, and the velocity is `velocity_per_flow` times
    the rate of flow.
    """

    spring: float = 0.0
    dashpot: float = 0.0
    flow: PowerFlow | BilinearFlow | None = None
    flow_stiffness: float = math.inf
    brace_stiffness: float = math.inf
    velocity_per_flow: float = 1.0

    @property
    def abrupt(self) -> bool:
        """Whether the force all but jumps when the motion reverses."""
        if self.flow is None or self.flow_stiffness < math.inf:
            return False
        return (
            self.flow.alpha < 0.25 if isinstance(self.flow, PowerFlow) else self.flow.c == math.inf
        )


@dataclass(frozen=True)
class Kelvin:
    """A linear spring and dashpot side by side, in series with a brace."""

    stiffness: float
    c: float
    brace_stiffness: float = math.inf

    def complex_stiffness(self, omega: float) -> complex:
        """Axial force over axial motion, brace included, at a circular frequency."""
        own = complex(self.stiffness, omega * self.c)
        return own / (1 + own / self.brace_stiffness)


class Law(ABC):
    """The axial behaviour of one unit, in SI. A rigid brace has infinite stiffness."""

    kind: ClassVar[str]

    @property
    @abstractmethod
    def size(self) -> float:
        """The parameter that design chooses."""

    @property
    @abstractmethod
    def size_dimension(self) -> Dimension:
        """The dimension of `size`."""

    @property
    @abstractmethod
    def linear(self) -> bool:
        """Whether `equivalent` is exact, and the same at any amplitude and frequency."""

    @abstractmethod
    def parts(self) -> Parts:
        """The law for the time-history solver."""

    @abstractmethod
    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        """The linear form with the same first harmonic, at an axial amplitude (brace included)."""

    def energy_per_cycle(self, amplitude: float, omega: float) -> float:
        """Energy dissipated in one harmonic cycle of that axial amplitude (brace included)."""
        loss = self.equivalent(amplitude, omega).complex_stiffness(omega).imag
        return math.pi * loss * amplitude**2


def braced_dashpot(
    c_at: Callable[[float], float], brace_stiffness: float, amplitude: float, omega: float
) -> Kelvin:
    """A nonlinear dashpot's linear form, at the stroke that its brace leaves it.

    `c_at` gives the equivalent coefficient at a velocity amplitude.
    """
    from scipy.optimize import brentq

    def excess(log_share: float) -> float:
        c = c_at(omega * amplitude * math.exp(log_share))
        return log_share + math.log(math.hypot(1, omega * c / brace_stiffness))

    locked = -300.0
    log_share = brentq(excess, locked, 0.0, xtol=1e-13) if excess(locked) < 0 else locked
    return Kelvin(0.0, c_at(omega * amplitude * math.exp(log_share)), brace_stiffness)


def elastoplastic(stiffness: float, strength: float, amplitude: float, omega: float) -> Kelvin:
    """The first harmonic of a spring in series with a slider (Caughey 1960)."""
    if strength == 0:
        return Kelvin(0.0, 0.0)
    elastic_share = strength / (stiffness * amplitude)
    if elastic_share >= 1:
        return Kelvin(stiffness, 0.0)
    c = 4 * strength * (1 - elastic_share) / (math.pi * omega * amplitude)
    if elastic_share == 0:
        return Kelvin(0.0, c)
    angle = 2 * math.asin(math.sqrt(elastic_share))
    return Kelvin(stiffness * (angle - math.sin(2 * angle) / 2) / math.pi, c)


@dataclass(frozen=True)
class Device:
    """`count` equal units at one storey (from 1). Axial motion is `factor` times the drift."""

    law: Law
    storey: int
    factor: float = 1.0
    count: int = 1
    anchor: str = "storey"


@dataclass(frozen=True, kw_only=True)
class Damper:
    """Devices of one type in some storeys (from 1; all by default).

    Each value is one number, or a list with one for each entry of `storeys`.
    """

    storeys: int | Sequence[int] | None = None
    count: int | Sequence[int] = 1

    _law: ClassVar[type[Law]]
    # Bounds of each of the law's parameters, the size first.
    _bounds: ClassVar[dict[str, dict[str, Any]]]
    # The parameters that grow with the size when the device scales as a whole.
    _scaling: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        if self.storeys is not None:
            hint = "Storeys count from 1, at the bottom."
            listed = checks.whole_numbers("storeys", self.storeys, least=1, hint=hint)
            if listed.ndim > 1 or not listed.size:
                raise InputError("storeys must list at least one storey. Omit it to mean all.")
            object.__setattr__(self, "storeys", tuple(int(s) for s in listed.flat))
        self._keep(
            "count", checks.whole_numbers("count", self.count, least=1, most=1e6).astype(int)
        )
        optional = {field.name for field in fields(self) if field.default is None}
        for name, bounds in self._bounds.items():
            if getattr(self, name) is not None or name not in optional:
                self._keep(name, checks.numbers(name, getattr(self, name), **bounds))

    def _keep(self, name: str, values: np.ndarray[Any, Any]) -> None:
        if values.ndim > 1:
            raise InputError(f"{name} must be a number or a flat list, not nested lists.")
        if isinstance(self.storeys, tuple):
            checks.one_each(name, values, len(self.storeys))
        object.__setattr__(self, name, tuple(values.tolist()) if values.ndim else values.item())

    def _require_where_sized(self, name: str) -> None:
        """A parameter that scales with the size may be zero only where the size is."""
        size = next(iter(self._bounds))
        sizes, values = np.asarray(getattr(self, size)), np.asarray(getattr(self, name))
        if sizes.ndim:
            checks.one_each(name, values, sizes.size)
        if np.any((sizes > 0) & (values == 0)):
            raise InputError(f"{name} must be above 0. To leave a device out, set {size} to 0.")

    def _scaled(self, factors: Values) -> Self:
        """The devices scaled as a whole, by one factor or one each. Braces stay as they are."""
        return replace(self, **{n: np.multiply(getattr(self, n), factors) for n in self._scaling})

    def _placement(self, entries: int) -> tuple[Array, str]:
        """Axial motion per unit of drift for each entry, and the anchor."""
        return np.ones(entries), "storey"

    def _devices(self, storey_count: int) -> list[Device]:
        storeys = self.storeys if isinstance(self.storeys, tuple) else range(1, storey_count + 1)
        if max(storeys) > storey_count:
            raise InputError(
                f"storeys names storey {max(storeys)}, but the building has {storey_count}. "
                f"Use numbers from 1 to {storey_count}."
            )
        columns = {
            name: checks.one_each(name, np.asarray(getattr(self, name)), len(storeys)).tolist()
            for name in (*self._bounds, "count")
            if getattr(self, name) is not None
        }
        counts = columns.pop("count")
        factors, anchor = self._placement(len(storeys))
        return [
            Device(
                self._law(**{name: column[entry] for name, column in columns.items()}),
                storey,
                float(factors[entry]),
                int(counts[entry]),
                anchor,
            )
            for entry, storey in enumerate(storeys)
        ]


@dataclass(frozen=True, kw_only=True)
class AxialDamper(Damper):
    """Devices that act along a brace, across their storey or from its floor to the ground.

    Give the brace's `angle` from the horizontal in degrees, or its `magnification`.
    """

    angle: Values | None = None
    magnification: Values | None = None
    anchor: str = "storey"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("anchor", self.anchor, ("storey", "ground"))
        if self.angle is not None and self.magnification is not None:
            raise InputError("angle and magnification say the same thing. Give only one of them.")
        if self.angle is not None:
            hint = "Give degrees from the horizontal."
            self._keep("angle", checks.numbers("angle", self.angle, least=0, below=90, hint=hint))
        if self.magnification is not None:
            self._keep(
                "magnification", checks.numbers("magnification", self.magnification, above=0)
            )

    def _placement(self, entries: int) -> tuple[Array, str]:
        if self.angle is not None:
            return checks.one_each("angle", np.cos(np.radians(self.angle)), entries), self.anchor
        factor = np.asarray(1.0 if self.magnification is None else self.magnification)
        return checks.one_each("magnification", factor, entries), self.anchor


SIZE: dict[str, Any] = {"least": 0}
BRACE: dict[str, Any] = {"above": 0, "hint": "Omit it for a rigid brace."}
FRACTION: dict[str, Any] = {"least": 0, "below": 1, "hint": "Give a fraction: 0.03 for 3%."}
