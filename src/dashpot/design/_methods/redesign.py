"""Analysis and redesign: each size grows with the response at its place over what is allowed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._motion.motion import components
from dashpot._motion.noise import Noise, WhiteNoise, as_noise
from dashpot._motion.spectrum import response_spectrum
from dashpot.design._driver import design_by_layout, design_by_rule, method
from dashpot.design._evaluator import Evaluator
from dashpot.design._limits import FEASIBLE
from dashpot.design._methods.linear import mean_square_drift, require_linear_problem
from dashpot.design._problem import Problem
from dashpot.design._quantities import MET
from dashpot.design._result import Design, Proposal, iteration
from dashpot.design._sizing import (
    LONGEST_STRIDE,
    MODERATE_SHARE,
    TINY_RATIO,
    SizeRanges,
    ranges_of,
    scaled_to_limits,
)
from dashpot.design._verdict import checked

# Drifts end this close to their limits, which is well inside MET.
_DRIFT_TOLERANCE = 1e-4
# Mean squares have no noise, so they can be converged to the digits of the published examples.
_MEAN_SQUARE_TOLERANCE = 1e-6
# The damping of a typical design, at which the records are ranked before there is one.
_TYPICAL_DAMPING = 0.2
# A record joins the active ones if it brings a drift to this share of its limit.
_AT_THE_LIMIT = 0.999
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


@method("fully-stressed")
def fully_stressed(
    problem: Problem,
    *,
    q: float | None = None,
    start: Values | None = None,
    active_records: bool = True,
) -> Design:
    """Resize until every place with a damper is at its drift limit (Levy and Lavan 2006).

    The rule is size ← size·(drift/limit)^(1/q). The history's index is drift over its limit.

    $parameters
    q : float, optional
        A larger value is slower and steadier. By default it adapts.
    start : float or list of float, optional
        The first size per damper, in SI: one value, or one for each of the problem's storeys.
    active_records : bool, optional
        With the statistic "max", whether each iteration runs only the records found to govern.
    """
    evaluator, q = Evaluator(problem), convergence_parameter(q)
    if not isinstance(active_records, bool):
        raise InputError(f"active_records must be true or false, not {active_records!r:.60}.")
    first, candidates = first_sizes(evaluator, start), evaluator.candidates
    screened = active_records and problem.statistic == "max" and len(problem.records) > 1
    active = [_strongest_record(problem)] if screened else list(range(len(problem.records)))

    def index(sizes: Array) -> Array:
        return evaluator.drift_ratios(sizes, active if screened else None)

    def solve(ranges: SizeRanges, earlier: Proposal | None) -> Proposal:
        proposal, total = earlier or Proposal(first), problem.total
        # Sizes that never settled would only wander further.
        while not (earlier and earlier.notes):
            found = redesign(evaluator, ranges, index, proposal.sizes, total=total, q=q)
            proposal = replace(found, history=proposal.history + found.history)
            missed = _missed_records(evaluator, proposal.sizes, active) if screened else []
            if not missed:
                break
            active.extend(missed)
        if total is not None:
            return proposal
        if not proposal.notes and abs(evaluator.worst(proposal.sizes) - 1) <= MET - 1:
            return proposal
        # The rule sees only the drifts at places with dampers, and may overshoot on soft braces.
        seen = [(float(s.index.max()), s.sizes) for s in proposal.history if s.index is not None]
        layouts = [proposal.sizes, candidates.from_places(min(seen, key=lambda step: step[0])[1])]
        scaled = [scaled_to_limits(evaluator, ranges, sizes) for sizes in layouts]
        return proposal.resized(candidates, min(scaled, key=evaluator.score))

    return design_by_rule(evaluator, "fully-stressed", solve)


@method("lyapunov")
def lyapunov(
    problem: Problem,
    *,
    noise: Noise | None = None,
    q: float | None = None,
    start: Values | None = None,
    rms_drift: Values | None = None,
) -> Design:
    """Resize by the mean-square drift under noise (Lavan and Levy 2009). For linear models.

    The rule is size ← size·(mean square/allowed)^(1/q). The history's index is the mean square over
    the square of `rms_drift`, or of the drift limit in m.

    $parameters
    q, start : optional
        As in `fully_stressed`.
    rms_drift : float or list of float, optional
        The allowed RMS drift of each storey, in m. The time histories then only check the result.
        By default it is in proportion to the limits.
    """
    evaluator, q = Evaluator(problem), convergence_parameter(q)
    ground = WhiteNoise() if noise is None else as_noise(noise)
    require_linear_problem(evaluator, "lyapunov")
    first, allowed = first_sizes(evaluator, start), evaluator.quantities.allowed_linear_drift
    rows = problem.building.bare_system.outputs.drift
    if rms_drift is not None:
        given = checks.numbers("rms_drift", rms_drift, above=0)
        allowed = checks.one_each("rms_drift", given, problem.building.storeys)[rows.storeys]

    def index(sizes: Array) -> Array:
        return mean_square_drift(evaluator, sizes, ground) / allowed**2

    def layout(ranges: SizeRanges, total: float | None) -> Proposal:
        return redesign(
            evaluator, ranges, index, first, q=q, total=total, tolerance=_MEAN_SQUARE_TOLERANCE
        )

    if rms_drift is None or problem.total is not None:
        return design_by_layout(evaluator, "lyapunov", layout)
    if problem.min_size or problem.max_sizes or problem.max_places or problem.catalogue:
        raise NotApplicableError(
            "rms_drift fixes the sizes, so they cannot follow min_size, max_sizes, max_places or "
            "a catalogue. Remove it."
        )
    found = layout(ranges_of(evaluator), None)
    over = index(found.sizes) ** (1 / 2)
    if over.max() > FEASIBLE:
        location = rows.locations[over.argmax()]
        found = found.noting(f"rms_drift is not reached: {location} has {over.max():.4g} times it.")
    return checked(evaluator, "lyapunov", found)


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
    total: float | None,
    q: float | None = None,
    tolerance: float = _DRIFT_TOLERANCE,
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


def _strongest_record(problem: Problem) -> int:
    """The record that moves a well-damped oscillator of the first period furthest."""
    period = 2 * np.pi / problem.building.lowest_frequency
    spectra = (
        response_spectrum(components(r), [period], _TYPICAL_DAMPING) for r in problem.records
    )
    return int(np.argmax([spectrum.sd.max() for spectrum in spectra]))


def _missed_records(evaluator: Evaluator, sizes: Array, active: list[int]) -> list[int]:
    """The records that govern a drift at or near its limit, and are not active yet."""
    ratios = (evaluator.estimate([sizes])[0] / evaluator.allowed).max(axis=0)
    ratios, level = evaluator.quantities.worst_level(ratios), 1.0
    if evaluator.problem.total is not None:
        level = evaluator.candidates.at_groups(ratios[active].max(axis=0)).max()
    governing = ratios.argmax(axis=0)[ratios.max(axis=0) > _AT_THE_LIMIT * level]
    return sorted(set(governing.tolist()).difference(active))
