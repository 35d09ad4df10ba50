"""The stored format: a study's outline with the hashes of its inputs, and one chunk's results.

Both are JSON, and are checked in full when they are made or read. A stored study must open for
ever, so add optional keys only, or raise the version and keep reading this one.
"""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass, replace
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from dashpot._model.devices.damper import Device
from dashpot._model.inherent import Rayleigh
from dashpot._model.structure import DERIVED, MAX_DEVICES, MAX_STOREYS, Structure
from dashpot._motion.motion import MAX_ANGLES, Shaking
from dashpot._motion.record import LABEL, Record
from dashpot._study.settings import MAX_ANALYSES, MAX_LEVELS, MAX_LIMITS, MAX_SAMPLES, Settings

FORMAT = "dashpot-study"
VERSION = 1

Series: TypeAlias = Literal["bare", "damped", "removal"]
"""A set of buildings. Its members are samples, or the intact building and then each loss."""

Model: TypeAlias = Literal["dashpot", "opensees"]
"""The program that ran the analyses."""

_Positive: TypeAlias = Annotated[float, Field(ge=1e-200, le=1e100)]
_Span: TypeAlias = Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=2, max_length=2)]
# Stored studies hash these fields at their defaults too. Add none.
_ALWAYS_HASHED = frozenset(
    {"stiffness", "yield_force", "hardening", "modes", "alpha", "brace_stiffness"}
    | {"factor", "count", "anchor"}
)
# A reduced model of format 1 gets these fields when it is opened.
_SINCE_FORMAT_2 = {"column_ends", "directions", "isolation", "unchecked", "unchecked_nodes"}


class _Document(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    def encode(self, indent: int | None = None) -> bytes:
        return json.dumps(self.model_dump(), indent=indent).encode() + b"\n"


class RecordEntry(_Document):
    name: str
    artificial: bool
    measure: str | None = None


class DeviceEntry(_Document):
    device: int = Field(ge=1, le=MAX_DEVICES)
    storey: int = Field(ge=1, le=MAX_STOREYS)
    type: str
    at: str | None = None


class Outline(_Document):
    """All that turns chunks into a result. `inputs` holds a hash of each kind of input.

    `refine` divided the steps of OpenSees. `kept_elastic` tells that the reduced model ran in place
    of a script that leaves its linear range.
    """

    format: str = FORMAT
    version: int = VERSION
    inputs: dict[str, str]
    measure: Literal["scale", "sa"]
    levels: list[_Positive] = Field(min_length=1, max_length=MAX_LEVELS)
    period: _Positive
    records: list[RecordEntry] = Field(min_length=1)
    samples: int = Field(ge=1, le=MAX_SAMPLES)
    seed: int
    variation: dict[Literal["size", "stiffness", "mass"], float]
    drift_limits: list[_Positive] = Field(max_length=MAX_LIMITS)
    remove_each: Literal["device", "unit"] | None
    removed: list[DeviceEntry]
    members: dict[Series, Annotated[int, Field(ge=1)]]
    angles: list[float] | None = Field(default=None, min_length=1, max_length=MAX_ANGLES)
    eccentricity: float = 0.0
    model: Model = "dashpot"
    refine: int = Field(default=1, ge=1)
    kept_elastic: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (
            self.members.get("bare") not in (1, self.samples)
            or self.members.get("damped", self.samples) != self.samples
            or self.members.get("removal", 1) != len(self.removed) + 1
            or (self.remove_each is None) == bool(self.removed)
            or sum(self.members.values()) * len(self.levels) * len(self.records) > MAX_ANALYSES
        ):
            raise ValueError("the numbers of members do not fit the study")
        return self

    @property
    def fingerprint(self) -> str:
        """One hash of all the inputs."""
        return _json_hash(self.inputs)

    def shape(self, series: Series) -> tuple[int, int, int]:
        """The numbers of members, levels and records."""
        return self.members.get(series, 0), len(self.levels), len(self.records)


class Chunk(_Document):
    """A block of analyses: some members of a series, at some levels of some records.

    Spans are [first, past the last].
    """

    series: Series
    members: _Span
    levels: _Span
    records: _Span

    @property
    def block(self) -> tuple[slice, ...]:
        """Its place in the series' array [member, level, record]."""
        return slice(*self.members), slice(*self.levels), slice(*self.records)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.block)


