import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import dashpot as dp
from dashpot import plot
from dashpot._base.units import Units
from dashpot.plot import _sheets as sheets
from dashpot.plot._motions import thinned
from dashpot.plot._sheets import rendered
from tests.report.projects import AWKWARD, shaking

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

G = 9.80665
KN_MM = Units("kN", "mm", "t", 1e3, 1e-3, 1e3)
BARE = dp.Building([5e5] * 3, [3e8, 2.5e8, 1.5e8], [4.0, 3.0, 3.0], dp.Rayleigh(0.02))
DAMPED = BARE.with_dampers(dp.Viscous(c=[6e6, 4e6], storeys=[1, 3], count=2))
RECORDS = [shaking(seed, f"r{seed}") for seed in range(5)]


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def response():
    return dp.simulate(DAMPED, RECORDS, histories=True)


@pytest.fixture(scope="module")
def study():
    options = {"sa": [6.0, 1.0, 2.0, 2.5, 3.0, 3.5, 4.0], "drift_limits": [0.004, 0.4]}
    return dp.study(
        DAMPED, RECORDS, samples=8, variation={"mass": 0.2}, remove_each=True, **options
    )


def line(ax, name):
    return next(drawn for drawn in ax.lines if drawn.get_label() == name).get_xydata().T


def named(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_drift_shows_the_mean_the_range_and_the_limit_at_true_heights(ax, response):
    bare = dp.simulate(BARE, RECORDS)
    assert plot.drift(response, ax, bare=bare, limit=[0.01, 0.02, 0.02]) is ax
    drift, heights = line(ax, "Damped, mean")
    assert drift[::2] == pytest.approx(100 * response.peak_drift.mean(axis=0) / [4, 3, 3])
    assert heights.tolist() == [0, 4, 4, 7, 7, 10]
    assert line(ax, "Bare, mean")[0][::2] == pytest.approx(100 * bare.peak_drift_ratio.mean(axis=0))
    assert line(ax, "Limit")[0][::2] == pytest.approx([1, 2, 2])
    band = ax.collections[-1].get_paths()[0].vertices[:, 0] / 100
    ratios = response.peak_drift_ratio
    assert [band.min(), band.max()] == pytest.approx([ratios.min(), ratios.max()])
    assert ax.get_xlabel() == "Peak drift ratio (%)"
    assert ax.get_yticks().tolist() == [2, 5.5, 8.5]


def test_a_design_is_drawn_by_its_own_statistic_at_the_worse_bound(ax):
    problem = dp.design.Problem(DAMPED, RECORDS[:2], 0.002, property_bounds=(0.7, 1.2))
    design = dp.design.uniform(problem)
    plot.drift(design, ax)
    assert line(ax, "Damped, largest, worse bound")[0][::2] == pytest.approx(
        100 * design.drift_ratio
    )
    assert "Existing dampers, largest" in named(ax)
    assert line(ax, "Limit")[0] == pytest.approx(0.2)
    assert named(plot.elevation(design, Figure().subplots())) == ["Viscous, existing", "Viscous"]
    bars = plot.sizes(design, Figure().subplots(), units=KN_MM).patches
    assert [bar.get_width() for bar in bars] == pytest.approx(design.sizes / 1e6)


def test_acceleration_starts_at_the_ground_and_shear_is_in_the_given_units(response):
    left, right = Figure().subplots(1, 2)
    values, heights = line(plot.acceleration(response, left), "Damped, mean")
    ground = np.mean([record.pga for record in RECORDS])
    assert values * G == pytest.approx([ground, *response.peak_acceleration.mean(axis=0)])
    assert heights.tolist() == [0, 4, 7, 10]
    shear = line(plot.shear(response, right, units=KN_MM), "Damped, mean")[0]
    assert shear[0] == pytest.approx(response.peak_base_shear.mean() / 1e3)
    assert right.get_xlabel() == "Peak storey shear (kN)"


def test_the_area_of_the_loops_is_the_energy_that_the_dampers_take(response):
    history, work = response.histories[0], 0
    for device in (1, 2):
        ax = plot.loop(history, Figure().subplots(), device=device, units=KN_MM)
        stroke, force = ax.lines[0].get_xydata().T
        work += 2 * np.trapezoid(force, stroke)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Stroke (mm)", "Force (kN)")
    assert work == pytest.approx(response.energy.dampers[0], rel=0.01)


def test_the_energy_stack_reaches_the_input(ax, response):
    plot.energy(response.histories[0], ax)
    time, supplied = line(ax, "Input")
    top = ax.collections[-1].get_paths()[0].vertices
    assert top[top[:, 0] == time[-1], 1].max() == pytest.approx(supplied[-1], rel=1e-3)
    assert named(ax) == ["Dampers", "Inherent damping", "Kinetic and elastic", "Input"]


def test_the_elevation_has_a_brace_in_each_storey_with_a_device(ax):
    plot.elevation(DAMPED.with_dampers(dp.Viscous(c=0, storeys=2)), ax, units=KN_MM)
    braces = ax.collections[2].get_segments()
    assert [brace[:, 1].tolist() for brace in braces] == [[0, 4], [7, 10]]
    labels = {
        text.get_text(): text.get_position()[1] for text in ax.texts if "2 ×" in text.get_text()
    }
    assert labels == {"2 × 6.000": 2, "2 × 4.000": 8.5}
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["0", "4000", "7000", "10000"]


def test_a_low_storey_of_bearings_leaves_room_for_the_sizes(ax):
    isolated = dp.Building([5e5] * 5, 3e8, [0.1, 3, 3, 3, 3], dampers=[dp.Viscous(c=2e6)])
    texts = [text.get_text() for text in plot.elevation(isolated, ax, units=KN_MM).texts]
    assert texts.count("1 × 2.000") == 5


def test_a_very_tall_building_keeps_its_labels_apart():
    tower = dp.Building([5e5] * 200, 4e10, [9.0] + [3.0] * 199, dampers=[dp.Viscous(c=1e6)])
    figure = sheets.overview(tower, None, KN_MM)
    figure.draw_without_rendering()
    for labels in (figure.axes[0].get_yticklabels(), figure.axes[0].texts):
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) > 10
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_spectra_leave_vertical_records_out_of_the_mean_and_stay_within_a_table(ax):
    suite = [*RECORDS[:2], replace(RECORDS[2], vertical=True)]
    spectra = dp.response_spectrum(suite, [2.0, 0.5, 1.0])
    target = dp.TabulatedSpectrum([0.8, 1.5], [4.0, 4.0])
    plot.spectra(spectra, ax, target=target, quantity="sd", units=KN_MM)
    periods, mean = line(ax, "Mean of the horizontal")
    assert periods.tolist() == [0.5, 1, 2]
    assert mean == pytest.approx(1e3 * spectra.sd[:2, [1, 2, 0]].mean(axis=0))
    periods, wanted = ax.lines[-1].get_xydata().T
    assert 0.8 <= periods.min() < periods.max() <= 1.5
    assert wanted == pytest.approx(4e3 * (periods / (2 * np.pi)) ** 2)


