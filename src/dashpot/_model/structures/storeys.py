"""What plane and 3D storey models share: chains of storey springs, and the weight on them."""

from collections.abc import Iterable, Sequence

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution
from dashpot._base.errors import InputError, UnstableError
from dashpot._base.units import GRAVITY
from dashpot._model.real_modes import undamped_modes
from dashpot._model.structure import MAX_STOREYS

# An elastic remainder below this share of the first mode's stiffness is not worth a warning.
_SMALL_REMAINDER = 0.01
# Entries below this share of the largest come from rounding.
_ROUNDING = 1e-14


def drift_matrix(storeys: int) -> Array:
    """D, such that storey drifts are D times the floor displacements."""
    return np.eye(storeys) - np.eye(storeys, k=-1)


def chain(springs: Array) -> Array:
    """The matrix of springs between neighbouring floors."""
    drift = drift_matrix(len(springs))
    return drift.T @ (springs[:, None] * drift)


def count_storeys(lists: Iterable[Array | None], most: int = MAX_STOREYS) -> int:
    """The length of the first list, or 1 if all are single numbers."""
    lengths = [len(values) for values in lists if values is not None and values.ndim]
    storeys = lengths[0] if lengths else 1
    if not 1 <= max(lengths, default=1) <= most or not storeys:
        raise InputError(f"mass and the other storey lists must have 1 to {most} entries.")
    return storeys


def storey_springs(matrix: Array) -> Array:
    """The stiffness of the spring that yields in each storey of a frame with this matrix.

    A full matrix couples the storeys, so it is split into storey springs and a remainder that
    stays elastic. Each spring is the storey's shear over its drift when that storey alone carries
    shear, all reduced by one factor so that the remainder is never negative. A matrix that is a
    chain of springs leaves no remainder.
    """
    drift = drift_matrix(len(matrix))
    flexibility = drift @ np.linalg.solve(matrix, drift.T)
    springs: Array = 1 / np.diag(flexibility)
    return springs / float(
        np.linalg.eigvalsh(flexibility * np.sqrt(np.outer(springs, springs)))[-1]
    )


def elastic_remainder(subject: str, mass: Array, matrix: Array) -> list[Caution]:
    """A caution if much of a full matrix does not yield with its storey springs."""
    springs, whole = (
        undamped_modes(mass, k)[0][0] for k in (chain(storey_springs(matrix)), matrix)
    )
    remainder = 1 - (springs / whole) ** 2
    if remainder <= _SMALL_REMAINDER:
        return []
    message = (
        f"{subject} couples the storeys, so about {remainder:.0%} of the first mode's stiffness "
        "stays elastic when they yield, as extra hardening. "
        "Give stiffness per storey for storeys that yield in full."
    )
    return [Caution("elastic-remainder", message)]


def scaled_storeys(matrix: Array, drift: Array, factors: Array) -> Array:
    """A stiffness matrix with a factor on each row of `drift`.

    Scaling the drifts keeps the matrix positive definite, and a chain a chain.
    """
    stretch = np.linalg.solve(drift, np.sqrt(factors)[:, None] * drift)
    scaled = stretch.T @ matrix @ stretch
    scaled = (scaled + scaled.T) / 2
    # Entries from rounding would widen the band of the matrix, and slow the solver.
    scaled[np.abs(scaled) < _ROUNDING * np.abs(scaled).max()] = 0
    return frozen(scaled)


def gravity_loads(p_delta: bool, gravity_load: Values | None, storeys: int) -> Array | None:
    """The checked load on each floor, if one is given."""
    if not isinstance(p_delta, bool):
        raise InputError(f"p_delta must be true or false, not {p_delta!r:.60}.")
    if gravity_load is None:
        return None
    if not p_delta:
        raise InputError("gravity_load has no effect without p_delta. Give both or neither.")
    given = checks.numbers("gravity_load", gravity_load, least=0)
    return checks.one_each("gravity_load", given, storeys)


def floor_weights(mass: Array, gravity_load: Array | None) -> Array:
    """The load on each floor, in N."""
    return mass * GRAVITY if gravity_load is None else gravity_load


def with_p_delta(stiffness: Array, drift: Array, softening: Sequence[Array]) -> tuple[Array, Array]:
    """The stiffness matrix less the effect of the weight, and the stability coefficients.

    `softening` holds, for each storey, the weight above it over its height, as a matrix on that
    storey's rows of `drift`.
    """
    rows = drift.reshape(len(softening), -1, len(stiffness))
    flexibility = np.linalg.inv(stiffness)
    stability = frozen(
        [
            np.linalg.eigvals(storey @ flexibility @ storey.T @ loss).real.max()
            for storey, loss in zip(rows, softening, strict=True)
        ]
    )
    lost = drift.T @ (np.array(softening) @ rows).reshape(drift.shape)
    reduced = stiffness - (lost + lost.T) / 2
    roots = np.linalg.eigvalsh(reduced)
    if roots[0] <= _ROUNDING * roots[-1]:
        worst = int(stability.argmax())
        raise UnstableError(
            f"the frame cannot stand under its weight: storey {worst + 1} has a stability "
            f"coefficient of {stability[worst]:.3g}. Stiffen that storey, or check the units of "
            "stiffness, height and gravity_load."
        )
    return reduced, stability
