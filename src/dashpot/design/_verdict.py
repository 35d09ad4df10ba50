"""From chosen sizes to a Design: the final time histories, and how they stand to the limits."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.words import listed
from dashpot._model.devices.damper import AxialDamper
from dashpot._model.devices.law import Law
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response, sharpened
from dashpot._solve.history.statistics import envelope, over_records
from dashpot.design._assumptions import design_cautions, near_collapse
from dashpot.design._braces import Braces, Responses
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE, MET_IN_OPENSEES
from dashpot.design._problem import (
    DEFAULT_MAX_COUNT,
    USUAL_TOLERANCE,
    Problem,
    Product,
    analyse,
    as_problem,
)
from dashpot.design._quantities import Block, Quantities
from dashpot.design._result import Design, Governing, Proposal
from dashpot.design._schedule import ScheduleRow, misplaced, price_of, schedule_of

# Between nominal and each bound, properties are checked about this far apart, in at most so
# many intervals.
_PROPERTY_STEP, _MOST_INTERVALS = 0.05, 6
# A damper is a product of the catalogue if their sizes agree this closely.
_SAME_SIZE = 1e-6
# What the rating and the cautions need at each level.
_AT_LEVELS = ("shear", "devices")
# The cautions that follow from the peaks, whichever program gave them.
_OF_THE_PEAKS = ("past-capacity", "collapse", "hidden-record", "elastic", "outside-model")


class LimitRatios:
    """A proposal against every limit of its problem, by full analyses.

    Capacities apply to the added devices, and to those of the building's own that are `rated`.
    `responses` takes the place of the evaluator's: one for each factor, at a scale of the records.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        proposal: Proposal,
        rated: Sequence[bool] | None = None,
        responses: Responses | None = None,
    ) -> None:
        self.problem = evaluator.problem
        self.responses = responses or partial(evaluator.responses, proposal.sizes, proposal.counts)
        existing, group = self.problem.building.devices, evaluator.candidates.group
        self.building = evaluator.building(proposal.sizes, proposal.counts)
        self._quantities = Quantities(self.problem, all_devices=True)
        self._devices = (*existing, *evaluator.candidates.devices)
        self._sizes = proposal.sizes[group]
        self.factors = self.problem._factors

        rated = rated or [False] * len(existing)
        products = self._matching_products(rated)
        products += [proposal.products[g] if proposal.products else None for g in group]
        present = np.append(np.ones(len(existing)), self._sizes) > 0
        applies = np.append(rated, self._sizes) > 0
        allowed = self._quantities.with_capacities(products)
        self._capacities: dict[str, Block] = {}
        for name, block in self._quantities.capacities.items():
            limit = block.limit._replace(values=np.where(applies, allowed[block.entries], np.inf))
            self._capacities[name] = block._replace(limit=limit)
        # For each device of the building: whether it is rated, its product and its capacities.
        self.rated = tuple(applies[present].tolist())
        self.products = list(compress(products, present))
        self.capacities = {n: block.limit.values[present] for n, block in self._capacities.items()}

    def limits(self, factors: Sequence[float] | None = None) -> list[list[Governing]]:
        """For each kind of limit at each level, how each of its rows stands."""
        blocks = *self._quantities.blocks[: len(self.problem._limits)], *self._capacities.values()
        return [rows for block in blocks if (rows := self._rows(block, factors or self.factors))]

    def governing(self, factors: Sequence[float] | None = None) -> Governing:
        return _worst([row for rows in self.limits(factors) for row in rows])

    def worst_with(self, responses: Responses) -> float:
        """The largest ratio to a limit, in other responses of the same dampers."""
        other = copy.copy(self)
        other.responses = responses
        return other.governing().ratio

    def records_past_capacity(self, quantity: str) -> list[Governing]:
        """Each damper's largest force or stroke in any record, where that exceeds its capacity."""
        block = self._capacities[quantity]._replace(statistic="max", rated=False)
        limits = {1.0: block.limit._replace(level=None, scale=1.0), block.limit.scale: block.limit}
        found = (self._rows(block._replace(limit=limit), self.factors) for limit in limits.values())
        return [row for rows in found for row in rows if FEASIBLE < row.ratio < np.inf]

    @cached_property
    def factors_between(self) -> list[float]:
        """Factors inside the property bounds, other than 1. None if no damper would change."""
        if not any(isinstance(damper, AxialDamper) for damper in self.building.dampers):
            return []
        between = []
        for bound in self.problem._bounds:
            intervals = min(math.ceil(round(abs(bound - 1) / _PROPERTY_STEP, 6)), _MOST_INTERVALS)
            between += np.linspace(1, bound, intervals + 1)[1:-1].round(3).tolist()
        return sorted(between)

    def _peaks(self, block: Block, factors: Sequence[float]) -> Array:
        """[condition, record, row], in the terms of the block's limit."""
        read, responses = self._quantities.read_block, self.responses(factors, block.limit.scale)
        peaks = np.concatenate([read(block, r, self._sizes, whole_suite=True) for r in responses])
        return np.asarray(np.divide(peaks, block.unit, out=peaks, where=peaks < np.inf))

    def _rows(self, block: Block, factors: Sequence[float]) -> list[Governing]:
        problem, limit, peaks = self.problem, block.limit, self._peaks(block, factors)
        response = self.responses(factors, limit.scale)[0]
        values = over_records(peaks, block.statistic)
        conditions, locations = response.conditions, response.locations(block.output)
        if limit.quantity in self._capacities:
            locations = tuple(device.location for device in self._devices)
        found = []
        for row in np.flatnonzero(np.isfinite(limit.values)):
            case = int(values[:, row].argmax())
            value, record = float(values[case, row]), problem.records[peaks[case, :, row].argmax()]
            factor, condition = divmod(case, len(conditions))
            quantity, unit, storey = limit.quantity, 1.0, locations[block.rows[row]].storey
            if quantity == "drift" and storey in self.building.isolation_storeys:
                quantity, unit = "travel", float(self.building.drift_height[storey - 1])
            governing = Governing(
                quantity=quantity,
                value=value * unit,
                limit=float(limit.values[row]) * unit,
                record=record.name if block.statistic == "max" or value == np.inf else None,
                bound=factors[factor] if problem.property_bounds else None,
                level=limit.level,
                **locations[block.rows[row]]._asdict(),
                **(conditions[condition]._asdict() if len(conditions) > 1 else {}),
            )
            found.append(governing)
        return found

    def _matching_products(self, rated: Sequence[bool]) -> list[Product | None]:
        """For each rated device, the cheapest product of its type and size that bears it."""
        catalogue, kind = self.problem.catalogue, self._devices[-1].law
        if not (catalogue and any(rated)):
            return [None] * len(rated)
        blocks = self._quantities.capacities
        peaks = {q: envelope(self._peaks(b, self.factors), b.statistic) for q, b in blocks.items()}

        def use(product: Product, row: int) -> float:
            most = {"force": product.max_force, "stroke": product.max_stroke}
            return max([FEASIBLE, *(peaks[q][row] / value for q, value in most.items() if value)])

        def best(row: int, law: Law) -> Product | None:
            if (law.kind, law.size_dimension) != (kind.kind, kind.size_dimension):
                return None
            fitting = [p for p in catalogue if abs(law.size / p.size - 1) < _SAME_SIZE]
            return min(fitting, key=lambda p: (use(p, row), p.price), default=None)

        return [best(n, self._devices[n].law) if each else None for n, each in enumerate(rated)]


