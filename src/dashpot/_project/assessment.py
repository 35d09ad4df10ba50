"""Running a project: the design first, then the time histories and the verdict."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from dashpot._base.cautions import gathering, warn
from dashpot._base.errors import ConvergenceError, NotApplicableError, UnreachableError
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion
from dashpot._project.design_request import DesignRequest
from dashpot._project.project import Project, required_design, required_records, unsaved_project
from dashpot._project.record_checks import record_cautions
from dashpot._project.stored_verification import current_verification, run_design
from dashpot._project.verdict import Verdict, verdict_of
from dashpot._project.verification import Verification
from dashpot._solve.history.history import History
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate, simulate_many
from dashpot.design import Comparison, Design, check
from dashpot.design._assumptions import elastic_caution, model_cautions, response_cautions
from dashpot.design._methods import METHODS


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
    design: Design | None = field(repr=False)
    unreachable: str | None = None

    @property
    def building(self) -> Structure:
        """The structure with all its dampers, the designed ones included."""
        return self.design.building if self.design else self.project.building

    @cached_property
    def response(self) -> Response:
        """The time histories of `building`, with nominal properties."""
        return self.design.response if self.design else analyse(self.project, self.building)

    @cached_property
    def bare(self) -> Response:
        """The time histories of the frame without any dampers."""
        if not self.building.devices:
            return self.response
        if self.design and not self.design.problem.building.devices:
            return self.design.response_before
        return analyse(self.project, self.building.bare())

    @cached_property
    def verification(self) -> Verification | None:
        """The stored verification, if it is of this building, these dampers and these records."""
        return current_verification(self.project, self.design)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """Where an assumption could turn a limit that is met into one that is not."""
        project = self.project
        if self.design is not None:
            return self.design.cautions
        if project.records:
            found = response_cautions(self.response)
        else:
            found = model_cautions(project.building, ())
        found += record_cautions(project.building, project.records, project.spectrum)
        if self.verification is not None:
            found = [caution for caution in found if caution != elastic_caution(self.building)]
        for caution in found:
            warn(caution)
        return tuple(found)

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the limits are met, and what a reader must know beside that."""
        return verdict_of(self, bare_for_comparison(self))


def bare_for_comparison(assessment: Assessment) -> Response | None:
    """The bare frame's response, unless there is nothing to compare or it cannot be computed."""
    if not (assessment.project.records and has_devices(assessment.building)):
        return None
    try:
        return assessment.bare
    except ConvergenceError as error:
        warn(f"The bare frame's response could not be computed. {error.reason}")
        return None


def assess(project: Project, method: str | None = None) -> Assessment:
    """Design first if the project asks for it. Limits that cannot be met are no error."""
    try:
        assessment = Assessment(project, run_design(project, method) if project.design else None)
    except UnreachableError as error:
        problem = required_design(project).problem
        closest = error.closest or check(problem, unrated=len(project.building.dampers))
        assessment = Assessment(project, closest, error.reason)
    # The cautions are raised as warnings now, whether or not the caller reads them.
    _ = assessment.cautions
    return assessment


def designed(project: Project) -> Assessment:
    """As `assess`, for work that goes on with the design: an export or a study.

    It is an error if no design is found, and a warning if the design exceeds its limits.
    """
    assessment = Assessment(project, run_design(project) if project.design else None)
    end_if_stopped(assessment.design)
    _ = assessment.cautions
    if missed := missed_limits(assessment):
        warn(missed)
    return assessment


def end_if_stopped(*designs: Design | None) -> None:
    """Ctrl-C ends a search with its best design. Work that goes on from the design must end too."""
    if any(design is not None and design.stopped for design in designs):
        raise KeyboardInterrupt


def to_study(project: Project) -> Assessment:
    """As `designed`, but limits that are only to be checked are left out."""
    if project.design is not None and project.design.method != "none":
        return designed(project)
    warn_of_inputs(project)
    return Assessment(replace(project, design=None), None)


def warn_of_inputs(project: Project) -> None:
    """Raise the cautions that need no time history, for work that runs analyses of its own."""
    building, records = project.building, project.records
    for caution in record_cautions(building, records, project.spectrum):
        warn(caution)
    for caution in model_cautions(building, records):
        warn(caution)


def of_design(design: Design, name: str) -> Assessment:
    """The assessment of a design that was made in Python."""
    problem = design.problem
    project = replace(
        unsaved_project(name, problem.building, problem.records),
        step=problem.step,
        angles=problem.angles,
        eccentricity=problem.eccentricity,
        design=DesignRequest(design.method, None, problem),
    )
    return Assessment(project, design)


def analyse(project: Project, building: Structure) -> Response:
    """Time histories of the project's records, with its settings. A collapse gives no warning."""
    (response,) = simulate_many(
        [building],
        required_records(project),
        step=project.step,
        angles=project.angles,
        eccentricity=project.eccentricity,
    )
    return response


def full_history(project: Project, building: Structure, motion: Motion) -> History:
    """The history under one record at one angle, with the masses where drift is largest."""
    response = simulate(
        building,
        motion.record,
        step=project.step,
        angles=[motion.angle],
        eccentricity=project.eccentricity,
        histories=True,
    )
    return response.histories[0]


def has_devices(building: Structure) -> bool:
    """Whether any device has a size."""
    return any(device.law.size > 0 for device in building.devices)


def missed_limits(assessment: Assessment) -> str | None:
    """Why the limits are not met, if they are not."""
    design = assessment.design
    if assessment.unreachable or design is None or design.feasible:
        return assessment.unreachable
    return f"The limits are not met. What governs is {design.governing}."


def require_limits(assessment: Assessment) -> None:
    """Raise if the limits are not met. With a given total they are only a yardstick."""
    design, missed = assessment.design, missed_limits(assessment)
    if missed and design is not None and design.problem.total is None:
        error = UnreachableError(missed)
        error.file = assessment.project.path
        raise error


def other_methods(
    assessment: Assessment, progress: Callable[[int, int, str], object]
) -> Comparison:
    """The comparison of `dashpot compare`. A NotApplicableError says why it would add nothing."""
    request, own = required_design(assessment.project), assessment.design
    assert own is not None
    if request.method == "none":
        reason = "The limits were only checked, so there are no designs to compare."
    elif assessment.unreachable and request.method == "optimal":
        reason = "The optimiser found no design, so the simpler methods were not tried."
    elif not own.dampers and not assessment.unreachable:
        reason = "The building needs no more dampers, so there are no designs to compare."
    elif own.problem.catalogue:
        reason = "Only the optimal method chooses from a catalogue, so none is compared."
    else:
        try:
            # The cautions of other designs are not about the dampers of this one.
            with gathering():
                known = [] if assessment.unreachable or own.stopped else [own]
                comparison = request._compare(list(METHODS), progress, *known)
            end_if_stopped(*comparison.designs)
            return comparison
        except UnreachableError:
            reason = "No other method meets the limits either."
    raise NotApplicableError(reason)
