"""Work in independent parts, and the loop that takes each result from whatever runs them."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from multiprocessing.pool import ThreadPool
from typing import Any, NamedTuple, TypeAlias

from dashpot._base.errors import DashpotError

# Short enough for a smooth progress bar and a prompt Ctrl-C.
_POLL_SECONDS = 0.02


class Work(NamedTuple):
    """`run(part, shared, threads)` gives one part's result. A worker is sent `shared` once.

    `prepare` is called here, once, if this machine runs the parts.
    """

    run: Callable[[Any, Any, int], object]
    parts: Sequence[Any]
    shared: object
    prepare: Callable[[], None] = lambda: None


# Each is a part's result, or an exception.
Outcomes: TypeAlias = deque[object]
Collect: TypeAlias = Callable[[], None]
# Starts the parts, and yields a call that brings the outcomes up to date without waiting. Leaving
# the context drops the parts that have not finished.
Executor: TypeAlias = Callable[[Work, Outcomes], AbstractContextManager[Collect]]


def execute(
    executor: Executor, work: Work, keep: Callable[[Any], object], report: Callable[[], object]
) -> None:
    """Give `keep` each result as it comes. `report` is called after each, and while none comes.

    After an error or Ctrl-C, `keep` still gets the results that have come, and may get one twice.
    The executor is started only if there is work.
    """
    if not work.parts:
        return
    outcomes: Outcomes = deque()
    with executor(work, outcomes) as collect:
        try:
            for _ in work.parts:
                while not outcomes:
                    time.sleep(_POLL_SECONDS)
                    collect()
                    report()
                if isinstance(outcomes[0], BaseException):
                    raise outcomes[0]
                keep(outcomes[0])
                # It is removed only now, so that Ctrl-C at any earlier point still saves it.
                outcomes.popleft()
                report()
        except BaseException:
            collect()
            for outcome in outcomes.copy():
                if not isinstance(outcome, BaseException):
                    with suppress(DashpotError):
                        keep(outcome)
            raise


@contextmanager
def on_threads(count: int, work: Work, outcomes: Outcomes) -> Iterator[Collect]:
    """An `Executor`, once given the number of threads."""
    from threadpoolctl import threadpool_limits

    work.prepare()
    each, keep = max(count // len(work.parts), 1), outcomes.append

    def run(part: object) -> None:
        # Kept here, and not by the pool's own thread, so that Ctrl-C finds all that has ended.
        keep(work.run(part, work.shared, each))

    # One BLAS thread, as on Dask's workers, since their number can change a last digit. Unlike
    # those of concurrent.futures, this pool's threads do not hold up the exit after Ctrl-C.
    with threadpool_limits(1), ThreadPool(min(count, len(work.parts))) as pool:
        for part in work.parts:
            pool.apply_async(run, (part,), error_callback=keep)
        yield lambda: None
