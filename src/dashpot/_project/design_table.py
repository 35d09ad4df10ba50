"""[design]: what to size, to which limits, and by which method."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dashpot._base import checks, units
from dashpot._base.errors import InputError
from dashpot._model.devices.damper import Damper
from dashpot._motion.noise import KanaiTajimi, WhiteNoise
from dashpot._motion.record import Record
from dashpot._project.building_table import read_unsized_damper, size_dimension
from dashpot._project.context import Context, check_table, refuse, selected, word
from dashpot._project.design_request import FITTED, METHOD_NAMES, DesignRequest
from dashpot._project.schema import DESIGN, LEVEL, NOISE, OPTIONS, PRODUCT, RATING, Key, Schema
from dashpot.design import Length, Level, Problem, Product, Rating
from dashpot.design._methods import METHODS
from dashpot.design._methods.lqr import REDUCTIONS
from dashpot.design._methods.redesign import convergence_parameter
from dashpot.design._methods.sequential import INDICES, increment_count
from dashpot.design._problem import MAX_CATALOGUE, OBJECTIVES

_WORDS = {"method": METHOD_NAMES, "designed_by": METHODS, "objective": OBJECTIVES}
_KEYS = dict.fromkeys(METHODS, Key()) | {name: Key(words=words) for name, words in _WORDS.items()}
_SCHEMA = Schema({**DESIGN.keys, **_KEYS}, DESIGN.misplaced)
# A number and then a unit. A ratio ends in a digit or in a percent sign.
_WITH_A_UNIT = re.compile(r".*\d\.?\s*([^\W\d]+\.?|[\"'])\s*")


def read_design(raw: Any, context: Context) -> DesignRequest:
    """The table, checked in full even without records."""
    check_table(raw)
    with context.at("[design] damper:"):
        damper = read_unsized_damper(raw.get("damper", {}), context)
    context.size = size_dimension(damper)
    given: dict[str, Any] = _read_limits(_SCHEMA, raw, context) | {"damper": damper}
    method, designed_by = given.pop("method", "optimal"), given.pop("designed_by", "optimal")
    tables = {name: given.pop(name) for name in METHODS if name in given}
    if estimates_total := given.get("total") == "estimate":
        del given["total"]
    problem = _problem(given, context)
    if estimates_total and (problem.catalogue or problem.objective != "size"):
        raise InputError("total cannot be given with a catalogue or an objective. Remove one.")
    options = {name: _read_options(name, table, problem, context) for name, table in tables.items()}
    stated = problem if context.records else None
    return DesignRequest(
        method, stated, context, estimates_total, options, context.new, designed_by
    )


def _problem(given: dict[str, Any], context: Context) -> Problem:
    if "rating" in given:
        with context.at("[design] rating:"):
            given["rating"] = Rating(**context.read(RATING, given["rating"]))
    if "catalogue" in given:
        given["catalogue"] = _read_catalogue(given["catalogue"], given["damper"], context)
    levels = context.each(
        "[[design.levels]]",
        given.pop("levels", ()),
        lambda table: Level(**_read_limits(LEVEL, table, context)),
    )
    records = context.records or (Record(np.zeros(2), 1.0),)
    return Problem(context.building, records, levels=levels, **given, **context.analysis)


def _read_limits(schema: Schema, raw: Any, context: Context) -> dict[str, Any]:
    """The values of a table that may have a drift limit."""

    def drift(name: str, typed: Any) -> float:
        """A ratio, or a length if it has a unit. A bare number is always a ratio."""
        if isinstance(typed, str) and _WITH_A_UNIT.fullmatch(typed[-60:]):
            return Length(context.quantity(name, typed, units.LENGTH, above=0))
        return context.quantity(name, typed)

    given, key = context.read(schema, raw), "drift_limit"
    if isinstance(limit := given.get(key), list):
        given[key] = [drift(f"{key} (entry {n})", entry) for n, entry in enumerate(limit, 1)]
    elif limit is not None:
        given[key] = drift(key, limit)
    return given


def _read_catalogue(raw: Path | list[Any], damper: Damper, context: Context) -> list[Product]:
    """The products in a CSV or Excel file, or in a list of tables."""
    if isinstance(raw, Path):
        from dashpot._read.catalogue import read_catalogue_file

        path = context.add_input(context.path.parent / raw)
        dimensions = {name: key.dimension for name, key in PRODUCT.keys.items() if key.dimension}
        dimensions["size"] = context.size
        with context.at("[design] catalogue"):
            law = damper.law_type
            rows = read_catalogue_file(path, law, dimensions, context.units, MAX_CATALOGUE)
        return [Product(**row) for row in rows]
    if len(raw) > MAX_CATALOGUE:
        raise InputError(f"catalogue has over {MAX_CATALOGUE} products. Keep those that may serve.")
    return context.each("[design] catalogue", raw, lambda t: Product(**context.read(PRODUCT, t)))


def _read_options(method: str, raw: Any, problem: Problem, context: Context) -> dict[str, Any]:
    """The method's keyword arguments, in SI."""
    with context.at(f"[design.{method}]"):
        given = context.read(Schema(OPTIONS.get(method, {})), raw)
        options = {k: _checked_option(k, v, problem) for k, v in given.items() if k not in NOISE}
        if noise := selected(given, *NOISE):
            options["noise"] = _noise(noise)
    return options


def _checked_option(name: str, value: Any, problem: Problem) -> Any:
    """Checked as the method will, so that a fault shows before any analysis."""
    match name:
        case "reduction" | "index":
            return word(name, value, REDUCTIONS if name == "reduction" else INDICES)
        case "start":
            return checks.one_each(name, value, len(problem.storeys))
        case "rms_drift":
            return checks.one_each(name, value, problem.building.storeys)
        case "q":
            return convergence_parameter(value)
        case "increments":
            return increment_count(value)
        case "mode":
            return checks.whole_number(name, value, most=problem.building.storeys)
        case "starts":
            return checks.whole_number(name, value)
    return value


def _noise(given: dict[str, Any]) -> object:
    soil, intensity = selected(given, "omega", "damping_ratio"), given.get("intensity", 1.0)
    if given.get("noise", "kanai-tajimi" if soil else "white") == "white":
        refuse(given, soil, 'has no effect on white noise. Set noise = "kanai-tajimi".')
        return WhiteNoise(intensity)
    if not soil and "intensity" not in given:
        return FITTED
    if len(soil) < 2:
        raise InputError(
            "Kanai-Tajimi noise needs both omega and damping_ratio. "
            "Or leave them and intensity out, to fit all three to the records."
        )
    return KanaiTajimi(soil["omega"], soil["damping_ratio"], intensity)
