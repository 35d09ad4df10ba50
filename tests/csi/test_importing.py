"""From a text model to a project: the proof, the names, the dampers, and what goes out of date."""

import json
import re
import shutil

import numpy as np
import pytest

import dashpot as dp
from benchmarks.etabs_core import model_text
from dashpot._csi.translate import Translation
from tests.cli.conftest import dashpot  # noqa: F401
from tests.csi.samples import OFFICE, changed, read
from tests.validation.peer import require_opensees

require_opensees()

# Dashpot's own. Files of others prove the periods, further down.
PERIODS = [0.8022, 0.7777, 0.6761]
LINK = (
    'LINKPROP "VD" TYPE "DAMPER - EXPONENTIAL"',
    'LINKPROP "VD" DOF "U1" NONLIN "Yes" K 200000 C 500 EXP 0.4',
    'LINK "K1" POINT1 "Base" "1" POINT2 "Level 2" "2"',
    'LINK "K2" POINT1 "Level 2" "6" POINT2 "Base" "7"',
    'LINK "K3" POINT1 "Level 3" "6" POINT2 "Level 2" "7"',
    *(f'LINKASSIGN "K{n}" PROPERTY "VD"' for n in (1, 2, 3)),
)


def write_log(model, periods, frames=500):
    modes = (f" Found mode {n} of 9: EV= 1.0, f= 1.0, T= {t}" for n, t in enumerate(periods, 1))
    lines = f" NUMBER OF FRAME/TENDON ELEMENTS = {frames}", *modes
    model.with_suffix(".LOG").write_text("\n".join(lines))


def write_out(model, on_mass=(1, 1, 1), shift=0.0, newtons=1000, metres=1):
    text = ""
    for n, (floor, factor) in enumerate(zip(Translation(read(model)).floors, on_mass, strict=True)):
        mass = floor.mass * factor * 1000 / newtons * metres
        centre = np.add(floor.centre, [shift, 0, 0]) / metres
        text += f" {n}, CONSTR = RIGID, DOF = U1 U2 R3\n\n MASS MOMENTS OF INERTIA\n U1 U2\n"
        text += f" {mass:f} {mass:f} .0 .0 .0 1.0\n\n CENTER OF MASS\n GLOBAL U1 U2 U3\n"
        text += "".join(f" X {value:f} {value:f} {value:f}\n" for value in centre)
    model.with_suffix(".OUT").write_text(text)


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    model = changed(OFFICE, tmp_path_factory.mktemp("office"), *LINK)
    write_log(model, PERIODS)
    write_out(model, newtons=4.4482216, metres=0.0254)
    return dp.import_model(model)


@pytest.fixture
def project(imported, tmp_path):
    shutil.copytree(imported.project.parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "office.toml"


def replace_in(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def test_the_proof_shows_periods_and_masses_in_whatever_units_the_program_had(imported):
    tables = imported.tables()
    assert imported.program_periods == PERIODS
    assert [row[1] for row in tables["program_periods"].rows] == ["y", "x", "twist"]
    assert [row[1] for row in tables["program_masses"].rows] == pytest.approx(
        imported.building.mass[::-1].tolist(), rel=0.2
    )
    assert [row[3] for row in tables["program_masses"].rows] == pytest.approx([0] * 3, abs=1e-5)


def test_storeys_grid_lines_and_joints_keep_their_names(project):
    loaded = dp.load_project(project)
    building = loaded.building
    assert {"A-B/1", "D/1-2"} < set(building.lines)
    assert (
        '[["6 at Level 2", "7 at Base"], ["6 at Level 3", "7 at Level 2"]]' in project.read_text()
    )
    record = dp.Record(np.sin(np.arange(100) / 5), 0.02)
    tables = dp.simulate(building, record).tables()
    names = ["1 (Level 2)", "2 (Level 3)", "3 (Roof)"]
    assert sorted(row[0] for row in tables["storeys"].text_rows(loaded.units)) == names
    assert set(tables["records"].text_rows(loaded.units)[0]) & set(names)
    assert "in the column at A/1" in " ".join(
        map(str, building.bare_system.outputs.drift.locations)
    )
    drawn = dp.plot.places(building, view="x")
    assert "Roof" in [text.get_text() for ax in drawn.figure.axes for text in ax.texts]


def test_damper_links_are_existing_dampers_and_members_are_elastic(project):
    building = dp.load_project(project).building
    assert [(d.at, d.storey) for d in building.devices] == [
        ("A-B/1", 1),
        ("link K2", 1),
        ("link K2", 2),
    ]
    for device in building.devices:
        assert (device.law.c, device.law.alpha, device.law.brace_stiffness) == (5e5, 0.4, 2e8)
    assert project.read_text().count("new = false") == 3
    assert [caution.code for caution in building.left_elastic()] == ["taken-as-elastic"]


def test_a_changed_or_another_model_is_out_of_date(project):
    model = project.with_suffix(".e2k")
    shutil.copy(model, project.with_name("other.e2k"))
    replace_in(project, '"office.e2k"', '"other.e2k"')
    with pytest.raises(dp.InputError, match="out of date: script"):
        dp.load_project(project)
    replace_in(project, '"other.e2k"', '"office.e2k"')
    replace_in(model, "FVAL 2", "FVAL 2.01")
    with pytest.raises(dp.InputError, match=r"out of date: office\.e2k changed"):
        dp.load_project(project)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("C 500", "C 400", "links K1, K2 and K3"),
        ("K 200000", "K 20000", "links K1, K2 and K3"),
        ('"K1" PROPERTY "VD"', '"K1" PROPERTY "None"', "existing dampers in .*A-B/1"),
    ],
)
def test_a_renewal_names_links_that_changed(project, old, new, words):
    replace_in(project.with_suffix(".e2k"), old, new)
    with pytest.warns(dp.DashpotWarning, match=words):
        dp.import_model(project)


