"""Values by storey, from lists, a storey table or a matrix: for a building or one of its frames."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError
from dashpot._base.units import Dimension
from dashpot._model.structure import MAX_STOREYS
from dashpot._model.structures import stiffness
from dashpot._project.file.context import Context
from dashpot._project.file.section import Section, Value, word
from dashpot._read.buildings.storeys import Choices
from dashpot._read.quantities import FLEXIBILITY

MATRICES = ("stiffness_matrix", "flexibility_matrix")
_LISTS = {
    "mass": units.MASS,
    "stiffness": units.STIFFNESS,
    "height": units.LENGTH,
    "yield_force": units.FORCE,
    "hardening": units.PLAIN,
}
_ORDERS = ("bottom-up", "top-down")


class Lateral(Section):
    """The keys for the stiffness and strength of a plane frame."""

    stiffness: Value = None
    yield_force: Value = None
    hardening: Value = None
    table: Value = None
    stiffness_matrix: Value = None
    flexibility_matrix: Value = None


class _StoreyFile(Section):
    path: str
    sheet: str | None = None
    order: str | None = None
    direction: str | None = None
    case: str | None = None


class _MatrixFile(Section):
    path: str
    sheet: str | None = None
    order: str | None = None
    units: str | None = None


def read_lists(
    table: Lateral, raw: Mapping[str, Any], context: Context, *, zero_stiffness: bool = False
) -> dict[str, Array]:
    """The storey lists that the table itself gives, in SI."""
    for key, value in raw.items():
        if isinstance(value, list) and len(value) > MAX_STOREYS:
            raise InputError(
                f"{key} has {len(value):,} entries, over the limit of {MAX_STOREYS} storeys. "
                "Give one for each storey."
            )
    bounds = {"least": 0} if zero_stiffness else {"above": 0}
    return {
        key: context.quantities(
            key, raw[key], _LISTS[key], **({} if key == "hardening" else bounds)
        )
        for key in table.given(*_LISTS)
    }


def read_storey_file(
    table: Lateral, place: str, choices: Choices, context: Context
) -> dict[str, Any]:
    """What the file that `table = ...` names gives, in SI."""
    from dashpot._read.buildings.table import read_storey_table

    with context.at(f"{place} table:"):
        source = _StoreyFile.read(
            table.table if isinstance(table.table, dict) else {"path": table.table}
        )
        path = context.file("path", source.path)
        choices = replace(
            choices,
            sheet=source.sheet,
            order=source.order and word("order", source.order, _ORDERS),
            direction=source.direction and word("direction", source.direction, ("X", "Y")),
            case=source.case,
        )
        columns = read_storey_table(path, context.units, choices)
    for key in table.given(*columns):
        raise InputError(f"{key} is given both here and in {path.name}. Keep one of them.")
    return columns


def read_stiffness_matrix(table: Lateral, place: str, context: Context) -> Array:
    """The table's stiffness matrix, or the inverse of its flexibility matrix."""
    if table.flexibility_matrix is not None:
        matrix = read_matrix(
            place, "flexibility_matrix", table.flexibility_matrix, FLEXIBILITY, context
        )
        return stiffness.stiffness_from_flexibility(matrix)
    return read_matrix(place, "stiffness_matrix", table.stiffness_matrix, units.STIFFNESS, context)


def read_matrix(
    place: str,
    name: str,
    raw: Any,
    dimension: Dimension,
    context: Context,
    modes: int | None = None,
) -> Array:
    """A square matrix, or the shapes [mode, floor] of so many `modes`: inline, or from a file."""
    if not isinstance(raw, str | dict):
        return context.quantities(name, raw, dimension)
    from dashpot._read.buildings import matrix

    with context.at(f"{place} {name}:"):
        source = _MatrixFile.read(raw if isinstance(raw, dict) else {"path": raw})
        return matrix.read_matrix(
            context.file("path", source.path),
            dimension,
            context.units,
            sheet=source.sheet,
            order=source.order and word("order", source.order, _ORDERS),
            unit=source.units,
            modes=modes,
        )
