"""Linear stand-ins for a frame that yields: its yield drifts, and its periods on isolators."""

import math
from collections.abc import Sequence

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.hinges import Hinges
from dashpot._model.real_modes import undamped_modes
from dashpot._model.system import System

# A law's elastic branch is its secant at this share of its yield force, as in FEMA 356 (2000).
_SECANT_SHARE = 0.6
# A storey yields once hinges with this share of its hinges' strain energy have. So one weak
# connection does not count as the storey.
_YIELDED_SHARE = 0.2
# At this multiple of its yield force, a law's secant is its last tangent.
_FAR_BEYOND = 1e3
# Flat sliders have no stiffness after they slip, and get this period, in s.
_LONGEST_PERIOD = 6.0


def yield_drifts(system: System) -> Array:
    """For each row of drift, the drift at which its storey's hinges yield, or infinity.

    The frame is pushed along each axis by forces in proportion to its masses.
    """
    hinges, drift, height = system.hinges, system.outputs.drift, system.outputs.height
    assert hinges is not None
    compliance = _compliance(hinges, _SECANT_SHARE)
    forces, lost = _giving_way(hinges, compliance)
    motion = np.linalg.solve(system.stiffness - lost, (system.mass * system.influence).T)
    forces = forces @ motion
    ratios = np.abs(drift.rows @ motion + hinges.drift @ (compliance[:, None] * forces)).T / height
    # Both are [axis, hinge].
    squares = np.add.reduceat(forces**2, hinges.first_ports).T
    energy = squares / np.diag(hinges.stiffness)[hinges.first_ports]
    demand, largest = np.sqrt(squares) / hinges.yield_force, drift.by_storey(ratios)
    at_yield = np.full(largest.shape, math.inf)
    for axis, storey in np.ndindex(*largest.shape):
        here = (hinges.storey == storey + 1) & (energy[axis] > 0)
        if here.any():
            governing = np.quantile(
                demand[axis, here],
                1 - _YIELDED_SHARE,
                weights=energy[axis, here],
                method="inverted_cdf",
            )
            at_yield[axis, storey] = largest[axis, storey] / governing
    along = (ratios / largest[:, drift.storeys]).argmax(axis=0)
    return frozen(at_yield[along, drift.storeys] * height)


def isolated_periods(system: System, storeys: Sequence[int]) -> list[float]:
    """The governing period along each axis, once the isolators in these storeys have yielded."""
    stiffness, drift = system.stiffness, system.outputs.drift
    if hinges := system.hinges:
        bearings = np.isin(hinges.storey, storeys) & (np.array(hinges.kind) == "bearing")
        compliance = np.where(bearings[hinges.hinge], _compliance(hinges, _FAR_BEYOND), 0)
        stiffness = stiffness - _giving_way(hinges, compliance)[1]
    # Each spring of a storey model lies along one of its rows of drift.
    isolated = drift.rows[np.isin(drift.storeys + 1, storeys)]
    for link in system.yielding:
        law = link.law
        assert isinstance(law, YieldingLaw)
        if (isolated == link.direction).all(axis=1).any():
            lost = (1 - law.hardening) * law.stiffness
            stiffness = stiffness - lost * np.outer(link.direction, link.direction)
    omega, shapes = undamped_modes(system.mass, stiffness)
    governing = np.abs((system.mass * system.influence) @ shapes).argmax(axis=1)
    slowest = min(2 * math.pi / _LONGEST_PERIOD, system.modes.omega[0])
    return [2 * math.pi / max(float(each), slowest) for each in omega[governing]]


def _compliance(hinges: Hinges, multiple: float) -> Array:
    """Each port's plastic amount over its force, at this multiple of its yield force.

    It is that of the stiffer sign, so that a brace counts as taut and a bearing as seated.
    """
    force, of_port = multiple * hinges.yield_force[hinges.hinge, None], hinges.hinge
    beyond = np.maximum(force - hinges.radius[of_port] + [hinges.centre, -hinges.centre], 0)
    least = np.diag(hinges.stiffness)[:, None] * np.finfo(np.float32).eps
    amounts = beyond / np.maximum(hinges.hardening[of_port], least)
    return np.asarray((amounts / force).sum(axis=2).min(axis=0))


def _giving_way(hinges: Hinges, compliance: Array) -> tuple[Array, Array]:
    """The forces [port, dof] in ports of this compliance, and the stiffness that K then loses."""
    coupling = np.eye(len(compliance)) + hinges.stiffness * compliance
    forces = np.asarray(np.linalg.solve(coupling, hinges.loads), dtype=np.float64)
    return forces, (hinges.loads.T * compliance) @ forces
