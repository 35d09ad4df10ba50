"""Spreading work over the cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from dashpot._base.interrupt import interrupted_by, stop_event

_Result = TypeVar("_Result")


def available_threads() -> int:
    """The cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def side_by_side(
    work: Callable[..., _Result], *arguments: Iterable[object], threads: int | None = None
) -> list[_Result]:
    """Like `map`, on threads. The work hears the caller's interrupt, and Ctrl-C."""
    tasks, stop = list(zip(*arguments, strict=True)), stop_event()
    threads = min(threads or available_threads(), len(tasks))
    if threads <= 1:
        return [work(*given) for given in tasks]

    def task(*given: object) -> _Result:
        with interrupted_by(stop):
            return work(*given)

    pool, results = ThreadPoolExecutor(threads), []
    try:
        for future in [pool.submit(copy_context().run, task, *given) for given in tasks]:
            # On Windows, a wait without a timeout is deaf to Ctrl-C.
            while not wait([future], timeout=0.2).done:
                pass
            results.append(future.result())
    except KeyboardInterrupt:
        stop.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    return results


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """For runs of small matrix products: faster, and the same result on any number of cores."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
