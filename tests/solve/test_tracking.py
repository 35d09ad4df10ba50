import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot._solve.tracking import track
from tests.solve.random_buildings import random_building

PALERMO = dp.Building([1e5] * 5, 1e8, 3.0)
CRITICAL = 1.0


def palermo_case(anchor, storey):
    c = 2 * 5e5 * 9.000781 * 11 / (storey**2 if anchor == "ground" else 1)
    return PALERMO.with_dampers(dp.Viscous(c, storeys=storey, anchor=anchor))


@pytest.mark.parametrize(
    ("anchor", "storey", "peaks"),
    [
        ("storey", 1, [(0.1132, 0.113), (0.1300, 0.0415)]),
        ("storey", 3, [(0.0588, 0.1125), (0.0265, 0.0345)]),
        ("storey", 4, [(0.0270, 0.1075), (0.1128, 0.0355)]),
        ("ground", 2, [(0.3318, 0.259), (CRITICAL, 0.287)]),
        ("ground", 3, [(CRITICAL, 0.575), (0.3206, 0.619)]),
        ("ground", 5, [(CRITICAL, 1.002), (0.2053, 0.9915)]),
    ],
)
def test_peak_damping_of_palermos_frame(anchor, storey, peaks):
    factors = np.linspace(0, 0.15, 151) if anchor == "storey" else np.linspace(0, 1.1, 551)
    ratios = track(palermo_case(anchor, storey), factors).damping_ratio
    for ratio, (peak, size) in zip(ratios.T, peaks, strict=False):
        best = np.minimum(ratio, CRITICAL).argmax()
        assert min(ratio[best], CRITICAL) == pytest.approx(peak, abs=1e-4)
        assert factors[best] == pytest.approx(size, abs=0.002)


@pytest.mark.parametrize(
    "x", [np.linspace(0, 4, 17), np.linspace(0.1, 5, 12), [3.0], [0, 0, 1.999, 2.001, 2.001, 300]]
)
def test_two_storeys_through_fusion_and_overdamping(x):
    found = track(dp.Building([1e5] * 2, 1e7, 3.0, dampers=[dp.Viscous(1e6, storeys=1)]), x)
    for size, omega, ratio in zip(x, found.omega, found.damping_ratio, strict=True):
        if size < 2:
            q = (1 + np.sqrt(25 - 4 * size**2)) / 2
            assert_allclose(omega, 5 * (np.sqrt(q + 2) + np.array([-1, 1]) * np.sqrt(q - 2)))
            assert_allclose(ratio, size / (2 * np.sqrt(q + 2)))
        else:
            assert_allclose(omega, 10, rtol=1e-6)
            assert_allclose(ratio, (size + np.array([1, -1]) * np.sqrt(size**2 - 4)) / 4, rtol=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_one_long_step_ends_where_many_short_ones_do(seed):
    building = random_building(seed, ["viscous", "braced", "ground", "viscoelastic", "tuned"])
    stepped, found = track(building, np.geomspace(1e-3, 1, 80)), dp.modes(building)
    by_bare_mode = np.argsort(found.bare_mode)[-building.storeys :]
    assert_allclose(stepped.omega[-1], found.omega[by_bare_mode])


def test_modes_keep_their_number_when_frequencies_cross():
    # A damper that locks the top storey leaves an overdamped mode among the others.
    crossing = track(palermo_case("storey", 5), np.linspace(0, 0.3, 301))
    assert np.any(np.diff(crossing.omega[-1]) < 0)
    assert np.abs(np.diff(np.log(crossing.omega), axis=0)).max() < 0.05


def test_nonlinear_devices_scale_as_a_whole():
    dampers = [dp.Oil(2e6, 1e5, 0.05, 3e8), dp.Yielding(1e5, 5e7, storeys=1)]
    found = track(PALERMO.with_dampers(*dampers), [0.5, 2], amplitude=0.02)
    doubled = dp.modes(PALERMO.with_dampers(*(d.scaled(2) for d in dampers)), amplitude=0.02)
    order = np.argsort(doubled.bare_mode)
    assert_allclose(found.damping_ratio[1], doubled.damping_ratio[order], rtol=1e-6)


def test_forty_braced_storeys_keep_their_order():
    """Equal dampers in equal storeys leave every shape as it is."""
    tall = dp.Building([5e5] * 40, 2e9, 3.5, dampers=[dp.Viscous(3e7, brace_stiffness=4e9)])
    assert dp.modes(tall).bare_mode.tolist() == list(range(1, 41))


@pytest.mark.parametrize("factors", [[], [0], [-1], [[1, 2]]])
def test_bad_factors_are_refused(factors):
    with pytest.raises(dp.InputError, match="factors"):
        dp.damping.sweep(palermo_case("storey", 1), factors=factors)


@pytest.mark.parametrize(
    "damper",
    [
        dp.Viscous(1e7, alpha=0.5, brace_stiffness=2e9, at=["E", "N"]),
        dp.Viscous(3e8, at=["E", "N"]),
        dp.Friction(2e6, brace_stiffness=2e9, at="E"),
    ],
)
def test_a_large_system_has_the_same_low_modes_from_one_full_solution(damper, monkeypatch):
    stiffness = np.linspace(6e9, 2e9, 20)
    lines = ("W", "y", (0, 0), 1), ("E", "y", (30, 0), 0.5), ("S", "x", (0, 0), 0.9)
    frames = [dp.Frame(*line, k * stiffness) for *line, k in (*lines, ("N", "x", (0, 18), 0.6))]
    building = dp.Building3D([5e5] * 20, 3.5, plan=(30, 18), frames=frames, dampers=[damper])
    exact = dp.modes(building)
    numbers = exact.bare_mode

    monkeypatch.setattr("dashpot._solve.tracking._BUDGET", 0)
    monkeypatch.setattr("dashpot._solve.linearise._MANY_DOFS", 1)
    solve, solved = np.linalg.eig, []
    monkeypatch.setattr(np.linalg, "eig", lambda matrix: solved.append(1) or solve(matrix))
    quick = dp.modes(building)
    assert_allclose(quick.omega, exact.omega, rtol=1e-6)
    assert quick.bare_mode[:8].tolist() == numbers[:8].tolist()
    assert len(solved) == 1
