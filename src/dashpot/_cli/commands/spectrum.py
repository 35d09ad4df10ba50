"""`dashpot spectrum`."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.tables import Cell, Column, Table
from dashpot._base.units import ACCELERATION, PERCENT, PLAIN, TIME
from dashpot._cli import options
from dashpot._cli.output import print_json, print_tables, progress
from dashpot._cli.plot_option import Plot, check_plot, save_plot
from dashpot._cli.record_files import chosen_records

if TYPE_CHECKING:
    from dashpot._motion.spectrum import ResponseSpectrum
    from dashpot._motion.targets import TargetSpectrum

# JSON has a finer set; this many rows fit on a screen.
_TABLE_PERIODS = (
    *(0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75),
    *(1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.5, 10.0),
)


def command(
    files: options.RecordFiles,
    damping: Annotated[
        str, typer.Option(metavar="RATIO", help="The damping ratio, as 0.05 or 5%.")
    ] = "0.05",
    periods: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Periods in s, such as 0.1,0.5,1. Default: up to 10 s."),
    ] = None,
    units: options.RecordUnits = None,
    dt: options.RecordStep = None,
    column: options.RecordColumn = None,
    channel: options.RecordChannel = None,
    plot: Plot = None,
    json: options.Json = False,
) -> None:
    """Elastic response spectra of records.

    Given a project, it shows that project's scaled records, and their mean against its target.
    A pair has one spectrum: that of its measure.
    """
    from dashpot._motion.motion import measure_of
    from dashpot._motion.spectrum import response_spectrum
    from dashpot._read.quantities import quantity

    hint = "Give a fraction or a percentage: 0.05 or 5%."
    ratio = quantity("--damping", damping, PLAIN, least=0, below=2, hint=hint)
    if ratio >= 0.5 and "%" not in damping:
        warn(f"--damping {damping} means {ratio:.0%} of critical. For {ratio:g}%, add the % sign.")
    asked = None if periods is None else _read_periods(periods)
    chosen = chosen_records(files, units=units, dt=dt, column=column, channel=channel)
    check_plot(plot, chosen.inputs)
    with progress("Spectra"):
        spectra = response_spectrum(
            chosen.records, asked or (None if json else _TABLE_PERIODS), ratio
        )
        # The table's periods are too few for a curve.
        drawn = spectra
        if plot is not None and not (asked or json):
            drawn = response_spectrum(chosen.records, None, ratio)
    save_plot(plot, lambda sheets: sheets.spectra(drawn, chosen.target, None, chosen.units))
    target = _target_values(chosen.target, spectra)
    if not json:
        print_tables([*spectra.tables().values(), *_summary(spectra, target)], chosen.units)
        return
    records = [
        {
            "name": record.name,
            "artificial": record.artificial,
            "scale": record.scale,
            "measure": measure_of(record),
            **{key: getattr(spectra, key)[n] for key in ("sd", "psv", "psa")},
        }
        for n, record in enumerate(spectra.records)
    ]
    print_json({"periods": spectra.periods, "damping": ratio, "records": records, "target": target})


def _read_periods(text: str) -> list[float]:
    from dashpot._read.quantities import quantities

    words = re.findall(r"[^,;\s]+", text)
    # Decimal commas would otherwise pass as a list of whole periods: 0,1 0,5.
    if not words or (re.search(r"(?<![\d.])0,\d", text) and "." not in text):
        raise InputError(
            f"--periods cannot be {text!r:.60}. "
            "Give seconds with decimal points, separated by commas: 0.1,0.5,1.0."
        )
    values: list[float] = quantities("--periods", words, TIME, least=0).tolist()
    return values


def _target_values(
    target: "TargetSpectrum | None", spectra: "ResponseSpectrum"
) -> list[float | None] | None:
    """The target at each period that it covers."""
    if target is None:
        return None
    shortest, longest = target.span
    return [
        float(target.psa(period, spectra.damping)) if shortest <= period <= longest else None
        for period in spectra.periods.tolist()
    ]


def _summary(spectra: "ResponseSpectrum", target: list[float | None] | None) -> list[Table]:
    horizontal = spectra.psa[[not record.vertical for record in spectra.records]]
    if len(horizontal) < (1 if target else 2):
        return []
    columns = [Column("Period", TIME, 3)]
    columns += [Column(f"PSA, {name}", ACCELERATION) for name in ("least", "mean", "largest")]
    means = horizontal.mean(axis=0).tolist()
    values = (spectra.periods, horizontal.min(axis=0), means, horizontal.max(axis=0))
    rows: list[list[Cell]] = [list(map(float, row)) for row in zip(*values, strict=True)]
    if target:
        columns += [Column("Target", ACCELERATION), Column("Mean over target", PERCENT, 3)]
        for row, mean, wanted in zip(rows, means, target, strict=True):
            row += [wanted, mean / wanted if wanted else None]
    return [Table(f"Over the horizontal records ({len(horizontal)})", columns, rows)]
