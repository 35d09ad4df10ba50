"""Analysis and redesign: each size grows with the response at its place over what is allowed."""

from collections.abc import Callable

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal, iteration
from dashpot.design._search.ranges import SizeRanges
from dashpot.design._search.scaling import LONGEST_STRIDE, MODERATE_SHARE, TINY_RATIO

_MOST_ITERATIONS, _MOST_WITH_FIXED_Q = 400, 5000
# A size below this share of the largest is held there, so that it can grow back, and ends as zero.
# The largest counts as at least the second share of a usual size.
_VANISHING, _LEAST_LARGEST = 1e-5, 1e-3
# A size within this factor of where it is held has vanished.
_VANISHED = 3
# Without q, an exponent grows while its size moves one way and falls when it turns, in this range.
_GROWTH, _FALL, _EXPONENTS = 1.2, 0.5, (0.05, 200)
# With q, the published rule is followed exactly. This stride only prevents an overflow.
_FREE_STRIDE = 50
# A size at an end of its range has this weight in the common level of the others' indices.
_WEIGHT_AT_AN_END = 1e-9


def first_sizes(evaluator: Evaluator, start: Values | None) -> Array:
    """The sizes to start from: as given for each storey, or equal and moderate."""
    candidates, storeys = evaluator.candidates, sorted(evaluator.problem.storeys)
    if start is None:
        total = MODERATE_SHARE * candidates.total(candidates.reference)
        return total / len(candidates.devices) / candidates.count_per_place
    given = checks.one_each("start", checks.numbers("start", start, above=0), len(storeys))
    return candidates.largest(given[[storeys.index(d.storey) for d in candidates.devices]])


def convergence_parameter(q: float | None) -> float | None:
    return None if q is None else checks.number("q", q, least=0.05, most=100)


def redesign(
    evaluator: Evaluator,
    ranges: SizeRanges,
    index: Callable[[Array], Array],
    sizes: Array,
    *,
    q: float | None,
    total: float | None,
    tolerance: float,
    most_iterations: int | None = None,
) -> Proposal:
    """Repeat size ← size·index^(1/q), until each index is 1 or its size is at an end of its range.

    `index` gives a value for each row of drift. With a `total`, sizes are rescaled to it after each
    update, so the indices end equal.
    """
    candidates, history = evaluator.candidates, []
    exponent, previous = np.full(len(sizes), 1 / (q or 1)), np.zeros(len(sizes))

    def floor(values: Array) -> float:
        reference = candidates.reference
        least = _LEAST_LARGEST * min(reference.min(), (total or np.inf) / ranges.counts.sum())
        return _VANISHING * max(float(np.minimum(values, reference).max()), float(least))

    def bounded(values: Array) -> Array:
        return ranges.nearest(np.maximum(values, floor(values)), total)

    sizes, settled = bounded(sizes), False
    for _ in range(most_iterations or (_MOST_WITH_FIXED_Q if q else _MOST_ITERATIONS)):
        vanished = sizes <= _VANISHED * floor(sizes)
        seen = index(np.where(vanished & evaluator.omits_traces, 0.0, sizes))
        history.append(iteration(candidates, sizes, seen))
        error = np.log(np.maximum(candidates.at_groups(seen), TINY_RATIO))
        lowest, highest = vanished | (sizes <= ranges.lower), sizes >= ranges.upper
        if total is not None:
            weights = ranges.counts * sizes * np.where(highest | lowest, _WEIGHT_AT_AN_END, 1)
            error -= np.average(error, weights=weights)
        held = (lowest & (error < 0)) | (highest & (error > 0)) | ~ranges.open
        settled = bool(np.abs(error[~held]).max(initial=0) < tolerance)
        # A budget that fills every place leaves nothing to choose.
        settled = settled or (total is not None and bool(highest.all()))
        if settled:
            break
        if q is None:
            turned = error * previous < 0
            change = np.where(turned, _FALL, np.where(held, 1, _GROWTH))
            exponent, previous = np.clip(exponent * change, *_EXPONENTS), np.where(turned, 0, error)
        stride = LONGEST_STRIDE if q is None else _FREE_STRIDE
        sizes = bounded(sizes * np.exp(np.clip(exponent * error, -stride, stride)))
    sizes = ranges.nearest(np.where(sizes <= _VANISHED * floor(sizes), 0.0, sizes), total)
    note = f"The sizes were still changing after {len(history)} iterations; the last were used."
    return Proposal(sizes, history, notes=() if settled else (note,))
