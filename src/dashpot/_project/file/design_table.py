"""[design]: what to size, to which limits, and by which method."""

from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from dashpot._base import checks, units
from dashpot._base.errors import InputError
from dashpot._model.devices.damper import Damper, entries
from dashpot._motion.record import Record
from dashpot._project.design_request import RUNNERS, DesignRequest
from dashpot._project.file.catalogue_table import read_catalogue
from dashpot._project.file.context import Context
from dashpot._project.file.dampers_table import damper_type, read_parameters
from dashpot._project.file.design_options import OPTIONS, read_options
from dashpot._project.file.designed import dampers_before_design
from dashpot._project.file.limits_table import LIMITS, read_levels, read_limits, read_rating
from dashpot._project.file.section import check_keys, word
from dashpot.design._problem import OBJECTIVES, Problem

_SIZES = ("total", "min_size", "max_size")
_NUMBERS = ("storeys", "property_bounds", "max_products", "max_count", "max_sizes")
_KEYS = (
    *(*LIMITS, "statistic", "damper", "method", "objective", "max_force", "catalogue"),
    *(*_SIZES, *_NUMBERS, "at", "same_size", "levels", "rating", *RUNNERS),
)
_HINTS = {
    **{
        key: f"It belongs in a method's own table, such as [design.{method}]."
        for method, keys in reversed(OPTIONS.items())
        for key in keys
    },
    **dict.fromkeys(
        ("type", "alpha", "brace_stiffness", "angle", "magnification", "count", "anchor"),
        'It belongs in the damper, as in damper = { type = "viscous", alpha = 0.35 }.',
    ),
    "drift_limit": 'Give the drift over storey height, as in drift_limit = "1%".',
    "budget": 'Did you mean "total"?',
    **dict.fromkeys(("step", "angles", "eccentricity"), "It belongs under [analysis]."),
    "level": "Head each level [[design.levels]].",
    "lines": 'Did you mean "at"?',
}
# A device scales as a whole, so a parameter that grows with its size is given by its ratio to it.
RATIOS = {
    "yielding": ("yield_displacement", "stiffness", -1),
    "oil": ("relief_velocity", "relief_force", 1),
    "viscoelastic": ("stiffness_per_c", "stiffness", 1),
}


def read_design(raw: dict[str, Any], context: Context) -> DesignRequest:
    """The [design] table, checked in full even if the project has no records yet."""
    check_keys(raw, _KEYS, ["drift_limit"], _HINTS)
    with context.at("[design] damper:"):
        damper = _read_damper(raw.get("damper", {}), context)
    size = _size_dimension(damper)
    values: dict[str, Any] = read_limits(raw, context)
    values |= {"damper": damper, "step": context.step}
    values |= {"angles": context.angles, "eccentricity": context.eccentricity}
    estimates = isinstance(raw.get("total"), str) and raw["total"].strip().lower() == "estimate"
    for name, value in raw.items():
        if name in _SIZES and not (name == "total" and estimates):
            values[name] = context.quantity(name, value, size, above=0)
        elif name in _NUMBERS:
            values[name] = context.quantities(name, value)
        elif name in ("at", "same_size"):
            values[name] = value
        elif name == "levels":
            values[name] = read_levels(value, context)
        elif name == "rating":
            with context.at("[design] rating:"):
                values[name] = read_rating(value, context)
        elif name == "max_force":
            values[name] = context.quantity(name, value, units.FORCE, above=0)
        elif name == "statistic":
            values[name] = word(name, value, ("max", "mean"))
        elif name == "objective":
            values[name] = word(name, value, OBJECTIVES)
        elif name == "catalogue":
            values[name] = read_catalogue(value, damper.law_type, size, context)
    records = context.records or (Record(np.zeros(2), 1.0),)
    problem = Problem(context.building, records, **values)
    if estimates and (problem.catalogue or problem.objective != "size"):
        raise InputError("total cannot be given with a catalogue or an objective. Remove one.")
    options = {}
    for method in RUNNERS:
        if method in raw:
            with context.at(f"[design.{method}]"):
                options[method] = read_options(method, raw[method], problem, context)
    method = word("method", raw.get("method", "optimal"), RUNNERS)
    checked = method == "none" or "none" in raw
    if checked and (earlier := dampers_before_design(raw, context)) is not None:
        options["none"] = {"unrated": earlier, "to_buy": True}
    return DesignRequest(
        method,
        context.path,
        problem if context.records else None,
        estimates,
        options,
        context.spectrum,
    )


def _size_dimension(damper: Damper) -> units.Dimension:
    lists = (v for name, v in vars(damper).items() if isinstance(v, tuple) and name != "at")
    return entries(damper, range(max(map(len, lists), default=1)))[0].law.size_dimension


def _read_damper(raw: Any, context: Context) -> Damper:
    """The device to size, at a size of 1 in SI."""
    kind = damper_type(raw, default="viscous")
    if not kind.law_type.scaling:
        raise InputError(
            f"type cannot be {kind.law_type.kind}: it has no size. Use a passive type."
        )
    size = kind.law_type.scaling[0]
    own = [f for f in fields(kind) if f.name not in kind.law_type.scaling]
    known, required = [f.name for f in own], [f.name for f in own if f.default is MISSING]
    hints = {size: "Design chooses the size. Remove it, or use total or max_size in [design]."}
    ratio, scaled, power = RATIOS.get(kind.law_type.kind, ("", "", 0))
    if ratio:
        known, required = [*known, ratio], [*required, ratio]
        hints[scaled] = f"The device scales as a whole, so give {ratio} in its place."
    values = read_parameters(check_keys(raw, ["type", *known], required, hints), context)
    if ratio:
        values[scaled] = checks.numbers(ratio, values.pop(ratio), above=0) ** power
    return kind(**values, **{size: 1.0})  # type: ignore[arg-type]
