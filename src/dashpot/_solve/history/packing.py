"""A System as a column of the solver's block."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.devices.base import BilinearFlow, Parts, PowerFlow
from dashpot._model.system import Link, System
from dashpot._solve.history import layout as at
from dashpot._solve.history.layout import Shape, band_rows, lay_out

# A dashpot that stops its ends faster than this (1/s) would ring under the trapezoidal rule.
_LOCKING_RATE = 5e3
# Far terms are iterated only if each iteration cuts their error at least this much.
_LAG_CONTRACTION = 0.05
# A band that is no more than this much wider is as quickly factored whole.
_LAG_FROM = 5
_NO_LIMIT = 1e100


@dataclass(frozen=True)
class Structure:
    """All that is not numbers. Analyses with equal structures can share a block."""

    shape: Shape
    floors: tuple[int, ...]
    branches: tuple[tuple[int, int, int, int], ...]
    devices: tuple[tuple[int, int, int, int], ...]

    @property
    def hysteretic(self) -> bool:
        """Whether anything can hold a drift once the ground is still."""
        return any(kind & at.COULOMB for _, _, kind, _ in self.branches)

    @cached_property
    def redundant(self) -> list[bool]:
        """For each device, whether it locks and its ends can be locked by another route too.

        Such a device's force is statically indeterminate for as long as both routes are locked.
        """
        pairs = {(head, foot) for head, foot, kind, _ in self.branches if kind & at.LOCKS}
        if sum(foot < 0 for _, foot in pairs) < 2:
            return [False] * len(self.devices)
        return [
            index >= 0
            and bool(self.branches[index][at.KIND] & at.LOCKS)
            and _connected(head, foot, pairs - {(head, foot)})
            for head, foot, index, _ in self.devices
        ]


def _connected(start: int, goal: int, pairs: set[tuple[int, int]]) -> bool:
    reached = {start}
    while more := {end for pair in pairs if reached.intersection(pair) for end in pair} - reached:
        reached |= more
    return goal in reached


@dataclass(frozen=True, eq=False)
class Packed:
    """A system at rest, ready for any step up to `longest_step`."""

    structure: Structure
    column: Array
    longest_step: float


@dataclass(frozen=True)
class _Branch:
    """All units of a link together, in the motion of its ends and not along its axis."""

    head: int
    foot: int
    flow: PowerFlow | BilinearFlow
    stiffness: float
    in_frame: bool

    @property
    def locks(self) -> bool:
        """Whether it is infinitely stiff at rest."""
        steep = self.flow.alpha < 1 if isinstance(self.flow, PowerFlow) else self.flow.c == math.inf
        return steep and self.stiffness == math.inf

    @property
    def predictable(self) -> bool:
        """Whether it spans one link of a chain, on a spring, and its w(F) has bounded curvature."""
        smooth = not isinstance(self.flow, PowerFlow) or self.flow.alpha <= 0.5
        return smooth and self.stiffness < math.inf and self.foot == self.head - 1

    @property
    def kind(self) -> int:
        return (
            at.POWER * isinstance(self.flow, PowerFlow)
            + at.RIGID * (self.stiffness == math.inf)
            + at.COULOMB * (self.flow.c == math.inf)
            + at.IN_FRAME * self.in_frame
            + at.LOCKS * self.locks
        )


def _ends(link: Link) -> tuple[int, int, float]:
    """The two degrees of freedom that a link joins, and its axial motion per unit of theirs."""
    touched = link.direction.nonzero()[0].tolist()
    if not touched:
        return 0, -1, 0.0
    return touched[-1], touched[0] if len(touched) > 1 else -1, float(link.direction[touched[-1]])


def _branch(link: Link, parts: Parts, in_frame: bool = False) -> _Branch:
    head, foot, factor = _ends(link)
    on_force, on_rate = link.count * factor, link.count * factor**2
    flow = parts.flow
    if isinstance(flow, PowerFlow):
        flow = PowerFlow(flow.c * on_force * factor**flow.alpha, flow.alpha)
    else:
        assert flow is not None
        flow = BilinearFlow(flow.c * on_rate, flow.limit * on_force, flow.c_beyond * on_rate)
    return _Branch(head, foot, flow, parts.flow_stiffness * on_rate, in_frame)


def _branch_table(branches: list[_Branch]) -> tuple[tuple[int, int, int, int], ...]:
    groups: dict[tuple[int, int], list[int]] = {}
    for index, branch in enumerate(branches):
        if branch.locks:
            groups.setdefault((branch.head, branch.foot), []).append(index)
    firsts = {group[0] for group in groups.values() if len(group) > 1}
    following = dict(pair for group in groups.values() for pair in pairwise(group))
    return tuple(
        (b.head, b.foot, b.kind + at.FIRST_OF_GROUP * (i in firsts), following.get(i, -1))
        for i, b in enumerate(branches)
    )


def _join(matrix: Array, head: int, foot: int, value: float) -> None:
    matrix[head, head] += value
    if foot >= 0:
        matrix[foot, foot] += value
        matrix[head, foot] -= value
        matrix[foot, head] -= value


def _band(*matrices: Array) -> int:
    rows, columns = np.nonzero(np.any(matrices, axis=0))
    return int(np.abs(rows - columns).max(initial=1))


@lru_cache(maxsize=32)
def _band_places(size: int, band: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each entry within the band: its place in the flat matrix, and in band storage."""
    rows, columns = np.nonzero(np.abs(np.subtract.outer(range(size), range(size))) <= band)
    return rows * size + columns, band + rows * min(2 * band, size) + columns


