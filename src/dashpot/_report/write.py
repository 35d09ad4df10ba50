"""Writing a calculation report."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._project.load import load_project
from dashpot._project.project import Project
from dashpot._project.steps import missed_limits, of_design
from dashpot._report.calculation import Calculation, input_files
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
    path, earlier = Path(path), list[str]()
    assessment = of_design(source, path.stem) if isinstance(source, Design) else None
    if assessment is not None:
        project = assessment.project
    elif isinstance(source, Project | str | os.PathLike):
        project = source if isinstance(source, Project) else load_project(source)
        earlier += project._context.cautions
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
    calculation = write_report(
        project, path, assessment=assessment, skip=skip, study=study, earlier_warnings=earlier
    )
    if shortfall := missed_limits(calculation.assessment):
        warn(Caution("limits-not-met", shortfall))


def write_report(project: Project, path: Path, **options: Any) -> Calculation:
    """The `options` are those of `Calculation`. A bad `path` is refused before the work."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: a report is an HTML page. End the name in .html, and print the page from a "
            "browser for a PDF."
        )
    inputs = [file.path for file in input_files(project)]
    check_output(path, inputs)
    calculation = Calculation(project, **options)
    write_atomically(path, page(calculation), inputs)
    return calculation
