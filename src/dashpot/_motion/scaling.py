"""Amplitude scaling. Each function returns new records, whose `scale` shows the factor."""

from collections.abc import Iterable

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError, warn
from dashpot._motion.record import Record, as_records
from dashpot._motion.spectrum import period_span, response_spectrum
from dashpot._motion.targets import TargetSpectrum, as_target

_PERIODS_IN_RANGE = 100
_USUAL_FACTORS = (0.2, 5.0)


def scale_to_pga(records: Record | Iterable[Record], pga: float) -> tuple[Record, ...]:
    """Each record scaled to a peak ground acceleration, in m/s²."""
    suite = _moving(records)
    pga = checks.number("pga", pga, above=0)
    return _scaled(suite, pga / np.array([record.pga for record in suite]))


def scale_to_sa(
    records: Record | Iterable[Record],
    sa: float | TargetSpectrum,
    period: float,
    damping: float = 0.05,
) -> tuple[Record, ...]:
    """Each record scaled to a pseudo-acceleration at `period`: `sa` in m/s², or a target's."""
    suite = _moving(records)
    period = checks.number("period", period, least=0)
    wanted = sa.psa(period, damping) if isinstance(sa, TargetSpectrum) else sa
    own = response_spectrum(suite, period, damping).psa[:, 0]
    return _scaled(suite, checks.number("sa", wanted, above=0) / own)


def scale_to_spectrum(
    records: Record | Iterable[Record],
    target: TargetSpectrum,
    period_range: Values,
    *,
    minimum: float = 0.9,
    damping: float = 0.05,
) -> tuple[Record, ...]:
    """The records scaled as a suite to `target`, between the two periods of `period_range`.

    Each is first fitted by least squares on logarithms. One further factor then makes their mean
    spectrum match the target on average, or more if it would fall below `minimum` times the
    target anywhere in the range.
    """
    suite = _moving(records)
    minimum = checks.number("minimum", minimum, least=0, most=2, hint="Give 0.9 for 90%.")
    periods = np.geomspace(*period_span(period_range), _PERIODS_IN_RANGE)
    wanted = as_target(target).psa(periods, damping)
    ratios = response_spectrum(suite, periods, damping).psa / wanted
    factors = np.exp(-np.log(ratios).mean(axis=1))
    mean = factors @ ratios / len(suite)
    factors *= max(np.exp(-np.log(mean).mean()), minimum / mean.min())
    low, high = _USUAL_FACTORS
    unusual = [(r, f) for r, f in zip(suite, factors, strict=True) if not low <= f <= high]
    if unusual:
        record, factor = max(unusual, key=lambda entry: abs(np.log(entry[1])))
        warn(
            f"{len(unusual)} of {len(suite)} records need a factor outside {low:g} to {high:g} to "
            f"reach the target ({record.name}: {factor:.3g}). Check the units, or choose records "
            "nearer to the target."
        )
    return _scaled(suite, factors)


def _moving(records: Record | Iterable[Record]) -> tuple[Record, ...]:
    suite = as_records(records)
    for record in suite:
        if record.pga < 1e-30:
            raise InputError(f"{record.name} has no motion, so it cannot be scaled. Leave it out.")
    return suite


def _scaled(suite: tuple[Record, ...], factors: Array) -> tuple[Record, ...]:
    return tuple(record.scaled(factor) for record, factor in zip(suite, factors, strict=True))
