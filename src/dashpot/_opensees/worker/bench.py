"""Build members of a script's model alone, and move their nodes. The model is lost by that."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise, takewhile
from operator import sub
from typing import Any

from .dampers import FIRST_TAG, Data
from .shaking_forces import is_bearing, is_spring

# The commands that define what elements are made of.
_PARTS = (
    *("model", "uniaxialMaterial", "nDMaterial", "section", "fiber", "patch", "layer"),
    *("beamIntegration", "geomTransf", "frictionModel", "hystereticBackbone", "limitCurve"),
    *("stiffnessDegradation", "strengthDegradation", "unloadingRule", "updateMaterialStage"),
)
# These change elements that have been built, which then cannot be built again.
_CHANGES = ("setParameter", "updateParameter")
# The scale of the constraints' multipliers, which keeps them out of the test of convergence.
_OVERWHELMING = 1e40
# These beams iterate inside, and by default give up too soon on a section that cracks.
_FORCE_BEAMS, _PATIENT = ("forceBeamColumn", "nonlinearBeamColumn"), ("-iter", 30, 1e-9)
# Loads rise in so many steps, and each step has so many iterations.
_LOAD_STEPS, _ITERATIONS = 4, 15
# The attempts at a step, as shares of it. A longer one may pass a jump in a material's stress.
# A line search comes late, since it can leap to a far solution. KrylovNewton is left out, since it
# can stall out of equilibrium and call that converged.
_ATTEMPTS = (
    ("Newton", 1),
    ("Newton", 1 / 2),
    ("Newton", 1 / 8),
    ("NewtonLineSearch", 1 / 8),
    ("Newton", 1.3),
    ("Newton", 2),
)
# Iterations end when they move the nodes by this share of the largest motion. A smaller one would
# stall at the slight jumps that the stress of some concretes has.
_TOLERANCE = 1e-5
# A motion may take this many times its planned steps. Less time than the other is no step.
_MOST_STEPS, _ROUNDING = 5, 1e-12
_HOLD, _MOVE = FIRST_TAG, FIRST_TAG + 1


def record_definitions(ops: Any) -> dict[str, Callable[..., Any]]:
    """Make `ops` list in `ops.definitions` how it builds its elements. Returns the new commands."""
    ops.definitions = []

    def record(name: str, command: Callable[..., Any], *arguments: Any) -> Any:
        result = command(*arguments)
        ops.definitions = [] if name == "wipe" else ops.definitions
        ops.definitions.append((name, *arguments))
        return result

    names = (name for name in (*_PARTS, *_CHANGES, "element", "wipe") if hasattr(ops, name))
    commands = {name: partial(record, name, getattr(ops, name)) for name in names}
    vars(ops).update(commands)
    return dict(commands)


class Bench:
    """Ask for the `survey` first. `loads` gives each gravity load's factor and its command.

    A member is a list of `elements`, with its `nodes` from one end to the other. Its degrees of
    freedom are counted through all of those, from 0.
    """

    def __init__(self, ops: Any, loads: Callable[[], list[tuple[float, tuple[Any, ...]]]]) -> None:
        self._ops, self._gravity = ops, loads
        self._large: bool | None = None
        self._parts: list[tuple[Any, ...]] = []
        self._commands: dict[int, tuple[Any, ...]] = {}
        self._loads: dict[int, list[tuple[float, tuple[Any, ...]]]] = {}
        self._nodes: dict[int, tuple[list[float], list[float]]] = {}

    def survey(self) -> Data:
        """The "elements" as gravity left them, the "nodes", and their "tied" freedoms.

        Elements with the same "make" differ only in their nodes. Without one, they cannot be built.
        """
        ops, model = self._ops, ()
        for name, *arguments in ops.definitions:
            if name == "element":
                self._commands[int(arguments[1])] = (model, *arguments)
            elif name not in _CHANGES:
                self._parts.append((name, *arguments))
                model = tuple(arguments) if name == "model" else model
        for factor, command in self._gravity():
            if command[:2] == ("eleLoad", "-ele"):
                self._loads.setdefault(command[2], []).append((factor, command))
        self._nodes = {n: (ops.nodeCoord(n), ops.nodeDisp(n)) for n in ops.getNodeTags()}
        tied = {node: ops.getFixedDOFs(node) for node in ops.getFixedNodes()}
        for node in ops.getConstrainedNodes():
            for each in (node, *ops.getRetainedNodes(node)):
                tied[each] = tied.get(each, []) + ops.getConstrainedDOFs(node)
        elements, changed = [], any(name in _CHANGES for name, *_ in ops.definitions)
        for tag in ops.getEleTags():
            nodes, command = ops.eleNodes(tag), self._commands.get(tag, ())
            found = {"tag": tag, "nodes": nodes, "kind": ops.eleType(tag)}
            found |= {"spring": is_spring(ops, tag), "bearing": is_bearing(ops, tag)}
            found["make"] = None
            if command and not changed:
                found["make"] = repr((command[1], command[3 + len(nodes) :]))
            if found["kind"] == "Joint2D" and found["make"]:
                elements += [found | spring for spring in self._springs_of_joint(tag, nodes)]
            else:
                elements.append(found | {"force": ops.eleForce(tag) if len(nodes) == 2 else []})
        nodes = [(tag, point, len(moved)) for tag, (point, moved) in self._nodes.items()]
        return {"elements": elements, "nodes": nodes, "tied": [*tied.items()]}

    def _springs_of_joint(self, joint: int, nodes: list[int]) -> Iterator[Data]:
        """A Joint2D is up to five springs, between the rotations of its sides and of its centre.

        Each stands in as an element of its own, and "acts_on" these nodes and freedoms, from 0.
        """
        model, _, _, *arguments = self._commands[joint]
        *sides, centre = nodes
        given = [*takewhile(lambda value: not isinstance(value, str), arguments[5:])]
        materials = given[:5] if len(given) >= 5 else [0, 0, 0, 0, given[0]]
        moments = self._ops.eleForce(joint)
        ends = [[(centre, 3 - n % 2), (side, 2)] for n, side in enumerate(sides)]
        ends.append([(centre, 3), (centre, 2)])
        forces = [*moments[2:12:3], moments[14] + moments[5] + moments[11]]
        for material, pair, force in zip(materials, ends, forces, strict=True):
            if material:
                tag = FIRST_TAG + 2 * len(self._nodes)
                for end, (node, dof) in enumerate(pair, tag):
                    turn = self._nodes[node][1][dof]
                    self._nodes[end] = self._nodes[centre][0], [0.0, 0.0, turn]
                law = "-mat", material, "-dir", 3
                self._commands[tag] = model, "zeroLength", tag, tag, tag + 1, *law
                found = {"tag": tag, "nodes": [tag, tag + 1], "spring": True, "make": repr(law)}
                acts_on = [(node, n) for node, dof in pair for n in (0, 1, dof)]
                yield found | {"force": [0, 0, -force, 0, 0, force], "acts_on": acts_on}

    def settle(self, elements: list[int], nodes: list[int], back: float) -> Data:
        """A member's "stiffness" when gravity has moved and loaded it, and a share went `back`."""
        ops, dofs = self._ops, self._build(elements, nodes, large=False)
        loads = [load for element in elements for load in self._loads.get(element, [])]
        for tag, (factor, (_, *arguments)) in enumerate(loads, _MOVE + 1):
            ops.timeSeries("Linear", tag, "-factor", factor)
            ops.pattern("Plain", tag, tag)
            ops.eleLoad(*arguments)
        ops.timeSeries("Linear", _MOVE)
        ops.pattern("Plain", _MOVE, _MOVE)
        for node, dof in dofs:
            ops.sp(node, dof, self._nodes[node][1][dof - 1])
        self._start(1.0)
        settled = self._advance(1.0, _LOAD_STEPS) and (not back or self._step("Newton", -back))
        return {"stiffness": self._tangent(nodes) if settled else []}

    def move(
        self,
        elements: list[int],
        nodes: list[int],
        shape: list[float | None],
        amounts: list[float],
        *,
        held: list[float],
        large: bool = False,
        speed: float = 0.0,
        longest: float = math.inf,
    ) -> Data:
        """Load a new member by the forces `held`, and then move it by each amount times `shape`.

        Where `shape` is None it is free. `large` keeps the script's geometric transformations.
        Friction sees the amounts change at this `speed`. No step lasts more than `longest`.
        The "motion" and the "forces" start with those under the load alone, and end where a step
        fails. Without amounts, the "stiffness" under that load is given too.
        """
        ops, dofs = self._ops, self._build(elements, nodes, large=large)
        times = [0.0, 1.0]
        for change in map(sub, amounts, [0.0, *amounts]):
            times.append(times[-1] + abs(change) / (speed or 1))
        ops.timeSeries("Path", _HOLD, "-time", 0.0, 1.0, 2 * times[-1], "-values", 0.0, 1.0, 1.0)
        ops.pattern("Plain", _HOLD, _HOLD)
        for (node, dof), force in zip(dofs, held, strict=True):
            if force:
                ops.load(node, *(force * (n == dof) for n in range(1, len(ops.nodeDisp(node)) + 1)))
        values = [0.0, 0.0, *amounts]
        ops.timeSeries(
            "Path", _MOVE, "-time", *times, 2 * times[-1], "-values", *values, values[-1]
        )
        ops.pattern("Plain", _MOVE, _MOVE)
        for (node, dof), value in zip(dofs, shape, strict=True):
            if value is not None:
                ops.sp(node, dof, value)
                ops.setNodeVel(node, dof, speed * value, "-commit")
        self._start(max(map(abs, amounts), default=1.0))
        motion, forces = [], []
        for start, end in pairwise(times):
            steps = 1 + int((end - start) / longest) if start else _LOAD_STEPS
            if not self._advance(end, steps):
                break
            motion.append([value for node in nodes for value in ops.nodeDisp(node)])
            ops.reactions()
            reactions = [value for node in nodes for value in ops.nodeReaction(node)]
            forces.append([a + b for a, b in zip(reactions, held, strict=True)])
        stiffness = self._tangent(nodes) if forces and not amounts else []
        return {"motion": motion, "forces": forces, "stiffness": stiffness}

    def _build(
        self, elements: list[int], nodes: list[int], *, large: bool
    ) -> list[tuple[int, int]]:
        """Leave only this member in the model. Returns each node with each of its freedoms."""
        ops = self._ops
        ops.wipeAnalysis()
        if self._large != large:
            self._large = large
            ops.wipe()
            for name, *arguments in self._parts:
                straight = name == "geomTransf" and not large
                getattr(ops, name)(*(["Linear", *arguments[1:]] if straight else arguments))
        for tag in ops.getPatterns():
            ops.remove("loadPattern", tag)
            ops.remove("timeSeries", tag)
        for kind, tags in ("element", ops.getEleTags()), ("node", ops.getNodeTags()):
            for tag in tags:
                ops.remove(kind, tag)
        ops.setTime(0.0)
        ops.model(*self._commands[elements[0]][0])
        for node in nodes:
            ops.node(node, *self._nodes[node][0], "-ndf", len(self._nodes[node][1]))
        for element in elements:
            _, name, *arguments = self._commands[element]
            ops.element(name, *arguments, *(_PATIENT if name in _FORCE_BEAMS else ()))
        return [(node, dof) for node in nodes for dof in range(1, len(self._nodes[node][1]) + 1)]

    def _start(self, motion: float) -> None:
        ops = self._ops
        # Penalties would swamp the free motions in rounding, in millimetres most of all.
        ops.constraints("Lagrange", _OVERWHELMING, 1.0)
        ops.numberer("Plain")
        ops.system("FullGeneral")
        ops.test("NormDispIncr", _TOLERANCE * motion, _ITERATIONS)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 0.0)
        ops.analysis("Static")

    def _advance(self, end: float, steps: int) -> bool:
        """Go on to the time `end`, or a little past it, in so many steps if none fails."""
        ops = self._ops
        step = (end - ops.getTime()) / steps
        for _ in range(_MOST_STEPS * steps):
            if (left := end - ops.getTime()) <= max(step / 100, _ROUNDING):
                return True
            if not any(self._step(name, share * min(step, left)) for name, share in _ATTEMPTS):
                break
        return False

    def _step(self, algorithm: str, step: float) -> bool:
        self._ops.algorithm(algorithm)
        self._ops.integrator("LoadControl", step)
        return bool(self._ops.analyze(1) == 0)

    def _tangent(self, nodes: list[int]) -> list[list[float]]:
        ops = self._ops
        ops.remove("loadPattern", _MOVE)
        ops.remove("timeSeries", _MOVE)
        ops.initialize()
        values = ops.printA("-ret")
        order = [number for node in nodes for number in ops.nodeDOFs(node)]
        return [[values[column * len(order) + row] for column in order] for row in order]
