"""Closed forms: a power-law damper on one oscillator, two storeys, and equal storeys."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.docstrings import shared_parameters
from dashpot._base.errors import InputError, NotApplicableError, UnreachableError
from dashpot._model.devices import viscous
from dashpot._model.devices.friction import Friction
from dashpot._model.devices.viscous import Viscous
from dashpot._model.inherent import Modal
from dashpot._model.structure import as_structure
from dashpot._model.structures.plane import Building

# Eq. 22, in percentage points: a factor and a rate of decay with the exponent, below resonance and
# above it.
_BELOW_RESONANCE, _ABOVE_RESONANCE = (109.6, 5.489), (10.02, 4.649)
# The logarithm of a harmonic ratio is sought within this range.
_LOG_RANGE = (-1e4, 1e4)
# A ratio to aim for may exceed critical, but 5 or 20 is a percentage.
_ADDED: dict[str, Any] = {"least": 0, "below": 2, "hint": "Give a fraction: 0.15 for 15%."}
_PROPORTIONAL = ("mass-proportional", "stiffness-proportional")
_SINGLE = ("inter-storey", "fixed-point")
# Storeys that differ by less than this share are equal.
_EQUAL = 1e-9
_PARAMETERS = {
    "c": "float\nThe damper's coefficient, in N/(m/s)^α.",
    "added": "float\nThe added damping, as a fraction of critical.",
    "index": "float\nThe damping index ε.",
    "alpha": "float\nThe velocity exponent, up to 2. Friction has 0, where a formula allows it.",
    "mass": "float\nThe oscillator's mass, in kg.",
    "omega": "float\nIts circular frequency, in rad/s.",
    "amplitude": "float\nThe amplitude of its cycles, in m.",
    "forcing_omega": "float, optional\nTheir circular frequency in rad/s. The default is `omega`.",
    "frequency_ratio": "float or list of float\nThe ground's frequency over the oscillator's.",
}
_LAYOUT_PARAMETERS = {
    "building": "Building\nA plane building.",
    "total": "float\nThe sum of the dampers' coefficients, in N·s/m.",
    "added": _PARAMETERS["added"],
    "layout": 'str\n"mass-proportional" ties each floor to the ground, and '
    '"stiffness-proportional" spans each\nstorey. "inter-storey" is one damper across `storey`, '
    'and "fixed-point" one from the floor\nabove it to the ground.',
    "storey": "int, optional\nThe storey of a single damper, from 1.",
    "kind": '"gro" or "gto", optional\nThe rotational or the translational oscillator.',
    "omega": "float, optional\nA circular frequency in rad/s, in place of the oscillator's own.",
}


@dataclass(frozen=True)
class EquivalentOscillator:
    """A building's governing mode as one oscillator with one power-law damper.

    Attributes
    ----------
    mass, stiffness : float
        In kg and N/m.
    inherent : float
        The frame's own damping ratio.
    c, alpha : float
        The damper's coefficient in SI, and its exponent. An exponent of 0 is friction.
    participation : float
        The roof's displacement over the oscillator's.
    """

    mass: float
    stiffness: float
    inherent: float
    c: float
    alpha: float
    participation: float

    @property
    def omega(self) -> float:
        """The circular frequency, in rad/s."""
        return math.sqrt(self.stiffness / self.mass)

    @property
    def building(self) -> Building:
        """The oscillator as one storey of unit height, ready for any analysis."""
        damper = Viscous(self.c, self.alpha) if self.alpha else Friction(self.c)
        return Building(self.mass, self.stiffness, 1.0, Modal(self.inherent), dampers=[damper])

    def index(self, pga: float) -> float:
        """The damping index ε (Xu et al. 2020).

        Parameters
        ----------
        pga : float
            The peak ground acceleration, in m/s².

        Returns
        -------
        float
            The ratio that the damper adds in a cycle of amplitude pga/ω².
        """
        static = checks.number("pga", pga, above=0) / self.omega**2
        return power_law_damping(self.c, self.alpha, self.mass, self.omega, static)


@shared_parameters(_PARAMETERS)
def cycle_factor(alpha: float) -> float:
    """The factor λ in a power law's work per cycle, λ·c·ω^α·u^(1+α) (Xu et al. 2020).

    $parameters

    Returns
    -------
    float
        4 for friction, and π for a linear damper.
    """
    return viscous.cycle_factor(checks.number("alpha", alpha, least=0, most=2))


@shared_parameters(_PARAMETERS)
def power_law_damping(
    c: float,
    alpha: float,
    mass: float,
    omega: float,
    amplitude: float,
    forcing_omega: float | None = None,
) -> float:
    """The damping that a power-law damper adds to an oscillator (Xu et al. 2020).

    $parameters

    Returns
    -------
    float
        The added damping, as a fraction of critical.

    Examples
    --------
    >>> import dashpot as dp
    >>> print(f"{dp.damping.power_law_damping(283645, 0.5, 331849, 5.3906, 0.05):.1%}")
    17.0%
    """
    omega = checks.number("omega", omega, above=0)
    cycling = omega if forcing_omega is None else forcing_omega
    velocity = checks.number("forcing_omega", cycling, above=0)
    velocity *= checks.number("amplitude", amplitude, above=0)
    critical = 2 * checks.number("mass", mass, above=0) * omega
    per_c = cycle_factor(alpha) / math.pi * math.pow(velocity, alpha - 1) / critical
    return checks.number("c", c, least=0) * per_c


@shared_parameters(_PARAMETERS)
def power_law_size(
    added: float,
    alpha: float,
    mass: float,
    omega: float,
    amplitude: float,
    forcing_omega: float | None = None,
) -> float:
    """The inverse of `power_law_damping` (Xu et al. 2020).

    $parameters

    Returns
    -------
    float
        The damper's coefficient, in N/(m/s)^α.
    """
    return target_ratio(added) / power_law_damping(1, alpha, mass, omega, amplitude, forcing_omega)


def target_ratio(added: float) -> float:
    """A checked ratio to aim for."""
    return checks.number("added", added, **_ADDED)


@shared_parameters(_PARAMETERS)
def harmonic_damping(index: float, alpha: float, frequency_ratio: Values = 1.0) -> Array:
    """The steady added damping under harmonic ground motion (Xu et al. 2020, eq. 18).

    The oscillator has no damping of its own.

    $parameters

    Returns
    -------
    ndarray
        The fraction of critical damping for each frequency ratio.
    """
    index, alpha = checks.number("index", index, least=0), exponent(alpha)
    detuning = _detuning(frequency_ratio)

    def excess(log_ratio: float, gap: float) -> float:
        log_amplitude = float(np.logaddexp(2 * gap, 2 * (log_ratio + math.log(2)))) / 2
        return log_ratio - math.log(index) - (1 - alpha) * log_amplitude

    if index == 0:
        return np.zeros_like(detuning)
    with np.errstate(divide="ignore"):
        gaps = np.log(detuning).ravel().tolist()
    logs = [scipy.optimize.brentq(excess, *_LOG_RANGE, args=(gap,), xtol=1e-14) for gap in gaps]
    return np.exp(logs).reshape(detuning.shape)


@shared_parameters(_PARAMETERS)
def harmonic_index(added: float, alpha: float, frequency_ratio: Values = 1.0) -> Array:
    """The inverse of `harmonic_damping` (Xu et al. 2020).

    $parameters

    Returns
    -------
    ndarray
        The damping index ε for each frequency ratio.
    """
    added, detuning = target_ratio(added), _detuning(frequency_ratio)
    if added == 0:
        return np.zeros_like(detuning)
    return np.asarray(added * np.hypot(detuning, 2 * added) ** (exponent(alpha) - 1))


@shared_parameters(_PARAMETERS)
def frequency_correction(alpha: float, frequency_ratio: Values) -> Array:
    """The fitted damping that is added away from resonance (Xu et al. 2020, eq. 22).

    $parameters

    Returns
    -------
    ndarray
        The fraction of critical damping for each frequency ratio.
    """
    alpha = checks.number("alpha", alpha, least=0, most=2)
    excess = checks.numbers("frequency_ratio", frequency_ratio, above=0) - 1
    below, above = (a * math.exp(-b * alpha) for a, b in (_BELOW_RESONANCE, _ABOVE_RESONANCE))
    return np.asarray(np.where(excess < 0, below * excess**2, above * excess) / 100)


def exponent(alpha: Any) -> float:
    """A checked exponent of a viscous damper."""
    return checks.number("alpha", alpha, least=0.1, most=2)


def _detuning(frequency_ratio: Values) -> Array:
    ratio = checks.numbers("frequency_ratio", frequency_ratio, least=1e-9)
    return np.asarray(np.abs(1 / ratio - ratio))


def two_storey_modes(x: Values) -> tuple[Array, Array]:
    """The modes of two equal storeys with a damper in the first (Suarez and Gaviria 2015).

    The modes fuse at x = 2, and the first is overdamped above 2.5.

    Parameters
    ----------
    x : float or list of float
        The damper's size, as c/√(km).

    Returns
    -------
    omega, damping_ratio : ndarray
        [..., mode]: the frequency over √(k/m), and the fraction of critical damping.
    """
    size = checks.numbers("x", x, least=0)[..., None]
    sign = np.array([-1.0, 1.0])
    q = (1 + np.sqrt(25 - 4 * np.minimum(size, 2) ** 2)) / 2
    omega = (np.sqrt(q + 2) + sign * np.sqrt(q - 2)) / 2
    larger = (np.maximum(size, 2) + np.sqrt(np.maximum(size**2 - 4, 0))) / 2
    return omega, np.where(size <= 2, size / (2 * np.sqrt(q + 2)), larger**-sign / 2)


def two_storey_size(added: Values) -> Array:
    """The inverse of `two_storey_modes` (Suarez and Gaviria 2015).

    Parameters
    ----------
    added : float or list of float
        The first mode's fraction of critical damping. Up to 0.5, the second mode has it too.

    Returns
    -------
    ndarray
        The damper's size, as c/√(km).
    """
    ratio = checks.numbers("added", added, **_ADDED)
    apart, fused = 2 * np.minimum(ratio, 0.5), 2 * np.maximum(ratio, 0.5)
    return np.asarray(np.where(ratio <= 0.5, apart * np.sqrt(5 - apart**2), fused + 1 / fused))


@shared_parameters(_LAYOUT_PARAMETERS)
def layout_dampers(
    building: Building, total: float, layout: str, *, storey: int | None = None
) -> Viscous:
    """Horizontal linear dampers in one of the layouts of Palermo et al. (2022).

    $parameters

    Returns
    -------
    Viscous
        The dampers, for `with_dampers`.
    """
    total, place = checks.number("total", total, least=0), _place(building, layout, storey)
    anchor = "ground" if layout in ("mass-proportional", "fixed-point") else "storey"
    if layout in _SINGLE:
        return Viscous(total, storeys=place, anchor=anchor)
    shares = building.mass if layout == "mass-proportional" else building.place_stiffness
    return Viscous(total * shares / shares.sum(), anchor=anchor)


@shared_parameters(_LAYOUT_PARAMETERS)
def uniform_frame_damping(
    building: Building,
    total: float,
    layout: str,
    *,
    storey: int | None = None,
    kind: str = "gro",
    omega: float | None = None,
) -> float:
    """The damping that `layout_dampers` add to equal storeys (Palermo et al. 2022).

    $parameters

    Returns
    -------
    float
        The added damping, as a fraction of critical.
    """
    total = checks.number("total", total, least=0)
    i, n = _place(building, layout, storey), building.storeys
    lists = (building.mass, building.stiffness, building.height)
    if building.stiffness is None or any(np.ptp(v) > _EQUAL * v[0] for v in lists if v is not None):
        raise NotApplicableError(
            "These closed forms need storeys of equal mass, stiffness and height. "
            "For other frames, use generalised_oscillator or size_for_damping."
        )
    if checks.choice("kind", kind, ("gro", "gto")) == "gro":
        square = 6 / ((n + 1) * (2 * n + 1))
        single = square * i**2 if layout == "fixed-point" else square
    else:
        square = 2 / (n * (n + 1))
        single = 2 * i / (n + 1) if layout == "fixed-point" or i == 1 else 0.0
    factor = {"mass-proportional": 1.0, "stiffness-proportional": square}.get(layout, single)
    if omega is None:
        omega = math.sqrt(square * building.stiffness[0] / building.mass[0])
    critical = 2 * float(building.mass.sum()) * checks.number("omega", omega, above=0)
    return total * (factor / critical)


@shared_parameters(_LAYOUT_PARAMETERS)
def uniform_frame_size(
    building: Building,
    added: float,
    layout: str,
    *,
    storey: int | None = None,
    kind: str = "gro",
    omega: float | None = None,
) -> float:
    """The inverse of `uniform_frame_damping`.

    Palermo et al. (2022) size their dampers with `omega` at the frame's exact first frequency.

    $parameters

    Returns
    -------
    float
        The sum of the dampers' coefficients, in N·s/m.
    """
    per_total = uniform_frame_damping(building, 1, layout, storey=storey, kind=kind, omega=omega)
    if per_total == 0:
        raise UnreachableError(
            'By "gto", a damper above the first storey adds nothing at any size. Use kind="gro".'
        )
    return target_ratio(added) / per_total


def _place(building: Building, layout: str, storey: int | None) -> int:
    if not isinstance(as_structure(building), Building):
        raise NotApplicableError("These layouts and formulas hold only for a plane storey model.")
    single = checks.choice("layout", layout, (*_PROPORTIONAL, *_SINGLE)) in _SINGLE
    if single == (storey is None):
        remedy = "Give the damper's storey." if single else "Leave it out."
        raise InputError(f"storey goes with the layouts of one damper, and only those. {remedy}")
    return checks.whole_number("storey", storey, least=1, most=building.storeys) if single else 0
