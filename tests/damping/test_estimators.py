import math

import numpy as np
import pytest

import dashpot as dp
from dashpot import damping
from tests.damping.frames import LEE_TEN, LEE_THREE, PALERMO, XU, palermo_with, quake


@pytest.mark.parametrize(
    ("name", "c", "floors", "exact"),
    [
        ("IS-3", 9900.86, [4.87, 4.79, 7.11, 6.64, 6.46], 5.825),
        ("IS-3", 29702.58, [3.03, 3.18, 7.25, 6.58, 6.28], 3.587),
        ("FP-3", 1100.10, [12.51, 12.57, 12.63, 12.78, 12.85], 12.752),
        ("FP-3", 3300.29, [38.20, 38.35, 39.57, 39.95, 40.30], 39.913),
        ("FP-5", 1188.10, [23.79, 24.23, 24.11, 23.91, 23.63], 23.891),
    ],
)
def test_snap_back_of_the_palermo_frame(name, c, floors, exact):
    building = palermo_with(name, 1e3 * c)
    released = damping.snap_back(building)
    assert 100 * released.details["floors"] == pytest.approx(floors, abs=0.01)
    assert 100 * released.added == pytest.approx(floors[-1:], abs=0.01)
    assert 100 * damping.complex_modes(building).added[0] == pytest.approx(exact, abs=5e-4)


def test_snap_back_of_a_coulomb_oscillator_loses_four_slip_displacements():
    building = dp.Building(1.0, 100.0, 1.0).with_dampers(dp.Friction(0.5))
    decrement = math.log(0.1 / (0.1 - 4 * 0.5 / 100))
    expected = decrement / math.hypot(2 * math.pi, decrement)
    assert damping.snap_back(building, roof_displacement=0.1).added[0] == pytest.approx(
        expected, rel=1e-3
    )


def test_snap_back_does_not_apply_past_critical_damping():
    with pytest.raises(dp.NotApplicableError, match="swing back"):
        damping.snap_back(PALERMO.with_dampers(dp.Viscous(3e7)))


def test_complex_modes_run_by_bare_mode_into_overdamping():
    added = damping.complex_modes(PALERMO.with_dampers(dp.Viscous(5e6))).added
    assert added[2:] == pytest.approx([1.035426, 1.330139, 1.517092], abs=5e-7)


def test_strain_energy_takes_off_the_brace_in_each_mode():
    omega = dp.modes(PALERMO).omega
    found = damping.modal_strain_energy(
        PALERMO.with_dampers(dp.Viscous(1e6, brace_stiffness=3e7, angle=30, count=2))
    )
    assert found.added == pytest.approx(1.5e6 * omega / 2e8 / (1 + (omega * 1e6 / 3e7) ** 2))


@pytest.fixture
def el_centro(shared):
    record = dp.read_records(shared / "records/elcentro/elcentro_caltech_2688.dat", units="g")[0]
    return record.scaled(5 / record.pga)


def test_the_power_law_oscillator_under_el_centro(el_centro):
    oscillator = dp.Building(331849, 9642934, 3, dp.Modal(0.05), dampers=[dp.Viscous(283645, 0.5)])
    rows = damping.compare(oscillator, el_centro).methods
    expected = {
        "energy-ratio": 12.14,
        "damping-index": 12.14,
        "xu-resonant": 12.66,
        "dissipated-energy": 15.71,
        "xu": 13.8,
        "gb50011": 14.09,
    }
    assert {name: 100 * rows[name].added[0] for name in expected} == pytest.approx(
        expected, rel=0.02
    )
    assert rows["xu"].details["mean_omega"] == pytest.approx([10.92], rel=0.02)
    assert rows["xu-resonant"].details["cubic"][0] == pytest.approx(
        [0.402, -0.894, 0.835, 0.038], abs=0.01
    )
    assert any("far from resonance" in message for message in rows["xu"].warnings)


def test_the_six_storeys_under_el_centro(el_centro):
    found = damping.energy_ratio(XU.with_dampers(dp.Viscous(584829, 0.5)), el_centro)
    assert found.added == pytest.approx([0.1212], rel=0.02)


