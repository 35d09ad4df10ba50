"""`dashpot report`."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from dashpot._base.files import check_output, write_atomically
from dashpot._cli import output
from dashpot._cli.commands.design import design_json, print_findings, verdict_json
from dashpot._cli.messages import held_warnings, print_line, show_note
from dashpot._cli.progress import project_progress
from dashpot._project.load import load_project
from dashpot._project.project import Assessment, Project
from dashpot._project.steps import require_limits
from dashpot._report import write
from dashpot._report.calculation import Calculation, input_files
from dashpot._report.page import page


def report(path: Path, out: Path, skip: list[str], study: Path | None, json: bool) -> None:
    skipped = write.skipped_parts("--skip", skip)
    write.check_report_path(out)
    project = load_project(path)
    inputs = [file.path for file in input_files(project)]
    check_output(out, inputs)
    calculation, html = composed(project, skipped, write.study_folder("--study", study, project))
    write_atomically(out, html, inputs)
    if json:
        output.print_json(report_json(calculation, out))
    else:
        print_line(f"{calculation.verdict.summary}. Wrote {out}")
        print_findings(calculation.verdict, show_note)
    require_limits(calculation.assessment)


def composed(
    project: Project,
    skip: Collection[str] = (),
    study: Path | None = None,
    assessment: Assessment | None = None,
) -> tuple[Calculation, str]:
    """The results and their page, with the warnings that this command has had so far."""
    with project_progress(project) as bar:
        calculation = Calculation(project, assessment, skip, study, held_warnings(), bar.describe)
        return calculation, page(calculation)


def report_json(calculation: Calculation, out: Path) -> dict[str, Any]:
    """The outcome as JSON. `feasible` is null without limits, and `design` without a design."""
    design, verdict = calculation.design, calculation.verdict
    return {
        "out": out,
        "feasible": None if design is None else verdict.state != "failed",
        "design": design and design_json(design),
        "verdict": verdict_json(verdict),
    }
