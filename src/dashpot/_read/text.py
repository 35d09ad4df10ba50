"""The one place where input files are read and decoded."""

import locale
import stat
from dataclasses import dataclass
from pathlib import Path

from charset_normalizer import from_bytes

from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError

MAX_TEXT_BYTES = 20_000_000

_UNICODE = ["ascii", "utf_8"] + [f"utf_{n}{end}" for n in (16, 32) for end in ("", "_le", "_be")]
# Western European and Cyrillic.
USUAL_PAGES = ("cp1252", "cp1251")


class OtherContentError(InputError):
    """A sound file that holds another `kind` of thing. Among many record files, it is skipped."""

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


@dataclass(frozen=True)
class FileText:
    """The text of a file, with every line ending as a line feed, and the encoding it was in."""

    path: Path
    text: str
    encoding: str

    @property
    def is_guessed(self) -> bool:
        """Whether the encoding is a code page, which the content does not prove."""
        return self.encoding not in _UNICODE

    def note_guessed_encoding(self) -> None:
        """Name a code page, since a wrong one garbles the words that say what the numbers are."""
        if self.is_guessed:
            example = next((line for line in self.text.split("\n") if not line.isascii()), "")
            note_caution(
                "guessed-encoding",
                f"{self.path}: its encoding was guessed to be {self.encoding}. "
                f'If "{example:.60}" is wrong, save the file as UTF-8 with a byte order mark '
                '("CSV UTF-8" in Excel).',
            )


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= limit:
            return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}). "
            "Check the name, and close the file if another program has it open."
        ) from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: this is not an ordinary file. Save the data to one first.")
    raise InputError(
        f"{path}: the file is {status.st_size / 1e6:,.1f} MB, over the limit of "
        f"{limit / 1e6:g} MB. Check that it is the right file, or cut it down."
    )


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file, with every line ending as a line feed."""
    return decode(read_bytes(path, limit), path).text


def decode(data: bytes, path: Path, usual_pages: tuple[str, ...] = USUAL_PAGES) -> FileText:
    """The text of content already read.

    A few headings are too little to tell many code pages apart. So the candidates are Unicode,
    simplified Chinese, and the machine's Windows code page or, if it has none, `usual_pages`.
    """
    local = locale.getencoding()
    pages = (local,) if local.startswith("cp") and local != "cp65001" else usual_pages
    # The words stand at the start, among so many symbols that the usual threshold rejects them.
    matches = from_bytes(
        data,
        steps=1,
        threshold=10.0,
        cp_isolation=[*_UNICODE, "gb2312", *pages],
        preemptive_behaviour=False,
    )
    # The best guess, unless the bytes are valid UTF-8, which does not happen by chance.
    match = max(matches, key=lambda m: m.encoding == "utf_8" and "\0" not in str(m), default=None)
    # Old programs pad the last block with zeros, or close the file with Ctrl-Z.
    if match is None or "\0" in (text := str(match).lstrip("\ufeff").rstrip("\0\x1a")):
        message = (
            f"{path}: this is not a text file, or it is cut short, or its encoding is not known. "
            "Save it as plain text or CSV, in UTF-8."
        )
        if b"\0\0" in data[:4000]:
            raise OtherContentError(message, "an unknown binary file")
        raise InputError(message)
    if "\r" in text:
        # A Windows file that went through a second conversion ends its lines with CR CR LF.
        text = text.replace("\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return FileText(path, text, match.encoding)
