"""What holds for every method."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dashpot as dp
from benchmarks.design_quality import random_problem
from dashpot import design
from dashpot.design._evaluator import Evaluator
from dashpot.design._methods import METHODS
from dashpot.design._methods.transfer import Resonance
from dashpot.design._sizing import SizeRanges
from tests.design.recheck import drift_over_limit

LINEAR_ONLY = {"lyapunov", "sequential", "transfer-function", "transfer-sum", "lqr"}
every_method = pytest.mark.parametrize("name", METHODS)


def run(name, problem):
    few = {"increments": 20} if "sequential" in name else {}
    return METHODS[name](problem, **few)


@every_method
def test_limits_are_just_met(name, problem, best):
    result = run(name, problem)
    assert (result.method, result.feasible) == (name, True)
    assert drift_over_limit(problem, result.building) == pytest.approx(1, abs=0.001)
    assert result.history
    assert name == "mass-proportional" or best.total <= 1.002 * result.total


@pytest.mark.parametrize("name", ["lyapunov", "sequential", "transfer-function", "transfer-sum"])
def test_the_least_budget_is_the_methods_own(name, problem):
    total = METHODS[name](problem).total
    assert METHODS[name](replace(problem, total=total)).feasible
    assert not METHODS[name](replace(problem, total=0.99 * total)).feasible


@pytest.mark.parametrize(
    ("name", "seed", "options"),
    [
        ("transfer-sum", 216, {}),
        pytest.param("simplified-sequential", 202, {"increments": 20}, marks=pytest.mark.slow),
    ],
)
def test_where_a_layout_jumps_the_result_is_still_that_of_its_budget(name, seed, options):
    problem = random_problem(seed, 3)
    comparison = design.compare(problem, methods=[name], options={name: options})
    (result,) = comparison.designs
    assert result.governing.ratio < 0.98
    assert any(f"{name}: There is room to spare" in n for n in comparison.tables()["summary"].notes)
    again = METHODS[name](replace(problem, total=result.total), **options)
    assert_allclose(again.sizes, result.sizes, rtol=1e-5)
    assert not METHODS[name](replace(problem, total=0.997 * result.total), **options).feasible


def test_the_least_budget_is_found_under_a_force_limit_that_larger_ones_break():
    problem = random_problem(218, 3)
    free = run("simplified-sequential", problem)
    force = 1.02 * max(row.force for row in free.schedule)
    limited = run("simplified-sequential", replace(problem, max_force=force))
    assert limited.total == pytest.approx(free.total, rel=0.003)


def test_transfer_sum_finds_the_best_choice_of_storeys(records):
    stiffness = [3.1836, 3.5761, 3.3031, 2.9785, 2.801, 2.5567, 2.003, 1.4945, 1.2114]
    mass = [1.01e6, *[9.89e5] * 7, 1.07e6]
    frame = dp.Building(mass, np.multiply(stiffness, 1e8), 4, dp.Rayleigh(0.02, modes=(1, 3)))
    result = design.transfer_sum(design.Problem(frame, records[0], 0.01, total=2.7e8))
    # The least of 20 random starts. From a uniform layout alone, the descent ends at 0.44232.
    assert result.history[-1].index.sum() == pytest.approx(0.440472, rel=1e-5)
    assert np.flatnonzero(result.sizes).tolist() == [0, 1, 2, 3, 4, 6]


@pytest.mark.parametrize(
    "name", [pytest.param("optimal", marks=pytest.mark.slow), "fully-stressed", "uniform"]
)
def test_a_large_min_size_gives_the_fewest_devices_that_pass(name, gluck_frame):
    size, bare = 1e5, dp.simulate(gluck_frame.building, gluck_frame.records, step=0.02)
    problem = replace(gluck_frame, drift_limit=0.32 * bare.peak_drift_ratio.max(), min_size=size)
    passing = [
        sum(used)
        for used in product((0, 1), repeat=3)
        if design.check(
            replace(
                problem, building=problem.building.with_dampers(dp.Viscous(size * np.array(used)))
            )
        ).feasible
    ]
    assert run(name, problem).total == pytest.approx(size * min(passing))


@pytest.mark.parametrize("name", ["optimal", "fully-stressed", "sequential", "uniform"])
def test_a_total_that_splits_only_one_way_is_split_that_way(name, problem):
    damper = dp.Viscous(c=1, count=[2, 2, 3])
    narrow = replace(problem, damper=damper, total=3.1e6, min_size=1e6, max_size=1.1e6)
    assert_allclose(run(name, narrow).sizes, [0, 0, 3.1e6 / 3])
    with pytest.raises(dp.InputError, match="cannot be split"):
        replace(narrow, total=3.5e6)


def test_lyapunov_says_when_rms_drift_is_out_of_reach(problem):
    result = design.lyapunov(replace(problem, max_size=1e5), rms_drift=1e-4)
    assert "rms_drift is not reached: storey" in result.notes[-1]


def test_remedies_fit_the_cause(problem):
    tuned = replace(problem, drift_limit=1e-4, damper=dp.TunedMass(1, 0.05, 0.1))
    with pytest.raises(dp.UnreachableError, match="the tuned mass's period"):
        design.uniform(tuned)
    with pytest.raises(dp.NotApplicableError, match="Give the total as a number"):
        design.first_budget(replace(problem, damper=dp.Viscous(c=1, alpha=0.5)))


@every_method
def test_a_budget_is_spent_within_the_allowed_storeys_and_sizes(name, problem):
    damper = dp.Viscous(c=1, count=[2, 1], angle=30, brace_stiffness=2e9)
    poor = replace(problem, total=9e5, storeys=[1, 3], damper=damper, max_size=3.5e5)
    result = run(name, poor)
    assert result.total == pytest.approx(9e5, rel=1e-9)
    assert result.sizes @ [2, 0, 1] == pytest.approx(9e5, rel=1e-9)
    assert result.sizes[1] == 0
    assert result.sizes.max() <= 3.5e5 * (1 + 1e-12)
    assert not result.feasible
    assert result.governing.ratio == pytest.approx(
        drift_over_limit(poor, result.building), rel=0.001
    )


@every_method
def test_a_building_that_passes_gets_no_dampers(name, problem):
    result = run(name, replace(problem, drift_limit=2 * problem.drift_limit))
    assert (result.feasible, result.total, result.damper, result.schedule) == (True, 0, None, ())
    assert result.building.dampers == ()


@every_method
def test_an_unreachable_limit_says_what_governs(name, problem):
    small = replace(problem, max_size=2e4, storeys=[2, 3])
    with pytest.raises(
        dp.UnreachableError, match=r"drift in storey \d, at 1\.\d+ times.*aise max_size"
    ):
        run(name, small)


@every_method
def test_min_size(name, problem, best):
    least = 0.8 * best.sizes.max()
    result = run(name, replace(problem, min_size=least))
    assert result.sizes[result.sizes > 0].min() >= least * (1 - 1e-9)
    assert drift_over_limit(problem, result.building) <= 1.001


@pytest.mark.parametrize("name", sorted(LINEAR_ONLY))
def test_linear_methods_say_why_they_cannot_serve(name, problem, building):
    with pytest.raises(dp.NotApplicableError, match="nonlinear viscous"):
        run(name, replace(problem, damper=dp.Viscous(c=1, alpha=0.5)))
    with pytest.raises(dp.NotApplicableError, match="nonlinear friction"):
        run(name, replace(problem, building=building.with_dampers(dp.Friction(slip_force=1e4))))
    yielding = dp.Building(building.mass, building.stiffness, 3.5, yield_force=3e6)
    with pytest.raises(dp.NotApplicableError, match="yields"):
        run(name, replace(problem, building=yielding))


def test_the_shapes_of_the_baselines(problem, building):
    budget = replace(problem, total=6e6, damper=dp.Viscous(c=1, magnification=[1, 2, 1]))
    assert_allclose(design.uniform(budget).sizes, 2e6)
    per_stiffness = design.stiffness_proportional(budget).sizes * [1, 4, 1] / building.stiffness
    assert_allclose(per_stiffness, per_stiffness[0])
    grounded = design.mass_proportional(budget)
    per_mass = grounded.sizes * [1, 4, 1] / building.mass
    assert_allclose(per_mass, per_mass[0])
    assert grounded.damper.anchor == "ground"


def test_fully_stressed_storeys_are_at_their_limit_or_have_no_damper(problem):
    limits = replace(problem, drift_limit=problem.drift_limit * [1, 0.9, 1.3])
    result = design.fully_stressed(limits)
    ratios = result.drift_ratio / limits.drift_limit
    assert_allclose(ratios[result.sizes > 0], 1, atol=0.001)
    assert result.sizes[2] == 0
    assert ratios[2] < 1
    unscreened = design.fully_stressed(limits, active_records=False)
    assert_allclose(unscreened.sizes, result.sizes, atol=0.005 * result.total)


def test_the_sensitivities_at_resonance_match_the_frequency_response(problem, building):
    others = dp.TunedMass(2e4, 0.5, 0.1, storeys=3), dp.Active(weight=1e-7, storeys=2)
    damper = dp.Viscoelastic(c=1, stiffness=4, brace_stiffness=3e8, angle=20, count=2)
    evaluator = Evaluator(replace(problem, building=building.with_dampers(*others), damper=damper))
    sizes = np.array([3e6, 1e6, 2e6])

    def amplitudes(tried):
        return np.abs(
            dp.frequency_response(evaluator.building(tried), building.lowest_frequency).drift[0]
        )

    values, rates = Resonance(evaluator).amplitudes(sizes)
    assert_allclose(values, amplitudes(sizes), rtol=1e-9)
    differences = [(amplitudes(sizes + d) - amplitudes(sizes - d)) / 200 for d in 100 * np.eye(3)]
    assert_allclose(rates, np.transpose(differences), rtol=1e-5)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.01, 1, 7]), st.floats(0, 1), st.floats(0.1, 5), st.integers(1, 4)
        ),
        min_size=1,
        max_size=6,
    ),
    st.floats(0.001, 1),
)
def test_a_budget_is_spread_exactly_and_within_bounds(places, share):
    shape, lower, width, counts = np.array(places, dtype=float).T
    ranges, total = SizeRanges(lower, lower + width, counts), counts @ (lower + share * width)
    sizes = ranges.spread(shape, total)
    assert counts @ sizes == pytest.approx(total, rel=1e-9)
    assert np.array_equal(sizes, ranges.clip(sizes))


def test_compare_lists_what_it_skips(problem):
    nonlinear = replace(problem, damper=dp.Viscous(c=1, alpha=0.4, brace_stiffness=1e9))
    result = design.compare(nonlinear, options={"simplified-sequential": {"increments": 10}})
    assert set(result.skipped) == LINEAR_ONLY
    assert [d.method for d in result.designs] == [n for n in METHODS if n not in LINEAR_ONLY]
    assert all(d.feasible for d in result.designs)
    assert "equal performance" in result._repr_html_()


def test_compare_goes_on_from_a_rival_that_beats_the_search(problem, best, monkeypatch):
    monkeypatch.setitem(METHODS, "optimal", design.uniform)
    result = design.compare(problem, methods=["optimal", "fully-stressed"])
    assert result.designs[0].method == "optimal"
    assert result.designs[0].total == pytest.approx(best.total, rel=0.003)


def test_compare_raises_if_no_method_serves(problem):
    with pytest.raises(dp.UnreachableError, match="none found"):
        design.compare(replace(problem, max_size=10), methods=["optimal", "uniform"])
    with pytest.raises(dp.InputError, match='Did you mean "reduction"'):
        design.compare(problem, options={"lqr": {"reducton": "truncation"}})
