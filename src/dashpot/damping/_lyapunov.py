"""The estimates of Lee et al. (2004), from the rate at which the devices take out energy."""

import math
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.threads import side_by_side
from dashpot._model.devices.damper import Device
from dashpot._model.devices.law import Law
from dashpot._model.devices.viscous import ViscousLaw
from dashpot._model.inherent import DampingMatrix
from dashpot._model.structures.plane import Building
from dashpot._motion.intensity import running_integral
from dashpot._motion.noise import WhiteNoise
from dashpot._solve.history.history import frame_motion
from dashpot._solve.history.simulate import simulate
from dashpot._solve.state_space import state_space
from dashpot._solve.stationary import covariance
from dashpot.damping import _cautions as cautions
from dashpot.damping._analysis import DirectionAnalysis, Runs
from dashpot.damping._estimate import Ratios, estimator, from_records

# A mode with less of the governing one's energy than this holds only rounding noise.
_UNEXCITED = 1e-14
# Peaks of force can need very short steps. Averages have settled at this angle of the highest
# mode, or at so many steps to a sample.
_FINE_ANGLE, _MOST_SUBSTEPS = 0.1, 8
# Strong shaking lasts between these shares of the Arias intensity.
_STRONG_SHAKING = np.array([0.05, 0.95])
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
_OF_STATIC_SHAPE = (*cautions.FIXED_SHAPE, cautions.friction_acceleration)
# Two methods share the averages of an analysis.
_AVERAGES: WeakKeyDictionary[DirectionAnalysis, list[Array]] = WeakKeyDictionary()


@from_records
def lyapunov(analysis: DirectionAnalysis) -> Ratios:
    """The mean rate at which any devices take energy out of each bare mode (Lee et al. 2004).

    It comes from time histories. Without records, linear devices get the exact stationary value
    under white noise.

    The modes that the ground excites.
    """
    source = "the whole record" if analysis.records else "white noise"
    return Ratios(
        _decay_ratios(_modal_moments(analysis), analysis.modes.omega, analysis.modes.damping_ratio),
        f"Averages the devices' work on each bare mode over {source}, as if it were stationary.",
        [cautions.higher_modes, *cautions.BARE_FRAME, cautions.friction_acceleration],
        by_record=bool(analysis.records),
        why_negative="the devices pass more energy into that bare mode from the others than they "
        "take out of it. The building is stable, but this value is not a damping ratio to use",
    )


def _modal_moments(analysis: DirectionAnalysis) -> Array:
    """[..., 5, mode], as `_products` orders them: for each record, or else for white noise."""
    if analysis.records or not analysis.linear:
        return _averages(analysis)[0]
    space = replace(state_space(analysis.system, analysis.forms), angle=90.0 * analysis.axis)
    states, dofs = covariance(space, WhiteNoise()), analysis.system.frame_dofs
    pairs = _products(analysis, space.displacement[dofs].T, space.velocity[dofs].T, space.force.T)
    return np.array([np.sum((states @ one) * other, axis=0) for one, other in pairs])


def _decay_ratios(moments: Array, omega: Array, inherent: Array) -> Array:
    """The added ratios, up to the first mode that is not excited."""
    square, cross, rate_square, motion_force, rate_force = np.moveaxis(moments, -2, 0)
    energy = omega**2 * square + 2 * inherent * omega * cross + rate_square
    excited = np.atleast_2d(energy > _UNEXCITED * energy[..., :1]).all(axis=0)
    count = int(np.cumprod(excited).sum())
    if not count:
        raise NotApplicableError("The governing mode does not move.")
    power = inherent * omega * motion_force + rate_force
    return np.asarray(power[..., :count] / (omega * energy)[..., :count])


def _averages(analysis: DirectionAnalysis) -> list[Array]:
    """The modal moments and the strong RMS value, by record."""
    if analysis not in _AVERAGES:
        steps = analysis.response.step[analysis.motions].tolist()
        by_motion = side_by_side(partial(_averaged, analysis), analysis.motions, steps)
        _AVERAGES[analysis] = [np.array(values) for values in zip(*by_motion, strict=True)]
    return _AVERAGES[analysis]


