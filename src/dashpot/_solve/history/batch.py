"""Analyses, and running many of them: grouped by pattern, eight to a block, a block to a thread."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.interrupt import check_interrupt, stop_event
from dashpot._base.threads import side_by_side
from dashpot._motion.motion import Motion, RecordPair, Shaking
from dashpot._solve.history import layout as at
from dashpot._solve.history.layout import LANES, Shape, lay_out, parts_of, spans_of
from dashpot._solve.history.packing import Packed, Pattern

# Branches keep a tiny force at rest, to avoid 0/0. Its effects are far below this.
_NO_RESPONSE = 1e-40
WHOLE_HISTORY = ("measured", "u", "v")
MAX_ITERATIONS = 2000
# Rows times steps in one call of the kernel, so that Ctrl-C acts within a fraction of a second.
_WORK_PER_CALL = 20_000_000
_HISTORY_BUFFER = 100_000


def count_steps(duration: float, step: float) -> int:
    """The steps that fit: peaks stop at the record's last sample."""
    return math.floor(duration / step * (1 + 1e-14) + 1e-9)


@dataclass(frozen=True)
class Request:
    """What every analysis of a batch measures.

    `histories` names the parts of a column that are kept at every step, as in `parts_of`. With
    `flows`, the hinges that flow in each step are kept too.
    """

    level: int
    rms: bool = False
    histories: tuple[str, ...] = ()
    flows: bool = False

    def kept_rows(self, shape: Shape) -> list[int]:
        return [row for name in self.histories for row in parts_of(shape)[name]]


@dataclass(eq=False)
class Analysis:
    """A system under a motion at a step, and then its results.

    `start` is [(u, v), dof]. `tail` is the time of still ground after the record, in s.
    """

    packed: Packed
    motion: Motion
    step: float
    start: Array | None = None
    tail: float = 0.0
    tail_step: float = 1.0

    # The column from `now` on, at the end of the record.
    results: Array = field(init=False, repr=False)
    # One over the peak of the input energy, or zero if there is none.
    per_peak_input: float = 0.0
    # [hinge, (negative, positive)]: the peak plastic amounts, at the end of the record.
    plastic: Array = field(init=False, repr=False)
    residual: Array | float = 0.0
    # [step, row]: the parts that the request names, side by side.
    history: Array = field(init=False, repr=False)
    # Pieces of the log of the hinges that flow: see `HingeTables`.
    flows: list[NDArray[np.float32]] = field(default_factory=list, repr=False)
    failed_at: float | None = None
    collapsed: bool = False
    steps_done: int = 0

    def __post_init__(self) -> None:
        self.record, self.shape = self.motion.record, self.packed.pattern.shape
        self.rows = lay_out(self.shape)
        self.spans = spans_of(self.shape)
        self.steps = count_steps(self.record.duration, self.step)
        self.tail_steps = math.ceil(self.tail / self.tail_step)

    def steps_to_event(self) -> int:
        """The steps to the end of the record, or after that to the end of the tail."""
        left = self.steps - self.steps_done
        return left if left > 0 else left + self.tail_steps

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
        column[self.rows.now + at.GROUND_X :][:2] = first @ shares[: len(first)]

    def _displace(self, column: Array, start: Array) -> None:
        """The state after a slow push: no force in dashpots, and up to its limit in a slider."""
        rows, dofs = self.rows, self.shape.dofs
        inverse, ports = self.packed.inverse, self.packed.pattern.ports
        u, v = start if inverse is None else start @ inverse.T
        column[rows.u : rows.u + dofs], column[rows.v : rows.v + dofs] = u, v
        if hinges := self.packed.pattern.hinges:
            hinges.check_start(u)
        if ports is not None:
            column[rows.port_u :][: len(ports.rows)] = ports.rows @ u
            column[rows.port_v :][: len(ports.rows)] = ports.rows @ v
        for index, (row, kind, _) in enumerate(self.packed.pattern.branches):
            if kind & at.COULOMB and not kind & at.RIGID:
                branch = column[rows.branch + at.BRANCH_ROWS * index :]
                elastic = row.dense(dofs) @ start[0] / branch[at.COMPLIANCE]
                force = np.clip(elastic, -branch[at.LAW_B], branch[at.LAW_B])
                branch[at.FORCE] = branch[at.OLD_FORCE] = force

    def conclude(self, column: Array, failed_step: float) -> None:
        """Record how it has ended: in a collapse, in a failure, or with a result."""
        rows, collapse = self.rows, self.packed.collapse
        if collapse and collapse.reached(
            column[rows.u :][: self.shape.dofs],
            column[rows.plastic :][: self.shape.hinge_ports],
            column[rows.peak :][self.spans["drift"]],
        ):
            self.collapsed, self.residual = True, math.inf
            self.plastic = np.full((self.shape.hinges, 2), np.inf)
        elif failed_step or not np.isfinite(column[rows.now :]).all():
            step = failed_step or self.steps_done
            in_tail = max(step - self.steps, 0)
            self.failed_at = (step - in_tail) * self.step + in_tail * self.tail_step
        elif self.tail_steps:
            self.residual = np.abs(column[rows.tail_sum :] / column[at.TAIL_WEIGHT])

    def part(self, first_row: int) -> Array:
        """The measured rows of the results that start at this row of the column."""
        start = first_row - self.rows.now
        return self.results[start : start + self.rows.measured]

    @cached_property
    def peaks(self) -> Array:
        """Infinite after a collapse."""
        return np.asarray(peaks_of([self])[0])

    @property
    def rms(self) -> Array:
        """By the trapezoidal rule; the first sample was entered at half weight."""
        if self.collapsed:
            return self.peaks
        squares = self.part(self.rows.squares) - self.part(self.rows.now) ** 2 / 2
        return np.sqrt(np.maximum(squares, 0) / self.steps)

    @property
    def energy(self) -> Array:
        """Input, inherent, dampers, hysteretic, stored, and the relative error."""
        if self.collapsed:
            return np.full(at.SCALAR_ROWS - at.INPUT, np.nan)
        error = self.part(self.rows.peak)[at.IMBALANCE] * self.per_peak_input
        return np.append(self.part(self.rows.now)[at.INPUT : at.IMBALANCE], error)


