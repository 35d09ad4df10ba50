"""Run a script, follow its commands, and stop it after gravity and before any other analysis."""

import math
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, NoReturn

from .shake import Refusal
from .side_effects import Overlay

# Horizontal loads below this share of the vertical ones are notional, and count as gravity.
_NOTIONAL = 0.02
# A member is a column if it leans by less than this.
_UPRIGHT = 0.1
_OUTPUT_FLAGS = {"-file", "-xml", "-binary", "-csv", "-fileCSV", "-fileAdd"}
_INPUT_FLAGS = {"-filePath", "-fileTime", "-file"}
# The position of the argument that names an output file.
_WITH_OUTPUT_AT = {"printGID": 0, "database": 1, "stripXML": 1}
_WITH_OUTPUT_AT |= {"convertBinaryToText": 1, "convertTextToBinary": 1}
_WITH_OUTPUT = ("printModel", "printA", "printB", "printX", "modalProperties", *_WITH_OUTPUT_AT)
_WITH_KIND = ("uniaxialMaterial", "nDMaterial", "element", "section")
# These move the model from where gravity left it, without `analyze`.
_OTHER_ANALYSES = {
    **dict.fromkeys(("responseSpectrumAnalysis", "responseSpectrum"), "lateral"),
    **dict.fromkeys(("setNodeDisp", "setNodeVel", "setNodeAccel"), "transient"),
}
_STOPS = {
    "lateral": "its first lateral analysis",
    "transient": "its first transient analysis",
    "unload": "it takes the gravity loads off",
    "wipe": "it wipes the model",
}
_LINEAR = {
    *("Elastic", "Parallel", "Series", "InitStrainMaterial", "InitStressMaterial", "Penalty"),
    *("ElasticIsotropic", "ElasticOrthotropic", "ElasticIsotropic3D", "PlateFiber", "PlaneStress"),
    *("PlaneStrain", "PlateRebar", "PlateFromPlaneStress", "BeamFiber"),
}
_VISCOUS = {"Viscous", "ViscousDamper", "BilinearOilDamper", "Maxwell", "Damper"}
# Elements and sections with these words in their names yield without any material that does.
_YIELDING = re.compile("bearing|pendulum|slider|isolator|leadrubber|hdr|bidirectional", re.I)


@dataclass
class _LoadPattern:
    """The sums of a load pattern's loads, and whether a static analysis has applied it."""

    plain: bool
    horizontal: float = 0.0
    vertical: float = 0.0
    moves_supports: bool = False
    loaded: bool = False
    applied: bool = False
    # Whether loads have joined it since then. These cannot be taken out alone.
    grown: bool = False

    def is_lateral(self) -> bool:
        return self.moves_supports or self.horizontal > self.vertical


