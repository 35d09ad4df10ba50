"""`dashpot report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base.files import check_output, write_atomically
from dashpot._cli.commands.design import document
from dashpot._cli.design_progress import project_progress
from dashpot._cli.messages import collected_warnings, show_note
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_line
from dashpot._cli.verdict import print_findings, verdict_document

if TYPE_CHECKING:
    from collections.abc import Collection

    from dashpot._project.project import Project
    from dashpot._report.calculation import Calculation
    from dashpot.design import Design


def command(
    project: ProjectFile,
    out: Annotated[
        Path, typer.Option(metavar="R.html", help="The page to write.", show_default=False)
    ],
    skip: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART",
            help="Leave out a slow part: damping, compare or study. May be repeated.",
        ),
    ] = None,
    study: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Reuse what `dashpot study --out DIR` has saved."),
    ] = None,
    json: Json = False,
) -> None:
    """Write the calculation report, as one HTML page.

    A project with [design] is designed first, and one with [study] is studied. If the limits are
    not met, the page says so, and the exit status is 1 unless [design] gives a total.
    """
    from dashpot._project.assessment import require_limits
    from dashpot._project.file.load import load_project
    from dashpot._report import write
    from dashpot._report.files import input_files

    skipped = write.skipped_parts("--skip", skip or ())
    write.check_report_path(out)
    loaded = load_project(project)
    inputs = [file.path for file in input_files(loaded)]
    check_output(out, inputs)
    calculation, page = composed(loaded, skipped, write.study_folder("--study", study, loaded))
    write_atomically(out, page, inputs)
    if json:
        print_json(summary(calculation, out))
    else:
        print_line(f"{calculation.verdict.summary}. Wrote {out}")
        print_findings(calculation.verdict, show_note)
    require_limits(calculation.assessment)


def composed(
    project: "Project",
    skip: "Collection[str]" = (),
    study: Path | None = None,
    design: "Design | None" = None,
) -> "tuple[Calculation, str]":
    """The results and their page, with the warnings that this command has had so far."""
    from dashpot._report.calculation import Calculation
    from dashpot._report.page import page

    with project_progress(project) as update:
        calculation = Calculation(
            project,
            design,
            skip,
            study,
            collected_warnings(),
            lambda part: update(description=part),
        )
        update(description="Figures")
        return calculation, page(calculation)


def summary(calculation: "Calculation", out: Path) -> dict[str, Any]:
    """The outcome as JSON. `feasible` is null without limits, and `design` without a design."""
    design, verdict = calculation.design, calculation.verdict
    return {
        "out": out,
        "feasible": None if design is None else verdict.state == "met",
        "design": design and document(design),
        "verdict": verdict_document(verdict),
    }
