import warnings
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import dashpot as dp
from dashpot import plot
from dashpot._base.units import SI
from dashpot.plot import _sheets as sheets
from dashpot.plot._sheets import rendered
from tests.plot.test_figures import BARE, KN_MM, G, line, named
from tests.validation.buildings_3d import l_shape, setback
from tests.validation.peer import shaking

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

BUILDING = setback(
    dp.Viscous([2e6, 1e6], at="B", storeys=[1, 2]), dp.Viscous(5e5, at="2", storeys=3, count=2)
)
PAIRS = [dp.RecordPair(shaking(n, duration=2), shaking(n + 5, 2.0, 2)) for n in (1, 2, 3)]


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def response():
    return dp.simulate(BUILDING, PAIRS, eccentricity=0.05, step=0.01)


def test_a_profile_is_the_statistic_to_which_limits_apply(response):
    left, middle, right = Figure().subplots(1, 3)
    drift = line(plot.drift(response, left), "Damped, mean")[0][::2]
    assert drift == pytest.approx(100 * response.envelope("drift_ratio", "mean"))
    # The mean of each record's worst line and angle would be more.
    assert drift.sum() < 99 * response.peak_drift_ratio.reshape(3, 2, 3).max(axis=1).mean(0).sum()
    ground, *floors = G * line(plot.acceleration(response, middle), "Damped, mean")[0]
    assert ground == pytest.approx(5.0)
    assert floors == pytest.approx(response.envelope("acceleration", "mean"))
    shear = line(plot.shear(response, right), "Damped, mean")[0][::2]
    assert shear == pytest.approx(response.envelope("shear", "mean"))


def test_each_line_has_its_own_drift_and_none_where_it_is_absent(ax, response):
    rows = [n for n, place in enumerate(response.locations("drift")) if place.at == "B"]
    expected = 100 * response.peaks("drift_ratio")[..., rows].mean(axis=1).max(axis=0)
    together = line(plot.drift_by_line(response, ax, limit=0.01), "Line B")[0][::2]
    alone = line(plot.drift(response, Figure().subplots(), line="B"), "Damped, mean")[0][::2]
    for drawn in (together, alone):
        assert drawn == pytest.approx([*expected, np.nan], nan_ok=True)
    assert line(ax, "Limit")[0] == pytest.approx(1)


def test_the_plan_shows_the_centres_and_the_lines_of_a_floor(ax):
    plot.plan(BUILDING, ax, floor=3, units=KN_MM)
    assert line(ax, "Centre of mass").ravel() == pytest.approx([4000, 12500])
    stiffness = line(ax, "Centre of stiffness").ravel()
    assert stiffness == pytest.approx(1e3 * BUILDING.centre_of_stiffness[2])
    assert [text.get_text() for text in ax.texts] == ["A", "C", "2", "skew", "free"]
    ((start, end),) = next(c for c in ax.collections if c.get_linewidth()[0] > 5).get_segments()
    assert start[1] == end[1] == 18000


def test_the_names_in_a_plan_keep_apart():
    figure = sheets.plan(l_shape(), SI)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 7


def test_the_users_names_of_storeys_are_shown_and_have_room(ax, response, monkeypatch):
    monkeypatch.setattr(type(SI), "storey", lambda _, number: f"{number} (Level {number + 1})")
    assert "3 (Level 4)" in [text.get_text() for text in plot.elevation(BUILDING, ax).texts]
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of a layout that does not fit
        assert b"3 (Level 4)" in rendered(lambda: sheets.profiles(response, None, SI), "svg")


def test_a_line_has_only_its_own_dampers_in_its_own_colour(ax, response):
    plot.elevation(BUILDING, ax, line="B", units=KN_MM)
    braces = ax.collections[2]
    assert [brace[:, 1].tolist() for brace in braces.get_segments()] == [[0, 4.2], [4.2, 7.6]]
    assert [text.get_text() for text in ax.texts][:2] == ["1 × 2.000", "1 × 1.000"]
    drifts = plot.drift_by_line(response, Figure().subplots())
    (curve,) = (drawn for drawn in drifts.lines if drawn.get_label() == "Line B")
    assert to_hex(braces.get_color()[0]) == curve.get_color()
    assert named(plot.elevation(BUILDING, Figure().subplots())) == ["Viscous", "Line B", "Line 2"]


