"""What is packed for the kernel: a pattern that analyses can share, and a column of numbers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.basis import Basis, Ports
from dashpot._solve.history.collapse import Collapse
from dashpot._solve.history.layout import Shape
from dashpot._solve.history.rows import OutputRows, Row, row_table

# A row lies in the span of others if this share of it, or less, lies outside.
_DEPENDENT = 1e-9


@dataclass(frozen=True)
class Pattern:
    """What links join, and what is read. Analyses with equal patterns can share a block.

    A branch has its row, its KIND and its NEXT_IN_GROUP; a device its row, BRANCH and FEEDBACK.
    Only a modal system has `ports`.
    """

    shape: Shape
    branches: tuple[tuple[Row, int, int], ...]
    devices: tuple[tuple[Row, int, int], ...]
    outputs: OutputRows
    ports: Ports | None = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.shape, self.branches, self.devices, self.outputs, self.ports))

    def tables(self) -> tuple[NDArray[Any], ...]:
        """The tables of branches and devices, the weights, the ground's part, and other tables."""
        if self.ports is None:
            weights = list(self.outputs.weights)
            branches, devices = row_table(self.branches, weights), row_table(self.devices, weights)
            return branches, devices, np.array(weights), self.outputs.ground, self.outputs.table
        # Each link reads one entry of a vector of ports. Sliders that are one branch use the first.
        ports = [Row(port) for port in np.argsort(self.ports.devices).tolist()]
        at_ports = [(port, b, a) for port, (_, b, a) in zip(ports, self.devices, strict=True)]
        port_of = {branch: port for port, branch, _ in reversed(at_ports)}
        moved = [(port_of[i], kind, after) for i, (_, kind, after) in enumerate(self.branches)]
        links = row_table(moved, []), row_table(at_ports, [])
        size = self.shape.dofs
        rows = [(0, -1, 0, size, port * size, 0, 0) for port in range(len(ports))]
        dense = (
            np.array(rows, dtype=np.int64).reshape(-1, 7),
            self.ports.panels,
            self.ports.clusters,
            self.ports.drift_rows,
        )
        return *links, self.ports.weights, self.outputs.ground, *dense

    @property
    def hysteretic(self) -> bool:
        """Whether anything can hold a drift once the ground is still."""
        return any(kind & at.COULOMB for _, kind, _ in self.branches)

    @cached_property
    def redundant(self) -> list[bool]:
        """For each device, whether it locks and its ends can be locked by other devices too.

        Such a device's force is statically indeterminate for as long as all of them are locked.
        """
        locking = list(dict.fromkeys(row for row, kind, _ in self.branches if kind & at.LOCKS))
        if all(row.in_chain for row in locking):
            return [False] * len(self.devices)
        left, sizes, _ = np.linalg.svd([row.dense(self.shape.dofs) for row in locking])
        idle = left[:, np.count_nonzero(sizes > _DEPENDENT * sizes[0]) :]
        shared = dict(zip(locking, np.sum(idle**2, axis=1) > _DEPENDENT, strict=True))
        return [
            branch >= 0 and bool(self.branches[branch][1] & at.LOCKS and shared[row])
            for row, branch, _ in self.devices
        ]


@dataclass(frozen=True, eq=False)
class Packed:
    """A system at rest, ready for any step up to `longest_step`.

    `collapse` is None for a system that cannot collapse. Only a modal system has a `basis`.
    """

    pattern: Pattern
    column: Array
    total_mass: float
    longest_step: float = math.inf
    collapse: Collapse | None = None
    basis: Basis | None = None
