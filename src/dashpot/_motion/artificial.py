"""Artificial records fitted to a target spectrum.

Enveloped noise is first shaped in frequency (Gasparini and Vanmarcke 1976). Each oscillator's peak
is then corrected in time, by adding its own reversed impulse response (Lilhanand and Tseng 1988).
"""

import math
from itertools import chain
from typing import Literal, NamedTuple, overload

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.threads import one_thread
from dashpot._motion.intensity import running_integral
from dashpot._motion.motion import RecordPair, Shaking, as_measure
from dashpot._motion.record import Record, random_stream, sample_times
from dashpot._motion.spectrum import Oscillators, period_span
from dashpot._motion.targets import TargetSpectrum, as_target

MAX_RECORDS = 1000
MAX_ARTIFICIAL_SAMPLES = 50_000
DURATION, STEP = 30.0, 0.01  # the defaults, in s
_DAMPING = 0.05
# Noise fitted at 5% alone responds far less at high damping than real records do, which would
# overstate the benefit of dampers. So every few periods are fitted at a high ratio too.
_HIGH_DAMPING = 0.2
_HIGH_DAMPING_FROM = 0.1
_HIGH_DAMPING_STRIDE = 6
# Fitted periods lie 5% apart, about the half-width of a resonance at 5% damping.
_PERIOD_SPACING = 0.05
_SHAPING_PASSES = 2
_CORRECTING_PASSES = 10
# Neighbouring oscillators need nearly the same correction: this keeps their sum small.
_REGULARISATION = 0.1
# A fit of RotD100 alone makes the components of a pair unequal. So each is also held near this
# share of the target, which is what two independent components have.
_COMPONENT_SHARE = 0.9
# The RMS misfit that gives a warning: about twice that of a usual record.
_POOR_FIT = 0.08
_BASELINE_TERMS = 8
# The envelope, in shares of the duration: the end of the rise, the start of the decay, and the
# length of the final taper. The decay is exp(-rate × share).
_RISE, _DECAY_START, _TAPER, _DECAY_RATE = 0.1, 0.5, 0.1, 5


@overload
def artificial_records(
    target: TargetSpectrum,
    count: int = ...,
    *,
    seed: int = ...,
    duration: float = ...,
    dt: float = ...,
    period_range: Values | None = ...,
    pairs: Literal[False] = ...,
) -> tuple[Record, ...]: ...
@overload
def artificial_records(
    target: TargetSpectrum,
    count: int = ...,
    *,
    seed: int = ...,
    duration: float = ...,
    dt: float = ...,
    period_range: Values | None = ...,
    pairs: bool,
    measure: str | None = ...,
) -> tuple[Shaking, ...]: ...
def artificial_records(
    target: TargetSpectrum,
    count: int = 7,
    *,
    seed: int = 1,
    duration: float = DURATION,
    dt: float = STEP,
    period_range: Values | None = None,
    pairs: bool = False,
    measure: str | None = None,
) -> tuple[Shaking, ...]:
    """Make artificial records that each follow a target spectrum at 5% and 20% damping.

    Enveloped noise is shaped in frequency (Gasparini and Vanmarcke 1976), and then corrected in
    time (Lilhanand and Tseng 1988). Each record ends with no velocity or displacement.

    Parameters
    ----------
    target : Asce7Spectrum, Ec8Spectrum or TabulatedSpectrum
        The spectrum to follow.
    count : int, optional
        The number of records or pairs, at most 1,000.
    seed : int, optional
        A seed always gives the same records, whatever the `count`.
    duration : float, optional
        The length of each record in s, at least 5.
    dt : float, optional
        The time step in s, at most 0.05.
    period_range : pair of float, optional
        The shortest and the longest period to fit, in s. The default is from 0.04 s (or 4·dt) to
        a fifth of the duration, as far as the target goes.
    pairs : bool, optional
        Whether to make pairs of independent components, for a 3D building.
    measure : "rotd100", "srss" or "geometric-mean", optional
        The measure of each pair that follows the target. The default is RotD100.

    Returns
    -------
    tuple of Record or RecordPair
        The records, in m/s². One that misses the target by over 8% (RMS) gives a warning.

    Examples
    --------
    >>> import dashpot as dp
    >>> target = dp.Ec8Spectrum(ag=3.0, ground="C")
    >>> [record] = dp.artificial_records(target, count=1, duration=20)
    >>> record.name, record.npts
    ('artificial-1 (seed 1)', 2001)
    """
    count = checks.whole_number("count", count, least=1, most=MAX_RECORDS)
    time = time_axis(duration, dt)
    measure = as_measure(measure, pairs=pairs)
    streams = [random_stream(seed, index) for index in range(2 * count if pairs else count)]
    periods = _fitted_periods(as_target(target), period_range, time)
    with one_thread():
        fitter = _Fitter(target, periods, time)
        fitted = [fitter.fit(stream) for stream in streams]
        if pairs:
            twos = zip(fitted[::2], fitted[1::2], strict=True)
            fitted = [fitter.fit_pair(first, second, measure) for first, second in twos]
    worst = max(misfit for _, misfit in fitted)
    if worst > _POOR_FIT:
        message = (
            f"An artificial record misses the target by {worst:.0%} (root mean square). Smooth "
            "the target, narrow period_range, or lengthen the duration."
        )
        warn(Caution("target-misfit", message))
    span = float(periods[-1]), float(periods[0])

    def component(samples: Array, number: str) -> Record:
        name = f"artificial-{number} (seed {seed})"
        return Record(samples, float(time[1]), name, artificial=True, fitted_periods=span)

    def entry(motion: Array, number: int) -> Shaking:
        if not pairs:
            return component(motion[0], str(number))
        first, second = component(motion[0], f"{number}a"), component(motion[1], f"{number}b")
        return RecordPair(first, second, f"artificial-{number} (seed {seed})", measure)

    return tuple(entry(fit.motion, number) for number, fit in enumerate(fitted, start=1))


