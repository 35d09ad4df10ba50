"""Seeded buildings with a mix of devices."""

import numpy as np

import dashpot as dp

LINEAR = ("viscous", "braced", "ground", "viscoelastic", "tuned", "active")
NONLINEAR = ("power", "oil", "friction", "yielding")


def random_building(seed, kinds=LINEAR, most_storeys=6, decades=(-2, 1)):
    rng = np.random.default_rng(seed)
    storeys = int(rng.integers(1, most_storeys + 1))
    mass, stiffness = 1e5 * rng.uniform(0.5, 2, storeys), 1e8 * rng.uniform(0.5, 2, storeys)
    damping = dp.Rayleigh(0.02) if rng.random() < 0.5 else dp.Modal(0.03)
    dampers = [_damper(rng, kind, storeys, decades) for kind in rng.choice(kinds, 3)]
    return dp.Building(mass, stiffness, 3.0, damping, dampers=dampers)


def _damper(rng, kind, storeys, decades):
    size = 10 ** rng.uniform(*decades)
    floor = int(rng.integers(1, storeys + 1))
    brace = 1e8 * 10 ** rng.uniform(-0.5, 2)
    maybe = brace if rng.random() < 0.5 else None
    where = sorted({floor, *rng.integers(1, storeys + 1, storeys // 2).tolist()})
    place = {"storeys": where, "count": int(rng.integers(1, 3)), "angle": rng.uniform(0, 45)}
    c, force = 3e6 * size, 3e5 * size
    return {
        "viscous": dp.Viscous(c, **place),
        "braced": dp.Viscous(c, brace_stiffness=brace, **place),
        "ground": dp.Viscous(c / 5, brace_stiffness=maybe, anchor="ground", **place),
        "viscoelastic": dp.Viscoelastic(c, 10 * c, maybe, **place),
        "tuned": dp.TunedMass(5e3, rng.uniform(0.2, 1), rng.uniform(0.02, 0.3), storeys=floor),
        "active": dp.Active(10 ** rng.uniform(-7, -5), storeys=floor, count=place["count"]),
        "power": dp.Viscous(c / 3, rng.uniform(0.1, 2), maybe, **place),
        "oil": dp.Oil(c, force, 0.05, maybe, **place),
        "friction": dp.Friction(force, maybe, **place),
        "yielding": dp.Yielding(force, 1e8 * size, 0.02, **place),
    }[kind]
