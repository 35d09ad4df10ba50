"""Dampers that imitate a linear quadratic regulator."""

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._model.assembly import assemble
from dashpot._model.real_modes import undamped_modes
from dashpot.design._driver import design_by_shape, method
from dashpot.design._evaluator import Evaluator
from dashpot.design._methods.baselines import sizes_for
from dashpot.design._methods.linear import dynamic_stiffness, require_linear_problem, spectral_peaks
from dashpot.design._problem import ROUNDING, Problem
from dashpot.design._result import Design, Proposal, iteration

REDUCTIONS = ("single-mode", "truncation", "spectrum")


@method("lqr")
def lqr(
    problem: Problem, *, reduction: str = "single-mode", p: float = 6.0, mode: int = 1
) -> Design:
    """Dampers that imitate the velocity gains of an optimal regulator (Gluck et al. 1996).

    For linear, plane buildings. The first entry of the history holds the sizes before they are
    scaled.

    $parameters
    reduction : str, optional
        How the gain matrix becomes one damper for each storey: by the shape of one mode
        ("single-mode"), by its diagonal ("truncation"), or by the SRSS of all modes under the
        records' 5% spectrum ("spectrum").
    p : float, optional
        The regulator has the weights Q = I and R = 10^-p·I, in SI.
    mode : int, optional
        The mode for "single-mode", from 1.
    """
    evaluator = Evaluator(problem)
    building, candidates = problem.building, evaluator.candidates
    checks.choice("reduction", reduction, REDUCTIONS)
    p = checks.number("p", p, least=-10, most=30)
    mode = checks.whole_number("mode", mode, least=1, most=building.storeys)
    require_linear_problem(evaluator, "lqr", model="storeys")
    system, omega = assemble(building), building.lowest_frequency
    if len(system.mass) > building.storeys:
        raise NotApplicableError('lqr cannot place dampers beside a tuned mass. Use "optimal".')
    frame = dynamic_stiffness(system, omega)
    # The motion that each damper sees, per unit of floor displacement.
    across = candidates.devices[0].anchor == "storey"
    seen = system.outputs.drift.rows if across else np.eye(len(frame))
    to_floors = np.linalg.inv(seen)
    gain = to_floors.T @ _velocity_gain(system.mass, frame.real, frame.imag / omega, p) @ to_floors

    rows = [device.storey - 1 for device in candidates.devices]
    if reduction == "truncation":
        horizontal = gain.diagonal()
    else:
        frequencies, shapes = undamped_modes(system.mass, (frame.real + frame.real.T) / 2)
        motion = seen @ shapes[:, mode - 1]
        if reduction == "spectrum":
            peaks = (system.mass @ shapes) * spectral_peaks(problem, "psv", 2 * np.pi / frequencies)
            motion = np.linalg.norm(seen @ shapes * peaks, axis=1)
        if np.abs(motion[rows]).min() <= ROUNDING * np.abs(motion).max():
            raise NotApplicableError('A storey does not move in that shape. Use "truncation".')
        horizontal = gain @ motion / np.where(motion == 0, 1, motion)
    sizes = sizes_for(candidates, horizontal[rows])
    if sizes.max() <= 0:
        raise NotApplicableError('This reduction gives no positive damping. Use "truncation".')
    notes = ("Storeys with a negative gain get no damper.",) if sizes.min() < 0 else ()
    shape = Proposal(np.maximum(sizes, 0), [iteration(candidates, sizes)], notes=notes)
    return design_by_shape(evaluator, "lqr", shape)


def _velocity_gain(mass: Array, stiffness: Array, damping: Array, p: float) -> Array:
    from scipy.linalg import solve_continuous_are

    floors = len(mass)
    zero, unit = np.zeros((floors, floors)), np.eye(floors)
    plant = np.block([[zero, unit], [-stiffness / mass[:, None], -damping / mass[:, None]]])
    # With R folded into the inputs, the equation stays well scaled for heavy floors.
    inputs = np.vstack([zero, np.diag(10 ** (p / 2) / mass)])
    try:
        cost = solve_continuous_are(plant, inputs, np.eye(2 * floors), unit)
    except (np.linalg.LinAlgError, ValueError):
        raise NotApplicableError(
            f"lqr finds no regulator at p = {p:g}. Raise p, or give the frame inherent damping."
        ) from None
    return np.asarray(10 ** (p / 2) * (inputs.T @ cost)[:, floors:])
