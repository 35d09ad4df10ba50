import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from dashpot._study import cluster
from tests.study import cases

FRAME = """
[building]
mass = [1e5, 1e5]
stiffness = 4e7
height = 3
damping = { model = "rayleigh", ratio = 0.02 }
yield_force = 9e5
p_delta = false
hardening = 0.05
[[records]]
path = "r*.txt"
units = "m/s2"
dt = 0.02
"""
DAMPERS = '[[dampers]]\ntype = "viscous"\nc = 2e5\nalpha = 0.5\nbrace_stiffness = 1e8\n'
STUDY = "[study]\nscales = [1, 0.5, 0.75]\ndrift_limits = [0.016, 0.3]\nremove_each = true\n"


@pytest.fixture
def project(dashpot):
    def write(text, npts=200):
        for number, record in enumerate(cases.records(5, npts)):
            Path(f"r{number}.txt").write_text("\n".join(map(str, record.acceleration)))
        Path("p.toml").write_text(FRAME + text)
        return "p.toml"

    return write


def test_json_holds_the_median_of_the_largest_drift_ratio_per_scale(dashpot, project):
    document = dashpot("study", project(DAMPERS + STUDY), "--json").json
    peaks = [max(r["drift_ratio"]) for r in dashpot("run", "p.toml", "--json").json["records"]]
    assert document["scales"] == [1, 0.5, 0.75]
    assert document["drift_ratio"][0] == pytest.approx(np.median(peaks), rel=0.005)
    assert document["drift_ratio"] == document["damped"]["drift_ratio"]
    assert document["bare"]["p84"][0] > document["damped"]["p84"][0]
    fitted, unfitted = document["bare"]["fragility"]
    assert fitted["median_interval"][0] < fitted["median"] < fitted["median_interval"][1]
    assert (unfitted["median"], unfitted["fraction"]) == (None, [0, 0, 0])
    assert document["removal"]["worst"]["storey"] == 1
    assert (document["design"], document["warnings"]) == (None, [])


def test_tables_are_the_same_when_run_resumed_or_shown_from_the_folder(dashpot, project):
    first = dashpot("study", project(DAMPERS + STUDY), "--out", "saved")
    for text in ("Damped median (%)", "Lognormal fragility", "No curve.", "worst loss"):
        assert text in first.out
    again = dashpot("study", "p.toml", "--out", "saved")
    assert (first.status, first.err) == (0, "")
    assert "already holds 75 of 75" in again.err
    assert first.out == again.out == dashpot("study", "saved").out
    refused = dashpot("study", project(STUDY.replace("true", "false")), "--out", "saved")
    assert refused.status == 2
    assert "different inputs (dampers, remove_each)" in refused.err


def test_a_project_is_designed_first_unless_its_method_is_none(dashpot, project):
    design = '[study]\n[design]\ndrift_limit = 0.004\nmethod = "{}"\n'
    path = project(design.format("uniform"))
    document = dashpot("study", path, "--json", "--out", "saved").json
    assert document["design"]["total"] == dashpot("design", path, "--json").json["total"]
    assert document["drift_ratio"][0] < 0.004 < document["bare"]["drift_ratio"][0]
    assert "designed first, by the uniform method" in dashpot("study", path, "--out", "saved").out
    short = dashpot("study", project(design.format("uniform") + "total = 1000"), "--json").json
    assert any("limits are not met" in warning for warning in short["warnings"])
    checked = dashpot("study", project(design.format("none")), "--json").json
    assert (checked["design"], checked["damped"]) == (None, None)


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("", ["p.toml"], "no [study] table"),
        (STUDY, ["p.toml", "--workers", 0], "--workers must be 1 or more"),
        (STUDY, ["p.toml", "--workers", 100_000], "one for each core"),
        (STUDY, ["p.toml", "--workers", 2, "--threads", 2], "cannot both"),
        (STUDY, ["p.toml", "--scheduler", ""], "--scheduler cannot be"),
        (STUDY, ["p.toml", "--scheduler", "no address"], "--scheduler cannot be"),
        (STUDY, ["p.toml", "--out", "p.toml"], "cannot be used as a folder"),
        (STUDY, ["."], "no study.json"),
        (STUDY, [".", "--out", "x"], "only shown"),
    ],
)
def test_bad_input_gets_one_message(dashpot, project, text, arguments, message):
    project(DAMPERS + text)
    outcome = dashpot("study", *arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_without_dask_the_extra_is_named(dashpot, project, monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    outcome = dashpot("study", project(STUDY), "--workers", 2)
    assert outcome.status == 2
    assert "dashpot[cluster]" in outcome.err


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group, as a terminal does")
@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--threads", "2"], ["--workers", "2"]])
def test_ctrl_c_stops_cleanly_and_the_study_resumes(dashpot, project, flags):
    if "--workers" in flags:
        pytest.importorskip("distributed")
    path = project(DAMPERS + STUDY + "samples = 50\nvariation = { mass = 0.1 }", npts=800)
    # A shell starts background jobs, such as this test run, with Ctrl-C ignored.
    start = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from dashpot._cli.app import main; main()"
    )
    command = [sys.executable, "-c", start, "study", path, "--out", "saved", *flags]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as process:
        try:
            while process.poll() is None and not list(Path().glob("saved/chunks/*.json")):
                time.sleep(0.01)
            os.killpg(process.pid, signal.SIGINT)
            printed = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert process.returncode == 130
    assert printed == "Stopped. Finished chunks are in saved: run the same command to resume.\n"
    assert "not finished" in dashpot("study", "saved").err
    resumed = dashpot("study", path, "--out", "saved", "--json")
    assert "already holds" in resumed.err
    assert resumed.json == dashpot("study", path, "--json").json
