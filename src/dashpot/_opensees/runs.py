"""Run every motion in OpenSees, each in a process of its own."""

import json
import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dashpot._base import checks
from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, InputError
from dashpot._base.words import counted, listed
from dashpot._model.structures.imported import ImportedModel
from dashpot._motion.motion import Motion
from dashpot._opensees import full_model, store
from dashpot._opensees import script as opensees
from dashpot._opensees.session import Process, Script, Session, missing_opensees
from dashpot._solve.history.response import Response

# One motion's peaks in SI, by quantity. The rows of each are those that `_storeys` gives.
_Peaks = dict[str, Array]
_Job = Callable[[Callable[[float], None]], _Peaks]
_Process = TypeVar("_Process", bound=Process)
_OF_DEVICES = {"force": "force", "stroke": "stroke", "device_velocity": "velocity"}
# How often the waiting thread looks for Ctrl-C and reports progress, in s.
_POLL = 0.2


class FullPeaks(NamedTuple):
    """One quantity in OpenSees: [condition, record, row], and each row's storey from 0.

    The rows of a quantity of the devices are the devices, and have no `storeys`.
    """

    values: Array
    storeys: NDArray[np.intp] | None = None


class FullRun(NamedTuple):
    """The peaks for each response, by quantity, and what a reader should know of the run."""

    peaks: Sequence[Mapping[str, FullPeaks]]
    notes: Sequence[str]


