from dataclasses import fields

import numpy as np
import pytest
from scipy import stats

import dashpot as dp
from dashpot._study.job import random_factors, sampled, without
from dashpot._study.settings import Variation
from tests.study import cases

ALL = Variation(size=0.3, stiffness=0.1, mass=0.05)


def test_factors_are_lognormal_independent_and_of_the_given_variation():
    drawn = np.array(
        [
            [*random_factors(ALL, "size", 1, n, 2), *random_factors(ALL, "mass", 1, n, 1)]
            for n in range(5000)
        ]
    )
    assert drawn.std(axis=0) / drawn.mean(axis=0) == pytest.approx([0.3, 0.3, 0.05], rel=0.03)
    assert stats.kstest(drawn[:, 0], stats.lognorm(np.sqrt(np.log(1.09))).cdf).pvalue > 0.01
    assert np.corrcoef(drawn.T) == pytest.approx(np.eye(3), abs=0.04)


def test_the_streams_never_change():
    """Stored studies resume with them."""
    assert random_factors(ALL, "size", 3, 7, 2) == pytest.approx(
        [0.9250627204483403, 0.9368412655175172], rel=1e-14
    )


def test_a_frame_is_the_same_bare_or_damped_and_whatever_else_varies():
    full = sampled(cases.damped(), ALL, 5, 11)
    bare = sampled(cases.frame(), ALL, 5, 11)
    alone = sampled(cases.damped(), Variation(mass=0.05), 5, 11)
    assert full.mass.tolist() == bare.mass.tolist() == alone.mass.tolist()
    assert full.stiffness.tolist() == bare.stiffness.tolist() != alone.stiffness.tolist()
    assert sampled(cases.frame(), ALL, 6, 11).mass.tolist() != bare.mass.tolist()


@pytest.mark.parametrize(
    "damping", [dp.Rayleigh(0.03), dp.Modal(0.05), dp.DampingMatrix(1e5 * np.eye(3)), None]
)
def test_a_sample_is_the_building_that_its_values_would_make(damping):
    sample = sampled(cases.frame(damping=damping), ALL, 0, 0)
    made = cases.frame(mass=sample.mass, stiffness=sample.stiffness, damping=damping)
    for name in (
        field.name for field in fields(made) if field.name not in ("bare_system", "_places")
    ):
        np.testing.assert_array_equal(getattr(sample, name), getattr(made, name))


def test_a_chain_given_as_a_matrix_varies_as_the_chain_does():
    chain = dp.Building([1e5] * 12, np.linspace(3e8, 1e8, 12), 3.0)
    matrix = dp.Building([1e5] * 12, height=3.0, stiffness_matrix=chain.stiffness_matrix)
    np.testing.assert_allclose(
        sampled(matrix, ALL, 0, 4).stiffness_matrix,
        sampled(chain, ALL, 0, 4).stiffness_matrix,
        rtol=1e-12,
    )


def test_a_device_scales_as_a_whole_but_its_brace_does_not():
    building = cases.frame().with_dampers(
        dp.Oil(c=1e6, relief_force=2e5, post_relief_ratio=0.1, brace_stiffness=1e8, storeys=1),
        dp.Yielding(yield_force=1e5, stiffness=1e7, storeys=2),
        dp.Active(weight=1e-6, storeys=3),
    )
    oil, metal, active = sampled(building, ALL, 0, 0).dampers
    first, second = random_factors(ALL, "size", 0, 0, 2)
    assert (oil.c, oil.relief_force, oil.brace_stiffness) == (1e6 * first, 2e5 * first, 1e8)
    assert (metal.yield_force, metal.stiffness) == (1e5 * second, 1e7 * second)
    assert active.weight == 1e-6


def test_removing_a_device_or_one_of_its_units():
    def counts(one_unit):
        building = without(cases.damped(count=[2, 1, 3]), 2, one_unit=one_unit)
        return [device.count for device in without(building, 1, one_unit=one_unit).devices]

    assert counts(one_unit=False) == [2]
    assert counts(one_unit=True) == [2, 2]


def test_a_structure_without_storeys_of_its_own_varies_as_a_whole(monkeypatch):
    monkeypatch.setattr(dp.Building, "varied_parts", 1)
    frame = cases.frame()
    sample = sampled(frame, ALL, 0, 0)
    assert sample.stiffness == pytest.approx(
        frame.stiffness * random_factors(ALL, "stiffness", 0, 0, 1)
    )
    assert sample.mass == pytest.approx(frame.mass * random_factors(ALL, "mass", 0, 0, 1))
