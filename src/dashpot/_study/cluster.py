"""Where work runs: on threads, or on a Dask cluster that is given, started or joined."""

import copy
import logging
import operator
import re
import signal
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from multiprocessing import active_children
from typing import Any

from dashpot._base import checks, version
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import DashpotError, InputError
from dashpot._base.threads import available_threads
from dashpot._study.executor import Collect, Executor, Outcomes, Work, on_threads

_MOST_THREADS = 1024
_CONNECT_SECONDS, _START_SECONDS = 10, 300
# While no results come, the scheduler is asked this often whether it still has workers.
_ASK_SECONDS = 2.0
# Time for a worker to be restarted, or for another to join, once the last one has gone.
_REPLACE_SECONDS = 300
_LONGEST_REASON = 200
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})/?")
_SCHEDULER_LOST = (
    "The cluster could not finish the work: the connection to its scheduler was lost. "
    "Start the scheduler and its workers again."
)
# Shows a caution at once, while the work waits for workers.
_TELL: ContextVar[Callable[[Caution], None]] = ContextVar("tell", default=warn)


def only_one(**places: object) -> None:
    """Refuse more than one of the options that say where work runs."""
    given = [name for name, value in places.items() if value is not None]
    if len(given) > 1:
        # Only Python can give a client, and its arguments have no dashes.
        first, second = (name if "client" in given else f"--{name}" for name in given[:2])
        raise InputError(f"{first} and {second} cannot both be given. Keep one of them.")


def choose(
    threads: int | None = None,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    threads_option: str = "threads",
) -> Executor:
    """Threads, unless Dask is asked for. Errors call `threads` by the name `threads_option`."""
    only_one(**{threads_option: threads}, workers=workers, scheduler=scheduler, client=client)
    if workers is None and scheduler is None and client is None:
        count = available_threads() if threads is None else threads
        count = checks.whole_number(threads_option, count, least=1, most=_MOST_THREADS)
        return partial(on_threads, count)
    if find_spec("distributed") is None:
        raise InputError(
            'Workers and schedulers need Dask. Install it with: pip install "dashpot[cluster]"'
        )
    if workers is not None:
        cores = available_threads()
        hint = f"Give one for each core: there are {cores}."
        checks.whole_number("--workers", workers, least=1, most=max(2 * cores, 8), hint=hint)
        return partial(_opened, lambda work: local_client(workers, work.prepare))
    if scheduler is not None:
        # Given an empty address, Dask would start a cluster of its own.
        if not (match := _ADDRESS.fullmatch(str(scheduler))) or not 0 < int(match["port"]) < 65536:
            raise InputError(
                f"--scheduler cannot be {scheduler!r:.80}. Give the address that the scheduler "
                "prints when it starts, such as tcp://127.0.0.1:8786."
            )
        return partial(_opened, lambda _: _connected(scheduler.rstrip("/")))
    is_client = isinstance(client, import_module("distributed").Client)
    if not is_client or client.asynchronous or client.status != "running":
        raise InputError(
            "client must be a dask.distributed.Client that is open and not asynchronous, "
            f"not {type(client).__name__} {getattr(client, 'status', client)!r:.60}."
        )
    return partial(_submitted, client)


@contextmanager
def telling(tell: Callable[[Caution], None]) -> Iterator[None]:
    """Within this block, `tell` shows that a cluster is waited for. A warning may come too late."""
    token = _TELL.set(tell)
    try:
        yield
    finally:
        _TELL.reset(token)


def try_to_join(executor: Executor) -> None:
    """Raise what joining its scheduler would. Workers are not waited for."""
    with executor(Work(lambda *_: None, [], None), deque()):
        pass


@contextmanager
def _opened(open_for: Callable[[Work], Any], work: Work, outcomes: Outcomes) -> Iterator[Collect]:
    """As `_submitted`, on a client that is opened for this work and closed after it."""
    with _quiet_dask(), open_for(work) as client, _submitted(client, work, outcomes) as collect:
        yield collect


