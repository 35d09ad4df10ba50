"""The law of a device along its own axis."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import Field, dataclass
from typing import Any, ClassVar, Self

from dashpot._base.units import Dimension

# Below this exponent, the force of a power law on a rigid brace reverses almost at once.
_ABRUPT_EXPONENT = 0.25

# The metadata of a law's field holds its bounds, as keyword arguments of `checks.numbers`.
SIZE: dict[str, Any] = {"least": 0}
BRACE: dict[str, Any] = {"above": 0, "hint": "Omit it for a rigid brace."}
FRACTION: dict[str, Any] = {"least": 0, "below": 1, "hint": "Give a fraction: 0.03 for 3%."}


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

    @classmethod
    def braced(cls, flow: PowerFlow | BilinearFlow, brace_stiffness: float) -> Self:
        """A flow on its brace, and nothing else."""
        return cls(flow=flow, flow_stiffness=brace_stiffness, brace_stiffness=brace_stiffness)

    @property
    def abrupt(self) -> bool:
        """Whether the force jumps, or nearly jumps, when the motion reverses."""
        if self.flow is None or self.flow_stiffness < math.inf:
            return False
        if isinstance(self.flow, PowerFlow):
            return self.flow.alpha < _ABRUPT_EXPONENT
        return self.flow.c == math.inf


@dataclass(frozen=True)
class Kelvin:
    """A linear spring and dashpot side by side, in series with a brace."""

    stiffness: float
    c: float
    brace_stiffness: float = math.inf

    def complex_stiffness(self, omega: float) -> complex:
        """Axial force over axial motion, brace included, at a circular frequency."""
        return self.dynamic_stiffness(1j * omega)

    def dynamic_stiffness(self, root: complex) -> complex:
        """The same, for motion in e^(root·t)."""
        unbraced = self.stiffness + root * self.c
        return unbraced / (1 + unbraced / self.brace_stiffness)


class Law(ABC):
    """The axial behaviour of one damper, in SI. A rigid brace has infinite stiffness."""

    kind: ClassVar[str]
    # The bounds of each parameter, the size first.
    bounds: ClassVar[dict[str, Mapping[str, Any]]]
    # The parameters that grow with the size when the device is scaled as a whole.
    scaling: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        cls.bounds = {name: f.metadata for name, f in vars(cls).items() if isinstance(f, Field)}

    def scaled(self, factor: float) -> Self:
        """The law of a device `factor` times as large, on the same brace."""
        values = vars(self) | {name: getattr(self, name) * factor for name in self.scaling}
        return type(self)(**values)

    def on_brace(self, stiffness: float) -> Self:
        """Internal: the same device on another brace, if it is of a type that has one."""
        if "brace_stiffness" not in self.bounds:
            return self
        return type(self)(**vars(self) | {"brace_stiffness": stiffness})

    @property
    def size(self) -> float:
        """The parameter that design chooses."""
        size: float = getattr(self, next(iter(self.bounds)))
        return size

    @property
    @abstractmethod
    def size_dimension(self) -> Dimension:
        """The dimension of `size`."""

    @property
    def linear(self) -> bool:
        """Whether `equivalent` is exact, and the same at any amplitude and frequency."""
        return self.size == 0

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
