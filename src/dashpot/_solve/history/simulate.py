"""Time histories of buildings under records."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Literal, TypeAlias

import numpy as np

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.errors import InputError, warn
from dashpot._model.building import Building, storey_springs
from dashpot._model.system import System, assemble
from dashpot._motion.record import MAX_SAMPLES, Record, as_records
from dashpot._solve.history import layout as at
from dashpot._solve.history import refinement
from dashpot._solve.history.agreement import indeterminate
from dashpot._solve.history.analysis import Analysis, Request
from dashpot._solve.history.batch import available_threads
from dashpot._solve.history.refinement import Case, Model
from dashpot._solve.history.response import Energy, History, Response

Step: TypeAlias = Literal["auto"] | Values
"""A converged step, or a step in seconds: one for all records, or one each."""

# For each output: the level of measurement that it needs, and the peaks that it gives.
OUTPUTS = {
    "drift": (at.DRIFT, ()),
    "displacement": (at.MOTION, ("displacement",)),
    "velocity": (at.MOTION, ("drift_velocity",)),
    "devices": (at.DEVICES, ("force", "stroke", "device_velocity")),
    "acceleration": (at.FORCES, ("acceleration",)),
    "shear": (at.FORCES, ("shear", "frame_shear")),
    "energy": (at.ENERGY, ()),
    "rms": (at.FORCES, ()),
    "residual": (at.DRIFT, ()),
}
_OTHER_NAMES = {"force": "devices", "stroke": "devices", "base_shear": "shear"}


def simulate(
    building: Building,
    records: Record | Iterable[Record],
    *,
    step: Step = "auto",
    outputs: Iterable[str] | None = None,
    histories: bool = False,
    threads: int | None = None,
    tolerance: float = 0.005,
    initial_displacement: Values | None = None,
    initial_velocity: Values | None = None,
) -> Response:
    """Run the building through each record.

    With `step="auto"`, each record's step is halved until drifts have settled within `tolerance`
    and the other outputs within four times that. A number is the step of the average-acceleration
    method, in seconds. `outputs` chooses among "drift" (always given), "displacement", "velocity",
    "devices", "acceleration", "shear", "energy", "rms" and "residual"; the default is all.
    `histories` keeps every step as well as the peaks. `threads` defaults to every core, and does
    not change the results. Initial values are per floor, relative to the ground.
    """
    start = (initial_displacement, initial_velocity)
    return _simulate([building], records, step, outputs, threads, tolerance, histories, start)[0]


def simulate_many(
    buildings: Sequence[Building],
    records: Record | Iterable[Record],
    *,
    step: Step = "auto",
    outputs: Iterable[str] | None = None,
    threads: int | None = None,
    tolerance: float = 0.005,
) -> list[Response]:
    """Run every building through every record in one batch, which fills the solver's lanes."""
    return _simulate(buildings, records, step, outputs, threads, tolerance) if buildings else []


def free_vibration(
    building: Building,
    duration: float,
    *,
    displacement: Values | None = None,
    velocity: Values | None = None,
    step: Literal["auto"] | float = "auto",
) -> History:
    """Release the floors from a displacement and a velocity, on still ground.

    With `step="auto"` the whole history of displacement is within 0.5% of its peak.
    """
    duration = checks.number("duration", duration, above=0)
    if displacement is None and velocity is None:
        raise InputError("displacement or velocity is needed, or nothing moves. Give either.")
    system = assemble(building)
    intervals = min(math.ceil(duration * building._omega[0] * 10), MAX_SAMPLES - 1)
    # An even number of intervals lets any two steps that differ by half end together.
    intervals += intervals % 2 if intervals < MAX_SAMPLES - 1 else -1
    still = Record(np.zeros(intervals + 1), duration / intervals, "free vibration")
    steps = _fixed_steps(step, [still], warn_if_long=False)
    model = Model(system, exact_rule=steps is not None)
    cases = [Case(model, still, _start(system, displacement, velocity), residual=False)]
    request = Request(at.ENERGY, histories=True)
    if steps is None:
        return _history(refinement.converged(cases, request, 1, 0.005, whole_history=True)[0])
    return _history(refinement.at_fixed_steps(cases, steps, request, 1)[0])


def _simulate(
    buildings: Sequence[Building],
    records: Record | Iterable[Record],
    step: Step,
    outputs: Iterable[str] | None,
    threads: int | None,
    tolerance: float,
    histories: bool = False,
    start: tuple[Values | None, Values | None] = (None, None),
) -> list[Response]:
    suite, wanted = as_records(records), _wanted(outputs)
    steps = _fixed_steps(step, suite)
    tolerance = checks.number("tolerance", tolerance, least=1e-5, most=0.05)
    threads = available_threads() if threads is None else threads
    threads = checks.whole_number("threads", threads, least=1)
    level = at.ENERGY if histories else max(OUTPUTS[name][0] for name in wanted)
    request = Request(level, "rms" in wanted, bool(histories))

    cases = []
    for building in buildings:
        system = assemble(building)
        model, state = Model(system, exact_rule=steps is not None), _start(system, *start)
        cases += [Case(model, record, state, "residual" in wanted) for record in suite]
    if steps is None:
        analyses = refinement.converged(cases, request, threads, tolerance)
    else:
        analyses = refinement.at_fixed_steps(cases, steps * len(buildings), request, threads)
    return [
        _response(building, suite, analyses[i * len(suite) : (i + 1) * len(suite)], wanted)
        for i, building in enumerate(buildings)
    ]


