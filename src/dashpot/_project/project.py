"""A project: a building, its records, and what is asked of them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from dashpot._base.errors import InputError
from dashpot._base.units import SI, Units
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking, as_angles

if TYPE_CHECKING:
    from dashpot._motion.targets import TargetSpectrum
    from dashpot._project.assessment import Assessment
    from dashpot._project.design_request import DesignRequest
    from dashpot._project.study_request import StudyRequest

ADD_RECORDS = 'Add a [[records]] table with, for example, path = "records/*.AT2".'

# A building responds from this share of its shorter first period (its higher modes) to this
# multiple of the longer (once it yields), as in ASCE 7-16, chapter 16.
_PERIOD_RANGE = 0.2, 2.0

Stamp: TypeAlias = tuple[int, int] | None


def stamp(path: Path) -> Stamp:
    """A file's size and time of change, or None if there is no such file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


class _Origin(NamedTuple):
    """What loading warned of, the files as they were then, and the model that they gave."""

    warnings: tuple[str, ...] = ()
    stamps: tuple[Stamp, ...] = ()
    model: tuple[object, ...] = ()
    # What was stored beside the project file by the last verification.
    verification: Any = None


@dataclass(frozen=True, eq=False)
class Project:
    """What a project file describes, in SI. `load_project` makes one.

    Attributes
    ----------
    path : Path
        The project file.
    name : str
        The project's name, or else that of its file.
    units : Units
        The units in which results are shown.
    building : Building or Building3D
        The structure, with the dampers of [[dampers]].
    records : tuple of Record or RecordPair
        The records, as scaled.
    spectrum : Asce7Spectrum, Ec8Spectrum, TabulatedSpectrum or None
        The target spectrum.
    step : "auto" or float
        The time step of the analyses, in s.
    design : DesignRequest or None
        The [design] table.
    study : StudyRequest or None
        The [study] table.
    inputs : tuple of Path
        Every file that was read, starting with the project file.
    angles : tuple of float
        The angles from x at which the records act, in degrees.
    eccentricity : float
        The accidental eccentricity, as a share of the plan.
    """

    path: Path
    name: str
    units: Units = field(repr=False)
    building: Structure = field(repr=False)
    records: tuple[Shaking, ...] = field(repr=False)
    spectrum: "TargetSpectrum | None" = field(repr=False)
    step: Literal["auto"] | float
    design: "DesignRequest | None" = field(repr=False)
    study: "StudyRequest | None" = field(repr=False)
    inputs: tuple[Path, ...] = field(repr=False)
    angles: tuple[float, ...] = (0.0,)
    eccentricity: float = 0.0
    _origin: _Origin = field(default=_Origin(), repr=False)

    def assess(self, *, design: bool = True) -> "Assessment":
        """Design the dampers, run the records, and give the verdict, as the report does.

        Limits that cannot be met are no error here: the verdict says so.

        Parameters
        ----------
        design : bool
            False leaves out [design], and analyses the building as it is, as `dashpot run` does.

        Returns
        -------
        Assessment
            The design, the response with and without dampers, the verdict and its cautions.
        """
        from dashpot._project.assessment import assess

        return assess(self if design else replace(self, design=None))


def unsaved_project(name: str, building: Structure, records: tuple[Shaking, ...]) -> Project:
    """A project without a file, for a building that was made in Python."""
    angles = as_angles(None, plane=building.plane)
    return Project(Path(name), name, SI, building, records, None, "auto", None, None, (), angles)


def as_loaded(
    project: Project, warnings: tuple[str, ...], stamps: tuple[Stamp, ...], verification: Any = None
) -> Project:
    """The project, with the warnings of its loading and the stamps that its files had."""
    return replace(project, _origin=_Origin(warnings, stamps, _model(project), verification))


def stored_verification(project: Project) -> Any:
    """The data of the last verification, which may be out of date or damaged. None without one."""
    return project._origin.verification


def loading_warnings(project: Project) -> tuple[str, ...]:
    """The warnings that were raised when the project was read."""
    return project._origin.warnings


def differs_from_files(project: Project) -> bool:
    """Whether the files were changed after loading, or parts of the project replaced."""
    origin = project._origin
    return (tuple(map(stamp, project.inputs)), _model(project)) != (origin.stamps, origin.model)


def _model(project: Project) -> tuple[object, ...]:
    analysis = project.step, project.angles, project.eccentricity
    asked = project.design, project.study
    return project.building, project.records, project.spectrum, *analysis, *asked


def building_periods(building: Structure) -> tuple[float, float]:
    """The range of periods in which records are scaled and checked."""
    periods = [mode.period for mode in building.reference_modes]
    return _PERIOD_RANGE[0] * min(periods), _PERIOD_RANGE[1] * max(periods)


def required_records(project: Project) -> tuple[Shaking, ...]:
    """The records, for work that cannot do without."""
    if not project.records:
        raise InputError(f"{project.path}: there are no records. {ADD_RECORDS}")
    return project.records


def required_design(project: Project) -> "DesignRequest":
    """The [design] table, for work that cannot do without."""
    if project.design is None:
        raise InputError(
            f"{project.path}: there is no [design] table. "
            'Add one with, for example, drift_limit = "1%".'
        )
    return project.design


def required_study(project: Project) -> "StudyRequest":
    """The [study] table, for work that cannot do without."""
    if project.study is None:
        raise InputError(
            f"{project.path}: there is no [study] table. Add one with, for example, "
            "scales = [0.5, 1, 1.5, 2] and drift_limits = [0.01, 0.02]."
        )
    required_records(project)
    return project.study
