"""The answers of OpenSees beside Dashpot's, and what they say of the limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array, frozen
from dashpot._base.tables import Cell, Column, Measure, Table, Tabulated, table_of
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design import Design
from dashpot.design._assumptions import elastic_caution
from dashpot.design._limits import LIMITED
from dashpot.design._problem import limits_in
from dashpot.design._result import Governing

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
_DIMENSIONS = {
    **{"drift": units.PERCENT, "ductility": units.PLAIN, "acceleration": units.ACCELERATION},
    **{"base_shear": units.FORCE, "force": units.FORCE, "stroke": units.LENGTH},
}


@dataclass(frozen=True, eq=False)
class Case:
    """The records times `scale`, with the dampers' properties times `factor`.

    `peaks` gives [(OpenSees, Dashpot), storey or device] for each quantity: the statistic over
    the records. "by_motion" is the largest drift ratio under each motion.
    """

    scale: float
    factor: float
    peaks: Mapping[str, Array]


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
    passes : int
        How many times OpenSees ran the suite.
    notes : tuple of str
        How OpenSees was run.
    """

    building: Structure = field(repr=False)
    design: Design | None = field(repr=False)
    statistic: str
    limits: tuple[Governing, ...] = field(repr=False)
    passes: int
    notes: tuple[str, ...] = field(repr=False)
    # The first has the records and the dampers as they are.
    _cases: tuple[Case, ...] = field(repr=False)
    _motions: tuple[str, ...] = field(repr=False)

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
        peaks = {name: self._both(own).T.tolist() for name, (own, _) in _DAMPER_PEAKS.items()}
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
        word = STATISTICS[self.statistic]
        storeys: list[Cell] = [*range(1, self.building.storeys + 1)]
        drifts = _side_by_side("", units.PERCENT, self._both("drift_ratio"))
        by_motion = _side_by_side("", units.PERCENT, self._cases[0].peaks["by_motion"])
        tables = {
            "records": table_of(
                "Largest drift ratio under each record",
                [(Column("Record"), [*self._motions]), *by_motion],
                [*self.notes],
            ),
            "storeys": table_of(
                f"Drift ratio: the {word} of the records", [(Column("Storey"), storeys), *drifts]
            ),
        }
        devices = self.building.devices
        if sized := [index for index, device in enumerate(devices) if device.law.size > 0]:
            columns = location_columns([devices[index].location for index in sized])
            for name in ("force", "stroke"):
                title, both = f"{name.capitalize()}, ", self._both(name)[:, sized]
                columns += _side_by_side(title, _DAMPER_PEAKS[name][1], both)
            tables["dampers"] = table_of(f"Per damper: the {word} of the records", columns)
        if self.limits:
            rows: list[list[Cell]] = [
                [
                    own.label[0].upper() + own.label[1:] + own.case,
                    *(Measure(v, _DIMENSIONS[own.quantity]) for v in (own.value, own.limit)),
                    own.ratio,
                ]
                for own in self.limits
            ]
            titles = ("What is limited", "OpenSees", "Limit", "Over the limit")
            note = f"A limit counts as met within {MET_IN_OPENSEES - 1:.1%}."
            tables["limits"] = Table("Limits in OpenSees", [*map(Column, titles)], rows, [note])
        return tables

    def _both(self, quantity: str, scale: float = 1.0) -> Array:
        own = [case.peaks[quantity] for case in self._cases if case.scale == scale]
        return frozen(np.max(own, axis=0))

    def _difference(self, quantity: str) -> float:
        return max(float(np.abs(_changes(c.peaks[quantity])).max(initial=0)) for c in self._cases)


def _changes(both: Array) -> Array:
    """Dashpot less OpenSees, over OpenSees. Two collapses agree."""
    fallen = np.isinf(both)
    full, own = np.where(fallen, 0, both)
    scale = np.maximum(full, _SMALL * max(full.max(initial=0), own.max(initial=0)))
    change = np.divide(own - full, scale, out=np.zeros_like(full), where=scale > 0)
    return np.where(fallen[0] != fallen[1], np.inf, change)


def _side_by_side(
    title: str, dimension: units.Dimension, both: Array
) -> list[tuple[Column, list[Cell]]]:
    def cells(values: Array, otherwise: str | None) -> list[Cell]:
        return [value if np.isfinite(value) else otherwise for value in values.tolist()]

    return [
        (Column(f"{title}OpenSees", dimension), cells(both[0], "collapse")),
        (Column(f"{title}Dashpot", dimension), cells(both[1], "collapse")),
        (Column("Difference", units.PERCENT, 2), cells(np.round(_changes(both), 4), None)),
    ]


