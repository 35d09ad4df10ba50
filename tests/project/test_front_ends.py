"""Every front end gives the same design, comparison and cautions."""

import warnings

import numpy as np
import pytest

import dashpot as dp
from dashpot._project.project import Assessment
from dashpot._report import page
from tests.cli.conftest import dashpot  # noqa: F401
from tests.report.projects import VISCOUS, Page, write_project

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

SPECTRUM = '[spectrum]\ncode = "ec8"\nag = "0.6 g"\nground = "C"\n'
DESIGN = """
[study]
scales = [1]
[design]
drift_limit = 0.004
statistic = "mean"
method = "uniform"
[design.optimal]
starts = 1
[design.sequential]
increments = 4
[design.simplified-sequential]
increments = 4
"""
QUICK = ("--skip", "damping", "--skip", "study")


@pytest.fixture(autouse=True)
def _without_figures(monkeypatch):
    monkeypatch.setattr(page, "_svg", lambda *_: "")


def test_a_design_and_its_cautions_are_the_same_everywhere(dashpot, tmp_path):  # noqa: F811
    path = write_project(tmp_path, SPECTRUM + DESIGN)
    with pytest.warns(dp.DashpotWarning) as raised:
        result = dp.load_project(path).assess()
    cautions = list(result.cautions)
    assert sorted(str(warning.message) for warning in raised) == sorted(cautions)
    for words in ("mean of only 2", "fall short", "ag·S"):
        assert sum(words in caution for caution in cautions) == 1
    assert dp.design.uniform(result.design.problem).cautions == result.cautions[:1]

    designed = dashpot("design", path, "--json").json
    reported = dashpot("report", path, "--out", "r.html", "--json", *QUICK).json
    studied = dashpot("study", path, "--json").json
    compared = dashpot("compare", path, "--json").json
    exported = dashpot("export", path, "--out", "s.csv", "--json").json
    uniform = next(design for design in compared["designs"] if design["method"] == "uniform")
    for design in (designed, reported["design"], studied["design"], uniform):
        assert design["sizes"] == result.design.sizes.tolist()
        assert design["cautions"] == cautions
    for document in (designed, reported, studied, compared, exported):
        assert set(cautions) <= set(document["warnings"])
    assert designed["verdict"] == reported["verdict"]
    assert designed["verdict"]["cautions"] == cautions

    shown, terminal = Page(tmp_path / "r.html"), dashpot("design", path)
    beside_the_verdict = shown.text.partition("Largest response")[0]
    for caution in cautions:
        assert caution in beside_the_verdict
        assert terminal.err.count(caution) == 1
    for title, text in result.verdict.findings:
        assert text in beside_the_verdict
        assert f"{title}: {text}" in terminal.out
    assert shown.table("Methods at equal")["Method"] == [d["method"] for d in compared["designs"]]
    assert shown.numbers("Methods at equal", "Total size (kN·s/mm)") == pytest.approx(
        [design["total"] / 1e6 for design in compared["designs"]], rel=1e-4
    )


def test_a_run_gives_the_cautions_of_the_building_as_it_is(dashpot, tmp_path):  # noqa: F811
    path = write_project(tmp_path, SPECTRUM + VISCOUS + DESIGN, storeys=12)
    result, document = (
        dp.load_project(path).assess(design=False),
        dashpot("run", path, "--json").json,
    )
    assert result.design is None
    assert document["cautions"] == list(result.cautions)
    assert any("dashpot import" in warning for warning in document["warnings"])
    assert document["max"]["drift"] == result.response.peak_drift.max(axis=0).tolist()


