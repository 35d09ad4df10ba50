"""What the page shows, as JSON. Results are in the project's units, and drifts in percent."""

import math
import tomllib
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base.arrays import Array
from dashpot._base.tables import Measure, Table, format_number
from dashpot._base.units import GRAVITY, Dimension, Units
from dashpot._base.words import counted, listed
from dashpot._live.draft import Draft
from dashpot._live.forms import device_fields, text_of
from dashpot._live.source import Source
from dashpot._live.trial import Profiles, Trial
from dashpot._model.geometry import Geometry
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion
from dashpot._project.project import Assessment, Project
from dashpot._project.steps import full_history
from dashpot._project.verdict import what_governs
from dashpot._read.buildings import storeys
from dashpot._report.sentences import apart
from dashpot._solve.history.history import History
from dashpot._solve.history.response import motion_names
from dashpot._solve.history.statistics import STATISTICS
from dashpot.damping import Comparison
from dashpot.design._limits import FEASIBLE
from dashpot.design._schedule import schedule_table

# More members than this would make turning slow, so only the floors are drawn.
_MOST_MEMBERS = 20_000
# Bearings without height are drawn this high, in m, so that their places can be seen and clicked.
_BEARING_HEIGHT = 0.7
# The frames of a record are this far apart, in s, unless that would give more than so many.
_FRAME_TIME, _MOST_FRAMES = 0.02, 3000
# A force can reverse within one frame, so loops have this many points to each.
_LOOP_POINTS = 4


def _numbers(values: ArrayLike, decimals: int = 6) -> Any:
    """Nested lists, with None for what is not finite."""
    array = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(array), array.round(decimals), None).tolist()  # type: ignore[call-overload]


def shape(project: Project) -> dict[str, Any]:
    """The structure for drawing, in m."""
    building = project.building
    geometry = building.geometry
    few = len(geometry.members) <= _MOST_MEMBERS
    # How far each level is raised in the drawing: [level, (x, y, z)].
    lift = np.outer(np.r_[0, np.cumsum(building.height == 0)], [0, 0, _BEARING_HEIGHT])
    level_below = np.searchsorted(building.elevation.round(3), geometry.members[..., 2] + 1e-3)
    ends = {p: geometry.ends[p] + lift[p.storey - 1 : p.storey + 1] for p in building.places}
    return {
        "plane": building.plane,
        "schematic": geometry.schematic,
        "levels": _numbers(np.r_[0, building.elevation] + lift[:, 2], 3),
        "outlines": [_numbers(outline, 3) for outline in geometry.outlines],
        "members": _numbers(geometry.members + lift[level_below], 3) if few else [],
        "lines": building.lines,
        "places": [
            {"at": p.at, "storey": p.storey, "name": str(p), "ends": _numbers(ends[p], 3)}
            for p in building.places
        ],
        "devices": device_fields(project.units, with_angle=geometry.schematic),
    }


def pasted(source: Source) -> dict[str, Any]:
    """The storeys that were read from a pasted table, from the top down, and the warnings."""
    project, lists = source.project, tomllib.loads(source.text)["building"]
    columns = [{"title": "Storey", "unit": ""}]
    values = [[*range(1, project.building.storeys + 1)]]
    for key, dimension in storeys.DIMENSIONS.items():
        if key in lists:
            title = key.replace("_", " ").capitalize()
            columns.append({"title": title, "unit": project.units.label(dimension)})
            values.append(lists[key])
    period = 2 * math.pi / project.building.lowest_frequency
    strength = "" if "yield_force" in lists else " No strengths were read, so no storey yields."
    names = listed((record.name for record in project.records), 7)
    notes = [f"The first period is {period:.3g} s.{strength}", f"The records are {names}."]
    rows = [[*map(text_of, row)] for row in zip(*values, strict=True)][::-1]
    return {"columns": columns, "rows": rows, "notes": notes, "warnings": source.cautions}


