"""`dashpot identify`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base.errors import DashpotError, InputError
from dashpot._cli.options import Json, RecordStep
from dashpot._cli.output import print_json, print_tables, progress
from dashpot._cli.plot_option import Plot, check_plot, save_plot

if TYPE_CHECKING:
    from dashpot.damping import Identification


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A free vibration: a table with a column for each channel, in any units.",
            show_default=False,
        ),
    ],
    dt: RecordStep = None,
    column: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Only this column, from 1. May be repeated."),
    ] = None,
    modes: Annotated[
        int | None,
        typer.Option(metavar="N", help="The strongest N modes. Default: all that stand out."),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="subspace, or log-decrement for one mode.")
    ] = "subspace",
    start: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Default: just after the largest motion."),
    ] = None,
    end: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Default: the last sample.")
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Frequencies and damping from a free vibration."""
    from dashpot._read.vibration import read_vibration
    from dashpot.damping import identify

    check_plot(plot, [file])
    read = read_vibration(file, dt, column or ())
    last = read.origin + (len(read.signals) - 1) * read.dt
    for name, time in (("--start", start), ("--end", end)):
        if time is not None and not (time >= read.origin and (time <= last or name == "--end")):
            raise InputError(
                f"{file}: {name} is {time:g} s, but the file runs from {read.origin:g} to "
                f"{last:g} s. Give a time between them."
            )
    first, until = (None if time is None else time - read.origin for time in (start, end))
    try:
        with progress("Identifying"):
            found = identify(
                read.signals, read.dt, modes=modes, method=method, start=first, end=until
            )
    except DashpotError as error:
        raise type(error)(f"{file}: {error}") from None
    found = replace(found, time=found.time + read.origin)
    save_plot(plot, lambda sheets: sheets.identification(found, read.names))
    if json:
        print_json({**_document(found), "dt": read.dt, "channels": read.names})
        return
    tables = found.tables()
    if shapes := tables.get("shapes"):
        rows = [[name, *row[1:]] for name, row in zip(read.names, shapes.rows, strict=True)]
        tables["shapes"] = replace(shapes, rows=rows)
    print_tables(tables.values())


def _document(found: "Identification") -> dict[str, Any]:
    keys = ("period", "omega", "damping_ratio", "standard_error", "decrement_ratio", "share")
    modes = [
        {
            **{key: getattr(found, key)[mode] for key in keys},
            "frequency": 1 / found.period[mode],
            "shape": shape.real,
            "shape_imaginary": shape.imag,
        }
        for mode, shape in enumerate(found.shapes)
    ]
    return {
        "modes": modes,
        "decay_rates": found.decay_rates,
        "misfit": found.misfit,
        "start": found.time[0],
        "end": found.time[-1],
    }
