"""How peaks change with every damper's size and brace, from one analysis of each motion."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.threads import available_threads, side_by_side
from dashpot._model.assembly import assemble
from dashpot._model.devices.law import Law, Parts, PowerFlow
from dashpot._model.structure import Structure
from dashpot._motion.blas import one_thread
from dashpot._motion.motion import Motion
from dashpot._solve.history import layout as at
from dashpot._solve.history.adjoint import TAPED, Adjoint, Seeds, Sums, Tangent
from dashpot._solve.history.analysis import Analysis, Request, count_steps
from dashpot._solve.history.links import Links, following_forces
from dashpot._solve.history.refinement import Case, Model, at_fixed_steps

_LEVELS = {
    "drift": at.DRIFT,
    "force": at.DEVICES,
    "stroke": at.DEVICES,
    "acceleration": at.FORCES,
    "shear": at.FORCES,
}
# Motions run in turns, so that their tapes hold about this many values at most.
_TAPE_VALUES = 40_000_000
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
    systems = {id(own.building): own.building for own in wanted}
    linearised = {key: _Linearised(building, traces) for key, building in systems.items()}
    some = next(iter(linearised.values()))
    names = tuple(dict.fromkeys(name for own in wanted for name, _ in own.peaks))
    kept = (*names, *TAPED, *(("u", "v") if some.linear.size or some.traces.any() else ()))
    request = Request(max(_LEVELS[name] for name in names), histories=kept)

    def slopes(own: Wanted, analysis: Analysis) -> Array:
        return linearised[id(own.building)].slopes(own.peaks, analysis, kept)

    found = []
    width = len(request.kept_rows(some.model.packer.packed(0).pattern.shape))
    with one_thread():
        for turn in _turns(wanted, _TAPE_VALUES // width):
            cases = [Case(linearised[id(w.building)].model, w.motion, None, False) for w in turn]
            analyses = at_fixed_steps(cases, [own.step for own in turn], request, threads)
            found += side_by_side(slopes, turn, analyses, threads=threads)
    return found


def _turns(wanted: Sequence[Wanted], most_steps: int) -> Iterator[list[Wanted]]:
    turn, steps = list[Wanted](), 0
    for own in wanted:
        steps += (more := count_steps(own.motion.record.duration, own.step))
        if turn and steps > most_steps:
            yield turn
            turn, steps = [], more
        turn.append(own)
    yield turn


class _Linearised:
    """What the motions of one building share."""

    def __init__(self, building: Structure, traces: NDArray[np.bool_] | None) -> None:
        self.system = system = assemble(building)
        self.traces = np.zeros(len(system.links), dtype=np.bool_) if traces is None else traces
        present = replace(system, links=tuple(compress(system.links, ~self.traces)))
        self.model, dofs = Model(present, exact_rule=True), len(system.mass)
        self.links = links = Links(system, lambda _: 0.0, exact_rule=True)
        self.rows = np.reshape([branch.row.dense(dofs) for branch in links.branches], (-1, dofs))
        kinds = np.array([branch.kind for branch in links.branches], dtype=np.int64)
        self.sliders, self.in_frame = kinds & at.COULOMB > 0, kinds & at.IN_FRAME > 0
        self.branch_of = np.array([branch for _, branch, _ in links.devices])
        self.following = np.isin(range(len(self.rows)), self.branch_of[self.traces])
        self.branched = np.flatnonzero(self.branch_of >= 0)
        self.spring, self.dashpot = links.device_rows[:, [at.SPRING, at.DASHPOT]].T
        self.linear = np.flatnonzero(self.spring + self.dashpot)
        self.exponents = np.transpose([_exponents(link.law) for link in system.links], (2, 1, 0))
        tangent = Tangent(
            system.mass,
            *self.model.packer.matrices[:2],
            rows=self.rows,
            compliance=np.array([1 / branch.stiffness for branch in links.branches]),
            sliders=self.sliders,
            following=self.following,
            linear_rows=system.directions[self.linear],
            first_period=2 * math.pi / self.model.first_mode[0],
        )
        self.adjoint = cache(partial(Adjoint, tangent))

    def slopes(
        self, peaks: Sequence[tuple[str, int]], analysis: Analysis, kept: Sequence[str]
    ) -> Array:
        slopes = np.zeros((len(peaks), 2, len(self.system.links)))
        if analysis.collapsed:
            return slopes
        assert analysis.history is not None
        ends = np.cumsum([len(at.parts_of(analysis.shape)[name]) for name in kept])
        history = dict(zip(kept, np.split(analysis.history, ends[:-1], axis=1), strict=True))
        among = np.cumsum(~self.traces) - 1
        values = np.array(
            [history[q][:, among[n] if _LEVELS[q] == at.DEVICES else n] for q, n in peaks]
        )
        steps = np.abs(values).argmax(axis=1)
        order = np.argsort(-steps, kind="stable")
        steps, peak = steps[order], values[order, steps[order], None]
        per_peak = np.divide(1, peak, out=np.zeros_like(peak), where=steps[:, None] > 0)
        terms = zip(*(self._terms(*peaks[index]) for index in order), strict=True)
        on_u, on_v, on_branches, on_devices, on_strokes = (np.array(t) * per_peak for t in terms)

        directions, (elastic, viscous) = self.system.directions, self._forces(history, analysis)
        shares = self.links.device_rows[self.branched, at.SHARE]
        on_branches[:, self.branch_of[self.branched]] += on_devices[:, self.branched] * shares
        on_u += on_devices * self.spring @ directions
        on_v += on_devices * self.dashpot @ directions
        tape = self._tape(history, analysis)
        forces = np.stack([elastic, viscous], axis=1) * self.system.counts[self.linear]
        seeds = Seeds(steps, on_u, on_v, on_branches)
        sums = self.adjoint(analysis.step).sweep(tape, forces, seeds)

        # A peak that reads a device also changes with that device's own parts.
        parts = self._by_device(sums)
        parts[2][:, self.linear] += on_devices[:, self.linear] * elastic[steps]
        parts[3][:, self.linear] += on_devices[:, self.linear] * viscous[steps]
        force = np.zeros_like(on_devices)
        force[:, self.linear] = elastic[steps] + viscous[steps]
        force[:, self.branched] += shares * tape[steps, 0][:, self.branch_of[self.branched]]
        parts[4] = on_strokes * force
        slopes[order] = np.einsum("kpd,kcd->pcd", parts, self.exponents)
        return slopes

    def _by_device(self, sums: Sums) -> Array:
        """[part, peak, device], for the parts in the order of `_constants`."""
        parts = np.zeros((len(self.exponents), len(sums.flow), len(self.branch_of)))
        own = self.branch_of[self.branched]
        parts[:2, :, self.branched] = sums.flow[:, own], sums.compliance[:, own]
        parts[2:4, :, self.linear] = sums.spring, sums.dashpot
        return parts

    def _terms(self, name: str, row: int) -> tuple[Array, ...]:
        """A quantity's weights on u, v, the frame's branches and the forces per damper.

        The last are given again for a stroke, where they are the brace's flexibility.
        """
        system = self.system
        still, devices = np.zeros(len(system.mass)), np.zeros(len(system.links))
        no_branches, own = np.zeros(len(self.rows)), np.arange(len(devices)) == row
        if name == "drift":
            return system.outputs.drift.rows[row], still, no_branches, devices, devices
        if name == "force":
            return still, still, no_branches, devices + own, devices
        if name == "stroke":
            brace = -self.links.device_rows[:, at.BRACE_COMPLIANCE] * own
            return system.directions[row], still, no_branches, brace, brace
        # The others act on the forces with which the degrees of freedom resist.
        on_forces = getattr(system.outputs, name).rows[row]
        on_forces = -on_forces / system.mass if name == "acceleration" else on_forces
        return (
            on_forces @ self.model.packer.matrices[2],
            on_forces @ system.damping,
            self.in_frame * (self.rows @ on_forces),
            system.counts * (system.directions @ on_forces),
            devices,
        )

    def _tape(self, history: dict[str, Array], analysis: Analysis) -> Array:
        """[step, TAPED, branch]. The branches of traces follow the frame, and have no slope."""
        following = self.following
        tape = np.zeros((analysis.steps + 1, len(TAPED), len(self.rows)))
        for part, name in enumerate(TAPED):
            tape[:, part, ~following] = history[name]
        if following.any():
            motion = _along(self.rows[following], history, analysis)
            branches = list(compress(self.links.branches, following))
            tape[:, TAPED.index("branch_force"), following] = following_forces(branches, *motion)
            tape[:, TAPED.index("weight"), following] = 1
        return tape

    def _forces(self, history: dict[str, Array], analysis: Analysis) -> tuple[Array, Array]:
        """[step, linear device]: the force per damper in its spring, and in its dashpot."""
        if not self.linear.size:
            return history["slope"][:, :0], history["slope"][:, :0]
        motion, velocity = _along(self.system.directions[self.linear], history, analysis)
        return motion * self.spring[self.linear], velocity * self.dashpot[self.linear]


def _along(rows: Array, history: dict[str, Array], analysis: Analysis) -> tuple[Array, Array]:
    """[step, row]: the motion and the velocity along these rows."""
    basis = analysis.packed.basis
    rows = rows if basis is None or basis.shapes is None else rows @ basis.shapes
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
    before, *after = (_constants(own.parts()) for own in (law, law.scaled(1 + _NUDGE), softer))
    changes = np.subtract(after, before) / _NUDGE
    return np.divide(changes, before, out=np.zeros_like(changes), where=before > 0)
