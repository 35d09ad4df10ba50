"""Single lines of text, safe for any terminal: results on stdout, and messages on stderr."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from dashpot._base.cautions import Caution, gathering
from dashpot._base.errors import DashpotWarning

INTERRUPTED = 130
"""The exit status after Ctrl-C, as shells give it."""
# For code pages that lack these signs.
_PLAIN_SPELLING = {
    **{"·": "*", "×": "x", "²": "^2", "³": "^3", "√": "sqrt", "°": " deg", "±": "+/-"},
    **{"−": "-", "–": "-", "—": "-", "…": "...", "≤": "<=", "≥": ">=", "≈": "~", "→": "->"},
    **{"α": "alpha", "ξ": "xi", "ω": "omega", "Ω": "Omega", "λ": "lambda", "ε": "epsilon"},
    **{"β": "beta", "σ": "sigma", "φ": "phi", "π": "pi", "Σ": "sum", "₀": "0", "₁": "1", "₂": "2"},
}
# Control codes, line breaks, the marks that reorder text, and halves of characters.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

# The cautions of the running command, in the order raised, and how many of them have been shown.
_cautions: list[Caution] = []
_shown = 0


def printable(text: str, stream: TextIO) -> str:
    """`text` on one line, without control codes, in characters that `stream` can encode."""
    if text.isascii() and text.isprintable():
        return text
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return "".join(_printable_character(character, encoding) for character in text)


def _printable_character(character: str, encoding: str) -> str:
    if _CONTROL.match(character) or not character.encode(encoding, "ignore"):
        return _PLAIN_SPELLING.get(character) or character.encode("unicode_escape").decode()
    return character


@contextmanager
def holding_warnings() -> Iterator[None]:
    """Gather the cautions, so that each is shown once, and after the tables that it concerns.

    The warnings of other libraries are dropped.
    """
    global _cautions, _shown
    _shown = 0
    with gathering() as _cautions, warnings.catch_warnings():
        warnings.simplefilter("always", DashpotWarning)
        warnings.showwarning = _hold
        yield


def _hold(message: Warning | str, *_: object, **__: object) -> None:
    """Keep a caution that arrives as a warning, from a thread that is outside the gathering."""
    if isinstance(message, DashpotWarning) and str(message) not in _cautions:
        _cautions.append(Caution(message.code, str(message)))


def held_warnings() -> list[Caution]:
    """Every caution of this command so far, once each."""
    return list(_cautions)


def show_warnings() -> None:
    """Show the cautions that have not been shown yet."""
    global _shown
    for caution in _cautions[_shown:]:
        show_note(f"Warning: {caution}")
        _shown += 1


def show_note(message: str) -> None:
    """Show a line on stderr, which keeps stdout clean for JSON."""
    print(printable(message, sys.stderr), file=sys.stderr, flush=True)


def print_line(text: str = "") -> None:
    """Print one line of a result on stdout."""
    print(printable(text, sys.stdout), flush=True)
