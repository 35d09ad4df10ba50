"""Seeded random buildings and shaking, from the ordinary to the absurd."""

import numpy as np
from scipy.linalg import eigvalsh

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
    return dp.Building(mass=mass, height=3.0, p_delta=False, **values), stiffness.mean(), period


def damper(rng, building, stiffness, period, at=None):
    """Sizes run from a ten-thousandth of a usual one to a hundred times it."""
    top = min(sum(place.at == line for place in building.places) for line in at or [None])
    storeys = [s + 1 for s in range(top) if rng.random() < 0.7] or [1]
    size = log_uniform(rng, 1e-4, 1e2) * log_uniform(rng, 0.3, 3, len(storeys))
    size[rng.random(len(storeys)) < 0.05] = 0
    omega = 2 * np.pi / period
    velocity = 0.01 * omega
    force = size * stiffness * 0.003
    place = {"storeys": storeys, "count": int(rng.integers(1, 4)), "angle": rng.uniform(0, 60)}
    place["at"] = at
    place["anchor"] = "ground" if rng.random() < 0.1 else "storey"
    brace = None if rng.random() < 0.5 else stiffness * log_uniform(rng, 0.1, 100)
    floor = {"storeys": [int(rng.integers(1, top + 1))], "at": at}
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


def plane_storeys(seed):
    """The storeys of `random_case`, without building it."""
    return int(np.random.default_rng([2026, seed]).integers(1, 41))


def random_case(seed):
    """A building of 1 to 40 storeys with 1 to 4 kinds of device, and shaking of 0.001 to 3 g."""
    rng = np.random.default_rng([2026, seed])
    building, stiffness, period = frame(rng, int(rng.integers(1, 41)))
    dampers = [damper(rng, building, stiffness, period) for _ in range(rng.integers(1, 5))]
    record = shaking(rng, log_uniform(rng, 0.01, 30), dt=rng.choice([0.01, 0.02]))
    return building.with_dampers(*dampers), record


def line(rng, name, direction, through, stiffness, yields):
    """A frame of springs or, less often, with a full matrix. Zeros end it below the roof."""
    values = {"stiffness": stiffness}
    if rng.random() < 0.15:
        springs = stiffness[stiffness > 0]
        drift = np.eye(len(springs)) - np.eye(len(springs), k=-1)
        coupling = (-0.3) ** np.abs(np.subtract.outer(range(len(springs)), range(len(springs))))
        values = {
            "stiffness_matrix": drift.T @ (coupling * np.sqrt(np.outer(springs, springs))) @ drift
        }
    if yields and rng.random() < 0.8:
        values["yield_force"] = stiffness * 3 * log_uniform(rng, 0.001, 0.01)
        values["hardening"] = rng.choice([0, 0.02, 0.1])
    return dp.Frame(name, direction, through, **values)


def spatial_frame(rng, storeys):
    """Three frames that hold every floor, and up to three more lines at any position and angle."""
    mass = log_uniform(rng, 1e2, 1e6) * rng.uniform(0.5, 1.5, storeys)
    period = 0.15 * (storeys + 1) * log_uniform(rng, 0.5, 2.5)
    usual = mass.mean() * ((4 * storeys + 2) / period) ** 2 / 2
    plans = np.tile(rng.uniform(8, 40, 2), (storeys, 1))
    if rng.random() < 0.4:
        plans[rng.integers(1, storeys + 1) :] *= rng.uniform(0.4, 1, 2)
    skew = rng.uniform(-20, 20, 3) * (rng.random() < 0.5)
    lines = [(skew[0], (0.5, 0.05)), (skew[1], (0.5, 0.95)), (90 + skew[2], (rng.random(), 0.5))]
    for _ in range(rng.integers(0, 4)):
        lines.append((rng.choice([0, 90, rng.uniform(-180, 180)]), rng.random(2)))
    yields, frames = rng.random() < 0.35, []
    for number, (direction, share) in enumerate(lines):
        name, through = "ABCDEF"[number], plans[-1] * share
        stiffness = usual * log_uniform(rng, 0.3, 3) * rng.uniform(0.6, 1.4, storeys)
        if number >= 3:
            stiffness[rng.integers(1, storeys + 2) :] = 0
        if number >= 3 and rng.random() < 0.2:
            frames.append(dp.Frame(name, direction, through))
        else:
            frames.append(line(rng, name, direction, through, stiffness, yields))
    ratio = log_uniform(rng, 0.005, 0.08)
    dampings = [dp.Rayleigh(ratio, (1, min(6, 3 * storeys))), dp.Modal(ratio), None]
    values = {
        "plan": plans,
        "centre_of_mass": plans * rng.uniform(0.3, 0.7, (storeys, 2)),
        "damping": dampings[rng.choice(3, p=[0.5, 0.4, 0.1])],
    }
    building = dp.Building3D(mass, 3.0, frames, p_delta=False, **values)
    if rng.random() < (0.7 if yields else 0.2):
        # A weight that takes 2% to 50% of the stiffness of the motion that it weakens most.
        light = 1e-6 * usual * mass / mass.sum()
        stiffness, less = (
            one.bare_system.stiffness for one in (building, weighed(mass, frames, light, values))
        )
        factor = log_uniform(rng, 0.02, 0.5) / eigvalsh(stiffness - less, stiffness)[-1]
        building = weighed(mass, frames, factor * light, values)
    return building, usual, period


def weighed(mass, frames, load, values):
    return dp.Building3D(mass, 3.0, frames, p_delta=True, gravity_load=load, **values)


def random_spatial_case(seed):
    """A 3D building of 1 to 6 storeys with 1 to 3 kinds of device, its shaking, and an angle."""
    rng = np.random.default_rng([2027, seed])
    storeys = int(rng.choice([1, 2, 3, 4, 6], p=[0.35, 0.4, 0.19, 0.04, 0.02]))
    building, stiffness, period = spatial_frame(rng, storeys)
    dampers = []
    for _ in range(rng.integers(1, 4)):
        at = [name for name in building.lines if rng.random() < 0.6] or ["A"]
        dampers.append(damper(rng, building, stiffness, period, at))
    pga, dt = log_uniform(rng, 1 if building.yields else 0.01, 30), rng.choice([0.01, 0.02])
    record = shaking(rng, pga, 1.5, dt)
    if rng.random() < 0.8:
        record = dp.RecordPair(record, shaking(rng, pga * rng.random(), rng.uniform(1, 1.5), dt))
    return building.with_dampers(*dampers), record, rng.choice([0, 90, rng.uniform(-180, 180)])
