import numpy as np
import pytest

import dashpot as dp
from dashpot import damping
from dashpot.damping._oversize import oversize_cautions
from tests.damping.frames import PALERMO, PALERMO_OMEGA, TWO_STOREYS, XU, palermo_with, quake

# For modes 1 and 2: the peak ratio, 1 for critical, and the nominal ratio at which it occurs.
PEAKS = {
    "IS-1": [(0.1132, 0.113), (0.1300, 0.0415)],
    "IS-3": [(0.0588, 0.1125), (0.0265, 0.0345)],
    "IS-4": [(0.0270, 0.1075), (0.1128, 0.0355)],
    "FP-2": [(0.3318, 0.259), (1, 0.287)],
    "FP-3": [(1, 0.575), (0.3206, 0.619)],
    "FP-5": [(1, 1.002), (0.2053, 0.9915)],
}


def nominal(name, ratio=1.0):
    """The frame with a damper sized for this ratio by the rotational oscillator."""
    lever = int(name[-1]) ** 2 if name.startswith("FP") else 1
    return palermo_with(name, ratio * 2 * 5e5 * PALERMO_OMEGA * 11 / lever)


@pytest.mark.parametrize("name", PEAKS)
@pytest.mark.parametrize("start", [0.013, 1.0])
def test_peaks_of_the_palermo_frame_are_found_from_any_size(name, start):
    swept = damping.sweep(nominal(name, start))
    found = np.column_stack([swept.peak_damping_ratio, start * swept.peak_factor])[:2]
    assert found == pytest.approx(np.array(PEAKS[name]), abs=0.002)
    assert swept.peak_kind[:2] == tuple("critical" if r == 1 else "peak" for r, _ in PEAKS[name])


def test_two_storeys_are_followed_through_fusion_and_overdamping():
    x = np.linspace(0, 4, 41)
    swept = damping.sweep(TWO_STOREYS.with_dampers(dp.Viscous(1.0, storeys=1)), factors=x)
    omega, ratio = damping.two_storey_modes(x)
    assert swept.omega == pytest.approx(omega, abs=1e-6)
    assert swept.damping_ratio == pytest.approx(ratio, abs=1e-6)
    assert swept.total == pytest.approx(x)


@pytest.mark.parametrize("size", [0.7, 1.0, 1.9])
def test_two_storeys_peak_at_their_two_critical_sizes(size):
    swept = damping.sweep(TWO_STOREYS.with_dampers(dp.Viscous(size, storeys=1)))
    assert size * swept.peak_factor == pytest.approx([2.5, 2], rel=1e-3)
    assert swept.peak_damping_ratio == pytest.approx([1, 0.5], abs=1e-3)


def test_a_range_that_stops_short_says_so():
    assert damping.sweep(nominal("IS-1"), factors=[0, 0.01, 0.02]).peak_kind[0] == "rising"


def test_a_maxwell_damper_on_one_storey_peaks_at_its_closed_form():
    building = dp.Building(1.0, 1.0, 3.0).with_dampers(dp.Viscous(40.0, brace_stiffness=0.5))
    swept = damping.sweep(building)
    assert swept.peak_damping_ratio[0] == pytest.approx((1.5**0.5 - 1) / 2, rel=1e-6)
    assert 40 * swept.peak_factor[0] == pytest.approx(0.5 / 1.5**0.75, rel=1e-3)


def test_response_against_size_is_that_of_each_building():
    records = [quake(1), quake(2)]
    swept = damping.sweep(XU.with_dampers(dp.Viscous(2e5, 0.5)), records, factors=[2, 0, 1])
    for row, c in enumerate([0, 2e5, 4e5]):
        alone = dp.simulate(XU.with_dampers(dp.Viscous(c, 0.5)), records)
        assert swept.peak_drift[row] == pytest.approx(alone.peak_drift, rel=0.005)
        weight = 9.80665 * 6 * 8e4
        assert swept.base_shear_ratio[row] == pytest.approx(
            alone.peak_base_shear / weight, rel=0.02
        )
    assert "Base shear / weight, max" in swept._repr_html_()


@pytest.mark.parametrize(
    "dampers",
    [
        [dp.TunedMass(1e4, 1.2, 0.1, storeys=6)],
        [dp.Friction(5e4, 1e8), dp.Viscous(1e5, storeys=1)],
        [dp.Active(1e-5, storeys=6), dp.Yielding(5e4, 2e7, storeys=1)],
    ],
)
def test_other_devices_sweep_through_the_building_as_given(dampers):
    building = XU.with_dampers(*dampers)
    swept = damping.sweep(building, factors=[0, 0.5, 1])
    added = damping.complex_modes(building).added
    assert swept.damping_ratio[-1, 0] == pytest.approx(0.05 + added[0])
    assert "Where damping peaks" in swept._repr_html_()


def test_nothing_to_sweep():
    with pytest.raises(dp.InputError, match="no dampers"):
        damping.sweep(XU)


def warned(building, words):
    return any(words in message for message in oversize_cautions(dp.modes(building)))


@pytest.mark.parametrize("name", ["IS-1", "IS-3", "IS-4", "FP-2"])
def test_the_warning_starts_at_the_peak(name):
    peak = PEAKS[name][0][1]
    assert not warned(nominal(name, 0.97 * peak), "past the peak")
    assert warned(nominal(name, 1.03 * peak), f"storey {name[-1]} are past the peak")


@pytest.mark.parametrize(("x", "past"), [(1.0, False), (2.25, True), (3.0, True)])
def test_the_warning_follows_the_mode_that_still_vibrates(x, past):
    assert warned(TWO_STOREYS.with_dampers(dp.Viscous(x, storeys=1)), "past the peak") == past


def test_one_oversized_damper_is_named_among_sound_ones():
    building = PALERMO.with_dampers(dp.Viscous([1e6, 1e6, 4e7, 1e6, 1e6]))
    assert warned(building, "in storey 3 are past")
    assert not warned(PALERMO.with_dampers(dp.Viscous(1.5e7)), "past the peak")


def test_a_soft_brace_warns_with_a_remedy_that_works():
    def braced(stiffness):
        return PALERMO.with_dampers(dp.Viscous(2e6, brace_stiffness=stiffness))

    assert warned(braced(2e6 * PALERMO_OMEGA), "leaves its damper 50% of")
    assert warned(braced(2.1e6 * PALERMO_OMEGA), "Make it 3 times as stiff")
    assert not warned(braced(6.3e6 * PALERMO_OMEGA), "too soft")
    with pytest.warns(dp.DashpotWarning, match="too soft"):
        damping.compare(braced(1e7))


def test_an_assumed_amplitude_and_a_frame_that_can_yield_are_warned_of():
    damper = dp.Viscous(5e5, alpha=0.5)
    with pytest.warns(dp.DashpotWarning, match="1% was assumed"):
        damping.sweep(XU.with_dampers(damper), factors=[0, 1])
    weak = dp.Building([8e4] * 6, 4e7, 3.0, yield_force=1e5, dampers=[damper])
    with pytest.warns(dp.DashpotWarning, match="can yield") as caught:
        damping.sweep(weak, factors=[0, 1], roof_displacement=0.05)
    assert len(caught) == 1


def test_one_factor_shows_no_trend():
    past_its_peak = nominal("IS-1", 0.5)
    assert damping.sweep(past_its_peak, factors=[1]).peak_kind[:2] == ("none", "none")
