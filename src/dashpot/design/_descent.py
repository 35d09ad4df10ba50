"""Descent to a local optimum: cutting planes in a trust region.

A peak has kinks, where another instant or record takes over, and one gradient describes only one
side of a kink. So each linear program keeps the tangent planes from nearby points too, rejected
ones included. Limits enter through an exact penalty whose weight follows their multipliers.

Distances are in steps: a step of 1 changes each size by about its own value. A case is what a limit
applies to: the mean of the records in one condition, or one record in it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot.design._evaluator import Evaluator, Peaks
from dashpot.design._progress import TRACKER
from dashpot.design._quantities import MET
from dashpot.design._result import Iteration, Proposal, iteration
from dashpot.design._sizing import SizeRanges, fitted, scaled_to_limits

# The descent aims inside MET, so that the next estimate still meets the limits.
_ALLOWED_EXCESS = (MET - 1) / 2
# An excess, or a size in steps, below these is rounding.
_NO_EXCESS, _NO_SIZE = 1e-7, 1e-6
# The objective divides the gains, so it is kept above zero.
_LEAST_OBJECTIVE = 1e-30


class Scored(NamedTuple):
    """A proposal with its estimated score: the worst ratio if it is not met, and the objective."""

    score: tuple[float, float]
    proposal: Proposal


def rough_descent(
    evaluator: Evaluator, ranges: SizeRanges, start: Array, iterations: int | None = None
) -> Scored:
    """A descent that is good enough to choose between starts."""
    tuning, graded = evaluator.tuning, evaluator.graded
    descent = _Descent(evaluator, ranges, start)
    end = descent.run(graded(tuning.start_radius), graded(tuning.rough_gain), iterations)
    best = _best_end(evaluator, ranges, end, Proposal(start))
    if evaluator.costly and best.score[0] > tuning.worth_analysing and (tracker := TRACKER.get()):
        tracker.doubt(tuning.worth_analysing)
    return best


def close_descent(
    evaluator: Evaluator, ranges: SizeRanges, proposal: Proposal, radius: float
) -> Proposal:
    """Go on from a proposal to the optimum nearby."""
    tuning = evaluator.tuning
    gain = tuning.close_gain if evaluator.problem.total is None else tuning.close_gain_with_budget
    # From outside the limits, short steps would fill every empty place, which is slow.
    start, total = _scaled_in(evaluator, ranges, proposal).proposal, evaluator.candidates.total
    if total(start.sizes) > tuning.most_scaling * total(proposal.sizes):
        # So large a multiple lies near another optimum, from which no descent comes back.
        start = proposal
    end = _Descent(evaluator, ranges, start.sizes).run(radius, evaluator.graded(gain))
    end = replace(end, history=proposal.history + end.history[bool(proposal.history) :])
    best = _best_end(evaluator, ranges, end, start if ranges.holds(start.sizes) else end)
    return _without_negligible(evaluator, ranges, best)


def _scaled_in(evaluator: Evaluator, ranges: SizeRanges, proposal: Proposal) -> Scored:
    """The proposal or, if it is just outside the limits, its multiple that comes nearer."""
    found = Scored(evaluator.score(proposal.sizes), proposal)
    if evaluator.problem.total is None and MET < found.score[0] < evaluator.tuning.worth_scaling:
        sizes = scaled_to_limits(evaluator, ranges, proposal.sizes)
        if (score := evaluator.score(sizes)) < found.score:
            return Scored(score, proposal.resized(evaluator.candidates, sizes))
    return found


def _best_end(evaluator: Evaluator, ranges: SizeRanges, end: Proposal, start: Proposal) -> Scored:
    """The better of a descent's two ends. It may stop just outside the limits."""
    start = replace(start, history=start.history or end.history[:1])
    ends = _scaled_in(evaluator, ranges, end), Scored(evaluator.score(start.sizes), start)
    return min(ends, key=lambda entry: entry.score)


def _without_negligible(evaluator: Evaluator, ranges: SizeRanges, found: Scored) -> Proposal:
    """The optimum is flat, and may keep a tiny damper that saves next to nothing."""
    ((exceeded, objective), proposal), tuning = found, evaluator.tuning
    amounts = proposal.sizes * evaluator.candidates.count_per_place
    tiny = (amounts > 0) & (amounts < tuning.negligible_share * amounts.max()) & (ranges.lower == 0)
    if exceeded or not tiny.any():
        return proposal
    sizes = fitted(evaluator, ranges, np.where(tiny, 0.0, proposal.sizes))
    if evaluator.score(sizes) > (0, (1 + tuning.least_gain) * objective):
        return proposal
    return proposal.resized(evaluator.candidates, sizes)


