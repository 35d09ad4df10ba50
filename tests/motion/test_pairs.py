import numpy as np
import pytest
from scipy.signal import lsim

import dashpot as dp

MEASURES = ["rotd100", "srss", "geometric-mean"]
TARGET = dp.Asce7Spectrum(sds=9.8, sd1=5.9)
PERIODS = [0, 0.03, 0.2, 1.0, 3.0]


def pair(seed=1, durations=(8, 6), **options):
    soil = dp.KanaiTajimi(15.6, 0.6, 0.1)
    parts = (dp.noise_record(soil, t, seed=2 * seed + n) for n, t in enumerate(durations))
    return dp.RecordPair(*parts, **options)


def along(motion, degrees):
    turn = np.radians(degrees)
    return dp.Record([np.cos(turn), np.sin(turn)] @ motion.acceleration, motion.dt)


def by_hand(motion, measure, periods):
    """The measure from spectra of single records alone."""
    if measure == "rotd100":
        turned = [along(motion, angle) for angle in np.arange(0, 180, 0.5)]
        return dp.response_spectrum(turned, periods).psa.max(axis=0)
    one, other = dp.response_spectrum([along(motion, 0), along(motion, 90)], periods).psa
    return np.hypot(one, other) if measure == "srss" else np.sqrt(one * other)


@pytest.mark.parametrize("measure", MEASURES)
def test_spectrum_against_rotation_and_components(measure):
    expected = by_hand(pair(), measure, PERIODS)
    # Turning in steps of half a degree misses at most 1 - cos(0.25°) = 1e-5.
    assert dp.response_spectrum(pair(measure=measure), PERIODS).psa[0] == pytest.approx(
        expected, 1e-5
    )
    assert dp.response_spectrum(pair(), PERIODS, measure=measure).psa[0] == pytest.approx(
        expected, 1e-5
    )


def test_rotd100_of_a_long_pair_against_scipy():
    motion, omega = pair(durations=(170, 170)), np.pi
    growing = np.linspace(0, 1, motion.npts)
    motion = dp.RecordPair(*(dp.Record(row * growing, 0.01) for row in motion.acceleration))
    oscillator = ([1], [1, 0.1 * omega, omega**2])
    u = [lsim(oscillator, row, motion.first.time)[1] for row in motion.acceleration]
    assert dp.response_spectrum(motion, 2.0).sd[0, 0] == pytest.approx(np.hypot(*u).max(), 1e-8)


def test_turning_a_pair_changes_no_rotd100_or_intensity():
    motion = pair()
    both = [motion, dp.RecordPair(along(motion, 33), along(motion, 123))]
    assert np.divide(*dp.response_spectrum(both, PERIODS).psa) == pytest.approx(1)
    measures = dp.intensity(both)
    for name in ("pga", "pgv", "arias", "significant_duration", "mean_period"):
        assert np.divide(*getattr(measures, name)) == pytest.approx(1)
    arias = dp.intensity([along(motion, 0), along(motion, 90)]).arias
    assert measures.arias[0] == pytest.approx(arias.sum())


@pytest.mark.parametrize("measure", MEASURES)
def test_one_factor_brings_the_measure_to_the_target(measure):
    [by_pga] = dp.scale_to_pga(pair(), 3.0, measure=measure)
    [by_sa] = dp.scale_to_sa(pair(measure=measure), TARGET, 1.0)
    assert by_hand(by_pga, measure, 0) == pytest.approx(3.0, 1e-5)
    assert dp.intensity(by_pga).pga == pytest.approx(3.0)
    assert by_hand(by_sa, measure, 1.0) == pytest.approx(5.9, 1e-5)
    suite = dp.scale_to_spectrum([pair(1), pair(2)], TARGET, (0.2, 2), minimum=1, measure=measure)
    periods = np.geomspace(0.2, 2, 100)
    mean = dp.response_spectrum(suite, periods).psa.mean(axis=0)
    assert (mean / TARGET.psa(periods)).min() == pytest.approx(1)
    for scaled in (by_pga, by_sa, *suite):
        assert scaled.first.scale == scaled.second.scale != 1
        assert scaled.measure == measure


@pytest.mark.parametrize("measure", MEASURES)
def test_artificial_pairs_follow_the_target_with_independent_components(measure):
    suite = dp.artificial_records(
        TARGET, 2, duration=20, period_range=(0.1, 3), pairs=True, measure=measure
    )
    periods = np.geomspace(0.1, 3, 80)
    ratios = dp.response_spectrum(suite, periods).psa / TARGET.psa(periods)
    assert np.sqrt(np.mean((ratios - 1) ** 2)) < 0.05
    assert ratios.mean() == pytest.approx(1, abs=0.02)
    for motion in suite:
        assert (motion.measure, motion.artificial) == (measure, True)
        assert motion.scaled(2).fitted_periods == pytest.approx((0.1, 3))
        assert abs(np.corrcoef(motion.acceleration)[0, 1]) < 0.16
        one, other = dp.response_spectrum([motion.first, motion.second], periods).psa
        assert np.mean(one / other) == pytest.approx(1, abs=0.05)
        assert np.trapezoid(motion.acceleration, dx=motion.dt) == pytest.approx([0, 0], abs=1e-9)


def test_noise_is_fitted_to_the_components():
    motion = pair()
    assert dp.KanaiTajimi.fit(motion) == dp.KanaiTajimi.fit([motion.first, motion.second])


def test_bad_measures():
    motion = pair()
    with pytest.raises(dp.InputError, match="without pairs"):
        dp.scale_to_pga(motion.first, 1, measure="srss")
    with pytest.raises(dp.InputError, match="without pairs"):
        dp.artificial_records(TARGET, measure="srss")
    with pytest.raises(dp.InputError, match="rotd100"):
        dp.response_spectrum(motion, measure="rotd50")
    with pytest.raises(dp.InputError, match="geometric mean is zero"):
        dp.scale_to_pga(
            dp.RecordPair(motion.first, motion.second.scaled(0)), 1, measure=MEASURES[2]
        )
