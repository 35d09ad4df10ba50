"""Forbidden places, a limit on their number, and their price."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import minimize

import dashpot as dp
from benchmarks.catalogues import tuned_optimal
from benchmarks.design_quality import random_records
from dashpot import design
from dashpot._solve.history.simulate import simulate_many
from dashpot.design import Product
from dashpot.design._methods import METHODS
from dashpot.design._tuning import Tuning
from tests.design.recheck import drift_over_limit
from tests.design.test_costly import COSTLY
from tests.design.test_spatial import plan


@pytest.fixture(scope="module")
def in_plan(records):
    pair = dp.RecordPair(records[0], records[1])
    return design.Problem(plan([0.75, 0.25, 0.6, 0.4]), pair, 0.01, step=0.01, total=1e7)


def used(result):
    return {(row.at, row.storey) for row in result.schedule if row.added}


def seeded(seed, storeys=5, damper=None, **keys):
    """An uneven building whose drift is to be cut to 65%. Seeds from 100 on are in 3D."""
    random = np.random.default_rng([seed, 26])
    records = random_records(random, 2, duration=5.0)
    if seed < 100:
        stiffness = 4e8 * np.linspace(1, 0.5, storeys) * random.uniform(0.85, 1.15, storeys)
        building = dp.Building(
            4e5 * random.uniform(0.8, 1.2, storeys), stiffness, 3.5, dp.Modal(0.02)
        )
    else:
        building, records = plan(random.uniform(0.35, 0.65, 4)), [dp.RecordPair(*records)]
    bare = dp.simulate(building, records, step=0.01, angles=[0], outputs=["drift"])
    limit = 0.65 * bare.envelope("drift_ratio", "max").max()
    return design.Problem(
        building, records, limit, damper=damper, step=0.01, angles=[0], threads=1, **keys
    )


def groups_of(problem):
    """Lists of the places that get equal dampers, without the lists that have a forbidden one."""
    leaders = {line: lines[0] for lines in problem.same_size for line in lines}
    groups = {}
    for place in problem.building.places:
        groups.setdefault((place.storey, leaders.get(place.at, place.at)), []).append(place)
    return [group for group in groups.values() if not set(group) & set(problem.forbidden)]


def over_limits(problem, layouts):
    """[layout, drift] by the solver alone. A layout lists (places, size, count)."""
    cases = [(1.0, problem.drift_limit), *((x.scale, x.drift_limit) for x in problem.levels)]
    found = []
    for (scale, limit), factor in product(cases, {1.0, *(problem.property_bounds or ())}):
        buildings = [
            problem.building.with_dampers(
                *(
                    replace(problem.damper, c=size * factor, count=count, storeys=p.storey, at=p.at)
                    for places, size, count in layout
                    for p in places
                )
            )
            for layout in layouts
        ]
        records = [record.scaled(scale) for record in problem.records]
        runs = simulate_many(
            buildings, records, step=0.01, angles=[0], outputs=["drift"], threads=1
        )
        found.append([run.peaks("drift_ratio").ravel() / np.max(limit) for run in runs])
    return np.concatenate(found, axis=1)


def least_total(problem, unit):
    """Every choice of places, each sized by SLSQP. Sizes are in multiples of `unit`."""
    groups, most, totals = groups_of(problem), problem.max_places or np.inf, [np.inf]
    for chosen in (c for n in range(1, len(groups) + 1) for c in combinations(groups, n)):
        members = np.array([len(group) for group in chosen], dtype=float)
        room = most - members.sum()
        if room < 0 or (
            not problem.min_size and any(len(g) <= room for g in groups if g not in chosen)
        ):
            continue

        def slack(*points, chosen=chosen):
            layouts = [[(g, unit * x, 1) for g, x in zip(chosen, p, strict=True)] for p in points]
            return 1 - over_limits(problem, layouts)

        def slopes(x, slack=slack):
            here, *beside = slack(x, *(x + 1e-4 * np.eye(len(x))))
            return np.transpose(beside - here) / 1e-4

        found = minimize(
            members.dot,
            np.full(len(chosen), 1 / members.sum()),
            jac=lambda _, members=members: members,
            bounds=[((problem.min_size or 1) / unit, 1.1)] * len(chosen),
            constraints={"type": "ineq", "fun": lambda x, slack=slack: slack(x)[0], "jac": slopes},
            method="SLSQP",
            options={"maxiter": 25, "ftol": 1e-4},
        )
        if slack(found.x).min() > -2e-4:
            totals.append(found.fun * unit)
    return min(totals)


def least_price(problem):
    """Every choice of products, counts and places, by rising price."""
    groups, priced = groups_of(problem), []
    options = [None, *product(problem.catalogue, range(1, problem.max_count + 1))]
    for choice in product(options, repeat=len(groups)):
        taken = [(group, *option) for group, option in zip(groups, choice, strict=True) if option]
        if (places := sum(len(group) for group, *_ in taken)) <= (problem.max_places or np.inf):
            price = sum(len(group) * count * p.price for group, p, count in taken)
            layout = [(group, p.size, count) for group, p, count in taken]
            priced.append((price + places * (problem.place_price or 0), layout))
    priced = sorted(priced, key=lambda entry: entry[0])[1:]
    for first in range(0, len(priced), 100):
        prices, layouts = zip(*priced[first : first + 100], strict=True)
        if (met := over_limits(problem, layouts).max(axis=1) <= 1.001).any():
            return prices[met.argmax()]
    return np.inf


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


BRACED = dp.Viscous(c=1, alpha=0.5, brace_stiffness=1.5e9)
TIED = {"same_size": [["1", "2"]]}


@pytest.mark.parametrize(
    ("seed", "keys"),
    [
        (0, {"max_places": 2, "storeys": 4}),
        slow(1, {"max_places": 2}),
        slow(1, {"max_places": 2, "damper": BRACED, "property_bounds": (0.9, 1.1)}),
        slow(6, {"max_places": 3, "min_size": 2e6}),
        slow(7, {"forbidden": [{"storeys": [1, 5]}]}),
        slow(100, {"max_places": 3, **TIED}),
        slow(101, {"max_places": 2, "forbidden": [{"at": "C", "storeys": 1}]}),
    ],
)
def test_a_design_is_as_small_as_the_best_choice_of_places(seed, keys):
    problem = seeded(seed, **keys)
    result = design.optimal(problem)
    assert len(used(result)) <= keys.get("max_places", 8)
    assert not {row.location for row in result.schedule} & set(problem.forbidden)
    assert result.feasible
    assert result.total == pytest.approx(least_total(problem, result.total), rel=0.01)
    # The key must matter, or the test would pass without it.
    assert used(result) != used(design.optimal(replace(problem, max_places=None, forbidden=())))


def with_catalogue(problem, **keys):
    size = design.optimal(replace(problem, max_places=None), starts=1).total / 8
    products = [Product(size, 100), Product(2.2 * size, 240)]
    return replace(problem, catalogue=products, max_count=2, **keys)


@pytest.mark.parametrize(
    ("seed", "keys", "place_price"),
    [
        (0, {"storeys": 3}, 150),
        slow(1, {"max_places": 3}, None),
        slow(2, {"max_places": 3, "forbidden": [{"storeys": 1}]}, 60),
        slow(3, {"damper": BRACED, "storeys": 3, "property_bounds": (0.9, 1.1)}, 400),
        slow(100, {"max_places": 4, "same_size": [["A", "C"], ["1", "2"]]}, 80),
    ],
)
def test_a_price_is_the_least_of_every_choice(seed, keys, place_price):
    problem = with_catalogue(seeded(seed, **keys), place_price=place_price)
    least, result = least_price(problem), design.optimal(problem)
    assert result.price == least
    products = sum(row.count * row.product.price for row in result.schedule)
    assert result.price == products + (place_price or 0) * len(used(result))
    assert result.tables()["summary"].rows[0][-1] == least
    # Most problems have too many choices to try all that are cheaper.
    assert tuned_optimal(problem, Tuning(work_for_proof=0)).price <= 1.01 * least


@pytest.mark.slow
def test_a_level_takes_part_in_the_choice_of_places():
    problem = seeded(0, storeys=4, max_places=2)
    problem = replace(problem, levels=[design.Level("rare", 1.5, 1.4 * problem.drift_limit[0])])
    result = design.optimal(problem)
    assert result.governing.level == "rare"
    assert result.total == pytest.approx(least_total(problem, result.total), rel=0.01)


@pytest.mark.slow
def test_a_costly_problem_finds_its_places_too():
    problem = seeded(1, max_places=2)
    result = tuned_optimal(problem, COSTLY)
    assert len(used(result)) <= 2
    assert result.total <= 1.01 * design.optimal(problem).total


@pytest.mark.parametrize("name", [n if n == "uniform" else slow(n) for n in METHODS])
@pytest.mark.parametrize("total", [None, 2e7])
def test_every_method_keeps_to_the_places(name, total):
    problem = seeded(0, storeys=4, max_places=2, forbidden=[{"storeys": 4}], total=total)
    increments = {"increments": 10} if "sequential" in name or name == "transfer-function" else {}
    result = METHODS[name](problem, **increments)
    assert 1 <= len(used(result)) <= 2
    assert result.sizes[3] == 0
    if total:
        assert result.total == pytest.approx(total)
    else:
        assert drift_over_limit(problem, result.building, step=0.01) <= 1.001


def test_a_method_that_cannot_keep_to_a_key_says_so():
    problem = seeded(0, storeys=4, max_places=2)
    with pytest.raises(dp.NotApplicableError, match="max_places"):
        design.lyapunov(problem, rms_drift=0.01)
    with pytest.raises(dp.NotApplicableError, match="catalogue"):
        design.uniform(replace(problem, catalogue=[Product(1e6, 1)], place_price=5))


@pytest.mark.slow
def test_few_sizes_stand_at_few_places():
    result = design.optimal(seeded(1, max_places=2, max_sizes=1))
    assert result.feasible
    assert len(used(result)) <= 2
    assert len({row.size for row in result.schedule}) == 1


@pytest.mark.parametrize("catalogue", [None, [Product(2e6, 1)]])
def test_a_search_that_is_stopped_keeps_to_the_places(catalogue):
    problem = seeded(0, storeys=4, max_places=2, catalogue=catalogue)
    with design.watch(lambda progress: progress.trials > 15):
        result = design.optimal(problem)
    assert result.stopped
    assert len(used(result)) <= 2


@pytest.mark.slow
def test_the_closest_design_keeps_to_the_places_and_says_how_near_it_comes():
    problem, seen = seeded(0, storeys=4, max_places=1), []
    problem = replace(problem, drift_limit=problem.drift_limit / 3)
    with design.watch(seen.append), pytest.raises(dp.UnreachableError, match="max_places") as error:
        tuned_optimal(problem, COSTLY)
    closest = error.value.closest
    assert len(used(closest)) == 1
    ratio = drift_over_limit(problem, closest.building, step=0.01)
    percent = float(str(error.value).split("limits that are ")[1].split("%")[0])
    assert 1 + percent / 100 == pytest.approx(ratio, abs=0.0011)
    early = next(progress for progress in seen if progress.out_of_reach)
    assert early.trials < seen[-1].trials
    assert 1.1 < early.ratio <= 1.01 * ratio


def test_more_places_are_no_remedy_while_some_are_left():
    problem = seeded(0, storeys=4, max_places=3, forbidden=[{"storeys": [1, 2, 3]}])
    with pytest.raises(dp.UnreachableError, match="Forbid fewer places, or relax"):
        design.optimal(replace(problem, drift_limit=problem.drift_limit / 3), starts=1)


def test_a_check_tells_of_new_dampers_where_none_may_be(problem):
    building = problem.building.with_dampers(dp.Viscous(c=5e6))
    limited = replace(problem, building=building, forbidden=[{"storeys": 3}], max_places=2)
    with pytest.warns(dp.DashpotWarning):
        codes = {caution.code for caution in design.check(limited, to_buy=True).cautions}
    assert codes == {"forbidden-places", "too-many-places"}
    assert not design.check(limited).cautions


def test_forbidden_places_stay_empty_with_those_that_must_equal_them(in_plan):
    forbidden = [{"at": "C", "storeys": [1]}, {"at": "1"}]
    problem = replace(in_plan, forbidden=forbidden)
    assert [(p.at, p.storey) for p in problem.forbidden] == [("C", 1), ("1", 1), ("1", 2)]
    assert used(design.uniform(problem)) == {("A", 1), ("A", 2), ("C", 2), ("2", 1), ("2", 2)}
    tied = replace(problem, same_size=[["A", "C"]])
    assert used(design.uniform(tied)) == {("A", 2), ("C", 2), ("2", 1), ("2", 2)}


def test_a_storey_that_was_forbidden_can_be_allowed_again(problem):
    closed = replace(problem, forbidden=[{"storeys": 2}], total=1e6)
    assert design.uniform(closed).counts == (1, 0, 1)
    assert design.uniform(replace(closed, forbidden=())).counts == (1, 1, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"forbidden": [{"at": "B"}]}, 'forbidden: at names "B", which is no line. Use: A, C, 1'),
        ({"forbidden": [{"at": "A", "storeys": [3]}]}, "forbidden: storeys .* storeys 1 to 2"),
        ({"forbidden": [{"at": "A", "storey": 1}]}, "Give at, storeys or both"),
        ({"forbidden": [{"at": "A", "storeys": []}]}, "forbidden: storeys is empty"),
        ({"forbidden": ["A"]}, "Give at, storeys or both"),
        ({"forbidden": {"at": "A"}}, "must list places"),
        ({"forbidden": [{"storeys": [1, 2]}]}, "leaves no place"),
        ({"forbidden": [{"at": "A"}], "at": ["A", "C"], "same_size": [["A", "C"]]}, "no place"),
        ({"max_places": 0}, "max_places must be 1 or more"),
        ({"max_places": 2.5}, "whole number"),
        ({"max_places": 1, **TIED}, "same_size ties 2 places together. Raise it to 2"),
        ({"max_places": 2, "max_size": 2e6}, "more than 2 dampers of max_size"),
        ({"place_price": 100}, "place_price has no effect without a catalogue"),
        ({"place_price": -1}, "0 or more"),
    ],
)
def test_bad_input(in_plan, changes, message):
    with pytest.raises(dp.InputError, match=message):
        replace(in_plan, **changes)
