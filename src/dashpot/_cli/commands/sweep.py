"""`dashpot sweep`."""

import math
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base import units
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._cli.commands.damping import Roof, roof_displacement
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_tables, progress
from dashpot._cli.plot_option import Plot, check_plot, save_plot

if TYPE_CHECKING:
    from dashpot.damping import Sweep


def command(
    project: ProjectFile,
    factors: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Factors on every damper's size, such as 0,0.5,1,2. "
            "Default: ten to a decade, to past the peak.",
        ),
    ] = None,
    roof: Roof = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Modes and peak response as the dampers grow."""
    from dashpot._project.assessment import warn_of_inputs
    from dashpot._project.file.load import load_project
    from dashpot.damping import sweep

    asked = None if factors is None else _read_factors(factors)
    loaded = load_project(project)
    check_plot(plot, loaded.inputs)
    try:
        with progress("Sweep"):
            warn_of_inputs(loaded)
            result = sweep(
                loaded.building,
                loaded.records,
                factors=asked,
                spectrum=loaded.spectrum,
                roof_displacement=roof_displacement(roof, loaded),
                step=loaded.step,
                angles=loaded.angles,
                eccentricity=loaded.eccentricity,
            )
    except NotApplicableError as error:
        raise InputError(f"{loaded.path}: {error}") from None
    save_plot(plot, lambda sheets: sheets.sweep(result))
    if json:
        print_json(_document(result))
    else:
        print_tables(result.tables().values(), loaded.units)


def _read_factors(text: str) -> list[float]:
    from dashpot._read.quantities import quantities

    words = re.findall(r"[^,;\s]+", text)
    # Decimal commas would otherwise pass as a list of whole factors: 0,5 1,5 or 0,5;1,5.
    if not words or ("." not in text and re.search(r"\d,\d", text) and re.search(r"\d[;\s]", text)):
        raise InputError(
            f"--factors cannot be {text!r:.60}. "
            "Give numbers with decimal points, separated by commas: 0,0.5,1,2."
        )
    values: list[float] = quantities("--factors", words, units.PLAIN, least=0).tolist()
    return values


def _document(result: "Sweep") -> dict[str, Any]:
    modes = [
        {
            "bare_mode": mode + 1,
            **{key: getattr(result, key)[:, mode] for key in ("period", "omega", "damping_ratio")},
            "peak_factor": result.peak_factor[mode],
            "peak_damping_ratio": result.peak_damping_ratio[mode],
            "peak_kind": kind,
        }
        for mode, kind in enumerate(result.peak_kind)
    ]
    records = [
        {
            "name": record.name,
            "angle": angle,
            "collapsed": result.peak_drift[:, index, 0] == math.inf,
            "drift": result.peak_drift[:, index],
            "drift_ratio": result.peak_drift[:, index] / result.building.height,
            "base_shear_ratio": result.base_shear_ratio[:, index],
        }
        for index, (record, angle) in enumerate(result.motions)
        if result.peak_drift is not None and result.base_shear_ratio is not None
    ]
    return {
        "factors": result.factors,
        "total": result.total,
        "modes": modes,
        "governing_mode": result.governing_mode,
        "records": records,
        "roof_displacement": result.roof_displacement,
    }
