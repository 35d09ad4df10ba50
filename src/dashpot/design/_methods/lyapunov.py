"""Analysis and redesign on mean-square drifts."""

from dashpot._base import checks
from dashpot._base.arrays import Array, Values
from dashpot._base.errors import NotApplicableError
from dashpot._motion.noise import Noise, WhiteNoise, as_noise
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.linear import mean_square_drift, require_linear_problem
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._evaluation.verify import verified
from dashpot.design._limits import FEASIBLE
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._search.driver import design_by_layout
from dashpot.design._search.method import method
from dashpot.design._search.ranges import SizeRanges, ranges_of
from dashpot.design._search.redesign import convergence_parameter, first_sizes, redesign

# Mean squares have no noise, so they can be converged to the digits of the published examples.
_TOLERANCE = 1e-6


@method("lyapunov")
def lyapunov(
    problem: Problem,
    *,
    noise: Noise | None = None,
    q: float | None = None,
    start: Values | None = None,
    rms_drift: Values | None = None,
) -> Design:
    """Resize by the mean-square drift under noise (Lavan and Levy 2009). For linear models.

    The rule is size ← size·(mean square/allowed)^(1/q). The history's index is the mean square over
    the square of `rms_drift`, or of the drift limit in m.

    Parameters
    ----------
    problem : Problem
        What to design.
    noise : WhiteNoise or KanaiTajimi, optional
        The default is white. `KanaiTajimi.fit(records)` follows the records.
    q, start : optional
        As in `fully_stressed`.
    rms_drift : float or list of float, optional
        The allowed RMS drift of each storey, in m. The time histories then only check the result.
        By default it is in proportion to the limits.

    Returns
    -------
    Design
        The method's layout, at the problem's total or else at the least that meets its limits.
    """
    evaluator, q = Evaluator(problem), convergence_parameter(q)
    ground = WhiteNoise() if noise is None else as_noise(noise)
    require_linear_problem(evaluator, "lyapunov")
    first, allowed = first_sizes(evaluator, start), evaluator.quantities.allowed_linear_drift
    rows = problem.building.bare_system.outputs.drift
    if rms_drift is not None:
        given = checks.numbers("rms_drift", rms_drift, above=0)
        allowed = checks.one_each("rms_drift", given, problem.building.storeys)[rows.storeys]

    def index(sizes: Array) -> Array:
        return mean_square_drift(evaluator, sizes, ground) / allowed**2

    def layout(ranges: SizeRanges, total: float | None) -> Proposal:
        return redesign(evaluator, ranges, index, first, q=q, total=total, tolerance=_TOLERANCE)

    if rms_drift is None or problem.total is not None:
        return design_by_layout(evaluator, "lyapunov", layout)
    if problem.min_size or problem.max_sizes or problem.catalogue:
        raise NotApplicableError(
            "rms_drift fixes the sizes, so they cannot follow min_size, max_sizes or a catalogue. "
            "Remove it."
        )
    found = layout(ranges_of(evaluator), None)
    over = index(found.sizes) ** (1 / 2)
    if over.max() > FEASIBLE:
        location = rows.locations[over.argmax()]
        found = found.noting(f"rms_drift is not reached: {location} has {over.max():.4g} times it.")
    return verified(evaluator, "lyapunov", found)
