"""A mesh as a building: its floors, its columns, its bays and their places for dampers."""

import math
from collections import defaultdict
from functools import cached_property
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import Units
from dashpot._base.words import listed
from dashpot._opensees.mesh import Mesh
from dashpot._opensees.store import MAX_PLACES, Bay

# A member from floor to floor is a column if it leans by less than this, and else a brace.
_COLUMN_SLOPE = 0.25

# Levels that are closer than this share of the largest gap are one floor, as in a panel zone.
_SAME_FLOOR = 0.25
# A level without beams is a floor if it has this share of the heaviest level's mass, and no level
# with beams has that much.
_HEAVY = 0.3
# With more places than this, only the middle bay of each side is offered: a design takes longer
# with every place.
_MANY_PLACES = 60
# Two directions are the same if the sine between them is below this.
_PARALLEL = 0.02


class Span(NamedTuple):
    """A place: its line, its storey from 1, its two nodes, and the damper's unit axis."""

    line: str
    storey: int
    foot: int
    head: int
    axis: Array


class Framing:
    """`levels` are the elevations of the base and the floors, in m."""

    def __init__(self, mesh: Mesh, levels: tuple[float, ...], units: Units) -> None:
        self.mesh, self.levels, self._units = mesh, np.array(levels), units
        self._tree = KDTree(mesh.points)
        count = len(mesh.points)
        # How many elements each node has, and whether one goes straight up or down from it.
        self._uses = np.bincount([n for nodes in mesh.elements for n in nodes], minlength=count)
        self._up, self._down = np.zeros((2, count), dtype=np.bool_)
        self._leaning: list[tuple[int, int]] = []
        points = mesh.points.tolist()
        for nodes in mesh.elements:
            for foot, head in permutations(nodes, 2):
                rise = points[head][-1] - points[foot][-1]
                if rise > mesh.tolerance:
                    run = math.dist(points[head][:-1], points[foot][:-1])
                    if run <= mesh.tolerance:
                        self._up[foot] = self._down[head] = True
                    elif run < _COLUMN_SLOPE * rise and len(nodes) == 2:
                        self._leaning.append((foot, head))

    def node_at(self, plan: Array | tuple[float, ...], level: float, *, foot: bool) -> int | None:
        """Of nodes in one spot, as at a hinge or a bearing, the one on the storey's column."""
        near = self._tree.query_ball_point([*plan, level], self.mesh.tolerance)
        on_column = self._up if foot else self._down
        held = [node for node in sorted(near) if self._uses[node]]
        return max(held, key=lambda node: (on_column[node], self._uses[node]), default=None)

    def columns_between(self, lower: float, upper: float) -> list[tuple[int, int]]:
        """The foot and the head of each column. Without any, all nodes that lie over another."""
        below, above = (np.abs(self.mesh.level - z) <= self.mesh.tolerance for z in (lower, upper))
        pairs: dict[tuple[int, int], None] = {}
        for plan in self.mesh.plan[above]:
            foot, head = self.node_at(plan, lower, foot=True), self.node_at(plan, upper, foot=False)
            if foot is not None and head is not None:
                pairs[foot, head] = None
        columns = [(foot, head) for foot, head in pairs if self._up[foot] and self._down[head]]
        columns += [(foot, head) for foot, head in self._leaning if below[foot] and above[head]]
        return columns or list(pairs)

    @cached_property
    def columns(self) -> NDArray[np.int64]:
        """[column, (storey from 1, foot, head)]."""
        mesh, rows = self.mesh, []
        for number, level in enumerate(self.levels):
            nearest = mesh.level[np.abs(mesh.level - level).argmin()]
            if abs(nearest - level) > mesh.tolerance:
                raise InputError(
                    f"{'floors' if number else 'base'}: no node lies at {self._shown(level)}. The "
                    f"nearest is at {self._shown(nearest)}. Give elevations as the script has them."
                )
        for storey, (lower, upper) in enumerate(pairwise(self.levels), 1):
            if not (found := self.columns_between(lower, upper)):
                raise InputError(
                    f"floors: storey {storey} has no column, since no node at {self._shown(upper)} "
                    f"lies over one at {self._shown(lower)}. List only the levels of the floors."
                )
            rows += [(storey, *pair) for pair in found]
        return np.array(rows, dtype=np.int64)

    @cached_property
    def above(self) -> NDArray[np.bool_]:
        """Whether each storey carries each node's inertia: [storey, node]."""
        cuts = (self.levels[:-1] + self.levels[1:]) / 2
        cuts[0] = self.levels[0]
        return np.asarray(self.mesh.level > cuts[:, None] + self.mesh.tolerance)

    def spans(self, bays: tuple[Bay, ...]) -> list[Span]:
        """The places of all the bays: by bay, and then from the bottom up."""
        spans: list[Span] = []
        for bay in bays:
            try:
                ends = self._given_ends(bay) if bay.nodes else self.ends_by_position(bay)
                if not ends:
                    raise InputError(self._no_match(bay))
                for storey, nodes in sorted(ends.items()):
                    spans.append(Span(bay.name, storey, *nodes, self._axis(bay, *nodes)))
            except InputError as error:
                raise InputError(f'bay "{bay.name}": {error}') from None
            if len(spans) > MAX_PLACES:
                raise InputError(
                    f"the bays have over {MAX_PLACES} places. Keep only those that may get dampers."
                )
        return spans

    def ends_by_position(self, bay: Bay) -> dict[int, tuple[int, int]]:
        """The two nodes in each storey that has both."""
        if len(bay.start) != self.mesh.plan.shape[1]:
            form = "[x, y] in a 3D model" if len(bay.start) == 1 else "[x] in a plane model"
            raise InputError(f"from and to must be {form}.")
        ends = {}
        for storey, (lower, upper) in enumerate(pairwise(self.levels), 1):
            foot = self.node_at(bay.start, lower, foot=True)
            head = self.node_at(bay.end, upper, foot=False)
            if foot is not None and head is not None:
                ends[storey] = foot, head
        return ends

    def _given_ends(self, bay: Bay) -> dict[int, tuple[int, int]]:
        mesh, ends = self.mesh, dict[int, tuple[int, int]]()
        index = {tag: node for node, tag in enumerate(mesh.tags.tolist())}
        for pair in bay.nodes:
            if missing := [tag for tag in pair if tag not in index]:
                raise InputError(f"the model has no node {listed(missing)}. Check nodes.")
            foot, head = sorted((index[tag] for tag in pair), key=lambda node: mesh.level[node])
            storey = max(int(np.searchsorted(self.levels, mesh.level[head] - mesh.tolerance)), 1)
            if storey == len(self.levels) or mesh.level[head] < self.levels[0] - mesh.tolerance:
                raise InputError(
                    f"node {mesh.tags[head]} lies in no storey. Check base and floors."
                )
            if storey in ends:
                raise InputError(
                    f"two pairs of nodes lie in storey {storey}. Give one of them a bay of its own."
                )
            ends[storey] = foot, head
        return ends

    def _axis(self, bay: Bay, foot: int, head: int) -> Array:
        axis: Array = self.mesh.points[head] - self.mesh.points[foot]
        if bay.direction in ("x", "y") or (bay.direction == "horizontal" and len(axis) == 2):
            if bay.direction == "y" and len(axis) == 2:
                raise InputError('direction cannot be "y" in a plane model. Use "horizontal".')
            index = int(bay.direction == "y")
            sense = -1.0 if axis[index] < -self.mesh.tolerance else 1.0
            return np.where(np.arange(len(axis)) == index, sense, 0.0)
        if np.linalg.norm(axis[:-1]) <= self.mesh.tolerance:
            remedy = '"horizontal"' if len(axis) == 2 else '"x" or "y"'
            raise InputError(
                f"nodes {self.mesh.tags[foot]} and {self.mesh.tags[head]} share a spot in "
                f"plan. Choose two columns, or give direction = {remedy}."
            )
        if bay.direction == "horizontal":
            axis[-1] = 0
        return np.asarray(axis / np.linalg.norm(axis))

    def _no_match(self, bay: Bay) -> str:
        plans = self.mesh.plan[self.columns[:, 2]]
        nearest = [plans[np.linalg.norm(plans - p, axis=1).argmin()] for p in (bay.start, bay.end)]
        shown = [", ".join(f"{value / self._units.metres:g}" for value in p) for p in nearest]
        return (
            "no storey has a node at from on its lower floor and one at to on its upper floor. The "
            f"nearest columns are at [{shown[0]}] and [{shown[1]}]. Correct from and to."
        )

    def _shown(self, length: float) -> str:
        return f"{length / self._units.metres:g} {self._units.length}"


