"""What the titles and notes of a table say about its numbers."""

import math
import re
from collections.abc import Collection, Iterable, Iterator

from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.units import FORCE, GRAVITY, LENGTH, MASS, TIME, Dimension, Units
from dashpot._read.quantities import base_unit
from dashpot._read.vocabulary import UNITS_WORD, decimal, plain

DECIMAL = r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,6})?|\.\d{1,6})(?![\d.,]?\d)"
"""A pattern that captures a small number, with either decimal mark."""

# As in "x 1000" and "10^3", but not in "30 x 100 m".
FACTOR = re.compile(
    r"(?i)10 ?(?:\^|\*\*) ?[-+(]*\d|10[⁻²³⁴-⁹]|\bin (?:thousands|millions|10{2,}s?\b|10 ?k?N\b)"
    r"|(?<![\d,.a-z])(?<!\d )(?<!\d[m'])(?<!\d m )[x×*] ?1(?:0+|,000|e[-+]?\d+)(?![\d.])"
)
_WORD = re.compile(
    r"(?<![A-Za-zА-я'’])[A-Za-zА-я]+|[ァ-ー]+秒?|[가-힣]+"
    r"|千牛|千克|公斤|英寸|[毫厘]?米|毫?秒|[吨噸]"
)
_BEFORE_UNIT = re.compile(r"(?i)(?:\b(?:in|en|em|в|units?)\W+|[(\[/]\s*)$")
# A system of units, or any statement of units.
_SYSTEM = re.compile(
    rf"\bSI\b|(?i:imperial|customary|\bUS units|(?:{UNITS_WORD}) ?[:=：].{{1,30}})"
)
# As in "a 30 m tower". A power of ten may be part of the table's unit, but not after "at".
_QUOTED_NUMBER = re.compile(r"(?i)(?:\bat |@ ?|(?<![\w.,^-])(?!10* ?$))\d[\d.,]* ?$")
_DAMPING = (
    r"(?:damp(?:ing|ed|fung\w*|\b)|amort(?:igua|isse|eci)mi?ento?|amort(?:iguado|i|ecido)\b"
    r"|smorza(?:mento|to\b)|sonum(?:lu|leme)?\b|демпфир\w*|затухан\w*|απ[οό]σβεσ\w*|阻尼(?!器)比?"
    r"|減衰(?:定数|比)?|감쇠[비율]?|[ξζ]|\b(?-i:[Xx]i|XI(?= ?=))(?![a-z])|\bzeta\b)"
)
_PERCENT = r"(?:%|per ?cent|pct)"
_RATIO_AFTER = re.compile(
    rf"(?i)(?:{_DAMPING}(?: ?(?:ratio|factor|of|de|del|is|orani|critical|critico|为))*"
    # These letters also stand for a height, and for the lower bound in Eurocode 8.
    r"|\b[hβ](?= ?= ?(?:0?[.,]0\d+(?![\d ]*m)|[\d.,]+ ?%)))"
    rf"([\s:=(\[%)\]]*){DECIMAL} ?({_PERCENT})?(?! ?%? ?(?:in |/ ?)\d)"
)
_RATIO_BEFORE = re.compile(
    rf"(?i){DECIMAL} ?{_PERCENT}[- ]*(?:(?:of|de|di|critical|viscous) |d')*{_DAMPING}"
)
# As in "2% in 50 years": a percentage that is no damping ratio.
_HAZARD = re.compile(r"(?i)(?<![\d.])50(?!\d)|\byears?\b|prob|exceed|\bpo?e\b|fractile|percentile")
_PERCENTAGE = re.compile(rf"(?i){DECIMAL} ?{_PERCENT}(?! ?g\b)|%{DECIMAL}")
_FRACTION = re.compile(r"(?<![\d.,])0[.,]\d+(?![\d ]*(?:[gsm]\b|%))")
_NAMES_DAMPING = re.compile(rf"(?i){_DAMPING}|\b(?:[dhβ]|beta|[ck]si) ?=|\bz ?= ?0[.,]0[1-5]\b")
# No spectrum is drawn for more damping than this, so a larger number is something else.
_LARGEST_DAMPING = 0.5


def _spaced(remark: str) -> str:
    return plain(remark).replace("_", " ")


def stated_damping(remarks: Iterable[str]) -> dict[float, str]:
    """The damping ratios that the remarks state, each with its remark."""
    found = {}
    for remark in remarks:
        text = _spaced(remark)
        for match in _RATIO_BEFORE.finditer(text):
            found[round(decimal(match[1]) / 100, 9)] = remark
        for match in _RATIO_AFTER.finditer(_RATIO_BEFORE.sub(" ", text)):
            value = decimal(match[2])
            is_percent = match[3] or "%" in match[1]
            # A bare factor of about 1 multiplies a spectrum, and is no ratio.
            if is_percent or not ("factor" in match[0].lower() and _LARGEST_DAMPING < value < 2):
                found[round(value / 100 if is_percent or value >= 1 else value, 9)] = remark
    return found


