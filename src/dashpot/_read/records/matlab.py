"""MATLAB files of version 5 to 7: vectors and matrices, also inside structures and cells.

The container is read here because SciPy's reader neither bounds what it unpacks nor survives
every damaged file.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._read.records.block import NumberBlock, rises
from dashpot._read.records.channel import Channel, check_sample_count, damaged, not_acceleration
from dashpot._read.records.columns import block_channels
from dashpot._read.records.header import ACCELERATION_KINDS, Header, Label
from dashpot._read.text import OtherContentError

MAX_UNPACKED_BYTES = 100_000_000

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCTURE, _TEXT, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_SHORTEST = 8


def matches(data: bytes) -> bool:
    """Whether the content is in this format."""
    return data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")


def read(data: bytes, path: Path) -> Iterator[Channel]:
    """The series in every variable that may hold acceleration."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{path}: this is a MATLAB 7.3 (HDF5) file. Save it again with save(..., '-v7')."
        )
    try:
        variables = dict(_Container(data, path).variables())
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError, RecursionError, struct.error, zlib.error):
        raise damaged(path, "the MATLAB data cannot be unpacked") from None

    arrays = {
        name: value.T if value.shape[0] < value.shape[1] else value
        for name, value in variables.items()
        if not isinstance(value, str) and max(value.shape) >= _SHORTEST
    }
    for name, value in arrays.items():
        check_sample_count(len(value), path)
        if not np.isfinite(value).all():
            raise InputError(f"{path}: the variable {name} holds NaN or Inf. Correct it.")
    rising = {name: v for name, v in arrays.items() if v.shape[1] == 1 and rises(v[:, 0])}
    times = {name: v * (Label(_last_name(name)).seconds or 1) for name, v in rising.items()}
    # One letter, such as g or u, could stand for anything.
    words = {name: _last_name(name) for name in arrays if name not in times}
    labels = {name: Label(word if len(word) > 1 else "") for name, word in words.items()}
    named = [name for name, label in labels.items() if label.kind == "acceleration"]
    chosen = named or [name for name, label in labels.items() if label.kind in ("", "component")]
    kinds = {label.kind for label in labels.values()}
    for kind in ("spectrum", "velocity", "displacement"):
        if kind in kinds and not chosen:
            raise not_acceleration(path, kind, "this MATLAB file")
    if not chosen:
        raise OtherContentError(
            f"{path}: no variable holds a record. Save the acceleration as a plain vector.",
            "no series of numbers",
        )

    for name in chosen:
        values = arrays[name]
        clocks = [t for key, t in times.items() if len(t) == len(values) and _near(key, name)]
        added = len(clocks) == 1 and not rises(values[:, 0])
        if added:
            values = np.hstack([clocks[0], values])
        block = NumberBlock(
            values,
            lambda row, name=name: f"{path}, {name}({row + 1})",  # type: ignore[misc]
            offsets=tuple(range(values.shape[1])),
        )
        header = _header({k: v for k, v in variables.items() if _near(k, name)}, labels[name])
        # A count equal to the number of rows says that they are not wrapped.
        header.count = len(values)
        found = block_channels(block, path, header)
        for channel in found:
            column = (channel.column or 1) - added
            yield replace(
                channel,
                label=name if len(found) == 1 else f"{name} column {column}",
                column=column,
                vertical=channel.vertical or labels[name].direction == "vertical",
                certain=channel.certain and (len(chosen) == 1 or bool(named)),
            )


def _last_name(name: str) -> str:
    return name.rpartition(".")[2]


def _near(other: str, name: str) -> bool:
    """Whether `other` lies in the structure that holds `name`, or in one around it."""
    return name.startswith(other.removesuffix(_last_name(other)))


