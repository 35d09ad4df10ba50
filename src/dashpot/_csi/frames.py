"""Members as pieces between nodes: their axes, their crossings and their end offsets."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._csi.model import Member, Model, Section
from dashpot._csi.nodes import Nodes

# A member is vertical, or parallel to another, if the sine between them is below this.
_PARALLEL = 1e-3
# For end offsets, a member is a column or a beam if it is within this sine of upright or level.
_NEARLY = 0.35


class SplitMember(NamedTuple):
    """A member with its `nodes`, how far along it each lies, its local axes and its end offsets."""

    member: Member
    nodes: list[int]
    stations: Array
    axes: Array
    offsets: tuple[float, float]


def local_axes(span: Array, angle: float) -> Array:
    """Axes 1, 2 and 3 as rows, by the rule of ETABS and SAP2000."""
    first = span / np.linalg.norm(span) if span.any() else np.eye(3)[2]
    third = np.cross(first, np.eye(3)[0 if np.hypot(*first[:2]) < _PARALLEL else 2])
    third /= np.linalg.norm(third)
    second, cos, sin = np.cross(third, first), np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.array([first, cos * second + sin * third, cos * third - sin * second])


def add_crossings(model: Model, nodes: Nodes) -> None:
    """Add a node wherever two members cross."""
    for member in model.members:
        if nodes.of[member.joints[0]] == nodes.of[member.joints[1]]:
            raise InputError(f"member {member.name} has no length. Delete it, or move one end.")
    crossed = (m for m in model.members if m.split and m.crossed and m.section)
    ends = [[nodes.of[joint] for joint in member.joints] for member in crossed]
    if not ends:
        return
    starts, spans = nodes.points[ends][:, 0], np.diff(nodes.points[ends], axis=1)[:, 0]
    middles, lengths = starts + spans / 2, np.linalg.norm(spans, axis=1)
    crossings = []
    for n, others in enumerate(KDTree(middles).query_ball_point(middles, lengths)):
        normals, gaps = np.cross(spans[n], spans[others]), starts[others] - starts[n]
        sizes = np.linalg.norm(normals, axis=1)
        skew = sizes > _PARALLEL * lengths[n] * lengths[others]
        normals, gaps, sizes = normals[skew] / sizes[skew, None], gaps[skew], sizes[skew]
        on_this = np.sum(np.cross(gaps, spans[others][skew]) * normals, axis=1) / sizes
        on_other = np.sum(np.cross(gaps, spans[n]) * normals, axis=1) / sizes
        meet = np.abs(np.sum(gaps * normals, axis=1)) <= nodes.tolerance
        meet &= (np.abs(on_this - 0.5) < 0.5) & (np.abs(on_other - 0.5) < 0.5)
        crossings.append(starts[n] + np.outer(on_this[meet], spans[n]))
    nodes.at(np.vstack(crossings))


def split_members(model: Model, nodes: Nodes) -> list[SplitMember]:
    """Each member with all the nodes on it. Call it when the mesh is complete."""
    found, meeting = [], defaultdict(list)
    for member in model.members:
        start, end = (nodes.of[joint] for joint in member.joints)
        chain = nodes.along(start, end) if member.split else [start, end]
        axes = local_axes(nodes.points[end] - nodes.points[start], member.angle)
        stations = (nodes.points[chain] - nodes.points[start]) @ axes[0]
        found.append(SplitMember(member, chain, stations, axes, member.offsets or (0.0, 0.0)))
        if member.section:
            for node in chain:
                meeting[node].append((member.section, axes))
    for n, (member, chain, _, axes, _) in enumerate(found):
        if member.offsets is None:
            first = _end_offset(axes[0], meeting[chain[0]])
            found[n] = found[n]._replace(offsets=(first, _end_offset(-axes[0], meeting[chain[-1]])))
    return found


def _end_offset(inward: Array, others: list[tuple[Section, Array]]) -> float:
    """For a beam half the width of its column, and for a column the deepest beam at its top."""
    lengths: list[float | Array] = [0.0]
    for section, axes in others:
        if abs(inward[2]) < _NEARLY and np.hypot(*axes[0, :2]) < _NEARLY:
            lengths.append(np.abs(axes[1:] @ inward) @ [section.depth, section.width] / 2)
        elif inward[2] < 0 and np.hypot(*inward[:2]) < _NEARLY and abs(axes[0, 2]) < _NEARLY:
            lengths.append(np.abs(axes[1:, 2]) @ [section.depth, section.width])
    return float(np.max(np.array(lengths)))
