"""Add dampers to an OpenSees model. Every exported script has a copy of this code."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

Data = dict[str, Any]

# Above the tags that a model is likely to use.
FIRST_TAG = 1_900_000_001


def add_elements(ops: Any, dampers: list[Data], first_tag: int = FIRST_TAG) -> list[int]:
    """Add one element for the dampers at each place, and return the elements' tags.

    An element's axial force is `count` times `magnification` times the force per damper.
    """
    tags = itertools.count(first_tag)
    return [_add_element(ops, on_plain_nodes(ops, damper, tags), tags) for damper in dampers]


def on_plain_nodes(ops: Any, damper: Data, tags: Iterator[int]) -> Data:
    """The damper between nodes that an element accepts: with the same, usual degrees of freedom.

    Any other, such as the inner node of a Joint2D, gets a new node that follows its translation.
    """
    nodes, axes = list(damper["nodes"]), len(ops.nodeCoord(damper["nodes"][0]))
    sizes, most = [len(ops.nodeDisp(node)) for node in nodes], 3 * (axes - 1)
    dofs = range(axes if axes in sizes else most)
    for end, node in enumerate(damper["nodes"]):
        if sizes[end] != len(dofs):
            nodes[end] = next(tags)
            ops.node(nodes[end], *ops.nodeCoord(node), "-ndf", len(dofs))
            ops.fix(nodes[end], *(int(dof >= axes) for dof in dofs))
            ops.equalDOF(node, nodes[end], *range(1, axes + 1))
    return damper | {"nodes": nodes}


def force_and_stroke(ops: Any, damper: Data, element: int) -> tuple[float, float]:
    """The axial force of one damper of an element, and its stroke without the brace."""
    force = ops.basicForce(element)[0] / (damper["count"] * damper["magnification"])
    stroke = damper["magnification"] * ops.basicDeformation(element)[0]
    if "series_stiffness" in damper:
        stroke -= force / damper.get("brace_stiffness", math.inf)
    return force, stroke


def _add_element(ops: Any, damper: Data, tags: Iterator[int]) -> int:
    (foot, head), axis, tag = damper["nodes"], damper["axis"], next(tags)
    if "mass" in damper:
        # The mass has no force across its axis, so it acts only along it.
        free = [dof for dof, share in enumerate(axis) if abs(share) > 1e-9]
        foot, head = head, _add_node(ops, head, free, damper["count"] * damper["mass"], next(tags))
    elif "brace_stiffness" in damper and "series_stiffness" not in damper:
        foot = _add_brace(ops, damper, next(tags))
    span = [b - a for a, b in zip(ops.nodeCoord(foot), ops.nodeCoord(head), strict=True)]
    length = math.hypot(*span)
    if length and math.isclose(sum(s * a for s, a in zip(span, axis, strict=True)), length):
        ops.element("Truss", tag, foot, head, 1.0, _add_material(ops, damper, length, tags))
    else:
        _add_link(ops, tag, foot, head, _add_material(ops, damper, 1.0, tags), axis)
    return tag


def _add_node(ops: Any, beside: int, free: list[int], mass: float, tag: int) -> int:
    """A node in the same spot as another, which moves only in the `free` directions (from 0)."""
    dofs = range(len(ops.nodeDisp(beside)))
    ops.node(tag, *ops.nodeCoord(beside), "-ndf", len(dofs))
    ops.mass(tag, *(mass if dof in free else 0.0 for dof in dofs))
    ops.fix(tag, *(int(dof not in free) for dof in dofs))
    return tag


def _add_link(ops: Any, tag: int, foot: int, head: int, material: int, axis: list[float]) -> None:
    """An element along any axis. OpenSees warns if its nodes lie apart, which does no harm."""
    x, y, z = [*axis, 0.0][:3]
    along = "-dir", 1, "-orient", x, y, z, -y, x, 0.0
    ops.element("zeroLength", tag, foot, head, "-mat", material, *along)


def _add_brace(ops: Any, damper: Data, tag: int) -> int:
    """A spring from the damper's foot to a new node, which needs only one free direction."""
    foot, shares = damper["nodes"][0], [abs(share) for share in damper["axis"]]
    node = _add_node(ops, foot, [shares.index(max(shares))], 0.0, tag)
    stiffness = damper["count"] * damper["magnification"] ** 2 * damper["brace_stiffness"]
    ops.uniaxialMaterial("Elastic", tag, stiffness)
    _add_link(ops, tag, foot, node, tag, damper["axis"])
    return node


def _add_material(ops: Any, damper: Data, length: float, tags: Iterator[int]) -> int:
    """A spring, a dashpot and a branch in series with a spring, side by side.

    The material's strain is the motion between the nodes over `length`.
    """
    force, motion = damper["count"] * damper["magnification"], damper["magnification"] * length
    rate, parts = force * motion, []

    def add(kind: str, *values: float) -> None:
        parts.append(next(tags))
        ops.uniaxialMaterial(kind, parts[-1], *values)

    if "spring" in damper or "dashpot" in damper:
        add("Elastic", rate * damper.get("spring", 0.0), rate * damper.get("dashpot", 0.0))
    series = rate * damper.get("series_stiffness", math.inf)
    if "slip_force" in damper:
        add("ElasticPP", series, force * damper["slip_force"] / series)
    elif "relief_force" in damper:
        c, relief = rate * damper["c"], force * damper["relief_force"]
        if series < math.inf:
            add("BilinearOilDamper", series, c, relief, damper["post_relief_ratio"])
        else:
            # Damper turns a law of force against displacement into one against velocity.
            add("ElasticBilin", c, damper["post_relief_ratio"] * c, relief / c)
            add("Damper", parts.pop())
    elif "c" in damper:
        law = force * motion ** damper["alpha"] * damper["c"], damper["alpha"]
        if series < math.inf:
            add("ViscousDamper", series, *law)
        else:
            add("Viscous", *law)
    if len(parts) > 1:
        add("Parallel", *parts)
    return parts[-1]
