"""The response near one choice from a catalogue, as a sum of the effects of single changes.

A ratio is the logarithm of a peak over its limit, for each condition and quantity in one row.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._solve.history.statistics import over_records
from dashpot.design._evaluation.gradients import relative_slopes
from dashpot.design._problem import ROUNDING, Product
from dashpot.design._search.catalogue.choices import LEAST_RATIO, Choice, Choices

# Changes of count × size are in steps: a group's own amount, plus this share of the typical one.
_TYPICAL_SHARE = 0.5
# Slopes are taken of the peaks within this share of their limits, and so much more for each step.
_MARGIN, _MARGIN_PER_STEP = 0.04, 0.6
# The slopes' error grows with the square of a change. This share of it is taken as a loss.
_CURVATURE = 0.2
# A model learns nothing from trials whose changes differ by less than about this many steps.
_RESOLUTION = 0.1


class Model(NamedTuple):
    """The `effects` [option, ratio] of nearby options: each one's group, and its index there."""

    owners: NDArray[np.intp]
    indices: NDArray[np.intp]
    effects: Array

    def rows_of(self, choice: Choice) -> NDArray[np.intp]:
        return np.flatnonzero(self.indices == np.take(choice, self.owners))


class Modeller:
    """Makes models, from trials of the options or from the solver's slopes."""

    def __init__(self, choices: Choices) -> None:
        self.choices, self.evaluator = choices, choices.evaluator
        # The forces over their sizes, and the strokes, as they were last seen at each place.
        self._demands: Array | None = None
        # The ratios that some trial has exceeded. They get slopes also when far below their limits.
        self._exceeded: NDArray[np.bool_] | np.bool_ = np.False_

    def ratios(self, tried: list[Choice]) -> Array:
        """Run these choices: [choice, ratio]."""
        pairs = zip(self.choices.estimate(tried), tried, strict=True)
        ratios = np.array([self._logarithms(self._values(p), own) for p, own in pairs])
        self._exceeded |= (ratios > 0).any(axis=0)
        return ratios.reshape(len(tried), -1)

    def nearby(self, centre: Choice, radius: float) -> Model:
        """Without effects: each product's nearest option, and those within the radius.

        One damper more or less is always among them, however long that step is.
        """
        choices, near = self.choices, []
        amounts, typical = self._amounts(centre)
        for group, (options, amount) in enumerate(zip(choices.options, amounts, strict=True)):
            gaps = {i: abs(options[i].amount - amount) for i in choices.neighbours(centre, group)}
            nearest: dict[Product | None, int] = {}
            for index in sorted(gaps, key=gaps.__getitem__):
                nearest.setdefault(options[index].product, index)
            del nearest[None]
            one_more = options[centre[group]].size * options[0].count
            reach = max(radius * (amount + typical), one_more * (1 + ROUNDING))
            near.append(sorted({*(i for i in gaps if gaps[i] <= reach), *nearest.values()}))
        owners = np.repeat(range(len(near)), [len(own) for own in near])
        return Model(owners, np.concatenate(near), np.zeros(0))

    def by_trials(self, centre: Choice, near: Model) -> Model:
        """Run each option alone."""
        pairs = zip(near.owners.tolist(), near.indices.tolist(), strict=True)
        moves = [(*centre[:group], index, *centre[group + 1 :]) for group, index in pairs]
        tried = list(dict.fromkeys(moves))
        ratios = dict(zip(tried, self.ratios(tried), strict=True))
        return near._replace(effects=np.array([ratios[move] - ratios[centre] for move in moves]))

    def by_slopes(self, centre: Choice, near: Model, radius: float) -> Model:
        """Take the ratios as linear in two features of each group, which level off as it grows.

        They are the logarithm of its count × size, and the flexibility of its braces.
        """
        choices, proposal = self.choices, self.choices.proposal(centre)
        (peaks,), counts = choices.estimate([centre]), np.asarray(proposal.counts)
        ratios = self._logarithms(self._values(peaks), centre)
        least = np.where(self._exceeded, np.log(LEAST_RATIO), -_MARGIN - _MARGIN_PER_STEP * radius)
        slopes = self._slopes(centre, peaks, ratios > least)
        amounts, typical = self._amounts(centre)
        steps, traces = amounts + typical, self.evaluator.with_traces(proposal.sizes) * counts

        def features(groups: NDArray[np.intp], amount: Array, count: Array) -> Array:
            flexibility = counts[groups] / count * amount / (amount + steps[groups])
            return np.array([np.log1p(amount / typical), flexibility])

        here = features(np.arange(len(centre)), amounts, counts)
        by_brace = np.divide(slopes[1], here[1], out=np.zeros_like(slopes[1]), where=amounts > 0)
        by_amount = (
            (slopes[0] - slopes[1] * (amounts > 0) * steps / (amounts + steps)) * steps / traces
        )
        options = [choices.options[g][i] for g, i in zip(near.owners, near.indices, strict=True)]
        change = features(near.owners, *np.array([(o.amount, o.count) for o in options]).T)
        change -= here[:, near.owners]
        effects = by_amount[..., near.owners] * change[0] + by_brace[..., near.owners] * change[1]
        effects = np.moveaxis(effects + _CURVATURE * np.abs(effects * change[0]), -1, 0)
        if self.evaluator.problem._has_capacities:
            effects += self._of_capacities(centre, near, peaks) - ratios
        return near._replace(effects=effects.reshape(len(options), -1))

    def fitted(self, model: Model, centre: Choice, ratios: Mapping[Choice, Array]) -> Model:
        """Share the model's errors at these choices among the changes that led to them.

        Dropping a damper can cost far more than its slope says, and raise a peak that has none.
        """
        amounts, typical = self._amounts(centre)
        pairs = zip(model.owners.tolist(), model.indices.tolist(), strict=True)
        own = np.array([self.choices.options[group][index].amount for group, index in pairs])
        change = np.log((own + typical) / (amounts + typical)[model.owners])
        features = np.eye(2 * len(centre))[2 * model.owners + (change > 0)] * change[:, None]
        rows = np.array([model.rows_of(choice) for choice in ratios])
        errors = np.array(list(ratios.values())) - ratios[centre] - model.effects[rows].sum(axis=1)
        tried = features[rows].sum(axis=1)
        weights = np.linalg.solve(tried @ tried.T + _RESOLUTION**2 * np.eye(len(tried)), errors)
        return model._replace(effects=model.effects + features @ tried.T @ weights)

    def _slopes(self, centre: Choice, peaks: Array, modelled: NDArray[np.bool_]) -> Array:
        """[(size, brace), condition, quantity, group], with each damper's force over its size."""
        quantities, proposal = self.evaluator.quantities, self.choices.proposal(centre)
        governs = np.arange(peaks.shape[1])[:, None] == peaks.argmax(axis=1)[:, None]
        wanted = (modelled & quantities.distinct)[:, None] & (governs | quantities.by_mean)
        found = relative_slopes(self.evaluator, proposal.sizes, proposal.counts, wanted)
        conditions, _, entries = np.nonzero(wanted)
        shares = peaks[wanted] / np.sum(peaks * wanted, axis=1)[conditions, entries]
        slopes = np.zeros((*modelled.shape, *found.shape[1:]))
        np.add.at(slopes, (conditions, entries), found * shares[:, None, None])
        forces = np.arange(modelled.shape[1])[quantities.rated_force]
        groups = self.evaluator.candidates.group[: len(forces)]
        slopes[:, forces, 0, groups] -= modelled[:, forces]
        return np.moveaxis(slopes[:, quantities.first_of_same], 2, 0)

    def _of_capacities(self, centre: Choice, near: Model, peaks: Array) -> Array:
        """[option, condition, quantity]: the ratios, if the velocities and strokes stay."""
        evaluator, force = self.evaluator, self.evaluator.quantities.rated_force
        proposal, group = self.choices.proposal(centre), evaluator.candidates.group
        sizes, values = evaluator.with_traces(proposal.sizes), self._values(peaks)
        if self._demands is None:
            # An empty place has a demand only if it is given a trace of a damper.
            values = self._values(evaluator.estimate([sizes], np.array([proposal.counts]))[0])
        values[:, force] /= sizes[group]
        self._demands = np.where(values > 0, values, 0 if self._demands is None else self._demands)
        found = []
        for owner, index in zip(near.owners.tolist(), near.indices.tolist(), strict=True):
            move = (*centre[:owner], index, *centre[owner + 1 :])
            own, sized = self._demands.copy(), self.choices.proposal(move).sizes[group]
            own[:, force] *= sized
            found.append(self._logarithms(own, move))
        return np.array(found)

    def _amounts(self, choice: Choice) -> tuple[Array, float]:
        """Each group's count × size, and the typical part of a step."""
        amounts = np.array([option.amount for option in self.choices.picked(choice)])
        smallest = min(product.size for product in self.choices.products)
        return amounts, _TYPICAL_SHARE * max(
            amounts.sum() / max(np.count_nonzero(amounts), 1), smallest
        )

    def _values(self, peaks: Array) -> Array:
        by_mean = self.evaluator.quantities.by_mean
        return np.where(by_mean, over_records(peaks, "mean"), over_records(peaks, "max"))

    def _logarithms(self, values: Array, choice: Choice) -> Array:
        return np.log(np.maximum(values / self.choices.limits(choice), LEAST_RATIO))
