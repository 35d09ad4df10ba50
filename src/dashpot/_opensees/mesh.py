"""The nodes, elements and mass of a script's model. Coordinates are in m; the rest is as given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import Units
from dashpot._opensees.session import MECHANISM, ScriptProcess

MAX_NODES = 100_000
# Points that are closer than this share of the model's size are the same point.
_SAME_POINT = 1e-4
# Masses are found from reactions, in which this share of the largest is rounding.
_NO_MASS = 1e-11
# Loads are scaled to the inertia at this acceleration, in sizes of the model per s². That keeps
# every material where gravity left it, and is far above rounding.
_ACCELERATION = 1e-6
# OpenSees is asked for up to this many modes of its own.
_EIGENVALUES = 6


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes are counted from 0, and `tags` has the script's numbers for them.

    `points` is [node, coordinate], with the vertical last. `fixed` is [node, dof], and `mass` acts
    on such arrays when they are flat. `tied` pairs each constrained node with its retained one.
    """

    tags: NDArray[np.int64]
    points: Array
    fixed: NDArray[np.bool_]
    elements: list[list[int]]
    kinds: list[str]
    tied: list[list[int]]
    mass: sparse.csr_array
    # The longest periods by OpenSees' own solvers, from each attempt that gave any.
    periods: tuple[Array, ...] = ()
    # The motion along each component under the inertia along it: [node, component], in any unit.
    sway: Array = field(default_factory=lambda: np.zeros((0, 1)))

    @cached_property
    def tolerance(self) -> float:
        """The distance within which two points are the same."""
        return _SAME_POINT * float(np.ptp(self.points, axis=0).max())

    @cached_property
    def index(self) -> dict[int, int]:
        """The node that has each of the script's numbers."""
        return {tag: n for n, tag in enumerate(self.tags.tolist())}

    @property
    def level(self) -> Array:
        return self.points[:, -1]

    @property
    def plan(self) -> Array:
        return self.points[:, :-1]

    def translation(self, axis: int) -> Array:
        """A unit motion of every node along an axis: [node, dof]."""
        motion = np.zeros(self.fixed.shape)
        motion[:, axis] = 1
        return motion

    def inertia(self, motion: Array) -> Array:
        """M times a motion [node, dof], without what goes straight into the supports."""
        return np.asarray((self.mass @ motion.ravel()).reshape(motion.shape) * ~self.fixed)

    @cached_property
    def node_mass(self) -> Array:
        """The mass that moves with each node along each horizontal axis: [node, axis]."""
        axes = range(self.plan.shape[1])
        return np.column_stack([self.inertia(self.translation(a))[:, a] for a in axes])

    @property
    def components(self) -> int:
        """A 3D model whose mass cannot move along y is shaken as a plane one."""
        return 1 + bool(self.node_mass[:, 1:].any())

    def twist(self) -> Array:
        """A unit rotation about the vertical through the centre of mass: [node, dof]."""
        weights = self.node_mass.sum(axis=1)
        x, y = (self.plan - weights @ self.plan / weights.sum()).T
        motion = np.zeros(self.fixed.shape)
        motion[:, 0], motion[:, 1], motion[:, 5:6] = -y, x, 1
        return motion


def read_mesh(process: ScriptProcess, model: dict[str, Any], units: Units, *, eigen: bool) -> Mesh:
    """The mesh of a process's model, from what `ScriptProcess.start` returned.

    With `eigen`, OpenSees' own solvers give periods too, which can take minutes.
    """
    path, stopped = process.script.path, model["stopped"]
    if not model["elements"]:
        raise InputError(
            f"{path}: the script has built no model {stopped}. If a function builds it, name that "
            'with --function, or with function = "..." in [model].'
        )
    if len(model["nodes"]) > MAX_NODES:
        raise InputError(f"{path}: the model has over {MAX_NODES:,} nodes. Use a coarser mesh.")
    if len({len(point) for point in model["coordinates"]}) > 1:
        raise InputError(
            f"{path}: some nodes have two coordinates and some three. Give all the same number."
        )
    index = {tag: n for n, tag in enumerate(model["nodes"])}
    fixed = np.zeros((len(index), model["width"]), dtype=np.bool_)
    for tag, dofs in model["fixed"]:
        fixed[index[tag], np.array(dofs, dtype=np.intp) - 1] = True
    elements = [[index[tag] for tag in nodes] for nodes in model["elements"]]
    mesh = Mesh(
        np.array(model["nodes"]),
        np.array(model["coordinates"]) * units.metres,
        fixed,
        elements,
        model["kinds"],
        [[index[tag] for tag in pair] for pair in model["tied"]],
        _mass_matrix(process, np.array(model["mass"]), elements, model["width"]),
    )
    if axis := _other_vertical(mesh):
        raise InputError(
            f"{path}: the model seems to stand along {axis}, since its members leave the supports "
            "that way. Dashpot needs the last coordinate to be the vertical one. Turn the script's "
            "nodes, supports, masses, loads and local axes that way."
        )
    if not mesh.node_mass[:, 0].sum() > 0:
        raise InputError(
            f"{path}: the model has no mass that can move along x where the script stopped, "
            f"{stopped}. Give its nodes or elements mass before that."
        )
    count = min(_EIGENVALUES, int(np.sum(mesh.mass.diagonal()[~fixed.ravel()] > 0)))
    roots = process.product("eigenvalues", np.array([count])).reshape(-1, count) if eigen else ()
    periods = tuple(2 * np.pi / np.sqrt(np.sort(r[r > 0])) for r in roots if (r > 0).any())
    sway = [
        displacement(process, mesh, units.metres, mesh.inertia(mesh.translation(axis)))[:, axis]
        for axis in range(mesh.components)
    ]
    return replace(mesh, periods=periods, sway=np.column_stack(sway))


