"""What users see of a frame that yields: its ductility, its hinges, and runs outside the model."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import dashpot as dp
from dashpot import plot
from tests.opensees.scripts import BAY, HEAD, RECORDS, write

HEIGHT, BENDING, SPRING, MOMENT, TO_PEAK = 3.5, 6e4, 2e5, 150.0, 0.02
# Two cantilevers on springs that lose strength, joined by a strut. In kN, m and t.
FRAME = f"""\
import openseespy.opensees as ops
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("Linear", 1)
side = {TO_PEAK}, 0.1, 0.4, {MOMENT}, 1.05, 0.4
ops.uniaxialMaterial("IMKBilin", 1, {SPRING}, *side, *side, 0, 0, 0, 1, 1, 1, 1, 1)
ops.uniaxialMaterial("Elastic", 2, 2e8)
for line, x in ((1, 0.0), (2, 5.0)):
    ops.node(line, x, 0.0)
    ops.fix(line, 1, 1, 1)
    ops.node(10 + line, x, 0.0)
    ops.fix(10 + line, 1, 1, 0)
    ops.node(20 + line, x, {HEIGHT}, "-mass", 40.0, 0.0, 0.0)
    ops.element("zeroLength", line, line, 10 + line, "-mat", 1, "-dir", 3)
    ops.element("elasticBeamColumn", 10 + line, 10 + line, 20 + line, 0.1, {BENDING * 1e4}, 1e-4, 1)
ops.element("Truss", 30, 21, 22, 0.1, 2)
"""
PROJECT = HEAD.replace("[3.5, 7, 10.5]", "[3.5]").replace(", modes = [1, 3]", "") + BAY + RECORDS
YIELD_DRIFT = MOMENT * HEIGHT * (HEIGHT / (3 * BENDING) + 1 / SPRING)
# The drift at which the springs reach their peak.
PEAK_DRIFT = 1.05 * YIELD_DRIFT + TO_PEAK * HEIGHT
SCALES = [0.05, 0.6, 4.0]

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("cantilevers"), FRAME, PROJECT)
    dp.import_model(path)
    return path


@pytest.fixture(scope="module")
def response(path):
    project = dp.load_project(path)
    return dp.simulate(project.building, [project.records[0].scaled(each) for each in SCALES])


def with_text(path, name, text):
    other = path.with_name(name)
    other.write_text(PROJECT.replace("floors", 'reduced = "frame.reduced.npz"\nfloors') + text)
    return other


def test_ductility_is_the_drift_over_that_at_which_the_springs_yield(response):
    assert response.ductility == pytest.approx(response.peak_drift / YIELD_DRIFT, rel=0.03)
    assert response.ductility[0, 0] < 1 < response.ductility[1, 0]


def test_a_run_past_the_peak_strength_is_outside_the_model(response):
    assert response.outside.tolist() == [False, False, True]
    assert response.peak_drift[1, 0] < PEAK_DRIFT < response.peak_drift[2, 0]
    with pytest.warns(dp.DashpotWarning, match="storey 1 go past their peak strength"):
        dp.simulate(response.building, response.records[2])


def test_a_study_counts_no_run_outside_the_model_as_safe(response, tmp_path):
    record = response.records[0].scaled(1 / SCALES[0])
    with pytest.warns(dp.DashpotWarning, match="1 of the analyses take a hinge past its peak"):
        dp.study(response.building, record, scales=SCALES, drift_limits=[0.4], out=tmp_path)
    curves = dp.load_study(tmp_path).bare
    assert curves.outside.tolist() == curves.collapsed.tolist() == [0, 0, 1]
    assert curves.fragility[0].fraction.tolist() == [0, 0, 1]


def test_a_design_meets_a_ductility_limit_and_names_the_hinges(path):
    design = '[design]\ndrift_limit = "5%"\nductility_limit = 1.5\nstatistic = "max"\n'
    assessment = dp.load_project(with_text(path, "ductile.toml", design)).assess()
    assert assessment.response.peak_drift.max() == pytest.approx(1.5 * YIELD_DRIFT, rel=0.03)
    assert assessment.verdict.state == "unproved"
    assert "2 in springs" in dict(assessment.verdict.findings)["Hinges that yield"]


def test_the_command_line_says_which_runs_are_outside(path, dashpot):
    shown = json.loads(dashpot("run", with_text(path, "strong.toml", "scale = 4\n"), "--json").out)
    assert shown["records"][0]["outside"]
    assert any("past their peak strength" in caution for caution in shown["cautions"])


@pytest.mark.parametrize(("n", "circles"), [(0, []), (1, ["yields"]), (2, ["strength"])])
def test_the_figure_shows_the_hinges_that_yield(response, n, circles):
    ax = plot.hinges(dp.simulate(response.building, response.records[n]), Figure().subplots())
    legend = ax.get_legend()
    assert [t.get_text().split()[-1] for t in (legend.get_texts() if legend else ())] == circles
    for drawn in ax.collections[1:]:
        assert np.sort(drawn.get_offsets(), axis=0).tolist() == [[0, 0], [5, 0]]
