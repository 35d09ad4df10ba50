"""What commands share: JSON, tables, figures, and options that list numbers."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePath
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._base.tables import Table, column_groups
from dashpot._base.units import SI, TIME, Dimension, Units
from dashpot._cli.messages import held_warnings, printable, show_note
from dashpot._read.quantities import quantities

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GAP = 2
_WIDTH_IN_A_PIPE = 120


def attributes(result: object, *names: str, index: Any = None) -> dict[str, Any]:
    """These attributes of a result by name, for JSON. With an `index`, that entry of each."""
    values = {name: getattr(result, name) for name in names}
    return values if index is None else {name: array[index] for name, array in values.items()}


def print_json(document: Mapping[str, Any]) -> None:
    """Print `document`, which may hold arrays and paths, with the warnings so far.

    A number that is not finite becomes null.
    """
    warnings = list(dict.fromkeys([*document.get("warnings", ()), *held_warnings()]))
    print(json.dumps(_plain({**document, "warnings": warnings}), allow_nan=False), flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value


def print_tables(tables: Iterable[Table], units: Units = SI, widest: int = sys.maxsize) -> None:
    """Print tables in `units`. One too wide for the terminal continues below, in parts."""
    console, on_screen = Console(highlight=False, markup=False, emoji=False), sys.stdout.isatty()
    room = min(console.width if on_screen else _WIDTH_IN_A_PIPE, widest)
    rule = "─" if _safe("─") == "─" else "-"
    for table in tables:
        console.print(_safe(table.title), style="bold", soft_wrap=True)
        columns = _text_columns(table, units)
        parts = [list(range(len(columns)))]
        if on_screen:
            # No gap follows the last column.
            parts = column_groups(table, [column.least + _GAP for column in columns], room + _GAP)
        for part in parts:
            if part is not parts[0]:
                print()
            shown = [columns[n] for n in part]
            widths = _fit(shown, room)
            headings, *rows = (_row(console, shown, widths, n) for n in range(len(table.rows) + 1))
            console.print(headings, style="bold", soft_wrap=True)
            print(rule * _width(widths), *rows, sep="\n")
        for note in table.notes:
            console.print(_safe(note), soft_wrap=not on_screen)
        console.print()


def least_width(table: Table, units: Units) -> int:
    """The columns that the table needs to be printed in one part."""
    return _width([column.least for column in _text_columns(table, units)])


class _TextColumn(NamedTuple):
    """The heading and the cells, and the least width that breaks no number or word."""

    cells: list[str]
    wordy: bool
    least: int


def _safe(text: str) -> str:
    return printable(text, sys.stdout)


def _text_columns(table: Table, units: Units) -> list[_TextColumn]:
    # Sentences in a cell may wrap, down to this width.
    narrowest_prose = 30 if sys.stdout.isatty() else 60
    columns = []
    for n, texts in enumerate(zip(table.headings(units), *table.text_rows(units), strict=True)):
        cells, wordy = [*map(_safe, texts)], any(isinstance(row[n], str) for row in table.rows)
        widest = max(map(cell_len, cells[1:]), default=1)
        unbroken = min(widest, narrowest_prose) if wordy else widest
        least = max([1, unbroken, *map(cell_len, " ".join(cells).split())])
        columns.append(_TextColumn(cells, wordy, least))
    return columns


def _row(console: Console, columns: list[_TextColumn], widths: list[int], row: int) -> str:
    """Words stand on the left and numbers on the right. Rich's own tables are too slow for this."""
    wrapped = [
        [cell] if cell_len(cell) <= width else [t.plain for t in Text(cell).wrap(console, width)]
        for cell, width in zip((column.cells[row] for column in columns), widths, strict=True)
    ]
    height, blocks = max(map(len, wrapped)), []
    for lines, width, column in zip(wrapped, widths, columns, strict=True):
        blank, block = [""] * (height - len(lines)), []
        # Row 0 has the headings, which stand on the rule below them.
        for text in map(str.rstrip, lines + blank if row else blank + lines):
            space = " " * (width - cell_len(text))
            block.append(text + space if column.wordy else space + text)
        blocks.append(block)
    return "\n".join((" " * _GAP).join(line).rstrip() for line in zip(*blocks, strict=True))


def _width(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _fit(columns: list[_TextColumn], room: int) -> list[int]:
    """Narrow the columns with the most to spare until they fit, or none can give more."""
    widths = [max(column.least, min(room, max(map(cell_len, column.cells)))) for column in columns]
    for _ in range(_width(widths) - room):
        spare, column = max((width - columns[n].least, n) for n, width in enumerate(widths))
        if spare <= 0:
            break
        widths[column] -= 1
    return widths


def listed_numbers(
    flag: str, text: str | None, unit: Dimension, example: str
) -> list[float] | None:
    """The value of an option that lists numbers, if it is given."""
    if text is None:
        return None
    words = re.findall(r"[^,;\s]+", text)
    # Decimal commas would otherwise pass as a list of whole numbers: 0,5 1,5 or 0,5;1,5.
    mixed = re.search(r"\d,\d", text) and re.search(r"\d[;\s]", text)
    # So would one period, 0,5. A list of factors often starts with 0,1.
    lone = unit == TIME and re.search(r"(?<!\d)0,\d", text)
    if not words or ("." not in text and (mixed or lone)):
        raise InputError(
            f"{flag} cannot be {text!r:.60}. "
            f"Give numbers with decimal points, separated by commas: {example}."
        )
    return [*map(float, quantities(flag, words, unit, least=0))]


def check_plot(path: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse a figure that could not be saved, before the work that it would show."""
    if path is None:
        return
    check_output(path, inputs)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: --plot cannot write this. End the name in .png, .svg or .pdf.")


def save_plot(path: Path | None, draw: "Callable[[ModuleType], Figure]") -> None:
    """If a figure was asked for, save the one that `draw` takes from `dashpot.plot._sheets`."""
    if path is None:
        return
    # Matplotlib is slow to load, so only a command that draws loads it.
    from dashpot.plot import _sheets

    kind = path.suffix.lower().removeprefix(".")
    write_atomically(path, _sheets.rendered(lambda: draw(_sheets), kind))
    show_note(f"Wrote {path}")
