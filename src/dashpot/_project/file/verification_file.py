"""The last verification of a project, as JSON in a file beside it."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.files import write_atomically
from dashpot._read.text import read_text

if TYPE_CHECKING:
    from dashpot._project.project import Project
    from dashpot._project.verification import Verification


def verification_path(project: Path) -> Path:
    return project.with_name(f"{project.stem}.verified.json")


def read_verification(project: Path) -> Any:
    """The data, or None if there is no file. A damaged one belongs to no project."""
    try:
        return (
            json.loads(read_text(verification_path(project)))
            if verification_path(project).is_file()
            else None
        )
    except (OSError, ValueError, RecursionError):
        return {}


def write_verification(project: "Project", found: "Verification", beside: Path) -> None:
    """A folder that cannot be written must not lose a result that took long."""
    from dashpot._project.stored_verification import as_data

    try:
        write_atomically(
            verification_path(beside), json.dumps(as_data(project, found)), project.inputs
        )
    except InputError as error:
        warn(f"The verification is not stored, so the report will lack it. {error}")
