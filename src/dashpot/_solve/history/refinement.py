"""Choosing the step: halve it until two analyses agree, for each building and record alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._motion.motion import Motion
from dashpot._solve.history import batch
from dashpot._solve.history.batch import WHOLE_HISTORY, Analysis, Request
from dashpot._solve.history.layout import COULOMB
from dashpot._solve.history.packing import Packer
from dashpot._solve.history.response import QUANTITIES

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
# For each quantity: how many times the drift tolerance it is allowed, its kind, and another
# quantity that it may be small beside.
_JUDGED = {
    "drift": (1, "length", "drift"),
    "displacement": (1, "length", "displacement"),
    "drift_velocity": (4, "speed", "drift_velocity"),
    "force": (4, "force", "force"),
    "stroke": (4, "length", "drift"),
    "device_velocity": (4, "speed", "drift_velocity"),
    "acceleration": (4, "acceleration", "acceleration"),
    "shear": (4, "force", "shear"),
    "frame_shear": (4, "force", "shear"),
}
# Below this share of the largest of its kind, a value is judged against that share.
_SMALL_SHARE = 0.05
# Below this share of what the ground alone would cause, the whole building counts as locked.
_LOCKED_SHARE = 1e-5
# Below this share of the fastest motion, a device counts as never having moved.
_STILL_SHARE = 1e-4


@dataclass(frozen=True)
class LoadCase:
    """A system under a motion, at any step. `residual` asks for the drift that is left."""

    packer: Packer
    motion: Motion
    start: Array | None = None
    residual: bool = False

    def first_step(self, tolerance: float) -> float:
        """A step short enough that halving it shows the error, and seldom agrees by chance.

        The first mode's drift in frequency, (ωh)²/12, must be small beside the width of its
        resonance, and the highest mode that the record can excite must be resolved.
        """
        record, (omega, ratio) = self.motion.record, self.packer.first_mode
        width = max(ratio, 1 / (omega * record.duration))
        angle = min(_FIRST_MODE_ANGLE, math.sqrt(_RESONANCE_WIDTHS * width))
        first = angle / omega * math.sqrt(tolerance / DEFAULT_TOLERANCE)
        highest = min(self.packer.highest_omega, math.pi / record.dt)
        target = min(first, _HIGHEST_MODE_ANGLE / highest)
        if target >= 2 * record.dt and record.npts > _MANY_SAMPLES:
            return 2 * record.dt
        # Far above the record's frequencies the frame follows the ground, and needs no finer start.
        shortest = min(record.dt * _SHORTEST_SHARE, _SHORTEST_STEP)
        return record.dt / math.ceil(record.dt / max(target, shortest))

    def at(self, step: float, *, final: bool = True, after: Analysis | None = None) -> Analysis:
        """An analysis at this step. Once the modal kernel has failed, the banded one is used.

        That has no hinges, so a frame with hinges stays in the modal one.
        """
        packed = self.packer.fastest
        failed = after is not None and (after.failed_at is not None or not after.shape.modal)
        if failed and packed.pattern.shape.modal and not packed.pattern.hinges:
            packed = self.packer.banded
        # Only a slider or a hinge can hold a drift once the ground is still.
        holds = packed.pattern.hinges or any(
            kind & COULOMB for _, kind, _ in packed.pattern.branches
        )
        # A frame can still fall after the record has ended, so it is always followed to rest.
        if not (packed.collapse or (final and self.residual and holds)):
            return Analysis(packed, self.motion, step, self.start)
        period = 2 * math.pi / self.packer.first_mode[0]
        # The tail has no record to follow, so a chosen step can be longer there.
        longest = min(period * _TAIL_STEP_SHARE, _TAIL_STEP_GROWTH * step)
        longest = step if self.packer.exact_rule else longest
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


def _failure(analysis: Analysis, unsettled: str = "") -> ConvergenceError:
    """The error for an analysis that has failed, or else in which a quantity is `unsettled`."""
    message = (
        f"the {unsettled.replace('_', ' ')} has not settled at a step of "
        f"{analysis.step:.3g} s. Give the frame some inherent damping, omit the stiffness of "
        "braces that are as good as rigid, or set the step yourself."
        if analysis.failed_at is None
        else f"the step at {analysis.failed_at:.4f} s did not converge, even "
        f"cut to {analysis.step:.3g} s. Check the devices' units, and the record's scale."
    )
    error = ConvergenceError(f"{analysis.record.name}: {message}")
    error.record = analysis.record.name
    return error


def at_fixed_steps(
    cases: Sequence[LoadCase], steps: Sequence[float], request: Request, threads: int
) -> list[Analysis]:
    """Run each case at its step, or with a caution at a finer one if that does not converge."""
    analyses = [case.at(step) for case, step in zip(cases, steps, strict=True)]
    _run(analyses, request, threads)
    shortened = []
    for index, first in enumerate(analyses):
        last = first
        for _ in range(_RETRIES):
            if last.failed_at is not None:
                last = analyses[index] = cases[index].at(last.step / 2, after=last)
                _run([last], request, threads)
        if last.failed_at is not None:
            raise _failure(last)
        if last is not first:
            shortened.append(
                f"{first.record.name}: the step at {first.failed_at:.4f} s did not converge, so "
                f"the record was run at {last.step:.3g} s instead of {first.step:.3g} s."
            )
    warn(*(Caution("step-shortened", message) for message in shortened))
    return analyses


def converged(
    cases: Sequence[LoadCase],
    request: Request,
    threads: int,
    tolerance: float,
    *,
    whole_history: bool = False,
) -> list[Analysis]:
    """Run each case at ever shorter steps, until two in a row agree."""
    trial = replace(request, histories=WHOLE_HISTORY if whole_history else ())
    # A case leaves `coarse` when it has settled.
    coarse = dict(enumerate(case.at(case.first_step(tolerance), final=False) for case in cases))
    fine = [case.at(coarse[index].step / 2) for index, case in enumerate(cases)]
    _run([*coarse.values(), *fine], trial, threads)
    for halvings in range(1, MAX_HALVINGS + 1):
        for index, old in list(coarse.items()):
            new = fine[index]
            if old.failed_at is not None or new.failed_at is not None:
                size, name = math.inf, "drift"
            elif old.collapsed or new.collapsed:
                size, name = (0.0 if old.collapsed == new.collapsed else math.inf), "drift"
            elif whole_history:
                # In free vibration, the peaks are the initial values whatever the step.
                span, name = new.spans["displacement"], "displacement"
                change = np.abs(new.history[::2, span] - old.history[:, span]).max()
                size = float(change / max(new.peaks[span].max(), 1e-30))
            else:
                size, name = _peak_change(old, new, request.level, cases[index].packer)
            if size <= _MARGIN * tolerance:
                del coarse[index]
            elif halvings == MAX_HALVINGS or 2 * (new.steps + new.tail_steps) >= MAX_STEPS:
                raise _failure(new, name)
            else:
                coarse[index], fine[index] = new, cases[index].at(new.step / 2, after=new)
        if coarse:
            _run([fine[index] for index in coarse], trial, threads)
    if trial == request:
        return fine
    return at_fixed_steps(cases, [analysis.step for analysis in fine], request, threads)


def _peak_change(coarse: Analysis, fine: Analysis, level: int, packer: Packer) -> tuple[float, str]:
    """The worst change and what it is in."""
    spans, peaks, omega = fine.spans, fine.peaks, packer.first_mode[0]
    changes = np.abs(peaks - coarse.peaks)
    acceleration = _LOCKED_SHARE * fine.record.pga + 1e-30
    locked = {
        "length": acceleration / omega**2,
        "speed": acceleration / omega,
        "acceleration": acceleration,
        "force": acceleration * packer.frame.total_mass,
    }

    def least(name: str) -> float:
        """The least value that changes in this quantity are measured against."""
        _, kind, peer = _JUDGED[name]
        largest = max(peaks[spans[one]].max(initial=0) for one in {name, peer})
        return max(locked[kind], _SMALL_SHARE * float(largest))

    worst = []
    for name, (allowed, *_) in _JUDGED.items():
        if QUANTITIES[name].level <= level:
            scale = np.maximum(peaks[spans[name]], least(name))
            if name == "force":
                # A small device is judged by its own force, so long as its ends move.
                moving = peaks[spans["device_velocity"]] > least("device_velocity")
                scale[moving] = peaks[spans[name]][moving] + 1e-30
                scale[indeterminate(fine)] = np.inf
            worst.append((float((changes[spans[name]] / scale).max(initial=0)) / allowed, name))
    return max(worst)


def indeterminate(analysis: Analysis) -> NDArray[np.bool_]:
    """The devices that stay locked throughout, on one of several locked routes to the ground."""
    spans, record = analysis.spans, analysis.record
    speeds = analysis.peaks[spans["device_velocity"]]
    fastest = max(speeds.max(initial=0), analysis.peaks[spans["drift_velocity"]].max())
    still = speeds < _STILL_SHARE * max(fastest, record.pga * record.dt)
    return np.asarray(np.logical_and(analysis.packed.pattern.redundant, still), dtype=bool)
