"""Each caution is given where its assumption matters, and not elsewhere."""

import numpy as np
import pytest

import dashpot as dp
from dashpot._project.record_checks import record_cautions, record_notes, target_fit
from dashpot.design._assumptions import design_cautions, model_cautions, response_cautions
from tests.report.projects import shaking

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

ASCE = dp.Asce7Spectrum(sds=9.8, sd1=5.9)
EC8 = dp.Ec8Spectrum(ag=3.0, ground="C")
DAMPER = dp.Viscous(c=1e6)


def said(cautions, words):
    return any(words in caution for caution in cautions)


def shear_building(storeys, height=3.5, **options):
    return dp.Building([5e5] * storeys, 1e8 * storeys, height, dp.Modal(0.03), **options)


def cantilever(storeys, bending):
    """A beam in which this share of the deflection under a load at the top is bending."""
    levels = 3.5 * np.arange(1, storeys + 1)
    low, high = np.minimum.outer(levels, levels), np.maximum.outer(levels, levels)
    bent = low**2 * (3 * high - low)
    flexibility = bending * bent / bent[-1, -1] + (1 - bending) * low / levels[-1]
    return np.linalg.inv(flexibility / 1e8)


def moment_frame(storeys, beams):
    """Columns that do not stretch, with beams of `beams` times their stiffness at each joint."""
    column = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    matrix = np.zeros((2 * storeys + 2,) * 2)
    for n in range(0, 2 * storeys, 2):
        matrix[n : n + 4, n : n + 4] += column
        matrix[n + 3, n + 3] += 12 * beams
    return 1e8 * np.linalg.inv(np.linalg.inv(matrix[2:, 2:])[::2, ::2])


def plane(matrix):
    return dp.Building([5e5] * len(matrix), height=3.5, stiffness_matrix=matrix)


def spatial(storeys, side=24, core=None, **options):
    springs = {"stiffness": [4e8] * storeys}
    frames = [
        dp.Frame("A", "y", (0, 0), **springs),
        dp.Frame("B", "y", (side, 0), **(springs if core is None else {"stiffness_matrix": core})),
        dp.Frame("1", "x", (0, 0), **springs),
        dp.Frame("2", "x", (0, side), **springs),
    ]
    return dp.Building3D([5e5] * storeys, 3.5, frames, plan=(side, side), **options)


@pytest.mark.parametrize(
    ("building", "sign"),
    [
        (shear_building(9), None),
        (shear_building(12), "42 m high"),
        (shear_building(10, height=5), "50 m high"),
        (plane(cantilever(8, 0.05)), None),
        (plane(cantilever(8, 0.4)), "overall bending"),
        (plane(cantilever(6, 0.9)), "overall bending"),
        (plane(moment_frame(8, 0.125)), None),
        (plane(moment_frame(3, 0.125)), None),
        (plane(moment_frame(20, 0.5)), "70 m high"),
        (spatial(8), None),
        (spatial(8, side=7), "4 times as high as wide"),
        (spatial(8, core=20 * cantilever(8, 0.9)), "overall bending"),
    ],
)
def test_dampers_in_a_building_that_bends_point_to_the_full_model(building, sign):
    at = None if building.plane else "B"
    cautions = model_cautions(building.with_dampers(dp.Viscous(c=1e6, at=at)), ())
    assert len(cautions) == (sign is not None)
    for words in (sign, "racking", "rigid columns", "dashpot import") if sign else ():
        assert said(cautions, words)
    assert not model_cautions(building, ())


def test_the_share_of_bending_is_near_that_of_the_beam():
    (caution,) = model_cautions(plane(cantilever(30, 0.4)).with_dampers(DAMPER), ())
    loads = np.arange(1, 31)
    whole, racking = (loads @ np.linalg.solve(cantilever(30, b), loads) for b in (0.4, 0))
    share = int(caution.partition("about ")[2].partition("%")[0]) / 100
    assert share == pytest.approx(1 - 0.6 * racking / whole, abs=0.03)


