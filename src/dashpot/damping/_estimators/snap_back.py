"""A simulated snap-back test (Palermo et al. 2022)."""

import math

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._model.assembly import assemble
from dashpot._model.structure import Structure
from dashpot._solve.history.simulate import release
from dashpot.damping import _cautions as cautions
from dashpot.damping._case import Case
from dashpot.damping._estimate import Estimate, estimate_of
from dashpot.damping._estimators.public import at_amplitude
from dashpot.damping._identification.decrement import ratio_of_decrement

# At 90% damping a cycle lasts 2.3 bare periods, and ends at two millionths of its start.
_PERIODS = 3
# A sampled peak is then within about a millionth of the true one.
_STEPS_PER_PERIOD = 2000


@at_amplitude
def snap_back(case: Case) -> Estimate:
    """The roof's decrement in the cycle after release from the governing bare mode.

    That of the bare frame is subtracted, and the frame stays elastic (Palermo et al. 2022).

    $parameters

    Returns
    -------
    Estimate
        Its `details` has `floors`: each floor's whole damping ratio where the floor moves most,
        or NaN if it does not swing back.
    """
    *floors, roof = _released(case, case.building)
    added = roof - _released(case, case.building.bare())[-1]
    if math.isnan(added):
        raise NotApplicableError("The roof does not swing back after release, so it has no decay.")
    basis = "Reads the first cycle after release, which includes the modes that the devices excite."
    if not case.linear:
        basis += f" Starts from {case.amplitude.source}, and the damping changes as it decays."
    limits = [
        *cautions.of_bare_frame(case),
        cautions.split_mode(case),
        cautions.assumed_amplitude(case),
    ]
    why = "the roof swings back further with the devices than without them"
    return estimate_of(case, "snap-back", added, basis, limits, why_negative=why, floors=floors)


def _released(case: Case, building: Structure) -> list[float]:
    """The ratio of each floor, and then that of the roof along the direction."""
    period, output = case.reference.period, case.frame.outputs.displacement
    start = np.outer([case.amplitude.roof, 0], case.shape)
    system = assemble(building.with_elastic_frame())
    motion = release(system, _PERIODS * period, start, period / _STEPS_PER_PERIOD).displacement
    sizes = np.abs(motion[0])
    rows = [int(np.where(output.storeys == n, sizes, -1).argmax()) for n in range(building.storeys)]
    return [_first_cycle(motion[:, row]) for row in (*rows, case.reference.roof)]


def _first_cycle(motion: Array) -> float:
    """The ratio from the start to the peak of the next swing to the same side."""
    if motion[0] == 0:
        return math.nan
    share = motion / motion[0]
    crossings = np.flatnonzero(np.diff(share > 0)) + 1
    if crossings.size < 2:
        return math.nan
    swing = share[crossings[1] : crossings[2] if crossings.size > 2 else None]
    if crossings.size == 2 and swing.argmax() == swing.size - 1:
        return math.nan
    return ratio_of_decrement(-math.log(swing.max()))
