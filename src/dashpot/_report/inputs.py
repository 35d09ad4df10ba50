"""The section on what went in: the frame, its devices and limits, and what is assumed."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column, ColumnCells, Measure, Table, table_of
from dashpot._base.units import Dimension, Units
from dashpot._base.words import counted, listed, named, storeys_named
from dashpot._model.devices.damper import Device
from dashpot._model.inherent import Modal, Rayleigh, StiffnessDamping, fitted_modes
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._model.structures.frame import Frame, resistance
from dashpot._model.structures.imported import ImportedModel
from dashpot._model.structures.plane import Building
from dashpot._model.structures.spatial import Building3D
from dashpot._motion.motion import RecordPair
from dashpot._project.project import Project
from dashpot._project.schema import DIMENSIONS
from dashpot._report.blocks import Content, Facts, Points
from dashpot._report.calculation import Calculation
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design import Design, Level, Problem, Product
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
_WHAT_THE_FACTOR_IS = (
    "The motion factor is axial motion over lateral: the cosine of the brace's angle, or its "
    "magnification."
)
# More columns than this do not fit a page.
_LARGEST_MATRIX = 12
# Entries below this share of the largest are zero but for rounding.
_ROUNDING = 1e-12
_STIFFNESS = Column("Stiffness", units.STIFFNESS)
_YIELD_FORCE, _HARDENING = Column("Yield force", units.FORCE), Column("Hardening", units.PERCENT, 2)


def inputs(calculation: Calculation) -> Iterator[Content]:
    building, design = calculation.building, calculation.design
    yield from _frame(building)
    if calculation.response is not None:
        yield from device_tables(building, design.schedule if design else ())
    if design is not None:
        yield Facts("Limits", [*_limits(design, calculation.project.units)])
    if design is not None and design.problem.catalogue:
        yield _catalogue(design.problem.catalogue, design.problem.size_dimension)
    yield Facts("Model and analysis", [*_assumptions(calculation)])
    yield Points("What the model leaves out", [*_left_out(building, calculation.superseded)])


def _left_out(building: Structure, superseded: bool) -> Iterator[str]:
    imported = isinstance(building, ImportedModel)
    if building.plane:
        yield "Torsion, and motion across the plane of the frame."
    if isinstance(building, Building3D):
        yield "The bending of floors in their plane, and a frame's stiffness across its own plane."
    if imported:
        yield "The forces in members and connections, but for those that are listed."
    else:
        yield (
            "The stretching of columns and the bending of beams under the dampers: all drift is "
            "treated as racking."
        )
        yield "The forces in members and connections from gravity and from sway."
    if building.stability is None and not imported:
        yield "P-delta effects, so the model cannot show collapse."
    if superseded:
        yield "Vertical shaking, and all that the script does not model."
    else:
        yield "Vertical shaking, and any loss of strength or stiffness in repeated cycles."
        soil = ", unless the model has them" if imported else ": the base is fixed"
        yield f"The soil and the foundation{soil}."
    yield (
        "Changes in a device with temperature, age or repeated cycles, slack in its pins, and the "
        "end of its stroke."
    )


def device_tables(building: Structure, schedule: Sequence[ScheduleRow] = ()) -> list[Table]:
    """Every property of the devices, by type. The `schedule` tells which are existing ones."""
    groups: dict[tuple[str, bool], list[Device]] = defaultdict(list)
    sized = [device for device in building.devices if device.law.size > 0]
    for index, device in enumerate(sized):
        groups[device.law.kind, bool(schedule) and schedule[index].existing].append(device)
    return [_device_table(devices, earlier) for (_, earlier), devices in groups.items()]


def _device_table(devices: list[Device], existing: bool) -> Table:
    kind = devices[0].law.kind
    columns: list[ColumnCells] = [
        *location_columns([device.location for device in devices]),
        (Column("Count"), [device.count for device in devices]),
        *(_parameter(field.name, devices) for field in fields(devices[0].law)),  # type: ignore[arg-type]
    ]
    notes = [_LAWS.get(kind, "")]
    if hasattr(devices[0].law, "brace_stiffness"):
        notes.append("Each brace acts in series with its damper.")
    if kind not in ("tuned-mass", "active"):
        columns.append((Column("Motion factor", digits=3), [device.factor for device in devices]))
        notes.append(_WHAT_THE_FACTOR_IS)
    if any(device.anchor == "ground" for device in devices):
        columns.append((Column("Anchor"), [device.anchor for device in devices]))
    name = f"existing {kind}" if existing else kind
    return table_of(f"Properties of the {name} devices, per damper", columns, [" ".join(notes)])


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
    space = "" if dimension == units.PERCENT else " "
    return f"{number}{space}{shown_in.label(dimension)}".rstrip()


def _by_storey(values: Array, dimension: Dimension, shown_in: Units) -> str:
    places: dict[str, list[int]] = defaultdict(list)
    for storey, value in enumerate(values.tolist(), 1):
        if not np.isnan(value):
            places[_shown(value, dimension, shown_in)].append(storey)
    if len(places) == 1 and not np.isnan(values).any():
        return f"{next(iter(places))} in every storey"
    return "; ".join(f"{text} in {storeys_named(where)}" for text, where in places.items())


def _response_limits(
    limits: Problem | Level, drift: Array | None, building: Structure, shown_in: Units
) -> Iterator[_Fact]:
    travel = None
    if drift is not None and building.isolation_storeys:
        travel = building.travel(drift * building.drift_height)
        drift = np.where(np.isnan(travel), drift, np.nan)
    for title, limit, dimension in (
        ("Drift ratio", drift, units.PERCENT),
        ("Travel of the bearings", travel, units.LENGTH),
        ("Floor acceleration", limits.acceleration_limit, units.ACCELERATION),
        ("Ductility", limits.ductility_limit, units.PLAIN),
    ):
        if limit is not None:
            yield title, _by_storey(np.ravel(limit), dimension, shown_in)
    if limits.base_shear_limit is not None:
        yield "Base shear", _shown(limits.base_shear_limit, units.FORCE, shown_in)


def _limits(design: Design, shown_in: Units) -> Iterator[_Fact]:
    problem, building, sized = design.problem, design.problem.building, design.method != "none"
    for title, text in _response_limits(problem, problem.drift_limit, building, shown_in):
        yield title, f"{text}."
    for level in problem.levels:
        drift = None if level.drift_limit is None else drift_ratios(level.drift_limit, building)
        limits = _response_limits(level, drift, building, shown_in)
        text = "; ".join(f"{title.lower()}: {text}" for title, text in limits) or "no limit applies"
        yield f"Level {level.name}", f"The records times {level.scale:g}; {text}."
    for title, value, dimension in (
        ("Largest damper force", problem.max_force, units.FORCE),
        ("Smallest damper size", problem.min_size if sized else None, problem.size_dimension),
        ("Largest damper size", problem.max_size if sized else None, problem.size_dimension),
        ("Total size", problem.total if sized else None, problem.size_dimension),
    ):
        if value is not None:
            yield title, f"{_shown(value, dimension, shown_in)}."
    within = f"A limit counts as met within {design.tolerance:.1%}."
    yield "Applied to", f"The {STATISTICS[problem.statistic]} of the records' peaks. {within}"
    if problem.property_bounds:
        bounds = "The limits are checked at nominal properties, and at {:g} and {:g} times those."
        yield "Property bounds", bounds.format(*problem.property_bounds)
    if sized:
        yield "Design", _what_is_designed(design)


def _what_is_designed(design: Design) -> str:
    problem = design.problem
    aim = _AIMS[problem.objective] if problem.catalogue is None else "price"
    aim = aim if problem.total is None else "drift over its limit"
    how = f"The {design.method} method"
    if design.method == "optimal":
        how += f", for the least {aim}"
    where = storeys_named(problem.storeys)
    if lines := list(dict.fromkeys(place.at for place in design.places if place.at is not None)):
        where += f" of {named('line', lines, len(lines))}"
    text = f"{how}, with {problem.damper.law_type.kind} dampers allowed in {where}."
    for equal in problem.same_size:
        text += f" In each storey, lines {listed(equal, len(equal))} get equal dampers."
    if problem.forbidden:
        text += f" They are forbidden in {listed(problem.forbidden, len(problem.forbidden))}."
    if problem.max_places is not None:
        text += f" At most {problem.max_places} places get dampers."
    if problem.place_price:
        text += f" Each place adds {problem.place_price:g} to the price."
    if problem.max_sizes is not None:
        text += f" There are at most {problem.max_sizes} sizes."
    return text


def _catalogue(products: Sequence[Product], size: Dimension) -> Table:
    columns: list[ColumnCells] = [
        (Column("Product"), [product.name or None for product in products]),
        (Column("Size", size), [product.size for product in products]),
        (Column("Force capacity", units.FORCE), [product.max_force for product in products]),
        (Column("Stroke capacity", units.LENGTH), [product.max_stroke for product in products]),
        (Column("Price"), [product.price for product in products]),
    ]
    return table_of("Catalogue", columns)


def _assumptions(calculation: Calculation) -> Iterator[_Fact]:
    project, building = calculation.project, calculation.building
    law = "It stays elastic, however far it drifts."
    if building.yields:
        law = "Its storeys yield, with bilinear kinematic hardening."
    if hinges := building.bare_system.hinges:
        law = f"It yields at {counted(len(hinges), 'hinge')}, fitted to tests of its members."
    if calculation.superseded:
        law = "The reduced model gives the modes. OpenSees runs the full one."
    mass = _shown(float(building.mass.sum()), units.MASS, project.units)
    yield "Frame", f"{_kind_of_model(building)}. The floors have a mass of {mass}. {law}"
    if building.stability is not None:
        worst = f"{building.stability.max():.2g}, in storey {building.stability.argmax() + 1}"
        yield "P-delta", f"Included, linear. The largest stability coefficient is {worst}."
    yield "Inherent damping", _inherent(building)
    if calculation.response is None:
        return
    if not building.plane:
        yield "Directions", _directions(project)
    if calculation.response.source == "opensees":
        step = "The steps of OpenSees are given with the verification."
    elif project.step == "auto":
        step = (
            "The step is halved until drifts settle within 0.5%, and forces and accelerations "
            "within 2%."
        )
    else:
        step = f"Average acceleration at a fixed step of {project.step:g} s."
        step += " Convergence in the step was not checked."
    start = "Each record starts from rest, and is linear between its samples."
    yield "Time histories", f"{start} {step}"


def _directions(project: Project) -> str:
    angles = listed(f"{angle:g}°" for angle in project.angles)
    text = f"Each record acts alone, at {angles} from x."
    if any(isinstance(record, RecordPair) for record in project.records):
        text = f"A pair's first component acts at {angles} from x, and its second 90° further."
    if project.eccentricity:
        text += f" The masses move by {100 * project.eccentricity:g}% of the plan to each side."
    text += " The records are combined for each line and case, and the largest result governs."
    return text


def _inherent(building: Structure) -> str:
    model = building.damping
    if model is None:
        return "None."
    if isinstance(model, Rayleigh):
        modes = sorted(set(fitted_modes(model, len(building.bare_system.mass))))
        text = f"Rayleigh, {100 * model.ratio:g}% in {named('mode', modes)}"
    elif isinstance(model, StiffnessDamping):
        text = f"{100 * model.ratio:g}% at {model.period:g} s, in proportion to the stiffness"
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


def _kind_of_model(building: Structure) -> str:
    storeys = counted(building.storeys, "storey")
    if isinstance(building, Building):
        kind = "a full stiffness matrix" if building.stiffness is None else "a shear building"
        return f"A plane frame of {storeys}, modelled as {kind}"
    if isinstance(building, Building3D):
        return f"A 3D building of {storeys}, with rigid floors"
    text = f"A finite-element model of {storeys}, reduced to modes"
    if isinstance(building, ImportedModel) and building.origin:
        text += f", and translated from {building.origin[0].name} with a proof of its periods"
    return text


def _frame(building: Structure) -> Iterator[Content]:
    yield _storey_table(building)
    if isinstance(building, Building) and building.stiffness is None:
        yield _matrix("Lateral stiffness matrix", building.stiffness_matrix)
    if isinstance(building, Building3D):
        yield from (_plan_table(building), *_frame_tables(building))


def _storey_table(building: Structure) -> Table:
    shown: list[tuple[Column, Any]] = [
        (Column("Storey"), np.arange(1, building.storeys + 1)),
        (Column("Height", units.LENGTH), building.height),
        (Column("Floor level", units.LENGTH), building.elevation),
        (Column("Floor mass", units.MASS), building.mass),
    ]
    if isinstance(building, Building3D):
        shown.append((Column("Rotational mass", units.ROTATIONAL_MASS), building.rotational_mass))
    if isinstance(building, Building | Building3D):
        shown.append((Column("Gravity load", units.FORCE), building.gravity_load))
    if isinstance(building, Building):
        shown += [(_STIFFNESS, building.stiffness), (_YIELD_FORCE, building.yield_force)]
        shown.append((_HARDENING, building.hardening if building.yields else None))
    shown.append((Column("Stability coefficient", digits=2), building.stability))
    columns = [(column, values.tolist()) for column, values in shown if values is not None]
    note = "The stability coefficient is P·Δ/(V·h) of the elastic frame, in its worst direction."
    notes = [] if building.stability is None else [note]
    return table_of("The frame, from the bottom up", columns, notes)


def _matrix(title: str, matrix: Array) -> Content:
    if len(matrix) > _LARGEST_MATRIX:
        return f"{title}: too large to print. See the input files."
    floors = range(1, len(matrix) + 1)
    matrix = np.where(np.abs(matrix) < _ROUNDING * matrix.max(), 0, matrix)
    columns = [Column("Floor"), *(Column(str(floor), units.STIFFNESS) for floor in floors)]
    return Table(title, columns, [[n, *row] for n, row in enumerate(matrix.tolist(), 1)])


def _plan_table(building: Building3D) -> Table:
    sizes = np.array([np.ptp(corners, axis=0) for corners in building.outline])
    points = {
        "Plan along": sizes,
        "Centre of mass,": building.centre_of_mass,
        "Centre of stiffness,": building.centre_of_stiffness,
    }
    columns: list[ColumnCells] = [(Column("Floor"), [*range(1, building.storeys + 1)])]
    for title, values in points.items():
        shown = np.where(np.abs(values) < _ROUNDING * sizes.max(), 0, values)
        for axis, name in enumerate("xy"):
            columns.append((Column(f"{title} {name}", units.LENGTH), shown[:, axis].tolist()))
    note = "A force at a floor's centre of stiffness, on that floor alone, does not turn it."
    return table_of("The floors in plan", columns, [note])


def _frame_tables(building: Building3D) -> Iterator[Content]:
    frames = building.frames
    points = np.array([frame.through for frame in frames], dtype=np.float64)
    columns: list[ColumnCells] = [
        (Column("Line"), [frame.name for frame in frames]),
        (Column("Angle from x"), [f"{float(frame.direction):g}°" for frame in frames]),
        (Column("Through x", units.LENGTH), points[:, 0].tolist()),
        (Column("Through y", units.LENGTH), points[:, 1].tolist()),
        (Column("Model"), [_frame_model(frame) for frame in frames]),
    ]
    yield table_of("The frames", columns)
    found = [(frame, r) for frame in frames if (r := resistance(frame, building.storeys))]
    springs = {frame.name: r.springs for frame, r in found if frame.stiffness is not None}
    yielding = {frame.name: r for frame, r in found if r.yield_force is not None}
    yield from _by_line(building, _STIFFNESS, springs)
    yield from _by_line(building, _YIELD_FORCE, {n: r.yield_force for n, r in yielding.items()})
    yield from _by_line(building, _HARDENING, {n: r.hardening for n, r in yielding.items()})
    for frame in frames:
        if frame.stiffness_matrix is not None:
            title = f"Stiffness matrix of frame {frame.name}"
            yield _matrix(title, np.asarray(frame.stiffness_matrix))
    if building.stiffness_matrix is not None:
        yield (
            "The stiffness is given for the building as a whole. Its stiffness matrix is not "
            "printed: see the input files."
        )


def _frame_model(frame: Frame) -> str:
    if frame.stiffness is None and frame.stiffness_matrix is None:
        return "a line for dampers"
    kind = "storey springs" if frame.stiffness is not None else "stiffness matrix"
    return f"{kind}, {'elastic' if frame.yield_force is None else 'yielding'}"


def _by_line(building: Building3D, column: Column, by_line: dict[str, Any]) -> list[Table]:
    """A table of each line's values by storey, if any line has them."""
    storeys, present = range(1, building.storeys + 1), {(p.at, p.storey) for p in building.places}
    columns: list[ColumnCells] = [(Column("Storey"), [*storeys])]
    for name, values in by_line.items():
        cells = [float(values[n - 1]) if (name, n) in present else None for n in storeys]
        columns.append((replace(column, title=name), [*cells]))
    return [table_of(f"{column.title} of each frame", columns)] if by_line else []
