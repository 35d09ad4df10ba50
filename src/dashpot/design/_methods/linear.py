"""The linear model of the first budget, and of the methods that need no time histories."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array, Values
from dashpot._base.errors import NotApplicableError, UnreachableError
from dashpot._model.assembly import assemble
from dashpot._model.system import System
from dashpot._motion.motion import RecordPair, components
from dashpot._motion.noise import Noise
from dashpot._motion.spectrum import response_spectrum
from dashpot._solve.history.statistics import over_records
from dashpot._solve.linearise import linear_forms
from dashpot._solve.state_space import linear_space
from dashpot._solve.stationary import covariance, mean_squares
from dashpot.design._evaluator import Evaluator
from dashpot.design._problem import Problem

_ADVICE = 'Use "optimal", "fully-stressed" or "simplified-sequential".'
_BUDGET_ADVICE = "Give the total as a number."
_RIGHT_ANGLE = 90.0
# The largest damping ratio that a spectrum takes, and how closely the ratio is found.
_MOST_DAMPING, _TOLERANCE = 1.99, 1e-7


def require_linear_problem(
    evaluator: Evaluator,
    method: str,
    advice: str = _ADVICE,
    model: Literal["any", "plane", "storeys"] = "any",
) -> None:
    """Refuse another kind of model, a frame or devices that are not linear, and tuned masses."""
    building = evaluator.problem.building
    if model != "any" and not building.plane:
        raise NotApplicableError(
            f"{method} holds only in a plane: it follows one mode under shaking in one direction, "
            f"and this building moves in two directions and twists. {advice}"
        )
    if model == "storeys" and building.lines:
        raise NotApplicableError(
            f"{method} needs one motion and one place for each storey, and an imported model "
            f"has more. {advice}"
        )
    if building.yields:
        raise NotApplicableError(f"{method} needs an elastic frame, but this one yields. {advice}")
    if not evaluator.linear:
        devices = (*evaluator.candidates.devices, *building.devices)
        kind = next(device.law.kind for device in devices if not device.law.linear)
        raise NotApplicableError(
            f"{method} needs linear devices, but there are nonlinear {kind} ones. {advice}"
        )
    if not evaluator.candidates.axial:
        advice = 'Use "optimal".' if advice == _ADVICE else advice
        raise NotApplicableError(f"{method} is for dampers, not tuned masses. {advice}")


def spectral_peaks(problem: Problem, quantity: str, periods: Values, ratio: float = 0.05) -> Array:
    """The problem's statistic of the spectra of its records' components."""
    records = [part for record in problem.records for part in components(record)]
    spectrum = response_spectrum(records, periods, ratio)
    return over_records(getattr(spectrum, quantity), problem.statistic)


def mean_square_drift(evaluator: Evaluator, sizes: Array, noise: Noise) -> Array:
    """The stationary mean square of each row of drift, in its worst orientation.

    Pairs of records stand for equal, independent noise in two directions. That has no worst angle.
    """
    problem, worst = evaluator.problem, []
    pairs = any(isinstance(record, RecordPair) for record in problem.records)
    for frame in evaluator.positions:
        system = assemble(evaluator.trial(frame, evaluator.with_traces(sizes)))
        space = linear_space(system, "This analysis")
        squares = [
            mean_squares(space.drift, covariance(replace(space, angle=angle), noise))
            for angle in ((0.0, _RIGHT_ANGLE) if pairs else problem.angles)
        ]
        worst.append(np.sum(squares, axis=0) if pairs else np.max(squares, axis=0))
    return np.asarray(np.max(worst, axis=0))


def dynamic_stiffness(system: System, omega: float) -> NDArray[np.complex128]:
    """K + iωC of a linear system with all its devices, without the inertia."""
    forms = linear_forms(system, np.ones(len(system.links)), omega)
    return system.dynamic_stiffness(1j * omega, [form.complex_stiffness(omega) for form in forms])


def first_budget(problem: Problem) -> float:
    """The total of linear viscous dampers that the first mode alone calls for.

    An oscillator of the first period T gains the damping ratio ξ at which the mode's drifts meet
    their limits. The total is ξ·T·Σk/(π·f²), for storey stiffnesses k and magnifications f. It
    supposes rigid braces in every storey, and is no checked design.

    Parameters
    ----------
    problem : Problem
        For a linear, plane building.

    Returns
    -------
    float
        The sum of count × size, in N·s/m.
    """
    from scipy.optimize import brentq

    evaluator = Evaluator(problem)
    require_linear_problem(evaluator, "The first budget", _BUDGET_ADVICE, "storeys")
    building, devices = problem.building, evaluator.candidates.devices
    system, mode = assemble(building), building.reference_mode()
    across = devices[0].law.kind == "viscous" and devices[0].anchor == "storey"
    if not across or len(system.mass) > building.storeys:
        raise NotApplicableError(
            "The first budget is for viscous dampers across the storeys, without a tuned mass. "
            + _BUDGET_ADVICE
        )
    omega, shape = mode.omega, mode.shape
    present = max(float(shape @ dynamic_stiffness(system, omega).imag @ shape) / (2 * omega**2), 0)
    drifts = np.abs(system.outputs.drift.rows @ shape * mode.participation)
    demand = drifts / evaluator.quantities.allowed_linear_drift

    def excess(ratio: float) -> float:
        return float(spectral_peaks(problem, "sd", [mode.period], ratio)[0] * demand.max() - 1)

    present = min(present, _MOST_DAMPING)
    if excess(present) <= 0:
        return 0.0
    if excess(_MOST_DAMPING) > 0:
        raise UnreachableError(
            f"Even twice critical damping leaves storey {demand.argmax() + 1} at "
            f"{1 + excess(_MOST_DAMPING):.3g} times its drift limit. Relax the limit."
        )
    added = brentq(excess, present, _MOST_DAMPING, xtol=_TOLERANCE) - present
    factors = np.full(building.storeys, np.mean([device.factor for device in devices]))
    factors[[device.storey - 1 for device in devices]] = [device.factor for device in devices]
    return float(2 * added / omega * np.sum(building.place_stiffness / factors**2))
