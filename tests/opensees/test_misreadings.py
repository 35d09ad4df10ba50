"""Scripts that could be taken for another model than their author means."""

import pytest

import dashpot as dp
from tests.opensees.scripts import GRAVITY, PLANE, PUSH, SPATIAL, STATIC, found
from tests.opensees.test_languages import LOADED, TCL, state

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
    ],
    ids=["wiped", "not run", "other branch", "tcl"],
)
def test_lines_that_do_not_add_to_the_stopped_model_are_let_be(tmp_path, name, text):
    assert "first lateral analysis" in state(tmp_path / name, text)[0]["stopped"]


@pytest.mark.parametrize("sign", ["diaphragms", "first loads"])
def test_a_model_with_y_up_on_a_stepped_base_is_refused(tmp_path, sign):
    script = SPATIAL.replace("5.0 * j, 3.5 * floor", "3.5 * floor + (tag == 1), 5.0 * j")
    script = script.replace("3.0, 3.5 * floor", "3.5 * floor, 3.0")
    script = script.replace("2, 0.0, 0.0, 1.0", "2, 0.0, 1.0, 0.0")
    if sign == "diaphragms":
        script = script.replace("rigidDiaphragm(3", "rigidDiaphragm(2")
    else:
        script = script.replace("rigidDiaphragm(3, centre, *tags)", "import opensees as ops")
        script += GRAVITY.partition("for")[0] + "load(201, 0.0, -9.0, *[0.0] * 4)\n" + STATIC
    with pytest.raises(dp.InputError, match=f"stand along y, since its .*{sign}"):
        found(tmp_path, script)


def test_a_wipe_before_any_gravity_gives_a_caution(tmp_path):
    with pytest.warns(dp.DashpotWarning, match="no gravity loads.*line 17.*remove the first build"):
        found(tmp_path, PLANE + LOADED)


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
