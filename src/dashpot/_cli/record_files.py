"""The records that FILE... names on the command line."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dashpot._base.errors import InputError
from dashpot._base.units import SI, Units

if TYPE_CHECKING:
    from dashpot._motion.motion import Shaking
    from dashpot._motion.targets import TargetSpectrum


class ChosenRecords(NamedTuple):
    """Records, the files read for them, and a project's units and target if they came from one."""

    records: "tuple[Shaking, ...]"
    inputs: tuple[Path, ...]
    units: Units = SI
    target: "TargetSpectrum | None" = None


def chosen_records(files: list[str], **hints: Any) -> ChosenRecords:
    """Every channel of the record files, or the scaled records of one project file."""
    projects = [name for name in files if Path(name).suffix.lower() == ".toml"]
    if not projects:
        from dashpot._read.records.read import read_channels

        records = read_channels(files, **hints)
        return ChosenRecords(records, tuple({r.source: None for r in records if r.source}))
    if len(files) > 1:
        raise InputError(f"{projects[0]}: this is a project. Give it alone, or give record files.")
    for name, value in hints.items():
        if value is not None:
            raise InputError(f"--{name} is for record files. In a project, set it in [[records]].")
    from dashpot._project.file.load import load_project
    from dashpot._project.project import required_records

    project = load_project(projects[0])
    return ChosenRecords(required_records(project), project.inputs, project.units, project.spectrum)
