"""From chosen sizes to a Design: the final time histories, and how they stand to the limits."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, compress
from typing import Any, TypeAlias

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.words import listed
from dashpot._model.devices.damper import AxialDamper
from dashpot._model.devices.law import Law
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response, sharpened, source_of
from dashpot._solve.history.statistics import envelope, over_records
from dashpot.design._assumptions import design_cautions, near_collapse
from dashpot.design._braces import Braces, Responses
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import USUAL_TOLERANCE, Problem, Product, analyse, as_problem
from dashpot.design._quantities import Block, Quantities
from dashpot.design._result import Design, Governing, Proposal, by_storey, met_up_to
from dashpot.design._schedule import ScheduleRow, misplaced, price_of, schedule_of

_ByLevel: TypeAlias = dict[str | None, tuple[Response, ...]]
"""Responses at each of a problem's factors, by the name of the level. None is the design's own."""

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
        return _worst(chain(*self.limits(factors)))

    def worst(self, responses: Responses | None = None) -> float:
        """The largest ratio to a limit, in these or in other `responses` of the same dampers."""
        other = copy.copy(self)
        other.responses = responses or self.responses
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
    to_buy: bool = True,
) -> Design:
    """The design, with all its outputs.

    For a check, capacities apply to the devices that are `rated`, which may be dampers `to_buy`.
    """
    problem, candidates, sizes = evaluator.problem, evaluator.candidates, proposal.sizes
    ratios = LimitRatios(evaluator, proposal, rated)
    building, factors = ratios.building, ratios.factors
    # What is limited keeps its closely converged values. The rest has the usual accuracy.
    full = analyse(problem, building, factors, None, USUAL_TOLERANCE)
    runs: _ByLevel = {None: tuple(map(sharpened, full, ratios.responses(factors, 1.0)))}
    outputs = sorted({*_AT_LEVELS, *evaluator.quantities.outputs})
    at_level = partial(analyse, problem, building, factors, outputs, USUAL_TOLERANCE)
    runs |= {level.name: tuple(at_level(level.scale)) for level in problem.levels}
    bought = [each and to_buy for each in ratios.rated]
    braces = Braces(evaluator, building, bought, ratios.worst, runs[None])
    figures = _figures(problem, method, ratios, runs, braces)
    each = candidates.count_per_place if proposal.counts is None else proposal.counts
    counts, dampers = each * (sizes > 0), candidates.dampers(sizes, proposal.counts)
    notes, cautions = _between_the_bounds(ratios) if figures["feasible"] else ((), ())
    unmatched, before = _unmatched_dampers(ratios), evaluator.before[0] if dampers else runs[None]
    return Design(
        method=method,
        places=candidates.places,
        sizes=frozen(candidates.by_place(sizes)),
        counts=tuple(int(count) for count in candidates.by_place(counts)),
        total=float((counts * candidates.members) @ sizes),
        drift_ratio_before=building.with_height(by_storey(before, "drift_ratio", problem)),
        history=tuple(proposal.history),
        notes=(*proposal.notes, *notes, *map(str, unmatched)),
        cautions=(
            *_past_capacity(ratios),
            *cautions,
            *misplaced(figures["schedule"], problem),
            *(unmatched if problem._has_capacities else ()),
            *(near_collapse(problem, building, factors) if figures["feasible"] else ()),
            *design_cautions(problem, figures["response"], figures["level_responses"]),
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
    source = source_of(run for at_scale in found.values() for run in at_scale.values())
    if source == "dashpot":
        return design
    scales = {None: 1.0, **{level.name: level.scale for level in problem.levels}}
    runs: _ByLevel = {level: tuple(found[scale].values()) for level, scale in scales.items()}
    ratios = ratios_by(design, found)
    figures = _figures(problem, design.method, ratios, runs, design._braces)
    response, before, drift_before = figures["response"], None, figures["drift_ratio"]
    if design.dampers:
        # The building without added dampers is analysed at nominal properties alone.
        before = peaks_of(problem.building, design.response_before, 1.0, 1.0)
        drift_before = problem.building.with_height(by_storey([before], "drift_ratio", problem))
        if not before.comparable_with(response):
            drift_before = frozen(np.full_like(drift_before, np.nan))
    # What was said of Dashpot's peaks no longer holds.
    outdated = [*_OF_THE_PEAKS, "closest"]
    if response.supersedes_dashpot:
        outdated.append("between-bounds")
    anew = *_past_capacity(ratios), *design_cautions(problem, response, figures["level_responses"])
    cautions = [caution for caution in anew if caution.code in _OF_THE_PEAKS]
    cautions += [caution for caution in design.cautions if caution.code not in outdated]
    return replace(
        design,
        drift_ratio_before=drift_before,
        notes=tuple(note for note in design.notes if getattr(note, "code", None) not in outdated),
        cautions=tuple(c for c in cautions if c.code != "elastic" or source != "opensees"),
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
    problem: Problem, method: str, ratios: LimitRatios, runs: _ByLevel, braces: Braces
) -> dict[str, Any]:
    """The fields of a design that follow from its responses, whichever program gave them."""
    # The travel of bearings is shown apart from the drift of the other storeys.
    limits = tuple(
        _worst([row for row in rows if row.quantity == quantity])
        for rows in ratios.limits()
        for quantity in dict.fromkeys(row.quantity for row in rows)
    )
    governing, responses = _worst(limits), runs[None]
    schedule = tuple(_schedule(problem, ratios, runs, replace(braces, judged=governing.ratio)))
    added, priced = [row for row in schedule if row.added], problem.catalogue and method != "none"
    return {
        "feasible": governing.ratio <= met_up_to(chain(*runs.values())),
        "limits": limits,
        "governing": governing,
        "schedule": schedule,
        "total_force": float(sum(row.count * row.force for row in added)),
        "price": price_of(added, problem.place_price) if priced else None,
        "drift_ratio": problem.building.with_height(by_storey(responses, "drift_ratio", problem)),
        "acceleration": by_storey(responses, "acceleration", problem),
        "responses": responses[: len(problem._bounds)],
        "response": responses[ratios.factors.index(1.0)],
        "level_responses": {level.name: runs[level.name] for level in problem.levels},
    }


def _worst(rows: Iterable[Governing]) -> Governing:
    return max(rows, key=lambda row: row.ratio)


def _schedule(
    problem: Problem, ratios: LimitRatios, runs: _ByLevel, braces: Braces
) -> Iterator[ScheduleRow]:
    at_rating: Sequence[Response] = runs[problem.rating.level if problem.rating else None]
    if problem._has_capacities:
        # The very values that were checked against them.
        at_rating = ratios.responses(ratios.factors, problem._rating_scale)
    rated, devices = (at_rating, problem._rating_statistic, problem.rating), ratios.building.devices
    rows = schedule_of(ratios.building, runs[None], problem.statistic, rated) if devices else ()
    for n, row in zip(np.flatnonzero([d.law.size for d in devices]).tolist(), rows, strict=True):
        most = {f"max_{name}": values[n].item() for name, values in ratios.capacities.items()}
        yield replace(
            row,
            added=n >= len(problem.building.devices),
            existing=not braces.bought[n],
            product=ratios.products[n],
            _least_brace=braces.least,
            **{name: value for name, value in most.items() if value < np.inf},
        )


def _unmatched_dampers(ratios: LimitRatios) -> list[Caution]:
    pairs = compress(zip(ratios.building.devices, ratios.products, strict=True), ratios.rated)
    storeys = sorted({device.storey for device, found in pairs if device.law.size and not found})
    text = (
        "Dampers that match no product in the catalogue were not checked against its "
        f"capacities. Their storeys: {', '.join(map(str, storeys))}."
    )
    return [Caution("unmatched-dampers", text)] if storeys and ratios.problem.catalogue else []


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
