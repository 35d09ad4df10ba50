"""A project as it stands on the page: its file as read, the edits, and the answers so far."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import DashpotError
from dashpot._live.placement import Item, Placement
from dashpot._live.trial import Baseline, Profiles, Trial
from dashpot._project.building_table import marked_new
from dashpot._project.context import Context
from dashpot._project.design_table import read_design
from dashpot._project.load import MAX_PROJECT_BYTES, load_project, read_start
from dashpot._project.project import Assessment, Project
from dashpot._project.save import DamperTable, edited_text
from dashpot._project.verdict import Verdict
from dashpot._read.text import read_text
from dashpot._report.calculation import compare_damping
from dashpot.damping import Comparison

# The keys of [design] that the page has fields for.
_SETTINGS = "drift_limit", "statistic", "damper"
# The comparison of all methods of added damping trusts one of these two.
_TRUSTED_METHODS = "complex-modes", "response-matching"


@dataclass(frozen=True, eq=False)
class Source:
    """A project file as it was read. `design_table` is its [design] as typed, or is empty."""

    text: str
    design_table: dict[str, Any]
    baseline: Baseline

    @property
    def project(self) -> Project:
        return self.baseline.project

    def context(self) -> Context:
        """For reading what the user types as if it stood in the file."""
        project = self.project
        context = Context(project.path, project.units, project.records, project.spectrum)
        context.building, context.analysis = project.building.bare(), project.analysis
        context.inputs = dict.fromkeys(project.inputs)
        return context


@dataclass
class Answers:
    """What is known of a trial so far. No analysis may raise, since that would lose the edits.

    `stage` goes from "pending" through "rough" to "converged" or "failed". `damping` comes after
    that, with its cautions. It is text if there is no figure.
    """

    stage: str = "pending"
    profiles: Profiles | None = None
    assessment: Assessment | None = None
    verdict: Verdict | None = None
    cautions: list[Caution] = field(default_factory=list)
    damping: Comparison | str | None = None
    failure: str | None = None

    @property
    def settled(self) -> bool:
        return self.stage in ("converged", "failed")

    def estimate(self, trial: Trial) -> None:
        # The converged analysis will give any caution or error.
        with suppress(Exception), gathering():
            self.profiles = trial.quick()
        self.stage = "rough"

    def converge(self, trial: Trial) -> None:
        if self.settled:
            return
        try:
            with gathering() as self.cautions:
                self.assessment, self.verdict = trial.assess()
            response, design = self.assessment.response, self.assessment.design
            self.profiles = trial.profiles([response, *(design.responses if design else ())])
            self.stage = "converged"
        except Exception as error:
            self.failure, self.stage = message_of(error), "failed"

    def find_damping(self, trial: Trial) -> None:
        compare = partial(compare_damping, trial.baseline.project, methods=_TRUSTED_METHODS)
        try:
            with gathering():
                self.damping = compare(trial.building) if trial.placement.items else ""
        except Exception as error:
            self.damping = message_of(error)


def message_of(error: Exception) -> str:
    """As on the command line, without the file and the table, since the page shows the field."""
    if isinstance(error, DashpotError):
        return error.reason
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer or shorter records, or a longer step."
    return f"Dashpot failed unexpectedly ({type(error).__name__}: {error}). This is a bug."


@dataclass(frozen=True, eq=False)
class Draft:
    """`settings` holds the keys of [design] that were set on the page.

    `settings_cautions` came from reading them, and `notes` from the design that gave the dampers.
    """

    source: Source
    settings: dict[str, Any]
    trial: Trial
    settings_cautions: tuple[Caution, ...]
    notes: tuple[str, ...] = ()
    answers: Answers = field(default_factory=Answers, init=False)

    @property
    def design_table(self) -> dict[str, Any]:
        return {**self.source.design_table, **self.settings}

    @property
    def edited(self) -> bool:
        moved = self.trial.placement != self.source.baseline.placement
        return moved or self.design_table != self.source.design_table

    @property
    def cautions(self) -> list[Caution]:
        """Those of reading the file and the settings, and of the analyses so far."""
        loading = self.source.project.loading_cautions
        return [*loading, *self.settings_cautions, *self.answers.cautions]

    def with_placement(self, placement: Placement) -> "Draft":
        return replace(self, trial=replace(self.trial, placement=placement), notes=())

    def replaced(self, old: Item | None, new: Item | None) -> "Draft":
        return self.with_placement(self.trial.placement.replaced(old, new))

    def with_settings(self, **settings: Any) -> "Draft":
        return draft_of(self.source, self.trial.placement, self.settings | settings)

    def carried_to(self, source: Source) -> "Draft":
        """The edits in a newer reading of the file, as far as the file left those parts alone."""
        before, after = self.source.design_table, source.design_table
        settings = {key: v for key, v in self.settings.items() if before.get(key) == after.get(key)}
        same = source.baseline.placement == self.source.baseline.placement
        placement = self.trial.placement if same else source.baseline.placement
        return self._on(source, placement, settings)

    def imposed_on(self, source: Source) -> "Draft":
        """These dampers, limit and device, with the rest from a newer reading of the file."""
        before, after = self.design_table, source.design_table
        settings = {k: v for k, v in before.items() if k in _SETTINGS and v != after.get(k)}
        same = source.baseline.placement == self.source.baseline.placement
        placement = self.trial.placement if same else self.trial.placement.detached()
        return self._on(source, placement, settings)

    def _on(self, source: Source, placement: Placement, settings: dict[str, Any]) -> "Draft":
        if source.project.units != self.source.project.units:
            # Its bare numbers would mean something else.
            settings.pop("damper", None)
        return draft_of(source, placement, settings)

    def text(self, path: Path) -> str:
        """The project file, to be saved under this name in the project's folder."""
        source, trial = self.source, self.trial
        settings = dict(self.settings) if trial.limited else {}
        # As after `design --out`, no more dampers may be designed on top of the new ones.
        method = trial.request.method
        if trial.limited and method != "none" and any(item.new for item in trial.placement.items):
            settings |= {"method": "none", "designed_by": method}
        dampers = None if trial.placement == source.baseline.placement else self._damper_tables()
        return edited_text(source.text, source.project, path, settings, dampers)

    def _damper_tables(self) -> list[DamperTable]:
        """A table of the file in which nothing was edited stays as it is."""
        baseline, tables = self.source.baseline, self.trial.placement.tables
        edited = {table.from_table for table in set(tables) ^ set(baseline.placement.tables)}
        untouched = [table for table in baseline.tables if table.from_table not in edited]
        return untouched + [table for table in tables if table.from_table in edited]


def read_source(path: Path) -> Source:
    """Read a project. Its cautions stay with it, for the page to show."""
    with gathering():
        project, text = load_project(path), read_text(path, MAX_PROJECT_BYTES)
    tables = read_start(text, Context(path))
    baseline = Baseline(project, marked_new(tables.get("dampers", ())))
    return Source(text, tables.get("design", {}), baseline)


def draft_of(
    source: Source, placement: Placement | None = None, settings: dict[str, Any] | None = None
) -> Draft:
    """A draft whose settings and dampers have been checked as the file's would be."""
    table, context = {**source.design_table, **(settings or {})}, source.context()
    with gathering() as raised:
        # Without a limit, a usual one still serves to give a new damper its first size.
        usual = [0.01 if height else "400 mm" for height in source.project.building.height]
        request = read_design({"drift_limit": usual, **table}, None, context)
    placement = placement or source.baseline.placement
    trial = Trial(source.baseline, placement, request, limited="drift_limit" in table)
    # A damper that does not fit the building is refused now.
    _ = trial.building
    return Draft(source, settings or {}, trial, (*context.cautions, *raised))
