"""The engineer's own finite-element model, as a structure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base import checks
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.units import Units
from dashpot._base.words import listed
from dashpot._model.devices.active import Active
from dashpot._model.devices.damper import Damper, Device
from dashpot._model.geometry import Geometry
from dashpot._model.inherent import DampingMatrix, InherentDamping, Proportional, rayleigh_factors
from dashpot._model.outputs import Output, Outputs
from dashpot._model.place import Location, Place
from dashpot._model.softened import yield_drifts
from dashpot._model.structure import DERIVED, Structure
from dashpot._model.structures.imported_hinges import direct_motion, hinges_of
from dashpot._model.structures.reduced import UNTESTED, ReducedModel
from dashpot._model.system import System

# An initial displacement leaves out the shapes whose singular value is below this share.
_LEAST_SINGULAR = 1e-4
# Rows that differ by less than this share are equal: a rigid floor ties them.
_EQUAL_ROWS = 1e-5

Arguments: TypeAlias = list[Any] | dict[str, Any] | None


@dataclass(frozen=True, eq=False, init=False)
class ImportedModel(Structure):
    """A finite-element model after gravity, reduced to its modes and its static flexibility.

    Its members yield at hinges, and its lines are its bays. `import_model` makes the reduced model,
    and `load_project` gives this structure as the project's `building`.

    Parameters
    ----------
    reduced : ReducedModel
        The stored data, with the number of `modes` and where the script was `stopped`.
    units : Units
        The units of the script.
    damping : Rayleigh, Modal or StiffnessDamping, optional
        The frame's own damping, in place of the script's.
    script : Path, optional
        The script, which only a verification runs.
    function : str, optional
        The function to call after the script has run.
    arguments : list or dict, optional
        Those of the function. For a Tcl script, a dict holds variables to set first.
    folder : Path, optional
        Where the script runs. The default is its own folder.

    Attributes
    ----------
    dampers : tuple
        The dampers in the model. Each names its bays with `at`.
    """

    # What [model] asked to be imported, and which file held what. Stored analyses rest on it.
    settings: object = field(default=None, repr=False, metadata=DERIVED)
    reduced: ReducedModel = field(init=False, repr=False)
    units: Units = field(init=False, repr=False, metadata=DERIVED)
    script: Path | None = field(default=None, metadata=DERIVED)
    function: str | None = field(default=None, metadata=DERIVED)
    arguments: Arguments = field(default=None, metadata=DERIVED)
    folder: Path | None = field(default=None, metadata=DERIVED)
    # The files that the script read, which a worker on another machine is sent.
    files: tuple[Path, ...] = field(default=(), repr=False, metadata=DERIVED)
    # The ETABS or SAP2000 model that the script was made from, and then its table of sections.
    origin: tuple[Path, ...] = field(default=(), repr=False, metadata=DERIVED)

    def __init__(
        self,
        reduced: ReducedModel,
        units: Units,
        damping: InherentDamping | None = None,
        script: Path | None = None,
        function: str | None = None,
        arguments: Arguments = None,
        folder: Path | None = None,
    ) -> None:
        check_damping(damping)
        units = replace(units, storeys=reduced.storey_names, points=reduced.point_names)
        self._set(reduced=reduced, units=units, damping=damping, script=script, function=function)
        self._set(arguments=arguments, folder=folder, height=frozen(np.diff(reduced.levels)))
        self._assemble()
        warn(*self._finish(()))

    def _assemble(self) -> None:
        model = self.reduced
        # Each floor has half of the storey on either side.
        floor_mass = frozen(-np.diff(model.mass_above[0], append=0))
        # The degrees of freedom share the mass equally, which keeps them of the size of lengths.
        mass = float(model.total_mass[0]) / len(model.omega)
        rows = _Rows(model, self.units, mass**0.5)
        places, outputs, direct = rows.places_and_outputs(floor_mass)
        rigid = frozen(model.participation / mass**0.5)
        system = System(
            mass=frozen(np.full(len(model.omega), mass)),
            stiffness=frozen(np.diag(mass * model.omega**2)),
            damping=frozen(np.diag(mass * _damping_rates(model, self.damping))),
            influence=rigid[: model.components],
            outputs=outputs,
            hinges=hinges_of(model, self.damping, mass**0.5, *direct) if model.hinges else None,
            twist=rigid[2] if model.components > 1 else None,
            total_mass=frozen(np.maximum(model.total_mass, np.finfo(float).tiny)),
            residual=len(model.omega) - model.modes,
        )
        if system.hinges:
            system = replace(system, yield_drift=yield_drifts(system))
        self._set(mass=floor_mass, bare_system=system, _places=places)

    @property
    def estimated(self) -> bool:
        return bool(self.reduced.nonlinear) or not self.reduced.tested

    def left_elastic(self) -> Iterator[Caution]:
        model = self.reduced
        if not model.yielding and self.estimated and not model.left_hinges:
            yield Caution(
                "taken-as-elastic",
                "All members are taken as elastic in the reduced model. Only the figures of "
                "OpenSees include their yielding.",
            )
        elif not model.yielding:
            hinges = (
                f", also the hinges of {listed(model.left_hinges)}" if model.left_hinges else ""
            )
            yield Caution(
                "taken-as-elastic",
                f"All members are taken as elastic{hinges}. Where they yield, drifts can be larger "
                "and forces smaller. Check that the members stay elastic under these records.",
            )
        if self.estimated and not self.yields:
            yield Caution(
                "elastic",
                "This analysis is elastic, but the script can leave its linear range "
                f"({listed(model.nonlinear or [UNTESTED])}). Where it yields, drifts can be "
                "larger. Check with `dashpot verify`, or design for it with `dashpot design "
                "--verify`.",
            )
        elif model.untested:
            yield Caution(
                "elastic",
                f"No law of yielding could be fitted to {listed(model.untested)}, which stay "
                "elastic in this analysis. Check with `dashpot verify`.",
            )

    def with_settings(self, settings: object) -> Self:
        """Internal: the same model, which knows what it was imported with."""
        return self._changed(settings=settings)

    @property
    def unchecked_parts(self) -> tuple[str, ...]:
        return self.reduced.unchecked

    @property
    def isolation_storeys(self) -> tuple[int, ...]:
        return self.reduced.isolation

    @property
    def drift_height(self) -> Array:
        # That of the longest column, so that a limit which is a length holds in all of them.
        outputs = self.bare_system.outputs
        return outputs.drift.by_storey(outputs.height)

    @cached_property
    def geometry(self) -> Geometry:
        """Internal: the members and the places. A floor's outline goes around its columns."""
        model = self.reduced
        points = model.drawn(model.points)
        storeys, plans = model.columns[:, 0], points[model.columns[:, 2], :2]
        gauges = [
            (plans[columns].mean(axis=0), np.eye(2)[axis])
            for _, columns, axis in _displacement_gauges(model)
        ]
        return Geometry(
            outlines=tuple(_hull(plans[storeys == storey]) for storey in np.unique(storeys)),
            members=points[model.members],
            ends={
                Location(int(storey), line): points[ends]
                for line, (storey, *ends) in zip(model.lines, model.places, strict=True)
            },
            gauges=np.array(gauges) if model.components > 1 else None,
        )

    def with_files(self, files: Iterable[Path], origin: Iterable[Path] = ()) -> Self:
        """Internal: the same model, which knows the files that its script read."""
        return self._changed(files=tuple(file.absolute() for file in files), origin=(*origin,))

    def without_paths(self) -> Self:
        return self._changed(script=None, folder=None, files=(), origin=())

    @property
    def varied_parts(self) -> int:
        return 1

    def varied(self, on_stiffness: Array, on_mass: Array) -> Self:
        if np.ptp(on_stiffness) or np.ptp(on_mass):
            raise NotApplicableError(
                "An imported model has no storey stiffness or floor mass of its own to vary. Vary "
                "the whole model by one factor, or change the script and import it again."
            )
        model, stiffer, heavier = self.reduced, np.max(on_stiffness), np.max(on_mass)
        powers = {"participation": 0.5, "shear": 0.5, "shapes": -0.5}
        powers |= {"total_mass": 1, "mass_above": 1, "node_mass": 1}
        scaled = {name: getattr(model, name) * heavier**power for name, power in powers.items()}
        omega = model.omega * np.sqrt(stiffer / heavier)
        scaled["hinges"] = model.hinges and model.hinges.varied(stiffer, heavier)
        return self._reassembled(reduced=replace(model, omega=omega, **scaled))

    def _with_masses_moved(self, shares: tuple[float, float]) -> Self:
        raise NotApplicableError(
            "eccentricity cannot move the masses of an imported model. Remove it, and move the "
            "masses in the script."
        )

    def coordinates(self, name: str, values: object) -> Array:
        """Internal: the static shape under forces at the floors that gives this motion along x."""
        given = checks.numbers(name, values)
        if given.shape not in ((), (self.storeys,)):
            raise InputError(f"{name} must be the motion along x of all floors, or of each.")
        displacement = self.bare_system.outputs.displacement
        rows = displacement.rows[np.unique(displacement.storeys, return_index=True)[1]]
        omega = self.reduced.omega
        wanted = np.broadcast_to(given, self.storeys)
        return np.asarray(np.linalg.lstsq(rows / omega, wanted, rcond=_LEAST_SINGULAR)[0] / omega)

    def devices_of(self, damper: Damper) -> list[Device]:
        if not self._places:
            raise InputError("the model has no bays for dampers. Add a [[model.bays]] table.")
        if getattr(damper, "angle", None) is not None:
            raise InputError(
                "angle is given by the nodes of the bay in an imported model. Remove it."
            )
        if isinstance(damper, Active):
            raise NotApplicableError(
                "an active device needs the motion of every degree of freedom, which an imported "
                "model cannot give it. Use a storey model."
            )
        if getattr(damper, "anchor", None) == "ground":
            raise NotApplicableError(
                'anchor = "ground" has no fixed point in an imported model. Give a bay whose nodes '
                "join the floor to a support."
            )
        return super().devices_of(damper)


