"""A new project from the fields of the start screen."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from dashpot._base import checks, units
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import InputError
from dashpot._base.files import way_to
from dashpot._csi.read import is_csi_model
from dashpot._live.forms import value_of
from dashpot._project import save
from dashpot._project.load import load_project, read_units
from dashpot._read.buildings import storeys
from dashpot._read.buildings.table import read_storey_table
from dashpot._read.quantities import quantity
from dashpot._read.records.read import read_channels

Form = Mapping[str, str]

# Advice about a key of a project's `table`, and about --periods. The start screen has fields.
_TABLE_KEY = re.compile(r' [^.]*as in table = \{ path = "...", (\w+) = "[\w-]+" \}\.')
_PERIODS_OPTION = re.compile(r", as in --periods .*")
UNITS = {
    "kN, mm, t": ("kN", "mm", "t"),
    "kN, m, t": ("kN", "m", "t"),
    "N, m, kg": ("N", "m", "kg"),
    "kip, in, kip·s²/in": ("kip", "in", "kip*s^2/in"),
    "kip, ft, kip·s²/ft": ("kip", "ft", "kip*s^2/ft"),
}
_BUILDING = """\
format = 1
name = "New building"

[units]
{units}
{remarks}[building]               # lists run from the bottom up
{storeys}damping = {{ model = "rayleigh", ratio = {damping} }}
"""
_ARTIFICIAL = """\
# Artificial records, fitted to [spectrum]. Design a real building with recorded motions:
# path = "records/*.AT2" and scale = "spectrum".
"""


def from_table(form: Form, records: list[Path], path: Path) -> str:
    """The text of a project at `path`, in a private folder, with a pasted storey table's values."""
    names = UNITS[checks.choice("units", form.get("units", ""), UNITS)]
    unit_table = dict(zip(("force", "length", "mass"), names, strict=True))
    shown_in, table = read_units(unit_table), path.with_name("pasted table")
    order = form.get("order") and checks.choice("order", form["order"], ("top-down", "bottom-up"))
    table.write_text(form.get("table", ""), "utf-8", errors="replace")
    damping = value_of(form.get("damping", ""))
    ratio = quantity("damping", damping, units.PLAIN)
    direction = form.get("direction") and checks.choice("direction", form["direction"], ("X", "Y"))
    choices = storeys.Choices(order=order or None, direction=direction or None, damping=(ratio,))
    folder = f"{path.parent}{os.sep}"
    try:
        with gathering() as raised:
            lists = read_storey_table(table, shown_in, choices)
    except InputError as error:
        message = _TABLE_KEY.sub(r" Choose the \1 below the table.", str(error))
        raise InputError(message.replace(folder, "")) from None
    for key in ("mass", "stiffness", "height"):
        if not any(name.startswith(key) for name in lists):
            raise InputError(f'The table has no column "{key.capitalize()}". Add it.')
    warn(*(cautions := [Caution(each.code, each.replace(folder, "")) for each in raised]))
    shown = {}
    for key, values in lists.items():
        shown[key] = save.in_units(values, storeys.DIMENSIONS.get(key, units.STIFFNESS), shown_in)
    text = _BUILDING.format(
        remarks="".join(f"# {''.join(filter(str.isprintable, c))}\n" for c in cautions),
        units=tomlkit.dumps(unit_table),
        storeys=tomlkit.dumps(shown),
        damping=tomlkit.item(damping).as_string(),
    )
    return _completed(text, form, records, path, plane=True)


def from_file(original: Path, form: Form, records: list[Path], path: Path) -> str:
    """The text of a project that has no records, to stand at `path` with those of the form.

    An ETABS or SAP2000 model is imported first. Nothing else is, since that would run a script.
    """
    if is_csi_model(original):
        original = _imported(original, form.get("periods", "").strip())
    with gathering():
        project = load_project(original)
    text = save.edited_text(project._context.text, project, path, {}, None)
    return _completed(text, form, records, path, plane=project.building.plane)


def _imported(model: Path, periods: str) -> Path:
    from dashpot._project.importing import import_model

    if os.path.lexists(project := model.with_suffix(".toml")):
        raise InputError(
            f"{project.name} exists. Open that, or rename it to import the model anew."
        )
    try:
        return import_model(model, periods=periods or None).project
    except InputError as error:
        raise InputError(_PERIODS_OPTION.sub(" in the field Periods.", error.reason)) from None


def check_record(path: Path, form: Form) -> None:
    """Refuse a file, in a private folder, that holds no record."""
    try:
        read_channels(path, **_reading_options(form))
    except InputError as error:
        raise InputError(str(error).replace(f"{path.parent}{os.sep}", "")) from None


def _reading_options(form: Form) -> dict[str, Any]:
    typed = {"units": form.get("record_units", ""), "dt": form.get("dt", "")}
    options: dict[str, Any] = {key: text for key, text in typed.items() if text.strip()}
    if "dt" in options:
        options["dt"] = quantity("dt", value_of(options["dt"]), units.TIME, above=0)
    return options


def _completed(text: str, form: Form, records: list[Path], path: Path, *, plane: bool) -> str:
    """With the form's name, records and spectrum. A pasted table also gets a first limit."""
    document = tomlkit.parse(text)
    if name := form.get("name", "").strip():
        document["name"] = name
    motions: dict[str, Any] = {"artificial": 7, "seed": 1}
    scaled = not records or form.get("scale") == "spectrum"
    if records:
        motions = {"path": [way_to(file.resolve(), path.resolve().parent) for file in records]}
        motions |= _reading_options(form) | ({"scale": "spectrum"} if scaled else {})
    if not plane and (not records or form.get("pairs")):
        motions["pairs"] = True
    parts = [tomlkit.dumps(document).rstrip() + "\n"]
    if scaled and "spectrum" not in document:
        target = {key: value_of(form.get(key, "")) for key in ("sds", "sd1")}
        parts.append(tomlkit.dumps({"spectrum": {"code": "asce7", **target}}))
    parts.append(("" if records else _ARTIFICIAL) + tomlkit.dumps({"records": [motions]}))
    if not form.get("file"):
        parts.append(tomlkit.dumps({"design": {"drift_limit": "1%", "statistic": "mean"}}))
    return "\n".join(parts)
