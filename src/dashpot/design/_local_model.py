"""A model of the response near one choice from a catalogue, and the choices that it favours.

It takes the effects of the groups' options on the logarithm of each peak as additive. Its rows are
the quantities in each condition.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot.design._choices import Choice, Choices
from dashpot.design._problem import ROUNDING, Product
from dashpot.design._quantities import MET
from dashpot.design._result import Proposal
from dashpot.design._tuning import Tuning

LEAST_RATIO = 0.05
"""A peak below this share of its limit cannot matter, and its logarithm would swamp a model."""
# An option whose capacity is far from used up is modelled as if it used this share. With less, a
# small part of that option would hide another's excess from the relaxed model.
_LEAST_USE = 0.5
# A share of the limits is worth about so many of the price.
_PRICE_PER_RATIO = 3


class LocalModel:
    """The `effects` [option, row] on the demands, of each group's options near a centre.

    A demand is the logarithm of a peak over its limit or, where a capacity applies, of a stroke or
    of a force over its damper's size. An option's capacity then adds an exact term.
    """

    def __init__(self, choices: Choices, centre: Choice, reach: float) -> None:
        self.choices, self.centre = choices, centre
        self.evaluator = evaluator = choices.evaluator
        self._amounts = np.array([option.amount for option in choices.picked(centre)])
        mean = self._amounts.sum() / max(np.count_nonzero(self._amounts), 1)
        # A step of 1 changes a group's count × size by its own value and this much more.
        self._typical = max(mean, min(product.size for product in choices.products)) / 2
        near = [self._nearby(group, reach) for group in range(len(centre))]
        self.groups = np.repeat(range(len(near)), [len(indices) for indices in near])
        self.indices = np.concatenate(near)
        self.options = [
            choices.options[g][i] for g, i in zip(self.groups, self.indices, strict=True)
        ]

        # The demands of the choices that were run.
        self.seen: dict[Choice, Array] = {}
        (peaks,) = self.run([centre])
        pairs = zip(self.groups.tolist(), self.indices.tolist(), strict=True)
        moves = [(*centre[:group], index, *centre[group + 1 :]) for group, index in pairs]
        singles = [move for move in moves if move != centre]
        work = len(singles) * evaluator.trial_work()
        if work > evaluator.tuning.work_for_options and evaluator.has_slopes:
            self.effects = self._effects_by_slopes(peaks)
        else:
            self.run(singles)
            self.effects = np.array([self.seen[move] - self.seen[centre] for move in moves])
        self._modelled = set(self.seen)

    def run(self, tried: Sequence[Choice]) -> Array:
        """Estimate these choices, and keep their demands. Their peaks are returned."""
        evaluator, choices = self.evaluator, self.choices
        peaks = choices.estimate(tried)
        if choices.demands is None:
            proposal = choices.proposal(self.centre)
            sizes = evaluator.with_traces(proposal.sizes)
            traced = evaluator.estimate([sizes], [proposal.counts])[0]
            choices.demands = self._demands(evaluator.quantities.over_records(traced), sizes)
        for choice, values in zip(tried, evaluator.quantities.over_records(peaks), strict=True):
            sizes = evaluator.with_traces(choices.proposal(choice).sizes)
            demands = np.where(values.ravel() > 0, self._demands(values, sizes), choices.demands)
            self.seen[choice] = demands
            choices.exceeded |= values > choices.limits(choice)
        choices.demands = self.seen[self.centre]
        return peaks

    def cheapest(
        self, known: Choice, reluctance: float, sets: list[set[Product]]
    ) -> tuple[Iterator[Choice], list[set[Product]]]:
        """Choices that are cheaper than the best, and the sets of products. The best are first.

        The model is made exact at the `known` choice, and changes to it cost the `reluctance`.
        """
        choices, groups, here = self.choices, self.groups, self._rows_of(known)
        effects = self._fitted_effects()
        base = self.seen[known] - effects[here].sum(axis=0) - np.log(MET)
        effects += self._capacity_terms(self.seen[known])
        # Only the rows that can exceed their limits count, and equal ones count once.
        firsts = np.searchsorted(groups, range(len(known)))
        rows = base + np.maximum.reduceat(effects, firsts).sum(axis=0) > 0
        table = np.unique(np.vstack([base[rows], effects[:, rows]]), axis=1)

        prices, to_beat = np.array([o.price for o in self.options]), choices.price(choices.best)
        unit = max(choices.price(known), prices.max())
        if choices.best:
            row = np.append(-to_beat * (1 - self.evaluator.tuning.least_saving), prices)
            table = np.column_stack([table, row / unit / _PRICE_PER_RATIO])
        places = self.evaluator.candidates.members[groups] * (self.indices > 0)
        if self.evaluator.problem.max_places:
            row = np.append(-choices.most_places, places)
            table = np.column_stack([table, row / choices.most_places])
        changes = self.indices != np.take(known, groups)
        costs = prices / unit + reluctance * changes / max(np.count_nonzero(prices[here]), 1)
        allowed = np.array([[not o.product or o.product in s for o in self.options] for s in sets])
        merits, found = _solve(table[0], table[1:], costs, groups, allowed, self.evaluator.tuning)
        for merit, chosen in zip(merits, found, strict=True):
            merit[prices[chosen].sum(axis=1) >= to_beat * (1 - ROUNDING)] = np.inf
            merit[places[chosen].sum(axis=1) > choices.most_places] = np.inf
        order = np.argsort(every := np.concatenate(merits), kind="stable")
        best = self.indices[np.concatenate(found)[order[np.isfinite(every[order])]]]
        by_merit = np.argsort([merit.min() for merit in merits], kind="stable")
        return iter(dict.fromkeys(map(tuple, best.tolist()))), [sets[n] for n in by_merit]

    def _rows_of(self, choice: Choice) -> NDArray[np.intp]:
        return np.flatnonzero(self.indices == np.take(choice, self.groups))

    def _nearby(self, group: int, reach: float) -> list[int]:
        """Each product's nearest option, and then by turns its others within the reach.

        One damper more or less is always within reach, however long that step is. So is an empty
        place, if places count.
        """
        options, here = self.choices.options[group], self.centre[group]
        gaps = [abs(option.amount - self._amounts[group]) for option in options]
        one_more = options[here].size * options[0].count * (1 + ROUNDING)
        reach = max(reach * (self._amounts[group] + self._typical), one_more)
        problem = self.evaluator.problem
        places_count = problem.max_places or problem.place_price
        turns: dict[Product | None, int] = {}
        ranked: list[tuple[int, int, int]] = []
        for index in np.argsort(gaps, kind="stable").tolist():
            turn = turns[options[index].product] = turns.get(options[index].product, 0) + 1
            if gaps[index] <= reach or (turn == 1 and (index or places_count)):
                ranked.append((turn, len(ranked), index))
        most = max(self.evaluator.tuning.most_options, 2 * len(self.choices.products))
        return sorted({here, *(index for *_, index in sorted(ranked)[:most])})

    def _demands(self, values: Array, sizes: Array) -> Array:
        """From [condition, quantity] to a demand for each row."""
        capacities, evaluator = self.evaluator.quantities.capacities, self.evaluator
        demands = np.maximum(values / evaluator.allowed, LEAST_RATIO)
        for name, block in capacities.items():
            per = sizes[evaluator.candidates.group] if name == "force" else 1
            demands[:, block.entries] = np.maximum(values[:, block.entries] / per, ROUNDING)
        return np.log(demands).ravel()

    def _capacity_terms(self, demands: Array) -> Array:
        """[option, row]: what turns the demands on an option's dampers into their use."""
        evaluator, problem = self.evaluator, self.evaluator.problem
        demands = demands.reshape(-1, len(evaluator.allowed))
        terms = np.zeros((len(self.options), *demands.shape))
        serves = self.groups[:, None, None] == evaluator.candidates.group
        for name, block in evaluator.quantities.capacities.items():
            most = np.array(
                [getattr(o.product, f"max_{name}", None) or np.inf for o in self.options]
            )
            use = 1 / most
            if name == "force":
                use = [o.size for o in self.options] / np.minimum(most, problem.max_force or np.inf)
            least = _LEAST_USE * np.exp(-demands[:, block.entries])
            terms[..., block.entries] = serves * np.log(np.maximum(use[:, None, None], least))
        return terms.reshape(len(self.options), -1)

    def _fitted_effects(self) -> Array:
        """The effects, with the errors at the choices that were run shared among their changes.

        Dropping a damper can cost far more than its slope says, and raise a peak that has none.
        """
        tried = [choice for choice in self.seen if choice not in self._modelled]
        if not tried:
            return self.effects.copy()
        amounts = np.array([option.amount for option in self.options])
        change = np.log((amounts + self._typical) / (self._amounts + self._typical)[self.groups])
        features = np.eye(2 * len(self.centre))[2 * self.groups + (change > 0)] * change[:, None]
        rows = np.array([self._rows_of(choice) for choice in tried])
        changes = np.array([self.seen[choice] - self.seen[self.centre] for choice in tried])
        errors, sums = changes - self.effects[rows].sum(axis=1), features[rows].sum(axis=1)
        damping = self.evaluator.tuning.resolution**2 * np.eye(len(tried))
        weights = np.linalg.solve(sums @ sums.T + damping, errors)
        return np.asarray(self.effects + features @ sums.T @ weights)

    def _effects_by_slopes(self, peaks: Array) -> Array:
        """Take the demands as linear in two features of each group, which level off as it grows.

        They are the logarithm of its count × size, and the flexibility of its braces.
        """
        proposal, amounts, groups = self.choices.proposal(self.centre), self._amounts, self.groups
        by_size, by_brace = self._slopes(proposal, peaks)
        counts, steps = np.asarray(proposal.counts), amounts + self._typical

        def features(groups: NDArray[np.intp], amount: Array, count: Array) -> Array:
            flexibility = counts[groups] / count * amount / (amount + steps[groups])
            return np.array([np.log1p(amount / self._typical), flexibility])

        here, used = features(np.arange(len(amounts)), amounts, counts), amounts > 0
        by_amount = (by_size - by_brace * used * steps / (amounts + steps)) * steps
        by_amount /= self.evaluator.with_traces(proposal.sizes) * counts
        by_brace = np.divide(by_brace, here[1], out=np.zeros_like(by_brace), where=used)
        change = features(groups, *np.array([(o.amount, o.count) for o in self.options]).T)
        change -= here[:, groups]
        effects = by_amount[:, groups] * change[0] + by_brace[:, groups] * change[1]
        effects += self.evaluator.tuning.curvature * np.abs(effects * change[0])
        return np.asarray(effects.T)

    def _slopes(self, proposal: Proposal, peaks: Array) -> Array:
        """[(size, brace), row, group]: of the demands near their limits. Others are zero."""
        evaluator, quantities = self.evaluator, self.evaluator.quantities
        ratios = quantities.over_records(peaks) / self.choices.limits(self.centre)
        least = np.where(self.choices.exceeded, LEAST_RATIO, 1 - evaluator.tuning.slope_margin)
        modelled = ratios > least
        governs = np.arange(peaks.shape[1])[:, None] == peaks.argmax(axis=1)[:, None]
        wanted = (modelled & quantities.distinct)[:, None] & (governs | quantities.by_mean)
        found = evaluator.slopes(proposal.sizes, proposal.counts, np.nonzero(wanted))
        conditions, _, entries = np.nonzero(wanted)
        shares = peaks[wanted] / np.sum(peaks * wanted, axis=1)[conditions, entries]
        slopes = np.zeros((*modelled.shape, *found.shape[1:]))
        np.add.at(slopes, (conditions, entries), found * shares[:, None, None])
        if block := quantities.capacities.get("force"):
            slopes[:, block.entries, 0, evaluator.candidates.group] -= modelled[:, block.entries]
        return np.moveaxis(slopes[:, quantities.first_of_same], 2, 0).reshape(2, ratios.size, -1)


