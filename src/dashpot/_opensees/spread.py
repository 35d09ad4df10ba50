"""Run analyses in OpenSees, each in a process of its own."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from dashpot._base import checks
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._base.threads import available_threads
from dashpot._opensees import store
from dashpot._opensees.session import OpenSeesProcess, Script, ScriptProcess
from dashpot._opensees.worker.dampers import Data
from dashpot._opensees.worker.shake import Progress

# How often the waiting thread looks for Ctrl-C and reports progress, in s.
_POLL = 0.2

# The worker's answer, or why the analysis did not converge.
Result: TypeAlias = Data | ConvergenceError


class Job(NamedTuple):
    """One analysis: the name of its record, and the worker's request with its motion.

    The `script`, if there is one, must still have the `sources` of its reduced model.
    """

    name: str
    request: Data
    script: Script | None = None
    sources: str = ""


class Machines:
    """Where analyses run: in so many `processes` of that `python` at a time."""

    def __init__(
        self, python: str | os.PathLike[str] | None = None, processes: int | None = None
    ) -> None:
        wanted = available_threads() if processes is None else processes
        self.processes = checks.whole_number("processes", wanted, least=1, most=1000)
        self.python = python

    def check(self) -> None:
        """Report a missing OpenSeesPy now, and not after a design that may take minutes."""
        with OpenSeesProcess(self.python) as process:
            process.start()


def run_jobs(
    jobs: Sequence[Job],
    machines: Machines,
    ended: Callable[[int, Result], object],
    progress: Callable[[float], object] = lambda share: None,
) -> None:
    """Run the jobs, and call `ended` with the index and the result of each as it ends.

    `progress` gets the share done. Both are called in this thread, and what they raise ends the
    jobs that are running.
    """
    shares = [0.0] * len(jobs)
    started: list[OpenSeesProcess] = []
    stopped = False

    def run(index: int) -> Result:
        job = jobs[index]
        with (
            ScriptProcess(job.script) if job.script else OpenSeesProcess(machines.python) as process
        ):
            started.append(process)
            if stopped:
                process.process.kill()
            return _analyse(process, job, partial(shares.__setitem__, index))

    with ThreadPoolExecutor(machines.processes) as pool:
        running = {pool.submit(run, index): index for index in range(len(jobs))}
        try:
            while running:
                for future in wait(running, _POLL, FIRST_COMPLETED).done:
                    index = running.pop(future)
                    shares[index] = 1.0
                    ended(index, future.result())
                progress(sum(shares) / len(jobs))
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            stopped = True
            for process in started:
                process.process.kill()
            raise


def _analyse(process: OpenSeesProcess, job: Job, progress: Progress) -> Result:
    started = process.start()
    if job.script and store.sources(job.script.path, map(Path, started["inputs"])) != job.sources:
        raise InputError(
            f"{job.script.path}: the script, or what it reads, has changed since it was "
            "imported. Import it again."
        )
    try:
        return process.ask(job.request, progress=progress)[0]
    except ConvergenceError as failure:
        error = ConvergenceError(f"{job.name}: {failure.reason}")
        error.record = job.name
        return error