def _other_vertical(mesh: Mesh) -> str | None:
    """The axis along which members leave more supports than along the last one, if there is one."""
    supports = mesh.points[mesh.fixed[:, : mesh.points.shape[1]].all(axis=1)]
    # Such a model would, by the last coordinate, hang from a wall.
    if not supports.size or np.ptp(supports[:, -1]) < np.ptp(mesh.level) / 2:
        return None
    ends = mesh.points[[pair for nodes in mesh.elements for pair in permutations(nodes, 2)]]
    distances, nearest = KDTree(supports).query(ends)
    on_support, spans = np.asarray(distances) <= mesh.tolerance, ends[:, 1] - ends[:, 0]
    leaving = (on_support[:, :1] & ~on_support[:, 1:]) & (spans >= np.abs(spans).max(1)[:, None])
    *across, upright = (len(set(np.asarray(nearest)[along, 0])) for along in leaving.T)
    return "xy"[int(np.argmax(across))] if max(across) > upright else None


def displacement(process: ScriptProcess, mesh: Mesh, metres: float, load: Array) -> Array:
    """The static displacement under a load of any size, in the load's shape."""
    size = float(np.ptp(mesh.points, axis=0).max()) / metres
    scale = _ACCELERATION * size * mesh.node_mass[:, 0].sum() / (np.abs(load).sum() or 1.0)
    motion: Array = process.product("solve", scale * load.ravel()) / scale
    if not np.isfinite(motion).all():
        raise InputError(f"{process.script.path}: the model is a mechanism. {MECHANISM}")
    return motion.reshape(load.shape)


def _mass_matrix(
    process: ScriptProcess, lumped: Array, elements: list[list[int]], width: int
) -> sparse.csr_array:
    """Elements may carry mass too. It is found from the reactions to accelerations."""
    diagonal = process.product("inertia", np.ones(len(lumped)))
    trial = np.random.default_rng(0).uniform(1, 2, len(lumped))
    noise = _NO_MASS * np.abs(diagonal).max()
    if np.abs(process.product("inertia", trial) - diagonal * trial).max() <= noise:
        return sparse.csr_array(sparse.diags_array(np.where(diagonal > noise, diagonal, lumped)))
    return _matrix(process, "inertia", elements, (len(lumped) // width, width), noise)


def damped_stiffness(process: ScriptProcess, mesh: Mesh) -> sparse.csr_array:
    """The initial stiffness of the elements that take Rayleigh damping."""
    return _matrix(process, "damping", mesh.elements, mesh.fixed.shape, 0.0)


def _matrix(
    process: ScriptProcess, kind: str, elements: list[list[int]], shape: Sequence[int], noise: float
) -> sparse.csr_array:
    """From few products: nodes that have no neighbour in common can be moved together."""
    nodes, width = shape
    near: list[set[int]] = [{node} for node in range(nodes)]
    for element in elements:
        for node in element:
            near[node].update(element)
    groups = np.full(nodes, -1)
    for node in range(nodes):
        taken = {groups[far] for other in near[node] for far in near[other]}
        groups[node] = min(set(range(len(taken) + 1)) - taken)
    entries = []
    for group in range(groups.max() + 1):
        cause = np.full(nodes, -1)
        for node in np.flatnonzero(groups == group).tolist():
            cause[list(near[node])] = node
        for dof in range(width):
            forces = process.product(kind, np.outer(groups == group, np.eye(width)[dof]))
            rows = np.flatnonzero((np.abs(forces) > noise) & np.repeat(cause >= 0, width))
            entries.append((forces[rows], rows, cause[rows // width] * width + dof))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csr_array((values, (rows, columns)), shape=(nodes * width,) * 2)
    return sparse.csr_array((matrix + matrix.T) / 2)
