"""The cheapest design from a catalogue, in whole units.

A choice gives each slot one of its options: nothing, or some units of one product. Integer programs
find a good choice. Then every cheaper one is tried, if there are few enough.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot.design._problem import DEFAULT_MAX_COUNT, Product
from dashpot.design._result import Design, Iteration
from dashpot.design._selection import select
from dashpot.design._trials import FEASIBLE, Trials
from dashpot.design._verify import Proposal, unreachable, verified

Choice: TypeAlias = tuple[int, ...]

# Options of each slot that one integer program chooses among.
_NEIGHBOURS = 14
_ROUNDS, _TRIES_PER_ROUND = 12, 3
# About how many seconds of work may go into trying every cheaper choice.
_WORK_FOR_PROOF = 15.0
# An estimate this far past a limit may still pass the full analysis.
_DOUBT = 1.04
_BATCH = 256


@dataclass(frozen=True)
class _Option:
    product: Product | None
    count: int

    @property
    def price(self) -> float:
        return self.count * self.product.price if self.product else 0.0

    @property
    def amount(self) -> float:
        return self.count * self.product.size if self.product else 0.0


def cheapest(trials: Trials, guide: Array) -> Design:
    """Search from `guide`, the best sizes of any value."""
    search = _Search(trials)
    search.descend(guide * trials.slots.counts)
    proved = search.exhaust()
    if search.best is None:
        raise unreachable(trials, "optimal", search.proposal(min(search.seen, key=search.worst)))
    note = "Every cheaper choice from the catalogue was tried, and fails."
    if not proved:
        note = "The choices are too many to try them all, so a slightly cheaper one may exist."
    proposal = replace(search.proposal(search.best), history=search.history, notes=(note,))
    return verified(trials, "optimal", proposal)


class _Search:
    def __init__(self, trials: Trials) -> None:
        self.trials, problem = trials, trials.problem
        self.products = _undominated(problem._products)
        self.most_products = problem.max_products or len(self.products)
        most = problem.max_count or DEFAULT_MAX_COUNT
        self.options = [
            sorted(
                [_Option(None, group)]
                + [_Option(p, n) for p in self.products for n in range(group, most + 1, group)],
                key=lambda option: option.price,
            )
            for group in map(int, trials.slots.counts)
        ]
        # Estimated peaks over their limits, of each choice that has been run.
        self.seen: dict[Choice, Array] = {}
        self.refuted: set[Choice] = set()
        self.best: Choice | None = None
        self.history: list[Iteration] = []

    def proposal(self, choice: Choice) -> Proposal:
        picked = self._picked(choice)
        return Proposal(
            np.array([option.product.size if option.product else 0.0 for option in picked]),
            counts=np.array([option.count for option in picked], dtype=np.float64),
            products=[option.product for option in picked],
        )

    def worst(self, choice: Choice) -> float:
        return float(self.seen[choice].max()) + (1e6 if not self._varied_enough(choice) else 0)

    def descend(self, amounts: Array) -> None:
        """Model the response around a choice, move to the model's cheapest, and repeat."""
        centre = self._rounded_up(amounts)
        start = self.proposal(centre)
        self.trials.calibrate(start.sizes, start.counts)
        proposed, idle = {centre}, 0
        for _ in range(_ROUNDS):
            price = self._price(self.best)
            near = [self._neighbours(centre, slot) for slot in range(len(centre))]
            moves = [[_with(centre, slot, o) for o in own] for slot, own in enumerate(near)]
            self._consider([centre, *(move for own in moves for move in own)])
            base = np.log(np.maximum(self.seen[centre], 0.05))
            effects = [
                np.log(np.maximum([self.seen[move] for move in own], 0.05)) - base for own in moves
            ]
            options = [[self.options[slot][o] for o in own] for slot, own in enumerate(near)]
            tried = []
            for _ in range(_TRIES_PER_ROUND):
                positions = select(
                    base,
                    effects,
                    [[option.price for option in own] for own in options],
                    [[self._number(option) for option in own] for own in options],
                    self.most_products,
                    self._price(self.best),
                    [
                        [own.index(o) for own, o in zip(near, choice, strict=True)]
                        for choice in proposed
                        if all(o in own for own, o in zip(near, choice, strict=True))
                    ],
                )
                if positions is None:
                    break
                tried.append(tuple(own[i] for own, i in zip(near, positions, strict=True)))
                proposed.add(tried[-1])
                self._consider(tried[-1:])
            gained = self._price(self.best) < price
            idle = 0 if gained or self.best is None else idle + 1
            if idle == 3 or (not tried and self.best in (None, centre)):
                return
            centre = (
                self.best if self.best and (gained or not tried) else min(tried, key=self.worst)
            )

    def exhaust(self) -> bool:
        """Try every choice that is cheaper than the best, if there are few enough."""
        most = int(_WORK_FOR_PROOF / self.trials.cost)
        cheaper = list(islice(self._cheaper((), 0.0, frozenset()), most + 1))
        if len(cheaper) > most:
            return False
        cheaper.sort(key=self._price)
        for first in range(0, len(cheaper), _BATCH):
            price = self._price(self.best)
            self._consider(
                [c for c in cheaper[first : first + _BATCH] if self._price(c) < price], _DOUBT
            )
        return True

    def _picked(self, choice: Choice) -> list[_Option]:
        return [own[index] for own, index in zip(self.options, choice, strict=True)]

    def _number(self, option: _Option) -> int | None:
        return None if option.product is None else self.products.index(option.product)

    def _price(self, choice: Choice | None) -> float:
        return np.inf if choice is None else sum(option.price for option in self._picked(choice))

    def _varied_enough(self, choice: Choice) -> bool:
        return len({o.product for o in self._picked(choice) if o.product}) <= self.most_products

    def _limits(self, choice: Choice) -> Array:
        trials, limits = self.trials, self.trials.allowed.copy()
        if trials.force.stop > trials.force.start:
            products = [option.product for option in self._picked(choice)]
            rated = [(p and p.max_force) or np.inf for p in products]
            limits[trials.force] = np.minimum(limits[trials.force], rated)
            limits[trials.stroke] = [(p and p.max_stroke) or np.inf for p in products]
        return limits

    def _consider(self, choices: Sequence[Choice], doubt: float = 1.005) -> None:
        """Estimate these choices, and check in full those that would be the best so far."""
        trials = self.trials
        fresh = [choice for choice in dict.fromkeys(choices) if choice not in self.seen]
        if fresh:
            proposals = [self.proposal(choice) for choice in fresh]
            counts = np.array([proposal.counts for proposal in proposals])
            peaks = trials.envelope(trials.estimate([p.sizes for p in proposals], counts))
            self.seen.update(
                {c: own / self._limits(c) for c, own in zip(fresh, peaks, strict=True)}
            )
        for choice in sorted(
            set(choices) - self.refuted, key=lambda c: (self._price(c), self.worst(c), c)
        ):
            if self._price(choice) >= self._price(self.best) or self.worst(choice) > doubt:
                continue
            proposal = self.proposal(choice)
            ratios = trials.envelope(trials.exact(proposal.sizes, proposal.counts)) / self._limits(
                choice
            )
            if ratios.max() > FEASIBLE:
                self.refuted.add(choice)
                continue
            self.best = choice
            sizes, index = (
                frozen(trials.slots.by_storey(proposal.sizes)),
                frozen(ratios[trials.drift]),
            )
            self.history.append(
                Iteration(sizes, sum(o.amount for o in self._picked(choice)), index)
            )

    def _rounded_up(self, amounts: Array) -> Choice:
        """In each slot the cheapest option of at least that count × size, or else the largest."""
        choice = []
        for own, amount in zip(self.options, amounts.tolist(), strict=True):
            wanted = min(amount, max(option.amount for option in own))
            choice.append(next(i for i, option in enumerate(own) if option.amount >= wanted))
        return tuple(choice)

    def _neighbours(self, centre: Choice, slot: int) -> list[int]:
        """The options nearest in count × size, taking turns between the products."""
        own = self.options[slot]
        amount = own[centre[slot]].amount
        turns: dict[Product | None, int] = {}
        ranked: list[tuple[int, int, int]] = []
        for index in sorted(range(len(own)), key=lambda i: abs(own[i].amount - amount)):
            turns[own[index].product] = turns.get(own[index].product, 0) + 1
            ranked.append((turns[own[index].product], len(ranked), index))
        nearest = [
            index for *_, index in sorted(ranked)[: max(_NEIGHBOURS, 2 * len(self.products))]
        ]
        return sorted({0, centre[slot], *nearest})

    def _cheaper(self, start: Choice, spent: float, used: frozenset[Product]) -> Iterator[Choice]:
        if len(start) == len(self.options):
            yield start
            return
        limit = self._price(self.best) * (1 - 1e-12)
        for index, option in enumerate(self.options[len(start)]):
            if spent + option.price >= limit:
                return
            together = used | {option.product} if option.product else used
            if len(together) <= self.most_products:
                yield from self._cheaper((*start, index), spent + option.price, together)


def _with(choice: Choice, slot: int, option: int) -> Choice:
    return (*choice[:slot], option, *choice[slot + 1 :])


def _undominated(products: Sequence[Product]) -> list[Product]:
    """Without any product for which another of its size is as strong and no dearer."""
    kept: list[Product] = []
    for product in sorted(products, key=lambda p: p.price):
        if not any(
            other.size == product.size
            and (other.max_force or np.inf) >= (product.max_force or np.inf)
            and (other.max_stroke or np.inf) >= (product.max_stroke or np.inf)
            for other in kept
        ):
            kept.append(product)
    return kept