LEE_CASES = [
    (dp.Viscous(1e5), [2.569, 7.199, 10.403], [2.569, 7.199, 10.403]),
    (dp.Active(1e-5, storeys=3), [7.719, 1.119, 0.238], [7.702, 1.383, 0.258]),
]


@pytest.mark.parametrize(("damper", "stationary", "eigenvalues"), LEE_CASES)
def test_lyapunov_under_white_noise(damper, stationary, eigenvalues):
    building = LEE_THREE.with_dampers(damper)
    assert 100 * damping.lyapunov(building).added == pytest.approx(stationary, abs=5e-4)
    assert 100 * damping.complex_modes(building).added == pytest.approx(eigenvalues, abs=5e-4)
    # Samples lack the noise's highest frequencies, and the actuator's small third ratio feels it:
    # that ratio is a fifth too low at 0.01 s, and the shortfall halves with the step.
    dt = 0.002 if isinstance(damper, dp.Active) else 0.01
    noise = dp.noise_record(dp.WhiteNoise(), 2000, dt=dt)
    assert 100 * damping.lyapunov(building, noise).added == pytest.approx(stationary, rel=0.06)


def test_lee_closed_form_of_the_ten_storeys():
    viscous = damping.lee_closed_form(LEE_TEN.with_dampers(dp.Viscous(1e6)))
    assert viscous.details["mass"] == pytest.approx(389613.37, abs=0.005)
    assert viscous.details["omega"] == pytest.approx(1.701803, abs=5e-7)
    assert viscous.added == pytest.approx([0.0767149], abs=5e-8)
    friction = [
        damping.lee_closed_form(LEE_TEN.with_dampers(dp.Friction(force)), bare_rms=0.1).added[0]
        for force in (5e3, 10e3, 20e3)
    ]
    assert friction == pytest.approx([0.02047277, 0.04727498, 0.12374168], abs=5e-9)


def test_friction_takes_the_first_power_of_the_cosine():
    level, inclined = (
        damping.lee_closed_form(LEE_TEN.with_dampers(dp.Friction(5e3, angle=angle)), rms=0.1).added
        for angle in (0, 60)
    )
    assert inclined == pytest.approx(level / 2)


@pytest.mark.parametrize("alpha", [0.2, 0.5, 1.5])
def test_the_gaussian_mean_for_braced_dampers_tends_to_the_closed_form(alpha):
    rigid, braced = (
        damping.lee_closed_form(LEE_TEN.with_dampers(dp.Viscous(1e5, alpha, brace)), rms=0.1).added
        for brace in (None, 1e13)
    )
    assert braced == pytest.approx(rigid, rel=1e-4)


@pytest.mark.parametrize("damper", [dp.Viscous(1e6, angle=30), dp.Active(1e-4, storeys=10)])
def test_the_lyapunov_oscillator_gives_the_closed_form_for_linear_devices(damper):
    building = LEE_TEN.with_dampers(damper)
    # The closed form takes the velocity as ω times the displacement, which added stiffness upsets.
    closed = damping.lee_closed_form(building).added
    assert damping.lyapunov_sdof(building).added == pytest.approx(closed, rel=0.02)
    assert closed == pytest.approx(damping.complex_modes(building).added[:1], rel=0.12)


@pytest.mark.slow
def test_the_lyapunov_oscillator_agrees_with_the_gaussian_form_under_noise():
    building = LEE_TEN.with_dampers(dp.Viscous(2e5, 0.5))
    noise = dp.noise_record(dp.WhiteNoise(0.05), 600, dt=0.05)
    closed = damping.lee_closed_form(building, noise).added
    assert damping.lyapunov_sdof(building, noise).added == pytest.approx(closed, rel=0.06)


def test_asce7_settles_where_the_damped_spectrum_gives_its_own_amplitude():
    building, target = XU.with_dampers(dp.Viscous(584829, 0.5)), dp.Asce7Spectrum(10.0, 6.0)
    found, oscillator = (
        damping.asce7(building, spectrum=target),
        damping.equivalent_oscillator(building),
    )
    coefficient = np.interp(0.05 + found.added[0], [0.1, 0.2], [1.2, 1.5])
    peak = 6.0 / 1.165590 / coefficient / oscillator.omega**2
    assert found.details["roof_displacement"] == pytest.approx(
        [peak * oscillator.participation], rel=1e-6
    )
    ratio = damping.power_law_damping(283645, 0.5, oscillator.mass, oscillator.omega, peak)
    assert found.added[0] == pytest.approx(ratio, rel=1e-5)


