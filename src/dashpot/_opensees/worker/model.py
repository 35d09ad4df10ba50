"""What Dashpot asks of a script's model after gravity: its matrices."""

import itertools
from collections import defaultdict
from contextlib import suppress
from operator import sub
from typing import Any

from .dampers import FIRST_TAG, Data
from .joints import retie_joints
from .shake import Refusal
from .shaking_forces import LARGE, set_rayleigh, total_mass

# The penalty on a constraint is 10 to this power times the stiffness around it. With more,
# rounding next to members that are meant as rigid can change a period by over 1%.
_PENALTY_ORDER = 3.0
# To find its own modes, OpenSees gets this share of the mass spread over all nodes, since its
# solver fails where masses are few. Up to this many values, its slow solver stands by.
_TRACE_MASS, _DENSE_VALUES = 1e-4, 600
# A solver that does not converge gives no error, but roots below this.
_NO_ROOT = 1e-100
# Where the penalties must be given: that of a support, and a tie's over the whole mass, in 1/s².
_SUPPORT_PENALTY, _TIE_PENALTY = 1e25, 1e8


def start_analysis(ops: Any, *, modal: bool = False) -> None:
    """Remove the script's analysis, and choose the constraint handler of a new one."""
    ops.wipeAnalysis()
    # Under Transformation, modal damping takes a tied node's shape for that of its retained node.
    if _can_transform(ops) and not (modal and _has_moving_ties(ops)):
        ops.constraints("Transformation")
    else:
        ops.constraints(*_penalties(ops))


def _can_transform(ops: Any) -> bool:
    """Transformation is exact, but is wrong for chains, and for freedoms both tied and fixed."""
    fixed, constrained = _fixed(ops), set(ops.getConstrainedNodes())
    for node in constrained:
        leader, *others = ops.getRetainedNodes(node)
        if others or leader in constrained or fixed[node] & set(ops.getConstrainedDOFs(node)):
            return False
    return not ops.equations


def _has_moving_ties(ops: Any) -> bool:
    """Whether a constraint ties a node to anything but a support.

    If none does, OpenSees' eigenvalue solver takes Auto's penalties for masses, with ω = 1.
    """
    fixed = _fixed(ops)
    for leader in ops.getRetainedNodes():
        if set(ops.getRetainedDOFs(leader)) - fixed[leader]:
            return True
    return bool(ops.equations)


def _fixed(ops: Any) -> defaultdict[int, set[int]]:
    return defaultdict(set, {node: set(ops.getFixedDOFs(node)) for node in ops.getFixedNodes()})


def _penalties(ops: Any, more_orders: int = 0) -> tuple[Any, ...]:
    """The handler's arguments. Transformation and Auto both ignore equations, without a word."""
    retie_joints(ops)
    if ops.equations:
        tie = _TIE_PENALTY * total_mass(ops)
        return "Penalty", _SUPPORT_PENALTY, tie * 10.0**more_orders
    return "Auto", "-autoPenalty", _PENALTY_ORDER + more_orders