def check(problem: Problem, *, unrated: int = 0, to_buy: bool = False) -> Design:
    """Add nothing, and check the building's own dampers against the problem's limits.

    Parameters
    ----------
    problem : Problem
        The building, its records and its limits.
    unrated : int, optional
        `max_force` and the capacities of a catalogue's products do not apply to this many of the
        first entries of `building.dampers`.
    to_buy : bool, optional
        Whether the other entries are dampers to be bought. By default they are existing ones.

    Returns
    -------
    Design
        With the method "none", and with sizes, counts and total of zero.
    """
    count = len(as_problem(problem).building.dampers)
    unrated = checks.whole_number("unrated", unrated, least=0, most=count)
    return check_rated(problem, [n >= unrated for n in range(count)], to_buy=to_buy)


def check_rated(problem: Problem, rated: Sequence[bool], *, to_buy: bool) -> Design:
    """As `check`, where `rated` says of each of the building's dampers whether capacities apply."""
    evaluator, building = Evaluator(problem), problem.building
    pairs = zip(building.dampers, rated, strict=True)
    by_device = [each for damper, each in pairs for _ in building.devices_of(damper)]
    nothing = Proposal(np.zeros(len(evaluator.candidates))).noting("The limits were only checked.")
    design = checked(evaluator, "none", nothing, rated=by_device, to_buy=to_buy)
    warn(*design.cautions)
    return design


