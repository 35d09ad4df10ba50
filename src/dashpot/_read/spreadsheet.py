"""Raw cells from Excel and OpenDocument workbooks.

Calamine lays each sheet out in full, so one stray cell in a far corner could exhaust memory and
end the process. The extent of every sheet is therefore checked before calamine sees it.
"""

import io
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from dashpot._base.errors import InputError
from dashpot._read.text import OtherContentError

MAX_CELLS = 2_000_000
MAX_UNPACKED_BYTES = 100_000_000

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)([0-9]{1,12})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/?)>")
_REPEATS = re.compile(rb"""-repeated=["']([0-9]{1,18})""")
# The binary formats cannot be measured from outside, so a child process tries them first.
_TRIAL = """
import io, sys
from python_calamine import CalamineWorkbook
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
for sheet in book.sheets_metadata:
    if sheet.typ == type(sheet.typ).WorkSheet:
        book.get_sheet_by_name(sheet.name)
"""


def is_workbook(data: bytes) -> bool:
    """Whether the content is in one of the two containers that workbooks use."""
    return data.startswith((_ZIP, _COMPOUND))


def read_workbook(data: bytes, path: Path, most_rows: int) -> dict[str, list[list[str | float]]]:
    """The rows of each worksheet from cell A1, by name. Dates and truth values become text.

    The file is refused if every sheet that holds anything has over `most_rows` rows.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        if data.startswith(_COMPOUND) or _check_archive(data, path, most_rows):
            command = [sys.executable, "-P", "-c", _TRIAL]
            subprocess.run(command, input=data, capture_output=True, timeout=30, check=True)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets, cells = {}, 0
        for name in (s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet):
            sheets[name] = book.get_sheet_by_name(name)
            last_row, last_column = sheets[name].end or (-1, -1)
            cells += (last_row + 1) * (last_column + 1)
            _check_extent(cells, path)
        if min((sheet.height for sheet in sheets.values() if sheet.end), default=0) > most_rows:
            raise too_long(path, most_rows)
        return {
            name: [list(map(_plain, row)) for row in sheet.to_python(skip_empty_area=False)]
            for name, sheet in sheets.items()
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine is not an Exception
        raise InputError(
            f"{path}: the workbook cannot be read; it may be damaged or have a password. "
            "Save it again as .xlsx or CSV."
        ) from None


def _plain(cell: object) -> str | float:
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < float("inf"):
        return float(cell)
    return str(cell)


def _check_extent(cells: int, path: Path) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{path}: the workbook spans more than the limit of {MAX_CELLS:,} cells. "
            "Delete stray cells far from the table, or copy the table to a new workbook."
        )


def too_long(path: Path, most: int, noun: str = "rows") -> InputError:
    """The refusal of a table with more than `most` rows or lines."""
    return InputError(
        f"{path}: the table is over the limit of {most:,} {noun}. Check that it is the right file."
    )


def _check_archive(data: bytes, path: Path, most_rows: int) -> bool:
    """Refuse an archive that is too large or no workbook. True if its sheets are binary."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = {name.lower() for name in archive.namelist()}
        if not names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
            message = "this is a ZIP archive, not a workbook. Unpack it, and give the files."
            raise OtherContentError(f"{path}: {message}", "an archive")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: the workbook unpacks to more than the limit of "
                f"{MAX_UNPACKED_BYTES / 1e6:g} MB. Copy the table to a new workbook."
            )
        sheets = []
        for part in archive.infolist():
            content = archive.read(part)  # also proves the size that the archive declares
            if part.filename.lower() == "content.xml":
                _check_extent(_ods_extent(content), path)
            elif b"sheetData" in content:
                _check_extent(content.count(b"</c>"), path)
                sheets.append(content)
    # Rows that are only formatted hold no value.
    rows = [min(s.count(b"</row>"), s.count(b"</c>")) for s in sheets if b"</c>" in s]
    if min(rows, default=0) > most_rows:
        raise too_long(path, most_rows)
    for sheet in sheets:
        _check_extent(_xlsx_extent(sheet), path)
    return "xl/workbook.bin" in names


def _xlsx_extent(sheet: bytes) -> int:
    cells = _FILLED_CELL.findall(sheet)
    last = max({letters.upper() for letters, _ in cells}, key=lambda s: (len(s), s), default=b"")
    columns = 0
    for letter in last[:8]:
        columns = 26 * columns + letter - ord("@")
    return columns * max((int(row) for _, row in cells), default=0)


def _ods_extent(content: bytes) -> int:
    total = row = column = height = width = 0
    for tag in _ODS_TAG.finditer(content):
        repeats = _REPEATS.search(tag[2])
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in tag[2] or b"formula" in tag[2]:
                height, width = row, max(width, column)
    return total + height * width
