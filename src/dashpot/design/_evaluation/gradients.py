"""How peaks change with the sizes, on as few records and orientations as will do.

A case is what a limit applies to: the mean of the records in one condition, or one record in it.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._motion.motion import Motion
from dashpot._solve.history.slopes import Wanted, gives_slopes, peak_slopes
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.screen import Screen

# The difference in size, in steps. A nonlinear time step is solved to about 1e-5, so a smaller
# difference would give only noise.
_LINEAR_DIFFERENCE, _NONLINEAR_DIFFERENCE = 5e-4, 2e-3
# So many records can update the gradient of a mean, up to so many steps from where it was taken.
_SAMPLE_SIZE, _SAMPLE_REACH = 8, 1.0


def by_adjoint(evaluator: Evaluator) -> bool:
    """Whether the solver gives the slopes for less work. A plane building keeps to differences."""
    effort, candidates = evaluator.effort, evaluator.candidates
    return (
        bool(evaluator.problem.building.lines)
        and effort.trial + effort.sweep < effort.differences
        and gives_slopes(evaluator.trial(evaluator.problem.building, candidates.reference))
    )


def relative_slopes(
    evaluator: Evaluator, sizes: Array, counts: Array | None, wanted: NDArray[np.bool_]
) -> Array:
    """The solver's slopes of the peaks that `wanted` [condition, record, quantity] marks.

    The result is [peak, 2, group]: d ln(peak) by d ln(size), and by d ln(flexibility of the brace).
    """
    problem, coarse, sources = evaluator.problem, evaluator.coarse, evaluator.quantities.sources
    buildings = evaluator.trials(
        [evaluator.with_traces(sizes)], None if counts is None else [counts]
    )
    entries = defaultdict(list)
    for entry, (condition, record, quantity) in enumerate(np.argwhere(wanted).tolist()):
        scale, name, row = sources[quantity]
        entries[*divmod(condition, len(problem.angles)), record, scale].append((entry, name, row))
    runs = [
        Wanted(
            buildings[building],
            Motion(coarse.records[scale][record], problem.angles[angle]),
            coarse.steps[record],
            [(name, row) for _, name, row in own],
        )
        for (building, angle, record, scale), own in entries.items()
    ]
    share = len(runs) / (wanted[..., 0].size * len(coarse.records))
    evaluator.effort.work += share * (evaluator.effort.trial + evaluator.effort.sweep)
    members = np.eye(len(sizes))[evaluator.candidates.group]
    slopes = np.zeros((int(wanted.sum()), 2, len(sizes)))
    empty = (sizes == 0)[evaluator.candidates.group] & evaluator.omits_traces
    traces = np.pad(empty, (len(problem.building.devices), 0))
    found = peak_slopes(runs, traces, problem.threads) if runs else []
    for own, by_device in zip(entries.values(), found, strict=True):
        slopes[[entry for entry, *_ in own]] = by_device[..., -len(members) :] @ members
    return slopes


class _FullGradient(NamedTuple):
    sizes: Array
    orientations: list[int]
    slopes: Array


class Gradients:
    """Call `peaks` at a design, and then `at` for its slopes with respect to the `free` sizes."""

    def __init__(self, evaluator: Evaluator, free: NDArray[np.intp]) -> None:
        self._evaluator, self._free = evaluator, free
        self._by_mean, self.by_adjoint = evaluator.quantities.by_mean, by_adjoint(evaluator)
        self._peaks: Array = np.zeros(0)
        self._full: _FullGradient | None = None
        self._screen = Screen(evaluator)

    def peaks(self, sizes: Array, scale: Array) -> Array:
        """[case, quantity]: the means, then each record. A quantity is zero in the other kind."""
        peaks = self._peaks = self._screen.estimate(sizes, scale)
        cases = [peaks.mean(axis=1) * self._by_mean] if self._by_mean.any() else []
        if not self._by_mean.all():
            cases.append(peaks.transpose(1, 0, 2).reshape(-1, peaks.shape[-1]) * ~self._by_mean)
        return np.concatenate(cases)

    def at(
        self, sizes: Array, scale: Array, cases: NDArray[np.intp], quantities: NDArray[np.intp]
    ) -> Array:
        """The slopes [row, group] of each row's quantity in its case. `scale` is a step of 1."""
        records, conditions = np.divmod(cases, len(self._peaks))
        records -= self._by_mean.any()
        if self.by_adjoint:
            return self._from_the_solver(sizes, conditions, records, quantities)
        slopes, means = np.zeros((len(cases), len(sizes))), records < 0
        if means.any():
            found = self._of_the_mean(sizes, scale, self._orientations(conditions[means]))
            slopes[means] = found[conditions[means], quantities[means]]
        if (single := ~means).any():
            used, position = np.unique(records[single], return_inverse=True)
            found = self._slopes(
                sizes, scale, used.tolist(), self._orientations(conditions[single])
            )
            slopes[single] = found[conditions[single], position, quantities[single]]
        return slopes

    def _from_the_solver(
        self,
        sizes: Array,
        conditions: NDArray[np.intp],
        records: NDArray[np.intp],
        quantities: NDArray[np.intp],
    ) -> Array:
        """A record of -1 stands for the mean."""
        count = self._peaks.shape[1]
        shares = np.where(records[:, None] < 0, 1 / count, records[:, None] == np.arange(count))
        rows, own = np.nonzero(shares)
        peaks = conditions[rows], own, quantities[rows]
        wanted = np.zeros(self._peaks.shape, dtype=np.bool_)
        wanted[peaks] = True
        found = relative_slopes(self._evaluator, sizes, None, wanted)[:, 0]
        found = found[np.cumsum(wanted).reshape(wanted.shape)[peaks] - 1]
        slopes = np.zeros((len(records), len(sizes)))
        np.add.at(slopes, rows, found * (shares[rows, own] * self._peaks[peaks])[:, None])
        return np.asarray(slopes / self._evaluator.with_traces(sizes))

    def _orientations(self, conditions: NDArray[np.intp]) -> list[int]:
        return sorted(set((conditions % self._evaluator.orientations).tolist()))

    def _of_the_mean(self, sizes: Array, scale: Array, orientations: list[int]) -> Array:
        """Near a full gradient, only its change is needed, and a sample of records gives that."""
        evaluator, count = self._evaluator, self._peaks.shape[1]
        full = self._full if count >= 2 * _SAMPLE_SIZE and evaluator.effort.slow else None
        if (
            full is None
            or np.abs((sizes - full.sizes) / scale).max() > _SAMPLE_REACH
            or not set(orientations) <= set(full.orientations)
        ):
            slopes = self._slopes(sizes, scale, list(range(count)), orientations)
            self._full = _FullGradient(sizes, orientations, slopes)
            return np.asarray(slopes.mean(axis=1))
        by_strength = np.argsort(self._peaks[..., evaluator.quantities.drift].sum(axis=(0, 2)))
        middles = (np.arange(_SAMPLE_SIZE) + 1 / 2) * count / _SAMPLE_SIZE
        sample = by_strength[middles.astype(int)].tolist()
        change = self._slopes(sizes, scale, sample, orientations) - full.slopes[:, sample]
        return np.asarray(full.slopes.mean(axis=1) + change.mean(axis=1))

    def _slopes(
        self, sizes: Array, scale: Array, records: list[int], orientations: list[int]
    ) -> Array:
        """Forward differences [condition, record, quantity, group]."""
        evaluator, free, here = self._evaluator, self._free, self._peaks[:, records]
        slopes = np.zeros((*here.shape, len(sizes)))
        if free.size and records:
            steps = (
                _LINEAR_DIFFERENCE if evaluator.effort.linear else _NONLINEAR_DIFFERENCE
            ) * scale
            moved = evaluator.estimate(sizes + np.diag(steps)[free], None, records, orientations)
            slopes[..., free] = np.moveaxis(moved - here, 0, -1) / steps[free]
        return slopes
