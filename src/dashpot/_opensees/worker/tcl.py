"""A user's Tcl script, in Python's own Tcl, with each command of OpenSeesPy as a Tcl command."""

import re
import sys
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from .programs import BadScript, Place, Program
from .side_effects import Overlay

# These only draw or write.
_DROPPED = (
    *("recorder", "record", "print", "printModel", "printA", "printB", "printGID", "logFile"),
    *("prp", "vrp", "vup", "vpn", "viewWindow", "plane", "port", "projection", "fill", "display"),
)
# Names that only Tcl's OpenSees knows, by command.
_RENAMED = {
    "section": {"fiberSec": "Fiber", "FiberSec": "Fiber"},
    "patch": {"quadr": "quad"},
    "timeSeries": {"Series": "Path", "Sine": "Trig"},
    "element": {"nonlinearBeamColumn": "forceBeamColumn"},
    "geomTransf": {"LinearWithPDelta": "PDelta"},
}
_FILE_FLAGS = ("-file", "-filePath", "-fileTime")
_SERIES_FLAGS = ("-accel", "-vel", "-disp")
# The elements with integration points, and the rule that each takes by default.
_RULES = {"forceBeamColumn": "Lobatto", "elasticForceBeamColumn": "Lobatto"}
_RULES |= {"dispBeamColumn": "Legendre", "mixedBeamColumn": "Lobatto"}
# What a script defines inline is numbered from here.
_FIRST_INLINE_TAG = 1_500_000_000
_WHOLE = re.compile(r"[+-]?\d+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MISSING = re.compile("no such file or directory", re.I)

# Python answers with a status, a result, and a block of commands to run next. Tcl's commands for
# files keep their names in ::dashpot, and are given the paths that the overlay chooses.
_BRIDGE = r"""
namespace eval ::dashpot {}
foreach name {source open file cd exec load} {rename $name ::dashpot::tcl_$name}
unset name
proc ::dashpot::call {args} {
    lassign [::dashpot_python {*}$args] status result block
    if {$status} {return -code error $result}
    uplevel 1 $block
    return $result
}
proc ::dashpot::with_paths {name args} {
    tailcall ::dashpot::tcl_$name {*}[::dashpot::call paths $name {*}$args]
}
proc ::dashpot::places {} {
    set found {}
    for {set level 1} {$level < [info frame]} {incr level} {
        set frame [info frame $level]
        if {[dict exists $frame file]} {
            set line [dict get $frame line]
            set last [expr {$line + [regexp -all {\n} [dict get $frame cmd]]}]
            lappend found [list [dict get $frame file] $line $last]
        }
    }
    return $found
}
proc ::exec {args} {
    set here [pwd]
    ::dashpot::tcl_cd [::dashpot::call scratch]
    try {::dashpot::tcl_exec {*}$args} finally {::dashpot::tcl_cd $here}
}
proc ::load {first args} {
    if {[string is integer -strict $first]} {tailcall ::dashpot::call load $first {*}$args}
    tailcall ::dashpot::tcl_load $first {*}$args
}
proc ::pset {name value} {uplevel 1 [list set $name $value]}
set argv {}
set argc 0
"""


class TclScript(Program):
    """`module` has the watched commands of OpenSees. `end` is called if the script exits.

    `refuse` ends the process with a refusal, which the script cannot catch.
    """

    def __init__(
        self,
        path: Path,
        overlay: Overlay,
        module: Any,
        end: Callable[[], Any],
        refuse: Callable[[BadScript], Any],
    ) -> None:
        try:
            import tkinter

            self._tcl: Any = tkinter.Tcl().tk
        except Exception as error:
            raise BadScript(
                f"it needs Tcl, which {sys.executable} cannot load ({error}). Install tkinter: "
                '`apt install python3-tk`, `brew install python-tk`, or "tcl/tk" in Python\'s '
                "installer on Windows. Or name another Python with --python."
            ) from None
        super().__init__(path, overlay)
        self._ops, self._end, self._refuse = module, end, refuse
        # The values of the given variables that the script has not read yet.
        self._unread: dict[str, Any] = {}
        self._tags = count(_FIRST_INLINE_TAG)
        self._special: dict[str, Callable[..., Any]] = {
            **{name: lambda *_: "" for name in _DROPPED},
            "paths": self._paths,
            "scratch": overlay.working_twin,
            "exit": self._exit,
            "accessed": self._accessed,
        }
        # Tcl's library is read before its commands for files are replaced.
        self._tcl.eval("clock format 0")
        self._tcl.createcommand("dashpot_python", self._answer)
        self._tcl.eval(_BRIDGE)
        names = {name for name in dir(module) if name[0] != "_"} - {"load"}
        for name in (*names, *_DROPPED, "exit"):
            self._tcl.call("interp", "alias", "", name, "", "::dashpot::call", name)
        for name in ("source", "open", "file", "cd"):
            self._tcl.call("interp", "alias", "", name, "", "::dashpot::with_paths", name)

    def load(self, function: str | None, arguments: Any) -> Callable[[], object]:
        """Set the variables, run the file, and return the call of its procedure."""
        tcl, variables = self._tcl, arguments if isinstance(arguments, dict) else {}
        for name, value in {"argv0": self._path.as_posix(), **variables}.items():
            tcl.call("set", name, value)
        for name in variables:
            self._unread[name] = self._variable(name)
            callback = "::dashpot::call", "accessed", name
            tcl.call("trace", "add", "variable", name, "read write", callback)
        tcl.call("source", self._path.as_posix())
        if not function:
            return lambda: None
        if not tcl.call("info", "procs", function):
            raise BadScript(f'it has no procedure "{function}". Check --function.')
        return partial(tcl.call, function, *([] if variables else arguments or []))

    def places(self) -> list[Place]:
        """Where the script is now. A loop or a branch gives way to the command within it."""
        frames: list[tuple[str, range]] = []
        for found in self._tcl.splitlist(self._tcl.eval("::dashpot::places")):
            file, first, last = self._tcl.splitlist(found)
            if frames and frames[-1][0] == file and int(first) in frames[-1][1]:
                frames.pop()
            frames.append((file, range(int(first), int(last) + 1)))
        return self._places((file, lines[0]) for file, lines in frames)

    def failure(self, error: BaseException) -> tuple[list[Place], str, str]:
        """Where the script failed, the kind of its error, and the reason."""
        trace, reason = self._tcl.eval("set ::errorInfo"), str(error)
        frames = re.findall(r'\(file "(.*)" line (\d+)\)', trace)[::-1]
        places = self._places((file, int(line)) for file, line in frames)
        # Tcl gives the first line of the loop or block that holds the command.
        for command in re.findall(r'(?:executing|from within)\n"(.*?)(?:\.\.\.)?"?$', trace, re.M):
            lines = self.lines(places[-1].file)[places[-1].line - 1 :] if places else []
            if offsets := [n for n, line in enumerate(lines) if command.strip() in line]:
                places[-1] = self.place(places[-1].file, places[-1].line + offsets[0])
                break
        kinds = {
            "OpenSeesError": reason == "OpenSeesError",
            "FileNotFoundError": _MISSING.search(reason),
            "unknown command": reason.startswith("invalid command name"),
            "unknown variable": reason.endswith("no such variable"),
            "unknown package": reason.startswith("can't find package"),
        }
        return places, next((kind for kind in kinds if kinds[kind]), "Tcl error"), reason

    def _answer(self, name: str, *words: Any) -> tuple[int, Any, str]:
        try:
            if name in self._special:
                return 0, self._special[name](*map(str, words)), ""
            result, block = self._command(name, [*map(str, words)])
        except SystemExit as ended:
            return 1, str(ended), ""
        except Exception as error:
            refused = isinstance(error, self._ops.OpenSeesError)
            return 1, "OpenSeesError" if refused else f"{name}: its arguments do not fit", ""
        return 0, "" if result is None else result, block

    def _command(self, name: str, words: list[str]) -> tuple[Any, str]:
        """Run a command of OpenSees as OpenSeesPy spells it. Return its result and its block."""
        block = ""
        if words:
            words[0] = _RENAMED.get(name, {}).get(words[0], words[0])
        kind = words[0] if words else ""
        has_block = name == "pattern" and (len(words) > 3 if kind == "Plain" else "Multi" in kind)
        if has_block or (name == "section" and "fiber" in kind.lower()):
            block = "" if _NUMBER.fullmatch(words[-1]) else words.pop()
        if name in ("pattern", "groundMotion"):
            for n, word in enumerate(words[2:], 2):
                if (n == 2 and kind == "Plain") or words[n - 1] in _SERIES_FLAGS:
                    words[n] = self._series(word)
        values = self._values([] if name == "wipe" else words)
        if name == "element" and (kind in _RULES or kind == "beamWithHinges"):
            values = self._beam(*values)
        return getattr(self._ops, name)(*values), block

    def _values(self, words: list[str]) -> list[Any]:
        """Numbers and words, with the items of each list in its place."""
        values: list[Any] = []
        for word in words:
            if values and values[-1] in _FILE_FLAGS:
                values.append(word)
            elif (items := self._tcl.splitlist(word)) == (word,):
                values.append(_value(word))
            else:
                values += self._values([*items])
        return values

    def _series(self, word: str) -> str:
        """The tag of a time series, which may be written inline."""
        if _WHOLE.fullmatch(word.strip()):
            return word
        kind, *options = self._tcl.splitlist(word.replace("\\", "/"))
        self._command("timeSeries", [kind, tag := str(next(self._tags)), *options])
        return tag

    def _beam(self, kind: str, tag: int, start: int, end: int, *rest: Any) -> list[Any]:
        """The arguments of a beam, after the integration that Tcl writes inline is defined."""
        values, options = [*rest], []
        for flag, size in {"-mass": 2, "-iter": 3, "-cMass": 1, "-damp": 2}.items():
            if flag in values:
                at = values.index(flag)
                options += values[at : at + size]
                del values[at : at + size]
        if kind == "beamWithHinges":
            kind, (*properties, transformation) = "forceBeamColumn", values[4:]
            self._ops.section("Elastic", inner := next(self._tags), *properties)
            rule, points = "HingeRadau", [*values[:4], inner]
        elif len(values) == 2:
            return [kind, tag, start, end, *rest]
        elif isinstance(values[1], str) and values[1] != "-sections":
            transformation, rule, *points = values
        else:
            named = "-integration" in values
            rule = values[values.index("-integration") + 1] if named else _RULES[kind]
            if values[1] == "-sections":
                *sections, transformation = values[2 : 3 + values[0]]
                points = [values[0], *sections]
            else:
                transformation, points = values[2], [values[1], values[0]]
        self._ops.beamIntegration(rule, integration := next(self._tags), *points)
        return [kind, tag, start, end, transformation, integration, *options]

    def _paths(self, name: str, *words: str) -> list[str]:
        """The arguments of a command for files, with the paths that it is to use."""
        overlay, given = self._overlay, [*words]
        if name == "source":
            given[-1] = overlay.for_reading(given[-1])
        elif name == "cd":
            given = [overlay.for_reading(word, note=False) for word in given]
        elif name == "open":
            mode = "".join(given[1:2])
            if re.search(r"[wa+]|WR", mode):
                given[0] = overlay.for_writing(given[0], keep=not re.search("w|TRUNC", mode))
            else:
                given[0] = overlay.for_reading(given[0])
        elif given[0] in ("mkdir", "delete", "rename", "copy"):
            keep = given[0] in ("rename", "copy")
            for n, word in enumerate(given[1:], 1):
                if not word.startswith("-"):
                    given[n] = overlay.for_writing(word, keep=keep and n < len(given) - 1)
        elif given[0] in ("exists", "isfile", "isdirectory", "size", "readable"):
            given[1] = overlay.for_reading(given[1], note=False)
        return given

    def _variable(self, name: str) -> int | float | str:
        return _value(str(self._tcl.call("set", f"::{name}")))

    def _accessed(self, name: str, _alias: str, _index: str, operation: str) -> None:
        """A given variable that the script changes before it reads it would have no effect."""
        if operation == "read":
            self._unread.pop(name, None)
        elif name in self._unread and self._variable(name) != self._unread[name]:
            reason = (
                f"the script sets {name} itself, so the value in the arguments would have no "
                "effect. Change the value in the script, or write "
                f"`if {{![info exists {name}]}} {{set {name} ...}}`."
            )
            self._refuse(BadScript(reason))

    def _exit(self, status: str = "0") -> None:
        if int(status):
            raise SystemExit(f"it exits with status {status}")
        self._end()


def _value(word: str) -> int | float | str:
    if _WHOLE.fullmatch(word):
        # As in Tcl 8, a leading zero makes a number octal.
        return int(word, 8 if re.fullmatch("[+-]?0[0-7]+", word) else 10)
    return float(word) if _NUMBER.fullmatch(word) else word
