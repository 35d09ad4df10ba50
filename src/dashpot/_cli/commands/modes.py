"""`dashpot modes` and `dashpot identify`: the modes of a model, and of a measured vibration."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import dashpot
from dashpot._base.errors import DashpotError, InputError
from dashpot._base.tables import Column, Table
from dashpot._base.units import PLAIN
from dashpot._cli import output
from dashpot._cli.output import attributes
from dashpot._cli.progress import progress
from dashpot._read.quantities import quantity
from dashpot._read.vibration import read_vibration
from dashpot._solve.linearise import drifts_at_ratio
from dashpot._solve.modes import Modes
from dashpot.damping import Identification
from dashpot.damping._oversize import warn_if_oversized


def modes(path: Path, drift_ratio: str | None, plot: Path | None, json: bool) -> None:
    ratio = None
    if drift_ratio is not None:
        hint = "Give 0.01 or 1% for one percent."
        ratio = quantity("--drift-ratio", drift_ratio, PLAIN, above=0, below=0.2, hint=hint)
    # Through the lazy package, so that `identify` does not load the project schema.
    project = dashpot.load_project(path)
    output.check_plot(plot, project.inputs)
    building = project.building
    with progress("Modes"):
        bare = damped = dashpot.modes(building.bare())
        if building.dampers:
            amplitude = None if ratio is None else drifts_at_ratio(building, ratio)
            damped = dashpot.modes(building, amplitude)
            warn_if_oversized(damped)
        tables = [bare.tables()["modes"], *(damped.tables().values() if building.dampers else [])]
    output.save_plot(plot, lambda sheets: sheets.modes(bare, damped if building.dampers else None))
    if json:
        listed: dict[str, Any] = {"bare": _modes_json(bare), "damped": _modes_json(damped)}
        output.print_json(listed | {"amplitude": damped.amplitude, "stability": building.stability})
        return
    if building.stability is not None:
        columns = [Column("Storey"), Column("Stability coefficient", digits=3)]
        tables.append(Table("P-delta", columns, list(enumerate(building.stability.tolist(), 1))))
    output.print_tables(tables, project.units)


def _modes_json(found: Modes) -> list[dict[str, Any]]:
    keys = ("period", "omega", "damping_ratio", "overdamped", "bare_mode")
    listed = [attributes(found, *keys, index=n) for n in range(len(found.omega))]
    shares = found.mass_share
    for n, mode in enumerate([] if found.building.dampers else listed):
        mode["mass_share"] = shares["x"][n]
        if not found.building.plane:
            mode["mass_shares"] = {direction: share[n] for direction, share in shares.items()}
    return listed


def identify(
    file: Path,
    dt: float | None,
    columns: list[int],
    count: int | None,
    method: str,
    start: float | None,
    end: float | None,
    plot: Path | None,
    json: bool,
) -> None:
    output.check_plot(plot, [file])
    read = read_vibration(file, dt, columns)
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
            found = dashpot.damping.identify(
                read.signals, read.dt, modes=count, method=method, start=first, end=until
            )
    except DashpotError as error:
        raise type(error)(f"{file}: {error}") from None
    found = replace(found, time=found.time + read.origin)
    output.save_plot(plot, lambda sheets: sheets.identification(found, read.names))
    if json:
        output.print_json({**_identified_json(found), "dt": read.dt, "channels": read.names})
        return
    tables = found.tables()
    if shapes := tables.get("shapes"):
        rows = [[name, *row[1:]] for name, row in zip(read.names, shapes.rows, strict=True)]
        tables["shapes"] = replace(shapes, rows=rows)
    output.print_tables(tables.values())


def _identified_json(found: Identification) -> dict[str, Any]:
    keys = ("period", "omega", "damping_ratio", "standard_error", "decrement_ratio", "share")
    modes = [
        {
            **attributes(found, *keys, index=mode),
            "frequency": 1 / found.period[mode],
            "shape": shape.real,
            "shape_imaginary": shape.imag,
        }
        for mode, shape in enumerate(found.shapes)
    ]
    return {
        "modes": modes,
        **attributes(found, "decay_rates", "misfit"),
        "start": found.time[0],
        "end": found.time[-1],
    }
