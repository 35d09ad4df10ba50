"""The structure: [building] with its frames or [model], its inherent damping, and [[dampers]]."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dashpot._base import checks, units
from dashpot._base.arrays import Array
from dashpot._base.cautions import gathering
from dashpot._base.errors import InputError
from dashpot._csi.read import is_csi_model
from dashpot._model.devices import DAMPER_TYPES
from dashpot._model.devices.damper import Damper, entries, line_names
from dashpot._model.inherent import (
    ByRatio,
    DampingMatrix,
    InherentDamping,
    Modal,
    Rayleigh,
    StiffnessDamping,
)
from dashpot._model.structure import MAX_STOREYS, Structure
from dashpot._model.structures import stiffness
from dashpot._model.structures.frame import Frame
from dashpot._model.structures.imported import ImportedModel, check_damping
from dashpot._model.structures.plane import Building
from dashpot._model.structures.reduced import ReducedModel
from dashpot._model.structures.spatial import MAX_FRAMES, Building3D
from dashpot._opensees import store
from dashpot._opensees.store import (
    MAX_MODES,
    MAX_PLACES,
    Bay,
    ModelRequest,
    Origin,
    check_consistent,
)
from dashpot._project import schema
from dashpot._project.context import Context, check_table, one_of, refuse, selected, word
from dashpot._project.schema import DAMPING_EXAMPLE, DAMPING_MODELS, Schema
from dashpot._read.buildings.storeys import Choices

_LATERAL = ("stiffness", "yield_force", "hardening")
_MATRIX_SOURCES = ("stiffness_matrix", "flexibility_matrix", "mode_shapes")
_OPTIONS = ("damping", "p_delta", "gravity_load")
_3D_ONLY = ("plan", "outline", "centre_of_mass", "rotational_mass")
_REDUCED_SUFFIX = ".reduced.npz"
# Outside these, a value is more likely in the wrong unit than meant.
_USUAL_HEIGHTS = (0.5, 30.0)  # m
_USUAL_PLANS = (1.0, 1000.0)  # m
_USUAL_YIELD_DRIFTS = (5e-5, 0.2)
# From this damping ratio on, a percentage was more likely typed without its sign.
_UNUSUAL_RATIO = 0.3
# A direction with a fraction, and no larger than this, may have been meant in radians.
_RADIANS = 3.2
# Two lists of the same heights may differ by this share, through rounding.
_SAME_HEIGHT = 0.02


def read_building(raw: Any, context: Context) -> Structure:
    """[building]: the structure without dampers."""
    given = context.read(schema.BUILDING, raw)
    given["damping"] = _read_damping(given.get("damping"), context)
    building = (_spatial if "frames" in given else _plane)(given, context)
    _note_odd_values(building, context)
    return building


def _plane(given: dict[str, Any], context: Context) -> Building:
    refuse(given, _3D_ONLY, "is for a 3D building. Add [[building.frames]], or remove it.")
    if len(selected(given, "periods", "mode_shapes")) == 1:
        raise InputError("periods and mode_shapes go together. Give both, or neither.")
    has_matrix = bool(selected(given, *_MATRIX_SOURCES))
    lists = _storey_lists(given, "plane", context, with_stiffness=not has_matrix)
    if has_matrix or not selected(lists, "stiffness", "stiffness_matrix"):
        lists["stiffness_matrix"] = _stiffness_matrix(given, lists["mass"], context)
    lists = selected(lists, "mass", "height", *_LATERAL, "stiffness_matrix")
    building = Building(**lists, **selected(given, *_OPTIONS))
    if "stiffness_matrix" in given:
        stiffness.check_bottom_up("stiffness_matrix", building.stiffness_matrix)
    return building


def _spatial(given: dict[str, Any], context: Context) -> Building3D:
    of_frames = *_LATERAL, *_MATRIX_SOURCES, "periods"
    refuse(given, of_frames, "is for a plane building. In a 3D one, give it for each frame.")
    if isinstance(given["damping"], DampingMatrix):
        raise InputError(
            'damping cannot be a matrix in a 3D building. Use model = "rayleigh" or "modal".'
        )
    frames, heights = _read_frames(given["frames"], context)
    if "outline" in given:
        given["outline"] = _read_outlines(given["outline"], context)
    elastic = any(f.stiffness is not None or f.stiffness_matrix is not None for f in frames)
    lists = _storey_lists(given, "3D", context, with_stiffness=not elastic)
    for name in selected(lists, *_LATERAL):
        raise InputError(f"table gives {name} for the whole building. Give it for each frame.")
    building = Building3D(frames=frames, **lists, **selected(given, *_OPTIONS))
    for place, height in heights.items():
        same_count = len(height) == building.storeys
        if not (same_count and np.allclose(height, building.height, rtol=_SAME_HEIGHT)):
            with context.at(place):
                raise InputError(
                    "its storey heights are not those of the building. Correct them, or remove "
                    "that column."
                )
    return building


def _read_outlines(raw: Any, context: Context) -> Array | list[Array]:
    first = raw[0] if isinstance(raw, list) and raw else None
    if isinstance(first, list) and first and isinstance(first[0], list):
        return [context.quantities("outline", corners, units.LENGTH) for corners in raw]
    return context.quantities("outline", raw, units.LENGTH)


def _read_frames(tables: list[Any], context: Context) -> tuple[list[Frame], dict[str, Array]]:
    """Every frame in the order of the file, and the heights in their tables, by their place."""
    if not 0 < len(tables) <= MAX_FRAMES:
        raise InputError(f"frames must list 1 to {MAX_FRAMES} frames, not {len(tables):,}.")
    frames, heights = [], {}
    for number, raw in enumerate(tables, 1):
        label = f'"{raw["name"]:.60}"' if isinstance(raw.get("name"), str) else f"no. {number}"
        with context.at(f"[[building.frames]] {label}:"):
            with gathering() as noted:
                frame, height = _read_frame(raw, context)
            for caution in noted:
                context.note_caution(caution.code, caution)
            frames.append(frame)
            if height is not None:
                heights[context.under("table")] = height
    return frames, heights


def _read_frame(raw: Any, context: Context) -> tuple[Frame, Array | None]:
    given = context.read(schema.FRAME, raw)
    has_matrix = bool(selected(given, *_MATRIX_SOURCES))
    lists = _storey_lists(given, "frame", context, with_stiffness=not has_matrix)
    if has_matrix:
        lists["stiffness_matrix"] = _stiffness_matrix(given, None, context)
    if isinstance(angle := raw["direction"], float) and 0 < abs(angle) <= _RADIANS and angle % 1:
        message = f'direction = {angle:g} is in degrees. For radians, write "{angle:g} rad".'
        context.note_caution("unusual-value", message)
    lateral = selected(lists, *_LATERAL, "stiffness_matrix")
    frame = Frame(given["name"], given["direction"], given["through"], **lateral)
    if "stiffness_matrix" in given:
        stiffness.check_bottom_up("stiffness_matrix", np.asarray(frame.stiffness_matrix))
    return frame, lists.get("height")


def _storey_lists(
    given: dict[str, Any], subject: Any, context: Context, *, with_stiffness: bool
) -> dict[str, Any]:
    """The lists of a building or a frame, and those in the file that its `table` names."""
    lists = selected(given, "mass", "height", *_LATERAL, *_3D_ONLY)
    if "table" in given:
        from dashpot._read.buildings.table import read_storey_table

        options, damping = dict(given["table"]), given.get("damping")
        if isinstance(damping, ByRatio):
            options["damping"] = tuple(np.ravel(damping.ratio))
        path = options.pop("path")
        choices = Choices(subject=subject, with_stiffness=with_stiffness, given=lists, **options)
        with context.at(context.under("table")):
            columns = read_storey_table(path, context.units, choices)
        refuse(given, columns, f"is given both here and in {path.name}. Keep one of them.")
        lists = lists | columns
    for name in ("mass", "height"):
        if name not in lists and subject != "frame":
            column = ", or a column of that name in the table" if "table" in given else ""
            raise InputError(f"{name} is missing. Give a value for each storey{column}.")
    return lists


def _stiffness_matrix(given: dict[str, Any], mass: Any, context: Context) -> Array:
    """From one of the matrices, or from the mode shapes."""
    source = one_of(given, "stiffness", *_MATRIX_SOURCES)
    matrix = _matrix(source, given, context)
    if source == "mode_shapes":
        return stiffness.stiffness_from_modes(mass, given["periods"], matrix)
    if source == "flexibility_matrix":
        return stiffness.stiffness_from_flexibility(matrix)
    return matrix


def _matrix(name: str, given: dict[str, Any], context: Context) -> Array:
    """A square matrix, or the mode shapes [mode, floor]: inline, or from a file."""
    if not isinstance(file := given[name], dict):
        return np.asarray(file)
    from dashpot._read.buildings.matrix import read_matrix

    options = {"sheet": file.get("sheet"), "order": file.get("order"), "unit": file.get("units")}
    dimension = {**schema.BUILDING.keys, **DAMPING_MODELS["matrix"]}[name].dimension or units.PLAIN
    modes = given["periods"].size if name == "mode_shapes" else None
    with context.at(context.under(name)):
        return read_matrix(file["path"], dimension, context.units, modes=modes, **options)


def _note_odd_values(building: Structure, context: Context) -> None:
    def check(values: Array, usual: tuple[float, float], finding: str, name: str) -> None:
        for odd in values[np.isfinite(values) & ((values < usual[0]) | (values > usual[1]))][:1]:
            message = f"has {finding.format(odd)}. Check the unit of {name}."
            context.note_caution("unusual-value", message)

    check(building.height, _USUAL_HEIGHTS, "a storey height of {:.4g} m", "height")
    if (system := building.bare_system).yield_drift is not None:
        ratios = system.yield_drift / system.outputs.height
        finding = "a storey that yields at a drift ratio of {:.2g}"
        check(ratios, _USUAL_YIELD_DRIFTS, finding, "yield_force")
    if isinstance(building, Building3D):
        sizes = np.array([np.ptp(corners, axis=0).max() for corners in building.outline])
        check(sizes, _USUAL_PLANS, "a plan that is {:.4g} m long", "the plan")


def _read_damping(raw: Any, context: Context) -> InherentDamping | None:
    if raw is None:
        context.note_caution(
            "no-damping",
            "gives no damping, so the frame has none. "
            f'Add {DAMPING_EXAMPLE}, or model = "none" if that is meant.',
        )
        return None
    if not isinstance(raw, dict) or "model" not in raw:
        raise InputError(f"damping must name its model, as in {DAMPING_EXAMPLE}.")
    with context.at(context.under("damping")):
        model = word("model", raw["model"], DAMPING_MODELS)
        remedy = f'It does not go with model = "{model}". Remove it.'
        misplaced = {name: remedy for keys in DAMPING_MODELS.values() for name in keys}
        others = {name: value for name, value in raw.items() if name != "model"}
        given = context.read(Schema(DAMPING_MODELS[model], misplaced), others)
        if model == "none":
            return None
        if model == "matrix":
            return DampingMatrix(_matrix("matrix", given, context))
        ratio = checks.damping_ratios("ratio", given.pop("ratio"))
        if ratio.size and (least := ratio.min()) >= _UNUSUAL_RATIO:
            context.note_caution(
                "unusual-value",
                f"ratio = {least:g} means {least:.0%} of critical, far more than a frame has. "
                f'For {least:g}%, write "{least:g}%".',
            )
        if model == "modal":
            return Modal(ratio, **given)
        kind = StiffnessDamping if model == "stiffness" else Rayleigh
        return kind(checks.number("ratio", ratio), **given)


class ModelTable(NamedTuple):
    """What to import, the inherent damping, and the file of the reduced model."""

    request: ModelRequest
    damping: InherentDamping | None
    reduced: Path

    def structure(self, model: ReducedModel) -> ImportedModel:
        request = self.request
        script = request.script.absolute()
        call = request.function, request.arguments, request.folder and request.folder.absolute()
        building = ImportedModel(model, request.units, self.damping, script, *call)
        return building.with_settings(request.settings())


def default_reduced_path(project: Path) -> Path:
    """Where a project keeps the reduced model of its [model], unless it names another file."""
    return project.with_name(project.stem + _REDUCED_SUFFIX)


def made_script(reduced: Path) -> Path:
    """The script that is made from an ETABS or SAP2000 model lies beside its reduced model."""
    return reduced.with_name(reduced.name.removesuffix(_REDUCED_SUFFIX) + ".model.py")


def read_periods(given: Any) -> tuple[float, ...]:
    """Periods in seconds, from a list, or from a text with commas between them."""
    try:
        words = given.split(",") if isinstance(given, str) else () if given is None else given
        return tuple(checks.numbers("periods", [*map(float, words)], above=0).tolist())
    except (TypeError, ValueError):
        raise InputError(
            f"periods must list seconds, with a decimal point, as in 1.43,1.20,0.93. It is {given}."
        ) from None


def read_model(raw: Any, context: Context) -> Structure:
    """[model]: the structure, from a reduced model that is up to date. No script is run."""
    table = read_model_table(raw, context)
    model, files = store.load(context.add_input(table.reduced), table.request, context.path)
    for file in files:
        context.add_input(file)
    for caution in model.cautions:
        context.note_caution("imported-model", caution)
    if model.yielding and model.untested is None and (model.nonlinear or not model.tested):
        context.note_caution(
            "imported-model",
            f"{table.reduced.name} is elastic, as an earlier Dashpot made it. A new import lets "
            f"its members yield: run `dashpot import {context.path.name}`.",
        )
    origin = table.request.origin
    building = table.structure(model).with_files(files[1:], origin.files if origin else ())
    context.units = building.units
    # Two files that swap their contents build another frame, with the same `sources`.
    if named := store.named_digests(table.request.script, files[1:]):
        return building.with_settings(table.request.settings() | {"files": named})
    return building


def read_model_table(raw: Any, context: Context) -> ModelTable:
    """[model] alone, without its reduced model."""
    given = context.read(schema.MODEL, raw)
    with context.at("[units]"):
        check_consistent(context.units)
    floors, base = np.atleast_1d(given["floors"]), given.get("base", 0.0)
    if floors.ndim != 1 or not 0 < floors.size <= MAX_STOREYS:
        raise InputError(f"floors must list 1 to {MAX_STOREYS} elevations.")
    # A storey of bearings may have no height, but not two in a row.
    heights = np.diff(floors, prepend=base)
    if heights.min() < 0 or not (heights[1:] + heights[:-1]).all() or not heights.any():
        raise InputError(
            "floors must rise, from above base. Give elevations and not storey heights, and leave "
            "out the base itself."
        )
    damping = _read_damping(given.get("damping"), context)
    check_damping(damping)
    fitted = (damping.modes or ()) if isinstance(damping, Rayleigh) else ()
    modes = [given.get("modes", 1), *fitted]
    if min(modes) < 1 or max(modes) > MAX_MODES:
        raise InputError(f"modes must be from 1 to {MAX_MODES}. Leave it out to keep enough.")
    if len(given.get("bays", ())) > MAX_PLACES:
        raise InputError(f"there are over {MAX_PLACES} bays. Keep those that may get dampers.")
    bays = context.each("[[model.bays]]", given.get("bays", ()), lambda t: _read_bay(t, context))
    if bays:
        line_names("bays", [bay.name for bay in bays])
    reduced = context.path.parent / given.get("reduced", default_reduced_path(context.path).name)
    if not reduced.name.endswith(_REDUCED_SUFFIX):
        raise InputError(f'reduced must name a file that ends in "{_REDUCED_SUFFIX}".')
    script, function = context.path.parent / given["script"], given.get("function")
    levels = (base, *floors.tolist())
    store.check_arguments(script, function, arguments := given.get("arguments"))
    folder = context.path.parent / given["folder"] if "folder" in given else None
    options = max(modes), arguments, folder, given.get("yielding", True)
    request = ModelRequest(script, function, context.units, levels, tuple(bays), *options)
    if is_csi_model(script):
        reason = f"goes with a script, not with {script.name}. Remove it."
        refuse(given, ("function", "arguments", "folder"), reason)
        if given.get("yielding"):
            raise InputError(f"yielding cannot be true: the members of {script.name} are elastic.")
        sections = context.path.parent / given["sections"] if "sections" in given else None
        origin = Origin(script, sections, read_periods(given.get("periods")))
        request = replace(request, script=made_script(reduced), yielding=False, origin=origin)
    else:
        refuse(given, ("periods", "sections"), "goes with an ETABS or SAP2000 model. Remove it.")
    return ModelTable(request, damping, reduced)


def _read_bay(raw: Any, context: Context) -> Bay:
    given = context.read(schema.BAY, raw)
    name, direction = given["name"], given.get("direction", "diagonal")
    if not name.strip():
        raise InputError("name is empty. Give the bay a name.")
    ends = [np.atleast_1d(end) for end in selected(given, "from", "to").values()]
    if "nodes" in given:
        if ends:
            raise InputError("nodes takes the place of from and to. Keep one or the other.")
        if (names := np.array(given["nodes"], dtype=object)).shape[1:] == (2,) and all(
            isinstance(joint, str) for joint in names.flat
        ):
            return Bay(name, nodes=tuple(map(tuple, names)), direction=direction)
        nodes = checks.whole_numbers("nodes", given["nodes"], least=0)
        if nodes.ndim != 2 or nodes.shape[1] != 2:
            raise InputError("nodes must list pairs of node numbers, as in [[1, 12], [11, 22]].")
        return Bay(name, nodes=tuple((int(a), int(b)) for a, b in nodes), direction=direction)
    if len(ends) < 2:
        raise InputError("from and to are both needed: the plan positions of the damper's ends.")
    if ends[0].shape != ends[1].shape or ends[0].shape not in ((1,), (2,)):
        raise InputError("from and to must both be [x, y], or both [x] in a plane model.")
    return Bay(name, tuple(ends[0].tolist()), tuple(ends[1].tolist()), direction=direction)


def read_damper(raw: Any, context: Context) -> Damper:
    """One [[dampers]] table."""
    kind = damper_type(raw)
    return kind(**_read_parameters(schema.damper_schema(kind), raw, context))


def marked_new(tables: Sequence[Mapping[str, Any]]) -> tuple[bool, ...] | None:
    """Whether each of the [[dampers]] tables is to be bought. None if no table states `new`."""
    if not any("new" in table for table in tables):
        return None
    return tuple(table.get("new", False) for table in tables)


def read_unsized_damper(raw: Any, context: Context) -> Damper:
    """The device that a design sizes, at a size of 1 in SI."""
    kind = damper_type(raw, default="viscous")
    law = kind.law_type
    if not law.scaling:
        raise InputError(f"type cannot be {law.kind}: it has no size. Use a passive type.")
    values = _read_parameters(schema.unsized_damper_schema(kind), raw, context)
    values[law.scaling[0]] = 1.0
    if law.kind in schema.RATIOS:
        ratio, scaled, power = schema.RATIOS[law.kind]
        values[scaled] = values.pop(ratio) ** power
    return kind(**values)


def damper_type(raw: Any, default: str | None = None) -> type[Damper]:
    """The class that a table's `type` names."""
    check_table(raw)
    if "type" not in raw and default is None:
        raise InputError(f"type is missing. Give one of: {', '.join(DAMPER_TYPES)}.")
    return DAMPER_TYPES[word("type", raw.get("type", default), DAMPER_TYPES)]


