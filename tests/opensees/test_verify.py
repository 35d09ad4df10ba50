"""`dashpot verify`, `design --verify`, and the exported function."""

import json
import shutil

import numpy as np
import pytest

import dashpot as dp
from dashpot._opensees.worker import shake
from dashpot._project.corrections import Corrections
from tests.opensees.scripts import (
    BAY,
    EXAMPLE,
    HEAD,
    RECORDS,
    SPATIAL,
    VISCOUS,
    in_opensees,
    write,
)
from tests.opensees.test_accuracy import SHAKE

EVERY_LAW = """
[[dampers]]
type = "oil"
storeys = [1]
c = 900
relief_force = 40
post_relief_ratio = 0.1
brace_stiffness = 5e4
count = 2
[[dampers]]
type = "friction"
storeys = [2]
slip_force = 25
brace_stiffness = 3e4
[[dampers]]
type = "yielding"
storeys = [1]
yield_force = 30
stiffness = 1e4
hardening = 0.05
[[dampers]]
type = "viscoelastic"
storeys = [3]
c = 100
stiffness = 1500
brace_stiffness = 2e4
magnification = 1.5
[[dampers]]
type = "viscous"
storeys = [1, 2, 3]
c = [0, 150, 60]
alpha = [1, 1, 0.5]
[[dampers]]
type = "tuned-mass"
storeys = [3]
mass = 5
period = 0.8
damping_ratio = 0.1
"""


def add(project, text):
    project.write_text(project.read_text() + text)
    return project


def assert_close(found, drift=0.01, force=0.02):
    assert found.drift_ratio_dashpot == pytest.approx(found.drift_ratio, rel=drift)
    for name in ("force", "stroke"):
        full, reduced = ([d[key] for d in found.dampers] for key in (name, f"{name}_dashpot"))
        assert reduced == pytest.approx(full, rel=force)
    assert found.agrees


def test_every_kind_of_damper(project):
    shares = []
    found = dp.verify(
        dp.load_project(add(project, EVERY_LAW)), progress=lambda s, _: shares.append(s)
    )
    assert_close(found)
    assert (found.limits_met, shares[-1]) == (None, 1)
    assert "1 device on a rigid brace" in found.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        'type = "viscous"\nc = 200\nalpha = 0.3',
        'type = "viscous"\nc = 300\nalpha = 0.7',
        'type = "oil"\nc = 900\nrelief_force = 40\npost_relief_ratio = 0.1',
        'type = "oil"\nc = 900\nrelief_force = 40\npost_relief_ratio = 0',
        'type = "friction"\nslip_force = 25',
    ],
    ids=["low exponent", "exponent 0.7", "oil", "oil, flat after relief", "friction"],
)
def test_dampers_on_rigid_braces(project, law):
    assert_close(dp.verify(dp.load_project(add(project, f"[[dampers]]\n{law}\n"))))


@pytest.mark.slow
def test_a_3d_model_under_a_pair_with_modal_damping_and_every_limit(tmp_path):
    head = (
        HEAD.replace(", 10.5", "").replace('"rayleigh"', '"modal"').replace(", modes = [1, 3]", "")
    )
    bays = '[[model.bays]]\nname = "S"\nfrom = [6, 0]\nto = [0, 0]\n'
    bays += '[[model.bays]]\nname = "E"\nnodes = [[21, 122]]\ndirection = "horizontal"\n'
    dampers = f'{VISCOUS}at = ["S", "E"]\n{RECORDS}pairs = true\n[analysis]\nangles = [30]\n'
    limits = '[design]\nmethod = "none"\ndrift_limit = "2%"\nacceleration_limit = "2 g"\n'
    path = write(tmp_path, SPATIAL, head + bays + dampers + limits + "base_shear_limit = 100\n", 2)
    project = dp.load_project(dp.import_model(path).project)
    found, reduced = dp.verify(project), project.design.run()
    assert_close(found)
    values = [[limit.value for limit in design.limits] for design in (found, reduced)]
    assert values[0] == pytest.approx(values[1], rel=0.02)
    assert (len(values[0]), found.limits_met, found.governing.quantity) == (3, False, "base_shear")


