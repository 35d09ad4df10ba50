"""Frequencies and damping ratios from a free vibration."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks, units
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, table_of
from dashpot._solve.state_space import ComplexArray
from dashpot.damping._exponentials import MOST_MODES, Exponentials, fit_exponentials
from dashpot.damping._words import percent, ratio_column

# Swings are read down to this share of the first, and while they stand clear of the noise.
_SMALLEST_SWING = 0.02
_CLEAR_OF_NOISE = 3
# More swings than this add time, and no accuracy.
_MOST_SWINGS = 400
# The spectrum is padded to so many times the signal's length, to locate its peak.
_PADDING = 4
# Early and late damping are told apart from this many swings on.
_SWINGS_TO_SPLIT = 6
# A peak is fitted over this share of a period to each side, and recentred so many times.
_REACH, _RECENTRINGS = 1 / 6, 3
MAX_VALUES = 5_000_000
MAX_CHANNELS = 500
# Fewer samples than this cannot tell a mode from noise.
_LEAST_SAMPLES = 24
# A term with less of the signal's energy than this is no mode.
_LEAST_SHARE = 1e-6
# A channel that varies by less than this share of its size is constant.
_CONSTANT = 1e-12
# Keeps divisions finite.
_TINY = 1e-300
# The motion is at its largest above the first share of it, and has clearly left below the second.
_HELD, _RELEASED = 0.95, 0.6
# A fit that leaves more of the signal than this is poor.
_POOR_FIT = 0.5
# Above this misfit, noise can hide the neighbours of a mode with more than this damping.
_CLEAN_FIT, _HEAVY = 1e-4, 0.6
# The median size of normal noise, and the growth of its deviation in third differences.
_MEDIAN_SIZE, _THIRD_DIFFERENCES = 0.6745, math.sqrt(20)
# One mode stands alone if those further from it than this, in log frequency, have under this share.
_APART, _MINOR_SHARE = 0.3, 0.05
# Its damping changes if early and late swings differ by this share, of at least this ratio.
_CHANGE, _LEAST_RATIO = 0.25, 0.004
# More columns than this do not fit a terminal.
_SHAPES_SHOWN = 12


def ratio_of_decrement(decrement: float) -> float:
    """The damping ratio, from the logarithm of the ratio of two peaks a cycle apart."""
    return decrement / math.hypot(2 * math.pi, decrement)


def _decrement(signal: Array, period: float, noise: float) -> tuple[complex, float, float]:
    """A line through the logarithms of the swings from peak to trough, which no offset changes.

    It gives the root -ξω + iω_d per sample, and the damping ratios of the early and of the late
    swings. Without two clear swings they are NaN. `period` is roughly known, in samples.
    """
    times, values = _extremes(signal, period)
    swings = np.abs(np.diff(values))
    # Each peak is fitted to many samples, which averages their noise.
    floor = 2 * _CLEAR_OF_NOISE * noise * min(1.0, 3 / math.sqrt(period))
    count = int(np.cumprod(swings > np.maximum(_SMALLEST_SWING * swings[:1], floor)).sum())
    if count < 2:
        return math.nan, math.nan, math.nan

    def per_cycle(some: Array) -> float:
        return -2 * float(np.polyfit(np.arange(some.size), np.log(some), 1, w=some)[0])

    swings, weights = swings[:count], np.append(swings[:count], swings[count - 1])
    cycle = 2 * float(np.polyfit(np.arange(count + 1), times[: count + 1], 1, w=weights)[0])
    halves = np.array_split(swings, 2) if count >= _SWINGS_TO_SPLIT else (swings, swings)
    early, late = (ratio_of_decrement(per_cycle(half)) for half in halves)
    return complex(-per_cycle(swings), 2 * math.pi) / cycle, early, late


def _extremes(signal: Array, period: float) -> tuple[Array, Array]:
    """Peaks and troughs in turn, each from a sinusoid fitted around it."""
    reach, angle = max(round(period * _REACH), 1), 2 * math.pi / period
    level = float(np.median(signal))
    first = signal[reach : reach + math.ceil(period / 2) + 1] - level
    if period < 4 or not first.size:
        return np.empty(0), np.empty(0)
    offsets = np.arange(-reach, reach + 1) * angle
    fit = np.linalg.pinv(np.column_stack([np.cos(offsets), np.sin(offsets)]))
    at = float(reach + np.abs(first).argmax())
    sign = math.copysign(1.0, signal[int(at)] - level)
    times: list[float] = []
    values: list[float] = []
    while len(times) <= _MOST_SWINGS and round(at) + reach < signal.size:
        for _ in range(_RECENTRINGS):
            centre = min(max(round(at), reach), signal.size - reach - 1)
            even, odd = sign * fit @ (signal[centre - reach : centre + reach + 1] - level)
            at = centre + math.atan2(odd, even) / angle
        if times and at < times[-1] + period / 4:
            break
        # A peak too near the start has no samples before it, and would be read differently.
        if abs(at - centre) <= 1:
            times.append(at)
            values.append(sign * math.hypot(even, odd))
        elif times or centre > reach:
            break
        at, sign = max(at + period / 2, reach + 1.0), -sign
        if not times and at > reach + period:
            break
    return np.array(times), np.array(values)


@dataclass(frozen=True, eq=False)
class Identification(Tabulated):
    """The vibrating modes of a signal, by rising frequency.

    Attributes
    ----------
    omega : ndarray
        The circular frequencies, in rad/s.
    damping_ratio, standard_error : ndarray
        The fractions of critical damping, and their standard errors if the noise is white.
    decrement_ratio : ndarray
        Each mode's ratio by the logarithmic decrement, once the others are taken out. It is NaN
        without two clear swings.
    shapes : ndarray
        Complex, [mode, channel], with the largest entry 1.
    share : ndarray
        Each mode's part of the signal's energy.
    decay_rates : ndarray
        In 1/s, for the terms that do not swing: overdamped modes, or relaxing braces.
    misfit : float
        The RMS of the signals less the fit, over that of the signals.
    time : ndarray
        The times that were analysed, in s.
    signals, fitted : ndarray
        [time, channel], in the signals' own units.
    """

    omega: Array
    damping_ratio: Array
    standard_error: Array = field(repr=False)
    decrement_ratio: Array = field(repr=False)
    shapes: ComplexArray = field(repr=False)
    share: Array = field(repr=False)
    decay_rates: Array = field(repr=False)
    misfit: float
    time: Array = field(repr=False)
    signals: Array = field(repr=False)
    fitted: Array = field(repr=False)

    @property
    def period(self) -> Array:
        """The natural period 2π/ω, in s. Damped peaks lie 1/√(1−ξ²) times as far apart."""
        return 2 * np.pi / self.omega

    def tables(self) -> dict[str, Table]:
        """The modes as tables.

        Returns
        -------
        dict
            "modes" and, with several channels, "shapes".
        """
        columns: list[ColumnCells] = [
            (Column("Mode"), list(range(1, self.omega.size + 1))),
            (Column("Period", units.TIME), self.period.tolist()),
            (Column("Frequency", units.FREQUENCY), (1 / self.period).tolist()),
            ratio_column("Damping", self.damping_ratio, digits=4),
            ratio_column("Standard error", self.standard_error, digits=1),
            ratio_column("By log decrement", self.decrement_ratio),
            ratio_column("Share of signal", self.share),
        ]
        notes = [
            f"Fitted from {self.time[0]:.4g} to {self.time[-1]:.4g} s. "
            f"The fit leaves {percent(self.misfit, 2)} of the signal's RMS."
        ]
        if self.decay_rates.size:
            rates = ", ".join(f"{rate:.4g}" for rate in self.decay_rates)
            notes.append(f"Parts that decay without vibrating have the rates {rates} per second.")
        tables = {"modes": table_of("Identified modes", columns, notes)}
        if self.shapes.shape[1] > 1:
            columns = [(Column("Channel"), list(range(1, self.shapes.shape[1] + 1)))]
            for mode, shape in enumerate(self.shapes.real[:_SHAPES_SHOWN].round(4).tolist(), 1):
                columns.append((Column(f"Mode {mode}", digits=3), shape))
            title = "Shapes: the part in phase with the largest channel"
            tables["shapes"] = table_of(title, columns)
        return tables


def identify(
    signals: ArrayLike,
    dt: float,
    *,
    modes: int | None = None,
    method: str = "subspace",
    start: float | None = None,
    end: float | None = None,
) -> Identification:
    """Find the frequencies and damping ratios in a free vibration.

    The subspace method starts from the roots of Juang and Pappa (1985), and refines them by the
    least squares of Golub and Pereyra (1973).

    Parameters
    ----------
    signals : array_like
        One list of samples, or [time, channel]. Channels may hold any motion, in any units and
        with an offset.
    dt : float
        The time step, in s.
    modes : int, optional
        Keep only so many of the strongest modes. The default is all that stand out of the noise.
    method : "subspace" or "log-decrement", optional
        The second reads the peaks of the strongest mode, in the first channel that moves.
    start, end : float, optional
        In s after the first sample. By default the analysis starts just after the largest motion,
        once the release is over.

    Returns
    -------
    Identification
        The modes, and the fit.

    Examples
    --------
    >>> import numpy as np
    >>> import dashpot as dp
    >>> time = np.arange(400) * 0.02
    >>> found = dp.damping.identify(np.exp(-0.5 * time) * np.cos(10 * time), dt=0.02)
    >>> print(f"{found.period[0]:.3f} s, {found.damping_ratio[0]:.1%}")
    0.628 s, 5.0%
    """
    dt = checks.number("dt", dt, above=0)
    checks.choice("method", method, ("subspace", "log-decrement"))
    if modes is not None:
        most = MOST_MODES if method == "subspace" else 1
        modes = checks.whole_number("modes", modes, least=1, most=most)
    data = _channels(signals)
    first, last = _window(data, dt, start, end)
    data = data[first:last]
    moving = np.ptp(data, axis=0) > _CONSTANT * np.abs(data).max(axis=0)
    if not moving.any():
        raise InputError("signals never change in the time analysed. Check the channels and times.")
    live = data[:, moving]
    if method == "subspace":
        fit, covariance = fit_exponentials(live, modes or 0)
    else:
        fit, covariance = _by_decrement(live), np.full((1, 2, 2), np.nan)
    fitted, scale = np.tile(fit.offset, (len(live), 1)), live.std(axis=0)
    energy = np.zeros(fit.roots.size)
    for index in range(fit.roots.size):
        term = fit.term(index, len(live))
        fitted += term
        energy[index] = np.sum((term / scale) ** 2)
    share = energy / max(energy.sum(), _TINY)
    chosen = _chosen(fit, share, len(live), modes)
    roots = fit.roots[chosen]
    decrements = [_isolated(fit, index, live - fitted, scale) for index in chosen]
    shapes = np.zeros((len(chosen), data.shape[1]), dtype=np.complex128)
    shapes[:, moving] = fit.amplitudes[chosen]
    shapes /= shapes[np.arange(len(chosen)), np.abs(shapes).argmax(axis=1), None]
    whole = data.copy()
    whole[:, moving] = fitted
    slope = np.column_stack([-roots.imag, roots.real]) * (roots.imag / np.abs(roots) ** 3)[:, None]
    decaying = (fit.roots.imag == 0) & (fit.roots.real * len(live) < -1) & (share > _LEAST_SHARE)
    result = Identification(
        frozen(np.abs(roots) / dt),
        frozen(-roots.real / np.abs(roots)),
        frozen(np.sqrt(np.abs(np.einsum("mi,mij,mj->m", slope, covariance[chosen], slope)))),
        frozen(decrements),
        shapes,
        frozen(share[chosen]),
        frozen(np.sort(-fit.roots.real[decaying]) / dt),
        float(np.sqrt(np.mean(((live - fitted) / scale) ** 2))),
        frozen(np.arange(first, first + len(data)) * dt),
        frozen(data),
        frozen(whole),
    )
    if modes is not None and len(chosen) < modes:
        message = f"Only {len(chosen)} of the {modes} modes asked for stand out of the noise."
        warn(Caution("few-modes", message))
    clearest = np.abs(fit.amplitudes[chosen[result.share.argmax()]] / scale).argmax()
    warn(*_decay_cautions(result, live[:, clearest]))
    return result


def _channels(signals: ArrayLike) -> Array:
    data = checks.numbers("signals", signals)
    data = data[:, None] if data.ndim == 1 else data
    if data.ndim != 2 or len(data) < max(_LEAST_SAMPLES, data.shape[1]) or not data.size:
        raise InputError(
            f"signals must be one list of at least {_LEAST_SAMPLES} samples, or a table with a row "
            "for each time and a column for each channel."
        )
    if data.size > MAX_VALUES or data.shape[1] > MAX_CHANNELS:
        raise InputError(
            f"signals is over the limit of {MAX_VALUES:,} values or {MAX_CHANNELS} channels. "
            "Keep only the decay."
        )
    return data


def _window(data: Array, dt: float, start: float | None, end: float | None) -> tuple[int, int]:
    last = len(data)
    if end is not None:
        last = min(math.floor(checks.number("end", end, above=0) / dt + 1e-9) + 1, last)
    if start is not None:
        first = math.ceil(checks.number("start", start, least=0) / dt - 1e-9)
    else:
        motion = data[:last] - np.median(data[last // 2 : last], axis=0)
        size = np.linalg.norm(motion / np.maximum(motion.std(axis=0), _TINY), axis=1)
        # A pull may be held before release. Start where the motion has clearly left its largest.
        largest = int(np.argmax(size >= _HELD * size.max()))
        first = largest + int(np.argmax(size[largest:] < _RELEASED * size.max()))
    if last - first < _LEAST_SAMPLES:
        cause = "the largest motion" if start is None else f"start = {start:g} s"
        raise InputError(
            f"Fewer than {_LEAST_SAMPLES} samples follow {cause}, in a signal of "
            f"{(last - 1) * dt:.4g} s. Give a longer decay, or an earlier start."
        )
    return first, last


def _by_decrement(signals: Array) -> Exponentials:
    """The mode of the highest peak in the first channel's spectrum."""
    lead = signals[:, 0]
    length = 1 << (_PADDING * lead.size - 1).bit_length()
    power = np.abs(np.fft.rfft(lead - np.median(lead), length))
    least = math.ceil(length / lead.size)
    root = _decrement(lead, length / (least + int(power[least:].argmax())), _noise(lead))[0]
    if np.isnan(root):
        raise ConvergenceError(
            'The signal has no two clear swings to take a decrement from. Try method "subspace".'
        )
    return Exponentials(np.array([root]), np.arange(len(signals)), signals)


