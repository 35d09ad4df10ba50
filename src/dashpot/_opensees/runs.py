"""Run every motion in OpenSees, each in a process of its own."""

import math
import os
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError
from dashpot._base.words import listed
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking
from dashpot._opensees.full_model import FullModel, full_model
from dashpot._opensees.session import Script
from dashpot._opensees.spread import Job, Machines, Result, run_jobs
from dashpot._opensees.worker.dampers import Data
from dashpot._solve.history.response import Response
from dashpot._solve.history.statistics import Condition

# The worker's name for each quantity of the devices.
_OF_DEVICES = {"force": "force", "stroke": "stroke", "device_velocity": "velocity"}


class FullPeaks(NamedTuple):
    """One quantity in OpenSees: [condition, record, row], and each row's storey from 0.

    The rows of a quantity of the devices are the devices, and have no `storeys`.
    """

    values: Array
    storeys: NDArray[np.intp] | None = None


class _Job(NamedTuple):
    """One record through one building, in one condition."""

    building: Structure
    model: FullModel
    condition: Condition
    record: Shaking
    step: float


class OpenSeesRuns:
    """Repeats responses in OpenSees. `progress` gets the share done, and the number of the pass."""

    def __init__(
        self,
        step: Literal["auto"] | float,
        eccentricity: float,
        python: str | os.PathLike[str] | None,
        processes: int | None,
        refine: int,
        progress: Callable[[float, int], object],
    ) -> None:
        self._machines = Machines(python, processes)
        self._refine = checks.whole_number("refine", refine, least=1, most=1000)
        self._step, self._eccentricity = step, eccentricity
        self._progress, self._passes = progress, 0
        self._machines.check()

    def __call__(
        self, responses: Sequence[Response], quantities: Sequence[str]
    ) -> tuple[list[dict[str, FullPeaks]], list[str]]:
        """The peaks for each response, by quantity, and what a reader should know of the run."""
        self._passes += 1
        models = [full_model(r, self._step, self._eccentricity) for r in responses]
        jobs = [
            _Job(response.building, model, condition, record, step / self._refine)
            for response, model in zip(responses, models, strict=True)
            for condition in response.conditions
            for record, step in zip(response.records, model.steps, strict=True)
        ]
        results = self._in_parallel(jobs)
        peaks, in_turn = [], iter(results)
        for response, model in zip(responses, models, strict=True):
            found = [[next(in_turn) for _ in response.records] for _ in response.conditions]
            peaks.append({q: _peaks(q, found, response.building, model) for q in quantities})

        steps = listed(f"{step:.3g}" for step in sorted({job.step for job in jobs}))
        notes = [f"OpenSees used the average-acceleration method, with steps of {steps} s."]
        cut = dict.fromkeys(j.record.name for j, r in zip(jobs, results, strict=True) if r["cuts"])
        if cut:
            notes.append(f"Steps that failed were cut in halves under {listed(cut, 3)}.")
        return peaks, notes + list(dict.fromkeys(n for m in models for n in m.notes))

    def _in_parallel(self, jobs: list[_Job]) -> list[Data]:
        results: dict[int, Data] = {}

        def keep(index: int, result: Result) -> None:
            if isinstance(result, ConvergenceError):
                raise result
            results[index] = result

        plain = [_plain(job, self._machines.python) for job in jobs]
        run_jobs(plain, self._machines, keep, lambda share: self._progress(share, self._passes))
        return [results[index] for index in range(len(jobs))]


def _plain(job: _Job, python: str | os.PathLike[str] | None) -> Job:
    """The worker's request, in the units of its model."""
    building, model, (angle, side), record, step = job
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    samples = np.atleast_2d(record.acceleration) / model.units.metres
    turn = np.array([[cosine, -sine], [sine, cosine]])[: 1 if building.plane else 2, : len(samples)]
    motion = {"ground": (turn @ samples).tolist(), "dt": record.dt, "step": step}
    request = {"request": "shake", "motion": motion, **model.request}
    if side:
        request["side"] = side
    if isinstance(building, ImportedModel) and building.script:
        script = Script.of(building, python)
        return Job(record.name, request, script, building.reduced.sources)
    return Job(record.name, request)


def _peaks(
    quantity: str, results: list[list[Data]], building: Structure, model: FullModel
) -> FullPeaks:
    """One quantity in SI, from the worker's results by condition and record."""

    def read(name: str) -> Array:
        unit = model.units.newtons if name in ("force", "base_shear") else model.units.metres
        return np.multiply([[result[name] for result in row] for row in results], unit)

    if quantity in _OF_DEVICES:
        found = read(_OF_DEVICES[quantity])
        values = np.zeros((*found.shape[:2], len(building.devices)))
        values[..., np.array([d.law.size > 0 for d in building.devices], dtype=np.bool_)] = found
        return FullPeaks(values)
    if quantity == "shear":
        shear = read("base_shear")
        return FullPeaks(shear, np.zeros(shear.shape[-1], dtype=np.intp))
    if quantity == "acceleration":
        return FullPeaks(read(quantity), model.storeys[quantity])
    drift, storeys = read("drift"), model.storeys["drift"]
    if quantity == "drift_ratio":
        return FullPeaks(drift / building.height[storeys], storeys)
    yield_drift = building.bare_system.yield_drift
    assert yield_drift is not None, "only a frame that yields has a ductility limit"
    return FullPeaks(np.divide(drift, yield_drift, out=drift, where=drift < np.inf), storeys)