def _products(
    analysis: DirectionAnalysis, displacement: Array, velocity: Array, force: Array
) -> list[tuple[Array, Array]]:
    """The factors of η², η·η̇, η̇², η·q and η̇·q, where q is the devices' force on the mode.

    The arguments are [..., dof] and [..., device], and each factor is [..., mode].
    """
    to_modes = analysis.frame.mass[:, None] * analysis.modes.shapes
    motion, rate = displacement @ to_modes, velocity @ to_modes
    q = force @ (analysis.system.counts[:, None] * analysis.axes @ analysis.modes.shapes)
    return [(motion, motion), (motion, rate), (rate, rate), (motion, q), (rate, q)]


def _averaged(analysis: DirectionAnalysis, motion: int, step: float) -> tuple[list[Array], float]:
    """One motion's modal moments, and the roof's RMS displacement during its strong shaking."""
    record, angle = analysis.runs.motions[motion]
    substeps = math.ceil(record.dt * analysis.modes.omega.max() / _FINE_ANGLE)
    step = min(max(step, record.dt / min(substeps, _MOST_SUBSTEPS)), record.dt)
    run = simulate(analysis.building, record, step=step, outputs=[], histories=True, angles=[angle])
    [history] = run.histories
    displacement, velocity = frame_motion(history)
    pairs = _products(analysis, displacement, velocity, history.force)
    moments = [np.einsum("tm,tm->m", *pair) / len(history.time) for pair in pairs]
    ground = history.ground_acceleration.reshape(len(history.time), -1)[:, analysis.axis]
    arias = running_integral(ground**2, 1.0)
    first, last = np.searchsorted(arias, _STRONG_SHAKING * arias[-1])
    roof = history.displacement[first : last + 1, analysis.reference.roof]
    return moments, float(np.sqrt(np.mean(roof**2)))


class _StaticShape:
    """The frame reduced to its deflection under a triangular load and a roof force (eq. 29, 30).

    `strokes` are the devices' axial motions when the roof moves by 1.
    `gains` are the actuators' generalised stiffness and damping coefficient.
    """

    def __init__(self, analysis: DirectionAnalysis) -> None:
        analysis.require_plane_building("its shape is that under a load on each floor of one frame")
        analysis.refuse("tuned-mass")
        frame, period, roof = analysis.frame, analysis.reference.period, analysis.reference.roof
        share = min(_ROOF_LOAD_PER_SECOND * period, _MOST_ROOF_LOAD)
        at_roof = share if period > _SHORT_PERIOD else 0
        load = frame.mass * analysis.building.elevation
        load *= (1 - at_roof) / load.sum()
        load[roof] += at_roof
        shape = np.asarray(np.linalg.solve(frame.stiffness, load), dtype=np.float64)
        if shape[roof] <= 0:
            raise NotApplicableError("The roof does not follow a lateral load.")
        shape /= shape[roof]
        self.strokes = np.abs(analysis.axes @ shape)
        self.mass = float(frame.mass @ shape**2)
        self.omega = math.sqrt(shape @ frame.stiffness @ shape / self.mass)
        self.inherent = float(shape @ frame.damping @ shape) / (2 * self.mass * self.omega)
        self.participation = float(frame.mass @ shape) / self.mass
        self.gains: list[float] = (analysis.gains @ shape @ shape).tolist()
        self.details = {k: getattr(self, k) for k in ("mass", "omega", "inherent", "participation")}


