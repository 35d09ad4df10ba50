"""Coordinates in which a frame's M, C and K are diagonal, and its rows as dense panels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.real_modes import undamped_modes
from dashpot._model.system import System
from dashpot._solve.history.layout import PANEL, TILE
from dashpot._solve.history.rows import Row

# A term off the diagonal is rounding if it is this small beside the two on the diagonal.
_ROUNDING = 1e-9
# A weight in a row of motion is rounding if it is this small beside the largest, at equal energy.
_ROUNDING_IN_ROWS = 1e-10
# The ground hardly shakes at frequencies below this, in rad/s.
_SLOWEST_OMEGA = 0.1
# Ports are clustered by how they move each other within a usual step, in s.
_USUAL_STEP = 0.01


@dataclass(frozen=True, eq=False)
class Basis:
    """The diagonals of M, K and C, and `shapes` [dof, coordinate], or None if nothing changes.

    `outputs` holds the rows of drift, displacement, acceleration and shear. `ground_load` is
    [component, coordinate].
    """

    shapes: Array | None
    inverse: Array | None
    mass: Array
    stiffness: Array
    damping: Array
    ground_load: Array
    outputs: tuple[Array, ...]

    def coordinates(self, motion: Array) -> Array:
        """From [..., dof] to [..., coordinate]."""
        return motion if self.inverse is None else motion @ self.inverse.T

    def motion(self, coordinates: Array) -> Array:
        """From [..., coordinate] to [..., dof]."""
        return coordinates if self.shapes is None else coordinates @ self.shapes.T


def diagonal_basis(system: System) -> Basis:
    """The system's own coordinates. Its K and C must be diagonal."""
    outputs = system.outputs
    parts = outputs.drift, outputs.displacement, outputs.acceleration, outputs.shear
    diagonals = system.mass, system.stiffness.diagonal(), system.damping.diagonal()
    load = -system.mass * system.influence
    return Basis(None, None, *diagonals, load, tuple(part.rows for part in parts))


def modal_basis(system: System) -> Basis | None:
    """All the undamped modes, or None if they leave the damping coupled."""
    # Modes that have the mean mass keep forces and motions at their usual sizes.
    mass = np.full_like(system.mass, system.mass.mean())
    shapes = undamped_modes(system.mass, system.stiffness)[1] * np.sqrt(mass)
    diagonals = []
    for matrix in (system.stiffness, system.damping):
        modal = shapes.T @ matrix @ shapes
        roots = np.sqrt(np.abs(modal.diagonal()))
        if np.any(np.abs(modal - np.diag(modal.diagonal())) > _ROUNDING * np.outer(roots, roots)):
            return None
        diagonals.append(modal.diagonal())
    own, inverse = diagonal_basis(system), shapes.T * system.mass / mass[:, None]
    outputs = (*(rows @ shapes for rows in own.outputs[:-1]), own.outputs[-1] @ inverse.T)
    stiffness, damping = diagonals
    return Basis(shapes, inverse, mass, stiffness, damping, own.ground_load @ shapes, outputs)


@dataclass(frozen=True)
class Ports:
    """What the analyses of a modal block share. Equal digests mean equal contents.

    `rows` is B, [port, coordinate], and `devices` gives the device at each port. `weights` holds
    B row after row, and then the panels of every matrix. Those hold each drift once, however many
    rows read it, and `drift_rows` gives the one that each row reads.
    """

    digest: bytes
    devices: tuple[int, ...] = field(compare=False)
    rows: Array = field(compare=False)
    weights: Array = field(compare=False)
    panels: NDArray[np.int64] = field(compare=False)
    clusters: NDArray[np.int64] = field(compare=False)
    cluster_rows: int = field(compare=False)
    drift_rows: NDArray[np.int64] = field(compare=False)


