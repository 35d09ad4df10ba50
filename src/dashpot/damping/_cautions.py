"""The limits that several estimators share. Each gives None while the building is within it."""

import numpy as np

from dashpot.damping._case import Case
from dashpot.damping._estimate import Caution, percent

COUPLED = 0.05
STIFFENED = 0.1
_LOW_MODES = 3


def non_classical(case: Case) -> Caution | None:
    if case.coupling[0] <= COUPLED:
        return None
    return Caution(
        "non-classical",
        f"The damping is non-classical: the devices mix {percent(case.coupling[0], 2)} of other "
        f"modes into the first (the limit is {percent(COUPLED, 1)}), so it loses its bare shape.",
    )


def higher_modes(case: Case) -> Caution | None:
    if case.building.storeys == 1:
        return None
    if not case.linear:
        cause = "nonlinear devices act on them according to the first mode's motion"
    elif (coupling := case.coupling[1:_LOW_MODES].max()) > COUPLED:
        cause = f"non-classical damping mixes up to {percent(coupling, 2)} of other modes into them"
    else:
        return None
    return Caution("higher modes", f"The higher modes are unreliable: {cause}.")


def stiffening(case: Case) -> Caution | None:
    share = float(case.modal_stiffness[0, 0].real) / case.omega**2
    if abs(share) <= STIFFENED:
        return None
    return Caution(
        "stiffness",
        f"The devices add {percent(share, 2)} to the first mode's stiffness, and a damping ratio "
        "on the bare frame cannot stand for that.",
    )


def yielding_frame(case: Case) -> Caution | None:
    if case.building.yield_force is None:
        return None
    if not case.records:
        found = "The frame can yield"
    elif (ductility := float(case._response.ductility.max())) > 1:
        found = f"The frame yields, to a ductility of {ductility:.2g}"
    else:
        return None
    return Caution(
        "yielding frame",
        f"{found}. Damping ratios refer to the elastic frame, so size the devices by time history.",
    )


def assumed_amplitude(case: Case) -> Caution | None:
    if case.linear or case.roof[1] != "assumed":
        return None
    drift_ratio = percent(np.max(case.drift / case.building.height), 1)
    return Caution(
        "amplitude",
        f"Nonlinear devices add damping that depends on the amplitude, and a drift ratio of "
        f"{drift_ratio} was assumed. Give records, a target spectrum or a roof displacement.",
    )


def split_mode(case: Case) -> Caution | None:
    if "tuned-mass" not in case.kinds:
        return None
    return Caution(
        "tuned mass",
        "A tuned mass splits its mode in two, and no one ratio describes both. "
        "This value can be far from the effect on the response.",
    )


def friction_acceleration(case: Case) -> Caution | None:
    if "friction" not in case.kinds:
        return None
    return Caution(
        "friction", "With friction, an equivalent damping ratio underestimates floor accelerations."
    )


def of_fixed_shape(case: Case) -> list[Caution | None]:
    """The limits of any method that takes the bare elastic frame's shape and period."""
    return [non_classical(case), stiffening(case), yielding_frame(case)]
