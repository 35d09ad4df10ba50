"""Verify a project in OpenSees, and correct a design until its limits hold there."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dashpot._base.arrays import Array, frozen
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import InputError, UnreachableError
from dashpot._opensees.runs import Suite
from dashpot._opensees.spread import Machines
from dashpot._project.analyses import Runner, SuiteResults
from dashpot._project.project import Assessment, Project, wanted_runs
from dashpot._project.steps import end_if_stopped
from dashpot._project.verification import Verification
from dashpot.design import Design, Length, Level, Problem
from dashpot.design._limits import LIMITED, MET_IN_OPENSEES, drift_ratios

MAX_PASSES = 8
# A correction aims at this share of the limits. A design that uses less than the other is wasteful.
_AIM, _WASTEFUL = 0.99, 0.97
# One correction changes a limit by no more than this factor. A collapse tightens it by the other.
_LARGEST_CORRECTION, _AFTER_COLLAPSE = 1.6, 0.75
# The answer of OpenSees is taken to grow as a power of Dashpot's, up to this one. Two passes can
# suggest more, since each storey also feels the dampers of the others.
_STEEPEST = 2.5


def verify(
    project: Project,
    *,
    correct: bool = False,
    method: str | None = None,
    python: str | os.PathLike[str] | None = None,
    processes: int | None = None,
    refine: int = 1,
    progress: Callable[[float, int], object] = lambda *_: None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Verification:
    """Run a project's dampers and records in OpenSees, and set its answers beside Dashpot's.

    An imported model's own script is run, with the dampers added. Another structure is run through
    its exported script. A project with [design] is designed first. The result is also stored beside
    the project file, where the report finds it.

    Parameters
    ----------
    project : Project
        From `load_project`.
    correct : bool, optional
        Whether to correct the design's limits by what OpenSees shows, and to design again until
        they hold there, as `dashpot design --verify` does.
    method : str, optional
        With `correct`, a design method in place of the project's.
    python : str or Path, optional
        A Python that has OpenSeesPy. The default is this one.
    processes : int, optional
        How many records run at a time. The default is one for each core.
    refine : int, optional
        The step of OpenSees is divided by this.
    progress : callable, optional
        Called with the share of the records that is done, and the number of the pass.
    workers, scheduler, client : optional
        In place of `processes`, use Dask: so many new workers on this machine, those of the
        scheduler at this address, or those of a `dask.distributed.Client`.

    Returns
    -------
    Verification
        Both programs' drifts and damper forces, and whether the limits are met in OpenSees.
    """
    if not isinstance(project, Project):
        raise InputError("project must be a Project, from load_project(path).")
    if method is not None and not correct:
        raise InputError("method goes with correct=True. Set the project's method in [design].")
    project.required_records()
    machines = Machines(python, processes, workers, scheduler, client)
    runner = Runner(project.store, machines, refine)
    opensees = _OpenSees(runner, progress)
    machines.check()
    if correct:
        found = _corrected_design(project, method, opensees)
    else:
        found = _verified_once(project, opensees)
    warn(*Assessment(project, found.design).cautions)
    return replace(found, analyses=runner.counts)


def _verified_once(project: Project, opensees: "_OpenSees") -> Verification:
    """Design first if the project asks for it, and run the result in OpenSees."""
    with gathering():
        design = project.design.run() if project.design else None
    end_if_stopped(design)
    return _run(Assessment(project, design), opensees)


def _corrected_design(project: Project, method: str | None, opensees: "_OpenSees") -> Verification:
    """Design, verify, correct the limits by what OpenSees shows, and repeat.

    The result is the first design that OpenSees finds near its limits and within them. Failing
    that it is the cheapest that meets them, or else the closest.
    """
    request = project.required_design()
    problem = corrected = request.problem
    tried: list[tuple[Design, Verification]] = []
    corrections, last = _Corrections(problem), []
    for _ in range(MAX_PASSES):
        try:
            with gathering() as raised:
                design = request.with_problem(corrected).run(method)
        except UnreachableError as error:
            if tried:
                message = f"The limits could not be corrected further. {error.reason}"
                last.append(Caution("not-corrected", message))
                break
            if error.closest is None or not project.building.left_elastic:
                warn(*raised)
                raise
            # Yielding may still bring the closest design within the limits.
            design = error.closest
        end_if_stopped(design)
        same_counts = (earlier for earlier, *_ in tried if earlier.counts == design.counts)
        if any(np.allclose(design.sizes, earlier.sizes, rtol=1e-4) for earlier in same_counts):
            break
        found = _run(Assessment(project, replace(design, problem=problem)), opensees)
        tried.append((design, found))
        fixed = design.method == "none" or problem.total is not None
        if fixed or (found.limits_met and (_worst(found) >= _WASTEFUL or not design.dampers)):
            break
        corrected = corrections.after(design, found)
    _, best = min(tried, key=lambda entry: _rank(*entry))
    warn(*last)
    return replace(best, passes=len(tried))


def _worst(found: Verification) -> float:
    return max(limit.ratio for limit in found.limits)


def _rank(design: Design, found: Verification) -> tuple[float, bool, float]:
    cost = design.total if design.problem.objective == "size" else design.total_force
    return max(_worst(found), MET_IN_OPENSEES), _worst(found) < _WASTEFUL, design.price or cost


def _run(assessment: Assessment, opensees: "_OpenSees") -> Verification:
    """Run each level and property bound, and the frame without the dampers for comparison."""
    design, project, building = assessment.design, assessment.project, assessment.building
    suites = [project.suite(building, *factors) for factors in wanted_runs(design)]
    suites += [project.suite(building.bare()), project.suite(project.building)]
    opensees({suite: np.ndindex(suite.shape) for suite in suites})
    found = Assessment(project, design and project.judged(design)).verification
    assert found is not None
    return found


class _OpenSees:
    """Completes suites, and numbers the passes for `progress`."""

    def __init__(self, runner: Runner, progress: Callable[[float, int], object]) -> None:
        self._runner, self._progress, self._passes = runner, progress, 0

    def __call__(self, wanted: Mapping[Suite, Iterable[Any]]) -> list[SuiteResults]:
        self._passes += 1
        return self._runner.complete(wanted, lambda share: self._progress(share, self._passes))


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

    def after(self, design: Design, found: Verification) -> Problem:
        """The problem for the next pass."""
        problem = self._problem
        changes = self._corrected_limits(found, problem, 1.0)
        changes["levels"] = [
            replace(level, **self._corrected_limits(found, level, level.scale))
            for level in problem.levels
        ]
        if problem.max_force is not None and design.dampers:
            full, reduced = found.both("force", problem._rating_scale, problem._rating_statistic)
            known = (reduced > 0) & (reduced < np.inf)
            shares = np.divide(full, reduced, out=np.ones_like(full), where=known)
            largest = shares[len(problem.building.devices) :].max()
            changes["max_force"] = problem.max_force / min(largest, _LARGEST_CORRECTION)
        return replace(problem, **changes)

    def _corrected_limits(
        self, found: Verification, owner: Problem | Level, scale: float
    ) -> dict[str, Any]:
        building, changes = self._problem.building, dict[str, Any]()
        for name, (quantity, _) in LIMITED.items():
            if (given := getattr(owner, f"{name}_limit")) is None:
                continue
            if name == "drift" and owner is not self._problem:
                given = drift_ratios(given, building)
            key = f"{name} {getattr(owner, 'name', '')}"
            both = found.both(quantity, scale)[:, : 1 if name == "base_shear" else None]
            limits = given * self._corrected(key, both / given)
            if name == "drift":
                changes["drift_limit"] = [*map(Length, limits * building.height)]
            else:
                changes[f"{name}_limit"] = float(limits[0]) if name == "base_shear" else limits
        return changes

    def _corrected(self, key: str, ratios: Array) -> Array:
        """The next factors. `ratios` is [(OpenSees, Dashpot), storey], over the limits."""
        known = ((ratios > 0) & (ratios < np.inf)).all(axis=0)
        # A storey without a limit or without an answer counts as one that is on target.
        full, reduced = np.log(np.where(known, ratios / [[_AIM], [1]], 1))
        power = np.ones(len(reduced))
        for full_before, reduced_before in self._passes.setdefault(key, []):
            across = (full * full_before < 0) & (reduced != reduced_before)
            np.divide(full - full_before, reduced - reduced_before, out=power, where=across)
        self._passes[key].append(np.array([full, reduced]))
        old, most = self._factors.get(key, np.zeros(len(reduced))), np.log(_LARGEST_CORRECTION)
        change = np.clip(reduced - full / np.clip(power, 1, _STEEPEST) - old, -most, most)
        self._factors[key] = old + np.where(np.isinf(ratios[0]), np.log(_AFTER_COLLAPSE), change)
        return frozen(np.exp(self._factors[key]))