def checked(
    evaluator: Evaluator,
    method: str,
    proposal: Proposal,
    *,
    rated: Sequence[bool] | None = None,
    to_buy: bool = False,
) -> Design:
    """The design, with all its outputs.

    For a check, capacities apply to the devices that are `rated`, which may be dampers `to_buy`.
    """
    problem, candidates, sizes = evaluator.problem, evaluator.candidates, proposal.sizes
    ratios = LimitRatios(evaluator, proposal, rated)
    building, factors = ratios.building, ratios.factors
    # What is limited keeps its closely converged values. The rest has the usual accuracy.
    full = analyse(problem, building, factors, None, USUAL_TOLERANCE)
    responses = list(map(sharpened, full, ratios.responses(factors, 1.0)))
    outputs = sorted({*_AT_LEVELS, *evaluator.quantities.outputs})
    at_level = partial(analyse, problem, building, factors, outputs, USUAL_TOLERANCE)
    at_levels = {level.name: tuple(at_level(level.scale)) for level in problem.levels}
    figures = _figures(ratios, responses, at_levels)
    feasible = figures["governing"].ratio <= FEASIBLE
    schedule, worst = _schedule(ratios, responses, at_levels, to_buy), figures["governing"].ratio
    braces = Braces(evaluator, building, schedule, ratios.worst_with, responses, worst, worst)
    schedule = tuple(replace(row, _least_brace=braces.least) for row in schedule)
    added = [row for row in schedule if row.added]
    each = candidates.count_per_place if proposal.counts is None else proposal.counts
    counts, dampers = each * (sizes > 0), candidates.dampers(sizes, proposal.counts)
    notes, cautions = _between_the_bounds(ratios) if feasible else ((), ())
    unmatched = _unmatched_dampers(ratios)
    before = evaluator.before[0] if added else responses
    return Design(
        method=method,
        feasible=feasible,
        places=candidates.places,
        sizes=frozen(candidates.by_place(sizes)),
        counts=tuple(int(count) for count in candidates.by_place(counts)),
        total=float((counts * candidates.members) @ sizes),
        total_force=float(sum(row.count * row.force for row in added)),
        price=price_of(added, problem.place_price) if problem.catalogue and rated is None else None,
        drift_ratio_before=_by_storey(before, "drift_ratio", problem),
        schedule=schedule,
        history=tuple(proposal.history),
        notes=(*proposal.notes, *notes, *map(str, unmatched)),
        cautions=(
            *_above_max_count(schedule, problem),
            *_past_capacity(ratios),
            *cautions,
            *misplaced(schedule, problem),
            *(unmatched if problem._has_capacities else ()),
            *(near_collapse(problem, building, factors) if feasible else ()),
            *design_cautions(problem, figures["response"], at_levels),
        ),
        damper=dampers[0] if len(dampers) == 1 else dampers or None,
        dampers=dampers,
        building=building,
        problem=problem,
        _rated=ratios.rated,
        _proposal=proposal,
        _braces=braces,
        **figures,
    )