def test_gb50011_is_the_loop_of_the_peaks():
    building = XU.with_dampers(dp.Viscous(3e5, 0.4, 2e8, count=2), dp.Friction(5e4, 1e8, storeys=1))
    peaks = dp.simulate(building, quake())
    work = peaks.peak_force[0] * peaks.peak_stroke[0] @ ([2 * damping.cycle_factor(0.4)] * 6 + [4])
    in_braces = 2 * np.sum(peaks.peak_force[0, :6] ** 2) / 2e8
    strain = (4e7 * np.sum(peaks.peak_drift**2) + in_braces + 5e4 * peaks.peak_drift[0, 0]) / 2
    expected = work / (4 * math.pi * strain)
    assert damping.gb50011(building, quake()).added[0] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("added", [0.003, 0.07, 0.4, 1.6])
def test_response_matching_recovers_known_modal_damping(added):
    building = dp.Building(1e5, 4e6, 3, dp.Modal(0.02))
    damped = building.with_dampers(dp.Viscous(2 * added * math.sqrt(1e5 * 4e6)))
    found = damping.response_matching(damped, [quake(1), quake(2)])
    assert found.by_record == pytest.approx(np.full((2, 1), added), rel=0.005)


def test_response_matching_is_negative_where_a_stiffer_building_moves_more():
    building = dp.Building(1.0, 25.0, 3, dp.Modal(0.3)).with_dampers(dp.Viscoelastic(0.01, 11.0))
    shaking = dp.harmonic_record(1.0, 2 * math.pi / 6.5, 40, ramp=10)
    assert -0.3 < damping.response_matching(building, shaking).added[0] < 0


def test_a_record_that_no_damping_matches_is_left_out_with_a_warning():
    building = dp.Building(1.0, 25.0, 3, dp.Modal(0.01)).with_dampers(dp.Viscoelastic(0.01, 75.0))
    resonant = dp.harmonic_record(1.0, 2 * math.pi / 10, 30, ramp=5)
    with pytest.warns(dp.DashpotWarning, match="No damping matches"):
        found = damping.response_matching(building, [resonant, quake()])
    assert np.isnan(found.by_record[0, 0])
    assert found.added == pytest.approx(found.by_record[1])
    assert "xu" in damping.compare(building, [resonant, quake()]).skipped


def test_spectra_agree_with_the_energy_ratio_and_invert():
    record, periods = quake(), [0.3, 1.165590, 3.0]
    oscillator = damping.equivalent_oscillator(XU.with_dampers(dp.Viscous(584829, 0.5)))
    forward = damping.added_damping_spectrum(record, oscillator.index(record.pga), 0.5, periods)
    ratio = damping.energy_ratio(oscillator.building, record).added[0]
    assert forward.added[0, 1] == pytest.approx(ratio, rel=0.003)
    inverse = damping.damping_index_spectrum(record, [0.05, 0.3], 0.2, periods)
    for curve, target in enumerate([0.05, 0.3]):
        for period, index in zip(periods, inverse.index[curve], strict=True):
            again = damping.added_damping_spectrum(record, index, 0.2, period)
            assert again.added[0, 0] == pytest.approx(target, rel=0.003)
    assert "Index" in forward._repr_html_()
    assert "For 30.0%" in inverse._repr_html_()


def test_the_spectrum_of_a_linear_damper_is_its_index():
    spectrum = damping.added_damping_spectrum(quake(), [0.05, 0.2], 1.0, [0.5, 2.0])
    assert spectrum.added == pytest.approx(spectrum.index)
    psa = dp.response_spectrum(quake(), [0.5, 2.0], 0.25).psa[0]
    assert spectrum.amplification[1] == pytest.approx(psa / quake().pga, rel=0.005)
