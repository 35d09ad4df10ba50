"""How peaks change with every damper's size and brace, from one analysis of each motion.

The analysis keeps the tangents of its steps, and their adjoint runs back in time from each peak
(Lavan and Levy 2005). One sweep gives a peak's slope by every device, and all the peaks of a motion
share the factors of each step. The weights that keep a branch from ringing count as constants.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.interrupt import check_interrupt
from dashpot._base.threads import available_threads, one_thread, side_by_side
from dashpot._model.assembly import assemble
from dashpot._model.devices.law import Law, Parts, PowerFlow
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion
from dashpot._solve.history import layout as at
from dashpot._solve.history.batch import Analysis, Request, aligned, count_steps
from dashpot._solve.history.layout import LANES, PANEL
from dashpot._solve.history.links import Links, following_forces, panels_of
from dashpot._solve.history.packing import Packer
from dashpot._solve.history.refinement import LoadCase, at_fixed_steps
from dashpot._solve.history.response import QUANTITIES
from dashpot._solve.state_space import Indices

_TAPED = ("branch_force", "slope", "give", "weight")
# With damping, early steps hardly affect a late peak. The sweep stops once half of the first
# period adds less than this share of what all later steps have given.
_NEGLIGIBLE_SHARE = 0.003
# A branch without slope, such as a slider that slides, gets this share of it.
_LEAST_SLOPE = 1e-12
# Motions run in turns, so that their tapes hold about this many values at a time.
_TAPE_VALUES = 40_000_000
# The log of the hinges that flow takes about so many values in a step, for each of their parts.
_LOG_PER_PART = 0.1
# A law's parts are differenced over this share of its size, or of its brace.
_NUDGE = 1e-6


class Wanted(NamedTuple):
    """Peaks of a building under a motion at a step. Each is a quantity's name and its row."""

    building: Structure
    motion: Motion
    step: float
    peaks: Sequence[tuple[str, int]]


def gives_slopes(building: Structure) -> bool:
    """Not with tuned masses or actuators, or where a device's force can jump."""
    system = assemble(building)
    passive = all(link.feedback is None and not link.law.parts().abrupt for link in system.links)
    return passive and len(system.mass) == len(system.bare.mass)


def peak_slopes(
    wanted: Sequence[Wanted], traces: NDArray[np.bool_] | None = None, threads: int | None = None
) -> list[Array]:
    """For each entry, d ln(peak) / d ln(size or flexibility of the brace): [peak, 2, device].

    They are zero for a peak of zero, and after a collapse. The buildings must have the same kinds
    of device in the same places, and `gives_slopes` must hold. Devices that `traces` marks are
    too small to move the frame. They are left out of the analysis, and cannot have a peak.
    """
    threads = threads or available_threads()
    buildings = {id(entry.building): entry.building for entry in wanted}
    tangents = {key: _TangentSystem(building, traces) for key, building in buildings.items()}
    some = next(iter(tangents.values()))
    names = tuple(dict.fromkeys(name for entry in wanted for name, _ in entry.peaks))
    kept = (*names, *_TAPED, *(("u", "v") if some.linear.size or some.traces.any() else ()))
    request = Request(max(QUANTITIES[name].level for name in names), histories=kept, flows=True)

    def slopes(entry: Wanted, analysis: Analysis) -> Array:
        return tangents[id(entry.building)].slopes(entry.peaks, analysis, kept)

    found = []
    shape = some.packer.fastest.pattern.shape
    width = len(request.kept_rows(shape)) + int(_LOG_PER_PART * shape.hinge_parts)
    steps = [count_steps(entry.motion.record.duration, entry.step) for entry in wanted]
    turns = np.cumsum(steps) * width // _TAPE_VALUES
    with one_thread():
        for turn in (list(compress(wanted, turns == number)) for number in np.unique(turns)):
            cases = [LoadCase(tangents[id(entry.building)].packer, entry.motion) for entry in turn]
            analyses = at_fixed_steps(cases, [entry.step for entry in turn], request, threads)
            found += side_by_side(slopes, turn, analyses, threads=threads)
    return found


