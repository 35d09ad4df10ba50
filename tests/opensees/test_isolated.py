"""Bearings are shown by their travel, whether or not they have a height."""

import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import dashpot as dp
from dashpot import plot
from dashpot._live.draft import draft_of
from dashpot._live.source import Source
from dashpot._live.views import drifts
from tests.opensees.scripts import HEAD, RECORDS, write

FLOORS = {"bearing_elements": "0.4, 4.4, 8, 11.6", "bearings_without_height": "0, 4, 7.6, 11.2"}
BAY = '[[model.bays]]\nname = "A"\nfrom = [0]\nto = [8]\n'
DAMPER = (
    '[[dampers]]\ntype = "viscous"\nstoreys = [1]\nc = 200\nalpha = 0.5\nbrace_stiffness = 1e5\n'
)
LIMITS = """\
[design]
method = "none"
drift_limit = ["100 mm", "2%", "2%", "2%"]
levels = [{ name = "MCE", scale = 1.5 }]
"""
pytestmark = pytest.mark.slow


def isolated(folder, name, limits=LIMITS):
    """An imported frame that stays elastic, on bearings that yield."""
    script = (Path(__file__).parent / "buildings" / f"{name}.py").read_text()
    head = HEAD.replace("3.5, 7, 10.5", FLOORS[name])
    path = write(folder, script, f"{head}{BAY}{DAMPER}{RECORDS}scale = 2\n{limits}", records=2)
    dp.import_model(path)
    return path


@pytest.mark.parametrize("name", FLOORS)
def test_the_verdict_does_not_take_bearings_for_the_frame(name, tmp_path):
    project = dp.load_project(isolated(tmp_path, name))
    verified = dp.verify(project, processes=1)
    found = project.assess()
    response, verdict = found.response, found.verdict
    findings, peaks = dict(verdict.findings), {p.quantity: p.value for p in verdict.peaks}

    assert response.ductility[:, 0].max() > 2
    assert "Yielding" not in findings
    assert peaks["ductility"] < 1
    residual = response.residual_drift[:, 1:] / [4, 3.6, 3.6]
    assert peaks["residual_drift_ratio"] == pytest.approx(residual.max(), abs=1e-6)
    by_record = [record["drift_ratio"] for record in verified.to_dict()["records"]]
    assert by_record == pytest.approx(response.peak_drift_ratio[:, 1:].max(axis=1))
    assert verified.tables()["storeys"].rows[0][1:4] == [None] * 3

    travel = response.peak_drift[:, 0].max()
    rare = found.design.level_responses["MCE"][0].peak_drift[:, 0].max()
    assert f"up to {travel:#.3g} m, and {rare:#.3g} m at MCE." in findings["Bearings"]
    assert f"a travel of {travel:#.3g} m" in findings["Worst record"]
    assert f"{travel / 0.1:.2f} times the limit" in findings["Worst record"]
    assert "gives a drift of" in findings["Worst record at MCE"]
    assert math.isnan(verdict.worst_record.drift_ratio) == ("without" in name)
    assert np.isfinite(verified.to_dict()["travel"][0])
    assert not any("chevron" in note for note in found.load_path.notes)

    draft = draft_of(Source(project.path))
    draft.converge()
    assert drifts(draft)["met_up_to"] == pytest.approx(1.005)


def test_a_drift_ratio_for_the_modes_does_not_lock_bearings_without_height(dashpot, tmp_path):
    path = isolated(tmp_path, "bearings_without_height")
    default = dashpot("modes", path, "--json").json["amplitude"]
    found = dashpot("modes", path, "--drift-ratio", "0.5%", "--json").json
    assert found["amplitude"] == pytest.approx([default[0] / 2, 0.02, 0.018, 0.018])
    assert default[0] > 0.1
    assert not found["warnings"]


def test_in_3d_the_travel_is_said_to_be_along_one_direction(tmp_path):
    script = """
import openseespy.opensees as ops
ops.model("basic", "-ndm", 3, "-ndf", 6)
ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
ops.geomTransf("Linear", 2, 0.0, 0.0, 1.0)
ops.uniaxialMaterial("Elastic", 1, 400.0)
ops.uniaxialMaterial("Elastic", 2, 1e7)
section = 0.05, 2e8, 8e7, 1e-3, 1e-3, 1e-3
for n, plan in enumerate([(0.0, 0.0), (6.0, 0.0), (6.0, 5.0), (0.0, 5.0)]):
    for row, level in ((10, 0.0), (20, 0.0), (30, 3.5)):
        ops.node(row + n, *plan, level)
    ops.fix(10 + n, *[1] * 6)
    ops.element("zeroLength", 10 + n, 10 + n, 20 + n, "-mat", 1, 1, 2, "-dir", 1, 2, 3)
    ops.element("elasticBeamColumn", 40 + n, 20 + n, 30 + n, *section, 1)
for row in (20, 30):
    for n in range(4):
        ops.mass(row + n, 20.0, 20.0, 0.0, 0.0, 0.0, 0.0)
        ops.element("elasticBeamColumn", row + n, row + n, row + (n + 1) % 4, *section, 2)
"""
    path = write(tmp_path, script, HEAD.replace("3.5, 7, 10.5", "0, 3.5") + RECORDS)
    dp.import_model(path)
    findings = dict(dp.load_project(path).assess().verdict.findings)
    assert "Between them it can be up to 1.41 times" in findings["Bearings"]


def test_a_verified_report_warns_once_of_dampers_that_lock(tmp_path):
    path = isolated(tmp_path, "bearings_without_height", limits="")
    path.write_text(path.read_text().replace("c = 200", "c = 6000"))
    dp.verify(project := dp.load_project(path), processes=1)
    dp.report(project, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8").count("past the peak") == 1


def test_an_analysis_that_did_not_converge_is_not_said_to_be_missing(tmp_path, monkeypatch):
    def diverge(building, jobs, machines, ended, progress):
        ended(0, dp.ConvergenceError(f"{jobs[0].name}: OpenSees did not converge."))

    monkeypatch.setattr("dashpot._project.verify.run_jobs", diverge)
    project = dp.load_project(isolated(tmp_path, "bearing_elements"))
    with pytest.raises(dp.ConvergenceError):
        dp.verify(project)
    dp.report(project, tmp_path / "report.html", skip=["damping"])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "OpenSees has not converged. So the figures are estimates" in page
    assert "another model" not in page


def test_the_height_of_bearings_changes_neither_the_damped_modes_nor_the_tables(tmp_path):
    high, flat = (dp.load_project(isolated(tmp_path / name, name)).assess() for name in FLOORS)
    ratios = [dp.modes(each.building).damping_ratio[0] for each in (high, flat)]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.03)
    by_record = [row[2] for row in high.response.tables()["records"].rows]
    assert by_record == pytest.approx(high.response.peak_drift_ratio[:, 1:].max(axis=1))
    for result in (high.response, high.design):
        assert result.tables()["storeys"].rows[0][1:3] == [None, None]
    assert plot.drift(high.design, Figure().subplots()).get_xlim()[1] == pytest.approx(2.12)
