"""A study whose analyses run in OpenSees."""

import math
import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, closing
from functools import partial

import numpy as np

from dashpot._base import checks
from dashpot._base.errors import ConvergenceError, InputError, NotApplicableError
from dashpot._model.structure import Structure, as_structure
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Shaking, as_angles
from dashpot._opensees.runs import Suite
from dashpot._opensees.session import Script
from dashpot._opensees.spread import Machines, Runner, SentRunner
from dashpot._opensees.weak_shaking import check_weak_shaking
from dashpot._solve.history.simulate import Step
from dashpot._study.executor import Collect, Outcomes, Work
from dashpot._study.job import FullAnalysis
from dashpot._study.result import Study
from dashpot._study.run import run_study
from dashpot._study.settings import Settings


def _peak(
    runner: Runner | SentRunner,
    refine: int,
    building: Structure,
    record: Shaking,
    step: float | None,
    settings: Settings,
) -> tuple[float, int, bool]:
    """That of a `FullAnalysis`, once given the runner and `refine`."""
    angles = as_angles(settings.angles, plane=building.plane)
    suite = Suite(building, (record,), step or "auto", angles, settings.eccentricity)
    largest, storey, cut = -1.0, 0, False
    for condition in range(len(suite.conditions)):
        result = runner.analyse(*suite.job((condition, 0), refine))
        if isinstance(result, ConvergenceError):
            raise result
        found = suite.analysis((condition, 0), refine, result)
        storeys, cut = found["storeys"]["drift_ratio"], cut or bool(found["cuts"])
        ratios = building.without_bearings(np.array(found["peaks"]["drift_ratio"]), storeys)
        row = int(np.nanargmax(ratios))
        if math.isinf(ratios[row]):
            return math.inf, 0, cut
        if ratios[row] > largest:
            largest, storey = float(ratios[row]), storeys[row] + 1
    return largest, storey, cut


def study_in_opensees(
    building: Structure,
    records: Shaking | Iterable[Shaking],
    settings: Settings,
    step: Step,
    machines: Machines | None,
    refine: int,
    out: str | os.PathLike[str] | None,
    progress: Callable[[int, int], object] | None,
) -> Study:
    """As `run_study`. Without `machines` nothing is run, so `out` must hold the whole study."""
    refine = checks.whole_number("refine", refine, least=1, most=1000)
    script, imported_with = Script.of(building := as_structure(building)), None
    if isinstance(building, ImportedModel):
        imported_with = building.settings
    varied = [f"variation.{n}" for n in ("stiffness", "mass") if getattr(settings.variation, n)]
    if script and varied:
        raise NotApplicableError(
            f"OpenSees runs {script.path.name} as it is written, so it cannot take "
            f"{' and '.join(varied)}. Keep only the variation of size, or run the study without "
            "--verify, on the reduced model."
        )

    def start(work: Work, outcomes: Outcomes) -> AbstractContextManager[Collect]:
        if machines is None:
            raise InputError(
                f"{out}: the study in OpenSees is not finished. Resume it with "
                f"`dashpot study --verify --out {out}`."
            )
        machines.check()
        check_weak_shaking(building, machines)
        return machines.executor(work, outcomes)

    with closing((machines or Machines()).runner(script)) as runner:
        opensees = FullAnalysis(partial(_peak, runner, refine), refine, [imported_with, refine])
        return run_study(building, records, settings, step, start, out, progress, opensees)
