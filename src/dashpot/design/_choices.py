"""What a catalogue offers each group of places, and the choices that a search has run."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.checks import LARGEST
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import DEFAULT_MAX_COUNT, ROUNDING, Product
from dashpot.design._progress import TRACKER
from dashpot.design._result import Iteration, Proposal, iteration

Choice: TypeAlias = tuple[int, ...]
"""For each group, the number of its option: nothing, or some dampers of one product."""


@dataclass(frozen=True)
class Option:
    """So many dampers of one product at each of a group's places, and the price of it all."""

    product: Product | None
    count: int
    price: float

    @property
    def size(self) -> float:
        return self.product.size if self.product else 0.0

    @property
    def amount(self) -> float:
        """Count × size at one place."""
        return self.count * self.size


class Choices:
    """Each group's `options` by rising price, and the `best` choice that meets the limits."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, problem, candidates = evaluator, evaluator.problem, evaluator.candidates
        self.products = _undominated(problem._products)
        self.most_products = min(problem.max_products or len(self.products), len(self.products))
        most, self.options = problem.max_count or DEFAULT_MAX_COUNT, []
        self.most_places = problem.max_places or len(candidates.devices)
        place_price = problem.place_price or 0.0
        steps = candidates.count_per_place.round().astype(int).tolist()
        for step, places in zip(steps, candidates.members.tolist(), strict=True):
            offers = [(p, n) for p in self.products for n in range(step, most + 1, step)]
            options = [Option(p, n, places * (n * p.price + place_price)) for p, n in offers]
            self.options.append([Option(None, step, 0.0), *sorted(options, key=lambda o: o.price)])
        # The worst ratio of each choice that was run: by its last estimate, and by a full analysis.
        self.estimated: dict[Choice, float] = {}
        self.analysed: dict[Choice, float] = {}
        self.best: Choice | None = None
        self.history: list[Iteration] = []
        # Each row's demand when it was last seen. An empty place without a trace shows none.
        self.demands: Array | None = None
        # The rows that some trial has exceeded. They get slopes also when far below their limits.
        self.exceeded: NDArray[np.bool_] | np.bool_ = np.False_

    def picked(self, choice: Choice) -> list[Option]:
        return [options[index] for options, index in zip(self.options, choice, strict=True)]

    def proposal(self, choice: Choice) -> Proposal:
        picked = self.picked(choice)
        return Proposal(
            np.array([option.size for option in picked]),
            counts=np.array([option.count for option in picked], dtype=np.float64),
            products=[option.product for option in picked],
        )

    def price(self, choice: Choice | None) -> float:
        return np.inf if choice is None else sum(option.price for option in self.picked(choice))

    def used(self, choice: Choice) -> list[Product]:
        """The products of a choice, from the largest down."""
        products = dict.fromkeys(option.product for option in self.picked(choice))
        return sorted(filter(None, products), key=lambda product: -product.size)

    def ratio(self, choice: Choice) -> float:
        """The worst ratio, as well as it is known. Infinite with too many products or places."""
        if len(self.used(choice)) > self.most_products or self._places(choice) > self.most_places:
            return np.inf
        return self.analysed.get(choice) or self.estimated[choice]

    def score(self, choice: Choice) -> tuple[float, float]:
        """To sort choices, the best first: the worst ratio if it is not met, then the price."""
        ratio = self.ratio(choice)
        return ratio if ratio > FEASIBLE else 0, self.price(choice)

    def closest(self) -> Choice:
        """The choice that comes nearest to the limits. An estimate alone may be too low."""
        self.analyse(min(self.estimated, key=self.score))
        return min(self.analysed, key=self.score)

    def estimate(self, choices: Sequence[Choice]) -> Array:
        """The peaks of each choice, by the present correction of the estimates."""
        proposals = [self.proposal(choice) for choice in choices]
        counts = [proposal.counts for proposal in proposals]
        peaks = self.evaluator.estimate([proposal.sizes for proposal in proposals], counts)
        for choice, values in zip(choices, self.evaluator.envelope(peaks), strict=True):
            self.estimated[choice] = float((values / self.limits(choice)).max())
        if self.best is None:
            self._report(min(choices, key=self.ratio))
        return peaks

    def promising(self, choices: Collection[Choice], ratio: float) -> Iterator[Choice]:
        """By rising price, those that are cheaper than the best and may meet the limits."""
        unchecked = [c for c in choices if c not in self.analysed and self.ratio(c) <= ratio]
        for choice in sorted(unchecked, key=lambda c: (self.price(c), self.ratio(c))):
            if self.price(choice) < self.price(self.best):
                yield choice

    def analyse(self, choice: Choice) -> None:
        """Check a choice in full. It becomes the best if it meets the limits and is cheaper."""
        evaluator, proposal = self.evaluator, self.proposal(choice)
        values = evaluator.envelope(evaluator.exact(proposal.sizes, proposal.counts))
        ratios = values / self.limits(choice)
        self.analysed[choice] = float(ratios.max())
        if self.ratio(choice) <= FEASIBLE and self.price(choice) < self.price(self.best):
            self.best, index = choice, evaluator.quantities.worst_level(ratios)
            step = iteration(evaluator.candidates, proposal.sizes, index)
            self.history.append(replace(step, total=self._total(choice)))
            self._report(choice)

    def rounded_up(self, sizes: Array, products: Collection[Product] | None = None) -> Choice:
        """In each group the cheapest option of at least that count × size, or else the largest.

        By default it takes as many products as are allowed: the largest of those that it would use.
        Of too many places, those of the smallest sizes stay empty.
        """
        if products is None:
            products = self.used(self.rounded_up(sizes, self.products))[: self.most_products]
        choice, amounts = [], sizes * self.evaluator.candidates.count_per_place
        for options, amount in zip(self.options, amounts.tolist(), strict=True):
            allowed = [i for i, option in enumerate(options) if not i or option.product in products]
            wanted = min(amount, max(options[index].amount for index in allowed))
            choice.append(next(index for index in allowed if options[index].amount >= wanted))
        for group in np.argsort(amounts, kind="stable"):
            if self._places(choice) > self.most_places:
                choice[group] = 0
        return tuple(choice)

    def fullest(self, guide: Array) -> Choice:
        """The most dampers. If not all places may have some, the guide's come first."""
        return self.rounded_up(LARGEST * (guide + guide.mean() + 1))

    def cheaper(
        self, start: Choice = (), spent: float = 0, used: frozenset[Product] = frozenset()
    ) -> Iterator[Choice]:
        """Every choice that begins with `start` and is cheaper than the best."""
        if len(start) == len(self.options):
            yield start
            return
        limit = self.price(self.best) * (1 - ROUNDING)
        for index, option in enumerate(self.options[len(start)]):
            if spent + option.price >= limit or self._places((*start, index)) > self.most_places:
                return
            together = used | {option.product} if option.product else used
            if len(together) <= self.most_products:
                yield from self.cheaper((*start, index), spent + option.price, together)

    def limits(self, choice: Choice) -> Array:
        """The limit on each quantity, with the capacities of these products."""
        picked, groups = self.picked(choice), self.evaluator.candidates.group
        return self.evaluator.quantities.with_capacities([picked[g].product for g in groups])

    def _places(self, choice: Sequence[int]) -> int:
        """The places that get dampers, in a choice or in its beginning."""
        return sum(compress(self.evaluator.candidates.members.tolist(), choice))

    def _total(self, choice: Choice) -> float:
        return float(self.evaluator.candidates.members @ [o.amount for o in self.picked(choice)])

    def _report(self, choice: Choice) -> None:
        if (tracker := TRACKER.get()) and (ratio := self.ratio(choice)) < np.inf:
            total, price = self._total(choice), self.price(choice)
            # The first entry puts a choice that can be bought before all sizes of any value.
            score = (-1, 0 if choice == self.best else max(ratio, FEASIBLE), price)
            problem, proposal = self.evaluator.problem, self.proposal(choice)
            tracker.offer(problem, proposal, score, total=total, ratio=ratio, price=price)


def _undominated(products: Sequence[Product]) -> list[Product]:
    """Without any product for which another of its size is as strong and costs no more."""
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