def judged(
    building: Structure,
    design: Design | None,
    cases: Sequence[Case],
    motions: Sequence[str],
    notes: Sequence[str],
    passes: int = 1,
) -> Verification:
    """The verification of these results, with the limits of the design's problem."""
    statistic = design.problem.statistic if design else "max"
    found = Verification(
        building, design, statistic, (), passes, tuple(notes), tuple(cases), tuple(motions)
    )
    if design is None:
        return found
    found = replace(found, limits=(*_limits(design, cases), *_capacities(design, found)))
    elastic = elastic_caution(building)
    note = "The verdict and what governs are those of OpenSees. The other values are Dashpot's"
    note += ", for the elastic model." if elastic else "."
    verified = replace(
        design,
        feasible=bool(found.limits_met),
        governing=max(found.limits, key=lambda limit: limit.ratio),
        limits=found.limits,
        notes=(*design.notes, note),
        cautions=tuple(caution for caution in design.cautions if caution != elastic),
    )
    return replace(found, design=verified)


def _limits(design: Design, cases: Sequence[Case]) -> list[Governing]:
    problem, found = design.problem, []
    for limit in limits_in(problem):
        quantity = LIMITED[limit.quantity][0]
        outputs = problem.building.bare_system.outputs
        allowed = getattr(outputs, LIMITED[limit.quantity][1]).by_storey(limit.values)
        own = [case for case in cases if case.scale == limit.scale]
        values = np.array([case.peaks[quantity][0] for case in own])
        allowed = allowed[: values.shape[1]]
        case, storey = np.unravel_index((values / allowed).argmax(), values.shape)
        found.append(
            Governing(
                limit.quantity,
                int(storey) + 1,
                float(values[case, storey]),
                float(allowed[storey]),
                None,
                own[case].factor if problem.property_bounds else None,
                level=limit.level,
            )
        )
    return found


def _capacities(design: Design, found: Verification) -> list[Governing]:
    """A rated value changes by the share by which OpenSees changes the peak that it rests on."""
    indices = [n for n, device in enumerate(design.building.devices) if device.law.size > 0]
    limits = []
    for quantity in ("force", "stroke"):
        rated = [
            (index, row, getattr(row, f"max_{quantity}"))
            for index, row in zip(indices, design.schedule, strict=True)
            if getattr(row, f"max_{quantity}") is not None
        ]
        if rated:
            shares = shares_of(found, quantity, rating_scale(design))
            rows = [
                Governing(
                    quantity,
                    row.storey,
                    float(getattr(row, f"rated_{quantity}") * shares[index]),
                    capacity,
                    None,
                    None,
                    at=row.at,
                )
                for index, row, capacity in rated
            ]
            limits.append(max(rows, key=lambda row: row.ratio))
    return limits


def both_peaks(verification: Verification, quantity: str, scale: float) -> Array:
    """[(OpenSees, Dashpot), storey or device], at the worst of the property bounds."""
    return verification._both(quantity, scale)


def shares_of(verification: Verification, quantity: str, scale: float) -> Array:
    """OpenSees over Dashpot, for each storey or device. It is infinite for a collapse."""
    full, own = verification._both(quantity, scale)
    return frozen(np.divide(full, own, out=np.ones_like(full), where=(own > 0) & (own < np.inf)))


def rating_scale(design: Design) -> float:
    """The factor on the records at which capacities are checked, or 1 if there are none."""
    problem = design.problem
    if not any(row.max_force or row.max_stroke for row in design.schedule) or not problem.rating:
        return 1.0
    return next((own.scale for own in problem.levels if own.name == problem.rating.level), 1.0)


def wanted_cases(design: Design | None) -> list[tuple[float, float]]:
    """Each scale of the records that has a limit, with each factor on the dampers' properties."""
    if design is None:
        return [(1.0, 1.0)]
    scales = [1.0, *(limit.scale for limit in limits_in(design.problem)), rating_scale(design)]
    bounds = design.problem.property_bounds if design.building.devices else None
    return [(s, f) for s in dict.fromkeys(scales) for f in dict.fromkeys((1.0, *(bounds or ())))]


def wanted_quantities(design: Design | None) -> list[str]:
    """Accelerations and shears slow OpenSees down, so they are read only if they are limited."""
    limited = [LIMITED[limit.quantity][0] for limit in limits_in(design.problem)] if design else []
    return list(dict.fromkeys(["drift_ratio", "force", "stroke", "device_velocity", *limited]))


def document(verification: Verification) -> dict[str, Any]:
    """A verification as JSON."""
    keys = ("agrees", "limits_met", "statistic", "drift_ratio", "drift_ratio_dashpot", "dampers")
    by_motion = verification._cases[0].peaks["by_motion"].T.tolist()
    return {
        **{key: getattr(verification, key) for key in keys},
        "limits": [{**vars(limit), "ratio": limit.ratio} for limit in verification.limits],
        "records": [
            {"name": name, "drift_ratio": full, "drift_ratio_dashpot": own}
            for name, (full, own) in zip(verification._motions, by_motion, strict=True)
        ],
        "notes": verification.notes,
    }
