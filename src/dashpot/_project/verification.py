"""The answers of OpenSees beside Dashpot's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution
from dashpot._base.tables import Column, ColumnCells, Table, Tabulated, peak_cell, table_of
from dashpot._model.place import location_columns
from dashpot._model.structure import Structure
from dashpot._solve.history.response import Response, motion_names
from dashpot._solve.history.statistics import STATISTICS
from dashpot.design import Design
from dashpot.design._result import Governing, limits_table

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
        The project's design, with the verdict, the peaks and the ratings of OpenSees. None without
        [design].
    response : Response
        The peaks of OpenSees, with nominal properties.
    bare : Response or None
        The same without dampers. None if OpenSees has not run that.
    notes : tuple of str
        How OpenSees was run.
    passes : int
        How many designs OpenSees ran.
    analyses : dict
        How many analyses were "run", and how many stored ones were "reused".
    """

    building: Structure = field(repr=False)
    design: Design | None = field(repr=False)
    response: Response = field(repr=False)
    bare: Response | None = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    # The largest drift ratio in OpenSees under each motion, without that of bearings.
    _by_motion: Array = field(repr=False)
    passes: int = 1
    analyses: Mapping[str, int] = field(default_factory=lambda: {"run": 0, "reused": 0})

    @property
    def statistic(self) -> str:
        """How the records are combined: "max" or "mean" as the design does, and else "max"."""
        return self.design.problem.statistic if self.design else "max"

    @property
    def limits(self) -> tuple[Governing, ...]:
        """For each kind of limit at each level, where OpenSees comes nearest to it."""
        return self.design.limits if self.design else ()

    @property
    def drift_ratio(self) -> Array:
        """Each storey's drift ratio in OpenSees, at the worst of the property bounds."""
        return self.building.with_height(self.both("drift_ratio")[0])

    @property
    def drift_ratio_dashpot(self) -> Array:
        """The same in Dashpot."""
        return self.building.with_height(self.both("drift_ratio")[1])

    @property
    def dampers(self) -> list[dict[str, Any]]:
        """For each damper: its place, and its force, stroke and velocity in both programs."""
        peaks = {name: self.both(key).T.tolist() for name, (key, _) in _DAMPER_PEAKS.items()}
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
        return all(self._difference(name, _SMALL) <= most for name, most in _AGREEMENT.items())

    @property
    def governing(self) -> Governing | None:
        """The limit that OpenSees comes nearest to, or exceeds most. None without limits."""
        return self.design.governing if self.design else None

    @property
    def limits_met(self) -> bool | None:
        """Whether OpenSees meets every limit, within 0.5%. None without limits."""
        return self.design.feasible if self.design else None

    @property
    def summary(self) -> str:
        """The outcome, in two or three sentences."""
        if self.governing is None:
            return self.agreement
        return (
            f"{self.agreement} In OpenSees the limits are {'met' if self.limits_met else 'NOT met'}"
            f". What governs there is {self.governing}."
        )

    @property
    def agreement(self) -> str:
        """Internal: how far the two programs differ, in one sentence."""
        drift, force = (self._difference(name) for name in _AGREEMENT)
        text = f"OpenSees and Dashpot {'agree' if self.agrees else 'do NOT agree'}: "
        if self.building.estimated and not self.agrees:
            text = "The script leaves its linear range, so Dashpot's reduced model only estimates: "
        if np.isinf(drift):
            text += "the frame collapses in only one of them."
        else:
            text += f"drifts differ by up to {drift:.1%}"
            text += f", and damper forces by up to {force:.1%}" if self.building.devices else ""
            text += ", at the worst level or bound." if len(self._runs()) > 1 else "."
        return text

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """Internal: the programs must agree, unless the script leaves its linear range."""
        if self.agrees or self.building.estimated:
            return ()
        text = "OpenSees and Dashpot do not agree. Try a shorter step in OpenSees, with --refine 2."
        return (Caution("disagreement", text),)

    def tables(self) -> dict[str, Table]:
        """Both programs' answers, side by side.

        Returns
        -------
        dict
            "storeys", "records" and, where they apply, "dampers" and "limits".
        """
        tables = self.comparison()
        if self.design:
            tables["limits"] = limits_table(self.design)
        return tables

    def comparison(self) -> dict[str, Table]:
        """Internal: the tables that have Dashpot's figures."""
        word = STATISTICS[self.statistic]
        by_motion = _side_by_side("", units.PERCENT, self._both_by_motion())
        by_motion.insert(0, (Column("Record"), [*motion_names(self.response)]))
        ratios = self.building.of_frame(self.both("drift_ratio"))
        drifts = _side_by_side("", units.PERCENT, ratios)
        if self.building.isolation_storeys:
            drifts += _side_by_side("Travel, ", units.LENGTH, self._travel)
        drifts.insert(0, (Column("Storey"), [*range(1, self.building.storeys + 1)]))
        note = (
            "The difference is Dashpot's value less that of OpenSees, over that of OpenSees. For "
            f"agreement, a small value counts as {_SMALL:.0%} of the largest."
        )
        tables = {
            "records": table_of("Largest drift ratio under each record", by_motion, [*self.notes]),
            "storeys": table_of(f"Drift ratio: the {word} of the records", drifts, [note]),
        }
        devices = self.building.devices
        if sized := [index for index, device in enumerate(devices) if device.law.size > 0]:
            columns = location_columns([devices[index].location for index in sized])
            for name in ("force", "stroke"):
                title, both = f"{name.capitalize()}, ", self.both(name)[:, sized]
                columns += _side_by_side(title, _DAMPER_PEAKS[name][1], both)
            tables["dampers"] = table_of(f"Per damper: the {word} of the records", columns)
        return tables

    def to_dict(self) -> dict[str, Any]:
        """Internal: what `--json` prints."""
        keys = "agrees", "limits_met", "statistic", "drift_ratio", "drift_ratio_dashpot", "dampers"
        by_motion = zip(motion_names(self.response), *self._both_by_motion().tolist(), strict=True)
        document = {
            **{key: getattr(self, key) for key in keys},
            "limits": [{**vars(limit), "ratio": limit.ratio} for limit in self.limits],
            "records": [
                {"name": name, "drift_ratio": opensees, "drift_ratio_dashpot": dashpot}
                for name, opensees, dashpot in by_motion
            ],
            **dict(zip(("travel", "travel_dashpot"), self._travel, strict=True)),
            "notes": self.notes,
            "analyses": dict(self.analyses),
        }
        for name in ("shear", "acceleration", "residual_drift"):
            key, rows = ("base_shear", 0) if name == "shear" else (name, slice(None))
            document[key] = self.both(name)[0, rows]
            document[f"{key}_bare"] = self.bare and self.bare.envelope(name, self.statistic)[rows]
        return document

    def both(self, quantity: str, scale: float = 1.0, statistic: str | None = None) -> Array:
        """Internal: [(OpenSees, Dashpot), storey or device], at the worst of the bounds."""
        pairs = [_pair(run, quantity, statistic or self.statistic) for run in self._runs(scale)]
        return frozen(np.max(pairs, axis=0))

    def _runs(self, scale: float | None = None) -> list[Response]:
        """At one scale of the records, or at all."""
        by_scale = self.design.by_scale() if self.design else {1.0: (self.response,)}
        return [run for at, runs in by_scale.items() for run in runs if scale in (at, None)]

    def _both_by_motion(self) -> Array:
        ratios = np.fmax(self.response.in_dashpot.peak_drift_ratio, 0)
        ours = self.building.without_bearings(ratios)
        return np.array([self._by_motion, ours.max(axis=1)])

    @property
    def _travel(self) -> Array:
        return self.building.travel(self.both("drift_ratio") * self.building.drift_height)

    def _difference(self, quantity: str, small: float = 0.0) -> float:
        pairs = [_pair(run, quantity, self.statistic) for run in self._runs()]
        if quantity == "drift_ratio":
            # Bearings are no measure of what is small in the other storeys, nor the reverse.
            bearings = ~np.isnan(self._travel[0])
            pairs = [pair[:, part] for pair in pairs for part in (bearings, ~bearings)]
        return max(float(np.abs(_changes(pair, small)).max(initial=0)) for pair in pairs)


def _pair(run: Response, quantity: str, statistic: str) -> Array:
    return np.array([each.envelope(quantity, statistic) for each in (run, run.in_dashpot)])


def _changes(both: Array, small: float = 0.0) -> Array:
    """Dashpot less OpenSees, over OpenSees or the share `small` of the largest value.

    Two collapses agree.
    """
    fallen = np.isinf(both)
    opensees, dashpot = finite = np.where(fallen, 0, both)
    scale = np.maximum(opensees, small * finite.max(initial=0))
    change = np.divide(dashpot - opensees, scale, out=np.zeros_like(scale), where=scale > 0)
    return np.where(fallen[0] != fallen[1], np.inf, change)


def _side_by_side(title: str, dimension: units.Dimension, both: Array) -> list[ColumnCells]:
    shares = np.where(np.isnan(both[0]), np.nan, _changes(np.fmax(both, 0)))
    changes = [v if np.isfinite(v) else None for v in np.round(shares, 4).tolist()]
    return [
        (Column(f"{title}OpenSees", dimension), [*map(peak_cell, both[0])]),
        (Column(f"{title}Dashpot", dimension), [*map(peak_cell, both[1])]),
        (Column("Difference", units.PERCENT, 2), changes),
    ]
