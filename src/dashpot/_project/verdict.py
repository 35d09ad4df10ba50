"""Whether the limits are met, and what a mean or a met limit can hide."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Column, Measure
from dashpot._base.units import Dimension, Units
from dashpot._base.words import counted, listed, named, storeys_named
from dashpot._model.place import Location
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.record_checks import record_notes
from dashpot._project.verification import Verification
from dashpot._solve.history.response import (
    RESIDUAL_DECIMALS,
    Response,
    collapsed_motions,
    residual_ratio,
    source_of,
)
from dashpot._solve.history.yielded import yielded_hinges
from dashpot.design import Design

State: TypeAlias = Literal["met", "unproved", "failed", "unchecked"]

PEAKS = {
    "drift_ratio": ("Storey drift ratio", units.PERCENT),
    "acceleration": ("Floor acceleration", units.ACCELERATION),
    "base_shear": ("Base shear", units.FORCE),
    "residual_drift_ratio": ("Residual drift ratio", units.PERCENT),
    "ductility": ("Storey ductility", units.PLAIN),
}
"""The title and the dimension of each of the main peaks."""
NO_RATING = (
    "In OpenSees the frame collapses at the level of the rating, so no damper has a rated value. "
    "Give that level a drift limit, and run `dashpot design --verify`."
)
_BY_AXIS = "That is along one of two directions. Between them it can be up to 1.41 times as much."
# A peak that rises by less than this is about the same: accelerations converge within 2% each.
_WORSE = 1.05
# Dampers in some storeys always move a little drift to the others, so a storey needs more.
_WORSE_IN_A_STOREY = 1.1
# A residual drift ratio below this is less than a frame is built out of plumb.
_LEAST_RESIDUAL = 0.001


@dataclass(frozen=True)
class Peak:
    """The largest response of one kind in the building, as the statistic of the records.

    Attributes
    ----------
    quantity : str
        "drift_ratio", "acceleration", "base_shear" or "ductility". For a script that yields in
        OpenSees, also "residual_drift_ratio". Drifts and ductility leave out bearings.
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
        if self.quantity == "residual_drift_ratio" and self.value < _LEAST_RESIDUAL:
            return False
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
        The peak drift over the storey's height. It is infinite after a collapse, and NaN for
        bearings without height, as is their limit.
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


@dataclass(frozen=True)
class Verdict:
    """The outcome of a project. `print(verdict)` shows it as text.

    Attributes
    ----------
    state : "met", "unproved", "failed" or "unchecked"
        Whether the limits are met. Without [design] they are unchecked. They are unproved if they
        are met only in the reduced model of a script that leaves its linear range, if a part of
        the building has no drift check, or if it collapses in OpenSees at the rating's level.
    headline : str
        The state, as a sentence without its full stop.
    text : str
        What was done, and what governs.
    cautions : tuple of str
        Where an assumption could turn a limit that is met into one that is not. Each was also
        raised as a DashpotWarning.
    findings : tuple of Finding
        The worst record, what got worse, the demand on the dampers, and where the frame yields.
    notes : tuple of str
        What a reader should know of the records, although nothing is wrong with them.
    peaks : tuple of Peak
        The largest drift, acceleration, base shear and ductility, with and without dampers.
    worst_record : WorstRecord or None
        The record with the largest drift against its limit. None without records.
    """

    state: State
    headline: str
    text: str
    cautions: tuple[str, ...]
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    peaks: tuple[Peak, ...] = ()
    worst_record: WorstRecord | None = None

    @property
    def summary(self) -> str:
        """The headline, with the number of cautions if there are any."""
        if not self.cautions:
            return self.headline
        return f"{self.headline}, with {counted(len(self.cautions), 'caution')}"

    def __str__(self) -> str:
        facts = (f"{title}: {text}" for title, text in self.findings)
        cautions = (f"Caution: {text}" for text in self.cautions)
        return "\n".join([f"{self.summary}. {self.text}", *facts, *cautions, *self.notes])


