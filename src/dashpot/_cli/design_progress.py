"""How far a design has come, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from dashpot._base.tables import Column, Measure, format_number
from dashpot._base.units import Dimension, Units
from dashpot._cli.messages import show_note
from dashpot._cli.output import progress
from dashpot._project.project import Project
from dashpot.design import Progress, watch

# A log or a pipe has no bar to redraw, so it gets a line this often, in s.
_SECONDS_PER_LINE = 10.0


@contextmanager
def design_progress(size: Dimension, units: Units) -> Iterator[Callable[..., None]]:
    """Show the best design so far. Ctrl-C then ends a search with that design.

    Yields the bar's `update`, for work that has a known number of steps.
    """
    last_line = time.monotonic()

    def show(state: Progress) -> None:
        nonlocal last_line
        update(description=_in_words(state, size, units))
        if not sys.stderr.isatty() and time.monotonic() - last_line >= _SECONDS_PER_LINE:
            last_line = time.monotonic()
            show_note(_in_words(state, size, units))

    with progress("Designing") as update, watch(show):
        yield update


def project_progress(project: Project) -> AbstractContextManager[Callable[..., None]]:
    """The progress of work that designs first if the project asks for it."""
    if project.design is None or not project.records:
        return progress("Time histories")
    return design_progress(project.design.problem.size_dimension, project.units)


def _in_words(state: Progress, size: Dimension, units: Units) -> str:
    text = f"{state.method}, {state.trials} trials"
    if state.total is None or state.ratio is None:
        return text
    best = f"total {Column('').text(Measure(state.total, size), units)}"
    if state.price is not None:
        best = f"price {format_number(state.price)}"
    return f"{text}: best {best} at {state.ratio:.3f} of the limits"
