"""What design gives: a method's proposal, the checked design, and its tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, peak_cell, table_of
from dashpot._model.devices.damper import Damper
from dashpot._model.place import Location
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response, Source, source_notes, source_of
from dashpot._solve.history.statistics import Condition
from dashpot.design._candidates import Candidates
from dashpot.design._limits import FEASIBLE, LIMITED, MET_IN_OPENSEES
from dashpot.design._problem import USUAL_TOLERANCE, Problem, Product, analyse
from dashpot.design._schedule import (
    ScheduleRow,
    cells,
    peaks_of,
    price_of,
    schedule_table,
    supplier_table,
)

LIMIT_DIMENSIONS = {
    "drift": units.PERCENT,
    "ductility": units.PLAIN,
    "acceleration": units.ACCELERATION,
    "base_shear": units.FORCE,
    "force": units.FORCE,
    "stroke": units.LENGTH,
    "travel": units.LENGTH,
}


@dataclass(frozen=True, eq=False)
class Iteration:
    """One step of a method.

    Attributes
    ----------
    sizes : ndarray
        The sizes that it analysed, for each of the design's places.
    total : float
        Their sum of count × size.
    index : ndarray or None
        The method's own measure at each place, if it has one.
    """

    sizes: Array
    total: float
    index: Array | None


@dataclass(frozen=True, eq=False)
class Proposal:
    """A size for each group of candidates, and how the method came to them.

    A catalogue also sets each group's product, and its count at each place.
    """

    sizes: Array
    history: list[Iteration] = field(default_factory=list)
    counts: Array | None = None
    products: Sequence[Product | None] = ()
    notes: tuple[str, ...] = ()

    def resized(self, candidates: Candidates, sizes: Array) -> "Proposal":
        """This proposal, with a last step to `sizes`."""
        return replace(self, sizes=sizes, history=[*self.history, iteration(candidates, sizes)])

    def noting(self, *notes: str) -> "Proposal":
        return replace(self, notes=(*self.notes, *notes))


def iteration(candidates: Candidates, sizes: Array, index: Array | None = None) -> Iteration:
    """A step for the history, from a size for each group and an index for each row of drift."""
    by_place = None if index is None else frozen(candidates.at_places(index))
    return Iteration(frozen(candidates.by_place(sizes)), candidates.total(sizes), by_place)


@dataclass(frozen=True)
class Governing:
    """A limit at one location, in the case that comes nearest to it or exceeds it most.

    Attributes
    ----------
    quantity : str
        "drift" (as a ratio), "ductility", "acceleration", "base_shear", "force", "stroke", or the
        "travel" of the bearings of an imported model.
    storey, at, detail
        The location: the storey from 1, the line's name, or where a result on no line is read.
    value, limit : float
        In SI. The value is infinite after a collapse.
    record : str or None
        The record's name. None for a mean.
    bound : float or None
        The factor on the dampers' properties. None without property bounds.
    level : str or None
        The level's name. None for the records as they are.
    angle, side
        The angle of the shaking in degrees, and where the masses are moved to. None if the
        problem has only one.
    """

    quantity: str
    storey: int
    value: float
    limit: float
    record: str | None
    bound: float | None
    at: str | None = None
    detail: str = ""
    level: str | None = None
    angle: float | None = None
    side: str | None = None

    @property
    def ratio(self) -> float:
        """The value over its limit."""
        return self.value / self.limit

    @property
    def location(self) -> Location:
        """The storey and the line."""
        return Location(self.storey, self.at, self.detail)

    @property
    def label(self) -> str:
        """What is limited, such as "drift in storey 2"."""
        if self.quantity == "base_shear":
            return f"base shear {self.detail}".rstrip()
        if self.quantity == "acceleration":
            return f"acceleration of {self.location.text('floor')}"
        owner = "damper " if self.quantity in ("force", "stroke") else ""
        return f"{owner}{self.quantity} in {self.location}"

    @property
    def case(self) -> str:
        """The record, level, angle and properties in words, each after a comma."""
        parts = [
            self.record is not None and f"under {self.record}",
            self.level is not None and f"at the level {self.level}",
            self.angle is not None and f"shaken {Condition(self.angle, self.side)}",
            self.bound is not None and f"with the dampers' properties times {self.bound:g}",
        ]
        return "".join(f", {part}" for part in parts if part)

    def __str__(self) -> str:
        if math.isinf(self.value):
            return f"a collapse of the frame{self.case}"
        text = f"the {self.label}, at {self.ratio:.3f} times its limit"
        if self.quantity == "drift":
            text += f" ({100 * self.value:.4g}% against {100 * self.limit:.4g}%)"
        if self.quantity == "travel":
            text += f" ({1000 * self.value:.4g} mm against {1000 * self.limit:.4g} mm)"
        if self.quantity == "acceleration":
            value, limit = self.value / units.GRAVITY, self.limit / units.GRAVITY
            text += f" ({value:.3g} g against {limit:.3g} g)"
        return text + self.case


@dataclass(frozen=True, eq=False)
class Design(Tabulated):
    """Dampers for a problem, checked by time histories of all its records. Values are in SI.

    Peaks are the problem's statistic over the records. They are those of the worst angle and
    position of the masses, and the worst of the nominal properties and their bounds.

    Attributes
    ----------
    method : str
        The method's name, or "none" for a check.
    feasible : bool
        Whether every limit is met, within a factor of 1.001, or 1.005 in OpenSees.
    places : tuple of Location
        Every storey of each line that may get dampers. In a plane building, the storeys.
    sizes, counts
        The size per damper and the number of dampers that were added at each of `places`.
    total, total_force : float
        The sums of count × size and of count × peak force, over the added dampers.
    price : float or None
        With a catalogue, their price and that of their places.
    drift_ratio, drift_ratio_before, acceleration : ndarray
        The largest in each storey. The second is without the added dampers.
    governing : Governing
        The limit that is nearest to being exceeded, or is exceeded most.
    limits : tuple of Governing
        The same for each kind of limit at each level.
    schedule : tuple of ScheduleRow
        Every damper in the building, with its peaks and its rating.
    history : tuple of Iteration
        The method's steps.
    notes : tuple of str
        What else the method has to say.
    cautions : tuple of str
        Why the verdict may not hold. Each has a `code`, and is also issued as a warning.
    stopped : bool
        Whether the search was stopped early, so that this is only the best found until then.
    dampers : tuple of Damper
        What was added: one entry for each line that got dampers.
    damper : Damper, tuple or None
        The one entry of `dampers`, or None if there is none. If there are several, all of them.
    building : Building
        The structure with the added dampers.
    problem : Problem
        What was solved.
    response : Response
        Every output of the designed building, with nominal properties.
    responses : tuple of Response
        The checking analysis at each property bound, or just one if there are none.
    level_responses : dict
        For each level's name, the drifts, shears and dampers' peaks at each property bound and
        at nominal properties.
    """

    method: str
    feasible: bool
    sizes: Array
    counts: tuple[int, ...]
    total: float
    total_force: float
    price: float | None
    drift_ratio: Array
    drift_ratio_before: Array
    acceleration: Array
    governing: Governing
    schedule: tuple[ScheduleRow, ...] = field(repr=False)
    history: tuple[Iteration, ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    damper: Damper | tuple[Damper, ...] | None = field(repr=False)
    building: Structure = field(repr=False)
    problem: Problem = field(repr=False)
    responses: tuple[Response, ...] = field(repr=False)
    places: tuple[Location, ...] = field(repr=False)
    dampers: tuple[Damper, ...] = field(repr=False)
    limits: tuple[Governing, ...] = field(repr=False)
    level_responses: Mapping[str, tuple[Response, ...]] = field(repr=False)
    response: Response = field(repr=False)
    # What the method chose, from which another search can start.
    _proposal: Proposal = field(repr=False)
    cautions: tuple[Caution, ...] = ()
    stopped: bool = field(default=False, repr=False)
    # Whether capacities apply to each of the building's devices.
    _rated: tuple[bool, ...] = field(default=(), repr=False)
    _before: Response | None = field(default=None, repr=False)
    _braces: Any = field(default=None, repr=False)

    @cached_property
    def response_before(self) -> Response:
        """Every output of the building without the added dampers, with nominal properties."""
        if not self.dampers:
            return self.response
        problem = self.problem
        return self._before or analyse(problem, problem.building, [1.0], None, USUAL_TOLERANCE)[0]

    @property
    def source(self) -> Source:
        """The program that gave the peaks: "dashpot", "opensees", or "both" if each gave some."""
        return source_of(chain(*self.by_scale().values()))

    @property
    def tolerance(self) -> float:
        """Internal: the share by which a limit may be exceeded and still count as met."""
        return met_up_to(chain(*self.by_scale().values())) - 1

    @property
    def verified(self) -> bool:
        """Whether OpenSees has run all that the limits and the ratings rest on."""
        problem = self.problem
        needed = [(x.scale, LIMITED[x.quantity][0], problem.statistic) for x in problem._limits]
        if self.schedule:
            needed.append((problem._rating_scale, "stroke", problem._rating_statistic))
        by_scale = self.by_scale()
        return all(run.verified_for(*what) for scale, *what in needed for run in by_scale[scale])

    @property
    def estimated(self) -> bool:
        """Internal: whether any peak is that of the reduced model of a script that yields."""
        return self.building.estimated and self.source != "opensees"

    @property
    def drift(self) -> Array:
        """Each storey's drift in m, at the worst of the property bounds."""
        return by_storey(self.by_scale()[1.0], "drift", self.problem)

    @property
    def unproved(self) -> bool:
        """Internal: whether the limits may be exceeded in the full model, though met here."""
        not_run = self.estimated and not self.verified
        failed = any(caution.code == "not-converged" for caution in self.cautions)
        unchecked = bool(self.building.unchecked_parts)
        return self.feasible and (not_run or failed or unchecked or self.rating_collapsed)

    @property
    def rating_collapsed(self) -> bool:
        """Internal: whether the frame collapses in OpenSees where the dampers are to be rated."""
        runs = self.by_scale()[self.problem._rating_scale] if self.schedule else ()
        return any(run.source != "dashpot" and run.collapsed.any() for run in runs)

    def by_scale(self) -> dict[float, tuple[Response, ...]]:
        """Internal: for each scale of the records, the responses at each of `problem._factors`."""
        nominal = (*self.responses, self.response)[: len(self.problem._factors)]
        at_levels = {level.scale: self.level_responses[level.name] for level in self.problem.levels}
        return at_levels | {1.0: nominal}

    @property
    def to_buy(self) -> tuple[ScheduleRow, ...]:
        """The rows of the schedule that are not existing dampers."""
        return tuple(row for row in self.schedule if not row.existing)

    @property
    def basis(self) -> str:
        """A sentence on what the peaks are."""
        return _basis(self.response, self.problem.statistic, self.problem.property_bounds)

    @property
    def rating_basis(self) -> str:
        """A sentence on what the rated values are."""
        problem, rating = self.problem, self.problem.rating
        if rating is None:
            return "No rating is given, so the dampers are rated for their design peaks."
        level = f" at the level {rating.level} ({problem._rating_scale:g} times the records)"
        return (
            f"Rated values are {_statistic_in_words(self.response, problem._rating_statistic)}"
            f"{level if rating.level else ''}, times {rating.force:g} for force, "
            f"{rating.stroke:g} for stroke and {rating.velocity:g} for velocity. "
            "The rated force is at least that of the nominal law at the rated velocity."
        )

    def tables(self) -> dict[str, Table]:
        """The design as tables.

        Returns
        -------
        dict
            "storeys" and "summary", and where they apply "schedule", "lines" and "limits".
        """
        tables = {}
        if self.schedule:
            notes = [self.rating_basis] if self.problem.rating else []
            tables["schedule"] = schedule_table(self.schedule, notes)
        tables["storeys"] = _storeys(self)
        if len(self.building.lines) > 1:
            tables["lines"] = _lines(self)
        if len(self.limits) > 1:
            tables["limits"] = limits_table(self)
        return {**tables, "summary": _summary(self)}

    def supplier_table(self) -> Table:
        """The dampers to be bought, grouped into types of equal law.

        Returns
        -------
        Table
            For each type: the count, law, tolerance, and rated force, stroke and velocity.
        """
        notes = [self.basis, self.rating_basis]
        return supplier_table(self.schedule, self.problem.property_bounds, notes)


