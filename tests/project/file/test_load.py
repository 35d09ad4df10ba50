import contextlib
import random
import re
import warnings

import numpy as np
import pytest

from dashpot import DashpotError, DashpotWarning, InputError, load_project, modes
from tests.project.file.examples import DAMPERS, FRAME, FULL
from tests.read.buildings.workbooks import STIFFNESS, etabs_sheets, write_workbook

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")

STIFFNESS_LINE = 'stiffness = [620, 540, "380000 kN/m"]'
DAMPING = '{ model = "rayleigh", ratio = 0.02, modes = [1, 3] }'
MATRIX = np.array([[1160, -540, 0], [-540, 920, -380], [0, -380, 380.0]])


def test_everything_arrives_in_si(load, tmp_path):
    project = load(FULL)
    building, (damper,) = project.building, project.building.dampers
    assert (project.name, project.step, project.design, project.study) == (
        "Bâtiment",
        "auto",
        None,
        None,
    )
    assert building.mass.tolist() == [520e3, 500e3, 410e3]
    assert building.stiffness == pytest.approx([620e6, 540e6, 380e6])
    assert building.height == pytest.approx([3.6] * 3)
    assert damper.c * 0.001**0.35 == pytest.approx(250e3)  # the force at 1 mm/s
    assert (damper.brace_stiffness, damper.angle, damper.count) == (9e8, 30, 2)
    assert project.spectrum.sd1 == pytest.approx(0.6 * 9.80665)
    names = ("office.toml", "records/a.txt", "records/b.txt")
    assert project.inputs == tuple(tmp_path / name for name in names)


def test_kips_and_inches_give_the_period_worked_in_those_units(load):
    project = load(
        '[units]\nforce = "kip"\nlength = "in"\nmass = "kip*s^2/in"\n'
        '[building]\nmass = 2.0\nstiffness = 150\nheight = "12 ft"\ndamping = { model = "none" }\n'
        '[[dampers]]\ntype = "viscous"\nc = 3.0\n'
    )
    found = modes(project.building)
    assert found.period[0] == pytest.approx(2 * np.pi * np.sqrt(2 / 150))
    assert found.damping_ratio[0] == pytest.approx(3 / (2 * np.sqrt(150 * 2)))
    assert project.name == "office"


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [
        ("oil", 'c = 4; relief_force = 300; post_relief_ratio = "5%"', (4e6, 3e5, 0.05)),
        ("friction", 'slip_force = "0.2 MN"; brace_stiffness = 50', (2e5, 5e7)),
        ("yielding", "yield_force = 250; stiffness = 60; hardening = 0.02", (25e4, 6e7, 0.02)),
        ("Viscoelastic", 'c = "200 kN*s/m"; stiffness = 1', (2e5, 1e6)),
        ("tuned mass", "mass = 20; period = 0.4; damping_ratio = 0.1", (2e4, 0.4, 0.1)),
        ("active", "weight = 1e-5", (1e-5,)),
        ("viscous", "c = 2; alpha = [1, 0.5, 2]", ((2e6, 2e3 * 1e3**0.5, 2e9), (1, 0.5, 2))),
    ],
)
def test_every_type_of_damper(load, kind, keys, expected):
    lines = keys.split("; ")
    text = "\n".join([FRAME, "[[dampers]]", f'type = "{kind}"', *lines])
    (damper,) = load(text).building.dampers
    for line, value in zip(lines, expected, strict=True):
        assert getattr(damper, line.split()[0]) == pytest.approx(value)


def test_every_source_of_stiffness_gives_the_same_frame(load, tmp_path):
    bare = modes(load(FRAME).building)
    np.savetxt(tmp_path / "k.csv", 1e3 * np.flip(MATRIX), delimiter=",")
    np.savetxt(tmp_path / "f.txt", np.linalg.inv(MATRIX))
    np.savetxt(tmp_path / "shapes.txt", bare.shapes.real.T)
    (tmp_path / "storeys.csv").write_text("Storey,k (kN/mm)\n3,380\n2,540\n1,620\n")
    for line in (
        f"stiffness_matrix = {MATRIX.tolist()}",
        'stiffness_matrix = { path = "k.csv", units = "kN/m", order = "top-down" }',
        f"flexibility_matrix = {np.linalg.inv(MATRIX).tolist()}",
        'flexibility_matrix = "f.txt"',
        f"periods = {bare.period.tolist()}\nmode_shapes = {bare.shapes.real.tolist()}",
        f'periods = {bare.period.tolist()}\nmode_shapes = "shapes.txt"',
        'table = "storeys.csv"',
    ):
        building = load(FRAME.replace(STIFFNESS_LINE, line)).building
        assert building.stiffness_matrix == pytest.approx(1e6 * MATRIX, abs=1e-2), line


