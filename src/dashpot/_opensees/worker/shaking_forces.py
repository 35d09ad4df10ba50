"""Inherent damping and the ground's loads on a script's model. The exported dampers have a copy."""

import math
import re
from typing import Any

# Bearings may have a height. They are known by their class, since they act like any other spring.
BEARING = re.compile("bearing|pendulum|slider|rubber|elastomeric|hdr|fp|eqs|shearspring", re.I)
# A motion this large keeps the forces of gravity from rounding the reactions.
LARGE = 2.0**30
# This share of the mass changes no mode that matters.
_TRACE = 1e-6


def is_bearing(ops: Any, element: int) -> bool:
    """Whether it is one of OpenSees' elements for isolators."""
    return bool(BEARING.search(ops.eleType(element)))


def is_spring(ops: Any, element: int) -> bool:
    """Whether it is a bearing, a link, or any element without length."""
    first, *others = map(ops.nodeCoord, ops.eleNodes(element))
    point = all(math.dist(first, other) < 1e-6 for other in others)
    named = ops.eleType(element).lower().startswith(("zerolength", "twonodelink"))
    return point or named or is_bearing(ops, element)


def set_rayleigh(ops: Any, on_mass: float, on_stiffness: float, undamped: list[int] | None) -> None:
    """On the initial stiffness, but not on that of the `undamped` elements. None is every spring.

    A spring that has yielded moves fast, and damping on its initial stiffness would hold it back.
    """
    ops.rayleigh(on_mass, 0.0, on_stiffness, 0.0)
    for element in ops.getEleTags():
        if is_spring(ops, element) if undamped is None else element in undamped:
            ops.setElementRayleighDampingFactors(element, on_mass, 0.0, 0.0, 0.0)


def set_modal(ops: Any, ratios: list[float]) -> None:
    """A damping ratio for each mode. If nodes are tied, the handler must not be Transformation."""
    # The default solver needs many more masses than modes, so every node gets a trace meanwhile.
    # The dense solver is slow, finds false modes in penalties, and mixes modes of equal period.
    masses = {node: ops.nodeMass(node) for node in ops.getNodeTags()}
    # `mass` refuses a node whose degrees of freedom are not those of the last `model` command.
    masses = {node: values for node, values in masses.items() if len(values) == ops.getNDF()[0]}
    trace = _TRACE * total_mass(ops) / (len(masses) or 1)
    for node, values in masses.items():
        ops.mass(node, *(value or trace for value in values))
    try:
        ops.eigen(len(ratios))
    except ops.OpenSeesError:
        ops.eigen("-fullGenLapack", len(ratios))
    for node, values in masses.items():
        ops.mass(node, *values)
    ops.modalDampingQ(*ratios)


def add_ground_loads(ops: Any, pattern: int, dof: int, series: int) -> None:
    """Shake the ground along `dof` by the accelerations of a time series, as loads on the masses.

    UniformExcitation shakes the mass of some elements twice, and that of others not at all.
    """
    inertia = _inertia(ops, dof)
    ops.pattern("Plain", pattern, series)
    for node, forces in inertia.items():
        if any(forces):
            ops.load(node, *(-force for force in forces))


def total_mass(ops: Any) -> float:
    """That of the nodes and the elements, along x."""
    return sum(forces[0] for forces in _inertia(ops, 1).values())


def _inertia(ops: Any, dof: int) -> dict[int, list[float]]:
    """The forces at each node for a unit acceleration of all, found as an import finds them."""
    nodes, reactions = ops.getNodeTags(), []
    for acceleration in LARGE, 0.0:
        for node in nodes:
            ops.setNodeAccel(node, dof, acceleration, "-commit")
        ops.reactions("-dynamic")
        reactions.append([ops.nodeReaction(node) for node in nodes])
    return {
        node: [(a - b) / LARGE for a, b in zip(moving, still, strict=True)]
        for node, moving, still in zip(nodes, *reactions, strict=True)
    }
