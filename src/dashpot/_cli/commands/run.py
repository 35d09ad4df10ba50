"""`dashpot run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dashpot._base import units
from dashpot._base.tables import Cell, Column, Table
from dashpot._cli.options import Json, ProjectFile
from dashpot._cli.output import print_json, print_line, print_tables, progress
from dashpot._cli.plot_option import Plot, check_plot, save_plot

if TYPE_CHECKING:
    from dashpot._base.arrays import Array
    from dashpot._solve.history.response import Response

# Each quantity of the JSON, and the attribute of a response that gives it for each motion.
_ATTRIBUTES = {
    **{n: f"peak_{n}" for n in ("drift", "drift_ratio", "displacement", "acceleration", "shear")},
    **{n: n for n in ("ductility", "residual_drift")},
    **{n: n for n in ("rms_drift", "rms_displacement", "rms_acceleration")},
    **{n: f"peak_{n}" for n in ("force", "stroke", "device_velocity")},
}
_OF_DEVICES = {"force": "force", "stroke": "stroke", "velocity": "device_velocity"}


def command(
    project: ProjectFile,
    histories: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each record's full history there, as CSV in SI."),
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Time histories: peak drifts, accelerations and damper forces."""
    from dashpot._export.histories import history_files, write_history
    from dashpot._project.assessment import full_history
    from dashpot._project.file.load import load_project
    from dashpot._project.project import required_records
    from dashpot._project.record_checks import record_notes

    loaded = load_project(project)
    records = required_records(loaded)
    check_plot(plot, loaded.inputs)
    angles = (0.0,) if loaded.building.plane else loaded.angles
    files = [] if histories is None else history_files(histories, records, angles, loaded.inputs)
    with progress("Time histories") as update:
        assessment = loaded.assess(design=False)
        response = assessment.response
        bare = assessment.bare if plot is not None and loaded.building.dampers else None
        # One at a time, so that memory holds a single history.
        for done, (path, motion) in enumerate(zip(files, response.motions, strict=False)):
            update(done, len(files), "Writing histories")
            history = full_history(loaded, loaded.building, motion)
            write_history(path, history, response, loaded.inputs)
    save_plot(plot, lambda sheets: sheets.profiles(response, bare, loaded.units))
    notes = record_notes(records, loaded.spectrum)
    if json:
        print_json({**_document(response, files), "cautions": assessment.cautions, "notes": notes})
        return
    print_tables([_record_table(response, notes), *response.tables().values()], loaded.units)
    if files:
        print_line(
            f"Wrote {len(files)} {'history' if len(files) == 1 else 'histories'} to {histories}"
        )


def _record_table(response: "Response", notes: list[str]) -> Table:
    columns = [
        Column("Record"),
        Column("Scale"),
        Column("Duration", units.TIME),
        Column("Sampled at", units.TIME, 3),
        Column("Analysed at", units.TIME, 3),
    ]
    steps = response.step.reshape(len(response.records), -1).min(axis=1).tolist()
    rows: list[list[Cell]] = [
        [record.name, float(record.scale), record.duration, record.dt, step]
        for record, step in zip(response.records, steps, strict=True)
    ]
    return Table("Records", columns, rows, notes)


def _document(response: "Response", files: list[Path]) -> dict[str, Any]:
    from dashpot._solve.history.response import drift_by_line

    by_motion = {quantity: getattr(response, name) for quantity, name in _ATTRIBUTES.items()}
    lines, energy, collapsed = response.lines, vars(response.energy), response.collapsed
    records = [
        {
            "name": record.name,
            "angle": angle,
            "artificial": record.artificial,
            "scale": record.scale,
            "pga": record.pga,
            "step": response.step[n],
            "collapsed": collapsed[n],
            **_peaks(response, {quantity: values[n] for quantity, values in by_motion.items()}),
            "lines": {name: ratio[n] for name, ratio in lines.items()},
            "energy": {key: values[n] for key, values in energy.items()},
            **({"history": files[n]} if files else {}),
        }
        for n, (record, angle) in enumerate(response.motions)
    ]
    statistics = {
        statistic: {
            **_peaks(response, {name: response.envelope(name, statistic) for name in _ATTRIBUTES}),
            "lines": drift_by_line(response, statistic),
            "energy": {key: getattr(values, statistic)() for key, values in energy.items()},
        }
        for statistic in ("mean", "max")
    }
    return {"records": records, **statistics}


def _peaks(response: "Response", values: "dict[str, Array]") -> dict[str, Any]:
    """The peaks of one motion, or a statistic of all, from their values by storey or by device."""
    dampers = [
        {
            "storey": device.storey,
            "at": device.at,
            "type": device.law.kind,
            "count": device.count,
            **{key: values[quantity][n] for key, quantity in _OF_DEVICES.items()},
        }
        for n, device in enumerate(response.building.devices)
    ]
    by_storey = {name: v for name, v in values.items() if name not in _OF_DEVICES.values()}
    return {**by_storey, "base_shear": values["shear"][0], "dampers": dampers}
