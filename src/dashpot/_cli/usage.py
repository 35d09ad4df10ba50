"""The arguments, options and help of every command.

This module imports nothing heavy, so that help starts at once. A command's work is in `commands`,
whose modules load on first use.
"""

# Typer reads each option from its parameter's default.
# ruff: noqa: B008

from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from dashpot._base.version import __version__
from dashpot._cli import commands


def _argument(placeholder: str, text: str, default: Any = ...) -> Any:
    return typer.Argument(default, metavar=placeholder, help=text)


def _option(placeholder: str, text: str, default: Any = None, **settings: Any) -> Any:
    """A `default` of ... makes the option required."""
    return typer.Option(default, metavar=placeholder, help=text, **settings)


def _switch(flag: str, text: str, **settings: Any) -> Any:
    return typer.Option(False, flag, help=text, **settings)


_PROJECT = _argument("PROJECT", "The project file (TOML).")
_JSON = _switch("--json", "Print JSON, in SI, in place of tables.")
_PLOT = _option("FILE", "Also draw the result, as .png, .svg or .pdf.")
_ROOF = _option(
    "LENGTH",
    "The roof displacement at which nonlinear devices are made linear, such as '120 mm'. "
    "Default: the records' mean peak, else the target spectrum's, else a drift ratio of 1%.",
)
_PYTHON = _option("EXE", "A Python that has OpenSeesPy. Default: Dashpot's own.")
_PROCESSES = _option("N", "Records at a time in OpenSees. Default: all cores.", min=1)
_WORKERS = _option("N", "Start N Dask workers on this machine.")
_SCHEDULER = _option("ADDRESS", "Use the workers of a Dask scheduler.")
_REFINE = _option("N", "Divide the step of OpenSees by N.", 1, min=1)
_RECORD_FILES = _argument(
    "FILE...", "Record files, patterns such as 'records/*.AT2', or a project file (.toml)."
)
_UNITS = _option("UNIT", "Units, such as g or cm/s2, if the file does not say.")
_STEP = _option("SECONDS", "Time step, if the file does not say.")
_COLUMN = _option("N", "The column that holds the acceleration, from 1.")
_CHANNEL = _option("N", "One channel of a file: its place from 1, or its name.")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dashpot {__version__}")
        raise typer.Exit


def program(
    version: bool = _switch(
        "--version", "Show the version.", callback=_show_version, is_eager=True
    ),
) -> None:
    """Size, place and verify dampers in buildings against earthquakes.

    Start with `dashpot demo`, or with `dashpot init` for a project of your own.
    """


def demo(
    folder: Path = _argument(
        "[DIR]", "Where to write the example and its report.", Path("dashpot-demo")
    ),
    json: bool = _JSON,
) -> None:
    """Write an example project, design it, and write its report.

    The records are artificial, so nothing is downloaded. A file that you have made or changed is
    never overwritten: the example then takes another name.
    """
    commands.demo.demo(folder, json)


def import_(
    source: Path = _argument(
        "MODEL|PROJECT",
        "A script (.py, .ipynb, .tcl) or an ETABS or SAP2000 model (.e2k, .$et, .s2k, .$2k) to "
        "write a project for, or a project to renew.",
    ),
    units: str | None = _option("F,L,M", "The script's force, length and mass, such as kN,m,t."),
    function: str | None = _option("NAME", "Call this function after the script has run."),
    arguments: str | None = _option("JSON", "The function's arguments, or Tcl variables to set."),
    folder: Path | None = _option("DIR", "Where the script runs. Default: its own, then this one."),
    periods: str | None = _option("T1,T2,T3", "Those of ETABS or SAP2000. Default: from its .LOG."),
    sections: Path | None = _option("FILE", "A table of sections that such a model only names."),
    out: Path | None = _option("FILE", "The new project. Default: beside the model."),
    python: str | None = _PYTHON,
    json: bool = _JSON,
) -> None:
    """Import a finite-element model from OpenSees, ETABS or SAP2000.

    This runs a script, up to its state after gravity. Import only scripts that you trust.
    """
    call: dict[str, Any] = {"function": function, "arguments": arguments, "folder": folder}
    call |= {"periods": periods, "sections": sections}
    commands.importing.import_(source, json, units=units, out=out, python=python, **call)


def init(
    name: str = _argument(
        "[NAME]", "The file to write; .toml is added if missing.", "project.toml"
    ),
    spatial: bool = _switch("--3d", "Start from a 3D building, in place of a plane frame."),
) -> None:
    """Write a commented example project to edit."""
    commands.init.init(name, spatial)


