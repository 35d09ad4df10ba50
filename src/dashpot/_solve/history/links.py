"""A System's devices, yielding springs and outputs, as the rows that the kernel reads.

A row of B or H is a difference of two entries, or a run of weights. A device is a linear spring
and dashpot along its row, beside a branch: a monotone flow law in series with a spring.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.devices.law import BilinearFlow, Parts, PowerFlow
from dashpot._model.outputs import Outputs
from dashpot._model.system import Link, System
from dashpot._solve.history import layout as at
from dashpot._solve.history.layout import PANEL

# Parallel directions must give the same row, whatever rounding their factors have caused.
_DECIMALS = 12
# A dashpot that stops its ends faster than this (1/s) would ring under the trapezoidal rule.
_LOCKING_RATE = 5e3
# Stands for an infinite force, which the kernel could not multiply by zero.
_NO_LIMIT = 1e100
# Up to this exponent, a power law's flow has bounded curvature as a function of its force.
_SMOOTH_EXPONENT = 0.5
# A linear dashpot rings once it could stop its ends twice in a step. A slider needs four times
# the margin, since other forces help to stop it.
_DASHPOT_MARGIN, _SLIDER_MARGIN = 2.0, 0.5


class SparseRow(NamedTuple):
    """x[head] - x[foot], or else `weights` on the entries from `first` on. Entry -1 is zero."""

    head: int
    foot: int = -1
    first: int = 0
    weights: bytes = b""

    @property
    def terms(self) -> list[tuple[int, float]]:
        """Each entry that the row reads, with its weight."""
        if self.weights:
            weights = np.frombuffer(self.weights).tolist()
            return [(dof, weight) for dof, weight in enumerate(weights, self.first) if weight]
        return [(dof, sign) for dof, sign in ((self.head, 1.0), (self.foot, -1.0)) if dof >= 0]

    @property
    def reach(self) -> int:
        """The half-width of the band that it fills in a matrix."""
        if self.weights:
            return len(self.weights) // 8 - 1
        return abs(self.head - self.foot) if self.foot >= 0 else 0

    @property
    def in_chain(self) -> bool:
        """Whether it is an entry less the one before it."""
        return not self.weights and self.foot == self.head - 1

    def dense(self, dofs: int) -> Array:
        """The row with a weight for every degree of freedom."""
        vector = np.zeros(dofs)
        for dof, weight in self.terms:
            vector[dof] = weight
        return vector

    def add_to(self, matrix: Array, value: float) -> None:
        """Add a spring or a dashpot that acts along the row."""
        if self.weights:
            weights = np.frombuffer(self.weights)
            span = slice(self.first, self.first + len(weights))
            matrix[span, span] += value * np.outer(weights, weights)
            return
        matrix[self.head, self.head] += value
        if self.foot >= 0:
            matrix[self.foot, self.foot] += value
            matrix[self.head, self.foot] -= value
            matrix[self.foot, self.head] -= value


def _exact_row(vector: Array) -> SparseRow:
    """The row that equals `vector`."""
    touched = np.flatnonzero(vector).tolist()
    by_weight = {float(vector[dof]): dof for dof in touched[:3]}
    if len(by_weight) == len(touched) and by_weight.keys() <= {1.0, -1.0}:
        return SparseRow(by_weight.get(1.0, -1), by_weight.get(-1.0, -1))
    weights = vector[touched[0] : touched[-1] + 1] + 0.0
    return SparseRow(int(np.abs(vector).argmax()), -1, touched[0], weights.tobytes())


def direction_row(direction: Array) -> tuple[SparseRow, float]:
    """A row whose largest weight is 1, and the signed factor that makes it `direction`."""
    return _direction_row(np.asarray(direction, dtype=np.float64).tobytes())


@lru_cache(maxsize=8192)
def _direction_row(stored: bytes) -> tuple[SparseRow, float]:
    direction = np.frombuffer(stored)
    if not direction.any():
        return SparseRow(0), 0.0
    sizes = np.round(np.abs(direction) / np.abs(direction).max(), _DECIMALS)
    factor = float(direction[np.flatnonzero(sizes == 1)[-1]])
    return _exact_row(np.round(direction / factor, _DECIMALS)), factor


def row_table(
    entries: Sequence[tuple[SparseRow, int, int]], weights: list[float]
) -> NDArray[np.int64]:
    """The kernel's table of these rows and two numbers for each. It appends to `weights`."""
    table = []
    for row, *others in entries:
        run = np.frombuffer(row.weights).tolist()
        start = len(weights) - row.first
        table.append([row.head, row.foot, row.first, row.first + len(run), start, *others])
        weights += run
    return np.array(table, dtype=np.int64).reshape(-1, 7)


