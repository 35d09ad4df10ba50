"""The floors of an ETABS model: their masses, centres of mass and outlines."""

from dataclasses import dataclass

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.units import LENGTH, MASS, Dimension
from dashpot._read.buildings import etabs_workbook as etabs
from dashpot._read.buildings.etabs_workbook import (
    Storeys,
    Workbook,
    measured,
    required,
    rows_by_storey,
)
from dashpot._read.tables.table import Row, Table

_ROTATIONAL_MASS = Dimension("{mass}·{length}²", mass=1, length=2)
# Masses that should be equal may differ by this share, through rounding.
MASS_TOLERANCE = 0.02


@dataclass(frozen=True)
class RigidFloors:
    """Each floor's mass, its centre [floor, (x, y)], and its rotational mass about that centre."""

    mass: Array
    centre: Array
    rotational_mass: Array


def floor_masses(
    book: Workbook, storeys: Storeys, axis: str, *, whole: bool = False
) -> Array | None:
    """The masses in kg along "X" or "Y", from the best table that has them, if any does.

    With `whole`, the tables that give only the masses of the diaphragms are left out.
    """
    if table := book.find(etabs.STOREY_MASSES):
        groups = [[row] for row in etabs.row_of_each_storey(table, table.rows, storeys)]
    elif table := book.find(etabs.JOINT_MASSES):
        groups = rows_by_storey(table, table.rows, storeys)
    elif not whole and (table := book.find(etabs.DIAPHRAGM_MASSES, etabs.CENTRES)):
        groups = rows_by_storey(table, table.rows, storeys)
        _warn_of_diaphragms(table, etabs.STOREY_MASSES)
    else:
        return None
    return np.array([_masses(table, rows, axis).sum() for rows in groups])


def _masses(table: Table, rows: list[Row], axis: str) -> Array:
    column = required(table, f"U{axis}", f"u{axis.lower()}", "mass", direction=axis)
    masses = measured(table, rows, column, MASS)
    if masses.min() < 0 or not masses.any():
        raise InputError(
            f'{table.place}, row {rows[np.argmin(masses)].number}: "{column.heading}" gives the '
            "floor no mass, or a negative one. Check the mass source in ETABS."
        )
    return masses


def _warn_of_diaphragms(table: Table, better: str) -> None:
    warn(
        f"{table.place}: these are the masses of the diaphragms only, without any mass that is "
        f'not attached to one. For the whole masses, export "{better}" too.'
    )


def rigid_floors(book: Workbook, storeys: Storeys) -> RigidFloors:
    """The floors as rigid bodies, each the sum of its joints or diaphragms."""
    table = book.find(etabs.JOINT_MASSES, etabs.DIAPHRAGM_MASSES)
    if table is None:
        raise book.missing(
            etabs.JOINT_MASSES,
            f'The modes need the rotational masses. Export it, or "{etabs.DIAPHRAGM_MASSES}".',
        )
    if not book.find(etabs.JOINT_MASSES):
        _warn_of_diaphragms(table, etabs.JOINT_MASSES)
    floors = []
    for name, rows in zip(storeys.names, rows_by_storey(table, table.rows, storeys), strict=True):
        masses, points = _masses(table, rows, "X"), positions(table, rows)
        if not np.isclose(_masses(table, rows, "Y").sum(), masses.sum(), rtol=MASS_TOLERANCE):
            raise InputError(
                f'{table.place}: "{name:.60}" has different masses along X and Y. '
                "Give it the same mass in both directions in ETABS."
            )
        centre = masses @ points / masses.sum()
        own = measured(table, rows, required(table, "RZ", "rz"), _ROTATIONAL_MASS)
        rotational = own.sum() + masses @ np.sum((points - centre) ** 2, axis=1)
        if own.min() < 0 or rotational <= 0:
            raise InputError(
                f'{table.place}: "{name:.60}" has no rotational mass. '
                "Give each floor a rigid diaphragm in ETABS, with its mass spread over the plan."
            )
        floors.append((masses.sum(), centre, rotational))
    return RigidFloors(*map(np.array, zip(*floors, strict=True)))


def positions(table: Table, rows: list[Row]) -> Array:
    """The plan coordinates [row, (x, y)] in m."""
    columns = (required(table, key.upper(), key) for key in "xy")
    return np.column_stack([measured(table, rows, column, LENGTH) for column in columns])


def outlines(book: Workbook, storeys: Storeys) -> list[Array] | None:
    """The convex outline [corner, (x, y)] of each floor's joints, anticlockwise, or None."""
    from scipy.spatial import ConvexHull, QhullError

    table = book.find(etabs.JOINTS, etabs.POINTS)
    if table is None:
        return None
    # Rounding to 0.1 mm keeps joints along an edge from becoming corners.
    joints = [
        positions(table, rows).round(4) for rows in rows_by_storey(table, table.rows, storeys)
    ]
    try:
        return [points[ConvexHull(points).vertices] for points in joints]
    except QhullError:  # a floor's joints lie on one line
        return None
