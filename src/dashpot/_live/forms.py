"""Between the page's text fields and the values of a project file."""

import json
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from typing import Any

from dashpot._base import units
from dashpot._base.errors import InputError
from dashpot._base.units import Units
from dashpot._live.placement import Item
from dashpot._model.devices import DAMPER_TYPES
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._project.building_table import damper_type, read_coefficient
from dashpot._project.context import Context
from dashpot._project.schema import DIMENSIONS, RATIOS, damper_schema

# Longer than a list of values for the tallest building.
_LONGEST_TEXT = 10_000
# The page keeps these keys of a device, but has no field for them.
_WITHOUT_A_FIELD = ("storeys", "at", "magnification", "anchor")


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


def forbidden_entries(places: Collection[Location], building: Structure) -> list[dict[str, Any]]:
    """The `forbidden` of [design] for these places, with an entry for each line."""
    entries = []
    for line in dict.fromkeys(place.at for place in building.places):
        on_line = [place for place in building.places if place.at == line]
        if storeys := [place.storey for place in on_line if place in places]:
            whole = line is not None and len(storeys) == len(on_line)
            entry = {"at": line, "storeys": None if whole else storeys}
            entries.append({key: value for key, value in entry.items() if value is not None})
    return entries
