"""Every result that a report shows, each computed once, and the hashes of its input files."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dashpot import damping
from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import ConvergenceError, InputError, NotApplicableError
from dashpot._motion.motion import Motion, components
from dashpot._motion.spectrum import DEFAULT_PERIODS, ResponseSpectrum, response_spectrum
from dashpot._project.project import Assessment, Project, has_devices
from dashpot._project.steps import compare_damping, end_if_stopped, full_history, other_methods
from dashpot._project.study import program_for_report
from dashpot._solve.history.history import History
from dashpot._solve.history.response import Response
from dashpot._solve.history.statistics import envelope
from dashpot._solve.modes import Modes, modes
from dashpot._study.result import Study
from dashpot.damping._oversize import warn_if_oversized
from dashpot.design import Comparison

OPTIONAL = ("damping", "compare", "study")
"""The parts that can take long, named after the commands that give them alone."""
# The roof counts as still below this displacement in m, or below this share of its mode's drift.
_STILL, _STILL_SHARE = 1e-9, 1e-6
_LEFT_OUT = "This part is left out, since the reduced model only estimates what OpenSees gave."
_ONLY_ESTIMATES = {
    "histories": f"{_LEFT_OUT} Only the peaks are kept from OpenSees.",
    "compare": f"{_LEFT_OUT} `dashpot compare` compares the methods in the reduced model.",
    "study": f"{_LEFT_OUT} Run `dashpot study --verify` into a folder, and give that with --study.",
}


class Calculation:
    """The results for a project. A part that has none has its reason in `missing`.

    `assessment` is given if it has been made already. `warnings` gives, for each message, the part
    that first raised it. `damping` has a comparison for each direction.
    """

    def __init__(
        self,
        project: Project,
        assessment: Assessment | None = None,
        skip: Collection[str] = (),
        study_folder: Path | None = None,
        earlier_warnings: Iterable[str] = (),
        progress: Callable[[str], object] = lambda _: None,
    ) -> None:
        self.project, self._progress = project, progress
        # Hashed now, before any long work in which the files could change.
        self.files = input_files(project)
        self.warnings = dict.fromkeys(earlier_warnings, "Input")
        self.missing = {
            part: f"This part is slow, and is left to `dashpot {part}`." for part in skip
        }
        self.response: Response | None = None
        self.bare: Response | None = None
        self.spectra: ResponseSpectrum | None = None
        self.histories: dict[str, History] = {}
        self.damped_modes: Modes | None = None
        self.damping: list[damping.Comparison] = []
        self.comparison: Comparison | None = None
        self.study: Study | None = None
        # Whether OpenSees has run a script that yields, so that estimates would mislead.
        self.superseded = False

        with self._part("Design"):
            self.assessment = assessment or project.assess()
        if assessment is None:
            end_if_stopped(self.assessment.design)
        self.design, self.building = self.assessment.design, self.assessment.building
        self.has_devices = has_devices(self.building)
        with self._part("Time histories"):
            self.verdict = self.assessment.verdict
        if project.records:
            self.superseded = self.assessment.response.supersedes_dashpot
            if self.superseded:
                self.missing = _ONLY_ESTIMATES | self.missing
                if program_for_report(study_folder).executor is None and "study" not in skip:
                    del self.missing["study"]
            self._time_histories()
        self._modes()
        if project.study is not None and "study" not in self.missing:
            # A folder that holds another study is bad input, and is refused before more is done.
            with self._part("Study", optional=None if study_folder else "study"):
                self.study = project.study.run_on(
                    self.building,
                    program_for_report(study_folder),
                    study_folder,
                    lambda done, total: progress(f"Study: {done:,} of {total:,} analyses"),
                )
        if self.has_devices and "damping" not in skip:
            with self._part("Added damping", optional="damping"):
                self.damping = [*compare_damping(project, self.building).directions.values()]
        if self.design and "compare" not in self.missing:
            self._compare()

    @property
    def worst_motion(self) -> Motion:
        """The record and the angle whose full history is shown."""
        worst = self.verdict.worst_record
        assert worst is not None
        return Motion(self.project.records[worst.index], worst.angle)

    @contextmanager
    def _part(self, name: str, optional: str | None = None) -> Iterator[None]:
        """An `optional` part that fails leaves its reason, and the rest of the report stands."""
        self._progress(name)
        with gathering(then_warn=True) as found:
            try:
                yield
            except (InputError, ConvergenceError) as error:
                if optional is None:
                    raise
                self.missing[optional] = f"{name} could not be computed: see the warnings."
                warn(Caution("not-computed", f"{name} could not be computed. {error.reason}"))
        for caution in found:
            self.warnings.setdefault(caution, name)

    def _time_histories(self) -> None:
        self.response = self.assessment.response
        shown = {"Damped" if self.has_devices else "Bare": self.response}
        if self.verdict.peaks[0].bare is not None:
            self.bare = self.assessment.bare
            shown = {"Bare": self.bare, **shown}
        motion = self.worst_motion
        row = self.response.motions.index(motion)
        with self._part("The full history", optional="histories"):
            self.histories = {
                name: full_history(self.project, response.building, motion)
                for name, response in shown.items()
                if not (response.collapsed[row] or self.superseded)
            }
        if self.response.collapsed[row]:
            self.missing["histories"] = "The frame collapses, so there is no history to show."
        with self._part("Spectra"):
            longest = max(2.0, 2.5 * 2 * np.pi / self.building.lowest_frequency)
            periods = DEFAULT_PERIODS[(DEFAULT_PERIODS >= 0.04) & (longest > DEFAULT_PERIODS)]
            periods = np.union1d(periods, np.linspace(0, longest, 26))
            self.spectra = response_spectrum(self.project.records, periods)

    def _modes(self) -> None:
        with self._part("Modes"):
            self.bare_modes = modes(self.building.bare())
        if self.has_devices:
            with self._part("Damped modes", optional="modes"):
                found = modes(self.building, self._first_mode_drifts())
                # Tracking runs on first use, and may warn or fail.
                _ = found.bare_mode
                warn_if_oversized(found)
                self.damped_modes = found

    def _first_mode_drifts(self) -> Array | None:
        """At the mean peak roof displacement, as in the damping table, so that the two agree."""
        if self.response is None:
            return None
        if self.superseded and not self.response.collapsed.any():
            return self.response.envelope("drift", "mean")
        mode, drift = self.building.reference_mode(), self.building.bare_system.outputs.drift
        roof = float(envelope(self.response.in_dashpot.peaks("displacement"), "mean")[mode.roof])
        drifts = drift.by_storey(np.abs(drift.rows @ mode.shape))
        if not _STILL < roof < np.inf or abs(mode.roof_motion) < _STILL_SHARE * drifts.max():
            return None
        return drifts * roof / abs(mode.roof_motion)

    def _compare(self) -> None:
        with self._part("Comparison", optional="compare"):
            try:
                self.comparison = other_methods(
                    self.assessment, lambda _, __, name: self._progress(f"Comparison: {name}")
                )
            except NotApplicableError as error:
                self.missing["compare"] = error.reason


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
