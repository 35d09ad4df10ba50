"""Designs with 200 places under 11 pairs at two angles: optimal, fully stressed, catalogue."""

import shutil
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

import dashpot as dp
from benchmarks import _cases
from benchmarks._imported import in_own_process
from benchmarks.study import peak_memory

ONLY_WHEN_NAMED = True
_DAMPER = dp.Viscous(c=1, alpha=0.35, brace_stiffness=4e8)
_CATALOGUE = {
    "catalogue": [
        dp.design.Product(1000 * c, 3000 + 9 * c, max_force=600 * c, max_stroke=0.04)
        for c in (250, 400, 600, 900, 1400)
    ],
    "max_count": 4,
    "max_products": 3,
}
_DESIGNS = {
    "optimal": (dp.design.optimal, {}),
    "fully stressed": (dp.design.fully_stressed, {}),
    "catalogue": (dp.design.optimal, _CATALOGUE),
}


def _storey_model(storeys):
    """Four frames each way, of which one is stiff, so that the plan twists."""
    taper = np.linspace(1, 0.35, storeys) * storeys * 1e7
    frames = [
        dp.Frame(f"{direction}{n + 1}", direction, through, share * taper)
        for n, share in enumerate((1.6, 0.8, 0.8, 0.9))
        for direction, through in (("x", (0, 6 * n)), ("y", (10 * n, 0)))
    ]
    return dp.Building3D(
        [5e5] * storeys, 3.5, frames, plan=(30, 18), damping=dp.Rayleigh(0.03, (1, 6))
    )


def _design(project, title, quick):
    """Its total, its wall seconds, its places with dampers, and the peak memory in bytes."""
    building = dp.load_project(project).building if project else _storey_model(2 if quick else 25)
    records = _cases.twenty("linear", quick)[1]
    pairs = list(map(dp.RecordPair, records[::4], records[1::4]))
    # The limit is two thirds of the drift without dampers.
    bare = dp.simulate(building, pairs, outputs=["drift"]).envelope("drift_ratio", "mean").max()
    method, options = _DESIGNS[title]
    problem = dp.design.Problem(building, pairs, 2 / 3 * bare, statistic="mean", damper=_DAMPER)
    warnings.simplefilter("ignore", dp.DashpotWarning)
    start = time.perf_counter()
    design = method(replace(problem, **options))
    seconds, used = time.perf_counter() - start, np.count_nonzero(design.sizes)
    return design.total, seconds, f"{used} of {design.sizes.size}", peak_memory(psutil.Process())


def main(quick=False):
    with tempfile.TemporaryDirectory() as folder:
        models = {"3D storey model": None}
        if not quick:
            for suffix in (".py", ".toml"):
                copy = shutil.copy(Path(__file__).with_name("_tall_frame" + suffix), folder)
            dp.import_model(copy)
            models["imported frame"] = copy
        print(f"{'':34}{'Total':>12}{'Wall time (s)':>15}{'Places used':>13}{'Memory (MB)':>13}")
        for name, project in models.items():
            totals = {}
            for title in list(_DESIGNS)[: 2 if quick else None]:
                # A process for each, so that each peak of memory is its own.
                arguments = project, title, quick
                found = _design(*arguments) if quick else in_own_process(_design, *arguments)
                totals[title], seconds, used, memory = found
                figures = f"{totals[title]:12.4e}{seconds:15.0f}{used:>13}{memory / 1e6:13.0f}"
                print(f"{name:17}{title:17}{figures}")
            # Where both reach the same layout, they differ by the accuracy of their analyses.
            if totals["optimal"] > 1.002 * totals["fully stressed"]:
                raise SystemExit("The optimal design is larger than the fully stressed one.")
