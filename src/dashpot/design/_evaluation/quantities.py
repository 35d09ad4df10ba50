"""The peaks that a search follows, side by side in one row, with their limits and the objective."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._solve.history.basis import distinct_rows
from dashpot._solve.history.response import Response
from dashpot._solve.history.statistics import envelope, over_records
from dashpot.design._limits import LIMITED
from dashpot.design._problem import Problem
from dashpot.design._schedule import rated_force

MET = 1.0002
"""An estimate meets its limit up to this ratio. The rest of FEASIBLE is left for its error."""

# A collapse counts as this many times the limit, even in the mean of all the records.
_COLLAPSE_RATIO = 10
# Of designs with equal largest force the smaller is better, so the total has this small weight.
_TIE_BREAK = 0.002


class _Block(NamedTuple):
    quantity: str
    scale: float
    rows: slice | NDArray[np.intp]
    allowed: Array
    statistic: str


class Quantities:
    """The row starts with the drifts at each level. Then come the other limits, and the dampers.

    `allowed` is the limit on each entry, or infinity. The objective is `size_weight` times the
    total size, plus `weights` times some terms. Each term is the largest of the entries whose
    `term` names it, over their `term_unit`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._blocks = problem, list[_Block]()
        self._existing = len(problem.building.devices)
        drifts = _allowed_drifts(problem)
        for scale, allowed in drifts.items():
            self.drift = slice(self._add("drift", scale, slice(None), allowed).stop)
        self.allowed_drift = drifts[1.0]
        # A linear model meets the drift limits of all levels if it meets these at the first.
        self.allowed_linear_drift: Array = np.min(
            [own / scale for scale, own in drifts.items()], axis=0
        )
        self.outputs = ["drift"]
        for limit in problem._limits:
            quantity, output = LIMITED[limit.quantity]
            if output != "drift":
                rows = np.flatnonzero(np.isfinite(limit.values))
                self._add(quantity, limit.scale, rows, limit.values[rows])
                self.outputs.append(output)
        self._add_dampers()
        self.scales = tuple(dict.fromkeys(block.scale for block in self._blocks))
        self.allowed: Array = np.concatenate([block.allowed for block in self._blocks])
        self.by_mean = np.concatenate(
            [np.full(len(block.allowed), block.statistic == "mean") for block in self._blocks]
        )
        self._set_objective()

    def read(
        self, responses: Mapping[float, Response], sizes: Array, *, whole_suite: bool = False
    ) -> Array:
        """[condition, record, quantity], from a response at each scale.

        `sizes` has one entry for each candidate device. The responses lack those of size zero.
        """
        parts = []
        for block in self._blocks:
            response = responses[block.scale]
            if block.quantity.startswith("rated"):
                peaks = self._rated(block, response, sizes[sizes > 0], whole_suite)
            else:
                peaks = response.peaks(block.quantity)[..., block.rows]
            if block.quantity.endswith(("force", "stroke")) and not sizes.all():
                present, peaks = peaks, np.zeros((*peaks.shape[:-1], len(sizes)))
                peaks[..., sizes > 0] = present
            parts.append(peaks)
        return np.concatenate(parts, axis=-1)

    @cached_property
    def sources(self) -> list[tuple[float, str, int]]:
        """For each entry: the records' scale, and the solver's quantity and row that it follows."""
        outputs, devices = self._problem.building.bare_system.outputs, self._existing
        devices += len(self._problem._candidates.devices)
        found = []
        for block in self._blocks:
            name = block.quantity.removeprefix("rated_")
            rows = np.arange(
                len(getattr(outputs, name).rows) if hasattr(outputs, name) else devices
            )
            found += [(block.scale, name, row) for row in rows[block.rows].tolist()]
        return found

    @cached_property
    def first_of_same(self) -> NDArray[np.intp]:
        """For each entry, the first that equals it. Bays in a row on a rigid floor drift alike."""
        system = self._problem.building.bare_system
        drifts, stiffness = system.outputs.drift.rows, system.stiffness.diagonal()
        labels = distinct_rows(drifts, system.mass, stiffness)[1].tolist()
        keys = [
            (scale, labels[row], allowed) if name == "drift" else entry
            for entry, ((scale, name, row), allowed) in enumerate(
                zip(self.sources, self.allowed.tolist(), strict=True)
            )
        ]
        first = dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))
        return np.array([first[key] for key in keys])

    @property
    def distinct(self) -> NDArray[np.bool_]:
        """Whether each entry is the first of those that are equal."""
        return np.asarray(self.first_of_same == np.arange(len(self.allowed)))

    def with_collapses_as_failures(self, peaks: Array) -> Array:
        """A search needs finite numbers, so a collapse becomes a response far above every limit."""
        fallen = np.isinf(peaks)
        if not fallen.any():
            return peaks
        limits = np.where(np.isfinite(self.allowed), self.allowed, 0)
        return np.where(fallen, _COLLAPSE_RATIO * len(self._problem.records) * limits, peaks)

    def collapses(self, values: Array) -> bool:
        """Whether these values [..., quantity] are as far above a limit as a collapse is."""
        has_p_delta = self._problem.building.stability is not None
        return has_p_delta and bool((values / self.allowed).max() >= _COLLAPSE_RATIO)

    def envelope(self, peaks: Array) -> Array:
        """From [..., condition, record, quantity] to the values that the limits apply to."""
        if self.by_mean.all() or not self.by_mean.any():
            return envelope(peaks, self._problem.statistic)
        return np.where(self.by_mean, envelope(peaks, "mean"), envelope(peaks, "max"))

    def worst_level(self, values: Array) -> Array:
        """From [..., quantity] to the largest at any level, for each row of drift."""
        by_level = (*values.shape[:-1], -1, len(self.allowed_drift))
        return np.asarray(values[..., self.drift].reshape(by_level).max(axis=-2))

    def objective(self, total: float, values: Array) -> float:
        """What is minimised, for a design of this total size and this envelope."""
        terms, own = np.zeros(len(self.weights)), self.term >= 0
        np.maximum.at(terms, self.term[own], (values / self.term_unit)[own])
        return self.size_weight * total + float(self.weights @ terms)

    def score(self, total: float, values: Array) -> tuple[float, float]:
        """To sort designs, the best first: the worst ratio if it is not met, then the objective.

        With a budget, small differences in the first must not outweigh the drift.
        """
        worst = float((values / self.allowed)[self.limited].max(initial=0))
        shown = worst if self._problem.total is None else round(worst, 3)
        return shown if worst > MET else 0.0, self.objective(total, values)

    def _add(
        self,
        quantity: str,
        scale: float,
        rows: slice | NDArray[np.intp],
        allowed: Array,
        statistic: str | None = None,
    ) -> slice:
        first = sum(len(block.allowed) for block in self._blocks)
        statistic = statistic or self._problem.statistic
        self._blocks.append(_Block(quantity, scale, rows, allowed, statistic))
        return slice(first, first + len(allowed))

    def _add_dampers(self) -> None:
        """The design forces for the objective, and the rated values for the capacities."""
        problem, added = self._problem, slice(self._existing, None)
        free = np.full(len(problem._candidates.devices), np.inf)
        most_force = np.minimum(free, problem.max_force or np.inf)
        self.force = self.rated_force = self.rated_stroke = slice(0)
        if problem.objective == "size" and not problem._has_capacities:
            return
        self.outputs.append("devices")
        if problem.rating is None:
            self.force = self.rated_force = self._add("force", 1.0, added, most_force)
            self.rated_stroke = self._add("stroke", 1.0, added, free)
            return
        if problem.objective != "size":
            self.force = self._add("force", 1.0, added, free)
        if problem._has_capacities:
            scale, statistic = problem._rating_scale, problem._rating_statistic
            self.rated_force = self._add("rated_force", scale, added, most_force, statistic)
            self.rated_stroke = self._add("rated_stroke", scale, added, free, statistic)

    def _rated(self, block: _Block, response: Response, sizes: Array, whole_suite: bool) -> Array:
        rating = self._problem.rating
        assert rating is not None
        if block.quantity == "rated_stroke":
            return rating.stroke * response.peaks("stroke")[..., block.rows]
        force, velocity = (response.peaks(q)[..., block.rows] for q in ("force", "device_velocity"))
        # The response may be at a property bound, and the rating is of the nominal law.
        devices = response.building.devices[self._existing :]
        laws = [d.law.scaled(size / d.law.size) for d, size in zip(devices, sizes, strict=True)]
        each = rated_force(laws, force, velocity, rating)
        if not (whole_suite and block.statistic == "mean" and np.isfinite(each).all()):
            return each
        # The law's force at the mean velocity is not the mean of its forces.
        mean = rated_force(
            laws, over_records(force, "mean"), over_records(velocity, "mean"), rating
        )
        factor = np.divide(mean, over_records(each, "mean"), out=np.ones_like(mean), where=mean > 0)
        return np.asarray(each * factor[:, None])

    def _set_objective(self) -> None:
        problem, candidates = self._problem, self._problem._candidates
        self.limited = np.isfinite(self.allowed)
        self.term = np.full(len(self.allowed), -1)
        self.term_unit: Array = np.ones(len(self.allowed))
        self.size_weight, self.weights = 0.0, np.ones(1)
        stiffness = np.array([problem.building.place_at(p).stiffness for p in candidates.places])
        heavy_force = float(stiffness @ candidates.at_places(self.allowed_drift))
        heavy_total = candidates.total(candidates.reference)
        # `heavy` is the objective of a heavily damped design. With a budget there is none to save.
        if problem.total is not None:
            self.limited[self.drift], self.term[self.drift] = False, 0
            self.term_unit, self.heavy = self.allowed, 0.0
        elif problem.objective == "force":
            self.term[self.force] = range(len(candidates.devices))
            self.weights, self.heavy = candidates.device_counts, heavy_force
        elif problem.objective == "peak-force":
            self.term[self.force], self.heavy = 0, heavy_force / candidates.counts.sum()
            self.size_weight = _TIE_BREAK * self.heavy / heavy_total
        else:
            self.size_weight, self.weights, self.heavy = 1.0, np.zeros(0), heavy_total


def _allowed_drifts(problem: Problem) -> dict[float, Array]:
    """For each scale of the records, the drift in m that each row may reach."""
    system, allowed = problem.building.bare_system, dict[float, Array]()
    for limit in problem._limits:
        per_value = {"drift": system.outputs.height, "ductility": system.yield_drift}
        if (length := per_value.get(limit.quantity)) is not None:
            earlier = allowed.get(limit.scale, np.inf)
            allowed[limit.scale] = np.minimum(earlier, limit.values * length)
    return allowed
