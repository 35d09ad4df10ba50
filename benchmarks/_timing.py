"""Wall-clock and processor times."""

import statistics
import time


def timed(work):
    """The result of one call, and its seconds."""
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def median_time(work, repeats):
    """The result, and the median seconds of `repeats` calls after one that compiles and warms."""
    return median_times({"": work}, repeats)[""]


def median_times(works, repeats):
    """The same for each named work. They take turns, so that a busy spell slows them alike."""
    results = {name: work() for name, work in works.items()}
    rounds = [{name: timed(work)[1] for name, work in works.items()} for _ in range(repeats)]
    return {n: (results[n], statistics.median(own[n] for own in rounds)) for n in works}


def least_cpu_time(work, repeats):
    """The least seconds of processor time in `repeats` calls. Other programs hardly change it."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)
