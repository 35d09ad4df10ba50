"""What a study is asked to do, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.errors import InputError
from dashpot._motion.motion import as_angles, as_eccentricity
from dashpot._motion.record import LABEL

MAX_ANALYSES = 20_000_000
# In OpenSees, each analysis is a task and a file of its own.
MAX_IN_OPENSEES = 100_000
MAX_LEVELS = 1000
MAX_LIMITS = 100
MAX_SAMPLES = 1_000_000
DEFAULT_SAMPLES = 100
# Levels outside these are a mistake, whether they are factors or accelerations in m/s².
_LEVEL_RANGE: dict[str, Any] = {"least": 1e-6, "most": 1e4}
# A drift limit of this or more was meant as a percentage.
_LARGEST_LIMIT = 0.5


class Variation(NamedTuple):
    """Coefficients of variation, as fractions.

    Attributes
    ----------
    size, stiffness, mass : float
        Those of each device's size, each storey's stiffness and each floor's mass.
    """

    size: float = 0.0
    stiffness: float = 0.0
    mass: float = 0.0


VARIED = Variation._fields


@dataclass(frozen=True, eq=False)
class Settings:
    """`levels` are factors on the records, or with `measure = "sa"`, Sa(T1) in m/s².

    `angles` is None for the structure's default.
    """

    measure: Literal["scale", "sa"]
    levels: Array
    samples: int
    seed: int
    variation: Variation
    drift_limits: Array = field(metadata=LABEL)
    remove_each: Literal["device", "unit"] | None
    angles: tuple[float, ...] | None = None
    eccentricity: float = 0.0

    @property
    def conditions(self) -> int:
        """The time histories of each record: one for each angle and position of the masses."""
        return len(self.angles or (0.0,)) * (4 if self.eccentricity else 1)


def check_settings(
    scales: Any = None,
    sa: Any = None,
    samples: Any = None,
    seed: Any = 0,
    variation: Any = None,
    drift_limits: Any = (),
    remove_each: Any = None,
    angles: Values | None = None,
    eccentricity: float = 0.0,
) -> Settings:
    """Settings from the arguments of `study`, or from a project's [study] and [analysis]."""
    if scales is not None and sa is not None:
        raise InputError("scales and sa both set the levels. Give only one of them.")
    name, given = ("scales", 1.0 if scales is None else scales) if sa is None else ("sa", sa)
    levels = _distinct(name, checks.numbers(name, given, above=0, **_LEVEL_RANGE), MAX_LEVELS)
    if not levels.size:
        raise InputError(f"{name} is empty. Give at least one level.")
    hint = "Give a fraction: 0.02 for 2%."
    limits = checks.numbers("drift_limits", drift_limits, above=0, below=_LARGEST_LIMIT, hint=hint)
    scatter = _variation({} if variation is None else variation)
    if samples is None:
        samples = DEFAULT_SAMPLES if any(scatter) else 1
    # Not through floats, which would give different large seeds the same samples.
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**64:
        raise InputError(f"seed must be a whole number from 0 to 2^64 - 1, not {seed!r:.60}.")
    each: Any = "device" if remove_each is True else None if remove_each is False else remove_each
    if each is not None:
        checks.choice("remove_each", each, ("device", "unit"))
    return Settings(
        "scale" if sa is None else "sa",
        levels,
        checks.whole_number("samples", samples, least=1, most=MAX_SAMPLES),
        int(seed),
        scatter,
        _distinct("drift_limits", limits, MAX_LIMITS),
        each,
        None if angles is None else as_angles(angles, plane=False),
        as_eccentricity(eccentricity),
    )


def check_size(analyses: int, most: int = MAX_ANALYSES) -> None:
    """Refuse a study whose results would not fit in memory."""
    if analyses > most:
        raise InputError(
            f"samples, levels and records make {analyses:,} analyses or more, and a study's limit "
            f"is {most:,}. Use fewer of them."
        )


def _distinct(name: str, values: Array, most: int) -> Array:
    if values.ndim > 1 or values.size > most:
        raise InputError(f"{name} must be one flat list of at most {most} numbers.")
    listed = np.atleast_1d(values).tolist()
    for index, value in enumerate(listed):
        if value in listed[:index]:
            entries = f"{listed.index(value) + 1} and {index + 1}"
            raise InputError(f"{name} has the same value in entries {entries}. Give each once.")
    return frozen(listed)


def _variation(given: Any) -> Variation:
    if isinstance(given, Variation):
        given = given._asdict()
    if not isinstance(given, Mapping):
        raise InputError(
            f"variation must name what varies (size, stiffness or mass), not {given!r:.60}. "
            "Give a coefficient of variation for each, such as size = 0.1."
        )
    hint = "Give a fraction: 0.1 for 10%."
    values = {}
    for key, value in given.items():
        checks.choice("a key of variation", key, VARIED)
        values[key] = checks.number(f"variation.{key}", value, least=0, below=1, hint=hint) + 0.0
    return Variation(**values)
