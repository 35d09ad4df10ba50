"""Files that lie beside records or are taken for them. Each is refused by its name."""

import re
from pathlib import Path

from dashpot._read.records.channel import NotARecordError
from dashpot._read.text import is_binary

_CONVERT = (
    "Download the processed record, or remove the instrument response (ObsPy can) and save "
    "time and acceleration as text."
)
_GIVE = "Give the accelerogram files."
_SIGNATURES = [
    (rb"[0-9 ]{6}[DRQMV][ \0][ -~]{12}[\0-\x08\xb0-\xff]|MS\x03", "raw miniSEED data", _CONVERT),
    # The header version, 6 or 7, in either byte order, and the mark of an unset text field.
    (rb"(?s).{304}([\6\7]\0\0\0|\0\0\0[\6\7]).{132,320}?-12345", "raw SAC data", _CONVERT),
    (rb"(?s)(?=.{0,400}-12345\.0).{1400,2600}?\n-12345  ", "raw SAC data", _CONVERT),
    (rb"TIMESERIES \S+, [0-9]+ samples, .*, (?i:counts)", "a text dump of raw counts", _CONVERT),
    (rb"(?s).{0,200}PEER Ground Motion Database,? .{0,30}Report", "a PEER search report", _GIVE),
    (rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh[1-9]1AY", "an archive", "Unpack it, and give the files."),
    (rb"\x89HDF", "HDF5 data", "Save time and acceleration as text."),
    (rb"%PDF-", "a PDF document", _GIVE),
    (rb"\s*<(?:\?xml|(?i:!doctype|html))", "an XML or HTML page", _GIVE),
]


def refuse_foreign(data: bytes, path: Path) -> None:
    """Raise if the content is of a known kind that is no record, or is not text at all."""
    head = data[:4000]
    for signature, kind, remedy in _SIGNATURES:
        if re.match(signature, head):
            raise NotARecordError(f"{path}: this is {kind}, not a usable record. {remedy}", kind)
    if is_binary(data):
        raise NotARecordError(
            f"{path}: this is a binary file of no known record format. "
            "Save time and acceleration as text.",
            "an unknown binary file",
        )
