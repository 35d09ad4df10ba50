"""The error for limits that a search cannot meet: the obstacle, and the remedies."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np

from dashpot._base.cautions import Caution
from dashpot._base.errors import UnreachableError
from dashpot._base.words import listed
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import DEFAULT_MAX_COUNT
from dashpot.design._result import Governing, Proposal
from dashpot.design._verdict import LimitRatios, checked

# From this share of its ceiling, a damper has as good as locked its storey.
_NEARLY_LOCKED = 0.2
# From this share of max_size, a damper is held back by it.
_NEARLY_MAX_SIZE = 0.9


def locks(evaluator: Evaluator, proposal: Proposal) -> bool:
    """Whether some damper is near the size past which a larger one changes nothing."""
    near = proposal.sizes > _NEARLY_LOCKED * evaluator.ceiling
    return evaluator.candidates.axial and bool(near.any())


def unreachable(
    evaluator: Evaluator, method: str, proposal: Proposal, *, proved: bool = False
) -> UnreachableError:
    """The error for a search that ended at `proposal`. It is `proved` if every choice was tried."""
    rows = [row for kind in LimitRatios(evaluator, proposal).limits() for row in kind]
    exceeded = sorted((row for row in rows if row.ratio > FEASIBLE), key=lambda row: -row.ratio)
    closest = checked(evaluator, method, proposal)
    if method != "optimal":
        verdict = f"{method} cannot meet the limits."
    elif proved:
        verdict = "The limits cannot be met: every choice from the catalogue was tried."
    else:
        verdict = "Designs that meet the limits: none found. The search is local, so one may exist."
    obstacle = _obstacle(evaluator, proposal, [row for row in exceeded if row.value < np.inf])
    locked = ", with dampers that already lock their storeys" if locks(evaluator, proposal) else ""
    governs = f"In the closest design found{locked}, what governs is {closest.governing}."
    if 1 < (ratio := closest.governing.ratio) < np.inf:
        governs += f" It would meet limits that are {math.ceil(1000 * (ratio - 1)) / 10:g}% higher."
    remedy = _remedy(evaluator, method, proposal, exceeded)
    error = UnreachableError(" ".join([verdict, *obstacle, governs, remedy]))
    note = "This is the closest design found. It does not meet the limits."
    coded = (Caution("closest", text) for text in (note, *obstacle))
    error.closest = replace(closest, notes=(*closest.notes, *coded))
    return error


def _obstacle(evaluator: Evaluator, proposal: Proposal, exceeded: list[Governing]) -> list[str]:
    """The limit that governs may only be the price of relieving another, which nothing can meet."""
    for row in exceeded:
        if reason := _why_no_more(evaluator, proposal, row):
            excess = f"at {row.ratio:.3f} times its limit"
            return [f"The obstacle is the {row.label}, {excess}: {reason}."]
    kinds = {row.quantity: f"the {row.label}" for row in reversed(exceeded)}
    text = "The obstacle is that no design was found within all of these"
    return [f"{text}: {listed(reversed(kinds.values()))}."] if len(kinds) > 1 else []


def _why_no_more(evaluator: Evaluator, proposal: Proposal, row: Governing) -> str | None:
    """Why the dampers that could relieve this limit cannot grow, if they cannot."""
    if row.quantity in ("acceleration", "base_shear"):
        return None
    problem, candidates = evaluator.problem, evaluator.candidates
    pairs = zip(candidates.devices, candidates.group.tolist(), strict=True)
    in_storey = [(device.at, group) for device, group in pairs if device.storey == row.storey]
    groups = [g for at, g in in_storey if at == row.at] or [g for _, g in in_storey]
    if not groups:
        return "no dampers are allowed there"
    if proposal.counts is not None:
        most = problem.max_count or DEFAULT_MAX_COUNT
        full = proposal.counts + candidates.count_per_place > most
        largest = proposal.sizes == max(product.size for product in problem._products)
        if (full & largest)[groups].all():
            return f"the largest product is there already, at max_count ({most})"
    elif (proposal.sizes[groups] >= _NEARLY_MAX_SIZE * (problem.max_size or np.inf)).all():
        return "the dampers there are at max_size"
    return None


def _remedy(
    evaluator: Evaluator, method: str, proposal: Proposal, exceeded: list[Governing]
) -> str:
    problem = evaluator.problem
    closed = [row.storey for row in exceeded if row.storey not in problem.storeys]
    spare_lines = problem.at and len(problem.at) < len(problem.building.lines)
    off_lines = problem.at and any(row.quantity == "drift" and row.at is None for row in exceeded)
    rated = any(product.max_force or product.max_stroke for product in problem.catalogue or ())
    at_min_size = problem.min_size and np.isclose(proposal.sizes, problem.min_size, atol=0).any()
    one_more = evaluator.candidates.places_used(proposal.sizes) + evaluator.candidates.members.max()
    applies = {
        'try the method "optimal"': method != "optimal",
        f"allow dampers in storey {closed and closed[0]}": closed,
        "allow dampers on more lines": spare_lines,
        "forbid fewer places": problem.forbidden,
        "raise max_places": one_more > (problem.max_places or np.inf),
        "add a line for dampers near that drift": off_lines and not spare_lines,
        "raise max_count or max_products": problem.max_products,
        "raise max_count": problem.catalogue and not problem.max_products,
        f"add {'larger or stronger' if rated else 'larger'} products": problem.catalogue,
        "lower min_size": at_min_size and not problem.catalogue,
        "change the tuned mass's period or damping_ratio": not evaluator.candidates.axial,
        "raise max_size": proposal.sizes.max() >= _NEARLY_MAX_SIZE * (problem.max_size or np.inf),
        "raise max_sizes": problem.max_sizes,
        "raise max_force or the count": problem.max_force,
        "stiffen the braces": getattr(problem.damper, "brace_stiffness", None) is not None,
    }
    remedies = list(compress(applies, applies.values()))
    remedy = ", ".join([*remedies, "or relax the limit" if remedies else "relax the limit"])
    return f"{remedy[0].upper()}{remedy[1:]}."
