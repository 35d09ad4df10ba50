"""A study of 100,000 nonlinear analyses of the nine-storey frame, on threads and on Dask.

For another size: python -m benchmarks.study --analyses 5000
"""

import argparse
import hashlib
import math
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import dashpot as dp
from benchmarks import _cases
from dashpot._base.threads import available_threads
from dashpot._study import cluster, run
from dashpot._study.settings import check_settings

SCALES = (0.5, 1.0, 1.5, 2.0)


class Measured(NamedTuple):
    analyses: int
    seconds: float
    first_chunk: float
    memory: float
    digest: str


def workload(quick):
    """Nine yielding storeys with power-law dampers on braces, and the 44 far-field records."""
    path = None if quick else _cases.case_file("response/nine-yielding-frame.toml")
    if path is not None:
        records = dp.load_project(_cases.case_file("design/nine-mean.toml")).records
        return dp.load_project(path).building, records
    problem = _cases.nine_power_law(quick)()
    frame = problem.building
    building = dp.Building(
        frame.mass,
        frame.stiffness,
        frame.height,
        frame.damping,
        yield_force=0.005 * frame.height * frame.stiffness,
        p_delta=False,
        hardening=0.03,
        dampers=[dp.Viscous(c=2e6, alpha=0.35, brace_stiffness=6e8)],
    )
    return building, problem.records


def peak_memory(process):
    """The most bytes that a process has held."""
    if sys.platform == "win32":
        return process.memory_info().peak_wset
    if sys.platform == "linux":
        with Path(f"/proc/{process.pid}/status").open() as status:
            return 1024 * next(int(line.split()[1]) for line in status if "VmHWM" in line)
    # Elsewhere only the present size is known. It is read after every chunk.
    return process.memory_info().rss


def measure(building, records, analyses, cores, dask):
    """One whole study, saved to disk, with fragility fits. Dask's time includes its start."""
    settings = check_settings(
        scales=SCALES,
        samples=math.ceil(analyses / (2 * len(SCALES) * len(records))),
        variation={"size": 0.1, "stiffness": 0.1, "mass": 0.05},
        drift_limits=[0.01, 0.02, 0.04],
    )
    executor = cluster.choose(workers=cores) if dask else cluster.choose(cores)
    peaks, times, totals = {}, [], []

    def note(done, total):
        times.append(time.perf_counter())
        totals.append(total)
        for child in multiprocessing.active_children():
            peaks[child.pid] = max(peaks.get(child.pid, 0), peak_memory(psutil.Process(child.pid)))

    # Loading the solver is not timed.
    dp.simulate(building, records[0], step=records[0].dt, outputs=["drift"])
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = run.run_study(building, records, settings, "auto", executor, folder, note)
        seconds = time.perf_counter() - start
    drifts = np.array([result.bare.peak_drift_ratio, result.damped.peak_drift_ratio])
    memory = peak_memory(psutil.Process()) + sum(peaks.values())
    digest = hashlib.sha256(drifts.tobytes()).hexdigest()
    return Measured(totals[-1], seconds, times[1] - start, memory, digest)


def main(quick=False, analyses=100_000):
    building, records = workload(quick)
    analyses, cores = (160, 1) if quick else (analyses, available_threads())
    print(f"{_cases.summary(building, records)}, {len(SCALES)} scales, bare and damped")
    print(
        f"{'':18}{'Analyses':>10}{'Time (s)':>10}{'First chunk (s)':>17}"
        f"{'Per s and core':>16}{'Peak memory (MB)':>18}"
    )
    results = []
    for size, dask in ((analyses // 10, False), (analyses, False), (analyses, True)):
        # A process for each, so that each peak of memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as alone:
            got = alone.submit(measure, building, records, size, cores, dask).result()
        results.append(got)
        print(
            f"{('Dask workers' if dask else 'Threads') + f': {cores}':18}{got.analyses:10,}"
            f"{got.seconds:10.1f}{got.first_chunk:17.1f}{got.analyses / got.seconds / cores:16.0f}"
            f"{got.memory / 1e6:18.0f}"
        )
    _, threads, workers = results
    print(f"Dask's overhead over threads: {workers.seconds / threads.seconds - 1:+.1%}.")
    print("Its time includes starting the cluster, and its memory is the sum over its processes.")
    if workers.digest != threads.digest:
        sys.exit("Dask and threads gave different results.")
    if threads.memory > 1e9:
        sys.exit("The study took over 1 GB of memory.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("--analyses", type=int, default=100_000, help="the size of the study")
    main(analyses=max(parser.parse_args().analyses, 10))
