"""The buildings of the papers, and records made for the tests."""

import numpy as np

import dashpot as dp

PALERMO = dp.Building([1e5] * 5, 1e8, 3.0)
PALERMO_OMEGA = 9.000781
TWO_STOREYS = dp.Building([1.0, 1.0], 1.0, 3.0)
XU = dp.Building([8e4] * 6, 4e7, 3.0, dp.Modal(0.05))
LEE_THREE = dp.Building([5e4] * 3, 1.5e7, 3.0, dp.Modal(0.02))
LEE_TEN = dp.Building([1e5] * 10, [1.5e7] * 4 + [1.05e7] * 3 + [7.35e6] * 3, 3.0, dp.Modal(0.02))


def palermo_with(name, c):
    """IS-i is one damper across storey i, and FP-i one from floor i to the ground."""
    anchor = "ground" if name.startswith("FP") else "storey"
    return PALERMO.with_dampers(dp.Viscous(c, storeys=int(name[-1]), anchor=anchor))


def quake(seed=1, pga=3.0):
    """Twenty seconds of firm-ground noise that swells and dies away."""
    noise = dp.noise_record(dp.KanaiTajimi(15.6, 0.6), 20.0, dt=0.01, seed=seed)
    shaped = noise.acceleration * noise.time**2 * np.exp(-noise.time / 2)
    return dp.Record(shaped * pga / np.abs(shaped).max(), noise.dt, f"quake {seed}")
