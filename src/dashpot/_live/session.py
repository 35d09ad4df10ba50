"""One open project: its history of edits, its file on disk, and the answers still to be found.

Only the worker's thread calls a session, except to set `stop` and to ask `changed_on_disk`.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, MutableSequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, Literal
from weakref import WeakKeyDictionary

from dashpot._base.errors import DashpotError, InputError, message_of
from dashpot._base.files import check_output, write_atomically
from dashpot._base.words import listed
from dashpot._live import views
from dashpot._live.draft import Draft, Reading, draft_of
from dashpot._live.placement import Placement
from dashpot._live.source import Source
from dashpot._project.context import stamp
from dashpot._project.project import Assessment
from dashpot._project.save import named_paths
from dashpot._project.store import FOLDER
from dashpot.design import Progress

_UNDO_STEPS = 200
# A search is shown this often, in s, and spends at most this share of its time on being shown.
_FRAME_TIME, _SHOWN_SHARE = 0.2, 0.2


def _file_state(path: Path) -> object:
    """What changes when a file does. For a name such as *.AT2, it is the list of those files."""
    return sorted(path.parent.glob(path.name)) if "*" in path.name else stamp(path)


class PageSession:
    """`publish` gets the page's whole state after every change.

    `path` is the project's file. Without one, a new project is saved in `folder`.
    """

    def __init__(
        self, path: Path | None, folder: Path, publish: Callable[[dict[str, Any]], object]
    ) -> None:
        self.path, self.folder, self._publish = path, folder, publish
        self.stop = threading.Event()
        self._draft: Draft | None = None
        self._past, self._future = deque[Draft](maxlen=_UNDO_STEPS), list[Draft]()
        self._pinned: Draft | None = None
        self._gesture: str | None = None
        self._on_disk: Source | None = None
        # The reading that followed each source. A draft is carried along these when it is needed.
        self._next = WeakKeyDictionary[Source, Reading]()
        # The edits that conflict with the file, and the words that ask the user about them.
        self._question: tuple[Draft, str] | None = None
        self._file_changed_last = False
        self._stamps: dict[Path, object] = {}
        self._file_error: str | None = None
        self._shape: tuple[Source | None, dict[str, Any]] = None, {}
        self._shapes, self._revision = count(1), 0
        if path is not None:
            self._draft = self._read(path, saved=False)
        self.show()

    @property
    def draft(self) -> Draft:
        if self._draft is None:
            raise InputError("No project is open. Start from the demo, or paste a storey table.")
        return self._draft

    @property
    def unsaved(self) -> bool:
        return self.draft.edited or self.draft.source is not self._on_disk

    def open(self, path: Path) -> None:
        """Go on with a project file, in place of a building that has none."""
        draft, self.path, self._pinned = self._read(path, saved=False), path, None
        self._past.clear()
        self._future.clear()
        self._enter(draft)

    def change(self, draft: Draft, gesture: str | None = None) -> None:
        """Go on to another draft. Edits of one `gesture`, such as a drag, are undone together."""
        self._require_answer()
        if self._draft is not None and (gesture is None or gesture != self._gesture):
            self._past.append(self._draft)
        self._future.clear()
        self._enter(draft, gesture)

    def undo(self) -> None:
        if self._file_changed_last and self._past and not self._question:
            self._file_changed_last = False
            raise InputError(
                "The last change was made in the file, and stays. "
                "Undo again to take back your last edit on the page."
            )
        self._step(self._past, self._future)

    def redo(self) -> None:
        self._step(self._future, self._past)

    def pin(self, on: bool) -> None:
        self._pinned = self.draft if on else None

    def restore(self) -> None:
        """Go back to the pinned dampers. The limits and the device stay."""
        if pinned := self._pinned_here():
            self.change(self.draft.with_layout_of(pinned))

    def answer(self, keep: Literal["file", "page"]) -> None:
        """Say whose values hold where both the file and the page have changed them."""
        if self._question is not None:
            edits, draft = self._question[0], self.draft
            if keep == "page":
                draft, _ = edits.carried(self._readings_after(edits), page_wins=True)
            self._question = None
            self._enter(draft)

    def design(self) -> None:
        """Replace the dampers that are to be bought by a design, showing the search as it runs."""
        self._require_answer()
        self.stop.clear()
        shown: dict[str, Any] = dict.fromkeys(("outcome", "damping", "notes"))
        shown["stage"] = "pending"
        seen: tuple[float | None, float | None] = None, None
        due = 0.0

        def follow(progress: Progress, best: Callable[[], Placement]) -> bool:
            nonlocal due, seen
            if (now := time.monotonic()) >= due:
                if (progress.total, progress.ratio) != seen:
                    seen = progress.total, progress.ratio
                    trial = self.draft.with_placement(best())
                    trial.estimate()
                    shown.update(layout=views.layout(trial), drifts=views.drifts(trial))
                    shown["stage"] = "rough"
                self._publish(self._state() | shown | {"search": {"trials": progress.trials}})
                due = now + max(_FRAME_TIME, (time.monotonic() - now) / _SHOWN_SHARE)
            return self.stop.is_set()

        self._publish(self._state() | shown | {"search": {"trials": 0}})
        placement, found = self.draft.designed_anew(follow)
        assert found.design is not None
        notes = found.design.notes
        if found.unreachable:
            notes = found.unreachable, "This is the closest design."
        self.change(replace(self.draft, placement=placement, notes=notes, designed=found))

    def save(self, path: Path) -> None:
        """Write the project, and go on with it as it reads back."""
        self._require_answer()
        draft, inputs = self.draft, self.draft.source.project.inputs[1:]
        check_output(path, inputs)
        is_open = self.path and self.path.exists() and path.exists() and path.samefile(self.path)
        if is_open and (self._file_error or self.changed_on_disk()):
            raise InputError(
                f"{path.name} or a file that it names has changes that the page has not read. "
                "Correct the file first, or give another name."
            )
        text = draft.text(path).replace("\n", draft.source.project._context.line_ending)
        write_atomically(path, text, inputs)
        if self._on_disk is None:
            # Undo must not put another building from the start screen into this file.
            self._on_disk = draft.source
            self._past = deque((d for d in self._past if d.source is draft.source), _UNDO_STEPS)
            self._future = [d for d in self._future if d.source is draft.source]
        try:
            saved = self._read(path, saved=True)
        except DashpotError as error:
            raise InputError(f"{path.name} was saved, but cannot be opened. {error}") from None
        self.path, self._file_error = path, None
        self._enter(saved)

    def changed_on_disk(self) -> bool:
        return any(_file_state(path) != old for path, old in self._stamps.items())

    def reload(self) -> None:
        """Read the file again. The edits on the page are merged into it."""
        if self.path is None:
            return
        self._stamps = {path: _file_state(path) for path in self._stamps}
        # Until the file has been read, nothing on the page is known to be current.
        self._publish(self._state() | {"stage": "pending"})
        try:
            self._read(self.path, saved=False)
        except Exception as error:
            self._file_error = str(error) if isinstance(error, DashpotError) else message_of(error)
            # The remedy may be in a file that has never been read.
            with suppress(DashpotError, OSError, ValueError, RecursionError):
                for named in named_paths(self.path):
                    files = named, *named.parent.glob(named.name)
                    self._stamps = self._stamps | {file: _file_state(file) for file in files}
            return
        self._file_error, old, changed = None, self.draft, self._file_changed_last
        try:
            self._enter_merged(self._question[0] if self._question else old)
        finally:
            # Also if the first analysis of the merged draft is interrupted.
            before, after = ((views.layout(d), d.design_table) for d in (old, self.draft))
            self._file_changed_last = changed or before != after

    def assessment(self) -> Assessment:
        """The current draft's, made now if it is not ready."""
        answers = self.draft.answers
        if not answers.settled:
            self.draft.converge()
        if answers.assessment is None:
            raise InputError(answers.failure)
        return answers.assessment

    def idle(self) -> bool:
        """Take the next step towards a full answer. Returns whether there was one."""
        if self._draft is None:
            return False
        draft, pinned = self._draft, self._pinned_here()
        if self.changed_on_disk():
            self.reload()
        elif draft.answers.stage == "pending":
            draft.estimate()
        elif not draft.answers.settled:
            draft.converge()
        elif pinned is not None and not pinned.answers.settled:
            pinned.converge()
        elif draft.answers.damping is None and draft.answers.stage == "converged":
            draft.find_damping()
        elif pinned and pinned.answers.damping is None and pinned.answers.stage == "converged":
            pinned.find_damping()
        elif draft.answers.schedule is None and draft.answers.stage == "converged":
            draft.find_braces()
        else:
            return False
        self.show()
        return True

    def show(self) -> None:
        self._publish(self._state())

    def _step(self, ahead: MutableSequence[Draft], behind: MutableSequence[Draft]) -> None:
        """Undo or redo an edit of the page. What the file has changed since then stays."""
        self._require_answer()
        if ahead:
            behind.append(self.draft)
            self._enter_merged(ahead.pop())

    def _require_answer(self) -> None:
        if self._question is not None:
            raise InputError("Answer the question at the top of the page first.")

    def _readings_after(self, draft: Draft) -> list[Reading]:
        """Those since the draft's own. There are none if only the page has written the file."""
        readings, source = [], draft.source
        while source in self._next:
            readings.append(self._next[source])
            source = readings[-1][0]
        return [] if all(saved for _, saved in readings) else readings

    def _enter_merged(self, edits: Draft) -> None:
        """Go on with these edits in the newest file. Its values are shown where they conflict."""
        draft, question = edits, None
        if readings := self._readings_after(edits):
            try:
                draft, conflicts = edits.carried(readings, page_wins=False)
                if conflicts:
                    question = f"The file and the page have both changed {listed(conflicts, 5)}."
            except DashpotError as error:
                draft = draft_of(readings[-1][0])
                question = f"The edits on the page do not fit the changed file: {error.reason}"
        self._question = (edits, question) if question else None
        self._enter(draft)

    def _enter(self, draft: Draft, gesture: str | None = None) -> None:
        self._revision += draft is not self._draft
        self._draft, self._gesture, self._file_changed_last = draft, gesture, False
        if draft.answers.stage == "pending":
            self.show()
            draft.estimate()

    def _read(self, path: Path, *, saved: bool) -> Draft:
        # Taken first, so that a change during the reading is not missed.
        before = stamp(path)
        draft = draft_of(source := Source(path))
        if self._on_disk is not None:
            self._next[self._on_disk] = source, saved
        self._on_disk, named = source, source.project.inputs[1:]
        # A new file can add a record to a glob, or give the verdict of OpenSees.
        others = {file.with_name(f"*{file.suffix}") for file in named}
        others.add(path.parent / FOLDER / "*.json")
        self._stamps = {file: _file_state(file) for file in (*named, *others)} | {path: before}
        return draft

    def _pinned_here(self) -> Draft | None:
        """The pinned layout, with the building, the records and the statistic of the draft."""
        pinned, draft = self._pinned, self.draft
        if pinned is None:
            return None
        if pinned.source is not draft.source or pinned.statistic != draft.statistic:
            self._pinned = None
            with suppress(DashpotError):
                if readings := self._readings_after(pinned):
                    pinned, _ = pinned.carried(readings, page_wins=False)
                placement = draft.with_layout_of(pinned).placement
                self._pinned = draft_of(draft.source, placement, draft.design_table)
        return self._pinned

    def _state(self) -> dict[str, Any]:
        if self._draft is None:
            return {"open": False}
        draft, pinned = self._draft, self._pinned_here()
        if self._shape[0] is not draft.source:
            shape = views.shape(draft.source.project)
            self._shape = draft.source, {"id": next(self._shapes), **shape}
        return {
            "open": True,
            "shape": self._shape[1],
            "revision": self._revision,
            "name": draft.source.project.name,
            "file": self.path and self.path.name,
            "folder": str(self.folder),
            "unsaved": self.unsaved,
            "fileError": self._file_error,
            "question": self._question and self._question[1],
            "undo": bool(self._past),
            "redo": bool(self._future),
            **views.on_the_page(draft),
            "pinned": pinned and views.for_comparison(pinned),
            "search": None,
        }
