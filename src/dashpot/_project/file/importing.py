"""Import a script, or renew the reduced model of a project."""

import os
import tomllib
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from dashpot._base import units as dimensions
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.files import check_output, write_atomically
from dashpot._base.tables import Cell, Column, Table, Tabulated, table_of
from dashpot._base.units import Units
from dashpot._base.words import counted, listed, storeys_named
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.blas import one_thread
from dashpot._opensees import store
from dashpot._opensees.mesh import Mesh, read_mesh
from dashpot._opensees.reduce import TOLERANCES, reduce_model
from dashpot._opensees.session import Script, ScriptProcess
from dashpot._opensees.store import check_consistent
from dashpot._opensees.storeys import Framing, find_bays, find_levels
from dashpot._project.file.context import Context
from dashpot._project.file.document import read_document
from dashpot._project.file.first_project import project_text
from dashpot._project.file.load import read_start, read_units
from dashpot._project.file.model_table import ModelTable, read_model_table
from dashpot._solve.modes import modes

_SHOWN_MODES = 12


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
    """

    project: Path
    reduced: Path
    building: ImportedModel = field(repr=False)

    def tables(self) -> dict[str, Table]:
        """The floors, the bays, the first modes, and the evidence that the modes are enough.

        Returns
        -------
        dict
            "floors", "bays" if there are any, "modes" and "accuracy".
        """
        building, model = self.building, self.building.reduced
        loads = (
            "The state is that after its gravity analysis." if model.gravity else "No loads act."
        )
        floors = table_of(
            "Floors",
            [
                (Column("Floor"), [*range(1, building.storeys + 1)]),
                (Column("Elevation", dimensions.LENGTH), model.levels[1:].tolist()),
                (Column("Mass", dimensions.MASS), building.mass.tolist()),
                (Column("Columns below"), np.bincount(model.columns[:, 0])[1:].tolist()),
            ],
            [f"The script was stopped {model.stopped}. {loads}"],
        )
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
        if model.nonlinear:
            notes.append(f"It is elastic, although {listed(model.nonlinear)} can yield.")
        percent = [Column(title, dimensions.PERCENT, 2) for title in ("Largest change", "Allowed")]
        return {
            "floors": floors,
            **bays,
            "modes": Table(found.title, found.columns, found.rows[:_SHOWN_MODES]),
            "accuracy": Table("Accuracy", [Column("Result"), *percent], errors, notes),
        }


def import_model(
    source: str | os.PathLike[str],
    *,
    units: str | Sequence[str] | None = None,
    function: str | None = None,
    out: str | os.PathLike[str] | None = None,
    python: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Imported:
    """Run an OpenSeesPy script up to its state after gravity, and store its reduced model.

    The script runs in a process of its own. Import only scripts that you trust.

    Parameters
    ----------
    source : str or Path
        A script (.py), for which a project file is written with the floors and bays that are found.
        Or a project file with a [model] table, whose reduced model is made or renewed.
    units : str or list of str, optional
        For a script: its force, length and mass, such as "kN,m,t".
    function : str, optional
        For a script: a function of it to call after it has run.
    out : str or Path, optional
        For a script: the new project file. The default lies beside the script, with its name.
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
        If the script fails, or its model has no mass or cannot stand.
    """
    path = Path(source)
    if path.suffix.lower() == ".py":
        target = path.with_suffix(".toml") if out is None else Path(out)
        return _from_script(Script(path, function, python), _units(units), target, progress)
    if path.suffix.lower() in (".tcl", ".ipynb"):
        raise InputError(f"{path}: only Python scripts can be imported. Save it as a .py file.")
    for name, value in (("units", units), ("function", function), ("out", out)):
        if value is not None:
            raise InputError(f"--{name} goes with a script (.py). A project states its own.")
    context = Context(path)
    table = _table(read_document(path), context)
    check_output(table.reduced)
    request = table.request
    with ScriptProcess(Script(request.script, request.function, python)) as session:
        model, mesh = _start(session, context.units, progress)
        return _reduce(session, model, mesh, table, context, progress)


def _units(given: str | Sequence[str] | None) -> Units:
    names = given.split(",") if isinstance(given, str) else list(given or ())
    if len(names) != 3:
        raise InputError(
            "--units must give the script's force, length and mass, such as --units kN,m,t or "
            '--units "kip,in,kip*s^2/in". OpenSees has no units of its own.'
        )
    units = read_units(dict(zip(("force", "length", "mass"), names, strict=True)))
    check_consistent(units)
    return units


def _table(raw: dict[str, Any], context: Context) -> ModelTable:
    read_start(raw, context)
    with context.at(""):
        if "model" not in raw:
            raise InputError("there is no [model] table, and a [building] needs no import.")
    with context.at("[model]"):
        return read_model_table(raw["model"], context)


def _start(
    session: ScriptProcess, units: Units, progress: Callable[[str], None]
) -> tuple[dict[str, Any], Mesh]:
    progress("Running the script")
    model = session.start()
    return model, read_mesh(session, model, units)


def _from_script(
    script: Script, units: Units, target: Path, progress: Callable[[str], None]
) -> Imported:
    check_output(target, [script.path])
    if target.exists():
        raise InputError(
            f"{target} exists, and is left as it is. Renew its model with "
            f"`dashpot import {target}`, or name a new project with --out."
        )
    with ScriptProcess(script) as session:
        model, mesh = _start(session, units, progress)
        with Context(script.path).at(""):
            levels = find_levels(mesh, units)
            bays = find_bays(Framing(mesh, levels, units))
        text = project_text(target, script, units, levels, bays, mesh.components)
        context = Context(target)
        table = _table(tomllib.loads(text), context)
        imported = _reduce(session, model, mesh, table, context, progress)
    write_atomically(target, text)
    if not bays:
        warn(f"{target}: no bay was found. Add [[model.bays]] tables with nodes, and import it.")
    return imported


def _reduce(
    session: ScriptProcess,
    model: dict[str, Any],
    mesh: Mesh,
    table: ModelTable,
    context: Context,
    progress: Callable[[str], None],
) -> Imported:
    # A project that is not written yet is not named in messages.
    with context.at("[model]") if context.path.exists() else nullcontext():
        with one_thread():
            reduced = reduce_model(session, model, mesh, table.request, progress)
        inputs = [*map(Path, model["inputs"])]
        reduced = replace(reduced, sources=store.sources(table.request.script, inputs))
        building = table.structure(reduced)
    store.save(table.reduced, reduced, table.request, inputs)
    for caution in reduced.cautions:
        warn(caution)
    return Imported(context.path, table.reduced, building)
