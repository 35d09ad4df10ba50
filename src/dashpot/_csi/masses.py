"""The mass and the gravity load at each node, lumped as ETABS and SAP2000 lump them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from dashpot._base.arrays import Array
from dashpot._csi.frames import SplitMember
from dashpot._csi.model import Loads, Model
from dashpot._csi.nodes import Nodes
from dashpot._csi.panels import Cell

# An outline that turns by less than this at a node, in radians, has no corner there.
_STRAIGHT = 0.02
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / 3**0.5

Lump = tuple[Any, Array, Array]
"""Nodes, the length or the area that each takes, and the mass and the load of a unit of that."""


def lumped(
    model: Model, nodes: Nodes, members: list[SplitMember], cells: list[Cell]
) -> tuple[Array, Array]:
    """The mass [node, dof] by the mass source, and the downward load for P-delta."""
    source, totals = model.mass_source, np.zeros((len(nodes.points), 2))
    lumps = [lump for member in members for lump in _of_member(model, member)]
    lumps += [_of_cell(model, cell) for cell in cells]
    for at, shares, amounts in lumps:
        np.add.at(totals, at, np.outer(shares, amounts))
    for link in model.links:
        for name in link.joints:
            totals[nodes.of[name]] += _weighed(model, {}, link.mass, link.weight) / len(link.joints)
    mass = np.zeros((len(totals), 6))
    for name, joint in model.joints.items():
        totals[nodes.of[name]] += _weighed(model, joint.loads)
        mass[nodes.of[name]] += np.multiply(joint.mass, source.added)
    mass[:, :3] += np.maximum(totals[:, :1], 0)
    load = mass[:, :2].max(axis=1) * model.gravity if model.p_delta_from_mass else totals[:, 1]
    mass[:, [0, 1, 5]] *= source.lateral
    mass[:, 2:5] *= source.vertical
    return mass, load


def move_to_storeys(
    mass: Array, points: Array, levels: list[float], near: float, held: Any
) -> None:
    """Move lateral mass to the nearest `held` node of the nearest storey. A tie is shared.

    Mass stays where it is if that storey has no such node.
    """
    on_level = np.abs(points[:, 2:] - levels) <= near
    between = np.flatnonzero(~on_level.any(axis=1))
    distances = np.abs(points[between, 2:] - levels)
    nearest = distances <= distances.min(axis=1, keepdims=True) + near
    moved = mass[between] * [1, 1, 0, 0, 0, 1]
    for there, share in zip(on_level.T & held, nearest.T / nearest.sum(axis=1), strict=True):
        if there.any():
            closest = KDTree(points[there, :2]).query(points[between, :2])[1]
            mass[between] -= moved * share[:, None]
            np.add.at(mass, np.flatnonzero(there)[closest], moved * share[:, None])


def move_to_held(values: Array, points: Array, held: Any) -> None:
    """Move the values of the nodes that nothing holds to the nearest nodes that are `held`."""
    closest = KDTree(points[held]).query(points[~held])[1]
    np.add.at(values, np.flatnonzero(held)[closest], values[~held])
    values[~held] = 0


def _weighed(
    model: Model, loads: Loads, mass: float = 0.0, weight: float = 0.0, added: float = 0.0
) -> Array:
    """The mass and the P-delta load that come from loads, a part's own mass and added mass."""

    def combined(factors: dict[str, float]) -> float:
        return sum(
            factor * (loads.get(pattern, 0.0) + weight * model.self_weight.get(pattern, 0.0))
            for pattern, factor in factors.items()
        )

    source = model.mass_source
    total = source.elements * mass + source.added * added + combined(source.loads) / model.gravity
    return np.array([total, combined(model.p_delta)])


def spread(stations: Array, start: float, end: float, values: ArrayLike = (1.0, 1.0)) -> Array:
    """What each station takes of a load between two positions, by the lever rule."""
    stops = np.unique(np.clip(stations, start, end))
    positions = (stops[:-1, None] + np.outer(np.diff(stops), _GAUSS)).ravel()
    amounts = np.interp(positions, [start, end], np.array(values)) * np.diff(stops).repeat(2) / 2
    if start == end:
        positions, amounts = stops, np.array(values)[:1]
    return np.array(
        [np.interp(positions, stations, unit) @ amounts for unit in np.eye(len(stations))]
    )


def _of_member(model: Model, split: SplitMember) -> Iterator[Lump]:
    """ETABS puts a member's mass at its ends, whatever joints lie on it."""
    member, length, in_etabs = split.member, split.stations[-1], model.program == "ETABS"
    loaded: Any = [0, -1] if in_etabs else slice(None)
    ends, stations = np.array(split.nodes)[loaded], split.stations[loaded]
    yield ends, spread(stations, 0, length), _weighed(model, {}, added=member.added_mass)
    for load in member.loads:
        shares = spread(stations, load.between[0] * length, load.between[1] * length, load.values)
        yield ends, shares, _weighed(model, {load.pattern: 1.0})
    if section := member.section:
        start, end = split.offsets if member.clear_weight else (0.0, 0.0)
        if start + end < length:
            weighed = _weighed(model, {}, section.mass, section.weight)
            yield ends, spread(stations, start, length - end), weighed


def _of_cell(model: Model, cell: Cell) -> Lump:
    amounts = [_weighed(model, panel.loads, added=panel.added_mass) for panel in cell.panels]
    amounts += [_weighed(model, {}, p.plate.mass, p.plate.weight) for p in cell.solid if p.plate]
    return *corner_areas(cell), np.sum(amounts, axis=0)


def corner_areas(cell: Cell) -> tuple[Any, Array]:
    """The true corners, and the most equal shares of the area that keep its centre."""
    corners = np.abs(cell.turns) > _STRAIGHT
    arms = np.array(cell.outline.exterior.coords[:-1])[corners] - cell.outline.centroid.coords[0]
    shares = np.linalg.lstsq(np.vstack([np.ones(len(arms)), arms.T]), [cell.outline.area, 0, 0])[0]
    return np.array(cell.nodes)[corners], shares
