"""Read what a stopped script does not run, through the functions and the files that it calls.

The text is read, and not run: the rest of a script may take days, or need what has just failed.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from .programs import Place

_TEXT_OR_COMMENT = re.compile(r"""(?s:\"{3}.*?\"{3}|'{3}.*?'{3})|".*?"|'.*?'|#.*""")
_TCL_TEXT_OR_COMMENT = re.compile(r'".*?"|#.*')
_CALL, _TCL_CALL = re.compile(r"(\w+)\("), re.compile(r"(?:^|[\[{;])\s*(\w+)")
_DEFINITION = re.compile(r"\s*(?:def|class|proc)\s+(\w+)|if __name__")
_OTHER_BRANCH = re.compile(r"[\s}]*(else|elif|elseif|except)\b")
_RUNS_FILE = re.compile(r"\b(source|import|exec|run_path|(?<=%)run)\b")
_CHANGES = "node|element|mass|fix[XYZ]?|equalDOF|rigidLink|rigidDiaphragm"
# A call in Python, or a command in Tcl. NumPy's fix and any call with one argument are others.
_CHANGES_MODEL = re.compile(
    rf"(?<!np\.)\b({_CHANGES})\((?![^,*(]*\))|(^|[{{;])\s*({_CHANGES})(\s+\w+)?\s+[\d$\[]"
)


class _Line(NamedTuple):
    """Its number from 1, its depth in blocks, and its code without texts and comments."""

    file: str
    number: int
    depth: int
    code: str
    text: str

    @property
    def calls(self) -> list[str]:
        return (_TCL_CALL if _is_tcl(self.file) else _CALL).findall(self.code)


class UnrunCode:
    """What follows `places`, which go from the outermost call to the innermost.

    `read` gives the lines of a file, and `inputs` are the files that the script has read so far.
    If the innermost line has `failed`, it is unrun too.
    """

    def __init__(
        self,
        places: list[Place],
        read: Callable[[str], list[str]],
        inputs: list[str],
        *,
        failed: bool = False,
    ) -> None:
        self._read, self._functions = read, defaultdict[str, list[_Line]](list)
        self._files: dict[str, list[_Line]] = {}
        self._folders = {str(Path.cwd()), *map(str, Path.cwd().glob("*/"))}
        for file in inputs:
            if file.lower().endswith((".py", ".tcl")):
                self._lines_of(file)
        self._expanded: set[str] = set()
        rest = [line for p in places[::-1] for line in _lines_after(self._lines_of(p.file), p.line)]
        if failed:
            file, number, _ = places[-1]
            rest[:0] = [line for line in self._files[file] if line.number == number]
        self._lines = [*self._with_calls(rest)]

    def change(self) -> tuple[str, int] | None:
        """The file and the line that next change the model, unless it is wiped first."""
        lines = takewhile(lambda line: "wipe" not in line.calls, self._lines)
        return next((line[:2] for line in lines if _CHANGES_MODEL.search(line.code)), None)

    def builds_and_loads(self) -> bool:
        """Whether it makes elements, then a pattern, and then loads."""
        calls = (name for line in self._lines for name in line.calls)
        return "element" in calls and "pattern" in calls and bool({"load", "eleLoad"} & {*calls})

    def _with_calls(self, lines: Iterable[_Line]) -> Iterator[_Line]:
        """After each line come those of its functions and files, the first time that they run."""
        for line in lines:
            yield line
            for name in line.calls:
                yield from self._with_calls(self._functions.pop(name, []))
            for file in self._files_run_by(line):
                self._expanded.add(file)
                yield from self._with_calls(_lines_after(self._lines_of(file), 0))

    def _files_run_by(self, line: _Line) -> list[str]:
        """A variable may hold the folder, so a name is sought wherever the script keeps code."""
        if not (command := _RUNS_FILE.search(line.code)):
            return []
        suffix = ".tcl" if _is_tcl(line.file) else ".py"
        folders, words = set(self._folders), re.findall(r"[\w-]+", line.text.lower())
        for word in words:
            folders |= _named(word, folders)
        files = {file for word in words for file in _named(word + suffix, folders)}
        # Python runs a module only once.
        return sorted(files - self._expanded - {*(self._files if command[1] == "import" else ())})

    def _lines_of(self, file: str) -> list[_Line]:
        """The lines of code in a file, whose functions are known from now on."""
        if file not in self._files:
            lines = self._files[file] = [*_code(file, self._read(file))]
            self._folders.add(str(Path(file).parent))
            for index, line in enumerate(lines):
                if (defined := _DEFINITION.match(line.code)) and defined[1]:
                    first = line._replace(code=line.code[defined.end() :])
                    self._functions[defined[1]] += [first, *_block(lines[index + 1 :], line.depth)]
        return self._files[file]


def _named(name: str, folders: set[str]) -> set[str]:
    """The paths of all that has this name in the folders, in any letter case."""
    return {_entries(folder)[name] for folder in folders if name in _entries(folder)}


@cache
def _entries(folder: str) -> dict[str, str]:
    return {path.name.lower(): str(path) for path in Path(folder).glob("*")}


def _is_tcl(file: str) -> bool:
    """Tcl may source a file of any name."""
    return not file.lower().endswith((".py", ".ipynb"))


def _code(file: str, texts: list[str]) -> Iterator[_Line]:
    """Tcl's blocks are in braces, however indented. In Python, a closing bracket ends no block."""
    no_code, braces = _TCL_TEXT_OR_COMMENT if _is_tcl(file) else _TEXT_OR_COMMENT, 0
    codes = no_code.sub(lambda found: '""' + "\n" * found[0].count("\n"), "\n".join(texts))
    for number, (code, text) in enumerate(zip(codes.split("\n"), texts, strict=False), 1):
        if (start := code.lstrip()).strip('" \t\r'):
            indent = len(code) - len(start) + start.startswith((")", "]", "}"))
            depth = braces - start.startswith("}") if _is_tcl(file) else indent
            yield _Line(file, number, depth, code, text)
            braces += code.count("{") - code.count("}")


def _block(lines: list[_Line], depth: int) -> Iterator[_Line]:
    return takewhile(lambda line: line.depth > depth, lines)


def _lines_after(lines: list[_Line], number: int) -> Iterator[_Line]:
    """Those after this one in its function, without definitions and branches not taken."""
    before = [line for line in lines if line.number <= number]
    depth = outer = before[-1].depth if before else 0
    function_depth, skipped_depth = -1, None
    for line in reversed(before):
        if line.depth < outer or line is before[-1]:
            outer = line.depth
            if (defined := _DEFINITION.match(line.code)) and defined[1]:
                function_depth = outer
                break
    for line in _block(lines[len(before) :], function_depth):
        if skipped_depth is not None and line.depth > skipped_depth:
            continue
        not_taken = line.depth < depth and _OTHER_BRANCH.match(line.code)
        # The part under `if __name__` runs in the file that was started, and in no other.
        defined = _DEFINITION.match(line.code)
        skipped_depth = (
            line.depth if not_taken or (defined and (defined[1] or not number)) else None
        )
        if skipped_depth is None:
            depth = min(depth, line.depth)
            yield line
