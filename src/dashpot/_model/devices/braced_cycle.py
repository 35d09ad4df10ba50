"""The steady cycle of a nonlinear dashpot on a flexible brace.

The two together move in a sine, but the dashpot's own stroke is no sine, so the cycle is solved
for. Force is over the brace's stiffness times the amplitude, and time is the phase. Then

    d(force)/dt = velocity - flow(force),

and a steady cycle ends each half with the opposite of the force that it started with. A
`harmonic` is the first harmonic of that force: its real part stores, and its imaginary part
dissipates.
"""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

from dashpot._model.devices.law import Kelvin

# A half cycle takes this many steps, which are shortest where the motion reverses. With the table
# below, the energy is within 0.1% of an adaptive integration.
_STEPS = 128
_ANGLES = [math.pi * step / _STEPS for step in range(_STEPS + 1)]
_TIMES = [math.pi * (1 - math.cos(angle)) / 2 for angle in _ANGLES]
_WEIGHTS = [math.pi * math.sin(angle) / _STEPS for angle in _ANGLES]
# The stage of the two-stage, L-stable, diagonally implicit Runge-Kutta method.
_STAGE = 1 - math.sqrt(0.5)
# Cycles are tabulated at equal steps of asinh(log strength / alpha), which are closest where the
# dashpot begins to lock.
_NODES_PER_UNIT = 6
# A dashpot that flows at e to minus this power is locked. The bound keeps floats finite.
_LOCKED_LOG = 200.0
# The relative tolerance of the root searches.
_TOLERANCE = 1e-12
# The valve is open, or shut, for at least this angle of each half cycle.
_LEAST_ANGLE = 1e-7
# A brace that takes less than this share of the motion is rigid.
_RIGID_BRACE = 1e-6


def braced_dashpot(
    c: float, brace_stiffness: float, omega: float, harmonic: Callable[[], complex]
) -> Kelvin:
    """The linear dashpot and brace that have the first harmonic of a nonlinear dashpot's cycle.

    `c` is its equivalent coefficient on a rigid brace. `harmonic` solves the cycle, and gives the
    complex stiffness over that of the brace.
    """
    if omega * c < _RIGID_BRACE * brace_stiffness:
        return Kelvin(0.0, c, brace_stiffness)
    flexibility = 1 / (harmonic() * brace_stiffness)
    return Kelvin(0.0, -1 / (omega * flexibility.imag), 1 / flexibility.real)


def power_law_harmonic(strength: float, alpha: float) -> complex:
    """For a force of `strength` × |flow|^alpha. It is interpolated between solved cycles."""
    at = min(math.log(strength), _LOCKED_LOG * alpha)
    first = math.floor(_NODES_PER_UNIT * math.asinh(at / alpha)) - 1
    nodes = [_node(index, alpha) for index in range(first, first + 4)]
    logs = 0j
    for node, value in nodes:
        for other, _ in nodes:
            if other != node:
                value *= (at - other) / (node - other)
        logs += value
    return 1 / complex(math.exp(logs.real), -math.exp(logs.imag))


@lru_cache(maxsize=4096)
def _node(index: int, alpha: float) -> tuple[float, complex]:
    """A log strength, and the logarithms of both parts of the flexibility there, as one number.

    Far from locking, these are straight lines over the log strength.
    """
    from scipy.optimize import brentq

    at = alpha * math.sinh(index / _NODES_PER_UNIT)
    strength = math.exp(at)
    bound = 2 * min(strength, 1.0)

    def mismatch(start: float) -> float:
        return _half_cycle(start, strength, alpha)[-1][0] + start

    cycle = _half_cycle(brentq(mismatch, -bound, bound, xtol=_TOLERANCE * bound), strength, alpha)
    storage = loss = 0.0
    for weight, time, (force, flow) in zip(_WEIGHTS, _TIMES, cycle, strict=True):
        storage -= weight * force * math.cos(time)
        loss += weight * force * flow
    size = storage**2 + loss**2
    # The dashpot can only add to the brace's own flexibility of 1.
    return at, complex(math.log(max(storage / size, 1.0)), math.log(loss / size))


