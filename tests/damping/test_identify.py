import math
import warnings

import numpy as np
import pytest

import dashpot as dp
from dashpot import damping

THREE_MODES = [
    (6.0, 0.02, [0.4, 0.8, 1.0]),
    (17.0, 0.04, [0.5, 0.3, -0.4]),
    (26.0, 0.06, [0.3, -0.4, 0.2]),
]
OMEGA, RATIO, SHAPES = (np.array(column) for column in zip(*THREE_MODES, strict=True))


def decay(modes=THREE_MODES, dt=0.01, duration=20.0, noise=0.0, seed=0):
    time = np.arange(0, duration, dt)
    signals = sum(
        np.outer(
            np.exp(-ratio * omega * time) * np.cos(omega * (1 - ratio**2) ** 0.5 * time), shape
        )
        for omega, ratio, shape in modes
    )
    return signals + noise * np.random.default_rng(seed).standard_normal(signals.shape)


def two_storeys(x):
    """The accelerations of Suarez and Gaviria's building at 500 Hz, and √(k/m)."""
    building = dp.Building([19600.0] * 2, 1.8e7, 3).with_dampers(
        dp.Viscous(x * math.sqrt(19600 * 1.8e7), storeys=1)
    )
    history = dp.free_vibration(building, 2.0, displacement=[0.01, 0.0], step=0.002)
    return history.acceleration, math.sqrt(1.8e7 / 19600)


@pytest.mark.parametrize("channels", [[0], [1], [0, 1]])
@pytest.mark.parametrize("x", [1, 2.25, 3])
def test_the_two_storey_modes_from_acceleration_alone(x, channels):
    acceleration, scale = two_storeys(x)
    found = damping.identify(acceleration[:, channels], 0.002)
    omega, ratio = damping.two_storey_modes(x)
    order = np.argsort(-found.damping_ratio) if x > 2 else slice(None)
    assert found.omega[order] / scale == pytest.approx(omega[ratio < 1], rel=0.01)
    assert found.damping_ratio[order] == pytest.approx(ratio[ratio < 1], rel=0.01)


def test_an_overdamped_mode_shows_as_two_decay_rates():
    acceleration, scale = two_storeys(3)
    slow, fast = damping.identify(acceleration, 0.002).decay_rates
    assert math.sqrt(slow * fast) == pytest.approx(scale, rel=0.01)
    assert (slow + fast) / (2 * scale) == pytest.approx(1.309017, rel=0.01)


def test_clean_signals_give_exact_modes_whatever_their_units_and_offsets():
    found = damping.identify(decay() * [1e-6, 1, 1e5] + [3e-6, -2, 0], 0.01)
    assert found.omega == pytest.approx(OMEGA, rel=1e-7)
    assert found.damping_ratio == pytest.approx(RATIO, rel=1e-6)
    assert found.decrement_ratio == pytest.approx(RATIO, rel=0.01)
    assert found.fitted == pytest.approx(found.signals, rel=1e-5, abs=1e-2)
    largest = SHAPES[np.arange(3), np.abs(SHAPES).argmax(axis=1), None]
    assert damping.identify(decay(), 0.01).shapes == pytest.approx(SHAPES / largest, abs=1e-6)


@pytest.mark.parametrize("channels", [[0], [0, 1, 2]])
@pytest.mark.slow
def test_noise_gives_no_false_modes_and_honest_errors(channels):
    runs = [damping.identify(decay(noise=0.03, seed=n)[:, channels], 0.01) for n in range(12)]
    assert {run.omega.size for run in runs} == {3}
    assert np.array([run.omega for run in runs]) == pytest.approx(
        np.tile(OMEGA, (12, 1)), rel=0.015
    )
    scores = np.array([(run.damping_ratio - RATIO) / run.standard_error for run in runs])
    assert np.abs(scores).max() < 4
    assert 0.6 < scores.std() < 1.5
    assert runs[0].decrement_ratio[0] == pytest.approx(0.02, rel=0.05)


def test_a_slow_mode_that_is_sampled_very_finely():
    found = damping.identify(decay(dt=0.0005, duration=30, noise=0.02)[:, 0], 0.0005)
    assert found.omega == pytest.approx(OMEGA, rel=0.005)
    assert found.damping_ratio == pytest.approx(RATIO, rel=0.08)


