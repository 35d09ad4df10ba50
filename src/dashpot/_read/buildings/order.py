"""Which way a table runs, told from its storey names or elevations."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from dashpot._base.cautions import warn
from dashpot._base.errors import InputError

_WORD = (
    r"(?:stor(?:e?y)|floor|level|lvl|lev|flr|fl|st|no|piso|nivel|planta|pavimento|andar|[eé]tage"
    r"|niveau|geschoss|og|piano|kat|этаж|第|[lfsnp#])"
)
_NUMBERED = re.compile(
    rf"(?:{_WORD}[ ._-]*)?([-+]?\d{{1,4}}(?:\.\d+)?)(?:st|nd|rd|th)?"
    rf"[ ._-]*(?:{_WORD}|层|層|楼|樓|階|층)?"
)
_BASEMENT = re.compile(r"(?:b|basement)[ ._-]*(\d{1,2})f?")
_ORDINALS = [
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
]
_NAMED = {
    **dict.fromkeys(("base", "foundation", "footing"), -math.inf),
    **dict.fromkeys(("ground", "gf", "g", "gl", "eg"), 0.0),
    **dict.fromkeys(("roof", "rf", "r", "rfl", "top", "azotea", "dach", "屋面", "屋上"), math.inf),
    **{word: float(number) for number, word in enumerate(_ORDINALS, 1)},
}
_ASK = 'Add order = "top-down" or "bottom-up", as in table = { path = "...", order = "top-down" }.'


def rank(name: str) -> float | None:
    """The storey's number from its name, or None. The roof is +inf, and the base is -inf."""
    text = name[:40].lower().strip()
    if numbered := _NUMBERED.fullmatch(text):
        return float(numbered[1])
    if basement := _BASEMENT.fullmatch(text):
        return -float(basement[1])
    return _NAMED.get(re.sub(r"\s*\b(floor|level|storey|story)\b\s*", "", text))


def direction(ranks: Sequence[float | None]) -> str | None:
    """The way that all the known ranks run. A roof or a base at one end is enough."""
    steps = list(pairwise(rank for rank in ranks if rank is not None))
    if not steps and len(ranks) > 1:
        first, last = (rank if rank and math.isinf(rank) else 0.0 for rank in (ranks[0], ranks[-1]))
        steps = [(first, last)]
    if steps and all(a < b for a, b in steps):
        return "bottom-up"
    return "top-down" if steps and all(a > b for a, b in steps) else None


def sorted_as_text(names: Sequence[str]) -> bool:
    """Whether consecutive storeys were put out of order by a spreadsheet: 1, 10, 11, 2."""
    ranks = [rank(name) for name in names]
    known = {rank for rank in ranks if rank is not None}
    numbers = sorted(rank for rank in known if 0 < rank < math.inf)
    texts = [name.casefold() for name in names]
    return (
        len(known) == len(names)
        and direction(ranks) is None
        and {b - a for a, b in pairwise(numbers)} == {1}
        and sorted(texts) in (texts, texts[::-1])
    )


def bottom_up(
    place: str, names: Sequence[str], elevations: Sequence[float | None], order: str | None
) -> list[int]:
    """The indices of the rows from the bottom up. `order` is what the user says, if anything."""
    rows = list(range(len(names)))
    ranks = [rank(name) for name in names]
    by_name, by_elevation = direction(ranks), direction(elevations)
    known = [elevation for elevation in elevations if elevation is not None]
    if len(known) > 1 and not by_elevation:
        if len(set(known)) < len(rows):
            raise InputError(
                f"{place}: two storeys have the same elevation, or one has none. Correct it."
            )
        return sorted(rows, key=known.__getitem__)
    if order and by_elevation and order != by_elevation:
        raise InputError(
            f'{place}: order = "{order}", but the elevations run {by_elevation}. Remove order.'
        )
    if order and by_name and order != by_name and not by_elevation:
        warn(f'{place}: order = "{order}" was followed, but the storey names run {by_name}.')
    if not order and by_name and by_elevation and by_name != by_elevation:
        raise InputError(
            f"{place}: the names run {by_name}, but the elevations run {by_elevation}. {_ASK}"
        )
    numbers = sorted(r for r in ranks if r is not None and math.isfinite(r) and r > 0)
    steps = {b - a for a, b in pairwise(numbers)}
    if 1 in steps and max(steps) > 1:
        missing = next(a + 1 for a, b in pairwise(numbers) if b - a > 1)
        warn(f"{place}: there is no storey {missing:g}. Check that no row is missing.")
    if by_name and not (order or by_elevation):
        lowest = names[-1 if by_name == "top-down" else 0]
        if re.search(r"(?i)\b(?:roof|top)\b(?! of)", lowest):
            raise InputError(
                f'{place}: the names run {by_name}, but that puts "{lowest:.60}" lowest. {_ASK}'
            )
    found = None if sorted_as_text(names) and not by_elevation else order or by_elevation or by_name
    if found or len(rows) == 1:
        return rows[::-1] if found == "top-down" else rows
    if None not in ranks and len(set(ranks)) == len(rows) and steps == {1}:
        warn(f"{place}: the rows are out of order, and were sorted by their storey numbers.")
        return sorted(rows, key=lambda row: ranks[row] or 0.0)
    raise InputError(
        f"{place}: neither storey names nor elevations tell whether the first row is the top or "
        f"the bottom. {_ASK}"
    )