def _half_cycle(force: float, strength: float, alpha: float) -> list[tuple[float, float]]:
    """The force and the flow at each time, from one reversal of the motion to the next."""
    cycle = [(force, 0.0)]
    for start, end in pairwise(_TIMES):
        step = _STAGE * (end - start)
        stage, _ = _implicit_step(force + step * math.sin(start + step), step, strength, alpha)
        free = force + (stage - force) * (1 / _STAGE - 1) + step * math.sin(end)
        cycle.append(_implicit_step(free, step, strength, alpha))
        force = cycle[-1][0]
    return cycle


def _implicit_step(free: float, step: float, strength: float, alpha: float) -> tuple[float, float]:
    """The force and the flow for which force + step × flow = `free`."""
    # As linear·x + factor·x^power with a power above 1, Newton's method converges from above.
    linear, factor, power = (strength, step, 1 / alpha) if alpha < 1 else (step, strength, alpha)
    size = abs(free)
    x = min(size / linear, math.pow(size / factor, 1 / power))
    change = math.inf
    while change > _TOLERANCE * x:
        secant = factor * math.pow(x, power - 1)
        change = ((linear + secant) * x - size) / (linear + power * secant)
        x -= change
    force, flow = (x, math.pow(x, power)) if alpha < 1 else (math.pow(x, power), x)
    return math.copysign(strength * force, free), math.copysign(flow, free)


def relief_valve_harmonic(c: float, relief: float, post_relief_ratio: float) -> complex:
    """For a slope `c` up to the force `relief`, and `post_relief_ratio` times that beyond.

    Both branches are linear, so the cycle has a closed form once it is known for how long the
    valve is open. Here time starts as it opens, and force is over `relief`.
    """
    from scipy.optimize import brentq

    # On each branch, a transient decays at this rate.
    shut = 1 / c
    opened = shut / max(post_relief_ratio, _TOLERANCE)

    def velocity(angle: float) -> complex:
        """The complex amplitude at which the valve shuts at `angle`, and opens again at π."""
        turn = cmath.exp(1j * angle)
        left_open, left_shut = math.exp(-opened * angle), math.exp(-shut * (math.pi - angle))
        # Each branch gives one equation: Re(velocity × p) = a, and Re(velocity × q) = b.
        p, a = (turn - left_open) / complex(1, 1 / opened), -shut * math.expm1(-opened * angle)
        q, b = (1 + turn * left_shut) / complex(shut, 1), 1 + left_shut
        return 1j * (b * p - a * q).conjugate() / (p * q.conjugate()).imag

    def excess(angle: float) -> float:
        return math.log(abs(velocity(angle)) * relief)

    angle = math.pi - _LEAST_ANGLE
    if relief * math.hypot(shut, 1) >= 1 or excess(_LEAST_ANGLE) >= 0:
        return 1j / complex(shut, 1)
    if excess(angle) > 0:
        angle = brentq(excess, _LEAST_ANGLE, angle, xtol=_TOLERANCE)
    drive = velocity(angle)
    harmonic = _branch(drive, opened, 1 - shut / opened, 0, angle)
    harmonic += _branch(drive, shut, 0, angle, math.pi)
    return 2j / math.pi * harmonic / drive


def _branch(drive: complex, rate: float, level: float, start: float, end: float) -> complex:
    """∫ force·e^(-it) dt on a branch where the force starts at 1, and then swings about `level`."""
    steady = drive / complex(rate, 1)
    first, last = cmath.exp(-1j * start), cmath.exp(-1j * end)
    transient = 1 - level - (steady / first).real
    return (
        1j * level * (last - first)
        + steady * (end - start) / 2
        + 0.25j * steady.conjugate() * (last**2 - first**2)
        + transient * (first - last * math.exp(-rate * (end - start))) / complex(rate, 1)
    )
