"""A project file, read and checked in full."""

import os
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from dashpot._base import units
from dashpot._base.cautions import gathering, warn
from dashpot._base.errors import InputError
from dashpot._base.units import SI, Units
from dashpot._model.structure import MAX_DEVICES
from dashpot._motion.motion import as_angles, as_eccentricity
from dashpot._project.building_table import marked_new, read_building, read_damper, read_model
from dashpot._project.context import Context, selected, word
from dashpot._project.migration import migrate
from dashpot._project.project import Project, StudyRequest, project_of
from dashpot._project.schema import ANALYSIS, PROJECT, STUDY, UNITS, VARIATION
from dashpot._read.quantities import unit_size
from dashpot._read.text import decode, read_bytes
from dashpot._study.settings import check_settings, check_size

FORMAT = 1
MAX_PROJECT_BYTES = 1_000_000
# The parser's time grows with the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(r"^[ \t\[]*(?:[\w\"' -]{1,80}\.){20}", re.MULTILINE)

# What the faulty line looks like, and the remedy.
_SLIPS = (
    (r"^```", "Remove this line, and the one like it at the end."),
    (r"[“”‘’„]", 'Use straight quotes (") in place of curly ones.'),
    (r"[\u00a0\u200b\u202f\u3000]", "The line holds a special space. Type it again."),
    (r"[−–]\s*\d", "Use a plain hyphen as the minus sign."),
    (r'"[^"]*\\', "Write a path with / or in 'single quotes'."),
    (r"=\s*[-+]?\d+,\d", "Use a decimal point, no thousands separator, and [ ] around a list."),
    (r"\d\s*;\s*\d", "Separate values with commas, and use a decimal point."),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "Write a digit on both sides of the point, as in 0.5."),
    (
        r"[=\[,]\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?![eE][-+]?\d)[%/a-zA-Z]",
        'Put a ratio, or a value with a unit, in quotes: "2%", "380 kN/mm".',
    ),
    (r"=\s*(True|TRUE|False|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", "Put text in quotes."),
    (r"^\s*\w+\s*:", "Write key = value, with an equals sign."),
)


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
    try:
        with gathering() as noted:
            name = _read_tables(context)
    finally:
        warn(*(caution.prefixed(f"{context.path}: ") for caution in context.cautions), *noted)
    context.cautions += noted
    return project_of(name, context)


def _read_tables(context: Context) -> str:
    """Fill the context, and return the project's name."""
    content = read_bytes(context.add_input(context.path), MAX_PROJECT_BYTES)
    context.text = decode(content, context.path).text
    context.line_ending = "\r\n" if b"\r\n" in content else "\n"
    raw = read_start(context.text, context)
    kind, read = ("model", read_model) if "model" in raw else ("building", read_building)
    with context.at(f"[{kind}]"):
        context.building = read(raw[kind], context)

    def add_damper(table: Any) -> None:
        context.building = context.building.with_dampers(read_damper(table, context))

    context.each("[[dampers]]", raw.get("dampers", ()), add_damper)
    context.new = marked_new(raw.get("dampers", ()))
    with context.at("[analysis]"):
        _read_analysis(raw.get("analysis", {}), context)
    if "spectrum" in raw or "records" in raw:
        from dashpot._project.records_table import read_record_tables, read_spectrum

        if "spectrum" in raw:
            with context.at("[spectrum]"):
                context.spectrum = read_spectrum(raw["spectrum"], context)
        with context.at("[[records]]"):
            context.records = read_record_tables(raw.get("records", []), context)
    if "design" in raw:
        from dashpot._project.design_table import read_design

        with context.at("[design]"):
            context.design = read_design(raw["design"], context)
    if "study" in raw:
        with context.at("[study]"):
            context.study = _read_study(raw["study"], context)
    return str(raw.get("name", context.path.stem))


