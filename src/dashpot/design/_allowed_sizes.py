"""Keeping to the sizes that may be ordered: none below min_size, and at most max_sizes of them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot.design._descent import Scored, close_descent, rough_descent
from dashpot.design._evaluator import Evaluator
from dashpot.design._problem import ROUNDING, Problem
from dashpot.design._result import Proposal
from dashpot.design._sizing import (
    SizeRanges,
    Solve,
    can_spend,
    corrected,
    fitted,
    is_result,
    ranges_of,
)

Grouping: TypeAlias = tuple[int, ...]
"""A label for each group: 0 for no damper, and else the number of the size that it shares."""

# Below this ratio of its limits, a design may do without one of its dampers.
_ROOM_TO_SPARE = 0.99


def without_small_dampers(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, proposal: Proposal, optimise: bool
) -> Proposal:
    """A proposal in which every size is zero, or min_size or more.

    With `optimise`, a small damper is enlarged if that is cheaper than dropping it. Without, it is
    dropped unless the limits need it.
    """
    narrowed, found = _dropped_or_raised(evaluator, solve, ranges, proposal, optimise)
    if is_result(evaluator, found):
        raised = evaluator.problem.total is None and narrowed.lower.any()
        if not (raised and evaluator.worst(found.sizes) < _ROOM_TO_SPARE):
            return found
        # A damper that was raised early may not be needed beside those that were raised later.
        fewer = _without_unneeded(evaluator, solve, narrowed, found, optimise)
        return fewer if is_result(evaluator, fewer) else found
    # Raising one damper shifts drift to other places, which may have been closed by then.
    ranges = ranges.only(ranges.open, evaluator.problem.min_size)
    again = _without_unneeded(evaluator, solve, ranges, solve(ranges, None), optimise)
    if is_result(evaluator, again):
        return again
    return min(found, again, key=lambda option: evaluator.score(option.sizes))


def _too_small(problem: Problem, proposal: Proposal) -> NDArray[np.bool_]:
    return (proposal.sizes > 0) & (proposal.sizes < (problem.min_size or 0) * (1 - ROUNDING))


def _dropped_or_raised(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, proposal: Proposal, optimise: bool
) -> tuple[SizeRanges, Proposal]:
    """Drop small dampers, the smallest first, or hold them at min_size if they are needed."""
    problem = evaluator.problem
    while (small := _too_small(problem, proposal)).any():
        options = []
        for narrower in _narrowed(evaluator, ranges, proposal.sizes, small):
            if can_spend(problem, narrower):
                found = solve(narrower, proposal if optimise else None)
                options.append((evaluator.score(found.sizes), narrower, found))
                if not optimise and (problem.total is not None or options[-1][0][0] == 0):
                    break
        _, ranges, proposal = min(options, key=lambda option: option[0])
        if not _too_small(problem, proposal).any():
            proposal = corrected(evaluator, solve, ranges, proposal)
    return ranges, proposal


def _narrowed(
    evaluator: Evaluator, ranges: SizeRanges, sizes: Array, small: NDArray[np.bool_]
) -> list[SizeRanges]:
    """The ranges with a small damper dropped, and with it raised.

    A costly problem cannot afford a search for each. There the empty places stay empty, and the
    largest of the small dampers are raised at once: those of half the least size, as many as make
    up the sum of the small ones, or all.
    """
    least = np.minimum(evaluator.problem.min_size or 0, ranges.upper)
    if evaluator.costly and evaluator.problem.total is None:
        shares = np.sort(sizes[small] / least[small])[::-1]
        halves, enough = np.count_nonzero(shares >= 1 / 2), math.ceil(shares.sum())
        cuts = np.append(1, shares)[sorted({halves, enough, len(shares)})] * (1 - ROUNDING)
        kept = [(sizes > 0) & (sizes >= cut * least) for cut in np.unique(cuts)[::-1]]
        return [ranges.only(used, evaluator.problem.min_size) for used in kept]
    # Of equals, the highest storey goes first.
    group = len(small) - 1 - int(np.argmin(np.where(small, sizes, np.inf)[::-1]))
    chosen = np.arange(len(small)) == group
    return [
        replace(ranges, upper=np.where(chosen, 0.0, ranges.upper)),
        replace(ranges, lower=np.where(chosen, least, ranges.lower)),
    ]


def _without_unneeded(
    evaluator: Evaluator, solve: Solve, ranges: SizeRanges, best: Proposal, optimise: bool
) -> Proposal:
    """Drop each damper at min_size that the design is better without, from the top down."""
    least = evaluator.problem.min_size or 0.0
    # What has no damper now must not get one below min_size.
    ranges = ranges.only(best.sizes > 0, least)
    for group in reversed(range(len(best.sizes))):
        narrower = ranges.only(np.arange(len(best.sizes)) != group, least)
        if narrower.open.any() and 0 < best.sizes[group] <= least * (1 + ROUNDING):
            found = solve(narrower, best if optimise else None)
            if evaluator.score(found.sizes) < evaluator.score(best.sizes):
                ranges, best = narrower, found
    return corrected(evaluator, solve, ranges, best)


def with_few_sizes(evaluator: Evaluator, proposal: Proposal, *, optimise: bool) -> Proposal:
    """Sizes that are near each other become one. With `optimise`, other groupings are tried too."""
    most = evaluator.problem.max_sizes
    if most is None or len(set(proposal.sizes.tolist()) - {0}) <= most:
        return proposal
    search = _Groupings(evaluator, proposal.sizes, most)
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
                radius = evaluator.graded(evaluator.tuning.close_radius)
                return close_descent(evaluator, ranges, earlier, radius)
            return earlier.resized(evaluator.candidates, fitted(evaluator, ranges, earlier.sizes))

        start = search.tried[grouping].proposal.sizes if optimise else start
        found = solve(ranges, replace(proposal, sizes=start))
        found = corrected(evaluator, solve, ranges, found)
        by_device = found.sizes[evaluator.candidates.group]
    found = replace(found, sizes=evaluator.candidates.largest(by_device))
    note = "The method's own sizes were rounded to max_sizes values, and then scaled together."
    return found if optimise else found.noting(note)


class _Groupings:
    """The groupings that were tried for the `free` sizes, with at most `most` sizes each."""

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
            if self._is_allowed(grouping := _renumbered(labels.tolist())):
                yield grouping

    def best(self, firsts: list[Grouping]) -> Grouping:
        """Move to a better neighbour while there is one, from each first grouping in turn."""
        tuning = self.evaluator.tuning
        last_work, share = self.evaluator.work + tuning.work_for_groupings, 1 - tuning.least_gain
        for current in firsts:
            improved = True
            while improved:
                (exceeded, objective), improved = self._score(current), False
                to_beat = share * exceeded, share * objective
                for other in self._neighbours(current):
                    if self.evaluator.work > last_work:
                        return min(self.tried, key=self._score)
                    if self._score(other) < to_beat:
                        current, improved = other, True
                        break
        return min(self.tried, key=self._score)

    def ranges_and_start(self, grouping: Grouping) -> tuple[SizeRanges, Array]:
        """For the merged candidates, which the evaluator must have now."""
        evaluator, group = self.evaluator, self.candidates.group
        merged = evaluator.candidates
        used = merged.largest(np.array(grouping, dtype=np.float64)[group]) > 0
        ranges = ranges_of(evaluator).only(used, evaluator.problem.min_size)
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

        moves = [(g, label) for g, now in enumerate(grouping) for label in labels if label != now]
        changes = [dict([move]) for move in sorted(moves, key=misfit)]
        pairs = combinations(range(len(grouping)), 2)
        changes += [
            {a: grouping[b], b: grouping[a]} for a, b in pairs if grouping[a] != grouping[b]
        ]
        for change in changes:
            other = _renumbered([change.get(group, label) for group, label in enumerate(grouping)])
            if self._is_allowed(other):
                yield other

    def _is_allowed(self, grouping: Grouping) -> bool:
        """Whether there are dampers, at few enough places, and they can share the budget."""
        problem, used = self.evaluator.problem, np.sign(grouping)
        if not used.any() or problem._has_too_many_places(used):
            return False
        return not problem.total or problem._can_split(self.candidates.counts * used, used[:0])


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
