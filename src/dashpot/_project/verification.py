"""The answers of OpenSees beside Dashpot's, and what they say of the limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution
from dashpot._base.tables import Column, ColumnCells, Measure, Table, Tabulated, peak_cell, table_of
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._project.verification_store import OpenSeesResults, SuiteRun
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design import Design
from dashpot.design._limits import LIMITED
from dashpot.design._result import LIMIT_DIMENSIONS, Governing

MET_IN_OPENSEES = 1.005
"""A limit is met up to this ratio, which is about the error of the step that OpenSees takes."""
# The two programs agree if drifts and forces differ by no more than these shares.
_AGREEMENT = {"drift_ratio": 0.02, "force": 0.04}
# A small value is judged against this share of the largest of its kind.
_SMALL = 0.1
_DAMPER_PEAKS = {
    "force": ("force", units.FORCE),
    "stroke": ("stroke", units.LENGTH),
    "velocity": ("device_velocity", units.VELOCITY),
}


@dataclass(frozen=True, eq=False)
class Verification(Tabulated):
    """Time histories in OpenSees, beside Dashpot's. `verify` makes one. Values are in SI.

    Attributes
    ----------
    building : Building, Building3D or ImportedModel
        The structure, with all its dampers.
    design : Design or None
        The project's design, with the verdict of OpenSees. None without [design].
    statistic : "max" or "mean"
        How the records are combined: as the design does, and else by the largest.
    limits : tuple of Governing
        For each kind of limit at each level, where OpenSees comes nearest to it.
    """

    building: Structure = field(repr=False)
    design: Design | None = field(repr=False)
    statistic: str
    limits: tuple[Governing, ...] = field(repr=False)
    _results: OpenSeesResults = field(repr=False)

    @property
    def passes(self) -> int:
        """How many times OpenSees ran the suite."""
        return self._results.passes

    @property
    def notes(self) -> tuple[str, ...]:
        """How OpenSees was run."""
        return self._results.notes

    @property
    def drift_ratio(self) -> Array:
        """Each storey's drift ratio in OpenSees, at the worst of the property bounds."""
        return frozen(self._both("drift_ratio")[0])

    @property
    def drift_ratio_dashpot(self) -> Array:
        """The same in Dashpot."""
        return frozen(self._both("drift_ratio")[1])

    @property
    def dampers(self) -> list[dict[str, Any]]:
        """For each damper: its place, and its force, stroke and velocity in both programs."""
        peaks = {name: self._both(key).T.tolist() for name, (key, _) in _DAMPER_PEAKS.items()}
        return [
            {"at": device.at, "storey": device.storey, "type": device.law.kind}
            | {name: pairs[index][0] for name, pairs in peaks.items()}
            | {f"{name}_dashpot": pairs[index][1] for name, pairs in peaks.items()}
            for index, device in enumerate(self.building.devices)
            if device.law.size > 0
        ]

    @property
    def agrees(self) -> bool:
        """Whether the programs agree within 2% in every drift, and 4% in every damper's force."""
        return all(self._difference(name) <= most for name, most in _AGREEMENT.items())

    @property
    def governing(self) -> Governing | None:
        """The limit that OpenSees comes nearest to, or exceeds most. None without limits."""
        return max(self.limits, key=lambda limit: limit.ratio, default=None)

    @property
    def limits_met(self) -> bool | None:
        """Whether OpenSees meets every limit, within 0.5%. None without limits."""
        return self.governing.ratio <= MET_IN_OPENSEES if self.governing else None

    @property
    def summary(self) -> str:
        """The outcome, in two or three sentences."""
        drift, force = (self._difference(name) for name in _AGREEMENT)
        text = f"OpenSees and Dashpot {'agree' if self.agrees else 'do NOT agree'}: "
        if np.isinf(drift):
            text += "the frame collapses in only one of them."
        else:
            text += f"drifts differ by up to {drift:.1%}"
            text += f", and damper forces by up to {force:.1%}." if self.building.devices else "."
        if self.governing is not None:
            text += f" In OpenSees the limits are {'met' if self.limits_met else 'NOT met'}."
            text += f" What governs there is {self.governing}."
        return text

    def tables(self) -> dict[str, Table]:
        """Both programs' answers, side by side.

        Returns
        -------
        dict
            "storeys", "records" and, where they apply, "dampers" and "limits".
        """
        word, results = STATISTICS[self.statistic], self._results
        by_motion = _side_by_side("", units.PERCENT, results.runs[0].peaks["by_motion"])
        by_motion.insert(0, (Column("Record"), [*results.motions]))
        drifts = _side_by_side("", units.PERCENT, self._both("drift_ratio"))
        drifts.insert(0, (Column("Storey"), [*range(1, self.building.storeys + 1)]))
        tables = {
            "records": table_of("Largest drift ratio under each record", by_motion, [*self.notes]),
            "storeys": table_of(f"Drift ratio: the {word} of the records", drifts),
        }
        devices = self.building.devices
        if sized := [index for index, device in enumerate(devices) if device.law.size > 0]:
            columns = location_columns([devices[index].location for index in sized])
            for name in ("force", "stroke"):
                title, both = f"{name.capitalize()}, ", self._both(name)[:, sized]
                columns += _side_by_side(title, _DAMPER_PEAKS[name][1], both)
            tables["dampers"] = table_of(f"Per damper: the {word} of the records", columns)
        if self.limits:
            rows = [
                (
                    row.label[0].upper() + row.label[1:] + row.case,
                    Measure(row.value, LIMIT_DIMENSIONS[row.quantity]),
                    Measure(row.limit, LIMIT_DIMENSIONS[row.quantity]),
                    row.ratio,
                )
                for row in self.limits
            ]
            titles = ("What is limited", "OpenSees", "Limit", "Over the limit")
            note = f"A limit counts as met within {MET_IN_OPENSEES - 1:.1%}."
            tables["limits"] = Table("Limits in OpenSees", [*map(Column, titles)], rows, [note])
        return tables

    def to_dict(self) -> dict[str, Any]:
        """Internal: what `--json` prints."""
        keys = "agrees", "limits_met", "statistic", "drift_ratio", "drift_ratio_dashpot", "dampers"
        by_motion = self._results.runs[0].peaks["by_motion"].T.tolist()
        return {
            **{key: getattr(self, key) for key in keys},
            "limits": [{**vars(limit), "ratio": limit.ratio} for limit in self.limits],
            "records": [
                {"name": name, "drift_ratio": opensees, "drift_ratio_dashpot": dashpot}
                for name, (opensees, dashpot) in zip(self._results.motions, by_motion, strict=True)
            ],
            "notes": self.notes,
        }

    def _both(self, quantity: str) -> Array:
        return both_peaks(self._results.runs, quantity, 1.0)

    def _difference(self, quantity: str) -> float:
        changes = [_changes(run.peaks[quantity]) for run in self._results.runs]
        return float(np.abs(changes).max(initial=0))


