"""The search of a catalogue: a good choice first, then every cheaper one if they are few."""

from dataclasses import replace
from itertools import islice

import numpy as np

from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.obstacle import unreachable
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._search.catalogue.choices import LEAST_RATIO, NEIGHBOURS, Choice, Choices
from dashpot.design._search.catalogue.integer_program import select
from dashpot.design._search.catalogue.large import descend_by_models
from dashpot.design._search.ranges import ranges_of
from dashpot.design._search.starts import best_of_starts, rough_descent, stressed_layout

# Past about this many seconds of work, a round does not run every nearby option.
_WORK_PER_ROUND = 3.0
# The search ends after so many rounds, or so many in a row that find nothing cheaper.
_ROUNDS, _IDLE_ROUNDS, _TRIES_PER_ROUND = 12, 3, 3
# About how many seconds of work may go into trying every cheaper choice, and how many run at once.
_WORK_FOR_PROOF, _BATCH = 15.0, 256
# A proof must miss no choice, so it checks in full the estimates up to this ratio.
_WORTH_CHECKING = 1.04


def cheapest(evaluator: Evaluator, starts: int | None, earlier: Proposal | None) -> Proposal:
    """Search from an earlier choice, or else from the best sizes of any value."""
    choices = Choices(evaluator)
    # With `starts`, the user asks for a thorough search, which only a large problem cannot afford.
    if large := _too_large_to_run(choices) and (starts is None or evaluator.large):
        evaluator.coarse.shorten()
    # A catalogue reaches large sizes by the number of dampers, so max_size does not bound them.
    ranges = replace(ranges_of(evaluator), upper=evaluator.ceiling)
    if earlier is not None and earlier.counts is not None:
        guide = earlier.sizes * earlier.counts / evaluator.candidates.count_per_place
    elif large and starts is None:
        guide = stressed_layout(evaluator, ranges)
        if evaluator.large:
            guide = rough_descent(evaluator, ranges, guide, saving=True).proposal.sizes
    else:
        guide = best_of_starts(evaluator, ranges, starts or 1).sizes
    if large:
        descend_by_models(choices, choices.with_few_products(guide))
    else:
        _descend(choices, choices.rounded_up(guide))
    proved = _try_all_cheaper(choices)
    # The full analysis of the closest choice may yet show that it meets the limits.
    closest = choices.best or choices.closest()
    if choices.best is None:
        raise unreachable(evaluator, "optimal", choices.proposal(closest), proved=proved)
    note = "Every cheaper choice from the catalogue was tried, and exceeds a limit."
    if not proved:
        note = "The choices are too many to try them all, so a cheaper one may exist."
    return replace(choices.proposal(choices.best), history=choices.history, notes=(note,))


def _too_large_to_run(choices: Choices) -> bool:
    """Whether nearby options are modelled, and not run."""
    nearby = sum(min(len(own), NEIGHBOURS) for own in choices.options)
    return nearby * choices.evaluator.effort.trial > _WORK_PER_ROUND


def _descend(choices: Choices, centre: Choice) -> None:
    """Run the options around a choice, move to the cheapest that they promise, and repeat."""
    start = choices.proposal(centre)
    choices.evaluator.calibrate(start.sizes, start.counts)
    proposed, idle = {centre}, 0
    for _ in range(_ROUNDS):
        price = choices.price(choices.best)
        tried = _round(choices, centre, proposed)
        gained = choices.price(choices.best) < price
        idle = 0 if gained or choices.best is None else idle + 1
        if idle == _IDLE_ROUNDS or (not tried and choices.best in (None, centre)):
            return
        at_best = gained or not tried
        centre = choices.best if choices.best and at_best else min(tried, key=choices.worst)


def _round(choices: Choices, centre: Choice, proposed: set[Choice]) -> list[Choice]:
    """The effects of single changes on the logarithm of each peak are taken as additive."""
    near = [choices.neighbours(centre, group) for group in range(len(centre))]
    moves = [[(*centre[:g], o, *centre[g + 1 :]) for o in own] for g, own in enumerate(near)]
    choices.consider([centre, *(move for own in moves for move in own)])
    base = np.log(np.maximum(choices.estimated[centre], LEAST_RATIO))
    effects = [
        np.log(np.maximum([choices.estimated[move] for move in own], LEAST_RATIO)) - base
        for own in moves
    ]
    options = [[choices.options[group][o] for o in own] for group, own in enumerate(near)]
    prices = [[option.price for option in own] for own in options]
    numbers = {product: number for number, product in enumerate(choices.products)}
    products = [[numbers[o.product] if o.product else None for o in own] for own in options]
    tried = []
    for _ in range(_TRIES_PER_ROUND):
        excluded = [
            [own.index(o) for own, o in zip(near, choice, strict=True)]
            for choice in proposed
            if all(o in own for own, o in zip(near, choice, strict=True))
        ]
        to_beat = choices.price(choices.best)
        found = select(base, effects, prices, products, choices.most_products, to_beat, excluded)
        if found is None:
            break
        tried.append(tuple(own[i] for own, i in zip(near, found, strict=True)))
        proposed.add(tried[-1])
        choices.consider(tried[-1:])
    return tried


def _try_all_cheaper(choices: Choices) -> bool:
    """Try every choice that is cheaper than the best. False if they are too many."""
    most = int(_WORK_FOR_PROOF / choices.evaluator.effort.trial)
    cheaper = list(islice(choices.cheaper(), most + 1))
    if len(cheaper) > most:
        return False
    cheaper.sort(key=choices.price)
    for first in range(0, len(cheaper), _BATCH):
        price, batch = choices.price(choices.best), cheaper[first : first + _BATCH]
        choices.consider([own for own in batch if choices.price(own) < price], _WORTH_CHECKING)
    return True
