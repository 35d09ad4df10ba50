"""A finite-element model, reduced to its modes and the static flexibility that they leave out."""

from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.structure import DERIVED
from dashpot._model.structures.axial import AxialForces

Integers = NDArray[np.int64]
UNTESTED = "members that were not tested"
# A storey without height has no drift ratio. Its travel and its limit are both divided by this, in
# m, which keeps their ratio, and keeps the storey from counting as the one that drifts most.
_NOMINAL_HEIGHT = 1e5


@dataclass(frozen=True, eq=False)
class ReducedHinges:
    """The arrays of `Hinges`, for coordinates of unit mass and points as the script has them.

    Its direct rows are read from `motion`, which is that of the kept nodes: [node, axis, port].
    `stiffening` and `stiffened_shapes` are what the initial stiffness adds to the tangent and to
    the model's `shapes`. They are zero unless gravity cracked a member or left it slack.
    """

    loads: Array
    stiffness: Array
    motion: NDArray[np.float32]
    stiffening: Array
    stiffened_shapes: Array
    hinge: Integers
    centre: Array
    radius: Array
    hardening: Array
    recovers: NDArray[np.bool_]
    reach: Array
    storey: Integers
    position: Array
    kind: NDArray[np.str_]
    yield_force: Array
    # What each port, and then stiffening, adds to the model's `axial` rows: [reading, column].
    axial: Array = field(default_factory=lambda: np.zeros((0, 0)), metadata=DERIVED)

    def varied(self, stiffer: float, heavier: float) -> "ReducedHinges":
        """For a frame that is so many times as stiff and as heavy. Its strength stays."""
        factors = dict.fromkeys(("stiffness", "hardening"), stiffer) | {"reach": 1 / stiffer}
        factors |= {"loads": stiffer / heavier**0.5, "stiffening": stiffer / heavier}
        factors["stiffened_shapes"] = heavier**-0.5
        return replace(self, **{name: getattr(self, name) * by for name, by in factors.items()})

    def fits(self, shapes: Array) -> bool:
        """Whether the arrays fit each other, and a model with these shapes."""
        (count, parts), ports, (*nodes, size) = self.radius.shape, len(self.hinge), shapes.shape
        expected = {
            "loads": (ports, size),
            "stiffness": (ports, ports),
            "motion": (*nodes, ports),
            "stiffening": (size, size),
            "stiffened_shapes": shapes.shape,
            "centre": (ports, parts),
            "hardening": (count, parts),
            "recovers": (count, parts),
            "position": (count, nodes[1]),
        }
        return np.array_equal(np.unique(self.hinge), range(count)) and all(
            getattr(self, name).shape == shape and np.isfinite(getattr(self, name)).all()
            for name, shape in expected.items()
        )


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """Plain data in SI. The fields are those of the stored file: to change one is a new format.

    The coordinates have unit mass and do not couple. The first `modes` are the modes, and the rest
    are residual coordinates. Nodes are counted from 0, and the vertical comes last in a point.
    """

    omega: Array
    modes: int
    # The initial stiffness of the elements that take Rayleigh damping, over the whole stiffness.
    damped_share: Array
    # φᵀM·r and rᵀM·r along x and, in 3D, along y and in twist: [direction, coordinate].
    participation: Array
    total_mass: Array
    # The forces K·φ above each storey, over ω², and the mass there: [component, storey, ...].
    shear: Array
    mass_above: Array
    # The elevations of the base and the floors.
    levels: Array
    # The script's number and the position of each node, and the two nodes of each edge to draw.
    tags: Integers
    points: Array
    members: Integers
    # The nodes whose motion is kept, rising, and that motion: [node, axis, coordinate].
    read: Integers
    shapes: Array
    # [column, (storey from 1, foot, head)].
    columns: Integers
    # Where each stands: [column, (foot, head), coordinate]. Its nodes may lie beside that, on the
    # sides of a panel zone.
    column_ends: Array
    # The unit vectors in plan along which its drift is read: [column, direction, component].
    directions: Array
    # The storeys that are made of bearings, from 1.
    isolation: tuple[int, ...]
    # Words for each part that carries mass and has no drift check, and the nodes of all of them.
    unchecked: tuple[str, ...]
    unchecked_nodes: Integers
    # For each place: its line, (storey from 1, foot, head), and the unit axis of its dampers.
    lines: tuple[str, ...]
    places: Integers
    axes: Array
    # The nodes above the base that have mass, and that mass: [node, component].
    carried: Integers
    node_mass: Array
    # The largest changes in a trial, against a model of `compared_with` coordinates.
    errors: dict[str, float]
    compared_with: int
    # Where the script was stopped, whether it had applied loads, and words for what is not linear.
    stopped: str
    gravity: bool
    nonlinear: tuple[str, ...]
    cautions: tuple[str, ...]
    # The version of OpenSees.
    version: str
    # One digest of the script and of the files that it read.
    sources: str = ""
    # Whether each element was tested. If so, the script's numbers for the bearings and yielding
    # springs, which take no Rayleigh damping, and for the script's own dampers without stiffness.
    tested: bool = False
    undamped: tuple[int, ...] = ()
    idle: tuple[int, ...] = ()
    # False if the project asks that all members stay elastic.
    yielding: bool = field(default=True, metadata=DERIVED)
    # From ETABS or SAP2000: the names that `Units` shows, and the members with hinges.
    storey_names: tuple[str, ...] = field(default=(), metadata=DERIVED)
    point_names: tuple[tuple[float, float, str], ...] = field(default=(), metadata=DERIVED)
    left_hinges: tuple[str, ...] = field(default=(), metadata=DERIVED)
    # The members that yield, if any do, and the kinds of element that stay elastic although they
    # may not be. A model that was stored before members were fitted has None for both.
    hinges: ReducedHinges | None = None
    untested: tuple[str, ...] | None = None
    # None without places, and in a model that was stored before these were read.
    axial: AxialForces | None = field(default=None, metadata=DERIVED)

    def __post_init__(self) -> None:
        count, storeys, (nodes, size) = len(self.omega), len(self.levels) - 1, self.points.shape
        components, places = len(self.shear), len(self.lines)
        expected = {
            "damped_share": (count,),
            "participation": (2 * components - 1, count),
            "total_mass": (2 * components - 1,),
            "shear": (components, storeys, count),
            "mass_above": (components, storeys),
            "tags": (nodes,),
            "shapes": (len(self.read), size, count),
            "column_ends": (len(self.columns), 2, size),
            "directions": (len(self.columns), components, components),
            "places": (places, 3),
            "axes": (places, size),
            "node_mass": (len(self.carried), components),
        }
        arrays = [v for f in fields(self) if isinstance(v := getattr(self, f.name), np.ndarray)]
        ends = np.vstack([self.columns, self.places])
        counted_nodes = self.read, self.members, self.carried, self.unchecked_nodes
        if not (
            all(getattr(self, name).shape == shape for name, shape in expected.items())
            and all(np.isfinite(array).all() for array in arrays)
            and 1 <= self.modes <= count
            and self.omega.min() > 0
            and set(ends[:, 0].tolist()) == set(range(1, storeys + 1))
            and np.isin(ends[:, 1:], self.read).all()
            and all(each.max(initial=0) < nodes for each in counted_nodes)
            and self.heights.min() > 0
            and (self.hinges is None or self.hinges.fits(self.shapes))
        ):
            raise ValueError("The arrays of the reduced model do not fit together.")
        for array in arrays:
            array.setflags(write=False)

    @property
    def components(self) -> int:
        """How many horizontal components of the ground's motion act."""
        return len(self.shear)

    @property
    def heights(self) -> Array:
        """What divides each column's drift: its own height, or for a bearing that of its storey."""
        storeys, rise = self.columns[:, 0], np.diff(self.column_ends[:, :, -1])[:, 0]
        of_storey = np.diff(self.levels)[storeys - 1]
        of_bearing = np.where(of_storey > 0, of_storey, _NOMINAL_HEIGHT)
        return np.where(np.isin(storeys, self.isolation), of_bearing, rise)

    def motion(self, nodes: Integers) -> Array:
        """The shapes at these nodes: [node, axis, coordinate]."""
        return np.asarray(self.shapes[np.searchsorted(self.read, nodes)])

    def drawn(self, points: Array) -> Array:
        """Points of the model as `Geometry` has them: [point, xyz], from the base."""
        points = points if points.shape[1] == 3 else np.insert(points, 1, 0, axis=1)
        return np.asarray(points - [0, 0, self.levels[0]])
