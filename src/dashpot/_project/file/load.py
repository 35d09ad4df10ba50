"""A project file, read and checked in full."""

import os
from pathlib import Path
from typing import Any, Literal

from dashpot._base import units as dimensions
from dashpot._base.cautions import gathering
from dashpot._base.errors import InputError
from dashpot._base.units import SI, Units
from dashpot._model.structure import MAX_DEVICES
from dashpot._motion.motion import as_angles, as_eccentricity
from dashpot._project.file.building_table import read_building
from dashpot._project.file.context import Context
from dashpot._project.file.dampers_table import read_damper
from dashpot._project.file.document import read_document
from dashpot._project.file.section import check_keys
from dashpot._project.file.verification_file import read_verification
from dashpot._project.project import Project, as_loaded
from dashpot._read.quantities import ANGLE, unit_size

FORMAT = 1
_KEYS = (
    *("format", "name", "units", "building", "dampers", "records", "spectrum", "analysis"),
    *("model", "design", "study"),
)
_HINTS = {
    "building": "Add a [building] table; `dashpot init` writes an example.",
    **dict.fromkeys(("mass", "stiffness", "height", "damping"), "It belongs under [building]."),
    **dict.fromkeys(("step", "angles", "eccentricity"), "It belongs under [analysis]."),
    "drift_limit": "It belongs under [design].",
}


def load_project(path: str | os.PathLike[str]) -> Project:
    """Read a project file, and every table and record that it names.

    Parameters
    ----------
    path : str or Path
        The project file (TOML). The paths in it are relative to its folder.

    Returns
    -------
    Project
        The building, its scaled records and what is asked of them, in SI. Nothing has been run.

    Raises
    ------
    InputError
        If anything is wrong. The message names the file, the table and the remedy.

    Examples
    --------
    >>> from pathlib import Path
    >>> import dashpot as dp
    >>> _ = Path("frame.toml").write_text('''
    ... [building]
    ... mass = ["400 t", "300 t"]
    ... stiffness = "200 kN/mm"
    ... height = "3.5 m"
    ... damping = { model = "rayleigh", ratio = "2%" }
    ... ''')
    >>> project = dp.load_project("frame.toml")
    >>> project.building.storeys
    2
    >>> project.assess().verdict.headline
    'No limits were checked'
    """
    context = Context(Path(path))
    with gathering(then_warn=True) as raised:
        project = _read_project(context)
    # A report is handed on, so it must not spell out the folders of its author's machine.
    kept = tuple(message.removeprefix(f"{context.path}: ") for message in raised)
    return as_loaded(project, kept, tuple(context.inputs.values()), read_verification(context.path))


def _read_project(context: Context) -> Project:
    context.add_input(context.path)
    raw = read_document(context.path)
    read_start(raw, context)
    with context.at(""):
        name = raw.get("name", context.path.stem)
        if not isinstance(name, str):
            raise InputError(f"name must be text in quotes, not {name!r:.60}.")
        dampers, records = _repeated(raw, "dampers"), _repeated(raw, "records")
        if len(dampers) > MAX_DEVICES:
            raise InputError(
                f"there are over {MAX_DEVICES:,} [[dampers]] tables. Use count for equal dampers."
            )
    if "model" in raw:
        from dashpot._project.file.model_table import read_model

        with context.at("[model]"):
            context.building = read_model(raw["model"], context)
    else:
        with context.at("[building]"):
            context.building = read_building(raw["building"], context)
    for place, table in dampers:
        with context.at(place):
            context.building = context.building.with_dampers(read_damper(table, context))
    with context.at("[analysis]"):
        _read_analysis(raw.get("analysis", {}), context)
    if "spectrum" in raw:
        from dashpot._project.file.spectrum_table import read_spectrum

        with context.at("[spectrum]"):
            context.spectrum = read_spectrum(raw["spectrum"], context)
    if records:
        from dashpot._project.file.records_table import read_record_tables

        context.records = read_record_tables(records, context)
    design = study = None
    if "design" in raw:
        from dashpot._project.file.design_table import read_design

        with context.at("[design]"):
            design = read_design(_single(raw, "design"), context)
    if "study" in raw:
        from dashpot._project.file.study_table import read_study

        with context.at("[study]"):
            study = read_study(_single(raw, "study"), context)
    return Project(
        path=context.path,
        name=name,
        units=context.units,
        building=context.building,
        records=context.records,
        spectrum=context.spectrum,
        step=context.step,
        design=design,
        study=study,
        inputs=tuple(context.inputs),
        angles=context.angles,
        eccentricity=context.eccentricity,
    )


