"""`dashpot verify`."""

from dashpot._cli.options import Json, Processes, ProjectFile, Python, Refine
from dashpot._cli.output import print_json
from dashpot._cli.verification import print_verification, verified


def command(
    project: ProjectFile,
    python: Python = None,
    processes: Processes = None,
    refine: Refine = 1,
    json: Json = False,
) -> None:
    """Run the dampers and records in OpenSees, beside Dashpot's answers.

    This runs the script of an imported model. A project with [design] is designed first. The exit
    status is 1 if OpenSees exceeds a limit, unless [design] gives a total.
    """
    from dashpot._base.errors import UnreachableError
    from dashpot._project.file.load import load_project
    from dashpot._project.verification import document

    loaded = load_project(project)
    found = verified(loaded, python, processes, refine)
    if json:
        print_json(document(found))
    else:
        print_verification(found, loaded.units)
    if found.design and not found.limits_met and found.design.problem.total is None:
        raise UnreachableError(
            f"{loaded.path}: the limits are not met in OpenSees. What governs is "
            f"{found.governing}. `dashpot design --verify` designs until they are."
        )
