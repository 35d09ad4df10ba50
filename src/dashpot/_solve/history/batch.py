"""Running many analyses: grouped by pattern, eight to a block, one block to a thread."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.interrupt import check_interrupt, stop_event
from dashpot._base.threads import side_by_side
from dashpot._solve.history import layout as at
from dashpot._solve.history.analysis import Analysis, Request
from dashpot._solve.history.layout import LANES, lay_out
from dashpot._solve.history.pattern import Pattern

MAX_ITERATIONS = 2000
# Rows times steps in one call of the kernel, so that Ctrl-C is heard within a fraction of a second.
_WORK_PER_CALL = 20_000_000
_HISTORY_BUFFER = 100_000


class Samples:
    """The samples of all records of a batch, end to end."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        records = list(dict.fromkeys(analysis.record for analysis in analyses))
        starts = np.cumsum([0, *(record.acceleration.size for record in records)]).tolist()
        self.first = dict(zip(records, starts, strict=False))
        self.values = np.concatenate([record.acceleration.ravel() for record in records])


def run(analyses: Sequence[Analysis], request: Request, threads: int) -> None:
    """Fill in each analysis's results, or the time at which it failed."""
    samples = Samples(analyses)
    queues: dict[Pattern, deque[Analysis]] = defaultdict(deque)
    # Longest first, so that the lanes run dry together.
    for analysis in sorted(analyses, key=lambda a: -a.steps - a.tail_steps):
        queues[analysis.packed.pattern].append(analysis)
    tasks = [
        (pattern, queue)
        for pattern, queue in queues.items()
        for _ in range(min(threads, math.ceil(len(queue) / LANES)))
    ]

    def drain(task: tuple[Pattern, deque[Analysis]]) -> None:
        _Block(task[0], request, samples).drain(task[1], stop_event())
        check_interrupt()

    side_by_side(drain, tasks, threads=threads)


def aligned(rows: int) -> Array:
    """Zeros [row, lane], each row on one cache line."""
    raw = np.zeros((rows + 1) * LANES)
    skip = -raw.__array_interface__["data"][0] // raw.itemsize % LANES
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


class _Block:
    """Eight lanes. When a lane's analysis ends, the next in the queue takes its place."""

    def __init__(self, pattern: Pattern, request: Request, samples: Samples) -> None:
        self.pattern, self.request, self.samples = pattern, request, samples
        self.rows = lay_out(pattern.shape)
        self.array = aligned(self.rows.rows)
        self.tables = pattern.tables()
        shared = 0 if pattern.ports is None else pattern.ports.weights.size
        self.most_steps = max(_WORK_PER_CALL // (self.rows.rows + shared), 1)
        self.kept = np.array(request.kept_rows(pattern.shape), dtype=np.int64)
        if request.histories:
            self.most_steps = max(_HISTORY_BUFFER // len(self.kept), 1)
        self.history = np.empty((self.most_steps * bool(request.histories), len(self.kept), LANES))
        self.running: dict[int, Analysis] = {}
        self.done = [0] * LANES
        self.tail = False

    def drain(self, queue: deque[Analysis], stop: threading.Event) -> None:
        for lane in range(LANES):
            self._refill(lane, queue)
        while self.running and not stop.is_set():
            steps = min(self.most_steps, *map(self._steps_to_event, self.running))
            self._advance(self.array, steps)
            failed = self.array[at.FAILED_AT].tolist()
            for lane, analysis in list(self.running.items()):
                ended = self._collect(lane, analysis, steps)
                if ended or failed[lane]:
                    self._judge(lane, analysis, failed[lane])
                    self._refill(lane, queue)

    def _steps_to_event(self, lane: int) -> int:
        analysis, done = self.running[lane], self.done[lane]
        return analysis.steps - done + (analysis.tail_steps if done >= analysis.steps else 0)

    def _advance(self, array: Array, steps: int) -> None:
        from dashpot._solve.history.kernel.advance import advance_banded, advance_modal

        advance = advance_modal if self.pattern.shape.modal else advance_banded
        advance(
            array,
            self.pattern.shape,
            self.rows,
            *self.tables,
            self.samples.values,
            self.kept,
            self.history,
            self.request.level,
            self.request.rms,
            self.tail and steps > 0,
            MAX_ITERATIONS,
            steps,
        )

    def _refill(self, lane: int, queue: deque[Analysis]) -> None:
        column, rows = self.array[:, lane], self.rows
        try:
            analysis = queue.popleft()
        except IndexError:
            # An idle lane still computes. Give it a valid model, and mark it so that it is not
            # iterated and its ground is still.
            model = self.running.pop(lane, None) or self.running.get(0)
            if model is not None:
                model.enter(column, 0)
                column[at.FAILED_AT] = column[at.STEPS_DONE] = model.steps + 2
                column[rows.u :] = 0
            return
        self.running[lane], self.done[lane] = analysis, 0
        self.tail = self.tail or analysis.tail_steps > 0
        analysis.enter(column, self.samples.first[analysis.record])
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

    def _collect(self, lane: int, analysis: Analysis, steps: int) -> bool:
        """Take what the last steps gave. Returns whether the analysis has ended."""
        column, rows = self.array[:, lane], self.rows
        done = self.done[lane] = self.done[lane] + steps
        if analysis.history is not None and done <= analysis.steps:
            analysis.history[done - steps + 1 : done + 1] = self.history[:steps, :, lane]
        if done == analysis.steps:
            analysis.results = column[rows.now : rows.tail_sum].copy()
            analysis.peak_input = float(column[at.PEAK_INPUT])
            column[at.STEP] = analysis.tail_step
        return done == analysis.steps + analysis.tail_steps

    def _judge(self, lane: int, analysis: Analysis, failed_step: float) -> None:
        """Say how an analysis has ended: in a collapse, in a failure, or with a result."""
        column, rows, collapse = self.array[:, lane], self.rows, analysis.packed.collapse
        if collapse is not None:
            peak_drift = column[rows.peak + rows.drift : rows.peak + rows.displacement]
            displacement = column[rows.u : rows.u + analysis.shape.dofs]
            analysis.collapsed = collapse.reached(displacement, peak_drift)
        if analysis.collapsed:
            return
        if failed_step or not np.isfinite(column[rows.now :]).all():
            analysis.failed_at = analysis.time_of(failed_step or self.done[lane])
        elif analysis.tail_steps:
            analysis.residual = np.abs(column[rows.tail_sum :] / column[at.TAIL_WEIGHT])
