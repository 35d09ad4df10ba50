"""Scripts that could be taken for another model than their author means."""

from textwrap import indent

import pytest

import dashpot as dp
from tests.opensees.scripts import GRAVITY, PLANE, PUSH, SPATIAL, STATIC, found
from tests.opensees.test_languages import LOADED, TCL, notebook, state
from tests.opensees.test_scripts import TRANSIENT

PUSHED = LOADED + PUSH + "ops.analyze(1)\n"
TCL_PUSH = "pattern Plain 2 Linear {load 31 1 0 0}\nanalyze 1\n"
MASS = "ops.mass(31, 90.0, 0.0, 0.0)\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.py", PUSHED + MASS),
        ("a.py", LOADED + PUSH + "def push():\n    ops.analyze(1)\npush()\n" + MASS),
        ("a.tcl", TCL + TCL_PUSH + "foreach n {31 32} {mass $n 90 0 0}\n"),
        ("a.tcl", TCL + TCL_PUSH + "element elasticBeamColumn 900 1 12 1 2e8 1 1\n"),
    ],
    ids=["mass", "function", "tcl mass", "tcl member"],
)
def test_mass_and_members_after_the_stop_are_refused(tmp_path, name, text):
    with pytest.raises(dp.InputError, match=f"line {len(text.splitlines())}: .* adds mass or"):
        state(tmp_path / name, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.py", PUSHED + "def again():\n    ops.wipe()\nagain()\n" + MASS),
        ("a.py", f"{PUSHED}def unused():\n    {MASS}'''\n{MASS}'''"),
        ("a.py", f"{LOADED}{PUSH}if True:\n    ops.analyze(1)\nelse:\n    {MASS}"),
        ("a.tcl", f"proc push {{}} {{\n{TCL_PUSH}}}\n{TCL[9:]}push\nset mass 3\nremove element 11"),
        ("a.py", PUSHED + "steps = np.fix(2 * time)\nroof = frame.node(31)\n"),
        ("a.tcl", f"if 1 {{\n{TCL[9:]}{TCL_PUSH}}}"),
    ],
    ids=["wiped", "not run", "other branch", "tcl", "other calls", "tcl block"],
)
def test_lines_that_do_not_add_to_the_stopped_model_are_let_be(tmp_path, name, text):
    assert "first lateral analysis" in state(tmp_path / name, text)[0]["stopped"]


LATER = {
    "function": ("a.py", f"def add(\n    n,\n):\n    {MASS}{PUSHED}add(1)\n", {}),
    "module": ("a.py", PUSHED + "from parts.b import add\nadd()\n", {"b.py": f"def add(): {MASS}"}),
    "node": ("a.py", PUSHED + "ops.node(9, 1.0, 3.5,\n    '-mass', 9.0, 0.0, 0.0)\n", {}),
    "source": (
        "a.tcl",
        f"set in parts\n{TCL}{TCL_PUSH}source $in/b.tcl\nadd\n",
        {"b.tcl": "proc add {} {\nmass 31 90 0 0\n}\n"},
    ),
    "notebook": ("a.ipynb", notebook(PUSHED, "%run parts/b.py"), {"b.py": MASS}),
    "any name": ("a.tcl", f"{TCL}source parts/b.txt", {"b.txt": f"{TCL_PUSH}mass 31 90 0 0"}),
    "after a failure": ("a.py", f"def add(): {MASS}{LOADED}1 / 0\nadd()\n", {}),
}


@pytest.mark.parametrize("case", LATER)
def test_later_mass_is_found_in_functions_and_other_files(tmp_path, case):
    name, text, others = LATER[case]
    (tmp_path / "parts").mkdir()
    for other, content in others.items():
        (tmp_path / "parts" / other).write_text(content)
    where = "".join(others) or name
    with pytest.raises(dp.InputError, match=f"{where}, line .*(adds mass or|goes on to change)"):
        state(tmp_path / name, text)


def test_a_later_file_that_only_analyses_is_no_input_of_the_model(tmp_path):
    (tmp_path / "b.py").write_text(f"import openseespy.opensees as ops\nops.wipe()\n{MASS}")
    assert state(tmp_path / "a.py", PUSHED + "import b\n")[0]["inputs"] == [str(tmp_path / "a.py")]


