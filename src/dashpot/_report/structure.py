"""The frame as the report describes it. All that is special to one kind of structure is here."""

from typing import NamedTuple

import numpy as np

from dashpot._base import units
from dashpot._base.arrays import Array
from dashpot._base.tables import Cell, Column, Table, table_of
from dashpot._base.words import counted
from dashpot._model.structure import Structure
from dashpot._model.structures.frame import Frame, resistance
from dashpot._model.structures.plane import Building
from dashpot._model.structures.spatial import Building3D
from dashpot._report.blocks import Block

_Columns = list[tuple[Column, list[Cell]]]
# More columns than this do not fit a page.
_LARGEST_MATRIX = 12
# Entries below this share of the largest are zero but for rounding.
_ROUNDING = 1e-12
_MATRIX_IN_FILES = "Its stiffness matrix is not printed: see the input files."
_STIFFNESS = Column("Stiffness", units.STIFFNESS)
_YIELD_FORCE, _HARDENING = Column("Yield force", units.FORCE), Column("Hardening", units.PERCENT, 2)
_RIGID_COLUMNS = (
    "The stretching of columns and the bending of beams under the dampers: all drift is treated "
    "as racking."
)
_MEMBERS = "The forces in members and connections, including what the dampers add to the columns."
_OUT_OF_PLANE = "Torsion, and motion across the plane of the frame."


class Description(NamedTuple):
    """`model` is a phrase such as "A plane frame of 6 storeys". `left_out` lists its limits."""

    model: str
    blocks: list[Block]
    left_out: list[str]


def describe(building: Structure) -> Description:
    """The frame's tables, and what kind of model it is."""
    if isinstance(building, Building):
        model, blocks, left_out = _plane(building)
    elif isinstance(building, Building3D):
        model, blocks, left_out = _spatial(building)
    else:
        model = f"A finite-element model of {counted(building.storeys, 'storey')}, reduced to modes"
        blocks = [_storey_table(building, [])]
        left_out = ["The forces in members and connections, but for those that are listed."]
    if building.plane:
        left_out = [_OUT_OF_PLANE, *left_out]
    if building.stability is None and building.geometry.schematic:
        left_out.append("P-delta effects, so the model cannot show collapse.")
    return Description(model, blocks, left_out)


def _columns(shown: list[tuple[Column, Array | None]]) -> _Columns:
    return [(column, values.tolist()) for column, values in shown if values is not None]


def _storey_table(building: Structure, own: list[tuple[Column, Array | None]]) -> Table:
    shown = [
        (Column("Height", units.LENGTH), building.height),
        (Column("Floor level", units.LENGTH), building.elevation),
        (Column("Floor mass", units.MASS), building.mass),
        *own,
        (Column("Stability coefficient", digits=2), building.stability),
    ]
    storeys: _Columns = [(Column("Storey"), [*range(1, building.storeys + 1)])]
    notes = ["The stability coefficient is P·Δ/(V·h) of the elastic frame, in its worst direction."]
    title = "The frame, from the bottom up"
    return table_of(title, storeys + _columns(shown), notes * (building.stability is not None))


def _plane(building: Building) -> Description:
    own = [
        (Column("Gravity load", units.FORCE), building.gravity_load),
        (_STIFFNESS, building.stiffness),
        (_YIELD_FORCE, building.yield_force),
        (_HARDENING, building.hardening if building.yields else None),
    ]
    blocks: list[Block] = [_storey_table(building, own)]
    kind = "a shear building"
    if building.stiffness is None:
        kind = "a full stiffness matrix"
        blocks.append(_matrix("Lateral stiffness matrix", building.stiffness_matrix))
    model = f"A plane frame of {counted(building.storeys, 'storey')}, modelled as {kind}"
    return Description(model, blocks, [_RIGID_COLUMNS, _MEMBERS])


def _matrix(title: str, matrix: Array) -> Block:
    if len(matrix) > _LARGEST_MATRIX:
        return f"{title}: too large to print. See the input files."
    floors = range(1, len(matrix) + 1)
    matrix = np.where(np.abs(matrix) < _ROUNDING * matrix.max(), 0, matrix)
    columns = [Column("Floor"), *(Column(str(floor), units.STIFFNESS) for floor in floors)]
    return Table(
        title, columns, [[n, *row] for n, row in zip(floors, matrix.tolist(), strict=True)]
    )


