"""What a reader sees first: the main figures, the schedule and the check in OpenSees."""

from dataclasses import replace
from functools import partial

from dashpot._base.tables import Cell, Column, ColumnCells, Table, peak_cell, table_of
from dashpot._model.structures.imported import ImportedModel
from dashpot._project.verdict import PEAKS, statistic_of
from dashpot._report.blocks import Content, PageSection, Picture
from dashpot._report.calculation import Calculation
from dashpot._report.inputs import device_tables
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design._schedule import schedule_of, schedule_table
from dashpot.plot import _sheets as sheets


def schedule(calculation: Calculation) -> PageSection:
    checked, response = calculation.design, calculation.response
    blocks: list[Content] = []
    as_listed = (
        "Force, stroke and velocity are along the damper. The results hold only with the braces "
        "and other properties that are listed with the inputs."
    )
    if not calculation.has_devices:
        blocks.append("The building has no dampers.")
    elif checked is not None:
        notes = [f"{checked.basis} {checked.rating_basis} {as_listed}"]
        blocks.append(schedule_table(checked.schedule, notes))
        if checked.to_buy:
            blocks.append(replace(checked.tables()["summary"], notes=checked.notes))
    elif response is not None:
        note = f"Peaks are the largest in any record, without factors of safety. {as_listed}"
        blocks.append(schedule_table(schedule_of(calculation.building, [response]), [note]))
    else:
        blocks += device_tables(calculation.building)
    return PageSection("schedule", "Damper schedule", [*blocks, *_drawings(calculation)])


def _drawings(calculation: Calculation) -> list[Content]:
    building, units = calculation.building, calculation.project.units
    shown = calculation.design or calculation.response or building
    bays = " The bays are schematic." if building.geometry.schematic else ""
    caption = "The building in elevation" if building.plane else "The building"
    if shown is not building:
        caption += ", and its peak drifts" if building.plane else ", and its peak drifts by line"
    pictures: list[Content] = [
        Picture(lambda: sheets.overview(shown, calculation.bare, units), f"{caption}.{bays}")
    ]
    if building.plane:
        return pictures
    if shown is not building:
        pictures.append(Picture(lambda: sheets.plan(shown, units), "The building in plan."))
    for lines in sheets.damped_lines_by_page(building):
        draw = partial(sheets.elevations, shown, lines, units)
        pictures.append(Picture(draw, f"The lines with dampers, in elevation.{bays}"))
    return pictures


def main_figures(calculation: Calculation) -> Table | None:
    """The peaks that matter most, bare against damped."""
    peaks, checked = calculation.verdict.peaks, calculation.design
    if not peaks:
        return None
    names, dimensions = zip(*(PEAKS[peak.quantity] for peak in peaks), strict=True)
    bare = map(peak_cell, [peak.bare for peak in peaks], dimensions)
    present = map(peak_cell, [peak.value for peak in peaks], dimensions)
    changes: list[Cell] = [None if p.change is None else round(100 * p.change) for p in peaks]
    columns: list[ColumnCells] = [
        (Column("Peak"), [*names]),
        (Column("Bare"), [*bare]),
        (Column("Damped" if calculation.has_devices else "Bare"), [*present]),
        (Column("Change (%)"), changes),
    ]
    count = len(calculation.project.records)
    statistic = STATISTICS[statistic_of(calculation.design)]
    basis = f"{statistic} of {count} records" if count > 1 else "one record"
    if checked is not None and checked.problem.property_bounds is not None:
        basis += ", at the worse property bound"
    return table_of(f"Largest response in the building: {basis}", columns)


def verification(calculation: Calculation) -> PageSection | None:
    """The stored verification if it is current. A report never runs OpenSees."""
    found = calculation.assessment.verification
    blocks: list[Content]
    if found is not None:
        blocks = [found.summary, *found.tables().values()]
    elif calculation.project.stored_results is not None:
        blocks = [
            "The stored verification is left out, since it is of another model, other dampers or "
            "other records. Run `dashpot verify` again."
        ]
    elif isinstance(calculation.building, ImportedModel) and calculation.project.records:
        blocks = ["These results have not been checked in the full model. Run `dashpot verify`."]
    else:
        return None
    return PageSection("verification", "Verification in OpenSees", blocks)


def column_forces(calculation: Calculation) -> PageSection | None:
    """What the dampers add to the columns of their bays."""
    table = calculation.column_forces or calculation.missing.get("columns")
    return PageSection("columns", "Forces in the columns", [table]) if table else None
