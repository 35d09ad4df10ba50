"""Check that OpenSees shakes the building that was imported, before any record is run.

The bare frame gets a short pulse at its main period along each axis, and then swings freely. The
pulse shows the mass that is shaken, and the free swings show the period and the damping.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._opensees.full_model import damping_data
from dashpot._opensees.spread import Job, Machines, Result, run_jobs

# The steps in a period. The pulse lasts two periods, and so does each of three windows after it.
_STEPS, _WINDOWS = 24, 4
# The largest motion over the building's height, and the tolerance of iterations over that motion.
_AMPLITUDE, _TOLERANCE = 1e-6, 1e-4
_MOST_NODES = 100
# The motion and the period may differ by these shares. The damping ratio may differ by so much,
# and by a share of itself. Isolators may add a viscous term of their own.
_MOTION, _PERIOD, _DAMPING, _DAMPING_SHARE, _OF_ISOLATORS = 0.03, 0.02, 0.001, 0.05, 0.02
# Swings that have died down to this share of the first are not compared.
_DIED_DOWN = 0.02


class _Swings(NamedTuple):
    """Each reading's size during the pulse, and the period (s) and damping ratio after it."""

    sizes: Array
    period: float
    damping: float


def check_weak_shaking(building: Structure, machines: Machines) -> None:
    """Raise an error that says what differs, unless both programs agree. A storey model passes."""
    if not isinstance(building, ImportedModel):
        return
    axes = range(building.reduced.components)
    faults = _faults(building, machines, list(axes), on_tangent=False)
    # Gaps, slack braces and cracks change the stiffness under any motion, however weak. Such a
    # model is held to the stiffness that was imported, so that mass and damping are still checked.
    if faults and building.estimated:
        faults = _faults(building, machines, list(faults), on_tangent=True)
    for axis, fault in faults.items():
        raise InputError(
            f"{building.script}: OpenSees does not shake the building that was imported, so it can "
            f"prove nothing. Under a short, weak shaking along {'xy'[axis]}, {fault}. Import the "
            "script again. If the difference stays, put the masses on the nodes, and take out "
            "materials and elements that resist velocity: the project gives the damping."
        )


def _faults(
    building: ImportedModel, machines: Machines, axes: list[int], *, on_tangent: bool
) -> dict[int, str]:
    """What differs, for each of the axes along which anything does."""
    trials = [_trial(building, axis, on_tangent=on_tangent) for axis in axes]
    results: dict[int, Result] = {}
    run_jobs(building, [job for job, _ in trials], machines, results.__setitem__)
    faults = {}
    for index, (job, expected) in enumerate(trials):
        if isinstance(result := results[index], ConvergenceError):
            faults[axes[index]] = "its analysis does not converge"
            continue
        motion, step = np.array(result["motion"]), job.request["motion"]["step"]
        full, reduced = _swings(motion * building.units.metres, step), _swings(expected, step)
        if found := [*_differences(full, reduced, isolated=bool(building.reduced.isolation))]:
            faults[axes[index]] = "; ".join(found)
    return faults


def _trial(building: ImportedModel, axis: int, *, on_tangent: bool) -> tuple[Job, Array]:
    """The job for OpenSees, and the reduced model's answer in m: [step, reading]."""
    model, system, metres = building.reduced, building.bare_system, building.units.metres
    main = int(np.abs(model.participation[axis, : model.modes]).argmax())
    step = 2 * math.pi / model.omega[main] / _STEPS
    turns = np.arange(2 * _WINDOWS * _STEPS + 1) / _STEPS
    pulse = np.sin(2 * math.pi * turns) * np.sin(math.pi * turns / 2) ** 2 * (turns < 2)
    damping, rates = damping_data(building), system.damping / system.mass[:, None]
    if on_tangent and damping["ratios"]:
        # OpenSees' modal damping needs iterations, so damping on the mass stands in for it.
        damping |= {"ratios": [], "on_mass": float(rates[main, main])}
        rates = rates[main, main] * np.eye(len(rates))
    heads = np.unique(model.columns[:, 2])
    nodes = heads[:: math.ceil(len(heads) / _MOST_NODES)]
    rows = np.concatenate(model.motion(nodes)[:, : model.components])
    motion = _integrated(model.omega, rates, np.outer(-pulse, model.participation[axis]), step)
    motion, amplitude = motion @ rows.T, _AMPLITUDE * float(np.ptp(model.levels))
    scale = amplitude / np.abs(motion).max()
    ground = np.outer(np.eye(model.components)[axis], scale * pulse / metres)
    request = {
        "request": "shake_weakly",
        "motion": {"ground": ground.tolist(), "dt": step, "step": step},
        "tolerance": _TOLERANCE * amplitude / metres,
        "damping": damping,
        "idle": model.idle,
        "nodes": model.tags[nodes].tolist(),
        "on_tangent": on_tangent,
    }
    return Job("The weak shaking", request), scale * motion


def _integrated(omega: Array, rates: Array, loads: Array, step: float) -> Array:
    """Coordinates of unit mass, by the method and the step of OpenSees, and so with its errors."""
    inverse = np.linalg.inv(np.diag(omega**2 + 4 / step**2) + 2 / step * rates)
    history, velocity = np.zeros(loads.shape), np.zeros(len(omega))
    for n in range(1, len(loads)):
        forces = loads[n - 1] + loads[n] - 2 * omega**2 * history[n - 1] + 4 / step * velocity
        history[n] = history[n - 1] + inverse @ forces
        velocity = 2 / step * (history[n] - history[n - 1]) - velocity
    return history[1:]


def _swings(motion: Array, step: float) -> _Swings:
    pulse, first, *_, last = np.split(motion, _WINDOWS)
    size, free = float(np.linalg.norm(first)) or math.nan, motion[len(pulse) :]
    # The second difference of a damped swing is nearly -ω² times itself.
    bend = -np.sum(np.diff(free, 2, axis=0) * free[1:-1]) / np.sum(free[1:-1] ** 2)
    period = 2 * math.pi * step / math.sqrt(bend) if bend > 0 else math.inf
    decay = -math.log(max(float(np.linalg.norm(last)) / size, _DIED_DOWN))
    return _Swings(np.linalg.norm(pulse, axis=0), period, decay / (4 * math.pi * (_WINDOWS - 2)))


def _differences(full: _Swings, reduced: _Swings, *, isolated: bool) -> Iterator[str]:
    if not abs(full.period / reduced.period - 1) <= _PERIOD:
        yield (
            f"the period is {full.period:.3g} s in OpenSees and {reduced.period:.3g} s in Dashpot, "
            "so the stiffness or the mass differs"
        )
    allowed, more = _DAMPING + _DAMPING_SHARE * reduced.damping, full.damping - reduced.damping
    if not -allowed <= more <= allowed + _OF_ISOLATORS * isolated:
        yield f"the damping is {full.damping:.1%} in OpenSees and {reduced.damping:.1%} in Dashpot"
        return
    # Over the pulse, a damping ratio lessens the motion by about three times itself.
    misses = np.abs(full.sizes * (1 + math.pi * more) - reduced.sizes)
    if not misses.max() <= _MOTION * reduced.sizes.max():
        ratio = full.sizes[misses.argmax()] / reduced.sizes[misses.argmax()]
        yield f"a floor moves {ratio:.2f} times as far in OpenSees, so the shaken mass differs"