# A bay, and whether the project starts with it in use.
FoundBay = tuple[Bay, bool]


def find_levels(mesh: Mesh, units: Units) -> tuple[float, ...]:
    """The base and the floors. The base is the highest level with a full horizontal support."""
    order = np.argsort(mesh.level)
    starts = np.diff(mesh.level[order], prepend=-np.inf) > mesh.tolerance
    levels, group = mesh.level[order][starts], np.empty(len(order), dtype=np.intp)
    group[order] = np.cumsum(starts) - 1
    mass = np.bincount(group, mesh.node_mass[:, 0])
    beams = np.zeros(len(levels))
    for nodes in (*mesh.elements, *mesh.tied):
        if np.ptp(group[nodes]) == 0:
            beams[group[nodes[0]]] += math.dist(mesh.plan[nodes[0]], mesh.plan[nodes[-1]])
    held = mesh.fixed[:, : mesh.plan.shape[1]].all(axis=1) & (group < np.flatnonzero(mass).max())
    held &= np.isin(np.arange(len(held)), np.concatenate([*mesh.elements, *mesh.tied]))
    base = int(group[held].max(initial=0))
    mass[: base + 1] = beams[: base + 1] = 0
    framed, heavy = beams > mesh.tolerance, mass >= _HEAVY * mass.max()
    if (framed & heavy).any():
        heavy &= mass > mass[framed & heavy].min()
    candidates = np.array([base, *np.flatnonzero((framed | heavy) & (levels > levels[base]))])
    gaps = np.diff(levels[candidates])
    clusters = np.split(candidates, np.flatnonzero(gaps > _SAME_FLOOR * gaps.max(initial=0)) + 1)
    framing, found = Framing(mesh, (), units), [float(levels[base])]
    for cluster in clusters[1:]:
        ranked = sorted(cluster, key=lambda n: (beams[n], mass[n]), reverse=True)
        on_columns = [n for n in ranked if framing.columns_between(found[-1], levels[n])]
        found += levels[on_columns[:1]].tolist()
    if len(found) < 2:
        raise InputError(
            "no floor was found: no level with beams or mass stands on columns. The last "
            "coordinate must be the vertical one. If it is, write the [model] table by hand."
        )
    return tuple(found)


