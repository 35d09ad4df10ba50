"""A project, and what runs it: its study, and its assessment from the design to the verdict.

The solvers and `dashpot.design` are imported where they are used, so that a project loads quickly.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import ConvergenceError, InputError, UnreachableError
from dashpot._base.units import Units
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking, as_angles
from dashpot._motion.targets import TargetSpectrum
from dashpot._project.context import Context, stamp
from dashpot._project.record_checks import ADD_RECORDS, record_cautions

if TYPE_CHECKING:
    from dashpot._opensees.runs import Suite
    from dashpot._project.design_request import DesignRequest
    from dashpot._project.load_path import LoadPath
    from dashpot._project.store import Store
    from dashpot._project.study import Program
    from dashpot._project.verdict import Verdict
    from dashpot._project.verification import Verification
    from dashpot._solve.history.response import Response
    from dashpot._study.result import Study
    from dashpot._study.settings import Settings
    from dashpot.design import Design
    from dashpot.design._schedule import ScheduleRow

_OF_SIMILAR_DAMPERS = Caution(
    "similar-dampers",
    "The figures of OpenSees are those of dampers within 0.5% of these, which fail the limits. "
    "Run `dashpot design --verify`, or `dashpot verify` for exactly these dampers.",
)


@dataclass(frozen=True, eq=False)
class StudyRequest:
    """A project's [study] table, with the project's records and analysis settings."""

    _settings: "Settings"
    _context: Context = field(repr=False)

    def run(
        self,
        building: Structure,
        *,
        out: str | os.PathLike[str] | None = None,
        threads: int | None = None,
        client: Any = None,
        progress: Callable[[int, int], object] | None = None,
        verify: bool = False,
        python: str | os.PathLike[str] | None = None,
        refine: int = 1,
    ) -> "Study":
        """Run the study.

        Parameters
        ----------
        building : Building, Building3D or imported model
            The project's building, or a designed one such as `project.assess().building`.
        out, threads, client, progress, verify, python, refine
            As in `study`.

        Returns
        -------
        Study
            The drifts at every level, bare and damped.
        """
        from dashpot._project.study import program

        chosen = program(verify, python, refine, threads, client)
        return self.run_on(building, chosen, out, progress)

    def run_on(
        self,
        building: Structure,
        program: "Program",
        out: str | os.PathLike[str] | None,
        progress: Callable[[int, int], object] | None,
    ) -> "Study":
        """Internal: as `run`, with any program."""
        records, step = self._context.records, self._context.analysis["step"]
        if not records:
            raise InputError(f"{self._context.path}: [study] needs records. {ADD_RECORDS}")
        return program(building, records, self._settings, step, out=out, progress=progress)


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
    building : Building, Building3D or imported model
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
    angles: tuple[float, ...]
    eccentricity: float
    # The project as it was read, with its text and the cautions of reading it.
    _context: Context = field(repr=False)
    # Whether each of the building's dampers is to be bought. None if the file does not say.
    _new: tuple[bool, ...] | None = field(repr=False)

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
            closest = error.closest or self.judged(checked(self.design.problem, none_new))
            return Assessment(self, closest, error.reason)

    def run_design(self, method: str | None = None) -> "Design":
        """Internal: as `design.run`, but with the figures of OpenSees where it has run."""
        request = self.required_design()
        if not self.has_stored_analyses:
            return request.run(method)
        with gathering(then_warn=True) as raised:
            try:
                design = request.run(method)
            except UnreachableError as error:
                # If OpenSees has run the closest design, it decides.
                if not error.closest or self.judged(error.closest) is error.closest:
                    raise
                design = error.closest
            judged = self.judged(design)
            raised[:] = [
                *(each for each in raised if each not in design.cautions),
                *judged.cautions,
            ]
        return judged

    def judged(self, design: "Design") -> "Design":
        """Internal: the design, judged and rated by the analyses that OpenSees has run of it.

        Those of nearly the same dampers can fail it, but cannot prove it.
        """
        from dashpot.design._verdict import in_opensees

        judged = in_opensees(design, self.with_stored_peaks)
        if judged.feasible and judged.source != "opensees":
            similar = in_opensees(design, partial(self.with_stored_peaks, or_similar=True))
            if not similar.feasible:
                judged = replace(similar, cautions=(*similar.cautions, _OF_SIMILAR_DAMPERS))
        if not (failed := self.not_converged(design)):
            return judged
        return replace(judged, cautions=tuple(dict.fromkeys([*judged.cautions, *failed])))

    def not_converged(self, design: "Design | None") -> list[Caution]:
        """Internal: the stored analyses that the verdict needs, and that ended without a result."""
        suites = self.suites(design) if self.records and self.has_stored_analyses else []
        errors = (error for suite in suites for error in self.store.results(suite).errors)
        return [Caution("not-converged", error) for error in dict.fromkeys(errors)]

    def with_stored_peaks(
        self,
        building: Structure,
        response: "Response",
        scale: float = 1.0,
        factor: float = 1.0,
        *,
        or_similar: bool = False,
    ) -> "Response":
        """Internal: a response of the building, with the peaks of OpenSees where it has run."""
        from dashpot._project.analyses import with_peaks_of

        if not self.has_stored_analyses:
            return response
        stored = self.store.results(self.suite(building, scale, factor), or_similar=or_similar)
        return with_peaks_of(response.in_dashpot, stored)

    def suites(self, design: "Design | None") -> list["Suite"]:
        """Internal: all that a verdict needs, each level with each bound. The nominal is first."""
        if design is None:
            return [self.suite(self.building)]
        runs = [(1.0, 1.0), *product(design.by_scale(), design.problem._factors)]
        return [self.suite(design.building, *factors) for factors in dict.fromkeys(runs)]

    def suite(self, building: Structure, scale: float = 1.0, factor: float = 1.0) -> "Suite":
        """Internal: the records times `scale`, with the dampers' properties times `factor`."""
        from dashpot._opensees.runs import Suite

        return Suite(building, self.records, **self.analysis, scale=scale, factor=factor)

    @property
    def store(self) -> "Store":
        """Internal: where the analyses of OpenSees are kept."""
        from dashpot._project.store import Store

        return Store(self._context.folders)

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

    @property
    def analysis(self) -> dict[str, Any]:
        """Internal: [analysis], as the keyword arguments of time histories."""
        return {"step": self.step, "angles": self.angles, "eccentricity": self.eccentricity}

    @property
    def has_stored_analyses(self) -> bool:
        """Internal: whether OpenSees has run here at all. Without that, nothing is looked up."""
        from dashpot._project.store import FOLDER

        folders = self._context.folders
        return any((f / FOLDER).is_dir() or any(f.glob("*.verified.json")) for f in folders)

    def differs_from_files(self) -> bool:
        """Internal: whether its files were changed after loading, or parts of it replaced."""
        contents = attrgetter("building", "records", "spectrum", "analysis", "design", "study")
        changed = any(stamp(file) != old for file, old in self._context.inputs.items())
        return changed or contents(self) != contents(self._context)

    def new_context(self) -> Context:
        """Internal: for reading more values as if they stood in the file, without its dampers."""
        context = replace(self._context, inputs=dict(self._context.inputs), cautions=[])
        context.building = self.building.bare()
        return context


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
        """The time histories of `building`, with nominal properties: in OpenSees, if it has run."""
        if self.design:
            return self.design.response
        return self.project.with_stored_peaks(self.building, self._analysed(self.building))

    @cached_property
    def bare(self) -> "Response":
        """The time histories of the frame without any dampers, in the program of `response`."""
        if not self.building.devices:
            return self.response
        if self.design and not self.design.problem.building.devices:
            return self.design.response_before
        bare = self._bare or self._analysed(self.building.bare())
        if self.response.source == "dashpot":
            return bare
        return self.project.with_stored_peaks(bare.building, bare)

    @property
    def schedule(self) -> tuple["ScheduleRow", ...]:
        """Internal: that of the design, or else the largest peaks of every damper."""
        from dashpot.design._schedule import schedule_of

        if self.design:
            return self.design.schedule
        building, rows = self.building, schedule_of(self.building, [self.response])
        if self.project._new is None or len(self.project._new) != len(building.dampers):
            return rows
        marks = zip(building.dampers, self.project._new, strict=True)
        new = [n for damper, n in marks for d in building.devices_of(damper) if d.law.size > 0]
        return tuple(replace(row, existing=not n) for row, n in zip(rows, new, strict=True))

    @cached_property
    def _converged_bare(self) -> "Response | None":
        try:
            return self.bare
        except ConvergenceError as error:
            message = f"The bare frame's response could not be computed. {error.reason}"
            warn(Caution("no-bare-response", message))
            return None

    @property
    def bare_to_compare(self) -> "Response | None":
        """Internal: `bare`, if there are dampers and it converges. It yields if `response` does."""
        bare = self._converged_bare if has_devices(self.building) else None
        return bare if bare and bare.comparable_with(self.response) else None

    @cached_property
    def verification(self) -> "Verification | None":
        """The stored analyses of OpenSees beside Dashpot's, if the verdict needs no others."""
        from dashpot._project.analyses import run_notes
        from dashpot._project.verification import Verification

        design, project, building = self.design, self.project, self.building
        if not (project.records and project.has_stored_analyses):
            return None
        if not (design.verified if design else self.response.verified_for("drift_ratio", "max")):
            return None
        if design and any(each.code == _OF_SIMILAR_DAMPERS.code for each in design.cautions):
            return None
        stored, bare = [*map(project.store.results, project.suites(design))], self._converged_bare
        bare = bare if bare and bare.source == "opensees" else None
        notes, by_motion = tuple(run_notes(stored)), stored[0].drift_ratio_by_motion
        return Verification(building, design, self.response, bare, notes, by_motion)

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Where an assumption could turn a limit that is met into one that is not."""
        from dashpot.design._assumptions import model_cautions, response_cautions

        of_verification = self.verification.cautions if self.verification else ()
        if self.design is not None:
            return (*self.design.cautions, *of_verification)
        building, records = self.building, self.project.records
        found = response_cautions(self.response) if records else model_cautions(building, ())
        found += record_cautions(building, records, self.project.spectrum)
        found += self.project.not_converged(None)
        if self.verification and self.response.source == "opensees":
            found = [caution for caution in found if caution.code != "elastic"]
        return (*found, *of_verification)

    @cached_property
    def load_path(self) -> "LoadPath":
        """The axial forces in the columns of the bays with dampers, and at their supports."""
        from dashpot._project.load_path import LoadPath, load_path

        if not self.project.records:
            return LoadPath((), [])
        suite, store = self.project.suite(self.building), self.project.store
        return load_path(self.response, self._converged_bare, self.design, suite, store)

    @cached_property
    def verdict(self) -> "Verdict":
        """Whether the limits are met, and what a reader must know beside that."""
        from dashpot._project.verdict import Analyses, Verdict

        project = self.project
        if not project.records:
            text = "There are no records, so no time history was run."
            return Verdict("unchecked", "No limits were checked", text, self.cautions)
        response, bare = self.response, self.bare_to_compare
        analyses = Analyses(response, bare, self.design, self.verification, project.units)
        verdict = analyses.verdict(self.unreachable, self.cautions, project.spectrum)
        if self.building.geometry.schematic:
            return verdict
        of_columns = self.load_path.findings(project.units)
        return replace(verdict, findings=(*verdict.findings, *of_columns))

    def _analysed(self, building: Structure) -> "Response":
        """Time histories with the project's records and settings. A collapse gives no warning."""
        from dashpot._solve.history.simulate import simulate_many

        records = self.project.required_records()
        return simulate_many([building], records, **self.project.analysis)[0]


def has_devices(building: Structure) -> bool:
    """Whether any device has a size."""
    return any(device.law.size > 0 for device in building.devices)


def project_of(name: str, context: Context) -> Project:
    """The project that has been read into a context."""
    parts = "path", "units", "building", "records", "spectrum", "design", "study"
    values = {part: getattr(context, part) for part in parts} | context.analysis
    return Project(
        name=name, inputs=(*context.inputs,), _context=context, _new=context.new, **values
    )


def unsaved_project(name: str, building: Structure, records: tuple[Shaking, ...]) -> Project:
    """A project without a file, for a building that was made in Python."""
    angles = as_angles(None, plane=building.plane)
    analysis = {"step": "auto", "angles": angles, "eccentricity": 0.0}
    context = Context(Path(name), records=records, analysis=analysis)
    context.building = building
    return project_of(name, context)