def time_axis(duration: float = DURATION, dt: float = STEP) -> Array:
    """The times of an artificial record's samples, from a checked duration and step."""
    dt = checks.number("dt", dt, above=0, most=0.05)
    return sample_times(checks.number("duration", duration, least=5), dt, MAX_ARTIFICIAL_SAMPLES)


def _fitted_periods(target: TargetSpectrum, period_range: Values | None, time: Array) -> Array:
    dt, duration = float(time[1]), float(time[-1])
    if period_range is None:
        shortest = max(0.04, 4 * dt, target.span[0])
        longest = min(duration / 5, target.span[1])
    else:
        shortest, longest = period_span(period_range)
    if not 3 * dt * (1 - 1e-9) <= shortest < longest <= duration / 3 * (1 + 1e-9):
        raise InputError(
            f"The periods to fit must lie within {3 * dt:g} to {duration / 3:g} s (3·dt to a third "
            "of the duration). Change period_range, dt or duration."
        )
    intervals = math.ceil(math.log(longest / shortest) / _PERIOD_SPACING)
    return np.geomspace(longest, shortest, intervals + 1)


def _envelope(time: Array) -> Array:
    """A rise, strong shaking, then a decay that ends at zero."""
    share = time / time[-1]
    decay = np.exp(-_DECAY_RATE * np.maximum(share - _DECAY_START, 0))
    closing = np.sin(np.pi / 2 * np.minimum((1 - share) / _TAPER, 1)) ** 2
    return np.asarray(np.minimum(share / _RISE, 1) ** 2 * decay * closing)


class _Fit(NamedTuple):
    """A motion [component, sample], and the root mean square of its relative misfit."""

    motion: Array
    misfit: float