def find_bays(framing: Framing) -> list[FoundBay]:
    """The bays between neighbouring columns that have other columns on one side only."""
    mesh, (storeys, _, heads) = framing.mesh, framing.columns.T
    # A truss alone ties a leaning column to the frame, and makes no bay.
    beams = [
        (nodes[0], nodes[-1])
        for nodes, kind in zip(mesh.elements, mesh.kinds, strict=True)
        if len(nodes) == 2 and "truss" not in kind.lower()
    ]
    ends = mesh.points[np.array(beams, dtype=np.intp).reshape(-1, 2)]
    sides: dict[tuple[str, float], dict[tuple[tuple[float, ...], ...], None]] = defaultdict(dict)
    for storey, level in enumerate(framing.levels[1:], 1):
        columns = _in_plan(np.unique(mesh.plan[heads[storeys == storey]], axis=0))
        on_floor = (np.abs(ends[..., -1] - level) <= mesh.tolerance).all(axis=1)
        pairs = _neighbours(columns, _in_plan(ends[on_floor, :, :-1]), mesh.tolerance)
        for start, end in pairs or _along_axes(columns, mesh.tolerance):
            if facing := _open_side(start, end, columns, mesh.tolerance):
                size = mesh.plan.shape[1]
                sides[facing][tuple(start[:size].tolist()), tuple(end[:size].tolist())] = None

    bays, middles, counts = [], [], defaultdict[str, int](int)
    for (side, _), pairs_on_side in sorted(sides.items()):
        side_bays = []
        for start_at, end_at in sorted(pairs_on_side):
            if places := len(framing.ends_by_position(Bay("", start_at, end_at))):
                counts[side] += 1
                side_bays.append((Bay(f"{side}{counts[side]}", start_at, end_at), places))
        centre = (len(side_bays) - 1) / 2
        ranks = sorted(range(len(side_bays)), key=lambda n: (-side_bays[n][1], abs(n - centre)))
        middles += [side_bays[n][0] for n in ranks[:1]]
        bays += side_bays
    few = sum(places for _, places in bays) <= _MANY_PLACES
    found, room = [], MAX_PLACES
    for bay, places in bays:
        chosen = (few or bay in middles) and places <= room
        found.append((bay, chosen))
        room -= places * chosen
    return found


