"""x to the power y in every lane, from polynomials. The library's `pow` is not vectorised."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from dashpot._base.arrays import Array
from dashpot._solve.history.kernel.lanes import (
    INTEGER_BIAS,
    Vector,
    exponent_field,
    from_exponent_field,
    inlined,
    maximum,
    minimum,
)

_ROOT_TWO = math.sqrt(2)


def _fit(function: Callable[[Array], Array], low: float, high: float, degree: int) -> list[float]:
    """The near-best polynomial on an interval, from its constant term up."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return [float(term) for term in series.convert(kind=Polynomial).coef]


# With s = (m - 1)/(m + 1), log2(m) = 2·artanh(s)/ln 2, which is s times a function of s².
_LOG = tuple(_fit(lambda x: 2 / np.log(2) * np.arctanh(x**0.5) / x**0.5, 0, 0.1716**2, 3))
_EXP = tuple(_fit(np.exp2, -0.5, 0.5, 6))
# Products of two results then neither overflow nor turn denormal, which is slow.
_EXPONENT_RANGE = 400.0


@inlined
def log2(x: Vector) -> Vector:
    """For x > 0, to about 4e-10."""
    whole = exponent_field(x * _ROOT_TWO)
    scale = from_exponent_field(whole)
    s = (x - scale) / (x + scale)
    s2 = s * s
    series = _LOG[0] + s2 * (_LOG[1] + s2 * (_LOG[2] + s2 * _LOG[3]))
    return whole - (INTEGER_BIAS + 1023) + s * series


@inlined
def exp2(exponent: Vector) -> Vector:
    """To about 3e-9 of itself, and held between 2^-400 and 2^400."""
    exponent = minimum(_EXPONENT_RANGE, maximum(-_EXPONENT_RANGE, exponent))
    # The sum has no bits to spare for a fraction, so it rounds to a whole number.
    whole = exponent + (INTEGER_BIAS + 1023)
    f = exponent - (whole - (INTEGER_BIAS + 1023))
    high = _EXP[3] + f * (_EXP[4] + f * (_EXP[5] + f * _EXP[6]))
    return (_EXP[0] + f * (_EXP[1] + f * (_EXP[2] + f * high))) * from_exponent_field(whole)


@inlined
def power(x: Vector, y: Vector) -> Vector:
    return exp2(y * log2(x))
