"""Structures that are not plane."""

from dataclasses import replace

import numpy as np
import pytest

import dashpot as dp
from dashpot import damping
from dashpot.damping._analysis import DirectionAnalysis, Runs
from dashpot.damping._oversize import oversize_cautions
from dashpot.damping._trust import which_to_trust
from tests.damping.frames import quake

MASS, STIFFNESS = [8e4] * 3, {"x": 6e7, "y": 3e7}
LINES = {"x": ["1", "2"], "y": ["A", "B"]}
RECORDS = [dp.Record(quake(n).acceleration[:900], 0.01, f"quake {n}") for n in (1, 2)]
PAIR = dp.RecordPair(*RECORDS)
PLANE_ONLY = {"gto", "gro", "gb50011", "lyapunov-sdof", "lee-closed-form"}


def spatial(stiffness=STIFFNESS, **options):
    frames = [
        dp.Frame(name, way, (at, at), stiffness[way] / 2)
        for way, names in LINES.items()
        for name, at in zip(names, (0, 12), strict=True)
    ]
    return dp.Building3D(
        MASS, height=3.0, plan=(12, 12), frames=frames, damping=dp.Modal(0.03), **options
    )


def plane(way, stiffness=STIFFNESS):
    return dp.Building(MASS, stiffness[way], 3.0, dp.Modal(0.03))


def dampers(way, **place):
    c, alpha = {"x": (1.5e5, 0.4), "y": (6e4, 0.6)}[way]
    return dp.Viscous(c, alpha, 1e8, storeys=[1, 2], **place)


SYMMETRIC = spatial().with_dampers(*(dampers(way, at=LINES[way]) for way in "xy"))


def test_a_symmetric_building_gives_the_plane_buildings_figures():
    both = damping.compare(SYMMETRIC, PAIR)
    assert [part.modes[0] for part in both.directions.values()] == [2, 1]
    for way, found in both.directions.items():
        expected = damping.compare(plane(way).with_dampers(dampers(way, count=2)), found.records)
        assert set(found.records) == set(RECORDS)
        assert set(found.skipped) == PLANE_ONLY
        assert all("only for a plane" in why for why in found.skipped.values())
        for name, row in found.methods.items():
            assert row.added == pytest.approx(expected.methods[name].added, rel=0.01, abs=2e-4), (
                name
            )
            errors = vars(expected.errors[name])
            assert vars(found.errors[name]) == pytest.approx(errors, abs=0.01), name
        assert (found.trusted, found.added) == (
            expected.trusted,
            pytest.approx(expected.added, 0.01),
        )
        assert f"along {way}" in found.headline
    assert {"summary", "summary_y", "trust_y"} <= set(both.tables())


def test_equal_periods_keep_the_directions_apart():
    equal = {"x": 4e7, "y": 4e7}
    sizes = {"x": 2e6, "y": 2e5}
    building = spatial(equal).with_dampers(
        *(dp.Viscous(sizes[way], storeys=1, at=LINES[way]) for way in "xy")
    )
    for way, found in damping.compare(building).directions.items():
        alone = plane(way, equal).with_dampers(dp.Viscous(2 * sizes[way], storeys=1))
        expected = damping.compare(alone)
        for name, row in found.methods.items():
            assert row.added == pytest.approx(expected.methods[name].added, rel=1e-4), name
        past = [any("past the peak" in w for w in each.warnings) for each in (found, expected)]
        assert past[0] == past[1]


@pytest.mark.slow
def test_a_symmetric_building_gives_the_plane_buildings_sweep():
    options = {"factors": [0, 1, 4, 16, 64], "roof_displacement": 0.03}
    swept = damping.sweep(SYMMETRIC, **options)
    for way, mode in swept.governing_mode.items():
        expected = damping.sweep(plane(way).with_dampers(dampers(way, count=2)), **options)
        assert swept.damping_ratio[:, mode - 1] == pytest.approx(expected.damping_ratio[:, 0], 1e-5)
        assert swept.peak_factor[mode - 1] == pytest.approx(expected.peak_factor[0], rel=1e-3)


def test_a_sweep_takes_every_angle_and_position_of_the_masses():
    shaking = {"angles": [30], "eccentricity": 0.1}
    swept = damping.sweep(SYMMETRIC, RECORDS, factors=[1], **shaking)
    run = dp.simulate(SYMMETRIC, RECORDS, **shaking)
    assert swept.envelope("drift", "mean")[0] == pytest.approx(run.envelope("drift", "mean"), 0.005)


@pytest.mark.parametrize(("angles", "counts"), [([0], [1, 0]), ([0, 90], [1, 1]), ([45], [1, 1])])
def test_a_single_record_serves_the_directions_near_it(angles, counts):
    found = damping.compare(SYMMETRIC, RECORDS[0], methods=["energy-ratio"], angles=angles)
    assert [len(part.records) for part in found.directions.values()] == counts
    assert found.records[0].pga == pytest.approx(RECORDS[0].pga * np.cos(np.radians(angles[0])))
    if not counts[1]:
        assert "none acts along y" in found.directions["y"].skipped["energy-ratio"]


def test_a_direction_without_dampers_says_so():
    found = damping.compare(spatial().with_dampers(dampers("x", at=LINES["x"])), PAIR, angles=[0])
    assert found.added > 0.02
    assert found.directions["y"].added is None
    assert "No damper moves" in found.directions["y"].headline


def test_a_building_that_twists_has_the_damping_of_its_own_modes():
    frame = spatial({"x": 4e7, "y": 4.4e7}, centre_of_mass=(8.5, 7.5))
    building = frame.with_dampers(dp.Viscous(2e5, at=["B", "2"]))
    bare, damped = dp.modes(frame), dp.modes(building)
    for way, found in damping.compare(building).directions.items():
        governing = int(bare.mass_share[way].argmax())
        exact = damped.damping_ratio[damped.bare_mode == governing + 1][0] - 0.03
        assert (found.modes[0], found.added) == (governing + 1, pytest.approx(exact))
        assert found.methods["modal-strain-energy"].added[0] == pytest.approx(exact, rel=0.05)
    assert "also moves" in found.verdict
    sized = damping.size_for_damping(frame, dp.Viscous(1, at="B"), 0.05, direction="y")
    reached = damping.modal_strain_energy(frame.with_dampers(sized), direction="y")
    assert reached.added[0] == pytest.approx(0.05)


def test_a_second_mode_is_named_even_if_complex_modes_stops_before_it():
    """Large dampers can move a reduced model's modes beyond those that it holds."""
    frame = spatial({"x": 4e7, "y": 4.4e7}, centre_of_mass=(8.5, 7.5))
    building = frame.with_dampers(dp.Viscous(2e5, at=["B", "2"]))
    analysis, every = DirectionAnalysis(Runs(building)), damping.complex_modes(building)
    for estimate, ending in ((every, "to it."), (replace(every, added=every.added[:1]), "x.")):
        advice = which_to_trust(analysis, {"complex-modes": estimate}, {}, {}).advice
        assert "also moves" in advice
        assert advice.endswith(ending)


def test_dampers_across_a_mode_are_not_called_too_large_for_it():
    building = spatial().with_dampers(dp.Viscous(3e5, at=["1", "2", "B"]))
    assert not oversize_cautions(dp.modes(building))
    locked = building.with_dampers(dp.Viscous(2e7, at=["1", "2"], storeys=1))
    assert "storey 1 of line 1, and in storey 1 of line 2" in oversize_cautions(dp.modes(locked))[0]


def test_a_plane_has_no_y():
    with pytest.raises(dp.InputError, match="direction"):
        damping.complex_modes(plane("x"), direction="y")
