"""Devices as the link properties that ETABS and SAP2000 ask for."""

import math
from dataclasses import dataclass, field, replace

from dashpot._base import units
from dashpot._base.tables import Cell, Column, Measure, Table, table_of
from dashpot._model.devices.damper import Device
from dashpot._model.devices.friction import FrictionLaw
from dashpot._model.devices.law import BilinearFlow
from dashpot._model.devices.oil import OilLaw
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.devices.viscoelastic import ViscoelasticLaw
from dashpot._model.devices.viscous import ViscousLaw
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.geometry import Geometry
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._opensees.stand_ins import stiff_brace
from dashpot._solve.history.response import Response

_Columns = list[tuple[Column, list[Cell]]]

_EXPONENTIAL, _BILINEAR = "Damper - Exponential", "Damper - Bilinear"
_WEN, _LINEAR = "Plastic (Wen)", "Linear"
# Wen's law nears the bilinear one as this grows.
_SHARP_YIELD = 20.0
# A rigid brace's stand-in: its stretch over the stroke, and its most stiffness over the frame's.
_STAND_IN_STRETCH, _STAND_IN_MOST = 1e-3, 1e3

# Each property's dimension, and the power of the brace factor that makes it horizontal. None marks
# a pure number. The damping's both depend on its exponent.
_PROPERTIES: dict[str, tuple[units.Dimension, float | None]] = {
    "Stiffness": (units.STIFFNESS, 2),
    "Damping": (units.PLAIN, 2),
    "Damping exponent": (units.PLAIN, None),
    "Initial damping": (units.coefficient(), 2),
    "Yielded damping": (units.coefficient(), 2),
    "Linear force limit": (units.FORCE, 1),
    "Yield strength": (units.FORCE, 1),
    "Post-yield stiffness ratio": (units.PLAIN, None),
    "Yielding exponent": (units.PLAIN, None),
    "Effective stiffness": (units.STIFFNESS, 2),
    "Effective damping": (units.coefficient(), 2),
    "Added mass": (units.MASS, 0),
}


@dataclass(frozen=True)
class _Link:
    """The axial (U1) properties per damper."""

    type: str | None
    properties: dict[str, float] = field(default_factory=dict)
    note: str | None = None


def link_tables(response: Response) -> list[Table]:
    """One table for links drawn along each damper, and one for a horizontal link in their place."""
    entries = []
    for index, device in enumerate(response.building.devices):
        if device.law.size > 0:
            links = _links(response, index)
            for letter, link in zip("ab" if len(links) > 1 else [""], links, strict=True):
                entries.append((f"D{index + 1}{letter}", device, link))
    if not entries:
        return []
    shared = (
        "Properties are those of direction U1, with Nonlinear ticked for all but Linear links. "
        "Set the program to these units first: a damping coefficient changes with the length unit, "
        "by its exponent."
    )
    axial = "One link for each damper, along its axis. The link includes the brace."
    lumped = (
        "One horizontal link for all the dampers of a row, with their count and factor included. "
        "Use it for a stick model, or for a toggle or scissor brace that is not drawn."
    )
    building, geometry = response.building, response.building.geometry
    places = _places(building, geometry, [device for _, device, _ in entries])
    tables = [_table("Links, per damper", entries, places, [axial, shared], horizontal=False)]
    if not geometry.schematic:
        # A real frame has its bays, so each link is drawn as it is.
        ends = "The ends are the bay's nodes, with z from the base. A horizontal damper lies flat."
        return [replace(tables[0], notes=[axial, ends, shared])]
    title = "Horizontal links, for all dampers of a row"
    return [*tables, _table(title, entries, places, [lumped, shared], horizontal=True)]


def _places(building: Structure, geometry: Geometry, devices: list[Device]) -> _Columns:
    """Where each link goes: its line and storey, and its direction in plan or its real ends."""
    locations = [device.location for device in devices]
    columns = location_columns(locations)
    if not geometry.schematic:
        for end, name in enumerate(("From", "To")):
            for axis in "xz" if building.plane else "xyz":
                values = [float(geometry.ends[at][end, "xyz".index(axis)]) for at in locations]
                columns.append((Column(f"{name} {axis}", units.LENGTH), [*values]))
    elif not building.plane:
        along = [building.place_at(location).along for location in locations]
        angles: list[Cell] = [round(math.degrees(math.atan2(y, x)), 6) % 180 for x, y in along]
        columns.append((Column("Angle from x (°)", digits=2), angles))
    return columns


