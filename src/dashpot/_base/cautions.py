"""Cautions are data. Only public functions and front ends turn them into warnings.

A computation returns its cautions with its result. A reader of files, whose doubts arise deep in
its helpers, notes them in the list that its public function has opened.
"""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Self

from dashpot._base.errors import DashpotWarning

_OUR_FRAMES = str(Path(__file__).parents[1]), contextlib.__file__
_GATHERED: ContextVar[list["Caution"]] = ContextVar("gathered")


class Caution(str):
    """Why a result needs a second look: the message, as a string with a `code`.

    Attributes
    ----------
    code : str
        The kind of caution, such as "p-delta". Programs compare this, since messages may change.
    """

    code: str

    def __new__(cls, code: str, message: str) -> Self:
        caution = super().__new__(cls, message)
        caution.code = code
        return caution

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

    def prefixed(self, start: str) -> "Caution":
        """Internal: the same caution, with these words before its message."""
        return Caution(self.code, start + self)


@contextlib.contextmanager
def gathering(*, then_warn: bool = False) -> Iterator[list[Caution]]:
    """Yields the list in which this thread's cautions gather, each once, in place of warnings.

    With `then_warn` they are passed on at the end, also after an error. It can be a decorator.
    """
    found: list[Caution] = []
    token = _GATHERED.set(found)
    try:
        yield found
    finally:
        _GATHERED.reset(token)
        if then_warn:
            warn(*found)


def note_caution(code: str, message: str) -> None:
    """Add a caution to the list of the open `gathering`."""
    if message not in (found := _GATHERED.get()):
        found.append(Caution(code, message))


def warn(*cautions: Caution) -> None:
    """Issue each as a DashpotWarning. If Dashpot is the caller, they go to its `gathering`."""
    if (found := _GATHERED.get(None)) is not None:
        found += [caution for caution in dict.fromkeys(cautions) if caution not in found]
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_OUR_FRAMES):
        frame, level = frame.f_back, level + 1
    for caution in dict.fromkeys(cautions):
        warning = DashpotWarning(str(caution))
        warning.code = caution.code
        warnings.warn(warning, stacklevel=level)
