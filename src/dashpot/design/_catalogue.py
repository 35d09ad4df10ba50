"""The search of a catalogue: model the response around a choice, run the model's best, and repeat.

A model takes the effects of the groups' options on the logarithm of each peak as additive. Its rows
are the quantities in each condition. Whatever it promises is run, and the best is analysed in full.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import DEFAULT_MAX_COUNT, ROUNDING, Product
from dashpot.design._progress import TRACKER
from dashpot.design._quantities import MET
from dashpot.design._result import Iteration, Proposal, iteration
from dashpot.design._tuning import Tuning
from dashpot.design._verdict import unreachable

Choice: TypeAlias = tuple[int, ...]
"""For each group, the number of its option: nothing, or some dampers of one product."""

# A peak below this share of its limit cannot matter, and its logarithm would swamp a model.
_LEAST_RATIO = 0.05
# An option whose capacity is far from used up is modelled as if it used this share. With less, a
# small part of that option would hide another's excess from the relaxed model.
_LEAST_USE = 0.5
# A share of the limits is worth about so many of the price.
_PRICE_PER_RATIO = 3
# A proof runs so many choices at once.
_BATCH = 256


@dataclass(frozen=True)
class Option:
    """So many dampers of one product at each of a group's places, and the price of them all."""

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
        steps = candidates.count_per_place.round().astype(int).tolist()
        for step, places in zip(steps, candidates.members.tolist(), strict=True):
            counts = range(step, most + 1, step)
            options = [Option(p, n, places * n * p.price) for p in self.products for n in counts]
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
        """The worst ratio, as well as it is known. Too many products can never be the result."""
        if len(self.used(choice)) > self.most_products:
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
        counts = np.array([proposal.counts for proposal in proposals])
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
        """
        if products is None:
            products = self.used(self.rounded_up(sizes, self.products))[: self.most_products]
        choice, amounts = [], sizes * self.evaluator.candidates.count_per_place
        for options, amount in zip(self.options, amounts.tolist(), strict=True):
            allowed = [i for i, option in enumerate(options) if not i or option.product in products]
            wanted = min(amount, max(options[index].amount for index in allowed))
            choice.append(next(index for index in allowed if options[index].amount >= wanted))
        return tuple(choice)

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
        picked, groups = self.picked(choice), self.evaluator.candidates.group
        return self.evaluator.quantities.with_capacities([picked[g].product for g in groups])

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


def cheapest(evaluator: Evaluator, guide: Array, starts: int | None) -> Proposal:
    """The cheapest choice that is found, from these sizes of any value and from other starts."""
    choices, tuning, first_work = Choices(evaluator), evaluator.tuning, evaluator.work
    search = _Search(choices)
    for start in islice(_starts(choices, guide), starts or tuning.most_starts):
        search.descend(start)
        if starts is None and evaluator.work - first_work > evaluator.allowance(bool(choices.best)):
            break
    if choices.best is None:
        # Capacities may be met only with far more dampers, which no short step reveals.
        choices.estimate([fullest := choices.rounded_up(np.full(len(guide), np.inf))])
        if choices.ratio(fullest) <= tuning.worth_checking:
            search.descend(fullest)
    proved = _try_all_cheaper(choices)
    # The full analysis of the closest choice may yet show that it meets the limits.
    closest = choices.best or choices.closest()
    if choices.best is None:
        raise unreachable(evaluator, "optimal", choices.proposal(closest), proved=proved)
    note = "Every cheaper choice from the catalogue was tried, and exceeds a limit."
    if not proved:
        note = "The choices are too many to try them all, so a cheaper one may exist."
    return replace(choices.proposal(choices.best), history=choices.history, notes=(note,))


def _starts(choices: Choices, guide: Array) -> Iterator[Choice]:
    """The guide rounded up, the most dampers, and then the guide varied, with random products."""
    yield choices.rounded_up(guide)
    yield choices.rounded_up(np.full(len(guide), np.inf))
    tuning, random = choices.evaluator.tuning, np.random.default_rng(0)
    while True:
        sizes = (guide + guide.mean()) / 2 * random.lognormal(0, tuning.variation, len(guide))
        kept = random.random(len(guide)) > tuning.share_left_out
        taken = random.permutation(len(choices.products))[: choices.most_products]
        yield choices.rounded_up(sizes * kept, [choices.products[index] for index in taken])


def _try_all_cheaper(choices: Choices) -> bool:
    """Try every choice that is cheaper than the best. False if they are too many."""
    tuning = choices.evaluator.tuning
    most = int(tuning.work_for_proof / choices.evaluator.trial_work())
    cheaper = list(islice(choices.cheaper(), most + 1))
    if len(cheaper) > most:
        return False
    cheaper.sort(key=choices.price)
    for first in range(0, len(cheaper), _BATCH):
        price = choices.price(choices.best)
        if batch := [c for c in cheaper[first : first + _BATCH] if choices.price(c) < price]:
            choices.estimate(batch)
            for choice in choices.promising(batch, tuning.worth_checking_in_proof):
                choices.analyse(choice)
    return True


class _Search:
    """Descents from one centre to the next. No choice is a centre twice."""

    def __init__(self, choices: Choices) -> None:
        self.choices, self.evaluator = choices, choices.evaluator
        self.tuning = self.evaluator.tuning
        self._centres: set[Choice] = set()

    def descend(self, centre: Choice) -> None:
        choices, tuning = self.choices, self.tuning
        record, idle, reach = (np.inf, np.inf), 0, self.evaluator.graded(tuning.option_reach)
        choices.estimate([centre])
        for _ in range(tuning.most_models):
            self._centres.add(centre)
            if choices.ratio(centre) < tuning.far:
                proposal = choices.proposal(centre)
                self.evaluator.calibrate(proposal.sizes, proposal.counts)
                choices.analyse(centre)
            score = choices.score(centre)
            idle, record = 0 if self._gains(score, record) else idle + 1, min(score, record)
            worth_mending = bool(score[0]) and score[1] < choices.price(choices.best)
            if idle >= tuning.idle_models + worth_mending:
                return
            model = _Model(choices, centre, reach)
            self._try_cheapest(model)
            tries = 0 if self.evaluator.costly else round(self.evaluator.graded(tuning.checks))
            for choice in islice(choices.promising(model.seen, tuning.worth_checking), tries):
                choices.analyse(choice)
            if not (new := [c for c in model.seen if c not in self._centres]):
                return
            following = min(new, key=lambda choice: (choice != choices.best, self._merit(choice)))
            share = min(tuning.saving_per_work * self.evaluator.trial_work(), tuning.most_given_up)
            saves_little = choices.price(following) > (1 - share) * choices.price(choices.best)
            if self.evaluator.costly and saves_little:
                return
            if choices.ratio(following) > max(choices.ratio(centre), tuning.far):
                reach /= 2
            else:
                centre = following

    def _merit(self, choice: Choice) -> float:
        """Until some choice meets the limits, coming closer counts for far more than the price."""
        choices, tuning = self.choices, self.tuning
        weight = tuning.centre_weight if choices.best else tuning.last_weight
        excess = np.log(max(choices.ratio(choice), 1))
        return float(np.log(max(choices.price(choice), ROUNDING)) + weight * excess)

    def _gains(self, new: tuple[float, float], old: tuple[float, float]) -> bool:
        if old[0]:
            return new[0] - 1 < (1 - self.tuning.least_fall) * (old[0] - 1)
        return not new[0] and new[1] < (1 - self.tuning.least_saving) * old[1]

    def _try_cheapest(self, model: "_Model") -> None:
        """Run the model's best choices that would save something.

        Each attempt fits the model to all that were run. It is exact at the last attempt's best.
        """
        choices, evaluator, tuning, last = self.choices, self.evaluator, self.tuning, model.centre
        sets = list(islice(_product_sets(choices, last), tuning.product_sets))

        def is_new(choice: Choice) -> bool:
            settled = choice in choices.analysed or choices.estimated.get(choice, 0) > tuning.far
            return not (settled or choice in model.seen)

        for reluctance in tuning.reluctances:
            found, sets = model.cheapest(last, reluctance, sets)
            sets = sets[: round(evaluator.graded(tuning.kept_product_sets))]
            new = list(islice(filter(is_new, found), round(evaluator.graded(tuning.tries))))
            if not new:
                return
            model.run(new)
            before, last = last, min(new, key=choices.score)
            score = choices.score(last)
            if reluctance and not score[0] and not self._gains(score, choices.score(before)):
                return


def _product_sets(choices: Choices, choice: Choice) -> Iterator[set[Product]]:
    """Sets of as many products as are allowed: first those that are most like the used ones."""
    used, most = choices.used(choice) or choices.products[:1], choices.most_products
    others = sorted(
        (product for product in choices.products if product not in used),
        key=lambda product: min(abs(np.log(product.size / other.size)) for other in used),
    )
    for kept in range(min(len(used), most), -1, -1):
        for new in combinations(others, most - kept):
            yield from ({*old, *new} for old in combinations(used, kept))


class _Model:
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
            traced = evaluator.estimate([sizes], np.array([proposal.counts]))[0]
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
        changes = self.indices != np.take(known, groups)
        costs = prices / unit + reluctance * changes / max(np.count_nonzero(prices[here]), 1)
        allowed = np.array([[not o.product or o.product in s for o in self.options] for s in sets])
        merits, found = _solve(table[0], table[1:], costs, groups, allowed, self.evaluator.tuning)
        for merit, chosen in zip(merits, found, strict=True):
            merit[prices[chosen].sum(axis=1) >= to_beat * (1 - ROUNDING)] = np.inf
        order = np.argsort(every := np.concatenate(merits), kind="stable")
        best = self.indices[np.concatenate(found)[order[np.isfinite(every[order])]]]
        by_merit = np.argsort([merit.min() for merit in merits], kind="stable")
        return iter(dict.fromkeys(map(tuple, best.tolist()))), [sets[n] for n in by_merit]

    def _rows_of(self, choice: Choice) -> NDArray[np.intp]:
        return np.flatnonzero(self.indices == np.take(choice, self.groups))

    def _nearby(self, group: int, reach: float) -> list[int]:
        """Each product's nearest option, and then by turns its others within the reach.

        One damper more or less is always within reach, however long that step is.
        """
        options, here = self.choices.options[group], self.centre[group]
        gaps = [abs(option.amount - self._amounts[group]) for option in options]
        one_more = options[here].size * options[0].count * (1 + ROUNDING)
        reach = max(reach * (self._amounts[group] + self._typical), one_more)
        turns: dict[Product | None, int] = {}
        ranked: list[tuple[int, int, int]] = []
        for index in np.argsort(gaps, kind="stable").tolist():
            turn = turns[options[index].product] = turns.get(options[index].product, 0) + 1
            if gaps[index] <= reach or (turn == 1 and index):
                ranked.append((turn, len(ranked), index))
        most = max(self.evaluator.tuning.most_options, 2 * len(self.choices.products))
        return sorted({here, *(index for *_, index in sorted(ranked)[:most])})

    def _demands(self, values: Array, sizes: Array) -> Array:
        """From [condition, quantity] to a demand for each row."""
        capacities, evaluator = self.evaluator.quantities.capacities, self.evaluator
        demands = np.maximum(values / evaluator.allowed, _LEAST_RATIO)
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
        least = np.where(self.choices.exceeded, _LEAST_RATIO, 1 - evaluator.tuning.slope_margin)
        modelled = ratios > least
        governs = np.arange(peaks.shape[1])[:, None] == peaks.argmax(axis=1)[:, None]
        wanted = (modelled & quantities.distinct)[:, None] & (governs | quantities.by_mean)
        found = evaluator.slopes(proposal.sizes, proposal.counts, wanted)
        conditions, _, entries = np.nonzero(wanted)
        shares = peaks[wanted] / np.sum(peaks * wanted, axis=1)[conditions, entries]
        slopes = np.zeros((*modelled.shape, *found.shape[1:]))
        np.add.at(slopes, (conditions, entries), found * shares[:, None, None])
        if block := quantities.capacities.get("force"):
            slopes[:, block.entries, 0, evaluator.candidates.group] -= modelled[:, block.entries]
        return np.moveaxis(slopes[:, quantities.first_of_same], 2, 0).reshape(2, ratios.size, -1)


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
    from scipy.optimize import linprog

    members = np.equal.outer(np.unique(groups), groups).astype(np.float64)
    relaxed = linprog(
        np.append(costs, tuning.last_weight),
        A_ub=np.column_stack([effects.T, -np.ones(len(base))]),
        b_ub=-base,
        A_eq=np.pad(members, [(0, 0), (0, 1)]),
        b_eq=np.ones(len(members)),
    )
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
