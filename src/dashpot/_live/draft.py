"""A project as it stands on the page: its file as read, the edits, and the answers so far."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import InputError, message_of
from dashpot._base.tables import Table
from dashpot._live.merge import merged_dampers, merged_settings
from dashpot._live.placement import Item, Placement
from dashpot._live.trial import Baseline, Profiles, Trial
from dashpot._project import save
from dashpot._project.building_table import marked_new
from dashpot._project.context import Context
from dashpot._project.design_table import read_design
from dashpot._project.load import MAX_PROJECT_BYTES, load_project, read_start
from dashpot._project.project import Assessment, Project
from dashpot._project.steps import compare_damping
from dashpot._project.verdict import Verdict
from dashpot._read.text import read_text
from dashpot.damping import Comparison
from dashpot.design._schedule import schedule_table

# The comparison of all methods of added damping trusts one of these two.
_TRUSTED_METHODS = "complex-modes", "response-matching"


@dataclass(frozen=True, eq=False)
class Source:
    """A project file as it was read. `design_table` is its [design] as typed, or is empty.

    `pasted_cautions` are those of reading the storey table from which the file was made.
    """

    text: str
    design_table: dict[str, Any]
    baseline: Baseline
    line_ending: str
    pasted_cautions: tuple[Caution, ...] = ()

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


# A source, and whether the page itself had just saved its file.
Reading = tuple[Source, bool]


@dataclass
class Answers:
    """What is known of a trial so far. No analysis may raise, since that would lose the edits.

    `stage` goes from "pending" through "rough" to "converged" or "failed". `damping` comes after
    that, with its cautions. It is text if there is no figure. Last comes the whole `schedule`,
    whose braces take more analyses.
    """

    stage: str = "pending"
    profiles: Profiles | None = None
    assessment: Assessment | None = None
    verdict: Verdict | None = None
    cautions: list[Caution] = field(default_factory=list)
    damping: Comparison | str | None = None
    schedule: Table | None = None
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

    def find_braces(self) -> None:
        assert self.assessment is not None
        design, rows = self.assessment.design, self.assessment.schedule
        notes = [design.rating_basis] if design and design.problem.rating else []
        try:
            with gathering():
                self.schedule = schedule_table(rows, notes)
        except Exception as error:
            self.schedule = schedule_table(rows, [*notes, message_of(error)], braces=False)


@dataclass(frozen=True, eq=False)
class Draft:
    """`settings` holds the keys of [design] that were set on the page, or None if cleared.

    `settings_cautions` came from reading them, and `notes` from the design that gave the dampers.
    `designed` is that design, while nothing has changed since.
    """

    source: Source
    settings: dict[str, Any]
    trial: Trial
    settings_cautions: tuple[Caution, ...]
    notes: tuple[str, ...] = ()
    designed: Assessment | None = None
    answers: Answers = field(default_factory=Answers, init=False)

    @property
    def design_table(self) -> dict[str, Any]:
        return _with_settings(self.source.design_table, self.settings)

    @property
    def edited(self) -> bool:
        moved = self.trial.placement != self.source.baseline.placement
        return moved or self.design_table != self.source.design_table

    @property
    def cautions(self) -> list[Caution]:
        """Those of reading the file and the settings, and of the analyses so far."""
        found = *self.source.pasted_cautions, *self.source.project.loading_cautions
        return [*found, *self.settings_cautions, *self.answers.cautions]

    def with_placement(self, placement: Placement) -> "Draft":
        trial = replace(self.trial, placement=placement)
        return Draft(self.source, self.settings, trial, self.settings_cautions)

    def replaced(self, old: Item | None, new: Item | None) -> "Draft":
        return self.with_placement(self.trial.placement.replaced(old, new))

    def with_settings(self, **settings: Any) -> "Draft":
        return draft_of(self.source, self.trial.placement, self.settings | settings)

    def with_layout_of(self, other: "Draft") -> "Draft":
        """With the dampers of a draft that may be of another reading of the file."""
        here = self.source.baseline.placement
        placement, _ = merged_dampers(here, other.trial.placement, here, page_wins=True)
        return replace(self.with_placement(placement), notes=other.notes)

    def carried(self, readings: list[Reading], *, page_wins: bool) -> tuple["Draft", list[str]]:
        """The edits in the last of these later readings, and what the file has changed too."""
        source, placement, table = self.source, self.trial.placement, self.design_table
        conflicts = []
        for later, saved in readings:
            # What Save wrote is no change by the file, so it can still be undone.
            base = later if saved else source
            placement, dampers = merged_dampers(
                base.baseline.placement, placement, later.baseline.placement, page_wins=page_wins
            )
            settings, keys = merged_settings(
                base.design_table, table, later.design_table, page_wins=page_wins
            )
            if "damper" in settings and later.project.units != source.project.units:
                if page_wins:
                    raise InputError("The units have changed. Keep the file's, and type it again.")
                del settings["damper"]
                keys.append("the device or its units")
            source, table = later, _with_settings(later.design_table, settings)
            conflicts += dampers + keys
        draft = replace(draft_of(source, placement, settings), notes=self.notes)
        return draft, list(dict.fromkeys(conflicts))

    def text(self, path: Path) -> str:
        """The project file, to be saved under this name in the project's folder."""
        source, trial, settings = self.source, self.trial, dict(self.settings)
        # As after `design --out`, no more dampers may be designed on top of the new ones.
        method = trial.request.method
        if trial.limited and method != "none" and any(item.new for item in trial.placement.items):
            settings |= {"method": "none", "designed_by": method}
        dampers = None if trial.placement == source.baseline.placement else self._damper_tables()
        text = save.edited_text(source.text, source.project, path, settings, dampers)
        return text if trial.limited else save.design_as_comments(text)

    def _damper_tables(self) -> list[save.DamperTable]:
        """A table of the file in which nothing was edited stays as it is."""
        baseline, tables = self.source.baseline, self.trial.placement.tables
        edited = {table.from_table for table in set(tables) ^ set(baseline.placement.tables)}
        untouched = [table for table in baseline.tables if table.from_table not in edited]
        return untouched + [table for table in tables if table.from_table in edited]


def _with_settings(table: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in (table | settings).items() if value is not None}


def read_source(path: Path) -> Source:
    """Read a project. Its cautions stay with it, for the page to show."""
    with gathering():
        project, text = load_project(path), read_text(path, MAX_PROJECT_BYTES)
    text = save.design_from_comments(text)
    tables = read_start(text, Context(path))
    baseline = Baseline(project, marked_new(tables.get("dampers", ())))
    return Source(text, tables.get("design", {}), baseline, save.line_ending(path))


def draft_of(
    source: Source, placement: Placement | None = None, settings: dict[str, Any] | None = None
) -> Draft:
    """A draft whose settings and dampers have been checked as the file's would be."""
    table, context = _with_settings(source.design_table, settings or {}), source.context()
    with gathering() as raised:
        # Without a limit, a usual one still serves to give a new damper its first size.
        usual = [0.01 if height else "400 mm" for height in source.project.building.height]
        request = read_design({"drift_limit": usual, **table}, None, context)
    placement = placement or source.baseline.placement
    trial = Trial(source.baseline, placement, request, limited="drift_limit" in table)
    # A damper that does not fit the building is refused now.
    _ = trial.building
    return Draft(source, settings or {}, trial, (*context.cautions, *raised))
