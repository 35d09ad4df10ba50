"""From names and globs to files."""

import glob
import os
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from dashpot._base.errors import InputError

MAX_FILES = 20_000

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def find_files(paths: Paths, base: Path | None = None) -> list[Path]:
    """The files named, in the order given, and each glob's matches in sorted order."""
    single = isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable)
    names: list[object] = [paths] if single else list(paths)  # type: ignore[arg-type]
    files: list[Path] = []
    for name in names:
        if not isinstance(name, str | os.PathLike) or not str(name).strip():
            raise InputError(f"path must be a file name or a glob, not {name!r:.60}.")
        files += _matches(os.fsdecode(name), base or Path())
        if len(files) > MAX_FILES:
            raise InputError(f"{name}: over the limit of {MAX_FILES:,} files. Narrow the glob.")
    if not files:
        raise InputError("path is an empty list. Give at least one record file.")
    return files


def _matches(name: str, base: Path) -> list[Path]:
    # os.path answers False for a name that the system rejects, where pathlib raises.
    exists, is_folder, is_file = os.path.lexists, os.path.isdir, os.path.isfile
    if not exists(base / name):
        name = os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111
    path = base / name
    if is_folder(path):
        raise InputError(f"{path}: this is a folder. Give a file, or a glob: {path / '*'}")
    if exists(path) or not set(name) & set("*?["):
        return [path]

    # The folders that exist are taken as written, even with brackets in their names.
    root = next((folder for folder in path.parents if is_folder(folder)), Path())
    pattern = str(path.relative_to(root))
    try:
        found = glob.iglob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
        files = list(islice(filter(is_file, (root / match for match in found)), MAX_FILES + 1))
    except ValueError:
        files = []
    if not files:
        raise InputError(
            f"{path}: no file matches. Check the folder, the pattern and its letter case."
        )
    return sorted(files, key=lambda file: file.parts)
