"""What the page shows, as JSON. Results are in the project's units, and drifts in percent."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base.tables import Column, Measure, Table, format_number
from dashpot._base.units import Units
from dashpot._base.words import counted
from dashpot._live.draft import Draft
from dashpot._live.fields import device_fields, text_of
from dashpot._live.trial import Profile, Trial
from dashpot._project.project import Project, loading_warnings
from dashpot._solve.history.response import motion_names
from dashpot._solve.history.statistics import STATISTICS
from dashpot.damping import Comparison
from dashpot.design._schedule import schedule_of, schedule_table

# More members than this would make turning slow, so only the floors are drawn.
_MOST_MEMBERS = 20_000


def numbers(values: ArrayLike, decimals: int = 6) -> Any:
    """Nested lists, with None for what is not finite."""
    array = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(array), array.round(decimals), None).tolist()  # type: ignore[call-overload]


def shape(project: Project) -> dict[str, Any]:
    """The structure for drawing, in m."""
    building = project.building
    geometry = building.geometry
    few = len(geometry.members) <= _MOST_MEMBERS
    return {
        "plane": building.plane,
        "schematic": geometry.schematic,
        "levels": numbers([0, *building.elevation], 3),
        "outlines": [numbers(outline, 3) for outline in geometry.outlines],
        "members": numbers(geometry.members, 3) if few else [],
        "lines": building.lines,
        "places": [
            {"at": p.at, "storey": p.storey, "name": str(p), "ends": numbers(geometry.ends[p], 3)}
            for p in building.places
        ],
        "devices": device_fields(project.units, with_angle=geometry.schematic),
    }


def settings(draft: Draft) -> dict[str, Any]:
    table, problem = draft.design_table, draft.trial.problem
    device = {key: text_of(value) for key, value in table.get("damper", {}).items()}
    return {
        "limit": text_of(table.get("drift_limit", "")),
        "statistic": draft.trial.statistic,
        "device": device | {"type": problem.damper.law_type.kind},
    }


def layout(trial: Trial) -> dict[str, Any]:
    """The dampers, and their total."""
    units, items, dampers = trial.baseline.project.units, trial.layout.items, []
    largest: dict[object, float] = {}
    for device in (item.device for item in items):
        dimension = device.law.size_dimension
        largest[dimension] = max(largest.get(dimension, 0.0), device.count * device.law.size)
    for item in items:
        device, law = item.device, item.device.law
        unit = units.size(law.size_dimension)
        dampers.append(
            {
                "at": device.at,
                "storey": device.storey,
                "type": law.kind,
                "size": float(f"{law.size / unit:.6g}") if law.scaling else None,
                "unit": units.label(law.size_dimension),
                "count": device.count,
                "existing": item.existing,
                "share": device.count * law.size / largest[law.size_dimension],
                "products": [size / unit for size in trial.product_sizes(item)],
            }
        )
    counts = Counter[bool]()
    for item in items:
        counts[item.existing] += item.device.count
    existing = f", {counts[True] if counts[False] else 'all'} existing" * bool(counts[True])
    return {
        "dampers": dampers,
        "totals": [
            {"value": format_number(total / units.size(dimension)), "unit": units.label(dimension)}
            for dimension, total in trial.layout.totals().items()
        ],
        "count": counted(counts.total(), "damper") + existing,
    }


def drifts(trial: Trial, profiles: Sequence[Profile]) -> dict[str, Any]:
    """The profiles, and the drift that is largest against its limit."""
    whole, limit = profiles[0].value, trial.problem.drift_limit
    storey = int(np.argmax(whole / limit if trial.limited else whole))
    records = len(trial.baseline.records)
    statistic = STATISTICS[trial.statistic]
    return {
        "profiles": [
            {
                "line": own.line,
                **{k: numbers(100 * getattr(own, k)) for k in ("value", "least", "most")},
            }
            for own in profiles
        ],
        "collapse": bool(np.isinf(whole).any()),
        "storey": storey + 1,
        "limit": numbers(100 * limit) if trial.limited else None,
        "statistic": f"{statistic} of {records} records" if records > 1 else "one record",
    }


def outcome(draft: Draft) -> dict[str, Any] | None:
    """The verdict, its warnings and the schedule, once the converged analyses have run."""
    answers, project = draft.answers, draft.source.project
    verdict, assessment = answers.verdict, answers.assessment
    if verdict is None or assessment is None:
        return None
    design, response, worst = assessment.design, assessment.response, verdict.worst_record
    assert worst is not None
    statistic = draft.trial.statistic
    rows = design.schedule if design else schedule_of(assessment.building, [response], statistic)
    warnings = (*verdict.cautions, *answers.warnings, *draft.warnings, *loading_warnings(project))
    motions = [(motion.record, motion.angle) for motion in response.motions]
    text = f"What governs is {design.governing}." if design else "Set a drift limit."
    if design and assessment.verification:
        text += " This verdict is that of OpenSees. The chart and the figures are Dashpot's."
    return {
        "state": verdict.state,
        "headline": verdict.headline,
        "text": text,
        "warnings": list(dict.fromkeys(warnings)),
        "findings": [
            *verdict.findings,
            *[("Records", " ".join(verdict.notes))] * bool(verdict.notes),
        ],
        "schedule": _table(schedule_table(rows), project.units) if rows else None,
        "places": [{"at": row.at, "storey": row.storey} for row in rows],
        "motions": motion_names(response),
        "worst": motions.index((project.records[worst.index], worst.angle)),
    }


def added_damping(comparison: Comparison | str | None) -> dict[str, Any] | None:
    """The trusted figure of each direction, and what is said of it."""
    if comparison is None:
        return None
    if isinstance(comparison, str):
        return {"figures": [], "text": comparison, "warnings": []}
    parts = comparison.directions
    return {
        "figures": [
            {
                "value": None if part.added is None else f"{100 * part.added:.1f}%",
                "along": direction if len(parts) > 1 else None,
            }
            for direction, part in parts.items()
        ],
        "text": " ".join(f"{part.headline} {part.advice}" for part in parts.values()),
        "warnings": list(dict.fromkeys(text for part in parts.values() for text in part.warnings)),
    }


def for_comparison(pinned: Draft) -> dict[str, Any]:
    """What stays on the page of a pinned layout."""
    profiles = pinned.answers.converged
    own = profiles and drifts(pinned.trial, profiles)
    return {
        "layout": layout(pinned.trial),
        "drifts": own,
        "damping": added_damping(pinned.answers.damping),
    }


def _table(table: Table, units: Units) -> dict[str, Any]:
    def is_text(column: int) -> bool:
        return not any(isinstance(row[column], int | float | Measure) for row in table.rows)

    def heading(column: Column, number: int) -> dict[str, Any]:
        unit = units.label(column.dimension)
        return {"title": column.title, "unit": unit, "text": is_text(number)}

    return {
        "columns": [heading(column, number) for number, column in enumerate(table.columns)],
        "rows": table.text_rows(units),
    }
