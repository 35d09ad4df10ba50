"""The methods against the examples of their papers, as recomputed independently."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec

import dashpot as dp
from dashpot import design


def test_the_first_frequency_of_the_gluck_frame(gluck_frame):
    assert 2 * np.pi / dp.modes(gluck_frame.building).period[0] == pytest.approx(
        11.209269, abs=5e-7
    )


@pytest.mark.parametrize(
    ("reduction", "gains"),
    [("single-mode", [4605.8, 4667.4, 4933.3]), ("truncation", [2736.5, 1802.5, 847.9])],
)
def test_lqr(gluck_frame, reduction, gains):
    result = design.lqr(replace(gluck_frame, total=2 * sum(gains)), reduction=reduction)
    assert_allclose(result.history[0].sizes, gains, atol=0.051)
    assert_allclose(result.sizes, 2 * np.array(gains), atol=0.15)


def test_lqr_by_spectrum_follows_from_the_published_gain_matrix(gluck_frame):
    floors = [[778.79, 61.66, 14.99], [61.66, 796.56, 74.36], [16.88, 83.72, 847.85]]
    building, to_floors = gluck_frame.building, np.tri(3)
    roots, shapes = np.linalg.eig(building.stiffness_matrix / building.mass[:, None])
    factors = building.mass @ shapes / (building.mass @ shapes**2)
    velocity = dp.response_spectrum(gluck_frame.records, 2 * np.pi / np.sqrt(roots)).psv[0]
    drift = np.linalg.norm(np.diff(shapes, axis=0, prepend=0) * factors * velocity, axis=1)
    result = design.lqr(replace(gluck_frame, total=1e4), reduction="spectrum")
    assert_allclose(
        result.history[0].sizes, to_floors.T @ floors @ to_floors @ drift / drift, rtol=2e-5
    )


def test_fully_stressed(gluck):
    result = design.fully_stressed(gluck, q=2, start=633.55)
    assert_allclose(result.history[1].sizes, [990.0, 874.1, 628.0], rtol=0.002)
    assert_allclose(result.sizes, [9775, 2773, 0], rtol=0.002)
    assert_allclose(design.fully_stressed(gluck).sizes, [9775, 2773, 0], rtol=0.002)


def test_lyapunov(gluck_frame):
    result = design.lyapunov(gluck_frame, q=1, start=633.55, rms_drift=0.012589)
    assert_allclose(result.history[1].sizes, [4500.4, 2778.9, 800.4], atol=0.051)
    assert_allclose(result.sizes, [10240.0, 2296.3, 0], atol=0.051)


def test_lyapunov_with_that_budget_ends_at_the_same_sizes(gluck_frame):
    result = design.lyapunov(replace(gluck_frame, total=12536.3))
    assert_allclose(result.sizes, [10240.0, 2296.3, 0], atol=0.1)


@pytest.mark.parametrize(
    ("noise", "sizes"), [(dp.KanaiTajimi(11, 1.4), [10636, 1877, 0]), (None, [10010, 2503, 0])]
)
def test_sequential(gluck_frame, noise, sizes):
    result = design.sequential(replace(gluck_frame, total=12513), noise=noise, increments=20)
    assert_allclose(result.sizes, sizes, atol=0.5)


def test_the_sequential_examples_variances_are_for_half_the_frequency_axis(gluck_frame):
    # A density of 1 is an intensity of 2π.
    noise = dp.KanaiTajimi(11, 1.4, intensity=2 * np.pi)

    def density(omega):
        drift = dp.frequency_response(gluck_frame.building, omega).drift[0]
        return np.abs(drift) ** 2 * noise.psd(omega)

    printed = quad_vec(density, 0, 44, points=[11.2, 31], epsrel=1e-6)[0]
    assert_allclose(printed, [0.009827, 0.006088, 0.001786], atol=5.1e-7)
    first = design.sequential(replace(gluck_frame, total=1e4), noise=noise, increments=1).history[0]
    assert_allclose(first.index, 2 * printed, rtol=0.003)


@pytest.mark.parametrize(
    ("index", "sizes"), [("velocity", [7523.6, 5015.8, 0]), ("drift", [10031.5, 2507.9, 0])]
)
def test_simplified_sequential(gluck, index, sizes):
    result = design.simplified_sequential(replace(gluck, total=12539.4), index=index, increments=10)
    assert_allclose(result.sizes, sizes, atol=0.051)


def test_transfer_function(gluck_frame):
    result = design.transfer_function(replace(gluck_frame, total=12512.9))
    assert_allclose(result.history[0].index, [0.11098, 0.08758, 0.04573], atol=5.1e-6)
    assert_allclose(result.sizes, [9509.8, 3003.1, 0], atol=0.051)
    assert len(result.history) == 100


def test_transfer_sum(records):
    undamped = dp.Building(mass=[8e4] * 6, stiffness=4e7, height=3.0)
    result = design.transfer_sum(design.Problem(undamped, records[0], 0.01, total=9e6, step=0.02))
    assert result.history[0].index.sum() == pytest.approx(0.213888, abs=5e-7)
    assert result.history[-1].index.sum() == pytest.approx(0.135132, abs=5e-7)
    assert_allclose(result.sizes, [4.799e6, 4.201e6, 0, 0, 0, 0], atol=500)


def test_the_first_budget_is_exact_for_one_storey(records):
    oscillator = dp.Building(mass=1e5, stiffness=8e6, height=3.0, damping=dp.Modal(0.02))
    problem = design.Problem(oscillator, records, 0.008, damper=dp.Viscous(c=1, angle=40, count=2))
    assert design.first_budget(problem) == pytest.approx(design.optimal(problem).total, rel=0.01)
    assert design.first_budget(replace(problem, drift_limit=0.09)) == 0


def test_the_first_budget_gives_the_first_mode_the_damping_that_it_needs(problem):
    building = problem.building
    sizes = design.first_budget(problem) * building.stiffness / building.stiffness.sum()
    roots, shapes = np.linalg.eig(building.stiffness_matrix / building.mass[:, None])
    omega, shape = np.sqrt(roots.min()), shapes[:, roots.argmin()]
    ratio = 0.02 + sizes[0] / building.stiffness[0] * omega / 2
    sd = dp.response_spectrum(problem.records, [2 * np.pi / omega], ratio).sd.max()
    drift = np.diff(shape, prepend=0) * (building.mass @ shape) / (building.mass @ shape**2) * sd
    assert (drift / building.height / problem.drift_limit).max() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "total", "sizes"),
    [
        ("three-la02", 12662, [9721, 2941, 0]),
        ("two-la02", 1.4883e6, [1.2905e6, 0.1978e6]),
        pytest.param(
            "nine-mean",
            1.9135e8,
            1e7 * np.array([3.354, 3.177, 2.973, 3.08, 2.064, 1.064, 1.903, 1.52, 0]),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "nine-max",
            1.3896e8,
            1e7 * np.array([3.234, 2.951, 2.388, 2.731, 0, 0, 1.411, 1.181, 0]),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_optimal_reaches_the_best_known_designs(case, name, total, sizes):
    result = design.optimal(case(name))
    assert result.feasible
    assert result.total == pytest.approx(total, rel=0.002)
    # The optimum is flat, so the sizes are less certain than their sum.
    assert_allclose(result.sizes, sizes, atol=0.05 * max(sizes))


def test_at_the_records_own_step_the_optimum_is_pollinis_and_fails_a_finer_check(case):
    problem = case("two-la02")
    result = design.optimal(replace(problem, step=0.02))
    assert result.total == pytest.approx(1.4821e6, rel=0.001)
    assert_allclose(result.response.step, 0.02, rtol=0)
    finer = design.check(replace(problem, building=result.building))
    assert not finer.feasible
    assert finer.governing.ratio == pytest.approx(1.016, abs=0.002)


@pytest.mark.parametrize(
    ("name", "method", "total", "tolerance"),
    [
        ("three-la02", design.fully_stressed, 12662, 0.002),
        pytest.param("nine-mean", design.fully_stressed, 2.0404e8, 0.002, marks=pytest.mark.slow),
        pytest.param("nine-max", design.fully_stressed, 1.50e8, 0.004, marks=pytest.mark.slow),
        pytest.param("nine-mean", design.uniform, 2.6127e8, 0.002, marks=pytest.mark.slow),
        ("nine-max", design.uniform, 1.6085e8, 0.002),
    ],
)
def test_known_totals_of_the_classic_methods(case, name, method, total, tolerance):
    result = method(case(name))
    assert result.feasible
    assert result.total == pytest.approx(total, rel=tolerance)


@pytest.mark.slow
def test_power_law_dampers_on_braces_under_44_records(case):
    problem = case("nine-power-law")
    result = design.optimal(problem)
    response = dp.simulate(result.building, problem.records, step=0.001, outputs=["drift"])
    assert response.peak_drift_ratio.mean(axis=0).max() == pytest.approx(0.007, rel=0.001)
    assert result.total < 0.92 * design.fully_stressed(problem).total
