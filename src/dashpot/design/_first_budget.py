"""A first estimate of the total damping, from one oscillator."""

import numpy as np

from dashpot._base.errors import NotApplicableError, UnreachableError
from dashpot._model.assembly import assemble
from dashpot._motion.motion import components
from dashpot._motion.spectrum import response_spectrum
from dashpot._solve.history.statistics import over_records
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.linear import (
    dynamic_stiffness,
    require_linear_problem,
    require_storey_model,
)
from dashpot.design._problem import Problem

# The largest damping ratio that a spectrum takes, and how closely the ratio is found.
_MOST_DAMPING, _TOLERANCE = 1.99, 1e-7
_ADVICE = "Give the total as a number."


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
    require_storey_model(problem, "The first budget", _ADVICE)
    require_linear_problem(evaluator, "The first budget", _ADVICE)
    building, devices = problem.building, evaluator.candidates.devices
    system, mode = assemble(building), building.reference_mode()
    across = devices[0].law.kind == "viscous" and devices[0].anchor == "storey"
    if not across or len(system.mass) > building.storeys:
        raise NotApplicableError(
            "The first budget is for viscous dampers across the storeys, without a tuned mass. "
            + _ADVICE
        )
    omega, shape = mode.omega, mode.shape
    present = max(float(shape @ dynamic_stiffness(system, omega).imag @ shape) / (2 * omega**2), 0)
    drifts = np.abs(system.outputs.drift.rows @ shape * mode.participation)
    demand = drifts / evaluator.quantities.allowed_linear_drift
    records = [own for record in problem.records for own in components(record)]

    def excess(ratio: float) -> float:
        spectrum = response_spectrum(records, [mode.period], ratio)
        return float(over_records(spectrum.sd, problem.statistic)[0] * demand.max() - 1)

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
