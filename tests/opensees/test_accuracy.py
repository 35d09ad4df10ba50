"""The reduced model against OpenSees runs that share no code with Dashpot."""

import json
import shutil

import numpy as np
import pytest

import dashpot as dp
from tests.opensees.scripts import GRAVITY, PLANE, STATIC, in_opensees, pulse

STEP = 0.002
# Dampers from the first column's foot to the second one's head, written out for OpenSees.
SHAKE = f"""
w1, _, w3 = (root**0.5 for root in ops.eigen("-fullGenLapack", 3))
ops.rayleigh(0.06 * w1 * w3 / (w1 + w3), 0.0, 0.06 / (w1 + w3), 0.0)
ops.uniaxialMaterial("ViscousDamper", 1, 1e5, 200.0, 0.4)
for f in (0, 10, 20):
    ops.element("zeroLength", 900 + f, f + 1, f + 12, "-mat", 1, "-dir", 1,
                "-orient", 5.0, 3.5, 0.0, -3.5, 5.0, 0.0)
ops.timeSeries("Path", 9, "-dt", 0.01, "-values", *{pulse().tolist()})
ops.pattern("UniformExcitation", 9, 1, "-accel", 9)
ops.wipeAnalysis()
ops.test("NormDispIncr", 1e-10, 50)
ops.algorithm("KrylovNewton")
ops.integrator("Newmark", 0.5, 0.25)
ops.analysis("Transient")
grid = [[10 * floor + column for column in (1, 2, 3)] for floor in (1, 2, 3)]
rows = []
for _ in range({round(3 / STEP)}):
    assert ops.analyze(1, {STEP}) == 0
    rows.append([
        [[ops.nodeDisp(n, 1) - ops.nodeDisp(n - 10, 1) for n in floor] for floor in grid],
        [[ops.nodeAccel(n, 1) + ops.getLoadFactor(9) for n in floor] for floor in grid],
        [[ops.basicForce(900 + f)[0]] * 3 for f in (0, 10, 20)],
    ])
"""


@pytest.fixture(scope="module")
def both(imported_folder):
    project = dp.load_project(imported_folder / "frame.toml")
    damper = dp.Viscous(c=2e5, alpha=0.4, brace_stiffness=1e8)
    response = dp.simulate(project.building.with_dampers(damper), project.records, step=STEP)
    rows = np.array(in_opensees(PLANE + GRAVITY + STATIC + SHAKE, "rows"))
    return response, *rows.swapaxes(0, 1)


def test_drift_force_and_acceleration(both):
    response, drift, acceleration, force = both
    assert response.peak_drift[0] == pytest.approx(np.abs(drift).max(axis=(0, 2)), rel=0.003)
    assert response.peak_force[0] == pytest.approx(1e3 * np.abs(force).max(axis=(0, 2)), rel=0.005)
    largest = np.abs(acceleration).max(axis=(0, 2))
    assert response.peak_acceleration[0] == pytest.approx(largest, rel=0.01)
    assert response.energy.error[0] < 1e-3


def test_shear_is_the_inertia_above(both):
    response, _, acceleration, _ = both
    inertia = np.cumsum(3e4 * acceleration.sum(axis=2)[:, ::-1], axis=1)[:, ::-1]
    assert response.peak_shear[0] == pytest.approx(np.abs(inertia).max(axis=0), rel=0.005)


def test_residual_coordinates_are_no_modes(both):
    building = both[0].building
    assert len(building.reduced.omega) > building.reduced.modes
    assert len(dp.modes(building).period) == building.reduced.modes
    assert len(dp.modes(building.bare()).period) == building.reduced.modes


def test_the_whole_model_can_be_varied_but_not_one_storey(both):
    building, ones = both[0].building.bare(), np.ones(3)
    changed = building.varied(2 * ones, 8 * ones)
    assert dp.modes(changed).period == pytest.approx(2 * dp.modes(building).period)
    assert changed.mass == pytest.approx(8 * building.mass)
    with pytest.raises(dp.NotApplicableError, match="no storey stiffness"):
        building.varied(np.array([1, 1, 0.9]), ones)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tower", "setback"])
def test_the_reference_cases(shared, tmp_path, name):
    source = shared / "cases" / "models"
    shutil.copyfile(source / f"{name}.py", tmp_path / f"{name}.py")
    text = (source / f"{name}.toml").read_text().replace("../..", shared.as_posix())
    (tmp_path / "case.toml").write_text(text)
    project = dp.load_project(dp.import_model(tmp_path / "case.toml").project)
    known = json.loads((source / f"{name}.json").read_text())
    periods = dp.modes(project.building.bare()).period[: len(known["periods"])]
    assert periods == pytest.approx(known["periods"], rel=1e-3)
    response = dp.simulate(
        project.building, project.records, angles=project.angles, outputs=["devices"]
    )
    for row, record in enumerate(known["records"]):
        assert response.peak_drift_ratio[row] == pytest.approx(record["drift_ratio"], rel=0.01)
        assert response.peak_force[row] == pytest.approx(record["force"], rel=0.02)
