"""Time histories of structures under records."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.cautions import Caution, warn
from dashpot._base.errors import InputError
from dashpot._base.threads import available_threads
from dashpot._model.assembly import assemble
from dashpot._model.softened import amounts_at_yield
from dashpot._model.structure import Structure, as_structure
from dashpot._model.system import System
from dashpot._motion.motion import Motion, Shaking, as_angles, as_eccentricity, as_suite
from dashpot._motion.record import MAX_SAMPLES, Record
from dashpot._solve.history import layout as at
from dashpot._solve.history import refinement
from dashpot._solve.history.batch import WHOLE_HISTORY, Analysis, Request, peaks_of
from dashpot._solve.history.history import History, history_of
from dashpot._solve.history.packing import Packer
from dashpot._solve.history.refinement import DEFAULT_TOLERANCE, LoadCase
from dashpot._solve.history.response import QUANTITIES, Response, collapse_caution
from dashpot._solve.history.statistics import Condition
from dashpot._solve.history.yielded import outside_cautions

Step: TypeAlias = Literal["auto"] | Values
"""A converged step, or a step in seconds: one for all records, or one each."""

# The level of measurement that each output needs.
OUTPUTS = {each.output: each.level for each in QUANTITIES.values()} | {"energy": at.ENERGY}
# Still ground is sampled this often per radian of the first mode.
_SAMPLES_PER_RADIAN = 10
# A step that is longer than a record's by less than this share equals it but for rounding.
_SAME_STEP = 1e-6


def simulate(
    building: Structure,
    records: Shaking | Iterable[Shaking],
    *,
    step: Step = "auto",
    outputs: Iterable[str] | None = None,
    histories: bool = False,
    threads: int | None = None,
    tolerance: float = 0.005,
    initial_displacement: ArrayLike | None = None,
    initial_velocity: ArrayLike | None = None,
    angles: Values | None = None,
    eccentricity: float = 0.0,
) -> Response:
    """Run a building through each record, by the average-acceleration method (Newmark 1959).

    Parameters
    ----------
    building : Building, Building3D or imported model
        The structure, with its dampers.
    records : Record, RecordPair or list of them
        The ground motions. Pairs need a structure that is not plane.
    step : "auto", float or list of float, optional
        With "auto", each record's step is halved until drifts have settled within `tolerance`,
        and the other outputs within four times that. Or the step in s: one for all records, or
        one for each.
    outputs : list of str, optional
        Some of "drift" (always given), "displacement", "velocity", "devices", "acceleration",
        "shear", "energy", "rms" and "residual". The default is all. Fewer are faster.
    histories : bool, optional
        Whether to keep every step, as well as the peaks.
    threads : int, optional
        The default is every core. It does not change the results.
    tolerance : float, optional
        The relative error that the automatic step allows in drifts.
    initial_displacement, initial_velocity : array_like, optional
        For each floor, relative to the ground, in m and m/s. In a 3D building each floor has
        three values: x, y and rotation (rad).
    angles : list of float, optional
        The angles from x, in degrees, at which the first component acts. The second acts 90°
        further. The default is 0 and 90, or 0 for a plane structure.
    eccentricity : float, optional
        Accidental eccentricity: the masses move by this share of the plan, to each of four sides
        in turn.

    Returns
    -------
    Response
        The peaks under each record at each angle. A collapse gives a warning, and no peak.

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = dp.artificial_records(dp.Asce7Spectrum(sds=9.8, sd1=5.9, tl=8), 2, seed=1)
    >>> response = dp.simulate(frame.with_dampers(dp.Viscous(c=4e6)), records)
    >>> response.peak_drift_ratio.shape
    (2, 3)
    """
    (response,) = simulate_many(
        [building],
        records,
        start=_start(as_structure(building), initial_displacement, initial_velocity),
        step=step,
        outputs=outputs,
        histories=histories,
        threads=threads,
        tolerance=tolerance,
        angles=angles,
        eccentricity=eccentricity,
    )
    if response.collapsed.any():
        warn(collapse_caution(response))
    warn(*outside_cautions(response))
    return response


def simulate_many(
    buildings: Sequence[Structure],
    records: Shaking | Iterable[Shaking],
    *,
    step: Step = "auto",
    outputs: Iterable[str] | None = None,
    threads: int | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    angles: Values | None = None,
    eccentricity: float = 0.0,
    histories: bool = False,
    start: Array | None = None,
) -> list[Response]:
    """Run every building through every record in one batch, which fills the solver's lanes.

    `start` is [(u, v), dof] of the bare frame. A collapse gives no caution: the caller reads
    `Response.collapsed`.
    """
    if not buildings:
        return []
    plane = any(as_structure(building).plane for building in buildings)
    suite, wanted = as_suite(records, plane=plane), _wanted(outputs)
    angles, eccentricity = as_angles(angles, plane=plane), as_eccentricity(eccentricity)
    steps = fixed_steps(step, suite)
    tolerance = checks.number("tolerance", tolerance, least=1e-5, most=0.05)
    threads = available_threads() if threads is None else threads
    threads = checks.whole_number("threads", threads, least=1)
    level = at.ENERGY if histories else max(OUTPUTS[name] for name in wanted)
    request = Request(level, "rms" in wanted, WHOLE_HISTORY if histories else ())

    # By building, then by position of the masses, then by angle, then by record.
    motions, cases = [Motion(record, angle) for angle in angles for record in suite], []
    for building in buildings:
        positions = building.mass_positions(eccentricity)
        for system in map(assemble, positions.values()):
            packer = Packer(system, exact_rule=steps is not None)
            initial = None if start is None else system.with_tuned_masses(start)
            cases += [LoadCase(packer, motion, initial, "residual" in wanted) for motion in motions]
    if steps is None:
        analyses = refinement.converged(cases, request, threads, tolerance)
    else:
        each = steps * (len(cases) // len(suite))
        analyses = refinement.at_fixed_steps(cases, each, request, threads)

    conditions = tuple(Condition(angle, side) for side in positions for angle in angles)
    count, responses = len(conditions) * len(suite), []
    for building, first in zip(buildings, range(0, len(cases), count), strict=True):
        runs = analyses[first : first + count]
        values = _values(runs, wanted, len(conditions))
        systems = (case.packer.system for case in cases[first : first + count])
        kept = tuple(map(history_of, runs, systems)) if histories else None
        by_side = np.reshape([run.step for run in runs], (-1, len(angles), len(suite)))
        used = frozen(by_side.min(axis=0).T.ravel())
        if "devices" in wanted:
            warn(*_indeterminate_forces(building, runs))
        responses.append(Response(building, suite, used, conditions, values, kept))
    return responses


def free_vibration(
    building: Structure,
    duration: float,
    *,
    displacement: ArrayLike | None = None,
    velocity: ArrayLike | None = None,
    step: Literal["auto"] | float = "auto",
) -> History:
    """Release the floors from a displacement and a velocity, on still ground.

    Parameters
    ----------
    building : Building, Building3D or imported model
        The structure, with its dampers.
    duration : float
        In s.
    displacement, velocity : array_like, optional
        For each floor, in m and m/s, as in `simulate`. Give at least one of them.
    step : "auto" or float, optional
        With "auto", the whole history of displacement is within 0.5% of its peak. Or the step,
        in s.

    Returns
    -------
    History
        The response at every step.
    """
    duration = checks.number("duration", duration, above=0)
    start = _start(as_structure(building), displacement, velocity)
    if start is None:
        raise InputError("displacement or velocity is needed, or nothing moves. Give either.")
    return release(assemble(building), duration, start, step)


def release(
    system: System, duration: float, start: Array, step: Literal["auto"] | float = "auto"
) -> History:
    """Free vibration from `start`, which is [(u, v), dof] of the bare frame."""
    intervals = math.ceil(duration * system.modes.omega[0] * _SAMPLES_PER_RADIAN)
    intervals = min(intervals, MAX_SAMPLES - 1)
    # An even number of intervals lets any two steps that differ by half end together.
    intervals += intervals % 2 if intervals < MAX_SAMPLES - 1 else -1
    still = Record(np.zeros(intervals + 1), duration / intervals, "free vibration")
    steps = fixed_steps(step, [still], warn_if_long=False)
    packer = Packer(system, exact_rule=steps is not None)
    cases = [LoadCase(packer, Motion(still), system.with_tuned_masses(start))]
    request = Request(at.ENERGY, histories=WHOLE_HISTORY)
    if steps is None:
        (analysis,) = refinement.converged(cases, request, 1, DEFAULT_TOLERANCE, whole_history=True)
    else:
        (analysis,) = refinement.at_fixed_steps(cases, steps, request, 1)
    if analysis.collapsed:
        message = "The frame collapses after its release: it cannot carry its weight."
        warn(Caution("collapse", message))
    return history_of(analysis, system)


def fixed_steps(
    step: Step, records: Sequence[Shaking], *, warn_if_long: bool = True
) -> list[float] | None:
    """The step for each record, or None if it is to be chosen."""
    if isinstance(step, str):
        if step != "auto":
            raise InputError(f'step must be "auto" or a number of seconds, not {step!r:.60}.')
        return None
    given = checks.numbers("step", step, above=0)
    steps: list[float] = checks.one_each("step", given, len(records), "records").tolist()
    skipping = [r for r, h in zip(records, steps, strict=True) if h > r.dt * (1 + _SAME_STEP)]
    if skipping and warn_if_long:
        others = f" and {len(skipping) - 1} more" if len(skipping) > 1 else ""
        message = (
            f"The step is longer than that of {skipping[0].name} ({skipping[0].dt:g} s){others}, "
            'so samples are skipped. Use a shorter step, or "auto".'
        )
        warn(Caution("long-step", message))
    return steps


def _wanted(outputs: Iterable[str] | None) -> set[str]:
    if outputs is None:
        return set(OUTPUTS)
    names = [outputs] if isinstance(outputs, str) else outputs
    return {"drift", *(checks.choice("outputs", name, OUTPUTS) for name in names)}


def _start(
    building: Structure, displacement: ArrayLike | None, velocity: ArrayLike | None
) -> Array | None:
    """[(u, v), dof] of the bare frame."""
    named = {"the initial displacement": displacement, "the initial velocity": velocity}
    u, v = (None if x is None else building.coordinates(name, x) for name, x in named.items())
    if u is None:
        return None if v is None else np.array([0 * v, v])
    return np.array([u, 0 * u if v is None else v])


def _values(analyses: list[Analysis], wanted: set[str], conditions: int) -> dict[str, Array]:
    """[condition, record, row] for each quantity."""
    spans, peaks = analyses[0].spans, peaks_of(analyses)
    values = {name: peaks[:, spans[name]] for name in spans if QUANTITIES[name].output in wanted}
    if "rms" in wanted:
        rms = np.array([analysis.rms for analysis in analyses])
        values |= {f"rms_{n}": rms[:, spans[n]] for n in ("drift", "displacement", "acceleration")}
    if "energy" in wanted:
        values["energy"] = np.array([analysis.energy for analysis in analyses])
    if "residual" in wanted:
        at_rest = np.zeros(analyses[0].shape.drifts)
        values["residual_drift"] = np.array([at_rest + analysis.residual for analysis in analyses])
    if packed := analyses[0].packed.pattern.hinges:
        plastic = np.array([analysis.plastic for analysis in analyses])
        share = np.divide(plastic, packed.hinges.reach, out=plastic.copy(), where=plastic < np.inf)
        values |= {"plastic": plastic.max(axis=2), "share_of_reach": share.max(axis=2)}
        values["past_yield"] = np.maximum(plastic - amounts_at_yield(packed.hinges), 0).max(axis=2)
    shape = conditions, len(analyses) // conditions, -1
    return {name: frozen(array.reshape(shape)) for name, array in values.items()}


def _indeterminate_forces(building: Structure, analyses: list[Analysis]) -> list[Caution]:
    if not any(analyses[0].packed.pattern.redundant):
        return []
    locked = np.any([refinement.indeterminate(analysis) for analysis in analyses], axis=0)
    storeys = sorted({device.storey for device in compress(building.devices, locked)})
    message = (
        f"Rigid devices in storeys {storeys} stay locked on several routes to the ground, so "
        "how they share force is statically indeterminate. Give them a brace_stiffness."
    )
    return [Caution("indeterminate-forces", message)] if storeys else []
