"""The workloads on imported models, which differ only in their case."""

import importlib
import multiprocessing
import os
import shutil
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from llvmlite.binding import get_host_cpu_features

import dashpot as dp
from benchmarks import _cases, _full_model
from benchmarks._timing import least_cpu_time
from dashpot._motion.motion import components

# Drifts are compared over this many seconds from the strong part of the case's first record.
_STRONG_SECONDS, _QUICK_SECONDS = 1.5, 0.25
# The peers are timed on this many pieces of the suite, each of so many steps.
_PIECES, _QUICK_PIECES, _PIECE_STEPS = 24, 1, 50
# The reduced model must be this close to the full one, if that is elastic and if it yields.
_REDUCED_AGREEMENT, _YIELDING_AGREEMENT = 0.01, 0.15
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
_OUTPUTS = {"peak drifts": ["drift"], "all outputs": None}


def _imported_copy(source, folder):
    """The project in a folder of its own, since importing writes beside it."""
    records = (source.parents[2] / "records").as_posix()
    path = Path(folder, source.name)
    path.write_text(source.read_text("utf-8").replace("../../records", records), "utf-8")
    shutil.copy(source.with_name(source.stem.partition("-")[0] + ".py"), folder)
    dp.import_model(path)
    return path


def _from_rest(record, samples, dt):
    """The record or pair with these samples in place of its own, after a zero."""
    parts = [
        replace(own, acceleration=np.r_[0, values], dt=dt)
        for own, values in zip(components(record), samples, strict=True)
    ]
    return dp.RecordPair(*parts) if len(parts) > 1 else parts[0]


