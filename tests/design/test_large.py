"""The short cuts of a large problem, tried on small ones beside the thorough search."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from benchmarks.design_quality import random_records
from dashpot import design
from dashpot.design._evaluation import evaluator as evaluation
from dashpot.design._evaluation import gradients
from dashpot.design._evaluation.coarse_records import CoarseSuite, coarse_record
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.screen import Screen
from dashpot.design._search import min_size
from dashpot.design._search.catalogue import large, search
from dashpot.design._search.ranges import ranges_of
from tests.design.test_spatial import STEP, over_limit, plan

DAMPER = dp.Viscous(1, 0.5, 4e8)


@pytest.fixture
def as_large(monkeypatch):
    return lambda: monkeypatch.setattr(evaluation, "_LARGE_GRADIENT", 0)


@pytest.fixture
def by_slopes(as_large, monkeypatch):
    as_large()
    for name in ("_WORK_FOR_PROOF", "_WORK_PER_ROUND"):
        monkeypatch.setattr(search, name, 0)
    monkeypatch.setattr(large, "_WORK_FOR_TRIALS", 0)


@pytest.fixture(scope="module")
def small(records):
    pairs = [dp.RecordPair(*records[:2]), dp.RecordPair(records[2], records[0]).scaled(0.4)]
    frame = plan([0.75, 0.25, 0.6, 0.4])
    problem = design.Problem(frame, pairs, 0.01, damper=DAMPER, step=STEP, threads=1)
    return replace(problem, drift_limit=0.006 * over_limit(problem, frame))


@pytest.fixture(scope="module")
def thorough(small):
    return design.optimal(small, starts=1)


@pytest.mark.parametrize("omitted", [False, True])
@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_the_solver_gives_a_design_the_slopes_that_differences_give(
    small, statistic, omitted, as_large
):
    if omitted:
        as_large()
    problem = replace(
        small,
        building=small.building.with_dampers(dp.Viscoelastic(2e5, 1e7, at="A")),
        statistic=statistic,
        at=["C", "1", "2"],
        same_size=[["1", "2"]],
        property_bounds=(0.85, 1.2),
        levels=[design.Level("rare", 1.5, drift_limit=0.01, base_shear_limit=1e7)],
        max_force=None if omitted else 1e7,
        angles=[0, 60],
        eccentricity=0.05,
    )
    evaluator = Evaluator(problem)
    scale = 0.1 * evaluator.candidates.reference
    sizes, found = scale * [1, 0, 2, 1], []
    for by_adjoint in (True, False):
        own = gradients.Gradients(evaluator, np.arange(4))
        own.by_adjoint, peaks = by_adjoint, own.peaks(sizes, scale)
        cases, quantities = (part[::7] for part in np.nonzero(peaks > 1e-6 * peaks.max(axis=0)))
        slopes = own.at(sizes, scale, cases, quantities) * scale
        found.append(slopes)
    error = np.linalg.norm(found[0] - found[1], axis=1) / np.linalg.norm(found[1], axis=1)
    assert evaluator.omits_traces == omitted
    assert np.quantile(error, 0.9) < 0.03


def test_a_large_design_is_as_small_as_a_thorough_one(small, thorough, as_large):
    as_large()
    quick = design.optimal(small)
    assert over_limit(small, quick.building) == pytest.approx(1, abs=0.001)
    assert quick.total == pytest.approx(thorough.total, rel=0.005)
    assert quick.total <= design.fully_stressed(small).total


def test_a_large_design_is_no_worse_where_fully_stressed_is_best(small, as_large):
    as_large()
    problem = replace(small, same_size=[list(small.building.lines)])
    problem = replace(
        problem, drift_limit=0.7 * small.drift_limit * over_limit(problem, small.building)
    )
    assert design.optimal(problem).total <= design.fully_stressed(problem).total


def test_a_large_design_spreads_a_budget_as_well_as_a_thorough_one(small, thorough, as_large):
    problem = replace(small, total=5 * thorough.total)
    least = design.optimal(problem, starts=1).governing.ratio
    as_large()
    assert over_limit(problem, design.optimal(problem).building) <= 1.001 * least


def test_a_large_design_has_no_damper_below_the_least_size(small, thorough, as_large):
    as_large()
    least = 1.5 * np.sort(thorough.sizes[thorough.sizes > 0])[1]
    result = design.optimal(replace(small, min_size=least))
    assert result.sizes[result.sizes > 0].min() >= least * (1 - 1e-9)
    assert over_limit(small, result.building) <= 1.001
    assert result.total < np.where(thorough.sizes > 0, np.maximum(thorough.sizes, least), 0).sum()


def test_many_small_dampers_may_become_a_few_of_the_least_size(small, as_large):
    as_large()
    evaluator = Evaluator(replace(small, min_size=1e5))
    sizes = 1e5 * np.array([0.3, 2, 0.45, 0, 0.2, 0.4, 0.6, 0.35])
    options = min_size._narrowed(evaluator, ranges_of(evaluator), sizes, sizes % 2e5 > 0)
    kept = [np.flatnonzero(own.open).tolist() for own in options]
    assert kept == [[1, 6], [1, 2, 5, 6], [0, 1, 2, 4, 5, 6, 7]]


def test_a_design_that_only_seemed_best_gives_way_once_estimates_are_corrected(
    small, as_large, monkeypatch
):
    as_large()
    rough = Evaluator._rough
    monkeypatch.setattr(Evaluator, "_rough", lambda *arguments: 0.95 * rough(*arguments))
    seen = []
    with design.watch(seen.append):
        result = design.optimal(small)
    assert seen[-1].total == pytest.approx(result.total, rel=0.005)


def test_a_large_catalogue_design_is_nearly_as_cheap(small, thorough, as_large, monkeypatch):
    size, force = thorough.sizes.max(), max(row.force for row in thorough.schedule)
    products = [
        design.Product(share * size, 20 + 80 * share, max_force=capacity * share * force)
        for share, capacity in ((0.2, 1.3), (0.35, 0.8), (0.6, 1.2))
    ]
    problem = replace(small, catalogue=products, max_count=3, max_products=2)
    monkeypatch.setattr(search, "_WORK_FOR_PROOF", 0)
    price = design.optimal(problem).price
    as_large()
    monkeypatch.setattr(search, "_WORK_PER_ROUND", 0)
    monkeypatch.setattr(large, "_WORK_FOR_TRIALS", 0)
    result = design.optimal(problem)
    assert design.check(replace(problem, building=result.building)).feasible
    assert len({row.product for row in result.schedule}) <= 2
    assert result.price <= 1.05 * price


def test_a_catalogue_search_learns_what_dropping_a_damper_costs(small, thorough, by_slopes):
    size = thorough.sizes.max() / 0.75
    products = [design.Product(share * size, 20 + 80 * share) for share in (0.2, 0.35, 0.6)]
    result = design.optimal(replace(small, catalogue=products, max_count=4, max_products=2))
    assert over_limit(small, result.building) <= 1.001
    assert result.price <= 172


def test_a_catalogue_search_does_not_give_up_if_the_most_dampers_would_do(
    small, thorough, by_slopes
):
    force, stroke = np.max([(row.force, row.stroke) for row in thorough.schedule], axis=0)
    product = design.Product(thorough.sizes.max(), 1, max_force=force / 2, max_stroke=0.35 * stroke)
    problem = replace(small, catalogue=[product], max_count=3)
    result = design.optimal(problem)
    assert design.check(replace(problem, building=result.building)).feasible
    assert result.price < 3 * len(result.places)


def test_a_record_that_cannot_govern_is_left_out_nearby(small, thorough, as_large):
    as_large()
    evaluator = Evaluator(small)
    screen, sizes = Screen(evaluator), evaluator.candidates.from_places(thorough.sizes)
    first, near, far = (screen.estimate(factor * sizes, sizes) for factor in (1, 1.3, 2))
    whole = evaluator.estimate([1.3 * sizes, 2 * sizes])
    assert_allclose(near[:, 1], first[:, 1])
    assert_allclose(near.max(axis=(0, 1)), whole[0].max(axis=(0, 1)), rtol=1e-9)
    assert_allclose(far, whole[1], rtol=1e-9)


def test_a_copy_that_is_cut_to_its_peaks_keeps_them(building):
    (burst,) = random_records(np.random.default_rng(4), 1, duration=10.0)
    weak = 0.3 * burst.acceleration
    record = dp.Record(np.concatenate([weak, burst.acceleration, weak, weak]), burst.dt)
    damped = building.with_dampers(dp.Viscous(c=6e6))
    whole, cut = (
        coarse_record(record, 2 * np.pi / building.lowest_frequency, 1, None, only_peaks=own)[0]
        for own in (False, True)
    )
    assert cut.duration < whole.duration / 4
    assert_allclose(*dp.simulate(damped, [cut, whole]).peak_drift, rtol=0.01)


def test_a_poor_copy_is_first_lengthened_and_then_made_finer(small):
    suite = CoarseSuite(replace(small, step="auto"), [1.0])
    whole = suite.records[1.0][0].duration
    suite.shorten()
    seen = []
    for _ in range(3):
        seen.append((suite.records[1.0][0].duration < whole, *suite.halvings))
        assert suite.improve(np.array([True, False]))
    assert seen == [(True, 0, 0), (False, 0, 0), (True, 1, 0)]


def test_a_drift_that_repeats_another_is_followed_once(small):
    frames = [*small.building.frames, dp.Frame("A again", "y", (0, 9), 1e7)]
    building = dp.Building3D([4e5, 3e5], 3.5, frames, plan=(30, 18), damping=dp.Modal(0.02))
    evaluator = Evaluator(replace(small, building=building, at=None))
    own, peaks = evaluator.quantities, evaluator.estimate([evaluator.candidates.reference])[0]
    assert_allclose(peaks[..., own.first_of_same], peaks, rtol=1e-9)
    assert own.distinct.sum() == len(np.unique(peaks[0, 0].round(12))) < len(own.allowed)


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_a_catalogue_that_falls_just_short_gives_its_closest_design(shared):
    problem = dp.load_project(shared / "faults" / "verdicts" / "office.toml").design.problem
    with pytest.raises(dp.UnreachableError, match=r"none found.*damper force in storey 1") as error:
        design.optimal(problem)
    assert round(error.value.closest.governing.ratio, 3) == 1.002
