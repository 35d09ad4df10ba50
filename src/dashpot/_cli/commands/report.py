"""`dashpot report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base.errors import UnreachableError
from dashpot._base.files import check_output, write_atomically
from dashpot._cli.commands.design import document
from dashpot._cli.messages import collected_warnings
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_line, progress

if TYPE_CHECKING:
    from collections.abc import Collection

    from dashpot._report.calculation import Calculation
    from dashpot._report.subject import Subject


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
    from dashpot._io.project.load import load_project
    from dashpot._report import write
    from dashpot._report.subject import of_project
    from dashpot._report.verdict import verdict

    skipped = write.skipped_parts("--skip", skip or ())
    write.check_report_path(out)
    subject = of_project(load_project(project))
    inputs = [file.path for file in subject.files]
    check_output(out, inputs)
    calculation, page = composed(subject, skipped, write.study_folder("--study", study, subject))
    write_atomically(out, page, inputs)
    if json:
        print_json(summary(calculation, out))
    else:
        print_line(f"{verdict(calculation).headline}. Wrote {out}")
    budgeted = subject.problem is not None and subject.problem.total is not None
    if (shortfall := write.missed_limits(calculation)) and not budgeted:
        raise UnreachableError(f"{project}: {shortfall}")


def composed(
    subject: "Subject", skip: "Collection[str]" = (), study: Path | None = None
) -> "tuple[Calculation, str]":
    """The results and their page, with the warnings that this command has had so far."""
    from dashpot._report.calculation import Calculation
    from dashpot._report.page import page

    with progress("Report") as update:
        calculation = Calculation(
            subject, skip, study, collected_warnings(), lambda part: update(description=part)
        )
        update(description="Figures")
        return calculation, page(calculation)


def summary(calculation: "Calculation", out: Path) -> dict[str, Any]:
    """The outcome as JSON. `feasible` is null without limits, and `design` without a design."""
    design = None if calculation.unreachable else calculation.design
    return {
        "out": out,
        "feasible": False if calculation.unreachable else design and design.feasible,
        "design": design and document(design),
    }
