"""How OpenSees stands against a design's limits, and the problem to design for next."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._opensees.runs import Index, Suite
from dashpot._project.analyses import SuiteResults, peaks_so_far
from dashpot._solve.history.response import Response
from dashpot._solve.history.statistics import Condition
from dashpot.design import Design, Length, Level, Problem, Product
from dashpot.design._limits import LIMITED, MET_IN_OPENSEES, drift_ratios
from dashpot.design._result import Governing
from dashpot.design._verdict import ratios_by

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


class Standing:
    """A design against each of its limits, in OpenSees and in Dashpot.

    OpenSees counts with what it has run. `rows` has, for each quantity and level, a pair of both
    programs' values wherever that is limited.
    """

    def __init__(self, design: Design, results: Sequence[SuiteResults]) -> None:
        self.complete = all(found.ran.all() for found in results)
        self._suites, self._levels = [found.suite for found in results], design.problem.levels
        full, reduced = (defaultdict[float, dict[float, Response]](dict) for _ in range(2))
        for found, suite in zip(results, self._suites, strict=True):
            full[suite.scale][suite.factor] = peaks_so_far(found)
            reduced[suite.scale][suite.factor] = suite.response
        ratios = ratios_by(design, full)
        in_opensees = ratios.limits()
        # The products, and so the capacities, stay those that suit OpenSees.
        ratios.responses = lambda factors, scale: [reduced[scale][each] for each in factors]
        self.rows: dict[tuple[str, str | None], list[tuple[Governing, Governing]]] = {}
        for theirs, ours in zip(in_opensees, ratios.limits(), strict=True):
            quantity = "drift" if ours[0].quantity == "travel" else ours[0].quantity
            self.rows[quantity, ours[0].level] = [*zip(theirs, ours, strict=True)]
        self.worst = max(row.ratio for rows in in_opensees for row in rows)

    def governing_cases(self) -> set[Case]:
        """The analyses that give the values which are nearest to each limit.

        OpenSees decides once it has run them all, and Dashpot before that.
        """
        cases: set[Case] = set()
        for (quantity, _), pairs in self.rows.items():
            rows = sorted((pair[not self.complete] for pair in pairs), key=lambda row: row.ratio)
            worst = {row.storey if quantity in LIMITED else row.location: row for row in rows}
            for row in worst.values():
                if row.ratio >= _MAY_GOVERN * rows[-1].ratio:
                    cases |= {case for suite in self._suites for case in self._cases(row, suite)}
        return cases

    def _cases(self, row: Governing, suite: Suite) -> list[Case]:
        """Those of a suite that give this row. A mean names no record, and needs them all."""
        scale = next((level.scale for level in self._levels if level.name == row.level), 1.0)
        if (suite.scale, suite.factor) != (scale, row.bound or 1.0):
            return []
        number = 0 if row.angle is None else suite.conditions.index(Condition(row.angle, row.side))
        records = (n for n, record in enumerate(suite.records) if row.record in (None, record.name))
        return [(scale, suite.factor, (number, record)) for record in records]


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

    def after(self, standing: Standing) -> Problem:
        """The problem for the next pass."""
        problem = self._problem
        changes = self._corrected_limits(standing, problem, None)
        changes["levels"] = [
            replace(level, **self._corrected_limits(standing, level, level.name))
            for level in problem.levels
        ]
        for (quantity, _), pairs in standing.rows.items():
            if quantity in self._on_capacity:
                ratios = np.array([(full.ratio, reduced.ratio) for full, reduced in pairs])
                self._correct_capacity(quantity, ratios.T)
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
        self, standing: Standing, owner: Problem | Level, level: str | None
    ) -> dict[str, Any]:
        building, changes = self._problem.building, dict[str, Any]()
        for name in LIMITED:
            if (given := getattr(owner, f"{name}_limit")) is None:
                continue
            if name == "drift" and level:
                given = drift_ratios(given, building)
            ratios = np.zeros((building.storeys, 2))
            for full, reduced in standing.rows[name, level]:
                storey = full.storey - 1
                ratios[storey] = np.maximum(ratios[storey], [full.ratio, reduced.ratio])
            limits = given * self._corrected(f"{name} {level}", ratios.T)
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
