"""Trying a layout in a project: a quick answer, the converged one, and a design in its place."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dashpot import damping
from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.errors import ConvergenceError, InputError, UnreachableError
from dashpot._live.placement import Item, Layout, items_of, layout_of
from dashpot._model.devices.damper import Damper
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking
from dashpot._project.assessment import Assessment, analyse
from dashpot._project.design_request import DesignRequest
from dashpot._project.project import Project, required_records
from dashpot._project.stored_verification import run_design
from dashpot._project.verdict import Verdict, verdict_of
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.statistics import envelope
from dashpot.design import Problem, Progress, watch
from dashpot.design._candidates import Candidates
from dashpot.design._evaluation.analysis import with_properties
from dashpot.design._evaluation.coarse_records import coarse_record
from dashpot.design._progress import best_dampers

# A first damper has this share of the size that would add about half of critical damping.
_FIRST_SHARE = 0.3
# The comparison of all methods trusts one of these two.
_DAMPING_METHODS = "complex-modes", "response-matching"


class Profile(NamedTuple):
    """Drift ratios by storey: the statistic, and the range of the records. NaN where absent.

    Without a `line`, it is the largest anywhere in each storey.
    """

    line: str | None
    value: Array
    least: Array
    most: Array


class Baseline:
    """What all the trials of one project share."""

    def __init__(self, project: Project) -> None:
        self.project, self.records = project, required_records(project)
        self.existing_tables = _existing_tables(project)
        self.layout = layout_of(project.building, self.existing_tables)
        self.bare: Response | None = None

    @cached_property
    def coarse(self) -> tuple[list[Shaking], list[float]]:
        """Short copies of the records, and a long step for each."""
        period = 2 * math.pi / self.project.building.lowest_frequency
        step = None if isinstance(self.project.step, str) else self.project.step
        copies = [coarse_record(record, period, 0, step) for record in self.records]
        return [record for record, _ in copies], [step for _, step in copies]

    def run_bare(self) -> Response | None:
        """The response without dampers, if it can be computed. It is kept in `bare`."""
        try:
            self.bare = self.bare or analyse(self.project, self.project.building.bare())
        except ConvergenceError as error:
            warn(f"The bare frame's response could not be computed. {error.reason}")
        return self.bare


@dataclass(frozen=True, eq=False)
class Trial:
    """A layout in a project's frame, under its records.

    `request` gives the device and, if the trial is `limited`, the limits.
    """

    baseline: Baseline
    layout: Layout
    request: DesignRequest
    limited: bool

    @cached_property
    def building(self) -> Structure:
        return self.layout.in_frame(self.baseline.project.building)

    @property
    def problem(self) -> Problem:
        """The limits and the device. A total is not estimated, since that takes analyses."""
        assert self.request._problem is not None
        return self.request._problem

    @property
    def statistic(self) -> str:
        return self.problem.statistic if self.limited else "mean"

    def profiles(self, responses: Sequence[Response]) -> list[Profile]:
        """The drift of the whole building, then that of each line."""
        drift = self.baseline.project.building.bare_system.outputs.drift
        peaks = np.concatenate([response.peaks("drift_ratio") for response in responses])
        least = peaks.min(axis=1).max(axis=0)
        rows = np.array([envelope(peaks, self.statistic), least, envelope(peaks, "max")])
        lines = [Profile(line, *own) for line, own in drift.by_line(rows).items()]
        return [Profile(None, *drift.by_storey(rows)), *lines]

    def quick(self) -> list[Profile]:
        """Drifts within a few percent, from the strong part of each record at a long step."""
        project, (records, steps) = self.baseline.project, self.baseline.coarse
        factors = dict.fromkeys((1.0, *(self.problem.property_bounds or ())))
        responses = simulate_many(
            [with_properties(self.building, factor) for factor in factors],
            records,
            step=steps,
            outputs=["drift"],
            angles=project.angles,
            eccentricity=project.eccentricity,
        )
        return self.profiles(responses)

    def assess(self) -> tuple[Assessment, Verdict]:
        """Converged time histories, checked as `dashpot design` checks a project's own dampers."""
        project, design = replace(self.baseline.project, design=None), None
        existing = self.baseline.existing_tables
        # A stored verification is of the file's dampers in the file's order.
        if self.layout != self.baseline.layout:
            project = replace(project, building=self.building)
            existing = sum(group.existing for group in self.layout.groups)
        if self.limited:
            request = DesignRequest(
                "none",
                project.path,
                replace(self.problem, building=project.building),
                _options={"none": {"unrated": existing, "to_buy": True}},
                _spectrum=project.spectrum,
            )
            project = replace(project, design=request)
            design = run_design(project)
        assessment = Assessment(project, design)
        if self.layout.items:
            return assessment, verdict_of(assessment, self.baseline.run_bare())
        self.baseline.bare = self.baseline.bare or assessment.response
        return assessment, verdict_of(assessment, None)

    def converged(self, assessment: Assessment) -> list[Profile]:
        """The drifts that the verdict rests on."""
        bounds = assessment.design.responses if assessment.design else ()
        return self.profiles([assessment.response, *bounds])

    def added_damping(self) -> damping.Comparison:
        """The figure that `dashpot damping` trusts."""
        project = self.baseline.project
        return damping.compare(
            self.building,
            project.records,
            spectrum=project.spectrum,
            step=project.step,
            methods=_DAMPING_METHODS,
            angles=project.angles,
        )

    def new_item(self, place: Location) -> Item:
        """The design's device at a place: as large as its like elsewhere, or of a moderate size."""
        problem, frame = self.problem, self.building
        storeys = problem.storeys if place.storey in problem.storeys else None
        candidates = Candidates(frame, problem.damper, storeys, None, (), problem.drift_limit)
        dampers = candidates.dampers(_FIRST_SHARE * candidates.reference)
        here = Layout(tuple(item for own in dampers for item in items_of(own, frame))).at(place)
        if not here:
            raise InputError(f"The damper of [design] has no values for {place}. Add that storey.")
        laws = (item.device.law for item in self.layout.items)
        sizes = [law.size for law in laws if law.size_dimension == problem.size_dimension]
        size = float(f"{np.median(sizes or here[0].device.law.size):.3g}")
        products = self.product_sizes(here[0]) or [size]
        return here[0].resized(min(products, key=lambda own: abs(math.log(own / size))))

    def product_sizes(self, item: Item) -> list[float]:
        """The sizes in the catalogue, if the item is to be bought from one."""
        if item.existing or item.device.law.size_dimension != self.problem.size_dimension:
            return []
        return sorted({product.size for product in self.problem.catalogue or ()})

    def designed(
        self, follow: Callable[[Progress, Callable[[], "Trial"]], bool]
    ) -> tuple["Trial", list[str]]:
        """The existing dampers with a design's, or with the closest, and what the method says.

        `follow` gets the progress, and a function for the best trial so far. It returns True to
        stop the search there.
        """
        if not self.limited:
            raise InputError("drift_limit is missing. Give the drift over storey height, as 1%.")
        kept, frame = self.layout.only_existing(), self.baseline.project.building

        def with_added(dampers: Sequence[Damper]) -> Trial:
            added = (item for damper in dampers for item in items_of(damper, frame))
            return replace(self, layout=kept.with_items(added))

        problem = replace(self.problem, building=kept.in_frame(frame))
        try:
            with watch(lambda progress: follow(progress, lambda: with_added(best_dampers()))):
                design = replace(self.request, _problem=problem).run()
        except UnreachableError as error:
            if error.closest is None:
                raise
            return with_added(error.closest.dampers), [error.reason, "This is the closest design."]
        return with_added(design.dampers), list(design.notes)


def _existing_tables(project: Project) -> int:
    """How many of the first [[dampers]] tables a design must keep."""
    request, every = project.design, len(project.building.dampers)
    if request is None or request.method != "none":
        return every
    if "unrated" in (options := request._options.get("none", {})):
        return int(options["unrated"])
    # A check holds all dampers to the capacities, which bind only those that are to be bought.
    problem = request._problem
    return 0 if problem and (problem.max_force or problem.catalogue) else every
