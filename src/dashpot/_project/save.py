"""Writing a project file with other dampers or settings. All else stays as the user typed it."""

import glob
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from dataclasses import fields
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import tomlkit
from tomlkit.items import AoT, Array

from dashpot._base.errors import InputError
from dashpot._base.files import way_to, write_atomically
from dashpot._base.units import PLAIN, Dimension, Units
from dashpot._model.devices.damper import Damper
from dashpot._project.building_table import default_reduced_path, marked_new, size_dimension
from dashpot._project.context import typed_path
from dashpot._project.load import MAX_PROJECT_BYTES
from dashpot._project.migration import migrate
from dashpot._project.project import Project
from dashpot._project.schema import DIMENSIONS, PROJECT, Schema
from dashpot._read.text import read_text
from dashpot.design import Design

# [design] needs a drift limit. Without one, the live page keeps it in comments that start so.
_WITHOUT_LIMIT = "# (no drift limit) "


class DamperTable(NamedTuple):
    """What a [[dampers]] table is to hold. `from_table` counts the file's tables from 0."""

    damper: Damper
    new: bool
    from_table: int | None = None


def write_designed(project: Project, design: Design, path: Path) -> None:
    """Write the project with the design's dampers, as one whose limits are only checked.

    The text is that which was designed for, whatever has become of the file since.
    """
    text, problem = project._context.text, design.problem
    settings: dict[str, Any] = {"method": "none"}
    if str(tomllib.loads(text)["design"].get("total")).strip().lower() == "estimate":
        total = problem.total
        settings["total"] = total and in_units(total, problem.size_dimension, project.units)
    dampers = None
    if design.method != "none":
        settings["designed_by"] = design.method
        dampers = [DamperTable(d, False, n) for n, d in enumerate(project.building.dampers)]
        dampers += [DamperTable(damper, True) for damper in design.dampers]
    outcome = "" if design.feasible else ", which does NOT meet the limits"
    unit = project.units.label(problem.size_dimension)
    remark = f"From the {design.method} design{outcome}. Sizes are per damper, in {unit}."
    edited = edited_text(text, project, path, settings, dampers, remark)
    write_atomically(path, edited.replace("\n", project._context.line_ending), project.inputs)


def design_as_comments(text: str) -> str:
    """The project without [design], whose lines stay as comments."""
    pieces = _sections(text)
    for n, piece in enumerate(pieces):
        if "design" in (tables := tomllib.loads(piece)):
            if len(tables) > 1:
                raise InputError("Give a drift limit, or remove design from the file yourself.")
            pieces[n] = re.sub(r"(?m)^(?=.)", _WITHOUT_LIMIT, piece)
    return "".join(pieces)


def design_from_comments(text: str) -> str:
    """The reverse of `design_as_comments`, unless the file has been given a [design] since."""
    restored = re.sub(f"(?m)^{re.escape(_WITHOUT_LIMIT)}", "", text)
    tables = tomllib.loads(restored) if _is_toml(restored) else {}
    has_limit = "drift_limit" in tables.pop("design", {})
    return restored if tables == tomllib.loads(text) and not has_limit else text


