"""One component of ground acceleration, and what generated records start from."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError

MAX_SAMPLES = 5_000_000
# Below this peak, in m/s², a record is still ground.
LEAST_PGA = 1e-30
# Straight lines between this many samples lose under 0.01% of a sine's amplitude.
_SAMPLES_PER_CYCLE = 200

LABEL = {"label": True}
"""Marks a field that only describes, so that no analysis depends on it."""


@dataclass(frozen=True, eq=False)
class Record:
    """One component of ground acceleration, linear between its samples.

    Parameters
    ----------
    acceleration : array_like
        The samples in m/s², from time zero.
    dt : float
        The time step, in s.
    name : str, optional
        The name in tables and messages.
    scale : float, optional
        The factor that has already been applied to the source.
    artificial : bool, optional
        Whether the motion was generated, and not recorded.
    vertical : bool, optional
        Whether this is a vertical component.
    channel : str, optional
        The component as its file names it, such as "090" or "E-W".
    source : pathlib.Path, optional
        The file that it was read from.
    event, station : str, optional
        The earthquake and the recording station, as the file's header names them.
    fitted_periods : pair of float, optional
        For an artificial record, the shortest and the longest period in s at which it was fitted
        to its target spectrum.

    Examples
    --------
    >>> import dashpot as dp
    >>> record = dp.Record([0.0, 1.5, -2.0, 0.0], dt=0.5)
    >>> record.pga, record.duration
    (2.0, 1.5)
    """

    acceleration: Array
    dt: float
    name: str = field(default="record", metadata=LABEL)
    scale: float = field(default=1.0, metadata=LABEL)
    artificial: bool = field(default=False, metadata=LABEL)
    vertical: bool = field(default=False, metadata=LABEL)
    channel: str | None = field(default=None, metadata=LABEL)
    source: Path | None = field(default=None, metadata=LABEL)
    event: str | None = field(default=None, metadata=LABEL)
    station: str | None = field(default=None, metadata=LABEL)
    fitted_periods: tuple[float, float] | None = field(default=None, metadata=LABEL)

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
        """Scale the accelerations.

        Parameters
        ----------
        factor : float
            The factor on the accelerations.

        Returns
        -------
        Record
            A new record, whose `scale` includes the factor.
        """
        factor = checks.number(f"{self.name}: scale", factor)
        return replace(self, acceleration=self.acceleration * factor, scale=self.scale * factor)


def harmonic_record(
    pga: float, period: float, duration: float, *, dt: float | None = None, ramp: float = 0.0
) -> Record:
    """Make the ground acceleration pga·sin(2πt/period).

    Parameters
    ----------
    pga : float
        The amplitude, in m/s².
    period : float
        The period, in s.
    duration : float
        The length of the record, in s.
    dt : float, optional
        The time step, in s. The default gives 200 samples a cycle.
    ramp : float, optional
        The time in s over which the amplitude grows from zero. A ramp makes the transient smaller.

    Returns
    -------
    Record
        The motion, marked as artificial.

    Examples
    --------
    >>> import dashpot as dp
    >>> dp.harmonic_record(pga=1.0, period=2.0, duration=10).npts
    1001
    """
    pga = checks.number("pga", pga, least=0)
    period = checks.number("period", period, above=0)
    hint = "A cycle needs at least 8 samples."
    step = period / _SAMPLES_PER_CYCLE if dt is None else dt
    step = checks.number("dt", step, above=0, most=period / 8, hint=hint)
    time = sample_times(duration, step)
    ramp = checks.number("ramp", ramp, least=0, most=float(duration))
    growth = np.sin(np.pi / 2 * np.minimum(time / ramp, 1)) ** 2 if ramp else 1.0
    acceleration = pga * growth * np.sin(2 * np.pi * time / period)
    return Record(acceleration, step, f"artificial harmonic ({period:.4g} s)", artificial=True)


def sample_times(duration: float, dt: float, most: int = MAX_SAMPLES) -> Array:
    """Times every `dt` from zero, to the first that reaches `duration`."""
    dt = checks.number("dt", dt, above=0)
    steps = checks.number("duration", duration, least=dt) / dt - 1e-6
    if steps > most - 1:
        raise InputError(
            f"duration and dt give {steps + 1:.4g} samples, over the limit of {most:,}. "
            "Shorten the duration, or lengthen dt."
        )
    return np.arange(math.ceil(steps) + 1, dtype=np.float64) * dt


def random_stream(seed: int, index: int = 0) -> np.random.Generator:
    """The random numbers of a seed's `index`th record, which depend on no other record."""
    checked = checks.whole_number("seed", seed, least=0)
    # A large seed would lose its last digits as a float.
    exact = int(seed) if isinstance(seed, int | np.integer) else checked
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(exact, spawn_key=(index,))))