@lru_cache(maxsize=32)
def ports_of(basis: Basis, rows: tuple[Row, ...], largest_cluster: int) -> Ports:
    """The ports of devices along these rows. The trials of a design share them."""
    matrix = np.reshape([row.dense(len(basis.mass)) for row in rows], (-1, len(basis.mass)))
    matrix = matrix if basis.shapes is None else matrix @ basis.shapes
    groups = _clusters(basis, matrix, largest_cluster)
    order = [device for group in groups for device in group]
    clusters, first, start = [], 0, 0
    for size in map(len, groups):
        clusters.append((first, size, start))
        first, start = first + size, start + (size + -size % TILE) * size
    matrix = matrix[order]
    outputs, drift_rows = _lean_outputs(basis)
    panels, weights = panels_of([matrix.T, *outputs], matrix.ravel())
    table = np.array(clusters, dtype=np.int64).reshape(-1, 3)
    parts = weights, panels, table, drift_rows, np.array(order)
    digest = blake2b(b"".join(part.tobytes() for part in parts))
    return Ports(digest.digest(), tuple(order), matrix, weights, panels, table, start, drift_rows)


@lru_cache(maxsize=32)
def _lean_outputs(basis: Basis) -> tuple[list[Array], NDArray[np.int64]]:
    """Rigid floors make many drifts equal, and leave only rounding of them in some coordinates."""
    outputs = list(basis.outputs)
    for index, rows in enumerate(outputs[:2]):
        sizes = np.abs(rows).max(axis=0) * _reach(basis.mass, basis.stiffness)
        outputs[index] = rows * (sizes > _ROUNDING_IN_ROWS * sizes.max())
    firsts, drift_rows = distinct_rows(outputs[0], basis.mass, basis.stiffness)
    return [outputs[0][firsts], *outputs[1:]], drift_rows


def _reach(mass: Array, stiffness: Array) -> Array:
    """How far each coordinate moves at equal energy. Inertia holds back one without stiffness."""
    return 1 / np.sqrt(np.maximum(stiffness, mass * _SLOWEST_OMEGA**2))


def distinct_rows(
    rows: Array, mass: Array, stiffness: Array
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first of each set of rows that are equal but for rounding, and each row's set."""
    rows = rows * _reach(mass, stiffness)
    rounded = np.round(rows / (_ROUNDING_IN_ROWS * np.abs(rows).max())) + 0.0
    _, firsts, sets = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return firsts.astype(np.int64), sets.ravel().astype(np.int64)


def panels_of(matrices: Sequence[Array], before: Array) -> tuple[NDArray[np.int64], Array]:
    """The table that `kernel.panels` reads, and the weights, which follow those `before`."""
    table, weights = list[tuple[int, ...]](), [before]
    for matrix in matrices:
        # Bᵀ, which is the first, keeps all its columns.
        used = np.flatnonzero(matrix.any(axis=0) | (not table))
        first, stop = (used[0], used[-1] + 1) if used.size else (0, 0)
        table.append((len(matrix), first, stop, sum(map(len, weights))))
        padded = np.pad(matrix[:, first:stop], ((0, -len(matrix) % PANEL), (0, 0)))
        weights.append(padded.reshape(len(padded) // PANEL, PANEL, stop - first).mT.ravel())
    return np.array(table, dtype=np.int64), np.concatenate(weights)


def _clusters(basis: Basis, rows: Array, largest: int) -> list[list[int]]:
    """Join the most strongly coupled ports first, for as long as their cluster has room."""
    count = len(rows)
    if count <= largest:
        return [list(range(count))] if count else []
    step_matrix = 2 * basis.mass / _USUAL_STEP + basis.damping + _USUAL_STEP / 2 * basis.stiffness
    scaled = rows / np.sqrt(step_matrix)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    pairs = np.triu_indices(count, 1)
    # Rounding must not decide between equal couplings.
    coupling = np.round(np.abs(scaled @ scaled.T)[pairs], 6)
    groups = [[port] for port in range(count)]
    for one, other in np.transpose(pairs)[np.argsort(-coupling, kind="stable")].tolist():
        if groups[one] is not groups[other] and len(groups[one]) + len(groups[other]) <= largest:
            joined = sorted(groups[one] + groups[other])
            for port in joined:
                groups[port] = joined
    return [group for port, group in enumerate(groups) if group[0] == port]
