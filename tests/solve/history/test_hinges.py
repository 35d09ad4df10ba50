"""Hinges in the modal kernel, against storey springs, closed forms and a plain integration."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dashpot as dp
from dashpot._model.assembly import assemble
from dashpot._solve.history.hinges import PackedHinges
from dashpot._solve.history.simulate import simulate_many
from tests.solve.history import random_models
from tests.solve.history.hinged_frames import (
    integrate,
    moment_frame,
    springs_as_hinges,
    with_hinges,
)
from tests.solve.history.random_models import log_uniform, shaking
from tests.solve.history.test_slopes import changed, peaks_of, slopes_of

pytestmark = pytest.mark.filterwarnings("ignore:Hinges in storey")
# Each part is (centre, radius, hardening, recovers).
LAWS = {
    "no hardening": [(0, 1, 0, False)],
    "rounded": [(-0.1, 1.3, 0.02, False), (0.1, 0.6, 1, False), (0, 1, 0.1, False)],
    "thin loops": [
        (0.1, 0.3, 1, True),
        (0, 0.5, 0.6, False),
        (0, 1, 0.1, True),
        (0, 1, 0.1, False),
    ],
    "slack": [(1e3, 1e3, 0.01, True), (0, 1, 0.02, False)],
}
CASES = [(law, False) for law in LAWS] + [(law, True) for law in list(LAWS)[:3]]
DAMPERS = {
    "none": (),
    "braced": (dp.Viscous(1e6, 0.35, 3e8),),
    "rigid": (dp.Viscous(1e6, 0.3),),
    "friction": (dp.Friction(3e5, storeys=[1]),),
    "several": (dp.Yielding(2e5, 1e8, 0.05), dp.Viscoelastic(1e6, 2e7), dp.Oil(5e6, 2e5, 0.1, 2e8)),
    "tuned mass": (dp.TunedMass(1e4, 0.4, 0.1),),
}
PEAKS = ("drift", "drift_velocity", "shear", "frame_shear", "acceleration", "force", "stroke")


@pytest.fixture(scope="module")
def strong():
    return shaking(np.random.default_rng(4), pga=8, duration=2, dt=0.01)


def storeys(**options):
    values = {"yield_force": [1.5e6, 1.2e6, 8e5], "hardening": 0.03} | options
    return dp.Building([2e5, 2e5, 1.5e5], [3e8, 2.5e8, 2e8], 3.5, dp.Rayleigh(0.02), **values)


def uneven_frame(law, **options):
    return moment_frame(3, 2, LAWS[law], np.random.default_rng(1), **options)


def with_changed_hinges(building, **values):
    system = building.bare_system
    return building._changed(bare_system=replace(system, hinges=replace(system.hinges, **values)))


@pytest.mark.parametrize("dampers", DAMPERS)
def test_storey_springs_give_the_same_as_hinges(strong, dampers):
    found, expected = (
        dp.simulate(building.with_dampers(*DAMPERS[dampers]), strong, step=0.002)
        for building in (springs_as_hinges(storeys()), storeys())
    )
    assert expected.ductility.max() > 3
    for name in (*PEAKS, "residual_drift"):
        assert_allclose(found.peaks(name), expected.peaks(name), rtol=1e-3, err_msg=name)
    for name in ("input", "inherent", "dampers", "hysteretic", "stored"):
        one, other = getattr(found.energy, name), getattr(expected.energy, name)
        assert_allclose(one, other, atol=1e-4 * expected.energy.input[0], err_msg=name)
    assert found.energy.error < 1e-5
    slip = (1 - 0.03) * (expected.peak_drift - storeys().bare_system.yield_drift)
    assert_allclose(found.peak_plastic, np.maximum(slip, 0), rtol=1e-3)


@pytest.mark.parametrize(("law", "paired"), CASES)
def test_a_frame_matches_a_plain_integration(law, paired):
    record = shaking(np.random.default_rng(4), pga=15, duration=1, dt=0.01)
    building = uneven_frame(law, paired=paired, direct=0.1).with_dampers(dp.Viscous(2e5))
    found, expected = (
        dp.simulate(building, record, step=0.01),
        integrate(assemble(building), record),
    )
    assert np.count_nonzero(expected["plastic"]) > 5
    for name, peaks in expected.items():
        assert_allclose(
            getattr(found, f"peak_{name}")[0], peaks, atol=3e-4 * peaks.max(), err_msg=name
        )


def test_lag_takes_the_flow_out_of_the_damping(strong):
    lagged = uneven_frame("rounded", lag=np.full(3, 0.004), damping=dp.Rayleigh(0.1))
    found, expected = dp.simulate(lagged, strong, step=0.01), integrate(assemble(lagged), strong)
    assert_allclose(found.peak_drift[0], expected["drift"], rtol=1e-4)
    assert found.energy.error < 1e-8


def test_a_bearing_that_slides_feels_no_damping_on_its_initial_stiffness():
    mass, stiffness, strength, lag, speed = 1e5, 1e9, 5e4, 0.002, 0.5
    building = dp.Building(
        mass,
        stiffness,
        3.0,
        dp.DampingMatrix([[lag * stiffness]]),
        yield_force=strength,
        hardening=0,
        p_delta=False,
    )
    sliding = with_changed_hinges(springs_as_hinges(building), lag=np.array([lag]))
    history = dp.free_vibration(sliding, 1.5, velocity=speed, step=0.0005)
    assert history.drift.max() == pytest.approx(mass * speed**2 / (2 * strength), rel=0.01)
    assert history.shear[1000, 0] == pytest.approx(strength, rel=0.01)


@pytest.mark.parametrize("dampers", ["braced", "tuned mass"])
def test_stiffening_gives_the_frame_its_initial_stiffness(strong, dampers):
    stiff = uneven_frame("thin loops")
    system = stiff.bare_system
    lost, outputs = np.diag([0.2, 0.1, 0]) * system.stiffness[2, 2], system.outputs
    rows = outputs.drift.rows, outputs.displacement.rows
    cracked = replace(
        system,
        stiffness=system.stiffness - lost,
        outputs=replace(outputs, drift=replace(outputs.drift, rows=0.75 * rows[0])),
        hinges=replace(system.hinges, stiffening=(lost, 0.25 * rows[0], 0 * rows[1])),
    )
    found, expected = (
        dp.simulate(building.with_dampers(*DAMPERS[dampers]), strong, step=0.005)
        for building in (stiff._changed(bare_system=cracked), stiff)
    )
    for name in (*PEAKS, "displacement"):
        assert_allclose(found.peaks(name), expected.peaks(name), rtol=1e-3, err_msg=name)


@pytest.mark.filterwarnings("ignore:The first period")
@pytest.mark.parametrize("stiffness", [4e6, 1e9, 1e12])
def test_a_pushed_mass_stops_where_its_energy_is_spent(stiffness):
    mass, strength, speed = 1e5, 1e5, 0.8
    building = dp.Building(mass, stiffness, 3.0, yield_force=strength, hardening=0, p_delta=False)
    record = dp.Record(np.zeros(101), 0.01)
    response = dp.simulate(
        springs_as_hinges(building), record, step=0.001, initial_velocity=speed, outputs="drift"
    )
    slip = mass * speed**2 / (2 * strength) - strength / (2 * stiffness)
    assert response.peak_plastic[0, 0] == pytest.approx(slip, rel=3e-3)
    assert response.share_of_reach[0, 0] == pytest.approx(slip / 0.04, rel=3e-3)
    back = dp.simulate(
        springs_as_hinges(building), record, step=0.001, initial_velocity=-speed, outputs="drift"
    )
    assert back.share_of_reach[0, 0] == pytest.approx(slip / 0.02, rel=3e-3)


def test_a_slack_brace_swings_on_each_side_at_its_own_period():
    mass, frame, brace, speed = 1e5, 1e7, 8e7, 0.1
    building = dp.Building(mass, frame + brace, 3.0, p_delta=False)
    one = np.array([[brace]])
    braced = with_hinges(building, one, one, np.array([1e5]), [(1e6, 1e6, 0, True)])
    history = dp.free_vibration(braced, 0.5, velocity=speed)
    assert history.drift.max() == pytest.approx(speed * (mass / (frame + brace)) ** 0.5, rel=0.005)
    assert history.drift.min() == pytest.approx(-speed * (mass / frame) ** 0.5, rel=0.005)
    assert np.abs(history.energy.hysteretic).max() < 0.005 * history.energy.input[0]


def test_a_circle_is_equally_strong_in_every_direction(strong):
    lines = [("1", "x", (0, 0)), ("2", "x", (0, 10)), ("A", "y", (0, 0)), ("B", "y", (10, 0))]
    building = dp.Building3D(
        [2e5], 3.5, [dp.Frame(*line, 5e7) for line in lines], plan=(10, 10), p_delta=False
    )
    law = [(0, 1, 0.03 / 0.97, False)]
    loads, stiffness = 1e8 * np.eye(2, 3), 1e8 * np.eye(2)
    round_ = with_hinges(building, loads, stiffness, np.full(2, 3e5), law, paired=True)
    plane = dp.Building(2e5, 1e8, 3.5, yield_force=3e5, hardening=0.03, p_delta=False)
    expected = dp.simulate(springs_as_hinges(plane), strong, step=0.005).peak_plastic[0, 0]
    found = dp.simulate(round_, strong, step=0.005, angles=[0, 30, 45, 200]).peak_plastic
    assert expected > 0.01
    assert_allclose(found, expected, rtol=1e-4)


def test_hinges_that_never_yield_change_nothing(strong):
    building = uneven_frame("rounded").with_dampers(*DAMPERS["braced"])
    found, expected = (
        dp.simulate(each, strong.scaled(0.02), step=0.005)
        for each in (building, building.with_elastic_frame())
    )
    assert not found.peak_plastic.any()
    assert expected.peak_plastic.shape == (1, 0)
    assert_allclose(found.peak_drift, expected.peak_drift, rtol=1e-4)


@pytest.mark.parametrize("dampers", ["none", "braced", "rigid"])
@pytest.mark.parametrize(
    ("law", "paired"), [("no hardening", False), ("thin loops", True), ("slack", False)]
)
def test_results_do_not_depend_on_the_batch(law, paired, dampers):
    rng = np.random.default_rng(2)
    records = [shaking(rng, log_uniform(rng, 1, 20), rng.uniform(0.5, 2)) for _ in range(11)]
    steps = rng.choice([0.004, 0.01], len(records))
    building = moment_frame(3, 2, LAWS[law], paired=paired, direct=0.1, lag=np.full(3, 5e-4))
    building = building.with_dampers(*DAMPERS[dampers])
    together = dp.simulate(building, records, step=steps, threads=2)
    for index in (0, 3, 7, 10):
        alone = dp.simulate(building, records[index], step=steps[index])
        for name, values in alone._values.items():
            assert_array_equal(together._values[name][:, index], values[:, 0], err_msg=name)


@pytest.mark.parametrize(("law", "paired"), [("no hardening", False), ("rounded", True)])
def test_hinges_that_are_checked_only_when_due_wake_in_time(strong, monkeypatch, law, paired):
    def peaks():
        building = moment_frame(5, 3, LAWS[law], np.random.default_rng(1), paired=paired)
        return dp.simulate(building, strong.scaled(1.5), step=0.001)._values

    def always_due(packed, logged_steps):
        given = tables(packed, logged_steps)
        return given._replace(hinge_constants=given.hinge_constants * [1, 0])

    found, tables = peaks(), PackedHinges.tables
    assert 0 < np.count_nonzero(found["plastic"]) < found["plastic"].size
    monkeypatch.setattr(PackedHinges, "tables", always_due)
    for name, expected in peaks().items():
        assert_array_equal(found[name], expected, err_msg=name)


@pytest.mark.parametrize("law", ["rounded", "thin loops"])
@pytest.mark.parametrize("work", [20_000, 20_000_000], ids=["many calls", "one call"])
def test_drifts_alone_equal_those_among_all_outputs(strong, monkeypatch, law, work):
    monkeypatch.setattr("dashpot._solve.history.batch._WORK_PER_CALL", work)
    building = moment_frame(8, 1, LAWS[law], np.random.default_rng(1), direct=0.3)
    for scale in (0.1, 1, 3):
        alone, among = (
            dp.simulate(building, strong.scaled(scale), step=0.002, outputs=outputs)
            for outputs in (["drift"], ["energy"])
        )
        assert_array_equal(alone.peak_drift, among.peak_drift)


def test_memory_does_not_grow_with_the_steps(strong):
    building = uneven_frame("thin loops").with_dampers(*DAMPERS["braced"])
    assert dp.simulate(building, strong, step=0.01).peak_plastic.any()
    sizes = []
    for step in (0.01, 2e-4):
        tracemalloc.start()
        dp.simulate(building, strong, step=step, outputs=["energy"], threads=1)
        sizes.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert sizes[1] < 1.1 * sizes[0]


def test_the_automatic_step_meets_its_tolerance(strong):
    building = uneven_frame("rounded", direct=0.1).with_dampers(*DAMPERS["braced"])
    found, fine = (
        dp.simulate(building, strong, histories=True),
        dp.simulate(building, strong, step=1e-4),
    )
    assert_allclose(found.peak_drift, fine.peak_drift, rtol=0.005)
    assert_allclose(found.peak_acceleration, fine.peak_acceleration, rtol=0.02)
    (history,) = found.histories
    assert_array_equal(np.abs(history.drift).max(axis=0), found.peak_drift[0])
    slopes = np.gradient(history.displacement, history.time, axis=0)
    assert_allclose(history.velocity[1:-1], slopes[1:-1], atol=0.01 * np.abs(slopes).max())
    rates = np.abs(np.gradient(history.drift, history.time, axis=0)).max(axis=0)
    assert_allclose(found.peak_drift_velocity[0], rates, rtol=0.01)


@pytest.mark.parametrize("dampers", [(), (dp.Viscous(3e7),), (dp.Yielding(2e5, 1e8, 0),)])
def test_a_frame_collapses_when_its_storey_model_does(strong, dampers):
    building = storeys(hardening=0.002, p_delta=True, gravity_load=[1e7] * 3)
    records = [strong.scaled(scale) for scale in (0.2, 0.5, 1, 2, 3, 4, 6, 8, 12, 20)]
    found, expected = simulate_many(
        [each.with_dampers(*dampers) for each in (springs_as_hinges(building), building)],
        records,
        step=0.005,
    )
    assert 0 < expected.collapsed.sum() < len(records)
    assert_array_equal(found.collapsed, expected.collapsed)
    assert_allclose(found.peak_drift, expected.peak_drift, rtol=0.003)
    assert np.isinf(found.share_of_reach[found.collapsed]).all()


def test_an_initial_displacement_must_leave_the_hinges_elastic():
    building, small = springs_as_hinges(storeys()), [0.002, 0.004, 0.005]
    found, expected = (
        dp.free_vibration(each, 0.5, displacement=small, velocity=0.5, step=0.002)
        for each in (building, storeys())
    )
    assert_allclose(found.drift, expected.drift, atol=1e-6)
    with pytest.raises(dp.NotApplicableError, match="would make members"):
        dp.free_vibration(building, 0.5, displacement=0.01)


@pytest.mark.parametrize(
    ("law", "paired", "lag"), [*((*case, 0) for case in CASES), ("rounded", True, 0.004)]
)
def test_slopes_match_central_differences(strong, law, paired, lag):
    options = {"lag": np.full(3, lag), "damping": dp.Rayleigh(0.1)} if lag else {}
    building = uneven_frame(law, paired=paired, direct=0.1, **options)
    building = building.with_dampers(dp.Viscous(2e5, 0.4, 1e8), dp.Viscous(2e5, storeys=[2]))
    nudged = [
        changed(building, index, lambda d, by: replace(d, law=d.law.scaled(by)), factor)
        for index in range(4)
        for factor in (1.003, 1 / 1.003)
    ]
    peaks, rows = peaks_of(nudged, [strong], 0)
    expected = np.log(peaks[::2, 0] / peaks[1::2, 0]).T / (2 * np.log(1.003))
    found = slopes_of(building, [strong], rows, 0)[0, :, 0]
    errors = np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)
    assert np.median(errors) < 0.005
    assert np.percentile(errors, 85) < 0.05


def random_hinged_case(seed):
    """Any law, on one port or two, with any passive dampers, from weak shaking to absurd."""
    rng = np.random.default_rng([23, seed])
    count, paired = int(rng.integers(1, 7)), rng.random() < 0.5
    radius = log_uniform(rng, 0.05, 2, count)
    centre = radius * rng.uniform(-1, 1, count) * rng.choice([0, 0.3, 1])
    hardening = log_uniform(rng, 1e-4, 10, count) * (rng.random(count) < 0.8)
    law = np.column_stack([centre, radius, hardening, rng.random(count) < 0.4])
    uneven = rng if rng.random() < 0.5 else None
    building = moment_frame(
        int(rng.integers(1, 5)), int(rng.integers(1, 3)), law, uneven, paired=paired
    )
    dampers = [random_models.damper(rng, building, 1e8, 0.6) for _ in range(rng.integers(0, 3))]
    building = building.with_dampers(*(d for d in dampers if not isinstance(d, dp.Active)))
    return building, shaking(rng, log_uniform(rng, 0.3, 50), 2.0), rng.choice([0.002, 0.01, 0.02])


@settings(max_examples=60)
@given(st.integers(0, 10**6))
@example(9)
@example(254)
@example(931)
def test_any_frame_converges_and_keeps_its_energy(seed):
    building, record, step = random_hinged_case(seed)
    (response,) = simulate_many([building], record, step=step, outputs=["energy"])
    assert response.step == step
    assert not response.collapsed
    assert response.energy.error < 1e-3
    assert response.energy.stored >= 0
