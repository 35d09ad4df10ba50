"""Dampers that are too large for their place, or for their brace."""

import math
from collections.abc import Iterable

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution, warn
from dashpot._base.tables import format_number
from dashpot._base.words import named
from dashpot._model.assembly import assemble
from dashpot._model.devices.damper import Device
from dashpot._model.devices.law import Law
from dashpot._model.system import System
from dashpot._solve.linearise import linear_forms, sway
from dashpot._solve.modes import Modes
from dashpot._solve.state_space import DOUBLE_ROOT, ComplexArray, ComplexModes
from dashpot.damping._words import percent

# A linear damper keeps the first share of its work when ωc is half its brace's stiffness. The
# warning gives the brace for the second.
_SOFT_BRACE, _GOOD_BRACE = 0.8, 0.9
# The factors on a brace's stiffness that the warning can propose.
_STIFFER = [digit * 10**power for power in range(30) for digit in (1.5, 2, 3, 5, 7, 10)]
# The relative steps of the finite differences, in a size and in a root.
_SIZE_STEP, _ROOT_STEP = 1e-4, 1e-6
# Slopes of damping ratio against log size, over the ratio, that are smaller than this are flat.
_FLAT = 1e-4
# A damping ratio below this is rounding.
_NO_DAMPING = 1e-9
# A message lists up to this many storeys of a line.
_MOST_LISTED = 8


def warn_if_oversized(modes: Modes) -> None:
    """Warn of dampers past the peak of their damping, and of braces too soft for their dampers."""
    warn(*oversize_cautions(modes))


def oversize_cautions(modes: Modes, axis: int | None = None) -> list[Caution]:
    """The cautions for shaking along x (0) or y (1), or for both."""
    building, system = modes.building, assemble(modes.building)
    if not system.links:
        return []
    strokes, references = sway(building, modes.amplitude).strokes, building.reference_modes
    omega = modes.equivalent_omega or references[0].omega
    # A device belongs to the direction in whose governing mode it moves most.
    axes = system.directions[:, system.frame_dofs]
    belongs = np.abs([axes @ mode.shape for mode in references]).argmax(axis=0)
    found = []
    for mode in references if axis is None else [references[axis]]:
        indices = np.flatnonzero(belongs == mode.direction).tolist()
        if root := _governing_root(system, modes.solution, omega, mode.direction):
            slopes = _slopes(system, strokes, omega, root, mode.direction)[indices]
            found.append(_past_the_peak([building.devices[n] for n in indices], slopes, root))
        braced = [(building.devices[n], float(strokes[n])) for n in indices]
        found.append(_soft_braces(braced, modes.equivalent_omega or mode.omega))
    return [caution for caution in dict.fromkeys(found) if caution]


def _governing_root(
    system: System, solution: ComplexModes, omega: float, axis: int
) -> complex | None:
    """That of the vibrating mode with the largest response to white noise, if one responds."""
    ratios, vectors = solution.damping_ratio, solution.vectors[0, system.frame_dofs]
    load = np.sqrt(system.bare.mass) * system.bare.influence[axis]
    norms = np.maximum(np.sum(np.abs(vectors) ** 2, axis=0), np.finfo(float).tiny)
    squares = np.abs(load @ vectors) ** 2 / norms
    squares /= np.maximum(ratios, _NO_DAMPING) * solution.omega**3
    squares[(ratios >= 1 - DOUBLE_ROOT) | (ratios <= _NO_DAMPING)] = 0
    if squares.max() <= _NO_DAMPING * (load @ load) / omega**3:
        return None
    return complex(solution.roots[0, squares.argmax()])


def _past_the_peak(devices: list[Device], slopes: Array, root: complex) -> Caution | None:
    ratio, period = -root.real / abs(root), format_number(2 * math.pi / abs(root), 3)
    past = [device for device, slope in zip(devices, slopes, strict=True) if slope < -_FLAT * ratio]
    if not past:
        return None
    remedy = "Try moving some of their size to other places."
    if slopes.sum() < 0:
        remedy = "Try smaller ones; `dashpot sweep` finds the peak."
    return Caution(
        "past-the-peak",
        f"The dampers in {_places(past)} are past the peak of their damping: larger ones would do "
        f"less for the governing mode ({period} s, {percent(ratio)}), as they begin to lock. "
        f"{remedy}",
    )


def _slopes(system: System, strokes: Array, omega: float, root: complex, axis: int) -> Array:
    """dξ/d(log size) of each device alone, by perturbing the root of the dynamic stiffness."""
    forms = linear_forms(system, strokes, omega)

    def matrix(at: complex) -> ComplexArray:
        axial = [form.dynamic_stiffness(at) for form in forms]
        return system.dynamic_stiffness(at, axial) + at**2 * np.diag(system.mass)

    step = _ROOT_STEP * root
    above, below = matrix(root + step), matrix(root - step)
    # So near a root, the response to the ground is that mode, even among modes of equal period.
    load = system.mass * system.influence[axis]
    right, left = np.linalg.solve(above, load), np.linalg.solve(above.T, load)
    per_root = left @ (above - below) @ right / (2 * step)
    slopes = np.zeros(len(forms))
    for index, (link, form) in enumerate(zip(system.links, forms, strict=True)):
        if link.law.kind not in ("tuned-mass", "active"):
            larger = link.law.scaled(1 + _SIZE_STEP).equivalent(float(strokes[index]), omega)
            change = (larger.dynamic_stiffness(root) - form.dynamic_stiffness(root)) / _SIZE_STEP
            work = link.count * (left @ link.direction) * (link.direction @ right)
            slopes[index] = (root.imag / abs(root) * -change * work / (per_root * root)).imag
    return slopes


def _soft_braces(devices: list[tuple[Device, float]], omega: float) -> Caution | None:
    def kept(law: Law, stroke: float, stiffer: float) -> float:
        brace = law.parts().brace_stiffness * stiffer
        rigid = law.on_brace(math.inf).energy_per_cycle(stroke, omega)
        return law.on_brace(brace).energy_per_cycle(stroke, omega) / rigid if rigid else 1.0

    shares = [(kept(device.law, stroke, 1), device, stroke) for device, stroke in devices]
    soft = [entry for entry in shares if entry[0] < _SOFT_BRACE]
    if not soft:
        return None
    share, worst, stroke = min(soft, key=lambda entry: entry[0])
    needed = next((f for f in _STIFFER if kept(worst.law, stroke, f) >= _GOOD_BRACE), math.inf)
    return Caution(
        "soft-brace",
        f"The braces in {_places(device for _, device, _ in soft)} are too soft for their dampers. "
        f"That in {worst.location} leaves its damper {share:.0%} of the work it would do on a "
        f"rigid one. Make it {needed:g} times as stiff to reach {_GOOD_BRACE:.0%}, or use a "
        "smaller damper.",
    )


def _places(devices: Iterable[Device]) -> str:
    """Such as "storeys 1 and 2 of line A, and in storey 3 of line B"."""
    lines: dict[str | None, set[int]] = {}
    for device in devices:
        lines.setdefault(device.at, set()).add(device.storey)
    return ", and in ".join(
        named("storey", sorted(storeys), _MOST_LISTED)
        + ("" if line is None else f" of line {line}")
        for line, storeys in lines.items()
    )
