"""A building under its records, with the analyses that several estimators share."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import InputError, NotApplicableError
from dashpot._base.words import listed
from dashpot._model.assembly import assemble
from dashpot._model.devices.law import Kelvin
from dashpot._model.real_modes import DIRECTIONS, RealModes
from dashpot._model.structure import Structure, as_structure
from dashpot._model.structures.plane import Building
from dashpot._motion.motion import Motion, Shaking, as_angles, as_suite, components
from dashpot._motion.record import Record
from dashpot._motion.targets import TargetSpectrum, as_target
from dashpot._solve.history.response import Response
from dashpot._solve.history.simulate import Step, fixed_steps, simulate_many
from dashpot._solve.linearise import DEFAULT_DRIFT_RATIO, linear_forms, sway
from dashpot._solve.modes import Modes, modes_at
from dashpot._solve.state_space import ComplexArray
from dashpot.damping._words import percent

Records: TypeAlias = Shaking | Iterable[Shaking] | None
Spectrum: TypeAlias = Callable[[float, float], float]
"""The pseudo-acceleration in m/s², at a period and a damping ratio."""

# A single record serves the directions that lie within 45° of it.
_LEAST_COSINE = 0.707
# Cosines are rounded, so that a right angle gives exactly zero.
_DECIMALS = 12
# Below this share of the largest motion, or of the ground's own static effect, a point is still.
STILL = 1e-6
# A mode belongs to a direction if its effective mass there is this share of that in its main one.
_IN_DIRECTION = 0.1
# An effective mass below this share of the total is rounding.
_NO_MASS = 1e-16
# Squared frequencies are kept this far apart, so that equal ones cause no division by zero.
_LEAST_GAP = 1e-9
# The amplitude that a spectrum gives is sought within so many halvings, to this relative error.
_MOST_HALVINGS, _TOLERANCE = 40, 1e-9


class Runs:
    """The time histories that both directions share. Each is run when a method first needs it."""

    def __init__(
        self,
        building: Structure,
        records: Records = None,
        step: Step = "auto",
        angles: Values | None = None,
    ) -> None:
        # A size of zero means no device, so it must not rule a method out.
        sized = (device for device in as_structure(building).devices if device.law.size > 0)
        self.building = building.with_devices(sized)
        given = tuple(records) if isinstance(records, Iterable) else records
        self.suite = as_suite(given, plane=building.plane) if given else ()
        for record in self.suite:
            if record.pga == 0:
                raise InputError(f"{record.name}: the ground never moves. Check its scale.")
        self.angles = as_angles(angles, plane=building.plane)
        self.motions = [Motion(record, angle) for record in self.suite for angle in self.angles]
        self.step = step

    @cached_property
    def response(self) -> Response:
        """The building as it is."""
        outputs = ["displacement", "devices", "acceleration", "shear", "energy", "rms"]
        return self.simulate([self.building], outputs=outputs)[0]

    @cached_property
    def elastic_response(self) -> Response:
        """The building with its devices, and with its frame kept elastic."""
        outputs = ["displacement", "acceleration", "rms"]
        return self.simulate([self.building.with_elastic_frame()], outputs=outputs)[0]

    def simulate(self, buildings: list[Structure], **options: Any) -> list[Response]:
        return simulate_many(buildings, self.suite, step=self.step, angles=self.angles, **options)

    def step_of(self, motions: Iterable[int]) -> Step:
        """The user's step, for some of the motions alone."""
        steps = fixed_steps(self.step, self.suite, warn_if_long=False)
        return "auto" if steps is None else [steps[n // len(self.angles)] for n in motions]


def _along(motion: Motion, axis: int) -> Record | None:
    """The ground's acceleration along x (0) or y (1), if the motion shakes that direction."""
    record, angle = motion
    parts = components(record)
    cosines = np.cos(np.radians(angle + 90 * (np.arange(len(parts)) - axis))).round(_DECIMALS)
    if np.abs(cosines).max() < _LEAST_COSINE:
        return None
    if np.count_nonzero(cosines) == 1 and np.abs(cosines).max() == 1:
        # All laws are symmetric, so the sign does not matter.
        along = parts[int(np.abs(cosines).argmax())]
    else:
        both = np.atleast_2d(record.acceleration)
        along = Record(cosines @ both, record.dt, f"{record.name} at {angle:g}°")
    return along if along.pga else None


class Amplitude(NamedTuple):
    """The roof displacement in m at which nonlinear devices are made linear, and its source."""

    roof: float
    source: str
    assumed: bool = False


class DirectionAnalysis:
    """A building along one direction. Each analysis is run once, when a method first needs it.

    `modes` are the bare modes of this direction, with the governing one first, and `indices` their
    places among all the bare modes. `motions` indexes the motions that shake this direction, and
    `records` holds the ground's acceleration along it in each.
    """

    def __init__(
        self,
        runs: Runs,
        direction: str = "x",
        spectrum: TargetSpectrum | None = None,
        roof_displacement: float | None = None,
    ) -> None:
        self.runs, self.building = runs, runs.building
        self.system = assemble(self.building)
        self.frame = self.system.bare
        self.direction = checks.choice("direction", direction, DIRECTIONS[: self.frame.components])
        self.axis = DIRECTIONS.index(self.direction)
        # For sentences: a plane building has only one direction.
        self.along = "" if self.building.plane else f" along {self.direction}"
        self.spectrum = None if spectrum is None else as_target(spectrum)
        self._given_roof = roof_displacement
        if roof_displacement is not None:
            self._given_roof = checks.number("roof_displacement", roof_displacement, least=1e-9)
        shaken = {n: part for n, m in enumerate(runs.motions) if (part := _along(m, self.axis))}
        self.motions, self.records = list(shaken), tuple(shaken.values())

        self.reference = self.building.reference_mode(self.axis)
        self.omega, self.inherent = self.reference.omega, self.reference.damping_ratio
        every, shares = self.frame.modes, self.frame.modes.mass_share
        moving = shares[self.axis] >= np.maximum(_IN_DIRECTION * shares.max(axis=0), _NO_MASS)
        others = np.flatnonzero(moving | isinstance(self.building, Building)).tolist()
        self.indices = list(dict.fromkeys([self.reference.index, *others]))
        self.modes = RealModes(**{k: v[..., self.indices] for k, v in vars(every).items()})
        # Each device's axial motion per unit of each of the frame's degrees of freedom.
        self.axes = self.system.directions[:, self.system.frame_dofs]
        floors = np.abs(self.frame.outputs.displacement.rows @ self.modes.shapes).max(axis=0)
        moves = (np.abs(self.axes @ self.modes.shapes) > STILL * floors).any(axis=1)
        self.laws = [link.law for link, m in zip(self.system.links, moves, strict=True) if m]
        self.kinds = {law.kind for law in self.laws}
        self.linear = all(law.linear for law in self.laws)

    @property
    def mode_name(self) -> str:
        """Words for the governing mode."""
        if self.building.plane and self.reference.index == 0:
            return "the first mode"
        return f"mode {self.reference.index + 1}"

    def require_records(self) -> tuple[Record, ...]:
        if not self.records:
            missing = f"none acts along {self.direction}" if self.runs.suite else "there are none"
            raise NotApplicableError(f"It needs records, and {missing}.")
        return self.records

    def require_plane_building(self, reason: str) -> None:
        """Rule out a method whose formula runs over the floors of one plane frame."""
        if not isinstance(self.building, Building):
            raise NotApplicableError(f"It holds only for a plane storey model: {reason}.")

    def refuse(self, *kinds: str) -> None:
        """Rule the method out if there are devices of these types."""
        if found := sorted(self.kinds.intersection(kinds)):
            raise NotApplicableError(f"It has no form for {listed(found)} devices.")

    def peaks(self, response: Response, quantity: str) -> Array:
        """[motion, row] for this direction's motions, from one of the shared runs."""
        values = response.peaks(quantity).swapaxes(0, 1)
        return values.reshape(len(self.runs.motions), -1)[self.motions]

    def roof_peaks(self, response: Response) -> Array:
        """The roof's peak displacement along this direction, under each motion."""
        return self.peaks(response, "displacement")[:, self.reference.roof]

    @cached_property
    def collapsed_under(self) -> list[str]:
        fallen = self.runs.response.collapsed[self.motions].tolist() if self.records else []
        return [record.name for record, fell in zip(self.records, fallen, strict=True) if fell]

    @cached_property
    def locked_under(self) -> list[str]:
        roofs = self.roof_peaks(self.runs.response).tolist() if self.records else []
        pairs = zip(self.records, roofs, strict=True)
        return [record.name for record, roof in pairs if roof * self.omega**2 < STILL * record.pga]

    @cached_property
    def ductility(self) -> float:
        """The frame's largest ductility under the records."""
        if not (self.records and self.building.yields):
            return 0.0
        return float(self.peaks(self.runs.response, "ductility").max())

    @property
    def response(self) -> Response:
        """The building's time histories, if they all have peaks that a method can use."""
        self.require_records()
        if names := self.collapsed_under:
            raise NotApplicableError(f"The frame collapses under {listed(names, 3)}.")
        if names := self.locked_under:
            raise NotApplicableError(f"The devices lock the building under {listed(names, 3)}.")
        return self.runs.response

    @property
    def elastic_response(self) -> Response:
        """The same with the frame kept elastic, so that its yielding is not counted as damping."""
        response = self.response
        return self.runs.elastic_response if self.ductility > 1 else response

    @cached_property
    def shape(self) -> Array:
        """The governing bare mode, 1 at the roof."""
        floors = self.frame.outputs.displacement.rows @ self.reference.shape
        if abs(self.reference.roof_motion) < STILL * np.abs(floors).max():
            raise NotApplicableError(f"The roof does not move in {self.mode_name}.")
        return self.reference.shape / self.reference.roof_motion

    @cached_property
    def amplitude(self) -> Amplitude:
        if self._given_roof is not None:
            return Amplitude(self._given_roof, "the given roof displacement")
        moves = not self.linear and len(self.locked_under) < len(self.records)
        if moves and not self.collapsed_under:
            mean = float(self.roof_peaks(self.runs.response).mean())
            return Amplitude(mean, "the records' mean peak roof displacement")
        if not self.linear and (psa := self.target(0)):
            size = self.spectral_amplitude(0, psa, lambda u, w: (self.cycle_ratio(u, w), w))
            roof = size * abs(self.reference.roof_motion)
            return Amplitude(roof, "the target spectrum's roof displacement")
        roof = DEFAULT_DRIFT_RATIO / float(self.building.largest_drift_ratio(self._unit_drift))
        return Amplitude(roof, "an assumed roof displacement", assumed=True)

    @property
    def _unit_drift(self) -> Array:
        drift = self.frame.outputs.drift
        return drift.by_storey(np.abs(drift.rows @ self.shape))

    @property
    def drift(self) -> Array:
        """Each storey's largest drift in the governing mode, at that amplitude."""
        return self._unit_drift * self.amplitude.roof

    @property
    def amplitude_note(self) -> str:
        """Sentences, with a space before them, on how nonlinear devices were made linear."""
        if self.linear:
            return ""
        largest = percent(float(self.building.largest_drift_ratio(self.drift)), 2)
        return (
            f" Nonlinear devices are made linear at {self.amplitude.source}. In the bare shape of "
            f"{self.mode_name}, that gives a largest drift ratio of {largest}."
        )

    @cached_property
    def forms(self) -> list[Kelvin]:
        """Each device's linear form, at that amplitude and the governing bare mode's frequency."""
        return linear_forms(self.system, sway(self.building, self.drift).strokes, self.omega)

    @cached_property
    def damped_modes(self) -> Modes:
        return modes_at(self.building, self.drift, self.reference.shape)

    def _on_frame(self, omega: float, axial: list[complex]) -> ComplexArray:
        """The dynamic stiffness of the devices alone, on the frame's degrees of freedom."""
        zero, dofs = np.zeros_like(self.system.stiffness), self.system.frame_dofs
        devices = replace(self.system, stiffness=zero, damping=zero)
        return devices.dynamic_stiffness(1j * omega, axial)[np.ix_(dofs, dofs)]

    @cached_property
    def gains(self) -> Array:
        """The actuators as a stiffness and a damping matrix."""
        matrix = self._on_frame(1.0, [0j] * len(self.axes))
        return np.array([matrix.real, matrix.imag])

    def device_stiffness(self, omega: float) -> ComplexArray:
        """The devices' complex stiffness matrix. Tuned masses are left out."""
        axial = [
            0 if link.law.kind == "tuned-mass" else form.complex_stiffness(omega)
            for link, form in zip(self.system.links, self.forms, strict=True)
        ]
        return self._on_frame(omega, axial)

    @cached_property
    def modal_stiffness(self) -> ComplexArray:
        """[mode, any bare mode]: the devices' force on the second when the first cycles."""
        cycling = zip(self.modes.omega.tolist(), self.modes.shapes.T, strict=True)
        forces = np.array([self.device_stiffness(omega) @ shape for omega, shape in cycling])
        return np.asarray(forces @ self.frame.modes.shapes, dtype=np.complex128)

    @property
    def stiffness_share(self) -> ComplexArray:
        """The devices' complex stiffness in each mode, over that of the frame."""
        diagonal = self.modal_stiffness[np.arange(len(self.indices)), self.indices]
        return np.asarray(diagonal / self.modes.omega**2, dtype=np.complex128)

    @cached_property
    def coupling(self) -> Array:
        """For each mode, the motion that the devices' damping drives in the others, over its own.

        It is zero for classical damping.
        """
        squares = self.frame.modes.omega**2
        gaps = np.maximum(np.abs(squares - squares[self.indices, None]), _LEAST_GAP * squares)
        gaps[np.arange(len(self.indices)), self.indices] = np.inf
        return np.asarray(np.linalg.norm(self.modal_stiffness.imag / gaps, axis=1))

    def cycle_ratio(self, motion: Array, omega: float) -> float:
        """ΣW_c/(4π·W_s) for a cycle of the frame's `motion` in m, where W_s = ½ω²·uᵀMu."""
        strokes = np.abs(self.axes @ motion).tolist()
        dissipated = math.pi * omega * float(motion @ self.gains[1] @ motion) + sum(
            link.count * link.law.energy_per_cycle(stroke, omega)
            for link, stroke in zip(self.system.links, strokes, strict=True)
            if stroke > 0
        )
        return dissipated / (2 * math.pi * omega**2 * float(self.frame.mass @ motion**2))

    def spectral_amplitude(
        self, mode: int, psa: Spectrum, cycle: Callable[[Array, float], tuple[float, float]]
    ) -> float:
        """The coordinate of a mode at which its cycle and the damped spectrum agree.

        `cycle` gives the added ratio and the frequency, from a motion and the bare frequency.
        """
        bare, inherent = float(self.modes.omega[mode]), float(self.modes.damping_ratio[mode])
        participation = max(abs(float(self.modes.participation[self.axis, mode])), _NO_MASS)

        def log_peak(added: float, omega: float) -> float:
            ratio = min(max(inherent + added, 0.0), 1.0)
            return math.log(participation * psa(2 * math.pi / omega, ratio) / omega**2)

        def excess(log: float) -> float:
            return log - log_peak(*cycle(self.modes.shapes[:, mode] * math.exp(log), bare))

        # Start far above the undamped peak, so that the largest such amplitude is found.
        trials = log_peak(-inherent, bare) - math.log(2) * np.arange(-3, _MOST_HALVINGS)
        for above, below in pairwise(trials.tolist()):
            if excess(below) < 0:
                return math.exp(scipy.optimize.brentq(excess, below, above, xtol=_TOLERANCE))
        raise NotApplicableError("The devices lock the building under this spectrum.")

    def target(self, mode: int) -> Spectrum | None:
        """The target spectrum, if there is one that reaches this mode's period."""
        spectrum = self.spectrum
        if spectrum is None or not spectrum.span[0] <= self.modes.period[mode] <= spectrum.span[1]:
            return None
        return lambda period, ratio: float(spectrum.psa(np.clip(period, *spectrum.span), ratio))


def each_direction(
    runs: Runs, spectrum: TargetSpectrum | None, roof_displacement: float | None
) -> list[DirectionAnalysis]:
    """An analysis for each direction in which the ground can move."""
    directions = DIRECTIONS[: runs.building.bare_system.components]
    return [DirectionAnalysis(runs, each, spectrum, roof_displacement) for each in directions]
