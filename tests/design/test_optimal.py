from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import dashpot as dp
from benchmarks.design_quality import NOISE, costs, random_problem
from dashpot import design
from tests.design.recheck import drift_over_limit, peaks


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))]
)
def test_never_worse_than_another_method(seed):
    problem = random_problem(seed, most_storeys=4)
    found = costs(problem)
    best = found.pop("optimal")
    assert best <= (1 + NOISE) * min(total for total in found.values() if total)


@pytest.mark.parametrize("objective", ["size", "force"])
def test_it_matches_a_scan_of_two_storeys(problem, objective):
    two = replace(problem, storeys=[1, 2], objective=objective, step=0.01)

    def cost(share):
        def damped(total):
            sizes = [share * total, (1 - share) * total]
            return two.building.with_dampers(dp.Viscous(c=sizes, storeys=[1, 2]))

        total = brentq(lambda t: drift_over_limit(two, damped(t), 0.01) - 1, 1e5, 3e8, rtol=1e-6)
        return total if objective == "size" else peaks(two, damped(total), "peak_force", 0.01).sum()

    scanned = min(map(cost, np.linspace(0.2, 0.7, 26)))
    result = design.optimal(two)
    assert 0.99 < (result.total if objective == "size" else result.total_force) / scanned < 1.001


def test_the_least_total_as_a_budget_gives_back_the_limit(problem, best):
    result = design.optimal(replace(problem, total=best.total))
    assert result.governing.ratio == pytest.approx(1, abs=0.001)


def test_existing_dampers_stay_and_count(problem, best):
    half = best.damper.scaled(0.5)
    result = design.optimal(replace(problem, building=problem.building.with_dampers(half)))
    assert result.building.dampers[0] == half
    assert result.total == pytest.approx(best.total / 2, rel=0.005)
    assert {row.added for row in result.schedule} == {False, True}


def test_count_and_angle_change_only_the_size_of_a_unit(problem, best):
    result = design.optimal(replace(problem, damper=dp.Viscous(c=5e6, count=2, angle=60)))
    assert result.total == pytest.approx(4 * best.total, rel=0.002)
    assert result.total == pytest.approx(2 * result.sizes.sum())


def test_results_do_not_depend_on_threads(problem, best):
    assert_array_equal(design.optimal(replace(problem, threads=1)).sizes, best.sizes)


def test_the_schedule_and_what_governs(problem, best):
    for key, name in (("force", "force"), ("stroke", "stroke"), ("velocity", "device_velocity")):
        expected = peaks(problem, best.building, f"peak_{name}")
        assert_allclose([getattr(row, key) for row in best.schedule], expected, rtol=0.01)
    assert_allclose(best.drift_ratio_before, peaks(problem, problem.building), rtol=0.005)
    assert_array_equal(best.response.peak_drift_ratio.max(axis=0), best.drift_ratio)
    assert best.response_before.building is problem.building
    governing = best.governing
    assert governing.value == best.drift_ratio[governing.storey - 1] == best.drift_ratio.max()
    worst = best.response.peak_drift[:, governing.storey - 1].argmax()
    assert (governing.quantity, governing.record) == ("drift", problem.records[worst].name)


def test_acceleration_limit(problem, best):
    limit = 0.85 * best.acceleration.max()
    result = design.optimal(replace(problem, acceleration_limit=limit))
    assert peaks(problem, result.building, "peak_acceleration").max() == pytest.approx(
        limit, rel=0.004
    )
    assert result.total > best.total
    assert drift_over_limit(problem, result.building) <= 1.001


def test_max_force_and_max_size_move_damping_to_other_storeys(problem, best):
    force = 0.92 * max(row.force for row in best.schedule)
    result = design.optimal(replace(problem, max_force=force))
    assert peaks(problem, result.building, "peak_force").max() == pytest.approx(force, rel=0.004)
    capped = design.optimal(replace(problem, max_size=0.92 * best.sizes.max()))
    assert capped.sizes.max() == pytest.approx(0.92 * best.sizes.max())
    for each in (result, capped):
        assert each.total > best.total
        assert drift_over_limit(problem, each.building) <= 1.001


