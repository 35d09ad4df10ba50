"""A first project, from a storey table that was pasted out of a spreadsheet."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import tomlkit

from dashpot._base import checks, units
from dashpot._base.errors import InputError
from dashpot._live.fields import value_of
from dashpot._project.file.load import read_units
from dashpot._read.buildings.storeys import DIMENSIONS, Choices
from dashpot._read.buildings.table import read_storey_table

UNITS = {
    "kN, mm, t": ("kN", "mm", "t"),
    "kN, m, t": ("kN", "m", "t"),
    "N, m, kg": ("N", "m", "kg"),
    "kip, in, kip·s²/in": ("kip", "in", "kip*s^2/in"),
    "kip, ft, kip·s²/ft": ("kip", "ft", "kip*s^2/ft"),
}
_PROJECT = """\
format = 1
name = "New building"

[units]
{units}
[building]               # lists run from the bottom up
{storeys}damping = {{ model = "rayleigh", ratio = {damping} }}

[spectrum]
code = "asce7"
sds = {sds}
sd1 = {sd1}

# Artificial records, fitted to [spectrum]. Design a real building with recorded motions:
# path = "records/*.AT2" and scale = "spectrum".
[[records]]
artificial = 7
seed = 1

[design]
drift_limit = "1%"
statistic = "mean"
"""


def project_from_table(form: Mapping[str, str], scratch: Path) -> str:
    """The text of a project file that holds the table's values."""
    names = UNITS[checks.choice("units", form.get("units", ""), UNITS)]
    unit_table = dict(zip(("force", "length", "mass"), names, strict=True))
    shown_in, path = read_units(unit_table), scratch / "pasted table"
    order = form.get("order") and checks.choice("order", form["order"], ("top-down", "bottom-up"))
    path.write_text(form.get("table", ""), "utf-8", errors="replace")
    try:
        columns = read_storey_table(path, shown_in, Choices(order=order or None))
    except InputError as error:
        raise InputError(str(error).replace(f"{scratch}{os.sep}", "")) from None
    storeys = {}
    for key, values in columns.items():
        size = shown_in.size(DIMENSIONS.get(key, units.STIFFNESS))
        storeys[key] = np.vectorize(lambda v: float(f"{v:.9g}"))(values / size).tolist()
    typed = {key: value_of(form.get(key, "")) for key in ("damping", "sds", "sd1")}
    return _PROJECT.format(
        units=tomlkit.dumps(unit_table),
        storeys=tomlkit.dumps(storeys),
        **{key: tomlkit.item(value).as_string() for key, value in typed.items()},
    )