def _header(variables: dict[str, Array | str], label: Label) -> Header:
    """The step and unit that scalars and text such as dt, fs and units state."""
    scalars, units = [], []
    for name, value in ((_last_name(name), value) for name, value in variables.items()):
        if not isinstance(value, str):
            scalars += [f"{name} = {value.item():.12g}"] if value.size == 1 else []
        elif "unit" in name.lower() and Label(name).kind in ("", *ACCELERATION_KINDS):
            units.append(f"Units: {value}")
    header = Header(units)
    header.steps = Header(scalars).steps
    header.units = tuple(filter(None, [label.unit, *header.units]))
    # Beside a variable named acc, a unit of length may belong to another, as in depth_units.
    header.mentions_acceleration |= label.kind == "acceleration"
    return header


class _Container:
    def __init__(self, data: bytes, path: Path) -> None:
        self.data, self.path = memoryview(data), path
        self.order = "<" if data[126:128] == b"IM" else ">"
        self.bytes_left, self.elements_left = MAX_UNPACKED_BYTES, 100_000

    def variables(self) -> Iterator[tuple[str, Array | str]]:
        for kind, content in self._elements(self.data[128:]):
            if kind == _COMPRESSED:
                unpacker = zlib.decompressobj()
                unpacked = unpacker.decompress(content, self.bytes_left + 1)
                self._spend(size=len(unpacked))
                if not unpacker.eof:
                    raise ValueError
                [(kind, content)] = self._elements(memoryview(unpacked))
            if kind == _MATRIX:
                yield from self._matrix(content, None)

    def _spend(self, size: int = 0, elements: int = 0) -> None:
        self.bytes_left, self.elements_left = self.bytes_left - size, self.elements_left - elements
        if self.bytes_left < 0 or self.elements_left < 0:
            raise InputError(
                f"{self.path}: the file unpacks to more than the limit of "
                f"{MAX_UNPACKED_BYTES / 1e6:g} MB or 100,000 parts. Save the record by itself."
            )

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position < len(data):
            self._spend(elements=1)
            kind, size = struct.unpack_from(self.order + "II", data, position)
            if kind >> 16:  # up to four bytes are packed into the tag itself
                kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                position = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > len(data):
                raise ValueError
            yield kind, data[start : start + size]

    def _numbers(self, element: tuple[int, memoryview]) -> Array:
        stored = np.frombuffer(element[1], self.order + _TYPES[element[0]])
        check_sample_count(stored.size / 4, self.path)
        return stored.astype(np.float64)

    def _matrix(self, content: memoryview, name: str | None) -> Iterator[tuple[str, Array | str]]:
        parts = list(self._elements(content))
        flags = int(self._numbers(parts[0])[0]) if parts else 0
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCTURE, _TEXT, *_NUMERIC) or flags & _COMPLEX_OR_LOGICAL:
            return
        shape = [int(size) for size in self._numbers(parts[1])[:32]]
        name = name or bytes(parts[2][1]).decode("ascii")
        if not name or not math.prod(shape):  # a nameless matrix is MATLAB's own workspace
            return
        if kind == _CELL:
            for index, (_, cell) in enumerate(parts[3:], 1):
                yield from self._matrix(cell, f"{name}{{{index}}}")
        elif kind == _STRUCTURE:
            width, packed = int(self._numbers(parts[3])[0]), bytes(parts[4][1])
            fields = [packed[i : i + width].split(b"\0")[0] for i in range(0, len(packed), width)]
            for index, (_, value) in enumerate(parts[5:] if fields else []):
                entry, field = divmod(index, len(fields))
                owner = name if math.prod(shape) == 1 else f"{name}({entry + 1})"
                yield from self._matrix(value, f"{owner}.{fields[field].decode('ascii')}")
        elif kind == _TEXT and parts[3][0] == _UTF8:
            yield name, bytes(parts[3][1][:200]).decode(errors="replace")
        elif kind == _TEXT:
            yield name, "".join(chr(int(code)) for code in self._numbers(parts[3])[:200])
        elif len(shape) == 2:
            yield name, self._numbers(parts[3]).reshape(shape, order="F")
