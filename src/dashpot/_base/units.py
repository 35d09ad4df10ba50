"""Physical dimensions, and the units in which results are shown. Computation is always in SI."""

from dataclasses import KW_ONLY, dataclass, field

GRAVITY = 9.80665


@dataclass(frozen=True)
class Dimension:
    """Powers of a project's force, length and mass units, with a pattern for the unit's name."""

    pattern: str = ""
    force: float = 0
    length: float = 0
    mass: float = 0
    time: float = 0
    shown_per_si: float = 1.0


PLAIN = Dimension()
PERCENT = Dimension("%", shown_per_si=100)
TIME = Dimension("s", time=1)
FREQUENCY = Dimension("Hz", time=-1)
ANGULAR_FREQUENCY = Dimension("rad/s", time=-1)
MASS = Dimension("{mass}", mass=1)
ROTATIONAL_MASS = Dimension("{mass}·{length}²", length=2, mass=1)
FORCE = Dimension("{force}", force=1)
LENGTH = Dimension("{length}", length=1)
VELOCITY = Dimension("{length}/s", length=1, time=-1)
STIFFNESS = Dimension("{force}/{length}", force=1, length=-1)
ENERGY = Dimension("{force}·{length}", force=1, length=1)
ACCELERATION = Dimension("g", shown_per_si=1 / GRAVITY)
"""Shown in g whatever the project's units."""


def coefficient(alpha: float = 1.0) -> Dimension:
    """The dimension of a viscous coefficient with this velocity exponent."""
    pattern = "{force}·s/{length}" if alpha == 1 else f"{{force}}·(s/{{length}})^{alpha:g}"
    return Dimension(pattern, force=1, length=-alpha, time=alpha)


@dataclass(frozen=True)
class Units:
    """A project's units: each one's name, and its size in SI.

    A model from ETABS or SAP2000 also has the user's names for its `storeys`, from the bottom up,
    and for the `points` (x, y, name) at which its columns stand.
    """

    force: str = "N"
    length: str = "m"
    mass: str = "kg"
    newtons: float = 1.0
    metres: float = 1.0
    kilograms: float = 1.0
    _: KW_ONLY
    storeys: tuple[str, ...] = field(default=(), compare=False, repr=False)
    points: tuple[tuple[float, float, str], ...] = field(default=(), compare=False, repr=False)

    def storey(self, number: int) -> str:
        """A storey or its floor, from 1, as it is shown: "2", or "2 (Mezzanine)"."""
        name = self.storeys[number - 1] if 0 < number <= len(self.storeys) else ""
        return f"{number} ({name})" if name else str(number)

    def size(self, dimension: Dimension) -> float:
        """The SI value of one unit of `dimension`; divide by it to show a value."""
        return float(
            self.newtons**dimension.force
            * self.metres**dimension.length
            * self.kilograms**dimension.mass
            / dimension.shown_per_si
        )

    def label(self, dimension: Dimension) -> str:
        """The name of the unit of `dimension`."""
        return dimension.pattern.format(force=self.force, length=self.length, mass=self.mass)


SI = Units()
