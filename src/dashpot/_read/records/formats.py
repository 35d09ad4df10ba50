"""Telling the format of a record file from its content."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._motion.record import MAX_SAMPLES
from dashpot._read.grid import DelimitedText, workbook_sheets
from dashpot._read.records import matlab
from dashpot._read.records.agencies import agency_channels
from dashpot._read.records.block import MAX_HEADER_LINES, NO_NUMBERS, BlockFinder, NumberBlock
from dashpot._read.records.channel import CONVERT, Channel, check_sample_count
from dashpot._read.records.columns import block_channels
from dashpot._read.spreadsheet import is_workbook
from dashpot._read.text import USUAL_PAGES, OtherContentError, decode, read_bytes
from dashpot._read.vocabulary import direction

MAX_FILE_BYTES = 100_000_000
# Japanese networks write their headings in Shift JIS.
_CODE_PAGES = (*USUAL_PAGES, "shift_jis")
# So many accents or half-width kana in a row come from a wrong code page.
# The headings lie within this many characters of the start.
_GARBLED, _START = re.compile("[\x80-\xff\uff61-\uff9f]{4,}"), 20_000

_GIVE = "Give the accelerogram files."
# Files that lie beside records, or are taken for them.
_NOT_RECORDS = [
    (rb"[0-9 ]{6}[DRQMV][ \0][ -~]{12}[\0-\x08\xb0-\xff]|MS\x03", "raw miniSEED data", CONVERT),
    # The header version, 6 or 7, in either byte order, and the mark of an unset text field.
    (rb"(?s).{304}([\6\7]\0\0\0|\0\0\0[\6\7]).{132,320}?-12345", "raw SAC data", CONVERT),
    (rb"(?s)(?=.{0,400}-12345\.0).{1400,2600}?\n-12345  ", "raw SAC data", CONVERT),
    (rb"TIMESERIES \S+, [0-9]+ samples, .*, (?i:counts)", "a text dump of raw counts", CONVERT),
    (rb"(?s).{0,200}PEER Ground Motion Database,? .{0,30}Report", "a PEER search report", _GIVE),
    (rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh[1-9]1AY", "an archive", "Unpack it, and give the files."),
    (rb"\x89HDF", "HDF5 data", "Save time and acceleration as text."),
    (rb"%PDF-", "a PDF document", _GIVE),
    (rb"\s*<(?:\?xml|(?i:!doctype|html))", "an XML or HTML page", _GIVE),
]


def file_content(path: Path) -> tuple[list[Channel], list[NumberBlock]]:
    """The channels of a file in a known format, or else the numbers of its text or its sheets."""
    data = read_bytes(path, MAX_FILE_BYTES)
    if matlab.matches(data):
        return list(matlab.read(data, path)), []
    if is_workbook(data):
        return [], _workbook_blocks(data, path)
    for signature, kind, remedy in _NOT_RECORDS:
        if re.match(signature, data[:4000]):
            raise OtherContentError(f"{path}: this is {kind}, not a usable record. {remedy}", kind)
    file = decode(data, path, _CODE_PAGES)
    if channels := agency_channels(file.text, path):
        return channels, []
    if file.is_guessed and (word := _GARBLED.search(file.text[:_START])):
        raise InputError(
            f"{path}: its encoding is not known, so {word[0]!r:.40} cannot be read. That may say "
            "what the numbers are. Save the file as UTF-8."
        )
    file.note_guessed_encoding()
    if len(file.text) > 2 * MAX_SAMPLES:  # refuse too many lines before they are split
        check_sample_count(file.text.count("\n") - file.text.count("\n\n") - MAX_HEADER_LINES, path)
    block = BlockFinder(DelimitedText(file.text, path), path).block()
    return [], [replace(block, may_be_garbled=file.is_guessed)]


def _workbook_blocks(data: bytes, path: Path) -> list[NumberBlock]:
    blocks = []
    for sheet in workbook_sheets(data, path):
        with suppress(OtherContentError):
            blocks.append(BlockFinder(sheet, path).block())
    if not blocks:
        raise OtherContentError(f"{path}: no sheet has numbers. Give a record file.", NO_NUMBERS)
    return blocks


def file_channels(path: Path) -> list[Channel]:
    """Every series of acceleration in a file, in the file's order."""
    channels, blocks = file_content(path)
    refusals: dict[str, OtherContentError] = {}
    for block in blocks:
        try:
            found = block_channels(block, path)
        except OtherContentError as refusal:
            refusals[block.sheet] = refusal
            continue
        is_vertical = len(found) == 1 and direction(block.sheet) == "vertical"
        for channel in found:
            label = f"{block.sheet} {channel.label or ''}".strip() if blocks[1:] else channel.label
            channels.append(replace(channel, label=label, vertical=channel.vertical or is_vertical))
    for sheet, why in refusals.items():
        if not channels:
            raise why
        note_caution("skipped", f'{path}: sheet "{sheet}" was skipped ({why.kind}).')
    return channels