@pytest.mark.parametrize(
    "damper", [dp.TunedMass(mass=1e5, period=2, damping_ratio=0.1, storeys=20), dp.Viscous(c=0)]
)
def test_devices_that_do_not_use_the_drift_need_no_full_model(damper):
    assert not model_cautions(shear_building(20).with_dampers(damper), ())


@pytest.fixture(scope="module")
def short():
    """Fitted up to 2 s."""
    return dp.artificial_records(ASCE, 2, duration=10, dt=0.02)


def with_period(period, **options):
    return dp.Building(1e6, 1e6 * (2 * np.pi / period) ** 2, 20, dp.Modal(0.05), **options)


def test_artificial_records_must_be_fitted_at_the_buildings_period(short):
    assert not model_cautions(with_period(1.5), short)
    (caution,) = model_cautions(with_period(3), short)
    assert "from 0.08 to 2 s, but the building's period is 3 s" in caution
    assert said(model_cautions(with_period(0.05), short), "period is 0.05 s")
    assert not record_cautions(with_period(3), short, ASCE)
    yielding = dp.simulate(with_period(1.5, yield_force=5e5), short)
    assert said(response_cautions(yielding), "as it yields")


BEARING = {"yield_force": 1e6, "hardening": 0.1, "p_delta": False}
BELOW_A_FRAME = BEARING | {"yield_force": [1e6, 1e8]}


def isolated(damping, level=0, yields=True):
    stiffness, height, strength = np.full(5, 1e9), np.full(5, 3.6), np.full(5, 1e8)
    stiffness[level], height[level], strength[level] = 1.3e8 if yields else 1.3e7, 1, 1e6
    options = {"yield_force": strength, "hardening": 0.1} if yields else {}
    return dp.Building([6e5] * 5, stiffness, height, damping, p_delta=False, **options)


@pytest.mark.parametrize(
    ("building", "remedy"),
    [
        (isolated(dp.Rayleigh(0.05, except_storeys=[])), "except_storeys = [1]"),
        (isolated(dp.Modal(0.02, except_storeys=[]), level=2), "except_storeys = [3]"),
        (isolated(dp.Modal(0.05, except_storeys=[]), yields=False), "except_storeys = [1]"),
        (isolated(dp.Rayleigh(0.05, except_storeys=[1])), None),
        (dp.Building(3e6, 1.3e8, 1, dp.Modal(0.05), **BEARING), "ratio to 0"),
        (dp.Building(3e6, 1.3e8, 1, dp.Modal(0), **BEARING), None),
        (dp.Building([1.5e6] * 2, [1.3e8, 2e7], [1, 8], dp.Modal(0.02), **BELOW_A_FRAME), "= [1]"),
        (isolated(None), None),
        (shear_building(5, yield_force=[9e6, 8e6, 7e6, 5e6, 3e6], hardening=0.1), None),
    ],
)
def test_inherent_damping_on_an_isolator_is_named(building, remedy, short):
    cautions = response_cautions(dp.simulate(building, short))
    assert said(cautions, remedy or "except_storeys") == (remedy is not None)
    assert not said(cautions, "P-delta")


def soft(stability, **options):
    return dp.Building(1e6, 9.80665e6 / 3.5 / stability, 3.5, dp.Modal(0.02), **options)


def test_the_weight_is_named_where_it_matters():
    record = shaking(0)

    def cautions(building):
        return response_cautions(dp.simulate(building, record))

    assert not cautions(soft(0.08))
    assert said(cautions(soft(0.15)), "P·Δ/(V·h) is 0.15 in storey 1")
    assert said(cautions(soft(0.05, yield_force=3e5, p_delta=False)), "p_delta = true")
    assert not cautions(soft(0.15, p_delta=True))
    assert said(cautions(soft(0.3, p_delta=True)), "stability coefficient of storey 1 is 0.30")
    assert said(cautions(soft(0.2, p_delta=True, yield_force=3e4)), "The frame collapses")


def at_level(building, records, scale, *, statistic="max", **limits):
    levels = [dp.design.Level("MCE", scale, **limits)]
    return dp.design.check(
        dp.design.Problem(building, records, 0.09, statistic=statistic, levels=levels)
    ).cautions


