"""Rigid floors: their plans, their degrees of freedom, and the rows that read their motion."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, frozen
from dashpot._base.errors import InputError
from dashpot._model.outputs import Output, Outputs
from dashpot._model.place import Location, Place

MAX_CORNERS = 500
# Points that are closer than this share of the plan's size are the same point.
SAME_POINT = 1e-6
# A centre of mass in a recess lies within this share of the plan's size from its centroid.
_NEAR_THE_CENTROID = 0.15
PER_FLOOR = 3
# A motion with less than this share of the largest stiffness is a mechanism.
_NO_STIFFNESS = 1e-11
_AXES = {"x": np.array([1.0, 0.0]), "y": np.array([0.0, 1.0])}
# Where a motion is read: a name, a point and a unit vector.
Gauge: TypeAlias = tuple[str, Array, Array]


def cross(first: Array, second: Array) -> Array:
    """The vertical part of the cross product of vectors [..., (x, y)]."""
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


@dataclass(frozen=True, eq=False)
class Plan:
    """A simple polygon. `corners` is [corner, (x, y)], in either sense of rotation."""

    corners: Array

    @property
    def size(self) -> Array:
        """The extent along x and along y."""
        return np.asarray(np.ptp(self.corners, axis=0))

    @cached_property
    def centroid(self) -> Array:
        origin = self.corners[0]
        here, ahead, areas = self._triangles(origin)
        return np.asarray(origin + areas @ (here + ahead) / (3 * areas.sum()))

    @property
    def gyration_squared(self) -> float:
        """The polar moment of a uniform slab about its centroid, over its area."""
        here, ahead, areas = self._triangles(self.centroid)
        return float(areas @ np.sum(here**2 + here * ahead + ahead**2, axis=1) / (6 * areas.sum()))

    def meets(self, point: Array, direction: Array) -> bool:
        """Whether the endless line through `point` crosses or touches the plan."""
        offsets = cross(self.corners - point, direction)
        margin = SAME_POINT * self.size.max()
        return bool(offsets.min() <= margin and offsets.max() >= -margin)

    def stretches(self, point: Array, direction: Array) -> Array:
        """Where a line lies in the plan or on its edge: [stretch, (start, stop)], from `point`.

        A line that misses the plan, or only touches a corner, gets the plan's whole length.
        """
        distance, aside = (self.corners - point) @ direction, cross(self.corners - point, direction)
        margin = SAME_POINT * self.size.max()
        aside = np.where(np.abs(aside) <= margin, 0.0, aside)
        floor = shapely.make_valid(shapely.Polygon(np.column_stack([distance, aside])))
        whole = shapely.LineString([(distance.min(), 0), (distance.max(), 0)])
        pieces = shapely.get_parts(shapely.line_merge(floor.intersection(whole)))
        found = [piece for piece in pieces if piece.length > margin] or [whole]
        return np.unique(shapely.bounds(found)[:, ::2].round(6), axis=0)

    def surrounds(self, point: Array) -> bool:
        """Whether masses on this plan can have their centre at `point`.

        That is on the floor, or in a recess near the centroid: the centre of a U-shaped floor lies
        in its courtyard.
        """
        floor, size = shapely.Polygon(self.corners), self.size.max()
        if np.linalg.norm(point - self.centroid) <= _NEAR_THE_CENTROID * size:
            floor = floor.convex_hull
        return bool(floor.distance(shapely.Point(point)) <= SAME_POINT * size)

    def _triangles(self, origin: Array) -> tuple[Array, Array, Array]:
        here = self.corners - origin
        ahead = np.roll(here, -1, axis=0)
        return here, ahead, cross(here, ahead) / 2


def point_for_each_floor(name: str, given: ArrayLike, floors: int, **bounds: float) -> Array:
    """[floor, (x, y)], from one pair for all floors or one for each."""
    points = checks.numbers(name, given, **bounds)  # type: ignore[arg-type]
    if points.shape not in ((2,), (floors, 2)):
        pairs = f"has {len(points)} pairs for {floors} floors. Give" if points.ndim > 1 else "needs"
        raise InputError(f"{name} {pairs} one pair [x, y] for all floors, or one pair for each.")
    return frozen(np.broadcast_to(points, (floors, 2)))


def read_centres(given: ArrayLike | None, plans: list[Plan]) -> Array:
    """The centre of mass of each floor. The default is the centroid."""
    if given is None:
        return frozen([plan.centroid for plan in plans])
    centres = point_for_each_floor("centre_of_mass", given, len(plans))
    for floor, (plan, centre) in enumerate(zip(plans, centres, strict=True), 1):
        if not plan.surrounds(centre):
            raise InputError(
                f"centre_of_mass of floor {floor} lies outside its plan. Give it from the same "
                "origin as the plan, and one for each floor if the plans differ."
            )
    return centres


def read_outlines(plan: ArrayLike | None, outline: object, floors: int) -> tuple[Array, ...]:
    """The corners of each floor, from the sides of rectangles or from polygons."""
    if (plan is None) == (outline is None):
        raise InputError(
            "plan or outline is needed. Give exactly one of them, such as plan = [30, 18]."
        )
    if plan is not None:
        sides = point_for_each_floor("plan", plan, floors, above=0)
        return tuple(frozen([[0, 0], [x, 0], [x, y], [0, y]]) for x, y in sides.tolist())
    try:
        for_each = np.ndim(outline[0][0]) > 0  # type: ignore[index]
        polygons = list(outline) if for_each else [outline]  # type: ignore[call-overload]
    except (TypeError, IndexError, KeyError, ValueError):
        raise InputError("outline must list corners, such as [[0, 0], [30, 0], [0, 18]].") from None
    if not for_each:
        return (_polygon("outline", outline),) * floors
    if len(polygons) != floors:
        raise InputError(
            f"outline has {len(polygons)} lists of corners for {floors} floors. "
            "Give one for each floor, or one for all."
        )
    return tuple(_polygon(f"outline of floor {n}", each) for n, each in enumerate(polygons, 1))


def _polygon(name: str, given: object) -> Array:
    corners = checks.numbers(name, given)
    if corners.ndim != 2 or corners.shape[1] != 2 or not 3 <= len(corners) <= MAX_CORNERS:
        raise InputError(f"{name} must list 3 to {MAX_CORNERS} corners, each as [x, y].")
    # People often repeat the first corner at the end.
    corners = corners[np.any(corners != np.roll(corners, -1, axis=0), axis=1)]
    sides = np.roll(corners, -1, axis=0) - corners
    # [side, other side]: whether the other side's two ends lie on opposite sides of this one.
    starts = corners - corners[:, None]
    least = (SAME_POINT * np.abs(sides).max(initial=0) ** 2) ** 2
    straddles = cross(sides[:, None], starts) * cross(sides[:, None], starts + sides) < -least
    if (straddles & straddles.T).any():
        raise InputError(f"{name} crosses itself. List the corners in order around the floor.")
    if cross(corners - corners[:1], sides).sum() ** 2 <= least:
        raise InputError(f"{name} has no area. List the corners in order around the floor.")
    return frozen(corners)


@dataclass(frozen=True, eq=False)
class Floors:
    """Each floor moves along x and y at its `centre` of mass, and turns.

    The third degree of freedom is the rotation times the `radius` of gyration, so that all three
    are lengths and have the floor's mass.
    """

    plans: tuple[Plan, ...]
    centre: Array
    radius: Array

    @property
    def count(self) -> int:
        return len(self.plans)

    @cached_property
    def scale(self) -> Array:
        """Each degree of freedom per unit of x, y and rotation in rad."""
        return np.column_stack([np.ones((self.count, 2)), self.radius]).ravel()

    def motion(self, floor: int, point: Array, direction: Array) -> Array:
        """The row for a point of a floor (from 0; the ground is -1) along a unit vector."""
        row = np.zeros((self.count, PER_FLOOR))
        if floor >= 0:
            lever = cross(point - self.centre[floor], direction)
            row[floor] = *direction, lever / self.radius[floor]
        return row.ravel()

    def drift(self, storey: int, point: Array, direction: Array) -> Array:
        """The row for the drift of a storey (from 0) at a point, along a unit vector."""
        return self.motion(storey, point, direction) - self.motion(storey - 1, point, direction)

    @cached_property
    def deformation(self) -> Array:
        """The square matrix of each storey's drifts along x and y at its centre, and its twist."""
        turns = np.eye(self.count * PER_FLOOR)[2::PER_FLOOR] / self.radius[:, None]
        twists = np.diff(turns, axis=0, prepend=0) * self.radius[:, None]
        rows = []
        for storey, centre in enumerate(self.centre):
            rows += [*(self.drift(storey, centre, v) for v in _AXES.values()), twists[storey]]
        return np.array(rows)

    def softening(self, weights: Array, height: Array) -> Array:
        """For each storey, the weight above it over its height, on its rows of `deformation`.

        Each floor's weight acts at its centre of mass, spread at its radius of gyration.
        """
        matrices = []
        for storey in range(self.count):
            x, y = (self.centre[storey:] - self.centre[storey]).T / self.radius[storey]
            spread = (self.radius[storey:] / self.radius[storey]) ** 2
            one, zero = np.ones_like(x), np.zeros_like(x)
            each = np.array([[one, zero, -y], [zero, one, x], [-y, x, x**2 + y**2 + spread]])
            matrices.append(each @ weights[storey:] / height[storey])
        return np.array(matrices)

    def rigid_motions(self, mass: Array) -> Array:
        """Unit motions of the whole building: along x, along y, and about its centre of mass."""
        x, y = (self.centre - mass @ self.centre / mass.sum()).T
        twist = np.column_stack([-y, x, self.radius]).ravel()
        return np.vstack([np.tile(np.eye(2, PER_FLOOR), self.count), twist])

    def edges(self, floor: int) -> list[Gauge]:
        """The four extreme edges of a floor."""
        corners = self.plans[floor].corners
        return [
            (f"along {axis} at the edge of {end} {across}", point, _AXES[axis])
            for axis, across in ("xy", "yx")
            for end, point in (("least", corners.min(axis=0)), ("largest", corners.max(axis=0)))
        ]

    def centre_and_edges(self, floor: int) -> list[Gauge]:
        """The centre of mass along x and along y, and then the `edges`."""
        centre = self.centre[floor]
        at_centre = [(f"along {n} at the centre of mass", centre, v) for n, v in _AXES.items()]
        return at_centre + self.edges(floor)

    def refuse_mechanism(self, stiffness: Array) -> None:
        """Raise if this matrix leaves a floor free to slide or to turn."""
        motions = np.linalg.inv(self.deformation)
        blocks = (motions.T @ stiffness @ motions).reshape(self.count, PER_FLOOR, self.count, -1)
        least = _NO_STIFFNESS * np.abs(blocks).max()
        for storey in range(self.count):
            block = blocks[storey, :, storey]
            sliding, directions = np.linalg.eigh(block[:2, :2])
            if sliding[0] <= least:
                angle = round(math.degrees(math.atan2(*directions[::-1, 0]))) % 180
                way = {0: "along x", 90: "along y"}.get(angle, f"at {angle}° from x")
                fault = f"slide {way}. Give storey {storey + 1} a frame with stiffness that way"
            elif np.linalg.eigvalsh(block)[0] <= least:
                fault = (
                    f"turn: all frames of storey {storey + 1} pass through one point. "
                    "Add a frame with stiffness away from that point"
                )
            else:
                continue
            raise InputError(f"the frames leave floor {storey + 1} free to {fault}.")

    def outputs(self, places: list[Place], height: Array) -> Outputs:
        """Drift is read at every place, and at each edge that is not the line of a place."""
        rows, locations = [place.row for place in places], [place.location for place in places]
        for storey in range(self.count):
            lines = [place.row for place in places if place.location.storey == storey + 1]
            for name, point, direction in self.edges(storey):
                row = self.drift(storey, point, direction)
                if not any(min(abs(row - o).max(), abs(row + o).max()) < SAME_POINT for o in lines):
                    rows.append(row)
                    locations.append(Location(storey + 1, None, name))
        drift = Output(frozen(rows), tuple(locations))
        displacement = self._motion_output(self.centre_and_edges)
        roof = int(np.argmax(displacement.storeys == self.count - 1))
        # Every storey's shear along x, then along y.
        above = np.triu(np.ones((self.count, self.count)))
        shears = np.vstack([np.kron(above, axis) for axis in np.eye(2, PER_FLOOR)])
        storeys = (Location(n + 1, None, f"along {a}") for a in _AXES for n in range(self.count))
        return Outputs(
            drift=drift,
            displacement=displacement,
            acceleration=self._motion_output(self.edges),
            shear=Output(frozen(shears), tuple(storeys)),
            height=height[drift.storeys],
            roof=(roof, roof + 1),
        )

    def _motion_output(self, gauges: Callable[[int], list[Gauge]]) -> Output:
        """The motion of every floor at its gauges."""
        every = [(floor, *gauge) for floor in range(self.count) for gauge in gauges(floor)]
        rows = [self.motion(floor, point, direction) for floor, _, point, direction in every]
        return Output(frozen(rows), tuple(Location(n + 1, None, name) for n, name, *_ in every))
