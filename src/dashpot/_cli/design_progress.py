"""How far a design has come, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dashpot._base.tables import Column, Measure, format_number
from dashpot._cli.messages import show_note
from dashpot._cli.output import progress
from dashpot._project.project import Project
from dashpot.design import Progress, watch

# A log or a pipe has no bar to redraw, so it gets a line this often, in s.
_SECONDS_PER_LINE = 10.0


@contextmanager
def project_progress(project: Project) -> Iterator[Callable[..., None]]:
    """A progress bar. If the project is designed, it shows the best design so far.

    Ctrl-C then ends a search with that design. Yields the bar's `update`.
    """
    problem = project.design.problem if project.design and project.records else None
    last_line, doubted = time.monotonic(), False

    def show(state: Progress) -> None:
        nonlocal last_line, doubted
        if state.out_of_reach and not doubted:
            doubted = True
            show_note(
                f"The limits seem out of reach: dampers have come no nearer than {state.ratio:.2f} "
                "times them. The search goes on, and Ctrl-C ends it with the closest design."
            )
        text = f"{state.method}, {state.trials} trials"
        if problem and state.total is not None and state.ratio is not None:
            total = Measure(state.total, problem.size_dimension)
            best = f"total {Column('').text(total, project.units)}"
            if state.price is not None:
                best = f"price {format_number(state.price)}"
            text += f": best {best} at {state.ratio:.3f} of the limits"
        update(description=text)
        if not sys.stderr.isatty() and time.monotonic() - last_line >= _SECONDS_PER_LINE:
            last_line = time.monotonic()
            show_note(text)

    with progress("Designing" if problem else "Time histories") as update, watch(show):
        yield update
