"""The peaks that are limited or minimised, side by side in one row. Search and verdict read it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._solve.history.basis import distinct_rows
from dashpot._solve.history.response import Response
from dashpot.design._limits import LIMITED, Limit
from dashpot.design._problem import Problem, Product
from dashpot.design._schedule import rated_force

MET = 1.0002
"""An estimate meets its limit up to this ratio. The rest of FEASIBLE is left for its error."""

# A collapse counts as this many times the limit, even in the mean of all the records.
_COLLAPSE_RATIO = 10
# Of designs with equal largest force the smaller is better, so the total has this small weight.
_TIE_BREAK = 0.002


class Block(NamedTuple):
    """The `entries` of one limit, which are these `rows` of one of the solver's outputs.

    The peaks over `unit` are in the terms of the limit. Those of dampers may be `rated`.
    """

    limit: Limit
    output: str
    rows: NDArray[np.intp]
    entries: NDArray[np.intp]
    statistic: str
    unit: Array | float
    rated: bool


class Quantities:
    """A block for each limit at each level, then those of the dampers.

    Capacities apply to the candidates, and with `all_devices` to the building's own too.
    `allowed` is the limit on each entry, or infinity. The objective is `size_weight` times the
    total size, plus `weights` times some terms. Each term is the largest of the entries whose
    `term` names it, over their `term_unit`.
    """

    def __init__(self, problem: Problem, *, all_devices: bool = False) -> None:
        self._problem, self.blocks = problem, list[Block]()
        system, existing = problem.building.bare_system, len(problem.building.devices)
        lengths = {"drift": system.outputs.height, "ductility": system.yield_drift}
        for limit in problem._limits:
            unit = lengths.get(limit.quantity)
            rows = np.flatnonzero(np.isfinite(limit.values))
            finite = limit._replace(values=limit.values[rows])
            self._add(finite, rows, 1.0 if unit is None else unit)
        drifts = [block for block in self.blocks if block.output == "drift"]
        # The entries of drift and of ductility, which are both in m: [limit, row of drift].
        self.drift = np.array([block.entries for block in drifts])
        self._add_dampers(0 if all_devices else existing)

        blocks = self.blocks
        outputs = (block.output for block in blocks)
        self.outputs = sorted({"devices" if o in ("force", "stroke") else o for o in outputs})
        self.scales = tuple(dict.fromkeys(block.limit.scale for block in blocks))
        self.allowed: Array = np.concatenate([block.limit.values * block.unit for block in blocks])
        self.by_mean = np.concatenate([[b.statistic == "mean"] * len(b.rows) for b in blocks])
        # A linear model meets the drift limits of all levels if it meets these at the first.
        self.allowed_linear_drift: Array = np.min(
            [self.allowed[block.entries] / block.limit.scale for block in drifts], axis=0
        )
        self._set_objective()

    def read(self, responses: Sequence[Response], sizes: Array, whole_suite: bool = False) -> Array:
        """[condition, record, quantity], from a response at each of the `scales`."""
        at = dict(zip(self.scales, responses, strict=True))
        parts = [self.read_block(b, at[b.limit.scale], sizes, whole_suite) for b in self.blocks]
        return np.concatenate(parts, axis=-1)

    def read_block(
        self, block: Block, response: Response, sizes: Array, whole_suite: bool
    ) -> Array:
        """[condition, record, row]. `sizes` has one entry for each candidate device.

        The response lacks the devices of size zero, whose peaks are zero. If it has the
        `whole_suite` of records, the mean of the rated forces is the rated force of the mean.
        """
        if block.output not in ("force", "stroke"):
            return response.peaks(block.output)[..., block.rows]
        present = response.peaks(block.output)[..., block.rows[0] :]
        if block.rated and (rating := self._problem.rating):
            if block.output == "force":
                present = self._rated_forces(block, response, sizes, whole_suite)
            else:
                present = rating.stroke * present
        peaks = np.zeros((*present.shape[:-1], len(block.rows)))
        peaks[..., np.append(np.ones(len(block.rows) - len(sizes)), sizes) > 0] = present
        return peaks

    def with_capacities(self, products: Sequence[Product | None]) -> Array:
        """`allowed`, if the devices that capacities apply to are of these products."""
        allowed = self.allowed.copy()
        for name, block in self.capacities.items():
            most = [getattr(product, f"max_{name}", None) or np.inf for product in products]
            allowed[block.entries] = np.minimum(allowed[block.entries], most)
        return allowed

    @cached_property
    def sources(self) -> list[tuple[float, str, int]]:
        """For each entry: the records' scale, and the solver's output and row that it follows."""
        return [(b.limit.scale, b.output, row) for b in self.blocks for row in b.rows.tolist()]

    @cached_property
    def first_of_same(self) -> NDArray[np.intp]:
        """For each entry, the first that equals it. Bays in a row on a rigid floor drift alike."""
        system = self._problem.building.bare_system
        drifts, stiffness = system.outputs.drift.rows, system.stiffness.diagonal()
        labels = distinct_rows(drifts, system.mass, stiffness)[1].tolist()
        keys = [
            (scale, labels[row], self.allowed[entry]) if output == "drift" else entry
            for entry, (scale, output, row) in enumerate(self.sources)
        ]
        first: dict[object, int] = {}
        return np.array([first.setdefault(key, entry) for entry, key in enumerate(keys)])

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

    def over_records(self, peaks: Array) -> Array:
        """From [..., record, quantity] to each quantity's statistic."""
        return np.asarray(np.where(self.by_mean, peaks.mean(axis=-2), peaks.max(axis=-2)))

    def envelope(self, peaks: Array) -> Array:
        """From [..., condition, record, quantity] to the values that the limits apply to."""
        return np.asarray(self.over_records(peaks).max(axis=-2))

    def worst_level(self, values: Array) -> Array:
        """From [..., quantity] to the largest at any level, for each row of drift."""
        return np.asarray(values[..., self.drift].max(axis=-2))

    def objective(self, total: float, values: Array) -> float:
        """What is minimised, for a design of this total size and this envelope."""
        terms, counted = np.zeros(len(self.weights)), self.term >= 0
        np.maximum.at(terms, self.term[counted], (values / self.term_unit)[counted])
        return self.size_weight * total + float(self.weights @ terms)

    def score(self, total: float, values: Array) -> tuple[float, float]:
        """To sort designs, the best first: the worst ratio if it is not met, then the objective.

        With a budget, small differences in the first must not outweigh the drift.
        """
        worst = float((values / self.allowed)[self.limited].max(initial=0))
        shown = worst if self._problem.total is None else round(worst, 3)
        return shown if worst > MET else 0.0, self.objective(total, values)

    def _add(
        self, limit: Limit, rows: NDArray[np.intp], unit: Array | float = 1.0, rated: bool = False
    ) -> Block:
        entries = sum(len(block.rows) for block in self.blocks) + np.arange(len(rows))
        output = LIMITED[limit.quantity][1] if limit.quantity in LIMITED else limit.quantity
        statistic = self._problem._rating_statistic if rated else self._problem.statistic
        self.blocks.append(Block(limit, output, rows, entries, statistic, unit, rated))
        return self.blocks[-1]

    def _add_dampers(self, first_rated: int) -> None:
        """The rated values for the `capacities`, and the design forces for the objective."""
        problem, existing = self._problem, len(self._problem.building.devices)
        devices = np.arange(existing + len(problem._candidates.devices))
        self.capacities: dict[str, Block] = {}
        if problem._has_capacities:
            level, rows = problem.rating.level if problem.rating else None, devices[first_rated:]
            for name, most in (("force", problem.max_force or np.inf), ("stroke", np.inf)):
                limit = Limit(name, np.full(len(rows), most), level, problem._rating_scale)
                self.capacities[name] = self._add(limit, rows, rated=True)
        if problem.objective != "size":
            rows = devices[existing:]
            self._force = self._add(Limit("force", np.full(len(rows), np.inf)), rows).entries

    def _rated_forces(
        self, block: Block, response: Response, sizes: Array, whole_suite: bool
    ) -> Array:
        problem, first = self._problem, block.rows[0]
        assert problem.rating is not None
        force, velocity = (response.peaks(q)[..., first:] for q in ("force", "device_velocity"))
        # The response may be at a property bound, and the rating is of the nominal law.
        laws = [device.law for device in problem.building.devices[first:]]
        candidates = zip(problem._candidates.devices, sizes.tolist(), strict=True)
        laws += [device.law.scaled(size) for device, size in candidates if size]
        each = rated_force(laws, force, velocity, problem.rating)
        if not (whole_suite and block.statistic == "mean" and np.isfinite(each).all()):
            return each
        # The law's force at the mean velocity is not the mean of its forces.
        mean = rated_force(laws, force.mean(axis=1), velocity.mean(axis=1), problem.rating)
        factor = np.divide(mean, each.mean(axis=1), out=np.ones_like(mean), where=mean > 0)
        return np.asarray(each * factor[:, None])

    def _set_objective(self) -> None:
        problem, candidates = self._problem, self._problem._candidates
        self.limited = np.isfinite(self.allowed)
        self.term = np.full(len(self.allowed), -1)
        self.term_unit: Array = np.ones(len(self.allowed))
        self.size_weight, self.weights = 0.0, np.ones(1)
        stiffness = np.array([problem.building.place_at(p).stiffness for p in candidates.places])
        heavy_force = float(stiffness @ candidates.at_places(self.allowed[self.drift[0]]))
        heavy_total = candidates.total(candidates.reference)
        # `heavy` is the objective of a heavily damped design. With a budget there is none to save.
        if problem.total is not None:
            self.limited[self.drift], self.term[self.drift] = False, 0
            self.term_unit, self.heavy = self.allowed, 0.0
        elif problem.objective == "force":
            self.term[self._force] = range(len(candidates.devices))
            self.weights, self.heavy = candidates.device_counts, heavy_force
        elif problem.objective == "peak-force":
            self.term[self._force], self.heavy = 0, heavy_force / candidates.counts.sum()
            self.size_weight = _TIE_BREAK * self.heavy / heavy_total
        else:
            self.size_weight, self.weights, self.heavy = 1.0, np.zeros(0), heavy_total
