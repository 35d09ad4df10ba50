"""Incremental dynamic analysis, fragility, and the loss of a device."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from dashpot._base import checks
from dashpot._base.errors import InputError
from dashpot._base.units import PERCENT
from dashpot._study.result import Study, level_column, model_name, named_curves
from dashpot.plot import _axes as axes
from dashpot.plot._axes import BARE, BLUE, DAMPED, LIMIT, SKY, draws

_SOURCE = "what study gives"
# Where the two coincide, the dot shows inside the square.
_LOOKS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "Bare": (BARE, {"marker": "s", "markersize": 4.8, "markerfacecolor": "white"}),
    "Damped": (DAMPED, {"marker": "o", "markersize": 3}),
}
_MOST_LOSSES = 20


@draws(_SOURCE, Study)
def ida(result: Study, ax: Axes | None = None) -> Axes:
    """Draw the largest storey drift ratio at each level of a study.

    The curve is the median, and the band runs from the 16th to the 84th percentile. Each ends
    where it falls among the collapses.

    $parameters
    """
    ax = axes.prepared(ax)
    unit = axes.label(ax.xaxis, "Largest storey drift ratio", PERCENT)
    order = np.argsort(result.levels)
    # Without shaking there is no drift, so every curve starts at the origin.
    levels = np.r_[0, result.levels[order] / _name_levels(ax.yaxis, result)]
    for name, curves in named_curves(result).items():
        style, marker = _LOOKS[name]
        percentiles = curves.p16, curves.drift_ratio, curves.p84
        low, median, high = (np.r_[0, values[order] / unit] for values in percentiles)
        dots = {**marker, "markevery": slice(1, None)} if axes.dots(levels) else {}
        ax.plot(median, levels, label=f"{name}, median", **dots, **style)
        band = "16th to 84th percentile"
        ax.fill_betweenx(levels, low, high, color=style["color"], alpha=0.17, lw=0, label=band)
    for limit in result.drift_limits:
        ax.axvline(limit / unit, label="Drift limit", **LIMIT)
    ax.set(xlim=(0, None), ylim=(0, None))
    _name_model(ax, result)
    if any(np.isinf(curves.p84).any() for curves in named_curves(result).values()):
        axes.title(ax, "A curve ends where the frame collapses")
    return axes.legend(ax)


@draws(_SOURCE, Study)
def fragility(result: Study, ax: Axes | None = None, *, limit: float | None = None) -> Axes:
    """Draw the probability of exceeding one of a study's drift limits.

    Marks are the shares of analyses that exceed it. A fitted curve has its 95% confidence band.

    $parameters
    limit : float, optional
        One of the study's drift limits, as a ratio. The default is the first.
    """
    if not result.drift_limits.size:
        raise InputError("result has no fragility curves. Run the study with drift_limits.")
    wanted = result.drift_limits[0] if limit is None else checks.number("limit", limit)
    if not (matches := np.isclose(result.drift_limits, wanted)).any():
        known = ", ".join(f"{value:g}" for value in result.drift_limits)
        raise InputError(f"limit must be one of the study's drift limits: {known}.")
    index = int(matches.argmax())
    ax = axes.prepared(ax)
    unit = _name_levels(ax.xaxis, result)
    percent = axes.label(ax.yaxis, "Probability of exceeding", PERCENT)
    reach = 1.08 * result.levels.max()
    grid = np.linspace(reach / 400, reach, 160)
    for name, curves in named_curves(result).items():
        fit, (style, marker) = curves.fragility[index], _LOOKS[name]
        shade = {"color": style["color"], "alpha": 0.17, "linewidth": 0, "label": "95% confidence"}
        marks = {**marker, "color": style["color"], "linestyle": "none", "clip_on": False}
        ax.plot(result.levels / unit, fit.fraction / percent, label=f"{name}, analyses", **marks)
        if fit.median is not None:
            ax.plot(grid / unit, fit.probability(grid) / percent, label=f"{name}, fit", **style)
        if fit.median_interval is not None:
            ax.fill_between(grid / unit, *np.divide(fit.band(grid), percent), **shade)
    axes.title(ax, f"Drift ratio over {100 * result.drift_limits[index]:.4g}%")
    _name_model(ax, result)
    ax.set(xlim=(0, reach / unit), ylim=(0, 104))
    return axes.legend(ax)


@draws(_SOURCE, Study)
def removal(result: Study, ax: Axes | None = None) -> Axes:
    """Draw the rise in drift when each device is lost. Of over twenty, the worst are drawn.

    The study must have run with `remove_each=True`.

    $parameters
    """
    if result.removal is None:
        raise InputError("result has no removals. Run the study with remove_each=True.")
    losses = sorted(result.removal.losses, key=lambda x: (-x.collapses, -x.increase))[:_MOST_LOSSES]
    worst = losses[0]
    losses.sort(key=lambda loss: (-loss.storey, loss.device))
    ax = axes.prepared(ax, (6.0, 1.6 + 0.22 * len(losses)))
    unit = axes.label(ax.xaxis, "Rise in drift", PERCENT)
    mean, largest = np.round([(x.increase, x.largest_increase) for x in losses], 6).T / unit
    # A loss that causes a collapse has no rise to draw, so its row says so.
    mean, largest = np.nan_to_num(mean, posinf=0), np.where(np.isinf(largest), np.nan, largest)
    colours = [BLUE if loss is worst and loss.increase > 0 else SKY for loss in losses]
    bars = ax.barh(range(len(losses)), mean, 0.62, color=colours)
    lost = "the device" if result.removal.each == "device" else "one of its dampers"
    bars[losses.index(worst)].set_label(f"Mean drift, without {lost}")
    ax.plot(largest, range(len(losses)), "kD", markersize=4, mec="white", label="Largest drift")
    mixed = len({loss.type for loss in losses}) > 1
    names = [
        f"{axes.place_name(x.location)} ({x.type if mixed else 'device'} {x.device})"
        for x in losses
    ]
    axes.name_rows(ax, names, [loss.collapses for loss in losses])
    if not mean.any() and not largest.any():
        axes.note(ax, "No loss changes the drift.")
    _name_model(ax, result)
    return axes.legend(ax)


def _name_model(ax: Axes, study: Study) -> None:
    """Along the right edge, where it meets no title and no data."""
    look = {"rotation": 90, "va": "center", "color": axes.GREY, "size": 0.85 * axes.font_size()}
    ax.text(1.015, 0.5, model_name(study), look, transform=ax.transAxes)


def _name_levels(axis: Axis, study: Study) -> float:
    column = level_column(study)
    name = "Scale on the records" if study.measure == "scale" else column.title
    return axes.label(axis, name, column.dimension)
