"""What the page can ask for. Commands run in the worker, and their arguments are checked."""

import base64
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, validate_call

from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import InputError
from dashpot._export import contents, sheets
from dashpot._live import folder, forms, start, views
from dashpot._live.draft import draft_of
from dashpot._live.session import PageSession
from dashpot._live.source import Source
from dashpot._model.place import Location
from dashpot._motion.motion import Motion
from dashpot._read.records.formats import MAX_FILE_BYTES
from dashpot._report.calculation import Calculation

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
            *(self.files, self.record, self.preview, self.forbid, session.reload, session.answer),
        ]
        checked = validate_call(config=ConfigDict(strict=True))
        self.by_name = {command.__name__: checked(command) for command in commands}

    def files(self) -> dict[str, Any]:
        """What the start screen offers."""
        files = folder.offered(self._start_folder())
        return {"files": files, "units": list(start.UNITS), "recordBytes": MAX_FILE_BYTES}

    def record(self, name: str, content: str, form: dict[str, str]) -> None:
        """Copy a record file, which comes in base64, to the project's records."""
        target, received = self._start_folder(), base64.b64decode(content)
        with tempfile.TemporaryDirectory() as private:
            (path := folder.file_in(Path(private), name)).write_bytes(received)
            start.check_record(path, form)
        folder.keep_record(target, name, received)

    def preview(self, form: dict[str, str], records: list[str] | None = None) -> dict[str, Any]:
        """What is read from a pasted storey table. Nothing is opened."""
        return {"preview": views.pasted(self._new_source(form | {"file": ""}, records))}

    def start(self, form: dict[str, str] | None = None, records: list[str] | None = None) -> None:
        """Open the demo, a pasted storey table, or the form's `file` from the folder."""
        if form and (name := form.get("file")):
            if (lacks := folder.offered(self._start_folder()).get(name)) is None:
                raise InputError(f"{name!r:.60} is no project or model in the folder.")
            if not lacks:
                return self._session.open(self._session.folder / name)
        return self._session.change(draft_of(self._new_source(form, records)))

    def add(self, at: str | None, storey: int) -> None:
        draft, place = self._session.draft, self._place(at, storey)
        if place in draft.problem.forbidden:
            raise InputError("Dampers are forbidden at this place. Allow them first.")
        self._session.change(draft.replaced(None, draft.new_item(place)))

    def forbid(self, at: str | None, storey: int) -> None:
        """Forbid dampers at a place, or allow them again."""
        draft = self._session.draft
        places = {*draft.problem.forbidden} ^ {self._place(at, storey)}
        entries = forms.forbidden_entries(places, draft.building) or None
        # Going back to the places of the file is no edit, however the file lists them.
        if (stated := draft.source.project.design) and {*stated.stated_problem.forbidden} == places:
            entries = draft.source.design_table.get("forbidden")
        self._session.change(draft.with_settings(forbidden=entries))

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
        old = draft.placement.find(self._place(at, storey), number)
        item = forms.edited_item(old, key, text, draft.source.project.new_context())
        self._session.change(draft.replaced(old, item), gesture)

    def remove(self, at: str | None, storey: int, number: int) -> None:
        draft = self._session.draft
        old = draft.placement.find(self._place(at, storey), number)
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
        path = folder.file_in(self._session.folder, name.strip(), ".toml")
        if os.path.lexists(path) and replace != path.name:
            return {"exists": path.name}
        self._session.save(path)
        return None

    def play(self, motion: int, at: str | None, storey: int | None) -> dict[str, Any]:
        project = self._session.draft.source.project
        motions = [Motion(record, angle) for record in project.records for angle in project.angles]
        if not 0 <= motion < len(motions):
            raise InputError("There is no such record. Choose one from the list.")
        place = None if storey is None else self._place(at, storey)
        return {"playback": views.playback(self._session.draft, motions[motion], place)}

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

    def _start_folder(self) -> Path:
        if self._session.path is not None:
            raise InputError("A project is open. Run dashpot live without one to start anew.")
        return self._session.folder

    def _new_source(self, form: dict[str, str] | None, records: list[str] | None) -> Source:
        home, path, text = self._start_folder(), self._scratch / "project.toml", self._demo
        files = [folder.record_file(home, name) for name in records or ()]
        with gathering() as raised:
            if form and form.get("file"):
                text = start.from_file(home / form["file"], form, files, path)
            elif form is not None:
                text = start.from_table(form, files, path)
        path.write_text(text, "utf-8", errors="replace", newline="\n")
        return Source(path, raised)

    def _place(self, at: str | None, storey: int) -> Location:
        place = Location(storey, at)
        if place not in self._session.draft.building.places:
            raise InputError(f"There is no place in {place!s:.100}.")
        return place