def _changes(both: Array) -> Array:
    """Dashpot less OpenSees, over OpenSees. Two collapses agree."""
    fallen = np.isinf(both)
    opensees, dashpot = finite = np.where(fallen, 0, both)
    scale = np.maximum(opensees, _SMALL * finite.max(initial=0))
    change = np.divide(dashpot - opensees, scale, out=np.zeros_like(scale), where=scale > 0)
    return np.where(fallen[0] != fallen[1], np.inf, change)


def _side_by_side(title: str, dimension: units.Dimension, both: Array) -> list[ColumnCells]:
    changes = [v if np.isfinite(v) else None for v in np.round(_changes(both), 4).tolist()]
    return [
        (Column(f"{title}OpenSees", dimension), [*map(peak_cell, both[0])]),
        (Column(f"{title}Dashpot", dimension), [*map(peak_cell, both[1])]),
        (Column("Difference", units.PERCENT, 2), changes),
    ]


def judged(building: Structure, design: Design | None, results: OpenSeesResults) -> Verification:
    """The verification of these results, with the limits of the design's problem."""
    if design is None:
        return Verification(building, None, "max", (), results)
    limits = (*_limits(design, results.runs), *_capacities(design, results.runs))
    found = Verification(building, design, design.problem.statistic, limits, results)
    note = "The verdict and what governs are those of OpenSees. The other values are Dashpot's"
    note += ", for the elastic model." if building.left_elastic else "."
    verified = replace(
        design,
        feasible=bool(found.limits_met),
        governing=max(limits, key=lambda limit: limit.ratio),
        limits=limits,
        notes=(*design.notes, note),
        cautions=standing_cautions(design.cautions, found),
    )
    return replace(found, design=verified)