@dataclass(frozen=True)
class Analyses:
    """The time histories that a verdict rests on. `bare` is None if there is nothing to compare."""

    response: Response
    bare: Response | None
    design: Design | None
    verification: Verification | None
    units: Units

    @property
    def responses(self) -> list[Response]:
        """At nominal properties, and at each property bound."""
        return [self.response, *(self.design.responses if self.design else ())]

    def verdict(
        self, unreachable: str | None, cautions: tuple[str, ...], target: TargetSpectrum | None
    ) -> Verdict:
        """`unreachable` says why no design was found."""
        peaks = tuple(_main_peaks(self))
        worst = _worst_record(self.responses, self.design, level=None)
        findings = tuple(_findings(self, peaks, worst))
        notes = tuple(record_notes(self.response.records, target))
        if self.response.building.height[worst.storey - 1] == 0 and worst.drift_ratio < np.inf:
            worst = replace(worst, drift_ratio=np.nan, limit=np.nan)
        return Verdict(*_outcome(self.design, unreachable), cautions, findings, notes, peaks, worst)

    def by_storey(self, quantity: str, statistic: str | None = None) -> Array:
        """At the worst properties. The default is the statistic of the limits."""
        statistic = statistic or statistic_of(self.design)
        return np.asarray(np.max([r.envelope(quantity, statistic) for r in self.responses], axis=0))

    def shown(self, value: float, dimension: Dimension) -> str:
        return Column("", digits=3).text(Measure(value, dimension), self.units).replace(" %", "%")


def statistic_of(design: Design | None) -> str:
    """How the records are combined: as in the limits, or else by their mean."""
    return design.problem.statistic if design else "mean"


def _outcome(design: Design | None, unreachable: str | None) -> tuple[State, str, str]:
    if design is None:
        text = "These results are those of the building as it is described."
        return "unchecked", "No limits were checked", text
    if unreachable:
        shown = "those of the building as it stands, without added dampers"
        if design.dampers:
            shown = f"those of the closest design, which adds {_added(design)}"
        text = f"{unreachable} The results are {shown}."
        return "failed", "No design was found that meets the limits", text
    text = f"{_what_was_done(design)} {what_governs(design)}"
    if not design.feasible:
        return "failed", "The stated limits are NOT met", text
    if design.unproved:
        return "unproved", "The stated limits are NOT proved", text
    return "met", "The stated limits are met", text


def what_governs(design: Design) -> str:
    """The limit that governs, which model says so, and what keeps that from being a proof."""
    text = f"What governs is {design.governing}."
    if design.feasible and round(design.governing.ratio, 3) > 1:
        text += f" A limit counts as met within {design.tolerance:.1%}."
    if design.source == "opensees":
        text += " The verdict and the figures are those of OpenSees."
    elif design.estimated:
        run = "not run it. So the figures"
        if design.source == "both":
            run = "given only some of the figures. The others"
        elif any(caution.code == "not-converged" for caution in design.cautions):
            run = "not converged. So the figures"
        text += (
            f" The script leaves its linear range, and OpenSees has {run} are estimates by the "
            "reduced model. Run `dashpot verify`."
        )
    elif design.source == "both":
        text += " OpenSees has given some of the figures, and Dashpot the others."
    if design.feasible and design.rating_collapsed:
        text += f" {NO_RATING}"
    return " ".join([text, *filter(None, [unchecked_parts(design)])])


def unchecked_parts(design: Design) -> str | None:
    """Why no analysis can prove the limits, if a part that carries mass has no drift check."""
    if not (parts := design.building.unchecked_parts):
        return None
    return (
        f"No drift is checked in {listed(parts, 5)}. Correct floors or base in [model], and import "
        "it again."
    )


def _what_was_done(design: Design) -> str:
    if design.method == "none":
        if count := sum(row.count for row in design.to_buy):
            return f"The building was checked with the {counted(count, 'damper')} to be bought."
        return "The building was checked as the project describes it."
    if not design.dampers:
        return "The building needs no added dampers."
    budget = "" if design.problem.total is None else ", within the given total size"
    return f"The {design.method} method adds {_added(design)}{budget}."


def _added(design: Design) -> str:
    """Such as "8 viscous dampers in storeys 1 to 4 of line C"."""
    added = [row for row in design.schedule if row.added]
    lines = list(dict.fromkeys(row.at for row in added if row.at is not None))
    dampers = counted(sum(row.count for row in added), f"{added[0].type} damper")
    on_lines = f", on {named('line', lines)}" if lines else ""
    return f"{dampers} in {storeys_named(row.storey for row in added)}{on_lines}"


