"""`dashpot design`, `dashpot compare`, `dashpot trade-off` and `dashpot verify`."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import typer

import dashpot
from dashpot._base.errors import InputError, UnreachableError
from dashpot._base.files import check_output
from dashpot._cli import output
from dashpot._cli.messages import INTERRUPTED, print_line, show_note
from dashpot._cli.output import attributes
from dashpot._cli.progress import progress, project_progress
from dashpot._cli.schedule import print_with_schedule
from dashpot._project.load import load_project
from dashpot._project.project import Assessment, Project
from dashpot._project.save import write_designed
from dashpot._project.steps import peaks_table, require_limits
from dashpot._project.store import made_folder
from dashpot._project.verdict import Verdict
from dashpot._project.verification import Verification
from dashpot._study.cluster import telling
from dashpot.design import Design
from dashpot.design._schedule import schedule_document


def design(
    path: Path,
    method: str | None,
    out: Path | None,
    out_closest: Path | None,
    verify: bool,
    opensees: dict[str, Any],
    plot: Path | None,
    json: bool,
) -> None:
    project = load_project(path)
    output.check_plot(plot, project.inputs)
    project.required_design()
    for file in filter(None, (out, out_closest)):
        check_output(file, project.inputs)
        if verify:
            made_folder(file.parent)
    if not verify and opensees != dict.fromkeys(opensees) | {"refine": 1}:
        raise InputError(
            "--python, --processes, --workers, --scheduler and --refine go with --verify. Add it."
        )
    unreachable = verification = None
    try:
        if verify:
            verification = _verified(project, correct=True, method=method, **opensees)
            assert verification.design is not None
            result = verification.design
        else:
            with project_progress(project):
                result = project.run_design(method)
    except UnreachableError as error:
        if error.closest is None:
            raise
        result, unreachable = error.closest, error.reason
    done = result.feasible or result.problem.total is not None
    written = out if done else out_closest
    if written is not None:
        write_designed(project, result, written)
        project.store.copy(project.suite(result.building).frame, written)
    output.save_plot(plot, lambda sheets: sheets.overview(result, None, project.units))
    assessment = Assessment(project, result, unreachable)
    verdict = assessment.verdict
    if json:
        document = design_json(result) | _load_path_json(assessment)
        if verification is not None:
            document |= {"verified": verification.to_dict(), "passes": verification.passes}
        document["verdict"] = verdict_json(verdict)
        if written is not None:
            document["out" if done else "out_closest"] = written
        output.print_json(document)
    else:
        print_assessment(assessment, verification)
        if written is not None:
            print_line(f"Wrote {written}")
    if result.stopped:
        raise typer.Exit(INTERRUPTED)
    require_limits(assessment, corrected=verify)


def compare(path: Path, methods: list[str] | None, plot: Path | None, json: bool) -> None:
    project = load_project(path)
    output.check_plot(plot, project.inputs)
    request = project.required_design()
    with project_progress(project) as bar:
        comparison = request.compare(methods or None, progress=bar.update)
    output.save_plot(plot, lambda sheets: sheets.methods(comparison, project.units))
    if json:
        designs = [design_json(result) for result in comparison.designs]
        output.print_json({"designs": designs, "skipped": comparison.skipped})
    else:
        output.print_tables(comparison.tables().values(), project.units)
    if any(result.stopped for result in comparison.designs):
        raise typer.Exit(INTERRUPTED)
    if comparison.best is None and comparison.problem.total is None:
        raise UnreachableError(
            f"{project.path}: none of the ranked methods meets the limits. "
            "Run `dashpot design` to see the closest design and what blocks it."
        )


def trade_off(path: Path, over: str, points: int, plot: Path | None, json: bool) -> None:
    project = load_project(path)
    output.check_plot(plot, project.inputs)
    request = project.required_design()
    with project_progress(project):
        result = request.trade_off(over, points=points)
    output.save_plot(plot, lambda sheets: sheets.trade_off(result, project.units))
    if json:
        keys = "value", "total", "price", "places", "feasible"
        rows = [attributes(point, *keys) for point in result.points]
        output.print_json({"over": result.over, "points": rows})
    else:
        output.print_tables(result.tables().values(), project.units)
    if any(point.design.stopped for point in result.points):
        raise typer.Exit(INTERRUPTED)
    if not any(point.feasible for point in result.points):
        raise UnreachableError(
            f"{project.path}: the limits are met at none of the points. "
            "Run `dashpot design` to see what blocks them."
        )


def verify(path: Path, json: bool, **opensees: Any) -> None:
    project = load_project(path)
    found = _verified(project, **opensees)
    assessment = Assessment(project, found.design)
    if json:
        schedule = schedule_document(assessment.schedule)
        document = {"schedule": schedule, "verdict": verdict_json(assessment.verdict)}
        output.print_json(found.to_dict() | document | _load_path_json(assessment))
    else:
        print_assessment(assessment, found)
    require_limits(assessment)


def _verified(project: Project, *, correct: bool = False, **options: Any) -> Verification:
    """`dashpot.verify`, with a progress bar."""

    def show(share: float, number: int) -> None:
        if share < 1 or not correct:
            bar.update(share, 1, f"OpenSees, pass {number}" if correct else "OpenSees")
        else:
            bar.update(0, 1, "Designing again")

    with progress("Designing" if project.design else "Time histories") as bar, telling(show_note):
        return dashpot.verify(project, correct=correct, progress=show, **options)


def print_assessment(assessment: Assessment, found: Verification | None = None) -> None:
    """The verdict, the tables, and the comparison of a verification that has just run."""
    design, verdict, units = assessment.design, assessment.verdict, assessment.project.units
    print_line(f"{verdict.summary}. {verdict.text}")
    print_line()
    tables = (design or assessment.response).tables()
    if design:
        # The verdict has said what governs.
        tables["summary"] = replace(tables["summary"], notes=design.notes)
    print_with_schedule(tables, units)
    if found:
        compared = [*found.comparison().values(), peaks_table(assessment)]
        output.print_tables(filter(None, compared), units)
    print_findings(verdict)
    if found and found.passes > 1:
        print_line(f"The design took {found.passes} passes in OpenSees.")


def print_findings(verdict: Verdict, show: Callable[[str], None] = print_line) -> None:
    """Print what stands beside the verdict, one line for each fact."""
    for title, text in verdict.findings:
        show(f"{title}: {text}")
    for note in verdict.notes:
        show(f"Note: {note}")


def verdict_json(verdict: Verdict) -> dict[str, Any]:
    """The verdict, as `design`, `report` and `demo` print it."""
    return {
        **asdict(verdict),
        "findings": [finding._asdict() for finding in verdict.findings],
        "peaks": [{**asdict(p), "change": p.change, "worse": p.worse} for p in verdict.peaks],
    }


def _load_path_json(assessment: Assessment) -> dict[str, Any]:
    found = assessment.load_path
    return {"load_path": [*map(vars, found.rows)], "load_path_notes": found.notes}


def design_json(result: Design) -> dict[str, Any]:
    """A design, as every command that makes one prints it."""
    problem = result.problem
    governing, *limits = (
        {**vars(limit), "ratio": limit.ratio} for limit in (result.governing, *result.limits)
    )
    return {
        **attributes(result, "method", "feasible", "stopped", "source"),
        "places": [attributes(place, "at", "storey") for place in result.places],
        **attributes(result, "sizes", "counts"),
        "anchor": getattr(problem.damper, "anchor", None),
        **attributes(result, "total", "total_force", "price", "drift_ratio", "drift_ratio_before"),
        "drift_limit": result.building.with_height(problem.drift_limit),
        "travel": result.building.travel(result.drift),
        "acceleration": result.acceleration,
        "statistic": problem.statistic,
        "governing": governing,
        "limits": limits,
        "schedule": schedule_document(result.schedule),
        "history": [vars(step) for step in result.history],
        **attributes(result, "notes", "cautions"),
    }
