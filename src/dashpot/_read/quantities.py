"""Numbers with units, such as "380 kN/mm", "2%" and "1/100", converted to SI."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, frozen
from dashpot._base.errors import InputError
from dashpot._base.units import (
    ACCELERATION,
    FORCE,
    GRAVITY,
    LENGTH,
    MASS,
    PERCENT,
    PLAIN,
    SI,
    TIME,
    Dimension,
    Units,
)
from dashpot._read import vocabulary
from dashpot._read.vocabulary import folded, plain

FLEXIBILITY = Dimension("{length}/{force}", force=-1, length=1)
ANGLE = Dimension("deg")
"""Angles stay in degrees."""

# No number with its unit is longer than this.
_LONGEST_TEXT = 100
_POUND = 0.45359237  # kg


class _Unit(NamedTuple):
    """A size in SI, and powers of kg, m and s."""

    size: float
    powers: tuple[float, ...] = (0, 0, 0)

    def times(self, other: "_Unit", exponent: float = 1) -> "_Unit":
        powers = tuple(a + exponent * b for a, b in zip(self.powers, other.powers, strict=True))
        return _Unit(self.size * other.size**exponent, powers)

    def measures(self, dimension: Dimension) -> bool:
        d = dimension
        wanted = (d.force + d.mass, d.force + d.length, d.time - 2 * d.force)
        pairs = zip(self.powers, (0, 1, -2) if d == ACCELERATION else wanted, strict=True)
        return all(abs(a - b) < 1e-9 for a, b in pairs)


# Here g is gravity, and gal is cm/s².
_SIZES: dict[tuple[float, ...], dict[str, float]] = {
    (1, 1, -2): {
        **{"N": 1, "daN": 10, "kN": 1e3, "MN": 1e6, "GN": 1e9, "kgf": GRAVITY},
        **{"tf": 1e3 * GRAVITY, "lbf": _POUND * GRAVITY, "kip": 1e3 * _POUND * GRAVITY},
    },
    (0, 1, 0): {"m": 1, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048},
    (1, 0, 0): {
        **{"gram": 1e-3, "kg": 1, "t": 1e3, "kt": 1e6},
        **{"lb": _POUND, "slug": _POUND * GRAVITY / 0.3048},
    },
    (0, 0, 1): {"s": 1, "ms": 0.001},
    (0, 1, -2): {"g": GRAVITY, "gal": 0.01},
    (1, 1, -1): {"Ns": 1, "kNs": 1e3, "MNs": 1e6},
}
_COMMON = {
    name: _Unit(size, powers)
    for powers, sizes in _SIZES.items()
    for symbol, size in sizes.items()
    for name in [symbol, *vocabulary.UNIT_NAMES.get(symbol, "").split()]
}
_COMMON |= {
    prefix + name: _Unit(factor).times(_COMMON[symbol])
    for prefixes, factor in {"": 1, **vocabulary.PREFIXES}.items()
    for prefix in prefixes.split(" ")
    for symbol, names in vocabulary.FULL_UNIT_NAMES.items()
    for name in names.split()
}
# In a remark these are more often ordinary words, so they are read only where a unit must stand.
_RARE = {
    name: _Unit(size, _COMMON[base].powers)
    for base, sizes in {
        "m": {"foot": 0.3048, "yd yard yards": 0.9144, "um μm": 1e-6, "nm": 1e-9},
        "s": {"second": 1, "min minute minutes": 60, "us μs": 1e-6},
    }.items()
    for names, size in sizes.items()
    for name in names.split()
}
# Only letter case tells mega from milli.
_ANY_CASE = {name.lower(): unit for name, unit in _COMMON.items() if not name.startswith("M")}
_AMBIGUOUS = {
    **dict.fromkeys(("ton", "tons", "mt"), "t (1000 kg), tf (its weight) or kip"),
    **dict.fromkeys(("mn", "mns"), "MN"),
    "mg": "Mg, t or g",
}
_ANGLES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0, "rad": 180 / math.pi}

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_NUMBER = rf"{_DECIMAL}(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.DOTALL)
_FRACTION = re.compile(rf"({_NUMBER})\s*/\s*({_NUMBER})")
_EXPONENT = re.compile(rf"\s*(?:\^|\*\*)\s*(?:({_DECIMAL})|\(({_DECIMAL})\))|(-?\d)(?!\d)")
_OPERATOR = re.compile(r"^[-*·⋅∙•×./]\s*")
_NAME = re.compile(r"[^\W\d]+|1(?=\s*/)")
_RECORD_UNIT = re.compile(
    rf"(?s)({vocabulary.FRACTION}|0[.,]0*1 ?)?({vocabulary.PART_OF_G})?(.*?)({vocabulary.DIVISOR})?"
)
_EXAMPLES = {
    PLAIN: 'a number, or a ratio such as "2%" or "1/50"',
    ACCELERATION: 'a number with its unit, such as "0.4 g"',
}
_DENOMINATORS = {"ten": 10, "hundred|%|per": 100, "micro|μ": 10**6, "thousand|‰|m": 1000}


def quantities(
    name: str, raw: Any, dimension: Dimension, units: Units = SI, **bounds: Any
) -> Array:
    """A value, or nested lists of values, in SI. Bare numbers are in `units`.

    With PLAIN, "2%" and "1/50" are read too. Accelerations must carry a unit. `bounds` are those
    of `checks.numbers`, in SI.
    """
    if dimension == PERCENT:
        dimension = PLAIN
    sizes: list[float] = []

    def typed(value: Any, depth: int) -> Any:
        if isinstance(value, list | tuple) and depth < 2:
            return [typed(entry, depth + 1) for entry in value]
        place = f"{name} (entry {len(sizes) + 1})" if depth else name
        number, unit = _read(place, value, dimension, units)
        if not unit and dimension == ACCELERATION:
            examples = f'"{value} g" or "{value} m/s2"'
            raise InputError(f"{place} needs a unit. Write it in quotes, as {examples}.")
        sizes.append(unit_size(place, unit, dimension, units) if unit else units.size(dimension))
        return number

    # Signs are checked first, so that the message shows the number as it was typed.
    signs = {key: bound for key, bound in bounds.items() if bound == 0 or key == "hint"}
    numbers = checks.numbers(name, typed(raw, 0), **signs)
    with np.errstate(over="ignore"):
        converted = numbers * np.reshape(sizes, numbers.shape)
    if bounds.get("above") == 0:
        # A positive value may become a divisor, so it must not be too small.
        checks.numbers(name, converted, least=1 / checks.LARGEST)
    return frozen(checks.numbers(name, converted, **bounds))


def quantity(name: str, raw: Any, dimension: Dimension, units: Units = SI, **bounds: Any) -> float:
    """One value in SI, read as by `quantities`."""
    return checks.number(name, quantities(name, raw, dimension, units, **bounds))


def _read(name: str, raw: Any, dimension: Dimension, units: Units) -> tuple[float, str]:
    """The number as typed, and its unit if it has one."""
    if isinstance(raw, int | float) and not isinstance(raw, bool):
        return math.inf if isinstance(raw, int) and abs(raw) > checks.LARGEST else float(raw), ""
    text = raw.strip().replace("−", "-")[: _LONGEST_TEXT + 1] if isinstance(raw, str) else ""
    if re.match(r"[-+]?\d+[, ']\d", text):
        raise InputError(
            f"{name} cannot be {raw!r:.60}. Use a decimal point, and no thousands separator."
        )
    fraction = _FRACTION.fullmatch(text)
    if fraction and dimension == PLAIN and float(fraction[2]):
        return float(fraction[1]) / float(fraction[2]), ""
    match = _QUANTITY.fullmatch(text)
    if not match or len(text) > _LONGEST_TEXT or (dimension == PLAIN and match[2] not in ("", "%")):
        example = _EXAMPLES.get(dimension, 'a number, or one with its unit such as "12 {}"')
        example = example.format(units.label(dimension).replace("·", "*"))
        raise InputError(f"{name} must be {example}, not {raw!r:.60}.")
    if dimension == PLAIN and match[2]:
        return float(match[1]) / 100, ""
    return float(match[1]), match[2]


def unit_size(name: str, text: str, dimension: Dimension, units: Units = SI) -> float:
    """The SI size of the unit `text`, which must measure `dimension`."""
    text = text.strip()
    wanted = "g or m/s2" if dimension == ACCELERATION else units.label(dimension).replace("·", "*")
    if dimension in (ANGLE, PLAIN):
        known = _ANGLES if dimension == ANGLE else {"%": 0.01, "-": 1.0}
        return known[checks.choice(f"the unit of {name}", text.lower(), known)]
    # A pound is a mass or a force, and the dimension settles which.
    as_force = re.sub(r"(?i)\b(?:lbs?|pounds?)\b", "lbf", text)
    if size := size_if_unit(text, dimension) or size_if_unit(as_force, dimension):
        return size
    fault, hint = f"{name}: the unit {text!r:.60}", ""
    if not (unit := _parse(as_force)):
        remedy = f"Write one such as {wanted}."
        for word in _NAME.findall(plain(text)):
            if word not in _COMMON and word.lower() in _AMBIGUOUS:
                remedy = f"{word} is ambiguous: write {_AMBIGUOUS[word.lower()]}."
        raise InputError(f"{fault} cannot be read. {remedy}")
    if dimension == MASS and unit.measures(FORCE):
        hint = f' For a weight, write "{text}/g".'
    elif dimension.force and re.search(r"\b(kg|t)\b", text):
        hint = " As forces, kg and t are written kgf and tf."
    raise InputError(f"{fault} has the wrong dimension. Use one such as {wanted}.{hint}")


def size_if_unit(text: str, dimension: Dimension) -> float | None:
    """As `unit_size`, for text that may be no unit of `dimension`. It then gives None."""
    unit = _parse(text)
    return unit.size if unit and unit.measures(dimension) else None


def acceleration_size(text: str) -> float | None:
    """The size in m/s² of a unit as records write it, such as CM/SEC/SEC, %g or g/10; or None."""
    name = folded(text[:80]).strip("()[]. ")
    parts = _RECORD_UNIT.fullmatch(name + ")" * (name.count("(") - name.count(")")))
    assert parts
    unit = re.sub(vocabulary.PER_SECOND_SQUARED, "/s2", parts[3]).replace("'", "")
    size = size_if_unit(unit, ACCELERATION)
    return size and size / math.prod(_denominator(part) for part in parts.group(1, 2, 4) if part)


def _denominator(fraction: str) -> int:
    if found := re.search(r"/ ?([0-9]+)", fraction):
        return int(found[1])
    if found := re.search(r"-0?([1-6])|[.,](0*1)", fraction):
        return int(10 ** int(found[1] or len(found[2])))
    return next(number for words, number in _DENOMINATORS.items() if re.match(words, fraction))


def acceleration_unit(text: str) -> float:
    """As `acceleration_size`, for text that must be such a unit."""
    if not isinstance(text, str) or (size := acceleration_size(text)) is None:
        raise InputError(
            f"{text!r:.40} is not a unit of acceleration. "
            "Use g, m/s2, cm/s2, gal, mm/s2, in/s2 or ft/s2."
        )
    return size


def is_common_unit(text: str) -> bool:
    """Whether all the words in `text` are everyday units: for telling a unit from a remark."""
    names = [name.lower() for name in re.findall(r"[^\W\d]+", plain(text))]
    known = all(name in _ANY_CASE or name in _AMBIGUOUS for name in names)
    return known if names else text.strip() == "%"


def base_unit(word: str) -> tuple[Dimension, float] | None:
    """What an everyday unit of force, mass, length or time measures, and its size in SI.

    The size of an ambiguous unit, such as "ton", is NaN. Other words give None.
    """
    if word.lower() in ("ton", "tons"):
        return MASS, math.nan
    if (unit := _COMMON.get(word) or _ANY_CASE.get(word.lower())) is None:
        return None
    if unit.powers == _COMMON["Ns"].powers:
        return FORCE, unit.size
    return next(((d, unit.size) for d in (FORCE, MASS, LENGTH, TIME) if unit.measures(d)), None)


@lru_cache(maxsize=256)
def _parse(text: str) -> _Unit | None:
    """Read engineers' spellings, such as kN-s²/mm, kN s/m, m/s2 and kN/(mm/s)^0.35."""
    try:
        unit, rest = _product(plain(text[:_LONGEST_TEXT]))
    except (ValueError, ArithmeticError):
        return None
    return unit if not rest and len(text) <= _LONGEST_TEXT and 1e-30 < unit.size < 1e30 else None


def _product(text: str) -> tuple[_Unit, str]:
    """The unit up to a closing bracket or the end, and the text that is left."""
    unit, sign, text = _Unit(1.0), 1, text.lstrip()
    while True:
        if text.startswith("("):
            factor, text = _product(text[1:])
            text = text[text.index(")") + 1 :]
        elif (name := _NAME.match(text)) and (known := _named(name[0])):
            factor, text = known, text[name.end() :]
        else:
            raise ValueError(text)
        exponent = 1.0
        if power := _EXPONENT.match(text):
            exponent, text = float(power[1] or power[2] or power[3]), text[power.end() :]
        unit, text = unit.times(factor, sign * exponent), text.lstrip()
        if not text or text.startswith(")"):
            return unit, text
        sign, text = -1 if text.startswith("/") else 1, _OPERATOR.sub("", text)


def _named(name: str) -> _Unit | None:
    if name == "1":  # as in 1/s
        return _Unit(1.0)
    return _COMMON.get(name) or _ANY_CASE.get(name.lower()) or _RARE.get(name)
