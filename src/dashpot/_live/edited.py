"""A project file with other dampers and limits. What did not change stays as it was typed."""

import re
from collections import Counter
from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import tomlkit

from dashpot._base.units import Units
from dashpot._live.placement import Group, Layout
from dashpot._live.trial import Baseline
from dashpot._model.devices.damper import Damper, entries
from dashpot._project.file.designed import _damper_values

# A [[dampers]] table runs to the next heading, less the comments and empty lines before that.
_DAMPERS_TABLE = re.compile(
    r"^[ \t]*\[\[[ \t]*dampers[ \t]*\]\].*\n(?:(?:[ \t]*(?:#.*)?\n)*[ \t]*[^\s#\[].*\n)*",
    re.MULTILINE,
)
_STRING_OR_COMMENT = re.compile(
    r"""\"\"\"[\s\S]*?\"\"\"|'''[\s\S]*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|(#.*)"""
)


def edited_text(
    text: str, baseline: Baseline, layout: Layout, changes: Mapping[str, Mapping[str, Any]]
) -> str:
    """The text that `baseline` was read from, with this layout.

    `changes` has new values by table and key. Dampers that are to be bought make [design] a check,
    as `design --out` does, so that no more are designed on top of them.
    """
    project, text = baseline.project, text.rstrip() + "\n"
    dampers, units = project.building.dampers, project.units
    unchanged = layout == baseline.layout
    # Dampers that are written inline cannot be edited one table at a time.
    anew = not unchanged and len(_DAMPERS_TABLE.findall(text)) != len(dampers)
    new, old = (
        [[group for group in own.groups if group.source == n] for n in range(len(dampers))]
        for own in (layout, baseline.layout)
    )
    document: Any = tomlkit.parse(text)
    for name, values in changes.items():
        for key, value in values.items():
            _assign(document.setdefault(name, tomlkit.table()), key, value)
    checked = document.get("design", {}).get("method") == "none"
    if "design" in document and (checked or not all(item.existing for item in layout.items)):
        existing = sum(group.existing for group in layout.groups)
        for n in () if anew else range(baseline.existing_tables):
            # A table that is left alone counts once, however many groups it holds.
            existing += (1 - len(new[n])) * (new[n] == old[n])
        _assign(document["design"], "method", "none")
        _assign(document["design"].setdefault("none", tomlkit.inline_table()), "unrated", existing)
    if unchanged:
        return _with_comments(text, tomlkit.dumps(document))
    if anew or not dampers:
        document.pop("dampers", None)
        return _with_comments(text, tomlkit.dumps(document)) + _tables(layout.groups, units)

    sources = iter(zip(dampers, new, old, strict=True))

    def rewritten(table: re.Match[str]) -> str:
        damper, groups, before = next(sources)
        if groups == before:
            return table[0]
        if not groups:
            return _with_comments(table[0], "")
        own: Any = tomlkit.parse(table[0])
        _update(own["dampers"][0], _values(damper, units), _values(groups[0].damper, units))
        return _with_comments(table[0], tomlkit.dumps(own)) + _tables(groups[1:], units)

    text = _DAMPERS_TABLE.sub(rewritten, _with_comments(text, tomlkit.dumps(document)))
    return text + _tables([group for group in layout.groups if group.source is None], units)


def _assign(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    if isinstance(value, dict) and isinstance(table.get(key), MutableMapping):
        _update(table[key], table[key].unwrap(), value)
    elif isinstance(value, dict):
        table[key] = tomlkit.inline_table()
        table[key].update(value)
    elif table.get(key) != value:
        table[key] = value


def _update(
    table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any]
) -> None:
    """Write only the values that differ, so that the others keep their units and comments."""
    for key in old.keys() - new.keys():
        table.pop(key, None)
    for key, value in new.items():
        if old.get(key) != value:
            table[key] = value


def _values(damper: Damper, units: Units) -> dict[str, Any]:
    lists = (v for name, v in vars(damper).items() if isinstance(v, tuple) and name != "at")
    law = entries(damper, range(max(map(len, lists), default=1)))[0].law
    return _damper_values(damper, law.size_dimension, units)


def _tables(groups: Sequence[Group], units: Units) -> str:
    return "".join(f"\n[[dampers]]\n{tomlkit.dumps(_values(g.damper, units))}" for g in groups)


def _with_comments(before: str, after: str) -> str:
    """`after`, followed by the comments that were lost with the lines that held them."""
    old, new = (Counter(_STRING_OR_COMMENT.findall(text)) for text in (before, after))
    lost = (old - new).elements()
    return "".join(f"{line}\n" for line in (after.rstrip(), *lost) if line)
