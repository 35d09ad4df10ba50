"""Running a study."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from dashpot._base.cautions import warn
from dashpot._model.structure import Structure, as_structure
from dashpot._motion.motion import Shaking, as_suite
from dashpot._solve.history.simulate import Step
from dashpot._study import plan, store
from dashpot._study.executor import Executor, Work, execute
from dashpot._study.job import FullAnalysis, compile_solver, run_chunk
from dashpot._study.outline import ChunkResult
from dashpot._study.result import Study
from dashpot._study.settings import Settings


def run_study(
    building: Structure,
    records: Shaking | Iterable[Shaking],
    settings: Settings,
    step: Step,
    executor: Executor,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    opensees: FullAnalysis | None = None,
) -> Study:
    """As `study`, with its warnings. The executor is started only if there is work left."""
    suite = as_suite(records, plane=as_structure(building).plane)
    folder = None if out is None else Path(out)
    stored = None if folder is None else store.stored_outline(folder)
    job, cautions = plan.plan(building, suite, settings, step, opensees, stored)
    warn(*cautions)
    tally = store.Tally(job.outline)
    if folder:
        warn(*store.open_folder(folder, tally))
    chunks = [chunk for chunk in plan.chunks(job) if not tally.holds(chunk)]
    total = sum(job.analyses(series, job.outline.shape(series)) for series in job.outline.members)
    done = total - sum(job.analyses(chunk.series, chunk.shape) for chunk in chunks)
    reported = None

    def keep(chunk: ChunkResult) -> None:
        nonlocal done
        if folder is not None:
            store.save_chunk(folder, chunk)
        tally.add(chunk)
        done += job.analyses(chunk.series, chunk.shape)

    def report() -> None:
        nonlocal reported
        if progress and done != reported:
            reported = done
            progress(done, total)

    report()
    execute(executor, Work(run_chunk, chunks, job, partial(compile_solver, job)), keep, report)
    warn(*tally.cautions())
    return tally.result()
