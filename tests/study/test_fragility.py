import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import dashpot as dp
from dashpot._study.fragility import fit_fragility

LEVELS = np.geomspace(0.3, 3, 8)


def from_counts(levels, counts, trials):
    drift = np.where(np.arange(trials) < np.array(counts)[:, None], 0.03, 0.01)
    return fit_fragility(np.array(levels, float), drift[None], 0.02)


def simulated(rng, records, samples, by_record, by_sample, residual):
    """Capacities with a median of 1, of which each record and each sample keeps its part."""
    spread = (
        by_record * rng.normal(size=records)
        + by_sample * rng.normal(size=(samples, 1, 1))
        + residual * rng.normal(size=(samples, len(LEVELS), records))
    )
    return 0.02 * LEVELS[:, None] / np.exp(spread)


@pytest.mark.parametrize(("median", "dispersion"), [(1.0, 0.4), (0.6, 0.25), (2.0, 0.7)])
def test_recovers_known_parameters(median, dispersion):
    drift = simulated(np.random.default_rng(1), 40_000, 1, dispersion, 0, 0) / median
    fit = fit_fragility(LEVELS, drift, 0.02)
    assert fit.median == pytest.approx(median, rel=0.01)
    assert fit.dispersion == pytest.approx(dispersion, rel=0.015)
    assert fit.probability(fit.median * np.exp([0, fit.dispersion])) == pytest.approx(
        [0.5, 0.8413447]
    )


def test_two_levels_are_fitted_exactly():
    fit = from_counts([1, 2], [10, 35], 50)
    assert fit.probability([1, 2]) == pytest.approx([0.2, 0.7], abs=1e-12)


def test_agrees_with_a_general_optimiser_on_the_binomial_likelihood():
    levels, counts = np.array([0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1]), [0, 0, 0, 4, 6, 13, 12, 16]

    def cost(x):
        return -stats.binom.logpmf(counts, 40, stats.lognorm.cdf(levels, x[1], scale=x[0])).sum()

    best = optimize.minimize(cost, [1, 0.5], method="Nelder-Mead", tol=1e-10).x
    fit = from_counts(levels, counts, 40)
    assert [fit.median, fit.dispersion] == pytest.approx(best, rel=1e-6)
    assert fit.note == "The median is extrapolated. Add higher levels."


@pytest.mark.parametrize(
    "case", [(22, 1, 0.4, 0, 0), (44, 20, 0.35, 0.15, 0.1), (44, 20, 0.1, 0.35, 0.1)]
)
def test_intervals_cover_the_truth_though_records_and_samples_recur(case):
    rng, dispersion = np.random.default_rng(2), np.linalg.norm(case[2:])
    hits = []
    for _ in range(300):
        fit = fit_fragility(LEVELS, simulated(rng, *case), 0.02)
        pairs = [
            (fit.median_interval, 1),
            (fit.dispersion_interval, dispersion),
            (fit.band(0.7), stats.lognorm.cdf(0.7, dispersion)),
        ]
        hits.append([low < truth < high for (low, high), truth in pairs])
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.045)


def test_repeating_the_same_analyses_does_not_narrow_the_band():
    drift = simulated(np.random.default_rng(3), 20, 1, 0.4, 0, 0.1)
    once, often = (fit_fragility(LEVELS, np.repeat(drift, n, axis=0), 0.02) for n in (1, 50))
    assert often.median_interval == pytest.approx(once.median_interval, rel=1e-9)
    assert np.array(often.band(LEVELS)) == pytest.approx(np.array(once.band(LEVELS)), rel=1e-9)


@pytest.mark.parametrize(
    ("counts", "why"),
    [
        ([0, 0, 0], "No analysis exceeds"),
        ([9, 9, 9], "Every analysis exceeds"),
        ([0, 0, 9], "dispersion is unknown"),
        ([0, 4, 9], "dispersion is unknown"),
        ([0, 0, 4], "dispersion is unknown"),
        ([4, 9, 9], "dispersion is unknown"),
        ([9, 4, 0], "hardly rises"),
        ([6, 4, 3], "hardly rises"),
        ([4, 4, 4], "hardly rises"),
        ([4], "one level"),
    ],
)
def test_counts_that_fix_no_curve_get_none(counts, why):
    fit = from_counts([1, 2, 3][: len(counts)], counts, 9)
    assert (fit.median, fit.dispersion, fit.median_interval) == (None, None, None)
    assert fit.fraction == pytest.approx(np.array(counts) / 9)
    for method in (fit.probability, fit.band):
        with pytest.raises(dp.NotApplicableError, match=why):
            method(1.0)


def test_one_record_gives_a_curve_but_no_band():
    fit = fit_fragility(LEVELS, simulated(np.random.default_rng(4), 1, 500, 0, 0.3, 0), 0.02)
    assert fit.dispersion == pytest.approx(0.3, rel=0.15)
    assert fit.median_interval is None
    with pytest.raises(dp.NotApplicableError, match="One record"):
        fit.band(1.0)


@given(st.lists(st.integers(0, 12), min_size=2, max_size=8), st.floats(1e-3, 1e3))
def test_neither_the_unit_nor_the_order_of_levels_matters(counts, unit):
    levels = LEVELS[: len(counts)]
    fit, other = from_counts(levels, counts, 12), from_counts(unit * levels[::-1], counts[::-1], 12)
    assert fit.note == other.note or fit.median == pytest.approx(other.median / unit)
    if fit.median is not None:
        assert other.dispersion == pytest.approx(fit.dispersion)
        low, high = fit.band(levels)
        assert np.all((low <= fit.probability(levels)) & (fit.probability(levels) <= high))
