"""`dashpot study`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base.errors import DashpotError, InputError
from dashpot._base.units import SI, Units
from dashpot._cli.design_progress import project_progress
from dashpot._cli.messages import show_note
from dashpot._cli.options import Json
from dashpot._cli.output import print_json, print_line, print_tables, progress
from dashpot._cli.plot_option import Plot, check_plot, save_plot

if TYPE_CHECKING:
    from dashpot._study.result import Curves, Removal, Study
    from dashpot._study.threads import Executor
    from dashpot.design import Design


def command(
    project: Annotated[
        Path,
        typer.Argument(
            metavar="PROJECT",
            help="The project file (TOML), or the folder of a finished study to show again.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save finished chunks there, and resume from them."),
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Threads to use. The default is every core.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Start N Dask workers on this machine.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of a Dask scheduler.")
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Incremental dynamic analysis and Monte Carlo, bare against damped.

    The project's [study] table sets the levels, samples and drift limits. A project with a
    [design] table is designed first, unless its method is "none".
    """
    from dashpot._project.assessment import to_study
    from dashpot._project.file.load import load_project
    from dashpot._project.project import required_study
    from dashpot._project.study_request import study_on
    from dashpot._study.store import load_study

    if project.is_dir():
        if (out, threads, workers, scheduler) != (None,) * 4:
            raise InputError(
                f"{project}: a saved study is only shown. To run or resume one, give the project "
                "file, and its folder as --out."
            )
        check_plot(plot)
        _show(load_study(project), None, SI, plot, json)
        return
    executor = _executor(threads, workers, scheduler)
    loaded = load_project(project)
    check_plot(plot, loaded.inputs)
    request = required_study(loaded)
    with project_progress(loaded):
        assessment = to_study(loaded)
    begun = False
    try:
        with progress("Study") as update:

            def report(done: int, total: int) -> None:
                nonlocal begun
                if done and not begun:
                    show_note(f"{out} already holds {done:,} of {total:,} analyses.")
                begun = True
                update(done, total, f"{done:,} of {total:,} analyses")

            result = study_on(request, assessment.building, executor, out, report)
    except KeyboardInterrupt:
        if begun:
            show_note(f"Stopped. {_resuming(out)}")
        raise
    except DashpotError as error:
        if begun and out is not None and type(error) is DashpotError:
            error.args = (f"{error} {_resuming(out)}",)
        raise
    _show(result, assessment.design, loaded.units, plot, json)


def _resuming(out: Path | None) -> str:
    if out is None:
        return "Nothing was saved: give --out DIR to be able to resume."
    return f"Finished chunks are in {out}: run the same command to resume."


def _executor(threads: int | None, workers: int | None, scheduler: str | None) -> "Executor":
    from dashpot._study import cluster
    from dashpot._study.run import choose

    flags = {"--threads": threads, "--workers": workers, "--scheduler": scheduler}
    given = [flag for flag, value in flags.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} cannot both be given. Keep one of them.")
    if workers is not None:
        cluster.check_workers("--workers", workers)
        cluster.require_dask()
        return partial(cluster.on_local_cluster, workers, tell=show_note)
    if scheduler is not None:
        cluster.check_address("--scheduler", scheduler)
        cluster.require_dask()
        return partial(cluster.on_scheduler, scheduler, show_note)
    return choose(threads)


def _show(
    result: "Study", design: "Design | None", units: Units, plot: Path | None, json: bool
) -> None:
    save_plot(plot, lambda sheets: sheets.whole_study(result))
    if json:
        from dashpot._cli.commands.design import document

        print_json({**_document(result), "design": design and document(design)})
        return
    if design is not None:
        print_line(
            f"The dampers were designed first, by the {design.method} method of [design]. "
            "The damped building has them."
        )
        print_line()
        print_tables(design.tables().values(), units)
    print_tables(result.tables().values(), units)


def _document(result: "Study") -> dict[str, Any]:
    return {
        "scales": result.levels if result.measure == "scale" else None,
        "sa": result.levels if result.measure == "sa" else None,
        "period": result.period,
        "records": [
            {"name": name, "artificial": artificial, "measure": measure}
            for name, artificial, measure in zip(
                result.record_names, result.artificial, result.pair_measures, strict=True
            )
        ],
        "angles": result.angles,
        "eccentricity": result.eccentricity,
        "samples": result.samples,
        "seed": result.seed,
        "variation": result.variation._asdict(),
        "drift_ratio": result.drift_ratio,
        "bare": _curves(result.bare),
        "damped": result.damped and _curves(result.damped),
        "removal": result.removal and _removal(result.removal),
    }


def _curves(curves: "Curves") -> dict[str, Any]:
    return {
        "p16": curves.p16,
        "drift_ratio": curves.drift_ratio,
        "p84": curves.p84,
        "collapsed": curves.collapsed,
        "fragility": [
            {name: value for name, value in vars(fit).items() if not name.startswith("_")}
            for fit in curves.fragility
        ],
    }


def _removal(removal: "Removal") -> dict[str, Any]:
    losses = [
        {name: value for name, value in vars(loss).items() if name != "peak_drift_ratio"}
        for loss in removal.losses
    ]
    return {
        "each": removal.each,
        "intact": removal.intact,
        "losses": losses,
        "worst": losses[removal.losses.index(removal.worst)],
    }
