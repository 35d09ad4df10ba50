"""Cautions: where an assumption of the model could turn a limit that is met into one that is not.

Each check looks for the sign that its assumption matters in this building, so that cautions stay
rare. Each message gives the evidence and the remedy.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, islice

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.units import GRAVITY
from dashpot._base.words import counted, listed, storeys_named
from dashpot._model.inherent import ByRatio
from dashpot._model.structure import Structure
from dashpot._motion.motion import RecordPair, Shaking
from dashpot._solve.history.response import (
    Response,
    collapse_caution,
    collapsed_motions,
    motion_names,
)
from dashpot._solve.history.yielded import outside_cautions
from dashpot.design._problem import USUAL_TOLERANCE, Problem, analyse

# From about this size, the stretching of columns takes a tenth of the dampers' effect or more.
_TALL_STOREYS, _TALL_HEIGHT = 12, 45.0
# The same holds for a building this many times as high as it is wide.
_SLENDER = 3.0
# Damping goes with the square of the racking, so this share of bending costs a fifth of it.
_BENDING_SHARE = 0.1
# In fewer storeys, a matrix cannot tell the bending of the whole from the turning of joints.
_STOREYS_TO_SEE_BENDING = 6
# A storey acts as an isolator if it drifts this many times the median of the others, and either
# reaches this ductility or this drift ratio.
_ISOLATOR_FACTOR, _ISOLATOR_DUCTILITY, _ISOLATOR_DRIFT = 4.0, 3.0, 0.03
# The storey that drifts most is one at this ductility too, however soft or few the others are.
_BEARING_DUCTILITY = 8.0
# A storey that drifts more than this is a bearing, whose P-delta moment does not act on a frame.
_BEARING_DRIFT = 0.1
# Stability coefficients from which P-delta matters, and from which a frame is near its limit.
_STABILITY_MATTERS, _STABILITY_LARGE = 0.1, 0.25
# The mean of fewer records than this depends much on which were chosen.
_RECORDS_FOR_A_MEAN = 7
# The worst record of a usual suite gives up to about twice the mean.
_FAR_OVER_THE_MEAN = 3.0
# A design should still stand under records that are this much stronger.
_COLLAPSE_MARGIN = 1.1


def design_cautions(
    problem: Problem, response: Response, levels: Mapping[str, Sequence[Response]]
) -> list[Caution]:
    """The cautions of a design, from its time histories at nominal properties and at its levels."""
    found, count = response_cautions(response), len(response.records)
    if response.collapsed.any():
        return found
    if problem.statistic == "mean":
        if count < _RECORDS_FOR_A_MEAN:
            text = (
                f"The limits apply to the mean of only {counted(count, 'record')}, which other "
                f"records could change much. Use at least {_RECORDS_FOR_A_MEAN}, or "
                'statistic = "max".'
            )
            found.append(Caution("few-records", text))
        rows = response.building.bare_system.outputs.drift.storeys
        found += _hidden_record(response, problem.drift_limit[rows])
    return [*found, *_of_levels(problem, response, levels)]


def near_collapse(
    problem: Problem, building: Structure, factors: Sequence[float]
) -> Iterator[Caution]:
    """The least dampers that prevent a collapse leave no margin, however small the drifts are."""
    if building.stability is None or not building.yields:
        return
    runs = analyse(problem, building, factors, ["drift"], USUAL_TOLERANCE, _COLLAPSE_MARGIN)
    fallen = np.any([run.collapsed.reshape(len(problem.records), -1) for run in runs], axis=(0, 2))
    if names := [record.name for record in compress(problem.records, fallen)]:
        yield Caution(
            "near-collapse",
            f"The limits are met, but the frame collapses if the shaking is "
            f"{_COLLAPSE_MARGIN - 1:.0%} stronger, under {listed(names, 3)}. Add strength or "
            "hardening, or add a stronger level with a drift_limit to [[design.levels]].",
        )


def _of_levels(
    problem: Problem, response: Response, levels: Mapping[str, Sequence[Response]]
) -> Iterator[Caution]:
    """Stronger shaking can break an assumption that holds under the records as they are."""
    standing = []
    for name, responses in levels.items():
        if fallen := next((run for run in responses if run.collapsed.any()), None):
            text = f"At the level {name}, the frame collapses under {collapsed_motions(fallen)}."
            if problem.rating and problem.rating.level == name:
                text += " So the dampers have no rated values."
            if not any(limit.level == name for limit in problem._limits):
                text += " Give that level a drift_limit, so that design prevents it."
            yield Caution("collapse", text)
        else:
            standing += [(name, run) for run in responses]
    for check in (outside_cautions, _of_softening, _of_isolators, _of_missing_p_delta):
        if not any(check(response)):
            found = (c.prefixed(f"At the level {n}: ") for n, run in standing for c in check(run))
            yield from islice(found, 1)
    for limit in problem._limits:
        if problem.statistic == "mean" and limit.quantity == "drift":
            at_level = (run for name, run in standing if name == limit.level)
            hidden = (c for run in at_level for c in _hidden_record(run, limit.values))
            yield from (c.prefixed(f"At the level {limit.level}: ") for c in islice(hidden, 1))


def response_cautions(response: Response) -> list[Caution]:
    """The cautions of any time histories that have the drifts and the shears."""
    building, records = response.building, response.records
    if response.collapsed.any():
        return [collapse_caution(response), *model_cautions(building, records)]
    found = model_cautions(building, records, _softening(response))
    found += outside_cautions(response)
    return [*found, *_of_isolators(response), *_of_missing_p_delta(response)]


def model_cautions(
    building: Structure, records: Sequence[Shaking], softening: float = 1.0
) -> list[Caution]:
    """The cautions that need no time history. `softening` is the factor of yield on the periods."""
    found: list[Caution | None] = [*_of_bending(building)]
    if building.stability is not None and building.stability.max() > _STABILITY_LARGE:
        text = (
            f"The stability coefficient of storey {building.stability.argmax() + 1} is "
            f"{building.stability.max():.2f}. With so little stiffness against the weight, a small "
            "error in the model changes the drift much. Stiffen that storey."
        )
        found.append(Caution("stability", text))
    found += building.left_elastic()
    found.append(unfitted_periods(building, records, softening))
    if not building.plane and not all(isinstance(record, RecordPair) for record in records):
        text = (
            "Single records shake this building in one direction at a time. Both components "
            "together can give more drift, most of all where it twists. Set pairs = true."
        )
        found.append(Caution("single-records", text))
    return [caution for caution in found if caution]


def unfitted_periods(
    building: Structure, records: Sequence[Shaking], softening: float = 1.0
) -> Caution | None:
    """Why artificial records do not shake the building as their target would, if they do not."""
    spans = [record.fitted_periods for record in records if record.fitted_periods]
    if not spans:
        return None
    shortest, longest = max(span[0] for span in spans), min(span[1] for span in spans)
    periods = [mode.period for mode in building.reference_modes]
    if softening * max(periods) > longest:
        period = f"{max(periods):.3g} s"
        if max(periods) <= longest:
            period += f", and up to {softening * max(periods):.2g} s as it yields"
        remedy = "Give a longer duration: they are fitted up to a fifth of it, or over period_range"
    elif min(periods) < shortest:
        period, remedy = f"{min(periods):.3g} s", "Widen period_range, or give a shorter dt"
    else:
        return None
    return Caution(
        "unfitted-periods",
        f"The artificial records are fitted from {shortest:.3g} to {longest:.3g} s, but the "
        f"building's period is {period}. They may shake it far less than the spectrum does. "
        f"{remedy}.",
    )


def _of_softening(response: Response) -> Iterator[Caution]:
    if caution := unfitted_periods(response.building, response.records, _softening(response)):
        yield caution


def _softening(response: Response) -> float:
    """The secant period over the elastic one, for storeys without hardening."""
    drift, ductility = (response.envelope(name, "mean") for name in ("drift", "ductility"))
    elastic = float(np.sum(drift / np.fmax(ductility, 1)))
    return math.sqrt(drift.sum() / elastic) if elastic else 1.0


def _of_bending(building: Structure) -> Iterator[Caution]:
    across = [d for d in building.devices if d.law.size > 0 and d.anchor == "storey"]
    lines = {device.at for device in across if device.law.kind not in ("tuned-mass", "active")}
    if not lines or not building.geometry.schematic:
        return
    height = float(building.height.sum())
    share = max(_bending_share(building, line) for line in lines)
    width = math.inf if building.plane else np.ptp(building.geometry.outlines[0], axis=0).min()
    if share >= _BENDING_SHARE:
        sign = f"The stiffness matrix shows that about {share:.0%} of the drift is overall bending"
    elif building.storeys >= _TALL_STOREYS or height >= _TALL_HEIGHT:
        sign = f"The building is {height:.3g} m high, so its columns stretch"
    elif height >= _SLENDER * width:
        sign = f"The building is {height / width:.2g} times as high as wide, so its columns stretch"
    else:
        return
    yield Caution(
        "overall-bending",
        f"A storey model assumes rigid columns, so that all drift is racking. {sign}. "
        "The dampers may then move much less, and the building drift more, than computed here. "
        "Check in the full model, with `dashpot import`.",
    )


def _bending_share(building: Structure, line: str | None) -> float:
    """The share of a line's strain energy, under triangular load, that is in overall bending.

    A shear in the top storey alone moves a storey far below only by the moment that it passes
    down. That coupling is the flexibility in bending, and it is the same for all storeys above.
    """
    places = [building.place_at(place) for place in building.places if place.at == line]
    count = len(places)
    if count < _STOREYS_TO_SEE_BENDING:
        return 0.0
    rows = np.array([place.row for place in places])
    flexibility = rows @ np.linalg.solve(building.bare_system.stiffness, rows.T)
    floors = [place.location.storey - 1 for place in places]
    shear = _sum_from_above((building.mass * building.elevation)[floors])
    lower = np.minimum.outer(np.arange(count), np.arange(count))
    bending = flexibility[np.minimum(lower, (count - 1) // 2), -1]
    return float(shear @ bending @ shear / (shear @ flexibility @ shear))


def _sum_from_above(values: Array) -> Array:
    return np.cumsum(values[::-1])[::-1]


def _of_isolators(response: Response) -> Iterator[Caution]:
    building, damping = response.building, response.building.damping
    if not isinstance(damping, ByRatio) or not np.any(damping.ratio):
        return
    drift, ductility = (response.envelope(name, "mean") for name in ("drift", "ductility"))
    far = response.envelope("drift_ratio", "mean") >= _ISOLATOR_DRIFT
    far |= ductility >= _ISOLATOR_DUCTILITY
    found = {
        int(n)
        for n in np.flatnonzero(far & (building.storeys > 1))
        if drift[n] >= _ISOLATOR_FACTOR * np.median(np.delete(drift, n))
    }
    if ductility[drift.argmax()] >= _BEARING_DUCTILITY:
        found.add(int(drift.argmax()))
    isolators = [n + 1 for n in sorted(found) if n + 1 not in damping.except_storeys]
    if isolators and building.geometry.schematic:
        left_out = sorted([*damping.except_storeys, *isolators])
        remedy = f"Add except_storeys = {left_out} to damping."
        if len(left_out) == building.storeys:
            remedy = "Set the damping's ratio to 0."
        yield Caution(
            "isolator-damping",
            f"Most of the motion is in {storeys_named(isolators)}, as in an isolator or a soft "
            "storey. The frame's inherent damping keeps acting there, as a dashpot that does not "
            f"exist, so the drift is too low. {remedy}",
        )


def _of_missing_p_delta(response: Response) -> Iterator[Caution]:
    building = response.building
    if building.stability is not None:
        return
    ratio, shear = (response.envelope(name, "mean") for name in ("drift_ratio", "shear"))
    frame = (ratio < _BEARING_DRIFT) & (shear > 0)
    if isinstance(building.damping, ByRatio):
        frame[[storey - 1 for storey in building.damping.except_storeys]] = False
    weight = GRAVITY * _sum_from_above(building.mass)
    stability = np.divide(weight * ratio, shear, out=np.zeros_like(ratio), where=frame)
    if stability.max() > _STABILITY_MATTERS and building.geometry.schematic:
        yield Caution(
            "p-delta",
            f"P-delta is left out, but P·Δ/(V·h) is {stability.max():.2f} in storey "
            f"{stability.argmax() + 1} at its peak drift. The weight would add to the drift. "
            "Set p_delta = true in [building], unless the stiffness already includes it.",
        )


def _hidden_record(response: Response, limit_by_row: Array) -> Iterator[Caution]:
    limit = response.building.bare_system.outputs.drift.by_storey(limit_by_row)
    ratios = response._by_side(response.peaks("drift_ratio")).max(axis=0)
    over = (ratios / limit_by_row).max(axis=1)
    mean = (response.envelope("drift_ratio", "mean") / limit).max()
    if over.max() > _FAR_OVER_THE_MEAN * max(1, mean):
        yield Caution(
            "hidden-record",
            f"The mean hides {motion_names(response)[over.argmax()]}, under which the drift is "
            f"{over.max():.1f} times its limit. Check that the frame and the dampers survive this "
            'record, or use statistic = "max".',
        )