def test_a_budget_keeps_to_max_force(problem, best):
    force = 0.85 * max(row.force for row in best.schedule)
    result = design.optimal(replace(problem, total=best.total, max_force=force))
    assert peaks(problem, result.building, "peak_force").max() <= 1.004 * force


def test_limits_hold_at_both_property_bounds_and_peaks_are_enveloped(problem):
    damper = dp.Viscous(c=1, alpha=0.4, brace_stiffness=1e9)
    result = design.optimal(replace(problem, damper=damper, property_bounds=[0.8, 1.3]), starts=1)
    low, high = (
        problem.building.with_dampers(
            replace(result.damper, c=np.multiply(result.damper.c, factor))
        )
        for factor in (0.8, 1.3)
    )
    assert drift_over_limit(problem, low) == pytest.approx(1, abs=0.001)
    assert drift_over_limit(problem, high) < 1
    assert result.governing.bound == 0.8
    assert_allclose(
        [r.force for r in result.schedule], peaks(problem, high, "peak_force"), rtol=0.01
    )
    assert_allclose(
        [r.stroke for r in result.schedule], peaks(problem, low, "peak_stroke"), rtol=0.01
    )
    assert result.response.building is result.building


def test_on_a_soft_brace_the_best_damper_is_not_the_largest(records):
    oscillator = dp.Building(mass=1e5, stiffness=8e6, height=3.0, damping=dp.Modal(0.02))
    damper = dp.Viscous(c=1, brace_stiffness=4e6)
    problem = design.Problem(oscillator, records, 0.01, damper=damper, step=0.01)
    sizes = np.geomspace(1e4, 1e8, 200)
    drifts = np.array(
        [peaks(problem, oscillator.with_dampers(replace(damper, c=c)), step=0.01)[0] for c in sizes]
    )
    assert drifts[-1] > 1.2 * drifts.min()
    for method in (design.optimal, design.fully_stressed, design.uniform):
        result = method(replace(problem, drift_limit=1.01 * drifts.min()))
        assert result.total == pytest.approx(
            sizes[np.argmax(drifts <= 1.01 * drifts.min())], rel=0.05
        )
        with pytest.raises(
            dp.UnreachableError, match=r"storey 1, at 1\.2[45]\d times.*tiffen the braces"
        ):
            method(replace(problem, drift_limit=0.8 * drifts.min()))


@pytest.mark.parametrize(
    ("damper", "storeys"),
    [
        (dp.Friction(slip_force=1), None),
        (dp.Viscous(c=1, alpha=0.2), None),
        (dp.Viscous(c=1, alpha=1.8), None),
        (dp.Viscous(c=1, anchor="ground"), [1, 2]),
        (dp.TunedMass(mass=1, period=0.58, damping_ratio=0.15), [3]),
    ],
)
def test_other_devices(problem, damper, storeys):
    eased = replace(problem, damper=damper, storeys=storeys, drift_limit=1.3 * problem.drift_limit)
    result = design.optimal(eased, starts=1)
    assert drift_over_limit(eased, result.building) == pytest.approx(1, abs=0.002)


def test_a_building_that_only_just_fails(problem):
    bare = peaks(problem, problem.building).max()
    nearly = replace(problem, drift_limit=0.995 * bare)
    result = design.optimal(nearly)
    assert drift_over_limit(nearly, result.building) == pytest.approx(1, abs=0.001)
    assert 0 < result.total <= 1.01 * design.fully_stressed(nearly).total


def test_a_design_just_outside_the_limits_is_not_scaled_to_a_far_optimum():
    # A little more of these yielding dampers gives more drift, and three times as much gives less.
    problem = random_problem(46)
    problem = replace(problem, drift_limit=0.55 * problem.drift_limit)
    assert design.optimal(problem, starts=1).total < design.fully_stressed(problem).total


def test_friction_on_stiff_braces_is_not_judged_at_too_coarse_a_step():
    problem = random_problem(53)
    assert design.optimal(problem, starts=2).total < 0.98 * design.fully_stressed(problem).total
