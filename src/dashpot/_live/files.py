"""The files that the page gives: the saved project, the report and the schedule."""

import re
from pathlib import Path

from dashpot._base.errors import InputError
from dashpot._export import contents, sheets
from dashpot._live.draft import Draft
from dashpot._project.assessment import Assessment
from dashpot._project.project import loading_warnings
from dashpot._report.calculation import Calculation

# No folder, drive or hidden file, and nothing that Windows takes for a device.
_PLAIN_NAME = re.compile(
    r'(?!\.|(?:con|prn|aux|nul|com\d|lpt\d)\s*(?:\.|$))[^\x00-\x1f\ud800-\udfff/\\:*?"<>|]{1,100}',
    re.IGNORECASE,
)
_UNSAVED = "The project has edits that are not saved, so the files' hashes do not identify it."


def project_path(folder: Path, name: str) -> Path:
    """The only path that the browser can name: a project file in the project's own folder."""
    name = name.strip()
    if not _PLAIN_NAME.fullmatch(name):
        raise InputError(
            f"{name!r:.60} is not a plain file name. Give one such as damped.toml: "
            "the file is saved in the project's folder."
        )
    path = folder / (name if name.lower().endswith(".toml") else f"{name}.toml")
    if path.is_symlink():
        raise InputError(f"{path.name} is a link to another file. Choose another name.")
    return path


def report(draft: Draft, assessment: Assessment, *, unsaved: bool) -> bytes:
    """The calculation report. Comparing methods and a study are left to the command line."""
    from dashpot._report.page import page

    earlier = [*loading_warnings(draft.source.project), *draft.warnings, *draft.answers.warnings]
    earlier += [_UNSAVED] * unsaved
    project, design = assessment.project, assessment.design
    return page(Calculation(project, design, ("compare", "study"), None, earlier)).encode()


def schedule(assessment: Assessment) -> bytes:
    """The workbook of `dashpot export`."""
    return sheets.workbook(contents.tables(assessment), assessment.project.units)
