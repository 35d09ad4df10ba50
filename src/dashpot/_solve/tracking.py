"""Follow each bare mode as the devices grow from nothing.

A mode is a plane in the space of displacements and velocities, which turns smoothly through
critical damping. Planes are matched from one size to the next, and steps in which the match is in
doubt are halved, those that concern the lowest modes first.
"""

import heapq
import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from dashpot._base.arrays import Array, Values
from dashpot._base.interrupt import check_interrupt
from dashpot._base.threads import one_thread
from dashpot._model.assembly import assemble
from dashpot._model.structure import Structure
from dashpot._model.system import Link, System
from dashpot._solve.linearise import linear_forms, linearise, sway
from dashpot._solve.state_space import (
    LEAST_NORM,
    ComplexModes,
    Indices,
    complex_modes,
    modes_near,
    state_space,
)

# A match stands if no plane turns further than this (a squared sine), and if exchanging any two
# modes would turn them several times as far.
_LARGEST_TURN = 0.05
_CLEAR_MARGIN = 0.2
# Modes that cannot be told apart over a step this narrow have fused.
_NARROWEST_STEP = 1e-4
# Two modes are tied if exchanging them would turn them hardly further than keeping them.
_TIED = 0.7
# Eigenvalue solutions between stops: so many for a system of so many states, fewer for larger
# ones, whose solutions cost more, and always within the range.
_BUDGET, _BUDGET_STATES, _BUDGET_RANGE = 90, 120, (6, 500)
# A system that is so large that it gets the fewest is solved there only for its lowest modes: so
# many are followed, among twice as many roots around the middle one.
_LOWEST_MODES = 12
# The path is always halved towards zero, up to so often, with up to one part in so many of the
# budget. It is never followed below this share of the first stop.
_FIRST_HALVINGS, _FIRST_PARTS, _LEAST_FACTOR = 12, 8, 1e-12


class Tracks(NamedTuple):
    """Circular frequency and damping ratio, [factor, bare mode]."""

    omega: Array
    damping_ratio: Array


def track(
    building: Structure, factors: Array, amplitude: Values | None = None, shape: Array | None = None
) -> Tracks:
    """The modes that grow out of the bare ones, with all devices scaled by each rising factor.

    Devices scale as a whole on unchanged braces, and nonlinear ones are linearised by `modes_at`.
    An actuator has no size: it keeps its gains at every factor above zero. A tuned mass's own
    mode is left out.
    """
    system, strokes = assemble(building), sway(building, amplitude).strokes
    path, sizes = _Path(system, strokes), np.asarray(factors, dtype=np.float64).tolist()
    with one_thread():
        for size in sorted(set(sizes) - {0.0}):
            scaled = _scaled(system, size, 1.0)
            path.add_stop(size, *linearise(scaled, strokes, path.frequencies[-1], shape))
        order = path.follow()
    picked = [(path.points[size], order[size][: len(system.modes.omega)]) for size in sizes]
    return Tracks(
        np.array([point.omega[modes] for point, modes in picked]),
        np.array([point.damping_ratio[modes] for point, modes in picked]),
    )


def bare_mode_numbers(system: System, strokes: Array, omega: float, modes: ComplexModes) -> Indices:
    """The bare mode (from 1) of each of the system's `modes`, or 0 for a tuned mass's own.

    `strokes` and `omega` are those that the devices were linearised at.
    """
    if not system.links:
        return np.arange(1, len(system.mass) + 1)
    path, count = _Path(system, strokes), len(system.frame_dofs)
    path.add_stop(1.0, omega, modes)
    numbers = np.zeros(modes.omega.size, dtype=np.intp)
    with one_thread():
        numbers[path.follow()[1.0][:count]] = np.arange(1, count + 1)
    return numbers


class _Point(NamedTuple):
    """The modes at one size. `planes` holds an orthonormal pair for each: [state, 2 × mode]."""

    omega: Array
    damping_ratio: Array
    planes: Array


class _Match(NamedTuple):
    """The `successor` of each mode over a step, the pairs that are `tied`, and the `doubt`."""

    successor: Indices
    tied: Indices
    doubt: float


