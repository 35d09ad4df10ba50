"""The short cuts of a costly problem, tried on small ones beside the search without them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from benchmarks.catalogues import least_price, tuned_optimal
from benchmarks.design_quality import random_records
from dashpot import design
from dashpot.design._coarse_records import coarse_record
from dashpot.design._tuning import Tuning
from tests.design.test_spatial import STEP, over_limit, plan

DAMPER = dp.Viscous(1, 0.5, 4e8)
# With these settings every problem is costly, and takes its slopes from the solver.
COSTLY = Tuning(
    grading=(1e-9, 1e-8),
    work_to_cut=0,
    work_per_adjoint_step=0,
    work_for_options=0,
    work_for_proof=0,
)


def as_costly(problem):
    return tuned_optimal(problem, COSTLY)


@pytest.fixture(scope="module")
def small(records):
    pairs = [dp.RecordPair(*records[:2]), dp.RecordPair(records[2], records[0]).scaled(0.4)]
    frame = plan([0.75, 0.25, 0.6, 0.4])
    problem = design.Problem(frame, pairs, 0.01, damper=DAMPER, step=STEP, threads=1)
    return replace(problem, drift_limit=0.006 * over_limit(problem, frame))


@pytest.fixture(scope="module")
def thorough(small):
    return design.optimal(small, starts=1)


def test_a_costly_design_is_as_small_as_a_thorough_one(small, thorough):
    quick = as_costly(small)
    assert over_limit(small, quick.building) == pytest.approx(1, abs=0.001)
    assert quick.total == pytest.approx(thorough.total, rel=0.005)
    assert quick.total <= design.fully_stressed(small).total


def test_a_costly_design_is_as_small_where_fully_stressed_is_best(small):
    problem = replace(small, same_size=[list(small.building.lines)])
    problem = replace(
        problem, drift_limit=0.7 * small.drift_limit * over_limit(problem, small.building)
    )
    assert as_costly(problem).total <= 1.002 * design.fully_stressed(problem).total


def test_a_costly_design_spreads_a_budget_as_well_as_a_thorough_one(small, thorough):
    problem = replace(small, total=5 * thorough.total)
    least = design.optimal(problem, starts=1).governing.ratio
    assert over_limit(problem, as_costly(problem).building) <= 1.001 * least


def test_a_costly_design_has_no_damper_below_the_least_size(small, thorough):
    least = 1.5 * np.sort(thorough.sizes[thorough.sizes > 0])[1]
    result = as_costly(replace(small, min_size=least))
    assert result.sizes[result.sizes > 0].min() >= least * (1 - 1e-9)
    assert over_limit(small, result.building) <= 1.001
    assert result.total < np.where(thorough.sizes > 0, np.maximum(thorough.sizes, least), 0).sum()


@pytest.mark.slow
def test_a_costly_catalogue_design_is_nearly_as_cheap(small, thorough):
    size, force = thorough.sizes.max(), max(row.force for row in thorough.schedule)
    products = [
        design.Product(share * size, 20 + 80 * share, max_force=capacity * share * force)
        for share, capacity in ((0.2, 1.3), (0.35, 0.8), (0.6, 1.2))
    ]
    problem = replace(small, catalogue=products, max_count=3, max_products=2)
    price = tuned_optimal(problem, Tuning(work_for_proof=0)).price
    result = as_costly(problem)
    assert design.check(replace(problem, building=result.building)).feasible
    assert len({row.product for row in result.schedule}) <= 2
    assert result.price <= 1.05 * price


def test_a_catalogue_search_learns_what_dropping_a_damper_costs(small, thorough):
    size = thorough.sizes.max() / 0.75
    products = [design.Product(share * size, 20 + 80 * share) for share in (0.2, 0.35, 0.6)]
    result = as_costly(replace(small, catalogue=products, max_count=4, max_products=2))
    assert over_limit(small, result.building) <= 1.001
    assert result.price <= 172


@pytest.mark.slow
def test_a_catalogue_search_does_not_give_up_if_the_most_dampers_would_do(small, thorough):
    force, stroke = np.max([(row.force, row.stroke) for row in thorough.schedule], axis=0)
    product = design.Product(thorough.sizes.max(), 1, max_force=force / 2, max_stroke=0.35 * stroke)
    problem = replace(small, catalogue=[product], max_count=3)
    result = as_costly(problem)
    assert design.check(replace(problem, building=result.building)).feasible
    assert result.price <= 12


@pytest.mark.slow
def test_capacities_that_call_for_more_dampers_are_met_at_the_least_price(small, thorough):
    force, stroke = 0.7 * np.max([(row.force, row.stroke) for row in thorough.schedule], axis=0)
    product = design.Product(thorough.sizes.max(), 1, max_force=force, max_stroke=stroke)
    problem = replace(small, catalogue=[product], max_count=3)
    assert as_costly(problem).price == least_price(problem)[0]


def test_a_copy_that_is_cut_to_its_peaks_keeps_them(building):
    (burst,) = random_records(np.random.default_rng(4), 1, duration=10.0)
    weak = 0.3 * burst.acceleration
    record = dp.Record(np.concatenate([weak, burst.acceleration, weak, weak]), burst.dt)
    damped = building.with_dampers(dp.Viscous(c=6e6))
    whole, cut = (
        coarse_record(record, 2 * np.pi / building.lowest_frequency, 1, None, only_peaks=cut)[0]
        for cut in (False, True)
    )
    assert cut.duration < whole.duration / 4
    assert_allclose(*dp.simulate(damped, [cut, whole]).peak_drift, rtol=0.01)


@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_the_slopes_of_the_solver_lead_to_the_design_that_differences_give(small, statistic):
    problem = replace(
        small,
        building=small.building.with_dampers(dp.Viscoelastic(2e5, 1e7, at="A")),
        statistic=statistic,
        drift_limit=small.drift_limit * (0.75 if statistic == "mean" else 1),
        at=["C", "1", "2"],
        same_size=[["1", "2"]],
        property_bounds=(0.85, 1.2),
        levels=[design.Level("rare", 1.5, drift_limit=1.6 * small.drift_limit)],
        angles=[0, 60],
    )
    by_solver, by_differences = (
        tuned_optimal(problem, Tuning(work_per_adjoint_step=work), starts=1) for work in (0, 1)
    )
    assert by_solver.feasible
    assert by_solver.total == pytest.approx(by_differences.total, rel=0.005)


def test_a_design_that_only_seemed_best_gives_way_once_estimates_are_corrected(small):
    seen = []
    with design.watch(seen.append):
        result = as_costly(replace(small, step="auto"))
    assert seen[-1].total == pytest.approx(result.total, rel=0.005)
