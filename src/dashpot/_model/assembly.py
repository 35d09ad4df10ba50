"""A structure's bare frame and its devices, joined into one System."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.devices.active import ActiveLaw, regulator_gains
from dashpot._model.devices.damper import Device
from dashpot._model.devices.tuned_mass import TunedMassLaw
from dashpot._model.place import Place
from dashpot._model.structure import Structure, as_structure
from dashpot._model.system import Link, System


def assemble(structure: Structure) -> System:
    """The System of a structure with its devices."""
    bare, devices = as_structure(structure).bare_system, structure.devices
    if not devices:
        return bare
    places = [structure.place_at(device.location) for device in devices]
    gains = _actuator_gains(bare, devices, places)
    links = [
        Link(device.law, _direction(device, place), device.count, gains.get(index))
        for index, (device, place) in enumerate(zip(devices, places, strict=True))
    ]
    tuned = [i for i, d in enumerate(devices) if isinstance(d.law, TunedMassLaw) and d.law.mass]
    if not tuned:
        return replace(bare, links=tuple(links), frame=(bare, tuple(range(len(bare.mass)))))

    system, added = _with_added_dofs(bare, tuple(places[index] for index in tuned))
    spread, mass = np.eye(len(system.mass))[system.frame_dofs], system.mass.copy()
    links = [_spread(link, spread) for link in links]
    for index, dof in zip(tuned, added, strict=True):
        mass[dof] = devices[index].count * devices[index].law.size
        direction = -places[index].floor_row @ spread
        direction[dof] = 1
        links[index] = replace(links[index], direction=direction)
    return replace(system, mass=mass, links=tuple(links))


def _direction(device: Device, place: Place) -> Array:
    if isinstance(device.law, TunedMassLaw):
        return 0 * place.row
    on_floor = device.anchor == "ground" or isinstance(device.law, ActiveLaw)
    return device.factor * (place.floor_row if on_floor else place.row)


def _actuator_gains(
    bare: System, devices: Sequence[Device], places: Sequence[Place]
) -> dict[int, Array]:
    """Gains [(u, v), dof] of each single actuator, by its index among the devices."""
    active = [index for index, device in enumerate(devices) if isinstance(device.law, ActiveLaw)]
    if not active:
        return {}
    counts = np.array([devices[index].count for index in active], dtype=np.float64)
    directions = counts[:, None] * [places[index].floor_row for index in active]
    weights = counts * [devices[index].law.size for index in active]
    gains = regulator_gains(bare.mass, bare.stiffness, bare.damping, directions, weights)
    return {index: row.reshape(2, -1) for index, row in zip(active, gains, strict=True)}


def _spread(link: Link, spread: Array) -> Link:
    feedback = None if link.feedback is None else link.feedback @ spread
    return Link(link.law, link.direction @ spread, link.count, feedback)


@lru_cache(maxsize=8)
def _with_added_dofs(bare: System, places: tuple[Place, ...]) -> tuple[System, list[int]]:
    """The frame with a massless degree of freedom along each place's line, and their indices.

    Each comes right after those of its floor, which keeps the matrices banded.
    """
    dofs = len(bare.mass)
    floor_rows = np.array([place.floor_row for place in places])
    after = [np.flatnonzero(row).max(initial=0) for row in floor_rows]
    position = np.argsort(np.argsort([*range(dofs), *after], kind="stable"))
    spread, added = np.split(np.eye(len(position))[position], [dofs])
    # A tuned mass's force reaches the frame at its floor.
    carried = spread + floor_rows.T @ added
    widened = {}
    for name in ("drift", "displacement", "acceleration", "shear"):
        output = getattr(bare.outputs, name)
        widened[name] = replace(output, rows=output.rows @ (carried if name == "shear" else spread))
    system = System(
        mass=bare.mass @ spread,
        stiffness=spread.T @ bare.stiffness @ spread,
        damping=spread.T @ bare.damping @ spread,
        influence=bare.influence @ spread + np.transpose([p.along for p in places]) @ added,
        outputs=replace(bare.outputs, **widened),
        yielding=tuple(_spread(link, spread) for link in bare.yielding),
        yield_drift=bare.yield_drift,
        hinges=bare.hinges and bare.hinges.on(spread),
        frame=(bare, tuple(position[:dofs].tolist())),
    )
    return system, position[dofs:].tolist()