class _TangentSystem:
    """What the motions of one building share.

    `rows` is B for the branches. `sliders` marks those that hold a force at rest, and `following`
    those that are too weak to move the frame. `linear` lists the devices that have linear parts.
    """

    def __init__(self, building: Structure, traces: NDArray[np.bool_] | None) -> None:
        self.system = system = assemble(building)
        self.traces = np.zeros(len(system.links), dtype=np.bool_) if traces is None else traces
        present = replace(system, links=tuple(compress(system.links, ~self.traces)))
        self.packer, dofs = Packer(present, exact_rule=True), len(system.mass)
        self.links = links = Links(system, None)
        self.rows = np.reshape([branch.row.dense(dofs) for branch in links.branches], (-1, dofs))
        kinds = np.array([branch.kind for branch in links.branches], dtype=np.int64)
        self.sliders, self.in_frame = kinds & at.COULOMB > 0, kinds & at.IN_FRAME > 0
        self.branch_of = np.array([branch for _, branch, _ in links.devices])
        self.following = np.isin(range(len(self.rows)), self.branch_of[self.traces])
        self.branched = np.flatnonzero(self.branch_of >= 0)
        self.spring, self.dashpot = links.device_rows[:, [at.SPRING, at.DASHPOT]].T
        self.linear = np.flatnonzero(self.spring + self.dashpot)
        self.exponents = np.transpose([_exponents(link.law) for link in system.links], (2, 1, 0))
        # [port, dof]: the hinges' loads, and those times their lag.
        self.hinge_loads = self.hinge_lags = np.zeros((0, dofs))
        if packed := self.packer.frame.hinges:
            inverse = self.packer.fastest.inverse
            both = np.array([packed.hinges.loads, packed.hinges.loads * packed.lag])
            self.hinge_loads, self.hinge_lags = both if inverse is None else both @ inverse
        self.adjoint = cache(partial(_Adjoint, self))

    def slopes(
        self, peaks: Sequence[tuple[str, int]], analysis: Analysis, kept: Sequence[str]
    ) -> Array:
        slopes = np.zeros((len(peaks), 2, len(self.system.links)))
        if analysis.collapsed:
            return slopes
        ends = np.cumsum([len(at.parts_of(analysis.shape)[name]) for name in kept])
        history = dict(zip(kept, np.split(analysis.history, ends[:-1], axis=1), strict=True))
        among = np.cumsum(~self.traces) - 1
        values = np.array([history[q][:, n if QUANTITIES[q].rows else among[n]] for q, n in peaks])
        steps = np.abs(values).argmax(axis=1)
        order = np.argsort(-steps, kind="stable")
        steps, peak = steps[order], values[order, steps[order], None]
        per_peak = np.divide(1, peak, out=np.zeros_like(peak), where=steps[:, None] > 0)
        terms = zip(*(self._terms(*peaks[index]) for index in order), strict=True)
        *others, on_ports = map(np.array, terms)
        on_u, on_v, on_branches, on_devices, on_strokes = (each * per_peak for each in others)

        # [step, linear device]: the force per damper in its spring, and in its dashpot.
        directions = self.system.directions
        motion, velocity = _along(directions[self.linear], history, analysis)
        elastic, viscous = motion * self.spring[self.linear], velocity * self.dashpot[self.linear]
        shares = self.links.device_rows[self.branched, at.SHARE]
        on_branches[:, self.branch_of[self.branched]] += on_devices[:, self.branched] * shares
        on_u += on_devices * self.spring @ directions
        on_v += on_devices * self.dashpot @ directions
        tape = self._tape(history, analysis)
        forces = np.stack([elastic, viscous], axis=1) * self.system.counts[self.linear]
        flows = _FlowTape(self, analysis, int(steps[0]))
        seeds = on_u, on_v, on_branches, on_ports[..., flows.ports] * per_peak[..., None]
        parts = self.adjoint(analysis.step).sweep(tape, forces, flows, steps, *seeds)

        # A peak that reads a device also changes with that device's parts.
        parts[2][:, self.linear] += on_devices[:, self.linear] * elastic[steps]
        parts[3][:, self.linear] += on_devices[:, self.linear] * viscous[steps]
        force = np.zeros_like(on_devices)
        force[:, self.linear] = elastic[steps] + viscous[steps]
        force[:, self.branched] += shares * tape[steps, 0][:, self.branch_of[self.branched]]
        parts[4] = on_strokes * force
        slopes[order] = np.einsum("kpd,kcd->pcd", parts, self.exponents)
        return slopes

    def _terms(self, name: str, row: int) -> tuple[Array, ...]:
        """A quantity's weights on u, v, the frame's branches and the forces per damper.

        The last are given again for a stroke, where they are the brace's flexibility. Then come
        its weights on the hinges' plastic amounts, and on their rates.
        """
        system = self.system
        still, devices = np.zeros(len(system.mass)), np.zeros(len(system.links))
        no_branches, this_device = np.zeros(len(self.rows)), np.arange(len(devices)) == row
        hinges, no_ports = system.hinges, np.zeros((2, len(self.hinge_loads)))
        if name == "drift":
            direct = np.array([hinges.drift[row], no_ports[1]]) if hinges else no_ports
            added = self.packer.frame.stiffening
            on_u = system.outputs.drift.rows[row] + (added[1][row] if added else 0)
            return on_u, still, no_branches, devices, devices, direct
        if name == "force":
            return still, still, no_branches, devices + this_device, devices, no_ports
        if name == "stroke":
            brace = -self.links.device_rows[:, at.BRACE_COMPLIANCE] * this_device
            return system.directions[row], still, no_branches, brace, brace, no_ports
        # The others act on the forces with which the degrees of freedom resist.
        on_forces = getattr(system.outputs, name).rows[row]
        on_forces = -on_forces / system.mass if name == "acceleration" else on_forces
        return (
            on_forces @ self.packer.matrices[2],
            on_forces @ self.packer.frame.matrices[1],
            self.in_frame * (self.rows @ on_forces),
            system.counts * (system.directions @ on_forces),
            devices,
            -np.array([self.hinge_loads, self.hinge_lags]) @ on_forces,
        )

    def _tape(self, history: dict[str, Array], analysis: Analysis) -> Array:
        """[step, _TAPED, branch]. The branches of traces follow the frame, and have no slope."""
        following = self.following
        tape = np.zeros((analysis.steps + 1, len(_TAPED), len(self.rows)))
        for part, name in enumerate(_TAPED):
            tape[:, part, ~following] = history[name]
        if following.any():
            motion = _along(self.rows[following], history, analysis)
            branches = list(compress(self.links.branches, following))
            tape[:, _TAPED.index("branch_force"), following] = following_forces(branches, *motion)
            tape[:, _TAPED.index("weight"), following] = 1
        return tape


