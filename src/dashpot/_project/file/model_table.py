"""[model]: an imported finite-element model. Reading it never runs the script."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from dashpot._base import checks
from dashpot._base.cautions import warn
from dashpot._base.errors import InputError
from dashpot._base.units import LENGTH
from dashpot._model.inherent import InherentDamping, Rayleigh
from dashpot._model.structure import MAX_STOREYS
from dashpot._model.structures.imported import ImportedModel, check_damping
from dashpot._model.structures.reduced import ReducedModel
from dashpot._opensees import store
from dashpot._opensees.store import MAX_MODES, MAX_PLACES, Bay, ModelRequest, check_consistent
from dashpot._project.file.context import Context
from dashpot._project.file.damping_table import EXAMPLE, read_damping
from dashpot._project.file.paths import REDUCED_SUFFIX, default_reduced_path, typed_path
from dashpot._project.file.section import Section, Value, word

_DIRECTIONS = ("diagonal", "horizontal", "x", "y")


class _Model(Section):
    script: str
    function: str | None = None
    floors: Value
    base: Value = 0
    damping: Value = None
    bays: list[Any] = Field(default_factory=list)
    modes: int = 1
    reduced: str | None = None

    hints: ClassVar[Mapping[str, str]] = {
        "script": 'Name the OpenSeesPy script, as in script = "frame.py".',
        "floors": "List the elevations of the floors. `dashpot import SCRIPT.py` finds them.",
        "python": "A project cannot choose the Python. Give --python to the command.",
        **dict.fromkeys(("mass", "stiffness", "height", "p_delta"), "The script gives this."),
    }


class _Bay(Section):
    name: str
    start: Value = Field(None, alias="from")
    end: Value = Field(None, alias="to")
    nodes: Value = None
    direction: str = _DIRECTIONS[0]

    hints: ClassVar[Mapping[str, str]] = {
        "name": 'Give each bay a name, as in name = "east".',
        "angle": "The nodes give the angle. Remove it.",
    }


class ModelTable(NamedTuple):
    """What to import, the frame's own damping, and the file of the reduced model."""

    request: ModelRequest
    damping: InherentDamping | None
    reduced: Path

    def structure(self, model: ReducedModel) -> ImportedModel:
        request = self.request
        script = request.script.absolute()
        return ImportedModel(model, request.units, self.damping, script, request.function)


def read_model(raw: Any, context: Context) -> ImportedModel:
    """The structure, from a reduced model that is up to date."""
    table = read_model_table(raw, context)
    context.add_input(table.reduced)
    model, files = store.load(table.reduced, table.request, context.path)
    for file in files:
        context.add_input(file)
    if "damping" not in raw:
        warn(f"{context.path}: [model] has no damping, so the frame has none. Add {EXAMPLE}.")
    for caution in model.cautions:
        warn(f"{context.path}: {caution}")
    return table.structure(model)


def read_model_table(raw: Any, context: Context) -> ModelTable:
    """The table alone."""
    table = _Model.read(raw)
    with context.at("[units]"):
        check_consistent(context.units)
    floors = np.atleast_1d(context.quantities("floors", table.floors, LENGTH))
    base = context.quantity("base", table.base, LENGTH)
    if floors.ndim != 1 or not 0 < floors.size <= MAX_STOREYS:
        raise InputError(f"floors must list 1 to {MAX_STOREYS} elevations.")
    if np.diff(floors, prepend=base).min() <= 0:
        raise InputError(
            "floors must rise, from above base. Give elevations and not storey heights, and leave "
            "out the base itself."
        )
    damping = read_damping(table.damping, "[model]", context)
    check_damping(damping)
    fitted = (damping.modes or ()) if isinstance(damping, Rayleigh) else ()
    modes = max([table.modes, *fitted])
    if table.modes < 1 or modes > MAX_MODES:
        raise InputError(f"modes must be from 1 to {MAX_MODES}. Leave it out to keep enough.")
    if len(table.bays) > MAX_PLACES:
        raise InputError(f"there are over {MAX_PLACES} bays. Keep those that may get dampers.")
    bays: list[Bay] = []
    for number, bay in enumerate(table.bays, 1):
        with context.at(f"[[model.bays]] no. {number}:"):
            bays.append(_read_bay(bay, context))
            if bays[-1].name in [other.name for other in bays[:-1]]:
                raise InputError(f'two bays are named "{bays[-1].name}". Give each its own name.')
    script = context.path.parent / typed_path("script", table.script)
    reduced = default_reduced_path(context.path)
    if table.reduced is not None:
        reduced = context.path.parent / typed_path("reduced", table.reduced)
        if not reduced.name.endswith(REDUCED_SUFFIX):
            raise InputError(f'reduced must name a file that ends in "{REDUCED_SUFFIX}".')
    levels = (base, *floors.tolist())
    request = ModelRequest(script, table.function, context.units, levels, tuple(bays), modes)
    return ModelTable(request, damping, reduced)


def _read_bay(raw: Any, context: Context) -> Bay:
    table = _Bay.read(raw)
    if not table.name.strip():
        raise InputError("name is empty. Give the bay a name.")
    direction = word("direction", table.direction, _DIRECTIONS)
    if table.nodes is not None:
        if table.given("start", "end"):
            raise InputError("nodes takes the place of from and to. Keep one or the other.")
        nodes = checks.whole_numbers("nodes", table.nodes, least=0)
        if nodes.ndim != 2 or nodes.shape[1] != 2:
            raise InputError("nodes must list pairs of node numbers, as in [[1, 12], [11, 22]].")
        return Bay(table.name, nodes=tuple((int(a), int(b)) for a, b in nodes), direction=direction)
    if table.start is None or table.end is None:
        raise InputError("from and to are both needed: the plan positions of the damper's ends.")
    start, end = (
        np.atleast_1d(context.quantities(name, value, LENGTH))
        for name, value in (("from", table.start), ("to", table.end))
    )
    if start.shape != end.shape or start.shape not in ((1,), (2,)):
        raise InputError("from and to must both be [x, y], or both [x] in a plane model.")
    return Bay(table.name, tuple(start.tolist()), tuple(end.tolist()), direction=direction)
