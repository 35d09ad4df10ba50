"""What a page is made of. A plain string is a paragraph, and a `Table` is a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from matplotlib.figure import Figure

from dashpot._base.tables import Table


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn when the page is, and its caption."""

    draw: Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Facts:
    """Terms with what is to be said of each, under a small heading."""

    title: str
    entries: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Points:
    """A list under a small heading."""

    title: str
    entries: Sequence[str]


@dataclass(frozen=True)
class TablePair:
    """Two narrow tables side by side."""

    left: Table
    right: Table


Content: TypeAlias = str | Table | Picture | Facts | Points | TablePair


@dataclass(frozen=True)
class PageSection:
    """A numbered section. `key` is its anchor in the page."""

    key: str
    title: str
    blocks: Sequence[Content]
