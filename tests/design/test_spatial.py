"""Designs of 3D buildings, and of frames that can collapse."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot import design
from dashpot.design._methods import METHODS

STEP, STOREYS = 0.01, np.array([3e8, 2e8])


def plan(shares):
    lines = [("A", "y", (0, 0)), ("C", "y", (30, 0)), ("1", "x", (0, 0)), ("2", "x", (0, 18))]
    frames = [dp.Frame(*line, STOREYS * share) for line, share in zip(lines, shares, strict=True)]
    return dp.Building3D([4e5, 3e5], 3.5, frames, plan=(30, 18), damping=dp.Modal(0.02))


def rerun(problem, building):
    options = {"angles": problem.angles, "eccentricity": problem.eccentricity, "step": STEP}
    return dp.simulate(building, problem.records, outputs=["devices"], threads=1, **options)


def over_limit(problem, building):
    drift = rerun(problem, building).envelope("drift_ratio", problem.statistic)
    return (drift / problem.drift_limit).max()


@pytest.fixture(scope="module")
def twisting(records):
    pair = dp.RecordPair(records[0], records[1])
    problem = design.Problem(plan([0.75, 0.25, 0.6, 0.4]), pair, 0.01, step=STEP, threads=1)
    return replace(problem, drift_limit=0.006 * over_limit(problem, problem.building))


@pytest.fixture(scope="module")
def least(twisting):
    return design.optimal(twisting)


def test_a_symmetric_building_needs_the_plane_design_in_each_direction(records):
    frame = dp.Building([4e5, 3e5], STOREYS, 3.5, dp.Modal(0.02))
    limit = 0.6 * dp.simulate(frame, records[0], step=STEP).peak_drift_ratio.max()
    plane = design.optimal(design.Problem(frame, records[0], limit, step=STEP))
    same = [["A", "C"], ["1", "2"]]
    result = design.optimal(
        design.Problem(plan([0.5] * 4), records[0], limit, step=STEP, same_size=same)
    )
    assert result.total == pytest.approx(2 * plane.total, rel=0.003)
    by_line = result.sizes.reshape(4, 2)
    assert by_line[[0, 2]].tolist() == by_line[[1, 3]].tolist()


def test_the_soft_side_gets_the_dampers(twisting, least):
    assert over_limit(twisting, least.building) == pytest.approx(1, abs=0.001)
    assert [(p.at, p.storey) for p in least.places] == [(a, s) for a in "AC12" for s in (1, 2)]
    assert least.sizes[2] > 5 * least.sizes[0]
    added = {row.location: row.size for row in least.schedule}
    assert [added.get(place, 0) for place in least.places] == least.sizes.tolist()
    assert twisting.building.with_dampers(*least.dampers).devices == least.building.devices
    assert "of line" in str(least.governing)
    assert least.governing.angle in (0, 90)


@pytest.mark.parametrize("name", ["fully-stressed", "uniform", "simplified-sequential", "lyapunov"])
def test_the_other_methods_meet_the_limits(name, twisting, least):
    result = METHODS[name](twisting, **({"increments": 15} if "sequential" in name else {}))
    assert 0.97 < over_limit(twisting, result.building) <= 1.001
    assert result.total >= 0.998 * least.total


@pytest.mark.parametrize(
    "method", [design.transfer_function, design.transfer_sum, design.lqr, design.first_budget]
)
def test_methods_for_a_plane_say_so(method, twisting):
    with pytest.raises(dp.NotApplicableError, match="only in a plane"):
        method(twisting)


def test_limits_hold_with_the_masses_moved_and_at_the_bounds(twisting):
    changes = {"at": ["2", "C"], "eccentricity": 0.05, "property_bounds": [0.9, 1.05]}
    problem = replace(twisting, drift_limit=1.25 * twisting.drift_limit, angles=[0], **changes)
    result = design.optimal(problem, starts=1)
    weak = problem.building.with_dampers(*(damper.scaled(0.9) for damper in result.dampers))
    assert over_limit(problem, weak) == pytest.approx(1, abs=0.001)
    assert [place.at for place in result.places] == ["2", "2", "C", "C"]
    assert result.governing.side is not None


def test_a_catalogue_pays_for_every_line_of_one_size(twisting, least):
    product = design.Product(least.sizes.max() / 2, 7)
    same = {"same_size": [["A", "C"], ["1", "2"]], "catalogue": [product], "max_count": 3}
    result = design.optimal(replace(twisting, **same))
    assert result.price == 7 * sum(result.counts)
    assert result.total == pytest.approx(product.size * sum(result.counts))
    assert result.counts[:2] == result.counts[2:4]
    assert over_limit(twisting, result.building) <= 1.001


def test_a_line_has_places_only_where_it_reaches(records):
    problem = design.Problem(
        plan([0.5, np.array([0.5, 0]), 0.5, 0.5]),
        records[0],
        0.01,
        at=["C", "A"],
        damper=dp.Viscous(1, count=[2, 3]),
        total=6e6,
        step=STEP,
    )
    result = design.uniform(replace(problem))
    assert [(p.at, p.storey) for p in result.places] == [("C", 1), ("A", 1), ("A", 2)]
    assert result.counts == (2, 2, 3)
    assert_allclose(result.sizes * result.counts, 2e6)
    with pytest.raises(dp.InputError, match="reaches storey 2"):
        replace(problem, at="C")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"at": ["A", "Z"]}, "which is no line"),
        ({"at": ["A", "A"]}, "twice"),
        ({"same_size": ["A", "C"]}, "groups of lines"),
        ({"same_size": [["A", "C"], ["C", "1"]]}, "twice"),
        ({"at": "A", "same_size": [["A", "C"]]}, "gets no dampers"),
    ],
)
def test_bad_lines(twisting, changes, message):
    with pytest.raises(dp.InputError, match=message):
        replace(twisting, **changes)


@pytest.mark.parametrize("statistic", ["max", "mean"])
def test_a_search_moves_away_from_a_collapse(records, statistic):
    weak = dp.Building([4e5] * 2, 4e7, 3.5, dp.Modal(0.02), yield_force=3e5, p_delta=True)
    strong = [records[0].scaled(3), records[1].scaled(0.02)]
    problem = design.Problem(weak, strong, 0.02, statistic=statistic, step=STEP, threads=1)
    with pytest.warns(dp.DashpotWarning, match="collapses"):
        assert rerun(problem, weak).collapsed.tolist() == [True, False]
    before = design.check(problem)
    assert not before.feasible
    assert str(before.governing) == f"a collapse of the frame, under {strong[0].name}"
    assert "collapse" in before.tables()["storeys"].rows[0]
    result = design.optimal(problem, starts=1)
    assert over_limit(problem, result.building) <= 1.001
    assert result.total <= 1.002 * design.uniform(problem).total
    assert np.isinf(result.drift_ratio_before).all()


def test_a_design_that_only_just_prevents_a_collapse_says_so(records):
    weak = dp.Building([4e5] * 2, 4e7, 3.5, dp.Modal(0.02), yield_force=3e5, p_delta=True)
    problem = design.Problem(weak, records[0].scaled(3), 0.09, step=STEP, threads=1)
    with pytest.warns(dp.DashpotWarning, match="collapses if the shaking is 10% stronger"):
        least = design.uniform(problem)
    assert least.feasible
    ample = design.check(replace(problem, building=weak.with_dampers(least.damper.scaled(5))))
    assert not any("collapses" in caution for caution in ample.cautions)


def core(records, **options):
    """The first mode twists, so the edges along x move much like the lines along y."""
    lines = [("A", "y", (11, 0)), ("B", "y", (18, 0)), ("1", "x", (0, 7)), ("2", "x", (0, 13))]
    frames = [dp.Frame(*line, 1e8) for line in lines]
    frames += [dp.Frame("W", "y", (0, 0)), dp.Frame("E", "y", (30, 0))]
    frame = dp.Building3D(6e5, 3.5, frames, plan=(30, 20), damping=dp.Modal(0.02))
    pair = dp.RecordPair(records[0], records[1])
    problem = design.Problem(frame, pair, 0.01, step=STEP, threads=1, **options)
    return replace(problem, drift_limit=0.006 * over_limit(problem, frame))


@pytest.mark.parametrize("method", [design.fully_stressed, design.lyapunov])
def test_an_edge_is_left_to_a_line_that_can_damp_it(method, records):
    problem = core(records, at=["W", "E", "1"])
    assert method(problem).total < 1.5 * design.optimal(problem, starts=1).total


def test_tables_by_line_name_an_edge_that_drifts_more(records, least):
    checked = design.check(core(records))
    for result in (checked, checked.response):
        (note,) = result.tables()["lines"].notes
        assert f"{checked.drift_ratio[0]:.3%} in storey 1, along x at the edge" in note
    assert not least.tables()["lines"].notes


def test_a_layout_that_needs_twice_the_uniform_total_says_so(twisting):
    """The soft lines get the least, and need the most."""
    problem = replace(twisting, building=plan([0.97, 0.03, 0.5, 0.5]), drift_limit=0.01)
    problem = replace(problem, drift_limit=0.006 * over_limit(problem, problem.building))
    shaped, uniform = design.stiffness_proportional(problem), design.uniform(problem)
    assert shaped.total > 2 * uniform.total
    assert "half of this total" in shaped.notes[-1]
    assert not uniform.notes


def test_an_edge_that_no_line_can_damp_asks_for_a_line(records):
    frames = [dp.Frame("A", "y", (0, 0)), dp.Frame("1", "x", (0, 0))]
    stiffness = np.diag([1e8, 1e8, 1e10])
    frame = dp.Building3D(4e5, 3.5, frames, plan=(20, 20), stiffness_matrix=stiffness)
    with pytest.raises(dp.UnreachableError, match=r"at the edge .* add a line for dampers"):
        design.uniform(design.Problem(frame, records[0], 1e-5, step=STEP))


def test_a_design_with_the_default_rayleigh_damping_holds_with_modes_1_and_6(twisting):
    def damped(**modes):
        frame, damping = twisting.building, dp.Rayleigh(0.05, **modes)
        return dp.Building3D(frame.mass, 3.5, frame.frames, plan=(30, 18), damping=damping)

    def ratio_in_modes_1_and_6(**modes):
        found = design.optimal(replace(twisting, building=damped(**modes)), starts=1)
        return over_limit(twisting, damped(modes=(1, 6)).with_dampers(*found.dampers))

    assert ratio_in_modes_1_and_6() == pytest.approx(1, abs=0.001)
    assert ratio_in_modes_1_and_6(modes=(1, 3)) > 1.01