class OpenSeesRuns:
    """A `FullModel`. `progress` gets the share that is done, and the number of the pass."""

    def __init__(
        self,
        step: Literal["auto"] | float,
        eccentricity: float,
        python: str | os.PathLike[str] | None,
        processes: int | None,
        refine: int,
        progress: Callable[[float, int], object],
    ) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        wanted = cores or 1 if processes is None else processes
        self._processes = checks.whole_number("processes", wanted, least=1, most=1000)
        self._refine = checks.whole_number("refine", refine, least=1, most=1000)
        self._step, self._eccentricity = step, eccentricity
        self._python, self._progress = python, progress
        self._running: set[Process] = set()
        self._lock, self._stopped, self._passes = threading.Lock(), False, 0
        self._notes: dict[str, None] = {}
        self._steps: set[float] = set()
        self._cut: dict[str, None] = {}
        # Said now, and not after a design that may take minutes.
        with Process(python, "-c", _PROBE) as probe:
            if probe.process.wait():
                raise missing_opensees(probe.python, probe.last_output().rpartition(" / ")[2])

    def __call__(self, responses: Sequence[Response], quantities: Sequence[str]) -> FullRun:
        self._passes += 1
        self._notes, self._steps, self._cut = {}, set(), {}
        with tempfile.TemporaryDirectory(prefix="dashpot-", ignore_cleanup_errors=True) as folder:
            jobs = [
                self._jobs(response, quantities, Path(folder, f"case{number}.py"))
                for number, response in enumerate(responses)
            ]
            results = iter(self._in_parallel([job for own in jobs for job in own]))
        peaks = []
        for response, own in zip(responses, jobs, strict=True):
            found = [next(results) for _ in own]
            shape = len(response.conditions), len(response.records), -1
            stacked = {q: np.array([one[q] for one in found]) for q in quantities}
            peaks.append(
                {
                    q: FullPeaks(v.reshape(*shape[:2], v.shape[1]), _storeys(response, q))
                    for q, v in stacked.items()
                }
            )
        steps = listed(f"{step:.3g}" for step in sorted(self._steps))
        notes = [f"OpenSees used the average-acceleration method, with steps of {steps} s."]
        if self._cut:
            notes.append(f"Steps that failed were cut in halves under {listed(self._cut, 3)}.")
        return FullRun(peaks, [*notes, *self._notes])

    def _jobs(self, response: Response, quantities: Sequence[str], file: Path) -> list[_Job]:
        """By condition, and then by record."""
        building = response.building
        pairs = list(np.ndindex(len(response.conditions), len(response.records)))
        if not isinstance(building, ImportedModel):
            text = opensees.script("", response, self._step, eccentricity=self._eccentricity)
            file.write_text(text, "utf-8")
            return [partial(self._exported, response, file, *pair) for pair in pairs]
        if stiffened := sum(map(full_model.needs_stand_in, building.devices)):
            note = (
                f"OpenSees cannot solve {counted(stiffened, 'device')} on a rigid brace, and got "
                f"braces {full_model.STAND_IN_BRACE} times as stiff as the frame instead."
            )
            self._notes[note] = None
        inertia = bool({"acceleration", "shear"}.intersection(quantities))
        return [partial(self._imported, response, building, inertia, *pair) for pair in pairs]

    def _in_parallel(self, jobs: list[_Job]) -> list[_Peaks]:
        shares = [0.0] * len(jobs)

        def run(index: int) -> _Peaks:
            peaks = jobs[index](partial(shares.__setitem__, index))
            shares[index] = 1.0
            return peaks

        with ThreadPoolExecutor(self._processes) as pool:
            futures = [pool.submit(run, index) for index in range(len(jobs))]
            try:
                while True:
                    done, waiting = wait(futures, _POLL, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    self._progress(sum(shares) / len(jobs), self._passes)
                    if not waiting:
                        return [future.result() for future in futures]
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                with self._lock:
                    self._stopped = True
                    for running in self._running:
                        running.process.kill()
                raise

    @contextmanager
    def _tracked(self, process: _Process, name: str) -> Iterator[_Process]:
        """A failure of another motion ends this process too."""
        with process:
            with self._lock:
                self._running.add(process)
                if self._stopped:
                    process.process.kill()
            try:
                yield process
            except ConvergenceError as failure:
                error = ConvergenceError(f"{name}: {failure.reason}")
                error.record = name
                raise error from None
            finally:
                with self._lock:
                    self._running.discard(process)

    def _imported(
        self,
        response: Response,
        building: ImportedModel,
        inertia: bool,
        condition: int,
        number: int,
        progress: Callable[[float], None],
    ) -> _Peaks:
        model, units, record = building.reduced, building.units, response.records[number]
        motion = Motion(record, response.conditions[condition].angle)
        drift = response.envelope("drift")
        request, ground = full_model.shake_request(
            building, motion, drift, self._refine, inertia=inertia
        )
        assert building.script is not None
        script = Script(building.script, building.function, self._python)
        with self._tracked(Session(script), record.name) as session:
            inputs = map(Path, session.start()["inputs"])
            if store.sources(building.script, inputs) != model.sources:
                raise InputError(
                    f"{building.script}: the script, or what it reads, has changed since it was "
                    "imported. Import it again."
                )
            found = session.ask(request, ground, progress)[0]
        self._steps.add(request["step"])
        if found["cuts"]:
            self._cut[record.name] = None
        height = np.repeat(building.height[model.columns[:, 0] - 1], model.components)
        peaks = {"drift_ratio": np.array(found["drift"]) * units.metres / height}
        for quantity, name in _OF_DEVICES.items():
            peaks[quantity] = np.zeros(len(building.devices))
            unit = units.newtons if quantity == "force" else units.metres
            peaks[quantity][list(full_model.damper_data(building))] = np.multiply(found[name], unit)
        if inertia:
            peaks["acceleration"] = np.multiply(found["acceleration"], units.metres)
            peaks["shear"] = np.multiply(found["base_shear"], units.newtons)
        return {q: np.full(len(v), np.inf) if found["collapsed"] else v for q, v in peaks.items()}

    def _exported(
        self,
        response: Response,
        file: Path,
        condition: int,
        number: int,
        _progress: Callable[[float], None],
    ) -> _Peaks:
        options = {"--record": number + 1, "--condition": condition + 1, "--refine": self._refine}
        words = [str(word) for pair in options.items() for word in pair]
        name, building = response.records[number].name, response.building
        with self._tracked(Process(self._python, str(file), "--json", *words), name) as run:
            assert run.process.stdout is not None
            lines = [line for line in run.process.stdout if line.startswith(b'{"')]
            if run.process.wait() or not lines:
                raise ConvergenceError(f"OpenSees gave no result. {run.last_output()}")
        document = json.loads(lines[-1])
        (found,) = document["records"]
        self._steps.add(found["step"])
        self._notes.update(dict.fromkeys(document["notes"]))

        def values(given: object) -> Array:
            """After a collapse, peaks are null."""
            return np.nan_to_num(np.array(given, dtype=np.float64, ndmin=1), nan=np.inf)

        peaks = {"drift_ratio": values(found["row_drift_ratio"])}
        peaks |= {
            "acceleration": values(found["acceleration"]),
            "shear": values(found["base_shear"]),
        }
        if (yield_drift := building.bare_system.yield_drift) is not None:
            drift = values(found["row_drift"])
            peaks["ductility"] = np.divide(
                drift, yield_drift, out=drift.copy(), where=drift < np.inf
            )
        for quantity, key in _OF_DEVICES.items():
            peaks[quantity] = np.zeros(len(building.devices))
            for damper in found["dampers"]:
                peaks[quantity][damper["number"] - 1] = values(damper[key])[0]
        return peaks


_PROBE = "try:\n import opensees\nexcept Exception:\n import openseespy.opensees"


def _storeys(response: Response, quantity: str) -> np.ndarray[tuple[int], np.dtype[np.intp]] | None:
    building = response.building
    if quantity in _OF_DEVICES:
        return None
    if isinstance(building, ImportedModel):
        model = building.reduced
        storeys = [0] if quantity == "shear" else model.columns[:, 0] - 1
        return np.repeat(storeys, model.components)
    rows = {"shear": np.arange(1), "acceleration": np.arange(building.storeys)}
    return rows.get(quantity, building.bare_system.outputs.drift.storeys)