class ScriptWatcher:
    """Replaces the commands in the OpenSees module. `ops` keeps the real ones."""

    def __init__(self, module: Any, overlay: Overlay, serve: Callable[[str], NoReturn]) -> None:
        self.ops: Any = SimpleNamespace(**vars(module))
        self._may_stop = True
        self._overlay, self._serve = overlay, serve
        self._forget()
        replaced = {
            **{name: partial(self._with_output, name) for name in _WITH_OUTPUT},
            **{name: partial(self._noting, name) for name in _WITH_KIND},
            # The project's damping replaces the script's, and messages must reach the log.
            **dict.fromkeys(("modalDamping", "modalDampingQ", "logFile"), lambda *_: None),
            **{"wipe": self._wipe, "wipeAnalysis": self._wipe_analysis, "remove": self._remove},
            **{"pattern": self._pattern, "load": self._load, "eleLoad": self._element_load},
            **{"sp": self._support_motion, "timeSeries": self._series, "recorder": self._recorder},
            **{"analysis": self._analysis, "integrator": self._integrator},
            **{"analyze": self._analyze, "reset": self._reset},
            **{name: partial(self._other_analysis, name) for name in _OTHER_ANALYSES},
        }
        # The package for each system holds the same commands once more.
        for name, package in list(sys.modules.items()):
            if name.startswith("opensees") and vars(package).get("analyze") is self.ops.analyze:
                vars(package).update({k: v for k, v in replaced.items() if hasattr(self.ops, k)})

    def run(self, script: Path, function: str | None) -> None:
        """Run the script, and then its function. It returns only if the script was not stopped."""
        # With a function, the part under `if __name__ == "__main__"` is left out, as in an import.
        module = ModuleType(name := script.stem if function else "__main__")
        module.__file__ = str(script)
        sys.modules["__main__"] = module
        sys.modules.setdefault(name, module)
        self._may_stop = not function
        try:
            exec(compile(script.read_bytes(), str(script), "exec"), vars(module))
            if function:
                if not callable(getattr(module, function, None)):
                    named = {n: v for n, v in vars(module).items() if callable(v)}
                    defined = [n for n in named if getattr(named[n], "__module__", "") == name]
                    raise Refusal("function", functions=defined)
                self._may_stop = True
                getattr(module, function)()
        except SystemExit as done:
            if done.code not in (None, 0):
                raise

    def stop(self, before: str) -> NoReturn:
        """End the script before a "lateral" or "transient" run, "unload", "wipe" or "end"."""
        frames = [f for f in traceback.extract_stack() if self._overlay.is_users(f.filename)]
        self._before, where = before, "at its end"
        if frames:
            file = Path(frames[-1].filename).name
            where = f"at line {frames[-1].lineno} of {file}, before {_STOPS[before]}"
        self._serve(where)

    def hold_gravity(self) -> dict[str, Any]:
        """Keep the loads that were applied, remove the others, and say which they are."""
        if self._shaken:
            raise Refusal("shaken")
        if self._failed:
            raise Refusal("gravity")
        if any(pattern.grown for pattern in self._patterns.values()):
            raise Refusal("grown")
        self.ops.remove("recorders")
        waiting = {tag: p for tag, p in self._patterns.items() if not p.applied}
        for tag in waiting:
            self.ops.remove("loadPattern", tag)
        self.ops.loadConst("-time", 0.0)
        # The loads of the lateral analysis at which the script was stopped are left out on purpose.
        if self._before == "lateral":
            waiting = {tag: p for tag, p in waiting.items() if not p.is_lateral()}
        return {
            "applied": self._gravity(),
            "unapplied": [tag for tag, p in waiting.items() if p.plain and p.loaded],
            "nonlinear": sorted(self._nonlinear),
            "viscous": sorted(self._viscous),
        }

    def _forget(self) -> None:
        self._patterns: dict[int, _LoadPattern] = {}
        self._current = _LoadPattern(plain=True)
        self._nonlinear: set[str] = set()
        self._viscous: set[str] = set()
        self._transient = self._pushed = self._failed = self._shaken = False

    def _is_building(self) -> bool:
        """A script may first analyse a section or a material, which has no extent."""
        points = {tuple(self.ops.nodeCoord(tag)) for tag in self.ops.getNodeTags()}
        return len(points) > 1 and bool(self.ops.getEleTags())

    def _wipe(self) -> None:
        if self._may_stop and not self._shaken and self._is_building():
            self.stop("wipe")
        self._forget()
        self.ops.wipe()

    def _wipe_analysis(self) -> None:
        self._transient = self._pushed = False
        self.ops.wipeAnalysis()

    def _analysis(self, kind: str, *arguments: Any) -> Any:
        self._transient = "Static" not in kind
        return self.ops.analysis(kind, *arguments)

    def _integrator(self, kind: str, *arguments: Any) -> Any:
        if kind == "DisplacementControl":
            self._pushed = int(arguments[1]) != len(self.ops.nodeCoord(int(arguments[0])))
        elif kind == "LoadControl":
            self._pushed = False
        return self.ops.integrator(kind, *arguments)

    def _analyze(self, *arguments: Any) -> Any:
        patterns = self._patterns.values()
        horizontal = sum(p.horizontal for p in patterns)
        lateral = horizontal > _NOTIONAL * sum(p.vertical for p in patterns)
        lateral |= any(p.moves_supports or not p.plain for p in patterns)
        # A push may start from a reference load that is tiny beside the weight.
        waiting = [p for p in patterns if not p.applied]
        lateral |= len(waiting) < len(patterns) and any(p.is_lateral() for p in waiting)
        if self._transient or self._pushed or lateral:
            self._leave_gravity("transient" if self._transient else "lateral")
        result = self.ops.analyze(*arguments)
        self._failed = bool(result)
        for pattern in patterns:
            pattern.applied, pattern.grown = True, False
        return result

    def _leave_gravity(self, before: str) -> None:
        if self._may_stop and self._is_building():
            self.stop(before)
        self._shaken = True

    def _other_analysis(self, name: str, *arguments: Any) -> Any:
        self._leave_gravity(_OTHER_ANALYSES[name])
        return getattr(self.ops, name)(*arguments)

    def _gravity(self) -> list[int]:
        return [tag for tag, p in self._patterns.items() if p.applied and p.loaded]

    def _reset(self) -> Any:
        if self._gravity():
            self._leave_gravity("unload")
        return self.ops.reset()

    def _pattern(self, kind: str, tag: int, *arguments: Any) -> Any:
        result = self.ops.pattern(kind, tag, *arguments)
        self._current = self._patterns[int(tag)] = _LoadPattern(plain=kind == "Plain")
        return result

    def _remove(self, kind: str, *arguments: Any) -> Any:
        if kind in ("loadPattern", "pattern"):
            if self._gravity() == [int(arguments[0])]:
                self._leave_gravity("unload")
            self._patterns.pop(int(arguments[0]), None)
        return self.ops.remove(kind, *arguments)

    def _add(self, horizontal: float, vertical: float) -> None:
        # A load that joins an applied pattern could not be taken out again.
        if self._current.applied and horizontal > vertical and self._may_stop:
            self.stop("lateral")
        self._current.horizontal += horizontal
        self._current.vertical += vertical
        self._current.grown |= self._current.applied and bool(horizontal or vertical)
        self._current.loaded = True

    def _load(self, node: int, *values: Any) -> Any:
        size = len(self.ops.nodeCoord(int(node)))
        *across, down = [abs(v) for v in values[:size] if not isinstance(v, str)] or [0.0]
        self._add(math.hypot(*across), down)
        return self.ops.load(node, *values)

    def _element_load(self, *arguments: Any) -> Any:
        words = [n for n, value in enumerate(arguments) if isinstance(value, str)]
        tags = [int(tag) for tag in arguments[1 : words[1]]] if len(words) > 1 else []
        if arguments[0] == "-range" and tags:
            tags = [tag for tag in self.ops.getEleTags() if tags[0] <= tag <= tags[-1]]
        values, uniform = arguments[words[-1] + 1 :], "-beamUniform" in arguments
        for tag in tags if uniform or "-beamPoint" in arguments else ():
            nodes = self.ops.eleNodes(tag)
            start, end = self.ops.nodeCoord(nodes[0]), self.ops.nodeCoord(nodes[-1])
            length = math.dist(start, end)
            across = math.hypot(*values[: len(start) - 1]) * (length if uniform else 1)
            upright = math.dist(start[:-1], end[:-1]) < _UPRIGHT * length
            self._add(across * upright, across * (not upright))
        self._current.loaded = True
        return self.ops.eleLoad(*arguments)

    def _support_motion(self, node: int, dof: int, value: float, *arguments: Any) -> Any:
        self._current.moves_supports |= bool(value) and dof < len(self.ops.nodeCoord(int(node)))
        self._current.loaded = True
        return self.ops.sp(node, dof, value, *arguments)

    def _series(self, *arguments: Any) -> Any:
        return self.ops.timeSeries(*_moved(arguments, _INPUT_FLAGS, self._overlay.for_reading))

    def _recorder(self, kind: str, *arguments: Any) -> Any:
        if kind not in ("Node", "EnvelopeNode", "Element", "EnvelopeElement", "Drift"):
            return 0
        return self.ops.recorder(kind, *_moved(arguments, _OUTPUT_FLAGS, self._overlay.for_writing))

    def _with_output(self, name: str, *arguments: Any) -> Any:
        moved = _moved(arguments, _OUTPUT_FLAGS, self._overlay.for_writing)
        # printModel takes any word that is no option for the name of a file.
        words = [n for n, word in enumerate(moved) if isinstance(word, str) and word[:1] != "-"]
        for index in words[:1] if name == "printModel" else [_WITH_OUTPUT_AT.get(name, len(moved))]:
            if index < len(moved) and moved[index] not in ("node", "ele", "JSON"):
                moved[index] = self._overlay.for_writing(moved[index])
        return getattr(self.ops, name)(*moved)

    def _noting(self, name: str, kind: str, *arguments: Any) -> Any:
        material = name.endswith("Material")
        if material and (kind in _VISCOUS or (kind == "Elastic" and any(arguments[2:3]))):
            self._viscous.add(kind)
        elif kind not in _LINEAR if material else _YIELDING.search(kind):
            self._nonlinear.add(kind)
        return getattr(self.ops, name)(kind, *arguments)


def _moved(arguments: tuple[Any, ...], flags: set[str], move: Callable[[Any], Any]) -> list[Any]:
    """The arguments, with `move` applied to each that follows one of the flags."""
    before = [None, *arguments]
    return [
        move(value) if isinstance(flag, str) and flag in flags else value
        for flag, value in zip(before, arguments, strict=False)
    ]
