"""`dashpot trade-off`."""

from pathlib import Path

import typer

from dashpot._base.errors import UnreachableError
from dashpot._cli import output
from dashpot._cli.design_progress import project_progress
from dashpot._cli.messages import INTERRUPTED
from dashpot._project.load import load_project


def trade_off(path: Path, over: str, points: int, plot: Path | None, json: bool) -> None:
    project = load_project(path)
    output.check_plot(plot, project.inputs)
    request = project.required_design()
    with project_progress(project):
        result = request.trade_off(over, points=points)
    output.save_plot(plot, lambda sheets: sheets.trade_off(result, project.units))
    if json:
        keys = "value", "total", "price", "places", "feasible"
        rows = [output.attributes(point, *keys) for point in result.points]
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