class Gradients:
    """Call `peaks` at a design, and then `at` for its slopes with respect to the `free` sizes.

    They come from the solver's adjoint, or from differences if those take less work. `scale` is
    the change in each size that is a step of 1.
    """

    def __init__(self, evaluator: Evaluator, free: NDArray[np.intp]) -> None:
        self._evaluator, self._free, self._by_mean = evaluator, free, evaluator.quantities.by_mean
        cheaper = evaluator.adjoint_work() < evaluator.trial_work() * len(free)
        self.by_adjoint = cheaper and evaluator.has_slopes
        self._peaks: Array = np.zeros(0)
        self._last_full: tuple[Array, Array] | None = None

    def peaks(self, sizes: Array, scale: Array) -> Array:
        """[case, quantity]: the means, then each record. A quantity is zero in the other kind."""
        peaks = self._peaks = self._screened(sizes, scale)
        cases = [peaks.mean(axis=1) * self._by_mean] if self._by_mean.any() else []
        if not self._by_mean.all():
            cases.append(peaks.transpose(1, 0, 2).reshape(-1, peaks.shape[-1]) * ~self._by_mean)
        return np.concatenate(cases)

    def at(
        self, sizes: Array, scale: Array, cases: NDArray[np.intp], quantities: NDArray[np.intp]
    ) -> Array:
        """The slopes [row, group] of each row's quantity in its case."""
        count, (records, conditions) = self._peaks.shape[1], np.divmod(cases, len(self._peaks))
        # A record of -1 stands for the mean.
        records -= self._by_mean.any()
        shares = np.where(records[:, None] < 0, 1 / count, records[:, None] == np.arange(count))
        rows, records = np.nonzero(shares)
        slopes = np.zeros((len(cases), len(sizes)))
        if rows.size and self._free.size:
            peaks = conditions[rows], records, quantities[rows]
            found = (self._adjoint if self.by_adjoint else self._differences)(sizes, scale, peaks)
            np.add.at(slopes, rows, found * shares[rows, records, None])
        return slopes

    def _adjoint(self, sizes: Array, scale: Array, peaks: Peaks) -> Array:
        changes = self._evaluator.slopes(sizes, None, peaks)[:, 0] * self._peaks[peaks][:, None]
        return changes / self._evaluator.with_traces(sizes)

    def _differences(self, sizes: Array, scale: Array, peaks: Peaks) -> Array:
        evaluator, free, (conditions, records, quantities) = self._evaluator, self._free, peaks
        tuning, (used, position) = evaluator.tuning, np.unique(records, return_inverse=True)
        difference = tuning.linear_difference if evaluator.linear else tuning.nonlinear_difference
        steps = scale * difference
        orientations = np.unique(conditions % evaluator.orientations).tolist()
        # A costly design runs again, since some of its peaks may have been screened out.
        designs = [*(sizes + np.diag(steps)[free]), *([sizes] if evaluator.costly else [])]
        found = evaluator.estimate(designs, (), used.tolist(), orientations)
        found = found[:, conditions, position, quantities]
        slopes = np.zeros((len(records), len(sizes)))
        here = found[-1] if evaluator.costly else self._peaks[peaks]
        slopes[:, free] = (found[: len(free)] - here).T / steps[free]
        return slopes

    def _screened(self, sizes: Array, scale: Array) -> Array:
        """In a costly problem, what cannot govern keeps the peaks of the last full estimate.

        The design that the descent ends with is run in full, so a wrong guess costs only time.
        """
        evaluator, last = self._evaluator, self._last_full
        if last is None or np.any(np.abs(sizes - last[0]) > evaluator.tuning.screen_reach * scale):
            peaks = evaluator.estimate([sizes])[0]
            self._last_full = (sizes, peaks) if evaluator.costly else None
            return np.asarray(peaks)
        quantities, share = evaluator.quantities, evaluator.tuning.screen_share
        peaks = last[1].copy()
        # A mean needs all its records.
        cases = np.where(self._by_mean, peaks.mean(axis=1, keepdims=True), peaks)
        worst = cases.max(axis=(0, 1))
        ratios = worst / quantities.allowed
        matters = (ratios >= share * min(ratios.max(), 1)) | (quantities.term >= 0)
        conditions, records = np.nonzero((cases >= share * worst)[..., matters].any(axis=-1))
        records, orientations = np.unique(records), np.unique(conditions % evaluator.orientations)
        run = np.isin(np.arange(len(peaks)) % evaluator.orientations, orientations)
        found = evaluator.estimate([sizes], (), records.tolist(), orientations.tolist())[0]
        peaks[np.ix_(run, records)] = found[run]
        return peaks


@dataclass(frozen=True, eq=False)
class _Tangents:
    """Planes at one point, each for one quantity in one case."""

    sizes: Array
    cases: NDArray[np.intp]
    quantities: NDArray[np.intp]
    values: Array
    slopes: Array


