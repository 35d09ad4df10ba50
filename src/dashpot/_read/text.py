"""The one place where input files are read and decoded."""

import codecs
import locale
import re
import stat
from contextlib import suppress
from pathlib import Path

from dashpot._base.errors import InputError

MAX_TEXT_BYTES = 20_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Which bytes out of every four are zero when the text is mostly ASCII.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_NON_LATIN_PAGES = ["gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1253", "cp1256"]
# The encoding is told from this many bytes at the start of the file.
_SAMPLE = 65_536
WESTERN = "cp1252"
"""The code page that is taken where nothing points to another."""


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not an ordinary file. Save the data to one first.")
        if status.st_size > limit:
            raise InputError(
                f"{path}: the file is {status.st_size / 1e6:,.1f} MB, over the limit of "
                f"{limit / 1e6:g} MB. Check that it is the right file, or cut it down."
            )
        return path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}). "
            "Check the name, and close the file if another program has it open."
        ) from None


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file in any common encoding, with every line ending as a line feed."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path) -> str:
    """As `read_text`, for content already read. `path` is for messages."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data)
    except UnicodeDecodeError:
        raise InputError(
            f"{path}: the file looks like {str(encoding).upper()} text, but is damaged or cut "
            "short. Save it again as UTF-8."
        ) from None
    # Old programs pad the last block with zeros, or close the file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text or CSV.")
    if "\r" in text:
        # A Windows file that went through a second conversion ends its lines with CR CR LF.
        text = text.replace("\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def is_binary(data: bytes) -> bool:
    """Whether the content cannot be text in any encoding."""
    return _wide_encoding(data) is None and b"\0" in data[:_SAMPLE].rstrip(b"\0\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    lanes = [data[start:4096:4] for start in range(4)]
    zeros = [lane.count(0) / max(len(lane), 1) for lane in lanes]
    for pattern, encoding in _ZERO_PATTERNS.items():
        if all(z > 0.5 if zero else z < 0.05 for z, zero in zip(zeros, pattern, strict=True)):
            return encoding
    return None


def guessed_encoding(data: bytes) -> str | None:
    """The code page that `decode` guesses for the content, or None if it is Unicode."""
    if _wide_encoding(data):
        return None
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(data.removeprefix(codecs.BOM_UTF8)[:_SAMPLE])
    return None


def _decode_narrow(data: bytes) -> str:
    return data.removeprefix(codecs.BOM_UTF8).decode(guessed_encoding(data) or "utf-8", "replace")


def _code_page(sample: bytes) -> str:
    """The likeliest legacy code page. All agree on ASCII, so no number depends on the choice."""
    own = locale.getencoding()
    if codecs.lookup(own).name not in ("utf-8", "ascii"):
        with suppress(UnicodeDecodeError):
            sample.decode(own)
            return own
    if re.search(rb"/s(ec)?\xfd", sample):  # a squared sign as DOS writes it
        return "cp850"
    # Accents come singly or in pairs, and mislead the detector. Other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{4}|([\x81-\x9f][\x40-\xfc]){2}", sample):
        return WESTERN
    from charset_normalizer import from_bytes

    foreign = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    # Chinese read as Korean mixes both scripts, which Korean text hardly ever does.
    is_mixed = re.search("[\u4e00-\u9fff]", foreign.decode("cp949", "replace"))
    pages = [page for page in _NON_LATIN_PAGES if not (is_mixed and page == "cp949")]
    best = from_bytes(foreign, cp_isolation=pages, threshold=0.5).best()
    return best.encoding if best else WESTERN
