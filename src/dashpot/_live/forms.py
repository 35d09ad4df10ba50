"""Between the page's text fields and the values of a project file."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import tomlkit

from dashpot._base import checks, units
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import InputError
from dashpot._base.units import Units
from dashpot._live.placement import Item
from dashpot._model.devices import DAMPER_TYPES
from dashpot._project.building_table import damper_type, read_coefficient
from dashpot._project.context import Context
from dashpot._project.load import read_units
from dashpot._project.save import in_units
from dashpot._project.schema import DIMENSIONS, RATIOS, damper_schema
from dashpot._read.buildings import storeys
from dashpot._read.buildings.table import read_storey_table
from dashpot._read.quantities import quantity

# Longer than a list of values for the tallest building.
_LONGEST_TEXT = 10_000
# The page keeps these keys of a device, but has no field for them.
_WITHOUT_A_FIELD = ("storeys", "at", "magnification", "anchor")
# Advice about a key of a project's `table`, for which the start screen has a field.
_TABLE_KEY = re.compile(r' [^.]*as in table = \{ path = "...", (\w+) = "[\w-]+" \}\.')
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
{remarks}[building]               # lists run from the bottom up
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


def value_of(text: str) -> Any:
    """A number or a list if the text is one, as in a project file. Else the text itself."""
    text = text.strip()[:_LONGEST_TEXT]
    try:
        # One line without braces can hold no keys.
        value = text if {"\n", "{"} & set(text) else tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
    return value if isinstance(value, int | float | str | list) else text


def text_of(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def device_fields(shown_in: Units, *, with_angle: bool) -> dict[str, list[dict[str, str]]]:
    """For each type of device that can be designed: the key and the unit of each field.

    Real bays give their dampers' angle, so only schematic ones are `with_angle`.
    """
    found = {}
    for kind, damper in DAMPER_TYPES.items():
        if scaling := damper.law_type.scaling:
            ordered = sorted(fields(damper), key=lambda f: (f.kw_only, f.name == "count"))
            keys = [*RATIOS.get(kind, ())[:1], *(f.name for f in ordered if f.name not in scaling)]
            found[kind] = [
                {"key": key, "unit": shown_in.label(DIMENSIONS.get(key, units.PLAIN))}
                for key in keys
                if key not in _WITHOUT_A_FIELD and (with_angle or key != "angle")
            ]
    return found


def device_table(typed: Mapping[str, str], before: Mapping[str, Any]) -> dict[str, Any]:
    """The `damper` of [design], from its fields. An empty field gives no key."""
    known = {field.name for field in fields(damper_type(dict(typed)))}
    kept = {key: before[key] for key in _WITHOUT_A_FIELD if key in before and key in known}
    return {key: value_of(text) for key, text in typed.items() if text.strip()} | kept


def edited_item(item: Item, key: str, text: str, context: Context) -> Item | None:
    """The item with another "size" or "count". A size of zero removes it."""
    law = item.device.law
    name = law.scaling[0] if key == "size" and law.scaling else "count"
    value = value_of(text)
    if isinstance(value, list):
        raise InputError(f"{name} must be one number here, not a list.")
    if name == "c":
        number: Any = float(read_coefficient(value, getattr(law, "alpha", 1.0), context))
    else:
        number = float(context.value(name, value, damper_schema(type(item.damper)).keys[name]))
    if name == "count":
        return replace(item, damper=replace(item.damper, count=number))
    return item.resized(number) if number else None


def project_from_table(form: Mapping[str, str], scratch: Path) -> str:
    """The text of a project file that holds a pasted storey table's values."""
    names = UNITS[checks.choice("units", form.get("units", ""), UNITS)]
    unit_table = dict(zip(("force", "length", "mass"), names, strict=True))
    shown_in, path = read_units(unit_table), scratch / "pasted table"
    order = form.get("order") and checks.choice("order", form["order"], ("top-down", "bottom-up"))
    path.write_text(form.get("table", ""), "utf-8", errors="replace")
    typed = {key: value_of(form.get(key, "")) for key in ("damping", "sds", "sd1")}
    ratio = quantity("damping", typed["damping"], units.PLAIN)
    direction = form.get("direction") and checks.choice("direction", form["direction"], ("X", "Y"))
    choices = storeys.Choices(order=order or None, direction=direction or None, damping=(ratio,))
    folder = f"{scratch}{os.sep}"
    try:
        with gathering() as raised:
            lists = read_storey_table(path, shown_in, choices)
    except InputError as error:
        message = _TABLE_KEY.sub(r" Choose the \1 below the table.", str(error))
        raise InputError(message.replace(folder, "")) from None
    for key in ("mass", "stiffness", "height"):
        if not any(name.startswith(key) for name in lists):
            raise InputError(f'The table has no column "{key.capitalize()}". Add it.')
    warn(*(cautions := [Caution(each.code, each.replace(folder, "")) for each in raised]))
    shown = {}
    for key, values in lists.items():
        shown[key] = in_units(values, storeys.DIMENSIONS.get(key, units.STIFFNESS), shown_in)
    return _PROJECT.format(
        remarks="".join(f"# {''.join(filter(str.isprintable, c))}\n" for c in cautions),
        units=tomlkit.dumps(unit_table),
        storeys=tomlkit.dumps(shown),
        **{key: tomlkit.item(value).as_string() for key, value in typed.items()},
    )
