"""x to the power y in every lane, from polynomials. The library's `pow` is not vectorised."""

import math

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
# log2(m) = 2·artanh(s)/ln 2 with s = (m - 1)/(m + 1), and 2^f = exp(f·ln 2), as Taylor series.
_LOG = tuple(2 / math.log(2) / (2 * k + 1) for k in range(6))
_EXP = tuple(math.log(2) ** k / math.factorial(k) for k in range(10))
# Products of two results then neither overflow nor turn denormal, which is slow.
_EXPONENT_RANGE = 400.0


@inlined
def log2(x: Vector) -> Vector:
    """For x > 0, to about 3e-11."""
    whole = exponent_field(x * _ROOT_TWO)
    scale = from_exponent_field(whole)
    s = (x - scale) / (x + scale)
    s2 = s * s
    s4 = s2 * s2
    series = _LOG[0] + _LOG[1] * s2 + s4 * (_LOG[2] + _LOG[3] * s2 + s4 * (_LOG[4] + _LOG[5] * s2))
    return whole - (INTEGER_BIAS + 1023) + s * series


@inlined
def exp2(exponent: Vector) -> Vector:
    """To about 1e-11 of itself, and held between 2^-400 and 2^400."""
    exponent = minimum(_EXPONENT_RANGE, maximum(-_EXPONENT_RANGE, exponent))
    # The sum has no bits to spare for a fraction, so it rounds to a whole number.
    whole = exponent + (INTEGER_BIAS + 1023)
    f = exponent - (whole - (INTEGER_BIAS + 1023))
    f2 = f * f
    f4 = f2 * f2
    low = _EXP[0] + _EXP[1] * f + f2 * (_EXP[2] + _EXP[3] * f)
    high = _EXP[4] + _EXP[5] * f + f2 * (_EXP[6] + _EXP[7] * f) + f4 * (_EXP[8] + _EXP[9] * f)
    return (low + f4 * high) * from_exponent_field(whole)


@inlined
def power(x: Vector, y: Vector) -> Vector:
    return exp2(y * log2(x))
