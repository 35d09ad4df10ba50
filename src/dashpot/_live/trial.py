"""Trying dampers in a project: a quick answer, the converged one, and a design in their place."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import InputError, UnreachableError, message_of
from dashpot._base.tables import Table
from dashpot._live.placement import Item, Placement, placement_of
from dashpot._live.source import Source
from dashpot._model.devices.damper import Damper
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._project import save
from dashpot._project.design_request import DesignRequest
from dashpot._project.project import Assessment
from dashpot._project.steps import compare_damping
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.statistics import envelope
from dashpot.damping import Comparison
from dashpot.design import Problem, Progress, watch
from dashpot.design._candidates import Candidates
from dashpot.design._problem import with_properties
from dashpot.design._progress import best_dampers
from dashpot.design._schedule import schedule_table

# A first damper has this share of the size that would add about half of critical damping.
_FIRST_SHARE = 0.3
# The comparison of all methods of added damping trusts one of these two.
_TRUSTED_METHODS = "complex-modes", "response-matching"

Profiles = dict[str | None, Array]
"""For each line, drift ratios as [(statistic, least, most of the records), storey]. NaN is absent.

The line None has the largest anywhere in each storey.
"""
Follow = Callable[[Progress, Callable[[], Placement]], bool]
"""Gets a search's progress, and a function for its best dampers. True stops the search there."""


@dataclass
class Answers:
    """What is known of a trial so far.

    `stage` goes from "pending" through "rough" to "converged" or "failed". `damping` comes after
    that, with its cautions. It is text if there is no figure. Last comes the whole `schedule`,
    whose braces take more analyses.
    """

    stage: str = "pending"
    profiles: Profiles | None = None
    assessment: Assessment | None = None
    cautions: list[Caution] = field(default_factory=list)
    damping: Comparison | str | None = None
    schedule: Table | None = None
    failure: str | None = None

    @property
    def settled(self) -> bool:
        return self.stage in ("converged", "failed")


@dataclass(frozen=True, eq=False)
class Trial:
    """A placement of dampers in a project's frame, under its records.

    `request` gives the device and, if the trial is `limited`, the limits. The methods that find
    `answers` raise nothing, since that would lose the edits.
    """

    source: Source
    placement: Placement
    request: DesignRequest
    limited: bool
    answers: Answers = field(default_factory=Answers, init=False)

    @cached_property
    def building(self) -> Structure:
        return self.placement.in_frame(self.source.project.building)

    @property
    def problem(self) -> Problem:
        """The limits and the device. A total is not estimated, since that takes analyses."""
        return self.request.stated_problem

    @property
    def statistic(self) -> str:
        return self.problem.statistic if self.limited else "mean"

    def profiles(self, responses: Sequence[Response]) -> Profiles:
        """The drift of the whole building, then that of each line."""
        drift = self.source.project.building.bare_system.outputs.drift
        peaks = np.concatenate([response.peaks("drift_ratio") for response in responses])
        least = peaks.min(axis=1).max(axis=0)
        rows = np.array([envelope(peaks, self.statistic), least, envelope(peaks, "max")])
        return dict([(None, drift.by_storey(rows)), *drift.by_line(rows).items()])

    def estimate(self) -> None:
        """Drifts within a few percent, from the strong part of each record at a long step."""
        # The converged analysis will give any caution or error.
        with suppress(Exception), gathering():
            records, steps = self.source.coarse
            factors = dict.fromkeys((1.0, *(self.problem.property_bounds or ())))
            buildings = [with_properties(self.building, factor) for factor in factors]
            analysis: dict[str, Any] = self.source.project.analysis | {"step": steps}
            responses = simulate_many(buildings, records, outputs=["drift"], **analysis)
            self.answers.profiles = self.profiles(responses)
        self.answers.stage = "rough"

    def converge(self) -> None:
        answers = self.answers
        try:
            with gathering() as answers.cautions:
                found = self._assessed()
            runs = [found.response, *(found.design.responses if found.design else ())]
            answers.assessment, answers.profiles = found, self.profiles(runs)
            answers.stage = "converged"
        except Exception as error:
            answers.failure, answers.stage = message_of(error), "failed"

    def _assessed(self) -> Assessment:
        """Converged time histories, checked as `dashpot design` checks a project's own dampers."""
        source, building, tables = self.source, self.building, self.placement.tables
        # A verification of format 1 is of the file's dampers in the file's order.
        if self.placement == source.placement:
            building, tables = source.project.building, source.tables
        new = tuple(table.new for table in tables)
        request = self.request.as_check(building, new) if self.limited else None
        project = replace(source.project, building=building, design=request, _new=new)
        found = Assessment(project, project.run_design() if request else None, _bare=source.bare)
        # The verdict takes analyses too, which must be open to interruption.
        _ = found.verdict
        if bare := found.bare_to_compare if self.placement.items else found.response:
            source.bare = source.bare or bare.in_dashpot
        return found

    def find_damping(self) -> None:
        compare = partial(compare_damping, self.source.project, methods=_TRUSTED_METHODS)
        try:
            with gathering():
                self.answers.damping = compare(self.building) if self.placement.items else ""
        except Exception as error:
            self.answers.damping = message_of(error)

    def find_braces(self) -> None:
        answers = self.answers
        assert answers.assessment is not None
        design, rows = answers.assessment.design, answers.assessment.schedule
        notes = [design.rating_basis] if design and design.problem.rating else []
        try:
            with gathering():
                answers.schedule = schedule_table(rows, notes)
        except Exception as error:
            answers.schedule = schedule_table(rows, [*notes, message_of(error)], braces=False)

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

    def designed_anew(self, follow: Follow) -> tuple[Placement, Assessment]:
        """The existing dampers with a design's, or with the closest, and that design."""
        if not self.limited:
            raise InputError("drift_limit is missing. Give the drift over storey height, as 1%.")
        kept = Placement(tuple(item for item in self.placement.items if not item.new))

        def with_added(dampers: Sequence[Damper]) -> Placement:
            return Placement(kept.items + self._placed(dampers).items)

        building = kept.in_frame(self.source.project.building)
        project = replace(self.source.project, building=building, _new=None)
        with watch(lambda progress: follow(progress, lambda: with_added(best_dampers()))):
            found = replace(project, design=self.request.as_design(building)).assess()
        assert found.design is not None
        if found.unreachable and found.design.method == "none":
            raise UnreachableError(found.unreachable)
        return with_added(found.design.dampers), found

    def _placed(self, dampers: Sequence[Damper]) -> Placement:
        frame = self.source.project.building
        return placement_of(frame, (save.DamperTable(damper, new=True) for damper in dampers))
