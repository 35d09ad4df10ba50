"""What all figures share: colours that differ in grey too, labelled axes, and legends.

In figures that run up the building, the vertical coordinate is the height in m.
"""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.docstrings import shared_parameters
from dashpot._base.errors import InputError
from dashpot._base.tables import Column
from dashpot._base.units import PLAIN, SI, Dimension, Units
from dashpot._model.place import Location
from dashpot._model.structure import Structure

INK, GREY, PALE, GRID = "#1c2430", "#66707c", "#b9c0c8", "#e4e7eb"
SLAB = "#eef1f5"
BLUE, SKY, RED, AMBER = "#14508c", "#9dbfdf", "#b3261e", "#d08c1a"
BARE: dict[str, Any] = {"color": GREY, "linestyle": (0, (4, 1.6)), "linewidth": 1.3}
DAMPED: dict[str, Any] = {"color": BLUE, "linestyle": "-", "linewidth": 1.8}
LIMIT: dict[str, Any] = {"color": RED, "linestyle": (0, (1, 1.3)), "linewidth": 1.4}
# After Okabe and Ito (2008), for readers who are colour-blind. Red is kept for limits.
_COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", INK, "#8c6d31")
_DASHES = ("-", (0, (4, 1.6)), (0, (5, 1.4, 1, 1.4)), (0, (1, 1.3)))
_LONGEST_NAME = 40
# Control codes, line breaks, the marks that reorder text, and what is not a whole character.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# A curve of more points than this gets no marks.
_MOST_MARKS = 21

_Drawing = TypeVar("_Drawing", bound=Callable[..., Axes])
_PARAMETERS = {
    "ax": "matplotlib.axes.Axes, optional\nWhere to draw. The default is a new figure.",
    "units": "Units, optional\nThe units to show, such as `project.units`. The default is SI.",
    "limit": "float or list of float, optional\n"
    "One drift ratio, or one for each storey: 0.01 for 1%. The default is a design's limit.",
    "bare": "Response, optional\nThe response without dampers.",
}
_RETURNS = """
Returns
-------
matplotlib.axes.Axes
    The axes. On an axis of storeys or floors, the coordinate is the height in m."""


def draws(source: str, *kinds: type) -> Callable[[_Drawing], _Drawing]:
    """Mark a public figure. Its first argument is one of the `kinds`, which `source` puts in words.

    That argument and `units` are checked, and the docstring gets what all figures have in common.
    """

    def decorator(draw: _Drawing) -> _Drawing:
        first = next(iter(inspect.signature(draw).parameters))

        @wraps(draw)
        def checked(*values: Any, **named: Any) -> Axes:
            expect(first, values[0] if values else named.get(first), kinds, source)
            expect("units", named.get("units", SI), Units, "a project's, as in units=project.units")
            return draw(*values, **named)

        # With its package, since design and damping both have a Comparison.
        types = " or ".join(f"{k.__module__.partition('._')[0]}.{k.__name__}" for k in kinds)
        describe = shared_parameters(_PARAMETERS | {first: f"{types}\nIt must be {source}."})
        checked.__doc__ = f"{describe(draw).__doc__}\n{_RETURNS}"
        return cast(_Drawing, checked)

    return decorator


def expect(name: str, result: object, kinds: type | tuple[type, ...], source: str) -> None:
    """Refuse a result of the wrong kind, saying where the right one comes from."""
    if not isinstance(result, kinds):
        raise InputError(f"{name} must be {source}, not {type(result).__name__}.")


def chosen_line(building: Structure, line: str | None) -> str | None:
    """The argument, if it names one of the structure's lines or none."""
    if line is not None and not building.lines:
        raise InputError("line names a line, but a plane building has none. Leave it out.")
    return None if line is None else checks.choice("line", line, building.lines)


