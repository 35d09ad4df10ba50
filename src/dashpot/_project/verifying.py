"""Verify a project in OpenSees, and correct a design until its limits hold there."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import UnreachableError
from dashpot._opensees.runs import FullRun
from dashpot._project.assessment import Assessment, end_if_stopped
from dashpot._project.design_request import with_problem
from dashpot._project.project import Project, required_design, required_records
from dashpot._project.verification import (
    MET_IN_OPENSEES,
    Case,
    Verification,
    both_peaks,
    judged,
    rating_scale,
    shares_of,
    wanted_cases,
    wanted_quantities,
)
from dashpot._solve.history.response import Response, motion_names
from dashpot._solve.history.statistics import envelope
from dashpot.design import Design, Length, Level, Problem
from dashpot.design._assumptions import elastic_caution
from dashpot.design._evaluation.analysis import USUAL_TOLERANCE, analyse
from dashpot.design._limits import LIMITED, drift_ratios

MAX_PASSES = 8
# A correction aims at this share of the limits. A design that uses less than the other is wasteful.
_AIM, _WASTEFUL = 0.99, 0.97
# One correction changes a limit by no more than this factor. A collapse tightens it by the other.
_LARGEST_CORRECTION, _AFTER_COLLAPSE = 1.6, 0.75
# The answer of OpenSees is taken to grow as a power of Dashpot's, up to this one. Two passes can
# suggest more, since each storey also feels the dampers of the others.
_STEEPEST = 2.5


FullModel = Callable[[Sequence[Response], Sequence[str]], FullRun]
"""Runs the building and the records of each response in OpenSees, for these quantities."""


def verify_project(project: Project, full_model: FullModel) -> Verification:
    """Design first if the project asks for it, and run the result in OpenSees once."""
    required_records(project)
    with gathering() as raised:
        design = project.design.run() if project.design else None
        end_if_stopped(design)
        assessment = Assessment(project, design)
        _ = assessment.cautions
    warn(*(c for c in raised if c != elastic_caution(project.building)))
    found = _run(assessment.response, design, full_model, 1)
    if not found.agrees:
        remedy = "Try a shorter step in OpenSees, with --refine 2."
        if elastic_caution(project.building):
            remedy = "The full model can yield, and the reduced one cannot."
            remedy += " `dashpot design --verify` corrects a design for that." * (
                not found.limits_met
            )
        warn(f"OpenSees and Dashpot do not agree. {remedy}")
    return found


def verified_design(project: Project, method: str | None, full_model: FullModel) -> Verification:
    """Design, verify, correct the limits by what OpenSees shows, and repeat.

    The result is the first design that OpenSees finds near its limits and within them. Failing
    that it is the cheapest that meets them, or else the closest.
    """
    request = required_design(project)
    problem = corrected = request.problem
    tried: list[tuple[Verification, list[Caution]]] = []
    corrections = _Corrections(problem)
    for passes in range(1, MAX_PASSES + 1):
        try:
            with gathering() as raised:
                design = with_problem(request, corrected).run(method)
        except UnreachableError as error:
            if tried:
                warn(f"The limits could not be corrected further. {error.reason}")
                break
            if error.closest is None or not elastic_caution(project.building):
                raise
            # Yielding may still bring the closest design within the limits.
            design = error.closest
        end_if_stopped(design)
        if any(_same_dampers(design, earlier) for earlier, _ in tried):
            break
        design = replace(design, problem=problem)
        found = _run(design.response, design, full_model, passes)
        tried.append((found, raised))
        fixed = design.method == "none" or problem.total is not None
        if fixed or (found.limits_met and (_worst(found) >= _WASTEFUL or not design.dampers)):
            break
        corrected = corrections.after(found)
    best, raised = min(tried, key=lambda entry: _rank(entry[0]))
    warn(*(c for c in raised if c != elastic_caution(project.building)))
    return replace(best, passes=len(tried))


def _worst(found: Verification) -> float:
    return max(limit.ratio for limit in found.limits)


def _rank(found: Verification) -> tuple[float, bool, float]:
    design = found.design
    assert design is not None
    cost = design.total if design.problem.objective == "size" else design.total_force
    return max(_worst(found), MET_IN_OPENSEES), _worst(found) < _WASTEFUL, design.price or cost


def _same_dampers(design: Design, earlier: Verification) -> bool:
    other = earlier.design
    assert other is not None
    return design.counts == other.counts and np.allclose(design.sizes, other.sizes, rtol=1e-4)


def _run(
    nominal: Response, design: Design | None, full_model: FullModel, passes: int
) -> Verification:
    wanted, quantities = wanted_cases(design), wanted_quantities(design)
    responses = [nominal]
    for scale, factor in wanted[1:]:
        assert design is not None
        responses += analyse(
            design.problem, design.building, [factor], None, USUAL_TOLERANCE, scale
        )
    run, statistic = (
        full_model(responses, quantities),
        design.problem.statistic if design else "max",
    )
    cases = []
    for (scale, factor), response, full in zip(wanted, responses, run.peaks, strict=True):
        peaks = {}
        for quantity in quantities:
            own = _by_storey(envelope(full[quantity].values, statistic), full[quantity].storeys)
            peaks[quantity] = frozen([own, response.envelope(quantity, statistic)[: len(own)]])
        # Conditions run through the angles for each position of the masses.
        largest = full["drift_ratio"].values.max(axis=-1)
        by_angle = largest.reshape(-1, len(response.angles), len(response.records)).max(axis=0)
        peaks["by_motion"] = frozen([by_angle.T.ravel(), response.peak_drift_ratio.max(axis=1)])
        cases.append(Case(scale, factor, peaks))
    return judged(nominal.building, design, cases, motion_names(nominal), run.notes, passes)


def _by_storey(values: Array, storeys: NDArray[np.intp] | None) -> Array:
    if storeys is None:
        return values
    largest = np.zeros(storeys.max() + 1)
    np.maximum.at(largest, storeys, values)
    return largest


class _Corrections:
    """A factor on each limit in each storey: Dashpot's answer over that of OpenSees.

    That ratio changes with the design. Once a storey has been on both sides of its limit, its
    factor is found between the last pass and the latest one on the other side.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # By limit: the logarithms of the factors, and of both programs' answers in each pass.
        self._factors: dict[str, Array] = {}
        self._passes: dict[str, list[Array]] = {}

    def after(self, found: Verification) -> Problem:
        """The problem for the next pass."""
        problem, design = self._problem, found.design
        assert design is not None
        changes = self._limits(found, problem, 1.0)
        changes["levels"] = [
            replace(level, **self._limits(found, level, level.scale)) for level in problem.levels
        ]
        if problem.max_force is not None and design.dampers:
            shares = shares_of(found, "force", rating_scale(design))[
                len(problem.building.devices) :
            ]
            changes["max_force"] = problem.max_force / min(shares.max(), _LARGEST_CORRECTION)
        return replace(problem, **changes)

    def _limits(self, found: Verification, owner: Problem | Level, scale: float) -> dict[str, Any]:
        building, changes = self._problem.building, dict[str, Any]()
        for name, (quantity, _) in LIMITED.items():
            if (given := getattr(owner, f"{name}_limit")) is None:
                continue
            if name == "drift" and owner is not self._problem:
                given = drift_ratios(given, building)
            key = f"{name} {getattr(owner, 'name', '')}"
            limits = given * self._corrected(key, both_peaks(found, quantity, scale) / given)
            if name == "drift":
                changes["drift_limit"] = [*map(Length, limits * building.height)]
            else:
                changes[f"{name}_limit"] = float(limits[0]) if name == "base_shear" else limits
        return changes

    def _corrected(self, key: str, ratios: Array) -> Array:
        """The next factors. `ratios` is [(OpenSees, Dashpot), storey], over the limits."""
        known = ((ratios > 0) & (ratios < np.inf)).all(axis=0)
        # A storey without a limit or without an answer counts as one that is on target.
        full, own = np.log(np.where(known, ratios / [[_AIM], [1]], 1))
        power = np.ones(len(own))
        for full_before, own_before in self._passes.setdefault(key, []):
            across = (full * full_before < 0) & (own != own_before)
            np.divide(full - full_before, own - own_before, out=power, where=across)
        self._passes[key].append(np.array([full, own]))
        old, most = self._factors.get(key, np.zeros(len(own))), np.log(_LARGEST_CORRECTION)
        change = np.clip(own - full / np.clip(power, 1, _STEEPEST) - old, -most, most)
        self._factors[key] = old + np.where(np.isinf(ratios[0]), np.log(_AFTER_COLLAPSE), change)
        return frozen(np.exp(self._factors[key]))
