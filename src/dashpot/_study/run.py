"""Running a study."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from dashpot._base import checks
from dashpot._base.cautions import warn
from dashpot._base.errors import DashpotError, InputError
from dashpot._base.threads import available_threads
from dashpot._base.version import __version__
from dashpot._model.structure import Structure, as_structure
from dashpot._motion.motion import Shaking, as_suite
from dashpot._solve.history.simulate import Step
from dashpot._study import cluster, plan, store
from dashpot._study.executor import Executor, Work, execute, on_threads
from dashpot._study.job import FullAnalysis, compile_solver, run_chunk
from dashpot._study.result import Study
from dashpot._study.settings import Settings

_MOST_THREADS = 1024


def choose(
    threads: int | None = None,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Executor:
    """Threads, unless Dask is asked for."""
    if threads is not None and client is not None:
        raise InputError("threads has no effect on a client's workers. Give only one of them.")
    cluster.only_one(threads=threads, workers=workers, scheduler=scheduler, client=client)
    threads = available_threads() if threads is None else threads
    threads = checks.whole_number("threads", threads, least=1, most=_MOST_THREADS)
    return cluster.chosen(workers, scheduler, client) or partial(on_threads, threads)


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
    outline, job, cautions = plan.plan(building, suite, settings, step, opensees, stored)
    warn(*cautions)
    tally = store.Tally(outline)
    if folder:
        warn(*store.open_folder(folder, tally))
    chunks = [chunk for chunk in plan.chunks(outline, job) if not tally.holds(chunk)]
    total = sum(job.analyses(series, outline.shape(series)) for series in outline.members)
    done = total - sum(job.analyses(chunk.series, chunk.shape) for chunk in chunks)
    reported = None

    def keep(outcome: bytes) -> None:
        """Check a worker's answer as a file from disk would be checked, then save and count it."""
        nonlocal done
        chunk = store.parse_chunk(outcome)
        if chunk is not None and chunk.dashpot != __version__:
            raise DashpotError(
                f"A worker has Dashpot {chunk.dashpot}, and this is {__version__}. "
                "Install the same version on the whole cluster."
            )
        if chunk is None or chunk.fingerprint != job.fingerprint or not tally.fits(chunk):
            raise DashpotError(
                "A worker returned damaged results. Check that the whole cluster has this version "
                "of Dashpot, and run the study again."
            )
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
