"""`dashpot import`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dashpot._base.words import listed
from dashpot._cli.options import Json, Python
from dashpot._cli.output import print_json, print_line, print_tables, progress


def command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SCRIPT.py|PROJECT",
            help="A script to write a project for, or a project whose reduced model to renew.",
            show_default=False,
        ),
    ],
    units: Annotated[
        str | None,
        typer.Option(metavar="F,L,M", help="The script's force, length and mass, such as kN,m,t."),
    ] = None,
    function: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Call this function after the script has run."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new project. Default: beside the script."),
    ] = None,
    python: Python = None,
    json: Json = False,
) -> None:
    """Import a finite-element model from its OpenSeesPy script.

    This runs the script, up to its state after gravity. Import only scripts that you trust.
    """
    from dashpot._base.files import write_atomically
    from dashpot._project.file.importing import import_model
    from dashpot._solve.modes import modes
    from dashpot.plot._places import places_sheet
    from dashpot.plot._render import rendered

    with progress("Import") as update:
        imported = import_model(
            source,
            units=units,
            function=function,
            out=out,
            python=python,
            progress=lambda stage: update(description=stage),
        )
    building, model = imported.building, imported.building.reduced
    files = {"project": imported.project, "reduced": imported.reduced}
    # A renewed model gets a new picture too, so that the picture always shows the project's bays.
    files["picture"] = imported.project.with_name(f"{imported.project.stem}.model.png")
    write_atomically(files["picture"], rendered(lambda: places_sheet(building), "png"))
    if json:
        found: dict[str, Any] = {"periods": modes(building).period, "floors": model.levels[1:]}
        found |= {"base": model.levels[0], "bays": building.lines, "modes": model.modes}
        print_json({**found, "stopped": model.stopped, "accuracy": model.errors, **files})
        return
    print_tables(imported.tables().values(), building.units)
    written = [file for file in files.values() if file != source]
    print_line(f"Wrote {listed(written)}.")
