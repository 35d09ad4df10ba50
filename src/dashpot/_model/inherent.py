"""The frame's own damping. It comes from the bare elastic frame and stays constant."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError


def undamped_modes(mass: Array, stiffness: Array) -> tuple[Array, Array]:
    """Rising circular frequencies, and mass-normalised shapes [dof, mode], of lumped masses."""
    scale = 1 / np.sqrt(mass)
    roots, vectors = np.linalg.eigh(stiffness * np.outer(scale, scale))
    return np.sqrt(np.maximum(roots, 0)), vectors * scale[:, None]


@dataclass(frozen=True)
class Rayleigh:
    """Mass- and stiffness-proportional damping that gives `ratio` in two modes.

    `modes` count from 1. The default is the first and the third, or the last if there are fewer.
    """

    ratio: float
    modes: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        ratio = checks.number("ratio", checks.damping_ratios("ratio", self.ratio))
        object.__setattr__(self, "ratio", ratio)
        if self.modes is not None:
            modes = checks.whole_numbers("modes", self.modes, least=1)
            if modes.shape != (2,):
                raise InputError("modes must be two mode numbers, such as [1, 3].")
            object.__setattr__(self, "modes", (int(modes[0]), int(modes[1])))

    def _coefficients(self, mass: Array, stiffness: Array) -> tuple[float, float]:
        """The factors on the mass and on the stiffness matrix."""
        modes = self.modes or (1, min(3, len(mass)))
        if max(modes) > len(mass):
            raise InputError(
                f"modes names mode {max(modes)}, but the building has only {len(mass)}. "
                "Choose modes that exist."
            )
        first, second = undamped_modes(mass, stiffness)[0][np.subtract(modes, 1)]
        on_stiffness = float(2 * self.ratio / (first + second))
        return float(on_stiffness * first * second), on_stiffness

    def _matrix(self, mass: Array, stiffness: Array) -> Array:
        on_mass, on_stiffness = self._coefficients(mass, stiffness)
        return on_mass * np.diag(mass) + on_stiffness * stiffness


@dataclass(frozen=True)
class Modal:
    """One damping ratio for every mode, or a list with one for each."""

    ratio: Values

    def __post_init__(self) -> None:
        ratio = checks.damping_ratios("ratio", self.ratio).tolist()
        object.__setattr__(self, "ratio", tuple(ratio) if isinstance(ratio, list) else ratio)

    def _matrix(self, mass: Array, stiffness: Array) -> Array:
        ratios = checks.one_each("ratio", np.asarray(self.ratio), len(mass), "modes")
        omega, shapes = undamped_modes(mass, stiffness)
        momenta = mass[:, None] * shapes
        matrix: Array = (momenta * (2 * ratios * omega)) @ momenta.T
        return (matrix + matrix.T) / 2


@dataclass(frozen=True, eq=False)
class DampingMatrix:
    """A damping matrix in N·s/m, with floors from the bottom up."""

    matrix: Array

    def __post_init__(self) -> None:
        matrix = checks.symmetric_matrix("matrix", self.matrix, definite=False)
        object.__setattr__(self, "matrix", matrix)

    def _matrix(self, mass: Array, stiffness: Array) -> Array:
        if len(self.matrix) != len(mass):
            raise InputError(
                f"matrix has {len(self.matrix)} rows for {len(mass)} floors. "
                "Give the damping matrix a row and a column for each floor."
            )
        return self.matrix


InherentDamping: TypeAlias = Rayleigh | Modal | DampingMatrix