@pytest.mark.slow
def test_a_renewal_is_proved_again(project):
    model = project.with_suffix(".e2k")
    replace_in(model, "E 210000000", "E 190000000")
    with pytest.raises(dp.InputError, match="does not agree"):
        dp.import_model(project)
    with pytest.raises(dp.InputError, match="out of date"):
        dp.load_project(project)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_opensees_bears_out_the_reduced_model_with_its_links(project):
    np.savetxt(project.with_name("pulse.txt"), 2 * np.sin(np.arange(25) / 4))
    with project.open("a") as file:
        file.write('[[records]]\npath = "pulse.txt"\ndt = 0.02\nunits = "m/s2"\n')
    assert dp.verify(dp.load_project(project)).agrees
    dp.report(dp.load_project(project), page := project.with_suffix(".html"), skip=["compare"])
    for words in "translated from office.e2k", "P-delta load, which may have factors":
        assert words in page.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("periods", "masses", "words"),
    [
        (
            [0.8022, 0.7777, 0.65],
            {},
            r"0\.6500 s in ETABS, and .*0\.6761 s in Dashpot.*masses agree",
        ),
        (PERIODS[:2], {}, "needs the first 3 periods"),
        (PERIODS, {"on_mass": (1, 1.03, 1)}, r"D1 at .* has \d+\.\d t in ETABS and .* Likely"),
        (PERIODS, {"shift": 0.3}, r"centres 0\.30 m apart"),
    ],
)
def test_a_translation_that_does_not_agree_leaves_nothing(tmp_path, periods, masses, words):
    write_out(model := changed(OFFICE, tmp_path), **masses)
    with pytest.raises(dp.InputError, match=words):
        dp.import_model(model, periods=periods)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["office.OUT", "office.e2k"]


def test_bad_input_gets_status_2_and_the_remedy(dashpot, tmp_path):  # noqa: F811
    def refusal(*options):
        outcome = dashpot("import", "office.e2k", *options)
        assert outcome.status == 2
        assert not [*tmp_path.glob("*.toml"), *tmp_path.glob("*.json")]
        return outcome.err

    model = changed(OFFICE, tmp_path)
    assert "no office.LOG" in refusal()
    assert "periods must list seconds" in refusal("--periods", "0,8;0,7")
    assert "--units goes with a script" in refusal("--units", "kN,m,t")
    write_log(model, PERIODS, frames=12)
    assert "log of another model" in refusal()
    (tmp_path / "office.model.py").write_text("# mine")
    assert "in the way" in refusal("--periods", "0.8,0.78,0.68")
    assert (tmp_path / "office.model.py").read_text() == "# mine"