@pytest.mark.parametrize("step", [0, 1])
def test_a_model_with_y_up_is_refused(tmp_path, step):
    script = SPATIAL.replace("5.0 * j, 3.5 * floor", f"3.5 * floor + {step} * (tag == 1), 5.0 * j")
    script = script.replace("2, 0.0, 0.0, 1.0", "2, 0.0, 1.0, 0.0").partition("    if floor:")[0]
    with pytest.raises(dp.InputError, match="stand along y"):
        found(tmp_path, script)


@pytest.mark.parametrize("top", [0.0, 3.0])
@pytest.mark.parametrize("end", ["", "ops.analysis('Transient'); ops.analyze(1, 0.1); ops.wipe()"])
def test_a_model_with_one_coordinate_is_sent_to_a_storey_table(tmp_path, top, end):
    springs = f"""\
import openseespy.opensees as ops
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0); ops.node(2, {top}, "-mass", 1.0); ops.fix(1, 1)
ops.uniaxialMaterial("Elastic", 1, 1.0); ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
"""
    with pytest.raises(dp.InputError, match=r"only springs.*\[building\] table"):
        state(tmp_path / "a.py", springs + end)


@pytest.mark.parametrize(
    "script",
    [
        PLANE + "ops.eigen(1)\n" + LOADED,
        "def build():\n" + indent(PLANE, "    ") + "build()\nbuild()\nimport opensees as ops\n"
        f"{GRAVITY}{STATIC}",
        PLANE + GRAVITY.replace("Linear", "Constant") + TRANSIENT,
        PLANE + GRAVITY + TRANSIENT.partition("ops.wipeAnalysis")[0] + STATIC,
    ],
    ids=["built again", "built again by a function", "constant in a time history", "with a record"],
)
def test_gravity_is_not_lost(tmp_path, script):
    model, sway = state(tmp_path / "a.py", script)
    assert (model["weight"], model["unapplied"]) == (pytest.approx(2700), [])
    assert sway == pytest.approx(state(tmp_path / "a.py", LOADED)[1], rel=1e-6, abs=1e-12)


def test_a_model_that_is_wiped_and_never_loaded_gives_a_caution(tmp_path):
    with pytest.warns(dp.DashpotWarning, match="no gravity loads.*line 17"):
        found(tmp_path, PLANE + PLANE)


def test_the_initial_velocity_of_a_ground_motion_is_left_out(tmp_path):
    shaking = "ops.pattern('UniformExcitation', 2, 1, '-accel', 1, '-vel0', 3.0)\n"
    check = "assert ops.nodeVel(31, 1) == 0\n"
    assert state(tmp_path / "a.py", LOADED + shaking + check)[0]["stopped"] == "at its end"


def test_a_tcl_variable_that_the_script_overwrites_is_refused(tmp_path):
    script, path = TCL.replace("30.0", "$m"), tmp_path / "a.tcl"
    with pytest.raises(dp.InputError, match="tcl: the script sets m itself"):
        state(path, "\ncatch {set m 30}\n" + script, arguments={"m": 2.0})
    start = "if {![info exists m]} {set m 30}\nset m [expr 2 * $m]\n"
    assert max(state(path, start + script, arguments={"m": 2.0})[0]["mass"]) == 4


def test_the_caution_offers_no_flag_for_springs_that_can_yield(tmp_path):
    springs = """\
ops.uniaxialMaterial("Steel01", 1, 900.0, 1e5, 0.02)
ops.node(4, 0.0, 3.5); ops.fix(4, 0, 1, 1)
ops.element("elasticBeamColumn", 900, 1, 4, 1.0, 2e8, 1.0, 1)
ops.element("zeroLength", 901, 4, 11, "-mat", 1, "-dir", 1, "-doRayleigh", 1)
"""
    script = PLANE.replace("3e-4", "3e-4 if floor == 1 else 3e-1") + springs
    with pytest.warns(dp.DashpotWarning, match="never take it, even with -doRayleigh"):
        found(tmp_path, script.replace("0.004", "4.0"))


def test_a_solver_that_crashes_openseespy_is_replaced(tmp_path):
    solver = "system SparseSPD\n"
    _, sway = state(tmp_path / "a.tcl", TCL.replace("algorithm", f"{solver}algorithm") + solver)
    assert sway == pytest.approx(state(tmp_path / "a.py", LOADED)[1], rel=1e-6, abs=1e-12)
