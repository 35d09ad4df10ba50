"""Properties between the bounds, the closest design, and stopping early."""

from dataclasses import replace

import numpy as np
import pytest

import dashpot as dp
from dashpot import design
from dashpot._solve.history.simulate import simulate_many
from tests.design.recheck import drift_over_limit


@pytest.fixture
def fault(shared):
    return lambda name: dp.load_project(shared / "faults" / "verdicts" / f"{name}.toml").design


def drifts_at(problem, damper, factors):
    buildings = [problem.building.with_dampers(damper.scaled(factor)) for factor in factors]
    responses = simulate_many(buildings, problem.records, step=problem.step, outputs=["drift"])
    return np.array([response.peak_drift_ratio.max() for response in responses])


@pytest.fixture(scope="module")
def hump(records):
    """Friction whose drift is larger at the middle one of three slip forces, 20% apart."""
    frame = dp.Building(1e5, 4e6, 3.0, dp.Modal(0.02), yield_force=1e5, p_delta=False)
    damper = dp.Friction(1, brace_stiffness=2e6)
    problem = design.Problem(frame, records[0], 0.05, damper=damper, step=0.01, threads=1)
    sizes = 1e3 * 1.2 ** np.arange(0, 30, 0.25)
    drifts = drifts_at(problem, damper, sizes)
    rise = drifts[4:-4] / np.maximum(drifts[:-8], drifts[8:])
    assert rise.max() > 1.01
    at = int(rise.argmax()) + 4
    return replace(problem, drift_limit=drifts[at] / rise.max() ** 0.5), sizes[at]


def test_a_check_fails_at_nominal_and_cautions_between_the_bounds(hump):
    problem, size = hump

    def check(nominal):
        building = problem.building.with_dampers(problem.damper.scaled(nominal))
        bounds = [size / 1.2 / nominal, size * 1.2 / nominal]
        return design.check(replace(problem, building=building, property_bounds=bounds))

    on_the_hump = check(size)
    assert (on_the_hump.feasible, on_the_hump.governing.bound) == (False, 1)
    with pytest.warns(dp.DashpotWarning, match="exceeded between the bounds"):
        assert check(size / 1.2).feasible


@pytest.mark.slow
def test_a_design_holds_between_its_bounds(fault):
    problem = fault("bounds").problem
    result = design.optimal(problem)
    ratios = drifts_at(problem, result.damper, np.arange(0.8, 1.31, 0.1)) / 0.0153
    assert ratios.max() <= 1.003
    assert "Between the property bounds, the limits are also met" in result.notes[-1]


def test_a_stroke_capacity_that_one_record_exceeds(fault):
    problem = fault("stroke-capacity").problem
    bought = replace(
        problem.damper, c=problem.catalogue[0].size, count=[10, 6, 2], storeys=[1, 2, 3]
    )
    with pytest.warns(dp.DashpotWarning, match=r"69 mm, under RSN20.*1\.73 times its capacity"):
        assert design.check(
            replace(problem, building=problem.building.with_dampers(bought))
        ).feasible


@pytest.mark.slow
def test_the_obstacle_is_the_storey_that_is_full(fault):
    with pytest.raises(
        dp.UnreachableError, match=r"obstacle is the drift in storey 1.*max_count"
    ) as e:
        fault("unreachable").run()
    assert (e.value.closest.feasible, e.value.closest.counts[0]) == (False, 6)


def test_the_closest_design_comes_with_the_error(problem):
    small = replace(problem, max_size=2e4, storeys=[2, 3])
    with pytest.raises(dp.UnreachableError, match=r"none found.*obstacle is the drift") as raised:
        design.optimal(small, starts=1)
    closest = raised.value.closest
    assert not closest.feasible
    ratio = drift_over_limit(small, closest.building)
    assert closest.governing.ratio == pytest.approx(ratio, rel=0.002)
    assert ratio < drift_over_limit(small, small.building)


@pytest.mark.parametrize("by", ["callback", "Ctrl-C"])
def test_a_stopped_search_gives_its_best_design_so_far(problem, best, by):
    seen = []

    def callback(progress):
        seen.append(progress)
        if by == "Ctrl-C" and progress.trials > 30:
            raise KeyboardInterrupt
        return progress.trials > 30

    with design.watch(callback):
        result = design.optimal(problem)
    assert (result.stopped, result.feasible, best.stopped) == (True, True, False)
    assert drift_over_limit(problem, result.building) == pytest.approx(1, abs=0.001)
    assert result.total == pytest.approx(seen[-1].total, rel=0.05)
    assert seen[-2].trials <= 30
    met = [progress.total for progress in seen if progress.ratio and progress.ratio <= 1.0002]
    assert met == sorted(met, reverse=True)


@pytest.mark.parametrize(
    "changes", [{"max_sizes": 1}, {"min_size": 2e6}, {"catalogue": [design.Product(1e6, 1)]}]
)
def test_a_stopped_search_keeps_to_the_allowed_sizes(problem, changes):
    with design.watch(lambda progress: progress.trials > 12):
        result = design.optimal(replace(problem, step=0.01, **changes))
    (size, *others) = sorted(set(result.sizes) - {0})
    assert result.stopped
    assert size >= 2e6 * (1 - 1e-9) if "min_size" in changes else not others


def test_a_stopped_comparison_skips_the_other_methods(problem):
    with design.watch(lambda progress: progress.method == "fully-stressed"):
        result = design.compare(problem, methods=["uniform", "fully-stressed", "lqr"])
    assert [each.stopped for each in result.designs] == [False, True]
    assert "stopped" in result.skipped["lqr"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_a_catalogue_that_falls_just_short_gives_its_closest_design(fault):
    with pytest.raises(dp.UnreachableError, match=r"none found.*damper force in storey 1") as error:
        design.optimal(fault("office").problem)
    assert 1.001 < error.value.closest.governing.ratio < 1.005