def test_an_etabs_workbook(load, tmp_path):
    path = write_workbook(tmp_path / "model.xlsx", etabs_sheets())
    table = '{ path = "model.xlsx", direction = "x", case = "EQX" }'
    text = f"[building]\ntable = {table}\ndamping = {DAMPING}\n"
    project = load(text)
    assert project.building.stiffness == pytest.approx(STIFFNESS)
    assert path in project.inputs
    with pytest.raises(InputError, match="height is given both"):
        load(text + "height = 3")


def test_models_of_inherent_damping(load):
    def ratios(model):
        return modes(load(FRAME.replace(DAMPING, model)).building).damping_ratio

    assert ratios(DAMPING)[[0, 2]] == pytest.approx([0.02, 0.02])
    assert ratios('{ model = "Modal", ratio = ["2%", 0.03, "1/20"] }') == pytest.approx(
        [0.02, 0.03, 0.05]
    )
    assert ratios('{ model = "none" }') == pytest.approx([0, 0, 0])
    omega = modes(load(FRAME).building).omega
    by_matrix = ratios(f'{{ model = "matrix", matrix = {(0.002 * MATRIX).tolist()} }}')
    assert by_matrix == pytest.approx(0.001 * omega)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_notepad_saves_it(load, encoding):
    project = load(
        FULL.replace("\n", "\r\n").replace('"records/*.txt"', r"'records\*.txt'"), encoding
    )
    assert (project.name, len(project.records)) == ("Bâtiment", 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnovelty = 3", "format = 2 is newer.*Upgrade"),
        ("format = 1", 'format = "one"', "format = 1"),
        ("[building]", "[Building]", 'unknown key "Building". Did you mean "building"'),
        ("[building]", "[[building]]", r"\[building\] must be a table"),
        ("[[dampers]]", "[dampers]", "double brackets"),
        ('mass = "t"', "", r"\[units\] mass is missing"),
        ('force = "kN"', 'force = "kg"', "wrong dimension.*kgf"),
        ("stiffness = [", "stifness = [", r'\[building\] unknown key "stifness".*"stiffness"'),
        ("500,", "-500,", r"mass \(entry 2\) must be above 0, not -500"),
        ("500,", "nan,", r"mass \(entry 2\) must be a finite number"),
        ("500,", "", "stiffness has 3 values for 2 storeys, as in mass"),
        ("[520, 500, 410]", "[]", "must have 1 to 500 entries"),
        ("kN/m", "kN", r"stiffness \(entry 3\).*wrong dimension.*kN/mm"),
        ("height = 3600", "", "height is missing"),
        ("height = 3600", "height = 3600\nhardening = 0.03", "without yield_force"),
        ("height = 3600", "height = 3600\nperiods = [1]", "go together"),
        ("height = 3600", "height = 3600\nstiffness_matrix = [[1]]", "cannot both"),
        (STIFFNESS_LINE, "", "stiffness is missing"),
        (STIFFNESS_LINE, "stiffness_matrix = [[2, -1], [-1, 1]]", "must be 3 by 3"),
        (
            STIFFNESS_LINE,
            "stiffness_matrix = [[2, -1, 0], [-1, 2, -1], [0, 1, 1]]",
            "not symmetric",
        ),
        (
            STIFFNESS_LINE,
            "stiffness_matrix = [[1, 2, 0], [2, 1, 0], [0, 0, 1]]",
            "not positive def",
        ),
        (STIFFNESS_LINE, 'stiffness_matrix = "k.csv"', "k.csv: there is no such file"),
        ("ratio = 0.02", "ratio = 2", "damping: ratio must be below 1.*0.02 for 2%"),
        ("ratio = 0.02", "damping_ratio = 0.02", 'Did you mean "ratio"'),
        ('"rayleigh"', '"raleigh"', 'Did you mean "rayleigh"'),
        ('"rayleigh"', '"modal"', '"modes". It does not go with'),
        ("[1, 3]", "[1, 4]", "mode 4"),
        (DAMPING, "0.02", "must name its model"),
        ('"viscous"', '"viscus"', 'Did you mean "viscous"'),
        ('"viscous"', '"friction"', 'unknown key "c". A friction device takes.*slip_force'),
        ("[1, 2]", "[1, 4]", r"\[\[dampers\]\] storeys names storey 4"),
        ("[1, 2]", "[0, 1]", "count from 1"),
        ("c = 250", "", "c is missing"),
        ("c = 250", "c = [1, 2, 3]", "c has 3 values for 2"),
        ("c = 250", 'c = "250 kN*s/mm"', r"wrong dimension.*\(s/mm\)\^0.35"),
        ("alpha = 0.35", "alpha = 35", "alpha must be 2 or less"),
        ("= 900", "= -900", "not -900.*rigid"),
        ("count = 2", "count = 2\nmagnification = 2", "only one"),
        ("count = 2", "count = 2" + DAMPERS + "anchor = 1", "no. 2: anchor"),
        ('"1.0 g"', "1.0", r"\[spectrum\] sds needs a unit"),
        ("tl = 8", 'ag = "0.3 g"', "the keys are: sds"),
        ('"auto"', '"fast"', r"\[analysis\] step cannot be"),
        ('"auto"', "0", "step must be above 0"),
        ("*.txt", "*.AT2", "no file matches"),
        ('units = "g"', "", "a.txt.*units"),
        ('units = "g"', 'units = "g"\ndt = 0.01', "a.txt.*0.02"),
        ('"records/*.txt"', r'"records\a.txt"', "line 34.*single quotes"),
        ('"records/*.txt"', r'"records\b.txt"', "backslash"),
        ("0.35", "0,35", "line 19.*decimal point"),
        ("0.35", ".35", "both sides"),
        ("0.02", "2%", "in quotes"),
        ("3600", "3.6 m", "in quotes"),
        ('"viscous"', "viscous", "Put text in quotes"),
        ('"viscous"', "“viscous”", "straight quotes"),
        ("tl = 8", "tl = 8\ntl = 9", "once"),
        ("3600", "[" * 5000, "nested too deeply"),
        ("height", "a." * 50_000 + "b", "nested too deeply"),
        ("3600", "9" * 5000, "digits"),
        ("[520, 500, 410]", "[" + "1," * 600_000 + "]", "limit of 1 MB"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_input_names_the_file_the_place_and_the_remedy(load, tmp_path, old, new, message):
    assert old in FULL
    with pytest.raises(InputError, match=message) as caught:
        load(FULL.replace(old, new, 1))
    assert str(caught.value).startswith(str(tmp_path / "office.toml"))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('mass = "t"', 'mass = "kg"', "first period"),
        ("3600", "3.6", "height of 0.0036 m"),
        ("3600", "3600\nyield_force = 9e6", "yields at a drift ratio"),
        ("0.02", "0.5", "50% of critical"),
        (f"damping = {DAMPING}", "", "no damping"),
        ('units = "g"', 'units = "g"\nscale = 100', "over 5 g"),
        ('"1.0 g"\nsd1 = "0.6 g"', '"980 g"\nsd1 = "600 g"', "peaks at 980 g"),
        (STIFFNESS_LINE, f"stiffness_matrix = {np.flip(MATRIX).tolist()}", "top down"),
    ],
)
def test_signs_of_a_slip_warn(load, old, new, message):
    with pytest.warns(DashpotWarning, match=message):
        load(FULL.replace(old, new, 1))


