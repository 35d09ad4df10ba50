"""Analysis and redesign: each size grows with its storey's response over what is allowed."""

from collections.abc import Callable

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot.design._budget import Room
from dashpot.design._trials import Trials
from dashpot.design._verify import Proposal, iteration

_MOST_ITERATIONS = 400
_MOST_WITH_FIXED_Q = 5000
# A size below this share of the largest is held there, so that it can grow back, and ends as zero.
_VANISHING = 1e-5
_FIRST_DAMPING = 0.15


def first_sizes(trials: Trials, start: Values | None) -> Array:
    """The sizes to start from: as given, or equal and adding about 15% of critical damping."""
    slots = trials.slots
    if start is None:
        return 2 * _FIRST_DAMPING * slots.total(slots.reference) / len(slots) / slots.counts
    return checks.one_each("start", checks.numbers("start", start, above=0), len(slots))


def convergence_parameter(q: float | None) -> float | None:
    return None if q is None else checks.number("q", q, least=0.05, most=100)


def redesign(
    trials: Trials,
    room: Room,
    index: Callable[[Array], Array],
    sizes: Array,
    *,
    q: float | None,
    total: float | None,
    tolerance: float,
    most_iterations: int | None = None,
) -> Proposal:
    """Repeat size ← size·index^(1/q), until each index is 1 or its size is at a bound.

    With a `total`, sizes are rescaled to it after each update, so the indices end equal. Without
    `q`, each slot's exponent rises while its size keeps moving one way, and falls when it turns.
    """
    rows, history = trials.slots.rows, []
    exponent = np.full(len(rows), 1 / (q or 1.0))
    previous = np.zeros(len(rows))

    def floor(values: Array) -> float:
        reference = trials.slots.reference
        least = 1e-3 * min(reference.min(), (total or np.inf) / room.counts.sum())
        return _VANISHING * max(float(np.minimum(values, reference).max()), float(least))

    def bounded(values: Array) -> Array:
        values = np.maximum(values, floor(values))
        return room.clip(values) if total is None else room.spread(values, total)

    sizes, settled = bounded(sizes), False
    for _ in range(most_iterations or (_MOST_WITH_FIXED_Q if q else _MOST_ITERATIONS)):
        seen = index(sizes)
        history.append(iteration(trials, sizes, seen))
        error = np.log(np.maximum(seen[rows], 1e-12))
        vanishing = sizes <= 3 * floor(sizes)
        lowest, highest = vanishing | (sizes <= room.lower), sizes >= room.upper
        if total is not None:
            weights = room.counts * sizes * np.where(highest | lowest, 1e-9, 1.0)
            error -= np.average(error, weights=weights)
        held = (lowest & (error < 0)) | (highest & (error > 0)) | ~room.open
        settled = bool(np.abs(error[~held]).max(initial=0) < tolerance)
        # A budget that fills every slot leaves nothing to choose.
        settled = settled or (total is not None and bool(highest.all()))
        if settled:
            break
        if q is None:
            turned = error * previous < 0
            exponent = np.clip(exponent * np.where(turned, 0.5, np.where(held, 1, 1.2)), 0.05, 200)
            previous = np.where(turned, 0.0, error)
        stride = 0.7 if q is None else 50
        sizes = bounded(sizes * np.exp(np.clip(exponent * error, -stride, stride)))
    gone = sizes <= 3 * floor(sizes)
    sizes = np.where(gone, 0.0, sizes)
    sizes = room.clip(sizes) if total is None else room.spread(sizes, total)
    note = f"The sizes were still changing after {len(history)} iterations; the last were used."
    return Proposal(sizes, history, notes=() if settled else (note,))