def test_the_findings_are_those_of_separate_runs(tmp_path):
    friction = '[[dampers]]\ntype = "friction"\nslip_force = 9000\nbrace_stiffness = 900\n'
    limits = '[design]\ndrift_limit = [0.02, 0.02, 0.001]\nmethod = "none"\nmax_force = 5000\n'
    project = dp.load_project(write_project(tmp_path, friction + limits, records=3))
    verdict = project.assess().verdict
    damped, bare = (
        dp.simulate(building, project.records)
        for building in (project.building, project.building.bare())
    )
    worst, top = verdict.worst_record, damped.peak_drift_ratio[:, 2]
    assert (worst.index, worst.storey, worst.limit) == (top.argmax(), 3, 0.001)
    assert worst.drift_ratio == pytest.approx(top.max(), rel=0.01)
    rise = damped.peak_base_shear.max() / bare.peak_base_shear.max() - 1
    peaks = {peak.quantity: peak for peak in verdict.peaks}
    assert rise > 0.05
    assert peaks["base_shear"].change == pytest.approx(rise, abs=0.02)
    assert (peaks["base_shear"].worse, peaks["drift_ratio"].worse) == (True, False)
    demand = float(dict(verdict.findings)["Demand over capacity"].partition(",")[0])
    assert demand == pytest.approx(damped.peak_force.max() / 5e6, abs=0.02)


def test_a_collapse_is_named_and_is_never_a_peak(dashpot, tmp_path):  # noqa: F811
    weak = "p_delta = true\ngravity_load = 60000\nyield_force = 300"
    limits = '[design]\ndrift_limit = 0.01\nmethod = "none"\n'
    path = write_project(tmp_path, VISCOUS.replace("8", "0.1") + limits, building=weak)
    run = dashpot("run", path, "--json").json
    assert all(row["collapsed"] for row in run["records"])
    assert run["mean"]["drift_ratio"] == [None] * 3
    assert sum("collapses" in warning for warning in run["warnings"]) == 1
    assert dashpot("report", path, "--out", "r.html").status == 1
    shown = Page(tmp_path / "r.html")
    assert "NOT met" in shown.text
    assert set(shown.table("Largest response")["Damped"]) == {"collapse"}
    assert not {"inf", "nan", "inf%", "nan%"} & set(shown.text.split())
    assert shown.numbers("The frame", "Stability coefficient")[0] == pytest.approx(
        3 * 60000 / 3500 / 250, abs=0.005
    )


BUILDING_3D = """
[building]
mass = [4e5, 3e5]
height = 3.5
plan = [[20, 12], [10, 12]]
p_delta = true
damping = { model = "modal", ratio = 0.03 }
frames = [
  { name = "A", direction = "y", through = [0, 0], stiffness = [3e8, 2e8], yield_force = 2e6 },
  { name = "B", direction = "y", through = [10, 0], stiffness = 5e7 },
  { name = "C", direction = "y", through = [20, 0], stiffness = [6e7, 0] },
  { name = "1", direction = "x", through = [0, 3], stiffness = 2e8 },
  { name = "2", direction = "x", through = [0, 12] },
]
[[dampers]]
type = "viscous"
at = ["B", "2"]
c = 2e6
[[records]]
path = "*.txt"
units = "m/s2"
dt = 0.02
pairs = true
[analysis]
angles = [0, 60]
eccentricity = 0.05
"""


@pytest.fixture
def spatial(tmp_path):
    path = write_project(tmp_path, records=4)
    path.write_text(BUILDING_3D)
    return path


def test_a_3d_run_has_a_row_for_each_pair_and_angle(dashpot, spatial):  # noqa: F811
    project = dp.load_project(spatial)
    response = dp.simulate(project.building, project.records, angles=[0, 60], eccentricity=0.05)
    document = dashpot("run", spatial, "--json", "--histories", "out").json
    rows = document["records"]
    assert [row["angle"] for row in rows] == [0, 60, 0, 60]
    assert len({row["history"] for row in rows}) == 4
    np.testing.assert_allclose([row["drift_ratio"] for row in rows], response.peak_drift_ratio)
    assert rows[3]["lines"]["C"] == [pytest.approx(response.lines["C"][3, 0]), None]
    assert [(d["at"], d["storey"]) for d in rows[0]["dampers"]] == [
        *[("B", 1), ("B", 2), ("2", 1), ("2", 2)]
    ]
    mean = response.peaks("drift_ratio").mean(axis=1).max(axis=0)
    assert document["mean"]["lines"]["A"] == pytest.approx(mean[:2])
    assert max(document["mean"]["drift_ratio"]) == pytest.approx(mean.max())


