"""The response of trial designs: quick estimates, corrected by full analyses of a few.

Peaks are [condition, record, quantity]. The conditions run by factor on the dampers' properties,
then by position of the masses, then by angle. The last two together are an orientation.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._model.structure import Structure
from dashpot._motion.motion import Motion
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import simulate_many
from dashpot._solve.history.slopes import Wanted, gives_slopes, peak_slopes
from dashpot._solve.history.statistics import envelope
from dashpot.design._coarse_records import CoarseSuite
from dashpot.design._problem import (
    CLOSE_TOLERANCE,
    USUAL_TOLERANCE,
    Problem,
    analyse,
    as_problem,
    with_properties,
)
from dashpot.design._progress import TRACKER
from dashpot.design._quantities import Quantities
from dashpot.design._result import Proposal
from dashpot.design._tuning import Graded, Tuning

Peaks: TypeAlias = tuple[NDArray[np.intp], ...]
"""Some peaks, by their conditions, records and quantities."""

# An unused place keeps this share of its reference size, so that all trials run in one batch.
_TRACE = 1e-8
# A building within this ratio of its limits may meet them, so it is analysed closely.
_NEARLY_MET = 1.03


class Evaluator:
    """Runs the trial designs of one problem, and counts their `work`."""

    def __init__(self, problem: Problem, tuning: Tuning | None = None) -> None:
        self.problem, self.candidates = as_problem(problem), problem._candidates
        self.tuning, self.quantities = tuning or Tuning(), Quantities(problem)
        self.allowed, self.envelope = self.quantities.allowed, self.quantities.envelope
        self._failing = self.quantities.with_collapses_as_failures
        self.positions = list(problem.building.mass_positions(problem.eccentricity).values())
        self.orientations = len(self.positions) * len(problem.angles)
        self.coarse, self.work = CoarseSuite(problem, self.quantities.scales), 0.0
        self._analysed: dict[tuple[bytes, float, float, float], Response] = {}
        laws = [device.law for device in (*problem.building.devices, *self.candidates.devices)]
        self.linear = not problem.building.yields and all(law.linear for law in laws)
        self.follow(problem._bounds)

        # A device that sticks stiffens the frame, and a coarse step then misleads.
        sticks = any((flow := law.parts().flow) and flow.c == np.inf for law in laws)
        if sticks or {"acceleration", "shear"} & set(self.quantities.outputs):
            self.coarse.refine()
        free = (1 + self.tuning.free_share) * self.trial_work(records=[])
        while self.coarse.halvings[0] < self.tuning.first_halvings and self.trial_work() < free:
            self.coarse.refine()
        work = self.trial_work() * len(self.candidates)
        self._grade = float(np.interp(np.log(work), np.log(self.tuning.grading), [0, 1]))
        self.costly = work > self.tuning.grading[1]
        if work > self.tuning.work_to_cut:
            self.coarse.shorten()
        # Most places of a costly design stay empty. A damper's force needs its trace, for a slope.
        self.omits_traces = self.costly and problem.objective == "size"

    def moved_to(self, problem: Problem) -> "Evaluator":
        """For a problem that differs only in its limits. Analyses that serve both are shared."""
        tuning = self.tuning
        moved = Evaluator(problem, replace(tuning, close_gain=tuning.close_gain_in_trade_off))
        if moved.quantities.outputs == self.quantities.outputs:
            moved.coarse, moved._analysed = self.coarse, self._analysed
        return moved

    def graded(self, setting: Graded) -> float:
        """A setting's value for this problem, on a logarithmic scale between its two."""
        return float(setting[0] ** (1 - self._grade) * setting[1] ** self._grade)

    def allowance(self, met: bool) -> float:
        """The work that a search may spend on starts, by whether it has met the limits yet."""
        return self.graded(self.tuning.work_for_starts) if met else self.tuning.work_if_not_met

    @property
    def guide_iterations(self) -> int | None:
        """The most iterations of a descent that only prepares another search."""
        return self.tuning.guide_iterations if self.costly else None

    def trial_work(self, records: Sequence[int] | None = None) -> float:
        """The work of estimating one design under these records, or under all."""
        tuning = self.tuning
        per_step = tuning.work_per_linear_step if self.linear else tuning.work_per_nonlinear_step
        steps = self.coarse.count_steps(records) * len(self.problem.angles)
        return (tuning.work_per_building + per_step * steps * self._equations) * self._copies

    def adjoint_work(self) -> float:
        """The work of the solver's slopes under all the records."""
        tuning, problem = self.tuning, self.problem
        entries = len(problem.building.bare_system.mass) * len(self.candidates.devices)
        per_step = tuning.work_per_adjoint_step + tuning.work_per_adjoint_entry * entries
        steps = self.coarse.count_steps() * len(problem.angles)
        return self.trial_work() + per_step * steps * self._copies

    @cached_property
    def has_slopes(self) -> bool:
        """Whether the solver can give the slopes of the peaks."""
        return gives_slopes(self.trial(self.problem.building, self.candidates.reference))

    def follow(self, factors: Sequence[float]) -> None:
        """Judge designs at these factors on the dampers' properties. The correction starts anew."""
        self.factors, self.calibrated = tuple(factors), False
        self._frames = [[with_properties(frame, f) for frame in self.positions] for f in factors]
        self._copies = len(factors) * len(self.positions) * len(self.quantities.scales)
        conditions = len(factors) * self.orientations
        self._correction = np.ones((conditions, len(self.problem.records), len(self.allowed)))
        vars(self).pop("before", None)

    @contextmanager
    def merging(self, labels: Sequence[int]) -> Iterator[None]:
        """For a while, give the groups of equal label one size."""
        separate, self.candidates = self.candidates, self.candidates.merged(labels)
        try:
            yield
        finally:
            self.candidates = separate

    @cached_property
    def before(self) -> tuple[list[Response], Array]:
        """The building as it is: its response to the records at each factor, and its envelope."""
        nothing = np.zeros(len(self.candidates))
        for tolerance in (USUAL_TOLERANCE, CLOSE_TOLERANCE):
            values = self.envelope(self._failing(self._in_full(nothing, None, tolerance)))
            if (values / self.allowed).max() >= _NEARLY_MET:
                break
        return self.responses(nothing, tolerance=tolerance), values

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
        """These sizes, with a damper too small to matter at each empty place."""
        return np.maximum(sizes, _TRACE * self.candidates.reference)

    def trial(self, frame: Structure, sizes: Array, counts: Array | None = None) -> Structure:
        """A frame with the candidate devices added, but those of size zero. This is quick."""
        return frame.with_devices((*frame.devices, *self.candidates.sized_devices(sizes, counts)))

    def estimate(
        self,
        sizes: Sequence[Array] | Array,
        counts: Sequence[Array | None] = (),
        records: Sequence[int] | None = None,
        orientations: Sequence[int] | None = None,
    ) -> Array:
        """Corrected peaks of several designs: [design, condition, record, quantity].

        Only the chosen `records` are in the result. Orientations that are left out may be zero.
        """
        chosen = list(range(len(self.problem.records)) if records is None else records)
        designs = [*zip_longest(sizes, counts)]
        peaks = self._failing(
            self._rough(designs, chosen, orientations) * self._correction[:, chosen]
        )
        if tracker := TRACKER.get():
            if len(sizes) == 1 and not counts and records is None:
                values, total = self.envelope(peaks[0]), self.candidates.total(sizes[0])
                score, ratio = self.quantities.score(total, values), (values / self.allowed).max()
                offer = Proposal(self.problem._candidates.largest(sizes[0][self.candidates.group]))
                if self.problem._has_too_many_places(offer.sizes):
                    score = np.inf, score[0] or score[1]
                tracker.offer(self.problem, offer, score, total=total, ratio=float(ratio))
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
        responses = self.run_coarse(self._trials(sizes), outputs=["velocity"])
        if tracker := TRACKER.get():
            tracker.count(1)
        peaks = np.concatenate([response.peaks("drift_velocity") for response in responses])
        # A collapse tells nothing of where the velocity is largest.
        return envelope(np.where(np.isinf(peaks), 0, peaks), self.problem.statistic)

    def run_coarse(
        self,
        buildings: Sequence[Structure],
        scale: float = 1.0,
        records: Sequence[int] | None = None,
        **options: Any,
    ) -> list[Response]:
        """Responses to the coarse records. `options` are those of `simulate_many`."""
        problem = self.problem
        chosen = range(len(problem.records)) if records is None else records
        options = {"outputs": self.quantities.outputs, "angles": problem.angles} | options
        return simulate_many(
            buildings,
            [self.coarse.records[scale][i] for i in chosen],
            step=[self.coarse.steps[i] for i in chosen],
            threads=problem.threads,
            **options,
        )

    def slopes(self, sizes: Array, counts: Array | None, wanted: Peaks) -> Array:
        """The solver's slopes of the `wanted` peaks.

        They are [peak, 2, group]: d ln(peak) by d ln(size), and by d ln(flexibility of the brace).
        """
        problem, coarse, group = self.problem, self.coarse, self.candidates.group
        buildings = self._trials(self.with_traces(sizes), counts)
        by_run = defaultdict[tuple[int, int, int, float], dict[int, tuple[str, int]]](dict)
        for peak, (condition, record, quantity) in enumerate(np.transpose(wanted).tolist()):
            scale, output, row = self.quantities.sources[quantity]
            building, angle = divmod(condition, len(problem.angles))
            by_run[building, angle, record, scale][peak] = output, row
        runs = [
            Wanted(
                buildings[building],
                Motion(coarse.records[scale][record], problem.angles[angle]),
                coarse.steps[record],
                [*peaks.values()],
            )
            for (building, angle, record, scale), peaks in by_run.items()
        ]
        self.work += (
            self.adjoint_work() * len(runs) / (self._correction[..., 0].size * len(coarse.records))
        )
        members, slopes = np.eye(len(sizes))[group], np.zeros((len(wanted[0]), 2, len(sizes)))
        traces = np.pad((sizes == 0)[group] & self.omits_traces, (len(problem.building.devices), 0))
        found = peak_slopes(runs, traces, problem.threads) if runs else []
        for peaks, by_device in zip(by_run.values(), found, strict=True):
            slopes[[*peaks]] = by_device[..., -len(members) :] @ members
        return slopes

    def responses(
        self,
        sizes: Array,
        counts: Array | None = None,
        factors: Sequence[float] | None = None,
        scale: float = 1.0,
        tolerance: float = CLOSE_TOLERANCE,
    ) -> list[Response]:
        """The full analysis of a design at each factor, with the outputs that are limited."""
        group, factors = self.candidates.group, self.factors if factors is None else factors
        each = self.candidates.device_counts if counts is None else counts[group]
        key = sizes[group].tobytes() + each.tobytes(), scale, tolerance
        if missing := [factor for factor in factors if (*key, factor) not in self._analysed]:
            building, outputs = self.building(sizes, counts), self.quantities.outputs
            found = analyse(self.problem, building, missing, outputs, tolerance, scale)
            self._analysed |= {(*key, f): r for f, r in zip(missing, found, strict=True)}
        return [self._analysed[*key, factor] for factor in factors]

    def exact(self, sizes: Array, counts: Array | None = None) -> Array:
        """Peaks from the full analysis."""
        return self._failing(self._in_full(sizes, counts))

    def exact_ratios(self, sizes: Array) -> Array:
        """Each quantity over its limit, by the full analysis."""
        return self.envelope(self.exact(sizes)) / self.allowed

    def calibrate(self, sizes: Array, counts: Array | None = None) -> None:
        """Correct the estimates so that they are exact at this design."""
        exact, self.calibrated = self._in_full(sizes, counts), True
        by_record = self._in_full(sizes, counts, whole_suite=False)
        if tracker := TRACKER.get():
            tracker.outdate()
        ratios = self._failing(exact) / self.allowed
        relevant = ratios > self.tuning.relevant_share * self.envelope(ratios).max()
        records = list(range(len(self.problem.records)))
        while True:
            rough = self._rough([(sizes, counts)], records, None)[0]
            known = (exact > 0) & (rough > 0) & np.isfinite(exact + rough)
            self._correction = np.divide(exact, rough, out=np.ones_like(exact), where=known)
            error = np.abs(np.divide(by_record, rough, out=np.ones_like(exact), where=known) - 1)
            poor = relevant & (error > self.graded(self.tuning.worst_error))
            poor |= np.isinf(exact) != np.isinf(rough)
            if not self.coarse.improve(poor.any(axis=(0, 2))):
                return

    @cached_property
    def _equations(self) -> float:
        """The work of one time step, in equations of a chain. Wide rows cost more than its two."""
        building, devices = self.problem.building, self.candidates.devices
        width = np.mean([np.count_nonzero(building.place_at(d.location).row) for d in devices])
        count = max(len(building.bare_system.mass), len(devices))
        return float(count * max(np.sqrt(width / 2), 1))

    @cached_property
    def _device_ceiling(self) -> Array:
        drift = self.quantities.worst_level(self.before[1])
        # After a collapse there is no drift to go by, but none exceeds the storey's height.
        height = self.problem.building.bare_system.outputs.height
        return self.candidates.ceiling(np.minimum(drift, height))

    def _tried(self, sizes: Array) -> Array:
        return sizes if self.omits_traces else self.with_traces(sizes)

    def _in_full(
        self,
        sizes: Array,
        counts: Array | None,
        tolerance: float = CLOSE_TOLERANCE,
        whole_suite: bool = True,
    ) -> Array:
        """Peaks of the full analysis, infinite after a collapse."""
        read, scales = self.quantities.read, self.quantities.scales
        runs = zip(
            *(self.responses(sizes, counts, None, s, tolerance) for s in scales), strict=True
        )
        return np.concatenate(
            [read(run, sizes[self.candidates.group], whole_suite) for run in runs]
        )

    def _trials(
        self, sizes: Array, counts: Array | None = None, positions: Sequence[int] | None = None
    ) -> list[Structure]:
        """One design by factor, and then by position of the masses."""
        return [
            self.trial(frames[position], self._tried(sizes) * factor, counts)
            for factor, frames in zip(self.factors, self._frames, strict=True)
            for position in positions or range(len(frames))
        ]

    def _rough(
        self,
        designs: Sequence[tuple[Array, Array | None]],
        records: Sequence[int],
        orientations: Sequence[int] | None,
    ) -> Array:
        """Peaks on the coarse records, not corrected, and infinite after a collapse."""
        every, quantities = self.problem.angles, self.quantities
        wanted = range(self.orientations) if orientations is None else orientations
        positions, angles = (np.unique(part).tolist() for part in np.divmod(wanted, len(every)))
        buildings = [each for design in designs for each in self._trials(*design, positions)]
        share = len(positions) * len(angles) / self.orientations
        self.work += len(designs) * share * self.trial_work(records)
        chosen = [every[angle] for angle in angles]
        runs = [self.run_coarse(buildings, s, records, angles=chosen) for s in quantities.scales]
        shape = (len(designs), len(self.factors), len(self.positions), len(every), len(records))
        peaks = np.zeros((*shape, len(self.allowed)))
        traced = [self._tried(sizes)[self.candidates.group] for sizes, _ in designs]
        for index, (design, factor, position) in enumerate(np.ndindex(*shape[:2], len(positions))):
            read = quantities.read([responses[index] for responses in runs], traced[design])
            peaks[design, factor, positions[position], angles] = read
        return peaks.reshape(len(designs), -1, *peaks.shape[-2:])