def prepared(ax: Axes | None, size: tuple[float, float] = (6.0, 4.0)) -> Axes:
    """`ax`, or new axes that pyplot knows of, so that a notebook or `plt.show()` shows them."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    expect("ax", ax, Axes, "one Matplotlib Axes (give other arguments by name)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    return ax


def _style(index: int) -> dict[str, Any]:
    """One of a cycle of line styles that differ in both colour and dash."""
    colour, dash = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
    return {"color": colour, "linestyle": dash, "linewidth": 1.3}


def line_style(building: Structure, line: str | None) -> dict[str, Any]:
    """The style of one of a structure's lines, which is the same in every figure."""
    return _style(0 if line is None else building.lines.index(line))


def series(ax: Axes, curves: Iterable[tuple[str, Any, Any]], **style: Any) -> None:
    """Draw each (name, x, y) in a style of its own."""
    for index, (name, x, y) in enumerate(curves):
        # Legends leave out a label that starts with an underscore.
        ax.plot(x, y, label=re.sub("^_", " _", name), **_style(index), **style)


def dots(x: Array) -> dict[str, Any]:
    """The style that marks each point of a curve, if it has few."""
    return {"marker": "o", "markersize": 3} if len(x) <= _MOST_MARKS else {}


def segments(ax: Axes, ends: Any, colours: Any, width: float, **style: Any) -> Artist:
    """Draw many lines at once: [line, point, (right, up)]."""
    return ax.add_collection(LineCollection(list(ends), colors=colours, linewidths=width, **style))


def line_name(line: str) -> str:
    """Words for a title or a legend."""
    return f"Line {plain(line, _LONGEST_NAME // 2)}"


def place_name(place: Location, units: Units = SI) -> str:
    """Words for a title or a row, such as "Line A, storey 2"."""
    storey = plain(units.storey(place.storey), _LONGEST_NAME // 2)
    if place.at is None:
        return f"Storey {storey}"
    return f"{line_name(place.at)}, storey {storey}"


def readable(text: str) -> str:
    """Without control codes, which could break a file or reorder the text around a name."""
    return _CONTROL.sub(" ", text)


def plain(name: str, longest: int = _LONGEST_NAME) -> str:
    """A user's name on one short line that Matplotlib will not read as mathematics."""
    line = readable(name)
    if len(line) > longest:
        # The components of one station differ only at the end of their names.
        line = f"{line[: longest // 2]}…{line[1 - longest // 2 :]}"
    return line.replace("$", r"\$") if rcParams["text.parse_math"] else line


class _ShortNumbers(Formatter):
    """Labels that hold the whole number, since a common offset or factor is easily overlooked."""

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0.0)
        return [self(0.0 if abs(v) < 1e-9 * largest else v, largest=largest) for v in values]

    def __call__(self, x: float, pos: int | None = None, largest: float = 0.0) -> str:
        text = f"{x + 0.0:.8g}"
        if x and not 1e-3 <= (largest or abs(x)) < 1.1e5:
            digits, _, power = f"{x:.5e}".partition("e")
            text = f"{float(digits):g}e{int(power)}"
        return text.replace("-", "−")


def label(axis: Axis, name: str, dimension: Dimension = PLAIN, units: Units = SI) -> float:
    """Name an axis with its unit, and give the SI size of that unit."""
    axis.set_label_text(Column(name, dimension).heading(units))
    ax = axis.axes
    room = width(ax) / 3.5 if axis is ax.xaxis else height(ax) / 2.4
    bins = min(max(int(room / font_size("xtick.labelsize")), 3), 8)
    axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_ShortNumbers())
    return units.size(dimension)


def font_size(setting: Any = "font.size") -> float:
    """A size of type from Matplotlib's settings, in points."""
    return FontProperties(size=rcParams[setting]).get_size_in_points()


def small_type() -> float:
    """The size of tick labels and of other small text, in points."""
    return font_size("ytick.labelsize")


def width(ax: Axes) -> float:
    """In points."""
    return float(ax.bbox.width * 72 / ax.figure.dpi)


def height(ax: Axes) -> float:
    """In points."""
    return float(ax.bbox.height * 72 / ax.figure.dpi)


