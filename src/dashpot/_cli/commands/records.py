"""`dashpot record` and `dashpot spectrum`."""

from pathlib import Path
from typing import Any, NamedTuple

import dashpot
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.tables import Cell, Column, ColumnCells, Table, table_of
from dashpot._base.units import ACCELERATION, PERCENT, PLAIN, SI, TIME, Units
from dashpot._cli import output
from dashpot._cli.output import attributes
from dashpot._cli.progress import progress
from dashpot._motion.intensity import Intensity, intensity
from dashpot._motion.motion import Shaking, components, measure_of
from dashpot._motion.spectrum import ResponseSpectrum, response_spectrum
from dashpot._motion.targets import TargetSpectrum
from dashpot._read.quantities import quantity
from dashpot._read.records.read import read_channels

# In s. This many rows fit on a screen. JSON has a finer set.
_TABLE_PERIODS = (
    *(0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75),
    *(1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.5, 10.0),
)


class _ChosenRecords(NamedTuple):
    """Records, the files read for them, and a project's units and target if they came from one."""

    records: tuple[Shaking, ...]
    inputs: tuple[Path, ...]
    units: Units = SI
    target: TargetSpectrum | None = None


def _chosen_records(files: list[str], hints: dict[str, Any]) -> _ChosenRecords:
    """Every channel of the record files, or the scaled records of one project file."""
    projects = [name for name in files if Path(name).suffix.lower() == ".toml"]
    if not projects:
        channels = read_channels(files, **hints)
        return _ChosenRecords(channels, tuple({r.source: None for r in channels if r.source}))
    if len(files) > 1:
        raise InputError(f"{projects[0]}: this is a project. Give it alone, or give record files.")
    for name, value in hints.items():
        if value is not None:
            raise InputError(f"--{name} is for record files. In a project, set it in [[records]].")
    # Through the lazy package, so that record files are read without loading the project schema.
    project = dashpot.load_project(projects[0])
    records = project.required_records()
    return _ChosenRecords(records, project.inputs, project.units, project.spectrum)


def record(files: list[str], plot: Path | None, json: bool, **hints: Any) -> None:
    chosen = _chosen_records(files, hints)
    output.check_plot(plot, chosen.inputs)
    measures = intensity(chosen.records)
    output.save_plot(plot, lambda sheets: sheets.records(chosen.records))
    if json:
        output.print_json({"records": _records_json(measures)})
    else:
        tables = [_records_table(chosen.records), *measures.tables().values()]
        output.print_tables(tables, chosen.units)


def _records_json(measures: Intensity) -> list[dict[str, Any]]:
    entries = []
    for index, record in enumerate(measures.records):
        entry = {
            **attributes(record, "name", "dt", "npts", "duration", "channel", "vertical"),
            **attributes(record, "artificial", "scale", "event", "station"),
            **attributes(measures, "pga", "pgv", "arias", index=index),
            **attributes(measures, "significant_duration", "mean_period", index=index),
        }
        if measure := measure_of(record):
            entry["measure"] = measure
            entry["components"] = _records_json(intensity(components(record)))
        entries.append(entry)
    return entries


def _records_table(suite: tuple[Shaking, ...]) -> Table:
    records = [one for entry in suite for one in components(entry)]
    pairs: list[Cell] = [
        number if measure_of(entry) else None
        for number, entry in enumerate(suite, start=1)
        for _ in components(entry)
    ]
    notes = ["artificial" if r.artificial else "vertical" if r.vertical else None for r in records]
    columns: list[ColumnCells] = [
        (Column("Pair"), pairs),
        (Column("Record"), [record.name for record in records]),
        (Column("Channel"), [record.channel for record in records]),
        (Column("Samples"), [record.npts for record in records]),
        (Column("Step", TIME, 3), [record.dt for record in records]),
        (Column("Duration", TIME), [record.duration for record in records]),
        (Column("Note"), [*notes]),
    ]
    return table_of("Records", columns)


def spectrum(
    files: list[str], damping: str, periods: str | None, plot: Path | None, json: bool, **hints: Any
) -> None:
    hint = "Give a fraction or a percentage: 0.05 or 5%."
    ratio = quantity("--damping", damping, PLAIN, least=0, below=2, hint=hint)
    if ratio >= 0.5 and "%" not in damping:
        meant = f"--damping {damping} means {ratio:.0%} of critical."
        warn(Caution("percent-sign", f"{meant} For {ratio:g}%, add the % sign."))
    asked = output.listed_numbers("--periods", periods, TIME, "0.1,0.5,1.0")
    chosen = _chosen_records(files, hints)
    output.check_plot(plot, chosen.inputs)
    with progress("Spectra"):
        listed = asked or (None if json else _TABLE_PERIODS)
        spectra = response_spectrum(chosen.records, listed, ratio)
        # The table's periods are too few for a curve.
        drawn = spectra
        if plot is not None and not (asked or json):
            drawn = response_spectrum(chosen.records, None, ratio)
    output.save_plot(plot, lambda sheets: sheets.spectra(drawn, chosen.target, None, chosen.units))
    target = None
    if chosen.target is not None:
        shortest, longest = chosen.target.span
        target = [
            float(chosen.target.psa(period, ratio)) if shortest <= period <= longest else None
            for period in spectra.periods.tolist()
        ]
    if not json:
        tables = [*spectra.tables().values(), *_suite_tables(spectra, target)]
        output.print_tables(tables, chosen.units)
        return
    records = [
        {
            **attributes(record, "name", "artificial", "scale"),
            "measure": measure_of(record),
            **attributes(spectra, "sd", "psv", "psa", index=n),
        }
        for n, record in enumerate(spectra.records)
    ]
    output.print_json(
        {"periods": spectra.periods, "damping": ratio, "records": records, "target": target}
    )


def _suite_tables(spectra: ResponseSpectrum, target: list[float | None] | None) -> list[Table]:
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
