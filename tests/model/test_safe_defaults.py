"""The defaults of storey models: P-delta, the modes of Rayleigh damping, and isolators."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dashpot as dp

MASS = [7e5, 6e5, 6e5, 6e5, 5e5]
WEIGHT = 9.80665 * sum(MASS)
FRAME = [1.2e9, 1.1e9, 9e8, 7e8]
NEVER = [1e8] * 4
ORDINARY = [0.19 * WEIGHT, 0.16 * WEIGHT, 0.12 * WEIGHT, 0.07 * WEIGHT]

# The lowest storey's stiffness, height, strength and hardening, and the strengths above it.
ISOLATED = {
    "lead-rubber": (1.316e8, 1.0, 1.635e6, 0.1, NEVER),
    "pendulum": (2e9, 0.5, 0.05 * WEIGHT, 0.005, ORDINARY),
    "pendulum with the height of a storey": (2e9, 3.6, 0.05 * WEIGHT, 0.005, NEVER),
    "linear rubber": (1.3e7, 3.6, None, 0, None),
}
NOT_ISOLATED = {
    "regular": (1.3e9, 3.6, 0.2 * WEIGHT, 0.0, ORDINARY),
    "soft and weak": (4e8, 5.0, 0.12 * WEIGHT, 0.03, ORDINARY),
    "low": (3e9, 1.5, 0.2 * WEIGHT, 0.0, ORDINARY),
    "soft and elastic": (2e8, 5.0, None, 0, None),
}


def lists(stiffness, height, strength, hardening, above):
    frame = {"stiffness": np.array([stiffness, *FRAME])}
    if strength:
        frame |= {"yield_force": np.array([strength, *above]), "hardening": hardening}
    return [height, *[3.6] * 4], frame


def plane(storey, damping, **options):
    height, frame = lists(*storey)
    return dp.Building(MASS, height=height, damping=damping, **frame, **options)


def spatial(storey, damping, **options):
    height, frame = lists(*storey)
    half = {key: value if key == "hardening" else value / 2 for key, value in frame.items()}
    lines = {"A": ("x", (0, 0)), "B": ("x", (0, 18)), "1": ("y", (0, 0)), "2": ("y", (30, 0))}
    frames = [dp.Frame(name, *line, **half) for name, line in lines.items()]
    return dp.Building3D(MASS, height, frames, plan=(30, 18), damping=damping, **options)


@pytest.mark.parametrize("build", [plane, spatial])
@pytest.mark.parametrize("name", ISOLATED)
def test_plain_isolators_get_no_inherent_damping_and_are_named(build, name):
    with pytest.warns(dp.DashpotWarning, match="kept off storey 1, taken to be isolators"):
        found = build(ISOLATED[name], dp.Rayleigh(0.05), p_delta=False)
    named = build(ISOLATED[name], dp.Rayleigh(0.05, except_storeys=[1]), p_delta=False)
    assert_array_equal(found.bare_system.damping, named.bare_system.damping)
    sliding = found.bare_system.influence[0]
    assert abs(sliding @ found.bare_system.damping @ sliding) < 1e-6 * WEIGHT


@pytest.mark.parametrize("build", [plane, spatial])
@pytest.mark.parametrize("name", NOT_ISOLATED)
def test_other_storeys_keep_their_damping(build, name):
    assert build(NOT_ISOLATED[name], dp.Modal(0.05)).damping.except_storeys == ()


def test_damping_that_is_taken_from_another_building_does_not_bring_its_isolators():
    with pytest.warns(dp.DashpotWarning, match="kept off storey 1"):
        isolated = plane(ISOLATED["linear rubber"], dp.Modal(0.05))
    fixed = plane(NOT_ISOLATED["regular"], isolated.damping)
    assert_allclose(dp.modes(fixed).damping_ratio, 0.05)
    with pytest.warns(dp.DashpotWarning, match="kept off storey 1"):
        assert plane(ISOLATED["linear rubber"], fixed.damping).damping.except_storeys == (1,)


def test_an_empty_list_damps_the_isolators():
    building = plane(ISOLATED["linear rubber"], dp.Modal(0.05, except_storeys=[]))
    assert_allclose(dp.modes(building).damping_ratio, 0.05)


@pytest.mark.parametrize("build", [plane, spatial])
def test_a_frame_has_p_delta_if_it_can_yield(build):
    yielding, elastic = NOT_ISOLATED["regular"], NOT_ISOLATED["soft and elastic"]
    assert build(yielding, None).stability[0] >= 0.999 * WEIGHT / (1.3e9 * 3.6)
    assert build(yielding, None, p_delta=False).stability is None
    assert build(elastic, None).stability is None


def test_rayleigh_damping_in_3d_has_its_ratio_in_modes_1_and_6():
    with warnings.catch_warnings(action="error"):
        building = spatial(NOT_ISOLATED["soft and elastic"], dp.Rayleigh(0.03))
    ratios = dp.modes(building).damping_ratio
    assert_allclose(ratios[[0, 5]], 0.03)
    assert ratios[2] < 0.029


def test_stiffness_damping_has_its_ratio_at_its_period_and_more_at_shorter_ones():
    frame = dp.Building(MASS, stiffness=9e8, height=3.5, damping=dp.StiffnessDamping(0.02, 0.5))
    modes = frame.bare_system.modes
    assert_allclose(modes.damping_ratio, 0.02 * 0.5 * modes.omega / (2 * np.pi))


def test_stiffness_damping_does_not_resist_a_building_that_slides_on_its_isolators():
    damping = dp.StiffnessDamping(0.02, 0.5, except_storeys=[1])
    frame = dp.Building(MASS, stiffness=[1.3e7, *FRAME], height=3.5, damping=damping)
    above = dp.Building(MASS, stiffness=[1.3e7, *FRAME], height=3.5).stiffness_matrix
    assert_allclose(frame.bare_system.damping.sum(axis=1), 0, atol=1e-6)
    assert_allclose(frame.bare_system.damping[1:], 0.02 * 0.5 / np.pi * above[1:], atol=1e-6)


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@pytest.mark.parametrize("hardening", [0.1, 0.0])
def test_records_are_scaled_at_the_period_on_the_yielded_isolators(hardening):
    lists = {"yield_force": [1.635e6, *NEVER], "hardening": [hardening, 0, 0, 0, 0]}
    frame = dp.Building(MASS, stiffness=[1.316e8, *FRAME], height=3.6, p_delta=False, **lists)
    on_rubber = dp.Building(MASS, stiffness=[1.316e7, *FRAME], height=3.6)
    expected = dp.modes(on_rubber).period[0] if hardening else 6.0
    assert frame.reference_period == pytest.approx(expected)
    assert on_rubber.reference_period == pytest.approx(dp.modes(on_rubber).period[0])


def test_a_frame_without_hardening_collapses_under_its_weight(shared):
    project = dp.load_project(shared / "faults/verdicts/no-hardening.toml")
    with pytest.warns(dp.DashpotWarning, match="collapses"):
        response = dp.simulate(project.building, project.records, outputs=["drift"])
    assert response.collapsed.any()


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_the_isolated_hospital_travels_409_mm(shared):
    project = dp.load_project(shared / "faults/verdicts/isolated.toml")
    response = dp.simulate(project.building, project.records, outputs=["drift"])
    assert response.envelope("drift", "mean")[0] == pytest.approx(0.409, rel=0.01)
