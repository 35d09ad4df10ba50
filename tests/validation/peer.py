"""OpenSees as an independent check, through the script that Dashpot exports."""

import importlib.util
import os

import numpy as np
import pytest

import dashpot as dp
from dashpot._opensees.script import script


def require_opensees():
    """Skip unless OpenSeesPy imports. Without BLAS and LAPACK it raises a RuntimeError."""
    if importlib.util.find_spec("openseespy") is None:
        pytest.skip("needs OpenSeesPy: pip install openseespy", allow_module_level=True)
    try:
        importlib.import_module("openseespy.opensees")
    except (ImportError, RuntimeError) as error:
        pytest.skip(f"OpenSeesPy does not import: {error}", allow_module_level=True)


def shaking(seed=1, pga=5.0, duration=6.0, dt=0.01):
    """Noise between 0.4 and 10 Hz that swells and fades. Its first sample is not zero."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(duration / dt) + 1) * dt
    hertz = np.geomspace(0.4, 10, 60)
    waves = np.sin(2 * np.pi * np.outer(time, hertz) + rng.uniform(0, 2 * np.pi, hertz.size))
    motion = waves.sum(axis=1) * np.sin(np.pi * (0.03 + 0.97 * time / duration))
    return dp.Record(motion * pga / np.abs(motion).max(), dt, f"noise {seed}")


def in_opensees(response, *, step="auto", refine=2, tail=0.0):
    """OpenSees' peaks under the response's first record, as arrays by name.

    With a `tail` of free vibration, "residual" is the mean drift over the second half of it.
    """
    program = {"__name__": "exported"}
    exec(script("check", response, step), program)
    ops = program["ops"]
    ops.logFile(os.devnull, "-noEcho")
    peaks = program["analyse"](program["MODEL"], program["RECORDS"][0], refine)
    for name in ("force", "stroke", "velocity"):
        peaks[name] = [damper[name] for damper in peaks["dampers"]]
    if tail:
        analysis = program["Analysis"](program["MODEL"], program["RECORDS"][0], 0.0, refine)
        steps = round(tail / analysis.step)
        drifts = [analysis.take_step() for _ in range(analysis.steps + steps)][-steps:]
        late = np.array(drifts[len(drifts) // 2 :])
        peaks["residual"] = np.abs(np.average(late, axis=0, weights=np.hanning(len(late))))
    return {name: np.array(values) for name, values in peaks.items()}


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
