"""Verify a project in OpenSees, and correct a design until its limits hold there."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dashpot._base import checks
from dashpot._base.cautions import Caution, gathering, warn
from dashpot._base.errors import ConvergenceError, InputError, UnreachableError
from dashpot._opensees.runs import Index, Suite
from dashpot._opensees.spread import Machines, Result, run_jobs
from dashpot._opensees.weak_shaking import check_weak_shaking
from dashpot._opensees.worker.dampers import Data
from dashpot._project.analyses import SuiteResults
from dashpot._project.corrections import Case, Corrections, Standing
from dashpot._project.project import Assessment, Project
from dashpot._project.proved_design import choice_of, design_of
from dashpot._project.steps import end_if_stopped
from dashpot._project.store import made_folder
from dashpot._project.verification import Verification
from dashpot.design import Design
from dashpot.design._limits import MET_IN_OPENSEES

MAX_PASSES = 8
# A design that uses less than this share of its limits is wasteful.
_WASTEFUL = 0.97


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
    its exported script. A project with [design] is designed first. Each analysis is stored beside
    the project file as it ends, and is not run again.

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
    refine = checks.whole_number("refine", refine, least=1, most=1000)
    opensees = _OpenSees(project, machines, refine, progress)
    made_folder(project.store.folders[0])
    machines.check()
    design = None
    with gathering(then_warn=True) as raised:
        if correct:
            design = _corrected_design(opensees, method)
        elif project.design is not None:
            end_if_stopped(design := project.design.run())
        opensees.run_all(design)
        assessment = Assessment(project, design and project.judged(design))
        raised[:] = [each for each in raised if not (design and each in design.cautions)]
        warn(*assessment.cautions)
    assert assessment.verification is not None
    return replace(assessment.verification, passes=opensees.passes, analyses=opensees.counts)


@dataclass
class _OpenSees:
    """Runs what a project's designs need, and its store lacks. `passes` counts the designs."""

    project: Project
    machines: Machines
    refine: int
    progress: Callable[[float, int], object]
    passes: int = 1
    # Each analysis that was asked for, and whether it had to be run.
    _asked: dict[tuple[object, ...], bool] = field(default_factory=dict)

    @property
    def counts(self) -> dict[str, int]:
        run = sum(self._asked.values())
        return {"run": run, "reused": len(self._asked) - run}

    def standing(self, design: Design, cases: set[Case] | None = None) -> Standing:
        """After these `cases` of the design have run, or all."""
        return Standing(design, self._run(self.project.suites(design), cases))

    def run_all(self, design: Design | None) -> None:
        """Also without any dampers and without the added ones. No limit rests on those two."""
        building = self.project.building
        before = [self.project.suite(each) for each in (building.bare(), building)]
        if design and building.estimated:
            # The load path compares with the bare frame at the rating's level.
            before.append(self.project.suite(building.bare(), design.problem._rating_scale))
        results = self._run(self.project.suites(design), None, optional=before)
        if errors := [error for found in results for error in found.errors]:
            text = f"There is no response without the dampers to compare with. {errors[0]}"
            warn(Caution("no-bare-response", text))

    def _run(
        self, suites: Sequence[Suite], cases: set[Case] | None, optional: Sequence[Suite] = ()
    ) -> list[SuiteResults]:
        """The results of just these `cases`, or of all. Each is stored as it ends.

        One that does not converge is an error, now and later, unless its suite is `optional`.
        """
        store, missing = self.project.store, list[tuple[Suite, Index]]()
        wanted = {suite: _indices(suite, cases) for suite in (*suites, *optional)}
        for suite, indices in wanted.items():
            stored = store.results(suite).analyses
            for index in indices:
                key = suite.digests[index], *suite.dampers.values
                is_stored = index in stored and stored[index]["refine"] >= self.refine
                if is_stored and suite not in optional:
                    _require_result(stored[index])
                elif not (is_stored or self._asked.get(key)):
                    missing.append((suite, index))
                self._asked[key] = self._asked.get(key) or not is_stored

        def keep(number: int, result: Result) -> None:
            suite, index = missing[number]
            analysis = suite.analysis(index, self.refine, result)
            store.add(suite.frame, suite.digests[index], analysis)
            if suite not in optional:
                _require_result(analysis)

        def report(share: float) -> None:
            self.progress(share, self.passes)

        if missing:
            building = suites[0].building
            # A frame has stored analyses only once it has passed this check.
            if not store.files(suites[0].frame):
                check_weak_shaking(building, self.machines)
            jobs = [suite.job(index, self.refine) for suite, index in missing]
            run_jobs(building, jobs, self.machines, keep, report)
        report(1.0)
        stored_now = ((suite, store.results(suite).analyses) for suite in wanted)
        return [SuiteResults(s, {i: found[i] for i in wanted[s]}) for s, found in stored_now]


