"""What a page is made of. A plain string is a paragraph, and a `Table` is a table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from matplotlib.figure import Figure

from dashpot._base.tables import ColumnCells, Table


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
PageSection: TypeAlias = tuple[str, str, list[Content]]
"""The anchor, the title and the blocks."""


def columns_of(table: Table) -> list[ColumnCells]:
    """The reverse of `table_of`, for adding columns to the table of a result."""
    return [(column, [row[n] for row in table.rows]) for n, column in enumerate(table.columns)]
