"""Scripts as their authors leave them."""

import re
import sys

import numpy as np
import pytest

import dashpot as dp
from tests.opensees.scripts import (
    BAY,
    EXAMPLE,
    GRAVITY,
    HEAD,
    PLANE,
    PUSH,
    SPATIAL,
    STATIC,
    found,
    opensees_periods,
    write,
)

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")
SIDEWAYS = PLANE.replace("5.0 * (column - 1), 3.5 * floor", "3.5 * floor, 5.0 * column")
TRANSIENT = """\
ops.timeSeries("Path", 3, "-dt", 0.01, "-values", 0.0, 50.0, 0.0)
ops.pattern("UniformExcitation", 3, 1, "-accel", 3)
ops.wipeAnalysis()
ops.analysis("Transient")
try:
    ops.analyze(100, 0.01)
except:
    pass
raise RuntimeError("went on")
"""


def periods(imported, count=3):
    return dp.modes(imported.building).period[:count]


@pytest.fixture(scope="module")
def loaded_periods():
    return opensees_periods(PLANE + GRAVITY + STATIC, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rest", "stopped"),
    [
        ("", "at its end"),
        ("import sys\nsys.exit()\n1 / 0", "at its end"),
        ("ops.wipe()\n1 / 0", "at line 25 of frame.py, before it wipes the model"),
        (PUSH + "ops.analyze(1)\n1 / 0", "at line 28 of frame.py, before its first lateral"),
        ("ops.responseSpectrumAnalysis(1, 1)", "at line 25 of frame.py, before its first lateral"),
        ("ops.setNodeVel(31, 1, 1.0)", "at line 25 of frame.py, before its first transient"),
        ("ops.reset()", "at line 25 of frame.py, before it takes the gravity loads off"),
        ("ops.remove('loadPattern', 1)", "at line 25 of frame.py, before it takes the gravity"),
        (TRANSIENT, "at line 30 of frame.py, before its first transient"),
    ],
)
def test_the_state_is_that_after_gravity(tmp_path, loaded_periods, rest, stopped):
    imported = found(tmp_path, PLANE + GRAVITY + STATIC + rest)
    assert imported.building.reduced.stopped.startswith(stopped)
    assert periods(imported) == pytest.approx(loaded_periods, rel=1e-5)


@pytest.mark.slow
def test_loads_that_were_never_analysed_are_not_applied(tmp_path, loaded_periods):
    with pytest.warns(dp.DashpotWarning, match="pattern 1 in frame.py are not applied"):
        imported = found(tmp_path, PLANE + GRAVITY)
    assert periods(imported, 1) == pytest.approx(opensees_periods(PLANE, 1), rel=1e-6)
    assert periods(imported, 1) < 0.99 * loaded_periods[0]
    with pytest.warns(dp.DashpotWarning, match="not applied"):
        dp.load_project(imported.project)


def test_a_load_that_joins_a_pattern_after_its_analysis_is_refused(tmp_path):
    with pytest.raises(dp.InputError, match="adds loads to a pattern after"):
        found(tmp_path, PLANE + GRAVITY + STATIC + "ops.load(31, 0.0, -500.0, 0.0)\n")


@pytest.mark.slow
def test_a_section_analysis_before_the_building_is_let_run(tmp_path):
    section = """\
import opensees as ops
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0); ops.node(2, 0.0); ops.fix(1, 1)
ops.uniaxialMaterial("Steel01", 1, 1.0, 1.0, 0.1)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 1.0)
ops.integrator("DisplacementControl", 2, 1, 0.1); ops.analysis("Static"); ops.analyze(3)
"""
    building = found(tmp_path, section + PLANE).building
    assert (building.storeys, building.reduced.nonlinear) == (3, ())


@pytest.mark.slow
def test_a_model_that_a_function_builds(tmp_path):
    body = "".join(f"    {line}\n" for line in PLANE.splitlines())
    script = f"def build():\n{body}\nif __name__ == '__main__':\n    print('nothing')\n"
    with pytest.raises(dp.InputError, match=r"built no model at its end.*--function"):
        found(tmp_path, script)
    with pytest.raises(dp.InputError, match=r'no function "make"\. It defines build'):
        found(tmp_path, script, function="make")
    imported = found(tmp_path, script, function="build")
    assert dp.load_project(imported.project).building.function == "build"


