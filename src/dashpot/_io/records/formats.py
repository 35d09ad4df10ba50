"""Telling a file's format from its content."""

from dataclasses import replace
from pathlib import Path

from dashpot._io.grid import workbook_sheets
from dashpot._io.records import afad, cosmos, csmip, esm, geonet, itaca, knet, matlab, peer, smc
from dashpot._io.records.channel import Channel, NotARecordError
from dashpot._io.records.columns import table_channels
from dashpot._io.records.fields import Document
from dashpot._io.records.foreign import refuse_foreign
from dashpot._io.records.table import NO_NUMBERS, sheet_table, text_table
from dashpot._io.spreadsheet import NotAWorkbookError, is_workbook
from dashpot._io.text import decode, read_bytes

MAX_FILE_BYTES = 100_000_000

# The first that matches reads the file. PEER is last, because converted files quote its header.
_TEXT_FORMATS = [
    (cosmos.matches, cosmos.read),
    (smc.matches, smc.read),
    (geonet.matches, geonet.read),
    (csmip.matches, csmip.read),
    (knet.matches, knet.read),
    (esm.matches, esm.read),
    (itaca.matches, itaca.read),
    (afad.matches, afad.read),
    (peer.matches, peer.read),
]


def file_channels(path: Path) -> list[Channel]:
    """Every series of acceleration in a file, in the file's order."""
    data = read_bytes(path, MAX_FILE_BYTES)
    if matlab.matches(data):
        return matlab.read(data, path)
    if is_workbook(data):
        try:
            return _workbook_channels(data, path)
        except NotAWorkbookError as error:
            raise NotARecordError(str(error), "an archive") from None
    refuse_foreign(data, path)
    file = Document(path, decode(data, path))
    for matches, read in _TEXT_FORMATS:
        if matches(file):
            return read(file)
    return table_channels(text_table(file.text, path), path)


def _workbook_channels(data: bytes, path: Path) -> list[Channel]:
    found: dict[str, list[Channel]] = {}
    refusals: dict[str, NotARecordError] = {}
    for sheet in workbook_sheets(data, path):
        if not any(cell is not None for row in sheet.rows for cell in row):
            continue
        try:
            found[sheet.name] = table_channels(
                sheet_table(sheet, f'{path}, sheet "{sheet.name}"'), path
            )
        except NotARecordError as refusal:
            refusals[sheet.name] = refusal
    if not found:
        empty = NotARecordError(f"{path}: the workbook is empty. Give a record file.", "empty")
        raise next(iter(refusals.values()), empty)
    notes = tuple(
        f'sheet "{name}" was passed over ({why.kind}).'
        for name, why in refusals.items()
        if why.kind != NO_NUMBERS
    )
    return [
        replace(
            channel,
            label=f"{name} {channel.label or ''}".strip() if len(found) > 1 else channel.label,
            notes=channel.notes + notes,
        )
        for name, channels in found.items()
        for channel in channels
    ]