def spectrum_damping(place: str, remarks: list[str], ours: float, *, is_given: bool) -> float:
    """A spectrum's damping ratio, or else `ours`. The first remark is the column's heading."""
    for remark in filter(_has_unreadable_damping, remarks):
        raise InputError(
            f'{place}: the damping ratio in "{remark:.60}" cannot be read. '
            "Write it in figures, with a decimal point."
        )
    stated = stated_damping(remarks[:1]) or stated_damping(remarks)
    if len(stated) == 1 and not is_given:
        return next(iter(stated))
    if stated and not (is_given and round(ours, 9) in stated):
        ratios = " and ".join(f"{100 * ratio:g}%" for ratio in stated)
        fault = f"but [spectrum] gives {100 * ours:g}%" if is_given else "and only one can hold"
        raise InputError(
            f"{place}: the file states {ratios} damping, {fault}. "
            "Set damping in [spectrum] to the ratio of the table's own numbers."
        )
    for remark in [] if stated or is_given else remarks:
        possible = list(_possible_damping(remark))
        if not possible and names_damping(remark):
            note_caution(
                "unread-damping",
                f'{place}: "{remark.strip():.60}" speaks of damping, but no ratio is found in it, '
                f"so {100 * ours:g}% is used. Give damping in [spectrum].",
            )
        for number, ratio in possible:
            if not math.isclose(ratio, ours):
                raise InputError(
                    f'{place}: the {number} in "{remark.strip():.60}" may be a damping ratio. '
                    f"Add damping = {ratio:g} to [spectrum] if it is, or else damping = {ours:g}."
                )
    return ours


def _has_unreadable_damping(remark: str) -> bool:
    """Whether a ratio is in words, or was cut into two cells at its comma: "Damping: 0 2"."""
    is_cut = re.search(rf"(?i){_DAMPING}\D{{0,20}}\d [1-9]\d? ?(?:%|$)", plain(remark))
    return bool(is_cut or (re.search(r"(?i)[a-z][- ]per ?cent", remark) and names_damping(remark)))


def _possible_damping(remark: str) -> Iterator[tuple[str, float]]:
    """The numbers in a remark that may be a damping ratio, as written and as ratios."""
    for clause in _spaced(remark).split(";"):
        percentages = [] if _HAZARD.search(clause) else _PERCENTAGE.finditer(clause)
        found = [(match[0], decimal(match[1] or match[2]) / 100) for match in percentages]
        if _NAMES_DAMPING.search(clause):
            found += [(number, decimal(number)) for number in _FRACTION.findall(clause)]
        yield from ((text, ratio) for text, ratio in found if ratio <= _LARGEST_DAMPING)


def names_damping(remark: str) -> bool:
    """Whether a remark speaks of damping, other than by a factor that changes nothing."""
    return bool(re.search(rf"(?i){_DAMPING}(?! factor\W*1(?:[.,]0+)?$)", _spaced(remark)))


def check_no_factor(remarks: Iterable[str], place: str) -> None:
    """Refuse a remark such as "x 1000", since it does not say which way to scale."""
    for factor in filter(None, map(FACTOR.search, remarks)):
        raise InputError(
            f'{place}: a title or note gives a factor on the numbers, "{factor[0]}". '
            "Multiply it in, and remove it."
        )


def check_project_units(
    remarks: Collection[str],
    name: str,
    dimension: Dimension,
    units: Units,
    place: str,
    *,
    remedy: str,
    has_masses: bool = False,
) -> None:
    """Refuse to read the numbers of `name` in the project's units if a remark has other units.

    `has_masses` says that the table holds masses, so that "t" and "kg" need not be forces.
    """
    mentioned = [unit for remark in remarks for unit in _units_in(remark)]
    is_heavy = bool(dimension.force or dimension.mass)
    means_mass = has_masses or any(kind == FORCE for _, kind, _, _ in mentioned)
    sizes = {
        FORCE: units.newtons if is_heavy else None,
        MASS: (units.kilograms if means_mass else units.newtons / GRAVITY) if is_heavy else None,
        LENGTH: units.metres if dimension.length else None,
        TIME: 1.0 if dimension.time else None,
    }
    label = units.label(dimension)
    for word, kind, size, is_quoted in mentioned:
        if (wanted := sizes[kind]) and not math.isclose(size, wanted, rel_tol=1e-6):
            message = (
                f'{place}: {name} has no unit, and a remark mentions "{word}" where the project '
                f"has {label}. {remedy}"
            )
            if not is_quoted:
                raise InputError(message)
            note_caution("remark-of-units", message)
    if label and dimension != TIME and not mentioned:
        for system in filter(None, map(_SYSTEM.search, remarks)):
            note_caution(
                "remark-of-units",
                f'{place}: a remark says "{system[0]}", and {name} is read in {label}. {remedy}',
            )


def _units_in(remark: str) -> Iterator[tuple[str, Dimension, float, bool]]:
    """The units of force, mass, length and time that a remark mentions.

    Each comes with its size, and whether it only follows a quoted value.
    """
    text = plain(remark)
    found = [(word, unit) for word in _WORD.finditer(text) if (unit := base_unit(word[0]))]
    has_company = any(not _is_also_a_word(word[0]) for word, _ in found)
    for word, unit in found:
        before, after = text[: word.start()], text[word.end() :]
        if word[0] == "Ms":  # a magnitude
            continue
        if word[0].lower() == "in" and re.match(r"\s*[\w(\[]", after):
            continue
        if not _is_also_a_word(word[0]) or has_company or _BEFORE_UNIT.search(before):
            yield word[0], *unit, bool(_QUOTED_NUMBER.search(before))


def _is_also_a_word(word: str) -> bool:
    """Whether this may be no unit, as in "Tower T", "N-S" and "Jackson, MS"."""
    return word.lower() == "in" or word == "MS" or (len(word) == 1 and word not in "mt米吨噸")
