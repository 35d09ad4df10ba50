"""The floors, columns and bearings of a mesh, from how its members connect.

Upright members that follow each other form a stack. A column is the part of a stack between two
floors that hold it, or between a floor and an end of the stack.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from dashpot._base.arrays import Array
from dashpot._base.units import Units
from dashpot._opensees.mesh import Mesh
from dashpot._opensees.worker.shaking_forces import BEARING

# A member is upright if it leans by less than this, and level if it slopes by less.
SLOPE = 0.25
# A joint, such as a panel zone, reaches this share of a storey from its floor, and so many m.
JOINT, _LARGEST_JOINT = 0.25, 1.0
# A level is a floor if it has this share of the mass of the floor above, or if it holds this share
# of the stacks that reach it. A stair landing does neither.
HEAVY, _MOST_STACKS = 0.3, 0.75
# Two directions are the same if the sine between them is below this.
PARALLEL = 0.02
# Two frames cross at a column if the sine between them is above this.
_CROSSING = 0.5

# A truss alone ties a leaning column to the frame. A joint is neither a beam nor a wall.
_NO_FRAMING = re.compile("truss|joint", re.I)
_LINKS = re.compile("zerolength|link", re.I)
# Any other short element is a bearing if it slides by these shares of the mean sway: anywhere, as
# a link on firm ground, and as such a link under the mass of a floor.
_SLIDE, _SLIDE_ON_GROUND, _SLIDE_UNDER_FLOOR = 0.5, 0.1, 0.002
# A motion is negligible below this share of its like.
_STILL = 0.02
# Mass away from the columns needs a check of its own if it moves by this share of their mean drift.
# Between floors, less than this share of the heaviest level is only the weight of braces.
_ASTRAY, _BRACES = 0.25, 0.1

Flags = NDArray[np.bool_]
Nodes = NDArray[np.intp]


class Column(NamedTuple):
    """Drift is read between two nodes. They lie at `ends`, or beside them on a panel zone."""

    foot: int
    head: int
    ends: Array
    nodes: tuple[int, ...]
    bearing: bool = False

    @property
    def height(self) -> float:
        return float(self.ends[1, -1] - self.ends[0, -1])


class Skeleton:
    """How a mesh hangs together. Nodes that hinges and ties join in one point form a spot."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, level, near = mesh, mesh.level, mesh.tolerance
        parts = [*zip(mesh.elements, mesh.kinds, strict=True), *((t, "") for t in mesh.tied)]
        edges = [
            (*pair, n) for n, (nodes, _) in enumerate(parts) for pair in combinations(nodes, 2)
        ]
        table = np.array(edges, dtype=np.intp)
        self._edges, owners = table[:, :2], table[:, 2]
        self._mass = mesh.node_mass.max(axis=1)
        mass = mesh.node_mass[:, : mesh.components]
        mean = np.sum(mass * np.abs(mesh.sway), axis=0) / mass.sum(axis=0)
        # Each node's sway, as a share of the mean sway.
        self._sway = mesh.sway / np.where(mean > 0, mean, 1)
        self.uses = np.bincount(np.concatenate([p for p, _ in parts]), minlength=len(level))
        # Each edge runs upwards, or else away from the ground.
        rise, moves = np.diff(level[self._edges])[:, 0], np.abs(mesh.sway).sum(axis=1)
        falling = np.where(np.abs(rise) > near, rise, np.diff(moves[self._edges])[:, 0]) < 0
        self._edges[falling] = self._edges[falling, ::-1]
        self._spans = np.diff(mesh.points[self._edges], axis=1)[:, 0]
        run, rise = np.linalg.norm(self._spans[:, :-1], axis=1), np.abs(rise)
        kinds = [parts[owner][1] for owner in owners]
        self._is_bar = np.array([len(nodes) == 2 for nodes, _ in parts])[owners]
        is_element, short = owners < len(mesh.elements), np.maximum(run, rise) <= near
        self._upright = is_element & ~short & (run < SLOPE * rise)
        self._lying = ~short & (rise < SLOPE * run)
        # The edges of a wall lie too, but are no beams.
        in_wall = np.isin(owners, owners[self._upright]) & ~self._is_bar
        self._beams = self._lying & ~in_wall
        frames = np.array([not _NO_FRAMING.search(kind) for kind in kinds])
        sides = {side for nodes in mesh.elements for side in pairwise([*nodes, nodes[0]])}
        is_side = np.array([(a, b) in sides or (b, a) in sides for a, b, _ in edges])
        self._framing = self._lying & is_element & is_side & frames

        order = np.argsort(level)
        starts = np.diff(level[order], prepend=-np.inf) > near
        self._levels, self._group = level[order][starts], np.empty(len(order), dtype=np.intp)
        self._group[order] = np.cumsum(starts) - 1
        self._level_mass = np.bincount(self._group, self._mass)
        flat = self._beams & (rise <= near)
        self._level_beams = np.bincount(self._group[self._edges[:, 0]], run * flat, starts.sum())
        heavy = self._level_mass >= HEAVY * self._level_mass.max()
        marked = self._levels[heavy | (self._level_beams > 0)]
        storey = float(np.diff(marked, prepend=self._levels[0]).max())
        self.reach = max(min(JOINT * storey, _LARGEST_JOINT), near)

        could_slide = is_element & self._is_bar & (run <= near)
        low = rise < JOINT * storey
        sliding = could_slide & self._sliding(kinds, low, heavy[self._group[self._edges[:, 1]]])
        self._spot = connected_components(self._graph(short & ~sliding), directed=False)[1]
        # A spring beside a floor, as at a moat wall, carries nothing: the floor stands elsewhere.
        standing = self._at(self._edges[self._upright, 1]) | ~self._at(self._edges[~short])
        self._bearings = sliding & ~(short & standing[self._edges[:, 1]])
        self._held = self._at(self._edges[self._beams])
        supports = mesh.fixed[:, : mesh.components].all(axis=1) & (self.uses > 0)
        self._grounded = self._at(np.flatnonzero(supports))

    def _sliding(self, kinds: list[str], low: Flags, under_floor: Flags) -> Flags:
        lower, upper = self._sway[self._edges.T]
        slide = np.abs(upper - lower).max(axis=1)
        on_ground = np.array([bool(_LINKS.search(kind)) for kind in kinds])
        on_ground &= np.abs(lower).max(axis=1) < _SLIDE_ON_GROUND * slide
        least = np.where(under_floor, _SLIDE_UNDER_FLOOR, _SLIDE_ON_GROUND)
        named = np.array([bool(BEARING.search(kind)) for kind in kinds])
        return np.asarray(named | (low & (slide > np.where(on_ground, least, _SLIDE))))

    def _at(self, nodes: Nodes) -> Flags:
        """Whether each node shares its spot with one of these."""
        return np.isin(self._spot, self._spot[nodes])

    def _graph(self, chosen: Flags) -> sparse.csr_array:
        edges, first = np.unique(self._edges[chosen], axis=0, return_index=True)
        lengths = np.linalg.norm(self._spans[chosen][first], axis=1) + self.mesh.tolerance / 100
        return sparse.csr_array((lengths, edges.T.astype(np.int32)), shape=(len(self.uses),) * 2)

    def _nearest(self, sources: Nodes, edges: Flags, limit: float = np.inf) -> tuple[Array, Nodes]:
        """The way from each node to the nearest of these along the edges, and which it is."""
        graph = self._graph(edges)
        way, _, source = dijkstra(graph, False, sources, True, limit=limit, min_only=True)
        return way, source.astype(np.intp)

    @cached_property
    def _stacks(self) -> list[Nodes]:
        """Each from the bottom up. Where members fork, it follows the steepest."""
        chosen = np.flatnonzero(self._upright & ~self._bearings)
        spans, spot = self._spans[chosen], self._spot.tolist()
        leans = np.round(np.linalg.norm(spans[:, :-1], axis=1) / spans[:, -1] / PARALLEL)
        ups: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        for edge in chosen[np.lexsort((spans[:, -1], leans))]:
            foot, head = self._edges[edge].tolist()
            if self._is_bar[edge] or not ups[spot[foot]]:
                ups[spot[foot]].setdefault(spot[head], (foot, head))
        heights = dict(zip(spot, self.mesh.level.tolist(), strict=True))
        stacks = []
        for start in sorted(ups, key=heights.__getitem__):
            while ups[start]:
                here, pieces = start, []
                while ups.get(here):
                    here, below = next(iter(ups[here])), here
                    pieces.append(ups[below].pop(here))
                stacks.append(np.array([pieces[0][0], *(head for _, head in pieces)]))
        return stacks

    @cached_property
    def floors(self) -> list[float]:
        """The levels that hold most stacks or have much mass, rising. Some may lie underground."""
        level, reach = self.mesh.level, self.reach
        # A joint's levels count as the one with most beams.
        left, found = (self._level_beams > 0) | (self._level_mass > 0), []
        for n in np.lexsort((self._level_mass, self._level_beams))[::-1]:
            if left[n]:
                joint = left & (np.abs(self._levels - self._levels[n]) < reach)
                # A low floor, as on bearings, is not part of the foundation.
                joint &= (self._levels > self._levels[0]) == (n > 0)
                found.append((self._levels[n], self._level_mass[joint].sum(), self._level_beams[n]))
                left &= ~joint
        feet, tops = np.array([level[s[[0, -1]]] for s in self._stacks]).reshape(-1, 2).T
        holds = [[*level[s[self._held[s]]], *level[s[-1:]]] for s in self._stacks]
        floors, mass_above, framed_above, passing = list[float](), 0.0, False, set[int]()
        for z, mass, beams in sorted(found, reverse=True):
            reaching = {*np.flatnonzero((feet < z - reach) & (tops > z - reach)).tolist()}
            held = {n for n in reaching if min(abs(joint - z) for joint in holds[n]) < reach}
            stands = reaching or self.stacked(self._levels[self._levels < z - reach], z)
            most = stands and len(held) >= _MOST_STACKS * len(reaching) and (beams or reaching)
            # Between floors with beams, the weight of the columns themselves makes no floor.
            heavy = mass > mass_above * (1 if framed_above and not beams else HEAVY)
            # A wing holds columns that the floor above does not, unlike a landing.
            if most or (heavy and (stands or floors)) or (mass and held & passing):
                floors.append(float(z))
                mass_above, framed_above, passing = mass, bool(beams), reaching - held
        return floors[::-1]

    def stacked(self, lower: Sequence[float] | Array, upper: float) -> list[Column]:
        """For a storey without upright members: its nodes that lie over one at a `lower` level.

        Without any, the ends of the members that rise from there by 45° or more.
        """
        mesh, used = self.mesh, np.flatnonzero(self.uses)
        on_lower = np.abs(mesh.level[used, None] - lower) <= mesh.tolerance
        below = used[on_lower.any(axis=1) & (mesh.level[used] < upper - mesh.tolerance)]
        above = used[np.abs(mesh.level[used] - upper) <= mesh.tolerance]
        distances, under = KDTree(mesh.plan[below]).query(mesh.plan[above])
        over, under = distances <= mesh.tolerance, np.asarray(under)
        pairs = np.column_stack([below[under[over]], above[over]])
        if not pairs.size:
            run = np.linalg.norm(self._spans[:, :-1], axis=1)
            feet, heads = self._edges[self._spans[:, -1] >= run - mesh.tolerance].T
            pairs = np.column_stack([feet, heads])[np.isin(feet, below) & np.isin(heads, above)]
        return [Column(a, b, mesh.points[[a, b]], (a, b)) for a, b in pairs.tolist()]

    def columns(self, levels: Sequence[float]) -> list[Column]:
        """All columns and bearings. They end at these levels, and at any other floor."""
        mesh, level = self.mesh, self.mesh.level
        others = [z for z in self.floors if all(abs(z - given) >= self.reach for given in levels)]
        floors = np.array([*levels, *others])
        bearings = self._edges[self._bearings]
        heaviest = np.zeros(len(self._levels))
        np.maximum.at(heaviest, self._group, self._mass)
        joints = self._at(self._edges[self._lying]) | (self._mass >= HEAVY * heaviest[self._group])
        joints &= (np.abs(level[:, None] - floors) <= mesh.tolerance).any(axis=1)
        joints |= self._grounded | self._at(bearings)
        way, joint = self._nearest(np.flatnonzero(joints), ~self._bearings, 3 * self.reach)
        way[np.abs(level[np.maximum(joint, 0)] - level) >= self.reach] = np.inf
        # Of the nodes in a spot, as at hinges, the one that joins most stands for the floor.
        by_use = np.lexsort((self._held, self.uses))
        centres = dict(zip(self._spot[by_use].tolist(), by_use.tolist(), strict=True))

        loaded = self._at(self._edges[~self._upright & self._spans.any(axis=1)])
        loaded |= self._at(np.flatnonzero(self._mass))
        in_wall = self._at(self._edges[self._framing & ~self._beams]) & ~self._held

        found = {
            (a, b): Column(a, b, mesh.points[[a, b]], (a, b), True) for a, b in bearings.tolist()
        }
        for stack in self._stacks:
            # By level: each position in the stack where a column ends, and the node to read.
            stops: dict[int, tuple[int, int]] = {}
            for n in np.argsort(way[stack], kind="stable")[: np.isfinite(way[stack]).sum()]:
                node = int(joint[stack[n]])
                node = node if self._grounded[node] else centres[self._spot[node]]
                stops.setdefault(int(self._group[node]), (int(n), node))
            # A stack's ends count too, but not at an opening in a wall, which the wall holds.
            for n in (0, *np.flatnonzero(loaded[stack])[-1:].tolist()):
                end, taken = int(stack[n]), level[[node for _, node in stops.values()]]
                if not in_wall[end] and (np.abs(taken - level[end]) >= self.reach).all():
                    stops[int(self._group[end])] = n, end
            for (first, foot), (last, head) in pairwise(sorted(stops.values())):
                ends = mesh.points[stack[[first, last]]]
                ends[:, -1] = level[[foot, head]]
                nodes = foot, *stack[first : last + 1].tolist(), head
                if level[head] > level[foot] + mesh.tolerance:
                    found.setdefault((foot, head), Column(foot, head, ends, nodes))
        return list(found.values())

    def drifts(self, columns: Sequence[Column]) -> Array:
        """Each one's drift under the sway, as a share of the mean sway."""
        feet, heads = np.array([column[:2] for column in columns], dtype=np.intp).reshape(-1, 2).T
        return np.asarray(np.abs(self._sway[heads] - self._sway[feet]).max(axis=1))

    def drifting(self, columns: Sequence[Column]) -> list[Column]:
        """Without those that supports hold at both ends, as in a basement."""
        drifts = self.drifts(columns)
        typical = np.array([not column.bearing for column in columns], dtype=np.bool_)
        least = _STILL * drifts[typical].sum() / max(typical.sum(), 1)
        return [c for c, drift in zip(columns, drifts, strict=True) if c.bearing or drift > least]

    def base(self, columns: Sequence[Column]) -> float:
        """The lowest support, or a higher one if nothing moves below that."""
        level, moving = self.mesh.level, np.abs(self._sway).max(axis=1)
        feet = [column.ends[0, -1] for column in self.drifting(columns)]
        lowest = min(
            [*feet, *level[(moving > _SLIDE_ON_GROUND) & (self._mass > 0)]], default=np.inf
        )
        supports = level[self._grounded & (level <= lowest + self.mesh.tolerance)]
        return float(supports.max(initial=level[self.uses > 0].min()))

    def astray(self, columns: Sequence[Column], top: float) -> Nodes:
        """The masses, and the feet of columns, that move apart from what these columns hold.

        They stand on something else, such as raked legs.
        """
        level, sway = self.mesh.level, self._sway
        least = _ASTRAY * self.drifts(columns).mean()

        def apart(nodes: list[int], edges: Flags) -> Flags:
            _, source = self._nearest(np.union1d(nodes, np.flatnonzero(self._grounded)), edges)
            source = np.where(source < 0, np.arange(len(source)), source)
            moves = np.abs(sway - sway[source]).max(axis=1) > least
            return np.asarray(moves & (np.abs(level - level[source]) >= self.reach))

        mass = self._mass * apart([n for column in columns for n in column.nodes], ~self._bearings)
        heavy = np.bincount(self._group, mass) >= _BRACES * self._level_mass.max()
        masses = np.flatnonzero((mass > 0) & (heavy[self._group] | (level > top)))
        feet = np.array([column.foot for column in columns])
        loose = apart([column.head for column in columns], ~self._bearings & ~self._upright)
        return np.union1d(masses, feet[loose[feet]])

    def level_edges(self, level: float) -> tuple[Array, Array]:
        """The ends in plan of the beams and slabs' edges at a level, and of the walls' edges."""
        ends = self.mesh.points[self._edges]
        there = self._framing & (np.abs(ends[..., -1] - level) <= self.mesh.tolerance).all(axis=1)
        return ends[there & self._beams, :, :-1], ends[there & ~self._beams, :, :-1]

    def directions(self, columns: Sequence[Column]) -> Array:
        """Those of the frames that each column stands in: [column, direction, component].

        The beams at its head give them. Without any, those of the whole building do.
        """
        if self.mesh.components == 1:
            return np.ones((len(columns), 1, 1))
        in_frame = self._framing & (self._is_bar | ~self._beams)
        spans, spots = self._spans[in_frame, :2], self._spot[self._edges[in_frame]].tolist()
        if not spots:
            plans = np.unique([column.ends[1, :2] for column in columns], axis=0)
            nearest = KDTree(plans).query(plans, [min(2, len(plans))])[1]
            spans = plans[np.ravel(nearest)] - plans
        angles, lengths = np.arctan2(spans[:, 1], spans[:, 0]), np.linalg.norm(spans, axis=1)
        degrees = np.round(np.degrees(angles)).astype(np.intp) % 180
        order = np.argsort(-np.bincount(degrees, lengths)[degrees], kind="stable")
        on_grid = np.abs(np.sin(2 * (angles - angles[order[0]]))) < 2 * PARALLEL
        usual = angles[order[0]] if lengths[on_grid].sum() > lengths.sum() / 2 else 0.0
        at_spot = defaultdict(list)
        for edge in order if spots else ():
            for spot in spots[edge]:
                at_spot[spot].append(angles[edge])
        return np.array([_two_ways(at_spot.get(self._spot[c.head], [usual])) for c in columns])


def _two_ways(angles: list[float]) -> Array:
    """Unit vectors along the first angle and one that crosses it, with that nearer to x first."""
    first = angles[0]
    second = next((a for a in angles if abs(np.sin(a - first)) > _CROSSING), first + np.pi / 2)
    ways = np.array([[np.cos(angle), np.sin(angle)] for angle in (first, second)]).round(12)
    ways = ways[np.argsort(-np.abs(ways[:, 0]), kind="stable")]
    return np.asarray(ways * np.where(ways.diagonal() < 0, -1, 1)[:, None] + 0.0)


def extent(points: Array, units: Units) -> str:
    """Such as "at x 0 to 16 m, elevation 4.5 m"."""
    names = [*"xy"[: points.shape[1] - 1], "elevation"]
    ranges = []
    for name, values in zip(names, np.round(points.T / units.metres, 6) + 0.0, strict=True):
        ends = dict.fromkeys(f"{value:.6g}" for value in (values.min(), values.max()))
        ranges.append(f"{name} {' to '.join(ends)} {units.length}")
    return f"at {', '.join(ranges)}"