class _Step(NamedTuple):
    sizes: Array
    objective: float
    excess: float
    multiplier: float


class _Descent:
    def __init__(self, evaluator: Evaluator, ranges: SizeRanges, sizes: Array) -> None:
        self.evaluator, self.ranges, self.total = evaluator, ranges, evaluator.problem.total
        self.quantities, self.candidates = evaluator.quantities, evaluator.candidates
        self.tuning = tuning = evaluator.tuning
        self._move_to(ranges.nearest(sizes, self.total))
        self.gradients = Gradients(evaluator, np.flatnonzero(ranges.upper > ranges.lower))
        self.peaks = self.gradients.peaks(self.sizes, self.scale)
        self.tangents: list[_Tangents] = []
        self.penalty = tuning.first_penalty
        self.most_penalty = tuning.most_penalty_with_budget if self.total else tuning.most_penalty

    def run(self, radius: float, least_gain: float, iterations: int | None = None) -> Proposal:
        """Improve the sizes, by steps of `radius` at first, until gains are below `least_gain`."""
        tuning, history, measures = self.tuning, [self._iteration()], []
        self._add_tangents(self.sizes, self.peaks, radius)
        for left in reversed(range(iterations or tuning.most_iterations)):
            objective, excess = self._measure(self.sizes, self.peaks)
            # Far from the limits, a small total must not make every increase look costly.
            unit = max(objective, 0 if excess < tuning.far_excess else self.quantities.heavy)
            if (step := self._step_towards_limits(radius, unit, excess)) is None:
                break
            promised = objective / unit - step.objective + self.penalty * (excess - step.excess)
            if promised < least_gain * (1 if excess <= _ALLOWED_EXCESS else tuning.gain_if_not_met):
                break
            peaks = self.gradients.peaks(step.sizes, self.scale)
            new_objective, new_excess = self._measure(step.sizes, peaks)
            gained = (objective - new_objective) / unit + self.penalty * (excess - new_excess)
            length = self._distance(step.sizes)
            if gained > tuning.accepted * promised:
                self._move_to(step.sizes)
                self.peaks = peaks
                history.append(self._iteration())
            if gained > tuning.good * promised:
                radius = min(max(radius, 2 * length), 1.0)
            elif gained < tuning.poor * promised:
                radius = tuning.shrinking * max(length, radius / 2)
            measures.append(self._measure(self.sizes, self.peaks))
            if not left or radius < tuning.least_radius or self._stalled(measures, least_gain):
                break
            # A collapse has no slopes, so it only shrinks the radius.
            if step.sizes is self.sizes or not self.quantities.collapses(peaks):
                self._add_tangents(step.sizes, peaks, radius)
            reach = max(tuning.kept_radii * radius, tuning.trusted_distance)
            nearby = [t for t in self.tangents if self._distance(t.sizes) <= reach]
            centre = [t for t in nearby if t.sizes is self.sizes]
            latest = nearby[-len(self.sizes) - tuning.extra_points :]
            self.tangents = list(dict.fromkeys(centre + latest))
        return Proposal(self.sizes, history)

    def _move_to(self, sizes: Array) -> None:
        """Set the sizes, and the `scale`: the change in each that counts as a step of 1."""
        tuning, reference = self.tuning, self.candidates.reference
        shares, typical = sizes / reference, tuning.typical_if_empty
        if shares.any():
            median = float(np.median(shares[shares > 0]))
            typical = min(median, tuning.typical_over_mean * shares.mean())
        # One vanishing damper must not shrink the steps of all the unused places.
        typical = max(typical, min(shares.mean(), 1), _NO_SIZE)
        self.sizes = sizes
        self.scale = sizes + tuning.typical_share * (typical * reference - sizes)

    def _stalled(self, measures: list[tuple[float, float]], least_gain: float) -> bool:
        tuning = self.tuning
        if len(measures) < tuning.stalled_iterations:
            return False
        (old, old_excess), (new, excess) = measures[-tuning.stalled_iterations], measures[-1]
        fall = abs(old_excess - excess)
        if excess > _ALLOWED_EXCESS:
            return excess > 2 * tuning.far_excess and fall < tuning.least_gain * excess
        return abs(1 - new / old) + self.penalty * fall < 2 * least_gain

    def _iteration(self) -> Iteration:
        ratios = self.peaks.max(axis=0) / self.quantities.allowed
        return iteration(self.candidates, self.sizes, self.quantities.worst_level(ratios))

    def _distance(self, sizes: Array) -> float:
        return float(np.abs((sizes - self.sizes) / self.scale).max())

    def _measure(self, sizes: Array, peaks: Array) -> tuple[float, float]:
        """The objective, and the share by which the worst limit is exceeded."""
        quantities, values = self.quantities, peaks.max(axis=0)
        excess = float((values / quantities.allowed)[quantities.limited].max(initial=1)) - 1
        objective = quantities.objective(self.candidates.total(sizes), values)
        return max(objective, _LEAST_OBJECTIVE), excess

    def _add_tangents(self, sizes: Array, peaks: Array, radius: float) -> None:
        """Differentiate what governs, or nearly does. Other records are not run."""
        quantities, tuning, worst = self.quantities, self.tuning, peaks.max(axis=0)
        ratios, share = peaks / quantities.allowed, tuning.relevant_share
        level = ratios.max() if self.total is not None else 1.0
        if self.gradients.by_adjoint:
            share = 1 - tuning.adjoint_margin - tuning.adjoint_margin_per_step * radius
        relevant = quantities.distinct & (ratios > share * np.where(quantities.limited, 1.0, level))
        relevant |= (quantities.term >= 0) & (self.total is None)
        last_of_the_worst = np.sort(peaks, axis=0)[-tuning.tangent_cases :][0]
        leading = peaks >= np.maximum(last_of_the_worst, tuning.near_the_worst * worst)
        near = (ratios > tuning.near_the_limit * level) | np.isinf(quantities.allowed)
        cases, entries = np.nonzero(relevant & leading & (near | (peaks == worst)))
        slopes = self.gradients.at(sizes, self.scale, cases, entries)
        self.tangents.append(_Tangents(sizes, cases, entries, peaks[cases, entries], slopes))

    def _step_towards_limits(self, radius: float, unit: float, excess: float) -> _Step | None:
        """Raise the penalty until the step makes real progress towards the limits."""
        tuning = self.tuning
        while (step := self._step(radius, unit)) is not None:
            if step.excess <= _NO_EXCESS:
                exact = tuning.penalty_margin * step.multiplier
                lowered = self.penalty / tuning.penalty_fall
                self.penalty = min(max(exact, lowered, tuning.least_penalty), self.most_penalty)
                break
            if step.excess <= tuning.excess_left * excess or self.penalty >= self.most_penalty:
                break
            self.penalty = min(tuning.penalty_rise * self.penalty, self.most_penalty)
        return step

    def _step(self, radius: float, unit: float) -> _Step | None:
        """Solve for the scaled changes of size, the objective's terms, and the excess."""
        from scipy.optimize import linprog

        quantities, scale = self.quantities, self.scale
        groups, terms = len(self.sizes), len(quantities.weights)
        entries = np.concatenate([t.quantities for t in self.tangents])
        actual = self.peaks[np.concatenate([t.cases for t in self.tangents]), entries]
        slopes = np.concatenate([t.slopes for t in self.tangents]) * scale
        here = np.concatenate([t.values + t.slopes @ (self.sizes - t.sizes) for t in self.tangents])
        # A tangent that lies above the function here is lowered by as much again.
        here = actual - np.abs(actual - here)

        def rows(chosen: NDArray[np.bool_], per: Array, columns: NDArray[np.intp]) -> Array:
            block = np.zeros((int(chosen.sum()), groups + terms + 2))
            block[:, :groups], block[:, -1] = slopes[chosen], -here[chosen]
            block /= per[entries[chosen], None]
            block[np.arange(len(block)), groups + columns[entries[chosen]]] = -1
            return block

        term, weights = quantities.term, quantities.weights
        limits = rows(quantities.limited[entries], quantities.allowed, np.full_like(term, terms))
        limits[:, -1] += 1
        table = np.concatenate(
            [limits, rows(term[entries] >= 0, quantities.term_unit * unit, term)]
        )
        per_size = self.ranges.counts * scale
        cost = np.concatenate([per_size * quantities.size_weight / unit, weights, [self.penalty]])
        least = np.maximum((self.ranges.lower - self.sizes) / scale, -radius)
        most = np.minimum((self.ranges.upper - self.sizes) / scale, radius)
        budget = np.concatenate([per_size / per_size.sum(), np.zeros(terms + 1)])[None]
        self.evaluator.work += self.tuning.work_per_program
        found = linprog(
            cost,
            A_ub=table[:, :-1],
            b_ub=table[:, -1],
            A_eq=None if self.total is None else budget,
            b_eq=None if self.total is None else np.zeros(1),
            bounds=[*zip(least, most, strict=True), *[(0, None)] * (terms + 1)],
            method="highs-ds",
        )
        if not found.success or found.x is None:
            return None
        sizes = self.sizes + scale * found.x[:groups]
        sizes = self.ranges.clip(np.where(sizes < _NO_SIZE * scale, 0.0, sizes))
        spent = quantities.size_weight * self.candidates.total(self.sizes) / unit
        return _Step(
            self.ranges.nearest(sizes, self.total),
            float(cost[:-1] @ found.x[:-1]) + spent,
            float(found.x[-1]),
            float(-found["ineqlin"]["marginals"][: len(limits)].sum()),
        )
