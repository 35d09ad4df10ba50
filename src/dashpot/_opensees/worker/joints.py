"""Ordinary constraints for Joint2D elements, whose own ones crash every handler but one."""

import itertools
import math
from typing import Any

from .dampers import FIRST_TAG
from .shaking_forces import total_mass

_JOINT_TAG = FIRST_TAG + 2_000_000
# A stiff storey's ω², in 1/s².
_STIFFNESS_OVER_MASS = 1e4


def retie_joints(ops: Any) -> None:
    """Tie each joint's sides to its centre again, so that penalties or multipliers can hold them.

    The centre has two rotations. One swings the top and bottom, and the other the left and right.
    """
    joints = [element for element in ops.getEleTags() if ops.eleType(element) == "Joint2D"]
    if not joints or _JOINT_TAG in ops.getNodeTags():
        return
    tags = itertools.count(_JOINT_TAG)
    ops.uniaxialMaterial("Elastic", _JOINT_TAG, _STIFFNESS_OVER_MASS * total_mass(ops))
    for element in joints:
        *sides, centre = ops.eleNodes(element)
        for side, (swing, turn) in zip(sides, itertools.cycle([(3, 4), (4, 3)])):
            without_spring = 3 in ops.getConstrainedDOFs(side, centre)
            ops.remove("mp", side)
            ops.node(pivot := next(tags), *ops.nodeCoord(centre), "-ndf", 3)
            ops.node(tip := next(tags), *ops.nodeCoord(side), "-ndf", 3)
            ops.equalDOF_Mixed(centre, pivot, 3, 1, 1, 2, 2, swing, 3)
            ops.rigidLink("beam", pivot, tip)
            # It is never strained. Auto takes its penalty from the elements at a constraint.
            length = math.dist(ops.nodeCoord(pivot), ops.nodeCoord(tip))
            ops.element("Truss", tip, pivot, tip, length, _JOINT_TAG)
            ops.equalDOF(tip, side, 1, 2)
            if without_spring:
                ops.equalDOF_Mixed(centre, side, 1, turn, 3)