def _stride(count: int, fitting: float) -> int:
    """The round step at which at most `fitting` of `count` labels are left."""
    least = math.ceil(count / max(fitting, 1))
    return next((step for step in (1, 2, 5, 10, 20, 50, 100) if step >= least), least)


def name_rows(ax: Axes, names: Sequence[str], collapsed: Any = ()) -> None:
    """Rows at 0, 1, 2, … from the top down, named at the left. Those that `collapsed` say so."""
    for row in np.flatnonzero(collapsed).tolist():
        ax.text(0, row, " collapse", va="center")
    step = _stride(len(names), height(ax) / small_type())
    ax.set_yticks(range(0, len(names), step), [plain(name) for name in names[::step]])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")


def legend_columns(names: Sequence[str], room: float) -> int:
    """How many entries fit side by side in `room` points."""
    size = font_size("legend.fontsize")
    widths = [size * (0.56 * len(name) + 4.4) for name in names]
    for columns in range(len(names), 1, -1):
        if sum(sorted(widths)[-columns:]) <= room:
            return math.ceil(len(names) / math.ceil(len(names) / columns))
    return 1


def legend(ax: Axes) -> Axes:
    """The axes with a legend below them, where it can hide no data.

    Of the artists that have the same label, the last stands for all.
    """
    entries: dict[str, Artist] = {}
    for handle, name in zip(*ax.get_legend_handles_labels(), strict=True):
        entries.pop(name, None)
        entries[name] = handle
    if entries:
        drop = 7 + 2.6 * font_size() if ax.get_xlabel() else 2
        below = ax.transAxes + ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans)
        ax.legend(
            handles=entries.values(),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=legend_columns(list(entries), width(ax)),
            frameon=False,
            columnspacing=1.4,
        )
    return ax


def title(ax: Axes, text: str, pad: float | None = None) -> None:
    """A small heading at the left, `pad` points above the axes."""
    ax.set_title(text, loc="left", size=font_size(), pad=pad)


def note(ax: Axes, text: str) -> None:
    """Say why there is nothing to draw."""
    middle = {"ha": "center", "va": "center", "transform": ax.transAxes}
    ax.text(0.5, 0.5, text, middle, color=GREY, bbox={"facecolor": "white", "linewidth": 0})


def floor_heights(building: Structure) -> Array:
    """The heights of the ground and of every floor."""
    return np.concatenate([[0.0], building.elevation])


def storey_middles(building: Structure) -> Array:
    """The height of the middle of every storey."""
    return building.elevation - building.height / 2


def legible(ax: Axes, heights: Array, first: int) -> list[int]:
    """The indices of the `heights` whose labels have room. They are numbered from `first`."""
    bottom, top = ax.get_ylim()
    gap = 1.35 * small_type() * (top - bottom) / height(ax)
    step, kept = _stride(len(heights), (top - bottom) / gap), list[int]()
    for index in range(-first % step, len(heights), step):
        if not kept or heights[index] - heights[kept[-1]] >= 0.9 * gap:
            kept.append(index)
    return kept


def storey_label(building: Structure, number: int) -> str:
    """With the user's name for it, if the model has names."""
    return plain(getattr(building, "units", SI).storey(number))


def number_levels(ax: Axes, building: Structure, *, floors: bool = False) -> None:
    """Number the storeys up the vertical axis, or else the ground and the `floors`."""
    heights, first = (floor_heights(building), 0) if floors else (storey_middles(building), 1)
    ax.set_ylim(0, 1.02 * building.elevation[-1])
    kept = legible(ax, heights, first)
    ax.set_yticks(heights[kept], [storey_label(building, first + index) for index in kept])
    ax.set_ylabel("Floor (0 is the ground)" if floors else "Storey")
    if not floors:
        ax.grid(False, axis="y")


def stepped(building: Structure, values: Array) -> tuple[Array, Array]:
    """A line that holds each storey's value over that storey's height."""
    return np.repeat(values, 2), np.repeat(floor_heights(building), 2)[1:-1]
