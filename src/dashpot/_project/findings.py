"""What a mean or a met limit can hide: the worst record, and what the dampers made worse."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Column, Measure
from dashpot._base.words import storeys_named
from dashpot._solve.history.response import Response, collapsed_motions
from dashpot.design._problem import limits_in
from dashpot.design._schedule import ScheduleRow, schedule_of

if TYPE_CHECKING:
    from dashpot._project.assessment import Assessment

PEAKS = {
    "drift_ratio": ("Storey drift ratio", units.PERCENT),
    "acceleration": ("Floor acceleration", units.ACCELERATION),
    "base_shear": ("Base shear", units.FORCE),
    "ductility": ("Storey ductility", units.PLAIN),
}
"""The title and the dimension of each of the main peaks."""
# A peak that rises by less than this is about the same: accelerations converge within 2% each.
_WORSE = 1.05
# Dampers in some storeys always move a little drift to the others, so a storey needs more.
_WORSE_IN_A_STOREY = 1.1


@dataclass(frozen=True)
class Peak:
    """The largest response of one kind in the building, as the statistic of the records.

    Attributes
    ----------
    quantity : str
        "drift_ratio", "acceleration", "base_shear" or "ductility".
    value : float
        With all dampers, at their worst properties, in SI. It is infinite after a collapse.
    bare : float or None
        The same without dampers. None if the building has none.
    """

    quantity: str
    value: float
    bare: float | None

    @property
    def change(self) -> float | None:
        """The rise over the bare frame, as a fraction. None if there is nothing to compare."""
        if not self.bare or not np.isfinite([self.value, self.bare]).all():
            return None
        return self.value / self.bare - 1

    @property
    def worse(self) -> bool:
        """Whether the dampers raise it by more than 5%."""
        return self.bare is not None and self.value > _WORSE * self.bare


@dataclass(frozen=True)
class WorstRecord:
    """The record whose drift is largest against its limit, or largest if there is none.

    Attributes
    ----------
    name : str
        The name of the record or pair.
    index : int
        Its place in the project's records, from 0.
    angle : float
        The angle of its first component from x, in degrees.
    storey : int
        The storey of that drift, from 1.
    at : str or None
        The line, if the drift is on one.
    drift_ratio : float
        The peak drift over the storey's height. It is infinite after a collapse.
    limit : float or None
        That storey's limit, which applies to the statistic of all the records.
    """

    name: str
    index: int
    angle: float
    storey: int
    at: str | None
    drift_ratio: float
    limit: float | None


class Finding(NamedTuple):
    """A fact that stands beside the verdict.

    Attributes
    ----------
    title : str
        What it is about, such as "Worst record".
    text : str
        The fact, in the project's units.
    """

    title: str
    text: str


def statistic_of(assessment: "Assessment") -> str:
    """How the records are combined: as in the limits, or else by their mean."""
    return assessment.design.problem.statistic if assessment.design else "mean"


def _responses(assessment: "Assessment") -> Sequence[Response]:
    """The time histories at nominal properties, and at each property bound."""
    return [assessment.response, *(assessment.design.responses if assessment.design else ())]


def _by_storey(responses: Sequence[Response], quantity: str, statistic: str) -> Array:
    return np.asarray(np.max([each.envelope(quantity, statistic) for each in responses], axis=0))


def main_peaks(assessment: "Assessment", bare: Response | None) -> tuple[Peak, ...]:
    def largest(responses: Sequence[Response], quantity: str) -> float:
        if quantity == "base_shear":
            return float(_by_storey(responses, "shear", statistic_of(assessment))[0])
        return float(_by_storey(responses, quantity, statistic_of(assessment)).max())

    return tuple(
        Peak(
            name,
            largest(_responses(assessment), name),
            None if bare is None else largest([bare], name),
        )
        for name in PEAKS
        if name != "ductility" or assessment.building.yields
    )


def worst_record(assessment: "Assessment") -> WorstRecord:
    return _worst_of(_responses(assessment), _drift_limits(assessment, None))


def _drift_limits(assessment: "Assessment", level: str | None) -> Array | None:
    limits = limits_in(assessment.design.problem) if assessment.design else ()
    return next(
        (own.values for own in limits if (own.quantity, own.level) == ("drift", level)), None
    )


def _worst_of(responses: Sequence[Response], limits: Array | None) -> WorstRecord:
    response = responses[0]
    ratio = np.max([each.peaks("drift_ratio") for each in responses], axis=0)
    drift = response.building.bare_system.outputs.drift
    over = ratio if limits is None else ratio / limits
    condition, record, row = map(int, np.unravel_index(np.argmax(over), ratio.shape))
    return WorstRecord(
        response.records[record].name,
        record,
        response.conditions[condition].angle,
        drift.locations[row].storey,
        drift.locations[row].at,
        float(ratio[condition, record, row]),
        None if limits is None else float(limits[row]),
    )


def findings(
    assessment: "Assessment", bare: Response | None, peaks: Sequence[Peak], worst: WorstRecord
) -> Iterator[Finding]:
    response = assessment.response
    if assessment.verification is not None:
        yield Finding("Verification", assessment.verification.summary)
    if len(response.motions) > 1:
        yield Finding("Worst record", _worst_drift(response, worst))
    for name, own in assessment.design.level_responses.items() if assessment.design else ():
        at_level = _worst_of(own, _drift_limits(assessment, name))
        no_limit = " This level has no drift limit." * (at_level.limit is None)
        yield Finding(f"Worst record at {name}", _worst_drift(response, at_level) + no_limit)
    if bare is not None:
        yield Finding("What got worse", _worse(assessment, bare, peaks))
    yield from _of_dampers(assessment)
    if bare is not None and bare.collapsed.any():
        yield Finding("Without dampers", f"The frame collapses under {collapsed_motions(bare)}.")
    ductility = _by_storey(_responses(assessment), "ductility", "max")
    if 1 < ductility.max() < np.inf:
        storeys = storeys_named((np.flatnonzero(ductility > 1) + 1).tolist())
        text = f"The frame yields in {storeys}, to a ductility of up to {ductility.max():.3g}."
        yield Finding("Yielding", text)


def _worst_drift(response: Response, worst: WorstRecord) -> str:
    name = worst.name + f" at {worst.angle:g}°" * (len(response.angles) > 1)
    if worst.drift_ratio == np.inf:
        return f"The frame collapses under {name}."
    line = "" if worst.at is None else f" of line {worst.at}"
    text = f"{name} gives a drift of {100 * worst.drift_ratio:.3g}% in storey {worst.storey}{line}"
    if worst.limit is None:
        return f"{text}."
    return f"{text}, {worst.drift_ratio / worst.limit:.2f} times the limit."


def _shown(assessment: "Assessment", value: float, dimension: units.Dimension) -> str:
    text = Column("", digits=3).text(Measure(value, dimension), assessment.project.units)
    return text.replace(" %", "%")


def _worse(assessment: "Assessment", bare: Response, peaks: Sequence[Peak]) -> str:
    sentences = []
    for peak in peaks:
        title, dimension = PEAKS[peak.quantity]
        if peak.worse and peak.change is not None and peak.bare is not None:
            old, new = (_shown(assessment, value, dimension) for value in (peak.bare, peak.value))
            sentences.append(f"{title} rises {peak.change:.0%}, from {old} to {new}.")
    statistic = statistic_of(assessment)
    for quantity, name in (("drift_ratio", "Drift"), ("acceleration", "Acceleration")):
        before = bare.envelope(quantity, statistic)
        after = _by_storey(_responses(assessment), quantity, statistic)
        rises = np.flatnonzero((after > _WORSE_IN_A_STOREY * before) & (before > 0))
        said = any(peak.worse and peak.quantity == quantity for peak in peaks)
        if rises.size and np.isfinite(after).all() and not said:
            most = f"{'up to ' * (rises.size > 1)}{(after[rises] / before[rises]).max() - 1:.0%}"
            sentences.append(f"{name} rises {most} in {storeys_named((rises + 1).tolist())}.")
    if assessment.response.collapsed.any():
        return " ".join(sentences) or "The peaks cannot be compared after a collapse."
    return " ".join(sentences) or "Nothing: no main peak rises by more than 5%."


def schedule(assessment: "Assessment") -> Sequence[ScheduleRow]:
    """The design's schedule or, without limits, that of the largest peaks in any record."""
    if assessment.design is not None:
        return assessment.design.schedule
    return schedule_of(assessment.building, [assessment.response])