def test_thinning_a_long_signal_keeps_its_peaks():
    values = np.random.default_rng(0).normal(size=100_003)
    time, kept = thinned(np.arange(values.size), values)
    assert len(kept) < 2100
    assert (kept.min(), kept.max(), time[0], time[-1]) == (values.min(), values.max(), 0, 100_002)
    assert np.array_equal(values[time], kept)


def test_mode_shapes_of_a_uniform_frame_are_sines(ax):
    plot.modes(dp.modes(dp.Building([1e5] * 5, 1e8, 3.0)), ax, count=2)
    shape = np.sin(np.arange(6) * np.pi / 11)
    assert ax.lines[1].get_xdata() == pytest.approx(shape / shape[-1])
    assert len(named(ax)) == 2


def test_damping_figures_show_their_results(ax):
    comparison = dp.damping.compare(DAMPED, methods=["complex-modes", "gto"])
    widths = [bar.get_width() for bar in plot.added_damping(comparison, ax).patches]
    assert widths == pytest.approx([100 * row.added[0] for row in comparison.methods.values()])
    sweep = dp.damping.sweep(DAMPED, factors=[0, 1, 2])
    damping = line(plot.sweep(sweep, Figure().subplots()), "Mode 1")[1]
    assert damping[:2] == pytest.approx([2, 100 * dp.modes(DAMPED).damping_ratio[0]])
    with pytest.raises(dp.InputError, match="no records"):
        plot.sweep(sweep, ax, quantity="drift")


