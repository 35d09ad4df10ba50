"""A user's Python script or notebook: how it runs, and where it is when it stops."""

import inspect
import io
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


class BadScript(Refusal):
    """What is wrong, and the remedy. `details` may name another "file", or a "place"."""

    def __init__(self, reason: str, **details: Any) -> None:
        super().__init__("script", reason=reason, **details)


class Program:
    """A user's file, in any language. Places run from the outermost call to the innermost."""

    def __init__(self, path: Path, overlay: Overlay) -> None:
        self._path, self._overlay = path, overlay

    def lines(self, file: str) -> list[str]:
        """They are read past the overlay, which would take the file for an input of the model."""
        if not Path(file).is_file():
            return []
        with io.FileIO(file) as content:
            return content.readall().decode("utf-8", "replace").split("\n")

    def place(self, file: str, line: int) -> Place:
        return Place(file, line, f"line {line}")

    def _places(self, frames: Iterable[tuple[str, int | None]]) -> list[Place]:
        places = [self.place(f, line) for f, line in frames if line and self._overlay.is_users(f)]
        for place in places:
            # This makes it an input, also if it is a module that failed, which Python forgets.
            self._overlay.for_reading(place.file)
        return places


class PythonScript(Program):
    def load(self, function: str | None, arguments: Any) -> Callable[[], object]:
        """Run the file, and return the call of its function."""
        # With a function, the part under `if __name__ == "__main__"` is left out, as in an import.
        module = ModuleType(name := self._path.stem if function else "__main__")
        module.__file__ = str(self._path)
        sys.modules["__main__"] = module
        sys.modules.setdefault(name, module)
        self._execute(vars(module))
        return self._call(module, function, arguments or []) if function else lambda: None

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

    def _call(self, module: ModuleType, name: str, arguments: Any) -> Callable[[], object]:
        if not callable(function := getattr(module, name, None)):
            functions = inspect.getmembers(module, inspect.isfunction)
            names = ", ".join(n for n, each in functions if each.__module__ == module.__name__)
            remedy = f"It defines {names}." if names else "Check --function."
            raise BadScript(f'it has no function "{name}". {remedy}')
        signature = inspect.signature(function)
        try:
            by_name = isinstance(arguments, dict)
            bound = signature.bind(**arguments) if by_name else signature.bind(*arguments)
        except TypeError as error:
            line = getattr(getattr(function, "__code__", None), "co_firstlineno", 1)
            raise BadScript(
                f"the arguments do not fit {name}({', '.join(signature.parameters)}): {error}. "
                "Give a list, as in --arguments '[40.0]', or names, as in '{\"mass\": 40.0}'.",
                place=self.place(str(self._path), line).name,
            ) from None
        for key, value in bound.arguments.items():
            # A project file can give a path only as text.
            hint = signature.parameters[key].annotation
            if isinstance(value, str) and re.search(r"\bPath\b", str(hint)):
                bound.arguments[key] = Path(value)
        return lambda: function(*bound.args, **bound.kwargs)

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
        rest = self._lines.get(file, [])[line - 1 :]
        return Place(file, line, rest[0][0]) if rest else super().place(file, line)

    def lines(self, file: str) -> list[str]:
        return [text for _, text in self._lines.get(file, [])] or super().lines(file)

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
    try:
        book = json.loads(path.read_bytes())
        language = book.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        cells = {n: c for n, c in enumerate(book["cells"], 1) if c["cell_type"] == "code"}
        texts = {number: "".join(cell["source"]) for number, cell in cells.items()}
        if language.lower().startswith("python"):
            return {n: text.split("\n") for n, text in texts.items() if _PYTHON_CELL.match(text)}
        reason = f"its language is {language:.40}"
    except json.JSONDecodeError as error:
        reason = f"line {error.lineno} is not valid JSON"
    except (ValueError, KeyError, TypeError, AttributeError):
        reason = "its cells cannot be read"
    remedy = "Open it in Jupyter and save it again, or export its code as a .py file."
    raise BadScript(f"it is no Python notebook: {reason}. {remedy}", file=str(path))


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
