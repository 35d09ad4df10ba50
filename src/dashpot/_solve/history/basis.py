"""What the trials of a design share of a frame: its bands, its modal coordinates and its ports.

In the modal kernel M, C and K are diagonal. A reduced frame is so already. A building is changed
to all its modes, so nothing is left out. A port is the row of B along which one device acts.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.real_modes import undamped_modes
from dashpot._model.system import System
from dashpot._solve.history.hinges import PackedHinges
from dashpot._solve.history.layout import PANEL
from dashpot._solve.history.links import SparseRow, panels_of

# A term off the diagonal is rounding if it is this small beside the two on the diagonal.
_ROUNDING = 1e-9
# A weight in a row of motion is rounding if it is this small beside the largest, at equal energy.
_ROUNDING_IN_ROWS = 1e-10
# The ground hardly shakes at frequencies below this, in rad/s.
_SLOWEST_OMEGA = 0.1
# A coordinate above this frequency (rad/s) follows its load at once, as if it had no mass.
_MASSLESS_OMEGA = 1000.0
# The coordinates that hold the last of the mass, this share of it, need not be resolved in time.
_MINOR_MASS_SHARE = 0.01
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class DiagonalBasis:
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


@dataclass(frozen=True)
class Ports:
    """What the analyses of a modal block share. Equal digests mean equal contents.

    `rows` is B, [port, coordinate]. `weights` holds B row after row, and then the panels of every
    matrix. `tables` has the last fields of the kernel's `Tables`.
    """

    digest: bytes
    rows: Array = field(compare=False)
    weights: Array = field(compare=False)
    tables: tuple[NDArray[Any], ...] = field(compare=False)


@lru_cache(maxsize=32)
def ports_of(basis: DiagonalBasis, rows: tuple[SparseRow, ...]) -> Ports:
    """The ports of devices along these rows. The trials of a design share them."""
    matrix = np.reshape([row.dense(len(basis.mass)) for row in rows], (-1, len(basis.mass)))
    matrix = matrix if basis.shapes is None else matrix @ basis.shapes
    # Rigid floors make many drifts equal, and the kernel computes each of those once.
    firsts, drift_rows = distinct_rows(basis.outputs[0], basis.mass, basis.stiffness)
    drifts = basis.outputs[0][firsts]
    panels, weights = panels_of([matrix.T, drifts, *basis.outputs[1:]], matrix.ravel())
    parts = weights, panels, drift_rows, basis.stiffness
    digest = blake2b(b"".join(part.tobytes() for part in parts))
    by_panel = np.argsort(drift_rows)
    starts = np.searchsorted(drift_rows[by_panel], range(0, len(drifts) + PANEL, PANEL))
    # A drift changes by no more than the root of its flexibility times the move's energy.
    flexibility = drifts[drift_rows] ** 2 @ (1 / np.maximum(basis.stiffness, _TINY))
    tables = panels, drift_rows, by_panel, starts, 1 / np.sqrt(flexibility + _TINY)
    return Ports(digest.digest(), matrix, weights, tables)


def distinct_rows(
    rows: Array, mass: Array, stiffness: Array
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first of each set of rows that are equal but for rounding, and each row's set."""
    # Weigh by the motion of each coordinate at equal energy. One without stiffness has inertia.
    rows = rows / np.sqrt(np.maximum(stiffness, mass * _SLOWEST_OMEGA**2))
    rounded = np.round(rows / (_ROUNDING_IN_ROWS * np.abs(rows).max())) + 0.0
    _, firsts, sets = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return firsts.astype(np.int64), sets.ravel().astype(np.int64)


def band_of(*matrices: Array) -> int:
    """The half-width of the band that holds all these matrices, and 1 at least."""
    rows, columns = np.nonzero(np.any(matrices, axis=0))
    return int(np.abs(rows - columns).max(initial=1))


def _stiff_modes(mass: Array, stiffness: Array) -> Array:
    """Modes that keep these masses, of coordinates whose frequencies span many orders.

    They are found from the flexibility, where rounding falls on the mass that hardly matters. A
    tuned mass has no stiffness, and stays as it is.
    """
    from scipy.linalg import eigh

    held, shapes = np.flatnonzero(stiffness.diagonal()), np.eye(len(mass))
    scale, within = stiffness.diagonal()[held] ** -0.5, np.ix_(held, held)
    inertia, vectors = eigh(
        np.diag(mass[held] * scale**2), stiffness[within] * np.outer(scale, scale)
    )
    inertia = np.maximum(inertia, np.finfo(float).eps * inertia.max())
    shapes[within] = scale[:, None] * vectors * np.sqrt(mass[held] / inertia)
    return shapes


