"""One analysis: a system under a record at a step. How it enters a lane, and what it leaves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dashpot._base.arrays import Array
from dashpot._motion.record import Record
from dashpot._solve.history import layout as at
from dashpot._solve.history.layout import Layout, lay_out, spans_of
from dashpot._solve.history.packing import Packed

# Branches keep a trace of force at rest, to stay clear of 0/0. Its effects are far below this.
_TRACE = 1e-40


def count_steps(duration: float, step: float) -> int:
    """The steps that fit: peaks stop at the record's last sample."""
    return math.floor(duration / step * (1 + 1e-14) + 1e-9)


@dataclass(frozen=True)
class Request:
    """What every analysis of a batch measures."""

    level: int
    rms: bool = False
    histories: bool = False


@dataclass(eq=False)
class Analysis:
    """Its inputs, and then its results. `start` is [(u, v), dof]; `tail` is in seconds."""

    packed: Packed
    record: Record
    step: float
    start: Array | None = None
    tail: float = 0.0
    tail_step: float = 1.0

    # The column from `now` on, at the end of the record.
    results: Array | None = None
    peak_input: float = 0.0
    residual: Array | None = None
    history: Array | None = None
    failed_at: float | None = None

    def __post_init__(self) -> None:
        self.rows: Layout = lay_out(self.packed.structure.shape)
        self.steps = count_steps(self.record.duration, self.step)
        self.tail_steps = math.ceil(self.tail / self.tail_step)

    def time_of(self, step: float) -> float:
        """The time at the end of that step, which may lie in the tail."""
        return min(step, self.steps) * self.step + max(step - self.steps, 0) * self.tail_step

    def enter(self, column: Array, first_sample: int) -> None:
        """Fill a lane's column with this analysis at time zero."""
        rows = self.rows
        column[: rows.u] = self.packed.column
        column[rows.u :] = 0
        column[at.STEP] = self.step
        column[at.SAMPLES_PER_STEP] = self.step / self.record.dt
        column[at.FIRST_SAMPLE] = first_sample
        column[at.LAST_SAMPLE] = self.record.npts - 1
        column[rows.now + at.GROUND] = self.record.acceleration[0]
        if self.tail_steps:
            # The window covers the last two thirds of the tail.
            column[at.TAIL_CENTRE] = self.steps + 2 * self.tail_steps / 3
            column[at.TAIL_RATE] = 3 / self.tail_steps
        if self.start is not None:
            self._displace(column, self.start)

    def _displace(self, column: Array, start: Array) -> None:
        """Push slowly to the start: dashpots relax, and sliders hold what they can."""
        rows, structure = self.rows, self.packed.structure
        column[rows.u : rows.u + structure.shape.dofs] = start[0]
        column[rows.v : rows.v + structure.shape.dofs] = start[1]
        for index, (head, foot, kind, _) in enumerate(structure.branches):
            if kind & at.COULOMB and not kind & at.RIGID:
                branch = column[rows.branch + at.BRANCH_ROWS * index :]
                elastic = (column[rows.u + head] - column[rows.u + foot]) / branch[at.COMPLIANCE]
                force = np.clip(elastic, -branch[at.LAW_B], branch[at.LAW_B])
                branch[at.FORCE] = branch[at.OLD_FORCE] = force

    def _part(self, first_row: int) -> Array:
        assert self.results is not None
        start = first_row - self.rows.now
        return self.results[start : start + self.rows.measured]

    @property
    def spans(self) -> dict[str, slice]:
        return spans_of(self.rows)

    @property
    def total_mass(self) -> float:
        return float(self.packed.column[self.rows.mass : self.rows.ground_load].sum())

    @cached_property
    def peaks(self) -> Array:
        peaks = self._part(self.rows.peak)
        return np.where(peaks < _TRACE, 0.0, peaks)

    @property
    def rms(self) -> Array:
        """By the trapezoidal rule; the first sample was entered at half weight."""
        squares = self._part(self.rows.squares) - self._part(self.rows.now) ** 2 / 2
        return np.sqrt(np.maximum(squares, 0) / self.steps)

    @property
    def per_peak_input(self) -> float:
        return 1 / self.peak_input if self.peak_input > _TRACE**2 else 0.0

    @property
    def energy(self) -> Array:
        """Input, inherent, dampers, hysteretic, stored, and the relative error."""
        error = self.peaks[at.IMBALANCE] * self.per_peak_input
        return np.append(self._part(self.rows.now)[at.INPUT : at.IMBALANCE], error)
