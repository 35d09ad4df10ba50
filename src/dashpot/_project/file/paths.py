"""Paths in a project file, which are relative to that file."""

import glob
import os
import re
from collections.abc import Iterator, MutableMapping
from pathlib import Path, PureWindowsPath
from typing import Any

from dashpot._base.errors import InputError

REDUCED_SUFFIX = ".reduced.npz"
# Each holds a path, a list of them, or a table with `path`.
_PATH_KEYS = (
    ("building", "table"),
    ("building", "stiffness_matrix"),
    ("building", "flexibility_matrix"),
    ("building", "mode_shapes"),
    ("building", "damping", "matrix"),
    ("model", "script"),
    ("model", "reduced"),
    ("records", "path"),
    ("spectrum", "table"),
    ("design", "catalogue"),
)


def default_reduced_path(project: Path) -> Path:
    """Where a project keeps the reduced model of its [model], unless it names another file."""
    return project.with_name(project.stem + REDUCED_SUFFIX)


def typed_path(name: str, raw: Any) -> Path:
    """A path as typed on any system: a backslash separates folders, and ~ is the home folder."""
    if not isinstance(raw, str) or not raw.strip() or len(raw) > 4096:
        raise InputError(f"{name} must be a file name in quotes, not {raw!r:.60}.")
    if re.search(r"[\x00-\x1f]", raw):
        raise InputError(
            f"{name} holds a control character, {raw!r:.80}: between double quotes, a backslash "
            "starts an escape. Write the path with / or in 'single quotes'."
        )
    path = Path(raw.replace("\\", "/"))
    try:
        return path.expanduser() if path.parts[:1] == ("~",) else path
    except RuntimeError:
        raise InputError(f"{name}: the home folder is not known. Write it out.") from None


def rebase_paths(document: MutableMapping[str, Any], source: Path, target: Path) -> None:
    """Rewrite the relative paths of a project in the folder `source` to hold from `target`.

    `document` is changed in place, and may be a tomlkit document.
    """
    source, target = source.resolve(), target.resolve()
    if source == target:
        return
    for keys in _PATH_KEYS:
        for holder, key in _holders(document, keys):
            holder[key] = _rebased(str(holder[key]), source, target, keys[0] == "records")


def _holders(node: Any, keys: tuple[str, ...]) -> Iterator[tuple[Any, Any]]:
    """Each container and key under which a path stands."""
    if isinstance(node, list):
        for entry in node:
            yield from _holders(entry, keys)
    elif isinstance(node, MutableMapping) and keys[0] in node:
        value = node[keys[0]]
        if keys[1:] or isinstance(value, MutableMapping):
            yield from _holders(value, keys[1:] or ("path",))
        elif isinstance(value, str):
            yield node, keys[0]
        elif isinstance(value, list) and keys == ("path",):
            yield from ((value, n) for n, entry in enumerate(value) if isinstance(entry, str))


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
    try:
        way = Path(os.path.relpath(source, target)).as_posix()
    except ValueError:  # on another drive
        way = source.as_posix()
    return Path(glob.escape(way) if is_pattern else way, *parts).as_posix()
