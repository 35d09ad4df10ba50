"""Warnings and errors on stderr, and text made safe for any terminal."""

import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from dashpot._base.errors import DashpotWarning

# For code pages that lack these signs.
_PLAIN_SPELLING = {
    **{"·": "*", "×": "x", "²": "^2", "³": "^3", "√": "sqrt", "°": " deg", "±": "+/-"},
    **{"−": "-", "–": "-", "—": "-", "…": "...", "≤": "<=", "≥": ">=", "≈": "~", "→": "->"},
    **{"α": "alpha", "ξ": "xi", "ω": "omega", "Ω": "Omega", "λ": "lambda", "ε": "epsilon"},
    **{"β": "beta", "σ": "sigma", "φ": "phi", "π": "pi", "Σ": "sum", "₀": "0", "₁": "1", "₂": "2"},
}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}

# Each message, in the order raised, and whether it has been shown.
_warnings: dict[str, bool] = {}


def printable(text: str, stream: TextIO) -> str:
    """`text` on one line, without control codes, in characters that `stream` can encode."""
    if text.isascii() and text.isprintable():
        return text
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return "".join(_printable_character(character, encoding) for character in text)


def _printable_character(character: str, encoding: str) -> str:
    escaped = character.encode("unicode_escape").decode()
    if (
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or unicodedata.bidirectional(character) in _REORDERING
    ):
        return escaped
    try:
        character.encode(encoding)
    except UnicodeEncodeError:
        return _PLAIN_SPELLING.get(character, escaped)
    return character


@contextmanager
def collecting_warnings() -> Iterator[None]:
    """Hold back warnings, so that each is shown once, and after the tables that it concerns."""

    def keep(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, DashpotWarning):
            _warnings.setdefault(str(message), False)

    _warnings.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", DashpotWarning)
        warnings.showwarning = keep
        yield


def collected_warnings() -> list[str]:
    """Every warning of this command so far, once each."""
    return list(_warnings)


def show_warnings() -> None:
    """Show the warnings that have not been shown yet."""
    for message, shown in list(_warnings.items()):
        if not shown:
            show_note(f"Warning: {message}")
            _warnings[message] = True


def show_error(message: str) -> None:
    """Show the one message that ends a command."""
    show_note(f"Error: {message}")


def show_note(message: str) -> None:
    """Show a line on stderr, which keeps stdout clean for JSON."""
    print(printable(message, sys.stderr), file=sys.stderr, flush=True)