class _FlowTape:
    """The hinges that have flowed in an analysis, up to a step. `ports` lists theirs."""

    def __init__(self, tangent: _TangentSystem, analysis: Analysis, last: int) -> None:
        self._packed, self.ports = tangent.packer.frame.hinges, np.zeros(0, np.int64)
        self.parts, self.stiffness, self.first_step = 0, np.zeros((0, 0)), math.inf
        if self._packed:
            log, hinges = np.concatenate(analysis.flows), self._packed.hinges
            self._log = log = log[: np.searchsorted(log[:, 0], last, "right")]
            self._steps = log[:, 0].astype(np.int64)
            self.ports = np.flatnonzero(np.isin(hinges.hinge, log[:, 1].astype(np.int64)))
            self.parts, self.first_step = hinges.radius.shape[1], self._steps.min(initial=last + 1)
            self.stiffness = hinges.stiffness[np.ix_(self.ports, self.ports)]

    def between(self, low: int, high: int) -> tuple[NDArray[np.int64], Array]:
        """The `tangents` after step `low` and up to `high`, with the ports counted in `ports`."""
        if not self._packed or high < self.first_step:
            return np.zeros((0, 3), np.int64), np.zeros((0, 1, 2))
        span = slice(*np.searchsorted(self._steps, [low, high], "right"))
        table, tangents = self._packed.tangents(self._log[span])
        table[:, 1] = np.searchsorted(self.ports, table[:, 1])
        return table, tangents


