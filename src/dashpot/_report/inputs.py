"""The section on what went in, what is assumed, and what is left out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column, Measure, Table, table_of
from dashpot._base.units import Dimension, Units
from dashpot._base.words import listed, named, storeys_named
from dashpot._model.devices.damper import Device
from dashpot._model.inherent import Modal, Rayleigh
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._motion.motion import RecordPair
from dashpot._project.file.dampers_table import DIMENSIONS
from dashpot._project.project import Project
from dashpot._report.blocks import Facts, Points, Section
from dashpot._report.calculation import Calculation
from dashpot._report.structure import describe
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design import Design, Level, Problem
from dashpot.design._limits import drift_ratios
from dashpot.design._schedule import ScheduleRow

_Fact = tuple[str, str]
_AIMS = {"size": "total size", "force": "total force", "peak-force": "largest force per damper"}
_LAWS = {
    "viscous": "The force is c times the velocity to the power α.",
    "oil": "The force rises with velocity at the slope c up to the relief force, and at the "
    "post-relief ratio of that slope beyond.",
    "friction": "The device sticks below its slip force, and slides at it.",
    "yielding": "The force is bilinear in the deformation, with kinematic hardening.",
    "viscoelastic": "A spring and a dashpot act side by side, the same at every frequency.",
    "tuned-mass": "A mass is tied to the floor above the storey by a spring and a dashpot.",
    "active": "A state-feedback (LQR) force acts on the floor above the storey, with no delay and "
    "no limit.",
}
_TITLES = {"c": "Coefficient c", "alpha": "Exponent α", "post_relief_ratio": "Post-relief ratio"}
_MOTION_FACTOR = Column("Motion factor", digits=3)
_WHAT_THE_FACTOR_IS = (
    "The motion factor is axial motion over lateral: the cosine of the brace's angle, or its "
    "magnification."
)
_LEFT_OUT = (
    "Vertical shaking, and any loss of strength or stiffness in repeated cycles.",
    "The soil and the foundation: the base is fixed.",
    "Changes in a device with temperature, age or repeated cycles, slack in its pins, and the end "
    "of its stroke.",
)


def inputs(calculation: Calculation) -> Section:
    project, building, checked = calculation.project, calculation.building, calculation.design
    model, blocks, left_out = describe(building)
    if calculation.response is not None:
        blocks += device_tables(building, checked.schedule if checked else ())
    if checked is not None:
        blocks.append(Facts("Limits", _limits(checked, project.units)))
        blocks += _catalogue(checked.problem)
    blocks.append(Facts("Model and analysis", _assumptions(calculation, model)))
    blocks.append(Points("What the model leaves out", [*left_out, *_LEFT_OUT]))
    return Section("inputs", "Inputs and assumptions", blocks)


def device_tables(building: Structure, schedule: Sequence[ScheduleRow] = ()) -> list[Table]:
    """Every property of the devices, by type. The `schedule` tells which are existing ones."""
    groups: dict[tuple[str, bool], list[Device]] = defaultdict(list)
    sized = [device for device in building.devices if device.law.size > 0]
    for index, device in enumerate(sized):
        groups[device.law.kind, bool(schedule) and schedule[index].existing].append(device)
    tables = [_device_table(devices, earlier) for (_, earlier), devices in groups.items()]
    for index, table in enumerate(tables):
        if _MOTION_FACTOR in table.columns:
            tables[index] = replace(table, notes=[" ".join([*table.notes, _WHAT_THE_FACTOR_IS])])
            break
    return tables


def _device_table(devices: list[Device], existing: bool) -> Table:
    kind = devices[0].law.kind
    columns: list[tuple[Column, list[Cell]]] = [
        *location_columns([device.location for device in devices]),
        (Column("Count"), [device.count for device in devices]),
        *(_parameter(field.name, devices) for field in fields(devices[0].law)),  # type: ignore[arg-type]
    ]
    notes = [_LAWS.get(kind, "")]
    if hasattr(devices[0].law, "brace_stiffness"):
        notes.append("The brace acts in series.")
    if kind not in ("tuned-mass", "active"):
        columns.append((_MOTION_FACTOR, [device.factor for device in devices]))
    if any(device.anchor == "ground" for device in devices):
        columns.append((Column("Anchor"), [device.anchor for device in devices]))
    name = f"{'existing ' * existing}{kind} devices"
    return table_of(f"Properties of the {name}, per damper", columns, [" ".join(notes)])


def _parameter(name: str, devices: list[Device]) -> tuple[Column, list[Cell]]:
    title = _TITLES.get(name, name.replace("_", " ").capitalize())
    values = [getattr(device.law, name) for device in devices]
    if name != "c":
        column = Column(title, DIMENSIONS.get(name, units.PLAIN), 4 if name in DIMENSIONS else 3)
        return column, ["rigid" if math.isinf(value) else value for value in values]
    dimensions = [device.law.size_dimension for device in devices]
    if len(set(dimensions)) == 1:
        return Column(title, dimensions[0]), values
    return Column(title), [*map(Measure, values, dimensions)]


def _shown(value: float, dimension: Dimension, shown_in: Units) -> str:
    number = f"{value / shown_in.size(dimension):.6g}"
    return (
        f"{number}{'' if dimension == units.PERCENT else ' '}{shown_in.label(dimension)}".rstrip()
    )


def _by_storey(values: Array, dimension: Dimension, shown_in: Units) -> str:
    places: dict[str, list[int]] = defaultdict(list)
    for storey, value in enumerate(values.tolist(), 1):
        places[_shown(value, dimension, shown_in)].append(storey)
    if len(places) == 1:
        return f"{next(iter(places))} in every storey."
    return "; ".join(f"{text} in {storeys_named(own)}" for text, own in places.items()) + "."


def _response_limits(own: Problem | Level, drift: Array | None, shown_in: Units) -> list[_Fact]:
    return [
        (title, _by_storey(np.ravel(limit), dimension, shown_in))
        for title, limit, dimension in (
            ("Drift ratio", drift, units.PERCENT),
            ("Floor acceleration", own.acceleration_limit, units.ACCELERATION),
            ("Ductility", own.ductility_limit, units.PLAIN),
        )
        if limit is not None
    ] + _values([("Base shear", own.base_shear_limit, units.FORCE)], shown_in)


def _values(values: list[tuple[str, float | None, Dimension]], shown_in: Units) -> list[_Fact]:
    return [(title, f"{_shown(v, unit, shown_in)}.") for title, v, unit in values if v is not None]


def _limits(design: Design, shown_in: Units) -> list[_Fact]:
    problem, sized = design.problem, design.method != "none"
    size = problem.size_dimension
    facts = _response_limits(problem, problem.drift_limit, shown_in)
    for level in problem.levels:
        given = level.drift_limit
        drift = None if given is None else drift_ratios(given, problem.building)
        limits = [f"{title}: {text}" for title, text in _response_limits(level, drift, shown_in)]
        text = f"The records times {level.scale:g}. {' '.join(limits) or 'No limit applies to it.'}"
        facts.append((f"Level {level.name}", text))
    facts += _values(
        [
            ("Largest damper force", problem.max_force, units.FORCE),
            ("Smallest damper size", problem.min_size if sized else None, size),
            ("Largest damper size", problem.max_size if sized else None, size),
            ("Total size", problem.total if sized else None, size),
        ],
        shown_in,
    )
    statistic = STATISTICS[problem.statistic]
    applied = f"The {statistic} of the records' peaks. A limit counts as met within 0.1%."
    facts.append(("Applied to", applied))
    if problem.property_bounds:
        bounds = "The limits are checked at nominal properties, and at {:g} and {:g} times those."
        facts.append(("Property bounds", bounds.format(*problem.property_bounds)))
    if problem.rating is not None:
        facts.append(("Rating", design.rating_basis))
    return facts + [("Design", _what_is_designed(design))] * sized


def _what_is_designed(design: Design) -> str:
    problem = design.problem
    aim = _AIMS[problem.objective] if problem.catalogue is None else "price"
    aim = aim if problem.total is None else "drift over its limit"
    how = f"The {design.method} method{f', for the least {aim}' * (design.method == 'optimal')}"
    where = storeys_named(problem.storeys)
    if lines := list(dict.fromkeys(place.at for place in design.places if place.at is not None)):
        where += f" of {named('line', lines, len(lines))}"
    text = f"{how}, with {problem.damper.law_type.kind} dampers allowed in {where}."
    for equal in problem.same_size:
        text += f" In each storey, lines {listed(equal, len(equal))} get equal dampers."
    return text + f" There are at most {problem.max_sizes} sizes." * (problem.max_sizes is not None)


def _catalogue(problem: Problem) -> list[Table]:
    if not (products := problem.catalogue):
        return []
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Product"), [product.name or None for product in products]),
        (Column("Size", problem.size_dimension), [product.size for product in products]),
        (Column("Force capacity", units.FORCE), [product.max_force for product in products]),
        (Column("Stroke capacity", units.LENGTH), [product.max_stroke for product in products]),
        (Column("Price"), [product.price for product in products]),
    ]
    return [table_of("Catalogue", columns)]


def _assumptions(calculation: Calculation, model: str) -> list[_Fact]:
    project, building = calculation.project, calculation.building
    law = "It stays elastic, however far it drifts."
    if building.yields:
        law = "Its storeys yield, with bilinear kinematic hardening."
    mass = _shown(float(building.mass.sum()), units.MASS, project.units)
    facts = [("Frame", f"{model}. The floors have a mass of {mass}. {law}")]
    if building.stability is not None:
        worst = f"{building.stability.max():.2g}, in storey {building.stability.argmax() + 1}"
        facts.append(
            ("P-delta", f"Included, linear. The largest stability coefficient is {worst}.")
        )
    facts.append(("Inherent damping", _inherent(building)))
    if project.records and not building.plane:
        facts.append(("Directions", _directions(project)))
    if project.records:
        step = (
            "The step is halved until drifts settle within 0.5%, and forces and accelerations "
            "within 2%."
            if project.step == "auto"
            else f"Average acceleration at a fixed step of {project.step:g} s. Convergence in the "
            "step was not checked."
        )
        start = "Each record starts from rest, and is linear between its samples."
        facts.append(("Time histories", f"{start} {step}"))
    return facts


def _directions(project: Project) -> str:
    angles = listed(f"{angle:g}°" for angle in project.angles)
    text = f"Each record acts alone, at {angles} from x."
    if any(isinstance(record, RecordPair) for record in project.records):
        text = f"A pair's first component acts at {angles} from x, and its second 90° further."
    if project.eccentricity:
        text += f" The masses move by {100 * project.eccentricity:g}% of the plan to each side."
    return (
        f"{text} The records are combined for each line and case, and the largest result governs."
    )


def _inherent(building: Structure) -> str:
    model = building.damping
    if model is None:
        return "None."
    if isinstance(model, Rayleigh):
        modes = sorted(set(model.modes or (1, min(3, len(building.bare_system.mass)))))
        text = f"Rayleigh, {100 * model.ratio:g}% in {named('mode', modes)}"
    elif isinstance(model, Modal):
        ratios = [f"{100 * ratio:g}%" for ratio in np.ravel(model.ratio)]
        same = len(set(ratios)) == 1
        text = f"{ratios[0]} in every mode" if same else f"By mode, {', '.join(ratios)}"
    else:
        return "A given matrix, which stays constant. The bare modes show the ratios that result."
    text += " of the bare elastic frame"
    if model.except_storeys:
        text += f", with {storeys_named(model.except_storeys)} held rigid and given none"
    return f"{text}. It stays constant."
