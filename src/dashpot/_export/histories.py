"""Full time histories as CSV files, in SI."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._model.place import Location
from dashpot._motion.motion import Shaking, components
from dashpot._solve.history.history import History
from dashpot._solve.history.response import Response

_BY_LOCATION = {
    "drift": "m",
    "displacement": "m",
    "velocity": "m/s",
    "acceleration": "m/s2",
    "shear": "N",
    "frame_shear": "N",
}
_BY_DEVICE = {"force": "N", "stroke": "m", "device_velocity": "m/s"}
_ENERGIES = ("input", "inherent", "dampers", "hysteretic", "stored")
_LONGEST_NAME = 50


def history_files(
    folder: Path, records: Sequence[Shaking], angles: Sequence[float], inputs: Sequence[Path]
) -> list[Path]:
    """A file for each record and angle, named safely for any system. Creates `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another name."
        ) from None
    if any(source.parent.samefile(folder) for source in _sources(records)):
        raise InputError(
            f"{folder}: this folder holds records, and a pattern could take histories for more of "
            "them. Choose another."
        )
    digits = len(str(len(records)))
    names = [
        re.sub(r"[^\w.-]+", "-", record.name[:_LONGEST_NAME]).strip("-.") for record in records
    ]
    endings = [f"-at-{angle:.10g}" for angle in angles] if any(angles) else [""]
    files = [
        folder / f"{n:0{digits}}-{name}{ending}.csv"
        for n, name in enumerate(names, 1)
        for ending in endings
    ]
    for path in files:
        check_output(path, inputs)
    return files


def _sources(records: Sequence[Shaking]) -> set[Path]:
    sources = (one.source for record in records for one in components(record))
    return {source for source in sources if source and source.exists()}


def write_history(path: Path, history: History, response: Response, inputs: Sequence[Path]) -> None:
    """Write a row for each step, under a header with the units. `response` names the columns."""
    ground = history.ground_acceleration.reshape(len(history.time), -1).T
    axes = ["_x", "_y"] if len(ground) > 1 else [""]
    columns = [("time (s)", history.time)]
    columns += [(f"ground_acceleration{a} (m/s2)", g) for a, g in zip(axes, ground, strict=True)]
    for name, unit in _BY_LOCATION.items():
        locations = response.locations("displacement" if name == "velocity" else name)
        for location, values in zip(locations, getattr(history, name).T, strict=True):
            columns.append((f"{name}_{_label(location)} ({unit})", values))
    for name, unit in _BY_DEVICE.items():
        for index, location in enumerate(response.locations(name)):
            heading = f"damper_{index + 1}_storey_{_label(location)}_{name.removeprefix('device_')}"
            columns.append((f"{heading} ({unit})", getattr(history, name)[:, index]))
    columns += [(f"energy_{name} (J)", getattr(history.energy, name)) for name in _ENERGIES]
    headings, series = zip(*columns, strict=True)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(headings)
    formats = ["%.12g", *["%.7g"] * (len(columns) - 1)]
    np.savetxt(text, np.column_stack(series), formats, delimiter=",")
    # Excel reads UTF-8 only after a byte-order mark, which plain headings can do without.
    encoding = "ascii" if "".join(headings).isascii() else "utf-8-sig"
    write_atomically(path, text.getvalue().encode(encoding, "backslashreplace"), inputs)


def _label(location: Location) -> str:
    """Such as "2", "2_line_A" or "2_along_x"."""
    line = "" if location.at is None else f"line {location.at}"
    return "_".join(f"{location.storey} {line} {location.detail}".split())
