"""What a reader sees first: the main figures, the schedule and the check in OpenSees."""

from dataclasses import replace
from functools import partial

from dashpot._model.structures.imported import ImportedModel
from dashpot._report.blocks import Content, PageSection, Picture
from dashpot._report.calculation import Calculation
from dashpot._report.inputs import device_tables
from dashpot.design._schedule import schedule_table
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
        blocks.append(schedule_table(calculation.assessment.schedule, [note]))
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


def verification(calculation: Calculation) -> PageSection | None:
    """The stored verification if it is current. A report never runs OpenSees."""
    found = calculation.assessment.verification
    blocks: list[Content]
    if found is not None:
        blocks = [found.summary, *found.comparison().values()]
    elif calculation.response and (calculation.design or calculation.response).source != "dashpot":
        blocks = ["OpenSees has run only some of the analyses. `dashpot verify` runs the others."]
    elif calculation.project.has_stored_analyses:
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
    tables = calculation.assessment.load_path.tables(calculation.project.units)
    return PageSection("columns", "Forces in the columns", [*tables]) if tables else None
