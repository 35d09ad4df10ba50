"""The search of a catalogue against the least price, on small seeded problems."""

import functools
import itertools
import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import dashpot as dp
from benchmarks.design_quality import random_damper, random_records
from dashpot._solve.history.simulate import simulate_many
from dashpot.design._evaluator import Evaluator
from dashpot.design._methods.optimal import optimal_with
from dashpot.design._tuning import Tuning

ONLY_WHEN_NAMED = True
ALLOWED_EXCESS = 0.03
KINDS = ("linear", "power-law", "braced", "oil", "power-law", "friction", "viscoelastic")
# The first few problems have at most so many choices, and the others fewer, for a quick proof.
_LARGER_PROBLEMS, _MOST_CHOICES, _USUAL_CHOICES = 10, 300_000, 20_000
# A proof analyses at most so many choices. These seeds give problems whose proof ends within them.
_MOST_ANALYSED = 10_000
PLANE_SEEDS = (0, 6, 8, 12, 14, 18, 24, 26, 36, 40, 42, 44, 48, 52, 54, 56, 58, 62, 64)
SPATIAL_SEEDS = (1, 3, 5, 9, 13, 15, 21, 33, 37, 39, 45, 47)
# The manual calls a limit met up to this ratio, with drifts converged to this share.
_MET, _TOLERANCE = 1.001, 0.001
_BATCH = 256


def _random_building(random, plane):
    """A plane building of 4 to 6 storeys, or one of 2 storeys that twists. And its stiffness."""
    storeys = int(random.integers(4, 7)) if plane else 2
    stiffness = random.uniform(2e8, 5e8) * np.linspace(1, 0.6, storeys)
    mass = 4e5 * random.uniform(0.7, 1.3, storeys)
    if plane:
        uneven = stiffness * random.uniform(0.75, 1.25, storeys)
        return dp.Building(mass, uneven, 3.5, dp.Rayleigh(0.02)), stiffness[0]
    lines = [("A", "y", (0, 0)), ("C", "y", (30, 0)), ("1", "x", (0, 0)), ("2", "x", (0, 18))]
    frames = [dp.Frame(*line, stiffness * random.uniform(0.25, 0.75)) for line in lines]
    return dp.Building3D(mass, 3.5, frames, plan=(30, 18), damping=dp.Modal(0.02)), stiffness[0] / 2


def _rounded(value):
    """To two digits, so that a problem does not change with the last digits of an analysis."""
    return float(f"{value:.2g}")


def _random_products(random, equal, count, with_capacities):
    """Products around the design of `equal` dampers. Many capacities are below its peaks."""
    size = _rounded(equal.sizes.max())
    force, stroke = (
        _rounded(max(getattr(r, k) for r in equal.schedule)) for k in ("force", "stroke")
    )
    products = []
    for share in np.geomspace(0.22, 0.75, count) * random.uniform(0.8, 1.25, count):
        price = round((15 + 100 * share**0.8) * random.uniform(0.85, 1.15))
        capacities = share * force * random.uniform(0.7, 1.3), stroke * random.uniform(0.8, 1.4)
        products.append(dp.design.Product(share * size, price, *capacities[: 2 * with_capacities]))
    return products


def random_problem(seed):
    """Odd seeds are 3D. Two in three have capacities, and one in four has property bounds."""
    random, plane = np.random.default_rng([seed, 1]), seed % 2 == 0
    building, stiffness = _random_building(random, plane)
    records = random_records(random, 2 if plane else 4, duration=6.0)
    options = {"statistic": str(random.choice(["max", "mean"])), "threads": 1}
    options["step"] = "auto" if seed % 10 == 0 else 0.01
    if not plane:
        records = [dp.RecordPair(*records[:2]), dp.RecordPair(*records[2:])]
        options["angles"] = [0]
        options |= [
            {"same_size": [["A", "C"], ["1", "2"]]},
            {"same_size": [["1", "2"]]},
            {"at": ["A", "C", "2"]},
        ][random.integers(3)]
    if seed % 8 in (2, 7):
        options["property_bounds"] = (0.9, 1.1)
    bare = dp.simulate(building, records, outputs=["drift"], angles=[0])
    drift = bare.envelope("drift_ratio", options["statistic"]).max()
    limit = _rounded(drift * random.uniform(0.5, 0.75))
    damper = random_damper(random, KINDS[seed % len(KINDS)], stiffness, 3.5 * limit)
    problem = dp.design.Problem(
        building, records, limit, damper=replace(damper, count=1), **options
    )

    count, most = int(random.integers(2, 5)), int(random.integers(3, 6))
    choices = _MOST_CHOICES if seed < _LARGER_PROBLEMS else _USUAL_CHOICES
    while (1 + count * most) ** len(_groups(problem)) > choices:
        count, most = (count, most - 1) if most > max(count - 1, 2) else (count - 1, most)
    try:
        equal = dp.design.uniform(problem)
    except dp.UnreachableError as error:
        equal = error.closest
    return replace(
        problem,
        catalogue=_random_products(random, equal, count, with_capacities=seed % 3 > 0),
        max_count=most,
        max_products=[None, None, 1, 2, 2][random.integers(5)],
    )


