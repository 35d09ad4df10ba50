"""A project as it stands on the page: its file as read, the edits, and the answers so far."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import InputError
from dashpot._live.merge import merged_dampers, merged_settings, with_settings
from dashpot._live.placement import Item, Placement
from dashpot._live.source import Source
from dashpot._live.trial import Trial
from dashpot._project import save
from dashpot._project.design_table import read_design
from dashpot._project.project import Assessment

# A source, and whether the page itself had just saved its file.
Reading = tuple[Source, bool]


@dataclass(frozen=True, eq=False)
class Draft(Trial):
    """A trial with its `design_table`: [design] as typed, in the file and then on the page.

    `settings_cautions` came from reading that, and `notes` from the design that gave the dampers.
    `designed` is that design, while nothing has changed since.
    """

    design_table: dict[str, Any]
    settings_cautions: tuple[Caution, ...]
    notes: tuple[str, ...] = ()
    designed: Assessment | None = None

    @property
    def edited(self) -> bool:
        moved = self.placement != self.source.placement
        return moved or self.design_table != self.source.design_table

    @property
    def cautions(self) -> list[Caution]:
        """Those of reading the file and the settings, and of the analyses so far."""
        return [*self.source.cautions, *self.settings_cautions, *self.answers.cautions]

    def with_placement(self, placement: Placement, notes: tuple[str, ...] = ()) -> "Draft":
        return replace(self, placement=placement, notes=notes, designed=None)

    def replaced(self, old: Item | None, new: Item | None) -> "Draft":
        return self.with_placement(self.placement.replaced(old, new))

    def with_settings(self, **settings: Any) -> "Draft":
        return draft_of(self.source, self.placement, with_settings(self.design_table, settings))

    def with_layout_of(self, other: "Draft") -> "Draft":
        """With the dampers of a draft that may be of another reading of the file."""
        here = self.source.placement
        placement, _ = merged_dampers(here, other.placement, here, page_wins=True)
        return self.with_placement(placement, other.notes)

    def carried(self, readings: list[Reading], *, page_wins: bool) -> tuple["Draft", list[str]]:
        """The edits in the last of these later readings, and what the file has changed too."""
        source, placement, table = self.source, self.placement, self.design_table
        conflicts = []
        for later, saved in readings:
            # What Save wrote is no change by the file, so it can still be undone.
            base = later if saved else source
            placement, dampers = merged_dampers(
                base.placement, placement, later.placement, page_wins=page_wins
            )
            table, keys = merged_settings(
                base.design_table, table, later.design_table, page_wins=page_wins
            )
            device = later.design_table.get("damper")
            if table.get("damper") != device and later.project.units != source.project.units:
                if page_wins:
                    raise InputError("The units have changed. Keep the file's, and type it again.")
                table = with_settings(table, {"damper": device})
                keys.append("the device or its units")
            source = later
            conflicts += dampers + keys
        draft = replace(draft_of(source, placement, table), notes=self.notes)
        return draft, list(dict.fromkeys(conflicts))

    def text(self, path: Path) -> str:
        """The project file, to be saved under this name in the project's folder."""
        source, placement = self.source, self.placement
        settings = dict.fromkeys(source.design_table) | self.design_table
        # As after `design --out`, no more dampers may be designed on top of the new ones.
        method = self.request.method
        if self.limited and method != "none" and any(item.new for item in placement.items):
            settings |= {"method": "none", "designed_by": method}
        # A table of the file in which nothing was edited stays as it is.
        edited = {table.from_table for table in {*placement.tables} ^ {*source.placement.tables}}
        tables = [table for table in source.tables if table.from_table not in edited]
        tables += [table for table in placement.tables if table.from_table in edited]
        dampers = None if placement == source.placement else tables
        text = save.edited_text(source.text, source.project, path, settings, dampers)
        return text if self.limited else save.design_as_comments(text)


def draft_of(
    source: Source, placement: Placement | None = None, table: dict[str, Any] | None = None
) -> Draft:
    """A draft whose settings and dampers have been checked as the file's would be."""
    table, context = source.design_table if table is None else table, source.project.new_context()
    with gathering() as raised:
        # Without a limit, a usual one still serves to give a new damper its first size.
        usual = [0.01 if height else "400 mm" for height in source.project.building.height]
        request = read_design({"drift_limit": usual, **table}, context)
    placement, limited = placement or source.placement, "drift_limit" in table
    draft = Draft(source, placement, request, limited, table, (*context.cautions, *raised))
    # A damper that does not fit the building is refused now.
    _ = draft.building
    return draft
