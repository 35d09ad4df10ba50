import json
from pathlib import Path

import numpy as np
import pytest

G = 9.80665
OMEGA = 10.0
# Undamped, under a step of ground acceleration a, an oscillator peaks at 2a/ω².
OSCILLATOR = """
[units]
force = "kN"
length = "mm"
mass = "t"
[building]
mass = 100
stiffness = 10
height = 4000
damping = { model = "none" }
[[records]]
path = "records/step.txt"
units = "m/s2"
dt = 0.01
"""
SECOND_RECORD = OSCILLATOR[OSCILLATOR.index("[[records]]") :] + "scale = 3\n"
DAMPER = '[[dampers]]\ntype = "viscous"\nc = 0.1\ncount = 2\n'
STEP = ("records/step.txt", "--units", "m/s2", "--dt", 0.01)


@pytest.fixture
def write(dashpot):
    Path("records").mkdir()
    np.savetxt("records/step.txt", np.ones(201))

    def write(text):
        Path("p.toml").write_text(text)
        return "p.toml"

    return write


def test_init_writes_a_project_that_runs_and_overwrites_nothing(dashpot):
    assert dashpot("init", "office").status == 0
    text = Path("office.toml").read_text()
    result = dashpot("run", "office.toml", "--json").json
    assert [record["artificial"] for record in result["records"]] == [True] * 7
    assert result["warnings"] == []
    assert max(result["mean"]["drift_ratio"]) > 0.01  # so that [design] has work to do
    Path("office.toml").write_text(text + "# mine")
    assert dashpot("init", "office.toml").status == 2
    assert Path("office.toml").read_text().endswith("# mine")
    assert dashpot("init").status == 0
    assert Path("project.toml").read_text() == text


def test_record(dashpot, write):
    (entry,) = dashpot("record", *STEP, "--json").json["records"]
    assert [entry[key] for key in ("name", "dt", "npts", "pga")] == ["step.txt", 0.01, 201, 1]
    assert entry["pgv"] == pytest.approx(2)
    assert "0.102" in dashpot("record", *STEP).out
    refused = dashpot("record", "records/step.txt")
    assert (refused.status, refused.out) == (2, "")
    assert "units" in refused.err


def test_record_shows_a_projects_factors(dashpot, write):
    project = write(OSCILLATOR + 'pga = "0.5 g"')
    assert dashpot("record", project, "--json").json["records"][0]["scale"] == pytest.approx(G / 2)
    assert "4.90" in dashpot("record", project).out
    assert dashpot("record", project, "--units", "g").status == 2


def test_spectrum(dashpot, write):
    result = dashpot("spectrum", *STEP, "--periods", "0.5, 1", "--damping", "5%", "--json").json
    overshoot = 1 + np.exp(-np.pi * 0.05 / np.sqrt(1 - 0.05**2))
    assert result["periods"] == [0.5, 1]
    assert result["records"][0]["psa"] == pytest.approx([overshoot] * 2, rel=1e-3)
    assert result["records"][0]["sd"][1] == pytest.approx(overshoot / (2 * np.pi) ** 2, rel=1e-3)


def test_spectrum_of_a_project_shows_its_target_where_it_has_one(dashpot, write):
    project = write(OSCILLATOR + '[spectrum]\ntable = [[0, "1 g"], [2, "0.5 g"]]')
    result = dashpot("spectrum", project, "--periods", "1,3", "--json").json
    assert result["target"] == [pytest.approx(0.75 * G), None]
    assert "Mean over target" in dashpot("spectrum", project).out


@pytest.mark.parametrize(
    "option",
    [
        ("--damping", 5),
        ("--damping", "nan"),
        *[("--periods", p) for p in ("0,1", "1,5 2,5", "-1", "a", ",")],
    ],
)
def test_spectrum_refuses_bad_options(dashpot, write, option):
    outcome = dashpot("spectrum", *STEP, *option)
    assert outcome.status == 2
    assert option[0] in outcome.err


