"""Whether a suite of records represents its target spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dashpot._base.cautions import Caution
from dashpot._base.units import GRAVITY
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking, measure_name
from dashpot._motion.spectrum import response_spectrum
from dashpot._motion.targets import Asce7Spectrum, Ec8Spectrum, TargetSpectrum

ADD_RECORDS = 'Add a [[records]] table with, for example, path = "records/*.AT2".'

# A building responds from this share of its shorter first period (its higher modes) to this
# multiple of the longer (once it yields), as in ASCE 7-16, chapter 16.
_PERIOD_RANGE = 0.2, 2.0
_PERIODS_CHECKED = 50
# Suites are commonly scaled to no less than 90% of the target. This leaves room for their rounding.
_SHORT_OF_TARGET = 0.88
# A mean PGA that is short by less than this would be shown as equal to its target.
_SHORT_OF_PGA = 0.99


class TargetFit(NamedTuple):
    """A range of periods, and the extremes in it of the records' mean spectrum over the target."""

    shortest: float
    longest: float
    least: float
    most: float
    period_of_least: float
    measure: str

    def __str__(self) -> str:
        return (
            f"From {self.shortest:.3g} to {self.longest:.3g} s, the records' mean "
            f"{self.measure}spectrum is {self.least:.0%} to {self.most:.0%} of the target."
        )


def building_periods(building: Structure) -> tuple[float, float]:
    """The range of periods in which records are scaled and checked."""
    periods = building.scaling_periods
    return _PERIOD_RANGE[0] * min(periods), _PERIOD_RANGE[1] * max(periods)


def target_fit(
    building: Structure, records: Sequence[Shaking], target: TargetSpectrum | None
) -> TargetFit | None:
    """How the records stand to the target over the building's periods. Pairs count by measure."""
    horizontal = [record for record in records if not record.vertical]
    if target is None or not horizontal:
        return None
    shortest, longest = building_periods(building)
    shortest, longest = max(shortest, target.span[0]), min(longest, target.span[1])
    if shortest > longest:
        return None
    periods = np.geomspace(shortest, longest, _PERIODS_CHECKED)
    share = response_spectrum(horizontal, periods).psa.mean(axis=0) / target.psa(periods)
    extremes = float(share.min()), float(share.max()), float(periods[share.argmin()])
    return TargetFit(shortest, longest, *extremes, measure_name(horizontal))


def record_cautions(
    building: Structure, records: Sequence[Shaking], target: TargetSpectrum | None
) -> list[Caution]:
    """Where the records are weaker than the target."""
    from dashpot.design._assumptions import unfitted_periods

    horizontal = [record for record in records if not record.vertical]
    if target is None or not horizontal:
        return []
    cautions, fit = [], target_fit(building, horizontal, target)
    # Records that were not fitted at the building's period have a caution with a better remedy.
    if fit and fit.least < _SHORT_OF_TARGET and not unfitted_periods(building, records):
        remedy = 'Use scale = "spectrum" over these periods, or records nearer to the target.'
        if all(record.artificial for record in horizontal):
            remedy = 'Give more records or a longer duration, or add scale = "spectrum".'
        message = f"The records fall short. {fit} It is lowest at {fit.period_of_least:.3g} s."
        cautions.append(Caution("records-below-target", f"{message} {remedy}"))
    longest = max(building.scaling_periods)
    if longest > target.span[1]:
        message = (
            f"The spectrum's table ends at {target.span[1]:g} s, but the building's period is "
            f"{longest:.3g} s, so the records cannot be checked there. Extend the table."
        )
        cautions.append(Caution("spectrum-too-short", message))
    if isinstance(target, Ec8Spectrum):
        pga, wanted = response_spectrum(horizontal, 0.0).psa.mean(), float(target.psa(0.0))
        if pga < _SHORT_OF_PGA * wanted:
            message = (
                f"The records' mean {measure_name(horizontal)}PGA is {pga / GRAVITY:.3g} g, less "
                f"than the ag·S of the Eurocode 8 spectrum, {wanted / GRAVITY:.3g} g. Scale them "
                f'up by {wanted / pga:.2f}; with scale = "spectrum", raise minimum.'
            )
            cautions.append(Caution("records-below-pga", message))
    return cautions


def record_notes(records: Sequence[Shaking], target: TargetSpectrum | None) -> list[str]:
    """What a reader should know of the records, although nothing is wrong with them."""
    notes = []
    if artificial := sum(record.artificial for record in records):
        which = "The records are" if artificial == len(records) else "Some of the records are"
        notes.append(f"{which} artificial: made to fit a spectrum, not recorded in earthquakes.")
    if records and isinstance(target, Asce7Spectrum):
        notes.append(
            "The target is the two-period spectrum of ASCE 7-16. For time histories, ASCE 7-22 "
            "wants its multi-period spectrum: give that as a table in [spectrum]."
        )
    return notes