def _main_peaks(analyses: Analyses) -> Iterator[Peak]:
    response, bare, statistic = analyses.response, analyses.bare, statistic_of(analyses.design)

    def largest(name: str, runs: Sequence[Response]) -> float:
        if name == "base_shear":
            values = [run.envelope("shear", statistic)[0] for run in runs]
        elif name == "residual_drift_ratio":
            values = [residual_ratio(run, statistic).round(RESIDUAL_DECIMALS) for run in runs]
        else:
            values = [run.envelope(name, statistic) for run in runs]
        if name not in ("acceleration", "base_shear"):
            values = [response.building.without_bearings(each) for each in values]
        return float(np.max(values))

    names = ["drift_ratio", "acceleration", "base_shear"]
    if response.building.estimated and source_of(analyses.responses) == "opensees":
        names.append("residual_drift_ratio")
    if response.building.yields:
        names.append("ductility")
    for name in names:
        yield Peak(name, largest(name, analyses.responses), largest(name, [bare]) if bare else None)


def _worst_record(
    responses: Sequence[Response], design: Design | None, level: str | None
) -> WorstRecord:
    response, stated = responses[0], design.problem._limits if design else ()
    limits = next((x.values for x in stated if (x.quantity, x.level) == ("drift", level)), None)
    ratio = np.max([each.peaks("drift_ratio") for each in responses], axis=0)
    rows = response.building.bare_system.outputs.drift
    of_frame = response.building.without_bearings(ratio, rows.storeys)
    over = of_frame if limits is None else ratio / limits
    condition, record, row = map(int, np.unravel_index(np.argmax(over), ratio.shape))
    name, angle = response.records[record].name, response.conditions[condition].angle
    storey, at, _ = rows.locations[row]
    limit = None if limits is None else float(limits[row])
    return WorstRecord(name, record, angle, storey, at, float(ratio[condition, record, row]), limit)


def _findings(analyses: Analyses, peaks: Sequence[Peak], worst: WorstRecord) -> Iterator[Finding]:
    response, bare, design = analyses.response, analyses.bare, analyses.design
    if (found := analyses.verification) is not None:
        yield Finding("Verification", found.agreement)
        # A file of format 1 has no peaks by record, and estimates of them would contradict it.
        if response.supersedes_dashpot and response.source != "opensees":
            return
    if len(response.motions) > 1:
        yield Finding("Worst record", _worst_drift(analyses, worst))
    for name, responses in design.level_responses.items() if design else ():
        at_level = _worst_record(responses, design, name)
        no_limit = " This level has no drift limit." if at_level.limit is None else ""
        text = _worst_drift(analyses, at_level) + no_limit
        if response.supersedes_dashpot and source_of(responses) != "opensees":
            text += " This is an estimate: OpenSees has not run all of this level."
        yield Finding(f"Worst record at {name}", text)
    for storey in response.building.isolation_storeys:
        if travels := [*_travels(analyses, storey)]:
            text = f"Those of storey {storey} travel up to {', and '.join(travels)}."
            yield Finding("Bearings", text if response.building.plane else f"{text} {_BY_AXIS}")
    if bare is not None:
        yield Finding("What got worse", _worse(analyses, bare, peaks))
    elif response.supersedes_dashpot and response.building.devices:
        text = "Not known: OpenSees has not run every record both with and without the dampers."
        yield Finding("What got worse", text)
    if design and design.schedule and all(row.largest_stroke < np.inf for row in design.schedule):
        yield Finding("Longest stroke", _longest_stroke(analyses, design))
        yield Finding("Demand over capacity", _demand_over_capacity(analyses, design))
    if bare is not None and bare.collapsed.any():
        yield Finding("Without dampers", f"The frame collapses under {collapsed_motions(bare)}.")
    ductility = response.building.without_bearings(analyses.by_storey("ductility", "max"))
    if 1 < ductility.max() < np.inf:
        storeys = storeys_named((np.flatnonzero(ductility > 1) + 1).tolist())
        text = f"The frame yields in {storeys}, to a ductility of up to {ductility.max():.3g}."
        yield Finding("Yielding", text)
    if response.building.bare_system.hinges:
        without = f" Without dampers: {yielded_hinges(bare)}." if bare else ""
        text = f"In the reduced model: {yielded_hinges(response)}.{without}"
        yield Finding("Hinges that yield", text)