def met_up_to(responses: Iterable[Response]) -> float:
    """The ratio to a limit that counts as met, by the program that gave these peaks."""
    return FEASIBLE if source_of(responses) == "dashpot" else MET_IN_OPENSEES


def by_storey(responses: Iterable[Response], quantity: str, problem: Problem) -> Array:
    """The problem's statistic of a quantity in each storey, in the worst of the responses."""
    return frozen(np.max([run.envelope(quantity, problem.statistic) for run in responses], axis=0))


def _statistic_in_words(response: Response, statistic: str) -> str:
    if len(records := response.records) == 1:
        return f"those under {records[0].name}"
    return f"the {'mean' if statistic == 'mean' else 'largest'} of {len(records)} records"


def _basis(response: Response, statistic: str, bounds: Sequence[float] | None = None) -> str:
    """A sentence on what the peaks are, of a response and of its like at the property `bounds`."""
    text = f"Peaks are {_statistic_in_words(response, statistic)}"
    if len(response.angles) > 1:
        text += f", at the worst of {len(response.angles)} angles"
    if response.conditions[0].side:
        text += ", with the masses moved to the worst side"
    if bounds:
        text += ", at the worst of nominal properties and the bounds {:g} and {:g}".format(*bounds)
    return f"{text}."


def basis_with_records(result: Design | Response) -> str:
    """What the peaks are, and how many of the records are artificial."""
    basis = result.basis if isinstance(result, Design) else _basis(result, "max")
    records = result.problem.records if isinstance(result, Design) else result.records
    artificial = sum(record.artificial for record in records)
    return f"{basis} Artificial records: {artificial} of {len(records)}." if artificial else basis


