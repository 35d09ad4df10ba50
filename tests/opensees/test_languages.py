"""Tcl, notebooks, packages and functions: models as people keep them."""

import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import dashpot as dp
from dashpot._opensees.session import Script, ScriptProcess
from dashpot._opensees.worker import what_to_install
from tests.opensees.scripts import (
    BAY,
    GRAVITY,
    HEAD,
    PLANE,
    PUSH,
    RECORDS,
    SPATIAL,
    STATIC,
    VISCOUS,
    found,
    opensees_periods,
    write,
)

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")
LOADED = PLANE + GRAVITY + STATIC
TCL = """\
wipe all
model BasicBuilder -ndm 2 -ndf 3
geomTransf PDelta 1
foreach floor {0 1 2 3} {
    foreach column {1 2 3} {
        set n [expr 10 * $floor + $column]
        node $n [expr 5.0 * ($column - 1)] [expr 3.5 * $floor]
        if {$floor == 0} {fix $n 1 1 1; continue}
        mass $n 30.0 0 0
        element elasticBeamColumn $n [expr $n - 10] $n 0.004 2e8 3e-4 1
        if {$column > 1} {element elasticBeamColumn [expr 100 + $n] [expr $n - 1] $n .01 2e8 3e-4 1}
    }
}
pattern Plain 1 "Linear" {
    foreach n {11 12 13 21 22 23 31 32 33} {load $n 0 -300 0}
}
algorithm Newton; integrator LoadControl 1; analysis Static; analyze 1
loadConst -time 0
"""
DESIGN = '[design]\ndrift_limit = "1%"\ndamper = { type = "viscous", alpha = 1 }\n'


def notebook(*cells):
    code = [{"cell_type": "code", "source": cell.splitlines(keepends=True)} for cell in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "# A frame"}, *code]})


def periods(imported):
    return dp.modes(imported.building).period[:3]


def state(path, text, **options):
    """What the worker says of a script, and the sway of its nodes under a push at one."""
    path.write_text(text)
    with ScriptProcess(Script(path, **options)) as process:
        model = process.start()
        load = np.zeros((len(model["nodes"]), model["width"]))
        load[-1, 0] = 1
        return model, process.product("solve", load.ravel())


@pytest.fixture
def newer_python():
    if not (python := os.environ.get("DASHPOT_TEST_OPENSEES_38")):
        pytest.skip("DASHPOT_TEST_OPENSEES_38 names no Python with OpenSeesPy 3.8")
    return python


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stopped"),
    [
        ("error_after_gravity.py", "at line 18 of error_after_gravity.py, where it failed"),
        ("project_root/models/from_root.py", "at its end"),
        ("package/house/model.py", "at its end"),
        ("function_with_arguments.py", "at its end"),
        ("notebook.ipynb", "at its end"),
        ("frame.tcl", "at its end"),
        ("gravity_with_push.py", "whose gravity loads were applied alone"),
    ],
)
def test_scripts_that_were_once_refused(dashpot, shared, tmp_path, monkeypatch, name, stopped):
    shutil.copytree(shared / "faults" / "import", tmp_path, dirs_exist_ok=True)
    case = json.loads((tmp_path / "expected.json").read_text())[name]
    monkeypatch.chdir(tmp_path / case.get("cwd", "."))
    options = ["--function", case["function"]] if "function" in case else []
    options += ["--arguments", json.dumps(case["arguments"])] if "arguments" in case else []
    result = dashpot("import", tmp_path / name, "--units", "kN,m,t", *options, "--json").json
    assert result["periods"][:3] == pytest.approx(case["expected"]["periods"], rel=2e-4)
    assert result["floors"] == pytest.approx(case["expected"]["floors"])
    assert stopped in result["stopped"]
    assert ("where it failed" in str(result["warnings"])) == ("failed" in stopped)
    # The project holds all that is needed to run the script again, from anywhere.
    monkeypatch.chdir(tmp_path / "package")
    assert dashpot("import", result["project"], "--json").json["periods"] == result["periods"]


