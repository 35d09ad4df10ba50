"""The members of a script's model, known by their nodes, and the bench on which they are moved.

Values are in the script's units. A member's own vectors hold the freedoms of its two ends.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._opensees.columns import SLOPE
from dashpot._opensees.mesh import Mesh
from dashpot._opensees.session import Script, ScriptProcess
from dashpot._opensees.worker.dampers import Data

# Pieces lie in one line if the cosine between them is at least this.
_IN_LINE = 0.995
# A test may crash OpenSees. The script is run again so many times at the most.
_RESTARTS = 3


class UntestableError(Exception):
    """A member cannot be built alone, or fails under its gravity force."""


@dataclass(frozen=True, eq=False)
class Member:
    """One element, or the pieces of a beam, as the survey gave them, and its `nodes` in order.

    A member is `pinned` if it hangs on springs at both ends.
    """

    elements: list[Data]
    nodes: list[int]
    points: Array
    sizes: list[int]
    pinned: bool = False

    @property
    def kind(self) -> str:
        """Its class in OpenSees."""
        return str(self.elements[0]["kind"])

    @cached_property
    def form(self) -> str:
        """One of "bearing", "spring", "truss", "beam" and "other"."""
        first = self.elements[0]
        if len(first["nodes"]) != 2 or len(set(self.sizes)) > 1 or "mvlem" in self.kind.lower():
            return "other"
        if first["spring"]:
            return "bearing" if first["bearing"] else "spring"
        return "truss" if "truss" in self.kind.lower() else "beam"

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(self.points[-1] - self.points[0]))

    @cached_property
    def axis(self) -> Array:
        return np.asarray((self.points[-1] - self.points[0]) / (self.length or 1))

    @cached_property
    def lie(self) -> str:
        """Whether it lies as a "beam", a "column" or a "brace"."""
        run, rise = np.linalg.norm(self.axis[:-1]), abs(self.axis[-1])
        return "beam" if rise < SLOPE * run else "column" if run < SLOPE * rise else "brace"

    @property
    def may_buckle(self) -> bool:
        """Whether it is a brace in pieces, as scripts build one that is to buckle."""
        return self.lie == "brace" and len(self.elements) > 1

    @cached_property
    def ends(self) -> NDArray[np.intp]:
        """Where the freedoms of its ends lie among those of all its nodes."""
        return np.array([*range(self.sizes[0]), *range(sum(self.sizes[:-1]), sum(self.sizes))])

    def dofs(self, mesh: Mesh) -> NDArray[np.intp]:
        """Where the freedoms of its ends lie in a flat vector of the mesh."""
        ends = itertools.product((self.nodes[0], self.nodes[-1]), range(self.sizes[0]))
        pairs = self.elements[0].get("acts_on", ends)
        return np.array([mesh.index[node] * mesh.fixed.shape[1] + dof for node, dof in pairs])

    @cached_property
    def gravity(self) -> Array:
        """The forces on its ends."""
        pieces = (self.elements[0], self.nodes[0]), (self.elements[-1], self.nodes[-1])
        return np.ravel(
            [np.reshape(each["force"], (2, -1))[each["nodes"].index(node)] for each, node in pieces]
        )

    @cached_property
    def make(self) -> str:
        """It is equal for members that differ only in their place."""
        offsets = (self.points - self.points[0]) / (np.ptp(self.points, axis=0).max() or 1)
        starts = zip(self.elements, self.nodes, strict=False)
        pieces = [(each["make"], each["nodes"][0] == node) for each, node in starts]
        return f"{pieces} {(offsets.round(6) + 0.0).tolist()} {self.length:.6g} {self.pinned}"


class Bench:
    """The script in a process of its own, since tests spoil its model and may crash it.

    `kept` are the nodes at which a member must end.
    """

    def __init__(self, script: Script, stack: ExitStack, kept: Iterable[int]) -> None:
        self._script, self._stack, self._starts = script, stack, 0
        self._process: ScriptProcess | None = None
        survey = self._start()
        self.members = [*_members(survey, set(kept))]

    def _start(self) -> Data:
        self._stack.close()
        self._starts += 1
        self._process = self._stack.enter_context(ScriptProcess(self._script))
        self._process.start()
        return self._process.ask({"request": "survey"})[0]

    def ask(self, request: str, member: Member, **details: Any) -> dict[str, Array]:
        """The worker's answer to "settle" or "move"."""
        if not all(each["make"] for each in member.elements):
            raise UntestableError
        details |= {"elements": [each["tag"] for each in member.elements], "nodes": member.nodes}
        try:
            if not self._process and self._starts <= _RESTARTS:
                self._start()
            if not self._process:
                raise UntestableError
            answer = self._process.ask({"request": request, **details})[0]
        except InputError:
            self._process = None
            raise UntestableError from None
        return {name: np.array(values) for name, values in answer.items()}


def at_ends(member: Member, stiffness: Array) -> Array:
    """The stiffness between a member's ends, from that of all its nodes."""
    if not stiffness.size or not np.isfinite(stiffness).all():
        raise UntestableError
    ends = member.ends
    inner = np.setdiff1d(np.arange(len(stiffness)), ends)
    follow = np.linalg.pinv(stiffness[np.ix_(inner, inner)]) @ stiffness[np.ix_(inner, ends)]
    return np.asarray(stiffness[np.ix_(ends, ends)] - stiffness[np.ix_(ends, inner)] @ follow)


def _members(survey: Data, kept: set[int]) -> Iterator[Member]:
    """Beams in one line are joined where nothing else holds the node between them."""
    points, tied = {tag: point for tag, point, _ in survey["nodes"]}, dict(survey["tied"])
    sizes = {tag: size for tag, _, size in survey["nodes"]}

    def member(elements: list[Data], nodes: list[int], *, pinned: bool = False) -> Member:
        where = np.array([points[node] for node in nodes])
        return Member(elements, nodes, where, [sizes[node] for node in nodes], pinned)

    waiting = {each["tag"]: member([each], each["nodes"]) for each in survey["elements"]}
    at: dict[int, list[Member]] = defaultdict(list)
    for piece in waiting.values():
        for node in piece.nodes:
            at[node].append(piece)

    def passes(node: int) -> bool:
        if node in kept or [piece.form for piece in at[node]] != ["beam", "beam"]:
            return False
        one, other = at[node]
        # A floor may hold a beam in its plane.
        held = len(one.axis) in tied.get(node, ()) if one.lie == "beam" else node in tied
        return not held and abs(float(one.axis @ other.axis)) > _IN_LINE

    while waiting:
        first = waiting.pop(next(iter(waiting)))
        elements, nodes = [*first.elements], [*first.nodes]
        for _ in range(2):
            while passes(nodes[-1]):
                tags = (piece.elements[0]["tag"] for piece in at[nodes[-1]])
                if not (further := [waiting.pop(tag) for tag in tags if tag in waiting]):
                    break
                elements += further[0].elements
                nodes.append(sum(further[0].nodes) - nodes[-1])
            elements, nodes = elements[::-1], nodes[::-1]
        beams = [sum(piece.form == "beam" for piece in at[node]) for node in (nodes[0], nodes[-1])]
        yield member(elements, nodes, pinned=len(elements) > 1 and beams == [1, 1])
