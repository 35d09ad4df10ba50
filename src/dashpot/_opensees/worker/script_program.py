"""Shake a script's model, from its state after gravity."""

import itertools
from functools import partial
from operator import add, sub
from typing import Any

from .axial import Extremes
from .dampers import FIRST_TAG, Data, add_elements, force_and_stroke, on_plain_nodes
from .model import start_analysis
from .programs import BadScript
from .shake import Progress, Stepper
from .shaking_forces import add_ground_loads, set_modal, set_rayleigh

# Up to this many nodes, without rigid floors, a band solver is quicker than a sparse one. Frames
# with panel zones can get a band as wide as their matrix, and 300 nodes then take 50 times as long.
_BANDED_NODES = 80
# Tags that neither the dampers nor the ground's loads reach.
_LATER_TAG = FIRST_TAG + 1_000_000


def shake_script_model(
    ops: Any,
    progress: Progress,
    motion: Data,
    tolerance: float,
    damping: Data,
    dampers: list[Data],
    axial: Data,
    **readings: Any,
) -> Data:
    """Add the damping and the dampers, and return the peaks of `readings`, as `Stepper` does."""
    stepper, elements = _prepare(ops, motion, tolerance, damping, dampers)
    built = list(zip(dampers, elements, strict=True))
    for dof, gauge in enumerate(readings["of_acceleration"]["base_shear"]):
        tuned = [ops.eleNodes(element)[1] for damper, element in built if "mass" in damper]
        gauge += [(node, dof, ops.nodeMass(node, dof + 1)) for node in tuned]
    devices = [partial(force_and_stroke, ops, damper, element) for damper, element in built]
    end = (len(motion["ground"][0]) - 1) * motion["dt"] + motion["step"] / 2
    extremes = Extremes(ops, devices, end, **axial)

    def after_step(share: float) -> None:
        extremes.note()
        progress(share)

    peaks = stepper.peaks(**readings, devices=devices, after_step=after_step)
    return peaks | {"axial": [extremes.rise, extremes.fall]}


def shake_weakly(
    ops: Any,
    motion: Data,
    tolerance: float,
    damping: Data,
    idle: list[int],
    nodes: list[int],
    *,
    on_tangent: bool,
) -> Data:
    """The horizontal "motion" of the `nodes` in each step, without dampers or `idle` elements.

    `on_tangent` keeps the stiffness that gravity left, whatever the materials do: each step is one
    solution with the first matrix, and loads cancel what that leaves out of balance.
    """
    for element in idle:
        ops.remove("element", element)
    stepper, _ = _prepare(ops, motion, tolerance, damping, [])
    if on_tangent:
        ops.algorithm("Linear", "-factorOnce")
    ops.timeSeries("Constant", _LATER_TAG)
    loads = {node: [0.0] * len(ops.nodeDisp(node)) for node in ops.getNodeTags()}

    def balance() -> None:
        ops.reactions("-dynamic")
        ops.remove("loadPattern", _LATER_TAG)
        ops.pattern("Plain", _LATER_TAG, _LATER_TAG)
        for node, load in loads.items():
            loads[node] = list(map(add, load, ops.nodeReaction(node)))
            ops.load(node, *loads[node])

    def read() -> list[float]:
        return [value for node in nodes for value in ops.nodeDisp(node)[: len(motion["ground"])]]

    def after_step(_: float) -> None:
        history.append(list(map(sub, read(), at_rest)))
        if on_tangent:
            balance()

    # What a loose gravity analysis leaves out of balance could drown so weak a shaking.
    balance()
    at_rest, history = read(), list[list[float]]()
    stepper.peaks([], [], {}, [], after_step)
    return {"motion": history}


def _prepare(
    ops: Any, motion: Data, tolerance: float, damping: Data, dampers: list[Data]
) -> tuple[Stepper, list[int]]:
    """The analysis, and the dampers' elements."""
    # Modal damping fails on a node that is added after the modes are found.
    tags, ratios = itertools.count(_LATER_TAG), damping["ratios"]
    dampers = [on_plain_nodes(ops, damper, tags) for damper in dampers]
    # Rayleigh damping reaches only what exists by now, and so not the dampers.
    set_rayleigh(ops, damping["on_mass"], damping["on_stiffness"], damping["undamped"])
    if ratios:
        if any("mass" in damper for damper in dampers):
            raise BadScript(
                "OpenSees cannot keep modal damping apart from a tuned mass. Use Rayleigh damping "
                "to verify it."
            )
        start_analysis(ops, modal=True)
        ops.system("SuperLU")
        set_modal(ops, ratios)
    elements = add_elements(ops, dampers)
    start_analysis(ops, modal=bool(ratios))
    rigid_floors = len(motion["ground"]) > 1 and bool(ops.getConstrainedNodes())
    large = rigid_floors or len(ops.getNodeTags()) > _BANDED_NODES
    stepper = Stepper(ops, **motion, tolerance=tolerance, large=large, uniform=False)
    for dof, tag in enumerate(stepper.patterns, 1):
        add_ground_loads(ops, tag, dof, tag)
    return stepper, elements
