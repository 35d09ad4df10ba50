"""The kernel for diagonal systems: reduced models, and buildings after a change to their modes."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dashpot as dp
from dashpot._model.assembly import assemble
from dashpot._model.devices.friction import FrictionLaw
from dashpot._model.devices.viscoelastic import ViscoelasticLaw
from dashpot._model.devices.viscous import ViscousLaw
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.outputs import Output, Outputs
from dashpot._model.place import Location
from dashpot._model.system import Link, System
from dashpot._motion.motion import Motion
from dashpot._solve.history import batch, layout
from dashpot._solve.history.batch import WHOLE_HISTORY, Analysis, Request
from dashpot._solve.history.history import frame_motion, history_of
from dashpot._solve.history.packing import Packer
from tests.solve.history.random_models import random_spatial_case, shaking
from tests.solve.history.references import integrate_ode, peak
from tests.solve.history.test_general_systems import exact, general_form, solved

MODES, BRACE, LAG = 5, 3e7, 0.003
LAWS = {
    "linear": lambda size: ViscousLaw(3e5 * size, 1.0, np.inf),
    "maxwell": lambda size: ViscousLaw(3e5 * size, 1.0, BRACE),
    "viscoelastic": lambda size: ViscoelasticLaw(3e5 * size, 1e6 * size),
    "braced": lambda size: ViscousLaw(4e4 * size, 0.35, BRACE),
    "mild": lambda size: ViscousLaw(1e5 * size, 0.7, BRACE),
    "quadratic": lambda size: ViscousLaw(1e6 * size, 2.0, BRACE),
    "yielding": lambda size: YieldingLaw(1e4 * size, BRACE, 0.03),
    "rigid": lambda size: ViscousLaw(4e4 * size, 0.35, np.inf),
    "friction": lambda size: FrictionLaw(1e4 * size),
}


def reduced_system(kinds, devices, seed=0):
    """Modes, and coordinates with next to no mass that are far more flexible than the braces.

    These couple the devices as a column does that carries a stack of them.
    """
    rng = np.random.default_rng([15, seed])
    omega = np.r_[6 * (2 * np.arange(MODES) + 1), np.full(devices, 1e5)]
    stiffness = np.r_[1e5 * omega[:MODES] ** 2, np.full(devices, 2 * BRACE)]
    mass = stiffness / omega**2
    rows = np.hstack([rng.normal(size=(devices, MODES)) / devices**0.5, np.tri(devices)])
    influence = np.r_[1 / (1 + np.arange(MODES)), np.zeros(devices)][None]
    links = tuple(
        Link(LAWS[kinds[n % len(kinds)]](10 ** rng.uniform(-1, 0.5)), row, 1 + n % 2)
        for n, row in enumerate(rows)
    )

    def output(residual):
        weights = rng.normal(size=(7, len(mass))) * np.where(omega < 1e5, 1, residual)
        return Output(weights, (Location(1),) * 7)

    outputs = Outputs(output(1), output(1), output(0), output(0), np.full(7, 3.0), (0,))
    damping = np.diag(0.1 * mass + LAG * stiffness)
    return System(mass, np.diag(stiffness), damping, influence, outputs, links)


def run(system, motions, step, *, general=False, threads=1, start=None):
    packer = Packer(system, exact_rule=True)
    packed = general_form(packer) if general else packer.fastest
    assert packed.pattern.shape.modal != general
    analyses = [Analysis(packed, motion, step, start) for motion in motions]
    batch.run(
        analyses, Request(layout.ENERGY, histories=() if start is None else WHOLE_HISTORY), threads
    )
    assert all(analysis.failed_at is None for analysis in analyses)
    return analyses


def assert_same_peaks(found, expected, share, rounding=0.0):
    for name, span in expected.spans.items():
        allowed = share * expected.peaks[span].max(initial=0) + rounding
        assert_allclose(found.peaks[span], expected.peaks[span], atol=allowed, err_msg=name)


@pytest.fixture(scope="module")
def short():
    return shaking(np.random.default_rng(3), 3, 2.0)


@pytest.mark.parametrize("devices", [0, 1, 9])
def test_linear_reduced_systems_match_the_matrix_exponential(short, devices):
    system = reduced_system(["linear", "maxwell", "viscoelastic"], max(devices, 1))
    time = np.linspace(0, short.duration, 20 * (short.npts - 1) + 1)
    ground = np.interp(time, short.time, short.acceleration)[:, None]
    idle = (replace(system.links[0], law=ViscousLaw(0.0, 1.0, np.inf)),)
    expected = exact(system if devices else replace(system, links=idle), ground, time)
    found = solved(system if devices else replace(system, links=()), Motion(short), 0.002)
    assert found.shape.modal
    for name in expected.keys() - ({"force"} if not devices else set()):
        assert_allclose(found.peaks[found.spans[name]], expected[name], rtol=0.005, err_msg=name)
    assert found.energy[-1] < 1e-6


def test_power_laws_on_massless_flexibility_match_an_adaptive_integration(short):
    system = reduced_system(["braced"], 4)
    c, counts, rows = np.array([k.law.c for k in system.links]), system.counts, system.directions
    stiffness, damping = system.stiffness.diagonal(), system.damping.diagonal()

    def rates(state, ground):
        """The massless coordinates are of first order."""
        u, v, force = np.split(state, [len(stiffness), len(stiffness) + MODES])
        resisting = stiffness * u + (counts * c * force) @ rows
        speed = np.r_[v, -resisting[MODES:] / damping[MODES:]]
        inertia = -(resisting + damping * speed) / system.mass - system.influence[0] * ground
        flow = np.sign(force) * np.abs(force) ** (1 / 0.35)
        return np.r_[speed, inertia[:MODES], BRACE / c * (rows @ speed - flow)]

    state = integrate_ode(rates, len(stiffness) + MODES + 4, short).T
    found = solved(system, Motion(short))
    drift = peak(state[:, : len(stiffness)] @ system.outputs.drift.rows.T)
    assert_allclose(found.peaks[found.spans["drift"]], drift, rtol=0.005)
    assert_allclose(found.peaks[found.spans["force"]], c * peak(state[:, -4:]), rtol=0.02)
    assert found.step >= short.dt / 16


@pytest.mark.parametrize("devices", [11, 12], ids=["part of a tile", "whole tiles"])
@pytest.mark.parametrize("kinds", [*([kind] for kind in LAWS), list(LAWS)[:7], list(LAWS)])
def test_it_equals_the_general_kernel(short, kinds, devices):
    system = reduced_system(kinds, devices)
    (fast,), (general,) = (run(system, [Motion(short)], 0.005, general=g) for g in (False, True))
    assert_same_peaks(fast, general, 2e-3)
    assert fast.energy[-1] < 1e-3


@pytest.mark.parametrize("kinds", [["linear"], ["braced"], list(LAWS)[:7]])
def test_with_many_devices_it_equals_the_general_kernel(kinds):
    """So many are solved by conjugate gradients."""
    system, motions = (
        reduced_system(kinds, 130),
        [Motion(shaking(np.random.default_rng(3), 3, 0.5))],
    )
    (fast,), (general,) = (run(system, motions, 0.01, general=g) for g in (False, True))
    assert_same_peaks(fast, general, 2e-3)


@pytest.mark.parametrize(
    ("kinds", "devices"),
    [
        (["linear"], 30),
        (["braced"], 30),
        (["yielding", "mild"], 45),
        (["friction", "rigid"], 30),
        (["braced", "yielding"], 130),
    ],
)
def test_results_do_not_depend_on_the_batch_or_the_threads(kinds, devices):
    rng, system = np.random.default_rng(5), reduced_system(kinds, devices)
    motions = [Motion(shaking(rng, rng.uniform(0.1, 8), rng.uniform(0.5, 1))) for _ in range(11)]
    together = run(system, motions, 0.01)
    for one, other in zip(together, run(system, motions[::-1], 0.01, threads=2)[::-1], strict=True):
        assert_array_equal(one.results, other.results)
    assert_array_equal(together[3].results, run(system, motions[3:4], 0.01)[0].results)


@pytest.mark.parametrize("frame", ["reduced", "equal drifts", "tuned mass"])
def test_drifts_that_are_read_only_near_their_peaks_lose_nothing(frame):
    """Long records, so that most steps are far below the peaks, and a start that is not at rest."""
    system = reduced_system(["braced"], 4)
    if frame == "equal drifts":
        drift = replace(system.outputs.drift, rows=system.outputs.drift.rows[[0, 1, 0, 2, 1, 3, 0]])
        system = replace(system, outputs=replace(system.outputs, drift=drift))
    elif frame == "tuned mass":
        tall = dp.Building([4e5] * 14, 9e8, 3.5, dp.Modal(0.02))
        dampers = dp.TunedMass(1e4, 1.2, 0.1, storeys=14), dp.Viscous(1e5, 0.5, 4e8)
        system = assemble(tall.with_dampers(*dampers))
    packed, rng = Packer(system, exact_rule=True).fastest, np.random.default_rng(6)
    assert packed.pattern.shape.modal
    motions = [Motion(shaking(rng, rng.uniform(0.1, 8), rng.uniform(3, 9))) for _ in range(11)]
    start = rng.normal(size=(2, len(system.mass))) * [[1e-4], [1e-2]]

    def peaks(level, chosen):
        analyses = [Analysis(packed, motion, 0.002, start) for motion in chosen]
        batch.run(analyses, Request(level), 1)
        return batch.peaks_of(analyses)[:, analyses[0].spans["drift"]]

    at_every_step = peaks(layout.MOTION, motions)
    assert_array_equal(peaks(layout.DRIFT, motions), at_every_step)
    for motion, expected in zip(motions, at_every_step, strict=True):
        assert_array_equal(peaks(layout.DRIFT, [motion])[0], expected)


def test_drift_velocities_gather_no_error_over_many_steps(short):
    system = reduced_system(["braced"], 4)
    start = np.random.default_rng(2).normal(size=(2, len(system.mass))) * [[0.002], [0.02]]
    (analysis,) = run(system, [Motion(short)], 5e-5, start=start)
    velocity = frame_motion(history_of(analysis, system))[1] @ system.outputs.drift.rows.T
    assert_allclose(analysis.history[:, analysis.spans["drift_velocity"]], velocity, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rigid", "friction"])
def test_rigid_devices_settle_on_the_answer_of_a_very_stiff_brace(short, kind):
    system = reduced_system([kind], 4)
    links = tuple(replace(k, law=replace(k.law, brace_stiffness=1e3 * BRACE)) for k in system.links)
    found = solved(system, Motion(short))
    (expected,) = run(replace(system, links=links), [Motion(short)], 1e-4)
    for name, allowed in {"drift": 0.005, "force": 0.02, "acceleration": 0.02}.items():
        span = found.spans[name]
        assert_allclose(found.peaks[span], expected.peaks[span], rtol=allowed, err_msg=name)


@pytest.mark.parametrize("stiffer", [1, 300])
def test_old_factors_give_the_answer_of_new_ones(short, stiffer):
    """On stiff braces the slopes swing widely, so the factors must be renewed within a step."""
    system = reduced_system(["braced", "mild", "quadratic"], 14)
    links = tuple(
        replace(k, law=replace(k.law, brace_stiffness=stiffer * BRACE)) for k in system.links
    )
    system, motions = replace(system, links=links), [Motion(short.scaled(4))]
    (fast,), (general,) = (run(system, motions, 0.01, general=g) for g in (False, True))
    drift = fast.spans["drift"]
    assert_allclose(fast.peaks[drift], general.peaks[drift], rtol=1e-4)


def twisting_building(damping):
    frames = [
        dp.Frame("A", "y", (0, 0), 5e8),
        dp.Frame("B", 80, (30, 0), 1e8),
        dp.Frame("1", "x", (0, 0), 3e8),
        dp.Frame("2", "x", (0, 18), 2e8),
    ]
    dampers = [
        dp.Viscous(1e6, 0.4, 4e8, at=["B", "2"]),
        dp.Yielding(1e5, 1e8, 0.05, at="A", storeys=[1, 3]),
        dp.Viscous(1e6, at="1", angle=30, count=2),
    ]
    mass = [5e5, 4e5, 4e5, 3e5]
    return dp.Building3D(mass, 3.5, frames, plan=(30, 18), damping=damping, dampers=dampers)


@pytest.mark.parametrize("damping", [None, dp.Rayleigh(0.03, (1, 6)), dp.Modal(0.05)])
def test_a_building_in_its_modes_equals_itself_in_its_floors(short, damping):
    system = assemble(twisting_building(damping))
    start = np.random.default_rng(2).normal(size=(2, 12)) * [[0.002], [0.02]]
    motions = [Motion(dp.RecordPair(short, short.scaled(-0.5)), 20)]
    (fast,), (general,) = (run(system, motions, 0.005, general=g, start=start) for g in (0, 1))
    assert_same_peaks(fast, general, 2e-4)
    for one, other in zip(
        *(frame_motion(history_of(a, system)) for a in (fast, general)), strict=True
    ):
        assert_allclose(one, other, atol=2e-4 * np.abs(other).max())


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_random_buildings_in_their_modes_equal_themselves_in_their_floors():
    """Among them are masses on no spring, whose modes have no stiffness."""
    compared = loose = 0
    for seed in range(200, 320):
        building, record, angle = random_spatial_case(seed)
        system = assemble(building)
        if Packer(system, exact_rule=True).fastest.pattern.shape.modal:
            motions = [Motion(record, angle)]
            (fast,), (general,) = (run(system, motions, 0.002, general=g) for g in (0, 1))
            # A device that sticks moves by rounding alone.
            assert_same_peaks(fast, general, 2e-3, rounding=1e-15)
            compared, loose = compared + 1, loose + (not system.stiffness.diagonal().all())
    assert compared > 10
    assert loose


def test_what_it_cannot_serve_never_reaches_it():
    building = twisting_building(dp.Modal(0.03))
    plain, reduced = assemble(building), reduced_system(["braced"], 3)
    spring = Link(YieldingLaw(1e4, 1e6, 0.1), reduced.links[0].direction)
    actuator = replace(reduced.links[0], feedback=np.ones((2, len(reduced.mass))))
    others = [
        replace(plain, damping=plain.damping + np.diag(np.arange(12.0))),
        replace(reduced, yielding=(spring,)),
        replace(reduced, links=(actuator,)),
    ]
    shapes = [Packer(s, exact_rule=True).fastest.pattern.shape for s in (plain, reduced, *others)]
    assert [shape.modal for shape in shapes] == [1, 1, 0, 0, 0]


def test_an_analysis_that_fails_is_repeated_by_the_general_kernel(short, monkeypatch):
    advance = batch._LaneBlock._advance

    def failing(self, array, steps):
        advance(self, array, steps)
        if self.pattern.shape.modal:
            array[layout.FAILED_AT] = 1

    system = reduced_system(["braced"], 4)
    expected = solved(system, Motion(short))
    monkeypatch.setattr(batch._LaneBlock, "_advance", failing)
    found = solved(system, Motion(short))
    assert not found.shape.modal
    assert_same_peaks(found, expected, 0.02)


def test_a_tuned_mass_keeps_the_drifts_of_a_building_in_its_modes():
    frame = dp.Building([4e5] * 8, 5e8, 3.5, dp.Modal(0.02))
    building = frame.with_dampers(dp.TunedMass(1e4, 0.9, 0.1, storeys=8), dp.Viscous(1e5, 0.5, 4e8))
    motions = [Motion(dp.Record(np.sin(np.arange(100) / 7), 0.02))]
    (fast,), (general,) = (run(assemble(building), motions, 0.01, general=g) for g in (False, True))
    assert_same_peaks(fast, general, 1e-3)
