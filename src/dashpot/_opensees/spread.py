"""Run analyses in OpenSees, each in a process of its own: here, or on the workers of Dask."""

import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from dashpot._base.errors import ConvergenceError, DashpotError, InputError
from dashpot._model.structure import Structure
from dashpot._opensees import store
from dashpot._opensees.session import OpenSeesProcess, Script, ScriptProcess, StepError
from dashpot._opensees.worker.dampers import Data
from dashpot._opensees.worker.shake import Progress
from dashpot._study import cluster
from dashpot._study.executor import Work, execute

# Of each folder that a script uses, a worker is sent at most this many names.
_MOST_NEIGHBOURS = 1000
# A worker looks this often whether its analysis is still wanted.
_ASK_SECONDS = 0.5

# The worker's answer, or why the analysis did not converge.
Result: TypeAlias = Data | ConvergenceError
# An absolute path as the names of its parts, which any system can take.
_Place: TypeAlias = tuple[str, ...]


class Job(NamedTuple):
    """One analysis: the name of its record, and the worker's request with its motion."""

    name: str
    request: Data


class Runner:
    """Runs analyses of one script, or of storey models, from any number of threads."""

    def __init__(self, python: str | os.PathLike[str] | None, script: Script | None) -> None:
        self._python, self._script = python, script and script._replace(python=python)
        self._running: set[OpenSeesProcess] = set()
        self._change, self._stopped = threading.Condition(), False

    def analyse(self, name: str, request: Data, progress: Progress = lambda _: None) -> Result:
        """The worker's answer to a request, under the record of this name."""
        with self._process() as process:
            inputs, script = map(Path, process.start().get("inputs", ())), self._script
            if script and store.sources(script.path, inputs) != script.sources:
                raise InputError(
                    f"{script.path}: the script, or what it reads, has changed since it was "
                    "imported. Import it again."
                )
            try:
                return process.ask(request, progress=progress)[0]
            except ConvergenceError as failure:
                error = ConvergenceError(f"{name}: {failure.reason}")
                error.record = name
                if not isinstance(failure, StepError):
                    raise error from None
                return error

    def close(self) -> None:
        """End the analyses that are running, and wait until their folders are gone."""
        with self._change:
            self._stopped = True
            for process in self._running:
                process.process.kill()
            self._change.wait_for(lambda: not self._running)

    @contextmanager
    def _process(self) -> Iterator[OpenSeesProcess]:
        with self._change:
            if self._stopped:
                raise DashpotError("The analyses were stopped.")
            process = ScriptProcess(self._script) if self._script else OpenSeesProcess(self._python)
            self._running.add(process)
        try:
            with process:
                yield process
        finally:
            with self._change:
                self._running.remove(process)
                self._change.notify_all()


class SentRunner:
    """As `Runner`, on a worker of Dask. It carries the script and the files that it read.

    For each analysis they are written under a new folder, by their whole paths. So every relative
    path between them holds.
    """

    def __init__(self, python: str | os.PathLike[str] | None, script: Script | None) -> None:
        self._python = python and os.fspath(python)
        self._files: dict[_Place, bytes | None] = {}
        if script:
            path = script.path.resolve()
            folder = (script.folder or path.parent).resolve()
            self._path, self._folder = _place(path), _place(folder)
            self._call = script.function, script.arguments, script.sources
            self._files = _packed([path, *script.files], folder)

    def close(self) -> None:
        """Dask tells each worker to end its analysis."""

    def analyse(self, name: str, request: Data, progress: Progress = lambda _: None) -> Result:
        """As `Runner.analyse`. It ends early once the result is no longer wanted."""
        folder, dropped = cluster.this_worker()
        # Dask removes the folder of a worker that was killed.
        with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
            root = Path(scratch).resolve()
            runner = Runner(self._python, self._unpacked(root))
            with ThreadPoolExecutor(1) as beside:
                analysis = beside.submit(runner.analyse, name, request)
                while wait([analysis], _ASK_SECONDS).not_done:
                    if dropped():
                        runner.close()
            try:
                return analysis.result()
            except InputError as error:
                reason = error.reason.replace(str(root), "")
                raise InputError(
                    f"On a worker of the cluster: {reason} Workers need OpenSeesPy and the "
                    "script's packages. They are sent only the files that the import noted."
                ) from None

    def _unpacked(self, root: Path) -> Script | None:
        if not self._files:
            return None
        for place, content in self._files.items():
            path = root.joinpath(*place)
            # A neighbour's name may be one that this system does not allow.
            with suppress(OSError) if not content else nullcontext():
                (path if content is None else path.parent).mkdir(parents=True, exist_ok=True)
                if content is not None:
                    path.write_bytes(content)
        function, arguments, sources = self._call
        path, folder = root.joinpath(*self._path), root.joinpath(*self._folder)
        return Script(path, function, None, arguments, folder, sources=sources, sent_to=root)


def _packed(files: list[Path], folder: Path) -> dict[_Place, bytes | None]:
    """The content of the script and its files, with None for a folder.

    Their neighbours are sent empty, since a script may look for a name without reading it.
    """
    near = [folder, *(parent / "__init__.py" for parent in files[0].parents)]
    for each in {folder, *(file.parent for file in files)}:
        near += sorted(each.glob("[!.]*"))[:_MOST_NEIGHBOURS]
    packed = {_place(path): None if path.is_dir() else b"" for path in near if path.exists()}
    try:
        return packed | {_place(file): file.read_bytes() for file in files}
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None


def _place(path: Path) -> _Place:
    drive = "".join(filter(str.isalnum, path.drive))
    return drive, *Path(os.path.normpath(path.absolute())).parts[1:]


class Machines:
    """Where analyses run, with the arguments of `verify`."""

    def __init__(
        self,
        python: str | os.PathLike[str] | None = None,
        processes: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        client: Any = None,
    ) -> None:
        self.executor = cluster.choose(processes, client, workers, scheduler, "processes")
        self._python, self._joins = python, scheduler is not None or client is not None
        on_dask = self._joins or workers is not None
        # Given the script, it makes what the parts of a work on `executor` run their analyses with.
        self.runner = partial(SentRunner if on_dask else Runner, python)

    def check(self) -> None:
        """Report a missing OpenSeesPy or scheduler now, and not after a design of minutes."""
        if self._joins:
            cluster.try_to_join(self.executor)
            return
        with OpenSeesProcess(self._python) as process:
            process.start()


def run_jobs(
    building: Structure,
    jobs: Sequence[Job],
    machines: Machines,
    ended: Callable[[int, Result], object],
    progress: Callable[[float], object] = lambda share: None,
) -> None:
    """Run jobs of a building, and call `ended` with the index and the result of each as it ends.

    `progress` gets the share done. Both are called in this thread, and what they raise ends the
    jobs that are running. Results that have come by then are still given, perhaps one twice.
    """
    # Only jobs that run here report their shares. Those on Dask count when they end.
    shares = [0.0] * len(jobs)

    def keep(outcome: tuple[int, Result]) -> None:
        shares[outcome[0]] = 1.0
        ended(*outcome)

    parts = [(n, *job, partial(shares.__setitem__, n)) for n, job in enumerate(jobs)]
    with closing(machines.runner(Script.of(building))) as runner:
        work = Work(_run_job, parts, runner)
        execute(machines.executor, work, keep, lambda: progress(sum(shares) / len(jobs)))


def _run_job(
    part: tuple[int, str, Data, Progress], runner: Runner | SentRunner, threads: int
) -> tuple[int, Result]:
    return part[0], runner.analyse(*part[1:])
