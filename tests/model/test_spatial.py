import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dashpot as dp
from tests.model.spatial import HEIGHT, L_SHAPE, MASS, STIFFNESS, STRENGTH, irregular, symmetric
from tests.solve.history.random_models import shaking

RNG = np.random.default_rng(5)
PAIRS = [dp.RecordPair(shaking(RNG, 5, 3.0), shaking(RNG, 4, 2.5), f"pair {n}") for n in (1, 2)]


@pytest.mark.parametrize("case", ["corner-linear", "setback-yielding", "nine-p-delta"])
def test_real_records_give_the_independent_peaks(shared, case):
    path = shared / "cases" / "spatial" / f"{case}.toml"
    project, expected = dp.load_project(path), json.loads(path.with_suffix(".json").read_text())
    periods = dp.modes(project.building.bare()).period[: len(expected["periods"])]
    assert_allclose(periods, expected["periods"], rtol=1e-4)
    found, rows = (
        dp.simulate(project.building, project.records, angles=project.angles),
        expected["records"],
    )
    assert_allclose(found.peak_drift_ratio, [row["drift_ratio"] for row in rows], rtol=0.005)
    assert_allclose(found.peak_force, [row["force"] for row in rows], rtol=0.02)
    assert list(found.lines) == list(rows[0].get("lines", ()))
    for name, ratios in found.lines.items():
        assert_allclose(ratios, np.array([r["lines"][name] for r in rows], float), rtol=0.005)


