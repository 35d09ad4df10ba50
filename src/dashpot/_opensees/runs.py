"""A building under a suite of records: each analysis as a job for OpenSees, and its result."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking
from dashpot._opensees.full_model import FullModel, full_model
from dashpot._opensees.identity import DamperSet, digest, frame_digest, record_digest
from dashpot._opensees.spread import Job, Result
from dashpot._opensees.worker.dampers import Data
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.statistics import Condition
from dashpot.design._problem import with_properties

OF_DEVICES = {"force": "force", "stroke": "stroke", "device_velocity": "velocity"}
"""The quantities of the devices, and the worker's name for each."""

# One analysis of a suite: the index of its condition, and that of its record.
Index = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Suite:
    """The records times `scale` through a building, with its dampers' properties times `factor`."""

    building: Structure
    records: tuple[Shaking, ...]
    step: Literal["auto"] | float
    angles: tuple[float, ...]
    eccentricity: float
    scale: float = 1.0
    factor: float = 1.0

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """Each angle with each position of the masses, in the order of a Response."""
        sides = self.building.mass_positions(self.eccentricity)
        return tuple(Condition(angle, side) for side in sides for angle in self.angles)

    @property
    def shape(self) -> Index:
        """The numbers of conditions and of records."""
        return len(self.conditions), len(self.records)

    @cached_property
    def dampers(self) -> DamperSet:
        """The dampers as OpenSees gets them."""
        return DamperSet(self.built)

    @cached_property
    def frame(self) -> str:
        """The digest of the structure without its dampers."""
        return frame_digest(self.building)

    @cached_property
    def digests(self) -> dict[Index, str]:
        """For each analysis, all else that it depends on but the dampers' values and `refine`.

        Stand-in braces and automatic steps are chosen to leave the result as it is, so they do not
        count. They depend on the whole suite, to which a record may be added.
        """
        step = None if isinstance(self.building, ImportedModel) else self.step
        records = [*map(record_digest, self.scaled)]
        return {
            (c, r): digest(self.dampers.digest, record, condition, self.eccentricity or 0, step)
            for c, condition in enumerate(self.conditions)
            for r, record in enumerate(records)
        }

    @cached_property
    def response(self) -> Response:
        """The same analyses in Dashpot."""
        return simulate_many(
            [self.built],
            self.scaled,
            step=self.step,
            angles=self.angles,
            eccentricity=self.eccentricity,
        )[0]

    def job(self, index: Index, refine: int) -> Job:
        """The worker's request, in the units of its model."""
        building, model = self.building, self._model
        (angle, side), record = self.conditions[index[0]], self.scaled[index[1]]
        cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        samples = np.atleast_2d(record.acceleration) / model.units.metres
        turn = np.array([[cosine, -sine], [sine, cosine]])
        ground = turn[: 1 if building.plane else 2, : len(samples)] @ samples
        step = model.steps[index[1]] / refine
        motion = {"ground": ground.tolist(), "dt": record.dt, "step": step}
        request = {"request": "shake", "motion": motion, **model.request}
        if side:
            request["side"] = side
        return Job(record.name, request)

    def analysis(self, index: Index, refine: int, result: Result) -> Data:
        """What is kept of a job's result, in SI. Devices are in the order of `dampers`."""
        model = self._model
        kept = {"dampers": self.dampers.values, "refine": refine, "notes": model.notes}
        kept |= {"record": self.records[index[1]].name, "step": model.steps[index[1]] / refine}
        if isinstance(result, ConvergenceError):
            return kept | {"error": result.reason}
        peaks = {}
        # The worker's devices are those with a size, in the order of the building.
        position = np.argsort(np.argsort(self.dampers.order))
        for quantity, name in OF_DEVICES.items():
            peaks[quantity] = _in_si(result, name, model)[position].tolist()
        for quantity in ("drift", "acceleration", "residual_drift"):
            peaks[quantity] = _in_si(result, quantity, model).tolist()
        peaks["drift_ratio"] = (peaks["drift"] / model.heights).tolist()
        peaks["shear"] = _in_si(result, "base_shear", model).tolist()
        storeys = dict.fromkeys(("drift", "drift_ratio", "residual_drift"), model.storeys.tolist())
        storeys |= {"acceleration": model.floors.tolist(), "shear": [0] * len(peaks["shear"])}
        if np.size(result.get("axial", ())):
            axial = _in_si(result, "axial", model)
            kept["axial"] = np.where(result["collapsed"], np.inf, axial).tolist()
        return kept | {"cuts": result["cuts"], "peaks": peaks, "storeys": storeys}

    @cached_property
    def built(self) -> Structure:
        """With the dampers' properties times `factor`."""
        return with_properties(self.building, self.factor)

    @cached_property
    def scaled(self) -> list[Shaking]:
        return [r if self.scale == 1 else r.scaled(self.scale) for r in self.records]

    @cached_property
    def _model(self) -> FullModel:
        return full_model(self.response, self.step, self.eccentricity)


def _in_si(result: Data, name: str, model: FullModel) -> Array:
    unit = model.units.newtons if name in ("force", "base_shear", "axial") else model.units.metres
    return np.array(result[name], dtype=np.float64) * unit
