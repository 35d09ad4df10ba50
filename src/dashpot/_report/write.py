"""Writing a calculation report."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dashpot._base import checks
from dashpot._base.errors import DashpotError, InputError, warn
from dashpot._base.files import check_output, write_atomically
from dashpot._io.project.load import Project, load_project
from dashpot._report.calculation import OPTIONAL, Calculation, recorded_warnings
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
    elif isinstance(source, Project):
        earlier = _warnings_of_reading(source)
        with recorded_warnings(earlier.append):
            subject = of_project(source)
    elif isinstance(source, str | os.PathLike):
        with recorded_warnings(earlier.append):
            subject = of_project(load_project(source))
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


def _warnings_of_reading(project: Project) -> list[str]:
    """A project does not keep the warnings that its file raised, so the file is read again."""
    found: list[str] = []
    try:
        with recorded_warnings(found.append, pass_on=False):
            fresh = load_project(project.inputs[0])
    except DashpotError:
        fresh = None
    found = [message.removeprefix(f"{project.inputs[0]}: ") for message in found]
    if fresh is None or not _same_model(project, fresh):
        found.append(
            "The project differs from its files as they are now, so their hashes do not identify "
            "this calculation. Load the project again."
        )
        warn(found[-1])
    return found


def _same_model(first: Project, second: Project) -> bool:
    def described(project: Project) -> list[object]:
        frame = project.building
        arrays = [frame.mass, frame.height, frame.stiffness_matrix, frame.damping_matrix]
        arrays += [record.acceleration for record in project.records]
        if project.design is not None and project.records:
            arrays.append(project.design.problem.drift_limit)
        strength = np.asarray(frame.yield_force).tolist()
        return [frame._devices, project.step, strength, *(array.tobytes() for array in arrays)]

    return described(first) == described(second)