def limits_met(design: Design) -> str:
    """The verdict as a word in a table."""
    if design.unproved:
        return "unproved"
    return "yes" if design.feasible else "NO"


def _storey_column(design: Design) -> ColumnCells:
    return Column("Storey"), [*range(1, design.building.storeys + 1)]


def _storeys(design: Design) -> Table:
    problem, added, building = design.problem, bool(design.dampers), design.building
    before = building.of_frame(design.drift_ratio_before) if added else None
    shown = [
        ("Drift before", units.PERCENT, before),
        ("Drift after" if added else "Drift", units.PERCENT, building.of_frame(design.drift_ratio)),
        ("Limit", units.PERCENT, building.of_frame(problem.drift_limit)),
    ]
    if problem._from_lengths or building.isolation_storeys:
        shown.append(("Drift as a length", units.LENGTH, design.drift))
        shown.append(("Limit", units.LENGTH, problem.drift_limit * building.drift_height))
    shown.append(("Acceleration", units.ACCELERATION, design.acceleration))
    shown.append(("Limit", units.ACCELERATION, problem.acceleration_limit))
    columns = [(Column(title, dimension), cells(values)) for title, dimension, values in shown]
    notes = [basis_with_records(design), *source_notes(design.building, design.source)]
    return table_of("Storeys", [_storey_column(design), *columns], notes)


