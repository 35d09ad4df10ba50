"""Units of acceleration, as people and agencies write them."""

import math
import re
import unicodedata

from dashpot._base.errors import InputError
from dashpot._base.units import GRAVITY

_LENGTHS = {
    r"m|м|米|met(?:er|re)s?": 1.0,
    r"cm|см|厘米|centimet(?:er|re)s?": 1e-2,
    r"mm|мм|毫米|millimet(?:er|re)s?": 1e-3,
    r"[uμ]m": 1e-6,
    r"nm": 1e-9,
    r"in|inch|inches": 0.0254,
    r"ft|foot|feet": 0.3048,
}
_SECOND = r"(?:seconds?|secs?|se[gk]|sn|s|с|秒)"
_PER = r"(?: ?/ ?| per )"
_PER_SECOND_SQUARED = (
    rf"(?:{_PER}(?:{_SECOND} ?(?:\^|\*\*)? ?2|{_SECOND}\^\(2\)|{_SECOND}{_PER}{_SECOND}"
    rf"|{_SECOND} squared|ss|\({_SECOND}(?:\^?2|[*·]{_SECOND})\))"
    rf"|[ .*·]?{_SECOND}(?:\^|\*\*)?-2)"
)
_SIZES = {
    r"(?:%|per ?cent) ?(?:of )?g": GRAVITY / 100,
    r"mg|‰ ?g|milli[- ]?g(?:'?s)?": GRAVITY / 1e3,
    r"μg|micro[- ]?g": GRAVITY / 1e6,
    r"mgal": 1e-5,
    r"gals?|ガル|гал": 0.01,
    r"g(?:'?s)?": GRAVITY,
} | {f"(?:{length}){_PER_SECOND_SQUARED}": size for length, size in _LENGTHS.items()}

_PARTS = {"ten": 10, "hundred": 100, "thousand": 1000}
FRACTION = (
    r"(?<![0-9/.])(?:1/[1-9][0-9]{1,5}|(?:10(?:\^|\*\*)?|1e)\(?-0?[1-6]\)?"
    r"|(?:ten|hundred|thousand)ths?)[ *·]?(?:of (?:a )?)?"
)
"""A pattern for what stands before the unit in "1/10 g", "10^-3 g" or "tenths of g"."""
_DIVISOR = r" ?/ ?10{1,6}"
UNIT = rf"(?:(?:{FRACTION})?(?:{'|'.join(_SIZES)})(?:{_DIVISOR})?)(?![a-z0-9^]|/[a-z0-9])"
"""A pattern for any unit of acceleration in `normalised` text."""
LENGTH = "(?:" + "|".join(_LENGTHS) + ")"
SPEED = rf"(?:{LENGTH}{_PER}{_SECOND}|kine)"
_SIGNS = str.maketrans("−∕⁄【】〔〕「」{}<>", "-//[][][]()()")


def normalised(text: str) -> str:
    """Lower case, with plain digits for superscripts and single spaces."""
    plain = unicodedata.normalize("NFKC", text).lower().translate(_SIGNS)
    return re.sub(r"[^\S\n]+", " ", plain).strip()


def unit_size(text: str) -> float | None:
    """The size in m/s² of a unit of acceleration, or None if the text is not one."""
    name = normalised(text[:80]).strip("()[]. ")
    name += ")" * (name.count("(") - name.count(")"))
    parts = re.fullmatch(rf"({FRACTION}|0[.,]0*1 ?)?(.*?)({_DIVISOR})?", name, re.DOTALL)
    assert parts
    size = next((size for form, size in _SIZES.items() if re.fullmatch(form, parts[2])), None)
    return size and size / _denominator(parts[1] or "") / _denominator(parts[3] or "")


def _denominator(fraction: str) -> int:
    if found := re.search(r"/ ?([0-9]+)", fraction):
        return int(found[1])
    if found := re.search(r"-0?([1-6])|[.,](0*1)", fraction):
        return int(10 ** int(found[1] or len(found[2])))
    return next((part for word, part in _PARTS.items() if fraction.startswith(word)), 1)


def acceleration_unit(text: str) -> float:
    """The size in m/s² of a unit of acceleration. Here g is gravity, and gal is cm/s²."""
    size = unit_size(text) if isinstance(text, str) else None
    if size is None:
        raise InputError(
            f"{text!r:.40} is not a unit of acceleration. "
            "Use g, m/s2, cm/s2, gal, mm/s2, in/s2 or ft/s2."
        )
    return size


def unit_name(size: float) -> str:
    """The usual name of the unit of this size."""
    for name in ("g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2", "g/10", "%g", "mg"):
        if math.isclose(unit_size(name) or 0, size):
            return name
    return f"units of {size:.4g} m/s2"
