"""The sheets of a file that holds a table, and the choice of one."""

import re
from itertools import islice
from pathlib import Path

from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._read.grid import Sheet, text_sheet, workbook_sheets
from dashpot._read.spreadsheet import is_workbook
from dashpot._read.text import WESTERN, decode, guessed_encoding, read_bytes

MAX_TABLE_BYTES = 10_000_000
MAX_TABLE_LINES = 20_000

_ETABS_MODEL = re.compile(r'^\s*(?:\$ PROGRAM INFORMATION|PROGRAM\s+"ETABS)', re.MULTILINE)


def read_table_file(path: Path) -> list[Sheet]:
    """The sheets of a workbook, or the one table in a text file, whatever the extension."""
    if path.suffix.lower() in (".edb", ".e2k", ".$et"):
        raise _etabs_model(path)
    data = read_bytes(path, MAX_TABLE_BYTES)
    if is_workbook(data):
        return workbook_sheets(data, path, MAX_TABLE_LINES)
    text = decode(data, path)
    if _ETABS_MODEL.search(text[:1000]):
        raise _etabs_model(path)
    # Counting lines is much quicker than splitting them into cells.
    if next(islice(re.finditer(r"\w.*", text), MAX_TABLE_LINES, None), None):
        raise InputError(
            f"{path}: the table is over the limit of {MAX_TABLE_LINES:,} lines. "
            "Check that it is the right file."
        )
    _warn_of_guess(guessed_encoding(data), text, path)
    return [text_sheet(text, path)]


def _etabs_model(path: Path) -> InputError:
    return InputError(
        f"{path}: this is an ETABS model file, not a table. Run the analysis in ETABS, and export "
        'the tables "Story Definitions", "Mass Summary by Story" and "Story Stiffness" to one '
        "Excel workbook."
    )


def _warn_of_guess(encoding: str | None, text: str, path: Path) -> None:
    if encoding is None:
        return
    first, _, rest = text.partition("\n")
    # Single accents in the first line reach no name or number in the results.
    if encoding == WESTERN and rest.isascii() and not re.search(r"[^\0-\x7f]{2}", first):
        return
    example = next((line for line in (rest + "\n" + first).split("\n") if not line.isascii()), "")
    warn(
        f"{path}: the file is not UTF-8, so its encoding was guessed to be {encoding}. "
        f'If "{example:.60}" is wrong, save the file as UTF-8.'
    )


def place_of(path: Path, sheet: Sheet) -> str:
    """A file and sheet, for messages."""
    return f'{path}, sheet "{sheet.name}"' if sheet.name else str(path)


def named_sheet(sheets: list[Sheet], name: str, path: Path) -> Sheet:
    """The sheet of that name, in any letter case."""
    for sheet in sheets:
        if sheet.name.strip().casefold() == name.strip().casefold():
            return sheet
    names = ", ".join(f'"{sheet.name}"' for sheet in sheets if sheet.name)
    remedy = f"Use one of: {names:.300}." if names else "A text file has none: remove sheet."
    raise InputError(f"{path}: there is no sheet {name!r:.60}. {remedy}")


def sheet_of_numbers(path: Path, name: str | None) -> Sheet:
    """The file's sheet of that name, or else its only one that holds numbers."""
    sheets = read_table_file(path)
    if name is not None:
        sheets = [named_sheet(sheets, name, path)]
    filled = [s for s in sheets if any(isinstance(cell, float) for row in s.rows for cell in row)]
    if not filled:
        raise InputError(f"{path}: there are no numbers. Check that it is the right file.")
    if len(filled) > 1:
        raise InputError(
            f"{path}: several sheets hold numbers. "
            f'Choose one, as in {{ path = "...", sheet = "{filled[0].name}" }}.'
        )
    return filled[0]
