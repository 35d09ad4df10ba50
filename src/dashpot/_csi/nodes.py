"""The nodes of a translated model: the user's joints first, and then those of the mesh."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from dashpot._base.arrays import Array
from dashpot._csi.model import Model

# Points that are closer than this, in m, are one.
_SAME_POINT = 0.002


class Nodes:
    """Nodes are counted from 0. `of` has the node of each joint.

    Joints in one spot are one node, unless a link joins them.
    """

    def __init__(self, model: Model) -> None:
        self.tolerance = _SAME_POINT / model.units.metres
        self.points = np.zeros((0, 3))
        self._tree = KDTree(self.points)
        found = self.at([joint.at for joint in model.joints.values()])
        self.of = dict(zip(model.joints, found, strict=True))
        for first, *others in (link.joints for link in model.links):
            if others and self.of[others[0]] == self.of[first]:
                self.of[others[0]] = len(self.points)
                self._append(self.points[[self.of[first]]])

    def at(self, points: ArrayLike) -> list[int]:
        """The node at each of these points. It is added if there is none."""
        wanted = np.reshape(np.asarray(points, dtype=np.float64), (-1, 3))
        new = wanted[self._tree.query(wanted)[0] > self.tolerance]
        repeated: set[int] = set()
        for first, second in sorted(KDTree(new).query_pairs(self.tolerance)):
            if first not in repeated:
                repeated.add(second)
        self._append(np.delete(new, sorted(repeated), axis=0))
        return [*map(int, np.ravel(self._tree.query(wanted)[1]))]

    def along(self, start: int, end: int) -> list[int]:
        """The nodes on the straight line between two nodes, in order and with these two."""
        span = self.points[end] - self.points[start]
        length = float(np.linalg.norm(span))
        middle = self.points[start] + span / 2
        near = np.array(self._tree.query_ball_point(middle, length / 2), dtype=np.intp)
        offsets = self.points[near] - self.points[start]
        way = offsets @ span / length
        beside = np.linalg.norm(offsets - np.outer(way, span / length), axis=1)
        inside = (beside <= self.tolerance) & (np.minimum(way, length - way) > self.tolerance / 2)
        return [start, *near[inside][np.unique(way[inside], return_index=True)[1]].tolist(), end]

    def _append(self, points: Array) -> None:
        if len(points):
            self.points = np.vstack([self.points, points])
            self._tree = KDTree(self.points)
