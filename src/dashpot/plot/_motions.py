"""Records and their spectra."""

from collections.abc import Iterable
from itertools import repeat

import numpy as np
from matplotlib.axes import Axes

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.units import ACCELERATION, GRAVITY, LENGTH, SI, TIME, VELOCITY, Units
from dashpot._motion.motion import RecordPair, Shaking, as_suite, components
from dashpot._motion.record import Record
from dashpot._motion.spectrum import ResponseSpectrum
from dashpot._motion.targets import TargetSpectrum, as_target
from dashpot.plot import _axes as axes
from dashpot.plot._axes import BLUE, DAMPED, GREY, PALE, RED, draws

_MOST_NAMED = 4
# A bin keeps two samples, so thinning fewer than this gains nothing.
_LEAST_SAMPLES_IN_BIN = 3
# Each quantity's name, dimension, and power of T/2π on the pseudo-acceleration.
_QUANTITIES = {
    "psa": ("Pseudo-acceleration", ACCELERATION, 0),
    "psv": ("Pseudo-velocity", VELOCITY, 1),
    "sd": ("Displacement", LENGTH, 2),
}


def record_name(record: Shaking) -> str:
    """The name, which must say so if the record is artificial."""
    unmarked = record.artificial and "artificial" not in record.name
    return f"{record.name} (artificial)" if unmarked else record.name


def thinned(time: Array, values: Array, bins: int = 1000) -> tuple[Array, Array]:
    """A long signal reduced to the extremes of each bin, so that it keeps every visible peak."""
    span = len(values) // bins
    if span < _LEAST_SAMPLES_IN_BIN:
        return time, values
    padded = np.pad(values, (0, -len(values) % span), mode="edge").reshape(-1, span)
    extremes = np.array([padded.argmin(axis=1), padded.argmax(axis=1)])
    kept = np.union1d(extremes + np.arange(len(padded)) * span, [0, len(values) - 1])
    return time[kept], values[kept]


@draws("a record, a pair, or a list of them", Record, RecordPair, Iterable)
def records(result: Shaking | Iterable[Shaking], ax: Axes | None = None) -> Axes:
    """Draw ground acceleration over time, in g. Records and components are stacked at one scale.

    $parameters
    """
    suite = [one for record in as_suite(result) for one in components(record)]
    ax = axes.prepared(ax, (7.0, min(2.2 + 0.4 * len(suite), 14)))
    axes.label(ax.xaxis, "Time", TIME)
    ax.set_xlim(0, max(record.duration for record in suite))
    if len(suite) == 1:
        unit = axes.label(ax.yaxis, "Ground acceleration", ACCELERATION)
        ax.plot(*thinned(suite[0].time, suite[0].acceleration / unit), color=BLUE, linewidth=0.6)
        axes.title(ax, axes.plain(record_name(suite[0])))
        return ax
    spacing = 2 * max(record.pga for record in suite) or 1.0
    for row, record in enumerate(suite):
        trace = thinned(record.time, row - record.acceleration / spacing, 600)
        ax.plot(*trace, color=BLUE, linewidth=0.45)
    axes.name_rows(ax, [record_name(record) for record in suite])
    for row in map(int, ax.get_yticks()):
        peak = f"{suite[row].pga / GRAVITY:#.3g} g"
        size = axes.small_type()
        ax.text(1.01, row, peak, transform=ax.get_yaxis_transform(), va="center", size=size)
    return ax


@draws("what response_spectrum gives", ResponseSpectrum)
def spectra(
    result: ResponseSpectrum,
    ax: Axes | None = None,
    *,
    target: TargetSpectrum | None = None,
    period: float | None = None,
    quantity: str = "psa",
    units: Units = SI,
) -> Axes:
    """Draw response spectra and their mean, which leaves out vertical records.

    A pair is drawn by its measure, such as RotD100.

    $parameters
    target : Asce7Spectrum, Ec8Spectrum or TabulatedSpectrum, optional
        The target spectrum.
    period : float, optional
        A building's first period to mark, in s.
    quantity : "psa", "psv" or "sd", optional
        Pseudo-acceleration, pseudo-velocity or displacement.
    """
    title, dimension, power = _QUANTITIES[checks.choice("quantity", quantity, _QUANTITIES)]
    ax = axes.prepared(ax)
    axes.label(ax.xaxis, "Period", TIME)
    unit = axes.label(ax.yaxis, title, dimension, units)
    ax.set_title(f"{100 * result.damping:g}% damping", loc="right", size=axes.font_size())
    order = np.argsort(result.periods)
    periods, values = result.periods[order], getattr(result, quantity)[:, order] / unit
    _record_lines(ax, result.records, periods, values)
    if target is not None:
        shortest, longest = as_target(target).span
        covered = np.union1d(periods, np.linspace(periods[0], periods[-1], 400))
        covered = covered[(shortest <= covered) & (covered <= longest)]
        wanted = target.psa(covered, result.damping) * (covered / (2 * np.pi)) ** power / unit
        name = f"Target: {target.title}"
        ax.plot(covered, wanted, color=RED, linestyle=(0, (7, 2)), linewidth=1.5, label=name)
    if period is not None:
        period = checks.number("period", period, above=0)
        ax.axvline(period, color=GREY, ls=":", linewidth=1, label=f"First period, {period:.3g} s")
    ax.set_xlim(0, max(periods[-1], 1.05 * (period or 0)) or 1)
    ax.set_ylim(bottom=0)
    return axes.legend(ax)


def _record_lines(ax: Axes, suite: tuple[Shaking, ...], periods: Array, values: Array) -> None:
    dots = axes.dots(periods)
    if len(suite) <= _MOST_NAMED:
        names = [axes.plain(record_name(record)) for record in suite]
        axes.series(ax, zip(names, repeat(periods), values), **dots)
    else:
        artificial = sum(record.artificial for record in suite)
        noun = "pairs" if all(len(components(record)) > 1 for record in suite) else "records"
        name = f"{len(suite)} {noun}"
        if artificial == len(suite):
            name = f"{artificial} artificial {noun}"
        elif artificial:
            name += f", {artificial} artificial"
        ax.plot(periods, values.T, color=PALE, linewidth=0.6, label=name)
    horizontal = values[[not components(record)[0].vertical for record in suite]]
    if len(horizontal) > 1:
        style = {**DAMPED, **dots, "color": "black" if len(suite) <= _MOST_NAMED else BLUE}
        name = "Mean" if len(horizontal) == len(suite) else "Mean of the horizontal"
        ax.plot(periods, horizontal.mean(axis=0), label=name, **style)
