"""The optimiser against every other design method, on seeded random buildings."""

import sys
import time
from dataclasses import replace

import numpy as np

import dashpot as dp
from dashpot.design._methods import METHODS

ONLY_WHEN_NAMED = True
# Each result may lie anywhere within the 0.1% to which drifts are converged, and a total moves
# several times as much as the drift does.
NOISE = 0.005
KINDS = ("linear", "braced", "power-law", "linear", "oil", "friction", "yielding", "viscoelastic")


def random_records(random, count, duration=12.0, dt=0.02):
    """Enveloped Kanai-Tajimi noise, from soft to firm ground."""
    records = []
    for _ in range(count):
        soil = dp.KanaiTajimi(random.uniform(6, 20), random.uniform(0.3, 0.7))
        noise = dp.noise_record(soil, duration, dt=dt, seed=int(random.integers(1, 10**6)))
        shaped = noise.acceleration * np.sin(np.pi * (noise.time / duration) ** 0.6) ** 2
        records.append(dp.Record(shaped * 3.5 / np.abs(shaped).max(), dt, noise.name))
    return records


def random_damper(random, kind, stiffness, drift):
    brace = stiffness * random.uniform(1, 6)
    return {
        "linear": dp.Viscous(c=1, angle=random.uniform(0, 45), count=int(random.integers(1, 3))),
        "braced": dp.Viscous(c=1, brace_stiffness=brace),
        "power-law": dp.Viscous(c=1, alpha=random.uniform(0.2, 0.7), brace_stiffness=brace),
        "oil": dp.Oil(c=1, relief_force=3 * drift, post_relief_ratio=0.05, brace_stiffness=brace),
        "friction": dp.Friction(slip_force=1, brace_stiffness=brace),
        "yielding": dp.Yielding(yield_force=1, stiffness=6 / drift, hardening=0.02),
        "viscoelastic": dp.Viscoelastic(c=1, stiffness=5),
    }[kind]


def random_problem(seed, most_storeys=8):
    """An irregular building, whose limit is 45 to 80% of its bare drift."""
    random = np.random.default_rng(seed)
    storeys = int(random.integers(2, most_storeys + 1))
    stiffness = random.uniform(2e8, 6e8) * np.linspace(1, 0.5, storeys)
    frame = {
        "mass": 4e5 * random.uniform(0.7, 1.3, storeys),
        "stiffness": stiffness * random.uniform(0.7, 1.3, storeys),
        "height": random.uniform(3, 4.5, storeys),
        "damping": (dp.Rayleigh, dp.Modal)[random.integers(2)](random.uniform(0.02, 0.05)),
    }
    building, records = dp.Building(**frame), random_records(random, int(random.integers(1, 5)))
    statistic = str(random.choice(["max", "mean"]))
    bare = dp.simulate(building, records, outputs=["drift"]).peak_drift_ratio
    limit = float(getattr(np, statistic)(bare, axis=0).max() * random.uniform(0.45, 0.8))
    if seed % 5 == 4:
        strength = 0.7 * limit * frame["height"] * frame["stiffness"]
        building = dp.Building(**frame, yield_force=strength, hardening=0.05, p_delta=False)
    damper = random_damper(random, KINDS[seed % len(KINDS)], stiffness[0], 3.5 * limit)
    return dp.design.Problem(building, records, limit, statistic=statistic, damper=damper)


def costs(problem, methods=METHODS):
    """Each method's total, or with a budget its drift over the limit. None where it has none."""
    found = {}
    for name in methods:
        if name == "mass-proportional":  # anchored to the ground: another problem
            continue
        try:
            design = METHODS[name](problem)
        except (dp.NotApplicableError, dp.UnreachableError):
            found[name] = None
            continue
        worst = (design.drift_ratio / problem.drift_limit).max()
        found[name] = design.total if problem.total is None else worst
    return found


def main(quick=False):
    losses, savings = 0, {}
    for seed in range(2 if quick else 80):
        problem, start = random_problem(seed), time.process_time()
        found = costs(problem)
        results = {"limits": found}
        if found["optimal"]:
            results["budget"] = costs(replace(problem, total=0.7 * found["optimal"]))
        line = f"{seed:4} {KINDS[seed % len(KINDS)]:13}{problem.building.storeys} storeys"
        for mode, by_method in results.items():
            best = by_method.pop("optimal")
            rivals = {name: cost for name, cost in by_method.items() if cost}
            if not rivals:
                line += f"  {mode}: {'optimal alone' if best else 'unreachable'}"
                continue
            name = min(rivals, key=rivals.get)
            ratio = np.inf if best is None else best / rivals[name]
            losses += ratio > 1 + NOISE
            line += f"  {mode}: {ratio:.4f} of {name:22}{' WORSE' if ratio > 1 + NOISE else ''}"
            for rival, cost in rivals.items() if mode == "limits" and best else ():
                savings.setdefault(rival, []).append(cost / best - 1)
        print(f"{line}  {time.process_time() - start:.1f} s", flush=True)
    print(f"\noptimal was worse by over {NOISE:.1%} in {losses} cases. Totals above optimal's:")
    for name, extra in savings.items():
        print(
            f"{name:24}{len(extra):4} problems, "
            f"median {np.median(extra):6.1%}, least {min(extra):6.2%}"
        )
    if losses:
        sys.exit("Another method beat optimal.")
