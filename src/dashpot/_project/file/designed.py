"""A project file with its designed dampers added, and the user's comments kept."""

import re
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dashpot._base import units as dimensions
from dashpot._base.files import write_atomically
from dashpot._base.units import Dimension, Units
from dashpot._model.devices.damper import Damper
from dashpot._project.file.context import Context
from dashpot._project.file.dampers_table import DIMENSIONS
from dashpot._project.file.document import MAX_PROJECT_BYTES
from dashpot._project.file.paths import default_reduced_path, rebase_paths
from dashpot._read.text import read_text

if TYPE_CHECKING:
    from dashpot._project.project import Project
    from dashpot.design._result import Design

_FIRST_RELEASE_COMMENT = re.compile(r"^# Added by the [a-z-]+ design\. ", re.MULTILINE)
_DAMPERS_HEADING = re.compile(r"^[ \t]*\[\[[ \t]*dampers[ \t]*\]\]", re.MULTILINE)


def write_designed(project: "Project", design: "Design", path: Path) -> None:
    """Write the project with the design's dampers, as one whose limits are only checked."""
    import tomlkit
    from tomlkit.items import Array

    document: Any = tomlkit.parse(read_text(project.path, MAX_PROJECT_BYTES))
    if "model" in document:
        document["model"].setdefault("reduced", default_reduced_path(project.path).name)
    rebase_paths(document, project.path.parent, path.parent)
    problem, table = design.problem, document["design"]
    table["method"] = "none"
    if str(table.get("total", "")).strip().lower() == "estimate":
        del table["total"]
        if problem.total is not None:
            table["total"] = _shown(problem.total, problem.size_dimension, project.units)
    if design.method != "none":
        # The earlier dampers are not to be bought, and the new ones' capacities do not bind them.
        table.setdefault("none", tomlkit.inline_table())["unrated"] = len(problem.building.dampers)

    added = ""
    for damper in design.dampers:
        values = _damper_values(damper, problem.size_dimension, project.units)
        if isinstance(document.get("dampers"), Array):
            inline = tomlkit.inline_table()
            inline.update(values)
            document["dampers"].append(inline)
            continue
        if not added:
            found = "" if design.feasible else ", which does NOT meet the limits"
            unit = project.units.label(problem.size_dimension)
            added = (
                f"\n# Added by the {design.method} design{found}. Sizes are per damper, in {unit}."
            )
        added += f"\n[[dampers]]\n{tomlkit.dumps(values)}"
    write_atomically(path, f"{tomlkit.dumps(document).rstrip()}\n{added}", project.inputs)


def dampers_before_design(table: dict[str, Any], context: Context) -> int | None:
    """How many [[dampers]] tables were there before a design added the rest, if one did.

    `table` is [design]. A stored file without capacities may lack `unrated`. Only its comment
    then shows where the added dampers start.
    """
    if "unrated" in table.get("none", {}):
        return int(context.quantity("unrated", table["none"]["unrated"]))
    *before, last = _FIRST_RELEASE_COMMENT.split(read_text(context.path, MAX_PROJECT_BYTES))
    if not before:
        return None
    if "max_force" in table or "catalogue" in table:
        return 0
    return max(len(context.building.dampers) - len(_DAMPERS_HEADING.findall(last)), 0)


def _damper_values(damper: Damper, size: Dimension, units: Units) -> dict[str, Any]:
    values: dict[str, Any] = {"type": damper.law_type.kind}
    for field in sorted(
        fields(damper), key=lambda f: (f.name != "at", f.name != "storeys", f.kw_only)
    ):
        value = getattr(damper, field.name)
        if value is None or value == field.default:
            continue
        if field.name in ("at", "storeys", "count", "anchor"):
            values[field.name] = list(value) if isinstance(value, tuple) else value
        else:
            dimension = DIMENSIONS.get(field.name, dimensions.PLAIN)
            values[field.name] = _shown(value, size if field.name == "c" else dimension, units)
    return values


def _shown(value: Any, dimension: Dimension, units: Units) -> float | list[float]:
    scaled = np.divide(value, units.size(dimension))
    rounded = [float(f"{number:.9g}") for number in scaled.flat]
    return rounded if scaled.ndim else rounded[0]