def on_the_page(draft: Draft) -> dict[str, Any]:
    """The settings, the dampers, and the answers so far."""
    table, problem, answers = draft.design_table, draft.problem, draft.answers
    device = {key: text_of(value) for key, value in table.get("damper", {}).items()}
    bare, assessment = draft.source.bare, answers.assessment
    if assessment and assessment.response.source != "dashpot":
        bare = assessment.bare_to_compare if draft.placement.items else assessment.response
    return {
        "settings": {
            "limit": text_of(table.get("drift_limit", "")),
            "statistic": draft.statistic,
            "method": draft.request.as_design(problem.building).method,
            "forbidden": [{"at": place.at, "storey": place.storey} for place in problem.forbidden],
            "device": device | {"type": problem.damper.law_type.kind},
        },
        "layout": layout(draft),
        "notes": draft.notes,
        "stage": answers.stage,
        "failure": answers.failure,
        "drifts": drifts(draft),
        "bare": bare and drifts(draft, draft.profiles([bare])),
        "outcome": assessment and _outcome(draft, assessment),
        "damping": _added_damping(answers.damping),
    }


def layout(trial: Trial) -> dict[str, Any]:
    """The dampers, and their total."""
    units, items, dampers = trial.source.project.units, trial.placement.items, []
    # Count × size of each item. Sizes of different dimensions cannot be compared or added.
    amounts = defaultdict[Dimension, list[float]](list)
    for device in (item.device for item in items):
        amounts[device.law.size_dimension].append(device.count * device.law.size)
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
                "existing": not item.new,
                "share": device.count * law.size / max(amounts[law.size_dimension]),
                "products": [size / unit for size in trial.product_sizes(item)],
            }
        )
    laws = (item.device.law for item in items)
    count = sum(item.device.count for item in items)
    existing = sum(item.device.count for item in items if not item.new)
    remark = f", {existing if existing < count else 'all'} existing" if existing else ""
    return {
        "dampers": dampers,
        "totals": [
            {
                "value": format_number(sum(amounts[kind]) / units.size(kind)),
                "unit": units.label(kind),
            }
            for kind in dict.fromkeys(law.size_dimension for law in laws if law.scaling)
        ],
        "count": counted(count, "damper") + remark,
    }


def drifts(trial: Trial, profiles: Profiles | None = None) -> dict[str, Any] | None:
    """The profiles, by default the trial's own, and the drift that is largest against its limit.

    The `units` of a storey are percent, or a length for the travel of bearings.
    """
    if not (profiles := profiles or trial.answers.profiles):
        return None
    whole, limit = profiles[None][0], trial.problem.drift_limit
    project = trial.source.project
    building, records = project.building, len(project.records)
    of_frame = building.without_bearings(whole)
    storey = int(np.argmax(whole / limit if trial.limited else of_frame))
    to_length = building.travel(building.drift_height) / project.units.metres
    scale = np.where(np.isnan(to_length), 100, to_length)
    design = trial.answers.assessment and trial.answers.assessment.design
    statistic = STATISTICS[trial.statistic]
    return {
        "profiles": [
            {"line": line}
            | dict(zip(("value", "least", "most"), _numbers(scale * rows), strict=True))
            for line, rows in profiles.items()
        ],
        "units": np.where(np.isnan(to_length), "%", f" {project.units.length}").tolist(),
        "collapse": bool(np.isinf(whole).any()),
        "storey": storey + 1,
        "limit": _numbers(scale * limit) if trial.limited else None,
        "met_up_to": 1 + design.tolerance if design else FEASIBLE,
        "statistic": f"{statistic} of {records} records" if records > 1 else "one record",
    }


def _outcome(draft: Draft, assessment: Assessment) -> dict[str, Any]:
    """The verdict, its warnings and the schedule, once the converged analyses have run."""
    answers, project, verdict = draft.answers, draft.source.project, assessment.verdict
    design, response, worst = assessment.design, assessment.response, verdict.worst_record
    assert worst is not None
    rows = assessment.schedule
    schedule = answers.schedule or schedule_table(rows, braces=False)
    notes = [("Records", " ".join(verdict.notes))] if verdict.notes else []
    text = what_governs(design) if design else "Set a drift limit."
    return {
        "state": verdict.state,
        "cautioned": bool(verdict.cautions),
        "headline": verdict.headline,
        "text": text,
        "warnings": list(dict.fromkeys([*verdict.cautions, *draft.cautions])),
        "findings": [*verdict.findings, *notes],
        "schedule": _table(schedule, project.units) if rows else None,
        "places": [{"at": row.at, "storey": row.storey} for row in rows],
        # OpenSees keeps only peaks, so the player always runs Dashpot's model.
        "estimated": assessment.building.estimated,
        "motions": motion_names(response),
        "worst": response.motions.index(Motion(project.records[worst.index], worst.angle)),
    }