def record(
    files: list[str] = _RECORD_FILES,
    units: str | None = _UNITS,
    dt: float | None = _STEP,
    column: int | None = _COLUMN,
    channel: str | None = _CHANNEL,
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """What was read from record files, and their intensity measures.

    Every channel is listed, vertical ones too. Given a project, it lists that project's records as
    they are scaled. A pair has one row of intensity measures.
    """
    commands.records.record(files, plot, json, units=units, dt=dt, column=column, channel=channel)


def spectrum(
    files: list[str] = _RECORD_FILES,
    damping: str = _option("RATIO", "The damping ratio, as 0.05 or 5%.", "0.05"),
    periods: str | None = _option("LIST", "Periods in s, such as 0.1,0.5,1. Default: up to 10 s."),
    units: str | None = _UNITS,
    dt: float | None = _STEP,
    column: int | None = _COLUMN,
    channel: str | None = _CHANNEL,
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Elastic response spectra of records.

    Given a project, it shows that project's scaled records, and their mean against its target.
    A pair has one spectrum: that of its measure.
    """
    commands.records.spectrum(
        files, damping, periods, plot, json, units=units, dt=dt, column=column, channel=channel
    )


def modes(
    project: Path = _PROJECT,
    drift_ratio: str | None = _option(
        "RATIO",
        "The drift ratio of every storey, such as 0.005 or 0.5%, at which nonlinear "
        "devices are made linear. Default: the first mode, at 1% in its worst storey.",
    ),
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Periods, damping and effective masses, bare and damped."""
    commands.modes.modes(project, drift_ratio, plot, json)


def run(
    project: Path = _PROJECT,
    histories: Path | None = _option(
        "DIR", "Write each record's full history there, as CSV in SI."
    ),
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Time histories: peak drifts, accelerations and damper forces."""
    commands.run.run(project, histories, plot, json)


def damping(
    project: Path = _PROJECT,
    method: list[str] | None = _option("NAME", "Only this method. May be repeated."),
    roof: str | None = _ROOF,
    details: bool = _switch("--details", "Also show each method by record, and why it differs."),
    spectra: bool = _switch(
        "--spectra",
        "Also show each record's added-damping spectrum, for half, once and twice the "
        "building's damping index.",
    ),
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """The added damping to use, and that of every method."""
    commands.damping.damping(project, method or [], roof, details, spectra, plot, json)


def sweep(
    project: Path = _PROJECT,
    factors: str | None = _option(
        "LIST",
        "Factors on every damper's size, such as 0,0.5,1,2. "
        "Default: ten to a decade, to past the peak.",
    ),
    roof: str | None = _ROOF,
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Modes and peak response as the dampers grow."""
    commands.damping.sweep(project, factors, roof, plot, json)


def identify(
    file: Path = _argument(
        "FILE", "A free vibration: a table with a column for each channel, in any units."
    ),
    dt: float | None = _STEP,
    column: list[int] | None = _option("N", "Only this column, from 1. May be repeated."),
    modes: int | None = _option("N", "The strongest N modes. Default: all that stand out."),
    method: str = _option("NAME", "subspace, or log-decrement for one mode.", "subspace"),
    start: float | None = _option("SECONDS", "Default: just after the largest motion."),
    end: float | None = _option("SECONDS", "Default: the last sample."),
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Frequencies and damping from a free vibration."""
    commands.modes.identify(file, dt, column or [], modes, method, start, end, plot, json)


def design(
    project: Path = _PROJECT,
    method: str | None = _option(
        "NAME",
        "In place of the project's method: optimal, fully-stressed, lyapunov, sequential, "
        "simplified-sequential, transfer-function, transfer-sum, lqr, uniform, "
        "stiffness-proportional, mass-proportional, or none to check only.",
    ),
    out: Path | None = _option("NEW.toml", "Write the project with the designed dampers added."),
    out_closest: Path | None = _option(
        "NEW.toml", "If the limits are not met, write the project with the closest design."
    ),
    verify: bool = _switch(
        "--verify",
        "Run the design in OpenSees, correct it, and repeat until the limits hold there. "
        "This runs the script of an imported model.",
    ),
    python: str | None = _PYTHON,
    processes: int | None = _PROCESSES,
    workers: int | None = _WORKERS,
    scheduler: str | None = _SCHEDULER,
    refine: int = _REFINE,
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Size and place dampers to meet the limits in [design].

    The exit status is 1 if the limits are not met, unless [design] gives a total. The closest
    design is then shown. Ctrl-C ends the search with the best design so far.
    """
    opensees = {"python": python, "processes": processes, "refine": refine}
    opensees |= {"workers": workers, "scheduler": scheduler}
    commands.design.design(project, method, out, out_closest, verify, opensees, plot, json)


def compare(
    project: Path = _PROJECT,
    method: list[str] | None = _option("NAME", "Compare only this method; repeat it for each."),
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Every design method, checked by the same time histories.

    The methods are compared at equal performance, or at equal budget if [design] gives a total.
    Without a total, the exit status is 1 unless a ranked method meets the limits.
    """
    commands.design.compare(project, method, plot, json)


def trade_off(
    project: Path = _PROJECT,
    over: str = _option("LIMIT", "What to vary: drift, acceleration or places.", ...),
    points: int = _option("N", "The number of designs.", 6),
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """The least dampers against a limit, or against the number of places.

    Each point is an optimal design, checked by time histories. The other keys of [design] stay as
    they are. The exit status is 1 if no point meets the limits.
    """
    commands.design.trade_off(project, over, points, plot, json)


def verify(
    project: Path = _PROJECT,
    python: str | None = _PYTHON,
    processes: int | None = _PROCESSES,
    workers: int | None = _WORKERS,
    scheduler: str | None = _SCHEDULER,
    refine: int = _REFINE,
    json: bool = _JSON,
) -> None:
    """Run the dampers and records in OpenSees, beside Dashpot's answers.

    This runs the script of an imported model. A project with [design] is designed first. The exit
    status is 1 if OpenSees exceeds a limit, unless [design] gives a total.
    """
    where = {"processes": processes, "workers": workers, "scheduler": scheduler}
    commands.design.verify(project, json, python=python, refine=refine, **where)


def report(
    project: Path = _PROJECT,
    out: Path = _option("R.html", "The page to write.", ...),
    skip: list[str] | None = _option(
        "PART", "Leave out a slow part: damping, compare or study. May be repeated."
    ),
    study: Path | None = _option("DIR", "Reuse what `dashpot study --out DIR` has saved."),
    json: bool = _JSON,
) -> None:
    """Write the calculation report, as one HTML page.

    A project with [design] is designed first, and one with [study] is studied. If the limits are
    not met, the page says so, and the exit status is 1 unless [design] gives a total.
    """
    commands.report.report(project, out, skip or [], study, json)


def export(
    project: Path = _PROJECT,
    out: Path = _option("FILE", "The file to write.", ...),
    to: str | None = _option(
        "FORMAT", "xlsx, csv, opensees (.py), e2k or s2k. By default it follows from FILE."
    ),
    json: bool = _JSON,
) -> None:
    """Write the schedule and results, a script, or your model with its dampers.

    A project with [design] is designed first. Tables are in the project's units, and include link
    properties for ETABS and SAP2000. The script holds the model and its records, and prints the
    drifts that OpenSees finds beside Dashpot's. For an imported model, it is a function that adds
    the dampers to your own script. An .e2k or .s2k file is a copy of the imported ETABS or SAP2000
    model, with links added for the dampers.
    """
    commands.export.export(project, out, to, json)


def study(
    project: Path = _argument(
        "PROJECT", "The project file (TOML), or the folder of a finished study to show again."
    ),
    out: Path | None = _option("DIR", "Save finished chunks there, and resume from them."),
    threads: int | None = typer.Option(
        None,
        "--threads",
        "--processes",
        metavar="N",
        help="Threads to use or, with --verify, processes of OpenSees. Default: all cores.",
    ),
    workers: int | None = _WORKERS,
    scheduler: str | None = _SCHEDULER,
    verify: bool = _switch(
        "--verify", "Run every analysis in OpenSees. This runs the script of an imported model."
    ),
    python: str | None = _PYTHON,
    refine: int = _REFINE,
    plot: Path | None = _PLOT,
    json: bool = _JSON,
) -> None:
    """Incremental dynamic analysis and Monte Carlo, bare against damped.

    The project's [study] table sets the levels, samples and drift limits. A project with a
    [design] table is designed first, unless its method is "none".
    """
    where = {"threads": threads, "workers": workers, "scheduler": scheduler}
    commands.study.study(project, out, plot, json, verify, python, refine, **where)


def live(
    project: Path | None = _argument(
        "[PROJECT]",
        "The project file (TOML). Without one, the page offers ways to start.",
        None,
    ),
    port: int = _option(
        "N", "The default is any free port.", 0, min=0, max=65535, show_default=False
    ),
    no_browser: bool = _switch("--no-browser", "Only print the address."),
) -> None:
    """Open a page on which you move dampers and see the answer at once.

    The page is served to this computer only, and needs no network. Ctrl-C ends it.
    """
    commands.live.live(project, port, no_browser)


COMMANDS: dict[str, Callable[..., None]] = {
    command.__name__.removesuffix("_").replace("_", "-"): command
    for command in (
        *(demo, import_, init, record, spectrum, modes, run, damping, sweep, identify),
        *(design, compare, trade_off, verify, report, export, study, live),
    )
}
"""Each command by its name, in the order of the help."""
