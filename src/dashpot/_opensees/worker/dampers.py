"""Add dampers to an OpenSees model. `dashpot export` copies all below this docstring."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

# Above the tags that a model is likely to use.
FIRST_TAG = 1_900_000_001


def add_elements(ops: Any, dampers: list[dict[str, Any]], first_tag: int = FIRST_TAG) -> list[int]:
    """Add one element for the dampers at each place, and return the elements' tags.

    An element's axial force is `count` times `magnification` times the force per damper.
    """
    tags = itertools.count(first_tag)
    return [_add_element(ops, damper, tags) for damper in dampers]


def _add_element(ops: Any, damper: dict[str, Any], tags: Iterator[int]) -> int:
    (foot, head), axis, tag = damper["nodes"], damper["axis"], next(tags)
    if "mass" in damper:
        foot, head = head, _add_tuned_mass(ops, head, damper["count"] * damper["mass"], axis, tags)
    span = [b - a for a, b in zip(ops.nodeCoord(foot), ops.nodeCoord(head), strict=True)]
    length = math.hypot(*span)
    if length and math.isclose(sum(s * a for s, a in zip(span, axis, strict=True)), length):
        ops.element("Truss", tag, foot, head, 1.0, _material(ops, damper, length, tags))
        return tag
    # This element acts along any axis. OpenSees warns if its nodes lie apart, which does no harm.
    x, y, z = [*axis, 0.0][:3]
    law = _material(ops, damper, 1.0, tags)
    ops.element(
        "zeroLength", tag, foot, head, "-mat", law, "-dir", 1, "-orient", x, y, z, -y, x, 0.0
    )
    return tag


def _add_tuned_mass(
    ops: Any, floor: int, mass: float, axis: list[float], tags: Iterator[int]
) -> int:
    """A node that moves along the axis, and has no force across it."""
    node, size, point = next(tags), len(ops.nodeDisp(floor)), ops.nodeCoord(floor)
    moves = [dof < len(axis) and abs(axis[dof]) > 1e-9 for dof in range(size)]
    ops.node(node, *point, "-ndf", size)
    ops.mass(node, *(mass * free for free in moves))
    ops.fix(node, *(int(not free) for free in moves))
    return node


def _material(ops: Any, damper: dict[str, Any], length: float, tags: Iterator[int]) -> int:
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
        relief = force * damper["relief_force"], damper["post_relief_ratio"]
        add("BilinearOilDamper", series, rate * damper["c"], *relief)
    elif "c" in damper:
        law = force * motion ** damper["alpha"] * damper["c"], damper["alpha"]
        if series < math.inf:
            add("ViscousDamper", series, *law)
        else:
            add("Viscous", *law)
    if len(parts) > 1:
        add("Parallel", *parts)
    return parts[-1]
