"""An imported model's own script in OpenSeesPy or xara, as fast as they will run it.

Only one call is timed, which takes all the steps and has no outputs. Drifts are checked in a run of
their own. The set-ups avoid these faults of xara 0.0.46, none of which gives an error:

- A truss gives no force that depends on the rate of strain. So dampers are `zeroLength` elements.
- With `KrylovNewton`, the change of displacement is read as zero, and `NormDispIncr` and
  `EnergyIncr` accept the first iteration. So the test is `NormUnbalance`.
- `ModifiedNewton` ignores `-factoronce`. So `ExpressNewton`, which can factor once, is tried too.
- The `Penalty` and `Auto` handlers do not hold a rigid floor. So only OpenSeesPy tries `Penalty`.
"""

import itertools
import math
import runpy
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.constants import g

from dashpot._motion.motion import components
from dashpot._opensees.full_model import damper_data, damping_data
from dashpot._opensees.stand_ins import stand_in_braces
from dashpot._opensees.worker.dampers import FIRST_TAG, add_elements
from dashpot._opensees.worker.shaking_forces import set_rayleigh

PEERS = {"OpenSeesPy": "openseespy.opensees", "xara": "opensees.openseespy"}
AGREEMENT = 0.005
# Solvers and constraint handlers are ranked by their time over this many steps.
_TRIAL_STEPS = 12
_ITERATIONS = 40
# In the model's units. It is far stiffer than any member.
_PENALTY = 1e12
# No gap, Dormand-Prince, relative and absolute tolerances, and the most halvings of a step.
_LOOSE_DAMPER = (0.0, 1, 1e-2, 1e-1, 6)
_FIXED = "ExpressNewton"


class Setup(NamedTuple):
    """`effort` is the unbalanced force allowed, over the weight, or else a number of iterations."""

    algorithm: str
    system: str
    constraints: str
    effort: float

    def __str__(self):
        effort = "{} iterations" if self.algorithm == _FIXED else "unbalance {:.2%} of the weight"
        return ", ".join([*self[:3], effort.format(self.effort)])


_CONVERGED = Setup("KrylovNewton", "BandSPD", "Transformation", 1e-6)
# Each algorithm's efforts, from the least. One solve a step is over 60% off on both models.
_UNBALANCES = (4e-3, 3e-3, 2e-3, 1e-3)
_EFFORTS = {
    "KrylovNewton": _UNBALANCES,
    "ModifiedNewton -factoronce": _UNBALANCES,
    _FIXED: (4, 5, 6, 8),
}
# A frame that yields may need a new tangent, and more effort.
_YIELDING_EFFORTS = {
    **dict.fromkeys(("Newton", *list(_EFFORTS)[:2]), (3e-2, 1e-2, 4e-3, 1e-3, 1e-4)),
    _FIXED: (2, 3, 4, 6, 8, 12),
}
_SYSTEMS = ("ProfileSPD", "BandSPD", "UmfPack")
# A trial has the least effort and the weakest shaking, so a full run is no faster. An algorithm is
# left out if its trial took this many times the best time so far.
_HOPELESS = 1.2


def _add_fast_dampers(ops, dampers):
    for tag, damper in enumerate(dampers, FIRST_TAG):
        assert damper["count"] == damper["magnification"] == 1
        law = (damper[name] for name in ("series_stiffness", "c", "alpha"))
        ops.uniaxialMaterial("ViscousDamper", tag, *law, *_LOOSE_DAMPER)
        x, y, z = [*damper["axis"], 0.0][:3]
        along = ("-dir", 1, "-orient", x, y, z, -y, x, 0.0)
        ops.element("zeroLength", tag, *damper["nodes"], "-mat", tag, *along)


class _GravityApplied(Exception):
    """Stops a script that would go on to a pushover."""


def _build(ops, script):
    """Run the script on this peer, until its gravity loads are held constant."""
    hold = ops.loadConst

    def stop(*arguments):
        hold(*arguments)
        raise _GravityApplied

    modules = {"openseespy": SimpleNamespace(opensees=ops), "openseespy.opensees": ops}
    with (
        mock.patch.dict(sys.modules, modules),
        mock.patch.object(ops, "loadConst", stop),
        suppress(_GravityApplied),
    ):
        runpy.run_path(str(script))
    ops.wipeAnalysis()


