"""One component of ground acceleration."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError

MAX_SAMPLES = 5_000_000


@dataclass(frozen=True, eq=False)
class Record:
    """Ground acceleration in m/s², sampled every `dt` seconds from time zero.

    The motion is linear between samples. `scale` is the factor already applied to the source.
    """

    acceleration: Array
    dt: float
    name: str = "record"
    scale: float = 1.0
    artificial: bool = False
    vertical: bool = False
    channel: str | None = None
    source: Path | None = None

    def __post_init__(self) -> None:
        samples = checks.numbers(f"{self.name}: acceleration", self.acceleration)
        if samples.ndim != 1 or not 2 <= samples.size <= MAX_SAMPLES:
            raise InputError(
                f"{self.name}: acceleration must be one list of 2 to {MAX_SAMPLES:,} samples."
            )
        object.__setattr__(self, "acceleration", samples)
        object.__setattr__(self, "dt", checks.number(f"{self.name}: dt", self.dt, above=0))

    @property
    def npts(self) -> int:
        """The number of samples."""
        return self.acceleration.size

    @property
    def duration(self) -> float:
        """The time of the last sample, in s."""
        return (self.npts - 1) * self.dt

    @property
    def time(self) -> Array:
        """The time of each sample, in s."""
        return np.arange(self.npts, dtype=np.float64) * self.dt

    @cached_property
    def pga(self) -> float:
        """Peak ground acceleration, in m/s²."""
        return float(np.abs(self.acceleration).max())

    def scaled(self, factor: float) -> "Record":
        """This record times `factor`."""
        factor = checks.number(f"{self.name}: scale", factor)
        return replace(self, acceleration=self.acceleration * factor, scale=self.scale * factor)


def as_records(records: Record | Iterable[Record]) -> tuple[Record, ...]:
    """One record or several, as a tuple that is not empty."""
    suite = tuple(records) if isinstance(records, Iterable) else (records,)
    if not suite or not all(isinstance(record, Record) for record in suite):
        raise InputError(
            "records must be one or more Record objects. Get them from dashpot.read_records(path)."
        )
    return suite
