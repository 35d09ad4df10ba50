"""A 3D frame with 1,040 hinges and 52 places, imported and then designed under 7 pairs."""

import shutil
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import psutil

import dashpot as dp
from benchmarks import _cases
from benchmarks._timing import timed
from benchmarks.study import peak_memory

ONLY_WHEN_NAMED = True
_SCALE, _PAIRS = 1.5, 7
_DAMPER = dp.Viscous(c=1, alpha=0.35, brace_stiffness=4e8)


def main():
    warnings.simplefilter("ignore", dp.DashpotWarning)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".py", ".toml"):
            copy = shutil.copy(Path(__file__).with_name("_hinged_frame" + suffix), folder)
        print(f"Import: {timed(lambda: dp.import_model(copy))[1]:.0f} s")
        building = dp.load_project(copy).building
    records = [record.scaled(_SCALE) for record in _cases.twenty("linear", quick=False)[1]]
    pairs = list(map(dp.RecordPair, records[::6], records[1::6]))[:_PAIRS]
    bare = dp.simulate(building, pairs, outputs=["drift"])
    # The limit is two thirds of the drift without dampers.
    limit = 2 / 3 * bare.envelope("drift_ratio", "mean").max()
    problem = dp.design.Problem(building, pairs, limit, statistic="mean", damper=_DAMPER)
    start = time.process_time()
    design, seconds = timed(lambda: dp.design.optimal(problem))
    print(
        f"Design: {seconds:.0f} s, {time.process_time() - start:.0f} s of processor time, "
        f"{peak_memory(psutil.Process()) / 1e6:.0f} MB at most"
    )
    print(
        f"Total {design.total:.4e} in {np.count_nonzero(design.sizes)} of {design.sizes.size} "
        f"places, for a mean drift of {limit:.2%}"
    )
    damped = dp.simulate(design.building, pairs, outputs=["drift"])
    flowed = [np.count_nonzero(each.peak_plastic.max(axis=0)) for each in (bare, damped)]
    print(f"Of {bare.peak_plastic.shape[1]} hinges, {flowed[0]} yield bare and {flowed[1]} damped")
