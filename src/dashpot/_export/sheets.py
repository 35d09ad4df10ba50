"""Tables as a workbook or as CSV: numbers stay numbers, and text stays text."""

import csv
import io
import math
import unicodedata
from collections.abc import Sequence
from typing import Any, TypeAlias

from dashpot._base.errors import InputError
from dashpot._base.tables import Cell, Measure, Table
from dashpot._base.units import PLAIN, Dimension, Units

Value: TypeAlias = str | int | float | None

_EXCEL_ROWS = 1_048_576
# The widths of a column, in characters.
_NARROWEST, _WIDEST, _PADDING = 9, 60, 3
# A column's decimals serve values down to this share of its largest. With more, it has exponents.
_SMALLEST_SHARE, _MOST_DECIMALS = 1e-4, 8


def _columns(table: Table, units: Units) -> list[tuple[str, int, list[Value]]]:
    """Each column's heading, figures to show and values. Mixed units get a column of their own."""
    columns: list[tuple[str, int, list[Value]]] = []
    for n, column in enumerate(table.columns):
        cells = [row[n] for row in table.rows]
        values = [_value(cell, column.dimension, units) for cell in cells]
        labels = [units.label(c.dimension) if isinstance(c, Measure) else None for c in cells]
        distinct = set(labels) - {None}
        if len(distinct) == 1 and (label := distinct.pop()):
            columns.append((f"{column.title} ({label})", column.digits, values))
            continue
        columns.append((column.heading(units), column.digits, values))
        if distinct:
            columns.append((f"{column.title} unit", 0, list(labels)))
    return columns


def _value(cell: Cell, dimension: Dimension, units: Units) -> Value:
    if cell is None or isinstance(cell, str) or (isinstance(cell, int) and dimension == PLAIN):
        return cell
    if isinstance(cell, Measure):
        return _value(float(cell.value), cell.dimension, units)
    # Ten figures hide the round-off of the conversion, so that 250 comes back as 250.
    return float(f"{cell / units.size(dimension):.10g}") if math.isfinite(cell) else None


def _encodable(text: str) -> str:
    """A file name need not be valid Unicode."""
    return text.encode("utf-8", "backslashreplace").decode()


def csv_file(tables: Sequence[Table], units: Units) -> bytes:
    """The tables one below the other: a title, headings, rows and notes, then an empty line."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for table in tables:
        headings, _, values = zip(*_columns(table, units), strict=True)
        notes = [[note] for note in table.notes]
        for row in ([table.title], headings, *zip(*values, strict=True), *notes, []):
            writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
    # Excel reads UTF-8 only after a byte-order mark.
    return text.getvalue().encode("utf-8-sig")


def _inert(text: str) -> str:
    """CSV has no cell types, so an apostrophe goes before what a spreadsheet would evaluate."""
    text = _encodable(text).replace("\0", "\\x00")
    first = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return f"'{text}" if first in ("=", "+", "-", "@") or text[:1] in ("\t", "\r", "\n") else text


def workbook(tables: Sequence[Table], units: Units) -> bytes:
    """A sheet for each table, with the headings in its first row and the notes below the last."""
    import xlsxwriter

    for table in tables:
        if len(table.rows) + len(table.notes) + 2 > _EXCEL_ROWS:
            raise InputError(f'"{table.title}" has more rows than a sheet holds. Export to csv.')
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for table in tables:
            _add_sheet(book, table, units)
    return content.getvalue()


def _add_sheet(book: Any, table: Table, units: Units) -> None:
    sheet = book.add_worksheet(table.title.partition(",")[0])
    as_text = book.add_format({"num_format": "@", "text_wrap": True})
    for n, (heading, digits, values) in enumerate(_columns(table, units)):
        texts = [value for value in values if isinstance(value, str)]
        style = {"bold": True, "text_wrap": True, "bottom": 1, "valign": "bottom"}
        as_heading = book.add_format(style | {"align": "left" if texts else "right"})
        as_number = book.add_format({"num_format": _number_format(values, digits)})
        _write_text(sheet, 0, n, heading, as_heading)
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                _write_text(sheet, row, n, value, as_text)
            elif value is not None:
                sheet.write_number(row, n, value, as_number)
        numbers = [f"{value:.0f}" for value in values if isinstance(value, int | float)]
        widest = max(map(len, [*heading.split(), *texts, *numbers]))
        sheet.set_column(n, n, min(max(widest, _NARROWEST) + _PADDING, _WIDEST))
    for row, note in enumerate(table.notes, len(table.rows) + 2):
        _write_text(sheet, row, 0, note, None)
    sheet.freeze_panes(1, 0)
    sheet.set_header(f"&L{table.title}")
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = _encodable(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup. In pieces, it escapes them.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)


def _number_format(values: list[Value], digits: int) -> str:
    """One count of decimals for the column, which shows `digits` figures of its smallest value."""
    sizes = [abs(value) for value in values if isinstance(value, float) and value]
    if not sizes:
        return "0"
    smallest = max(min(sizes), max(sizes) * _SMALLEST_SHARE)
    decimals = digits - 1 - math.floor(math.log10(smallest))
    if decimals > _MOST_DECIMALS:
        return "0.000E+00"
    return "0." + "0" * decimals if decimals > 0 else "0"
