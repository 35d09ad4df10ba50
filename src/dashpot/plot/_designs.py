"""Designs: their sizes by storey, and how the methods compare."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from dashpot._base.arrays import Array
from dashpot._base.tables import Column
from dashpot._base.units import SI, Units
from dashpot.design import Comparison, Design, TradeOff
from dashpot.design._compare import cost, cost_column, is_ranked
from dashpot.design._trade_off import VARIED
from dashpot.plot import _axes as axes
from dashpot.plot._axes import BLUE, DAMPED, GREY, RED, SKY, draws

_MOST_LAYOUTS = 4
# The bars of a storey fill this share of its height.
_BARS_SHARE = 0.7
# Costs within this factor of the least are all the best.
_TIE = 1.001
_HOLLOW = {"fill": False, "edgecolor": GREY}


@draws("what a design method or design.compare gives", Design, Comparison)
def sizes(result: Design | Comparison, ax: Axes | None = None, *, units: Units = SI) -> Axes:
    """Draw the size of the added dampers in each storey, with a bar for each line.

    A comparison is drawn by its best four layouts, each with the sum over its lines.

    $parameters
    """
    problem, building = result.problem, result.problem.building
    ax = axes.prepared(ax, (4.0, 5.0))
    axes.number_levels(ax, building)
    if isinstance(result, Design):
        unit = axes.label(ax.xaxis, "Size per damper", problem.size_dimension, units)
        lines = _sizes_by_line(result)
        thickness = _BARS_SHARE * building.height / len(lines)
        for n, (line, by_storey) in enumerate(lines.items()):
            heights = axes.storey_middles(building) + ((len(lines) - 1) / 2 - n) * thickness
            colour = axes.line_style(building, line)["color"]
            name = "" if line is None else axes.line_name(line)
            ax.barh(heights, by_storey / unit, thickness, color=colour, label=name)
    else:
        ranked = sorted((d for d in result.designs if is_ranked(d, problem)), key=cost)
        designs = (ranked or list(result.designs))[:_MOST_LAYOUTS]
        several = len({place.at for place in designs[0].places}) > 1
        name = "Sum of the lines' sizes" if several else "Size per damper"
        unit = axes.label(ax.xaxis, name, problem.size_dimension, units)
        sums = [(d.method, np.sum([*_sizes_by_line(d).values()], 0) / unit) for d in designs]
        axes.series(ax, [(name, *axes.stepped(building, x)) for name, x in sums])
    ax.set_xlim(0, 1.06 * ax.dataLim.x1 or 1)
    if not ax.dataLim.x1:
        axes.note(ax, "No dampers are added.")
    return axes.legend(ax)


def _sizes_by_line(design: Design) -> dict[str | None, Array]:
    """For each line that may get dampers, the size in every storey."""
    lines: dict[str | None, Array] = {}
    for place, size in zip(design.places, design.sizes, strict=True):
        lines.setdefault(place.at, np.zeros(design.building.storeys))[place.storey - 1] = size
    return lines


@draws("what design.compare gives", Comparison)
def methods(result: Comparison, ax: Axes | None = None, *, units: Units = SI) -> Axes:
    """Draw what each method needs to meet the limits or, at an equal total, the drift it leaves.

    $parameters
    """
    problem, designs = result.problem, result.designs
    ax = axes.prepared(ax, (6.0, 1.6 + 0.25 * len(designs)))
    unit = _label(ax.xaxis, cost_column(problem), units)
    costs = np.array([cost(design) for design in designs]) / unit
    # A design that collapses has no drift or force to draw.
    fallen, costs = np.isinf(costs), np.where(np.isinf(costs), 0, costs)
    ranked = ~fallen & np.array([is_ranked(design, problem) for design in designs])
    best = ranked & (costs <= costs[ranked].min(initial=np.inf) * _TIE)
    grounded = np.array([design.problem is not problem for design in designs])
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("Best", best, {"color": BLUE, "edgecolor": BLUE}),
        ("Others", ranked & ~best, {"color": SKY, "edgecolor": SKY}),
        ("Exceeds the limits", ~ranked & ~grounded, {**_HOLLOW, "hatch": "////"}),
        ("Anchored to the ground", grounded, _HOLLOW),
    ]
    for name, chosen, look in kinds:
        if chosen.any():
            ax.barh(np.flatnonzero(chosen), costs[chosen], 0.62, linewidth=0.7, label=name, **look)
    axes.name_rows(ax, [design.method for design in designs], fallen)
    ax.set_xlim(0, 1.06 * costs.max() or 1)
    return axes.legend(ax)


@draws("what design.trade_off gives", TradeOff)
def trade_off(result: TradeOff, ax: Axes | None = None, *, units: Units = SI) -> Axes:
    """Draw the least total, force or price against the limit that was varied.

    $parameters
    """
    ax, points = axes.prepared(ax), result.points
    values = np.array([p.value for p in points]) / _label(ax.xaxis, VARIED[result.over], units)
    unit = _label(ax.yaxis, cost_column(points[0].design.problem), units)
    costs = np.array([cost(p.design) / unit if p.feasible else np.nan for p in points])
    line = ax.plot(values, costs, marker="o", markersize=4, clip_on=False, **DAMPED)[0]
    if (missed := values[np.isnan(costs)]).size:
        # The cost of a design that misses its limits means nothing, so the marks lie on the axis.
        ax.plot(missed, 0 * missed, "x", color=RED, clip_on=False, label="No design found")
        line.set_label("Meets the limits")
    if result.over == "places":
        ax.set_xticks(values)
    ax.set_ylim(0, 1.06 * ax.dataLim.y1 or 1)
    return axes.legend(ax)


def _label(axis: Axis, column: Column, units: Units) -> float:
    return axes.label(axis, column.title, column.dimension, units)
