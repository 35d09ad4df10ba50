"""The roots of a state matrix, sorted into vibrating modes, overdamped modes and relaxations."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._solve.state_space import StateSpace

ComplexArray: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.intp]

# A double root is split by rounding, by about the square root of the machine precision.
DOUBLE_ROOT = 1e-7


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
    ratio[np.abs(ratio) < 1e-13] = 0
    # Fused modes share a frequency: the more damped comes first, whatever the rounding.
    order = np.argsort(np.log(omega) - DOUBLE_ROOT * np.minimum(ratio, 10))
    return ComplexModes(
        omega[order], ratio[order], roots[:, order], vectors[:, :, order], classical is not None
    )


def _classical_roots(space: StateSpace) -> tuple[ComplexArray, ComplexArray] | None:
    """The closed form, where the undamped shapes also diagonalise the damping."""
    if space.braced or any(link.feedback is not None for link in space.system.links):
        return None
    squares, shapes = np.linalg.eigh(space.stiffness)
    modal = shapes.T @ space.damping @ shapes
    decay = modal.diagonal() / 2
    if np.abs(modal - np.diag(2 * decay)).max() > 1e-11 * decay.max():
        return None
    fast = -decay - np.sqrt(decay**2 - squares + 0j)
    return np.array([squares / fast, fast]), np.array([shapes, shapes], dtype=np.complex128)


def _general_roots(space: StateSpace) -> tuple[ComplexArray, ComplexArray]:
    dofs = space.dofs
    found = np.linalg.eig(space.matrix)
    roots, states = found[0].astype(np.complex128), found[1].astype(np.complex128)
    upper = np.flatnonzero(roots.imag > 0)
    # Equal braces give a repeated real root, which rounding can turn into a conjugate pair.
    flatness = roots.imag[upper] / np.abs(roots[upper])
    flat = flatness < 1e-10
    flat[np.argsort(flatness)[: max(upper.size - dofs, 0)]] = True
    for index in upper[flat]:
        states[:, index : index + 2] = np.array([states[:, index].real, states[:, index].imag]).T
        roots[index : index + 2] = roots[index].real
    upper = upper[~flat]

    vectors = np.sqrt(space.system.mass)[:, None] * (space.displacement[:, :dofs] @ states[:dofs])
    lengths = np.maximum(np.linalg.norm(vectors, axis=0), 1e-150)
    vectors /= lengths
    real = _without_relaxations(np.flatnonzero(roots.imag == 0), states, dofs, dofs - upper.size)
    slow, fast = _pair(
        space,
        roots[real].real,
        vectors[:, real].real,
        states[2 * dofs :, real].real / lengths[real],
    )
    first, second = np.concatenate([upper, real[slow]]), np.concatenate([upper + 1, real[fast]])
    return np.array([roots[first], roots[second]]), np.array(
        [vectors[:, first], vectors[:, second]]
    )


def _without_relaxations(real: Indices, states: ComplexArray, dofs: int, pairs: int) -> Indices:
    """The real roots in which the brace states take least part: enough of them for `pairs`."""
    if pairs == 0 or real.size == 2 * pairs:
        return real[: 2 * pairs]
    try:
        left = np.linalg.inv(states)
    except np.linalg.LinAlgError:
        left = np.linalg.pinv(states)
    participation = np.abs(left[real].T * states[:, real])
    of_braces = participation[2 * dofs :].sum(axis=0) / participation.sum(axis=0)
    return real[np.argsort(of_braces)[: 2 * pairs]]


def _pair(
    space: StateSpace, roots: Array, vectors: Array, braces: Array
) -> tuple[Indices, Indices]:
    """Match each slow real root with the fast one of the most similar shape."""
    if roots.size <= 2:
        order = np.argsort(-roots)
        return order[:1], order[1:]
    from scipy.optimize import linear_sum_assignment

    # The slope of the dynamic stiffness is positive at a slow root and negative at a fast one.
    rates = -space.matrix.diagonal()[2 * space.dofs :]
    slope = 2 * roots + np.sum(vectors * (space.damping @ vectors), axis=0)
    slope += rates @ braces**2 / np.maximum(roots**2, 1e-150)
    fast, slow = np.split(np.argsort(slope), 2)
    _, partner = linear_sum_assignment((vectors[:, slow].T @ vectors[:, fast]) ** 2, maximize=True)
    return slow, fast[partner]
