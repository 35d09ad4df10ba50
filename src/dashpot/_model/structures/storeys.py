"""What plane and 3D storey models share: their floors, chains of springs, and P-delta."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.docstrings import shared_parameters
from dashpot._base.errors import InputError, UnstableError
from dashpot._base.units import GRAVITY
from dashpot._base.words import storeys_named
from dashpot._model.inherent import ByRatio, InherentDamping, NotGiven, Rayleigh
from dashpot._model.real_modes import undamped_modes
from dashpot._model.structure import Structure
from dashpot._model.structures.isolators import plain_isolators
from dashpot._model.system import Link

# An elastic remainder below this share of the first mode's stiffness is not worth a warning.
_SMALL_REMAINDER = 0.01
# Entries below this share of the largest come from rounding.
_ROUNDING = 1e-14
# A 3D building has three modes for each mode of a plane one.
_MODES_IN_3D = (1, 6)

_PARAMETERS = {
    "mass": "float or list of float\nThe mass of each floor, in kg.",
    "height": "float or list of float\nThe height of each storey, in m.",
    "damping": "Rayleigh, Modal, StiffnessDamping or DampingMatrix, optional\n"
    "The frame's own damping. Without it there is none.",
    "p_delta": "bool, optional\n"
    "Whether the weight of the floors acts on the storeys' drifts (linear P-delta). By default it "
    "does if the frame can yield.",
    "gravity_load": "float or list of float, optional\n"
    "The load on each floor for P-delta, in N. The default is its mass times g.",
    "dampers": "list, optional\nThe building's dampers. In 3D, each names its lines with `at`.",
}
building_parameters = shared_parameters(_PARAMETERS)


@dataclass(frozen=True, eq=False, init=False)
class StoreyModel(Structure):
    """A building whose masses are lumped at its floors."""

    p_delta: bool = False
    gravity_load: Array | None = None

    def _set_options(
        self,
        damping: InherentDamping | None,
        p_delta: bool | None,
        gravity_load: Values | None,
        *,
        yields: bool,
    ) -> None:
        p_delta = yields if p_delta is None else p_delta
        if not isinstance(damping, InherentDamping | None):
            raise InputError("damping must be a model, such as Rayleigh(0.02) or Modal(0.05).")
        if not isinstance(p_delta, bool):
            raise InputError(f"p_delta must be true or false, not {p_delta!r:.60}.")
        self._set(damping=damping, p_delta=p_delta)
        if gravity_load is not None:
            if not p_delta:
                raise InputError(
                    "gravity_load has no effect without p_delta. Give both or neither."
                )
            given = checks.numbers("gravity_load", gravity_load, least=0)
            self._set(gravity_load=checks.one_each("gravity_load", given, self.storeys))

    def _settle_damping(self, stiffness: Array, drift: Array, yielding: Sequence[Link]) -> None:
        """Find the isolators, and fill in the damping's defaults, which every variant shares."""
        if self._isolators is not None:
            return
        damping = self.damping
        found = plain_isolators(self.mass, self.height, stiffness, drift, yielding)
        self._set(_isolators=found)
        if not isinstance(damping, ByRatio):
            return
        if isinstance(damping.except_storeys, NotGiven):
            damping = replace(damping, except_storeys=NotGiven(found))
            if found and np.any(damping.ratio):
                warn(self._isolators_named(found))
        # With one damped storey, the third mode is the last, which is the default for any frame.
        several = self.storeys - len(damping.except_storeys) > 1
        in_3d = len(drift) > self.storeys
        if isinstance(damping, Rayleigh) and damping.modes is None and in_3d and several:
            damping = replace(damping, modes=_MODES_IN_3D)
        self._set(damping=damping)

    def _isolators_named(self, storeys: Sequence[int]) -> Caution:
        text = (
            f"Inherent damping is kept off {storeys_named(storeys)}, taken to be isolators. Write "
            f"except_storeys = {list(storeys)} in damping to confirm it, or [] to damp all storeys."
        )
        if self.p_delta:
            text += " P-delta acts there too: set p_delta = false if their stiffness includes it."
        return Caution("isolators", text)

    def _set_lists(self, lists: dict[str, Array], others: Iterable[Array], most: int) -> None:
        """Give each a value for every storey. The first list, or else `others`, counts them."""
        lengths = {name: len(values) for name, values in lists.items() if values.ndim}
        counts = [*lengths.values(), *(len(values) for values in others if values.ndim)] or [1]
        if not counts[0] or max(counts) > most:
            raise InputError(f"mass and the other storey lists must have 1 to {most} entries.")
        storeys = f"storeys, as in {next(iter(lengths), '')}"
        self._set(**{n: checks.one_each(n, v, counts[0], storeys) for n, v in lists.items()})

    def _softened(self, stiffness: Array, drift: Array, softening: Array) -> Array:
        """The stiffness matrix less the effect of the weight. It sets `stability`.

        `softening` holds, for each storey, the weight above it over its height, as a matrix on
        that storey's rows of `drift`.
        """
        rows = drift.reshape(len(softening), -1, len(stiffness))
        flexibility = rows @ np.linalg.inv(stiffness) @ rows.swapaxes(1, 2)
        stability = frozen(np.linalg.eigvals(flexibility @ softening).real.max(axis=1))
        lost = drift.T @ (softening @ rows).reshape(drift.shape)
        reduced: Array = stiffness - (lost + lost.T) / 2
        roots = np.linalg.eigvalsh(reduced)
        if roots[0] <= _ROUNDING * roots[-1]:
            worst = int(stability.argmax())
            raise UnstableError(
                f"the frame cannot stand under its weight: storey {worst + 1} has a stability "
                f"coefficient of {stability[worst]:.3g}. Stiffen that storey, or check the units "
                "of stiffness, height and gravity_load."
            )
        self._set(stability=stability)
        return reduced


def drift_matrix(storeys: int) -> Array:
    """D, such that storey drifts are D times the floor displacements."""
    return np.eye(storeys) - np.eye(storeys, k=-1)


def chain(springs: Array) -> Array:
    """The matrix of springs between neighbouring floors."""
    drift = drift_matrix(len(springs))
    return drift.T @ (springs[:, None] * drift)


def stiffness_of_size(given: object, size: int, rows: str) -> Array:
    """A checked stiffness matrix. `rows` says what each floor has in it."""
    matrix = checks.numbers("stiffness_matrix", given)
    if matrix.shape != (size, size):
        raise InputError(
            f"the stiffness matrix must be {size} by {size}: {rows} each floor, without the base."
        )
    return checks.symmetric_matrix("stiffness_matrix", matrix, definite=True)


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
    largest = np.linalg.eigvalsh(flexibility * np.sqrt(np.outer(springs, springs)))[-1]
    return springs / float(largest)


def elastic_remainder(subject: str, mass: Array, matrix: Array) -> list[Caution]:
    """A caution if much of a full matrix does not yield with its storey springs."""
    springs_only = undamped_modes(mass, chain(storey_springs(matrix)))[0][0]
    remainder = 1 - (springs_only / undamped_modes(mass, matrix)[0][0]) ** 2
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


def floor_weights(mass: Array, gravity_load: Array | None) -> Array:
    """The load on each floor, in N."""
    return mass * GRAVITY if gravity_load is None else gravity_load
