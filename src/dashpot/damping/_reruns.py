"""The bare frame rerun with added damping: to match the building's peak, or to test a method."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.errors import NotApplicableError
from dashpot._base.threads import side_by_side
from dashpot._base.words import listed
from dashpot._model.inherent import modal_damping_matrix
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot.damping import _cautions as cautions
from dashpot.damping._analysis import DirectionAnalysis
from dashpot.damping._estimate import Estimate, Ratios, from_records

REFERENCE = "response-matching"
# A mode with this damping ratio hardly moves, and more would only slow its analysis.
_MOST_ADDED = 20.0
# The solver runs eight trials in the time of one.
_TRIALS = 8
_FIRST = np.array([0.0, 0.02, 0.05, 0.1, 0.18, 0.3, 0.55, 1.0])
_BEYOND = np.geomspace(1.0, _MOST_ADDED, _TRIALS + 1)
# A little damping can raise a peak. So if the devices change it by less than this share, these
# small ratios are tried first, on both sides of zero.
_SLIGHT_CHANGE, _SLIGHT = 0.01, np.append(0, np.geomspace(1e-4, 0.01, _TRIALS))
# The peak has a kink wherever another cycle becomes the largest, so the bracket is narrowed this
# often before a line is drawn through its ends.
_NARROWINGS = 2
# Displacements have settled at so many steps to a sample, and this angle of the mode to a step.
_MOST_SUBSTEPS, _FINE_ANGLE = 8, 0.01


def _with_added_damping(analysis: DirectionAnalysis, added: Array) -> Structure:
    """The bare elastic frame with `added` on top of its own damping, in the direction's modes.

    The other modes take a ratio that is interpolated by frequency. No mode falls below zero.
    """
    modes, given = analysis.frame.modes, analysis.indices[: added.size]
    order = np.argsort(given)
    ratios = np.interp(modes.omega, modes.omega[given][order], added[order])
    ratios[given] = added
    ratios = np.clip(ratios, -modes.damping_ratio, _MOST_ADDED)
    matrix = modal_damping_matrix(analysis.frame.mass, modes.omega, modes.shapes, ratios)
    return analysis.building.bare().with_elastic_frame(matrix)


@from_records
def response_matching(analysis: DirectionAnalysis) -> Ratios:
    """The ratio, added to every mode of the bare frame, that gives the same peak roof displacement.

    The frame is kept elastic on both sides, so the result is the devices' own share. Where several
    ratios match, it is the one nearest to zero. It is negative if the devices raise the peak.

    One ratio for each record. Its `details` has each matched `roof_displacement`, in m. If
    the frame yields, `with_yielding` has the ratios that match the yielding building's peaks.
    """
    response = analysis.elastic_response
    added = _matched(analysis, response) if analysis.kinds else np.zeros(len(analysis.records))
    unmatched = [analysis.records[n].name for n in np.flatnonzero(np.isnan(added))]
    if len(unmatched) == added.size:
        raise NotApplicableError(
            "No damping gives the bare elastic frame this building's peak roof displacement."
        )
    limits: list[cautions.Limit | Caution] = [*cautions.BARE_FRAME, cautions.friction_acceleration]
    if unmatched:
        message = f"No damping matches the roof under {listed(unmatched, 3)}, so the mean omits it."
        limits.append(Caution("no-match", message))
    basis = "Matches the peak roof displacement, so it includes every effect of the devices on it."
    details = {"roof_displacement": analysis.roof_peaks(response)}
    if analysis.ductility > 1:
        basis += " The frame is kept elastic."
        details["with_yielding"] = _matched(analysis, analysis.response)
    why = "the roof moves more with the devices than without them"
    return Ratios(added, basis, limits, details, by_record=True, why_negative=why)


def _matched(analysis: DirectionAnalysis, response: Response) -> Array:
    roofs = analysis.roof_peaks(response).tolist()
    steps = [float(response.step[n]) for n in analysis.motions]
    return np.array(side_by_side(partial(_match, analysis), analysis.motions, roofs, steps))


def _match(analysis: DirectionAnalysis, motion: int, target: float, building_step: float) -> float:
    record, angle = analysis.runs.motions[motion]
    # At the building's own step, the error that the step leaves is the same on both sides.
    step = max(building_step, min(record.dt / _MOST_SUBSTEPS, _FINE_ANGLE / analysis.omega))

    def excess(trials: Array) -> Array:
        frames = [_with_added_damping(analysis, np.array([trial])) for trial in trials]
        runs = simulate_many(frames, record, step=step, outputs=["displacement"], angles=[angle])
        roofs = np.array([run.peaks("displacement")[0, 0, analysis.reference.roof] for run in runs])
        return np.asarray(np.log(roofs / target))

    trials, gaps = _bracketed(excess, analysis.inherent)
    if not (ends := _first_crossing(gaps)):
        return math.nan
    for _ in range(_NARROWINGS):
        trials, gaps = np.linspace(trials[ends[0]], trials[ends[1]], _TRIALS + 2), gaps[ends]
        gaps = np.concatenate([gaps[:1], excess(trials[1:-1]), gaps[1:]])
        ends = _first_crossing(gaps)
    (near, far), (before, after) = trials[ends], gaps[ends]
    return float(near + (far - near) * before / (before - after)) if before else float(near)


def _bracketed(excess: Callable[[Array], Array], inherent: float) -> tuple[Array, Array]:
    """Trials that lead away from zero, towards the nearest match, and their `excess`."""
    gaps = excess(_FIRST)
    if abs(gaps[0]) < _SLIGHT_CHANGE:
        sides = [(side, np.append(gaps[0], excess(side[1:]))) for side in (_SLIGHT, -_SLIGHT)]
        if crossed := [side for side in sides if _first_crossing(side[1])]:
            return min(crossed, key=lambda side: _first_crossing(side[1]))
    if gaps[0] < 0:
        trials = np.linspace(0, -inherent, _TRIALS + 1)
        return trials, np.append(gaps[0], excess(trials[1:]))
    if gaps.min() > 0:
        return _BEYOND, np.append(gaps[-1], excess(_BEYOND[1:]))
    return _FIRST, gaps


def _first_crossing(gaps: Array) -> list[int]:
    """The two entries on either side of the first zero, or none."""
    crossings = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
    return [int(crossings[0]), int(crossings[0]) + 1] if crossings.size else []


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


def rerun_errors(
    analysis: DirectionAnalysis, estimates: Mapping[str, Estimate]
) -> dict[str, RerunError]:
    """Each record is rerun with the method's ratios for that record, where it has its own."""
    output, response = analysis.frame.outputs.acceleration, analysis.elastic_response
    # Acceleration is read where the roof moves most in the governing mode.
    on_roof, roof = output.storeys == output.storeys.max(), analysis.reference.roof
    edge = int(np.where(on_roof, np.abs(output.rows @ analysis.shape), -1).argmax())
    rows = {"displacement": roof, "rms_displacement": roof}
    rows |= {"acceleration": edge, "rms_acceleration": edge}
    actual = np.column_stack([analysis.peaks(response, q)[:, row] for q, row in rows.items()])

    def rerun(index: int, motion: int) -> dict[str, Array]:
        frames = {}
        for name, estimate in estimates.items():
            added = estimate.added if estimate.by_record is None else estimate.by_record[index]
            if np.isfinite(added).all():
                frames[name] = _with_added_damping(analysis, added)
        record, angle = analysis.runs.motions[motion]
        step, outputs = analysis.runs.step_of([motion]), ["displacement", "acceleration", "rms"]
        runs = simulate_many([*frames.values()], record, step=step, outputs=outputs, angles=[angle])
        return {
            name: [run.peaks(q)[0, 0, row] for q, row in rows.items()] / actual[index] - 1
            for name, run in zip(frames, runs, strict=True)
        }

    by_motion = side_by_side(rerun, range(len(analysis.motions)), analysis.motions)
    errors = {name: [found[name] for found in by_motion if name in found] for name in estimates}
    return {name: RerunError(*np.mean(each, axis=0).tolist()) for name, each in errors.items()}
