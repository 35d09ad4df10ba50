"""OpenSees in a process of its own. Nothing else in Dashpot runs a user's script."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dashpot._base.arrays import Array
from dashpot._base.errors import ConvergenceError, DashpotError, InputError
from dashpot._base.words import listed
from dashpot._opensees import worker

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
_LOG_BYTES, _LOG_LINES = 4000, 3
_NOISE = ("Process 0 Terminating", "Extension modules:")
_STOPS = {
    "lateral": "before its first lateral analysis",
    "transient": "before its first transient analysis",
    "unload": "before it takes the gravity loads off",
    "wipe": "before it wipes the model",
}
MECHANISM = (
    "Check the supports, the releases and the constraints, and fix the degrees of freedom that no "
    "element holds."
)


@dataclass(frozen=True)
class Script:
    """A script, the function to call after it, and the Python to run it in (default: this one)."""

    path: Path
    function: str | None = None
    python: str | os.PathLike[str] | None = None


class OpenSeesProcess:
    """The worker in a Python, with a scratch folder and a log. Leaving the `with` block ends it."""

    def __init__(self, python: str | os.PathLike[str] | None) -> None:
        found = sys.executable if python is None else shutil.which(python)
        if not found:
            raise InputError(f"{python} is not a program. Give --python the path of a Python.")
        self.python = str(Path(found).absolute())
        self._folder = tempfile.TemporaryDirectory(prefix="dashpot-", ignore_cleanup_errors=True)
        self.scratch = Path(self._folder.name).resolve()
        settings = dict.fromkeys(_THREAD_SETTINGS, "1") | dict(os.environ)
        settings |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.scratch))
        try:
            with (self.scratch / "log").open("wb") as log:
                self.process: Any = subprocess.Popen(
                    [self.python, "-B", "-u", "-c", _START, worker.__file__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    cwd=self.scratch,
                    env=settings | {"PYTHONIOENCODING": "utf-8"},
                )
        except OSError as error:
            self._folder.cleanup()
            raise InputError(f"{self.python} cannot be run: {error.strerror}.") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                pipe.close()
        self._folder.cleanup()

    def start(self) -> dict[str, Any]:
        """Import OpenSeesPy, ready for a storey model."""
        return self.ask({})[0]

    def ask(
        self,
        request: dict[str, Any],
        numbers: ArrayLike = (),
        progress: Callable[[float], None] = lambda _: None,
    ) -> tuple[dict[str, Any], Array]:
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

    def last_output(self) -> str:
        """The last lines that the script or OpenSees printed."""
        with (self.scratch / "log").open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
            lines = [line.strip() for line in log.read().decode(errors="replace").splitlines()]
        lines = [line for line in lines if line and not line.startswith(_NOISE)]
        return " / ".join(line[:200] for line in lines[-_LOG_LINES:])

    def _error(self, answer: dict[str, Any]) -> DashpotError:
        if answer["failed"] == "opensees":
            return InputError(
                f"OpenSeesPy cannot be imported by {self.python} ({answer['reason']}). Install it "
                'with `pip install "dashpot[opensees]"`, or name a Python that has it with '
                "--python."
            )
        if answer["failed"] == "step":
            return ConvergenceError(
                f"OpenSees did not converge at {answer['time']:.3f} s, even with the step cut to "
                f"{answer['step']:.2g} s. The model may collapse. If not, try a shorter step, with "
                "a larger --refine."
            )
        return ConvergenceError(
            f"OpenSees gave no result in {self.python} ({answer['reason']}). Its last output was: "
            f"{self.last_output() or 'nothing'}."
        )


class ScriptProcess(OpenSeesProcess):
    """`start` runs the script up to its state after gravity. Then it answers requests."""

    def __init__(self, script: Script) -> None:
        if not script.path.is_file():
            raise InputError(f"{script.path}: there is no such script. Check its name and folder.")
        self.script = script
        super().__init__(script.python)

    def start(self) -> dict[str, Any]:
        """Run the script, and return the description of its model."""
        job = {"script": str(self.script.path.resolve()), "function": self.script.function}
        return self.ask({**job, "scratch": str(self.scratch)})[0]

    def product(self, kind: str, vector: Array) -> Array:
        """The model's "inertia" or "damping" times a vector, or "solve" for a load."""
        return self.ask({"request": kind}, vector)[1]

    def where_stopped(self, stop: dict[str, Any]) -> str:
        """Such as "at line 70 of frame.py, before its first lateral analysis"."""
        if "line" not in stop:
            return "at its end"
        return f"at line {stop['line']} of {Path(stop['file']).name}, {_STOPS[stop['before']]}"

    def _error(self, answer: dict[str, Any]) -> DashpotError:
        path, kind = self.script.path, answer["failed"]
        if kind in ("opensees", "step"):
            return super()._error(answer)
        if kind == "ended":
            return InputError(
                f"{path}: the script ended Python, with {answer['reason']}. Its last output was: "
                f"{self.last_output() or 'nothing'}. Run it alone to find why."
            )
        if kind == "script":
            reason = self.last_output() if answer["error"] == "OpenSeesError" else answer["reason"]
            file = path if Path(answer["file"]) == path.resolve() else answer["file"]
            line = f", line {answer['line']}" if answer["line"] else ""
            return InputError(
                f"{file}{line}: {answer['error']}: {reason:.600}. The script must run by itself "
                "up to the end of its gravity analysis."
            )
        if kind == "function":
            names = f"It defines {listed(answer['functions'])}." if answer["functions"] else ""
            return InputError(f'{path} has no function "{self.script.function}". {names}'.strip())
        reasons = {
            "singular": f"the model is a mechanism: its stiffness matrix is singular. {MECHANISM}",
            "gravity": "its gravity analysis did not converge. Make it converge, in smaller steps "
            "if need be.",
            "grown": "it adds loads to a pattern after that pattern's static analysis, and never "
            "analyses them. Move them before the analysis, or into a pattern of their own.",
            "shaken": "it pushed, shook or unloaded this model before the function was called. "
            "Start the function with wipe(), or leave out the function.",
            "modal": "OpenSees cannot keep modal damping apart from a tuned mass. Use Rayleigh "
            "damping to verify it.",
        }
        other = f"OpenSees failed on this model ({answer.get('reason')}): {self.last_output()}"
        return InputError(f"{path}: {reasons.get(kind, other)}")
