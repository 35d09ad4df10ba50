"""A design as tables."""

import numpy as np

from dashpot._base import units
from dashpot._base.tables import Cell, Column, Measure, Table, table_of
from dashpot.design._result import Design
from dashpot.design._schedule import cells, peaks_of, schedule_table

_DIMENSIONS = {
    "drift": units.PERCENT,
    "ductility": units.PLAIN,
    "acceleration": units.ACCELERATION,
    "base_shear": units.FORCE,
    "force": units.FORCE,
    "stroke": units.LENGTH,
}


def design_tables(design: Design) -> dict[str, Table]:
    """The tables by key, in the order in which they are shown."""
    tables = {}
    if design.schedule:
        notes = [design.rating_basis] if design.problem.rating else []
        tables["schedule"] = schedule_table(design.schedule, notes)
    tables["storeys"] = _storeys(design)
    if len(design.building.lines) > 1:
        tables["lines"] = _lines(design)
    if len(design.limits) > 1:
        tables["limits"] = _limits(design)
    return {**tables, "summary": _summary(design)}


def basis_with_records(design: Design) -> str:
    """What the peaks are, and how many of the records are artificial."""
    records = design.problem.records
    artificial = sum(record.artificial for record in records)
    return design.basis + f" Artificial records: {artificial} of {len(records)}." * (artificial > 0)


def _storeys(design: Design) -> Table:
    problem, added = design.problem, bool(design.dampers)
    shown = [
        ("Drift before", units.PERCENT, design.drift_ratio_before if added else None),
        ("Drift after" if added else "Drift", units.PERCENT, design.drift_ratio),
        ("Limit", units.PERCENT, problem.drift_limit),
    ]
    if problem._from_lengths:
        height = problem.building.height
        shown.append(("Drift as a length", units.LENGTH, design.drift_ratio * height))
        shown.append(("Limit", units.LENGTH, problem.drift_limit * height))
    shown.append(("Acceleration", units.ACCELERATION, design.acceleration))
    shown.append(("Limit", units.ACCELERATION, problem.acceleration_limit))
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Storey"), [*range(1, problem.building.storeys + 1)]),
        *((Column(title, dimension), cells(values)) for title, dimension, values in shown),
    ]
    return table_of("Storeys", columns, [basis_with_records(design)])


def _lines(design: Design) -> Table:
    drift = peaks_of([*design.responses, design.response], "drift_ratio", design.problem.statistic)
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Storey"), [*range(1, design.building.storeys + 1)])
    ]
    rows = design.building.bare_system.outputs.drift
    for line, values in rows.by_line(drift).items():
        present = [None if np.isnan(value) else value for value in values]
        columns.append((Column(line, units.PERCENT), cells(present)))
    return table_of("Drift by line", columns, rows.notes_on_lines(drift))


def _limits(design: Design) -> Table:
    limits = design.limits
    peaks: list[Cell] = [
        Measure(own.value, _DIMENSIONS[own.quantity]) if np.isfinite(own.value) else "collapse"
        for own in limits
    ]
    named = any(own.level for own in limits)
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Nearest to its limit"), [own.label for own in limits]),
        (Column("Level"), [own.level or ("design" if named else None) for own in limits]),
        (Column("Value"), peaks),
        (Column("Limit"), [Measure(own.limit, _DIMENSIONS[own.quantity]) for own in limits]),
        (Column("Over its limit"), cells([own.ratio for own in limits])),
    ]
    return table_of("Limits", columns)


def _summary(design: Design) -> Table:
    rows, dimension = design.to_buy, design.problem.size_dimension
    count = sum(row.count for row in rows)
    # A check may list dampers whose sizes are in other units, and cannot be added.
    alike = rows and all(row.law.size_dimension == dimension for row in rows)
    prices = [row.count * row.product.price for row in rows if row.product]
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("Method"), [design.method]),
        (Column("Limits met"), ["yes" if design.feasible else "NO"]),
        (Column("Dampers to buy"), [count]),
        (
            Column("Total size", dimension, 5),
            [sum(row.count * row.size for row in rows) if alike else None],
        ),
        (
            Column("Total force", units.FORCE),
            cells([sum(row.count * row.force for row in rows) if rows else None]),
        ),
        (Column("Price"), [sum(prices) if rows and len(prices) == len(rows) else design.price]),
    ]
    if design.problem.objective == "peak-force":
        largest = max((row.force for row in rows), default=None)
        columns.append((Column("Largest force per damper", units.FORCE), cells([largest])))
    return table_of("Design", columns, [f"What governs: {design.governing}.", *design.notes])