def this_worker() -> tuple[str, Callable[[], bool]]:
    """In a part that Dask runs: the worker's own folder, and a test of whether it was dropped.

    Dask cannot stop a thread, so a long part must ask.
    """
    worker = import_module("distributed").get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return worker.local_directory, lambda: task.state == "cancelled"


class _Watch:
    """Notices that a cluster can no longer work. Dask itself would wait for ever."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._next_question = self._last_seen = time.monotonic()
        self._had_workers = self._told = False

    def saw_workers(self) -> None:
        self._last_seen, self._had_workers, self._told = time.monotonic(), True, False
        self._next_question = self._last_seen + _ASK_SECONDS

    def failure(self) -> DashpotError | None:
        """The reason to give up, if there is one. A wait is announced once."""
        if self._client.status != "running":
            return DashpotError(_SCHEDULER_LOST)
        if time.monotonic() < self._next_question:
            return None
        try:
            if self._client.nthreads(callback_timeout=_CONNECT_SECONDS):
                self.saw_workers()
                return None
            state = "The cluster has lost its last worker"
        except TimeoutError:
            state, self._had_workers = "The scheduler does not answer", True
        except (OSError, RuntimeError):
            return DashpotError(_SCHEDULER_LOST)
        self._next_question = time.monotonic() + _ASK_SECONDS
        if not self._told:
            self._told = True
            message = "The cluster has no workers yet. Waiting for them."
            if self._had_workers:
                message = f"{state}. Waiting up to {_REPLACE_SECONDS:g} s for the work to go on."
            _TELL.get()(Caution("no-workers", message))
        # The first workers may wait in a queue for any time.
        if self._had_workers and time.monotonic() > self._last_seen + _REPLACE_SECONDS:
            return DashpotError(
                f"{state}, and the work could not go on within {_REPLACE_SECONDS:g} s. "
                "Check the cluster's logs and memory, and start it again."
            )
        return None


@contextmanager
def _submitted(client: Any, work: Work, outcomes: Outcomes) -> Iterator[Collect]:
    """An `Executor`, once given the client."""
    distributed: Any = import_module("distributed")
    run, count = uuid.uuid4().hex, len(work.parts)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # This is a task's result, which each worker fetches once. Scattered data would be
            # lost with the workers that hold it, whereas the scheduler can run this task again.
            shared = client.submit(copy.copy, work.shared, key=f"dashpot-shared-{run}")
            keys = [(f"dashpot-part-{run}", index) for index in range(count)]
            # Dask searches every list in an argument, but does not look inside a function.
            calls = [partial(_run_part, version.__version__, work.run, part) for part in work.parts]
            running = set(client.map(operator.call, calls, [shared] * count, key=keys))
    except Exception as error:
        raise _failure(error, client) from None
    finished = distributed.as_completed(running, client.loop, with_results=True, raise_errors=False)
    watch = _Watch(client)

    def collect() -> None:
        for future, outcome in finished.next_batch(block=False):
            if future.status == "error":
                outcome = outcome[1]
            failed = isinstance(outcome, BaseException)
            outcomes.append(_failure(outcome, client) if failed else outcome)
            watch.saw_workers()
            # Once released, a result is not computed again when its worker dies.
            running.discard(future)
            future.release()
        if not outcomes and (failure := watch.failure()):
            outcomes.append(failure)

    try:
        yield collect
    finally:
        # Releasing drops the work too and, unlike cancelling, needs no answer from the scheduler.
        for future in (*running, shared):
            future.release()


def _run_part(release: str, run: Callable[..., object], part: object, shared: object) -> object:
    """On one thread of a worker. `release` is the version of Dashpot that sent the part."""
    if release != version.__version__:
        raise DashpotError(
            f"A worker has Dashpot {version.__version__}, and this is {release}. "
            "Install the same version on the whole cluster."
        )
    return run(part, shared, 1)


def _failure(cause: Any, client: Any) -> DashpotError:
    if isinstance(cause, DashpotError):
        return cause
    if client.status != "running":
        return DashpotError(_SCHEDULER_LOST)
    return DashpotError(
        f"The cluster could not finish the work ({_reason(cause)}). Check that the scheduler and "
        "its workers are running, with enough memory and this version of Dashpot."
    )


def _reason(cause: Any) -> str:
    return f"{type(cause).__name__}: {' '.join(str(cause).split())[:_LONGEST_REASON].rstrip('.')}"


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for what it recovers from. What it cannot, we report as an error."""
    import distributed  # noqa: F401  (importing it sets its loggers' levels)

    # Some of Dask's loggers have a level of their own, which their parent's does not override.
    names = [n for n in list(logging.root.manager.loggerDict) if n.startswith("distributed")]
    with ExitStack() as restore:
        for logger in map(logging.getLogger, (*names, "tornado", "asyncio")):
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


