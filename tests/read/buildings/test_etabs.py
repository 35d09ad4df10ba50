import contextlib
import random
import warnings

import numpy as np
import pytest

from dashpot import DashpotError, DashpotWarning, InputError
from dashpot._base.units import SI
from dashpot._read.buildings.storeys import Choices
from dashpot._read.buildings.table import read_storey_table
from tests.read.buildings.workbooks import HEIGHT, MASS, STIFFNESS, etabs_sheets, write_workbook

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")


@pytest.fixture
def read(tmp_path):
    def read(sheets, **choices):
        path = write_workbook(tmp_path / "model.xlsx", sheets)
        return read_storey_table(path, SI, Choices(**{"direction": "X", "case": "EQX"} | choices))

    return read


def renamed(sheets, names):
    return {
        title: [[names.get(cell, cell) for cell in row] for row in rows]
        for title, rows in sheets.items()
    }


@pytest.mark.parametrize(
    "sheets",
    [
        etabs_sheets(),
        renamed(etabs_sheets(), {"Output Case": "Load Case", "Stiff X": "Stiffness X"}),
        renamed(etabs_sheets(), {"Roof": "Plant", "Story2": "Office", "Story1": "Shop"}),
        renamed(etabs_sheets(), {"Story2": "Story7", "Roof": "Story2", "Base": "Pile caps"}),
        {f"Sheet{n}": rows for n, rows in enumerate(etabs_sheets().values())},
        {title.upper(): rows[1:] for title, rows in etabs_sheets().items()},
        {"All": [row for rows in etabs_sheets().values() for row in [*rows, []]]},
    ],
)
def test_exports_are_matched_loosely(read, sheets):
    columns = read(sheets)
    assert columns["mass"] == pytest.approx(MASS)
    assert columns["stiffness"] == pytest.approx(STIFFNESS)
    assert columns["height"] == pytest.approx(HEIGHT)


def test_the_other_direction(read):
    columns = read(etabs_sheets(), direction="Y", case="eqy")
    assert columns["mass"] == pytest.approx(1.1 * np.array(MASS))
    assert columns["stiffness"] == pytest.approx(2 * np.array(STIFFNESS))


def test_a_case_across_the_direction_warns(read):
    with pytest.warns(DashpotWarning, match="other direction"):
        read(etabs_sheets(), direction="Y", case="Wind")


def test_steps_of_a_case_are_cases(read):
    sheets = etabs_sheets()
    for row in sheets["Story Stiffness"][3:]:
        row[1], row[3], row[4] = "EQ", "Step By Step", {"EQX": 1, "EQY": 2, "Wind": 3}[row[1]]
    with pytest.raises(InputError, match=r"has several steps.*one of: EQ 1, EQ 3"):
        read(sheets, case="EQ")
    assert read(sheets, case="EQ 1")["stiffness"] == pytest.approx(STIFFNESS)


def test_stiffness_is_not_needed_beside_a_matrix(read):
    sheets = etabs_sheets()
    del sheets["Story Stiffness"]
    assert set(read(sheets, with_stiffness=False)) == {"mass", "height"}
    with pytest.raises(InputError, match='"Story Stiffness" is missing'):
        read(sheets)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"direction": None}, "needs a direction.*EQX, EQY, Wind"),
        ({"case": None}, "several load cases.*EQX, Wind"),
        ({"case": "EQY"}, "gives no.*EQX, Wind"),
        ({"case": "Quake"}, "there is no case 'Quake'.*EQX, Wind"),
    ],
)
def test_the_user_picks_direction_and_case(read, choices, message):
    with pytest.raises(InputError, match=message):
        read(etabs_sheets(), **choices)


@pytest.mark.parametrize(
    ("title", "row", "message"),
    [
        ("Mass Summary by Story", 2, "has no unit"),
        ("Mass Summary by Story", 4, 'no row for "Story2"'),
        ("Story Definitions", 3, '"Roof" is not in'),
        ("Story Definitions", 5, '"Story1" is not in'),
        ("Story Stiffness", 3, 'no row for "Roof"'),
    ],
)
def test_a_missing_row_is_never_passed_over(read, title, row, message):
    sheets = etabs_sheets()
    del sheets[title][row]
    with pytest.raises(InputError, match=message):
        read(sheets)


def test_a_ton_in_etabs_is_1000_kg(read):
    sheets = etabs_sheets()
    sheets["Mass Summary by Story"][2] = ["", "ton", "ton", "ton"]
    assert read(sheets)["mass"] == pytest.approx(1000 * np.array(MASS))


def test_masses_come_from_the_diaphragms_or_the_project(read):
    sheets = etabs_sheets()
    assert "mass" not in read(sheets, given={"mass": np.array(MASS)})
    with pytest.warns(DashpotWarning, match="differ from the workbook's by up to 10%"):
        read(sheets, given={"mass": 1.1 * np.array(MASS)})
    del sheets["Mass Summary by Story"]
    with pytest.raises(InputError, match=r"Export it, or give mass in \[building\]"):
        read(sheets)
    sheets["Centers Of Mass And Rigidity"] = [
        ["Story", "Diaphragm", "Mass X", "Mass Y", "XCM", "YCM", "Cum Mass X", "Cum Mass Y"],
        ["", "", "kg", "kg", "m", "m", "kg", "kg"],
        ["Roof", "D1", 10, 11, 5, 5, 10, 11],
        ["Story2", "D1", 20, 22, 5, 5, 30, 33],
        ["Story1", "D1", 30, 33, 5, 5, 60, 66],
        ["Story1", "D2", 10, 11, 5, 5, 10, 11],
    ]
    with pytest.warns(DashpotWarning, match="diaphragms only"):
        assert read(sheets)["mass"].tolist() == [40, 20, 10]
    assert "mass" not in read(sheets, given={"mass": np.array(MASS)})


@pytest.mark.parametrize("name", ["model.e2k", "model.txt"])
def test_a_model_file_is_named(tmp_path, name):
    (tmp_path / name).write_text('$ PROGRAM INFORMATION\n  PROGRAM  "ETABS"  VERSION "22.0.0"\n')
    with pytest.raises(InputError, match=r"ETABS model file.*Story Definitions"):
        read_storey_table(tmp_path / name, SI, Choices())


@pytest.mark.slow
def test_mutated_exports_give_a_result_or_an_error(read):
    warnings.simplefilter("ignore", DashpotWarning)
    generator = random.Random(2)
    for _ in range(60):
        sheets = etabs_sheets()
        for _ in range(3):
            row = generator.choice([row for rows in sheets.values() for row in rows if row])
            row[generator.randrange(len(row))] = generator.choice(["", 0, -1, "x", "TABLE:", "m"])
        with contextlib.suppress(DashpotError):
            assert len({len(values) for values in read(sheets).values()}) == 1


@pytest.mark.parametrize("descending", [False, True])
def test_storeys_that_were_sorted_as_text_are_put_back(read, descending):
    rows = sorted(([f"Story{n}", n] for n in range(1, 13)), reverse=descending)
    sheets = {
        "Story Definitions": [["Name", "Height"], ["", "m"], *rows],
        "Mass Summary by Story": [["Story", "UX"], ["", "kg"], *rows],
    }
    with pytest.warns(DashpotWarning, match="out of order"):
        columns = read(sheets, with_stiffness=False)
    assert columns["mass"].tolist() == columns["height"].tolist() == list(range(1, 13))
