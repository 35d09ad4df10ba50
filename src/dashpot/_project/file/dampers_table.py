"""[[dampers]]: the devices that are already in the building."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from dashpot._base import checks, units
from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.units import Dimension
from dashpot._model.devices import DAMPER_TYPES
from dashpot._model.devices.damper import Damper
from dashpot._project.file.context import Context
from dashpot._project.file.section import check_keys, word
from dashpot._read.quantities import ANGLE

# Any other parameter is a plain number, except c, whose dimension depends on alpha.
DIMENSIONS: dict[str, Dimension] = {
    "angle": ANGLE,
    "brace_stiffness": units.STIFFNESS,
    "mass": units.MASS,
    "period": units.TIME,
    "relief_force": units.FORCE,
    "relief_velocity": units.VELOCITY,
    "slip_force": units.FORCE,
    "stiffness": units.STIFFNESS,
    "stiffness_per_c": Dimension("1/s", time=-1),
    "yield_displacement": units.LENGTH,
    "yield_force": units.FORCE,
}


def read_damper(raw: Any, context: Context) -> Damper:
    """One [[dampers]] table."""
    kind = damper_type(raw)
    required = [field.name for field in fields(kind) if field.default is MISSING]
    own = [field.name for field in fields(kind)]
    hints = {
        field.name: f"A {kind.law_type.kind} device takes: {', '.join(own)}."
        for other in DAMPER_TYPES.values()
        for field in fields(other)
    }
    check_keys(raw, ["type", *own], required, hints)
    return kind(**read_parameters(raw, context))


def damper_type(raw: Any, default: str | None = None) -> type[Damper]:
    """The class that a table's `type` names."""
    if not isinstance(raw, dict):
        raise InputError(f'must be a table such as {{ type = "viscous" }}, not {raw!r:.60}.')
    if "type" not in raw and default is None:
        raise InputError(f"type is missing. Give one of: {', '.join(DAMPER_TYPES)}.")
    return DAMPER_TYPES[word("type", raw.get("type", default), DAMPER_TYPES)]


def read_parameters(raw: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """A device's keys other than `type`, in SI, as its class takes them.

    The caller checks that the keys suit the type; the class checks the values' ranges.
    """
    values: dict[str, Any] = {}
    for name, value in raw.items():
        if name == "anchor":
            values[name] = word(name, value, ("storey", "ground"))
        elif name == "at":
            values[name] = value
        elif name not in ("type", "c"):
            values[name] = context.quantities(
                name, value, DIMENSIONS.get(name, units.PLAIN), **_sign(name, DAMPER_TYPES.values())
            )
    if isinstance(angle := raw.get("angle"), float) and 0 < angle < np.pi / 2:
        warn(
            f'{context.path}: angle = {angle:g} is in degrees. For radians, write "{angle:g} rad".'
        )
    if "c" in raw:
        values["c"] = read_coefficient("c", raw["c"], values.get("alpha", 1.0), context)
    return values


def _sign(name: str, kinds: Iterable[type[Damper]]) -> dict[str, Any]:
    """A dimensional parameter's bounds, so that a fault is reported in the units typed."""
    bounds = (kind.law_type.bounds[name] for kind in kinds if name in kind.law_type.bounds)
    return next(bounds, {}) if name in DIMENSIONS else {}


def read_coefficient(name: str, raw: Any, alpha: Array | float, context: Context) -> Array:
    """A viscous coefficient in SI. Its unit depends on `alpha`, which may differ by storey."""
    alphas = checks.numbers("alpha", alpha, **DAMPER_TYPES["viscous"].law_type.bounds["alpha"])
    if alphas.ndim != 1 or not alphas.size:
        exponent = checks.number("alpha", alphas)
        return context.quantities(name, raw, units.coefficient(exponent), least=0)
    entries = raw if isinstance(raw, list) else [raw] * len(alphas)
    if len(entries) != len(alphas):
        raise InputError(
            f"{name} has {len(entries)} values, and alpha has {len(alphas)}. Give one each."
        )
    return np.array(
        [
            context.quantity(f"{name} (entry {n})", entry, units.coefficient(exponent), least=0)
            for n, (entry, exponent) in enumerate(zip(entries, alphas.tolist(), strict=True), 1)
        ]
    )
