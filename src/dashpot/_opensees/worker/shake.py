"""One ground motion through the full model with its dampers."""

import math
from collections.abc import Callable
from typing import Any

from .dampers import add_elements
from .linear import FREE_TAG, choose_constraints
from .watch import Refusal

# A step that fails is halved up to this often.
_HALVINGS = 8
_ITERATIONS, _QUICK_ITERATIONS = 60, 20
# The materials of dampers give no tangent, so Newton's iterations can diverge without this help.
_STURDY = ("KrylovNewton", "-maxDim", 10)
_QUICK = ("ModifiedNewton", "-factoronce")
# Up to this many nodes, without rigid floors, a band solver is quicker than a sparse one.
_BANDED_NODES = 500
_PROGRESS_REPORTS = 50


def shake(
    ops: Any,
    ground: list[float],
    report: Callable[[dict[str, Any]], None],
    *,
    dt: float,
    step: float,
    components: int,
    tolerance: float,
    damping: dict[str, Any],
    dampers: list[dict[str, Any]],
    columns: list[list[int]],
    collapse: list[float],
    masses: list[list[float]] | None,
) -> dict[str, Any]:
    """Peaks, measured from the state after gravity.

    `ground` holds the samples along x, and then those along y. `columns` pairs the nodes between
    which drift is read, and a drift of `collapse` in one of them ends the run. With `masses`, as
    [node, along x, along y], accelerations and the base shear are read too.
    """
    ops.wipeAnalysis()
    choose_constraints(ops)
    ops.numberer("RCM")
    banded = len(ops.getNodeTags()) <= _BANDED_NODES
    banded &= components == 1 or not ops.getConstrainedNodes()
    ops.system("BandGeneral" if banded else "SuperLU")
    # A large model starts on one factorisation, and keeps to it for as long as that converges.
    quick = not banded
    ops.test("NormDispIncr", tolerance, _QUICK_ITERATIONS if quick else _ITERATIONS)
    ops.algorithm(*(_QUICK if quick else _STURDY))
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    elements = _add_damping_and_dampers(ops, damping, dampers)
    samples = len(ground) // components
    for axis in range(components):
        values = ground[axis * samples : (axis + 1) * samples]
        ops.timeSeries("Path", FREE_TAG + axis, "-dt", dt, "-values", *values, 0.0)
        ops.pattern("UniformExcitation", FREE_TAG + axis, axis + 1, "-accel", FREE_TAG + axis)

    gauges = _Gauges(ops, components, columns, dampers, elements, masses)
    steps, cuts = math.floor((samples - 1) * dt / step + 1e-6), 0
    for done in range(1, steps + 1):
        if quick and ops.analyze(1, step) != 0:
            quick = False
            ops.test("NormDispIncr", tolerance, _ITERATIONS)
            ops.algorithm(*_STURDY)
        if not quick:
            cuts += _advance(ops, step, _HALVINGS)
        gauges.read(step)
        limits = (limit for limit in collapse for _ in range(components))
        if not all(d < limit for d, limit in zip(gauges.peaks["drift"], limits, strict=True)):
            return {"collapsed": True, "cuts": cuts, **gauges.peaks}
        if done % (steps // _PROGRESS_REPORTS + 1) == 0:
            report({"progress": done / steps})
    return {"collapsed": False, "cuts": cuts, **gauges.peaks}


def _add_damping_and_dampers(
    ops: Any, damping: dict[str, Any], dampers: list[dict[str, Any]]
) -> list[int]:
    # Rayleigh damping reaches only what exists by now, and so not the dampers.
    ops.rayleigh(damping["on_mass"], 0.0, damping["on_stiffness"], 0.0)
    ratios = damping["ratios"]
    if not ratios:
        return add_elements(ops, dampers)
    if any("mass" in damper for damper in dampers):
        raise Refusal("modal")
    try:
        ops.eigen(len(ratios))
    except ops.OpenSeesError:  # The default solver needs many more masses than modes.
        ops.eigen("-fullGenLapack", len(ratios))
    ops.modalDampingQ(*ratios)
    return add_elements(ops, dampers)


def _advance(ops: Any, step: float, halvings: int) -> int:
    """Take one step, in halves if need be. Returns how often a step was cut."""
    if ops.analyze(1, step) == 0:
        return 0
    ops.algorithm("NewtonLineSearch")
    converged = ops.analyze(1, step) == 0
    ops.algorithm(*_STURDY)
    if converged:
        return 0
    if not halvings:
        raise Refusal("step", time=ops.getTime(), step=step)
    return 1 + sum(_advance(ops, step / 2, halvings - 1) for _ in range(2))


class _Gauges:
    """Drift and acceleration are [column × component]. A damper's values are per damper."""

    def __init__(
        self,
        ops: Any,
        components: int,
        columns: list[list[int]],
        dampers: list[dict[str, Any]],
        elements: list[int],
        masses: list[list[float]] | None,
    ) -> None:
        self._ops, self._axes, self._columns = ops, range(components), columns
        self._dampers, self._elements, self._masses = dampers, elements, masses
        self._ends = [ops.eleNodes(element) for element in elements]
        self._nodes = {node for pair in (*columns, *self._ends) for node in pair}
        self._drift, self._motion = self._deformations()
        self._strokes = [0.0] * len(dampers)
        self.peaks: dict[str, list[float]] = {}

    def _deformations(self) -> tuple[list[float], list[float]]:
        u = {node: self._ops.nodeDisp(node) for node in self._nodes}
        drift = [u[head][a] - u[foot][a] for foot, head in self._columns for a in self._axes]
        motion = [
            sum(share * (u[head][a] - u[foot][a]) for a, share in enumerate(damper["axis"]))
            for damper, (foot, head) in zip(self._dampers, self._ends, strict=True)
        ]
        return drift, motion

    def read(self, step: float) -> None:
        ops, (drift, motion) = self._ops, self._deformations()
        forces, strokes = [], []
        for n, damper in enumerate(self._dampers):
            factor = damper["magnification"]
            forces.append(ops.basicForce(self._elements[n])[0] / (damper["count"] * factor))
            stretch = forces[-1] / damper.get("brace_stiffness", math.inf)
            strokes.append(factor * (motion[n] - self._motion[n]) - stretch)
        now = {
            "drift": [new - rest for new, rest in zip(drift, self._drift, strict=True)],
            "force": forces,
            "stroke": strokes,
            "velocity": [(a - b) / step for a, b in zip(strokes, self._strokes, strict=True)],
        }
        self._strokes = strokes
        if self._masses is not None:
            now |= self._inertia()
        for name, values in now.items():
            # The new value comes first, so that NaN is kept.
            self.peaks[name] = list(
                map(max, map(abs, values), self.peaks.get(name, [0.0] * len(values)))
            )

    def _inertia(self) -> dict[str, list[float]]:
        ops, masses = self._ops, self._masses or []
        ground = [ops.getLoadFactor(FREE_TAG + axis) for axis in self._axes]
        heads = [ops.nodeAccel(head) for _, head in self._columns]
        moving = [(ops.nodeAccel(int(node)), mass) for node, *mass in masses]
        return {
            "acceleration": [own[a] + ground[a] for own in heads for a in self._axes],
            "base_shear": [
                sum(mass[a] * (own[a] + ground[a]) for own, mass in moving) for a in self._axes
            ],
        }
