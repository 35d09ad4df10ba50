"""Exporting a project, or a building under its records."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from dashpot._base import checks
from dashpot._base.arrays import Values
from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._csi.model import Model
from dashpot._csi.read import read_model
from dashpot._export import contents, sheets
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking, as_angles, as_eccentricity, as_suite
from dashpot._opensees.script import damper_script, storey_script
from dashpot._opensees.stand_ins import stiff_brace
from dashpot._project.project import Assessment, Project, unsaved_project
from dashpot._project.steps import designed

_FORMATS = {".py": "opensees", ".xlsx": "xlsx", ".csv": "csv", ".e2k": "e2k", ".s2k": "s2k"}
_TABLES = {"xlsx": sheets.workbook, "csv": sheets.csv_file}
_PROGRAMS = {"e2k": "ETABS", "s2k": "SAP2000"}
# A file with one of these endings would be taken for something that it is not.
_MISLEADING = (*_FORMATS, ".xls", ".xlsm", ".tcl", ".toml")


def export(
    source: Project | Structure,
    path: str | os.PathLike[str],
    *,
    to: str | None = None,
    records: Shaking | Iterable[Shaking] | None = None,
    angles: Values | None = None,
    eccentricity: float = 0.0,
) -> None:
    """Write the damper schedule and results, an OpenSeesPy script, or an ETABS or SAP2000 model.

    Parameters
    ----------
    source : Project, Building, Building3D or imported model
        A project is designed first if it has [design], and its tables are in its units. A
        building's tables are in SI. The script is in SI. For an imported model it is instead a
        function that adds the dampers to the model's own script, in that script's units. An
        imported ETABS or SAP2000 model can be copied, with links added for the dampers.
    path : str or path
        The file to write. It is written whole or not at all, and never over an input.
    to : "xlsx", "csv", "opensees", "e2k" or "s2k", optional
        The default follows from the ending of `path`. That of "opensees" is .py.
    records : Record, RecordPair or list of them, optional
        The ground motions of a building. A project has its own.
    angles : list of float, optional
        For a building, as in `simulate`. A project has its own.
    eccentricity : float, optional
        For a building, as in `simulate`. A project has its own.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = dp.artificial_records(dp.Asce7Spectrum(sds=9.8, sd1=5.9, tl=8), 1, seed=1)
    >>> dp.export(frame.with_dampers(dp.Viscous(c=4e6)), "schedule.xlsx", records=records)
    """
    path = Path(path)
    to = chosen_format(path, to)
    if isinstance(source, Project):
        given = {"records": records, "angles": angles, "eccentricity": eccentricity or None}
        for key in (key for key, value in given.items() if value is not None):
            raise InputError(f"{key} is for a Building. A project has its own, so leave it out.")
        project = source
    elif isinstance(source, Structure):
        if records is None:
            raise InputError("records is missing. A Building is exported with its records.")
        project = replace(
            unsaved_project(path.stem, source, as_suite(records)),
            angles=as_angles(angles, plane=source.plane),
            eccentricity=as_eccentricity(eccentricity),
        )
    else:
        raise InputError(
            "source must be a Project, from load_project(path), or a Building, such as "
            "design.building."
        )
    model = _text_model(project, path, _PROGRAMS[to]) if to in _PROGRAMS else None
    # What adds dampers to the user's own model needs no records.
    if to in _TABLES or not isinstance(project.building, ImportedModel):
        project.required_records()
    inputs = (*project.inputs, *sheets.record_files(project.records))
    check_output(path, inputs)
    write_atomically(path, _content(designed(project), to, model), inputs)


def _content(assessment: Assessment, to: str, model: Model | None) -> str | bytes:
    project, building, cautions = assessment.project, assessment.building, assessment.cautions
    if to in _TABLES:
        return _TABLES[to](contents.tables(assessment), project.units)
    notes = contents.design_notes(assessment)
    if not isinstance(building, ImportedModel):
        run = project.name, assessment.response.in_dashpot, project.step
        return storey_script(*run, notes, eccentricity=project.eccentricity, cautions=cautions)
    response = assessment.response if project.records else None
    if model is None:
        return damper_script(building, response and response.in_dashpot, [*notes, *cautions])
    # This loads SciPy's search trees, which no other export needs.
    from dashpot._csi.export import new_links, with_links

    return with_links(model, new_links(model, building, partial(stiff_brace, building, response)))


def _text_model(project: Project, path: Path, program: str) -> Model:
    """The model of this program that the project was imported from."""
    origin = project.building.origin if isinstance(project.building, ImportedModel) else ()
    if not origin or (model := read_model(*origin)).program != program:
        raise InputError(
            f"{path}: this project was not imported from {program}, so there is no such model to "
            "copy. End the name in .e2k for ETABS, .s2k for SAP2000, or .xlsx for a table of links."
        )
    return model


def chosen_format(path: Path, to: str | None) -> str:
    """The format that was asked for, or that the file's ending implies."""
    ending = path.suffix.lower()
    if to is None and ending not in _FORMATS:
        raise InputError(
            f"{path}: the format is not clear. End the name in .xlsx, .csv or .py (for "
            "OpenSeesPy), or in .e2k or .s2k for a model from ETABS or SAP2000."
        )
    to = _FORMATS[ending] if to is None else to
    to = checks.choice("to", to.lower() if isinstance(to, str) else to, _FORMATS.values())
    if ending in _MISLEADING and _FORMATS.get(ending) != to:
        right = next(suffix for suffix, name in _FORMATS.items() if name == to)
        raise InputError(f"{path}: a {ending} file cannot hold {to}. End the name in {right}.")
    if path.name.lower() == "openseespy.py":
        raise InputError(f"{path}: a script of this name hides OpenSeesPy. Choose another name.")
    return to
