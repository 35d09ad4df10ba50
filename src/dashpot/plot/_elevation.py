"""A structure with the symbols of its devices: in elevation, or in an axonometric view."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from dashpot._base.arrays import Array
from dashpot._base.tables import Column, format_number
from dashpot._base.units import LENGTH, SI, Units
from dashpot._model.devices.damper import Device
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response
from dashpot.design import Design
from dashpot.plot import _axes as axes
from dashpot.plot._axes import BLUE, GREY, INK, PALE, SLAB, draws
from dashpot.plot._geometry import direction_of, structure_of

# In points: the smallest type, and the least and the most width of a damper's symbol.
_SMALLEST_TYPE, _SYMBOL_SIZES = 5.0, (1.5, 8.0)
# A storey that is lower than this, in points, gets thinner floors.
_ROOMY_STOREY = 14
# The sizes in one storey are listed up to so many characters.
_LONGEST_LABEL = 30
# A member belongs to a line if it is within this share of a storey's height from it.
_IN_LINE = 0.02
# A beam that is this close to a floor, in m, lies on it.
_ON_FLOOR = 0.01
# The axonometric view turns the plan by one of these angles, in degrees. Depth rises by this
# slope, but by no more than so many storeys in all, so that floors can be told apart.
_TURNS, _DEPTH_SLOPE, _DEPTH_STOREYS = (32, 20, 50, 65), 0.35, 1.45
# A line that is foreshortened below this share of its length is seen almost edge on.
_EDGE_ON = 0.3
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


class _Symbol(NamedTuple):
    """A device as it is drawn. `ends` is [end, (x, y, z)], and its body lies at the share `at`."""

    device: Device
    existing: bool
    ends: Array
    at: float = 0.5


@draws("a building, a response or a design", Structure, Response, Design)
def elevation(
    result: Structure | Response | Design,
    ax: Axes | None = None,
    *,
    line: str | None = None,
    units: Units = SI,
) -> Axes:
    """Draw the structure with its dampers.

    A plane structure, or one line of any other, is drawn in elevation, in m, with the count and
    size of each storey's dampers. Otherwise the view is axonometric, with a colour for each line.
    The bays of a storey model are schematic: it has none. A design shows existing dampers in grey.

    $parameters
    line : str, optional
        The name of the line to draw.
    """
    building = structure_of(result)
    line = axes.chosen_line(building, line)
    shown = [s for s in _symbols(result) if line is None or s.device.at == line]
    ax = axes.prepared(ax, (5.5, min(3 + 0.2 * building.storeys, 10)))
    ax.grid(False)
    damped = [name for name in building.lines if any(s.device.at == name for s in shown)]
    if building.plane or line is not None:
        _in_elevation(ax, building, shown, line, units)
    else:
        _axonometric(ax, building, shown, damped)
    for name in damped if line is None and len(building.lines) > 1 else ():
        colour = axes.line_style(building, name)["color"]
        ax.plot([], [], color=colour, linewidth=1.5, label=axes.line_name(name))
    return axes.legend(ax)


def _in_elevation(
    ax: Axes, building: Structure, shown: list[_Symbol], line: str | None, units: Units
) -> None:
    geometry = building.geometry
    start, along = direction_of(geometry, line)
    view, storey = np.array([[along[0], 0], [along[1], 0], [0, 1]]), np.median(building.height)
    aside = (geometry.members[..., :2] - start) @ [-along[1], along[0]]
    members = geometry.members[np.abs(aside).max(axis=1) <= _IN_LINE * storey] @ view
    if geometry.schematic:
        # Leave out the schematic columns of other frames, which would cross this frame's bays.
        joints = members[members[:, 0, 1] == members[:, 1, 1]].reshape(-1, 2)
        members = members[np.isclose(members[:, 1, None], joints).all(axis=2).any(axis=1)]
    spans = [corners @ along for corners in geometry.outlines]
    levels = zip(spans, building.elevation, strict=True)
    floors = np.array([[[span.min(), level], [span.max(), level]] for span, level in levels])
    points = np.concatenate([floors, members, *([symbol.ends @ view] for symbol in shown)])
    (left, bottom), (right, top) = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    room = (right - left) or storey
    top = 1.02 * top + (top - building.elevation[-1])
    if line is None:
        _heights_and_storeys(ax, building, units, top)
    else:
        axes.number_levels(ax, building)
        # A long name must clear the two lines that head the sizes.
        axes.title(ax, axes.line_name(line), 2.8 * axes.small_type() if shown else None)
    ax.set(xlim=(left - 0.07 * room, right + (0.07 if line else 0.15) * room), xticks=[])
    ax.set_ylim(min(bottom, 0), top)
    storey_points = axes.height(ax) * float(storey / top)
    weight = min(1.0, storey_points / _ROOMY_STOREY)
    ax.spines["bottom"].set(linewidth=2, color=INK)
    axes.segments(ax, members, GREY, max(weight, 0.4))
    # In 3D a floor belongs to the whole building and not to this line, so it is pale.
    colour, order = (INK, 2) if building.plane else (PALE, 1)
    axes.segments(ax, floors, colour, max(1.6 * weight, 0.3), zorder=order)
    _sizes(ax, building, [symbol.device for symbol in shown], units, storey_points)
    size = min(0.3 * storey_points, axes.width(ax) / 30)
    _draw_symbols(ax, building, shown, view, float(np.clip(size, *_SYMBOL_SIZES)))


def _axonometric(ax: Axes, building: Structure, shown: list[_Symbol], lines: list[str]) -> None:
    geometry, view = building.geometry, best_view(building, lines)
    outlines, heights = (geometry.outlines[0], *geometry.outlines), axes.floor_heights(building)
    slabs = [corners @ view[:2] + [0, z] for corners, z in zip(outlines, heights, strict=True)]
    members = geometry.members @ view
    points = np.concatenate([*slabs, *members, *(symbol.ends @ view for symbol in shown)])
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    side, end = 0.1 * (right - left), 0.03 * (top - bottom)
    ax.set(xlim=(left - side, right + side / 3), ylim=(bottom - 2 * end, top + end))
    ax.set_axis_off()
    storey_points = axes.height(ax) * float(np.median(building.height)) / (top - bottom)
    weight = float(np.clip(storey_points / _ROOMY_STOREY, 0.4, 1))
    ax.add_collection(PolyCollection(slabs[:1], facecolors=PALE, edgecolors=GREY, alpha=0.6))
    # Each floor is drawn over the members below it, so that those at the back look paler.
    levels = geometry.members[..., 2].mean(axis=1) - _ON_FLOOR
    storey_of = np.searchsorted(building.elevation[:-1], levels)
    for storey, slab in enumerate(slabs[1:]):
        axes.segments(ax, members[storey_of == storey], GREY, 0.4 * weight, zorder=1)
        ax.fill(*slab.T, facecolor=(SLAB, 0.8), edgecolor=GREY, linewidth=0.6 * weight, zorder=1)
    # Storeys are numbered up the corner that lies furthest to the left.
    x, y = slabs[0][slabs[0][:, 0].argmin()]
    middles = axes.storey_middles(building)
    small: dict[str, Any] = {"size": axes.small_type(), "color": GREY, "va": "center"}
    for n in axes.legible(ax, middles, first=1):
        label = axes.storey_label(building, n + 1)
        ax.text(min(x, left) - side / 4, y + middles[n], label, small, ha="right")
    low, high = geometry.outlines[0].min(axis=0), geometry.outlines[0].max(axis=0)
    sides = {"x": [(low[0] + high[0]) / 2, low[1], 0], "y": [high[0], (low[1] + high[1]) / 2, 0]}
    small |= {"textcoords": "offset points", "annotation_clip": False}
    for name, point in sides.items():
        ax.annotate(name, point @ view, (0, -9), style="italic", **small)
    size = float(np.clip(min(0.2 * storey_points, axes.width(ax) / 45), *_SYMBOL_SIZES))
    _draw_symbols(ax, building, shown, view, size)


def best_view(building: Structure, lines: list[str]) -> Array:
    """[(x, y, z), (right, up)], from an angle at which no line with dampers is seen edge on."""
    geometry = building.geometry
    directions = np.reshape([direction_of(geometry, name)[1] for name in lines], (-1, 2))
    turns = np.radians(_TURNS)
    seen = np.abs(directions @ [np.cos(turns), np.sin(turns)]).min(axis=0, initial=_EDGE_ON)
    turn = float(turns[seen.argmax()])
    right, back = (math.cos(turn), math.sin(turn)), np.array([-math.sin(turn), math.cos(turn)])
    depth = np.ptp(np.concatenate(geometry.outlines) @ back)
    slope = min(_DEPTH_SLOPE, _DEPTH_STOREYS * float(np.median(building.height)) / depth)
    return np.array([[right[0], slope * back[0]], [right[1], slope * back[1]], [0, 1]])


def _heights_and_storeys(ax: Axes, building: Structure, units: Units, top: float) -> None:
    """Heights on the axis, and the storeys' numbers at the right."""
    ax.set_ylim(0, top)
    levels, middles = axes.floor_heights(building), axes.storey_middles(building)
    kept = levels[axes.legible(ax, levels, first=0)]
    ax.set_yticks(kept, [f"{round(value, 2):.7g}" for value in kept / units.size(LENGTH)])
    ax.set_ylabel(Column("Height", LENGTH).heading(units))
    small = {"size": axes.small_type(), "color": GREY, "ha": "right"}
    at_the_right = ax.get_yaxis_transform()
    for n in axes.legible(ax, middles, first=1):
        label = axes.storey_label(building, n + 1)
        ax.text(0.99, middles[n], label, small, va="center", transform=at_the_right)
    ax.text(0.99, 1.005, "Storey", small, va="bottom", transform=ax.transAxes)


