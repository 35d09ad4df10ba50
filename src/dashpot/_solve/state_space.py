"""A System as first-order linear equations, and the modes that their roots give."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._model.devices.law import Kelvin
from dashpot._model.system import System

# A brace that relaxes this much faster than anything else moves is rigid to as many digits,
# and a state for it would only cost the slow roots their accuracy.
_RIGID_RATE = 1e7
# Past these multiples of the lowest frequency, rounding in a frequency or in a rate of decay
# is larger than the lowest modes' roots.
_HIGHEST_FREQUENCY, _FASTEST_DECAY = 1e7, 1e14
ComplexArray: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.intp]

# A double root is split by rounding, by about the square root of the machine precision.
DOUBLE_ROOT = 1e-7
# What rounding leaves of a damping ratio of zero, of a modal matrix's terms off the diagonal (over
# its largest), and of a real root's imaginary part (over the root).
_NO_DAMPING, _NO_COUPLING, _REAL_ROOT = 1e-13, 1e-11, 1e-10
# Keeps a division by a length of zero finite.
LEAST_NORM = 1e-150


@dataclass(frozen=True, eq=False)
class StateSpace:
    """dx/dt = matrix·x + ground·(ground acceleration), for the elastic frame and linear links.

    The state is (Lᵀ√M·u, √M·v, one scaled force per flexible brace), where LLᵀ is `stiffness`.
    So |x|²/2 is the stored energy, and the matrix is well scaled in any units. Read results
    through the output matrices, which are [quantity, state].

    The ground moves at `angle` degrees from x. `stiffness` and `damping` are M^-½·K·M^-½ and
    M^-½·C·M^-½, with all that acts without a state of its own. `braced` lists the links that have
    one.
    """

    system: System
    matrix: Array
    stiffness: Array
    damping: Array
    braced: Indices
    _inverse_root: Array
    _springs: Array
    _dashpots: Array
    _force_per_state: Array
    angle: float = 0.0

    @property
    def dofs(self) -> int:
        return len(self.system.mass)

    @cached_property
    def ground(self) -> Array:
        column = np.zeros(len(self.matrix))
        influence = self.system.shaking(self.angle) @ self.system.influence
        column[self.dofs : 2 * self.dofs] = -np.sqrt(self.system.mass) * influence
        return column

    @cached_property
    def displacement(self) -> Array:
        """Of every degree of freedom, relative to the ground."""
        rows = np.zeros((self.dofs, len(self.matrix)))
        rows[:, : self.dofs] = self._inverse_root.T / np.sqrt(self.system.mass)[:, None]
        return rows

    @cached_property
    def velocity(self) -> Array:
        """Of every degree of freedom, relative to the ground."""
        rows: Array = np.eye(self.dofs, len(self.matrix), self.dofs)
        return rows / np.sqrt(self.system.mass)[:, None]

    @property
    def acceleration(self) -> Array:
        """Of every degree of freedom, absolute."""
        return self.matrix[self.dofs : 2 * self.dofs] / np.sqrt(self.system.mass)[:, None]

    @property
    def drift(self) -> Array:
        return self.system.outputs.drift.rows @ self.displacement

    @property
    def base_shear(self) -> Array:
        """One row: all the force that reaches the ground, along the shaking."""
        shear = self.system.outputs.shear
        row = self.system.shaking(self.angle) @ shear.rows[shear.storeys == 0]
        return np.asarray(-(row * self.system.mass)[None] @ self.acceleration)

    @cached_property
    def force(self) -> Array:
        """The axial force per damper in each link."""
        rows: Array = (self._springs[:, None] * self.system.directions) @ self.displacement
        rows += (self._dashpots[:, None] * self.system.directions) @ self.velocity
        rows[self.braced, 2 * self.dofs :] = np.diag(self._force_per_state)
        for index, link in enumerate(self.system.links):
            if link.feedback is not None:
                on_u, on_v = link.feedback
                rows[index] = on_u @ self.displacement + on_v @ self.velocity
        return rows


def linear_space(system: System, analysis: str) -> StateSpace:
    """The equations of a linear system. Any other is refused, in the name of the `analysis`."""
    if system.yields:
        remedy = "Import it with yielding = false" if system.hinges else "Leave out yield_force"
        raise NotApplicableError(
            f"{analysis} needs a linear building, but this one's storeys yield. "
            f"{remedy}, or run time histories."
        )
    kinds = sorted({link.law.kind for link in system.links if not link.law.linear})
    if kinds:
        raise NotApplicableError(
            f"{analysis} needs a linear building, but this one has nonlinear "
            f"{' and '.join(kinds)} devices. Run time histories instead."
        )
    return state_space(system, [link.law.equivalent(1.0, 1.0) for link in system.links])


def state_space(system: System, forms: Sequence[Kelvin]) -> StateSpace:
    """The equations of the elastic frame, with each link in its linear form."""
    dofs = len(system.mass)
    scale = 1 / np.sqrt(system.mass)
    weights = np.outer(scale, scale)
    directions, counts = system.directions, system.counts
    axes = np.sqrt(counts)[:, None] * directions * scale
    k, c, brace = np.reshape([(f.stiffness, f.c, f.brace_stiffness) for f in forms], (-1, 3)).T

    # A Kelvin solid on a brace is exactly a spring beside a Maxwell branch.
    share = 1 / (1 + k / brace)
    springs, viscosity, branch = k * share, c * share**2, brace * share
    stiffness = system.stiffness * weights + (axes.T * springs) @ axes
    fastest = np.maximum(np.sqrt(stiffness.diagonal().max()), viscosity * np.sum(axes**2, axis=1))
    braced = np.flatnonzero(branch < _RIGID_RATE * fastest * viscosity)
    dashpots = viscosity.copy()
    dashpots[braced] = 0
    damping = system.damping * weights + (axes.T * dashpots) @ axes

    root, inverse_root = _factorised(stiffness, damping)
    u, v, z = slice(dofs), slice(dofs, 2 * dofs), slice(2 * dofs, None)
    matrix = np.zeros((2 * dofs + braced.size,) * 2)
    matrix[u, v], matrix[v, u] = root.T, -root
    for link in system.links:
        if link.feedback is not None:
            on_floors = link.count * link.direction * scale
            gain = np.outer(on_floors, link.feedback[0] * scale)
            matrix[v, u] -= gain @ inverse_root.T
            stiffness = stiffness + gain
            damping = damping + np.outer(on_floors, link.feedback[1] * scale)
    matrix[v, v] = -damping
    matrix[z, v] = np.sqrt(branch[braced])[:, None] * axes[braced]
    matrix[v, z] = -matrix[z, v].T
    matrix[z, z] = np.diag(-branch[braced] / viscosity[braced])
    force_per_state = np.sqrt(branch[braced] / counts[braced])
    return StateSpace(
        system, matrix, stiffness, damping, braced, inverse_root, springs, dashpots, force_per_state
    )


def _factorised(stiffness: Array, damping: Array) -> tuple[Array, Array]:
    """The Cholesky factor of `stiffness` and its inverse, unless floats cannot hold the system."""
    with suppress(np.linalg.LinAlgError):
        root = np.asarray(np.linalg.cholesky(stiffness), dtype=np.float64)
        inverse = np.asarray(np.linalg.inv(root), dtype=np.float64)
        lowest = 1 / np.abs(inverse).max()
        highest, fastest = np.abs(root).max(), np.abs(damping).max()
        if highest < _HIGHEST_FREQUENCY * lowest and fastest < _FASTEST_DECAY * lowest:
            return root, inverse
    raise NotApplicableError(
        "The devices and the frame span too many orders of magnitude for their modes to be found. "
        "Check the devices' values and their units."
    )


@dataclass(frozen=True, eq=False)
class ComplexModes:
    """One mode per degree of freedom, by rising frequency.

    `roots` is [2, mode], and `vectors` [2, dof, mode] holds √M·u at unit length. The two of a
    mode are conjugate, or else the slow and the fast root of an overdamped mode. `classical`
    says that both have the same real vector.
    """

    omega: Array
    damping_ratio: Array
    roots: ComplexArray
    vectors: ComplexArray
    classical: bool


def complex_modes(space: StateSpace) -> ComplexModes:
    """The modes of a linear system. Its braces' relaxation roots are left out."""
    classical = _classical_roots(space)
    roots, vectors = classical or _general_roots(space)
    omega = np.sqrt(np.maximum(np.abs(roots[0] * roots[1]), np.finfo(float).tiny))
    ratio = -roots.sum(axis=0).real / (2 * omega)
    ratio[np.abs(ratio) < _NO_DAMPING] = 0
    # Fused modes share a frequency: the more damped comes first, whatever the rounding.
    order = np.argsort(np.log(omega) - DOUBLE_ROOT * np.minimum(ratio, 10))
    if classical and not space.system.links:
        order = np.arange(len(omega))
    return ComplexModes(
        omega[order], ratio[order], roots[:, order], vectors[:, :, order], classical is not None
    )


