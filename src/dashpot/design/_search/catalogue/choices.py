"""The choices from a catalogue, and what is known of those that were run.

A choice gives each group one of its options: nothing, or some dampers of one product.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from dashpot._base.arrays import Array
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal, iteration
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import DEFAULT_MAX_COUNT, ROUNDING, Product
from dashpot.design._progress import TRACKER
from dashpot.design._result import Iteration

Choice: TypeAlias = tuple[int, ...]

NEIGHBOURS = 14
"""How many of a group's options one step of a search chooses among."""
LEAST_RATIO = 0.05
"""A response below this share of its limit cannot matter, and its logarithm would swamp a model."""
# An estimate within this ratio may meet the limits in the full analysis.
_WORTH_CHECKING = 1.005


@dataclass(frozen=True)
class Option:
    """So many dampers of one product, at each of a group's places."""

    product: Product | None
    count: int
    places: int

    @property
    def size(self) -> float:
        return self.product.size if self.product else 0.0

    @property
    def amount(self) -> float:
        """Count × size at one place."""
        return self.count * self.size

    @property
    def price(self) -> float:
        return self.places * self.count * self.product.price if self.product else 0.0


class Choices:
    """Each group's `options` by rising price, and the `best` choice that meets the limits."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, problem, candidates = evaluator, evaluator.problem, evaluator.candidates
        self.products = _undominated(problem._products)
        self.most_products = problem.max_products or len(self.products)
        most, self.options = problem.max_count or DEFAULT_MAX_COUNT, []
        steps = candidates.count_per_place.round().astype(int).tolist()
        for step, places in zip(steps, candidates.members.tolist(), strict=True):
            own = [Option(p, n, places) for p in self.products for n in range(step, most + 1, step)]
            self.options.append(sorted([Option(None, step, places), *own], key=lambda o: o.price))
        # Estimated peaks over their limits, and the worst ratios of the full analyses.
        self.estimated: dict[Choice, Array] = {}
        self.analysed: dict[Choice, float] = {}
        self.best: Choice | None = None
        self.history: list[Iteration] = []

    def picked(self, choice: Choice) -> list[Option]:
        return [own[index] for own, index in zip(self.options, choice, strict=True)]

    def proposal(self, choice: Choice) -> Proposal:
        picked = self.picked(choice)
        return Proposal(
            np.array([option.size for option in picked]),
            counts=np.array([option.count for option in picked], dtype=np.float64),
            products=[option.product for option in picked],
        )

    def price(self, choice: Choice | None) -> float:
        return np.inf if choice is None else sum(option.price for option in self.picked(choice))

    def worst(self, choice: Choice) -> float:
        """The largest estimated ratio. A choice of too many products can never be the result."""
        used = {option.product for option in self.picked(choice)} - {None}
        return float(self.estimated[choice].max()) if len(used) <= self.most_products else np.inf

    def score(self, choice: Choice) -> tuple[float, float]:
        """To sort choices, the best first: the worst ratio if it is not met, then the price."""
        worst = self.analysed.get(choice) or self.worst(choice)
        return worst if worst > FEASIBLE else 0, self.price(choice)

    def closest(self) -> Choice:
        """The choice that comes nearest to the limits. An estimate alone may flatter it."""
        self.analyse(min(self.estimated, key=self.score))
        return min(self.analysed, key=self.score)

    def consider(self, choices: Sequence[Choice], worth_checking: float = _WORTH_CHECKING) -> None:
        """Estimate these choices, and check in full those that would be the best so far."""
        self.estimate([choice for choice in dict.fromkeys(choices) if choice not in self.estimated])
        unchecked = set(choices).difference(self.analysed)
        for choice in sorted(unchecked, key=lambda c: (self.price(c), self.worst(c), c)):
            if self.price(choice) < self.price(self.best) and self.worst(choice) <= worth_checking:
                self.analyse(choice)

    def estimate(self, choices: Sequence[Choice]) -> Array:
        """The peaks of each choice, by the present correction of the estimates."""
        if not choices:
            return np.zeros(0)
        proposals = [self.proposal(choice) for choice in choices]
        counts = np.array([proposal.counts for proposal in proposals])
        peaks = self.evaluator.estimate([proposal.sizes for proposal in proposals], counts)
        for choice, own in zip(choices, self.evaluator.envelope(peaks), strict=True):
            self.estimated[choice] = own / self.limits(choice)
        if self.best is None:
            closest = min(choices, key=self.worst)
            self._report(closest, self.worst(closest))
        return peaks

    def analyse(self, choice: Choice) -> None:
        """Check a choice in full. It becomes the best if it meets the limits and is cheaper."""
        evaluator, proposal = self.evaluator, self.proposal(choice)
        values = evaluator.envelope(evaluator.exact(proposal.sizes, proposal.counts))
        ratios = values / self.limits(choice)
        self.analysed[choice] = float(ratios.max())
        if self.analysed[choice] <= FEASIBLE and self.price(choice) < self.price(self.best):
            self.best, index = choice, evaluator.quantities.worst_level(ratios)
            step = iteration(evaluator.candidates, proposal.sizes, index)
            self.history.append(replace(step, total=self._total(choice)))
            self._report(choice, self.analysed[choice])

    def calibrate(self, choice: Choice) -> None:
        """Check a choice in full, and make the estimates exact there. Others are forgotten."""
        proposal = self.proposal(choice)
        self.evaluator.calibrate(proposal.sizes, proposal.counts)
        self.analyse(choice)
        self.estimated = {own: self.estimated[own] for own in self.analysed}

    def rounded_up(self, sizes: Array, products: Sequence[Product] | None = None) -> Choice:
        """In each group the cheapest option of at least that count × size, or else the largest."""
        choice, amounts = [], sizes * self.evaluator.candidates.count_per_place
        usable = {None, *(products or self.products)}
        for own, amount in zip(self.options, amounts.tolist(), strict=True):
            allowed = [index for index, option in enumerate(own) if option.product in usable]
            wanted = min(amount, max(own[index].amount for index in allowed))
            choice.append(next(index for index in allowed if own[index].amount >= wanted))
        return tuple(choice)

    def with_few_products(self, sizes: Array) -> Choice:
        """The same, with only as many products as are allowed: the largest of those it uses."""
        used = {option.product for option in self.picked(self.rounded_up(sizes))}
        largest = sorted((p for p in self.products if p in used), key=lambda p: -p.size)
        return self.rounded_up(sizes, largest[: self.most_products])

    def neighbours(self, centre: Choice, group: int) -> list[int]:
        """The options nearest in count × size, taking turns between the products."""
        own = self.options[group]
        amount = own[centre[group]].amount
        turns: dict[Product | None, int] = {}
        ranked: list[tuple[int, int, int]] = []
        for index in sorted(range(len(own)), key=lambda i: abs(own[i].amount - amount)):
            turns[own[index].product] = turns.get(own[index].product, 0) + 1
            ranked.append((turns[own[index].product], len(ranked), index))
        nearest = sorted(ranked)[: max(NEIGHBOURS, 2 * len(self.products))]
        return sorted({0, centre[group], *(index for *_, index in nearest)})

    def cheaper(
        self, start: Choice = (), spent: float = 0, used: frozenset[Product] = frozenset()
    ) -> Iterator[Choice]:
        """Every choice that begins with `start` and is cheaper than the best."""
        if len(start) == len(self.options):
            yield start
            return
        limit = self.price(self.best) * (1 - ROUNDING)
        for index, option in enumerate(self.options[len(start)]):
            if spent + option.price >= limit:
                return
            together = used | {option.product} if option.product else used
            if len(together) <= self.most_products:
                yield from self.cheaper((*start, index), spent + option.price, together)

    def limits(self, choice: Choice) -> Array:
        """The limit on each quantity, with the capacities of these products."""
        quantities, limits = self.evaluator.quantities, self.evaluator.allowed.copy()
        if self.evaluator.problem._has_capacities:
            picked = self.picked(choice)
            products = [picked[group].product for group in self.evaluator.candidates.group]
            force = [(p and p.max_force) or np.inf for p in products]
            limits[quantities.rated_force] = np.minimum(limits[quantities.rated_force], force)
            limits[quantities.rated_stroke] = [(p and p.max_stroke) or np.inf for p in products]
        return limits

    def _total(self, choice: Choice) -> float:
        return sum(option.amount * option.places for option in self.picked(choice))

    def _report(self, choice: Choice, ratio: float) -> None:
        if (tracker := TRACKER.get()) and ratio < np.inf:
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
