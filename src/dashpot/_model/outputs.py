"""Results as labelled rows that act on a system's degrees of freedom."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.words import named
from dashpot._model.place import Location

# A value this many times another differs from it in a table.
_VISIBLY_LARGER = 1.005


@dataclass(frozen=True, eq=False)
class Output:
    """`rows` is [row, dof], with a location for each row. Every storey has at least one row.

    `ground` is [row, component]: what the ground's acceleration adds directly, in a model whose
    degrees of freedom do not hold all its mass. `readings` has the number of each row among those
    that OpenSees gives, unless the two lists are the same.
    """

    rows: Array
    locations: tuple[Location, ...]
    ground: Array | None = None
    readings: tuple[int, ...] = ()

    @cached_property
    def storeys(self) -> NDArray[np.intp]:
        """The storey of each row, from 0."""
        return np.array([location.storey - 1 for location in self.locations], dtype=np.intp)

    @cached_property
    def _groups(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        order = np.argsort(self.storeys, kind="stable")
        return order, np.flatnonzero(np.diff(self.storeys[order], prepend=-1))

    def by_storey(self, values: Array) -> Array:
        """From [..., row] to the largest in each storey: [..., storey]."""
        order, starts = self._groups
        return np.asarray(np.maximum.reduceat(values[..., order], starts, axis=-1))

    def by_line(self, values: Array) -> dict[str, Array]:
        """From [..., row] to [..., storey] for each named line, with NaN where it is absent."""
        lines: dict[str, Array] = {}
        shape = (*values.shape[:-1], self.storeys.max() + 1)
        for row, (storey, line, _) in enumerate(self.locations):
            if line is not None:
                largest = lines.setdefault(line, np.full(shape, np.nan))
                largest[..., storey - 1] = np.fmax(largest[..., storey - 1], values[..., row])
        return lines

    def notes_on_lines(self, values: Array) -> list[str]:
        """For a table of drifts by line, which would hide a larger drift that is on no line."""
        on_a_line = np.array([location.at is not None for location in self.locations])
        of_lines = self.by_storey(np.where(on_a_line, values, 0))[self.storeys]
        hidden = np.flatnonzero(values > _VISIBLY_LARGER * of_lines)
        if not hidden.size:
            return []
        storeys = np.unique(self.storeys[hidden]) + 1
        row = hidden[values[hidden].argmax()]
        return [
            f"In {named('storey', storeys)} the drift is larger away from these lines. "
            f"It reaches {values[row]:.3%} in {self.locations[row]}."
        ]


@dataclass(frozen=True, eq=False)
class Outputs:
    """What is read from a system.

    `drift` and `displacement` act on displacements, and `acceleration` on absolute accelerations.
    `shear` acts on the forces that the degrees of freedom resist with. `height` divides each row
    of `drift`, and `roof` indexes the row of `displacement` that stands for the whole building,
    for each component of the ground.
    """

    drift: Output
    displacement: Output
    acceleration: Output
    shear: Output
    height: Array
    roof: tuple[int, ...]
