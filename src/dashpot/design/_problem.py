"""What is to be designed, the limits that it must meet, and its time histories."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import Dimension
from dashpot._model.devices.damper import AxialDamper, Damper
from dashpot._model.devices.viscous import Viscous
from dashpot._model.place import Location
from dashpot._model.structure import Structure, as_structure
from dashpot._motion.motion import Shaking, as_angles, as_eccentricity, as_suite
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design import _limits as limits
from dashpot.design._candidates import Candidates, chosen_lines, equal_lines, forbidden_places
from dashpot.design._limits import FACTOR_RANGE, Level, Limit, Rating

MAX_CATALOGUE = 200
DEFAULT_MAX_COUNT = 20
OBJECTIVES = ("size", "force", "peak-force")
ROUNDING = 1e-9
"""Sizes that differ by less than this share are equal."""
CLOSE_TOLERANCE, USUAL_TOLERANCE = 0.001, 0.005
"""How closely drifts are converged: for a verdict, and for what is only reported."""


@dataclass(frozen=True)
class Product:
    """A damper that can be bought: the problem's damper at one size.

    Parameters
    ----------
    size : float
        In SI, such as N·(s/m)^alpha for a viscous damper.
    price : float
        Per damper, in any currency.
    max_force, max_stroke : float, optional
        Its capacities, in N and m. The stroke is to either side of the middle.
    name : str, optional
        For the schedule.
    """

    size: float
    price: float
    max_force: float | None = None
    max_stroke: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        checks.keep_positive(self, "size", "price", *_given(self, "max_force", "max_stroke"))
        if not isinstance(self.name, str):
            raise InputError(f"name must be text in quotes, not {self.name!r:.60}.")


@dataclass(frozen=True, eq=False)
class Problem:
    """A building, its records and its limits, in SI. Dampers that it has stay in place.

    Parameters
    ----------
    building : Building, Building3D or imported model
        The structure, of any kind.
    records : Record, RecordPair or list of them
        The ground motions.
    drift_limit : float or list of float
        Drift over storey height: one value, or one for each storey. An entry may be a `Length`.
    statistic : "max" or "mean", optional
        How the records' peaks are combined, for every limit.
    damper : Damper, optional
        The device to size. It is scaled as a whole, so its own size does not matter. The default
        is a linear viscous damper on a rigid brace.
    storeys : list of int, optional
        The storeys that may get dampers, from 1. The default is all.
    total : float, optional
        A fixed sum of count × size, which is spread for the least drift over its limit.
    objective : "size", "force" or "peak-force", optional
        What to have least of: the sum of count × size, the sum of count × peak force, or the
        largest peak force per damper.
    acceleration_limit : float or list of float, optional
        Absolute floor acceleration, in m/s².
    min_size, max_size, max_force : float, optional
        Per added damper. `max_force`, in N, applies to the rated force.
    property_bounds : pair of float, optional
        Factors on the properties of all dampers. The limits hold at both, and at nominal.
    catalogue : list of Product, optional
        With one, each place gets whole dampers of one product, for the least price.
    max_products, max_count : int, optional
        With a catalogue: the most different products, and the most dampers at one place.
    step, threads, angles, eccentricity : optional
        As in `simulate`.
    at : list of str, optional
        The lines that may get dampers. The default is all.
    same_size : list of lists of str, optional
        In each storey, the lines of one list get equal dampers.
    max_sizes : int, optional
        The most different sizes in the building, without a catalogue.
    base_shear_limit : float, optional
        In N, along x and along y.
    ductility_limit : float or list of float, optional
        Drift over yield drift.
    levels : list of Level, optional
        Further intensities of the records, with their limits.
    rating : Rating, optional
        What the dampers are ordered for. The default is their design peaks.
    forbidden : list of dict, optional
        Places that get no dampers, such as [{"at": "C", "storeys": [1, 2]}, {"at": "A"}]. They are
        kept as a `Location` for each place. Those that `same_size` ties to them get none either.
    max_places : int, optional
        The most places that get dampers.
    place_price : float, optional
        With a catalogue, what each place that gets dampers adds to the price.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = dp.artificial_records(dp.Asce7Spectrum(9.8, 5.9, 8), 1, duration=10, seed=1)
    >>> dp.design.Problem(frame, records, [dp.design.Length(0.07), 0.01, 0.01]).drift_limit
    array([0.02, 0.01, 0.01])
    """

    # A field with `Any` is given in any of the forms above, and is kept as the other type.
    building: Structure = field(repr=False)
    records: tuple[Shaking, ...] | Any = field(repr=False)
    drift_limit: Array | Any
    _: KW_ONLY
    statistic: str = "max"
    damper: Damper | Any = None
    storeys: tuple[int, ...] | Any = None
    total: float | None = None
    objective: str = "size"
    acceleration_limit: Array | Any | None = None
    min_size: float | None = None
    max_size: float | None = None
    max_force: float | None = None
    property_bounds: tuple[float, float] | Any | None = None
    catalogue: tuple[Product, ...] | Any | None = None
    max_products: int | None = None
    max_count: int | None = None
    step: Literal["auto"] | float = "auto"
    threads: int | None = None
    angles: tuple[float, ...] | Any = None
    eccentricity: float = 0.0
    at: tuple[str, ...] | Any | None = None
    same_size: tuple[tuple[str, ...], ...] | Any = ()
    max_sizes: int | None = None
    base_shear_limit: float | None = None
    ductility_limit: Array | Any | None = None
    levels: tuple[Level, ...] | Any = ()
    rating: Rating | None = None
    forbidden: tuple[Location, ...] | Any = ()
    max_places: int | None = None
    place_price: float | None = None
    # The storeys whose drift limit was a length. A copy must accept their large ratios too.
    _from_lengths: tuple[int, ...] = field(default=(), repr=False)
    _candidates: Candidates = field(init=False, repr=False)
    _limits: tuple[Limit, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        building, given, keep = as_structure(self.building), self.drift_limit, vars(self).update
        # A copy has the array that was kept. Any other drift limit is new, and is checked in full.
        lengths = self._from_lengths if isinstance(given, np.ndarray) else ()
        keep(drift_limit=limits.drift_ratios(given, building, lengths))
        keep(_from_lengths=limits.storeys_with_lengths(given, building.storeys) or lengths)
        keep(limits.stated_limits(self, building))
        keep(damper=Viscous(c=1.0) if self.damper is None else self.damper)
        keep(at=chosen_lines(building, self.damper, self.at))
        keep(same_size=equal_lines(self.same_size, self.at))
        keep(forbidden=forbidden_places(self.forbidden, building))
        where = self.storeys, self.at, self.same_size
        candidates = Candidates(building, self.damper, *where, self.drift_limit, self.forbidden)
        storeys = candidates.storeys if self.storeys is None else np.ravel(self.storeys)
        keep(_candidates=candidates, storeys=tuple(map(int, storeys)))
        keep(levels=limits.as_levels(self.levels, self.rating))
        at_levels = [each for level in self.levels for each in limits.level_limits(building, level)]
        if not (isinstance(self.step, str) and self.step == "auto"):
            checks.keep_positive(self, "step")
        checks.choice("statistic", self.statistic, STATISTICS)
        checks.choice("objective", self.objective, OBJECTIVES)
        keep(
            records=as_suite(self.records, plane=building.plane),
            property_bounds=_property_bounds(self.property_bounds, self.damper),
            catalogue=_catalogue(self.catalogue),
            angles=as_angles(self.angles, plane=building.plane),
            eccentricity=as_eccentricity(self.eccentricity),
            _limits=(*limits.on_rows(building, vars(self)), *at_levels),
        )
        checks.keep_positive(self, *_given(self, "total", "min_size", "max_size", "max_force"))
        for name in _given(self, "max_products", "max_count", "max_sizes", "max_places", "threads"):
            keep({name: checks.whole_number(name, getattr(self, name), least=1, most=1000)})
        if self.place_price is not None:
            keep(place_price=checks.number("place_price", self.place_price, least=0))
        # A structure that cannot move its masses says so now.
        building.mass_positions(self.eccentricity)
        self._check_sizes()
        self._check_catalogue()

    @property
    def size_dimension(self) -> Dimension:
        """The dimension of the sizes, from which their unit follows."""
        return self._candidates.size_dimension

    @property
    def _bounds(self) -> tuple[float, ...]:
        """The property bounds, or 1 if there are none."""
        return tuple(dict.fromkeys(self.property_bounds or (1.0,)))

    @property
    def _factors(self) -> tuple[float, ...]:
        """The factors on the dampers' properties that a verdict rests on: the bounds, then 1."""
        return tuple(dict.fromkeys((*self._bounds, 1.0)))

    @property
    def _rating_scale(self) -> float:
        """The factor on the records at which the dampers are rated."""
        name = self.rating and self.rating.level
        return next((level.scale for level in self.levels if level.name == name), 1.0)

    @property
    def _rating_statistic(self) -> str:
        return (self.rating.statistic if self.rating else None) or self.statistic

    @property
    def _has_capacities(self) -> bool:
        rated = any(product.max_force or product.max_stroke for product in self.catalogue or ())
        return rated or self.max_force is not None

    @property
    def _products(self) -> list[Product]:
        """The catalogue, without what min_size and max_size rule out."""
        least, most = self.min_size or 0, self.max_size or np.inf
        return [product for product in self.catalogue or () if least <= product.size <= most]

    def _has_too_many_places(self, sizes: Array) -> bool:
        return self._candidates.places_used(sizes) > (self.max_places or np.inf)

    def _check_sizes(self) -> None:
        candidates, counts = self._candidates, self._candidates.counts
        if self.max_places and self.max_places < (tied := candidates.members.max()):
            raise InputError(
                f"max_places is {self.max_places}, but same_size ties {tied} places together. "
                f"Raise it to {tied} or more, or tie fewer lines."
            )
        if (self.min_size or 0) > (self.max_size or np.inf):
            raise InputError("min_size is larger than max_size. Lower the one or raise the other.")
        if self.total is None:
            return
        if self.objective != "size":
            raise InputError(
                "total fixes the budget, so the objective is the least drift. "
                "Remove total or objective."
            )
        most = np.sort(candidates.device_counts)[::-1][: self.max_places].sum()
        if self.total > (self.max_size or np.inf) * most * (1 + ROUNDING):
            raise InputError(
                f"total is more than {most:g} dampers of max_size can hold. "
                "Lower total, or raise max_size or the damper's count."
            )
        if self.min_size and not self._can_split(counts[:0], counts):
            raise InputError(
                "total cannot be split into devices from min_size to max_size. "
                "Lower min_size, or raise max_size."
            )

    def _can_split(self, certain: Array, optional: Array) -> bool:
        """Whether the `certain` counts and some of the `optional` ones can share the total."""
        assert self.total is not None
        # Bit n is set if some choice of places has n dampers.
        possible = 1 << int(certain.sum())
        for count in optional:
            possible |= possible << int(count)
        fewest = max(math.ceil(self.total / (self.max_size or np.inf) * (1 - ROUNDING)), 1)
        if not (enough := possible >> fewest):
            return False
        dampers = fewest + (enough & -enough).bit_length() - 1
        return dampers * (self.min_size or 0) * (1 - ROUNDING) <= self.total

    def _check_catalogue(self) -> None:
        if self.catalogue is None:
            for name in _given(self, "max_products", "max_count", "place_price"):
                raise InputError(f"{name} has no effect without a catalogue. Add or remove one.")
            return
        if self.max_sizes is not None:
            raise InputError("max_sizes is for sizes of any value. Give max_products in its place.")
        if self.total is not None or self.objective != "size":
            other = "objective" if self.total is None else "total"
            raise InputError(f"a catalogue is searched for the least price. Remove it or {other}.")
        if not self._products:
            raise InputError("catalogue has no product from min_size to max_size. Widen them.")
        if (self.max_count or DEFAULT_MAX_COUNT) < self._candidates.device_counts.max():
            raise InputError("max_count is less than the damper's count. Raise max_count.")