def judged_again(
    building: Structure, design: Design | None, stored: OpenSeesResults
) -> Verification | None:
    """Stored results against the present limits. None if they lack what those need."""
    by_factors = {(run.scale, run.factor): run.peaks for run in stored.runs}
    names = ["by_motion", *wanted_quantities(design)]
    try:
        runs = tuple(
            SuiteRun(*factors, {name: by_factors[factors][name] for name in names})
            for factors in wanted_runs(design)
        )
        found = judged(building, design, replace(stored, runs=runs))
        # Lists of the wrong length, in a damaged file, show only here.
        found.tables()
    except (KeyError, TypeError, ValueError, IndexError):
        return None
    return found


def standing_cautions(
    cautions: Iterable[Caution], verification: Verification | None
) -> tuple[Caution, ...]:
    """After a verification, the caution that the analysis is elastic no longer applies."""
    return tuple(each for each in cautions if verification is None or each.code != "elastic")


def _limits(design: Design, runs: Sequence[SuiteRun]) -> Iterator[Governing]:
    problem = design.problem
    for limit in problem._limits:
        quantity, output = LIMITED[limit.quantity]
        at_level = [run for run in runs if run.scale == limit.scale]
        values = np.array([run.peaks[quantity][0] for run in at_level])
        rows = getattr(problem.building.bare_system.outputs, output)
        allowed = rows.by_storey(limit.values)[: values.shape[1]]
        worst, storey = divmod(int((values / allowed).argmax()), values.shape[1])
        value, most = float(values[worst, storey]), float(allowed[storey])
        bound = at_level[worst].factor if problem.property_bounds else None
        yield Governing(limit.quantity, storey + 1, value, most, None, bound, level=limit.level)


def _capacities(design: Design, runs: Sequence[SuiteRun]) -> Iterator[Governing]:
    """A rated value changes by the share by which OpenSees changes the peak that it rests on."""
    sized = [device.law.size > 0 for device in design.building.devices]
    for quantity in ("force", "stroke"):
        shares, found = shares_of(runs, quantity, rating_scale(design))[sized].tolist(), []
        for row, share in zip(design.schedule, shares, strict=True):
            if (capacity := getattr(row, f"max_{quantity}")) is not None:
                value = getattr(row, f"rated_{quantity}") * share
                found.append(Governing(quantity, row.storey, value, capacity, None, None, row.at))
        if found:
            yield max(found, key=lambda limit: limit.ratio)


def both_peaks(runs: Sequence[SuiteRun], quantity: str, scale: float) -> Array:
    """[(OpenSees, Dashpot), storey or device], at the worst of the property bounds."""
    return frozen(np.max([run.peaks[quantity] for run in runs if run.scale == scale], axis=0))


def shares_of(runs: Sequence[SuiteRun], quantity: str, scale: float) -> Array:
    """OpenSees over Dashpot, for each storey or device. It is infinite for a collapse."""
    opensees, dashpot = both_peaks(runs, quantity, scale)
    known = (dashpot > 0) & (dashpot < np.inf)
    return frozen(np.divide(opensees, dashpot, out=np.ones_like(opensees), where=known))


def rating_scale(design: Design) -> float:
    """The factor on the records at which capacities are checked, or 1 if there are none."""
    rating, levels = design.problem.rating, design.problem.levels
    if not rating or not any(row.max_force or row.max_stroke for row in design.schedule):
        return 1.0
    return next((level.scale for level in levels if level.name == rating.level), 1.0)


def wanted_runs(design: Design | None) -> list[tuple[float, float]]:
    """Each scale of the records that has a limit, with each factor on the dampers' properties."""
    if design is None:
        return [(1.0, 1.0)]
    scales = [1.0, *(limit.scale for limit in design.problem._limits), rating_scale(design)]
    bounds = design.problem.property_bounds if design.building.devices else None
    return [(s, f) for s in dict.fromkeys(scales) for f in dict.fromkeys((1.0, *(bounds or ())))]


def wanted_quantities(design: Design | None) -> list[str]:
    """Accelerations and shears slow OpenSees down, so they are read only if they are limited."""
    limited = [LIMITED[limit.quantity][0] for limit in design.problem._limits] if design else []
    return list(dict.fromkeys(["drift_ratio", "force", "stroke", "device_velocity", *limited]))
