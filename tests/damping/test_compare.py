import numpy as np
import pytest

import dashpot as dp
from dashpot import damping
from dashpot.damping._compare import METHODS
from tests.damping.frames import PALERMO, XU, palermo_with, quake

DEVICES = {
    "viscous": dp.Viscous(3e5, 0.35, 2e8, angle=30),
    "steep": dp.Viscous(3e6, 1.8),
    "oil": dp.Oil(2e6, 1e5, 0.05, 2e8),
    "friction": dp.Friction(3e4),
    "yielding": dp.Yielding(5e4, 2e7, 0.02),
    "viscoelastic": dp.Viscoelastic(1e6, 5e6, 2e8),
    "tuned-mass": dp.TunedMass(1.5e4, 1.2, 0.12, storeys=6),
    "active": dp.Active(1e-5, storeys=6),
}


def first_mode(comparison):
    return {name: estimate.added[0] for name, estimate in comparison.methods.items()}


def test_light_classical_damping_makes_the_methods_agree_that_should():
    frame = dp.Building([1e5] * 5, 1e8, 3.0, dp.Modal(0.02))
    comparison = damping.compare(frame.with_dampers(dp.Viscous(4e5)), [quake(1), quake(2)])
    rows, omega = first_mode(comparison), dp.modes(frame).omega[0]
    exact = 4e5 * omega / (2 * 1e8)

    def take(*names):
        return [rows.pop(name) for name in names]

    # These all reduce to φᵀCφ/2ω, which is exact for classical damping.
    same = take("complex-modes", "modal-strain-energy", "energy-ratio", "damping-index", "asce7")
    assert [*same, *take("xu-resonant")] == pytest.approx([exact] * 6, rel=1e-9)
    # The release excites the first mode alone, so only the time step is in the way.
    assert take("snap-back") == pytest.approx([exact], rel=1e-4)
    # A finite record is not quite stationary.
    assert take("lyapunov") == pytest.approx([exact], rel=0.04)
    # One ratio stands in for the higher modes' larger ones too. With those, the rerun is exact.
    assert exact < rows.pop("response-matching") < 1.1 * exact
    assert list(vars(comparison.errors["complex-modes"]).values()) == pytest.approx(
        [0] * 4, abs=1e-3
    )
    # With dampers proportional to stiffness, an oscillator's ratio goes as its frequency, and a
    # straight line has the wrong one: too high by moments, too low by forces.
    assert take("gro", "gto") == pytest.approx([exact * 9.534626 / omega, exact * 8.164966 / omega])
    # The static shape is a little stiffer than the mode, which raises the ratio in the same way.
    static = exact * comparison.methods["lee-closed-form"].details["omega"] / omega
    assert take("lee-closed-form") == pytest.approx([static])
    assert take("lyapunov-sdof") == pytest.approx([static], rel=0.04)
    # Xu's fitted term does not vanish for linear dampers.
    ratios = comparison.methods["xu"].details["frequency_ratio"]
    assert take("xu") == pytest.approx([exact + damping.frequency_correction(1, ratios).mean()])
    # The higher modes' work is credited to the first, and they have more added damping than it.
    assert 1.02 * exact < rows.pop("dissipated-energy") < 1.3 * exact
    # Peak velocity is not ω₁ times peak drift, since it holds more of the higher modes.
    assert exact < rows.pop("gb50011") < 1.2 * exact
    assert not rows
    assert comparison.trusted == "complex-modes"
    assert comparison.coupling == pytest.approx(np.zeros(5), abs=1e-12)


@pytest.mark.parametrize("kind", DEVICES)
def test_every_device_gets_every_method_or_a_reason(kind):
    comparison = damping.compare(XU.with_dampers(DEVICES[kind]), quake())
    assert sorted([*comparison.methods, *comparison.skipped]) == sorted(METHODS)
    assert {"response-matching", "complex-modes", "lyapunov"} <= set(comparison.methods)
    assert all(0.003 < added < 0.6 for added in first_mode(comparison).values())
    assert comparison.errors["response-matching"].peak_displacement == pytest.approx(0, abs=0.003)
    assert comparison.verdict.startswith(f"Trust {comparison.trusted}:")
    assert list(comparison.tables().values())[-1].notes == [comparison.verdict]


@pytest.mark.parametrize("kind", DEVICES)
@pytest.mark.parametrize("spectrum", [None, dp.Ec8Spectrum(3.0, "C")])
def test_without_records_it_skips_what_needs_them(kind, spectrum):
    comparison = damping.compare(XU.with_dampers(DEVICES[kind]), spectrum=spectrum)
    assert "records" in comparison.skipped["response-matching"]
    assert comparison.trusted == "complex-modes"
    assert not comparison.errors
    assert not comparison.difference
    nonlinear = comparison.roof_displacement is not None
    assumed = any("was assumed" in message for message in comparison.warnings)
    assert assumed == (nonlinear and spectrum is None)
    if nonlinear and spectrum:
        rows = first_mode(comparison)
        # They differ only by the devices' stiffness, which is slight here.
        assert rows["asce7"] == pytest.approx(rows["modal-strain-energy"], rel=0.03)


@pytest.mark.parametrize("name", METHODS)
def test_each_function_gives_its_row(name):
    building, record = dp.Building([8e4] * 2, 2e7, 3, dp.Modal(0.03)), quake()
    building = building.with_dampers(dp.Viscous(1e5, 0.5))
    alone = getattr(damping, name.replace("-", "_"))(building, record)
    assert alone.method == name
    assert alone.added == pytest.approx(
        damping.compare(building, record, methods=name).methods[name].added
    )
    assert name in alone._repr_html_()


