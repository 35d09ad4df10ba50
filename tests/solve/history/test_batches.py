import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal

import dashpot as dp
from dashpot._model.assembly import assemble
from dashpot._motion.motion import Motion
from dashpot._solve.history import batch, layout
from dashpot._solve.history.batch import Analysis, Request
from dashpot._solve.history.kernel.lanes import power, rows_of
from dashpot._solve.history.packing import Packer
from dashpot._solve.history.simulate import simulate_many
from tests.solve.history.random_models import random_case, random_spatial_case, shaking
from tests.solve.history.test_general_systems import general_form


def everything(result, index=0):
    arrays = [result.step, result.peak_drift, *(v[0] for _, v in sorted(result._values.items()))]
    return np.concatenate([np.ravel(array[index]) for array in arrays])


def fast_and_general(system, record, step):
    packer = Packer(system, exact_rule=True)
    analyses = [
        Analysis(form, Motion(record), step) for form in (packer.fastest, general_form(packer))
    ]
    batch.run(analyses, Request(layout.ENERGY), 1)
    return analyses


@pytest.fixture(scope="module")
def suite():
    rng = np.random.default_rng(7)
    return [
        shaking(rng, rng.uniform(0.1, 8), rng.uniform(1, 3), rng.choice([0.005, 0.01, 0.02]))
        for _ in range(19)
    ]


MIXES = {
    "linear": [dp.Viscous(3e6)],
    "braced": [dp.Viscous(1e6, 0.35, 5e8), dp.Yielding(1e5, 1e8, 0.02)],
    "steep": [dp.Viscous(3e3, 0.15, 5e9), dp.Oil(1e7, 1e5, 0.05, 5e8, storeys=1)],
    "rigid": [dp.Viscous(5e5, 0.15), dp.Friction(1e5), dp.TunedMass(5e3, 0.4, 0.1, storeys=2)],
}


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("step", ["auto", 0.004])
def test_results_are_the_same_alone_in_any_batch_and_on_any_threads(frame, suite, mix, step):
    building = frame.with_dampers(*MIXES[mix])
    together = dp.simulate(building, suite, step=step, threads=1)
    backwards = dp.simulate(building, suite[::-1], step=step, threads=3)
    for index, record in enumerate(suite):
        assert_array_equal(everything(together, index), everything(backwards, -1 - index))
        if index % 4 == 0:
            alone = dp.simulate(building, record, step=step)
            assert_array_equal(everything(together, index), everything(alone))


def test_buildings_in_one_batch_do_not_affect_each_other(suite):
    frames = [dp.Building([1e5] * 9, k, 3, dp.Modal(0.05)) for k in (1e8, 2e8, 4e8)]
    buildings = [f.with_dampers(dp.Viscous(c, 0.3)) for f in frames for c in (0, 1e3, 1e6)]
    for building, result in zip(buildings, simulate_many(buildings, suite[:2]), strict=True):
        assert_array_equal(everything(result), everything(dp.simulate(building, suite[0])))


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("damping", [dp.Rayleigh(0.02), dp.Modal(0.05)])
def test_the_fast_paths_equal_the_general_one(record, mix, damping):
    system = assemble(dp.Building([2e5] * 12, 5e8, 3, damping, dampers=MIXES[mix]))
    fast, general = fast_and_general(system, record, 0.004)
    measured = slice(layout.SCALAR_ROWS, None)
    assert_allclose(fast.peaks[measured], general.peaks[measured], rtol=2e-4)


@given(
    alpha=st.floats(0.1, 0.5),
    size=st.floats(1, 8),
    brace=st.floats(7, 11),
    step=st.sampled_from([0.02, 0.002]),
)
def test_the_predicted_step_equals_full_iteration(frame, record, alpha, size, brace, step):
    system = assemble(frame.with_dampers(dp.Viscous(10**size, alpha, 10**brace)))
    fast, general = fast_and_general(system, record, step)
    assert fast.shape.chain
    for name in ("drift", "force", "acceleration"):
        expected = general.peaks[general.spans[name]]
        assert_allclose(fast.peaks[fast.spans[name]], expected, atol=5e-4 * expected.max())


def test_peaks_are_those_of_the_histories(frame, suite):
    result = dp.simulate(frame.with_dampers(*MIXES["braced"]), suite, histories=True)
    for index, history in enumerate(result.histories):
        for name in ("drift", "displacement", "acceleration", "shear", "force", "stroke"):
            expected = np.abs(getattr(history, name)).max(axis=0)
            assert_array_equal(getattr(result, f"peak_{name}")[index], expected)


def test_memory_does_not_grow_with_the_number_of_steps(frame, record):
    def used(step):
        tracemalloc.start()
        dp.simulate(frame, record, step=step)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    used(0.01)
    assert used(1e-5) < 1.5 * used(0.01)


@pytest.mark.parametrize(
    "first", [40, *(pytest.param(n, marks=pytest.mark.slow) for n in range(0, 40, 8))]
)
@pytest.mark.filterwarnings("ignore:Rigid devices", "ignore:The stiffness matrix couples")
def test_random_models_converge_and_keep_their_energy(first):
    for seed in range(first, first + 8):
        assert dp.simulate(*random_case(seed)).energy.error < 0.005, seed


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_random_3d_models_converge_or_collapse():
    collapses = 0
    for seed in range(200, 240):
        building, record, angle = random_spatial_case(seed)
        result = dp.simulate(building, record, angles=[angle], outputs=["energy"])
        assert result.collapsed[0] or result.energy.error[0] < 0.005, seed
        collapses += result.collapsed[0]
    assert 0 < collapses < 10


@pytest.mark.filterwarnings("ignore:The stiffness matrix couples")
@pytest.mark.parametrize(
    ("seed", "step"),
    [(192, 0.01), (821, 0.01), (2127, 0.005), (7646, 0.005), (8601, 0.005), (8601, 0.0025)],
)
def test_models_on_which_plain_newton_cycles_need_no_retry(seed, step):
    assert dp.simulate(*random_case(seed), step=step, outputs=["drift"]).step == step


@given(scale=st.floats(0.01, 100), sign=st.sampled_from([-1, 1]), alpha=st.floats(0.1, 2))
def test_scaling_the_record_and_the_devices_together_scales_the_response(
    frame, record, scale, sign, alpha
):
    def run(factor):
        c, slip = 1e6 * abs(factor) ** (1 - alpha), 5e4 * abs(factor)
        building = frame.with_dampers(dp.Viscous(c, alpha), dp.Friction(slip, 3e8))
        return dp.simulate(building, record.scaled(factor), step=0.01, outputs=["drift"]).peak_drift

    assert_allclose(run(sign * scale), scale * run(1), rtol=2e-4)


def test_the_vector_power_matches_the_library():
    @njit
    def powers(x, y, result):
        for row in range(len(x)):
            rows_of(result)[row] = power(rows_of(x)[row], rows_of(y)[row])

    rng = np.random.default_rng(1)
    x, y = 10 ** rng.uniform(-10, 10, (5000, 8)), rng.uniform(0.1, 10, (5000, 8))
    result = np.empty_like(x)
    powers(x, y, result)
    assert_allclose(result, x**y, rtol=1e-8)
