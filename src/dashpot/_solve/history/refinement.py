"""Choosing the step: halve it until the results settle, for each building and record alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._model.system import System
from dashpot._motion.motion import Motion, Shaking
from dashpot._solve.history import batch
from dashpot._solve.history.agreement import history_change, peak_change
from dashpot._solve.history.analysis import WHOLE_HISTORY, Analysis, Request
from dashpot._solve.history.packing import Packer

MAX_STEPS = 50_000_000
MAX_TOTAL_STOREY_STEPS = 10**12
MAX_HISTORY_VALUES = 400_000_000
MAX_HALVINGS = 15
# How often a step that the user chose is halved when it does not converge.
_RETRIES = 4
# The tail of free vibration lasts the longer of these, so that the frame comes near to rest.
_TAIL_SECONDS, _TAIL_PERIODS = 10.0, 12
# Its step may grow to this share of the first period, and to this many of the record's steps.
_TAIL_STEP_SHARE, _TAIL_STEP_GROWTH = 1 / 400, 32
DEFAULT_TOLERANCE = 0.005
# The first step is a start for halving. At the default tolerance, the first mode turns by at
# most this angle in it (rad), and its square is at most this many widths of the resonance.
_FIRST_MODE_ANGLE, _RESONANCE_WIDTHS = 0.15, 0.6
# The angle for the highest mode that the record can excite.
_HIGHEST_MODE_ANGLE = 0.8
# It need not be shorter than both this share of the record's step and this time, in s.
_SHORTEST_SHARE, _SHORTEST_STEP = 1 / 32, 2e-4
# Only a record of more samples than this may start at twice its own step.
_MANY_SAMPLES = 100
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
        modes = self.system.modes
        return float(modes.omega[0]), float(modes.damping_ratio[0])

    @cached_property
    def highest_omega(self) -> float:
        return self.packer.highest_omega()

    def first_step(self, record: Shaking, tolerance: float) -> float:
        """A step short enough that halving it shows the error, and seldom agrees by chance.

        The first mode's drift in frequency, (ωh)²/12, must be small beside the width of its
        resonance, and the highest mode that the record can excite must be resolved.
        """
        omega, ratio = self.first_mode
        width = max(ratio, 1 / (omega * record.duration))
        angle = min(_FIRST_MODE_ANGLE, math.sqrt(_RESONANCE_WIDTHS * width))
        first = angle / omega * math.sqrt(tolerance / DEFAULT_TOLERANCE)
        target = min(first, _HIGHEST_MODE_ANGLE / min(self.highest_omega, math.pi / record.dt))
        if target >= 2 * record.dt and record.npts > _MANY_SAMPLES:
            return 2 * record.dt
        # Far above the record's frequencies the frame follows the ground, and needs no finer start.
        shortest = min(record.dt * _SHORTEST_SHARE, _SHORTEST_STEP)
        return record.dt / math.ceil(record.dt / max(target, shortest))


@dataclass(frozen=True)
class Case:
    """A model under a motion."""

    model: Model
    motion: Motion
    start: Array | None
    residual: bool

    def at(self, step: float, *, final: bool = True, after: Analysis | None = None) -> Analysis:
        """An analysis at this step. Once the modal kernel has failed, the general one is used."""
        packed = self.model.packer.packed(step)
        failed = after is not None and (after.failed_at is not None or not after.shape.modal)
        if failed and packed.pattern.shape.modal:
            packed = self.model.packer.direct
        # A frame can still fall after the record has ended, so it is always followed to rest.
        if not (packed.collapse or (final and self.residual and packed.pattern.hysteretic)):
            return Analysis(packed, self.motion, step, self.start)
        period = 2 * math.pi / self.model.first_mode[0]
        # The tail has no record to follow, so a chosen step can be longer there.
        longest = min(period * _TAIL_STEP_SHARE, _TAIL_STEP_GROWTH * step, packed.longest_step)
        longest = step if self.model.exact_rule else longest
        tail = max(_TAIL_SECONDS, _TAIL_PERIODS * period)
        return Analysis(packed, self.motion, step, self.start, tail, max(step, longest))


def _run(analyses: Sequence[Analysis], request: Request, threads: int) -> None:
    """Refuse what exceeds a limit, and run the rest."""
    for analysis in analyses:
        if not 1 <= analysis.steps <= MAX_STEPS - analysis.tail_steps:
            raise InputError(
                f"{analysis.record.name}: a step of {analysis.step:g} s gives "
                f"{analysis.steps + analysis.tail_steps:,} steps, and the limit is 1 to "
                f"{MAX_STEPS:,}. Check the step, and the record's dt."
            )
    if sum(a.steps * a.shape.dofs for a in analyses) > MAX_TOTAL_STOREY_STEPS:
        raise InputError(
            "Degrees of freedom times steps, over all records, exceed the limit of "
            f"{MAX_TOTAL_STOREY_STEPS:.0e}. Use a longer step, or fewer records at a time."
        )
    if sum(a.steps * len(request.kept_rows(a.shape)) for a in analyses) > MAX_HISTORY_VALUES:
        raise InputError(
            f"The histories would hold over {MAX_HISTORY_VALUES:,} values. "
            "Ask for them for fewer records at a time, or give a longer step."
        )
    batch.run(analyses, request, threads)


def _error(analysis: Analysis, message: str) -> ConvergenceError:
    error = ConvergenceError(f"{analysis.record.name}: {message}")
    error.record = analysis.record.name
    return error


def _failure(analysis: Analysis) -> ConvergenceError:
    return _error(
        analysis,
        f"the step at {analysis.failed_at:.4f} s did not converge, even "
        f"cut to {analysis.step:.3g} s. Check the devices' units, and the record's scale.",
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
                analyses[index] = cases[index].at(analyses[index].step / 2, after=analyses[index])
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
    trial = replace(request, histories=WHOLE_HISTORY if whole_history else ())
    coarse = [
        case.at(case.model.first_step(case.motion.record, tolerance), final=False) for case in cases
    ]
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
            coarse[index], fine[index] = new, cases[index].at(new.step / 2, after=new)
        unsettled = [i for i in unsettled if not fine[i].finished]
        if not unsettled:
            break
        _run([fine[index] for index in unsettled], trial, threads)
    if trial == request:
        return fine
    return at_fixed_steps(cases, [analysis.step for analysis in fine], request, threads)


def _unsettled(analysis: Analysis, name: str) -> ConvergenceError:
    return _error(
        analysis,
        f"the {name.replace('_', ' ')} has not settled at a step of "
        f"{analysis.step:.3g} s. Give the frame some inherent damping, omit the stiffness of "
        "braces that are as good as rigid, or set the step yourself.",
    )
