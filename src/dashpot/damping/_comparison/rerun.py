"""How well the bare frame, given a method's damping, reproduces the building's response."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.threads import side_by_side
from dashpot._solve.history.simulate import simulate_many
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate
from dashpot.damping._variants import with_added_damping


@dataclass(frozen=True)
class RerunError:
    """The bare frame's roof response over the building's, less 1, as a mean over the records.

    Both frames are elastic. Below zero, the method overstates what the devices do.

    Attributes
    ----------
    peak_displacement, rms_displacement : float
        The errors in the displacement relative to the ground.
    peak_acceleration, rms_acceleration : float
        The errors in the absolute acceleration.
    """

    peak_displacement: float
    rms_displacement: float
    peak_acceleration: float
    rms_acceleration: float


def rerun_errors(case: Case, estimates: Mapping[str, Estimate]) -> dict[str, RerunError]:
    """Each record is rerun with the method's ratios for that record, where it has its own."""
    measures = _roof_rows(case)
    actual = np.column_stack([case.peaks(case.elastic_response, q)[:, row] for q, row in measures])

    def rerun(index: int, motion: int) -> dict[str, Array]:
        ratios = {
            name: estimate.added if estimate.by_record is None else estimate.by_record[index]
            for name, estimate in estimates.items()
        }
        frames = {
            name: with_added_damping(case, added)
            for name, added in ratios.items()
            if np.isfinite(added).all()
        }
        record, angle = case.runs.motions[motion]
        runs = simulate_many(
            [*frames.values()],
            record,
            step=case.runs.step_of([motion]),
            outputs=["displacement", "acceleration", "rms"],
            angles=[angle],
        )
        return {
            name: [run.peaks(q)[0, 0, row] for q, row in measures] / actual[index] - 1
            for name, run in zip(frames, runs, strict=True)
        }

    by_motion = side_by_side(rerun, range(len(case.motions)), case.motions)
    errors = {name: [own[name] for own in by_motion if name in own] for name in estimates}
    return {name: RerunError(*np.mean(rows, axis=0).tolist()) for name, rows in errors.items()}


def _roof_rows(case: Case) -> list[tuple[str, int]]:
    """A quantity and its row for each field of RerunError.

    Acceleration is read where the roof moves most in the governing mode.
    """
    output, roof = case.frame.outputs.acceleration, case.reference.roof
    on_roof = output.storeys == output.storeys.max()
    edge = int(np.where(on_roof, np.abs(output.rows @ case.shape), -1).argmax())
    return [
        ("displacement", roof),
        ("rms_displacement", roof),
        ("acceleration", edge),
        ("rms_acceleration", edge),
    ]