def panels_of(matrices: Sequence[Array], before: Array) -> tuple[NDArray[np.int64], Array]:
    """The table that `kernel.matrices.apply` reads, and the weights, put after those `before`."""
    table, weights = list[tuple[int, ...]](), [before]
    for matrix in matrices:
        # Bᵀ, which is the first, keeps all its columns.
        used = np.flatnonzero(matrix.any(axis=0) | (not table))
        first, stop = (used[0], used[-1] + 1) if used.size else (0, 0)
        table.append((len(matrix), first, stop, sum(map(len, weights))))
        padded = np.pad(matrix[:, first:stop], ((0, -len(matrix) % PANEL), (0, 0)))
        weights.append(padded.reshape(len(padded) // PANEL, PANEL, stop - first).mT.ravel())
    return np.array(table, dtype=np.int64), np.concatenate(weights)


@dataclass(init=False, unsafe_hash=True)
class OutputRows:
    """The rows of drift, displacement, acceleration and shear, in that order.

    `ground` is the ground's direct part in each, along x and y. Equal keys mean equal rows.
    A storey carries the shear of the one above, so its row need hold only what it adds to that.
    """

    _key: tuple[bytes, ...]

    def __init__(self, outputs: Outputs) -> None:
        parts = (outputs.drift, outputs.displacement, outputs.acceleration, outputs.shear)
        drift, displacement, acceleration, shears = (len(part.rows) for part in parts)
        self.counts = drift, displacement, acceleration, shears
        self.starts = np.cumsum([0, *self.counts], dtype=np.int64)
        entries = [(_exact_row(row), 0, 0) for part in parts[:-1] for row in part.rows]
        for row, above in pairwise(np.pad(outputs.shear.rows, [(0, 1), (0, 0)])):
            adds = int(np.count_nonzero(row - above) < np.count_nonzero(row))
            entries.append((_exact_row(row - adds * above), adds, 0))
        self.weights: list[float] = []
        self.table = row_table(entries, self.weights)
        ground = np.zeros((len(entries), 2))
        for part, (start, stop) in zip(parts, pairwise(self.starts), strict=True):
            if part.ground is not None:
                ground[start:stop, : part.ground.shape[1]] = part.ground
        self.ground = ground if ground.any() else ground[:0]
        self.chain_drifts = all(entries[n][0] == SparseRow(n, n - 1) for n in range(drift))
        floors = np.eye(shears)
        plain = floors, floors, np.triu(np.ones_like(floors))
        self.chain_outputs = drift == shears and not ground.any()
        for part, rows in zip(parts[1:], plain, strict=True):
            self.chain_outputs &= np.array_equal(part.rows, rows)
        arrays = self.starts, self.table, np.array(self.weights), ground
        self._key = tuple(array.tobytes() for array in arrays)


# The trials of a design share their outputs, so these are prepared once.
output_rows = lru_cache(maxsize=32)(OutputRows)


class Branch(NamedTuple):
    """All dampers of a link together, in the motion of its row and not along its axis."""

    row: SparseRow
    flow: PowerFlow | BilinearFlow
    stiffness: float
    kind: int

    @property
    def fits_chain(self) -> bool:
        """Whether it spans one link of a chain, on a spring, and its w(F) has bounded curvature."""
        smooth = self.kind & at.SMOOTH or not self.kind & at.POWER
        return bool(smooth) and not self.kind & at.RIGID and self.row.in_chain

    @property
    def limit(self) -> float:
        """The force at which a bilinear law bends."""
        assert isinstance(self.flow, BilinearFlow)
        return self.flow.limit

    def constants(self, mobility: float, alone: float) -> list[float]:
        """Its rows in a column, at rest.

        `mobility` and `alone` are the acceleration of its ends per unit of force: were all
        branches to push together, and were it to push alone.
        """
        flow, rows = self.flow, [0.0] * at.BRANCH_ROWS
        if isinstance(flow, PowerFlow):
            law = flow.c, flow.alpha, 1 / flow.alpha
            rise, run = (1.0, 0.0) if flow.alpha < 1 else (0.0, 1.0)
            linearity = min(flow.alpha, 1.0)
        else:
            law = 1 / flow.c, min(flow.limit, _NO_LIMIT), flow.c_beyond
            rise, run = 1.0, 1 / flow.c
            linearity = 1.0 if flow.limit == math.inf else flow.c_beyond / flow.c
        margin = _SLIDER_MARGIN + (_DASHPOT_MARGIN - _SLIDER_MARGIN) * linearity
        rows[: at.INERTIA + 1] = *law, 1 / self.stiffness, mobility, margin * mobility / alone
        rows[at.RISE], rows[at.RUN], rows[at.WEIGHT] = rise, run, 1.0
        return rows


def following_forces(branches: Sequence[Branch], motion: Array, velocity: Array) -> Array:
    """[step, branch]: the forces of branches so weak that they follow this motion of their rows.

    Only a slider's spring counts then, since that of a yielding damper is as weak as its slider.
    """
    forces, speeds = np.zeros_like(motion), np.abs(velocity)
    for index, flow in enumerate(branch.flow for branch in branches):
        speed = speeds[:, index]
        if isinstance(flow, PowerFlow):
            forces[:, index] = flow.c * speed**flow.alpha
        elif flow.c < math.inf:
            beyond = np.maximum(speed - flow.limit / flow.c, 0)
            forces[:, index] = flow.c * (speed - beyond) + flow.c_beyond * beyond
    forces *= np.sign(velocity)
    if sliders := [index for index, branch in enumerate(branches) if branch.kind & at.COULOMB]:
        stiffness, limit = np.array([(branches[i].stiffness, branches[i].limit) for i in sliders]).T
        for step, pushed in enumerate(stiffness * np.diff(motion[:, sliders], axis=0), 1):
            forces[step, sliders] = np.clip(forces[step - 1, sliders] + pushed, -limit, limit)
    return forces


def _branch(row: SparseRow, factor: float, count: int, parts: Parts, kind: int = 0) -> Branch:
    # Every law is odd, so the sign of the factor does not matter here.
    on_force, on_rate = count * abs(factor), count * factor**2
    flow = parts.flow
    if isinstance(flow, PowerFlow):
        flow = PowerFlow(flow.c * on_force * abs(factor) ** flow.alpha, flow.alpha)
        kind += at.POWER + (at.SMOOTH if flow.alpha <= _SMOOTH_EXPONENT else 0)
        steep = flow.alpha < 1
    else:
        assert flow is not None
        flow = BilinearFlow(flow.c * on_rate, flow.limit * on_force, flow.c_beyond * on_rate)
        steep = flow.c == math.inf
        kind += at.COULOMB * steep
    if parts.flow_stiffness == math.inf:
        kind += at.RIGID + at.LOCKS * steep
    return Branch(row, flow, parts.flow_stiffness * on_rate, kind)


class Links:
    """`devices` holds each device's row, and the index of its branch and of its actuator, or -1.

    `springs` and `dashpots` are each device's linear parts along its row. `inverse_inertia` gives
    the acceleration along a row under a unit force along it. Without it, linear dashpots always
    follow the trapezoidal rule, however stiff they are.
    """

    def __init__(
        self, system: System, inverse_inertia: Callable[[SparseRow], float] | None
    ) -> None:
        self._inverse_inertia = inverse_inertia
        self.branches = [
            _branch(*direction_row(spring.direction), spring.count, spring.law.parts(), at.IN_FRAME)
            for spring in system.yielding
        ]
        self.devices: list[tuple[SparseRow, int, int]] = []
        self.springs: list[float] = []
        self.dashpots: list[float] = []
        self.actuators: list[Link] = []
        self._sliders: dict[SparseRow, int] = {}
        table = [self._add(link) for link in system.links]
        self.device_rows: Array = np.reshape(table, (-1, at.DEVICE_ROWS))
        for device, (row, index, _) in enumerate(self.devices if self._sliders else ()):
            if index == self._sliders.get(row):
                self.device_rows[device, at.SHARE] /= self.branches[index].limit
        # From the bottom up, in the order in which the steps for chains read them.
        order = sorted(range(len(self.branches)), key=lambda old: self.branches[old].row.head)
        moved = {old: new for new, old in enumerate(order)} | {-1: -1}
        self.branches = [self.branches[old] for old in order]
        self.devices = [(row, moved[old], gains) for row, old, gains in self.devices]
        self.rigid = sum(bool(branch.kind & at.RIGID) for branch in self.branches)
        # Whether every branch is on a spring, and its flow is a smooth function of its force.
        powers = (branch.flow for branch in self.branches if isinstance(branch.flow, PowerFlow))
        self.predictable = not self.rigid and all(flow.alpha < 1 for flow in powers)

    def branch_table(self) -> tuple[tuple[SparseRow, int, int], ...]:
        """Each branch's row, KIND and NEXT_IN_GROUP."""
        groups: dict[SparseRow, list[int]] = {}
        for index, branch in enumerate(self.branches):
            if branch.kind & at.LOCKS:
                groups.setdefault(branch.row, []).append(index)
        firsts = {group[0] for group in groups.values() if len(group) > 1}
        following = dict(pair for group in groups.values() for pair in pairwise(group))
        return tuple(
            (branch.row, branch.kind + at.FIRST_OF_GROUP * (i in firsts), following.get(i, -1))
            for i, branch in enumerate(self.branches)
        )

    def _add(self, link: Link) -> tuple[float, ...]:
        """Returns the device's rows in a column."""
        row, factor = direction_row(link.direction)
        parts, scale = link.law.parts() if factor else Parts(), link.count * factor**2
        mobility = self._inverse_inertia(row) if parts.dashpot and self._inverse_inertia else 0
        if scale * parts.dashpot * mobility > _LOCKING_RATE:
            parts = replace(parts, dashpot=0.0, flow=BilinearFlow(parts.dashpot))
        self.springs.append(scale * parts.spring)
        self.dashpots.append(scale * parts.dashpot)
        index = actuator = -1
        share = 0.0
        if parts.flow is not None:
            index, share = self._add_branch(row, factor, link.count, parts)
        if link.feedback is not None:
            actuator = len(self.actuators)
            self.actuators.append(link)
        self.devices.append((row, index, actuator))
        flow_factor = parts.velocity_per_flow if parts.brace_stiffness < math.inf else 0.0
        give = 1 / parts.brace_stiffness
        return factor, link.count, parts.spring, parts.dashpot, share, give, flow_factor

    def _add_branch(
        self, row: SparseRow, factor: float, count: int, parts: Parts
    ) -> tuple[int, float]:
        """The branch's index, and the force per damper over the branch's force."""
        branch = _branch(row, factor, count, parts)
        if not (branch.kind & at.LOCKS and branch.kind & at.COULOMB):
            self.branches.append(branch)
            return len(self.branches) - 1, 1 / (count * factor)
        # Rigid sliders side by side have no separate forces while stuck. They become one
        # branch, and share its force by their limits once the sum of those is known.
        index = self._sliders.setdefault(row, len(self.branches))
        if index == len(self.branches):
            self.branches.append(branch)
        else:
            together = BilinearFlow(math.inf, self.branches[index].limit + branch.limit)
            self.branches[index] = branch._replace(flow=together)
        return index, branch.limit / (count * factor)