def size_dimension(damper: Damper) -> units.Dimension:
    """The dimension of the size of the damper's first entry."""
    lists = (v for name, v in vars(damper).items() if isinstance(v, tuple) and name != "at")
    return entries(damper, range(max([1, *map(len, lists)])))[0].law.size_dimension


def _read_parameters(keys: Schema, raw: Any, context: Context) -> dict[str, Any]:
    """The arguments of the damper's class, in SI."""
    values = {k: v for k, v in context.read(keys, raw).items() if k not in ("type", "new")}
    if isinstance(angle := raw.get("angle"), float) and 0 < angle < np.pi / 2:
        message = f'angle = {angle:g} is in degrees. For radians, write "{angle:g} rad".'
        context.note_caution("unusual-value", message)
    if "c" in values:
        values["c"] = read_coefficient(values["c"], values.get("alpha", 1.0), context)
    return values


def read_coefficient(raw: Any, alpha: Array | float, context: Context) -> Array:
    """A viscous coefficient in SI. Its unit depends on `alpha`, which may differ by storey."""
    alphas = checks.numbers("alpha", alpha, **DAMPER_TYPES["viscous"].law_type.bounds["alpha"])
    if alphas.ndim != 1 or not alphas.size:
        exponent = checks.number("alpha", alphas)
        return context.quantities("c", raw, units.coefficient(exponent), least=0)
    typed = raw if isinstance(raw, list) else [raw] * len(alphas)
    if len(typed) != len(alphas):
        raise InputError(f"c has {len(typed)} values, and alpha has {len(alphas)}. Give one each.")
    pairs = zip(typed, map(units.coefficient, alphas.tolist()), strict=True)
    numbered = enumerate(pairs, 1)
    return np.array([context.quantity(f"c (entry {n})", *pair, least=0) for n, pair in numbered])
