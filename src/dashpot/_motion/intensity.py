"""Intensity measures of records."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, table_of
from dashpot._motion.motion import (
    MEASURES,
    Shaking,
    as_suite,
    measure_of,
    peak_of,
    suite_parameters,
)
from dashpot._motion.record import MAX_SAMPLES

# The band of the mean period, and the widest spacing at which it is stable (Rathje et al. 2004).
_BAND_HZ = (0.25, 20.0)
_SPACING_HZ = 0.05


@dataclass(frozen=True, eq=False)
class Intensity(Tabulated):
    """Intensity measures, with one value for each record. A record without motion has zeros.

    For a pair, `pga` and `pgv` follow its `measure`. The rest come from the sum of the power of
    both components.

    Attributes
    ----------
    records : tuple of Record or RecordPair
        The records that were measured.
    pga : ndarray
        Peak ground acceleration, in m/s².
    pgv : ndarray
        Peak ground velocity, in m/s.
    arias : ndarray
        Arias intensity (Arias 1970), in m/s.
    significant_duration : ndarray
        The time from 5 to 95% of the Arias intensity (Trifunac and Brady 1975), in s.
    mean_period : ndarray
        The Fourier mean period over 0.25 to 20 Hz (Rathje et al. 2004), in s.
    """

    records: tuple[Shaking, ...] = field(repr=False)
    pga: Array
    pgv: Array
    arias: Array
    significant_duration: Array
    mean_period: Array

    def tables(self) -> dict[str, Table]:
        columns: list[ColumnCells] = [
            (Column("Record"), [record.name for record in self.records]),
            (Column("Scale", digits=3), [float(record.scale) for record in self.records]),
            (Column("PGA", units.ACCELERATION, 3), self.pga.tolist()),
            (Column("PGV", units.VELOCITY, 3), self.pgv.tolist()),
            (Column("Arias", units.VELOCITY, 3), self.arias.tolist()),
            (Column("5-95% duration", units.TIME, 3), self.significant_duration.tolist()),
            (Column("Mean period", units.TIME, 3), self.mean_period.tolist()),
        ]
        notes = [
            f"The PGA and PGV of a pair are the {MEASURES[measure]} of its components, and its "
            "Arias intensity is their sum."
            for measure in dict.fromkeys(map(measure_of, self.records))
            if measure
        ]
        return {"measures": table_of("Intensity measures", columns, notes)}


@suite_parameters
def intensity(records: Shaking | Iterable[Shaking]) -> Intensity:
    """Measure the intensity of records as they are, with no filter or baseline correction.

    $parameters

    Returns
    -------
    Intensity
        The peaks, Arias intensity, significant duration and mean period of each record, in SI.

    Examples
    --------
    >>> import dashpot as dp
    >>> sine = dp.harmonic_record(pga=2.0, period=0.5, duration=20)
    >>> dp.intensity(sine).mean_period.round(2)
    array([0.5])
    """
    suite = as_suite(records)
    measures = [
        (
            peak_of(record, record.acceleration),
            peak_of(record, running_integral(record.acceleration, record.dt)),
            math.pi / (2 * units.GRAVITY) * np.trapezoid(_power(record.acceleration), dx=record.dt),
            significant_duration(record),
            mean_period(record),
        )
        for record in suite
    ]
    return Intensity(suite, *np.array(measures).T)


def _power(values: Array) -> Array:
    """The squares, summed over the components of a pair."""
    return np.asarray(np.sum(np.atleast_2d(values) ** 2, axis=0))


def running_integral(samples: Array, dt: float) -> Array:
    """The trapezoidal integral from time zero to each sample, along the last axis."""
    total = np.zeros_like(samples)
    total[..., 1:] = np.cumsum(samples[..., 1:] + samples[..., :-1], axis=-1) * (dt / 2)
    return total


def significant_duration(record: Shaking) -> float:
    """The time in which the Arias intensity grows from 5 to 95%."""
    energy = running_integral(_power(record.acceleration), record.dt)
    if energy[-1] == 0:
        return 0.0
    start, end = np.interp([0.05, 0.95], energy / energy[-1], np.arange(record.npts) * record.dt)
    return float(end - start)


def fourier_power(record: Shaking) -> tuple[Array, Array]:
    """Frequencies in Hz, and the squared size of the Fourier transform at each."""
    length = max(record.npts, math.ceil(min(1 / (_SPACING_HZ * record.dt), MAX_SAMPLES)))
    length = 1 << (length - 1).bit_length()
    transform = np.fft.rfft(record.acceleration, length) * record.dt
    return np.arange(transform.shape[-1]) / (length * record.dt), _power(np.abs(transform))


def mean_period(record: Shaking) -> float:
    """The mean of 1/f over the band, weighted by Fourier power."""
    frequency, power = fourier_power(record)
    band = (frequency >= _BAND_HZ[0]) & (frequency <= _BAND_HZ[1])
    total = power[band].sum()
    return float(np.sum(power[band] / frequency[band]) / total) if total else 0.0
