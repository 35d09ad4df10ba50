"""The response of trial designs: quick estimates, corrected by full analyses of a few.

Peaks are [condition, record, quantity]. The conditions run by factor on the dampers' properties,
then by position of the masses, then by angle. The last two together are an orientation.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from dashpot._base.arrays import Array
from dashpot._model.structure import (
    Structure,
)
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.statistics import envelope
from dashpot.design._evaluation.analysis import (
    CLOSE_TOLERANCE,
    USUAL_TOLERANCE,
    analyse,
    with_properties,
)
from dashpot.design._evaluation.coarse_records import CoarseSuite
from dashpot.design._evaluation.effort import Effort
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._evaluation.quantities import Quantities
from dashpot.design._problem import Problem, as_problem
from dashpot.design._progress import TRACKER

# An unused place keeps this share of its reference size, so that all trials run in one batch.
_TRACE = 1e-8
# A building within this ratio of its limits may meet them, so it is analysed closely.
_NEARLY_MET = 1.03

# The step of a coarse record is halved at most this often at the outset.
_MOST_FIRST_HALVINGS = 2
# A copy is improved if an estimate is off by this share: in any problem, and in a quick one.
_WORST_ERROR, _WORST_ERROR_IF_QUICK = 0.08, 0.02
# Only the peaks that reach this share of the governing one count for that.
_RELEVANT_SHARE = 0.5
# From this much work for a gradient by differences, a problem is large.
_LARGE_GRADIENT = 1.0


class Evaluator:
    """Runs the trial designs of one problem.

    The search of a `large` one cuts corners in its estimates. A plane building's search for sizes
    never does, so that its projects keep the sizes that they have been given.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.candidates = as_problem(problem), problem._candidates
        self.quantities = Quantities(problem)
        self.allowed, self.envelope = self.quantities.allowed, self.quantities.envelope
        self.positions = list(problem.building.mass_positions(problem.eccentricity).values())
        self.orientations = len(self.positions) * len(problem.angles)
        self.coarse = coarse = CoarseSuite(problem, self.quantities.scales)
        self.effort = effort = Effort(problem, coarse, len(self.positions) * len(coarse.records))
        self._analysed: dict[tuple[bytes, float, float], Response] = {}
        self._best_offer: Proposal | None = None
        self.follow(problem._bounds)
        if {"acceleration", "shear"} & set(self.quantities.outputs) or effort.sticks:
            coarse.refine()
        while coarse.halvings[0] < _MOST_FIRST_HALVINGS and effort.nearly_free:
            coarse.refine()
        self.large = bool(problem.building.lines) and effort.differences > _LARGE_GRADIENT
        if self.large:
            coarse.shorten()
        # Most places of a large design stay empty. A damper's force needs its trace, for a slope.
        self.omits_traces = self.large and problem.objective == "size"

    def follow(self, factors: Sequence[float]) -> None:
        """Judge designs at these factors on the dampers' properties. The correction starts anew."""
        self.factors, self.calibrated = tuple(factors), False
        self.effort.factors = len(factors)
        self._frames = [[with_properties(own, f) for own in self.positions] for f in factors]
        conditions = len(factors) * self.orientations
        self._correction = np.ones((conditions, len(self.problem.records), len(self.allowed)))
        vars(self).pop("before", None)

    @contextmanager
    def merging(self, labels: Sequence[int]) -> Iterator[None]:
        """For a while, give the groups of equal label one size."""
        separate, self.candidates = self.candidates, self.candidates.merged(labels)
        self.effort.groups = len(self.candidates)
        try:
            yield
        finally:
            self.candidates, self.effort.groups = separate, len(separate)

    @cached_property
    def before(self) -> tuple[list[Response], Array]:
        """The building as it is: its response to the records at each factor, and its envelope."""
        problem, nothing = self.problem, np.zeros(len(self.candidates))
        outputs, factors = self.quantities.outputs, self.factors
        runs = {
            scale: analyse(problem, problem.building, factors, outputs, USUAL_TOLERANCE, scale)
            for scale in self.quantities.scales
        }
        values = self.envelope(self._failing(self._read(runs, nothing)))
        if (values / self.allowed).max() < _NEARLY_MET:
            return self.responses(nothing), self.envelope(self.exact(nothing))
        return runs[1.0], values

    @property
    def ratio_before(self) -> float:
        """The largest response over its limit, without added dampers."""
        return float((self.before[1] / self.allowed).max())

    @property
    def ceiling(self) -> Array:
        """The largest sizes worth trying."""
        return self.candidates.largest(self._device_ceiling)

    def building(self, sizes: Array, counts: Array | None = None) -> Structure:
        """The problem's building with these dampers added."""
        return self.problem.building.with_dampers(*self.candidates.dampers(sizes, counts))

    def with_traces(self, sizes: Array) -> Array:
        return np.maximum(sizes, _TRACE * self.candidates.reference)

    def trial(self, frame: Structure, sizes: Array, counts: Array | None = None) -> Structure:
        """A frame with the candidate devices added, but those of size zero. This is quick."""
        return frame.with_devices((*frame.devices, *self.candidates.sized_devices(sizes, counts)))

    def estimate(
        self,
        sizes: Sequence[Array] | Array,
        counts: Sequence[Array] | Array | None = None,
        records: Sequence[int] | None = None,
        orientations: Sequence[int] | None = None,
    ) -> Array:
        """Corrected peaks of several designs: [design, condition, record, quantity].

        Only the chosen `records` are in the result. Orientations that are left out may be zero.
        """
        chosen = list(range(len(self.problem.records)) if records is None else records)
        rough = self._rough(sizes, counts, chosen, orientations)
        peaks = self._failing(rough * self._correction[:, chosen])
        if (tracker := TRACKER.get()) and tracker.callback:
            if len(sizes) == 1 and counts is None and records is None:
                values, total = self.envelope(peaks[0]), self.candidates.total(sizes[0])
                own = self.problem._candidates.largest(sizes[0][self.candidates.group])
                score, ratio = self.quantities.score(total, values), (values / self.allowed).max()
                offer = Proposal(own)
                if tracker.offer(self.problem, offer, score, total=total, ratio=float(ratio)):
                    self._best_offer = offer
            tracker.count(len(sizes))
        return peaks

    def ratios(self, sizes: Array, records: Sequence[int] | None = None) -> Array:
        """Each quantity's estimate over its limit."""
        return self.envelope(self.estimate([sizes], records=records)[0]) / self.allowed

    def drift_ratios(self, sizes: Array, records: Sequence[int] | None = None) -> Array:
        """The same for each row of drift, at its worst level."""
        return self.quantities.worst_level(self.ratios(sizes, records))

    def worst(self, sizes: Array) -> float:
        return float(self.ratios(sizes).max())

    def score(self, sizes: Array) -> tuple[float, float]:
        """For sorting designs by their estimates, the best first."""
        values = self.envelope(self.estimate([sizes])[0])
        return self.quantities.score(self.candidates.total(sizes), values)

    def drift_velocity(self, sizes: Array) -> Array:
        """An estimate of the peak rate of each row of drift."""
        buildings = self.trials([sizes], None)
        records = range(len(self.problem.records))
        responses = self._run(buildings, records, 1.0, self.problem.angles, ["velocity"])
        if tracker := TRACKER.get():
            tracker.count(1)
        peaks = np.concatenate([response.peaks("drift_velocity") for response in responses])
        # A collapse tells nothing of where the velocity is largest.
        return envelope(np.where(np.isinf(peaks), 0, peaks), self.problem.statistic)

    def responses(
        self,
        sizes: Array,
        counts: Array | None = None,
        factors: Sequence[float] | None = None,
        scale: float = 1.0,
    ) -> list[Response]:
        """The full analysis of a design at each factor, with the outputs that are limited."""
        group, factors = self.candidates.group, self.factors if factors is None else factors
        each = self.candidates.device_counts if counts is None else counts[group]
        key = sizes[group].tobytes() + each.tobytes()
        if missing := [factor for factor in factors if (key, factor, scale) not in self._analysed]:
            building, outputs = self.building(sizes, counts), self.quantities.outputs
            found = analyse(self.problem, building, missing, outputs, CLOSE_TOLERANCE, scale)
            self._analysed |= {(key, f, scale): r for f, r in zip(missing, found, strict=True)}
        return [self._analysed[key, factor, scale] for factor in factors]

    def exact(self, sizes: Array, counts: Array | None = None) -> Array:
        """Peaks from the full analysis."""
        return self._failing(self._read(self._runs(sizes, counts), sizes))

    def exact_ratios(self, sizes: Array) -> Array:
        """Each quantity over its limit, by the full analysis."""
        return self.envelope(self.exact(sizes)) / self.allowed

    def calibrate(self, sizes: Array, counts: Array | None = None) -> None:
        """Correct the estimates so that they are exact at this design."""
        runs, self.calibrated = self._runs(sizes, counts), True
        if tracker := TRACKER.get():
            tracker.outdate(self._best_offer)
        exact, by_record = self._read(runs, sizes), self._read(runs, sizes, whole_suite=False)
        ratios = self._failing(exact) / self.allowed
        relevant = ratios > _RELEVANT_SHARE * self.envelope(ratios).max()
        records = list(range(len(self.problem.records)))
        while True:
            rough = self._rough([sizes], None if counts is None else [counts], records, None)[0]
            known = (exact > 0) & (rough > 0) & np.isfinite(exact + rough)
            self._correction = np.divide(exact, rough, out=np.ones_like(exact), where=known)
            error = np.abs(np.divide(by_record, rough, out=np.ones_like(exact), where=known) - 1)
            poor = relevant & (
                error > (_WORST_ERROR_IF_QUICK if self.effort.quick else _WORST_ERROR)
            )
            poor |= np.isinf(exact) != np.isinf(rough)
            if not self.coarse.improve(poor.any(axis=(0, 2))):
                return

    @cached_property
    def _device_ceiling(self) -> Array:
        drift = self.quantities.worst_level(self.before[1])
        # After a collapse there is no drift to go by, but none exceeds the storey's height.
        height = self.problem.building.bare_system.outputs.height
        return self.candidates.ceiling(np.minimum(drift, height))

    def _tried(self, sizes: Array) -> Array:
        return sizes if self.omits_traces else self.with_traces(sizes)

    def _failing(self, peaks: Array) -> Array:
        return self.quantities.with_collapses_as_failures(peaks)

    def _runs(self, sizes: Array, counts: Array | None) -> dict[float, list[Response]]:
        return {s: self.responses(sizes, counts, scale=s) for s in self.quantities.scales}

    def _read(
        self, runs: dict[float, list[Response]], sizes: Array, *, whole_suite: bool = True
    ) -> Array:
        own = sizes[self.candidates.group]
        by_factor = [
            dict(zip(runs, each, strict=True)) for each in zip(*runs.values(), strict=True)
        ]
        return np.concatenate(
            [self.quantities.read(each, own, whole_suite=whole_suite) for each in by_factor]
        )

    def trials(
        self,
        sizes: Sequence[Array] | Array,
        counts: Sequence[Array] | Array | None,
        positions: Sequence[int] | None = None,
    ) -> list[Structure]:
        """By design, then by factor, then by position of the masses."""
        return [
            self.trial(
                frames[position],
                self._tried(own) * factor,
                None if counts is None else counts[design],
            )
            for design, own in enumerate(sizes)
            for factor, frames in zip(self.factors, self._frames, strict=True)
            for position in positions or range(len(frames))
        ]

    def _split(self, orientations: Sequence[int] | None) -> tuple[list[int], list[int]]:
        """The positions of the masses and the angles that these orientations need."""
        wanted = range(self.orientations) if orientations is None else orientations
        positions, angles = np.divmod(wanted, len(self.problem.angles))
        return sorted(set(positions.tolist())), sorted(set(angles.tolist()))

    def _rough(
        self,
        sizes: Sequence[Array] | Array,
        counts: Sequence[Array] | Array | None,
        records: Sequence[int],
        orientations: Sequence[int] | None,
    ) -> Array:
        """Peaks on the coarse records, not corrected, and infinite after a collapse."""
        every = self.problem.angles
        positions, angles = self._split(orientations)
        buildings = self.trials(sizes, counts, positions)
        share = len(positions) * len(angles) / self.orientations
        self.effort.work += (
            len(sizes) * len(self.factors) * self.effort.at_one_factor(records) * share
        )
        outputs, degrees = self.quantities.outputs, [every[angle] for angle in angles]
        runs = {s: self._run(buildings, records, s, degrees, outputs) for s in self.coarse.records}
        shape = (len(sizes), len(self.factors), len(self.positions), len(every), len(records))
        peaks = np.zeros((*shape, len(self.allowed)))
        traced = [self._tried(own)[self.candidates.group] for own in sizes]
        for index, (design, factor, position) in enumerate(np.ndindex(*shape[:2], len(positions))):
            own = {scale: responses[index] for scale, responses in runs.items()}
            read = self.quantities.read(own, traced[design])
            peaks[design, factor, positions[position], angles] = read
        return peaks.reshape(len(sizes), -1, *peaks.shape[-2:])

    def _run(
        self,
        buildings: Sequence[Structure],
        records: Sequence[int],
        scale: float,
        angles: Sequence[float],
        outputs: Sequence[str],
    ) -> list[Response]:
        return simulate_many(
            buildings,
            [self.coarse.records[scale][i] for i in records],
            step=[self.coarse.steps[i] for i in records],
            outputs=outputs,
            threads=self.problem.threads,
            angles=angles,
        )
