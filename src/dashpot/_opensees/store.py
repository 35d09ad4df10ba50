"""What [model] asks to be imported, and the file that keeps the reduced model.

The file is a zip archive of NumPy arrays and one JSON text, without pickle. The text, under
"about", has the format, the other values, and all that the model rests on.
"""

import hashlib
import io
import json
import math
import zipfile
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dashpot._base.errors import InputError
from dashpot._base.files import way_to, write_atomically
from dashpot._base.units import Units
from dashpot._model.structures.axial import AxialForces
from dashpot._model.structures.imported import Arguments
from dashpot._model.structures.reduced import ReducedHinges, ReducedModel
from dashpot._opensees.format_1 import from_format_1

MAX_MODES = 300
MAX_PLACES = 400
# Force must equal mass times length over s² this closely.
_CONSISTENT = 1e-4

FORMAT = 3
# The fields that hold arrays of their own, which are stored as "field.array".
_PARTS = {"hinges": ReducedHinges, "axial": AxialForces}
MAX_REDUCED_BYTES = 2_000_000_000


@dataclass(frozen=True)
class Bay:
    """A line for dampers: from `start` to `end` in plan in each storey, or between `nodes`."""

    name: str
    start: tuple[float, ...] = ()
    end: tuple[float, ...] = ()
    nodes: tuple[tuple[Any, Any], ...] = ()
    direction: str = "diagonal"


class Origin(NamedTuple):
    """The ETABS or SAP2000 model that a script is made from, its table of sections and periods."""

    file: Path
    sections: Path | None = None
    periods: tuple[float, ...] = ()

    @property
    def files(self) -> list[Path]:
        return [file.resolve() for file in (self.file, self.sections) if file]


@dataclass(frozen=True)
class ModelRequest:
    """`levels` are the elevations of the base and the floors. `modes` is the least to keep."""

    script: Path
    function: str | None
    units: Units
    levels: tuple[float, ...]
    bays: tuple[Bay, ...]
    modes: int = 1
    arguments: Arguments = None
    folder: Path | None = None
    # It is not among the `settings`, since the full model is the same without it.
    yielding: bool = True
    origin: Origin | None = None

    def settings(self) -> dict[str, Any]:
        """All that a reduced model rests on besides files, by the project's words for it."""
        home = self.script.resolve().parent
        way = way_to(self.folder.resolve(), home) if self.folder else "."
        # As text, since 1 and 1.0 can build different models.
        call = {"arguments": json.dumps(self.arguments, sort_keys=True)} if self.arguments else {}
        if self.origin:
            call["script or sections"] = ", ".join(way_to(file, home) for file in self.origin.files)
        return {
            **call,
            **({} if way == "." else {"folder": way}),
            "the units": [self.units.newtons, self.units.metres, self.units.kilograms],
            "function": self.function,
            "base": self.levels[0],
            "floors": self.levels[1:],
            "the bays": [asdict(bay) for bay in self.bays],
        }


def check_arguments(script: Path, function: str | None, arguments: Any) -> None:
    """They must be plain values, with a function or Tcl variables to take them."""
    if arguments is None:
        return
    try:
        json.dumps(arguments, allow_nan=False)
    except (TypeError, ValueError):
        raise InputError("arguments must hold only finite numbers, text and lists.") from None
    if not isinstance(arguments, list | dict):
        raise InputError(f"arguments must be a list, such as [{arguments!r:.60}], or a table.")
    if not function and not (script.suffix.lower() == ".tcl" and isinstance(arguments, dict)):
        raise InputError(
            f"arguments go to a function of {script.name}. Name that function. Only a Tcl script "
            "takes a table of variables without one."
        )


def check_consistent(units: Units) -> None:
    """OpenSees has no units, so a script's force must be its mass times its length over s²."""
    if not math.isclose(units.newtons, units.kilograms * units.metres, rel_tol=_CONSISTENT):
        raise InputError(
            f"{units.force}, {units.length} and {units.mass} are not consistent units, which a "
            f"script needs. With {units.force} and {units.length}, its masses are in "
            f'"{units.force}*s^2/{units.length}". Give the units that the script is written in.'
        )


