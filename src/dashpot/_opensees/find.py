"""Find the floors and the perimeter bays of a mesh, for a first project file."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import Units
from dashpot._opensees.layout import Layout
from dashpot._opensees.mesh import Mesh
from dashpot._opensees.request import MAX_PLACES, Bay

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


class FoundBay(NamedTuple):
    """A bay, and whether the project starts with it in use."""

    bay: Bay
    chosen: bool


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
    layout, found = Layout(mesh, (), units), [float(levels[base])]
    for cluster in clusters[1:]:
        ranked = sorted(cluster, key=lambda n: (beams[n], mass[n]), reverse=True)
        found += [float(levels[n]) for n in ranked if layout.columns_between(found[-1], levels[n])][
            :1
        ]
    if len(found) < 2:
        raise InputError(
            "no floor was found: no level with beams or mass stands on columns. The last "
            "coordinate must be the vertical one. If it is, write the [model] table by hand."
        )
    return tuple(found)


def find_bays(layout: Layout) -> list[FoundBay]:
    """The bays between neighbouring columns that have other columns on one side only."""
    mesh, (storeys, _, heads) = layout.mesh, layout.columns.T
    # A truss alone ties a leaning column to the frame, and makes no bay.
    beams = [
        (nodes[0], nodes[-1])
        for nodes, kind in zip(mesh.elements, mesh.kinds, strict=True)
        if len(nodes) == 2 and "truss" not in kind.lower()
    ]
    ends = mesh.points[np.array(beams, dtype=np.intp).reshape(-1, 2)]
    sides: dict[tuple[str, float], dict[tuple[tuple[float, ...], ...], None]] = defaultdict(dict)
    for storey, level in enumerate(layout.levels[1:], 1):
        columns = _in_plan(np.unique(mesh.plan[heads[storeys == storey]], axis=0))
        own = _in_plan(ends[(np.abs(ends[..., -1] - level) <= mesh.tolerance).all(axis=1), :, :-1])
        pairs = _neighbours(columns, own, mesh.tolerance) or _along_axes(columns, mesh.tolerance)
        for start, end in pairs:
            if facing := _open_side(start, end, columns, mesh.tolerance):
                size = mesh.plan.shape[1]
                sides[facing][tuple(start[:size].tolist()), tuple(end[:size].tolist())] = None

    bays, middles, counts = [], [], defaultdict[str, int](int)
    for (side, _), pairs_on_side in sorted(sides.items()):
        own_bays = []
        for start_at, end_at in sorted(pairs_on_side):
            if places := len(layout.ends_by_position(Bay("", start_at, end_at))):
                counts[side] += 1
                own_bays.append((Bay(f"{side}{counts[side]}", start_at, end_at), places))
        centre = (len(own_bays) - 1) / 2
        ranks = sorted(range(len(own_bays)), key=lambda n: (-own_bays[n][1], abs(n - centre)))
        middles += [own_bays[n][0] for n in ranks[:1]]
        bays += own_bays
    few = sum(places for _, places in bays) <= _MANY_PLACES
    found, room = [], MAX_PLACES
    for bay, places in bays:
        found.append(FoundBay(bay, (few or bay in middles) and places <= room))
        room -= places * found[-1].chosen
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
        own = along[sign * across > tolerance]
        if not ((own > tolerance).any() and (own < length - tolerance).any()) or not (
            (np.abs(own - length / 2) <= length / 2 + tolerance).sum() > 1
        ):
            x, y = sign * axes[:, 1]
            name = (
                ("east" if x > 0 else "west") if abs(x) > abs(y) else "north" if y > 0 else "south"
            )
            return name, round(float(start @ axes[:, 1]) / tolerance / 10)
    return None
