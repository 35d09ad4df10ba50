"""Equivalent linear forms of nonlinear devices, at stated drifts and the building's frequency."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import ConvergenceError, InputError, NotApplicableError
from dashpot._model.devices.law import Kelvin
from dashpot._model.structure import Structure
from dashpot._model.system import System
from dashpot._solve.state_space import ComplexModes, complex_modes, modes_near, state_space

DEFAULT_DRIFT_RATIO = 0.01
# A stuck rigid slider has no finite linear form. At this share of the largest drift it is a
# dashpot that locks its storey, and the other roots keep their accuracy.
_LEAST_MOTION = 1e-4
# A drift below this, in m, is none. A drift ratio above the other mostly comes from a wrong unit.
_NO_DRIFT, _UNLIKELY_DRIFT_RATIO = 1e-12, 0.2
# On the logarithm of the frequency.
_TOLERANCE = 1e-8
# The search for a change of sign goes this far past each estimate, for at most so many trials.
_OVERSHOOT, _MOST_TRIALS = 1.5, 40
# A mode is the frame's if the frame has this share of its largest part in any mode.
_FRAME_SHARE = 0.25
# From so many degrees of freedom, the frequency is first sought among so many roots near the guess.
_MANY_DOFS, _NEAR_ROOTS = 150, 6


class Sway(NamedTuple):
    """Amplitudes in m: the largest `drift` in each storey, and each device's axial motion."""

    drift: Array
    strokes: Array


def sway(building: Structure, amplitude: Values | None = None) -> Sway:
    """The amplitudes in the reference mode, or the larger of those of both directions.

    `amplitude` is each storey's largest drift, in m. Its lines take the shares that they have in
    the mode. By default the mode keeps its own drifts, at the default ratio in its worst storey.
    """
    rows = building.bare_system.outputs.drift
    shapes = np.array([mode.shape for mode in building.reference_modes])
    drifts = rows.by_storey(np.abs(shapes @ rows.rows.T))
    if amplitude is None:
        worst = building.largest_drift_ratio(drifts)[:, None]
        drift = frozen(np.max(drifts * DEFAULT_DRIFT_RATIO / worst, axis=0))
    else:
        drift = _checked(building, amplitude)
    moving = np.maximum(drift, _LEAST_MOTION * drift.max())
    strokes = []
    for device in building.devices:
        place = building.place_at(device.location)
        if device.anchor == "ground":
            row, storeys = place.floor_row, slice(device.storey)
        else:
            row, storeys = place.row, slice(device.storey - 1, device.storey)
        whole = drifts[:, storeys].sum(axis=1)
        shares = np.divide(np.abs(shapes @ row), whole, out=np.ones(len(shapes)), where=whole > 0)
        strokes.append(device.factor * max(shares.max(), _LEAST_MOTION) * moving[storeys].sum())
    return Sway(drift, frozen(strokes))


def drifts_at_ratio(building: Structure, ratio: float) -> Array:
    """This ratio in every storey. Bearings travel as they do in the first mode at that ratio."""
    travel = building.travel(sway(building).drift * ratio / DEFAULT_DRIFT_RATIO)
    return np.where(np.isnan(travel), ratio * building.height, travel)


def _checked(building: Structure, amplitude: Values) -> Array:
    hint = "Give the storey drift in m."
    given = checks.numbers("amplitude", amplitude, least=0, hint=hint)
    drift = checks.one_each("amplitude", given, building.storeys)
    if drift.max() < _NO_DRIFT:
        raise InputError(f"amplitude must be above 0 in at least one storey. {hint}")
    largest = float(building.largest_drift_ratio(drift))
    if largest > _UNLIKELY_DRIFT_RATIO:
        message = f"amplitude is a drift ratio of {largest:.0%}. Check that it is in m."
        warn(Caution("large-amplitude", message))
    return drift


def linear_forms(system: System, strokes: Array, omega: float) -> list[Kelvin]:
    """Each link's first harmonic, at its axial amplitude and the circular frequency `omega`."""
    return [
        link.law.equivalent(1.0 if link.law.linear else stroke, omega)
        for link, stroke in zip(system.links, strokes.tolist(), strict=True)
    ]


def linearise(
    system: System, strokes: Array, guess: float, shape: Array | None = None
) -> tuple[float, ComplexModes]:
    """The frequency at which the linear forms give that same fundamental one, and their modes.

    `shape` is as in `fundamental_omega`.
    """

    @cache
    def modes(log_omega: float) -> ComplexModes:
        forms = linear_forms(system, strokes, math.exp(log_omega))
        return complex_modes(state_space(system, forms))

    def excess(log_omega: float) -> float:
        gap = math.log(fundamental_omega(system, modes(log_omega), shape)) - log_omega
        return gap if abs(gap) > _TOLERANCE else 0.0

    if len(system.mass) >= _MANY_DOFS and not system.linear_devices:
        guess = _closer_guess(system, strokes, guess, shape)
    start = math.log(guess)
    step = excess(start)
    if step == 0 or system.linear_devices:
        return math.exp(start), modes(start)
    for _ in range(_MOST_TRIALS):
        end = start + _OVERSHOOT * step
        if excess(end) * step <= 0:
            root = scipy.optimize.brentq(excess, start, end, xtol=_TOLERANCE)
            return math.exp(root), modes(root)
        start, step = end, math.copysign(min(2 * abs(step), 1.0), step)
    raise ConvergenceError(
        "The nonlinear devices have no equivalent frequency at this amplitude. "
        "Check their sizes, or give a larger amplitude."
    )


def _closer_guess(system: System, strokes: Array, guess: float, shape: Array | None) -> float:
    """Mostly the answer itself, which then takes one solution for all modes in place of many."""

    def excess(log_omega: float) -> float:
        omega = math.exp(log_omega)
        space = state_space(system, linear_forms(system, strokes, omega))
        near = modes_near(space, omega, _NEAR_ROOTS)
        return math.log(fundamental_omega(system, near, shape)) - log_omega

    try:
        root = scipy.optimize.newton(excess, math.log(guess), tol=100 * _TOLERANCE, maxiter=8)
        return math.exp(root)
    except (RuntimeError, ValueError, OverflowError, NotApplicableError):
        # No mode vibrates near the guess, or the iteration has strayed.
        return guess


def fundamental_omega(system: System, modes: ComplexModes, shape: Array | None = None) -> float:
    """The lowest frequency, without the modes in which only a tuned mass moves much.

    Outside a plane, a bare mode's `shape` leaves out the modes of other directions too.
    """
    vectors = modes.vectors[0, system.frame_dofs]
    if shape is not None and system.components > 1:
        vectors = (np.sqrt(system.bare.mass) * shape)[None] @ vectors
    in_frame = np.sum(np.abs(vectors) ** 2, axis=0)
    return float(modes.omega[np.argmax(in_frame >= _FRAME_SHARE * in_frame.max())])