def _of_dampers(assessment: "Assessment") -> Iterator[Finding]:
    design, rows = assessment.design, schedule(assessment)
    if design is None or not rows or not all(row.largest_stroke < np.inf for row in rows):
        return
    longest = max(rows, key=lambda row: row.largest_stroke)
    strokes = longest.largest_stroke, longest.stroke, longest.rated_stroke
    largest, usual, rated = (_shown(assessment, value, units.LENGTH) for value in strokes)
    text = f"{largest} in {longest.location}, in one record."
    if longest.stroke < longest.largest_stroke:
        text += f" The design peak there is {usual}."
    if design.problem.rating is not None and longest.rated_stroke < np.inf:
        text += f" It is rated for {rated}."
    yield Finding("Longest stroke", text)
    yield Finding("Demand over capacity", _demand_over_capacity(assessment, rows))


def _demand_over_capacity(assessment: "Assessment", rows: Sequence[ScheduleRow]) -> str:
    cases = [
        (rated / capacity, name, row.location, capacity, dimension, largest / capacity)
        for row in rows
        for name, dimension, rated, largest, capacity in (
            ("force", units.FORCE, row.rated_force, row.largest_force, row.max_force),
            ("stroke", units.LENGTH, row.rated_stroke, row.largest_stroke, row.max_stroke),
        )
        if capacity
    ]
    if not cases:
        return "Not checked: no capacity applies to these dampers."
    ratio, name, location, capacity, dimension, _ = max(cases, key=lambda case: case[0])
    shown = _shown(assessment, capacity, dimension)
    text = f"{ratio:.2f}, for the {name} in {location}, whose capacity is {shown}."
    _, name, location, *_, in_one_record = max(cases, key=lambda case: case[-1])
    if round(in_one_record, 2) > round(ratio, 2):
        text += f" In one record it is {in_one_record:.2f}, for the {name} in {location}."
    return text
