"""Stiffness from the modes in an ETABS workbook, which are checked for rounding and for mass."""

from collections import defaultdict

import numpy as np

from dashpot._base.arrays import Array, last_digit
from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import LENGTH, PLAIN, TIME
from dashpot._model.structures.stiffness import stiffness_from_modes
from dashpot._read.buildings import etabs_tables as titles
from dashpot._read.buildings.etabs_tables import EtabsTable, RigidFloors, Workbook
from dashpot._read.quantities import ANGLE
from dashpot._read.table import SheetRow

EXPORT_MODES = (
    f'export "{titles.SHAPES}" for the modal case, "{titles.PERIODS}" and "{titles.JOINT_MASSES}"'
)
_MORE_DIGITS = (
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
# A plane model misses much of a main mode that has less than this share of its energy in the plane.
_SHARE_IN_PLANE = 0.9
# Modes whose periods are this close may be any mix of each other, so they count as one.
_SAME_PERIOD = 0.01
# The modes give one more mode of the plane once they hold this share of it.
_NEARLY_WHOLE = 0.75


def modal_cases(book: Workbook) -> dict[str, dict[int, EtabsTable]]:
    """The shapes by case and mode, for the modes that have a period too."""
    shapes, periods = book.find(titles.SHAPES), book.find(titles.PERIODS, titles.MASS_RATIOS)
    if not shapes or not periods:
        return {}
    case, steps = shapes.column("Output Case"), shapes.all("step")
    by_label = defaultdict(list)
    for row in shapes.rows:
        # The older layout writes "Modal 1" in one cell.
        numbers = [row.text(step) for step in steps if isinstance(row[step], float)]
        by_label[" ".join([row.text(case), *numbers]).casefold()].append(row)
    cases: dict[str, dict[int, EtabsTable]] = defaultdict(dict)
    for name, mode in _rows_by_mode(periods):
        if rows := by_label.get(f"{name} {mode}".casefold()):
            cases[name][mode] = shapes.with_rows(rows)
    return cases


def plane_stiffness(book: Workbook, axis: str, case: str | None) -> Array:
    """The stiffness for forces along the axis at the centres of mass, with the floors free to turn.

    Its inverse is the sum of φφᵀ/ω² over the modes, where φ is a mode's part along the axis.
    """
    floors = book.rigid_floors()
    periods, shapes, _ = _modes(book, floors, case)
    root_mass = np.sqrt(floors.mass)
    parts = shapes[:, :, "XY".index(axis)] * root_mass
    shares = np.sum(parts**2, axis=1)
    if not (count := int(shares.sum() + 1 - _NEARLY_WHOLE)):
        raise InputError(
            f"{book.path}: none of the {len(shares)} modes sways mainly along {axis}. Set the "
            f"number of modes in the modal case to {3 * len(root_mass)}, run it, and export again."
        )
    main = periods[np.argmax(np.abs(parts @ root_mass))]
    share = shares[np.isclose(periods, main, rtol=_SAME_PERIOD, atol=0)].sum()
    if share < _SHARE_IN_PLANE:
        note_caution(
            "twisting-mode",
            f"{book.path}: only {share:.0%} of the main mode along {axis} is sway in that "
            "direction. A plane building leaves out the twist, so it misses the larger drifts at "
            "the edges. Analyse it as a 3D building.",
        )
    # The singular values of φT are the periods of the plane building.
    _, periods, vectors = np.linalg.svd(parts * periods[:, None], full_matrices=False)
    return stiffness_from_modes(floors.mass, periods[:count], vectors[:count] / root_mass)


def spatial_stiffness(book: Workbook, floors: RigidFloors, case: str | None) -> Array:
    """For (ux, uy, rz) at the first floor's centre of mass, then at the second's, and so on."""
    periods, shapes, left_out = _modes(book, floors, case)
    if len(periods) < (needed := floors.inertia.size):
        remedy = f"Set the number of modes in the modal case to {needed}, run it, and export again."
        if left_out:
            remedy = (
                f"In {len(left_out)} more, such as mode {left_out[0]}, the floors "
                "hardly move. If these are vertical or local modes, lump only lateral mass at the "
                f"storey levels, and ask for {needed} modes. If they are rounded to zero, "
                f"export more digits. {_MORE_DIGITS}"
            )
        raise InputError(
            f"{book.path}: the workbook has {len(periods)} modes of the floors, but "
            f"{len(floors.mass)} floors need {needed}. {remedy}"
        )
    # With all modes at a modal mass of 1, K = M Φ Ω² Φᵀ M.
    forces = (shapes * floors.inertia).reshape(needed, -1) * (2 * np.pi / periods)[:, None]
    return np.asarray(forces.T @ forces)


def _rows_by_mode(table: EtabsTable) -> dict[tuple[str, int], SheetRow]:
    case, mode = table.column("Case"), table.column("Mode")
    return {(r.text(case), int(n)): r for r in table.rows if isinstance(n := r[mode], float)}


def _modes(book: Workbook, floors: RigidFloors, case: str | None) -> tuple[Array, Array, list[int]]:
    """The periods and shapes of the modes in which the floors move, and the other modes' numbers.

    The longest period is first. The shapes [mode, floor, (ux, uy, rz)] are orthogonal, with a modal
    mass of 1. Without a `case`, the workbook must have only one.
    """
    cases, listed = modal_cases(book), book.find(titles.PERIODS, titles.MASS_RATIOS)
    names = [n for n in cases if case is None or n.casefold() == case.strip().casefold()]
    if len(names) != 1 or not listed:
        fault = f"{case!r:.60} is no modal case" if case else "there are several modal cases"
        raise InputError(f"{book.path}: {fault}. Set case to one of: {', '.join(cases):.300}.")
    name, by_mode = names[0], _rows_by_mode(listed)
    numbers = np.array(sorted(cases[name]))
    periods = listed.with_rows([by_mode[name, n] for n in numbers]).measured(
        "Period", TIME, above=0
    )
    tables = [book.storeys.one_row_each(cases[name][number]) for number in numbers]
    root_mass = np.sqrt(floors.inertia)
    vectors = np.array([(_shape(table, floors) * root_mass).ravel() for table in tables])
    moves = _moves_the_floors(np.sum(vectors**2, axis=1))
    kept = [index for index in np.argsort(-periods, kind="stable") if moves[index]]
    if not kept:
        raise InputError(f"{tables[0].place}: the mode shapes are all zero. {_MORE_DIGITS}")
    basis = _orthonormal(vectors[kept], numbers[kept].tolist(), tables[0].place)
    _check_digits(periods[kept], listed.place)
    shapes = basis.reshape(len(kept), -1, 3) / root_mass
    _check_mass_ratios(book, [(name, number) for number in numbers[kept]], shapes, floors)
    return periods[kept], shapes, numbers[~moves].tolist()


def _shape(table: EtabsTable, floors: RigidFloors) -> Array:
    """One mode [floor, (ux, uy, rz)], moved from the diaphragms' points to the centres of mass."""
    ux, uy = table.measured("UX", LENGTH), table.measured("UY", LENGTH)
    rz = np.radians(table.measured("RZ", ANGLE))
    dx, dy = (floors.centre_of_mass - table.positions()).T if table.all("x") else (0, 0)
    return np.column_stack([ux - rz * dy, uy + rz * dx, rz])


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
        f"{_MORE_DIGITS} If they are not rounded, give each floor one rigid diaphragm, and lump "
        "only lateral mass at the storey levels."
    )
    if cosines.max() > _LARGEST_COSINE or len(vectors) > vectors.shape[1]:
        raise InputError(f"{fault} {remedy}")
    if cosines.max() > _NOTICEABLE_COSINE:
        note_caution("rounded-modes", f"{fault} The higher mode was adjusted. {remedy}")
    basis, triangle = np.linalg.qr(vectors.T)
    return np.asarray((basis * np.sign(np.diag(triangle))).T)


