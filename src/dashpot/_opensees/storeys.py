"""A mesh as a building: its floors, its columns, its bays and their places for dampers."""

import math
from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import Units
from dashpot._base.words import listed
from dashpot._opensees.columns import PARALLEL, Column, Skeleton, extent
from dashpot._opensees.mesh import Mesh
from dashpot._opensees.store import MAX_PLACES, Bay

# With more places than this, only the middle bay of each side is offered: a design takes longer
# with every place.
_MANY_PLACES = 60


class Span(NamedTuple):
    """A place: its line, its storey from 1, its two nodes, and the damper's unit axis."""

    line: str
    storey: int
    foot: int
    head: int
    axis: Array


class Framing:
    """`levels` are the elevations of the base and the floors, in m.

    A column belongs to the storey of its head. `members` has them by storey, and `columns` has
    their [column, (storey from 1, foot, head)].
    """

    def __init__(self, mesh: Mesh, levels: tuple[float, ...], units: Units) -> None:
        self.mesh, self.levels, self._units = mesh, np.array(levels), units
        self._tree, self.skeleton = KDTree(mesh.points), Skeleton(mesh)
        for number, level in enumerate(levels):
            nearest = mesh.level[np.abs(mesh.level - level).argmin()]
            if abs(nearest - level) > mesh.tolerance:
                raise InputError(
                    f"{'floors' if number else 'base'}: no node lies at {self._shown(level)}. The "
                    f"nearest is at {self._shown(nearest)}. Give elevations as the script has them."
                )
        self._all = self.skeleton.columns(levels)
        self._by_storey = _by_storey(self.skeleton, self._all, self.levels)
        for storey, (lower, upper) in enumerate(pairwise(levels), 1):
            if not self._by_storey[storey]:
                cause = f"no node at {self._shown(upper)} lies over one at {self._shown(lower)}"
                raise InputError(
                    f"floors: storey {storey} has no column, since "
                    f"{cause if upper > lower else 'it has no height and no bearings'}. List only "
                    "the levels of the floors."
                )
        storeys = range(1, len(levels))
        self.members = [column for storey in storeys for column in self._by_storey[storey]]
        rows = [(n, column.foot, column.head) for n in storeys for column in self._by_storey[n]]
        self.columns = np.array(rows, dtype=np.int64)
        self.isolation = tuple(n for n in storeys if self._by_storey[n][0].bearing)

    def unchecked(self) -> list[tuple[str, list[int]]]:
        """Words for each part that carries mass and has no drift check, and its nodes."""
        skeleton, checked = self.skeleton, {column[:2] for column in self.members}
        parts: dict[tuple[str, bool], list[int]] = defaultdict(list)
        for column in skeleton.drifting(self._all):
            if column[:2] not in checked and (column.bearing or column.height >= skeleton.reach):
                name = "the bearings" if column.bearing else "the columns"
                parts[name, bool(column.ends[1, -1] > self.levels[-1])] += column.nodes
        if astray := skeleton.astray([*self._all, *self.members], self.levels[-1]).tolist():
            parts["the parts without columns", False] = astray
        return [
            (f"{name} {extent(self.mesh.points[nodes], self._units)}", nodes)
            for (name, _), nodes in parts.items()
        ]

    @cached_property
    def above(self) -> NDArray[np.bool_]:
        """Whether each storey carries each node's inertia: [storey, node]."""
        mesh, cuts = self.mesh, (self.levels[:-1] + self.levels[1:]) / 2
        cuts[0] = self.levels[0]
        above = mesh.level > cuts[:, None] + mesh.tolerance
        for storey in np.flatnonzero(np.diff(self.levels) == 0):
            # Without height, only their motion tells the two sides of the bearings apart.
            sides = mesh.sway[self.columns[self.columns[:, 0] == storey + 1, 1:], 0].mean(axis=0)
            carried = np.abs(mesh.sway[:, :1] - sides).argmin(axis=1) == 1
            above[storey] |= carried & (np.abs(mesh.level - cuts[storey]) <= mesh.tolerance)
        return np.asarray(above)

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
            start, end = (self._column_at(plan, storey) for plan in (bay.start, bay.end))
            # A bay reaches down as far as the longer of its columns.
            bottom = min((c.ends[0, -1] for c in (start, end) if c), default=lower)
            foot = self._node_at(bay.start, bottom)
            if start and (foot is None or start.ends[0, -1] <= bottom + self.mesh.tolerance):
                foot = start.foot
            head = end.head if end else self._node_at(bay.end, upper)
            if foot is not None and head is not None:
                ends[storey] = foot, head
        return ends

    def _column_at(self, plan: tuple[float, ...], storey: int) -> Column | None:
        columns, near = self._by_storey[storey], self.mesh.tolerance
        there = (c for c in columns if math.dist(c.ends[1, :-1], plan) <= near)
        return max(there, key=lambda column: column.ends[1, -1], default=None)

    def _node_at(self, plan: tuple[float, ...], level: float) -> int | None:
        """Of the nodes in one spot, the one that joins most. None along a column's length."""
        near = self._tree.query_ball_point([*plan, level], self.mesh.tolerance)
        uses = self.skeleton.uses
        held = [node for node in sorted(near) if uses[node] and node not in self._along_columns]
        return max(held, key=uses.__getitem__, default=None)

    @cached_property
    def _along_columns(self) -> set[int]:
        return {node for column in self.members for node in column.nodes[2:-2]}

    def _given_ends(self, bay: Bay) -> dict[int, tuple[int, int]]:
        mesh, ends = self.mesh, dict[int, tuple[int, int]]()
        for pair in bay.nodes:
            if missing := [tag for tag in pair if tag not in mesh.index]:
                raise InputError(f"the model has no node {listed(missing)}. Check nodes.")
            foot, head = sorted((mesh.index[tag] for tag in pair), key=lambda n: mesh.level[n])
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
        plans = np.array([column.ends[1, :-1] for column in self.members])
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
_Plan = tuple[float, ...]


