"""Members that yield, as plastic amounts beside a linear frame: the force analogy method.

A port is one plastic amount p: a rotation, a stretch or a slip. With u the frame's motion,

    M·a + C·v + K·u + the links' forces = the ground's load + loadsᵀ·p
    s = loads·u - stiffness·p

where s is the force at each port, less its force under gravity. No coordinate is added for a port.
What the coordinates lack of the static response to p is in `stiffness` and in the direct rows.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array


@dataclass(frozen=True, eq=False)
class Hinges:
    """Each hinge has one port, or two that follow each other and yield on one circle.

    Its law is some parts in series, whose amounts add up to p. A part is at rest while s, less
    `centre` and less `hardening` times its own amount, is within `radius`. A part that `recovers`
    is elastic: it gives way by the force beyond its surface, over `hardening`. Any other keeps its
    slip. Every surface holds s = 0. A hinge with fewer parts has an infinite radius for the rest.
    """

    # [port, dof], and the symmetric [port, port].
    loads: Array
    stiffness: Array
    # What p adds directly to each row of these two outputs: [row, port].
    drift: Array
    displacement: Array
    # The hinge of each port, from 0 and rising.
    hinge: NDArray[np.int64]
    # The laws: [port, part], and then three of [hinge, part]. No hardening is negative.
    centre: Array
    radius: Array
    hardening: Array
    recovers: NDArray[np.bool_]
    # The size of p up to which the law holds, or infinity: [hinge, (negative, positive)]. A hinge
    # with two ports has the same in both, for the length of p.
    reach: Array
    # For people, of each hinge: its storey from 1, its point [hinge, xyz] as in `Geometry`, words
    # such as "beam", and the force at the corner of a bilinear law that stands for its own.
    storey: NDArray[np.int64]
    position: Array
    kind: tuple[str, ...]
    yield_force: Array
    # For each dof, a time in s. The ports load it by loadsᵀ·(p + lag·ṗ), which takes their flow
    # out of the damping that C has on the stiffness. Without it, C would hold back a building that
    # slides on stiff bearings. It is never more than C over K, so a step's matrix stays definite.
    lag: Array | None = None
    # K is the tangent after gravity. If that has cracked members or slack braces, a time history
    # adds these three to K [dof, dof] and to the rows of drift and of displacement [row, dof], so
    # that the laws start from the initial stiffness. It keeps the diagonal of C in the new modes.
    stiffening: tuple[Array, Array, Array] | None = None

    def __len__(self) -> int:
        return len(self.radius)

    @cached_property
    def first_ports(self) -> NDArray[np.intp]:
        """The first port of each hinge."""
        return np.flatnonzero(np.diff(self.hinge, prepend=-1))

    def on(self, spread: Array) -> "Hinges":
        """The same hinges among more degrees of freedom. `spread` is [dof, new dof]."""
        lag, stiffening = None if self.lag is None else self.lag @ spread, self.stiffening
        if stiffening:
            added, drift, displacement = (each @ spread for each in stiffening)
            stiffening = spread.T @ added, drift, displacement
        return replace(self, loads=self.loads @ spread, lag=lag, stiffening=stiffening)
