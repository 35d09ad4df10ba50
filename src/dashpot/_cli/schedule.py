"""The damper schedule as one table that fits a terminal."""

from collections.abc import Collection
from dataclasses import replace

from dashpot._base.tables import Table
from dashpot._base.units import Units
from dashpot._base.words import listed
from dashpot._cli import output
from dashpot.design._schedule import HORIZONTAL_NOTE

_WIDTH = 100
_PEAKS = "Force", "Stroke", "Velocity"
_LARGEST = "Largest force", "Largest stroke", "Largest velocity"
# These give way in turn, once nothing else can.
_SPARE = "Price", "Demand over capacity", "Exponent", "Horizontal force", "Least brace stiffness"


def print_with_schedule(tables: dict[str, Table], units: Units) -> None:
    """Print the tables of a result, with its schedule first and cut to fit."""
    if "schedule" in tables:
        output.print_tables([_cut_to_fit(tables.pop("schedule"), units)], units, _WIDTH)
    output.print_tables(tables.values(), units)


def _cut_to_fit(table: Table, units: Units) -> Table:
    """What dampers are ordered by stays, and a note names what goes."""
    columns = zip(table.columns, *table.text_rows(units), strict=True)
    texts = {column.title: cells for column, *cells in columns}
    alike = [title for title in ("Type", "Exponent") if len(set(texts.get(title, ()))) == 1]
    steps = [_LARGEST, _PEAKS if "Rated force" in texts else (), alike, *([t] for t in _SPARE)]
    gone: set[str] = set()
    for titles in steps:
        if output.least_width(_without(table, gone), units) > _WIDTH:
            gone.update(titles)
    notes = [n for n in table.notes if n is not HORIZONTAL_NOTE or "Horizontal force" not in gone]
    if stated := [f"the {title.lower()} is {texts[title][0]}" for title in alike if title in gone]:
        notes.insert(0, f"In every row, {listed(stated)}.")
    if hidden := [title.lower() for title in texts if title in gone and title not in alike]:
        notes.append(f"The report and `dashpot export` also give: {', '.join(hidden)}.")
    return replace(_without(table, gone), notes=notes)


def _without(table: Table, titles: Collection[str]) -> Table:
    kept = [n for n, column in enumerate(table.columns) if column.title not in titles]
    rows = [[row[n] for n in kept] for row in table.rows]
    return replace(table, columns=[table.columns[n] for n in kept], rows=rows)
