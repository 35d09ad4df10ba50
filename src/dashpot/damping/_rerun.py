"""How well the bare frame, given a method's damping, reproduces the building's response."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dashpot._base.arrays import Array
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate
from dashpot.damping._frames import with_added_damping


@dataclass(frozen=True)
class RerunError:
    """The bare frame's roof response over the building's, less 1, as a mean over the records.

    Below zero, the method promises more than the devices give. Acceleration is absolute.
    """

    peak_displacement: float
    rms_displacement: float
    peak_acceleration: float
    rms_acceleration: float


def rerun_errors(case: Case, estimates: Mapping[str, Estimate]) -> dict[str, RerunError]:
    """Each record is rerun with the method's ratios for that record, where it has its own."""
    errors: dict[str, list[Array]] = {name: [] for name in estimates}
    for index, (record, actual) in enumerate(zip(case.records, _roof(case.response), strict=True)):
        ratios = {
            name: estimate.added if estimate.by_record is None else estimate.by_record[index]
            for name, estimate in estimates.items()
        }
        frames = {
            name: with_added_damping(case.building, case.modes, added)
            for name, added in ratios.items()
            if np.isfinite(added).all()
        }
        outputs = ["displacement", "acceleration", "rms"]
        runs = simulate_many([*frames.values()], record, step=case.step_of(index), outputs=outputs)
        for name, run in zip(frames, runs, strict=True):
            errors[name].append(_roof(run)[0] / actual - 1)
    return {name: RerunError(*np.mean(rows, axis=0).tolist()) for name, rows in errors.items()}


def _roof(response: Response) -> Array:
    """[record, measure], in the order of RerunError's fields."""
    displacement = [response.peak_displacement, response.rms_displacement]
    acceleration = [response.peak_acceleration, response.rms_acceleration]
    return np.column_stack([measure[:, -1] for measure in (*displacement, *acceleration)])
