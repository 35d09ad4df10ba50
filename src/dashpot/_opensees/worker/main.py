"""Run the script up to its state after gravity, and then answer Dashpot's requests.

A message is one line of JSON, followed by as many doubles as its "numbers" says.
"""

import faulthandler
import importlib
import json
import os
import sys
import traceback
from array import array
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from . import windows
from .files import Overlay
from .linear import LinearModel
from .shake import shake
from .watch import Refusal, Watch

_MODULE_NAMES = ("openseespy.opensees", "opensees")


class _Channel:
    """The process's own input and output. What the script prints goes to the log instead."""

    def __init__(self) -> None:
        self._in, self._out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> tuple[dict[str, Any], list[float]]:
        line = self._in.readline()
        if not line:
            os._exit(0)
        message, numbers = json.loads(line), array("d")
        numbers.frombytes(self._in.read(numbers.itemsize * message.pop("numbers")))
        return message, numbers.tolist()

    def send(self, message: dict[str, Any], numbers: Any = ()) -> None:
        line = json.dumps({**message, "numbers": len(numbers)})
        self._out.write(line.encode() + b"\n" + array("d", numbers).tobytes())
        self._out.flush()

    def fail(self, kind: str, **details: Any) -> NoReturn:
        self.send({"failed": kind, **details})
        os._exit(1)


def _opensees(channel: _Channel) -> Any:
    """The module, under both of the names that scripts import it by."""
    reasons = []
    for name in _MODULE_NAMES:
        try:
            module = importlib.import_module(name)
            module.getNodeTags()
        except Exception as error:
            reasons.append(f"{type(error).__name__}: {error}")
            continue
        package = sys.modules.get("openseespy") or ModuleType("openseespy")
        vars(package)["opensees"] = module
        sys.modules.update(dict.fromkeys(_MODULE_NAMES, module), openseespy=package)
        return module
    return channel.fail("opensees", reason=reasons[0])


def main() -> None:
    """The first message names the script, its function and a folder for its output."""
    channel = _Channel()
    faulthandler.enable()
    job, _ = channel.receive()
    script = Path(job["script"])
    os.chdir(script.parent)
    sys.path[:] = [str(script.parent), *filter(None, sys.path)]
    sys.argv = [str(script)]
    module = _opensees(channel)
    overlay = Overlay(Path(job["scratch"]), script.parent)

    def serve(stop: dict[str, Any]) -> NoReturn:
        # This runs inside the script's last call. An exception could be caught by the script.
        try:
            _serve(channel, watch, stop, overlay.inputs())
        except Refusal as refusal:
            channel.fail(refusal.kind, stop=stop, **refusal.details)
        except BaseException as error:
            traceback.print_exc()
            channel.fail("request", reason=f"{type(error).__name__}: {error}")

    watch = Watch(module, overlay, serve)
    windows.keep_closed()
    overlay.install()
    try:
        _run(script, job["function"], watch)
    except Refusal as refusal:
        channel.fail(refusal.kind, **refusal.details)
    except BaseException as error:
        sys.stdout.flush()
        frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        reason = str(error)
        if isinstance(error, SyntaxError) and error.filename:
            frames, reason = [*frames, (error.filename, error.lineno)], error.msg
        file, line = next((f for f in frames[::-1] if overlay.is_users(f[0])), (str(script), None))
        channel.fail("script", file=file, line=line, error=type(error).__name__, reason=reason)
    watch.stop("end")


def _run(script: Path, function: str | None, watch: Watch) -> None:
    # With a function, the part under `if __name__ == "__main__"` is left out, as in an import.
    module = ModuleType(script.stem if function else "__main__")
    module.__file__ = str(script)
    sys.modules["__main__"] = module
    sys.modules.setdefault(module.__name__, module)
    watch.may_stop = not function
    try:
        exec(compile(script.read_bytes(), str(script), "exec"), vars(module))
        if function:
            if not callable(getattr(module, function, None)):
                own = [n for n, v in vars(module).items() if _defined_in(v, module)]
                raise Refusal("function", functions=own)
            watch.may_stop = True
            getattr(module, function)()
    except SystemExit as done:
        if done.code not in (None, 0):
            raise


def _defined_in(value: Any, module: ModuleType) -> bool:
    return callable(value) and getattr(value, "__module__", None) == module.__name__


def _serve(channel: _Channel, watch: Watch, stop: dict[str, Any], inputs: list[str]) -> NoReturn:
    model = LinearModel(watch.ops)
    channel.send({"stop": stop, "inputs": inputs, **watch.hold_gravity(), **model.describe()})
    while True:
        request, numbers = channel.receive()
        kind = request.pop("request")
        if kind == "shake":
            channel.send(shake(watch.ops, numbers, channel.send, **request))
        else:
            channel.send({}, getattr(model, kind)(numbers))
