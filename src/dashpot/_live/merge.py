"""Carrying the edits on the page into a later reading of the file, damper by damper."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

from dashpot._live.placement import Item, Placement

# Two items at one place are versions of one damper if they agree in one of these. Best first.
_LIKENESSES: tuple[Callable[[Item], object], ...] = (
    lambda item: (item.new, item.damper),
    lambda item: (item.new, type(item.damper), item.from_table),
    lambda item: (item.new, type(item.damper)),
    lambda item: item.new,
)


def merged_dampers(
    base: Placement, page: Placement, file: Placement, *, page_wins: bool
) -> tuple[Placement, list[str]]:
    """The changes of both to `base`, in the tables of `file`, and the dampers that both changed."""
    conflicts = []
    items = (*base.items, *page.items, *file.items)
    for place in dict.fromkeys(item.device.location for item in items):
        for old, on_page, in_file in _versions(base.at(place), page.at(place), file.at(place)):
            if _same(on_page, old) or _same(on_page, in_file):
                continue
            if conflict := not _same(in_file, old):
                conflicts.append(f"the damper in {place}")
            if page_wins or not conflict:
                table = in_file.from_table if in_file else None
                file = file.replaced(in_file, on_page and replace(on_page, from_table=table))
    return file, conflicts


def merged_settings(
    base: dict[str, Any], page: dict[str, Any], file: dict[str, Any], *, page_wins: bool
) -> tuple[dict[str, Any], list[str]]:
    """The changes of both to the [design] table `base`, and the keys that both changed."""
    edited = [key for key in base | page if page.get(key) not in (base.get(key), file.get(key))]
    conflicts = [key for key in edited if file.get(key) != base.get(key)]
    settings = {key: page.get(key) for key in edited if page_wins or key not in conflicts}
    return with_settings(file, settings), [f"{key} in [design]" for key in conflicts]


def with_settings(table: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    """A setting of None removes its key."""
    return {key: value for key, value in (table | settings).items() if value is not None}


def _same(one: Item | None, other: Item | None) -> bool:
    return (one and (one.damper, one.new)) == (other and (other.damper, other.new))


def _versions(
    base: list[Item], page: list[Item], file: list[Item]
) -> Iterator[tuple[Item | None, Item | None, Item | None]]:
    """Each damper at a place as it was, as it is on the page, and as it is in the file."""
    (on_page, page_added), (in_file, file_added) = _paired(base, page), _paired(base, file)
    yield from zip(base, on_page, in_file, strict=True)
    yield from zip(repeat(None), page_added, _paired(page_added, file_added)[0])


def _paired(items: Sequence[Item], others: Sequence[Item]) -> tuple[list[Item | None], list[Item]]:
    """Each item's version among the others, if it has one, and the others that are left."""
    found: list[Item | None] = [None] * len(items)
    left = list(others)
    for likeness in _LIKENESSES:
        for n, item in enumerate(items):
            if found[n] is None and likeness(item) in (likenesses := [*map(likeness, left)]):
                found[n] = left.pop(likenesses.index(likeness(item)))
    return found, left