def test_assumptions_that_fail_only_at_a_level_are_named(short):
    weak = [record.scaled(0.05) for record in short]
    for building, words in [
        (soft(0.05, yield_force=6e5, p_delta=False), "P-delta is left out"),
        (soft(0.2, p_delta=True, yield_force=4e5), "the frame collapses"),
        (with_period(1.8, yield_force=6e5), "as it yields"),
    ]:
        assert not at_level(building, weak, 1.1)
        assert said([c for c in at_level(building, weak, 10) if "level MCE" in c], words)
    assert len(at_level(soft(0.15), weak, 2)) == 1


def test_a_mean_can_hide_a_record_at_a_level():
    building = shear_building(2)
    records = [shaking(0, f"r{n}").scaled(scale) for n, scale in enumerate([0.2] * 6 + [4])]
    limit = 1.5 * dp.simulate(building, shaking(0)).peak_drift_ratio.max()
    (caution,) = at_level(building, records, 1.5, statistic="mean", drift_limit=limit)
    assert caution.startswith("At the level MCE: The mean hides r6, under which the drift is 4.0")


def test_a_3d_building_wants_pairs():
    one, other = shaking(0), shaking(1)
    assert said(model_cautions(spatial(2), [one]), "pairs = true")
    assert not model_cautions(spatial(2), [dp.RecordPair(one, other)])


@pytest.mark.parametrize(
    ("scales", "statistic", "expected"),
    [
        ([1] * 6, "mean", ["mean of only 6 records"]),
        ([1] * 6, "max", []),
        ([1] * 7, "mean", []),
        ([0.2] * 6 + [4], "mean", ["hides r6, under which the drift is 4.0 times its limit"]),
    ],
)
def test_a_mean_needs_enough_records_and_none_far_above_it(scales, statistic, expected):
    building = shear_building(2)
    records = [shaking(0, f"r{n}").scaled(scale) for n, scale in enumerate(scales)]
    limit = dp.simulate(building, shaking(0)).peak_drift_ratio.max()
    problem = dp.design.Problem(building, records, limit, statistic=statistic)
    cautions = design_cautions(problem, dp.simulate(building, records), {})
    assert len(cautions) == len(expected)
    assert all(said(cautions, words) for words in expected)


def test_a_suite_is_checked_by_the_measure_that_it_was_scaled_on():
    building = spatial(3)
    pairs = [dp.RecordPair(shaking(n), shaking(n + 9), measure="srss") for n in range(3)]
    span = target_fit(building, pairs, ASCE)[:2]
    suite = dp.scale_to_spectrum(pairs, ASCE, span)
    assert target_fit(building, suite, ASCE).least == pytest.approx(0.9, abs=0.02)
    assert not record_cautions(building, suite, ASCE)
    (caution,) = record_cautions(building, [pair.scaled(0.9) for pair in suite], ASCE)
    assert "The records fall short" in caution
    assert "mean SRSS spectrum" in caution


@pytest.mark.parametrize(("share", "warns"), [(0.8, True), (1.0, False)])
def test_the_mean_pga_is_set_against_that_of_eurocode_8(share, warns):
    records = dp.scale_to_pga([shaking(0), shaking(1)], share * 3.0 * 1.15)
    cautions = record_cautions(with_period(0.5), records, EC8)
    assert said(cautions, "0.281 g, less than the ag·S") == warns
    assert said(cautions, "up by 1.25") == warns


def test_a_table_that_ends_before_the_period_cannot_check_the_records():
    table = dp.TabulatedSpectrum([0, 2], [0.01, 0.01])
    assert said(record_cautions(with_period(3), [shaking(0)], table), "ends at 2 s")
    assert not record_cautions(with_period(1.5), [shaking(0)], table)


def test_only_the_two_period_spectrum_gets_the_note_on_asce_7_22():
    assert said(record_notes([shaking(0)], ASCE), "multi-period")
    assert not record_notes([shaking(0)], EC8)
