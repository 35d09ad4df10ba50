"""`dashpot study`."""

from pathlib import Path
from typing import Any

from dashpot._base.errors import DashpotError, InputError
from dashpot._base.units import SI, Units
from dashpot._cli import output
from dashpot._cli.commands.design import design_json
from dashpot._cli.messages import print_line, show_note
from dashpot._cli.output import attributes
from dashpot._cli.progress import progress, project_progress
from dashpot._cli.schedule import print_with_schedule
from dashpot._project.load import load_project
from dashpot._project.steps import to_study
from dashpot._project.study import program
from dashpot._study.cluster import telling
from dashpot._study.result import Curves, Removal, Study
from dashpot._study.store import load_study
from dashpot.design import Design


def study(
    path: Path,
    out: Path | None,
    plot: Path | None,
    json: bool,
    verify: bool,
    python: str | None,
    refine: int,
    **where: Any,
) -> None:
    """`where` holds the threads, the workers and the scheduler, of which one may be given."""
    given = [value for value in (python, *where.values()) if value is not None]
    if path.is_dir():
        if out or given or verify or refine != 1:
            raise InputError(
                f"{path}: a saved study is only shown. To run or resume one, give the project "
                "file, and its folder as --out."
            )
        output.check_plot(plot)
        _show(load_study(path), None, SI, plot, json)
        return
    chosen = program(verify, python, refine, **where)
    project = load_project(path)
    output.check_plot(plot, project.inputs)
    request = project.required_study()
    with project_progress(project):
        assessment = to_study(project)
    begun, resuming = False, f"Finished chunks are in {out}: run the same command to resume."
    if out is None:
        resuming = "Nothing was saved: give --out DIR to be able to resume."
    try:
        with progress("Study") as bar, telling(show_note):

            def report(done: int, total: int) -> None:
                nonlocal begun
                if done and not begun:
                    show_note(f"{out} already holds {done:,} of {total:,} analyses.")
                begun = True
                bar.update(done, total, f"{done:,} of {total:,} analyses")

            result = request.run_on(assessment.building, chosen, out, report)
    except KeyboardInterrupt:
        if begun:
            show_note(f"Stopped. {resuming}")
        raise
    except DashpotError as error:
        if begun and out is not None and type(error) is DashpotError:
            error.args = (f"{error} {resuming}",)
        raise
    _show(result, assessment.design, project.units, plot, json)


def _show(
    result: Study, design: Design | None, units: Units, plot: Path | None, json: bool
) -> None:
    output.save_plot(plot, lambda sheets: sheets.study(result, whole=True))
    if json:
        output.print_json({**_study_json(result), "design": design and design_json(design)})
        return
    if design is not None:
        print_line(
            f"The dampers were designed first, by the {design.method} method of [design]. "
            "The damped building has them."
        )
        print_line()
        print_with_schedule(design.tables(), units)
    output.print_tables(result.tables().values(), units)


def _study_json(result: Study) -> dict[str, Any]:
    records = zip(result.record_names, result.artificial, result.pair_measures, strict=True)
    return {
        **attributes(result, "model", "kept_elastic"),
        "scales": result.levels if result.measure == "scale" else None,
        "sa": result.levels if result.measure == "sa" else None,
        "period": result.period,
        "records": [{"name": n, "artificial": a, "measure": m} for n, a, m in records],
        **attributes(result, "angles", "eccentricity", "samples", "seed"),
        "variation": result.variation._asdict(),
        "drift_ratio": result.drift_ratio,
        "bare": _curves_json(result.bare),
        "damped": result.damped and _curves_json(result.damped),
        "removal": result.removal and _removal_json(result.removal, result.kept_elastic),
    }


def _curves_json(curves: Curves) -> dict[str, Any]:
    return {
        **attributes(curves, "p16", "drift_ratio", "p84", "collapsed", "outside"),
        "fragility": [
            {name: value for name, value in vars(fit).items() if not name.startswith("_")}
            for fit in curves.fragility
        ],
    }


def _removal_json(removal: Removal, kept_elastic: bool) -> dict[str, Any]:
    losses = [
        {name: value for name, value in vars(loss).items() if name != "peak_drift_ratio"}
        | ({"collapses": None} if kept_elastic else {})
        for loss in removal.losses
    ]
    return {
        **attributes(removal, "each", "intact"),
        "losses": losses,
        "worst": losses[removal.losses.index(removal.worst)],
    }
