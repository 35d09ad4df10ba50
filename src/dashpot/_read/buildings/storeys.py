"""What all tables of storeys share: the user's choices, the columns, and the order of the rows."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import FORCE, LENGTH, MASS, PLAIN, STIFFNESS
from dashpot._model.structure import MAX_STOREYS
from dashpot._read.table import TOTALS, KnownHeadings, NamedColumn, SheetRow


@dataclass(frozen=True)
class Choices:
    """The keys of `table = { ... }`, and what else the project gives."""

    sheet: str | None = None
    order: str | None = None
    direction: str | None = None
    case: str | None = None
    # What the table describes: a plane building, a 3D building, or one frame of the latter.
    subject: Literal["plane", "3D", "frame"] = "plane"
    # False when the stiffness comes from a matrix, from modes, or from the frames.
    with_stiffness: bool = True
    # The storey lists in the project file, such as mass, in SI.
    given: Mapping[str, Any] = field(default_factory=dict)
    # The frame's damping ratios, where the project gives them as ratios.
    damping: tuple[float, ...] = ()


_STOREY = r"(?:stor(?:e?y|ies|eys)|floor|level)s?"
_OF_STOREY = rf"(?:(?:inter ?)?{_STOREY} )?"
_OF_PISO = r"(?: (?:de|del|do|di) (?:entrepiso|piso|nivel|pavimento|piano)| d'etage)?"
NAME_HEADING = (
    rf"{_STOREY}(?: ?(?:name|label|id|number|num|no|nr|#))?|name|label|lvl|piso|nivel|planta"
    r"|pavimento|andar|etage|niveau|geschoss|stockwerk|piano|kat|этаж|[楼樓]?[层層][号號]?|階|층"
)
HEIGHT_HEADING = (
    rf"(?:{_OF_STOREY}|floor to floor )(?:heights?(?: hi?)?|ht|hi?)|(?:geschoss)?hoe?he"
    rf"|(?:altura|altezza|hauteur){_OF_PISO}|(?:kat )?yuksekli(?:k|gi)|высота(?: этажа)?"
    r"|[层層階]高|층고"
)
MASS_HEADING = (
    rf"{_OF_STOREY}(?:seismic |lumped )?(?:mass(?:es)?(?: mi?)?|mi?)"
    rf"|(?:masa|massa|masse){_OF_PISO}|kutle|масса|(?:楼?层)?[质質]量|질량"
)
STIFFNESS_HEADING = (
    rf"{_OF_STOREY}(?:(?:lateral|shear|elastic|initial) )?{_OF_STOREY}"
    rf"(?:stiffness(?:es)?(?: ki?)?|stiff|ki?)|steifigkeit|rijitlik|ж[её]сткость"
    rf"|(?:rigidez|rigidezza|rigidite|raideur)(?: lateral)?{_OF_PISO}"
    r"|(?:楼?层间?|侧向)?[刚剛]度|層?剛性|강성"
)
HEADINGS = KnownHeadings(
    labels={"name": NAME_HEADING},
    numbers={
        "elevation": rf"{_OF_STOREY}(?:elevations?|elev|z|height above (?:the )?(?:base|ground))"
        r"|elevacion|cota|quota|kot|отметка|[标標]高",
        "height": HEIGHT_HEADING,
        "mass": MASS_HEADING,
        "weight": rf"{_OF_STOREY}(?:seismic )?(?:weights?(?: wi?)?|wt|wi?)"
        rf"|(?:peso|poids){_OF_PISO}|gewicht|agirlik|вес|重量|중량",
        "stiffness": STIFFNESS_HEADING,
        "yield_force": rf"{_OF_STOREY}(?:yield ?(?:force|shear|strength)s?(?: [fvq]y)?"
        r"|(?:shear )?strength|[fvq] ?y)|(?:fuerza|cortante) de fluencia|屈服剪?力|降伏耐力",
        "hardening": r"(?:strain )?hardening(?: ratio)?|post ?yield(?: stiffness)?(?: ratio)",
    },
)
DIMENSIONS = {
    "mass": MASS,
    "weight": FORCE,
    "stiffness": STIFFNESS,
    "height": LENGTH,
    "elevation": LENGTH,
    "yield_force": FORCE,
    "hardening": PLAIN,
}


def is_empty(row: SheetRow, column: NamedColumn | None) -> bool:
    """Whether the cell is empty, zero or a dash."""
    return row.is_blank(column) or row[column] == 0


_STOREY_WORD = (
    r"(?:stor(?:e?y)|floor|level|lvl|lev|flr|fl|st|no|piso|nivel|planta|pavimento|andar|[eé]tage"
    r"|niveau|geschoss|og|piano|kat|этаж|第|[lfsnp#])"
)
_NUMBERED = re.compile(
    rf"(?:{_STOREY_WORD}[ ._-]*)?([-+]?\d{{1,4}}(?:\.\d+)?)(?:st|nd|rd|th)?"
    rf"[ ._-]*(?:{_STOREY_WORD}|层|層|楼|樓|階|층)?"
)
_BASEMENT = re.compile(r"(?:b|basement)[ ._-]*(\d{1,2})f?")
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_NAMED = {
    **{word: float(number) for number, word in enumerate(_ORDINALS.split(), 1)},
    **dict.fromkeys(("base", "foundation", "footing"), -math.inf),
    **dict.fromkeys(("ground", "gf", "g", "gl", "eg"), 0.0),
    **dict.fromkeys(("roof", "rf", "r", "rfl", "top", "azotea", "dach", "屋面", "屋上"), math.inf),
}
_ASK = 'Add order = "top-down" or "bottom-up", as in table = { path = "...", order = "top-down" }.'
_SUMMARY = re.compile(rf"(?i)(?:{TOTALS}|max|maximum|min|minimum)(?!\w)")


def rank(name: str) -> float | None:
    """The storey's number from its name, or None. The roof is +inf, and the base is -inf."""
    text = name[:40].lower().strip()
    if numbered := _NUMBERED.fullmatch(text):
        return float(numbered[1])
    if basement := _BASEMENT.fullmatch(text):
        return -float(basement[1])
    return _NAMED.get(re.sub(r"\s*\b(floor|level|storey|story)\b\s*", "", text))