@pytest.mark.slow
def test_a_storey_model_with_levels_and_property_bounds(dashpot, tmp_path):
    building = "[building]\nmass = [3e5, 3e5]\nstiffness = 6e7\nheight = 3.5\nyield_force = 9e5\n"
    building += 'damping = { model = "rayleigh", ratio = 0.03 }\n'
    design = (
        '[[dampers]]\ntype = "viscous"\nc = 2e6\n[design]\nmethod = "none"\ndrift_limit = "2%"\n'
    )
    design += 'property_bounds = [0.8, 1]\n[[design.levels]]\nname = "MCE"\nscale = 1.5\n'
    path = write(tmp_path, "", building + RECORDS + design + "ductility_limit = 1.5\n")
    outcome = dashpot("verify", path, "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["agrees"], result["limits_met"]) == (1, True, False)
    ours = dp.load_project(path).design.run().governing
    assert (ours.quantity, ours.level, ours.bound) == ("ductility", "MCE", 0.8)
    full = result["limits"][1]
    assert (full["level"], full["bound"], full["storey"]) == ("MCE", 0.8, ours.storey)
    assert full["value"] == pytest.approx(ours.value, rel=0.005)


@pytest.mark.slow
def test_the_report_has_a_verification_only_while_it_is_current(dashpot, project):
    def report():
        skipped = [word for part in ("damping", "compare") for word in ("--skip", part)]
        assert dashpot("report", project, "--out", "report.html", *skipped).status == 0
        return project.with_name("report.html").read_text("utf-8")

    outcome = dashpot("verify", add(project, VISCOUS))
    assert outcome.status == 0
    assert "OpenSees and Dashpot agree" in outcome.out
    assert "OpenSees and Dashpot agree" in report()
    text = project.read_text()
    for old, new in (("c = 200", "c = 201"), ("0.03", "0.04"), ("dt = 0.01", "dt = 0.011")):
        project.write_text(text.replace(old, new))
        assert dp.load_project(project).assess().verification is None
    project.write_text(text)
    assert dp.load_project(project).assess().verification.agrees
    for stored in project.with_name("dashpot-verified").iterdir():
        stored.write_text('{"format": 2, "dampers": ')
    assert dp.load_project(project).assess().verification is None


def test_a_script_that_changes_after_loading_is_not_verified(project):
    loaded = dp.load_project(project)
    project.with_name("factor.txt").write_text("2.0")
    with pytest.raises(dp.InputError, match="has changed since it was imported"):
        dp.verify(loaded)


@pytest.mark.slow
def test_an_elastic_design_is_corrected_until_it_holds_in_a_frame_that_yields(dashpot, tmp_path):
    head = HEAD.replace("3.5, 7, 10.5", "4.5, 8.3, 12.1") + "yielding = false\n"
    head += BAY.replace("[5]", "[7.5]")
    design = (
        '[design]\ndrift_limit = "1.2%"\ndamper = { type = "viscous", brace_stiffness = 2e5 }\n'
    )
    path = write(tmp_path, "", head + RECORDS + "scale = 1.5\n" + design)
    shutil.copyfile(EXAMPLE, tmp_path / "frame.py")
    dp.import_model(path)
    elastic = dashpot("design", path, "--json").json
    assert any("is elastic" in warning for warning in elastic["warnings"])
    result = dashpot("design", path, "--verify", "--out", "final.toml", "--json").json
    assert 0.97 <= max(result["verified"]["drift_ratio"]) / 0.012 <= 1.005
    assert (result["feasible"], result["drift_limit"]) == (True, [0.012] * 3)
    assert 1 < result["passes"] <= 5
    # The bays are 7.5 m wide.
    for row in result["schedule"]:
        cosine = 7.5 / np.hypot(7.5, 4.5 if row["storey"] == 1 else 3.8)
        assert row["horizontal_force"] == pytest.approx(cosine * row["force"], rel=0.001)
    assert not any("is elastic" in warning for warning in result["warnings"])
    verdict = dp.load_project("final.toml").assess().verdict
    assert verdict.state == "met"
    assert not any("is elastic" in caution for caution in verdict.cautions)


def test_a_correction_is_interpolated_once_a_storey_has_been_on_both_sides():
    """Storey 1 yields ever faster, storey 2 stays far below its limit, and storey 3 is at rest."""
    corrections, factors = Corrections(None), np.ones(3)
    for _ in range(3):
        full = np.array([0.8 * factors[0] ** 2, 0.5, 0])
        factors = corrections._corrected("drift", np.array([full, [factors[0], 0.6, 0]]))
    assert full[0] == pytest.approx(0.99)
    assert factors[1:] == pytest.approx([0.99 * 0.6 / 0.5, 1])
    fallen = np.array([[np.inf] * 3, [1, 0.6, 0]])
    assert corrections._corrected("drift", fallen) == pytest.approx(0.75 * factors)


def test_the_exported_function_adds_the_same_dampers(project):
    dp.export(dp.load_project(add(project, VISCOUS)), project.with_name("dampers.py"))
    script, rest = project.with_name("frame.py").read_text(), SHAKE[SHAKE.index("ops.timeSeries") :]
    added = (
        "from dampers import RAYLEIGH, add_dampers\nops.rayleigh(*RAYLEIGH)\ntags = add_dampers()\n"
    )
    added += rest.replace("900 + f", "tags[f // 10]")
    exported, by_hand = (in_opensees(script + s, "rows", project.parent) for s in (added, SHAKE))
    assert np.abs(exported).max(axis=0) == pytest.approx(np.abs(by_hand).max(axis=0), rel=1e-3)


class Stubborn:
    """Converges only on steps up to `longest`."""

    def __init__(self, longest):
        self.longest, self.time = longest, 0.0

    def analyze(self, _, step):
        self.time += step * (step <= self.longest)
        return 0 if step <= self.longest else -3

    def __getattr__(self, command):
        return lambda *_: None

    def getTime(self):
        return self.time


def test_a_step_that_fails_is_taken_in_halves():
    def one_step(ops):
        stepper = shake.Stepper(ops, [[0.0, 1.0]], 0.01, 0.01, 1e-8, large=True)
        return stepper.peaks([], [], {}, [], lambda _: None)["cuts"], ops.time

    assert one_step(Stubborn(0.003)) == (3, pytest.approx(0.01))
    with pytest.raises(shake.Refusal):
        one_step(Stubborn(0))


def test_analyses_rest_on_which_file_holds_what(project, tmp_path_factory):
    def frame(path):
        loaded = dp.load_project(path)
        return loaded.suite(loaded.building).frame

    script = project.with_name("frame.py")
    script.write_text("open('beam.txt').read(), open('column.txt').read()\n" + script.read_text())
    frames = []
    for beam, column in (("1", "2"), ("2", "1")):
        project.with_name("beam.txt").write_text(beam)
        project.with_name("column.txt").write_text(column)
        dp.import_model(project)
        frames.append(frame(project))
    copy = shutil.copytree(project.parent, tmp_path_factory.mktemp("elsewhere") / "copy")
    assert frames[0] != frames[1] == frame(copy / project.name)
