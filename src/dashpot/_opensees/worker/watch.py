"""Follow a script's commands, and stop it after gravity and before any other analysis."""

import math
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

from .bench import record_definitions
from .loads import Load, LoadPattern, element_loads, nodal_load, total_load, unmeasured
from .model import start_analysis
from .programs import BadScript, Place
from .shake import Refusal
from .side_effects import Overlay
from .unrun import UnrunCode

# Horizontal loads below this share of the vertical ones are notional. The script runs on without.
_NOTIONAL = 0.02
# The share of the weight that may act sideways after gravity: the error of a loose tolerance.
_SIDEWAYS = 0.001
# Gravity is complete at this load factor. Where Dashpot applies it, it takes so many steps.
_FULL_LOAD, _GRAVITY_STEPS = 0.999, 20
# Those steps end within this share of the model's height, after so many iterations at most.
_TOLERANCE, _ITERATIONS = 1e-9, 100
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
# These only give messages their words. Whether a model is linear is tested.
_LINEAR = {
    *("Elastic", "Parallel", "Series", "InitStrainMaterial", "InitStressMaterial", "Penalty"),
    *("ElasticIsotropic", "ElasticOrthotropic", "ElasticIsotropic3D", "PlateFiber", "PlaneStress"),
    *("PlaneStrain", "PlateRebar", "PlateFromPlaneStress", "BeamFiber"),
}
_VISCOUS = {"Viscous", "ViscousDamper", "BilinearOilDamper", "Maxwell", "Damper"}
# Elements and sections with these words in their names yield without any material that does.
_YIELDING = re.compile("bearing|pendulum|slider|isolator|leadrubber|hdr|bidirectional", re.I)
_NO_GRAVITY = (
    "its gravity analysis did not converge. Make it converge, in smaller steps if need be."
)
_SPRINGS = (
    "its model has only springs, without two or three coordinates that give a height. Describe "
    "storey springs in a [building] table instead."
)
_OTHER_FOLDER = "If it runs from another folder, name that with --folder, or `folder` in [model]."
# The remedy for each kind of error in a script.
_REMEDIES = {
    "FileNotFoundError": _OTHER_FOLDER,
    "ModuleNotFoundError": "Install the module, or name a Python that has it with --python. "
    + _OTHER_FOLDER,
    "unknown command": "Neither Tcl nor OpenSeesPy has this command. Check its spelling, or "
    "source the file that defines it.",
    "unknown variable": "If another script sets it, give it with --arguments '{\"name\": 1.0}'.",
    "unknown package": "Install it for Python's Tcl. Most are in tcllib: `apt install tcllib`, or "
    "put its folder in the environment variable TCLLIBPATH.",
}


