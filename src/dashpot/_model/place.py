"""Where in a structure a damper can go, or a result is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column


class Location(NamedTuple):
    """A label for a place or a result.

    Attributes
    ----------
    storey : int
        The storey, from 1. A floor has the number of the storey below it.
    at : str or None
        The name of the line, if it lies on one. A plane building's line has no name.
    detail : str
        Where a result that is on no line is read, such as "along x at the edge of least y".
    """

    storey: int
    at: str | None = None
    detail: str = ""

    def text(self, level: str = "storey") -> str:
        """Words for a sentence, such as "storey 2 of line A". `level` is "storey" or "floor"."""
        line = "" if self.at is None else f" of line {self.at}"
        return f"{level} {self.storey}{line}{', ' if self.detail else ''}{self.detail}"

    def __str__(self) -> str:
        return self.text()


def location_columns(locations: Sequence[Location]) -> list[tuple[Column, list[Cell]]]:
    """The first columns of a table for `table_of`, which drops the line if there is none."""
    return [
        (Column("Line"), [location.at or location.detail or None for location in locations]),
        (Column("Storey"), [location.storey for location in locations]),
    ]


@dataclass(frozen=True, eq=False)
class Place:
    """A line in one storey, as rows that act on the bare frame's degrees of freedom.

    `row` gives the motion between a damper's two ends, and `floor_row` the motion of the floor
    above along the line, whose direction in plan is `along`: one entry for each component of the
    ground. `stiffness` and `mass` are the storey's and the floor's, as references for the size of
    a damper. `drifts` indexes the rows of the drift output that the place spans. `cosine` is that
    of the slope of `row`.
    """

    location: Location
    row: Array
    floor_row: Array
    along: Array
    stiffness: float
    mass: float
    drifts: tuple[int, ...]
    cosine: float = 1.0