def check_damping(damping: InherentDamping | None) -> None:
    """Refuse the kinds of inherent damping that need storeys."""
    if isinstance(damping, DampingMatrix):
        raise InputError(
            'damping of an imported model must be "rayleigh", "modal", "stiffness" or "none".'
        )
    if damping is not None and damping.except_storeys:
        raise InputError(
            "except_storeys cannot apply to an imported model. Remove it: bearings and yielding "
            "springs take no Rayleigh damping anyway."
        )


def column_position(plan: Array, units: Units) -> str:
    """Such as "at (6, 12)", in the script's units, or else by the user's name for it."""
    for *point, name in units.points:
        if np.allclose(point, plan, rtol=0, atol=1e-6):
            return f"at {name}"
    position = ", ".join(f"{value / units.metres:.6g}" for value in plan.round(9) + 0.0)
    return f"at ({position})" if "," in position else f"at x = {position}"


def modal_ratios(model: ReducedModel, ratio: object) -> Array:
    """A damping ratio for every coordinate. The last of a list serves all that follow."""
    given = np.atleast_1d(np.asarray(ratio, dtype=np.float64))[: len(model.omega)]
    return np.pad(given, (0, len(model.omega) - len(given)), mode="edge")


def _damping_rates(model: ReducedModel, damping: InherentDamping | None) -> Array:
    """2ξω of each coordinate. On a residual one, Rayleigh damping makes the force lag."""
    if damping is None or isinstance(damping, DampingMatrix):
        return 0 * model.omega
    if isinstance(damping, Proportional):
        on_mass, on_stiffness = rayleigh_factors(damping, model.omega[: model.modes])
        return np.asarray(on_mass + on_stiffness * model.damped_share * model.omega**2)
    return 2 * modal_ratios(model, damping.ratio) * model.omega


