"""What a reader sees first: the verdict, the main figures and the schedule."""

import math
from dataclasses import replace
from functools import partial

from dashpot._base.tables import Cell, Column, Measure, Table, table_of
from dashpot._project import findings
from dashpot._project.findings import PEAKS, Peak, statistic_of
from dashpot._report.blocks import Block, Picture, Section
from dashpot._report.calculation import Calculation
from dashpot._report.inputs import device_tables
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design._schedule import schedule_table
from dashpot.plot import _sheets as sheets


def schedule(calculation: Calculation) -> Section:
    checked, response = calculation.design, calculation.response
    blocks: list[Block] = []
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
        blocks.append(schedule_table(findings.schedule(calculation.assessment), [note]))
    else:
        blocks += device_tables(calculation.building)
    return Section("schedule", "Damper schedule", [*blocks, *_drawings(calculation)])


def _drawings(calculation: Calculation) -> list[Block]:
    building, units = calculation.building, calculation.project.units
    shown = calculation.design or calculation.response or building
    bays = " The bays are schematic." * building.geometry.schematic
    caption = "The building in elevation" if building.plane else "The building"
    if shown is not building:
        caption += ", and its peak drifts" + " by line" * (not building.plane)
    pictures: list[Block] = [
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

    def cell(peak: Peak, value: float | None) -> Cell:
        if value is None:
            return None
        return "collapse" if value == math.inf else Measure(value, PEAKS[peak.quantity][1])

    changes: list[Cell] = [None if p.change is None else round(100 * p.change) for p in peaks]
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Peak"), [PEAKS[peak.quantity][0] for peak in peaks]),
        (Column("Bare"), [cell(peak, peak.bare) for peak in peaks]),
        (
            Column("Damped" if calculation.has_devices else "Bare"),
            [cell(p, p.value) for p in peaks],
        ),
        (Column("Change (%)"), changes),
    ]
    count = len(calculation.project.records)
    statistic = STATISTICS[statistic_of(calculation.assessment)]
    basis = f"{statistic} of {count} records" if count > 1 else "one record"
    bounds = checked is not None and checked.problem.property_bounds is not None
    title = f"Largest response in the building: {basis}" + ", at the worse property bound" * bounds
    return table_of(title, columns)