def _indices(suite: Suite, cases: set[Case] | None) -> list[Index]:
    return [i for i in suite.digests if cases is None or (suite.scale, suite.factor, i) in cases]


def _require_result(analysis: Data) -> None:
    if "error" in analysis:
        error = ConvergenceError(analysis["error"])
        error.record = analysis["record"]
        raise error


@dataclass
class _Pass:
    """A design against the user's own limits, what its search warned of, and what OpenSees ran."""

    design: Design
    choice: Data
    raised: list[Caution]
    standing: Standing

    @property
    def met(self) -> bool:
        return self.standing.worst <= MET_IN_OPENSEES

    @property
    def on_target(self) -> bool:
        return self.met and (self.standing.worst >= _WASTEFUL or not self.design.dampers)

    def is_same(self, other: Design) -> bool:
        design = self.design
        return design.counts == other.counts and np.allclose(design.sizes, other.sizes, rtol=1e-4)

    @property
    def rank(self) -> tuple[float, bool, float]:
        design, worst = self.design, self.standing.worst
        cost = design.total if design.problem.objective == "size" else design.total_force
        return max(worst, MET_IN_OPENSEES), worst < _WASTEFUL, design.price or cost


def _corrected_design(opensees: _OpenSees, method: str | None) -> Design:
    """The first design that OpenSees finds near its limits and within them, which is then stored.

    Failing that it is the cheapest that meets them, or else the closest.
    """
    request = opensees.project.required_design()
    if (name := request.method_named(method)) == "none":
        return request.run(name)
    if (stored := request.proved_designs.latest(name)) and stored["met"]:
        design, opensees.passes = request.as_chosen(stored), stored["passes"]
        if opensees.standing(design).worst <= MET_IN_OPENSEES:
            return design
    tried = _passes(opensees, name)
    # The rest of its analyses can show that a design is not the best after all.
    while not (best := min(tried, key=lambda each: each.rank)).standing.complete:
        best.standing = opensees.standing(best.design)
    request.proved_designs.add(best.choice, len(tried), met=best.met)
    warn(*best.raised)
    return request.as_chosen(best.choice)


def _passes(opensees: _OpenSees, method: str) -> list[_Pass]:
    """Design, run the analyses that govern, correct the limits by what they show, and repeat.

    A pass sees only the analyses that it asks for. So after an interruption the same designs come
    again, and find theirs stored.
    """
    request = opensees.project.required_design()
    problem = corrected = request.problem
    corrections, tried, cases = Corrections(problem), list[_Pass](), set[Case]()
    for _ in range(MAX_PASSES):
        try:
            with gathering() as raised:
                found = request.with_problem(corrected).anew(method)
        except UnreachableError as error:
            if tried:
                message = f"The limits could not be corrected further. {error.reason}"
                for each in tried:
                    each.raised.append(Caution("not-corrected", message))
                break
            if error.closest is None or not problem.building.estimated:
                warn(*raised)
                raise
            # Yielding may still bring the closest design within the limits.
            found = error.closest
        end_if_stopped(found)
        earlier = next((each for each in tried if each.is_same(found)), None)
        if earlier and earlier.standing.complete:
            break
        if not (this := earlier):
            with gathering():
                design = design_of(problem, choice := choice_of(found))
            of_search = [caution for caution in raised if caution not in found.cautions]
            opensees.passes = len(tried) + 1
            # Dashpot says what governs at a level, until OpenSees has run all of a design.
            guessed = opensees.standing(design, set()).governing_cases()
            cases |= {case for case in guessed if case[0] not in {scale for scale, *_ in cases}}
            tried.append(this := _Pass(design, choice, of_search, opensees.standing(design, cases)))
        if earlier or this.on_target:
            this.standing = opensees.standing(this.design)
            cases |= this.standing.governing_cases()
        if this.on_target or problem.total is not None or (earlier and this.met):
            break
        corrected = corrections.after(this.standing)
    return tried
