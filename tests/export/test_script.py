import ast
import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import dashpot as dp
from tests.validation.peer import require_opensees, shaking

require_opensees()

DAMPERS = '[[dampers]]\ntype = "viscous"\nc = 20\nalpha = 0.4\nbrace_stiffness = 90\nangle = 30\n'
CASES = [
    *("three-linear", "nine-linear", "nine-maxwell", "nine-yielding-frame", "six-friction"),
    *("six-mixed", "six-rigid-friction", "six-rigid-power-law"),
]


def run(script, *options, status=0, **environment):
    done = subprocess.run(
        [sys.executable, script, *options],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
        check=False,
    )
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def constant(script, name):
    body = ast.parse(script.read_text("ascii")).body
    [value] = [n.value for n in body if ast.unparse(n).startswith(f"{name} = ")]
    return ast.literal_eval(value)


@pytest.fixture
def exported(tmp_path):
    def export(source, **options):
        script = tmp_path / "apart" / "check.py"
        script.parent.mkdir(exist_ok=True)
        dp.export(source, script, **options)
        return script

    return export


def test_the_script_stands_alone_and_gives_our_drifts(project, exported):
    loaded = project(DAMPERS)
    script, response = exported(loaded), dp.simulate(loaded.building, loaded.records)
    for path in loaded.inputs:
        path.unlink()
    nodes = list(ast.walk(ast.parse(script.read_text())))
    imported = {n.names[0].name for n in nodes if isinstance(n, ast.Import)}
    imported |= {n.module.partition(".")[0] for n in nodes if isinstance(n, ast.ImportFrom)}
    assert imported - sys.stdlib_module_names == {"openseespy.opensees"}

    found = json.loads(run(script, "--json"))
    assert (found["name"], found["notes"]) == ("Office", [])
    assert [record["name"] for record in found["records"]] == ["quake1.txt", "quake2.txt"]
    drifts = np.array([record["drift"] for record in found["records"]])
    np.testing.assert_allclose(drifts, response.peak_drift, rtol=0.002)

    lines = run(script).splitlines()
    first = lines[lines.index("Mean") + 2].split()
    assert float(first[1]) == pytest.approx(100 * drifts[:, 0].mean() / 3.2, abs=1e-4)
    assert float(first[3]) == pytest.approx(response.peak_drift[:, 0].mean(), abs=1e-6)
    largest = 100 * np.abs(drifts / response.peak_drift - 1).max()
    assert lines[-1] == f"Largest difference in drift: {largest:.2f}%"


@pytest.mark.slow
def test_the_script_computes_its_drifts_from_the_model_that_it_shows(project, exported):
    script = exported(project(DAMPERS))
    script.write_text(script.read_text().replace("'count': 1", "'count': 3"))
    [record] = json.loads(run(script, "--json", "--record", "2"))["records"]
    assert record["name"] == "quake2.txt"
    assert record["drift"][0] < 0.8 * record["dashpot_drift"][0]


@pytest.mark.slow
def test_options(project, exported):
    script = exported(project("[analysis]\nstep = 0.01\n"))
    found = json.loads(run(script, "--json", "--refine", "4"))
    assert [record["step"] for record in found["records"]] == [0.0025, 0.0025]
    assert "from 1 to 2" in run(script, "--record", "3", status=2)
    assert "1 or more" in run(script, "--refine", "0", status=2)


@pytest.mark.slow
def test_the_script_holds_the_designed_dampers(project, exported):
    script = exported(project('[design]\ndrift_limit = "0.4%"\nmethod = "uniform"\n'))
    records = json.loads(run(script, "--json"))["records"]
    assert max(max(r["drift_ratio"]) for r in records) == pytest.approx(0.004, rel=0.005)


@pytest.mark.slow
def test_departures_from_our_model_are_stated(exported):
    building = dp.Building(
        [8e4] * 3,
        height=3,
        damping=dp.Modal(0.03),
        stiffness_matrix=1e7 * np.array([[14, -7.5, 1.4], [-7.5, 9.6, -4.4], [1.4, -4.4, 3.3]]),
        yield_force=5e5,
        dampers=[
            dp.Friction(5e4, storeys=1),
            dp.Viscous(1e5, 0.3, 1e16, storeys=2),
            dp.Viscous(1e5, 0.3, 1e8, storeys=3),
            dp.Active(1e-6, storeys=3),
        ],
    )
    script = exported(building, records=shaking(duration=1.5))
    model = constant(script, "MODEL")
    stand_ins = [d.get("series_stiffness") != d.get("brace_stiffness") for d in model["devices"]]
    assert stand_ins == [True, True, False, False]
    brace, active, split = model["notes"]
    assert "storeys 1 and 2, a stiff brace stands in" in brace
    assert "gains" in active
    assert "split" in split
    printed = run(script)
    assert all(note in printed for note in model["notes"])
    assert float(printed.split()[-1].rstrip("%")) < 1


def test_a_step_that_opensees_cannot_keep_is_stated(project, exported):
    rigid = '[[dampers]]\ntype = "viscous"\nc = 20\nalpha = 0.4\n[analysis]\nstep = 0.01\n'
    script = exported(project(rigid))
    assert "fixed step of 0.01 s" in constant(script, "MODEL")["notes"][-1]
    assert constant(script, "RECORDS")[0]["step"] < 0.002


def test_names_stay_text(project, exported, odd_name):
    loaded = project(name=json.dumps(odd_name))
    record = replace(loaded.records[0], name=odd_name, artificial=True)
    script = exported(replace(loaded, records=(record,)))
    assert constant(script, "MODEL")["name"] == constant(script, "RECORDS")[0]["name"] == odd_name
    title, _, heading, *_ = run(script, PYTHONIOENCODING="ascii").splitlines()
    assert title.isprintable()
    assert heading.startswith(f"{title} (artificial)")
    if odd_name.isprintable():
        assert title == odd_name


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_reference_cases(case, shared, exported):
    loaded = dp.load_project(shared / "cases" / "response" / f"{case}.toml")
    # Whole records would take OpenSees four times as long.
    records = [replace(r, acceleration=r.acceleration[: int(14 / r.dt)]) for r in loaded.records]
    found = json.loads(run(exported(replace(loaded, records=tuple(records))), "--json"))
    drifts = [record["drift"] for record in found["records"]]
    np.testing.assert_allclose(drifts, dp.simulate(loaded.building, records).peak_drift, rtol=0.01)