def modes_near(space: StateSpace, omega: float, count: int) -> ComplexModes:
    """The vibrating modes among the `count` roots nearest to iω. Far quicker than finding all."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import ArpackNoConvergence, eigs

    matrix, start = csc_array(space.matrix, dtype=np.complex128), np.ones(len(space.matrix))
    roots: Any
    states: Any
    try:
        roots, states = eigs(matrix, count, sigma=1j * omega, v0=start, maxiter=5)
    except ArpackNoConvergence as unfinished:
        # The braces' real roots lie too close together, and the nearer ones have converged.
        roots, states = unfinished.eigenvalues, unfinished.eigenvectors
    order = [n for n in np.argsort(np.abs(roots)) if roots[n].imag > DOUBLE_ROOT * abs(roots[n])]
    roots, vectors = roots[order], _vectors(space, states[:, order])
    pairs = np.array([roots, roots.conj()]), np.array([vectors, vectors.conj()])
    return ComplexModes(np.abs(roots), -roots.real / np.abs(roots), *pairs, classical=False)


def _vectors(space: StateSpace, states: ComplexArray) -> ComplexArray:
    """√M·u of each state, at unit length."""
    dofs = space.dofs
    vectors = np.sqrt(space.system.mass)[:, None] * (space.displacement[:, :dofs] @ states[:dofs])
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=0), LEAST_NORM))


def _classical_roots(space: StateSpace) -> tuple[ComplexArray, ComplexArray] | None:
    """The closed form, where the undamped shapes also diagonalise the damping."""
    if space.braced.size or any(link.feedback is not None for link in space.system.links):
        return None
    system = space.system
    if system.links:
        squares, shapes = np.linalg.eigh(space.stiffness)
    else:
        # These keep x, y and twist apart where their periods are equal.
        bare = system.all_modes
        squares, shapes = bare.omega**2, np.sqrt(system.mass)[:, None] * bare.shapes
    modal = shapes.T @ space.damping @ shapes
    decay = modal.diagonal() / 2
    if np.abs(modal - np.diag(2 * decay)).max() > _NO_COUPLING * decay.max():
        return None
    fast = -decay - np.sqrt(decay**2 - squares + 0j)
    return np.array([squares / fast, fast]), np.array([shapes, shapes], dtype=np.complex128)


def _general_roots(space: StateSpace) -> tuple[ComplexArray, ComplexArray]:
    dofs = space.dofs
    found = np.linalg.eig(space.matrix)
    roots, states = found[0].astype(np.complex128), found[1].astype(np.complex128)
    # A locked damper's creep can round to zero, which would pass for the lowest frequency.
    roots[roots == 0] = -np.finfo(float).eps * np.abs(roots).max()
    upper = np.flatnonzero(roots.imag > 0)
    # Equal braces give a repeated real root, which rounding can turn into a conjugate pair.
    flatness = roots.imag[upper] / np.abs(roots[upper])
    flat = flatness < _REAL_ROOT
    flat[np.argsort(flatness)[: max(upper.size - dofs, 0)]] = True
    for index in upper[flat]:
        states[:, index : index + 2] = np.array([states[:, index].real, states[:, index].imag]).T
        roots[index : index + 2] = roots[index].real
    upper = upper[~flat]

    vectors = _vectors(space, states)
    real = np.flatnonzero(roots.imag == 0)
    slow, fast = _overdamped_pairs(
        roots[real].real, states[:, real].real, vectors[:, real].real, dofs - upper.size
    )
    pairs = np.hstack([[upper, upper + 1], [real[slow], real[fast]]])
    return roots[pairs], vectors[:, pairs].swapaxes(0, 1)


def _overdamped_pairs(
    roots: Array, states: Array, vectors: Array, count: int
) -> tuple[Indices, Indices]:
    """The slow and the fast one of `count` pairs of real roots. The rest are braces relaxing.

    Each fast root takes the slow one of the most similar shape: exact for classical damping.
    In these coordinates a state's participation, |left × right eigenvector|, is its share of the
    energy. The fast roots are exactly those with more kinetic than strain energy, which is where
    2λ + xᵀCx is negative. They are picked first: dropping roots by the braces' participation alone
    can drop a fast one, and then make a false, very slow mode of two locked dampers' creep.
    """
    if count == 0:
        return np.arange(0), np.arange(0)
    dofs = len(vectors)
    energy = states**2 / np.sum(states**2, axis=0)
    fast, others = np.split(np.argsort(-energy[dofs : 2 * dofs].sum(axis=0)), [count])
    likeness = (vectors[:, fast].T @ vectors[:, others]) ** 2
    if others.size > count:
        # A mode's slow root strains the frame rather than a brace, and is the slower of the two.
        slower = roots[others] > roots[fast, None] * (1 + 10 * DOUBLE_ROOT)
        likeness = likeness * energy[:dofs, others].sum(axis=0) + slower
    return others[scipy.optimize.linear_sum_assignment(likeness, maximize=True)[1]], fast
