"""The progress of work that can take hours, with the time left, on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from dashpot._cli.messages import show_note
from dashpot._cli.output import progress
from dashpot._study import cluster

# A log or a pipe has no bar to redraw, so it gets a line this often, in s.
_SECONDS_PER_LINE = 30.0


@contextmanager
def long_progress(description: str) -> Iterator[Callable[[float, float, str], None]]:
    """Yields `update(done, total, text)`. The estimate starts anew whenever `done` falls.

    A bar's own estimate looks back for seconds only, and one analysis can take minutes.
    """
    since, at_start, last_share, last_line = 0.0, 0.0, 2.0, monotonic()

    def show(done: float, total: float, text: str) -> None:
        nonlocal since, at_start, last_share, last_line
        now, share = monotonic(), done / total
        if share < last_share or share == 0:
            since, at_start = now, share
        last_share = share
        if at_start < share < 1:
            left = _duration((now - since) * (1 - share) / (share - at_start))
            if not sys.stderr.isatty() and now - last_line >= _SECONDS_PER_LINE:
                last_line = now
                show_note(f"{text}: {share:.0%}, about {left} left")
            text += f", about {left} left"
        update(done, total, text)

    with progress(description, time_left=False) as update, cluster.telling(show_note):
        yield show


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
