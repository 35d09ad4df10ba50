"""The limits that several estimators share. Each gives None while the building is within it."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dashpot._base.cautions import Caution
from dashpot._base.words import listed
from dashpot.damping._analysis import DirectionAnalysis
from dashpot.damping._words import percent

Limit: TypeAlias = Callable[[DirectionAnalysis], Caution | None]
# A method warns once an effect that it leaves out exceeds these shares: of other modes in a shape,
# of a mode's stiffness, and of the dampers' work.
_COUPLED, _STIFFENED, LOST_WORK = 0.05, 0.1, 0.05
# The tables show this many modes, so only these are checked.
MODES_SHOWN = 3


def non_classical(analysis: DirectionAnalysis) -> Caution | None:
    if analysis.coupling[0] <= _COUPLED:
        return None
    return Caution(
        "non-classical",
        f"The damping is non-classical: the devices mix {percent(analysis.coupling[0], 2)} of "
        f"other modes into {analysis.mode_name} (the limit is {percent(_COUPLED, 1)}), so its "
        "shape changes.",
    )


def higher_modes(analysis: DirectionAnalysis) -> Caution | None:
    if len(analysis.indices) == 1:
        return None
    if not analysis.linear:
        cause = f"the motion of {analysis.mode_name} sets how nonlinear devices act on them"
    elif (coupling := analysis.coupling[1:MODES_SHOWN].max()) > _COUPLED:
        cause = f"non-classical damping mixes up to {percent(coupling, 2)} of other modes into them"
    else:
        return None
    return Caution("higher-modes", f"The higher modes are unreliable: {cause}.")


def stiffening(analysis: DirectionAnalysis) -> Caution | None:
    share = float(analysis.stiffness_share[0].real)
    if abs(share) <= _STIFFENED:
        return None
    return Caution(
        "stiffness",
        f"The devices add {percent(share, 2)} to the stiffness of {analysis.mode_name}. A damping "
        "ratio on the bare frame does not describe that.",
    )


def flexible_supports(analysis: DirectionAnalysis) -> Caution | None:
    """In an imported model, members deform under the dampers in ways that no bare mode holds."""
    modes, index = analysis.frame.all_modes, analysis.reference.index
    static = slice(len(analysis.frame.modes.omega), None)
    if not analysis.frame.residual or analysis.stiffness_share[0].imag <= 0:
        return None
    devices = modes.shapes.T @ analysis.device_stiffness(analysis.omega) @ modes.shapes
    supports = np.diag(modes.omega[static] ** 2) + devices[static, static]
    lost = devices[index, static] @ np.linalg.solve(supports, devices[static, index])
    if (share := lost.imag / devices[index, index].imag) <= LOST_WORK:
        return None
    return Caution(
        "supports",
        "The bare shape leaves out how columns and beams deform under the dampers. That costs "
        f"{percent(share, 2)} of the dampers' work.",
    )


def yielding_frame(analysis: DirectionAnalysis) -> Caution | None:
    if not analysis.building.yields or (analysis.records and analysis.ductility <= 1):
        return None
    if analysis.collapsed_under:
        found = f"The frame collapses under {listed(analysis.collapsed_under, 3)}"
    elif analysis.records:
        what = "The frame or a bearing" if analysis.building.isolation_storeys else "The frame"
        found = f"{what} yields, to a ductility of {analysis.ductility:.2g}"
    else:
        found = "The frame can yield"
    return Caution(
        "yielding-frame",
        f"{found}. Damping ratios refer to the elastic frame, so size the devices by time history.",
    )


def assumed_amplitude(analysis: DirectionAnalysis) -> Caution | None:
    if analysis.linear or not analysis.amplitude.assumed:
        return None
    drift_ratio = percent(float(analysis.building.largest_drift_ratio(analysis.drift)), 1)
    sources = "a target spectrum" if analysis.runs.suite else "records, a target spectrum"
    return Caution(
        "amplitude",
        "Nonlinear devices add damping that depends on the amplitude, and a drift ratio of "
        f"{drift_ratio} was assumed. Give {sources} or a roof displacement.",
    )


def split_mode(analysis: DirectionAnalysis) -> Caution | None:
    if "tuned-mass" not in analysis.kinds:
        return None
    return Caution(
        "tuned-mass",
        "A tuned mass splits its mode in two, and no one ratio describes both. "
        "This value can be far from the effect on the response.",
    )


def friction_acceleration(analysis: DirectionAnalysis) -> Caution | None:
    if "friction" not in analysis.kinds:
        return None
    return Caution(
        "friction", "With friction, an equivalent damping ratio underestimates floor accelerations."
    )


# The limits of any ratio that is meant for the bare elastic frame, and those of a method that also
# takes that frame's shape and period.
BARE_FRAME: tuple[Limit, ...] = (stiffening, yielding_frame)
FIXED_SHAPE: tuple[Limit, ...] = (non_classical, flexible_supports, *BARE_FRAME)