def _spatial(building: Building3D) -> Description:
    own = [
        (Column("Rotational mass", units.ROTATIONAL_MASS), building.rotational_mass),
        (Column("Gravity load", units.FORCE), building.gravity_load),
    ]
    blocks: list[Block] = [_storey_table(building, own), _plan_table(building)]
    blocks += _frame_tables(building)
    if building.stiffness_matrix is not None:
        blocks.append(f"The stiffness is given for the building as a whole. {_MATRIX_IN_FILES}")
    model = f"A 3D building of {counted(building.storeys, 'storey')}, with rigid floors"
    left_out = [
        "The bending of floors in their plane, and a frame's stiffness across its own plane.",
        _RIGID_COLUMNS,
        _MEMBERS,
    ]
    return Description(model, blocks, left_out)


def _plan_table(building: Building3D) -> Table:
    sizes = np.array([np.ptp(corners, axis=0) for corners in building.outline])
    points = {
        "Plan along": sizes,
        "Centre of mass,": building.centre_of_mass,
        "Centre of stiffness,": building.centre_of_stiffness,
    }
    columns: _Columns = [(Column("Floor"), [*range(1, building.storeys + 1)])]
    for title, values in points.items():
        shown = np.where(np.abs(values) < _ROUNDING * sizes.max(), 0, values)
        for axis, name in enumerate("xy"):
            columns.append((Column(f"{title} {name}", units.LENGTH), shown[:, axis].tolist()))
    note = "A force at a floor's centre of stiffness, on that floor alone, does not turn it."
    return table_of("The floors in plan", columns, [note])


def _frame_tables(building: Building3D) -> list[Block]:
    frames = building.frames
    points = np.array([frame.through for frame in frames], dtype=np.float64)
    columns: _Columns = [
        (Column("Line"), [frame.name for frame in frames]),
        (Column("Angle from x"), [f"{float(frame.direction):g}°" for frame in frames]),
        (Column("Through x", units.LENGTH), points[:, 0].tolist()),
        (Column("Through y", units.LENGTH), points[:, 1].tolist()),
        (Column("Model"), [_frame_model(frame) for frame in frames]),
    ]
    blocks: list[Block] = [table_of("The frames", columns)]
    found = [(frame, own) for frame in frames if (own := resistance(frame, building.storeys))]
    springs = {frame.name: own.springs for frame, own in found if frame.stiffness is not None}
    yielding = {frame.name: own for frame, own in found if own.yield_force is not None}
    for column, by_line in (
        (_STIFFNESS, springs),
        (_YIELD_FORCE, {name: np.asarray(own.yield_force) for name, own in yielding.items()}),
        (_HARDENING, {name: own.hardening for name, own in yielding.items()}),
    ):
        if by_line:
            blocks.append(_by_line(building, column, by_line))
    for frame in frames:
        if frame.stiffness_matrix is not None:
            title = f"Stiffness matrix of frame {frame.name}"
            blocks.append(_matrix(title, np.asarray(frame.stiffness_matrix)))
    return blocks


def _frame_model(frame: Frame) -> str:
    if frame.stiffness is None and frame.stiffness_matrix is None:
        return "a line for dampers"
    kind = "storey springs" if frame.stiffness is not None else "stiffness matrix"
    return f"{kind}, {'elastic' if frame.yield_force is None else 'yielding'}"


def _by_line(building: Building3D, column: Column, by_line: dict[str, Array]) -> Table:
    storeys, present = range(1, building.storeys + 1), {(p.at, p.storey) for p in building.places}
    columns: _Columns = [(Column("Storey"), [*storeys])]
    for name, values in by_line.items():
        cells: list[Cell] = [
            float(values[n - 1]) if (name, n) in present else None for n in storeys
        ]
        columns.append((Column(name, column.dimension, column.digits), cells))
    return table_of(f"{column.title} of each frame", columns)
