"""Choosing the places that get dampers, if their number is limited or each has a price.

A model of the response near one layout proposes a choice of places, which is then sized. The places
that matter least go first, and then places are exchanged while that gains something.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot.design._descent import Scored, rough_descent
from dashpot.design._evaluator import Evaluator
from dashpot.design._local_model import LEAST_RATIO, cheapest_mix
from dashpot.design._result import Proposal
from dashpot.design._sizing import SizeRanges, Solve, can_spend, fitted

Groups: TypeAlias = NDArray[np.bool_]
"""A choice of places: whether each group may have dampers."""

# A model runs each group at these multiples of its size, and takes the effects between as linear.
_MULTIPLES = 0.0, 0.4, 1.0, 3.0
# So many of the smallest groups are tried out, and so many of the most promising ones in.
_SHORT_LIST = 8
# In a model, an excess over the limits counts so many times as much as the same share of the total.
_EXCESS_WEIGHT = 30


def with_few_places(
    evaluator: Evaluator, ranges: SizeRanges, start: Array, rule: Solve | None = None
) -> tuple[SizeRanges, Proposal]:
    """The best choice of places that is found from these sizes: its ranges, and sizes by estimate.

    Without a method's `rule`, each choice is sized by a rough descent. With one, the first choice
    that meets the limits stands.
    """
    search, tuning = _Search(evaluator, ranges, rule), evaluator.tuning
    groups, best = search.left_out(start)
    # A limit that more places miss by far is not met by other places.
    hopeless = evaluator.score(start)[0] > tuning.far
    tried, idle, neighbours = [groups], 0, None
    for _ in range(0 if hopeless else round(evaluator.graded(tuning.exchanges))):
        if idle >= evaluator.graded(tuning.idle_exchanges) or (rule and not best.score[0]):
            break
        neighbours = neighbours or _Model(search, best.proposal.sizes, ranges.open).neighbours()
        new = (each for each in neighbours if not any(search.covers(t, each > 0) for t in tried))
        if (sizes := next(new, None)) is None:
            break
        tried.append(sizes > 0)
        found, idle = search.sized(sizes), idle + 1
        if found.score < tuple((1 - tuning.least_gain) * np.array(best.score)):
            groups, best, idle, neighbours = sizes > 0, found, 0, None
    if not can_spend(evaluator.problem, narrowed := ranges.only(groups, search.least)):
        raise NotApplicableError(
            "total cannot be split between so few places, from min_size to max_size. Widen them, "
            "or raise max_places."
        )
    return narrowed, best.proposal


class _Search:
    """Sizes choices of at most `most` places. Each place costs as much as `place_cost` of size."""

    def __init__(self, evaluator: Evaluator, ranges: SizeRanges, rule: Solve | None) -> None:
        self.evaluator, self.ranges, self._rule = evaluator, ranges, rule
        problem, self._count = evaluator.problem, evaluator.candidates.places_used
        self.most = problem.max_places or len(evaluator.candidates.devices)
        # A catalogue has already left out the products that are too small.
        self.least = None if problem.catalogue else problem.min_size
        size_per_price = max((p.size / p.price for p in problem._products), default=0.0)
        self.place_cost = size_per_price * (problem.place_price or 0)
        self.fewer_may_pay = bool(self.least or self.place_cost)

    def covers(self, tried: Groups, other: Groups) -> bool:
        """Whether a choice that was tried is at least as good as the other, by its places alone."""
        return bool(np.all(tried == other if self.fewer_may_pay else tried >= other))

    def left_out(self, sizes: Array) -> tuple[Groups, Scored]:
        """Take away half of the places that are too many, size the others anew, and repeat."""
        while (count := self._count(sizes)) > self.most:
            model = _Model(self, sizes, sizes > 0)
            sizes = model.reduced(_Layout(np.inf, sizes), (count + self.most) // 2).sizes
            if self._count(sizes) > self.most:
                found = self.sized(sizes, self.evaluator.guide_iterations).proposal.sizes
                sizes = found if found.any() else sizes
        return sizes > 0, self.sized(sizes)

    def sized(self, sizes: Array, iterations: int | None = None) -> Scored:
        """The places that these sizes use, sized anew."""
        evaluator, ranges = self.evaluator, self.ranges.only(sizes > 0, self.least)
        if not can_spend(evaluator.problem, ranges):
            return Scored((np.inf, np.inf), Proposal(sizes))
        if self._rule:
            proposal = self._rule(ranges, None)
            return Scored(evaluator.score(proposal.sizes), proposal)
        if evaluator.costly:
            iterations = iterations or evaluator.tuning.iterations_for_places
        else:
            sizes = fitted(evaluator, ranges, sizes)
        (exceeded, objective), found = rough_descent(
            evaluator, ranges, ranges.clip(sizes), iterations
        )
        return Scored((exceeded, objective + self.place_cost * self._count(found.sizes)), found)


class _Layout(NamedTuple):
    """The least sizes in a choice of places by a model. A lower merit is better."""

    merit: float
    sizes: Array


class _Model:
    """The effects on the logarithms of the peaks of resizing any one of the `changing` groups.

    They are taken as additive. An empty place is tried at multiples of the mean count × size.
    """

    def __init__(self, search: _Search, sizes: Array, changing: Groups) -> None:
        evaluator, candidates = search.evaluator, search.evaluator.candidates
        self._search, self._candidates, self._used = search, candidates, sizes > 0
        self._total = candidates.total(sizes) or candidates.total(candidates.reference)
        mean = self._total / max(candidates.places_used(sizes), 1) / candidates.count_per_place
        usual = np.where(self._used, sizes, mean)
        allowed = search.ranges.only(changing, search.least)
        # [multiple, group]
        self._sizes = np.array([allowed.clip(m * usual) * (m > 0) for m in _MULTIPLES])
        changed = np.argwhere(self._sizes != sizes)
        trials = np.tile(sizes, (len(changed) + 1, 1))
        trials[range(len(changed)), changed[:, 1]] = self._sizes[*changed.T]
        ratios = evaluator.envelope(evaluator.estimate(trials)) / evaluator.allowed
        *others, here = np.log(np.maximum(ratios[:, evaluator.quantities.distinct], LEAST_RATIO))
        effects = np.zeros((*self._sizes.shape, len(here)))
        effects[*changed.T] = others - here
        # With a budget, the best places are those that reach the same drift with the least.
        target = here.max() if evaluator.problem.total else 0.0
        self._empty = here + effects[0].sum(axis=0) - target
        self._effects = effects[1:] - effects[0]

    def reduced(self, layout: _Layout, most: int) -> _Layout:
        """Without the groups that matter least: down to so many places, and on while that pays."""
        while np.count_nonzero(layout.sizes) > 1:
            too_many = self._candidates.places_used(layout.sizes) > most
            if not (too_many or self._search.fewer_may_pay):
                break
            order = np.argsort(layout.sizes * self._candidates.counts, kind="stable")
            smallest = order[layout.sizes[order] > 0][:_SHORT_LIST]
            fewer = min(self._toggled(layout.sizes > 0, smallest), key=_merit)
            if not too_many and fewer.merit >= layout.merit:
                break
            layout = fewer
        return layout

    def neighbours(self) -> Iterator[Array]:
        """Sizes with one group more, one fewer, or one for another. The best come first."""
        used, most = np.flatnonzero(self._used), self._search.most
        added = sorted(self._toggled(self._used, np.flatnonzero(~self._used)), key=_merit)
        here = self.layout(self._used)
        found = [self.reduced(each, most) for each in (here, *added[:_SHORT_LIST])]
        for each in (here, *added[:_SHORT_LIST]):
            found += self._toggled(self._used | (each.sizes > 0), used)
        for layout in sorted(found, key=_merit):
            if 0 < self._candidates.places_used(sizes := self.reduced(layout, most).sizes) <= most:
                yield sizes

    def layout(self, groups: Groups) -> _Layout:
        """The cheapest mix of the multiples of each of these groups."""
        sizes, counts = self._sizes[1:, groups], self._candidates.counts[groups]
        effects = self._effects[:, groups].reshape(sizes.size, len(self._empty))
        costs, members = sizes * counts / self._total, np.tile(np.eye(len(counts)), len(sizes))
        found = cheapest_mix(self._empty, effects, costs.ravel(), members, _EXCESS_WEIGHT)
        chosen = np.zeros(len(groups))
        chosen[groups] = np.sum(found.x[:-1].reshape(sizes.shape) * sizes, axis=0)
        places = self._search.place_cost * self._candidates.places_used(chosen)
        return _Layout(found.fun + places / self._total, chosen)

    def _toggled(self, groups: Groups, which: NDArray[np.intp]) -> list[_Layout]:
        """For each of some groups, the layout with that one taken in or left out."""
        return [self.layout(groups ^ (np.arange(len(groups)) == group)) for group in which]


def _merit(layout: _Layout) -> float:
    return layout.merit