def _noise(signal: Array) -> float:
    """The deviation of white noise, from third differences, in which smooth motion cancels."""
    return float(np.median(np.abs(np.diff(signal, 3)))) / (_MEDIAN_SIZE * _THIRD_DIFFERENCES)


def _chosen(fit: Exponentials, share: Array, samples: int, wanted: int | None) -> list[int]:
    """The roots that are modes, by rising frequency. Less than half a cycle is only a drift."""
    swings = fit.roots.imag * samples > math.pi
    found = np.flatnonzero(swings & (share > (0 if wanted else _LEAST_SHARE)))
    if not found.size:
        raise ConvergenceError(
            "No vibrating mode stands out of the noise. Check that the signal is a free decay that "
            "swings, and where it starts."
        )
    strongest = found[np.argsort(-share[found])][:wanted]
    return [int(index) for index in strongest[np.argsort(np.abs(fit.roots[strongest]))]]


def _isolated(fit: Exponentials, index: int, residual: Array, scale: Array) -> float:
    """One mode's ratio by its decrement, in its clearest channel and without the other terms."""
    noise = np.maximum(residual.std(axis=0), 1e-9 * scale)
    channel = int(np.argmax(np.abs(fit.amplitudes[index]) / noise))
    signal = fit.term(index, len(residual))[:, channel] + residual[:, channel]
    root = _decrement(signal, 2 * math.pi / fit.roots[index].imag, _noise(residual[:, channel]))[0]
    return -root.real / abs(root)


