import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.integrate import cumulative_trapezoid

import dashpot as dp

TARGET = dp.Asce7Spectrum(9.8, 5.9)


@pytest.fixture(scope="module")
def suite():
    return dp.artificial_records(TARGET, 7)


def test_each_record_and_their_mean_fit_between_the_fitted_periods(suite):
    periods = np.geomspace(0.04, 6, 311)
    misfit = dp.response_spectrum(suite, periods).psa / TARGET.psa(periods) - 1
    assert np.sqrt(np.mean(misfit**2, axis=1)).max() < 0.04
    assert np.abs(misfit.mean(axis=0)).max() < 0.05


@pytest.mark.parametrize("damping", [0.1, 0.2, 0.3])
def test_the_records_do_not_flatter_dampers(suite, damping):
    """Fitted at 5% alone, they would fall a quarter short of the target at 20%."""
    periods = np.geomspace(0.3, 3, 50)
    ratios = dp.response_spectrum(suite, periods, damping).psa / TARGET.psa(periods, damping)
    assert ratios.mean() == pytest.approx(1, abs=0.08)


def test_records_start_and_end_at_rest(suite):
    for record in suite:
        velocity = cumulative_trapezoid(record.acceleration, dx=record.dt, initial=0)
        displacement = cumulative_trapezoid(velocity, dx=record.dt, initial=0)
        for motion in (record.acceleration, velocity, displacement):
            assert abs(motion[-1]) < 1e-9
            assert np.abs(motion[:20]).max() < 0.02 * np.abs(motion).max()
            assert np.abs(motion[-100:]).max() < 0.05 * np.abs(motion).max()
        assert np.abs(displacement).max() < TARGET.psa(6) * (6 / (2 * np.pi)) ** 2


def test_records_are_labelled_and_independent(suite):
    assert all(record.artificial and "artificial" in record.name for record in suite)
    assert len({record.name for record in suite}) == 7
    correlation = np.corrcoef([record.acceleration for record in suite])
    assert np.abs(correlation - np.eye(7)).max() < 0.3


def test_a_record_depends_on_the_seed_and_not_on_the_count(suite):
    assert_array_equal(dp.artificial_records(TARGET, 2)[1].acceleration, suite[1].acceleration)
    other = dp.artificial_records(TARGET, 1, seed=2)[0].acceleration
    assert not any(np.allclose(other, record.acceleration) for record in suite)


@pytest.mark.parametrize(
    ("target", "options", "span"),
    [
        (dp.Ec8Spectrum(3, "D"), {"duration": 10, "dt": 0.02}, (0.08, 2)),
        (dp.Ec8Spectrum(1, "A", 2), {"duration": 15, "dt": 0.005}, (0.04, 3)),
        (dp.TabulatedSpectrum([0.1, 0.5, 1, 3], [6, 8, 4, 1]), {}, (0.1, 3)),
        (TARGET, {"period_range": (0.5, 10)}, (0.5, 10)),
    ],
)
def test_other_targets_and_time_axes(target, options, span):
    (record,) = dp.artificial_records(target, 1, **options)
    periods = np.geomspace(*span, 101)
    assert (record.duration, record.dt) == (options.get("duration", 30), options.get("dt", 0.01))
    misfit = dp.response_spectrum(record, periods).psa / target.psa(periods) - 1
    assert np.sqrt(np.mean(misfit**2)) < 0.05


def test_a_target_that_no_motion_has_warns():
    notched = dp.TabulatedSpectrum([0.05, 0.3, 0.31, 0.4, 0.41, 2], [9, 9, 0.5, 0.5, 9, 9])
    with pytest.warns(dp.DashpotWarning, match="misses the target"):
        dp.artificial_records(notched, 1, duration=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 9.8}, "target"),
        ({"count": 0}, "count"),
        ({"count": 10**6}, "count"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"duration": 1e6}, "over the limit"),
        ({"dt": 1}, "dt"),
        ({"period_range": (0.1, 20)}, "third of the duration"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(dp.InputError, match=message):
        dp.artificial_records(**{"target": TARGET, **options})
