"""Whole figures of one or several panels, and their files, for the commands and the report.

None uses pyplot, and none depends on the user's Matplotlib settings.
"""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from dashpot import damping, design, plot
from dashpot._base.cautions import Caution, warn
from dashpot._base.units import Units
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking, components
from dashpot._motion.spectrum import ResponseSpectrum
from dashpot._motion.targets import TargetSpectrum
from dashpot._solve.history.history import History
from dashpot._solve.history.response import Response
from dashpot._solve.modes import Modes
from dashpot._study.result import Study
from dashpot.plot import _axes as axes
from dashpot.plot._axes import GREY, INK
from dashpot.plot._geometry import structure_of
from dashpot.plot._response import lines_with_drift

_STYLE: dict[str, Any] = {
    "font.size": 8,
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7.5),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5),
    "axes.titlepad": 4,
    # A title without a fixed position would make Matplotlib measure every tick label again.
    "axes.titley": 1.0,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "figure.constrained_layout.wspace": 0.05,
    # Text stays text, so that it can be searched and is drawn in any script.
    "svg.fonttype": "none",
    "svg.hashsalt": "dashpot",
    "pdf.fonttype": 42,
    "agg.path.chunksize": 20_000,
}
# Fonts of Windows, macOS and Linux for the scripts that Matplotlib's font lacks.
_FALLBACKS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("Arial Unicode MS", "Hiragino Sans", "Noto Sans CJK JP", "Noto Sans CJK SC"),
)
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# In inches: the text width that A4 and Letter have in common.
_WIDTH = 7.0
_MOST_LOOPS = 6
MOST_FRAGILITIES = 6
_MOST_CHANNELS = 4
_MOST_LINE_PANELS = 8
# In inches: a page's height, less its margins and a caption.
_MOST_HEIGHT = 8.6
# In inches: the least and the most height of the picture that an import writes.
_PLACES_HEIGHTS = 3.5, 9.0
_MODES_IN_PLAN = 3

_Panel = Callable[[Axes], Any]
_BLANK: _Panel = Axes.set_axis_off


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in fontManager.ttflist}
    # "sans-serif" is DejaVu Sans. Each family named here is looked up whenever a label is measured.
    families = ["sans-serif", *filter(installed.__contains__, _FALLBACKS)]
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if not k.startswith("backend")}
    return {**defaults, "font.family": families, **_STYLE}


def rendered(draw: Callable[[], Figure], kind: str) -> bytes:
    """The figure that `draw` makes, as "png", "svg" or "pdf"."""
    content = io.BytesIO()
    with matplotlib.rc_context(_settings()), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        figure = draw()
        figure.set_dpi(200 if kind == "png" else 72)
        # Laid out here, the figure is drawn once. Left to `savefig`, it would be drawn twice.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(content, format=kind, dpi=figure.dpi, metadata=_NO_DATE.get(kind))
    no_glyph = ("Glyph ", "Matplotlib currently")
    others = [each for each in raised if not str(each.message).startswith(no_glyph)]
    for other in others:
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    if len(others) < len(raised) and kind != "svg":
        message = "No installed font has every character of a name in the figure. Save it as .svg."
        warn(Caution("missing-font", message))
    return content.getvalue()


def _rows(*rows: tuple[float, Sequence[_Panel]], widths: Sequence[float] | None = None) -> Figure:
    """Rows of panels, each with its height in inches. The panels of a row share its width."""
    heights = [height for height, _ in rows]
    figure = Figure((_WIDTH, sum(heights)), layout="constrained")
    # Labels are thinned by the size of the axes before layout, so start near the final size.
    margins = {"bottom": 0.62 / sum(heights), "top": 1 - 0.15 / sum(heights)}
    figure.subplotpars.update(left=0.08, right=0.99, wspace=0.25, hspace=0.3, **margins)
    grid = figure.add_gridspec(len(rows), 1, height_ratios=heights)
    for row, (_, panels) in enumerate(rows):
        cells = grid[row].subgridspec(1, len(panels), width_ratios=widths)
        for column, draw in enumerate(panels):
            draw(figure.add_subplot(cells[column]))
    return figure


