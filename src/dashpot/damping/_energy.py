"""Estimates from the energy that the devices dissipate, in a cycle or over a record."""

import math
from functools import cache, partial

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, NotApplicableError
from dashpot._model.devices.law import BilinearFlow, Law
from dashpot._motion.record import Record
from dashpot._motion.spectrum import response_spectrum
from dashpot._motion.targets import asce7_coefficient
from dashpot._solve.history.simulate import simulate_many
from dashpot.damping import _cautions as cautions
from dashpot.damping._analysis import DirectionAnalysis, Spectrum
from dashpot.damping._estimate import Ratios, estimator, from_records

# An inherent ratio below this is rounding.
_NO_DAMPING = 1e-9
# A device whose stroke or velocity is below this, in SI, has not moved.
_NO_MOTION = 1e-30
# Higher modes move so little on their own that nonlinear devices would seem to lock them.
_NONLINEAR_MODES = 3
# The devices' stiffness depends on the frequency, which is iterated to this relative change.
_TOLERANCE, _MOST_ITERATIONS = 1e-10, 500
# Below this period, in s, a record's spectrum is its peak acceleration.
_RIGID_PERIOD = 0.01


@from_records
def energy_ratio(analysis: DirectionAnalysis) -> Ratios:
    """The devices' work in a cycle at each record's peak, over 4π times the strain energy.

    The cycle has the governing bare mode's shape, and braces count (Xu et al. 2020).

    Its `details` has each record's `roof_displacement`, in m.
    """
    analysis.refuse("tuned-mass")
    roofs = analysis.roof_peaks(analysis.response)
    added = [analysis.cycle_ratio(analysis.shape * roof, analysis.omega) for roof in roofs]
    when = "" if analysis.linear else " at the peak, though most of a record's cycles are smaller"
    basis = f"Takes one cycle of the bare mode{when}."
    return Ratios(added, basis, cautions.FIXED_SHAPE, {"roof_displacement": roofs}, by_record=True)


@from_records
def dissipated_energy(analysis: DirectionAnalysis) -> Ratios:
    """The governing mode's inherent ratio, times the devices' energy over the inherent damping's.

    Xu et al. (2020) call it NMA. Outside a plane, the ground moves along `direction` alone.

    One ratio for each record.
    """
    if analysis.inherent < _NO_DAMPING:
        raise NotApplicableError("It measures against the inherent damping, and there is none.")
    response = analysis.response
    basis = "Credits one mode with the work done in every mode and every cycle, small ones too."
    if not analysis.building.plane:
        # The energy of two directions cannot be told apart.
        basis += f" The ground moves along {analysis.direction} alone."
        step, angles = analysis.runs.step_of(analysis.motions), [90.0 * analysis.axis]
        (response,) = simulate_many(
            [analysis.building], analysis.records, step=step, outputs=["energy"], angles=angles
        )
        if response.collapsed.any():
            raise NotApplicableError(f"The frame collapses when shaken along {analysis.direction}.")
    added = analysis.inherent * response.energy.dampers / response.energy.inherent
    return Ratios(added, basis, cautions.BARE_FRAME, by_record=True)


@from_records
def gb50011(analysis: DirectionAnalysis) -> Ratios:
    """ΣW_c/(4π·W_s): each device's largest loop, over the strain energy at the peaks.

    A viscous damper's loop is λ × peak force × stroke, and others have their own law's loop.
    W_s is ½Σ storey shear × drift, with the shear that frame and devices hold at the peak drift.
    It follows GB 50011 as Xu et al. (2020) apply it, and needs a plane building.

    One ratio for each record.
    """
    analysis.require_plane_building("it sums the storey shears of one frame times its drifts")
    analysis.refuse("tuned-mass", "active")
    response, laws = analysis.response, [link.law for link in analysis.system.links]
    peaks = [response.peak_stroke, response.peak_device_velocity, response.peak_force]
    energies = [list(map(_energies, laws, *record)) for record in zip(*peaks, strict=True)]
    dissipated, stored = (analysis.system.counts @ np.reshape(energies, (len(energies), -1, 2))).T
    strain = np.sum(response.peak_frame_shear * response.peak_drift, axis=1) / 2 + stored
    basis = (
        "Combines peaks that do not occur together. The peak forces include the higher modes. "
        "The strain energy includes that of the devices."
    )
    return Ratios(dissipated / (4 * math.pi * strain), basis, cautions.BARE_FRAME, by_record=True)