def _in_plan(points: Array) -> Array:
    """With y = 0 in a plane model."""
    return points if points.shape[-1] == 2 else np.concatenate([points, 0 * points], axis=-1)


def _neighbours(columns: Array, beams: Array, tolerance: float) -> list[tuple[Array, Array]]:
    """Pairs of columns with a beam along the middle of the line between them, and no column."""
    spans = beams[:, 1] - beams[:, 0]
    lengths = np.linalg.norm(spans, axis=1)
    beams, ways = beams[lengths > tolerance], spans[lengths > tolerance]
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    ways *= np.where(ways @ [1, _PARALLEL] < 0, -1, 1)[:, None]
    pairs: dict[tuple[int, int], None] = {}
    for beam, way in zip(beams, ways, strict=True):
        along, across = ((columns - beam.mean(axis=0)) @ _axes(way)).T
        line = np.abs(across) <= tolerance
        before, after = np.flatnonzero(line & (along <= 0)), np.flatnonzero(line & (along > 0))
        if before.size and after.size:
            pairs[before[along[before].argmax()], after[along[after].argmin()]] = None
    return [(columns[a], columns[b]) for a, b in pairs]


def _along_axes(columns: Array, tolerance: float) -> list[tuple[Array, Array]]:
    """Neighbours along x and y, for a floor without beams."""
    return [
        (start, end)
        for axis in range(2)
        for start, end in pairwise(columns[np.lexsort((columns[:, axis], columns[:, 1 - axis]))])
        if abs(start[1 - axis] - end[1 - axis]) <= tolerance
    ]


def _axes(way: Array) -> Array:
    """Columns of unit vectors: along the way, and to its left."""
    return np.array([[way[0], -way[1]], [way[1], way[0]]])


def _open_side(
    start: Array, end: Array, columns: Array, tolerance: float
) -> tuple[str, float] | None:
    """The way that a perimeter bay faces, with north along y, and the offset of its line."""
    length = math.dist(start, end)
    axes = _axes((end - start) / length)
    along, across = ((columns - start) @ axes).T
    if np.abs(across).max() <= tolerance:
        return "bay", 0.0
    for sign in (1, -1):
        beside = along[sign * across > tolerance]
        overlaps = (beside > tolerance).any() and (beside < length - tolerance).any()
        if not overlaps or (np.abs(beside - length / 2) <= length / 2 + tolerance).sum() < 2:
            x, y = sign * axes[:, 1]
            name = ("north", "south", "east", "west")[np.argmax([y, -y, x, -x])]
            return name, round(float(start @ axes[:, 1]) / tolerance / 10)
    return None
