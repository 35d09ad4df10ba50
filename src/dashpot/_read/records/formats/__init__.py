"""The formats of record files, and telling a file's format from its content."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dashpot._read.grid import workbook_sheets
from dashpot._read.records.channel import Channel, NotARecordError
from dashpot._read.records.columns import table_channels
from dashpot._read.records.fields import Document
from dashpot._read.records.formats import cosmos, csmip, geonet, keyed, knet, matlab, peer, smc
from dashpot._read.records.formats.foreign import refuse_foreign
from dashpot._read.records.table import NO_NUMBERS, sheet_table, text_table
from dashpot._read.records.words import direction, known_words
from dashpot._read.spreadsheet import NotAWorkbookError, is_workbook
from dashpot._read.text import decode, read_bytes

MAX_FILE_BYTES = 100_000_000
_CODE_PAGES = (
    *("cp932", "euc_jp", "gb18030", "cp950", "cp949"),
    *("cp1251", "cp1253", "cp1254", "cp1256"),
)

# The first that matches reads the file. PEER is last, because converted files quote its header.
_TEXT_FORMATS: list[tuple[Callable[[Document], bool], Callable[[Document], list[Channel]]]] = [
    (cosmos.matches, cosmos.read),
    (smc.matches, smc.read),
    (geonet.matches, geonet.read),
    (csmip.matches, csmip.read),
    (knet.matches, knet.read),
    *((layout.matches, layout.read) for layout in keyed.LAYOUTS),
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
    file = Document(path, _decode(data, path))
    return agency_channels(file) or table_channels(text_table(file.text, path), path)


def _decode(data: bytes, path: Path) -> str:
    """The text. A few headings are too little to tell a code page by, so known words decide."""
    text = decode(data, path)
    head = data[:4000].rpartition(b"\n")[0]
    if b"\0" in head or "\ufffd" not in head.decode("utf-8", "replace"):
        return text
    scores = {page: known_words(head.decode(page, "replace")) for page in _CODE_PAGES}
    best = max(scores, key=lambda page: scores[page])
    if scores[best] <= known_words(text[: len(head)]):
        return text
    return decode(data.decode(best, "replace").encode(), path)


def agency_channels(file: Document) -> list[Channel]:
    """The channels of a text file in an agency's format, or none if it is free text."""
    file = replace(file, text=file.text.replace("\N{NO-BREAK SPACE}", " "))
    read = next((read for matches, read in _TEXT_FORMATS if matches(file)), None)
    return [
        replace(channel, vertical=channel.vertical or _is_vertical(channel.label or ""))
        for channel in (read(file) if read else [])
    ]


def _is_vertical(component: str) -> bool:
    """By its name, or as any SEED channel code that ends in Z."""
    return direction(component) == "vertical" or bool(re.fullmatch(r"\w\w[Zz]", component))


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
        f'sheet "{name}" was skipped ({why.kind}).'
        for name, why in refusals.items()
        if why.kind != NO_NUMBERS
    )
    return [
        replace(
            channel,
            label=f"{name} {channel.label or ''}".strip() if len(found) > 1 else channel.label,
            vertical=channel.vertical or (len(channels) == 1 and direction(name) == "vertical"),
            notes=channel.notes + notes,
        )
        for name, channels in found.items()
        for channel in channels
    ]
