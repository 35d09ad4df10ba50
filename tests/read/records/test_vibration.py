"""Measured free vibration, as loggers write it."""

import numpy as np
import pytest

import dashpot as dp
from dashpot._read.vibration import read_vibration
from tests.read.records.specimens import columns, rows


def decay(time):
    return np.exp(-0.02 * 3 * np.pi * time) * np.cos(3 * np.pi * time)


def test_jittered_times_are_resampled_with_a_warning(save):
    time = 0.01 * (np.arange(1000) + np.random.default_rng(1).uniform(0, 0.4, 1000))
    with pytest.warns(dp.DashpotWarning, match="uneven.*resampled"):
        found = read_vibration(save("time (s),y\n" + columns(time, decay(time), separator=",")))
    even = found.origin + found.dt * np.arange(1000)
    np.testing.assert_allclose(found.signals[:, 0], decay(even), atol=1e-5)


@pytest.mark.parametrize("header", ["8 values per row", "NPTS = 400", "Release test"])
def test_rows_that_run_on_are_one_channel(save, header):
    signal = decay(0.01 * np.arange(400))
    found = read_vibration(save(f"{header}\ndt = 0.01\n" + rows(signal, 8, "10.6f")))
    assert (found.dt, found.signals.shape) == (0.01, (400, 1))
    np.testing.assert_allclose(found.signals[:, 0], signal, atol=1e-6)


@pytest.mark.parametrize("shape", [(1, 1, 1), (0.4, 0.8, 1), (1, -1, 1)])
def test_unnamed_channels_that_move_together_stay_apart(save, shape):
    signals = np.outer(shape, decay(0.01 * np.arange(400)))
    found = read_vibration(save(columns(*signals)), dt=0.01)
    np.testing.assert_allclose(found.signals.T, signals, atol=1e-6)


def test_each_channel_takes_its_own_times(save):
    time = 0.01 * np.arange(500)
    path = save(columns(time, decay(time), 2 * time, decay(2 * time)))
    assert [read_vibration(path, columns=[column]).dt for column in (2, 4)] == [0.01, 0.02]
