"""A text model of ETABS or SAP2000, read into the small model."""

import re
from pathlib import Path
from types import ModuleType

from dashpot._base.errors import InputError
from dashpot._csi import e2k, s2k
from dashpot._csi.entries import Entries
from dashpot._csi.model import Model
from dashpot._csi.shapes import read_shapes
from dashpot._read.text import FileText, decode, read_bytes

MAX_MODEL_BYTES = 50_000_000
_SAVE_AS_TEXT = (
    "In ETABS use File > Export > ETABS .e2k Text File, and in SAP2000 "
    "File > Export > SAP2000 .s2k Text File."
)


def is_csi_model(path: Path) -> bool:
    """Whether the name is that of an ETABS or SAP2000 model, as text or not."""
    return path.suffix.lower() in (".e2k", ".$et", ".s2k", ".$2k", ".edb", ".sdb")


def read_entries(path: Path) -> tuple[FileText, ModuleType, Entries]:
    """The text of a whole model, the module that knows its format, and its lines."""
    if path.suffix.lower() in (".edb", ".sdb"):
        raise InputError(f"{path}: Dashpot cannot read this binary model. {_SAVE_AS_TEXT}")
    data = read_bytes(path, MAX_MODEL_BYTES)
    if b"STARTCOMMENTS" in data:
        data = data.replace(b"\0", b" ")  # ETABS leaves zeros among its comments
    try:
        decoded = decode(data, path)
    except InputError:
        raise InputError(f"{path}: this is not a whole text file. {_SAVE_AS_TEXT}") from None
    for program in (e2k, s2k):
        if re.search(rf"(?im)^[ \t]*{program.START}", decoded.text):
            if not re.search(rf"(?im)^[ \t]*{program.END}[ \t]*$", decoded.text):
                raise InputError(
                    f'{path}: the file is cut short: it has no line "{program.END}". '
                    "Copy it again, or save the model as text again."
                )
            return decoded, program, Entries(path, program.split(decoded.text, path))
    raise InputError(
        f"{path}: this is no text model of ETABS, or of SAP2000 with its tables. {_SAVE_AS_TEXT}"
    )


def read_model(path: Path, sections: Path | None = None) -> Model:
    """The model in a file. `sections` is the user's table of sections."""
    _, program, entries = read_entries(path)
    model: Model = program.Reader(entries, read_shapes(sections) if sections else {}).model
    entries.refuse_the_rest(program.IDLE, program.HARMLESS)
    return model
