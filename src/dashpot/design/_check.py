"""Checking a building as it is."""

import numpy as np

from dashpot._base import checks
from dashpot.design._evaluation.evaluator import Evaluator
from dashpot.design._evaluation.proposal import Proposal
from dashpot.design._evaluation.verify import verified
from dashpot.design._problem import Problem
from dashpot.design._result import Design
from dashpot.design._search.method import with_warnings


def check(problem: Problem, *, unrated: int = 0, to_buy: bool = False) -> Design:
    """Add nothing, and check the building's own dampers against the problem's limits.

    Parameters
    ----------
    problem : Problem
        The building, its records and its limits.
    unrated : int, optional
        `max_force` and the capacities of a catalogue's products do not apply to this many of the
        first entries of `building.dampers`.
    to_buy : bool, optional
        Whether the other entries are dampers to be bought. By default they are existing ones.

    Returns
    -------
    Design
        With the method "none", and with sizes, counts and total of zero.
    """
    evaluator, building = Evaluator(problem), problem.building
    unrated = checks.whole_number("unrated", unrated, least=0, most=len(building.dampers))
    first = sum(len(building.devices_of(damper)) for damper in building.dampers[:unrated])
    nothing = Proposal(
        np.zeros(len(evaluator.candidates)), notes=("The limits were only checked.",)
    )
    return with_warnings(verified(evaluator, "none", nothing, rated_from=first, to_buy=to_buy))
