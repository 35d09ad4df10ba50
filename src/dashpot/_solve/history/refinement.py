"""Choosing the step: halve it until the results settle, for each building and record alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, InputError, warn
from dashpot._model.inherent import undamped_modes
from dashpot._model.system import System
from dashpot._motion.record import Record
from dashpot._solve.history import batch
from dashpot._solve.history.agreement import history_change, peak_change
from dashpot._solve.history.analysis import Analysis, Request
from dashpot._solve.history.packing import Packer

MAX_STEPS = 50_000_000
MAX_TOTAL_STOREY_STEPS = 10**12
MAX_HISTORY_VALUES = 400_000_000
MAX_HALVINGS = 15
_RETRIES = 4
_TAIL_SECONDS, _TAIL_PERIODS = 10.0, 12
# The change between two steps bounds the finer one's error even at first order. This adds margin.
_MARGIN = 0.6


class Model:
    """A system, and the time scales that its steps follow from."""

    def __init__(self, system: System, *, exact_rule: bool) -> None:
        self.system, self.exact_rule = system, exact_rule
        self.packer = Packer(system, exact_rule=exact_rule)

    @cached_property
    def first_mode(self) -> tuple[float, float]:
        """Circular frequency and inherent damping ratio of the bare frame."""
        floors = list(self.system.floors)
        frame = np.ix_(floors, floors)
        omega, shapes = undamped_modes(self.system.mass[floors], self.system.stiffness[frame])
        damping = shapes[:, 0] @ self.system.damping[frame] @ shapes[:, 0]
        return float(omega[0]), float(damping / (2 * omega[0]))

    @cached_property
    def highest_omega(self) -> float:
        return self.packer.highest_omega()

    def first_step(self, record: Record, tolerance: float) -> float:
        """A step short enough that halving it shows the error, and seldom agrees by chance.

        The first mode's drift in frequency, (ωh)²/12, must be small beside the width of its
        resonance, and the highest mode that the record can excite must be resolved.
        """
        omega, ratio = self.first_mode
        width = max(ratio, 1 / (omega * record.duration))
        first = min(0.15, math.sqrt(0.6 * width)) / omega * math.sqrt(tolerance / 0.005)
        target = min(first, 0.8 / min(self.highest_omega, math.pi / record.dt))
        if target >= 2 * record.dt and record.npts > 100:
            return 2 * record.dt
        # Far above the record's frequencies the frame follows the ground, and needs no finer start.
        return record.dt / math.ceil(record.dt / max(target, min(record.dt / 32, 2e-4)))


@dataclass(frozen=True)
class Case:
    """A model under a record."""

    model: Model
    record: Record
    start: Array | None
    residual: bool

    def at(self, step: float, *, final: bool = True) -> Analysis:
        packed = self.model.packer.packed(step)
        if not (final and self.residual and packed.structure.hysteretic):
            return Analysis(packed, self.record, step, self.start)
        period = 2 * math.pi / self.model.first_mode[0]
        # The tail has no record to follow, so a chosen step can be longer there.
        longest = (
            step if self.model.exact_rule else min(period / 400, 32 * step, packed.longest_step)
        )
        tail = max(_TAIL_SECONDS, _TAIL_PERIODS * period)
        return Analysis(packed, self.record, step, self.start, tail, max(step, longest))


def _run(analyses: Sequence[Analysis], request: Request, threads: int) -> None:
    """Refuse what is past a limit, and run the rest."""
    for analysis in analyses:
        if not 1 <= analysis.steps <= MAX_STEPS - analysis.tail_steps:
            raise InputError(
                f"{analysis.record.name}: a step of {analysis.step:g} s gives "
                f"{analysis.steps + analysis.tail_steps:,} steps, and the limit is 1 to "
                f"{MAX_STEPS:,}. Check the step, and the record's dt."
            )
    if sum(a.steps * a.packed.structure.shape.dofs for a in analyses) > MAX_TOTAL_STOREY_STEPS:
        raise InputError(
            f"Storeys times steps, over all records, is past the limit of "
            f"{MAX_TOTAL_STOREY_STEPS:.0e}. Use a longer step, or fewer records at a time."
        )
    if request.histories and sum(a.steps * a.rows.measured for a in analyses) > MAX_HISTORY_VALUES:
        raise InputError(
            f"The histories would hold over {MAX_HISTORY_VALUES:,} values. "
            "Ask for them for fewer records at a time, or give a longer step."
        )
    batch.run(analyses, request, threads)


def _failure(analysis: Analysis) -> ConvergenceError:
    return ConvergenceError(
        f"{analysis.record.name}: the step at {analysis.failed_at:.4f} s did not converge, even "
        f"cut to {analysis.step:.3g} s. Check the devices' units, and the record's scale."
    )


def at_fixed_steps(
    cases: Sequence[Case], steps: Sequence[float], request: Request, threads: int
) -> list[Analysis]:
    """Run each case at its step, or at a finer one if a step does not converge."""
    analyses = [case.at(step) for case, step in zip(cases, steps, strict=True)]
    _run(analyses, request, threads)
    for index, first in enumerate(analyses):
        for _ in range(_RETRIES):
            if analyses[index].failed_at is not None:
                analyses[index] = cases[index].at(analyses[index].step / 2)
                _run([analyses[index]], request, threads)
        if analyses[index].failed_at is not None:
            raise _failure(analyses[index])
        if analyses[index] is not first:
            warn(
                f"{first.record.name}: the step at {first.failed_at:.4f} s did not converge, so "
                f"the record was run at {analyses[index].step:.3g} s instead of {first.step:.3g} s."
            )
    return analyses


def converged(
    cases: Sequence[Case],
    request: Request,
    threads: int,
    tolerance: float,
    *,
    whole_history: bool = False,
) -> list[Analysis]:
    """Run each case at ever shorter steps, until two in a row agree."""
    trial = replace(request, histories=whole_history)
    coarse = [case.at(case.model.first_step(case.record, tolerance), final=False) for case in cases]
    fine = [case.at(analysis.step / 2) for case, analysis in zip(cases, coarse, strict=True)]
    _run([*coarse, *fine], trial, threads)
    unsettled = list(range(len(cases)))
    for halvings in range(1, MAX_HALVINGS + 1):
        for index in unsettled:
            old, new = coarse[index], fine[index]
            ran = old.failed_at is None and new.failed_at is None
            size, name = math.inf, "drift"
            if ran and whole_history:
                size, name = history_change(old, new), "displacement"
            elif ran:
                size, name = peak_change(old, new, request.level, cases[index].model.first_mode[0])
            if size <= _MARGIN * tolerance:
                continue
            if halvings == MAX_HALVINGS or 2 * (new.steps + new.tail_steps) >= MAX_STEPS:
                raise _failure(new) if new.failed_at is not None else _unsettled(new, name)
            coarse[index], fine[index] = new, cases[index].at(new.step / 2)
        unsettled = [i for i in unsettled if fine[i].results is None and fine[i].failed_at is None]
        if not unsettled:
            break
        _run([fine[index] for index in unsettled], trial, threads)
    if trial == request:
        return fine
    return at_fixed_steps(cases, [analysis.step for analysis in fine], request, threads)


def _unsettled(analysis: Analysis, name: str) -> ConvergenceError:
    return ConvergenceError(
        f"{analysis.record.name}: the {name.replace('_', ' ')} has not settled at a step of "
        f"{analysis.step:.3g} s. Give the frame some inherent damping, omit the stiffness of "
        "braces that are as good as rigid, or set the step yourself."
    )
