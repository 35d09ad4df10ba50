"""The input files that a report lists, with their hashes."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from dashpot._motion.motion import components
from dashpot._project.project import Project


class InputFile(NamedTuple):
    """A file's name from the project's folder, and its SHA-256, or None if it cannot be read."""

    path: Path
    name: str
    digest: str | None


def input_files(project: Project) -> tuple[InputFile, ...]:
    """The project's own files, and those of its records."""
    inputs = project.inputs
    records = (one for record in project.records for one in components(record))
    sources = (record.source.absolute() for record in records if record.source is not None)
    folder = inputs[0].parent if inputs else None
    return tuple(
        InputFile(path, _name(path, folder if path in inputs else None), _digest(path))
        for path in dict.fromkeys([*inputs, *sources])
    )


def _name(path: Path, folder: Path | None) -> str:
    """The page is handed on, so it does not spell out the folders of the author's machine."""
    if folder is None or not path.is_relative_to(folder):
        return path.name
    return path.relative_to(folder).as_posix()


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
