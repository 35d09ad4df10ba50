"""Writing a calculation report."""

import os
from collections.abc import Iterable
from pathlib import Path

from dashpot._base import checks
from dashpot._base.errors import InputError, warn
from dashpot._base.files import check_output, write_atomically
from dashpot._io.project.load import Project, load_project
from dashpot._io.recorded import recorded_warnings
from dashpot._report.calculation import OPTIONAL, Calculation
from dashpot._report.subject import Subject, of_design, of_project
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
    SI. If the limits are not met, the page says so, and a warning is raised. `skip` leaves out
    slow parts: "damping", "compare" or "study". `study` is the folder of a saved study to reuse.
    """
    from dashpot._report.page import page

    path, skipped, earlier = Path(path), skipped_parts("skip", skip), list[str]()
    check_report_path(path)
    if isinstance(source, Design):
        subject = of_design(source, path.stem)
    elif isinstance(source, Project | str | os.PathLike):
        project = source if isinstance(source, Project) else load_project(source)
        earlier += project._origin.warnings
        with recorded_warnings(earlier.append):
            subject = of_project(project)
            if project._differs_from_files():
                warn(
                    "The project differs from its files as they are now, so their hashes do not "
                    "identify this calculation. Load the project again."
                )
    else:
        raise InputError(
            "source must be a project, from load_project(path), or a design. For a building as it "
            "is, pass design.check(problem)."
        )
    inputs = [file.path for file in subject.files]
    check_output(path, inputs)
    calculation = Calculation(subject, skipped, study_folder("study", study, subject), earlier)
    write_atomically(path, page(calculation), inputs)
    if shortfall := missed_limits(calculation):
        warn(shortfall)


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


def study_folder(name: str, given: str | os.PathLike[str] | None, subject: Subject) -> Path | None:
    if given is None:
        return None
    if subject.study is None:
        raise InputError(f"{name} needs a project with a [study] table. Add one, or leave it out.")
    if not Path(given).is_dir():
        raise InputError(
            f"{given}: there is no such folder. Give the one that `dashpot study --out` wrote."
        )
    return Path(given)


def missed_limits(calculation: Calculation) -> str | None:
    """Why the limits are not met, if they are not."""
    if calculation.unreachable or calculation.design is None or calculation.design.feasible:
        return calculation.unreachable
    return f"The limits are not met. What governs is {calculation.design.governing}."
