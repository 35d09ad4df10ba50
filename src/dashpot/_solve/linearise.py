"""Equivalent linear forms of nonlinear devices, at stated drifts and the building's frequency."""

import math
from dataclasses import dataclass

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.errors import ConvergenceError, InputError, warn
from dashpot._model.building import Building
from dashpot._model.devices.base import Kelvin
from dashpot._model.system import System
from dashpot._solve.complex_modes import ComplexModes, complex_modes
from dashpot._solve.real_modes import real_modes
from dashpot._solve.state_space import state_space

DEFAULT_DRIFT_RATIO = 0.01
# A stuck rigid slider has no finite linear form. At this share of the largest drift it is a
# dashpot that locks its storey, and the other roots keep their accuracy.
_LEAST_MOTION = 1e-4
_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Linearised:
    """Each link's linear form at the circular frequency `omega`, and the modes that result."""

    forms: list[Kelvin]
    omega: float
    modes: ComplexModes


def is_linear(system: System) -> bool:
    """Whether every device is linear. The frame is taken as elastic."""
    return all(link.law.linear for link in system.links)


def drift_amplitudes(building: Building, amplitude: Values | None) -> Array:
    """The drift of each storey in m: as given, or the bare first mode at the default ratio."""
    if amplitude is None:
        drift = np.abs(np.diff(real_modes(building).shapes[:, 0], prepend=0))
        return frozen(drift * DEFAULT_DRIFT_RATIO / np.max(drift / building.height))
    hint = "Give the storey drift in m."
    given = checks.numbers("amplitude", amplitude, least=0, hint=hint)
    drift = checks.one_each("amplitude", given, building.storeys)
    if drift.max() < 1e-12:
        raise InputError(f"amplitude must be above 0 in at least one storey. {hint}")
    largest = float(np.max(drift / building.height))
    if largest > 0.2:
        warn(f"amplitude is a drift ratio of {largest:.0%}. Check that it is in m.")
    return drift


def linear_forms(system: System, drift: Array, omega: float) -> list[Kelvin]:
    """Each link's first harmonic, when all storeys sway in phase by `drift` at `omega`."""
    floors = list(system.floors)
    motion = np.zeros(len(system.mass))
    motion[floors] = np.cumsum(np.maximum(drift, _LEAST_MOTION * drift.max()))
    return [
        link.law.equivalent(1.0 if link.law.linear else abs(float(link.direction @ motion)), omega)
        for link in system.links
    ]


def linearise(system: System, drift: Array, guess: float) -> Linearised:
    """The linear forms at the frequency of the fundamental mode that they themselves give."""
    tried: dict[float, Linearised] = {}

    def excess(log_omega: float) -> float:
        if log_omega not in tried:
            forms = linear_forms(system, drift, math.exp(log_omega))
            found = complex_modes(state_space(system, forms))
            tried[log_omega] = Linearised(forms, math.exp(log_omega), found)
        gap = math.log(fundamental_omega(system, tried[log_omega].modes)) - log_omega
        return gap if abs(gap) > _TOLERANCE else 0.0

    start = math.log(guess)
    step = excess(start)
    if step == 0 or is_linear(system):
        return tried[start]
    from scipy.optimize import brentq

    for _ in range(40):
        end = start + 1.5 * step
        if excess(end) * step <= 0:
            root = brentq(excess, start, end, xtol=_TOLERANCE)
            excess(root)
            return tried[root]
        start, step = end, math.copysign(min(2 * abs(step), 1.0), step)
    raise ConvergenceError(
        "The nonlinear devices have no equivalent frequency at this amplitude. "
        "Check their sizes, or give a larger amplitude."
    )


def fundamental_omega(system: System, modes: ComplexModes) -> float:
    """The lowest frequency, passing over modes in which little but a tuned mass moves."""
    in_floors = np.sum(np.abs(modes.vectors[0, list(system.floors)]) ** 2, axis=0)
    return float(modes.omega[np.argmax(in_floors >= in_floors.max() / 4)])
