"""A plane building, with one lateral degree of freedom per floor."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._model.devices.damper import Damper
from dashpot._model.devices.law import FRACTION
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.inherent import InherentDamping, damping_matrix
from dashpot._model.outputs import Output, Outputs
from dashpot._model.place import Location, Place
from dashpot._model.structure import DERIVED, MAX_STOREYS
from dashpot._model.structures import storeys as storey_model
from dashpot._model.system import Link, System


@storey_model.building_parameters
@dataclass(frozen=True, eq=False, init=False)
class Building(storey_model.StoreyModel):
    """A plane frame with one lateral degree of freedom per floor.

    Lists run from the bottom up, and a single number serves every storey.

    $parameters
    stiffness : float or list of float, optional
        The shear stiffness of each storey, in N/m. Give this or `stiffness_matrix`.
    stiffness_matrix : array_like, optional
        The full lateral stiffness matrix, in N/m, without P-delta.
    yield_force : float or list of float, optional
        The shear at which each storey yields, in N. Storeys are then bilinear, with kinematic
        hardening.
    hardening : float or list of float, optional
        The stiffness after yield over the elastic stiffness.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5, 4e5, 3e5], stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> building = frame.with_dampers(dp.Viscous(c=4e6, storeys=[1, 2]))
    >>> [device.storey for device in building.devices]
    [1, 2]
    """

    stiffness: Array | None = None
    yield_force: Array | None = None
    hardening: Array = field(init=False)
    stiffness_matrix: Array = field(init=False, repr=False)
    damping_matrix: Array = field(init=False, repr=False, metadata=DERIVED)

    def __init__(
        self,
        mass: Values,
        stiffness: Values | None = None,
        height: Values | None = None,
        damping: InherentDamping | None = None,
        *,
        stiffness_matrix: ArrayLike | None = None,
        yield_force: Values | None = None,
        hardening: Values = 0.0,
        dampers: Iterable[Damper] = (),
        p_delta: bool | None = None,
        gravity_load: Values | None = None,
    ) -> None:
        if (stiffness is None) == (stiffness_matrix is None):
            raise InputError("stiffness or stiffness_matrix is needed. Give exactly one of them.")
        if height is None:
            raise InputError("height is missing. Give the height of each storey, or one for all.")
        given = {"mass": mass, "height": height, "stiffness": stiffness, "yield_force": yield_force}
        lists = {n: checks.numbers(n, v, above=0) for n, v in given.items() if v is not None}
        lists["hardening"] = checks.numbers("hardening", hardening, **FRACTION)
        if yield_force is None and lists["hardening"].any():
            raise InputError("hardening has no effect without yield_force. Give both or neither.")
        if stiffness_matrix is None:
            self._set_lists(lists, [], MAX_STOREYS)
            matrix = frozen(storey_model.chain(np.asarray(self.stiffness)))
        else:
            matrix = checks.numbers("stiffness_matrix", stiffness_matrix)
            self._set_lists(lists, [matrix], MAX_STOREYS)
            matrix = storey_model.stiffness_of_size(matrix, self.storeys, "a row for")
        self._set(stiffness_matrix=matrix)
        self._set_options(damping, p_delta, gravity_load, yields=yield_force is not None)
        self._assemble()
        warn(*self._finish(dampers))
        if yield_force is not None and stiffness is None:
            subject = "The stiffness matrix"
            warn(*storey_model.elastic_remainder(subject, self.mass, self.stiffness_matrix))

    def _assemble(self) -> None:
        outputs = _outputs(self.height.tobytes())
        drift, stiffness = outputs.drift.rows, self.stiffness_matrix
        springs = self.stiffness
        if springs is None:
            springs = storey_model.storey_springs(stiffness)
        yielding: tuple[Link, ...] = ()
        if self.yield_force is not None:
            laws = np.column_stack([self.yield_force, springs, self.hardening]).tolist()
            yielding = tuple(map(Link, (YieldingLaw(*law) for law in laws), drift))
        self._settle_damping(stiffness, drift, yielding)
        if self.p_delta:
            weights = storey_model.floor_weights(self.mass, self.gravity_load)
            softening = np.cumsum(weights[::-1])[::-1] / self.height
            stiffness = self._softened(stiffness, drift, softening[:, None, None])
        system = System(
            mass=self.mass,
            stiffness=frozen(stiffness),
            damping=frozen(damping_matrix(self.damping, self.mass, stiffness, drift)),
            influence=np.ones((1, self.storeys)),
            outputs=outputs,
            yielding=yielding,
            yield_drift=None if self.yield_force is None else self.yield_force / springs,
        )
        along, floors = np.ones(1), outputs.displacement.rows
        places = {
            at: Place(at, drift[n], floors[n], along, float(springs[n]), float(self.mass[n]), (n,))
            for n, at in enumerate(outputs.drift.locations)
        }
        self._set(bare_system=system, _places=places, damping_matrix=system.damping)

    def varied(self, on_stiffness: Array, on_mass: Array) -> Self:
        mass, drift = frozen(self.mass * on_mass), self.bare_system.outputs.drift.rows
        if self.stiffness is None:
            matrix = storey_model.scaled_storeys(self.stiffness_matrix, drift, on_stiffness)
            return self._reassembled(mass=mass, stiffness_matrix=matrix)
        springs = frozen(self.stiffness * on_stiffness)
        matrix = frozen(storey_model.chain(springs))
        return self._reassembled(mass=mass, stiffness=springs, stiffness_matrix=matrix)

    def _reference_index(self, direction: int) -> int:
        return 0


@lru_cache(maxsize=8)
def _outputs(heights: bytes) -> Outputs:
    """Buildings that vary in a study share these, so the solver prepares them once."""
    height = np.frombuffer(heights)
    count = len(height)
    locations = tuple(Location(storey) for storey in range(1, count + 1))
    floors = Output(frozen(np.eye(count)), locations)
    return Outputs(
        drift=Output(frozen(storey_model.drift_matrix(count)), locations),
        displacement=floors,
        acceleration=floors,
        shear=Output(frozen(np.triu(np.ones((count, count)))), locations),
        height=height,
        roof=(count - 1,),
    )