def edited_text(
    text: str,
    project: Project,
    path: Path,
    settings: Mapping[str, Any],
    dampers: Sequence[DamperTable] | None,
    remark: str = "",
) -> str:
    """The text that `project` was read from, to be saved at `path`.

    `settings` are keys of [design], of which None removes one. `dampers`, if given, replace the
    project's. Tables that are added stand at the end, below `remark`.
    """
    typed, wanted = tomllib.loads(text), tomllib.loads(text)
    migrate(wanted, text)
    if settings:
        design = {**wanted.get("design", {}), **settings}
        wanted["design"] = {name: value for name, value in design.items() if value is not None}
    if "model" in wanted and path.absolute() != project.path.absolute():
        wanted["model"].setdefault("reduced", default_reduced_path(project.path).name)
    kept, added = wanted.get("dampers", []), list[dict[str, Any]]()
    if dampers is not None:
        kept, added = _damper_tables(kept, dampers, project)
        checked = wanted.get("design", {}).get("method") == "none"
        remaining = [*filter(None, kept), *added]
        if checked and marked_new(remaining) is None:
            # Otherwise the capacities would apply to the existing dampers.
            for table in remaining:
                table["new"] = False

    pieces = _sections(text.rstrip() + "\n")
    sections: list[Any] = [tomlkit.parse(piece) for piece in pieces]
    if "design" in wanted and "design" not in typed:
        pieces.append("\n[design]\n")
        sections.append(tomlkit.parse(pieces[-1]))
    for name, values in wanted.items():
        if isinstance(values, dict):
            _update([s[name] for s in sections if name in s], typed.get(name, {}), values)
    # From the last table to the first, so that removing one does not move the others.
    changes = list(zip(typed.get("dampers", []), kept, strict=True))
    for section in reversed(sections):
        rebase_paths(section, project.path.parent, path.parent)
        for n in reversed(range(len(tables := section.get("dampers", [])))):
            before, after = changes.pop()
            if after is None:
                del tables[n]
            else:
                _update([tables[n]], before, after)
        if isinstance(section.get("dampers"), Array):
            section["dampers"].extend(map(inline, added))
            added = []
    ending = "".join(f"\n[[dampers]]\n{tomlkit.dumps(table)}" for table in added)
    if added and remark:
        ending = f"\n# {remark}{ending}"
    return "".join(map(_with_comments, pieces, sections)) + ending


def _damper_tables(
    tables: list[dict[str, Any]], dampers: Sequence[DamperTable], project: Project
) -> tuple[list[dict[str, Any] | None], list[dict[str, Any]]]:
    """What each of the file's tables becomes, or None if it goes, and the tables to add."""
    kept: list[dict[str, Any] | None] = [None] * len(tables)
    added = []
    for damper, new, n in dampers:
        values = _values(damper, new, project.units)
        if n is None or kept[n] is not None:
            added.append(values)
            continue
        typed = tables[n]
        before = _values(project.building.dampers[n], typed.get("new", False), project.units)
        # A value that has not changed keeps its spelling and its unit.
        changed = {name for name in before | values if before.get(name) != values.get(name)}
        same = {name: value for name, value in typed.items() if name not in changed}
        kept[n] = same | {name: value for name, value in values.items() if name in changed}
    return kept, added


def _values(damper: Damper, new: bool, units: Units) -> dict[str, Any]:
    """A damper as the keys of its table, without those that have their default."""
    values: dict[str, Any] = {"new": True} if new else {}
    values["type"] = damper.law_type.kind
    first = {"at": 0, "storeys": 1}
    for field in sorted(fields(damper), key=lambda f: (first.get(f.name, 2), f.kw_only)):
        name, value = field.name, getattr(damper, field.name)
        if value is None or value == field.default:
            continue
        if name in ("at", "storeys", "count", "anchor"):
            values[name] = list(value) if isinstance(value, tuple) else value
        else:
            dimension = size_dimension(damper) if name == "c" else DIMENSIONS.get(name, PLAIN)
            values[name] = in_units(value, dimension, units)
    return values


def in_units(value: Any, dimension: Dimension, units: Units) -> Any:
    """A number or lists of them as a project file holds them: in its units, to nine digits."""
    rounded = np.vectorize(lambda number: float(f"{number:.9g}"))
    return rounded(np.divide(value, units.size(dimension))).tolist()