def _prepare(ops, building, record, setup):
    """Build the model, and add the damping, the dampers, the motion and the solver."""
    _build(ops, building.script)
    braces, _ = stand_in_braces(building, None)
    damping, dampers = damping_data(building), damper_data(building, braces)
    if setup == _CONVERGED or building.yields:
        set_rayleigh(ops, damping["on_mass"], damping["on_stiffness"], damping["undamped"])
    else:
        # The frame is linear, so its committed stiffness is the initial one. It is not formed anew
        # at each iteration.
        ops.rayleigh(damping["on_mass"], 0.0, 0.0, damping["on_stiffness"])
    (add_elements if setup == _CONVERGED else _add_fast_dampers)(ops, dampers)
    for axis, own in enumerate(components(record), 1):
        values = (own.acceleration / building.units.metres).tolist()
        ops.timeSeries("Path", FIRST_TAG + axis, "-dt", own.dt, "-values", *values)
        ops.pattern("UniformExcitation", FIRST_TAG + axis, axis, "-accel", FIRST_TAG + axis)
    ops.constraints(setup.constraints, *[_PENALTY] * 2 * (setup.constraints == "Penalty"))
    ops.numberer("RCM")
    ops.system(setup.system)
    weight = float(g * building.mass.sum() / building.units.newtons)
    ops.test("NormUnbalance", setup.effort * weight, _ITERATIONS)
    ops.integrator("Newmark", 0.5, 0.25)
    if setup.algorithm == _FIXED:
        ops.algorithm(_FIXED, setup.effort, 1.0, "-currentTangent", "-factorOnce")
    else:
        ops.algorithm(*setup.algorithm.split())
    ops.analysis("Transient")


def _steps(record, step):
    return math.floor(record.duration / step + 1e-6)


def peak_drifts(ops, building, record, step, setup=_CONVERGED):
    """Each storey's peak drift in m, by default converged and with the dampers that we export.

    They are NaN if the analysis fails.
    """
    _prepare(ops, building, record, setup)
    model, axes = building.reduced, range(1, len(components(record)) + 1)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "displacements.txt").as_posix()
        nodes = ("-node", *model.tags.tolist(), "-dof", *axes)
        ops.recorder("Node", "-file", file, "-precision", 9, *nodes, "disp")
        failed = ops.analyze(_steps(record, step), step)
        ops.wipe()
        if failed:
            return np.full(building.storeys, np.nan)
        u = np.loadtxt(file).reshape(-1, len(model.tags), len(axes)) * building.units.metres
    storey, foot, head = model.columns[:, :3].T
    drift = np.abs(u[:, head] - u[:, foot]).max(axis=(0, 2))
    return np.array([drift[storey == n + 1].max() for n in range(building.storeys)])


def _step_seconds(ops, building, record, step, setup, steps=None):
    """The processor's seconds for a step, or infinity if the analysis fails."""
    _prepare(ops, building, record, setup)
    # The first step also numbers the equations, so it is not timed.
    failed, steps = ops.analyze(1, step), (steps or _steps(record, step)) - 1
    start = time.process_time()
    failed = failed or ops.analyze(steps, step)
    return math.inf if failed else (time.process_time() - start) / steps


def difference(peaks, reference):
    """The worst difference in a storey's drift, over the largest drift."""
    return float(np.abs(peaks - reference).max() / reference.max())


def fastest_that_agrees(ops, building, step, strong, reference, typical):
    """Its seconds for a step and the set-up, or else None.

    A set-up must give the drifts `reference` under `strong`. It is timed under `typical`.
    """
    handlers = ["Plain"] if building.plane else ["Transformation"]
    if not building.plane and ops.__name__ != PEERS["xara"]:
        handlers.append("Penalty")
    trials, ladders = [], _YIELDING_EFFORTS if building.yields else _EFFORTS
    # Short trials choose each algorithm's solver and handler. Full runs then find its least effort.
    for algorithm, efforts in ladders.items():
        setups = [Setup(algorithm, *o, efforts[0]) for o in itertools.product(_SYSTEMS, handlers)]
        trials.append(
            min((_step_seconds(ops, building, typical, step, s, _TRIAL_STEPS), s) for s in setups)
        )
    best = (math.inf, None)
    for trial, first in sorted(trials):
        if trial > _HOPELESS * best[0]:
            break
        for effort in ladders[first.algorithm]:
            setup = first._replace(effort=effort)
            gap = difference(peak_drifts(ops, building, strong, step, setup), reference)
            verdict = "fails" if math.isnan(gap) else f"{gap:.2%} off"
            if gap <= AGREEMENT:
                seconds = _step_seconds(ops, building, typical, step, setup)
                print(f"  tried {setup}: {verdict}, {1000 * seconds:.2f} ms a step")
                if seconds < best[0]:
                    best = (seconds, setup)
                if seconds < math.inf:
                    break
            else:
                print(f"  tried {setup}: {verdict}")
    seconds, setup = best
    # The better of two runs counts, as it does for Dashpot.
    return setup and (min(seconds, _step_seconds(ops, building, typical, step, setup)), setup)
