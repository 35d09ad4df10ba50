"""Mode shapes."""

import numpy as np
from matplotlib.axes import Axes

from dashpot._base import checks
from dashpot._solve.modes import Modes
from dashpot.plot import _storeys as storeys
from dashpot.plot._axes import PALE, Entry, expect, label, legend, prepared, series_styles


def modes(result: Modes, ax: Axes | None = None, *, count: int = 3) -> Axes:
    """The first `count` shapes. Of a complex one, the part in phase with its largest motion."""
    expect("result", result, Modes, "what modes gives")
    count = min(checks.whole_number("count", count, least=1), len(result.omega))
    ax = prepared(ax, (4.0, 5.0))
    label(ax.xaxis, f"{'Damped' if result.building.dampers else 'Bare'} mode shape (largest = 1)")
    storeys.number_floors(ax, result.building)
    ax.axvline(0, color=PALE, linewidth=0.8)
    heights = storeys.levels(result.building)
    entries: list[Entry] = []
    for mode, style in enumerate(series_styles(count)):
        name = f"Mode {mode + 1}: {result.period[mode]:#.3g} s, "
        ratio = round(100 * result.damping_ratio[mode], 4) + 0.0
        name += "overdamped" if result.overdamped[mode] else f"{ratio:.3g}%"
        shape = np.concatenate([[0], result.shapes[mode].real])
        marker = "o" if len(heights) < 22 else ""
        line = ax.plot(shape, heights, marker=marker, markersize=2.5, label=name, **style)[0]
        entries.append((line, name))
    ax.set_xlim(-1.1, 1.1)
    legend(ax, entries)
    return ax
