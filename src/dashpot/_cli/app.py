"""The `dashpot` program: runs a command, and turns errors into messages and exit statuses."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import typer

from dashpot._base.errors import DashpotError, InputError, message_of
from dashpot._cli import messages, usage

_NO_RESULT, _BAD_INPUT = 1, 2
# New objects between two garbage collections. Python's default of 700 makes many collections
# while libraries are imported and while figures are drawn.
_OBJECTS_PER_COLLECTION = 10_000


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command, and exit with 0 when done, 1 without a result, or 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # This skips the collection at the exit. Every file has been closed by then.
    atexit.register(gc.freeze)
    with messages.holding_warnings():
        try:
            # Given a list, the parser does not expand patterns on Windows. The readers do that.
            _application(words[0])(words, prog_name="dashpot")
        except SystemExit as done:
            if done.code != _BAD_INPUT:
                messages.show_warnings()
            raise
        except KeyboardInterrupt:
            sys.exit(messages.INTERRUPTED)
        except Exception as error:
            if os.environ.get("DASHPOT_TRACEBACK"):
                raise
            sys.exit(_explain(error))
    sys.exit(0)


def _explain(error: Exception) -> int:
    """Show the error as one message, and give its exit status."""
    status = _BAD_INPUT if isinstance(error, InputError) else _NO_RESULT
    if status == _NO_RESULT:
        # A warning, such as one of a unit slip, may be why there is no result.
        messages.show_warnings()
    message = str(error) if isinstance(error, DashpotError) else message_of(error)
    messages.show_note(f"Error: {message}")
    return status


def _application(first_word: str) -> typer.Typer:
    # Without markup, help starts sooner, and table names such as [design] stay as written.
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    application.callback()(usage.program)
    # Building the parsers of the other commands would only delay this one.
    for name in [first_word] if first_word in usage.COMMANDS else usage.COMMANDS:
        command = usage.COMMANDS[name]
        summary = (command.__doc__ or "").strip().partition("\n")[0]
        application.command(name, short_help=summary)(command)
    return application
