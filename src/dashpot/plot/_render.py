"""Figures as the content of files, the same whatever the user's Matplotlib settings."""

import io
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from dashpot._base.cautions import warn
from dashpot.plot._axes import GREY, INK

_STYLE: dict[str, Any] = {
    "font.size": 8,
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7.5),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5),
    "axes.titlepad": 4,
    # Nothing stands above the axes. A title left to find its place measures every tick label again.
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
# Fonts of Windows, macOS and Linux for the scripts that Matplotlib's own lacks.
_FALLBACKS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("Arial Unicode MS", "Hiragino Sans", "Noto Sans CJK JP", "Noto Sans CJK SC"),
)
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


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
    others = [
        w for w in raised if not str(w.message).startswith(("Glyph ", "Matplotlib currently"))
    ]
    for other in others:
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    if len(others) < len(raised) and kind != "svg":
        warn("No installed font has every character of a name in the figure. Save it as .svg.")
    return content.getvalue()
