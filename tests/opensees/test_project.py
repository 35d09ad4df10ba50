"""[model] in a project file, and its stored reduced model."""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import dashpot as dp
from tests.opensees.scripts import BAY, HEAD, PLANE, VISCOUS, write

PERIODS, RATIOS = [0.648672, 0.559177, 0.386373], [0.11617, 0.09232, 0.09928]
STORED = Path(__file__).parents[1] / "io" / "models" / "stored-version-1"
DESIGN = '[design]\ndrift_limit = "0.9%"\n'


def replace_in(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("frame.py", "30.0", "31.0", "frame.py"),
        ("sections.py", "0.01", "0.02", "sections.py"),
        ("factor.txt", "1.0", "2.0", "factor.txt"),
        ("frame.toml", "7, 10.5]", "7]", "floors"),
        ("frame.toml", "floors = [3.5,", "base = 3.5\nfloors = [", "base"),
        ("frame.toml", "floors =", 'function = "build"\nfloors =', "function"),
        ("frame.toml", "floors =", "modes = 40\nfloors =", "the number of modes"),
        ("frame.toml", "to = [5]", "to = [10]", "the bays"),
        (
            "frame.toml",
            '"kN"\nlength = "m"\nmass = "t"',
            '"N"\nlength = "m"\nmass = "kg"',
            "the units",
        ),
    ],
)
def test_a_change_to_anything_that_it_rests_on(dashpot, project, name, old, new, cause):
    replace_in(project.with_name(name), old, new)
    outcome = dashpot("modes", project)
    assert outcome.status == 2
    assert f"out of date: {cause} changed. Import it again" in outcome.err


def test_members_can_be_kept_elastic_without_an_import_but_not_the_other_way(project):
    replace_in(project, "floors =", "yielding = false\nfloors =")
    assert not dp.load_project(project).building.reduced.yielding
    dp.import_model(project)
    replace_in(project, "yielding = false", "yielding = true")
    with pytest.raises(dp.InputError, match="yielding changed"):
        dp.load_project(project)


def test_what_it_does_not_rest_on(project):
    replace_in(project, "ratio = 0.03", "ratio = 0.05")
    replace_in(project, "[3.5, 7,", '["3500 mm", 7,')
    script = project.with_name("frame.py")
    script.write_bytes(script.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert dp.modes(dp.load_project(project).building).damping_ratio[0] == pytest.approx(0.05, 0.01)


def repacked(path, **changes):
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **{**arrays, **{key: change(arrays[key]) for key, change in changes.items()}})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (Path.unlink, "is missing. Make it with `dashpot import"),
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"\x55", b"\x56")), "damaged"),
        (lambda path: path.write_text(""), "damaged"),
        (lambda path: repacked(path, omega=lambda omega: omega[:-1]), "damaged"),
        (lambda path: repacked(path, shapes=lambda shapes: shapes * np.nan), "damaged"),
        (lambda path: repacked(path, omega=lambda omega: omega.astype(object)), "damaged"),
        (lambda path: repacked(path, about=lambda _: json.dumps({"format": 4})), "newer Dashpot"),
        (lambda path: path.with_name("sections.py").unlink(), "sections.py is missing"),
    ],
)
def test_a_reduced_model_that_cannot_be_used(dashpot, project, spoil, message):
    spoil(project.with_name("frame.reduced.npz"))
    outcome = dashpot("run", project)
    assert (outcome.status, message in outcome.err) == (2, True)


def test_the_stored_format_keeps_opening():
    """These files were written by the first version of the format. Never change them."""
    with pytest.warns(dp.DashpotWarning, match="A new import lets its members yield"):
        building = dp.load_project(STORED / "frame.toml").building
    assert building.places[-1][:2] == (2, "south")
    assert dp.modes(building.bare()).period[:3] == pytest.approx(PERIODS, rel=1e-5)
    assert dp.modes(building).damping_ratio[:3] == pytest.approx(RATIOS, rel=1e-3)
    with zipfile.ZipFile(STORED / "frame.reduced.npz") as archive:
        assert all(name.endswith(".npy") for name in archive.namelist())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"m"', '"mm"', r"\[units\] kN, mm and t are not consistent"),
        ("[3.5, 7, 10.5]", "[3.5, 3.5, 3.5]", "elevations and not storey heights"),
        ("floors =", "modes = 301\nfloors =", "modes must be from 1 to 300"),
        ("floors =", 'python = "python3"\nfloors =', "cannot choose the Python"),
        ("floors =", 'reduced = "frame.py"\nfloors =', "must name a file that ends in"),
        ("modes = [1, 3]", "except_storeys = [1]", "except_storeys cannot apply"),
        ("to = [5]", "to = [5, 0]", r"must both be \[x, y\]"),
        ("to = [5]", "nodes = [[1, 12]]", "takes the place of from and to"),
        (BAY, BAY + BAY, 'bays names "A" twice'),
        (BAY, 401 * BAY, "over 400 bays"),
        (BAY, BAY + "[building]\nmass = 1\n", "cannot both be given"),
        (BAY, BAY + VISCOUS + "angle = 30\n", "angle is given by the nodes"),
        (BAY, BAY + VISCOUS + 'anchor = "ground"\n', "no fixed point"),
        (BAY, BAY + "[analysis]\nangles = [90]\n", "angles needs a 3D"),
        (BAY, BAY + "[analysis]\neccentricity = 0.05\n", "move the masses in the script"),
    ],
    ids=lambda value: value[:20],
)
def test_tables_that_are_refused_without_running_anything(project, old, new, message):
    replace_in(project, old, new)
    with pytest.raises(dp.InputError, match=message):
        dp.load_project(project)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("to = [5]", "to = [5.5]", r'bay "A": no storey has a node.*at \[0\] and \[5\]'),
        ("from = [0]\nto = [5]", "nodes = [[1, 77]]", "has no node 77"),
        (
            "from = [0]\nto = [5]",
            "nodes = [[1, 12], [2, 13]]",
            "two pairs of nodes lie in storey 1",
        ),
        ("from = [0]\nto = [5]", "nodes = [[1, 2], [11, 22]]", "would not move"),
        ("7, 10.5", "7.2, 10.5", "no node lies at 7.2 m. The nearest is at 7 m"),
    ],
)
def test_tables_that_do_not_match_the_model(dashpot, tmp_path, old, new, message):
    outcome = dashpot("import", write(tmp_path, PLANE, (HEAD + BAY).replace(old, new)))
    assert outcome.status == 2
    assert re.search(rf"frame.toml: \[model\] .*{message}", outcome.err)


