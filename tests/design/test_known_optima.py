"""Designs against optima that were found by programs which share no code with Dashpot."""

import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot import design
from tests.reference import compute, stored


@pytest.mark.slow
@pytest.mark.parametrize("answer", stored.answers("sizes"))
def test_optimal_and_uniform_designs(answer):
    problem, sizes = stored.project(answer).design.problem, answer["sizes"]
    best, uniform = design.optimal(problem), design.uniform(problem)
    assert best.feasible
    assert best.total == pytest.approx(sum(sizes["optimal"]), rel=0.002)
    assert_allclose(uniform.sizes, sizes["uniform"], rtol=0.002)
    # The optimum is so flat that different layouts share its total. The other solver judges ours.
    ratio = compute.drift_over_limit(answer["case"], best.sizes)
    assert ratio == pytest.approx(1, abs=0.002)


@pytest.mark.slow
def test_a_building_that_twists_reaches_its_best_known_total(shared):
    project = dp.load_project(shared / "cases" / "spatial" / "corner-design.toml")
    result = design.optimal(project.design.problem)
    assert result.feasible
    assert result.total == pytest.approx(1.8339e7, rel=0.002)