def as_problem(problem: Problem) -> Problem:
    """The argument, if it is a problem."""
    if not isinstance(problem, Problem):
        raise InputError("problem must be a Problem. For a project: project.design.problem.")
    return problem


def with_properties(building: Structure, factor: float) -> Structure:
    """The building with the properties of its dampers scaled. Masses and actuators stay."""
    if factor == 1:
        return building
    return building.bare().with_dampers(
        *(d.scaled(factor) if isinstance(d, AxialDamper) else d for d in building.dampers)
    )


def analyse(
    problem: Problem,
    building: Structure,
    factors: Sequence[float],
    outputs: Sequence[str] | None,
    tolerance: float,
    scale: float = 1.0,
) -> list[Response]:
    """A response for each factor on the dampers' properties, under the records times `scale`."""
    return simulate_many(
        [with_properties(building, factor) for factor in factors],
        [record if scale == 1 else record.scaled(scale) for record in problem.records],
        step=problem.step,
        outputs=outputs,
        threads=problem.threads,
        tolerance=tolerance,
        angles=problem.angles,
        eccentricity=problem.eccentricity,
    )


def _given(instance: object, *optional: str) -> list[str]:
    return [name for name in optional if getattr(instance, name) is not None]


def _property_bounds(given: Sequence[float] | None, damper: Damper) -> tuple[float, float] | None:
    if given is None:
        return None
    hint = "Give a lower and an upper factor, such as [0.85, 1.2]."
    factors = checks.numbers("property_bounds", given, **FACTOR_RANGE, hint=hint)
    if factors.shape != (2,) or not factors[0] <= 1 <= factors[1]:
        raise InputError(f"property_bounds must be two factors, with 1 between them. {hint}")
    if not isinstance(damper, AxialDamper):
        raise InputError("property_bounds do not apply to a tuned mass. Remove them.")
    return float(factors[0]), float(factors[1])


def _catalogue(given: Iterable[Product] | None) -> tuple[Product, ...] | None:
    if given is None:
        return None
    products = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(product, Product) for product in products):
        raise InputError("catalogue must list products, such as Product(size=1e6, price=8000).")
    if not 1 <= len(products) <= MAX_CATALOGUE:
        raise InputError(f"catalogue must have 1 to {MAX_CATALOGUE} products, not {len(products)}.")
    return products