class _Fitter:
    """All that the records of one target and time axis have in common."""

    def __init__(self, target: TargetSpectrum, periods: Array, time: Array) -> None:
        dt = float(time[1])
        fewer = periods[periods > _HIGH_DAMPING_FROM][_HIGH_DAMPING_STRIDE::_HIGH_DAMPING_STRIDE]
        self.at_5_percent = slice(periods.size)
        self.omega = 2 * np.pi / np.concatenate([periods, fewer])
        psa = np.concatenate([target.psa(periods, _DAMPING), target.psa(fewer, _HIGH_DAMPING)])
        self.wanted = psa / self.omega**2
        ratios = np.repeat([_DAMPING, _HIGH_DAMPING], [periods.size, fewer.size])
        self.oscillators = Oscillators(self.omega, ratios, dt)
        self.envelope = _envelope(time)
        self.taper = np.sqrt(self.envelope)
        pulse = np.zeros(time.size + 1)
        pulse[1] = 1
        self.pulse_responses = [
            history / wanted
            for history, wanted in zip(self.oscillators.histories(pulse), self.wanted, strict=True)
        ]

        length = 1 << time.size.bit_length()
        self.frequencies = 2 * np.pi * np.arange(length // 2 + 1, dtype=np.float64) / length / dt
        # By random vibration theory, Fourier amplitude goes roughly as PSA/√ω.
        self.first_amplitudes = self._at_frequencies(psa / np.sqrt(self.omega))
        self.first_amplitudes *= np.minimum(self.frequencies / self.omega[0], 1) ** 4
        self.first_amplitudes /= np.maximum(self.frequencies / self.omega.max(), 1) ** 2

        # Slow enveloped waves cancel the final velocity and displacement, and the latter's trend.
        slow = np.polynomial.legendre.legvander(2 * time / time[-1] - 1, _BASELINE_TERMS - 1).T
        self.dt, self.trends = dt, slow[:-2] / time.size
        waves = slow * self.envelope
        self.baselines = np.linalg.solve(self._drift(waves), waves)

    def fit(self, stream: np.random.Generator) -> _Fit:
        """One component that follows the target: noise that is shaped, and then corrected."""
        lines = self.first_amplitudes * np.exp(2j * np.pi * stream.random(self.frequencies.size))
        for _ in range(_SHAPING_PASSES):
            [peaks] = self.oscillators.peaks(self._motion(lines))
            lines *= self._at_frequencies(self.wanted / peaks)
        return self._corrected(self._motion(lines)[None])

    def fit_pair(self, first: _Fit, second: _Fit, measure: str) -> _Fit:
        """Two fitted components, changed so that their measure follows the target."""
        motion, misfit = np.vstack([first.motion, second.motion]), max(first.misfit, second.misfit)
        if measure == "geometric-mean":
            return _Fit(motion, misfit)
        if measure == "srss":
            return _Fit(motion / math.sqrt(2), misfit)
        # RotD100 is from 1 to √2 times a component's peak, by chance at each period.
        return self._corrected(motion * _COMPONENT_SHARE)

    def _corrected(self, motion: Array) -> _Fit:
        """The motion with the largest peak in any direction brought to the target."""
        best = _Fit(motion, math.inf)
        shares = np.repeat([1.0] + [_COMPONENT_SHARE] * 2 * (len(motion) - 1), self.omega.size)
        for remaining in range(_CORRECTING_PASSES, -1, -1):
            ratios, directions, influence = self._peaks(motion)
            misfit = math.sqrt(np.mean((ratios[: self.omega.size] - 1) ** 2))
            if misfit < best.misfit:
                best = _Fit(motion, misfit)
            if remaining:
                coupling = influence @ influence.T * (directions.T @ directions)
                coupling += np.diag(_REGULARISATION * coupling.diagonal())
                weights = np.linalg.solve(coupling, shares - ratios) * directions
                correction = np.zeros_like(motion)
                correction[:, : influence.shape[1]] = [row @ influence for row in weights]
                motion = np.array([self._at_rest(row) for row in motion + correction * self.taper])
        return best

    def _at_frequencies(self, values: Array) -> Array:
        kept = self.at_5_percent
        return np.asarray(np.interp(self.frequencies, self.omega[kept], values[kept]))

    def _motion(self, lines: Array) -> Array:
        return self._at_rest(np.fft.irfft(lines)[: self.envelope.size] * self.envelope)

    def _peaks(self, motion: Array) -> tuple[Array, Array, Array]:
        """Peaks over their targets, with their directions and their tapered derivatives.

        Directions are [component, peak], and derivatives [peak, earlier sample]. Each oscillator's
        peak in any direction comes first. For a pair, those of each component follow.
        """
        found = []
        for row, histories in enumerate(zip(*map(self.oscillators.histories, motion), strict=True)):
            response, substeps = np.array(histories), self.oscillators.substeps[row]
            sizes, kept = np.abs(response), np.eye(len(response))
            if len(response) > 1:
                sizes = np.vstack([np.sum(response**2, axis=0), sizes])
                kept = np.vstack([[1, 1], kept])
            pulse = self.pulse_responses[row]
            found.append(
                [
                    (response[:, moment] * mask, pulse[moment + substeps :: -substeps])
                    for moment, mask in zip(sizes.argmax(axis=1), kept, strict=True)
                ]
            )
        at_peak, pulses = zip(*chain(*zip(*found, strict=True)), strict=True)
        influence = np.zeros((len(pulses), max(pulse.size for pulse in pulses)))
        for derivative, pulse in zip(influence, pulses, strict=True):
            np.multiply(pulse, self.taper[: pulse.size], out=derivative[: pulse.size])
        peaks = np.hypot.reduce(np.abs(at_peak), axis=1)
        return peaks / np.resize(self.wanted, peaks.size), np.transpose(at_peak) / peaks, influence

    def _drift(self, motion: Array) -> Array:
        velocity = running_integral(motion, self.dt)
        displacement = running_integral(velocity, self.dt)
        ends = [velocity[..., -1:], displacement[..., -1:], displacement @ self.trends.T]
        return np.concatenate(ends, axis=-1)

    def _at_rest(self, motion: Array) -> Array:
        return motion - self._drift(motion) @ self.baselines
