"""The slopes of peaks from the adjoint, against central differences."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dashpot as dp
from dashpot._motion.motion import Motion
from dashpot._solve.history import slopes
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.slopes import Wanted, gives_slopes, peak_slopes
from tests.solve.history.random_models import shaking
from tests.solve.history.test_modal_kernel import twisting_building

STEP, ANGLE, NUDGE = 0.005, 35, 0.001
QUANTITIES = ("drift", "force", "stroke", "acceleration", "shear")
EXISTING = dp.Viscoelastic(2e5, 1e7, at="A", storeys=[1, 3])
PLACES = {"at": ["B", "2"], "storeys": [1, 2, 4]}
# Each with the error that is allowed. A linear law is exact, and one with corners is not smooth.
DAMPERS = {
    "power law": (dp.Viscous(4e5, 0.35, 4e8, **PLACES), 0.01),
    "quadratic": (dp.Viscous(2e7, 2.0, 4e8, **PLACES), 0.03),
    "maxwell": (dp.Viscous(3e6, 1.0, 4e8, count=2, angle=30, **PLACES), 1e-5),
    "linear": (dp.Viscous(3e6, count=2, angle=30, **PLACES), 1e-5),
    "viscoelastic": (dp.Viscoelastic(3e6, 2e7, 1e8, **PLACES), 1e-5),
    "oil": (dp.Oil(1e7, 1e5, 0.1, 4e8, **PLACES), 0.06),
    "friction": (dp.Friction(2e5, 1e8, **PLACES), 0.06),
    "yielding": (dp.Yielding(1e5, 1e8, 0.05, **PLACES), 1e-3),
}


@pytest.fixture(scope="module")
def pairs():
    rng = np.random.default_rng(8)
    return [dp.RecordPair(shaking(rng, 3, time), shaking(rng, 2, time)) for time in (0.5, 2, 3)]


def building_with(damper, damping=None):
    return twisting_building(damping or dp.Modal(0.02)).bare().with_dampers(EXISTING, damper)


def peaks_of(buildings, records, angle=ANGLE):
    """[building, record, peak] for every row of every quantity, and what those peaks are."""
    runs = simulate_many(buildings, records, step=STEP, angles=[angle])
    rows = [(name, row) for name in QUANTITIES for row in range(len(runs[0].locations(name)))]
    return np.array([np.hstack([run.peaks(q)[0] for q in QUANTITIES]) for run in runs]), rows


def changed(building, index, change, factor):
    devices = list(building.devices)
    devices[index] = change(devices[index], factor)
    return building.with_devices(tuple(devices))


def softer(device, factor):
    if not hasattr(device.law, "brace_stiffness"):
        return device
    law = replace(device.law, brace_stiffness=device.law.brace_stiffness / factor)
    return replace(device, law=law)


def slopes_of(building, records, rows, angle=ANGLE, **options):
    """[record, peak, (size, brace), device]."""
    return np.array(
        peak_slopes(
            [Wanted(building, Motion(record, angle), STEP, rows) for record in records], **options
        )
    )


def errors_against_differences(building, records, angle=ANGLE):
    """For each quantity, the relative error that nine in ten of its peaks' gradients stay within.

    A difference is wrong where the peak moves to another time, or a slider's state changes.
    """
    trials = [
        changed(building, index, change, factor)
        for change in (type(building.devices[0]).scaled, softer)
        for index in range(len(building.devices))
        for factor in (1 - NUDGE, 1 + NUDGE)
    ]
    peaks, rows = peaks_of(trials, records, angle)
    expected = np.moveaxis(np.log(peaks[1::2] / peaks[::2]) / (2 * NUDGE), 0, -1)
    found = slopes_of(building, records, rows, angle).reshape(expected.shape)
    error = np.linalg.norm(found - expected, axis=-1) / np.linalg.norm(expected, axis=-1)
    return {q: np.quantile(error[:, [name == q for name, _ in rows]], 0.9) for q in QUANTITIES}


@pytest.mark.parametrize("kind", DAMPERS)
def test_slopes_match_central_differences(pairs, kind):
    damper, allowed = DAMPERS[kind]
    assert max(errors_against_differences(building_with(damper), pairs).values()) < allowed


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_a_power_law_on_a_rigid_brace_has_rougher_slopes(pairs):
    errors = errors_against_differences(building_with(dp.Viscous(1e6, 0.6, **PLACES)), pairs)
    assert max(errors[name] for name in ("drift", "force", "stroke", "shear")) < 0.1


def test_slopes_of_a_frame_that_yields(pairs):
    frame = dp.Building(
        [4e5] * 4, 3e8, 3.5, dp.Rayleigh(0.02), yield_force=3e5, hardening=0.1, p_delta=False
    )
    building = frame.with_dampers(dp.Viscous(4e5, 0.5, 4e8))
    records = [pair.first for pair in pairs[1:]]
    assert dp.simulate(building, records).peaks("ductility").max() > 2
    assert max(errors_against_differences(building, records, angle=0).values()) < 0.01


def test_slopes_of_an_imported_model(pairs):
    (path,) = Path(__file__).parents[2].glob("io/models/stored-version-1/*.toml")
    building = dp.load_project(path).building
    records = [pair.first if building.plane else pair for pair in pairs[1:]]
    assert max(errors_against_differences(building, records, angle=0).values()) < 0.02


@pytest.mark.parametrize("kind", DAMPERS)
def test_a_trace_that_is_left_out_has_the_slopes_of_one_that_is_run(pairs, kind):
    building = changed(building_with(DAMPERS[kind][0]), 3, lambda d, f: d.scaled(f), 1e-6)
    rows, traces = [("drift", 5), ("acceleration", 2), ("force", 4)], np.arange(8) == 3
    run, left_out = (slopes_of(building, pairs, rows, traces=marks) for marks in (None, traces))
    assert_allclose(left_out, run, atol=1e-3 * np.abs(run).max())
    by_trace = run[..., 0, 3]
    assert_allclose(left_out[..., 0, 3], by_trace, atol=0.03 * np.abs(by_trace).max())


def test_slopes_of_late_peaks_in_a_long_record_match_central_differences():
    """The sweep stops long before the start of this record."""
    samples = np.random.default_rng(3).normal(size=4000) * np.linspace(0.5, 1, 4000) ** 4
    building = building_with(dp.Viscous(1e7, **PLACES), dp.Modal(0.1))
    assert errors_against_differences(building, [dp.Record(samples, STEP)])["drift"] < 0.003


def test_slopes_do_not_depend_on_the_batch(pairs, monkeypatch):
    building, rows = building_with(DAMPERS["power law"][0]), [("drift", 1), ("force", 3)]
    together = slopes_of(building, pairs * 3, rows, threads=2)
    assert_array_equal(together[7:8], slopes_of(building, pairs[1:2], rows, threads=1))
    monkeypatch.setattr(slopes, "_TAPE_VALUES", 1)
    assert_array_equal(together, slopes_of(building, pairs * 3, rows))


def test_still_ground_gives_no_slopes():
    building, still = building_with(DAMPERS["linear"][0]), dp.Record(np.zeros(50), STEP)
    assert not slopes_of(building, [still], [("drift", 0), ("force", 1)]).any()


@pytest.mark.parametrize(
    "damper", [dp.Friction(2e5, **PLACES), dp.TunedMass(1e4, 0.5, 0.1, **PLACES)]
)
def test_other_devices_get_no_slopes(damper):
    assert gives_slopes(building_with(DAMPERS["oil"][0]))
    assert not gives_slopes(building_with(damper))
