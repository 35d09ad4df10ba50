"""Compile the solver's kernels side by side, before the tests start.

Without this, each of the tests' processes would compile them for itself.
"""

from concurrent.futures import ProcessPoolExecutor

import dashpot as dp
from dashpot._motion.motion import Motion
from dashpot._solve.history.slopes import Wanted, peak_slopes
from tests.solve.history.hinged_frames import moment_frame


def compile_kernel(modal):
    """A yielding frame takes the banded kernel. An elastic one takes the modal, and its adjoint."""
    strength = {} if modal else {"yield_force": 1e6}
    lines = [("1", "x", (0, 0)), ("2", "x", (0, 9)), ("A", "y", (0, 0)), ("B", "y", (9, 0))]
    frames = [dp.Frame(*line, n * 1e7, **strength) for n, line in enumerate(lines, 5)]
    building = dp.Building3D([1e5] * 3, 3.5, frames, plan=(9, 9), damping=dp.Modal(0.02))
    damped = building.with_dampers(dp.Viscous(1e5, 0.5, 1e8, at="A"))
    record = dp.Record([0, 1, -1, 0], 0.01)
    dp.simulate(damped, record, step=0.01)
    if modal:
        peak_slopes([Wanted(damped, Motion(record, 90), 0.01, [("force", 0)])])


def compile_hinges():
    dp.simulate(moment_frame(1, 1, [(0, 1, 0, False)]), dp.Record([0, 1, -1, 0], 0.01), step=0.01)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        hinged = pool.submit(compile_hinges)
        list(pool.map(compile_kernel, [True, False]))
        hinged.result()
