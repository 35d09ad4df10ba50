"""The limits of [design] and of [[design.levels]], and the dampers' rating."""

import re
from typing import Any

from dashpot._base import units
from dashpot._base.errors import InputError
from dashpot._project.file.context import Context
from dashpot._project.file.section import check_keys, word
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design._limits import Length, Level, Rating

_DIMENSIONS = {
    "acceleration_limit": units.ACCELERATION,
    "base_shear_limit": units.FORCE,
    "ductility_limit": units.PLAIN,
}
LIMITS = ("drift_limit", *_DIMENSIONS)
_FACTORS = ("stroke", "velocity", "force")
# A number and then a unit. A ratio ends in a digit or in a percent sign.
_WITH_A_UNIT = re.compile(r".*\d\.?\s*([^\W\d]+\.?|[\"'])\s*")


def read_limits(raw: dict[str, Any], context: Context) -> dict[str, Any]:
    """Those of the limits that a table gives, in SI."""
    limits: dict[str, Any] = {
        name: context.quantities(name, raw[name], dimension, above=0)
        for name, dimension in _DIMENSIONS.items()
        if name in raw
    }
    if isinstance(drift := raw.get("drift_limit"), list):
        entries = enumerate(drift, 1)
        limits["drift_limit"] = [_drift(f"drift_limit (entry {n})", e, context) for n, e in entries]
    elif drift is not None:
        limits["drift_limit"] = _drift("drift_limit", drift, context)
    return limits


def read_levels(raw: Any, context: Context) -> list[Level]:
    """The [[design.levels]] tables."""
    if not isinstance(raw, list):
        raise InputError("levels must be tables. Head each [[design.levels]], in double brackets.")
    hints = {
        "name": 'Add one, such as name = "MCE".',
        "scale": "Add the factor on the records, such as scale = 1.5.",
        **dict.fromkeys(
            ("rating", "statistic", "damper", "method", "max_force", "property_bounds"),
            "It belongs under [design]: move it above the first [[design.levels]].",
        ),
    }
    levels = []
    for number, table in enumerate(raw, 1):
        with context.at(f"[[design.levels]] no. {number}:"):
            check_keys(table, ["name", "scale", *LIMITS], ["name", "scale"], hints)
            scale = context.quantity("scale", table["scale"])
            levels.append(Level(table["name"], scale, **read_limits(table, context)))
    return levels


def read_rating(raw: Any, context: Context) -> Rating:
    """The table `rating`."""
    given = check_keys(raw, ["level", "statistic", *_FACTORS])
    statistic = word("statistic", given["statistic"], STATISTICS) if "statistic" in given else None
    factors = {key: context.quantity(key, given[key]) for key in _FACTORS if key in given}
    return Rating(given.get("level"), statistic, **factors)


def _drift(name: str, raw: Any, context: Context) -> float:
    """A ratio, or a length if it has a unit. A bare number is always a ratio."""
    if isinstance(raw, str) and _WITH_A_UNIT.fullmatch(raw[-60:]):
        return Length(context.quantity(name, raw, units.LENGTH, above=0))
    return context.quantity(name, raw)
