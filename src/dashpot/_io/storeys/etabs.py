"""Workbooks exported from ETABS. The layout is known only second-hand, so names match loosely."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dashpot._base.arrays import Array
from dashpot._base.errors import InputError, warn
from dashpot._base.units import Units
from dashpot._io.grid import Sheet
from dashpot._io.storeys.cells import (
    Choices,
    check_rows,
    column_for,
    is_blank,
    place_of,
    read_column,
)
from dashpot._io.storeys.columns import Column, Layout, Row, find_layout
from dashpot._io.storeys.order import bottom_up, direction, rank, sorted_as_text
from dashpot._io.storeys.rows import is_summary

_STOREYS, _MASSES, _STIFFNESSES = "Story Definitions", "Mass Summary by Story", "Story Stiffness"
_TITLES = {
    _STOREYS: r"store?y(definitions?|data)",
    _MASSES: r"mass(summary)?bystore?y",
    _STIFFNESSES: r"store?ystiffness",
}


@dataclass(frozen=True)
class _Table:
    layout: Layout
    place: str

    def column(self, *keys: str, direction: str | None = None, heading: str) -> Column:
        for key in keys:
            if column := column_for(self.layout, key, direction, self.place):
                if key not in ("name", "case") and not column.unit:
                    raise InputError(
                        f'{self.place}: "{column.heading}" has no unit. '
                        "Keep the row of units that ETABS writes under the header."
                    )
                return column
        raise InputError(f'{self.place}: there is no column "{heading}". Export the table with it.')

    def by_storey(self, rows: list[Row], names: list[str]) -> list[Row]:
        """The row of each of the storeys `names`."""
        column = self.column("name", heading="Story")
        found = {name.casefold(): None for name in names}
        by_name: dict[str, Row] = {}
        for row in rows:
            name = row.text(column).casefold()
            if name in by_name:
                raise InputError(
                    f'{self.place}, row {row.number}: "{row.text(column):.60}" appears again. '
                    "Keep one row for each storey."
                )
            if name in found:
                by_name[name] = row
        for name in names:
            if name.casefold() not in by_name:
                raise InputError(
                    f'{self.place}: there is no row for "{name:.60}". '
                    "Export all the tables from one model, for all its storeys."
                )
        # The one row that may be left over is the base.
        others = [r for r in rows if r.text(column).casefold() not in found and _has_numbers(r)]
        others = [r for r in others if not is_summary(r.text(column))]
        last = max(row.number for row in by_name.values())
        bases = [row for row in others if _may_be_base(row.text(column), row.number > last)]
        others = [row for row in others if row not in bases[-1:]]
        if others:
            raise InputError(
                f'{self.place}, row {others[0].number}: "{others[0].text(column):.60}" is not in '
                f'"{_STOREYS}". Export all the tables from one model.'
            )
        return [by_name[name.casefold()] for name in names]


def _may_be_base(name: str, is_last: bool) -> bool:
    level = rank(name)
    return is_last if level is None else level <= 0


def _has_numbers(row: Row) -> bool:
    return any(isinstance(cell, float) for cell in row.cells)


def _title(text: object) -> str | None:
    letters = re.sub("[^a-z]", "", str(text)[:100].lower()).removeprefix("table")
    return next((title for title, form in _TITLES.items() if re.fullmatch(form, letters)), None)


def _tables(sheets: list[Sheet]) -> Iterator[tuple[str, Sheet]]:
    """Each known table, by its sheet's name or title. One sheet may hold several in turn."""
    for sheet in sheets:
        starts = [
            n for n, row in enumerate(sheet.rows) if row and str(row[0])[:6].upper() == "TABLE:"
        ]
        if not starts:
            heads = [sheet.name, *(row[0] for row in sheet.rows[:3] if row)]
            if title := next(filter(None, map(_title, heads)), None):
                yield title, sheet
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            if title := _title(sheet.rows[start][0]):
                # Empty rows stand in for those above, so that row numbers stay true.
                yield title, Sheet(sheet.name, ((),) * start + sheet.rows[start:end])


def is_export(sheets: list[Sheet]) -> bool:
    """Whether the sheets are ETABS tables, not a table of the user's with a similar title."""
    tables = dict(_tables(sheets))
    layouts = [layout for layout in map(find_layout, tables.values()) if layout]
    return len(tables) > 1 or any(t.all("case") or t.all("translation") for t in layouts)


