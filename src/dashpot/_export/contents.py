"""The tables of a workbook or CSV file."""

from collections.abc import Sequence
from dataclasses import replace

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column, Table, table_of
from dashpot._base.version import __version__
from dashpot._export.links import link_tables
from dashpot._model.place import location_columns
from dashpot._opensees.stand_ins import record_steps
from dashpot._project.assessment import Assessment, missed_limits
from dashpot._solve.history.response import Response
from dashpot._solve.history.response_tables import cells
from dashpot.design._schedule import schedule_of, schedule_table, supplier_table
from dashpot.design._tables import basis_with_records

_Columns = list[tuple[Column, list[Cell]]]


def tables(assessment: Assessment) -> list[Table]:
    """The schedule first, then the links, the results, and what they came from."""
    response, design = assessment.response, assessment.design
    of_design = design.tables() if design else {}
    return [
        *_schedules(assessment, of_design.pop("schedule", None)),
        *link_tables(response),
        *of_design.values(),
        *response.tables().values(),
        *_by_record(response),
        _records(response),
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
    return [*notes, *filter(None, [missed_limits(assessment)])]


def schedule_as_given(response: Response) -> list[Table]:
    """The schedule of a building that was not designed here, if it has dampers."""
    rows = schedule_of(response.building, [response])
    return [schedule_table(rows, [_basis(response)])] if rows else []


def _schedules(assessment: Assessment, designed: Table | None) -> list[Table]:
    """The schedule and the table for suppliers. Each may be passed on alone, with the verdict."""
    design, response, verdict = assessment.design, assessment.response, assessment.verdict
    found = []
    if design is not None and designed is not None:
        found = [replace(designed, notes=[*designed.notes, basis_with_records(design)])]
        found += [design.supplier_table()] if design.to_buy else []
    elif found := schedule_as_given(response):
        rows = schedule_of(response.building, [response])
        found.append(supplier_table(rows, notes=[f"{_basis(response)} They have no factors."]))
    outcome = [f"{verdict.headline}.", *(f"Caution: {text}" for text in verdict.cautions)]
    return [replace(table, notes=[*outcome, *table.notes]) for table in found]


def _basis(response: Response) -> str:
    records = response.records
    text = f"Peaks are the largest of {len(records)} records"
    if len(records) == 1:
        text = f"Peaks are those under {records[0].name}"
    text += f", at the worst of {len(response.angles)} angles" * (len(response.angles) > 1)
    text += ", with the masses moved to the worst side." if response.conditions[0].side else "."
    artificial = sum(record.artificial for record in records)
    return text + f" Artificial records: {artificial} of {len(records)}." * (artificial > 0)


def _by_record(response: Response) -> list[Table]:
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
    if response.residual_drift[~response.collapsed].any():
        peaks.append((Column("Residual drift", units.LENGTH), response.residual_drift))
    motions = [(record.name, angle, None) for record, angle in response.motions]
    storeys: _Columns = [(Column("Storey"), [*range(1, building.storeys + 1)])]
    found = [_long_table("Storeys by record", response, motions, storeys, peaks)]
    if len(rows := response.locations("drift")) > building.storeys:
        analyses = [(r.name, *c) for r in response.records for c in response.conditions]
        peaks = [
            (column, response.peaks(quantity).swapaxes(0, 1))
            for column, quantity in [(peaks[0][0], "drift"), (peaks[1][0], "drift_ratio")]
        ]
        where: _Columns = [
            (Column("Line"), [row.at for row in rows]),
            (Column("Where"), [row.detail or None for row in rows]),
            (Column("Storey"), [row.storey for row in rows]),
        ]
        found.append(_long_table("Lines by record", response, analyses, where, peaks))
    if devices:
        labels: _Columns = [
            (Column("Link"), [f"D{n}" for n in range(1, len(devices) + 1)]),
            *location_columns([device.location for device in devices]),
            (Column("Type"), [device.law.kind for device in devices]),
        ]
        peaks = [
            (Column("Force", units.FORCE), response.peak_force),
            (Column("Stroke", units.LENGTH), response.peak_stroke),
            (Column("Velocity", units.VELOCITY), response.peak_device_velocity),
        ]
        found.append(_long_table("Devices by record, per damper", response, motions, labels, peaks))
    return found


def _long_table(
    title: str,
    response: Response,
    analyses: Sequence[tuple[str, float, str | None]],
    labels: _Columns,
    peaks: list[tuple[Column, Array]],
) -> Table:
    """A row for each analysis (record, angle, side) and each label, as a pivot table wants them."""
    each, plane = [own for own in analyses for _ in labels[0][1]], response.building.plane
    columns: _Columns = [
        (Column("Record"), [name for name, _, _ in each]),
        (Column("Angle (°)", digits=2), [None if plane else angle for _, angle, _ in each]),
        (Column("Masses moved"), [side and f"to {side}" for _, _, side in each]),
        *((column, own * len(analyses)) for column, own in labels),
        *((column, cells(values.ravel())) for column, values in peaks),
    ]
    combined = response.conditions[0].side is not None and analyses[0][2] is None
    notes = ["Each value is the largest of the four positions of the masses."] * combined
    return table_of(title, columns, notes)


def _records(response: Response) -> Table:
    records = response.records
    columns: _Columns = [
        (Column("Record"), [record.name for record in records]),
        (Column("Artificial"), ["yes" if record.artificial else "no" for record in records]),
        (Column("Scale"), [float(record.scale) for record in records]),
        (Column("Duration", units.TIME), [record.duration for record in records]),
        (Column("Sampled at", units.TIME, 3), [record.dt for record in records]),
        (Column("Analysed at", units.TIME, 3), record_steps(response).tolist()),
    ]
    return table_of("Records", columns)


def _about(assessment: Assessment) -> Table:
    verdict = assessment.verdict
    rows = [
        ("Project", assessment.project.name),
        ("Written by", f"Dashpot {__version__}"),
        ("Verdict", f"{verdict.headline}. {verdict.text}"),
        *((title, text) for title, text in verdict.findings),
        *(("Caution", text) for text in verdict.cautions),
        *(("Note", text) for text in (*verdict.notes, *design_notes(assessment))),
    ]
    return Table("About", [Column("Item"), Column("Value")], rows)
