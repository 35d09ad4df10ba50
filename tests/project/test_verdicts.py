"""Designs that once had a clean verdict, although they are not safe."""

import numpy as np
import pytest

import dashpot as dp
from dashpot._project.verdict import Analyses, Peak, _worse
from dashpot.design._assumptions import model_cautions
from tests.report.projects import VISCOUS, write_project

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

ISOLATED = """
[units]
force = "kN"
length = "mm"
mass = "t"
[building]
p_delta = false
mass = [700, 600, 600, 600, 500]
stiffness = [131.6, 1200, 1100, 900, 700]
height = [1000, 3600, 3600, 3600, 3600]
yield_force = [1635, 1e5, 1e5, 1e5, 1e5]
hardening = 0.1
damping = { model = "rayleigh", ratio = "5%" }
[spectrum]
code = "asce7"
sds = "1.5 g"
sd1 = "0.9 g"
[[records]]
artificial = 3
duration = 25
[design]
drift_limit = ["35%", "0.5%", "0.5%", "0.5%", "0.5%"]
statistic = "mean"
method = "none"
"""
SHORT_RECORDS = """
[building]
mass = [1e6, 1e6, 1e6, 1e6, 1e6]
stiffness = 1.95e7
height = 20
damping = { model = "modal", ratio = 0.05 }
[spectrum]
code = "asce7"
sds = "1 g"
sd1 = "0.6 g"
[[records]]
artificial = 3
duration = 15
[design]
drift_limit = "1%"
method = "none"
"""


@pytest.fixture
def assess(tmp_path):
    def assessed(text):
        (tmp_path / "p.toml").write_text(text)
        return dp.load_project(tmp_path / "p.toml").assess()

    return assessed


def test_the_remedy_for_an_isolator_turns_the_verdict(assess):
    with pytest.warns(dp.DashpotWarning, match=r"except_storeys = \[1\]"):
        assert (
            assess(ISOLATED.replace('"5%" }', '"5%", except_storeys = [] }')).verdict.state == "met"
        )
    text = ISOLATED.replace('"5%" }', '"5%", except_storeys = [1] }').replace("35%", "350 mm")
    with pytest.warns(dp.DashpotWarning) as raised:
        mended = assess(text)
    assert mended.design.drift_ratio[0] == pytest.approx(0.409, rel=0.01)
    assert mended.verdict.state == "failed"
    assert ["mean of only 3" in str(warning.message) for warning in raised] == [True]


def test_the_remedy_for_short_records_turns_the_verdict(assess):
    with pytest.warns(dp.DashpotWarning, match="to 3 s, but the building's period is 5 s"):
        assert assess(SHORT_RECORDS).verdict.state == "met"
    mended = assess(SHORT_RECORDS.replace("duration = 15", "duration = 40"))
    assert mended.design.drift_ratio.max() == pytest.approx(0.016, rel=0.02)
    assert not any("are fitted" in caution for caution in mended.cautions)


def test_a_braced_core_points_to_the_full_model(shared):
    building = dp.load_project(shared / "faults/verdicts/core-tower.toml").building
    (caution,) = model_cautions(building.with_dampers(dp.Viscous(c=1e6)), ())
    assert "overall bending" in caution


def test_the_school_shows_its_worst_record_and_what_got_worse(shared):
    verdict = dp.load_project(shared / "faults/verdicts/school.toml").assess().verdict
    assert verdict.state == "met"
    assert verdict.worst_record.drift_ratio == pytest.approx(0.0256, rel=0.03)
    worse = {peak.quantity: peak.change for peak in verdict.peaks if peak.worse}
    assert worse["base_shear"] == pytest.approx(0.51, abs=0.02)
    facts = dict(verdict.findings)
    assert "Base shear rises 5" in facts["What got worse"]
    strokes = [float(word) for word in facts["Longest stroke"].split() if "." in word[:-1]]
    assert np.array(strokes[:2]) == pytest.approx([78, 17], rel=0.04)
    assert any(verdict.worst_record.name in caution for caution in verdict.cautions)


def test_a_residual_drift_that_only_the_dampers_bring_got_worse(tmp_path):
    found = dp.load_project(write_project(tmp_path, VISCOUS)).assess()
    analyses = Analyses(found.response, found.bare, None, None, found.project.units)
    text = _worse(analyses, found.bare, [Peak("residual_drift_ratio", 0.004, 0.0)])
    assert text == "Residual drift ratio rises from 0% to 0.400%."
