"""Bearings are shown by their travel, whether or not they have a height."""

import math
from pathlib import Path

import numpy as np
import pytest

import dashpot as dp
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
    assert f"up to {travel:#.3g} m and {rare:#.3g} m at MCE." in findings["Bearings"]
    assert f"a travel of {travel:#.3g} m" in findings["Worst record"]
    assert f"{travel / 0.1:.2f} times the limit" in findings["Worst record"]
    assert "gives a drift of" in findings["Worst record at MCE"]
    assert math.isnan(verdict.worst_record.drift_ratio) == ("without" in name)
    assert np.isfinite(verified.to_dict()["travel"][0])
