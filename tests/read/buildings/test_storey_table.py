import contextlib
import random
import warnings

import pytest

from dashpot import DashpotError, DashpotWarning, InputError
from dashpot._base.units import SI, Units
from dashpot._read.buildings.storeys import Choices
from dashpot._read.buildings.table import read_storey_table
from tests.read.buildings.workbooks import HEIGHT, MASS, STIFFNESS, write_workbook

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")

HEADER = "Storey,Mass (t),Stiffness (kN/mm),Height (m)\n"
CLEAN = HEADER + "1,520,620,4.2\n2,500,540,3.6\n3,410,380,3.3\n"
LEVELS = "Name,Elevation (m),Mass (t),Stiffness (kN/mm)\n"


@pytest.fixture
def read(tmp_path):
    def read(text, units=SI, encoding="utf-8", **choices):
        path = tmp_path / "storeys.csv"
        path.write_bytes(text.encode(encoding))
        return read_storey_table(path, units, Choices(**choices))

    return read


def assert_the_frame(columns):
    assert columns["mass"] == pytest.approx(MASS)
    assert columns["stiffness"] == pytest.approx(STIFFNESS)
    assert columns["height"] == pytest.approx(HEIGHT)


def named(*names):
    rows = ["520,620,4.2", "500,540,3.6", "410,380,3.3"]
    return [f"{name},{row}\n" for name, row in zip(names, rows, strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.upper(),
        CLEAN.lower(),
        CLEAN.replace("(t)", "（ｔ）"),
        CLEAN.replace(HEADER, "楼层,质量【吨】,刚度/(kN/mm),层高（米）\n"),
        CLEAN.replace(HEADER, "Étage,Masse (t),Rigidité (kN/mm),Hauteur (m)\n"),
        CLEAN.replace(HEADER, "Этаж,Масса (т),Жёсткость (кН/мм),Высота (м)\n"),
        CLEAN.replace(HEADER, "Piso,Masa,Rigidez,Altura\n,t,kN/mm,m\n"),
        CLEAN + "# 4,100,100,3\n",
        HEADER + "".join(named("Shop", "Office", "Roof")[::-1]),
        HEADER + "".join(named(1, 2, "#REF!")),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Storey masses and stiffness\nIssued 2024,,,\n\n" + CLEAN + "Total,1430,,11.1\nChecked\n",
        CLEAN.replace(HEADER, "Story,Mass,Stiffness,Height\n,t,kN/mm,m\n"),
        CLEAN.replace(HEADER, "Floor,m,k,h\n[-],[t],[kN/mm],[m]\n"),
        CLEAN.replace(HEADER, "level,mass_t,stiffness_kN_per_mm,storey_height_m\n"),
        CLEAN.replace(HEADER, 'Storey no.,"Mass, t",Lateral stiffness k [MN/m],Height in m\n'),
        CLEAN.replace("Mass (t)", "Seismic weight (tf)"),
        CLEAN.replace("Mass (t)", "Weight (t)"),
        CLEAN.replace("Mass (t)", "Mass (kN-s²/m)"),
        HEADER + "Base,20,,\n" + "".join(named(1, 2, 3)),
        HEADER + "".join(named("Ground", "1st floor", "2nd floor")),
        HEADER + "".join(named("L1", "L2", "Roof")[::-1]),
        HEADER + "".join(named("B1", "1F", "2F")[::-1]),
        HEADER + "".join(named("Story9", "Story10", "Story11")[::-1]) + "Base,0,0,0\n",
        LEVELS + "Plant,11.1,410,380\nOffice,7.8,500,540\nShop,4.2,520,620\n",
        LEVELS + "Office,7.8,500,540\nPlant,11.1,410,380\nShop,4.2,520,620\n",
        LEVELS + "Base,100,,\nShop,104.2,520,620\nOffice,107.8,500,540\nPlant,111.1,410,380\n",
        "Storey,Mass,k,h\n1,520 t,620 kN/mm,4.2 m\n2,500 t,540 kN/mm,360 cm\n3,410 t,380 MN/m,3.3m",
    ],
)
def test_tables_as_people_write_them(read, text):
    assert_the_frame(read(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings(read, encoding):
    assert_the_frame(read("Bâtiment A\n" + CLEAN, encoding=encoding))


def test_a_code_page_is_named(read):
    with pytest.warns(DashpotWarning, match="guessed to be cp1252"):
        assert_the_frame(read("Bâtiment A\n" + CLEAN, encoding="cp1252"))


def test_numbers_without_a_unit_are_in_the_projects(read):
    text = "storey,mass,stiffness,height\n1,520,620,4200\n2,500,540,3600\n3,410,380,3300\n"
    assert_the_frame(read(text, Units("kN", "mm", "t", 1e3, 1e-3, 1e3)))


def test_yield_columns_and_a_direction(read):
    text = "Storey,Mass (t),Kx (kN/mm),Ky (kN/mm),Yield force (kN),Hardening (%)\n1,5,6,7,900,3\n"
    columns = read(text, direction="Y")
    assert [columns[k][0] for k in ("stiffness", "yield_force", "hardening")] == [7e6, 9e5, 0.03]
    with pytest.raises(InputError, match='direction = "X"'):
        read(text)


def test_order_is_asked_for_when_nothing_tells(read):
    text = HEADER + "".join(named("Shop", "Office", "Plant")[::-1])
    with pytest.raises(InputError, match='order = "top-down"'):
        read(text)
    assert_the_frame(read(text, order="top-down"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "".join(named(1, 2, 4)), "no storey 3"),
        (CLEAN.replace("Height (m)", "Height"), "has no unit"),
        (CLEAN.replace("(m)", "(m),Yeild load (kN)"), "is not used"),
        (CLEAN.replace("(m)", "(m),Fließkraft").replace("4.2", "4.2,900"), "Fließkraft. is not"),
        (CLEAN.replace("(m)", "(m),Weight (kN)"), "gives the mass"),
    ],
)
def test_warnings(read, text, message):
    with pytest.warns(DashpotWarning, match=message):
        assert_the_frame(read(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("500", ""), r'row 3: "Mass \(t\)" is empty'),
        (CLEAN.replace("500", "-500"), "row 3.*above 0, not -500"),
        (CLEAN.replace("500", "#REF!"), "row 3.*#REF!"),
        (CLEAN.replace("3,410,380,3.3", "3,,,"), "row 4.*empty"),
        (CLEAN.replace("3,410", "2,410"), "has 2 rows"),
        (CLEAN + ",1430,1540,11.1\n", "row 5.*Total"),
        (CLEAN.replace("(t)", "(kN)"), "wrong dimension"),
        (CLEAN.replace("(t)", "(ton)"), "ambiguous"),
        (CLEAN.replace("(kN/mm)", "(10^3 kN/m)"), "cannot be read"),
        (CLEAN.replace(HEADER, HEADER + ",kg,kN/mm,m\n"), "another unit"),
        (CLEAN.replace(HEADER, "Units: kN and t\nStorey,Mass,Stiffness,Height\n"), "remark"),
        (CLEAN.replace("3.6", "7.8").replace("3.3", "11.1"), "Elevation"),
        (CLEAN.removeprefix(HEADER), "no row names the columns"),
        (HEADER, "no rows"),
        (HEADER + "".join(named("#1", "#2", "#3")), "no rows"),
        (HEADER + "".join(named(1, 2, 3)[n] for n in (1, 0, 2)), "Sort the rows"),
        (CLEAN.replace(HEADER, "Piso,Masa,Rigidez,Altura\nStorey,Mass,k,h\n"), "cannot be read"),
        (LEVELS + "1,104.2,520,620\n2,107.8,500,540\n", "Base"),
        (LEVELS + "2,4.2,520,620\n1,7.8,500,540\n", "names run top-down"),
        ("Storey,z (m),h (m),m (t)\n1,4,4,500\n2,7,4,500\n", "storey 2"),
        (HEADER + "".join(f"{n},1,1,3\n" for n in range(1, 900)), "limit of 500"),
        (HEADER + "".join(f"{n},1,1,3\n" for n in range(1, 502)), r"storeys\.csv: its 501 rows"),
        ("Storey,Mass,Height\n1,520,4.2\n2,500,3.6\nLengths are in feet\n", 'mentions "feet"'),
        ("单位：吨\nStorey,Mass,Height\n1,520,4.2\n2,500,3.6\n", 'mentions "吨"'),
        (HEADER + "1,1,1,3\n" * 20_001, "limit of 20,000 lines"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_workbook_with_several_tables_asks_which(tmp_path):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    path = write_workbook(tmp_path / "a.xlsx", {"Notes": [["Mass"]], "Frame": rows})
    assert_the_frame(read_storey_table(path, SI, Choices()))
    write_workbook(path, {"Old": rows[:3], "New": rows})
    with pytest.raises(InputError, match='"Old", "New"'):
        read_storey_table(path, SI, Choices())
    assert_the_frame(read_storey_table(path, SI, Choices(sheet="new")))


def test_mutated_tables_give_a_result_or_an_error(read):
    warnings.simplefilter("ignore", DashpotWarning)
    generator = random.Random(1)
    pieces = [*',;\n"()-.0 9e/%', "", "", "Base", "Roof", "1e400", "nan", "\x00", "Elevation"]
    for _ in range(400):
        text = generator.choice([CLEAN, LEVELS + "Base,0,,\n1,4.2,520,620\n2,7.8,500,540\n"])
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(pieces) + text[at + generator.randint(0, 4) :]
        with contextlib.suppress(DashpotError):
            assert all((values > 0).all() for values in read(text).values()), text


@pytest.mark.parametrize("row", ["Grand total,1430,1540,11.1", "Max,520,620,4.2", "合计,1430,,"])
def test_summary_rows_are_no_storeys(read, row):
    assert_the_frame(read(f"{CLEAN}{row}\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "All,1430,1540,11.1\n", "row 5.*sum of the other rows"),
        (CLEAN.replace("\n1,", "\nBuilding,1430,620,11.1\n1,"), "row 2.*sum of the other rows"),
        (HEADER + "".join(named("1", "2-7", "8")), "row 3.*several storeys"),
        (HEADER + "".join(named("L1", "L2 to L7", "Roof")), "row 3.*several storeys"),
        (HEADER + "".join(named("1", "Typical (x5)", "Roof")), "row 3.*several storeys"),
        ("Storey,No. of floors,Mass (t)\n1,1,520\nOffice,5,500\nRoof,1,410\n", "several storeys"),
        (HEADER + "".join(named("1 (roof)", "2", "3")), "lowest. Add order"),
        ("Stiffness x 1000\n" + CLEAN, "factor"),
        ("Masses ×10³\n" + CLEAN, "factor"),
    ],
)
def test_tables_that_would_give_another_building_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_lookalikes_of_factors_and_ranges_are_read(read):
    assert_the_frame(read("Plan 30 m x 100 m\n" + CLEAN))
    assert_the_frame(read(HEADER + "".join(named("0-1", "1-2", "2-3")), order="bottom-up"))


def test_a_title_must_agree_with_the_project(read):
    text = "Direction Y, 5% damping\n" + CLEAN
    assert_the_frame(read(text, direction="Y", damping=(0.05,)))
    with pytest.raises(InputError, match="says direction Y"):
        read(text, direction="X")
    with pytest.raises(InputError, match="states 5% damping, but the project gives 2%"):
        read(text, damping=(0.02,))


@pytest.mark.parametrize("title", ["Building H = 11.1 m", "Target added damping 15%"])
def test_other_numbers_in_a_title_are_not_the_frames_damping(read, title):
    assert_the_frame(read(f"{title}\n{CLEAN}", damping=(0.02,)))


def test_a_typical_storey_warns(read):
    with pytest.warns(DashpotWarning, match="read as one storey"):
        read(HEADER + "".join(named("1", "Typical", "Roof")))


def test_order_does_not_keep_names_that_were_sorted_as_text(read):
    rows = sorted(f"L{n},{n}\n" for n in range(1, 13))
    with pytest.warns(DashpotWarning, match="out of order"):
        mass = read("Storey,Mass (kg)\n" + "".join(rows), order="bottom-up")["mass"]
    assert mass.tolist() == list(range(1, 13))


def test_a_long_workbook_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("dashpot._read.table.MAX_TABLE_LINES", 5)
    log = [[n] for n in range(6)]
    with pytest.raises(InputError, match="limit of 5 rows"):
        read_storey_table(write_workbook(tmp_path / "a.xlsx", {"Log": log}), SI, Choices())
    sheets = {"Log": log, "Storeys": [line.split(",") for line in CLEAN.splitlines()]}
    assert_the_frame(read_storey_table(write_workbook(tmp_path / "b.xlsx", sheets), SI, Choices()))
