import shutil

import numpy as np
import pytest

from tests.report.projects import VISCOUS, write_project

TABLES = '[design]\ndrift_limit = 0.002\nmethod = "uniform"\n[study]\nscales = [1, 2]\n'
TABLES += "drift_limits = [0.005]\nremove_each = true\n"
COMMANDS = {
    "record project.toml": ["r00.txt", "Time (s)"],
    "spectrum project.toml": ["Pseudo-acceleration (g)", "Displacement (mm)", "5% damping"],
    "modes project.toml": ["Bare mode shape", "Damped mode shape"],
    "run project.toml": ["Bare, mean", "Peak storey shear (kN)"],
    "damping project.toml --method gto --spectra": ["Added damping in mode 1 (%)", "Index "],
    "sweep project.toml --factors 0,1,2": ["Damping ratio (%)", "Largest drift ratio (%)"],
    "identify free.csv": ["_roof $x^$", "Fit: 1.000 s, 5% damping"],
    "design project.toml": ["Viscous, existing", "Limit"],
    "compare project.toml --method uniform": ["Total size (kN·s/mm)"],
    "study project.toml": ["Drift ratio over 0.5%", "Rise in drift (%)"],
}


@pytest.fixture(autouse=True)
def _files(tmp_path):
    write_project(tmp_path, VISCOUS + TABLES)
    time, omega = np.arange(0, 8, 0.02), 2 * np.pi
    signal = np.exp(-0.05 * omega * time) * np.cos(omega * np.sqrt(1 - 0.05**2) * time)
    table, header = np.c_[time, signal], "time,_roof $x^$"
    np.savetxt(tmp_path / "free.csv", table, delimiter=",", header=header, comments="")


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_draws_its_result_and_keeps_its_json_clean(dashpot, tmp_path, command):
    outcome = dashpot(*command.split(), "--json", "--plot", "figure.svg")
    assert outcome.json
    assert "Wrote figure.svg" in outcome.err
    figure = (tmp_path / "figure.svg").read_text("utf-8")
    for words in COMMANDS[command]:
        assert f">{words}" in figure


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_refuses_an_unknown_format(dashpot, tmp_path, command):
    outcome = dashpot(*command.split(), "--plot", "figure.docx")
    assert (outcome.status, outcome.out) == (2, "")
    assert ".png, .svg or .pdf" in outcome.err
    assert not (tmp_path / "figure.docx").exists()


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_ending_chooses_the_format_and_the_tables_stay(dashpot, tmp_path, name, start):
    plain = dashpot("spectrum", "project.toml").out
    assert dashpot("spectrum", "project.toml", "--plot", name).out == plain
    assert (tmp_path / name).read_bytes().startswith(start)


def test_an_input_is_never_overwritten(dashpot, tmp_path):
    shutil.copy(tmp_path / "r00.txt", tmp_path / "r.svg")
    outcome = dashpot("record", "r.svg", "--units", "m/s2", "--dt", "0.02", "--plot", "r.svg")
    assert outcome.status == 2
    assert "input files" in outcome.err
    assert (tmp_path / "r.svg").read_bytes() == (tmp_path / "r00.txt").read_bytes()