@contextmanager
def local_client(workers: int, meanwhile: Callable[[], None] = lambda: None) -> Iterator[Any]:
    """A client of new worker processes, one thread each, that listen on loopback only.

    `meanwhile` is called while they start.
    """
    distributed: Any = import_module("distributed")
    with (
        _without_main(),
        tempfile.TemporaryDirectory(prefix="dashpot-", ignore_cleanup_errors=True) as scratch,
        distributed.LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Even without a dashboard, the scheduler would take the dashboard's usual port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL + 1,
            local_directory=scratch,
            memory_limit=0,
            # What the processes of a killed worker leave behind goes with the folder.
            env={"PYTHONWARNINGS": "ignore", **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch)},
            # Ctrl-C reaches every process of a terminal, and this one alone is to act on it.
            preload=["import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)\n"],
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        _launch(cluster, workers)
        meanwhile()
        try:
            client.wait_for_workers(workers, timeout=_START_SECONDS)
        except TimeoutError:
            raise DashpotError(
                f"The workers did not start within {_START_SECONDS} s. Use fewer, or use threads."
            ) from None
        try:
            yield client
        finally:
            # A plain close would wait for the running parts.
            nannies = list(cluster.workers.values())
            for nanny in nannies:
                nanny.close_gracefully()
            for process in active_children():
                if any(process.pid == nanny.pid for nanny in nannies):
                    process.kill()


@contextmanager
def _without_main() -> Iterator[None]:
    """A new process would run the caller's program again, unless that is named `__main__`."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


def _launch(cluster: Any, workers: int) -> None:
    """Start the processes. They ignore Ctrl-C from the start, before their preload has run."""
    if threading.current_thread() is not threading.main_thread():
        cluster.scale(workers)  # Only the main thread may set what a signal does.
        return
    wanted, deadline = len(active_children()) + workers, time.monotonic() + 1
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        cluster.scale(workers)
        while len(active_children()) < wanted and time.monotonic() < deadline:
            time.sleep(0.005)
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    distributed: Any = import_module("distributed")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        fault = f"Dask could not connect ({_reason(error)})"
        if address.startswith("tls://"):
            remedy = (
                "TLS needs certificates, the same as the scheduler's. Check the address, and "
                "distributed.comm.tls in Dask's configuration."
            )
        elif isinstance(error, OSError):
            fault, remedy = "no Dask scheduler answered", "Check the address, and that it runs."
        else:  # Dask's versions call each other with arguments that the other may not know
            remedy = (
                "The usual cause is another version of Dask on the scheduler. This is "
                f"{distributed.__version__}: install the same version on the whole cluster."
            )
        raise InputError(f"{address}: {fault}. {remedy}") from None
    try:
        yield client
    finally:
        # An error in closing, after the scheduler has gone, must not hide the work's own.
        with suppress(OSError):
            client.close()
