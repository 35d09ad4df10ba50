"""Keep a script from changing the user's files, opening windows or waiting for input.

The script sees its output where it put it. This guards against accidents, and not against a script
that means harm.
"""

import builtins
import io
import os
import shutil
import subprocess
import sys
import sysconfig
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from stat import S_ISREG
from typing import Any

_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT
_SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/sys", "/usr", "/System", "/Library", "C:/Windows")
_PACKAGE_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}
# These packages only draw, in windows of their own. They are replaced by mocks.
_VIEWERS = ("vfo", "openseespy.postprocessing")
_VIEWER_MODULES = ("vfo", "Get_Rendering", "ops_vis")
# The functions that would open a window, by module.
_SILENCED = {
    "matplotlib": ("use",),
    "matplotlib.pyplot": ("show", "pause", "ion", "waitforbuttonpress", "ginput"),
    "plotly.io": ("show",),
}


class Overlay:
    """Every path has a twin under `scratch`. Writes go to the twin, and reads try it first.

    The user's files that the script reads are noted. On another machine, a full path that leads
    nowhere is looked for among the copies under `sent_to`.
    """

    def __init__(self, scratch: Path, folder: Path, sent_to: str = "") -> None:
        self._scratch, self._folder, self._sent_to = scratch, folder, sent_to
        # The root of each drive, by its twin.
        self._roots: dict[Path, str] = {}
        self._read: set[Path] = set()
        self._stat, self._mkdir, self._open = os.stat, os.mkdir, io.open
        self._listdir, self._chdir = os.listdir, os.chdir
        self._python = [Path(sysconfig.get_path("stdlib")), Path(__file__).parent, scratch]
        self._system = [Path(p) for p in (*_SYSTEM_FOLDERS, sys.prefix, sys.base_prefix)]

    def is_users(self, name: str | Path) -> bool:
        """Whether a file is the user's own, and not one of Python, a package or the system."""
        path = _absolute(name)
        if str(name).startswith("<") or _PACKAGE_FOLDERS.intersection(path.parts):
            return False
        if any(map(path.is_relative_to, self._python)):
            return False
        outside = set(path.parts) - set(self._folder.parts)
        settings = any(part.startswith(".") or part == "AppData" for part in outside)
        elsewhere = settings or any(map(path.is_relative_to, self._system))
        return path.is_relative_to(self._folder) or not elsewhere

    def inputs(self) -> list[str]:
        """The user's files that the script has imported or read so far."""
        files = (getattr(each, "__dict__", {}).get("__file__") for each in [*sys.modules.values()])
        paths = self._read | {_absolute(file) for file in files if isinstance(file, str)}
        return sorted(str(p) for p in paths if self.is_users(p) and self._is_file(p))

    def for_reading(self, name: Any, *, note: bool = True) -> Any:
        """The twin if the script has written it, and else the path itself."""
        if (twin := self._twin(name)) is None:
            return name
        path = self._real(name)
        if self._is_file(twin) or (_exists(twin) and not _exists(path)):
            return str(twin)
        if note:
            path = path if _exists(path) else self._as_on_windows(path)
            self._read.add(path)
        return name if path == _absolute(os.fsdecode(name)) else str(path)

    def for_writing(self, name: Any, *, keep: bool = False) -> Any:
        """The twin, in a folder that exists. With `keep`, it starts as a copy of the file."""
        if (twin := self._twin(name)) is None:
            return name
        self._make(twin.parent)
        if keep and not _exists(twin) and self._is_file(path := self._real(name)):
            with self._open(path, "rb") as source, self._open(twin, "wb") as copy:
                shutil.copyfileobj(source, copy)
        return str(twin)

    def working_twin(self) -> str:
        """The twin of the current folder, where other programs start."""
        twin = self.for_writing(Path.cwd())
        self._make(Path(twin))
        return str(twin)

    def install(self) -> None:
        """Replace Python's functions for files."""
        os_open, listdir, rename = os.open, self._listdir, os.replace

        def open_file(file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
            if set(mode) & set("wxa+"):
                file = self.for_writing(file, keep=bool(set(mode) & set("ar")))
            else:
                file = self.for_reading(file)
            return self._open(file, mode, *arguments, **options)

        def open_descriptor(path: Any, flags: int, *arguments: Any, **options: Any) -> int:
            if options.get("dir_fd") is None:
                keep = not flags & (os.O_TRUNC | os.O_EXCL)
                writes = flags & _WRITING
                path = self.for_writing(path, keep=keep) if writes else self.for_reading(path)
            return os_open(path, flags, *arguments, **options)

        def list_folder(path: Any = ".") -> list[str]:
            twin = self._twin(path)
            written = listdir(twin) if twin and _exists(twin) else []
            return list(dict.fromkeys([*listdir(self.for_reading(path, note=False)), *written]))

        def move(source: Any, target: Any, **_: Any) -> None:
            rename(self.for_writing(source, keep=True), self.for_writing(target))

        def make_folder(path: Any, *_: Any, **__: Any) -> None:
            self._make(Path(self.for_writing(path)))

        for name in ("stat", "lstat", "scandir", "chdir"):
            setattr(os, name, partial(self._look, getattr(os, name)))
        for name in ("remove", "unlink", "rmdir", "truncate", "chmod", "utime"):
            setattr(os, name, partial(self._change, getattr(os, name)))
        vars(os).update(open=open_descriptor, listdir=list_folder, mkdir=make_folder)
        vars(os).update(rename=move, replace=move, system=self._in_scratch(os.system))
        vars(shutil).update(rmtree=partial(self._change, shutil.rmtree))
        vars(builtins)["open"] = vars(io)["open"] = open_file
        if self._sent_to:
            sys.path_hooks.insert(0, self._finder_of_copy)
        process: Any = subprocess.Popen
        process.__init__ = self._in_scratch(process.__init__)
        with suppress(ImportError):  # Python can be built without it
            import sqlite3

            connect = partial(self._connect, sqlite3.connect)
            vars(sqlite3)["connect"] = vars(sqlite3.dbapi2)["connect"] = connect

    def _connect(self, connect: Any, /, database: Any, *arguments: Any, **options: Any) -> Any:
        """SQLite opens its files itself. It gets a copy, and the database counts as read."""
        name, query = os.fsdecode(database), None
        if options.get("uri") and name.startswith("file:"):
            from urllib.request import url2pathname

            name, _, query = name.removeprefix("file:").partition("?")
            name = url2pathname(name)
        if name not in ("", ":memory:") and "mode=memory" not in (query or ""):
            # The latest changes may still be in the log beside the database.
            for file in (f"{name}-wal", name):
                database = self.for_writing(self.for_reading(file), keep=True)
            if query is not None:
                database = f"{Path(database).as_uri()}?{query}"
        return connect(database, *arguments, **options)

    def _look(self, function: Any, /, path: Any = ".", **options: Any) -> Any:
        direct = options.get("dir_fd") is not None
        return function(path if direct else self.for_reading(path, note=False), **options)

    def _change(self, function: Any, /, path: Any, *arguments: Any, **options: Any) -> None:
        direct = options.get("dir_fd") is not None
        with suppress(FileNotFoundError):
            function(path if direct else self.for_writing(path), *arguments, **options)

    def _in_scratch(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def start(*arguments: Any, **options: Any) -> Any:
            here = Path.cwd()
            self._chdir(self.working_twin())
            try:
                return function(*arguments, **options)
            finally:
                self._chdir(here)

        return start

    def _twin(self, name: Any) -> Path | None:
        if not isinstance(name, str | bytes | os.PathLike) or os.fsdecode(name) == os.devnull:
            return None
        path = self._real(name)
        if path.is_relative_to(self._scratch) or path.is_relative_to("/dev"):
            return None
        drive = "".join(filter(str.isalnum, path.drive))
        root = self._scratch / "output" / drive
        self._roots[root] = path.anchor
        return root.joinpath(*path.parts[1:])

    def _real(self, name: Any) -> Path:
        """The full path, as if a script that has entered a folder of its own were in no twin.

        A twin that is named in full stays one, or removing it would remove the user's files.
        """
        path = _absolute(name := os.fsdecode(name))
        for root, anchor in self._roots.items():
            if path.is_relative_to(root) and not Path(name).is_absolute():
                return anchor / path.relative_to(root)
        return self._or_copy(path)

    def _or_copy(self, path: Path) -> Path:
        if not self._sent_to or _exists(path):
            return path
        copy = Path(self._sent_to, "".join(filter(str.isalnum, path.drive)), *path.parts[1:])
        return copy if _exists(copy) else path

    def _finder_of_copy(self, folder: str) -> Any:
        if (copy := self._or_copy(path := _absolute(folder))) == path:
            raise ImportError
        return sys.path_hooks[-1](str(copy))

    def _as_on_windows(self, path: Path) -> Path:
        """The file that Windows would open: it ignores letter case, and takes backslashes."""
        found, *parts = _absolute(str(path).replace("\\", "/")).parts
        for part in parts:
            names = [part]
            if not _exists(Path(found, part)):
                with suppress(OSError):
                    names = [n for n in self._listdir(found) if n.lower() == part.lower()]
            if len(names) != 1:
                return path
            found = str(Path(found, names[0]))
        return Path(found) if _exists(found) else path

    def _make(self, folder: Path) -> None:
        for each in [*reversed(folder.parents), folder]:
            if not _exists(each):
                self._mkdir(each)

    def _is_file(self, path: Any) -> bool:
        return _exists(path) and S_ISREG(self._stat(path).st_mode)


def _exists(path: Any) -> bool:
    """On the disk itself: the overlay leaves this function of `os` as it is."""
    return os.access(path, os.F_OK)


def _absolute(name: str | Path) -> Path:
    return Path(os.path.normpath(Path.cwd() / name))


def _nothing(*_: Any, **__: Any) -> None:
    return None


def keep_windows_closed() -> None:
    """Let a script draw, and ask for input, without waiting. Call this before it runs."""
    os.environ.update(MPLBACKEND="agg", PYVISTA_OFF_SCREEN="true", QT_QPA_PLATFORM="offscreen")
    vars(webbrowser).update(open=_nothing, open_new=_nothing, open_new_tab=_nothing)
    real_import, waiting = builtins.__import__, dict(_SILENCED)

    def quiet_import(name: str, *arguments: Any, **options: Any) -> Any:
        if name.startswith(_VIEWERS) and _VIEWERS[0] not in sys.modules:
            _replace_viewers()
        module = real_import(name, *arguments, **options)
        for known in [known for known in waiting if known in sys.modules]:
            loaded = sys.modules[known]
            if not getattr(loaded.__spec__, "_initializing", False):
                vars(loaded).update(dict.fromkeys(waiting.pop(known, ()), _nothing))
        return module

    vars(builtins).update(__import__=quiet_import, input=lambda *_: "")


def _replace_viewers() -> None:
    from unittest.mock import MagicMock

    for package in _VIEWERS:
        for name in (package, *(f"{package}.{module}" for module in _VIEWER_MODULES)):
            sys.modules[name] = MagicMock(__spec__=None)
    vars(sys.modules["openseespy"])["postprocessing"] = sys.modules[_VIEWERS[1]]
