"""Buildings from the modal tables of ETABS: a coupled one built here, and two real exports."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh

from dashpot import DashpotWarning, InputError, load_project, modes
from dashpot._base.units import SI
from dashpot._read.buildings.storeys import Choices
from dashpot._read.buildings.table import read_storey_table
from tests.read.buildings.workbooks import HEIGHT, write_workbook

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")

NAMES = ["Story1", "Story2", "Roof"]
CORNERS = np.array([[0, 0], [30, 0], [30, 18], [0, 18.0]])
# Each floor has masses at its corners. Its diaphragm reports at a point that is not their centre.
CORNER_MASSES = 1e3 * np.array([[100, 160, 150, 110], [90, 120, 180, 110], [130, 80, 90, 110]])
POINT = np.array([12.0, 7.0])
MASS = CORNER_MASSES.sum(axis=1)
CENTRES = CORNER_MASSES @ CORNERS / MASS[:, None]
# Each frame's axis, a point on it, and its storeys' stiffness.
FRAMES = [(0, (0, 0), 4e8), (0, (0, 18), 1.5e8), (1, (0, 0), 5e8), (1, (30, 0), 2e8)]
DRIFT = np.eye(3) - np.eye(3, k=-1)


def motion(axis, point, origins):
    """The motion of a point on each floor along an axis, from (ux, uy, rz) at the `origins`."""
    rows = np.zeros((3, 3, 3))
    for floor, (dx, dy) in enumerate(np.array(point) - origins):
        rows[floor, floor] = [1, 0, -dy] if axis == 0 else [0, 1, dx]
    return rows.reshape(3, 9)


def matrices(origins):
    drifts = [(DRIFT @ motion(axis, point, origins), k) for axis, point, k in FRAMES]
    moves = [
        (motion(axis, corner, origins), masses)
        for corner, masses in zip(CORNERS, CORNER_MASSES.T, strict=True)
        for axis in (0, 1)
    ]
    return sum(k * d.T @ d for d, k in drifts), sum(t.T @ np.diag(m) @ t for t, m in moves)


def coupled_sheets(count=9, decimals=20, older=False):
    stiffness, mass = matrices(np.tile(POINT, (3, 1)))
    squares, vectors = eigh(stiffness, mass)
    periods = 2 * np.pi / np.sqrt(squares)
    shapes = (vectors.T.reshape(9, 3, 3) * [1e3, 1e3, 1]).round(decimals)
    ratios = [(vectors.T @ mass @ np.tile(np.eye(3)[a], 3)) ** 2 / MASS.sum() for a in (0, 1)]
    levels = np.cumsum(HEIGHT)
    case = ["Load Case/Combo"] if older else ["Output Case", "Step Type", "Step Number"]
    return {
        "Assembled Joint Masses": [
            ["Story", "Label", "UX", "UY", "RZ", "X", "Y"],
            ["", "", "kg", "kg", "ton-m²", "m", "m"],
            *[
                [NAMES[floor], n, m, m, 0, *CORNERS[n]]
                for floor in (2, 1, 0)
                for n, m in enumerate(CORNER_MASSES[floor])
            ],
            ["Base", 1, 900, 900, 0, 0, 0],
        ],
        "Diaphragm CM Displacements": [
            ["Story", "Diaphragm", *case, "UX", "UY", "RZ", "X", "Y"],
            ["", "", *[""] * len(case), "mm", "mm", "rad", "m", "m"],
            *[
                [NAMES[floor], "D1", *label, *shapes[mode, floor], *POINT]
                for floor in (2, 1, 0)
                for mode in range(count)
                for label in [[f"Modal {mode + 1}"] if older else ["Modal", "Mode", mode + 1]]
            ],
        ],
        "Modal Participating Mass Ratios": [
            ["Case", "Mode", "Period", "UX", "UY", "Sum UX", "RZ"],
            ["", "", "sec"],
            *[["Modal", n + 1, periods[n], ratios[0][n], ratios[1][n], 0, 0] for n in range(count)],
        ],
        "Objects and Elements - Joints": [
            ["Story", "Global X", "Global Y", "Global Z"],
            ["", "m", "m", "m"],
            *[[NAMES[f], *p, levels[f]] for f in (2, 1, 0) for p in [*CORNERS, POINT, (15, 0)]],
            ["Base", 0, 0, 0],
        ],
    }


def read_modal_building(path):
    return SimpleNamespace(**read_storey_table(path, SI, Choices(subject="3D")))


@pytest.fixture
def read(tmp_path):
    return lambda sheets: read_modal_building(write_workbook(tmp_path / "model.xlsx", sheets))


@pytest.fixture
def read_plane(tmp_path):
    def read_plane(sheets, axis):
        path = write_workbook(tmp_path / "model.xlsx", sheets)
        return read_storey_table(path, SI, Choices(direction=axis))

    return read_plane


@pytest.mark.parametrize("older", [False, True])
def test_a_coupled_building_gives_the_matrices_of_its_frames(read, older):
    building = read(coupled_sheets(older=older))
    stiffness, mass = matrices(CENTRES)
    assert_allclose(building.height, HEIGHT)
    assert_allclose(building.mass, MASS)
    assert_allclose(building.centre_of_mass, CENTRES)
    assert_allclose(building.rotational_mass, np.diag(mass)[2::3])
    assert_allclose(building.stiffness_matrix, stiffness, rtol=1e-8, atol=1)
    for outline in building.outline:
        assert sorted(outline.tolist()) == sorted(CORNERS.tolist())


def test_too_few_modes_say_how_many_to_export(read):
    with pytest.raises(InputError, match=r"has 6 modes.*3 floors need 9.*modal case to 9"):
        read(coupled_sheets(count=6))


def test_rounded_shapes_warn_or_are_refused(read):
    with pytest.warns(DashpotWarning, match="probably rounded.*decimal places"):
        building = read(coupled_sheets(decimals=6))
    assert_allclose(np.diag(building.stiffness_matrix), np.diag(matrices(CENTRES)[0]), rtol=0.02)
    with pytest.raises(InputError, match="decimal places"):
        read(coupled_sheets(decimals=4))


def test_rounded_periods_warn(read):
    sheets = coupled_sheets()
    for row in sheets["Modal Participating Mass Ratios"][2:]:
        row[2] = round(row[2], 2)
    with pytest.warns(DashpotWarning, match="periods are rounded"):
        read(sheets)


def test_a_mode_that_leaves_the_floors_still_is_left_out(read):
    sheets = coupled_sheets()
    sheets["Modal Participating Mass Ratios"].append(["Modal", 10, 0.1234, 0, 0, 0, 0])
    sheets["Diaphragm CM Displacements"] += [
        [name, "D1", "Modal", "Mode", 10, 1e-4, 0, 0, *POINT] for name in NAMES
    ]
    assert_allclose(read(sheets).stiffness_matrix, matrices(CENTRES)[0], rtol=1e-8, atol=1)


def test_mass_ratios_that_do_not_fit_warn(read):
    sheets = coupled_sheets()
    sheets["Modal Participating Mass Ratios"][2][3] += 0.1
    with pytest.warns(DashpotWarning, match="mode 1 has .* along X"):
        read(sheets)


@pytest.mark.parametrize(
    ("title", "message"),
    [
        ("Assembled Joint Masses", "rotational masses"),
        ("Diaphragm CM Displacements", "no mode shapes.*Center Of Mass Displacements"),
        ("Modal Participating Mass Ratios", "Modal Periods And Frequencies"),
        ("Objects and Elements - Joints", "Story Definitions"),
    ],
)
def test_a_missing_table_is_named(read, title, message):
    sheets = coupled_sheets()
    del sheets[title]
    with pytest.raises(InputError, match=message):
        read(sheets)


def test_two_diaphragms_on_a_floor_are_refused(read):
    sheets = coupled_sheets()
    sheets["Diaphragm CM Displacements"].append(["Roof", "D2", "Modal", "Mode", 1, 1, 0, 0, 0, 0])
    with pytest.raises(InputError, match="one rigid diaphragm"):
        read(sheets)


def test_a_plane_building_has_the_flexibility_along_its_axis(read_plane):
    with pytest.warns(DashpotWarning, match="leaves out the twist"):
        plane = read_plane(coupled_sheets(), "Y")
    flexibility = np.linalg.inv(matrices(CENTRES)[0])[1::3, 1::3]
    assert_allclose(np.linalg.inv(plane["stiffness_matrix"]), flexibility, rtol=1e-8)
    assert_allclose(plane["mass"], MASS)


def test_a_plane_building_needs_only_the_first_modes(read_plane):
    with pytest.warns(DashpotWarning, match="others are estimated|twist"):
        plane = read_plane(coupled_sheets(count=3), "Y")
    flexibility = np.linalg.inv(matrices(CENTRES)[0])[1::3, 1::3]
    exact = eigh(np.linalg.inv(flexibility), np.diag(MASS))[0]
    assert eigh(plane["stiffness_matrix"], np.diag(MASS))[0][0] == pytest.approx(exact[0], rel=0.01)


def load(tmp_path, workbook, axis, more=""):
    path = tmp_path / "frame.toml"
    table = f"table = {{ path = '{workbook}', direction = '{axis}' }}"
    path.write_text(f"[building]\n{table}\ndamping = {{ model = 'none' }}\n{more}")
    return load_project(path).building


@pytest.mark.parametrize(
    ("axis", "periods"),
    [("X", [0.749227, 0.161367, 0.067253]), ("Y", [0.895357, 0.219165, 0.103019])],
)
def test_etabs_22_as_a_plane_building(shared, tmp_path, axis, periods):
    building = load(tmp_path, shared / "etabs" / "etabs22-three-storeys.xlsx", axis)
    assert_allclose(modes(building).period, periods, atol=1e-6)


def test_the_older_export_gives_masses_and_heights_but_no_stiffness(shared, tmp_path):
    workbook = shared / "etabs" / "older-five-storeys.xlsx"
    with pytest.raises(InputError, match=r"Story Stiffness.*or give stiffness in \[building\]"):
        load(tmp_path, workbook, "X")
    with pytest.warns(DashpotWarning, match="diaphragms only"):
        building = load(tmp_path, workbook, "X", "stiffness = 4e8")
    assert_allclose(building.height, [2.8, 2.8, 3.0, 3.1, 2.8])
    assert building.mass[0] == pytest.approx(267_023, abs=1)
    with pytest.warns(DashpotWarning), pytest.raises(InputError, match="no mode shapes"):
        read_modal_building(workbook)