def test_dampers_to_the_ground_are_not_ranked_against_the_others(ax):
    problem = dp.design.Problem(BARE, RECORDS[0], 0.003)
    comparison = dp.design.compare(problem, methods=["uniform", "mass-proportional"])
    plot.methods(comparison, ax)
    assert named(ax) == ["Best", "Anchored to the ground"]
    assert [bar.get_width() for bar in ax.patches] == [d.total for d in comparison.designs]
    assert named(plot.sizes(comparison, Figure().subplots())) == ["uniform"]


def test_the_studys_figures_sort_the_levels_and_show_the_fit(study):
    first, second, third, fourth = Figure().subplots(1, 4)
    drift, levels = line(plot.ida(study, first), "Damped, median")
    assert levels * G == pytest.approx([0, 1, 2, 2.5, 3, 3.5, 4, 6])
    assert drift[1:] == pytest.approx(100 * np.sort(study.drift_ratio))
    levels, probability = line(plot.fragility(study, second), "Damped, fit")
    median = study.damped.fragility[0].median
    assert np.interp(median / G, levels, probability) == pytest.approx(50, abs=0.5)
    assert "95% confidence" in named(second)
    assert named(plot.fragility(study, third, limit=0.4)) == ["Bare, analyses", "Damped, analyses"]
    widths = [bar.get_width() for bar in plot.removal(study, fourth).patches]
    assert widths == pytest.approx([100 * x.increase for x in study.removal.losses[::-1]], abs=1e-3)
    with pytest.raises(dp.InputError, match=r"0\.004, 0\.4"):
        plot.fragility(study, third, limit=0.01)


@pytest.mark.parametrize(
    "names", [AWKWARD[:4], [AWKWARD[4], 'a "b"\nc\x00', r"\$a$ $b$"], ["$x^$"]]
)
def test_names_stay_plain_text(names):
    suite = [shaking(seed, name) for seed, name in enumerate(names)]
    spectra = dp.response_spectrum(suite, [0.5, 1.0])
    for draw in (lambda: sheets.records(suite), lambda: sheets.spectra(spectra, None, None, KN_MM)):
        svg = ElementTree.fromstring(rendered(draw, "svg"))
        texts = {element.text.lstrip() for element in svg.iter("{http://www.w3.org/2000/svg}text")}
        assert {name.replace("\n", " ").replace("\x00", " ") for name in names} <= texts


def test_a_character_that_no_font_has_gives_one_warning():
    with pytest.warns(dp.DashpotWarning, match="Save it as .svg") as raised:
        rendered(lambda: sheets.records([shaking(0, "\U00013000\U00013001")]), "png")
    assert len(raised) == 1


@pytest.mark.parametrize("name", plot.__all__)
def test_the_wrong_kind_of_result_is_refused(ax, name):
    with pytest.raises(dp.InputError, match="must be"):
        getattr(plot, name)(3.0, ax)


def test_other_mistakes_are_refused(ax, response):
    shorter = dp.simulate(dp.Building([1e5], 1e8, 3.0), RECORDS[0], histories=True)
    for draw, message in (
        (lambda: plot.drift(response, response), "by name"),
        (lambda: plot.drift(response, ax, bare=shorter), "number of storeys"),
        (lambda: plot.shear(response, ax, units="kN"), "project.units"),
        (lambda: plot.loop(response.histories[0], ax, device=3), "device"),
        (lambda: plot.loop(shorter.histories[0], ax), "no devices"),
    ):
        with pytest.raises(dp.InputError, match=message):
            draw()


def test_pyplot_is_used_only_when_no_axes_are_given():
    script = """
import sys, matplotlib, dashpot as dp
from dashpot.plot import _sheets
record = dp.Record([0, 1, 0], 0.1)
_sheets.rendered(lambda: _sheets.records([record]), "svg")
assert "matplotlib.pyplot" not in sys.modules
matplotlib.use("agg")
assert dp.plot.records(record).figure is sys.modules["matplotlib.pyplot"].gcf()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
