"""Whether the limits are met, and what a reader must know beside that."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from dashpot._base.words import counted, named, storeys_named
from dashpot._project.findings import (
    Finding,
    Peak,
    WorstRecord,
    findings,
    main_peaks,
    worst_record,
)
from dashpot._project.record_checks import record_notes
from dashpot._solve.history.response import Response

if TYPE_CHECKING:
    from dashpot._project.assessment import Assessment
    from dashpot.design import Design

State: TypeAlias = Literal["met", "failed", "unchecked"]


@dataclass(frozen=True)
class Verdict:
    """The outcome of a project. `print(verdict)` shows it as text.

    Attributes
    ----------
    state : "met", "failed" or "unchecked"
        Whether the limits are met. Without [design] they are unchecked.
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
        return self.headline + f", with {counted(len(self.cautions), 'caution')}" * bool(
            self.cautions
        )

    def __str__(self) -> str:
        facts = (f"{title}: {text}" for title, text in self.findings)
        cautions = (f"Caution: {text}" for text in self.cautions)
        return "\n".join([f"{self.summary}. {self.text}", *facts, *cautions, *self.notes])


def verdict_of(assessment: "Assessment", bare: Response | None) -> Verdict:
    """`bare` is the response without dampers, if the building has any."""
    project, outcome = assessment.project, _outcome(assessment)
    if not project.records:
        return Verdict(*outcome, assessment.cautions)
    peaks, worst = main_peaks(assessment, bare), worst_record(assessment)
    found = tuple(findings(assessment, bare, peaks, worst))
    notes = tuple(record_notes(project.records, project.spectrum))
    return Verdict(*outcome, assessment.cautions, found, notes, peaks, worst)


def _outcome(assessment: "Assessment") -> tuple[State, str, str]:
    design = assessment.design
    if design is None:
        text = "These results are those of the building as it is described."
        if not assessment.project.records:
            text = "There are no records, so no time history was run."
        return "unchecked", "No limits were checked", text
    if assessment.unreachable:
        shown = "those of the building as it stands, without added dampers"
        if design.dampers:
            shown = f"those of the closest design, which adds {_added(design)}"
        text = f"{assessment.unreachable} The results are {shown}."
        return "failed", "No design was found that meets the limits", text
    text = f"{_what_was_done(design)} What governs is {design.governing}."
    if design.feasible:
        text += " A limit counts as met within 0.1%." * (round(design.governing.ratio, 3) > 1)
        return "met", "The stated limits are met", text
    return "failed", "The stated limits are NOT met", text


def _what_was_done(design: "Design") -> str:
    if design.method == "none":
        if count := sum(row.count for row in design.to_buy):
            return f"The building was checked with the {counted(count, 'damper')} to be bought."
        return "The building was checked as the project describes it."
    if not design.dampers:
        return "The building needs no added dampers."
    budget = "" if design.problem.total is None else ", within the given total size"
    return f"The {design.method} method adds {_added(design)}{budget}."


def _added(design: "Design") -> str:
    """Such as "8 viscous dampers in storeys 1 to 4 of line C"."""
    added = [row for row in design.schedule if row.added]
    lines = list(dict.fromkeys(row.at for row in added if row.at is not None))
    dampers = counted(sum(row.count for row in added), f"{added[0].type} damper")
    on_lines = f", on {named('line', lines)}" if lines else ""
    return f"{dampers} in {storeys_named(row.storey for row in added)}{on_lines}"
