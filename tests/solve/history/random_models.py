"""Seeded random buildings and shaking, from the ordinary to the absurd."""

import numpy as np

import dashpot as dp


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def shaking(rng, pga, duration=6.0, dt=0.02):
    """Enveloped noise, from broad-band to smooth. It need not start or end at zero."""
    count = round(duration / dt) + 1
    window = np.hanning(rng.integers(3, 16))
    samples = np.convolve(rng.standard_normal(count), window, "same")
    samples *= 0.05 + np.sin(np.linspace(0, np.pi, count)) ** 2
    return dp.Record(samples * pga / np.abs(samples).max(), dt)


def frame(rng, storeys):
    mass = log_uniform(rng, 1e2, 1e6) * rng.uniform(0.5, 1.5, storeys)
    period = 0.1 * storeys * log_uniform(rng, 0.4, 2.5)
    stiffness = mass.mean() * ((4 * storeys + 2) / period) ** 2 * rng.uniform(0.6, 1.4, storeys)
    ratio = log_uniform(rng, 0.005, 0.08)
    values = {
        "damping": [dp.Rayleigh(ratio), dp.Modal(ratio), None][rng.choice(3, p=[0.5, 0.4, 0.1])]
    }
    if rng.random() < 0.3:
        values["yield_force"] = stiffness * 3 * log_uniform(rng, 0.001, 0.01)
        values["hardening"] = rng.choice([0, 0.02, 0.1])
    if rng.random() < 0.15:
        drift = np.eye(storeys) - np.eye(storeys, k=-1)
        coupling = (-0.3) ** np.abs(np.subtract.outer(range(storeys), range(storeys)))
        values["stiffness_matrix"] = (
            drift.T @ (coupling * np.sqrt(np.outer(stiffness, stiffness))) @ drift
        )
    else:
        values["stiffness"] = stiffness
    return dp.Building(mass=mass, height=3.0, **values), stiffness.mean(), period


def damper(rng, building, stiffness, period):
    """Sizes run from a ten-thousandth of a usual one to a hundred times it."""
    storeys = [s + 1 for s in range(building.storeys) if rng.random() < 0.7] or [1]
    size = log_uniform(rng, 1e-4, 1e2) * log_uniform(rng, 0.3, 3, len(storeys))
    size[rng.random(len(storeys)) < 0.05] = 0
    omega = 2 * np.pi / period
    velocity = 0.01 * omega
    force = size * stiffness * 0.003
    place = {"storeys": storeys, "count": int(rng.integers(1, 4)), "angle": rng.uniform(0, 60)}
    place["anchor"] = "ground" if rng.random() < 0.1 else "storey"
    brace = None if rng.random() < 0.5 else stiffness * log_uniform(rng, 0.1, 100)
    floor = {"storeys": [int(rng.integers(1, building.storeys + 1))]}
    kind = rng.choice(7, p=[0.35, 0.12, 0.2, 0.12, 0.09, 0.07, 0.05])
    if kind == 0:
        alpha = rng.choice([0.1, 1.0, 2.0, *rng.uniform(0.1, 1, 4), rng.uniform(1, 2)])
        return dp.Viscous(force / velocity**alpha, alpha, brace, **place)
    if kind == 1:
        relief = velocity * log_uniform(rng, 0.03, 1)
        return dp.Oil(force / relief, force, rng.choice([0, 0.02, 0.1]), brace, **place)
    if kind == 2:
        return dp.Friction(force, brace, **place)
    if kind == 3:
        elastic = force / log_uniform(rng, 0.001, 0.01)
        return dp.Yielding(force, elastic, rng.choice([0, 0.03]), **place)
    if kind == 4:
        return dp.Viscoelastic(force / velocity, force / 0.01 * rng.uniform(0, 2), brace, **place)
    if kind == 5:
        mass = building.mass.sum() * log_uniform(rng, 1e-6, 1)
        return dp.TunedMass(mass, period * rng.uniform(0.5, 1.5), rng.uniform(0, 0.3), **floor)
    usual = 1 / (building.mass.sum() * omega**2)
    return dp.Active(usual * log_uniform(rng, 1e-2, 1e4), **floor)


def random_case(seed):
    """A building of 1 to 40 storeys with 1 to 4 kinds of device, and shaking of 0.001 to 3 g."""
    rng = np.random.default_rng([2026, seed])
    building, stiffness, period = frame(rng, int(rng.integers(1, 41)))
    dampers = [damper(rng, building, stiffness, period) for _ in range(rng.integers(1, 5))]
    record = shaking(rng, log_uniform(rng, 0.01, 30), dt=rng.choice([0.01, 0.02]))
    return building.with_dampers(*dampers), record
