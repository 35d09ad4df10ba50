"""Levels, the rating, the further limits, max_sizes and the largest force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot import design
from dashpot._solve.history.simulate import simulate_many
from dashpot.design import Length, Level, Product, Rating
from dashpot.design._schedule import force_at_velocity, schedule_of, schedule_table

STEP = 0.01


@pytest.fixture(scope="module")
def small(problem):
    return replace(problem, step=STEP, threads=1)


def run(problem, buildings, scale=1.0):
    records = [record.scaled(scale) for record in problem.records]
    return simulate_many(buildings, records, step=STEP, outputs=["devices", "shear"], threads=1)


def on_grid(problem, layouts, scale=1.0):
    """The response of each layout of sizes, without the design package."""
    dampers = [replace(problem.damper, c=list(sizes)) for sizes in layouts]
    return run(problem, [problem.building.with_dampers(damper) for damper in dampers], scale)


def meets(response, limit):
    return (response.peak_drift_ratio.max(axis=0) <= limit).all()


def test_a_level_is_met_as_cheaply_as_on_a_grid(small):
    frame = dp.Building([4e5, 3e5], [3e8, 2e8], 3.5, dp.Rayleigh(0.02), yield_force=[3e6, 2e6])
    bare = [run(small, [frame], s)[0].peak_drift_ratio.max(axis=0) for s in (1, 2)]
    usual, rare = bare[0] * [1, 0.6], bare[1] * [0.6, 1]
    level = Level("rare", 2, drift_limit=rare)
    problem = design.Problem(frame, small.records, usual, levels=[level], step=STEP, threads=1)
    result = design.optimal(problem, starts=2)
    grid = list(itertools.product(np.linspace(1e4, result.total, 15), repeat=2))
    both = zip(grid, on_grid(problem, grid), on_grid(problem, grid, 2), strict=True)
    least = min(sum(sizes) for sizes, one, two in both if meets(one, usual) and meets(two, rare))
    assert result.total <= 1.002 * least
    for scale, limit in ((1, usual), (2, rare)):
        assert meets(run(problem, [result.building], scale)[0], 1.001 * limit)
    assert [limit.level for limit in result.limits] == [None, "rare"]
    assert result.limits[1].ratio == pytest.approx(1, abs=0.002)
    assert "limits" in result.tables()


@pytest.mark.parametrize("most", [1, 2])
def test_max_sizes_is_as_good_as_a_grid(small, most):
    problem = replace(small, drift_limit=small.drift_limit * [1, 0.9, 0.6], max_sizes=most)
    free, result = design.optimal(replace(problem, max_sizes=None)), design.optimal(problem)
    assert len(set(free.sizes) - {0}) == 3
    assert len(set(result.sizes) - {0}) == most
    values = np.linspace(0, 1.5 * free.sizes.max(), 25)
    grid = [
        sizes
        for sizes in itertools.product(values, repeat=3)
        if len(set(sizes) - {0}) <= most and 0.99 * free.total < sum(sizes) < 1.1 * result.total
    ]
    found = zip(grid, on_grid(problem, grid), strict=True)
    least = min(sum(sizes) for sizes, response in found if meets(response, problem.drift_limit))
    assert 0.998 * free.total <= result.total <= 1.002 * least
    assert meets(run(problem, [result.building])[0], 1.001 * problem.drift_limit)


def test_other_methods_round_to_max_sizes_with_a_budget_too(small):
    for problem in (replace(small, max_sizes=1), replace(small, max_sizes=2, total=6e6)):
        result = design.stiffness_proportional(problem)
        assert len(set(result.sizes)) == problem.max_sizes
        assert result.total == pytest.approx(6e6) if problem.total else result.feasible


def test_the_least_largest_force_is_as_good_as_a_grid(small):
    problem = replace(small, objective="peak-force")
    result, least_size = design.optimal(problem), design.optimal(small)
    grid = list(itertools.product(np.linspace(0.1, 1.3, 9) * least_size.sizes.max(), repeat=3))
    met = [r for r in on_grid(problem, grid) if meets(r, problem.drift_limit)]
    (own,) = run(problem, [result.building])
    assert meets(own, 1.001 * problem.drift_limit)
    assert own.peak_force.max() <= 1.002 * min(r.peak_force.max() for r in met)
    assert own.peak_force.max() < 0.98 * max(row.force for row in least_size.schedule)


@pytest.mark.parametrize("statistic", ["max", "mean"])
def test_a_rated_schedule_equals_a_separate_run_times_its_factors(small, statistic):
    damper = dp.Viscous(1e6, 0.4, 5e8, count=2, angle=30)
    rating = Rating("MCE", statistic, stroke=1.3, velocity=1.5, force=1.1)
    building = small.building.with_dampers(damper, dp.Friction(1e5, 2e8, storeys=1))
    problem = replace(small, building=building, statistic="mean", levels=[Level("MCE", 1.5)])
    rows = design.check(replace(problem, rating=rating)).schedule
    usual, rare = (run(problem, [building], scale)[0] for scale in (1, 1.5))
    over = getattr(np, statistic)
    velocity = 1.5 * over(rare.peak_device_velocity, axis=0)
    by_law, by_factor = [*1e6 * velocity[:3] ** 0.4, 0], 1.1 * over(rare.peak_force, axis=0)
    assert (by_law > by_factor).tolist() == [True, True, True, False]
    for key, expected in {
        "rated_stroke": 1.3 * over(rare.peak_stroke, axis=0),
        "rated_velocity": velocity,
        "rated_force": np.maximum(by_law, by_factor),
        "stroke": usual.peak_stroke.mean(axis=0),
        "largest_stroke": usual.peak_stroke.max(axis=0),
        "largest_force": usual.peak_force.max(axis=0),
    }.items():
        assert_allclose([getattr(row, key) for row in rows], expected, rtol=1e-6, err_msg=key)
    for row in design.check(problem).schedule:
        rated = row.rated_force, row.rated_stroke, row.rated_velocity
        assert rated == (row.force, row.stroke, row.velocity)


def test_the_force_of_each_law_at_a_velocity(building):
    dampers = dp.Oil(10, 20, 0.1, 5), dp.Viscous(3, 2), dp.Viscoelastic(c=2, stiffness=9)
    laws = [building.with_dampers(damper).devices[0].law for damper in dampers]
    forces = [force_at_velocity(law, np.array([1.0, 3.0])) for law in laws]
    assert_allclose(forces, [[10, 21], [3, 27], [2, 6]])


@pytest.mark.parametrize(("statistic", "rated_by"), [("mean", "max"), ("max", "mean")])
def test_max_force_holds_for_the_rated_force(small, statistic, rated_by):
    rating, damper = Rating("MCE", rated_by, velocity=1.3), dp.Viscous(1, 0.6)
    limits = {"drift_limit": small.drift_limit * (0.85 if statistic == "mean" else 1)}
    problem = replace(small, damper=damper, statistic=statistic, **limits)
    problem = replace(problem, levels=[Level("MCE", 1.5)], rating=rating)
    most = 0.93 * max(row.rated_force for row in design.optimal(problem, starts=1).schedule)
    result = design.optimal(replace(problem, max_force=most), starts=1)
    (rare,) = run(problem, [result.building], 1.5)
    velocity = 1.3 * getattr(np, rated_by)(rare.peak_device_velocity, axis=0)
    forces = result.sizes[result.sizes > 0] * velocity**0.6
    assert forces.max() == pytest.approx(most, rel=0.002)
    assert_allclose([row.demand_over_capacity for row in result.schedule], forces / most, rtol=1e-6)


def test_a_record_past_a_capacity_is_a_caution_and_a_rating_makes_it_a_limit(small):
    building = small.building.with_dampers(dp.Viscous(2e6, storeys=1))
    strokes = run(small, [building])[0].peak_stroke[:, 0]
    capacity = (strokes.mean() + strokes.max()) / 2
    changes = {"catalogue": [Product(2e6, 1, max_stroke=capacity)], "statistic": "mean"}
    problem = replace(small, building=building, drift_limit=0.05, **changes)
    with pytest.warns(dp.DashpotWarning) as warned:
        result = design.check(problem)
    (caution,) = [text for text in result.cautions if "capacity is exceeded" in text]
    assert result.feasible
    assert caution in [str(warning.message) for warning in warned]
    assert small.records[strokes.argmax()].name in caution
    assert f"{strokes.max() / capacity:.2f} times its capacity" in caution
    rated = design.check(replace(problem, rating=Rating(statistic="max")))
    assert (rated.feasible, rated.governing.quantity) == (False, "stroke")


def test_base_shear_and_ductility_limits(small):
    free = design.optimal(small)
    shear = 0.93 * run(small, [free.building])[0].peak_base_shear.max()
    result = design.optimal(replace(small, base_shear_limit=shear), starts=1)
    assert run(small, [result.building])[0].peak_base_shear.max() == pytest.approx(shear, rel=0.002)

    frame = dp.Building([4e5] * 3, 3e8, 3.5, dp.Rayleigh(0.02), yield_force=2e6)
    ductility = 0.6 * run(small, [frame])[0].ductility.max()
    yielding = replace(small, building=frame, drift_limit=0.05, ductility_limit=ductility)
    result = design.uniform(yielding)
    assert run(small, [result.building])[0].ductility.max() == pytest.approx(ductility, rel=0.002)
    assert result.governing.quantity == "ductility"


@pytest.mark.filterwarnings("error")
def test_a_limit_as_a_length_may_exceed_the_height(records):
    frame = dp.Building([4e5] * 2, [8e6, 3e8], [0.3, 3.5])
    problem = design.Problem(frame, records, [Length(0.35), 0.005])
    assert_allclose(replace(problem, statistic="mean").drift_limit, [0.35 / 0.3, 0.005])
    # A new limit is checked in every storey: 350 is no length, though the old limit was one.
    for limits in ([0.1, 1], [350, 0.005], [350, Length(0.02)]):
        with pytest.raises(dp.InputError, match=r"0\.01 for 1%"):
            replace(problem, drift_limit=limits)


def test_suppliers_get_one_type_for_each_law_and_no_existing_damper(small):
    old, new = dp.Viscous(9e5, storeys=1), dp.Viscous([2e6, 1e6, 2e6], count=[2, 2, 4])
    problem = replace(small, building=small.building.with_dampers(old, new), drift_limit=0.05)
    result = design.check(replace(problem, property_bounds=[0.9, 1.1]), unrated=1, to_buy=True)
    table = result.supplier_table()
    types = [dict(zip((c.title for c in table.columns), row, strict=True)) for row in table.rows]
    assert [(own["Count"], own["Size"]) for own in types] == [(6, 2e6), (2, 1e6)]
    assert types[0]["Rated force"] == max(result.schedule[n].rated_force for n in (1, 3))
    assert types[0]["Tolerance"] == "0.9 to 1.1 times nominal"
    assert ([row.existing for row in result.schedule], result.total) == ([True, *[False] * 3], 0)


def test_a_building_that_was_not_designed_has_a_schedule(small):
    building = small.building.with_dampers(dp.Viscous([2e6, 0, 1e6]))
    (response,) = run(small, [building])
    rows = schedule_of(building, [response], "mean")
    assert_allclose([row.force for row in rows], response.peak_force.mean(axis=0)[[0, 2]])
    assert "Largest stroke" in [column.title for column in schedule_table(rows).columns]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"levels": [Level("a", 1.5), Level("a", 2)]}, "two levels"),
        ({"levels": [Level("a", 1.5, [0.01])]}, 'level "a": drift_limit has 1 values'),
        ({"levels": [1.5]}, "levels must list"),
        ({"rating": Rating("MCE")}, "Add that level"),
        ({"ductility_limit": 2}, "a frame that yields"),
        ({"base_shear_limit": 0}, "above 0"),
        ({"max_sizes": 2, "catalogue": [Product(1, 1)]}, "max_products"),
        ({"objective": "peak-force", "total": 1e6}, "Remove total or objective"),
        ({"at": "A"}, "plane building has none"),
        ({"same_size": [["A", "B"]]}, "plane building has none"),
        ({"eccentricity": 0.05}, "3D building"),
    ],
)
def test_bad_input(small, changes, message):
    with pytest.raises(dp.InputError, match=message):
        replace(small, **changes)
