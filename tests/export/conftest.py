import numpy as np
import pytest

import dashpot as dp
from tests.validation.peer import shaking

FRAME = """
format = 1
name = {name}
[units]
force = "kN"
length = "mm"
mass = "t"
[building]
mass = [90, 80, 60]
stiffness = [50, 40, 30]
height = 3200
damping = {{ model = "rayleigh", ratio = 0.03 }}
[[records]]
path = "quake*.txt"
units = "m/s2"
dt = 0.01
"""


@pytest.fixture
def project(tmp_path):
    """Load a three-storey project in kN, mm and t, with more tables if given."""

    def load(more="", name='"Office"'):
        for seed in (1, 2):
            np.savetxt(tmp_path / f"quake{seed}.txt", shaking(seed, duration=3).acceleration)
        path = tmp_path / "office.toml"
        path.write_text(FRAME.format(name=name) + more, encoding="utf-8")
        return dp.load_project(path)

    return load


@pytest.fixture(
    params=[
        "<b>A & B</b>",
        "=1+1",
        "$x^$ {0} %s \\N",
        'it\'s "quoted"\n\'\'\'"""\nraise SystemExit(7) #\\',
        "<r>&</r>",
        "東京 Çeşme \x1b[31m " + "long name " * 20,
    ],
    ids=["markup", "formula", "signs", "quotes", "rich text", "foreign and long"],
)
def odd_name(request):
    return request.param
