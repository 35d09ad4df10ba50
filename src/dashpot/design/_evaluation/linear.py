"""The linear model behind the methods that work without time histories."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._model.assembly import assemble
from dashpot._model.system import System
from dashpot._motion.motion import RecordPair
from dashpot._motion.noise import Noise
from dashpot._solve.linearise import linear_forms
from dashpot._solve.state_space import state_space
from dashpot._solve.stationary import covariance, mean_squares
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._problem import Problem

_ADVICE = 'Use "optimal", "fully-stressed" or "simplified-sequential".'
_RIGHT_ANGLE = 90.0


def require_linear_problem(evaluator: Evaluator, method: str, advice: str = _ADVICE) -> None:
    """Refuse a problem whose frame or devices are not linear, or that sizes a tuned mass."""
    building = evaluator.problem.building
    if building.yields:
        raise NotApplicableError(f"{method} needs an elastic frame, but this one yields. {advice}")
    if not evaluator.effort.linear:
        devices = (*evaluator.candidates.devices, *building.devices)
        kind = next(device.law.kind for device in devices if not device.law.linear)
        raise NotApplicableError(
            f"{method} needs linear devices, but there are nonlinear {kind} ones. {advice}"
        )
    if not evaluator.candidates.axial:
        advice = 'Use "optimal".' if advice == _ADVICE else advice
        raise NotApplicableError(f"{method} is for dampers, not tuned masses. {advice}")


def require_plane(problem: Problem, method: str, advice: str = _ADVICE) -> None:
    """Refuse a structure that moves in two directions."""
    if not problem.building.plane:
        raise NotApplicableError(
            f"{method} holds only in a plane: it follows one mode under shaking in one direction, "
            f"and this building moves in two directions and twists. {advice}"
        )


def require_storey_model(problem: Problem, method: str, advice: str = _ADVICE) -> None:
    """Refuse a structure that is not a plane building, with one motion for each floor."""
    require_plane(problem, method, advice)
    if problem.building.lines:
        raise NotApplicableError(
            f"{method} needs one motion and one place for each storey, and an imported model "
            f"has more. {advice}"
        )


def mean_square_drift(evaluator: Evaluator, sizes: Array, noise: Noise) -> Array:
    """The stationary mean square of each row of drift, in its worst orientation.

    Pairs of records stand for equal, independent noise in two directions. That has no worst angle.
    """
    problem, worst = evaluator.problem, []
    pairs = any(isinstance(record, RecordPair) for record in problem.records)
    for frame in evaluator.positions:
        space = state_space(assemble(evaluator.trial(frame, evaluator.with_traces(sizes))))
        squares = [
            mean_squares(space.drift, covariance(replace(space, angle=angle), noise))
            for angle in ((0.0, _RIGHT_ANGLE) if pairs else problem.angles)
        ]
        worst.append(np.sum(squares, axis=0) if pairs else np.max(squares, axis=0))
    return np.asarray(np.max(worst, axis=0))


def dynamic_stiffness(system: System, omega: float) -> NDArray[np.complex128]:
    """K + iωC of a linear system with all its devices, without the inertia."""
    forms = linear_forms(system, np.ones(len(system.links)), omega)
    return system.dynamic_stiffness(1j * omega, [form.complex_stiffness(omega) for form in forms])


class Resonance:
    """Drift amplitudes under 1 m/s² of harmonic ground motion, at the bare first frequency."""

    def __init__(self, evaluator: Evaluator) -> None:
        building, candidates = evaluator.problem.building, evaluator.candidates
        omega = building.lowest_frequency
        self._evaluator, self._system = evaluator, assemble(building)
        self._frame = dynamic_stiffness(self._system, omega) - omega**2 * np.diag(self._system.mass)
        damped = assemble(evaluator.trial(building, np.ones(len(candidates))))
        links = damped.links[len(building.devices) :]
        self._directions = np.array([link.direction for link in links])
        forms = [link.law.equivalent(1.0, omega) for link in links]
        self._per_size = np.array([complex(form.stiffness, omega * form.c) for form in forms])
        self._brace = np.array([form.brace_stiffness for form in forms])

    def amplitudes(self, sizes: Array) -> tuple[Array, Array]:
        """The amplitude of each row, and its rate of change with each size: [row, group]."""
        system, directions, candidates = self._system, self._directions, self._evaluator.candidates
        counts, rows = candidates.device_counts, system.outputs.drift.rows
        own = self._evaluator.with_traces(sizes)[candidates.group] * self._per_size
        share = 1 / (1 + own * (1 / self._brace))
        matrix = self._frame + (directions.T * (counts * own * share)) @ directions
        loads = np.column_stack([-system.mass * system.influence[0], directions.T])
        solved = np.linalg.solve(matrix, loads)
        drift = rows @ solved[:, 0]
        forces = counts * self._per_size * share**2 * (directions @ solved[:, 0])
        amplitude, rates = np.abs(drift), -(rows @ solved[:, 1:]) * forces
        by_device = (drift.conj()[:, None] * rates).real / amplitude[:, None]
        return amplitude, by_device @ np.eye(len(candidates))[candidates.group]
