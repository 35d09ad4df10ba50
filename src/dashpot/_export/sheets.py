"""Tables as a workbook or as CSV, and histories as CSV. Text stays text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._base.tables import Cell, Measure, Table
from dashpot._base.units import PLAIN, Dimension, Units
from dashpot._model.place import Location
from dashpot._motion.motion import Shaking, components
from dashpot._solve.history.history import History
from dashpot._solve.history.response import Response

Value: TypeAlias = str | int | float | None

_EXCEL_ROWS = 1_048_576
# The widths of a column, in characters.
_NARROWEST, _WIDEST, _PADDING = 9, 60, 3
# A column's decimals serve values down to this share of its largest. With more, it has exponents.
_SMALLEST_SHARE, _MOST_DECIMALS = 1e-4, 8

_BY_LOCATION = {
    "drift": "m",
    "displacement": "m",
    "velocity": "m/s",
    "acceleration": "m/s2",
    "shear": "N",
    "frame_shear": "N",
}
_BY_DEVICE = {"force": "N", "stroke": "m", "device_velocity": "m/s"}
_ENERGIES = ("input", "inherent", "dampers", "hysteretic", "stored")
_LONGEST_NAME = 50


def _columns(table: Table, units: Units) -> Iterator[tuple[str, int, Sequence[Value]]]:
    """Each column's heading, figures to show and values. Mixed units get a column of their own."""
    for n, column in enumerate(table.columns):
        cells = [row[n] for row in table.rows]
        values = [_value(cell, column.dimension, units) for cell in cells]
        labels = [units.label(c.dimension) if isinstance(c, Measure) else None for c in cells]
        distinct = set(labels) - {None}
        label = distinct.pop() if len(distinct) == 1 else None
        yield f"{column.title} ({label})" if label else column.heading(units), column.digits, values
        if any(units.storeys) and column.lists_storeys:
            names = dict[Cell, str](enumerate(units.storeys, 1))
            yield f"{column.title} name", 0, [*map(names.get, cells)]
        if distinct:
            yield f"{column.title} unit", 0, labels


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


def _number_format(values: Sequence[Value], digits: int) -> str:
    """One count of decimals for the column, which shows `digits` figures of its smallest value."""
    sizes = [abs(value) for value in values if isinstance(value, float) and value]
    if not sizes:
        return "0"
    smallest = max(min(sizes), max(sizes) * _SMALLEST_SHARE)
    decimals = digits - 1 - math.floor(math.log10(smallest))
    if decimals > _MOST_DECIMALS:
        return "0.000E+00"
    return "0." + "0" * decimals if decimals > 0 else "0"


def history_files(
    folder: Path, records: Sequence[Shaking], angles: Sequence[float], inputs: Sequence[Path]
) -> list[Path]:
    """A file for each record and angle, named safely for any system. Creates `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another name."
        ) from None
    if any(source.parent.samefile(folder) for source in record_files(records)):
        raise InputError(
            f"{folder}: this folder holds records, and a pattern could take histories for more of "
            "them. Choose another."
        )
    digits = len(str(len(records)))
    names = [re.sub(r"[^\w.-]+", "-", each.name[:_LONGEST_NAME]).strip("-.") for each in records]
    endings = [f"-at-{angle:.10g}" for angle in angles] if any(angles) else [""]
    stems = [f"{n:0{digits}}-{name}" for n, name in enumerate(names, 1)]
    files = [folder / f"{stem}{ending}.csv" for stem in stems for ending in endings]
    for path in files:
        check_output(path, inputs)
    return files


def record_files(records: Sequence[Shaking]) -> set[Path]:
    """The files that the records were read from."""
    sources = (one.source for record in records for one in components(record))
    return {source for source in sources if source and source.exists()}


def write_history(path: Path, history: History, response: Response, inputs: Sequence[Path]) -> None:
    """Write a row for each step, under a header with the units. `response` names the columns."""
    ground = history.ground_acceleration.reshape(len(history.time), -1).T
    axes = ["_x", "_y"] if len(ground) > 1 else [""]
    columns = [("time (s)", history.time)]
    columns += [(f"ground_acceleration{a} (m/s2)", g) for a, g in zip(axes, ground, strict=True)]
    for name, unit in _BY_LOCATION.items():
        locations = response.locations("displacement" if name == "velocity" else name)
        for location, values in zip(locations, getattr(history, name).T, strict=True):
            columns.append((f"{name}_{_label(location)} ({unit})", values))
    for name, unit in _BY_DEVICE.items():
        for index, location in enumerate(response.locations(name)):
            heading = f"damper_{index + 1}_storey_{_label(location)}_{name.removeprefix('device_')}"
            columns.append((f"{heading} ({unit})", getattr(history, name)[:, index]))
    columns += [(f"energy_{name} (J)", getattr(history.energy, name)) for name in _ENERGIES]
    headings, series = zip(*columns, strict=True)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(headings)
    formats = ["%.12g", *["%.7g"] * (len(columns) - 1)]
    np.savetxt(text, np.column_stack(series), formats, delimiter=",")
    # Excel reads UTF-8 only after a byte-order mark, which plain headings can do without.
    encoding = "ascii" if "".join(headings).isascii() else "utf-8-sig"
    write_atomically(path, text.getvalue().encode(encoding, "backslashreplace"), inputs)


def _label(location: Location) -> str:
    """Such as "2", "2_line_A" or "2_along_x"."""
    line = "" if location.at is None else f"line {location.at}"
    return "_".join(f"{location.storey} {line} {location.detail}".split())
