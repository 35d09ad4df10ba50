"""Each law's linear form and energy, against loops that are integrated here."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dashpot._model.devices.friction import FrictionLaw
from dashpot._model.devices.oil import OilLaw
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.devices.viscoelastic import ViscoelasticLaw
from dashpot._model.devices.viscous import ViscousLaw, cycle_factor
from dashpot._model.devices.yielding import YieldingLaw

AMPLITUDE, OMEGA = 0.03, 6.0
PHASE = (np.arange(4000) + 0.5) * 2 * np.pi / 4000
MOTION, VELOCITY = AMPLITUDE * np.sin(PHASE), AMPLITUDE * OMEGA * np.cos(PHASE)


def power(value, exponent):
    return np.copysign(abs(value) ** exponent, value)


def bilinear(value, slope, corner, slope_beyond):
    within = np.minimum(np.maximum(value, -corner), corner)
    return slope * within + slope_beyond * (value - within)


def on_brace(rate, brace, cycles=5):
    """The steady force through a brace, in a device whose stroke grows at rate(force, stroke)."""

    def stroke_rate(time, state):
        stroke = state.item()  # NumPy is slow on single numbers.
        return rate(brace * (AMPLITUDE * math.sin(OMEGA * time) - stroke), stroke)

    times = (PHASE + 2 * np.pi * cycles) / OMEGA
    solved = solve_ivp(stroke_rate, (0, times[-1]), [0.0], "LSODA", times, rtol=1e-9, atol=1e-12)
    return brace * (MOTION - solved.y[0])


def sliding(stiffness, strength):
    force, forces = 0.0, []
    for step in np.tile(MOTION - np.roll(MOTION, 1), 2).tolist():
        force = min(max(force + stiffness * step, -strength), strength)
        forces.append(force)
    return np.array(forces[PHASE.size :])


def assert_first_harmonic(law, force, tolerance):
    harmonic = 2 * np.mean(force * (np.sin(PHASE) + 1j * np.cos(PHASE))) / AMPLITUDE
    found = law.equivalent(AMPLITUDE, OMEGA).complex_stiffness(OMEGA)
    assert found == pytest.approx(harmonic, rel=tolerance)
    energy = np.mean(force * VELOCITY) * 2 * np.pi / OMEGA
    assert law.energy_per_cycle(AMPLITUDE, OMEGA) == pytest.approx(energy, rel=tolerance, abs=1e-6)


def test_the_cycle_factor():
    assert [cycle_factor(alpha) for alpha in (0, 0.5, 1, 2)] == pytest.approx(
        [4, 3.496077, math.pi, 8 / 3], abs=5e-7
    )


@pytest.mark.parametrize("alpha", [0.1, 0.35, 1, 2])
def test_viscous(alpha):
    assert_first_harmonic(ViscousLaw(1e6, alpha), 1e6 * power(VELOCITY, alpha), 1e-5)


@pytest.mark.parametrize("relief", [2e4, 1.5e5, 1e6])
@pytest.mark.parametrize("ratio", [0, 0.1, 1])
def test_oil(relief, ratio):
    force = bilinear(VELOCITY, 1e6, relief / 1e6, ratio * 1e6)
    assert_first_harmonic(OilLaw(1e6, relief, ratio), force, 1e-5)


def test_rigid_friction():
    assert_first_harmonic(FrictionLaw(1e5), 1e5 * np.sign(VELOCITY), 1e-5)


@pytest.mark.parametrize("brace", [2e6, 4e6, 1e7, 1e8])
def test_friction_on_a_brace(brace):
    assert_first_harmonic(FrictionLaw(1e5, brace), sliding(brace, 1e5), 1e-4)


@pytest.mark.parametrize("strength", [3e4, 2e5, 4e5])
@pytest.mark.parametrize("hardening", [0, 0.1])
def test_yielding(strength, hardening):
    force = hardening * 1e7 * MOTION + (1 - hardening) * sliding(1e7, strength)
    assert_first_harmonic(YieldingLaw(strength, 1e7, hardening), force, 1e-4)


def test_viscoelastic_and_tuned_mass():
    force = 4e6 * MOTION + 1e6 * VELOCITY
    assert_first_harmonic(ViscoelasticLaw(1e6, 4e6), force, 1e-9)
    assert_first_harmonic(TunedMassLaw(1e6, math.pi, 0.25), force, 1e-9)


@pytest.mark.parametrize("spring", [0, 4e6])
def test_linear_devices_on_a_brace(spring):
    force = on_brace(lambda force, stroke: (force - spring * stroke) / 1e6, 1e7)
    law = ViscoelasticLaw(1e6, spring, 1e7) if spring else ViscousLaw(1e6, 1, 1e7)
    assert_first_harmonic(law, force, 1e-6)
    parts = law.parts()
    branch = 1 / (1 / parts.flow_stiffness + 1 / (1j * OMEGA * parts.flow.c))
    assert parts.spring + branch == pytest.approx(law.equivalent(1, 1).complex_stiffness(OMEGA))


@pytest.mark.parametrize("alpha", [0.1, 0.35, 1.6])
@pytest.mark.parametrize("brace", [4e6, 6e6, 2e7, 1e8])
def test_a_power_law_on_a_brace(alpha, brace):
    c = 1.5e5 / (AMPLITUDE * OMEGA) ** alpha
    force = on_brace(lambda force, _: power(force / c, 1 / alpha), brace, cycles=12)
    assert_first_harmonic(ViscousLaw(c, alpha, brace), force, 1e-3)


@pytest.mark.parametrize("ratio", [0.002, 0.05, 0.6])
@pytest.mark.parametrize("brace", [3e6, 5e6, 2e7, 1e8])
def test_oil_on_a_brace(brace, ratio):
    force = on_brace(lambda force, _: bilinear(force, 1 / 2e6, 1e5, 1 / (2e6 * ratio)), brace, 12)
    assert_first_harmonic(OilLaw(2e6, 1e5, ratio, brace), force, 1e-5)


@pytest.mark.parametrize("brace", [4e6, 1e7, 1e8])
def test_a_stiff_oil_damper_with_a_flat_relief_is_friction(brace):
    assert_first_harmonic(OilLaw(1e13, 1e5, 0, brace), sliding(brace, 1e5), 1e-4)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 2])
def test_a_locked_power_law_dissipates_as_under_a_sine_of_force(alpha):
    force = 1e7 * AMPLITUDE
    law = ViscousLaw(force / 1e-5**alpha, alpha, 1e7)
    work = cycle_factor(1 / alpha) * force * 1e-5 / OMEGA
    assert law.energy_per_cycle(AMPLITUDE, OMEGA) == pytest.approx(work, rel=2e-3)


@pytest.mark.parametrize(
    "law", [ViscousLaw(1e6, 0.1), ViscousLaw(1e6, 2), OilLaw(2e6, 1e5, 0), OilLaw(2e6, 1e2, 0.1)]
)
def test_work_rises_with_the_brace_to_that_on_a_rigid_one(law):
    braces = np.geomspace(1e2, 1e15, 90).tolist()
    forms = [replace(law, brace_stiffness=k).equivalent(AMPLITUDE, OMEGA) for k in braces]
    assert all(form.c > 0 and form.brace_stiffness > 0 for form in forms)
    loss = np.array([form.complex_stiffness(OMEGA).imag for form in forms])
    assert np.all(loss[1:] > 0.99 * loss[:-1])
    assert loss[-25:] == pytest.approx(OMEGA * law.equivalent(AMPLITUDE, OMEGA).c, rel=1e-3)


@pytest.mark.parametrize(
    "law",
    [ViscousLaw(0, 0.3, 1e8), OilLaw(0, 0, 0), FrictionLaw(0), YieldingLaw(0, 1e7, 0.1)],
)
def test_a_size_of_zero_is_no_device(law):
    assert law.linear
    assert law.equivalent(AMPLITUDE, OMEGA).complex_stiffness(OMEGA) == 0
    assert (law.parts().spring, law.parts().dashpot, law.parts().flow) == (0, 0, None)