def _sizes(
    ax: Axes, building: Structure, devices: list[Device], units: Units, storey_points: float
) -> None:
    """The count and size of each storey's dampers, where there is room for them all."""
    middles, usual = axes.storey_middles(building), np.median(building.height)
    room = 0.88 * storey_points * float(np.diff(middles).min(initial=usual) / usual)
    size = min(axes.small_type(), room)
    if size < _SMALLEST_TYPE or not devices:
        return
    dimensions = {device.law.size_dimension for device in devices}
    beside = {"va": "center", "size": size, "color": INK, "transform": ax.get_yaxis_transform()}
    for storey, middle in enumerate(middles, 1):
        here = [device for device in devices if device.storey == storey]
        text = "; ".join(_size(device, units, with_unit=len(dimensions) > 1) for device in here)
        if len(text) > _LONGEST_LABEL and len(here) > 1:
            text = f"{sum(device.count for device in here)} dampers: see the schedule"
        if here:
            ax.text(1.05, middle, text, beside)
    column = Column("Count × size", *(dimensions if len(dimensions) == 1 else ()))
    above = {"va": "bottom", "size": axes.small_type(), "transform": ax.transAxes}
    ax.text(1.05, 1.005, column.heading(units).replace(" (", "\n(", 1), above, color=GREY)