def in_opensees(
    design: Design, peaks_of: Callable[[Structure, Response, float, float], Response]
) -> Design:
    """The design, judged and rated again by what OpenSees has run, if that is anything.

    `peaks_of` takes a building, its response, the scale of the records and the factor on the
    dampers' properties. It puts the peaks of OpenSees in the place of Dashpot's.
    """
    problem, factors = design.problem, design.problem._factors
    found = {
        scale: {
            f: peaks_of(design.building, run, scale, f)
            for f, run in zip(factors, each, strict=True)
        }
        for scale, each in design.by_scale().items()
    }
    runs = [run for at_scale in found.values() for run in at_scale.values()]
    if all(run.source == "dashpot" for run in runs):
        return design
    ratios = ratios_by(design, found)
    responses = list(found[1.0].values())
    at_levels = {level.name: tuple(found[level.scale].values()) for level in problem.levels}
    figures = _figures(ratios, responses, at_levels)
    rows = zip(design.schedule, _schedule(ratios, responses, at_levels, to_buy=True), strict=True)
    braces = replace(design._braces, judged=figures["governing"].ratio)
    schedule = tuple(
        replace(new, added=old.added, existing=old.existing, _least_brace=braces.least)
        for old, new in rows
    )
    added = [row for row in schedule if row.added]
    before, drift_before = None, figures["drift_ratio"]
    if added:
        # The building without added dampers is analysed at nominal properties alone.
        before = peaks_of(problem.building, design.response_before, 1.0, 1.0)
        drift_before = _by_storey([before], "drift_ratio", problem)
        if not before.comparable_with(figures["response"]):
            drift_before = frozen(np.full_like(drift_before, np.nan))
    # What was said of Dashpot's peaks no longer holds.
    outdated = [*_OF_THE_PEAKS, "closest"]
    if figures["response"].supersedes_dashpot:
        outdated.append("between-bounds")
    of_peaks = *_past_capacity(ratios), *design_cautions(problem, figures["response"], at_levels)
    cautions = [caution for caution in of_peaks if caution.code in _OF_THE_PEAKS]
    cautions += [caution for caution in design.cautions if caution.code not in outdated]
    if all(run.source == "opensees" for run in runs):
        cautions = [caution for caution in cautions if caution.code != "elastic"]
    return replace(
        design,
        feasible=figures["governing"].ratio <= MET_IN_OPENSEES,
        schedule=schedule,
        total_force=float(sum(row.count * row.force for row in added)),
        price=None if design.price is None else price_of(added, problem.place_price),
        drift_ratio_before=drift_before,
        notes=tuple(note for note in design.notes if getattr(note, "code", None) not in outdated),
        cautions=tuple(cautions),
        _before=before,
        **figures,
    )


def ratios_by(design: Design, found: Mapping[float, Mapping[float, Response]]) -> LimitRatios:
    """A design against its limits by other responses, at each scale and each factor."""
    problem = design.problem
    # Another product of the same size may suit these peaks, unless the kinds are counted.
    chosen = {row.product: None for row in design.schedule if row.added and problem.max_products}
    with gathering():
        catalogue = [*chosen] or problem.catalogue
        evaluator = Evaluator(replace(problem, building=design.building, catalogue=catalogue))
    nothing = Proposal(np.zeros(len(evaluator.candidates)))
    return LimitRatios(
        evaluator, nothing, design._rated, lambda wanted, scale: [found[scale][f] for f in wanted]
    )


def _figures(
    ratios: LimitRatios, responses: Sequence[Response], at_levels: Mapping[str, Sequence[Response]]
) -> dict[str, Any]:
    """The fields of a design that follow from its responses at each of `ratios.factors`."""
    problem = ratios.problem
    # The travel of bearings is shown apart from the drift of the other storeys.
    limits = tuple(
        _worst([row for row in rows if row.quantity == quantity])
        for rows in ratios.limits()
        for quantity in dict.fromkeys(row.quantity for row in rows)
    )
    return {
        "limits": limits,
        "governing": _worst(limits),
        "drift_ratio": _by_storey(responses, "drift_ratio", problem),
        "acceleration": _by_storey(responses, "acceleration", problem),
        "responses": tuple(responses[: len(problem._bounds)]),
        "response": responses[ratios.factors.index(1.0)],
        "level_responses": at_levels,
    }


def _by_storey(runs: Sequence[Response], quantity: str, problem: Problem) -> Array:
    values = np.max([run.envelope(quantity, problem.statistic) for run in runs], axis=0)
    return problem.building.with_height(values) if quantity == "drift_ratio" else frozen(values)


