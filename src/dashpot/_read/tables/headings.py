"""What a column's heading says: its quantity, direction and unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from dashpot._read.quantities import is_common_unit

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[£¥฿\u20a0-\u20bf元円원]|руб\.?|zł|kr\.?|Kc|R[sp]\.?|S/\.?|lei|euros?|dollars?"
    r"|USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|INR|KRW|TRY|TL|MXN|CLP|COP|PEN|BRL|TWD|NTD|RUB"
    r"|SEK|NOK|DKK|PLN|CZK|RON|IDR|PHP|THB|IRR|ILS|AED|SGD|HKD|ARS)"
)
"""A pattern for the sign or code of a currency."""

# Longer text is a sentence, not a heading.
_LONGEST_HEADING = 100
_SIGNS = str.maketrans("【〔〖{〈《<⦅「『】〕〗}〉》>⦆」』−–—ı∓", "(" * 10 + ")" * 10 + "---i±")
# Brackets that are part of a unit, as in kN/(mm/s)^0.3, are left alone.
_BRACKETED = re.compile(r"(?<![/*·^])(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))(?!\^)")
_PLUS_MINUS = re.compile(r"±|\+ ?/? ?-")
_NO_UNIT = ("-", "1", "n/a", "text", "unitless")


@dataclass(frozen=True)
class Column:
    """One column. `key` is empty if it is not known, and `unit` if none is stated.

    `direction` is X, Y or empty.
    """

    index: int
    heading: str
    key: str = ""
    direction: str = ""
    unit: str = ""


def plain(text: str) -> str:
    """The text with ordinary brackets, digits and dashes, and no accents on Latin letters."""
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    if text.isascii():
        return text
    return "".join(unicodedata.normalize("NFD", c)[0] if c < "\u0250" else c for c in text)


def unit_in(text: str) -> str:
    """The unit in a cell that holds only a unit, with or without brackets."""
    text = _PLUS_MINUS.sub("", plain(text[:_LONGEST_HEADING])).strip()
    if bracketed := _BRACKETED.fullmatch(text):
        text = (bracketed[1] or bracketed[2] or "").strip()
    return "" if text.lower() in _NO_UNIT else re.sub(r"^in (?=\w)", "", text)


class Vocabulary:
    """The columns that a reader knows: for each key, a pattern for its names, without accents.

    `labels` are the columns of text, and `numbers` those that may have a unit.
    """

    def __init__(self, labels: Mapping[str, str], numbers: Mapping[str, str]) -> None:
        self.labels = set(labels)
        self._patterns = {
            key: re.compile(
                rf"(?:(?P<before>[xy]) )?(?:{names})"
                r"(?:[ ,]*(?P<after>[xy])(?: dir(?:ection)?)?)?",
                re.IGNORECASE,
            )
            for key, names in {**labels, **numbers}.items()
        }

    def column(self, index: int, heading: str) -> Column:
        """Read headings such as "Mass (t)", "mass_t", "Stiffness X, kN/m" and "Height h [m]"."""
        if len(heading) > _LONGEST_HEADING:
            return Column(index, heading)
        text = _PLUS_MINUS.sub(" ", plain(heading)).strip("#*: ").replace("_", " ")
        brackets = [unit_in(match[0]) for match in _BRACKETED.finditer(text)]
        directions = [part for part in brackets if part.upper() in ("X", "Y")]
        stated = [part for part in brackets if part and part not in directions]
        text = " ".join([*_BRACKETED.sub(" ", text).split(), *directions])
        # The name is as long as it can be, and only a unit may follow it.
        for end in [*(gap.start() for gap in re.finditer(r"\W", text)), len(text)][::-1]:
            rest = re.sub(r"^[ ,:/.*]*(?:in (?=\w))?", "", text[end:]).replace(" per ", "/")
            if rest and (stated or not _is_unit(rest)):
                continue
            for key, pattern in self._patterns.items():
                # Hyphens join words in a name, but multiply in a unit.
                match = pattern.fullmatch(text[:end].replace("-", " "))
                if match and not (rest and key in self.labels):
                    direction = (match["before"] or match["after"] or "").upper()
                    return Column(index, heading, key, direction, rest or " ".join(stated))
        units = [part for part in [*stated, *re.split("[ ,]+", text)[1:][-1:]] if _is_unit(part)]
        return Column(index, heading, unit=units[0] if units else "")


def _is_unit(text: str) -> bool:
    return is_common_unit(text) or bool(re.fullmatch(CURRENCY, text, re.IGNORECASE))
