"""The least brace stiffness, and the horizontal force at the connections."""

import math
from dataclasses import replace

import pytest

import dashpot as dp
from dashpot import design
from tests.design.recheck import drift_over_limit


def on_braces(result, factor=1.0):
    """The designed building, with each new damper on a multiple of its least brace."""
    (damper,) = result.dampers
    least = [factor * row.least_brace_stiffness for row in result.to_buy]
    return result.problem.building.with_dampers(replace(damper, brace_stiffness=least))


@pytest.mark.filterwarnings("ignore:On rigid braces")
@pytest.mark.parametrize(
    "damper",
    [
        dp.Viscous(c=1, angle=40, count=2),
        pytest.param(dp.Viscous(c=1, alpha=0.35), marks=pytest.mark.slow),
        pytest.param(dp.Friction(slip_force=1), marks=pytest.mark.slow),
        pytest.param(dp.Viscoelastic(c=1, stiffness=5), marks=pytest.mark.slow),
    ],
)
def test_the_least_brace_keeps_the_limit_and_a_far_softer_one_does_not(problem, damper):
    result = design.fully_stressed(replace(problem, damper=damper))
    for factor in (1, 3):
        assert drift_over_limit(problem, on_braces(result, factor)) <= 1.01
    assert drift_over_limit(problem, on_braces(result, 1 / 4)) > 1.01
    sheet = result.supplier_table()
    least = sheet.headings().index("Least brace stiffness (N/m)")
    assert [row[least] for row in sheet.rows] == [r.least_brace_stiffness for r in result.schedule]


@pytest.mark.slow
def test_the_least_brace_keeps_every_limit_at_every_level_and_bound(problem, best):
    level = design.Level("rare", 1.5, acceleration_limit=1.5 * best.acceleration.max())
    existing = problem.building.with_dampers(dp.Viscous(c=2e5, storeys=3))
    keys = {"building": existing, "levels": [level], "property_bounds": (0.85, 1.2)}
    result = design.optimal(replace(problem, **keys), starts=1)
    assert result.schedule[0].least_brace_stiffness is None
    again = design.check(replace(result.problem, building=on_braces(result)))
    assert again.governing.ratio <= 1.01


def test_a_brace_that_is_given_is_the_least_and_a_tuned_mass_has_none(problem):
    dampers = (
        dp.Viscous(c=3e6, brace_stiffness=[7e8, 6e8, 5e8]),
        dp.TunedMass(1e4, 0.5, 0.1, storeys=3),
    )
    result = design.check(replace(problem, building=problem.building.with_dampers(*dampers)))
    assert [row.least_brace_stiffness for row in result.schedule] == [7e8, 6e8, 5e8, None]


def test_the_horizontal_force_is_that_of_all_dampers_at_their_rating(problem):
    damper, rating = dp.Viscous(c=1, angle=30, count=2), design.Rating(force=1.5)
    row = design.uniform(replace(problem, damper=damper, rating=rating, total=6e6)).schedule[0]
    assert row.horizontal_force == pytest.approx(2 * 1.5 * row.force * math.sqrt(3) / 2)


@pytest.mark.filterwarnings("ignore:On rigid braces")
def test_friction_gets_a_least_brace_however_stiff(problem):
    tight = replace(
        problem, drift_limit=0.7 * problem.drift_limit, damper=dp.Friction(slip_force=1)
    )
    assert drift_over_limit(tight, on_braces(design.optimal(tight, starts=1))) <= 1.01
