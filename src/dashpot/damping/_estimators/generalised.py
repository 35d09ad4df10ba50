"""Generalised translational and rotational oscillators (Palermo et al. 2022)."""

import math
from dataclasses import dataclass

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.cautions import warn
from dashpot._base.errors import NotApplicableError
from dashpot._model.structure import Structure
from dashpot.damping import _cautions as cautions
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate, estimate_of
from dashpot.damping._estimators.public import at_amplitude
from dashpot.damping._runs import Runs
from dashpot.damping._words import percent

# A shape whose frequency is off by more than this share is a poor one.
_FREQUENCY_ERROR = 0.1
# A resultant below this share of the forces in it is rounding.
_NO_RESULTANT = 1e-12
_BASES = {
    "gto": "Balances the base shear of a straight-line shape, so it counts only the devices that "
    "reach the ground.",
    "gro": "Balances the overturning moment of a straight-line shape, in which every storey has "
    "the same drift ratio.",
}


@dataclass(frozen=True)
class GeneralisedOscillator:
    """A plane building as one oscillator, for a shape d and a weight w.

    Attributes
    ----------
    mass, c, stiffness : float
        wᵀMd, wᵀCd and wᵀKd in SI, where C is the devices' alone.
    lever_arms : tuple of float
        The heights in m of the resultant inertia, damping and elastic forces. One is NaN where its
        resultant is zero.
    """

    mass: float
    c: float
    stiffness: float
    lever_arms: tuple[float, float, float]

    @property
    def omega(self) -> float:
        """The circular frequency, in rad/s."""
        return math.sqrt(self.stiffness / self.mass)

    @property
    def damping_ratio(self) -> float:
        """The ratio that the devices add."""
        return self.c / (2 * self.mass * self.omega)


def generalised_oscillator(
    building: Structure,
    kind: str = "gro",
    shape: Values | None = None,
    *,
    roof_displacement: float | None = None,
) -> GeneralisedOscillator:
    """A plane building as one oscillator that sways in a given shape (Palermo et al. 2022).

    Parameters
    ----------
    building : Building
        The building, with its dampers.
    kind : "gro", "gto" or "classical", optional
        The weight on each floor's forces: its height, 1, or the shape itself.
    shape : list of float, optional
        Each floor's displacement. The default is its height above the base.
    roof_displacement : float, optional
        The amplitude in m at which nonlinear devices are made linear.

    Returns
    -------
    GeneralisedOscillator
        Its `mass`, `c`, `stiffness`, `omega` and `lever_arms` in SI, and its `damping_ratio`.
    """
    checks.choice("kind", kind, ("gto", "gro", "classical"))
    case = Case(Runs(building), roof_displacement=roof_displacement)
    given = building.elevation if shape is None else checks.numbers("shape", shape)
    oscillator = _oscillator(case, kind, checks.one_each("shape", given, building.storeys))
    if cautions.assumed_amplitude(case):
        warn(f"{case.amplitude_note.strip()} Give roof_displacement.")
    return oscillator


@at_amplitude
def gto(case: Case) -> Estimate:
    """The damping added to a plane building, by the translational oscillator of a straight line.

    It balances the base shear (Palermo et al. 2022).

    $parameters

    Returns
    -------
    Estimate
        The first mode. Its `details` has the oscillator's `omega`, in rad/s.
    """
    return _estimate("gto", case)


@at_amplitude
def gro(case: Case) -> Estimate:
    """The damping added to a plane building, by the rotational oscillator of a straight line.

    It balances the overturning moment (Palermo et al. 2022).

    $parameters

    Returns
    -------
    Estimate
        The first mode. Its `details` has the oscillator's `omega`, in rad/s.
    """
    return _estimate("gro", case)


def _estimate(kind: str, case: Case) -> Estimate:
    oscillator = _oscillator(case, kind, case.building.elevation)
    error = oscillator.omega / case.omega - 1
    poor_shape = cautions.Caution(
        "shape",
        "A straight line is a poor shape for this frame: its frequency is "
        f"{percent(abs(error), 2)} too {'high' if error > 0 else 'low'}.",
        "the mode is far from straight",
    )
    return estimate_of(
        case,
        kind,
        oscillator.damping_ratio,
        _BASES[kind] + case.amplitude_note,
        [
            poor_shape if abs(error) > _FREQUENCY_ERROR else None,
            *cautions.of_fixed_shape(case),
            cautions.assumed_amplitude(case),
        ],
        omega=oscillator.omega,
    )


def _oscillator(case: Case, kind: str, shape: Array) -> GeneralisedOscillator:
    case.require_plane_building("it balances the forces on a straight-line shape of one frame")
    case.refuse("tuned-mass")
    frame, heights = case.frame, case.building.elevation
    damping = case.device_stiffness(case.omega).imag / case.omega
    forces = np.array([frame.mass * shape, damping @ shape, frame.stiffness @ shape])
    weight = {"gto": np.ones_like(shape), "gro": heights, "classical": shape}[kind]
    resultants, noise = forces.sum(axis=1), _NO_RESULTANT * np.abs(forces).sum(axis=1)
    resultants[np.abs(resultants) <= noise] = 0
    mass, c, stiffness = (resultants if kind == "gto" else forces @ weight).tolist()
    if mass * stiffness <= 0:
        raise NotApplicableError(
            "In this shape the elastic forces do not oppose the inertia, so there is no frequency."
        )
    arms = forces @ heights / np.where(resultants == 0, np.nan, resultants)
    return GeneralisedOscillator(mass, c, stiffness, tuple(arms.tolist()))
