"""Which of two designs for one problem is the better."""

from dataclasses import replace

from dashpot.design._result import Design
from dashpot.design._trials import FEASIBLE


def drift_over_limit(design: Design) -> float:
    return float((design.drift_ratio / design.problem.drift_limit).max())


def cost(design: Design) -> float:
    """What the problem asks to have least of."""
    if design.problem.total is not None:
        return drift_over_limit(design)
    if design.price is not None:
        return design.price
    return design.total_force if design.problem.objective == "force" else design.total


def rank(design: Design) -> tuple[bool, float]:
    """Whether a limit is broken, then the cost. With a budget, drift is the cost and no limit."""
    problem = design.problem
    if problem.total is None:
        return not design.feasible, cost(design)
    forces = [row.force for row in design.schedule if row.added]
    broken = max(forces, default=0) > FEASIBLE * (problem.max_force or float("inf"))
    if problem.acceleration_limit is not None:
        broken |= bool((design.acceleration > FEASIBLE * problem.acceleration_limit).any())
    return broken, cost(design)


def as_optimal(rival: Design) -> Design:
    """Another method's design, where the search found none better."""
    return replace(rival, method="optimal", notes=(f"The best design found is {rival.method}'s.",))
