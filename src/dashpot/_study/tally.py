"""Chunks gathered into arrays, and those into a result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array, frozen
from dashpot._base.errors import warn
from dashpot._base.version import __version__
from dashpot._study.fragility import fit_fragility
from dashpot._study.outline import ChunkResult, Outline, Series
from dashpot._study.result import Curves, DeviceLoss, Removal, Study
from dashpot._study.settings import Variation

_STILL = 1e-9


class Tally:
    """The analyses finished so far, in whatever chunks and order they came."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self._drift = {series: np.zeros(outline.shape(series)) for series in outline.members}
        # Storeys count from 1, so 0 marks what is still to do.
        self._storey = {s: np.zeros(outline.shape(s), dtype=np.int16) for s in outline.members}
        self._releases: set[str] = set()
        self._shortened = False

    def fits(self, chunk: ChunkResult) -> bool:
        """Whether the chunk lies within this study."""
        sizes = self.outline.shape(chunk.series)
        return all(span.stop <= size for span, size in zip(chunk.block, sizes, strict=True))

    def add(self, chunk: ChunkResult) -> None:
        self._drift[chunk.series][chunk.block] = np.reshape(chunk.drift_ratio, chunk.shape)
        self._storey[chunk.series][chunk.block] = np.reshape(chunk.storey, chunk.shape)
        self._releases.add(chunk.dashpot)
        self._shortened |= chunk.shortened

    def holds(self, series: Series, block: tuple[slice, ...]) -> bool:
        """Whether every analysis of a block is here."""
        return bool(self._storey[series][block].all())

    @property
    def missing(self) -> int:
        """The number of results still to come."""
        return sum(int(np.sum(storey == 0)) for storey in self._storey.values())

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
        )

    def _curves(self, series: Series) -> Curves:
        def per_sample(values: NDArray[Any]) -> NDArray[Any]:
            # Where only sizes vary, the bare frame was run once. The view is read-only.
            return np.broadcast_to(values, (self.outline.samples, *values.shape[1:]))

        drift, levels = per_sample(self._drift[series]), np.array(self.outline.levels)
        by_level = [np.percentile(drift[:, level], (16, 50, 84)) for level in range(len(levels))]
        p16, median, p84 = map(frozen, np.transpose(by_level))
        fits = tuple(fit_fragility(levels, drift, limit) for limit in self.outline.drift_limits)
        return Curves(drift, per_sample(self._storey[series]), p16, median, p84, fits)

    def _removal(self) -> Removal | None:
        if self.outline.remove_each is None:
            return None
        intact, *others = self._drift["removal"]
        losses = tuple(
            DeviceLoss(
                entry.device,
                entry.storey,
                entry.type,
                frozen(drift),
                _median(drift),
                increase=_rise(drift.mean(), intact.mean()),
                largest_increase=_rise(drift.max(), intact.max()),
            )
            for entry, drift in zip(self.outline.removed, others, strict=True)
        )
        return Removal(self.outline.remove_each, _median(intact), losses)


def _rise(after: float, before: float) -> float:
    # A building that friction holds still has no drift but rounding noise.
    return float(max(after, _STILL) / max(before, _STILL) - 1)


def _median(drift: Array) -> Array:
    return frozen(np.percentile(drift, 50, axis=1))
