"""OpenSees in a process of its own. Nothing else in Dashpot runs a user's script."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, DashpotError, InputError
from dashpot._model.structure import Structure
from dashpot._model.structures.imported import Arguments, ImportedModel
from dashpot._opensees import keeper, worker
from dashpot._opensees.worker.dampers import Data
from dashpot._opensees.worker.shake import Progress

# The worker is loaded by its path, since the other Python need not have Dashpot.
_START = """
import importlib.util, sys
sys.path[:] = filter(None, sys.path)
if sys.version_info < (3, 10):
    sys.exit("Dashpot needs Python 3.10 or later to run a script.")
spec = importlib.util.spec_from_file_location("_dashpot_worker", sys.argv[1])
worker = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(worker)
worker.main()
"""
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Only the end of the log is kept. After a failure, it may take so many seconds to arrive.
_LOG_BYTES, _LOG_LINES, _LOG_WAIT = 16_000, 3, 2.0
_READ_BYTES = 1 << 16
# After a crash, Python lists its modules and the calls that it was in. Our own calls tell nothing.
_NOISE = ("Process 0 Terminating", "Extension modules:", "Current thread", 'File "<string>"')
_OWN_CALL = f'File "{Path(worker.__file__).parent}'
MECHANISM = (
    "Check the supports, the releases and the constraints, and fix the degrees of freedom that no "
    "element holds."
)


class ScriptError(InputError):
    """A script failed before its model was complete. It may do better in another folder."""

    lacks_file = False


class StepError(ConvergenceError):
    """A step did not converge. Unlike a process that was killed, this is a result of the model."""


class Script(NamedTuple):
    """A script, and the function to call after it with its `arguments`.

    It runs in `python`, or else in this one, and in `folder`, or else in its own. `files` are
    those that it read when it was imported, and `sources` is their digest. On a worker of Dask,
    their copies are under `sent_to`.
    """

    path: Path
    function: str | None = None
    python: str | os.PathLike[str] | None = None
    arguments: Arguments = None
    folder: Path | None = None
    files: tuple[Path, ...] = ()
    sources: str = ""
    sent_to: Path | None = None

    @classmethod
    def of(cls, model: Structure) -> Self | None:
        """None for a storey model."""
        if not isinstance(model, ImportedModel):
            return None
        if model.script is None:
            raise InputError("this imported model has no script to run. Take it from load_project.")
        call = model.function, None, model.arguments
        return cls(model.script, *call, model.folder, model.files, model.reduced.sources)


class OpenSeesProcess:
    """The worker in a Python, with a scratch folder and a log. Leaving the `with` block ends it."""

    def __init__(self, python: str | os.PathLike[str] | None, **job: Any) -> None:
        found = sys.executable if python is None else shutil.which(python)
        if not found:
            raise InputError(f"{python} is not a program. Give --python the path of a Python.")
        self.python, self._job = str(Path(found).absolute()), job
        self._folder = tempfile.TemporaryDirectory(prefix="dashpot-", ignore_cleanup_errors=True)
        self.scratch = Path(self._folder.name).resolve()
        settings = dict.fromkeys(_THREAD_SETTINGS, "1") | dict(os.environ)
        settings |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.scratch))
        try:
            # In a session of its own, the worker can be ended with the programs that it starts.
            self.process: Any = subprocess.Popen(
                [self.python, "-B", "-u", "-c", _START, worker.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                cwd=self.scratch,
                env=settings | {"PYTHONIOENCODING": "utf-8"},
                start_new_session=True,
            )
        except OSError as error:
            self._folder.cleanup()
            raise InputError(f"{self.python} cannot be run: {error.strerror}.") from None
        self._keeper = subprocess.Popen(
            [sys.executable, "-I", "-S", keeper.__file__, str(self.process.pid), self.scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        # The reader owns the pipe, which a program that the script started may keep open.
        self._log, log, self.process.stderr = b"", self.process.stderr, None
        self._reader = threading.Thread(target=self._read_log, args=[log], daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Leaving the process's own block closes its pipes, and waits for it.
        with suppress(OSError), self.process:
            self.process.kill()
            self._keeper.communicate()
        self._folder.cleanup()

    def _read_log(self, log: Any) -> None:
        with log:
            while part := log.read1(_READ_BYTES):
                self._log = (self._log + part[-_LOG_BYTES:])[-_LOG_BYTES:]

    def start(self) -> Data:
        """Import OpenSeesPy. With a script as its job, run that and describe its model."""
        return self.ask({**self._job, "scratch": str(self.scratch)})[0]

    def ask(
        self, request: Data, numbers: ArrayLike = (), progress: Progress = lambda _: None
    ) -> tuple[Data, Array]:
        """Send a request, and wait for its answer."""
        sending, receiving = self.process.stdin, self.process.stdout
        values = np.asarray(numbers, dtype=np.float64)
        with suppress(OSError):
            sending.write(json.dumps({**request, "numbers": values.size}).encode() + b"\n")
            sending.write(values.tobytes())
            sending.flush()
        for line in receiving:
            if not line.startswith(b'{"'):  # printed while Python started
                continue
            answer = json.loads(line)
            values = np.frombuffer(receiving.read(8 * answer.pop("numbers")))
            if "failed" in answer:
                raise self._error(answer)
            if "progress" not in answer:
                return answer, values
            progress(answer["progress"])
        raise self._error({"failed": "ended", "reason": f"status {self.process.wait()}"})

    def _last_output(self) -> str:
        """The last lines that the script or OpenSees printed."""
        self._reader.join(_LOG_WAIT)
        lines = [line.strip() for line in self._log.decode(errors="replace").splitlines()]
        lines = [line for line in lines if line and not line.startswith((*_NOISE, _OWN_CALL))]
        return " / ".join(line[:200] for line in lines[-_LOG_LINES:]) or "nothing"

    def _error(self, answer: Data) -> DashpotError:
        if answer["failed"] == "opensees":
            return InputError(answer["reason"])
        if answer["failed"] == "step":
            return StepError(
                f"OpenSees did not converge at {answer['time']:.3f} s, even with the step cut to "
                f"{answer['step']:.2g} s. The model may collapse. If not, try a shorter step, with "
                "a larger --refine."
            )
        return ConvergenceError(
            f"OpenSees gave no result in {self.python} ({answer['reason']}). Its last output was: "
            f"{self._last_output()}."
        )


class ScriptProcess(OpenSeesProcess):
    """`start` runs the script up to its state after gravity. Then it answers requests."""

    def __init__(self, script: Script) -> None:
        if not script.path.is_file():
            raise InputError(f"{script.path}: there is no such script. Check its name and folder.")
        self.script, path = script, script.path.resolve()
        folder = (script.folder or path.parent).resolve()
        if not folder.is_dir():
            raise InputError(f"{script.folder}: there is no such folder to run {path.name} in.")
        call = {"function": script.function, "arguments": script.arguments}
        call["sent_to"] = str(script.sent_to or "")
        super().__init__(script.python, script=str(path), folder=str(folder), **call)

    def product(self, kind: str, vector: Array) -> Array:
        """The model's "inertia" or "damping" times a vector, or "solve" for a load."""
        return self.ask({"request": kind}, vector)[1]

    def _error(self, answer: Data) -> DashpotError:
        path, kind, reason = self.script.path, answer["failed"], answer.get("reason")
        if kind in ("opensees", "step"):
            return super()._error(answer)
        file = Path(answer.get("file", path))
        where = f"{path if file == path.resolve() else file}"
        where += f", {answer['place']}" if "place" in answer else ""
        if "error" in answer:
            cause = self._last_output() if answer["error"] == "OpenSeesError" else answer["reason"]
            reason = f"{answer['error']}: {cause.rstrip('.'):.600}. {answer['remedy']}"
            error = ScriptError(f"{where}: {reason}")
            error.lacks_file = answer["lacks_file"]
            return error
        if kind == "ended":
            reason = (
                f"the script ended Python, with {reason}. Its last output was: "
                f"{self._last_output()}. Run it alone to find why."
            )
        elif kind == "singular":
            reason = f"the model is a mechanism: its stiffness matrix is singular. {MECHANISM}"
        elif kind != "script":
            reason = f"OpenSees failed on this model ({reason}): {self._last_output()}"
        return InputError(f"{where}: {reason}")