def cheapest_mix(base: Array, effects: Array, costs: Array, members: Array, weight: float) -> Any:
    """The linear program for each option's share of its group, and last the excess.

    `members` is [group, option]. The excess of `base` plus the `effects` over 0 has this `weight`.
    """
    from scipy.optimize import linprog

    return linprog(
        np.append(costs, weight),
        A_ub=np.column_stack([effects.T, -np.ones(len(base))]),
        b_ub=-base,
        A_eq=np.pad(members, [(0, 0), (0, 1)]),
        b_eq=np.ones(len(members)),
    )


def _solve(
    base: Array,
    effects: Array,
    costs: Array,
    groups: NDArray[np.intp],
    allowed: NDArray[np.bool_],
    tuning: Tuning,
) -> tuple[list[Array], list[NDArray[np.intp]]]:
    """One option for each group, at a low cost, so that `base` plus their `effects` is not above 0.

    In the relaxed problem a group may mix its options. From its optimum, a beam search settles one
    group after the other. For each set of `allowed` options it gives merits and [choice, group].
    """
    members = np.equal.outer(np.unique(groups), groups).astype(np.float64)
    relaxed = cheapest_mix(base, effects, costs, members, tuning.last_weight)
    mix, multipliers = members / members.sum(axis=1, keepdims=True), np.zeros(len(base))
    if relaxed.x is not None:
        mix, multipliers = members * relaxed.x[:-1], -relaxed["ineqlin"]["marginals"]
    # Each option as a change to the relaxed optimum: its effects, and last its cost.
    table = np.column_stack([effects, costs])
    changes, start = table - (mix @ table)[groups], np.append(base, 0) + mix.sum(axis=0) @ table
    # Mixed groups come first, so that the others can mend what their rounding does.
    order = np.lexsort((-mix @ costs, mix.max(axis=1) > 1 - ROUNDING))
    weights = np.geomspace(tuning.last_weight, tuning.first_weight, len(order))[::-1]
    width = int(np.clip(tuning.beam_numbers / (allowed.sum() * len(start)), 1, tuning.beam_width))
    merits, found = [], []
    for usable in allowed:
        states, chosen = start[None], np.zeros((1, len(order)), dtype=np.intp)
        for group, weight in zip(order, weights, strict=True):
            options = np.flatnonzero(usable & (groups == group))
            states = (states[:, None] + changes[options]).reshape(-1, len(start))
            over = np.maximum(states[:, :-1], 0)
            merit = states[:, -1] + 2 * over @ multipliers
            merit += weight * np.sqrt(np.einsum("ij,ij->i", over, over))
            kept = np.argsort(merit, kind="stable")[:width]
            states, chosen = states[kept], chosen[kept // len(options)]
            chosen[:, group] = options[kept % len(options)]
        merits.append(merit[kept])
        found.append(chosen)
    return merits, found
