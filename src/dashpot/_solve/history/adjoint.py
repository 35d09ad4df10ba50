"""The adjoint of an analysis, which carries the slopes of some peaks back through its steps.

It follows the tangents that the kernel has kept (Lavan and Levy 2005). One sweep gives a peak's
slope by every device, and all the peaks of a motion share the factors of each step. The weights
that keep a branch from ringing count as constants.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.interrupt import check_interrupt
from dashpot._solve.history.basis import panels_of
from dashpot._solve.history.batch import aligned
from dashpot._solve.history.layout import LANES, PANEL

TAPED = ("branch_force", "slope", "give", "weight")
# Damping makes the frame forget. A peak is followed back until half of the first period adds less
# than this share of what all later steps have given.
_FORGOTTEN = 0.003
# A branch without slope, such as a slider that slides, gets this share of it.
_LEAST_SLOPE = 1e-12


class Tangent(NamedTuple):
    """A system whose K and C hold the devices' linear parts.

    `rows` is B for the branches, and `linear_rows` for the devices that have linear parts.
    `sliders` marks the branches that hold a force at rest, and `following` those that are too
    weak to move the frame.
    """

    mass: Array
    stiffness: Array
    damping: Array
    rows: Array
    compliance: Array
    sliders: NDArray[np.bool_]
    following: NDArray[np.bool_]
    linear_rows: Array
    first_period: float


class Seeds(NamedTuple):
    """Each peak's step, latest first, and its derivative by u, v and the branches' forces there."""

    steps: NDArray[np.intp]
    u: Array
    v: Array
    force: Array


class Sums(NamedTuple):
    """[peak, branch] or [peak, linear device]: the slopes by the logarithm of each constant."""

    flow: Array
    compliance: Array
    spring: Array
    dashpot: Array


class Adjoint:
    """A system at one step, in coordinates that make S the identity."""

    def __init__(self, tangent: Tangent, step: float) -> None:
        self._tangent, self._step = tangent, step
        matrices = [step * tangent.stiffness + 2 * tangent.damping, 2 * step * tangent.stiffness]
        step_matrix = np.diag(2 / step * tangent.mass) + matrices[0] / 2
        self._shapes = np.linalg.inv(np.linalg.cholesky(step_matrix)).T
        matrices = [self._shapes.T @ matrix @ self._shapes for matrix in matrices]
        self._diagonals = np.array([matrix.diagonal() for matrix in matrices])
        if np.count_nonzero(matrices) == np.count_nonzero(self._diagonals):
            matrices = [matrix[:0] for matrix in matrices]
        else:
            self._diagonals = np.zeros((2, 0))
        # The branches that act come first.
        self._order = order = np.argsort(tangent.following, kind="stable")
        rows = tangent.rows[order] @ self._shapes
        acting, following = np.split(rows, [np.count_nonzero(~tangent.following)])
        matrices = [acting.T, following, tangent.linear_rows @ self._shapes, *matrices]
        self._panels = panels_of(matrices, np.zeros(0))
        least_slopes = _LEAST_SLOPE / np.sum(rows**2, axis=1)
        self._constants = np.array(
            [tangent.compliance[order] / step, tangent.sliders[order], least_slopes]
        )
        self._coupling = np.pad(acting @ acting.T, [(0, 0), (0, -len(acting) % LANES)])

    def sweep(self, tape: Array, linear_forces: Array, seeds: Seeds) -> Sums:
        """Go back from the last peak, with the blocks of peaks that are not yet forgotten.

        `tape` is [step, TAPED, branch]. `linear_forces` is [step, (spring, dashpot), device].
        """
        from dashpot._solve.history.kernel import backward as kernel

        tangent, order, count = self._tangent, self._order, len(seeds.steps)
        arguments = (
            np.ascontiguousarray(tape[..., order]),
            np.ascontiguousarray(linear_forces + np.roll(linear_forces, 1, axis=0)),
            self._constants,
            *self._panels,
            self._diagonals,
            self._coupling,
            aligned(self._coupling.size // LANES).reshape(self._coupling.shape),
            np.zeros((2, len(self._coupling))),
        )
        dofs, branches, linear = len(tangent.mass), len(order), len(tangent.linear_rows)
        shape = (math.ceil(count / LANES), kernel.PARTS, max(dofs, branches, linear) + PANEL)
        blocks = aligned(math.prod(shape)).reshape(*shape, LANES)
        blocks[:, kernel.ONES] = 1
        starts = self._step * seeds.u @ self._shapes, seeds.v @ self._shapes, seeds.force[:, order]

        half_period = math.ceil(tangent.first_period / 2 / self._step)
        added, total = blocks[:, kernel.ADDED, 0], np.zeros((len(blocks), LANES))
        first, begun, step = 0, 0, int(seeds.steps[0])
        while step > 0 and first < len(blocks):
            while begun < count and seeds.steps[begun] >= step:
                for part, own in zip((kernel.U, kernel.V, kernel.FORCE), starts, strict=True):
                    blocks[begun // LANES, part, : own.shape[1], begun % LANES] = own[begun]
                begun += 1
            until = max([(step - 1) // half_period * half_period, *seeds.steps[begun : begun + 1]])
            if len(running := blocks[first : math.ceil(begun / LANES)]):
                kernel.go_back(running, *arguments, step, int(until))
            if (step := int(until)) % half_period == 0:
                check_interrupt()
                total += added
                # A slider remembers for ever.
                while min(LANES * (first + 1), count) <= begun and not tangent.sliders.any():
                    if first == len(blocks) or (added[first] > _FORGOTTEN * total[first]).any():
                        break
                    first += 1
                added[:] = 0
        by_peak = np.moveaxis(blocks, (0, 3), (1, 2)).reshape(kernel.PARTS, -1, shape[2])[:, :count]
        flow, compliance = by_peak[[kernel.BY_FLOW, kernel.BY_COMPLIANCE]][..., np.argsort(order)]
        return Sums(flow, compliance, *by_peak[[kernel.BY_SPRING, kernel.BY_DASHPOT], :, :linear])
