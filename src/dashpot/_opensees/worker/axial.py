"""Read the forces in columns and at supports, as sums of the forces on elements."""

from collections.abc import Callable
from operator import sub
from typing import Any

from .dampers import Data

# For each reading, its terms: an element, one of its nodes, an axis from 0, and a factor.
Readings = list[list[tuple[int, int, int, float]]]


def _reader(ops: Any, readings: Readings) -> Callable[[], list[float]]:
    def first_dof(element: int, node: int) -> int:
        nodes = ops.eleNodes(element)
        return 1 + sum(len(ops.nodeDisp(each)) for each in nodes[: nodes.index(node)])

    sums = [[(e, first_dof(e, n) + axis, by) for e, n, axis, by in terms] for terms in readings]
    return lambda: [sum([by * ops.eleForce(e, dof) for e, dof, by in terms]) for terms in sums]


def axial_forces(ops: Any, readings: Readings) -> Data:
    """Their present "forces"."""
    return {"forces": _reader(ops, readings)()}


class Extremes:
    """The largest rise and fall of each reading, from now up to the time `end`.

    `shares` lists a reading, one of the `devices`, and the factor on its force in that reading.
    """

    def __init__(
        self,
        ops: Any,
        devices: list[Any],
        end: float,
        readings: Readings,
        shares: list[tuple[int, int, float]],
    ) -> None:
        self._ops, self._devices, self._end, self._shares = ops, devices, end, shares
        self._read = _reader(ops, readings)
        self._at_rest = self._read()
        self.rise = self.fall = [0.0] * len(readings)

    def note(self) -> None:
        if self._ops.getTime() <= self._end:
            now = list(map(sub, self._read(), self._at_rest))
            for reading, device, share in self._shares:
                now[reading] += share * self._devices[device]()[0]
            self.rise, self.fall = list(map(max, self.rise, now)), list(map(min, self.fall, now))
