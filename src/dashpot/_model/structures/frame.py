"""One plane frame of a 3D building: as it is given, and as rows on the rigid floors."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.errors import InputError
from dashpot._model.devices.law import FRACTION
from dashpot._model.devices.yielding import YieldingLaw
from dashpot._model.structures import storeys as storey_model
from dashpot._model.structures.plan import Floors

_AXES = {"x": 0.0, "y": 90.0}
_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class Frame:
    """A line in plan, with the frame or wall that stands on it.

    A frame resists only in its own plane. Without any stiffness, it is a line that only carries
    dampers. Lists run from the bottom up, and a single number serves every storey.

    Parameters
    ----------
    name : str
        The name by which dampers and results refer to the line.
    direction : "x", "y" or float
        The direction of the line, in degrees anticlockwise from x.
    through : (float, float)
        Any point on the line, in m.
    stiffness : float or list of float, optional
        The shear stiffness of each storey, in N/m, with 0 where the frame is absent.
    stiffness_matrix : array_like, optional
        The frame's lateral stiffness matrix, in N/m, in place of `stiffness`. A frame that ends
        below the roof has rows for its own floors only.
    yield_force : float or list of float, optional
        The shear at which each storey yields, in N.
    hardening : float or list of float, optional
        The stiffness after yield over the elastic stiffness.
    """

    name: str
    direction: str | float
    through: ArrayLike
    stiffness: Values | None = None
    _: KW_ONLY
    stiffness_matrix: ArrayLike | None = None
    yield_force: Values | None = None
    hardening: Values = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not 0 < len(self.name.strip()) <= _LONGEST_NAME:
            raise InputError(
                f'name must be a short text in quotes, such as "A", not {self.name!r:.60}.'
            )
        values: dict[str, object] = {
            "direction": _degrees(self.direction),
            "through": checks.numbers("through", self.through),
            "hardening": checks.numbers("hardening", self.hardening, **FRACTION),
        }
        if np.shape(self.through) != (2,):
            raise InputError("through must be one point on the frame's line: [x, y].")
        for name in ("stiffness", "yield_force"):
            if getattr(self, name) is not None:
                values[name] = checks.numbers(name, getattr(self, name), least=0)
        if self.stiffness_matrix is not None:
            if self.stiffness is not None:
                raise InputError("stiffness and stiffness_matrix are both given. Keep one of them.")
            values["stiffness_matrix"] = _without_zero_rows(self.stiffness_matrix)
        elif self.stiffness is None and self.yield_force is not None:
            raise InputError("yield_force has no effect without stiffness. Give both or neither.")
        if self.yield_force is None and np.any(self.hardening):
            raise InputError("hardening has no effect without yield_force. Give both or neither.")
        for name, value in values.items():
            object.__setattr__(self, name, value)


def _degrees(direction: object) -> float:
    if isinstance(direction, str) and direction.strip().lower() in _AXES:
        return _AXES[direction.strip().lower()]
    if not isinstance(direction, Real) or isinstance(direction, bool):
        raise InputError(
            f'direction cannot be {direction!r:.60}. Give "x", "y", or degrees from x.'
        )
    return checks.number("direction", direction, least=-360, most=360)


def _without_zero_rows(given: ArrayLike) -> Array:
    """The matrix without the rows of zeros for floors above the frame's top."""
    matrix = checks.numbers("stiffness_matrix", given)
    if matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] and matrix.any():
        top = np.flatnonzero(matrix.any(axis=0) | matrix.any(axis=1)).max() + 1
        matrix = matrix[:top, :top]
    return checks.symmetric_matrix("stiffness_matrix", matrix, definite=True)


def along(frame: Frame) -> Array:
    """The unit vector of the frame's line. It is exact along the axes."""
    turn = math.radians(float(frame.direction))
    vector = np.array([math.cos(turn), math.sin(turn)])
    return np.round(vector) + 0.0 if float(frame.direction) % 90 == 0 else vector


@dataclass(frozen=True, eq=False)
class Resistance:
    """A frame's properties with a value for each storey of the building, and 0 where it is absent.

    `springs` is the part of `matrix` that yields at `yield_force`.
    """

    matrix: Array
    springs: Array
    yield_force: Array | None
    hardening: Array


def resistance(frame: Frame, storeys: int) -> Resistance | None:
    """The frame in a building of so many storeys, or None for a line without stiffness."""
    if frame.stiffness is not None:
        springs = checks.one_each("stiffness", np.asarray(frame.stiffness), storeys)
        if not springs.any():
            raise InputError(
                "stiffness is 0 in every storey. Omit it for a line that only carries dampers."
            )
        matrix = storey_model.chain(springs)
    elif frame.stiffness_matrix is not None:
        given = np.asarray(frame.stiffness_matrix, dtype=np.float64)
        if len(given) > storeys:
            raise InputError(
                f"stiffness_matrix has {len(given)} rows for {storeys} floors. Leave out the base."
            )
        above = (0, storeys - len(given))
        matrix, springs = np.pad(given, above), np.pad(storey_model.storey_springs(given), above)
    else:
        return None
    strength = None
    if frame.yield_force is not None:
        strength = checks.one_each("yield_force", np.asarray(frame.yield_force), storeys)
        for storey in np.flatnonzero((springs > 0) & (strength == 0))[:1]:
            raise InputError(
                f"yield_force is 0 in storey {storey + 1}, where the frame has stiffness. "
                "Give its strength there, or set its stiffness to 0."
            )
    hardening = checks.one_each("hardening", np.asarray(frame.hardening), storeys)
    return Resistance(frozen(matrix), frozen(springs), strength, hardening)


class Line:
    """A frame on the floors: rows [floor, dof] along it, and its stiffness `matrix` on those.

    `laws` has each storey (from 0) that the line is in, with the law of its spring if that yields.
    """

    def __init__(self, frame: Frame, floors: Floors) -> None:
        point, direction = np.asarray(frame.through), along(frame)
        try:
            found = resistance(frame, floors.count)
            present = found.springs if found else [p.meets(point, direction) for p in floors.plans]
            if not np.any(present):
                raise InputError("its line does not meet the plan. Check through and direction.")
        except InputError as error:
            raise InputError(f'frame "{frame.name}": {error}') from None
        self.frame = frame
        self.motion = frozen([floors.motion(n, point, direction) for n in range(floors.count)])
        self.drift = frozen(np.diff(self.motion, axis=0, prepend=0))
        self.matrix = found.matrix if found else np.zeros((floors.count, floors.count))
        self.laws: dict[int, YieldingLaw | None] = dict.fromkeys(np.flatnonzero(present).tolist())
        if found and found.yield_force is not None:
            values = np.column_stack([found.yield_force, found.springs, found.hardening]).tolist()
            self.laws = {storey: YieldingLaw(*values[storey]) for storey in self.laws}
