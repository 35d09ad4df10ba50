"""The loads that a script defines, and which of them are gravity."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# Horizontal loads that balance each other to this share, as those of a tendon do, are no push.
_BALANCED = 1e-3


class Load(NamedTuple):
    """A force at a point, in 3D, with the commands for all of it and for its vertical part."""

    point: list[float]
    force: list[float]
    given: tuple[Any, ...]
    upright: tuple[Any, ...]


@dataclass
class LoadPattern:
    """The `arguments` of its command, its loads, and whether a static analysis has applied it."""

    arguments: tuple[Any, ...] = ("Plain",)
    loads: list[Load] = field(default_factory=list)
    moves_supports: bool = False
    applied: bool = False
    # Whether loads have joined it since then. These cannot be taken out alone.
    grown: bool = False

    @property
    def plain(self) -> bool:
        return bool(self.arguments[0] == "Plain")

    @property
    def vertical(self) -> float:
        return sum(abs(load.force[2]) for load in self.loads)

    @property
    def horizontal(self) -> float:
        """The sum of the horizontal loads' sizes, unless they balance each other."""
        rows = [(*load.point, *load.force[:2]) for load in self.loads if any(load.force[:2])]
        total = sum(math.hypot(fx, fy) for *_, fx, fy in rows)
        size = max((math.dist(row[:3], rows[0][:3]) for row in rows), default=0) or 1
        parts = [
            (fx, fy, z * fx / size, z * fy / size, (x * fy - y * fx) / size)
            for x, y, z, fx, fy in rows
        ]
        resultant = math.hypot(*map(sum, zip(*parts, strict=True)))
        return total if resultant > _BALANCED * total else 0.0

    def is_lateral(self) -> bool:
        return self.moves_supports or self.horizontal > self.vertical

    def define_again(self, ops: Any) -> None:
        """Replace the pattern in OpenSees by one that does not push the model sideways."""
        if self.horizontal:
            self.loads = [
                load._replace(force=[0, 0, load.force[2]], given=load.upright)
                for load in self.loads
            ]
        ops.remove("loadPattern", self.arguments[1])
        ops.pattern(*self.arguments)
        for command, *arguments in (load.given for load in self.loads):
            getattr(ops, command)(*arguments)


def unmeasured(*command: Any) -> Load:
    """A load that is no force, such as a settlement or a temperature."""
    return Load([0, 0, 0], [0, 0, 0], command, command)


def nodal_load(ops: Any, node: int, *values: Any) -> Load:
    point = ops.nodeCoord(int(node))
    across = len(point) - 1
    force = [value for value in values[: len(point)] if not isinstance(value, str)]
    upright = ("load", node, *[0.0] * across, *values[across:])
    return Load(_in_space(point), _in_space(force), ("load", node, *values), upright)


def element_loads(ops: Any, *arguments: Any) -> list[Load]:
    """One load for each element of an `eleLoad`."""
    words = [n for n, value in enumerate(arguments) if isinstance(value, str)]
    kind, values = "-" + arguments[words[-1]].lstrip("-"), [*arguments[words[-1] + 1 :]]
    if kind not in ("-beamUniform", "-beamPoint") or len(words) < 2:
        return [unmeasured("eleLoad", *arguments)]
    tags = [int(tag) for tag in arguments[1 : words[1]]]
    if arguments[0] == "-range":
        tags = [tag for tag in ops.getEleTags() if tags[0] <= tag <= tags[-1]]
    return [_beam_load(ops, tag, kind, values) for tag in tags]


def _beam_load(ops: Any, tag: int, kind: str, values: list[float]) -> Load:
    nodes = ops.eleNodes(tag)
    start, end = ops.nodeCoord(nodes[0]), ops.nodeCoord(nodes[-1])
    size, length = len(start), math.dist(start, end) or 1
    along = _in_space([(b - a) / length for a, b in zip(start, end, strict=True)])
    # The local axes by the position of their values: across the beam, and then along it.
    axes = dict(enumerate(_axes_across(ops, tag, along, size)))
    axes[size if kind == "-beamPoint" else size - 1] = along
    local = values + [0.0] * (max(axes) + 1 - len(values))
    force = [sum(local[n] * axis[i] for n, axis in axes.items()) for i in range(3)]
    upright = [force[2] * axes[n][2] if n in axes else value for n, value in enumerate(local)]
    middle = _in_space([(a + b) / 2 for a, b in zip(start, end, strict=True)])
    command = "eleLoad", "-ele", tag, "-type", kind
    force = [part * (1 if kind == "-beamPoint" else length) for part in force]
    return Load(middle, force, (*command, *values), (*command, *upright))


def _axes_across(ops: Any, tag: int, along: list[float], size: int) -> list[list[float]]:
    if size == 2:
        return [[-along[2], 0.0, along[0]]]
    axes = [ops.eleResponse(tag, name) for name in ("yaxis", "zaxis")]
    # If an element does not tell its axes, loads across a beam count as vertical.
    guess = [1.0, 0.0, 0.0] if abs(along[2]) > math.hypot(*along[:2]) else [0.0, 0.0, 1.0]
    return axes if all(axes) else [guess, guess]


def _in_space(vector: list[float]) -> list[float]:
    """The last value is the vertical one."""
    *across, up = vector or [0.0]
    x, y, *_ = *across, 0.0, 0.0
    return [x, y, up]


def total_load(ops: Any) -> list[float]:
    """The sum of all loads that act. Inner forces cancel in the sum over all nodes."""
    ops.reactions()
    nodes = ops.getNodeTags()
    forces = [_in_space(ops.nodeReaction(node)[: len(ops.nodeCoord(node))]) for node in nodes]
    return [-sum(force[axis] for force in forces) for axis in range(3)]