def _by_storey(skeleton: Skeleton, columns: list[Column], levels: Array) -> dict[int, list[Column]]:
    """By storey from 1. Bearings count only in a storey that has no columns but stubs."""
    near, reach = skeleton.mesh.tolerance, skeleton.reach
    storeys: dict[int, list[Column]] = defaultdict(list)
    for column in sorted(columns, key=lambda column: column.head):
        top = column.ends[1, -1]
        # A head just above a floor is part of that floor's joint.
        storey = int(np.searchsorted(levels, top - max(min(reach, column.height / 2), near)))
        if column.height <= near and np.sum(np.abs(levels - top) <= near) > 1:
            storey += 1
        storeys[storey].append(column)
    for storey, (lower, upper) in enumerate(pairwise(levels), 1):
        bearings = [column for column in storeys[storey] if column.bearing]
        others = [column for column in storeys[storey] if not column.bearing]
        isolated = bearings and all(column.height < reach for column in others)
        storeys[storey] = bearings if isolated else others or skeleton.stacked([lower], upper)
    return storeys


def find_levels(mesh: Mesh) -> tuple[float, ...]:
    """The base and the floors. Bearings get a storey of their own, which may have no height."""
    skeleton, near = Skeleton(mesh), mesh.tolerance
    columns = skeleton.columns(skeleton.floors)
    base, tall = skeleton.base(columns), [c for c in columns if c.height >= skeleton.reach]
    levels = [base, *(z for z in skeleton.floors if z > base + near)]
    for bearing in sorted((c for c in columns if c.bearing), key=lambda c: c.ends[1, -1]):
        bottom, top = bearing.ends[:, -1].tolist()
        on_column = any(not c.bearing and abs(c.ends[1, -1] - bottom) <= near for c in tall)
        if on_column and all(abs(z - bottom) > near for z in levels):
            levels.append(bottom)
        # The floor under the bearings is not also the one that they carry.
        under = sum(z <= bottom + near for z in levels) if on_column or bottom <= base + near else 0
        if not any(-near <= z - top < skeleton.reach for z in sorted(levels)[under:]):
            levels.append(next((z for z in levels if abs(z - top) <= near), top))
    levels.sort()
    storeys = _by_storey(skeleton, columns, np.array(levels))
    found = base, *(z for storey, z in enumerate(levels[1:], 1) if storeys[storey])
    if len(found) < 2:
        raise InputError(
            "no floor was found: no level with beams or mass stands on columns. The last "
            "coordinate must be the vertical one. If it is, write the [model] table by hand."
        )
    return found


def find_bays(framing: Framing) -> list[FoundBay]:
    """The bays between neighbouring columns that have other columns on one side only.

    A beam or the edge of a slab must join the two, unless the floor has neither. A wall is no bay.
    """
    mesh, heads = framing.mesh, np.array([column.ends[1] for column in framing.members])
    sides: dict[tuple[str, float], set[tuple[_Plan, _Plan]]] = defaultdict(set)
    for level in np.unique(heads[:, -1]):
        there = np.abs(heads[:, -1] - level) <= mesh.tolerance
        columns = _in_plan(np.unique(heads[there, :-1], axis=0))
        beams, walls = (
            _neighbours(columns, _in_plan(ends), mesh.tolerance)
            for ends in framing.skeleton.level_edges(level)
        )
        for pair in (beams or _along_axes(columns, mesh.tolerance)) - walls:
            start, end = columns[[*pair]]
            if facing := _open_side(start, end, columns, mesh.tolerance):
                size = mesh.plan.shape[1]
                sides[facing].add((tuple(start[:size].tolist()), tuple(end[:size].tolist())))

    bays, middles, counts = [], [], defaultdict[str, int](int)
    for (side, _), pairs_on_side in sorted(sides.items()):
        side_bays = []
        for pair_at in sorted(pairs_on_side):
            # At a setback only one diagonal has both its ends, and it lies outside the building.
            ways = pair_at, pair_at[::-1]
            storeys = {way: set(framing.ends_by_position(Bay("", *way))) for way in ways}
            closed = storeys[ways[0]] & storeys[ways[1]]
            if closed and (way := next((w for w in ways if storeys[w] == closed), None)):
                counts[side] += 1
                side_bays.append((Bay(f"{side}{counts[side]}", *way), len(closed)))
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


def _neighbours(columns: Array, beams: Array, tolerance: float) -> set[tuple[int, int]]:
    """Pairs of columns with a beam along the middle of the line between them, and no column."""
    ways = beams[:, 1] - beams[:, 0]
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    ways *= np.where(ways @ [1, PARALLEL] < 0, -1, 1)[:, None]
    pairs = set()
    for beam, way in zip(beams, ways, strict=True):
        along, across = ((columns - beam.mean(axis=0)) @ _axes(way)).T
        line = np.abs(across) <= tolerance
        before, after = np.flatnonzero(line & (along <= 0)), np.flatnonzero(line & (along > 0))
        if before.size and after.size:
            pairs.add((before[along[before].argmax()], after[along[after].argmin()]))
    return pairs


def _along_axes(columns: Array, tolerance: float) -> set[tuple[int, int]]:
    """Neighbours along x and y, for a floor without beams."""
    return {
        (start, end)
        for axis in range(2)
        for start, end in pairwise(np.lexsort((columns[:, axis], columns[:, 1 - axis])))
        if abs(columns[start, 1 - axis] - columns[end, 1 - axis]) <= tolerance
    }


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
