"""A project as it stands on the page: its file as read, the edits, and the answers so far."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dashpot._base.cautions import gathering
from dashpot._live.answers import Answers, quietly
from dashpot._live.edited import edited_text
from dashpot._live.placement import Layout
from dashpot._live.trial import Baseline, Trial
from dashpot._project.file.context import Context
from dashpot._project.file.design_table import read_design
from dashpot._project.file.document import MAX_PROJECT_BYTES, read_document
from dashpot._project.file.load import load_project
from dashpot._project.file.paths import default_reduced_path
from dashpot._project.project import Project
from dashpot._read.text import read_text

# The keys of [design] that the page has fields for.
_SETTINGS = "drift_limit", "statistic", "damper"


@dataclass(frozen=True, eq=False)
class Source:
    """A project file as it was read."""

    text: str
    tables: dict[str, Any]
    baseline: Baseline

    @property
    def project(self) -> Project:
        return self.baseline.project

    def context(self) -> Context:
        """For reading what the user types as if it stood in the file."""
        own = self.project
        context = Context(own.path, own.units, own.records, own.spectrum, own.step)
        context.angles, context.eccentricity = own.angles, own.eccentricity
        context.building = own.building.bare()
        return context


@dataclass(frozen=True, eq=False)
class Draft:
    """`settings` holds the keys of [design] that were set on the page.

    `warnings` came from reading them, and `notes` from the design that gave the layout.
    """

    source: Source
    settings: dict[str, Any]
    trial: Trial
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    answers: Answers = field(default_factory=Answers, init=False)

    @property
    def design_table(self) -> dict[str, Any]:
        return {**self.source.tables.get("design", {}), **self.settings}

    @property
    def edited(self) -> bool:
        table = self.source.tables.get("design", {})
        return self.trial.layout != self.source.baseline.layout or self.design_table != table

    def with_layout(self, layout: Layout) -> "Draft":
        return replace(self, trial=replace(self.trial, layout=layout), notes=())

    def with_settings(self, **settings: Any) -> "Draft":
        return draft_of(self.source, self.trial.layout, self.settings | settings)

    def carried_to(self, source: Source) -> "Draft":
        """The edits in a newer reading of the file, as far as the file left those parts alone."""
        old, new = (own.tables.get("design", {}) for own in (self.source, source))
        settings = {key: v for key, v in self.settings.items() if old.get(key) == new.get(key)}
        same = source.baseline.layout == self.source.baseline.layout
        layout = self.trial.layout if same else source.baseline.layout
        return self._on(source, layout, settings)

    def imposed_on(self, source: Source) -> "Draft":
        """These dampers, limit and device, with the rest from a newer reading of the file."""
        own, new = self.design_table, source.tables.get("design", {})
        settings = {key: own[key] for key in _SETTINGS if key in own and own[key] != new.get(key)}
        same = source.baseline.layout == self.source.baseline.layout
        layout = self.trial.layout if same else self.trial.layout.detached()
        return self._on(source, layout, settings)

    def _on(self, source: Source, layout: Layout, settings: dict[str, Any]) -> "Draft":
        if source.project.units != self.source.project.units:
            # Its bare numbers would mean something else.
            settings.pop("damper", None)
        return draft_of(source, layout, settings)

    def text(self, path: Path) -> str:
        """The project file, to be saved under this name in the project's folder."""
        tables, project = self.source.tables, self.source.project
        changes = {"design": self.settings} if self.trial.limited else {}
        if "reduced" not in tables.get("model", ["reduced"]) and path.name != project.path.name:
            changes["model"] = {"reduced": default_reduced_path(project.path).name}
        return edited_text(self.source.text, self.trial.baseline, self.trial.layout, changes)


def read_source(path: Path) -> Source:
    """Read a project. Its warnings stay with it, for the page to show."""
    with quietly():
        baseline = Baseline(load_project(path))
    return Source(read_text(path, MAX_PROJECT_BYTES), read_document(path), baseline)


def draft_of(
    source: Source, layout: Layout | None = None, settings: dict[str, Any] | None = None
) -> Draft:
    """A draft whose settings and layout have been checked as the file's would be."""
    table = {**source.tables.get("design", {}), **(settings or {})}
    limited = "drift_limit" in table
    if source.project.design and source.project.design.method == "none":
        del table["method"]
    table.pop("none", None)
    with gathering() as raised:
        # Without a limit, a usual one still serves to give a new damper its first size.
        request = read_design({"drift_limit": 0.01, **table}, source.context())
    trial = Trial(source.baseline, layout or source.baseline.layout, request, limited)
    _ = trial.building
    warnings = tuple(text.removeprefix(f"{source.project.path}: ") for text in raised)
    return Draft(source, settings or {}, trial, warnings)