def _lines(design: Design) -> Table:
    drift = peaks_of(design.by_scale()[1.0], "drift_ratio", design.problem.statistic)
    rows, columns = design.building.bare_system.outputs.drift, [_storey_column(design)]
    for line, values in rows.by_line(design.building.of_frame(drift, rows.storeys)).items():
        columns.append((Column(line, units.PERCENT), cells(values)))
    return table_of("Drift by line", columns, rows.notes_on_lines(drift))


def limits_table(design: Design) -> Table:
    rows, named = design.limits, any(row.level for row in design.limits)
    columns: list[ColumnCells] = [
        (Column("Nearest to its limit"), [row.label for row in rows]),
        (Column("Level"), [row.level or ("design" if named else None) for row in rows]),
        (Column("Value"), [peak_cell(row.value, LIMIT_DIMENSIONS[row.quantity]) for row in rows]),
        (Column("Limit"), [peak_cell(row.limit, LIMIT_DIMENSIONS[row.quantity]) for row in rows]),
        (Column("Ratio to the limit"), cells([row.ratio for row in rows])),
    ]
    return table_of("Limits", columns)


def _summary(design: Design) -> Table:
    rows, dimension = design.to_buy, design.problem.size_dimension
    # A check may list dampers whose sizes are in other units, and cannot be added.
    alike = rows and all(row.law.size_dimension == dimension for row in rows)
    size, force = sum(r.count * r.size for r in rows), sum(r.count * r.force for r in rows)
    priced, problem = rows and all(row.product for row in rows), design.problem
    counts_places = problem.max_places or problem.place_price
    columns: list[ColumnCells] = [
        (Column("Method"), [design.method]),
        (Column("Limits met"), [limits_met(design)]),
        (Column("Dampers to buy"), [sum(row.count for row in rows)]),
        (Column("Places"), [len({row.location for row in rows}) if counts_places else None]),
        (Column("Total size", dimension, 5), [size if alike else None]),
        (Column("Total force", units.FORCE), cells([force if rows else None])),
        (Column("Price"), [price_of(rows, problem.place_price) if priced else design.price]),
    ]
    if problem.objective == "peak-force":
        largest = max((row.force for row in rows), default=None)
        columns.append((Column("Largest force per damper", units.FORCE), cells([largest])))
    return table_of("Design", columns, [f"What governs: {design.governing}.", *design.notes])
