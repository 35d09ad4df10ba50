"""Test whether each element of a script's model is linear. The model is of no use afterwards."""

import itertools
import math
from operator import le, mul, sub
from typing import Any

from .dampers import FIRST_TAG, Data
from .joints import retie_joints
from .model import start_analysis
from .shake import Refusal
from .shaking_forces import add_ground_loads, is_bearing, is_spring

# Nodes move both ways by these shares of a storey's height, and turn by as many radians.
_AMPLITUDES = (1e-5, 1e-3, 1e-2, 0.1)
_OVERWHELMING = 1e40
# A force may miss its straight line by this share. Below the other share, values are rounding.
_STRAIGHT, _ROUNDING = 1e-3, 1e-9
# A push goes to this share of the model's height, and may miss its straight line by the other.
_PUSH, _STRAIGHT_PUSH, _PUSH_STEPS = 0.01, 0.03, 5


class _Law:
    """Pairs of a deformation and a force, from the first. It is `linear` while a matrix fits."""

    def __init__(self, deformation: list[float], force: list[float]) -> None:
        self._start, self.linear = (deformation, force), bool(deformation and force)
        self._reach, self.strength = _AMPLITUDES[0], math.hypot(*force)
        # Orthonormal deformations, with their forces.
        self.known: list[tuple[list[float], list[float]]] = []

    def fit(self, pairs: list[tuple[list[float], list[float]]]) -> None:
        """Learn the forces of new deformations, and check those of the others."""
        self.strength = max([self.strength, *(math.hypot(*force) for _, force in pairs)])
        for pair in pairs:
            moved, rest = (list(map(sub, *both)) for both in zip(pair, self._start, strict=True))
            self._reach = max(self._reach, math.hypot(*moved))
            allowed = [_STRAIGHT * abs(force) + _ROUNDING * self.strength for force in rest]
            for shape, forces in 2 * self.known:  # twice, against rounding
                if share := sum(map(mul, moved, shape)):
                    moved = [value - share * part for value, part in zip(moved, shape, strict=True)]
                    rest = [value - share * part for value, part in zip(rest, forces, strict=True)]
            if (new := math.hypot(*moved)) > _ROUNDING * self._reach:
                self.known.append(([x / new for x in moved], [x / new for x in rest]))
            else:
                self.linear &= all(map(le, map(abs, rest), allowed))


def examine_elements(ops: Any, height: float) -> Data:
    """The kinds that are not linear, the elements to leave undamped, and those with no stiffness.

    An element is linear if its end forces follow its nodes' motion in proportion. One that follows
    large displacements may instead show that in its basic forces, and is then judged by a push.
    """
    kinds = {element: ops.eleType(element) for element in ops.getEleTags()}
    springs = {element for element in kinds if is_spring(ops, element)}
    bearings = {element for element in springs if is_bearing(ops, element)}
    width = max(len(ops.nodeDisp(node)) for node in ops.getNodeTags())
    moves = list(itertools.product(range(width), (1, -1, 0)))
    rounds = [[[s * a * (n == dof) for n in range(width)] for dof, s in moves] for a in _AMPLITUDES]
    gravity = ops.getPatterns()
    _impose(ops, [[0.0] * width, *itertools.chain(*rounds)], height)
    if ops.analyze(1) != 0:
        raise Refusal("examine")

    def basic(element: int) -> tuple[list[float], list[float]]:
        if len(ops.eleNodes(element)) > 2:  # A joint crashes when it is asked.
            return [], []
        return ops.basicDeformation(element) or [], ops.basicForce(element) or []

    def found(elements: set[int]) -> None:
        """From now on only springs matter. Fibres far past their strength would take long."""
        nonlinear.update(elements)
        while gravity:  # Its loads must not outlive their elements.
            ops.remove("loadPattern", gravity.pop())
        for element in laws.keys() - (springs - nonlinear):
            if "Joint" not in kinds[element]:  # It would take its inner node along.
                ops.remove("element", element)
            del laws[element]

    laws = {e: (_Law([0.0] * width, ops.eleDynamicalForce(e)), _Law(*basic(e))) for e in kinds}
    nonlinear: set[int] = set()
    for motions in rounds:
        pairs: dict[_Law, list[Any]] = {law: [] for two in laws.values() for law in two}
        for motion in motions:
            # Only an element that is not linear fails in a step.
            while laws and ops.analyze(1) != 0:
                found(laws.keys() - springs or set(laws))
            for element, (at_ends, inside) in laws.items() if any(motion) else ():
                pairs[at_ends].append((motion, ops.eleDynamicalForce(element)))
                pairs[inside].append(basic(element))
        for at_ends, inside in laws.values():
            at_ends.fit(pairs[at_ends])
            if inside.linear:
                inside.fit(pairs[inside])
        if motions is rounds[0]:
            links = (e for e in laws if e in springs or "truss" in kinds[e].lower())
            idle = [element for element in links if not laws[element][0].strength]
        if bent := {e for e, (a, b) in laws.items() if not (a.linear or (b.linear and b.known))}:
            found(bent)
    names = sorted({kinds[element] for element in nonlinear})
    if not names and not all(at_ends.linear for at_ends, _ in laws.values()):
        for dof in range(width):
            ops.remove("loadPattern", FIRST_TAG + dof)
        names = [] if _pushes_straight(ops) else ["large displacements"]
    return {"nonlinear": names, "undamped": sorted(bearings | (springs & nonlinear)), "idle": idle}


