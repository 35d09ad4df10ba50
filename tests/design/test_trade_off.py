"""The least dampers against a limit."""

from dataclasses import replace

import numpy as np
import pytest

import dashpot as dp
from dashpot import design
from dashpot.design._evaluator import Evaluator
from dashpot.design._methods.optimal import optimal_with
from tests.design.recheck import drift_over_limit, peaks
from tests.design.test_costly import COSTLY
from tests.design.test_places import seeded


@pytest.fixture(scope="module")
def quick(problem):
    return replace(problem, records=problem.records[0], step=0.01, threads=1)


def column(curve, name):
    return [getattr(point, name) for point in curve.points]


def test_each_point_is_the_optimum_at_its_drift_limit(quick):
    curve = design.trade_off(quick, "drift", points=3)
    assert column(curve, "value") == pytest.approx(quick.drift_limit * [0.8, 1, 1.2], rel=0.003)
    for point in curve.points:
        alone = replace(quick, drift_limit=point.value)
        assert drift_over_limit(alone, point.design.building, 0.01) == pytest.approx(1, abs=0.001)
        assert point.total == pytest.approx(design.optimal(alone, starts=2).total, rel=0.003)
    assert curve.tables()["points"].rows[1][:2] == [quick.drift_limit[0], curve.points[1].total]
    line = dp.plot.trade_off(curve).lines[0]
    assert line.get_ydata() == pytest.approx(column(curve, "total"))


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_a_costly_point_that_starts_from_its_neighbour_is_as_small(quick, factor):
    evaluator, moved = (
        Evaluator(quick, COSTLY),
        replace(quick, drift_limit=factor * quick.drift_limit),
    )
    point = optimal_with(moved, evaluator.moved_to(moved), None, optimal_with(quick, evaluator))
    assert point.feasible
    assert point.total == pytest.approx(design.optimal(moved, starts=2).total, rel=0.01)


@pytest.mark.slow
def test_fewer_places_cost_more_until_no_design_is_left():
    tight = seeded(1, max_places=2)
    curve = design.trade_off(tight, "places", points=3)
    assert column(curve, "value") == column(curve, "places") == [1, 2, 3]
    assert column(curve, "feasible") == [False, True, True]
    assert curve.points[1].total == pytest.approx(design.optimal(tight).total, rel=0.003)
    assert curve.points[1].total > curve.points[2].total
    assert np.isnan(dp.plot.trade_off(curve).lines[0].get_ydata()[0])


@pytest.mark.slow
def test_without_an_acceleration_limit_the_points_go_down_from_the_design(quick):
    *tighter, free = design.trade_off(quick, "acceleration", points=3).points
    assert free.total == pytest.approx(design.optimal(quick).total)
    assert [p.value / free.value for p in tighter] == pytest.approx([0.7, 0.85], rel=0.003)
    for point in (*tighter, free):
        reached = peaks(quick, point.design.building, "peak_acceleration", 0.01).max()
        assert point.feasible == (reached <= 1.001 * point.value)
    assert tighter[1].feasible
    assert tighter[1].total > free.total


@pytest.mark.slow
def test_a_limit_that_cannot_be_met_is_loosened_until_it_can(quick):
    capped = replace(quick, max_size=5e5)
    missed, *met = design.trade_off(capped, "drift", points=3).points
    assert (missed.value, missed.feasible) == (quick.drift_limit[0], False)
    assert met[0].feasible
    assert met[0].total > met[1].total


@pytest.mark.slow
def test_prices_fall_as_limits_by_storey_are_loosened_together(quick):
    limits = [design.Length(3.5 * quick.drift_limit[0] / 1.1), *quick.drift_limit[1:]]
    keys = {"catalogue": [design.Product(2e6, 10)], "place_price": 25, "max_count": 4}
    priced = replace(quick, drift_limit=limits, **keys)
    curve = design.trade_off(priced, "drift", points=3)
    for point in curve.points:
        scaled = priced.drift_limit * point.value / quick.drift_limit[1]
        assert point.price == design.optimal(replace(priced, drift_limit=scaled)).price
    assert "one factor" in " ".join(curve.tables()["points"].notes)


def test_a_stopped_trade_off_has_the_points_so_far(quick):
    with design.watch(lambda progress: progress.trials > 10):
        (point,) = design.trade_off(quick, "drift").points
    assert point.design.stopped


@pytest.mark.parametrize(
    ("changes", "over", "points", "message"),
    [
        ({}, "drfit", 6, 'Did you mean "drift"'),
        ({}, "drift", 1, "points must be 2 or more"),
        ({}, "drift", 1000, "50 or less"),
        ({"total": 1e6}, "drift", 6, "total fixes the budget"),
    ],
)
def test_bad_input(quick, changes, over, points, message):
    with pytest.raises(dp.InputError, match=message):
        design.trade_off(replace(quick, **changes), over, points=points)