def running_order(ranks: Sequence[float | None]) -> str | None:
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
        and running_order(ranks) is None
        and {b - a for a, b in pairwise(numbers)} == {1}
        and sorted(texts) in (texts, texts[::-1])
    )


def bottom_up(
    place: str, names: Sequence[str], elevations: Sequence[float | None], order: str | None
) -> list[int]:
    """The indices of the rows from the bottom up. `order` is what the user says, if anything."""
    rows = list(range(len(names)))
    ranks = [rank(name) for name in names]
    by_name, by_elevation = running_order(ranks), running_order(elevations)
    known = [elevation for elevation in elevations if elevation is not None]
    if len(known) > 1 and not by_elevation:
        if len(set(known)) < len(rows):
            raise InputError(f"{place}: an elevation is repeated or missing. Correct it.")
        return sorted(rows, key=known.__getitem__)
    if order and by_elevation and order != by_elevation:
        raise InputError(
            f'{place}: order = "{order}", but the elevations run {by_elevation}. Remove order.'
        )
    if order and by_name and order != by_name and not by_elevation:
        note_caution(
            "storey-order",
            f'{place}: order = "{order}" was followed, but the storey names run {by_name}.',
        )
    if not order and by_name and by_elevation and by_name != by_elevation:
        raise InputError(
            f"{place}: the names run {by_name}, but the elevations run {by_elevation}. {_ASK}"
        )
    numbers = sorted(r for r in ranks if r is not None and math.isfinite(r) and r > 0)
    steps = {b - a for a, b in pairwise(numbers)}
    if 1 in steps and max(steps) > 1:
        missing = next(a + 1 for a, b in pairwise(numbers) if b - a > 1)
        note_caution(
            "missing-storey",
            f"{place}: there is no storey {missing:g}. Check that no row is missing.",
        )
    if by_name and not (order or by_elevation):
        lowest = names[-1 if by_name == "top-down" else 0]
        if re.search(r"(?i)\b(?:roof|top)\b(?! of)", lowest):
            raise InputError(
                f'{place}: the names run {by_name}, but that puts "{lowest:.60}" lowest. {_ASK}'
            )
    if sorted_as_text(names) and not by_elevation:
        note_caution(
            "storey-order",
            f"{place}: the rows are out of order, and were sorted by their storey numbers.",
        )
        return sorted(rows, key=lambda row: ranks[row] or 0.0)
    if (found := order or by_elevation or by_name) or len(rows) == 1:
        return rows[::-1] if found == "top-down" else rows
    if None not in ranks and steps == {1}:
        raise InputError(f"{place}: the storeys are out of order. Sort the rows by their numbers.")
    raise InputError(
        f"{place}: neither storey names nor elevations tell whether the first row is the top or "
        f"the bottom. {_ASK}"
    )


def is_summary(label: str) -> bool:
    """Whether a row that starts with this holds totals or the like."""
    return bool(_SUMMARY.match(label))


def check_storey_count(place: str, rows: int, *, may_hold_base: bool = False) -> None:
    """Refuse a table without storeys, or with too many."""
    if not rows:
        raise InputError(
            f"{place}: there are no rows of numbers under the header. Add one for each storey."
        )
    if rows > MAX_STOREYS + may_hold_base:
        raise InputError(
            f"{place}: its {rows:,} rows are over the limit of {MAX_STOREYS} storeys. "
            "Check that it is the right table."
        )
