"""Estimates from the modes or from an assumed shape, with the devices linear at one amplitude."""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import NotApplicableError
from dashpot._model.assembly import assemble
from dashpot._model.structure import Structure
from dashpot._solve.history.simulate import release
from dashpot._solve.modes import modes
from dashpot.damping import _cautions as cautions
from dashpot.damping._analysis import DirectionAnalysis, Runs
from dashpot.damping._estimate import Ratios, at_amplitude
from dashpot.damping._identify import ratio_of_decrement
from dashpot.damping._words import percent

# A snap-back runs for so many bare periods. At 90% damping a cycle lasts 2.3 of them, and
# ends at two millionths of its start.
_SNAP_BACK_PERIODS = 3
# A sampled peak is then within about a millionth of the true one.
_STEPS_PER_PERIOD = 2000
# A shape whose frequency is off by more than this share is a poor one.
_FREQUENCY_ERROR = 0.1
# A resultant below this share of the forces in it is rounding.
_NO_RESULTANT = 1e-12
# The limits of a ratio that is read from the decay of the damped building.
_OF_DECAY = (*cautions.BARE_FRAME, cautions.split_mode, cautions.assumed_amplitude)
_BASES = {
    "gto": "Balances the base shear of a straight-line shape, so it counts only the devices that "
    "reach the ground.",
    "gro": "Balances the overturning moment of a straight-line shape, in which every storey has "
    "the same drift ratio.",
}


@at_amplitude
def complex_modes(analysis: DirectionAnalysis) -> Ratios:
    """Each damped mode's ratio, less that of the bare mode that it grows out of.

    It is exact for linear devices (Suarez and Gaviria 2015).

    Its `details` has the damped modes' `omega`, in rad/s.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([1e5] * 5, stiffness=1e8, height=3.0)
    >>> found = dp.damping.complex_modes(frame.with_dampers(dp.Viscous(c=9.9e6, storeys=3)))
    >>> print(f"{found.added[0]:.1%}")
    5.8%
    """
    damped, bare = analysis.damped_modes, modes(analysis.building.bare())
    place = {number - 1: n for n, number in enumerate(damped.bare_mode.tolist())}
    # Dampers can move a reduced model's highest modes beyond those that it holds.
    found = list(takewhile(place.__contains__, analysis.indices))
    if not found:
        raise NotApplicableError(f"The devices lock {analysis.mode_name}.")
    grown = [place[index] for index in found]
    basis = "Gives the decay of the damped modes, at their own shapes and periods."
    return Ratios(
        damped.damping_ratio[grown] - bare.damping_ratio[found],
        basis + analysis.amplitude_note,
        _OF_DECAY if analysis.linear else [*_OF_DECAY, cautions.higher_modes],
        {"omega": damped.omega[grown]},
        why_negative="the devices change the mode, and the frame's own damping then does less",
    )


@at_amplitude
def modal_strain_energy(analysis: DirectionAnalysis) -> Ratios:
    """φᵀCφ/(2ω·φᵀMφ) in each bare mode, less what flexible braces take away (Chopra 2001).

    Its `details` has each mode's `coupling`: the share of other modes that is mixed into it.
    """
    analysis.refuse("tuned-mass")
    basis = "Keeps the bare shapes, as if the devices did not change them."
    basis += analysis.amplitude_note
    limits = [*cautions.FIXED_SHAPE, cautions.higher_modes, cautions.assumed_amplitude]
    return Ratios(analysis.stiffness_share.imag / 2, basis, limits, {"coupling": analysis.coupling})


