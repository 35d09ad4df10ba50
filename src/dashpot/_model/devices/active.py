"""Active control forces."""

from dataclasses import dataclass, field

import numpy as np

from dashpot._base.arrays import Array, Values
from dashpot._base.errors import ConvergenceError
from dashpot._base.units import PLAIN
from dashpot._model.devices.damper import Damper, damper_parameters
from dashpot._model.devices.law import Kelvin, Law, Parts
from dashpot._model.real_modes import undamped_modes


@dataclass(frozen=True)
class ActiveLaw(Law):
    """An actuator's force is state feedback, with the gains of `regulator_gains`."""

    kind = "active"
    scaling = ()
    size_dimension = PLAIN
    linear = True

    weight: float = field(metadata={"above": 0})

    def parts(self) -> Parts:
        return Parts()

    def equivalent(self, amplitude: float, omega: float) -> Kelvin:
        return Kelvin(0.0, 0.0)


def regulator_gains(
    mass: Array, stiffness: Array, damping: Array, directions: Array, weights: Array
) -> Array:
    """Gains [actuator, (u, v)] that minimise ∫ uᵀKu + vᵀMv + Σ weight·force² dt.

    The floors receive -directionsᵀ·force.
    """
    from scipy.linalg import solve_continuous_are

    # In modal coordinates (ωη, dη/dt), Q is the identity and the equation is well scaled.
    omega, shapes = undamped_modes(mass, stiffness)
    zero = np.zeros_like(stiffness)
    plant = np.block([[zero, np.diag(omega)], [-np.diag(omega), -shapes.T @ damping @ shapes]])
    inputs = np.vstack([np.zeros_like(directions.T), shapes.T @ directions.T / np.sqrt(weights)])
    try:
        cost = solve_continuous_are(plant, inputs, np.eye(len(plant)), np.eye(len(weights)))
    except (np.linalg.LinAlgError, ValueError):
        raise ConvergenceError(
            "The active devices have no stabilising regulator. Give the building inherent damping, "
            "move them to other floors, or change their weight."
        ) from None
    to_modes = shapes.T * mass
    to_state = np.block([[omega[:, None] * to_modes, zero], [zero, to_modes]])
    return np.asarray((inputs / np.sqrt(weights)).T @ cost @ to_state, dtype=np.float64)


@damper_parameters
@dataclass(frozen=True)
class Active(Damper):
    """Actuators that push the floor above each storey along its line, and react on the ground.

    Their force is state feedback from a linear quadratic regulator. It is designed for the bare
    frame, and minimises ∫ uᵀKu + vᵀMv + Σ weight·force² dt.

    $parameters
    weight : float or list of float
        The cost of the force, in m/N. A smaller weight gives larger forces.
    """

    weight: Values

    law_type = ActiveLaw
