import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dashpot as dp
from dashpot._study import job, plan
from dashpot._study.job import sampled
from dashpot._study.settings import check_settings
from tests.study import cases

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")
RECORDS = cases.records()


def by_storey(building, scale, records=RECORDS, **options):
    scaled = [record.scaled(scale) for record in records]
    return dp.simulate(building, scaled, outputs=["drift"], **options).peak_drift_ratio


def test_each_analysis_is_the_time_history_of_its_sample(reference):
    sample = sampled(cases.damped(), reference.variation, 3, 4)
    for curves, building in ((reference.damped, sample), (reference.bare, sample.bare())):
        assert curves.peak_drift_ratio.shape == (6, 3, 4)
        for level, scale in enumerate(reference.levels):
            expected = by_storey(building, scale)
            assert curves.peak_drift_ratio[4, level].tolist() == expected.max(axis=1).tolist()
            assert curves.storey[4, level].tolist() == (expected.argmax(axis=1) + 1).tolist()


def test_fractiles_are_over_samples_and_records(reference):
    curves = reference.damped
    expected = np.quantile(curves.peak_drift_ratio, [0.16, 0.5, 0.84], axis=(0, 2))
    assert np.array([curves.p16, reference.drift_ratio, curves.p84]) == pytest.approx(expected)
    assert np.all(reference.drift_ratio < reference.bare.drift_ratio)
    assert not curves.peak_drift_ratio.flags.writeable


@pytest.mark.parametrize("threads", [1, 3])
def test_results_do_not_depend_on_chunks_or_threads(reference, small_chunks, threads):
    seen = []
    result = dp.study(
        cases.damped(),
        RECORDS,
        **cases.OPTIONS,
        threads=threads,
        progress=lambda *counts: seen.append(counts),
    )
    assert cases.arrays(result) == cases.arrays(reference)
    assert len(seen) > 30
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == ((0, 192), (192, 192))


def test_more_samples_leave_the_first_ones_as_they_were(reference):
    fewer = dp.study(cases.damped(), RECORDS, **cases.OPTIONS | {"samples": 2})
    assert np.array_equal(fewer.damped.peak_drift_ratio, reference.damped.peak_drift_ratio[:2])


def test_an_oscillator_at_a_level_of_sa_moves_by_sa_over_omega_squared():
    oscillator = dp.Building(1e3, 1e3 * 12.0**2, 3.0, dp.Modal(0.05))
    result = dp.study(oscillator, RECORDS, sa=[4.0, 1.0])
    assert result.period == pytest.approx(2 * math.pi / 12)
    expected = np.broadcast_to(np.array([[4.0], [1.0]]) / 144 / 3, (1, 2, 4))
    assert result.bare.peak_drift_ratio == pytest.approx(expected, rel=0.005)
    assert result.damped is None
    assert "The building has no dampers." in result.tables()["fractiles"].notes


def test_sa_levels_scale_each_record_of_a_yielding_building():
    result = dp.study(cases.damped(), RECORDS, sa=[9.0])
    scaled = dp.scale_to_sa(RECORDS, 9.0, dp.modes(cases.frame()).period[0])
    expected = by_storey(cases.damped(), 1, scaled).max(axis=1)
    assert result.damped.peak_drift_ratio[0, 0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("alpha", "analyses"), [(1, 4 + 4), (0.5, 4 + 12)])
def test_a_linear_building_is_run_once_for_all_levels(alpha, analyses):
    building = cases.frame(yield_force=None, hardening=0).with_dampers(dp.Viscous(1e6, alpha))
    totals = []
    result = dp.study(building, RECORDS, scales=[3, 0.5, 1], progress=lambda _, n: totals.append(n))
    assert totals[-1] == analyses
    for curves, model in ((result.damped, building), (result.bare, building.bare())):
        expected = np.array([by_storey(model, scale).max(axis=1) for scale in (3, 0.5, 1)])
        assert curves.peak_drift_ratio[0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("each", "change"), [("device", "c"), ("unit", "count")])
def test_the_loss_that_hurts_most_is_found(each, change):
    scales, intact = [0.5, 1.5], {"c": [6e5, 0, 2e5], "count": [2, 2, 2]}
    result = dp.study(cases.damped(**intact), RECORDS, scales=scales, remove_each=each)

    def peaks(**values):
        return np.array([by_storey(cases.damped(**values), s).max(axis=1) for s in scales])

    rises = {}
    for loss in result.removal.losses:
        lost = {change: list(intact[change])}
        lost[change][loss.storey - 1] = 0 if each == "device" else 1
        assert loss.peak_drift_ratio == pytest.approx(peaks(**intact | lost), rel=1e-9)
        after, before = peaks(**intact | lost), peaks(**intact)
        rises[loss.device] = after.sum() / before.sum() - 1
        assert (loss.increase, loss.largest_increase) == pytest.approx(
            (rises[loss.device], after.max() / before.max() - 1)
        )
    assert list(rises) == [1, 3]
    assert result.removal.worst.device == max(rises, key=rises.get)


def test_levels_at_which_friction_holds_the_building_still_do_not_decide_the_ranking():
    building = cases.frame().with_dampers(dp.Friction(slip_force=[9e5, 6e5, 3e5]))
    moving = dp.study(building, RECORDS, scales=[2], remove_each=True)
    both = dp.study(building, RECORDS, scales=[0.001, 2], remove_each=True)
    assert both.drift_ratio[0] < 1e-9
    assert [loss.increase for loss in both.removal.losses] == pytest.approx(
        [loss.increase for loss in moving.removal.losses], abs=0.002
    )


