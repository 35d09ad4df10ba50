"""The modes in an ETABS workbook, checked for rounding and against the floors' masses."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import LENGTH, PLAIN, TIME
from dashpot._read.buildings.etabs_tables import (
    JOINT_MASSES,
    MASS_RATIOS,
    PERIODS,
    SHAPES,
    RigidFloors,
    Storeys,
    Workbook,
    measured_values,
    plan_positions,
    required_column,
    row_of_each_storey,
)
from dashpot._read.quantities import ANGLE
from dashpot._read.table import HeadedTable, SheetRow

EXPORT_MODES = f'export "{SHAPES}" for the modal case, "{PERIODS}" and "{JOINT_MASSES}"'
MORE_DIGITS = (
    "In ETABS, raise the decimal places and significant figures of displacements, rotations and "
    "periods (Options, Display Units), and export again."
)
# The cosine between two true modes, weighted by mass, is zero. It measures the shapes' error:
# above the first value that may show in the results, and above the second it spoils them.
_NOTICEABLE_COSINE, _LARGEST_COSINE = 0.002, 0.05
# Rounding may change a period by this share without a warning.
_PERIOD_TOLERANCE = 0.005
# ETABS gives all modes the same modal mass. Where the floors hold less than this share of it, the
# mode is vertical or local.
_SHARE_IN_FLOORS = 0.5
# Our effective mass ratios may differ from those of ETABS by this much without a warning.
_RATIO_TOLERANCE = 0.02


@dataclass(frozen=True)
class FloorModes:
    """The modes in which the floors move, from the longest period.

    `shapes` [mode, floor, (ux, uy, rz)] are orthogonal, with a modal mass of 1.
    `left_out` lists the other modes' numbers.
    """

    periods: Array
    shapes: Array
    left_out: list[int]


def modal_cases(book: Workbook) -> dict[str, dict[int, list[SheetRow]]]:
    """The rows of the shapes, by case and mode, for the modes that have a period too."""
    shapes, periods = book.find(SHAPES), book.find(PERIODS, MASS_RATIOS)
    if not shapes or not periods:
        return {}
    case, steps = required_column(shapes, "Output Case", "case"), shapes.all("step")
    by_label = defaultdict(list)
    for row in shapes.rows:
        # The older layout writes "Modal 1" in one cell.
        numbers = [row.text(step) for step in steps if isinstance(row[step], float)]
        by_label[" ".join([row.text(case), *numbers]).casefold()].append(row)
    cases: dict[str, dict[int, list[SheetRow]]] = defaultdict(dict)
    for name, mode in _rows_by_mode(periods):
        if rows := by_label.get(f"{name} {mode}".casefold()):
            cases[name][mode] = rows
    return dict(cases)


def _rows_by_mode(table: HeadedTable) -> dict[tuple[str, int], SheetRow]:
    case, mode = required_column(table, "Case", "case"), required_column(table, "Mode", "mode")
    return {(r.text(case), int(n)): r for r in table.rows if isinstance(n := r[mode], float)}


def read_modes(
    book: Workbook, storeys: Storeys, floors: RigidFloors, case: str | None
) -> FloorModes:
    """The modes of the modal case of that name, or of the only one."""
    cases = modal_cases(book)
    table, listed = book.find(SHAPES), book.find(PERIODS, MASS_RATIOS)
    if not (cases and table and listed):
        raise InputError(
            f"{book.path}: the workbook has no mode shapes with their periods. "
            f"Run the modal case in ETABS, and {EXPORT_MODES}."
        )
    names = [n for n in cases if case is None or n.casefold() == case.strip().casefold()]
    if len(names) != 1:
        fault = f"{case!r:.60} is no modal case" if case else "there are several modal cases"
        raise InputError(f"{book.path}: {fault}. Set case to one of: {', '.join(cases):.300}.")
    name, by_mode = names[0], _rows_by_mode(listed)
    numbers = np.array(sorted(cases[name]))
    rows = [by_mode[name, number] for number in numbers]
    periods = measured_values(
        listed, rows, required_column(listed, "Period", "period"), TIME, above=0
    )
    shapes = np.array([_shape(table, cases[name][number], storeys, floors) for number in numbers])
    root_mass = np.sqrt(np.column_stack([floors.mass, floors.mass, floors.rotational_mass]))
    vectors = (shapes * root_mass).reshape(len(numbers), -1)
    moves = _moves_the_floors(np.sum(vectors**2, axis=1))
    kept = [index for index in np.argsort(-periods, kind="stable") if moves[index]]
    if not kept:
        raise InputError(f"{table.place}: the mode shapes are all zero. {MORE_DIGITS}")
    basis = _orthonormal(vectors[kept], numbers[kept].tolist(), table.place)
    _check_digits(periods[kept], listed.place)
    shapes = basis.reshape(len(kept), -1, 3) / root_mass
    _check_mass_ratios(book, [(name, number) for number in numbers[kept]], shapes, floors)
    return FloorModes(periods[kept], shapes, numbers[~moves].tolist())


def _shape(
    table: HeadedTable, rows: list[SheetRow], storeys: Storeys, floors: RigidFloors
) -> Array:
    """One mode [floor, (ux, uy, rz)], moved from the diaphragms' points to the centres of mass."""
    rows = row_of_each_storey(table, rows, storeys)
    ux, uy = (
        measured_values(table, rows, required_column(table, k.upper(), k), LENGTH)
        for k in ("ux", "uy")
    )
    rz = np.radians(measured_values(table, rows, required_column(table, "RZ", "rz"), ANGLE))
    if table.all("x"):
        dx, dy = (floors.centre - plan_positions(table, rows)).T
        ux, uy = ux - rz * dy, uy + rz * dx
    return np.column_stack([ux, uy, rz])


