"""Running many analyses: grouped by structure, eight to a block, one block to a thread."""

import math
import os
import threading
from collections import defaultdict, deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.analysis import Analysis, Request
from dashpot._solve.history.layout import LANES, lay_out
from dashpot._solve.history.packing import Structure

MAX_ITERATIONS = 2000
# Rows times steps in one call of the kernel, so that Ctrl-C is heard within a fraction of a second.
_WORK_PER_CALL = 20_000_000
_HISTORY_BUFFER = 100_000


def available_threads() -> int:
    """The cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Motions:
    """The samples of all records of a batch, end to end."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        records = list(dict.fromkeys(analysis.record for analysis in analyses))
        starts = np.cumsum([0, *(record.npts for record in records)]).tolist()
        self.first = dict(zip(records, starts, strict=False))
        self.samples = np.concatenate([record.acceleration for record in records])


def run(analyses: Sequence[Analysis], request: Request, threads: int) -> None:
    """Fill in each analysis's results, or the time at which it failed."""
    motions = Motions(analyses)
    queues: dict[Structure, deque[Analysis]] = defaultdict(deque)
    # Longest first, so that the lanes run dry together.
    for analysis in sorted(analyses, key=lambda a: -a.steps - a.tail_steps):
        queues[analysis.packed.structure].append(analysis)
    tasks = [
        (structure, queue)
        for structure, queue in queues.items()
        for _ in range(min(threads, math.ceil(len(queue) / LANES)))
    ]
    stop = threading.Event()

    def drain(task: tuple[Structure, deque[Analysis]]) -> None:
        _Block(task[0], request, motions).drain(task[1], stop)

    if threads == 1 or len(tasks) == 1:
        for task in tasks:
            drain(task)
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            for future in [pool.submit(drain, task) for task in tasks]:
                # On Windows, a wait without a timeout is deaf to Ctrl-C.
                while not wait([future], timeout=0.2).done:
                    pass
                future.result()
        finally:
            stop.set()


def _aligned(rows: int) -> Array:
    """Zeros [row, lane], each row on one cache line."""
    raw = np.zeros((rows + 1) * LANES)
    skip = -raw.__array_interface__["data"][0] // raw.itemsize % LANES
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


class _Block:
    """Eight lanes. When a lane's analysis ends, the next in the queue takes its place."""

    def __init__(self, structure: Structure, request: Request, motions: Motions) -> None:
        self.structure, self.request, self.motions = structure, request, motions
        self.rows = lay_out(structure.shape)
        self.array = _aligned(self.rows.rows)
        self.tables = (
            np.array(structure.floors, dtype=np.int64),
            np.array(structure.branches, dtype=np.int64).reshape(-1, 4),
            np.array(structure.devices, dtype=np.int64).reshape(-1, 4),
        )
        self.most_steps = max(_WORK_PER_CALL // self.rows.rows, 1)
        if request.histories:
            self.most_steps = max(_HISTORY_BUFFER // self.rows.measured, 1)
        self.history = np.empty((self.most_steps * request.histories, self.rows.measured, LANES))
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
                if failed[lane]:
                    analysis.failed_at = analysis.time_of(failed[lane])
                if failed[lane] or self._collect(lane, analysis, steps):
                    self._refill(lane, queue)

    def _steps_to_event(self, lane: int) -> int:
        analysis, done = self.running[lane], self.done[lane]
        return analysis.steps - done + (analysis.tail_steps if done >= analysis.steps else 0)

    def _advance(self, array: Array, steps: int) -> None:
        from dashpot._solve.history.kernel.advance import advance

        advance(
            array,
            self.structure.shape,
            self.rows,
            *self.tables,
            self.motions.samples,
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
        analysis.enter(column, self.motions.first[analysis.record])
        if analysis.start is not None:
            self._measure_start(column)
        if self.request.histories:
            analysis.history = np.empty((analysis.steps + 1, rows.measured))
            analysis.history[0] = column[rows.now : rows.peak]

    def _measure_start(self, column: Array) -> None:
        rows, alone = self.rows, np.repeat(column[:, None], LANES, axis=1)
        self._advance(alone, 0)
        column[:] = alone[:, 0]
        column[rows.squares : rows.tail_sum] /= 2
        if self.structure.shape.rigid:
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
        if done < analysis.steps + analysis.tail_steps:
            return False
        if analysis.tail_steps:
            analysis.residual = np.abs(column[rows.tail_sum :] / column[at.TAIL_WEIGHT])
        if not np.isfinite(column[rows.now :]).all():
            analysis.failed_at = analysis.time_of(done)
        return True
