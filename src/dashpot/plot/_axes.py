"""What all figures share: colours that differ in grey too, labelled axes, and legends.

In figures that run up the building, the vertical coordinate is the height in m.
"""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from dashpot._base import checks
from dashpot._base.arrays import Array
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
# A curve of more points than this gets no marks.
MOST_MARKS = 14

LegendEntry = tuple[Artist, str]


def expect(name: str, result: object, kinds: type | tuple[type, ...], source: str) -> None:
    """Refuse a result of the wrong kind, saying where the right one comes from."""
    if not isinstance(result, kinds):
        raise InputError(f"{name} must be {source}, not {type(result).__name__}.")


def expect_units(units: Units) -> None:
    """Refuse units of the wrong kind."""
    expect("units", units, Units, "a project's units, as in units=project.units")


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


def series_styles(count: int) -> list[dict[str, Any]]:
    """Line styles that differ in both colour and dash."""
    pairs = islice(zip(cycle(_COLOURS), cycle(_DASHES)), count)
    return [{"color": colour, "linestyle": dash, "linewidth": 1.3} for colour, dash in pairs]


def line_style(lines: Sequence[str], line: str | None) -> dict[str, Any]:
    """The style of one of a structure's lines, which is the same in every figure."""
    return series_styles(1 if line is None else lines.index(line) + 1)[-1]


def line_name(line: str) -> str:
    """Words for a title or a legend."""
    return f"Line {plain(line, _LONGEST_NAME // 2)}"


def place_name(place: Location) -> str:
    """Words for a title or a row, such as "Line A, storey 2"."""
    if place.at is None:
        return f"Storey {place.storey}"
    return f"{line_name(place.at)}, storey {place.storey}"


def plain(name: str, longest: int = _LONGEST_NAME) -> str:
    """A user's name on one short line that Matplotlib will not read as mathematics."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs", "Cn", "Zl", "Zp") else c for c in name)
    line = "".join(kept)
    if len(line) > longest:
        # The components of one station differ only at the end of their names.
        line = f"{line[: longest // 2]}…{line[1 - longest // 2 :]}"
    return line.replace("$", r"\$") if rcParams["text.parse_math"] else line


class _ShortNumbers(Formatter):
    """Labels that hold the whole number, since a common offset or factor is easily overlooked."""

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0.0)
        return [_short(0.0 if abs(v) < 1e-9 * largest else v, largest) for v in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _short(x, abs(x))


def _short(value: float, largest: float) -> str:
    text = f"{value + 0.0:.8g}"
    if value and not 1e-3 <= largest < 1.1e5:
        digits, _, power = f"{value:.5e}".partition("e")
        text = f"{float(digits):g}e{int(power)}"
    return text.replace("-", "−")


def label(axis: Axis, name: str, dimension: Dimension = PLAIN, units: Units = SI) -> float:
    """Name an axis with its unit, and give the SI size of that unit."""
    expect_units(units)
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


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Rows at 0, 1, 2, … from the top down, named at the left."""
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


def legend(ax: Axes, entries: Sequence[LegendEntry]) -> None:
    """A legend below the axes, where it can hide no data."""
    if not entries:
        return
    handles, names = zip(*entries, strict=True)
    drop = 7 + 2.6 * font_size() if ax.get_xlabel() else 2
    below = ax.transAxes + ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans)
    box = ax.legend(
        handles,
        ["-"] * len(names),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=legend_columns(names, width(ax)),
        frameon=False,
        columnspacing=1.4,
    )
    name_entries(box, names)


def name_entries(box: Legend, names: Iterable[str]) -> None:
    """Set a legend's labels once it is made, since it drops those that start with an underscore."""
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)


def title(ax: Axes, text: str) -> None:
    """A small heading at the left."""
    ax.set_title(text, loc="left", size=font_size())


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


def number_storeys(ax: Axes, building: Structure) -> None:
    _number(ax, building, "Storey", storey_middles(building), first=1)
    ax.grid(False, axis="y")


def number_floors(ax: Axes, building: Structure) -> None:
    _number(ax, building, "Floor (0 is the ground)", floor_heights(building), first=0)


def _number(ax: Axes, building: Structure, name: str, heights: Array, first: int) -> None:
    ax.set_ylim(0, 1.02 * building.elevation[-1])
    kept = legible(ax, heights, first)
    ax.set_yticks(heights[kept], [str(first + index) for index in kept])
    ax.set_ylabel(name)


def stepped(building: Structure, values: Array) -> tuple[Array, Array]:
    """A line that holds each storey's value over that storey's height."""
    return np.repeat(values, 2), np.repeat(floor_heights(building), 2)[1:-1]
