"""The errors of frames that yield, against OpenSees: mean peaks without dampers.

It runs the frames of tests/opensees/buildings/yielding/frames.py, or else imported projects:

    python -m benchmarks.yielding [PROJECT ...] [--scale 1.5] [--step 0.01] [--python PYTHON]

The records are the strongest 12 s of six of FEMA P-695, from DASHPOT_TEST_DATA.
"""

import argparse
import os
import runpy
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import dashpot as dp
from dashpot._opensees.full_model import full_model
from dashpot._opensees.session import Script, ScriptProcess

ONLY_WHEN_NAMED = True
FRAMES = Path(__file__).parents[1] / "tests" / "opensees" / "buildings" / "yielding" / "frames.py"
RECORDS = (
    *("RSN1111_KOBE_NIS000", "RSN1116_KOBE_SHI000", "RSN125_FRIULI.A_A-TMZ270"),
    *("RSN752_LOMAP_CAP000", "RSN767_LOMAP_G03090", "RSN1787_HECTOR_HEC090"),
)
DT, SAMPLES, RAMP = 0.01, 1200, 50


def strongest_part(name, scale):
    folder = os.environ.get("DASHPOT_TEST_DATA") or sys.exit("Set DASHPOT_TEST_DATA.")
    (record,) = dp.read_records(Path(folder, "records", "p695", f"{name}.txt"), units="g")
    values = np.interp(np.arange(0, record.duration, DT), record.time, record.acceleration)
    start = np.convolve(values**2, np.ones(SAMPLES), "valid").argmax()
    ramp = np.minimum(1, np.arange(SAMPLES) / RAMP)
    return dp.Record(acceleration=scale * ramp * values[start : start + SAMPLES], dt=DT)


def in_opensees(building, response, step, python):
    """The mean drift ratio of each storey, and the mean base shear. No tail follows a record."""
    model, units, results = full_model(response, step, 0.0), building.units, []
    for record in response.records:
        ground = [(record.acceleration / units.metres).tolist()]
        ground += [[0.0] * SAMPLES] * (not building.plane)
        request = {"request": "shake", "motion": {"ground": ground, "dt": DT, "step": step}}
        with ScriptProcess(Script.of(building)._replace(python=python)) as process:
            process.start()
            results.append(process.ask(model.request | request | {"tail": [0, 0]})[0])
    drift, shear = (np.mean([each[key] for each in results], 0) for key in ("drift", "base_shear"))
    ratios, storeys = drift * units.metres / model.heights, model.storeys
    by_storey = [ratios[storeys == storey].max() for storey in range(building.storeys)]
    return np.array(by_storey), shear.max() * units.newtons


def report(name, building, scale=1.5, step=0.01, python=None):
    records = [strongest_part(record, scale) for record in RECORDS]
    options = {"step": step} | ({} if building.plane else {"angles": [0]})
    yielding = dp.simulate(building, records, **options)
    drift, shear = in_opensees(building, yielding, step, python)
    print(f"{name}: {len(building.bare_system.hinges or ())} hinges, drift {drift.max():.1%}")
    elastic = dp.simulate(building.with_elastic_frame(), records, **options)
    for label, response in ("with hinges", yielding), ("elastic", elastic):
        errors = response.envelope("drift_ratio", "mean") / drift - 1
        of_shear = response.envelope("shear", "mean")[0] / shear - 1
        print(
            f"  {label}: drifts {errors.min():+.0%} to {errors.max():+.0%}, shear {of_shear:+.0%}"
        )


def main(projects=(), **options):
    warnings.simplefilter("ignore", dp.DashpotWarning)
    for project in projects:
        report(project.stem, dp.load_project(project).building.bare(), **options)
    for kind in () if projects else runpy.run_path(FRAMES)["MEMBERS"]:
        with tempfile.TemporaryDirectory() as folder:
            given = {"function": "build", "arguments": [kind], "out": Path(folder, "frame.toml")}
            report(kind, dp.import_model(FRAMES, units="kN,m,t", **given).building, **options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", nargs="*", type=Path)
    parser.add_argument("--scale", type=float, default=1.5)
    parser.add_argument("--step", type=float, default=0.01)
    parser.add_argument("--python")
    main(**vars(parser.parse_args()))