def test_the_rerun_error_is_that_of_a_bare_frame_with_the_ratio():
    building, record = XU.with_dampers(DEVICES["viscous"]), quake()
    comparison = damping.compare(building, record, methods=["gro"])
    frame = dp.Building(
        XU.mass, XU.stiffness, 3, dp.Modal(0.05 + comparison.methods["gro"].added[0])
    )
    rerun, actual = dp.simulate(frame, record), dp.simulate(building, record)
    for name, error in vars(comparison.errors["gro"]).items():
        assert error == pytest.approx(
            getattr(rerun, name)[0, -1] / getattr(actual, name)[0, -1] - 1, abs=1e-3
        )


@pytest.mark.parametrize("building", [XU, XU.with_dampers(dp.Friction(0), dp.TunedMass(0, 1, 0.1))])
def test_no_dampers_add_nothing(building):
    comparison = damping.compare(building, quake())
    assert set(first_mode(comparison).values()) == {0}
    assert comparison.trusted is None
    assert "no dampers" in list(comparison.tables().values())[-1].notes[0]
    assert set(comparison.skipped) == {"damping-index", "xu-resonant", "xu"}


@pytest.mark.slow
def test_forty_storeys():
    frame = dp.Building([6e5] * 40, np.linspace(2e9, 6e8, 40), 3.6, dp.Rayleigh(0.02))
    comparison = damping.compare(frame.with_dampers(dp.Viscous(4e6, 0.5, 2e9)), quake())
    assert not comparison.skipped
    rows = first_mode(comparison)
    assert rows["complex-modes"] == pytest.approx(rows["modal-strain-energy"], rel=0.05)
    assert comparison.methods["complex-modes"].added.shape == (40,)


def test_devices_that_never_slip_are_reported_and_break_nothing():
    comparison = damping.compare(XU.with_dampers(dp.Friction(1e8)), quake())
    assert "lock" in comparison.skipped["response-matching"]
    assert "lock" in comparison.skipped["damping-index"]
    assert comparison.verdict.startswith("Trust none")
    assert all(np.isfinite(row.added).all() for row in comparison.methods.values())


def test_a_frame_without_damping_skips_the_method_that_needs_it():
    assert (
        "inherent"
        in damping.compare(palermo_with("IS-1", 1e6), quake()).skipped["dissipated-energy"]
    )


def test_non_classical_damping_warns_with_its_measure():
    with pytest.warns(dp.DashpotWarning, match=r"non-classical: the devices mix 8\.2% "):
        damping.modal_strain_energy(palermo_with("IS-3", 9.9e6))
    assert not damping.modal_strain_energy(PALERMO.with_dampers(dp.Viscous(5e6))).warnings


def test_the_coupling_is_the_share_of_other_modes_in_the_complex_mode():
    building = palermo_with("IS-2", 1e5)
    bare = dp.modes(PALERMO).shapes.real
    parts = np.abs(bare @ dp.modes(building).shapes[0]) / np.linalg.norm(bare, axis=1)
    assert damping.compare(building).coupling[0] == pytest.approx(
        np.linalg.norm(parts[1:]) / parts[0], rel=1e-3
    )


def test_exact_modes_lose_trust_where_stiffness_changes_the_response():
    comparison = damping.compare(XU.with_dampers(dp.Viscoelastic(1e6, 6e7)), quake())
    assert comparison.trusted == "response-matching"
    assert "add stiffness" in comparison.verdict


@pytest.mark.parametrize(("strength", "yields"), [(1.5e5, True), (1e8, False)])
def test_a_frame_warns_only_if_it_does_yield(strength, yields):
    frame = dp.Building([8e4] * 3, 4e7, 3, dp.Modal(0.05), yield_force=strength, hardening=0.05)
    comparison = damping.compare(frame.with_dampers(dp.Viscous(3e5)), quake())
    assert any("The frame yields" in message for message in comparison.warnings) == yields
    assert ("yielding together" in comparison.verdict) == yields


def test_friction_warns_of_accelerations_and_higher_modes():
    messages = " ".join(damping.lyapunov(XU.with_dampers(DEVICES["friction"]), quake()).warnings)
    assert "underestimates floor accelerations" in messages
    assert "higher modes" in messages


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["lyapunof"]}, 'Did you mean "lyapunov"'),
        ({"roof_displacement": -1}, "roof_displacement"),
        ({"records": "a.AT2"}, "read_records"),
        ({"records": dp.Record(np.zeros(9), 0.01)}, "never moves"),
        ({"spectrum": 1.0}, "Spectrum"),
        ({"step": "fine"}, "step"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(dp.InputError, match=message):
        damping.compare(XU, **{"records": quake(), **options})


@pytest.mark.parametrize("anchor", ["storey", "ground"])
def test_inclined_units_give_the_rows_of_their_one_horizontal_equal(anchor):
    frame, record = dp.Building([2e5] * 4, 2e8, 3.5, dp.Modal(0.02)), quake()
    place = {"alpha": 0.5, "storeys": [2, 4], "anchor": anchor}
    level = dp.Viscous(4e5, brace_stiffness=2e9, **place)
    inclined = dp.Viscous(
        4e5 / (3 * 0.5**1.5), brace_stiffness=2e9 / (3 * 0.5**2), angle=60, count=3, **place
    )
    one, other = (damping.compare(frame.with_dampers(d), record) for d in (level, inclined))
    assert len(one.methods) == 16
    for name, estimate in one.methods.items():
        assert other.methods[name].added == pytest.approx(estimate.added, rel=1e-4), name
