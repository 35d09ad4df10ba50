"""3D buildings for tests."""

import numpy as np

import dashpot as dp

MASS, HEIGHT = np.array([5e5, 4.5e5, 3e5]), [4.0, 3.5, 3.5]
STIFFNESS, STRENGTH = np.array([3e8, 2.5e8, 1.5e8]), np.array([2e6, 1.6e6, 9e5])
L_SHAPE = np.array([[0, 0], [30, 0], [30, 10], [14, 10], [14, 22], [0, 22]], dtype=float)


def symmetric(damping, **options):
    """Two equal frames each way. Along x it is the plane building of STIFFNESS."""
    yielding = {"yield_force": STRENGTH / 2, "hardening": 0.05}
    frames = [
        dp.Frame("1", "x", (0, 0), STIFFNESS / 2, **yielding),
        dp.Frame("2", "x", (0, 18), STIFFNESS / 2, **yielding),
        dp.Frame("A", "y", (0, 0), STIFFNESS / 2, **yielding),
        dp.Frame("B", "y", (30, 0), STIFFNESS / 2, **yielding),
    ]
    return dp.Building3D(MASS, HEIGHT, frames, plan=(30, 18), damping=damping, **options)


def irregular(turn=0.0, shift=(0.0, 0.0), centre=None):
    """An L with a setback, a skew frame and a bare line, turned about the origin and then moved."""
    cosine, sine = np.cos(np.radians(turn)), np.sin(np.radians(turn))

    def moved(points):
        return np.asarray(points) @ [[cosine, sine], [-sine, cosine]] + shift

    def frame(name, direction, through, share=None):
        if share is None:
            return dp.Frame(name, direction + turn, moved(through))
        yielding = {"yield_force": STRENGTH * share, "hardening": 0.1}
        return dp.Frame(name, direction + turn, moved(through), STIFFNESS * share, **yielding)

    frames = [
        frame("A", 90, (0, 0), 0.8),
        frame("B", 90, (14, 0), 0.2),
        frame("C", 90, (30, 0), np.array([0.2, 0.2, 0])),
        frame("1", 0, (0, 0), 0.6),
        frame("2", 0, (0, 22), 0.3),
        frame("skew", 125, (10, 5), 0.1),
        frame("bare", 90, (25, 0)),
    ]
    top = [[0, 0], [14, 0], [14, 22], [0, 22]]
    return dp.Building3D(
        MASS,
        HEIGHT,
        frames,
        outline=[moved(L_SHAPE), moved(L_SHAPE), moved(top)],
        centre_of_mass=centre,
        damping=dp.Rayleigh(0.03, (1, 6)),
        p_delta=True,
        dampers=[
            dp.Viscous(5e5, 0.4, 3e8, at=["B", "2", "bare"], angle=30),
            dp.Friction(1e5, at="skew", storeys=[1, 2]),
            dp.Viscous(1e6, at="C", storeys=2, anchor="ground"),
            dp.TunedMass(2e4, 0.6, 0.1, at="skew", storeys=3),
            dp.Active(1e-6, at="1", storeys=3),
        ],
    )
