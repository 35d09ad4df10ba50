"""Verify a project in OpenSees, and keep the result beside its file."""

import os
from collections.abc import Callable

from dashpot._base.errors import InputError
from dashpot._opensees.runs import OpenSeesRuns
from dashpot._project.file.verification_file import write_verification
from dashpot._project.project import Project, differs_from_files, required_records
from dashpot._project.verification import Verification
from dashpot._project.verifying import verified_design, verify_project


def verify(
    project: Project,
    *,
    correct: bool = False,
    method: str | None = None,
    python: str | os.PathLike[str] | None = None,
    processes: int | None = None,
    refine: int = 1,
    progress: Callable[[float, int], object] = lambda *_: None,
) -> Verification:
    """Run a project's dampers and records in OpenSees, and set its answers beside Dashpot's.

    An imported model's own script is run, with the dampers added. Another structure is run through
    its exported script. A project with [design] is designed first. The result is also stored beside
    the project file, where the report finds it.

    Parameters
    ----------
    project : Project
        From `load_project`.
    correct : bool, optional
        Whether to correct the design's limits by what OpenSees shows, and to design again until
        they hold there, as `dashpot design --verify` does.
    method : str, optional
        With `correct`, a design method in place of the project's.
    python : str or Path, optional
        A Python that has OpenSeesPy. The default is this one.
    processes : int, optional
        How many records run at a time. The default is one for each core.
    refine : int, optional
        The step of OpenSees is divided by this.
    progress : callable, optional
        Called with the share of the records that is done, and the number of the pass.

    Returns
    -------
    Verification
        Both programs' drifts and damper forces, and whether the limits are met in OpenSees.
    """
    if not isinstance(project, Project):
        raise InputError("project must be a Project, from load_project(path).")
    if method is not None and not correct:
        raise InputError("method goes with correct=True. Set the project's method in [design].")
    required_records(project)
    runs = OpenSeesRuns(project.step, project.eccentricity, python, processes, refine, progress)
    found = verified_design(project, method, runs) if correct else verify_project(project, runs)
    if project.inputs and not differs_from_files(project):
        write_verification(project, found, project.path)
    return found