def test_modes(dashpot, write):
    project = write(OSCILLATOR + DAMPER)
    result = dashpot("modes", project, "--json").json
    mode = {"period": 2 * np.pi / OMEGA, "omega": OMEGA, "overdamped": False, "bare_mode": 1}
    assert result["bare"] == [pytest.approx({**mode, "damping_ratio": 0, "mass_share": 1})]
    assert result["damped"] == [pytest.approx({**mode, "damping_ratio": 0.1})]
    assert "10.00" in dashpot("modes", project).out


def test_modes_of_a_power_law_damper_at_a_stated_drift(dashpot, write):
    project = write(OSCILLATOR + DAMPER + "alpha = 0.5")
    small, large = (
        dashpot("modes", project, "--drift-ratio", ratio, "--json").json["damped"][0]
        for ratio in ("0.25%", "1/100")
    )
    assert small["damping_ratio"] == pytest.approx(2 * large["damping_ratio"])


def test_run(dashpot, write):
    project = write(OSCILLATOR + SECOND_RECORD)
    result = dashpot("run", project, "--json").json
    for entry, level in ((result["records"][0], 1), (result["mean"], 2), (result["max"], 3)):
        assert entry["drift"] == pytest.approx([level * 2 / OMEGA**2], rel=5e-3)
        assert entry["drift_ratio"] == pytest.approx([entry["drift"][0] / 4])
        assert entry["acceleration"] == pytest.approx([level * 2], rel=5e-3)
        assert entry["base_shear"] == pytest.approx(level * 2e5, rel=5e-3)
        assert {"ductility", "residual_drift", "rms_drift", "dampers"} < entry.keys()
        assert {"input", "inherent", "dampers", "hysteretic", "error"} < entry["energy"].keys()
    assert "Base shear (kN)" in dashpot("run", project).out


def test_run_writes_histories_that_reach_the_peaks(dashpot, write):
    project = write(OSCILLATOR + DAMPER + "[analysis]\nstep = 0.005")
    (entry,) = dashpot("run", project, "--histories", "out", "--json").json["records"]
    header = Path(entry["history"]).read_text().partition("\n")[0].split(",")
    table = np.loadtxt(entry["history"], delimiter=",", skiprows=1)
    peaks = dict(zip(header, np.abs(table).max(axis=0), strict=True))
    assert (entry["step"], len(table), peaks["time (s)"]) == (0.005, 401, 2)
    assert peaks["drift_1 (m)"] == pytest.approx(entry["drift"][0])
    assert peaks["damper_1_storey_1_force (N)"] == pytest.approx(entry["dampers"][0]["force"])
    for taken in ("records", "p.toml"):
        assert dashpot("run", project, "--histories", taken).status == 2


def test_run_needs_records(dashpot, write):
    outcome = dashpot("run", write(OSCILLATOR.partition("[[records]]")[0]))
    assert outcome.status == 2
    assert "[[records]]" in outcome.err


def test_warnings_reach_json_and_stderr(dashpot, write):
    outcome = dashpot("modes", write(OSCILLATOR.replace("4000", "4")), "--json")
    (warning,) = outcome.json["warnings"]
    assert outcome.err == f"Warning: {warning}\n"


@pytest.mark.parametrize("case", ["three-linear", "nine-linear", "six-mixed"])
def test_run_matches_opensees(dashpot, shared, case):
    path = shared / "cases" / "response" / f"{case}.toml"
    expected = json.loads(path.with_suffix(".json").read_text())["peaks"]
    found = {entry["name"]: entry for entry in dashpot("run", path, "--json").json["records"]}
    assert found.keys() == expected.keys()
    for name, peaks in expected.items():
        assert found[name]["drift"] == pytest.approx(peaks["drift"], rel=0.005)
        assert found[name]["acceleration"] == pytest.approx(peaks["acceleration"], rel=0.02)
        assert [d["force"] for d in found[name]["dampers"]] == pytest.approx(
            peaks["force"], rel=0.02
        )


def test_a_percentage_without_its_sign_warns(dashpot, tmp_path):
    (tmp_path / "pulse.csv").write_text("time (s),acc (g)\n0,0\n0.01,0.2\n0.02,-0.1\n0.03,0\n")
    spectrum = ("spectrum", "pulse.csv", "--periods", "1", "--json", "--damping")
    assert "100% of critical" in dashpot(*spectrum, "1").json["warnings"][0]
    assert not dashpot(*spectrum, "100%").json["warnings"]
