"""What a page is made of. A plain string is a paragraph, and a `Table` is a table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from matplotlib.figure import Figure

from dashpot._base.tables import Table


class Picture(NamedTuple):
    """A figure that is drawn when the page is, and its caption."""

    draw: Callable[[], Figure]
    caption: str


class Facts(NamedTuple):
    """Terms with what is to be said of each, under a small heading."""

    title: str
    entries: Sequence[tuple[str, str]]


class Points(NamedTuple):
    """A list under a small heading."""

    title: str
    entries: Sequence[str]


class TablePair(NamedTuple):
    """Two narrow tables side by side."""

    left: Table
    right: Table


Content: TypeAlias = str | Table | Picture | Facts | Points | TablePair
