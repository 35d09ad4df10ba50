"""Import a script, or renew the reduced model of a project."""

import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from dashpot._base import units as dimensions
from dashpot._base.cautions import gathering, note_caution
from dashpot._base.errors import InputError
from dashpot._base.files import check_output, way_to, write_atomically
from dashpot._base.tables import Cell, Column, ColumnCells, Table, Tabulated, table_of
from dashpot._base.threads import one_thread
from dashpot._base.units import Units
from dashpot._base.words import counted, listed, storeys_named
from dashpot._csi.read import is_csi_model
from dashpot._model.structures.imported import ImportedModel
from dashpot._model.structures.reduced import ReducedModel
from dashpot._opensees import store
from dashpot._opensees.mesh import Mesh, read_mesh
from dashpot._opensees.reduce import TOLERANCES, fixed_base_period, reduce_model
from dashpot._opensees.session import Script, ScriptError, ScriptProcess
from dashpot._opensees.store import Origin
from dashpot._opensees.storeys import Framing, find_bays, find_levels
from dashpot._project.building_table import (
    ModelTable,
    default_reduced_path,
    made_script,
    read_damper,
    read_model_table,
    read_periods,
)
from dashpot._project.context import Context
from dashpot._project.load import MAX_PROJECT_BYTES, read_start, read_units
from dashpot._project.save import inline
from dashpot._project.text_model import TextModel
from dashpot._read.text import read_text
from dashpot._solve.modes import modes

_SCRIPTS = (".py", ".ipynb", ".tcl")
_SHOWN_MODES = 12
# The brace of the example design, in N/m.
_BRACE = 3e8


@dataclass(frozen=True, eq=False)
class Imported(Tabulated):
    """What an import found and wrote. `import_model` makes one.

    Attributes
    ----------
    project : Path
        The project file.
    reduced : Path
        The file of the reduced model.
    building : ImportedModel
        The structure, without dampers.
    program_periods : list of float or None
        Those of ETABS or SAP2000, against which the model was proved.
    """

    project: Path
    reduced: Path
    building: ImportedModel = field(repr=False)
    program_periods: list[float] | None = None
    _proof: dict[str, Table] = field(default_factory=dict, repr=False)

    def tables(self) -> dict[str, Table]:
        """The floors, the bays, the first modes, and the evidence that the modes are enough.

        Returns
        -------
        dict
            "floors", "bays" if there are any, "modes" and "accuracy". For an ETABS or SAP2000
            model also "program_periods" and, with a .OUT, "program_masses".
        """
        building, model = self.building, self.building.reduced
        state = "The state is that after its gravity analysis."
        stopped = f"The script was stopped {model.stopped}. "
        stopped += state if model.gravity else "No loads act."
        if self.program_periods:
            stopped = "The model has P-delta." if model.gravity else "The model has no P-delta."
        floors: list[ColumnCells] = [
            (Column("Floor"), [*range(1, building.storeys + 1)]),
            (Column("Elevation", dimensions.LENGTH), model.levels[1:].tolist()),
            (Column("Mass", dimensions.MASS), building.mass.tolist()),
            (Column("Columns below"), np.bincount(model.columns[:, 0])[1:].tolist()),
        ]
        of_storeys = [f"Storey {n} is made of bearings." for n in model.isolation]
        places = [
            [line, storeys_named(p.storey for p in building.places if p.at == line)]
            for line in building.lines
        ]
        bays = {"bays": Table("Bays", [Column("Bay"), Column("Places")], places)} if places else {}
        found = modes(building).tables()["modes"]
        errors: list[list[Cell]] = [
            [name.capitalize(), model.errors[name], TOLERANCES[name]] for name in TOLERANCES
        ]
        notes = [
            f"The reduced model keeps {counted(model.modes, 'mode')}, and "
            f"{counted(len(model.omega) - model.modes, 'shape')} for the flexibility that they "
            "leave out. The table compares it with a model of "
            f"{counted(model.compared_with, 'shape')}, under random shaking and with trial dampers "
            "from none to almost locked."
        ]
        if model.hinges:
            kinds = Counter(model.hinges.kind.tolist())
            found_in = listed(f"{count} in {kind}s" for kind, count in kinds.items())
            notes.append(f"It yields at {counted(kinds.total(), 'hinge')}: {found_in}.")
        if elastic := model.untested if model.hinges else model.nonlinear:
            notes.append(f"It keeps {listed(elastic)} elastic, although they may not stay so.")
        percent = [Column(title, dimensions.PERCENT, 2) for title in ("Largest change", "Allowed")]
        return {
            "floors": table_of("Floors", floors, [stopped, *of_storeys]),
            **bays,
            "modes": Table(found.title, found.columns, found.rows[:_SHOWN_MODES]),
            "accuracy": Table("Accuracy", [Column("Result"), *percent], errors, notes),
            **self._proof,
        }