def read_start(raw: dict[str, Any], context: Context) -> None:
    """Check the format and the names of the tables, and read the units."""
    with context.at(""):
        _check_format(raw.get("format", FORMAT))
        check_keys(raw, _KEYS, [] if "model" in raw else ["building"], _HINTS)
        if "model" in raw and "building" in raw:
            raise InputError("[building] and [model] cannot both be given. Keep one of them.")
        if "model" in raw and "units" not in raw:
            raise InputError("[units] is missing. Add the force, length and mass of the script.")
    with context.at("[units]"):
        context.units = read_units(raw.get("units", {}))


def _check_format(number: Any) -> None:
    if number == str(FORMAT):
        return
    if type(number) is not int or number < 1:
        raise InputError(f"format cannot be {number!r:.60}. Write format = {FORMAT}.")
    if number > FORMAT:
        raise InputError(
            f"format = {number} is newer than this Dashpot reads, which is format {FORMAT}. "
            "Upgrade Dashpot."
        )


def _single(raw: dict[str, Any], key: str) -> dict[str, Any]:
    table = raw[key]
    if not isinstance(table, dict):
        raise InputError(f"must be one table. Head it [{key}], in single brackets.")
    return table


def _repeated(raw: dict[str, Any], key: str) -> list[tuple[str, Any]]:
    """Each table of a kind that may repeat, with its place for messages."""
    tables = raw.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{key} must be tables. Head each one [[{key}]], in double brackets.")
    if len(tables) == 1:
        return [(f"[[{key}]]", tables[0])]
    return [(f"[[{key}]] no. {n}:", table) for n, table in enumerate(tables, 1)]


def read_units(raw: Any) -> Units:
    """The [units] table."""
    kinds = {"force": dimensions.FORCE, "length": dimensions.LENGTH, "mass": dimensions.MASS}
    given = check_keys(raw, kinds, hints={"time": "Time is always in seconds."})
    names = {"force": SI.force, "length": SI.length, "mass": SI.mass} | given
    sizes = []
    for key, name in names.items():
        if not isinstance(name, str):
            example = SI.label(kinds[key])
            raise InputError(f'{key} must be a unit such as "{example}", not {name!r:.60}.')
        sizes.append(unit_size(key, name, kinds[key]))
    if given and "mass" not in given:
        raise InputError(
            "mass is missing, and is needed once force or length is set. "
            'Add mass = "t", "kg" or "kip*s^2/in", whichever your masses are in.'
        )
    force, length, mass = (" ".join(name.split()) for name in names.values())
    return Units(force, length, mass, *sizes)


def _read_analysis(raw: Any, context: Context) -> None:
    check_keys(raw, ["step", "angles", "eccentricity"], hints={"dt": 'Did you mean "step"?'})
    context.step = _read_step(raw.get("step", "auto"), context)
    angles = context.quantities("angles", raw["angles"], ANGLE) if "angles" in raw else None
    context.angles = as_angles(angles, plane=context.building.plane)
    context.eccentricity = as_eccentricity(
        context.quantity("eccentricity", raw.get("eccentricity", 0))
    )
    # A structure that cannot move its masses, or cannot stand once they are moved, says so now.
    context.building.mass_positions(context.eccentricity)


def _read_step(step: Any, context: Context) -> Literal["auto"] | float:
    if isinstance(step, str) and step.strip().lower() == "auto":
        return "auto"
    hint = 'Give "auto", or a step in seconds.'
    if isinstance(step, str) and not any(map(str.isdigit, step)):
        raise InputError(f"step cannot be {step!r:.60}. {hint}")
    return context.quantity("step", step, dimensions.TIME, above=0, hint=hint)