def _wrapped(panels: Sequence[_Panel], columns: int) -> list[list[_Panel]]:
    """Rows of so many panels. Blanks fill the last."""
    filled = [*panels, *[_BLANK] * (-len(panels) % columns)]
    return [filled[first : first + columns] for first in range(0, len(filled), columns)]


def _sheet(height: float, panels: Sequence[_Panel], columns: int = 0) -> Figure:
    """The panels in rows of `height` inches: in so many `columns`, or all side by side."""
    return _rows(*((height, row) for row in _wrapped(panels, columns or len(panels))))


def _titled(draw: _Panel, name: str) -> _Panel:
    return lambda ax: axes.title(draw(ax), name)


def _share_legend(figure: Figure, *, from_the_last: bool = False) -> Figure:
    """Move the panels' legends to the foot of the figure, with each entry once."""
    entries, panels = dict[str, Artist](), figure.axes[:: -1 if from_the_last else 1]
    for box in filter(None, (ax.get_legend() for ax in panels)):
        for handle, text in zip(box.legend_handles, box.get_texts(), strict=True):
            if handle is not None:
                entries.setdefault(text.get_text(), handle)
        box.remove()
    if entries:
        columns = axes.legend_columns(list(entries), 72 * _WIDTH)
        # Further rows must not take their room from the panels.
        rows = math.ceil(len(entries) / columns)
        figure.set_figheight(figure.get_figheight() + (rows - 1) * 1.5 * axes.font_size() / 72)
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
    return figure


def _profile_height(building: Structure, most: float) -> float:
    return min(2.3 + 0.09 * building.storeys, most)


def overview(
    result: Structure | Response | design.Design, bare: Response | None, units: Units
) -> Figure:
    """The structure with its dampers and, beside it, the drifts: in 3D, those of each line."""
    building = structure_of(result)
    height = min(2.2 + 0.135 * building.storeys, 7.6)
    view = partial(plot.elevation, result, units=units)
    beside: _Panel
    if isinstance(result, Structure):
        if building.plane:
            return _rows((height, [view, _BLANK]), widths=(3, 1))
        beside = partial(plot.plan, result, units=units)
    elif building.lines and not building.plane:
        beside = partial(plot.drift_by_line, result)
    else:
        beside = partial(plot.drift, result, bare=bare)
    if not building.plane:
        figure = _rows((max(height, 3.1), [view, beside]), widths=(1.3, 1))
        return _share_legend(figure, from_the_last=True)
    figure = _rows((height, [view, beside]), widths=(1.1, 1))
    figure.axes[1].set_ylim(figure.axes[0].get_ylim())
    return _share_legend(figure)


def plan(result: Structure | Response | design.Design, units: Units) -> Figure:
    """The plan of a structure that is not plane."""
    along_x, along_y = np.ptp(np.concatenate(structure_of(result).geometry.outlines), axis=0)
    height = float(np.clip(1.4 + 3.2 * along_y / along_x, 2.4, 4.6))
    return _share_legend(_sheet(height, [partial(plot.plan, result, units=units)]))


def places(building: ImportedModel) -> Figure:
    """The picture that an import writes: the elevation or, in 3D, the plan over both elevations."""
    sizes = np.ptp(building.reduced.points, axis=0)
    above, x, y = (partial(plot.places, building, view=view) for view in ("plan", "x", "y"))
    if len(sizes) == 2:
        slender = sizes[1] / max(sizes[0], sizes[1] / 10)
        return _sheet(float(np.clip(_WIDTH * slender, *_PLACES_HEIGHTS)), [x])
    height = _PLACES_HEIGHTS[1] / 2
    return _share_legend(_rows((height, [above]), (height, [x, y])))


