"""The search of a catalogue when there are too many options to run them all in every round."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from dashpot._base.arrays import Array
from dashpot._solve.history.slopes import gives_slopes
from dashpot.design._evaluation.quantities import MET
from dashpot.design._problem import Product
from dashpot.design._search.catalogue.choices import Choice, Choices
from dashpot.design._search.catalogue.exchange import Exchange
from dashpot.design._search.catalogue.linear_model import Model, Modeller

_MOST_MODELS = 14
# A model is idle if it gains less than these shares of the price, or of the excess over the limits.
_LEAST_SAVING, _LEAST_FALL = 0.002, 0.2
# The search ends after so many idle models in a row: one made by trials is surer than one made by
# slopes. It gets more while the limits are well exceeded, since giving up is the worst result.
_IDLE_BY_TRIALS, _IDLE_BY_SLOPES, _MORE_IF_NOT_MET = 1, 2, 2
# Past this ratio a choice is far from the limits: steps are long, and it needs no full analysis.
_FAR, _FAR_RADIUS, _NEAR_RADIUS = 1.03, 0.5, 0.3
# If nothing meets the limits, and a choice is within this ratio, the estimates must be finer.
# Even then they cannot rank the best choices, so several get a full analysis.
_NEARLY_MET, _FINALISTS = 1.005, 4
# Near the limits each option is run, if that takes less than about so many seconds of work.
_WORK_FOR_TRIALS = 4.0
# A model is solved again from the last choice tried, with these shares of a group's usual price
# on each change. So later attempts only mend that choice.
_RELUCTANCES = (0.0, 0.02, 0.1, 0.3)
# Until some choice meets the limits, coming closer to them counts for far more than the price.
_PRICE_IF_NOT_MET = 0.1
# An attempt runs the model's best choices: so many at most, and for about this much work.
_MOST_TRIES, _WORK_PER_ATTEMPT = 6, 1.0
# A model's first attempt compares so many sets of products. Its later ones keep the best few.
_FIRST_SETS, _KEPT_SETS = 12, 2


def descend_by_models(choices: Choices, centre: Choice) -> None:
    """Model the response around a choice, try the model's cheapest choices, and repeat."""
    if "acceleration" in choices.evaluator.quantities.outputs:
        # The choices differ in their braces, whose effect on accelerations a coarse step misses.
        choices.evaluator.coarse.refine()
    choices.estimate([centre])
    _Search(choices, centre).run()
    if choices.best is None:
        # Capacities may be met only with far more dampers, which no short step reveals.
        fullest = choices.with_few_products(np.full(len(centre), np.inf))
        choices.consider([fullest])
        if choices.best is not None:
            _Search(choices, fullest).run()


class _Search:
    def __init__(self, choices: Choices, centre: Choice) -> None:
        self.choices, self.evaluator, self.modeller = choices, choices.evaluator, Modeller(choices)
        frame, sizes = self.evaluator.problem.building, self.evaluator.candidates.reference
        self.has_slopes = gives_slopes(self.evaluator.trial(frame, sizes))
        self.centres, self.by_trials, self.refined = [centre], False, False

    def run(self) -> None:
        choices, record, idle, trust = self.choices, (np.inf, np.inf), 0, 1.0
        for _ in range(_MOST_MODELS):
            centre = self.centres[-1]
            if not (far := choices.worst(centre) > _FAR):
                self._calibrate(centre)
            score = choices.score(centre)
            idle, record = 0 if _gains(score, record) else idle + 1, min(score, record)
            if idle >= self._patience(score):
                return
            model = self._model(centre, trust * (_FAR_RADIUS if far else _NEAR_RADIUS), far)
            _try_cheapest(self.modeller, model, centre)
            if (best := self._best_new()) is None:
                return
            if choices.worst(best) > max(choices.worst(centre), _FAR):
                trust /= 2
            else:
                self.centres.append(best)

    def _calibrate(self, centre: Choice) -> None:
        nearly_met = not self.choices.best and MET < self.choices.worst(centre) < _NEARLY_MET
        if self.by_trials and nearly_met and not self.refined:
            self.evaluator.coarse.refine()
            self.refined = True
        self.choices.calibrate(centre)

    def _patience(self, score: tuple[float, float]) -> int:
        """How many idle models end the search, at a centre of this score."""
        choices, (exceeded, price) = self.choices, score
        usual = _IDLE_BY_TRIALS if self.by_trials else _IDLE_BY_SLOPES
        if choices.best is None:
            return usual + _MORE_IF_NOT_MET * (not self.refined)
        # A centre that is cheaper than the best, and nearly meets the limits, is worth mending.
        return usual + bool(exceeded and price < (1 - _LEAST_SAVING) * choices.price(choices.best))

    def _model(self, centre: Choice, radius: float, far: bool) -> Model:
        near = self.modeller.nearby(centre, radius)
        quick = self.by_trials or len(near.owners) * self.evaluator.effort.trial < _WORK_FOR_TRIALS
        self.by_trials = not self.has_slopes or (quick and not far)
        if self.by_trials:
            return self.modeller.by_trials(centre, near)
        return self.modeller.by_slopes(centre, near, radius)

    def _best_new(self) -> Choice | None:
        """The best choice that has been run, and has not been a centre."""
        choices = self.choices
        others = sorted(sorted(choices.estimated.keys() - self.centres), key=choices.score)
        if self.refined and not choices.best:
            others = others[:_FINALISTS]
            for choice in others:
                choices.analyse(choice)
        return min(others, key=choices.score, default=None)


