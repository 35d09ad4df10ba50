"""Errors and warnings."""

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parents[1])


class DashpotError(Exception):
    """Base of every error that Dashpot raises."""


class InputError(DashpotError, ValueError):
    """Bad input. The message names the place and the remedy."""


class NotApplicableError(InputError):
    """A method cannot serve this problem. The message says why."""


class ConvergenceError(DashpotError):
    """An iteration did not converge, so there is no result."""


class UnreachableError(DashpotError):
    """No size of device meets the target. The message says what governs, and how closely."""


class DashpotWarning(UserWarning):
    """A result stands, but needs a second look."""


def warn(message: str) -> None:
    """Issue a DashpotWarning, attributed to the first caller outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DashpotWarning, stacklevel=level)