def damped_lines_by_page(building: Structure) -> list[list[str]]:
    """The lines that have dampers, in groups whose elevations fit on a page."""
    used = {device.at for device in building.devices if device.law.size > 0}
    lines = [line for line in building.lines if line in used]
    fitting = 3 * int(_MOST_HEIGHT // _elevation_height(building))
    return [lines[first : first + fitting] for first in range(0, len(lines), fitting)]


def _elevation_height(building: Structure) -> float:
    return min(1.4 + 0.135 * building.storeys, _MOST_HEIGHT)


def elevations(
    result: Structure | Response | design.Design, lines: Sequence[str], units: Units
) -> Figure:
    """These lines in elevation, with the sizes of their dampers."""
    panels = [partial(plot.elevation, result, line=line, units=units) for line in lines]
    height, columns = _elevation_height(structure_of(result)), 2 if len(lines) in (1, 2, 4) else 3
    return _share_legend(_sheet(height, panels, columns))


def profiles(result: Response | design.Design, bare: Response | None, units: Units) -> Figure:
    """Drift, acceleration and shear. Below them, the drift of the lines that drift most."""
    most = lines_with_drift(result)[:_MOST_LINE_PANELS]
    lines = [line for line in result.building.lines if line in most and len(most) > 1]
    height = _profile_height(result.building, 3.2 if lines else 4.4)
    columns = 4 if len(lines) > 3 else 3
    whole = [partial(draw, result, bare=bare) for draw in (plot.drift, plot.acceleration)]
    # OpenSees gives the shear at the base alone.
    nominal = result.response if isinstance(result, design.Design) else result
    if not nominal.supersedes_dashpot:
        whole.append(partial(plot.shear, result, bare=bare, units=units))

    def of_line(line: str, ax: Axes) -> None:
        plot.drift(result, ax, bare=bare, line=line).set_xlim(ax.figure.axes[0].get_xlim())
        ax.set(xlabel="Drift ratio (%)", ylabel="Storey" if line in lines[::columns] else "")

    rows = _wrapped([partial(of_line, line) for line in lines], columns)
    return _share_legend(_rows((height, whole), *((0.8 * height, row) for row in rows)))


def hinges(damped: Response, bare: Response | None) -> Figure:
    """Where the frame yields: without dampers and with them, or else as it is."""
    panels: list[_Panel] = [partial(plot.hinges, damped, beside=bare)]
    if bare:
        without = partial(plot.hinges, bare, beside=damped)
        panels = [_titled(without, "Bare"), _titled(panels[0], "Damped")]
    return _share_legend(_sheet(_profile_height(damped.building, 5.0), panels))


def records(suite: Sequence[Shaking]) -> Figure:
    traces = sum(len(components(record)) for record in suite)
    return _sheet(min(max(0.7 + 0.27 * traces, 2.0), 14), [partial(plot.records, suite)])


def spectra(
    result: ResponseSpectrum, target: TargetSpectrum | None, period: float | None, units: Units
) -> Figure:
    draw = partial(plot.spectra, result, target=target, period=period, units=units)
    return _share_legend(_sheet(2.75, [partial(draw, quantity=name) for name in ("psa", "sd")]))


def modes(bare: Modes, damped: Modes | None) -> Figure:
    """Shapes up the height. In 3D, the first three bare modes in plan and by their parts."""
    results = [bare] if damped is None else [bare, damped]
    if bare.building.plane:
        panels = [partial(plot.modes, result) for result in results]
        return _sheet(_profile_height(bare.building, 3.8), panels, 2)
    numbers = range(1, min(_MODES_IN_PLAN, len(bare.omega)) + 1)
    height = _profile_height(bare.building, 2.6)
    plans = [partial(plot.mode_in_plan, bare, mode=n) for n in numbers]
    shapes = [(height, [partial(plot.modes, each, mode=n) for n in numbers]) for each in results]
    return _share_legend(_rows((1.9, plans), *shapes))


def looped_devices(building: Structure, history: History) -> list[int]:
    """The devices whose loops are shown: of each type the most loaded, then an even spread."""
    devices, force = building.devices, np.abs(np.nan_to_num(history.force)).max(axis=0)
    sized = [index for index, device in enumerate(devices) if device.law.size > 0]
    by_force = sorted(sized, key=lambda index: force[index])
    chosen = list({devices[index].law.kind: index for index in by_force}.values())
    while len(chosen) < min(_MOST_LOOPS, len(sized)):
        chosen.append(max(sized, key=lambda index: min(abs(index - other) for other in chosen)))
    return sorted(chosen)


def loops(building: Structure, history: History, units: Units) -> Figure:
    places = [(device.location, device.law.kind) for device in building.devices]
    panels = []
    for index in looped_devices(building, history):
        place, kind = places[index]
        # A storey's name leaves no room for the kind on the same line.
        gap = "\n" if any(units.storeys) else " "
        name = f"{axes.place_name(place, units)},{gap}{kind}"
        if places.count((place, kind)) > 1:
            name += f" (row {sum(other.law.size > 0 for other in building.devices[: index + 1])})"
        panels.append(_titled(partial(plot.loop, history, device=index + 1, units=units), name))
    return _sheet(1.85, panels, 3)


def energy(histories: dict[str, History], units: Units) -> Figure:
    panels = [_titled(partial(plot.energy, h, units=units), name) for name, h in histories.items()]
    figure = _sheet(2.4, panels)
    top = max(ax.get_ylim()[1] for ax in figure.axes)
    for ax in figure.axes:
        ax.set_ylim(top=top)
    return _share_legend(figure, from_the_last=True)


def added_damping(
    result: damping.Comparison, curves: Sequence[damping.DampingSpectrum] = ()
) -> Figure:
    """The methods side by side and, below them, the first few records' damping spectra."""
    panels = [partial(plot.added_damping, part) for part in result.directions.values()]
    panels += [partial(plot.damping_spectrum, curve) for curve in curves[:_MOST_CHANNELS]]
    return _sheet(max(1.0 + 0.14 * len(result.methods), 2.6 if curves else 0), panels, 1)


def sweep(result: damping.Sweep) -> Figure:
    quantities = ["damping", "period", *(["drift", "base_shear"] if result.records else [])]
    return _sheet(2.9, [partial(plot.sweep, result, quantity=name) for name in quantities], 2)


def identification(result: damping.Identification, names: Sequence[str]) -> Figure:
    """The first few channels."""
    draw, titles = partial(plot.identification, result), map(axes.plain, names[:_MOST_CHANNELS])
    panels = [_titled(partial(draw, channel=n), name) for n, name in enumerate(titles, 1)]
    return _share_legend(_sheet(2.4, panels, 1))


def methods(result: design.Comparison, units: Units) -> Figure:
    panels = [partial(draw, result, units=units) for draw in (plot.methods, plot.sizes)]
    return _sheet(max(_profile_height(result.problem.building, 3.6), 2.9), panels)


def trade_off(result: design.TradeOff, units: Units) -> Figure:
    return _sheet(3.4, [partial(plot.trade_off, result, units=units)])


def study(result: Study, *, whole: bool = False) -> Figure:
    """The IDA curves, then the first few limits' fragility curves.

    The `whole` study also has its removals, and a legend for each panel.
    """
    panels = [_titled(partial(plot.ida, result), "Incremental dynamic analysis")]
    for limit in result.drift_limits[:MOST_FRAGILITIES].tolist():
        panels.append(partial(plot.fragility, result, limit=limit))
    if not whole:
        return _share_legend(_sheet(2.7, panels, 2 if len(panels) == 4 else min(len(panels), 3)))
    if result.removal:
        panels.append(partial(plot.removal, result))
    return _sheet(3.3, panels, min(len(panels), 2))


def removal(result: Study) -> Figure:
    assert result.removal is not None
    return _sheet(1.1 + 0.16 * min(len(result.removal.losses), 20), [partial(plot.removal, result)])
