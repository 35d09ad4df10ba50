"""The figure that leads, and that the sentences around it are true."""

import re

import numpy as np
import pytest

import dashpot as dp
from dashpot import damping
from tests.damping.frames import quake


def school(**changes):
    strength = {"yield_force": [3.9e6, 3.7e6, 3e6, 1.9e6], "hardening": 0.03}
    mass, stiffness = [6.2e5, 6e5, 6e5, 4.5e5], [3.3e8, 3.8e8, 3.4e8, 2.6e8]
    return dp.Building(mass, stiffness, [4, 3.4, 3.4, 3.4], dp.Rayleigh(0.05), **strength | changes)


FRICTION = dp.Friction([4e5, 3e5, 2e5], 2.5e8, storeys=[1, 2, 3], angle=35, count=4)
RECORDS = [quake(1, 6.0), quake(2, 6.0)]


@pytest.fixture(scope="module")
def braced():
    with pytest.warns(dp.DashpotWarning):
        return damping.compare(school().with_dampers(FRICTION), RECORDS)


@pytest.mark.parametrize("damper", [dp.Viscous(1e4), dp.Viscous(4e3, 0.4), dp.Friction(1e3, 1e8)])
def test_token_dampers_get_no_credit_for_the_frames_yielding(damper):
    names = ["response-matching", "modal-strain-energy"]
    found = damping.compare(school().with_dampers(damper), RECORDS, methods=names)
    modal = found.methods["modal-strain-energy"].added[0]
    assert 0.5 * modal < found.added < 3 * modal < 0.001
    assert found.methods["response-matching"].details["with_yielding"][0] > 0.01
    for text in (found.headline, found.verdict):
        first = re.search(r"([\d.]+)%", text)[1]
        assert float(first) == pytest.approx(100 * found.added, rel=0.01)


def test_a_yielding_frame_takes_the_lower_of_the_two_measures_of_the_devices_share(braced):
    shares = [braced.methods[name].added[0] for name in ("response-matching", "dissipated-energy")]
    assert braced.added == min(shares) < 0.9 * max(shares)
    assert all(f"gives {100 * share:#.3g}%" in braced.advice for share in shares)


def test_the_verdict_states_the_figures_of_the_methods_that_it_names():
    found = damping.compare(school().with_dampers(dp.Viscous(8e6)), RECORDS[0])
    ratios = {name: 100 * row.added[0] for name, row in found.methods.items()}
    trusted = ratios.pop(found.trusted)
    close = {name: r for name, r in ratios.items() if abs(r / trusted - 1) <= 0.05}
    apart = [r for name, r in ratios.items() if name not in close]
    assert f"other methods give {min(apart):#.3g}% to {max(apart):#.3g}%" in found.verdict
    span, names = re.search(r"Close to \S+ at (.*?): (.*?)\. ", found.verdict).groups()
    assert set(re.split(", | and ", names)) == set(close)
    ends = [float(end) for end in re.findall(r"[\d.]+", span)]
    assert [ends[0], ends[-1]] == pytest.approx(
        [min(close.values()), max(close.values())], abs=0.05
    )


def test_the_amplitude_is_called_what_it_is(braced):
    run = dp.simulate(braced.building, RECORDS)
    assert braced.roof_displacement == pytest.approx(run.peak_displacement[:, -1].mean(), rel=0.005)
    shape = dp.modes(school()).shapes[0].real
    drift = np.max(np.diff(shape, prepend=0) / school().height) * braced.roof_displacement
    basis = braced.methods["gro"].basis
    assert "mean peak roof displacement. In the bare shape of the first mode" in basis
    assert f"drift ratio of {100 * drift:#.2g}%" in basis


def test_every_value_below_zero_is_explained(braced):
    below = [name for name, row in braced.methods.items() if np.any(row.added[:3] < 0)]
    notes = braced.tables()["summary"].notes
    assert "lyapunov" in below
    assert [note.split()[0] for note in notes if "is below zero in mode" in note] == below
    assert "from the others" in braced.reasons["lyapunov"]


def test_a_collapse_is_never_a_peak():
    weak = school(yield_force=6e5, hardening=0, p_delta=True, gravity_load=4e7)
    building, records = weak.with_dampers(dp.Viscous(1e4, 0.5)), [RECORDS[0], quake(2, 0.1)]
    found = damping.compare(building, records)
    assert (found.trusted, found.added, dict(found.errors)) == (None, None, {})
    assert "collapses under quake 1." in found.headline
    assert {"response-matching", "energy-ratio", "gb50011", "lyapunov"} <= set(found.skipped)
    assert all(np.isfinite(row.added).all() for row in found.methods.values())
    with pytest.warns(dp.DashpotWarning, match="collapses at a size factor of 0 and 1"):
        swept = damping.sweep(building, records, factors=[0, 1, 1e4])
    assert [row[2] == "collapse" for row in swept.tables()["response"].rows] == [True, True, False]


def test_the_cautions_of_the_trusted_figure_are_told_apart_by_code():
    building = school(yield_force=None, hardening=0).with_dampers(dp.Viscous(c=3e8, storeys=1))
    with pytest.warns(dp.DashpotWarning) as caught:
        found = damping.compare(building, methods=["complex-modes", "modal-strain-energy"])
    assert found.trusted == "complex-modes"
    others = ["non-classical", "higher-modes"]
    assert [caution.code for caution in found.methods["modal-strain-energy"].warnings] == others
    assert [caution.code for caution in found.other_warnings] == others
    assert [caution.code for caution in found.warnings] == ["past-the-peak", *others]
    assert [warning.message.code for warning in caught] == ["past-the-peak", *others]
