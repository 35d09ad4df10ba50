"""The symbols of devices, on any view of a structure."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from dashpot._base.arrays import Array
from dashpot._model.devices.damper import Device
from dashpot._model.geometry import Geometry
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response
from dashpot.design import Design
from dashpot.plot._axes import BLUE, GREY, INK, PALE, Entry, expect, line_style

# A viscous damper is drawn as a cylinder, over this share of its brace.
_CYLINDER = 0.3
_MARKERS = {
    "oil": "o",
    "friction": "D",
    "yielding": "X",
    "viscoelastic": "h",
    "tuned-mass": "s",
    "active": ">",
}
# In a plane schematic, further devices of a storey stand so many bays to the right of the first.
_BAY_SHIFTS = (0, 1, -1)
# In storey heights: a tuned mass above its floor, and each further strut to the ground below it.
_MASS_RISE, _STRUT_DROP = 0.25, 0.3
# In bays: the length of an actuator, and of a strut to the ground.
_ACTUATOR, _STRUT = 0.35, 0.8


class Symbol(NamedTuple):
    """A device as it is drawn. `ends` is [end, (x, y, z)], and its body lies at the share `at`."""

    device: Device
    existing: bool
    ends: Array
    at: float = 0.5


@lru_cache(maxsize=2)
def shape_of(building: Structure) -> Geometry:
    """The geometry, made once for all the panels that show a bare or a damped structure."""
    return building.geometry


def structure_of(result: Structure | Response | Design) -> Structure:
    """The structure that a result belongs to."""
    expect("result", result, (Structure, Response, Design), "a Building, a response or a design")
    return result if isinstance(result, Structure) else result.building


def symbols(result: Structure | Response | Design, geometry: Geometry) -> list[Symbol]:
    """One for each device that has a size."""
    building = structure_of(result)
    sized = [device for device in building.devices if device.law.size > 0]
    # A check adds nothing, so all its dampers are drawn alike.
    designed = isinstance(result, Design) and result.damper is not None
    existing = [False] * len(sized)
    if isinstance(result, Design) and designed:
        earlier = sum(device.law.size > 0 for device in result.problem.building.devices)
        existing[:earlier] = [True] * earlier
    found, taken = [], Counter[object]()
    for device, old in zip(sized, existing, strict=True):
        mount = device.law.kind if device.law.kind in ("tuned-mass", "active") else device.anchor
        before = taken[device.location, mount]
        found.append(Symbol(device, old, *_position(building, geometry, device, mount, before)))
        taken[device.location, mount] += 1
    return found


def direction_of(geometry: Geometry, line: str | None) -> tuple[Array, Array]:
    """The start of a line in plan, and the unit vector along it. It points to the right, or up."""
    points = geometry.outlines[0] if line is None else geometry.line_in_plan(line).reshape(-1, 2)
    offsets = points - points[0]
    along = offsets[np.hypot(*offsets.T).argmax()]
    along = along / np.hypot(*along) if along.any() else np.array([1.0, 0.0])
    along = along * np.sign(along[np.abs(along).argmax()])
    return points[(points @ along).argmin()], along


def _position(
    building: Structure, geometry: Geometry, device: Device, mount: str, before: int
) -> tuple[Array, float]:
    """The ends of a device and the share at which its body lies, with `before` in its place."""
    foot, head = ends = geometry.ends[device.location]
    rise, up = float(building.height[device.storey - 1]), np.array([0.0, 0.0, 1.0])
    start, along = (np.r_[vector, 0] for vector in direction_of(geometry, device.at))
    bay, start = (float(np.hypot(*(head - foot)[:2])) or rise) * along, start + head[2] * up
    if mount == "tuned-mass":
        base = np.r_[(foot + head)[:2] / 2, head[2]] + _ACTUATOR * before * bay
        return np.array([base, base + _MASS_RISE * rise * up]), 1.0
    if mount == "active":
        return np.array([start - _ACTUATOR * bay, start]), 0.5
    if mount == "ground":
        drop = _STRUT_DROP * rise * (before % len(_BAY_SHIFTS))
        return np.array([start - _STRUT * bay - drop * up, start]), 0.5
    if geometry.schematic and building.plane:
        before, shift = divmod(before, len(_BAY_SHIFTS))
        ends = ends + _BAY_SHIFTS[shift] * bay
    if before % 2:
        ends = np.column_stack([ends[::-1, :2], ends[:, 2]])
    return ends, (0.5, 0.78, 0.22)[(before + 1) // 2 % 3]


def draw_symbols(
    ax: Axes, building: Structure, shown: Sequence[Symbol], view: Array, size: float
) -> list[Entry]:
    """Draw devices in the colour of their line. `view` is [(x, y, z), (right, up)]."""
    groups: dict[tuple[str, bool, str | None], list[Symbol]] = defaultdict(list)
    for symbol in shown:
        groups[symbol.device.law.kind, symbol.existing, symbol.device.at].append(symbol)
    entries = {}
    for (kind, existing, line), own in groups.items():
        colour = GREY if existing else line_style(building.lines, line)["color"]
        ends = np.array([symbol.ends for symbol in own]) @ view
        braces = LineCollection(list(ends), colors=colour, linewidths=min(1.1, size / 3), zorder=3)
        ax.add_collection(braces)
        span = ends[:, 1] - ends[:, 0]
        bodies = ends[:, 0] + np.array([symbol.at for symbol in own])[:, None] * span
        # The legend names the type alone, since lines have their own entries.
        key = GREY if existing else INK if len(building.lines) > 1 else BLUE
        if kind in _MARKERS:
            style: dict[str, Any] = {"linestyle": "none", "marker": _MARKERS[kind], "zorder": 4}
            style |= {"markerfacecolor": "white"} if existing else {}
            ax.plot(*bodies.T, color=colour, markersize=1.25 * size, clip_on=False, **style)
            handle = Line2D([], [], color=key, markersize=6, **style)
        else:
            cylinders = list(bodies[:, None] + _CYLINDER / 2 * np.stack([-span, span], axis=1))
            fill = PALE if existing else colour
            ax.add_collection(LineCollection(cylinders, colors=fill, linewidths=size, zorder=4))
            handle = Line2D([], [], color=PALE if existing else key, lw=5, solid_capstyle="butt")
        name = kind.replace("-", " ").capitalize() + ", existing" * existing
        entries[name] = (handle, name)
    struts = [symbol.ends for symbol in shown if symbol.device.anchor == "ground"]
    for anchor, head in struts:
        wall = np.array([[*anchor[:2], 0], [*anchor[:2], head[2]]]) @ view
        (drawn,) = ax.plot(*wall.T, color=PALE, linewidth=4, zorder=1)
        entries["wall"] = (drawn, "Fixed to the ground")
    return list(entries.values())
