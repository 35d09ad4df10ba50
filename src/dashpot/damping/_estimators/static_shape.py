"""Two estimates of Lee et al. (2004), on the frame reduced to its static deflected shape."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._model.devices.damper import Device
from dashpot._model.devices.law import Law
from dashpot._model.devices.viscous import ViscousLaw
from dashpot._model.inherent import DampingMatrix
from dashpot._model.structure import Structure
from dashpot._model.structures.plane import Building
from dashpot._solve.history.simulate import Step
from dashpot.damping import _cautions as cautions
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate, estimate_of
from dashpot.damping._estimators.averages import averages
from dashpot.damping._estimators.lyapunov import decay_ratios, modal_moments
from dashpot.damping._estimators.public import from_records, warned, with_common_parameters
from dashpot.damping._runs import Records, Runs

# Eq. 30: above this period in s, the roof takes this share of the load per second, up to a limit.
_SHORT_PERIOD, _ROOF_LOAD_PER_SECOND, _MOST_ROOF_LOAD = 0.7, 0.07, 0.25
# Eq. 49: the RMS response goes as 1/√(1 + this × the damping ratio).
_RMS_DECAY = 25
# Amplitudes up to six times the RMS value, and their weights under the Rayleigh distribution.
_NODES, _WIDTHS = np.polynomial.legendre.leggauss(24)
_AMPLITUDES = 3 * (_NODES + 1)
_WEIGHTS = 3 * _WIDTHS * _AMPLITUDES * np.exp(-(_AMPLITUDES**2) / 2)
# The damped RMS value is sought down to e to this power times the bare one.
_LEAST_LOG_SHARE = -100.0


@dataclass(frozen=True, eq=False)
class _Oscillator:
    """`strokes` are the devices' axial motions when the roof moves by 1.

    `gains` are the actuators' generalised stiffness and damping coefficient.
    """

    strokes: Array
    mass: float
    omega: float
    inherent: float
    participation: float
    gains: tuple[float, float]

    @property
    def details(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("mass", "omega", "inherent", "participation")}


def _reduced(case: Case) -> _Oscillator:
    """The deflection under a triangular load with an extra force at the roof (eq. 29 and 30)."""
    case.require_plane_building("its shape is that under a load on each floor of one frame")
    case.refuse("tuned-mass")
    frame, period, roof = case.frame, case.reference.period, case.reference.roof
    at_roof = min(_ROOF_LOAD_PER_SECOND * period, _MOST_ROOF_LOAD) * (period > _SHORT_PERIOD)
    load = frame.mass * case.building.elevation
    load *= (1 - at_roof) / load.sum()
    load[roof] += at_roof
    shape = np.asarray(np.linalg.solve(frame.stiffness, load), dtype=np.float64)
    if shape[roof] <= 0:
        raise NotApplicableError("The roof does not follow a lateral load.")
    shape /= shape[roof]
    mass = float(frame.mass @ shape**2)
    omega = math.sqrt(shape @ frame.stiffness @ shape / mass)
    return _Oscillator(
        np.abs(case.axes @ shape),
        mass,
        omega,
        float(shape @ frame.damping @ shape) / (2 * mass * omega),
        float(frame.mass @ shape) / mass,
        tuple((case.gains @ shape @ shape).tolist()),
    )


@from_records
def lyapunov_sdof(case: Case) -> Estimate:
    """`lyapunov` on a plane building reduced to its static shape (Lee et al. 2004, eq. 28).

    $parameters

    Returns
    -------
    Estimate
        Its `details` has the oscillator's `mass` in kg, `omega` in rad/s, `inherent` ratio and
        `participation`.
    """
    frame = _reduced(case)
    runs = Runs(_one_storey(case, frame), case.records, case.runs.step)
    moments = modal_moments(Case(runs)).copy()
    # The actuators' stiffness ran as part of the spring, but it is a force of theirs.
    moments[..., 3:, :] += frame.gains[0] / frame.mass * moments[..., :2, :]
    return estimate_of(
        case,
        "lyapunov-sdof",
        decay_ratios(moments, np.array([frame.omega]), np.array([frame.inherent])),
        "Averages the devices' work on one elastic oscillator, in the frame's static shape.",
        [*cautions.of_fixed_shape(case), cautions.friction_acceleration(case)],
        by_record=bool(case.records),
        **frame.details,
    )


def _one_storey(case: Case, frame: _Oscillator) -> Building:
    """It moves by roof / participation, and so takes the records unscaled."""
    scale = frame.participation**2
    stiffness = frame.mass * frame.omega**2 + frame.gains[0]
    if stiffness <= 0 or frame.gains[1] < 0:
        raise NotApplicableError("The actuators' gains are negative in the static shape.")
    devices = [
        replace(device, storey=1, factor=frame.participation * stroke, anchor="storey")
        for device, stroke in zip(case.building.devices, frame.strokes.tolist(), strict=True)
        if device.law.kind != "active" and stroke > 0
    ]
    devices.append(Device(ViscousLaw(scale * frame.gains[1]), 1))
    own = DampingMatrix(np.array([[2 * frame.inherent * frame.omega * frame.mass * scale]]))
    return Building(scale * frame.mass, scale * stiffness, 1.0, own).with_devices(devices)


@with_common_parameters
def lee_closed_form(
    building: Structure,
    records: Records = None,
    *,
    rms: float | None = None,
    bare_rms: float | None = None,
    step: Step = "auto",
) -> Estimate:
    """The damping added to a plane building whose roof displacement is Gaussian.

    These are eq. 45 to 51 of Lee et al. (2004). Nonlinear devices need that displacement's RMS
    value. The default is that of each record's strong shaking.

    $parameters
    rms, bare_rms : float, optional
        The RMS value in m, with the devices or without them. Give at most one.

    Returns
    -------
    Estimate
        Its `details` are those of `lyapunov_sdof` and, with nonlinear devices, the `rms` in m.
    """
    if rms is not None and bare_rms is not None:
        raise InputError("rms and bare_rms each set the amplitude. Give only one of them.")
    return warned(closed_form_on_case(Case(Runs(building, records, step)), rms, bare_rms))


def closed_form_on_case(
    case: Case, rms: float | None = None, bare_rms: float | None = None
) -> Estimate:
    frame, by_record = _reduced(case), False
    if rms is not None:
        sigmas = [checks.number("rms", rms, least=1e-12)]
    elif bare_rms is not None:
        sigmas = [_damped_rms(case, frame, checks.number("bare_rms", bare_rms, least=1e-12))]
    elif case.linear:
        sigmas = [1.0]
    elif case.records:
        sigmas, by_record = averages(case).strong_rms.tolist(), True
    else:
        raise NotApplicableError("With nonlinear devices it needs records or an RMS displacement.")
    details = frame.details
    if not case.linear:
        details["rms"] = sigmas
    basis = "Takes the frame's static shape, which is near its first mode but not the same"
    return estimate_of(
        case,
        "lee-closed-form",
        [_added(case, frame, sigma) for sigma in sigmas],
        basis + ("." if case.linear else ", and a Gaussian mix of large and small cycles."),
        [*cautions.of_fixed_shape(case), cautions.friction_acceleration(case)],
        by_record=by_record,
        **details,
    )


def _added(case: Case, frame: _Oscillator, rms: float) -> float:
    c = sum(
        link.count * stroke**2 * _gaussian_c(link.law, stroke * rms, frame.omega)
        for link, stroke in zip(case.system.links, frame.strokes.tolist(), strict=True)
        if stroke > 0
    )
    c += frame.gains[1] + frame.inherent * frame.gains[0] / frame.omega
    return float(c / (2 * frame.mass * frame.omega))


def _gaussian_c(law: Law, rms: float, omega: float) -> float:
    """The linear coefficient that dissipates as much, at this RMS axial motion."""
    if law.linear:
        return law.equivalent(rms, omega).complex_stiffness(omega).imag / omega
    if law.kind in ("viscous", "friction") and law.parts().brace_stiffness == math.inf:
        alpha: float = getattr(law, "alpha", 0.0)
        mu = math.pow(2, (1 + alpha) / 2) * math.gamma(1 + alpha / 2) / math.sqrt(math.pi)
        return mu * law.size * math.pow(omega * rms, alpha - 1)
    # The closed form is this mean over narrow-band cycles, which serves any other law as well.
    loops = [law.energy_per_cycle(rms * share, omega) for share in _AMPLITUDES.tolist()]
    return float(_WEIGHTS @ loops) / (2 * math.pi * omega * rms**2)


def _damped_rms(case: Case, frame: _Oscillator, bare_rms: float) -> float:
    """Eq. 49, solved for any device. For friction alone, its root is eq. 51."""
    from scipy.optimize import brentq

    def excess(log_share: float) -> float:
        added = max(_added(case, frame, bare_rms * math.exp(log_share)), 0.0)
        return log_share + math.log1p(_RMS_DECAY * added / (1 + _RMS_DECAY * case.inherent)) / 2

    return bare_rms * math.exp(brentq(excess, _LEAST_LOG_SHARE, 0.0, xtol=1e-14))
