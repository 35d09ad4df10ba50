"""A project, and what runs it: its study, and its assessment from the design to the verdict.

The solvers and `dashpot.design` are imported where they are used, so that a project loads quickly.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import ConvergenceError, InputError, UnreachableError
from dashpot._base.units import SI, Units
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking, as_angles
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.context import Stamp, stamp
from dashpot._project.record_checks import ADD_RECORDS, record_cautions
from dashpot._project.verification_store import Fingerprint, OpenSeesResults, read_results

if TYPE_CHECKING:
    from dashpot._opensees.runs import Suite
    from dashpot._project.analyses import Store, SuiteResults
    from dashpot._project.design_request import DesignRequest
    from dashpot._project.verdict import Verdict
    from dashpot._project.verification import Verification
    from dashpot._solve.history.response import Response
    from dashpot._study.job import Executor
    from dashpot._study.result import Study
    from dashpot._study.settings import Settings
    from dashpot.design import Design


@dataclass(frozen=True, eq=False)
class StudyRequest:
    """A project's [study] table, with the project's records and analysis settings."""

    _path: Path
    _settings: "Settings"
    _records: tuple[Shaking, ...] = field(repr=False)
    _step: Literal["auto"] | float

    def run(
        self,
        building: Structure,
        *,
        out: str | os.PathLike[str] | None = None,
        threads: int | None = None,
        client: Any = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> "Study":
        """Run the study.

        Parameters
        ----------
        building : Building or Building3D
            The project's building, or a designed one such as `project.assess().building`.
        out, threads, client, progress
            As in `study`.

        Returns
        -------
        Study
            The drifts at every level, bare and damped.
        """
        from dashpot._study.run import choose

        return self.run_on(building, choose(threads, client), out, progress)

    def run_on(
        self,
        building: Structure,
        executor: "Executor",
        out: str | os.PathLike[str] | None,
        progress: Callable[[int, int], object] | None,
    ) -> "Study":
        """Internal: as `run`, on any executor."""
        from dashpot._study.run import run_study

        if not self._records:
            raise InputError(f"{self._path}: [study] needs records. {ADD_RECORDS}")
        inputs = building, self._records, self._settings, self._step
        return run_study(*inputs, executor, out, progress)


class _Origin(NamedTuple):
    """The cautions of loading, the files as they were then, and the contents that they gave."""

    cautions: tuple[Caution, ...] = ()
    stamps: tuple[Stamp, ...] = ()
    contents: tuple[object, ...] = ()
    # What was stored beside the project file by the last verification.
    results: OpenSeesResults | None = None
    # The folders of the files, that of the project first.
    folders: tuple[Path, ...] = ()


@dataclass(frozen=True, eq=False)
class Project:
    """What a project file describes, in SI. `load_project` makes one.

    Attributes
    ----------
    path : Path
        The project file.
    name : str
        The project's name, or else that of its file.
    units : Units
        The units in which results are shown.
    building : Building or Building3D
        The structure, with the dampers of [[dampers]].
    records : tuple of Record or RecordPair
        The records, as scaled.
    spectrum : Asce7Spectrum, Ec8Spectrum, TabulatedSpectrum or None
        The target spectrum.
    step : "auto" or float
        The time step of the analyses, in s.
    design : DesignRequest or None
        The [design] table.
    study : StudyRequest or None
        The [study] table.
    inputs : tuple of Path
        Every file that was read, starting with the project file.
    angles : tuple of float
        The angles from x at which the records act, in degrees.
    eccentricity : float
        The accidental eccentricity, as a share of the plan.
    """

    path: Path
    name: str
    units: Units = field(repr=False)
    building: Structure = field(repr=False)
    records: tuple[Shaking, ...] = field(repr=False)
    spectrum: TargetSpectrum | None = field(repr=False)
    step: Literal["auto"] | float
    design: "DesignRequest | None" = field(repr=False)
    study: StudyRequest | None = field(repr=False)
    inputs: tuple[Path, ...] = field(repr=False)
    angles: tuple[float, ...] = (0.0,)
    eccentricity: float = 0.0
    _origin: _Origin = field(default=_Origin(), repr=False)

    def assess(self, *, design: bool = True) -> "Assessment":
        """Design the dampers, run the records, and give the verdict, as the report does.

        Limits that cannot be met are no error here: the verdict says so.

        Parameters
        ----------
        design : bool
            False leaves out [design], and analyses the building as it is, as `dashpot run` does.

        Returns
        -------
        Assessment
            The design, the response with and without dampers, the verdict and its cautions.
        """
        from dashpot._project.design_request import checked

        if self.design is None or not design:
            assessment = Assessment(replace(self, design=None) if self.design else self, None)
            warn(*assessment.cautions)
            return assessment
        try:
            return Assessment(self, self.run_design())
        except UnreachableError as error:
            none_new = (False,) * len(self.building.dampers)
            closest = error.closest or checked(self.design.problem, none_new)
            return Assessment(self, closest, error.reason)

    def run_design(self, method: str | None = None) -> "Design":
        """Internal: as `design.run`, but a current verification gives the verdict of OpenSees."""
        from dashpot._project.verification import standing_cautions

        request, found = self.required_design(), None
        if self.stored_results is None:
            return request.run(method)
        try:
            with gathering() as raised:
                design = request.run(method)
            found = Assessment(self, design).verification
        finally:
            warn(*standing_cautions(raised, found))
        return found.design if found and found.design else design

    def in_opensees(
        self, building: Structure, scale: float = 1.0, factor: float = 1.0
    ) -> "SuiteResults":
        """Internal: the stored analyses of a building under the records. Nothing is run."""
        return self.store.results(self.suite(building, scale, factor))

    def suite(self, building: Structure, scale: float = 1.0, factor: float = 1.0) -> "Suite":
        """Internal: the records times `scale`, with the dampers' properties times `factor`."""
        from dashpot._opensees.runs import Suite

        return Suite(building, self.records, **self.analysis, scale=scale, factor=factor)

    @property
    def store(self) -> "Store":
        """Internal: where the analyses of OpenSees are kept."""
        from dashpot._project.analyses import Store

        return Store(self._origin.folders)

    def required_records(self) -> tuple[Shaking, ...]:
        """Internal: the records, for work that cannot do without."""
        if not self.records:
            raise InputError(f"{self.path}: there are no records. {ADD_RECORDS}")
        return self.records

    def required_design(self) -> "DesignRequest":
        """Internal: the [design] table, for work that cannot do without."""
        if self.design is None:
            raise InputError(
                f"{self.path}: there is no [design] table. "
                'Add one with, for example, drift_limit = "1%".'
            )
        return self.design

    def required_study(self) -> StudyRequest:
        """Internal: the [study] table, for work that cannot do without."""
        if self.study is None:
            raise InputError(
                f"{self.path}: there is no [study] table. Add one with, for example, "
                "scales = [0.5, 1, 1.5, 2] and drift_limits = [0.01, 0.02]."
            )
        self.required_records()
        return self.study

    def as_loaded(self, cautions: tuple[Caution, ...], stamps: tuple[Stamp, ...]) -> "Project":
        """Internal: with the cautions of its loading and the stamps that its files had."""
        folders = tuple(dict.fromkeys(file.parent.resolve() for file in self.inputs))
        origin = _Origin(cautions, stamps, self._contents(), read_results(self.path), folders)
        return replace(self, _origin=origin)

    @property
    def analysis(self) -> dict[str, Any]:
        """Internal: [analysis], as the keyword arguments of time histories."""
        return {"step": self.step, "angles": self.angles, "eccentricity": self.eccentricity}

    @property
    def stored_results(self) -> OpenSeesResults | None:
        """Internal: those of the last verification, which may be out of date."""
        return self._origin.results

    @property
    def loading_cautions(self) -> tuple[Caution, ...]:
        """Internal: the cautions of reading the project. They do not name its file."""
        return self._origin.cautions

    def differs_from_files(self) -> bool:
        """Internal: whether its files were changed after loading, or parts of it replaced."""
        stamps = tuple(map(stamp, self.inputs))
        return (stamps, self._contents()) != (self._origin.stamps, self._origin.contents)

    def _contents(self) -> tuple[object, ...]:
        return self.building, self.records, self.spectrum, self.analysis, self.design, self.study


