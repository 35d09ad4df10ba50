"""Small buildings and records for the tests of studies."""

import numpy as np

import dashpot as dp


def frame(**changes):
    values = {
        "mass": [2e5, 2e5, 1.5e5],
        "stiffness": [1.2e8, 1e8, 7e7],
        "height": [4.0, 3.5, 3.5],
        "damping": dp.Rayleigh(0.03),
        "yield_force": [2.4e6, 2e6, 1.2e6],
        "hardening": 0.05,
        "p_delta": False,
    }
    return dp.Building(**values | changes)


def damped(**changes):
    values = {"c": [6e5, 5e5, 2e5], "alpha": 0.5, "brace_stiffness": 4e8, "count": 2}
    return frame().with_dampers(dp.Viscous(**values | changes))


def records(count=4, npts=200):
    """Noise in exact arithmetic, so that every machine makes the same bits."""
    made, state = [], 12345
    for number in range(count):
        samples = []
        for _ in range(npts + 10 * number):
            state = (1103515245 * state + 12345) % 2**31
            samples.append((state >> 16) / 2048 - 8)
        made.append(dp.Record(np.array(samples), 0.02, f"noise {number + 1}"))
    return made


def arrays(result):
    """Every analysis of a study, for comparing bit by bit."""
    parts = [c.peak_drift_ratio for c in (result.bare, result.damped) if c]
    parts += [c.storey for c in (result.bare, result.damped) if c]
    if result.removal:
        parts += [result.removal.intact, *(x.peak_drift_ratio for x in result.removal.losses)]
    return np.concatenate([part.ravel() for part in parts]).tolist()


OPTIONS = {
    "scales": [0.5, 1, 2],
    "samples": 6,
    "seed": 3,
    "variation": {"size": 0.2, "stiffness": 0.1, "mass": 0.05},
    "drift_limits": [0.005],
    "remove_each": True,
}


def spatial(yield_force=None, **changes):
    """Two storeys that twist, with dampers on the soft side."""
    lines = [("A", "y", (0, 0), 2e8), ("B", "y", (20, 0), 6e7)]
    lines += [("1", "x", (0, 0), 1e8), ("2", "x", (0, 12), 8e7)]
    frames = [dp.Frame(*line, yield_force=yield_force) for line in lines]
    values = {"plan": (20, 12), "damping": dp.Modal(0.03)} | changes
    return dp.Building3D([3e5, 2e5], 3.5, frames, **values).with_dampers(dp.Viscous(c=1e6, at="B"))
