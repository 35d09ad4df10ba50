"""All that an analysis in OpenSees depends on, as digests that survive saving and copying."""

import hashlib
import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking
from dashpot._opensees.full_model import damping_data

# A project file holds the dampers' values to nine digits.
SAME_VALUE = 1e-7
# A design's search finds its sizes this closely, so a failure holds for dampers that are this near.
SIMILAR_VALUE = 0.005
# Numbers are hashed to this many digits, so that a conversion of units changes no digest.
_DIGITS = 9
# What follows from a model's modes differs a little between imports, and is hashed more coarsely.
_DIGITS_OF_MODES = 4


def digest(*parts: object, digits: int = _DIGITS) -> str:
    """Of numbers, texts, arrays, and of lists, dictionaries and dataclasses of those."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return plain(value.tolist())
        if is_dataclass(value):
            return [type(value).__name__, plain(given_fields(value))]
        if isinstance(value, dict):
            return {key: plain(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [*map(plain, value)]
        return f"{value + 0.0:.{digits}g}" if isinstance(value, float | int) else value

    return short_hash(json.dumps(plain(parts), sort_keys=True).encode())


def given_fields(instance: Any) -> dict[str, Any]:
    """Without those that are None or empty, so that a new optional field changes no digest."""
    named = {field.name: getattr(instance, field.name) for field in fields(instance)}
    return {
        k: v for k, v in named.items() if v is not None and not (isinstance(v, tuple) and not v)
    }


def short_hash(content: bytes) -> str:
    """Sixteen letters, for a file's name."""
    return hashlib.sha256(content).hexdigest()[:16]


def frame_digest(building: Structure) -> str:
    """The structure without its dampers, with its inherent damping and where it is read."""
    if isinstance(building, ImportedModel):
        model = building.reduced
        of_modes = digest(damping_data(building), model.omega[0], digits=_DIGITS_OF_MODES)
        columns = model.tags[model.columns[:, 1:]], model.heights, model.directions.round(6)
        return digest(model.sources, building.settings, of_modes, columns)
    system, outputs = building.bare_system, building.bare_system.outputs
    arrays = (
        *(system.mass, system.stiffness, system.damping, building.height),
        *(outputs.drift.rows, outputs.displacement.rows),
        *(link.direction for link in system.yielding),
    )
    return digest([*map(_array_digest, arrays)], [link.law for link in system.yielding])


def record_digest(record: Shaking) -> str:
    """The samples as scaled, whatever their name and however they came by their scale."""
    return digest(record.dt, short_hash(np.asarray(record.acceleration, dtype="<f4").tobytes()))


def _array_digest(values: Array) -> str:
    """Entries that come from rounding count as zero."""
    largest = float(np.abs(values).max(initial=0)) or 1.0
    shares = np.round(values / largest, _DIGITS - 1) + 0.0
    return digest(largest, short_hash(shares.astype("<f8").tobytes()))


class DamperSet:
    """A building's devices that have a size, whatever their order.

    `order` has their indices in the building, as they are stored. `digest` is of their places,
    kinds and counts. Their `values` are compared within the rounding of a project file.
    """

    def __init__(self, building: Structure) -> None:
        entries = []
        for index, device in enumerate(building.devices):
            if device.law.size > 0:
                kind = device.storey, device.at or "", device.law.kind, device.anchor, device.count
                values = [float(v) for v in (device.factor, *vars(device.law).values())]
                entries.append((kind, [float(f"{v:.5g}") for v in values], values, index))
        entries.sort()
        self.order = [index for *_, index in entries]
        self.values = [value for _, _, values, _ in entries for value in values]
        self.digest = digest([kind for kind, *_ in entries])

    def has_values(self, values: list[float], within: float = SAME_VALUE) -> bool:
        """Whether these are the values of the same dampers."""
        same_length = len(values) == len(self.values)
        return same_length and np.allclose(values, self.values, rtol=within, atol=0)
