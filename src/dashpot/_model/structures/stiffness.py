"""A frame's lateral stiffness matrix from what finite-element programs can export."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._model.structure import MAX_STOREYS
from dashpot._model.structures.storeys import drift_matrix

# The cosine between two shapes, weighted by mass, is zero for true modes of a plane frame.
_NEARLY_ORTHOGONAL, _NOT_ORTHOGONAL = 0.02, 0.2
# Displacements copied from a program's tables are reciprocal only to this share of the largest.
_PRINTED_ERROR = 1e-3
# Rounding above this share of the smallest flexibility spoils the highest modes.
_TOO_ROUNDED = 0.05
# A first mode may dip below zero by this share of its peak, and still be one.
_SLIGHT_REVERSAL = 0.05
# The estimated modes start at least this factor above the last given one, in ω².
_MODE_GAP = 1.1


def stiffness_from_flexibility(flexibility_matrix: ArrayLike) -> Array:
    """A plane frame's stiffness matrix, from its displacements under unit loads.

    Parameters
    ----------
    flexibility_matrix : array_like
        [floor, loaded floor], in m/N, with floors from the bottom up.

    Returns
    -------
    ndarray
        The stiffness matrix, in N/m.
    """
    matrix = checks.numbers("flexibility_matrix", flexibility_matrix)
    if max(matrix.shape, default=0) > MAX_STOREYS:
        raise InputError(f"flexibility_matrix is over the limit of {MAX_STOREYS} floors.")
    symmetric = matrix
    square = matrix.ndim == 2 and 0 < len(matrix) == matrix.shape[1]
    if square and np.abs(matrix - matrix.T).max() <= _PRINTED_ERROR * np.abs(matrix).max():
        symmetric = (matrix + matrix.T) / 2
    symmetric = checks.symmetric_matrix("flexibility_matrix", symmetric, definite=True)
    stiffness = np.linalg.inv(symmetric).astype(np.float64)
    check_bottom_up("flexibility_matrix", stiffness)
    rounding = np.linalg.norm(matrix - matrix.T, 2) / 2
    if rounding > _TOO_ROUNDED * np.linalg.eigvalsh(symmetric)[0]:
        message = (
            "flexibility_matrix has too few digits to fix the highest modes. "
            "Export six figures or more, or apply larger loads."
        )
        warn(Caution("few-digits", message))
    return frozen((stiffness + stiffness.T) / 2)


def check_bottom_up(name: str, stiffness: Array) -> None:
    """Warn if the first floor is more flexible than the last, as in a matrix upside down."""
    flexibility = np.linalg.inv(stiffness)
    if flexibility[0, 0] > (1 + _PRINTED_ERROR) * flexibility[-1, -1]:
        message = (
            f"{name} seems to run from the top down: its first floor is more flexible than its "
            "last. Floors must run from the bottom up."
        )
        warn(Caution("top-down", message))


def stiffness_from_modes(mass: Values, periods: Values, mode_shapes: ArrayLike) -> Array:
    """A plane frame's stiffness matrix, from its periods and mode shapes.

    With fewer modes than floors, the given ones are kept, and the rest come from a shear building
    with the same first mode.

    Parameters
    ----------
    mass : float or list of float
        The mass of each floor from the bottom up, in kg.
    periods : list of float
        In s.
    mode_shapes : array_like
        [mode, floor]. Each shape may have any scale.

    Returns
    -------
    ndarray
        The stiffness matrix, in N/m.
    """
    period = np.atleast_1d(checks.numbers("periods", periods, above=0))
    shapes = np.atleast_2d(checks.numbers("mode_shapes", mode_shapes))
    if period.ndim != 1 or shapes.ndim != 2 or not 0 < len(period) == len(shapes):
        raise InputError(
            f"mode_shapes has {len(shapes)} shapes for {len(period)} periods. "
            "Give a list for each mode, with a value for each floor from the bottom up."
        )
    count, floors = shapes.shape
    if not count <= floors <= MAX_STOREYS:
        raise InputError(
            f"mode_shapes has {count} modes of {floors} floors. Give at most one mode for each "
            f"floor, all in one direction, and at most {MAX_STOREYS} floors."
        )
    masses = checks.one_each(
        "mass", checks.numbers("mass", mass, above=0), floors, "floors in mode_shapes"
    )
    if period.min() < 1e-7 * max(period.max(), 1.0):
        raise InputError("periods holds a value that is far too short. Give them in seconds.")
    order = np.argsort(-period, kind="stable")
    squares = (2 * math.pi / period[order]) ** 2
    root_mass = np.sqrt(masses)
    peaks = np.abs(shapes).max(axis=1)
    if not peaks.all():
        raise InputError(f"mode_shapes: mode {np.argmin(peaks) + 1} is all zeros. Leave it out.")
    # The mass-scaled shapes [floor, mode], each of length 1.
    vectors = (shapes / peaks[:, None] * (root_mass / root_mass.max())).T
    vectors /= np.linalg.norm(vectors, axis=0)
    _check_orthogonal(vectors)
    # This makes them orthogonal by changing the higher modes.
    basis = np.asarray(np.linalg.qr(vectors[:, order])[0], dtype=np.float64)
    first = basis[:, 0] / root_mass
    first *= np.sign(first[np.argmax(np.abs(first))])
    if first.min() < -_SLIGHT_REVERSAL * first.max():
        raise InputError(
            "mode_shapes: the shape with the longest period changes sign, so it is no first mode. "
            "Check that shapes and periods are in the same order, and that rows and columns are "
            "not swapped."
        )
    if first[0] > (1 + _PRINTED_ERROR) * first[-1]:
        raise InputError(
            "mode_shapes seems to run from the top down: the first mode is larger at its first "
            "floor than at its last. List the floors from the bottom up."
        )
    scaled = (basis * squares) @ basis.T
    if count < floors:
        scaled += _higher_modes(masses, first, basis, squares)
        message = (
            f"mode_shapes gives {count} of {floors} modes. The others are estimated from a shear "
            "building with the same first mode. Give more modes for better floor accelerations and "
            "damper forces."
        )
        warn(Caution("estimated-modes", message))
    stiffness = scaled * np.outer(root_mass, root_mass)
    return frozen((stiffness + stiffness.T) / 2)


def _check_orthogonal(vectors: Array) -> None:
    overlap = np.abs(vectors.T @ vectors - np.eye(vectors.shape[1]))
    one, other = sorted(int(n) + 1 for n in np.unravel_index(np.argmax(overlap), overlap.shape))
    fault = (
        f"mode_shapes: modes {one} and {other} are not orthogonal for these masses "
        f"(their cosine is {overlap.max():.2g})."
    )
    if overlap.max() > _NOT_ORTHOGONAL:
        raise InputError(
            f"{fault} Check the masses, that floors run from the bottom up, that rows and columns "
            "are not swapped, and that all modes sway in one direction."
        )
    if overlap.max() > _NEARLY_ORTHOGONAL:
        warn(Caution("not-orthogonal", f"{fault} The higher one was adjusted. Check the masses."))


def _higher_modes(mass: Array, first: Array, basis: Array, squares: Array) -> Array:
    """The mass-scaled stiffness of the missing modes, by Rayleigh-Ritz on a shear building."""
    floors, count = basis.shape
    drift = drift_matrix(floors)
    storey_drift = drift @ first
    if storey_drift.min() <= 1e-9 * storey_drift.max():
        raise InputError(
            f"mode_shapes: the first mode does not grow across storey {np.argmin(storey_drift) + 1}"
            ", so the missing modes cannot be estimated. Give more digits, leave out the base, or "
            f"give all {floors} modes."
        )
    shear = squares[0] * np.cumsum((mass * first)[::-1])[::-1]
    chain = drift.T @ ((shear / storey_drift)[:, None] * drift) / np.sqrt(np.outer(mass, mass))
    rest = np.linalg.qr(basis, mode="complete")[0][:, count:]
    roots, vectors = np.linalg.eigh(rest.T @ chain @ rest)
    # Bending makes a frame's higher modes stiffer than a shear building's. Carry on the ratio
    # found in the last given mode, and keep the estimated modes above that one.
    last = basis[:, -1]
    roots *= max(squares[-1] / (last @ chain @ last), _MODE_GAP * squares[-1] / roots[0])
    shapes = rest @ vectors
    return np.asarray((shapes * roots) @ shapes.T, dtype=np.float64)
