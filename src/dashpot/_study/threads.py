"""The interface of every executor, and the executor that runs on threads of this process."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from multiprocessing.pool import ThreadPool
from typing import Any, NamedTuple, TypeAlias


class Work(NamedTuple):
    """`run(chunk, shared, threads)` gives a chunk's result. Workers must be able to import it.

    Each worker is sent `shared` once. `prepare` is called before this machine runs any chunk.
    """

    run: Callable[[Any, Any, int], bytes]
    chunks: Sequence[Any]
    shared: Any
    prepare: Callable[[], None]


Outcomes: TypeAlias = deque[bytes | BaseException]
Collect: TypeAlias = Callable[[], None]
Executor: TypeAlias = Callable[[Work, Outcomes], AbstractContextManager[Collect]]
"""Starts the chunks, and yields a call that brings the outcomes up to date without waiting.

Leaving the context drops the chunks that have not finished.
"""


@contextmanager
def on_threads(threads: int, work: Work, outcomes: Outcomes) -> Iterator[Collect]:
    """An `Executor`, once given the number of threads."""
    from threadpoolctl import threadpool_limits

    work.prepare()
    each, keep = max(threads // len(work.chunks), 1), outcomes.append
    # One BLAS thread, as on Dask's workers, since their number can change a last digit. Unlike
    # those of concurrent.futures, this pool's threads do not hold up the exit after Ctrl-C.
    with threadpool_limits(1), ThreadPool(min(threads, len(work.chunks))) as pool:
        for chunk in work.chunks:
            pool.apply_async(work.run, (chunk, work.shared, each), {}, keep, keep)
        yield lambda: None