@gathering(then_warn=True)
def import_model(
    source: str | os.PathLike[str],
    *,
    units: str | Sequence[str] | None = None,
    function: str | None = None,
    arguments: Sequence[Any] | Mapping[str, Any] | str | None = None,
    folder: str | os.PathLike[str] | None = None,
    yielding: bool = True,
    periods: str | Sequence[float] | None = None,
    sections: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    python: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Imported:
    """Import a model from OpenSees, ETABS or SAP2000, and store its reduced model.

    A script runs in a process of its own, up to its state after gravity. Import only scripts that
    you trust. An ETABS or SAP2000 model is first translated to a script, beside the project.

    Parameters
    ----------
    source : str or Path
        A script (.py, .ipynb or .tcl) or a text model (.e2k, .$et, .s2k or .$2k), for which a
        project file is written with the floors and bays that are found. Or a project file with a
        [model] table, whose reduced model is renewed.
    units : str or list of str, optional
        For a script: its force, length and mass, such as "kN,m,t".
    function : str, optional
        For a script: a function of it to call after it has run.
    arguments : list, dict or str, optional
        For a script: those of the function, or their JSON. For Tcl, a dict of variables to set.
    folder : str or Path, optional
        For a script: where it runs. By default its own folder is tried, and then the current one.
    yielding : bool, optional
        For a script: False keeps all its members elastic.
    periods : list of float or str, optional
        For a text model: the program's first periods, in s. The default is those of its .LOG.
    sections : str or Path, optional
        For a text model: a table of the sections that it only names.
    out : str or Path, optional
        The new project file. The default lies beside the script or the model, with its name.
    python : str or Path, optional
        A Python that has OpenSeesPy. The default is this one.
    progress : callable, optional
        Called with a few words at each stage.

    Returns
    -------
    Imported
        The files, and the structure. `load_project(result.project)` gives the whole project.

    Raises
    ------
    InputError
        If the script fails, or its model has no mass or cannot stand. If a text model cannot be
        translated, or the translation lacks the program's periods or floor masses.
    """
    path, table, text_model = Path(source), None, None
    of_script = {"units": units, "function": function, "arguments": arguments, "folder": folder}
    of_text = {"periods": periods, "sections": sections}
    if is_csi_model(path):
        _refuse(of_script, "goes with a script. An ETABS or SAP2000 model needs none")
        target = _new_project(path, out)
        origin = Origin(path, None if sections is None else Path(sections), read_periods(periods))
        text_model = TextModel(origin, progress)
        context = Context(target, text_model.units)
        scripts = [Script(made_script(default_reduced_path(target)), None, python)]
    elif path.suffix.lower() in _SCRIPTS:
        _refuse(of_text, "goes with an ETABS or SAP2000 model")
        given_units, values = _units(units), _arguments(arguments)
        store.check_arguments(path, function, values)
        script = Script(path, function, python, values, None if folder is None else Path(folder))
        scripts = [script]
        if folder is None and path.resolve().parent != Path.cwd().resolve():
            scripts.append(script._replace(folder=Path.cwd()))
        context = Context(_new_project(path, out), given_units)
    else:
        others = {"out": out, "yielding": None if yielding else False}
        _refuse(of_script | of_text | others, "goes with a script. A project states its own")
        table = _table(read_text(path, MAX_PROJECT_BYTES), context := Context(path))
        check_output(table.reduced)
        asked = table.request
        scripts = [Script(asked.script, asked.function, python, asked.arguments, asked.folder)]
        if asked.origin:
            text_model = TextModel(asked.origin, progress)
            text_model.check_units(context.units)
    with text_model.written(scripts[0].path) if text_model else nullcontext():
        return _import(context, table, scripts, text_model, yielding, progress)


def _refuse(options: dict[str, Any], reason: str) -> None:
    for name in (name for name, value in options.items() if value is not None):
        raise InputError(f"--{name} {reason}.")


def _new_project(source: Path, out: str | os.PathLike[str] | None) -> Path:
    target = source.with_suffix(".toml") if out is None else Path(out)
    check_output(target, [source])
    if target.exists():
        raise InputError(
            f"{target} exists, and is left as it is. Renew its model with "
            f"`dashpot import {target}`, or name a new project with --out."
        )
    return target


def _import(
    context: Context,
    table: ModelTable | None,
    scripts: list[Script],
    text_model: TextModel | None,
    yielding: bool,
    progress: Callable[[str], None],
) -> Imported:
    """Without a `table`, the project is new."""
    progress("Running the script")
    text, proof = None, dict[str, Table]()
    with _started(*scripts) as (session, model):
        # A text model has a better check of its periods: those of its program.
        mesh = read_mesh(session, model, context.units, eigen=not text_model)
        new_text = partial(_project_text, context, session.script, mesh, yielding, text_model)
        if table is None:
            table = _table(text := new_text(None), context)
        # A project that is not written yet is not named in messages.
        with nullcontext() if text else context.at("[model]"):
            request = text_model.with_tags(table.request) if text_model else table.request
            with one_thread():
                reduced = reduce_model(session, model, mesh, request, progress)
            if text_model:
                reduced, proof = text_model.proved(reduced)
            if text:
                table = _table(text := new_text(reduced), context)
            inputs = [*map(Path, model["inputs"])]
            reduced = replace(reduced, sources=store.sources(table.request.script, inputs))
            building = table.structure(reduced)
    if text_model:
        inputs += text_model.origin.files
        # Faults in [[dampers]] are reported when the project is loaded.
        with suppress(InputError):
            raw = read_start(text or read_text(context.path, MAX_PROJECT_BYTES), context)
            tables = raw.get("dampers", ())
            dampers = [(read_damper(each, context), each.get("new") is False) for each in tables]
            text_model.check_dampers(building, dampers)
    store.save(table.reduced, reduced, table.request, inputs)
    for caution in reduced.cautions:
        note_caution("imported-model", caution)
    if reduced.unchecked:
        remedy = "No verdict can be proved until base and floors take in the whole building."
        note_caution(
            "unchecked-parts", f"No drift is checked for {listed(reduced.unchecked)}. {remedy}"
        )
    if text:
        write_atomically(context.path, text)
        if not table.request.bays:
            remedy = "Add [[model.bays]] tables with nodes, and import it."
            note_caution("no-bays", f"{context.path}: no bay was found. {remedy}")
    periods = text_model.periods if text_model else None
    return Imported(context.path, table.reduced, building, periods, proof)


@contextmanager
def _started(
    script: Script, elsewhere: Script | None = None
) -> Iterator[tuple[ScriptProcess, Any]]:
    """The process of a script and its model. A script that fails is tried `elsewhere` too."""
    with ExitStack() as processes:

        def start(each: Script) -> tuple[ScriptProcess, Any]:
            process = processes.enter_context(ScriptProcess(each))
            return process, process.start()

        try:
            first = start(script)
        except ScriptError as error:
            if not elsewhere:
                raise
            try:
                first, elsewhere = start(elsewhere), None
            except ScriptError as second:
                # The error that the folder does not explain is the one to mend.
                raise (second if error.lacks_file else error) from None
        if elsewhere and first[1]["lacks_file"]:
            with suppress(InputError):
                other = start(elsewhere)
                first = first if other[1]["stopped"] == first[1]["stopped"] else other
        yield first


def _arguments(given: Any) -> Any:
    """As a project file holds them."""
    try:
        values = json.loads(
            given if isinstance(given, str) else json.dumps(given, default=os.fspath)
        )
        tomlkit.item([] if values is None else values)
    except (TypeError, ValueError):
        raise InputError(
            "--arguments must be JSON without null: a list such as '[40.0, \"text\"]', or a table "
            f"such as '{{\"mass\": 40.0}}'. It is {given!s:.60}."
        ) from None
    return values


def _units(given: str | Sequence[str] | None) -> Units:
    names = given.split(",") if isinstance(given, str) else list(given or ())
    if len(names) != 3:
        raise InputError(
            "--units must give the script's force, length and mass, such as --units kN,m,t or "
            '--units "kip,in,kip*s^2/in". OpenSees has no units of its own.'
        )
    units = read_units(dict(zip(("force", "length", "mass"), names, strict=True)))
    store.check_consistent(units)
    return units


def _table(text: str, context: Context) -> ModelTable:
    raw = read_start(text, context)
    with context.at(""):
        if "model" not in raw:
            raise InputError("there is no [model] table, and a [building] needs no import.")
    with context.at("[model]"):
        return read_model_table(raw["model"], context)


def _project_text(
    context: Context,
    script: Script,
    mesh: Mesh,
    yielding: bool,
    text_model: TextModel | None,
    reduced: ReducedModel | None,
) -> str:
    """The commented project file for a script. The user's text enters only as TOML strings."""
    units, source = context.units, text_model.origin.file if text_model else script.path
    with Context(source).at(""):
        levels = find_levels(mesh)
        bays = find_bays(framing := Framing(mesh, levels, units))
        bays, links = text_model.bays_and_dampers(framing, bays) if text_model else (bays, [])

    def way(path: Path) -> str:
        return way_to(path.resolve(), context.path.resolve().parent)

    def lengths(values: Iterable[float]) -> str:
        return ", ".join(f"{value / units.metres + 0.0:.10g}" for value in values)

    storeys, plane = len(levels) - 1, mesh.components == 1
    second = min(min(3, storeys) * mesh.components, reduced.modes if reduced else store.MAX_MODES)
    damping = f'model = "rayleigh", ratio = 0.02, modes = [1, {second}]'
    if reduced and reduced.isolation and storeys > len(reduced.isolation):
        damping = f'model = "stiffness", ratio = 0.02, period = {fixed_base_period(reduced):.3g}'
    limits = ['"400 mm"' if n in framing.isolation else '"1%"' for n in range(1, storeys + 1)]
    limit = f"[{', '.join(limits)}]    # a length for bearings" if framing.isolation else '"1%"'
    given: dict[str, Any] = {
        "script": way(source),
        "function": script.function,
        "arguments": script.arguments,
        "folder": script.folder and way(script.folder),
    }
    if text_model:
        _, sections, periods = text_model.origin
        given |= {"sections": sections and way(sections), "periods": periods}
    start = _lines({key: value for key, value in given.items() if value})
    if not yielding:
        start += "yielding = false    # all members stay elastic\n"
    tables = ""
    for bay, chosen in bays:
        ends = f"from = [{lengths(bay.start)}]\nto = [{lengths(bay.end)}]\n"
        ends = _lines({"nodes": bay.nodes}) if bay.nodes else ends
        table = "[[model.bays]]\n" + _lines({"name": bay.name}) + ends
        tables += (table if chosen else re.sub("(?m)^(?=.)", "# ", table)) + "\n"
    if links:
        tables += "# The damper links of the model.\n"
        tables += "".join(f"[[dampers]]\n{_lines(link)}\n" for link in links)
    first = _lines({"at": [next((bay.name for bay, chosen in bays if chosen), "east")]})
    pairs = "" if plane else "# pairs = true    # two components at a time\n"
    brace = f"{_BRACE / units.newtons * units.metres:.1g}"
    return f"""\
# Written by `dashpot import`. Check the floors and the bays against the picture beside this file.
# After a change to the script, the floors or the bays, run `dashpot import` on this file.
format = 1
{_lines({"name": source.stem})}
[units]    # those of the script
{_lines({"force": units.force, "length": units.length, "mass": units.mass})}
[model]
{start}base = {lengths(levels[:1])}
floors = [{lengths(levels[1:])}]    # elevations
# This replaces the script's own damping. The ratio is an assumption: set it for your building.
damping = {{ {damping} }}

# The bays that may get dampers. In each storey, a damper lies from the lower floor at `from` to the
# upper floor at `to`. Keep only the bays that you can use: a design takes longer with each.
{tables}\
# Add your records, and then either dampers of your own or a design.
# [[records]]
# path = "records/*.AT2"
{pairs}
# [[dampers]]
# type = "viscous"
# {first}\
# c = 0    # per damper, along its axis
# alpha = 0.35

# [design]
# drift_limit = {limit}
# statistic = "mean"
# damper = {{ type = "viscous", alpha = 0.35, brace_stiffness = {float(brace):g} }}
"""


def _lines(values: dict[str, Any]) -> str:
    return tomlkit.dumps({key: inline(value) for key, value in values.items()})