def _size(device: Device, units: Units, *, with_unit: bool) -> str:
    if device.law.kind == "active":
        return f"{device.count} × actuator"
    dimension = device.law.size_dimension
    text = f"{device.count} × {format_number(device.law.size / units.size(dimension))}"
    return f"{text} {units.label(dimension)}".rstrip() if with_unit else text


def _symbols(result: Structure | Response | Design) -> list[_Symbol]:
    """One for each device that has a size."""
    building = structure_of(result)
    sized = [device for device in building.devices if device.law.size > 0]
    earlier = 0
    # A check adds no dampers, so none of its dampers is marked as existing.
    if isinstance(result, Design) and result.damper is not None:
        earlier = sum(device.law.size > 0 for device in result.problem.building.devices)
    found, taken = [], Counter[object]()
    for index, device in enumerate(sized):
        mount = device.law.kind if device.law.kind in ("tuned-mass", "active") else device.anchor
        ends, at = _position(building, device, mount, taken[device.location, mount])
        found.append(_Symbol(device, index < earlier, ends, at))
        taken[device.location, mount] += 1
    return found


def _position(building: Structure, device: Device, mount: str, before: int) -> tuple[Array, float]:
    """The ends of a device and the share at which its body lies, with `before` in its place."""
    geometry = building.geometry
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


def _draw_symbols(
    ax: Axes, building: Structure, shown: Sequence[_Symbol], view: Array, size: float
) -> None:
    """Draw devices in the colour of their line. `view` is [(x, y, z), (right, up)]."""
    groups: dict[tuple[str, bool, str | None], list[_Symbol]] = defaultdict(list)
    for symbol in shown:
        groups[symbol.device.law.kind, symbol.existing, symbol.device.at].append(symbol)
    for (kind, existing, line), group in groups.items():
        colour = GREY if existing else axes.line_style(building, line)["color"]
        ends = np.array([symbol.ends for symbol in group]) @ view
        axes.segments(ax, ends, colour, min(1.1, size / 3), zorder=3)
        span = ends[:, 1] - ends[:, 0]
        bodies = ends[:, 0] + np.array([symbol.at for symbol in group])[:, None] * span
        # The legend names the type alone, since lines have their own entries.
        key = GREY if existing else INK if len(building.lines) > 1 else BLUE
        name = kind.replace("-", " ").capitalize() + (", existing" if existing else "")
        if kind in _MARKERS:
            style: dict[str, Any] = {"linestyle": "none", "marker": _MARKERS[kind], "zorder": 4}
            style |= {"markerfacecolor": "white"} if existing else {}
            ax.plot(*bodies.T, color=colour, markersize=1.25 * size, clip_on=False, **style)
            ax.plot([], [], color=key, markersize=6, label=name, **style)
        else:
            cylinders = bodies[:, None] + _CYLINDER / 2 * np.stack([-span, span], axis=1)
            axes.segments(ax, cylinders, PALE if existing else colour, size, zorder=4)
            ax.plot([], [], c=PALE if existing else key, lw=5, solid_capstyle="butt", label=name)
    for anchor, head in (symbol.ends for symbol in shown if symbol.device.anchor == "ground"):
        wall = np.array([[*anchor[:2], 0], [*anchor[:2], head[2]]]) @ view
        ax.plot(*wall.T, color=PALE, linewidth=4, zorder=1, label="Fixed to the ground")
