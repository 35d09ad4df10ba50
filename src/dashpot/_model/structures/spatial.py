"""A 3D building: rigid floors on plane frames at any position and angle."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._model.devices.damper import Damper, line_names
from dashpot._model.geometry import BAY_OVER_HEIGHT, Geometry, diagonal, frame_members
from dashpot._model.inherent import DampingMatrix, InherentDamping, damping_matrix
from dashpot._model.place import Location, Place
from dashpot._model.structures import storeys as storey_model
from dashpot._model.structures.frame import Frame, Line, along
from dashpot._model.structures.plan import PER_FLOOR, Floors, Plan, read_centres, read_outlines
from dashpot._model.system import Link, System

MAX_3D_STOREYS = 200
MAX_FRAMES = 100
# A radius of gyration outside these multiples of a uniform slab's mostly comes from a wrong unit.
_USUAL_RADII = 0.2, 3.0
# More bays than this in one stretch of a line could not be told apart in a drawing.
_MOST_BAYS = 8


@storey_model.building_parameters
@dataclass(frozen=True, eq=False, init=False)
class Building3D(storey_model.StoreyModel):
    """A building with rigid floors, each of which moves along x and y and turns.

    Lists run from the bottom up, and a single value serves every floor. A storey's plan is that
    of the floor above it.

    $parameters
    frames : list of Frame
        The frames, and the lines that only carry dampers.
    plan : (float, float) or list of them, optional
        The sides of a rectangle from the origin, along x and y, in m. Give this or `outline`.
    outline : list of (float, float), or one such list for each floor, optional
        The corners of a polygon, in m.
    centre_of_mass : (float, float) or list of them, optional
        In m. The default is the centroid of the plan.
    rotational_mass : float or list of float, optional
        About the centre of mass, in kg·m². The default is that of a uniform slab about its
        centroid.
    stiffness_matrix : array_like, optional
        The stiffness of the whole building in SI, in place of the frames' own. Each floor has
        three rows: x, y and rotation (rad) at its centre of mass.

    Examples
    --------
    >>> import dashpot as dp
    >>> frames = [
    ...     dp.Frame("A", "y", through=(0, 0), stiffness=5e8),
    ...     dp.Frame("B", "y", through=(30, 0), stiffness=1e8),
    ...     dp.Frame("1", "x", through=(0, 0), stiffness=3e8),
    ...     dp.Frame("2", "x", through=(0, 18), stiffness=3e8),
    ... ]
    >>> frame = dp.Building3D([5e5] * 3, 3.5, frames, plan=(30, 18), damping=dp.Modal(0.03))
    >>> building = frame.with_dampers(dp.Viscous(c=5e6, at="B", storeys=[1, 2]))
    >>> building.lines
    ('A', 'B', '1', '2')
    """

    frames: tuple[Frame, ...] = field(init=False)
    outline: tuple[Array, ...] = field(init=False, repr=False)
    centre_of_mass: Array = field(init=False)
    rotational_mass: Array = field(init=False)
    stiffness_matrix: Array | None = field(default=None, repr=False)

    def __init__(
        self,
        mass: Values,
        height: Values,
        frames: Iterable[Frame],
        *,
        plan: ArrayLike | None = None,
        outline: Iterable[ArrayLike] | None = None,
        centre_of_mass: ArrayLike | None = None,
        rotational_mass: Values | None = None,
        damping: InherentDamping | None = None,
        stiffness_matrix: ArrayLike | None = None,
        p_delta: bool | None = None,
        gravity_load: Values | None = None,
        dampers: Iterable[Damper] = (),
    ) -> None:
        lines = _checked_frames(frames)
        given = {"mass": mass, "height": height, "rotational_mass": rotational_mass}
        lists = {n: checks.numbers(n, v, above=0) for n, v in given.items() if v is not None}
        springs = [np.asarray(line.stiffness) for line in lines if line.stiffness is not None]
        # A frame's matrix may end below the roof, so only the largest can tell the count.
        matrices = [np.asarray(m) for line in lines if (m := line.stiffness_matrix) is not None]
        springs += sorted(matrices, key=len)[-1:]
        self._set_lists(lists, springs, MAX_3D_STOREYS)
        corners = read_outlines(plan, outline, self.storeys)
        plans = [Plan(polygon) for polygon in corners]
        uniform = frozen(self.mass * [each.gyration_squared for each in plans])
        self._set(frames=lines, outline=corners, centre_of_mass=read_centres(centre_of_mass, plans))
        if rotational_mass is None:
            self._set(rotational_mass=uniform)
        if stiffness_matrix is not None:
            self._set(stiffness_matrix=_whole_stiffness(stiffness_matrix, lines, self.storeys))
        yields = any(line.yield_force is not None for line in lines)
        self._set_options(damping, p_delta, gravity_load, yields=yields)
        self._assemble()
        warn(*self._finish(dampers), *self._input_cautions(np.sqrt(self.rotational_mass / uniform)))

    @property
    def centre_of_stiffness(self) -> Array:
        """For each floor, the point in m at which a force on it alone does not turn it."""
        floors, count = self._floors(), self.storeys
        flexibility = np.linalg.inv(self.bare_system.stiffness).reshape(count, PER_FLOOR, count, -1)
        x, y, turn = flexibility[range(count), 2, range(count)].T
        offsets = np.column_stack([-y, x]) * (floors.radius / turn)[:, None]
        return np.asarray(floors.centre + offsets)

    def _floors(self) -> Floors:
        radius = np.sqrt(self.rotational_mass / self.mass)
        return Floors(tuple(map(Plan, self.outline)), self.centre_of_mass, radius)

    @cached_property
    def geometry(self) -> Geometry:
        """Internal: the floors and lines, with made-up bays."""
        return _schematic(self)

    def _assemble(self) -> None:
        floors = self._floors()
        lines = [Line(frame, floors) for frame in self.frames]
        scale = np.outer(floors.scale, floors.scale)
        if self.stiffness_matrix is None:
            stiffness = np.sum([line.motion.T @ line.matrix @ line.motion for line in lines], 0)
        else:
            stiffness = self.stiffness_matrix / scale
        floors.refuse_mechanism(stiffness)
        flexibility = np.linalg.inv(stiffness)

        places: dict[Location, Place] = {}
        yielding, yield_drift = [], []
        for line in lines:
            name, direction = line.frame.name, along(line.frame)
            for storey, law in line.laws.items():
                location, row = Location(storey + 1, name), line.drift[storey]
                sizes = 1 / float(row @ flexibility @ row), float(self.mass[storey])
                rows = row, line.motion[storey]
                places[location] = Place(location, *rows, direction, *sizes, (len(places),))
                yielding += [Link(law, row)] if law else []
                yield_drift.append(law.yield_force / law.stiffness if law else math.inf)
        self._settle_damping(stiffness, floors.deformation, yielding)
        if self.p_delta:
            weights = storey_model.floor_weights(self.mass, self.gravity_load)
            softening = floors.softening(weights, self.height)
            stiffness = self._softened(stiffness, floors.deformation, softening)
        outputs = floors.outputs(list(places.values()), self.height)
        yield_drift += [math.inf] * (len(outputs.height) - len(places))
        mass = np.repeat(self.mass, PER_FLOOR)
        # A damping matrix that the user gives acts on rotations in rad.
        inertia, drift = mass * floors.scale**2, floors.deformation * floors.scale
        damping = damping_matrix(self.damping, inertia, stiffness * scale, drift, PER_FLOOR)
        rigid = floors.rigid_motions(self.mass)
        system = System(
            mass=frozen(mass),
            stiffness=frozen(stiffness),
            damping=frozen(damping / scale),
            influence=rigid[:2],
            outputs=outputs,
            yielding=tuple(yielding),
            yield_drift=frozen(yield_drift) if yielding else None,
            twist=rigid[2],
        )
        self._set(bare_system=system, _places=places)

    def varied(self, on_stiffness: Array, on_mass: Array) -> Self:
        matrix, floors = self.stiffness_matrix, self._floors()
        if matrix is not None:
            drift, factors = floors.deformation * floors.scale, np.repeat(on_stiffness, PER_FLOOR)
            matrix = storey_model.scaled_storeys(matrix, drift, factors)
        return self._reassembled(
            mass=frozen(self.mass * on_mass),
            rotational_mass=frozen(self.rotational_mass * on_mass),
            frames=tuple(_scaled_frame(frame, on_stiffness) for frame in self.frames),
            stiffness_matrix=matrix,
        )

    def _with_masses_moved(self, shares: tuple[float, float]) -> Self:
        shifts = np.array([Plan(corners).size for corners in self.outline]) * shares
        # Given matrices stay with the frame. This gives the old centres' motion from the new ones'.
        back = np.eye(PER_FLOOR * self.storeys)
        turns = np.arange(2, len(back), PER_FLOOR)
        back[turns - 2, turns], back[turns - 1, turns] = shifts[:, 1], -shifts[:, 0]
        matrix, damping = self.stiffness_matrix, self.damping
        if matrix is not None:
            matrix = frozen(back.T @ matrix @ back)
        if isinstance(damping, DampingMatrix):
            damping = DampingMatrix(back.T @ damping.matrix @ back)
        centres = frozen(self.centre_of_mass + shifts)
        return self._reassembled(centre_of_mass=centres, stiffness_matrix=matrix, damping=damping)

    def coordinates(self, name: str, values: object) -> Array:
        given = checks.numbers(name, values)
        if given.shape not in ((PER_FLOOR,), (self.storeys, PER_FLOOR)):
            raise InputError(f"{name} must be [x, y, rotation] for all floors, or for each.")
        return np.broadcast_to(given, (self.storeys, PER_FLOOR)).ravel() * self._floors().scale

    def _input_cautions(self, radii: Array) -> Iterator[Caution]:
        """Likely mistakes. `radii` are the radii of gyration over those of uniform slabs."""
        for floor in np.flatnonzero((radii < _USUAL_RADII[0]) | (radii > _USUAL_RADII[1]))[:1]:
            yield Caution(
                "rotational-mass",
                f"rotational_mass of floor {floor + 1} is {radii[floor] ** 2:.3g} times that of a "
                "uniform slab of its plan. Check its unit, and the plan.",
            )
        for frame in self.frames:
            storeys = [place.storey for place in self._places if place.at == frame.name]
            point, direction = np.asarray(frame.through), along(frame)
            outside = [s for s in storeys if not Plan(self.outline[s - 1]).meets(point, direction)]
            if outside:
                yield Caution(
                    "outside-plan",
                    f'Frame "{frame.name}" lies outside the plan of storey {outside[0]}, but has '
                    "stiffness there. Check its position, or set its stiffness to 0 there.",
                )
            if frame.yield_force is not None and frame.stiffness_matrix is not None:
                yield from storey_model.elastic_remainder(
                    f'The stiffness matrix of frame "{frame.name}"',
                    self.mass[: len(storeys)],
                    np.asarray(frame.stiffness_matrix),
                )


def _checked_frames(frames: Iterable[Frame]) -> tuple[Frame, ...]:
    lines = tuple(frames) if isinstance(frames, Iterable) else (frames,)
    if not all(isinstance(line, Frame) for line in lines) or not 0 < len(lines) <= MAX_FRAMES:
        raise InputError(
            f'frames must list 1 to {MAX_FRAMES} frames, such as Frame("A", "x", (0, 0), 2e8).'
        )
    line_names("frames", [line.name for line in lines])
    return lines


def _whole_stiffness(given: ArrayLike, frames: tuple[Frame, ...], count: int) -> Array:
    for frame in frames:
        if frame.stiffness is not None or frame.stiffness_matrix is not None:
            raise InputError(
                f'frame "{frame.name}" has stiffness, but the whole building\'s is given too. '
                "Leave out the frames' stiffness: they are then only lines."
            )
    return storey_model.stiffness_of_size(given, PER_FLOOR * count, "x, y and rotation of")


def _scaled_frame(frame: Frame, factors: Array) -> Frame:
    if frame.stiffness is not None:
        return replace(frame, stiffness=np.multiply(frame.stiffness, factors))
    if frame.stiffness_matrix is None:
        return frame
    matrix = np.asarray(frame.stiffness_matrix)
    drift = storey_model.drift_matrix(len(matrix))
    scaled = storey_model.scaled_storeys(matrix, drift, factors[: len(matrix)])
    return replace(frame, stiffness_matrix=scaled)


def _schematic(building: Building3D) -> Geometry:
    """Floors and lines are to scale. Each frame fills the plan, with its dampers in one bay."""
    floors, frames, height = building._floors(), building.frames, building.height
    levels, bay = np.r_[0, np.cumsum(height)], BAY_OVER_HEIGHT * float(np.median(height))
    outlines, places = building.outline, building.places
    unframed = {f.name for f in frames if f.stiffness is None and f.stiffness_matrix is None}
    members = [
        column
        for corners, span in zip(outlines, pairwise(levels), strict=True)
        for column in frame_members(corners, *span)[: len(corners)]
    ]
    ends, lines = {}, {}
    for frame in frames:
        point, direction = np.asarray(frame.through), along(frame)
        stretches = {
            place: floors.plans[place.storey - 1].stretches(point, direction)
            for place in places
            if place.at == frame.name
        }
        every = np.unique(np.concatenate(list(stretches.values())), axis=0)
        lines[frame.name] = point + every[..., None] * direction
        grid = _columns(np.unique(every), bay)
        # The highest storey chooses the bay, so that dampers stand above each other at a setback.
        middle = max(list(stretches.values())[-1], key=np.ptp).mean()
        for place, pieces in stretches.items():
            rows = [grid[(start <= grid) & (grid <= stop)] for start, stop in pieces]
            bays = np.array([sides for row in rows for sides in pairwise(row)])
            chosen = bays[np.abs(bays.mean(axis=1) - middle).round(6).argmin()]
            ends[place] = diagonal(point + np.outer(chosen, direction), place.storey, levels)
            for row in () if frame.name in unframed else rows:
                span = levels[place.storey - 1 : place.storey + 1]
                members += frame_members(point + np.outer(row, direction), *span)
    gauges = [g[1:] for floor in range(floors.count) for g in floors.centre_and_edges(floor)]
    return Geometry(
        outlines,
        np.array(members),
        ends,
        np.array(gauges),
        floors.centre,
        building.centre_of_stiffness,
        lines,
        frozenset(unframed),
        schematic=True,
    )


def _columns(corners: Array, bay: float) -> Array:
    """Distances along a line: each of `corners`, and even bays between them."""
    between = [
        np.linspace(start, stop, int(np.clip(round((stop - start) / bay), 1, _MOST_BAYS)) + 1)
        for start, stop in pairwise(corners)
    ]
    return np.unique(np.concatenate(between))
