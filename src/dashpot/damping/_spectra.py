"""Added damping and the damping index over period, for a power-law damper under one record."""

from dataclasses import dataclass, field

import numpy as np

from dashpot._base import checks, units
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.docstrings import shared_parameters
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._base.tables import Column, Table, Tabulated
from dashpot._motion.record import Record
from dashpot._motion.spectrum import peak_displacements
from dashpot._solve.history.simulate import simulate_many
from dashpot.damping._closed_forms import EquivalentOscillator, exponent, power_law_size
from dashpot.damping._words import percent

MAX_OSCILLATORS = 20_000
_PERIODS = np.concatenate([np.arange(10, 100, 5), np.arange(100, 401, 20)]) / 100
# The usual range of a building's period, in s.
_SHORTEST, _LONGEST = 0.02, 20
# The inverse settles to this relative error, which is about that of the time histories.
_TOLERANCE, _MOST_ROUNDS = 2e-3, 60
# Secant slopes of log damping over log index are kept in this range, since peaks make them jump.
_SLOPES = (0.3, 20)
# A locked oscillator gets this amplification, so that its powers are finite.
_LEAST_AMPLIFICATION = 1e-100
_PARAMETERS = {
    "record": "Record\nThe ground motion.",
    "index": "float or list of float\nThe damping index ε of each curve.",
    "added": "float or list of float\nThe added fraction of critical damping of each curve.",
    "alpha": "float\nThe damper's velocity exponent.",
    "periods": "list of float, optional\nIn s. The default runs from 0.1 to 4 s.",
    "inherent": "float, optional\nThe oscillators' own fraction of critical damping.",
}


@dataclass(frozen=True, eq=False)
class DampingSpectrum(Tabulated):
    """Oscillators with one power-law damper, under one record.

    Attributes
    ----------
    record : Record
        The ground motion.
    alpha : float
        The damper's velocity exponent.
    inherent : float
        The oscillators' own fraction of critical damping.
    periods : ndarray
        In s.
    index, amplification, added : ndarray
        [curve, period]: the damping index ε, R = ω²u₀/PGA, and the added ratio ε·R^(α−1).
    by_index : bool
        Whether `index` was given, and so is constant along each curve. Otherwise `added` was.
    """

    record: Record = field(repr=False)
    alpha: float
    inherent: float
    periods: Array = field(repr=False)
    index: Array = field(repr=False)
    amplification: Array = field(repr=False)
    added: Array = field(repr=False)
    by_index: bool = field(repr=False)

    def tables(self) -> dict[str, Table]:
        """The spectrum as a table.

        Returns
        -------
        dict
            "spectrum".
        """
        if self.by_index:
            title, values = "added damping", self.added
            columns = [Column(f"Index {e:.3g}", units.PERCENT, 3) for e in self.index[:, 0]]
        else:
            title, values = "damping index", self.index
            columns = [Column(f"For {percent(added)}") for added in self.added[:, 0]]
        title = f"{self.record.name}: {title}, with an exponent of {self.alpha:g} and "
        title += f"{percent(self.inherent)} inherent damping"
        rows = np.column_stack([self.periods, values.T]).tolist()
        return {"spectrum": Table(title, [Column("Period", units.TIME, 3), *columns], rows)}


@shared_parameters(_PARAMETERS)
def added_damping_spectrum(
    record: Record,
    index: Values,
    alpha: float,
    periods: Values | None = None,
    inherent: float = 0.05,
) -> DampingSpectrum:
    """The damping that a power-law damper adds at each period, by time history (Xu et al. 2020).

    $parameters

    Returns
    -------
    DampingSpectrum
        Its `added` is [curve, period].
    """
    given = checks.numbers("index", index, above=0, most=100)
    alpha, inherent, indices, grid = _inputs(record, alpha, inherent, given, periods)
    amplification = _amplification(record, alpha, inherent, indices, grid)
    added = indices * amplification ** (alpha - 1)
    arrays = frozen(grid[0]), frozen(indices), frozen(amplification), frozen(added)
    return DampingSpectrum(record, alpha, inherent, *arrays, by_index=True)