class ChunkResult(Chunk):
    """Records run fastest in the lists. A collapse has no drift ratio, and storey 0.

    A run that takes a hinge past its peak strength has no drift ratio either, but has a storey.

    `shortened` tells that some analysis needed a shorter step than the fixed one asked for.
    """

    fingerprint: str
    dashpot: str = Field(max_length=100)
    shortened: bool
    drift_ratio: list[Annotated[float, Field(ge=0, le=1e100)] | None]
    storey: list[Annotated[int, Field(ge=0, le=MAX_STOREYS)]]
    checksum: str

    @model_validator(mode="after")
    def _whole(self) -> Self:
        lengths = {len(self.drift_ratio), len(self.storey)}
        if min(self.shape) < 1 or lengths != {math.prod(self.shape)}:
            raise ValueError("the lists do not fill the spans")
        if self.checksum != checksum(self, self.peaks, self.storey):
            raise ValueError("the checksum does not match")
        return self

    @property
    def peaks(self) -> list[float]:
        """The drift ratios, with infinity for each collapse."""
        return [math.inf if value is None else value for value in self.drift_ratio]


def checksum(chunk: Chunk, drift_ratio: list[float], storey: list[int]) -> str:
    """SHA-256 of the series' name, then the spans and the lists as little-endian doubles."""
    ends = [min(end, 2**53) for end in (*chunk.members, *chunk.levels, *chunk.records)]
    values = np.array([*ends, *drift_ratio, *storey], dtype="<f8")
    return _hash(chunk.series.encode() + values.tobytes())


def hash_inputs(
    building: Structure,
    records: Sequence[Shaking],
    settings: Settings,
    steps: list[float] | None,
    model: object = None,
    stored: Outline | None = None,
) -> dict[str, str]:
    """A hash for each kind of input, so that a refusal can say which has changed.

    Every field of every input is hashed, unless it is marked DERIVED or LABEL. A field is left out
    while it has its default, so adding one does not stop stored studies from resuming. The default
    of a field must therefore never change its meaning. `model` is what else a full model rests on.
    `stored` is a study that may be resumed.
    """
    frame, options = _inputs(building), _inputs(settings)
    if frame.get("stiffness") is not None:
        frame["stiffness_matrix"] = None  # it follows from the storeys' springs
    devices = frame.pop("devices", [])
    for earlier in _as_hashed_before(building, frame):
        if stored and _json_hash(earlier) == stored.inputs.get("building"):
            frame = earlier
    options["levels"] = [options.pop("measure"), options["levels"]]
    inputs = {"building": frame, "dampers": devices, "records": _plain(records)}
    inputs |= {**options, "step": steps}
    if model is not None:
        inputs["model"] = _plain(model)
    return {name: _json_hash(value) for name, value in inputs.items()}


def _as_hashed_before(building: Structure, frame: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """What earlier releases may have hashed for a frame that gives the same results."""
    damping, outputs = building.damping, building.bare_system.outputs
    if "reduced" in frame and np.allclose(outputs.height, building.height[outputs.drift.storeys]):
        kind, model = frame["reduced"]
        frame = frame | {"reduced": [kind, {k: model[k] for k in model.keys() - _SINCE_FORMAT_2}]}
        yield frame
    if not building.plane and isinstance(damping, Rayleigh) and damping.modes == (1, 3):
        # A stored study of a 3D building that names no modes was made with these.
        yield frame | {"damping": _plain(replace(damping, modes=None))}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _json_hash(value: Any) -> str:
    return _hash(json.dumps(value, sort_keys=True).encode())


def _inputs(instance: Any) -> dict[str, Any]:
    """The fields of a dataclass that are hashed, as JSON holds them."""
    inputs = {}
    for field in fields(instance):
        if field.metadata.keys() & (DERIVED.keys() | LABEL.keys()):
            continue
        value = _plain(getattr(instance, field.name))
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if default is MISSING or field.name in _ALWAYS_HASHED or value != _plain(default):
            inputs[field.name] = value
    return inputs


def _plain(value: Any) -> Any:
    """A value as JSON holds it. A type that is not known here fails when the JSON is written."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return _hash(np.ascontiguousarray(value, dtype="<f8").tobytes())
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Record):
        return _in_order(_inputs(value), "dt", "acceleration")
    if isinstance(value, Device):
        given = _inputs(value) | {"law": _inputs(value.law)}
        return [value.law.kind, *_in_order(given, "law", "storey", "factor", "count", "anchor")]
    if is_dataclass(value):
        return [type(value).__name__, _inputs(value)]
    if isinstance(value, Mapping):
        return sorted([repr(key), _plain(entry)] for key, entry in value.items())
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value.as_posix() if isinstance(value, PurePath) else value


def _in_order(inputs: dict[str, Any], *first: str) -> list[Any]:
    """The list that stored studies hash, followed by any further fields."""
    values = [inputs.pop(name) for name in first]
    return [*values, inputs] if inputs else values
