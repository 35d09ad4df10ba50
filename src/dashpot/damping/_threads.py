"""Work that is done for each motion alone, spread over the cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from dashpot._base.interrupt import interrupted_by, stop_event
from dashpot._solve.history.batch import available_threads

_Result = TypeVar("_Result")


def side_by_side(work: Callable[..., _Result], *arguments: Iterable[object]) -> list[_Result]:
    """Like `map`, on threads. The few analyses of one motion keep only one core busy."""
    stop = stop_event()

    def task(*own: object) -> _Result:
        with interrupted_by(stop):
            return work(*own)

    pool, results = ThreadPoolExecutor(available_threads()), []
    try:
        for future in [pool.submit(task, *own) for own in zip(*arguments, strict=True)]:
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
