"""Stationary random ground motion.

White noise of `intensity` q has the autocorrelation q·δ(τ), and so the two-sided power spectral
density q/2π per rad/s. A mean square is the integral of a density over all ω, negative too.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._motion.intensity import fourier_power, running_integral, significant_duration
from dashpot._motion.motion import Shaking, as_suite, components
from dashpot._motion.record import Record, random_stream, sample_times

_FIT_BAND_HZ = (0.1, 25.0)
_FIT_POINTS = 400
# The significant duration holds this share of the energy.
_STRONG_SHARE = 0.9


class Noise(ABC):
    """White noise of an `intensity`, through a filter. `title` is its name in a sentence."""

    intensity: float
    title: ClassVar[str]

    def psd(self, omega: Values) -> Array:
        """The two-sided power spectral density.

        Parameters
        ----------
        omega : array_like
            Circular frequencies, in rad/s.

        Returns
        -------
        ndarray
            The density at each, in m²/s³ per rad.
        """
        return self.intensity / (2 * np.pi) * self._gain(checks.numbers("omega", omega))

    @abstractmethod
    def _gain(self, omega: Array) -> Array: ...


@dataclass(frozen=True)
class WhiteNoise(Noise):
    """Random ground acceleration with the same power at every frequency.

    Parameters
    ----------
    intensity : float, optional
        q in the autocorrelation q·δ(τ), in m²/s³. It is 2π times the two-sided density.
    """

    intensity: float = 1.0

    title = "white noise"

    def __post_init__(self) -> None:
        checks.keep_positive(self, "intensity")

    def _gain(self, omega: Array) -> Array:
        return np.ones(omega.shape)


@dataclass(frozen=True)
class KanaiTajimi(Noise):
    """White noise at the bedrock, filtered by a layer of soil (Kanai 1957; Tajimi 1960).

    Parameters
    ----------
    omega : float
        The layer's circular frequency, in rad/s. Firm ground has about 15.6.
    damping_ratio : float
        The layer's damping, as a fraction. Firm ground has about 0.6.
    intensity : float, optional
        That of the white noise at the bedrock, in m²/s³.
    """

    omega: float
    damping_ratio: float
    intensity: float = 1.0

    title = "Kanai-Tajimi noise"

    def __post_init__(self) -> None:
        checks.keep_positive(self, "omega", "intensity")
        checks.keep_positive(self, "damping_ratio", most=10, hint="Give a fraction: 0.6 for 60%.")

    def _gain(self, omega: Array) -> Array:
        return _soil_gain(omega, self.omega, self.damping_ratio)

    @classmethod
    def fit(cls, records: Shaking | Iterable[Shaking]) -> "KanaiTajimi":
        """Fit the noise to the mean power of records during their strong shaking.

        It is a least-squares fit of the cumulative power from 0.1 to 25 Hz, which needs no
        smoothing. Stronger records count for more.

        Parameters
        ----------
        records : Record, RecordPair or iterable of them
            The ground motions. Each component of a pair counts as a record, so the noise is that
            of one direction.

        Returns
        -------
        KanaiTajimi
            The nearest noise.
        """
        from scipy.optimize import least_squares

        suite = [one for record in as_suite(records) for one in components(record)]
        lowest = _FIT_BAND_HZ[0]
        highest = min(_FIT_BAND_HZ[1], *(0.5 / record.dt for record in suite))
        omega = 2 * np.pi * np.geomspace(lowest, highest, _FIT_POINTS)
        measured = np.mean([_cumulative_power(record, omega) for record in suite], axis=0)
        if highest < 10 * lowest or measured[-1] <= 0:
            raise InputError("The records hold no motion from 0.1 to 25 Hz to fit. Check their dt.")

        def shape(logs: Array) -> Array:
            gain = _soil_gain(omega, *np.exp(logs))
            return running_integral(gain * omega, np.log(omega[1] / omega[0])) / np.pi

        def misfit(logs: Array) -> Array:
            model = shape(logs)
            return np.asarray(model / model[-1] - measured / measured[-1])

        median = omega[np.searchsorted(measured, measured[-1] / 2)]
        bounds = np.log([[omega[0] / 2, 0.01], [2 * omega[-1], 5.0]])
        found = least_squares(misfit, np.log([median, 0.5]), bounds=tuple(bounds), max_nfev=2000)
        if not found.success:
            raise ConvergenceError(
                "No Kanai-Tajimi spectrum fits these records. Give omega and damping_ratio."
            )
        frequency, ratio = np.exp(found.x).tolist()
        return cls(frequency, ratio, measured[-1] / shape(found.x)[-1])


def as_noise(noise: Noise) -> Noise:
    if not isinstance(noise, Noise):
        raise InputError("noise must be WhiteNoise() or KanaiTajimi(omega, damping_ratio).")
    return noise


def noise_record(noise: Noise, duration: float, *, dt: float = 0.01, seed: int = 1) -> Record:
    """Make a Gaussian sample of a noise, stationary from its start.

    Parameters
    ----------
    noise : WhiteNoise or KanaiTajimi
        The noise to sample, up to the frequency 1/(2·dt).
    duration : float
        The length of the record, in s.
    dt : float, optional
        The time step, in s. Choose it for the shortest period that matters: straight lines
        between the samples carry 1.6% less power at 20 samples a cycle.
    seed : int, optional
        The same seed gives the same record.

    Returns
    -------
    Record
        The motion in m/s², marked as artificial.

    Examples
    --------
    >>> import dashpot as dp
    >>> soil = dp.KanaiTajimi(omega=15.6, damping_ratio=0.6, intensity=0.02)
    >>> dp.noise_record(soil, duration=10).npts
    1001
    """
    count = sample_times(duration, dt).size
    # A filter by FFT wraps around. The extra samples keep the end from resembling the start.
    length = 1 << (count + min(count, 100_000)).bit_length()
    density = as_noise(noise).psd(2 * np.pi * np.fft.rfftfreq(length, dt))
    white = np.fft.rfft(random_stream(seed).standard_normal(length))
    samples = np.fft.irfft(white * np.sqrt(2 * np.pi * density / dt))[:count]
    return Record(samples, dt, f"artificial {noise.title} (seed {seed})", artificial=True)


def _soil_gain(omega: Array, frequency: float, ratio: float) -> Array:
    squared = (omega / frequency) ** 2
    return (1 + 4 * ratio**2 * squared) / ((1 - squared) ** 2 + 4 * ratio**2 * squared)


def _cumulative_power(record: Record, omega: Array) -> Array:
    """The mean square during strong shaking, from the first of `omega` up to each."""
    duration = significant_duration(record) / _STRONG_SHARE
    if duration == 0:
        return np.zeros_like(omega)
    frequency, power = fourier_power(record)
    energy = np.interp(omega / (2 * np.pi), frequency, 2 * running_integral(power, frequency[1]))
    return np.asarray((energy - energy[0]) / duration)
