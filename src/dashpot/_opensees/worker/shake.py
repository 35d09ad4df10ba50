"""Step a model through one ground motion, and keep its peaks. Storey scripts have a copy."""

import itertools
import math
from collections.abc import Callable, Sequence
from operator import add, ge, sub
from typing import Any

from .dampers import FIRST_TAG, Data

Matrix = list[list[float]]
Progress = Callable[[float], None]
# A reading is a sum of terms. Each is a node, one of its degrees of freedom from 0, and a factor.
Gauge = list[tuple[int, int, float]]

# A step that fails is halved up to this often.
_HALVINGS = 8
_ITERATIONS, _QUICK_ITERATIONS = 60, 20
# Some materials of dampers give no tangent, so plain Newton iterations can diverge.
_STURDY = ("KrylovNewton", "-maxDim", 10)
_QUICK = ("ModifiedNewton", "-factoronce")


class Refusal(Exception):
    """OpenSees can give no result. The message is made from `kind` and `details`."""

    def __init__(self, kind: str, **details: Any) -> None:
        self.kind, self.details = kind, details


class Stepper:
    """The average-acceleration method, on a model whose constraint handler has been chosen.

    `ground` has the accelerations along x, and perhaps y, every `dt`. Iterations end when they move
    the model by less than `tolerance`. A `large` model gets a sparse solver, and keeps its first
    factorisation for as long as that converges. Unless the excitation is `uniform`, the caller
    adds the `patterns`, each on the time series of the same tag.
    """

    def __init__(
        self,
        ops: Any,
        ground: Matrix,
        dt: float,
        step: float,
        tolerance: float,
        *,
        large: bool,
        uniform: bool = True,
    ) -> None:
        self._ops, self._step, self._tolerance = ops, step, tolerance
        self._steps = math.floor((len(ground[0]) - 1) * dt / step + 1e-6)
        self.patterns = [FIRST_TAG + axis for axis in range(len(ground))]
        for dof, (tag, values) in enumerate(zip(self.patterns, ground, strict=True), 1):
            ops.timeSeries("Path", tag, "-dt", dt, "-values", *values, 0.0)
            if uniform:
                ops.pattern("UniformExcitation", tag, dof, "-accel", tag)
        ops.numberer("RCM")
        self._solver = "SuperLU" if large else "BandGeneral"
        ops.system(self._solver)
        self._choose_algorithm(quick=large)
        ops.integrator("Newmark", 0.5, 0.25)
        ops.analysis("Transient")

    def peaks(
        self,
        drifts: list[Gauge],
        collapse: list[float],
        of_acceleration: dict[str, list[Gauge]],
        devices: Sequence[Callable[[], tuple[float, float]]],
        after_step: Progress,
        tail: Sequence[float] = (0.0, 0.0),
    ) -> Data:
        """The peaks during the record, from the present state. After a collapse they are infinite.

        `tail` is the length and the step of a time of still ground after the record, which gives
        the residual drift. Its step is at least the record's.
        A drift that reaches its entry of `collapse` is one, also in the tail.
        The gauges `of_acceleration` read absolute accelerations. Each of the `devices` gives its
        force and stroke. `after_step` gets the share of the steps that is done.
        """
        read_drifts = _reader({"drift": drifts})
        read_accelerations = _reader(of_acceleration)
        at_rest, strokes = read_drifts(self._ops.nodeDisp)["drift"], [0.0] * len(devices)
        tail_step = max(tail[1], self._step)
        weights = _tail_weights(round(tail[0] / tail_step))
        steps, cuts, peaks = self._steps + len(weights), 0, {"residual_drift": [0.0] * len(drifts)}
        for done in range(1, steps + 1):
            cuts += self._advance(self._step if done <= self._steps else tail_step, _HALVINGS)
            drift = list(map(sub, read_drifts(self._ops.nodeDisp)["drift"], at_rest))
            if not math.isfinite(sum(drift)):
                raise Refusal("step", time=self._ops.getTime(), step=self._step)
            if done <= self._steps:
                readings = [read() for read in devices]
                before, strokes = strokes, [stroke for _, stroke in readings]
                now = {
                    "drift": drift,
                    "force": [force for force, _ in readings],
                    "stroke": strokes,
                    "velocity": [change / self._step for change in map(sub, strokes, before)],
                    **read_accelerations(self._absolute_acceleration()),
                }
                for name, values in now.items():
                    so_far = peaks.get(name, itertools.repeat(0.0))
                    peaks[name] = list(map(max, map(abs, values), so_far))
            else:
                shares = [weights[done - self._steps - 1] * value for value in drift]
                peaks["residual_drift"] = list(map(add, peaks["residual_drift"], shares))
            if any(map(ge, map(abs, drift), collapse)):
                fallen = {name: [math.inf] * len(values) for name, values in peaks.items()}
                return {"collapsed": True, "cuts": cuts, **fallen}
            after_step(done / steps)
        peaks["residual_drift"] = list(map(abs, peaks["residual_drift"]))
        return {"collapsed": False, "cuts": cuts, **peaks}

    def _choose_algorithm(self, *, quick: bool) -> None:
        self._quick = quick
        self._ops.test("NormDispIncr", self._tolerance, _QUICK_ITERATIONS if quick else _ITERATIONS)
        self._ops.algorithm(*(_QUICK if quick else _STURDY))

    def _advance(self, step: float, halvings: int) -> int:
        """Take one step, or else with a line search, or else in halves. Returns the cuts made."""
        ops = self._ops
        if self._converges(step):
            return 0
        if self._quick:
            self._choose_algorithm(quick=False)
            return self._advance(step, halvings)
        ops.algorithm("NewtonLineSearch")
        converged = self._converges(step)
        ops.algorithm(*_STURDY)
        if converged:
            return 0
        if not halvings:
            raise Refusal("step", time=ops.getTime(), step=step)
        return 1 + sum(self._advance(step / 2, halvings - 1) for _ in range(2))

    def _converges(self, step: float) -> bool:
        if failed := self._ops.analyze(1, step):
            # Transformation keeps the failed step's motion of constrained nodes, and would tear
            # them from their retained nodes in the next attempt. This makes it start afresh.
            self._ops.domainChange()
            # A SuperLU that has been used corrupts the memory when it starts afresh.
            self._ops.system(self._solver)
        return not failed

    def _absolute_acceleration(self) -> Callable[[int], list[float]]:
        """A function that gives it for any node, at the present time."""
        ground = [*map(self._ops.getLoadFactor, self.patterns), 0.0, 0.0]
        return lambda node: list(map(add, self._ops.nodeAccel(node), ground))


def _tail_weights(steps: int) -> list[float]:
    """A smooth window over the last two thirds, whose mean removes any vibration that is left."""
    weights = [max(0.0, 1 - (3 * (n + 0.5) / steps - 2) ** 2) ** 2 for n in range(steps)]
    total = sum(weights)
    return [weight / total for weight in weights]


def _reader(gauges: dict[str, list[Gauge]]) -> Callable[[Any], dict[str, list[float]]]:
    """A function that reads the gauges, given one that reads a node. It reads each node once."""
    nodes = {node for group in gauges.values() for gauge in group for node, _, _ in gauge}

    def read(read_node: Callable[[int], list[float]]) -> dict[str, list[float]]:
        motion = {node: read_node(node) for node in nodes}
        return {
            name: [sum([factor * motion[n][dof] for n, dof, factor in gauge]) for gauge in group]
            for name, group in gauges.items()
        }

    return read
