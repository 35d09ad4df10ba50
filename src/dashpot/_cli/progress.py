"""How far the work has come, on stderr: a bar on a terminal, and in a log a line now and then."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from time import monotonic
from typing import TYPE_CHECKING

import rich.progress
from rich.console import Console

import dashpot
from dashpot._base.tables import Column, Measure, format_number
from dashpot._cli.messages import printable, show_note, show_warnings

if TYPE_CHECKING:
    from dashpot._project.project import Project

# A log gets a line this often, in s: with the best design so far, and with the time left.
_SECONDS_PER_DESIGN, _SECONDS_PER_ESTIMATE = 10.0, 30.0


class Bar:
    """Until it is told how much is done, it only shows that the work goes on."""

    def __init__(self, description: str) -> None:
        self.display = rich.progress.Progress(
            rich.progress.TextColumn("{task.description}", markup=False),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TimeElapsedColumn(),
            rich.progress.TextColumn("{task.fields[left]}"),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self.display.add_task(description, total=None, left="")
        self._since = self._last_line = monotonic()
        self._first_share = self._share = 1.0

    def describe(self, text: str) -> None:
        self.display.update(self._task, description=printable(text, sys.stderr))

    def update(self, done: float, total: float, text: str) -> None:
        """The estimate of the time left starts anew whenever `done` falls.

        Rich's own estimate looks back for seconds only, and one analysis can take minutes.
        """
        now, share, left = monotonic(), done / total, ""
        if share < self._share or share == 0:
            self._since, self._first_share = now, share
        if self._first_share < share < 1:
            seconds = (now - self._since) * (1 - share) / (share - self._first_share)
            left = f"about {_duration(seconds)} left"
            self.log(f"{text}: {share:.0%}, {left}", now, _SECONDS_PER_ESTIMATE)
        self._share = share
        self.describe(text)
        self.display.update(self._task, completed=done, total=total, left=left)

    def log(self, text: str, now: float, interval: float) -> None:
        """A line in place of the bar, if the last one was at least `interval` ago."""
        if not sys.stderr.isatty() and now - self._last_line >= interval:
            self._last_line = now
            show_note(text)


@contextmanager
def progress(description: str) -> Iterator[Bar]:
    """A bar for as long as the block runs."""
    bar = Bar(description)
    if on_screen := sys.stderr.isatty():
        # The work may be long, and a warning about its input may be a reason to stop it.
        show_warnings()
    with bar.display if on_screen else nullcontext():
        yield bar


@contextmanager
def project_progress(project: "Project") -> Iterator[Bar]:
    """If the project is designed, the bar shows the best design so far. Ctrl-C ends with that."""
    problem = project.design.problem if project.design and project.records else None
    doubted = False

    def show(state: "dashpot.design.Progress") -> None:
        nonlocal doubted
        if state.out_of_reach and not doubted:
            doubted = True
            show_note(
                f"The limits seem out of reach: dampers have come no nearer than {state.ratio:.2f} "
                "times them. The search goes on, and Ctrl-C ends it with the closest design."
            )
        text = f"{state.method}, {state.trials} trials"
        if problem and state.total is not None:
            total = Measure(state.total, problem.size_dimension)
            best = f"total {Column('').text(total, project.units)}"
            if state.price is not None:
                best = f"price {format_number(state.price)}"
            text += f": best {best} at {state.ratio:.3f} of the limits"
        bar.describe(text)
        bar.log(text, monotonic(), _SECONDS_PER_DESIGN)

    with progress("Designing" if problem else "Time histories") as bar, dashpot.design.watch(show):
        yield bar


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
