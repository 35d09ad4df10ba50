"""Chunks gathered into arrays, and those into a result."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import warn
from dashpot._base.version import __version__
from dashpot._base.words import listed
from dashpot._study.fragility import fit_fragility
from dashpot._study.outline import ChunkResult, DeviceEntry, Outline, Series, with_collapses
from dashpot._study.result import Curves, DeviceLoss, Removal, Study
from dashpot._study.settings import Variation

# A building that friction holds still has no drift but rounding noise, below this ratio.
_STILL = 1e-9
_PERCENTILES = (16, 50, 84)


class Tally:
    """The analyses finished so far, in whatever chunks and order they came."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        # NaN marks what is still to do, and infinity a collapse.
        self._drift = {series: np.full(outline.shape(series), np.nan) for series in outline.members}
        self._storey = {s: np.zeros(outline.shape(s), dtype=np.int16) for s in outline.members}
        self._releases: set[str] = set()
        self._shortened = False

    def fits(self, chunk: ChunkResult) -> bool:
        """Whether the chunk lies within this study."""
        sizes = self.outline.shape(chunk.series)
        return all(span.stop <= size for span, size in zip(chunk.block, sizes, strict=True))

    def add(self, chunk: ChunkResult) -> None:
        drift = with_collapses(chunk.drift_ratio)
        self._drift[chunk.series][chunk.block] = np.reshape(drift, chunk.shape)
        self._storey[chunk.series][chunk.block] = np.reshape(chunk.storey, chunk.shape)
        self._releases.add(chunk.dashpot)
        self._shortened |= chunk.shortened

    def holds(self, series: Series, block: tuple[slice, ...]) -> bool:
        """Whether every analysis of a block is here."""
        return not np.isnan(self._drift[series][block]).any()

    @property
    def missing(self) -> int:
        """The number of results still to come."""
        return sum(int(np.isnan(drift).sum()) for drift in self._drift.values())

    def result(self) -> Study:
        """The study, once nothing is missing."""
        assert not self.missing
        if others := sorted(self._releases - {__version__}):
            warn(
                f"Saved results come from Dashpot {', '.join(others)}, and this is {__version__}. "
                "To compute them anew, choose another folder."
            )
        if self._shortened:
            warn("Some analyses did not converge at the step given, and were run at a shorter one.")
        names = {"bare": "bare", "damped": "damped", "removal": "with and without each device"}
        if fallen := [
            f"{np.isinf(drift).sum():,} of {drift.size:,} analyses ({names[series]})"
            for series, drift in self._drift.items()
            if np.isinf(drift).any()
        ]:
            warn(
                f"The frame collapses, or cannot stand under its weight, in {listed(fallen)}. "
                "These have no peak drift, and count as exceeding every limit."
            )
        outline = self.outline
        return Study(
            measure=outline.measure,
            levels=frozen(outline.levels),
            period=outline.period,
            record_names=tuple(record.name for record in outline.records),
            artificial=tuple(record.artificial for record in outline.records),
            samples=outline.samples,
            seed=outline.seed,
            variation=Variation(**outline.variation),
            drift_limits=frozen(outline.drift_limits),
            bare=self._curves("bare"),
            damped=self._curves("damped") if "damped" in outline.members else None,
            removal=self._removal(),
            angles=tuple(outline.angles or (0.0,)),
            eccentricity=outline.eccentricity,
            pair_measures=tuple(record.measure for record in outline.records),
        )

    def _curves(self, series: Series) -> Curves:
        def per_sample(values: NDArray[Any]) -> NDArray[Any]:
            # Where only sizes vary, the bare frame was run once. The view is read-only.
            return np.broadcast_to(values, (self.outline.samples, *values.shape[1:]))

        drift, levels = per_sample(self._drift[series]), np.array(self.outline.levels)
        by_level = [_percentiles(drift[:, level], _PERCENTILES) for level in range(len(levels))]
        p16, median, p84 = map(frozen, np.transpose(by_level))
        collapsed = frozen(np.isinf(drift).mean(axis=(0, 2)))
        fits = tuple(fit_fragility(levels, drift, limit) for limit in self.outline.drift_limits)
        return Curves(drift, per_sample(self._storey[series]), p16, median, p84, fits, collapsed)

    def _removal(self) -> Removal | None:
        if self.outline.remove_each is None:
            return None
        intact, *others = self._drift["removal"]
        entries = zip(self.outline.removed, others, strict=True)
        losses = tuple(_loss(entry, drift, intact) for entry, drift in entries)
        return Removal(self.outline.remove_each, _median(intact), losses)


def _loss(entry: DeviceEntry, drift: Array, intact: Array) -> DeviceLoss:
    """The effect of a loss, over the analyses in which the intact building stands."""
    stands = np.isfinite(intact)
    after, before = drift[stands], intact[stands]
    return DeviceLoss(
        entry.device,
        entry.storey,
        entry.type,
        frozen(drift),
        _median(drift),
        increase=_rise(after.mean(), before.mean()) if stands.any() else math.nan,
        largest_increase=_rise(after.max(), before.max()) if stands.any() else math.nan,
        at=entry.at,
        collapses=int(np.isinf(after).sum()),
    )


def _rise(after: float, before: float) -> float:
    return float(max(after, _STILL) / max(before, _STILL) - 1)


def _median(drift: Array) -> Array:
    return frozen([_percentiles(level, 50) for level in drift])


def _percentiles(drift: Array, percents: Values) -> Array:
    """Percentiles in which collapses rank highest. One that touches a collapse is infinite."""
    fallen = np.isinf(drift)
    if not fallen.any():
        return np.asarray(np.percentile(drift, percents))
    values = np.percentile(np.where(fallen, drift[~fallen].max(initial=0), drift), percents)
    return np.where(np.percentile(fallen.astype(np.int8), percents) > 0, np.inf, values)
