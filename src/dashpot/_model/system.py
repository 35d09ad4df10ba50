"""The building as the solvers see it: matrices, and laws along direction vectors."""

from dataclasses import dataclass

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._model.building import Building, storey_springs
from dashpot._model.devices.active import ActiveLaw, regulator_gains
from dashpot._model.devices.base import Law
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.devices.yielding import YieldingLaw


@dataclass(frozen=True, eq=False)
class Link:
    """`count` units of a law. Their axial motion is direction·u, and they resist with
    count × direction × axial force.

    An actuator's axial force is feedback[0]·u + feedback[1]·v.
    """

    law: Law
    direction: Array
    count: int = 1
    feedback: Array | None = None


@dataclass(frozen=True, eq=False)
class System:
    """M·a + C·v + K·u + the links' forces = -M·influence·(ground acceleration).

    Masses are lumped, so `mass` is the diagonal of M. `stiffness` and `damping` are the elastic
    frame's alone. Each of `hinges` takes the place of a spring of its elastic stiffness in K.
    `floors` holds each floor's degree of freedom; a tuned mass's comes right after its floor's,
    which keeps the matrices banded. `drift` is [storey, dof]. `links` follow the devices' order.
    """

    mass: Array
    stiffness: Array
    damping: Array
    influence: Array
    drift: Array
    floors: tuple[int, ...]
    links: tuple[Link, ...]
    hinges: tuple[Link, ...]


def assemble(building: Building) -> System:
    """The System of a building with its dampers."""
    if not isinstance(building, Building):
        raise InputError("building must be a Building. For a project, pass project.building.")
    masses: list[float] = []
    floors: list[int] = []
    added: dict[int, int] = {}
    tuned = [
        (index, device)
        for index, device in enumerate(building._devices)
        if isinstance(device.law, TunedMassLaw) and device.law.mass > 0
    ]
    for storey, mass in enumerate(building.mass.tolist(), start=1):
        floors.append(len(masses))
        masses.append(mass)
        for index, device in tuned:
            if device.storey == storey:
                added[index] = len(masses)
                masses.append(device.count * device.law.size)

    dofs = np.eye(len(masses))
    floor_rows = dofs[floors]
    drift = np.diff(floor_rows, axis=0, prepend=0)
    feedback = _feedback(building, floor_rows)
    links = []
    for index, device in enumerate(building._devices):
        floor = floor_rows[device.storey - 1]
        if isinstance(device.law, TunedMassLaw):
            direction = dofs[added[index]] - floor if index in added else 0 * floor
        elif device.anchor == "ground" or index in feedback:
            direction = device.factor * floor
        else:
            direction = device.factor * drift[device.storey - 1]
        links.append(Link(device.law, direction, device.count, feedback.get(index)))

    def spread(matrix: Array) -> Array:
        return floor_rows.T @ matrix @ floor_rows if added else matrix

    hinges = zip(_storey_laws(building), drift, strict=False)
    return System(
        mass=np.array(masses),
        stiffness=spread(building.stiffness_matrix),
        damping=spread(building.damping_matrix),
        influence=np.ones(len(masses)),
        drift=drift,
        floors=tuple(floors),
        links=tuple(links),
        hinges=tuple(Link(law, direction) for law, direction in hinges),
    )


def _feedback(building: Building, floor_rows: Array) -> dict[int, Array]:
    """Gains [(u, v), dof] of one unit of each actuator, by its index among the devices."""
    active = {i: d for i, d in enumerate(building._devices) if isinstance(d.law, ActiveLaw)}
    if not active:
        return {}
    counts = np.array([device.count for device in active.values()], dtype=np.float64)
    gains = regulator_gains(
        building.mass,
        building.stiffness_matrix,
        building.damping_matrix,
        counts[:, None] * np.eye(building.storeys)[[d.storey - 1 for d in active.values()]],
        counts * [device.law.size for device in active.values()],
    )
    return {i: row.reshape(2, -1) @ floor_rows for i, row in zip(active, gains, strict=True)}


def _storey_laws(building: Building) -> list[YieldingLaw]:
    if building.yield_force is None:
        return []
    columns = np.column_stack([building.yield_force, storey_springs(building), building.hardening])
    return [YieldingLaw(*row) for row in columns.tolist()]
