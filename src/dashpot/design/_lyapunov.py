"""Analysis and redesign on mean-square drifts (Lavan and Levy 2009)."""

from dataclasses import replace

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import NotApplicableError
from dashpot._motion.noise import Noise, WhiteNoise, as_noise
from dashpot.design._budget import Room
from dashpot.design._driver import design_by_layout, room_for
from dashpot.design._linear import mean_square_drift, require_linear_problem
from dashpot.design._problem import Problem
from dashpot.design._redesign import convergence_parameter, first_sizes, redesign
from dashpot.design._result import Design
from dashpot.design._trials import FEASIBLE, Trials
from dashpot.design._verify import Proposal, verified


def lyapunov(
    problem: Problem,
    *,
    noise: Noise | None = None,
    q: float | None = None,
    start: Values | None = None,
    rms_drift: Values | None = None,
) -> Design:
    """Resize by mean-square drift under `noise`: size ← size·(mean square/allowed)^(1/q).

    The noise is white by default; `KanaiTajimi.fit(records)` follows the records. `q` and `start`
    are as in `fully_stressed`. The allowed RMS drifts are in proportion to the limits, at the level
    that meets those or spends the total. Or give them as `rms_drift`, in m: the time histories then
    only check the result. The history's index is the mean square over the square of `rms_drift`,
    or of the drift limit in m.
    """
    trials, q = Trials(problem), convergence_parameter(q)
    ground = WhiteNoise() if noise is None else as_noise(noise)
    require_linear_problem(trials, "lyapunov")
    first, allowed = first_sizes(trials, start), trials.allowed[trials.drift]
    if rms_drift is not None:
        given = checks.numbers("rms_drift", rms_drift, above=0)
        allowed = checks.one_each("rms_drift", given, problem.building.storeys)

    def index(sizes: Array) -> Array:
        return mean_square_drift(trials, sizes, ground) / allowed**2

    def layout(room: Room, total: float | None) -> Proposal:
        return redesign(trials, room, index, first, q=q, total=total, tolerance=1e-6)

    if rms_drift is None or problem.total is not None:
        return design_by_layout(trials, "lyapunov", layout)
    if problem.min_size or problem.catalogue:
        raise NotApplicableError(
            "rms_drift fixes the sizes, so they cannot follow min_size or a catalogue. Remove it."
        )
    found = layout(room_for(trials), None)
    over = index(found.sizes) ** 0.5
    if over.max() > FEASIBLE:
        note = (
            f"rms_drift is not reached: storey {over.argmax() + 1} has {over.max():.4g} times it."
        )
        found = replace(found, notes=(*found.notes, note))
    return verified(trials, "lyapunov", found)
