import numpy as np
import pytest

import dashpot as dp
from dashpot._solve.history import batch, refinement


@pytest.fixture
def damped(frame):
    return frame.with_dampers(dp.Viscous(1e6, 0.6, 3e8))


@pytest.mark.parametrize("step", ["auto", 0.01])
def test_a_step_that_never_converges_names_the_record_and_time(damped, monkeypatch, step):
    monkeypatch.setattr(batch, "MAX_ITERATIONS", 0)
    with pytest.raises(dp.ConvergenceError, match=r"quake: the step at \d\.\d+ s did not converge"):
        dp.simulate(damped, dp.Record(np.ones(50), 0.02, "quake"), step=step)


def test_a_step_that_fails_is_retried_finer(damped, record, monkeypatch):
    expected = dp.simulate(damped, record, tolerance=5e-4).peak_drift
    monkeypatch.setattr(batch, "MAX_ITERATIONS", 2)
    with pytest.warns(dp.DashpotWarning, match="did not converge, so the record was run at"):
        result = dp.simulate(damped, record, step=0.01)
    assert result.step[0] < 0.01
    assert result.peak_drift == pytest.approx(expected, rel=0.02)


def test_peaks_that_have_not_settled_are_an_error(damped, record, monkeypatch):
    monkeypatch.setattr(refinement, "MAX_HALVINGS", 1)
    with pytest.raises(dp.ConvergenceError, match="has not settled"):
        dp.simulate(damped.with_dampers(dp.Friction(3e5)), record, tolerance=1e-5)


def test_still_ground_gives_zeros(damped):
    result = dp.simulate(damped.with_dampers(dp.Friction(1e5)), dp.Record(np.zeros(50), 0.02))
    assert not result.peak_drift.any()
    assert not result.peak_force.any()
    assert result.energy.error == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0}, "above 0"),
        ({"step": float("nan")}, "finite"),
        ({"step": "fine"}, "auto"),
        ({"step": 1e-9}, "limit"),
        ({"step": 1e-25}, "limit"),
        ({"step": [0.01, 0.01]}, "2 values for 1 records"),
        ({"step": 2e-7, "histories": True}, "histories would hold"),
        ({"threads": 0}, "threads"),
        ({"outputs": ["drifts"]}, 'Did you mean "drift"'),
        ({"initial_displacement": [0.1, 0.1]}, "2 values for 3"),
    ],
)
def test_bad_options_are_refused(frame, record, options, message):
    with pytest.raises(dp.InputError, match=message):
        dp.simulate(frame, record, **options)


def test_a_step_that_skips_samples_warns(frame, record):
    with pytest.warns(dp.DashpotWarning, match="samples are skipped"):
        dp.simulate(frame, record, step=0.05)


def test_an_output_that_was_not_asked_for_says_how_to_get_it(frame, record):
    result = dp.simulate(frame, record, outputs=["drift"])
    with pytest.raises(dp.DashpotError, match='Add "acceleration" to outputs'):
        _ = result.peak_acceleration
    with pytest.raises(dp.DashpotError, match="histories=True"):
        _ = result.histories
