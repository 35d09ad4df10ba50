"""`dashpot design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._cli.design_progress import STOPPED, design_progress
from dashpot._cli.options import Json, Processes, ProjectFile, Python, Refine
from dashpot._cli.output import print_json, print_line, print_tables
from dashpot._cli.plot_option import Plot, check_plot, save_plot
from dashpot._cli.verdict import print_findings, verdict_document
from dashpot._cli.verification import print_verification, verified, verified_keys

if TYPE_CHECKING:
    from dashpot.design import Design


def command(
    project: ProjectFile,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="In place of the project's method: optimal, fully-stressed, lyapunov, sequential, "
            "simplified-sequential, transfer-function, transfer-sum, lqr, uniform, "
            "stiffness-proportional, mass-proportional, or none to check only.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="NEW.toml", help="Write the project with the designed dampers added."),
    ] = None,
    out_closest: Annotated[
        Path | None,
        typer.Option(
            metavar="NEW.toml",
            help="If the limits are not met, write the project with the closest design.",
        ),
    ] = None,
    verify: Annotated[
        bool,
        typer.Option(
            "--verify",
            help="Run the design in OpenSees, correct it, and repeat until the limits hold there. "
            "This runs the script of an imported model.",
        ),
    ] = False,
    python: Python = None,
    processes: Processes = None,
    refine: Refine = 1,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Size and place dampers to meet the limits in [design].

    The exit status is 1 if the limits are not met, unless [design] gives a total. The closest
    design is then shown. Ctrl-C ends the search with the best design so far.
    """
    from dashpot._base.errors import InputError, UnreachableError
    from dashpot._base.files import check_output
    from dashpot._project.assessment import Assessment
    from dashpot._project.file.designed import write_designed
    from dashpot._project.file.load import load_project
    from dashpot._project.file.verification_file import write_verification
    from dashpot._project.project import required_design
    from dashpot._project.stored_verification import run_design

    loaded = load_project(project)
    check_plot(plot, loaded.inputs)
    request = required_design(loaded)
    for path in filter(None, (out, out_closest)):
        check_output(path, loaded.inputs)
    if not verify and (python, processes, refine) != (None, None, 1):
        raise InputError("--python, --processes and --refine go with --verify. Add it.")
    failure = found = None
    try:
        if verify:
            found = verified(loaded, python, processes, refine, correct=True, method=method)
            assert found.design is not None
            design = found.design
        else:
            with design_progress(request.problem.size_dimension, loaded.units):
                design = run_design(loaded, method)
    except UnreachableError as error:
        if error.closest is None:
            raise
        design, failure = error.closest, error
    done = design.feasible or design.problem.total is not None
    written = out if done else out_closest
    if written is not None:
        write_designed(loaded, design, written)
        if found is not None:
            write_verification(loaded, found, written)
    save_plot(plot, lambda sheets: sheets.overview(design, None, loaded.units))
    verdict = Assessment(loaded, design, failure.reason if failure else None).verdict
    if json:
        key = "out" if done else "out_closest"
        print_json(
            {
                **document(design),
                **verified_keys(found),
                "verdict": verdict_document(verdict),
                **({key: written} if written else {}),
            }
        )
    else:
        print_tables(design.tables().values(), loaded.units)
        if found is not None:
            print_verification(found, loaded.units)
        print_findings(verdict)
        if written is not None:
            print_line(f"Wrote {written}")
    if design.stopped:
        raise typer.Exit(STOPPED)
    if not done:
        remedy = "Design more dampers with --method optimal, or relax the limit."
        if design.method != "none":
            remedy = f"Change the options in [design.{design.method}]."
        elif design.governing.quantity in ("force", "stroke"):
            remedy = "Remove the dampers to be bought and design again, or raise their capacity."
        if found is not None:
            remedy = "That is in OpenSees. Relax the limit, or offer more places for dampers."
        raise failure or UnreachableError(
            f"{loaded.path}: the limits are not met. What governs is {design.governing}. {remedy}"
        )


def document(design: "Design") -> dict[str, Any]:
    """A design as JSON."""
    from dashpot.design._schedule import schedule_document

    problem = design.problem
    limits = [{**vars(own), "ratio": own.ratio} for own in (design.governing, *design.limits)]
    return {
        "method": design.method,
        "feasible": design.feasible,
        "stopped": design.stopped,
        "places": [{"at": place.at, "storey": place.storey} for place in design.places],
        "sizes": design.sizes,
        "counts": design.counts,
        "anchor": getattr(problem.damper, "anchor", None),
        "total": design.total,
        "total_force": design.total_force,
        "price": design.price,
        "drift_ratio": design.drift_ratio,
        "drift_ratio_before": design.drift_ratio_before,
        "drift_limit": problem.drift_limit,
        "acceleration": design.acceleration,
        "statistic": problem.statistic,
        "governing": limits[0],
        "limits": limits[1:],
        "schedule": schedule_document(design.schedule),
        "history": [vars(step) for step in design.history],
        "notes": design.notes,
        "cautions": design.cautions,
    }