def test_3d_modes_have_their_mass_along_x_and_y_and_in_twist(dashpot, spatial):  # noqa: F811
    document = dashpot("modes", spatial, "--json").json
    for direction in ("x", "y", "twist"):
        assert sum(mode["mass_shares"][direction] for mode in document["bare"]) == pytest.approx(1)
    assert len(document["stability"]) == 2
    assert "Stability coefficient" in dashpot("modes", spatial).out


def test_a_3d_report_lists_its_frames_and_their_drifts(dashpot, spatial, tmp_path):  # noqa: F811
    assert dashpot("report", spatial, "--out", "r.html", "--skip", "damping").status == 0
    shown = Page(tmp_path / "r.html")
    assert shown.table("The frames")["Model"][::4] == [
        "storey springs, yielding",
        "a line for dampers",
    ]
    assert shown.table("Stiffness of each frame")["C (N/m)"] == ["6.000e+07", "–"]
    assert shown.numbers("The floors in plan", "Centre of mass, x (m)") == [10, 5]
    assert shown.table("Damper schedule")["Line"] == ["B", "B", "2", "2"]
    lines = dashpot("run", spatial, "--json").json["mean"]["lines"]
    assert shown.numbers("Drift ratio by line", "B (%)") == pytest.approx(
        [100 * ratio for ratio in lines["B"]], rel=1e-3
    )
    for words in ("at 0° and 60° from x", "move by 5% of the plan", "stability coefficient is"):
        assert words in shown.text


RATED = """
[design]
drift_limit = 0.004
statistic = "mean"
method = "uniform"
max_force = 1e9
levels = [{ name = "MCE", scale = 1.5 }]
"""


def test_a_level_without_limits_has_its_worst_record(tmp_path):
    result = dp.load_project(write_project(tmp_path, RATED)).assess()
    strong = dp.simulate(result.building, [r.scaled(1.5) for r in result.project.records])
    text = dict(result.verdict.findings)["Worst record at MCE"]
    assert f"a drift of {100 * strong.peak_drift_ratio.max():.3g}%" in text
    assert text.endswith("This level has no drift limit.")


def test_suppliers_are_told_that_a_record_exceeds_a_rated_mean(tmp_path):
    design = dp.load_project(write_project(tmp_path, RATED)).design.run()
    over = max(r.largest_stroke for r in design.schedule) / max(r.stroke for r in design.schedule)
    note = f"In one record, the stroke of T1 is {over:.2f} times its rated value."
    assert note in design.supplier_table().notes


def test_a_second_design_says_that_the_first_is_no_longer_checked(dashpot, tmp_path):  # noqa: F811
    def said(*arguments):
        return any("now count as existing" in text for text in dashpot(*arguments).json["warnings"])

    assert not said("design", write_project(tmp_path, RATED), "--out", "new.toml", "--json")
    assert not said("design", "new.toml", "--json")
    assert said("design", "new.toml", "--method", "uniform", "--json")
    assert said("compare", "new.toml", "--method", "uniform", "--json")
    new = tmp_path / "new.toml"
    new.write_text(new.read_text().replace('method = "none"', 'method = "uniform"'))
    assert said("design", "new.toml", "--json")
    new.write_text(new.read_text().replace("new = true", "new = false"))
    assert not said("design", "new.toml", "--json")


def test_only_running_a_project_warns_and_each_warning_has_its_code(tmp_path):
    path = write_project(tmp_path, SPECTRUM + VISCOUS + "angle = 0.5\n")
    with pytest.warns(dp.DashpotWarning, match=r"\.toml: \[\[dampers\]\] angle") as loading:
        project = dp.load_project(path)
    with pytest.warns(dp.DashpotWarning) as running:
        cautions = project.assess().cautions
    assert [warning.message.code for warning in loading] == ["unusual-value"]
    codes = ["records-below-target", "records-below-pga"]
    assert [w.message.code for w in running] == [caution.code for caution in cautions] == codes
    with warnings.catch_warnings(action="error"):
        assert Assessment(project, None).verdict.cautions == cautions
    assert [text[:17] for text in project._context.cautions] == ["[[dampers]] angle"]
