"""The inverse of any estimator: the size that gives a damping ratio."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import scipy

from dashpot._base.cautions import gathering
from dashpot._base.errors import InputError, NotApplicableError, UnreachableError
from dashpot._model.devices.damper import Damper
from dashpot._model.structure import Structure, as_structure
from dashpot.damping._closed_forms import target_ratio
from dashpot.damping._estimate import Estimate
from dashpot.damping._modal import modal_strain_energy
from dashpot.damping._words import percent

Sized = TypeVar("Sized", bound=Damper)

# The search doubles or halves the sizes, up to so many times.
_STRIDE = math.log(2)
_MOST_STRIDES = 80
# Damping that gains less than this share as sizes double has levelled off.
_LEVEL = 1e-6
# A result that misses the target by more than this share lies at a jump in the damping.
_MISS = 0.02


def size_for_damping(
    building: Structure,
    damper: Sized,
    added: float,
    method: Callable[..., Estimate] = modal_strain_energy,
    **options: Any,
) -> Sized:
    """Scale dampers as a whole, so that a method finds a given damping in the governing mode.

    The result is on the rising side of the damping's peak.

    Parameters
    ----------
    building : Building, Building3D or imported model
        The structure. Dampers that it has already stay, and count.
    damper : Viscous, Oil, Friction, Yielding, Viscoelastic or TunedMass
        The layout, type, exponent and brace. Only the ratios of its sizes matter.
    added : float
        The added damping, as a fraction of critical.
    method : callable, optional
        An estimator, such as `complex_modes`.
    **options
        The estimator's arguments, such as `records`, `roof_displacement` or `direction`.

    Returns
    -------
    Damper
        `damper` with its new sizes.

    Raises
    ------
    UnreachableError
        If `added` is above the peak.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([1e5] * 5, stiffness=1e8, height=3.0)
    >>> print(f"{dp.damping.size_for_damping(frame, dp.Viscous(c=1), 0.10).c:.3g}")
    2.22e+06
    """
    target = target_ratio(added)
    if not callable(method):
        raise InputError("method must be an estimator, such as dashpot.damping.complex_modes.")
    devices = as_structure(building).bare().with_dampers(damper).devices
    if not damper.law_type.scaling or not any(device.law.size for device in devices):
        raise InputError("damper must have a size to scale. Give sizes above zero as its layout.")

    @cache
    def ratio(log_factor: float) -> float:
        trial = building.with_dampers(damper.scaled(math.exp(log_factor)))
        return float(method(trial, **options).added[0])

    # The cautions of trial sizes are dropped.
    with gathering():
        if target == 0 or (building.devices and method(building, **options).added[0] >= target):
            return damper.scaled(0.0)
        low, high = _bracket(ratio, target)
        root = scipy.optimize.brentq(lambda at: ratio(at) - target, low, high, xtol=1e-10)
    sized = damper.scaled(math.exp(root))
    # Run once more, to issue the warnings that concern the result.
    found = method(building.with_dampers(sized), **options).added[0]
    if abs(found - target) > _MISS * target:
        raise UnreachableError(
            f"No size gives {percent(target)}: the damping jumps past it, from {percent(found)}. "
            "Try another method."
        )
    return sized


def _bracket(ratio: Callable[[float], float], target: float) -> tuple[float, float]:
    """Log factors on either side of the target, on the rising side of the curve."""

    def rising_below(at: float) -> bool:
        try:
            return ratio(at - _STRIDE) < ratio(at) < target
        except NotApplicableError as error:
            # Devices can be too large for a method, so it may still serve at a smaller size.
            refusals.append(error)
            return False

    refusals: list[NotApplicableError] = []
    start = next((-n * _STRIDE for n in range(_MOST_STRIDES) if rising_below(-n * _STRIDE)), None)
    if start is None:
        if refusals:
            raise refusals[0]
        raise UnreachableError(
            "By this method, these devices add no damping to the governing mode at any size."
        )
    for low in (start + n * _STRIDE for n in range(_MOST_STRIDES)):
        if ratio(low + _STRIDE) >= target:
            return low, low + _STRIDE
        if ratio(low + _STRIDE) - ratio(low) < _LEVEL * abs(ratio(low) - ratio(start - _STRIDE)):
            break
    bounds = (low - _STRIDE, low + _STRIDE)
    best = float(scipy.optimize.minimize_scalar(lambda at: -ratio(at), bounds=bounds).x)
    if ratio(best) < target:
        raise UnreachableError(
            f"No size gives {percent(target)}: the added damping peaks at {percent(ratio(best))}, "
            f"at {math.exp(best):.3g} times the given sizes. Use stiffer braces, or more storeys."
        )
    return bounds[0], best
