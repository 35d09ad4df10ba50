"""Target spectra: those of ASCE 7 and Eurocode 8, whose figures can be overridden, or a table."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError
from dashpot._motion.spectrum import period_list, spectral_damping

# (damping ratio, B), linear in between.
ASCE7_COEFFICIENTS = ((0.02, 0.8), (0.05, 1.0), (0.1, 1.2), (0.2, 1.5), (0.9, 3.6), (1.0, 4.0))
EC8_LEAST_ETA = 0.55
# S, TB, TC and TD, by spectrum type and ground type.
_EC8_SHAPES = {
    1: {
        "A": (1.0, 0.15, 0.4, 2.0),
        "B": (1.2, 0.15, 0.5, 2.0),
        "C": (1.15, 0.2, 0.6, 2.0),
        "D": (1.35, 0.2, 0.8, 2.0),
        "E": (1.4, 0.15, 0.5, 2.0),
    },
    2: {
        "A": (1.0, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.5, 0.1, 0.25, 1.2),
        "D": (1.8, 0.1, 0.3, 1.2),
        "E": (1.6, 0.05, 0.25, 1.2),
    },
}


def asce7_coefficient(
    damping: ArrayLike, table: Sequence[tuple[float, float]] = ASCE7_COEFFICIENTS
) -> Array:
    """B, which divides the 5% spectrum. It is constant past the ends of the table."""
    ratios, coefficients = np.array(table).T
    return np.asarray(np.interp(np.asarray(damping, dtype=np.float64), ratios, coefficients))


def ec8_eta(damping: ArrayLike, least: float = EC8_LEAST_ETA) -> Array:
    """η, which multiplies the 5% spectrum."""
    return np.asarray(np.maximum(np.sqrt(10 / (5 + 100 * np.asarray(damping))), least))


class TargetSpectrum(ABC):
    """A spectrum to design for, to scale records to, or to fit artificial ones to."""

    def psa(self, periods: Values, damping: float = 0.05) -> Array:
        """The pseudo-acceleration of the spectrum.

        Parameters
        ----------
        periods : array_like
            The periods, in s.
        damping : float, optional
            The damping ratio, as a fraction.

        Returns
        -------
        ndarray
            The values in m/s², in the shape of `periods`.
        """
        listed = checks.numbers("periods", periods, least=0)
        return np.asarray(self._psa(listed, spectral_damping(damping)))

    @abstractmethod
    def _psa(self, periods: Array, damping: float) -> Array: ...

    @property
    @abstractmethod
    def title(self) -> str:
        """A name for legends and tables."""

    @property
    def span(self) -> tuple[float, float]:
        """The shortest and the longest period that it covers."""
        return 0.0, np.inf


def as_target(target: TargetSpectrum) -> TargetSpectrum:
    if not isinstance(target, TargetSpectrum):
        raise InputError("target must be an Asce7Spectrum, an Ec8Spectrum or a TabulatedSpectrum.")
    return target


def _descent(periods: Array, velocity_corner: float, displacement_corner: float) -> Array:
    """1 on the plateau, then falling as 1/T from the first corner and as 1/T² from the second."""
    first = velocity_corner / np.maximum(periods, velocity_corner)
    return first * displacement_corner / np.maximum(periods, displacement_corner)


@dataclass(frozen=True)
class Asce7Spectrum(TargetSpectrum):
    """The two-period design spectrum of ASCE 7-16, section 11.4.

    For damping other than 5% it is divided by the coefficient B of chapter 18. Below T₀, B runs
    linearly to 1 at a period of zero.

    Parameters
    ----------
    sds, sd1 : float
        The design accelerations at short periods and at 1 s, in m/s².
    tl : float, optional
        The long-period transition, in s.
    damping_coefficients : sequence of pairs, optional
        Damping ratios in rising order, each with its B.

    Examples
    --------
    >>> import dashpot as dp
    >>> dp.Asce7Spectrum(sds=10.0, sd1=6.0).psa([0.3, 2.0])
    array([10.,  3.])
    """

    sds: float
    sd1: float
    tl: float = 8.0
    _: KW_ONLY
    damping_coefficients: Sequence[tuple[float, float]] = ASCE7_COEFFICIENTS

    title = "ASCE 7"

    def __post_init__(self) -> None:
        checks.keep_positive(self, "sds", "sd1", "tl")
        if self.tl < self.sd1 / self.sds:
            raise InputError(
                f"tl must be at least sd1/sds = {self.sd1 / self.sds:.3g} s, not {self.tl:g}. "
                "Check it, and that sds and sd1 have the same unit."
            )
        table = checks.numbers("damping_coefficients", self.damping_coefficients, above=0)
        if table.shape[1:] != (2,) or not table.size or np.any(np.diff(table[:, 0]) <= 0):
            raise InputError("damping_coefficients must be pairs (ratio, B), by rising ratio.")
        object.__setattr__(self, "damping_coefficients", tuple(map(tuple, table.tolist())))

    def _psa(self, periods: Array, damping: float) -> Array:
        ts = self.sd1 / self.sds
        rise = np.minimum(periods / (0.2 * ts), 1)
        coefficient = 1 + rise * (asce7_coefficient(damping, self.damping_coefficients) - 1)
        return self.sds * (0.4 + 0.6 * rise) * _descent(periods, ts, self.tl) / coefficient


@dataclass(frozen=True)
class Ec8Spectrum(TargetSpectrum):
    """The horizontal elastic spectrum of EN 1998-1:2004, section 3.2.2.2.

    The last branch continues past the standard's 4 s.

    Parameters
    ----------
    ag : float
        The design ground acceleration on ground type A, in m/s².
    ground : str
        The ground type, "A" to "E".
    type : int, optional
        The spectrum type, 1 or 2.
    soil_factor : float, optional
        S in place of the recommended value, as a national annex may give it.
    tb, tc, td : float, optional
        The corner periods in place of the recommended values, in s.
    least_eta : float, optional
        The lower limit of the damping correction η.

    Examples
    --------
    >>> import dashpot as dp
    >>> dp.Ec8Spectrum(ag=2.0, ground="B").psa([0.3, 1.0])
    array([6., 3.])
    """

    ag: float
    ground: str
    type: int = 1
    _: KW_ONLY
    soil_factor: float | None = None
    tb: float | None = None
    tc: float | None = None
    td: float | None = None
    least_eta: float = EC8_LEAST_ETA

    def __post_init__(self) -> None:
        given = [n for n in ("soil_factor", "tb", "tc", "td") if getattr(self, n) is not None]
        checks.keep_positive(self, "ag", "least_eta", *given)
        ground = self.ground.strip().upper() if isinstance(self.ground, str) else self.ground
        object.__setattr__(self, "ground", checks.choice("ground", ground, _EC8_SHAPES[1]))
        object.__setattr__(self, "type", checks.whole_number("type", self.type, least=1, most=2))
        _, tb, tc, td = self._shape
        if not tb <= tc <= td:
            raise InputError(f"tb, tc and td must rise, but are {tb:g}, {tc:g} and {td:g} s.")

    @property
    def _shape(self) -> tuple[float, float, float, float]:
        soil, tb, tc, td = _EC8_SHAPES[self.type][self.ground]
        return self.soil_factor or soil, self.tb or tb, self.tc or tc, self.td or td

    @property
    def title(self) -> str:
        return f"Eurocode 8, type {self.type}, ground {self.ground}"

    def _psa(self, periods: Array, damping: float) -> Array:
        soil, tb, tc, td = self._shape
        rise = np.minimum(periods / tb, 1) * (2.5 * ec8_eta(damping, self.least_eta) - 1)
        return self.ag * soil * (1 + rise) * _descent(periods, tc, td)


@dataclass(frozen=True, eq=False)
class TabulatedSpectrum(TargetSpectrum):
    """A spectrum that is linear between given points, and is never extrapolated.

    For another damping ratio it is scaled by Eurocode 8's η. That change fades to none between
    the peak and a period of zero.

    Parameters
    ----------
    periods : array_like
        Rising periods, in s.
    accelerations : array_like
        The pseudo-acceleration at each, in m/s².
    damping : float, optional
        The damping ratio that the table is for, as a fraction.
    """

    periods: Values
    accelerations: Values
    damping: float = 0.05

    title = "Tabulated spectrum"

    def __post_init__(self) -> None:
        periods = period_list(self.periods)
        if periods.size < 2 or np.any(np.diff(periods) <= 0):
            raise InputError("periods must be two or more, each longer than the one before.")
        values = checks.numbers("accelerations", self.accelerations, above=0)
        values = checks.one_each("accelerations", values, periods.size, "periods")
        object.__setattr__(self, "periods", periods)
        object.__setattr__(self, "accelerations", values)
        object.__setattr__(self, "damping", spectral_damping(self.damping))

    @property
    def span(self) -> tuple[float, float]:
        return float(np.min(self.periods)), float(np.max(self.periods))

    def _psa(self, periods: Array, damping: float) -> Array:
        shortest, longest = self.span
        outside = periods[(periods < shortest * (1 - 1e-9)) | (periods > longest * (1 + 1e-9))]
        if outside.size:
            raise InputError(
                f"The spectrum's table runs from {shortest:g} to {longest:g} s, but a period of "
                f"{outside[0]:.4g} s is needed. Extend the table."
            )
        known, values = np.asarray(self.periods), np.asarray(self.accelerations)
        peak = float(known[values.argmax()])
        rise = np.minimum(periods / peak, 1) if peak else 1.0
        change = ec8_eta(damping) / ec8_eta(self.damping) - 1
        return np.asarray(np.interp(periods, known, values) * (1 + rise * change))
