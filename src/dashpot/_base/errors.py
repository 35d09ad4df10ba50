"""Errors and warnings."""

from pathlib import Path
from typing import Any


class DashpotError(Exception):
    """Base of every error that Dashpot raises.

    Attributes
    ----------
    file : Path or None
        The project file at fault, if there is one.
    place : str
        The table in that file, such as "[design]".
    """

    file: Path | None = None
    place: str = ""

    @property
    def reason(self) -> str:
        """The message without the file and the place."""
        return super().__str__()

    def __str__(self) -> str:
        file = "" if self.file is None else f"{self.file}:"
        return " ".join(filter(None, [file, self.place, self.reason]))


class InputError(DashpotError, ValueError):
    """Bad input. The message names the place and the remedy."""


class NotApplicableError(InputError):
    """A method cannot serve this problem. The message says why."""


class UnstableError(InputError):
    """A frame cannot stand under its own weight."""


class ConvergenceError(DashpotError):
    """An iteration did not converge, so there is no result.

    Attributes
    ----------
    record : str or None
        The name of the record, if a time history failed.
    """

    record: str | None = None


class UnreachableError(DashpotError):
    """No size of device meets the target. The message says what governs, and how closely.

    Attributes
    ----------
    closest : Design or None
        The design that came nearest to the limits, if a design method raised the error.
    """

    closest: Any = None


class DashpotWarning(UserWarning):
    """A result stands, but needs a second look.

    Attributes
    ----------
    code : str
        The kind of caution, such as "p-delta". Programs compare this, since messages may change.
    """

    code: str = ""


def message_of(error: Exception) -> str:
    """What a user is told of any error. One of Dashpot's comes without its file and place."""
    if isinstance(error, DashpotError):
        return error.reason
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer or shorter records, or a longer step."
    if isinstance(error, OSError):
        return f"{error.filename or 'The system refused'}: {error.strerror or error}."
    return (
        f"Dashpot failed unexpectedly ({type(error).__name__}: {error}). This is a bug. "
        "Set DASHPOT_TRACEBACK=1 and run the command for the details to report."
    )