class ScriptWatcher:
    """Replaces the commands in the OpenSees module. `ops` keeps the real ones."""

    def __init__(self, module: Any, overlay: Overlay, serve: Callable[[str], NoReturn]) -> None:
        self.ops: Any = SimpleNamespace(**vars(module))
        self._may_stop = True
        self._overlay, self._serve = overlay, serve
        self._program: Any = None
        self._failure: str | None = None
        self._lacks_file = self._had_springs = False
        self._late: Place | None = None
        self._forget()
        replaced = {
            **record_definitions(self.ops),
            **{name: partial(self._with_output, name) for name in _WITH_OUTPUT},
            **{name: partial(self._noting, name) for name in _WITH_KIND},
            # The project's damping replaces the script's, and messages must reach the log.
            **dict.fromkeys(("modalDamping", "modalDampingQ", "logFile"), lambda *_: None),
            "region": partial(self._without_damping, "region"),
            **{"wipe": self._wipe, "wipeAnalysis": self._wipe_analysis, "remove": self._remove},
            **{"pattern": self._pattern, "load": self._load, "eleLoad": self._element_load},
            **{
                "sp": self._support_motion,
                "timeSeries": self._time_series,
                "recorder": self._recorder,
            },
            **{"analysis": self._analysis, "integrator": self._integrator},
            **{"analyze": self._analyze, "reset": self._reset, "loadConst": self._hold_loads},
            **{"equationConstraint": self._equation, "system": self._system},
            **{name: partial(self._other_analysis, name) for name in _OTHER_ANALYSES},
        }
        # The package for each system holds the same commands once more.
        for name, package in list(sys.modules.items()):
            if name.startswith("opensees") and vars(package).get("analyze") is self.ops.analyze:
                vars(package).update({k: v for k, v in replaced.items() if hasattr(self.ops, k)})

    def run(self, program: Any, function: str | None, arguments: Any) -> NoReturn:
        """Run a `PythonScript` or a `TclScript`, and then its function, until it is stopped."""
        self._program, self._may_stop = program, not function
        try:
            call = program.load(function, arguments)
            self._may_stop = True
            call()
        except Refusal:
            raise
        except BaseException as error:
            if not (isinstance(error, SystemExit) and error.code in (None, 0)):
                self._stop_at_failure(*program.failure(error))
        self.stop("end")

    def stop(self, before: str) -> NoReturn:
        """End the script before a "lateral" or "transient" run, "unload", "wipe" or "end"."""
        self._before, where = before, "at its end"
        if before != "end" and (places := self._program.places()):
            where = f"{_at(places[-1])}, before {_STOPS[before]}"
            if before != "wipe" and (late := self._unrun(places).change()):
                self._late = self._program.place(*late)
        self._serve(where)

    def _stop_at_failure(self, places: list[Place], error: str, reason: str) -> NoReturn:
        """A script may fail once its model is complete and carries its weight."""
        self._lacks_file = error.endswith("NotFoundError") or bool(self._missing)
        ready = self._may_stop and not self._shaken and self._is_building()
        # A model without gravity is ready too when it is given its ground motion.
        ready &= self._loaded_fully if self._gravity() else self._excited
        remedy = "The script must run by itself up to the end of its gravity analysis."
        if places and ready and self._unrun(places, failed=True).change():
            remedy = "The script goes on to change its model, so it must run past this line."
        elif places and ready and error != "unknown command":
            self._before = "failure"
            self._failure = f"{error}: {' '.join(reason.split()):.200}"
            if error == "OpenSeesError":
                self._failure = self._missing or "OpenSees refused the command"
            self._serve(f"{_at(places[-1])}, where it failed")
        where = {"file": places[-1].file, "place": places[-1].name} if places else {}
        causes = {"error": error, "lacks_file": self._lacks_file}
        raise BadScript(reason, **where, **causes, remedy=_REMEDIES.get(error, remedy))

    def _unrun(self, places: list[Place], *, failed: bool = False) -> UnrunCode:
        return UnrunCode(places, self._program.lines, self._overlay.inputs(), failed=failed)

    def hold_gravity(self, stopped: str) -> dict[str, Any]:
        """Keep the gravity loads, remove the others, and say which they are.

        "weight" is the sum of the loads that act downwards.
        """
        self._check_complete(stopped)
        self.ops.remove("recorders")
        self.ops.loadConst("-time", 0.0)
        waiting = {tag: p for tag, p in self._patterns.items() if not p.applied}
        for tag in waiting:
            self.ops.remove("loadPattern", tag)
        # A shaking applies only the gravity that is constant. A lateral analysis also raises that
        # which is linear, and its lateral loads are left out on purpose.
        steady = ["Constant"] if self._before == "transient" or self._excited else []
        if self._before == "lateral":
            steady = ["Constant", "Linear"]
            waiting = {tag: p for tag, p in waiting.items() if not p.is_lateral()}
        upright = (p for p in waiting.values() if p.plain and p.vertical and not p.is_lateral())
        if gravity := [p for p in upright if self._series.get(p.arguments[2]) in steady]:
            self._apply_alone(gravity)
            stopped += ", whose gravity loads were applied alone"
        if self._straightened:
            stopped += ". The horizontal loads of its gravity analysis were left out"
        *across, up = total_load(self.ops)
        if self._gravity() and math.hypot(*across) > _SIDEWAYS * abs(up) > 0:
            raise BadScript(
                f"horizontal loads of {math.hypot(*across) / abs(up):.1%} of the weight act after "
                "its gravity analysis, and cannot be taken off. Analyse the gravity loads alone."
            )
        return {
            "stopped": stopped,
            "failure": self._failure,
            "lacks_file": self._lacks_file,
            "applied": self._gravity(),
            "wiped": self._before == "wipe",
            "weight": -up,
            "unapplied": [t for t, p in waiting.items() if p.plain and p.loads and not p.applied],
            "nonlinear": sorted(self._nonlinear),
            "viscous": sorted(self._viscous),
        }

    def gravity_loads(self) -> list[tuple[float, tuple[Any, ...]]]:
        """The factor and the command of each load that acts."""
        factors = {tag: self.ops.getLoadFactor(tag) for tag in self._gravity()}
        return [(factors[tag], load.given) for tag in factors for load in self._patterns[tag].loads]

    def _check_complete(self, stopped: str) -> None:
        if (self._had_springs or self.ops.getEleTags()) and not self._is_building():
            raise BadScript(_SPRINGS)
        if self._late:
            raise BadScript(
                f"the script adds mass or members after Dashpot has stopped it {stopped}. Move "
                "such lines before that place, or remove them if they are no part of the building.",
                file=self._late.file,
                place=self._late.name,
            )
        if self._shaken:
            raise BadScript(
                "it pushed, shook or unloaded this model before the function was called. Start "
                "the function with wipe(), or leave out the function."
            )
        if self._failed:
            raise BadScript(_NO_GRAVITY)
        if any(pattern.grown for pattern in self._patterns.values()):
            raise BadScript(
                "it adds loads to a pattern after that pattern's static analysis, and never "
                "analyses them. Move them before the analysis, or into a pattern of their own."
            )

    def _apply_alone(self, patterns: list[LoadPattern]) -> None:
        """Analyse the vertical loads of these patterns, up to a load factor of 1."""
        ops = self.ops
        for pattern in patterns:
            pattern.define_again(ops)
            pattern.applied = True
        levels = [ops.nodeCoord(node)[-1] for node in ops.getNodeTags()]
        start_analysis(ops)
        ops.numberer("RCM")
        ops.system("UmfPack")
        ops.test("NormDispIncr", _TOLERANCE * (max(levels) - min(levels)), _ITERATIONS)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 1 / _GRAVITY_STEPS)
        ops.analysis("Static")
        if ops.analyze(_GRAVITY_STEPS):
            raise BadScript(_NO_GRAVITY)
        ops.loadConst("-time", 0.0)

    def _forget(self) -> None:
        self._patterns: dict[int, LoadPattern] = {}
        self._current = LoadPattern()
        self._series: dict[int, str] = {}
        self._nonlinear: set[str] = set()
        self._viscous: set[str] = set()
        self._transient = self._pushed = self._failed = self._shaken = False
        self._loaded_fully = self._straightened = self._excited = False
        self._missing = ""
        # OpenSees cannot list these: pairs of a node and one that an equation ties it to.
        self.ops.equations = []

    def _is_building(self) -> bool:
        """A script may first analyse a section or a material, which has no extent."""
        points = {tuple(self.ops.nodeCoord(tag)) for tag in self.ops.getNodeTags()}
        return len(points) > 1 and min(map(len, points)) > 1 and bool(self.ops.getEleTags())

    def _wipe(self) -> None:
        if self._may_stop and not self._shaken and self._is_building():
            # A first model without loads, as for a modal analysis, gives way to one with them.
            if self._gravity() or not self._unrun(self._program.places()).builds_and_loads():
                self.stop("wipe")
        elif self._may_stop:
            self._had_springs |= bool(self.ops.getEleTags()) and not self._is_building()
        self._forget()
        self.ops.wipe()

    def _wipe_analysis(self) -> None:
        self._transient = self._pushed = False
        self.ops.wipeAnalysis()

    def _analysis(self, kind: str, *arguments: Any) -> Any:
        self._transient = "Static" not in kind
        return self.ops.analysis(kind, *arguments)

    def _system(self, kind: str, *arguments: Any) -> Any:
        # OpenSeesPy crashes when this solver is removed. Any other gives the same solution.
        if kind in ("SparseSPD", "SparseSYM"):
            return self.ops.system("UmfPack")
        return self.ops.system(kind, *arguments)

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
        # A push that lost its loads as notional ones might never end.
        lateral |= self._straightened and self._loaded_fully and not waiting
        if self._transient or self._pushed or lateral:
            self._leave_gravity("transient" if self._transient else "lateral")
        elif any(pattern.horizontal for pattern in waiting):
            self._straightened = True
            for pattern in waiting:
                pattern.define_again(self.ops)
        result = self.ops.analyze(*arguments)
        self._failed, self._loaded_fully = bool(result), self.ops.getTime() > _FULL_LOAD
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
        return [tag for tag, p in self._patterns.items() if p.applied and p.loads]

    def _hold_loads(self, *arguments: Any) -> Any:
        self._loaded_fully = True
        return self.ops.loadConst(*arguments)

    def _equation(self, *arguments: Any) -> Any:
        node, *others = map(int, arguments[::3])
        self.ops.equations += [[node, other] for other in others]
        return self.ops.equationConstraint(*arguments)

    def _reset(self) -> Any:
        if self._gravity():
            self._leave_gravity("unload")
        return self.ops.reset()

    def _pattern(self, kind: str, tag: int, *arguments: Any) -> Any:
        self._excited |= kind != "Plain"
        # OpenSees gives the nodes this velocity at once, and it would outlast the pattern.
        if "-vel0" in arguments:
            at = arguments.index("-vel0")
            arguments = arguments[:at] + arguments[at + 2 :]
        result = self.ops.pattern(kind, tag, *arguments)
        self._current = self._patterns[int(tag)] = LoadPattern((kind, tag, *arguments))
        return result

    def _remove(self, kind: str, *arguments: Any) -> Any:
        if kind in ("loadPattern", "pattern"):
            if self._gravity() == [int(arguments[0])]:
                self._leave_gravity("unload")
            self._patterns.pop(int(arguments[0]), None)
        return self.ops.remove(kind, *arguments)

    def _add(self, loads: list[Load]) -> None:
        # A load that joins an applied pattern could not be taken out again.
        if self._current.applied:
            if LoadPattern(loads=loads).is_lateral() and self._may_stop:
                self.stop("lateral")
            self._current.grown |= any(any(load.force) for load in loads)
        self._current.loads += loads

    def _load(self, *arguments: Any) -> Any:
        self._add([nodal_load(self.ops, *arguments)])
        return self.ops.load(*arguments)

    def _element_load(self, *arguments: Any) -> Any:
        self._add(element_loads(self.ops, *arguments))
        return self.ops.eleLoad(*arguments)

    def _support_motion(self, node: int, dof: int, value: float, *arguments: Any) -> Any:
        self._current.moves_supports |= bool(value) and dof < len(self.ops.nodeCoord(int(node)))
        self._add([unmeasured("sp", node, dof, value, *arguments)])
        return self.ops.sp(node, dof, value, *arguments)

    def _time_series(self, *arguments: Any) -> Any:
        self._series[arguments[1]] = arguments[0].removesuffix("Series")
        return self.ops.timeSeries(*_moved(arguments, _INPUT_FLAGS, self._series_file))

    def _series_file(self, name: str) -> Any:
        if not Path(found := self._overlay.for_reading(name)).is_file():
            self._missing = f"{name} is missing"
        return found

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
        return self._without_damping(name, kind, *arguments)

    def _without_damping(self, name: str, *arguments: Any) -> Any:
        """Leave out damping objects, which `rayleigh` would not replace."""
        flags = [n for n, word in enumerate(arguments) if isinstance(word, str) and word == "-damp"]
        # For these elements the flag starts a matrix, which is part of their law.
        if flags and arguments[0] not in ("LinearElasticSpring", "linearElasticSpring", "inerter"):
            arguments = arguments[: flags[0]] + arguments[flags[0] + 2 :]
        return getattr(self.ops, name)(*arguments)


def _at(place: Place) -> str:
    return f"at {place.name} of {Path(place.file).name}"


def _moved(arguments: tuple[Any, ...], flags: set[str], move: Callable[[Any], Any]) -> list[Any]:
    """The arguments, with `move` applied to each that follows one of the flags."""
    before = [None, *arguments]
    return [
        move(value) if isinstance(flag, str) and flag in flags else value
        for flag, value in zip(before, arguments, strict=False)
    ]
