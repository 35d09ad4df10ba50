"""The search of a catalogue: model the response around a choice, run the model's best, and repeat.

Whatever a model promises is run, and the best is analysed in full.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from dashpot._base.arrays import Array
from dashpot.design._choices import Choice, Choices
from dashpot.design._evaluator import Evaluator
from dashpot.design._local_model import LocalModel
from dashpot.design._problem import ROUNDING, Product
from dashpot.design._result import Proposal
from dashpot.design._unreachable import unreachable

# A proof runs so many choices at once.
_BATCH = 256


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
        choices.estimate([fullest := choices.fullest(guide)])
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
    yield choices.fullest(guide)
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
            model = LocalModel(choices, centre, reach)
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

    def _try_cheapest(self, model: "LocalModel") -> None:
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