def read_workbook(
    sheets: list[Sheet], path: Path, units: Units, choices: Choices
) -> dict[str, Array]:
    """Height, mass and stiffness in SI, from the bottom up."""
    found = dict(_tables(sheets))

    def table(title: str) -> _Table:
        layout = find_layout(found[title]) if title in found else None
        if layout is None:
            raise InputError(
                f'{path}: the ETABS table "{title}" is missing or has no header. '
                f"Export these to one workbook: {', '.join(_TITLES)}."
            )
        return _Table(layout, place_of(path, layout.sheet))

    storeys, masses = table(_STOREYS), table(_MASSES)
    stiffnesses = table(_STIFFNESSES) if choices.with_stiffness else None
    if choices.direction is None:
        cases = list(_cases(stiffnesses)) if stiffnesses else []
        case = f', case = "{cases[0]}"' if cases else ""
        listed = f" Its cases are: {', '.join(cases):.300}." if cases else ""
        raise InputError(
            f"{path}: an ETABS workbook needs a direction, X or Y. Write table = "
            f'{{ path = "{path.name}", direction = "X"{case} }}.{listed}'
        )
    axis = choices.direction
    height = storeys.column("height", heading="Height")
    rows, names = _storeys(storeys, height, choices.order)
    mass = masses.column("translation", "mass", direction=axis, heading=f"U{axis}")
    values = {
        "height": read_column(rows, height, units, storeys.place),
        "mass": read_column(masses.by_storey(masses.layout.rows, names), mass, units, masses.place),
    }
    if stiffnesses:
        column = stiffnesses.column("stiffness", direction=axis, heading=f"Stiff {axis}")
        rows = stiffnesses.by_storey(_case_rows(stiffnesses, column, choices.case), names)
        values["stiffness"] = read_column(rows, column, units, stiffnesses.place)
    return values


def _storeys(table: _Table, height: Column, order: str | None) -> tuple[list[Row], list[str]]:
    """The rows and names of the storeys, from the bottom up."""
    name = table.column("name", heading="Name")
    rows = [row for row in table.layout.rows if row[name] is not None and row[height] is not None]
    check_rows(table.place, rows)
    if len({row.text(table.layout.first("tower")) for row in rows}) > 1:
        raise InputError(f"{table.place}: the model has several towers. Keep the rows of one.")
    listed = [row.text(name) for row in rows]
    if sorted_as_text(listed):
        rows = [rows[index] for index in bottom_up(table.place, listed, [], None)]
        order = "bottom-up"
    if not order and direction([rank(text) for text in listed]) == "bottom-up":
        raise InputError(
            f"{table.place}: ETABS lists the top storey first, but these names run from the bottom "
            'up. Add order = "bottom-up" or "top-down" to say which holds.'
        )
    rows = rows if order == "bottom-up" else rows[::-1]
    if len(rows) > 1 and is_blank(rows[0], height):
        rows = rows[1:]
    names = [row.text(name) for row in rows]
    table.by_storey(rows, names)
    return rows, names


def _cases(table: _Table) -> dict[str, list[Row]]:
    """The rows of each load case. Each step of a case with several counts as a case."""
    case, steps = table.layout.first("case"), table.layout.all("step")
    by_case: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in filter(_has_numbers, table.layout.rows):
        step = next((row.text(column) for column in steps[::-1] if row[column] is not None), "")
        by_case[row.text(case)][step].append(row)
    return {
        f"{name} {step}" if len(by_step) > 1 else name: rows
        for name, by_step in by_case.items()
        for step, rows in by_step.items()
    }


def _case_rows(table: _Table, stiffness: Column, chosen: str | None) -> list[Row]:
    cases = _cases(table)
    usable = [n for n, rows in cases.items() if not all(is_blank(r, stiffness) for r in rows)]
    if not usable:
        raise InputError(
            f'{table.place}: no case gives "{stiffness.heading}". '
            "Export a lateral load case in that direction."
        )
    if chosen is None and len(cases) == 1:
        chosen = usable[0]
    name = next(
        (n for n in cases if chosen is not None and n.casefold() == chosen.strip().casefold()), None
    )
    if name is None or name not in usable:
        fault = (
            "there are several load cases"
            if chosen is None
            else f'case {chosen!r:.60} gives no "{stiffness.heading}"'
        )
        raise InputError(
            f"{table.place}: {fault}. Set case to one of: {', '.join(usable):.300}, as in "
            f'table = {{ ..., direction = "{stiffness.direction}", case = "{usable[0]}" }}.'
        )
    shear = {
        column.direction: sum(abs(v) for row in cases[name] if isinstance(v := row[column], float))
        for column in table.layout.all("shear")
    }
    if shear.get(stiffness.direction, float("inf")) < max(shear.values(), default=0):
        warn(
            f'{table.place}: case "{name}" loads mainly the other direction, so its '
            f'"{stiffness.heading}" may mean little. Choose a case along {stiffness.direction}.'
        )
    return cases[name]