def _sections(text: str) -> list[str]:
    """The text, cut into its tables and the comments between them. Each piece is valid TOML.

    In one document, tomlkit would move tables of the same name together, and would take the
    comments above a heading as part of the table before it.
    """
    pieces, comments = [""], ""
    for line in (f"{line}\n" for line in text.split("\n")[:-1]):
        if line.lstrip().startswith("[") and _is_toml(line) and _is_toml(pieces[-1]):
            pieces += [comments, line]
        elif line.partition("#")[0].strip() or not _is_toml(pieces[-1]):
            pieces[-1] += comments + line
        else:
            comments += line
            continue
        comments = ""
    return [*pieces, comments]


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _update(parts: list[Any], typed: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """Write what differs in a table, whose keys may be spread over several sections."""
    for name in (name for name in {**typed, **wanted} if typed.get(name) != wanted.get(name)):
        holders = [part for part in parts if name in part]
        if name not in wanted:
            for part in holders:
                del part[name]
        elif isinstance(typed.get(name), dict) and isinstance(wanted[name], dict):
            _update([part[name] for part in holders], typed[name], wanted[name])
        else:
            # A section such as [design.lqr] holds only a table, and cannot take a key of [design].
            for part in [part for part in holders if isinstance(part[name], AoT)]:
                del part[name]
            holders = [part for part in holders if name in part]
            plain = [p for p in parts if not all(isinstance(v, dict | AoT) for v in p.values())]
            (holders or plain or parts)[0][name] = inline(wanted[name])


def inline(value: Any) -> Any:
    """The value as TOML writes it on one line. Within an array, even a table is written so."""
    (array := tomlkit.array()).append(value)
    return array[0]


def _with_comments(before: str, section: Any) -> str:
    """An edited section as text, followed by the comments of the lines that it has lost."""
    # tomlkit writes a list of tables that has become empty as `dampers = []`.
    if isinstance(section.get("dampers"), AoT) and not section["dampers"]:
        del section["dampers"]
    after: str = section.as_string()
    if after == before:
        return after
    lost = _comments(before) - _comments(after)
    return after + "".join(f"{line}\n" for line in lost.elements())


def _comments(text: str) -> Counter[str]:
    def blank_strings(node: Any) -> None:
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            if isinstance(node[key], str):
                node[key] = ""
            elif isinstance(node[key], dict | list):
                blank_strings(node[key])

    # Once the strings are empty, every # is part of a comment.
    blank_strings(document := tomlkit.parse(text))
    lines = document.as_string().split("\n")
    return Counter(line[line.index("#") :] for line in lines if "#" in line)


def rebase_paths(document: MutableMapping[str, Any], source: Path, target: Path) -> None:
    """Rewrite the relative paths of a project in the folder `source` to hold from `target`."""
    source, target = source.resolve(), target.resolve()
    if source != target:
        for holder, name, is_pattern in list(_paths(document, PROJECT)):
            if (moved := _rebased(str(holder[name]), source, target, is_pattern)) != holder[name]:
                holder[name] = moved


def named_paths(path: Path) -> list[Path]:
    """The files and patterns that a project names, even if it cannot be loaded."""
    places = _paths(tomllib.loads(read_text(path, MAX_PROJECT_BYTES)), PROJECT)
    return [path.parent / typed_path("path", holder[name]) for holder, name, _ in places]


def _paths(table: MutableMapping[str, Any], schema: Schema) -> Iterator[tuple[Any, Any, bool]]:
    """Each container and key under which a path stands, and whether that may be a glob."""
    for name, key in schema.keys.items():
        value = table.get(name)
        if key.is_path and isinstance(value, str):
            yield table, name, key.is_pattern
        elif key.is_pattern and isinstance(value, list):
            yield from ((value, n, True) for n in range(len(value)))
        elif key.table:
            for entry in value if isinstance(value, list) else [value]:
                if isinstance(entry, MutableMapping):
                    yield from _paths(entry, key.table)


def _rebased(text: str, source: Path, target: Path, wildcards: bool) -> str:
    if PureWindowsPath(text).anchor or re.match(r"~[/\\]", text):
        return text
    parts = list(typed_path("path", text).parts)
    is_pattern = wildcards and re.search(r"[*?[]", text) and not source.joinpath(*parts).exists()
    while parts[:1] == [".."]:
        source, parts = source.parent, parts[1:]
    # Walking into the target folder and out again would work, but reads badly.
    while len(parts) > 1 and target.is_relative_to(source / parts[0]):
        source, parts = source / parts[0], parts[1:]
    way = way_to(source, target)
    return Path(glob.escape(way) if is_pattern else way, *parts).as_posix()