def _energies(law: Law, stroke: float, velocity: float, force: float) -> tuple[float, float]:
    """The area of the loop through the peaks, and the strain energy of device and brace."""
    in_brace = force**2 / (2 * law.parts().brace_stiffness)
    if min(stroke, velocity) <= _NO_MOTION:
        return 0.0, in_brace
    alone, omega = law.on_brace(math.inf), velocity / stroke
    in_device = _secant_stiffness(alone, stroke, omega) * stroke**2 / 2
    return alone.energy_per_cycle(stroke, omega), in_device + in_brace


@estimator("spectrum", "direction", "angles")
def asce7(analysis: DirectionAnalysis) -> Ratios:
    """ΣW_c/(4π·W_s) in each bare mode's shape, at the amplitude that the damped spectrum gives.

    W_s is half the inertia forces times the displacements, so it and the period include the
    devices' stiffness (ASCE 7, as in UFC 3-310-03A). The spectrum is the target, or else each
    record's 5% spectrum over the coefficient B. Linear devices need neither.

    With nonlinear devices it has up to three modes, while they stay below critical, and its
    `details` has the governing mode's `roof_displacement`, in m.
    """
    analysis.refuse("tuned-mass")
    limits, cycle = [*cautions.FIXED_SHAPE, cautions.higher_modes], partial(_cycle, analysis)
    basis = "Takes one cycle in each bare mode's shape, with the devices' stiffness"
    modes = list(zip(analysis.modes.shapes.T, analysis.modes.omega.tolist(), strict=True))
    if analysis.linear:
        return Ratios([cycle(*mode)[0] for mode in modes], f"{basis}.", limits)

    targeted = analysis.target(0) is not None
    if not targeted and not analysis.records:
        raise NotApplicableError(
            "Nonlinear devices need records, or a target spectrum that reaches the mode's period."
        )
    by_mode, roofs = [], []
    for mode, (shape, omega) in enumerate(modes[:_NONLINEAR_MODES]):
        spectra = [analysis.target(mode)] if targeted else map(_spectrum_over_b, analysis.records)
        try:
            sizes = [analysis.spectral_amplitude(mode, psa, cycle) for psa in spectra if psa]
        except NotApplicableError:
            if not mode:
                raise
            break
        ratios = [cycle(shape * size, omega)[0] for size in sizes]
        if mode and max(ratios, default=1) >= 1:
            break
        by_mode.append(ratios)
        roofs.append(abs(analysis.reference.roof_motion) * np.array(sizes))
    source = "the target spectrum" if targeted else "the record's 5% spectrum over B"
    return Ratios(
        np.ravel(by_mode) if targeted else np.transpose(by_mode),
        f"{basis}, at the peak that {source} gives for that period and damping.",
        limits if len(by_mode) > 1 else cautions.FIXED_SHAPE,
        {"roof_displacement": roofs[0]},
        by_record=not targeted,
    )


def _secant_stiffness(law: Law, amplitude: float, omega: float) -> float:
    """A device's force at the peak of its axial motion, over that motion.

    For a device that depends on velocity, it is the storage stiffness.
    """
    parts = law.parts()
    if isinstance(parts.flow, BilinearFlow) and parts.flow.c == math.inf:
        return parts.spring + min(parts.flow_stiffness, parts.flow.limit / amplitude)
    return law.equivalent(amplitude, omega).complex_stiffness(omega).real


def _cycle(analysis: DirectionAnalysis, motion: Array, bare_omega: float) -> tuple[float, float]:
    """The added ratio and the circular frequency, with the devices' secant stiffness."""
    strokes = zip(analysis.system.links, np.abs(analysis.axes @ motion).tolist(), strict=True)
    moving = [(link, stroke) for link, stroke in strokes if stroke > 0]
    mass, omega = float(analysis.frame.mass @ motion**2), bare_omega
    from_actuators = float(motion @ analysis.gains[0] @ motion)
    for _ in range(_MOST_ITERATIONS):
        stiffness = sum(d.count * _secant_stiffness(d.law, u, omega) * u**2 for d, u in moving)
        square = bare_omega**2 + (stiffness + from_actuators) / mass
        if square <= 0:
            raise NotApplicableError("The actuators take away all the stiffness of a mode.")
        last, omega = omega, math.sqrt(square)
        if abs(omega - last) <= _TOLERANCE * omega:
            return analysis.cycle_ratio(motion, omega), omega
    raise ConvergenceError("The period with the devices' stiffness does not settle.")


def _spectrum_over_b(record: Record) -> Spectrum:
    @cache
    def at_5_percent(period: float) -> float:
        return float(response_spectrum(record, [period]).psa[0, 0])

    return lambda period, ratio: (
        at_5_percent(max(period, _RIGID_PERIOD)) / float(asce7_coefficient(ratio))
    )
