"""A structure with its devices: in elevation, or in an axonometric view."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from dashpot._base.arrays import Array
from dashpot._base.tables import Column, format_number
from dashpot._base.units import LENGTH, SI, Units
from dashpot._model.devices.damper import Device
from dashpot._model.geometry import Geometry
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response
from dashpot.design import Design
from dashpot.plot import _storeys as storeys
from dashpot.plot._axes import (
    GREY,
    INK,
    PALE,
    SLAB,
    Entry,
    chosen_line,
    expect_units,
    font_size,
    height,
    legend,
    line_name,
    line_style,
    prepared,
    title,
    width,
)
from dashpot.plot._devices import (
    Symbol,
    direction_of,
    draw_symbols,
    shape_of,
    structure_of,
    symbols,
)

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


def elevation(
    result: Structure | Response | Design,
    ax: Axes | None = None,
    *,
    line: str | None = None,
    units: Units = SI,
) -> Axes:
    """Draw the structure with its dampers.

    A plane structure, or one line of any other, is drawn in elevation, with the count and the size
    of each storey's dampers. Otherwise the view is axonometric, with a colour for each line. The
    bays of a storey model are schematic: it has none.

    Parameters
    ----------
    result : Building, Building3D, Response or Design
        What to draw. A design shows existing dampers in grey.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    line : str, optional
        The name of the line to draw.
    units : Units, optional
        The units to show, such as `project.units`. The default is SI.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. In an elevation, their coordinates are in m.
    """
    building = structure_of(result)
    expect_units(units)
    geometry, line = shape_of(building), chosen_line(building, line)
    shown = [s for s in symbols(result, geometry) if line is None or s.device.at == line]
    ax = prepared(ax, (5.5, min(3 + 0.2 * building.storeys, 10)))
    ax.grid(False)
    damped = [name for name in building.lines if any(s.device.at == name for s in shown)]
    if building.plane or line is not None:
        entries = _in_elevation(ax, building, geometry, shown, line, units)
    else:
        entries = _axonometric(ax, building, geometry, shown, damped)
    for name in damped if line is None and len(building.lines) > 1 else ():
        colour = line_style(building.lines, name)["color"]
        entries.append((Line2D([], [], color=colour, linewidth=1.5), line_name(name)))
    legend(ax, entries)
    return ax


def _in_elevation(
    ax: Axes,
    building: Structure,
    geometry: Geometry,
    shown: list[Symbol],
    line: str | None,
    units: Units,
) -> list[Entry]:
    start, along = direction_of(geometry, line)
    view, storey = np.array([[along[0], 0], [along[1], 0], [0, 1]]), np.median(building.height)
    aside = (geometry.members[..., :2] - start) @ [-along[1], along[0]]
    members = geometry.members[np.abs(aside).max(axis=1) <= _IN_LINE * storey] @ view
    if geometry.schematic:
        # The made-up columns of other frames would only cut through this one's bays.
        joints = members[members[:, 0, 1] == members[:, 1, 1]].reshape(-1, 2)
        members = members[np.isclose(members[:, 1, None], joints).all(axis=2).any(axis=1)]
    floors = np.array(
        [
            [[(corners @ along).min(), level], [(corners @ along).max(), level]]
            for corners, level in zip(geometry.outlines, building.elevation, strict=True)
        ]
    )
    points = np.concatenate([floors, members, *([symbol.ends @ view] for symbol in shown)])
    (left, bottom), (right, top) = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    room = (right - left) or storey
    top = 1.02 * top + (top - building.elevation[-1])
    if line is None:
        _heights_and_storeys(ax, building, units, top)
    else:
        storeys.number_storeys(ax, building)
        title(ax, line_name(line))
    ax.set(xlim=(left - 0.07 * room, right + (0.07 if line else 0.15) * room), xticks=[])
    ax.set_ylim(min(bottom, 0), top)
    storey_points = height(ax) * float(storey / top)
    weight = min(1.0, storey_points / _ROOMY_STOREY)
    ax.spines["bottom"].set(linewidth=2, color=INK)
    ax.add_collection(LineCollection(list(members), colors=GREY, linewidths=max(weight, 0.4)))
    # A floor is drawn dark only where it is the frame's own.
    colour, order = (INK, 2) if building.plane else (PALE, 1)
    thick = max(1.6 * weight, 0.3)
    ax.add_collection(LineCollection(list(floors), colors=colour, linewidths=thick, zorder=order))
    _sizes(ax, building, [symbol.device for symbol in shown], units, storey_points)
    size = min(0.3 * storey_points, width(ax) / 30)
    return draw_symbols(ax, building, shown, view, float(np.clip(size, *_SYMBOL_SIZES)))


def _axonometric(
    ax: Axes, building: Structure, geometry: Geometry, shown: list[Symbol], lines: list[str]
) -> list[Entry]:
    view = _best_view(building, geometry, lines)
    slabs = [
        np.column_stack([corners, np.full(len(corners), level)]) @ view
        for corners, level in zip(
            (geometry.outlines[0], *geometry.outlines), storeys.levels(building), strict=True
        )
    ]
    members = geometry.members @ view
    points = np.concatenate([*slabs, *members, *(symbol.ends @ view for symbol in shown)])
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    side, end = 0.1 * (right - left), 0.03 * (top - bottom)
    ax.set(xlim=(left - side, right + side / 3), ylim=(bottom - 2 * end, top + end))
    ax.set_axis_off()
    storey_points = height(ax) * float(np.median(building.height)) / (top - bottom)
    weight = float(np.clip(storey_points / _ROOMY_STOREY, 0.4, 1))
    ax.add_collection(PolyCollection(slabs[:1], facecolors=PALE, edgecolors=GREY, alpha=0.6))
    # Each floor veils what lies below it, which tells the front from the back.
    storey_of = np.searchsorted(
        building.elevation, geometry.members[..., 2].mean(axis=1) - _ON_FLOOR
    )
    for storey, slab in enumerate(slabs[1:]):
        own = list(members[np.minimum(storey_of, building.storeys - 1) == storey])
        ax.add_collection(LineCollection(own, colors=GREY, linewidths=0.4 * weight, zorder=1))
        ax.fill(*slab.T, facecolor=(SLAB, 0.8), edgecolor=GREY, linewidth=0.6 * weight, zorder=1)
    # Storeys are numbered up the corner that lies furthest to the left.
    x, y = slabs[0][slabs[0][:, 0].argmin()]
    middles, numbers = storeys.middles(building), range(1, building.storeys + 1)
    small: dict[str, Any] = {"size": font_size("ytick.labelsize"), "color": GREY, "va": "center"}
    for n in storeys.legible(ax, middles, numbers):
        ax.text(min(x, left) - side / 4, y + middles[n], str(numbers[n]), small, ha="right")
    (least_x, least_y), (most_x, most_y) = (
        f(geometry.outlines[0], axis=0) for f in (np.min, np.max)
    )
    sides = {"x": [(least_x + most_x) / 2, least_y, 0], "y": [most_x, (least_y + most_y) / 2, 0]}
    for name, point in sides.items():
        x, y = point @ view
        below: dict[str, Any] = {
            "textcoords": "offset points",
            "annotation_clip": False,
            "style": "italic",
        }
        ax.annotate(name, (x, y), (0, -9), **small | below)
    size = float(np.clip(min(0.2 * storey_points, width(ax) / 45), *_SYMBOL_SIZES))
    return draw_symbols(ax, building, shown, view, size)


def _best_view(building: Structure, geometry: Geometry, lines: list[str]) -> Array:
    """[(x, y, z), (right, up)], from an angle at which no line with dampers is seen edge on."""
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
    levels, middles = storeys.levels(building), storeys.middles(building)
    kept = levels[storeys.legible(ax, levels, range(len(levels)))]
    ax.set_yticks(kept, [f"{round(value, 2):.7g}" for value in kept / units.size(LENGTH)])
    ax.set_ylabel(Column("Height", LENGTH).heading(units))
    small = {"size": font_size("ytick.labelsize"), "color": GREY, "ha": "right"}
    for n in storeys.legible(ax, middles, range(1, building.storeys + 1)):
        ax.text(
            0.99, middles[n], str(n + 1), small, va="center", transform=ax.get_yaxis_transform()
        )
    ax.text(0.99, 1.005, "Storey", small, va="bottom", transform=ax.transAxes)


def _sizes(
    ax: Axes, building: Structure, devices: list[Device], units: Units, storey_points: float
) -> None:
    """The count and size of each storey's dampers, where there is room for them all."""
    room = 0.88 * storey_points * float(building.height.min() / np.median(building.height))
    size = min(font_size("ytick.labelsize"), room)
    if size < _SMALLEST_TYPE or not devices:
        return
    dimensions = {device.law.size_dimension for device in devices}
    beside = {"va": "center", "size": size, "color": INK, "transform": ax.get_yaxis_transform()}
    for storey, middle in enumerate(storeys.middles(building), 1):
        own = [device for device in devices if device.storey == storey]
        text = "; ".join(_size(device, units, with_unit=len(dimensions) > 1) for device in own)
        if len(text) > _LONGEST_LABEL and len(own) > 1:
            text = f"{sum(device.count for device in own)} dampers: see the schedule"
        if own:
            ax.text(1.05, middle, text, beside)
    column = Column("Count × size", *(dimensions if len(dimensions) == 1 else ()))
    above = {"va": "bottom", "size": font_size("ytick.labelsize"), "transform": ax.transAxes}
    ax.text(1.05, 1.005, column.heading(units).replace(" (", "\n(", 1), above, color=GREY)


def _size(device: Device, units: Units, *, with_unit: bool) -> str:
    if device.law.kind == "active":
        return f"{device.count} × actuator"
    dimension = device.law.size_dimension
    text = f"{device.count} × {format_number(device.law.size / units.size(dimension))}"
    return f"{text} {units.label(dimension)}".rstrip() if with_unit else text