def _wanted(outputs: Iterable[str] | None) -> set[str]:
    if outputs is None:
        return set(OUTPUTS)
    names = [outputs] if isinstance(outputs, str) else outputs
    return {"drift", *(checks.choice("outputs", _OTHER_NAMES.get(n, n), OUTPUTS) for n in names)}


def _fixed_steps(
    step: Step, records: Sequence[Record], *, warn_if_long: bool = True
) -> list[float] | None:
    if isinstance(step, str):
        if step != "auto":
            raise InputError(f'step must be "auto" or a number of seconds, not {step!r:.60}.')
        return None
    given = checks.numbers("step", step, above=0)
    steps: list[float] = checks.one_each("step", given, len(records), "records").tolist()
    skipping = [r for r, h in zip(records, steps, strict=True) if h > r.dt * (1 + 1e-6)]
    if skipping and warn_if_long:
        others = f" and {len(skipping) - 1} more" if len(skipping) > 1 else ""
        warn(
            f"The step is longer than that of {skipping[0].name} ({skipping[0].dt:g} s){others}, "
            'so samples are skipped. Use a shorter step, or "auto".'
        )
    return steps


def _start(system: System, displacement: Values | None, velocity: Values | None) -> Array | None:
    """[(u, v), dof]. A tuned mass starts with its floor."""
    if displacement is None and velocity is None:
        return None
    given = {"the initial displacement": displacement, "the initial velocity": velocity}
    floors = [
        checks.one_each(name, checks.numbers(name, 0 if v is None else v), len(system.floors))
        for name, v in given.items()
    ]
    floor_of = np.searchsorted(system.floors, range(len(system.mass)), side="right") - 1
    return np.array(floors)[:, floor_of]


def _response(
    building: Building, records: tuple[Record, ...], analyses: list[Analysis], wanted: set[str]
) -> Response:
    spans, peaks = analyses[0].spans, np.array([analysis.peaks for analysis in analyses])
    drift = frozen(peaks[:, spans["drift"]])
    values = {name: peaks[:, spans[name]] for output in wanted for name in OUTPUTS[output][1]}
    strength = np.inf if building.yield_force is None else building.yield_force
    values["ductility"] = drift * storey_springs(building) / strength
    if "devices" in wanted and any(analyses[0].packed.structure.redundant):
        _warn_of_indeterminate_forces(building, analyses)
    if "rms" in wanted:
        rms = np.array([analysis.rms for analysis in analyses])
        values |= {f"rms_{n}": rms[:, spans[n]] for n in ("drift", "displacement", "acceleration")}
    if "energy" in wanted:
        values["energy"] = np.array([analysis.energy for analysis in analyses])
    if "residual" in wanted:
        none = np.zeros(building.storeys)
        values["residual"] = np.array(
            [none if a.residual is None else a.residual for a in analyses]
        )
    return Response(
        building,
        records,
        frozen([analysis.step for analysis in analyses]),
        drift,
        {name: frozen(array) for name, array in values.items()},
        None if analyses[0].history is None else tuple(map(_history, analyses)),
    )


def _warn_of_indeterminate_forces(building: Building, analyses: list[Analysis]) -> None:
    locked = np.any([indeterminate(analysis) for analysis in analyses], axis=0)
    if storeys := sorted({device.storey for device in compress(building._devices, locked)}):
        warn(
            f"Rigid devices in storeys {storeys} stay locked on several routes to the ground, so "
            "how they share force is statically indeterminate. Give them a brace_stiffness."
        )


def _history(analysis: Analysis) -> History:
    table, spans = analysis.history, analysis.spans
    assert table is not None
    if analysis.start is not None and analysis.packed.structure.shape.rigid:
        # The force in a rigid device at release is known only once a step has been taken.
        for name in ("force", "acceleration", "shear"):
            table[0, spans[name]] = table[1, spans[name]]
    table.flags.writeable = False
    series = {name: table[:, span] for name, span in spans.items()}
    error = np.abs(table[:, at.IMBALANCE]) * analysis.per_peak_input
    return History(
        time=frozen(np.arange(len(table)) * analysis.step),
        ground_acceleration=table[:, at.GROUND],
        velocity=frozen(np.cumsum(series.pop("drift_velocity"), axis=1)),
        energy=Energy(*[*table[:, at.INPUT : at.IMBALANCE].T, frozen(error)]),
        **series,
    )