def _worst(rows: Sequence[Governing]) -> Governing:
    return max(rows, key=lambda row: row.ratio)


def _schedule(
    ratios: LimitRatios,
    responses: Sequence[Response],
    at_levels: Mapping[str, Sequence[Response]],
    to_buy: bool,
) -> tuple[ScheduleRow, ...]:
    problem, building = ratios.problem, ratios.building
    if not building.devices:
        return ()
    at_rating = at_levels.get((problem.rating and problem.rating.level) or "", responses)
    if problem._has_capacities:
        # The very values that were checked against them.
        at_rating = ratios.responses(ratios.factors, problem._rating_scale)
    rated = at_rating, problem._rating_statistic, problem.rating
    indices = [index for index, device in enumerate(building.devices) if device.law.size > 0]
    rows = schedule_of(building, responses, problem.statistic, rated)

    def completed(index: int, row: ScheduleRow) -> ScheduleRow:
        if not ratios.rated[index]:
            return replace(row, existing=True)
        added, product = index >= len(problem.building.devices), ratios.products[index]
        most = {f"max_{q}": values[index].item() for q, values in ratios.capacities.items()}
        finite = {name: value for name, value in most.items() if value < np.inf}
        return replace(row, added=added, existing=not (added or to_buy), product=product, **finite)

    return tuple(map(completed, indices, rows))


def _unmatched_dampers(ratios: LimitRatios) -> list[Caution]:
    pairs = compress(zip(ratios.building.devices, ratios.products, strict=True), ratios.rated)
    storeys = sorted({device.storey for device, found in pairs if device.law.size and not found})
    text = (
        "Dampers that match no product in the catalogue were not checked against its "
        f"capacities. Their storeys: {', '.join(map(str, storeys))}."
    )
    return [Caution("unmatched-dampers", text)] if storeys and ratios.problem.catalogue else []


def _above_max_count(schedule: Sequence[ScheduleRow], problem: Problem) -> Iterator[Caution]:
    most = problem.max_count or DEFAULT_MAX_COUNT
    over = [str(row.location) for row in schedule if not row.existing and row.count > most]
    if over and problem.catalogue:
        text = f"The count in {listed(over)} is above max_count, which is {most}."
        yield Caution("above-max-count", f"{text} Use fewer and larger dampers, or raise it.")


def _past_capacity(ratios: LimitRatios) -> Iterator[Caution]:
    """A mean can meet a capacity that single records exceed."""
    problem = ratios.problem
    if problem.rating is None and problem.statistic == "max":
        return
    for quantity in ratios.capacities:
        if not (rows := ratios.records_past_capacity(quantity)):
            continue
        row, places = _worst(rows), dict.fromkeys(str(each.location) for each in rows)
        unit, per_unit = ("kN", 1000) if quantity == "force" else ("mm", 1 / 1000)
        text = (
            f"A capacity is exceeded in one record or more: the {row.label} reaches "
            f"{row.value / per_unit:.0f} {unit}{row.case}. That is {row.ratio:.2f} times its "
            f"capacity of {row.limit / per_unit:.0f} {unit}."
        )
        if len(places) > 1:
            text += f" It is exceeded in {listed(places)}."
        if problem._rating_statistic != "max":
            text += ' To size for every record, give a rating with statistic = "max".'
        yield Caution("past-capacity", text)


def _between_the_bounds(ratios: LimitRatios) -> tuple[tuple[str, ...], tuple[Caution, ...]]:
    """A note if the limits are met there too, or else a caution."""
    if not (factors := ratios.factors_between):
        return (), ()
    if (governing := ratios.governing(factors)).ratio <= FEASIBLE:
        note = (
            f"Between the property bounds, the limits are also met at the {len(factors)} further "
            f"factors that were checked. The worst is {governing.bound:g}, at "
            f"{governing.ratio:.3f} times a limit."
        )
        return (Caution("between-bounds", note),), ()
    text = (
        "The limits are met at nominal properties and at both bounds, but one is exceeded between "
        f"the bounds: {governing}. Leave a margin for it, or change the dampers."
    )
    return (), (Caution("between-bounds", text),)
