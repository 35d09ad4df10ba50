"""Amplitude scaling. Each function returns new records, whose `scale` shows the factor."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Values
from dashpot._base.cautions import Caution, warn
from dashpot._motion.motion import (
    AnyShaking,
    Shaking,
    check_motion,
    peak_of,
    suite_parameters,
    with_measure,
)
from dashpot._motion.spectrum import period_span, response_spectrum
from dashpot._motion.targets import TargetSpectrum, as_target

_PERIODS_IN_RANGE = 100
# Factors outside these suggest wrong units, or a record unlike the target.
_USUAL_FACTORS = (0.2, 5.0)


@suite_parameters
def scale_to_pga(
    records: AnyShaking | Iterable[AnyShaking], pga: float, *, measure: str | None = None
) -> tuple[AnyShaking, ...]:
    """Scale each record to a peak ground acceleration.

    $parameters
    pga : float
        The peak to reach, in m/s².

    Returns
    -------
    tuple of Record or RecordPair
        New records, whose `scale` includes the factor. One factor serves both components of a pair.

    Examples
    --------
    >>> import dashpot as dp
    >>> [record] = dp.scale_to_pga(dp.Record([0.0, 2.0, -1.0], dt=0.01), 3.0)
    >>> float(record.scale)
    1.5
    """
    suite = _with_motion(records, measure)
    pga = checks.number("pga", pga, above=0)
    return tuple(record.scaled(pga / peak_of(record, record.acceleration)) for record in suite)


@suite_parameters
def scale_to_sa(
    records: AnyShaking | Iterable[AnyShaking],
    sa: float | TargetSpectrum,
    period: float,
    damping: float = 0.05,
    *,
    measure: str | None = None,
) -> tuple[AnyShaking, ...]:
    """Scale each record to a pseudo-acceleration at one period.

    $parameters
    sa : float, Asce7Spectrum, Ec8Spectrum or TabulatedSpectrum
        The pseudo-acceleration to reach in m/s², or a spectrum to take it from.
    period : float
        The period, in s.

    Returns
    -------
    tuple of Record or RecordPair
        New records, whose `scale` includes the factor. One factor serves both components of a pair.
    """
    suite = _with_motion(records, measure)
    period = checks.number("period", period, least=0)
    wanted = sa.psa(period, damping) if isinstance(sa, TargetSpectrum) else sa
    wanted = checks.number("sa", wanted, above=0)
    psa = response_spectrum(suite, period, damping).psa[:, 0]
    return tuple(record.scaled(wanted / has) for record, has in zip(suite, psa, strict=True))


@suite_parameters
def scale_to_spectrum(
    records: AnyShaking | Iterable[AnyShaking],
    target: TargetSpectrum,
    period_range: Values,
    *,
    minimum: float = 0.9,
    damping: float = 0.05,
    measure: str | None = None,
) -> tuple[AnyShaking, ...]:
    """Scale records as a suite to a target spectrum.

    Each is first fitted by least squares on logarithms. One further factor then makes their mean
    spectrum match the target on average. It is raised if the mean would fall below `minimum`
    times the target anywhere in the range, as in chapter 16 of ASCE 7-16.

    $parameters
    target : Asce7Spectrum, Ec8Spectrum or TabulatedSpectrum
        The spectrum to match.
    period_range : pair of float
        The shortest and the longest period to match, in s.
    minimum : float, optional
        The least ratio of the mean spectrum to the target.

    Returns
    -------
    tuple of Record or RecordPair
        New records, whose `scale` includes the factor. One factor serves both components of a pair.
        A factor outside 0.2 to 5 gives a warning.

    Examples
    --------
    >>> import dashpot as dp
    >>> records = [dp.noise_record(dp.WhiteNoise(0.02), 20, seed=seed) for seed in (1, 2, 3)]
    >>> target = dp.Ec8Spectrum(ag=2.0, ground="B")
    >>> suite = dp.scale_to_spectrum(records, target, period_range=(0.2, 2.0))
    >>> mean = dp.response_spectrum(suite, [0.2, 2.0]).psa.mean(axis=0)
    >>> bool((mean >= 0.899 * target.psa([0.2, 2.0])).all())
    True
    """
    suite = _with_motion(records, measure)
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
        message = (
            f"{len(unusual)} of {len(suite)} records need a factor outside {low:g} to {high:g} to "
            f"reach the target ({record.name}: {factor:.3g}). Check the units, or choose records "
            "nearer to the target."
        )
        warn(Caution("scale-factor", message))
    return tuple(record.scaled(factor) for record, factor in zip(suite, factors, strict=True))


def _with_motion(records: Shaking | Iterable[Shaking], measure: str | None) -> tuple[Any, ...]:
    suite = with_measure(records, measure)
    check_motion(suite)
    return suite