def _check_digits(periods: Array, place: str) -> None:
    share = last_digit(periods) / 2 / periods.min()
    if share > _PERIOD_TOLERANCE:
        note_caution(
            "rounded-modes",
            f"{place}: the periods are rounded, so the shortest may be wrong by {share:.1%}. "
            f"{_MORE_DIGITS}",
        )


def _check_mass_ratios(
    book: Workbook, modes: list[tuple[str, int]], shapes: Array, floors: RigidFloors
) -> None:
    """The ratios that ETABS reports check the masses and shapes that were read."""
    table = book.find(titles.MASS_RATIOS)
    by_mode = _rows_by_mode(table) if table else {}
    if not table or not by_mode.keys() >= set(modes):
        return
    rows = [by_mode[mode] for mode in modes]
    theirs = np.column_stack([table.values(rows, table.column(u), PLAIN) for u in ("UX", "UY")])
    ours = (floors.mass @ shapes[:, :, :2]) ** 2 / floors.mass.sum()
    mode, axis = np.unravel_index(np.argmax(np.abs(ours - theirs)), ours.shape)
    if abs(ours[mode, axis] - theirs[mode, axis]) > _RATIO_TOLERANCE:
        note_caution(
            "mass-ratios-differ",
            f"{table.place}: mode {modes[mode][1]} has {theirs[mode, axis]:.1%} of the mass along "
            f"{'XY'[axis]}, but the floors' masses and shapes give {ours[mode, axis]:.1%}. "
            "Check that all mass is on the rigid diaphragms, and all tables are from one analysis.",
        )
