"""Shake a script's model, from its state after gravity."""

from functools import partial
from typing import Any

from .dampers import Data, add_elements, force_and_stroke
from .model import start_analysis
from .shake import Progress, Refusal, Stepper

# Up to this many nodes, without rigid floors, a band solver is quicker than a sparse one.
_BANDED_NODES = 500


def shake_script_model(
    ops: Any,
    progress: Progress,
    motion: Data,
    tolerance: float,
    damping: Data,
    dampers: list[Data],
    **readings: Any,
) -> Data:
    """Add the damping and the dampers, and return the peaks of `readings`, as `Stepper` does."""
    start_analysis(ops)
    rigid_floors = len(motion["ground"]) > 1 and bool(ops.getConstrainedNodes())
    large = rigid_floors or len(ops.getNodeTags()) > _BANDED_NODES
    stepper = Stepper(ops, **motion, tolerance=tolerance, large=large)
    # Rayleigh damping reaches only what exists by now, and so not the dampers.
    ops.rayleigh(damping["on_mass"], 0.0, damping["on_stiffness"], 0.0)
    if ratios := damping["ratios"]:
        if any("mass" in damper for damper in dampers):
            raise Refusal("modal")
        try:
            ops.eigen(len(ratios))
        except ops.OpenSeesError:  # The default solver needs many more masses than modes.
            ops.eigen("-fullGenLapack", len(ratios))
        ops.modalDampingQ(*ratios)
    built = zip(dampers, add_elements(ops, dampers), strict=True)
    devices = [partial(force_and_stroke, ops, damper, element) for damper, element in built]
    return stepper.peaks(**readings, devices=devices, after_step=progress)
