"""Slabs and walls as cells whose corners meet those of their neighbours, and the members.

The panels of one plane are cut along their edges, their beams and the walls under them, and then
by a grid. Every node on a cut becomes a corner of the cells on both sides.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from dashpot._base.arrays import Array
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.words import listed, named
from dashpot._csi.model import Model, Panel
from dashpot._csi.nodes import Nodes

MAX_MESH_NODES = 60_000
_TOO_MANY = (
    f"the mesh has over {MAX_MESH_NODES:,} nodes, which is the limit. Choose a coarser mesh."
)
# A plane is level, or upright, if it is within this sine of that.
_TILT = 1e-3
# A grid has no line for a corner that is nearer to another line than this share of its size.
_SLIVER = 0.25
# A cell is one element if the sine at each of its four corners is above this.
_FLAT_CORNER = 0.1
# A long wall up to this depth, in m, is a lintel. It gets so many elements, as over an opening.
_LINTEL, _LINTEL_PARTS = 2.0, 6
# The cells must cover their panels to this share.
_COVERED = 0.01


class Cell(NamedTuple):
    """A polygon in the coordinates of its plane, with the node at each corner.

    `panels` are all that cover it, and `solid` those that give it stiffness and weight.
    """

    outline: Any
    nodes: list[int]
    panels: list[Panel]
    solid: list[Panel]
    plane: "Plane"

    @property
    def turns(self) -> Array:
        """The angle by which the outline turns to the left at each node."""
        sides = np.diff(shapely.get_coordinates(self.outline) @ [1, 1j])
        return np.asarray(np.angle(sides / np.roll(sides, 1)))

    def elements(self) -> Iterator[list[int]]:
        """The nodes of a quadrilateral, or else those of each of its triangles."""
        if len(self.nodes) == 4 and np.sin(self.turns).min() > _FLAT_CORNER:
            yield self.nodes
            return
        node_at = dict(zip(self.outline.exterior.coords[:-1], self.nodes, strict=True))
        for triangle in shapely.constrained_delaunay_triangles(self.outline).geoms:
            if triangle.area > self.plane.nodes.tolerance * triangle.length / 8:
                ring = shapely.orient_polygons(triangle).exterior.coords[:3]
                yield [node_at[corner] for corner in ring]


class Plane:
    """The panels that lie in one plane. `axes` are those of a panel that is not turned."""

    def __init__(self, nodes: Nodes, corners: Array) -> None:
        self.nodes, self.origin, self.panels = nodes, corners.mean(axis=0), list[Panel]()
        normal = np.linalg.svd(corners - self.origin)[2][2]
        normal *= np.sign(normal @ [_TILT**2, _TILT, 1])
        self.upright = bool(abs(normal[2]) < _TILT)
        first = np.cross(np.eye(3)[1 if np.hypot(*normal[:2]) < _TILT else 2], normal)
        first /= np.linalg.norm(first)
        self.axes = np.array([first, np.cross(normal, first), normal])
        self._cuts: list[Any] = []

    def holds(self, points: Array) -> Any:
        """Whether each point lies in the plane."""
        return np.abs((points - self.origin) @ self.axes[2]) <= self.nodes.tolerance

    def flat(self, points: Array) -> Array:
        """The coordinates of points within the plane."""
        return np.asarray((points - self.origin) @ self.axes[:2].T)

    def cut(self, lines: Array, model: Model) -> None:
        """Cut along these `lines` [line, end, axis] and by a grid, and add the nodes of that."""
        nodes, near = self.nodes, self.nodes.tolerance
        self._outlines = [shapely.Polygon(self.flat(_corners(p, nodes))) for p in self.panels]
        for panel, outline in zip(self.panels, self._outlines, strict=True):
            if not outline.is_valid or outline.area <= near * outline.length:
                reason = "has no area, is only millimetres wide, or has edges that cross"
                raise InputError(f"panel {panel.name} {reason}. Draw it again.")
        self._tree = shapely.STRtree(self._outlines)
        self._cuts = [outline.exterior for outline in self._outlines]
        if not self.upright:
            self._cuts += [*shapely.linestrings(self.flat(lines[self.holds(lines).all(axis=1)]))]
        for panel, outline in zip(self.panels, self._outlines, strict=True):
            if panel.divisions and len(panel.joints) == 4:
                self._cuts += _divided(shapely.get_coordinates(outline), panel.divisions)
        points = shapely.points(self.flat(nodes.points[self.holds(nodes.points)]))
        points = points[np.unique(self._tree.query(points, "dwithin", near)[0])]
        if self.upright:
            points = np.append(points, [*self._along_lintels(_LINTEL / model.units.metres)])
        for outline in shapely.polygonize(self._edges()).geoms:
            if panels := self._covering(outline):
                size = _mesh_size(panels[0], None if self.upright else model.floor_mesh)
                if outline.area > MAX_MESH_NODES * size**2:
                    raise InputError(_TOO_MANY)
                self._cuts += self._grid(outline, points, size)
        self._nodes_at(shapely.get_coordinates(self._edges()))

    def cells(self, *, overlapping: bool) -> Iterator[Cell]:
        """Call it when all planes are cut. Unless `overlapping`, the smallest panel counts."""
        ends = [shapely.get_coordinates(edge) for edge in self._edges()]
        found = iter(self._nodes_at(np.vstack(ends)))
        pieces = {pair for edge in ends for pair in pairwise([next(found) for _ in edge])}
        chains = (self.nodes.along(*pair) for pair in pieces if pair[0] != pair[1])
        sides = sorted({tuple(sorted(pair)) for chain in chains for pair in pairwise(chain)})
        flat = self.flat(self.nodes.points)
        node_at = {tuple(flat[node]): node for side in sides for node in side}
        area = 0.0
        for outline in shapely.polygonize(shapely.linestrings(flat[sides])).geoms:
            if (panels := self._covering(outline)) and not outline.interiors:
                outline = shapely.orient_polygons(outline)
                solid = [panel for panel in panels if panel.plate][: None if overlapping else 1]
                corners = [node_at[corner] for corner in outline.exterior.coords[:-1]]
                area += outline.area
                yield Cell(outline, corners, panels, solid, self)
        openings = np.array([panel.opening for panel in self.panels])
        whole, holes = (shapely.union_all(self._tree.geometries[f]) for f in (~openings, openings))
        if abs(area - whole.difference(holes).area) > _COVERED * whole.area:
            raise InputError(
                f"{listed(panel.name for panel in self.panels)} cannot be meshed. Look for edges "
                "and beams that almost meet, and join them."
            )

    def _along_lintels(self, deepest: float) -> Iterator[Any]:
        """Points that divide the lintels of a wall. As one element, a lintel is far too stiff."""
        for panel, outline in zip(self.panels, self._outlines, strict=True):
            west, bottom, east, top = outline.bounds
            low = top - bottom < min(deepest, (east - west) / 2)
            if panel.opening or (low and not panel.divisions):
                yield from shapely.points(np.linspace(west, east, _LINTEL_PARTS + 1), top)

    def _edges(self) -> Any:
        """The cuts, broken wherever they meet."""
        return shapely.get_parts(
            shapely.union_all(self._cuts, grid_size=self.nodes.tolerance / 1e6)
        )

    def _nodes_at(self, flat: Array) -> list[int]:
        """Of two joints in one spot, it is the one that the panels name."""
        corners = [self.nodes.of[joint] for panel in self.panels for joint in panel.joints]
        chosen = dict(zip(self.nodes.at(self.nodes.points[corners]), corners, strict=True))
        return [chosen.get(n, n) for n in self.nodes.at(self.origin + flat @ self.axes[:2])]

    def _covering(self, outline: Any) -> list[Panel]:
        """From the smallest. None in an opening."""
        found = self._tree.query(outline.representative_point(), "intersects")
        panels = [self.panels[n] for n in sorted(found, key=lambda n: (self._outlines[n].area, n))]
        return [] if any(panel.opening for panel in panels) else panels

    def _grid(self, outline: Any, points: Any, size: float) -> list[Any]:
        """Lines through the nodes within a polygon, and at most `size` apart.

        A wall gets a line through every node of its plane, so that its cells stay rectangles.
        """
        near, corners = self.nodes.tolerance, shapely.get_coordinates(outline.exterior) @ [1, 1j]
        longest = max(np.diff(corners), key=abs)
        turn = 1 if self.upright else longest / abs(longest)
        if not self.upright:
            points = points[shapely.dwithin(outline, points, near)]
            points = points[~shapely.dwithin(outline.exterior, points, near)]
        through, lines = shapely.get_coordinates(points) @ [1, 1j], []
        for way in turn, turn * 1j:
            around = corners / way
            low, high = around.real.min(), around.real.max()
            stops = [low, high]
            wanted = [(stop, 2 * near) for stop in np.unique((through / way).real)]
            for stop, gap in wanted + [(stop, _SLIVER * size) for stop in around.real]:
                if low < stop < high and np.abs(np.subtract(stops, stop)).min() > gap:
                    stops.append(stop)
            for start, end in pairwise(sorted(stops)):
                count = max(math.ceil((end - start - near) / size), 1)
                for stop in np.linspace(start, end, count + 1)[1 if start == low else 0 : -1]:
                    ends = (stop + 1j * (np.sort(around.imag)[[0, -1]] + [-near, near])) * way
                    lines.append(shapely.LineString(np.column_stack([ends.real, ends.imag])))
        parts = shapely.get_parts(shapely.intersection(lines, outline)) if lines else []
        return [part for part in parts if part.length > near]


def mesh_panels(model: Model, nodes: Nodes) -> list[Cell]:
    """The cells of all slabs, decks and walls. Their corners are added to the nodes."""
    planes: list[Plane] = []
    lines = [member.joints for member in model.members if member.split]
    for panel in _analysed(model):
        corners = _corners(panel, nodes)
        plane = next((plane for plane in planes if plane.holds(corners).all()), None)
        if plane is None:
            planes.append(plane := Plane(nodes, corners))
        if not plane.holds(corners).all():
            raise InputError(f"panel {panel.name} is not flat. Divide it into triangles.")
        plane.panels.append(panel)
        lines += pairwise([*panel.joints, panel.joints[0]])
    ends = nodes.points[[nodes.of[joint] for line in lines for joint in line]].reshape(-1, 2, 3)
    # Walls follow the nodes of the floors, and then those that other walls have added.
    walls = [plane for plane in planes if plane.upright]
    for plane in [plane for plane in planes if not plane.upright] + 2 * walls:
        plane.cut(ends, model)
        if len(nodes.points) > MAX_MESH_NODES:
            raise InputError(_TOO_MANY)
    return [cell for plane in planes for cell in plane.cells(overlapping=model.program != "ETABS")]


def _analysed(model: Model) -> list[Panel]:
    """ETABS cannot divide a panel of over four corners by two numbers, and then drops it."""
    dropped = [p.name for p in model.panels if max(p.divisions or [1]) > 1 and len(p.joints) > 4]
    if dropped:
        note_caution(
            "imported-model",
            f"{named('Panel', dropped)}: a mesh of N1 by N2 on more than four corners makes "
            f"{model.program} leave out the panel, with its mass. So does Dashpot. Choose another "
            "mesh there, run the analysis again, and import the model again.",
        )
    return [panel for panel in model.panels if panel.name not in dropped]


def _corners(panel: Panel, nodes: Nodes) -> Array:
    return nodes.points[[nodes.of[joint] for joint in panel.joints]]


def _mesh_size(panel: Panel, of_program: float | None) -> float:
    """Unless the user asks for more, the program meshes only slabs that bend."""
    bends = panel.plate and panel.plate.bending_thickness and not panel.divisions
    return panel.mesh_size or (of_program if bends else None) or math.inf


def _divided(corners: Array, divisions: tuple[int, int]) -> list[Any]:
    """The lines that divide the first and the second edge of four into equal parts."""
    a, b, c, d = corners[:4]
    return [
        shapely.LineString([first + share * along_first, second + share * along_second])
        for count, first, along_first, second, along_second in (
            (divisions[0], a, b - a, d, c - d),
            (divisions[1], b, c - b, a, d - a),
        )
        for share in np.arange(1, count) / count
    ]
