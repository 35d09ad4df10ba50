"""Layouts of a fixed shape, which the other methods are measured against."""

from dataclasses import replace

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.errors import NotApplicableError
from dashpot._model.devices.damper import AxialDamper
from dashpot.design._candidates import Candidates
from dashpot.design._driver import design_by_shape, method
from dashpot.design._evaluator import Evaluator
from dashpot.design._problem import Problem, as_problem
from dashpot.design._result import Design, Proposal


@method("uniform")
def uniform(problem: Problem) -> Design:
    """The same count × size at every place.

    $parameters
    """
    evaluator = Evaluator(problem)
    return design_by_shape(evaluator, "uniform", Proposal(1 / evaluator.candidates.count_per_place))


@method("stiffness-proportional")
def stiffness_proportional(problem: Problem) -> Design:
    """Horizontal damping in proportion to the stiffness at each place.

    $parameters
    """
    evaluator = Evaluator(problem)
    return design_by_shape(evaluator, "stiffness-proportional", _following(problem, "stiffness"))


@method("mass-proportional")
def mass_proportional(problem: Problem) -> Design:
    """Horizontal damping in proportion to each floor's mass, from that floor to a fixed point.

    $parameters
    problem : Problem
        What to design. Its dampers are anchored to the ground, if they are not already.
    """
    damper = as_problem(problem).damper
    if not isinstance(damper, AxialDamper):
        raise NotApplicableError(
            "mass-proportional needs dampers that can be anchored to the ground."
        )
    notes = []
    if damper.anchor != "ground":
        problem = replace(problem, damper=replace(damper, anchor="ground"))
        notes.append("These dampers run from each floor to a fixed point, not across the storeys.")
    shape = _following(problem, "mass").noting(*notes)
    return design_by_shape(Evaluator(problem), "mass-proportional", shape)


def sizes_for(candidates: Candidates, horizontal: Array) -> Array:
    """The size in each group, from the horizontal coefficient or strength of each device."""
    factors = np.array([device.factor for device in candidates.devices])
    # A force acts through the brace once; a velocity's power does so again.
    power = 1 + candidates.size_dimension.time
    return candidates.mean(horizontal / (candidates.device_counts * factors**power))


def _following(problem: Problem, attribute: str) -> Proposal:
    places = [problem.building.place_at(device.location) for device in problem._candidates.devices]
    values = np.array([getattr(place, attribute) for place in places])
    return Proposal(sizes_for(problem._candidates, values))
