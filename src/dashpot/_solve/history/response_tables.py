"""The peaks of time histories as tables."""

from collections.abc import Sequence

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column, Table, table_of
from dashpot._model.place import location_columns
from dashpot._solve.history.response import Response, computed
from dashpot._solve.history.statistics import envelope

_Columns = list[tuple[Column, list[Cell]]]
# Energy errors and residual drift ratios are shown without their rounding noise.
_ERROR_DECIMALS, _RESIDUAL_DECIMALS = 5, 6


def response_tables(response: Response) -> dict[str, Table]:
    """The peaks by record, by storey, by line and by device."""
    tables = {"records": _record_table(response), "storeys": _storey_table(response)}
    if response.building.lines:
        tables["lines"] = _line_table(response)
    if computed(response, "force") and response.building.devices:
        tables["devices"] = _device_table(response)
    return tables


def cells(values: Array) -> list[Cell]:
    """Peaks for a column. A collapse has no peak, and an absent line no value."""
    return ["collapse" if v == np.inf else None if np.isnan(v) else v for v in values.tolist()]


def _record_table(response: Response) -> Table:
    ratio, motions = response.peak_drift_ratio, response.motions
    columns: _Columns = [
        (Column("Record"), [record.name for record, _ in motions]),
        (Column("Angle"), [None if response.building.plane else f"{a:g}°" for _, a in motions]),
        (Column("PGA", units.ACCELERATION, 3), [record.pga for record, _ in motions]),
        (Column("Drift ratio", units.PERCENT), cells(ratio.max(axis=1))),
        (
            Column("In storey"),
            [None if row[0] == np.inf else int(row.argmax()) + 1 for row in ratio],
        ),
    ]
    if computed(response, "acceleration"):
        peaks = response.peak_acceleration.max(axis=1)
        columns.append((Column("Acceleration", units.ACCELERATION, 3), cells(peaks)))
    if computed(response, "shear"):
        columns.append((Column("Base shear", units.FORCE), cells(response.peak_base_shear)))
    if computed(response, "energy"):
        error = np.round(response.energy.error, _ERROR_DECIMALS)
        columns.append((Column("Energy error", units.PERCENT, 1), cells(error)))
    return table_of("Peaks by record", columns)


def _storey_table(response: Response) -> Table:
    building = response.building
    columns: _Columns = [(Column("Storey"), [*range(1, building.storeys + 1)])]
    shown = [("Drift ratio", units.PERCENT, "drift_ratio")]
    if computed(response, "acceleration"):
        shown.append(("Acceleration", units.ACCELERATION, "acceleration"))
    if building.yields:
        shown.append(("Ductility", units.PLAIN, "ductility"))
    columns += _over_records(response, shown)
    if building.yields and computed(response, "residual_drift"):
        for suffix, statistic in _statistics(response):
            ratio = response.envelope("residual_drift", statistic) / building.height
            column = Column(f"Residual drift{suffix}", units.PERCENT)
            columns.append((column, cells(np.round(ratio, _RESIDUAL_DECIMALS))))
    return table_of("Peaks by storey", columns, _notes(response))


def _line_table(response: Response) -> Table:
    suffix, statistic = _statistics(response)[0]
    rows = response.building.bare_system.outputs.drift
    drift = envelope(response.peaks("drift_ratio"), statistic)
    lines = rows.by_line(drift)
    columns: _Columns = [(Column("Storey"), [*range(1, response.building.storeys + 1)])]
    columns += [(Column(name, units.PERCENT), cells(ratio)) for name, ratio in lines.items()]
    return table_of(f"Drift ratio by line{suffix}", columns, rows.notes_on_lines(drift))


def _device_table(response: Response) -> Table:
    devices = response.building.devices
    shown = [
        ("Force", units.FORCE, "force"),
        ("Stroke", units.LENGTH, "stroke"),
        ("Velocity", units.VELOCITY, "device_velocity"),
    ]
    columns: _Columns = [
        *location_columns([device.location for device in devices]),
        (Column("Type"), [device.law.kind for device in devices]),
        *_over_records(response, shown),
    ]
    return table_of("Peaks by device, per damper", columns)


def _statistics(response: Response) -> list[tuple[str, str]]:
    return [(", mean", "mean"), (", max", "max")] if len(response.records) > 1 else [("", "max")]


def _over_records(
    response: Response, shown: Sequence[tuple[str, units.Dimension, str]]
) -> _Columns:
    return [
        (Column(title + suffix, dimension), cells(response.envelope(quantity, statistic)))
        for title, dimension, quantity in shown
        for suffix, statistic in _statistics(response)
    ]


def _notes(response: Response) -> list[str]:
    if response.building.plane:
        return []
    moved = ", position of the masses" * (response.conditions[0].side is not None)
    return [f"Records are combined for each line{moved} and angle. The largest result is shown."]