def _gains(new: tuple[float, float], old: tuple[float, float]) -> bool:
    if old[0]:
        return new[0] - 1 < (1 - _LEAST_FALL) * (old[0] - 1)
    return not new[0] and new[1] < (1 - _LEAST_SAVING) * old[1]


def _try_cheapest(modeller: Modeller, model: Model, centre: Choice) -> None:
    """Run the model's best choices that would save something.

    Each attempt fits the model to all that were run, and makes it exact at the best of the last.
    """
    choices, random = modeller.choices, np.random.default_rng(0)
    tries = int(np.clip(_WORK_PER_ATTEMPT / choices.evaluator.effort.trial, 1, _MOST_TRIES))
    sets = list(islice(_product_sets(choices, centre), _FIRST_SETS))
    last, ratios = centre, {centre: modeller.ratios([centre])[0]}
    for reluctance in _RELUCTANCES:
        fitted = modeller.fitted(model, centre, ratios)
        found, sets = _cheapest(choices, fitted, last, ratios[last], reluctance, sets, random)
        found = [choice for choice in found if choices.price(choice) < choices.price(choices.best)]
        if not (new := [choice for choice in found if choice not in ratios][:tries]):
            break
        ratios |= zip(new, modeller.ratios(new), strict=True)
        before, last = last, min(new, key=choices.score)
        score = choices.score(last)
        if reluctance and not score[0] and not _gains(score, choices.score(before)):
            return


def _cheapest(
    choices: Choices,
    model: Model,
    known: Choice,
    ratios: Array,
    reluctance: float,
    sets: list[set[Product]],
    random: np.random.Generator,
) -> tuple[list[Choice], list[set[Product]]]:
    """Good choices by the model, and the sets of products that gave them. The best are first."""
    owners, indices, here = model.owners, model.indices, model.rows_of(known)
    options = [choices.options[group][i] for group, i in zip(owners, indices, strict=True)]
    base, effects = ratios - np.log(MET), model.effects - model.effects[here[owners]]
    firsts = np.searchsorted(owners, range(len(known)))
    # Only the ratios that can exceed their limits count, and equal ones count once.
    rows = base + np.maximum.reduceat(effects, firsts).sum(axis=0) > 0
    table = np.unique(np.vstack([base[rows], effects[:, rows]]), axis=1)
    base, effects = table[0], np.ascontiguousarray(table[1:])
    prices = np.array([option.price for option in options])
    prices /= max(choices.price(known), prices.max())
    is_known = indices == np.take(known, owners)
    prices += reluctance * ~is_known / max(np.count_nonzero(prices[here]), 1)
    prices *= _PRICE_IF_NOT_MET if choices.analysed and not choices.best else 1
    amounts = np.array([option.amount for option in options])
    # One limit may need many groups to change together, which the relaxation can see.
    shares = Exchange(base, effects, prices, owners, np.arange(len(owners))).relaxed()
    found = []
    for products in sets:
        allowed = np.array([o.product is None or o.product in products for o in options])
        exchange = Exchange(base, effects, prices, owners, np.flatnonzero(allowed))
        optima = []
        for weights in (shares, is_known):
            # Each group starts from the allowed option that is nearest in count × size.
            distances = np.abs(amounts - np.bincount(owners, weights * amounts)[owners])
            order = np.lexsort((1 - weights, distances, ~allowed, owners))
            optima.append(exchange.optimum(order[firsts]))
        found.append((min(optima, key=lambda optimum: optimum.merit), exchange, products))
    found.sort(key=lambda entry: entry[0].merit)
    optima = [optimum for optimum, *_ in found]
    for optimum, exchange, _ in found[:_KEPT_SETS]:
        optima += exchange.optima_around(optimum, random)
    optima.sort(key=lambda optimum: optimum.merit)
    best = dict.fromkeys(tuple(indices[own.chosen].tolist()) for own in optima)
    return list(best), [products for *_, products in found[:_KEPT_SETS]]


def _product_sets(choices: Choices, choice: Choice) -> Iterator[set[Product]]:
    """Sets of as many products as are allowed: first those that are most like the used ones."""
    products, most, picked = choices.products, choices.most_products, choices.picked(choice)
    used = [p for p in products if any(option.product is p for option in picked)] or products[:1]
    others = sorted(
        (p for p in products if p not in used),
        key=lambda p: min(abs(np.log(p.size / own.size)) for own in used),
    )
    for kept in range(min(len(used), most), -1, -1):
        for new in combinations(others, min(most, len(products)) - kept):
            yield from ({*old, *new} for old in combinations(used, kept))
