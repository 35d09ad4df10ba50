"""OpenSees as an independent check, through the script that Dashpot exports."""

import importlib.util
import os

import numpy as np
import pytest

import dashpot as dp
from dashpot._opensees.script import storey_script


def require_opensees():
    """Skip unless OpenSeesPy imports. Without BLAS and LAPACK it raises a RuntimeError."""
    if importlib.util.find_spec("openseespy") is None:
        pytest.skip("needs OpenSeesPy: pip install openseespy", allow_module_level=True)
    try:
        importlib.import_module("openseespy.opensees")
    except (ImportError, RuntimeError) as error:
        pytest.skip(f"OpenSeesPy does not import: {error}", allow_module_level=True)


def slow_except(cases, *quick):
    """The cases as parameters, of which only the `quick` ones run in `make test`."""
    assert set(quick) <= set(cases)
    return [pytest.param(case, marks=() if case in quick else pytest.mark.slow) for case in cases]


def program_of(response, step="auto", **options):
    """The names that the exported script defines."""
    program = {"__name__": "exported"}
    exec(storey_script("check", response, step, **options), program)
    program["ops"].logFile(os.devnull, "-noEcho")
    return program


def shaking(seed=1, pga=5.0, duration=6.0, dt=0.01):
    """Noise between 0.4 and 10 Hz that swells and fades. Its first sample is not zero."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(duration / dt) + 1) * dt
    hertz = np.geomspace(0.4, 10, 60)
    waves = np.sin(2 * np.pi * np.outer(time, hertz) + rng.uniform(0, 2 * np.pi, hertz.size))
    motion = waves.sum(axis=1) * np.sin(np.pi * (0.03 + 0.97 * time / duration))
    return dp.Record(motion * pga / np.abs(motion).max(), dt, f"noise {seed}")


def in_opensees(response, *, step="auto", refine=2):
    """OpenSees' peaks under the response's first record, as arrays by name."""
    program = program_of(response, step)
    peaks = program["analyse"](program["MODEL"], program["RECORDS"][0], refine)
    for name in ("force", "stroke", "velocity"):
        peaks[name] = [damper[name] for damper in peaks["dampers"]]
    return {name: np.array(values) for name, values in peaks.items()}


def residual_in_opensees(response, tail=10.0):
    """A plane building's mean drift over the second half of a `tail` of free vibration."""
    program, (record,), floors = program_of(response), response.records, []
    ground = [*record.acceleration.tolist(), *[0.0] * round(tail / record.dt)]
    step = program["RECORDS"][0]["step"]

    def read(_):
        floors.append([program["ops"].nodeDisp(n + 1, 1) for n in range(response.building.storeys)])

    motion = {"ground": [ground], "dt": record.dt, "step": step}
    program["shake_storeys"](read, motion, program["MODEL"])
    late = np.diff(floors[-round(tail / 2 / step) :], axis=1, prepend=0)
    return np.abs(np.average(late, axis=0, weights=np.hanning(len(late))))


def ours(response):
    """The same peaks from Dashpot, for the devices that have a size."""
    sized = [device.law.size > 0 for device in response.building.devices]
    return {
        "drift": response.peak_drift[0],
        "acceleration": response.peak_acceleration[0],
        "base_shear": response.peak_base_shear[0],
        "force": response.peak_force[0][sized],
        "stroke": response.peak_stroke[0][sized],
        "velocity": response.peak_device_velocity[0][sized],
    }