def read_start(text: str, context: Context) -> dict[str, Any]:
    """The tables of a project's text, migrated. Their names are checked, and the units read."""
    raw = _parsed(text, context.path)
    with context.at(""):
        _check_format(raw.get("format", FORMAT))
        context.read(PROJECT, raw)
        if "model" not in raw and "building" not in raw:
            raise InputError("[building] is missing. Add it; `dashpot init` writes an example.")
        if "model" in raw and "building" in raw:
            raise InputError("[building] and [model] cannot both be given. Keep one of them.")
        if "model" in raw and "units" not in raw:
            raise InputError("[units] is missing. Add the force, length and mass of the script.")
        if len(raw.get("dampers", ())) > MAX_DEVICES:
            raise InputError(
                f"there are over {MAX_DEVICES:,} [[dampers]] tables. Use count for equal dampers."
            )
        migrate(raw, text)
    with context.at("[units]"):
        context.units = read_units(context.read(UNITS, raw.get("units", {})))
    return raw


def _parsed(text: str, path: Path) -> dict[str, Any]:
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text, path)) from None
    except RecursionError:
        raise InputError(f"{path}: lists or keys are nested too deeply. Flatten them.") from None
    except ValueError:
        digits = sys.get_int_max_str_digits()
        raise InputError(f"{path}: a number has over {digits} digits. Shorten it.") from None


def _explained(fault: str, text: str, path: Path) -> str:
    reason, _, place = fault.rpartition(" (at ")
    lines = text.split("\n")
    position = re.match(r"line (\d+)", place)
    number = int(position[1]) if position else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()
    code = line[:500].partition("#")[0]
    if text.startswith("{\\rtf"):
        remedy = "This is rich text. Save the file as plain text."
    elif reason.startswith(("Cannot declare", "Cannot overwrite", "Cannot mutate", "Duplicate")):
        remedy = "Give each key and table once; only [[dampers]] and [[records]] repeat."
    else:
        fallback = "Check the quotes, commas and brackets on this line and the one above."
        remedy = next((advice for form, advice in _SLIPS if re.search(form, code)), fallback)
    return f"{path}, line {number}: not valid TOML ({reason:.80}): {line:.70} ... {remedy}"


def _check_format(number: Any) -> None:
    if type(number) is int and number > FORMAT:
        raise InputError(
            f"format = {number} is newer than this Dashpot reads, which is format {FORMAT}. "
            "Upgrade Dashpot."
        )
    if str(number) != str(FORMAT):
        raise InputError(f"format cannot be {number!r:.60}. Write format = {FORMAT}.")


def read_units(given: dict[str, str]) -> Units:
    """The units of these names, by "force", "length" and "mass"."""
    kinds = {"force": units.FORCE, "length": units.LENGTH, "mass": units.MASS}
    names = {"force": SI.force, "length": SI.length, "mass": SI.mass} | given
    sizes = [unit_size(key, name, kinds[key]) for key, name in names.items()]
    if given and "mass" not in given:
        raise InputError(
            "mass is missing, and is needed once force or length is set. "
            'Add mass = "t", "kg" or "kip*s^2/in", whichever your masses are in.'
        )
    force, length, mass = (" ".join(name.split()) for name in names.values())
    return Units(force, length, mass, *sizes)


def _read_analysis(raw: Any, context: Context) -> None:
    given = context.read(ANALYSIS, raw)
    angles = as_angles(given.get("angles"), plane=context.building.plane)
    shift = as_eccentricity(given.get("eccentricity", 0.0))
    context.analysis = {"step": given.get("step", "auto"), "angles": angles, "eccentricity": shift}
    # A structure that cannot move its masses, or cannot stand once they are moved, says so now.
    context.building.mass_positions(shift)


def _read_study(raw: Any, context: Context) -> StudyRequest:
    given = context.read(STUDY, raw)
    if isinstance(given.get("variation"), dict):
        with context.at("[study] variation:"):
            given["variation"] = context.read(VARIATION, given["variation"])
    if isinstance(given.get("remove_each"), str):
        given["remove_each"] = word("remove_each", given["remove_each"], ("device", "unit"))
    settings = check_settings(**given, **selected(context.analysis, "angles", "eccentricity"))
    # A study that is too large for any building is refused now, before a design is made.
    buildings = settings.samples if any(settings.variation) else 1
    check_size(len(settings.levels) * len(context.records) * settings.conditions * buildings)
    return StudyRequest(settings, context)
