"""Studies with stored hashes, which must never change."""

import dashpot as dp
from tests.study import cases

MATRIX = [[2.3e8, -1.1e8, 1e7], [-1.1e8, 1.8e8, -7.5e7], [1e7, -7.5e7, 6.5e7]]


def every_device():
    frame = cases.frame(
        stiffness=None, stiffness_matrix=MATRIX, damping=dp.Modal([0.02, 0.03, 0.04])
    )
    building = frame.with_dampers(
        dp.Viscous(c=4e5, storeys=1, angle=0, anchor="ground"),
        dp.Oil(c=1e6, relief_force=2e5, post_relief_ratio=0.1, storeys=1, count=2),
        dp.Friction(slip_force=1e5, brace_stiffness=2e8, storeys=2, magnification=1.5),
        dp.Yielding(yield_force=1e5, stiffness=1e7, storeys=2),
        dp.Viscoelastic(c=2e5, stiffness=3e6, storeys=3),
        dp.TunedMass(mass=5e3, period=0.5, damping_ratio=0.1, storeys=3),
        dp.Active(weight=1e-6, storeys=3),
    )
    return building, {"sa": [4, 9], "samples": 2, "variation": {"mass": 0.1}, "step": 0.005}


def damping_matrix():
    damping = dp.DampingMatrix([[3e5, -1e5, 0], [-1e5, 2e5, -1e5], [0, -1e5, 1e5]])
    return cases.frame(damping=damping, yield_force=None, hardening=0), {}


def no_damping():
    return cases.frame(damping=None).with_dampers(dp.Viscous(c=1e5)), {"remove_each": "unit"}


def rayleigh_modes():
    return cases.frame(damping=dp.Rayleigh(0.02, (1, 2))), {"scales": [1, 2], "seed": 2**60}


STUDIES = (every_device, damping_matrix, no_damping, rayleigh_modes)


def twisting(**modes):
    """The second release fitted Rayleigh damping to modes 1 and 3 if none were named."""
    lines = {"A": ("x", (0, 0)), "B": ("x", (0, 12)), "1": ("y", (0, 0)), "2": ("y", (20, 0))}
    frames = [dp.Frame(name, *line, [6e7, 5e7]) for name, line in lines.items()]
    return dp.Building3D([2e5, 2e5], 3.5, frames, plan=(20, 12), damping=dp.Rayleigh(0.03, **modes))
