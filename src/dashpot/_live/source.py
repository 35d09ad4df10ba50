"""A project file as the page has read it, and what all the trials in it share."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from dashpot._base.cautions import Caution, gathering
from dashpot._live.placement import placement_of
from dashpot._motion.motion import Shaking
from dashpot._project import save
from dashpot._project.building_table import marked_new
from dashpot._project.context import Context
from dashpot._project.load import load_project, read_start
from dashpot._solve.history.response import Response
from dashpot.design._coarse_records import coarse_record


class Source:
    """One reading of the file.

    `design_table` is its [design] as typed, or is empty. `cautions` start with those of reading the
    storey table from which the file was made.
    """

    def __init__(self, path: Path, cautions: Sequence[Caution] = ()) -> None:
        with gathering():
            self.project = project = load_project(path)
        project.required_records()
        self.text = save.design_from_comments(project._context.text)
        tables = read_start(self.text, Context(path))
        self.design_table = tables.get("design", {})
        self.cautions = *cautions, *project._context.cautions
        dampers, request = project.building.dampers, project.design
        new = marked_new(tables.get("dampers", ()))
        if new is None:
            # A check then holds all dampers to the capacities, as if all were to be bought.
            problem = request.stated_problem if request and request.method == "none" else None
            new = (bool(problem and (problem.max_force or problem.catalogue)),) * len(dampers)
        self.tables = tuple(map(save.DamperTable, dampers, new, range(len(dampers))))
        self.placement = placement_of(project.building, self.tables)
        # The response without dampers, once a trial has run it.
        self.bare: Response | None = None

    @cached_property
    def coarse(self) -> tuple[list[Shaking], list[float]]:
        """Short copies of the records, and a long step for each."""
        period = 2 * math.pi / self.project.building.lowest_frequency
        step = None if isinstance(self.project.step, str) else self.project.step
        copies = [coarse_record(record, period, 0, step) for record in self.project.records]
        return [record for record, _ in copies], [step for _, step in copies]
