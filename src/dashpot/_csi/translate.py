"""From the small model to the data that `template.py` builds in OpenSees."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.words import listed
from dashpot._csi import masses
from dashpot._csi.frames import SplitMember, add_crossings, local_axes, split_members
from dashpot._csi.model import Link, Model, Plate, Section
from dashpot._csi.nodes import Nodes
from dashpot._csi.panels import Cell, mesh_panels

# A stiffness of zero becomes this share of a usual one, and a rigid shear area the inverse.
_NONE = 1e-6
# A membrane keeps this share of a slab's stiffness in bending, which holds its nodes.
_MEMBRANE = 1e-3
# A piece that lies within a rigid zone still bends over this share of its length.
_LEAST_FLEXIBLE = 0.01
# A link that is fixed gets this stiffness, in N/m and N·m/rad.
_FIXED_LINK = 1e13
_IN_PLANE = [0, 1, 5]

Row = list[Any]
Flags = NDArray[np.bool_]


class Floor(NamedTuple):
    """A rigid diaphragm. `untied` is the mass at its level that belongs to none."""

    name: str
    mass: float
    centre: tuple[float, ...]
    untied: float


class Translation:
    """`data` has the script's rows, and `tags` the nodes of joints that can hold a damper."""

    def __init__(self, model: Model) -> None:
        self._model, self._nodes = model, (nodes := Nodes(model))
        add_crossings(model, nodes)
        cells = mesh_panels(model, nodes)
        members = split_members(model, nodes)
        self._mass, load = masses.lumped(model, nodes, members, cells)
        self._points, self._fixed = nodes.points.copy(), self._supports()
        self._sections, self._plates = dict[Section, int](), dict[Plate, int]()
        diaphragms = self._diaphragms(cells)
        frames = [row for member in members for row in self._frames(member)]
        rigid = {node: name for name, tied in diaphragms.items() for node in tied}
        shells = [row for cell in cells for row in self._shells(cell, rigid)]
        links = [*self._links(), *self._beds(members, cells)]

        used = self._nodes_of(frames + links + shells)
        diaphragms = {name: tied for name, tied in diaphragms.items() if used[tied].any()}
        in_floor = np.isin(np.arange(len(used)), [n for tied in diaphragms.values() for n in tied])
        load = np.pad(load, (0, len(used) - len(load)))
        supported = (self._fixed[:, :3] >= model.active[:3]).all(axis=1)
        firm = self._settle(load, frames + links, shells, in_floor) | supported
        self.tags = {joint: node + 1 for joint, node in nodes.of.items() if firm[node]}
        for damper in model.dampers:
            if math.dist(*(model.joints[end].at[:2] for end in damper.joints)) <= nodes.tolerance:
                raise InputError(
                    f"damper link {damper.name} is upright or has no length, which Dashpot does "
                    "not translate. Draw it between two joints that lie apart in plan."
                )
            for joint in damper.joints:
                if joint not in self.tags:
                    raise InputError(
                        f"damper link {damper.name} ends at joint {joint}, which no member holds. "
                        "Join both its ends to the frame."
                    )
                self._fixed[nodes.of[joint]] |= not used[nodes.of[joint]]
                used[nodes.of[joint]] = True
        self.floors: list[Floor] = []
        self._untied = np.flatnonzero(~in_floor)
        ties = [row for name, tied in diaphragms.items() for row in self._tie(name, tied, used)]

        kept = np.flatnonzero(np.pad(used, (0, len(self._points) - len(used)), constant_values=1))
        if not (self._mass * ~self._fixed)[kept, :2].any():
            raise InputError(
                "the model has no mass that can move sideways. Give its mass source the elements' "
                "own mass or a load pattern, and include lateral mass."
            )
        names = {node: joint for joint, node in nodes.of.items()}
        self.data: dict[str, Any] = {
            "source": model.file.name,
            "units": [model.units.force, model.units.length],
            "tolerance": nodes.tolerance * _NONE,
            "nodes": [[n + 1, *self._points[n], names.get(int(n))] for n in kept],
            "supports": [[n + 1, *map(int, self._fixed[n])] for n in kept if self._fixed[n].any()],
            "masses": [[n + 1, *self._mass[n]] for n in kept if self._mass[n].any()],
            "loads": [[n + 1, load[n]] for n in np.flatnonzero(load)],
            "diaphragms": ties,
            "sections": [*map(_section_row, self._sections)],
            "frames": frames,
            "plates": [*map(_plate_row, self._plates)],
            "shells": shells,
            "links": links,
        }

    def text(self) -> str:
        """The data as JSON, with each row on a line."""
        plain = json.dumps(self.data, default=int, allow_nan=False)
        rounded, parts = json.loads(plain, parse_float=lambda x: float(f"{float(x):.12g}")), []
        for key, value in rounded.items():
            rows = ",\n  ".join(map(json.dumps, value)) if isinstance(value, list) else ""
            parts.append(f'"{key}": ' + (f"[\n  {rows}\n]" if rows else json.dumps(value)))
        return "{\n" + ",\n".join(parts) + "\n}\n"

    def _supports(self) -> Flags:
        """The edge of a wall between two supports is held all along."""
        nodes, fixed = self._nodes, np.zeros((len(self._nodes.points), 6), dtype=np.bool_)
        for name, joint in self._model.joints.items():
            fixed[nodes.of[name]] |= joint.fixed
        for panel in self._model.panels:
            corners = [nodes.of[joint] for joint in panel.joints]
            if panel.plate and np.ptp(nodes.points[corners, 2]) > nodes.tolerance:
                for start, end in pairwise([*corners, corners[0]]):
                    if start != end and (both := fixed[start] & fixed[end]).any():
                        fixed[nodes.along(start, end)] |= both
        return fixed

    def _diaphragms(self, cells: list[Cell]) -> dict[str, list[int]]:
        """The nodes of each rigid diaphragm. What is assigned to a joint outweighs its panels."""
        joints, assigned = self._model.joints, dict[int, str]()

        def name(diaphragm: str, joint: str) -> str:
            return " at ".join(filter(None, [diaphragm, joints[joint].storey])) if diaphragm else ""

        for cell in cells:
            for panel in (panel for panel in cell.panels if panel.diaphragm):
                assigned |= dict.fromkeys(cell.nodes, name(panel.diaphragm or "", panel.joints[0]))
        for label, joint in joints.items():
            if joint.diaphragm is not None:
                assigned[self._nodes.of[label]] = name(joint.diaphragm, label)
        found = defaultdict(list)
        for node in sorted(filter(assigned.get, assigned)):
            found[assigned[node]].append(node)
        for diaphragm, tied in found.items():
            levels = self._points[tied, 2]
            if np.ptp(levels) > 2 * self._nodes.tolerance:
                raise InputError(
                    f"rigid diaphragm {diaphragm} has joints at the levels "
                    f"{listed(dict.fromkeys(f'{z:g}' for z in np.unique(levels)))} "
                    f"{self._model.units.length}, so these cannot drift against each other. Give "
                    "each floor a storey and a diaphragm of its own, and take other joints out."
                )
            # OpenSees drops a node whose level is not exactly that of the diaphragm.
            self._points[tied, 2] = np.median(levels)
        return found

    def _frames(self, split: SplitMember) -> Iterator[Row]:
        member, length = split.member, split.stations[-1]
        if not member.section:
            return
        section = self._sections.setdefault(member.section, len(self._sections))
        # A release lies at the face of the support, which makes that end offset rigid.
        first, last = (
            offset * (1.0 if {f"M3{side}", f"M2{side}"} & member.releases else member.rigid_zone)
            for offset, side in zip(split.offsets, "IJ", strict=True)
        )
        axis_3 = [*split.axes[2].round(12)]
        arm = [*np.add(member.shift[:3], member.shift[3:] @ split.axes).round(12)]
        for n, (start, end) in enumerate(pairwise(split.stations)):
            low, high = np.clip((np.array([first, length - last]) - start) / (end - start), 0, 1)
            low = min(low, 1 - _LEAST_FLEXIBLE)
            sides = [side for side, at in (("I", 0), ("J", len(split.nodes) - 2)) if n == at]
            releases = sorted(release for release in member.releases if release[-1] in sides)
            flexible = low, max(high, low + _LEAST_FLEXIBLE)
            tags = [node + 1 for node in split.nodes[n : n + 2]]
            yield [member.name, tags, section, axis_3, *flexible, releases, arm]

    def _shells(self, cell: Cell, rigid: dict[int, str]) -> Iterator[Row]:
        """A membrane that lies wholly in a rigid diaphragm needs no elements."""
        held = len({rigid.get(node, node) for node in cell.nodes}) == 1
        for panel in cell.solid:
            plate, angle = panel.plate, math.radians(panel.angle)
            if not plate or (held and not plate.bending_thickness):
                continue
            index = self._plates.setdefault(plate, len(self._plates))
            axis = np.array([math.cos(angle), math.sin(angle), 0]) @ cell.plane.axes
            directed = len(set(plate.in_plane)) > 1 or len(set(plate.bending)) > 1
            for corners in cell.elements():
                sides = np.diff(self._points[[*corners, corners[0]]], axis=0)
                along = np.abs(sides @ axis) / np.linalg.norm(sides, axis=1)
                tags = np.roll(corners, -along.argmax()) + 1
                # The thin elements take no axis, and do not deform in shear.
                named = plate.thick or (directed and along.max() < 0.999)
                yield [panel.name, [*tags], index, cell.plane.upright, [*axis] if named else None]

    def _links(self) -> Iterator[Row]:
        """Links, and the springs of joints as links from the ground."""
        model, links = self._model, [*self._model.links]
        for name, joint in model.joints.items():
            # Axes 1, 2 and 3 of a link without length are Z, X and Y.
            links.append(Link(name, (name,), tuple(joint.springs[n] for n in (2, 0, 1, 5, 3, 4))))
        fixed = np.repeat([model.units.metres, 1 / model.units.metres], 3) / model.units.newtons
        for link in (link for link in links if any(link.stiffness)):
            ends = [self._nodes.of[joint] for joint in link.joints]
            if len(ends) == 1:
                ends.insert(0, self._add_node(self._points[ends[0]], np.ones(6)))
            span = self._points[ends[1]] - self._points[ends[0]]
            length = float(np.linalg.norm(span))
            shear_at = [1 - distance / length if length else 0.5 for distance in link.shear_at]
            stiffness = np.where(np.isinf(link.stiffness), _FIXED_LINK * fixed, link.stiffness)
            axes = local_axes(span, link.angle)[:2].ravel()
            yield [link.name, [node + 1 for node in ends], [*stiffness], [*axes], shear_at]

    def _beds(self, members: list[SplitMember], cells: list[Cell]) -> Iterator[Row]:
        """The springs along members and under panels, as a link from the ground to each node."""
        beds: list[Any] = [
            (member, nodes, masses.spread(stations, 0, stations[-1]), axes[:2])
            for member, nodes, stations, axes, _ in members
            if any(member.springs)
        ]
        for cell in cells:
            for panel in (panel for panel in cell.panels if any(panel.springs)):
                cos, sin = math.cos(angle := math.radians(panel.angle)), math.sin(angle)
                axes = np.array([[cos, sin, 0], [-sin, cos, 0]]) @ cell.plane.axes
                beds.append((panel, *masses.corner_areas(cell), axes))
        for part, nodes, shares, axes in beds:
            for node, share in zip(nodes, shares, strict=True):
                tags = [self._add_node(self._points[node], np.ones(6)) + 1, node + 1]
                stiffness = np.multiply(part.springs, share)
                yield [part.name, tags, [*stiffness], [*axes.flat], [0.5, 0.5]]

    def _add_node(self, point: Any, fixed: Any) -> int:
        self._points = np.vstack([self._points, point])
        self._fixed = np.vstack([self._fixed, np.asarray(fixed, dtype=np.bool_)])
        self._mass = np.vstack([self._mass, np.zeros(6)])
        return len(self._points) - 1

    def _nodes_of(self, elements: Iterable[Row]) -> Flags:
        tags = [tag for _, nodes, *_ in elements for tag in nodes]
        return np.isin(np.arange(len(self._points)) + 1, tags)

    def _settle(self, load: Array, bars: list[Row], shells: list[Row], in_floor: Flags) -> Flags:
        """Move masses and loads to nodes that can carry them, and fix what nothing holds.

        Returns the nodes that carry vertical forces.
        """
        model, mass, points, plates = self._model, self._mass, self._points, [*self._plates]
        bending = self._nodes_of(bars + [row for row in shells if plates[row[2]].bending_thickness])
        rises = [np.ptp(points[np.subtract(row[1], 1), 2]) for row in shells]
        rising = self._nodes_of(compress(shells, np.greater(rises, 2 * self._nodes.tolerance)))
        if not (standing := bending | rising).any():
            raise InputError("the model has no member, wall or slab. Save the complete model.")
        # A node of our own mesh in a membrane wall could swing out of its plane.
        drawn = np.isin(np.arange(len(points)), [*self._nodes.of.values()])
        held = in_floor | bending | (self._nodes_of(shells) & (drawn | ~rising))
        if model.mass_source.at_storeys:
            levels = [*model.storeys.values()]
            masses.move_to_storeys(mass, points, levels, self._nodes.tolerance, held)
        for dof in range(6):
            masses.move_to_held(mass[:, dof], points, held if dof in _IN_PLANE else standing)
        masses.move_to_held(load, points, standing)
        self._fixed[~standing, 2:5] = True
        self._fixed |= ~np.array(model.active)
        mass *= model.active
        return standing

    def _tie(self, name: str, tied: list[int], used: Flags) -> Iterator[Row]:
        """A leading node takes all the mass, so that the nodes that are not `used` can go."""
        plan, mass = self._points[tied, :2], self._mass[np.ix_(tied, _IN_PLANE)]
        (x, y), ones = (plan - plan.mean(axis=0)).T, np.ones(len(tied))
        motions = np.array([[ones, 0 * x, -y], [0 * x, ones, x], [0 * x, 0 * x, ones]])
        fixed, kept = self._fixed[np.ix_(tied, _IN_PLANE)], [n for n in tied if used[n]]
        if fixed.any() and np.linalg.matrix_rank(motions.transpose(2, 0, 1)[fixed]) == 3:
            self._fixed[np.ix_(tied, _IN_PLANE)] = True
            return
        self._mass[np.ix_(tied, _IN_PLANE)] = 0
        if fixed[:, 2].any():
            # It cannot turn, as in a plane model.
            leader, held = kept.pop(0), fixed.max(axis=0)
            self._fixed[np.ix_(tied, _IN_PLANE)], self._mass[leader, _IN_PLANE] = held, mass.sum(0)
            dofs = [1 + dof for dof in range(2) if not held[dof]]
        else:
            # The mass that moves along y sets the centre's x, and the other way round.
            arms = mass[:, 1::-1]
            centre = np.average(plan, axis=0, weights=arms + ~arms.any(axis=0))
            point, dofs = (*centre, self._points[tied[0], 2]), [1, 2, 6]
            leader = self._add_node(point, [0, 0, 1, 1, 1, 0])
            totals = mass.sum(axis=0)
            totals[2] += np.sum(arms * (plan - centre) ** 2)
            self._mass[leader, _IN_PLANE] = totals
            level = np.abs(self._points[self._untied, 2] - point[2]) <= self._nodes.tolerance
            untied = float(self._mass[self._untied[level], 0].sum())
            self.floors.append(Floor(name, float(max(totals[:2])), point, untied))
        if kept:
            yield [name, leader + 1, dofs, [node + 1 for node in kept]]


def _section_row(section: Section) -> Row:
    area = section.area or _NONE * math.sqrt(max(section.i33, section.i22))
    least = _NONE * (max(section.i33, section.i22) or area**2)
    moments = (value or least for value in (section.torsion, section.i33, section.i22))
    shear = (value or area / _NONE for value in (section.shear_area2, section.shear_area3))
    return [section.name, section.modulus, section.shear_modulus, area, *moments, *shear]


def _plate_row(plate: Plate) -> Row:
    ratio = (plate.bending_thickness / plate.thickness) ** 3
    in_plane = [max(modifier, _NONE) for modifier in plate.in_plane]
    bending = [max(modifier * ratio, _MEMBRANE) for modifier in plate.bending]
    return [plate.name, plate.modulus, plate.poisson, plate.thickness, in_plane, bending]