@dataclass(frozen=True, eq=False)
class _Rows:
    """The places and outputs of a reduced model, as rows on the System's degrees of freedom.

    `scale` is the root of the mass that each degree of freedom has.
    """

    model: ReducedModel
    units: Units
    scale: float

    def places_and_outputs(self, mass: Array) -> tuple[dict[Location, Place], Outputs, list[Array]]:
        """Drift is read in the columns of each place, and in every other column that can govern.

        The last result has the columns of `direct_motion` for the rows of drift and displacement.
        """
        model, size = self.model, len(self.model.omega)
        storeys, feet, heads = model.columns.T
        at_heads, at_feet = (
            np.concatenate([model.motion(nodes) * self.scale, direct_motion(model, nodes)], axis=2)
            for nodes in (heads, feet)
        )
        sideways = (at_heads - at_feet)[:, : model.components]
        drifts = model.directions @ sideways
        ratios = drifts / model.heights[:, None, None]
        # Each is (column, direction, line).
        gauges: list[tuple[int, int, str | None]] = []
        places = {}
        for line, (storey, *ends), axis in zip(model.lines, model.places, model.axes, strict=True):
            foot, head = model.motion(np.array(ends)) * self.scale
            along = axis[:-1] / (cosine := float(np.linalg.norm(axis[:-1])))
            beside = self._beside(storey, ends)
            mains = np.abs(model.directions[beside] @ along[: model.components]).argmax(axis=1)
            read = self._governing(ratios[beside, mains])
            location, row = Location(int(storey), line), frozen(axis @ (head - foot))
            floor_row, in_plan = frozen(along @ head[:-1]), frozen(along[: model.components])
            flexibility = float(np.sum((row / self.scale / model.omega) ** 2))
            sizes = 1 / flexibility, float(mass[storey - 1])
            spanned = tuple(range(len(gauges), len(gauges) + len(read)))
            places[location] = Place(location, row, floor_row, in_plan, *sizes, spanned, cosine)
            gauges += [(int(beside[n]), int(mains[n]), line) for n in read]
        taken = {(column, axis) for column, axis, _ in gauges}
        gauges += [gauge for gauge in self._each_storey(ratios) if gauge[:2] not in taken]
        drift = self._output(drifts, gauges, model.directions)

        sensors = self._each_storey(at_heads[..., :size])
        x_and_y = np.broadcast_to(np.eye(model.components), model.directions.shape)
        acceleration = self._output(at_heads, sensors, x_and_y)
        influence = model.participation[: model.components] / self.scale
        direct = np.eye(model.components)[[axis for _, axis, _ in sensors]]
        ground = direct - acceleration.rows @ influence.T
        means = _displacement_gauges(model)
        rows = np.array([at_heads[columns, axis].mean(axis=0) for _, columns, axis in means])
        displacement = Output(frozen(rows[:, :size]), tuple(location for location, _, _ in means))
        of_drift = np.array([drifts[column, axis, size:] for column, axis, _ in gauges])
        roof = int(np.argmax(displacement.storeys == storeys.max() - 1))
        outputs = Outputs(
            drift=drift,
            displacement=displacement,
            acceleration=replace(acceleration, ground=frozen(ground)),
            shear=self._shear(),
            height=frozen(model.heights[[column for column, _, _ in gauges]]),
            roof=tuple(range(roof, roof + model.components)),
        )
        return places, outputs, [of_drift, rows[:, size:]]

    @cached_property
    def _sizes(self) -> Array:
        """The size of each coordinate at equal energy, and of each column of `direct_motion`."""
        hinges, of_shapes = self.model.hinges, 1 / (self.model.omega * self.scale)
        if not hinges:
            return of_shapes
        of_ports = (
            np.maximum(hinges.stiffness.diagonal(), hinges.hardening[hinges.hinge, 0]) ** -0.5
        )
        return np.concatenate([of_shapes, of_ports, 1 / self.model.omega])

    def _beside(self, storey: int, ends: list[int]) -> NDArray[np.intp]:
        """The storey's columns that are nearest to a place's two ends."""
        model = self.model
        columns = np.flatnonzero(model.columns[:, 0] == storey)
        plans = model.column_ends[columns, 1, :-1]
        distances = np.linalg.norm(plans - model.points[ends, None, :-1], axis=2)
        return np.unique(columns[distances.argmin(axis=1)])

    def _governing(self, rows: Array) -> list[int]:
        """The rows that can have the largest peak. Under a rigid floor, two at the most.

        A row that equals another, or lies between two others, never exceeds both.
        """
        rows = rows * self._sizes[: rows.shape[1]]
        least = _EQUAL_ROWS * np.linalg.norm(rows, axis=1).max()
        offsets = rows - rows[0]
        lengths = np.linalg.norm(offsets, axis=1)
        if lengths.max() <= least:
            return [0]
        line = offsets[lengths.argmax()] / lengths.max()
        position = offsets @ line
        if np.linalg.norm(offsets - np.outer(position, line), axis=1).max() > least:
            return list(range(len(rows)))
        extremes = position.min(), position.max()
        return sorted({int(np.argmax(np.abs(position - end) <= least)) for end in extremes})

    def _each_storey(self, motion: Array) -> list[tuple[int, int, str | None]]:
        storeys = self.model.columns[:, 0]
        return [
            (int(columns[n]), axis, None)
            for columns in (np.flatnonzero(storeys == storey) for storey in np.unique(storeys))
            for axis in range(self.model.components)
            for n in self._governing(motion[columns, axis])
        ]

    def _output(
        self, motion: Array, gauges: list[tuple[int, int, str | None]], directions: Array
    ) -> Output:
        model, locations = self.model, []
        for column, axis, line in gauges:
            storey = int(model.columns[column, 0])
            way = f"along {_way(directions[column, axis])} " if model.components > 1 else ""
            part = "bearing" if storey in model.isolation else "column"
            position = column_position(model.column_ends[column, 1, :-1], self.units)
            locations.append(Location(storey, line, f"{way}in the {part} {position}"))
        rows = frozen([motion[column, axis, : len(model.omega)] for column, axis, _ in gauges])
        readings = tuple(column * model.components + axis for column, axis, _ in gauges)
        return Output(rows, (*locations,), readings=readings)

    def _shear(self) -> Output:
        """The inertia above each storey. The mass that the shapes lack moves with the ground."""
        model, components = self.model, self.model.components
        rows = np.concatenate(model.shear)
        whole = np.concatenate(model.mass_above[:, :, None] * np.eye(components)[:, None])
        locations = (
            Location(storey, None, f"along {axis}" if components > 1 else "")
            for axis in "xy"[:components]
            for storey in range(1, len(model.levels))
        )
        ground = rows @ model.participation[:components].T - whole
        return Output(frozen(rows / self.scale), tuple(locations), frozen(ground))