class _Path:
    """The modes of one building at a growing set of size factors."""

    def __init__(self, system: System, strokes: Array) -> None:
        self.system, self.strokes = system, strokes
        self.stops, self.frequencies = [0.0], [float(system.modes.omega[0])]
        self.points = {0.0: _bare_point(system)}
        # The eigenvalue solutions to spend depend on size, never on the clock.
        braces = sum(link.law.parts().flow is not None for link in system.links)
        states = 2 * len(system.mass) + braces
        self.budget = int(np.clip(_BUDGET * (_BUDGET_STATES / states) ** 1.5, *_BUDGET_RANGE))
        self.large = self.budget == _BUDGET_RANGE[0] and len(system.modes.omega) > _LOWEST_MODES

    def add_stop(self, factor: float, omega: float, modes: ComplexModes) -> None:
        self.stops.append(factor)
        self.frequencies.append(omega)
        self.points[factor] = _point(modes)

    def follow(self) -> dict[float, Indices]:
        """At each factor, the place by frequency of every bare mode, then of the tuned masses'."""
        matches = self._refine() if len(self.stops) > 1 else {}
        order = {0.0: np.arange(len(self.system.mass))}
        for low, high in pairwise(sorted(self.points)):
            match, point = matches[low, high], self.points[high]
            successor = match.successor.copy()
            if high - low <= _NARROWEST_STEP * high:
                # Out of a fusion, the lower bare mode takes the lower or the more damped branch.
                number = np.argsort(order[low])
                rank = np.log(point.omega) - point.damping_ratio
                for pair in match.tied:
                    branches = successor[pair]
                    successor[pair[np.argsort(number[pair])]] = branches[np.argsort(rank[branches])]
            order[high] = successor[order[low]]
        return order

    def _refine(self) -> dict[tuple[float, float], _Match]:
        # A long step could hide two modes that trade shapes, so some steps are always taken.
        for halvings in range(1, min(self.budget // _FIRST_PARTS, _FIRST_HALVINGS) + 1):
            self._visit(self.stops[-1] / 2**halvings)
        followed = _LOWEST_MODES if self.large else len(self.system.mass)
        matches: dict[tuple[float, float], _Match] = {}
        doubtful: list[tuple[float, float, float]] = []

        def examine(low: float, high: float) -> None:
            matches[low, high] = match = _match(self.points[low], self.points[high], followed)
            width = 1 - low / high
            if match.doubt and width > _NARROWEST_STEP and high > _LEAST_FACTOR * self.stops[1]:
                heapq.heappush(doubtful, (-match.doubt * width, low, high))

        for step in pairwise(sorted(self.points)):
            examine(*step)
        while doubtful and len(self.points) - len(self.stops) < self.budget:
            _, low, high = heapq.heappop(doubtful)
            middle = math.sqrt(low * high) if low else high / 8
            self._visit(middle)
            examine(low, middle)
            examine(middle, high)
        return matches

    def _visit(self, factor: float) -> None:
        check_interrupt()
        if factor not in self.points:
            system = _scaled(self.system, factor, min(factor / self.stops[1], 1.0))
            omega = float(np.interp(factor, self.stops, self.frequencies))
            space = state_space(system, linear_forms(system, self.strokes, omega))
            if self.large:
                middle = self.points[0.0].omega[_LOWEST_MODES // 2]
                lowest = _point(modes_near(space, middle, 2 * _LOWEST_MODES))
                stop = next(stop for stop in self.stops if stop > factor)
                self.points[factor] = _with_modes(self.points[stop], lowest)
            else:
                self.points[factor] = _point(complex_modes(space))


def _scaled(system: System, factor: float, gain: float) -> System:
    def scaled(link: Link) -> Link:
        feedback = None if link.feedback is None else gain * link.feedback
        return Link(link.law.scaled(factor), link.direction, link.count, feedback)

    mass = system.mass * factor
    mass[system.frame_dofs] = system.bare.mass
    return replace(system, mass=mass, links=tuple(scaled(link) for link in system.links))


def _bare_point(system: System) -> _Point:
    """The bare frame's modes, followed by one for each vanishing tuned mass alone."""
    frame = _point(complex_modes(state_space(system.bare, [])))
    dofs, bare = len(system.mass), len(system.frame_dofs)
    added = np.setdiff1d(np.arange(dofs), system.frame_dofs)
    planes = np.zeros((2, dofs, 2, dofs))
    planes[:, system.frame_dofs, :, :bare] = frame.planes.reshape(2, bare, 2, bare)
    for half in range(2):
        planes[half, added, half, bare + np.arange(added.size)] = 1
    return _Point(frame.omega, frame.damping_ratio, planes.reshape(2 * dofs, 2 * dofs))


def _point(modes: ComplexModes) -> _Point:
    shape = modes.vectors[0].real
    if modes.classical:
        first, second = np.vstack([shape, 0 * shape]), np.vstack([0 * shape, shape])
    else:
        states = np.hstack([modes.vectors, modes.vectors * (modes.roots / modes.omega)[:, None]])
        first = states[0].real
        second = np.where(modes.roots[0].imag != 0, states[0].imag, states[1].real)
        first = first / np.maximum(np.linalg.norm(first, axis=0), LEAST_NORM)
        second = second - first * np.sum(first * second, axis=0)
        second = second / np.maximum(np.linalg.norm(second, axis=0), LEAST_NORM)
    return _Point(modes.omega, modes.damping_ratio, np.hstack([first, second]))


def _overlap(one: _Point, other: _Point) -> Array:
    """[mode of one, mode of the other]: 2 for equal planes, and 0 for those at right angles."""
    shape = 2, one.planes.shape[1] // 2, 2, other.planes.shape[1] // 2
    return np.asarray(((one.planes.T @ other.planes) ** 2).reshape(shape).sum(axis=(0, 2)))


def _with_modes(point: _Point, few: _Point) -> _Point:
    """The point, with each of a few modes in the place of the one that is most like it."""
    _, places = scipy.optimize.linear_sum_assignment(_overlap(few, point), maximize=True)
    omega, ratio, planes = (values.copy() for values in point)
    omega[places], ratio[places] = few.omega, few.damping_ratio
    planes[:, [*places, *(places + len(omega))]] = few.planes
    return _Point(omega, ratio, planes)


def _match(before: _Point, after: _Point, followed: int) -> _Match:
    """Only the `followed` lowest modes count towards the doubt."""
    turns = np.maximum(1 - _overlap(before, after) / 2, 1e-15)
    _, successor = scipy.optimize.linear_sum_assignment(turns)
    turns = turns[:, successor]
    kept = turns.diagonal()
    margin = (kept[:, None] + kept) / (turns + turns.T)
    np.fill_diagonal(margin, 0)
    unsure = (kept > _LARGEST_TURN) | (margin.max(axis=1) > _CLEAR_MARGIN)
    place = np.minimum(np.arange(len(successor)), successor)
    doubt = np.sum(unsure * (place < followed) * (kept + margin.max(axis=1)) / (1 + place) ** 2)
    return _Match(successor, np.argwhere(np.triu(margin) > _TIED), float(doubt))
