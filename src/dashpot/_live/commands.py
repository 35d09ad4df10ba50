"""What the page can ask for. Commands run in the worker, and their arguments are checked."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, validate_call

from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import InputError
from dashpot._export import contents, sheets
from dashpot._live import forms, views
from dashpot._live.draft import Source, draft_of, read_source
from dashpot._live.session import PageSession
from dashpot._model.place import Location
from dashpot._motion.motion import Motion
from dashpot._report.calculation import Calculation

# No folder, drive or hidden file, and nothing that Windows takes for a device.
_PLAIN_NAME = re.compile(
    r'(?!\.|(?:con|prn|aux|nul|com\d|lpt\d)\s*(?:\.|$))[^\x00-\x1f\ud800-\udfff/\\:*?"<>|]{1,250}',
    re.IGNORECASE,
)
_UNSAVED = Caution(
    "unsaved", "The project has edits that are not saved, so the files' hashes do not identify it."
)


class Commands:
    """A command returns more for the reply, a file's bytes, or None.

    `demo` is the text of the example, and `scratch` a private folder for a project without a file.
    """

    def __init__(self, session: PageSession, demo: str, scratch: Path) -> None:
        self._session, self._demo, self._scratch = session, demo, scratch
        commands: list[Callable[..., Any]] = [
            *(self.start, self.add, self.edit, self.remove, self.limit, self.statistic),
            *(self.device, self.save, self.play, self.report, self.schedule),
            *(session.design, session.undo, session.redo, session.pin, session.restore),
            *(self.preview, session.reload, session.answer),
        ]
        checked = validate_call(config=ConfigDict(strict=True))
        self.by_name = {command.__name__: checked(command) for command in commands}

    def preview(self, form: dict[str, str]) -> dict[str, Any]:
        """What is read from a pasted storey table. Nothing is opened."""
        return {"preview": views.pasted(self._new_source(form))}

    def start(self, form: dict[str, str] | None = None) -> None:
        """Open the demo, or a project made from a pasted storey table."""
        self._session.change(draft_of(self._new_source(form)))

    def add(self, at: str | None, storey: int) -> None:
        draft = self._session.draft
        self._session.change(draft.replaced(None, draft.trial.new_item(self._place(at, storey))))

    def edit(
        self,
        at: str | None,
        storey: int,
        number: int,
        key: Literal["size", "count"],
        text: str,
        gesture: str | None = None,
    ) -> None:
        draft = self._session.draft
        old = draft.trial.placement.find(self._place(at, storey), number)
        item = forms.edited_item(old, key, text, draft.source.context())
        self._session.change(draft.replaced(old, item), gesture)

    def remove(self, at: str | None, storey: int, number: int) -> None:
        draft = self._session.draft
        old = draft.trial.placement.find(self._place(at, storey), number)
        self._session.change(draft.replaced(old, None))

    def limit(self, text: str) -> None:
        limit = forms.value_of(text) if text.strip() else None
        self._session.change(self._session.draft.with_settings(drift_limit=limit))

    def statistic(self, name: str) -> None:
        self._session.change(self._session.draft.with_settings(statistic=name))

    def device(self, typed: dict[str, str]) -> None:
        draft = self._session.draft
        table = forms.device_table(typed, draft.design_table.get("damper", {}))
        self._session.change(draft.with_settings(damper=table))

    def save(self, name: str, replace: str | None = None) -> dict[str, Any] | None:
        """A file that exists is replaced only if `replace` repeats its name."""
        path = _project_path(self._session.folder, name)
        if os.path.lexists(path) and replace != path.name:
            return {"exists": path.name}
        self._session.save(path)
        return None

    def play(self, motion: int, at: str | None, storey: int | None) -> dict[str, Any]:
        trial = self._session.draft.trial
        project = trial.baseline.project
        motions = [Motion(record, angle) for record in project.records for angle in project.angles]
        if not 0 <= motion < len(motions):
            raise InputError("There is no such record. Choose one from the list.")
        place = None if storey is None else self._place(at, storey)
        return {"playback": views.playback(trial, motions[motion], place)}

    def report(self) -> bytes:
        """The calculation report. Comparing methods and a study are left to the command line."""
        from dashpot._report.page import page

        draft = self._session.draft
        assessment = draft.designed or self._session.assessment()
        earlier = [*draft.cautions, *([_UNSAVED] if self._session.unsaved else [])]
        skipped = "compare", "study"
        return page(Calculation(assessment.project, assessment, skipped, None, earlier)).encode()

    def schedule(self) -> bytes:
        """The workbook of `dashpot export`."""
        assessment = self._session.assessment()
        return sheets.workbook(contents.tables(assessment), assessment.project.units)

    def _new_source(self, form: dict[str, str] | None) -> Source:
        if self._session.path is not None:
            raise InputError("A project is open. Run dashpot live without one to start anew.")
        path = self._scratch / "project.toml"
        with gathering() as raised:
            text = self._demo if form is None else forms.project_from_table(form, self._scratch)
        path.write_text(text, "utf-8", errors="replace", newline="\n")
        return replace(read_source(path), pasted_cautions=tuple(raised))

    def _place(self, at: str | None, storey: int) -> Location:
        place = Location(storey, at)
        if place not in self._session.draft.trial.building.places:
            raise InputError(f"There is no place in {place!s:.100}.")
        return place


def _project_path(folder: Path, name: str) -> Path:
    """The only path that the browser can name: a project file in the project's own folder."""
    name = name.strip()
    if not _PLAIN_NAME.fullmatch(name):
        raise InputError(
            f"{name!r:.60} is not a plain file name. Give one such as damped.toml: "
            "the file is saved in the project's folder."
        )
    path = folder / (name if name.lower().endswith(".toml") else f"{name}.toml")
    # Unlike `is_symlink`, this raises nothing for a name that is too long.
    if os.path.islink(path):  # noqa: PTH114
        raise InputError(f"{path.name} is a link to another file. Choose another name.")
    return path
