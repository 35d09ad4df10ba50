"""How far two analyses at different steps disagree, on the scale of the drift tolerance."""

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._solve.history import layout as at
from dashpot._solve.history.analysis import Analysis

# What each level of measurement adds, and how many times the drift tolerance it is allowed.
_ALLOWED = {
    at.DRIFT: {"drift": 1},
    at.MOTION: {"displacement": 1, "drift_velocity": 4},
    at.DEVICES: {"force": 4, "stroke": 4, "device_velocity": 4},
    at.FORCES: {"acceleration": 4, "shear": 4, "frame_shear": 4},
}
# Below this share of the largest of its kind, a value is judged against that share.
_HARDLY = 0.05
# Below this share of what the ground alone would cause, the whole building counts as locked.
_LOCKED = 1e-5
_STILL = 1e-4


def peak_change(coarse: Analysis, fine: Analysis, level: int, omega: float) -> tuple[float, str]:
    """The worst change and what it is in. `omega` is the bare frame's first frequency."""
    spans = fine.spans()
    before = {name: coarse.peaks[span] for name, span in spans.items()}
    after = {name: fine.peaks[span] for name, span in spans.items()}
    least = _least_scales(after, _LOCKED * fine.record.pga + 1e-30, omega, fine.total_mass)
    least["force"] = np.where(indeterminate(fine), np.inf, least["force"])
    return max(
        (float((change / np.maximum(after[name], least[name])).max(initial=0)) / allowed, name)
        for measured, quantities in _ALLOWED.items()
        if measured <= level
        for name, allowed in quantities.items()
        for change in [np.abs(after[name] - before[name])]
    )


def indeterminate(analysis: Analysis) -> NDArray[np.bool_]:
    """The devices that stay locked throughout, on one of several locked routes to the ground."""
    spans, record = analysis.spans(), analysis.record
    speeds = analysis.peaks[spans["device_velocity"]]
    fastest = max(speeds.max(initial=0), analysis.peaks[spans["drift_velocity"]].max())
    still = speeds < _STILL * max(fastest, record.pga * record.dt)
    return np.array(analysis.packed.structure.redundant, dtype=bool) & np.asarray(still, dtype=bool)


def _least_scales(
    peaks: dict[str, Array], acceleration: float, omega: float, mass: float
) -> dict[str, Array | float]:
    """For each quantity, the least value that its changes are measured against."""

    def scale(locked: float, *names: str) -> float:
        return max(locked, *(_HARDLY * float(peaks[name].max(initial=0)) for name in names))

    length, speed, force = acceleration / omega**2, acceleration / omega, acceleration * mass
    # A small device is judged by its own force, so long as its ends move.
    moving = peaks["device_velocity"] > scale(speed, "device_velocity", "drift_velocity")
    return {
        "drift": scale(length, "drift"),
        "displacement": scale(length, "displacement"),
        "drift_velocity": scale(speed, "drift_velocity"),
        "force": np.where(moving, 1e-30, scale(force, "force")),
        "stroke": scale(length, "stroke", "drift"),
        "device_velocity": scale(speed, "device_velocity", "drift_velocity"),
        "acceleration": scale(acceleration, "acceleration"),
        "shear": scale(force, "shear"),
        "frame_shear": scale(force, "frame_shear", "shear"),
    }


def history_change(coarse: Analysis, fine: Analysis) -> float:
    """For free vibration, where the peaks are the initial values whatever the step."""
    assert coarse.history is not None
    assert fine.history is not None
    span = fine.spans()["displacement"]
    change = np.abs(fine.history[::2, span] - coarse.history[:, span]).max()
    return float(change / max(fine.peaks[span].max(), 1e-30))