@pytest.mark.slow
def test_a_model_that_cannot_stand_is_refused_in_the_users_words(tmp_path):
    model = changed(OFFICE, tmp_path, swap={'"Dead"  FACTOR 1': '"Dead"  FACTOR 100'})
    with pytest.raises(dp.InputError, match=r'office\.e2k: .* buckles .* joint "\d+ at '):
        dp.import_model(model, periods=PERIODS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link_property", "end", "words"),
    [
        (LINK[:2], '"Level 2" "2"', 'joint "1 at Level 2" and joint "2 at Level 2" are held'),
        (LINK[:2], '"Base" "1"', "link K1 is upright"),
        (LINK[1:2], '"Base" "2"', 'LINKPROP "VD" has no TYPE'),
    ],
)
def test_a_link_that_cannot_act_is_refused_by_name(tmp_path, link_property, end, words):
    link = f'LINK "K1" POINT1 "Level 2" "1" POINT2 {end}', 'LINKASSIGN "K1" PROPERTY "VD"'
    with pytest.raises(dp.InputError, match=words):
        dp.import_model(changed(OFFICE, tmp_path, *link_property, *link), periods=PERIODS)


@pytest.mark.slow
def test_names_stay_text(tmp_path):
    name = 'a""\'); print(1) #$x^{$ \\ <b> é'
    swap = {'"Roof"': f'"{name}"', 'LABEL "A"': f'LABEL "{name}"'}
    imported = dp.import_model(changed(OFFICE, tmp_path, swap=swap), periods=PERIODS)
    building, name = dp.load_project(imported.project).building, name.replace('""', '"')
    assert building.units.storeys[-1] == name
    assert f"{name}/1-2" in building.lines
    assert "print" not in building.script.read_text("utf-8")
    dp.plot.places(building, view="x").figure.canvas.draw()


@pytest.mark.slow
def test_a_core_of_membranes_with_doors_has_the_periods_of_one_of_shells(tmp_path):
    text = model_text(2).replace("FLOORMESHMAXSIZE 1.25", "FLOORMESHMAXSIZE 6")
    door = ['POINT "a" 14 6', 'POINT "b" 16 6', 'POINT "c" 14 6 1', 'POINT "d" 16 6 1']
    door += ['AREA "D" PANEL 4 "a" "b" "d" "c" 1 1 0 0', 'AREAASSIGN "D" "L2" OPENING "Yes"']
    text = text.replace("\nEND", "\n" + "\n".join([*door, "END"]))
    (path := tmp_path / "core.e2k").write_text(text)
    with pytest.raises(dp.InputError, match="does not agree") as of_shells:
        dp.import_model(path, periods=[1, 1, 1])
    periods = re.findall(r"0\.\d{4,}", of_shells.value.reason)
    replace_in(path, '"ShellThin" WALL', '"Membrane" WALL')
    imported = dp.import_model(path, periods=periods)
    assert imported.building.storeys == 2
    assert not imported.building.unchecked_parts


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@pytest.mark.parametrize(
    "name",
    [
        *("four-storeys-decks.$et", "five-storeys-slabs.$et", "three-storeys-membrane.$et"),
        *("plane-four.e2k", "plane-twenty.e2k", "seven-storeys.s2k", "two-storeys.s2k"),
    ],
)
def test_real_models_have_the_periods_of_their_program(shared, tmp_path, name):
    folder = shared / "etabs" / "models"
    periods = json.loads((folder / "manifest.json").read_text())[name]["periods"]
    typed = None if name.endswith("$et") else periods
    imported = dp.import_model(folder / name, periods=typed, out=tmp_path / "real.toml")
    assert dp.modes(imported.building).period[: len(periods)] == pytest.approx(periods, rel=0.005)


def test_floors_off_their_storey_are_refused(shared, tmp_path):
    model = shared / "etabs" / "models" / "off-storey-levels.$et"
    with pytest.raises(dp.InputError, match="D1 at Story1 has joints at the levels"):
        dp.import_model(model, out=tmp_path / "real.toml")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_a_real_frame_with_links_from_a_support_and_from_stubs(shared, tmp_path):
    # The file's own damping is fitted to these periods.
    model = shared / "etabs" / "models" / "damper.s2k"
    imported = dp.import_model(model, periods="0.43752,0.13481", out=tmp_path / "real.toml")
    devices = dp.load_project(imported.project).building.devices
    assert [device.storey for device in devices] == [1, 2, 3]
    assert [device.law.c for device in devices] == pytest.approx([9486.8, 7431.4, 6957.0])
