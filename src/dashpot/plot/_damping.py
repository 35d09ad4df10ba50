"""Added damping, sweeps of size, and identification."""

from itertools import repeat
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from dashpot._base import checks
from dashpot._base.units import GRAVITY, PERCENT, PLAIN, TIME
from dashpot.damping import Comparison, DampingSpectrum, Identification, Sweep
from dashpot.plot import _axes as axes
from dashpot.plot._axes import BLUE, GREY, INK, PALE, RED, SKY, draws
from dashpot.plot._motions import record_name, thinned

# Factors that span more than this get a logarithmic axis.
_WIDE_SPAN = 30
# In percent. Past critical damping the ratio grows without bound, and would flatten all the rest.
_MOST_DAMPING = 110


@draws("what damping.compare gives", Comparison)
def added_damping(result: Comparison, ax: Axes | None = None, *, mode: int = 1) -> Axes:
    """Draw each method's added damping in one bare mode, with its range over the records.

    In 3D, give one of the comparison's `directions`.

    $parameters
    mode : int, optional
        Which of the comparison's `modes` to draw, from 1.
    """
    index = checks.whole_number("mode", mode, least=1, most=len(result.modes)) - 1
    rows = {name: row for name, row in result.methods.items() if row.added.size > index}
    ax = axes.prepared(ax, (6.0, 1.6 + 0.22 * len(rows)))
    along = "" if result.building.plane else f", along {result.direction}"
    unit = axes.label(ax.xaxis, f"Added damping in mode {result.modes[index]}{along}", PERCENT)
    added = np.round([row.added[index] / unit for row in rows.values()], 6)
    colours = [BLUE if name == result.trusted else SKY for name in rows]
    bars = ax.barh(range(len(rows)), added, 0.62, color=colours)
    axes.name_rows(ax, list(rows))
    if result.trusted in rows:
        ax.axvline(rows[result.trusted].added[index] / unit, color=BLUE, linewidth=0.6)
        for name, bar in zip(rows, bars, strict=True):
            bar.set_label("The method to trust" if name == result.trusted else "Others")
    ranges = [
        (place, *np.nanquantile(row.by_record[:, index], [0, 1]) / unit)
        for place, row in enumerate(rows.values())
        if row.by_record is not None and len(row.by_record) > 1
    ]
    if ranges:
        places, least, most = np.round(ranges, 6).T
        ax.hlines(places, least, most, color="white", linewidth=2.4)
        ax.hlines(places, least, most, color=INK, linewidth=1, label="Range of records")
    if not added.any():
        ax.set_xlim(0, 1)
        axes.note(ax, "No damping is added.")
    return axes.legend(ax)


@draws("what damping.added_damping_spectrum or damping_index_spectrum gives", DampingSpectrum)
def damping_spectrum(result: DampingSpectrum, ax: Axes | None = None) -> Axes:
    """Draw added damping, or the damping index, over period.

    $parameters
    """
    ax = axes.prepared(ax)
    axes.label(ax.xaxis, "Period", TIME)
    if result.by_index:
        curves = result.added / axes.label(ax.yaxis, "Added damping", PERCENT)
        names = [f"Index {index:.3g}" for index in result.index[:, 0]]
    else:
        curves = result.index / axes.label(ax.yaxis, "Damping index")
        names = [f"For {100 * added:.3g}%" for added in result.added[:, 0]]
    order = np.argsort(result.periods)
    periods = result.periods[order]
    axes.series(ax, zip(names, repeat(periods), curves[:, order]), **axes.dots(periods))
    axes.title(ax, axes.plain(record_name(result.record)))
    ax.set_ylim(bottom=0)
    return axes.legend(ax)


@draws("what damping.sweep gives", Sweep)
def sweep(result: Sweep, ax: Axes | None = None, *, quantity: str = "damping") -> Axes:
    """Draw one result of a sweep over the size of the dampers. A collapse is marked at the top.

    $parameters
    quantity : "damping", "period", "drift" or "base_shear", optional
        The first two are those of the main modes. The others need a sweep with records.
    """
    quantity = checks.choice("quantity", quantity, ("damping", "period", "drift", "base_shear"))
    fallen = np.empty(0)
    if quantity in ("damping", "period"):
        title, dimension, values = "Damping ratio", PERCENT, result.damping_ratio
        if quantity == "period":
            title, dimension, values = "Period", TIME, result.period
        curves = values.T[np.subtract(result.main_modes, 1)]
        names = [f"Mode {mode}" for mode in result.main_modes]
    else:
        read = "drift_ratio" if quantity == "drift" else "shear"
        peaks = np.array([result.envelope(read, statistic) for statistic in ("mean", "max")])
        of_frame = result.building.without_bearings(peaks)
        title, dimension, curves = "Largest drift ratio", PERCENT, of_frame.max(axis=2)
        if quantity == "base_shear":
            title, dimension = "Base shear / weight", PLAIN
            curves = peaks[..., 0] / (GRAVITY * result.building.mass.sum())
        fallen = result.factors[np.isinf(curves).any(axis=0)]
        curves = np.where(np.isfinite(curves), curves, np.nan)
        names = ["Mean of the records", "Largest"]
        if len(result.records) == 1:
            curves, names = curves[:1], [axes.plain(record_name(result.records[0]))]
    ax = axes.prepared(ax)
    axes.label(ax.xaxis, "Size factor (1 is as given)")
    unit, factors = axes.label(ax.yaxis, title, dimension), result.factors
    axes.series(ax, zip(names, repeat(factors), curves / unit), **axes.dots(factors))
    if fallen.size:
        at_top: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(fallen, np.ones(fallen.size), "x", color=RED, label="Collapse", **at_top)
    positive = factors[factors > 0]
    if positive.size and positive[-1] > _WIDE_SPAN * positive[0]:
        ax.set_xscale("log", nonpositive="mask")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
    if factors[0] <= 1 <= factors[-1]:
        ax.axvline(1, color=GREY, linestyle=":", linewidth=1)
    ax.set_ylim(0, min(ax.get_ylim()[1], _MOST_DAMPING) if quantity == "damping" else None)
    return axes.legend(ax)


@draws("what damping.identify gives", Identification)
def identification(result: Identification, ax: Axes | None = None, *, channel: int = 1) -> Axes:
    """Draw one channel of a free vibration, with the fit of the identified modes.

    $parameters
    channel : int, optional
        The channel, from 1.
    """
    index = checks.whole_number("channel", channel, least=1, most=result.signals.shape[1]) - 1
    ax = axes.prepared(ax, (7.0, 3.5))
    axes.label(ax.xaxis, "Time", TIME)
    axes.label(ax.yaxis, "Signal (units as given)")
    mode = int(result.share.argmax())
    strongest = f"{result.period[mode]:#.4g} s, {100 * result.damping_ratio[mode]:.3g}% damping"
    name = f"Fit: {strongest}" if len(result.omega) == 1 else f"Fit; strongest mode: {strongest}"
    ax.plot(*thinned(result.time, result.signals[:, index]), color=PALE, lw=2.2, label="Measured")
    ax.plot(*thinned(result.time, result.fitted[:, index]), color=BLUE, lw=0.8, label=name)
    ax.set_xlim(result.time[0], result.time[-1])
    return axes.legend(ax)
