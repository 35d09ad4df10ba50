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
from dashpot._project.context import Context, check_table, numbered, selected, word
from dashpot._project.design_request import FITTED, METHOD_NAMES, DesignRequest
from dashpot._project.schema import DESIGN, LEVEL, NOISE, OPTIONS, PRODUCT, RATING, Key, Schema
from dashpot.design import Length, Level, Problem, Product, Rating
from dashpot.design._methods import METHODS
from dashpot.design._methods.lqr import REDUCTIONS
from dashpot.design._methods.redesign import convergence_parameter
from dashpot.design._methods.sequential import INDICES, increment_count
from dashpot.design._problem import MAX_CATALOGUE, OBJECTIVES

_SCHEMA = Schema({**DESIGN.keys, **dict.fromkeys(METHODS, Key())}, DESIGN.misplaced)
# A number and then a unit. A ratio ends in a digit or in a percent sign.
_WITH_A_UNIT = re.compile(r".*\d\.?\s*([^\W\d]+\.?|[\"'])\s*")


def read_design(raw: Any, new: tuple[bool, ...] | None, context: Context) -> DesignRequest:
    """The table, checked in full even without records. `new` is that of `marked_new`."""
    check_table(raw)
    with context.at("[design] damper:"):
        damper = read_unsized_damper(raw.get("damper", {}), context)
    context.size = size_dimension(damper)
    given = _read_limits(_SCHEMA, raw, context) | {"damper": damper}
    method = word("method", given.pop("method", "optimal"), METHOD_NAMES)
    designed_by = word("designed_by", given.pop("designed_by", "optimal"), METHODS)
    method_tables = {name: given.pop(name) for name in METHODS if name in given}
    if estimates_total := given.get("total") == "estimate":
        del given["total"]
    problem = _problem(given, context)
    if estimates_total and (problem.catalogue or problem.objective != "size"):
        raise InputError("total cannot be given with a catalogue or an objective. Remove one.")
    options = {}
    for name, table in method_tables.items():
        with context.at(f"[design.{name}]"):
            options[name] = _read_options(name, table, problem, context)
    return DesignRequest(
        method,
        problem if context.records else None,
        _path=context.path,
        _estimates_total=estimates_total,
        _options=options,
        _spectrum=context.spectrum,
        _new=new,
        _designed_by=designed_by,
    )


def _problem(given: dict[str, Any], context: Context) -> Problem:
    if "objective" in given:
        given["objective"] = word("objective", given["objective"], OBJECTIVES)
    if "rating" in given:
        with context.at("[design] rating:"):
            given["rating"] = Rating(**context.read(RATING, given["rating"]))
    if "catalogue" in given:
        given["catalogue"] = _read_catalogue(given["catalogue"], given["damper"], context)
    levels = []
    for place, table in numbered("[[design.levels]]", given.pop("levels", ())):
        with context.at(place):
            levels.append(Level(**_read_limits(LEVEL, table, context)))
    given |= {"step": context.step, "angles": context.angles, "eccentricity": context.eccentricity}
    records = context.records or (Record(np.zeros(2), 1.0),)
    return Problem(context.building, records, levels=levels, **given)


def _read_limits(schema: Schema, raw: Any, context: Context) -> dict[str, Any]:
    """The values of a table that may have a drift limit."""

    def drift(name: str, typed: Any) -> float:
        """A ratio, or a length if it has a unit. A bare number is always a ratio."""
        if isinstance(typed, str) and _WITH_A_UNIT.fullmatch(typed[-60:]):
            return Length(context.quantity(name, typed, units.LENGTH, above=0))
        return context.quantity(name, typed)

    given = context.read(schema, raw)
    if isinstance(limit := given.get("drift_limit"), list):
        given["drift_limit"] = [
            drift(f"drift_limit (entry {n})", entry) for n, entry in enumerate(limit, 1)
        ]
    elif limit is not None:
        given["drift_limit"] = drift("drift_limit", limit)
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
    products = []
    for number, entry in enumerate(raw, 1):
        with context.at(f"[design] catalogue no. {number}:"):
            products.append(Product(**context.read(PRODUCT, entry)))
    return products


def _read_options(method: str, raw: Any, problem: Problem, context: Context) -> dict[str, Any]:
    """The method's keyword arguments, in SI."""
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
        for name in soil:
            raise InputError(f'{name} has no effect on white noise. Set noise = "kanai-tajimi".')
        return WhiteNoise(intensity)
    if not soil and "intensity" not in given:
        return FITTED
    if len(soil) < 2:
        raise InputError(
            "Kanai-Tajimi noise needs both omega and damping_ratio. "
            "Or leave them and intensity out, to fit all three to the records."
        )
    return KanaiTajimi(soil["omega"], soil["damping_ratio"], intensity)