def test_a_symmetric_building_has_a_mode_of_pure_twist(ax):
    frames = [dp.Frame(f"{d}{at}", d, (at, at), 6e7) for d in "xy" for at in (0, 12)]
    found = dp.modes(dp.Building3D([1e5], 3, frames, plan=(12, 12)))
    plot.modes(found, ax, mode=3)
    parts = [abs(line(ax, name)[0][-1]) for name in ("Along x", "Along y", "Twist")]
    assert parts == pytest.approx([0, 0, 1], abs=1e-9)
    assert named(plot.modes(found, Figure().subplots()))[2].endswith("twist")
    corners = plot.mode_in_plan(found, Figure().subplots(), mode=3).patches[0].get_xy()[:4]
    at_rest = np.array([[0, 0], [12, 0], [12, 12], [0, 12]])
    assert np.sum((corners - at_rest) * (at_rest - 6), axis=1) == pytest.approx(0, abs=1e-9)
    assert np.hypot(*(corners - at_rest).T).min() > 1


def test_the_flexible_side_moves_most_in_plan(ax):
    frames = [dp.Frame("A", "y", (0, 0), 3e8), dp.Frame("B", "y", (20, 0), 3e7)]
    frames += [dp.Frame(str(y), "x", (0, y), 3e8) for y in (0, 8)]
    plot.mode_in_plan(dp.modes(dp.Building3D([1e5], 3, frames, plan=(20, 8))), ax)
    at_a, at_b = ax.patches[0].get_xy()[:2, 1]
    assert at_b > 5 * abs(at_a)


def test_a_collapse_is_named_and_never_drawn_as_a_peak(ax):
    frame = dp.Building(1e5, 2e6, 3, dp.Rayleigh(0.02), yield_force=4e4, p_delta=True)
    building = frame.with_dampers(dp.Viscous(1e3))
    response = dp.simulate(building, [shaking(pga=0.3), shaking(pga=15)], histories=True)
    plot.drift(response, ax)
    assert not any(len(drawn.get_xdata()) for drawn in ax.lines)
    assert named(ax)[0] == "Damped: collapses under 1 of 2 records"
    assert ax.get_xlim()[1] == pytest.approx(106 * response.peak_drift_ratio[0, 0])
    shown = plot.acceleration(response, Figure().subplots()).get_xlim()[1]
    assert G * shown < 1.1 * max(0.3, response.peak_acceleration[0, 0])
    fallen = response.histories[1]
    for draw in (
        lambda: sheets.profiles(response, None, SI),
        lambda: sheets.profiles(dp.simulate(building, response.records[1]), None, SI),
        lambda: sheets.loops(building, fallen, SI),
        lambda: sheets.energy({"Damped": fallen}, SI),
    ):
        assert b"The frame collapses" in rendered(draw, "svg")


def test_pairs_are_drawn_by_component_and_by_their_measure(ax):
    assert len(plot.records(PAIRS, ax).lines) == 6
    spectra = dp.response_spectrum(PAIRS, [0.5, 1.0])
    mean = line(plot.spectra(spectra, Figure().subplots()), "Mean")[1]
    assert G * mean == pytest.approx(spectra.psa.mean(axis=0))


def test_the_names_of_lines_stay_plain_text():
    name = "$x^$ <b>"
    frames = [replace(f, name=name) if f.name == "B" else f for f in BUILDING.frames]
    building = dp.Building3D([2e5] * 3, 3, frames, plan=(24, 18), dampers=[dp.Viscous(1, at=name)])
    response = dp.simulate(building, PAIRS[0], step=0.01, angles=[0])
    for draw in (
        lambda: sheets.overview(response, None, SI),
        lambda: sheets.plan(building, SI),
        lambda: sheets.elevations(building, [name], SI),
    ):
        texts = ElementTree.fromstring(rendered(draw, "svg")).itertext()
        assert any(text.endswith(name) for text in texts)


def test_what_does_not_apply_says_why(ax, response):
    plane = dp.simulate(BARE, PAIRS[0].first, step=0.01)
    for draw, message in (
        (lambda: plot.plan(BARE, ax), "no plan"),
        (lambda: plot.mode_in_plan(dp.modes(BARE), ax), "no plan"),
        (lambda: plot.drift_by_line(plane, ax), "no lines"),
        (lambda: plot.drift(plane, ax, line="A"), "has none"),
        (lambda: plot.elevation(response, ax, line="Z"), "skew"),
        (lambda: plot.drift(response, ax, bare=plane), "other lines"),
        (lambda: plot.plan(response, ax, floor=4), "floor"),
    ):
        with pytest.raises(dp.DashpotError, match=message):
            draw()


def test_sizes_have_a_bar_for_each_line_and_storey(ax):
    problem = dp.design.Problem(setback(), PAIRS[0], 0.01, total=5e6, at=["B", "2"], angles=[0])
    comparison = dp.design.compare(problem, methods=["uniform"])
    plot.sizes(comparison.designs[0], ax, units=KN_MM)
    assert named(ax) == ["Line B", "Line 2"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([1, 1, 0, 1, 1, 1])
    summed = line(plot.sizes(comparison, Figure().subplots(), units=KN_MM), "uniform")[0]
    assert summed[::2] == pytest.approx([2, 2, 1])