def _groups(problem):
    """Lists of the places that must get equal dampers."""
    leaders = {line: lines[0] for lines in problem.same_size for line in lines}
    groups = {}
    for place in problem.building.places:
        if problem.at is None or place.at in problem.at:
            groups.setdefault((place.storey, leaders.get(place.at, place.at)), []).append(place)
    return list(groups.values())


def least_price(problem):
    """The least price that meets the limits, and the number of cheaper choices.

    Every choice is analysed in full, by rising price. This uses the solver, and nothing of design.
    The price is None if none of the first _MOST_ANALYSED choices meets the limits.
    """
    choices = itertools.islice(_by_price(problem), _MOST_ANALYSED)
    lower, upper = problem.property_bounds or (1, 1)
    prices = []
    while passing := list(itertools.islice(choices, _BATCH)):
        prices += [price for price, _ in passing]
        for factor in np.linspace(lower, upper, round((upper - lower) / 0.05) + 1):
            passing = list(itertools.compress(passing, _meet(problem, passing, factor)))
        if passing:
            return passing[0][0], prices.index(passing[0][0])
    return None, len(prices)


def _by_price(problem):
    """Every choice, the cheapest first: its price, and the product and device at each place."""
    groups, step = _groups(problem), problem.damper.count
    options = [
        None,
        *itertools.product(problem.catalogue, range(step, problem.max_count + 1, step)),
    ]
    placed = [[_devices(problem, group, option) for option in options] for group in groups]
    per_place = np.array([0, *(product.price * count for product, count in options[1:])])
    prices = functools.reduce(np.add.outer, [len(group) * per_place for group in groups])
    order = np.argsort(prices, axis=None, kind="stable")
    for choice in np.transpose(np.unravel_index(order, prices.shape)):
        pairs = [pair for group, option in enumerate(choice) for pair in placed[group][option]]
        if len({id(product) for product, _ in pairs}) <= (problem.max_products or len(options)):
            yield float(prices[tuple(choice)]), pairs


def _devices(problem, places, option):
    if option is None:
        return []
    product, count = option
    dampers = (replace(problem.damper, count=count, storeys=p.storey, at=p.at) for p in places)
    devices = problem.building.bare().with_dampers(*dampers).devices
    return [(product, device.scaled(product.size / device.law.size)) for device in devices]


def _meet(problem, choices, factor):
    """Whether each choice meets the drift limit and its capacities, with its properties scaled."""
    buildings = [
        problem.building.with_devices(tuple(device.scaled(factor) for _, device in pairs))
        for _, pairs in choices
    ]
    settings = {"step": problem.step, "angles": problem.angles, "tolerance": _TOLERANCE}
    responses = simulate_many(
        buildings, problem.records, outputs=["devices"], threads=1, **settings
    )
    over = getattr(np, problem.statistic)
    for (_, pairs), response in zip(choices, responses, strict=True):
        limits = {
            "drift_ratio": problem.drift_limit[problem.building.bare_system.outputs.drift.storeys],
            "force": np.array([product.max_force or np.inf for product, _ in pairs]),
            "stroke": np.array([product.max_stroke or np.inf for product, _ in pairs]),
        }
        yield all((over(response.peaks(q), axis=1) <= _MET * v).all() for q, v in limits.items())


def tuned_optimal(problem, tuning, starts=None):
    return optimal_with(problem, Evaluator(problem, tuning), starts)


def price_found(problem, tuning):
    """The price of the search's design, or infinity if it finds none."""
    try:
        return tuned_optimal(problem, tuning).price
    except dp.UnreachableError:
        return np.inf


def main(quick=False):
    warnings.simplefilter("ignore", dp.DashpotWarning)
    titles = "Cheaper choices", "Least price", "Found", "Without proof", "Time (s)"
    print(f"{'':30}" + "".join(f"{title:>16}" for title in titles))
    excesses = []
    for seed in (9, 14) if quick else sorted(PLANE_SEEDS + SPATIAL_SEEDS):
        problem = random_problem(seed)
        least, cheaper = least_price(problem)
        name = f"{seed:4} {KINDS[seed % len(KINDS)]:14}{len(_groups(problem))} groups   "
        if least is None:
            sys.exit(f"Problem {seed}: none of the cheapest {cheaper} choices meets the limits.")
        start = time.process_time()
        found = price_found(problem, Tuning())
        seconds = time.process_time() - start
        # Most real problems have too many choices for the last step, which tries all cheaper ones.
        unproved = price_found(problem, Tuning(work_for_proof=0))
        excesses.append((found / least - 1, unproved / least - 1))
        figures = f"{cheaper:16}{least:16g}{found:16g}{unproved:16g}{seconds:16.1f}"
        print(f"{name}{figures}", flush=True)
    worst, worst_unproved = np.max(excesses, axis=0)
    print(
        f"\nOver {len(excesses)} problems, the price is at most {worst:.1%} above the least, "
        f"and {worst_unproved:.1%} without the proof."
    )
    if max(worst, worst_unproved) > ALLOWED_EXCESS:
        sys.exit(f"A price is more than {ALLOWED_EXCESS:.0%} above the least.")
