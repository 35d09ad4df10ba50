"""The sections on added damping: the figure to use, and an appendix with every method."""

from collections.abc import Iterator
from functools import partial

from dashpot._base import units
from dashpot._base.tables import Cell, Column, ColumnCells, Table, peak_cell, table_of
from dashpot._report.blocks import Content, Facts, PageSection, Picture, columns_of
from dashpot._report.calculation import Calculation
from dashpot._report.sentences import apart
from dashpot.damping import Comparison
from dashpot.plot import _sheets as sheets


def figure_to_use(calculation: Calculation) -> Iterator[Content]:
    if not (parts := calculation.damping):
        return
    if isinstance(parts, str):
        yield parts
        return
    if (table := _damping_to_use(parts)).rows:
        yield table
    advice, shared = apart([part.advice for part in parts])
    titles = ["Both directions", *(f"Along {part.direction}" for part in parts)]
    yield Facts("", [*zip(titles, [shared, *advice], strict=True)]) if len(parts) > 1 else shared
    if calculation.building.estimated:
        yield "These ratios are those of the reduced model, and not of OpenSees."
    yield (
        "The time histories of this report model each device, and use none of these ratios. "
        "`dashpot damping --details` says what each published method assumes, and why it differs."
    )


def appendix(calculation: Calculation) -> Iterator[PageSection]:
    """A section for each direction. A warning's code is explained where it is first used."""
    # The methods quote the drifts of the elastic frame.
    if calculation.superseded or isinstance(calculation.damping, str):
        return
    explained: set[str] = set()
    for part in (part for part in calculation.damping if part.methods):
        along = "" if part.building.plane else f", along {part.direction}"
        picture = Picture(partial(sheets.added_damping, part), f"The methods side by side{along}.")
        explained.update(part.methods[part.trusted].warnings if part.trusted else ())
        warned = [each for found in part.methods.values() for each in found.warnings]
        codes = {each.code: each for each in warned if each not in explained}
        explained.update(warned)
        key, title = f"appendix-{part.direction}", f"Appendix: added damping by every method{along}"
        yield key, title, [part.verdict, picture, _methods_table(part), Facts("", [*codes.items()])]


def _methods_table(part: Comparison) -> Table:
    """Each method's ratios, and its error in the roof's peaks."""
    table = part.tables()["summary"]
    notes = [*table.notes]
    if part.skipped:
        notes.append(f"These methods do not apply: {', '.join(part.skipped)}.")
    *columns, codes = columns_of(table)
    if part.errors:
        notes.append(
            "An error is that of the roof's peak, when the bare frame is rerun with the method's "
            "damping. Below zero, the method overstates what the devices do."
        )
    for name in ("displacement", "acceleration"):
        errors = [getattr(part.errors.get(m), f"peak_{name}", None) for m in part.methods]
        cells: list[Cell] = [peak_cell(error and round(error, 3)) for error in errors]
        columns.append((Column(f"Error in {name}", units.PERCENT, 2), cells))
    return table_of(table.title, [*columns, codes], [" ".join(notes)])


def _damping_to_use(parts: list[Comparison]) -> Table:
    known = [part for part in parts if part.added is not None]
    added = [part.added for part in known if part.added is not None]
    inherent = [float(part.inherent[0]) for part in known]
    columns: list[ColumnCells] = [
        (Column("Along"), [None if part.building.plane else part.direction for part in known]),
        (Column("Mode"), [part.modes[0] for part in known]),
        (Column("Method"), [part.trusted for part in known]),
        (Column("Added", units.PERCENT, 3), [*added]),
        (Column("Inherent", units.PERCENT, 3), [*inherent]),
        (Column("Total", units.PERCENT, 3), [a + b for a, b in zip(added, inherent, strict=True)]),
    ]
    return table_of("The damping to use", columns)