def _way(direction: Array) -> str:
    """Such as "x", or "30°" from x towards y."""
    angle = round(float(np.degrees(np.arctan2(direction[1], direction[0])))) % 180
    return {0: "x", 90: "y"}.get(angle, f"{angle}°")


def _displacement_gauges(model: ReducedModel) -> list[tuple[Location, list[int], int]]:
    """Each is the mean of some columns along an axis: all of a floor and, in 3D, the outermost."""
    spatial, gauges = model.components > 1, []
    for storey in range(1, len(model.levels)):
        columns = np.flatnonzero(model.columns[:, 0] == storey).tolist()
        for axis in range(model.components):
            detail = f"along {'xy'[axis]} at the centre of the columns" if spatial else ""
            gauges.append((Location(storey, None, detail), columns, axis))
        for axis in range(2) if spatial else ():
            across = model.points[model.columns[columns, 2], 1 - axis]
            for end, column in (("least", across.argmin()), ("largest", across.argmax())):
                detail = f"along {'xy'[axis]} at the edge of {end} {'yx'[axis]}"
                gauges.append((Location(storey, None, detail), [columns[column]], axis))
    return gauges


def _hull(points: Array) -> Array:
    """The corners of the convex hull, or the two ends of points that lie on a line."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return np.asarray(points[ConvexHull(points).vertices])
    except QhullError:
        return np.asarray(points[np.lexsort(points.T)[[0, -1]]])
