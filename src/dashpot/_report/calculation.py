"""What the sections of a report share: the assessment, the warnings and the input files."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from dashpot import damping
from dashpot._base import checks
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._motion.motion import components
from dashpot._project.project import Assessment, Project, has_devices
from dashpot._project.steps import compare_damping, end_if_stopped
from dashpot._project.study import stored_in_opensees

# The parts that can take long, named after the commands that give them alone.
_SLOW = ("damping", "compare", "study")
# Why parts are left out where the reduced model would only estimate what OpenSees gave.
_ONLY_ESTIMATES = {
    "histories": "Only the peaks are kept from OpenSees, and the reduced model gives estimates.",
    "compare": "`dashpot compare` compares them, but only by the estimates of the reduced model.",
    "study": "In the reduced model it would be an estimate. Run `dashpot study --verify` into a "
    "folder, and give that with --study.",
}
_T = TypeVar("_T")


class Calculation:
    """A project's verdict. The sections compute their further results as parts of it.

    `assessment` is given if it has been made already. `warnings` gives, for each message, the part
    that first raised it.
    """

    def __init__(
        self,
        project: Project,
        assessment: Assessment | None = None,
        skip: Iterable[str] = (),
        study: str | os.PathLike[str] | None = None,
        earlier_warnings: Iterable[str] = (),
        progress: Callable[[str], object] = lambda _: None,
    ) -> None:
        parts = [skip] if isinstance(skip, str) else skip
        skipped = [checks.choice("skip", part, _SLOW) for part in parts]
        self.project, self.progress = project, progress
        self.study_folder = None if study is None else _study_folder(Path(study), project)
        # Hashed now, before any long work in which the files could change.
        self.files = input_files(project)
        self.warnings = dict.fromkeys(earlier_warnings, "Input")
        with self.part("Design"):
            self.assessment = assessment or project.assess()
        if assessment is None:
            end_if_stopped(self.assessment.design)
        self.design, self.building = self.assessment.design, self.assessment.building
        self.has_devices = has_devices(self.building)
        with self.part("Time histories"):
            self.verdict = self.assessment.verdict
        self.response = self.assessment.response if project.records else None
        self.bare = self.response and self.assessment.bare_to_compare
        # Whether OpenSees has run a script that yields, so that estimates would mislead.
        self.superseded = bool(self.response and self.response.supersedes_dashpot)
        self._left_out = dict(_ONLY_ESTIMATES) if self.superseded else {}
        if self.superseded and stored_in_opensees(self.study_folder):
            del self._left_out["study"]
        for key in skipped:
            self._left_out[key] = f"This part is slow, and is left to `dashpot {key}`."

    @cached_property
    def damping(self) -> list[damping.Comparison] | str:
        """A comparison for each direction, or why there is none."""
        if not self.has_devices:
            return []
        compare = partial(compare_damping, self.project, self.building)
        found = self.optional("Added damping", compare, "damping")
        return found if isinstance(found, str) else [*found.directions.values()]

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        """Show the progress under this name, and list the warnings under it."""
        self.progress(name)
        with gathering(then_warn=True) as found:
            yield
        for caution in found:
            self.warnings.setdefault(caution, name)

    def optional(
        self, name: str, compute: Callable[[], _T], key: str = "", *, must_succeed: bool = False
    ) -> _T | str:
        """The result of a part that may be left out by its `key`, or why there is none.

        If it fails, the rest of the report stands.
        """
        if key in self._left_out:
            return self._left_out[key]
        with self.part(name):
            try:
                return compute()
            except (InputError, ConvergenceError) as error:
                if must_succeed:
                    raise
                warn(Caution("not-computed", f"{name} could not be computed. {error.reason}"))
                return f"{name} could not be computed: see the warnings."


def _study_folder(folder: Path, project: Project) -> Path:
    if project.study is None:
        raise InputError(f"{folder}: the project has no [study] table. Add one, or give no study.")
    if not folder.is_dir():
        raise InputError(
            f"{folder}: there is no such folder. Give the one that `dashpot study --out` wrote."
        )
    return folder


class InputFile(NamedTuple):
    """A file's name from the project's folder, and its SHA-256, or None if it cannot be read."""

    path: Path
    name: str
    digest: str | None


def input_files(project: Project) -> list[InputFile]:
    """The files that the project read, and those of its records."""
    inputs = project.inputs
    records = (one for record in project.records for one in components(record))
    sources = (record.source.absolute() for record in records if record.source is not None)
    files = []
    for path in dict.fromkeys([*inputs, *sources]):
        # The page is sent to others, so it does not show the folders of the author's machine.
        name, digest = path.name, None
        if path in inputs and path.is_relative_to(inputs[0].parent):
            name = path.relative_to(inputs[0].parent).as_posix()
        with suppress(OSError), path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        files.append(InputFile(path, name, digest))
    return files
