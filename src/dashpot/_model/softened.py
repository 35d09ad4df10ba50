"""Linear stand-ins for a frame that yields: its yield drifts, and its periods on isolators."""

import math
from collections.abc import Sequence

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.hinges import Hinges
from dashpot._model.real_modes import undamped_modes
from dashpot._model.system import System

# A law's elastic branch is its secant at this share of its yield force (Park 1989).
_SECANT_SHARE = 0.75
# A hinge counts as yielded from this share of its yield force.
_NEARLY_YIELDED = 0.9
# A storey yields once hinges with this share of its hinges' strain energy have. So one weak
# connection does not count as the storey.
_YIELDED_SHARE = 0.2
# As shares of a law's yield force: a side that is weaker is slack, and none is stronger.
_SLACK, _WELL_BEYOND = 0.05, 4.0
# At this multiple of its yield force, a law's secant is its last tangent.
_FAR_BEYOND = 1e3
# Flat sliders have no stiffness after they slip, and get this period, in s.
_LONGEST_PERIOD = 6.0


def yield_drifts(system: System) -> Array:
    """For each row of drift, the drift at which its storey's hinges yield, or infinity.

    The frame is pushed along each axis by forces in proportion to its masses.
    """
    drift, height = system.outputs.drift, system.outputs.height
    pushes = [_pushed(system, load) for load in system.mass * system.influence]
    ratios, factors = (np.array(each) for each in zip(*pushes, strict=True))
    largest = drift.by_storey(ratios)
    along = (ratios / largest[:, drift.storeys]).argmax(axis=0)
    return frozen((largest * factors)[along, drift.storeys] * height)


def _pushed(system: System, load: Array) -> tuple[Array, Array]:
    """The drift ratios under this load, and the factor on it at which each storey yields."""
    hinges, drift = system.hinges, system.outputs.drift
    assert hinges is not None
    positive = hinges.loads @ np.linalg.solve(system.stiffness, load) > 0
    side, both = (positive.astype(np.intp), np.arange(len(positive))), _strengths(hinges)
    compliance = _compliance(hinges, _SECANT_SHARE * both)[side]
    forces, lost = _giving_way(hinges, compliance)
    motion = np.linalg.solve(system.stiffness - lost, load)
    forces = forces @ motion
    demand = np.add.reduceat((forces / both[side]) ** 2, hinges.first_ports) ** 0.5
    energy = np.add.reduceat(forces**2 / np.diag(hinges.stiffness), hinges.first_ports)
    factors = np.full(drift.storeys.max() + 1, math.inf)
    for storey in np.unique(hinges.storey[energy > 0]):
        weights = np.where(hinges.storey == storey, energy, 0)
        governing = np.quantile(demand, 1 - _YIELDED_SHARE, weights=weights, method="inverted_cdf")
        factors[storey - 1] = 1 / governing
    drifts = drift.rows @ motion + hinges.drift @ (compliance * forces)
    return np.abs(drifts) / system.outputs.height, factors


def isolated_periods(system: System, storeys: Sequence[int]) -> list[float]:
    """The governing period along each axis, once the isolators in these storeys have yielded."""
    stiffness, drift = system.stiffness, system.outputs.drift
    if hinges := system.hinges:
        bearings = np.isin(hinges.storey, storeys) & (np.array(hinges.kind) == "bearing")
        # The stiffer side counts, so that a bearing which can lift off stays seated.
        compliance = _compliance(hinges, _FAR_BEYOND * _strengths(hinges)).min(axis=0)
        compliance = np.where(bearings[hinges.hinge], compliance, 0)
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


def amounts_at_yield(hinges: Hinges) -> Array:
    """[hinge, (negative, positive)]: what cracks and rounded laws give before a hinge yields."""
    forces = _NEARLY_YIELDED * _strengths(hinges)
    return np.asarray((forces * _compliance(hinges, forces)).T[hinges.first_ports])


def _thresholds(hinges: Hinges) -> Array:
    """The force from which each part gives way: [(negative, positive), port, part]."""
    return np.asarray(hinges.radius[hinges.hinge] + [-hinges.centre, hinges.centre])


def _strengths(hinges: Hinges) -> Array:
    """[(negative, positive), port]: the force, beyond that of gravity, at which a port yields.

    It is that of the part which gives most, far beyond yield. A slack brace has its other side's.
    """
    thresholds, least = _thresholds(hinges), hinges.yield_force[hinges.hinge]
    amounts = _amounts(hinges, _WELL_BEYOND * np.array([least, least]))
    found = np.take_along_axis(thresholds, amounts.argmax(axis=2)[..., None], axis=2)[..., 0]
    return np.where(found > _SLACK * least, np.minimum(found, _WELL_BEYOND * least), least)


def _amounts(hinges: Hinges, forces: Array) -> Array:
    """Each part's plastic amount under rising `forces` [(negative, positive), port]."""
    least = np.diag(hinges.stiffness)[:, None] * np.finfo(np.float32).eps
    beyond = np.maximum(forces[..., None] - _thresholds(hinges), 0)
    return np.asarray(beyond / np.maximum(hinges.hardening[hinges.hinge], least))


def _compliance(hinges: Hinges, forces: Array) -> Array:
    """Each port's plastic amount over its force."""
    return np.asarray(_amounts(hinges, forces).sum(axis=2) / forces)


def _giving_way(hinges: Hinges, compliance: Array) -> tuple[Array, Array]:
    """The forces [port, dof] in ports of this compliance, and the stiffness that K then loses."""
    coupling = np.eye(len(compliance)) + hinges.stiffness * compliance
    forces = np.asarray(np.linalg.solve(coupling, hinges.loads), dtype=np.float64)
    return forces, (hinges.loads.T * compliance) @ forces
