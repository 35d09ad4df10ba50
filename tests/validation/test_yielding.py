"""Imported frames that yield, against the means over the records that OpenSees gave."""

import json
import shutil

import numpy as np
import pytest

import dashpot as dp

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")]
# The number of hinges, and the bounds on each storey's drift and on the strokes.
CASES = {
    "hinged": (19, 0.03, 0.03),
    "fibre": (56, 0.08, 0.08),
    "isolated": (3, [0.03, 0.12, 0.12, 0.12], 0.03),
    "corner": (78, 0.12, 0.12),
    "concrete": (70, 0.15, 0.15),
}


@pytest.fixture(scope="module", params=CASES)
def case(request, shared, tmp_path_factory):
    name, folder = request.param, tmp_path_factory.mktemp("yielding")
    source = shared / "cases" / "yielding" / name
    shutil.copyfile(source.with_suffix(".py"), folder / f"{name}.py")
    text = source.with_suffix(".toml").read_text().replace("../..", shared.as_posix())
    (path := folder / f"{name}.toml").write_text(text)
    dp.import_model(path)
    return name, dp.load_project(path), json.loads(source.with_suffix(".json").read_text())


@pytest.mark.parametrize("run", ["damped", "stronger", "bare"])
def test_mean_peaks(case, run):
    name, project, answers = case
    building = project.building.bare() if run == "bare" else project.building
    records = [each.scaled(1.5 if run == "stronger" else 1) for each in project.records]
    response = dp.simulate(building, records, step=0.005, angles=[0])

    def error(quantity, key=None):
        values = response.envelope(quantity, "mean")
        return np.abs((values[0] if key else values) / answers[run][key or quantity] - 1)

    hinges, of_drift, of_stroke = CASES[name]
    assert (len(building.bare_system.hinges), building.reduced.untested) == (hinges, ())
    np.testing.assert_array_less(error("drift_ratio"), of_drift)
    assert error("shear", "base_shear") < 0.08
    if run != "bare":
        np.testing.assert_array_less(error("stroke"), of_stroke)
