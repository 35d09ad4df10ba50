"""The tables of a workbook or CSV file, with the links that ETABS and SAP2000 ask for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column, ColumnCells, Measure, Table, peak_cell, table_of
from dashpot._base.version import __version__
from dashpot._model.devices.damper import Device
from dashpot._model.devices.friction import FrictionLaw
from dashpot._model.devices.law import BilinearFlow
from dashpot._model.devices.oil import OilLaw
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.devices.viscoelastic import ViscoelasticLaw
from dashpot._model.devices.viscous import ViscousLaw
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._opensees.stand_ins import stiff_brace
from dashpot._project.project import Assessment
from dashpot._project.steps import missed_limits
from dashpot._project.verdict import NO_RATING
from dashpot._solve.history.response import Response, source_notes
from dashpot.design._result import basis_with_records
from dashpot.design._schedule import schedule_table, supplier_table

_EXPONENTIAL, _BILINEAR = "Damper - Exponential", "Damper - Bilinear"
_WEN, _LINEAR = "Plastic (Wen)", "Linear"
_PROPERTIES_OF = {
    _EXPONENTIAL: ("Stiffness", "Damping", "Damping exponent"),
    _BILINEAR: ("Stiffness", "Initial damping", "Yielded damping", "Linear force limit"),
    _WEN: ("Stiffness", "Yield strength", "Post-yield stiffness ratio", "Yielding exponent"),
    _LINEAR: ("Effective stiffness", "Effective damping", "Added mass"),
}
# Wen's law nears the bilinear one as this grows.
_SHARP_YIELD = 20.0

# Each property's dimension, and the power of the brace factor that makes it horizontal. None marks
# a pure number. The damping's both depend on its exponent.
_PROPERTIES: dict[str, tuple[units.Dimension, float | None]] = {
    "Stiffness": (units.STIFFNESS, 2),
    "Damping": (units.PLAIN, 2),
    "Damping exponent": (units.PLAIN, None),
    "Initial damping": (units.coefficient(), 2),
    "Yielded damping": (units.coefficient(), 2),
    "Linear force limit": (units.FORCE, 1),
    "Yield strength": (units.FORCE, 1),
    "Post-yield stiffness ratio": (units.PLAIN, None),
    "Yielding exponent": (units.PLAIN, None),
    "Effective stiffness": (units.STIFFNESS, 2),
    "Effective damping": (units.coefficient(), 2),
    "Added mass": (units.MASS, 0),
}


def tables(assessment: Assessment) -> list[Table]:
    """The schedule first, then the links, the results, and what they came from."""
    response, design = assessment.response, assessment.design
    of_design = design.tables() if design else {}
    return [
        *_schedules(assessment),
        *_link_tables(response.in_dashpot),
        *(table for key, table in of_design.items() if key != "schedule"),
        *assessment.load_path.tables(assessment.project.units),
        *response.tables().values(),
        *_by_record(response),
        records_table(response),
        _about(assessment),
    ]


def design_notes(assessment: Assessment) -> list[str]:
    """What a reader of the results must know about the design behind them."""
    notes, design = [], assessment.design
    if design is not None and design.problem.property_bounds:
        notes.append(
            "The design was checked at the property bounds {:g} and {:g}. The model and its "
            "results by record have the nominal properties.".format(*design.problem.property_bounds)
        )
    if design is not None and design.unproved and design.rating_collapsed:
        notes.append(f"The limits are not proved. {NO_RATING}")
    elif design is not None and design.unproved and not design.building.unchecked_parts:
        notes.append("The limits are not proved until `dashpot verify` has run the full model.")
    return [*notes, *filter(None, [missed_limits(assessment)])]


def _schedules(assessment: Assessment) -> list[Table]:
    """The schedule and the table for suppliers. Each may be passed on alone, with the verdict."""
    design, rows, verdict = assessment.design, assessment.schedule, assessment.verdict
    basis = basis_with_records(design or assessment.response)
    notes = [design.rating_basis, basis] if design and design.problem.rating else [basis]
    found = [schedule_table(rows, notes)] if rows else []
    if not all(row.existing for row in rows):
        unrated = [f"{basis} They have no factors."]
        found.append(design.supplier_table() if design else supplier_table(rows, notes=unrated))
    outcome = [f"{verdict.headline}.", *(f"Caution: {text}" for text in verdict.cautions)]
    return [replace(table, notes=[*outcome, *table.notes]) for table in found]


def _by_record(response: Response) -> Iterator[Table]:
    building, devices = response.building, response.building.devices
    peaks = [
        (Column("Drift", units.LENGTH), response.peak_drift),
        (Column("Drift ratio", units.PERCENT), response.peak_drift_ratio),
        (Column("Displacement", units.LENGTH), response.peak_displacement),
        (Column("Acceleration", units.ACCELERATION), response.peak_acceleration),
        (Column("Shear", units.FORCE), response.peak_shear),
    ]
    if building.yields:
        peaks.append((Column("Ductility"), response.ductility))
    if (response.residual_drift[~response.collapsed] > 0).any():
        peaks.append((Column("Residual drift", units.LENGTH), response.residual_drift))
    motions = [(record.name, angle, None) for record, angle in response.motions]
    storeys: list[ColumnCells] = [(Column("Storey"), [*range(1, building.storeys + 1)])]
    yield _long_table("Storeys by record", response, motions, storeys, peaks)
    if len(rows := response.locations("drift")) > building.storeys:
        analyses = [(r.name, *c) for r in response.records for c in response.conditions]
        drift, ratio = (response.peaks(name).swapaxes(0, 1) for name in ("drift", "drift_ratio"))
        by_row = drift, building.with_height(ratio, [row.storey - 1 for row in rows])
        peaks = [(column, values) for (column, _), values in zip(peaks[:2], by_row, strict=True)]
        where: list[ColumnCells] = [
            (Column("Line"), [row.at for row in rows]),
            (Column("Where"), [row.detail or None for row in rows]),
            (Column("Storey"), [row.storey for row in rows]),
        ]
        yield _long_table("Lines by record", response, analyses, where, peaks)
    if devices:
        labels: list[ColumnCells] = [
            (Column("Link"), [f"D{n}" for n in range(1, len(devices) + 1)]),
            *location_columns([device.location for device in devices]),
            (Column("Type"), [device.law.kind for device in devices]),
        ]
        peaks = [
            (Column("Force", units.FORCE), response.peak_force),
            (Column("Stroke", units.LENGTH), response.peak_stroke),
            (Column("Velocity", units.VELOCITY), response.peak_device_velocity),
        ]
        yield _long_table("Devices by record, per damper", response, motions, labels, peaks)


def _long_table(
    title: str,
    response: Response,
    analyses: Sequence[tuple[str, float, str | None]],
    labels: list[ColumnCells],
    peaks: list[tuple[Column, Array]],
) -> Table:
    """A row for each analysis (record, angle, side) and each label, as a pivot table wants them."""
    each, plane = [analysis for analysis in analyses for _ in labels[0][1]], response.building.plane
    columns: list[ColumnCells] = [
        (Column("Record"), [name for name, _, _ in each]),
        (Column("Angle (°)", digits=2), [None if plane else angle for _, angle, _ in each]),
        (Column("Masses moved"), [side and f"to {side}" for _, _, side in each]),
        *((column, names * len(analyses)) for column, names in labels),
        *((column, [*map(peak_cell, values.ravel().tolist())]) for column, values in peaks),
    ]
    combined = response.conditions[0].side is not None and analyses[0][2] is None
    notes = ["Each value is the largest of the four positions of the masses."] if combined else []
    return table_of(title, columns, notes + source_notes(response.building, response.source))


def records_table(response: Response, notes: list[str] | None = None) -> Table:
    """The records as they were analysed."""
    records = response.records
    columns: list[ColumnCells] = [
        (Column("Record"), [record.name for record in records]),
        (Column("Artificial"), ["yes" if record.artificial else "no" for record in records]),
        (Column("Scale"), [float(record.scale) for record in records]),
        (Column("Duration", units.TIME), [record.duration for record in records]),
        (Column("Sampled at", units.TIME, 3), [record.dt for record in records]),
        (Column("Analysed at", units.TIME, 3), response.shown_steps),
    ]
    return table_of("Records", columns, notes)


def _about(assessment: Assessment) -> Table:
    verdict = assessment.verdict
    rows = [
        ("Project", assessment.project.name),
        ("Written by", f"Dashpot {__version__}"),
        ("Verdict", f"{verdict.headline}. {verdict.text}"),
        *verdict.findings,
        *(("Caution", text) for text in verdict.cautions),
        *(("Note", text) for text in (*verdict.notes, *design_notes(assessment))),
    ]
    return Table("About", [Column("Item"), Column("Value")], rows)


class _Link(NamedTuple):
    """The axial (U1) values per damper, in the order of `_PROPERTIES_OF` its type."""

    type: str
    values: tuple[float, ...]
    note: str | None = None


def _link_tables(response: Response) -> list[Table]:
    """One table for links drawn along each damper, and one for a horizontal link in their place."""
    building, entries = response.building, []
    for index, device in enumerate(building.devices):
        if device.law.size > 0:
            found = _links(response, index)
            for letter, link in zip("ab" if len(found) > 1 else [""], found, strict=True):
                entries.append((f"D{index + 1}{letter}", device, link))
    if not entries:
        return []
    shared = (
        "Properties are those of direction U1, with Nonlinear ticked for all but Linear links. "
        "Set the program to these units first: a damping coefficient changes with the length unit, "
        "by its exponent."
    )
    axial = "One link for each damper, along its axis. The link includes the brace."
    lumped = (
        "One horizontal link for all the dampers of a row, with their count and factor included. "
        "Use it for a stick model, or for a toggle or scissor brace that is not drawn."
    )
    names, devices, links = map(list, zip(*entries, strict=True))

    def table(title: str, notes: list[str], *, horizontal: bool = False) -> Table:
        columns: list[ColumnCells] = [
            (Column("Link"), names),
            *_places(building, devices),
            (Column("Device"), [device.law.kind for device in devices]),
            (Column("Joins floor to"), [_other_end(device) for device in devices]),
            (Column("Count"), [1 if horizontal else device.count for device in devices]),
            (Column("Factor"), [None if horizontal else device.factor for device in devices]),
            (Column("Link type"), [link.type or None for link in links]),
        ]
        for name, (dimension, _) in _PROPERTIES.items():
            cells = [_link_cell(name, device, link, horizontal) for _, device, link in entries]
            columns.append((Column(name, dimension), cells))
        columns.append((Column("Note"), [link.note for link in links]))
        return table_of(title, columns, [*notes, shared])

    if not building.geometry.schematic:
        # A real frame has its bays, so each link is drawn as it is.
        ends = "The ends are the bay's nodes, with z from the base. A horizontal damper lies flat."
        return [table("Links, per damper", [axial, ends])]
    title = "Horizontal links, for all dampers of a row"
    return [table("Links, per damper", [axial]), table(title, [lumped], horizontal=True)]


def _places(building: Structure, devices: list[Device]) -> list[ColumnCells]:
    """Where each link goes: its line and storey, and its direction in plan or its real ends."""
    locations = [device.location for device in devices]
    columns, geometry = location_columns(locations), building.geometry
    if not geometry.schematic:
        for end, name in enumerate(("From", "To")):
            for axis in "xz" if building.plane else "xyz":
                values = [float(geometry.ends[at][end, "xyz".index(axis)]) for at in locations]
                columns.append((Column(f"{name} {axis}", units.LENGTH), [*values]))
    elif not building.plane:
        along = [building.place_at(location).along for location in locations]
        angles: list[Cell] = [round(math.degrees(math.atan2(y, x)), 6) % 180 for x, y in along]
        columns.append((Column("Angle from x (°)", digits=2), angles))
    return columns


def _links(response: Response, index: int) -> list[_Link]:
    law = response.building.devices[index].law
    parts, brace, note = law.parts(), law.parts().brace_stiffness, None
    if brace == math.inf and isinstance(law, ViscousLaw | OilLaw | FrictionLaw):
        brace = stiff_brace(response.building, response, index)
        note = "Analysed with a rigid brace. This stiffness stands in for it."
    match law:
        case ViscousLaw(c, alpha):
            return [_Link(_EXPONENTIAL, (brace, c, alpha), note)]
        case OilLaw(c, relief, ratio):
            return [_Link(_BILINEAR, (brace, c, ratio * c, relief), note)]
        case FrictionLaw(slip_force):
            return [_Link(_WEN, (brace, slip_force, 0.0, _SHARP_YIELD), note)]
        case YieldingLaw(yield_force, stiffness, hardening):
            return [_Link(_WEN, (stiffness, yield_force, hardening, _SHARP_YIELD))]
        case ViscoelasticLaw() if isinstance(parts.flow, BilinearFlow):
            note = "Links a and b, side by side, equal the device on its brace."
            maxwell = _Link(_EXPONENTIAL, (parts.flow_stiffness, parts.flow.c, 1.0), note)
            return [maxwell, _Link(_LINEAR, (parts.spring, 0.0), note)]
        case ViscoelasticLaw():
            return [_Link(_LINEAR, (parts.spring, parts.dashpot))]
        case TunedMassLaw(mass):
            note = "From the floor to a new joint that has the mass."
            return [_Link(_LINEAR, (parts.spring, parts.dashpot, mass), note)]
    return [_Link("", (), f"No link can represent this {law.kind} device.")]


def _link_cell(name: str, device: Device, link: _Link, horizontal: bool) -> Cell:
    values = dict(zip(_PROPERTIES_OF.get(link.type, ()), link.values, strict=False))
    value, power, alpha = values.get(name), _PROPERTIES[name][1], values.get("Damping exponent", 1)
    if value is None:
        return None
    if horizontal and power is not None:
        value *= device.count * device.factor ** (1 + alpha if name == "Damping" else power)
    return Measure(value, units.coefficient(alpha)) if name == "Damping" else value


def _other_end(device: Device) -> str:
    if isinstance(device.law, TunedMassLaw):
        return "added mass"
    grounded = device.anchor == "ground" or device.law.kind == "active" or device.storey == 1
    return "ground" if grounded else "floor below"
