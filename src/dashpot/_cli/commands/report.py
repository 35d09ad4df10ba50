"""`dashpot report`."""

from pathlib import Path
from typing import Any

from dashpot._cli import output
from dashpot._cli.commands.design import design_json, print_findings, verdict_json
from dashpot._cli.messages import held_warnings, print_line, show_note
from dashpot._cli.progress import project_progress
from dashpot._project.load import load_project
from dashpot._project.steps import require_limits
from dashpot._report.calculation import Calculation
from dashpot._report.write import write_report


def report(path: Path, out: Path, skip: list[str], study: Path | None, json: bool) -> None:
    project = load_project(path)
    with project_progress(project) as bar:
        earlier = held_warnings()
        calculation = write_report(
            project, out, skip=skip, study=study, earlier_warnings=earlier, progress=bar.describe
        )
    if json:
        output.print_json(report_json(calculation, out))
    else:
        print_line(f"{calculation.verdict.summary}. Wrote {out}")
        print_findings(calculation.verdict, show_note)
    require_limits(calculation.assessment)


def report_json(calculation: Calculation, out: Path) -> dict[str, Any]:
    """The outcome as JSON. `feasible` is null without limits, and `design` without a design."""
    design, verdict = calculation.design, calculation.verdict
    return {
        "out": out,
        "feasible": None if design is None else verdict.state != "failed",
        "design": design and design_json(design),
        "verdict": verdict_json(verdict),
    }