def _links(response: Response, index: int) -> list[_Link]:
    law = response.building.devices[index].law
    brace, note = law.parts().brace_stiffness, None
    if brace == math.inf and isinstance(law, ViscousLaw | OilLaw | FrictionLaw):
        brace = stiff_brace(response, index, _STAND_IN_STRETCH, _STAND_IN_MOST)
        note = "Analysed with a rigid brace. This stiffness stands in for it."
    match law:
        case ViscousLaw(c, alpha):
            return [_maxwell(brace, c, alpha, note)]
        case OilLaw(c, relief, ratio):
            damping = {"Initial damping": c, "Yielded damping": ratio * c}
            properties = {"Stiffness": brace, **damping, "Linear force limit": relief}
            return [_Link(_BILINEAR, properties, note)]
        case FrictionLaw(slip_force):
            return [_wen(brace, slip_force, 0.0, note)]
        case YieldingLaw(yield_force, stiffness, hardening):
            return [_wen(stiffness, yield_force, hardening, None)]
        case ViscoelasticLaw():
            parts = law.parts()
            if not isinstance(parts.flow, BilinearFlow):
                return [_Link(_LINEAR, _kelvin(parts.spring, parts.dashpot))]
            note = "Links a and b, side by side, equal the device on its brace."
            return [
                _maxwell(parts.flow_stiffness, parts.flow.c, 1.0, note),
                _Link(_LINEAR, _kelvin(parts.spring, 0.0), note),
            ]
        case TunedMassLaw(mass):
            properties = _kelvin(law.parts().spring, law.parts().dashpot) | {"Added mass": mass}
            return [_Link(_LINEAR, properties, "From the floor to a new joint that has the mass.")]
    return [_Link(None, note=f"No link can represent this {law.kind} device.")]


def _maxwell(stiffness: float, c: float, alpha: float, note: str | None) -> _Link:
    properties = {"Stiffness": stiffness, "Damping": c, "Damping exponent": alpha}
    return _Link(_EXPONENTIAL, properties, note)


def _wen(stiffness: float, strength: float, ratio: float, note: str | None) -> _Link:
    shape = {"Post-yield stiffness ratio": ratio, "Yielding exponent": _SHARP_YIELD}
    return _Link(_WEN, {"Stiffness": stiffness, "Yield strength": strength, **shape}, note)


def _kelvin(stiffness: float, c: float) -> dict[str, float]:
    return {"Effective stiffness": stiffness, "Effective damping": c}


def _cell(name: str, device: Device, link: _Link, horizontal: bool) -> Cell:
    if name not in link.properties:
        return None
    value, power = link.properties[name], _PROPERTIES[name][1]
    alpha = link.properties.get("Damping exponent", 1.0)
    if horizontal and power is not None:
        value *= device.count * device.factor ** (1 + alpha if name == "Damping" else power)
    return Measure(value, units.coefficient(alpha)) if name == "Damping" else value


def _table(
    title: str,
    entries: list[tuple[str, Device, _Link]],
    places: _Columns,
    notes: list[str],
    *,
    horizontal: bool,
) -> Table:
    devices = [device for _, device, _ in entries]
    columns: _Columns = [
        (Column("Link"), [name for name, _, _ in entries]),
        *places,
        (Column("Device"), [device.law.kind for device in devices]),
        (Column("Joins floor to"), [_other_end(device) for device in devices]),
        (Column("Count"), [1 if horizontal else device.count for device in devices]),
        (Column("Factor"), [None if horizontal else device.factor for device in devices]),
        (Column("Link type"), [link.type for _, _, link in entries]),
    ]
    for name, (dimension, _) in _PROPERTIES.items():
        cells = [_cell(name, device, link, horizontal) for _, device, link in entries]
        columns.append((Column(name, dimension), cells))
    columns.append((Column("Note"), [link.note for _, _, link in entries]))
    return table_of(title, columns, notes)


def _other_end(device: Device) -> str:
    if isinstance(device.law, TunedMassLaw):
        return "added mass"
    grounded = device.anchor == "ground" or device.law.kind == "active" or device.storey == 1
    return "ground" if grounded else "floor below"
