"""The steps that front ends share around an assessment. Like public functions, they warn."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dashpot import damping
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import NotApplicableError, UnreachableError
from dashpot._base.tables import Cell, Column, ColumnCells, Table, peak_cell, table_of
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion
from dashpot._project.design_request import DesignRequest
from dashpot._project.project import Assessment, Project, has_devices, unsaved_project
from dashpot._project.record_checks import record_cautions
from dashpot._project.verdict import PEAKS, statistic_of, unchecked_parts
from dashpot._solve.history.history import History
from dashpot._solve.history.response import source_notes
from dashpot._solve.history.simulate import simulate
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design import Comparison, Design
from dashpot.design._assumptions import model_cautions
from dashpot.design._methods import METHODS


def designed(project: Project) -> Assessment:
    """As `Project.assess`, for work that goes on with the design: an export or a study.

    It is an error if no design is found, and a warning if the design exceeds its limits.
    """
    assessment = Assessment(project, project.run_design() if project.design else None)
    end_if_stopped(assessment.design)
    if assessment.design is None:
        warn(*assessment.cautions)
    if missed := missed_limits(assessment):
        warn(Caution("limits-not-met", missed))
    return assessment


def end_if_stopped(*designs: Design | None) -> None:
    """Ctrl-C ends a search with its best design. Work that goes on from the design must end too."""
    if any(design is not None and design.stopped for design in designs):
        raise KeyboardInterrupt


def to_study(project: Project) -> Assessment:
    """As `designed`, but limits that are only to be checked are left out."""
    if project.design is not None and project.design.method != "none":
        return designed(project)
    with gathering() as raised:
        warn_of_inputs(project)
    # The study knows which model it runs, and has a caution of its own for an elastic one.
    warn(*(caution for caution in raised if caution.code != "elastic"))
    return Assessment(replace(project, design=None), None)


def warn_of_inputs(project: Project) -> None:
    """Raise the cautions that need no time history, for work that runs other analyses."""
    building, records = project.building, project.records
    warn(*record_cautions(building, records, project.spectrum), *model_cautions(building, records))


def compare_damping(
    project: Project, building: Structure, *, every_warning: bool = False, **options: Any
) -> damping.Comparison:
    """`damping.compare` in a project. By default, only the figure to use gives warnings."""
    settings = {name: getattr(project, name) for name in ("records", "spectrum", "step", "angles")}
    with gathering() as raised:
        found = damping.compare(building, **settings, **options)
    others = {text for part in found.directions.values() for text in part.other_warnings}
    warn(*(caution for caution in raised if every_warning or caution not in others))
    return found


def of_design(design: Design, name: str) -> Assessment:
    """The assessment of a design that was made in Python."""
    problem = design.problem
    project = unsaved_project(name, problem.building, problem.records)
    analysis = {key: getattr(problem, key) for key in project.analysis}
    request = DesignRequest(design.method, problem, project.new_context())
    return Assessment(replace(project, design=request, **analysis), design)


def full_history(project: Project, building: Structure, motion: Motion) -> History:
    """The history under one record at one angle, with the masses where drift is largest."""
    analysis: dict[str, Any] = project.analysis | {"angles": [motion.angle]}
    return simulate(building, motion.record, **analysis, histories=True).histories[0]


def missed_limits(assessment: Assessment) -> str | None:
    """Why the limits are not met, or why no analysis can prove them, if that is so."""
    design = assessment.design
    if assessment.unreachable or design is None:
        return assessment.unreachable
    if design.feasible:
        return (parts := unchecked_parts(design)) and f"The limits are not proved. {parts}"
    where = " in OpenSees" if design.source == "opensees" else ""
    return f"The limits are not met{where}. What governs is {design.governing}."


def require_limits(assessment: Assessment, *, corrected: bool = False) -> None:
    """Raise if the limits are not met. With a given total they are only a yardstick.

    A design is `corrected` if `design --verify` has just made it.
    """
    design, missed = assessment.design, missed_limits(assessment)
    if missed and design is not None and (design.problem.total is None or design.feasible):
        if not (design.feasible or assessment.unreachable):
            missed += f" {_remedy(design, corrected)}"
        error = UnreachableError(missed)
        error.file, error.place = assessment.project.path, "[design]"
        raise error


def _remedy(design: Design, corrected: bool) -> str:
    if design.method == "none":
        if design.governing.quantity in ("force", "stroke"):
            return "Remove the dampers to be bought and design again, or raise their capacity."
        return "Add dampers with `dashpot design --method optimal`, or relax the limit."
    if corrected:
        return "Relax the limit, or offer more places for dampers."
    if design.source != "dashpot":
        return "`dashpot design --verify` designs until they are met in OpenSees."
    return f"Change the options in [design.{design.method}]."


def peaks_table(assessment: Assessment) -> Table | None:
    """The peaks that matter most, bare against damped."""
    peaks, checked = assessment.verdict.peaks, assessment.design
    if not peaks:
        return None
    names, dimensions = zip(*(PEAKS[peak.quantity] for peak in peaks), strict=True)
    bare = map(peak_cell, [peak.bare for peak in peaks], dimensions)
    present = map(peak_cell, [peak.value for peak in peaks], dimensions)
    changes: list[Cell] = [None if p.change is None else round(100 * p.change) for p in peaks]
    columns: list[ColumnCells] = [
        (Column("Peak"), [*names]),
        (Column("Bare"), [*bare]),
        (Column("Damped" if has_devices(assessment.building) else "Bare"), [*present]),
        (Column("Change (%)"), changes),
    ]
    count = len(assessment.project.records)
    statistic = STATISTICS[statistic_of(assessment.design)]
    basis = f"{statistic} of {count} records" if count > 1 else "one record"
    if checked is not None and checked.problem.property_bounds is not None:
        basis += ", at the worse property bound"
    notes = source_notes(assessment.building, (checked or assessment.response).source)
    return table_of(f"Largest response in the building: {basis}", columns, notes)


def other_methods(
    assessment: Assessment, progress: Callable[[int, int, str], object]
) -> Comparison | str:
    """The comparison of `dashpot compare`, or why it would add nothing."""
    request, design = assessment.project.required_design(), assessment.design
    assert design is not None
    if request.method == "none":
        return "The limits were only checked, so there are no designs to compare."
    if assessment.unreachable and request.method == "optimal":
        return "The optimiser found no design, so the simpler methods were not tried."
    if not design.dampers and not assessment.unreachable:
        return "The building needs no more dampers, so there are no designs to compare."
    if design.problem.catalogue:
        return "Only the optimal method chooses from a catalogue, so none is compared."
    known = [] if assessment.unreachable or design.stopped else [design]
    try:
        # The cautions of other designs are not about the dampers of this one.
        with gathering():
            comparison = request.compared([*METHODS], progress, *known)
    except UnreachableError:
        return "No other method meets the limits either."
    except NotApplicableError as error:
        return error.reason
    end_if_stopped(*comparison.designs)
    return comparison