def _strong_part(project, quick):
    """The first record around its peak acceleration."""
    record, seconds = project.records[0], _QUICK_SECONDS if quick else _STRONG_SECONDS
    samples, count = np.atleast_2d(record.acceleration), round(seconds / record.dt)
    first = max(int(np.abs(samples).max(axis=0).argmax()) - count // 4, 0)
    return _from_rest(record, samples[:, first : first + count], record.dt)


def _typical_part(suite, count):
    """One short motion that is weak and strong for the same shares of its time as the suite.

    Weak shaking needs fewer iterations, so the strong part would overstate a peer's time. The suite
    is cut into pieces, which are ranked by their mean square. Evenly spaced ranks are then joined.
    """
    pieces = []
    for record in suite:
        samples = np.atleast_2d(record.acceleration)
        steps = int(record.duration / _cases.STEP) // _PIECE_STEPS * _PIECE_STEPS
        new, old = np.arange(steps) * _cases.STEP, np.arange(samples.shape[1]) * record.dt
        resampled = np.array([np.interp(new, old, values) for values in samples])
        pieces += np.hsplit(resampled, steps // _PIECE_STEPS)
    pieces.sort(key=lambda piece: np.mean(piece**2))
    chosen = [pieces[int((n + 0.5) * len(pieces) / count)] for n in range(count)]
    return _from_rest(suite[0], np.hstack(chosen), _cases.STEP)


def _suite(building, quick):
    records = _cases.twenty("linear", quick)[1]
    return records if building.plane else list(map(dp.RecordPair, records[::2], records[1::2]))


def _our_seconds(path, quick):
    """For the whole suite on one core, with each choice of outputs."""
    building = dp.load_project(path).building
    suite = _suite(building, quick)

    def run(records, outputs):
        dp.simulate(building, records, step=_cases.STEP, outputs=outputs, angles=[0], threads=1)

    run(suite[:1], None)
    return [least_cpu_time(lambda o=o: run(suite, o), 2) for o in _OUTPUTS.values()]


def in_own_process(work, *arguments, environment=()):
    context = multiprocessing.get_context("spawn")
    with mock.patch.dict(os.environ, environment), ProcessPoolExecutor(1, context) as pool:
        return pool.submit(work, *arguments).result()


def _peer(name):
    ops = importlib.import_module(_full_model.PEERS[name])
    ops.logFile(os.devnull, "-noEcho")
    return ops


def _converged_drifts(path, quick):
    project = dp.load_project(path)
    strong = _strong_part(project, quick)
    return _full_model.peak_drifts(_peer("OpenSeesPy"), project.building, strong, _cases.STEP)


def _peer_seconds(name, path, reference, quick):
    """A peer's seconds for one step, or None if it gives no ratio."""
    try:
        ops = _peer(name)
    except (ImportError, RuntimeError, OSError) as error:
        print(f"{name} is left out: {error}")
        return None
    print(f"{name}:")
    project = dp.load_project(path)
    building, strong = project.building, _strong_part(project, quick)
    typical = _typical_part(_suite(building, quick), _QUICK_PIECES if quick else _PIECES)
    found = _full_model.fastest_that_agrees(ops, building, _cases.STEP, strong, reference, typical)
    if not found:
        print("  No set-up agrees.")
        return None
    print(f"  chose {found[1]}: {1000 * found[0]:.2f} ms a step")
    return found[0]


def compare(name, quick, *, design=False, every_build=True):
    """Without `every_build`, xara and the kernels for AVX2 are left out."""
    source = _cases.case_file(f"{name}.toml")
    if source is None:
        print("This workload needs DASHPOT_TEST_DATA.")
        return
    warnings.filterwarnings("ignore", "The step is longer", dp.DashpotWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = _imported_copy(source, folder)
        project = dp.load_project(path)
        building, suite = project.building, _suite(project.building, quick)
        steps = sum(int(record.duration / _cases.STEP) for record in suite)
        print(f"{_cases.summary(building, suite)}, {steps:,} steps of {_cases.STEP:g} s")
        # The two peers are builds of one program, so each use of one gets a process.
        reference, strong = (
            in_own_process(_converged_drifts, path, quick),
            _strong_part(project, quick),
        )
        ours = dp.simulate(building, strong, step=_cases.STEP, outputs=["drift"], angles=[0])
        gap = _full_model.difference(ours.peak_drift[0], reference)
        print(f"Over {strong.duration:g} s, Dashpot's drifts are {gap:.2%} from the full model's.")
        if not gap <= (_YIELDING_AGREEMENT if building.yields else _REDUCED_AGREEMENT):
            raise SystemExit("Dashpot does not agree with the full model, so there is no ratio.")
        peers = {}
        for peer in _full_model.PEERS if every_build else ["OpenSeesPy"]:
            if each := in_own_process(_peer_seconds, peer, path, reference, quick):
                peers[peer] = steps * each
        if not peers:
            raise SystemExit("No peer has a set-up that agrees, so there is no ratio.")
        rows = dict(zip(_OUTPUTS, _our_seconds(path, quick), strict=True))
        if every_build and not quick and get_host_cpu_features().get("avx512f"):
            narrower = in_own_process(_our_seconds, path, quick, environment=_AVX2)
            rows |= zip([f"{title}, AVX2" for title in _OUTPUTS], narrower, strict=True)
        if design and not quick:
            path = _imported_copy(source.with_name(f"{source.stem}-design.toml"), folder)
            problem = replace(dp.load_project(path).design.problem, threads=1)
            rows["a whole design"] = least_cpu_time(lambda: dp.design.optimal(problem), 1)
            few = replace(problem, max_places=8)
            rows["with max_places = 8"] = least_cpu_time(lambda: dp.design.optimal(few), 1)
            rows["a trade-off"] = least_cpu_time(lambda: dp.design.trade_off(problem, "drift"), 1)

    print(f"\n{'':20}{'Dashpot (s)':>12}" + "".join(f"{'Ratio to ' + p:>22}" for p in peers))
    for title, seconds in rows.items():
        print(
            f"{title:20}{seconds:12.2f}" + "".join(f"{p / seconds:22,.0f}" for p in peers.values())
        )
    print(
        "One pass over the suite would take "
        + " and ".join(f"{seconds:,.0f} s in {peer}" for peer, seconds in peers.items())
        + ",\nfrom the time for a step over a sample of the suite, without outputs. "
        "Times are processor\ntime on one core. Importing and compiling are not timed."
    )
