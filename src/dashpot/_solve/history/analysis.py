"""One analysis: a system under a motion at a step. How it enters a lane, and what it leaves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dashpot._base.arrays import Array
from dashpot._motion.motion import Motion, RecordPair
from dashpot._solve.history import layout as at
from dashpot._solve.history.layout import Layout, Shape, lay_out, parts_of, spans_of
from dashpot._solve.history.pattern import Packed

# Branches keep a trace of force at rest, to stay clear of 0/0. Its effects are far below this.
_TRACE = 1e-40
WHOLE_HISTORY = ("measured", "u", "v")


def count_steps(duration: float, step: float) -> int:
    """The steps that fit: peaks stop at the record's last sample."""
    return math.floor(duration / step * (1 + 1e-14) + 1e-9)


@dataclass(frozen=True)
class Request:
    """What every analysis of a batch measures.

    `histories` names the parts of a column that are kept at every step, as in `parts_of`.
    """

    level: int
    rms: bool = False
    histories: tuple[str, ...] = ()

    def kept_rows(self, shape: Shape) -> list[int]:
        return [row for name in self.histories for row in parts_of(shape)[name]]


@dataclass(eq=False)
class Analysis:
    """Its inputs, and then its results. `start` is [(u, v), dof]; `tail` is in seconds."""

    packed: Packed
    motion: Motion
    step: float
    start: Array | None = None
    tail: float = 0.0
    tail_step: float = 1.0

    # The column from `now` on, at the end of the record.
    results: Array | None = None
    peak_input: float = 0.0
    residual: Array | None = None
    # [step, row]: the parts that the request names, side by side.
    history: Array | None = None
    failed_at: float | None = None
    collapsed: bool = False

    def __post_init__(self) -> None:
        self.record, self.shape = self.motion.record, self.packed.pattern.shape
        self.rows: Layout = lay_out(self.shape)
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
        if self.shape.components == 1:
            column[rows.now + at.GROUND_X] = self.record.acceleration[0]
        else:
            self._turn(column)
        if self.tail_steps:
            # The window covers the last two thirds of the tail.
            column[at.TAIL_CENTRE] = self.steps + 2 * self.tail_steps / 3
            column[at.TAIL_RATE] = 3 / self.tail_steps
        if self.start is not None:
            self._displace(column, self.start)

    def _turn(self, column: Array) -> None:
        """Share the components between x and y. A single record has no second one."""
        paired, angle = isinstance(self.record, RecordPair), math.radians(self.motion.angle)
        cosine, sine = math.cos(angle), math.sin(angle)
        if self.motion.angle % 90 == 0:
            cosine, sine = round(cosine), round(sine)
        shares = np.array([[cosine, sine], [-sine * paired, cosine * paired]])
        column[at.SECOND_OFFSET] = self.record.npts * paired
        column[at.FIRST_IN_X : at.SECOND_IN_Y + 1] = shares.ravel()
        first = np.atleast_1d(self.record.acceleration[..., 0])
        ground = column[self.rows.now + at.GROUND_X :]
        ground[:2] = first @ shares[: len(first)]

    def _displace(self, column: Array, start: Array) -> None:
        """Push slowly to the start: dashpots relax, and sliders hold what they can."""
        rows, dofs = self.rows, self.shape.dofs
        basis, ports = self.packed.basis, self.packed.pattern.ports
        u, v = start if basis is None else basis.coordinates(start)
        column[rows.u : rows.u + dofs], column[rows.v : rows.v + dofs] = u, v
        if ports is not None:
            column[rows.port_u :][: len(ports.rows)] = ports.rows @ u
            column[rows.port_v :][: len(ports.rows)] = ports.rows @ v
        for index, (row, kind, _) in enumerate(self.packed.pattern.branches):
            if kind & at.COULOMB and not kind & at.RIGID:
                branch = column[rows.branch + at.BRANCH_ROWS * index :]
                elastic = row.dense(dofs) @ start[0] / branch[at.COMPLIANCE]
                force = np.clip(elastic, -branch[at.LAW_B], branch[at.LAW_B])
                branch[at.FORCE] = branch[at.OLD_FORCE] = force

    def _part(self, first_row: int) -> Array:
        assert self.results is not None
        start = first_row - self.rows.now
        return self.results[start : start + self.rows.measured]

    @property
    def finished(self) -> bool:
        return self.collapsed or self.results is not None or self.failed_at is not None

    @property
    def spans(self) -> dict[str, slice]:
        return spans_of(self.rows)

    @cached_property
    def peaks(self) -> Array:
        """Infinite after a collapse."""
        if self.collapsed:
            return np.full(self.rows.measured, np.inf)
        peaks = self._part(self.rows.peak)
        return np.where(peaks < _TRACE, 0.0, peaks)

    @property
    def rms(self) -> Array:
        """By the trapezoidal rule; the first sample was entered at half weight."""
        if self.collapsed:
            return self.peaks
        squares = self._part(self.rows.squares) - self._part(self.rows.now) ** 2 / 2
        return np.sqrt(np.maximum(squares, 0) / self.steps)

    @property
    def per_peak_input(self) -> float:
        return 1 / self.peak_input if self.peak_input > _TRACE**2 else 0.0

    @property
    def energy(self) -> Array:
        """Input, inherent, dampers, hysteretic, stored, and the relative error."""
        if self.collapsed:
            return np.full(at.SCALAR_ROWS - at.INPUT, np.nan)
        error = self.peaks[at.IMBALANCE] * self.per_peak_input
        return np.append(self._part(self.rows.now)[at.INPUT : at.IMBALANCE], error)
