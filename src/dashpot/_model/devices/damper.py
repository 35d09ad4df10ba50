"""Dampers as the user gives them, and as one device at each place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.docstrings import shared_parameters
from dashpot._base.errors import InputError
from dashpot._model.devices.law import Law
from dashpot._model.place import Location

MAX_COUNT = 1_000_000

_PARAMETERS = {
    "brace_stiffness": "float or list of float, optional\n"
    "The axial stiffness of the brace in series, in N/m. The default is a rigid brace.",
    "storeys": "int or list of int, optional\n"
    "The storeys, from 1. The default is every storey that the line reaches. The other values\n"
    "are per device. Each is one number, or a list with one for each of these storeys.",
    "count": "int or list of int, optional\nThe number of equal devices at each place.",
    "at": "str or list of str, optional\n"
    "The lines, by name. It is required where the structure has several.",
    "angle": "float or list of float, optional\n"
    "The angle of the brace from the horizontal, in degrees. The default is 0.",
    "magnification": "float or list of float, optional\n"
    "The axial motion per unit of drift, in place of `angle`.",
    "anchor": '"storey" or "ground", optional\n'
    "Whether the damper spans its storey, or joins the floor above to a fixed point.",
}
damper_parameters = shared_parameters(_PARAMETERS)


@dataclass(frozen=True)
class Device:
    """Equal dampers at one place.

    Attributes
    ----------
    law : Law
        The law of one damper: its `kind`, its `size`, and its parameters in SI.
    storey : int
        The storey, from 1.
    factor : float
        The axial motion per unit of the place's motion.
    count : int
        The number of dampers.
    anchor : str
        "storey" across the storey, or "ground" from its floor to a fixed point.
    at : str or None
        The name of the line. A plane building has none.
    """

    law: Law
    storey: int
    factor: float = 1.0
    count: int = 1
    anchor: str = "storey"
    at: str | None = None

    @property
    def location(self) -> Location:
        """The storey and the line."""
        return Location(self.storey, self.at)

    def scaled(self, factor: float) -> "Device":
        """These dampers `factor` times as large, on the same braces."""
        law = self.law.scaled(factor)
        return Device(law, self.storey, self.factor, self.count, self.anchor, self.at)


@dataclass(frozen=True, kw_only=True)
class Damper:
    """Devices of one type, in some storeys (from 1; all by default) of the lines `at`.

    Each value is one number, or a list with one for each entry of `storeys`. It serves every line.
    """

    storeys: int | Sequence[int] | None = None
    count: int | Sequence[int] = 1
    at: str | Sequence[str] | None = None

    law_type: ClassVar[type[Law]]
    # A parameter that scales with the size, and may be zero only where the size is.
    _nonzero: ClassVar[str] = ""

    def __post_init__(self) -> None:
        if self.storeys is not None:
            hint = "Storeys count from 1, at the bottom."
            listed = checks.whole_numbers("storeys", self.storeys, least=1, hint=hint)
            if listed.ndim > 1 or not listed.size:
                raise InputError("storeys must list at least one storey. Omit it to mean all.")
            object.__setattr__(self, "storeys", tuple(int(s) for s in listed.flat))
        if self.at is not None:
            object.__setattr__(self, "at", line_names("at", self.at))
        counts = checks.whole_numbers("count", self.count, least=1, most=MAX_COUNT)
        self._keep("count", counts.astype(int))
        optional = {field.name for field in fields(self) if field.default is None}
        for name, bounds in self.law_type.bounds.items():
            if getattr(self, name) is not None or name not in optional:
                self._keep(name, checks.numbers(name, getattr(self, name), **bounds))
        if name := self._nonzero:
            size = self.law_type.scaling[0]
            sizes, values = np.asarray(getattr(self, size)), np.asarray(getattr(self, name))
            if sizes.ndim:
                checks.one_each(name, values, sizes.size)
            if np.any((sizes > 0) & (values == 0)):
                raise InputError(f"{name} must be above 0. To leave a device out, set {size} to 0.")

    def scaled(self, factors: Values) -> Self:
        """These dampers scaled as a whole. Braces stay as they are.

        Parameters
        ----------
        factors : float or list of float
            One factor for all, or one for each storey.

        Returns
        -------
        Damper
            Dampers of the same type.
        """
        scaling = self.law_type.scaling
        return replace(self, **{n: np.multiply(getattr(self, n), factors) for n in scaling})

    def _keep(self, name: str, values: np.ndarray[Any, Any]) -> None:
        if values.ndim > 1:
            raise InputError(f"{name} must be a number or a flat list, not nested lists.")
        if isinstance(self.storeys, tuple):
            checks.one_each(name, values, len(self.storeys))
        object.__setattr__(self, name, tuple(values.tolist()) if values.ndim else values.item())


@dataclass(frozen=True, kw_only=True)
class AxialDamper(Damper):
    """Devices that act along a brace, across their storey or from its floor to the ground.

    Give the brace's `angle` from the horizontal in degrees, or its `magnification`.
    """

    angle: Values | None = None
    magnification: Values | None = None
    anchor: str = "storey"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("anchor", self.anchor, ("storey", "ground"))
        if self.angle is not None and self.magnification is not None:
            raise InputError("angle and magnification say the same thing. Give only one of them.")
        if self.angle is not None:
            hint = "Give degrees from the horizontal."
            self._keep("angle", checks.numbers("angle", self.angle, least=0, below=90, hint=hint))
        if self.magnification is not None:
            factors = checks.numbers("magnification", self.magnification, above=0)
            self._keep("magnification", factors)


def line_names(name: str, given: Any) -> tuple[str, ...]:
    """One name of a line or several, each once."""
    names = (given,) if isinstance(given, str) else given
    if not isinstance(names, Sequence) or not names or not all(isinstance(n, str) for n in names):
        raise InputError(f'{name} must list lines by name, in quotes, such as ["A", "1"].')
    for index, line in enumerate(names):
        if line in names[:index]:
            raise InputError(f'{name} names "{line}" twice. Name each line once.')
    return tuple(names)


def entries(damper: Damper, storeys: Sequence[int], at: str | None = None) -> list[Device]:
    """The damper's devices on one line. Its lists have one value for each of `storeys`."""

    def column(name: str, default: float = 0.0) -> Array:
        given = getattr(damper, name, None)
        return checks.one_each(name, np.asarray(default if given is None else given), len(storeys))

    law_type, anchor = damper.law_type, getattr(damper, "anchor", "storey")
    # Only a brace can be left out, and it is then rigid.
    laws = map(law_type, *(column(name, math.inf).tolist() for name in law_type.bounds))
    factors = np.cos(np.radians(column("angle"))) * column("magnification", 1.0)
    return [
        Device(law, storey, float(factor), int(count), anchor, at)
        for law, storey, factor, count in zip(laws, storeys, factors, column("count"), strict=True)
    ]


def as_damper(device: Device, kind: type[Damper]) -> Damper:
    """The damper of this kind that gives exactly this device."""
    values = {name: value for name, value in vars(device.law).items() if value != math.inf}
    if issubclass(kind, AxialDamper):
        values |= {"magnification": device.factor, "anchor": device.anchor}
    return kind(storeys=(device.storey,), count=device.count, at=device.at, **values)