@from_records
def lyapunov_sdof(analysis: DirectionAnalysis) -> Ratios:
    """`lyapunov` on a plane building reduced to its static shape (Lee et al. 2004, eq. 28).

    Its `details` has the oscillator's `mass` in kg, `omega` in rad/s, `inherent` ratio and
    `participation`.
    """
    frame = _StaticShape(analysis)
    runs = Runs(_one_storey(analysis, frame), analysis.records, analysis.runs.step)
    moments = _modal_moments(DirectionAnalysis(runs)).copy()
    # The actuators' stiffness was part of the spring in that run. Count it as their force.
    moments[..., 3:, :] += frame.gains[0] / frame.mass * moments[..., :2, :]
    return Ratios(
        _decay_ratios(moments, np.array([frame.omega]), np.array([frame.inherent])),
        "Averages the devices' work on one elastic oscillator, in the frame's static shape.",
        _OF_STATIC_SHAPE,
        frame.details,
        by_record=bool(analysis.records),
    )


def _one_storey(analysis: DirectionAnalysis, frame: _StaticShape) -> Building:
    """It moves by roof / participation, and so takes the records unscaled."""
    scale = frame.participation**2
    stiffness = frame.mass * frame.omega**2 + frame.gains[0]
    if stiffness <= 0 or frame.gains[1] < 0:
        raise NotApplicableError("The actuators' gains are negative in the static shape.")
    devices = [
        replace(device, storey=1, factor=frame.participation * stroke, anchor="storey")
        for device, stroke in zip(analysis.building.devices, frame.strokes.tolist(), strict=True)
        if device.law.kind != "active" and stroke > 0
    ]
    devices.append(Device(ViscousLaw(scale * frame.gains[1]), 1))
    inherent = DampingMatrix(np.array([[2 * frame.inherent * frame.omega * frame.mass * scale]]))
    return Building(scale * frame.mass, scale * stiffness, 1.0, inherent).with_devices(devices)


@estimator("step")
def lee_closed_form(
    analysis: DirectionAnalysis, *, rms: float | None = None, bare_rms: float | None = None
) -> Ratios:
    """The damping added to a plane building whose roof displacement is Gaussian.

    These are eq. 45 to 51 of Lee et al. (2004). Nonlinear devices need that displacement's RMS
    value. The default is that of each record's strong shaking.

    Its `details` are those of `lyapunov_sdof` and, with nonlinear devices, the `rms` in m.
    """
    if rms is not None and bare_rms is not None:
        raise InputError("rms and bare_rms each set the amplitude. Give only one of them.")
    frame, by_record = _StaticShape(analysis), False
    if rms is not None:
        sigmas = [checks.number("rms", rms, least=1e-12)]
    elif bare_rms is not None:
        sigmas = [_damped_rms(analysis, frame, checks.number("bare_rms", bare_rms, least=1e-12))]
    elif analysis.linear:
        sigmas = [1.0]
    elif analysis.records:
        sigmas, by_record = _averages(analysis)[1].tolist(), True
    else:
        raise NotApplicableError("With nonlinear devices it needs records or an RMS displacement.")
    basis = "Takes the frame's static shape, which is near its first mode but not the same"
    basis += "." if analysis.linear else ", and a Gaussian mix of large and small cycles."
    details = frame.details if analysis.linear else frame.details | {"rms": sigmas}
    added = [_added(analysis, frame, sigma) for sigma in sigmas]
    return Ratios(added, basis, _OF_STATIC_SHAPE, details, by_record)


def _added(analysis: DirectionAnalysis, frame: _StaticShape, rms: float) -> float:
    c = sum(
        link.count * stroke**2 * _gaussian_c(link.law, stroke * rms, frame.omega)
        for link, stroke in zip(analysis.system.links, frame.strokes.tolist(), strict=True)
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


def _damped_rms(analysis: DirectionAnalysis, frame: _StaticShape, bare_rms: float) -> float:
    """Eq. 49, solved for any device. For friction alone, its root is eq. 51."""

    def excess(log_share: float) -> float:
        added = max(_added(analysis, frame, bare_rms * math.exp(log_share)), 0.0)
        return log_share + math.log1p(_RMS_DECAY * added / (1 + _RMS_DECAY * analysis.inherent)) / 2

    return bare_rms * math.exp(scipy.optimize.brentq(excess, _LEAST_LOG_SHARE, 0.0, xtol=1e-14))