def save(path: Path, model: ReducedModel, request: ModelRequest, inputs: Iterable[Path]) -> None:
    """`inputs` are the user's files that the script imported or read."""
    script, others = request.script.resolve(), set(inputs) - {request.script.resolve()}
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    for part in _PARTS:
        if held := values.pop(part):
            arrays |= {f"{part}.{name}": value for name, value in vars(held).items()}
    about = {
        "format": FORMAT,
        "values": {name: value for name, value in values.items() if name not in arrays},
        "settings": request.settings(),
        "least_modes": request.modes,
        "script": _digest(script),
        "files": named_digests(script, others),
    }
    content = io.BytesIO()
    np.savez_compressed(content, about=np.array(json.dumps(about)), **arrays)  # type: ignore[arg-type]
    write_atomically(path, content.getvalue(), [script, *others])


def named_digests(script: Path, files: Iterable[Path]) -> dict[str, str]:
    """The digest of each file, by its way from the script's folder."""
    folder = script.resolve().parent
    return {way_to(file, folder): _digest(file) for file in sorted(files)}


def sources(script: Path, inputs: Iterable[Path]) -> str:
    """One digest of the script and the files that it read, whatever their names and places."""
    digests = sorted(map(_digest, {file.resolve() for file in (script, *inputs)}))
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def load(path: Path, request: ModelRequest, project: Path) -> tuple[ReducedModel, list[Path]]:
    """The model and the files that it rests on, unless any of that has changed."""
    again = f"Import it again, with `dashpot import {project}`."
    if not path.is_file():
        raise InputError(
            f"the reduced model {path.name} is missing. Make it with `dashpot import {project}`."
        )
    try:
        about, model = _read(path, request.units)
        folder = request.script.resolve().parent
        files = {request.script: about["script"]}
        files |= {folder / name: digest for name, digest in about["files"].items()}
        settings = json.loads(json.dumps(request.settings()))
        stored = about["settings"]
        changed = [k for k in settings | stored if not _same(settings.get(k), stored.get(k))]
        if request.modes > max(model.modes, about["least_modes"]):
            changed.append("the number of modes")
        if request.yielding and not model.yielding:
            changed.append("yielding")
    except InputError as newer:
        raise InputError(f"{newer} Or: {again}") from None
    except Exception:  # a damaged archive can fail in any part of reading it
        raise InputError(f"the reduced model {path.name} is damaged. {again}") from None
    for file, digest in files.items():
        if not file.is_file():
            raise InputError(
                f"{file} is missing, and the reduced model rests on it. Put it back. Or: {again}"
            )
        if _digest(file) != digest:
            changed.append(file.name)
    if changed:
        raise InputError(f"the reduced model is out of date: {changed[0]} changed. {again}")
    if not request.yielding:
        model = replace(model, yielding=False, hinges=None)
    return model, list(files)


def _read(path: Path, units: Units) -> tuple[dict[str, Any], ReducedModel]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_REDUCED_BYTES:
            raise ValueError
        arrays = {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }
    about = json.loads(str(arrays.pop("about")))
    if about["format"] > FORMAT:
        raise InputError(f"{path.name} was made by a newer Dashpot. Upgrade.")
    values: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in about["values"].items()}
    if about["format"] == 1:
        return about, from_format_1(values | arrays, units)
    for part, kind in _PARTS.items():
        if names := [name for name in arrays if name.startswith(f"{part}.")]:
            values[part] = kind(**{name.partition(".")[2]: arrays.pop(name) for name in names})
    return about, ReducedModel(**values, **arrays)


def _same(one: Any, other: Any) -> bool:
    """Equal, but for the rounding of a conversion of units."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-8, abs_tol=1e-9)
    return bool(one == other)


def _digest(path: Path) -> str:
    """Version control changes the line endings of text between systems, which changes no model."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    text = b"\0" not in content
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if text else content).hexdigest()
