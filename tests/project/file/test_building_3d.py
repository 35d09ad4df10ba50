"""3D buildings from project files: bad input, the frames' own files, and ETABS."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot._cli.app import main
from dashpot._read.table import read_table_file
from tests.read.buildings import test_etabs_modes as coupled
from tests.read.buildings.workbooks import write_workbook

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")

HEAD = """[units]
force = "kN"
length = "m"
mass = "t"
[building]
damping = { model = "modal", ratio = 0.03 }
"""
FLOORS = "mass = [400, 400, 300]\nheight = 3.5\nplan = [30, 18]\n"
L_SHAPE = "outline = [[0, 0], [30, 0], [30, 10], [15, 10], [15, 18], [0, 18]]"
K = "stiffness = [3e5, 2e5, 1e5]"


def frame(name, direction, through, keys=K):
    line = f'name = "{name}"\ndirection = "{direction}"\nthrough = {through}'
    return f"[[building.frames]]\n{line}\n{keys}\n"


A, B = frame("A", "y", [0, 0]), frame("B", "y", [30, 0])
ONE, TWO = frame("1", "x", [0, 0]), frame("2", "x", [0, 18])
GOOD = HEAD + FLOORS + A + B + ONE + TWO
DAMPER = '[[dampers]]\ntype = "viscous"\nc = 100\n'
LINE = frame("A", "y", [4, 0], "")


def with_floors(keys):
    return GOOD.replace(FLOORS, FLOORS + keys + "\n")


def with_frame(keys):
    return GOOD + frame("C", "y", [10, 0], keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + FLOORS + A + B, "free to slide along x. Give storey 1 a frame"),
        (HEAD + FLOORS + LINE, "free to slide .* Give storey 1 a frame"),
        (HEAD + FLOORS + A + ONE, "free to turn.* Add a frame"),
        (HEAD + FLOORS + A + B + ONE.replace("1e5", "0"), "floor 3 free to slide along x"),
        (with_floors("centre_of_mass = [31, 9]"), "floor 1 lies outside its plan. Give it"),
        (
            with_floors("centre_of_mass = [20, 13]").replace("plan = [30, 18]", L_SHAPE),
            "floor 1 lies outside its plan",
        ),
        (GOOD + A, 'frames names "A" twice. Name each'),
        (GOOD + DAMPER + 'at = ["Z"]', '"Z", which is no line. Use: A, B, 1, 2'),
        (GOOD + DAMPER + 'at = ["A", "A"]', "twice. Name each line once"),
        (GOOD + DAMPER, "at is missing. Name some"),
        (with_frame("stiffness = [1e5, 1e5]"), '"C".* 2 values for 3 storeys. Give one each'),
        (with_frame(K + "\nyield_force = [900, 900]"), '"C".* 2 values for 3 storeys'),
        (with_frame(K + "\nyield_force = [900, 900, 0]"), '"C".* is 0 in storey 3'),
        (with_frame("stiffness = [[1, 2, 3]]"), '"C".* nested lists'),
        (with_frame("stiffness = -1"), '"C".* stiffness'),
        (with_frame("mass = 3"), '"C".* belongs under .building'),
        (with_frame(f"stiffness_matrix = {np.eye(4).tolist()}"), '"C".* 4 rows for 3 floors'),
        (with_frame(K + "\nstiffness_matrix = [[1]]"), '"C".* Keep one'),
        (GOOD + frame("C", "z", [0, 0]), '"C".* Give "x", "y", or degrees'),
        (GOOD + frame("C", "x", [0, 0, 0]), '"C".* one point'),
        (GOOD + frame("C", "x", [0, 40], ""), '"C".* does not meet the plan. Check'),
        (GOOD.replace('"1"', "1"), "no. 3.* text in quotes"),
        (GOOD.replace("3.5", "[3, 3]"), "height has 2 values for 3 storeys, as in mass. Give"),
        (with_floors("rotational_mass = [4e4, 4e4]"), "rotational_mass has 2 values"),
        (with_floors('rotational_mass = "608.6 t"'), "rotational_mass"),
        (with_floors("centre_of_mass = [[9, 9], [9, 9]]"), "2 pairs for 3 floors. Give"),
        (with_floors("p_delta = true\ngravity_load = [1, 2]"), "2 values for 3 storeys"),
        (with_floors("outline = [[0, 0], [9, 0], [0, 9]]"), "exactly one of them"),
        (with_floors("stiffness = 1e5"), "give it for each frame"),
        (GOOD.replace("[30, 18]", "[[30, 18], [30, 18]]"), "2 pairs for 3 floors. Give"),
        (GOOD.replace("[30, 18]", "[[30, 18], 30, 18]"), "plan"),
        (GOOD.replace("[30, 18]", "30"), "plan needs one pair"),
        (GOOD.replace("plan = [30, 18]", ""), "plan or outline is needed"),
        (GOOD.replace("plan = [30, 18]", "outline = [30, 18]"), "outline must list corners"),
        (GOOD.replace("plan = [30, 18]", "outline = [[[0,0], [9,0], [0,9]]]"), "for 3 floors"),
        (GOOD.replace("plan = [30, 18]", "outline = [[0,0], [9,9], [9,0], [0,9]]"), "crosses"),
        (GOOD.replace("plan = [30, 18]", "outline = [[1,1], [1,1], [1,1]]"), "no area"),
        (HEAD + FLOORS + A.replace("[[building.frames]]", "[building.frames]"), "double brackets"),
    ],
    ids=lambda value: "" if "\n" in value else value[:30],
)
def test_bad_input_gets_status_2_and_one_message(tmp_path, capsys, text, message):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        main(["modes", str(tmp_path / "p.toml")])
    out, err = capsys.readouterr()
    assert not out
    assert err.count("\n") == 1
    assert re.search(rf"p\.toml.*{message}", err), err


def test_units_and_an_outline_for_each_floor(load):
    whole, triangle = '[[0, 0], ["3000 cm", 0], [30, 18], [0, 18]]', "[[0, 0], [30, 0], [0, 18]]"
    text = GOOD.replace("plan = [30, 18]", f"outline = [{whole}, {whole}, {triangle}]")
    building = load(text).building
    assert_allclose(building.centre_of_mass, [[15, 9], [15, 9], [10, 6]])
    assert_allclose(building.rotational_mass, np.array([4e5 / 12, 4e5 / 12, 3e5 / 18]) * 1224)
    given = with_floors('rotational_mass = ["40608.6 t*m^2", 4e4, "3e7 kg·m²"]')
    assert_allclose(load(given).building.rotational_mass, [40608.6e3, 4e7, 3e7])


def periods(project):
    return dp.modes(project.building).period


@pytest.mark.parametrize(
    ("content", "order"),
    [
        ("Storey,Stiffness (kN/mm),Yield force (kN)\nRoof,0,0\n2,200,800\n1,200,900", ""),
        ("Storey;k (kN/m);Fy (kN);Height (mm)\n1;2e5;900;3500\n2;2e5;800;3500\n3;0;0;3500", ""),
        ("Stiffness (kN/mm),Yield force (kN)\n200,900\n200,800\n0,0", ', order = "bottom-up"'),
    ],
)
def test_a_frames_table_has_zeros_where_it_is_absent(load, tmp_path, content, order):
    (tmp_path / "c.csv").write_text(content)
    found = load(with_frame(f'table = {{ path = "c.csv"{order} }}')).building.frames[-1]
    assert_allclose([found.stiffness, found.yield_force], [[2e8, 2e8, 0], [9e5, 8e5, 0]])


def test_nothing_in_a_frames_table_is_dropped_in_silence(load, tmp_path):
    def read(headings, values, more=""):
        rows = "".join(f"\n{storey},{values}" for storey in (1, 2, 3))
        (tmp_path / "c.csv").write_text(f"Storey,{headings}{rows}")
        return load(with_frame(f'table = "c.csv"\n{more}'))

    for heading in ("Mass (t)", "Weight (kN)", "Capacity (kN)"):
        with pytest.warns(dp.DashpotWarning, match=f'"C".*{heading[:4]}.* is not used'):
            read(f"Stiffness (kN/mm),{heading}", "100,50")
    for arguments, message in [
        (("Stiffness (kN/mm),Height (m)", "100,4"), '"C" table: its storey heights are not'),
        (("Mass (t),Height (m)", "100,3.5"), "no column gives this frame's stiffness"),
        (("Stiffness (kN/mm)", "100", K), "both here and in c.csv"),
        (("Stiffness (kN/mm),Hardening", "100,0.1"), "no effect without yield_force"),
    ]:
        with pytest.raises(dp.InputError, match=message):
            read(*arguments)


def test_one_workbook_holds_the_floors_and_each_frame(load, tmp_path):
    sheets = {
        "Floors": [
            ["Storey", "Mass (t)", "Height (m)"],
            [1, 400, 3.5],
            [2, 400, 3.5],
            [3, 300, 3.5],
        ],
        "A": [["Storey", "Stiffness (kN/mm)"], [1, 300], [2, 200], [3, 100]],
    }
    write_workbook(tmp_path / "all.xlsx", sheets)
    text = GOOD.replace(FLOORS, 'table = "all.xlsx"\nplan = [30, 18]\n')
    assert_allclose(periods(load(text.replace(K, 'table = "all.xlsx"'))), periods(load(GOOD)))


@pytest.mark.parametrize("key", ["stiffness_matrix", "flexibility_matrix"])
def test_a_frames_matrix_equals_its_storeys_and_warns_if_upside_down(load, tmp_path, key):
    matrix = np.array([[5e5, -2e5], [-2e5, 2e5]])
    matrix = matrix if key == "stiffness_matrix" else np.linalg.inv(matrix)
    np.savetxt(tmp_path / "m.csv", matrix, delimiter=",")
    expected = periods(load(with_frame("stiffness = [3e5, 2e5, 0]")))
    for given in (matrix.tolist(), '"m.csv"'):
        assert_allclose(periods(load(with_frame(f"{key} = {given}"))), expected)
    with pytest.warns(dp.DashpotWarning, match=f'"C": {key} seems to run from the top down'):
        load(with_frame(f"{key} = {matrix[::-1, ::-1].tolist()}"))
    alone = GOOD.replace("[400, 400, 300]", "400").replace(K, f"{key} = {matrix.tolist()}")
    assert load(alone).building.storeys == 2


@pytest.fixture
def etabs(load, tmp_path):
    def etabs(keys="", frames=LINE, without=()):
        sheets = coupled.coupled_sheets()
        sheets["Story Definitions"] = [
            ["Name", "Height"],
            ["", "m"],
            *map(list, zip(coupled.NAMES[::-1], coupled.HEIGHT[::-1], strict=True)),
        ]
        write_workbook(tmp_path / "m.xlsx", {k: v for k, v in sheets.items() if k not in without})
        return load(f'{HEAD}table = "m.xlsx"\n{keys}\n{frames}')

    return etabs


def test_masses_come_from_the_project_where_the_workbook_lacks_them(etabs):
    whole, without = etabs(), ["Assembled Joint Masses"]
    building = whole.building
    mass = f"mass = {(building.mass / 1e3).tolist()}\n"
    rest = f"rotational_mass = {(building.rotational_mass / 1e3).tolist()}\n"
    rest += f"centre_of_mass = {building.centre_of_mass.tolist()}"
    assert_allclose(
        etabs(mass + rest, without=without).building.stiffness_matrix,
        building.stiffness_matrix,
        rtol=1e-6,
        atol=1,
    )
    with pytest.raises(dp.InputError, match="or give mass in"):
        etabs(without=without)
    with pytest.raises(dp.InputError, match="give centre_of_mass and rotational_mass in"):
        etabs(mass, without=without)
    with pytest.raises(dp.InputError, match=r"mass differs from that in m\.xlsx"):
        etabs("mass = 100")
    with pytest.warns(dp.DashpotWarning) as raised:
        etabs(mass, A + B + ONE + TWO, without)
    assert re.search("modes are not used.*uniform slabs", str([str(w.message) for w in raised]))


def test_a_plan_that_is_not_where_the_model_is(etabs):
    no_joints = ["Objects and Elements - Joints"]
    etabs("plan = [30, 18]"), etabs("plan = [30, 18]", without=no_joints)
    moved = "outline = [[-10, 0], [20, 0], [20, 18], [-10, 18]]"
    with pytest.warns(dp.DashpotWarning, match="x = -10 to 20 m.*joints span x = 0 to 30 m"):
        etabs(moved)
    with pytest.warns(dp.DashpotWarning, match="far from its middle.*axes of ETABS"):
        etabs(moved, without=no_joints)
    with pytest.raises(dp.InputError, match=r"outside it.*axes of ETABS"):
        etabs("plan = [10, 6]")
    with pytest.raises(dp.InputError, match="or give plan or outline"):
        etabs(without=no_joints)


@pytest.mark.parametrize("plan", ["", "plan = [8, 8]"])
def test_etabs_22_gives_its_own_periods_and_mass_ratios(load, shared, plan):
    path = shared / "etabs" / "etabs22-three-storeys.xlsx"
    building = load(f"{HEAD}table = '{path}'\n{plan}\n{LINE}").building
    assert building.rotational_mass[0] == pytest.approx(608.6e3, abs=50)
    assert_allclose(building.centre_of_mass, 4)
    [sheet] = [s for s in read_table_file(path) if s.name == "Modal Participating Mass Ratios"]
    theirs = dict(zip(sheet.rows[1], zip(*sheet.rows[3:], strict=True), strict=True))
    modes = dp.modes(building)
    assert_allclose(modes.period, theirs["Period"], rtol=1e-9)
    for way, column in (("x", "UX"), ("y", "UY"), ("twist", "RZ")):
        assert_allclose(modes.mass_share[way], theirs[column], atol=1e-9)


def test_the_older_workbook_gives_the_floors_of_frames_with_stiffness(load, shared):
    head = f"{HEAD}table = '{shared / 'etabs' / 'older-five-storeys.xlsx'}'\n"
    lines = [("A", "y", [3, 0]), ("B", "y", [15, 0]), ("1", "x", [0, 3]), ("2", "x", [0, 18])]
    frames = "".join(frame(*line, "stiffness = 2e5") for line in lines)
    with pytest.warns(dp.DashpotWarning, match="diaphragms only"):
        building = load(head + frames).building
    assert_allclose(building.height, [2.8, 2.8, 3.0, 3.1, 2.8])
    assert_allclose(building.mass[[0, 4]], [267_022.7353, 265_093.0734])
    assert_allclose(building.rotational_mass[[0, 4]], [25_168_977.7, 25_216_789.5])
    assert_allclose(building.centre_of_mass[[0, 4]], [[8.8502, 11.2446], [9.2489, 11.2815]])
    with pytest.warns(dp.DashpotWarning, match="diaphragms only|mass in .building. is used"):
        heavier = load(f"{head}mass = 300\n{frames}").building
    assert_allclose(heavier.rotational_mass / 3e5, building.rotational_mass / building.mass)
    with pytest.warns(dp.DashpotWarning), pytest.raises(dp.InputError, match="Give the frames"):
        load(head + LINE)
