"""Results as tables, written once for the terminal, notebooks, the report and exports."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from dashpot._base.units import PLAIN, SI, Dimension, Units


@dataclass(frozen=True)
class Measure:
    """An SI value that shows its own unit, for a column of mixed dimensions."""

    value: float
    dimension: Dimension


Cell: TypeAlias = str | int | float | Measure | None


def format_number(value: float, digits: int = 4) -> str:
    """At least `digits` significant figures, with an exponent only for extreme values."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    magnitude = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if not -5 < magnitude < 7:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - magnitude, 0)}f}"


@dataclass(frozen=True)
class Column:
    """A heading, and the dimension of the floats below it."""

    title: str
    dimension: Dimension = PLAIN
    digits: int = 4

    @property
    def lists_storeys(self) -> bool:
        """Whether its whole numbers are storeys or floors, which the user may have named."""
        return self.title in ("Storey", "Floor", "In storey")

    def heading(self, units: Units) -> str:
        label = units.label(self.dimension)
        return f"{self.title} ({label})" if label else self.title

    def text(self, cell: Cell, units: Units) -> str:
        if cell is None:
            return "-"
        if isinstance(cell, Measure):
            shown = format_number(cell.value / units.size(cell.dimension), self.digits)
            return f"{shown} {units.label(cell.dimension)}".rstrip()
        if isinstance(cell, int) and self.lists_storeys:
            return units.storey(cell)
        if isinstance(cell, str) or (isinstance(cell, int) and self.dimension == PLAIN):
            return str(cell)
        return format_number(cell / units.size(self.dimension), self.digits)


ColumnCells: TypeAlias = tuple[Column, list[Cell]]


@dataclass(frozen=True)
class Table:
    """Rows of SI values and plain text. Whoever renders the text escapes it."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()

    def headings(self, units: Units = SI) -> list[str]:
        return [column.heading(units) for column in self.columns]

    def text_rows(self, units: Units = SI) -> list[list[str]]:
        return [
            [column.text(cell, units) for column, cell in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]

    def html(self, units: Units = SI) -> str:
        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = "".join(line("td", row) for row in self.text_rows(units))
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        # The classes stop a notebook from typesetting names that hold dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table><caption>{html.escape(self.title)}</caption>"
            f"<thead>{line('th', self.headings(units))}</thead><tbody>{body}</tbody></table>"
            f"{notes}</div>"
        )


def peak_cell(value: float | None, dimension: Dimension | None = None) -> Cell:
    """A peak in a table. A collapse, whose peak is infinite, is named, and NaN is left empty.

    With a `dimension`, the cell shows its own unit.
    """
    if value is None or math.isnan(value):
        return None
    if math.isinf(value):
        return "collapse"
    return float(value) if dimension is None else Measure(float(value), dimension)


def column_groups(table: Table, widths: Sequence[int], room: int) -> list[list[int]]:
    """The fewest groups of columns whose `widths` fit in `room`, about equally many in each.

    Each group repeats the first columns that tell the rows apart, such as line, storey and type.
    """
    told_apart = [len({row[0] for row in table.rows})]
    for count in range(2, min(len(widths), 3) + 1):
        if not all(isinstance(row[count - 1], str | int) for row in table.rows):
            break
        told_apart.append(len({tuple(row[:count]) for row in table.rows}))
    repeated = list(range(1 + told_apart.index(max(told_apart))))

    def filled(most_columns: int) -> list[list[int]]:
        groups = [[*repeated]]
        for column in range(len(repeated), len(widths)):
            group = [*groups[-1], column]
            fits = len(group) <= most_columns and sum(widths[n] for n in group) <= room
            if not fits and groups[-1] != repeated:
                groups.append([*repeated])
            groups[-1].append(column)
        return groups

    # Of the splits with the fewest groups, the first has the smallest largest group.
    return min(map(filled, range(1, len(widths) + 1)), key=len)


def table_of(title: str, columns: list[ColumnCells], notes: list[str] | None = None) -> Table:
    """A table from its columns, without those that are empty."""
    filled = [(column, cells) for column, cells in columns if any(c is not None for c in cells)]
    rows = [list(row) for row in zip(*(cells for _, cells in filled), strict=True)]
    return Table(title, [column for column, _ in filled], rows, notes or ())


class Tabulated:
    """A result that lists itself as tables, and so shows as tables in a notebook."""

    def tables(self) -> dict[str, Table]:
        """The result as tables, in the order in which they are shown.

        Returns
        -------
        dict
            Each table by its key. A table has a `title`, `columns`, `rows` of SI values, and
            `notes`.
        """
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self.tables().values())
