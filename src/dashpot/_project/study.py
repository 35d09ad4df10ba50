"""A study, in Dashpot or in OpenSees."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

from dashpot._base.arrays import Values
from dashpot._base.errors import InputError
from dashpot._model.structure import Structure
from dashpot._motion.motion import Shaking
from dashpot._opensees.spread import Machines
from dashpot._opensees.study import study_in_opensees
from dashpot._solve.history.simulate import Step
from dashpot._study import cluster
from dashpot._study.result import Study
from dashpot._study.run import run_study
from dashpot._study.settings import check_settings
from dashpot._study.store import stored_outline

Program = Callable[..., Study]
"""Runs a study, in Dashpot or in OpenSees. It is called as `run_study`, without an executor."""


def study(
    building: Structure,
    records: Shaking | Iterable[Shaking],
    *,
    scales: Values | None = None,
    sa: Values | None = None,
    samples: int | None = None,
    seed: int = 0,
    variation: Mapping[str, float] | None = None,
    drift_limits: Values = (),
    remove_each: bool | Literal["device", "unit"] = False,
    step: Step = "auto",
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: Callable[[int, int], object] | None = None,
    angles: Values | None = None,
    eccentricity: float = 0.0,
    verify: bool = False,
    python: str | os.PathLike[str] | None = None,
    refine: int = 1,
) -> Study:
    """Run the building, bare and damped, through every record at every level and in every sample.

    This is incremental dynamic analysis with Monte Carlo samples. It follows the largest storey
    drift ratio. Fragility curves are fitted by maximum likelihood (Baker 2015).

    Parameters
    ----------
    building : Building, Building3D or imported model
        The structure, with its dampers.
    records : Record, RecordPair or list of them
        The ground motions.
    scales : list of float, optional
        The levels, as factors on the records. The default is 1.
    sa : list of float, optional
        In place of `scales`: levels of 5%-damped Sa at the first period, in m/s². In a 3D building,
        that period is the mean of those along x and y, and a pair's Sa is its `measure`.
    samples : int, optional
        The number of buildings to draw. The default is 100 if anything varies.
    seed : int, optional
        The same seed gives the same samples.
    variation : dict, optional
        Lognormal coefficients of variation of "size", "stiffness" and "mass", as fractions.
    drift_limits : list of float, optional
        The drift ratios that get a fragility curve.
    remove_each : bool, "device" or "unit", optional
        Also run the nominal building without each device in turn or, with "unit", without one
        damper of each device.
    step : "auto", float or list of float, optional
        As in `simulate`.
    out : str or path, optional
        A folder in which finished chunks are saved. The same call then resumes.
    threads : int, optional
        The default is every core. It does not change the results.
    client : dask.distributed.Client, optional
        Run on this client's workers, in place of threads.
    progress : callable, optional
        It is called with the number of analyses that are done, and their total.
    angles, eccentricity : optional
        As in `simulate`. Each record counts once, with its worst angle and position of the masses.
    verify : bool, optional
        Run every analysis in OpenSees, with `threads` of them at a time. This runs the script of an
        imported model, in which only the size of the dampers can vary.
    python, refine : optional
        With `verify`, as in `dashpot.verify`.

    Returns
    -------
    Study
        Fractiles, fragility curves and the effect of each loss. A collapse, or a sample that cannot
        stand under its weight, exceeds every limit and gives a warning.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = [dp.noise_record(dp.WhiteNoise(0.05), 10, seed=seed) for seed in (1, 2, 3)]
    >>> result = dp.study(frame.with_dampers(dp.Viscous(c=4e6)), records, scales=[1, 2])
    >>> result.damped.peak_drift_ratio.shape
    (1, 2, 3)
    """
    settings = check_settings(
        scales, sa, samples, seed, variation, drift_limits, remove_each, angles, eccentricity
    )
    chosen = program(verify, python, refine, threads, client)
    return chosen(building, records, settings, step, out=out, progress=progress)


def program(
    verify: bool,
    python: str | os.PathLike[str] | None,
    refine: int,
    threads: int | None,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Program:
    """From the arguments of `study`, or the options of its command."""
    if verify:
        cluster.only_one(threads=threads, workers=workers, scheduler=scheduler, client=client)
        machines = Machines(python, threads, workers, scheduler, client)
        return partial(study_in_opensees, machines=machines, refine=refine)
    if python is not None or refine != 1:
        raise InputError("--python and --refine go with --verify. Add it.")
    return partial(run_study, executor=cluster.choose(threads, client, workers, scheduler))


def stored_in_opensees(folder: Path | None) -> Program | None:
    """If the folder holds a study that ran in OpenSees, a program that only opens it."""
    stored = stored_outline(folder) if folder else None
    if stored is None or stored.model != "opensees":
        return None
    return partial(study_in_opensees, machines=None, refine=stored.refine)
