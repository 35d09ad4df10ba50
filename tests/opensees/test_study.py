"""`dashpot study --verify`, and what a study says of its model."""

from pathlib import Path

import numpy as np
import pytest

import dashpot as dp
from tests.opensees.scripts import BAY, HEAD, PLANE, RECORDS, VISCOUS, pulse, write
from tests.study import cases

STUDY = '[study]\nscales = [1, 2]\ndrift_limits = ["1%"]\n'
QUICK = ["--skip", "damping"]
# A spring that yields stands beside the first storey.
YIELDING = """\
ops.node(99, 0.0, 3.5)
ops.fix(99, 1, 1, 1)
ops.uniaxialMaterial("Steel01", 9, 40.0, 4e4, 0.01)
ops.element("zeroLength", 999, 99, 11, "-mat", 9, "-dir", 1)
"""


def add(project, text):
    project.write_text(project.read_text() + text)


def assert_agree(full, plain):
    assert (full.model, plain.model) == ("opensees", "dashpot")
    for name in ("bare", "damped"):
        ours, theirs = getattr(plain, name), getattr(full, name)
        assert theirs.peak_drift_ratio == pytest.approx(ours.peak_drift_ratio, rel=0.01)
        assert (theirs.storey == ours.storey).all()


def test_an_elastic_script_agrees_with_its_reduced_model(project):
    add(project, VISCOUS + "storeys = [1]\n[study]\nsamples = 2\nvariation = { size = 0.5 }\n")
    loaded = dp.load_project(project)
    full = loaded.study.run(loaded.building, verify=True)
    assert_agree(full, loaded.study.run(loaded.building))
    assert np.ptp(full.damped.peak_drift_ratio) > 0.02 * full.drift_ratio[0], "the samples differ"


@pytest.mark.slow
def test_a_storey_model_takes_every_scatter_and_loss():
    frame = dp.Building(
        [1e5] * 2, 4e7, 3.0, dp.Rayleigh(0.02, (1, 2)), yield_force=3e5, hardening=0.1
    )
    inputs = frame.with_dampers(dp.Viscous(c=2e5)), dp.Record(pulse(), 0.01)
    options = {"samples": 2, "variation": {"stiffness": 0.3, "mass": 0.3}, "remove_each": True}
    full, plain = dp.study(*inputs, **options, verify=True), dp.study(*inputs, **options)
    assert_agree(full, plain)
    for theirs, ours in zip(full.removal.losses, plain.removal.losses, strict=True):
        assert theirs.drift_ratio == pytest.approx(ours.drift_ratio, rel=0.01)


@pytest.mark.slow
def test_the_worst_angle_and_position_of_the_masses_count():
    pair = dp.RecordPair(*(dp.Record(pulse(seed, 1.5), 0.01) for seed in (0, 1)))
    inputs, options = (cases.spatial(), pair), {"angles": [0, 60], "eccentricity": 0.05}
    assert_agree(dp.study(*inputs, **options, verify=True), dp.study(*inputs, **options))


@pytest.mark.parametrize("varied", ["stiffness", "mass"])
def test_what_a_script_cannot_vary_is_refused(dashpot, project, varied):
    add(project, f"[study]\nvariation = {{ {varied} = 0.1 }}\n")
    outcome = dashpot("study", project, "--verify", "--out", "saved")
    assert outcome.status == 2
    assert f"cannot take variation.{varied}" in outcome.err
    assert not (project.parent / "saved").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_a_script_with_damping_of_its_own_gives_no_study(dashpot, tmp_path):
    viscous = YIELDING.replace('"Steel01", 9, 40.0, 4e4, 0.01', '"Elastic", 9, 1.0, 2000.0')
    project = write(tmp_path, PLANE + viscous, HEAD + BAY + RECORDS + STUDY)
    dp.import_model(project)
    outcome = dashpot("study", project, "--verify", "--out", "saved")
    assert outcome.status == 2
    assert "does not shake the building that was imported" in outcome.err
    assert not [*tmp_path.glob("saved/chunks/*")]