@shared_parameters(_PARAMETERS)
def damping_index_spectrum(
    record: Record,
    added: Values,
    alpha: float,
    periods: Values | None = None,
    inherent: float = 0.05,
) -> DampingSpectrum:
    """The damping index that adds a given damping at each period (Xu et al. 2020).

    $parameters

    Returns
    -------
    DampingSpectrum
        Its `index` is [curve, period].
    """
    hint = "Give a fraction: 0.15 for 15%."
    given = checks.numbers("added", added, above=0, most=1, hint=hint)
    alpha, inherent, target, grid = _inputs(record, alpha, inherent, given, periods)
    omega = 2 * np.pi / grid
    linear = peak_displacements([record], omega, target + inherent)[0]
    amplification = linear * omega**2 / record.pga
    index, unsettled = target * amplification ** (1 - alpha), np.ones(grid.shape, dtype=bool)
    # Secant steps in logarithms, which halve the bracket instead if they would leave it.
    low, high = np.full(grid.shape, -np.inf), np.full(grid.shape, np.inf)
    log_index, slope, last = np.log(index), np.ones(grid.shape), None
    for _ in range(_MOST_ROUNDS):
        index = np.exp(log_index)
        amplification[unsettled] = _amplification(
            record, alpha, inherent, index[unsettled], grid[unsettled]
        )
        gap = np.log(index * amplification ** (alpha - 1) / target)
        low, high = np.where(gap < 0, log_index, low), np.where(gap > 0, log_index, high)
        unsettled &= (np.abs(gap) > _TOLERANCE) & (high - low > _TOLERANCE / 10)
        if not unsettled.any():
            arrays = frozen(grid[0]), frozen(index), frozen(amplification), frozen(target)
            return DampingSpectrum(record, alpha, inherent, *arrays, by_index=False)
        with np.errstate(invalid="ignore", divide="ignore"):
            if last is not None:
                slope = np.clip((gap - last[1]) / (log_index - last[0]), *_SLOPES)
            trial = log_index - np.clip(gap / slope, -1, 1)
            trial = np.where((low < trial) & (trial < high), trial, (low + high) / 2)
        last, log_index = (log_index, gap), np.where(unsettled, trial, log_index)
    raise ConvergenceError(
        f"{record.name}: no damping index gives {percent(target[unsettled][0])} at a period of "
        f"{grid[unsettled][0]:g} s. Leave out that period, or ask for less damping."
    )


def _inputs(
    record: Record, alpha: float, inherent: float, curves: Array, periods: Values | None
) -> tuple[float, float, Array, Array]:
    """The checked exponent and inherent ratio, and the value and period of each [curve, period]."""
    if not isinstance(record, Record) or record.pga == 0:
        raise InputError("record must be one Record in which the ground moves.")
    given = _PERIODS
    if periods is not None:
        given = checks.numbers("periods", periods, least=_SHORTEST, most=_LONGEST)
    if max(given.ndim, curves.ndim) > 1 or not 1 <= given.size * curves.size <= MAX_OSCILLATORS:
        raise InputError(
            f"periods times curves must be 1 to {MAX_OSCILLATORS:,} oscillators, in flat lists."
        )
    inherent = checks.number("inherent", checks.damping_ratios("inherent", inherent))
    grid, values = np.meshgrid(given, curves)
    return exponent(alpha), inherent, values, grid


def _amplification(
    record: Record, alpha: float, inherent: float, index: Array, periods: Array
) -> Array:
    # Periods at the ends of the usual range must not fall outside it by rounding.
    omegas = 2 * np.pi / np.clip(periods, _SHORTEST + 1e-12, _LONGEST - 1e-9)
    buildings = []
    for epsilon, omega in zip(index.ravel().tolist(), omegas.ravel().tolist(), strict=True):
        c = epsilon * power_law_size(1.0, alpha, 1.0, omega, record.pga / omega**2)
        buildings.append(EquivalentOscillator(1.0, omega**2, inherent, c, alpha, 1.0).building)
    peaks = [run.peak_drift[0, 0] for run in simulate_many(buildings, record, outputs=[])]
    amplification: Array = np.reshape(peaks, index.shape) * omegas**2 / record.pga
    return np.maximum(amplification, _LEAST_AMPLIFICATION)