def _travels(analyses: Analyses, storey: int) -> Iterator[str]:
    """The largest under the records, and at each level, where the frame does not collapse."""
    levels = analyses.design.level_responses if analyses.design else {}
    runs = {"": analyses.responses, **{f" at {name}": levels[name] for name in levels}}
    for where, responses in runs.items():
        travel = max(each.envelope("drift", "max")[storey - 1] for each in responses)
        if travel < np.inf:
            yield analyses.shown(travel, units.LENGTH) + where


def _worst_drift(analyses: Analyses, worst: WorstRecord) -> str:
    response = analyses.response
    name = f"{worst.name} at {worst.angle:g}°" if len(response.angles) > 1 else worst.name
    if worst.drift_ratio == np.inf:
        return f"The frame collapses under {name}."
    where = Location(worst.storey, worst.at)
    text = f"{name} gives a drift of {100 * worst.drift_ratio:.3g}% in {where}"
    if worst.storey in response.building.isolation_storeys:
        travel = worst.drift_ratio * response.building.drift_height[worst.storey - 1]
        text = f"{name} gives a travel of {analyses.shown(travel, units.LENGTH)} to the bearings"
        text += f" in {where}"
    if worst.limit is None:
        return f"{text}."
    return f"{text}, {worst.drift_ratio / worst.limit:.2f} times the limit."


def _worse(analyses: Analyses, bare: Response, peaks: Sequence[Peak]) -> str:
    sentences = []
    for peak in peaks:
        title, dimension = PEAKS[peak.quantity]
        if peak.worse and peak.bare is not None and peak.value < np.inf:
            old, new = (analyses.shown(value, dimension) for value in (peak.bare, peak.value))
            share = "" if peak.change is None else f" {peak.change:.0%},"
            sentences.append(f"{title} rises{share} from {old} to {new}.")
    for quantity, name in (("drift_ratio", "Drift"), ("acceleration", "Acceleration")):
        before = bare.envelope(quantity, statistic_of(analyses.design))
        after = analyses.by_storey(quantity)
        rises = np.flatnonzero((after > _WORSE_IN_A_STOREY * before) & (before > 0))
        said = any(peak.worse and peak.quantity == quantity for peak in peaks)
        if rises.size and np.isfinite(after).all() and not said:
            rise = (after[rises] / before[rises]).max() - 1
            most = f"up to {rise:.0%}" if rises.size > 1 else f"{rise:.0%}"
            sentences.append(f"{name} rises {most} in {storeys_named((rises + 1).tolist())}.")
    if analyses.response.collapsed.any() or bare.collapsed.any():
        return " ".join(sentences) or "The peaks cannot be compared after a collapse."
    return " ".join(sentences) or "Nothing: no main peak rises by more than 5%."


def _longest_stroke(analyses: Analyses, design: Design) -> str:
    longest = max(design.schedule, key=lambda row: row.largest_stroke)
    strokes = longest.largest_stroke, longest.stroke, longest.rated_stroke
    largest, usual, rated = (analyses.shown(value, units.LENGTH) for value in strokes)
    text = f"{largest} in {longest.location}, in one record."
    if longest.stroke < longest.largest_stroke:
        text += f" The design peak there is {usual}."
    if design.problem.rating is not None and longest.rated_stroke < np.inf:
        text += f" It is rated for {rated}."
    return text


def _demand_over_capacity(analyses: Analyses, design: Design) -> str:
    cases = [
        (rated / capacity, name, row.location, capacity, dimension, largest / capacity)
        for row in design.schedule
        for name, dimension, rated, largest, capacity in (
            ("force", units.FORCE, row.rated_force, row.largest_force, row.max_force),
            ("stroke", units.LENGTH, row.rated_stroke, row.largest_stroke, row.max_stroke),
        )
        if capacity
    ]
    if not cases:
        return "Not checked: no capacity applies to these dampers."
    ratio, name, location, capacity, dimension, _ = max(cases, key=lambda case: case[0])
    shown = analyses.shown(capacity, dimension)
    text = f"{ratio:.2f}, for the {name} in {location}, whose capacity is {shown}."
    _, name, location, *_, in_one_record = max(cases, key=lambda case: case[-1])
    if round(in_one_record, 2) > round(ratio, 2):
        text += f" In one record it is {in_one_record:.2f}, for the {name} in {location}."
    return text
