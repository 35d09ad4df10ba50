"""The benchmark buildings and their records."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np

import dashpot as dp

STEP = 0.005
DAMPERS = {
    "linear": dp.Viscous(c=3e7),
    "maxwell": dp.Viscous(c=4e6, alpha=0.35, brace_stiffness=1e9),
}


def case_file(name):
    """A project file under DASHPOT_TEST_DATA, or None if that is not set."""
    folder = os.environ.get("DASHPOT_TEST_DATA")
    if not folder:
        return None
    path = Path(folder, "cases", name)
    if not path.is_file():
        sys.exit(f"{path} is missing. Correct DASHPOT_TEST_DATA, or unset it.")
    return path


def artificial_suite(quick):
    """A stand-in for the 44 far-field records of FEMA P-695, of about their strength and length."""
    if not quick:
        print("DASHPOT_TEST_DATA is not set, so the records are ARTIFICIAL.")
    target = dp.Asce7Spectrum(sds=7.5, sd1=3.5)
    if quick:
        return dp.artificial_records(target, 2, duration=8.0, dt=0.02)
    return dp.artificial_records(target, 44, duration=40.0)


def tower(storeys, kind):
    """The twenty-storey frame, or a taller one that is stiffer in proportion."""
    stiffness = np.linspace(9e8, 3e8, storeys) * storeys / 20
    frame = dp.Building(5e5, stiffness, 3.8, dp.Rayleigh(0.02, modes=(1, 3)))
    return frame.with_dampers(DAMPERS[kind])


def twenty(kind, quick):
    """The building, records and step of twenty-linear or twenty-maxwell."""
    path = None if quick else case_file(f"speed/twenty-{kind}.toml")
    if path is None:
        return tower(20, kind), artificial_suite(quick), STEP
    project = dp.load_project(path)
    # Two records are sampled finer than the step. Both programs skip the same samples.
    warnings.filterwarnings("ignore", "The step is longer", dp.DashpotWarning)
    return project.building, project.records, project.step


def nine_power_law(quick):
    """A function that sets up the design problem, reading its files where it has any."""
    path = None if quick else case_file("design/nine-power-law.toml")
    if path is not None:
        return lambda: dp.load_project(path).design.problem
    stiffness = [3.1836, 3.5761, 3.3031, 2.9785, 2.801, 2.5567, 2.003, 1.4945, 1.2114]
    storeys = 3 if quick else 9
    building = dp.Building(
        mass=[1.01e6, *[9.89e5] * 7, 1.07e6][:storeys],
        stiffness=1e8 * np.array(stiffness[:storeys]),
        height=[5.49, *[3.96] * 8][:storeys],
        damping=dp.Rayleigh(0.02, modes=(1, 3)),
    )
    records = artificial_suite(quick)
    damper = dp.Viscous(c=1, alpha=0.35, brace_stiffness=1e9)
    return lambda: dp.design.Problem(building, records, 0.007, statistic="mean", damper=damper)


def summary(building, records):
    kind = "artificial" if records[0].artificial else "real"
    seconds = sum(record.duration for record in records)
    return f"{building.storeys} storeys, {len(records)} {kind} records, {seconds:,.0f} s of motion"
