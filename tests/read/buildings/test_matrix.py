import numpy as np
import pytest

from dashpot import InputError
from dashpot._base.units import PLAIN, SI, STIFFNESS
from dashpot._read.buildings.matrix import read_matrix

PLAIN_ROWS = "900,-400,10\n-400,700,-300\n10,-300,280\n"
MATRIX = np.array([[900, -400, 10], [-400, 700, -300], [10, -300, 280]])


@pytest.fixture
def read(tmp_path):
    def read(text, dimension=STIFFNESS, **options):
        path = tmp_path / "matrix.txt"
        path.write_text(text)
        return read_matrix(path, dimension, SI, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN_ROWS,
        PLAIN_ROWS.replace(",", "  "),
        "Condensed stiffness\n\n" + PLAIN_ROWS,
        "1,2,3\n" + PLAIN_ROWS,
        ",L3,L2,L1\nL1,10,-400,900\nL2,-300,700,-400\nL3,280,-300,10\n",
        ",0,1,2\n0,900,-400,10\n1,-400,700,-300\n2,10,-300,280\n",
        ",3,2,1\n3,280,-300,10\n2,-300,700,-400\n1,10,-400,900\n",
        ",Roof,L2,L1\nRoof,280,-300,10\nL2,-300,700,-400\nL1,10,-400,900\n",
    ],
)
def test_labels_and_titles(read, text):
    assert read(text) == pytest.approx(MATRIX)


def test_order_and_units(read):
    assert read(PLAIN_ROWS, order="top-down", unit="kN/m") == pytest.approx(1e3 * np.flip(MATRIX))
    assert read("Stiffness (kN/mm)\n" + PLAIN_ROWS) == pytest.approx(1e6 * MATRIX)
    with pytest.raises(InputError, match="disagrees"):
        read("Stiffness (kN/mm)\n" + PLAIN_ROWS, unit="kN/m")


@pytest.mark.parametrize(
    "text",
    [
        "0.4,-0.9\n0.8,-0.3\n1.0,1.0\n",
        "Mode 2,Mode 1\n-0.9,0.4\n-0.3,0.8\n1.0,1.0\n",
        "Storey,1,2\n3,1.0,1.0\n2,0.8,-0.3\n1,0.4,-0.9\n",
        "Storey,Mode 1,Mode 2\nRoof,1,1\nL2,0.8,-0.3\nL1,0.4,-0.9\nBase,0,0\n",
    ],
)
def test_mode_shapes_have_a_column_each(read, text):
    assert read(text, PLAIN, modes=2).tolist() == [[0.4, 0.8, 1.0], [-0.9, -0.3, 1.0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN_ROWS.replace("700", ""), "row 2: a cell is empty"),
        (PLAIN_ROWS.replace("700", "#REF!"), 'row 2: "#REF!" is not a number'),
        (PLAIN_ROWS + "5,5,5\n", "4 rows of 3"),
        ("K x 10^3\n" + PLAIN_ROWS, "factor"),
        ("Flexibility (mm/kN)\n" + PLAIN_ROWS, "wrong dimension"),
        ("Kx1000\n" + PLAIN_ROWS, "factor"),
        ("Units: kN and mm\n" + PLAIN_ROWS, 'mentions "kN"'),
        ("nothing here\n", "no numbers"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