def test_no_output_reaches_the_users_files_and_no_window_opens(tmp_path):
    start = """\
import os, pathlib, shutil, numpy, matplotlib
matplotlib.use("TkAgg")
import matplotlib.pyplot as plt
import vfo.vfo as vfo
here = os.path.dirname(os.path.abspath(__file__))
os.chdir(here)
shutil.rmtree("results")
os.remove("notes.txt")
os.makedirs("new/deep")
open(os.path.join(here, "notes.txt"), "w").write("lost")
assert open("notes.txt").read() == "lost"
pathlib.Path("results/old.out").write_text("lost")
numpy.savetxt("new/deep/table.txt", [1, 2])
assert os.path.exists("new/deep/table.txt") and os.listdir("new") == ["deep"]
os.rename("new/deep/table.txt", "frame.py")
os.system("echo lost > notes.txt")
input("Press Enter")
"""
    recorders = """\
ops.logFile("notes.txt")
ops.recorder("Node", "-file", "results/old.out", "-closeOnWrite", "-node", 31, "-dof", 2, "disp")
ops.printModel("-JSON", "-file", "notes.txt")
ops.printModel("-file", "results/old.out")
"""
    end = "vfo.plot_model()\nplt.plot([1, 2])\nplt.show()\nassert plt.get_backend() == 'agg'\n"
    (tmp_path / "results").mkdir()
    for name in ("notes.txt", "results/old.out"):
        (tmp_path / name).write_text("mine")
    script = start + PLANE + recorders + GRAVITY + STATIC + end
    found(tmp_path, script)
    files = {p.relative_to(tmp_path).as_posix(): p for p in tmp_path.rglob("*")}
    assert set(files) == {
        *("frame.py", "frame.toml", "frame.reduced.npz", "notes.txt", "results", "results/old.out")
    }
    assert files["notes.txt"].read_text() == files["results/old.out"].read_text() == "mine"
    assert files["frame.py"].read_text() == script


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "message"),
    [
        (
            "import helper\nhelper.size()",
            r"helper\.py, line 2: ZeroDivisionError: division by zero",
        ),
        ("x = 1\ny = (", r"frame\.py, line 2: SyntaxError"),
        (PLANE + "ops.element('nothing', 1)", r"line 16: OpenSeesError: .*nothing is unknown"),
        ("import os\nprint('bye')\nos._exit(3)", "ended Python, with status 3.*bye"),
        (SIDEWAYS, "seems to stand along x"),
        (PLANE.replace("30.0", "0.0"), "no mass that can move along x"),
        (PLANE.replace("node, 1, 1, 1", "node, 0, 1, 1"), "mechanism"),
        (PLANE + "ops.node(99, 1.0, 1.0)", "mechanism"),
        (PLANE + GRAVITY.replace("300.0", "3e4") + STATIC, "buckles under its weight"),
        (PLANE + GRAVITY + "ops.test('NormUnbalance', 1e-99, 1)\n" + STATIC, "did not converge"),
    ],
)
def test_a_script_that_cannot_be_used(dashpot, tmp_path, script, message):
    (tmp_path / "helper.py").write_text("def size():\n    return 1 / 0\n")
    (tmp_path / "frame.py").write_text(script)
    with pytest.raises(dp.InputError, match=message):
        dp.import_model("frame.py", units="kN,m,t")
    assert {path.name for path in tmp_path.iterdir()} == {"helper.py", "frame.py"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--units must give"),
        (["--units", "kN,mm,t"], 'not consistent.*"kN\\*s\\^2/mm"'),
        (["--units", "kN,m,t", "--out", "taken.toml"], "exists, and is left as it is"),
        (["--units", "kN,m,t", "--python", "no-such-python"], "is not a program"),
    ],
)
def test_options_that_are_refused(dashpot, tmp_path, options, message):
    (tmp_path / "frame.py").write_text(PLANE)
    (tmp_path / "taken.toml").write_text("mine")
    outcome = dashpot("import", "frame.py", *options)
    assert outcome.status == 2
    assert re.search(message, outcome.err)
    assert (tmp_path / "taken.toml").read_text() == "mine"


