"""The program that runs OpenSees, in a process of its own and perhaps in another Python.

It runs the script, if there is one, up to its state after gravity, and then answers requests. A
message is one line of JSON, followed by as many doubles as its "numbers" says. Values are in the
units of the user's script, or in SI for a storey model.

It may use only the standard library and OpenSeesPy, and imports its modules relatively.
"""

import faulthandler
import importlib
import json
import os
import platform
import sys
import traceback
from array import array
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from .dampers import Data
from .shake import Refusal

_MODULE_NAMES = ("openseespy.opensees", "opensees")
# Progress is reported each time that it has grown by this share.
_PROGRESS_STEP = 0.02


class _Pipes:
    """The process's own input and output. What the script prints goes to the log instead."""

    def __init__(self) -> None:
        self._in, self._out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._reported = 0.0

    def receive(self) -> tuple[Data, list[float]]:
        if not (line := self._in.readline()):
            os._exit(0)
        message, numbers = json.loads(line), array("d")
        numbers.frombytes(self._in.read(numbers.itemsize * message.pop("numbers")))
        return message, numbers.tolist()

    def send(self, message: Data, numbers: Any = ()) -> None:
        line = json.dumps({**message, "numbers": len(numbers)})
        self._out.write(line.encode() + b"\n" + array("d", numbers).tobytes())
        self._out.flush()

    def fail(self, refusal: Refusal) -> NoReturn:
        self.send({"failed": refusal.kind, **refusal.details})
        os._exit(1)

    def progress(self, share: float) -> None:
        if share >= self._reported + _PROGRESS_STEP:
            self._reported = share
            self.send({"progress": share})


def _opensees(pipes: _Pipes) -> Any:
    """The module, under both of the names that scripts import it by."""
    reasons = []
    for name in _MODULE_NAMES:
        try:
            module = importlib.import_module(name)
            module.getNodeTags()
        except Exception as error:
            # OpenSeesPy hides why its library did not load behind an error of its own.
            while error.__context__:
                error = error.__context__  # type: ignore[assignment]
            reasons.append(f"{type(error).__name__}: {error}")
            continue
        package = sys.modules.get("openseespy") or ModuleType("openseespy")
        vars(package)["opensees"] = module
        sys.modules.update(dict.fromkeys(_MODULE_NAMES, module), openseespy=package)
        return module
    reason = f"OpenSeesPy cannot be imported by {sys.executable} ({reasons[0]})"
    remedy = what_to_install(reasons[0], sys.platform, platform.machine(), sys.version_info[:2])
    text = f"{reason}. {remedy}, or name a Python that has it with --python."
    return pipes.fail(Refusal("opensees", reason=text))


def what_to_install(reason: str, system: str, machine: str, python: tuple[int, int]) -> str:
    """For a system and a version of Python in which OpenSeesPy did not load."""
    if system == "win32" and python != (3, 12):
        return "Its Windows wheels need Python 3.12. Install that, with `pip install openseespy`"
    if system == "linux" and machine != "x86_64":
        return f"It has no Linux wheel for {machine}. Build OpenSeesPy from its source"
    if system == "darwin" and machine != "arm64":
        return 'Version 3.8 has no wheel for Intel Macs. Try `pip install "openseespy<3.8"`'
    if "blas" in reason or "lapack" in reason:
        return "Install BLAS and LAPACK, as with `apt install libblas3 liblapack3`"
    return 'Install it with `pip install "dashpot[opensees]"`'


def main() -> None:
    """The first message names the script and its function, unless the model is of storeys."""
    pipes = _Pipes()
    faulthandler.enable()
    job, _ = pipes.receive()
    # Each kind of model imports only its modules, since a process starts for every analysis.
    if "script" in job:
        _serve_script(pipes, job)
    _opensees(pipes)
    from .storey_program import shake_storeys

    _serve(pipes, dict, {"shake": partial(shake_storeys, pipes.progress)})


def _serve_script(pipes: _Pipes, job: Data) -> NoReturn:
    from .axial import axial_forces
    from .bench import Bench
    from .model import LinearModel
    from .programs import Notebook, PythonScript
    from .script_program import shake_script_model, shake_weakly
    from .side_effects import Overlay, keep_windows_closed
    from .watch import ScriptWatcher

    script = Path(job["script"])
    os.chdir(job["folder"])
    sys.path[:0] = [str(script.parent), job["folder"]]
    sys.argv = [str(script)]
    module = _opensees(pipes)
    overlay = Overlay(Path(job["scratch"]), script.parent, job["sent_to"])

    def serve(stopped: str) -> NoReturn:
        # This runs inside the script's last call. An exception could be caught by the script.
        known, model = {"inputs": overlay.inputs()}, LinearModel(watcher.ops)

        def describe() -> Data:
            return known | watcher.hold_gravity(stopped) | model.describe()

        bench = Bench(watcher.ops, watcher.gravity_loads)
        answers: dict[str, Callable[..., Data]] = {
            "shake": partial(shake_script_model, watcher.ops, pipes.progress),
            "shake_weakly": partial(shake_weakly, watcher.ops),
            **{"survey": bench.survey, "settle": bench.settle, "move": bench.move},
            "axial_forces": partial(axial_forces, watcher.ops),
            "choose_damped": model.choose_damped,
        }
        _serve(pipes, describe, answers, model)

    watcher = ScriptWatcher(module, overlay, serve)
    keep_windows_closed()
    try:
        if script.suffix.lower() == ".tcl":
            from .tcl import TclScript

            end = partial(watcher.stop, "end")
            program: Any = TclScript(script, overlay, module, end, pipes.fail)
        else:
            kind = Notebook if script.suffix.lower() == ".ipynb" else PythonScript
            program = kind(script, overlay)
        overlay.install()
        watcher.run(program, job["function"], job["arguments"])
    except Refusal as refusal:
        pipes.fail(refusal)


def _serve(
    pipes: _Pipes,
    describe: Callable[[], Data],
    answers: dict[str, Callable[..., Data]],
    model: object = None,
) -> NoReturn:
    """Send the model's description, and then answer requests until Dashpot ends the process."""
    try:
        pipes.send(describe())
        while True:
            request, numbers = pipes.receive()
            kind = request.pop("request")
            if kind in answers:
                pipes.send(answers[kind](**request))
            else:
                pipes.send({}, getattr(model, kind)(numbers))
    except Refusal as refusal:
        pipes.fail(refusal)
    except BaseException as error:
        traceback.print_exc()
        pipes.fail(Refusal("request", reason=f"{type(error).__name__}: {error}"))
