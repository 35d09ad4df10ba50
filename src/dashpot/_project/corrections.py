"""How OpenSees stands against a design's limits, and the problem to design for next."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._opensees.runs import Index, Suite
from dashpot._project.analyses import SuiteResults
from dashpot._solve.history.statistics import envelope, over_records
from dashpot.design import Design, Length, Level, Problem, Product, Rating
from dashpot.design._limits import LIMITED, MET_IN_OPENSEES, drift_ratios
from dashpot.design._schedule import rated_force

# A correction aims at this share of the limits.
_AIM = 0.99
# One correction changes a limit by no more than this factor. A collapse tightens it by the other.
_LARGEST_CORRECTION, _AFTER_COLLAPSE = 1.6, 0.75
# The answer of OpenSees is taken to grow as a power of Dashpot's, up to this one. Two passes can
# suggest more, since each storey also feels the dampers of the others.
_STEEPEST = 2.5
# A storey or a damper may govern from this share of the largest ratio to its kind of limit.
_MAY_GOVERN = 0.85

# An analysis of any design: the scale of the records, the factor on the dampers, and its index.
Case = tuple[float, float, Index]


class _Check(NamedTuple):
    """One kind of limit at one level, or of capacity, with a value for each storey or device."""

    quantity: str
    scale: float
    statistic: str
    allowed: Array

    def both(self, design: Design, results: Sequence[SuiteResults]) -> Array:
        """[(OpenSees, Dashpot), storey or device]. OpenSees counts with what it has run."""

        def read(quantity: str) -> Array:
            pairs = [
                (found.at_least(quantity, self.statistic), found.suite.response)
                for found in results
                if found.suite.scale == self.scale
            ]
            both = [(full, r.envelope(quantity, self.statistic)[: len(full)]) for full, r in pairs]
            return np.asarray(np.max(both, axis=0))

        values, rating = read(self.quantity), design.problem.rating
        if self.quantity == "force" and rating:
            laws = [device.law for device in design.building.devices]
            return rated_force(laws, values, read("device_velocity"), rating)
        return values * (rating or Rating()).stroke if self.quantity == "stroke" else values

    def ratios(self, values: Array) -> Array:
        limited = self.allowed < np.inf
        return np.divide(values, self.allowed, out=np.zeros_like(values), where=limited)


def _checks(design: Design) -> Iterator[_Check]:
    problem, devices = design.problem, design.building.devices
    for limit in problem._limits:
        quantity, output = LIMITED[limit.quantity]
        allowed = getattr(problem.building.bare_system.outputs, output).by_storey(limit.values)
        storeys = slice(1 if quantity == "shear" else None)
        yield _Check(quantity, limit.scale, problem.statistic, allowed[storeys])
    sized = [index for index, device in enumerate(devices) if device.law.size > 0]
    for quantity in ("force", "stroke"):
        allowed = np.full(len(devices), np.inf)
        allowed[sized] = [getattr(row, f"max_{quantity}") or np.inf for row in design.schedule]
        if (allowed < np.inf).any():
            yield _Check(quantity, problem._rating_scale, problem._rating_statistic, allowed)


def worst_ratio(design: Design, results: Sequence[SuiteResults]) -> float:
    """The largest value over its limit in what OpenSees has run."""
    return max(float(c.ratios(c.both(design, results)[0]).max()) for c in _checks(design))


def governing_cases(design: Design, results: Sequence[SuiteResults]) -> set[Case]:
    """The analyses that give the values which are nearest to each limit. A mean needs all records.

    OpenSees decides in a suite that it has run whole, and Dashpot in the others.
    """
    cases: set[Case] = set()
    for check in _checks(design):
        # For each condition at each bound: its suite, its number, and [record, storey or device].
        conditions: list[tuple[Suite, int, Array]] = [
            (found.suite, number, peaks[:, : len(check.allowed)])
            for found in results
            if found.suite.scale == check.scale
            for number, peaks in enumerate(_by_storey(found, check.quantity))
        ]
        values = np.array([peaks for *_, peaks in conditions])
        ratios = check.ratios(envelope(values, check.statistic))
        for row in np.flatnonzero(
            (ratios >= _MAY_GOVERN * ratios.max()) & (check.allowed < np.inf)
        ):
            suite, number, peaks = conditions[
                over_records(values, check.statistic)[:, row].argmax()
            ]
            records = range(len(peaks)) if check.statistic == "mean" else [peaks[:, row].argmax()]
            cases |= {(suite.scale, suite.factor, (number, int(record))) for record in records}
    return cases


def _by_storey(found: SuiteResults, quantity: str) -> Array:
    """[condition, record, storey or device]."""
    if found.ran.all():
        return found.by_storey(quantity, found.peaks(quantity))
    response = found.suite.response
    return response._by_storey(quantity, response.peaks(quantity))


class Corrections:
    """A factor on each limit in each storey: Dashpot's answer over that of OpenSees.

    That ratio changes with the design. Once a storey has been on both sides of its limit, its
    factor is found between the last pass and the latest one on the other side.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # By limit: the logarithms of the factors, and of both programs' answers in each pass.
        self._factors: dict[str, Array] = {}
        self._passes: dict[str, list[Array]] = {}
        # For "force" and "stroke": the factor on all capacities, and the most that it may be.
        self._on_capacity = {"force": 1.0, "stroke": 1.0}
        self._most_on_capacity = dict.fromkeys(self._on_capacity, _LARGEST_CORRECTION)

    def after(self, design: Design, results: Sequence[SuiteResults]) -> Problem:
        """The problem for the next pass."""
        problem = self._problem
        changes = self._corrected_limits(design, results, problem, 1.0)
        changes["levels"] = [
            replace(level, **self._corrected_limits(design, results, level, level.scale))
            for level in problem.levels
        ]
        for check in _checks(design):
            if check.quantity in self._on_capacity:
                self._correct_capacity(check.quantity, check.ratios(check.both(design, results)))
        changes["max_force"] = problem.max_force and problem.max_force * self._on_capacity["force"]
        changes["catalogue"] = problem.catalogue and [*map(self._product, problem.catalogue)]
        return replace(problem, **changes)

    def _correct_capacity(self, quantity: str, ratios: Array) -> None:
        """A damper can move to another place, so one factor serves for all capacities.

        It is that of the dampers which may govern. It rules out every design that was too weak.
        """
        full, reduced = ratios
        near = (full >= _MAY_GOVERN * full.max()) & (full > 0)
        if not near.any() or np.isinf(ratios).any():
            return
        most = self._most_on_capacity
        if full.max() > MET_IN_OPENSEES:
            most[quantity] = min(most[quantity], _AIM * float(reduced.max()))
        factor = _AIM * float((reduced[near] / full[near]).min())
        factor = max(factor, self._on_capacity[quantity] / _LARGEST_CORRECTION)
        self._on_capacity[quantity] = min(factor, most[quantity])

    def _product(self, product: Product) -> Product:
        force, stroke = self._on_capacity["force"], self._on_capacity["stroke"]
        return replace(
            product,
            max_force=product.max_force and product.max_force * force,
            max_stroke=product.max_stroke and product.max_stroke * stroke,
        )

    def _corrected_limits(
        self, design: Design, results: Sequence[SuiteResults], owner: Problem | Level, scale: float
    ) -> dict[str, Any]:
        building, changes = self._problem.building, dict[str, Any]()
        for name, (quantity, _) in LIMITED.items():
            if (given := getattr(owner, f"{name}_limit")) is None:
                continue
            if name == "drift" and owner is not self._problem:
                given = drift_ratios(given, building)
            key = f"{name} {getattr(owner, 'name', '')}"
            both = _Check(quantity, scale, self._problem.statistic, given).both(design, results)
            limits = given * self._corrected(key, both / given)
            if name == "drift":
                changes["drift_limit"] = [*map(Length, limits * building.drift_height)]
            else:
                changes[f"{name}_limit"] = float(limits[0]) if name == "base_shear" else limits
        return changes

    def _corrected(self, key: str, ratios: Array) -> Array:
        """The next factors. `ratios` is [(OpenSees, Dashpot), storey], over the limits."""
        known = ((ratios > 0) & (ratios < np.inf)).all(axis=0)
        # A storey without a limit or without an answer counts as one that is on target.
        full, reduced = np.log(np.where(known, ratios / [[_AIM], [1]], 1))
        power = np.ones(len(reduced))
        for full_before, reduced_before in self._passes.setdefault(key, []):
            across = (full * full_before < 0) & (reduced != reduced_before)
            np.divide(full - full_before, reduced - reduced_before, out=power, where=across)
        self._passes[key].append(np.array([full, reduced]))
        old, most = self._factors.get(key, np.zeros(len(reduced))), np.log(_LARGEST_CORRECTION)
        change = np.clip(reduced - full / np.clip(power, 1, _STEEPEST) - old, -most, most)
        self._factors[key] = old + np.where(np.isinf(ratios[0]), np.log(_AFTER_COLLAPSE), change)
        return frozen(np.exp(self._factors[key]))