def peaks_of(analyses: Sequence[Analysis]) -> Array:
    """[analysis, row], for analyses that measure the same rows. A design reads thousands."""
    fallen = np.full(analyses[0].rows.measured, np.inf)
    peaks = np.array([fallen if a.collapsed else a.part(a.rows.peak) for a in analyses])
    return np.where(peaks < _NO_RESPONSE, 0.0, peaks)


def run(analyses: Sequence[Analysis], request: Request, threads: int) -> None:
    """Fill in each analysis's results, or the time at which it failed."""
    records = list(dict.fromkeys(analysis.record for analysis in analyses))
    samples = np.concatenate([record.acceleration.ravel() for record in records])
    starts = np.cumsum([0, *(record.acceleration.size for record in records)]).tolist()
    first_sample = dict(zip(records, starts, strict=False))
    queues: dict[Pattern, deque[Analysis]] = defaultdict(deque)
    # Longest first, so that the lanes finish at about the same time.
    for analysis in sorted(analyses, key=lambda a: -a.steps - a.tail_steps):
        queues[analysis.packed.pattern].append(analysis)
    blocks = {pattern: min(threads, math.ceil(len(queues[pattern]) / LANES)) for pattern in queues}

    def drain(pattern: Pattern) -> None:
        _LaneBlock(pattern, request, samples, first_sample).drain(queues[pattern])

    side_by_side(drain, Counter(blocks).elements(), threads=threads)


def aligned(rows: int) -> Array:
    """Zeros [row, lane], each row on one cache line."""
    raw = np.zeros((rows + 1) * LANES)
    skip = -raw.__array_interface__["data"][0] // raw.itemsize % LANES
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


