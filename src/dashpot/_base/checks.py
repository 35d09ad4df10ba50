"""Checks of numeric input. Each message starts with the name of the value at fault."""

import difflib
from collections.abc import Iterable
from typing import Any

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._base.errors import InputError

# Far past any physical value in SI, and far short of overflow once values are multiplied.
LARGEST = 1e30
# Matrices printed by other programs are symmetric only to this share of their largest entry.
_PRINTED_SKEW = 1e-5
# Shares of the largest eigenvalue: the least that counts as positive, and what rounding of the
# entries may leave below zero.
_LEAST_POSITIVE, _ROUNDED_ZERO = 1e-14, 1e-6


def numbers(
    name: str,
    values: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
    hint: str = "",
) -> Array:
    """`values` as a read-only array of finite numbers within the bounds."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind not in "iufO":
            raise TypeError
        array = frozen(raw)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number, or lists of numbers of equal length, not {values!r:.60}."
        ) from None
    rules = [(np.abs(array) <= LARGEST, f"a finite number, at most {LARGEST:g} in size")]
    if above is not None:
        rules.append((array > above, f"above {above:g}"))
        rules.append((array - above >= 1 / LARGEST, f"above {above:g} by {1 / LARGEST:g} or more"))
    if least is not None:
        rules.append((array >= least, f"{least:g} or more"))
    if below is not None:
        rules.append((array < below, f"below {below:g}"))
    if most is not None:
        rules.append((array <= most, f"{most:g} or less"))
    for holds, rule in rules:
        if not holds.all():
            index = int(np.argmin(holds))
            entry = f" (entry {index + 1})" if array.size > 1 else ""
            raise InputError(
                f"{name}{entry} must be {rule}, not {array.flat[index]:g}. {hint}".rstrip()
            )
    return array


def number(name: str, value: Any, **bounds: Any) -> float:
    """One finite number within the bounds, which are those of `numbers`."""
    array = numbers(name, value, **bounds)
    if array.ndim:
        raise InputError(f"{name} must be one number, not a list.")
    return float(array)


def keep_positive(instance: object, *names: str, **bounds: Any) -> None:
    """Check that these fields of a frozen dataclass are numbers above 0, and make them floats."""
    for name in names:
        object.__setattr__(instance, name, number(name, getattr(instance, name), above=0, **bounds))


def whole_numbers(name: str, values: Any, **bounds: Any) -> Array:
    """As `numbers`, and each must be whole."""
    array = numbers(name, values, **bounds)
    fractions = array[array != np.round(array)]
    if fractions.size:
        raise InputError(f"{name} must be a whole number, not {fractions[0]:g}.")
    return array


def whole_number(name: str, value: Any, **bounds: Any) -> int:
    """One whole number within the bounds."""
    return int(number(name, whole_numbers(name, value, **bounds)))


def one_each(name: str, values: Array, count: int, entries: str = "storeys") -> Array:
    """Spread a single number over `count` entries, or check that a list has that many."""
    if values.ndim == 0:
        return frozen(np.full(count, values))
    if values.shape != (count,):
        given = f"{len(values)} values" if values.ndim == 1 else "nested lists"
        raise InputError(
            f"{name} has {given} for {count} {entries}. Give one each, or one number for all."
        )
    return values


def damping_ratios(name: str, values: Any) -> Array:
    """Fractions of critical damping, which people often type as percentages."""
    return numbers(name, values, least=0, below=1, hint="Give a fraction: 0.02 for 2%.")


def symmetric_matrix(name: str, values: Any, *, definite: bool) -> Array:
    """A symmetric matrix that is positive definite, or else positive semidefinite."""
    matrix = numbers(name, values)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be square, with a row and a column for each floor.")
    skew = np.abs(matrix - matrix.T)
    if skew.max() > _PRINTED_SKEW * np.abs(matrix).max():
        row, column = np.unravel_index(np.argmax(skew), skew.shape)
        raise InputError(
            f"{name} is not symmetric: row {row + 1}, column {column + 1} differs from "
            f"row {column + 1}, column {row + 1}. Correct one of them."
        )
    matrix = (matrix + matrix.T) / 2
    roots = np.linalg.eigvalsh(matrix)
    least = _LEAST_POSITIVE if definite else -_ROUNDED_ZERO
    if roots[0] <= least * roots[-1] if definite else roots[0] < least * roots[-1]:
        kind = "definite" if definite else "semidefinite"
        raise InputError(
            f"{name} is not positive {kind}. Check its signs, and that it leaves out the base."
        )
    return frozen(matrix)


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence offering the known word nearest to `word`, or else all of them."""
    options = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), options, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Use one of: {', '.join(options)}."


def choice(name: str, value: object, known: Iterable[str]) -> str:
    """One of the known words."""
    options = list(known)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} cannot be {value!r:.60}. {suggestion(value, options)}")
    return value
