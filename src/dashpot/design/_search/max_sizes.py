"""Reducing a design to at most max_sizes different sizes.

A grouping gives each group a label: 0 for no damper, and else the number of its size. Groups of one
label are then sized together.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from typing import TypeAlias

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._problem import ROUNDING
from dashpot.design._search.correction import corrected
from dashpot.design._search.ranges import SizeRanges, ranges_of
from dashpot.design._search.scaling import fitted
from dashpot.design._search.starts import Scored, close_descent, rough_descent

Grouping: TypeAlias = tuple[int, ...]

# About how many seconds of work may go into trying other groupings.
_WORK = 6.0
# The last descent starts near its optimum.
_LAST_RADIUS = 0.05
# A grouping replaces the best only if it gains this share, which is the accuracy of its descent.
_LEAST_GAIN = 1e-3


def with_few_sizes(evaluator: Evaluator, proposal: Proposal, *, optimise: bool) -> Proposal:
    """Sizes that are near each other become one. With `optimise`, other groupings are tried too."""
    most = evaluator.problem.max_sizes
    if most is None or len(set(proposal.sizes.tolist()) - {0}) <= most:
        return proposal
    search = _Search(evaluator, proposal.sizes, most)
    firsts = list(search.first_groupings())
    if not firsts:
        raise NotApplicableError(
            "total cannot be split into so few sizes from min_size to max_size. Widen them."
        )
    grouping = search.best(firsts) if optimise else firsts[0]
    with evaluator.merging(grouping):
        ranges, start = search.ranges_and_start(grouping)

        def solve(ranges: SizeRanges, earlier: Proposal | None) -> Proposal:
            assert earlier is not None
            if optimise:
                return close_descent(evaluator, ranges, earlier, _LAST_RADIUS)
            return earlier.resized(evaluator.candidates, fitted(evaluator, ranges, earlier.sizes))

        start = search.tried[grouping].proposal.sizes if optimise else start
        found = solve(ranges, replace(proposal, sizes=start))
        found = corrected(evaluator, solve, ranges, found)
        by_device = found.sizes[evaluator.candidates.group]
    found = replace(found, sizes=evaluator.candidates.largest(by_device))
    note = "The method's own sizes were rounded to max_sizes values, and then scaled together."
    return found if optimise else found.noting(note)


class _Search:
    def __init__(self, evaluator: Evaluator, free: Array, most: int) -> None:
        self.evaluator, self.free, self.most = evaluator, free, most
        self.candidates = evaluator.candidates
        self.tried: dict[Grouping, Scored] = {}

    def first_groupings(self) -> Iterator[Grouping]:
        """The groupings nearest to the free sizes: with all their dampers, then with fewer."""
        order = np.argsort(self.free, kind="stable")
        sizes, counts = self.free[order], self.candidates.counts[order]
        for unused in range(int(np.sum(sizes == 0)), len(sizes)):
            labels = np.zeros(len(sizes), dtype=np.int64)
            labels[order[unused:]] = _nearest_classes(sizes[unused:], counts[unused:], self.most)
            if self._can_spend(grouping := _renumbered(labels.tolist())):
                yield grouping

    def best(self, firsts: list[Grouping]) -> Grouping:
        """Move to a better neighbour while there is one, from each first grouping in turn."""
        last_work = self.evaluator.effort.work + _WORK
        for current in firsts:
            improved = True
            while improved:
                (exceeded, objective), improved = self._score(current), False
                to_beat = exceeded * (1 - _LEAST_GAIN), objective * (1 - _LEAST_GAIN)
                for other in self._neighbours(current):
                    if self.evaluator.effort.work > last_work:
                        return min(self.tried, key=self._score)
                    if self._score(other) < to_beat:
                        current, improved = other, True
                        break
        return min(self.tried, key=self._score)

    def ranges_and_start(self, grouping: Grouping) -> tuple[SizeRanges, Array]:
        """For the merged candidates, which the evaluator must have now."""
        evaluator, group = self.evaluator, self.candidates.group
        merged, ranges = evaluator.candidates, ranges_of(evaluator)
        used = merged.largest(np.array(grouping, dtype=np.float64)[group]) > 0
        least = np.minimum(evaluator.problem.min_size or 0, ranges.upper)
        ranges = replace(ranges, lower=least * used, upper=ranges.upper * used)
        means = merged.mean(self.free[group])
        # A size that serves only places without a damper so far starts small.
        start = np.where(means > 0, means, self.free[self.free > 0].min() / 2)
        return ranges, ranges.clip(start)

    def _score(self, grouping: Grouping) -> tuple[float, float]:
        if grouping not in self.tried:
            evaluator = self.evaluator
            with evaluator.merging(grouping):
                ranges, start = self.ranges_and_start(grouping)
                start = fitted(evaluator, ranges, start)
                found = Scored(evaluator.score(start), Proposal(start))
                # One size has no freedom beyond its scale, unless a force is minimised.
                if ranges.open.sum() > 1 or evaluator.problem.objective != "size":
                    found = rough_descent(evaluator, ranges, start)
            self.tried[grouping] = found
        return self.tried[grouping].score

    def _neighbours(self, grouping: Grouping) -> Iterator[Grouping]:
        """One group changes its label, the most promising first. Then two exchange theirs."""
        merged = self.candidates.merged(grouping)
        sizes = self.candidates.largest(self.tried[grouping].proposal.sizes[merged.group])
        size_of = {0: 0.0} | dict(zip(grouping, sizes.tolist(), strict=True))
        labels = range(min(max(grouping) + 1, self.most) + 1)

        def misfit(move: tuple[int, int]) -> float:
            group, label = move
            free = self.free[group]
            return float(abs(free - size_of.get(label, free)) - abs(free - sizes[group]))

        moves = [(g, label) for g, own in enumerate(grouping) for label in labels if label != own]
        changes = [dict([move]) for move in sorted(moves, key=misfit)]
        pairs = combinations(range(len(grouping)), 2)
        changes += [
            {a: grouping[b], b: grouping[a]} for a, b in pairs if grouping[a] != grouping[b]
        ]
        for change in changes:
            other = _renumbered([change.get(group, own) for group, own in enumerate(grouping)])
            if self._can_spend(other):
                yield other

    def _can_spend(self, grouping: Grouping) -> bool:
        """Whether there are dampers, and they can share the budget within their sizes."""
        problem, count = self.evaluator.problem, self.candidates.counts @ np.sign(grouping)
        if problem.total is None or not count:
            return bool(count)
        least, most = (problem.min_size or 0) * (1 - ROUNDING), problem.max_size or np.inf
        return bool(least <= problem.total / count <= most * (1 + ROUNDING))


def _renumbered(labels: list[int]) -> Grouping:
    """Labels in the order of their first use, so that equal groupings compare equal."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys([0, *labels]))}
    return tuple(numbers[label] for label in labels)


def _nearest_classes(sizes: Array, counts: Array, most: int) -> list[int]:
    """Labels from 1 that split rising sizes with the least squared error (Fisher 1958)."""
    number, first, second = (np.cumsum([0, *counts * sizes**power]) for power in range(3))
    span = np.subtract.outer
    with np.errstate(divide="ignore", invalid="ignore"):
        # The error of one class, [end, start].
        error = span(second, second) - span(first, first) ** 2 / span(number, number)
    error[np.triu_indices(len(number))] = np.inf
    least, starts = error[:, 0], []
    for _ in range(min(most, len(sizes)) - 1):
        starts.append((error + least).argmin(axis=1))
        least = (error + least).min(axis=1)
    cuts = [len(sizes)]
    for start in reversed(starts):
        cuts.insert(0, int(start[cuts[0]]))
    return [n for n, (low, high) in enumerate(pairwise([0, *cuts]), 1) for _ in range(low, high)]
