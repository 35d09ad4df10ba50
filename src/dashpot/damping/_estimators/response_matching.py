"""The reference: the modal damping that gives the bare frame the same peak roof displacement."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._base.threads import side_by_side
from dashpot._base.words import listed
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot.damping import _cautions as cautions
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate, estimate_of
from dashpot.damping._estimators.public import from_records
from dashpot.damping._variants import MOST_ADDED, with_added_damping

# The solver runs eight trials in the time of one.
_TRIALS = 8
_FIRST = np.array([0.0, 0.02, 0.05, 0.1, 0.18, 0.3, 0.55, 1.0])
_BEYOND = np.geomspace(1.0, MOST_ADDED, _TRIALS + 1)
# A little damping can raise a peak. So if the devices change it by less than this share, these
# small ratios are tried first, on both sides of zero.
_SLIGHT_CHANGE, _SLIGHT = 0.01, np.append(0, np.geomspace(1e-4, 0.01, _TRIALS))
# The peak has a kink wherever another cycle becomes the largest, so the bracket is narrowed this
# often before a line is drawn through its ends.
_NARROWINGS = 2
# Displacements have settled at so many steps to a sample, and this angle of the mode to a step.
_MOST_SUBSTEPS, _FINE_ANGLE = 8, 0.01


@from_records
def response_matching(case: Case) -> Estimate:
    """The ratio, added to every mode of the bare frame, that gives the same peak roof displacement.

    The frame is kept elastic on both sides, so the result is the devices' own share. Where several
    ratios match, it is the one nearest to zero. It is negative if the devices raise the peak.

    $parameters

    Returns
    -------
    Estimate
        One ratio for each record. Its `details` has each matched `roof_displacement`, in m. If
        the frame yields, `with_yielding` has the ratios that match the yielding building's peaks.
    """
    response = case.elastic_response
    added = _matched(case, response) if case.kinds else np.zeros(len(case.records))
    unmatched = [r.name for r, ratio in zip(case.records, added, strict=True) if math.isnan(ratio)]
    if len(unmatched) == added.size:
        raise NotApplicableError(
            "No damping gives the bare elastic frame this building's peak roof displacement."
        )
    limits = [*cautions.of_bare_frame(case), cautions.friction_acceleration(case)]
    if unmatched:
        message = f"No damping matches the roof under {listed(unmatched, 3)}, so the mean omits it."
        limits.append(cautions.Caution("no match", message))
    basis = "Matches the peak roof displacement, so it includes every effect of the devices on it."
    details = {"roof_displacement": case.roof_peaks(response)}
    if case.ductility > 1:
        basis += " The frame is kept elastic."
        details["with_yielding"] = _matched(case, case.response)
    return estimate_of(
        case,
        "response-matching",
        added,
        basis,
        limits,
        by_record=True,
        why_negative="the roof moves more with the devices than without them",
        **details,
    )


def _matched(case: Case, response: Response) -> Array:
    roofs, steps = case.roof_peaks(response).tolist(), [response.step[n] for n in case.motions]
    return np.array(side_by_side(partial(_match, case), case.motions, roofs, map(float, steps)))


def _match(case: Case, motion: int, target: float, own_step: float) -> float:
    record, angle = case.runs.motions[motion]
    # At the building's own step, the error that the step leaves is the same on both sides.
    step = max(own_step, min(record.dt / _MOST_SUBSTEPS, _FINE_ANGLE / case.omega))

    def excess(trials: Array) -> Array:
        frames = [with_added_damping(case, np.array([trial])) for trial in trials]
        runs = simulate_many(frames, record, step=step, outputs=["displacement"], angles=[angle])
        roofs = np.array([run.peaks("displacement")[0, 0, case.reference.roof] for run in runs])
        return np.asarray(np.log(roofs / target))

    trials, gaps = _bracketed(excess, case.inherent)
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
