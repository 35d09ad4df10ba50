"""Reduced models of format 1, which read drift along x and y, and only from floor to floor.

They keep their results. What they left without a check is worked out from what they stored.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dashpot._base.units import Units
from dashpot._model.structures.reduced import Integers, ReducedModel
from dashpot._opensees.columns import HEAVY, JOINT, PARALLEL, SLOPE, extent

# The part below the base counts if it has this share of the sway, or of the work in that sway.
_SWAY_BELOW, _WORK_BELOW = 0.1, 0.01


def from_format_1(values: dict[str, Any], units: Units) -> ReducedModel:
    """The model with the fields that format 2 added."""
    columns, components = values["columns"], len(values["shear"])
    model = ReducedModel(
        **values,
        column_ends=values["points"][columns[:, 1:]],
        directions=np.tile(np.eye(components), (len(columns), 1, 1)),
        isolation=(),
        unchecked=(),
        unchecked_nodes=np.zeros(0, dtype=np.int64),
    )
    parts = [(name, nodes) for name, nodes in _unchecked(model) if nodes.size]
    return replace(
        model,
        unchecked=tuple(f"{name} {extent(model.points[nodes], units)}" for name, nodes in parts),
        unchecked_nodes=np.unique([n for _, nodes in parts for n in nodes]).astype(np.int64),
    )


def _unchecked(model: ReducedModel) -> Iterator[tuple[str, Integers]]:
    level, base = model.points[:, -1], model.levels[0]
    reach = JOINT * np.diff(model.levels).min()
    near = reach / 100
    if _moves_below_base(model):
        yield "the supports and members", np.flatnonzero(level <= base + near)

    ends = model.points[model.members]
    spans = ends[:, 1] - ends[:, 0]
    run, rise = np.linalg.norm(spans[:, :-1], axis=1), np.abs(spans[:, -1])
    middles = ends.mean(axis=1)
    # The parts of a joint lie near a floor, and beside its column.
    in_joint = np.abs(ends[:, :, -1, None] - model.levels).max(axis=1).min(axis=1) < reach
    left = (run < SLOPE * rise) & ~in_joint & (middles[:, -1] > base)
    left &= middles[:, -1] < level[model.carried].max(initial=base)
    for foot, head in model.column_ends:
        along = (middles[:, -1] - foot[-1]) / (head[-1] - foot[-1])
        aside = np.linalg.norm(foot + np.outer(along, head - foot) - middles, axis=1)
        left &= (along < 0) | (along > 1) | (aside > near)
    yield "the columns", model.members[left].ravel()

    _, group = np.unique(np.round(level[model.carried] / near), return_inverse=True)
    mass = np.bincount(group, model.node_mass[:, 0])
    off_floors = np.abs(level[model.carried, None] - model.levels[1:]).min(axis=1) > reach
    yield "the floors", model.carried[off_floors & (mass[group] >= HEAVY * mass.max(initial=0))]

    if model.components > 1:
        beams = (rise < near) & (run > near)
        square = np.abs(spans[:, :2]).min(axis=1) <= PARALLEL * run
        turned = np.setdiff1d(model.members[beams], model.members[beams & square])
        yield "the skew frames", model.columns[np.isin(model.columns[:, 2], turned), 1:].ravel()


def _moves_below_base(model: ReducedModel) -> bool:
    """Under forces in proportion to the masses, along x or along y."""
    storeys, feet, heads = model.columns.T
    for axis, loads in enumerate(model.participation[: model.components]):
        sway = loads / model.omega**2
        at_base = np.abs(model.motion(feet[storeys == 1])[:, axis] @ sway).max()
        if at_base > _SWAY_BELOW * np.abs(model.motion(heads)[:, axis] @ sway).max():
            return True
        # Residual coordinates may have a nominal mass, which their shear includes.
        below = (loads - model.shear[axis, 0])[: model.modes]
        has_mass = model.mass_above[axis, 0] < (1 - _WORK_BELOW) * model.total_mass[axis]
        if has_mass and below @ sway[: model.modes] > _WORK_BELOW * (loads @ sway):
            return True
    return False