def _impose(ops: Any, motions: list[list[float]], height: float) -> None:
    """An analysis whose steps give the nodes these motions in turn, each times its own factor.

    Penalties outweigh the elements and the constraints, so nothing has to be solved.
    """
    retie_joints(ops)
    factors = _factors(ops)
    fixed = {(node, dof) for node in ops.getFixedNodes() for dof in ops.getFixedDOFs(node)}
    ops.wipeAnalysis()
    for dof, values in enumerate(zip(*motions, strict=True)):
        ops.timeSeries("Path", FIRST_TAG + dof, "-dt", 1.0, "-values", 0.0, *values, 0.0)
        ops.pattern("Plain", FIRST_TAG + dof, FIRST_TAG + dof)
        for node, factor in factors.items():
            if dof < len(ops.nodeDisp(node)) and (node, dof + 1) not in fixed:
                ops.sp(node, dof + 1, factor * (height if dof < len(ops.nodeCoord(node)) else 1.0))
    ops.constraints("Penalty", _OVERWHELMING, 1.0)
    ops.numberer("Plain")
    ops.system("Diagonal")
    ops.test("NormUnbalance", 1.0, 1)
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")


def _factors(ops: Any) -> dict[int, int]:
    """For each node 1, -1, 3, -3 or so on, such that the nodes of an element all differ."""
    near: dict[int, set[int]] = {node: set() for node in ops.getNodeTags()}
    for nodes in map(ops.eleNodes, ops.getEleTags()):
        for node in nodes:
            near[node].update(nodes)
    factors: dict[int, int] = {}
    for node, others in near.items():
        taken = set(map(factors.get, others))
        choices = (sign * odd for odd in itertools.count(1, 2) for sign in (1, -1))
        factors[node] = next(factor for factor in choices if factor not in taken)
    return factors


def _pushes_straight(ops: Any) -> bool:
    """Whether the model sways in proportion to loads on its masses. One that buckles does not."""
    nodes, tag = ops.getNodeTags(), FIRST_TAG - 1
    *plan, levels = zip(*map(ops.nodeCoord, nodes), strict=True)
    far, rest = _PUSH * (max(levels) - min(levels)), dict.fromkeys(nodes, 0.0)
    start_analysis(ops)
    ops.numberer("RCM")
    ops.system("UmfPack")
    ops.test("NormDispIncr", 1e-7 * far, 30)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    ops.timeSeries("Linear", tag)

    def sway(acceleration: float, dof: int) -> float:
        ops.integrator("LoadControl", (acceleration - ops.getTime()) / _PUSH_STEPS)
        if ops.analyze(_PUSH_STEPS) != 0:
            return math.nan
        return float(max(abs(ops.nodeDisp(node, dof) - rest[node]) for node in nodes))

    for dof in range(1, len(plan) + 1):
        sway(0.0, dof)
        rest = {node: ops.nodeDisp(node, dof) for node in nodes}
        ops.remove("loadPattern", tag)
        add_ground_loads(ops, tag, dof, tag)
        # A slight push: in a frame with a period of 1 s, it goes about 3% of the way.
        if slight := sway(far, dof):
            pushes = (sway(sign * far**2 / slight, dof) for sign in (1, -1))
            if not all(abs(push / far - 1) < _STRAIGHT_PUSH for push in pushes):
                return False
    return True