def _banded(matrix: Array, band: int) -> Array:
    source, target = _band_places(len(matrix), band)
    stored = np.zeros(band_rows(len(matrix), band))
    stored[target] = matrix.flat[source]
    return stored


class Packer:
    """Sorts a system's links into matrices and branches.

    With `exact_rule`, linear dashpots always follow the trapezoidal rule, however stiff they are.
    `general` stores every matrix in full, for checking the chain's fast path.
    """

    def __init__(self, system: System, *, exact_rule: bool, general: bool = False) -> None:
        self.system = system
        self._exact_rule, self._general = exact_rule, general
        self._inverse_mass = [*(1 / system.mass).tolist(), 0.0]
        self._branches: list[_Branch] = []
        self._sliders: dict[tuple[int, int], int] = {}
        self._frame_stiffness = system.stiffness.copy()
        for hinge in system.hinges:
            branch = _branch(hinge, hinge.law.parts(), in_frame=True)
            self._branches.append(branch)
            _join(self._frame_stiffness, branch.head, branch.foot, -branch.stiffness)
        self._stiffness, self._damping = self._frame_stiffness.copy(), system.damping.copy()
        self._feedback: list[Array] = []
        self._devices: list[tuple[int, int, int, int]] = []
        self._device_rows = np.zeros((len(system.links), at.DEVICE_ROWS))
        for link, rows in zip(system.links, self._device_rows, strict=True):
            self._add(link, rows)
        for (_, _, index, _), rows in zip(self._devices, self._device_rows, strict=True):
            if index in self._sliders.values():
                rows[at.SHARE] /= self._limit(index)
        self._sort_branches()
        self._iterated = self._pack(lag=True)
        self._direct = self._iterated if self._iterated.longest_step == math.inf else None

    def packed(self, step: float) -> Packed:
        """The quickest form that serves this step."""
        if step <= self._iterated.longest_step:
            return self._iterated
        self._direct = self._direct or self._pack(lag=False)
        return self._direct

    def highest_omega(self) -> float:
        """A bound on the frequencies, with every branch that has a spring locked."""
        diagonal = np.abs(self._stiffness).sum(axis=1)
        for branch in self._branches:
            if branch.stiffness < math.inf:
                diagonal[branch.head] += 2 * branch.stiffness
                if branch.foot >= 0:
                    diagonal[branch.foot] += 2 * branch.stiffness
        return math.sqrt((diagonal / self.system.mass).max())

    def _sort_branches(self) -> None:
        """From the bottom up, as the sweeps along a chain meet them."""
        order = sorted(range(len(self._branches)), key=lambda index: self._branches[index].head)
        moved = {old: new for new, old in enumerate(order)} | {-1: -1}
        self._branches = [self._branches[old] for old in order]
        self._devices = [
            (head, foot, moved[old], gains) for head, foot, old, gains in self._devices
        ]

    def _limit(self, index: int) -> float:
        flow = self._branches[index].flow
        assert isinstance(flow, BilinearFlow)
        return flow.limit

    def _add(self, link: Link, rows: Array) -> None:
        head, foot, factor = _ends(link)
        parts, scale = link.law.parts(), link.count * factor**2
        rate = scale * parts.dashpot * (self._inverse_mass[head] + self._inverse_mass[foot])
        if rate > _LOCKING_RATE and not self._exact_rule:
            parts = replace(parts, dashpot=0.0, flow=BilinearFlow(parts.dashpot))
        _join(self._stiffness, head, foot, scale * parts.spring)
        _join(self._damping, head, foot, scale * parts.dashpot)
        index = actuator = -1
        share = 0.0
        if parts.flow is not None:
            index, share = self._add_branch(link, parts, factor)
        if link.feedback is not None:
            actuator = len(self._feedback)
            self._feedback.append(link.feedback.ravel())
            self._stiffness += link.count * np.outer(link.direction, link.feedback[0])
            self._damping += link.count * np.outer(link.direction, link.feedback[1])
        self._devices.append((head, foot, index, actuator))
        flow_factor = parts.velocity_per_flow if parts.brace_stiffness < math.inf else 0.0
        give = 1 / parts.brace_stiffness
        rows[:] = factor, link.count, parts.spring, parts.dashpot, share, give, flow_factor

    def _add_branch(self, link: Link, parts: Parts, factor: float) -> tuple[int, float]:
        """The branch's index, and the force in one unit of the link per unit of the branch's."""
        branch = _branch(link, parts)
        if not (branch.locks and branch.kind & at.COULOMB):
            self._branches.append(branch)
            return len(self._branches) - 1, 1 / (link.count * factor)
        # Rigid sliders side by side have no forces of their own while stuck. They become one
        # branch, and share its force by their limits once the sum of those is known.
        assert isinstance(branch.flow, BilinearFlow)
        index = self._sliders.setdefault((branch.head, branch.foot), len(self._branches))
        if index == len(self._branches):
            self._branches.append(branch)
        else:
            together = BilinearFlow(math.inf, self._limit(index) + branch.flow.limit)
            self._branches[index] = replace(branch, flow=together)
        return index, branch.flow.limit / (link.count * factor)

    def _bands(self, lag: bool) -> tuple[int, int, int, float]:
        """Half-widths of K, C and the factored matrix, and the longest step that they allow."""
        dofs = len(self.system.mass)
        if self._general:
            return dofs + 1, dofs + 1, dofs + 1, math.inf
        stiffness = _band(self._stiffness, self._frame_stiffness)
        damping = _band(self._damping, self.system.damping)
        full = max(stiffness, damping)
        ends = [*self._devices, *((branch.head, branch.foot) for branch in self._branches)]
        near = max([1, *(end[0] - end[1] for end in ends if end[1] >= 0)])
        if not (lag and self._branches and full > near + _LAG_FROM):
            return stiffness, damping, max(near, full), math.inf
        roots = np.sqrt(self.system.mass)
        far = np.abs(np.subtract.outer(range(dofs), range(dofs))) > near
        weights = far / np.outer(roots, roots)
        viscous, elastic = (
            (np.abs(m) * weights).sum(1).max() for m in (self._damping, self._stiffness)
        )
        # The step at which (h/2)·viscous + (h/2)²·elastic reaches the contraction allowed.
        root = viscous + math.sqrt(viscous**2 + 4 * elastic * _LAG_CONTRACTION)
        return stiffness, damping, near, 4 * _LAG_CONTRACTION / root

    def _branch_rows(self) -> Array:
        sharing = np.bincount(
            [end % len(self._inverse_mass) for b in self._branches for end in (b.head, b.foot)]
        ).tolist()
        table = np.zeros((len(self._branches), at.BRANCH_ROWS))
        for branch, rows in zip(self._branches, table, strict=True):
            flow, ends = branch.flow, [end for end in (branch.head, branch.foot) if end >= 0]
            if isinstance(flow, PowerFlow):
                law = flow.c, flow.alpha, 1 / flow.alpha
                rise, run = (1.0, 0.0) if flow.alpha < 1 else (0.0, 1.0)
                linearity = min(flow.alpha, 1.0)
            else:
                law = 1 / flow.c, min(flow.limit, _NO_LIMIT), flow.c_beyond
                rise, run = 1.0, 1 / flow.c
                linearity = 1.0 if flow.limit == math.inf else flow.c_beyond / flow.c
            mobility = sum(sharing[end] * self._inverse_mass[end] for end in ends)
            alone = sum(self._inverse_mass[end] for end in ends)
            # A linear dashpot rings once it could stop its ends twice in a step. A slider needs
            # four times the margin, since other forces help to stop it.
            inertia = 2 * (0.25 + 0.75 * linearity) * mobility / alone
            rows[: at.INERTIA + 1] = (*law, 1 / branch.stiffness, mobility, inertia)
            rows[at.RISE], rows[at.RUN], rows[at.WEIGHT] = rise, run, 1.0
        return table

    def _pack(self, lag: bool) -> Packed:
        system = self.system
        stiffness_band, damping_band, solver_band, longest_step = self._bands(lag)
        rigid = sum(branch.stiffness == math.inf for branch in self._branches)
        counts = len(self._branches), len(self._devices), len(self._feedback), rigid
        chain = len(system.mass) > 1 and max(stiffness_band, damping_band, solver_band) == 1
        chain = chain and all(branch.predictable for branch in self._branches)
        shape = Shape(
            len(system.mass),
            len(system.floors),
            *counts,
            stiffness_band,
            damping_band,
            solver_band,
            int(chain),
        )
        rows = lay_out(shape)
        column = np.zeros(rows.u)
        column[rows.mass : rows.u - 1] = np.concatenate(
            [
                system.mass,
                -system.mass * system.influence,
                _banded(self._stiffness, stiffness_band),
                _banded(self._damping, damping_band),
                _banded(self._frame_stiffness, stiffness_band),
                _banded(system.damping, damping_band),
                *self._feedback,
                self._branch_rows().ravel() if self._branches else [],
                self._device_rows.ravel(),
            ]
        )
        structure = Structure(
            shape, system.floors, _branch_table(self._branches), tuple(self._devices)
        )
        return Packed(structure, column, longest_step)