@at_amplitude
def snap_back(analysis: DirectionAnalysis) -> Ratios:
    """The roof's decrement in the cycle after release from the governing bare mode.

    That of the bare frame is subtracted, and the frame stays elastic (Palermo et al. 2022).

    Its `details` has `floors`: each floor's whole damping ratio where the floor moves most,
    or NaN if it does not swing back.
    """
    *floors, roof = _released(analysis, analysis.building)
    added = roof - _released(analysis, analysis.building.bare())[-1]
    if math.isnan(added):
        raise NotApplicableError("The roof does not swing back after release, so it has no decay.")
    basis = "Reads the first cycle after release, which includes the modes that the devices excite."
    if not analysis.linear:
        basis += f" Starts from {analysis.amplitude.source}, and the damping changes as it decays."
    why = "the roof swings back further with the devices than without them"
    return Ratios(added, basis, _OF_DECAY, {"floors": floors}, why_negative=why)


def _released(analysis: DirectionAnalysis, building: Structure) -> list[float]:
    """The ratio of each floor, and then that of the roof along the direction."""
    period, output = analysis.reference.period, analysis.frame.outputs.displacement
    start = np.outer([analysis.amplitude.roof, 0], analysis.shape)
    system = assemble(building.with_elastic_frame())
    duration, step = _SNAP_BACK_PERIODS * period, period / _STEPS_PER_PERIOD
    motion = release(system, duration, start, step).displacement
    sizes = np.abs(motion[0])
    rows = [int(np.where(output.storeys == n, sizes, -1).argmax()) for n in range(building.storeys)]
    return [_first_cycle(motion[:, row]) for row in (*rows, analysis.reference.roof)]


def _first_cycle(motion: Array) -> float:
    """The ratio from the start to the peak of the next swing to the same side."""
    share = motion / (motion[0] or math.nan)
    crossings = np.flatnonzero(np.diff(share > 0)) + 1
    if crossings.size < 2:
        return math.nan
    swing = share[crossings[1] : crossings[2] if crossings.size > 2 else None]
    if crossings.size == 2 and swing.argmax() == swing.size - 1:
        return math.nan
    return ratio_of_decrement(-math.log(swing.max()))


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
    analysis = DirectionAnalysis(Runs(building), roof_displacement=roof_displacement)
    given = building.elevation if shape is None else checks.numbers("shape", shape)
    oscillator = _oscillator(analysis, kind, checks.one_each("shape", given, building.storeys))
    if cautions.assumed_amplitude(analysis):
        warn(Caution("amplitude", f"{analysis.amplitude_note.strip()} Give roof_displacement."))
    return oscillator


@at_amplitude
def gto(analysis: DirectionAnalysis) -> Ratios:
    """The damping added to a plane building, by the translational oscillator of a straight line.

    It balances the base shear (Palermo et al. 2022).

    The first mode. Its `details` has the oscillator's `omega`, in rad/s.
    """
    return _straight_line("gto", analysis)


@at_amplitude
def gro(analysis: DirectionAnalysis) -> Ratios:
    """The damping added to a plane building, by the rotational oscillator of a straight line.

    It balances the overturning moment (Palermo et al. 2022).

    The first mode. Its `details` has the oscillator's `omega`, in rad/s.
    """
    return _straight_line("gro", analysis)


def _straight_line(kind: str, analysis: DirectionAnalysis) -> Ratios:
    oscillator = _oscillator(analysis, kind, analysis.building.elevation)
    error = oscillator.omega / analysis.omega - 1
    limits: list[cautions.Limit | Caution] = [*cautions.FIXED_SHAPE, cautions.assumed_amplitude]
    if abs(error) > _FREQUENCY_ERROR:
        off = f"{percent(abs(error), 2)} too {'high' if error > 0 else 'low'}"
        message = f"A straight line is a poor shape for this frame: its frequency is {off}."
        limits.insert(0, Caution("shape", message))
    basis = _BASES[kind] + analysis.amplitude_note
    return Ratios(oscillator.damping_ratio, basis, limits, {"omega": oscillator.omega})


def _oscillator(analysis: DirectionAnalysis, kind: str, shape: Array) -> GeneralisedOscillator:
    analysis.require_plane_building("it balances the forces on a straight-line shape of one frame")
    analysis.refuse("tuned-mass")
    frame, heights = analysis.frame, analysis.building.elevation
    damping = analysis.device_stiffness(analysis.omega).imag / analysis.omega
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
