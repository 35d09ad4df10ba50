"""The frame's own damping. It comes from the bare elastic frame and stays constant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError
from dashpot._model.real_modes import undamped_modes

_DEFAULT_SECOND_MODE = 3


class NotGiven(tuple[int, ...]):
    """Storeys that the user did not name. Each building puts its own isolators in their place."""


@dataclass(frozen=True)
class _Ratios:
    except_storeys: Sequence[int] = field(default=NotGiven(), kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.except_storeys, NotGiven):
            return
        hint = "Storeys count from 1, at the bottom."
        storeys = checks.whole_numbers("except_storeys", self.except_storeys, least=1, hint=hint)
        object.__setattr__(self, "except_storeys", tuple(sorted({int(s) for s in storeys.flat})))


@dataclass(frozen=True)
class Rayleigh(_Ratios):
    """Mass- and stiffness-proportional damping that gives one ratio in two modes.

    Parameters
    ----------
    ratio : float
        The fraction of critical damping: 0.02 for 2%.
    modes : (int, int), optional
        The two modes, from 1. The default is the first and the third or, in a 3D building, the
        first and the sixth. If there are fewer, the last is taken.
    except_storeys : list of int, optional
        Storeys that get no inherent damping. The modes are then those of the frame with these
        storeys held rigid. The default is the storeys that are plainly isolators.
    """

    ratio: float
    modes: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        ratio = checks.number("ratio", checks.damping_ratios("ratio", self.ratio))
        object.__setattr__(self, "ratio", ratio)
        if self.modes is not None:
            modes = checks.whole_numbers("modes", self.modes, least=1)
            if modes.shape != (2,):
                raise InputError("modes must be two mode numbers, such as [1, 3].")
            object.__setattr__(self, "modes", (int(modes[0]), int(modes[1])))


@dataclass(frozen=True)
class Modal(_Ratios):
    """A damping ratio for each mode.

    Parameters
    ----------
    ratio : float or list of float
        The fraction of critical damping: one for all modes, or one for each.
    except_storeys : list of int, optional
        Storeys that get no inherent damping, as in `Rayleigh`.
    """

    ratio: Values

    def __post_init__(self) -> None:
        super().__post_init__()
        ratio = checks.damping_ratios("ratio", self.ratio)
        if ratio.ndim > 1 or not ratio.size:
            raise InputError("ratio must be one number, or a flat list with one for each mode.")
        object.__setattr__(self, "ratio", tuple(ratio.tolist()) if ratio.ndim else ratio.item())


@dataclass(frozen=True)
class StiffnessDamping(_Ratios):
    """Damping in proportion to the initial stiffness alone, as for a building on isolators.

    Unlike `Rayleigh`, it does not resist a building that moves on its bearings as one body.

    Parameters
    ----------
    ratio : float
        The fraction of critical damping at `period`: 0.02 for 2%.
    period : float
        In s. For an isolated building, give its first period on a fixed base.
    except_storeys : list of int, optional
        Storeys that get no inherent damping, as in `Rayleigh`.
    """

    ratio: float
    period: float

    def __post_init__(self) -> None:
        super().__post_init__()
        ratio = checks.number("ratio", checks.damping_ratios("ratio", self.ratio))
        object.__setattr__(self, "ratio", ratio)
        checks.keep_positive(self, "period")


@dataclass(frozen=True, eq=False)
class DampingMatrix:
    """The frame's damping matrix.

    Parameters
    ----------
    matrix : array_like
        In N·s/m, with floors from the bottom up. In a 3D building each floor has three rows, for
        x, y and rotation (rad) at its centre of mass. It stays in place when `eccentricity` moves
        the masses.
    """

    matrix: Array

    def __post_init__(self) -> None:
        matrix = checks.symmetric_matrix("matrix", self.matrix, definite=False)
        object.__setattr__(self, "matrix", matrix)


Proportional: TypeAlias = Rayleigh | StiffnessDamping
ByRatio: TypeAlias = Proportional | Modal
InherentDamping: TypeAlias = ByRatio | DampingMatrix


def fitted_modes(damping: Rayleigh, count: int) -> tuple[int, int]:
    """The two modes that get the ratio, in a frame with so many modes."""
    return damping.modes or (1, min(_DEFAULT_SECOND_MODE, count))


def rayleigh_factors(damping: Proportional, omega: Array) -> tuple[float, float]:
    """The factors on the mass and on the stiffness matrix, for a frame with these frequencies."""
    if isinstance(damping, StiffnessDamping):
        return 0.0, damping.ratio * damping.period / math.pi
    modes = fitted_modes(damping, len(omega))
    if max(modes) > len(omega):
        raise InputError(
            f"modes names mode {max(modes)}, but the building has only {len(omega)}. "
            "Choose modes that exist."
        )
    first, second = omega[np.subtract(modes, 1)]
    on_stiffness = float(2 * damping.ratio / (first + second))
    return float(on_stiffness * first * second), on_stiffness


def damping_matrix(
    damping: InherentDamping | None, mass: Array, stiffness: Array, drift: Array, per_floor: int = 1
) -> Array:
    """C of a storey model. `drift` is the square matrix that gives its storeys' deformations."""
    if damping is None:
        return 0 * stiffness
    if isinstance(damping, DampingMatrix):
        if len(damping.matrix) != len(mass):
            each = "a row and a column" if per_floor == 1 else "three rows and three columns"
            raise InputError(
                f"matrix has {len(damping.matrix)} rows for {len(mass) // per_floor} floors. "
                f"Give the damping matrix {each} for each floor."
            )
        return damping.matrix
    if not damping.except_storeys:
        return _from_ratios(damping, mass, stiffness)
    storeys = len(mass) // per_floor
    if max(damping.except_storeys) > storeys or len(damping.except_storeys) == storeys:
        raise InputError(
            f"except_storeys must name some, but not all, of the storeys 1 to {storeys}."
        )
    # Damp the frame that is left when those storeys are rigid, in coordinates of unit mass.
    kept = ~np.isin(np.arange(len(mass)) // per_floor + 1, damping.except_storeys)
    motions = np.linalg.inv(drift)[:, kept]
    root = np.linalg.cholesky((motions.T * mass) @ motions)
    motions = np.linalg.solve(root, motions.T).T
    reduced = _from_ratios(damping, np.ones(len(root)), motions.T @ stiffness @ motions)
    coordinates = root.T @ drift[kept]
    matrix = coordinates.T @ reduced @ coordinates
    return np.asarray((matrix + matrix.T) / 2)


def _from_ratios(damping: ByRatio, mass: Array, stiffness: Array) -> Array:
    omega, shapes = undamped_modes(mass, stiffness)
    if isinstance(damping, Proportional):
        on_mass, on_stiffness = rayleigh_factors(damping, omega)
        return on_mass * np.diag(mass) + on_stiffness * stiffness
    ratios = checks.one_each("ratio", np.asarray(damping.ratio), len(mass), "modes")
    return modal_damping_matrix(mass, omega, shapes, ratios)


def modal_damping_matrix(mass: Array, omega: Array, shapes: Array, ratios: Array) -> Array:
    """The classical damping that gives these ratios to mass-normalised shapes [dof, mode]."""
    momenta = mass[:, None] * shapes
    matrix: Array = (momenta * (2 * ratios * omega)) @ momenta.T
    return (matrix + matrix.T) / 2