@pytest.mark.slow
def test_a_study_resumes_in_its_own_model_only(dashpot, project):
    add(project, VISCOUS + STUDY)
    loaded, folder, seen = dp.load_project(project), project.parent / "full", []

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        loaded.study.run(loaded.building, verify=True, out=folder, threads=1, progress=interrupt)
    report = ["report", project, "--out", "r.html", "--study", folder, *QUICK]
    assert "is not finished" in dashpot(*report).err
    assert "never mixed" in dashpot("study", project, "--out", folder).err
    assert (
        "different inputs"
        in dashpot("study", project, "--verify", "--refine=2", "--out", folder).err
    )
    full = loaded.study.run(
        loaded.building, verify=True, out=folder, progress=lambda *n: seen.append(n)
    )
    assert 0 < seen[0][0] < 4
    assert seen[-1] == (4, 4)

    shown = dashpot("study", folder, "--json").json
    assert (shown["model"], shown["drift_ratio"]) == ("opensees", full.drift_ratio.tolist())
    assert dashpot(*report).status == 0
    assert "percentiles (OpenSees)" in (project.parent / "r.html").read_text("utf-8")

    assert dashpot("study", project, "--out", "plain").status == 0
    assert "never mixed" in dashpot("study", project, "--verify", "--out", "plain").err
    next(folder.glob("chunks/*")).rename(project.parent / "plain" / "chunks" / "stray.json")
    assert "different inputs" in dashpot("study", "plain").err


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Elements with")
def test_a_model_without_hinges_of_a_script_that_yields_says_so(dashpot, tmp_path):
    head = f"{HEAD}yielding = false\n"
    project = write(tmp_path, PLANE + YIELDING, head + BAY + RECORDS + STUDY)
    dp.import_model(project)
    elastic = dashpot("study", project, "--out", "saved", "--json").json
    for shown in (elastic, dashpot("study", "saved", "--json").json):
        assert (shown["model"], shown["kept_elastic"]) == ("dashpot", True)
        assert shown["bare"]["collapsed"] == [None, None]
        assert any("stays elastic" in warning for warning in shown["warnings"])
    with pytest.warns(dp.DashpotWarning, match="stays elastic"):
        result = dp.load_study(tmp_path / "saved")
    assert all("elastic reduced model" in table.title for table in result.tables().values())
    for draw in (dp.plot.ida, dp.plot.fragility):
        assert "elastic reduced model" in [text.get_text() for text in draw(result).texts]

    full = dashpot("study", project, "--verify", "--json").json
    assert (full["kept_elastic"], full["bare"]["collapsed"]) == (False, [0, 0])
    (caution,) = (warning for warning in full["warnings"] if "elastic" in warning)
    assert "taken as elastic in the reduced model" in caution
    assert full["drift_ratio"] != pytest.approx(elastic["drift_ratio"], rel=0.01)
    verified = dashpot("verify", project, "--json").json
    assert full["drift_ratio"][0] == pytest.approx(max(verified["drift_ratio"]), rel=1e-9)


@pytest.mark.slow
def test_the_travel_of_bearings_does_not_hide_the_drift_of_the_frame(tmp_path):
    script = (Path(__file__).parent / "buildings" / "bearing_elements.py").read_text()
    head = HEAD.replace("3.5, 7, 10.5", "0.4, 4.4, 8, 11.6")
    path = write(tmp_path, script, head + RECORDS + "[study]\nscales = [1]\n", records=1)
    dp.import_model(path)
    project = dp.load_project(path)
    bearings, *frame = project.assess().response.envelope("drift_ratio")
    assert bearings > 10 * max(frame)
    for verify, within in ((False, 0.005), (True, 0.1)):
        bare = project.study.run(project.building, verify=verify).bare
        assert bare.peak_drift_ratio.item() == pytest.approx(max(frame), rel=within)
        assert bare.storey.item() > 1
    shown = {peak.quantity: peak.value for peak in project.assess().verdict.peaks}
    assert shown["drift_ratio"] == pytest.approx(max(frame), rel=0.005)
