"""`dashpot export`."""

from pathlib import Path
from typing import Annotated

import typer

from dashpot._cli.design_progress import project_progress
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_line


def command(
    project: ProjectFile,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write.", show_default=False)
    ],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT",
            help="xlsx, csv or opensees. By default it follows from FILE: .xlsx, .csv or .py.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Write the schedule and results, or an OpenSeesPy script.

    A project with [design] is designed first. Tables are in the project's units, and include link
    properties for ETABS and SAP2000. The script holds the model and its records, and prints the
    drifts that OpenSees finds beside Dashpot's. For an imported model, it is a function that adds
    the dampers to your own script.
    """
    from dashpot._export.write import chosen_format, export
    from dashpot._project.file.load import load_project

    chosen = chosen_format(out, to)
    loaded = load_project(project)
    with project_progress(loaded):
        export(loaded, out, to=chosen)
    if json:
        print_json({"to": chosen, "out": out})
    else:
        print_line(f"Wrote {out}")
