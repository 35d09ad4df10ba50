"""Following a search while it runs, and stopping it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from dashpot._model.devices.damper import Damper
from dashpot.design._problem import Problem
from dashpot.design._result import Proposal


@dataclass(frozen=True)
class Progress:
    """The best design that a search has seen so far, by its estimates.

    Parameters
    ----------
    method : str
        The method that is running.
    trials : int
        How many trial designs it has analysed.
    total : float or None
        The best design's sum of count × size, in SI. None until there is one.
    ratio : float or None
        Its largest response over the limit. At 1 or less, the limits are met.
    price : float or None
        Its price, once a catalogue's products are being chosen.
    out_of_reach : bool
        In a long search: whether a descent has ended, and all designs are far from the limits.
    """

    method: str
    trials: int = 0
    total: float | None = None
    ratio: float | None = None
    price: float | None = None
    out_of_reach: bool = False


class StopSearch(BaseException):
    """Unwinds a search that was asked to stop. As with Ctrl-C, no handler of errors sees it."""


class Tracker:
    """Keeps the best design of the method that is running, and tells the callback."""

    def __init__(self, callback: Callable[[Progress], object]) -> None:
        self._callback = callback
        self.start("")

    def start(self, method: str) -> None:
        self.progress = Progress(method)
        self.best: tuple[Problem, Proposal] | None = None
        self._score: tuple[float, ...] | None = None

    def offer(
        self, problem: Problem, proposal: Proposal, score: tuple[float, ...], **shown: Any
    ) -> None:
        """Keep a design if its score is the lowest so far. `shown` has fields of `Progress`."""
        if self._score is None or score <= self._score:
            self.best, self._score = (problem, proposal), score
            self.progress = Progress(self.progress.method, self.progress.trials, **shown)

    def doubt(self, far: float) -> None:
        """After a descent: say so at once, if the best design's ratio is still above `far`."""
        if (self.progress.ratio or 0) > far:
            self.progress = replace(self.progress, out_of_reach=True)
            self.count(0)

    def outdate(self) -> None:
        """Estimates were corrected, so the next offer replaces a design that rests on them."""
        if self.best is not None and not self.best[1].products:
            self._score = None

    def count(self, trials: int) -> None:
        """Report that more trial designs were analysed. This is where a search stops."""
        self.progress = replace(self.progress, trials=self.progress.trials + trials)
        if self._callback(self.progress) is True:
            raise StopSearch


TRACKER: ContextVar[Tracker | None] = ContextVar("tracker", default=None)


def best_dampers() -> tuple[Damper, ...]:
    """For a callback: the dampers of the best design so far."""
    tracker = TRACKER.get()
    if tracker is None or tracker.best is None:
        return ()
    problem, proposal = tracker.best
    return problem._candidates.dampers(proposal.sizes, proposal.counts)


@contextmanager
def watch(callback: Callable[[Progress], object]) -> Iterator[None]:
    """Follow every design that this thread makes inside a `with` block.

    If the callback returns True, or Ctrl-C is pressed, the search stops. The method then checks
    the best design so far and returns it, with `stopped` set. It may exceed the limits.

    Parameters
    ----------
    callback : callable
        Gets a `Progress` after each batch of analyses, which may be many times a second.

    Yields
    ------
    None

    Examples
    --------
    >>> import dashpot as dp
    >>> frame = dp.Building([4e5] * 3, stiffness=3e8, height=3.5, damping=dp.Rayleigh(0.02))
    >>> records = dp.artificial_records(dp.Asce7Spectrum(9.8, 5.9, 8), 1, duration=10, seed=1)
    >>> with dp.design.watch(lambda progress: progress.trials > 20):
    ...     design = dp.design.optimal(dp.design.Problem(frame, records, 0.006))
    >>> design.stopped, design.feasible
    (True, True)
    """
    token = TRACKER.set(Tracker(callback))
    try:
        yield
    finally:
        TRACKER.reset(token)