@pytest.mark.parametrize(("angle", "lines"), [(0, ["1", "2"]), (90, ["A", "B"])])
def test_a_symmetric_building_equals_the_plane_one(angle, lines):
    def dampers(**place):
        return dp.Viscous(4e5, 0.35, 4e8, **place), dp.TunedMass(1e4, 0.6, 0.1, storeys=3, **place)

    options = {"yield_force": STRENGTH, "hardening": 0.05, "p_delta": True}
    plane = dp.Building(MASS, STIFFNESS, HEIGHT, dp.Modal(0.03), **options)
    spatial = symmetric(dp.Modal(0.03), p_delta=True)
    found = dp.modes(spatial)
    along = found.mass_share["xy"[angle // 90]] > 1e-9
    assert_allclose(found.period[along], dp.modes(plane).period, rtol=1e-10)
    assert_allclose(found.mass_share["xy"[angle // 90]][along], dp.modes(plane).mass_share["x"])
    assert_allclose(spatial.stability, plane.stability)

    record = PAIRS[0].first
    flat = dp.simulate(plane.with_dampers(*dampers(count=2)), record, step=0.002)
    whole = dp.simulate(spatial.with_dampers(*dampers(at=lines)), record, step=0.002, angles=angle)
    assert flat.ductility.max() > 1.5
    for name in ("drift", "displacement", "acceleration", "shear", "frame_shear", "ductility"):
        assert_allclose(whole.envelope(name), flat.envelope(name), rtol=1e-4, err_msg=name)
    assert_allclose(whole.residual_drift, flat.residual_drift, atol=1e-6)
    assert_allclose(whole.peak_force[:, [0, 1, 2, 6]], flat.peak_force, rtol=1e-4)
    assert_allclose(whole.energy.dampers, flat.energy.dampers, rtol=1e-4)


@pytest.fixture(scope="module")
def unmoved():
    return dp.simulate(irregular(), PAIRS[0], angles=20, step=0.004)


@settings(max_examples=6)
@given(turn=st.floats(-180, 180), shift=st.tuples(*[st.floats(-1e4, 1e4)] * 2))
def test_turning_or_moving_a_plan_with_its_records_changes_nothing(unmoved, turn, shift):
    building = irregular(turn, shift)
    assert building.places == unmoved.building.places
    assert_allclose(*(dp.modes(b.bare()).period for b in (building, unmoved.building)), rtol=1e-8)
    found = dp.simulate(building, PAIRS[0], angles=20 + turn, step=0.004)
    for name, ratios in unmoved.lines.items():
        assert_allclose(found.lines[name], ratios, rtol=1e-4)
    assert_allclose(found.peak_force, unmoved.peak_force, rtol=1e-4)
    assert found.energy.error < 1e-3


def test_places_follow_stiffness_and_the_plan():
    building = irregular()
    storeys = {n: [p.storey for p in building.places if p.at == n] for n in ("A", "C", "bare")}
    assert storeys == {"A": [1, 2, 3], "C": [1, 2], "bare": [1, 2]}
    order = [(device.at, device.storey) for device in building.devices[:8]]
    assert order == [*((n, s) for n in "B2" for s in (1, 2, 3)), ("bare", 1), ("bare", 2)]
    with pytest.raises(dp.InputError, match="no place in storey 3 of line C"):
        building.with_dampers(dp.Viscous(1e6, at="C", storeys=[2, 3]))
    with pytest.raises(dp.InputError, match="at is missing"):
        building.with_dampers(dp.Viscous(1e6))


def test_one_storey_has_the_closed_form_periods_and_centres():
    frames = [
        dp.Frame("A", "y", (0, 0), 3e8),
        dp.Frame("B", "y", (20, 0), 1e8),
        dp.Frame("1", "x", (0, 0), 1e8),
        dp.Frame("2", "x", (0, 10), 1e8),
    ]
    building = dp.Building3D(4e5, 3.0, frames, plan=(20, 10))
    inertia = 4e5 * (20**2 + 10**2) / 12
    assert_allclose(building.rotational_mass, inertia)
    assert_allclose(building.centre_of_stiffness, [[5, 5]])
    # Chopra (2001), section 9.5: y and twist are coupled by the eccentricity of 5 m.
    sway, twist, coupling = 4e8 / 4e5, (4e8 * 100 + 2e8 * 25) / inertia, 4e8 * 5
    spread = np.sqrt((sway - twist) ** 2 / 4 + coupling**2 / (4e5 * inertia))
    squares = [2e8 / 4e5, (sway + twist) / 2 - spread, (sway + twist) / 2 + spread]
    found = dp.modes(building)
    assert_allclose(found.omega**2, squares)
    assert_allclose(found.mass_share["x"], [1, 0, 0], atol=1e-12)
    assert_allclose(found.mass_share["y"][1:] + found.mass_share["twist"][1:], 1)


@pytest.mark.parametrize("corners", [L_SHAPE, L_SHAPE[::-1], [*L_SHAPE, L_SHAPE[0]]])
def test_an_outline_gives_the_centroid_and_inertia_of_its_rectangles(corners):
    areas, centres = np.array([300, 168]), np.array([[15, 5], [7, 16]])
    centroid = areas @ centres / areas.sum()
    gyration = np.array([30**2 + 10**2, 14**2 + 12**2]) / 12 + np.sum(
        (centres - centroid) ** 2, axis=1
    )
    building = dp.Building3D(MASS, HEIGHT, symmetric(None).frames, outline=corners)
    assert_allclose(building.centre_of_mass, [centroid] * 3)
    assert_allclose(building.rotational_mass, MASS * (areas @ gyration) / areas.sum())


def test_eccentricity_is_four_buildings_and_the_mean_is_taken_for_each():
    building, options = irregular(), {"step": 0.005, "angles": [0, 90], "outputs": ["devices"]}
    found = dp.simulate(building, PAIRS, eccentricity=0.05, **options)
    sizes = 0.05 * np.array([[30, 22], [30, 22], [14, 22]])
    alone = [
        dp.simulate(irregular(centre=building.centre_of_mass + side * sizes), PAIRS, **options)
        for side in ([1, 0], [-1, 0], [0, 1], [0, -1])
    ]
    assert [(m.record.name, m.angle) for m in found.motions][:3] == [
        ("pair 1", 0),
        ("pair 1", 90),
        ("pair 2", 0),
    ]
    assert_allclose(
        found.peak_force, np.max([each.peak_force for each in alone], axis=0), rtol=1e-9
    )
    by_line = np.array([list(each.lines.values()) for each in alone]).reshape(4, -1, 2, 2, 3)
    mean = np.nanmax(by_line.mean(axis=2), axis=(0, 1, 2))
    assert_allclose(found.envelope("drift_ratio", "mean"), mean, rtol=1e-9)


def test_the_matrix_of_the_whole_building_gives_the_same_results_with_eccentricity():
    lines = [("A", 90, (0, 0), 0.8), ("B", 90, (30, 0), 0.2), ("1", 20, (0, 4), 1.0)]
    centre, drift = np.array([16, 9.5]), np.eye(3) - np.eye(3, k=-1)
    matrix = 0
    for _, degrees, point, share in lines:
        (x, y), turn = point - centre, np.radians(degrees)
        row = [np.cos(turn), np.sin(turn), x * np.sin(turn) - y * np.cos(turn)]
        matrix += np.kron(drift.T @ np.diag(share * STIFFNESS) @ drift, np.outer(row, row))
    options = {"plan": (30, 18), "centre_of_mass": centre, "damping": dp.Modal(0.05)}
    frames = [dp.Frame(*line[:3], line[3] * STIFFNESS) for line in lines]
    bare_lines = [dp.Frame(*line[:3]) for line in lines]
    buildings = [
        dp.Building3D(MASS, HEIGHT, frames, **options),
        dp.Building3D(MASS, HEIGHT, bare_lines, stiffness_matrix=matrix, **options),
    ]
    one, other = (dp.simulate(b, PAIRS[0], step=0.01, eccentricity=0.1) for b in buildings)
    assert_allclose(one.peaks("drift"), other.peaks("drift"), rtol=1e-8)


def test_a_damping_matrix_stays_with_the_frame_when_the_masses_move():
    lines = [("A", "y", (0, 0), 1.0), ("B", "y", (30, 0), 0.3), ("1", "x", (0, 2), 0.9)]
    frames = [dp.Frame(*line[:3], line[3] * STIFFNESS) for line in lines]
    drift = np.eye(3) - np.eye(3, k=-1)
    # Each frame's motion from x, y and the rotation at the middle of the plan.
    rows = [0, 1, -15], [0, 1, 15], [1, 0, 7]
    matrix = sum(
        np.kron(drift.T @ drift, 0.01 * frame.stiffness[0] * np.outer(row, row))
        for frame, row in zip(frames, rows, strict=True)
    )
    given = dp.Building3D(MASS, HEIGHT, frames, plan=(30, 18), damping=dp.DampingMatrix(matrix))
    dashpots = [dp.Viscous(c=0.01 * frame.stiffness[0], at=frame.name) for frame in frames]
    built = dp.Building3D(MASS, HEIGHT, frames, plan=(30, 18), dampers=dashpots)
    one, other = (dp.simulate(b, PAIRS[0], step=0.01, eccentricity=0.1) for b in (given, built))
    assert_allclose(one.peaks("drift"), other.peaks("drift"), rtol=1e-6)


def test_harmonic_and_stationary_responses_follow_the_angle():
    plane = dp.Building(MASS, STIFFNESS, HEIGHT, dp.Modal(0.03))
    frames = [dp.Frame(f.name, f.direction, f.through, f.stiffness) for f in symmetric(None).frames]
    spatial = dp.Building3D(MASS, HEIGHT, frames, plan=(30, 18), damping=dp.Modal(0.03))
    flat, whole = dp.stationary_response(plane), dp.stationary_response(spatial, angle=60)
    assert_allclose(whole.rms_drift, flat.rms_drift * np.sin(np.radians(60)))
    assert_allclose(whole.rms_base_shear, flat.rms_base_shear)
    flat, whole = dp.frequency_response(plane, 9.0), dp.frequency_response(spatial, 9.0, angle=90)
    assert_allclose(whole.drift[:, 6:9], flat.drift)
    assert_allclose(whole.drift[:, :3], 0, atol=1e-12)


def test_free_vibration_takes_rotations_in_radians():
    building = symmetric(dp.Modal(0.02))
    history = dp.free_vibration(building, 0.1, displacement=[0, 0, 1e-4], step=0.01)
    assert_allclose(history.drift[0, [0, 3, 6, 9]], [9e-4, -9e-4, -15e-4, 15e-4])
    assert_array_equal(history.ground_acceleration, np.zeros((11, 2)))


def test_a_plane_building_refuses_what_needs_a_plan():
    plane = dp.Building(MASS, STIFFNESS, HEIGHT)
    record = PAIRS[0].first
    for records, options, message in [
        (PAIRS, {}, "takes single records"),
        (record, {"angles": [0, 90]}, "angles needs a 3D building"),
        (record, {"eccentricity": 0.05}, "eccentricity needs a 3D building"),
    ]:
        with pytest.raises(dp.InputError, match=message):
            dp.simulate(plane, records, **options)
    with pytest.raises(dp.InputError, match="a plane building has none"):
        plane.with_dampers(dp.Viscous(1e6, at="A"))
