"""What a study gives: its statistics, and their tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dashpot._base import units
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.tables import Cell, Column, Table, Tabulated, peak_cell, table_of
from dashpot._base.words import counted, listed
from dashpot._model.place import Location, location_columns
from dashpot._study.fragility import Fragility, fit_fragility
from dashpot._study.outline import Outline
from dashpot._study.settings import Variation

# A building that friction holds still has no drift but rounding noise, below this ratio.
_STILL = 1e-9
_PERCENTILES = (16, 50, 84)
# A smaller rise is the noise of the time step.
_RISE_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Curves:
    """The incremental dynamic analysis of the bare or of the damped building.

    A collapse has an infinite drift ratio, and so has a fractile that falls among the collapses. A
    run that takes a hinge past its peak strength counts as a collapse.

    Attributes
    ----------
    peak_drift_ratio : ndarray
        The largest storey drift ratio under each record: [sample, level, record].
    storey : ndarray
        The storey in which that occurred, from 1. It is 0 after a collapse.
    p16, drift_ratio, p84 : ndarray
        The 16%, 50% and 84% fractiles over the samples and records, at each level.
    fragility : tuple of Fragility
        One curve for each drift limit.
    collapsed : ndarray
        The share of analyses at each level that collapse, or whose sample cannot stand. It is NaN
        in a study that is `kept_elastic`.
    outside : ndarray
        The part of that share which only took a hinge past its peak strength.
    """

    peak_drift_ratio: Array = field(repr=False)
    storey: NDArray[np.int16] = field(repr=False)
    p16: Array
    drift_ratio: Array
    p84: Array
    fragility: tuple[Fragility, ...]
    collapsed: Array
    outside: Array


@dataclass(frozen=True, eq=False)
class DeviceLoss:
    """The nominal building without one device.

    Attributes
    ----------
    device, storey : int
        The device's number in the building, and its storey. Both count from 1.
    type : str
        The type of the device.
    peak_drift_ratio : ndarray
        The largest storey drift ratio: [level, record]. It is infinite after a collapse.
    drift_ratio : ndarray
        Its median at each level.
    increase, largest_increase : float
        The relative rise of its mean and of its largest value, over the analyses in which the
        intact building stands. They are NaN if there are none, and infinite if the loss causes a
        collapse.
    at : str or None
        The device's line. A plane building has none.
    collapses : int
        The analyses that collapse without this device, but not with it.
    """

    device: int
    storey: int
    type: str
    peak_drift_ratio: Array = field(repr=False)
    drift_ratio: Array
    increase: float
    largest_increase: float
    at: str | None = None
    collapses: int = 0

    @property
    def location(self) -> Location:
        """The storey and the line."""
        return Location(self.storey, self.at)


@dataclass(frozen=True, eq=False)
class Removal:
    """The loss of each device in turn, at nominal properties.

    Attributes
    ----------
    each : "device" or "unit"
        Whether a device is lost as a whole, or only one of its dampers.
    intact : ndarray
        The median of the largest storey drift ratio at each level, with every device in place.
    losses : tuple of DeviceLoss
        One for each device.
    """

    each: Literal["device", "unit"]
    intact: Array
    losses: tuple[DeviceLoss, ...]

    @property
    def worst(self) -> DeviceLoss:
        """The device whose loss causes the most collapses, or else raises drift most."""
        return max(self.losses, key=lambda loss: (loss.collapses, loss.increase))


@dataclass(frozen=True, eq=False)
class Study(Tabulated):
    """Drift across intensities and scatter, bare against damped.

    Attributes
    ----------
    measure : "scale" or "sa"
        Whether the levels are factors on the records, or 5%-damped Sa at `period` in m/s².
    levels : ndarray
        The levels, in the order given.
    period : float
        The nominal bare frame's first period, in s. In 3D, the mean of those along x and y.
        On isolators, it is that after they yield.
    record_names : tuple of str
        The name of each record or pair.
    artificial : tuple of bool
        Whether each was generated, and not recorded.
    samples, seed : int
        The number of buildings that were drawn, and their seed.
    variation : Variation
        The coefficients of variation.
    drift_limits : ndarray
        The drift ratios that have a fragility curve.
    bare, damped : Curves
        The results without and with the devices. `damped` is None if there are no devices.
    removal : Removal or None
        The loss of each device, if that was asked for.
    angles : tuple of float
        The angles at which each record was run, in degrees from x.
    eccentricity : float
        The accidental eccentricity, as a share of the plan.
    pair_measures : tuple
        The `measure` of each pair, or None for a single record.
    model : "dashpot" or "opensees"
        What ran the analyses: Dashpot, on its storey model or reduced model, or OpenSees.
    kept_elastic : bool
        Whether the reduced model ran in place of a script that leaves its linear range.
    """

    measure: Literal["scale", "sa"]
    levels: Array
    period: float
    record_names: tuple[str, ...] = field(repr=False)
    artificial: tuple[bool, ...] = field(repr=False)
    samples: int
    seed: int
    variation: Variation
    drift_limits: Array
    bare: Curves
    damped: Curves | None
    removal: Removal | None
    angles: tuple[float, ...] = (0.0,)
    eccentricity: float = 0.0
    pair_measures: tuple[str | None, ...] = field(default=(), repr=False)
    model: Literal["dashpot", "opensees"] = "dashpot"
    kept_elastic: bool = False

    @property
    def drift_ratio(self) -> Array:
        """The median of the largest storey drift ratio at each level, dampers in place."""
        return (self.damped or self.bare).drift_ratio

    def tables(self) -> dict[str, Table]:
        """The results as tables.

        Returns
        -------
        dict
            "fractiles" and, where they apply, "collapse", "exceedance", "fragility" and "removal".
        """
        buildings = named_curves(self).items()
        fractiles: dict[str, Array] = {}
        for name, curves in buildings:
            shown = {"16th": curves.p16, "median": curves.drift_ratio, "84th": curves.p84}
            fractiles |= {f"{name} {fractile}": values for fractile, values in shown.items()}
        notes = [scope(self), *([] if self.damped else ["The building has no dampers."])]
        title = "Largest storey drift ratio: percentiles"
        tables = {"fractiles": _by_level(self, title, fractiles, notes)}
        if any((curves.collapsed > 0).any() for _, curves in buildings):
            shares = {name: curves.collapsed for name, curves in buildings}
            note = "A collapse exceeds every limit. So does a sample that cannot carry its weight."
            if any(curves.outside.any() for _, curves in buildings):
                shares |= {f"{name}, past peak": curves.outside for name, curves in buildings}
                note += " A run that takes a hinge past its peak strength counts as one too."
            tables["collapse"] = _by_level(self, "Share of analyses that collapse", shares, [note])
        if self.drift_limits.size:
            shares = {
                f"{name} over {100 * limit:.10g}%": curves.fragility[index].fraction
                for index, limit in enumerate(self.drift_limits)
                for name, curves in buildings
            }
            title = "Share of analyses over each drift limit"
            tables |= {"exceedance": _by_level(self, title, shares, []), "fragility": _fits(self)}
        if self.removal:
            tables["removal"] = _losses(self.removal, top=int(self.levels.argmax()))
        return {
            name: replace(table, title=f"{table.title} ({model_name(self)})")
            for name, table in tables.items()
        }


def curves_of(outline: Outline, drift: Array, storey: NDArray[np.int16]) -> Curves:
    """The statistics of the largest drift ratios [sample, level, record]."""
    # Where only sizes vary, the bare frame was run once. The views are read-only.
    levels, shape = np.array(outline.levels), (outline.samples, *drift.shape[1:])
    drift, storey = np.broadcast_to(drift, shape), np.broadcast_to(storey, shape)
    by_level = [_percentiles(drift[:, level], _PERCENTILES) for level in range(len(levels))]
    p16, median, p84 = map(frozen, np.transpose(by_level))
    collapsed = frozen(np.where(outline.kept_elastic, np.nan, np.isinf(drift).mean(axis=(0, 2))))
    fits = tuple(fit_fragility(levels, drift, limit) for limit in outline.drift_limits)
    outside = frozen((np.isinf(drift) & (storey > 0)).mean(axis=(0, 2)))
    return Curves(drift, storey, p16, median, p84, fits, collapsed, outside)


def removal_of(outline: Outline, drift: Array) -> Removal:
    """The effect of each loss, from drift ratios [member, level, record] with the intact first."""
    assert outline.remove_each is not None
    stands = np.isfinite(drift[0])
    medians = [frozen([_percentiles(level, 50) for level in member]) for member in drift]

    def rise(member: int, statistic: Callable[[Array], float]) -> float:
        if not stands.any():
            return math.nan
        after, before = (max(statistic(drift[n][stands]), _STILL) for n in (member, 0))
        return float(after / before - 1)

    losses = tuple(
        DeviceLoss(
            **entry.model_dump(),
            peak_drift_ratio=frozen(drift[member]),
            drift_ratio=medians[member],
            increase=rise(member, np.mean),
            largest_increase=rise(member, np.max),
            collapses=int(np.isinf(drift[member][stands]).sum()),
        )
        for member, entry in enumerate(outline.removed, 1)
    )
    return Removal(outline.remove_each, medians[0], losses)


def _percentiles(drift: Array, percents: Values) -> Array:
    """Percentiles in which collapses rank highest. One that touches a collapse is infinite."""
    fallen = np.isinf(drift)
    values = np.percentile(np.where(fallen, drift[~fallen].max(initial=0), drift), percents)
    return np.where(np.percentile(fallen.astype(np.int8), percents) > 0, np.inf, values)


def level_column(study: Study) -> Column:
    """The name and dimension of the levels, for a column or an axis."""
    if study.measure == "sa":
        return Column(f"Sa({study.period:.3g} s)", units.ACCELERATION, 3)
    return Column("Scale", digits=3)


def named_curves(study: Study) -> dict[str, Curves]:
    """The curves of the bare building, and of the damped one if there is one."""
    return {"Bare": study.bare} | ({"Damped": study.damped} if study.damped else {})


def model_name(study: Study) -> str:
    """What ran the analyses, in a few words for a title."""
    if study.model == "opensees":
        return "OpenSees"
    return "elastic reduced model" if study.kept_elastic else "Dashpot's model"


def scope(study: Study) -> str:
    """A few sentences on what was run."""
    count, artificial = len(study.record_names), sum(study.artificial)
    kind = "artificial " if artificial == count else ""
    noun = "pair" if study.pair_measures and all(study.pair_measures) else "record"
    records = counted(count, kind + noun)
    if 0 < artificial < count:
        records += f" ({artificial} artificial)"
    text = f"Over {records}, at nominal properties."
    if scatter := [f"{name} {100 * v:g}%" for name, v in study.variation._asdict().items() if v]:
        text = (
            f"Over {records} and {counted(study.samples, 'sample')} (seed "
            f"{study.seed}). Coefficients of variation: {', '.join(scatter)}."
        )
    if study.angles != (0.0,) or study.eccentricity:
        text += f" Each {noun} acts at {listed(f'{angle:g}°' for angle in study.angles)}"
        if study.eccentricity:
            text += f", with the masses moved by {100 * study.eccentricity:g}% to each side"
        several = len(study.angles) > 1 or study.eccentricity
        text += ", and its largest drift counts." if several else "."
    if study.model == "opensees":
        return f"{text} Every analysis ran in OpenSees."
    if study.kept_elastic:
        return f"{text} The reduced model ran. It stays elastic, and the script does not."
    return f"{text} Dashpot's model ran, and not OpenSees."


def _by_level(study: Study, title: str, shown: dict[str, Array], notes: list[str]) -> Table:
    columns = [level_column(study), *(Column(name, units.PERCENT, 3) for name in shown)]
    rows = [list(map(peak_cell, row)) for row in np.column_stack([study.levels, *shown.values()])]
    return Table(title, columns, rows, notes)


def _fits(study: Study) -> Table:
    level = level_column(study)
    rows: list[list[Cell]] = []
    remarks: dict[str, list[str]] = {}
    for index, limit in enumerate(study.drift_limits.tolist()):
        for name, curves in named_curves(study).items():
            fit = curves.fragility[index]
            median = (fit.median, *(fit.median_interval or (None, None)))
            dispersion = (fit.dispersion, *(fit.dispersion_interval or (None, None)))
            rows.append([limit, name, *median, *dispersion])
            if fit.note:
                remark = fit.note if fit.median else f"No curve. {fit.note}"
                remarks.setdefault(remark, []).append(f"{name.lower()} at {100 * limit:.4g}%")
    columns = [
        Column("Drift limit", units.PERCENT, 3),
        Column("Building"),
        Column(f"Median {'Sa' if study.measure == 'sa' else 'scale'}", level.dimension, 3),
        *(Column(title, level.dimension, 3) for title in ("from", "to")),
        *(Column(title, digits=3) for title in ("Dispersion", "from", "to")),
    ]
    notes = [f"{', '.join(fits).capitalize()}: {remark}" for remark, fits in remarks.items()]
    return Table("Lognormal fragility, with 95% confidence intervals", columns, rows, notes)


def _losses(removal: Removal, top: int) -> Table:
    """The effect of each loss. `top` is the index of the highest level."""
    losses = removal.losses
    ratios = {
        "Rise in mean drift": [round(x.increase, _RISE_DECIMALS) + 0.0 for x in losses],
        "Rise in largest drift": [round(x.largest_increase, _RISE_DECIMALS) + 0.0 for x in losses],
        "Median drift ratio at the top level": [x.drift_ratio[top] for x in losses],
    }
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Device"), [loss.device for loss in losses]),
        *location_columns([loss.location for loss in losses]),
        (Column("Type"), [loss.type for loss in losses]),
        *((Column(name, units.PERCENT, 3), [*map(peak_cell, row)]) for name, row in ratios.items()),
        (Column("Further collapses"), [loss.collapses or None for loss in losses]),
    ]
    lost = "each device" if removal.each == "device" else "one damper of each device"
    median = removal.intact[top]
    shown = "a collapse" if math.isinf(median) else f"{100 * median:.3g}%"
    note = f"With every device in place, the median at the top level is {shown}."
    return table_of(f"Loss of {lost}, at nominal properties", columns, [_verdict(removal), note])


def _verdict(removal: Removal) -> str:
    worst = removal.worst
    start = f"The worst loss is in {worst.location} (device {worst.device}, {worst.type})"
    if worst.collapses:
        return f"{start}: it causes {counted(worst.collapses, 'further collapse')}."
    if math.isnan(worst.increase):
        return "The intact building collapses in every analysis, so no losses can be compared."
    if worst.increase > 0:
        return f"{start}: the largest drift rises by {100 * worst.increase:.3g}% on average."
    return "No single loss raises the largest drift on average."