@dataclass(frozen=True, eq=False)
class Assessment:
    """A project that has been run. `Project.assess` makes one.

    Attributes
    ----------
    project : Project
        What was run.
    design : Design or None
        The design, or the closest one if the limits cannot be met. None without [design].
    unreachable : str or None
        Why no design that meets the limits was found, if none was.
    """

    project: Project = field(repr=False)
    design: "Design | None" = field(repr=False)
    unreachable: str | None = None
    # The time histories of the bare frame, if they have been run already.
    _bare: "Response | None" = field(default=None, repr=False)

    @property
    def building(self) -> Structure:
        """The structure with all its dampers, the designed ones included."""
        return self.design.building if self.design else self.project.building

    @cached_property
    def response(self) -> "Response":
        """The time histories of `building`, with nominal properties."""
        return self.design.response if self.design else self._analysed(self.building)

    @cached_property
    def bare(self) -> "Response":
        """The time histories of the frame without any dampers."""
        if not self.building.devices:
            return self.response
        if self.design and not self.design.problem.building.devices:
            return self.design.response_before
        return self._bare or self._analysed(self.building.bare())

    @cached_property
    def verification(self) -> "Verification | None":
        """The stored verification, if it is of this building, these dampers and these records."""
        from dashpot._project.verification import judged_again

        stored = self.project.stored_results
        if stored is None or not stored.fingerprint.matches(self.fingerprint):
            return None
        return judged_again(self.building, self.design, stored)

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Where an assumption could turn a limit that is met into one that is not."""
        from dashpot._project.verification import standing_cautions
        from dashpot.design._assumptions import model_cautions, response_cautions

        if self.design is not None:
            return self.design.cautions
        building, records = self.building, self.project.records
        found = response_cautions(self.response) if records else model_cautions(building, ())
        found += record_cautions(building, records, self.project.spectrum)
        return standing_cautions(found, self.verification)

    @cached_property
    def verdict(self) -> "Verdict":
        """Whether the limits are met, and what a reader must know beside that."""
        from dashpot._project.verdict import Analyses, Verdict

        project, bare = self.project, None
        if not project.records:
            text = "There are no records, so no time history was run."
            return Verdict("unchecked", "No limits were checked", text, self.cautions)
        try:
            bare = self.bare if has_devices(self.building) else None
        except ConvergenceError as error:
            message = f"The bare frame's response could not be computed. {error.reason}"
            warn(Caution("no-bare-response", message))
        analyses = Analyses(self.response, bare, self.design, self.verification, project.units)
        return analyses.verdict(self.unreachable, self.cautions, project.spectrum)

    @property
    def fingerprint(self) -> Fingerprint:
        """Internal: what a verification of this building rests on."""
        project, statistic = self.project, self.design.problem.statistic if self.design else "max"
        settings = project.angles, project.eccentricity, statistic
        return Fingerprint.of(self.building, project.records, settings)

    def _analysed(self, building: Structure) -> "Response":
        """Time histories with the project's records and settings. A collapse gives no warning."""
        from dashpot._solve.history.simulate import simulate_many

        records = self.project.required_records()
        return simulate_many([building], records, **self.project.analysis)[0]


def has_devices(building: Structure) -> bool:
    """Whether any device has a size."""
    return any(device.law.size > 0 for device in building.devices)


def unsaved_project(name: str, building: Structure, records: tuple[Shaking, ...]) -> Project:
    """A project without a file, for a building that was made in Python."""
    angles = as_angles(None, plane=building.plane)
    return Project(Path(name), name, SI, building, records, None, "auto", None, None, (), angles)