class _Adjoint:
    """A system at one step, in coordinates that make S the identity."""

    def __init__(self, tangent: _TangentSystem, step: float) -> None:
        self._tangent, self._step = tangent, step
        system, (stiffness, damping, _) = tangent.system, tangent.packer.matrices
        matrices = [step * stiffness + 2 * damping, 2 * step * stiffness]
        step_matrix = np.diag(2 / step * system.mass) + matrices[0] / 2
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
        linear = system.directions[tangent.linear] @ self._shapes
        self._panels = panels_of([acting.T, following, linear, *matrices], np.zeros(0))
        least_slopes = _LEAST_SLOPE / np.sum(rows**2, axis=1)
        compliance = np.array([1 / tangent.links.branches[index].stiffness for index in order])
        self._constants = np.array([compliance / step, tangent.sliders[order], least_slopes])
        self._acting = acting

    def sweep(
        self, tape: Array, linear_forces: Array, flows: _FlowTape, steps: Indices, *seeds: Array
    ) -> Array:
        """Go back from the last peak, with the blocks of peaks to which earlier steps still add.

        `tape` is [step, _TAPED, branch]. `linear_forces` is [step, (spring, dashpot), device].
        `steps` holds each peak's step, latest first, and `seeds` its derivatives by u, v, the
        branches' forces, and the plastic amounts and their rates there.

        Returns [constant, peak, device]: the slopes by the logarithms of a law's `_constants`.
        """
        from dashpot._solve.history.kernel import backward as kernel

        tangent, order, count = self._tangent, self._order, len(steps)
        loads, acting = tangent.hinge_loads[flows.ports] @ self._shapes, len(self._acting)
        lagged = loads + 2 / self._step * tangent.hinge_lags[flows.ports] @ self._shapes
        coupling = np.vstack([self._acting, lagged]) @ np.vstack([self._acting, loads]).T
        coupling[acting:, acting:] -= 2 / self._step * flows.stiffness
        coupling = np.array([coupling.T, coupling][: 1 + tangent.hinge_lags.any()], order="C")
        of_hinges = np.hstack([loads, -flows.stiffness]), lagged, coupling
        matrix = np.pad(coupling, [(0, 0), (0, 0), (0, -coupling.shape[2] % LANES)])
        arguments = (
            np.ascontiguousarray(tape[..., order]),
            np.ascontiguousarray(linear_forces + np.roll(linear_forces, 1, axis=0)),
            self._constants,
            *self._panels,
            self._diagonals,
            matrix,
            aligned(matrix.size // LANES).reshape(matrix.shape),
            np.zeros((2, matrix.shape[1])),
        )
        dofs, branches, linear = len(self._shapes), len(order), len(tangent.linear)
        longest = max(dofs, branches, linear) + len(loads) + PANEL
        shape = (math.ceil(count / LANES), kernel.PARTS + flows.parts, longest)
        blocks = aligned(math.prod(shape)).reshape(*shape, LANES)
        blocks[:, kernel.ONES] = 1
        on_u, on_v, on_branches, on_ports = seeds
        starts = {kernel.U: self._step * on_u @ self._shapes, kernel.V: on_v @ self._shapes}
        starts |= {kernel.FORCE: on_branches[:, order], kernel.PLASTIC: on_ports[:, 0]}

        half_period = math.ceil(math.pi / tangent.packer.first_mode[0] / self._step)
        added, total = blocks[:, kernel.ADDED, 0], np.zeros((len(blocks), LANES))
        first, begun, step = 0, 0, int(steps[0])
        while step > 0 and first < len(blocks):
            earlier = begun
            while begun < count and steps[begun] >= step:
                for part, seed in starts.items():
                    blocks[begun // LANES, part, : seed.shape[1], begun % LANES] = seed[begun]
                begun += 1
            until = max([(step - 1) // half_period * half_period, *steps[begun : begun + 1]])
            # A rate is that of the peak's own step, so its weight acts for one step alone.
            lanes = np.arange(earlier, begun)
            on_rates = lanes // LANES, kernel.PLASTIC, slice(len(loads)), lanes % LANES
            if on_ports[lanes, 1].any():
                blocks[on_rates] += on_ports[lanes, 1] / self._step
                until = step - 1
            if len(running := blocks[first : math.ceil(begun / LANES)]):
                table, tangents = flows.between(until, step)
                flowing = kernel.Flows(table, tangents, *of_hinges, 2 / self._step)
                kernel.go_back(running, *arguments, flowing, step, int(until))
            blocks[on_rates] = on_ports[lanes, 0]
            if (step := int(until)) % half_period == 0:
                check_interrupt()
                total += added
                # A slider's force and a hinge's slip depend on all the steps that moved them.
                while first < len(blocks) and step < flows.first_step and not tangent.sliders.any():
                    waiting = min(LANES * (first + 1), count) > begun
                    if waiting or (added[first] > _NEGLIGIBLE_SHARE * total[first]).any():
                        break
                    first += 1
                added[:] = 0
        by_peak = np.moveaxis(blocks, (0, 3), (1, 2)).reshape(shape[1], -1, longest)[:, :count]
        sums = np.zeros((len(tangent.exponents), count, len(tangent.branch_of)))
        rows = np.argsort(order)[tangent.branch_of[tangent.branched]]
        sums[:2, :, tangent.branched] = by_peak[[kernel.BY_FLOW, kernel.BY_COMPLIANCE]][..., rows]
        sums[2:4, :, tangent.linear] = by_peak[[kernel.BY_SPRING, kernel.BY_DASHPOT], :, :linear]
        return sums


def _along(rows: Array, history: dict[str, Array], analysis: Analysis) -> tuple[Array, Array]:
    """[step, row]: the motion and the velocity along these rows."""
    if not len(rows):
        return np.zeros((analysis.steps + 1, 0)), np.zeros((analysis.steps + 1, 0))
    rows = rows if analysis.packed.shapes is None else rows @ analysis.packed.shapes
    return history["u"] @ rows.T, history["v"] @ rows.T


def _constants(parts: Parts) -> Array:
    """The force of the flow law, the branch's compliance, the spring, the dashpot, the brace's."""
    flow = parts.flow
    force = 0.0 if flow is None else flow.c
    if flow and not isinstance(flow, PowerFlow) and flow.c == math.inf:
        force = flow.limit
    compliances = 1 / parts.flow_stiffness, 1 / parts.brace_stiffness
    return np.array([force, compliances[0], parts.spring, parts.dashpot, compliances[1]])


def _exponents(law: Law) -> Array:
    """[(size, brace), constant]: the power of the size or the flexibility that each follows."""
    softer: Any = law
    if hasattr(softer, "brace_stiffness"):
        softer = replace(softer, brace_stiffness=softer.brace_stiffness / (1 + _NUDGE))
    before, *after = (
        _constants(nudged.parts()) for nudged in (law, law.scaled(1 + _NUDGE), softer)
    )
    changes = np.subtract(after, before) / _NUDGE
    return np.divide(changes, before, out=np.zeros_like(changes), where=before > 0)