def _added_damping(comparison: Comparison | str | None) -> dict[str, Any] | None:
    """The trusted figure of each direction, and what is said of it."""
    if comparison is None:
        return None
    if isinstance(comparison, str):
        return {"figures": [], "text": comparison, "warnings": []}
    parts = comparison.directions
    texts, shared = apart([f"{part.headline} {part.advice}" for part in parts.values()])
    warnings = (w for part in parts.values() for w in part.warnings if w not in part.other_warnings)
    return {
        "figures": [
            {
                "value": None if part.added is None else f"{100 * part.added:.1f}%",
                "along": direction if len(parts) > 1 else None,
            }
            for direction, part in parts.items()
        ],
        "text": " ".join([*texts, shared]).strip(),
        "warnings": list(dict.fromkeys(warnings)),
    }


def for_comparison(pinned: Draft) -> dict[str, Any]:
    """What stays on the page of a pinned layout."""
    return {
        "layout": layout(pinned),
        "drifts": drifts(pinned) if pinned.answers.stage == "converged" else None,
        "damping": _added_damping(pinned.answers.damping),
    }


def _table(table: Table, units: Units) -> dict[str, Any]:
    columns = [
        {
            "title": column.title,
            "unit": units.label(column.dimension),
            "text": not any(isinstance(row[n], int | float | Measure) for row in table.rows),
        }
        for n, column in enumerate(table.columns)
    ]
    return {"columns": columns, "rows": table.text_rows(units), "notes": table.notes}


def playback(trial: Trial, motion: Motion, place: Location | None) -> dict[str, Any]:
    """One record as frames to draw. Floors move in m and rad, like the shape."""
    project, building = trial.source.project, trial.building
    bare, damped = (full_history(project, each, motion) for each in (building.bare(), building))
    duration = motion.record.duration
    time = np.linspace(0, duration, min(math.ceil(duration / _FRAME_TIME), _MOST_FRAMES) + 1)
    fine = np.linspace(0, duration, _LOOP_POINTS * (len(time) - 1) + 1)

    def sampled(history: History, values: Array, times: Array = time) -> Array:
        """From [step, row] to [frame, row]."""
        columns = values.reshape(len(history.time), -1).T
        return np.column_stack([np.interp(times, history.time, column) for column in columns])

    def side(history: History) -> dict[str, Any]:
        outputs = building.bare_system.outputs
        by_row = np.abs(history.drift / outputs.height)
        ratio = building.without_bearings(by_row, outputs.drift.storeys).max(axis=1)
        # The peak so far, taken at every step, since frames can miss it.
        peak = np.maximum.accumulate(ratio)[np.searchsorted(history.time[:-1], time)]
        floors = _floor_motions(building, geometry, sampled(history, history.displacement))
        return {"floors": _numbers(floors.reshape(len(time), -1)), "peak": _numbers(100 * peak)}

    geometry, shown_in = building.geometry, project.units
    tables = trial.placement.tables
    new = [table.new for table in tables for _ in building.devices_of(table.damper)]
    loops = [
        {
            "name": f"{device.law.kind}, {'new' if new[n] else 'existing'}",
            "stroke": _numbers(sampled(damped, damped.stroke[:, n], fine)[:, 0] / shown_in.metres),
            "force": _numbers(sampled(damped, damped.force[:, n], fine)[:, 0] / shown_in.newtons),
        }
        for n, device in enumerate(building.devices)
        if device.location == place
    ]
    # A history ends at a collapse, so the ground's motion is taken from the record itself.
    samples = np.atleast_2d(motion.record.acceleration) / GRAVITY
    ground = [np.interp(time, np.arange(len(row)) * motion.record.dt, row) for row in samples]
    return {
        "duration": duration,
        "ground": _numbers(ground),
        "bare": side(bare),
        "damped": side(damped),
        "loops": loops,
        "units": {"stroke": shown_in.length, "force": shown_in.force},
    }


def _floor_motions(building: Structure, geometry: Geometry, displacement: Array) -> Array:
    """Each floor as a rigid body: [frame, floor, (x, y, twist about the origin)]."""
    floor_of_row = building.bare_system.outputs.displacement.storeys
    motions = np.zeros((len(displacement), building.storeys, 3))
    for floor in range(building.storeys):
        rows = floor_of_row == floor
        if geometry.gauges is None:
            motions[:, floor, 0] = displacement[:, rows].mean(axis=1)
        else:
            motions[:, floor] = geometry.rigid_motion(rows, displacement, np.zeros(2))
    return motions