class _LaneBlock:
    """Eight lanes. When a lane's analysis ends, the next in the queue takes its place."""

    def __init__(
        self, pattern: Pattern, request: Request, samples: Array, first_sample: dict[Shaking, int]
    ) -> None:
        """`samples` holds all records of the batch end to end, each from its `first_sample` on."""
        self.pattern, self.request, self.first_sample = pattern, request, first_sample
        self.rows = lay_out(pattern.shape)
        self.array = aligned(self.rows.rows)
        self.kept = np.array(request.kept_rows(pattern.shape), dtype=np.int64)
        shared = 0 if pattern.ports is None else pattern.ports.weights.size
        shared += pattern.shape.hinge_ports**2 // LANES
        self.most_steps = max(_WORK_PER_CALL // (self.rows.rows + shared), 1)
        self.history = np.empty((0, 0, LANES))
        if request.histories:
            logged = pattern.shape.hinge_parts * request.flows
            self.most_steps = max(_HISTORY_BUFFER // (len(self.kept) + logged), 1)
            self.history = np.empty((self.most_steps, len(self.kept), LANES))
        self.hinges = pattern.hinges and pattern.hinges.tables(self.most_steps * request.flows)
        tables = pattern.tables(), self.hinges
        self.inputs = pattern.shape, self.rows, *tables, samples, self.kept, self.history
        self.running: dict[int, Analysis] = {}
        self.tail = False

    def drain(self, queue: deque[Analysis]) -> None:
        for lane in range(LANES):
            self._refill(lane, queue)
        stop = stop_event()
        while self.running:
            check_interrupt(stop)
            left = [analysis.steps_to_event() for analysis in self.running.values()]
            steps = min(self.most_steps, *left)
            self._advance(self.array, steps)
            failed = self.array[at.FAILED_AT].tolist()
            for (lane, analysis), to_event in zip(list(self.running.items()), left, strict=True):
                analysis.steps_done += steps
                if to_event == steps or self.request.histories:
                    self._collect(lane, analysis, steps)
                if failed[lane] or (to_event == steps and not analysis.steps_to_event()):
                    analysis.conclude(self.array[:, lane], failed[lane])
                    self._refill(lane, queue)

    def _advance(self, array: Array, steps: int) -> None:
        from dashpot._solve.history.kernel.advance import ADVANCE

        shape = self.pattern.shape
        advance = ADVANCE["hinged" if shape.hinges else "modal" if shape.modal else "banded"]
        if self.hinges:
            self.hinges.logged[:] = 0
        tail, request = self.tail and steps > 0, self.request
        advance(array, *self.inputs, request.level, request.rms, tail, MAX_ITERATIONS, steps)

    def _refill(self, lane: int, queue: deque[Analysis]) -> None:
        column, rows = self.array[:, lane], self.rows
        try:
            analysis = queue.popleft()
        except IndexError:
            # An idle lane still computes. Give it a valid system, and mark it so that it is not
            # iterated and its ground is still.
            filler = self.running.pop(lane, None) or self.running.get(0)
            if filler is not None:
                filler.enter(column, 0)
                column[at.FAILED_AT] = column[at.STEPS_DONE] = filler.steps + 2
                column[rows.u :] = 0
            return
        self.running[lane], analysis.steps_done = analysis, 0
        self.tail = self.tail or analysis.tail_steps > 0
        analysis.enter(column, self.first_sample[analysis.record])
        if analysis.start is not None:
            self._measure_start(column)
        if self.request.histories:
            analysis.history = np.full((analysis.steps + 1, len(self.kept)), np.nan)
            analysis.history[0] = column[self.kept]

    def _measure_start(self, column: Array) -> None:
        rows, alone = self.rows, np.repeat(column[:, None], LANES, axis=1)
        self._advance(alone, 0)
        column[:] = alone[:, 0]
        column[rows.squares : rows.tail_sum] /= 2
        if self.pattern.shape.rigid:
            column[rows.peak + rows.force : rows.peak + rows.stroke] = 0
            column[rows.peak + rows.acceleration : rows.peak + rows.frame_shear] = 0

    def _collect(self, lane: int, analysis: Analysis, steps: int) -> None:
        """Take what the last steps gave."""
        column, rows = self.array[:, lane], self.rows
        done = analysis.steps_done
        if self.request.histories and done <= analysis.steps:
            analysis.history[done - steps + 1 : done + 1] = self.history[:steps, :, lane]
            if self.hinges:
                log = self.hinges.log[: self.hinges.logged[0], :, lane]
                analysis.flows.append(log[log[:, 0] > 0].astype(np.float32))
        if done == analysis.steps:
            analysis.results = column[rows.now : rows.tail_sum].copy()
            hinges = column[rows.hinge : rows.hinge_part].reshape(-1, at.HINGE_ROWS)
            analysis.plastic = hinges[:, at.MOST_NEGATIVE : at.MOST_POSITIVE + 1].copy()
            if column[at.PEAK_INPUT] > _NO_RESPONSE**2:
                analysis.per_peak_input = 1 / float(column[at.PEAK_INPUT])
            column[at.STEP] = analysis.tail_step