def _moves_the_floors(modal_mass: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    """Which modes are those of the floors, from the part of each one's modal mass in them."""
    large = modal_mass > _SHARE_IN_FLOORS * modal_mass.max()
    # Shapes that someone has scaled one by one do not share a modal mass, and are all kept.
    share_a_mass = np.sum(modal_mass > (1 - _LARGEST_COSINE) * modal_mass.max()) >= 3
    return large if share_a_mass else modal_mass > 0


def _orthonormal(vectors: Array, numbers: list[int], place: str) -> Array:
    """The mass-scaled shapes [mode, dof], made orthogonal by adjusting the higher modes."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    cosines = np.abs(np.triu(vectors @ vectors.T, 1))
    one, other = (numbers[n] for n in np.unravel_index(np.argmax(cosines), cosines.shape))
    fault = (
        f"{place}: modes {one} and {other} are not orthogonal for the floors' masses (their cosine "
        f"is {cosines.max():.2g}), so the shapes are probably rounded."
    )
    remedy = (
        f"{MORE_DIGITS} If they are not rounded, give each floor one rigid diaphragm, and lump "
        "only lateral mass at the storey levels."
    )
    if cosines.max() > _LARGEST_COSINE or len(vectors) > vectors.shape[1]:
        raise InputError(f"{fault} {remedy}")
    if cosines.max() > _NOTICEABLE_COSINE:
        note_caution("rounded-modes", f"{fault} The higher mode was adjusted. {remedy}")
    basis, triangle = np.linalg.qr(vectors.T)
    return np.asarray((basis * np.sign(np.diag(triangle))).T)


def _check_digits(periods: Array, place: str) -> None:
    # Half of the last decimal place that any period uses.
    errors = (0.5 / 10**n for n in range(8) if np.allclose(periods, periods.round(n), 0, 1e-12))
    share = next(errors, 0.0) / periods.min()
    if share > _PERIOD_TOLERANCE:
        note_caution(
            "rounded-modes",
            f"{place}: the periods are rounded, so the shortest may be wrong by {share:.1%}. "
            f"{MORE_DIGITS}",
        )


def _check_mass_ratios(
    book: Workbook, modes: list[tuple[str, int]], shapes: Array, floors: RigidFloors
) -> None:
    """The ratios that ETABS reports check the masses and shapes that were read."""
    table = book.find(MASS_RATIOS)
    by_mode = _rows_by_mode(table) if table else {}
    if not table or not by_mode.keys() >= set(modes):
        return
    rows = [by_mode[mode] for mode in modes]
    columns = (required_column(table, key.upper(), key) for key in ("ux", "uy"))
    theirs = np.column_stack([table.values(rows, column, PLAIN) for column in columns])
    ours = (floors.mass @ shapes[:, :, :2]) ** 2 / floors.mass.sum()
    mode, axis = np.unravel_index(np.argmax(np.abs(ours - theirs)), ours.shape)
    if abs(ours[mode, axis] - theirs[mode, axis]) > _RATIO_TOLERANCE:
        note_caution(
            "mass-ratios-differ",
            f"{table.place}: mode {modes[mode][1]} has {theirs[mode, axis]:.1%} of the mass along "
            f"{'XY'[axis]}, but the floors' masses and shapes give {ours[mode, axis]:.1%}. "
            "Check that all mass is on the rigid diaphragms, and all tables are from one analysis.",
        )
