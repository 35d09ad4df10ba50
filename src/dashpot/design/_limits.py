"""Limits on the response, the levels of shaking at which they hold, and the dampers' rating."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._model.structure import Structure
from dashpot._solve.history.statistics import STATISTICS

MAX_LEVELS = 10
FEASIBLE = 1.001
"""A limit is met up to this ratio, which is the accuracy of the final analysis."""
MET_IN_OPENSEES = 1.005
"""The same in OpenSees, where it is about the error of the step that it takes."""

# The response that each kind of limit applies to, and the entry of `outputs` that gives it.
LIMITED = {
    "drift": ("drift_ratio", "drift"),
    "ductility": ("ductility", "drift"),
    "acceleration": ("acceleration", "acceleration"),
    "base_shear": ("shear", "shear"),
}
_DRIFT_HINT = (
    'Give drift over storey height: 0.01 for 1%. For an isolator, give a length: "350 mm".'
)
_USUAL_DRIFT_RATIO = 0.1
# A limit below this is lost in the rounding of the analysis.
_LEAST_DRIFT_RATIO = 1e-8
# Factors outside this range are mostly percentages.
FACTOR_RANGE: dict[str, Any] = {"least": 0.1, "most": 10}


class Length(float):
    """A drift limit that is a length, not a share of the storey's height.

    Parameters
    ----------
    x : float
        The length, in m.
    """

    def __new__(cls, x: float) -> "Length":
        return super().__new__(cls, checks.number("a length in drift_limit", x, above=0))


@dataclass(frozen=True, eq=False)
class Level:
    """A further intensity of the problem's records, with limits of its own.

    Parameters
    ----------
    name : str
        Such as "MCE".
    scale : float
        The factor on the records.
    drift_limit, acceleration_limit, base_shear_limit, ductility_limit : optional
        As in `Problem`. A level takes none of the problem's own limits.
    """

    name: str
    scale: float
    drift_limit: Values | None = None
    acceleration_limit: Values | None = None
    base_shear_limit: float | None = None
    ductility_limit: Values | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f'name must be text such as "MCE", not {self.name!r:.60}.')
        hint = "Give the factor on the records, such as 1.5."
        checks.keep_positive(self, "scale", most=FACTOR_RANGE["most"], hint=hint)


@dataclass(frozen=True)
class Rating:
    """What the dampers are ordered for: their peaks at one level, times factors.

    The rated force is never below the force of the damper's law at the rated velocity.

    Parameters
    ----------
    level : str, optional
        The name of one of the problem's levels. The default is the records as they are.
    statistic : "max" or "mean", optional
        The default is the problem's.
    stroke, velocity, force : float, optional
        The factors on the peaks. Take them from your code.
    """

    level: str | None = None
    statistic: str | None = None
    stroke: float = 1.0
    velocity: float = 1.0
    force: float = 1.0

    def __post_init__(self) -> None:
        if self.statistic is not None:
            checks.choice("statistic", self.statistic, STATISTICS)
        hint = "Give a factor on the peak, such as 1.3."
        checks.keep_positive(self, "stroke", "velocity", "force", **FACTOR_RANGE, hint=hint)


class Limit(NamedTuple):
    """What each row of one output may reach, or infinity, under the records times `scale`."""

    quantity: str
    values: Array
    level: str | None = None
    scale: float = 1.0


def storeys_with_lengths(given: Any, storeys: int) -> tuple[int, ...]:
    """The storeys, from 1, whose drift limit is a `Length`."""
    entries = given if isinstance(given, Sequence) else [given] * storeys
    return tuple(n for n, entry in enumerate(entries, 1) if isinstance(entry, Length))


def drift_ratios(given: Values, building: Structure, from_lengths: Sequence[int] = ()) -> Array:
    """A drift limit as a ratio for each storey. Those `from_lengths` may be of any size."""
    values = checks.numbers("drift_limit", given, least=_LEAST_DRIFT_RATIO, hint=_DRIFT_HINT)
    values = checks.one_each("drift_limit", values, building.storeys)
    storeys = np.arange(1, building.storeys + 1)
    lengths = np.isin(storeys, storeys_with_lengths(given, building.storeys))
    ratios = ~lengths & ~np.isin(storeys, from_lengths)
    largest = checks.number("drift_limit", np.max(values * ratios), below=1, hint=_DRIFT_HINT)
    for storey in storeys[ratios & (building.height == 0)]:
        example = ['"1%"' if height else '"400 mm"' for height in building.height]
        raise InputError(
            f"storey {storey} is made of bearings without height, so its drift_limit must be a "
            f"length. Give one for each storey, as in [{', '.join(example)}]."
        )
    if largest > _USUAL_DRIFT_RATIO:
        # That looks like a percentage which was typed without its sign.
        text = f"drift_limit is {100 * largest:g}% of the storey height. {_DRIFT_HINT}"
        warn(Caution("large-drift-limit", text))
    return frozen(np.where(lengths, values / building.drift_height, values))


def stated_limits(owner: Any, building: Structure) -> dict[str, Any]:
    """The limits besides drift that a problem or a level states, checked, by their fields."""
    stated: dict[str, Any] = {}
    for name in ("ductility_limit", "acceleration_limit"):
        if (given := getattr(owner, name)) is not None:
            values = checks.numbers(name, given, above=0)
            stated[name] = checks.one_each(name, values, building.storeys)
    if "ductility_limit" in stated and not building.yields:
        raise InputError(
            "ductility_limit needs a frame that yields: storeys with a yield_force, or an "
            "imported model with hinges. Remove it, or let the frame yield."
        )
    if (shear := owner.base_shear_limit) is not None:
        stated["base_shear_limit"] = checks.number("base_shear_limit", shear, above=0)
    return stated


def on_rows(building: Structure, stated: Mapping[str, Any]) -> Iterator[Limit]:
    """Checked limits, from their fields to the rows of the building's outputs."""
    for quantity, (_, output) in LIMITED.items():
        if (values := stated.get(f"{quantity}_limit")) is not None:
            storeys = getattr(building.bare_system.outputs, output).storeys
            at_base = quantity == "base_shear"
            yield Limit(quantity, np.where(storeys, np.inf, values) if at_base else values[storeys])


def level_limits(building: Structure, level: Level) -> list[Limit]:
    """The limits of a further level."""
    try:
        drift = None if level.drift_limit is None else drift_ratios(level.drift_limit, building)
        limits = on_rows(building, {"drift_limit": drift, **stated_limits(level, building)})
    except InputError as error:
        raise InputError(f'level "{level.name:.60}": {error}') from None
    return [limit._replace(level=level.name, scale=level.scale) for limit in limits]


def as_levels(given: Iterable[Level], rating: Rating | None) -> tuple[Level, ...]:
    """Levels with different names, among them the one that the rating names."""
    levels = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(level, Level) for level in levels) or len(levels) > MAX_LEVELS:
        raise InputError(f'levels must list up to {MAX_LEVELS} levels, such as Level("MCE", 1.5).')
    names = [level.name for level in levels]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(f'two levels are named "{name:.60}". Give each a name of its own.')
    if rating is not None and not isinstance(rating, Rating):
        raise InputError(f"rating must be such as Rating(stroke=1.3), not {rating!r:.60}.")
    if rating is not None and rating.level is not None and rating.level not in names:
        remedy = f"Use one of: {', '.join(names)}." if names else "Add that level, with its scale."
        raise InputError(f"rating names an unknown level, {rating.level!r:.60}. {remedy}")
    return levels