def test_where_only_sizes_vary_the_bare_frame_is_run_once():
    totals = []
    result = dp.study(
        cases.damped(), RECORDS[0], variation={"size": 0.1}, progress=lambda _, n: totals.append(n)
    )
    assert (result.samples, totals[-1]) == (100, 101)
    assert np.unique(result.bare.peak_drift_ratio).size == 1
    assert np.unique(result.damped.peak_drift_ratio).size == 100


@pytest.mark.parametrize(
    ("building", "options", "message"),
    [
        (cases.damped(), {"samples": 50}, "would all be the same"),
        (cases.frame(), {"variation": {"size": 0.1}, "samples": 1}, "no damper with a size"),
        (cases.damped(c=0), {"remove_each": True}, "has no dampers"),
        (cases.frame(dampers=[dp.Active(1e-6)]), {"remove_each": True}, "designed anew"),
    ],
)
def test_settings_that_cannot_have_their_effect_warn(building, options, message):
    with pytest.warns(dp.DashpotWarning, match=message):
        assert dp.study(building, RECORDS[0], **options).samples == 1


def test_a_fixed_step_is_used_and_warned_of_once(small_chunks):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = dp.study(cases.damped(), RECORDS, scales=[1, 2], step=0.04)
        assert ["samples are skipped" in str(warning.message) for warning in caught] == [True]
        expected = by_storey(cases.damped(), 2, step=0.04).max(axis=1)
    assert result.damped.peak_drift_ratio[0, 1].tolist() == expected.tolist()


def test_a_study_at_a_fixed_step_hides_no_other_warning():
    def build(done, total):
        if done == total:
            dp.Building(1e5, 1e3, 3.0)

    with pytest.warns(dp.DashpotWarning) as caught:
        dp.study(cases.damped(), RECORDS[0], step=RECORDS[0].dt, samples=2, progress=build)
    assert [warning.message.code for warning in caught] == ["no-effect", "unusual-period"]


def test_an_analysis_that_does_not_converge_is_named(monkeypatch):
    simulate_many = job.simulate_many

    def failing(buildings, records, **options):
        if any(b.dampers for b in buildings) and any(r.scale == 2 for r in records):
            raise dp.ConvergenceError("noise 2: no luck.")
        return simulate_many(buildings, records, **options)

    monkeypatch.setattr(job, "simulate_many", failing)
    with pytest.raises(dp.ConvergenceError, match=r"damped building, sample 1, .* times 2: noise"):
        dp.study(cases.damped(), RECORDS, scales=[1, 2], samples=2, variation={"mass": 0.1})


def test_a_failure_after_a_loss_names_the_device(monkeypatch):
    simulate_many, devices = job.simulate_many, cases.damped().devices

    def failing(buildings, records, **options):
        if any(building.devices == devices[1:] for building in buildings):
            raise dp.ConvergenceError("no luck.")
        return simulate_many(buildings, records, **options)

    monkeypatch.setattr(job, "simulate_many", failing)
    with pytest.raises(dp.ConvergenceError, match=r"loss of device 1, .* times 2: no luck"):
        dp.study(cases.damped(), RECORDS[0], scales=2, remove_each=True)


def test_tables_say_what_was_run_and_what_could_not_be_fitted():
    records = [dp.Record(r.acceleration, r.dt, "<b>", artificial=True) for r in RECORDS]
    result = dp.study(cases.damped(), records, sa=[2, 4], drift_limits=0.4, remove_each=True)
    page = result._repr_html_()
    for text in ("4 artificial records", "No curve. No analysis exceeds", "worst loss", "Sa(0."):
        assert text in page


@given(st.integers(1, 300), st.integers(1, 70), st.integers(1, 40), st.booleans())
def test_chunks_hold_every_analysis_once(samples, levels, count, linear):
    building = cases.frame(yield_force=None, hardening=0) if linear else cases.frame()
    settings = check_settings(
        scales=range(1, levels + 1), samples=samples, variation={"mass": 0.1}, remove_each=True
    )
    record = dp.Record(np.ones(30_000), 0.01)
    work, _ = plan.plan(building.with_dampers(dp.Viscous(1e6)), (record,) * count, settings, "auto")
    times = {series: np.zeros(work.outline.shape(series)) for series in work.outline.members}
    for chunk in plan.chunks(work):
        times[chunk.series][chunk.block] += 1
    assert all((array == 1).all() for array in times.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scales": [1], "sa": [1]}, "only one"),
        ({"scales": []}, "empty"),
        ({"scales": [1, 0]}, r"entry 2\) must be above 0"),
        ({"scales": [1, 2, 1]}, "entries 1 and 3"),
        ({"scales": [[1, 2]]}, "flat list"),
        ({"sa": [math.nan]}, "finite"),
        ({"samples": 2.5}, "whole"),
        ({"seed": -1}, "seed must be"),
        ({"variation": 0.1}, "name what varies"),
        ({"variation": {"stifness": 0.1}}, 'mean "stiffness"'),
        ({"variation": {"size": 10}}, "0.1 for 10%"),
        ({"drift_limits": [2]}, "0.02 for 2%"),
        ({"remove_each": "units"}, 'mean "unit"'),
        ({"threads": 0}, "threads"),
        ({"client": "tcp://127.0.0.1"}, "must be a dask"),
        ({"client": object(), "threads": 2}, "^threads and client cannot both"),
        ({"scales": range(1, 9), "samples": 10**6, "variation": {"mass": 0.1}}, "limit"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(dp.InputError, match=message):
        dp.study(cases.damped(), RECORDS, **options)


def test_a_still_record_and_a_project_in_place_of_a_building_are_refused():
    with pytest.raises(dp.InputError, match="no motion"):
        dp.study(cases.damped(), dp.Record(np.zeros(9), 0.01))
    with pytest.raises(dp.InputError, match="must be a Building"):
        dp.study("office.toml", RECORDS)
