"""Writing a calculation report."""

import os
from collections.abc import Iterable
from pathlib import Path

from dashpot._base import checks
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._project.load import load_project
from dashpot._project.project import Project
from dashpot._project.steps import missed_limits, of_design
from dashpot._report.calculation import OPTIONAL, Calculation, input_files
from dashpot._report.page import page
from dashpot.design import Design


def report(
    source: Project | Design | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    skip: Iterable[str] = (),
    study: str | os.PathLike[str] | None = None,
) -> None:
    """Write the calculation report of a project, a project file or a design, as one HTML page.

    A project is designed first if it has [design], and is shown in its units. A design is shown in
    SI. If the limits are not met, the page says so, and a warning is raised.

    Parameters
    ----------
    source : Project, Design, str or Path
        A project, a design, or the path of a project file.
    path : str or Path
        The page to write. Its name ends in .html.
    skip : list of str
        Slow parts to leave out: "damping", "compare" or "study".
    study : str or Path, optional
        The folder of a saved study to reuse.
    """
    path, skipped, earlier = Path(path), skipped_parts("skip", skip), list[str]()
    check_report_path(path)
    assessment = of_design(source, path.stem) if isinstance(source, Design) else None
    if assessment is not None:
        project = assessment.project
    elif isinstance(source, Project | str | os.PathLike):
        project = source if isinstance(source, Project) else load_project(source)
        earlier += project.loading_cautions
        if project.differs_from_files():
            changed = Caution(
                "project-changed",
                "The project differs from its files as they are now, so their hashes do not "
                "identify this calculation. Load the project again.",
            )
            earlier.append(changed)
            warn(changed)
    else:
        raise InputError(
            "source must be a project, from load_project(path), or a design. For a building as it "
            "is, pass design.check(problem)."
        )
    inputs = [file.path for file in input_files(project)]
    check_output(path, inputs)
    folder = study_folder("study", study, project)
    calculation = Calculation(project, assessment, skipped, folder, earlier)
    write_atomically(path, page(calculation), inputs)
    if shortfall := missed_limits(calculation.assessment):
        warn(Caution("limits-not-met", shortfall))


def skipped_parts(name: str, skip: Iterable[str]) -> set[str]:
    parts = [skip] if isinstance(skip, str) else skip
    return {checks.choice(name, part, OPTIONAL) for part in parts}


def check_report_path(path: Path) -> None:
    check_output(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: a report is an HTML page. End the name in .html, and print the page from a "
            "browser for a PDF."
        )


def study_folder(name: str, given: str | os.PathLike[str] | None, project: Project) -> Path | None:
    if given is None:
        return None
    if project.study is None:
        raise InputError(f"{name} needs a project with a [study] table. Add one, or leave it out.")
    if not Path(given).is_dir():
        raise InputError(
            f"{given}: there is no such folder. Give the one that `dashpot study --out` wrote."
        )
    return Path(given)
