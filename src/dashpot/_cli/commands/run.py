"""`dashpot run`."""

from pathlib import Path
from typing import Any

from dashpot._base.arrays import Array
from dashpot._cli import output
from dashpot._cli.messages import print_line
from dashpot._cli.output import attributes
from dashpot._cli.progress import progress
from dashpot._export.contents import records_table
from dashpot._export.sheets import history_files, write_history
from dashpot._project.load import load_project
from dashpot._project.record_checks import record_notes
from dashpot._project.steps import full_history
from dashpot._solve.history.response import Response, drift_by_line

# Each quantity of the JSON, and the attribute of a response that gives it for each motion.
_ATTRIBUTES = {
    **{n: f"peak_{n}" for n in ("drift", "drift_ratio", "displacement", "acceleration", "shear")},
    **{n: n for n in ("ductility", "residual_drift")},
    **{n: n for n in ("rms_drift", "rms_displacement", "rms_acceleration")},
    **{n: f"peak_{n}" for n in ("force", "stroke", "device_velocity")},
}
_OF_DEVICES = {"force": "force", "stroke": "stroke", "velocity": "device_velocity"}


def run(path: Path, histories: Path | None, plot: Path | None, json: bool) -> None:
    project = load_project(path)
    records = project.required_records()
    output.check_plot(plot, project.inputs)
    angles = (0.0,) if project.building.plane else project.angles
    files = [] if histories is None else history_files(histories, records, angles, project.inputs)
    with progress("Time histories") as bar:
        assessment = project.assess(design=False)
        response = assessment.response
        bare = assessment.bare_to_compare if plot is not None else None
        # One at a time, so that memory holds a single history.
        for done, (file, motion) in enumerate(zip(files, response.motions, strict=False)):
            bar.update(done, len(files), "Writing histories")
            history = full_history(project, project.building, motion)
            write_history(file, history, response, project.inputs)
    output.save_plot(plot, lambda sheets: sheets.profiles(response, bare, project.units))
    notes = record_notes(records, project.spectrum)
    if files and response.supersedes_dashpot:
        notes = [*notes, "The histories are those of the reduced model, and not of OpenSees."]
    if json:
        document = _response_json(response, files)
        output.print_json({**document, "cautions": assessment.cautions, "notes": notes})
        return
    tables = [records_table(response, notes), *response.tables().values()]
    output.print_tables(tables, project.units)
    if files:
        noun = "history" if len(files) == 1 else "histories"
        print_line(f"Wrote {len(files)} {noun} to {histories}")


def _response_json(response: Response, files: list[Path]) -> dict[str, Any]:
    by_motion = {quantity: getattr(response, name) for quantity, name in _ATTRIBUTES.items()}
    lines, energy, collapsed = response.lines, vars(response.energy), response.collapsed
    outside = response.outside & (response.source != "opensees")
    records = [
        {
            "name": record.name,
            "angle": angle,
            **attributes(record, "artificial", "scale", "pga"),
            "step": None if response.source == "opensees" else response.step[n],
            "collapsed": collapsed[n],
            "outside": outside[n],
            **_peaks_json(response, {name: values[n] for name, values in by_motion.items()}),
            "lines": {name: ratio[n] for name, ratio in lines.items()},
            "energy": {key: values[n] for key, values in energy.items()},
            **({"history": files[n]} if files else {}),
        }
        for n, (record, angle) in enumerate(response.motions)
    ]
    document: dict[str, Any] = {"source": response.source, "records": records}
    for statistic in ("mean", "max"):
        combined = {name: response.envelope(name, statistic) for name in _ATTRIBUTES}
        combined["drift_ratio"] = response.building.with_height(combined["drift_ratio"])
        document[statistic] = {
            **_peaks_json(response, combined),
            "lines": drift_by_line(response, statistic),
            "energy": {key: getattr(values, statistic)() for key, values in energy.items()},
        }
    return document


def _peaks_json(response: Response, values: dict[str, Array]) -> dict[str, Any]:
    """The peaks of one motion, or a statistic of all, from their values by storey or by device."""
    dampers = [
        {
            **attributes(device, "storey", "at"),
            "type": device.law.kind,
            "count": device.count,
            **{key: values[quantity][n] for key, quantity in _OF_DEVICES.items()},
        }
        for n, device in enumerate(response.building.devices)
    ]
    by_storey = {name: v for name, v in values.items() if name not in _OF_DEVICES.values()}
    return {**by_storey, "base_shear": values["shear"][0], "dampers": dampers}