@pytest.mark.slow
def test_the_command_writes_a_project_and_a_picture(dashpot, tmp_path):
    result = dashpot("import", EXAMPLE, "--units", "kN,m,t", "--out", "a.toml", "--json").json
    script = EXAMPLE.read_text().partition('ops.pattern("Plain", 2')[0]
    assert result["periods"][:3] == pytest.approx(opensees_periods(script, 3), rel=1e-5)
    assert result["floors"] == pytest.approx([4.5, 8.3, 12.1])
    assert (result["bays"], result["modes"]) == (["bay1", "bay2"], len(result["periods"]))
    assert (tmp_path / "a.model.png").read_bytes().startswith(b"\x89PNG")
    again = dashpot("import", "a.toml", "--python", sys.executable)
    assert "Largest change" in again.out
    assert "It yields at 12 hinges: 12 in springs." in " ".join(again.out.split())


def test_the_floors_and_the_perimeter_of_a_3d_frame(tmp_path):
    building = found(tmp_path, SPATIAL).building
    assert dp.modes(building).period == pytest.approx(opensees_periods(SPATIAL, 6), rel=1e-6)
    assert building.lines == ("east1", "north1", "north2", "south1", "south2", "west1")
    assert building.mass == pytest.approx([9e4, 9e4])
    shares = dp.modes(building).mass_share
    assert [shares[name].sum() for name in ("x", "y", "twist")] == pytest.approx([1, 1, 1])


@pytest.mark.slow
def test_a_basement_and_the_mass_of_elements(tmp_path):
    script = PLANE.replace("ops.mass(node, 30.0, 0.0, 0.0)", "").replace(
        "3e-4, 1)", '3e-4, 1, "-mass", 4.0, "-cMass")'
    )
    # A fixed node that holds nothing is no support.
    script += "for n in (11, 12, 13): ops.fix(n, 1, 0, 0)\n"
    script += "ops.node(99, 2.0, 7.0)\nops.fix(99, 1, 1, 1)\n"
    building = found(tmp_path, script).building
    assert building.reduced.levels == pytest.approx([3.5, 7, 10.5])
    assert building.mass == pytest.approx(4e3 * np.array([10 + 10.5, 10 + 5.25]))
    assert dp.modes(building).period[:5] == pytest.approx(opensees_periods(script, 5), rel=1e-6)


@pytest.mark.slow
def test_a_chain_of_constraints_gives_the_model_that_it_describes(tmp_path):
    def tied(pairs):
        ties = (f"ops.equalDOF({f + a}, {f + b}, 1)\n" for f in (10, 20, 30) for a, b in pairs)
        return PLANE + "".join(ties) + 'ops.constraints("Transformation")\n'

    imported = dp.import_model(write(tmp_path, tied([(1, 2), (2, 3)]), HEAD + BAY))
    assert periods(imported) == pytest.approx(opensees_periods(tied([(1, 2), (1, 3)]), 3), rel=1e-4)


@pytest.mark.slow
def test_elements_without_rayleigh_damping_and_dampers_in_the_script_are_reported(tmp_path):
    braces = (
        "ops.uniaxialMaterial('Elastic', 1, 2e8)\nops.uniaxialMaterial('Viscous', 2, 1.0, 1.0)\n"
    )
    braces += "for f in (0, 10, 20): ops.element('Truss', 500 + f, f + 1, f + 12, 0.002, 1)\n"
    with pytest.warns(dp.DashpotWarning) as raised:
        building = dp.import_model(write(tmp_path, PLANE + braces)).building
    assert [
        "resist velocity" in str(raised[0].message),
        "-doRayleigh" in str(raised[1].message),
    ] == [1, 1]
    assert dp.modes(building).damping_ratio[2] < 0.025
