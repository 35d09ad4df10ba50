"""Elastic response spectra of records, and the linear oscillators that give them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks, units
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError
from dashpot._base.tables import Column, Table, Tabulated
from dashpot._base.threads import one_thread
from dashpot._motion import motion
from dashpot._motion.motion import Shaking, measured, peak_of, peaks_of, with_measure

MAX_PERIODS = 10_000
# An oscillator this stiff moves with the ground.
_RIGID_PERIOD = 1e-6
# Round numbers from 0.01 to 10 s, about 6% apart.
_DECADE = np.concatenate(
    [np.arange(100, 200, 10), np.arange(200, 500, 20), np.arange(500, 1000, 50)]
)
DEFAULT_PERIODS = np.concatenate([_DECADE / 10_000, _DECADE / 1000, _DECADE / 100, [10.0]])
# The samples in a block of the integration, and the least readings of a response in a period.
_BLOCK, _POINTS_PER_PERIOD = 16, 10
# An oscillator that would need more follows the ground, whose peaks are at the samples.
_MOST_SUBSTEPS = 50
# These keep the working arrays small, however long the record and however many the oscillators.
_STEPS_AT_ONCE = 1024 * _BLOCK
_OSCILLATORS_AT_ONCE = 256
_NEGLIGIBLE = 1e-100
# Terms of the exponential's series, enough for full precision once the step has been halved.
_SERIES_TERMS = 14


@dataclass(frozen=True, eq=False)
class ResponseSpectrum(Tabulated):
    """Elastic response spectra of records.

    Attributes
    ----------
    records : tuple of Record or RecordPair
        The records, one for each row. A pair's row is its `measure`.
    periods : ndarray
        The periods in s, one for each column.
    damping : float
        The damping ratio, as a fraction.
    sd : ndarray
        Peak displacement in m: [record, period].
    psv : ndarray
        Pseudo-velocity ω·Sd in m/s: [record, period].
    psa : ndarray
        Pseudo-acceleration ω²·Sd in m/s²: [record, period].
    """

    records: tuple[Shaking, ...] = field(repr=False)
    periods: Array
    damping: float
    sd: Array
    psv: Array
    psa: Array

    def tables(self) -> dict[str, Table]:
        columns = [
            Column("Period", units.TIME, 3),
            Column("Sd", units.LENGTH),
            Column("PSV", units.VELOCITY),
            Column("PSA", units.ACCELERATION),
        ]
        tables = {}
        for row, record in enumerate(self.records):
            kind = f"{motion.measure_name([record])}spectrum at {100 * self.damping:g}% damping"
            rows = np.column_stack([self.periods, self.sd[row], self.psv[row], self.psa[row]])
            tables[f"record {row + 1}"] = Table(f"{record.name}: {kind}", columns, rows.tolist())
        return tables


def spectral_damping(damping: float) -> float:
    """A checked damping ratio. It may exceed critical, but 2 or 5 is a percentage."""
    return checks.number("damping", damping, least=0, below=2, hint="Give a fraction: 0.05 for 5%.")


def period_list(periods: Values) -> Array:
    """A checked, flat list of periods."""
    listed = np.atleast_1d(checks.numbers("periods", periods, least=0, most=1e4))
    if listed.ndim != 1 or not 1 <= listed.size <= MAX_PERIODS:
        raise InputError(f"periods must be one list of 1 to {MAX_PERIODS:,} values, in s.")
    return listed


def period_span(period_range: Values) -> tuple[float, float]:
    """A checked pair of a shortest and a longest period."""
    ends = checks.numbers("period_range", period_range, least=1e-3, most=1e3)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError("period_range must be a shorter and a longer period, such as [0.2, 2.0].")
    return float(ends[0]), float(ends[1])


@motion.suite_parameters
def response_spectrum(
    records: Shaking | Iterable[Shaking],
    periods: Values | None = None,
    damping: float = 0.05,
    *,
    measure: str | None = None,
) -> ResponseSpectrum:
    """Compute the peak response of linear oscillators to records.

    The integration is exact for motion that is linear between samples (Nigam and Jennings 1969).
    Peaks are taken up to the last sample. A pair has one spectrum: by default RotD100, the largest
    peak in any direction (Boore 2010).

    $parameters
    periods : array_like, optional
        The periods, in s. A period of 0 gives the peak ground acceleration. The default is 106
        periods from 0.01 to 10 s.

    Returns
    -------
    ResponseSpectrum
        Displacement, pseudo-velocity and pseudo-acceleration, in SI.

    Examples
    --------
    At resonance, 5% damping amplifies a long sine ten times.

    >>> import dashpot as dp
    >>> sine = dp.harmonic_record(pga=1.0, period=0.5, duration=30)
    >>> dp.response_spectrum(sine, periods=[0, 0.5]).psa.round(1)
    array([[ 1., 10.]])
    """
    suite = with_measure(records, measure)
    listed = period_list(DEFAULT_PERIODS if periods is None else periods)
    damping = spectral_damping(damping)
    flexible = listed > _RIGID_PERIOD
    omega = 2 * np.pi / listed[flexible]
    psa = np.outer([peak_of(record, record.acceleration) for record in suite], np.ones(listed.size))
    for dt in {record.dt for record in suite}:
        rows = [row for row, record in enumerate(suite) if record.dt == dt]
        peaks = peak_displacements([suite[row] for row in rows], omega, damping)
        psa[np.ix_(np.array(rows), np.flatnonzero(flexible))] = peaks * omega**2
    per_omega = listed / (2 * np.pi)
    return ResponseSpectrum(suite, listed, damping, psa * per_omega**2, psa * per_omega, psa)


class Oscillators:
    """Oscillators of circular frequency `omega` and damping `ratio`, for motions sampled at `dt`.

    The integration is exact between samples. Each oscillator is read ceil(10·dt/period) times per
    sample, which is PEER's convention.

    The motion is cut into short blocks. Within one, the response is a fixed matrix times the
    block's samples and its starting state, so the work is matrix products and nothing is compiled.
    """

    def __init__(self, omega: Array, ratio: Array, dt: float) -> None:
        wanted = np.ceil(_POINTS_PER_PERIOD * dt * omega / (2 * np.pi) - 1e-9)
        self.substeps = np.clip(wanted, 1, _MOST_SUBSTEPS).astype(int)
        substep = _transition(omega * dt, ratio, 1 / self.substeps)
        # The state (u/dt², v/dt, a, Δa) at each sample, per (block's samples, starting state).
        states = np.zeros((omega.size, _BLOCK + 1, 4, _BLOCK + 3))
        states[:, 0, :2, -2:] = np.eye(2)
        samples = np.eye(_BLOCK + 1, _BLOCK + 3)
        states[:, :, 2], states[:, :-1, 3] = samples, np.diff(samples, axis=0)
        step = _transition(omega * dt, ratio, np.ones(omega.size))[:, :2]
        for sample in range(_BLOCK):
            states[:, sample + 1, :2] = step @ states[:, sample]
        self._forcing = states[:, -1, :2, :-2].copy()
        self._carry = states[:, -1, :2, -2:].copy()
        self._kernels = []
        for block, transition, count in zip(states, substep, self.substeps, strict=True):
            rows = [transition[0] * dt**2]
            for _ in range(count - 1):
                rows.append(rows[-1] @ transition)
            self._kernels.append((np.array(rows) @ block[:-1]).reshape(-1, _BLOCK + 3).T.copy())

    def histories(self, acceleration: Array, state: Array | None = None) -> Iterator[Array]:
        """Each oscillator's displacement after every one of its substeps, from rest.

        A given `state`, [oscillator, 2], is the start instead, and is advanced to the end of the
        last block.
        """
        steps = acceleration.size - 1
        blocks = -(-steps // _BLOCK)
        padded = np.zeros(blocks * _BLOCK + 1)
        padded[: steps + 1] = acceleration
        inputs = np.empty((_BLOCK + 3, blocks))
        inputs[:_BLOCK], inputs[_BLOCK] = padded[:-1].reshape(blocks, -1).T, padded[_BLOCK::_BLOCK]

        starts = np.empty((len(self._kernels), 2, blocks + 1))
        starts[:, :, 0] = 0 if state is None else state
        starts[:, :, 1:] = self._forcing @ inputs[:-2]
        carry, reach = self._carry, 1
        while reach <= blocks:
            starts[:, :, reach:] += carry @ starts[:, :, :-reach]
            carry, reach = carry @ carry, 2 * reach
            # Subnormal numbers are slow, and values this small do not matter.
            carry[np.abs(carry) < _NEGLIGIBLE] = 0
        if state is not None:
            state[:] = starts[:, :, -1]
        for start, kernel, count in zip(starts, self._kernels, self.substeps, strict=True):
            inputs[-2:] = start[:, :-1]
            yield (inputs.T @ kernel).ravel()[: steps * count]

    def peaks(self, acceleration: Array) -> Array:
        """[peak, oscillator]: the `peaks_of` each displacement, under one or two components."""
        components = np.atleast_2d(acceleration)
        states, peaks = np.zeros((len(components), len(self._kernels), 2)), []
        for first in range(0, components.shape[1] - 1, _STEPS_AT_ONCE):
            stretch = components[:, first : first + _STEPS_AT_ONCE + 1]
            peaks.append(list(map(peaks_of, *map(self.histories, stretch, states))))
        return np.asarray(np.max(peaks, axis=0).T)


def peak_displacements(records: Sequence[Shaking], omega: ArrayLike, ratio: ArrayLike) -> Array:
    """Peaks [record, ...] of the oscillators that `omega` and `ratio` broadcast to.

    The records share one time step.
    """
    omegas, ratios = np.broadcast_arrays(np.asarray(omega, float), np.asarray(ratio, float))
    peaks = np.empty((len(records), omegas.size))
    for first in range(0, omegas.size, _OSCILLATORS_AT_ONCE):
        some = slice(first, first + _OSCILLATORS_AT_ONCE)
        bank = Oscillators(omegas.ravel()[some], ratios.ravel()[some], records[0].dt)
        with one_thread():
            peaks[:, some] = [measured(r, bank.peaks(r.acceleration)) for r in records]
    return peaks.reshape(len(records), *omegas.shape)


def _transition(angle: Array, ratio: Array, fraction: Array) -> Array:
    """The map of (u/dt², v/dt, a, Δa) over a `fraction` of a step that turns by `angle` = ω·dt.

    A matrix exponential has no special case at critical damping, and no cancellation at long
    periods. It is summed here, since importing SciPy's would take longer than a spectrum.
    """
    rates = np.zeros((angle.size, 4, 4))
    rates[:, 0, 1], rates[:, 1, 2], rates[:, 2, 3] = 1, -1, 1
    rates[:, 1, 0], rates[:, 1, 1] = -(angle**2), -2 * ratio * angle
    halvings = np.ceil(np.log2(4 * (1 + angle * (1 + 2 * ratio) * fraction)))
    rates *= (fraction / 2**halvings)[:, None, None]
    result = np.tile(np.eye(4), (angle.size, 1, 1))
    for order in range(_SERIES_TERMS, 0, -1):
        result = np.eye(4) + rates @ result / order
    for done in range(int(halvings.max())):
        due = halvings > done
        result[due] = result[due] @ result[due]
    return result
