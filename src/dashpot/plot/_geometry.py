"""A structure drawn to scale: its floors in plan, and what an import found in a model."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._base.units import LENGTH, SI, Units
from dashpot._model.geometry import Geometry
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._solve.history.response import Response
from dashpot.design import Design
from dashpot.plot import _axes as axes
from dashpot.plot._axes import AMBER, BLUE, GREY, INK, PALE, RED, SLAB, draws

# As shares of the plan's size: how far a line's name stands from its end, and the margin.
_NAME_GAP, _MARGIN = 0.1, 0.09
_LONGEST_NAME = 12
_CENTRES: dict[str, dict[str, Any]] = {
    "Centre of mass": {"marker": "o", "markersize": 5, "color": INK, "markeredgecolor": "white"},
    "Centre of stiffness": {"marker": "x", "markersize": 5.5, "color": INK, "markeredgewidth": 1.2},
}
# The coordinates along the two axes of each view.
_VIEWS = {"x": (0, -1), "y": (1, -1), "plan": (0, 1)}


def structure_of(result: Structure | Response | Design) -> Structure:
    """The structure that a result belongs to."""
    return result if isinstance(result, Structure) else result.building


def direction_of(geometry: Geometry, line: str | None) -> tuple[Array, Array]:
    """The start of a line in plan, and the unit vector along it. It points to the right, or up."""
    points = geometry.outlines[0] if line is None else geometry.line_in_plan(line).reshape(-1, 2)
    offsets = points - points[0]
    along = offsets[np.hypot(*offsets.T).argmax()]
    along = along / np.hypot(*along) if along.any() else np.array([1.0, 0.0])
    along = along * np.sign(along[np.abs(along).argmax()])
    return points[(points @ along).argmin()], along


def geometry_in_plan(building: Structure) -> Geometry:
    """The geometry of a structure that has a plan."""
    if building.plane:
        raise NotApplicableError("A plane structure has no plan. Draw it with plot.elevation.")
    return building.geometry


def distinct_outlines(geometry: Geometry, floors: list[int]) -> list[Array]:
    """The outlines of these floors, from 0, with each shape once."""
    return list({geometry.outlines[n].tobytes(): geometry.outlines[n] for n in floors}.values())


def to_scale(ax: Axes) -> None:
    """Show all that is drawn, at one scale along x and y."""
    (left, bottom), (right, top) = ax.dataLim.get_points()
    margin = _MARGIN * max(right - left, top - bottom)
    ax.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    ax.set_aspect("equal")


@draws("a building, a response or a design", Structure, Response, Design)
def plan(
    result: Structure | Response | Design,
    ax: Axes | None = None,
    *,
    floor: int | None = None,
    units: Units = SI,
) -> Axes:
    """Draw the floors in plan, with their lines, dampers and centres of mass and of stiffness.

    The further apart the two centres are, the more a floor twists. A plane structure has no plan.

    $parameters
    floor : int, optional
        One floor, from 1, with the storey below it. The default is all floors on top of each other.
    """
    building = structure_of(result)
    geometry, floors = geometry_in_plan(building), list(range(building.storeys))
    if floor is not None:
        floors = [checks.whole_number("floor", floor, least=1, most=building.storeys) - 1]
    ax = axes.prepared(ax, (6.0, 5.0))
    ax.grid(False)
    axes.label(ax.xaxis, "x", LENGTH, units)
    unit = axes.label(ax.yaxis, "y", LENGTH, units)
    outlines = [corners / unit for corners in distinct_outlines(geometry, floors)]
    ax.add_collection(PolyCollection(outlines, facecolors=SLAB, edgecolors=GREY, lw=0.6, alpha=0.7))
    if not geometry.schematic:
        feet, heads = geometry.members.swapaxes(0, 1)
        columns = np.unique(feet[np.isclose(feet, heads)[:, :2].all(axis=1), :2], axis=0)
        ax.plot(*columns.T / unit, "s", color=GREY, markersize=2)
    present = {place.at for place in building.places if place.storey - 1 in floors}
    _draw_lines(ax, building, geometry, [n for n in building.lines if n in present], unit)
    damped = {d.location for d in building.devices if d.law.size > 0 and d.storey - 1 in floors}
    if places := [place for place in building.places if place in damped]:
        bays = [geometry.ends[place][:, :2] / unit for place in places]
        colours = [axes.line_style(building, place.at)["color"] for place in places]
        axes.segments(ax, bays, colours, 5.5, zorder=3)
        ax.plot([], [], color=INK, linewidth=5, solid_capstyle="butt", label="Dampers")
    if geometry.centre_of_mass is not None and geometry.centre_of_stiffness is not None:
        centres = np.array([geometry.centre_of_mass, geometry.centre_of_stiffness]) / unit
        axes.segments(ax, centres.swapaxes(0, 1)[floors], GREY, 0.5, zorder=4)
        for (name, style), points in zip(_CENTRES.items(), centres, strict=True):
            ax.plot(*points[floors].T, linestyle="none", zorder=5, label=name, **style)
    to_scale(ax)
    axes.title(ax, "Plan of all floors" if floor is None else f"Plan of floor {floor}")
    return axes.legend(ax)


def _draw_lines(
    ax: Axes, building: Structure, geometry: Geometry, names: list[str], unit: float
) -> None:
    corners = np.concatenate(geometry.outlines)
    gap = _NAME_GAP * np.ptp(corners, axis=0).max()
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    taken: list[Array] = []
    for name in names:
        pieces, colour = geometry.line_in_plan(name), axes.line_style(building, name)["color"]
        kind, dash = "Frame" if geometry.schematic else "Bay", "-"
        if name in geometry.without_stiffness:
            kind, dash = "Line without stiffness", "--"
        axes.segments(ax, pieces / unit, colour, 1.6, linestyles=dash)
        ax.plot([], [], color=INK, linewidth=1.4, linestyle=dash, label=kind)
        # A name takes the first position at which it is clear of the others.
        choices = _name_positions(geometry, name, middle, gap)
        clear = (c for c in choices if all(np.hypot(*(c[1] - other)) > gap for other in taken))
        ends = next(clear, choices[0])
        taken.append(ends[1])
        ax.plot(*ends.T / unit, color=colour, linewidth=0.5)
        bubble = {"boxstyle": "round,pad=0.22", "facecolor": "white", "edgecolor": colour}
        style = {"ha": "center", "va": "center", "size": axes.small_type(), "zorder": 6}
        x, y = ends[1] / unit
        ax.text(x, y, axes.plain(name, _LONGEST_NAME), style, bbox=bubble)


def _name_positions(geometry: Geometry, name: str, middle: Array, gap: float) -> list[Array]:
    """Leaders from a line to its name. A frame is named beyond an end, and a bay beside it."""
    start, along = direction_of(geometry, name)
    points = geometry.line_in_plan(name).reshape(-1, 2)
    leaders = [(start, -along), (points[(points @ along).argmax()], along)]
    if name not in geometry.lines:
        point, aside = points.mean(axis=0), np.array([along[1], -along[0]])
        leaders = [(point, aside if (point - middle) @ aside >= 0 else -aside)]
    return [np.array([at, at + n * gap * away]) for n in (1, 2) for at, away in leaders]


@draws("an imported model, from import_model or load_project", ImportedModel)
def places(building: ImportedModel, ax: Axes | None = None, *, view: str = "x") -> Axes:
    """An imported model's members, with its floors, its columns and its places for dampers.

    Parts whose drift is not checked are red. It is drawn in the units of its script.

    $parameters
    view : "x", "y" or "plan", optional
        The elevation along x or along y, or the plan. A plane model has only the first.
    """
    model, units = building.reduced, building.units
    views = [*_VIEWS] if model.points.shape[1] == 3 else ["x"]
    shown = list(_VIEWS[checks.choice("view", view, views)])
    ax, points = axes.prepared(ax), model.points[:, shown] / units.metres
    ax.grid(False)
    ax.set_aspect("equal", adjustable="datalim")
    axes.label(ax.xaxis, "xy"[shown[0]], LENGTH, units)
    axes.label(ax.yaxis, "y" if view == "plan" else "Elevation", LENGTH, units)

    columns, ends = model.column_ends[..., shown] / units.metres, points[model.places[:, 1:]]
    isolated = np.isin(model.columns[:, 0], model.isolation)
    # An elevation shows the bays that lie more along it than across it.
    facing = np.abs(model.axes[:, :-1]).argmax(axis=1) == shown[0]
    for lines, colour, width, name in (
        (points[model.members], PALE, 0.6, "Members"),
        (columns[~isolated], INK, 1.0, "Columns whose drift is checked"),
        (ends[facing | (view == "plan")], BLUE, 2.0, "Places for dampers"),
    ):
        axes.segments(ax, np.unique(lines, axis=0), colour, width, label=name)
    if isolated.any():
        bearings, name = columns[isolated].mean(axis=1), "Bearings whose travel is checked"
        ax.plot(*bearings.T, "o", color=INK, markerfacecolor="white", zorder=5, label=name)
    if model.unchecked:
        members = model.members[np.isin(model.members, model.unchecked_nodes).all(axis=1)]
        axes.segments(ax, points[members], RED, 2.0, zorder=6)
        ax.plot(*points[model.unchecked_nodes].T, "x", color=RED, markersize=5, zorder=6)
        ax.plot([], [], color=RED, linewidth=2, marker="x", label="NOT checked")
    if view == "plan":
        ax.plot(*columns[:, 1].T, "s", color=INK, markersize=3, zorder=4)
    else:
        for level in model.levels / units.metres:
            ax.axhline(
                level, color=AMBER, lw=0.6, ls=(0, (4, 2)), zorder=0, label="Base and floors"
            )
        small, at_left = {"size": axes.small_type()}, ax.get_yaxis_transform()
        for level, name in zip(model.levels[1:], model.storey_names, strict=False):
            ax.text(0.01, level / units.metres, axes.plain(name), small, transform=at_left)
    if view == "plan" or len(views) == 1:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85}
        style = {"size": 0.9 * axes.font_size(), "ha": "center", "va": "center"}
        for name in dict.fromkeys(model.lines):
            x, y = ends[model.lines.index(name)].mean(axis=0)
            ax.text(x, y, axes.plain(name), style, bbox=box)
    ax.autoscale_view()
    return axes.legend(ax)
