"""The estimates of Xu et al. (2020), on a building reduced to one power-law oscillator."""

import math

import numpy as np
import scipy

from dashpot._base.arrays import Array
from dashpot._base.cautions import Caution
from dashpot._base.errors import NotApplicableError
from dashpot._base.words import listed
from dashpot._model.structure import Structure
from dashpot._motion.intensity import mean_period
from dashpot._motion.record import Record
from dashpot._motion.spectrum import peak_displacements
from dashpot._solve.history.simulate import simulate
from dashpot.damping._analysis import STILL, DirectionAnalysis, Runs
from dashpot.damping._cautions import FIXED_SHAPE, LOST_WORK, Limit
from dashpot.damping._closed_forms import (
    EquivalentOscillator,
    frequency_correction,
    power_law_damping,
)
from dashpot.damping._estimate import Ratios, estimate_by, from_records, with_common_parameters
from dashpot.damping._words import percent

# The paper fits its cubic at these ratios. It is poor below the second of them.
_FITTED, _LEAST_FITTED = np.arange(1, 101) / 100, 0.02
# The root is bracketed between these ratios, which are 5% apart.
_SEARCHED = np.geomspace(1e-9, 1, 400)
# The cubic is kept above this, so that it has a logarithm.
_LEAST_CUBIC = 1e-30
# The frequency correction holds for these frequency ratios, and was fitted for these exponents.
_NEAR_RESONANCE, _FITTED_EXPONENTS = (2 / 3, 1.5), (0.3, 0.9)
_BASIS = "Reduces the building to one bare mode on rigid braces"


@with_common_parameters
def equivalent_oscillator(building: Structure, *, direction: str = "x") -> EquivalentOscillator:
    """Reduce a building to its governing mode, with one power-law damper (Xu et al. 2020).

    The dampers must share one exponent. Their braces are taken as rigid.

    $parameters

    Returns
    -------
    EquivalentOscillator
        Its `mass`, `stiffness`, `c` and `omega` in SI, its `alpha`, `inherent` ratio and
        `participation`, the one-storey `building`, and the damping `index(pga)`.
    """
    return _reduced(DirectionAnalysis(Runs(building), direction))


def _reduced(analysis: DirectionAnalysis) -> EquivalentOscillator:
    analysis.refuse(*analysis.kinds.difference(("viscous", "friction")))
    exponents = sorted({float(getattr(law, "alpha", 0.0)) for law in analysis.laws})
    if not exponents:
        raise NotApplicableError("It needs power-law dampers, and there are none.")
    if len(exponents) > 1:
        found = listed(f"{alpha:g}" for alpha in exponents)
        raise NotApplicableError(f"It needs one velocity exponent, but the dampers have {found}.")
    alpha, mode = exponents[0], analysis.reference
    mass = mode.participation / mode.roof_motion
    participation = mode.participation * mode.roof_motion
    if participation <= 0:
        raise NotApplicableError(f"The roof moves against the mass in {analysis.mode_name}.")
    sizes = [d.count * d.law.size if d.law in analysis.laws else 0 for d in analysis.system.links]
    c = participation**alpha * float(np.abs(analysis.axes @ analysis.shape) ** (1 + alpha) @ sizes)
    return EquivalentOscillator(
        mass, mass * analysis.omega**2, analysis.inherent, c, alpha, participation
    )


def _limits(analysis: DirectionAnalysis, oscillator: EquivalentOscillator) -> list[Limit | Caution]:
    """Those of a fixed shape, and that the oscillator has no brace."""
    roof, o = analysis.amplitude.roof, oscillator
    rigid = power_law_damping(o.c, o.alpha, o.mass, o.omega, roof / o.participation)
    loss = 1 - analysis.cycle_ratio(analysis.shape * roof, analysis.omega) / rigid if rigid else 0.0
    limits: list[Limit | Caution] = [*FIXED_SHAPE]
    if loss > LOST_WORK:
        cost = f"they cost {percent(loss, 2)} of the dampers' work"
        limits.append(Caution("braces", f"The braces are taken as rigid, but {cost}."))
    return limits


