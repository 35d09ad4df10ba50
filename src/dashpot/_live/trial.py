"""Trying dampers in a project: a quick answer, the converged one, and a design in their place."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError, UnreachableError
from dashpot._live.placement import Item, Placement, placement_of
from dashpot._model.devices.damper import Damper
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking
from dashpot._project.design_request import DesignRequest
from dashpot._project.project import Assessment, Project
from dashpot._project.save import DamperTable
from dashpot._project.verdict import Verdict
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.statistics import envelope
from dashpot.design import Problem, Progress, watch
from dashpot.design._candidates import Candidates
from dashpot.design._coarse_records import coarse_record
from dashpot.design._problem import with_properties
from dashpot.design._progress import best_dampers

# A first damper has this share of the size that would add about half of critical damping.
_FIRST_SHARE = 0.3

Profiles = dict[str | None, Array]
"""For each line, drift ratios as [(statistic, least, most of the records), storey]. NaN is absent.

The line None has the largest anywhere in each storey.
"""


class Baseline:
    """What all the trials of one project share."""

    def __init__(self, project: Project, new: tuple[bool, ...] | None) -> None:
        """`new` says which of the project's dampers are to be bought, if its file does."""
        self.project, self.records = project, project.required_records()
        dampers, request = project.building.dampers, project.design
        if new is None:
            # A check then holds all dampers to the capacities, as if all were to be bought.
            problem = request.stated_problem if request and request.method == "none" else None
            new = (bool(problem and (problem.max_force or problem.catalogue)),) * len(dampers)
        self.tables = tuple(map(DamperTable, dampers, new, range(len(dampers))))
        self.placement = placement_of(project.building, self.tables)
        # The response without dampers, once a trial has run it.
        self.bare: Response | None = None

    @cached_property
    def coarse(self) -> tuple[list[Shaking], list[float]]:
        """Short copies of the records, and a long step for each."""
        period = 2 * math.pi / self.project.building.lowest_frequency
        step = None if isinstance(self.project.step, str) else self.project.step
        copies = [coarse_record(record, period, 0, step) for record in self.records]
        return [record for record, _ in copies], [step for _, step in copies]


@dataclass(frozen=True, eq=False)
class Trial:
    """A placement of dampers in a project's frame, under its records.

    `request` gives the device and, if the trial is `limited`, the limits.
    """

    baseline: Baseline
    placement: Placement
    request: DesignRequest
    limited: bool

    @cached_property
    def building(self) -> Structure:
        return self.placement.in_frame(self.baseline.project.building)

    @property
    def problem(self) -> Problem:
        """The limits and the device. A total is not estimated, since that takes analyses."""
        return self.request.stated_problem

    @property
    def statistic(self) -> str:
        return self.problem.statistic if self.limited else "mean"

    def profiles(self, responses: Sequence[Response]) -> Profiles:
        """The drift of the whole building, then that of each line."""
        drift = self.baseline.project.building.bare_system.outputs.drift
        peaks = np.concatenate([response.peaks("drift_ratio") for response in responses])
        least = peaks.min(axis=1).max(axis=0)
        rows = np.array([envelope(peaks, self.statistic), least, envelope(peaks, "max")])
        return dict([(None, drift.by_storey(rows)), *drift.by_line(rows).items()])

    def quick(self) -> Profiles:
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
        project, tables = replace(self.baseline.project, design=None), self.baseline.tables
        # A verification of format 1 is of the file's dampers in the file's order.
        if self.placement != self.baseline.placement:
            project, tables = replace(project, building=self.building), self.placement.tables
        project = replace(project, _new=(new := tuple(table.new for table in tables)))
        if self.limited:
            project = replace(project, design=self.request.as_check(project.building, new))
        design = project.run_design() if self.limited else None
        assessment = Assessment(project, design, _bare=self.baseline.bare)
        verdict = assessment.verdict
        if not self.placement.items:
            self.baseline.bare = self.baseline.bare or assessment.response.in_dashpot
        elif verdict.peaks[0].bare is not None:
            self.baseline.bare = assessment.bare.in_dashpot
        return assessment, verdict

    def new_item(self, place: Location) -> Item:
        """The design's device at a place: as large as its like elsewhere, or of a moderate size."""
        problem = self.problem
        storeys = problem.storeys if place.storey in problem.storeys else None
        candidates = Candidates(
            self.building, problem.damper, storeys, None, (), problem.drift_limit
        )
        dampers = candidates.dampers(_FIRST_SHARE * candidates.reference)
        here = self._placed(dampers).at(place)
        if not here:
            raise InputError(f"The damper of [design] has no values for {place}. Add that storey.")
        laws = (item.device.law for item in self.placement.items)
        sizes = [law.size for law in laws if law.size_dimension == problem.size_dimension]
        size = float(f"{np.median(sizes or here[0].device.law.size):.3g}")
        products = self.product_sizes(here[0]) or [size]
        return here[0].resized(min(products, key=lambda product: abs(math.log(product / size))))

    def product_sizes(self, item: Item) -> list[float]:
        """The sizes in the catalogue, if the item is to be bought from one."""
        if not item.new or item.device.law.size_dimension != self.problem.size_dimension:
            return []
        return sorted({product.size for product in self.problem.catalogue or ()})

    def designed(
        self, follow: Callable[[Progress, Callable[[], "Trial"]], bool]
    ) -> tuple["Trial", Assessment]:
        """The existing dampers with a design's, or with the closest, and that design.

        `follow` gets the progress, and a function for the best trial so far. It returns True to
        stop the search there.
        """
        if not self.limited:
            raise InputError("drift_limit is missing. Give the drift over storey height, as 1%.")
        kept = Placement(tuple(item for item in self.placement.items if not item.new))

        def with_added(dampers: Sequence[Damper]) -> Trial:
            return replace(self, placement=Placement(kept.items + self._placed(dampers).items))

        building = kept.in_frame(self.baseline.project.building)
        project = replace(self.baseline.project, building=building, _new=None)
        with watch(lambda progress: follow(progress, lambda: with_added(best_dampers()))):
            found = replace(project, design=self.request.as_design(building)).assess()
        assert found.design is not None
        if found.unreachable and found.design.method == "none":
            raise UnreachableError(found.unreachable)
        return with_added(found.design.dampers), found

    def _placed(self, dampers: Sequence[Damper]) -> Placement:
        frame = self.baseline.project.building
        return placement_of(frame, (DamperTable(damper, new=True) for damper in dampers))
