"""`dashpot modes`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base import units
from dashpot._base.tables import Column, Table
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_tables, progress
from dashpot._cli.plot_option import Plot, check_plot, save_plot

if TYPE_CHECKING:
    from dashpot._solve.modes import Modes


def command(
    project: ProjectFile,
    drift_ratio: Annotated[
        str | None,
        typer.Option(
            metavar="RATIO",
            help="The drift ratio of every storey, such as 0.005 or 0.5%, at which nonlinear "
            "devices are made linear. Default: the first mode, at 1% in its worst storey.",
        ),
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Periods, damping and effective masses, bare and damped."""
    from dashpot._project.file.load import load_project
    from dashpot._read.quantities import quantity
    from dashpot._solve.modes import modes
    from dashpot.damping._oversize import warn_if_oversized

    ratio = None
    if drift_ratio is not None:
        hint = "Give 0.01 or 1% for one percent."
        ratio = quantity("--drift-ratio", drift_ratio, units.PLAIN, above=0, below=0.2, hint=hint)
    loaded = load_project(project)
    check_plot(plot, loaded.inputs)
    building = loaded.building
    with progress("Modes"):
        bare = damped = modes(building.bare())
        if building.dampers:
            damped = modes(building, None if ratio is None else ratio * building.height)
            warn_if_oversized(damped)
        listed = {"bare": _listed(bare), "damped": _listed(damped)}
    save_plot(plot, lambda sheets: sheets.modes(bare, damped if building.dampers else None))
    if json:
        print_json({**listed, "amplitude": damped.amplitude, "stability": building.stability})
        return
    tables = [bare.tables()["modes"], *(damped.tables().values() if building.dampers else [])]
    if building.stability is not None:
        columns = [Column("Storey"), Column("Stability coefficient", digits=3)]
        tables.append(Table("P-delta", columns, list(enumerate(building.stability.tolist(), 1))))
    print_tables(tables, loaded.units)


def _listed(modes: "Modes") -> list[dict[str, Any]]:
    keys = ("period", "omega", "damping_ratio", "overdamped", "bare_mode")
    columns = [getattr(modes, key).tolist() for key in keys]
    listed = [dict(zip(keys, values, strict=True)) for values in zip(*columns, strict=True)]
    shares = modes.mass_share
    for n, mode in enumerate([] if modes.building.dampers else listed):
        mode["mass_share"] = shares["x"][n]
        if not modes.building.plane:
            mode["mass_shares"] = {direction: share[n] for direction, share in shares.items()}
    return listed
