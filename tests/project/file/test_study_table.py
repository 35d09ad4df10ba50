import pytest

import dashpot as dp
from tests.study import cases

BUILDING = """
[building]
mass = [1e5, 1e5]
stiffness = 4e7
height = 3
yield_force = 4e5
damping = { model = "modal", ratio = 0.02 }
[[dampers]]
type = "viscous"
c = 3e5
count = 2
"""
RECORDS = '[[records]]\npath = "r.txt"\nunits = "m/s2"\ndt = 0.02\n'


@pytest.fixture
def load(tmp_path):
    (tmp_path / "r.txt").write_text("\n".join(map(str, cases.records(1)[0].acceleration)))

    def loaded(table, rest=RECORDS):
        (tmp_path / "p.toml").write_text(f"{BUILDING}{rest}[study]\n{table}")
        return dp.load_project(tmp_path / "p.toml")

    return loaded


def test_the_table_runs_as_the_function_does(load):
    project = load(
        'sa = ["0.5 g", "200 gal"]\nsamples = 3\nseed = 9\nremove_each = "Unit"\n'
        'variation = { size = "20%", mass = 0.05 }\ndrift_limits = ["1%", "1/50", 0.03]',
        RECORDS + "[analysis]\nstep = 0.01\n",
    )
    expected = dp.study(
        project.building,
        project.records,
        sa=[0.5 * 9.80665, 2],
        samples=3,
        seed=9,
        variation={"size": 0.2, "mass": 0.05},
        drift_limits=[0.01, 0.02, 0.03],
        remove_each="unit",
        step=0.01,
    )
    result = project.study.run(project.building)
    assert cases.arrays(result) == cases.arrays(expected)
    assert list(result.tables().values()) == list(expected.tables().values())


def test_an_empty_table_runs_the_records_as_they_are_on_the_building_given(load):
    project = load("")
    result = project.study.run(project.building.bare())
    assert (result.levels.tolist(), result.samples, result.damped) == ([1], 1, None)


def test_records_are_needed_only_to_run(load):
    project = load("scales = 2", rest="")
    with pytest.raises(dp.InputError, match=r"p\.toml: \[study\] needs records"):
        project.study.run(project.building)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("scale = [1]", 'Did you mean "scales"'),
        ("drift_limit = 0.01", 'Did you mean "drift_limits"'),
        ("workers = 2", "--workers"),
        ("size = 0.1", "variation = { size = 0.1 }"),
        ("sa = [0.2]", "needs a unit"),
        ('sa = ["0.2 m"]', "wrong dimension"),
        ('sa = ["0.2 g"]\nscales = [1]', "only one"),
        ("scales = [1, -1]", "entry 2"),
        ("scales = [1, true]", "entry 2"),
        ("scales = [nan]", "finite"),
        ("samples = 0", "1 or more"),
        ("samples = true", "must be a number"),
        ("seed = 1.5", "whole number"),
        ("variation = 0.1", "name what varies"),
        ("variation = { sise = 0.1 }", 'Did you mean "size"'),
        ("variation = { size = 10 }", "0.1 for 10%"),
        ("variation = { mass = [0.1, 0.1] }", "one number"),
        ("drift_limits = [2]", "0.02 for 2%"),
        ("remove_each = 1", "device, unit"),
        (f"samples = 1000000\nscales = {[*range(1, 30)]}\nvariation.mass = 0.1", "limit"),
    ],
)
def test_bad_tables_name_the_file_the_key_and_the_remedy(load, table, message):
    with pytest.raises(dp.InputError, match=r"p\.toml: \[study\] ") as caught:
        load(table)
    assert message in str(caught.value)
