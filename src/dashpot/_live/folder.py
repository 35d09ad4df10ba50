"""The only files that the browser can name: plain names in the page's folder and its records."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from dashpot._base.errors import InputError
from dashpot._base.files import write_atomically
from dashpot._csi.read import is_csi_model
from dashpot._csi.results import beside
from dashpot._project.load import MAX_PROJECT_BYTES
from dashpot._read.text import read_text

RECORDS = "records"
# No folder, drive or hidden file, and nothing that Windows takes for a device.
_PLAIN_NAME = re.compile(
    r'(?!\.|(?:con|prn|aux|nul|com\d|lpt\d)\s*(?:\.|$))[^\x00-\x1f\ud800-\udfff/\\:*?"<>|]{1,250}',
    re.IGNORECASE,
)
_MOST_OFFERED = 200


def file_in(folder: Path, name: str, ending: str = "") -> Path:
    """The path of a plain name, with the `ending` added if it lacks that. Links are refused."""
    if not _PLAIN_NAME.fullmatch(name):
        raise InputError(
            f"{name!r:.60} is not a plain file name. Give one without a folder: the page keeps "
            "to the project's own."
        )
    path = folder / (name if name.lower().endswith(ending) else name + ending)
    # Unlike `is_symlink`, this raises nothing for a name that is too long.
    if os.path.islink(path):  # noqa: PTH114
        raise InputError(f"{path.name} is a link to another file. Choose another name.")
    return path


def offered(folder: Path) -> dict[str, list[str]]:
    """The files that can be opened, each with what it lacks. No script is among them."""
    found: dict[str, list[str]] = {}
    for name in sorted(path.name for path in folder.iterdir()):
        with suppress(InputError):
            if len(found) < _MOST_OFFERED and (lacks := _lacks(file_in(folder, name))) is not None:
                found[name] = lacks
    return found


def _lacks(path: Path) -> list[str] | None:
    # The programs' own binary files cannot be read.
    if is_csi_model(path) and path.suffix.lower() not in (".edb", ".sdb"):
        return ["records"] if beside(path, ".log") else ["records", "periods"]
    if path.suffix.lower() != ".toml":
        return None
    try:
        tables = tomllib.loads(read_text(path, MAX_PROJECT_BYTES))
    except (ValueError, RecursionError):
        # Opening it will say what is wrong.
        return []
    if not tables.keys() & {"building", "model"}:
        return None
    return [] if tables.get("records") else ["records"]


def record_file(folder: Path, name: str) -> Path:
    return file_in(file_in(folder, RECORDS), name)


def keep_record(folder: Path, name: str, content: bytes) -> None:
    """Write a record file, unless it is there already. No file is replaced."""
    path = record_file(folder, name)
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        write_atomically(path, content)
    elif not path.is_file() or path.stat().st_size != len(content) or path.read_bytes() != content:
        raise InputError(f"{RECORDS}/{name} exists, and is another file. Rename yours.")
