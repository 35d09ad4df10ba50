"""A user's Python script or notebook: how it runs, and where it is when it stops."""

import inspect
import json
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from .shake import Refusal
from .side_effects import Overlay

_RELATIVE_IMPORT = re.compile(rb"^\s*from\s+\.", re.M)
# The body of a cell with any other magic is not Python.
_PYTHON_CELL = re.compile(r"(?!\s*%%(?!time|capture|prun))")
_MAGIC = re.compile(r"(\s*)(?:[%!?]+(\w*) *(.*)|[\w.]+\?+\s*)")


class Place(NamedTuple):
    """A line of a user's file, and its name, such as "cell 2, line 5"."""

    file: str
    line: int
    name: str
    # All the lines of the file.
    lines: list[str]

    @property
    def rest(self) -> list[str]:
        """That line and those after it."""
        return self.lines[self.line - 1 :]


def place_in(file: str, line: int) -> Place:
    path = Path(file)
    lines = path.read_text("utf-8", "replace").split("\n") if path.is_file() else []
    return Place(file, line, f"line {line}", lines)


class PythonScript:
    """Places are listed from the outermost call to the innermost."""

    def __init__(self, path: Path, overlay: Overlay) -> None:
        self._path, self._overlay = path, overlay

    def load(self, function: str | None, arguments: Any) -> Callable[[], object]:
        """Run the file, and return the call of its function."""
        # With a function, the part under `if __name__ == "__main__"` is left out, as in an import.
        module = ModuleType(name := self._path.stem if function else "__main__")
        module.__file__ = str(self._path)
        sys.modules["__main__"] = module
        sys.modules.setdefault(name, module)
        self._execute(vars(module))
        if not function:
            return lambda: None
        file = str(self._path)
        return _call(module, function, arguments or [], lambda line: self.place(file, line).name)

    def places(self) -> list[Place]:
        """Where the script is now."""
        return self._places((f.filename, f.lineno) for f in traceback.extract_stack())

    def failure(self, error: BaseException) -> tuple[list[Place], str, str]:
        """Where the script failed, the kind of its error, and the reason."""
        frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        reason = str(error)
        if isinstance(error, SyntaxError) and error.filename:
            frames, reason = [*frames, (error.filename, error.lineno)], error.msg
        return self._places(frames), type(error).__name__, reason

    def _places(self, frames: Iterable[tuple[str, int | None]]) -> list[Place]:
        return [self.place(f, line) for f, line in frames if line and self._overlay.is_users(f)]

    def place(self, file: str, line: int) -> Place:
        return place_in(file, line)

    def _execute(self, names: dict[str, Any]) -> None:
        source = self._path.read_bytes()
        packages = [*takewhile(lambda f: (f / "__init__.py").is_file(), self._path.parents)]
        if not packages and _RELATIVE_IMPORT.search(source):
            # A package without __init__.py starts below the folder where the script runs.
            below = [f for f in self._path.parents if Path.cwd() in f.parents]
            packages = below or [self._path.parent]
        if packages:
            names["__package__"] = ".".join(folder.name for folder in reversed(packages))
            sys.path.insert(1, str(packages[-1].parent))
        exec(compile(source, str(self._path), "exec"), names)


class Notebook(PythonScript):
    """The code cells run from the top. Their lines are numbered through, as those of one file."""

    def __init__(self, path: Path, overlay: Overlay) -> None:
        super().__init__(path, overlay)
        self._lines: dict[str, list[tuple[str, str]]] = {}

    def place(self, file: str, line: int) -> Place:
        if not (rest := self._lines.get(file, [])[line - 1 :]):
            return place_in(file, line)
        return Place(file, line, rest[0][0], [text for _, text in self._lines[file]])

    def _execute(self, names: dict[str, Any]) -> None:
        from unittest.mock import MagicMock

        def run(name: str | Path) -> None:
            path = Path(name).absolute()
            if path.suffix.lower() != ".ipynb":
                return exec(compile(path.read_bytes(), str(path), "exec"), names)
            cells, before = _cells(path), 0
            self._lines[str(path)] = [
                (f"cell {number}, line {line}", text)
                for number, lines in cells.items()
                for line, text in enumerate(lines, 1)
            ]
            for lines in cells.values():
                exec(_compiled([""] * before + lines, str(path)), names)
                before += len(lines)
            return None

        names.update(display=MagicMock(), get_ipython=MagicMock(), _run_magic=run)
        run(self._path)


def _cells(path: Path) -> dict[int, list[str]]:
    """The lines of each cell of Python, by its number among all the cells."""
    content = path.read_bytes()
    try:
        book = json.loads(content)
        language = book.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        cells = {n: c for n, c in enumerate(book["cells"], 1) if c["cell_type"] == "code"}
        texts = {number: "".join(cell["source"]) for number, cell in cells.items()}
    except json.JSONDecodeError as error:
        reason = f"line {error.lineno} is not valid JSON"
        raise Refusal("notebook", file=str(path), reason=reason) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Refusal("notebook", file=str(path), reason="its cells cannot be read") from None
    if not str(language).lower().startswith("python"):
        raise Refusal("notebook", file=str(path), reason=f"its language is {language:.40}")
    return {n: text.split("\n") for n, text in texts.items() if _PYTHON_CELL.match(text)}


def _compiled(lines: list[str], file: str) -> Any:
    """Only a line that Python refuses is taken for one of IPython's."""
    while True:
        try:
            return compile("\n".join(lines), file, "exec")
        except SyntaxError as error:
            index = min(error.lineno or 1, len(lines)) - 1
            if not (magic := _MAGIC.fullmatch(lines[index])):
                raise
            indent, name, rest = magic.groups("")
            file_name = rest.removeprefix("-i ").strip().strip("\"'")
            meanings = {"time": rest, "run": f"_run_magic({file_name!r})"}
            meanings["cd"] = f"__import__('os').chdir({file_name!r})"
            lines[index] = indent + (meanings.get(name) or "pass")


def _call(
    module: ModuleType, name: str, arguments: Any, place: Callable[[int], str]
) -> Callable[[], object]:
    function = getattr(module, name, None)
    if not callable(function):
        named = {n: getattr(v, "__module__", "") for n, v in vars(module).items() if callable(v)}
        raise Refusal("function", functions=[n for n in named if named[n] == module.__name__])
    signature = inspect.signature(function)
    try:
        by_name = isinstance(arguments, dict)
        bound = signature.bind(**arguments) if by_name else signature.bind(*arguments)
    except TypeError as error:
        line = getattr(getattr(function, "__code__", None), "co_firstlineno", 1)
        takes = [*signature.parameters]
        raise Refusal("arguments", reason=str(error), takes=takes, place=place(line)) from None
    for key, value in bound.arguments.items():
        # A project file can give a path only as text.
        hint = signature.parameters[key].annotation
        if isinstance(value, str) and re.search(r"\bPath\b", str(hint)):
            bound.arguments[key] = Path(value)
    return lambda: function(*bound.args, **bound.kwargs)