@pytest.mark.slow
def test_python_a_notebook_and_tcl_give_the_same_design_and_the_same_proof(tmp_path):
    cells = "%matplotlib inline\n!pip install nothing\n" + PLANE, "%%time\n" + GRAVITY, STATIC
    results = []
    for name, text in {"a.py": LOADED, "a.ipynb": notebook(*cells), "a.tcl": TCL}.items():
        head = HEAD.replace("frame.py", name)
        project = write(tmp_path / name[2:], "", head + BAY + RECORDS + DESIGN)
        project.with_name(name).write_text(text)
        dp.import_model(project)
        proof = dp.verify(dp.load_project(project), processes=1)
        results.append((proof.building.dampers, proof.tables()))
    assert results[0][0]
    assert str(results[1]) == str(results[2]) == str(results[0])


def test_what_tcl_writes_inline(tmp_path):
    python = """\
import openseespy.opensees as ops
ops.model("basic", "-ndm", 2, "-ndf", 3)
for n in range(6): ops.node(n, 0.0, 3.0 * n)
ops.fix(0, 1, 1, 1); ops.mass(5, 1.0, 0.0, 0.0); ops.geomTransf("PDelta", 1)
ops.uniaxialMaterial("Elastic", 1, 3e7)
ops.section("Fiber", 1); ops.patch("quad", 1, 4, 4, -0.3, -0.2, 0.3, -0.2, 0.3, 0.2, -0.3, 0.2)
ops.section("Elastic", 2, 3e7, 0.2, 0.002)
ops.beamIntegration("Lobatto", 1, 3, 2, 1, 1); ops.element("forceBeamColumn", 1, 0, 1, 1, 1)
ops.beamIntegration("HingeRadau", 2, 2, 0.4, 1, 0.2, 1)
ops.element("forceBeamColumn", 2, 1, 2, 1, 2)
ops.beamIntegration("Legendre", 3, 1, 2); ops.element("dispBeamColumn", 3, 2, 3, 1, 3)
ops.beamIntegration("HingeRadau", 4, 1, 0.3, 1, 0.3, 2)
ops.element("forceBeamColumn", 4, 3, 4, 1, 4)
ops.beamIntegration("Lobatto", 5, 2, 2); ops.element("forceBeamColumn", 5, 4, 5, 1, 5)
ops.timeSeries("Linear", 1, "-factor", 2.0); ops.pattern("Plain", 1, 1)
ops.load(5, 0.0, -90.0, 0.0)
"""
    tcl = """\
model basic -ndm 2 -ndf 3
for {set n 0} {$n < 6} {incr n} {node $n 0 [expr 3 * $n]}
fix 0 1 1 1; mass 5 1 0 0; geomTransf PDelta 1
uniaxialMaterial Elastic 1 $E
proc rectangle {tag y z} {section fiberSec $tag {patch quadr 1 4 4 -$y -$z $y -$z $y $z -$y $z}}
rectangle 1 0.3 0.2
section Elastic 2 $E 0.2 0.002
element forceBeamColumn 1 0 1 3 -sections 2 1 1 1
element forceBeamColumn 2 1 2 1 "HingeRadau 2 0.4 1 0.2 1" -iter 10 1e-12
element dispBeamColumn 3 2 3 2 1 1
element beamWithHinges 4 3 4 1 0.3 1 0.3 $E 0.2 0.002 1
element nonlinearBeamColumn 5 4 5 2 2 1
pattern Plain 1 "Linear -factor 2" {load 5 0 -90 0}
recorder Node -file top.out -node 5 -dof 1 disp; print node; vup 0 1 0
integrator LoadControl 1; analysis Static; analyze 1
exit
error "went on"
"""
    model, sway = state(tmp_path / "a.tcl", tcl, arguments={"E": 3e7})
    assert model["weight"] == pytest.approx(180)
    assert sway == pytest.approx(state(tmp_path / "a.py", python + STATIC)[1], rel=1e-8, abs=1e-14)


