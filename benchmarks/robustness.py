"""10,000 seeded random models at the automatic step: failures, retries and energy errors.

It takes over twenty minutes on two cores, so it runs only when named. Every 50th model is
run again at a quarter of its step, to see that the first answer had converged.
"""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import dashpot as dp
from tests.solve.history.random_models import random_case

ONLY_WHEN_NAMED = True
RECHECK_EVERY = 50
ALLOWED = {"drift": 0.005, "force": 0.02, "acceleration": 0.02}


def differences(result, finer):
    """The worst relative difference in each quantity, of a twentieth of its largest at least."""
    # Below these the building is locked solid, and what moves is rounding.
    least = {"drift": 1e-9, "force": 1e-9, "acceleration": 0}
    worst = []
    for name in ALLOWED:
        value, better = getattr(result, f"peak_{name}"), getattr(finer, f"peak_{name}")
        scale = np.maximum(better, max(0.05 * better.max(), least[name]))
        worst.append((np.abs(value - better) / scale).max())
    return worst


def run(seed):
    """The failure if any, the energy error, and the differences from a finer run if one is made."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        building, record = random_case(seed)
        try:
            result = dp.simulate(building, record, threads=1)
        except dp.DashpotError as error:
            return f"model {seed}: {error}", 0.0, None
        indeterminate = any("indeterminate" in str(warning.message) for warning in caught)
        if seed % RECHECK_EVERY or indeterminate:
            return None, result.energy.error[0], None
        outputs = ["devices", "acceleration"]
        finer = dp.simulate(building, record, step=result.step / 4, outputs=outputs, threads=1)
        return None, result.energy.error[0], differences(result, finer)


def main(quick=False):
    count, start = 4 if quick else 10_000, time.perf_counter()
    run(1)
    with ProcessPoolExecutor() as pool:
        failures, errors, rechecks = zip(*pool.map(run, range(count), chunksize=10), strict=True)
    failures = [failure for failure in failures if failure]
    rechecks = np.array([recheck for recheck in rechecks if recheck is not None])
    print(f"{count} models in {time.perf_counter() - start:.0f} s, {len(failures)} failures")
    print(f"largest energy error {max(errors):.1e}")
    for (name, allowed), column in zip(ALLOWED.items(), rechecks.T, strict=True):
        print(
            f"{name} against a quarter of the step, {len(column)} models: worst "
            f"{column.max():.2%}, {np.sum(column > allowed)} past {allowed:.1%}"
        )
    if max(errors) >= 0.005:
        failures.append("An energy error is 0.5% or more.")
    return "\n".join(failures) or None