def _decay_cautions(result: Identification, signal: Array) -> Iterator[Caution]:
    """What a linear free decay would not show. `signal` has most of the strongest mode."""
    if result.misfit > _POOR_FIT:
        yield Caution(
            "poor-fit",
            f"The modes leave {percent(result.misfit, 2)} of the signal unexplained. Check that it "
            "is a free decay, and set start and end around it.",
        )
    if np.any(result.damping_ratio < -3 * np.nan_to_num(result.standard_error) - 1e-6):
        yield Caution(
            "growing-mode",
            "A mode grows instead of decaying, so the signal is not a free vibration throughout.",
        )
    if result.misfit > _CLEAN_FIT and result.damping_ratio.max() > _HEAVY:
        yield Caution(
            "heavy-damping",
            f"A mode has {percent(result.damping_ratio.max(), 2)} damping, so it dies within a "
            "cycle and may be a blend of several. Its values are rough, and the standard errors "
            "too small. A later start leaves it out.",
        )
    strongest = int(result.share.argmax())
    root = result.omega[strongest] * math.sqrt(1 - result.damping_ratio[strongest] ** 2)
    others = np.abs(np.log(result.omega / result.omega[strongest])) > _APART
    if result.share[others].sum() < _MINOR_SHARE:
        period = 2 * math.pi / (root * (result.time[1] - result.time[0]))
        _, early, late = _decrement(signal, period, 3 * _noise(signal))
        if abs(early - late) > _CHANGE * max(early, late, _LEAST_RATIO):
            yield Caution(
                "changing-damping",
                f"The damping changes as the motion decays, from {percent(early, 2)} to "
                f"{percent(late, 2)}. The devices may be nonlinear, or two modes may beat. "
                "A nonlinear decay shows as several false modes: read it by log-decrement instead.",
            )
