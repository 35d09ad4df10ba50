"""Running a study."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any, Literal

from dashpot._base import checks
from dashpot._base.arrays import Values
from dashpot._base.cautions import warn
from dashpot._base.errors import DashpotError, InputError
from dashpot._base.threads import available_threads
from dashpot._base.version import __version__
from dashpot._model.structure import Structure, as_structure
from dashpot._motion.motion import Shaking, as_suite
from dashpot._solve.history.simulate import Step
from dashpot._study import cluster, plan, store
from dashpot._study.job import Collect, Executor, Job, Outcomes, compile_solver, run_chunk
from dashpot._study.outline import Chunk, ChunkResult
from dashpot._study.result import Study
from dashpot._study.settings import Settings, check_settings
from dashpot._study.store import Tally

# Short enough for a smooth progress bar and a prompt Ctrl-C.
_POLL_SECONDS = 0.02
_MOST_THREADS = 1024


def study(
    building: Structure,
    records: Shaking | Iterable[Shaking],
    *,
    scales: Values | None = None,
    sa: Values | None = None,
    samples: int | None = None,
    seed: int = 0,
    variation: Mapping[str, float] | None = None,
    drift_limits: Values = (),
    remove_each: bool | Literal["device", "unit"] = False,
    step: Step = "auto",
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: Callable[[int, int], object] | None = None,
    angles: Values | None = None,
    eccentricity: float = 0.0,
) -> Study:
    """Run the building, bare and damped, through every record at every level and in every sample.

    This is incremental dynamic analysis with Monte Carlo samples. It follows the largest storey
    drift ratio. Fragility curves are fitted by maximum likelihood (Baker 2015).

    Parameters
    ----------
    building : Building or Building3D
        The structure, with its dampers.
    records : Record, RecordPair or list of them
        The ground motions.
    scales : list of float, optional
        The levels, as factors on the records. The default is 1.
    sa : list of float, optional
        In place of `scales`: levels of 5%-damped Sa at the first period, in m/s². In a 3D building,
        that period is the mean of those along x and y, and a pair's Sa is its `measure`.
    samples : int, optional
        The number of buildings to draw. The default is 100 if anything varies.
    seed : int, optional
        The same seed gives the same samples.
    variation : dict, optional
        Lognormal coefficients of variation of "size", "stiffness" and "mass", as fractions.
    drift_limits : list of float, optional
        The drift ratios that get a fragility curve.
    remove_each : bool, "device" or "unit", optional
        Also run the nominal building without each device in turn or, with "unit", without one
        damper of each device.
    step : "auto", float or list of float, optional
        As in `simulate`.
    out : str or path, optional
        A folder in which finished chunks are saved. The same call then resumes.
    threads : int, optional
        The default is every core. It does not change the results.
    client : dask.distributed.Client, optional
        Run on this client's workers, in place of threads.
    progress : callable, optional
        It is called with the number of analyses that are done, and their total.
    angles, eccentricity : optional
        As in `simulate`. Each record counts once, with its worst angle and position of the masses.

    Returns
    -------
    Study
        Fractiles, fragility curves and the effect of each loss. A collapse, or a sample that cannot
        stand under its weight, exceeds every limit and gives a warning.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = [dp.noise_record(dp.WhiteNoise(0.05), 10, seed=seed) for seed in (1, 2, 3)]
    >>> result = dp.study(frame.with_dampers(dp.Viscous(c=4e6)), records, scales=[1, 2])
    >>> result.damped.peak_drift_ratio.shape
    (1, 2, 3)
    """
    settings = check_settings(
        scales, sa, samples, seed, variation, drift_limits, remove_each, angles, eccentricity
    )
    return run_study(building, records, settings, step, choose(threads, client), out, progress)


def choose(threads: int | None = None, client: Any = None) -> Executor:
    """Threads, or a client's workers."""
    if client is None:
        threads = available_threads() if threads is None else threads
        threads = checks.whole_number("threads", threads, least=1, most=_MOST_THREADS)
        return partial(_on_threads, threads)
    if threads is not None:
        raise InputError("threads has no effect on a client's workers. Give only one of them.")
    return cluster.on_client(client)


@contextmanager
def _on_threads(count: int, job: Job, chunks: list[Chunk], outcomes: Outcomes) -> Iterator[Collect]:
    """An `Executor`, once given the number of threads."""
    from threadpoolctl import threadpool_limits

    compile_solver(job)
    each, keep = max(count // len(chunks), 1), outcomes.append
    # One BLAS thread, as on Dask's workers, since their number can change a last digit. Unlike
    # those of concurrent.futures, this pool's threads do not hold up the exit after Ctrl-C.
    with threadpool_limits(1), ThreadPool(min(count, len(chunks))) as pool:
        for chunk in chunks:
            pool.apply_async(run_chunk, (chunk, job, each), {}, keep, keep)
        yield lambda: None


def run_study(
    building: Structure,
    records: Shaking | Iterable[Shaking],
    settings: Settings,
    step: Step,
    executor: Executor,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Study:
    """As `study`, with its warnings. The executor is started only if there is work left."""
    suite = as_suite(records, plane=as_structure(building).plane)
    outline, job, cautions = plan.plan(building, suite, settings, step)
    warn(*cautions)
    folder = None if out is None else Path(out)
    tally, cautions = (Tally(outline), []) if folder is None else store.open_folder(folder, outline)
    warn(*cautions)
    chunks = [chunk for chunk in plan.chunks(outline, job) if not tally.holds(chunk)]
    total = sum(job.analyses(series, outline.shape(series)) for series in outline.members)
    done = total - sum(job.analyses(chunk.series, chunk.shape) for chunk in chunks)
    report = progress or (lambda done, total: None)
    report(done, total)
    outcomes: Outcomes = deque()
    with executor(job, chunks, outcomes) if chunks else nullcontext(lambda: None) as collect:
        try:
            for _ in chunks:
                while not outcomes:
                    time.sleep(_POLL_SECONDS)
                    collect()
                chunk = _keep(outcomes[0], tally, folder)
                # It is removed only now, so that Ctrl-C at any earlier point still saves it.
                outcomes.popleft()
                done += job.analyses(chunk.series, chunk.shape)
                report(done, total)
        except BaseException:
            if folder is not None:
                collect()
                for finished in [each for each in outcomes.copy() if isinstance(each, bytes)]:
                    with suppress(DashpotError):
                        _keep(finished, tally, folder)
            raise
    warn(*tally.cautions())
    return tally.result()


def _keep(outcome: bytes | BaseException, tally: Tally, folder: Path | None) -> ChunkResult:
    """Check a worker's answer as a file from disk would be checked, then save and count it."""
    if isinstance(outcome, BaseException):
        raise outcome
    chunk = store.parse_chunk(outcome)
    if chunk is not None and chunk.dashpot != __version__:
        raise DashpotError(
            f"A worker has Dashpot {chunk.dashpot}, and this is {__version__}. "
            "Install the same version on the whole cluster."
        )
    if chunk is None or chunk.fingerprint != tally.outline.fingerprint or not tally.fits(chunk):
        raise DashpotError(
            "A worker returned damaged results. Check that the whole cluster has this version of "
            "Dashpot, and run the study again."
        )
    if folder is not None:
        store.save_chunk(folder, chunk)
    tally.add(chunk)
    return chunk