def test_too_many_storeys(load):
    with pytest.raises(InputError, match="500"):
        load(f"[building]\nmass = {[1] * 501}\nstiffness = 1\nheight = 3\ndamping = {DAMPING}")


def test_mutated_files_give_a_project_or_an_error(load):
    warnings.simplefilter("ignore", DashpotWarning)
    generator = random.Random(3)
    values = [
        *("0", "-1", "1e308", "1e-320", "inf", "true", '""', '"x"', '"1 g"', "1979-05-27", "{}"),
        *("[]", "[[]]", "[1]", "[[1]]", "[[[1]]]", '[1, "a"]', "[{}]", "{ path = 1 }", "2.5"),
    ]
    keys = [
        *("table", "stiffness_matrix", "flexibility_matrix", "mode_shapes", "periods", "scale"),
        *("yield_force", "hardening", "magnification", "anchor", "pga", "sa", "suite", "column"),
        *("channel", "dt", "artificial", "period_range", "damping_coefficients", "matrix"),
    ]
    pairs = list(re.finditer(r'(\w+) = (\[.*?\]|".*?"|[\d.]+)', FULL))
    loaded = 0
    for _ in range(700):
        pair, at = generator.choice(pairs), generator.randrange(len(FULL))
        key, value = generator.choice(keys), generator.choice(values)
        text = generator.choice(
            [
                FULL[: pair.start(2)] + value + FULL[pair.end(2) :],
                FULL[: pair.start()] + f"{key} = {value}" + FULL[pair.end() :],
                FULL[: pair.start()] + f"{key} = {value}\n" + FULL[pair.start() :],
                FULL[:at] + generator.choice(["", *'"[]{}=,.-\n']) + FULL[at + 1 :],
            ]
        )
        with contextlib.suppress(DashpotError):
            loaded += bool(load(text))
    assert loaded


def test_the_reference_cases_load(shared):
    paths = sorted((shared / "cases" / "response").glob("*.toml"))
    assert paths
    assert all(load_project(path).records for path in paths)


def test_an_angle_that_looks_like_radians_warns(load):
    with pytest.warns(DashpotWarning, match='write "0.52 rad"'):
        load(FRAME + '[[dampers]]\ntype = "viscous"\nc = 2\nangle = 0.52\n')
