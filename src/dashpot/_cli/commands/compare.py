"""`dashpot compare`."""

from typing import Annotated

import typer

from dashpot._cli.commands.design import document
from dashpot._cli.design_progress import STOPPED, design_progress
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_tables
from dashpot._cli.plot_option import Plot, check_plot, save_plot


def command(
    project: ProjectFile,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Compare only this method; repeat it for each."),
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Every design method, checked by the same time histories.

    The methods are compared at equal performance, or at equal budget if [design] gives a total.
    Without a total, the exit status is 1 unless a ranked method meets the limits.
    """
    from dashpot._base.errors import UnreachableError
    from dashpot._project.file.load import load_project
    from dashpot._project.project import required_design

    loaded = load_project(project)
    check_plot(plot, loaded.inputs)
    request = required_design(loaded)
    with design_progress(request.problem.size_dimension, loaded.units) as update:
        comparison = request.compare(method or None, progress=update)
    save_plot(plot, lambda sheets: sheets.methods(comparison, loaded.units))
    if json:
        designs = [document(design) for design in comparison.designs]
        print_json({"designs": designs, "skipped": comparison.skipped})
    else:
        print_tables(comparison.tables().values(), loaded.units)
    if any(design.stopped for design in comparison.designs):
        raise typer.Exit(STOPPED)
    if comparison.best is None and comparison.problem.total is None:
        raise UnreachableError(
            f"{loaded.path}: none of the ranked methods meets the limits. "
            "Run `dashpot design` to see the closest design and what blocks it."
        )