def test_close_modes_are_told_apart():
    modes = [(10.0, 0.02, [1.0]), (10.6, 0.03, [0.8])]
    found = damping.identify(decay(modes, noise=0.005), 0.01)
    assert found.omega == pytest.approx([10, 10.6], rel=0.002)
    assert found.damping_ratio == pytest.approx([0.02, 0.03], rel=0.05)


def test_filtered_noise_gives_no_false_modes():
    noise = np.convolve(np.random.default_rng(3).standard_normal(2019), np.hanning(20), "valid")
    found = damping.identify(decay()[:, 0] + 0.01 * noise / noise.std(), 0.01)
    assert found.omega == pytest.approx(OMEGA, rel=0.02)


def test_the_pull_before_release_and_a_dead_channel_are_passed_over():
    signals = decay(noise=0.003)
    pull = np.outer(np.minimum(np.arange(500) / 200, 1), SHAPES.sum(axis=0))
    signals = np.column_stack([np.vstack([pull, signals]), np.ones(2500)])
    found = damping.identify(signals, 0.01)
    assert 5 <= found.time[0] < 5.3
    assert found.damping_ratio == pytest.approx(RATIO, rel=0.03)
    assert not found.shapes[:, 3].any()


def test_the_strongest_modes_and_a_window_can_be_asked_for():
    found = damping.identify(decay(), 0.01, modes=2, start=0, end=10)
    assert found.omega == pytest.approx(OMEGA[:2])
    assert [found.time[0], found.time[-1]] == pytest.approx([0, 10])
    with pytest.warns(dp.DashpotWarning, match="Only 3 of the 5"):
        damping.identify(decay(noise=0.01), 0.01, modes=5)


@pytest.mark.parametrize(
    ("ratio", "noise"), [(0.0, 0), (0.005, 0), (0.05, 0.01), (0.2, 0), (0.4, 0)]
)
def test_the_log_decrement(ratio, noise):
    signal = decay([(8.0, ratio, [1.0])], noise=noise)[:, 0] + 0.3
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = damping.identify(signal, 0.01, method="log-decrement")
    assert found.omega == pytest.approx([8], rel=0.01)
    assert found.damping_ratio == pytest.approx([ratio], rel=0.03, abs=1e-5)


def test_a_friction_decay_warns_that_damping_changes():
    building = dp.Building(1.0, 100.0, 1.0).with_dampers(dp.Friction(0.2))
    history = dp.free_vibration(building, 7.0, displacement=0.1, step=0.005)
    for method in ("subspace", "log-decrement"):
        with pytest.warns(dp.DashpotWarning, match="changes as the motion decays"):
            damping.identify(history.displacement, 0.005, method=method)


@pytest.mark.parametrize("seed", range(4))
def test_noise_alone_has_no_mode(seed):
    with pytest.raises(dp.ConvergenceError, match="No vibrating mode"):
        damping.identify(np.random.default_rng(seed).standard_normal(2000), 0.01, start=0)


@pytest.mark.parametrize(
    ("signals", "options", "message"),
    [
        (np.ones(100), {}, "never change"),
        (np.ones(5), {}, "at least 24"),
        (decay().T, {}, "a row for each time"),
        ([1.0, math.nan] * 20, {}, "finite"),
        (decay(), {"start": 30}, "earlier start"),
        (decay(), {"method": "fft"}, "method"),
    ],
)
def test_bad_input(signals, options, message):
    with pytest.raises(dp.InputError, match=message):
        damping.identify(signals, 0.01, **options)


def test_a_heavily_damped_mode_is_called_rough_unless_the_signal_is_clean():
    modes = [THREE_MODES[0], (17.0, 0.7, [5.0, 3.0, -4.0])]
    with pytest.warns(dp.DashpotWarning, match="may be a blend"):
        damping.identify(decay(modes, noise=0.002), 0.01, start=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        clean = damping.identify(decay(modes), 0.01, start=0)
    assert clean.damping_ratio == pytest.approx([0.02, 0.7], rel=1e-6)


def test_the_log_decrement_fits_a_growing_signal_and_warns_only_of_that():
    with pytest.warns(dp.DashpotWarning) as raised:
        found = damping.identify(
            decay([(6.0, -0.01, [1.0])]), 0.01, method="log-decrement", start=0
        )
    assert [each.message.code for each in raised] == ["growing-mode"]
    assert found.damping_ratio == pytest.approx([-0.01], rel=0.01)
    assert found.misfit < 0.01
