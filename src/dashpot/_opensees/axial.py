"""The columns and supports under each place, and their forces in each shape of a reduced model."""

import json
from collections import defaultdict
from itertools import pairwise

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.units import GRAVITY, Units
from dashpot._model.structures.axial import AxialForces
from dashpot._opensees.members import Member
from dashpot._opensees.session import ScriptProcess
from dashpot._opensees.storeys import Framing, Span
from dashpot._opensees.worker.axial import Readings
from dashpot._opensees.worker.dampers import Data

# A shape is read under loads of this share of the weight, which leave the materials as they are.
_SMALL_LOAD = 1e-5
# A place's end moves outwards by this share, so that one at midspan is nearer to the far column.
_OUTWARDS = 1e-3


class Gauges:
    """The readings of `AxialForces`, in the process of a script and in its units.

    Each is known by its storey and its number among the columns, or by 0 and a support's node.
    """

    def __init__(
        self, process: ScriptProcess, model: Data, framing: Framing, spans: list[Span]
    ) -> None:
        self._process, self._framing, self._mesh = process, framing, framing.mesh
        self._ends = np.array([column.ends for column in framing.members])
        self._elements: dict[int, list[tuple[int, list[int]]]] = defaultdict(list)
        for tag, nodes in zip(model["element_tags"], self._mesh.elements, strict=True):
            for node in nodes:
                self._elements[node].append((tag, nodes))
        # The centre of a rigid floor is held vertically too, but it is no support.
        fixed, up = self._mesh.fixed, self._mesh.plan.shape[1]
        used = np.isin(range(len(fixed)), [*self._elements])
        self._supports = np.flatnonzero(fixed[:, up] & (used | fixed[:, :up].all(axis=1)))
        self._paths = [self._shares(span) for span in spans]
        self._keys = sorted({key for path in self._paths for key in path})
        self._readings: Readings = [self._terms(*key) for key in self._keys]
        loads = np.reshape(model["loads"], fixed.shape)[:, up]
        self._last = np.zeros(len(self._keys))
        self._gravity = self.change()
        self._gravity += [0 if storey else loads[self._spot(n)].sum() for storey, n in self._keys]

    def _spot(self, node: int) -> list[int]:
        """The nodes at the same point. Constraints between them show no force."""
        distances = np.linalg.norm(self._mesh.points - self._mesh.points[node], axis=1)
        return [*np.flatnonzero(distances <= self._mesh.tolerance).tolist()]

    def _support_under(self, point: Array) -> list[tuple[int, int]]:
        mesh, nodes = self._mesh, self._supports
        under = np.linalg.norm(mesh.plan[nodes] - point[:-1], axis=1) <= mesh.tolerance
        nodes = nodes[under & (mesh.level[nodes] <= point[-1] + mesh.tolerance)]
        return [(0, int(nodes[mesh.level[nodes].argmax()]))] if nodes.size else []

    def _way_down(self, storey: int, plan: Array) -> list[tuple[int, int]]:
        """The storey's column that is nearest to a point, those under it, and their support."""
        storeys, ends, way = self._framing.columns[:, 0], self._ends, []
        among = np.flatnonzero(storeys == storey)
        under = among[[np.linalg.norm(ends[among, 1, :-1] - plan, axis=1).argmin()]]
        while under.size:
            way.append((int(storeys[n := int(under[-1])]), n))
            aside = np.linalg.norm(ends[:, 1, :-1] - ends[n, 0, :-1], axis=1)
            under = np.flatnonzero((aside <= self._mesh.tolerance) & (storeys < storeys[n]))
        return way + self._support_under(ends[n, 0])

    def _shares(self, span: Span) -> dict[tuple[int, int], float]:
        """The readings under a place, with what its unit tension adds through no element."""
        foot, head = self._mesh.points[[span.foot, span.head]]
        beyond = _OUTWARDS * (head - foot)
        ways = [self._way_down(span.storey, end[:-1]) for end in (foot - beyond, head + beyond)]
        shares = dict.fromkeys([*ways[0], *ways[1], *self._support_under(foot)], 0.0)
        for key in shares:
            if not key[0] and span.foot in self._spot(key[1]):
                shares[key] = span.axis[-1]
        # The chevron brace of a horizontal damper brings its moment to the feet of the columns.
        width = (self._ends[ways[1][0][1], 0] - self._ends[ways[0][0][1], 0]) @ span.axis
        if not span.axis[-1] and abs((head - foot) @ span.axis * width) > self._mesh.tolerance**2:
            for way, sign in zip(ways, (1, -1), strict=True):
                shares |= dict.fromkeys(way[1:], sign * (head - foot)[-1] / width)
        return shares

    def _terms(self, storey: int, number: int) -> list[tuple[int, int, int, float]]:
        """All elements at a support, or those of a column's lowest piece that is a bar."""
        mesh, axis = self._mesh, np.eye(self._mesh.points.shape[1])[-1]
        if not storey:
            ends = [(tag, n) for n in self._spot(number) for tag, _ in self._elements[n]]
        else:
            column = self._framing.members[number]
            for foot, head in pairwise(column.nodes[1:-1] or column.nodes):
                feet = [foot] if column.bearing else self._spot(foot)
                bars = ((tag, nodes) for tag, nodes in self._elements[head] if len(nodes) == 2)
                if ends := [(tag, n) for tag, nodes in bars for n in nodes if n in feet]:
                    break
            if not column.bearing:
                axis = mesh.points[head] - mesh.points[foot]
        parts = list(enumerate((-axis / np.linalg.norm(axis)).tolist()))
        return [(tag, int(mesh.tags[n]), dof, by) for tag, n in ends for dof, by in parts if by]

    def change(self) -> Array:
        """That of each reading, since the last call."""
        answer, _ = self._process.ask({"request": "axial_forces", "readings": self._readings})
        before, self._last = self._last, np.array(answer["forces"], dtype=np.float64)
        return np.asarray(self._last - before)

    def under(self, load: Array, units: Units) -> Array:
        """The readings under a load of any size."""
        weight = self._mesh.node_mass[:, 0].sum() * GRAVITY / units.metres
        scale = _SMALL_LOAD * weight / np.abs(load).sum()
        self._process.product("solve", scale * load)
        return np.asarray(self.change() / scale)

    def on_ends(self, member: Member) -> Array:
        """[reading, freedom]: what the forces on a member's two ends add to the readings."""
        rows = np.zeros((len(self._keys), 2, member.sizes[0]))
        ends = {(member.elements[end]["tag"], member.nodes[end]): end for end in (0, -1)}
        for row, terms in zip(rows, self._readings, strict=True):
            for tag, node, dof, factor in terms:
                if (tag, node) in ends:
                    row[ends[tag, node], dof] = factor
        return rows.reshape(len(rows), 2 * member.sizes[0])

    def stored(self, rows: Array, units: Units) -> AxialForces:
        """With these `rows`, which are in SI already."""
        keys = self._keys
        plans = [self._ends[n, 1, :-1] if storey else self._mesh.plan[n] for storey, n in keys]
        storeys = np.array([storey for storey, _ in keys])
        known = rows.any(axis=1) | (self._gravity != 0) | (storeys == 0)
        return AxialForces(
            storeys=storeys,
            plans=np.array(plans),
            terms=np.array(json.dumps(self._readings)),
            gravity=np.where(known, self._gravity * units.newtons, np.nan),
            rows=rows,
            shares=np.array([[path.get(key, 0.0) for path in self._paths] for key in keys]),
            on_path=np.array([[key in path for path in self._paths] for key in keys]),
        )