class LinearModel:
    """The stiffness, mass and damping, each as a product with a vector that changes no material.

    A vector has `width` values for each node. Nothing here rests on equation numbers, so it serves
    any elements and constraints.
    """

    def __init__(self, ops: Any) -> None:
        self._ops, self._nodes = ops, ops.getNodeTags()
        self._sizes = [len(ops.nodeDisp(node)) for node in self._nodes]
        self._width = max(self._sizes, default=0)
        self._load: list[float] = []
        self._moved: list[float] = []
        self._at_rest: list[float] | None = None

    def describe(self) -> Data:
        """The nodes, the elements and the constraints."""
        ops, elements = self._ops, self._ops.getEleTags()
        tied = [[n, r] for n in ops.getConstrainedNodes() for r in ops.getRetainedNodes(n)]
        return {
            "version": ops.version(),
            "nodes": self._nodes,
            "width": self._width,
            "coordinates": [ops.nodeCoord(node) for node in self._nodes],
            "mass": self._read(ops.nodeMass),
            "fixed": [[node, ops.getFixedDOFs(node)] for node in ops.getFixedNodes()],
            "tied": tied + ops.equations,
            "elements": [ops.eleNodes(element) for element in elements],
            "element_tags": elements,
            "loads": self._read(ops.nodeUnbalance),
            "kinds": [ops.eleType(element) for element in elements],
        }

    def eigenvalues(self, count: list[float]) -> list[float]:
        """So many of the lowest ω² by OpenSees' own solvers, from one attempt after another.

        The first two attempts hold the constraints otherwise than `solve` does. Ask this before
        any solution, since that moves the materials from where they rest.
        """
        ops, found, masses = self._ops, [], {}
        # Next to very stiff members penalties fail, and Transformation is all that is left.
        handlers = [_penalties(ops, 2), _penalties(ops, -1)] if _has_moving_ties(ops) else []
        handlers += [("Transformation",)] if _can_transform(ops) else []
        trace = _TRACE_MASS * total_mass(ops) / len(self._nodes)
        for node in self._nodes:
            values, size = ops.nodeMass(node), len(ops.nodeCoord(node))
            with suppress(ops.OpenSeesError):  # The inner node of a joint takes no mass.
                ops.mass(node, *(value + trace for value in values[:size]), *values[size:])
                masses[node] = values
        small = sum(self._sizes) <= _DENSE_VALUES
        for handler in handlers:
            for solver in ("-genBandArpack", "-fullGenLapack")[: 1 + small]:
                with suppress(ops.OpenSeesError):
                    ops.wipeAnalysis()
                    ops.constraints(*handler)
                    self._choose_solver()
                    roots = ops.eigen(solver, int(count[0]))
                    if max(roots) > _NO_ROOT:
                        found += roots
                        break
        for node, values in masses.items():
            ops.mass(node, *values)
        return found

    def inertia(self, acceleration: list[float]) -> list[float]:
        """M times the vector, with the mass of the elements."""
        return self._dynamic(self._ops.setNodeAccel, acceleration)

    def choose_damped(self, undamped: list[int] | None) -> Data:
        """Leave these elements out of `damping`, as a verification does."""
        set_rayleigh(self._ops, 0.0, 1.0, undamped)
        return {}

    def damping(self, velocity: list[float]) -> list[float]:
        """The initial stiffness of the elements that take Rayleigh damping, times the vector."""
        return self._dynamic(self._ops.setNodeVel, velocity)

    def solve(self, load: list[float]) -> list[float]:
        """The displacement under a small load, on the tangent stiffness after gravity."""
        if not self._load:
            self._start()
        return self._step(load)

    def _start(self) -> None:
        ops = self._ops
        start_analysis(ops)
        self._choose_solver()
        ops.timeSeries("Constant", FIRST_TAG)
        ops.pattern("Plain", FIRST_TAG, FIRST_TAG)
        self._analyze()
        self._load = [0.0] * (self._width * len(self._nodes))
        # Steps without a load remove the forces that gravity left in the penalties.
        for _ in range(2):
            self._step([0.0] * len(self._load))

    def _choose_solver(self) -> None:
        ops = self._ops
        ops.numberer("RCM")
        # UmfPack would factor the matrix again for every solution.
        ops.system("SuperLU")
        ops.test("NormUnbalance", 1.0, 1)
        ops.algorithm("Linear", "-factorOnce")
        ops.integrator("LoadControl", 0.0)
        ops.analysis("Static")

    def _step(self, load: list[float]) -> list[float]:
        """What is out of balance is cancelled, so the step is linear in any material."""
        ops, before = self._ops, self._moved
        ops.reactions()
        forces = zip(load, self._read(ops.nodeReaction), self._load, strict=True)
        self._load = list(map(sum, forces))
        ops.remove("loadPattern", FIRST_TAG)
        ops.pattern("Plain", FIRST_TAG, FIRST_TAG)
        for node, values in self._by_node(self._load):
            ops.load(node, *values)
        self._analyze()
        return list(map(sub, self._moved, before))

    def _analyze(self) -> None:
        self._at_rest = None
        if self._ops.analyze(1) != 0:
            raise Refusal("singular")
        self._moved = self._read(self._ops.nodeDisp)

    def _dynamic(self, setter: Any, motion: list[float]) -> list[float]:
        ops = self._ops
        if self._at_rest is None:
            ops.reactions("-dynamic")
            self._at_rest = self._read(ops.nodeReaction)
        by_node = self._by_node(motion)
        moving = [(node, dof, x) for node, row in by_node for dof, x in enumerate(row, 1) if x]
        for node, dof, value in moving:
            setter(node, dof, LARGE * value, "-commit")
        ops.reactions("-dynamic")
        forces = self._read(ops.nodeReaction)
        for node, dof, _ in moving:
            setter(node, dof, 0.0, "-commit")
        return [(force - rest) / LARGE for force, rest in zip(forces, self._at_rest, strict=True)]

    def _read(self, getter: Any) -> list[float]:
        rows = [getter(node) for node in self._nodes]
        if min(self._sizes, default=0) < self._width:
            rows = [row + [0.0] * (self._width - len(row)) for row in rows]
        return list(itertools.chain.from_iterable(rows))

    def _by_node(self, vector: list[float]) -> list[tuple[int, list[float]]]:
        parts = zip(self._nodes, range(0, len(vector), self._width), self._sizes, strict=True)
        return [(node, vector[start : start + size]) for node, start, size in parts]
