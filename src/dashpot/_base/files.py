"""Writing files without ever leaving half of one, or replacing an input."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dashpot._base.errors import InputError


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output path that cannot be written. Call it before long work."""
    _check_name(path, inputs)
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: this file is read-only. Allow writing, or choose another name.")
    with _draft_of(path) as draft:
        draft.touch()


def _check_name(path: Path, inputs: Iterable[Path]) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give a file name for the output.")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: this is one of the input files. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another name.") from None


def write_atomically(path: Path, content: str | bytes, inputs: Iterable[Path] = ()) -> None:
    """Write all of `content` (text as UTF-8) to `path`, or leave `path` as it was."""
    _check_name(path, inputs)
    with _draft_of(path) as draft:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        # A new file has no permissions to keep, and some drives have none at all.
        with suppress(OSError):
            shutil.copymode(path, draft)
        draft.replace(path)


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """A name beside `path`, under which nothing is left."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield draft
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Close it if another program has it open, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def way_to(path: Path, start: Path) -> str:
    """`path` as a file in the folder `start` names it: relative, unless on another drive."""
    if path.drive != start.drive:
        return path.as_posix()
    return Path(os.path.relpath(path, start)).as_posix()
