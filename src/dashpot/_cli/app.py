"""The `dashpot` program: finds the commands, and turns errors into messages and exit statuses."""

import atexit
import gc
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from dashpot._base.errors import DashpotError, InputError
from dashpot._base.version import __version__
from dashpot._cli import commands, messages

_ORDER = (
    *(
        "demo",
        "import",
        "init",
        "record",
        "spectrum",
        "modes",
        "run",
        "damping",
        "sweep",
        "identify",
    ),
    *("design", "compare", "verify", "report", "export", "study", "live"),
)
_NO_RESULT, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
# New objects between two searches for garbage. At Python's own 700, the libraries' many objects
# are searched again and again while they are imported and while figures are drawn.
_OBJECTS_PER_COLLECTION = 10_000


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command, and exit with 0 when done, 1 without a result, or 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # Nor need they be searched at the exit: every file has been closed by then.
    atexit.register(gc.freeze)
    with messages.collecting_warnings():
        try:
            # Given a list, the parser leaves patterns alone on Windows too; we expand them.
            _application(words[0])(words, prog_name="dashpot")
        except SystemExit as done:
            if done.code != _BAD_INPUT:
                messages.show_warnings()
            raise
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)
        except Exception as error:
            if os.environ.get("DASHPOT_TRACEBACK"):
                raise
            sys.exit(_report(error))
    sys.exit(0)


def _report(error: Exception) -> int:
    """Show the error as one message, and give its exit status."""
    if isinstance(error, InputError):
        messages.show_error(str(error))
        return _BAD_INPUT
    # A warning, such as one of a unit slip, may be why there is no result.
    messages.show_warnings()
    if isinstance(error, DashpotError):
        messages.show_error(str(error))
    elif isinstance(error, MemoryError):
        messages.show_error("Out of memory. Use fewer or shorter records, or a longer step.")
    elif isinstance(error, OSError):
        messages.show_error(f"{error.filename or 'The system refused'}: {error.strerror or error}.")
    else:
        messages.show_error(
            f"Dashpot failed unexpectedly ({type(error).__name__}: {error}). This is a bug. "
            "Set DASHPOT_TRACEBACK=1 and run again for the details to report."
        )
    return _NO_RESULT


def _application(first_word: str) -> typer.Typer:
    # Without markup, help starts sooner, and table names such as [design] stay as written.
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    application.callback()(_program)
    found = {module.name for module in pkgutil.iter_modules(commands.__path__)}
    names = [name for name in _ORDER if name in found]
    names += sorted(name for name in found.difference(_ORDER) if not name.startswith("_"))
    for name in [first_word] if first_word in names else names:
        command = import_module(f"{commands.__name__}.{name}").command
        summary = (command.__doc__ or "").strip().partition("\n")[0]
        application.command(name, short_help=summary)(command)
    return application


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dashpot {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Size, place and verify dampers in buildings against earthquakes.

    Start with `dashpot demo`, or with `dashpot init` for a project of your own.
    """
