"""From chosen sizes to a Design: the final time histories, the verdict and its cautions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution
from dashpot._base.words import listed
from dashpot._solve.history.response import Response, sharpened
from dashpot.design._assumptions import design_cautions
from dashpot.design._evaluation.analysis import USUAL_TOLERANCE, analyse
from dashpot.design._evaluation.assessment import Assessment, worst
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._limits import FEASIBLE
from dashpot.design._result import Design
from dashpot.design._schedule import ScheduleRow, rated_values, schedule_of

# What the rating and the cautions need at each level.
_AT_LEVELS = ("shear", "devices")
# A design should still stand under records that are this much stronger.
_COLLAPSE_MARGIN = 1.1


def verified(
    evaluator: Evaluator,
    method: str,
    proposal: Proposal,
    *,
    rated_from: int | None = None,
    to_buy: bool = False,
) -> Design:
    """The design, with all its outputs.

    For a check, capacities apply from device `rated_from` on, and those may be dampers `to_buy`.
    """
    problem, candidates, sizes = evaluator.problem, evaluator.candidates, proposal.sizes
    assessment = Assessment(evaluator, proposal, rated_from)
    building, factors = assessment.building, assessment.factors
    # What is limited keeps its closely converged values. The rest has the usual accuracy.
    full = analyse(problem, building, factors, None, USUAL_TOLERANCE)
    responses = list(map(sharpened, full, assessment.responses(1.0)))
    limits = tuple(map(worst, assessment.limits()))
    feasible = worst(limits).ratio <= FEASIBLE
    at_levels = {
        level.name: tuple(
            analyse(problem, building, factors, _AT_LEVELS, USUAL_TOLERANCE, level.scale)
        )
        for level in problem.levels
    }
    rated_at = problem.rating and problem.rating.level
    schedule = _schedule(assessment, responses, at_levels.get(rated_at or "", responses), to_buy)
    added = [row for row in schedule if row.added]
    dampers = candidates.dampers(sizes, proposal.counts)
    each = candidates.count_per_place if proposal.counts is None else proposal.counts
    counts = each * (sizes > 0)
    price = float(sum(row.count * row.product.price for row in added if row.product))
    notes, cautions = _between_the_bounds(assessment) if feasible else ((), ())
    unmatched = _unmatched_dampers(assessment)

    def by_storey(own: Sequence[Response], quantity: str) -> Array:
        return frozen(np.max([r.envelope(quantity, problem.statistic) for r in own], axis=0))

    return Design(
        method=method,
        feasible=feasible,
        places=candidates.places,
        sizes=frozen(candidates.by_place(sizes)),
        counts=tuple(int(count) for count in candidates.by_place(counts)),
        total=float((counts * candidates.members) @ sizes),
        total_force=float(sum(row.count * row.force for row in added)),
        price=price if problem.catalogue and rated_from is None else None,
        drift_ratio=by_storey(responses, "drift_ratio"),
        drift_ratio_before=by_storey(evaluator.before[0] if added else responses, "drift_ratio"),
        acceleration=by_storey(responses, "acceleration"),
        governing=worst(limits),
        limits=limits,
        schedule=schedule,
        history=tuple(proposal.history),
        notes=(*proposal.notes, *notes, *map(str, unmatched)),
        cautions=(
            *_past_capacity(assessment),
            *cautions,
            *(unmatched if problem._has_capacities else ()),
            *(_near_collapse(assessment) if feasible else ()),
            *design_cautions(problem, responses[factors.index(1.0)], at_levels),
        ),
        damper=dampers[0] if len(dampers) == 1 else dampers or None,
        dampers=dampers,
        building=building,
        problem=problem,
        responses=tuple(responses[: len(problem._bounds)]),
        level_responses=at_levels,
        _nominal=responses[factors.index(1.0)],
    )


def _schedule(
    assessment: Assessment,
    responses: Sequence[Response],
    at_rating: Sequence[Response],
    to_buy: bool,
) -> tuple[ScheduleRow, ...]:
    problem, building = assessment.problem, assessment.building
    if not building.devices:
        return ()
    if problem._has_capacities:
        # The very values that were checked against them.
        at_rating = assessment.responses(problem._rating_scale)
    rated = rated_values(building, at_rating, problem._rating_statistic, problem.rating)
    indices = [index for index, device in enumerate(building.devices) if device.law.size > 0]
    first_added = len(problem.building.devices)
    first_new = assessment.rated_from if to_buy else first_added

    def capacity(quantity: str, index: int) -> float | None:
        value = float(assessment.capacities[quantity][index])
        return value if value < np.inf else None

    return tuple(
        replace(
            row,
            added=index >= first_added,
            existing=index < first_new,
            product=assessment.products[index],
            max_force=capacity("force", index),
            max_stroke=capacity("stroke", index),
        )
        for index, row in zip(
            indices, schedule_of(building, responses, problem.statistic, rated), strict=True
        )
    )


def _unmatched_dampers(assessment: Assessment) -> tuple[Caution, ...]:
    pairs = list(zip(assessment.building.devices, assessment.products, strict=True))
    rated = pairs[assessment.rated_from :] if assessment.problem.catalogue else []
    storeys = sorted(
        {device.storey for device, product in rated if device.law.size and not product}
    )
    note = (
        "Dampers that match no product in the catalogue were not checked against its "
        f"capacities. Their storeys: {', '.join(map(str, storeys))}."
    )
    return (Caution("unmatched-dampers", note),) if storeys else ()


def _past_capacity(assessment: Assessment) -> list[Caution]:
    """A mean can meet a capacity that single records exceed."""
    problem, cautions = assessment.problem, []
    exceeded = assessment.records_past_capacity()
    for quantity in ("force", "stroke"):
        rows = [row for row in exceeded if row.quantity == quantity and row.value < np.inf]
        if not rows or (problem.rating is None and problem.statistic == "max"):
            continue
        row, places = worst(rows), dict.fromkeys(str(own.location) for own in rows)
        unit, per_unit = ("kN", 1000) if quantity == "force" else ("mm", 1 / 1000)
        text = (
            f"A capacity is exceeded in one record or more: {row.subject} reaches "
            f"{row.value / per_unit:.0f} {unit}{row.case}. That is {row.ratio:.2f} times its "
            f"capacity of {row.limit / per_unit:.0f} {unit}."
        )
        if len(places) > 1:
            text += f" It is exceeded in {listed(places)}."
        if problem._rating_statistic != "max":
            text += ' To size for every record, give a rating with statistic = "max".'
        cautions.append(Caution("past-capacity", text))
    return cautions


def _between_the_bounds(assessment: Assessment) -> tuple[tuple[str, ...], tuple[Caution, ...]]:
    """A note if the limits are met there too, or else a caution."""
    factors = assessment.factors_between
    if not factors:
        return (), ()
    governing = assessment.governing(factors)
    if governing.ratio <= FEASIBLE:
        note = (
            f"Between the property bounds, the limits are also met at the {len(factors)} further "
            f"factors that were checked. The worst is {governing.bound:g}, at "
            f"{governing.ratio:.3f} times a limit."
        )
        return (note,), ()
    caution = Caution(
        "between-bounds",
        "The limits are met at nominal properties and at both bounds, but one is exceeded between "
        f"the bounds: {governing}. Leave a margin for it, or change the dampers.",
    )
    return (), (caution,)


def _near_collapse(assessment: Assessment) -> tuple[Caution, ...]:
    """The least dampers that prevent a collapse leave no margin, however small the drifts are."""
    problem, building = assessment.problem, assessment.building
    if building.stability is None or not building.yields:
        return ()
    factors = assessment.factors
    runs = analyse(problem, building, factors, ["drift"], USUAL_TOLERANCE, _COLLAPSE_MARGIN)
    fallen = np.any([run.collapsed.reshape(len(problem.records), -1) for run in runs], axis=(0, 2))
    names = [record.name for record, fell in zip(problem.records, fallen, strict=True) if fell]
    if not names:
        return ()
    text = (
        f"The limits are met, but the frame collapses if the shaking is {_COLLAPSE_MARGIN - 1:.0%} "
        f"stronger, under {listed(names, 3)}. Add strength or hardening, or add a stronger level "
        "with a drift_limit to [[design.levels]]."
    )
    return (Caution("near-collapse", text),)