@dataclass(frozen=True)
class PreparedFrame:
    """A System without its links. Two are equal if they hold the very same matrices."""

    key: tuple[bytes | int, ...]
    system: System = field(compare=False)
    _inverse_inertia: dict[SparseRow, float] = field(compare=False, default_factory=dict)

    @cached_property
    def bands(self) -> tuple[int, int]:
        """The half-widths of K and of C."""
        return band_of(self.system.stiffness), band_of(self.system.damping)

    @cached_property
    def reduced(self) -> bool:
        """Whether its degrees of freedom are modal: several have stiffness, and none is coupled.

        Some of them may then stand for flexibility alone, and have next to no mass.
        """
        matrices = self.system.stiffness, self.system.damping
        diagonal = all(np.count_nonzero(m) == np.count_nonzero(m.diagonal()) for m in matrices)
        return diagonal and int(np.count_nonzero(self.system.stiffness)) > 1

    @cached_property
    def stiffening(self) -> tuple[Array, Array, Array] | None:
        """What a time history adds to K, and to the rows of drift and of displacement."""
        return self.system.hinges.stiffening if self.system.hinges else None

    @cached_property
    def matrices(self) -> tuple[Array, Array]:
        """The frame's K and C in a time history."""
        if not self.stiffening:
            return self.system.stiffness, self.system.damping
        assert self.basis is not None
        assert self.basis.inverse is not None
        damping = self.basis.inverse.T * self.basis.damping @ self.basis.inverse
        return self.system.stiffness + self.stiffening[0], damping

    @cached_property
    def hinges(self) -> PackedHinges | None:
        """The hinges on the coordinates of `basis`."""
        if not (hinges := self.system.hinges):
            return None
        assert self.basis is not None
        loads, stiffness, shapes = hinges.loads, self.basis.stiffness, self.basis.shapes
        lag = np.zeros(len(stiffness)) if hinges.lag is None else hinges.lag
        if shapes is not None:
            damping = np.sum(shapes * (lag[:, None] * self.system.stiffness @ shapes), axis=0)
            loads, lag = loads @ shapes, damping / np.where(stiffness > 0, stiffness, np.inf)
        return PackedHinges(replace(hinges, loads=loads), stiffness, lag)

    @cached_property
    def basis(self) -> DiagonalBasis | None:
        """A reduced frame as it is, or all undamped modes. None if damping couples those.

        A frame with hinges keeps only the diagonal of its damping.
        """
        system = self.system
        outputs, load = system.outputs, -system.mass * system.influence
        rows = outputs.drift.rows, outputs.displacement.rows, outputs.acceleration.rows
        mass, stiffness = system.mass, system.stiffness
        if self.stiffening:
            added, drift, displacement = self.stiffening
            stiffness, rows = stiffness + added, (rows[0] + drift, rows[1] + displacement, rows[2])
        elif self.reduced:
            given = mass, stiffness.diagonal(), system.damping.diagonal()
            return DiagonalBasis(None, None, *given, load, (*rows, outputs.shear.rows))
        if system.hinges:
            shapes = _stiff_modes(mass, stiffness)
            inverse = np.asarray(np.linalg.inv(shapes), dtype=np.float64)
        else:
            # Modes that have the mean mass keep forces and motions at their usual sizes.
            mass = np.full_like(mass, mass.mean())
            shapes = undamped_modes(system.mass, stiffness)[1] * np.sqrt(mass)
            inverse = shapes.T * system.mass / mass[:, None]
        diagonals = []
        for matrix in (stiffness, system.damping):
            modal = shapes.T @ matrix @ shapes
            diagonals.append(diagonal := modal.diagonal())
            roots = np.sqrt(np.abs(diagonal))
            coupled = np.abs(modal - np.diag(diagonal)) > _ROUNDING * np.outer(roots, roots)
            if coupled.any() and not system.hinges:
                return None
        stiffness, damping = diagonals
        modal_rows = (*(each @ shapes for each in rows), outputs.shear.rows @ inverse.T)
        return DiagonalBasis(shapes, inverse, mass, stiffness, damping, load @ shapes, modal_rows)

    @cached_property
    def inverse_mass(self) -> list[float]:
        """Zero for a degree of freedom whose stiffness, and not its mass, resists a load."""
        mass = self.system.mass
        massless = self.reduced & (self.system.stiffness.diagonal() > mass * _MASSLESS_OMEGA**2)
        inverse: list[float] = np.where(massless, 0.0, 1 / mass).tolist()
        return inverse

    @cached_property
    def total_mass(self) -> float:
        """The mass that the ground moves."""
        return float((self.system.mass * self.system.influence**2).sum(axis=1).max())

    @cached_property
    def highest_major_omega(self) -> float:
        """In a reduced frame, the frequency up to which the modes hold nearly all the mass."""
        squares = self.system.stiffness.diagonal() / self.system.mass
        falling = np.argsort(-squares)
        held = (self.system.mass * self.system.influence**2)[:, falling].cumsum(axis=1)
        major = (held > _MINOR_MASS_SHARE * held[:, -1:]).any(axis=0)
        return math.sqrt(squares[falling[major.argmax()]])

    def inverse_inertia(self, row: SparseRow) -> float:
        """The acceleration along a row under a unit force along it."""
        if row not in self._inverse_inertia:
            terms = (weight**2 * self.inverse_mass[dof] for dof, weight in row.terms)
            self._inverse_inertia[row] = sum(terms)
        return self._inverse_inertia[row]


@lru_cache(maxsize=32)
def _first_equal(frame: PreparedFrame) -> PreparedFrame:
    return frame


def frame_of(system: System) -> PreparedFrame:
    """The frame of a system, with whatever has been worked out for it before."""
    held = system.stiffness, system.damping, system.influence, system.outputs, system.hinges
    return _first_equal(PreparedFrame((system.mass.tobytes(), *map(id, held)), system))