def test_too_many_places_are_refused_before_any_solution(tmp_path):
    bays = "".join(BAY.replace('"A"', f'"{number}"') for number in range(134))
    stages = []
    with pytest.raises(dp.InputError, match="over 400 places"):
        dp.import_model(write(tmp_path, PLANE, HEAD + bays), progress=stages.append)
    assert stages == ["Running the script"]


@pytest.mark.slow
def test_a_designed_project_in_another_folder_uses_the_same_reduced_model(dashpot, project):
    project.write_text(project.read_text() + DESIGN)
    (project.parent / "issued").mkdir()
    design = dashpot("design", project, "--out", "issued/final.toml", "--json").json
    assert design["total"] > 0
    assert [path.name for path in (project.parent / "issued").iterdir()] == ["final.toml"]
    check = dashpot("design", "issued/final.toml", "--json").json
    assert check["drift_ratio"] == pytest.approx(design["drift_ratio"], rel=1e-3)


WITHOUT_OPENSEES = """\
import json, subprocess, sys
from dashpot._cli.app import main

sys.modules.update(dict.fromkeys(["openseespy", "openseespy.opensees", "opensees"]))
events = []
def watch(event, arguments):
    started = event in ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn")
    if started and sys.executable in str(arguments):
        events.append(event)
    if event == "compile" and str(arguments[1]).endswith(("/frame.py", "sections.py")):
        events.append(arguments[1]) if "dashpot" not in str(arguments[1]).split("/")[-4:] else None
sys.addaudithook(watch)
statuses = {}
for words in json.loads(sys.argv[1]):
    try:
        main(words)
    except SystemExit as done:
        statuses[" ".join(words)] = done.code or 0
print(json.dumps([statuses, events]))
"""


@pytest.mark.slow
def test_no_other_command_runs_the_script_or_needs_opensees(project):
    study = "[study]\nscales = [1, 2]\ndrift_limits = [0.01]\n"
    damper = '[[dampers]]\ntype = "viscous"\nc = 300\n'
    project.write_text(project.read_text() + damper + DESIGN + study)
    commands = [
        *([name] for name in ("modes", "run", "damping", "design", "record", "spectrum")),
        ["sweep", "--factors", "0,1"],
        ["compare", "--method", "uniform"],
        ["study", "--out", "study"],
        ["report", "--out", "report.html", "--skip", "compare", "--skip", "study"],
        ["export", "--out", "schedule.xlsx"],
        ["export", "--out", "dampers.py"],
    ]
    words = json.dumps([[name, "frame.toml", *rest] for name, *rest in commands])
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", WITHOUT_OPENSEES, words],
        cwd=project.parent,
        capture_output=True,
        encoding="utf-8",
    )
    statuses, events = json.loads(done.stdout.splitlines()[-1])
    assert (list(statuses.values()), events) == ([0] * len(commands), []), (statuses, done.stderr)
    assert "Forces in the columns" in project.with_name("report.html").read_text("utf-8")


@pytest.mark.parametrize("command", ["import", "verify"])
def test_a_python_without_opensees(dashpot, project, monkeypatch, command):
    hiding = project.parent / "hiding"
    hiding.mkdir()
    (hiding / "openseespy.py").write_text("raise ImportError('it is not here')")
    monkeypatch.setenv("PYTHONPATH", str(hiding))
    outcome = dashpot(command, project)
    assert outcome.status == 2
    assert 'it is not here). Install it with `pip install "dashpot[opensees]"`' in outcome.err