@pytest.mark.parametrize("model", [TCL, TCL.partition("pattern")[0]], ids=["loaded", "unloaded"])
def test_a_script_is_stopped_at_a_missing_record(tmp_path, model):
    shaking = 'pattern UniformExcitation 2 1 -accel "Series -dt 0.01 -filePath quake.txt"'
    found, _ = state(tmp_path / "a.tcl", model + shaking)
    assert found["stopped"].startswith(f"at line {len(model.splitlines()) + 1} of a.tcl, where it")
    assert found["failure"] == "quake.txt is missing"


def test_tcl_from_windows_changes_no_file(tmp_path):
    start = """\
file delete -force results notes.txt
file mkdir new/deep; cd new; set out [open deep/a.txt w]; puts $out 7; close $out; cd ..
if {[gets [open new/deep/a.txt]] != 7 || ![file exists new/deep]} {error "not written"}
set out [open notes.txt a]; puts $out lost; close $out
file rename -force notes.txt results/old.out
source {parts\\FRAME.tcl}
pattern Plain 2 Linear {load 31 1 0 0}
analyze 1
"""
    mine = {"notes.txt": "mine", "results/old.out": "mine", "Parts/frame.tcl": TCL, "a.tcl": start}
    for name, text in mine.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    model, _ = state(tmp_path / "a.tcl", start.replace("results/old.out", "new/b.txt"))
    assert model["stopped"] == "at line 8 of a.tcl, before its first lateral analysis"
    assert (tmp_path / "Parts/frame.tcl").samefile(model["inputs"][0])
    (tmp_path / "a.tcl").write_text(start)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {p.relative_to(tmp_path).as_posix(): p.read_text() for p in files} == mine


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("a.tcl", TCL.replace("mass $n", "mas $n"), [], 'a.tcl, line 9: .*"mas".*spelling'),
        ("a.tcl", TCL + "elemnt truss 1\n", [], "a.tcl, line 19: unknown command"),
        ("a.tcl", TCL.replace("3e-4 1\n", "\n"), [], "a.tcl, line 10: OpenSeesError: .*WARNING"),
        ("a.tcl", "\nputs $scale", [], 'line 2: .*"scale".*--arguments'),
        ("a.tcl", "package require no::such", [], "line 1: .*tcllib"),
        ("a.tcl", "source gone.tcl", [], "line 1: .*gone.tcl.*--folder"),
        ("a.tcl", "\nexit 3", [], "line 2: .*exits with status 3"),
        ("a.tcl", "set a 1", [], "a.tcl.* built no model"),
        ("a.tcl", "proc f {a} {}", ["--function", "f"], 'a.tcl: .*should be "f a"'),
        ("a.ipynb", notebook("a = 1", "\n1 / 0"), [], "a.ipynb, cell 3, line 2: ZeroDivision"),
        ("a.ipynb", notebook("a = 1", "b = ("), [], "a.ipynb, cell 3, line 1: SyntaxError"),
        ("a.ipynb", '{\n"cells": [', [], "a.ipynb: it is no .*line 2.*save it again"),
        ("a.ipynb", "[]", [], "a.ipynb: it is no Python notebook"),
        ("a.py", "\ndef f(mass): pass", ["--function", "f"], r"a.py, line 2: .* fit f\(mass\)"),
        ("a.py", "", ["--function", "f", "--arguments", "[1,"], "must be JSON"),
        ("a.py", "", ["--function", "f", "--arguments", "4"], r"a list, such as \[4\]"),
        ("a.py", "", ["--arguments", "[4]"], "Name that function"),
        ("a.py", "", ["--folder", "gone"], "gone: there is no such folder"),
        ("a.py", LOADED + "1 / 0\nops.mass(31, 9.0, 0.0, 0.0)", [], "line 25: .*goes on to change"),
        (
            "a.py",
            PLANE + GRAVITY + "ops.integrator('LoadControl', 0.1); ops.analysis('Static')\n"
            "for _ in range(10): ops.analyze(1); 1 / 0",
            [],
            "line 21: ZeroDivisionError.*end of its gravity analysis",
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_input(dashpot, tmp_path, name, text, options, message):
    (tmp_path / name).write_text(text)
    outcome = dashpot("import", name, "--units", "kN,m,t", *options)
    assert outcome.status == 2
    assert re.search(message, " ".join(outcome.err.split())), outcome.err
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.slow
def test_other_arguments_or_another_folder_need_a_new_import(tmp_path):
    body = "".join(f"    {line}\n" for line in PLANE.replace("30.0", "mass").splitlines())
    script = f"import pathlib\ndef build(mass, out: pathlib.Path):\n    out.mkdir()\n{body}"
    project = found(
        tmp_path, script, function="build", arguments={"mass": 30.0, "out": "a"}
    ).project
    text = project.read_text()
    assert dp.load_project(project).building.mass[0] == pytest.approx(9e4)
    for old, new, key in [
        ("30.0", "31.0", "arguments"),
        ("[model]", '[model]\nfolder=".."', "folder"),
    ]:
        project.write_text(text.replace(old, new))
        with pytest.raises(dp.InputError, match=f"out of date: {key} changed"):
            dp.load_project(project)


@pytest.mark.parametrize(
    "lateral",
    [
        "ops.load(31, 43.0, 0.0, 0.0)\n",
        "ops.load(31, 400.0, 0.0, 0.0)\n",
        "ops.eleLoad('-ele', 11, 21, '-type', '-beamUniform', 6.0)\n",
        "ops.eleLoad('-ele', 132, '-type', '-beamUniform', 0.0, 8.0)\n",
        PUSH.replace("1.0,", "43.0,"),
        PUSH + "ops.integrator('LoadControl', 1.0); ops.analysis('Static')\n"
        "while ops.nodeDisp(31, 1) < 0.1: ops.analyze(1)\n",
    ],
)
def test_no_lateral_load_stays_on(tmp_path, lateral):
    model, sway = state(tmp_path / "a.py", PLANE + GRAVITY + lateral + STATIC)
    assert (model["weight"], model["unapplied"]) == (pytest.approx(2700), [])
    assert re.search("were left out|applied alone", model["stopped"])
    assert sway == pytest.approx(state(tmp_path / "a.py", LOADED)[1], rel=1e-6, abs=1e-12)


def test_horizontal_loads_on_the_beams_of_a_3d_frame_are_taken_off(tmp_path):
    loads = (
        GRAVITY.partition("for")[0]
        + "ops.eleLoad('-ele', 1211, '-type', '-beamUniform', 0.1, -9.0)\n"
    )
    model, _ = state(tmp_path / "a.py", f"{SPATIAL}import opensees as ops\n{loads}{STATIC}")
    assert model["weight"] == pytest.approx(54)
    assert "were left out" in model["stopped"]


def test_horizontal_loads_that_balance_each_other_stay_on(tmp_path):
    tendon = "ops.load(31, 500.0, 0.0, 0.0); ops.load(33, -500.0, 0.0, 0.0)\n"
    assert state(tmp_path / "a.py", PLANE + GRAVITY + tendon + STATIC)[0]["stopped"] == "at its end"


def test_a_horizontal_load_that_cannot_be_taken_off_is_refused(tmp_path):
    trapezoid = "ops.eleLoad('-ele', 11, '-type', '-beamUniform', 0.0, 0.0, 0.0, 1.0, 30.0, 0.0)\n"
    with pytest.raises(dp.InputError, match=r"horizontal loads of 1\.9% of the weight"):
        state(tmp_path / "a.py", PLANE + GRAVITY + trapezoid + STATIC)


def test_a_database_is_an_input_and_stays_as_it_is(tmp_path):
    with closing(sqlite3.connect(file := tmp_path / "sizes.db")) as database:
        database.executescript("create table t(mass); insert into t values (30)")
    before = file.read_bytes()
    script = """\
import sqlite3
database = sqlite3.connect("sizes.db")
assert database.execute("select mass from t").fetchall() == [(30,)]
database.executescript("drop table t")
"""
    model, _ = state(tmp_path / "a.py", script + PLANE)
    assert str(file.resolve()) in model["inputs"]
    assert file.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGTERM")
@pytest.mark.slow
def test_nothing_stays_after_sigterm_and_the_log_takes_no_disk(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    # The script hangs in C, where no thread or signal handler of Python can run.
    script = "import os\nfor _ in range(50): print('x' * 10**6)\n"
    script += "open(f'{os.environ[\"TMPDIR\"]}/{os.getpid()}.pid', 'w')\nsum(range(10**11))"
    (tmp_path / "a.py").write_text(script)
    command = [sys.executable, "-m", "dashpot", "import", tmp_path / "a.py", "--units", "kN,m,t"]

    def wait_for(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}) as program:
        try:
            wait_for(lambda: [*scratch.glob("*/*.pid")])
            worker = Path("/proc", next(scratch.glob("*/*.pid")).stem, "cmdline")
            assert sum(path.stat().st_size for path in scratch.rglob("*")) < 1e6
        finally:
            program.send_signal(signal.SIGTERM)
    wait_for(lambda: not [*scratch.iterdir()] and not (worker.exists() and worker.read_bytes()))


@pytest.mark.parametrize(
    ("platform", "machine", "reason", "remedy"),
    [
        ("linux", "x86_64", "No module named 'openseespy'", "dashpot[opensees]"),
        ("linux", "x86_64", "libblas.so.3: cannot open", "apt install libblas3"),
        ("linux", "aarch64", "", "no Linux wheel for aarch64"),
        ("win32", "AMD64", "DLL load failed", "need Python 3.12"),
        ("darwin", "x86_64", "", "openseespy<3.8"),
    ],
)
def test_what_to_install(platform, machine, reason, remedy):
    assert remedy in what_to_install(reason, platform, machine, (3, 11))


def test_a_python_without_tcl(tmp_path):
    (tmp_path / "tkinter.py").write_text("import _no_tkinter")
    with pytest.raises(dp.InputError, match=r"a\.tcl: it needs Tcl.*python3-tk"):
        state(tmp_path / "a.tcl", TCL)


@pytest.mark.slow
def test_a_wall_tied_by_equations_in_opensees_38(tmp_path, newer_python):
    wall = """\
ops.node(4, 15.0, 0.0); ops.fix(4, 1, 1, 1)
for f in (10, 20, 30):
    ops.node(f + 4, 15.0, 0.35 * f)
    ops.element("elasticBeamColumn", f + 4, f - 6, f + 4, 1.0, 3e7, 0.5, 1)
    ops.equalDOF(f + 3, f + 4, 1)
"""
    equation = "equationConstraint(f + 4, 1, 1.0, f + 3, 1, -1.0)"
    script = PLANE + wall.replace("equalDOF(f + 3, f + 4, 1)", equation) + GRAVITY + STATIC
    project = write(tmp_path, script, HEAD + BAY + RECORDS + VISCOUS + "storeys = [1]\n")
    imported = dp.import_model(project, python=newer_python)
    expected = opensees_periods(PLANE + wall + GRAVITY + STATIC, 3)
    assert periods(imported) == pytest.approx(expected, rel=1e-5)
    assert dp.verify(dp.load_project(project), python=newer_python).agrees


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text"), [("frame.py", LOADED), ("a.tcl", TCL)], ids=["py", "tcl"]
)
def test_opensees_38(tmp_path, newer_python, name, text):
    head = HEAD.replace("frame.py", name)
    project = write(tmp_path, "", head + BAY + RECORDS + VISCOUS + "storeys = [1]\n")
    project.with_name(name).write_text(text)
    imported = dp.import_model(project, python=newer_python)
    assert imported.building.reduced.version.startswith("3.8")
    assert periods(imported) == pytest.approx(opensees_periods(LOADED, 3), rel=1e-5)
    assert dp.verify(dp.load_project(project), python=newer_python).agrees
