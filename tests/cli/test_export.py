import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.validation.peer import shaking

PROJECT = """
[building]
mass = [9e4, 8e4]
stiffness = 4e7
height = 3.2
damping = { model = "modal", ratio = 0.03 }
[[records]]
path = "quake.csv"
units = "m/s2"
dt = 0.01
"""


@pytest.fixture
def export(dashpot):
    np.savetxt("quake.csv", shaking(duration=3).acceleration)

    def run(*options, more=""):
        Path("office.toml").write_text(PROJECT + more)
        return dashpot("export", "office.toml", *options)

    return run


def test_each_format(export):
    assert export("--to", "xlsx", "--out", "a.xlsx") == (0, "Wrote a.xlsx\n", "")
    assert zipfile.is_zipfile("a.xlsx")
    assert export("--to", "csv", "--out", "a.csv").status == 0
    assert "Peaks by storey" in Path("a.csv").read_text("utf-8")
    assert export("--out", "a.py", "--json").json == {
        "to": "opensees",
        "out": "a.py",
        "warnings": [],
    }
    assert "import openseespy" in Path("a.py").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--to", "csv", "--out", "quake.csv"], "one of the input files"),
        (["--to", "pdf", "--out", "a.pdf"], "opensees"),
        (["--to", "csv", "--out", "a.xlsx"], "End the name in .csv"),
        (["--to", "csv"], "--out"),
    ],
)
def test_bad_input_has_status_2(export, options, message):
    before = Path("quake.csv").read_bytes()
    status, out, err = export(*options)
    assert (status, out) == (2, "")
    assert message in err
    assert sorted(path.name for path in Path().iterdir()) == ["office.toml", "quake.csv"]
    assert Path("quake.csv").read_bytes() == before


def test_an_unreachable_limit_has_status_1_and_writes_nothing(export):
    limits = '[design]\ndrift_limit = 0.0005\nmax_size = 1\nmethod = "uniform"\n'
    assert export("--out", "a.csv", more=limits).status == 1
    assert not Path("a.csv").exists()


def test_a_check_that_fails_is_exported_with_a_warning(export):
    status, _, err = export(
        "--out", "a.py", more='[design]\ndrift_limit = 0.0005\nmethod = "none"\n'
    )
    assert status == 0
    assert "limits are not met" in err
    assert "limits are not met" in Path("a.py").read_text()