@from_records
def damping_index(analysis: DirectionAnalysis) -> Ratios:
    """ε·R^(α−1), with the amplification R of the equivalent oscillator (Xu et al. 2020).

    Its `details` has each record's `index` ε and `amplification` R.
    """
    oscillator, records = _reduced(analysis), analysis.require_records()
    step = analysis.runs.step_of(analysis.motions)
    run = simulate(oscillator.building, records, step=step, outputs=[])
    amplification = oscillator.omega**2 * run.peak_drift[:, 0] / [record.pga for record in records]
    if oscillator.alpha < 1 and amplification.min() < STILL:
        name = records[amplification.argmin()].name
        raise NotApplicableError(f"The dampers lock the equivalent oscillator under {name}.")
    index = np.array([oscillator.index(record.pga) for record in records])
    added = index * amplification ** (oscillator.alpha - 1)
    cycle = "." if analysis.linear else ", and takes one cycle at that oscillator's peak."
    details = {"index": index, "amplification": amplification}
    return Ratios(added, _BASIS + cycle, _limits(analysis, oscillator), details, by_record=True)


@from_records
def xu_resonant(analysis: DirectionAnalysis) -> Ratios:
    """The ratio at which a power-law damper and each record's damped spectrum agree.

    This is eq. 29 of Xu et al. (2020).

    Its `details` has each record's `cubic`: the fit of f₁(ξ), with the highest power first.
    """
    oscillator, records = _reduced(analysis), analysis.require_records()
    omega, cubics = oscillator.omega, []
    for record in records:
        sd = peak_displacements([record], omega, _FITTED + oscillator.inherent)[0]
        cubics.append(np.polyfit(_FITTED, 2 * omega**2 * _FITTED * sd / record.pga, 3))
    added = [_solve(oscillator, *pair) for pair in zip(records, cubics, strict=True)]
    limits = _limits(analysis, oscillator)
    if min(added) < _LEAST_FITTED and not analysis.linear:
        message = "The fitted cubic is poor below 2% of added damping, and so is this estimate."
        limits.append(Caution("fit", message))
    basis = _BASIS + ("." if analysis.linear else ", with the peak from a cubic fitted to spectra.")
    return Ratios(added, basis, limits, {"cubic": cubics}, by_record=True)


def _solve(oscillator: EquivalentOscillator, record: Record, cubic: Array) -> float:
    index, alpha = oscillator.index(record.pga), oscillator.alpha
    if alpha == 1 or index == 0:
        return index

    def excess(ratio: Array | float) -> Array:
        amplification = np.maximum(np.polyval(cubic, ratio), _LEAST_CUBIC) / (2 * ratio)
        return np.asarray(np.log(ratio / (index * amplification ** (alpha - 1))))

    # Where the cubic dips below zero near ξ = 0 there is a false root, so take the last one.
    signs = excess(_SEARCHED) > 0
    rising = np.flatnonzero(~signs[:-1] & signs[1:])
    if not rising.size:
        raise NotApplicableError(
            f"Under {record.name} its equation has no root between 0 and 100% damping."
        )
    low, high = _SEARCHED[rising[-1] : rising[-1] + 2]
    return float(scipy.optimize.brentq(lambda ratio: float(excess(ratio)), low, high, xtol=1e-14))


@from_records
def xu(analysis: DirectionAnalysis) -> Ratios:
    """`xu_resonant`, plus `frequency_correction` at each record's Fourier mean frequency.

    This is eq. 30 of Xu et al. (2020).

    Its `details` has each record's `mean_omega` in rad/s, and its `frequency_ratio`.
    """
    resonant, alpha = estimate_by(xu_resonant, analysis), _reduced(analysis).alpha
    periods = np.array([mean_period(record) for record in analysis.records])
    if not periods.all():
        name = analysis.records[periods.argmin()].name
        raise NotApplicableError(f"{name} has no motion from 0.25 to 20 Hz, so no mean period.")
    mean_omega = 2 * math.pi / periods
    ratios = mean_omega / analysis.omega
    limits = list(resonant.warnings)
    if ratios.min() < _NEAR_RESONANCE[0] or ratios.max() > _NEAR_RESONANCE[1]:
        furthest = ratios[np.abs(np.log(ratios)).argmax()]
        message = (
            f"A record is far from resonance: its mean frequency is {furthest:.2g} times the "
            "building's. The frequency correction is poor there, and ignores the dampers' size."
        )
        limits.append(Caution("far-from-resonance", message))
    if not _FITTED_EXPONENTS[0] <= alpha <= _FITTED_EXPONENTS[1]:
        message = f"The frequency correction was fitted for exponents of 0.3 to 0.9, not {alpha:g}."
        limits.append(Caution("exponent", message))
    assert resonant.by_record is not None
    return Ratios(
        resonant.by_record[:, 0] + frequency_correction(alpha, ratios),
        "Adds to xu-resonant a fitted term for the record's frequency, whatever the dampers' size.",
        limits,
        {"mean_omega": mean_omega, "frequency_ratio": ratios},
        by_record=True,
    )
